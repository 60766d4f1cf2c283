//! Runs two programs on the same inputs. Every refutation comes from here.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use irtool_ir::{Language, Op};

use crate::inputs::Inputs;
use crate::{Behaviour, Counterexample, Method, Settings, Subject, Verdict, worker};

/// The fuel for a test that is one of many, and for an input that there is reason to suspect.
const SOME_FUEL: u64 = 200_000;
const MUCH_FUEL: u64 = 40_000_000;
/// Fuel does not bound the time of arithmetic on huge numbers, so a run is also given up after this long.
const LONGEST_RUN: Duration = Duration::from_secs(5);
/// A run that is given up goes on in the background, so there must be few.
const MOST_GIVEN_UP: u32 = 2;

pub(crate) struct Tester<'a> {
    subjects: [&'a Subject; 2],
    assumes_counters: bool,
    is_idle: bool,
    /// Whether a difference may come from a number that left its exact range, which the assumptions allow.
    may_differ: bool,
    deadline: Instant,
    inputs: Inputs,
    /// The suspects so far, each with whether it had much fuel.
    tried: BTreeSet<(String, bool)>,
    given_up: u32,
    has_run_long: bool,
    /// How many inputs both ended on alike.
    pub agreed: usize,
    /// A difference only in the kind of error, or in what a run that did not end has written. It counts if no plainer
    /// one is found.
    pub faint: Option<Verdict>,
}

/// Runs two programs on a seeded series of inputs. The verdict is unknown unless they differ or read no input.
pub fn test(first: &Subject, second: &Subject, settings: &Settings) -> Verdict {
    let mut tester = Tester::new([first, second], settings, Instant::now() + settings.timeout);
    let found = tester.sample(64, settings.timeout).or(tester.faint);
    found.unwrap_or_else(|| Verdict::Unknown(format!("the same on {} inputs", tester.agreed)))
}

impl<'a> Tester<'a> {
    pub fn new(subjects: [&'a Subject; 2], settings: &Settings, deadline: Instant) -> Self {
        let is_fixed_width =
            |op: Op| matches!(op.language(), Language::JavaScript | Language::Shsc) || op.name().contains("f64");
        let functions = || subjects[0].module().functions.values();
        let has_fixed_width = functions().any(|func| func.instructions().any(|inst| is_fixed_width(func[inst].op())));
        Tester {
            subjects,
            assumes_counters: settings.assumes_counters,
            is_idle: settings.only_proves,
            may_differ: settings.assumes_counters && has_fixed_width,
            deadline,
            inputs: Inputs::new(subjects.map(Subject::module), settings.assumes_counters),
            tried: BTreeSet::new(),
            given_up: 0,
            has_run_long: false,
            agreed: 0,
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

    fn run(&mut self, side: usize, input: &str, fuel: u64) -> Option<Behaviour> {
        let left = self.deadline.checked_duration_since(Instant::now()).filter(|_| self.given_up < MOST_GIVEN_UP)?;
        let (subject, input) = (self.subjects[side].clone(), input.to_owned());
        let limit = if fuel > MUCH_FUEL { left } else { left.min(LONGEST_RUN) };
        let behaviour = worker::within(limit, move || subject.run(&input, fuel));
        self.given_up += u32::from(behaviour.is_none());
        // Where the first is undefined, the second may do anything.
        behaviour.filter(|behaviour| !(behaviour.is_void || (side == 0 && behaviour.is_undefined)))
    }

    fn compare(&mut self, input: &str, fuel: u64) -> Option<Verdict> {
        if self.is_idle {
            return None;
        }
        let mut runs = [self.run(0, input, fuel)?, self.run(1, input, fuel)?];
        let is_closed = |runs: &[Behaviour; 2]| runs.iter().all(|run| run.consumed.is_none());
        // With no input there is only one run to make, so it gets more fuel, once.
        if is_closed(&runs)
            && runs.iter().any(|run| run.status.is_none())
            && !std::mem::replace(&mut self.has_run_long, true)
        {
            runs = [self.run(0, input, 4 * MUCH_FUEL)?, self.run(1, input, 4 * MUCH_FUEL)?];
        }
        let [a, b] = &runs;
        let prints_a_natural =
            || a.output.strip_suffix(b"\n").is_some_and(|it| !it.is_empty() && it.iter().all(u8::is_ascii_digit));
        let are_naturals = || input.lines().all(|line| !line.is_empty() && line.bytes().all(|it| it.is_ascii_digit()));
        if self.assumes_counters && !(a.status == Some(0) && !a.saw_the_end && prints_a_natural() && are_naturals()) {
            return None;
        }
        let have_ended = a.status.is_some() && b.status.is_some();
        let may_become =
            |run: &Behaviour, other: &Behaviour| run.status.is_none() && other.output.starts_with(&run.output);
        let is_plain = have_ended && (a.status != b.status || a.output != b.output);
        let is_faint = if have_ended { !name_one_error(a, b) } else { !may_become(a, b) && !may_become(b, a) };
        if !is_plain && !is_faint {
            self.agreed += usize::from(have_ended);
            return (have_ended && is_closed(&runs)).then_some(Verdict::Proved(Method::Running));
        }
        // A target whose output is text cannot write other bytes, and says so when it runs.
        let is_excused = std::str::from_utf8(&a.output).is_err() && b.complaints.contains("not UTF-8");
        if is_excused {
            self.faint.get_or_insert(Verdict::excused("the target cannot write bytes that are not UTF-8"));
        }
        if self.may_differ || is_excused {
            return None;
        }
        let read = a.consumed.max(b.consumed).unwrap_or(0);
        let input = input
            .get(..read)
            .filter(|it| it.is_empty() || it.ends_with('\n'))
            .filter(|_| have_ended)
            .unwrap_or(input)
            .into();
        let is_final = is_plain || is_closed(&runs);
        let verdict = Verdict::Refuted(Box::new(Counterexample { input, behaviours: runs }));
        if !is_final {
            self.faint.get_or_insert(verdict);
            return None;
        }
        Some(verdict)
    }
}

/// Whether two runs with one status agree on the kind of error. A translated program names it on standard error.
fn name_one_error(a: &Behaviour, b: &Behaviour) -> bool {
    let kind = |run: &Behaviour| run.error.clone().filter(|kind| !kind.is_empty());
    match (kind(a), kind(b)) {
        (Some(first), Some(second)) => first == second,
        (Some(kind), None) => b.complaints.contains(&kind),
        (None, Some(kind)) => a.complaints.contains(&kind),
        // Two runs of the IR interpreter both report on standard error.
        (None, None) => {
            let [first, second] =
                [a, b].map(|run| run.complaints.lines().last()?.split(':').next().filter(|it| it.ends_with("Error")));
            a.status != Some(1) || first.zip(second).is_none_or(|(first, second)| first == second)
        }
    }
}
