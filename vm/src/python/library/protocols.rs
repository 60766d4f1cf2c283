//! The special methods of the builtin types.
//!
//! The machine's operators do not call these on a builtin value. They are what an instance of a subclass inherits, and
//! what a program gets that names one, as in `super().__getitem__(key)`.

use std::rc::Rc;

use irtool_formats::pyasm::code::{Binary, Unary};

use super::{Library, builtin, done, keywords};
use crate::python::class::DERIVABLE;
use crate::python::fault::Outcome;
use crate::python::machine::Machine;
use crate::python::numbers::arithmetic;
use crate::python::value::Value;

/// Each type with the stems of its methods, beside the comparisons.
const STEMS: [(&str, &str); 14] = [
    (
        "int",
        "add sub mul truediv floordiv mod pow and or xor lshift rshift divmod radd rsub rmul rtruediv rfloordiv rmod \
         rpow rand ror rxor rlshift rrshift rdivmod neg pos invert abs bool int float index round trunc floor ceil \
         hash repr format",
    ),
    (
        "float",
        "add sub mul truediv floordiv mod pow divmod radd rsub rmul rtruediv rfloordiv rmod rpow rdivmod neg pos abs \
         bool int float round trunc floor ceil hash repr format",
    ),
    ("str", "add mul rmul mod len getitem contains iter hash repr str format"),
    ("tuple", "add mul rmul len getitem contains iter hash repr"),
    ("list", "add mul rmul iadd imul len getitem setitem delitem contains iter reversed repr"),
    ("dict", "or ror ior len getitem setitem delitem contains iter reversed repr"),
    ("set", "and or sub xor rand ror rsub rxor iand ior isub ixor len contains iter repr"),
    ("frozenset", "and or sub xor rand ror rsub rxor len contains iter hash repr"),
    ("range", "len getitem contains iter reversed bool hash repr"),
    ("dict_keys", "and or sub xor rand ror rsub rxor len contains iter reversed"),
    ("dict_items", "and or sub xor rand ror rsub rxor len contains iter reversed"),
    ("dict_values", "len iter reversed"),
    ("mappingproxy", "len getitem contains iter reversed"),
    ("NoneType", "bool"),
];

/// The methods that do what a function of the library does, each with that function and its parameters.
const AS_FUNCTIONS: [(&str, &str, &str); 18] = [
    ("len", "len", "self /"),
    ("iter", "iter", "self /"),
    ("reversed", "reversed", "self /"),
    ("getitem", "operator.getitem", "self key /"),
    ("setitem", "operator.setitem", "self key value /"),
    ("delitem", "operator.delitem", "self key /"),
    ("contains", "operator.contains", "self item /"),
    ("hash", "hash", "self /"),
    ("repr", "repr", "self /"),
    ("str", "str", "self /"),
    ("abs", "abs", "self /"),
    ("int", "int", "self /"),
    ("index", "int", "self /"),
    ("float", "float", "self /"),
    ("round", "round", "self digits? /"),
    ("trunc", "math.trunc", "self /"),
    ("floor", "math.floor", "self /"),
    ("ceil", "math.ceil", "self /"),
];

const UNARY: [(&str, Unary); 4] =
    [("neg", Unary::Negate), ("pos", Unary::Plus), ("invert", Unary::Invert), ("bool", Unary::Truth)];

/// The builtin value of the type `owner` that a receiver is or holds.
fn receiver<'a>(value: &'a Value, owner: &str) -> Outcome<&'a Value> {
    let fits = match (value.plain(), owner) {
        (Value::Bool(_), "int") | (Value::Dict(_), "mappingproxy") => true,
        (plain, _) => plain.builtin_type() == owner,
    };
    if fits { Ok(value.plain()) } else { Err(value.mismatch(owner)) }
}

pub fn define(library: &mut Library) {
    for (owner, stems) in STEMS {
        for stem in stems.split_whitespace() {
            define_method(library, owner, stem);
        }
        for &op in Binary::ALL.iter().filter(|op| op.is_comparison() && !["NoneType", "dict_values"].contains(&owner)) {
            library.instance_method(owner, &format!("__{}__", op.stem()), "self other /", move |machine, a| {
                match a[1].plain() {
                    Value::Float(_) if owner == "int" => Ok(Value::NotImplemented),
                    other => machine.compare_builtins(op, receiver(&a[0], owner)?, other),
                }
            });
        }
    }
    for owner in DERIVABLE.into_iter().filter(|&owner| owner != "type") {
        let new = builtin(&format!("{owner}.__new__"), "class / * **", move |machine, a| {
            machine.new_builtin(owner, &a[0], &a[1], keywords(&a[2])?)
        });
        library.add_member(owner, "__new__", Value::Builtin(Rc::new(new)));
    }
    for owner in ["list", "dict", "set"] {
        library.add_member(owner, "__hash__", Value::None);
    }
    for name in ["get", "keys", "values", "items", "copy"] {
        library.add_member("mappingproxy", name, library.at(&format!("dict.{name}")));
    }
    define_exceptions_to_the_rule(library);
}

fn define_method(library: &mut Library, owner: &'static str, stem: &'static str) {
    let name = &format!("__{stem}__");
    let operator = |stem: Option<&str>| Binary::ALL.iter().copied().find(|op| Some(op.stem()) == stem);
    if let Some(&(_, path, parameters)) = AS_FUNCTIONS.iter().find(|row| row.0 == stem) {
        library.method(owner, name, parameters, move |machine, a| {
            receiver(&a[0], owner)?;
            let given = a.iter().take_while(|value| value.given().is_some()).count();
            machine.call(&machine.library.at(path), &a[..given])
        });
    } else if let Some(&(_, op)) = UNARY.iter().find(|row| row.0 == stem) {
        library.method(owner, name, "self /", move |machine, a| machine.unary(op, receiver(&a[0], owner)?));
    } else if stem == "format" {
        library.instance_method(owner, name, "self spec /", move |machine, a| match a[1].text()? {
            spec if spec.is_empty() => machine.text_of(&a[0]).map(Value::Str),
            spec => machine.format(receiver(&a[0], owner)?, spec).map(Value::points),
        });
    } else if let Some(op) = operator(stem.strip_prefix('i')) {
        library.instance_method(owner, name, "self other /", move |machine, a| {
            let is_changed = machine.change_in_place(op, receiver(&a[0], owner)?, &a[1])?;
            Ok(if is_changed { a[0].clone() } else { Value::NotImplemented })
        });
    } else {
        let (direct, reflected) = (operator(Some(stem)), operator(stem.strip_prefix('r')));
        let is_reflected = direct.is_none() && stem.starts_with('r');
        library.method(owner, name, "self other /", move |machine, a| {
            binary(machine, direct.or(reflected), receiver(&a[0], owner)?, &a[1], is_reflected)
        });
    }
}

/// The method of an operator, or of `divmod` if there is none.
fn binary(machine: &mut Machine, op: Option<Binary>, own: &Value, other: &Value, is_reflected: bool) -> Outcome {
    // A format shows an instance as its class does.
    let other = if matches!((op, own), (Some(Binary::Mod), Value::Str(_))) { other } else { other.plain() };
    let (left, right) = if is_reflected { (other, own) } else { (own, other) };
    let is_number = if own.is_integer() { other.is_integer() } else { other.is_number() };
    match op {
        Some(op) if !own.is_number() => machine.combine(op, left, right),
        _ if !is_number => Ok(Value::NotImplemented),
        Some(op) => arithmetic(op, left, right),
        None => machine.call(&machine.library.at("divmod"), &[left.clone(), right.clone()]),
    }
}

/// The methods that look at the class of their receiver, and those that fill a new container.
fn define_exceptions_to_the_rule(library: &mut Library) {
    library.instance_method("dict", "__getitem__", "self key /", |machine, a| {
        let Value::Dict(table) = a[0].plain() else { return Err(a[0].mismatch("dict")) };
        match machine.lookup(table, &a[1])? {
            Some(value) => Ok(value),
            None => machine.call_special(&a[0], "__missing__", &a[1..])?.ok_or_else(|| machine.key_error(&a[1])),
        }
    });
    library.add_member("dict", "__init__", library.at("dict.update"));
    library.method("list", "__init__", "self iterable? /", |machine, a| {
        let Value::List(list) = &a[0] else { return Err(a[0].mismatch("list")) };
        drop(list.modify(std::mem::take));
        a[1].given().map_or(Ok(()), |iterable| machine.extend(list, iterable)).and_then(done)
    });
    for owner in ["set", "frozenset"] {
        library.instance_method(owner, "__repr__", "self /", move |machine, a| {
            let Value::Set(set) = a[0].plain() else { return Err(a[0].mismatch(owner)) };
            let mut text = Vec::new();
            machine.write_set(set, a[0].type_name(), &mut text).map(|()| Value::points(text))
        });
    }
    library.method("mappingproxy", "__repr__", "self /", |_, _| {
        Err(crate::python::fault::Fault::host("the `repr` of a class's `__dict__`"))
    });
}
