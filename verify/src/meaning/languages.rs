//! What the generic parts of the prover ask of a language.
//!
//! The passes have a descriptor for each language too. The prover does not read that one, since a mistake in it would
//! then be made on both sides of the check.

use irtool_ir::{Constant, Kinds, Language, Op};

use super::Path;
use crate::term::{Range, Term, Type};

/// Runs an op by its exact meaning; `None` if it has none on these operands.
type Meaning = fn(&mut Path<'_>, Op, Option<&Constant>, &[Term]) -> Option<Term>;

pub(crate) struct Semantics {
    pub(super) meaning: Meaning,
    /// All its values.
    pub values: fn() -> Type,
    /// Whether a program can see the name and the documentation of a function value, and the name of a generator.
    pub shows_functions: bool,
    /// Whether a function that escapes gets only values of the language as arguments.
    pub passes_only_its_values: bool,
    /// Whether a program can tell one NaN from another.
    pub nans_have_identity: bool,
    /// Whether an error in one of its ops halts the program, where others throw.
    pub errors_halt: bool,
    /// Whether its integer arithmetic wraps.
    pub wraps: bool,
    /// Turns the operand of a many-way terminator, other than `switch`, into an integer.
    pub switch_key: Option<Op>,
    /// The kind and message of the error when such a terminator has no edge to take. With none, the program halts.
    pub missed_switch: fn(Op) -> Option<(&'static str, &'static str)>,
}

const CORE: Semantics = Semantics {
    meaning: |path, op, imm, args| path.core(op, imm, args),
    values: || Type::of(Kinds::ANY),
    shows_functions: false,
    passes_only_its_values: false,
    nans_have_identity: false,
    errors_halt: false,
    wraps: false,
    switch_key: None,
    missed_switch: |_| None,
};

const PYTHON: Semantics = Semantics {
    meaning: |path, op, imm, args| path.python(op, imm, args),
    values: || Type::of(Kinds::ANY.without(Kinds::UNDEFINED)),
    shows_functions: true,
    passes_only_its_values: true,
    nans_have_identity: true,
    switch_key: Some(Op::PySwitchKey),
    missed_switch: |terminator| match terminator {
        Op::PySwitch => Some(("KeyError", "no case of the switch matches")),
        _ => Some(("SystemError", "a jump to something that is not the address of a label")),
    },
    ..CORE
};

const JAVASCRIPT: Semantics = Semantics {
    meaning: |path, op, imm, args| path.javascript(op, imm, args),
    values: || Type::of(Type::ANY.kinds.without(Kinds::INT)),
    ..CORE
};

const SHSC: Semantics = Semantics {
    meaning: |path, op, imm, args| path.shsc(op, imm, args),
    values: || Type { kinds: Kinds::ANY.without(Kinds::UNDEFINED | Kinds::FUNC), range: Range::signed(64) },
    errors_halt: true,
    wraps: true,
    ..CORE
};

pub(crate) fn semantics(language: Language) -> &'static Semantics {
    match language {
        Language::Python => &PYTHON,
        Language::JavaScript => &JAVASCRIPT,
        Language::Shsc => &SHSC,
        _ => &CORE,
    }
}
