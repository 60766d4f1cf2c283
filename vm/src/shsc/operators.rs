//! What the operators compute.

use std::cmp::Ordering;

use irtool_formats::shsc::{BinaryOp, Condition, MAX_LIST_DEPTH, Opcode, UnaryOp, UpdateOp};
use rustc_hash::FxHashMap;

use super::heap::Heap;
use super::value::{Stop, Tag, Value};

/// An operator on two numbers; `None` for other operands, and where it fails.
#[inline(always)]
pub(super) fn on_numbers(op: BinaryOp, a: Value, b: Value) -> Option<Value> {
    use BinaryOp::*;
    if let (Some(a), Some(b)) = (a.integer(), b.integer()) {
        return Some(match op {
            Add => Value::int(a.wrapping_add(b)),
            Sub => Value::int(a.wrapping_sub(b)),
            Mul => Value::int(a.wrapping_mul(b)),
            Div | Mod if b == 0 => return None,
            Div => Value::int(a.wrapping_div(b)),
            Mod => Value::int(a.wrapping_rem(b)),
            Band => Value::int(a & b),
            Bor => Value::int(a | b),
            Xor => Value::int(a ^ b),
            Lsh => Value::int(a.wrapping_shl(b as u32)),
            Rsh => Value::int(a.cast_unsigned().wrapping_shr(b as u32).cast_signed()),
            Asr => Value::int(a.wrapping_shr(b as u32)),
            Lt => Value::bool(a < b),
            Gt => Value::bool(a > b),
            Le => Value::bool(a <= b),
            Ge => Value::bool(a >= b),
            Eq => Value::bool(a == b),
            And | Or => return None,
        });
    }
    std::hint::cold_path();
    let (a, b) = (a.number()?, b.number()?);
    Some(match op {
        Add => Value::float(a + b),
        Sub => Value::float(a - b),
        Mul => Value::float(a * b),
        Div => Value::float(a / b),
        Lt => Value::bool(a < b),
        Gt => Value::bool(a > b),
        Le => Value::bool(a <= b),
        Ge => Value::bool(a >= b),
        Eq => Value::bool(a == b),
        _ => return None,
    })
}

pub(super) fn binary(heap: &mut Heap, op: BinaryOp, a: Value, b: Value) -> Result<Value, Stop> {
    use BinaryOp::*;
    if let Some(result) = on_numbers(op, a, b) {
        return Ok(result);
    }
    let order = |test: fn(Ordering) -> bool| Ok(Value::bool(test(heap.str(a).cmp(&heap.str(b)))));
    match (op, a.tag, b.tag) {
        (And, ..) => Ok(if heap.is_true(a) { b } else { a }),
        (Or, ..) => Ok(if heap.is_true(a) { a } else { b }),
        (Eq, ..) => Comparison { heap, compared: 0, equal_at: FxHashMap::default() }.equal(a, b, 0).map(Value::bool),
        (Add, Tag::Str, Tag::Str) => heap.new_str(joined(heap.str(a), heap.str(b))?),
        (Add, Tag::List, Tag::List) => heap.new_list(joined(heap.list(a), heap.list(b))?),
        (Lt, Tag::Str, Tag::Str) => order(Ordering::is_lt),
        (Gt, Tag::Str, Tag::Str) => order(Ordering::is_gt),
        (Le, Tag::Str, Tag::Str) => order(Ordering::is_le),
        (Ge, Tag::Str, Tag::Str) => order(Ordering::is_ge),
        (Div | Mod, ..) if a.integer().and(b.integer()).is_some() => Err(Stop::Error("division by zero".into())),
        _ => Err(wrong_types(Opcode::Binary(op), &[a, b])),
    }
}

fn joined<T: Copy>(a: Option<&[T]>, b: Option<&[T]>) -> Result<Vec<T>, Stop> {
    let (a, b) = (a.unwrap_or_default(), b.unwrap_or_default());
    if size_of_val(a) + size_of_val(b) > super::heap::LIMIT { Err(Stop::OutOfMemory) } else { Ok([a, b].concat()) }
}

pub(super) fn unary(heap: &Heap, op: UnaryOp, a: Value) -> Result<Value, Stop> {
    match op {
        UnaryOp::Mov => Ok(a),
        UnaryOp::Not => Ok(Value::bool(!heap.is_true(a))),
        UnaryOp::Inv => a.integer().map(|a| Value::int(!a)).ok_or_else(|| wrong_types(Opcode::Unary(op), &[a])),
    }
}

/// `INC`, `DEC` or `NEG`; `None` if the value is no number.
#[inline(always)]
pub(super) fn update(op: UpdateOp, a: Value) -> Option<Value> {
    match (op, a.integer()) {
        (UpdateOp::Inc, _) => on_numbers(BinaryOp::Add, a, Value::int(1)),
        (UpdateOp::Dec, _) => on_numbers(BinaryOp::Sub, a, Value::int(1)),
        (UpdateOp::Neg, Some(a)) => Some(Value::int(a.wrapping_neg())),
        (UpdateOp::Neg, None) => a.number().map(|a| Value::float(-a)),
    }
}

/// Whether a branch is taken; `None` if it needs a number and the value is none.
#[inline(always)]
pub(super) fn holds(heap: &Heap, condition: Condition, a: Value) -> Option<bool> {
    match (condition, a.integer()) {
        (Condition::Zero, Some(a)) => Some(a == 0),
        (Condition::Positive, Some(a)) => Some(a > 0),
        (Condition::Negative, Some(a)) => Some(a < 0),
        (Condition::Zero, None) => Some(!heap.is_true(a)),
        (Condition::Positive, None) => a.number().map(|a| a > 0.0),
        (Condition::Negative, None) => a.number().map(|a| a < 0.0),
    }
}

pub(super) fn wrong_types(opcode: Opcode, operands: &[Value]) -> Stop {
    let types: Vec<_> = operands.iter().map(|operand| operand.tag.name()).collect();
    Stop::Error(format!("{} cannot take {}", opcode.mnemonic(), types.join(" and ")))
}

/// `EQ` of anything but two lists.
#[inline(always)]
pub(super) fn shallow_equal(heap: &Heap, a: Value, b: Value) -> Option<bool> {
    match (on_numbers(BinaryOp::Eq, a, b), a.tag) {
        (Some(result), _) => Some(result.bits != 0),
        _ if a.tag != b.tag => Some(false),
        (_, Tag::List) => None,
        (_, Tag::Str) => Some(a.bits == b.bits || heap.str(a) == heap.str(b)),
        _ => Some(true),
    }
}

pub(super) fn too_deep() -> Stop {
    Stop::Error(format!("lists nest more than {MAX_LIST_DEPTH} deep"))
}

/// One `EQ`. Lists that share their elements can hold 2^64 paths, so a long comparison remembers what it has seen.
struct Comparison<'a> {
    heap: &'a Heap,
    compared: usize,
    /// The greatest depth at which each pair of lists turned out equal.
    equal_at: FxHashMap<(i64, i64), usize>,
}

impl Comparison<'_> {
    fn equal(&mut self, a: Value, b: Value, depth: usize) -> Result<bool, Stop> {
        const REMEMBER_AFTER: usize = 10_000;
        if let Some(equal) = shallow_equal(self.heap, a, b) {
            return Ok(equal);
        }
        if depth == MAX_LIST_DEPTH {
            return Err(too_deep());
        }
        if self.equal_at.get(&(a.bits, b.bits)).is_some_and(|&known| known >= depth) {
            return Ok(true);
        }
        let (left, right) = (self.heap.list(a).unwrap_or_default(), self.heap.list(b).unwrap_or_default());
        if left.len() != right.len() {
            return Ok(false);
        }
        for (&left, &right) in left.iter().zip(right) {
            if !self.equal(left, right, depth + 1)? {
                return Ok(false);
            }
        }
        self.compared += 1;
        if self.compared > REMEMBER_AFTER {
            self.equal_at.insert((a.bits, b.bits), depth);
        }
        Ok(true)
    }
}
