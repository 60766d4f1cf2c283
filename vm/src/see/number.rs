//! Numbers to and from text, and to 32-bit integers.

use num_bigint::BigUint;
use num_traits::{FromPrimitive, ToPrimitive};

/// The most digits after the point that another radix than 10 shows.
const MAX_FRACTION_DIGITS: usize = 52;
/// No double has more decimal digits after its point.
const EXACT_DIGITS: usize = 1074;

#[inline]
pub fn to_int32(number: f64) -> i32 {
    const WRAP: f64 = 4_294_967_296.0;
    if number.abs() < 9e18 { number as i64 as i32 } else { (number % WRAP) as i64 as i32 }
}

#[inline]
pub fn to_uint32(number: f64) -> u32 {
    to_int32(number) as u32
}

/// The shortest decimal that reads back as the same number, laid out as ToString does.
pub fn format(number: f64) -> String {
    if number == f64::from(number as i32) {
        return (number as i32).to_string();
    }
    if !number.is_finite() {
        return if number.is_nan() {
            "NaN"
        } else if number > 0.0 {
            "Infinity"
        } else {
            "-Infinity"
        }
        .into();
    }
    let is_plain = (1e-6..1e21).contains(&number.abs());
    let mut text = if is_plain { number.to_string() } else { format!("{number:e}") };
    // Where two shortest decimals are equally near, Rust takes the larger and the standard the even one.
    if let Some((_, fraction)) = text.split_once('.').filter(|_| text.len() > f64::DIGITS as usize) {
        let places = fraction.bytes().take_while(u8::is_ascii_digit).count();
        let even = if is_plain { format!("{number:.places$}") } else { format!("{number:.places$e}") };
        if even.parse() == Ok(number) {
            text = even;
        }
    }
    if is_plain || text.contains("e-") { text } else { text.replace('e', "e+") }
}

/// `toFixed`: rounds the exact value, a tie going away from zero.
pub fn format_fixed(number: f64, places: usize) -> String {
    if number.is_nan() || number.abs() >= 1e21 {
        return format(number);
    }
    let exact = format!("{:.EXACT_DIGITS$}", number.abs()).replace('.', "");
    let (kept, dropped) = exact.split_at(exact.len() - EXACT_DIGITS + places);
    let rounded = kept.parse::<BigUint>().unwrap_or_default() + u32::from(dropped >= "5");
    let digits = format!("{rounded:0>width$}", width = places + 1);
    with_point(number, &digits, digits.len() - places)
}

/// The first `count` significant digits of a finite number, a tie going away from zero, and the power of ten of the
/// first. With no count, as many as tell it from its neighbours.
fn significant_digits(number: f64, count: Option<usize>) -> (String, i32) {
    let text = count.map_or_else(|| format!("{:e}", number.abs()), |_| format!("{:.EXACT_DIGITS$e}", number.abs()));
    let (digits, exponent) = text.split_once('e').expect("this notation has an exponent");
    let (digits, exponent) = (digits.replace('.', ""), exponent.parse().unwrap_or(0));
    let Some(count) = count else { return (digits, exponent) };
    let rounded = digits[..count].parse::<u128>().unwrap_or_default() + u128::from(&digits[count..] >= "5");
    let rounded = format!("{rounded:0>count$}");
    (rounded[..count].into(), exponent + i32::from(rounded.len() > count))
}

/// Digits with a point after the first `whole` of them, unless that is all.
fn with_point(number: f64, digits: &str, whole: usize) -> String {
    let (whole, fraction) = digits.split_at(whole);
    format!("{}{whole}{}{fraction}", if number < 0.0 { "-" } else { "" }, if fraction.is_empty() { "" } else { "." })
}

/// `toExponential` of a finite number.
pub fn format_exponential(number: f64, places: Option<usize>) -> String {
    let (digits, exponent) = significant_digits(number, places.map(|places| places + 1));
    format!("{}e{exponent:+}", with_point(number, &digits, 1))
}

/// `toPrecision` of a finite number.
pub fn format_precision(number: f64, count: usize) -> String {
    match significant_digits(number, Some(count)) {
        (digits, exponent @ -6..0) => with_point(number, &("0".repeat(-exponent as usize) + &digits), 1),
        (digits, exponent @ 0..) if (exponent as usize) < count => with_point(number, &digits, exponent as usize + 1),
        _ => format_exponential(number, Some(count - 1)),
    }
}

pub fn format_radix(number: f64, radix: u32) -> String {
    let Some(whole) = BigUint::from_f64(number.abs().trunc()).filter(|_| radix != 10) else { return format(number) };
    let mut text = format!("{}{}", if number < 0.0 { "-" } else { "" }, whole.to_str_radix(radix));
    let mut fraction = number.abs().fract();
    if fraction > 0.0 {
        text.push('.');
    }
    for _ in 0..MAX_FRACTION_DIGITS {
        if fraction == 0.0 {
            break;
        }
        fraction *= f64::from(radix);
        text.extend(char::from_digit(fraction as u32, radix));
        fraction = fraction.fract();
    }
    text
}

fn is_space(unit: u16) -> bool {
    matches!(unit, 9..=13 | 0x20 | 0xA0 | 0x1680 | 0x2000..=0x200A | 0x2028 | 0x2029 | 0x202F | 0x205F | 0x3000)
}

/// The ASCII text that follows any white space, and whether only white space follows that.
fn ascii_start(units: &[u16]) -> (String, bool) {
    let mut rest = units.iter().copied().skip_while(|&unit| is_space(unit)).peekable();
    let ascii = std::iter::from_fn(|| rest.next_if(|&unit| unit < 128 && !is_space(unit)));
    (ascii.map(|unit| unit as u8 as char).collect(), rest.all(is_space))
}

/// The longest start of `text` that is a signed decimal number or infinity.
fn decimal_prefix(text: &str) -> &str {
    let bytes = text.as_bytes();
    let sign = |at: usize| at + usize::from(matches!(bytes.get(at), Some(b'+' | b'-')));
    let digits = |at: usize| at + bytes[at..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let start = sign(0);
    if text[start..].starts_with("Infinity") {
        return &text[..start + "Infinity".len()];
    }
    let whole = digits(start);
    let mut end = if bytes.get(whole) == Some(&b'.') { digits(whole + 1) } else { whole };
    if whole == start && end <= whole + 1 {
        return "";
    }
    if matches!(bytes.get(end), Some(b'e' | b'E')) && digits(sign(end + 1)) > sign(end + 1) {
        end = digits(sign(end + 1));
    }
    &text[..end]
}

fn without_hex_prefix(text: &str) -> Option<&str> {
    text.strip_prefix("0x").or_else(|| text.strip_prefix("0X"))
}

/// The value of one or more digits, correctly rounded.
fn integer(digits: &str, radix: u32) -> f64 {
    /// Even in binary, more digits than this overflow.
    const FINITE_DIGITS: usize = 1024;
    let significant = digits.trim_start_matches('0');
    match significant.len() {
        _ if digits.is_empty() => f64::NAN,
        0 => 0.0,
        1..=FINITE_DIGITS => {
            BigUint::parse_bytes(significant.as_bytes(), radix).and_then(|n| n.to_f64()).unwrap_or(f64::NAN)
        }
        _ => f64::INFINITY,
    }
}

/// ToNumber of a string.
pub fn parse(units: &[u16]) -> f64 {
    let (text, is_all) = ascii_start(units);
    match without_hex_prefix(&text) {
        _ if !is_all => f64::NAN,
        _ if text.is_empty() => 0.0,
        Some(digits) if digits.bytes().all(|digit| digit.is_ascii_hexdigit()) => integer(digits, 16),
        _ if decimal_prefix(&text) == text => text.parse().unwrap_or(f64::NAN),
        _ => f64::NAN,
    }
}

pub fn parse_float(units: &[u16]) -> f64 {
    decimal_prefix(&ascii_start(units).0).parse().unwrap_or(f64::NAN)
}

pub fn parse_int(units: &[u16], radix: i32) -> f64 {
    let text = ascii_start(units).0;
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(&text);
    let (digits, radix) = match (without_hex_prefix(unsigned), radix) {
        (Some(digits), 0 | 16) => (digits, 16),
        (None, 0) => (unsigned, 10),
        (_, 2..=36) => (unsigned, radix as u32),
        _ => return f64::NAN,
    };
    let magnitude =
        integer(&digits[..digits.find(|digit: char| !digit.is_digit(radix)).unwrap_or(digits.len())], radix);
    if text.starts_with('-') { -magnitude } else { magnitude }
}
