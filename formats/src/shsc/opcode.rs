//! The table of instructions.

/// An operation that changes a variable in place. The discriminants here and below are the codes in bytecode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "Opcode::meaning describes each")]
pub enum UpdateOp {
    Inc = 0,
    Dec = 1,
    Neg = 2,
}

/// An operation with one source and a destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "Opcode::meaning describes each")]
pub enum UnaryOp {
    Not = 10,
    Inv = 14,
    Mov = 29,
}

/// An operation with two sources and a destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "Opcode::meaning describes each")]
pub enum BinaryOp {
    Add = 3,
    Sub = 4,
    Mul = 5,
    Div = 6,
    Mod = 7,
    And = 8,
    Or = 9,
    Band = 11,
    Bor = 12,
    Xor = 13,
    Lsh = 15,
    Rsh = 16,
    Asr = 17,
    Lt = 18,
    Gt = 19,
    Le = 20,
    Ge = 21,
    Eq = 22,
}

/// What a conditional branch asks of its source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Condition {
    /// `BRZ`: any false value.
    Zero = 23,
    /// `BRP`: a number above zero, `true` included.
    Positive = 24,
    /// `BRN`: a number below zero.
    Negative = 25,
}

/// An instruction without its operands, grouped by the operands that it takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Opcode {
    /// One variable.
    Update(UpdateOp),
    /// A source and a destination.
    Unary(UnaryOp),
    /// Two sources and a destination.
    Binary(BinaryOp),
    /// A source and a label.
    Branch(Condition),
    /// `BR`: a label.
    Jump,
    /// `CALL`: a label or an extern.
    Call,
    /// `RET`: a source.
    Return,
}

/// Opcode, mnemonic and meaning, in the order of the codes.
const TABLE: [(Opcode, &str, &str); 30] = {
    use {BinaryOp::*, Condition::*, Opcode::*, UnaryOp::*, UpdateOp::*};
    [
        (Update(Inc), "INC", "adds 1 to a number"),
        (Update(Dec), "DEC", "takes 1 from a number"),
        (Update(Neg), "NEG", "negates a number"),
        (Binary(Add), "ADD", "the sum of numbers, or two strs or two lsts joined"),
        (Binary(Sub), "SUB", "the difference of numbers"),
        (Binary(Mul), "MUL", "the product of numbers"),
        (Binary(Div), "DIV", "the quotient of numbers; integers round toward zero and fail on a zero divisor"),
        (Binary(Mod), "MOD", "the remainder of integers, with the sign of `a`; fails on a zero divisor"),
        (Binary(And), "AND", "`a` if it is false, otherwise `b`"),
        (Binary(Or), "OR", "`a` if it is true, otherwise `b`"),
        (Unary(Not), "NOT", "whether `a` is false"),
        (Binary(Band), "BAND", "bitwise and of integers"),
        (Binary(Bor), "BOR", "bitwise or of integers"),
        (Binary(Xor), "XOR", "bitwise exclusive or of integers"),
        (Unary(Inv), "INV", "bitwise complement of an integer"),
        (Binary(Lsh), "LSH", "`a` shifted left by `b` modulo 64"),
        (Binary(Rsh), "RSH", "`a` shifted right by `b` modulo 64, filling with zeros"),
        (Binary(Asr), "ASR", "`a` shifted right by `b` modulo 64, filling with its sign"),
        (Binary(Lt), "LT", "`a < b`, on two numbers or two strs"),
        (Binary(Gt), "GT", "`a > b`, on two numbers or two strs"),
        (Binary(Le), "LE", "`a <= b`, on two numbers or two strs"),
        (Binary(Ge), "GE", "`a >= b`, on two numbers or two strs"),
        (Binary(Eq), "EQ", "whether any two values are equal; lsts compare by their elements"),
        (Branch(Zero), "BRZ", "branches if `a` is false"),
        (Branch(Positive), "BRP", "branches if the number `a` is above zero"),
        (Branch(Negative), "BRN", "branches if the number `a` is below zero"),
        (Jump, "BR", "branches always"),
        (Call, "CALL", "calls a routine in a new frame, or an extern"),
        (Return, "RET", "returns `a` in `[0]` and makes the other globals null"),
        (Unary(Mov), "MOV", "copies `a`"),
    ]
};

impl Opcode {
    /// Every opcode, in the order of the codes.
    pub fn all() -> impl Iterator<Item = Opcode> {
        TABLE.iter().map(|row| row.0)
    }

    /// The low six bits of its first byte in bytecode.
    pub fn code(self) -> u8 {
        match self {
            Opcode::Update(op) => op as u8,
            Opcode::Unary(op) => op as u8,
            Opcode::Binary(op) => op as u8,
            Opcode::Branch(condition) => condition as u8,
            Opcode::Jump => 26,
            Opcode::Call => 27,
            Opcode::Return => 28,
        }
    }

    /// Its name in assembly.
    pub fn mnemonic(self) -> &'static str {
        TABLE[usize::from(self.code())].1
    }

    /// What it does, in a phrase.
    pub fn meaning(self) -> &'static str {
        TABLE[usize::from(self.code())].2
    }

    /// Its operands, as the reference and diagnostics show them.
    pub fn operands(self) -> &'static str {
        match self {
            Opcode::Update(_) => "variable",
            Opcode::Unary(_) => "a, destination",
            Opcode::Binary(_) => "a, b, destination",
            Opcode::Branch(_) => "a, label",
            Opcode::Jump | Opcode::Call => "label",
            Opcode::Return => "a",
        }
    }

    pub(super) fn from_code(code: u8) -> Option<Opcode> {
        TABLE.get(usize::from(code)).map(|row| row.0)
    }

    /// Assembly is mostly `MOV` and `CALL`, which are late in the table, so the search runs backwards.
    pub(super) fn from_mnemonic(mnemonic: &str) -> Option<Opcode> {
        // These are too short to be worth a call of `memcmp`.
        TABLE
            .iter()
            .rev()
            .find(|row| row.1.len() == mnemonic.len() && row.1.bytes().eq(mnemonic.bytes()))
            .map(|row| row.0)
    }

    /// The bytes that an instruction takes in bytecode.
    pub(super) fn size(self) -> usize {
        match self {
            Opcode::Update(_) | Opcode::Return => 5,
            Opcode::Unary(_) | Opcode::Jump | Opcode::Call => 9,
            Opcode::Binary(_) | Opcode::Branch(_) => 13,
        }
    }
}
