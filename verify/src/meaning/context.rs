//! What the meaning of an op depends on, besides its operands.

use irtool_ir::{Evaluator, Inst, Kinds, Language, Module, Op, StringModel};

use super::has_containers;
use super::javascript_objects::may_define_conversions;
use crate::term::ArrayTags;

/// The attribute of a JavaScript property that makes it read-only.
const READ_ONLY: u32 = 1;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Context {
    pub strings: StringModel,
    pub sizes: Evaluator,
    /// Whether this program has only core values, and no objects of a language.
    pub is_core: bool,
    /// The [kinds that this program boxes](Module::boxed_kinds).
    pub boxed_kinds: Kinds,
    /// Whether either program has a handler. If not, the message of an error is never seen.
    pub catches: bool,
    /// The tags that the records of either program may have.
    pub record_tags: ArrayTags,
    /// Whether either program may make a JavaScript property read-only.
    pub has_read_only_properties: bool,
    /// Whether either program may give a JavaScript object a conversion of its own.
    pub has_own_conversions: bool,
    /// Whether either program has a call that may pass an argument by the name of its parameter.
    pub passes_keywords: bool,
    /// Whether either program may put a double into a Python container, which tells one NaN from another.
    pub sees_nan_identity: bool,
    /// Whether every line is there and is a natural number.
    pub reads_naturals: bool,
    /// Whether this program is taken to keep to its exact range, and to print no negative number.
    pub stays_exact: bool,
    /// Whether only integers of 64 bits are read, which makes a search easier and a proof void.
    pub reads_words: bool,
    /// Whether a new object stays symbolic until it escapes. Paths must then not be merged.
    pub defers_allocation: bool,
    /// Whether an op whose case the path does not settle is all its cases together, and not opaque as a whole.
    pub keeps_all_cases: bool,
    /// Whether the paths on which this program is undefined are dropped at once.
    pub is_taken_as_defined: bool,
    /// Whether the second program is a backend's output for the first, so that its ops have their core meaning.
    pub checks_backend: bool,
}

impl Context {
    /// The context of one of two programs.
    pub fn new(modules: [&Module; 2], side: usize) -> Context {
        let instructions = |side: usize| {
            modules[side].functions.values().flat_map(|func| func.instructions().map(move |inst| func[inst]))
        };
        let both = || instructions(0).chain(instructions(1));
        let either_has = |op: Op| both().any(|inst| inst.op() == op);
        let makes_read_only =
            |inst: Inst| matches!(inst.op(), Op::JsDefine | Op::JsPutValue) && inst.number() & READ_ONLY != 0;
        let records = both().filter(|inst| inst.op() == Op::RecordNew);
        Context {
            strings: modules[side].strings,
            sizes: Evaluator::new(modules[side]),
            boxed_kinds: modules[side].boxed_kinds(),
            is_core: modules[side].language == Language::Core,
            catches: either_has(Op::Try),
            record_tags: records.fold(ArrayTags::RECORDS, |tags, inst| tags.with(inst.number())),
            has_read_only_properties: both().any(makes_read_only),
            // A rule has no program, and must hold in any.
            has_own_conversions: modules.into_iter().any(|it| it.functions.is_empty() || may_define_conversions(it)),
            passes_keywords: either_has(Op::PyCallShaped),
            sees_nan_identity: modules.into_iter().any(has_containers),
            reads_naturals: false,
            stays_exact: false,
            reads_words: false,
            defers_allocation: false,
            keeps_all_cases: false,
            is_taken_as_defined: false,
            checks_backend: false,
        }
    }
}
