//! `entry-globals` and `fit-words`, which change so little that the check makes the change itself, on a copy of the
//! old module. What is left is to compare that copy with the new module.

use irtool_ir::{Imm, Op, Value};

use super::{Checked, Pair};

/// A variable that the entry owns is a global: the entry is called once, so there is one such variable, and every
/// function that runs sees it, since it sees what its caller or its maker saw.
pub(super) fn entry_variables_as_globals(pair: Pair<'_>) -> Checked {
    let mut changed = pair.before.clone();
    for variable in changed.variables.values_mut() {
        variable.owner = variable.owner.filter(|&owner| owner != pair.before.entry);
    }
    Checked { rest: Some([changed, pair.after.clone()]), ..Checked::default() }
}

/// Wherever the first op of a row is defined, the second is too, and gives the same.
const WIDER: [(Op, Op); 16] = [
    (Op::WordAdd, Op::IntAdd),
    (Op::WordSub, Op::IntSub),
    (Op::WordMul, Op::IntMul),
    (Op::WordDiv, Op::IntDiv),
    (Op::WordMod, Op::IntMod),
    (Op::WordAnd, Op::IntAnd),
    (Op::WordOr, Op::IntOr),
    (Op::WordXor, Op::IntXor),
    (Op::WordShl, Op::IntShl),
    (Op::WordShr, Op::IntShr),
    (Op::WordEq, Op::IntEq),
    (Op::WordLt, Op::IntLt),
    (Op::WordLe, Op::IntLe),
    (Op::WordToStr, Op::IntToStr),
    (Op::WordToF64, Op::IntToF64),
    (Op::F64ToWord, Op::F64ToInt),
];

/// Whether the size of a word decides where an op is defined, or what it gives.
pub(super) fn depends_on_words(op: Op) -> bool {
    op == Op::IsWord || WIDER.iter().any(|row| row.0 == op)
}

/// Each op on words may become the op on unbounded integers.
pub(super) fn words_as_integers(pair: Pair<'_>) -> Checked {
    let mut changed = pair.before.clone();
    for func in changed.functions.values_mut() {
        for inst in func.instructions().collect::<Vec<Value>>() {
            if let Some(&(_, wider)) = WIDER.iter().find(|row| row.0 == func[inst].op()) {
                func.set_op(inst, wider, Imm::None);
            }
        }
    }
    Checked { rest: Some([changed, pair.after.clone()]), ..Checked::default() }
}
