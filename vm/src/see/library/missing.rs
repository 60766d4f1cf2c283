//! The parts of the standard library that the VM lacks. Each exists as a function, and calling it is refused by name.

use super::{Behaviour, Native};
use crate::see::machine::{Abrupt, Machine, Outcome};
use crate::see::object::{Brand, Class};
use crate::see::value::{ObjectId, Value};

static STAND_IN: Native = Native { name: "", length: 0, behaviour: Behaviour::Missing };
static DATE: Native = Native { name: "Date", length: 7, behaviour: Behaviour::Missing };
static REGEXP: Native = Native { name: "RegExp", length: 2, behaviour: Behaviour::Missing };

/// The path of an object, the `length` of some functions in it, and their names.
const FUNCTIONS: &[(&str, usize, &str)] = &[
    ("", 1, "eval decodeURI decodeURIComponent encodeURI encodeURIComponent escape unescape"),
    ("Object.prototype", 0, "toLocaleString"),
    ("Array.prototype", 0, "toLocaleString"),
    ("String.prototype", 0, "toLocaleLowerCase toLocaleUpperCase"),
    ("String.prototype", 1, "localeCompare match search"),
    ("String.prototype", 2, "replace"),
    ("Number.prototype", 0, "toLocaleString"),
    ("Number.prototype", 1, "toExponential toPrecision"),
    ("Math", 0, "random"),
    ("RegExp.prototype", 0, "toString"),
    ("RegExp.prototype", 1, "exec test"),
    ("Date", 1, "parse"),
    ("Date", 7, "UTC"),
    (
        "Date.prototype",
        0,
        "toString toDateString toTimeString toLocaleString toLocaleDateString toLocaleTimeString toUTCString toGMTString \
         valueOf getTime getYear getFullYear getUTCFullYear getMonth getUTCMonth getDate getUTCDate getDay getUTCDay \
         getHours getUTCHours getMinutes getUTCMinutes getSeconds getUTCSeconds getMilliseconds getUTCMilliseconds \
         getTimezoneOffset",
    ),
    ("Date.prototype", 1, "setTime setYear setMilliseconds setUTCMilliseconds setDate setUTCDate"),
    ("Date.prototype", 2, "setSeconds setUTCSeconds setMonth setUTCMonth"),
    ("Date.prototype", 3, "setMinutes setUTCMinutes setFullYear setUTCFullYear"),
    ("Date.prototype", 4, "setHours setUTCHours"),
];

impl Machine<'_, '_> {
    pub(super) fn install_missing(&mut self) -> Outcome<()> {
        for class in [&DATE, &REGEXP] {
            let prototype = self.permanent(Class::Plain(Brand::Object), Some(self.realm.object_prototype))?;
            self.install_class(class, prototype, &[])?;
        }
        self.realm.regexp = self.object_at("RegExp")?;
        for &(path, length, names) in FUNCTIONS {
            let holder = self.object_at(path)?;
            for name in names.split(' ') {
                let id = self.install_function(holder, name, &STAND_IN, length)?;
                self.realm.missing.push((id, if path.is_empty() { name.into() } else { format!("{path}.{name}") }));
            }
        }
        Ok(())
    }

    pub(super) fn object_at(&mut self, path: &str) -> Outcome<ObjectId> {
        path.split_terminator('.').try_fold(self.realm.global, |holder, name| {
            let key = self.heap.strings.key_of_str(name)?;
            Ok(self.get(holder, key).as_object().expect("the table names objects that are installed"))
        })
    }

    pub fn refuse_missing(&mut self, function: Value) -> Abrupt {
        let listed = self.realm.missing.iter().find(|(id, _)| function == (*id).into());
        let name = match (listed, function.as_object().map(|id| self.heap[id].class)) {
            (Some((_, name)), _) => name,
            (None, Some(Class::Native(native))) => native.name,
            _ => "this function",
        };
        self.refuse("needs-host", format!("the built-in VM does not have `{name}`"))
    }
}
