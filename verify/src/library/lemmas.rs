//! Facts that the solver would not find, or that it cannot know because it leaves an operation uninterpreted.
//!
//! Each holds for all values of its terms, so adding it to a question changes no answer. A test evaluates them on edge
//! values.

use crate::term::{FloatOp, Head, IntOp, Node, Term, Terms, two_to};

/// A condition together with the facts about its parts.
pub(super) fn with_lemmas(terms: &Terms, limb_bits: u32, condition: Term) -> Term {
    terms.and(condition, terms.all(lemmas(terms, limb_bits, condition)))
}

pub(super) fn lemmas(terms: &Terms, limb_bits: u32, condition: Term) -> Vec<Term> {
    let mut bounds = Vec::new();
    terms.walk(&[condition], |term, _| bounds.extend(terms.as_float(term).filter(|&it| is_whole_and_positive(it))));
    let mut lemmas = Lemmas { terms, limb_bits, bounds, found: Vec::new() };
    terms.walk(&[condition], |term, node| lemmas.add(term, node));
    lemmas.found
}

/// One limb of a natural number, counted from the lowest.
pub(super) fn limb(terms: &Terms, limb_bits: u32, natural: Term, index: u32) -> Term {
    let shifted = terms.integer(IntOp::Div, natural, terms.int(two_to(limb_bits * index)));
    terms.integer(IntOp::Mod, shifted, terms.int(two_to(limb_bits)))
}

fn is_whole_and_positive(double: f64) -> bool {
    double >= 1.0 && double.fract() == 0.0
}

struct Lemmas<'a> {
    terms: &'a Terms,
    limb_bits: u32,
    /// The positive whole doubles that the question names.
    bounds: Vec<f64>,
    found: Vec<Term>,
}

impl Lemmas<'_> {
    fn add(&mut self, term: Term, node: &Node) {
        let terms = self.terms;
        match (&node.head, &node.args[..]) {
            (Head::NotNegative, &[sum]) => self.compared_quotient(term, sum),
            (Head::Integer(op @ (IntOp::Div | IntOp::Mod)), &[a, b]) if terms.as_int(b).is_none() => {
                self.signs_of_division(term, *op, a, b);
            }
            (Head::Integer(op), &[a, b]) if op.is_bitwise() => self.shared_bits(a, b),
            (Head::Floating(FloatOp::Truncate), &[double]) => self.truncation(term, double),
            (Head::Floating(FloatOp::ToI32), &[double]) => {
                let whole = terms.floating(FloatOp::Truncate, &[double]);
                // With no bounds nothing is known of the truncation, and it would keep bit vectors from being used.
                if !self.bounds.is_empty() {
                    self.found.push(terms.same(term, terms.wrap(32, whole)));
                    self.implies(terms.not(self.is_finite(double)), terms.is_zero(whole));
                }
            }
            (Head::Floating(FloatOp::Rem), &[a, b]) => self.remainder(term, a, b),
            (Head::Apply(label), &[y, x]) if label.name == irtool_ir::Op::F64Atan2.name() => self.angle(term, y, x),
            _ => {}
        }
    }

    fn implies(&mut self, premise: Term, conclusion: Term) {
        self.found.push(self.terms.or(self.terms.not(premise), conclusion));
    }

    fn below(&self, a: Term, b: Term) -> Term {
        self.terms.floating(FloatOp::Lt, &[a, b])
    }

    fn is_finite(&self, double: Term) -> Term {
        self.is_within(double, f64::INFINITY)
    }

    fn is_within(&self, double: Term, bound: f64) -> Term {
        self.terms.and(self.below(self.terms.float(-bound), double), self.below(double, self.terms.float(bound)))
    }

    /// For a positive `d`, `k <= n / d` just if `k * d <= n`. Multiplied out, that is linear in the products of limbs.
    fn compared_quotient(&mut self, test: Term, sum: Term) {
        let terms = self.terms;
        for &quotient in &terms.node(sum).args {
            let node = terms.node(quotient);
            let (Head::Integer(IntOp::Div), &[n, d]) = (&node.head, &node.args[..]) else { continue };
            let Some((rest, factor)) = terms.split_linear(sum, quotient) else { continue };
            let multiplied = match factor {
                _ if terms.as_int(d).is_some() => continue,
                _ if factor == terms.int(1) => terms.le(terms.mul(terms.neg(rest), d), n),
                _ if factor == terms.int(-1) => terms.lt(n, terms.mul(terms.add(rest, terms.int(1)), d)),
                _ => continue,
            };
            self.implies(terms.lt(terms.int(0), d), terms.same(test, multiplied));
        }
    }

    /// A division with a negative operand, as one of natural numbers.
    fn signs_of_division(&mut self, result: Term, op: IntOp, a: Term, b: Term) {
        let terms = self.terms;
        let is_quotient = op == IntOp::Div;
        let minus_one = terms.int(-1);
        if terms.range(b).is_at_most(-1) {
            let [a, b] = [a, b].map(|operand| terms.neg(operand));
            let turned = terms.integer(op, a, b);
            self.found.push(terms.same(result, if is_quotient { turned } else { terms.neg(turned) }));
            self.signs_of_division(turned, op, a, b);
        } else if terms.range(b).is_at_least(1) && terms.range(a).is_at_most(-1) {
            let of_complement = terms.integer(op, terms.sub(minus_one, a), b);
            let top = if is_quotient { minus_one } else { terms.add(b, minus_one) };
            self.found.push(terms.same(result, terms.sub(top, of_complement)));
        }
        self.short_division(result, is_quotient, a, b);
    }

    /// The limbs of a natural number, the highest first, if their number is bounded.
    fn limbs(&self, natural: Term) -> Option<Vec<Term>> {
        let range = self.terms.range(natural);
        let count = (range.width()? - 1).div_ceil(self.limb_bits);
        let limbs = (0..count).rev().map(|index| limb(self.terms, self.limb_bits, natural, index));
        range.is_at_least(0).then(|| limbs.collect())
    }

    /// The number that some limbs make, the highest first.
    fn number(&self, limbs: impl Iterator<Item = Term>) -> Term {
        let terms = self.terms;
        limbs.fold(terms.int(0), |high, low| terms.add(terms.mul(high, terms.int(two_to(self.limb_bits))), low))
    }

    /// A magnitude is divided limb by limb, each with the remainder of those above it. A negative dividend then rounds
    /// away from zero.
    fn short_division(&mut self, result: Term, is_quotient: bool, a: Term, b: Term) {
        let terms = self.terms;
        let is_negative = terms.range(a).is_at_most(-1);
        let limbs = self.limbs(if is_negative { terms.neg(a) } else { a });
        let Some(limbs) = limbs.filter(|limbs| limbs.len() > 2 && terms.range(b).is_at_least(1)) else { return };
        let mut rest = terms.int(0);
        let mut digits = Vec::new();
        for limb in limbs {
            let part = self.number([rest, limb].into_iter());
            digits.push(terms.integer(IntOp::Div, part, b));
            rest = terms.integer(IntOp::Mod, part, b);
        }
        let quotient = self.number(digits.into_iter());
        let expected = match (is_negative, is_quotient) {
            (false, true) => quotient,
            (false, false) => rest,
            (true, true) => terms.ite(terms.is_zero(rest), terms.neg(quotient), terms.sub(terms.int(-1), quotient)),
            (true, false) => terms.ite(terms.is_zero(rest), rest, terms.sub(b, rest)),
        };
        self.found.push(terms.same(result, expected));
    }

    /// Natural numbers share bits limb by limb. A bit of `b` is shared either with `a` or with its complement.
    fn shared_bits(&mut self, a: Term, b: Term) {
        let terms = self.terms;
        let and = |a, b| terms.integer(IntOp::And, a, b);
        for (negative, other) in [(a, b), (b, a)] {
            if terms.range(negative).is_at_most(-1) {
                let complement = terms.sub(terms.int(-1), negative);
                self.found.push(terms.same(and(a, b), terms.sub(other, and(complement, other))));
                return self.shared_bits(complement, other);
            }
        }
        if let (Some(left), Some(right)) = (self.limbs(a), self.limbs(b)) {
            let pairs = left.iter().rev().zip(right.iter().rev()).rev();
            self.found.push(terms.same(and(a, b), self.number(pairs.map(|(&a, &b)| and(a, b)))));
        }
    }

    /// Truncation keeps a double's sign, and keeps it within any whole bound.
    fn truncation(&mut self, whole: Term, double: Term) {
        let terms = self.terms;
        self.implies(terms.floating(FloatOp::Le, &[terms.float(0.0), double]), terms.not_negative(whole));
        for bound in self.bounds.clone() {
            let limit = terms.floating(FloatOp::Truncate, &[terms.float(bound)]);
            let is_within = terms.and(terms.lt(terms.neg(limit), whole), terms.lt(whole, limit));
            self.implies(self.is_within(double, bound), is_within);
        }
    }

    /// `fmod` is NaN where C says so. It is exact, so by a whole divisor it keeps the residue of the whole part.
    fn remainder(&mut self, rest: Term, a: Term, b: Term) {
        let terms = self.terms;
        let has_none = terms.or(terms.not(self.is_finite(a)), terms.floating(FloatOp::Eq, &[b, terms.float(0.0)]));
        self.implies(has_none, terms.same(rest, terms.float(f64::NAN)));
        if let Some(divisor) = terms.as_float(b).filter(|&it| is_whole_and_positive(it)) {
            let whole = |double| terms.floating(FloatOp::Truncate, &[double]);
            let keeps_residue = terms.is_zero(terms.integer(IntOp::Mod, terms.sub(whole(a), whole(rest)), whole(b)));
            self.implies(self.is_finite(a), terms.and(self.is_within(rest, divisor), keeps_residue));
        }
    }

    /// The library tells the zeros apart by their angle, `atan2(zero, -1)`.
    fn angle(&mut self, angle: Term, y: Term, x: Term) {
        let terms = self.terms;
        for zero in [0f64, -0f64] {
            let applies = terms.and(terms.same(y, terms.float(zero)), terms.same(x, terms.float(-1.0)));
            self.implies(applies, terms.same(angle, terms.float(std::f64::consts::PI.copysign(zero))));
        }
    }
}
