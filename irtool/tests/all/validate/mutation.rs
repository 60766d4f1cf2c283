//! Small seeded changes of a module, such as a faulty pass might make.

use std::ops::Range;

use fastrand::Rng;
use irtool::ir::{Block, Cfg, Constant, EntityRef, FuncId, Function, Imm, Module, Op, Value, Variable};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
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

pub const FAULTS: [Fault; 7] =
    [Fault::Constant, Fault::Operand, Fault::Immediate, Fault::Edge, Fault::Drop, Fault::Swap, Fault::InitialValue];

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

/// A well-formed module with one fault, and where that is. A fault in code is in one of `functions`.
pub fn with_fault(right: &Module, fault: Fault, functions: Range<usize>, rng: &mut Rng) -> Option<(Module, String)> {
    let mut module = right.clone();
    if fault == Fault::InitialValue {
        let variable = &mut module.variables[rng.choice(right.variables.keys())?];
        variable.initial = other_constant(&variable.initial);
        let place = format!("{:?}", variable.name);
        return Some((module, place));
    }
    for _ in 0..100 {
        let id = FuncId::new(rng.usize(functions.clone()));
        let func = &mut module.functions[id];
        let block = *rng.choice(Cfg::new(func).order())?;
        let index = rng.usize(..func[block].insts.len());
        let place = format!("{:?}, {block}, `{}`", func.name, func[func[block].insts[index]].op());
        if plant_at(func, block, index, fault, rng).is_some() {
            if irtool::ir::verify(&module).is_ok() {
                return Some((module, place));
            }
            module.functions[id] = right.functions[id].clone();
        }
    }
    None
}
