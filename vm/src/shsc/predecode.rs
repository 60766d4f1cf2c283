//! Turns instructions into the ops of the fast gear.
//!
//! There is one op for each instruction. An op may cover the instructions after its own too, but those keep their ops,
//! so a branch can land anywhere and the general gear can take over anywhere.

use irtool_formats::shsc::{BinaryOp, Condition, Extern, Instruction, Program, Source, UnaryOp, UpdateOp};

use super::layout::{Layout, Operands};
use super::machine::{is_built_when_read, is_flat_list};
use super::registers::Slot;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// Left to the general gear.
    General,
    Move,
    /// `a` to `to`, then `b` to `c`.
    MoveTwo,
    /// A move from a list constant that holds no list or template.
    CopyList,
    Not,
    Inc,
    Dec,
    Neg,
    Add,
    Sub,
    Mul,
    Div,
    Mod,
    Band,
    Bor,
    Xor,
    Lsh,
    Rsh,
    Asr,
    /// `a` times `b`, and then `c` added to that.
    MulAdd,
    Less,
    LessOrEqual,
    Equal,
    /// A comparison, and the branch on its result that follows it.
    BranchOnLess,
    BranchOnLessOrEqual,
    BranchOnEqual,
    /// `type` of `a` into `c`, then [`Kind::BranchOnEqual`] on that and `b`.
    BranchOnType,
    BranchIfZero,
    BranchIfPositive,
    BranchIfNegative,
    Jump,
    MoveAndJump,
    Call,
    MoveAndCall,
    MoveTwoAndCall,
    Return,
    /// From here on an extern, with the moves of its arguments before it and of its result after it.
    Type,
    Cast,
    Len,
    StrGet,
    ListNew,
    ListGet,
    ListSet,
    ListAppend,
    ListSame,
}

#[derive(Clone, Copy)]
pub(super) struct Op {
    pub(super) kind: Kind,
    /// How many instructions it covers.
    pub(super) length: u8,
    /// The result of a comparison on which its branch is taken.
    pub(super) taken_on: bool,
    /// If a jump or a branch follows a computation: a bit for each sign on which that is taken, from negative up.
    pub(super) then_taken_on: u8,
    pub(super) a: Slot,
    pub(super) b: Slot,
    pub(super) c: Slot,
    pub(super) to: Slot,
    pub(super) target: u32,
    /// For a call, the size of the caller's frame and of the callee's.
    pub(super) frames: [u32; 2],
}

const ARGUMENTS: [Slot; 3] = [Slot::global(1), Slot::global(2), Slot::global(3)];
const RESULT: Slot = Slot::global(0);

pub(super) fn predecode(program: &Program, layout: &Layout) -> Vec<Op> {
    let mut ops: Vec<Op> = (0..program.code.len()).map(|at| single(program, layout, at)).collect();
    // Going forwards, the first round only looks at single instructions, and the second at what the first made.
    for at in 0..ops.len() {
        let run = &ops[at..];
        ops[at] = fuse_extern(run).or_else(|| fuse_pair(run)).unwrap_or(run[0]);
    }
    for at in 0..ops.len() {
        let first = ops[at];
        ops[at] = ops.get(at + usize::from(first.length)).and_then(|&next| fuse_again(first, next)).unwrap_or(first);
    }
    for at in 0..ops.len() {
        let next = ops.get(at + usize::from(ops[at].length)).map(|next| (next.kind, next.a, next.target));
        let signs = match next {
            _ if !(Kind::Inc as u8..=Kind::MulAdd as u8).contains(&(ops[at].kind as u8)) => continue,
            Some((Kind::Jump, ..)) => 0b111,
            Some((_, tested, _)) if tested != ops[at].to => continue,
            Some((Kind::BranchIfNegative, ..)) => 0b001,
            Some((Kind::BranchIfZero, ..)) => 0b010,
            Some((Kind::BranchIfPositive, ..)) => 0b100,
            _ => continue,
        };
        (ops[at].then_taken_on, ops[at].target) = (signs, next.map_or(0, |next| next.2));
    }
    ops
}

fn single(program: &Program, layout: &Layout, at: usize) -> Op {
    let instruction = program.code[at];
    let Operands { sources: [mut a, mut b], destination: to } = layout.operands[at];
    let mut kind = kind_of(instruction);
    match instruction {
        Instruction::Unary(UnaryOp::Mov, Source::Constant(index), _)
            if is_flat_list(&program.constants[index as usize]) =>
        {
            kind = Kind::CopyList;
        }
        _ if instruction.sources().any(|source| is_built_when_read(program, source)) => kind = Kind::General,
        Instruction::Binary(BinaryOp::Gt | BinaryOp::Ge, ..) => (a, b) = (b, a),
        Instruction::CallExtern(_) => [a, b, _] = ARGUMENTS,
        _ => {}
    }
    let target = instruction.target().unwrap_or(0);
    let frames = [layout.frame_sizes[at], layout.frame_sizes[target as usize]];
    let to = if matches!(instruction, Instruction::CallExtern(_)) { RESULT } else { to };
    Op { kind, length: 1, taken_on: false, then_taken_on: 0, a, b, c: ARGUMENTS[2], to, target, frames }
}

fn kind_of(instruction: Instruction) -> Kind {
    match instruction {
        Instruction::Update(UpdateOp::Inc, _) => Kind::Inc,
        Instruction::Update(UpdateOp::Dec, _) => Kind::Dec,
        Instruction::Update(UpdateOp::Neg, _) => Kind::Neg,
        Instruction::Unary(UnaryOp::Mov, ..) => Kind::Move,
        Instruction::Unary(UnaryOp::Not, ..) => Kind::Not,
        Instruction::Unary(UnaryOp::Inv, ..) => Kind::General,
        Instruction::Binary(op, ..) => match op {
            BinaryOp::Add => Kind::Add,
            BinaryOp::Sub => Kind::Sub,
            BinaryOp::Mul => Kind::Mul,
            BinaryOp::Div => Kind::Div,
            BinaryOp::Mod => Kind::Mod,
            BinaryOp::Band => Kind::Band,
            BinaryOp::Bor => Kind::Bor,
            BinaryOp::Xor => Kind::Xor,
            BinaryOp::Lsh => Kind::Lsh,
            BinaryOp::Rsh => Kind::Rsh,
            BinaryOp::Asr => Kind::Asr,
            BinaryOp::Lt | BinaryOp::Gt => Kind::Less,
            BinaryOp::Le | BinaryOp::Ge => Kind::LessOrEqual,
            BinaryOp::Eq => Kind::Equal,
            BinaryOp::And | BinaryOp::Or => Kind::General,
        },
        Instruction::Branch(Condition::Zero, ..) => Kind::BranchIfZero,
        Instruction::Branch(Condition::Positive, ..) => Kind::BranchIfPositive,
        Instruction::Branch(Condition::Negative, ..) => Kind::BranchIfNegative,
        Instruction::Jump(_) => Kind::Jump,
        Instruction::Call(_) => Kind::Call,
        Instruction::Return(_) => Kind::Return,
        Instruction::CallExtern(callee) => match callee {
            Extern::Type => Kind::Type,
            Extern::Cast => Kind::Cast,
            Extern::Len => Kind::Len,
            Extern::StrGet => Kind::StrGet,
            Extern::ListNew => Kind::ListNew,
            Extern::ListGet => Kind::ListGet,
            Extern::ListSet => Kind::ListSet,
            Extern::ListAppend => Kind::ListAppend,
            Extern::ListSame => Kind::ListSame,
            _ => Kind::General,
        },
    }
}

/// The return clears the argument variables, so the moves into them need not happen: the extern reads their sources.
fn fuse_extern(run: &[Op]) -> Option<Op> {
    let position = |slot| ARGUMENTS.iter().position(|&argument| argument == slot);
    let mut arguments = ARGUMENTS;
    let mut length = 0;
    for op in run.iter().take(ARGUMENTS.len()).take_while(|op| op.kind == Kind::Move) {
        arguments[position(op.to)?] = position(op.a).map_or(op.a, |earlier| arguments[earlier]);
        length += 1;
    }
    let call = run.get(length).filter(|op| op.kind as u8 >= Kind::Type as u8)?;
    let result = run.get(length + 1).filter(|op| op.kind == Kind::Move && op.a == RESULT);
    let [a, b, c] = arguments;
    let length = length as u8 + 1 + u8::from(result.is_some());
    Some(Op { length, a, b, c, to: result.map_or(RESULT, |op| op.to), ..*call })
}

fn fuse_pair(run: &[Op]) -> Option<Op> {
    let [first, second, ..] = *run else { return None };
    let kind = match first.kind {
        // Taking the first move of an extern's arguments would cost that a dispatch, and save only this one.
        Kind::Move if second.kind == Kind::Move && fuse_extern(&run[1..]).is_none() => {
            return Some(Op { kind: Kind::MoveTwo, length: 2, b: second.a, c: second.to, ..first });
        }
        Kind::Mul
            if second.kind == Kind::Add && (second.a, second.to) == (first.to, first.to) && second.b != first.to =>
        {
            return Some(Op { kind: Kind::MulAdd, length: 2, c: second.b, ..first });
        }
        Kind::Less => Kind::BranchOnLess,
        Kind::LessOrEqual => Kind::BranchOnLessOrEqual,
        Kind::Equal => Kind::BranchOnEqual,
        _ => return None,
    };
    let taken_on = second.kind == Kind::BranchIfPositive;
    let tests_result = (taken_on || second.kind == Kind::BranchIfZero) && second.a == first.to;
    tests_result.then_some(Op { kind, length: 2, taken_on, target: second.target, ..first })
}

fn fuse_again(first: Op, next: Op) -> Option<Op> {
    let joined = Op { length: first.length + next.length, target: next.target, frames: next.frames, ..first };
    Some(match (first.kind, next.kind) {
        (Kind::Move, Kind::Jump) => Op { kind: Kind::MoveAndJump, ..joined },
        (Kind::Move, Kind::Call) => Op { kind: Kind::MoveAndCall, ..joined },
        (Kind::MoveTwo, Kind::Call) => Op { kind: Kind::MoveTwoAndCall, ..joined },
        (Kind::Type, Kind::BranchOnEqual) if next.a == RESULT || next.a == first.to => {
            Op { kind: Kind::BranchOnType, length: joined.length, a: first.a, c: first.to, ..next }
        }
        _ => return None,
    })
}
