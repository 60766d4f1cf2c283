//! How deep the operand stack is at each block of a function in stack form.
//!
//! The fact is one depth for each reachable block, and a join must agree. Each block is walked once, so this ends.
//!
//! A function with statement marks has one freedom. A block's depth is the least over its edges, and a deeper edge
//! drops its surplus, provided that all of it was already on the stack at the last mark. Depths then only fall, as does
//! the count of such items; a budget stops a loop that lowers either a step at a time.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use irtool_ir::{Block, Function, Inst, Op, SecondaryMap, Value};
use irtool_source::{Diagnostic, Diagnostics};

use super::{BlockStacks, Open};

/// The deepest operand stack that a function may need.
pub const MAX_STACK: u32 = 1 << 20;
/// How many times over a function may be walked until its facts settle.
const MOST_WALKS: usize = 64;

/// The result of the `stack-depth` analysis.
#[derive(Clone, Debug, Default)]
pub struct StackDepths {
    at_entry: SecondaryMap<Block, Option<u32>>,
    max: u32,
    has_surplus: bool,
}

/// The stack at some point.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct State {
    depth: u32,
    /// How many items from the bottom up have been there since the last statement mark.
    old: u32,
}

impl State {
    /// Goes past an instruction. What an underflow lacks is taken to have been there.
    #[inline]
    fn step(&mut self, inst: Inst) {
        let (needs, leaves) = inst.stack_effect();
        let below = u64::from(self.depth).saturating_sub(needs);
        self.old = match inst.op() {
            Op::JsStatement => self.depth,
            Op::Dup | Op::Pick => self.old,
            Op::Rot if self.old == self.depth => self.old,
            _ => self.old.min(below as u32),
        };
        self.depth = (below + leaves).min(u64::from(MAX_STACK) + 1) as u32;
    }

    /// The stack on an edge of the terminator that has just been passed.
    fn along(self, terminator: Inst, edge: usize) -> State {
        match (terminator.op(), edge) {
            (Op::Try, 1) => State { depth: terminator.number(), old: 0 },
            (Op::BlockNext, 0) => State { depth: self.depth + 1, ..self },
            _ => self,
        }
    }
}

/// What is known at the start of a reachable block.
#[derive(Clone, Copy)]
struct Entry {
    state: State,
    /// A terminator that brings this depth, to show beside one that disagrees.
    way_in: Option<Value>,
}

type Entries = SecondaryMap<Block, Option<Entry>>;

impl StackDepths {
    /// Analyses a function, and reports every underflow, conflicting join and fall off the end in reachable code.
    pub fn new(func: &Function) -> Result<StackDepths, Diagnostics> {
        let mut entries = Entries::new();
        entries[func.entry()] = Some(Entry { state: State::default(), way_in: None });
        if func.instructions().any(|inst| func[inst].op() == Op::JsStatement) {
            // Which items are old depends on which are dropped, so the depths are settled first.
            settle(func, &mut entries, |known, state| (state.depth < known.depth).then_some(state))?;
            entries.values_mut().flatten().for_each(|entry| entry.state.old = entry.state.depth);
            settle(func, &mut entries, |known, state| {
                (state.old < known.old).then_some(State { old: state.old, ..known })
            })?;
        }
        let mut checker = Checker { func, entries, depths: StackDepths::default(), blocks: None, faults: Vec::new() };
        checker.check_reachable();
        checker.faults.sort_by_key(|fault| fault.span);
        if checker.faults.is_empty() { Ok(checker.depths) } else { Err(checker.faults) }
    }

    /// The depth on entering a block; `None` if it is unreachable.
    pub fn at_entry(&self, block: Block) -> Option<u32> {
        self.at_entry[block]
    }

    /// The greatest depth after any reachable instruction.
    pub fn max(&self) -> u32 {
        self.max
    }

    /// Whether any edge, or the end of a finally handler, drops items.
    pub fn has_surplus(&self) -> bool {
        self.has_surplus
    }
}

/// Walks blocks in layout order until `lower` finds nothing more to lower in any.
fn settle(func: &Function, entries: &mut Entries, lower: fn(State, State) -> Option<State>) -> Result<(), Diagnostic> {
    let mut positions = SecondaryMap::<Block, usize>::new();
    func.layout.iter().enumerate().for_each(|(position, &block)| positions[block] = position);
    let mut is_pending: Vec<bool> = func.layout.iter().map(|&block| entries[block].is_some()).collect();
    let mut pending: BinaryHeap<_> =
        (0..is_pending.len()).filter(|&position| is_pending[position]).map(Reverse).collect();
    let mut budget = MOST_WALKS * func.instruction_count();
    while let Some(Reverse(position)) = pending.pop() {
        let block = func.layout[position];
        let (last, Some(Entry { mut state, .. })) = (func.terminator(block), entries[block]) else { continue };
        is_pending[position] = false;
        budget = budget.checked_sub(func[block].insts.len()).ok_or_else(|| {
            Diagnostic::refusal("limit", "the depth of the stack does not settle in this loop", func.origin(last).span)
        })?;
        func[block].insts.iter().for_each(|&inst| state.step(func[inst]));
        for (index, edge) in func[block].edges.iter().enumerate() {
            let state = state.along(func[last], index);
            entries[edge.target] = Some(match entries[edge.target] {
                None => Entry { state, way_in: Some(last) },
                Some(known) => match lower(known.state, state) {
                    Some(state) if state.depth == known.state.depth => Entry { state, ..known },
                    Some(state) => Entry { state, way_in: Some(last) },
                    None => continue,
                },
            });
            if !std::mem::replace(&mut is_pending[positions[edge.target]], true) {
                pending.push(Reverse(positions[edge.target]));
            }
        }
    }
    Ok(())
}

struct Checker<'a> {
    func: &'a Function,
    entries: Entries,
    depths: StackDepths,
    /// Found when a finally handler first ends. It is `None` inside if `block-stack` has a fault to report.
    blocks: Option<Option<BlockStacks>>,
    faults: Diagnostics,
}

impl Checker<'_> {
    fn check_reachable(&mut self) {
        let func = self.func;
        let mut is_reported = SecondaryMap::<Block, bool>::new();
        self.depths.at_entry[func.entry()] = Some(0);
        let mut pending = vec![(func.entry(), State::default())];
        while let Some((block, state)) = pending.pop() {
            let Some(state) = self.walk(block, state) else { continue };
            let last = func.terminator(block);
            for (index, edge) in func[block].edges.iter().enumerate() {
                let state = state.along(func[last], index);
                let known = *self.entries[edge.target].get_or_insert(Entry { state, way_in: Some(last) });
                if state.depth > MAX_STACK {
                    self.faults.push(too_deep(func, last));
                } else if self.depths.at_entry[edge.target].replace(known.state.depth).is_none() {
                    pending.push((edge.target, known.state));
                }
                if !self.arrives(state, known.state.depth) && !std::mem::replace(&mut is_reported[edge.target], true) {
                    self.faults.push(conflict(func, edge.target, known, (state.depth, last)));
                }
            }
            if func[last].op() == Op::BlockEndFinally {
                self.check_end_of_finally(block, state);
            }
        }
    }

    /// Whether a stack may go on where the depth is `depth`.
    fn arrives(&mut self, state: State, depth: u32) -> bool {
        self.depths.has_surplus |= state.depth > depth;
        state.depth == depth || (state.depth > depth && state.old == state.depth)
    }

    fn check_end_of_finally(&mut self, block: Block, state: State) {
        let func = self.func;
        if let Some(blocks) = self.blocks.get_or_insert_with(|| BlockStacks::new(func).ok())
            && let Some(Open::Finishing(handler)) = blocks.top(blocks.along(block, 0))
            && let Some(Entry { state: start, .. }) = self.entries[handler]
            && !self.arrives(state, start.depth)
        {
            let message = format!("a finally handler ends with {} on the stack", items(state.depth.into()));
            let error = Diagnostic::error("stack-join", message, func.origin(func.terminator(block)).span);
            self.faults.push(
                error.with_label(func.origin(func[handler].insts[0]).span, format!("it started with {}", start.depth)),
            );
        }
    }

    /// The stack after a block, or `None` if a fault leaves it unknown.
    fn walk(&mut self, block: Block, mut state: State) -> Option<State> {
        let func = self.func;
        self.depths.max = self.depths.max.max(state.depth);
        for &inst in &func[block].insts {
            let (needs, depth) = (func[inst].stack_effect().0, state.depth);
            if needs > depth.into() {
                let message = format!("stack underflow: this needs {}, and the stack has {depth}", items(needs));
                self.faults.push(Diagnostic::error("stack-underflow", message, func.origin(inst).span));
            }
            if func[inst].op() == Op::FallOff {
                let message = "control falls off the end of the function";
                self.faults.push(Diagnostic::error("falls-off-end", message, func.origin(inst).span));
            }
            state.step(func[inst]);
            if state.depth > MAX_STACK {
                self.faults.push(too_deep(func, inst));
                return None;
            }
            self.depths.max = self.depths.max.max(state.depth);
        }
        Some(state)
    }
}

fn items(count: u64) -> String {
    format!("{count} item{}", if count == 1 { "" } else { "s" })
}

fn too_deep(func: &Function, inst: Value) -> Diagnostic {
    Diagnostic::refusal("limit", format!("the stack would hold more than {MAX_STACK} items"), func.origin(inst).span)
}

fn conflict(func: &Function, block: Block, first: Entry, second: (u32, Value)) -> Diagnostic {
    let what = func[block].name.as_ref().map_or("this instruction".into(), |name| format!("`{name}`"));
    let message = format!("paths reach {what} with different stack depths");
    let error = Diagnostic::error("stack-join", message, func.origin(func[block].insts[0]).span);
    match first.way_in {
        Some(inst) => error.with_label(func.origin(inst).span, format!("depth {} from here", first.state.depth)),
        None => error.with_label(func.span, "depth 0 at the start of the function"),
    }
    .with_label(func.origin(second.1).span, format!("depth {} from here", second.0))
}
