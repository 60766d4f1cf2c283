//! S instructions with labels, and in pure mode their expansion into the book's four statements.

use irtool_formats::s::{Instruction, Program, Snapshot, Target, Variable};
use irtool_source::{Diagnostic, Span};

/// The most instructions that are written. Bytecode holds fewer, which its writer checks.
const LONGEST: usize = 1 << 24;
/// In pure mode, a greater amount is built by doubling.
const LONGEST_RUN: u16 = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Label(u32);

/// Code that many places use. It comes back by searching for the number that the caller left.
pub(super) struct Routine {
    pub(super) start: Label,
    pub(super) finish: Label,
    pub(super) caller: Variable,
    callers: Vec<Label>,
}

impl Routine {
    pub(super) fn is_used(&self) -> bool {
        !self.callers.is_empty()
    }
}

pub(super) struct Assembler {
    pub(super) is_pure: bool,
    pub(super) snapshot: Snapshot,
    code: Vec<Instruction>,
    positions: Vec<u32>,
    counter_count: u32,
    spare: Vec<Variable>,
    /// In pure mode, a counter that is never 0.
    always: Option<Variable>,
    pub(super) halt: Label,
}

impl Assembler {
    pub(super) fn new(is_pure: bool) -> Self {
        let (snapshot, code, positions) = (Snapshot::default(), Vec::new(), vec![u32::MAX]);
        let mut out = Assembler {
            is_pure,
            snapshot,
            code,
            positions,
            counter_count: 0,
            spare: Vec::new(),
            always: None,
            halt: Label(0),
        };
        if is_pure {
            let always = out.counter();
            out.add(always, 1);
            out.always = Some(always);
        }
        out
    }

    pub(super) fn finish(mut self) -> Result<Program, Diagnostic> {
        if self.counter_count > Variable::MAX_INDEX.into() || self.code.len() >= LONGEST {
            let message =
                format!("the program needs more than {} counters or {LONGEST} statements", Variable::MAX_INDEX);
            return Err(Diagnostic::refusal("limit", message, Span::NONE));
        }
        for target in self.code.iter_mut().filter_map(Instruction::target_mut) {
            if let Target::At(label) = *target {
                *target = Target::At(self.positions[label as usize]);
            }
        }
        Ok(Program { code: self.code, spans: Vec::new(), snapshot: self.snapshot })
    }

    /// A counter that nothing else uses. It starts as 0.
    pub(super) fn counter(&mut self) -> Variable {
        self.counter_count += 1;
        u16::try_from(self.counter_count).ok().and_then(Variable::z).unwrap_or(Variable::Y)
    }

    /// Lends counters, which hold anything, for the length of `body`. It must not call a routine.
    pub(super) fn with<const N: usize, T>(&mut self, body: impl FnOnce(&mut Self, [Variable; N]) -> T) -> T {
        let counters = std::array::from_fn(|_| self.spare.pop().unwrap_or_else(|| self.counter()));
        let result = body(self, counters);
        self.spare.extend(counters.into_iter().rev());
        result
    }

    pub(super) fn labels<const N: usize>(&mut self) -> [Label; N] {
        std::array::from_fn(|_| {
            self.positions.push(u32::MAX);
            Label(self.positions.len() as u32 - 1)
        })
    }

    pub(super) fn place(&mut self, label: Label) {
        self.positions[label.0 as usize] = self.code.len() as u32;
    }

    pub(super) fn push(&mut self, instruction: Instruction) {
        if self.code.len() < LONGEST {
            self.code.push(instruction);
        }
    }

    pub(super) fn jump_if(&mut self, counter: Variable, label: Label) {
        self.push(Instruction::JumpIfNonZero(counter, Target::At(label.0)));
    }

    pub(super) fn jump(&mut self, label: Label) {
        match self.always {
            Some(always) => self.jump_if(always, label),
            None => self.push(Instruction::Jump(Target::At(label.0))),
        }
    }

    pub(super) fn never_halt(&mut self) {
        let [here] = self.labels();
        self.place(here);
        self.jump(here);
    }

    pub(super) fn if_zero(&mut self, counter: Variable, body: impl FnOnce(&mut Self)) {
        let [after] = self.labels();
        self.jump_if(counter, after);
        body(self);
        self.place(after);
    }

    pub(super) fn if_else(&mut self, counter: Variable, nonzero: impl FnOnce(&mut Self), zero: impl FnOnce(&mut Self)) {
        let [after] = self.labels();
        self.if_zero(counter, |out| {
            zero(out);
            out.jump(after);
        });
        nonzero(self);
        self.place(after);
    }

    /// Repeats `body` as long as `test`, which runs first, gives a counter that is not 0.
    pub(super) fn repeat(&mut self, test: impl FnOnce(&mut Self) -> Variable, body: impl FnOnce(&mut Self)) {
        let [again, check] = self.labels();
        self.jump(check);
        self.place(again);
        body(self);
        self.place(check);
        let counter = test(self);
        self.jump_if(counter, again);
    }

    /// Runs `body` as many times as `counter` says, and leaves that 0.
    pub(super) fn count_down(&mut self, counter: Variable, body: impl FnOnce(&mut Self)) {
        self.repeat(
            |_| counter,
            |out| {
                out.subtract(counter, 1);
                body(out);
            },
        );
    }

    pub(super) fn add(&mut self, counter: Variable, amount: u16) {
        self.change(amount, &|amount| Instruction::Inc(counter, amount));
    }

    pub(super) fn subtract(&mut self, counter: Variable, amount: u16) {
        self.change(amount, &|amount| Instruction::Dec(counter, amount));
    }

    fn change(&mut self, amount: u16, by: &dyn Fn(u16) -> Instruction) {
        match amount {
            0 => {}
            _ if !self.is_pure => self.push(by(amount)),
            1..=LONGEST_RUN => (0..amount).for_each(|_| self.push(by(1))),
            _ => self.with(|out, [rounds]| {
                out.set(rounds, amount / LONGEST_RUN);
                out.count_down(rounds, |out| out.change(LONGEST_RUN, by));
                out.change(amount % LONGEST_RUN, by);
            }),
        }
    }

    pub(super) fn set(&mut self, counter: Variable, value: u16) {
        if !self.is_pure {
            return self.push(Instruction::Set(counter, value));
        }
        let [again] = self.labels();
        self.place(again);
        self.subtract(counter, 1);
        self.jump_if(counter, again);
        self.add(counter, value);
    }

    pub(super) fn copy(&mut self, to: Variable, from: Variable) {
        if to != from && !self.is_pure {
            self.push(Instruction::Copy(to, from));
        } else if to != from {
            self.with(|out, [kept]| {
                out.shift(kept, from);
                out.set(to, 0);
                out.count_down(kept, |out| [to, from].into_iter().for_each(|counter| out.add(counter, 1)));
            });
        }
    }

    /// A copy that may spoil its source.
    pub(super) fn shift(&mut self, to: Variable, from: Variable) {
        if self.is_pure && to != from {
            self.set(to, 0);
            self.count_down(from, |out| out.add(to, 1));
        } else {
            self.copy(to, from);
        }
    }

    /// Jumps to the label at the index that a counter holds, and spoils the counter.
    pub(super) fn select(&mut self, index: Variable, labels: &[Label]) {
        if labels.len() <= 4 || self.is_pure {
            for &label in labels.iter().take(labels.len().saturating_sub(1)) {
                self.if_zero(index, |out| out.jump(label));
                self.subtract(index, 1);
            }
            return labels.last().into_iter().for_each(|&last| self.jump(last));
        }
        let (lower, upper) = labels.split_at((labels.len() / 2).min(u16::MAX.into()));
        let [above] = self.labels();
        self.with(|out, [rest]| {
            out.copy(rest, index);
            out.subtract(rest, lower.len() as u16 - 1);
            out.jump_if(rest, above);
        });
        self.select(index, lower);
        self.place(above);
        self.subtract(index, lower.len() as u16);
        self.select(index, upper);
    }

    pub(super) fn routine(&mut self) -> Routine {
        let [start, finish] = self.labels();
        Routine { start, finish, caller: self.counter(), callers: Vec::new() }
    }

    pub(super) fn call(&mut self, routine: &mut Routine) {
        let [back] = self.labels();
        self.load_constant(routine.caller, &routine.callers.len().into());
        routine.callers.push(back);
        self.jump(routine.start);
        self.place(back);
    }

    /// Writes the way back from a routine, once all its callers are written.
    pub(super) fn close(&mut self, routine: &Routine) {
        self.place(routine.finish);
        self.select(routine.caller, &routine.callers);
    }
}
