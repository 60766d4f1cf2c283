//! Finds the means by which a Python program may look at itself: at its variables by name, at its functions' code, or at
//! the moment when an object is freed.
//!
//! The optimiser takes for granted that only instructions read and write variables. It turns them into values, drops
//! stores and copies functions, and each of those would show. The search goes by names. A program can reach these parts
//! of Python only by naming one, or by computing the name of an attribute or a module.

use irtool_ir::{Constant, Form, Function, Language, Module, Op, Value};
use irtool_passes::Stacks;
use irtool_source::Span;

use super::values::host_text;

/// What a program may see through a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sight {
    /// Perhaps nothing: the name is computed, or is a string that may be only text.
    Possible,
    /// The locals or the code of a function, or when an object is freed.
    Locals,
    /// The globals too.
    Globals,
}

#[rustfmt::skip]
const NAMES: [(Sight, &[&str]); 2] = [
    (Sight::Globals, &[
        "globals", "eval", "exec", "modules", "inspect", "gc", "importlib", "pdb", "breakpoint", "ctypes", "pickle",
        "__globals__", "f_globals",
    ]),
    (Sight::Locals, &[
        "locals", "vars", "dir", "dis", "traceback", "weakref", "settrace", "setprofile", "getrefcount", "_getframe",
        "_current_frames", "f_locals", "gi_frame", "tb_frame", "__code__", "__closure__", "__defaults__",
        "__kwdefaults__", "__del__",
    ]),
];

/// The functions that take the name of an attribute or a module, each with the positions of those arguments.
const BY_NAME: [(&str, std::ops::Range<usize>); 6] = [
    ("builtins.getattr", 1..2),
    ("builtins.setattr", 1..2),
    ("builtins.delattr", 1..2),
    ("builtins.__import__", 0..1),
    ("operator.methodcaller", 0..1),
    ("operator.attrgetter", 0..usize::MAX),
];

const IMPORT: &str = "__import__";

/// A way in which a program may look at itself.
#[derive(Clone, Copy, Debug)]
pub struct Reflection {
    /// How much it shows.
    pub sight: Sight,
    /// The name that the program uses.
    pub name: &'static str,
    /// Where it does.
    pub span: Span,
}

impl Reflection {
    /// The first of the ways that show most, if the module has any.
    pub fn find(module: &Module) -> Option<Reflection> {
        if module.language != Language::Python {
            return None;
        }
        let mut search = Search { found: None };
        for variable in module.variables.values() {
            search.constant(&variable.initial, false, variable.span);
        }
        for func in module.functions.values() {
            search.function(func);
        }
        search.found
    }
}

struct Search {
    found: Option<Reflection>,
}

fn known(word: &str) -> Option<(Sight, &'static str)> {
    NAMES.iter().find_map(|&(sight, names)| Some((sight, *names.iter().find(|&&name| name == word)?)))
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|it: char| !it.is_alphanumeric() && it != '_')
}

/// Whether a text starts like `("os.path")`. The words of such a name are searched with the rest of the code.
fn starts_with_one_literal(text: &str) -> bool {
    let is_in_name = |it: char| it.is_alphanumeric() || matches!(it, '_' | '.');
    let name = text.strip_prefix('(').and_then(|rest| rest.strip_prefix(['"', '\'']));
    let after = name.and_then(|name| name.trim_start_matches(is_in_name).strip_prefix(['"', '\'']));
    after.is_some_and(|after| after.starts_with(')'))
}

fn takes_names(func: &Function, inst: Value) -> Option<&'static (&'static str, std::ops::Range<usize>)> {
    let name = func.imm_constant(inst).filter(|_| func[inst].op() == Op::PyName)?.as_ascii()?;
    BY_NAME.iter().find(|row| row.0 == name)
}

impl Search {
    fn note(&mut self, sight: Sight, name: &'static str, span: Span) {
        if self.found.is_none_or(|found| found.sight < sight) {
            self.found = Some(Reflection { sight, name, span });
        }
    }

    fn function(&mut self, func: &Function) {
        let mut lookups = Vec::new();
        for inst in func.instructions() {
            let Some(constant) = func.imm_constant(inst) else { continue };
            match func[inst].op() {
                Op::PyName => lookups.extend(takes_names(func, inst).map(|row| (inst, row.0))),
                Op::PyGetAttr | Op::PySetAttr => self.constant(constant, true, func.origin(inst).span),
                Op::PyImport => {
                    for name in func.imm_items(inst).iter().filter_map(Constant::as_ascii) {
                        self.code(if name == "*" { "globals" } else { name }, func.origin(inst).span);
                    }
                }
                Op::Const => self.constant(constant, false, func.origin(inst).span),
                _ => {}
            }
        }
        if func.form == Form::Ssa {
            for constant in func.constants().filter(|constant| constant.as_text().is_some()) {
                self.constant(constant, false, func.span);
            }
        }
        if !lookups.is_empty() {
            let plain = called_with_constants(func);
            if let Some(&(inst, name)) = lookups.iter().find(|lookup| plain.binary_search(&lookup.0).is_err()) {
                self.note(Sight::Possible, name, func.origin(inst).span);
            }
        }
    }

    fn constant(&mut self, constant: &Constant, is_attribute: bool, span: Span) {
        if let Some(text) = host_text(constant) {
            return self.code(&text, span);
        }
        if let Some(term) = constant.as_term() {
            for item in &term.items {
                let stored = BY_NAME.iter().find(|row| &*term.head == "name" && item.as_ascii() == Some(row.0));
                match stored {
                    Some(row) => self.note(Sight::Possible, row.0, span),
                    None => self.constant(item, false, span),
                }
            }
        } else if let Some(text) = constant.as_ascii() {
            // A name with an underscore is no ordinary word. It counts within a string too, as in a format's field.
            for (sight, name) in words(text).filter_map(known) {
                if name.contains('_') || (is_attribute && name == "modules") {
                    self.note(sight, name, span);
                } else if name == text {
                    self.note(Sight::Possible, name, span);
                }
            }
        }
    }

    /// Python text, which the host runs.
    fn code(&mut self, text: &str, span: Span) {
        let imports_are_plain = text.split(IMPORT).skip(1).all(starts_with_one_literal);
        for word in words(text).filter(|&word| word != IMPORT || !imports_are_plain) {
            if let Some((sight, name)) = known(word) {
                self.note(sight, name, span);
            } else if let Some(row) = BY_NAME.iter().find(|row| row.0.rsplit('.').next() == Some(word)) {
                self.note(Sight::Possible, row.0, span);
            }
        }
    }
}

/// The `py.name`s of [`BY_NAME`] that are only called, and with constant names, in order.
fn called_with_constants(func: &Function) -> Vec<Value> {
    let mut plain = Vec::new();
    let mut visit = |operands: &[Option<Value>]| {
        let Some((&Some(callee), arguments)) = operands.split_first() else { return };
        let Some((_, positions)) = takes_names(func, callee) else { return };
        let mut names = arguments.iter().take(positions.end).skip(positions.start);
        if names.all(|name| name.is_some_and(|name| func[name].op() == Op::Const)) {
            plain.push(callee);
        }
    };
    if func.form == Form::Ssa {
        let uses = func.use_counts();
        for call in func.instructions().filter(|&inst| func[inst].op() == Op::PyCall && uses[func.args(inst)[0]] == 1) {
            visit(&func.args(call).iter().copied().map(Some).collect::<Vec<_>>());
        }
    } else if let Ok(stacks) = Stacks::new(func) {
        let mut stack = Vec::new();
        for &block in &func.layout {
            if !stacks.operands.start(block, &mut stack) {
                continue;
            }
            for &inst in &func[block].insts {
                let (needs, _) = func[inst].stack_effect();
                let first = stack.len() - needs as usize;
                match func[inst].op() {
                    Op::PyCall => visit(&stack[first..].iter().map(|item| item.maker).collect::<Vec<_>>()),
                    // A copy may go anywhere, so the call of the original says nothing of it.
                    Op::Dup | Op::Pick if needs > 0 => stack[first].maker = None,
                    _ => {}
                }
                stacks.operands.step(func, inst, &mut stack);
            }
        }
    }
    plain.sort_unstable();
    plain
}
