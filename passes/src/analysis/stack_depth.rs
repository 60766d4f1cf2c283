//! How deep the operand stack is at each block of a function in stack form.
//!
//! The fact is one depth for each reachable block, and a join must agree. Each block is walked once, so this ends.
//!
//! A function with statement marks has one freedom. A block's depth is the least over its edges, and a deeper edge
//! drops its surplus, provided that all of it was already on the stack at the last mark. Depths then only fall, as does
//! the count of such items; a budget stops a loop that lowers either a step at a time.

use irtool_ir::{Block, Function, Inst, Op, SecondaryMap, Value};
use irtool_source::{Diagnostic, Diagnostics};

use super::dataflow::{self, Analysis, Facts};
use crate::descriptor::{Descriptor, Stack};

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
    fn step(&mut self, inst: Inst, language: &Stack) {
        let (needs, leaves) = inst.stack_effect();
        let below = u64::from(self.depth).saturating_sub(needs);
        self.old = match inst.op() {
            op if language.statement == Some(op) => self.depth,
            Op::Dup | Op::Pick => self.old,
            Op::Rot if self.old == self.depth => self.old,
            _ => self.old.min(below as u32),
        };
        self.depth = (below + leaves).min(u64::from(MAX_STACK) + 1) as u32;
    }

    /// The stack on an edge of the terminator that has just been passed.
    fn along(self, terminator: Inst, edge: usize, language: &Stack) -> State {
        match (terminator.op(), edge) {
            (Op::Try, 1) => State { depth: terminator.number(), old: 0 },
            (op, 0) if language.iterate.is_some_and(|(iterate, _)| iterate == op) => {
                State { depth: self.depth + 1, ..self }
            }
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

type Entries = Facts<Entry>;

impl StackDepths {
    /// Analyses a function, and reports every underflow, conflicting join and fall off the end in reachable code.
    pub(crate) fn in_language(func: &Function, language: &Descriptor) -> Result<StackDepths, Diagnostics> {
        let language = &language.stack;
        let mut entries = Entries::new();
        entries[func.entry()] = Some(Entry { state: State::default(), way_in: None });
        if language.statement.is_some_and(|mark| func.instructions().any(|inst| func[inst].op() == mark)) {
            // Which items are old depends on which are dropped, so the depths are settled first.
            entries = settle(func, language, entries, |known, state| (state.depth < known.depth).then_some(state))?;
            entries.values_mut().flatten().for_each(|entry| entry.state.old = entry.state.depth);
            entries = settle(func, language, entries, |known, state| {
                (state.old < known.old).then_some(State { old: state.old, ..known })
            })?;
        }
        let mut checker = Checker {
            func,
            language,
            entries,
            depths: StackDepths::default(),
            handler_starts: None,
            faults: Vec::new(),
        };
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

/// The depths of a block that starts with the least depth of any way in.
#[derive(Clone, Copy)]
pub(crate) struct Ends {
    pub entry: u32,
    /// Past its terminator.
    pub exit: u32,
}

/// The depths of a function whose paths may meet with different ones.
pub(crate) struct LeastDepths {
    /// `None` for a block that is unreachable.
    pub ends: SecondaryMap<Block, Option<Ends>>,
    /// The edges that bring more than their target's depth.
    pub deeper_edges: Vec<(Block, Block)>,
    /// An error for each target of those.
    pub conflicts: Diagnostics,
}

impl LeastDepths {
    /// `None` if they do not settle, or are past the limit.
    pub(crate) fn new(func: &Function, language: &Descriptor) -> Option<LeastDepths> {
        let language = &language.stack;
        let mut entries = Entries::new();
        entries[func.entry()] = Some(Entry { state: State::default(), way_in: None });
        let entries =
            settle(func, language, entries, |known, state| (state.depth < known.depth).then_some(state)).ok()?;
        let mut least = LeastDepths { ends: SecondaryMap::new(), deeper_edges: Vec::new(), conflicts: Vec::new() };
        let mut is_reported = SecondaryMap::<Block, bool>::new();
        for &block in &func.layout {
            let Some(Entry { state: start, .. }) = entries[block] else { continue };
            let mut state = start;
            for &inst in &func[block].insts {
                state.step(func[inst], language);
                if state.depth > MAX_STACK {
                    return None;
                }
            }
            least.ends[block] = Some(Ends { entry: start.depth, exit: state.depth });
            let last = func.terminator(block);
            for (index, edge) in func[block].edges.iter().enumerate() {
                let depth = state.along(func[last], index, language).depth;
                let known = entries[edge.target]?;
                if depth > known.state.depth {
                    least.deeper_edges.push((block, edge.target));
                    if !std::mem::replace(&mut is_reported[edge.target], true) {
                        least.conflicts.push(conflict(func, edge.target, known, (depth, last)));
                    }
                }
            }
        }
        Some(least)
    }
}

/// Walks blocks until `lower`, given a block's state and one that arrives there, finds nothing more to lower in any.
fn settle(
    func: &Function,
    language: &Stack,
    entries: Entries,
    lower: fn(State, State) -> Option<State>,
) -> Result<Entries, Diagnostic> {
    dataflow::forward_from(func, &Lowering { language, lower }, entries).map_err(|mut limit| {
        limit.message = "the depth of the stack does not settle in this loop".into();
        limit
    })
}

struct Lowering<'a> {
    language: &'a Stack,
    lower: fn(State, State) -> Option<State>,
}

impl Analysis for Lowering<'_> {
    type Fact = Entry;

    fn join(&self, known: &mut Entry, other: &Entry) -> bool {
        let Some(state) = (self.lower)(known.state, other.state) else { return false };
        if state.depth != known.state.depth {
            known.way_in = other.way_in;
        }
        known.state = state;
        true
    }

    #[inline]
    fn step(&self, func: &Function, inst: Value, entry: &mut Entry) {
        entry.state.step(func[inst], self.language);
    }

    fn edge(&self, func: &Function, block: Block, index: usize, entry: &mut Entry) {
        let last = func.terminator(block);
        *entry = Entry { state: entry.state.along(func[last], index, self.language), way_in: Some(last) };
    }

    fn budget(&self, func: &Function) -> usize {
        MOST_WALKS * func.instruction_count()
    }
}

struct Checker<'a> {
    func: &'a Function,
    language: &'a Stack,
    entries: Entries,
    depths: StackDepths,
    /// Found when a finally handler first ends.
    handler_starts: Option<SecondaryMap<Block, Option<Block>>>,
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
                let state = state.along(func[last], index, self.language);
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
            if self.language.ends_handler == Some(func[last].op()) {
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
        if let Some(handler) = self.handler_starts.get_or_insert_with(|| (self.language.handler_starts)(func))[block]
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
            state.step(func[inst], self.language);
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
