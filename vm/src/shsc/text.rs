//! The text of values.

use std::io::Write;

use irtool_formats::shsc::MAX_LIST_DEPTH;

use super::heap::{Heap, LIMIT};
use super::operators::too_deep;
use super::value::{Stop, Tag, Value};

const MAX_PRECISION: usize = 1100;

pub(super) fn text(heap: &Heap, value: Value) -> Result<Vec<u8>, Stop> {
    let mut out = Vec::new();
    push_text(&mut out, heap, value, 0)?;
    Ok(out)
}

/// Appends the text of a value that stands inside `depth` lists.
pub(super) fn push_text(out: &mut Vec<u8>, heap: &Heap, value: Value, depth: usize) -> Result<(), Stop> {
    let mut quoted = |quote: &[u8], bytes: &[u8]| {
        let quote = if depth > 0 { quote } else { &[] };
        [quote, bytes, quote].into_iter().try_for_each(|part| push(out, part))
    };
    match value.tag {
        Tag::Null => push(out, b"null"),
        Tag::Bool => push(out, if value.bits == 0 { b"false" } else { b"true" }),
        Tag::Char => quoted(b"'", &[value.bits as u8]),
        Tag::Str => quoted(b"\"", heap.str(value).unwrap_or_default()),
        Tag::Int => Ok(write!(out, "{}", value.bits)?),
        Tag::Float => push(out, printf(b'f', 6, value.number().unwrap_or_default()).as_bytes()),
        Tag::List if depth == MAX_LIST_DEPTH => Err(too_deep()),
        Tag::List => {
            out.push(b'[');
            for (index, &item) in heap.list(value).unwrap_or_default().iter().enumerate() {
                push(out, if index == 0 { b"" } else { b", " })?;
                push_text(out, heap, item, depth + 1)?;
            }
            push(out, b"]")
        }
    }
}

/// Appends, unless the heap could not hold the result.
pub(super) fn push(out: &mut Vec<u8>, bytes: &[u8]) -> Result<(), Stop> {
    if out.len() + bytes.len() > LIMIT {
        return Err(Stop::OutOfMemory);
    }
    out.extend_from_slice(bytes);
    Ok(())
}

/// What `f64:format` gives; `None` if it does not take this format.
pub(super) fn format_float(format: &[u8], number: f64) -> Option<String> {
    let [b'%', b'.', digits @ .., conversion @ (b'e' | b'f' | b'g')] = format else { return None };
    if digits.len() > 4 || !digits.iter().all(u8::is_ascii_digit) {
        return None;
    }
    let precision = str::from_utf8(digits).ok()?.parse().ok().filter(|&precision| precision <= MAX_PRECISION)?;
    Some(printf(*conversion, precision, number))
}

fn printf(conversion: u8, precision: usize, number: f64) -> String {
    if !number.is_finite() {
        return number.to_string().to_lowercase();
    }
    if conversion == b'f' {
        return format!("{number:.precision$}");
    }
    let decimals = if conversion == b'g' { precision.saturating_sub(1) } else { precision };
    let scientific = format!("{number:.decimals$e}");
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or_default();
    let exponent: isize = exponent.parse().unwrap_or_default();
    if conversion == b'e' {
        format!("{mantissa}e{exponent:+03}")
    } else if let Some(decimals) = decimals.checked_add_signed(-exponent).filter(|_| exponent >= -4) {
        without_trailing_zeros(&format!("{number:.decimals$}")).to_owned()
    } else {
        format!("{}e{exponent:+03}", without_trailing_zeros(mantissa))
    }
}

fn without_trailing_zeros(digits: &str) -> &str {
    if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.') } else { digits }
}
