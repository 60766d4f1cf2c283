//! What each op means, as terms.
//!
//! An op runs on a [`Path`]: it gives a term for its result, adds to the path's output and heap, and branches off a path
//! for each way in which it may end the run. It has its *exact* meaning on the operands that its language's file lists.
//! On any others it is *opaque*: an unknown function of its operands, and of as much of the heap and the input as its row
//! of the op table lets it see.
//!
//! Both are sound. An exact meaning is the op's definition, and a test compares each with the IR interpreter. An opaque
//! op is whatever function the solver likes, and the real op is one of those, provided that it sees no more than its row
//! says. [`crate::modelled`] lets through only the programs of which that is true. So two programs that agree for every
//! choice of the unknown functions agree for the real ones.
//!
//! `heap.rs` has the model of the heap, and `targets/` the core meaning of ops that a backend writes.

mod bodies;
mod context;
mod core;
mod flow;
mod heap;
mod javascript;
mod javascript_objects;
mod languages;
mod python;
mod python_library;
mod shsc;
mod targets;

use irtool_ir::{Constant, Effects, Kinds, Language, Op};

pub(crate) use context::Context;
pub(crate) use flow::{Flow, early_object};
pub(crate) use heap::Fresh;
pub(crate) use languages::semantics;
pub(crate) use python::has_containers;

use crate::term::{Label, Range, Reading, Role, Sort, Term, Terms, Type};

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

/// What happens where an unknown op stops.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Failure {
    /// The run ends, with an error that has no kind.
    Halts,
    /// It throws an error of its language, which is a new object.
    ThrowsError,
    ThrowsAnything,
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
    pub context: Context,
    pub surroundings: &'a dyn Surroundings,
    pub flow: Flow,
    /// The paths that have branched off and ended.
    pub ends: Vec<(Flow, End)>,
    /// How many choices are open that the path's facts did not settle.
    open_choices: u32,
    /// Whether an arm of such a choice was opaque, or changed a fresh object.
    has_opaque_arm: bool,
}

/// One case of an op: when it applies, and what it gives.
type Case<'c, 'a> = (Term, &'c dyn Fn(&mut Path<'a>) -> Term);

impl<'a> Path<'a> {
    pub fn new(terms: &'a Terms, context: Context, surroundings: &'a dyn Surroundings, flow: Flow) -> Path<'a> {
        Path { terms, context, surroundings, flow, ends: Vec::new(), open_choices: 0, has_opaque_arm: false }
    }

    /// Runs an op that is no terminator, is of no dialect, and names no local, variable or function.
    pub fn apply(&mut self, op: Op, imm: Option<&Constant>, args: &[Term]) -> Term {
        assert!(!op.is_of_a_dialect(), "its name alone does not say what it means");
        let Some(facts) = &self.flow.facts else { return self.apply_to_all_cases(op, imm, args) };
        let args: Vec<Term> = args.iter().map(|&arg| facts.sharpened(self.terms, self.resolved(arg))).collect();
        match op.language() {
            Language::Core => self.apply_to_all_cases(op, imm, &args),
            _ if self.context.checks_backend => self.as_core(op, imm, &args),
            _ => self.apply_to_known_case(op, imm, &args),
        }
    }

    fn apply_to_all_cases(&mut self, op: Op, imm: Option<&Constant>, args: &[Term]) -> Term {
        let exact = (semantics(op.language()).meaning)(self, op, imm, args);
        exact.unwrap_or_else(|| self.opaque(op, imm, args))
    }

    /// If the path's facts do not say whether an op is exact here, it is opaque as a whole. That keeps its terms small.
    fn apply_to_known_case(&mut self, op: Op, imm: Option<&Constant>, args: &[Term]) -> Term {
        let before = self.flow.clone();
        let end_count = self.ends.len();
        let had_opaque_arm = std::mem::take(&mut self.has_opaque_arm);
        let mut result = self.apply_to_all_cases(op, imm, args);
        if std::mem::take(&mut self.has_opaque_arm) {
            self.flow = before;
            self.ends.truncate(end_count);
            let ty = if op.has_result() { self.terms.type_of(result) } else { Type::NOTHING };
            result = self.opaque_with(op, imm, args, self.effects_of(op), ty);
        }
        self.has_opaque_arm |= had_opaque_arm;
        result
    }

    /// Runs one of two arms, or both if the path does not settle which, and merges them.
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
        let facts = self.flow.facts.clone();
        let mut other = self.flow.clone();
        self.flow.assume(self.terms, condition);
        other.assume(self.terms, self.terms.not(condition));
        self.open_choices += 1;
        let first = then(self);
        std::mem::swap(&mut self.flow, &mut other);
        let second = otherwise(self);
        self.open_choices -= 1;
        if self.flow.is_dead() {
            self.flow = other;
            return first;
        }
        if other.is_dead() {
            return second;
        }
        self.has_opaque_arm |= self.flow.fresh != other.fresh;
        self.flow.facts = facts;
        let is_second = self.flow.merge(self.terms, &other);
        self.terms.ite(is_second, second, first)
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
        if self.flow.decide(self.terms, condition) == Term::FALSE {
            return;
        }
        let mut ended = self.flow.clone();
        ended.assume(self.terms, condition);
        if !ended.is_dead() {
            self.ends.push((ended, end));
        }
        self.flow.assume(self.terms, self.terms.not(condition));
    }

    /// Goes on only where a condition holds. Elsewhere the program is undefined.
    pub fn require(&mut self, condition: Term) {
        match self.context.is_taken_as_defined {
            true => self.flow.assume(self.terms, condition),
            false => self.end_if(self.terms.not(condition), End::Undefined),
        }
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
        let (message, values) = if self.context.catches { (message, values) } else { ("", &[][..]) };
        let values: Vec<Term> = values.iter().map(|&value| self.flow.normal(self.terms, value)).collect();
        let label = Label::new(format!("{kind}: {message}"), Sort::Value).with_role(Role::Error);
        self.end_if(condition, End::Throw(self.terms.apply(label.with_type(Type::of(Kinds::OBJECT)), &values)));
    }

    fn write(&mut self, text: Term) -> Term {
        self.flow.output = self.terms.write(self.flow.output, text, self.context.strings);
        Term::NULL
    }

    /// Takes the next line. Gives whether there was none, and the line without its end.
    fn read_line(&mut self) -> (Term, Term) {
        let (terms, cursor) = (self.terms, self.flow.cursor);
        let at = |label: Label| terms.map_leaves(cursor, &|leaf| terms.apply(label.clone(), &[leaf]));
        self.flow.cursor = terms.next_line(cursor);
        let model = if self.context.reads_naturals { "digits" } else { self.context.strings.name() };
        let line = at(Label::new(format!("line of {model}"), Sort::Text).with_role(Role::Reading(Reading::Line)));
        if self.context.reads_naturals {
            return (Term::FALSE, line);
        }
        (at(Label::new("at end", Sort::Bool).with_role(Role::Reading(Reading::AtEnd))), line)
    }

    /// Whether a string is an integer by a language's syntax, and which.
    fn parse_integer(&self, syntax: &str, range: Range, text: Term) -> (Term, Term) {
        let terms = self.terms;
        let is_line = |leaf: &Term| terms.node(*leaf).role() == Role::Reading(Reading::Line);
        let is_natural = self.context.reads_naturals && terms.leaves(text).iter().all(is_line);
        let (syntax, range) = if is_natural { ("natural", Range::NATURAL) } else { (syntax, range) };
        let range = if self.context.reads_words { range.meet(&Range::signed(64)) } else { range };
        let of = |label: Label| terms.map_leaves(text, &|leaf| terms.apply(label.clone(), &[leaf]));
        let fits = Label::new(format!("is {syntax}"), Sort::Bool).with_role(Role::Reading(Reading::IsNumber));
        let value = Label::new(syntax, Sort::Int).with_role(Role::Reading(Reading::Number));
        (if is_natural { Term::TRUE } else { of(fits) }, of(value.with_type(Type::integer(range))))
    }

    fn opaque(&mut self, op: Op, imm: Option<&Constant>, args: &[Term]) -> Term {
        self.opaque_with(op, imm, args, self.effects_of(op), result_type(op))
    }

    /// What an op may do in these programs.
    fn effects_of(&self, op: Op) -> Effects {
        let converts = Effects::READS.or(Effects::THROWS);
        match op {
            _ if self.context.has_own_conversions => op.effects(),
            Op::JsToPrimitive | Op::JsToString => converts,
            Op::JsPut => converts.or(Effects::WRITES),
            _ => op.effects(),
        }
    }

    /// An opaque op that is known to have fewer effects, or a narrower result, than its row says.
    fn opaque_with(&mut self, op: Op, imm: Option<&Constant>, args: &[Term], effects: Effects, result: Type) -> Term {
        self.has_opaque_arm |= self.open_choices > 0 && !self.context.keeps_all_cases;
        let args: Vec<Term> = args.iter().map(|&arg| self.escape(arg)).collect();
        let name = imm.map_or_else(|| op.to_string(), |imm| format!("{op} {imm}"));
        // Input and output pass through the string model.
        let name = if effects.has(Effects::IO) { format!("{name} on {}", self.context.strings.name()) } else { name };
        let failure = if semantics(op.language()).errors_halt { Failure::Halts } else { Failure::ThrowsError };
        self.uninterpreted(&name, &args, effects, result, failure)
    }

    /// Does something unknown with these effects.
    pub fn uninterpreted(
        &mut self,
        name: &str,
        args: &[Term],
        effects: Effects,
        result: Type,
        failure: Failure,
    ) -> Term {
        let world_before = self.flow.world;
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
            if failure == Failure::Halts && !effects.has(Effects::DIVERGES) {
                self.fail_if(stops);
            } else {
                // An op that is no event throws the same term each time, though it makes a new error each time.
                let label = of("exception", Sort::Value);
                let is_new_error = failure != Failure::ThrowsAnything && self.flow.world == world_before;
                let label = if is_new_error { label.with_role(Role::Error) } else { label };
                self.end_if(stops, End::Stop(terms.apply(label, &inputs)));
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
    (semantics(language).values)()
}

fn result_type(op: Op) -> Type {
    match op.info().result {
        Kinds::NONE => Type::NOTHING,
        _ if op == Op::FuncArity => Type::integer(Range::between(0, u32::MAX)),
        kinds if matches!(op, Op::JsKey | Op::JsNumberKey) => Type::of(kinds),
        kinds => Type::of(kinds).meet(&values_of(op.language())),
    }
}
