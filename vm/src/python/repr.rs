//! `repr` and `str`.

use std::rc::Rc;

use irtool_formats::python::float_repr;
use irtool_source::excerpt;
use num_traits::One;

use super::call::Function;
use super::class::Class;
use super::fault::{Fault, Outcome, raise};
use super::machine::Machine;
use super::memory::reserve;
use super::sets::Set;
use super::table::{entries, keys};
use super::text::{Text, is_printable, lossy, points};
use super::value::{Other, Value};

fn push(out: &mut Vec<u32>, text: &str) {
    out.extend(points(text));
}

pub fn escaped(point: u32) -> String {
    match point {
        0..0x100 => format!("\\x{point:02x}"),
        0x100..0x10000 => format!("\\u{point:04x}"),
        _ => format!("\\U{point:08x}"),
    }
}

fn quote(text: &[u32], out: &mut Vec<u32>) {
    let [single, double] = ['\'', '"'].map(u32::from);
    let mark = if text.contains(&single) && !text.contains(&double) { double } else { single };
    out.push(mark);
    for &point in text {
        match point {
            0x09 => push(out, "\\t"),
            0x0a => push(out, "\\n"),
            0x0d => push(out, "\\r"),
            _ if point == mark || point == 0x5c => out.extend([0x5c, point]),
            _ if is_printable(point) => out.push(point),
            _ => push(out, &escaped(point)),
        }
    }
    out.push(mark);
}

/// A short description for a trace, which runs none of the program's code.
pub fn sketch(value: &Value) -> String {
    match value {
        Value::Str(text) => {
            let mut quoted = Vec::new();
            quote(&text[..text.len().min(64)], &mut quoted);
            excerpt(&lossy(&quoted)).into_owned()
        }
        Value::Builtin(builtin) => builtin.path.clone(),
        Value::Class(class) => class.name.escape_debug().to_string(),
        _ => scalar(value)
            .map_or_else(|| format!("<{}>", value.type_name().escape_debug()), |text| excerpt(&text).into_owned()),
    }
}

fn scalar(value: &Value) -> Option<String> {
    Some(match value {
        Value::None => "None".into(),
        Value::NotImplemented => "NotImplemented".into(),
        Value::Bool(truth) => if *truth { "True" } else { "False" }.into(),
        Value::Int(number) => number.to_string(),
        Value::Big(big) => big.value.to_string(),
        Value::Float(number) => float_repr(*number),
        _ => return None,
    })
}

fn qualified(class: &Class) -> String {
    match class.attributes.borrow().named("__module__") {
        Some(Value::Str(module)) if !module.is("builtins") => format!("{module}.{}", class.qualified_name),
        _ => class.name.to_string(),
    }
}

impl Machine<'_> {
    pub fn repr(&mut self, value: &Value) -> Outcome<Vec<u32>> {
        let mut out = Vec::new();
        self.write_repr(value, &mut out)?;
        Ok(out)
    }

    /// Python's `str`.
    pub fn text_of(&mut self, value: &Value) -> Outcome<Rc<Text>> {
        if let Value::Str(text) = value {
            return Ok(text.clone());
        }
        match self.call_special(value, "__str__", &[])? {
            Some(ref result) if let Value::Str(text) = result.plain() => Ok(text.clone()),
            Some(other) => raise!(TypeError, "__str__ returned non-string (type {})", other.type_name()),
            None => self.repr(value).map(Text::new),
        }
    }

    /// `object.__repr__`, and that of `type`.
    pub fn default_repr(&mut self, value: &Value) -> Vec<u32> {
        let mut out = Vec::new();
        match value {
            Value::Class(class) => push(&mut out, &format!("<class '{}'>", qualified(class))),
            _ => {
                let class = self.class_of(value);
                self.write_opaque(&format!("{} object", qualified(&class)), value, &mut out);
            }
        }
        out
    }

    /// Writes a set, under the name of its type unless that is `set`.
    pub fn write_set(&mut self, set: &Set, name: &str, out: &mut Vec<u32>) -> Outcome<()> {
        self.reveal_order(set);
        let (items, address) = (keys(set), Rc::as_ptr(set).addr());
        match name {
            _ if items.is_empty() => push(out, &format!("{name}()")),
            "set" => self.write_items(address, ["{", "}"], &items, out)?,
            _ => self.write_items(address, [&format!("{name}({{"), "})"], &items, out)?,
        }
        Ok(())
    }

    fn write_repr(&mut self, value: &Value, out: &mut Vec<u32>) -> Outcome<()> {
        reserve(out.capacity(), 4)?;
        let at = value.address();
        match value {
            Value::Str(text) => quote(text, out),
            Value::Tuple(items) => {
                self.write_items(at, ["(", if items.len() == 1 { ",)" } else { ")" }], items, out)?
            }
            Value::List(items) => self.write_items(at, ["[", "]"], &{ items.borrow().clone() }, out)?,
            Value::Set(set) => self.write_set(set, value.builtin_type(), out)?,
            Value::Dict(table) => self.write_nested(at, ["{", "}"], out, |machine, out| {
                entries(table).iter().enumerate().try_for_each(|(index, entry)| {
                    push(out, if index == 0 { "" } else { ", " });
                    machine.write_repr(&entry.key, out)?;
                    push(out, ": ");
                    machine.write_repr(&entry.value, out)
                })
            })?,
            Value::Function(function) => self.write_opaque(&format!("function {}", self.name_of(function)), value, out),
            Value::Generator(generator) => {
                self.write_opaque(&format!("generator object {}", self.name_of(&generator.function)), value, out)
            }
            Value::Builtin(builtin) => match builtin.path.rsplit_once('.').filter(|_| builtin.is_method) {
                Some((owner, name)) => push(out, &format!("<method '{name}' of '{owner}' objects>")),
                None => push(out, &format!("<built-in function {}>", builtin.name())),
            },
            Value::Class(_) | Value::Instance(_) => match self.call_special(value, "__repr__", &[])? {
                Some(ref result) if let Value::Str(text) = result.plain() => out.extend(text.iter()),
                Some(other) => return raise!(TypeError, "__repr__ returned non-string (type {})", other.type_name()),
                None => out.extend(self.default_repr(value)),
            },
            Value::Other(other) => self.write_other(value, other, out)?,
            Value::Iterator(_) if matches!(value.builtin_type(), "itertools.count" | "itertools.repeat") => {
                return Err(Fault::host(format!("the `repr` of `{}`", value.type_name())));
            }
            _ => match scalar(value) {
                Some(text) => push(out, &text),
                None => self.write_opaque(&format!("{} object", value.type_name()), value, out),
            },
        }
        Ok(())
    }

    fn name_of(&self, function: &Function) -> String {
        let name = self.function_field(function, "__qualname__");
        name.and_then(|name| Some(name.text().ok()?.to_string())).unwrap_or_default()
    }

    /// Writes an object that has no text but a description and its address.
    fn write_opaque(&mut self, description: &str, value: &Value, out: &mut Vec<u32>) {
        push(out, &format!("<{description} at {:#x}>", self.reveal_address(value)));
    }

    fn write_other(&mut self, value: &Value, other: &Other, out: &mut Vec<u32>) -> Outcome<()> {
        match other {
            Other::Range(range) if range.step.is_one() => push(out, &format!("range({}, {})", range.start, range.stop)),
            Other::Range(range) => push(out, &format!("range({}, {}, {})", range.start, range.stop, range.step)),
            Other::Slice(parts) => self.write_items(value.address(), ["slice(", ")"], parts, out)?,
            Other::View(..) => {
                let items = self.collect(value)?;
                self.write_items(value.address(), [&format!("{}([", value.type_name()), "])"], &items, out)?;
            }
            Other::Method { function: Value::Builtin(builtin), receiver } => {
                let (name, owner) = (builtin.name(), receiver.type_name());
                self.write_opaque(&format!("built-in method {name} of {owner} object"), receiver, out);
            }
            Other::Method { function: Value::Function(function), receiver } => {
                push(out, &format!("<bound method {} of ", self.name_of(function)));
                self.write_repr(receiver, out)?;
                push(out, ">");
            }
            Other::Opaque("ellipsis") => push(out, "Ellipsis"),
            Other::Property { .. } | Other::Opaque("traceback") => out.extend(self.default_repr(value)),
            _ => return Err(Fault::host(format!("the `repr` of a `{}`", value.type_name()))),
        }
        Ok(())
    }

    fn write_items(&mut self, address: usize, brackets: [&str; 2], items: &[Value], out: &mut Vec<u32>) -> Outcome<()> {
        self.write_nested(address, brackets, out, |machine, out| {
            items.iter().enumerate().try_for_each(|(index, item)| {
                push(out, if index == 0 { "" } else { ", " });
                machine.write_repr(item, out)
            })
        })
    }

    /// Writes a container, or dots if it is inside itself.
    fn write_nested(
        &mut self,
        address: usize,
        [open, close]: [&str; 2],
        out: &mut Vec<u32>,
        contents: impl FnOnce(&mut Self, &mut Vec<u32>) -> Outcome<()>,
    ) -> Outcome<()> {
        push(out, open);
        if self.being_written.contains(&address) {
            push(out, &format!("...{}", close.trim_start_matches(',')));
            return Ok(());
        }
        self.being_written.push(address);
        let written = self.recurse(|machine| contents(machine, out));
        self.being_written.pop();
        push(out, close);
        written
    }
}
