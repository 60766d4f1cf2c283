//! Python's values.

use std::borrow::Cow;
use std::cell::RefCell;
use std::rc::Rc;

use irtool_formats::python::LibraryName;
use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};

use super::call::{Builtin, Function};
use super::class::{Class, Instance};
use super::fault::{Fault, Outcome, raise};
use super::generator::Generator;
use super::items::Range;
use super::iterate::Iter;
use super::memory::{Contents, Mutable, Shared, Weight, new_list, share};
use super::table::Table;
use super::text::Text;

#[derive(Clone, Default)]
#[repr(u64)]
pub enum Value {
    /// What an unset variable holds, and what a builtin gets for an argument that was left out.
    #[default]
    Unset,
    None,
    NotImplemented,
    Bool(bool),
    Int(i64),
    Float(f64),
    /// An integer that does not fit `Int`.
    Big(Rc<Big>),
    Str(Rc<Text>),
    Builtin(Rc<Builtin>),
    Tuple(Shared<Vec<Value>>),
    List(Mutable<Vec<Value>>),
    Dict(Mutable<Table>),
    Set(Mutable<Table>),
    /// A variable that functions share. A program never sees one.
    Cell(Mutable<Value>),
    Function(Shared<Function>),
    Class(Shared<Class>),
    Instance(Shared<Instance>),
    Iterator(Mutable<Iter>),
    Generator(Shared<Generator>),
    Other(Shared<Other>),
}

pub struct Big {
    pub value: BigInt,
    _weight: Weight,
}

/// The kinds of object that need no fast path.
pub enum Other {
    Range(Box<Range>),
    /// The start, the stop and the step.
    Slice([Value; 3]),
    Method {
        function: Value,
        receiver: Value,
    },
    Partial {
        function: Value,
        positional: Vec<Value>,
        keywords: Vec<(Rc<Text>, Value)>,
    },
    View(View, Mutable<Table>),
    Super {
        after: Shared<Class>,
        receiver: Value,
    },
    /// A module or a stream.
    Library(LibraryName),
    StaticMethod(Value),
    ClassMethod(Value),
    Property {
        getter: Value,
        setter: Value,
        deleter: Value,
        document: Value,
    },
    /// The descriptor of a name in `__slots__`.
    Slot(Rc<Text>),
    /// An object that has nothing but its identity, and the name of its type.
    Opaque(&'static str),
    /// A builtin with its first argument fixed, which poses as an object of the type named.
    Getter(&'static str, Value, Value),
}

/// What iterating over a table gives.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum View {
    Keys,
    Values,
    Items,
}

impl Contents for Other {
    fn trace(&self, visit: &mut dyn FnMut(&Value)) {
        match self {
            Other::Range(_) | Other::Library(_) | Other::Slot(_) | Other::Opaque(_) => {}
            Other::Property { getter, setter, deleter, document } => {
                [getter, setter, deleter, document].into_iter().for_each(visit)
            }
            Other::Slice(parts) => parts.iter().for_each(visit),
            Other::Method { function: a, receiver: b } | Other::Getter(_, a, b) => {
                [a, b].into_iter().for_each(visit);
            }
            Other::Partial { function, positional, keywords } => {
                positional.iter().chain(keywords.iter().map(|(_, value)| value)).chain([function]).for_each(visit);
            }
            Other::View(_, table) => visit(&Value::Dict(table.clone())),
            Other::Super { after, receiver } => [&Value::Class(after.clone()), receiver].into_iter().for_each(visit),
            Other::StaticMethod(function) | Other::ClassMethod(function) => visit(function),
        }
    }
}

/// Evaluates `$body` with the `Rc` of any value that can hold others, and `$otherwise` for the rest.
macro_rules! with_container {
    ($value:expr, $object:ident => $body:expr, $otherwise:expr) => {
        match $value {
            Value::Tuple($object) => $body,
            Value::List($object) => $body,
            Value::Dict($object) | Value::Set($object) => $body,
            Value::Cell($object) => $body,
            Value::Function($object) => $body,
            Value::Class($object) => $body,
            Value::Instance($object) => $body,
            Value::Iterator($object) => $body,
            Value::Generator($object) => $body,
            Value::Other($object) => $body,
            _ => $otherwise,
        }
    };
}

impl Value {
    pub fn str(text: &str) -> Value {
        Value::Str(Text::of(text))
    }

    pub fn points(points: impl Into<Vec<u32>>) -> Value {
        Value::Str(Text::new(points.into()))
    }

    pub fn tuple(items: Vec<Value>) -> Value {
        Value::Tuple(share(items))
    }

    pub fn list(items: Vec<Value>) -> Value {
        Value::List(new_list(items))
    }

    pub fn other(other: Other) -> Value {
        Value::Other(share(other))
    }

    pub fn iterator(state: Iter) -> Value {
        Value::Iterator(share(RefCell::new(state)))
    }

    pub fn size(size: usize) -> Value {
        Value::Int(size as i64)
    }

    /// Whether dropping it has nothing to release.
    #[inline(always)]
    pub fn is_plain(&self) -> bool {
        matches!(
            self,
            Value::Unset | Value::None | Value::NotImplemented | Value::Bool(_) | Value::Int(_) | Value::Float(_)
        )
    }

    /// Overwrites it, with no call for the usual case of a plain old value.
    #[inline(always)]
    pub fn set(&mut self, value: Value) {
        if self.is_plain() { std::mem::forget(std::mem::replace(self, value)) } else { *self = value }
    }

    /// Where the collector notes a container's index.
    pub fn census_number(&self) -> Option<&std::cell::Cell<u32>> {
        with_container!(self, object => Some(&object.number), None)
    }

    pub fn trace_contents(&self, visit: &mut dyn FnMut(&Value)) {
        with_container!(self, object => object.trace(visit), ());
    }

    pub fn reference_count(&self) -> usize {
        with_container!(self, object => Rc::strong_count(object), 0)
    }

    /// Where it is on the heap; 0 for a plain value.
    pub fn address(&self) -> usize {
        match self {
            Value::Big(number) => Rc::as_ptr(number).addr(),
            Value::Str(text) => Rc::as_ptr(text).addr(),
            Value::Builtin(builtin) => Rc::as_ptr(builtin).addr(),
            _ => with_container!(self, object => Rc::as_ptr(object).addr(), 0),
        }
    }

    /// Python's `is`. Equal small numbers are the same object, as are the strings and tuples that CPython caches.
    pub fn is(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::None, Value::None) | (Value::NotImplemented, Value::NotImplemented) => true,
            (Value::Bool(a), Value::Bool(b)) => a == b,
            (Value::Int(a), Value::Int(b)) => a == b,
            (Value::Float(a), Value::Float(b)) => a.to_bits() == b.to_bits(),
            (Value::Str(a), Value::Str(b)) if matches!(a[..], [] | [0..=255]) => a[..] == b[..],
            (Value::Tuple(a), Value::Tuple(b)) if a.is_empty() => b.is_empty(),
            _ => !self.is_plain() && self.address() == other.address(),
        }
    }

    /// The argument, if the caller passed it.
    pub fn given(&self) -> Option<&Value> {
        (!matches!(self, Value::Unset)).then_some(self)
    }

    /// The argument, if the caller passed something other than `None`.
    pub fn not_none(&self) -> Option<&Value> {
        (!matches!(self, Value::Unset | Value::None)).then_some(self)
    }

    /// The builtin value that an instance of a subclass of its type holds. Any other value is itself.
    pub fn plain(&self) -> &Value {
        match self {
            Value::Instance(instance) if instance.payload.given().is_some() => &instance.payload,
            _ => self,
        }
    }

    /// Its class, if the program may have given that special methods.
    pub fn own_class(&self) -> Option<&Shared<Class>> {
        match self {
            Value::Instance(instance) => Some(&instance.class),
            Value::Class(class) => class.metaclass.as_ref(),
            _ => None,
        }
    }

    pub fn has_special(&self, name: &str) -> bool {
        self.own_class().is_some_and(|class| class.special(name).is_some())
    }

    pub fn as_other(&self) -> Option<&Other> {
        if let Value::Other(other) = self { Some(other) } else { None }
    }

    pub fn as_small(&self) -> Option<i64> {
        match *self {
            Value::Int(value) => Some(value),
            Value::Bool(value) => Some(value.into()),
            _ => None,
        }
    }

    pub fn as_big(&self) -> Option<Cow<'_, BigInt>> {
        match self {
            Value::Big(big) => Some(Cow::Borrowed(&big.value)),
            _ => self.as_small().map(|value| Cow::Owned(value.into())),
        }
    }

    pub fn is_integer(&self) -> bool {
        matches!(self, Value::Bool(_) | Value::Int(_) | Value::Big(_))
    }

    pub fn is_number(&self) -> bool {
        self.is_integer() || matches!(self, Value::Float(_))
    }

    /// The integer that it must be.
    pub fn integer(&self) -> Outcome<Cow<'_, BigInt>> {
        let message = || format!("'{}' object cannot be interpreted as an integer", self.type_name());
        match self.plain().as_big() {
            Some(value) => Ok(value),
            None if self.has_special("__index__") => Err(Fault::host("`__index__` in this place")),
            None => Err(Fault::error("TypeError", message())),
        }
    }

    /// The integer that it must be, cut to 64 bits.
    pub fn saturated(&self) -> Outcome<i64> {
        match self.plain().as_small() {
            Some(value) => Ok(value),
            None => Ok(if self.integer()?.is_negative() { i64::MIN } else { i64::MAX }),
        }
    }

    /// The 64-bit integer that it must be.
    pub fn small(&self) -> Outcome<i64> {
        match self.plain() {
            Value::Big(_) => raise!(OverflowError, "cannot fit 'int' into an index-sized integer"),
            _ => self.saturated(),
        }
    }

    /// The number that it must be, as a float.
    pub fn real(&self) -> Outcome<f64> {
        match self {
            Value::Float(value) => Ok(*value),
            Value::Big(big) => match big.value.to_f64() {
                Some(value) if value.is_finite() => Ok(value),
                _ => raise!(OverflowError, "int too large to convert to float"),
            },
            Value::Instance(instance) if instance.payload.is_number() => instance.payload.real(),
            _ if self.has_special("__float__") || self.has_special("__index__") => {
                Err(Fault::host("`__float__` outside a call of `float`"))
            }
            _ => self.as_small().map(|value| value as f64).ok_or_else(|| self.mismatch("real number")),
        }
    }

    pub fn text(&self) -> Outcome<&Rc<Text>> {
        if let Value::Str(text) = self.plain() { Ok(text) } else { Err(self.mismatch("str")) }
    }

    /// The items of the tuple that it must be.
    pub fn items(&self) -> Outcome<&[Value]> {
        if let Value::Tuple(items) = self.plain() { Ok(items) } else { Err(self.mismatch("tuple")) }
    }

    pub fn mismatch(&self, wanted: &str) -> Fault {
        Fault::error("TypeError", format!("must be {wanted}, not {}", self.type_name()))
    }

    pub fn type_name(&self) -> &str {
        self.own_class().map_or_else(|| self.builtin_type(), |class| &class.name)
    }

    /// The name of its type, for any value but an instance of a class.
    pub fn builtin_type(&self) -> &'static str {
        match self {
            Value::Unset | Value::None => "NoneType",
            Value::NotImplemented => "NotImplementedType",
            Value::Bool(_) => "bool",
            Value::Int(_) | Value::Big(_) => "int",
            Value::Float(_) => "float",
            Value::Str(_) => "str",
            Value::Builtin(builtin) if builtin.is_method => "method_descriptor",
            Value::Builtin(_) => "builtin_function_or_method",
            Value::Tuple(_) => "tuple",
            Value::List(_) => "list",
            Value::Dict(_) => "dict",
            Value::Set(table) if table.borrow().is_frozen => "frozenset",
            Value::Set(_) => "set",
            Value::Cell(_) => "cell",
            Value::Function(_) => "function",
            Value::Class(_) => "type",
            Value::Instance(_) => "object",
            Value::Iterator(state) => state.borrow().type_name(),
            Value::Generator(_) => "generator",
            Value::Other(other) => match &***other {
                Other::Range(_) => "range",
                Other::Slice(_) => "slice",
                Other::Method { function: Value::Builtin(_), .. } => "builtin_function_or_method",
                Other::Method { .. } => "method",
                Other::Partial { .. } => "functools.partial",
                Other::View(View::Keys, _) => "dict_keys",
                Other::View(View::Values, _) => "dict_values",
                Other::View(View::Items, _) => "dict_items",
                Other::Super { .. } => "super",
                Other::Library(name) if name.is_module() => "module",
                Other::Library(_) => "_io.TextIOWrapper",
                Other::StaticMethod(_) => "staticmethod",
                Other::ClassMethod(_) => "classmethod",
                Other::Property { .. } => "property",
                Other::Slot(_) => "member_descriptor",
                Other::Getter(name, ..) | Other::Opaque(name) => name,
            },
        }
    }
}

impl From<BigInt> for Value {
    fn from(value: BigInt) -> Value {
        match value.to_i64() {
            Some(small) => Value::Int(small),
            None => Value::Big(Rc::new(Big { _weight: Weight::new(value.bits() as usize / 8), value })),
        }
    }
}
