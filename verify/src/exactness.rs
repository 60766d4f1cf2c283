//! Tells whether a run keeps to what a target of counters assumes of numbers: that they are whole and stay in their exact
//! range. On a run that does not, the translation may do anything.
//!
//! A check is put after each op that may leave the range, and the program is run again. A check that fails exits with
//! [`INEXACT`]. A check that is missing can make a right translation look wrong, but never
//! a wrong one right.

use irtool_ir::{Builder, Constant, Form, FuncId, Function, Imm, Module, Op, SecondaryMap, Tag, Value};
use irtool_passes::Pipeline;
use rustc_hash::FxHashMap;

use crate::Subject;

/// The exit status of a check that fails.
pub(crate) const INEXACT: u8 = 213;
/// Doubles hold each integer below this, and no result that was rounded is below it.
const EXACT_DOUBLES: f64 = (1u64 << 53) as f64;
/// JavaScript's bit operators are exact on integers from the negative of this, to below it.
const EXACT_BITS: f64 = (1u64 << 31) as f64;

/// What must hold of one op.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Check {
    /// Its result, if a double, is an exact integer.
    Whole,
    /// Its result, if a double, is in the exact range.
    Quotient,
    /// The same as `Whole`. And on integers, its result is that of this op on unbounded integers.
    Unwrapped(Op),
    /// Its operands, if doubles, fit 32 bits.
    Bits,
    /// The same, and no bit is shifted out or into the sign.
    ShiftLeft,
    /// The same as `Bits`, and the first operand, which it takes for unsigned, is not negative.
    Unsigned,
}

/// The program with its checks; `None` if it cannot be put in SSA form.
pub(crate) fn checked(subject: &Subject) -> Option<Subject> {
    let mut module = subject.after(&Pipeline::built_in("promote-variables,to-ssa,canonicalise")).ok()?;
    let mut checkers = FxHashMap::default();
    for id in module.functions.keys() {
        add_checks(&mut module, id, &mut checkers);
    }
    Some(Subject::new(module))
}

fn add_checks(module: &mut Module, id: FuncId, checkers: &mut FxHashMap<Check, FuncId>) {
    let must_be_whole = used_unrounded(&module.functions[id]);
    for block in module.functions[id].layout.clone() {
        let mut insts = Vec::new();
        for inst in std::mem::take(&mut module.functions[id][block].insts) {
            insts.push(inst);
            let Some(check) = check_of(module.functions[id][inst].op(), must_be_whole[inst]) else { continue };
            let checker = *checkers.entry(check).or_insert_with(|| module.functions.push(checker(check)));
            let func = &mut module.functions[id];
            let operands = func.args(inst).to_vec();
            let null = func.constant(Constant::Null);
            let [a, b] = [0, 1].map(|index| operands.get(index).copied().unwrap_or(null));
            insts.push(func.add_inst(Op::Call, Imm::Func(checker), &[a, b, inst], func.origin(inst)));
        }
        module.functions[id][block].insts = insts;
    }
}

#[rustfmt::skip]
fn check_of(op: Op, must_be_whole: bool) -> Option<Check> {
    use Op::*;
    Some(match op {
        F64Div | JsDiv | ShscDiv | PyTrueDiv => if must_be_whole { Check::Whole } else { Check::Quotient },
        F64Add | F64Sub | F64Mul | F64Rem | F64Pow | IntToF64 | JsAdd | JsSub | JsMul | JsMod | JsPow | JsReadNumber
        | ShscCast | ShscPow | ShscFmod | PyPow => Check::Whole,
        // A conversion passes a quotient on, but makes NaN of `undefined`.
        JsToNumber => Check::Quotient,
        ShscAdd => Check::Unwrapped(IntAdd),
        ShscSub => Check::Unwrapped(IntSub),
        ShscMul => Check::Unwrapped(IntMul),
        ShscLsh => Check::Unwrapped(IntShl),
        ShscNeg | ShscWrap => Check::Unwrapped(op),
        JsAnd | JsOr | JsXor | JsShr | JsInvert => Check::Bits,
        JsShl => Check::ShiftLeft,
        JsUnsignedShr => Check::Unsigned,
        _ => return None,
    })
}

/// The values that are used for something other than being compared or rounded.
fn used_unrounded(func: &Function) -> SecondaryMap<Value, bool> {
    use Op::*;
    let passes_on = |value: Value| matches!(func[value].op(), F64Neg | JsNeg | JsToNumber | JsToPrimitive);
    let mut is_used = SecondaryMap::new();
    let mut mark = |mut value: Value| {
        while passes_on(value) {
            value = func.args(value)[0];
        }
        is_used[value] = true;
    };
    for &block in &func.layout {
        for &inst in &func[block].insts {
            #[rustfmt::skip]
            let takes_fractions = matches!(
                func[inst].op(),
                F64Eq | F64Lt | F64Le | F64Floor | F64ToWord | JsLt | JsGt | JsLe | JsGe | JsEq | JsStrictEq | JsFloor
                | JsCeil | JsRound | JsAnd | JsOr | JsXor | JsShl | JsShr | JsUnsignedShr | JsInvert | ShscLt | ShscGt
                | ShscLe | ShscGe | ShscEq | ShscFloor | ShscCast | PyLt | PyGt | PyLe | PyGe | PyEq | PyNe
            );
            if !takes_fractions && !passes_on(inst) {
                for &operand in func.args(inst) {
                    mark(operand);
                }
            }
        }
        for &argument in func[block].edges.iter().flat_map(|edge| &edge.args) {
            mark(argument);
        }
    }
    is_used
}

/// A function of an op's two operands and its result, which exits unless they pass.
fn checker(check: Check) -> Function {
    let mut func = Function::new("check", Form::Ssa, 3);
    let mut out = Checker(Builder::new(&mut func));
    let [a, b, result] = [0, 1, 2].map(|index| out.0.func[out.0.block()].params[index]);
    match check {
        Check::Quotient => out.require_quotient(result),
        Check::Whole => out.require_whole(result),
        Check::Unwrapped(op) => {
            out.require_whole(result);
            out.require_unwrapped(op, a, b, result);
        }
        Check::Bits | Check::ShiftLeft | Check::Unsigned => {
            let least = if check == Check::Unsigned { 0.0 } else { -EXACT_BITS };
            out.require_within(a, least, EXACT_BITS);
            out.require_within(b, -EXACT_BITS, EXACT_BITS);
            if check == Check::ShiftLeft {
                out.require_reversible_shift(a, b, result);
            }
        }
    }
    let null = out.0.constant(Constant::Null);
    out.0.op(Op::Return, &[null]);
    func
}

struct Checker<'f>(Builder<'f>);

impl Checker<'_> {
    fn when(&mut self, condition: Value, write: impl FnOnce(&mut Self)) {
        let [inside, after] = [(); 2].map(|()| self.0.func.add_block());
        self.0.branch(condition, inside, after);
        self.0.start(inside);
        write(self);
        self.0.jump(after);
        self.0.start(after);
    }

    fn when_of_kind(&mut self, value: Value, tag: u32, write: impl FnOnce(&mut Self)) {
        let kind = self.0.op(Op::Kind, &[value]);
        let tag = self.0.constant(i64::from(tag));
        let condition = self.0.op(Op::WordEq, &[kind, tag]);
        self.when(condition, write);
    }

    fn require(&mut self, comparison: Op, operands: [Value; 2]) {
        let holds = self.0.op(comparison, &operands);
        let fails = self.0.op(Op::Not, &[holds]);
        let status = self.0.constant(i64::from(INEXACT));
        self.when(fails, |out| _ = out.0.op(Op::Exit, &[status]));
    }

    /// A double must be from `least` to below `end`, and so no NaN.
    fn require_within(&mut self, value: Value, least: f64, end: f64) {
        let [least, end] = [least, end].map(|bound| self.0.constant(bound));
        self.when_of_kind(value, Tag::F64, |out| {
            out.require(Op::F64Le, [least, value]);
            out.require(Op::F64Lt, [value, end]);
        });
    }

    fn require_quotient(&mut self, value: Value) {
        self.require_within(value, 1.0 - EXACT_DOUBLES, EXACT_DOUBLES);
    }

    fn require_whole(&mut self, value: Value) {
        self.require_quotient(value);
        self.when_of_kind(value, Tag::F64, |out| {
            let floor = out.0.op(Op::F64Floor, &[value]);
            out.require(Op::F64Eq, [floor, value]);
        });
    }

    fn require_unwrapped(&mut self, op: Op, a: Value, b: Value, result: Value) {
        let [zero, width] = [0, i64::from(i64::BITS)].map(|number| self.0.constant(number));
        let (op, a, b) = match op {
            Op::ShscNeg => (Op::IntSub, zero, a),
            Op::ShscWrap => (Op::IntAdd, a, zero),
            _ => (op, a, b),
        };
        self.when_of_kind(a, Tag::INT, |out| {
            out.when_of_kind(b, Tag::INT, |out| {
                let b = if op == Op::IntShl { out.0.op(Op::IntMod, &[b, width]) } else { b };
                let exact = out.0.op(op, &[a, b]);
                out.require(Op::IntEq, [exact, result]);
            })
        });
    }

    fn require_reversible_shift(&mut self, a: Value, b: Value, result: Value) {
        let zero = self.0.constant(0.0);
        self.when_of_kind(a, Tag::F64, |out| {
            out.when_of_kind(b, Tag::F64, |out| {
                let before = out.0.op(Op::JsShr, &[a, zero]);
                let back = out.0.op(Op::JsShr, &[result, b]);
                out.require(Op::F64Eq, [before, back]);
            })
        });
    }
}
