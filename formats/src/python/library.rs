//! Looks names up in the part of Python's library that irtool knows.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::namespaces::{NAMESPACES, Namespace};

const MODULES: [&str; 6] = ["builtins", "operator", "math", "sys", "functools", "itertools"];

/// An object of Python's library that has a meaning without a host: a module, function, type, method or stream.
///
/// It is known by its dotted path, in which `builtins.` is left out: `len`, `list.append`, `operator.add`, `sys`,
/// `sys.stdout.write`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LibraryName(&'static str);

/// The result of looking for a member of a module or a type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Member {
    /// It exists, and irtool knows what it means.
    Known(LibraryName),
    /// Only real Python can tell whether it exists, or what it does.
    Host,
    /// Python has no such member.
    Missing,
}

/// By owner and then by name: the path of a known member, or `None` for one that needs the host.
static MEMBERS: LazyLock<FxHashMap<&str, FxHashMap<&str, Option<String>>>> = LazyLock::new(|| {
    let members = |namespace: &Namespace| {
        let owner = namespace.path;
        let path = |name| if owner == "builtins" { String::from(name) } else { format!("{owner}.{name}") };
        let known = namespace.known.split_whitespace().map(|name| (name, Some(path(name))));
        known.chain(namespace.host_only.split_whitespace().map(|name| (name, None))).collect()
    };
    NAMESPACES.iter().map(|namespace| (namespace.path, members(namespace))).collect()
});

impl LibraryName {
    /// The module `builtins`.
    pub const BUILTINS: LibraryName = LibraryName("builtins");

    /// Its dotted path.
    pub fn path(self) -> &'static str {
        self.0
    }

    /// The known module with this name.
    pub fn module(name: &str) -> Option<LibraryName> {
        MODULES.into_iter().find(|&module| module == name).map(LibraryName)
    }

    /// The known object with this dotted path.
    pub fn find(path: &str) -> Option<LibraryName> {
        let (owner, name) = path.rsplit_once('.').unwrap_or(("builtins", path));
        Self::module(path).or_else(|| known(owner, name))
    }

    /// Every known object.
    pub fn all() -> impl Iterator<Item = LibraryName> {
        let members = NAMESPACES
            .iter()
            .flat_map(|namespace| namespace.known.split_whitespace().filter_map(|name| known(namespace.path, name)));
        MODULES.into_iter().map(LibraryName).chain(members)
    }

    /// Whether it is a module.
    pub fn is_module(self) -> bool {
        MODULES.contains(&self.0)
    }

    /// The module that holds it, and the rest of its path, which is empty for a module.
    pub fn split(self) -> (&'static str, &'static str) {
        match self.0.split_once('.') {
            _ if self.is_module() => (self.0, ""),
            Some((module, rest)) if MODULES.contains(&module) => (module, rest),
            _ => ("builtins", self.0),
        }
    }

    /// Looks for an attribute of this object.
    pub fn member(self, name: &str) -> Member {
        let Some(members) = MEMBERS.get(self.0) else { return Member::Host };
        let is_private = name.starts_with("__") || (name.starts_with('_') && self.split().0 != "builtins");
        match members.get(name) {
            Some(Some(path)) => Member::Known(LibraryName(path)),
            None if !is_private => Member::Missing,
            _ => Member::Host,
        }
    }

    /// Looks for a global variable of a module: one of the module's own, or else a builtin.
    pub fn global(module: &str, name: &str) -> Member {
        match Self::module(module).map(|module| module.member(name)) {
            None => Member::Host,
            Some(Member::Host) if name == "__import__" => Self::BUILTINS.member(name),
            Some(Member::Missing) => Self::BUILTINS.member(name),
            Some(found) => found,
        }
    }

    /// Its value, if it is one of the float constants of `math`.
    pub fn as_float(self) -> Option<f64> {
        Some(match self.0 {
            "math.pi" => std::f64::consts::PI,
            "math.tau" => std::f64::consts::TAU,
            "math.e" => std::f64::consts::E,
            "math.inf" => f64::INFINITY,
            "math.nan" => f64::NAN,
            _ => return None,
        })
    }
}

fn known(owner: &str, name: &str) -> Option<LibraryName> {
    MEMBERS.get(owner)?.get(name)?.as_deref().map(LibraryName)
}

impl std::fmt::Display for LibraryName {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.0)
    }
}
