//! Superinstructions: the runs of steps that SEE's compiler emits again and again, each as one step.

use super::step::{self, Hint, Step};

/// If the last steps can be one: how many they are, which of them is the first that can throw, and the one.
pub fn fuse(steps: &[Step]) -> Option<(usize, usize, Step)> {
    use Step::*;
    let hint = Hint::default();
    Some(match *steps {
        [.., LocalRef(slot), GetValue(_)] => (2, 1, GetLocal(slot)),
        [.., VariableRef(key), GetValue(_)] => (2, 1, GetVariable(key, hint)),
        [.., NameRef(key, _), GetValue(_)] => (2, 1, GetName(key, hint)),
        [.., MemberRef(key), GetValue(_)] => (2, 0, GetMember(key, hint)),
        [.., ElementRef, GetValue(_)] => (2, 0, GetElement),
        [.., IndexRef, GetValue(_)] => (2, 0, GetIndex),
        [.., ToObject, MemberRef(key)] => (2, 0, MemberRef(key)),
        [.., Exch, ToObject, Exch, ToString, Ref] => (5, 1, ElementRef),
        [.., Exch, ToObject, Exch, Ref] => (4, 1, ElementRef),
        [.., ToString, Ref] => (2, 0, IndexRef),

        [.., Dup, Roll3, PutValue(_)] => (3, 2, Assign(hint)),
        [.., Assign(_), SetC] => (2, 0, AssignStatement(hint)),
        [.., Assign(_), Pop] => (2, 0, PutValue(hint)),
        [.., Dup, GetValue(_), ToNumber, Dup, Roll3, AddConstant(1.0), PutValue(_)] => (7, 1, PostIncrement(1.0, hint)),
        [.., Dup, GetValue(_), ToNumber, Dup, Roll3, ArithmeticConstant(step::Arithmetic::Sub, 1.0), PutValue(_)] => {
            (7, 1, PostIncrement(-1.0, hint))
        }
        [.., Dup, GetValue(_), ToNumber, AddConstant(1.0), PutValue(_)] => (5, 1, Increment(1.0, hint)),
        [.., Dup, GetValue(_), ToNumber, ArithmeticConstant(step::Arithmetic::Sub, 1.0), PutValue(_)] => {
            (5, 1, Increment(-1.0, hint))
        }

        // An operator converts its operands itself, the left one first.
        [.., Exch, ToNumber, Exch, ToNumber, Arithmetic(operator)] => (5, 1, Arithmetic(operator)),
        [.., Exch, ToNumber, Exch, Arithmetic(operator)] => (4, 1, Arithmetic(operator)),
        [.., Exch, ToPrimitive, Exch, ToPrimitive, Add] => (5, 1, Add),
        [.., Exch, ToPrimitive, Exch, Add] => (4, 1, Add),
        [.., Push(value), ToNumber] if value.as_number().is_some() => (2, 0, Push(value)),
        [.., Push(value), Add] => (2, 1, AddConstant(value.as_number()?)),
        [.., Push(value), Arithmetic(operator)] => (2, 1, ArithmeticConstant(operator, value.as_number()?)),

        [.., ToBoolean, Not] => (2, 1, Not),
        [.., ToBoolean, JumpIf(sense, target)] => (2, 1, JumpIf(sense, target)),
        [.., Not, JumpIf(sense, target)] => (2, 1, JumpIf(!sense, target)),
        [.., Compare(comparison), JumpIf(sense, target)] => (2, 0, CompareJump(comparison, sense, target)),
        _ => return None,
    })
}
