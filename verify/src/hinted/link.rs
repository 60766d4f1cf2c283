//! `link-runtime`: the ops that the target lacks become calls of the runtime library.
//!
//! # The relation
//!
//! - Each old instruction is still there, or is a call of the function that the library's table gives for its op, with
//!   the immediate and the operands that the table says. An op that the target lacks is never left.
//! - A constant that the target cannot write is read from a global that the library has built it in.
//! - The added functions and variables, and the new entry, are those that the library's compiler gives for just those
//!   calls and constants. The check compiles them again, for what the *old* program can reach, and compares.
//!
//! # What is assumed
//!
//! The library and its compiler: that each function in the table does what its op does, on values as the library holds
//! them for this target, and that the entry builds the globals, runs the program and reports what that throws. The
//! hint only chooses among kinds of target, for each of which that is assumed, and [`Target::lacks`] says which ops go
//! with the choice. The core ops that are left cannot tell how the library holds a value, but for those that
//! [`Linking::may_stay`] rules out.

use std::collections::BTreeSet;

use irtool_ir::{
    Constant, Family, FuncId, Function, Imm, Kinds, Language, Module, Op, SecondaryMap, StringModel, Text, Value,
    Variable,
};
use irtool_passes::{Pipeline, Target, Unit};
use irtool_runtime::{Implementation, Library, LinkOptions, Parts};
use rustc_hash::{FxHashMap, FxHashSet};

use super::small::depends_on_words;
use super::walk::{self, Operand, Plain, Representation, Step, Walk, require};
use super::{Checked, Open, Pair};
use crate::library::is_proved_for_all_operands;

/// The smallest sizes of words, and of the operands of bit operations, for which the library is tested.
const LEAST_BITS: (u32, u32) = (52, 31);

/// What an old instruction must have become.
#[derive(Clone, Default)]
enum Replacement {
    #[default]
    Itself,
    /// Nothing: a `py.name`, which has no effect, and whose value is not needed.
    Nothing,
    /// A read of the global that holds the value of a `py.name`.
    Global(Variable),
    /// The same write, of a constant in the target's own units.
    Write(Text),
    /// A call with the immediate, if any, and then the operands from `first` on. Those from `rest` on go in an array.
    Call { callee: FuncId, immediate: Option<Constant>, first: usize, rest: Option<usize> },
}

/// The globals that hold the constants that the target cannot write. Only the new entry sets them, before it calls the
/// old one, so a read of one may stand anywhere.
#[derive(Default)]
struct StandIns {
    globals: FxHashMap<Constant, Variable>,
    all: FxHashSet<Variable>,
}

impl Representation for StandIns {
    fn is_inert(&self, new: &Function, inst: Value) -> bool {
        new[inst].op() == Op::VarGet && self.all.contains(&new[inst].variable())
    }

    fn holds(&self, new: &Function, found: Value, expected: &Operand) -> bool {
        match expected {
            Operand::Constant(constant) if self.globals.contains_key(constant) => {
                new[found].op() == Op::VarGet && new[found].variable() == self.globals[constant]
            }
            _ => Operand::of(new, found) == *expected,
        }
    }
}

/// Tries each kind of target, taking it to lack the ops that the program no longer has.
pub(super) fn check_for_any_target(pair: Pair<'_>) -> Result<Checked, Open> {
    let ops = |module: &Module| -> BTreeSet<Op> {
        let program = module.functions.values().take(pair.before.functions.len());
        program.flat_map(|func| func.instructions().map(|inst| func[inst].op())).collect()
    };
    let gone: Vec<Op> = ops(pair.before).difference(&ops(pair.after)).copied().filter(|&op| may_lack(op)).collect();
    check(pair, true, false, &gone)
        .or_else(|_| check(pair, true, true, &gone))
        .or_else(|_| check(pair, false, false, &gone))
        .or_else(|_| check(pair, false, true, &gone))
}

/// Whether a target may lack an op whatever its integers and strings are.
fn may_lack(op: Op) -> bool {
    op == Op::IntToF64 || (op.family() == Family::F64 && op != Op::F64ToInt)
}

pub(super) fn check(pair: Pair<'_>, has_big_ints: bool, has_own_strings: bool, lacks: &[Op]) -> Result<Checked, Open> {
    let Pair { before, after } = pair;
    let fault = |reason: &str| Open::in_module(before, reason);
    pair.are_plain_ssa()?;
    check_words(pair)?;
    pair.require(after.boxed_kinds() == Kinds::NONE, "the library may ask for the kind of a value that has no box")?;
    pair.require(lacks.iter().all(|&op| may_lack(op)), "the library stands in for an op only with others")?;
    let target = Target {
        word_bits: (!has_big_ints).then_some(after.word_bits),
        strings: has_own_strings.then_some(after.strings),
        ..Target::EVERYTHING
    };
    let source = target.strings.filter(|_| has_only_ascii(before)).unwrap_or(before.strings);
    let lacking: Vec<bool> = Op::ALL.iter().map(|&op| target.lacks(op, source) || lacks.contains(&op)).collect();
    // An exception that leaves the program ends it with status 1, whether the library reports it or not.
    let mut added = after.functions.values().skip(before.functions.len());
    let options = LinkOptions {
        lacks: &|op| lacking[op as usize],
        has_big_ints,
        strings: target.strings.unwrap_or(source),
        reports_throws: added.any(|func| func.attributes.contains_key("uncaught")),
    };

    // The old module with the library's parts added, and its own functions left as they are.
    let mut reference = before.clone();
    reference.strings = source;
    reference.word_bits = after.word_bits;
    reference.bit_op_bits = after.bit_op_bits;
    let library = Library::of(before.language).map_err(|it| fault(&it.message))?;
    let mut header = Module::new(reference.language);
    header.strings = source;
    header.word_bits = reference.word_bits;
    header.bit_op_bits = reference.bit_op_bits;
    let parts = Parts::new(&mut reference, library, options);
    let mut linking =
        Linking { library, options, source, parts, stand_ins: StandIns::default(), assumed: BTreeSet::new() };
    for variable in before.variables.values() {
        linking.constant(&variable.initial).map_err(|reason| fault(&reason))?;
    }
    let plans = before.functions.values().map(|func| linking.plan(func)).collect::<Result<Vec<_>, _>>()?;
    let Linking { parts, stand_ins, mut assumed, .. } = linking;
    assumed.extend(parts.compile().map_err(|it| fault(&it.message))?);

    let mut deferred = pair.keep_variables_but(|initial| stand_ins.globals.contains_key(initial))?;
    walk::functions(before, after, &stand_ins, |id, walk| {
        walk.pair_parameters(0)?;
        walk.initialise(&mut deferred[id])?;
        require(deferred[id].is_empty(), "a variable has lost its initial value")?;
        while let Some(inst) = walk.next_instruction()? {
            replaced(walk, inst, &plans[id.as_u32() as usize][inst])?;
        }
        Ok(())
    })?;
    compare_library(pair, reference)?;
    let links_library = !assumed.is_empty();
    // The contracts are proved for the targets that lack no further ops.
    assumed.retain(|name| !(lacks.is_empty() && is_proved_for_all_operands(name, &header, &target)));
    Ok(Checked { assumed: assumed.into_iter().map(String::from).collect(), links_library, rest: None })
}

/// Words may shrink only under a program that has no op on them.
fn check_words(pair: Pair<'_>) -> Result<(), Open> {
    let Pair { before, after } = pair;
    if (before.word_bits, before.bit_op_bits) == (after.word_bits, after.bit_op_bits) {
        return Ok(());
    }
    let uses_words = |func: &Function| func.instructions().any(|inst| depends_on_words(func[inst].op()));
    let are_tested = (LEAST_BITS.0..=before.word_bits).contains(&after.word_bits)
        && (LEAST_BITS.1..=before.bit_op_bits).contains(&after.bit_op_bits);
    pair.require(are_tested && !before.functions.values().any(uses_words), "the module has other words")
}

/// Whether a module can make no string but ASCII ones, which are the same in every model.
fn has_only_ascii(module: &Module) -> bool {
    let is_ascii = |it: &Constant| it.as_term().is_none() && it.as_text().is_none_or(|text| text.as_ascii().is_some());
    let mut holds = module.variables.values().all(|variable| is_ascii(&variable.initial));
    for func in module.functions.values() {
        let mut ops = func.instructions().map(|inst| func[inst].op());
        holds &= ops.all(|op| op.language() == Language::Core && !matches!(op, Op::ReadLine | Op::StrFromUnit));
        func.for_each_use(|value| holds &= func.as_constant(value).is_none_or(is_ascii));
    }
    holds
}

/// Checks that the header, and all that was added, are as in the reference.
fn compare_library(pair: Pair<'_>, reference: Module) -> Result<(), Open> {
    let mut unit = Unit::new(reference, Target::EVERYTHING);
    // This is the last stage of the library's compiler.
    pair.require(Pipeline::built_in("to-ssa").run(&mut unit, &mut ()).is_ok(), "the library does not compile")?;
    let reference = unit.module();
    let added = pair.before.variables.len();
    let has_globals = reference.variables.values().skip(added).eq(pair.after.variables.values().skip(added));
    let has_functions = reference.functions.len() == pair.after.functions.len();
    pair.require(has_globals && has_functions, "the added functions or variables are not the library's")?;
    Pair { before: reference, after: pair.after }.have_same_header()?;
    let functions = reference.functions.values().zip(pair.after.functions.values());
    for (compiled, linked) in functions.skip(pair.before.functions.len()) {
        walk::function(compiled, linked, &Plain, |walk| {
            walk.pair_parameters(0)?;
            walk.keep_all()
        })
        .map_err(|open| Open { reason: format!("the body is not the library's: {}", open.reason), ..open })?;
    }
    Ok(())
}

/// Looks up each instruction in the library's table, and asks for the parts that it needs.
struct Linking<'a> {
    library: &'a Library,
    options: LinkOptions<'a>,
    /// What the old module's strings are taken to be made of.
    source: StringModel,
    parts: Parts<'a>,
    stand_ins: StandIns,
    assumed: BTreeSet<&'static str>,
}

impl Linking<'_> {
    fn plan(&mut self, func: &Function) -> Result<SecondaryMap<Value, Replacement>, Open> {
        let mut plan = SecondaryMap::new();
        let mut uses = func.use_counts();
        for call in func.instructions().filter(|&inst| self.named_callee(func, inst).is_some()) {
            let name = func.args(call)[0];
            uses[name] -= 1;
            if uses[name] == 0 {
                plan[name] = Replacement::Nothing;
            }
        }
        for &block in &func.layout {
            for &inst in &func[block].insts {
                if !matches!(plan[inst], Replacement::Nothing) {
                    let span = func.origin(inst).span;
                    let open = |reason| Open { reason, function: func.name.to_string(), span };
                    plan[inst] = self.replacement(func, inst).map_err(open)?;
                }
            }
            let carried = func[block].edges.iter().flat_map(|edge| &edge.args);
            self.constants(func, carried).map_err(|reason| Open::in_function(func, &reason))?;
        }
        Ok(plan)
    }

    fn replacement(&mut self, func: &Function, inst: Value) -> Step<Replacement> {
        let op = func[inst].op();
        if let Some(text) = self.constant_output(func, inst) {
            return Ok(Replacement::Write(text));
        }
        self.constants(func, func.args(inst))?;
        if !(self.options.lacks)(op) {
            return require(self.may_stay(op), "an op could tell how the library holds a value")
                .map(|()| Replacement::Itself);
        }
        let count = func.args(inst).len();
        let key = func.imm_constant(inst).and_then(Constant::as_ascii);
        if let Some(function) = self.named_callee(func, inst) {
            return Ok(self.call(function, None, 1));
        }
        if let Some(key) = key {
            if let Some(function) = self.library.for_op(op, Some(key), count) {
                return Ok(self.call(function, None, 0));
            }
            if op == Op::PyName && self.library.overloads(key).next().is_some() {
                self.assumed.extend(self.library.overloads(key).map(|function| function.name));
                return self.parts.named_value(key).map(Replacement::Global).map_err(|fault| fault.message);
            }
            require(!self.parts.refuses(op, key), "the library lacks what an op names")?;
        }
        let immediate = match func[inst].imm() {
            Imm::None => None,
            Imm::Number(number) => Some(Constant::Int(number.into())),
            _ => Some(func.imm_constant(inst).ok_or("an immediate cannot be passed")?.clone()),
        };
        if let Some(immediate) = &immediate {
            self.constant(immediate)?;
        }
        let function = self.library.for_op(op, None, count + usize::from(immediate.is_some()));
        Ok(self.call(function.ok_or_else(|| format!("the library has no function for `{op}`"))?, immediate, 0))
    }

    /// The function for a `py.call` of a `py.name`.
    fn named_callee(&self, func: &Function, inst: Value) -> Option<Implementation> {
        let (&callee, arguments) = func.args(inst).split_first()?;
        if func[inst].op() != Op::PyCall || func[callee].op() != Op::PyName {
            return None;
        }
        self.library.for_name(func.imm_constant(callee)?.as_ascii()?, arguments.len())
    }

    fn call(&mut self, function: Implementation, immediate: Option<Constant>, first: usize) -> Replacement {
        self.assumed.insert(function.name);
        Replacement::Call { callee: self.parts.function(function), immediate, first, rest: function.rest }
    }

    /// Whether an op that the target has cannot tell a big integer or a wide string from the record that holds it.
    fn may_stay(&self, op: Op) -> bool {
        match op {
            Op::Switch => self.options.has_big_ints,
            Op::IsNarrow => self.source <= self.options.strings,
            _ => !op.is_of_a_dialect(),
        }
    }

    /// If an instruction writes a constant of whole characters, the same characters in the target's units. Bytes are
    /// left to the library, since an earlier write may have ended within a character.
    fn constant_output(&self, func: &Function, inst: Value) -> Option<Text> {
        if !matches!(func[inst].op(), Op::Write | Op::WriteError) || self.source == StringModel::Bytes {
            return None;
        }
        let text = func.as_constant(func.args(inst)[0])?.as_text()?;
        let text: String = text.units().map(char::from_u32).collect::<Option<_>>()?;
        Some(match self.options.strings {
            StringModel::Bytes => Text::from_units(text.bytes().map(u32::from)),
            StringModel::Utf16 => Text::from_units(text.encode_utf16().map(u32::from)),
            StringModel::CodePoints => Text::from(&*text),
        })
    }

    fn constants<'v>(&mut self, func: &Function, values: impl IntoIterator<Item = &'v Value>) -> Step {
        values.into_iter().filter_map(|&value| func.as_constant(value)).try_for_each(|it| self.constant(it))
    }

    /// Terms nest no deeper than [`Constant::MAX_DEPTH`].
    fn constant(&mut self, constant: &Constant) -> Step {
        if let Some(term) = constant.as_term() {
            return term.items.iter().try_for_each(|item| self.constant(item));
        }
        if let Some(global) = self.parts.stand_in(constant).map_err(|fault| fault.message)? {
            self.stand_ins.globals.insert(constant.clone(), global);
            self.stand_ins.all.insert(global);
        }
        Ok(())
    }
}

/// The rule for an instruction of the program.
fn replaced(walk: &mut Walk<'_>, inst: Value, replacement: &Replacement) -> Step {
    match replacement {
        Replacement::Itself => walk.keep(inst),
        Replacement::Nothing => Ok(()),
        Replacement::Global(global) => walk.replace(inst, Op::VarGet, Imm::Variable(*global), &[]),
        Replacement::Write(text) => {
            let write = walk.take(walk.old[inst].op())?;
            let written = walk.new.as_constant(walk.new.args(write)[0]).and_then(Constant::as_text);
            require(written == Some(text), "another text is written")
        }
        Replacement::Call { callee, immediate, first, rest } => {
            let mut arguments = Vec::new();
            if let Some(immediate) = immediate {
                arguments.push(immediate_value(walk, immediate)?);
            }
            for &operand in &walk.old.args(inst)[*first..] {
                arguments.push(walk.image(operand)?);
            }
            if let Some(rest) = *rest {
                let items = arguments.split_off(rest);
                arguments.push(Operand::Value(walk.expect(Op::ArrayNew, Imm::None, &items)?));
            }
            walk.replace(inst, Op::Call, Imm::Func(*callee), &arguments)
        }
    }
}

/// A term is passed as an array of its items.
fn immediate_value(walk: &mut Walk<'_>, constant: &Constant) -> Step<Operand> {
    let Some(term) = constant.as_term() else { return Ok(Operand::Constant(constant.clone())) };
    let items = term.items.iter().map(|item| immediate_value(walk, item)).collect::<Step<Vec<_>>>()?;
    walk.expect(Op::ArrayNew, Imm::None, &items).map(Operand::Value)
}

#[cfg(test)]
mod tests {
    use irtool_source::SourceMap;

    use super::*;

    #[test]
    fn what_is_assumed_is_what_the_program_and_the_entry_call() {
        let text = "irtool-ir 1\nfunction @0 \"main\" ssa 0 {\nblock0:\n\
            v0 = io.read_natural 18446744073709551616\nio.print_int v0\nreturn null\n}";
        let before = irtool_ir::parse(&SourceMap::default().add_text("test.ir", text).unwrap()).unwrap();
        let mut unit = Unit::new(before.clone(), Target { word_bits: Some(62), ..Target::EVERYTHING });
        Pipeline::built_in("link-runtime").run(&mut unit, &mut ()).unwrap();
        let checked = check(Pair { before: &before, after: unit.module() }, false, false, &[]).unwrap();
        assert_eq!(checked.assumed, ["big_constant", "print_int", "read_natural"]);
    }
}
