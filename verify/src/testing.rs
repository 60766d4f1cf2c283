//! Runs two programs on the same inputs. Every refutation comes from here.
//!
//! A run counts only if it shows all that the program may do on its input. So it does not count if it reached a limit of
//! the VM, or if the VM says that it used anything but its input, such as the clock. Two runs that count and differ refute.
//! Two that count, agree, end and never look at their input prove, since every other input gives the same two runs.
//!
//! A difference is passed over only on an input that breaks a stated assumption. Any other that does not refute is kept in
//! [`Tester::faint`], and rules out a proof.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use irtool_source::Span;

use crate::error_kind::{self, Kinds};
use crate::inputs::Inputs;
use crate::{Behaviour, Counterexample, Method, Settings, Subject, Verdict, exactness, worker};

/// The fuel for a test that is one of many, and for an input that there is reason to suspect.
const SOME_FUEL: u64 = 200_000;
const MUCH_FUEL: u64 = 40_000_000;
/// How many steps of the IR interpreter, with the runtime library and checks, may stand for one of a VM.
const CHECKED_STEPS: u64 = 100;
/// Fuel does not bound the time of arithmetic on huge numbers, so a run is also given up after this long.
const LONGEST_RUN: Duration = Duration::from_secs(5);
/// A run that is given up goes on in the background, so there must be few.
const MOST_GIVEN_UP: u32 = 2;

pub(crate) struct Tester<'a> {
    subjects: [&'a Subject; 2],
    assumes_counters: bool,
    is_idle: bool,
    /// The first program with checks that its numbers stay exact, once that is needed.
    checked: Option<Subject>,
    deadline: Instant,
    inputs: Inputs,
    /// The suspects so far, each with whether it had much fuel.
    tried: BTreeSet<(String, bool)>,
    given_up: u32,
    has_run_long: bool,
    /// How many inputs both ended on alike.
    pub agreed: usize,
    /// What the first run that used more than its input used.
    depends_on: Option<&'static str>,
    /// A difference only in the kind of error, or in what a run that did not end has written, or one that was excused.
    /// It is the verdict if no plainer one is found.
    pub faint: Option<Verdict>,
}

/// Runs two programs on a seeded series of inputs. The verdict is unknown unless they differ or read no input.
pub fn test(first: &Subject, second: &Subject, settings: &Settings) -> Verdict {
    let mut tester = Tester::new([first, second], settings, Instant::now() + settings.timeout);
    let found = tester.sample(64, settings.timeout).or(tester.faint);
    found.unwrap_or_else(|| match tester.depends_on {
        Some(what) if tester.agreed == 0 => Verdict::Unknown(format!("the runs depend on {what}")),
        _ => Verdict::Unknown(format!("the same on {} inputs", tester.agreed)),
    })
}

impl<'a> Tester<'a> {
    pub fn new(subjects: [&'a Subject; 2], settings: &Settings, deadline: Instant) -> Self {
        Tester {
            subjects,
            assumes_counters: settings.assumes_counters,
            is_idle: settings.only_proves,
            checked: None,
            deadline,
            inputs: Inputs::new(subjects.map(Subject::module), settings.assumes_counters),
            tried: BTreeSet::new(),
            given_up: 0,
            has_run_long: false,
            agreed: 0,
            depends_on: None,
            faint: None,
        }
    }

    /// Tries the next inputs of the series, for at most so long.
    pub fn sample(&mut self, count: usize, limit: Duration) -> Option<Verdict> {
        let end = Instant::now() + limit;
        (0..count).take_while(|&index| index == 0 || Instant::now() < end).find_map(|_| {
            let input = self.inputs.next();
            self.compare(&input, SOME_FUEL)
        })
    }

    /// Tries inputs that take loops far.
    pub fn go_far(&mut self, limit: Duration) -> Option<Verdict> {
        let end = Instant::now() + limit;
        self.inputs.long().iter().take_while(|_| Instant::now() < end).find_map(|input| self.replay(input))
    }

    /// Tries an input that is suspected.
    pub fn replay(&mut self, input: &str) -> Option<Verdict> {
        self.tried.insert((input.into(), true)).then(|| self.compare(input, MUCH_FUEL))?
    }

    /// Tries an input that is one of many suspects.
    pub fn glance(&mut self, input: &str) -> Option<Verdict> {
        self.tried.insert((input.into(), false)).then(|| self.compare(input, MUCH_FUEL / 32))?
    }

    /// Makes a run within the time that is left.
    fn in_time(&mut self, fuel: u64, run: impl FnOnce() -> Behaviour + Send + 'static) -> Option<Behaviour> {
        let left = self.deadline.checked_duration_since(Instant::now()).filter(|_| self.given_up < MOST_GIVEN_UP)?;
        let limit = if fuel > MUCH_FUEL { left } else { left.min(LONGEST_RUN) };
        let behaviour = worker::within(limit, run);
        self.given_up += u32::from(behaviour.is_none());
        behaviour
    }

    /// A run of one program, if it counts.
    fn run(&mut self, side: usize, input: &str, fuel: u64) -> Option<Behaviour> {
        let subject = self.subjects[side].clone();
        let input = input.to_owned();
        let behaviour = self.in_time(fuel, move || subject.run(&input, fuel))?;
        self.depends_on = self.depends_on.or(behaviour.depends_on);
        // Where the first is undefined, the second may do anything.
        let is_unconstrained = side == 0 && behaviour.is_undefined;
        (!behaviour.is_void && behaviour.depends_on.is_none() && !is_unconstrained).then_some(behaviour)
    }

    fn compare(&mut self, input: &str, mut fuel: u64) -> Option<Verdict> {
        if self.is_idle {
            return None;
        }
        let mut runs = [self.run(0, input, fuel)?, self.run(1, input, fuel)?];
        // With no input there is only one run to make, so it gets more fuel, once.
        if read_no_input(&runs) && !have_ended(&runs) && !std::mem::replace(&mut self.has_run_long, true) {
            fuel = 4 * MUCH_FUEL;
            runs = [self.run(0, input, fuel)?, self.run(1, input, fuel)?];
        }
        if self.assumes_counters && !binds_counters(input, &runs) {
            return None;
        }
        let is_plain = match difference(&runs) {
            Difference::Plain => true,
            Difference::Faint => false,
            Difference::Undecided => return None,
            Difference::None => {
                self.agreed += 1;
                return (read_no_input(&runs) && self.faint.is_none()).then_some(Verdict::Proved(Method::Running));
            }
        };
        if self.assumes_counters {
            match self.stays_exact(input, fuel) {
                Some(true) => {}
                Some(false) => return None,
                None => return self.excuse("it is not known whether the numbers stayed in their exact range"),
            }
        }
        if stops_at_bytes(&runs) {
            return self.excuse("the target cannot write bytes that are not UTF-8");
        }
        if is_plain || read_no_input(&runs) {
            return Some(self.refute(input, fuel, runs));
        }
        if !self.faint.as_ref().is_some_and(Verdict::is_refuted) {
            self.faint = Some(self.refute(input, fuel, runs));
        }
        None
    }

    /// Rules out a proof, and lets the search for a refutation go on.
    fn excuse(&mut self, cause: &str) -> Option<Verdict> {
        self.faint.get_or_insert_with(|| Verdict::excused(cause));
        None
    }

    /// Whether the first program's numbers stay exact on an input; `None` if that cannot be found out.
    fn stays_exact(&mut self, input: &str, fuel: u64) -> Option<bool> {
        if self.checked.is_none() {
            self.checked = exactness::checked(self.subjects[0]);
        }
        let checked = self.checked.clone()?;
        let input = input.to_owned();
        let run = self.in_time(fuel, move || checked.run(&input, fuel * CHECKED_STEPS))?;
        run.status.filter(|_| !run.is_undefined).map(|status| status != exactness::INEXACT)
    }

    fn refute(&mut self, input: &str, fuel: u64, runs: [Behaviour; 2]) -> Verdict {
        // The lines that neither read are left out, unless one might still have read them.
        let read = runs[0].consumed.max(runs[1].consumed).unwrap_or(0);
        let lines_read = input.get(..read).filter(|it| (it.is_empty() || it.ends_with('\n')) && have_ended(&runs));
        let mut found = Counterexample::new(lines_read.unwrap_or(input).into(), runs);
        let common = found.common_output().len();
        for side in 0..2 {
            let run = &found.behaviours[side];
            found.places[side] =
                if run.output.len() > common { self.place_of_write(side, input, fuel, common) } else { run.stopped_at };
        }
        Verdict::Refuted(Box::new(found))
    }

    /// The instruction that writes the byte at an offset. The run is repeated with an output that refuses that byte, so
    /// that no VM needs to keep a record of its writes.
    fn place_of_write(&mut self, side: usize, input: &str, fuel: u64, offset: usize) -> Span {
        let subject = self.subjects[side].clone();
        let input = input.to_owned();
        self.in_time(fuel, move || subject.run_until(&input, fuel, offset)).map_or(Span::NONE, |run| run.stopped_at)
    }
}

enum Difference {
    /// Both ended, alike.
    None,
    /// Both ended, with different output or status.
    Plain,
    /// In the kind of error, or in what a run that did not end has written.
    Faint,
    /// They agree as far as can be told, which is not to the end.
    Undecided,
}

fn difference(runs @ [a, b]: &[Behaviour; 2]) -> Difference {
    if !have_ended(runs) {
        let may_become =
            |run: &Behaviour, other: &Behaviour| run.status.is_none() && other.output.starts_with(&run.output);
        return if may_become(a, b) || may_become(b, a) { Difference::Undecided } else { Difference::Faint };
    }
    if a.status != b.status || a.output != b.output {
        return Difference::Plain;
    }
    match error_kind::compare(a, b) {
        Kinds::Same => Difference::None,
        Kinds::Different => Difference::Faint,
        Kinds::Unclear => Difference::Undecided,
    }
}

fn have_ended(runs: &[Behaviour; 2]) -> bool {
    runs.iter().all(|run| run.status.is_some())
}

fn read_no_input(runs: &[Behaviour; 2]) -> bool {
    runs.iter().all(|run| run.consumed.is_none())
}

/// Whether a translation to counters promises anything of these runs. It does if each line that is read is there and is a
/// natural number: it then gives the first program's answer, or none if that has none.
fn binds_counters(input: &str, runs: &[Behaviour; 2]) -> bool {
    let is_natural = |line: &[u8]| !line.is_empty() && line.iter().all(u8::is_ascii_digit);
    let answers = |run: &Behaviour| run.status == Some(0) && run.output.strip_suffix(b"\n").is_some_and(is_natural);
    let first = &runs[0];
    input.lines().all(|line| is_natural(line.as_bytes()))
        && !first.saw_the_end
        && first.status.is_some()
        && runs.iter().any(answers)
}

/// Whether the second did as the first until that wrote bytes that are not UTF-8. A target whose output is text cannot
/// write those, and stops with a message.
fn stops_at_bytes([a, b]: &[Behaviour; 2]) -> bool {
    std::str::from_utf8(&a.output).is_err() && a.output.starts_with(&b.output) && b.report.contains("not UTF-8")
}
