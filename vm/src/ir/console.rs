//! Strings of each model to and from the console's UTF-8.

use std::io::{self, BufRead, Read};

use irtool_ir::{StringModel, Text};

use crate::Console;

const LONGEST_LINE: usize = 1 << 26;

/// The next line with its LF, or `None` if it is too long. Bytes that are not UTF-8 become U+FFFD, unless units are bytes.
pub(super) fn read_line(console: &mut Console<'_>, model: StringModel) -> io::Result<Option<Text>> {
    console.output.flush()?;
    let mut bytes = Vec::new();
    if (&mut *console.input).take(LONGEST_LINE as u64 + 1).read_until(b'\n', &mut bytes)? > LONGEST_LINE {
        return Ok(None);
    }
    Ok(Some(match model {
        StringModel::Bytes => Text::from_units(bytes.into_iter().map(u32::from)),
        StringModel::Utf16 => Text::from_units(String::from_utf8_lossy(&bytes).encode_utf16().map(u32::from)),
        StringModel::CodePoints => Text::from(&*String::from_utf8_lossy(&bytes)),
    }))
}

/// A lone surrogate becomes U+FFFD.
pub(super) fn encode(text: &Text, model: StringModel) -> Vec<u8> {
    match model {
        StringModel::Bytes => text.units().map(|unit| unit as u8).collect(),
        StringModel::Utf16 => {
            String::from_utf16_lossy(&text.units().map(|unit| unit as u16).collect::<Vec<_>>()).into_bytes()
        }
        StringModel::CodePoints => text.to_string_lossy().into_bytes(),
    }
}

/// The integer that a line spells in decimal digits, with blanks around them.
pub(super) fn decimal(line: &str, takes_a_sign: bool) -> Option<num_bigint::BigInt> {
    let number = line.trim_ascii();
    let digits = number.strip_prefix(['+', '-']).filter(|_| takes_a_sign).unwrap_or(number);
    if digits.bytes().all(|byte| byte.is_ascii_digit()) { number.parse().ok() } else { None }
}
