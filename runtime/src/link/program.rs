//! Turns the program's own ops into calls.

use irtool_ir::{Block, Builder, Constant, Function, Imm, Inst, Kinds, Language, Module, Op, StringModel, Text, Value};
use irtool_source::{Diagnostic, Diagnostics, excerpt};

use super::{Assumption, Callees, Linker, Prepared, Stop, Unit, python, stops};
use crate::library::Index;

/// A call op, and the op that names its callee. Such a call goes straight to a `#[named]` function.
const CALL_BY_NAME: (Op, Op) = (Op::PyCall, Op::PyName);

fn for_each_string(constant: &Constant, visit: &mut dyn FnMut(&str)) {
    match constant {
        Constant::Str(text) => {
            text.as_ascii().into_iter().for_each(&mut *visit);
            // A string with a percent sign may be a format, and so mentions the operator that fills one in.
            if text.units().any(|unit| unit == u32::from(b'%')) {
                visit("%");
            }
            if python::has_compound_field(text.units()) {
                visit("{.");
            }
        }
        Constant::Term(term) => term.items.iter().for_each(|item| for_each_string(item, visit)),
        _ => {}
    }
}

/// Whether a module in SSA form makes plain arrays, and throws something that may be one.
fn may_throw_arrays(module: &Module) -> bool {
    let has = |test: fn(&Function, Value) -> bool| {
        module.functions.values().any(|func| func.instructions().any(|inst| test(func, inst)))
    };
    let may_be_an_object = |func: &Function, inst: Value| {
        let thrown = func.args(inst).first().filter(|_| func[inst].op() == Op::Throw);
        thrown.is_some_and(|&it| func[it].op() != Op::Const && func[it].op().info().result.overlaps(Kinds::OBJECT))
    };
    has(may_be_an_object) && has(|func, inst| func[inst].op() == Op::ArrayNew)
}

/// The text of a key or of an op, for a refusal.
fn describe(func: &Function, inst: Value) -> String {
    match func.imm_constant(inst) {
        Some(Constant::Str(what)) if func[inst].op() == Op::PyNeedsHost => what.to_string_lossy(),
        Some(Constant::Term(_))
            if let (Op::PyImport, [Constant::Str(module), Constant::Str(part)]) =
                (func[inst].op(), func.imm_items(inst)) =>
        {
            match part.to_string_lossy().as_str() {
                "" | "." | "*" => format!("the module `{}`", excerpt(&module.to_string_lossy())),
                name => format!("`{}.{}`", excerpt(&module.to_string_lossy()), excerpt(name)),
            }
        }
        Some(Constant::Str(key)) => format!("`{}`", excerpt(&key.to_string_lossy())),
        _ => format!("`{}`", func[inst].op()),
    }
}

impl Linker<'_> {
    /// Collects the names that the program could use to reach a part of the library.
    pub(super) fn survey_program(&mut self) {
        let (mut keys, mut own) = (Vec::new(), rustc_hash::FxHashSet::default());
        let mut define = |name: &str| {
            if !own.contains(name) {
                own.insert(name.to_owned());
            }
        };
        let refusable: rustc_hash::FxHashSet<Op> = self.library.refused.iter().map(|refused| refused.0).collect();
        for func in self.module.functions.values() {
            if self.module.language == Language::Python {
                python::mentions(func, self.library, &mut keys);
            }
            if func.constants().all(|constant| !matches!(constant, Constant::Str(_) | Constant::Term(_))) {
                continue;
            }
            func.for_each_use(|value| {
                func.as_constant(value).into_iter().for_each(|it| for_each_string(it, &mut define))
            });
            for inst in func.instructions() {
                match func.imm_constant(inst) {
                    Some(key) if refusable.contains(&func[inst].op()) => keys.extend(key.as_ascii().map(str::to_owned)),
                    Some(constant) => for_each_string(constant, &mut define),
                    None => {}
                }
            }
        }
        self.module.variables.values().for_each(|variable| for_each_string(&variable.initial, &mut define));
        self.mentioned = own.iter().cloned().chain(keys).collect();
        self.defined_by_program = own;
        self.may_throw_arrays = self.options.reports_throws && may_throw_arrays(self.module);
        if self.module.language == Language::JavaScript {
            self.callees = Callees::new(self.module);
        }
    }

    pub(super) fn rewrite_program(&mut self) -> Result<(), Diagnostics> {
        let (mut refusals, program) = (Vec::new(), self.module.functions.keys());
        for variable in self.module.variables.keys() {
            let initial = self.module.variables[variable].initial.clone();
            if self.stand_in(&initial)?.is_some() {
                // The library must build this value, so the variable gets it where its life starts.
                let data = &mut self.module.variables[variable];
                data.initial = Constant::Undefined;
                let func = &mut self.module.functions[data.owner.unwrap_or(self.module.entry)];
                let (value, start) = (func.constant(initial), func.entry());
                let store = func.add_inst(Op::VarSet, Imm::Variable(variable), &[value], data.span.into());
                func[start].insts.insert(0, store);
            }
        }
        for id in program {
            let placeholder = Function::new("", irtool_ir::Form::Ssa, 0);
            let mut func = std::mem::replace(&mut self.module.functions[id], placeholder);
            self.call_named_functions(&mut func);
            for block in func.layout.clone() {
                self.rewrite_block(&mut func, block, &mut refusals);
            }
            self.module.functions[id] = func;
        }
        if refusals.is_empty() { Ok(()) } else { Err(refusals) }
    }

    fn named_callee(&self, func: &Function, inst: Value) -> Option<Index> {
        let (&callee, arguments) = func.args(inst).split_first()?;
        if (func[inst].op(), func[callee].op()) != CALL_BY_NAME {
            return None;
        }
        self.library.overload(self.library.named.get(func.imm_constant(callee)?.as_ascii()?)?, arguments.len())
    }

    /// Takes out the names that are only ever called, so that their values need not exist.
    fn call_named_functions(&mut self, func: &mut Function) {
        let calls: Vec<Value> = func.instructions().filter(|&inst| self.named_callee(func, inst).is_some()).collect();
        if calls.is_empty() {
            return;
        }
        let mut uses = func.use_counts();
        let mut is_only_called = irtool_ir::SecondaryMap::new();
        for call in calls {
            let callee = func.args(call)[0];
            uses[callee] -= 1;
            is_only_called[callee] = uses[callee] == 0;
        }
        for block in func.layout.clone() {
            func[block].insts.retain(|&inst| !is_only_called[inst]);
        }
    }

    fn rewrite_block(&mut self, func: &mut Function, block: Block, refusals: &mut Diagnostics) {
        let insts = std::mem::take(&mut func[block].insts);
        func[block].insts.reserve(insts.len());
        let mut builder = Builder::at(func, block);
        for inst in insts {
            builder.origin = builder.func.origin(inst);
            if let Err(refusal) = self.rewrite_instruction(&mut builder, inst) {
                refusals.push(refusal);
            }
            builder.func[block].insts.push(inst);
        }
    }

    fn rewrite_instruction(&mut self, builder: &mut Builder<'_>, inst: Value) -> Result<(), Diagnostic> {
        let op = builder.func[inst].op();
        if self.write_directly(builder.func, inst) {
            return Ok(());
        }
        for index in 0..builder.func.args(inst).len() {
            let operand = self.operand(builder, builder.func.args(inst)[index])?;
            builder.func.args_mut(inst)[index] = operand;
        }
        if op.is_terminator() {
            let block = builder.block();
            let mut edges = std::mem::take(&mut builder.func[block].edges);
            for (index, edge) in edges.iter_mut().enumerate() {
                for arg in &mut edge.args {
                    let before = builder.func[block].insts.len();
                    *arg = self.operand(builder, *arg)?;
                    if op == Op::Try && index == 1 && builder.func[block].insts.len() > before {
                        // A handler's edge cannot carry a value of the guarded block.
                        let (load, entry) = (builder.func[block].insts.pop(), builder.func.entry());
                        builder.func[entry].insts.splice(0..0, load);
                    }
                }
            }
            builder.func[block].edges = edges;
        }
        self.notice_instruction(builder.func[inst]);
        if op == Op::PyUnsupported {
            let text = builder.func.as_constant(builder.func.args(inst)[0]).and_then(Constant::as_ascii);
            let what = text.unwrap_or("all of Python's library").to_owned();
            self.stops.push(Stop { what, span: builder.origin.span, is_certain: false });
        }
        if op.language() == Language::Core && !(self.options.lacks)(op) {
            return Ok(());
        }
        self.replace_by_call(builder, inst)
    }

    /// Takes note of the kind of value that an instruction of the program makes.
    pub(super) fn notice_instruction(&mut self, inst: Inst) {
        self.notice(inst.op(), inst.op().info().result);
        // A backend that keeps an op may get any value from it.
        if inst.op().is_of_a_dialect() {
            self.refute(Assumption::NoValueOf(irtool_ir::Tag::F64));
        }
        if inst.op() == Op::RecordNew {
            self.refute(Assumption::NoValueOf(inst.number()));
        }
    }

    /// Whether the library lacks what an op's immediate names, and the program cannot have defined it.
    pub(super) fn refuses(&self, op: Op, key: &str) -> bool {
        self.library.refused.contains(&(op, key.into())) && !self.defined_by_program.contains(key)
    }

    /// A constant that is written needs no conversion at run time, if the target can hold its encoding.
    fn write_directly(&self, func: &mut Function, inst: Value) -> bool {
        if !matches!(func[inst].op(), Op::Write | Op::WriteError) || self.module.strings == StringModel::Bytes {
            return false;
        }
        let Some(text) = func.as_constant(func.args(inst)[0]).and_then(Constant::as_text) else { return false };
        let Some(text) = text.units().map(char::from_u32).collect::<Option<String>>() else { return false };
        let encoded = match self.options.strings {
            StringModel::Bytes => Text::from_units(text.bytes().map(u32::from)),
            StringModel::Utf16 => Text::from_units(text.encode_utf16().map(u32::from)),
            StringModel::CodePoints => Text::from(&*text),
        };
        func.args_mut(inst)[0] = func.constant(encoded);
        true
    }

    fn operand(&mut self, builder: &mut Builder<'_>, value: Value) -> Result<Value, Diagnostic> {
        let Some(constant) = builder.func.as_constant(value) else { return Ok(value) };
        Ok(match self.stand_in(constant)? {
            Some(variable) => builder.op_imm(Op::VarGet, Imm::Variable(variable), &[]),
            None => value,
        })
    }

    /// An immediate as a value. A term becomes an array of its items.
    fn immediate(&mut self, builder: &mut Builder<'_>, constant: &Constant) -> Result<Value, Diagnostic> {
        let Constant::Term(term) = constant else {
            let value = builder.constant(constant.clone());
            return self.operand(builder, value);
        };
        let items = term.items.iter().map(|item| self.immediate(builder, item)).collect::<Result<Vec<_>, _>>()?;
        Ok(builder.op(Op::ArrayNew, &items))
    }

    fn replace_by_call(&mut self, builder: &mut Builder<'_>, inst: Value) -> Result<(), Diagnostic> {
        let (library, op) = (self.library, builder.func[inst].op());
        let mut args = builder.func.args(inst).to_vec();
        let key = builder.func.imm_constant(inst).and_then(Constant::as_ascii).map(str::to_owned);
        let find = |key: Option<String>, count| library.overload(library.ops.get(&(op, key))?, count);

        let implementation = if let Some(index) = self.named_callee(builder.func, inst) {
            args.remove(0);
            Some(index)
        } else if let Some(index) = key.clone().and_then(|key| find(Some(key), args.len())) {
            Some(index)
        } else if let Some(key) = key.clone().filter(|key| op == CALL_BY_NAME.1 && library.named.contains_key(key)) {
            let variable = self.prepare(Prepared::NamedValue(key))?;
            builder.func.replace(inst, Op::VarGet, Imm::Variable(variable), &[]);
            return Ok(());
        } else if key.as_ref().is_some_and(|key| self.refuses(op, key)) {
            None
        } else {
            let immediate = match builder.func[inst].imm() {
                Imm::Number(number) => Some(Constant::Int(number.into())),
                _ => builder.func.imm_constant(inst).cloned(),
            };
            if let Some(constant) = immediate {
                args.insert(0, self.immediate(builder, &constant)?);
            }
            find(None, args.len())
        };
        let Some(index) = implementation else { return self.replace_by_trap(builder, inst) };
        if library.functions[index].has_rest {
            let rest = args.split_off(library.functions[index].params.len() - 1);
            args.push(builder.op(Op::ArrayNew, &rest));
        }
        builder.func.replace(inst, Op::Call, Imm::Func(self.request(Unit::Function(index))), &args);
        Ok(())
    }

    /// Makes an instruction that the library has no function for stop the program.
    fn replace_by_trap(&mut self, builder: &mut Builder<'_>, inst: Value) -> Result<(), Diagnostic> {
        let what = describe(builder.func, inst);
        let span = builder.origin.span;
        if builder.func[inst].op().is_terminator() {
            return Err(stops::refusal(&what, span));
        }
        // ASCII is the same in every string model.
        let message = builder.constant(what.replace(|letter: char| !letter.is_ascii(), "?").as_str());
        builder.func.replace(inst, Op::Call, Imm::Func(self.hook("trap")?), &[message]);
        self.stops.push(Stop { what, span, is_certain: true });
        Ok(())
    }
}
