//! Runs a compiled library function on terms, one path at a time.
//!
//! The validator's machine joins paths where they meet, which suits programs. Here the arrays of limbs differ in length
//! from path to path, so paths stay apart and each has a heap of known shape. A loop over limbs then simply runs to its
//! end.
//!
//! Where a condition is open, the path goes on as if it held, and a copy that starts the instruction again is set aside
//! for where it does not. So an instruction decides all that it needs before it changes anything. The guards of the
//! exits exclude one another, and together they cover the case: a path is dropped only if it is impossible, and one
//! that cannot be followed is an exit too.

use std::collections::BTreeSet;

use irtool_ir::{Block, Constant, EntityRef, FuncId, Imm, Op, Value, Variable};
use irtool_runtime::Alone;
use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::Meaning;
use super::configuration::Configuration;
use super::lemmas::with_lemmas;
use super::values::{Array, Held};
use crate::meaning::{Context, End, Flow, Path};
use crate::smt::{Answer, Solver};
use crate::term::{FloatOp, IntOp, Sort, Term, Terms, two_to};

/// The hook that builds the library's own constants where they are no words.
pub(super) const BIG_CONSTANT: &str = "big_constant";

/// A path is given up after so many instructions.
const MOST_STEPS: u32 = 20_000;
/// A path that has forked this often at one place may be in a loop that only the solver can end.
const MOST_BLIND_FORKS: usize = 6;

/// How a path ends.
#[derive(Clone, Debug)]
pub(super) enum Ending {
    Returns(Term),
    /// With an error of the kind that this text names.
    Throws(Term),
    Halts(Term),
    /// It does what no correct function does.
    Wrong(&'static str),
    /// It does something that is not modelled.
    Unfollowed(String),
}

pub(super) struct Exit {
    pub flow: Flow,
    pub ending: Ending,
    /// What was written to standard error.
    pub report: Option<Term>,
}

#[derive(Clone)]
struct Frame {
    func: FuncId,
    block: Block,
    index: usize,
    locals: Vec<Held>,
    stack: Vec<Held>,
}

/// One path, as far as it has come.
#[derive(Clone)]
pub(super) struct Run {
    pub flow: Flow,
    pub heap: Vec<Array>,
    pub report: Option<Term>,
    /// The innermost call is last.
    frames: Vec<Frame>,
    /// The blocks in which it has forked.
    forks: Vec<(FuncId, Block)>,
    steps: u32,
}

/// What a path goes on with, or how it ends.
pub(super) type Step<T> = Result<T, Ending>;

/// A library function as it is linked.
pub(super) struct Linked {
    pub code: Alone,
    pub configuration: Configuration,
    pub context: Context,
    /// The functions whose calls are not followed, each with what it is taken to do.
    pub by_contract: FxHashMap<FuncId, Meaning>,
    /// The tag of Python's record for an error.
    pub error_tag: Option<u32>,
}

pub(super) struct Runner<'a> {
    pub terms: &'a Terms,
    solver: &'a Solver<'a>,
    pub linked: &'a Linked,
    /// The unknown strings that are ASCII.
    pub ascii: &'a [Term],
    pending: Vec<Run>,
    pub exits: Vec<Exit>,
    /// The functions that were taken by contract.
    pub given: BTreeSet<&'a str>,
}

impl Meaning {
    pub(super) fn apply(self, path: &mut Path<'_>, immediate: Option<&Constant>, operands: &[Term]) -> Term {
        let terms = path.terms;
        match self {
            Meaning::Op(op) => path.apply(op, immediate, operands),
            Meaning::ToUint32 => {
                let signed = terms.floating(FloatOp::ToI32, &[path.operand(Sort::Float, operands[0])]);
                terms.boxed(terms.integer(IntOp::Mod, signed, terms.int(two_to(32))))
            }
        }
    }
}

impl Run {
    pub fn new(flow: Flow) -> Run {
        Run { flow, heap: Vec::new(), report: None, frames: Vec::new(), forks: Vec::new(), steps: 0 }
    }

    fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("a run has a call open")
    }
}

impl<'a> Runner<'a> {
    pub fn new(solver: &'a Solver<'a>, linked: &'a Linked, ascii: &'a [Term]) -> Runner<'a> {
        let terms = solver.terms;
        Runner { terms, solver, linked, ascii, pending: Vec::new(), exits: Vec::new(), given: BTreeSet::new() }
    }

    /// Calls the function, and follows every path to its exit.
    pub fn explore(&mut self, mut run: Run, arguments: Vec<Held>) {
        self.enter(&mut run, self.linked.code.function, arguments);
        self.pending.push(run);
        while let Some(mut run) = self.pending.pop() {
            while !run.flow.is_dead() {
                if let Err(ending) = self.step(&mut run) {
                    self.exits.push(Exit { flow: run.flow, ending, report: run.report });
                    break;
                }
            }
        }
    }

    /// Whether a condition holds on the path, which forks if that is open.
    pub fn decide(&mut self, run: &mut Run, condition: Term) -> bool {
        let terms = self.terms;
        let condition = run.flow.decide(terms, condition);
        if condition == Term::TRUE || condition == Term::FALSE {
            return condition == Term::TRUE;
        }
        let place = (run.frame().func, run.frame().block);
        run.forks.push(place);
        let mut other = run.clone();
        other.flow.assume(terms, terms.not(condition));
        run.flow.assume(terms, condition);
        // An impossible path costs less than a question does, unless it has no end.
        let may_be_endless = run.forks.iter().filter(|&&it| it == place).count() > MOST_BLIND_FORKS;
        if may_be_endless && self.is_impossible(&run.flow) {
            *run = other;
            return false;
        }
        if !(may_be_endless && self.is_impossible(&other.flow)) {
            self.pending.push(other);
        }
        true
    }

    fn is_impossible(&self, flow: &Flow) -> bool {
        let question = with_lemmas(self.terms, self.linked.configuration.limb_bits(), flow.condition(self.terms));
        matches!(self.solver.search(question, &[], false), Answer::Never)
    }

    /// Goes on where a condition holds. Anywhere else the function is wrong.
    pub fn require(&mut self, run: &mut Run, condition: Term, fault: &'static str) {
        let mut flow = run.flow.clone();
        flow.assume(self.terms, self.terms.not(condition));
        if !flow.is_dead() {
            self.exits.push(Exit { flow, ending: Ending::Wrong(fault), report: None });
        }
        run.flow.assume(self.terms, condition);
    }

    /// Does what a core op means.
    pub fn perform(&mut self, run: &mut Run, meaning: Meaning, operands: &[Term]) -> Step<Term> {
        if let (Meaning::Op(Op::WriteError), &[text]) = (meaning, operands) {
            let text = self.terms.unboxed(Sort::Text, text);
            run.report = Some(run.report.map_or(text, |earlier| self.terms.concat(&[earlier, text])));
            return Ok(Term::NULL);
        }
        let mut path = Path::new(self.terms, self.linked.context, &(), run.flow.clone());
        let result = meaning.apply(&mut path, None, operands);
        for (flow, end) in path.ends {
            let ending = match end {
                End::Undefined => Ending::Wrong("gives a core op operands that it is not defined on"),
                End::Halt(status) => Ending::Halts(status),
                End::Throw(_) | End::Stop(_) => Ending::Unfollowed("an op that throws".into()),
            };
            self.exits.push(Exit { flow, ending, report: run.report });
        }
        run.flow = path.flow;
        Ok(result)
    }

    fn enter(&self, run: &mut Run, func: FuncId, mut locals: Vec<Held>) {
        let function = &self.linked.code.module.functions[func];
        locals.resize(function.locals.len(), Held::Value(Term::UNDEFINED));
        run.frames.push(Frame { func, block: function.entry(), index: 0, locals, stack: Vec::new() });
    }

    fn step(&mut self, run: &mut Run) -> Step<()> {
        run.steps += 1;
        if run.steps > MOST_STEPS || self.solver.is_out_of_time() {
            return Err(Ending::Unfollowed("a loop or a recursion of no known length".into()));
        }
        let frame = run.frame();
        let func = &self.linked.code.module.functions[frame.func];
        let block = &func[frame.block];
        let inst = block.insts[frame.index];
        let op = func[inst].op();
        if func.is_guarded(frame.block) {
            return Err(Ending::Unfollowed("a handler".into()));
        }
        if shuffle(frame, op, func[inst].imm()) {
            frame.index += 1;
            return Ok(());
        }
        // The operands stay on the stack until the instruction is done, since a fork starts it again.
        let kept = frame.stack.len() - func[inst].operand_count() as usize;
        let operands = frame.stack[kept..].to_vec();
        if op.is_terminator() && op != Op::Return {
            let edge = self.choose_edge(run, op, &operands)?;
            let frame = run.frame();
            frame.stack.truncate(kept);
            frame.block = block.edges[edge].target;
            frame.index = 0;
            return Ok(());
        }
        if op == Op::Return {
            if run.frames.len() == 1 {
                return Err(Ending::Returns(self.value(run, operands[0])?));
            }
            run.frames.pop();
            run.frame().stack.push(operands[0]);
            return Ok(());
        }
        let is_followed = op == Op::Call && !self.linked.by_contract.contains_key(&func[inst].func());
        let result = if is_followed { None } else { Some(self.compute(run, inst, &operands)?) };
        let frame = run.frame();
        frame.stack.truncate(kept);
        frame.stack.extend(result.filter(|_| op.has_result()));
        frame.index += 1;
        if is_followed {
            // Only the solver can tell that a recursion has come to its end.
            let is_recursive = run.frames.iter().any(|frame| frame.func == func[inst].func());
            if is_recursive && self.is_impossible(&run.flow) {
                run.flow.assume(self.terms, Term::FALSE);
            }
            self.enter(run, func[inst].func(), operands);
        }
        Ok(())
    }

    fn choose_edge(&mut self, run: &mut Run, op: Op, operands: &[Held]) -> Step<usize> {
        match op {
            Op::Jump => Ok(0),
            Op::Branch => {
                let condition = self.payload(run, Sort::Bool, operands[0])?;
                Ok(if self.decide(run, condition) { 0 } else { 1 })
            }
            Op::Unreachable => Err(Ending::Wrong("reaches `unreachable`")),
            _ => Err(Ending::Unfollowed(format!("`{op}`"))),
        }
    }

    /// The result of an instruction that stays in its block.
    fn compute(&mut self, run: &mut Run, inst: Value, operands: &[Held]) -> Step<Held> {
        let functions = &self.linked.code.module.functions;
        let func = &functions[run.frame().func];
        match (func[inst].op(), func[inst].imm(), func.imm_constant(inst)) {
            (Op::Const, _, Some(constant)) => Ok(Held::Value(self.terms.constant(constant))),
            (Op::VarGet, Imm::Variable(variable), _) => self.big_constant(variable),
            (Op::Call, Imm::Func(callee), _) => {
                self.given.insert(&functions[callee].name);
                let operands = self.values(run, operands)?;
                self.perform(run, self.linked.by_contract[&callee], &operands).map(Held::Value)
            }
            (Op::RecordNew, Imm::Number(tag), _) => self.new_record(run, tag, operands),
            (op, Imm::None, _) => self.core_op(run, op, operands),
            (op, ..) => Err(Ending::Unfollowed(format!("`{op}`"))),
        }
    }

    fn big_constant(&mut self, variable: Variable) -> Step<Held> {
        let digits = self.linked.code.big_constants.iter().find(|it| it.0 == variable);
        let value = digits.and_then(|it| it.1.parse::<BigInt>().ok());
        let value = value.ok_or_else(|| Ending::Unfollowed("a global".into()))?;
        self.given.insert(BIG_CONSTANT);
        Ok(Held::Value(self.terms.boxed(self.terms.int(value))))
    }
}

/// Does an op that only moves values among the stack and the locals, and says whether it is one.
fn shuffle(frame: &mut Frame, op: Op, imm: Imm) -> bool {
    let height = frame.stack.len();
    match (op, imm) {
        (Op::LocalGet, Imm::Local(local)) => frame.stack.push(frame.locals[local.index()]),
        (Op::LocalSet, Imm::Local(local)) => frame.locals[local.index()] = frame.stack.remove(height - 1),
        (Op::Pop, Imm::Number(count)) => frame.stack.truncate(height - count as usize),
        (Op::Pick, Imm::Number(depth)) => frame.stack.push(frame.stack[height - 1 - depth as usize]),
        (Op::Rot, Imm::Number(count @ 1..)) => frame.stack[height - count as usize..].rotate_right(1),
        _ => return false,
    }
    true
}
