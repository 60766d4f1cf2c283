//! Python's ops as core ops. Arrays and records are lists, and `undefined` is `NotImplemented`.
//!
//! The kinds keep apart what Python would mix. A bool is no `int` here, so arithmetic on one is undefined, and so is an
//! operator on an integer and a double. `is` is defined only where Python says what it gives: never on numbers or
//! strings. `crate::python_output` has removed unset variables beforehand.
//!
//! Python's limits on the depth of calls and on the digits of an integer are no part of a program's behaviour, so the
//! calls that lift them do nothing.

use irtool_ir::{Constant, Kinds, Op};
use num_bigint::BigInt;

use crate::meaning::Path;
use crate::meaning::python_library::{RECURSION_LIMIT, operator};
use crate::term::{FloatOp, Head, Label, Range, Role, Sort, Term, Type, two_to};

/// The library's functions, classes and modules, and slices, are no core values. They have a kind on which no core op is
/// defined. None is a list, a number, a string or `None`, so each test of a type fails on them, as it does in the model.
const FOREIGN: Kinds = Kinds::REFERENCE;
const CLASS_OF: &str = "class of";
const SLICE: &str = "slice";

const DIGIT_LIMIT: &str = "set_int_max_str_digits";

/// The classes whose own instances are exactly the core values of some kinds.
const CLASSES: [(&str, Kinds); 5] = [
    ("builtins.bool", Kinds::BOOL),
    ("builtins.int", Kinds::INT),
    ("builtins.float", Kinds::F64),
    ("builtins.str", Kinds::STR),
    ("builtins.list", Kinds::OBJECT),
];

/// The other names that have a meaning, besides the functions of `operator`.
const NAMES: &str = "builtins.chr builtins.getattr builtins.id builtins.len builtins.list.append builtins.max \
    builtins.ord builtins.print builtins.slice builtins.str.join builtins.type functools.partial math.atan2 \
    math.copysign math.isfinite math.sqrt sys sys.exit sys.setrecursionlimit sys.stderr.write sys.stdin.readline \
    sys.stdout.write";

/// The core ops that an operator is, by the kinds of its first operand.
fn core_ops(op: Op) -> &'static [(Kinds, Op)] {
    match op {
        Op::PyAdd => &[(Kinds::INT, Op::IntAdd), (Kinds::F64, Op::F64Add), (Kinds::STR, Op::StrConcat)],
        Op::PySub => &[(Kinds::INT, Op::IntSub), (Kinds::F64, Op::F64Sub)],
        Op::PyMul => &[(Kinds::INT, Op::IntMul), (Kinds::F64, Op::F64Mul)],
        Op::PyFloorDiv => &[(Kinds::INT, Op::IntDiv)],
        Op::PyMod => &[(Kinds::INT, Op::IntMod)],
        Op::PyAnd => &[(Kinds::INT, Op::IntAnd)],
        Op::PyOr => &[(Kinds::INT, Op::IntOr)],
        Op::PyXor => &[(Kinds::INT, Op::IntXor)],
        Op::PyShl => &[(Kinds::INT, Op::IntShl)],
        Op::PyShr => &[(Kinds::INT, Op::IntShr)],
        Op::PyEq => &[(Kinds::INT, Op::IntEq), (Kinds::F64, Op::F64Eq), (Kinds::STR, Op::StrEq)],
        Op::PyLt => &[(Kinds::INT, Op::IntLt), (Kinds::F64, Op::F64Lt), (Kinds::STR, Op::StrLt)],
        Op::PyLe => &[(Kinds::INT, Op::IntLe), (Kinds::F64, Op::F64Le)],
        Op::PyNeg => &[(Kinds::F64, Op::F64Neg)],
        Op::PyGetItem => &[(Kinds::OBJECT, Op::ArrayGet)],
        _ => &[],
    }
}

/// The same for a function of the library. Where the op has no result, the function gives `None`.
fn core_ops_of_function(name: &str) -> &'static [(Kinds, Op)] {
    match name {
        "builtins.int" => &[(Kinds::F64, Op::F64ToInt), (Kinds::ANY, Op::BoolToInt)],
        "builtins.str" => &[(Kinds::INT, Op::IntToStr)],
        "builtins.len" => &[(Kinds::STR, Op::StrLen), (Kinds::OBJECT, Op::ArrayLen)],
        "builtins.chr" => &[(Kinds::INT, Op::StrFromUnit)],
        "builtins.print" => &[(Kinds::INT, Op::PrintInt)],
        "builtins.list.append" => &[(Kinds::OBJECT, Op::ArrayPush)],
        "operator.setitem" => &[(Kinds::OBJECT, Op::ArraySet)],
        "math.atan2" => &[(Kinds::F64, Op::F64Atan2)],
        "sys.exit" => &[(Kinds::INT, Op::Exit)],
        _ => &[],
    }
}

/// The integers that `float` takes. From 2^1024 - 2^970 on, one would round to an infinity.
fn finite_as_doubles() -> Range {
    let greatest: BigInt = two_to(1024) - two_to(970) - 1;
    Range::between(-&greatest, greatest)
}

impl Path<'_> {
    pub(super) fn python_as_core(&mut self, op: Op, imm: Option<&Constant>, args: &[Term]) -> Option<Term> {
        let terms = self.terms;
        let kinds = args.first().map_or(Kinds::NONE, |&first| self.flow.kinds(terms, first));
        Some(match (op, args) {
            (Op::PyName, _) => self.library_object(imm?.as_ascii()?)?,
            (Op::PyCall, [callee, rest @ ..]) => match terms.as_name(*callee) {
                Some(name) => self.call_as_core(&name, rest)?,
                None if kinds.overlaps(FOREIGN) => return None,
                None => self.apply(Op::CallValue, None, args),
            },
            (Op::PyTruth, &[value]) => terms.boxed(self.operand(Sort::Bool, value)),
            (Op::PyNot, _) => self.apply(Op::Not, None, args),
            (Op::PyIs, &[a, b]) => self.identity(a, b)?,
            (Op::PyList, _) => self.apply(Op::ArrayNew, None, args),
            (Op::PySetItem, &[value, list, index]) => self.apply(Op::ArraySet, None, &[list, index, value]),
            (Op::PyGetItem, &[text, key]) if let Some(bounds) = self.parts_of(SLICE, key) => {
                self.apply(Op::StrSlice, None, &[text, bounds[0], bounds[1]])
            }
            (Op::PyGetItem, _) if kinds == Kinds::STR => {
                let unit = self.apply(Op::StrUnit, None, args);
                terms.boxed(terms.character(terms.unboxed(Sort::Int, unit)))
            }
            (Op::PyTrueDiv, &[_, divisor]) => {
                let divisor = self.operand(Sort::Float, divisor);
                self.require(terms.not(terms.floating(FloatOp::Eq, &[divisor, terms.float(0.0)])));
                self.apply(Op::F64Div, None, args)
            }
            // Of an infinity, `// 1.0` is a NaN.
            (Op::PyFloorDiv, &[value, one]) if one == terms.boxed(terms.float(1.0)) => {
                let number = self.operand(Sort::Float, value);
                self.require(terms.is_finite(number));
                self.apply(Op::F64Floor, None, &[value])
            }
            _ => self.by_kinds(core_ops(op), args)?,
        })
    }

    fn library_object(&self, name: &str) -> Option<Term> {
        let terms = self.terms;
        let is_listed = NAMES.split_whitespace().chain(CLASSES.map(|row| row.0)).any(|listed| listed == name);
        match name {
            "builtins.NotImplemented" => Some(Term::UNDEFINED),
            "math.inf" => Some(terms.boxed(terms.float(f64::INFINITY))),
            "math.nan" => Some(terms.boxed(terms.float(f64::NAN))),
            _ if is_listed || name.starts_with("operator.") => Some(self.foreign(name, Role::Name, &[])),
            _ => None,
        }
    }

    fn foreign(&self, name: &str, role: Role, parts: &[Term]) -> Term {
        self.terms.apply(Label::new(name, Sort::Value).with_role(role).with_type(Type::of(FOREIGN)), parts)
    }

    /// What a class or a slice was made from, if the value is one.
    fn parts_of(&self, name: &str, value: Term) -> Option<Vec<Term>> {
        let node = self.terms.node(value);
        matches!(&node.head, Head::Apply(label) if label.name == name).then(|| node.args.clone())
    }

    fn identity(&mut self, a: Term, b: Term) -> Option<Term> {
        let terms = self.terms;
        if let Some(parts) = self.parts_of(CLASS_OF, a) {
            let class = terms.as_name(b)?;
            let &(_, kinds) = CLASSES.iter().find(|row| row.0 == class)?;
            return Some(terms.boxed(terms.is(kinds, parts[0])));
        }
        if b == Term::NULL || b == Term::UNDEFINED {
            return Some(terms.boxed(terms.is(terms.kinds(b), a)));
        }
        self.require(terms.is(Kinds::OBJECT, a));
        Some(self.apply(Op::Same, None, &[a, b]))
    }

    /// A call of a function of the library.
    fn call_as_core(&mut self, name: &str, args: &[Term]) -> Option<Term> {
        let terms = self.terms;
        let integer = |value: i64| terms.boxed(terms.int(value));
        let constant = |value: Term| terms.as_constant(value);
        Some(match (name, args) {
            _ if let Some(op) = name.strip_prefix("operator.").and_then(|name| operator(name, args.len())) => {
                self.python_as_core(op, None, args)?
            }
            ("builtins.bool", [_]) => self.python_as_core(Op::PyTruth, None, args)?,
            ("builtins.type", [_]) => self.foreign(CLASS_OF, Role::Plain, args),
            ("builtins.slice", [_, _]) => self.foreign(SLICE, Role::Plain, args),
            ("operator.delitem", &[list, slice]) => {
                let [start, Term::NULL] = self.parts_of(SLICE, slice)?[..] else { return None };
                self.apply(Op::ArrayTruncate, None, &[list, start])
            }
            ("builtins.max", &[a, b]) => terms.boxed(terms.max(self.operand(Sort::Int, a), self.operand(Sort::Int, b))),
            ("builtins.ord", &[value]) => {
                let text = self.operand(Sort::Text, value);
                self.require(terms.same(terms.length(text), terms.int(1)));
                self.apply(Op::StrUnit, None, &[value, integer(0)])
            }
            ("builtins.str.join", &[separator, list]) if separator == terms.constant(&"".into()) => {
                let items = self.known_items(list)?;
                let pieces: Vec<Term> = items.into_iter().map(|item| self.operand(Sort::Text, item)).collect();
                terms.boxed(terms.concat(&pieces))
            }
            ("builtins.float", &[text]) if let Some(Constant::Str(text)) = constant(text) => {
                let spelling = text.as_ascii().filter(|text| matches!(*text, "inf" | "-inf" | "NaN"))?;
                terms.boxed(terms.float(spelling.parse().ok()?))
            }
            ("builtins.float", &[value]) => {
                let number = self.operand(Sort::Int, value);
                self.require(terms.is_in(number, &finite_as_doubles()));
                self.apply(Op::IntToF64, None, args)
            }
            ("math.isfinite", &[value]) => terms.boxed(terms.is_finite(self.operand(Sort::Float, value))),
            ("math.sqrt", &[value]) => {
                let value = self.operand(Sort::Float, value);
                self.require(terms.not(terms.floating(FloatOp::Lt, &[value, terms.float(0.0)])));
                self.apply(Op::F64Sqrt, None, args)
            }
            // The sign of a zero is all that a backend asks for. That of a NaN is not modelled.
            ("math.copysign", &[magnitude, zero]) => {
                let magnitude = constant(magnitude)?.as_f64()?;
                let zero = self.operand(Sort::Float, zero);
                self.require(terms.floating(FloatOp::Eq, &[zero, terms.float(0.0)]));
                terms.boxed(terms.with_sign_of_zero(magnitude, zero))
            }
            ("sys.stdin.readline", []) => self.apply(Op::ReadLine, None, args),
            ("sys.stdout.write" | "sys.stderr.write", &[text]) => {
                self.apply(if name == "sys.stdout.write" { Op::Write } else { Op::WriteError }, None, args);
                terms.boxed(terms.length(terms.unboxed(Sort::Text, text)))
            }
            ("functools.partial", [function, bound @ ..]) => self.bind(*function, bound)?,
            ("sys.setrecursionlimit", &[limit]) => {
                (RECURSION_LIMIT..=i32::MAX.into()).contains(&constant(limit)?.as_i64()?).then_some(Term::NULL)?
            }
            // Versions of Python that have no limit on digits call `id` instead.
            ("builtins.getattr", &[module, key, default]) => {
                let asks_for_limit = terms.as_name(module)? == "sys" && constant(key)?.as_ascii()? == DIGIT_LIMIT;
                let is_harmless = terms.as_name(default)? == "builtins.id";
                (asks_for_limit && is_harmless).then(|| self.foreign(DIGIT_LIMIT, Role::Name, &[]))?
            }
            (DIGIT_LIMIT, &[limit]) if limit == integer(0) => Term::NULL,
            _ => {
                let choices = core_ops_of_function(name);
                let has_arity = choices.first()?.1.info().arity.fixed as usize == args.len();
                has_arity.then(|| self.by_kinds(choices, args))??
            }
        })
    }

    /// `functools.partial` of a function with nothing bound, which is a new function value.
    fn bind(&mut self, function: Term, bound: &[Term]) -> Option<Term> {
        let node = self.terms.node(function);
        let (Head::Apply(label), Role::Function { key, bound: 0 }) = (&node.head, node.role()) else { return None };
        let label = Label::clone(label).with_role(Role::Function { key, bound: bound.len() });
        // After its identity, a function value has the cells that it sees.
        Some(self.allocate_function(label, &[&node.args[1..], bound].concat()))
    }
}

#[cfg(test)]
#[path = "python_tests.rs"]
mod tests;
