//! The operands that a contract covers.
//!
//! A domain is cut into cases in which each operand has one kind, and a long integer one sign and number of limbs. Most
//! tests in the library's code are then decided by the ranges of terms, without the solver.

use irtool_ir::Kinds;

use super::configuration::Configuration;
use crate::term::{FloatOp, Range, Sort, Term, Terms, Type, two_to};

/// A set of values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Values {
    Undefined,
    Null,
    Bools,
    Integers,
    I64,
    /// Each sign is a case of its own.
    Words,
    /// The integers of at most so many limbs, as sums of their limbs. Words are those of up to two.
    Limbs(u32),
    /// The natural numbers of at most so many limbs and their complements, which suits the bit operations. That is
    /// every integer of so many limbs, and one more.
    TwosComplement(u32),
    /// The integers from one to another, each a case of its own.
    Each(i64, i64),
    Doubles,
    /// Those of a magnitude below 2 to the 52.
    SmallDoubles,
    Strings,
    /// Those that the target holds as its own, even if its units are narrower than the program's.
    AsciiStrings,
    Functions,
    /// Nothing is known of them but that they do not pose as primitives.
    Records,
}

#[derive(Debug)]
pub(super) struct Domain {
    pub description: &'static str,
    /// For each part of the domain, the values of each operand. The last set serves for any further operands.
    pub parts: &'static [&'static [&'static [Values]]],
    /// Whether it has all operands that the op is defined on.
    pub is_total: bool,
}

/// The operands of one case.
#[derive(Clone, Default)]
pub(super) struct Case {
    pub operands: Vec<Term>,
    /// What holds of them, beyond their types.
    pub conditions: Vec<Term>,
    /// The strings among them that are ASCII.
    pub ascii: Vec<Term>,
}

impl Domain {
    /// Cases that together are the domain. Where no double is reachable, none is an operand.
    pub fn cases(&self, terms: &Terms, configuration: Configuration, arity: usize, has_doubles: bool) -> Vec<Case> {
        let mut all = Vec::new();
        for part in self.parts {
            let mut cases = vec![Case::default()];
            for position in 0..arity {
                let mut longer = Vec::new();
                for &values in part[position.min(part.len() - 1)] {
                    for operand in values.operands(terms, configuration) {
                        if has_doubles || terms.kinds(operand) != Kinds::F64 {
                            longer.extend(cases.iter().map(|case| case.with(terms, values, operand)));
                        }
                    }
                }
                cases = longer;
            }
            all.extend(cases);
        }
        all
    }
}

impl Case {
    fn with(&self, terms: &Terms, values: Values, operand: Term) -> Case {
        let mut case = self.clone();
        case.operands.push(operand);
        if values == Values::AsciiStrings {
            case.ascii.push(terms.unboxed(Sort::Text, operand));
        }
        if values == Values::SmallDoubles {
            let double = terms.unboxed(Sort::Float, operand);
            let limit = 2f64.powi(52);
            case.conditions.push(terms.floating(FloatOp::Lt, &[double, terms.float(limit)]));
            case.conditions.push(terms.floating(FloatOp::Lt, &[terms.float(-limit), double]));
        }
        case
    }
}

impl Values {
    /// Terms with new symbols that together take just these values.
    fn operands(self, terms: &Terms, configuration: Configuration) -> Vec<Term> {
        let of_kind = |kinds| terms.symbol(Sort::Value, &Type::of(kinds));
        let integer = |range| terms.symbol(Sort::Int, &Type::integer(range));
        let boxed = |payloads: Vec<Term>| payloads.into_iter().map(|payload| terms.boxed(payload)).collect();
        let with_signs = |sizes: Vec<Term>| {
            let signed = sizes.into_iter().flat_map(|size| [size, terms.neg(size)]);
            boxed([terms.int(0)].into_iter().chain(signed).collect())
        };
        match self {
            Values::Undefined => vec![Term::UNDEFINED],
            Values::Null => vec![Term::NULL],
            Values::Bools => boxed(vec![Term::FALSE, Term::TRUE]),
            Values::Integers => boxed(vec![integer(Range::ALL)]),
            Values::I64 => boxed(vec![integer(Range::signed(64))]),
            Values::Words => with_signs(vec![integer(Range::between(1, two_to(configuration.word_bits) - 1))]),
            Values::Limbs(most) => with_signs(magnitudes(terms, configuration.limb_bits(), most)),
            Values::TwosComplement(most) => {
                let naturals = [terms.int(0)].into_iter().chain(magnitudes(terms, configuration.limb_bits(), most));
                boxed(naturals.flat_map(|natural| [natural, terms.sub(terms.int(-1), natural)]).collect())
            }
            Values::Each(low, high) => boxed((low..=high).map(|value| terms.int(value)).collect()),
            Values::Doubles | Values::SmallDoubles => vec![of_kind(Kinds::F64)],
            Values::Strings | Values::AsciiStrings => vec![of_kind(Kinds::STR)],
            Values::Functions => vec![of_kind(Kinds::FUNC)],
            Values::Records => vec![of_kind(Kinds::OBJECT)],
        }
    }
}

/// For each number of limbs from one up to `most`, any positive integer that has just so many.
fn magnitudes(terms: &Terms, limb_bits: u32, most: u32) -> Vec<Term> {
    let limb = |least: u32| terms.symbol(Sort::Int, &Type::integer(Range::between(least, two_to(limb_bits) - 1)));
    let mut lower_limbs = terms.int(0);
    let mut magnitudes = Vec::new();
    for index in 0..most {
        let weight = terms.int(two_to(limb_bits * index));
        magnitudes.push(terms.add(lower_limbs, terms.mul(weight, limb(1))));
        lower_limbs = terms.add(lower_limbs, terms.mul(weight, limb(0)));
    }
    magnitudes
}
