//! A function as the machine runs it.
//!
//! A frame is a row of slots: the variables, then the operand stack. The depth of the stack at each instruction is
//! known, so instructions name their slots and there is no stack pointer. The function's value lies just below the
//! frame, where the caller pushed it, and its result takes that place.

use std::rc::Rc;

use irtool_formats::pyasm::code::{Binary, Container, Intrinsic, Unary};
use irtool_source::Span;

use super::memory::Mutable;
use super::signature::Signature;
use super::table::Table;
use super::text::Text;
use super::value::Value;

pub type Slot = u32;

/// A slot, or one of the routine's constants.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Operand(u32);

impl Operand {
    const CONSTANT: u32 = 1 << 31;

    pub fn slot(slot: Slot) -> Operand {
        Operand(slot)
    }

    pub fn constant(index: usize) -> Operand {
        Operand(index as u32 | Self::CONSTANT)
    }

    pub fn as_slot(self) -> Option<Slot> {
        (self.0 < Self::CONSTANT).then_some(self.0)
    }

    #[inline(always)]
    pub fn read<'a>(self, slots: &'a [Value], constants: &'a [Value]) -> &'a Value {
        if self.0 < Self::CONSTANT { &slots[self.0 as usize] } else { &constants[(self.0 - Self::CONSTANT) as usize] }
    }
}

/// An instruction. One with `at` takes its operands from the slots from there up, and leaves its result there.
/// A `label` is an index into [`Routine::labels`] until decoding ends, and from then on a position in the code.
#[derive(Clone, Copy)]
pub enum Inst {
    /// Stands before each source instruction when the run is traced, measured or limited by fuel.
    Step {
        depth: u32,
        after: u32,
    },
    Move {
        to: Slot,
        from: Operand,
    },
    Rotate {
        at: Slot,
        count: u32,
    },
    LoadCell {
        to: Slot,
        cell: Slot,
    },
    StoreCell {
        cell: Slot,
        from: Operand,
    },
    LoadCaptured {
        to: Slot,
        index: u32,
    },
    StoreCaptured {
        index: u32,
        from: Operand,
    },
    LoadGlobal {
        to: Slot,
        index: u32,
    },
    StoreGlobal {
        index: u32,
        from: Operand,
    },
    Unary {
        op: Unary,
        to: Slot,
        from: Operand,
    },
    Binary {
        op: Binary,
        to: Slot,
        left: Operand,
        right: Operand,
    },
    InPlace {
        op: Binary,
        to: Slot,
        left: Operand,
        right: Operand,
    },
    GetItem {
        to: Slot,
        container: Operand,
        key: Operand,
    },
    SetItem {
        value: Operand,
        container: Operand,
        key: Operand,
    },
    GetAttr {
        to: Slot,
        object: Operand,
        name: u32,
    },
    SetAttr {
        value: Operand,
        object: Operand,
        name: u32,
    },
    Call {
        at: Slot,
        count: u32,
    },
    CallShaped {
        at: Slot,
        shape: u32,
    },
    Build {
        container: Container,
        at: Slot,
        count: u32,
    },
    Unpack {
        at: Slot,
        count: u32,
    },
    Function {
        at: Slot,
        routine: u32,
    },
    Jump {
        label: u32,
    },
    JumpIf {
        when: bool,
        condition: Operand,
        label: u32,
    },
    /// A `Binary` and the `JumpIf` that takes its result.
    JumpIfBinary {
        op: Binary,
        when: bool,
        left: Operand,
        right: Operand,
        label: u32,
    },
    Next {
        to: Slot,
        iterator: Operand,
        label: u32,
    },
    Switch {
        key: Operand,
        table: u32,
    },
    Indirect {
        address: Operand,
    },
    Return {
        from: Operand,
    },
    Raise {
        from: Operand,
    },
    /// Leaves the value in its slot, where the one sent in replaces it.
    Yield {
        at: Slot,
    },
    /// Makes the item in its slot an iterator, and the next slot the first value to send it.
    Delegate {
        at: Slot,
    },
    /// Sends the next slot to the iterator in its slot. Runs again after each yield.
    YieldFrom {
        at: Slot,
    },
    Display {
        from: Operand,
    },
    Unset {
        variable: Slot,
    },
    UnsetGlobal {
        index: u32,
    },
    LoadFileVariable {
        to: Slot,
        index: u32,
    },
    Caught {
        to: Slot,
    },
    Intrinsic {
        intrinsic: Intrinsic,
        at: Slot,
    },
}

/// Where a new function value gets one of its captured cells.
#[derive(Clone, Copy)]
pub enum Capture {
    /// From a slot of the frame that makes it.
    Slot(Slot),
    /// From the captured cells of the function that makes it.
    Captured(u32),
    /// It is a new cell, filled from the stack.
    Copied,
}

/// The table of a `switch`.
pub struct Cases {
    /// Keys, each with the index of its label.
    pub labels: Mutable<Table>,
    pub default: Option<u32>,
}

/// What messages need to know about a variable.
pub struct VariableInfo {
    pub name: Rc<Text>,
    pub unset_error: &'static str,
}

pub struct Routine {
    pub name: Rc<str>,
    pub qualified_name: Rc<str>,
    pub document: Option<String>,
    pub is_library: bool,
    pub signature: Signature,
    /// The number of arguments with which a call needs neither binding nor a generator; else `u32::MAX`.
    pub plain_count: u32,
    pub is_generator: bool,
    pub parameter_count: usize,
    pub default_count: usize,
    /// One for each slot below the operand stack.
    pub variables: Vec<VariableInfo>,
    pub frame_size: usize,
    /// The slots that hold cells.
    pub cells: Vec<Slot>,
    /// Each captured cell's source, and the variable that it is.
    pub captures: Vec<(Capture, Slot)>,
    pub constants: Vec<Value>,
    pub code: Vec<Inst>,
    pub spans: Vec<Span>,
    /// For each read of a variable that was merged into a later instruction: that one's position, the slot, the place.
    pub merged_reads: Vec<(u32, Slot, Span)>,
    /// Each position at which the handler changes, with the label of the one from there on.
    pub handlers: Vec<(u32, Option<u32>)>,
    /// The position of each label.
    pub labels: Vec<u32>,
    /// Whether each label's address is taken.
    pub is_addressed: Vec<bool>,
    pub switches: Vec<Cases>,
    /// The text of each source instruction by the position of its `Step`, when tracing.
    pub listing: Vec<(u32, String)>,
}

impl Routine {
    /// Where an exception goes from the instruction at a position.
    pub fn handler_at(&self, position: usize) -> Option<usize> {
        let started = self.handlers.partition_point(|handler| handler.0 as usize <= position);
        let label = self.handlers[..started].last()?.1?;
        Some(self.labels[label as usize] as usize)
    }
}
