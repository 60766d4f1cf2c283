//! Tells an attribute that Python lacks too, which is an `AttributeError`, from one that only this machine lacks.

use irtool_formats::python::{LibraryName, Member};

use super::class::DERIVABLE;
use super::fault::Fault;
use super::text::Text;
use super::value::{Other, Value};

// What objects have in Python and may lack here. Reading one of these needs the host, and any other name that is not
// found is an `AttributeError`.
const OF_EVERY_OBJECT: &str = "__dir__ __doc__ __reduce__ __reduce_ex__ __sizeof__ __subclasshook__ __weakref__";
const OF_CLASSES: &str = "__abstractmethods__ __annotations__ __base__ __basicsize__ __dict__ __dictoffset__ __flags__ \
    __itemsize__ __module__ __or__ __prepare__ __ror__ __subclasses__ __text_signature__ __weakrefoffset__";
const OF_BUILTIN_VALUES: &str = "__class_getitem__ __getformat__ __getnewargs__ __length_hint__ __rmod__ __setstate__";
const OF_EXCEPTIONS: &str = "__dict__ __setstate__ characters_written encoding end end_lineno end_offset filename filename2 \
    lineno msg name obj object offset path print_file_and_line reason start text";
pub const OF_FUNCTIONS: &str =
    "__annotations__ __builtins__ __closure__ __code__ __defaults__ __get__ __globals__ __kwdefaults__";

pub fn is_listed(list: &str, name: &str) -> bool {
    list.split_whitespace().any(|listed| listed == name)
}

fn is_special(name: &str) -> bool {
    name.starts_with("__") && name.ends_with("__")
}

/// Whether the values of a builtin type may have an attribute in Python that they lack here.
pub fn may_have(type_name: &str, name: &str) -> bool {
    let is_complete = DERIVABLE.contains(&type_name) || is_listed("bool range NoneType", type_name);
    match (type_name, LibraryName::find(if type_name == "bool" { "int" } else { type_name })) {
        ("object" | "type", _) => false,
        ("BaseException", _) => is_listed(OF_EXCEPTIONS, name),
        // These are not among the special methods of any builtin value but a stream.
        _ if is_listed(
            "__enter__ __exit__ __bytes__ __index__ __float__ __copy__ __deepcopy__ __mro_entries__ __match_args__",
            name,
        ) =>
        {
            type_name.starts_with("_io")
        }
        _ if is_special(name) => !is_complete || is_listed(OF_BUILTIN_VALUES, name),
        (_, Some(owner)) if is_complete || type_name == "slice" => {
            owner.member(name) != Member::Missing && !name.starts_with('_')
        }
        _ => !is_complete && !name.starts_with('_'),
    }
}

/// The error for an attribute that was not found: Python's own, if it is sure that Python has none either.
pub fn missing(object: &Value, name: &Text) -> Fault {
    let name = name.to_string();
    let may_exist = is_listed(OF_EVERY_OBJECT, &name)
        || match (object, object.as_other()) {
            // These attributes belong to kinds of exception that have no class of the program among them.
            (Value::Instance(instance), _) if instance.class.is_exception() && !is_special(&name) => {
                let kinds = ["OSError", "UnicodeError", "SyntaxError", "ImportError", "NameError", "AttributeError"];
                may_have("BaseException", &name) && kinds.iter().any(|kind| instance.class.inherits(kind))
            }
            (Value::Instance(instance), _) if name == "__dict__" => instance.class.has_dict,
            (Value::Instance(instance), _) => may_have(instance.class.layout, &name),
            (Value::Class(class), _) if class.is_exception() && !is_special(&name) => {
                !class.is_from_program() && may_have(class.layout, &name)
            }
            (Value::Class(class), _) => is_listed(OF_CLASSES, &name) || may_have(class.layout, &name),
            (Value::Function(_), _) => is_listed(OF_FUNCTIONS, &name),
            (Value::NotImplemented | Value::Builtin(_), _) | (_, Some(Other::Method { .. })) => is_special(&name),
            (Value::Iterator(_), _) => is_listed(OF_BUILTIN_VALUES, &name) || name == "from_iterable",
            (Value::Generator(_), _) => name == "__del__" || name.starts_with("gi_"),
            (_, Some(Other::View(..))) => is_special(&name) || name == "mapping",
            (_, Some(Other::Super { .. })) => {
                is_special(&name) && is_listed("__self__ __self_class__ __thisclass__ __get__", &name)
            }
            (_, Some(Other::Library(owner))) => owner.member(&name) != Member::Missing,
            _ => may_have(object.builtin_type(), &name),
        };
    let name = irtool_source::excerpt(&name);
    let message = match (object, object.as_other()) {
        (Value::Class(class), _) if may_exist => return Fault::host(format!("`{}.{name}`", class.name)),
        (_, Some(Other::Library(owner))) if may_exist => return Fault::host(format!("`{owner}.{name}`")),
        _ if may_exist => return Fault::host(format!("`{}.{name}`", object.type_name())),
        (Value::Class(class), _) => format!("type object '{}' has no attribute '{name}'", class.name),
        (_, Some(Other::Library(owner))) => format!("module '{owner}' has no attribute '{name}'"),
        _ => format!("'{}' object has no attribute '{name}'", object.type_name()),
    };
    Fault::error("AttributeError", message)
}
