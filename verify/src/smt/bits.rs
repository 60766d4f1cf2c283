//! Integer terms as bit vectors.
//!
//! A term at a width is its low bits. Sums, products and bit operations need only the same low bits of their operands.
//! Anything else is computed at a width that its range fits, and then cut or extended.
//!
//! An unknown with no bounds has no width, so nothing that needs all of it can be encoded. But its low bits can be, as a
//! constant of their own: whatever the unknown is, they have some value.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed};

use super::encode::Encoder;
use crate::term::{FloatOp, Head, IntOp, Node, Sort, Term, Terms, two_to};

const WIDEST: u32 = 300;
/// How many bits of an unknown with no bounds may be asked for.
const LOW_BITS: u32 = 128;

pub(super) fn literal(value: &BigInt, width: u32) -> String {
    format!("(_ bv{} {width})", value.mod_floor(&two_to(width)))
}

/// The width that holds every integer that is boxed, probed or passed to an uninterpreted function.
pub(super) fn common_width(terms: &Terms, condition: Term, probes: &[Term]) -> Option<u32> {
    let is_needed_whole = |&&it: &&Term| terms.sort(it) == Sort::Int && !is_unbounded_unknown(terms, it);
    let mut ranges: Vec<_> = probes.iter().filter(is_needed_whole).map(|&it| terms.range(it)).collect();
    terms.walk(&[probes, &[condition]].concat(), |term, node| {
        let is_unknown = matches!(node.head, Head::Symbol(..) | Head::Apply(_) | Head::Unboxed(_));
        if is_unknown || matches!(node.head, Head::Boxed | Head::Floating(_)) {
            let operands = node.args.iter().filter(|&&it| terms.sort(it) == Sort::Int);
            ranges.extend(operands.chain([&term].into_iter().filter(is_needed_whole)).map(|&it| terms.range(it)));
        }
        // A value whose integer is never looked at only needs room for its bounds.
        if is_unknown && node.sort == Sort::Value {
            let bounds = node.ty.range.low.iter().chain(&node.ty.range.high);
            ranges.extend(bounds.map(|bound| crate::term::Range::between(bound - 1000, bound + 1000)));
        }
    });
    ranges.iter().try_fold(64, |most, range| Some(range.width().filter(|&width| width <= WIDEST)?.max(most)))
}

fn is_unbounded_unknown(terms: &Terms, term: Term) -> bool {
    let node = terms.node(term);
    matches!(node.head, Head::Symbol(..) | Head::Apply(_) | Head::Unboxed(_)) && node.ty.range.width().is_none()
}

fn resized(value: String, from: u32, to: u32) -> String {
    match to.checked_sub(from) {
        Some(0) => value,
        Some(more) => format!("((_ sign_extend {more}) {value})"),
        None => format!("((_ extract {} 0) {value})", to - 1),
    }
}

impl Encoder<'_> {
    fn width(&self, terms: &[Term]) -> Option<u32> {
        terms.iter().try_fold(2, |most, &it| Some(self.terms.range(it).width().filter(|&it| it <= WIDEST)?.max(most)))
    }

    pub fn bits(&mut self, term: Term, width: u32) -> Option<String> {
        if let Some(name) = self.names.get(&(term, width)) {
            return Some(name.clone());
        }
        let expression = match self.width(&[term]) {
            Some(own) if own < width => resized(self.bits(term, own)?, own, width),
            _ => self.bit_expression(term, width)?,
        };
        let name = self.bind(expression);
        self.names.insert((term, width), name.clone());
        Some(name)
    }

    fn on_bits(&mut self, function: &str, args: &[Term], width: u32) -> Option<String> {
        let args: Vec<String> = args.iter().map(|&arg| self.bits(arg, width)).collect::<Option<_>>()?;
        Some(format!("({function} {})", args.join(" ")))
    }

    fn bit_expression(&mut self, term: Term, width: u32) -> Option<String> {
        let node = self.terms.node(term);
        Some(match &node.head {
            _ if is_unbounded_unknown(self.terms, term) => {
                // The constant is not tied to the operands of a function, or to the value that a payload is taken from.
                self.is_exact &= node.args.is_empty() || super::line_of(self.terms, term).is_some();
                let sort = format!("(_ BitVec {LOW_BITS})");
                let low_bits = self.uninterpreted(&format!("low bits of {term:?}"), &[], &sort);
                (width <= LOW_BITS).then(|| resized(low_bits, LOW_BITS, width))?
            }
            Head::Int(value) => literal(value, width),
            Head::Sum(coefficients) => {
                let mut sum = literal(coefficients.last()?, width);
                for (&arg, coefficient) in node.args.iter().zip(coefficients.iter()) {
                    let mut part = self.bits(arg, width)?;
                    if !coefficient.abs().is_one() {
                        part = format!("(bvmul {} {part})", literal(&coefficient.abs(), width));
                    }
                    sum = format!("({} {sum} {part})", if coefficient.is_negative() { "bvsub" } else { "bvadd" });
                }
                sum
            }
            Head::Product => self.on_bits("bvmul", &node.args, width)?,
            Head::Ite => {
                let condition = self.term(node.args[0])?;
                self.on_bits(&format!("ite {condition}"), &node.args[1..], width)?
            }
            Head::Wrap(bits) => {
                let kept = width.min(*bits);
                resized(self.bits(node.args[0], kept)?, kept, width)
            }
            Head::Integer(op) => self.bit_operation(*op, term, &node, width)?,
            Head::Unboxed(_) => resized(self.payload(Sort::Int, node.args[0])?, self.common_width, width),
            Head::Floating(FloatOp::ToI32) => {
                let args = self.arguments(&node.args)?;
                let (mut value, float) = (self.uninterpreted("ToI32", &args, "(_ BitVec 32)"), &args[0].0);
                self.is_exact &= self.encoding.exact_floats;
                if self.encoding.exact_floats {
                    // From 2^84 on, a double's low 32 bits are 0.
                    let is_small =
                        format!("(fp.lt (fp.abs {float}) ((_ to_fp 11 53) #x{:016x}))", 2f64.powi(84).to_bits());
                    value = format!("(ite {is_small} ((_ extract 31 0) ((_ fp.to_sbv 86) RTZ {float})) #x00000000)");
                }
                resized(value, 32, width)
            }
            Head::Symbol(..) | Head::Apply(_) => {
                let own = self.width(&[term])?;
                let name = self.unknown(term, &node, &format!("(_ BitVec {own})"))?;
                self.constrain(&resized(name.clone(), own, self.common_width), Sort::Int, &node.ty);
                resized(name, own, width)
            }
            _ => return None,
        })
    }

    fn bit_operation(&mut self, op: IntOp, term: Term, node: &Node, width: u32) -> Option<String> {
        let (a, b) = (node.args[0], node.args[1]);
        match (op, self.terms.as_power_of_two(b)) {
            (IntOp::And, _) => return self.on_bits("bvand", &node.args, width),
            (IntOp::Or, _) => return self.on_bits("bvor", &node.args, width),
            (IntOp::Xor, _) => return self.on_bits("bvxor", &node.args, width),
            (IntOp::Mod, Some(low)) if low >= width => return self.bits(a, width),
            (IntOp::Mod, Some(low @ 1..)) => {
                return Some(format!("((_ zero_extend {}) {})", width - low, self.bits(a, low)?));
            }
            (IntOp::Div, Some(low)) if low + width <= 2 * WIDEST => {
                return Some(format!("((_ extract {} {low}) {})", low + width - 1, self.bits(a, low + width)?));
            }
            _ => {}
        }
        let full = if op == IntOp::Shl { self.width(&[b])?.max(width) } else { self.width(&[a, b, term])? };
        let (x, y, zero) = (self.bits(a, full)?, self.bits(b, full)?, literal(&BigInt::ZERO, full));
        let count = format!("(ite (bvslt {y} {zero}) {zero} {y})");
        let divided = |result: String| format!("(ite (= {y} {zero}) {zero} {result})");
        let result = match op {
            IntOp::Shl => format!("(bvshl {x} {count})"),
            IntOp::Shr => format!("(bvashr {x} {count})"),
            IntOp::Quotient => divided(format!("(bvsdiv {x} {y})")),
            IntOp::Remainder => divided(format!("(bvsrem {x} {y})")),
            IntOp::Mod => divided(format!("(bvsmod {x} {y})")),
            _ => {
                let is_rounded_up = format!("(distinct (bvsrem {x} {y}) (bvsmod {x} {y}))");
                divided(format!("(bvsub (bvsdiv {x} {y}) (ite {is_rounded_up} (_ bv1 {full}) {zero}))"))
            }
        };
        Some(resized(result, full, width))
    }

    /// A comparison with 0, as one between what is added and what is taken away.
    pub fn compare_bits(&mut self, test: &Node) -> Option<String> {
        let (terms, sum) = (self.terms, self.terms.node(test.args[0]));
        let mut taken = terms.int(0);
        if let Head::Sum(coefficients) = &sum.head {
            for (&arg, coefficient) in sum.args.iter().chain([&terms.int(1)]).zip(coefficients.iter()) {
                if coefficient.is_negative() {
                    taken = terms.sub(taken, terms.mul(arg, terms.int(coefficient.clone())));
                }
            }
        }
        let sides = [taken, terms.add(test.args[0], taken)];
        self.on_bits(if test.head == Head::IsZero { "=" } else { "bvsle" }, &sides, self.width(&sides)?)
    }
}
