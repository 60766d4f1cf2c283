//! The instructions for each op.

use irtool_formats::shsc::{BinaryOp, Condition, Extern, GLOBALS, Instruction, Source, UnaryOp, UpdateOp};
use irtool_ir::{Constant, Language, Op, Tag, Value};

use super::routine::{Routine, SCRATCH, Writer};

/// The type ids that are no kind's tag.
const CHR: i64 = 1;
const LIST: i64 = 6;

/// The routine behind `kind`: a value's type id, or a list's first item.
pub(super) fn kind_routine() -> Routine {
    let mut out = Routine::named("kind");
    let (list, zero) = (out.constant(LIST), out.constant(0));
    out.mov(Source::Variable(1), GLOBALS);
    let id = out.call_extern(Extern::Type, &[]);
    out.code.push(Instruction::Binary(BinaryOp::Eq, id, list, 1));
    let branch = out.code.len();
    out.code.push(Instruction::Jump(0));
    out.call_extern(Extern::ListGet, &[Source::Variable(GLOBALS), zero]);
    out.code[branch] = Instruction::Branch(Condition::Zero, Source::Variable(1), out.code.len() as u32);
    out.code.push(Instruction::Return(id));
    out
}

fn operator(op: Op) -> Option<BinaryOp> {
    Some(match op {
        Op::WordAdd | Op::F64Add | Op::StrConcat => BinaryOp::Add,
        Op::WordSub | Op::F64Sub => BinaryOp::Sub,
        Op::WordMul | Op::F64Mul => BinaryOp::Mul,
        Op::WordDiv | Op::F64Div => BinaryOp::Div,
        Op::WordMod => BinaryOp::Mod,
        Op::WordAnd => BinaryOp::Band,
        Op::WordOr => BinaryOp::Bor,
        Op::WordXor => BinaryOp::Xor,
        Op::WordShl => BinaryOp::Lsh,
        Op::WordShr => BinaryOp::Asr,
        Op::WordEq | Op::F64Eq | Op::StrEq => BinaryOp::Eq,
        Op::WordLt | Op::F64Lt | Op::StrLt => BinaryOp::Lt,
        Op::WordLe | Op::F64Le => BinaryOp::Le,
        _ => return None,
    })
}

/// The extern that takes an op's operands as they are.
fn external(op: Op) -> Option<Extern> {
    Some(match op {
        Op::Same => Extern::ListSame,
        Op::WordToStr => Extern::ToStr,
        Op::F64Rem => Extern::Fmod,
        Op::F64Floor => Extern::Floor,
        Op::F64Sqrt => Extern::Sqrt,
        Op::F64Pow => Extern::Pow,
        Op::F64Sin => Extern::Sin,
        Op::F64Cos => Extern::Cos,
        Op::F64Tan => Extern::Tan,
        Op::F64Exp => Extern::Exp,
        Op::F64Log => Extern::Log,
        Op::F64Atan2 => Extern::Atan2,
        Op::StrLen | Op::ArrayLen => Extern::Len,
        Op::StrUnit => Extern::StrGet,
        Op::ArrayGet => Extern::ListGet,
        Op::ArraySet => Extern::ListSet,
        Op::ArrayPush => Extern::ListAppend,
        Op::ReadLine => Extern::ReadLine,
        Op::Write => Extern::Print,
        Op::WriteError => Extern::Eprint,
        Op::Exit => Extern::Exit,
        _ => return None,
    })
}

impl Writer<'_> {
    pub(super) fn instruction(&mut self, inst: Value) {
        let (func, op) = (self.func, self.func[inst].op());
        if op.language() == Language::Shsc {
            return self.native(inst);
        }
        let to = self.destination(inst).unwrap_or(SCRATCH);
        if let (Some(operator), &[a, b]) = (operator(op), func.args(inst)) {
            return self.binary(operator, a, b, to);
        }
        let args: Vec<Source> = func.args(inst).iter().map(|&arg| self.source(arg)).collect();
        let out = &mut self.out;
        let cast = |out: &mut Routine, id: i64| {
            let id = out.constant(id);
            out.call_extern(Extern::Cast, &[args[0], id])
        };
        let result = match (op, external(op)) {
            (_, Some(which)) => out.call_extern(which, &args),
            (Op::Call, _) => self.call(func[inst].func().as_u32(), &args),
            (Op::Kind, _) if self.sees_records[inst] => self.call(self.kind_routine, &args),
            (Op::Kind, _) => out.call_extern(Extern::Type, &args),
            (Op::Not, _) => return out.code.push(Instruction::Unary(UnaryOp::Not, args[0], to)),
            (Op::IsWord | Op::IsNarrow, _) => {
                let id = out.call_extern(Extern::Type, &args);
                let wanted = out.constant(i64::from(if op == Op::IsWord { Tag::INT } else { Tag::STR }));
                return out.code.push(Instruction::Binary(BinaryOp::Eq, id, wanted, to));
            }
            (Op::F64Neg, _) => {
                out.mov(args[0], to);
                return out.code.push(Instruction::Update(UpdateOp::Neg, to));
            }
            (Op::WordToF64, _) => cast(out, Tag::F64.into()),
            (Op::F64ToWord, _) => cast(out, Tag::INT.into()),
            (Op::StrFromUnit, _) => {
                let byte = cast(out, CHR);
                out.call_extern(Extern::ToStr, &[byte])
            }
            (Op::StrSlice, _) => {
                out.code.push(Instruction::Binary(BinaryOp::Sub, args[2], args[1], 3));
                out.call_extern(Extern::StrSubstr, &args[..2])
            }
            (Op::ArrayTruncate, _) => {
                let all = out.constant(i64::MAX);
                out.call_extern(Extern::ListErase, &[args[0], args[1], all])
            }
            (Op::ArrayNew, _) => out.list(&args),
            (Op::RecordNew, _) => {
                let tag = out.constant(i64::from(func[inst].number()));
                out.list(&[&[tag], &args[..]].concat())
            }
            _ => return self.refuse(inst),
        };
        if let Some(to) = self.destination(inst) {
            self.out.mov(result, to);
        }
    }

    pub(super) fn binary(&mut self, operator: BinaryOp, a: Value, b: Value, to: u32) {
        let (left, is_one) = (self.source(a), self.func.as_constant(b) == Some(&Constant::Int(1)));
        let instruction = match operator {
            BinaryOp::Add if is_one && left == Source::Variable(to) => Instruction::Update(UpdateOp::Inc, to),
            BinaryOp::Sub if is_one && left == Source::Variable(to) => Instruction::Update(UpdateOp::Dec, to),
            _ => Instruction::Binary(operator, left, self.source(b), to),
        };
        self.out.code.push(instruction);
    }
}
