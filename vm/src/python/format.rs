//! Format specifications, `str.format`, and `%` on strings.

use irtool_formats::python::float_repr;
use num_traits::Signed;

use super::fault::{Fault, Outcome, raise};
use super::machine::Machine;
use super::memory::reserve;
use super::repr::escaped;
use super::text::{lossy, points};
use super::value::Value;

/// How to write one value.
#[derive(Default)]
struct Spec {
    fill: Option<char>,
    align: Option<char>,
    sign: Option<char>,
    is_alternate: bool,
    width: usize,
    grouping: Option<char>,
    precision: Option<usize>,
    kind: Option<char>,
}

/// The unread part of a template.
struct Cursor<'a>(&'a [u32]);

impl<'a> Cursor<'a> {
    fn any(&mut self) -> Option<char> {
        self.0.split_off_first().map(|&point| char::from_u32(point).unwrap_or(char::REPLACEMENT_CHARACTER))
    }

    fn one_of(&mut self, choices: &str) -> Option<char> {
        self.0.first().filter(|&&first| points(choices).any(|choice| choice == first)).and_then(|_| self.any())
    }

    fn until(&mut self, stops: &str) -> &'a [u32] {
        let length = self.0.iter().take_while(|&&point| points(stops).all(|stop| stop != point)).count();
        self.0.split_off(..length).unwrap_or_default()
    }

    fn number(&mut self) -> Option<usize> {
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

    fn text(&self, text: &[u32]) -> Outcome<Vec<u32>> {
        self.pad("", &text[..text.len().min(self.precision.unwrap_or(usize::MAX))], '<')
    }

    /// `digits` has no sign.
    fn number(&self, is_negative: bool, base_prefix: &str, digits: &str) -> Outcome<Vec<u32>> {
        let sign = if is_negative { Some('-') } else { self.sign.filter(|&sign| sign != '-') };
        let mut body: Vec<u32> = points(digits).collect();
        if let Some(separator) = self.grouping {
            if self.fill == Some('0') || matches!(self.kind, Some('b' | 'o' | 'x' | 'X')) {
                return Err(Fault::host("grouping digits with zero padding or in another base"));
            }
            let whole = digits.bytes().take_while(u8::is_ascii_digit).count();
            let groups: Vec<&[u32]> = body[..whole].rchunks(3).rev().collect();
            body = [&groups.join(&u32::from(separator)), &body[whole..]].concat();
        }
        self.pad(&format!("{}{base_prefix}", String::from_iter(sign)), &body, '>')
    }

    /// The precision is the least number of digits.
    fn integer(&self, value: &Value) -> Outcome<Vec<u32>> {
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

    fn float(&self, value: f64) -> Outcome<Vec<u32>> {
        let precision = self.precision.unwrap_or(6);
        if self.is_alternate || precision > 10_000 {
            return Err(Fault::host("a float with `#` or a huge precision"));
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
        if !value.is_number() && value.text().is_err() {
            return raise!(TypeError, "unsupported format string passed to {}.__format__", value.type_name());
        }
        let spec = Spec::parse(spec, !value.is_number())?;
        let suits_text =
            spec.sign.is_none() && spec.grouping.is_none() && !spec.is_alternate && spec.align != Some('=');
        match (value, spec.kind) {
            (Value::Str(text), None | Some('s')) if suits_text => spec.text(text),
            (Value::Str(_), _) => raise!(ValueError, "Invalid format specifier for a string"),
            (_, Some('c' | 'n')) => Err(Fault::host("the format codes `c` and `n`")),
            (Value::Float(_), None) | (_, Some('e' | 'E' | 'f' | 'F' | 'g' | 'G' | '%')) => spec.float(value.real()?),
            (_, None | Some('b' | 'd' | 'o' | 'x' | 'X')) if value.is_integer() && spec.precision.is_none() => {
                spec.integer(value)
            }
            _ => raise!(ValueError, "Invalid format specifier for object of type '{}'", value.type_name()),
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

    /// `template.format(*positional, **keywords)`.
    pub fn fill_in(&mut self, template: &[u32], positional: &[Value], keywords: &Value) -> Outcome {
        let (mut cursor, mut out) = (Cursor(template), Vec::new());
        let (mut automatic, mut is_manual) = (0, false);
        loop {
            out.extend(cursor.until("{}"));
            let Some(brace) = cursor.any() else { return Ok(Value::points(out)) };
            if cursor.one_of(&brace.to_string()).is_some() {
                out.push(brace.into());
                continue;
            }
            let field = cursor.until("{}");
            match (brace, cursor.any()) {
                ('{', Some('}')) => {}
                ('{', Some(_)) => return Err(Fault::host("a field within a field of `str.format`")),
                _ => return raise!(ValueError, "Single '{brace}' encountered in format string"),
            }
            let mut field = Cursor(field);
            let name = lossy(field.until("!:"));
            let index =
                if name.is_empty() { Some(automatic) } else { name.parse().ok().filter(|_| !name.starts_with('+')) };
            automatic += usize::from(name.is_empty());
            is_manual |= !name.is_empty() && index.is_some();
            let mut value = match index {
                _ if name.contains(['.', '[']) => return Err(Fault::host("a field of `str.format` with `.` or `[`")),
                _ if is_manual && automatic > 0 => {
                    return raise!(ValueError, "cannot mix automatic and manual field numbering");
                }
                Some(index) => positional
                    .get(index)
                    .cloned()
                    .ok_or_else(|| Fault::error("IndexError", "Replacement index out of range"))?,
                None => self.item(keywords, &Value::str(&name))?,
            };
            if field.one_of("!").is_some() {
                value = Value::points(self.convert(field.any().unwrap_or('}'), &value)?);
            }
            if field.any().is_some_and(|mark| mark != ':') {
                return raise!(ValueError, "expected ':' after conversion specifier");
            }
            out.extend(self.format(&value, field.0)?);
            reserve(out.len(), 4)?;
        }
    }

    /// `template % arguments`.
    pub fn interpolate(&mut self, template: &[u32], arguments: &Value) -> Outcome {
        let mut rest = arguments.items().unwrap_or(std::slice::from_ref(arguments)).iter();
        let (mut cursor, mut out) = (Cursor(template), Vec::new());
        loop {
            out.extend(cursor.until("%"));
            if cursor.any().is_none() {
                let is_mapping = matches!(arguments.builtin_type(), "dict" | "list" | "range")
                    || self.special_method(arguments, "__getitem__")?.is_some();
                if rest.len() > 0 && !is_mapping {
                    return raise!(TypeError, "not all arguments converted during string formatting");
                }
                return Ok(Value::points(out));
            }
            if cursor.one_of("%").is_some() {
                out.push('%'.into());
                continue;
            }
            let flags: String = std::iter::from_fn(|| cursor.one_of("-+ #0")).collect();
            let width = cursor.number().unwrap_or(0);
            let precision = cursor.one_of(".").map(|_| cursor.number().unwrap_or(0));
            let kind = match cursor.any() {
                None => return raise!(ValueError, "incomplete format"),
                Some(kind @ ('(' | '*' | 'c' | 'h' | 'l' | 'L')) => {
                    return Err(Fault::host(format!("`{kind}` in a `%` format")));
                }
                Some(kind) => kind,
            };
            let Some(value) = rest.next() else { return raise!(TypeError, "not enough arguments for format string") };
            let has_zeros = flags.contains('0') && !flags.contains('-') && !matches!(kind, 's' | 'r' | 'a');
            let spec = Spec {
                fill: has_zeros.then_some('0'),
                align: Some(if has_zeros {
                    '='
                } else if flags.contains('-') {
                    '<'
                } else {
                    '>'
                }),
                sign: ['+', ' '].into_iter().find(|&sign| flags.contains(sign)),
                is_alternate: flags.contains('#'),
                width,
                grouping: None,
                precision,
                kind: Some(kind),
            };
            out.extend(match (kind, value) {
                ('s' | 'r' | 'a', _) => spec.text(&self.convert(kind, value)?)?,
                (_, Value::Instance(_)) => return Err(Fault::host("an instance as a number in a `%` format")),
                ('d' | 'i' | 'u', Value::Float(number)) => spec.integer(&super::numbers::truncate(*number)?)?,
                ('d' | 'i' | 'u' | 'o' | 'x' | 'X', _) => spec.integer(value)?,
                ('e' | 'E' | 'f' | 'F' | 'g' | 'G', _) => spec.float(value.real()?)?,
                _ => return raise!(ValueError, "unsupported format character '{}'", kind.escape_debug()),
            });
            reserve(out.len(), 4)?;
        }
    }
}
