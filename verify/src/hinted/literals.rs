//! `py-literals`: the literals that globals start as are built by instructions.
//!
//! A literal is built once, before the program starts. The new entry builds each before it does anything else, in the
//! order of the variables, with the op that makes a value of its kind from its items. Nothing else changes.

use irtool_ir::{Constant, Imm, Language, Op};

use super::walk::{self, Operand, Plain, Step, Walk, require};
use super::{Open, Pair};

pub(super) fn check(pair: Pair<'_>) -> Result<(), Open> {
    pair.have_same_header()?;
    pair.require(pair.before.language == Language::Python, "the literals are not Python's")?;
    let deferred = pair.keep_variables_but(|initial| initial.as_term().is_some())?;
    walk::functions(pair.before, pair.after, &Plain, |id, walk| {
        walk.pair_parameters(0)?;
        for (variable, literal) in &deferred[id] {
            let value = build(walk, literal)?;
            walk.expect(Op::VarSet, Imm::Variable(*variable), &[value])?;
        }
        walk.prologue(|_| Ok(()))?;
        walk.keep_all()
    })
}

/// Terms nest no deeper than [`Constant::MAX_DEPTH`].
fn build(walk: &mut Walk<'_>, literal: &Constant) -> Step<Operand> {
    let Some(term) = literal.as_term() else { return Ok(Operand::Constant(literal.clone())) };
    let op = match (&*term.head, &term.items[..]) {
        ("tuple", _) => Op::PyTuple,
        ("list", _) => Op::PyList,
        ("set", _) => Op::PySet,
        ("dict", _) => Op::PyDict,
        ("name", [name]) => return walk.expect_with(Op::PyName, name, &[]).map(Operand::Value),
        _ => return Err("only Python can evaluate a literal".into()),
    };
    require(op != Op::PyDict || term.items.len() % 2 == 0, "a key of a literal has no value")?;
    let items = term.items.iter().map(|item| build(walk, item)).collect::<Step<Vec<_>>>()?;
    walk.expect(op, Imm::None, &items).map(Operand::Value)
}
