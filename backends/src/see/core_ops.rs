//! The instructions for each core op that is no terminator.
//!
//! SEE wants a callee or a reference beneath the operands, so an op may write something before each operand as well as
//! after them all. No conversions are written: an operand of a core op already has the type that SEE requires.
//!
//! That holds only once the op is reached. Making a reference fails on a base such as `null`, so if a later operand may
//! leave the block first, the reference is made after all the operands and moved beneath them.

use irtool_formats::see::{Literal, Op as See};
use irtool_ir::{Constant, EntityRef, Family, Inst, Kinds, Op, Tag, Value};

use super::assembler::Label;
use super::lowered::{Tree, Var, Writer};

/// The kinds that `typeof` tells apart, with their constructors. A double is boxed wherever `kind` might see it.
const WRAPPED: [(u32, &str, &str); 3] =
    [(Tag::BOOL, "boolean", "Boolean"), (Tag::INT, "number", "Number"), (Tag::STR, "string", "String")];

/// The global object and the method, or the global function, that an op calls with its operands.
fn callee(op: Op) -> Option<(&'static str, Option<&'static str>)> {
    Some(match op {
        Op::F64Floor => ("Math", Some("floor")),
        Op::F64Sqrt => ("Math", Some("sqrt")),
        Op::F64Sin => ("Math", Some("sin")),
        Op::F64Cos => ("Math", Some("cos")),
        Op::F64Tan => ("Math", Some("tan")),
        Op::F64Exp => ("Math", Some("exp")),
        Op::F64Log => ("Math", Some("log")),
        Op::F64Atan2 => ("Math", Some("atan2")),
        Op::StrFromUnit => ("String", Some("fromCharCode")),
        Op::Write => ("write", None),
        Op::WriteError => ("warn", None),
        Op::Exit => ("quit", None),
        _ => return None,
    })
}

fn single(op: Op) -> Option<See> {
    Some(match op {
        Op::WordAdd | Op::F64Add | Op::StrConcat => See::Add,
        Op::WordSub | Op::F64Sub => See::Sub,
        Op::WordMul | Op::F64Mul => See::Mul,
        Op::F64Div => See::Div,
        Op::WordMod | Op::F64Rem => See::Mod,
        Op::F64Neg => See::Neg,
        Op::WordAnd => See::BAnd,
        Op::WordOr => See::BOr,
        Op::WordXor => See::BXor,
        Op::WordShl => See::LShift,
        Op::WordShr => See::RShift,
        Op::WordEq | Op::F64Eq | Op::StrEq | Op::Same => See::SEq,
        Op::WordLt | Op::F64Lt | Op::StrLt => See::Lt,
        Op::WordLe | Op::F64Le => See::Le,
        Op::WordToStr => See::ToString,
        Op::Not => See::Not,
        Op::Throw => See::Throw,
        Op::LocalSet | Op::VarSet | Op::ArraySet | Op::ArrayTruncate => See::PutValue(0),
        _ => return None,
    })
}

impl Writer<'_> {
    /// What an instruction may give.
    pub(super) fn kinds(&self, value: Value) -> Kinds {
        self.func.as_constant(value).map_or(self.func[value].op().info().result, Constant::kinds)
    }

    /// False if an operand is certainly one on which the op is undefined. Such code never runs, but `check` reads it.
    pub(super) fn is_defined(&self, tree: &Tree) -> bool {
        let op = self.func[tree.inst].op();
        let (wanted, count) = match op.family() {
            Family::Word | Family::F64 => (Kinds::INT | Kinds::F64, 2),
            Family::Array if op != Op::ArrayNew => (Kinds::OBJECT, 1),
            _ if op == Op::StrConcat => (Kinds::STR, 2),
            _ if op == Op::Not => (Kinds::BOOL, 1),
            _ => return true,
        };
        let is_record = |operand: Value| self.func[operand].op() == Op::RecordNew;
        let kinds = |&operand: &Value| if is_record(operand) { Kinds::OBJECT } else { self.kinds(operand) };
        tree.operands.iter().take(count).all(|operand| kinds(operand).overlaps(wanted))
    }

    fn constant_index(&self, tree: &Tree) -> Option<String> {
        self.func.as_constant(tree.operands[1])?.as_i64().map(|index| index.to_string())
    }

    fn global(&mut self, name: &str, method: Option<&str>) {
        self.out.lookup(name);
        if let Some(method) = method {
            self.out.op(See::GetValue);
            self.method(method);
        }
    }

    fn method(&mut self, name: &str) {
        self.out.op(See::ToObject);
        self.out.member(name);
    }

    /// Writes what comes before an operand, or before an op that has none. True if that stands for the operand too.
    pub(super) fn before_operand(&mut self, tree: &Tree, index: usize) -> bool {
        let inst = self.func[tree.inst];
        match (inst.op(), index) {
            (Op::LocalSet, 0) => self.reference(Var::Local(inst.local().index())),
            (Op::VarSet, 0) => self.reference(Var::Variable(inst.variable())),
            (Op::Call, 0) => self.reference(Var::Function(inst.func())),
            (Op::ArrayNew | Op::RecordNew, 0) => {
                self.out.op(See::Array);
                if item_count(inst) == 1 {
                    // One argument would be taken for the length.
                    self.out.ops(&[See::New(0), See::Dup]);
                    self.out.member("0");
                }
                if inst.op() == Op::RecordNew {
                    self.out.number(inst.number());
                }
            }
            (Op::ArraySet, 1) if tree.refers_late => return self.constant_index(tree).is_some(),
            (_, 1..) if tree.refers_late => {}
            (Op::ArrayGet | Op::ArraySet, 1) => {
                return self.constant_index(tree).map(|index| self.out.member(&index)).is_some();
            }
            (Op::ArraySet, 2) if self.constant_index(tree).is_none() => self.out.ops(&[See::ToString, See::Ref]),
            (op @ (Op::ArrayPush | Op::ArrayTruncate | Op::StrUnit | Op::StrSlice), 1) => self.named_reference(op),
            (op, 0) if let Some((name, method)) = callee(op) => self.global(name, method),
            _ => {}
        }
        false
    }

    /// Turns the array or string on top into a reference to the property through which an op works.
    fn named_reference(&mut self, op: Op) {
        match op {
            Op::ArrayPush => self.out.member("push"),
            Op::ArrayTruncate => self.out.member("length"),
            Op::StrUnit => self.method("charCodeAt"),
            _ => self.method("substring"),
        }
    }

    /// Makes the reference of an op whose operands are all on the stack.
    fn late_reference(&mut self, tree: &Tree) {
        match self.func[tree.inst].op() {
            Op::ArraySet if let Some(index) = self.constant_index(tree) => {
                self.out.op(See::Exch);
                self.out.member(&index);
                self.out.op(See::Exch);
            }
            Op::ArraySet => self.out.ops(&[See::Roll3, See::ToString, See::Ref, See::Exch]),
            Op::StrSlice => {
                self.out.ops(&[See::Roll3, See::Roll3]);
                self.named_reference(Op::StrSlice);
                self.out.op(See::Roll3);
            }
            op => {
                self.out.op(See::Exch);
                self.named_reference(op);
                self.out.op(See::Exch);
            }
        }
    }

    pub(super) fn after_operands(&mut self, tree: &Tree) {
        if tree.refers_late {
            self.late_reference(tree);
        }
        let (inst, count) = (self.func[tree.inst], tree.operands.len() as u32);
        match inst.op() {
            Op::Nop => {}
            Op::Pop => (0..count).for_each(|_| self.out.op(See::Pop)),
            Op::Const if let Some(constant) = self.func.as_constant(tree.inst) => self.constant(constant),
            Op::LocalGet => self.load(Var::Local(inst.local().index())),
            Op::VarGet => self.load(Var::Variable(inst.variable())),
            Op::Caught => self.load(Var::Caught),
            Op::Closure if count == 0 => self.function_value(inst.func()),
            Op::Call => self.out.op(See::Call(count)),
            Op::CallValue | Op::StrUnit | Op::StrSlice => self.out.op(See::Call(count - 1)),
            Op::ArrayNew | Op::RecordNew if item_count(inst) == 1 => self.out.op(See::PutValue(0)),
            Op::ArrayNew | Op::RecordNew => self.out.op(See::New(item_count(inst))),
            Op::ArrayGet if self.constant_index(tree).is_some() => self.out.op(See::GetValue),
            Op::ArrayGet => self.out.ops(&[See::ToString, See::Ref, See::GetValue]),
            Op::ArrayPush => self.out.ops(&[See::Call(1), See::Pop]),
            Op::ArrayLen | Op::StrLen => {
                self.out.ops((inst.op() == Op::StrLen).then_some(See::ToObject).as_slice());
                self.out.member("length");
                self.out.op(See::GetValue);
            }
            Op::Kind => self.kind(),
            Op::IsWord => self.has_type("number"),
            Op::IsNarrow => self.has_type("string"),
            Op::WordDiv | Op::F64ToWord => {
                // Words are small enough that a quotient never rounds up to an integer.
                self.out.ops((inst.op() == Op::WordDiv).then_some(See::Div).as_slice());
                self.out.op(See::Dup);
                self.out.number(1);
                self.out.ops(&[See::Mod, See::Sub]);
            }
            Op::WordToF64 => {
                // The word 0 may be -0, as a product.
                self.out.number(0);
                self.out.op(See::Add);
            }
            Op::F64Pow => self.power(),
            Op::ReadLine => self.read_line(),
            op if callee(op).is_some() => {
                self.out.op(See::Call(count));
                self.out.ops((!op.has_result()).then_some(See::Pop).as_slice());
            }
            op => match single(op) {
                Some(single) => self.out.op(single),
                None => self.refuse(&format!("`{op}`")),
            },
        }
    }

    /// Gives wrappers an item 0 as records have, so that one property read finds the tag of either.
    pub(super) fn tag_primitives(&mut self) {
        for (tag, _, constructor) in WRAPPED {
            self.global(constructor, Some("prototype"));
            self.out.op(See::GetValue);
            self.method("0");
            self.out.number(tag);
            self.out.op(See::PutValue(0));
        }
    }

    fn has_type(&mut self, name: &str) {
        self.out.op(See::TypeOf);
        self.out.string(name);
        self.out.op(See::SEq);
    }

    /// Puts the tag in the place of the top value; but jumps with it if it is `null` or `undefined`.
    fn tag_unless_nullish(&mut self) -> Label {
        let nullish = self.out.label();
        self.out.op(See::Dup);
        self.out.literal(Literal::Null);
        self.out.op(See::Eq);
        self.out.to(See::BTrue, nullish);
        self.method("0");
        self.out.op(See::GetValue);
        nullish
    }

    fn kind(&mut self) {
        let (nullish, done) = (self.tag_unless_nullish(), self.out.label());
        self.out.to(See::BAlways, done);
        self.out.place(nullish);
        self.out.literal(Literal::Null);
        self.out.ops(&[See::SEq, See::ToNumber]);
        self.out.number(Tag::NULL - Tag::UNDEFINED);
        self.out.op(See::Mul);
        self.out.number(Tag::UNDEFINED);
        self.out.op(See::Add);
        self.out.place(done);
    }

    /// If the next three instructions compare a kind with a tag, writes them as one test.
    pub(super) fn kind_test(&mut self, next: &[Tree]) -> bool {
        let [kind, tag, equal, ..] = next else { return false };
        let is_test = self.func[kind.inst].op() == Op::Kind && self.func[equal.inst].op() == Op::WordEq;
        let tag = self.func.as_constant(tag.inst).and_then(Constant::as_i64).and_then(|tag| u32::try_from(tag).ok());
        let Some(tag) = tag.filter(|_| is_test) else { return false };
        let has_no_records = !self.context.record_tags.contains(&tag);
        match (tag, WRAPPED.iter().find(|wrapped| wrapped.0 == tag)) {
            (Tag::NULL | Tag::UNDEFINED, _) if !has_no_records => return false,
            (Tag::NULL | Tag::UNDEFINED, _) => {
                self.out.literal(if tag == Tag::NULL { Literal::Null } else { Literal::Undefined });
                self.out.op(See::SEq);
            }
            (_, Some((_, name, _))) if has_no_records => self.has_type(name),
            _ => {
                let nullish = self.tag_unless_nullish();
                self.out.place(nullish);
                self.out.number(tag);
                self.out.op(See::SEq);
            }
        }
        true
    }

    /// `Math.pow` gives NaN where C gives 1: for the base 1 with an exponent that is not finite, and for -1 with one
    /// that is infinite. An exponent of 0 mends both.
    fn power(&mut self) {
        let (base, exponent) = (Var::Scratch(0), Var::Scratch(1));
        let (mend, call) = (self.out.label(), self.out.label());
        self.store(exponent);
        self.store(base);
        for (operand, value, label, differs) in [
            (base, 1.0, mend, false),
            (base, -1.0, call, true),
            (exponent, f64::INFINITY, mend, false),
            (exponent, f64::NEG_INFINITY, call, true),
        ] {
            self.load(operand);
            self.out.number(value);
            self.out.op(See::SEq);
            self.out.ops(differs.then_some(See::Not).as_slice());
            self.out.to(See::BTrue, label);
        }
        self.out.place(mend);
        self.out.number(0);
        self.store(exponent);
        self.out.place(call);
        self.global("Math", Some("pow"));
        self.load(base);
        self.load(exponent);
        self.out.op(See::Call(2));
    }

    fn read_line(&mut self) {
        let done = self.out.label();
        self.out.lookup("readline");
        self.out.literal(Literal::Bool(true));
        self.out.ops(&[See::Call(1), See::Dup, See::ToBoolean]);
        self.out.to(See::BTrue, done);
        self.out.op(See::Pop);
        self.out.string("");
        self.out.place(done);
    }
}

/// The first operand that an op computes while its reference to a property is on the stack, if it has such an operand.
pub(super) fn first_after_reference(op: Op) -> Option<usize> {
    match op {
        Op::ArrayPush | Op::ArrayTruncate | Op::StrUnit | Op::StrSlice => Some(1),
        Op::ArraySet => Some(2),
        _ => None,
    }
}

/// The length of the array that an `array.new` or `record.new` makes.
fn item_count(inst: Inst) -> u32 {
    inst.operand_count() + u32::from(inst.op() == Op::RecordNew)
}
