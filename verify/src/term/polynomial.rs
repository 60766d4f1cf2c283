//! Sums and products of integers, kept multiplied out, so that equal polynomials are equal terms.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, Zero};

use super::{Head, IntOp, Range, Sort, Term, Terms, Type, two_to};

/// A product is not multiplied out into more monomials than this, nor into monomials of more factors.
const MOST_MONOMIALS: usize = 64;
const MOST_FACTORS: usize = 8;
/// Constants are not multiplied past this many bits.
pub(super) const LONGEST_CONSTANT: u64 = 1 << 13;

/// The coefficient of each product of sorted factors.
#[derive(Default)]
struct Polynomial(BTreeMap<Vec<Term>, BigInt>);

impl Polynomial {
    fn add(&mut self, other: Polynomial, factor: &BigInt) {
        other.0.into_iter().for_each(|(monomial, it)| *self.0.entry(monomial).or_default() += it * factor);
    }

    fn multiply(&self, other: &Polynomial) -> Option<Polynomial> {
        if self.0.len().min(other.0.len()) > 1 && self.0.len() * other.0.len() > MOST_MONOMIALS {
            return None;
        }
        let mut product = Polynomial::default();
        for (left, a) in &self.0 {
            for (right, b) in &other.0 {
                let mut factors = [&left[..], right].concat();
                if factors.len() > MOST_FACTORS || a.bits() + b.bits() > LONGEST_CONSTANT {
                    return None;
                }
                factors.sort_unstable();
                *product.0.entry(factors).or_default() += a * b;
            }
        }
        Some(product)
    }
}

impl Terms {
    pub fn int(&self, value: impl Into<BigInt>) -> Term {
        let value = value.into();
        self.make_typed(Head::Int(value.clone()), Vec::new(), Sort::Int, || {
            Type::integer(Range::between(value.clone(), value))
        })
    }

    pub fn as_int(&self, term: Term) -> Option<BigInt> {
        if let Head::Int(value) = &self.node(term).head { Some(value.clone()) } else { None }
    }

    fn polynomial(&self, term: Term) -> Polynomial {
        let factors = |term: Term| {
            let node = self.node(term);
            if node.head == Head::Product { node.args.clone() } else { vec![term] }
        };
        let node = self.node(term);
        let mut parts: BTreeMap<_, _> = match &node.head {
            Head::Int(value) => [(Vec::new(), value.clone())].into(),
            Head::Sum(coefficients) => {
                node.args.iter().map(|&it| factors(it)).chain([Vec::new()]).zip(coefficients.iter().cloned()).collect()
            }
            _ => [(factors(term), BigInt::one())].into(),
        };
        parts.retain(|_, coefficient| !coefficient.is_zero());
        Polynomial(parts)
    }

    fn product(&self, factors: Vec<Term>) -> Term {
        if let [only] = factors[..] {
            return only;
        }
        self.make_typed(Head::Product, factors.clone(), Sort::Int, || {
            let range = factors.iter().fold(Range::between(1, 1), |range, &it| self.range(it).multiply(&range));
            let is_square = factors.chunks(2).all(|pair| pair.len() == 2 && pair[0] == pair[1]);
            Type::integer(if is_square { range.meet(&Range::NATURAL) } else { range })
        })
    }

    fn sum(&self, Polynomial(mut parts): Polynomial) -> Term {
        let constant = parts.remove(&Vec::new()).unwrap_or_default();
        let (args, mut coefficients): (Vec<Term>, Vec<BigInt>) =
            parts.into_iter().filter(|part| !part.1.is_zero()).map(|(it, factor)| (self.product(it), factor)).unzip();
        match args[..] {
            [] => return self.int(constant),
            [only] if constant.is_zero() && coefficients[0].is_one() => return only,
            _ => coefficients.push(constant.clone()),
        }
        self.make_typed(Head::Sum(coefficients[..].into()), args.clone(), Sort::Int, || {
            let scaled = args.iter().zip(&coefficients).map(|(&arg, factor)| self.range(arg).scale(factor));
            Type::integer(scaled.fold(Range::between(constant.clone(), constant), |sum, range| sum.add(&range)))
        })
    }

    /// Each term times its coefficient, plus a further coefficient if there is one.
    pub(super) fn linear(&self, coefficients: &[BigInt], terms: &[Term]) -> Term {
        let mut total = Polynomial::default();
        for (&term, factor) in terms.iter().chain([&self.int(1)]).zip(coefficients) {
            total.add(self.polynomial(term), factor);
        }
        self.sum(total)
    }

    pub fn add(&self, a: Term, b: Term) -> Term {
        self.linear(&[1.into(), 1.into()], &[a, b])
    }

    pub fn sub(&self, a: Term, b: Term) -> Term {
        self.linear(&[1.into(), (-1).into()], &[a, b])
    }

    pub fn neg(&self, a: Term) -> Term {
        self.linear(&[(-1).into()], &[a])
    }

    pub fn mul(&self, a: Term, b: Term) -> Term {
        match self.polynomial(a).multiply(&self.polynomial(b)) {
            Some(product) => self.sum(product),
            None => self.product(vec![a.min(b), a.max(b)]),
        }
    }

    /// A term as `start + step * variable`, if it is linear in the variable.
    pub fn split_linear(&self, term: Term, variable: Term) -> Option<(Term, Term)> {
        let (mut start, mut step) = (Polynomial::default(), Polynomial::default());
        for (mut factors, coefficient) in self.polynomial(term).0 {
            match factors.iter().position(|&factor| factor == variable) {
                Some(at) => {
                    factors.remove(at);
                    step.0.insert(factors, coefficient)
                }
                None => start.0.insert(factors, coefficient),
            };
        }
        let parts = (self.sum(start), self.sum(step));
        (!self.mentions(parts.0, variable) && !self.mentions(parts.1, variable)).then_some(parts)
    }

    /// A term as `divisor * quotient + rest`, with as little as its coefficients allow in the rest.
    pub(super) fn split_multiples(&self, term: Term, divisor: &BigInt) -> (Term, Term) {
        let (mut quotient, mut rest) = (Polynomial::default(), self.polynomial(term));
        for (factors, coefficient) in &mut rest.0 {
            quotient.0.insert(factors.clone(), &*coefficient / divisor);
            *coefficient %= divisor;
        }
        (self.sum(quotient), self.sum(rest))
    }

    /// A simpler term with the same low bits.
    pub(super) fn low_bits(&self, bits: u32, term: Term) -> Term {
        let modulus = two_to(bits);
        let unreduced = |factor: Term| {
            let node = self.node(factor);
            let keeps_bits = match node.head {
                Head::Wrap(width) => width >= bits,
                Head::Integer(IntOp::Mod) => self.as_int(node.args[1]).is_some_and(|it| it.is_multiple_of(&modulus)),
                _ => false,
            };
            if keeps_bits { node.args[0] } else { factor }
        };
        let mut total = Polynomial::default();
        for (factors, coefficient) in self.polynomial(term).0 {
            let product = factors.into_iter().fold(self.int(1), |product, it| self.mul(product, unreduced(it)));
            total.add(self.polynomial(product), &coefficient);
        }
        let half = two_to(bits - 1);
        total.0.values_mut().for_each(|it| *it = (&*it + &half).mod_floor(&modulus) - &half);
        self.sum(total)
    }

    pub fn wrap(&self, bits: u32, term: Term) -> Term {
        let fits = |term| self.range(term).is_within(&Range::signed(bits));
        if fits(term) {
            return term;
        }
        let term = self.low_bits(bits, term);
        if fits(term) {
            return term;
        }
        self.make_typed(Head::Wrap(bits), vec![term], Sort::Int, || Type::integer(Range::signed(bits)))
    }

    /// A test of a term that chooses between two constants is a test of what it chooses by.
    fn test_of_choice(&self, term: Term, test: impl Fn(Term) -> Term) -> Option<Term> {
        let polynomial = self.polynomial(term);
        let mut variables = polynomial.0.keys().filter(|factors| !factors.is_empty());
        let (Some(&[atom]), None) = (variables.next().map(Vec::as_slice), variables.next()) else { return None };
        let choice = self.node(atom);
        if choice.head != Head::Ite || choice.args[1..].iter().any(|&branch| self.as_int(branch).is_none()) {
            return None;
        }
        let (start, step) = self.split_linear(term, atom)?;
        let [then, otherwise] = [1, 2].map(|index| test(self.add(start, self.mul(step, choice.args[index]))));
        Some(self.ite(choice.args[0], then, otherwise))
    }

    fn leads_with_minus(&self, term: Term) -> bool {
        matches!(&self.node(term).head, Head::Sum(coefficients) if coefficients[0].is_negative())
    }

    pub fn is_zero(&self, term: Term) -> Term {
        match self.as_int(term) {
            Some(value) => self.bool(value.is_zero()),
            None if self.range(term).excludes_zero() => Term::FALSE,
            None if let Some(test) = self.test_of_choice(term, |it| self.is_zero(it)) => test,
            None if self.leads_with_minus(term) => self.is_zero(self.neg(term)),
            None if let Some(test) = self.test_of_tag(term) => test,
            None => self.make(Head::IsZero, vec![term], Sort::Bool),
        }
    }

    pub fn not_negative(&self, term: Term) -> Term {
        let range = self.range(term);
        match self.as_int(term) {
            Some(value) => self.bool(!value.is_negative()),
            None if range.is_at_least(0) || range.is_at_most(-1) => self.bool(range.is_at_least(0)),
            None if let Some(test) = self.test_of_choice(term, |it| self.not_negative(it)) => test,
            None if self.leads_with_minus(term) => self.not(self.not_negative(self.sub(self.int(-1), term))),
            None => self.make(Head::NotNegative, vec![term], Sort::Bool),
        }
    }
}
