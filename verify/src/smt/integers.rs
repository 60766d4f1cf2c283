//! Integer terms in the theory of unbounded integers.

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};

use super::encode::{Encoder, Integers};
use crate::term::{Head, IntOp, Node, Sort, Term, two_to};

/// A bit operation on more distinct operands than this is not taken apart.
const MOST_OPERANDS: usize = 4;
/// A shift by an unknown count of at most this is a choice among the counts.
const LONGEST_SHIFT: u32 = 64;

pub(super) fn literal(value: &BigInt) -> String {
    if value.is_negative() { format!("(- {})", value.abs()) } else { value.to_string() }
}

impl Encoder<'_> {
    pub fn integer(&mut self, term: Term, node: &Node) -> Option<String> {
        let expression = match &node.head {
            Head::Int(value) => return Some(literal(value)),
            Head::Sum(coefficients) => {
                let mut sum = format!("(+ {}", literal(coefficients.last()?));
                for (&arg, coefficient) in node.args.iter().zip(coefficients.iter()) {
                    sum += &format!(" (* {} {})", literal(coefficient), self.term(arg)?);
                }
                return Some(sum + ")");
            }
            Head::Wrap(bits) => {
                let (value, half) = (self.term(node.args[0])?, two_to(bits - 1));
                let wrapped = format!("(- (mod (+ {value} {half}) {}) {half})", two_to(*bits));
                return Some(format!("(ite (and (<= (- {half}) {value}) (< {value} {half})) {value} {wrapped})"));
            }
            Head::Product => {
                let factors: Vec<String> = node.args.iter().map(|&arg| self.term(arg)).collect::<Option<_>>()?;
                factors.into_iter().reduce(|a, b| self.product(a, b))?
            }
            Head::Integer(op) if op.is_bitwise() => self.bitwise(term)?,
            Head::Integer(op @ (IntOp::Shl | IntOp::Shr)) => self.shift(*op, node.args[0], node.args[1])?,
            Head::Integer(op) => self.division(*op, node.args[0], node.args[1])?,
            _ => return None,
        };
        let name = self.bind(expression);
        self.constrain(&name, Sort::Int, &node.ty);
        Some(name)
    }

    fn approximate(&mut self, name: &str, args: &[&str]) -> String {
        self.is_exact = false;
        let args: Vec<_> = args.iter().map(|&arg| (arg.to_owned(), "Int".to_owned())).collect();
        self.uninterpreted(name, &args, "Int")
    }

    fn product(&mut self, a: String, b: String) -> String {
        if self.encoding.integers == Integers::Nonlinear {
            return self.bind(format!("(* {a} {b})"));
        }
        let [product, turned] = [[&*a, &*b], [&*b, &*a]].map(|factors| self.approximate("times", &factors));
        self.lemmas.push(format!(
            "(and (= {product} {turned}) (= (= {product} 0) (or (= {a} 0) (= {b} 0))) \
             (=> (= {a} 1) (= {product} {b})) (=> (= {b} 1) (= {product} {a})))"
        ));
        if self.has_halves {
            self.lemmas.push(format!("(= (= (mod {product} 2) 1) (and (= (mod {a} 2) 1) (= (mod {b} 2) 1)))"));
        }
        product
    }

    fn division(&mut self, op: IntOp, dividend: Term, divisor: Term) -> Option<String> {
        let (a, b) = (self.term(dividend)?, self.term(divisor)?);
        // Each operation is one on a positive divisor, with signs changed before and after.
        let is_flipped =
            if matches!(op, IntOp::Div | IntOp::Mod) { format!("(< {b} 0)") } else { format!("(< {a} 0)") };
        let top = self.bind(format!("(ite {is_flipped} (- {a}) {a})"));
        let (quotient, rest) = match self.terms.as_int(divisor) {
            Some(size) => (format!("(div {top} {})", size.abs()), format!("(mod {top} {})", size.abs())),
            None => {
                let (size, was_exact) = (self.bind(format!("(ite (< {b} 0) (- {b}) {b})")), self.is_exact);
                let [quotient, rest] = ["quotient", "rest"].map(|name| self.approximate(name, &[&top, &size]));
                self.is_exact = was_exact;
                let product = self.product(size.clone(), quotient.clone());
                self.lemmas.push(format!(
                    "(=> (< 0 {size}) (and (= {top} (+ {product} {rest})) (<= 0 {rest}) (< {rest} {size}) \
                     (= (<= 0 {top}) (<= 0 {quotient})) (=> (<= 0 {top}) (<= {quotient} {top})) \
                     (=> (< {top} 0) (<= {top} {quotient})) (=> (and (<= 0 {top}) (< {top} {size})) (= {quotient} 0))))"
                ));
                (quotient, rest)
            }
        };
        let result = match op {
            IntOp::Div => quotient,
            IntOp::Quotient => format!("(ite (= {is_flipped} (< {b} 0)) {quotient} (- {quotient}))"),
            _ => format!("(ite {is_flipped} (- {rest}) {rest})"),
        };
        Some(format!("(ite (= {b} 0) 0 {result})"))
    }

    fn shift(&mut self, op: IntOp, value: Term, count: Term) -> Option<String> {
        let (a, n) = (self.term(value)?, self.term(count)?);
        let most = self.terms.range(count).high.and_then(|high| high.to_u32()).filter(|&high| high <= LONGEST_SHIFT);
        let function = if op == IntOp::Shl { "*" } else { "div" };
        let mut result = match most {
            Some(most) => format!("({function} {a} {})", two_to(most)),
            None => self.approximate(&format!("{op:?}"), &[&a, &n]),
        };
        for count in (0..most.unwrap_or(1)).rev() {
            result = format!("(ite (<= {n} {count}) ({function} {a} {}) {result})", two_to(count));
        }
        Some(result)
    }

    /// The term that a term is the complement of.
    fn complemented(&self, term: Term) -> Option<Term> {
        let node = self.terms.node(term);
        let Head::Sum(coefficients) = &node.head else { return None };
        (coefficients[..] == [(-1).into(), (-1).into()]).then(|| node.args[0])
    }

    /// Whether a bit of the term is set, where the operands in the set `row` have that bit and the others lack it.
    /// Operands that are not listed yet are added.
    fn bit(&self, term: Term, depth: u32, operands: &mut Vec<Term>, row: usize) -> bool {
        let node = self.terms.node(term);
        match node.head {
            Head::Integer(op) if op.is_bitwise() && depth > 0 => {
                let [a, b] = [0, 1].map(|index| self.bit(node.args[index], depth - 1, operands, row));
                [a & b, a | b, a ^ b][usize::from(op != IntOp::And) + usize::from(op == IntOp::Xor)]
            }
            _ if let Some(inner) = self.complemented(term) => !self.bit(inner, depth, operands, row),
            _ => {
                let index = operands.iter().position(|&it| it == term).unwrap_or(operands.len());
                operands.extend((index == operands.len()).then_some(term));
                index < MOST_OPERANDS && row >> index & 1 == 1
            }
        }
    }

    /// Any tree of bit operations is a sum of multiples of the `and`s of its operands, which its truth table gives.
    fn bitwise(&mut self, term: Term) -> Option<String> {
        let (depth, mut operands) = (1..=6).rev().find_map(|depth| {
            let mut operands = Vec::new();
            self.bit(term, depth, &mut operands, 0);
            (operands.len() <= MOST_OPERANDS).then_some((depth, operands))
        })?;
        operands.sort_unstable();
        let rows = 0..1usize << operands.len();
        let table: Vec<i64> = rows.clone().map(|row| self.bit(term, depth, &mut operands, row).into()).collect();
        let mut sum = String::from("(+ 0");
        for set in rows.clone() {
            let sign = |row: usize| if (set ^ row).count_ones().is_multiple_of(2) { 1 } else { -1 };
            let factor: i64 = rows.clone().filter(|row| row & !set == 0).map(|row| sign(row) * table[row]).sum();
            if factor != 0 {
                let members: Vec<Term> =
                    (0..operands.len()).filter(|at| set >> at & 1 == 1).map(|at| operands[at]).collect();
                sum += &format!(" (* {} {})", literal(&factor.into()), self.conjunction(&members)?);
            }
        }
        Some(sum + ")")
    }

    fn conjunction(&mut self, members: &[Term]) -> Option<String> {
        let (mut mask, mut unknown) = (BigInt::from(-1), None::<String>);
        for &member in members {
            if let Some(constant) = self.terms.as_int(member) {
                mask &= constant;
                continue;
            }
            let b = self.term(member)?;
            unknown = Some(unknown.map_or(b.clone(), |a| {
                let [both, turned] = [[&*a, &*b], [&*b, &*a]].map(|operands| self.approximate("and", &operands));
                let below = |x: &str| format!("(=> (<= 0 {x}) (and (<= 0 {both}) (<= {both} {x})))");
                self.lemmas.push(format!("(and (= {both} {turned}) {} {})", below(&a), below(&b)));
                both
            }));
        }
        let Some(value) = unknown else { return Some(literal(&mask)) };
        // Each run of ones in the mask is the difference of two remainders.
        let mut sum = format!("(+ 0 {}", if mask.is_negative() { &value } else { "0" });
        for at in 1..=mask.bits() + 1 {
            let change = i64::from(mask.bit(at - 1)) - i64::from(mask.bit(at));
            if change != 0 {
                sum += &format!(" (* {} (mod {value} {}))", literal(&change.into()), two_to(at as u32));
            }
        }
        Some(sum + ")")
    }
}
