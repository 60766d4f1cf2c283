//! The depth of the value stack at each instruction: the least over the edges that enter it.
//!
//! A jump out of a `switch` or a finally body leaves values behind, and the VM drops them where the paths meet.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use irtool_formats::see::{Instruction, Op};

/// Depths only fall, and in valid code they settle in a few visits. A loop that pops without end would take many.
const VISITS_PER_INSTRUCTION: usize = 64;

/// What is known of one instruction that control can reach.
#[derive(Clone, Copy)]
pub struct Depth {
    pub least: u32,
    pub has_deeper_edge: bool,
}

/// How many values an instruction takes, and how many it leaves when it goes on to the next.
pub fn effect(op: Op) -> (u32, u32) {
    use Op::*;
    match op {
        Nop | Loc(_) | BAlways(_) | BEnum(_) | STryF(_) | SCatch | End(_) | EndF => (0, 0),
        Literal(_) | Func(_) | GetC | This | Object | Array | RegExp | VRef(_) => (0, 1),
        Pop | Throw | SetC | BTrue(_) | SEnum | SWith | STryC(_) => (1, 0),
        Lookup | GetValue | Delete | TypeOf | ToObject | ToNumber | ToBoolean | ToString | ToPrimitive | Neg | Inv
        | Not => (1, 1),
        Dup => (1, 2),
        Exch => (2, 2),
        Roll3 => (3, 3),
        PutValue(_) => (2, 0),
        Ref | Mul | Div | Mod | Add | Sub | LShift | RShift | URShift | BAnd | BXor | BOr | Lt | Gt | Le | Ge | Eq
        | SEq | InstanceOf | In => (2, 1),
        Call(count) | New(count) => (count.saturating_add(1), 1),
    }
}

/// The instructions that may follow the one at `at`, each with its depth.
fn successors(code: &[Instruction], at: usize, depth: u32) -> impl Iterator<Item = (usize, u32)> {
    let edges = code.get(at).and_then(|&Instruction { op, .. }| {
        let (takes, leaves) = effect(op);
        let after = depth.checked_sub(takes)? + leaves;
        let goes_on = !matches!(op, Op::BAlways(_) | Op::Throw | Op::End(0) | Op::EndF);
        let target = op.target().map(|target| (target as usize).min(code.len()));
        Some([goes_on.then_some((at + 1, after)), target.map(|to| (to, after + u32::from(matches!(op, Op::BEnum(_)))))])
    });
    edges.into_iter().flatten().flatten()
}

/// One entry for each instruction and one for the end of the code; `None` if the depths do not settle.
pub fn settle(code: &[Instruction]) -> Option<Vec<Option<Depth>>> {
    let mut depths = vec![None; code.len() + 1];
    depths[0] = Some(Depth { least: 0, has_deeper_edge: false });
    let mut pending = BinaryHeap::from([Reverse((0, 0))]);
    let mut visits = VISITS_PER_INSTRUCTION * depths.len();
    while let Some(Reverse((at, depth))) = pending.pop() {
        visits = visits.checked_sub(1)?;
        if depths[at].is_some_and(|known| known.least < depth) {
            continue;
        }
        for (next, least) in successors(code, at, depth) {
            match &mut depths[next] {
                Some(known) if known.least <= least => known.has_deeper_edge |= known.least < least,
                known => {
                    *known = Some(Depth { least, has_deeper_edge: known.is_some() });
                    pending.push(Reverse((next, least)));
                }
            }
        }
    }
    Some(depths)
}
