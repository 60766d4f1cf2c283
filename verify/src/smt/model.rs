//! What the solver found: the values of the terms that were asked about, and an input that gives them.

use std::collections::BTreeMap;

use irtool_ir::Constant;
use num_bigint::BigInt;

use super::line_of;
use crate::term::{Reading, Role, Term, Terms, two_to};

/// No input is made longer than this many lines.
const MOST_LINES: u32 = 10_000;

/// The value of each probe, as the solver prints it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Model(pub(super) BTreeMap<Term, String>);

impl Model {
    pub fn text(&self, probe: Term) -> &str {
        self.0.get(&probe).map_or("", String::as_str)
    }

    pub fn holds(&self, probe: Term) -> bool {
        probe == Term::TRUE || self.text(probe) == "true"
    }

    /// A probe's value, if it is a bool or a number.
    pub fn constant(&self, probe: Term) -> Option<Constant> {
        let words: Vec<&str> = self.text(probe).split(['(', ')', ' ', '\n']).filter(|word| !word.is_empty()).collect();
        Some(match words[..] {
            [word @ ("true" | "false")] => (word == "true").into(),
            ["-", digits] => (-digits.parse::<BigInt>().ok()?).into(),
            [word] if let Some((value, width)) = bit_vector(word) => {
                (if value.bit(u64::from(width) - 1) { value - two_to(width) } else { value }).into()
            }
            [digits] => digits.parse::<BigInt>().ok()?.into(),
            ["fp", sign, exponent, fraction] => {
                let [sign, exponent, fraction] = [sign, exponent, fraction].map(|it| bit_vector(it).map(|it| it.0));
                let bits: BigInt = (sign? << 63) | (exponent? << 52) | fraction?;
                f64::from_bits(bits.try_into().ok()?).into()
            }
            ["_", special, ..] => special.replace("zero", "0").replace("oo", "inf").parse::<f64>().ok()?.into(),
            _ => return None,
        })
    }

    /// Standard input on which the program reads what this model has it read.
    pub fn input(&self, terms: &Terms) -> String {
        let readings = || {
            let placed = self.0.keys().filter_map(|&probe| Some((line_of(terms, probe)?, probe)));
            placed.filter(|it| it.0 < MOST_LINES).map(|(line, probe)| (line as usize, probe, terms.node(probe).role()))
        };
        let mut lines = vec![String::from("1"); readings().map(|it| it.0 + 1).max().unwrap_or(0) + 4];
        for (line, probe, role) in readings() {
            match (role, self.constant(probe)) {
                (Role::Reading(Reading::Number), Some(Constant::F64(bits))) => {
                    lines[line] = format!("{:?}", f64::from_bits(bits)).replace("inf", "Infinity");
                }
                (Role::Reading(Reading::Number), Some(number)) => lines[line] = number.to_string(),
                _ => {}
            }
        }
        let mut end = lines.len();
        for (line, probe, role) in readings() {
            let is_same = |other: &&Term| self.text(**other) == self.text(probe);
            match role {
                Role::Reading(Reading::IsNumber) if !self.holds(probe) => lines[line] = "x".into(),
                Role::Reading(Reading::AtEnd) if self.holds(probe) => end = end.min(line),
                Role::Reading(Reading::Line) => {
                    let text = self.0.keys().filter(is_same).find_map(|&other| terms.as_text(other));
                    text.into_iter().for_each(|text| lines[line] = text.to_string_lossy());
                }
                _ => {}
            }
        }
        lines[..end].iter().map(|line| format!("{line}\n")).collect()
    }
}

fn bit_vector(word: &str) -> Option<(BigInt, u32)> {
    let (digits, bits) = word.strip_prefix("#x").map(|it| (it, 4)).or(word.strip_prefix("#b").map(|it| (it, 1)))?;
    Some((BigInt::parse_bytes(digits.as_bytes(), 1 << bits)?, digits.len() as u32 * bits))
}
