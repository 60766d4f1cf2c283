//! Finds routines in code that has no boundaries.
//!
//! A routine is the code that an entry, or a target of `CALL`, reaches without a call. Where two routines share code,
//! each gets a copy. That could square the program's size, so past a budget the routines that are left become one
//! function, whose first parameter says which is meant.

use irtool_formats::shsc::{Instruction, Program};
use rustc_hash::FxHashMap;

use super::globals::{Globals, live_globals};

/// The copies may hold this many times the program's instructions, and a few more.
const GROWTH: usize = 3;
const ALLOWANCE: usize = 2000;

/// The code of one function.
pub(super) struct Routine {
    /// The instructions at which it can start.
    pub(super) entries: Vec<u32>,
    /// All its instructions, ascending.
    pub(super) body: Vec<u32>,
    /// The globals that it takes as parameters.
    pub(super) parameters: Globals,
}

pub(super) struct Routines {
    /// The first has the program's entry, and no other.
    pub(super) all: Vec<Routine>,
    /// For each target of a call, the index of its routine and its own among that routine's entries.
    pub(super) by_entry: FxHashMap<u32, (usize, usize)>,
    pub(super) live: Vec<Globals>,
}

impl Routines {
    pub(super) fn find(program: &Program) -> Routines {
        let mut walk = Walk { code: &program.code, visited_by: vec![0; program.code.len()], round: 0 };
        let live = live_globals(program);
        // The first frame is a function of its own even if its code is also called, since its globals start as null.
        let main = Routine {
            entries: vec![program.entry],
            body: walk.from(&[program.entry], false),
            parameters: Globals::default(),
        };
        let mut routines = Routines { all: vec![main], by_entry: FxHashMap::default(), live };

        let reached = walk.from(&[program.entry], true);
        let called =
            |at: u32| if let Instruction::Call(target) = program.code[at as usize] { Some(target) } else { None };
        let mut entries: Vec<u32> = reached.into_iter().filter_map(called).collect();
        entries.sort_unstable();
        entries.dedup();

        let (mut left, mut copied) = (&entries[..], 0);
        while !left.is_empty() {
            let entries;
            let is_in_budget = copied <= GROWTH * program.code.len() + ALLOWANCE;
            (entries, left) = left.split_at(if is_in_budget { 1 } else { left.len() });
            let body = walk.from(entries, false);
            copied += body.len();
            let parameters = entries.iter().fold(Globals::default(), |all, &at| all.or(routines.live[at as usize]));
            let index = routines.all.len();
            routines.by_entry.extend(entries.iter().enumerate().map(|(position, &at)| (at, (index, position))));
            routines.all.push(Routine { entries: entries.to_vec(), body, parameters });
        }
        routines
    }
}

struct Walk<'a> {
    code: &'a [Instruction],
    /// The last round that reached each instruction, which saves clearing marks between rounds.
    visited_by: Vec<u32>,
    round: u32,
}

impl Walk<'_> {
    /// The instructions that some entries reach, ascending.
    fn from(&mut self, entries: &[u32], enters_calls: bool) -> Vec<u32> {
        self.round += 1;
        let (mut reached, mut pending) = (Vec::new(), entries.to_vec());
        while let Some(at) = pending.pop() {
            let Some(mark) = self.visited_by.get_mut(at as usize).filter(|mark| **mark != self.round) else { continue };
            *mark = self.round;
            reached.push(at);
            let instruction = self.code[at as usize];
            pending
                .extend(instruction.target().filter(|_| enters_calls || !matches!(instruction, Instruction::Call(_))));
            pending.extend(instruction.falls_through().then_some(at + 1));
        }
        // Runs of instructions are in order already, which this sort uses.
        reached.sort();
        reached
    }
}
