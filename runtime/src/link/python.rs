//! What a Python program mentions beside its strings, so that the library can leave out what it cannot reach.
//!
//! | `mentioned(…)` | the program |
//! | --- | --- |
//! | `".real"` | reads that attribute, or asks whether an object has it |
//! | `".__"` | does so for a name that starts with two underscores |
//! | `".__method"` | does so for such a name that may be a built-in method's |
//! | `".refused"` | does so for a name that the library refuses |
//! | `"base builtins.list"` | puts that type in a tuple that may be the bases of a class |
//! | `"{."` | has a string with a format field that reads an attribute or an item |
//! | `"% on text"` | has a `%` that is plainly no remainder: of a line of input, or with a tuple or a dict |
//! | `"core throw"` | has a core `throw`, which may throw what is no exception |
//!
//! None of this has to be complete. Where the library needs a part that is left out, the program stops.

use irtool_ir::{Constant, Function, Op, SecondaryMap, Value};

use crate::library::Library;

/// The common special names that are not those of a built-in type's own methods.
const NO_BUILTIN_METHODS: &[&str] =
    &["__cause__", "__class__", "__doc__", "__enter__", "__exit__", "__mro_entries__", "__name__", "__qualname__"];

/// What a function in SSA form mentions.
pub(super) fn mentions(func: &Function, library: &Library, found: &mut Vec<String>) {
    let mut tuples = Vec::new();
    let mut type_tests = SecondaryMap::<Value, u32>::new();
    for inst in func.instructions() {
        match (func[inst].op(), func.args(inst)) {
            (Op::PyGetAttr | Op::PyHasAttr, _) => {
                let Some(name) = func.imm_constant(inst).and_then(Constant::as_ascii) else { continue };
                found.push(format!(".{name}"));
                if name.starts_with("__") {
                    found.push(".__".into());
                    if !NO_BUILTIN_METHODS.contains(&name) {
                        found.push(".__method".into());
                    }
                }
                if library.refused.contains(&(Op::PyGetAttr, name.into())) {
                    found.push(".refused".into());
                }
            }
            (Op::PyMod, &[left, right]) => {
                let is_input =
                    func[left].op() == Op::PyCall && name_of(func, func.args(left)[0]) == Some("builtins.input");
                if is_input || matches!(func[right].op(), Op::PyTuple | Op::PyDict) {
                    found.push("% on text".into());
                }
            }
            (Op::Throw, _) => found.push("core throw".into()),
            (Op::PyTuple, items) if items.iter().any(|&item| name_of(func, item).is_some()) => tuples.push(inst),
            (Op::PyCall, &[callee, _, types]) => {
                if matches!(name_of(func, callee), Some("builtins.isinstance" | "builtins.issubclass")) {
                    type_tests[types] += 1;
                }
            }
            _ => {}
        }
    }
    if tuples.is_empty() {
        return;
    }
    let uses = func.use_counts();
    for tuple in tuples.into_iter().filter(|&tuple| uses[tuple] > type_tests[tuple]) {
        let names = func.args(tuple).iter().filter_map(|&item| name_of(func, item));
        found.extend(names.map(|name| format!("base {name}")));
    }
}

fn name_of(func: &Function, value: Value) -> Option<&str> {
    (func[value].op() == Op::PyName).then(|| func.imm_constant(value)?.as_ascii()).flatten()
}

/// Whether a text has a field such as `{0.real}` or `{row[1]:>4}`.
pub(super) fn has_compound_field(units: impl Iterator<Item = u32>) -> bool {
    let mut is_in_name = false;
    for letter in units.filter_map(char::from_u32) {
        match letter {
            '{' => is_in_name = true,
            '.' | '[' if is_in_name => return true,
            _ => is_in_name &= letter.is_alphanumeric() || letter == '_',
        }
    }
    false
}
