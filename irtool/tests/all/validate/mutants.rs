//! No small change that alters what a corpus program does is proved harmless.

use irtool::verify::validate;

use super::{subject, unrunnable, within};
use crate::support::{Program, SOURCES, Sample, check_all, corpus};

const MUTANTS_OF_EACH: usize = 3;
const TRIES: usize = 40;
/// A mutant that needs more than this may never end, and is left out.
const FUEL: u64 = 300_000;

/// Words that may stand in the place of one another.
const RELATIVES: [&str; 12] = [
    "ADD SUB MUL",
    "DIV MOD",
    "LT LE GT GE",
    "EQ SEQ",
    "INC DEC",
    "JIF JIT",
    "#add# #sub# #mul#",
    "#floordiv# #mod#",
    "#lt# #le# #gt# #ge# #eq# #ne#",
    "goto-if goto-if-not",
    "+ - *",
    "< <= > >= == !=",
];

fn mutate(text: &str, random: &mut fastrand::Rng) -> Option<String> {
    let mut lines: Vec<String> = text.lines().map(String::from).collect();
    let (at, other) = (random.usize(..lines.len()), random.usize(..lines.len()));
    let mut words: Vec<&str> = text.lines().nth(at)?.split(' ').collect();
    match random.usize(..8) {
        0 => _ = lines.remove(at),
        1 => lines.swap(at, at.checked_sub(1)?),
        2 => lines[at] = lines[other].clone(),
        3 | 4 => {
            let digits: Vec<_> = lines[at].match_indices(|it: char| it.is_ascii_digit()).map(|it| it.0).collect();
            let place = random.choice(digits)?;
            lines[at].replace_range(place..=place, &random.digit(10).to_string());
        }
        _ => {
            let family = |word: &str| RELATIVES.iter().find(|family| family.split(' ').any(|it| it == word));
            let place =
                random.choice((0..words.len()).filter(|&it| family(words[it]).is_some()).collect::<Vec<_>>())?;
            words[place] = random.choice(family(words[place])?.split(' ').collect::<Vec<_>>())?;
            lines[at] = words.join(" ");
        }
    }
    Some(lines.join("\n") + "\n")
}

/// Valid changes of a program that end otherwise, or write something else, on a recorded input.
fn mutants(sample: &Sample, original: &Program, random: &mut fastrand::Rng) -> Vec<Program> {
    let differs = |mutant: &Program| {
        let departs = |case: &crate::support::Case| {
            let (status, stdout, stderr) = mutant.run(&case.stdin, FUEL).ok()?;
            let has_ended = status != 3 && !stderr.contains("RecursionError") && !stderr.contains("overflow");
            Some(has_ended && case.compare(Some(status), &stdout, &stderr).is_err())
        };
        mutant.session.check(&mutant.loaded).is_ok() && sample.cases.iter().any(|case| departs(case) == Some(true))
    };
    let texts = (0..TRIES * 4).filter_map(|_| mutate(original.text(), random)).take(TRIES);
    texts
        .filter_map(|text| Program::read(&sample.path, text.into()).ok())
        .filter(differs)
        .take(MUTANTS_OF_EACH)
        .collect()
}

#[test]
fn none_is_proved() {
    let is_text = |sample: &Sample| !sample.path.extension().is_some_and(|it| it == "shsc" || it == "sbc");
    let samples = SOURCES.into_iter().flat_map(corpus).filter(|sample| sample.tier != "host" && is_text(sample));
    let count = std::sync::atomic::AtomicUsize::new(0);
    check_all(&samples.zip(0..).collect::<Vec<_>>(), |(sample, seed)| {
        let original = Program::open(&sample.path);
        let mutants = mutants(sample, &original, &mut fastrand::Rng::with_seed(*seed));
        count.fetch_add(mutants.len(), std::sync::atomic::Ordering::Relaxed);
        for (index, mutant) in mutants.iter().enumerate() {
            let mut verdicts = vec![validate(&subject(&original), &subject(mutant), &within(0.5))];
            // Most are refuted by a run before the prover sees them.
            verdicts.extend(
                (index == 0 && seed % 2 == 0)
                    .then(|| validate(&unrunnable(&original), &unrunnable(mutant), &within(0.5))),
            );
            if verdicts.iter().any(|verdict| verdict.is_proved()) {
                return Err(format!("{} is taken for\n{}", sample.path.display(), mutant.text()));
            }
        }
        Ok(())
    });
    assert!(count.into_inner() >= 300);
}
