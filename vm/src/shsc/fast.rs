//! The fast gear: the common case of each op, with no way to fail.

use irtool_formats::shsc::{BinaryOp, Condition, UpdateOp};

use super::externs::is_same_list;
use super::heap::Heap;
use super::machine::{Caller, MAX_CALL_DEPTH, Machine};
use super::operators::{holds, on_numbers, shallow_equal, update};
use super::predecode::{Kind, Op};
use super::registers::Window;
use super::value::{Tag, Value};

impl Machine<'_, '_> {
    /// Runs until an op needs the general gear, and leaves `pc` at it.
    #[inline(never)]
    pub(super) fn run_fast<const METERED: bool>(&mut self, ops: &[Op]) {
        let (mut pc, mut fuel) = (self.pc, self.fuel);
        let mut window = self.registers.window();
        while let Some(op) = ops.get(pc) {
            if METERED && fuel < op.length.into() {
                break;
            }
            let Some(next) = execute::<METERED>(op, pc, &mut window, &mut self.heap, &mut self.callers) else { break };
            pc = next;
            if METERED {
                fuel -= u64::from(op.length);
            }
        }
        self.registers.base = window.base();
        (self.pc, self.fuel) = (pc, fuel);
    }
}

/// Runs an op and gives the next `pc`, or changes nothing and gives `None`.
#[inline(always)]
fn execute<const METERED: bool>(
    op: &Op,
    pc: usize,
    window: &mut Window<'_>,
    heap: &mut Heap,
    callers: &mut Vec<Caller>,
) -> Option<usize> {
    // These are macros so that each arm gets its own copy, specialised to its operator.
    macro_rules! assign {
        ($value:expr) => {{
            let value = $value;
            window.set(op.to, value);
            pc + 1
        }};
    }
    macro_rules! numbers {
        ($operator:ident) => {
            on_numbers(BinaryOp::$operator, window.get(op.a), window.get(op.b))?
        };
    }
    macro_rules! equal {
        () => {
            Value::bool(shallow_equal(heap, window.get(op.a), window.get(op.b))?)
        };
    }
    macro_rules! branch {
        ($taken:expr, $length:expr) => {
            if $taken {
                op.target as usize
            } else {
                // Keeps this a branch that the processor predicts. A conditional move would make it wait for the test.
                std::hint::cold_path();
                pc + $length
            }
        };
    }
    // Taking a branch on the result here saves a dispatch. With fuel, each is counted on its own.
    macro_rules! compute {
        ($value:expr, $length:expr) => {{
            let value = $value;
            window.set(op.to, value);
            match value.integer() {
                Some(integer) if !METERED && op.then_taken_on != 0 => {
                    branch!(op.then_taken_on >> (integer.signum() + 1) & 1 != 0, $length + 1)
                }
                _ => pc + $length,
            }
        }};
    }
    macro_rules! branch_on {
        ($comparison:expr) => {{
            let result = $comparison;
            window.set(op.to, result);
            branch!((result.bits != 0) == op.taken_on, 2)
        }};
    }
    macro_rules! call {
        ($($from:expr => $to:expr),*) => {{
            let base = window.base() + op.frames[0];
            window.clear(base, op.frames[1]).filter(|()| callers.len() < MAX_CALL_DEPTH)?;
            $(window.set($to, window.get($from));)*
            callers.push(Caller { resume: pc as u32 + u32::from(op.length), base: window.base() });
            window.move_to(base);
            op.target as usize
        }};
    }
    macro_rules! give {
        ($result:expr) => {{
            let result = $result;
            window.give(result);
            window.set(op.to, result);
            pc + usize::from(op.length)
        }};
    }
    Some(match op.kind {
        Kind::General => return None,
        Kind::Move => assign!(window.get(op.a)),
        Kind::MoveTwo => {
            window.set(op.to, window.get(op.a));
            window.set(op.c, window.get(op.b));
            pc + 2
        }
        Kind::CopyList => assign!(copy_list(heap, window.get(op.a))?),
        Kind::Not => assign!(Value::bool(holds(heap, Condition::Zero, window.get(op.a))?)),
        Kind::Inc => compute!(update(UpdateOp::Inc, window.get(op.to))?, 1),
        Kind::Dec => compute!(update(UpdateOp::Dec, window.get(op.to))?, 1),
        Kind::Neg => compute!(update(UpdateOp::Neg, window.get(op.to))?, 1),
        Kind::Add => compute!(numbers!(Add), 1),
        Kind::Sub => compute!(numbers!(Sub), 1),
        Kind::Mul => compute!(numbers!(Mul), 1),
        Kind::Div => compute!(numbers!(Div), 1),
        Kind::Mod => compute!(numbers!(Mod), 1),
        Kind::Band => compute!(numbers!(Band), 1),
        Kind::Bor => compute!(numbers!(Bor), 1),
        Kind::Xor => compute!(numbers!(Xor), 1),
        Kind::Lsh => compute!(numbers!(Lsh), 1),
        Kind::Rsh => compute!(numbers!(Rsh), 1),
        Kind::Asr => compute!(numbers!(Asr), 1),
        Kind::MulAdd => compute!(on_numbers(BinaryOp::Add, numbers!(Mul), window.get(op.c))?, 2),
        Kind::Less => assign!(numbers!(Lt)),
        Kind::LessOrEqual => assign!(numbers!(Le)),
        Kind::Equal => assign!(equal!()),
        Kind::BranchOnLess => branch_on!(numbers!(Lt)),
        Kind::BranchOnLessOrEqual => branch_on!(numbers!(Le)),
        Kind::BranchOnEqual => branch_on!(equal!()),
        Kind::BranchOnType => {
            let id = Value::int(window.get(op.a).tag as i64);
            window.give(id);
            window.set(op.c, id);
            let is_equal = shallow_equal(heap, id, window.get(op.b)) == Some(true);
            window.set(op.to, Value::bool(is_equal));
            branch!(is_equal == op.taken_on, usize::from(op.length))
        }
        Kind::BranchIfZero => branch!(holds(heap, Condition::Zero, window.get(op.a))?, 1),
        Kind::BranchIfPositive => branch!(holds(heap, Condition::Positive, window.get(op.a))?, 1),
        Kind::BranchIfNegative => branch!(holds(heap, Condition::Negative, window.get(op.a))?, 1),
        Kind::Jump => op.target as usize,
        Kind::MoveAndJump => {
            window.set(op.to, window.get(op.a));
            op.target as usize
        }
        Kind::Call => call!(),
        Kind::MoveAndCall => call!(op.a => op.to),
        Kind::MoveTwoAndCall => call!(op.a => op.to, op.b => op.c),
        Kind::Return => {
            let caller = callers.pop()?;
            window.give(window.get(op.a));
            window.move_to(caller.base);
            caller.resume as usize
        }
        Kind::Type => give!(Value::int(window.get(op.a).tag as i64)),
        Kind::Cast => give!(cast_number(window.get(op.a), natural(window.get(op.b))?)?),
        Kind::Len => give!(Value::int(heap.len(window.get(op.a))? as i64)),
        Kind::StrGet => give!(Value::int((*heap.str(window.get(op.a))?.get(natural(window.get(op.b))?)?).into())),
        Kind::ListGet => give!(*heap.list(window.get(op.a))?.get(natural(window.get(op.b))?)?),
        Kind::ListSet => {
            let list = window.get(op.a);
            *heap.list_mut(list)?.get_mut(natural(window.get(op.b))?)? = window.get(op.c);
            give!(list)
        }
        Kind::ListSame => give!(Value::bool(is_same_list(window.get(op.a), window.get(op.b)))),
        Kind::ListNew => give!(new_list(heap, natural(window.get(op.a))?)?),
        Kind::ListAppend => give!(append(heap, window.get(op.a), window.get(op.b))?),
    })
}

#[inline(always)]
fn natural(value: Value) -> Option<usize> {
    if value.tag == Tag::Int { usize::try_from(value.bits).ok() } else { None }
}

#[inline(always)]
fn cast_number(value: Value, id: usize) -> Option<Value> {
    match id {
        _ if id == Tag::Float as usize => value.number().map(Value::float),
        _ if id == Tag::Int as usize => value.integer().or(value.number().map(|number| number as i64)).map(Value::int),
        _ if id == Tag::Char as usize => value.integer().map(|integer| Value::char(integer as u8)),
        _ => None,
    }
}

/// Only the general gear collects, so this and the next two hand over when it is time.
#[inline(never)]
fn new_list(heap: &mut Heap, count: usize) -> Option<Value> {
    if heap.wants_collection() { None } else { heap.new_nulls(count).ok() }
}

#[inline(never)]
fn copy_list(heap: &mut Heap, list: Value) -> Option<Value> {
    if heap.wants_collection() { None } else { heap.copy_list(list) }
}

#[inline(never)]
fn append(heap: &mut Heap, list: Value, item: Value) -> Option<Value> {
    if heap.wants_collection() {
        return None;
    }
    heap.charge(size_of::<Value>()).ok()?;
    heap.list_mut(list)?.push(item);
    Some(list)
}
