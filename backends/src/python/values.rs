//! The IR's constants as Python values.

use irtool_formats::pyasm::can_write_string;
use irtool_formats::pyasm::code::{Binary, Container};
use irtool_formats::python::{LibraryName, Literal};
use irtool_ir::{Constant, Text};

use super::{Dialect, Expr};

/// The object that a key of `py.name` names.
pub(super) fn library_name(key: &Constant) -> Option<LibraryName> {
    let key = key.as_ascii()?;
    LibraryName::find(key.strip_prefix("builtins.").unwrap_or(key))
}

/// The text of a term that only Python can evaluate.
pub(crate) fn host_text(constant: &Constant) -> Option<String> {
    let term = constant.as_term().filter(|term| &*term.head == "host")?;
    Some(term.items.first()?.as_text()?.to_string_lossy())
}

/// A constant as one Python literal, if it is one.
pub(crate) fn to_literal(constant: &Constant) -> Option<Literal> {
    Some(match constant {
        Constant::Undefined => return None,
        Constant::Null => Literal::None,
        Constant::Bool(value) => Literal::Bool(*value),
        Constant::Int(_) | Constant::BigInt(_) => Literal::Int(constant.to_bigint()?),
        Constant::F64(bits) => Literal::Float(f64::from_bits(*bits)),
        Constant::Str(text) => Literal::Str(text.units().map(char::from_u32).collect::<Option<_>>()?),
        Constant::Term(term) if &*term.head == "name" => Literal::Library(library_name(term.items.first()?)?),
        Constant::Term(term) => {
            let items = term.items.iter().map(to_literal).collect::<Option<Vec<_>>>()?;
            match container(&term.head)? {
                Container::Tuple => Literal::Tuple(items),
                Container::List => Literal::List(items),
                Container::Set => Literal::Set(items),
                Container::Dict => {
                    Literal::Dict(items.chunks_exact(2).map(|pair| (pair[0].clone(), pair[1].clone())).collect())
                }
            }
        }
    })
}

pub(super) fn container(head: &str) -> Option<Container> {
    Some(match head {
        "tuple" => Container::Tuple,
        "list" => Container::List,
        "set" => Container::Set,
        "dict" => Container::Dict,
        _ => return None,
    })
}

/// A string, put together with `chr` wherever the dialect's literals cannot hold it.
pub(super) fn string(text: &Text, dialect: Dialect) -> Expr {
    let is_visible = |c: char| matches!(c, '\n' | '\t') || !c.is_control();
    let whole = text.units().map(char::from_u32).collect::<Option<String>>();
    let is_plain = |c: char| {
        dialect.is_sij()
            || dialect == Dialect::Pyc
            || (is_visible(c) && c != '\\' && (c != '"' || dialect == Dialect::Pyasm))
    };
    let fits = |whole: String| {
        whole.chars().all(is_plain)
            || (dialect == Dialect::Pyasm && whole.chars().all(is_visible) && can_write_string(&whole))
    };
    if whole.is_some_and(fits) {
        return Expr::Constant(Constant::Str(text.clone()));
    }
    let units: Vec<u32> = text.units().collect();
    let is_plain = |unit: &u32| char::from_u32(*unit).is_some_and(is_plain);
    let pieces = units.chunk_by(|a, b| is_plain(a) && is_plain(b)).map(|run| match run {
        [unit] if !is_plain(unit) => Expr::apply("chr", [Expr::constant(i64::from(*unit))]),
        _ => Expr::constant(Text::from_units(run.iter().copied())),
    });
    let mut pieces: Vec<Expr> = pieces.collect();
    match pieces.len() {
        1 => pieces.remove(0),
        2 => Expr::binary(Binary::Add, pieces.remove(0), pieces.remove(0)),
        _ => Expr::apply("str.join", [Expr::constant(""), Expr::Build(Container::List, pieces)]),
    }
}

/// What a host expression is in Python Assembly: a module or a builtin by its name, and anything else through `eval`.
pub(super) fn host_in_pyasm(text: &str, module: &str, dialect: Dialect) -> Expr {
    let is_name =
        |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    let by_name = |name: &str| Expr::constant(Constant::term("host", [name.into()]));
    let is_builtin = |name: &str| LibraryName::BUILTINS.member(name) != irtool_formats::python::Member::Missing;
    let imported = text.strip_prefix("__import__(\"").and_then(|rest| rest.strip_suffix("\")"));
    match imported {
        Some(name) if is_name(name) && !is_builtin(name) => by_name(name),
        _ if module == "builtins" && is_name(text) && is_builtin(text) && !text.starts_with('_') => by_name(text),
        _ => {
            let globals = Expr::Attribute(
                Box::new(Expr::apply("__import__", [string(&module.into(), dialect)])),
                "__dict__".into(),
            );
            Expr::Call(vec![by_name("eval"), string(&text.into(), dialect), globals])
        }
    }
}
