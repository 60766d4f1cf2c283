//! The prover takes no small change that alters what a corpus program does for harmless.
//!
//! Both programs first read one more line, and the changed code runs only if that is a key. So the two are alike on all
//! other inputs, and the prover must notice one path among many. It gets no help from runs.

use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use irtool::verify::validate;

use super::{subject, within};
use crate::support::{Case, Program, SOURCES, Sample, check_all, corpus};

const MUTANTS_OF_EACH: usize = 2;
const TRIES: usize = 120;
/// A mutant that needs more than this may never end, and is left out.
const FUEL: u64 = 100_000;
/// On a longer program the prover seldom gets through all of its methods in time.
const PROGRAMS_OF_EACH_FORMAT: usize = 7;
const SECONDS: f64 = 1.0;
/// How many mutants must get an answer. A time-out shows nothing, so it does not count.
const LEAST_ANSWERS: usize = 15;

/// First lines of input. The programs compute the key, so that it is none of their constants.
const KEY: &str = "582046789\n";
const NOT_THE_KEY: &str = "5\n";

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

/// How a format hides a mutation.
struct Hiding {
    extension: &'static str,
    /// Gives a program that first reads a line, and notes whether it is the key.
    read_key: fn(&str) -> Option<String>,
    /// Runs `NEW` after the key, and `OLD` otherwise.
    branch: &'static str,
}

const HIDINGS: [Hiding; 3] = [
    Hiding {
        extension: "pyasm",
        read_key: |text| Some(format!("OP OP (~int(~input()) - 789) == 582046000 -> @is_key\n{text}")),
        branch: "IF @is_key {\nNEW\nJUMP joined\n}\nOLD\nLABEL joined",
    },
    Hiding {
        extension: "sij",
        read_key: |text| {
            let (header, rest) = text.split_once("firstlineno")?;
            let (number, code) = rest.split_once('\n')?;
            let read = "const #sub# const #int# const #input# call 0 call 1 const #789# call 2";
            Some(format!(
                "{header}firstlineno{number}\nconst #eq# {read} const #582046000# call 2 store is_key\n{code}"
            ))
        },
        branch: "load is_key goto-if-not unchanged\nNEW\ngoto joined label unchanged\nOLD\nlabel joined",
    },
    Hiding {
        extension: "shasm",
        read_key: |text| {
            let (before, rest) = text.split_once(".start ")?;
            let (entry, after) = rest.split_once('\n')?;
            Some(format!(
                ".start read_key\n.const\nkey_prompt: str \"\"\nkey_type: i64 2\nkey_low: i64 789\nkey_high: i64 582046000\n\
                 .code\nread_key:\nMOV $key_prompt, [1]\nMOV $key_type, [2]\nCALL input\n\
                 ADD $key_high, $key_low, [900]\nEQ [0], [900], [900]\nBR {entry}\n{before}{after}"
            ))
        },
        branch: "BRZ [900], .unchanged\nNEW\nBR .joined\n.unchanged:\nOLD\n.joined:",
    },
];

/// SEE and S get their mutants in the open, since one line cannot read a key without disturbing the rest.
const IN_THE_OPEN: Hiding = Hiding { extension: "", read_key: |text| Some(text.into()), branch: "NEW" };

fn with_other_digit(line: &str, random: &mut fastrand::Rng) -> Option<String> {
    let digits: Vec<_> = line.match_indices(|it: char| it.is_ascii_digit()).map(|it| it.0).collect();
    let place = random.choice(digits)?;
    Some(format!("{}{}{}", &line[..place], random.digit(10), &line[place + 1..]))
}

fn with_related_word(line: &str, random: &mut fastrand::Rng) -> Option<String> {
    let family = |word: &str| RELATIVES.iter().find(|family| family.split(' ').any(|it| it == word));
    let mut words: Vec<&str> = line.split(' ').collect();
    let place = random.choice((0..words.len()).filter(|&it| family(words[it]).is_some()).collect::<Vec<_>>())?;
    words[place] = random.choice(family(words[place])?.split(' ').collect::<Vec<_>>())?;
    Some(words.join(" "))
}

fn mutate(text: &str, hiding: &Hiding, random: &mut fastrand::Rng) -> Option<String> {
    let lines: Vec<&str> = text.lines().collect();
    let at = random.usize(..lines.len());
    let (length, new) = match random.usize(..8) {
        0 => (1, String::new()),
        1 => (2, format!("{}\n{}", lines.get(at + 1)?, lines[at])),
        2 => (1, lines[random.usize(..lines.len())].into()),
        3 | 4 => (1, with_other_digit(lines[at], random)?),
        _ => (1, with_related_word(lines[at], random)?),
    };
    let old = lines[at..at + length].join("\n");
    let branch = hiding.branch.lines().map(|line| match line {
        "NEW" => &*new,
        "OLD" => &*old,
        _ => line,
    });
    let changed = [&lines[..at], &branch.collect::<Vec<_>>(), &lines[at + length..]].concat();
    (hiding.read_key)(&(changed.join("\n") + "\n"))
}

/// The exit status and the output of a run that came to its own end.
fn behaviour(program: &Program, stdin: &str) -> Option<(i32, String)> {
    let (status, stdout, stderr) = program.run(stdin, FUEL).ok()?;
    let has_ended = status != 3 && !stderr.contains("RecursionError") && !stderr.contains("overflow");
    has_ended.then_some((status, stdout))
}

/// A program that reads the key, and valid changes of it that differ from it on a recorded input, but only after the key.
/// It is `None` if the program has no place to read the key.
fn mutants(path: &Path, cases: &[Case], random: &mut fastrand::Rng) -> Option<(Program, Vec<Program>)> {
    let text = std::fs::read_to_string(path).unwrap();
    let hidden = HIDINGS.iter().find(|hiding| path.extension().is_some_and(|it| it == hiding.extension));
    let hiding = hidden.unwrap_or(&IN_THE_OPEN);
    let original = Program::read(path, (hiding.read_key)(&text)?.into()).unwrap();
    let differs = |mutant: &Program, first_line: &str, case: &Case| {
        let stdin = format!("{first_line}{}", case.stdin);
        Some(behaviour(mutant, &stdin)? != behaviour(&original, &stdin)?)
    };
    let shows = |mutant: &Program, case: &Case| match hidden {
        Some(_) => differs(mutant, KEY, case) == Some(true) && differs(mutant, NOT_THE_KEY, case) == Some(false),
        None => differs(mutant, "", case) == Some(true),
    };
    let mutants = (0..TRIES)
        .filter_map(|_| Program::read(path, mutate(&text, hiding, random)?.into()).ok())
        .filter(|mutant| mutant.session.check(&mutant.loaded).is_ok())
        .filter(|mutant| cases.iter().any(|case| shows(mutant, case)))
        .take(MUTANTS_OF_EACH)
        .collect();
    Some((original, mutants))
}

/// The shortest programs of a corpus that are text and need no host.
fn short_programs(folder: &str) -> Vec<Sample> {
    let is_binary = |sample: &Sample| sample.path.extension().is_some_and(|it| it == "shsc" || it == "sbc");
    let mut samples = corpus(folder);
    samples.retain(|sample| sample.tier != "host" && !is_binary(sample));
    samples.sort_by_key(|sample| sample.path.metadata().unwrap().len());
    samples.truncate(PROGRAMS_OF_EACH_FORMAT);
    samples
}

#[test]
fn none_is_proved() {
    let mut settings = within(SECONDS);
    settings.only_proves = true;
    let answers = AtomicUsize::new(0);
    let samples = SOURCES.into_iter().flat_map(short_programs);
    check_all(&samples.zip(0..).collect::<Vec<_>>(), |(Sample { path, cases, .. }, seed)| {
        let mut random = fastrand::Rng::with_seed(*seed);
        let Some((original, mutants)) = mutants(path, cases, &mut random) else { return Ok(()) };
        for mutant in &mutants {
            let verdict = validate(&subject(&original), &subject(mutant), &settings);
            if verdict.is_proved() {
                return Err(format!("{} is taken for\n{}", path.display(), mutant.text()));
            }
            answers.fetch_add(usize::from(!verdict.is_out_of_time()), Ordering::Relaxed);
        }
        Ok(())
    });
    let answers = answers.into_inner();
    assert!(answers >= LEAST_ANSWERS, "the prover answered only {answers} times before its time ran out");
}
