//! `entry-globals`, `fit-words` and `lower-dialect`, which change so little that the check makes the change itself, on a
//! copy of the old module. What is left is to compare that copy with the new module.

use irtool_ir::{EntityRef, Form, Imm, Op, Value};
use rustc_hash::FxHashMap;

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

/// An op of a dialect does what a call of its body does. Those that are calls in the new module become such calls.
pub(super) fn dialect_ops_as_calls(pair: Pair<'_>) -> Checked {
    let mut changed = pair.before.clone();
    let mut bodies = FxHashMap::default();
    // In stack form a call would push a value where an op may push none.
    for (id, func) in pair.before.functions.iter().filter(|(_, func)| func.form == Form::Ssa) {
        let Some(new) = pair.after.functions.get(id) else { continue };
        let is_a_call = |inst: &Value| inst.index() < new.value_capacity() && new[*inst].op() == Op::Call;
        for inst in func.instructions().filter(is_a_call) {
            let Some(op) = pair.before.dialect.of(func, inst) else { continue };
            let body = *bodies.entry(op.name()).or_insert_with(|| {
                let mut body = op.body().clone();
                // This only guides the inliner.
                body.attributes.insert("inline".into(), true.into());
                changed.functions.push(body)
            });
            changed.functions[id].set_op(inst, Op::Call, Imm::Func(body));
        }
    }
    Checked { rest: Some([changed, pair.after.clone()]), ..Checked::default() }
}
