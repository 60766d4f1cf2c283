//! Which blocks (scopes, enumerations and handlers) are open at each instruction of a function in stack form.
//!
//! The fact is one stack for each reachable basic block, and a join must agree on it, apart from what its first
//! instruction ends. Each basic block is walked once, so this ends. Equal stacks share one number.

use irtool_ir::{Block, Function, Op, SecondaryMap, Value};
use irtool_source::{Diagnostic, Diagnostics};
use rustc_hash::FxHashMap;

/// The most blocks that may be open at once in one function.
pub const MAX_BLOCKS: u32 = 1000;

/// One entry of a block stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Open {
    /// An object on the scope chain.
    Scope,
    /// The names of a `for-in`.
    Enumeration,
    /// The body that this catch handler guards.
    Catch(Block),
    /// A catch handler, before it has taken its exception.
    Caught,
    /// The body that this finally handler guards.
    Finally(Block),
    /// This finally handler itself.
    Finishing(Block),
}

/// A block stack, which [`BlockStacks`] takes apart. The default is the empty one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlockStack(u32);

#[derive(Clone, Copy, Debug, Default)]
struct Node {
    top: Option<Open>,
    below: BlockStack,
    depth: u32,
    scopes: u32,
    guard: BlockStack,
    handler: Option<Block>,
}

/// The result of the `block-stack` analysis.
#[derive(Clone, Debug)]
pub struct BlockStacks {
    nodes: Vec<Node>,
    numbers: FxHashMap<(BlockStack, Open), BlockStack>,
    at_entry: SecondaryMap<Block, BlockStack>,
    along: SecondaryMap<Block, [BlockStack; 2]>,
    after: FxHashMap<Value, BlockStack>,
}

impl BlockStacks {
    /// Analyses a function, and reports every conflicting join and every op that lacks its block.
    pub fn new(func: &Function) -> Result<BlockStacks, Diagnostics> {
        let mut stacks = BlockStacks {
            nodes: vec![Node::default()],
            numbers: FxHashMap::default(),
            at_entry: SecondaryMap::new(),
            along: SecondaryMap::new(),
            after: FxHashMap::default(),
        };
        let mut faults = Vec::new();
        // For each block that has been reached, the terminator that first did so, and whether a conflict is reported.
        let mut reached = SecondaryMap::<Block, Option<(Option<Value>, bool)>>::new();
        reached[func.entry()] = Some((None, false));
        let mut pending = vec![func.entry()];
        while let Some(block) = pending.pop() {
            if let Err(fault) = stacks.walk(func, block) {
                faults.push(fault);
                continue;
            }
            let last = func.terminator(block);
            for (index, edge) in func[block].edges.iter().enumerate() {
                let arriving = stacks.along(block, index);
                let stack = stacks.cut(arriving, Self::kept_at_entry(func, edge.target));
                match &mut reached[edge.target] {
                    unreached @ None => {
                        (*unreached, stacks.at_entry[edge.target]) = (Some((Some(last), false)), stack);
                        pending.push(edge.target);
                    }
                    Some((first, is_reported @ false)) if stacks.at_entry[edge.target] != stack => {
                        *is_reported = true;
                        faults.push(stacks.conflict(func, edge.target, *first, (last, stack)));
                    }
                    Some(_) => {}
                }
            }
        }
        faults.sort_by_key(|fault| fault.span);
        if faults.is_empty() { Ok(stacks) } else { Err(faults) }
    }

    /// How many blocks the first instruction of a basic block leaves open. The others count as ended on each edge.
    pub fn kept_at_entry(func: &Function, block: Block) -> u32 {
        let first = func[func[block].insts[0]];
        match first.op() {
            Op::BlockEnd => first.number(),
            Op::JsReturn => 0,
            _ => u32::MAX,
        }
    }

    fn walk(&mut self, func: &Function, block: Block) -> Result<(), Diagnostic> {
        let mut stack = self.at_entry[block];
        let mut handler_stack = None;
        for &inst in &func[block].insts {
            let misplaced = |message: &str| Err(Diagnostic::error("block-missing", message, func.origin(inst).span));
            let handler = || func[block].edges[1].target;
            stack = match (func[inst].op(), self.top(stack)) {
                (Op::BlockWith, _) => self.open(stack, Open::Scope),
                (Op::BlockEnum, _) => self.open(stack, Open::Enumeration),
                (Op::BlockTryCatch, _) => {
                    handler_stack = Some(self.open(stack, Open::Caught));
                    self.open(stack, Open::Catch(handler()))
                }
                (Op::BlockTryFinally, _) => {
                    handler_stack = Some(self.open(stack, Open::Finishing(handler())));
                    self.open(stack, Open::Finally(handler()))
                }
                (Op::BlockEnd, _) => self.cut(stack, func[inst].number()),
                (Op::BlockCatch, Some(Open::Caught)) => self.open(self.below(stack), Open::Scope),
                (Op::BlockCatch, _) => {
                    return misplaced("the innermost block here is not a CATCH that has just caught");
                }
                (Op::BlockEndFinally, Some(Open::Finishing(_))) => continue,
                (Op::BlockEndFinally, _) => {
                    return misplaced("the innermost block here is not a running finally handler");
                }
                (Op::BlockNext, _) if self.entries(stack).all(|(_, open)| open != Open::Enumeration) => {
                    return misplaced("no ENUM block is open here");
                }
                _ => continue,
            };
            if self.depth(stack) > MAX_BLOCKS {
                return Err(Diagnostic::refusal(
                    "limit",
                    format!("more than {MAX_BLOCKS} blocks are open"),
                    func.origin(inst).span,
                ));
            }
            self.after.insert(inst, stack);
        }
        self.along[block] = [stack, handler_stack.unwrap_or(stack)];
        Ok(())
    }

    fn node(&self, stack: BlockStack) -> Node {
        self.nodes[stack.0 as usize]
    }

    fn open(&mut self, below: BlockStack, top: Open) -> BlockStack {
        let (outer, stack) = (self.node(below), BlockStack(self.nodes.len() as u32));
        *self.numbers.entry((below, top)).or_insert_with(|| {
            let (guard, handler) = match top {
                Open::Catch(handler) | Open::Finally(handler) => (stack, Some(handler)),
                Open::Finishing(handler) => (outer.guard, Some(handler)),
                _ => (outer.guard, outer.handler),
            };
            let scopes = outer.scopes + u32::from(top == Open::Scope);
            self.nodes.push(Node { top: Some(top), below, depth: outer.depth + 1, scopes, guard, handler });
            stack
        })
    }

    fn cut(&self, stack: BlockStack, kept: u32) -> BlockStack {
        let mut lower = self.entries(stack).map(|(stack, _)| stack).take_while(|_| kept > 0);
        lower.find(|&stack| self.depth(stack) <= kept).unwrap_or_default()
    }

    fn conflict(&self, func: &Function, block: Block, first: Option<Value>, second: (Value, BlockStack)) -> Diagnostic {
        const SHOWN: usize = 8;
        let describe = |stack| {
            let name = |(_, open)| match open {
                Open::Scope => "WITH",
                Open::Enumeration => "ENUM",
                Open::Catch(_) => "CATCH",
                Open::Caught => "CATCH (caught)",
                Open::Finally(_) => "FINALLY",
                Open::Finishing(_) => "FINALLY2",
            };
            let names: Vec<_> = self.entries(stack).map(name).take(SHOWN).collect();
            if names.is_empty() { "no block".into() } else { names.join(" in ") }
        };
        let (one, other) = (describe(self.at_entry[block]), describe(second.1));
        let what = if one == other { "blocks that have different handlers" } else { "different blocks open" };
        Diagnostic::error(
            "block-join",
            format!("paths reach this instruction with {what}"),
            func.origin(func[block].insts[0]).span,
        )
        .with_label(first.map_or(func.span, |inst| func.origin(inst).span), format!("{one} from here"))
        .with_label(func.origin(second.0).span, format!("{other} from here"))
    }

    /// The stack at the start of a basic block, without what [`BlockStacks::kept_at_entry`] ends.
    pub fn at_entry(&self, block: Block) -> BlockStack {
        self.at_entry[block]
    }

    /// The stack after an instruction, given the one before it.
    #[inline]
    pub fn after(&self, func: &Function, inst: Value, before: BlockStack) -> BlockStack {
        match func[inst].op() {
            Op::BlockWith | Op::BlockEnum | Op::BlockCatch | Op::BlockEnd => {
                self.after.get(&inst).copied().unwrap_or(before)
            }
            _ => before,
        }
    }

    /// The stack on an edge of a basic block. That on the first is also the one at a terminator that has none.
    pub fn along(&self, block: Block, edge: usize) -> BlockStack {
        self.along[block][edge.min(1)]
    }

    /// The innermost entry.
    pub fn top(&self, stack: BlockStack) -> Option<Open> {
        self.node(stack).top
    }

    /// The stack without its innermost entry.
    pub fn below(&self, stack: BlockStack) -> BlockStack {
        self.node(stack).below
    }

    /// Each entry from the innermost out, with the stack of which it is the top.
    pub fn entries(&self, stack: BlockStack) -> impl Iterator<Item = (BlockStack, Open)> + '_ {
        std::iter::successors(Some(stack), |&stack| Some(self.below(stack)))
            .map_while(|stack| Some((stack, self.top(stack)?)))
    }

    /// The number of entries.
    pub fn depth(&self, stack: BlockStack) -> u32 {
        self.node(stack).depth
    }

    /// The number of entries that are scopes.
    pub fn scopes(&self, stack: BlockStack) -> u32 {
        self.node(stack).scopes
    }

    /// The part of the stack whose top takes an exception; empty if none does.
    pub fn guard(&self, stack: BlockStack) -> BlockStack {
        self.node(stack).guard
    }

    /// The innermost handler that guards this code, or that is a finally handler and holds it.
    pub fn handler(&self, stack: BlockStack) -> Option<Block> {
        self.node(stack).handler
    }

    /// The most blocks that are open after any reachable instruction.
    pub fn max(&self) -> u32 {
        self.nodes.iter().map(|node| node.depth).max().unwrap_or(0)
    }
}

/// For each block that ends a finally handler, the block that starts it. Empty if `block-stack` has a fault to report.
pub(super) fn finally_starts(func: &Function) -> SecondaryMap<Block, Option<Block>> {
    let mut starts = SecondaryMap::new();
    let Ok(blocks) = BlockStacks::new(func) else { return starts };
    for &block in func.layout.iter().filter(|&&block| func[func.terminator(block)].op() == Op::BlockEndFinally) {
        if let Some(Open::Finishing(handler)) = blocks.top(blocks.along(block, 0)) {
            starts[block] = Some(handler);
        }
    }
    starts
}
