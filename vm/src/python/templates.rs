//! `str.format`, and `%` on strings.

use super::fault::{Fault, Outcome, raise};
use super::format::{Cursor, Spec, character};
use super::machine::Machine;
use super::memory::reserve;
use super::numbers::truncate;
use super::text::{Text, lossy};
use super::value::Value;

/// The arguments of `str.format`, and how its fields have numbered them so far.
struct Fields<'a> {
    positional: &'a [Value],
    keywords: &'a Value,
    automatic: usize,
    is_manual: bool,
}

/// The text up to the bracket that closes one which has been read, or `None` if nothing does.
fn enclosed<'a>(cursor: &mut Cursor<'a>, open: char, close: char) -> Option<&'a [u32]> {
    let mut depth = 1;
    let length = cursor.0.iter().position(|&point| {
        depth += i32::from(point == open.into()) - i32::from(point == close.into());
        depth == 0
    })?;
    let inside = &cursor.0[..length];
    cursor.0 = &cursor.0[length + 1..];
    Some(inside)
}

fn as_index(text: &[u32]) -> Option<usize> {
    let text = lossy(text);
    text.parse().ok().filter(|_| !text.starts_with('+'))
}

impl Machine<'_> {
    /// `template.format(*positional, **keywords)`.
    pub fn fill_in(&mut self, template: &[u32], positional: &[Value], keywords: &Value) -> Outcome {
        /// A format may have fields, but theirs may not.
        const LEVELS: u32 = 2;
        self.fill(template, &mut Fields { positional, keywords, automatic: 0, is_manual: false }, LEVELS)
            .map(Value::points)
    }

    fn fill(&mut self, template: &[u32], fields: &mut Fields, levels: u32) -> Outcome<Vec<u32>> {
        let (mut cursor, mut out) = (Cursor(template), Vec::new());
        loop {
            out.extend(cursor.until("{}"));
            let Some(brace) = cursor.any() else { return Ok(out) };
            if cursor.one_of(&brace.to_string()).is_some() {
                out.push(brace.into());
                continue;
            }
            let mut field = match (brace == '{').then(|| enclosed(&mut cursor, '{', '}')).flatten() {
                Some(_) if levels == 0 => return raise!(ValueError, "Max string recursion exceeded"),
                Some(field) => Cursor(field),
                None if brace == '{' && !cursor.0.is_empty() => {
                    return raise!(ValueError, "expected '}}' before end of string");
                }
                None => return raise!(ValueError, "Single '{brace}' encountered in format string"),
            };
            let mut value = self.field_value(&mut field, fields)?;
            if field.one_of("!").is_some() {
                value = Value::points(self.convert(field.any().unwrap_or('}'), &value)?);
            }
            if field.any().is_some_and(|mark| mark != ':') {
                return raise!(ValueError, "expected ':' after conversion specifier");
            }
            let spec = self.fill(field.0, fields, levels - 1)?;
            out.extend(self.format(&value, &spec)?);
            reserve(out.len(), 4)?;
        }
    }

    /// Reads a field's name, with any `.attribute` and `[key]` after it.
    fn field_value(&mut self, field: &mut Cursor, fields: &mut Fields) -> Outcome {
        let name = field.until("!:.[{");
        let index = if name.is_empty() { Some(fields.automatic) } else { as_index(name) };
        fields.automatic += usize::from(name.is_empty());
        fields.is_manual |= !name.is_empty() && index.is_some();
        let mut value = match index {
            _ if field.one_of("{").is_some() => return raise!(ValueError, "unexpected '{{' in field name"),
            _ if fields.is_manual && fields.automatic > 0 => {
                return raise!(ValueError, "cannot mix automatic and manual field numbering");
            }
            Some(index) if let Some(value) = fields.positional.get(index) => value.clone(),
            Some(index) => {
                return raise!(IndexError, "Replacement index {index} out of range for positional args tuple");
            }
            None => self.item(fields.keywords, &Value::points(name))?,
        };
        while let Some(mark) = field.one_of(".[") {
            let part = field.until(if mark == '.' { "!:.[" } else { "]" });
            if part.is_empty() || (mark == '[' && field.any().is_none()) {
                return raise!(ValueError, "Empty attribute or missing ']' in format string");
            }
            value = match mark {
                '.' => self.attribute(&value, &Text::new(part.to_vec()))?,
                _ => self.item(&value, &as_index(part).map_or_else(|| Value::points(part), Value::size))?,
            };
        }
        Ok(value)
    }

    /// `template % arguments`.
    pub fn interpolate(&mut self, template: &[u32], arguments: &Value) -> Outcome {
        let mut rest = arguments.items().unwrap_or(std::slice::from_ref(arguments));
        let is_mapping = matches!(arguments.builtin_type(), "dict" | "list" | "range")
            || (arguments.has_special("__getitem__") && arguments.items().is_err() && arguments.text().is_err());
        let (mut cursor, mut out) = (Cursor(template), Vec::new());
        loop {
            out.extend(cursor.until("%"));
            if cursor.any().is_none() {
                if !rest.is_empty() && !is_mapping {
                    return raise!(TypeError, "not all arguments converted during string formatting");
                }
                return Ok(Value::points(out));
            }
            if cursor.one_of("%").is_some() {
                out.push('%'.into());
            } else if cursor.one_of("(").is_none() {
                out.extend(self.conversion(&mut cursor, &mut rest)?);
            } else if !is_mapping {
                return raise!(TypeError, "format requires a mapping");
            } else {
                let Some(key) = enclosed(&mut cursor, '(', ')') else {
                    return raise!(ValueError, "incomplete format key");
                };
                let value = [self.item(arguments, &Value::points(key))?];
                out.extend(self.conversion(&mut cursor, &mut &value[..])?);
                rest = &[];
            }
            reserve(out.len(), 4)?;
        }
    }

    /// Reads what follows a `%` and its key, and writes the arguments that it takes.
    fn conversion(&mut self, cursor: &mut Cursor, arguments: &mut &[Value]) -> Outcome<Vec<u32>> {
        let mut take = || {
            arguments
                .split_off_first()
                .ok_or_else(|| Fault::error("TypeError", "not enough arguments for format string"))
        };
        let mut size = |cursor: &mut Cursor| match cursor.one_of("*") {
            Some(_) => take()?.small(),
            None => Ok(cursor.number().unwrap_or(0).min(i64::MAX as usize) as i64),
        };
        let flags: String = std::iter::from_fn(|| cursor.one_of("-+ #0")).collect();
        let width = size(cursor)?;
        let precision = cursor.one_of(".").map(|_| size(cursor)).transpose()?;
        cursor.one_of("hlL");
        let Some(kind) = cursor.any() else { return raise!(ValueError, "incomplete format") };
        let value = take()?;
        let is_left = flags.contains('-') || width < 0;
        let has_zeros = flags.contains('0') && !is_left && !matches!(kind, 's' | 'r' | 'a' | 'c');
        let spec = Spec {
            fill: has_zeros.then_some('0'),
            align: Some(if has_zeros {
                '='
            } else if is_left {
                '<'
            } else {
                '>'
            }),
            sign: ['+', ' '].into_iter().find(|&sign| flags.contains(sign)),
            is_alternate: flags.contains('#'),
            width: width.unsigned_abs() as usize,
            grouping: None,
            precision: precision.filter(|_| kind != 'c').map(|precision| precision.max(0) as usize),
            kind: Some(kind),
        };
        let converted = |machine: &mut Self, name, method| match value.has_special(method) {
            true => machine.call(&machine.library.at(name), std::slice::from_ref(value)),
            false => machine.index(value),
        };
        match (kind, value.plain()) {
            ('s' | 'r' | 'a', _) => spec.text(&self.convert(kind, value)?),
            ('c', Value::Str(text)) if text.len() == 1 => spec.text(text),
            ('c', _) => spec.text(&[character(&self.index(value)?)?]),
            ('d' | 'i' | 'u', Value::Float(number)) => spec.integer(&truncate(*number)?),
            ('d' | 'i' | 'u', _) => match converted(self, "int", "__int__")? {
                number if number.is_integer() => spec.integer(&number),
                other => raise!(TypeError, "%{kind} format: a real number is required, not {}", other.type_name()),
            },
            ('o' | 'x' | 'X', _) => spec.integer(&self.index(value)?),
            ('e' | 'E' | 'f' | 'F' | 'g' | 'G', _) => spec.float(converted(self, "float", "__float__")?.real()?),
            _ => raise!(ValueError, "unsupported format character '{}'", kind.escape_debug()),
        }
    }
}
