//! Which globals an instruction may read before they are set or cleared.
//!
//! This is liveness, through calls too. The facts are sets of 32 bits that only grow, joined by union, so each
//! instruction is visited at most 33 times.

use irtool_formats::shsc::{Constant, GLOBALS, Instruction, Piece, Program, Source, Variable, template_pieces};

/// A set of globals.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Globals(u32);

impl Globals {
    /// The set of one variable; empty if it belongs to the frame.
    fn of(variable: Variable) -> Globals {
        Globals(1u32.checked_shl(variable).unwrap_or(0))
    }

    pub(super) fn or(self, other: Globals) -> Globals {
        Globals(self.0 | other.0)
    }

    pub(super) fn addresses(self) -> impl Iterator<Item = Variable> {
        (0..GLOBALS - self.0.leading_zeros()).filter(move |address| self.0 >> address & 1 == 1)
    }
}

/// The globals that are live before each instruction, and then none for the end of the code.
pub(super) fn live_globals(program: &Program) -> Vec<Globals> {
    let code = &program.code;
    let interpolated: Vec<Globals> = program.constants.iter().map(interpolated).collect();
    let mut users: Vec<(u32, u32)> = (0..).zip(code).filter_map(|(at, it)| Some((it.target()?, at))).collect();
    users.sort_unstable();

    let mut live = vec![Globals::default(); code.len() + 1];
    let mut pending: Vec<u32> = (0..code.len() as u32).collect();
    while let Some(at) = pending.pop() {
        let instruction = code[at as usize];
        let next = if instruction.falls_through() { live[at as usize + 1] } else { Globals::default() };
        let after = match instruction {
            Instruction::Call(target) => live[target as usize],
            Instruction::CallExtern(callee) => Globals((2 << callee.parameters().len()) - 2),
            Instruction::Jump(target) | Instruction::Branch(.., target) => next.or(live[target as usize]),
            _ => Globals(next.0 & !instruction.destination().map_or(0, |to| Globals::of(to).0)),
        };
        let read = instruction.sources().map(|source| match source {
            Source::Variable(address) => Globals::of(address),
            Source::Constant(index) => interpolated[index as usize],
        });
        let before = read.fold(after, Globals::or);
        if std::mem::replace(&mut live[at as usize], before) != before {
            let first = users.partition_point(|&(target, _)| target < at);
            pending.extend(users[first..].iter().take_while(|user| user.0 == at).map(|user| user.1));
            pending.extend(at.checked_sub(1));
        }
    }
    live
}

/// The globals that reading a constant reads.
fn interpolated(constant: &Constant) -> Globals {
    let of_piece = |piece| if let Piece::Global(address) = piece { Globals::of(address.into()) } else { Globals(0) };
    match constant {
        Constant::Template(text) => {
            template_pieces(text).into_iter().flatten().map(of_piece).fold(Globals(0), Globals::or)
        }
        Constant::List(items) => items.iter().map(interpolated).fold(Globals(0), Globals::or),
        _ => Globals(0),
    }
}
