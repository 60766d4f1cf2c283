//! Which doubles of a program may be -0.
//!
//! Each value has a [`Sign`], which starts at the least and rises until every instruction agrees with it. It can rise
//! only twice, so this ends. Values are followed along edges and through variables and direct calls. A value from
//! anywhere else may be anything.

use irtool_ir::{Constant, EntityRef, FuncId, Function, Module, Op, SecondaryMap, Value, Variable};

/// What a number may be. Each covers those before it.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Sign {
    /// Positive, +0 or NaN.
    #[default]
    Natural,
    /// Anything but -0.
    Signed,
    Any,
}

/// The signs of one function's values.
#[derive(Clone, Default)]
pub(super) struct Signs {
    of: SecondaryMap<Value, Sign>,
    /// How many values the function had. Nothing is known of later ones.
    count: usize,
}

impl Signs {
    pub(super) fn may_be_negative_zero(&self, value: Value) -> bool {
        value.index() >= self.count || self.of[value] == Sign::Any
    }

    /// Analyses a module in SSA form.
    pub(super) fn of_module(module: &Module) -> SecondaryMap<FuncId, Signs> {
        let mut solver = Solver::default();
        for (variable, data) in &module.variables {
            solver.variables[variable] = of_constant(&data.initial);
        }
        for (id, func) in &module.functions {
            solver.values[id].count = func.value_capacity();
            func.for_each_use(|value| {
                solver.values[id].of[value] = func.as_constant(value).map_or(Sign::Natural, of_constant);
            });
        }
        solver.has_risen = true;
        while std::mem::take(&mut solver.has_risen) {
            for (id, func) in &module.functions {
                solver.walk(module, id, func);
            }
        }
        solver.values
    }
}

fn of_constant(constant: &Constant) -> Sign {
    match (constant, constant.as_f64()) {
        (_, Some(number)) if number.is_sign_positive() => Sign::Natural,
        (_, Some(0.0)) => Sign::Any,
        (Constant::Undefined | Constant::Null | Constant::Bool(_), _) => Sign::Natural,
        _ => Sign::Signed,
    }
}

#[derive(Default)]
struct Solver {
    values: SecondaryMap<FuncId, Signs>,
    variables: SecondaryMap<Variable, Sign>,
    results: SecondaryMap<FuncId, Sign>,
    has_risen: bool,
}

/// Says whether that changed it.
fn raise(known: &mut Sign, sign: Sign) -> bool {
    sign > std::mem::replace(known, sign.max(*known))
}

impl Solver {
    fn walk(&mut self, module: &Module, id: FuncId, func: &Function) {
        for inst in func.instructions() {
            let operands: Vec<Sign> = func.args(inst).iter().map(|&operand| self.values[id].of[operand]).collect();
            let parameters = |callee: FuncId| &module.functions[callee][module.functions[callee].entry()].params;
            match func[inst].op() {
                Op::VarSet => self.has_risen |= raise(&mut self.variables[func[inst].variable()], operands[0]),
                Op::Return => self.has_risen |= raise(&mut self.results[id], operands[0]),
                op @ (Op::Call | Op::Closure) => {
                    let callee = func[inst].func();
                    for (position, &parameter) in parameters(callee).iter().enumerate() {
                        let sign = if op == Op::Call { operands[position] } else { Sign::Any };
                        self.has_risen |= raise(&mut self.values[callee].of[parameter], sign);
                    }
                }
                _ => {}
            }
            let sign = self.result(func, inst, &operands);
            self.has_risen |= raise(&mut self.values[id].of[inst], sign);
        }
        for edge in func.layout.iter().flat_map(|&block| &func[block].edges) {
            for (&argument, &parameter) in edge.args.iter().zip(&func[edge.target].params) {
                let sign = self.values[id].of[argument];
                self.has_risen |= raise(&mut self.values[id].of[parameter], sign);
            }
        }
    }

    fn result(&self, func: &Function, inst: Value, operands: &[Sign]) -> Sign {
        match (func[inst].op(), operands) {
            (Op::VarGet, _) => self.variables[func[inst].variable()],
            (Op::Call, _) => self.results[func[inst].func()],
            (Op::ReadNatural | Op::BoolToInt, _) => Sign::Natural,
            (Op::IntToF64 | Op::WordToF64, &[integer]) => integer.min(Sign::Signed),
            (Op::F64Floor, &[operand]) => operand,
            // A sum is -0 only if both operands are, and a difference only if the first is.
            (Op::F64Add, &[Sign::Any, Sign::Any]) => Sign::Any,
            (Op::F64Add, &[a, b]) => a.max(b).min(Sign::Signed),
            (Op::F64Sub, &[a, _]) => a.max(Sign::Signed),
            (Op::F64Mul | Op::F64Div, [Sign::Natural, Sign::Natural]) | (Op::F64Rem, [Sign::Natural, _]) => {
                Sign::Natural
            }
            _ => Sign::Any,
        }
    }
}
