//! Where each value of a module in SSA form comes from, and where it goes.
//!
//! A value is *copied* along an edge, into and out of a variable, into and out of a function that is called directly,
//! and through an op that only checks it. The copies form a graph. Following it forward gives every other use of a
//! value, and following it back gives every instruction that may have made one. The order of execution is ignored, so
//! both are supersets of what any run does.

use irtool_ir::{Constant, FuncId, Function, Imm, Kinds, Module, Op, Value, Variable};
use rustc_hash::{FxHashMap, FxHashSet};

/// A value of one function: an instruction, a parameter or a constant.
#[derive(Clone, Copy)]
pub(super) struct Site<'m> {
    pub id: FuncId,
    pub func: &'m Function,
    pub inst: Value,
}

impl<'m> Site<'m> {
    pub fn op(self) -> Op {
        self.func[self.inst].op()
    }

    pub fn operand_count(self) -> usize {
        self.func.args(self.inst).len()
    }

    pub fn operand(self, position: usize) -> Site<'m> {
        Site { inst: self.func.args(self.inst)[position], ..self }
    }

    pub fn operands(self) -> impl Iterator<Item = Site<'m>> {
        (0..self.operand_count()).map(move |position| self.operand(position))
    }

    /// Its immediate, if that is an ASCII string.
    pub fn key(self) -> Option<&'m str> {
        self.func.imm_constant(self.inst)?.as_ascii()
    }

    pub fn identity(self) -> (FuncId, Value) {
        (self.id, self.inst)
    }

    fn node(self) -> Node {
        Node::Value(self.id, self.inst)
    }
}

/// An operand of an instruction that does more than copy it.
#[derive(Clone, Copy)]
pub(super) struct Use<'m> {
    pub user: Site<'m>,
    pub position: usize,
}

/// What may have made a value.
#[derive(Clone, Copy)]
pub(super) enum Source<'m> {
    /// A constant, or the literal that a variable starts as.
    Constant(&'m Constant),
    Instruction(Site<'m>),
    /// A caller that is not known.
    Unknown,
}

impl Source<'_> {
    pub fn kinds(self) -> Kinds {
        match self {
            Source::Constant(Constant::Term(term)) if matches!(&*term.head, "tuple" | "list" | "set" | "dict") => {
                Kinds::OBJECT
            }
            Source::Constant(Constant::Term(_)) | Source::Unknown => Kinds::ANY,
            Source::Constant(constant) => constant.kinds(),
            Source::Instruction(site) => site.op().info().result,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    Value(FuncId, Value),
    Variable(Variable),
    Result(FuncId),
}

type Graph = FxHashMap<Node, Vec<Node>>;

pub(super) struct Flows<'m> {
    pub module: &'m Module,
    onward: Graph,
    backward: Graph,
    uses: FxHashMap<Node, Vec<Use<'m>>>,
    sources: FxHashMap<Node, Source<'m>>,
}

fn sites_of(module: &Module) -> impl Iterator<Item = Site<'_>> {
    module.functions.iter().flat_map(|(id, func)| func.instructions().map(move |inst| Site { id, func, inst }))
}

impl<'m> Flows<'m> {
    pub fn new(module: &'m Module) -> Flows<'m> {
        let mut flows = Flows {
            module,
            onward: Graph::default(),
            backward: Graph::default(),
            uses: FxHashMap::default(),
            sources: FxHashMap::default(),
        };
        for (variable, data) in &module.variables {
            flows.sources.insert(Node::Variable(variable), Source::Constant(&data.initial));
        }
        // A function that is a value, or a generator, has callers that no instruction shows.
        let mut is_open: FxHashSet<FuncId> =
            module.functions.iter().filter(|(_, func)| func.is_generator).map(|(id, _)| id).collect();
        is_open.extend(sites_of(module).filter(|site| site.op() == Op::Closure).map(|it| it.func[it.inst].func()));
        for (id, func) in &module.functions {
            for edge in func.layout.iter().flat_map(|&block| &func[block].edges) {
                for (&arg, &param) in edge.args.iter().zip(&func[edge.target].params) {
                    flows.copy(Node::Value(id, arg), Node::Value(id, param));
                }
            }
            for &param in func[func.entry()].params.iter().filter(|_| is_open.contains(&id)) {
                flows.sources.insert(Node::Value(id, param), Source::Unknown);
            }
        }
        for site in sites_of(module) {
            flows.add(site, is_open.contains(&site.id));
        }
        flows
    }

    fn copy(&mut self, from: Node, to: Node) {
        self.onward.entry(from).or_default().push(to);
        self.backward.entry(to).or_default().push(from);
    }

    /// The function that an instruction calls directly, and the position of its first argument.
    fn direct_callee(&self, site: Site<'m>) -> Option<(FuncId, usize)> {
        let (maker, first) = match site.op() {
            Op::Call => (site, 0),
            Op::PyCall if site.operand(0).op() == Op::Closure && site.operand(0).operand_count() == 0 => {
                (site.operand(0), 1)
            }
            _ => return None,
        };
        let callee = site.func[maker.inst].func();
        let func = &self.module.functions[callee];
        let fits = func.param_count as usize + first == site.operand_count();
        (fits && !func.is_generator).then_some((callee, first))
    }

    fn add(&mut self, site: Site<'m>, has_unknown_callers: bool) {
        if let Some((callee, first)) = self.direct_callee(site) {
            let func = &self.module.functions[callee];
            for (operand, &param) in site.operands().skip(first).zip(&func[func.entry()].params) {
                self.copy(operand.node(), Node::Value(callee, param));
            }
            return self.copy(Node::Result(callee), site.node());
        }
        match (site.op(), site.func[site.inst].imm()) {
            (Op::VarGet, Imm::Variable(variable)) => return self.copy(Node::Variable(variable), site.node()),
            (Op::VarSet, Imm::Variable(variable)) => {
                return self.copy(site.operand(0).node(), Node::Variable(variable));
            }
            (Op::PyBound | Op::JsBase | Op::JsGetValue, _) => return self.copy(site.operand(0).node(), site.node()),
            (Op::Return, _) => {
                self.copy(site.operand(0).node(), Node::Result(site.id));
                if !has_unknown_callers {
                    return;
                }
            }
            _ => {}
        }
        self.sources.insert(site.node(), Source::Instruction(site));
        for (position, operand) in site.operands().enumerate() {
            self.uses.entry(operand.node()).or_default().push(Use { user: site, position });
        }
    }

    /// Every instruction.
    pub fn sites(&self) -> impl Iterator<Item = Site<'m>> + use<'m> {
        sites_of(self.module)
    }

    /// The parameters that get their arguments from callers that are not known.
    pub fn parameters_of_values(&self) -> impl Iterator<Item = Site<'m>> {
        self.sources.iter().filter_map(|(node, source)| match (*node, source) {
            (Node::Value(id, inst), Source::Unknown) => Some(Site { id, func: &self.module.functions[id], inst }),
            _ => None,
        })
    }

    /// Every use of a value and of its copies.
    pub fn uses(&self, value: Site<'m>) -> Vec<Use<'m>> {
        let copies = reach(&self.onward, value.node());
        copies.iter().filter_map(|node| self.uses.get(node)).flatten().copied().collect()
    }

    /// All that a value may be a copy of.
    pub fn sources(&self, value: Site<'m>) -> Vec<Source<'m>> {
        let source = |node: Node| match node {
            Node::Value(id, inst) if let Some(constant) = self.module.functions[id].as_constant(inst) => {
                Some(Source::Constant(constant))
            }
            _ => self.sources.get(&node).copied(),
        };
        let sources = reach(&self.backward, value.node()).into_iter().filter_map(source);
        // An unset variable holds no value: reading it fails, or gives one that names nothing.
        sources.filter(|source| !matches!(source, Source::Constant(Constant::Undefined))).collect()
    }

    /// Whether a value is always a constant that passes a test.
    pub fn is_constant(&self, value: Site<'m>, test: impl Fn(&Constant) -> bool) -> bool {
        self.sources(value).into_iter().all(|source| matches!(source, Source::Constant(constant) if test(constant)))
    }
}

fn reach(graph: &Graph, start: Node) -> Vec<Node> {
    let mut found = vec![start];
    let mut seen = FxHashSet::from_iter([start]);
    let mut done = 0;
    while let Some(&node) = found.get(done) {
        done += 1;
        found.extend(graph.get(&node).into_iter().flatten().filter(|&&next| seen.insert(next)));
    }
    found
}
