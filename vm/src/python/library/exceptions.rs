//! The builtin exceptions.

use std::rc::Rc;

use super::{Library, builtin, done, keywords};
use crate::python::class::Origin;
use crate::python::exceptions::Field;
use crate::python::fault::{Fault, Outcome, raise};
use crate::python::machine::Machine;
use crate::python::repr::escaped;
use crate::python::text::points;
use crate::python::value::{Other, Value};

/// Each class with its direct subclasses, after its own base.
const CLASSES: [(&str, &str); 15] = [
    ("object", "BaseException"),
    ("BaseException", "Exception GeneratorExit KeyboardInterrupt SystemExit"),
    (
        "Exception",
        "ArithmeticError AssertionError AttributeError BufferError EOFError ImportError LookupError MemoryError \
         NameError OSError ReferenceError RuntimeError StopAsyncIteration StopIteration SyntaxError SystemError \
         TypeError ValueError Warning",
    ),
    ("ArithmeticError", "FloatingPointError OverflowError ZeroDivisionError"),
    ("ImportError", "ModuleNotFoundError"),
    ("LookupError", "IndexError KeyError"),
    ("NameError", "UnboundLocalError"),
    (
        "OSError",
        "BlockingIOError ChildProcessError ConnectionError FileExistsError FileNotFoundError InterruptedError \
         IsADirectoryError NotADirectoryError PermissionError ProcessLookupError TimeoutError",
    ),
    ("ConnectionError", "BrokenPipeError ConnectionAbortedError ConnectionRefusedError ConnectionResetError"),
    ("RuntimeError", "NotImplementedError RecursionError"),
    ("SyntaxError", "IndentationError"),
    ("IndentationError", "TabError"),
    ("ValueError", "UnicodeError"),
    ("UnicodeError", "UnicodeDecodeError UnicodeEncodeError UnicodeTranslateError"),
    (
        "Warning",
        "BytesWarning DeprecationWarning FutureWarning ImportWarning PendingDeprecationWarning ResourceWarning \
         RuntimeWarning SyntaxWarning UnicodeWarning UserWarning",
    ),
];

fn get(exception: &Value, field: Field) -> Outcome {
    Ok(exception.exception()?.get(field))
}

fn set(exception: &Value, field: Field, value: &Value) -> Outcome {
    exception.exception().map(|exception| exception.set(field, value.clone())).and_then(done)
}

/// Sets `__cause__` or `__context__`.
fn set_link(a: &[Value], field: Field) -> Outcome {
    if a[1].not_none().is_some() && a[1].exception().is_err() {
        return raise!(TypeError, "exception cause or context must be None or derive from BaseException");
    }
    set(&a[0], field, &a[1])
}

fn set_traceback(_: &mut Machine, a: &[Value]) -> Outcome {
    if a[1].not_none().is_some() && !matches!(a[1].as_other(), Some(Other::Opaque("traceback"))) {
        return raise!(TypeError, "__traceback__ must be a traceback or None");
    }
    set(&a[0], Field::Traceback, &a[1])
}

/// An argument of an `OSError` that has an error's number and its text.
fn system_part(exception: &Value, index: usize) -> Outcome {
    Ok(if let parts @ [_, _] = get(exception, Field::Arguments)?.items()? { parts[index].clone() } else { Value::None })
}

pub fn define(library: &mut Library) {
    for (base, classes) in CLASSES {
        classes.split_whitespace().for_each(|name| library.add_class(name, Some(base), Origin::Base));
    }
    for alias in ["IOError", "EnvironmentError"] {
        library.objects.insert(alias.into(), library.at("OSError"));
    }
    let new = builtin("BaseException.__new__", "class / * **", |machine, a| {
        machine.new_builtin("BaseException", &a[0], &a[1], Vec::new())
    });
    library.add_member("BaseException", "__new__", Value::Builtin(Rc::new(new)));
    library.method("BaseException", "__init__", "self / * **", initialise);
    library.method("BaseException", "__str__", "self /", |machine, a| describe(machine, &a[0]));
    library.method("BaseException", "__repr__", "self /", |machine, a| {
        let listed = machine.repr(&Value::list(get(&a[0], Field::Arguments)?.items()?.to_vec()))?;
        let inside = listed[1..listed.len() - 1].iter().copied();
        Ok(Value::points(
            points(a[0].type_name()).chain(points("(")).chain(inside).chain(points(")")).collect::<Vec<_>>(),
        ))
    });
    library.method("BaseException", "with_traceback", "self traceback /", |machine, a| {
        set_traceback(machine, a).map(|_| a[0].clone())
    });
    define_fields(library);
}

fn define_fields(library: &mut Library) {
    let owner = "BaseException";
    library.accessor(
        owner,
        "args",
        |_, a| get(&a[0], Field::Arguments),
        Some(|machine, a| set(&a[0], Field::Arguments, &Value::tuple(machine.collect(&a[1])?))),
    );
    library.accessor(
        owner,
        "__cause__",
        |_, a| get(&a[0], Field::Cause),
        Some(|_, a| set_link(a, Field::Cause).and_then(|_| set(&a[0], Field::SuppressesContext, &Value::Bool(true)))),
    );
    library.accessor(owner, "__context__", |_, a| get(&a[0], Field::Context), Some(|_, a| set_link(a, Field::Context)));
    library.accessor(
        owner,
        "__suppress_context__",
        |_, a| get(&a[0], Field::SuppressesContext),
        Some(|_, a| set(&a[0], Field::SuppressesContext, &a[1])),
    );
    library.accessor(owner, "__traceback__", |_, a| get(&a[0], Field::Traceback), Some(set_traceback));
    for (owner, name) in [("StopIteration", "value"), ("SystemExit", "code")] {
        library.accessor(owner, name, |_, a| get(&a[0], Field::Value), Some(|_, a| set(&a[0], Field::Value, &a[1])));
    }
    let refuse: super::Accessor = |_, _| Err(Fault::host("changing an `OSError`"));
    library.accessor("OSError", "errno", |_, a| system_part(&a[0], 0), Some(refuse));
    library.accessor("OSError", "strerror", |_, a| system_part(&a[0], 1), Some(refuse));
}

fn initialise(machine: &mut Machine, a: &[Value]) -> Outcome {
    /// For these, `OSError(number, text)` gives an instance of a subclass.
    const CLASSIFIED_ERRORS: [i64; 18] = [1, 2, 3, 4, 10, 11, 13, 17, 20, 21, 32, 103, 104, 108, 110, 111, 114, 115];
    let class = machine.class_of(&a[0]);
    let has_fields = |kinds: &[&str]| kinds.iter().any(|kind| class.inherits(kind));
    let value = match a[1].items()? {
        _ if !keywords(&a[2])?.is_empty() && has_fields(&["ImportError", "NameError", "AttributeError"]) => {
            return Err(Fault::host(format!("keywords of `{}`", class.name)));
        }
        _ if !keywords(&a[2])?.is_empty() => return raise!(TypeError, "{}() takes no keyword arguments", class.name),
        [] => Value::None,
        [only] => only.clone(),
        [Value::Int(number), _] if CLASSIFIED_ERRORS.contains(number) && &*class.name == "OSError" => {
            return Err(Fault::host("an `OSError` with this number"));
        }
        [_, _, _, ..] if has_fields(&["OSError"]) => return Err(Fault::host("an `OSError` with a file name")),
        [_, _] if has_fields(&["SyntaxError"]) => return Err(Fault::host("a `SyntaxError` with a place")),
        _ if has_fields(&["SystemExit"]) => a[1].clone(),
        [first, ..] => first.clone(),
    };
    set(&a[0], Field::Value, &value)?;
    set(&a[0], Field::Arguments, &a[1])
}

/// `str(exception)`
fn describe(machine: &mut Machine, exception: &Value) -> Outcome {
    let (class, arguments) = (machine.class_of(exception), get(exception, Field::Arguments)?);
    let text = match arguments.items()? {
        [] if class.inherits("SyntaxError") => "None".into(),
        [] => String::new(),
        [key] if class.inherits("KeyError") => return machine.repr(key).map(Value::points),
        [only] => return machine.text_of(only).map(Value::Str),
        [number, text] if class.inherits("OSError") => {
            format!("[Errno {}] {}", machine.text_of(number)?, machine.text_of(text)?)
        }
        [Value::Str(codec), object, Value::Int(start), Value::Int(end), reason] if class.inherits("UnicodeError") => {
            let (verb, unit) =
                if class.inherits("UnicodeDecodeError") { ("decode", "byte") } else { ("encode", "character") };
            let place = match machine.item(object, &Value::Int(*start))? {
                _ if *end != start + 1 => format!("{unit}s in position {start}-{}", end - 1),
                Value::Str(letter) => {
                    format!("{unit} '{}' in position {start}", escaped(letter.first().copied().unwrap_or(0)))
                }
                byte => format!("{unit} {:#04x} in position {start}", byte.small()?),
            };
            format!("'{codec}' codec can't {verb} {place}: {}", machine.text_of(reason)?)
        }
        _ => return machine.repr(&arguments).map(Value::points),
    };
    Ok(Value::str(&text))
}
