//! Collects the instructions of a program, and gives labels their places.

use irtool_formats::see::{self, Instruction, Literal, Location, Op, Program};
use irtool_ir::{Block, Constant, EntityRef, Text};
use irtool_source::Span;

/// A place in the function being written. The first ones are those of the IR's blocks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Label(u32);

impl From<Block> for Label {
    fn from(block: Block) -> Label {
        Label(block.index() as u32)
    }
}

#[derive(Default)]
pub(super) struct Assembler {
    pub program: Program,
    code: Vec<Instruction>,
    places: Vec<u32>,
    last_place: usize,
    pub span: Span,
}

impl Assembler {
    /// Starts a function that has this many blocks.
    pub fn begin(&mut self, blocks: usize) {
        self.places = vec![0; blocks];
    }

    /// The code since [`Assembler::begin`].
    pub fn finish(&mut self) -> Vec<Instruction> {
        for target in self.code.iter_mut().filter_map(|instruction| instruction.op.target_mut()) {
            *target = self.places[*target as usize];
        }
        std::mem::take(&mut self.code)
    }

    pub fn label(&mut self) -> Label {
        self.places.push(0);
        Label(self.places.len() as u32 - 1)
    }

    pub fn place(&mut self, label: impl Into<Label>) {
        self.places[label.into().0 as usize] = self.code.len() as u32;
        self.last_place = self.code.len();
    }

    pub fn op(&mut self, op: Op) {
        self.code.push(Instruction { op, span: self.span });
    }

    pub fn ops(&mut self, ops: &[Op]) {
        ops.iter().for_each(|&op| self.op(op));
    }

    pub fn to(&mut self, op: fn(u32) -> Op, label: impl Into<Label>) {
        self.op(op(label.into().0));
    }

    pub fn text(&mut self, text: &Text) -> see::Text {
        self.program.add_text(&text.units().map(|unit| unit as u16).collect::<Vec<_>>())
    }

    pub fn name(&mut self, name: &str) -> see::Text {
        self.program.add_text(&name.encode_utf16().collect::<Vec<_>>())
    }

    pub fn literal(&mut self, literal: Literal) {
        let id = self.program.add_literal(literal);
        self.op(Op::Literal(id));
    }

    pub fn number(&mut self, number: impl Into<f64>) {
        self.literal(Literal::Number(number.into()));
    }

    pub fn string(&mut self, text: &str) {
        let text = self.name(text);
        self.literal(Literal::String(text));
    }

    /// Pushes a reference to a name.
    pub fn lookup(&mut self, name: &str) {
        self.string(name);
        self.op(Op::Lookup);
    }

    /// Turns the object on top into a reference to one of its properties.
    pub fn member(&mut self, name: &str) {
        self.string(name);
        self.op(Op::Ref);
    }

    /// Negates the boolean on top, by taking back a `NOT` if that has just made it.
    pub fn negate(&mut self) {
        let has_no_label = self.last_place < self.code.len();
        if self.code.pop_if(|last| has_no_label && last.op == Op::Not).is_none() {
            self.op(Op::Not);
        }
    }

    /// Pushes a constant, and says whether it is one that a literal can spell. An integer becomes a double.
    pub fn constant(&mut self, constant: &Constant) -> bool {
        let literal = match constant {
            Constant::Undefined => Literal::Undefined,
            Constant::Null => Literal::Null,
            Constant::Bool(truth) => Literal::Bool(*truth),
            Constant::Int(word) if word.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS => Literal::Number(*word as f64),
            Constant::F64(bits) => Literal::Number(f64::from_bits(*bits)),
            Constant::Str(text) if text.units().all(|unit| unit <= u16::MAX.into()) => Literal::String(self.text(text)),
            _ => return false,
        };
        self.literal(literal);
        true
    }

    pub fn location(&mut self, file: see::Text, line: u32) {
        let id = self.program.add_location(Location { file, line });
        self.op(Op::Loc(id));
    }
}
