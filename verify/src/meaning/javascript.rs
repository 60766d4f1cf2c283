//! JavaScript's conversions and operators. Only the conversion of an object to a primitive is opaque.

use irtool_ir::{Constant, Effects, Family, Kinds, Op};

use super::{Path, result_type};
use crate::term::{FloatOp, IntOp, Label, Reading, Role, Shape, Sort, Term, Type, two_to};

const OBJECT: Kinds = Kinds::OBJECT.or(Kinds::FUNC);
const NULLISH: Kinds = Kinds::NULL.or(Kinds::UNDEFINED);

impl Path<'_> {
    pub(super) fn javascript(&mut self, op: Op, imm: Option<&Constant>, args: &[Term]) -> Option<Term> {
        let terms = self.terms;
        let opaque = |path: &mut Self| path.opaque(op, imm, args);
        let unchanged =
            |path: &mut Self, kinds| path.choose(terms.is(kinds, args[0]), |_| terms.narrowed(kinds, args[0]), opaque);
        Some(match (op, args) {
            (Op::JsGetValue, _) => unchanged(self, Kinds::ANY),
            (Op::JsToObject, _) => unchanged(self, OBJECT),
            (Op::JsCallable, _) => unchanged(self, Kinds::FUNC),
            (Op::JsBase, _) => unchanged(self, Kinds::ANY.without(NULLISH)),
            (Op::JsToPrimitive, _) => unchanged(self, Kinds::PRIMITIVE),
            (Op::JsToBoolean, &[value]) => terms.boxed(self.js_boolean(value)),
            (Op::JsNot, &[value]) => terms.boxed(terms.not(self.js_boolean(value))),
            (Op::JsToNumber, &[value]) => terms.boxed(self.js_number(value)),
            (Op::JsToString, &[value]) => terms.boxed(self.js_string(value)),
            (Op::JsStrictEq, &[a, b]) => terms.boxed(self.js_identical(a, b)),
            (Op::JsEq, &[a, b]) => self.js_equal(a, b),
            (Op::JsLt | Op::JsGe, &[a, b]) => self.js_compare(a, b, op == Op::JsGe),
            (Op::JsGt | Op::JsLe, &[a, b]) => self.js_compare(b, a, op == Op::JsLe),
            (Op::JsAdd, &[a, b]) => {
                let [a, b] = [a, b].map(|value| self.apply(Op::JsToPrimitive, None, &[value]));
                self.choose(
                    terms.or(terms.is(Kinds::STR, a), terms.is(Kinds::STR, b)),
                    |path| terms.boxed(terms.concat(&[path.js_string(a), path.js_string(b)])),
                    |path| terms.boxed(terms.floating(FloatOp::Add, &[path.js_number(a), path.js_number(b)])),
                )
            }
            (Op::JsPrint | Op::JsWrite, &[value]) => {
                let text = self.js_string(value);
                self.write(terms.concat(&[text, terms.text(if op == Op::JsPrint { "\n" } else { "" })]))
            }
            (Op::JsReadLine, &[keeps_end]) if terms.as_constant(keeps_end) == Some(false.into()) => self.js_line(),
            (Op::JsReadNumber, _) => {
                let line = self.js_line();
                terms.boxed(self.js_number(line))
            }
            (Op::JsBuiltIn, _) => {
                terms.apply(Label::new(imm?.as_ascii()?, Sort::Value).with_type(Type::of(Kinds::OBJECT)), &[])
            }
            (Op::JsNewObject, _) => self.allocate(Shape::JsObject, &[]),
            (Op::JsNewArray, _) => self.allocate(Shape::JsArray, &[]),
            (Op::JsNew, &[constructor]) if constructor == self.apply(Op::JsBuiltIn, Some(&"Object".into()), &[]) => {
                self.allocate(Shape::JsObject, &[])
            }
            (Op::JsNew, [constructor, items @ ..])
                if items.len() != 1 && *constructor == self.apply(Op::JsBuiltIn, Some(&"Array".into()), &[]) =>
            {
                self.allocate(Shape::JsArray, items)
            }
            (Op::JsPut, &[object, value, key]) => self.js_set_own_property(object, value, key)?,
            (Op::JsGet, &[object, key]) => self.js_own_property(object, key)?,
            (Op::JsGetNamed, &[object]) if let Some(value) = self.js_own_property(object, terms.constant(imm?)) => {
                value
            }
            (Op::JsNumberKey, &[number]) if terms.kinds(number) == Kinds::F64 => self.js_index(number)?,
            (Op::JsKey, _) => {
                self.choose(self.are(Kinds::F64, args), |path| path.apply(Op::JsNumberKey, None, args), opaque)
            }
            (Op::JsGetNamed, &[text]) if imm == Some(&"length".into()) => {
                let length = terms.floating(FloatOp::FromInt, &[terms.length(terms.unboxed(Sort::Text, text))]);
                self.choose(self.are(Kinds::STR, args), |_| terms.boxed(length), opaque)
            }
            (Op::JsTypeOf, &[value]) => {
                let names = [
                    (Kinds::UNDEFINED, "undefined"),
                    (Kinds::BOOL, "boolean"),
                    (Kinds::F64, "number"),
                    (Kinds::STR, "string"),
                ];
                let name = names.iter().fold(terms.text("object"), |otherwise, &(kinds, name)| {
                    terms.ite(terms.is(kinds, value), terms.text(name), otherwise)
                });
                self.choose(self.are(Kinds::PRIMITIVE.without(Kinds::INT), args), |_| terms.boxed(name), opaque)
            }
            _ if matches!(op.family(), Family::Arithmetic | Family::Math) => {
                let numbers: Vec<Term> = args.iter().map(|&arg| self.js_number(arg)).collect();
                self.js_arithmetic(op, &numbers)
            }
            _ => return None,
        })
    }

    fn js_line(&mut self) -> Term {
        let (at_end, line) = self.read_line();
        self.terms.ite(at_end, Term::NULL, self.terms.boxed(line))
    }

    pub fn js_boolean(&self, value: Term) -> Term {
        let terms = self.terms;
        let of_others = terms.or(terms.not(terms.is(Kinds::PRIMITIVE, value)), self.primitive_truth(value));
        terms.ite(terms.is(Kinds::F64, value), terms.is_nonzero_number(terms.unboxed(Sort::Float, value)), of_others)
    }

    /// ToPrimitive with the hint Number.
    fn js_number_primitive(&mut self, value: Term) -> Term {
        let (terms, hint) = (self.terms, Constant::from("number"));
        self.choose(
            terms.is(Kinds::PRIMITIVE, value),
            |_| terms.narrowed(Kinds::PRIMITIVE, value),
            |path| path.opaque(Op::JsToPrimitive, Some(&hint), &[value]),
        )
    }

    fn js_number(&mut self, value: Term) -> Term {
        let (terms, value) = (self.terms, self.js_number_primitive(value));
        let label = Label::new("ToNumber", Sort::Float).with_role(Role::Reading(Reading::Number));
        let parsed = terms.map_leaves(terms.unboxed(Sort::Text, value), &|text| {
            let digits = terms.as_text(text).and_then(|text| format!("0{}", text.as_ascii()?).parse::<u32>().ok());
            digits.map_or_else(|| terms.apply(label.clone(), &[text]), |number| terms.float(number.into()))
        });
        let others = terms.ite(terms.is(Kinds::UNDEFINED, value), terms.float(f64::NAN), self.as_double(value));
        terms.ite(terms.is(Kinds::STR, value), parsed, others)
    }

    fn js_string(&mut self, value: Term) -> Term {
        let (terms, number) = (self.terms, self.terms.unboxed(Sort::Float, value));
        // Both zeros are written `0`.
        let is_zero = terms.floating(FloatOp::Eq, &[number, terms.float(0.0)]);
        let double = terms.apply(
            Label::new("ToString", Sort::Text).with_role(Role::Numeral),
            &[terms.ite(is_zero, terms.float(0.0), number)],
        );
        let primitive = self.primitive_text(value, ["null", "false", "true"], double);
        let text = self.choose(
            terms.is(Kinds::PRIMITIVE, value),
            |_| terms.boxed(terms.ite(terms.is(Kinds::UNDEFINED, value), terms.text("undefined"), primitive)),
            |path| path.opaque(Op::JsToString, None, &[value]),
        );
        terms.unboxed(Sort::Text, text)
    }

    fn js_identical(&mut self, a: Term, b: Term) -> Term {
        let terms = self.terms;
        let compares_objects = terms.kinds(a).and(terms.kinds(b)).overlaps(OBJECT);
        let [a, b] = [a, b].map(|value| if compares_objects { self.escape(value) } else { value });
        let numbers = [a, b].map(|value| terms.unboxed(Sort::Float, value));
        terms.ite(self.are(Kinds::F64, &[a, b]), terms.floating(FloatOp::Eq, &numbers), terms.same(a, b))
    }

    fn js_equal(&mut self, a: Term, b: Term) -> Term {
        let terms = self.terms;
        self.cases(
            &[
                (terms.or(terms.is(NULLISH, a), terms.is(NULLISH, b)), &|path| terms.boxed(path.are(NULLISH, &[a, b]))),
                (self.are(OBJECT, &[a, b]), &|path| terms.boxed(path.js_identical(a, b))),
            ],
            &|path| {
                let both = [a, b].map(|value| path.apply(Op::JsToPrimitive, None, &[value]));
                let texts = both.map(|value| terms.unboxed(Sort::Text, value));
                let numbers = both.map(|value| path.js_number(value));
                let are_equal = terms.ite(
                    path.are(Kinds::STR, &both),
                    terms.same(texts[0], texts[1]),
                    terms.floating(FloatOp::Eq, &numbers),
                );
                terms.boxed(
                    terms.all(both.map(|value| terms.not(terms.is(NULLISH, value))).into_iter().chain([are_equal])),
                )
            },
        )
    }

    /// `a < b`, or else `a >= b`, converting `a` first.
    fn js_compare(&mut self, a: Term, b: Term, is_negated: bool) -> Term {
        let terms = self.terms;
        let both = [a, b].map(|value| self.js_number_primitive(value));
        let [x, y] = both.map(|value| self.js_number(value));
        let is_before = self.string_function(Op::StrLt, Sort::Bool, &both.map(|it| terms.unboxed(Sort::Text, it)));
        let (of_texts, of_numbers) = match is_negated {
            true => (terms.not(is_before), terms.floating(FloatOp::Le, &[y, x])),
            false => (is_before, terms.floating(FloatOp::Lt, &[x, y])),
        };
        terms.boxed(terms.ite(self.are(Kinds::STR, &both), of_texts, of_numbers))
    }

    fn js_arithmetic(&mut self, op: Op, numbers: &[Term]) -> Term {
        let terms = self.terms;
        let [a, b] = [0, numbers.len() - 1].map(|at| terms.floating(FloatOp::ToI32, &[numbers[at]]));
        let count = terms.integer(IntOp::Mod, b, terms.int(32));
        let whole = |integer| terms.floating(FloatOp::FromInt, &[integer]);
        let on = |op, number| terms.floating(op, &[number]);
        terms.boxed(match op {
            Op::JsNeg => terms.floating(FloatOp::Neg, numbers),
            Op::JsSub => terms.floating(FloatOp::Sub, numbers),
            Op::JsMul => terms.floating(FloatOp::Mul, numbers),
            Op::JsDiv => terms.floating(FloatOp::Div, numbers),
            Op::JsMod => terms.floating(FloatOp::Rem, numbers),
            Op::JsFloor => terms.floating(FloatOp::Floor, numbers),
            Op::JsSqrt => terms.floating(FloatOp::Sqrt, numbers),
            Op::JsCeil => on(FloatOp::Neg, on(FloatOp::Floor, on(FloatOp::Neg, numbers[0]))),
            Op::JsInvert => whole(terms.sub(terms.int(-1), a)),
            Op::JsAnd => whole(terms.integer(IntOp::And, a, b)),
            Op::JsOr => whole(terms.integer(IntOp::Or, a, b)),
            Op::JsXor => whole(terms.integer(IntOp::Xor, a, b)),
            Op::JsShl => whole(terms.wrap(32, terms.integer(IntOp::Shl, a, count))),
            Op::JsShr => whole(terms.integer(IntOp::Shr, a, count)),
            Op::JsUnsignedShr => {
                whole(terms.integer(IntOp::Shr, terms.integer(IntOp::Mod, a, terms.int(two_to(32))), count))
            }
            _ => return self.opaque_with(op, None, numbers, Effects::PURE, result_type(op)),
        })
    }
}
