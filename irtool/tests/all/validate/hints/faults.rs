//! Plants seeded faults in the module after each hinted pass.
//!
//! A check may accept a fault only if it is harmless: the translation that goes on from it is the same, byte for byte,
//! as it is when the fault is in dead code; or it only exchanged two instructions, and the translation still behaves.

use std::collections::BTreeMap;
use std::path::Path;

use fastrand::Rng;
use irtool::ir::{Block, Cfg, Constant, EntityRef, FuncId, Function, Imm, Module, Op, Value, Variable};
use irtool::passes::{Level, Observer, Pass, PassResult, Unit};
use irtool::verify::check_hints;

use super::{HINTED, Step, steps, translate};
use crate::support::{Case, Program, SOURCES, check_all, corpus};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    /// Another constant, which may be a slot.
    Constant,
    Operand,
    /// Another callee, variable or number.
    Immediate,
    Edge,
    Drop,
    Swap,
    InitialValue,
}

const FAULTS: [Fault; 7] =
    [Fault::Constant, Fault::Operand, Fault::Immediate, Fault::Edge, Fault::Drop, Fault::Swap, Fault::InitialValue];

/// How many faults of each kind are planted after a step, and in how many steps of each pass.
const FAULTS_PER_STEP: usize = 6;
const STEPS_PER_PASS: usize = 4;

fn other_constant(constant: &Constant) -> Constant {
    match constant {
        Constant::Int(number) => Constant::Int(number ^ 1),
        Constant::Bool(holds) => Constant::Bool(!holds),
        Constant::F64(bits) => Constant::F64(bits ^ 1),
        Constant::Str(text) => Constant::Str(text.concat(&"?".into())),
        _ => Constant::Int(7),
    }
}

/// Changes the instruction at a place, unless the fault does not apply to it.
fn plant_at(func: &mut Function, block: Block, index: usize, fault: Fault, rng: &mut Rng) -> Option<()> {
    let inst = func[block].insts[index];
    let position = rng.choice(0..func.args(inst).len());
    match fault {
        Fault::Constant => match func.imm_constant(inst).map(other_constant) {
            Some(other) => {
                let imm = func.intern(other);
                func.set_op(inst, func[inst].op(), imm);
            }
            None => {
                let other = other_constant(func.as_constant(func.args(inst)[position?])?);
                func.args_mut(inst)[position?] = func.constant(other);
            }
        },
        Fault::Operand => {
            let earlier = func[func.entry()].params.iter().chain(&func[block].insts[..index]);
            let others: Vec<Value> = earlier.copied().filter(|it| !func.args(inst).contains(it)).collect();
            func.args_mut(inst)[position?] = rng.choice(others)?;
        }
        Fault::Immediate => {
            let near = |index: usize| index ^ 1;
            let imm = match func[inst].imm() {
                Imm::Func(callee) => Imm::Func(FuncId::new(near(callee.index()))),
                Imm::Variable(variable) => Imm::Variable(Variable::new(near(variable.index()))),
                Imm::Number(number) if func[inst].op() != Op::Try => Imm::Number(number + 1),
                _ => return None,
            };
            func.set_op(inst, func[inst].op(), imm);
        }
        Fault::Edge => {
            let target = *rng.choice(&func.layout)?;
            let edge = rng.choice(func[block].edges.iter_mut()).filter(|edge| edge.target != target)?;
            edge.target = target;
        }
        Fault::Drop => _ = func[block].insts.remove(index),
        Fault::Swap => func[block].insts.swap(index.checked_sub(1)?, index),
        Fault::InitialValue => return None,
    }
    Some(())
}

/// A well-formed module with one fault, and where that is. Every other fault is in an added function, if there is one.
fn with_fault(step: &Step, fault: Fault, in_added: bool, rng: &mut Rng) -> Option<(Module, String)> {
    let mut module = step.after.clone();
    if fault == Fault::InitialValue {
        let variable = &mut module.variables[rng.choice(step.after.variables.keys())?];
        variable.initial = other_constant(&variable.initial);
        let place = format!("{:?}", variable.name);
        return Some((module, place));
    }
    let (old, all) = (step.before.functions.len(), module.functions.len());
    for _ in 0..100 {
        let id = FuncId::new(rng.usize(if in_added && old < all { old..all } else { 0..old }));
        let func = &mut module.functions[id];
        let block = *rng.choice(Cfg::new(func).order())?;
        let index = rng.usize(..func[block].insts.len());
        let place = format!("{:?}, {block}, `{}`", func.name, func[func[block].insts[index]].op());
        if plant_at(func, block, index, fault, rng).is_some() {
            if irtool::ir::verify(&module).is_ok() {
                return Some((module, place));
            }
            module.functions[id] = step.after.functions[id].clone();
        }
    }
    None
}

/// Puts a module in the place of what one pass made.
struct Planter {
    passes_to_go: Option<usize>,
    module: Module,
}

impl Observer for Planter {
    fn around(&mut self, _: &Pass, unit: &mut Unit, run: &mut dyn FnMut(&mut Unit) -> PassResult) -> PassResult {
        let changed = run(unit)?;
        if self.passes_to_go == Some(0) {
            unit.edit(|module| std::mem::swap(module, &mut self.module));
        }
        self.passes_to_go = self.passes_to_go.and_then(|count| count.checked_sub(1));
        Ok(changed)
    }
}

struct Translation<'a> {
    program: &'a Program,
    to: &'a str,
    cases: &'a [Case],
}

impl Translation<'_> {
    fn is_unharmed(&self, step: &Step, fault: Fault, module: Module) -> bool {
        let mut planter = Planter { passes_to_go: Some(step.position), module };
        let Ok(faulty) = translate(self.program, self.to, Level::O0, &mut planter) else { return false };
        let right = translate(self.program, self.to, Level::O0, &mut ()).unwrap();
        faulty.bytes == right.bytes
            || (fault == Fault::Swap && self.program.result(self.to, Ok(faulty)).unwrap().behaves(self.cases).is_ok())
    }

    /// Gives how many faults were rejected, and adds the harmful ones that were not to a list.
    fn plant_faults(&self, step: &Step, rng: &mut Rng, missed: &mut Vec<String>) -> usize {
        let mut rejected = 0;
        for (fault, round) in FAULTS.into_iter().flat_map(|fault| (0..FAULTS_PER_STEP).map(move |it| (fault, it))) {
            let Some((module, place)) = with_fault(step, fault, round % 2 == 1, rng) else { continue };
            if !check_hints(&step.before, &module, &step.hints).unwrap().is_proved() {
                rejected += 1;
            } else if !self.is_unharmed(step, fault, module) {
                missed.push(format!("to {}, after `{}`: {fault:?} at {place}", self.to, step.pass));
            }
        }
        rejected
    }
}

/// No frontend writes ops on words.
const WORDS: &str = "irtool-ir 1\nlanguage core\nstrings bytes\nwords 62 62\nentry @0\n\
    function @0 \"main\" ssa 0 {\nblock0:\n v0 = io.read_natural 0\n v1 = word.mod v0, 10\n v2 = word.mul v1, v1\n\
    io.print_int v2\n return null\n}\n";

#[test]
fn no_fault_after_a_pass_is_accepted() {
    check_all(&[1], |&seed| {
        let mut rng = Rng::with_seed(seed);
        let mut samples: Vec<_> = SOURCES.into_iter().flat_map(corpus).collect();
        rng.shuffle(&mut samples);
        let words = (Program::read(Path::new("words.ir"), WORDS.into())?, vec![Case::new("17\n", "49\n")]);
        let programs = samples.into_iter().map(|sample| (Program::open(&sample.path), sample.cases));

        // For each pass, the steps that were tried and the faults that were rejected.
        let mut counts: BTreeMap<&str, (usize, usize)> = BTreeMap::new();
        let mut missed = Vec::new();
        for (program, cases) in [words].into_iter().chain(programs) {
            for to in ["see", "shsc"] {
                let translation = Translation { program: &program, to, cases: &cases };
                for step in steps(&program, to, Level::O0) {
                    let (tried, rejected) = counts.entry(step.pass).or_default();
                    if *tried < STEPS_PER_PASS {
                        super::proves(&step)?;
                        *tried += 1;
                        *rejected += translation.plant_faults(&step, &mut rng, &mut missed);
                    }
                }
            }
        }
        let is_untested = |pass: &&str| counts.get(pass).is_none_or(|&(_, rejected)| rejected < FAULTS_PER_STEP);
        missed.extend(HINTED.into_iter().filter(is_untested).map(|pass| format!("too few faults after `{pass}`")));
        println!("steps and rejected faults: {counts:?}");
        if missed.is_empty() { Ok(()) } else { Err(missed.join("\n")) }
    });
}
