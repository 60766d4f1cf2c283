//! Turns bytes into a program and the checks to make on it.

use arbitrary::Unstructured;

use super::{Bench, Check, Oracle};
use crate::listing::{sibling, text_format};
use crate::{Generated, Generator, Recipe, Style};

/// How many statements a program has at most. Starting an outside VM costs more than anything that it then runs.
const SIZES: [usize; 4] = [2, 5, 10, 20];
const OUTSIDE_SIZES: [usize; 4] = [3, 12, 40, 80];
/// How many statements stand on each side of a mutation at most. A prover is slow, and gives up on long programs.
const CLAIM_SIZES: [usize; 4] = [0, 1, 1, 3];
const COUNTING_PERCENT: u8 = 12;
const LONGEST_PIPELINE: usize = 10;

/// What to fuzz.
#[derive(Clone)]
#[non_exhaustive]
pub struct Plan {
    /// Where the programs come from.
    pub generators: Vec<&'static Generator>,
    /// The comparisons to draw from.
    pub oracles: Vec<Oracle>,
}

type Trial = (Generated, Vec<Check>);

/// All that is drawn for a trial before its program is. The check of a claim comes with the program.
struct Choice {
    generator: &'static Generator,
    style: Style,
    size: usize,
    checks: Vec<Check>,
}

fn chance(data: &mut Unstructured<'_>, percent: u8) -> bool {
    data.int_in_range(0..=9_999u16).is_ok_and(|draw| draw / 100 < percent.into())
}

fn pick<T: Copy>(data: &mut Unstructured<'_>, items: &[T]) -> Option<T> {
    data.choose(items).ok().copied()
}

impl Plan {
    /// Every generator, with these oracles.
    pub fn new(oracles: Vec<Oracle>) -> Plan {
        Plan { generators: Generator::all().iter().collect(), oracles }
    }

    /// A program with its checks; `None` only if the plan has no oracle, no generator for its oracles, or a faulty
    /// grammar.
    pub fn trial(&self, bench: &Bench<'_>, data: &mut Unstructured<'_>) -> Option<(Generated, Vec<Check>)> {
        self.try_trial(bench, data).ok()
    }

    pub(crate) fn try_trial(&self, bench: &Bench<'_>, data: &mut Unstructured<'_>) -> Result<Trial, String> {
        let choice = self.choose(bench, data).ok_or("the plan has no generator or no oracle")?;
        let generated = choice.generator.try_generate(data, choice.style, choice.size)?;
        let checks = generated.check.clone().map_or(choice.checks, |claim| vec![claim]);
        Ok((generated, checks))
    }

    fn choose(&self, bench: &Bench<'_>, data: &mut Unstructured<'_>) -> Option<Choice> {
        let generator = pick(data, &self.generators)?;
        let share = |oracle: Oracle| Oracle::TABLE[oracle as usize].2;
        let claim_makers: Vec<_> = self.generators.iter().filter_map(|it| it.of_claims()).collect();
        let usable = || self.oracles.iter().copied().filter(|&it| it != Oracle::Proofs || !claim_makers.is_empty());
        let mut oracles: Vec<_> = usable().filter(|&it| chance(data, share(it))).collect();
        if oracles.is_empty() {
            let tickets = usable().flat_map(|oracle| std::iter::repeat_n(oracle, share(oracle).into()));
            oracles.push(pick(data, &tickets.collect::<Vec<_>>())?);
        }
        if oracles.contains(&Oracle::Proofs) {
            let size = pick(data, &CLAIM_SIZES)?;
            let generator = pick(data, &claim_makers)?;
            return Some(Choice { generator, style: Style::General, size, checks: Vec::new() });
        }
        let mut style = if chance(data, COUNTING_PERCENT) { Style::Counting } else { Style::General };
        let checks: Vec<_> = oracles.iter().filter_map(|&it| check(bench, it, generator.format, style, data)).collect();
        let needs_counting = |check: &Check| {
            check.oracle == Oracle::Validation || (text_format(&check.recipe.to) == "s" && generator.format != "s")
        };
        if checks.iter().any(needs_counting) {
            style = Style::Counting;
        }
        let is_outside = checks.iter().any(|check| check.oracle == Oracle::Outside);
        let size = pick(data, if is_outside { &OUTSIDE_SIZES } else { &SIZES })?;
        Some(Choice { generator, style, size, checks })
    }
}

fn check(bench: &Bench<'_>, oracle: Oracle, format: &str, style: Style, data: &mut Unstructured<'_>) -> Option<Check> {
    let mut targets = bench.tools.targets();
    // The home of a format that cannot be written is the one that it compiles to.
    let home = match format {
        _ if targets.contains(&format) => format,
        "js" => "see",
        _ => "ir",
    };
    if style == Style::General && format != "s" {
        targets.retain(|&target| text_format(target) != "s");
    }
    let to = match oracle {
        Oracle::Interpreter if format != "ir" => return Some(Check::new(oracle, Recipe::new("ir", '0'))),
        Oracle::RoundTrip if home == format => {
            let to = sibling(format).filter(|_| chance(data, 50)).unwrap_or(format);
            return Some(Check::new(oracle, Recipe::new(to, '0')));
        }
        Oracle::Outside => {
            // A VM gets its own format's programs, and a translation only where no VM takes the program as it is.
            let own = bench.vms.iter().filter(|vm| text_format(&vm.format) == format);
            let mut formats: Vec<_> = own.map(|vm| vm.format.as_str()).collect();
            if formats.is_empty() {
                formats = bench.vms.iter().map(|vm| vm.format.as_str()).filter(|&it| it != "js").collect();
            }
            pick(data, &formats)?
        }
        Oracle::Translation | Oracle::Determinism => {
            targets.retain(|&target| text_format(target) != format);
            pick(data, &targets)?
        }
        Oracle::Pipeline if chance(data, 15) => pick(data, &targets)?,
        // The IR has no VM but the interpreter, and some formats have no writer.
        Oracle::Interpreter | Oracle::RoundTrip => return check(bench, Oracle::Optimisation, format, style, data),
        _ => home,
    };
    let mut check = Check::new(oracle, Recipe::new(to, pick(data, &['2', '0', '1', '2', 's'])?));
    if oracle == Oracle::Pipeline {
        check.recipe.passes = pipeline(&bench.tools.passes(), data);
    }
    if oracle == Oracle::Validation && chance(data, 60) {
        check.mutation = data.arbitrary().ok();
    }
    let switches = [
        ("verify-each", oracle != Oracle::Outside && chance(data, 10)),
        ("compat", to == "pyasm" && oracle != Oracle::Outside && chance(data, 15)),
        ("pure", text_format(to) == "s" && oracle == Oracle::Translation && chance(data, 20)),
    ];
    check.recipe.switches = switches.iter().filter(|switch| switch.1).map(|switch| switch.0.into()).collect();
    let vm = bench.vms.iter().find(|vm| oracle == Oracle::Outside && vm.format == to);
    check.recipe.switches.extend(vm.into_iter().flat_map(|vm| vm.switches.clone()));
    Some(check)
}

fn pipeline(passes: &[&str], data: &mut Unstructured<'_>) -> Option<String> {
    let length = data.int_in_range(1..=LONGEST_PIPELINE).ok()?;
    let mut steps = Vec::new();
    for _ in 0..length {
        steps.push(match pick(data, passes)? {
            "inline" if chance(data, 50) => format!("inline{{size={}}}", pick(data, &[0, 30, 300])?),
            "sccp" if chance(data, 25) => "sccp{calls=0}".into(),
            pass => pass.into(),
        });
    }
    let text = steps.join(",");
    Some(if chance(data, 15) && !text.contains("inline{") { format!("repeat({text})") } else { text })
}
