//! Where the extern `type` can stand in for `kind`.
//!
//! The two differ only on a record, for which `type` gives the id of lists. That does not matter to a comparison with
//! the tag of a primitive kind as which no record poses, and most tests are of that sort.

use irtool_ir::{Constant, Function, Module, Op, SecondaryMap, Tag, Value};

/// A set of the tags below [`Tag::FIRST_RECORD`].
#[derive(Clone, Copy)]
pub(super) struct Tags(u32);

const LIST_ID: u32 = 6;

/// The primitive tags that a list can have, as `kind` or `type` sees it.
pub(super) fn record_tags(module: &Module) -> Tags {
    let tags = module.functions.values().flat_map(|func| {
        func.instructions().filter(|&inst| func[inst].op() == Op::RecordNew).map(|inst| func[inst].number())
    });
    Tags(tags.filter(|&tag| tag < Tag::FIRST_RECORD).fold(1 << LIST_ID, |all, tag| all | 1 << tag))
}

/// Marks each value that has any use but such a comparison.
pub(super) fn sees_records(func: &Function, record_tags: Tags) -> SecondaryMap<Value, bool> {
    let is_plain = |tag: i64| (0..Tag::FIRST_RECORD.into()).contains(&tag) && record_tags.0 >> tag & 1 == 0;
    let mut other_uses = func.use_counts();
    for inst in func.instructions().filter(|&inst| func[inst].op() == Op::WordEq) {
        if let &[kind, tag] = func.args(inst)
            && func.as_constant(tag).and_then(Constant::as_i64).is_some_and(is_plain)
        {
            other_uses[kind] -= 1;
        }
    }
    let mut marks = SecondaryMap::new();
    func.instructions().filter(|&inst| other_uses[inst] > 0).for_each(|inst| marks[inst] = true);
    marks
}
