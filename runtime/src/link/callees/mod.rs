//! Finds which built-ins a JavaScript program may call, and where.
//!
//! A call's callee is a value, and `s[k]` may be any method of a string. Were that all that is known, one computed key
//! would link the whole library, and any call might be one of `eval`. So values are followed through the program.
//!
//! Each value has [`Facts`], and so has each part of the heap. All properties of one name are one part, whatever their
//! objects, and all elements are another. Facts start empty. An instruction is evaluated when its function is first
//! found to be called, and again whenever facts that it has read grow. They can grow only a bounded number of times, so
//! this ends, and then they cover every run.
//!
//! In `a[i + 1]` the key is a number, so the result is an element. In `s[readline()](x)` the key is any text, so the
//! callee is any method of a string: all of these are linked, and none of them is `eval`.
//!
//! No answer depends on this being right. A built-in that is taken to be unused still exists, and a call of it stops
//! the program with a message.

mod built_ins;
mod calls;
mod facts;
mod transfer;

use std::collections::{BTreeSet, VecDeque};

use irtool_ir::{Block, Constant, FuncId, Function, Module, Op, Value, Variable};
use rustc_hash::{FxHashMap, FxHashSet};

use self::built_ins::{LACKING, Rows};
use self::facts::{Facts, Sorts};
use super::stops::Stop;

/// What a program may call.
#[derive(Default)]
pub(super) struct Callees {
    /// The sorts of the built-ins that it may call without naming them.
    unnamed: Sorts,
    /// The calls of what the library lacks.
    pub stops: Vec<Stop>,
}

impl Callees {
    /// Analyses a module in SSA form.
    pub fn new(module: &Module) -> Callees {
        let reads_property = |op| matches!(op, Op::JsGet | Op::JsGetNamed | Op::JsPeek | Op::JsRef | Op::JsFindName);
        if !has_op(module, reads_property) {
            return Callees::default();
        }
        let mut solver = Solver::new(module);
        solver.solve();
        Callees { unnamed: solver.called & facts::UNNAMED, stops: solver.stops() }
    }

    /// Whether the program may call a built-in that it reaches by a computed name.
    pub fn may_call_unnamed(&self, name: &str) -> bool {
        self.unnamed != 0 && self.unnamed & Rows::named(name).unnamed_sorts() != 0
    }
}

fn has_op(module: &Module, test: impl Fn(Op) -> bool) -> bool {
    module.functions.values().any(|func| func.instructions().any(|inst| test(func[inst].op())))
}

/// An instruction.
type Site = (FuncId, Value);

/// Something that has facts.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node<'m> {
    Value(FuncId, Value),
    Variable(Variable),
    Result(FuncId),
    Thrown,
    /// One argument of a function object, those whose position is unknown, and all of them.
    Argument(FuncId, u32),
    LooseArguments(FuncId),
    AllArguments(FuncId),
    /// For the calls that may be of any function: the receivers and arguments of function objects, the operands of bare
    /// closures, and the results of both.
    AnyReceiver,
    AnyArguments,
    AnyOperands,
    AnyResult,
    Property(&'m str),
    /// All that is stored under a constant name on objects of some sorts.
    AllProperties(Sorts),
    /// The properties whose keys are no identifiers.
    Elements,
    /// What is stored under a computed name on objects of some sorts, and all such names.
    StoredAnywhere(Sorts),
    ComputedNames,
    /// What the program has made the `prototype` of its functions.
    Prototypes,
    /// The contents of local cells.
    Cells,
}

#[derive(Default)]
struct Entry {
    facts: Facts,
    readers: Vec<Site>,
}

struct Solver<'m> {
    module: &'m Module,
    nodes: FxHashMap<Node<'m>, Entry>,
    /// The pairs that [`Entry::readers`] has.
    reads: FxHashSet<(Node<'m>, Site)>,
    pending: VecDeque<Site>,
    is_pending: FxHashSet<Site>,
    reached: FxHashSet<FuncId>,
    /// The block of each terminator that is reached.
    blocks: FxHashMap<Site, Block>,
    /// The instruction being evaluated.
    site: Site,
    /// The sort of the plain objects that each instruction makes.
    plain_sorts: FxHashMap<Site, Sorts>,
    rows: FxHashMap<&'m str, Rows>,
    /// The built-ins whose names the program has as values.
    named_rows: Rows,
    /// Whether the global object may be a value.
    is_open: bool,
    /// The sorts of all callees.
    called: Sorts,
    /// Each call that may stop, with the sort of callee that makes it.
    stopping: BTreeSet<(Site, Sorts)>,
}

impl<'m> Solver<'m> {
    fn new(module: &'m Module) -> Self {
        let entry = &module.functions[module.entry];
        let mut solver = Solver {
            module,
            nodes: FxHashMap::default(),
            reads: FxHashSet::default(),
            pending: VecDeque::new(),
            is_pending: FxHashSet::default(),
            reached: FxHashSet::default(),
            blocks: FxHashMap::default(),
            site: (module.entry, entry.terminator(entry.entry())),
            plain_sorts: FxHashMap::default(),
            rows: FxHashMap::default(),
            named_rows: Rows::default(),
            is_open: has_op(module, |op| op == Op::JsOpenGlobal),
            called: 0,
            stopping: BTreeSet::new(),
        };
        for func in module.functions.values() {
            for name in names_as_values(func) {
                let rows = solver.rows_named(name);
                solver.named_rows.add(rows);
            }
        }
        for (variable, data) in module.variables.iter() {
            solver.write(Node::Variable(variable), &Facts::of_constant(&data.initial));
            solver.named_rows.add(data.initial.as_ascii().map(Rows::named).unwrap_or_default());
        }
        solver
    }

    fn solve(&mut self) {
        self.reach(self.module.entry);
        while let Some(site) = self.pending.pop_front() {
            self.is_pending.remove(&site);
            self.site = site;
            let result = self.evaluate();
            self.write(Node::Value(site.0, site.1), &result);
        }
    }

    fn reach(&mut self, id: FuncId) {
        if self.reached.insert(id) {
            let func = &self.module.functions[id];
            self.blocks.extend(func.layout.iter().map(|&block| ((id, func.terminator(block)), block)));
            let sites = func.instructions().map(|inst| (id, inst));
            self.pending.extend(sites.filter(|&site| self.is_pending.insert(site)));
        }
    }

    fn read(&mut self, node: Node<'m>) -> Facts {
        let entry = self.nodes.entry(node).or_default();
        if self.reads.insert((node, self.site)) {
            entry.readers.push(self.site);
        }
        entry.facts.clone()
    }

    fn write(&mut self, node: Node<'m>, facts: &Facts) {
        if facts.sorts == 0 {
            return;
        }
        let entry = self.nodes.entry(node).or_default();
        if entry.facts.join(facts) {
            self.pending.extend(entry.readers.iter().filter(|&&reader| self.is_pending.insert(reader)));
        }
    }

    fn plain_sort(&mut self) -> Sorts {
        let turn = self.plain_sorts.len() % facts::plain_sorts().count();
        *self.plain_sorts.entry(self.site).or_insert_with(|| facts::plain_sorts().nth(turn).unwrap_or(facts::PLAIN))
    }

    fn rows_named(&mut self, name: &'m str) -> Rows {
        *self.rows.entry(name).or_insert_with(|| Rows::named(name))
    }

    fn stops(&self) -> Vec<Stop> {
        let stop = |&((id, inst), sort): &(Site, Sorts)| {
            let func = &self.module.functions[id];
            let lacking = LACKING.iter().find(|lacking| lacking.sort == sort);
            Stop {
                what: lacking.map_or("a built-in method on the global object", |lacking| lacking.what).into(),
                span: func.origin(inst).span,
                is_certain: lacking.is_some_and(|lacking| self.calls_by_name(func, inst, lacking.name)),
            }
        };
        self.stopping.iter().map(stop).collect()
    }

    /// Whether an instruction calls the property of a name under which the program stores nothing.
    fn calls_by_name(&self, func: &Function, inst: Value, name: &'static str) -> bool {
        let is_stored = self.nodes.get(&Node::Property(name)).is_some_and(|entry| entry.facts.sorts != 0);
        let is_call = matches!(func[inst].op(), Op::JsInvoke | Op::JsNew | Op::JsCall);
        is_call && !is_stored && name_read_by(func, func.args(inst)[0]) == Some(name)
    }
}

/// The operand that is the key of an instruction which only reads.
fn key_position(op: Op) -> Option<usize> {
    match op {
        Op::JsFindName => Some(0),
        Op::JsGet | Op::JsPeek => Some(1),
        Op::JsFindScope => Some(2),
        _ => None,
    }
}

/// The constant name of the property or variable that an instruction reads.
fn name_read_by(func: &Function, inst: Value) -> Option<&str> {
    match func[inst].op() {
        Op::JsGetNamed => func.imm_constant(inst)?.as_ascii(),
        op => func.as_constant(func.args(inst)[key_position(op)?])?.as_ascii(),
    }
}

/// The constant strings that may become computed keys. Those that are stored under may, through `for-in`.
fn names_as_values(func: &Function) -> Vec<&str> {
    let mut values = Vec::new();
    for inst in func.instructions() {
        let key = key_position(func[inst].op());
        values.extend(func.args(inst).iter().enumerate().filter(|(at, _)| Some(*at) != key).map(|(_, &value)| value));
    }
    values.extend(func.layout.iter().flat_map(|&block| &func[block].edges).flat_map(|edge| &edge.args));
    values.into_iter().filter_map(|value| func.as_constant(value).and_then(Constant::as_ascii)).collect()
}
