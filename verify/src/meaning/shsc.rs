//! Shsc's operators and its input and output, on every value but a `chr` or a `lst`, and the items of a `lst`.

use irtool_ir::{Constant, Family, Kinds, Language, Op};

use super::{End, Path, values_of};
use crate::term::{FloatOp, IntOp, Label, Range, Reading, Role, Shape, Sort, Term, two_to};

const INTEGRAL: Kinds = Kinds::INT.or(Kinds::BOOL);
const NUMBER: Kinds = INTEGRAL.or(Kinds::F64);
/// A longer list of nulls is not kept item by item.
const LONGEST_NEW_LIST: i64 = 64;

impl Path<'_> {
    pub(super) fn shsc(&mut self, op: Op, imm: Option<&Constant>, args: &[Term]) -> Option<Term> {
        let terms = self.terms;
        let opaque = |path: &mut Self| path.opaque(op, imm, args);
        let number = |term: Term| terms.as_constant(term).and_then(|constant| constant.as_i64());
        Some(match (op, args) {
            (Op::ShscWrap, &[value]) => {
                let value = self.operand(Sort::Int, value);
                self.wrapped(value)
            }
            (Op::ShscFail, _) => self.end(End::Halt(terms.boxed(terms.int(1)))),
            (Op::ShscExit, &[status]) if matches!(number(status), Some(0..=255)) => self.end(End::Halt(status)),
            (Op::ShscNot, &[value]) => terms.boxed(terms.not(self.shsc_truth(value))),
            (Op::ShscAnd, &[a, b]) => terms.ite(self.shsc_truth(a), b, a),
            (Op::ShscOr, &[a, b]) => terms.ite(self.shsc_truth(a), a, b),
            (Op::ShscToStr, &[value]) => terms.boxed(self.shsc_text(value)),
            (Op::ShscPrint, &[value]) => {
                let text = self.shsc_text(value);
                self.write(text)
            }
            (Op::ShscFill, _) => {
                let piece = |piece: &Constant| match piece.as_text() {
                    Some(text) => Some(terms.text(text.clone())),
                    None => Some(self.shsc_text(*args.get(usize::try_from(piece.as_i64()?).ok()?)?)),
                };
                let pieces: Vec<Term> = imm?.as_term()?.items.iter().map(piece).collect::<Option<_>>()?;
                terms.boxed(terms.concat(&pieces))
            }
            (Op::ShscReadLine, _) => self.read_whole_line(),
            (Op::ShscReadInt, _) => self.shsc_input(2),
            (Op::ShscInput, &[prompt, id]) if let Some(id @ 2..=4) = number(id) => {
                self.apply(Op::ShscPrint, None, &[prompt]);
                self.shsc_input(id)
            }
            (Op::ShscLen, &[sequence]) => self.choose(
                self.are(Kinds::STR, args),
                |path| terms.boxed(path.fits_in_memory(terms.length(terms.unboxed(Sort::Text, sequence)))),
                |path| path.shsc_list_op(Op::ArrayLen, args),
            ),
            (Op::ShscList, _) => self.allocate(Shape::Array, args),
            (Op::ShscListNew, &[count]) if let Some(count @ 0..=LONGEST_NEW_LIST) = number(count) => {
                self.allocate(Shape::Array, &vec![Term::NULL; count as usize])
            }
            (Op::ShscListGet, _) => self.shsc_list_op(Op::ArrayGet, args),
            (Op::ShscListSet | Op::ShscListAppend, &[list, ..]) => {
                self.shsc_list_op(if op == Op::ShscListSet { Op::ArraySet } else { Op::ArrayPush }, args);
                terms.narrowed(Kinds::OBJECT, list)
            }
            (Op::ShscCast, &[value, id]) => match number(id)? {
                0 => terms.boxed(self.shsc_truth(value)),
                2 => self.choose(terms.is(INTEGRAL, value), |_| terms.boxed(terms.integral(value)), opaque),
                3 => self.choose(terms.is(NUMBER, value), |path| terms.boxed(path.as_double(value)), opaque),
                4 => terms.boxed(self.shsc_text(value)),
                _ => return None,
            },
            (Op::ShscGt, &[a, b]) => self.apply(Op::ShscLt, None, &[b, a]),
            (Op::ShscGe, &[a, b]) => self.apply(Op::ShscLe, None, &[b, a]),
            _ if matches!(op.family(), Family::Arithmetic | Family::Comparison | Family::Logic) => {
                self.shsc_operator(op, args)
            }
            _ => return None,
        })
    }

    /// A core op on a list. Where that would be undefined, Shsc has an error.
    fn shsc_list_op(&mut self, op: Op, args: &[Term]) -> Term {
        let domain = self.array_domain(op, args);
        self.fail_if(self.terms.not(domain));
        self.array_op(op, args, values_of(Language::Shsc))
    }

    fn wrapped(&mut self, value: Term) -> Term {
        if self.context.stays_exact {
            self.require(self.terms.is_in(value, &Range::signed(64)));
            return self.terms.boxed(value);
        }
        self.terms.boxed(self.flow.normal(self.terms, self.terms.wrap(64, value)))
    }

    /// A bool, an integer or a double, as the nearest double.
    pub(super) fn as_double(&self, value: Term) -> Term {
        let terms = self.terms;
        let converted = terms.floating(FloatOp::FromInt, &[terms.integral(value)]);
        terms.ite(terms.is(Kinds::F64, value), terms.unboxed(Sort::Float, value), converted)
    }

    /// The truth of a primitive, where NaN is true.
    pub(super) fn primitive_truth(&self, value: Term) -> Term {
        let terms = self.terms;
        let is_zero = [
            (Kinds::BOOL, terms.not(terms.unboxed(Sort::Bool, value))),
            (Kinds::INT, terms.is_zero(terms.unboxed(Sort::Int, value))),
            (Kinds::F64, terms.floating(FloatOp::Eq, &[terms.unboxed(Sort::Float, value), terms.float(0.0)])),
            (Kinds::STR, terms.is_zero(terms.length(terms.unboxed(Sort::Text, value)))),
        ];
        terms.any(is_zero.map(|(kinds, is_zero)| terms.and(terms.is(kinds, value), terms.not(is_zero))))
    }

    fn shsc_truth(&mut self, value: Term) -> Term {
        let terms = self.terms;
        let is_false = self.choose(
            terms.is(Kinds::PRIMITIVE, value),
            |path| terms.boxed(terms.not(path.primitive_truth(value))),
            |path| path.opaque(Op::ShscNot, None, &[value]),
        );
        terms.not(terms.unboxed(Sort::Bool, is_false))
    }

    /// The text of `null`, a bool, an integer, a double or a string, given a language's words for the first three.
    pub(super) fn primitive_text(&self, value: Term, [null, no, yes]: [&str; 3], double: Term) -> Term {
        let terms = self.terms;
        let texts = [
            (Kinds::BOOL, terms.ite(terms.unboxed(Sort::Bool, value), terms.text(yes), terms.text(no))),
            (Kinds::INT, terms.digits(terms.unboxed(Sort::Int, value))),
            (Kinds::F64, double),
            (Kinds::STR, terms.unboxed(Sort::Text, value)),
        ];
        texts
            .into_iter()
            .fold(terms.text(null), |otherwise, (kinds, text)| terms.ite(terms.is(kinds, value), text, otherwise))
    }

    fn shsc_text(&mut self, value: Term) -> Term {
        let terms = self.terms;
        let double = terms.apply(Label::new("%f", Sort::Text), &[terms.unboxed(Sort::Float, value)]);
        let text = self.choose(
            terms.is(Kinds::PRIMITIVE.without(Kinds::UNDEFINED), value),
            |path| terms.boxed(path.primitive_text(value, ["null", "false", "true"], double)),
            |path| path.opaque(Op::ShscToStr, None, &[value]),
        );
        terms.unboxed(Sort::Text, text)
    }

    fn shsc_input(&mut self, id: i64) -> Term {
        let terms = self.terms;
        let (at_end, line) = self.read_line();
        self.fail_if(at_end);
        let of_line = |name, sort, reading| {
            let label = Label::new(name, sort).with_role(Role::Reading(reading));
            terms.map_leaves(line, &|leaf| terms.apply(label.clone(), &[leaf]))
        };
        let (fits, value) = match id {
            2 => self.parse_integer("i64", Range::signed(64), line),
            3 => (of_line("is strtod", Sort::Bool, Reading::IsNumber), of_line("strtod", Sort::Float, Reading::Number)),
            _ => (Term::TRUE, line),
        };
        self.fail_if(terms.not(fits));
        if id == 2 { self.wrapped(value) } else { terms.boxed(value) }
    }

    fn shsc_operator(&mut self, op: Op, args: &[Term]) -> Term {
        let terms = self.terms;
        let on_doubles = match op {
            Op::ShscAdd => Some(FloatOp::Add),
            Op::ShscSub => Some(FloatOp::Sub),
            Op::ShscMul => Some(FloatOp::Mul),
            Op::ShscDiv => Some(FloatOp::Div),
            Op::ShscNeg => Some(FloatOp::Neg),
            Op::ShscLt => Some(FloatOp::Lt),
            Op::ShscLe => Some(FloatOp::Le),
            Op::ShscEq => Some(FloatOp::Eq),
            _ => None,
        };
        let on_strings = match op {
            Op::ShscAdd => Some(Op::StrConcat),
            Op::ShscLt => Some(Op::StrLt),
            Op::ShscEq => Some(Op::StrEq),
            _ => None,
        };
        self.cases(
            &[
                (self.are(INTEGRAL, args), &|path| path.shsc_integers(op, args)),
                (on_doubles.map_or(Term::FALSE, |_| self.are(NUMBER, args)), &|path| {
                    let doubles: Vec<Term> = args.iter().map(|&arg| path.as_double(arg)).collect();
                    on_doubles.map_or(Term::NULL, |op| terms.boxed(terms.floating(op, &doubles)))
                }),
                (on_strings.map_or(Term::FALSE, |_| self.are(Kinds::STR, args)), &|path| {
                    on_strings.map_or(Term::NULL, |op| path.on_known(Sort::Text, op, args))
                }),
            ],
            &|path| path.opaque(op, None, args),
        )
    }

    /// A core op on values that are known to hold payloads of one sort.
    pub(super) fn on_known(&mut self, sort: Sort, op: Op, args: &[Term]) -> Term {
        let args: Vec<Term> = args.iter().map(|&arg| self.terms.boxed(self.terms.unboxed(sort, arg))).collect();
        self.apply(op, None, &args)
    }

    fn shsc_integers(&mut self, op: Op, args: &[Term]) -> Term {
        let terms = self.terms;
        let (a, b) = (terms.integral(args[0]), terms.integral(args[args.len() - 1]));
        let count = terms.integer(IntOp::Mod, b, terms.int(64));
        if matches!(op, Op::ShscDiv | Op::ShscMod) {
            self.fail_if(terms.is_zero(b));
        }
        let result = match op {
            Op::ShscAdd => terms.add(a, b),
            Op::ShscSub => terms.sub(a, b),
            Op::ShscMul => terms.mul(a, b),
            Op::ShscNeg => terms.neg(a),
            Op::ShscDiv => terms.integer(IntOp::Quotient, a, b),
            Op::ShscMod => terms.integer(IntOp::Remainder, a, b),
            Op::ShscBand => terms.integer(IntOp::And, a, b),
            Op::ShscBor => terms.integer(IntOp::Or, a, b),
            Op::ShscXor => terms.integer(IntOp::Xor, a, b),
            Op::ShscInv => terms.sub(terms.int(-1), a),
            Op::ShscLsh => terms.integer(IntOp::Shl, a, count),
            Op::ShscAsr => terms.integer(IntOp::Shr, a, count),
            Op::ShscRsh => terms.integer(IntOp::Shr, terms.integer(IntOp::Mod, a, terms.int(two_to(64))), count),
            Op::ShscLt => return terms.boxed(terms.lt(a, b)),
            Op::ShscLe => return terms.boxed(terms.le(a, b)),
            Op::ShscEq => return terms.boxed(terms.same(a, b)),
            _ => return self.opaque(op, None, args),
        };
        self.wrapped(result)
    }
}
