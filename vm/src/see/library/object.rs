//! `Object`, and the methods of functions.

use super::{Arguments, Behaviour, Native, constructor, function};
use crate::see::machine::{Machine, Outcome};
use crate::see::object::DONT_ENUM;
use crate::see::value::{Key, ObjectId, Value};

pub static OBJECT: Native = constructor("Object", construct, construct);

pub const METHODS: &[Native] = &[
    function("toString", 0, |vm, call| vm.text(&format!("[object {}]", vm.class_name(call.this)))),
    function("toLocaleString", 0, |vm, call| vm.call(vm.get(call.this, Key::TO_STRING), call.this, &[])),
    function("valueOf", 0, |_, call| Ok(call.this.into())),
    function("hasOwnProperty", 1, |vm, call| {
        let key = vm.to_key(vm.argument(call, 0))?;
        Ok(vm.own(call.this, key).is_some().into())
    }),
    function("propertyIsEnumerable", 1, |vm, call| {
        let key = vm.to_key(vm.argument(call, 0))?;
        Ok(vm.own(call.this, key).is_some_and(|(_, attributes)| attributes & DONT_ENUM == 0).into())
    }),
    function("isPrototypeOf", 1, |vm, call| {
        Ok(vm.argument(call, 0).as_object().is_some_and(|object| vm.inherits(object, call.this)).into())
    }),
];

pub static FUNCTION_PROTOTYPE: Native = function("", 0, |_, _| Ok(Value::UNDEFINED));

pub const FUNCTION_METHODS: &[Native] = &[
    Native { name: "call", length: 1, behaviour: Behaviour::Call },
    Native { name: "apply", length: 2, behaviour: Behaviour::Apply },
    // A listing has no source text to give back.
    function("toString", 0, |vm, call| match vm.heap[call.this].is_callable() {
        true => vm.text("function () { [code] }"),
        false => Err(vm.type_error("this is not a function")),
    }),
];

fn construct(vm: &mut Machine, call: Arguments) -> Outcome<Value> {
    let value = vm.argument(call, 0);
    if value.is_nullish() { vm.new_object() } else { vm.to_object(value) }.map(Value::from)
}

impl Machine<'_, '_> {
    /// Whether `prototype` is among the prototypes of `object`.
    pub fn inherits(&self, object: ObjectId, prototype: ObjectId) -> bool {
        std::iter::successors(self.heap[object].prototype, |&link| self.heap[link].prototype)
            .any(|link| link == prototype)
    }
}
