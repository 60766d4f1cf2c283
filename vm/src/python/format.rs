//! Format specifications, and `format`.

use irtool_formats::python::float_repr;
use num_traits::Signed;

use super::fault::{Fault, Outcome, raise};
use super::machine::Machine;
use super::memory::reserve;
use super::repr::escaped;
use super::text::points;
use super::value::Value;

/// How to write one value.
#[derive(Default)]
pub struct Spec {
    pub fill: Option<char>,
    pub align: Option<char>,
    pub sign: Option<char>,
    pub is_alternate: bool,
    pub width: usize,
    pub grouping: Option<char>,
    pub precision: Option<usize>,
    pub kind: Option<char>,
}

/// The unread part of a template.
pub struct Cursor<'a>(pub &'a [u32]);

impl<'a> Cursor<'a> {
    pub fn any(&mut self) -> Option<char> {
        self.0.split_off_first().map(|&point| char::from_u32(point).unwrap_or(char::REPLACEMENT_CHARACTER))
    }

    pub fn one_of(&mut self, choices: &str) -> Option<char> {
        self.0.first().filter(|&&first| points(choices).any(|choice| choice == first)).and_then(|_| self.any())
    }

    pub fn until(&mut self, stops: &str) -> &'a [u32] {
        let length = self.0.iter().take_while(|&&point| points(stops).all(|stop| stop != point)).count();
        self.0.split_off(..length).unwrap_or_default()
    }

    pub fn number(&mut self) -> Option<usize> {
        let digits: String = std::iter::from_fn(|| self.one_of("0123456789")).collect();
        (!digits.is_empty()).then(|| digits.parse().unwrap_or(usize::MAX))
    }
}

impl Spec {
    fn parse(text: &[u32], is_text: bool) -> Outcome<Spec> {
        let (mut cursor, mut spec) = (Cursor(text), Spec::default());
        if Cursor(text.get(1..).unwrap_or_default()).one_of("<>^=").is_some() {
            spec.fill = cursor.any();
        }
        spec.align = cursor.one_of("<>^=");
        spec.sign = cursor.one_of("+- ");
        spec.is_alternate = cursor.one_of("#").is_some();
        if spec.fill.is_none() && cursor.one_of("0").is_some() {
            spec.fill = Some('0');
            spec.align = spec.align.or((!is_text).then_some('='));
        }
        spec.width = cursor.number().unwrap_or(0);
        spec.grouping = cursor.one_of(",_");
        let has_point = cursor.one_of(".").is_some();
        spec.precision = cursor.number();
        spec.kind = cursor.any();
        if cursor.0.is_empty() && has_point == spec.precision.is_some() {
            Ok(spec)
        } else {
            raise!(ValueError, "Invalid format specifier")
        }
    }

    fn pad(&self, prefix: &str, body: &[u32], default_align: char) -> Outcome<Vec<u32>> {
        reserve(self.width, 4)?;
        let missing = self.width.saturating_sub(prefix.len() + body.len());
        let (before, between) = match self.align.unwrap_or(default_align) {
            '<' => (0, 0),
            '>' => (missing, 0),
            '^' => (missing / 2, 0),
            _ => (0, missing),
        };
        let fill = |count| std::iter::repeat_n(u32::from(self.fill.unwrap_or(' ')), count);
        Ok(fill(before)
            .chain(points(prefix))
            .chain(fill(between))
            .chain(body.iter().copied())
            .chain(fill(missing - before - between))
            .collect())
    }

    pub fn text(&self, text: &[u32]) -> Outcome<Vec<u32>> {
        self.pad("", &text[..text.len().min(self.precision.unwrap_or(usize::MAX))], '<')
    }

    /// `digits` has no sign.
    fn number(&self, is_negative: bool, base_prefix: &str, digits: &str) -> Outcome<Vec<u32>> {
        let sign = if is_negative { Some('-') } else { self.sign.filter(|&sign| sign != '-') };
        let mut body: Vec<u32> = points(digits).collect();
        if let Some(separator) = self.grouping {
            let is_decimal = !matches!(self.kind, Some('b' | 'o' | 'x' | 'X'));
            if self.kind == Some('n') || (separator == ',' && !is_decimal) {
                return raise!(ValueError, "Cannot specify '{separator}' with '{}'.", self.kind.unwrap_or_default());
            }
            let group = if is_decimal { 3 } else { 4 };
            let length = if is_decimal { digits.bytes().take_while(u8::is_ascii_digit).count() } else { digits.len() };
            let (whole, rest) = body.split_at(length);
            // Zeros that pad a number are grouped as its digits are.
            let is_padded = self.fill == Some('0') && self.align == Some('=') && length > 0;
            let others = usize::from(sign.is_some()) + base_prefix.len() + rest.len();
            let room = if is_padded { self.width.saturating_sub(others) } else { 0 };
            reserve(room, 8)?;
            let least = room - room.saturating_sub(1) / (group + 1);
            let whole = [&vec![u32::from('0'); least.saturating_sub(length)], whole].concat();
            let groups: Vec<&[u32]> = whole.rchunks(group).rev().collect();
            body = [&groups.join(&u32::from(separator)), rest].concat();
        }
        self.pad(&format!("{}{base_prefix}", String::from_iter(sign)), &body, '>')
    }

    /// The precision is the least number of digits.
    pub fn integer(&self, value: &Value) -> Outcome<Vec<u32>> {
        let value = value.integer()?;
        let (radix, prefix) = match self.kind {
            Some('b') => (2, "0b"),
            Some('o') => (8, "0o"),
            Some('x') => (16, "0x"),
            Some('X') => (16, "0X"),
            _ => (10, ""),
        };
        let digits = value.magnitude().to_str_radix(radix);
        reserve(self.precision.unwrap_or(0), 8)?;
        let zeros = "0".repeat(self.precision.unwrap_or(0).saturating_sub(digits.len()));
        let digits = zeros + &if self.kind == Some('X') { digits.to_uppercase() } else { digits };
        self.number(value.is_negative(), if self.is_alternate { prefix } else { "" }, &digits)
    }

    pub fn float(&self, value: f64) -> Outcome<Vec<u32>> {
        let precision = self.precision.unwrap_or(6);
        let is_general = matches!(self.kind, None | Some('g' | 'G' | 'n'));
        if (self.is_alternate && (is_general || precision == 0)) || precision > 10_000 {
            return Err(Fault::host("a float with this `#` or a huge precision"));
        }
        let size = value.abs() * if self.kind == Some('%') { 100.0 } else { 1.0 };
        let mut digits = match self.kind.map(|kind| kind.to_ascii_lowercase()) {
            _ if !size.is_finite() => float_repr(size),
            None if self.precision.is_none() => float_repr(size),
            Some('f' | '%') => format!("{size:.precision$}"),
            Some('e') => {
                let (mantissa, exponent) = scientific(size, precision);
                format!("{mantissa}e{exponent:+03}")
            }
            kind => general(size, precision.max(1), kind.is_none()),
        };
        match self.kind {
            Some('%') => digits.push('%'),
            Some('E' | 'F' | 'G') => digits.make_ascii_uppercase(),
            _ => {}
        }
        self.number(value.is_sign_negative() && !value.is_nan(), "", &digits)
    }
}

/// The code point that `%c` or `{:c}` writes for an integer.
pub fn character(value: &Value) -> Outcome<u32> {
    match value.saturated()? {
        point @ 0..=0x10_ffff => Ok(point as u32),
        _ => raise!(OverflowError, "%c arg not in range(0x110000)"),
    }
}

fn scientific(value: f64, precision: usize) -> (String, i32) {
    let text = format!("{value:.precision$e}");
    let (mantissa, exponent) = text.split_once('e').unwrap_or_default();
    (mantissa.into(), exponent.parse().unwrap_or_default())
}

/// `%g`, or with `keeps_point` the variant that always looks like a float.
fn general(value: f64, precision: usize, keeps_point: bool) -> String {
    let shortened = |text: &str| {
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text.into() }
    };
    let (mantissa, exponent) = scientific(value, precision - 1);
    if exponent < -4 || exponent >= precision as i32 - i32::from(keeps_point) {
        return format!("{}e{exponent:+03}", shortened(&mantissa));
    }
    let text = shortened(&format!("{value:.*}", (precision as i32 - 1 - exponent) as usize));
    if keeps_point && !text.contains('.') { text + ".0" } else { text }
}

impl Machine<'_> {
    /// Python's `format`.
    pub fn format(&mut self, value: &Value, spec: &[u32]) -> Outcome<Vec<u32>> {
        if let Some(text) = self.call_special(value, "__format__", &[Value::points(spec)])? {
            return Ok(text.text()?.to_vec());
        }
        if spec.is_empty() {
            return Ok(self.text_of(value)?.to_vec());
        }
        if !value.is_number() && !matches!(value, Value::Str(_)) {
            return raise!(TypeError, "unsupported format string passed to {}.__format__", value.type_name());
        }
        let spec = Spec::parse(spec, !value.is_number())?;
        let suits_text =
            spec.sign.is_none() && spec.grouping.is_none() && !spec.is_alternate && spec.align != Some('=');
        match (value, spec.kind) {
            (Value::Str(text), None | Some('s')) if suits_text => spec.text(text),
            (Value::Str(_), Some(kind)) if kind != 's' => {
                raise!(ValueError, "Unknown format code '{kind}' for object of type 'str'")
            }
            (Value::Str(_), _) => raise!(ValueError, "Invalid format specifier for a string"),
            (_, Some('c')) if value.is_integer() && suits_text && spec.precision.is_none() => {
                spec.pad("", &[character(value)?], '>')
            }
            (Value::Float(_), None | Some('n')) | (_, Some('e' | 'E' | 'f' | 'F' | 'g' | 'G' | '%')) => {
                spec.float(value.real()?)
            }
            (_, None | Some('b' | 'd' | 'n' | 'o' | 'x' | 'X')) if value.is_integer() && spec.precision.is_none() => {
                spec.integer(value)
            }
            _ => raise!(
                ValueError,
                "Unknown format code '{}' for object of type '{}'",
                spec.kind.unwrap_or('d'),
                value.type_name()
            ),
        }
    }

    /// `str`, `repr` or `ascii`, by its letter.
    pub fn convert(&mut self, letter: char, value: &Value) -> Outcome<Vec<u32>> {
        let narrow = |point: u32| if point < 128 { vec![point] } else { points(&escaped(point)).collect() };
        match letter {
            's' => Ok(self.text_of(value)?.to_vec()),
            'r' => self.repr(value),
            'a' => Ok(self.repr(value)?.into_iter().flat_map(narrow).collect()),
            _ => raise!(ValueError, "Unknown conversion specifier {letter}"),
        }
    }
}
