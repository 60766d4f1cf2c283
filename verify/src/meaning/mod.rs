//! What each op means, as terms.
//!
//! An op has its exact meaning on the operands that its language's file lists. On any others it is *opaque*: an
//! uninterpreted function of its operands and of as much of the world as its row of the op table lets it see.

mod core;
mod flow;
mod javascript;
mod python;
mod python_library;
mod shsc;

use irtool_ir::{Constant, Effects, Evaluator, Kinds, Language, Module, Op, StringModel, Tag};

pub(crate) use flow::{Flow, early_object};
pub(crate) use python::has_containers;

use crate::term::{Label, Range, Reading, Role, Sort, Term, Terms, Type};

/// What the meaning of an op depends on, besides its operands.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dialect {
    pub strings: StringModel,
    pub sizes: Evaluator,
    /// Whether either program has a handler. If not, the message of an error is never seen.
    pub catches: bool,
    /// Whether a record may have the tag of a primitive.
    pub has_posing_records: bool,
    /// Whether the first program may have core arrays, which the second may have as Python's lists.
    pub lists_are_arrays: bool,
    /// Whether either program may make a JavaScript property read-only.
    pub defines_properties: bool,
    /// Whether either program has a call that may pass an argument by the name of its parameter.
    pub passes_keywords: bool,
    /// Whether either program may put a double into a Python container, which tells one NaN from another.
    pub sees_nan_identity: bool,
    /// Whether every line is there and is a natural number.
    pub reads_naturals: bool,
    /// Whether this program is taken to keep to its exact range, and to print no negative number.
    pub stays_exact: bool,
    /// Whether only integers of 64 bits are read, which makes a search easier and a proof void.
    pub reads_words: bool,
}

impl Dialect {
    /// The dialect of one of two programs.
    pub fn new(modules: [&Module; 2], side: usize) -> Dialect {
        let has = |module: &Module, test: &dyn Fn(&irtool_ir::Inst) -> bool| {
            module.functions.values().any(|func| func.instructions().any(|inst| test(&func[inst])))
        };
        let either = |test: &dyn Fn(&irtool_ir::Inst) -> bool| modules.iter().any(|module| has(module, test));
        Dialect {
            strings: modules[side].strings,
            sizes: Evaluator::new(modules[side]),
            catches: either(&|inst| inst.op() == Op::Try),
            has_posing_records: either(&|inst| inst.op() == Op::RecordNew && inst.number() < Tag::FIRST_RECORD),
            lists_are_arrays: (modules[0].language == Language::Core
                || has(modules[0], &|inst| inst.op() == Op::ArrayNew))
                && !has(modules[0], &|inst| inst.op().language() == Language::Python),
            defines_properties: either(&|inst| {
                matches!(inst.op(), Op::JsDefine | Op::JsPutValue) && inst.number() != 0
            }),
            passes_keywords: either(&|inst| inst.op() == Op::PyCallShaped),
            sees_nan_identity: modules.into_iter().any(has_containers),
            reads_naturals: false,
            stays_exact: false,
            reads_words: false,
        }
    }
}

/// How a path leaves an op, other than by going on.
#[derive(Clone, Copy, Debug)]
pub(crate) enum End {
    Throw(Term),
    /// An opaque op throws this value, halts or never returns.
    Stop(Term),
    Halt(Term),
    /// A core op has operands that it is not defined on.
    Undefined,
}

/// The parts of a program that an opaque op may reach.
pub(crate) trait Surroundings {
    /// Notes that a value goes where it is no longer followed.
    fn escape(&self, value: Term);
    /// The variables that code of the program may use if it is called now.
    fn before_call(&self, flow: &Flow) -> Vec<Term>;
    /// Lets that code have changed them.
    fn after_call(&self, flow: &mut Flow);
}

/// No program at all.
impl Surroundings for () {
    fn escape(&self, _: Term) {}
    fn before_call(&self, _: &Flow) -> Vec<Term> {
        Vec::new()
    }
    fn after_call(&self, _: &mut Flow) {}
}

/// Runs ops on one path. An op with no result gives `null`.
pub(crate) struct Path<'a> {
    pub terms: &'a Terms,
    pub dialect: Dialect,
    pub surroundings: &'a dyn Surroundings,
    pub flow: Flow,
    /// The paths that have branched off and ended.
    pub ends: Vec<(Flow, End)>,
}

/// One case of an op: when it applies, and what it gives.
type Case<'c, 'a> = (Term, &'c dyn Fn(&mut Path<'a>) -> Term);

impl<'a> Path<'a> {
    /// Runs an op that is no terminator and names no local, variable or function.
    pub fn apply(&mut self, op: Op, imm: Option<&Constant>, args: &[Term]) -> Term {
        let exact = match op.language() {
            Language::Python => self.python(op, imm, args),
            Language::JavaScript => self.javascript(op, imm, args),
            Language::Shsc => self.shsc(op, imm, args),
            _ => self.core(op, args),
        };
        exact.unwrap_or_else(|| self.opaque(op, imm, args))
    }

    pub fn choose(
        &mut self,
        condition: Term,
        then: impl FnOnce(&mut Self) -> Term,
        otherwise: impl FnOnce(&mut Self) -> Term,
    ) -> Term {
        let condition = match self.flow.decide(self.terms, condition) {
            _ if self.flow.is_dead() => return Term::NULL,
            Term::TRUE => return then(self),
            Term::FALSE => return otherwise(self),
            undecided => undecided,
        };
        let mut other = self.flow.clone();
        self.flow.guard.push(condition);
        other.guard.push(self.terms.not(condition));
        let first = then(self);
        std::mem::swap(&mut self.flow, &mut other);
        let second = otherwise(self);
        if self.flow.is_dead() {
            self.flow = other;
            first
        } else if other.is_dead() {
            second
        } else {
            let is_second = self.flow.merge(self.terms, &other);
            self.terms.ite(is_second, second, first)
        }
    }

    /// The first case that applies.
    fn cases(&mut self, cases: &[Case<'_, 'a>], otherwise: &dyn Fn(&mut Self) -> Term) -> Term {
        match cases {
            [] => otherwise(self),
            [(condition, case), rest @ ..] => self.choose(*condition, case, |path| path.cases(rest, otherwise)),
        }
    }

    /// Whether every value is of these kinds.
    fn are(&self, kinds: Kinds, values: &[Term]) -> Term {
        self.terms.all(values.iter().map(|&value| self.terms.is(kinds, value)))
    }

    pub fn end_if(&mut self, condition: Term, end: End) {
        let mut ended = self.flow.clone();
        ended.assume(self.terms, condition);
        if !ended.is_dead() {
            self.ends.push((ended, end));
        }
        self.flow.assume(self.terms, self.terms.not(condition));
    }

    pub fn require(&mut self, condition: Term) {
        self.end_if(self.terms.not(condition), End::Undefined);
    }

    /// The payload of an operand that must have one of this sort.
    pub fn operand(&mut self, sort: Sort, value: Term) -> Term {
        self.require(self.terms.is(sort.kinds(), value));
        self.terms.unboxed(sort, value)
    }

    /// Ends with the status of an error that has no kind.
    fn fail_if(&mut self, condition: Term) {
        self.end_if(condition, End::Halt(self.terms.boxed(self.terms.int(1))));
    }

    /// Raises an error of a kind, whose message is made of a text and some values.
    pub fn raise_if(&mut self, condition: Term, kind: &str, message: &str, values: &[Term]) {
        let (message, values) = if self.dialect.catches { (message, values) } else { ("", &[][..]) };
        let label = Label::new(format!("{kind}: {message}"), Sort::Value).with_role(Role::Error);
        self.end_if(condition, End::Throw(self.terms.apply(label.with_type(Type::of(Kinds::OBJECT)), values)));
    }

    fn write(&mut self, text: Term) -> Term {
        self.flow.output = self.terms.write(self.flow.output, text, self.dialect.strings);
        Term::NULL
    }

    /// Takes the next line. Gives whether there was none, and the line without its end.
    fn read_line(&mut self) -> (Term, Term) {
        let (terms, cursor) = (self.terms, self.flow.cursor);
        let at = |label: Label| terms.map_leaves(cursor, &|leaf| terms.apply(label.clone(), &[leaf]));
        self.flow.cursor = terms.next_line(cursor);
        let model = if self.dialect.reads_naturals { "digits" } else { self.dialect.strings.name() };
        let line = at(Label::new(format!("line of {model}"), Sort::Text).with_role(Role::Reading(Reading::Line)));
        if self.dialect.reads_naturals {
            return (Term::FALSE, line);
        }
        (at(Label::new("at end", Sort::Bool).with_role(Role::Reading(Reading::AtEnd))), line)
    }

    /// Whether a string is an integer by a language's syntax, and which.
    fn parse_integer(&self, syntax: &str, range: Range, text: Term) -> (Term, Term) {
        let terms = self.terms;
        let is_line = |leaf: &Term| terms.node(*leaf).role() == Role::Reading(Reading::Line);
        let is_natural = self.dialect.reads_naturals && terms.leaves(text).iter().all(is_line);
        let (syntax, range) = if is_natural { ("natural", Range::NATURAL) } else { (syntax, range) };
        let range = if self.dialect.reads_words { range.meet(&Range::signed(64)) } else { range };
        let of = |label: Label| terms.map_leaves(text, &|leaf| terms.apply(label.clone(), &[leaf]));
        let fits = Label::new(format!("is {syntax}"), Sort::Bool).with_role(Role::Reading(Reading::IsNumber));
        let value = Label::new(syntax, Sort::Int).with_role(Role::Reading(Reading::Number));
        (if is_natural { Term::TRUE } else { of(fits) }, of(value.with_type(Type::integer(range))))
    }

    fn opaque(&mut self, op: Op, imm: Option<&Constant>, args: &[Term]) -> Term {
        self.opaque_with(op, imm, args, op.effects(), result_type(op))
    }

    /// An opaque op that is known to have fewer effects, or a narrower result, than its row says.
    fn opaque_with(&mut self, op: Op, imm: Option<&Constant>, args: &[Term], effects: Effects, result: Type) -> Term {
        args.iter().for_each(|&arg| self.surroundings.escape(arg));
        let name = imm.map_or_else(|| op.to_string(), |imm| format!("{op} {imm}"));
        // Input and output pass through the string model.
        let name = if effects.has(Effects::IO) { format!("{name} on {}", self.dialect.strings.name()) } else { name };
        self.uninterpreted(&name, args, effects, result, op.language() == Language::Shsc)
    }

    /// Does something unknown with these effects. Where it stops, it either throws or has an error with no kind.
    pub fn uninterpreted(&mut self, name: &str, args: &[Term], effects: Effects, result: Type, halts: bool) -> Term {
        let (terms, mut inputs) = (self.terms, args.to_vec());
        if [Effects::ALLOCATES, Effects::WRITES, Effects::IO].iter().any(|&effect| effects.has(effect)) {
            let (reads_input, calls) = (effects.has(Effects::IO), effects.has(Effects::CALLS) && self.flow.has_leaked);
            if reads_input {
                inputs.extend([self.flow.cursor, self.flow.output]);
            }
            inputs.extend(if calls { self.surroundings.before_call(&self.flow) } else { Vec::new() });
            self.flow.world = terms.event(name, self.flow.world, &inputs);
            inputs = vec![self.flow.world];
            if reads_input {
                self.flow.cursor = terms.apply(Label::new("cursor after", Sort::Cursor), &inputs);
                self.flow.output = terms.event("output after", self.flow.world, &[]);
            }
            if calls {
                self.surroundings.after_call(&mut self.flow);
            }
        } else if effects.has(Effects::READS) {
            inputs.push(self.flow.world);
        }
        let of = |what: &str, sort| Label::new(format!("{what} of {name}"), sort);
        if effects.has(Effects::THROWS) {
            let stops = terms.apply(of("stop", Sort::Bool).with_role(Role::Stops), &inputs);
            let stops = if effects.has(Effects::DIVERGES) { Term::TRUE } else { stops };
            if halts && !effects.has(Effects::DIVERGES) {
                self.fail_if(stops);
            } else {
                self.end_if(stops, End::Stop(terms.apply(of("exception", Sort::Value), &inputs)));
            }
        }
        if result.kinds == Kinds::NONE {
            Term::NULL
        } else {
            terms.apply(of("result", Sort::Value).with_type(result), &inputs)
        }
    }
}

/// The values of a language.
pub(crate) fn values_of(language: Language) -> Type {
    match language {
        Language::JavaScript => Type::of(Type::ANY.kinds.without(Kinds::INT)),
        Language::Shsc => Type { kinds: Kinds::ANY.without(Kinds::UNDEFINED | Kinds::FUNC), range: Range::signed(64) },
        Language::Python => Type::of(Kinds::ANY.without(Kinds::UNDEFINED)),
        _ => Type::of(Kinds::ANY),
    }
}

fn result_type(op: Op) -> Type {
    match op.info().result {
        Kinds::NONE => Type::NOTHING,
        _ if op == Op::FuncArity => Type::integer(Range::between(0, u32::MAX)),
        kinds if matches!(op, Op::JsKey | Op::JsNumberKey) => Type::of(kinds),
        kinds => Type::of(kinds).meet(&values_of(op.language())),
    }
}
