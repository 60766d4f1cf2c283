//! The bytes of a file: a header, and the module's code in the `marshal` format.

use num_bigint::{BigInt, Sign};
use num_traits::ToPrimitive;

use super::assemble::assemble;
use super::{Code, Object, SlotKind, Version};

const FUNCTION: u32 = 0x03;
const REST: u32 = 0x04;
const REST_KEYWORDS: u32 = 0x08;
const GENERATOR: u32 = 0x20;
const HAS_DOCSTRING: u32 = 0x400_0000;

/// The file for a module.
///
/// # Panics
/// If the code has an opcode that the version lacks.
pub fn write(module: &Code, version: Version) -> Vec<u8> {
    // The flags, time and size that follow the magic number matter only to a file that caches a source.
    let header = [&version.traits().magic.to_le_bytes()[..], b"\r\n", &[0; 12]].concat();
    let mut writer = Writer { out: header, version };
    writer.code(module);
    writer.out
}

struct Writer {
    out: Vec<u8>,
    version: Version,
}

impl Writer {
    fn word(&mut self, word: u32) {
        self.out.extend(word.to_le_bytes());
    }

    fn tagged(&mut self, tag: u8, word: usize) {
        self.out.push(tag);
        self.word(word as u32);
    }

    fn sized(&mut self, tag: u8, bytes: &[u8]) {
        self.tagged(tag, bytes.len());
        self.out.extend_from_slice(bytes);
    }

    fn name(&mut self, name: &str) {
        self.sized(b't', name.as_bytes());
    }

    fn names<'n>(&mut self, names: impl Iterator<Item = &'n String> + Clone) {
        self.tagged(b'(', names.clone().count());
        names.for_each(|name| self.name(name));
    }

    fn tuple(&mut self, items: &[Object]) {
        self.tagged(b'(', items.len());
        items.iter().for_each(|item| self.object(item));
    }

    fn object(&mut self, object: &Object) {
        match object {
            Object::None => self.out.push(b'N'),
            Object::Ellipsis => self.out.push(b'.'),
            Object::Bool(truth) => self.out.push(if *truth { b'T' } else { b'F' }),
            Object::Int(value) => self.integer(value),
            Object::Float(value) => self.out.extend([b'g'].into_iter().chain(value.to_le_bytes())),
            Object::Complex(real, imaginary) => {
                self.out.extend([b'y'].into_iter().chain(real.to_le_bytes()).chain(imaginary.to_le_bytes()));
            }
            Object::Str(points) => self.sized(b'u', &utf8_with_surrogates(points)),
            Object::Bytes(bytes) => self.sized(b's', bytes),
            Object::Tuple(items) => self.tuple(items),
            Object::Code(code) => self.code(code),
        }
    }

    /// A large integer is digits of 15 bits, the lowest first, after a count that has its sign.
    fn integer(&mut self, value: &BigInt) {
        if let Some(small) = value.to_i32() {
            return self.tagged(b'i', small as usize);
        }
        let (magnitude, count) = (value.magnitude(), value.bits().div_ceil(15));
        self.tagged(b'l', if value.sign() == Sign::Minus { count.wrapping_neg() } else { count } as usize);
        for digit in 0..count {
            let bits = (0..15).map(|bit| u16::from(magnitude.bit(15 * digit + bit)) << bit);
            self.out.extend(bits.sum::<u16>().to_le_bytes());
        }
    }

    fn code(&mut self, code: &Code) {
        let (is_flat, assembled) = (self.version.traits().has_flat_frames, assemble(code, self.version));
        let signature = code.signature.unwrap_or_default();
        let is_local = |index: usize| index < signature.count() || code.slots[index].kind == SlotKind::Local;
        let locals = (0..code.slots.len()).filter(|&index| is_local(index)).map(|index| &code.slots[index].name);
        let flags = [
            (code.signature.is_some(), FUNCTION),
            (signature.has_rest, REST),
            (signature.has_rest_keywords, REST_KEYWORDS),
            (code.is_generator, GENERATOR),
            (self.version >= Version::V3_14 && matches!(code.constants.first(), Some(Object::Str(_))), HAS_DOCSTRING),
        ];
        self.out.push(b'c');
        [signature.positional, signature.positional_only, signature.keyword_only]
            .into_iter()
            .for_each(|count| self.word(count));
        if !is_flat {
            let hidden = code.slots.iter().filter(|slot| slot.kind == SlotKind::Hidden);
            self.word((locals.clone().count() + hidden.count()) as u32);
        }
        self.word(code.stack_size);
        self.word(flags.into_iter().map(|(is_set, flag)| u32::from(is_set) * flag).sum());
        self.sized(b's', &assembled.bytecode);
        self.tuple(&code.constants);
        self.names(code.names.iter());
        if is_flat {
            self.names(code.slots.iter().map(|slot| &slot.name));
            let kinds = code.slots.iter().enumerate().map(|(index, slot)| {
                u8::from(is_local(index)) << 5
                    | u8::from(slot.kind == SlotKind::Cell) << 6
                    | u8::from(slot.kind == SlotKind::Free) << 7
            });
            self.sized(b's', &kinds.collect::<Vec<_>>());
        } else {
            self.names(locals);
            for kind in [SlotKind::Free, SlotKind::Cell] {
                self.names(code.slots.iter().filter(|slot| slot.kind == kind).map(|slot| &slot.name));
            }
        }
        self.name(&code.file);
        self.name(&code.name);
        if is_flat {
            self.name(&code.qualified_name);
        }
        self.word(code.first_line);
        self.sized(b's', &assembled.lines);
        if is_flat {
            self.sized(b's', &assembled.handlers);
        }
    }
}

fn utf8_with_surrogates(points: &[u32]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(points.len());
    for &point in points {
        match char::from_u32(point) {
            Some(letter) => bytes.extend(letter.encode_utf8(&mut [0; 4]).bytes()),
            None => bytes.extend([0xED, 0x80 | (point >> 6) as u8 & 63, 0x80 | point as u8 & 63]),
        }
    }
    bytes
}
