//! The values of the constant pool, and the rules for their contents.

/// How deep lists may nest in a constant, in a value's text, and in a comparison.
pub const MAX_LIST_DEPTH: usize = 64;

/// The highest `n` in an interpolated `{n}`.
const LAST_PLACEHOLDER: u8 = 30;

/// One entry of the pool.
#[derive(Clone, Debug, PartialEq)]
pub enum Constant {
    /// A `bul`.
    Bool(bool),
    /// A `chr`.
    Char(u8),
    /// An `i64`.
    Int(i64),
    /// An `f64`.
    Float(f64),
    /// A `str`, which cannot hold NUL here.
    Str(Vec<u8>),
    /// An `interp_str`, filled in from the globals at each read; see [`template_pieces`].
    Template(Vec<u8>),
    /// A `lst`, copied deeply at each read.
    List(Vec<Constant>),
    /// `null`.
    Null,
}

impl Constant {
    /// The byte that starts it in the pool.
    pub(super) fn type_id(&self) -> u8 {
        match self {
            Constant::Bool(_) => 0,
            Constant::Char(_) => 1,
            Constant::Int(_) => 2,
            Constant::Float(_) => 3,
            Constant::Str(_) => 4,
            Constant::Template(_) => 5,
            Constant::List(_) => 6,
            Constant::Null => 7,
        }
    }

    /// Why no file can hold this constant inside `depth` lists.
    pub(super) fn fault(&self, depth: usize) -> Option<&'static str> {
        match self {
            Constant::Str(bytes) | Constant::Template(bytes) if bytes.contains(&0) => {
                Some("a string constant cannot hold NUL")
            }
            Constant::Template(bytes) if template_pieces(bytes).is_none() => {
                Some("a brace in an interp_str must be doubled, or be part of `{0}` to `{30}`")
            }
            Constant::List(_) if depth == MAX_LIST_DEPTH => Some(TOO_DEEP),
            Constant::List(items) => items.iter().find_map(|item| item.fault(depth + 1)),
            _ => None,
        }
    }
}

pub(super) const TOO_DEEP: &str = "a list constant nests more than 64 deep";

/// A part of an `interp_str`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Piece<'a> {
    /// These bytes.
    Text(&'a [u8]),
    /// The text of the global with this address: `{0}` is `[1]`.
    Global(u8),
}

/// The parts of an `interp_str`, or `None` if it has a stray brace.
pub fn template_pieces(mut rest: &[u8]) -> Option<Vec<Piece<'_>>> {
    let mut pieces = Vec::new();
    while !rest.is_empty() {
        let (piece, length) = match *rest {
            [b'{', b'{', ..] | [b'}', b'}', ..] => (Piece::Text(&rest[..1]), 2),
            [b'{', digit @ b'0'..=b'9', b'}', ..] => (Piece::Global(digit - b'0' + 1), 3),
            [b'{', tens @ b'1'..=b'9', units @ b'0'..=b'9', b'}', ..] => {
                let number = (tens - b'0') * 10 + (units - b'0');
                (number <= LAST_PLACEHOLDER).then_some((Piece::Global(number + 1), 4))?
            }
            [b'{' | b'}', ..] => return None,
            _ => {
                let length = rest.iter().position(|byte| b"{}".contains(byte)).unwrap_or(rest.len());
                (Piece::Text(&rest[..length]), length)
            }
        };
        pieces.push(piece);
        rest = &rest[length..];
    }
    Some(pieces)
}

/// The number that all of `text` spells as a *float*, the syntax of `f64` constants and of `strtod`.
pub fn parse_float(text: &[u8]) -> Option<f64> {
    match text {
        b"nan" => Some(f64::from_bits(0x7FF8_0000_0000_0000)),
        b"inf" | b"+inf" => Some(f64::INFINITY),
        b"-inf" => Some(f64::NEG_INFINITY),
        // Without its other spellings of infinity and NaN, Rust's syntax is the same.
        _ if text.iter().all(|byte| b"0123456789+-.eE".contains(byte)) => str::from_utf8(text).ok()?.parse().ok(),
        _ => None,
    }
}
