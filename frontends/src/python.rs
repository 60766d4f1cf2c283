//! What the frontends of the two Python formats share: literals as IR constants.

use irtool_formats::python::{LibraryName, Literal};
use irtool_ir::Constant;

/// The key of `py.name`, which always starts with the module.
pub(crate) fn library_key(name: LibraryName) -> Constant {
    match name.split() {
        (module, "") => module.into(),
        (module, rest) => format!("{module}.{rest}").as_str().into(),
    }
}

/// A scalar as itself, and anything else as the term that a variable can start as.
pub(crate) fn literal(value: &Literal) -> Constant {
    let all = |head, items: &[Literal]| Constant::term(head, items.iter().map(literal));
    match value {
        Literal::None => Constant::Null,
        Literal::Bool(value) => (*value).into(),
        Literal::Int(value) => value.clone().into(),
        Literal::Float(value) => (*value).into(),
        Literal::Str(text) => text.as_str().into(),
        Literal::Tuple(items) => all("tuple", items),
        Literal::List(items) => all("list", items),
        Literal::Set(items) => all("set", items),
        Literal::Dict(pairs) => {
            Constant::term("dict", pairs.iter().flat_map(|pair| [literal(&pair.0), literal(&pair.1)]))
        }
        Literal::Library(name) => Constant::term("name", [library_key(*name)]),
    }
}

/// The immediate of `py.bound` and `py.fail`.
pub(crate) fn error(kind: &str, detail: &str) -> Constant {
    Constant::term("error", [kind.into(), detail.into()])
}
