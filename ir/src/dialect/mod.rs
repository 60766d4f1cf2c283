//! Ops that users define, each by one body of core ops.
//!
//! An instruction of such an op does what a call of its body would. It differs from a call in two ways: rules and
//! backends know it by its name, and its effects are those of the body, so that passes may drop, merge or move it.
//!
//! The definitions stand beside a module's functions and not among them. No pass rewrites one, so an op means the same
//! from the frontend to the backend, and in every rule that was proved about it.

mod termination;

use std::collections::BTreeMap;
use std::sync::Arc;

use irtool_source::{Diagnostic, Diagnostics};

use crate::{Builder, Constant, Effects, Family, Form, Function, ImmKind, Language, Module, Op, Origin, Value, verify};

/// The definition of one op. Cloning it is cheap.
#[derive(Clone, Debug)]
pub struct DialectOp(Arc<Definition>);

#[derive(Debug)]
struct Definition {
    body: Function,
    effects: Effects,
    has_result: bool,
    /// Its text form, by which two definitions are compared.
    text: String,
}

impl DialectOp {
    /// The op that a function in SSA form defines. It has the function's name, which must be of the shape
    /// `family.name`, and its parameters as operands. Without `has_result`, what the function returns is dropped.
    ///
    /// The function may hold `jump`, `branch` and the core ops that mean the same in every module. So it calls nothing,
    /// names no variable, catches nothing, makes no record and computes with `int.*` ops, not with words.
    pub fn new(mut body: Function, has_result: bool) -> Result<DialectOp, Diagnostics> {
        check_body(&body)?;
        // Without a place of its own, an error in the body is reported where the op is used.
        for inst in body.instructions().collect::<Vec<_>>() {
            body.set_origin(inst, Origin::default());
        }
        let effects = effects_of(&body);
        let text = crate::text::of_op(&body, has_result);
        Ok(DialectOp(Arc::new(Definition { body, effects, has_result, text })))
    }

    /// Its name in text and in rules.
    pub fn name(&self) -> &str {
        &self.0.body.name
    }

    /// What it does.
    pub fn body(&self) -> &Function {
        &self.0.body
    }

    /// How many operands it takes.
    pub fn operand_count(&self) -> u32 {
        self.0.body.param_count
    }

    /// Whether it gives a value.
    pub fn has_result(&self) -> bool {
        self.0.has_result
    }

    /// What its body may do. A loop that is not seen to end counts as [`Effects::THROWS`], so that it is never dropped.
    pub fn effects(&self) -> Effects {
        self.0.effects
    }

    /// The row of the op table that its instructions have. Their immediate is its name.
    pub fn carrier(&self) -> Op {
        match self.effects() {
            _ if !self.has_result() => Op::DialectVoid,
            effects if effects == Effects::PURE => Op::DialectPure,
            effects if effects == Effects::THROWS => Op::DialectThrowing,
            _ => Op::DialectEffectful,
        }
    }
}

impl PartialEq for DialectOp {
    fn eq(&self, other: &DialectOp) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0.text == other.0.text
    }
}

/// Its definition in the text form.
impl std::fmt::Display for DialectOp {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0.text)
    }
}

/// A set of ops with distinct names. Cloning it is cheap.
#[derive(Clone, Debug, Default)]
pub struct Dialect(Arc<BTreeMap<Box<str>, DialectOp>>);

impl Dialect {
    /// Adds an op, unless another definition has its name.
    pub fn add(&mut self, op: DialectOp) -> Result<(), Diagnostic> {
        match self.get(op.name()) {
            Some(known) if *known == op => {}
            Some(_) => {
                let message = format!("the op `{}` already has another definition", op.name());
                return Err(Diagnostic::error("dialect", message, op.body().span));
            }
            None => _ = Arc::make_mut(&mut self.0).insert(op.name().into(), op),
        }
        Ok(())
    }

    /// The op with a name.
    pub fn get(&self, name: &str) -> Option<&DialectOp> {
        self.0.get(name)
    }

    /// The op that an instruction names, if it is one of these.
    pub fn of(&self, func: &Function, inst: Value) -> Option<&DialectOp> {
        self.get(func.dialect_name(inst)?)
    }

    /// The ops, in the order of their names.
    pub fn ops(&self) -> impl Iterator<Item = &DialectOp> {
        self.0.values()
    }

    /// Whether it has no op.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether each name that both have has one definition.
    pub fn agrees_with(&self, other: &Dialect) -> bool {
        self.ops().all(|op| other.get(op.name()).is_none_or(|theirs| theirs == op))
    }
}

impl Op {
    /// Whether it is one of the rows that [carry](DialectOp::carrier) the ops of a dialect.
    #[inline]
    pub fn is_of_a_dialect(self) -> bool {
        self.family() == Family::Dialect
    }
}

impl Function {
    /// The name of an instruction's op, be that of the op table or of a dialect.
    pub fn op_name(&self, inst: Value) -> &str {
        self.dialect_name(inst).unwrap_or(self[inst].op().name())
    }

    pub(crate) fn dialect_name(&self, inst: Value) -> Option<&str> {
        self.imm_constant(inst).filter(|_| self[inst].op().is_of_a_dialect())?.as_ascii()
    }
}

impl Module {
    /// The ops of its dialect that some instruction uses, in the order of their names.
    pub fn used_dialect_ops(&self) -> Vec<&DialectOp> {
        if self.dialect.is_empty() {
            return Vec::new();
        }
        let mut used = BTreeMap::new();
        for func in self.functions.values() {
            let ops = func.instructions().filter_map(|inst| self.dialect.of(func, inst));
            used.extend(ops.map(|op| (op.name(), op)));
        }
        used.into_values().collect()
    }
}

impl Builder<'_> {
    /// Stack form: an op of the module's [dialect](Module::dialect).
    pub fn push_dialect(&mut self, op: &DialectOp) -> Value {
        let name = self.func.intern(op.name());
        self.push_variadic(op.carrier(), name, op.operand_count())
    }

    /// SSA form: an op of the module's [dialect](Module::dialect).
    pub fn op_dialect(&mut self, op: &DialectOp, args: &[Value]) -> Value {
        let name = self.func.intern(op.name());
        self.op_imm(op.carrier(), name, args)
    }
}

fn check_body(body: &Function) -> Result<(), Diagnostics> {
    let fault = |what: &str, span| Diagnostic::error("dialect", format!("the op `{}` {what}", body.name), span);
    if let Err(what) = check_name(&body.name) {
        return Err(fault(&what, body.span).into());
    }
    if body.form != Form::Ssa || body.is_generator {
        return Err(fault("is not defined by an ordinary function in SSA form", body.span).into());
    }
    let mut faults = Vec::new();
    for inst in body.instructions().filter(|&inst| !may_stand_in_a_body(body[inst].op())) {
        faults.push(fault(&format!("cannot hold `{}`", body[inst].op()), body.origin(inst).span));
    }
    if !faults.is_empty() {
        return Err(faults);
    }
    verify(&module_around(body))?;
    // What a unit beyond ASCII is depends on the module's string model.
    let is_wide = |constant: &Constant| constant.as_text().is_some_and(|text| text.as_ascii().is_none());
    let mut has_wide_text = false;
    body.for_each_use(|value| has_wide_text |= body.as_constant(value).is_some_and(is_wide));
    if has_wide_text { Err(fault("has a string that is not ASCII", body.span).into()) } else { Ok(()) }
}

/// The built-in families are taken whole, so that a stored dialect never clashes with an op that is added to one.
fn check_name(name: &str) -> Result<(), String> {
    let is_word = |part: &str| {
        part.starts_with(|first: char| first.is_ascii_alphabetic())
            && part.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
    };
    let Some((family, _)) = name.split_once('.').filter(|(family, rest)| is_word(family) && is_word(rest)) else {
        return Err("needs a name of the shape `family.name`".into());
    };
    let prefix = format!("{family}.");
    let is_built_in = Op::ALL.iter().map(|op| op.name()).any(|taken| taken.starts_with(&prefix));
    if is_built_in { Err(format!("is in the family `{family}`, which is built in")) } else { Ok(()) }
}

fn may_stand_in_a_body(op: Op) -> bool {
    let info = op.info();
    let is_self_contained = info.imm == ImmKind::None && !info.effects.has(Effects::CALLS);
    let depends_on_the_module = op.unbounded().is_some() || matches!(op, Op::IsWord | Op::IsNarrow | Op::Caught);
    op.language() == Language::Core && is_self_contained && !depends_on_the_module
}

/// A module with a function beside an entry that does nothing, for the verifier.
fn module_around(body: &Function) -> Module {
    let mut entry = Function::new("", Form::Ssa, 0);
    Builder::new(&mut entry).op(Op::Unreachable, &[]);
    let mut module = Module::new(Language::Core);
    module.functions.push(entry);
    module.functions.push(body.clone());
    module
}

fn effects_of(body: &Function) -> Effects {
    let mut effects = if termination::always_ends(body) { Effects::PURE } else { Effects::THROWS };
    for inst in body.instructions() {
        for effect in [Effects::ALLOCATES, Effects::READS, Effects::WRITES, Effects::THROWS, Effects::IO] {
            if body[inst].op().effects().has(effect) {
                effects = effects.or(effect);
            }
        }
    }
    effects
}
