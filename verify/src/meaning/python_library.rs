//! The functions of Python's library that have a meaning here. A call of any other is opaque.

use irtool_ir::{Constant, Family, Kinds, Language, Op};

use super::python::{INTEGRAL, PRIMITIVE};
use super::{End, Path};
use crate::term::{Head, Label, Range, Role, Shape, Sort, Term, Type};

/// The functions of `operator` that are ops. Those with an `i` before the name work in place.
const OPERATORS: &str = "add sub mul matmul truediv floordiv mod pow and_ or_ xor lshift rshift lt le gt ge eq ne is_ is_not \
                         contains getitem neg pos invert abs not_ truth";

/// Python's own limit on recursion. Raising it is no part of a program's behaviour.
pub(super) const RECURSION_LIMIT: i64 = 1000;
/// The errors that a backend raises by name.
const RAISED_BY_NAME: [&str; 4] = ["NameError", "UnboundLocalError", "SystemError", "KeyError"];
const DIGIT_LIMIT: &str = "sys.set_int_max_str_digits";

pub(super) fn operator(name: &str, arity: usize) -> Option<Op> {
    let name =
        OPERATORS.split_whitespace().find(|listed| listed.trim_end_matches('_') == name.trim_end_matches('_'))?;
    Op::from_name(&format!("py.{}", name.trim_end_matches('_'))).filter(|op| op.info().arity.fixed as usize == arity)
}

/// What a function gives, whatever its arguments.
fn result_of(name: &str) -> Type {
    match name {
        "builtins.int" => Type::of(Kinds::INT),
        "builtins.len" => Type::integer(Range::between(0, i64::MAX)),
        "builtins.ord" => Type::integer(Range::between(0, 0x10_FFFF)),
        "builtins.float" | "math.sqrt" => Type::of(Kinds::F64),
        "builtins.input" | "builtins.chr" | "builtins.repr" | "builtins.str" => Type::of(Kinds::STR),
        "builtins.print" => Type::of(Kinds::NULL),
        "builtins.isinstance" | "builtins.float.is_integer" => Type::of(Kinds::BOOL),
        _ => super::values_of(Language::Python),
    }
}

/// The `repr` of a string of ASCII and of letters. Which other characters are escaped depends on the version of Unicode.
fn quoted(constant: &Constant) -> Option<String> {
    let text: String = constant.as_text()?.units().map(char::from_u32).collect::<Option<_>>()?;
    let quote = if text.contains('\'') && !text.contains('"') { '"' } else { '\'' };
    let written = text.chars().map(|it| match it {
        '\n' | '\t' | '\r' | '\\' => Some(it.escape_default().to_string()),
        _ if it == quote => Some(format!("\\{it}")),
        ' '..='~' | '\u{AE}'..='\u{24F}' | '\u{4E00}'..='\u{9FA5}' => Some(it.to_string()),
        _ => None,
    });
    Some(format!("{quote}{}{quote}", written.collect::<Option<String>>()?))
}

/// The `repr` of a double that has no exponent there. With so few digits, only one decimal is the shortest.
fn plain_decimal(number: f64) -> Option<String> {
    let digits = format!("{number:?}");
    let has_no_exponent = number == 0.0 || (1e-4..1e16).contains(&number.abs());
    (has_no_exponent && digits.bytes().filter(u8::is_ascii_digit).count() <= f64::DIGITS as usize).then_some(digits)
}

impl Path<'_> {
    pub(super) fn call_name(&mut self, name: &str, args: &[Term]) -> Term {
        self.apply(Op::PyCall, None, &[&[self.terms.name(name)], args].concat())
    }

    pub(super) fn call_library(&mut self, name: &str, args: &[Term]) -> Option<Term> {
        let terms = self.terms;
        let opaque = |path: &mut Self| {
            let operands = [&[terms.name(name)], args].concat();
            path.opaque_with(Op::PyCall, None, &operands, Op::PyCall.effects(), result_of(name))
        };
        let text = |value| terms.unboxed(Sort::Text, value);
        let (function, constant) = (name.strip_prefix("operator.").unwrap_or_default(), |it| terms.as_constant(it));
        Some(match (name, args) {
            _ if let Some(op) = operator(function, args.len()) => self.apply(op, None, args),
            _ if let Some(op) = function.strip_prefix('i').and_then(|plain| operator(plain, args.len()))
                && op.family() == Family::Arithmetic
                && args.len() == 2 =>
            {
                self.python_operator(op, args, &opaque)
            }
            ("operator.setitem", &[container, key, value]) => self.apply(Op::PySetItem, None, &[value, container, key]),
            ("builtins.abs", [_]) => self.apply(Op::PyAbs, None, args),
            ("builtins.pow", [_, _]) => self.apply(Op::PyPow, None, args),
            ("builtins.bool", [_]) => self.apply(Op::PyTruth, None, args),
            ("builtins.getattr" | "builtins.hasattr", &[object, key])
                if let Some(key @ Constant::Str(_)) = constant(key) =>
            {
                self.apply(
                    if name == "builtins.getattr" { Op::PyGetAttr } else { Op::PyHasAttr },
                    Some(&key),
                    &[object],
                )
            }
            ("builtins.isinstance", &[value, class]) => {
                let classes =
                    [("builtins.int", INTEGRAL), ("builtins.float", Kinds::F64), ("builtins.str", Kinds::STR)];
                let Some(&(_, kinds)) = classes.iter().find(|row| terms.name(row.0) == class) else {
                    return Some(opaque(self));
                };
                self.choose(terms.is(PRIMITIVE, value), |_| terms.boxed(terms.is(kinds, value)), opaque)
            }
            ("builtins.input", []) => {
                let (at_end, line) = self.read_line();
                self.raise_if(at_end, "EOFError", "EOF when reading a line", &[]);
                terms.boxed(line)
            }
            ("builtins.input", &[prompt]) if terms.kinds(prompt) == Kinds::STR => {
                self.write(text(prompt));
                self.call_name(name, &[])
            }
            ("builtins.int", &[value]) => self.cases(
                &[
                    (self.are(INTEGRAL, args), &|_| terms.boxed(terms.integral(value))),
                    (self.are(Kinds::STR, args), &|path| {
                        let (fits, number) = path.parse_integer("Python int", Range::ALL, text(value));
                        path.raise_if(terms.not(fits), "ValueError", "invalid literal for int()", args);
                        terms.boxed(number)
                    }),
                ],
                &opaque,
            ),
            ("builtins.min" | "builtins.max", &[a, b]) => {
                let (x, y) = (terms.integral(a), terms.integral(b));
                let takes_second = if name == "builtins.min" { terms.lt(y, x) } else { terms.lt(x, y) };
                let [a, b] = [a, b].map(|value| terms.narrowed(INTEGRAL, value));
                self.choose(self.are(INTEGRAL, args), |_| terms.ite(takes_second, b, a), opaque)
            }
            ("builtins.repr", &[value]) if let Some(quoted) = constant(value).as_ref().and_then(quoted) => {
                terms.boxed(terms.text(&*quoted))
            }
            ("builtins.str" | "builtins.repr", &[value]) => {
                let kinds = if name == "builtins.str" { PRIMITIVE } else { PRIMITIVE.without(Kinds::STR) };
                self.choose(self.are(kinds, args), |path| terms.boxed(path.python_text(value)), opaque)
            }
            ("builtins.print", _) => {
                // Each part is written by itself, which shows if a later one cannot be encoded.
                let write_parts = |path: &mut Self| {
                    for (index, &arg) in args.iter().enumerate() {
                        path.write(terms.text(if index == 0 { "" } else { " " }));
                        path.write(path.python_text(arg));
                    }
                    path.write(terms.text("\n"))
                };
                self.choose(self.are(PRIMITIVE, args), write_parts, opaque)
            }
            ("builtins.len", &[value]) => self.choose(
                self.are(Kinds::STR, args),
                |path| terms.boxed(path.fits_in_memory(terms.length(text(value)))),
                |path| path.array_op_or(Op::ArrayLen, args, &opaque),
            ),
            ("builtins.ord", &[value]) => {
                let is_one = terms.and(self.are(Kinds::STR, args), terms.same(terms.length(text(value)), terms.int(1)));
                self.choose(is_one, |_| terms.boxed(terms.unit(text(value), terms.int(0))), opaque)
            }
            ("builtins.chr", &[value]) => {
                let unit = terms.unboxed(Sort::Int, value);
                let fits = terms.and(self.are(Kinds::INT, args), terms.is_in(unit, &Range::between(0, 0x10_FFFF)));
                self.choose(fits, |_| terms.boxed(terms.character(unit)), opaque)
            }
            // A backend writes these two where its format has no literal.
            ("builtins.str.join", &[separator, list])
                if separator == terms.constant(&"".into())
                    && let Some(items) = self.items_of(Shape::Array, list)
                    && items.iter().all(|&item| terms.kinds(item) == Kinds::STR) =>
            {
                terms.boxed(terms.concat(&items.into_iter().map(text).collect::<Vec<_>>()))
            }
            ("builtins.dict", &[list]) if let Some(pairs) = self.pairs_in(list) => self.apply(Op::PyDict, None, &pairs),
            ("sys.stdin.readline", []) => self.read_whole_line(),
            ("sys.stdout.write" | "sys.stderr.write", &[value]) => {
                let op = if name == "sys.stdout.write" { Op::Write } else { Op::WriteError };
                let write = |path: &mut Self| {
                    path.on_known(Sort::Text, op, args);
                    terms.boxed(terms.length(text(value)))
                };
                self.choose(self.are(Kinds::STR, args), write, opaque)
            }
            ("sys.exit", &[message])
                if let Some((kind, _)) = constant(message).as_ref().and_then(|it| it.as_ascii()?.split_once(": "))
                    && self.is_never_caught(kind) =>
            {
                self.raise_if(Term::TRUE, kind, "", &[]);
                Term::NULL
            }
            (_, &[message])
                if let Some(kind) = name.strip_prefix("builtins.")
                    && self.is_never_caught(kind)
                    && terms.kinds(message) == Kinds::STR =>
            {
                self.flow.world = terms.event(name, self.flow.world, args);
                terms.apply(Label::new(kind, Sort::Value).with_type(Type::of(Kinds::OBJECT)), &[self.flow.world])
            }
            ("sys.exit", &[status]) if !self.context.catches => {
                let fits = terms.is_in(terms.unboxed(Sort::Int, status), &Range::between(0, 255));
                self.choose(terms.and(self.are(Kinds::INT, args), fits), |path| path.end(End::Halt(status)), opaque)
            }
            ("builtins.list.append", [_, _]) => self.array_op_or(Op::ArrayPush, args, &opaque),
            _ => self.lift_limit(name, args).unwrap_or_else(|| opaque(self)),
        })
    }

    fn items_of(&mut self, shape: Shape, object: Term) -> Option<Vec<Term>> {
        self.known_items(object).filter(|_| self.shape(object) == Some(shape))
    }

    /// The keys and values in turn, if a value is known to be a list of pairs.
    fn pairs_in(&mut self, list: Term) -> Option<Vec<Term>> {
        let items = self.items_of(Shape::Array, list)?.into_iter();
        let pairs = items.map(|pair| self.items_of(Shape::Tuple, pair).filter(|pair| pair.len() == 2));
        Some(pairs.collect::<Option<Vec<_>>>()?.concat())
    }

    /// The library could catch an error only in a function that it has been given.
    fn is_never_caught(&self, kind: &str) -> bool {
        !self.context.catches && !self.flow.has_leaked && RAISED_BY_NAME.contains(&kind)
    }

    /// Raises an error that has just been made, as an op would raise it.
    pub(super) fn raise_new(&mut self, error: Term) -> Option<Term> {
        let node = self.terms.node(error);
        let Head::Apply(label) = &node.head else { return None };
        (self.is_never_caught(&label.name) && node.args == [self.flow.world]).then(|| {
            self.flow.world = self.terms.node(self.flow.world).args[0];
            self.raise_if(Term::TRUE, &label.name, "", &[]);
            Term::NULL
        })
    }

    /// The calls that a Python backend writes to lift Python's limits.
    fn lift_limit(&self, name: &str, args: &[Term]) -> Option<Term> {
        let terms = self.terms;
        let number = |value| terms.as_constant(value).and_then(|constant| constant.as_i64());
        Some(match (name, args) {
            ("sys.setrecursionlimit", &[limit]) if (RECURSION_LIMIT..=i32::MAX.into()).contains(&number(limit)?) => {
                Term::NULL
            }
            ("builtins.getattr", &[module, key, _])
                if format!("{}.{}", terms.as_name(module)?, terms.as_constant(key)?.as_ascii()?) == DIGIT_LIMIT =>
            {
                terms.name(DIGIT_LIMIT)
            }
            (DIGIT_LIMIT, &[limit]) if number(limit)? == 0 => terms.apply(Label::new(name, Sort::Value), &[]),
            _ => return None,
        })
    }

    /// A core op on a list, where that is defined. Only a list that the program is known to have made counts, since asking
    /// of every object would double the size of most terms.
    pub(super) fn array_op_or(&mut self, op: Op, args: &[Term], otherwise: &dyn Fn(&mut Self) -> Term) -> Term {
        if self.shape(args[0]) != Some(Shape::Array) {
            return otherwise(self);
        }
        let applies = self.array_domain(op, args);
        self.choose(applies, |path| path.array_op(op, args, super::values_of(Language::Python)), otherwise)
    }

    fn python_text(&self, value: Term) -> Term {
        let terms = self.terms;
        let number = terms.unboxed(Sort::Float, value);
        let double = match terms.as_float(number).and_then(plain_decimal) {
            Some(digits) => terms.text(&*digits),
            None => terms.apply(Label::new("float repr", Sort::Text).with_role(Role::Numeral), &[number]),
        };
        self.primitive_text(value, ["None", "False", "True"], double)
    }
}
