//! Values that are known before a program runs, and how Python source spells them.

use std::fmt::Write;

use num_bigint::BigInt;
use num_traits::Zero;

use super::{LibraryName, Member};

/// A value written out in full. One that comes from a reader is at most a few hundred levels deep.
#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    /// `None`.
    None,
    /// `True` or `False`.
    Bool(bool),
    /// An integer.
    Int(BigInt),
    /// A float. The constants of `math`, such as `pi`, are floats and not names.
    Float(f64),
    /// A string.
    Str(String),
    /// A tuple.
    Tuple(Vec<Literal>),
    /// A list.
    List(Vec<Literal>),
    /// A set of hashable items, which may repeat.
    Set(Vec<Literal>),
    /// A dictionary with hashable keys, which may repeat.
    Dict(Vec<(Literal, Literal)>),
    /// An object of the library.
    Library(LibraryName),
}

impl Literal {
    /// Whether it is or holds a list, set or dictionary. Then it has an identity, and cannot be a key.
    pub fn is_mutable(&self) -> bool {
        match self {
            Literal::List(_) | Literal::Set(_) | Literal::Dict(_) => true,
            Literal::Tuple(items) => items.iter().any(Literal::is_mutable),
            _ => false,
        }
    }

    /// Python's truth value of it.
    pub fn is_true(&self) -> bool {
        match self {
            Literal::None => false,
            Literal::Bool(value) => *value,
            Literal::Int(value) => !value.is_zero(),
            Literal::Float(value) => *value != 0.0,
            Literal::Str(text) => !text.is_empty(),
            Literal::Tuple(items) | Literal::List(items) | Literal::Set(items) => !items.is_empty(),
            Literal::Dict(pairs) => !pairs.is_empty(),
            Literal::Library(_) => true,
        }
    }

    /// A Python expression that gives this value among the globals of `module`. It has no `#` and no line break.
    pub fn to_source(&self, module: &str) -> String {
        let mut text = String::new();
        self.write(module, &mut text);
        text
    }

    fn write(&self, module: &str, out: &mut String) {
        let sequence = |out: &mut String, open: &str, items: &[Literal], close: &str| {
            out.push_str(open);
            for (index, item) in items.iter().enumerate() {
                out.push_str(if index == 0 { "" } else { ", " });
                item.write(module, out);
            }
            out.push_str(close);
        };
        let builtin_call = |out: &mut String, name: &str, arguments: &str| {
            write_library(LibraryName::find(name).expect("it is a known builtin"), module, out);
            out.push_str(arguments);
        };
        match self {
            Literal::None => out.push_str("None"),
            Literal::Bool(value) => out.push_str(if *value { "True" } else { "False" }),
            Literal::Int(value) => _ = write!(out, "{value}"),
            Literal::Float(value) if value.is_nan() => builtin_call(out, "float", "(\"nan\")"),
            Literal::Float(value) if value.is_infinite() => out.push_str(if *value < 0.0 { "-1e999" } else { "1e999" }),
            Literal::Float(value) => out.push_str(&float_repr(*value)),
            Literal::Str(text) => write_string(text, out),
            Literal::Tuple(items) => sequence(out, "(", items, if items.len() == 1 { ",)" } else { ")" }),
            Literal::List(items) => sequence(out, "[", items, "]"),
            Literal::Set(items) if items.is_empty() => builtin_call(out, "set", "()"),
            Literal::Set(items) => sequence(out, "{", items, "}"),
            Literal::Dict(pairs) => {
                out.push('{');
                for (index, (key, value)) in pairs.iter().enumerate() {
                    out.push_str(if index == 0 { "" } else { ", " });
                    key.write(module, out);
                    out.push_str(": ");
                    value.write(module, out);
                }
                out.push('}');
            }
            Literal::Library(name) => write_library(*name, module, out),
        }
    }
}

fn write_library(name: LibraryName, module: &str, out: &mut String) {
    let (home, rest) = name.split();
    let first = rest.split('.').next().unwrap_or(rest);
    let is_in_scope = matches!(LibraryName::global(module, first), Member::Known(found) if found.split().0 == home);
    if !is_in_scope {
        _ = write!(out, "__import__(\"{home}\"){}", if rest.is_empty() { "" } else { "." });
    }
    out.push_str(rest);
}

/// Writes a double-quoted Python string in which `#` is escaped, because it would end a Sijuiacion constant.
pub(crate) fn write_string(text: &str, out: &mut String) {
    out.push('"');
    for c in text.chars() {
        match c {
            '"' => out.push_str("\\\""),
            '\\' => out.push_str("\\\\"),
            '\n' => out.push_str("\\n"),
            '\t' => out.push_str("\\t"),
            ' '..='~' if c != '#' => out.push(c),
            c if c.is_alphanumeric() => out.push(c),
            '\0'..='\u{ff}' => _ = write!(out, "\\x{:02x}", c as u32),
            '\u{100}'..='\u{ffff}' => _ = write!(out, "\\u{:04x}", c as u32),
            _ => _ = write!(out, "\\U{:08x}", c as u32),
        }
    }
    out.push('"');
}

/// Python's `repr` of a float: the shortest digits that read back as the same number.
pub fn float_repr(value: f64) -> String {
    if !value.is_finite() {
        return if value.is_nan() { "nan".into() } else { value.to_string() };
    }
    let shortest = format!("{value:e}");
    // Of two equally near shortest forms Rust takes the upper and Python the even one, as exact rounding does.
    let digits = shortest.bytes().take_while(|&byte| byte != b'e').filter(u8::is_ascii_digit).count();
    let rounded = format!("{value:.*e}", digits - 1);
    let text = if rounded.parse() == Ok(value) { rounded } else { shortest };
    let (mantissa, exponent) = text.split_once('e').expect("the format has an exponent");
    let exponent: i32 = exponent.parse().expect("the exponent is an integer");
    if !(-4..16).contains(&exponent) {
        return format!("{mantissa}e{exponent:+03}");
    }
    let sign = if value.is_sign_negative() { "-" } else { "" };
    let digits: String = mantissa.chars().filter(char::is_ascii_digit).collect();
    match usize::try_from(exponent + 1) {
        Ok(0) | Err(_) => format!("{sign}0.{}{digits}", "0".repeat((-exponent - 1) as usize)),
        Ok(whole) if whole >= digits.len() => format!("{sign}{digits:0<whole$}.0"),
        Ok(whole) => format!("{sign}{}.{}", &digits[..whole], &digits[whole..]),
    }
}
