//! The functions that escape text for URIs, and the older `escape` and `unescape`.

use super::{Arguments, ErrorKind, Native, function};
use crate::see::machine::{Abrupt, Machine, Outcome};
use crate::see::strings::MAX_LENGTH;
use crate::see::value::Value;

const MARKS: &[u8] = b"-_.!~*'()";
/// What separates the parts of a whole URI.
const RESERVED: &[u8] = b";/?:@&=+$,#";
const PERCENT: u16 = b'%' as u16;

pub const FUNCTIONS: &[Native] = &[
    function("encodeURI", 1, |vm, call| transform(vm, call, |text| encode(text, RESERVED))),
    function("encodeURIComponent", 1, |vm, call| transform(vm, call, |text| encode(text, &[]))),
    function("decodeURI", 1, |vm, call| transform(vm, call, |text| decode(text, RESERVED))),
    function("decodeURIComponent", 1, |vm, call| transform(vm, call, |text| decode(text, &[]))),
    function("escape", 1, |vm, call| transform(vm, call, |text| Some(escape(text)))),
    function("unescape", 1, |vm, call| transform(vm, call, |text| Some(unescape(text)))),
];

fn transform(vm: &mut Machine, call: Arguments, change: fn(&[u16]) -> Option<Vec<u16>>) -> Outcome<Value> {
    let text = vm.to_units(vm.argument(call, 0))?;
    // One unit may become nine.
    if text.len() > MAX_LENGTH / 4 {
        return Err(Abrupt::OutOfMemory);
    }
    match change(&text) {
        Some(changed) => vm.units(&changed),
        None => Err(vm.error(ErrorKind::URIError, "the URI is malformed")),
    }
}

fn push_hex(out: &mut Vec<u16>, prefix: &str, value: u16, digits: usize) {
    out.extend(prefix.encode_utf16());
    out.extend((0..digits).rev().map(|place| u16::from(b"0123456789ABCDEF"[usize::from(value >> (4 * place) & 15)])));
}

/// The value of the hexadecimal digits that follow `prefix` at the start of a text.
fn read_hex(text: &[u16], prefix: &[u16], digits: usize) -> Option<u16> {
    let digit = |unit: u16| Some(char::from_u32(unit.into())?.to_digit(16)? as u16);
    text.strip_prefix(prefix)?.get(..digits)?.iter().try_fold(0, |value, &unit| Some(value << 4 | digit(unit)?))
}

fn encode(text: &[u16], kept: &[u8]) -> Option<Vec<u16>> {
    let mut out = Vec::with_capacity(text.len());
    for letter in char::decode_utf16(text.iter().copied()) {
        for byte in letter.ok()?.encode_utf8(&mut [0; 4]).bytes() {
            if byte.is_ascii_alphanumeric() || MARKS.contains(&byte) || kept.contains(&byte) {
                out.push(byte.into());
            } else {
                push_hex(&mut out, "%", byte.into(), 2);
            }
        }
    }
    Some(out)
}

fn decode(mut text: &[u16], kept: &[u8]) -> Option<Vec<u16>> {
    let mut out = Vec::with_capacity(text.len());
    while let Some(&unit) = text.first() {
        if unit != PERCENT {
            out.extend(text.split_off_first());
            continue;
        }
        let byte_at = |index: usize| Some(read_hex(text.get(3 * index..)?, &[PERCENT], 2)? as u8);
        let length = byte_at(0)?.leading_ones().max(1) as usize;
        let bytes = (0..length).map(byte_at).collect::<Option<Vec<u8>>>()?;
        let written = text.split_off(..3 * length)?;
        if kept.contains(&bytes[0]) {
            out.extend_from_slice(written);
        } else {
            out.extend(str::from_utf8(&bytes).ok()?.encode_utf16());
        }
    }
    Some(out)
}

fn escape(text: &[u16]) -> Vec<u16> {
    let mut out = Vec::with_capacity(text.len());
    for &unit in text {
        match u8::try_from(unit) {
            Ok(byte) if byte.is_ascii_alphanumeric() || b"@*_+-./".contains(&byte) => out.push(unit),
            Ok(_) => push_hex(&mut out, "%", unit, 2),
            Err(_) => push_hex(&mut out, "%u", unit, 4),
        }
    }
    out
}

fn unescape(mut text: &[u16]) -> Vec<u16> {
    let mut out = Vec::with_capacity(text.len());
    while let Some(&first) = text.first() {
        let long = read_hex(text, &[PERCENT, b'u'.into()], 4).map(|unit| (unit, 6));
        let (unit, length) = long.or_else(|| Some((read_hex(text, &[PERCENT], 2)?, 3))).unwrap_or((first, 1));
        out.push(unit);
        text = &text[length..];
    }
    out
}
