//! Comparing and indexing literals. `None` means "not worked out here".

use std::cmp::Ordering;

use num_traits::ToPrimitive;

use irtool_formats::python::Literal;
use irtool_formats::python::arithmetic::{as_float, as_integer};

/// The builtin types that literals have, and `object`.
const TYPES: [&str; 9] = ["object", "bool", "int", "float", "str", "tuple", "list", "set", "dict"];

fn type_name(value: &Literal) -> Option<&'static str> {
    Some(match value {
        Literal::None => "NoneType",
        Literal::Bool(_) => "bool",
        Literal::Int(_) => "int",
        Literal::Float(_) => "float",
        Literal::Str(_) => "str",
        Literal::Tuple(_) => "tuple",
        Literal::List(_) => "list",
        Literal::Set(_) => "set",
        Literal::Dict(_) => "dict",
        Literal::Library(_) => return None,
    })
}

pub(super) fn is_instance(value: &Literal, class: &Literal) -> Option<bool> {
    match (value, class) {
        (Literal::Library(name), Literal::Library(class)) if TYPES.contains(&name.path()) => {
            Some(matches!(class.path(), "type" | "object"))
        }
        _ => is_subclass(type_name(value)?, class),
    }
}

pub(super) fn is_subclass(name: &str, class: &Literal) -> Option<bool> {
    match class {
        _ if !TYPES.contains(&name) && name != "NoneType" => None,
        Literal::Tuple(choices) => {
            choices.iter().try_fold(false, |found, choice| Some(found || is_subclass(name, choice)?))
        }
        Literal::Library(class) if TYPES.contains(&class.path()) || class.path() == "type" => {
            Some(class.path() == name || class.path() == "object" || (name, class.path()) == ("bool", "int"))
        }
        _ => None,
    }
}

pub(super) fn equal(a: &Literal, b: &Literal) -> Option<bool> {
    let is_number = |value: &Literal| matches!(value, Literal::Bool(_) | Literal::Int(_) | Literal::Float(_));
    match (a, b) {
        _ if is_number(a) && is_number(b) => order(a, b).map(Ordering::is_eq),
        (Literal::Tuple(a), Literal::Tuple(b)) | (Literal::List(a), Literal::List(b)) => {
            a.iter().zip(b).try_fold(a.len() == b.len(), |so_far, (a, b)| Some(so_far && equal(a, b)?))
        }
        (Literal::Set(_), Literal::Set(_)) | (Literal::Dict(_), Literal::Dict(_)) => (a == b).then_some(true),
        _ => Some(a == b),
    }
}

pub(super) fn order(a: &Literal, b: &Literal) -> Option<Ordering> {
    match (a, b, as_integer(a).zip(as_integer(b))) {
        (_, _, Some((a, b))) => Some(a.cmp(&b)),
        (Literal::Str(a), Literal::Str(b), _) => Some(a.cmp(b)),
        (Literal::Tuple(a), Literal::Tuple(b), _) | (Literal::List(a), Literal::List(b), _) => {
            let difference = a.iter().zip(b).find(|(a, b)| equal(a, b) != Some(true));
            difference.map_or(Some(a.len().cmp(&b.len())), |(a, b)| order(a, b))
        }
        _ => as_float(a)?.partial_cmp(&as_float(b)?),
    }
}

pub(super) fn contains(container: &Literal, wanted: &Literal) -> Option<bool> {
    match (container, wanted) {
        (Literal::Str(text), Literal::Str(part)) => Some(text.contains(part)),
        (Literal::Set(_) | Literal::Dict(_), _) if wanted.is_mutable() => None,
        (Literal::Tuple(items) | Literal::List(items) | Literal::Set(items), _) => {
            items.iter().try_fold(false, |found, item| Some(found || equal(item, wanted)?))
        }
        (Literal::Dict(_), _) => item(container, wanted).map(|found| found.is_some()),
        _ => None,
    }
}

/// `Some(None)` if the index or key does not exist.
pub(super) fn item(container: &Literal, key: &Literal) -> Option<Option<Literal>> {
    let position = |length: usize| {
        let index = as_integer(key)?.to_i64()?;
        Some(usize::try_from(if index < 0 { index + length as i64 } else { index }).unwrap_or(usize::MAX))
    };
    match container {
        Literal::Tuple(items) | Literal::List(items) => Some(items.get(position(items.len())?).cloned()),
        Literal::Str(text) => Some(text.chars().nth(position(text.chars().count())?).map(|c| Literal::Str(c.into()))),
        Literal::Dict(pairs) => pairs
            .iter()
            .try_fold(None, |found, pair| Some(if equal(&pair.0, key)? { Some(pair.1.clone()) } else { found })),
        _ => None,
    }
}
