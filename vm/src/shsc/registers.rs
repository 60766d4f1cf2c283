//! All variables in one array: the globals, then the constants, then the frames.

use irtool_formats::shsc::GLOBALS;

use super::value::{Tag, Value};

/// Marks a [`Slot`] as an offset from the start of the frame.
const IN_FRAME: u32 = 1 << 31;

/// An operand, resolved to its place in the array.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Slot(u32);

impl Slot {
    pub(super) const fn global(address: u32) -> Slot {
        Slot(address)
    }

    pub(super) fn constant(index: u32) -> Slot {
        Slot(GLOBALS + index)
    }

    pub(super) fn in_frame(offset: u32) -> Slot {
        Slot(IN_FRAME | offset)
    }

    /// Adds the frame's start without a branch. The caller has set the top bit of that too, so the two cancel.
    #[inline(always)]
    fn index(self, marked_base: u32) -> usize {
        self.0.wrapping_add(marked_base & (self.0.cast_signed() >> 31).cast_unsigned()) as usize
    }
}

/// Tags are kept apart from bits, so that the globals are cleared by two vector stores, and a frame by a byte each.
pub(super) struct Registers {
    tags: Vec<Tag>,
    bits: Vec<i64>,
    /// Where the current frame starts.
    pub(super) base: u32,
}

impl Registers {
    pub(super) fn new(constants: impl Iterator<Item = Value>) -> Self {
        let values = std::iter::repeat_n(Value::NULL, GLOBALS as usize).chain(constants);
        let (tags, bits): (Vec<_>, _) = values.map(|value| (value.tag, value.bits)).unzip();
        Registers { base: tags.len() as u32, tags, bits }
    }

    /// Makes `size` variables from `base` on null, growing the array to hold them.
    pub(super) fn open_frame(&mut self, base: u32, size: u32) {
        if self.window().clear(base, size).is_none() {
            // The slack keeps a deepening recursion in the fast gear.
            let length = (base + size) as usize + 4096;
            self.tags.truncate(base as usize);
            self.tags.resize(length, Tag::Null);
            // Doubling could ask for far more than the deepest allowed stack needs.
            if length > self.bits.capacity() {
                self.bits.reserve_exact(length + length / 4 - self.bits.len());
            }
            self.bits.resize(length, 0);
        }
        self.base = base;
    }

    /// The first `count` values.
    pub(super) fn values(&self, count: usize) -> impl ExactSizeIterator<Item = Value> {
        self.tags[..count].iter().zip(&self.bits).map(|(&tag, &bits)| Value { tag, bits })
    }

    #[inline(always)]
    pub(super) fn window(&mut self) -> Window<'_> {
        // Equal lengths let the compiler check an index once for both arrays.
        let bits = &mut self.bits[..self.tags.len()];
        Window { tags: &mut self.tags, bits, marked_base: self.base | IN_FRAME }
    }
}

/// The variables as one frame sees them.
pub(super) struct Window<'a> {
    tags: &'a mut [Tag],
    bits: &'a mut [i64],
    marked_base: u32,
}

impl Window<'_> {
    #[inline(always)]
    pub(super) fn get(&self, slot: Slot) -> Value {
        let index = slot.index(self.marked_base);
        Value { tag: self.tags[index], bits: self.bits[index] }
    }

    #[inline(always)]
    pub(super) fn set(&mut self, slot: Slot, value: Value) {
        let index = slot.index(self.marked_base);
        self.tags[index] = value.tag;
        self.bits[index] = value.bits;
    }

    /// What every return does to the globals.
    #[inline(always)]
    pub(super) fn give(&mut self, result: Value) {
        self.tags[..GLOBALS as usize].fill(Tag::Null);
        self.set(Slot::global(0), result);
    }

    #[inline(always)]
    pub(super) fn base(&self) -> u32 {
        self.marked_base & !IN_FRAME
    }

    #[inline(always)]
    pub(super) fn move_to(&mut self, base: u32) {
        self.marked_base = base | IN_FRAME;
    }

    /// Makes `size` variables from `base` on null, unless the array is too short for them.
    #[inline(always)]
    pub(super) fn clear(&mut self, base: u32, size: u32) -> Option<()> {
        const CHUNK: usize = 32;
        let (start, size) = (base as usize, size as usize);
        // A fixed length is two stores where a variable one is a call, and what lies past the frame is not in use.
        if size <= CHUNK {
            self.tags.get_mut(start..start + CHUNK)?.fill(Tag::Null);
        } else {
            self.tags.get_mut(start..start + size)?.fill(Tag::Null);
        }
        Some(())
    }
}
