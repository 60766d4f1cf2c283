//! Links the library into a module.
//!
//! Only what a program can reach is compiled. A test for a kind of value that nothing reachable makes is false at
//! compile time, and so is `mentioned` of a name that the program lacks; a function that assumed either is compiled
//! again if the assumption falls. Assumptions only ever fall, so this ends.

mod alone;
mod callees;
mod expression;
mod parts;
mod program;
mod python;
mod statement;
mod stops;
mod synthetic;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use irtool_ir::{Constant, Form, FuncId, Function, Kinds, Module, Op, StringModel, Tag, Variable, VariableData};
use irtool_source::{Diagnostic, Diagnostics, Span};
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::alone::Alone;
use self::callees::Callees;
pub use self::parts::Parts;
use self::stops::Stop;
use crate::library::{Definition, Index, Library};

/// What the target of a link has.
#[derive(Clone, Copy)]
pub struct LinkOptions<'a> {
    /// Whether a core op must become a call. Language ops always do.
    pub lacks: &'a dyn Fn(Op) -> bool,
    /// Whether the target's integers are unbounded. If not, they are the module's words.
    pub has_big_ints: bool,
    /// What the target's strings are made of.
    pub strings: StringModel,
    /// Whether the library must report what a program throws although its language has no errors of its own.
    pub reports_throws: bool,
}

/// Replaces each op that the target lacks, in a module in SSA form, by a call. The functions that it adds are in stack
/// form and have the attribute `runtime`. What the library cannot do is refused, or with `traps` becomes a stop at run
/// time. Gives a warning for each place where the program may stop for want of a part of the library.
pub fn link(
    module: &mut Module,
    library: &Library,
    options: LinkOptions<'_>,
    traps: bool,
) -> Result<Diagnostics, Diagnostics> {
    let program_size = module.functions.len();
    let mut linker = Linker::new(module, library, options);
    linker.survey_program();
    linker.rewrite_program()?;
    let mut stops = std::mem::take(&mut linker.stops);
    stops.append(&mut linker.callees.stops);
    if traps || !stops.iter().any(|stop| stop.is_certain) {
        linker.compile_reachable()?;
        stops.append(&mut linker.reachable_stops(program_size));
        linker.finish()?;
    }
    stops::report(stops, traps)
}

/// Makes an empty module run one library function, with every kind and name taken as reachable. With no name, the
/// module does nothing but holds the whole library, which finds any fault in it.
pub fn link_function(
    module: &mut Module,
    library: &Library,
    options: LinkOptions<'_>,
    name: Option<&str>,
) -> Result<(), Diagnostic> {
    module.entry = module.functions.push(Function::new("main", Form::Ssa, 0));
    let mut linker = Linker::new(module, library, options);
    linker.assumes_everything = true;
    let callee = match name.map(|name| library.definitions.get(name)) {
        Some(Some(&Definition::Function(index))) => Some(linker.request(Unit::Function(index))),
        Some(_) => return Err(Diagnostic::error("runtime-library", "there is no such function", Span::NONE)),
        None => {
            (0..library.functions.len()).for_each(|index| _ = linker.request(Unit::Function(index)));
            None
        }
    };
    linker.write_entry(callee);
    linker.finish()
}

/// Compiles every function of a library into a module, and gives them in the library's order.
pub(crate) fn compile_all(
    module: &mut Module,
    library: &Library,
    options: LinkOptions<'_>,
) -> Result<Vec<FuncId>, Diagnostic> {
    let mut linker = Linker::new(module, library, options);
    linker.assumes_everything = true;
    let functions = (0..library.functions.len()).map(|index| linker.request(Unit::Function(index))).collect();
    linker.compile_reachable().map(|()| functions)
}

/// A function that the linker can add.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Unit {
    Function(Index),
    /// Takes an array, and calls the overload of a `#[named]` key that fits its length.
    Dispatcher(String),
}

/// Something that a compiled function took to be unreachable.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Assumption {
    NoValueOf(u32),
    OnlyMentionedNames,
}

/// A value that is built before the program starts. The variants are in the order of building.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Prepared {
    BigInt(String),
    WideText(Vec<u32>),
    Global(Index),
    NamedValue(String),
}

struct Linker<'a> {
    module: &'a mut Module,
    library: &'a Library,
    options: LinkOptions<'a>,
    units: FxHashMap<Unit, FuncId>,
    pending: VecDeque<Unit>,
    /// Units to compile again. They wait until nothing is pending, so that one run serves many fallen assumptions.
    stale: Vec<Unit>,
    assumed: FxHashMap<Assumption, Vec<Unit>>,
    fallen: FxHashSet<Assumption>,
    assumes_everything: bool,
    mentioned: FxHashSet<String>,
    /// Strings and names that the program has other than as the key of an op that the library may refuse.
    defined_by_program: FxHashSet<String>,
    prepared: BTreeMap<Prepared, Variable>,
    may_throw: bool,
    may_throw_arrays: bool,
    /// The functions that the linker's own code calls, by name.
    called_hooks: BTreeSet<&'static str>,
    /// The built-ins that a JavaScript program may call.
    callees: Callees,
    /// The ops that the library has no function for.
    stops: Vec<Stop>,
    /// Each call of `unsupported` that is linked, with what it says is lacking.
    unsupported: FxHashSet<(Unit, String)>,
    /// Each `#[named]` key that a unit looks up by a run-time string.
    looked_up: FxHashSet<(Unit, String)>,
}

impl<'a> Linker<'a> {
    fn new(module: &'a mut Module, library: &'a Library, options: LinkOptions<'a>) -> Self {
        Linker {
            module,
            library,
            options,
            units: FxHashMap::default(),
            pending: VecDeque::new(),
            stale: Vec::new(),
            assumed: FxHashMap::default(),
            fallen: FxHashSet::default(),
            assumes_everything: false,
            mentioned: FxHashSet::default(),
            defined_by_program: FxHashSet::default(),
            prepared: BTreeMap::new(),
            may_throw: false,
            may_throw_arrays: false,
            called_hooks: BTreeSet::new(),
            callees: Callees::default(),
            stops: Vec::new(),
            unsupported: FxHashSet::default(),
            looked_up: FxHashSet::default(),
        }
    }

    fn request(&mut self, unit: Unit) -> FuncId {
        *self.units.entry(unit).or_insert_with_key(|unit| {
            self.pending.push_back(unit.clone());
            self.module.functions.push(Function::new("", Form::Stack, 0))
        })
    }

    fn hook(&mut self, name: &str) -> Result<FuncId, Diagnostic> {
        let missing = || Diagnostic::error("runtime-library", format!("the library has no hook `{name}`"), Span::NONE);
        let index = *self.library.hooks.get(name).ok_or_else(missing)?;
        self.called_hooks.insert(self.library.functions[index].name);
        Ok(self.request(Unit::Function(index)))
    }

    /// Whether `unit` may rely on an assumption. If so, it is compiled again when that falls.
    fn may_assume(&mut self, assumption: Assumption, unit: &Unit) -> bool {
        let is_always_there =
            matches!(assumption, Assumption::NoValueOf(tag) if tag < Tag::FIRST_RECORD && tag != Tag::F64);
        let holds = !(is_always_there || self.assumes_everything || self.fallen.contains(&assumption));
        if holds {
            self.assumed.entry(assumption).or_default().push(unit.clone());
        }
        holds
    }

    fn refute(&mut self, assumption: Assumption) {
        if self.fallen.insert(assumption) {
            self.stale.extend(self.assumed.remove(&assumption).unwrap_or_default());
        }
    }

    /// Takes note of an op that the linked module holds, or of a constant's kind.
    fn notice(&mut self, op: Op, result: Kinds) {
        self.may_throw |= op == Op::Throw;
        if result == Kinds::F64 {
            self.refute(Assumption::NoValueOf(Tag::F64));
        }
    }

    /// The global that holds a constant, if the target cannot write it directly.
    fn stand_in(&mut self, constant: &Constant) -> Result<Option<Variable>, Diagnostic> {
        self.notice(Op::Const, constant.kinds());
        let is_big = match constant {
            Constant::Int(value) => value.unsigned_abs() > self.module.word_max() as u64,
            other => matches!(other, Constant::BigInt(_)),
        };
        match constant {
            _ if is_big && !self.options.has_big_ints => self.prepare(Prepared::BigInt(constant.to_string())).map(Some),
            Constant::Str(text) if text.as_ascii().is_none() && self.module.strings > self.options.strings => {
                self.prepare(Prepared::WideText(text.units().collect())).map(Some)
            }
            _ => Ok(None),
        }
    }

    fn prepare(&mut self, value: Prepared) -> Result<Variable, Diagnostic> {
        if let Some(&variable) = self.prepared.get(&value) {
            return Ok(variable);
        }
        self.maker(&value)?;
        let name = match &value {
            Prepared::BigInt(_) => "big",
            Prepared::WideText(_) => "text",
            Prepared::Global(index) => self.library.functions[*index].name,
            Prepared::NamedValue(key) => {
                self.request(Unit::Dispatcher(key.clone()));
                key
            }
        };
        let variable = self.module.variables.push(VariableData::new(name, None));
        self.prepared.insert(value, variable);
        Ok(variable)
    }

    /// The function that builds a prepared value.
    fn maker(&mut self, value: &Prepared) -> Result<FuncId, Diagnostic> {
        match value {
            Prepared::BigInt(_) => self.hook("big_constant"),
            Prepared::WideText(_) => self.hook("wide_constant"),
            Prepared::Global(index) => Ok(self.request(Unit::Function(*index))),
            Prepared::NamedValue(_) => self.hook("named_value"),
        }
    }

    fn compile_reachable(&mut self) -> Result<(), Diagnostic> {
        loop {
            while let Some(unit) = self.pending.pop_front() {
                let mut function = match &unit {
                    Unit::Function(index) => statement::compile(self, *index)?,
                    Unit::Dispatcher(key) => self.dispatcher(key)?,
                };
                function.attributes.insert("runtime".into(), true.into());
                self.module.functions[self.units[&unit]] = function;
            }
            if self.stale.is_empty() {
                return Ok(());
            }
            let mut seen = FxHashSet::default();
            self.pending.extend(self.stale.drain(..).filter(|unit| seen.insert(unit.clone())));
        }
    }

    /// The hook that takes an exception which leaves the program, if one is needed.
    fn reporter(&self) -> Option<&'static str> {
        if self.library.hooks.contains_key("uncaught") {
            return self.may_throw.then_some("uncaught");
        }
        self.options.reports_throws.then_some(if self.may_throw_arrays { "uncaught_unseen" } else { "uncaught_value" })
    }

    fn finish(&mut self) -> Result<(), Diagnostic> {
        self.compile_reachable()?;
        let uncaught = self.reporter().map(|name| self.hook(name)).transpose()?;
        // Only bytes that are written as text can leave a character unfinished.
        let mut writes = self.library.ops.get(&(Op::Write, None)).into_iter().flatten();
        let decodes_output = self.module.strings == StringModel::Bytes
            && self.options.strings != StringModel::Bytes
            && writes.any(|&index| self.units.contains_key(&Unit::Function(index)));
        let finish = if decodes_output { Some(self.hook("finish")?) } else { None };
        self.compile_reachable()?;
        self.write_start(uncaught, finish)?;
        self.module.language = irtool_ir::Language::Core;
        self.module.strings = self.options.strings;
        Ok(())
    }
}
