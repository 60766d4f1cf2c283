//! The one way into the Python parser, which keeps its trees shallow enough to walk and drop by recursion.

use num_bigint::BigInt;
use ruff_python_ast::token::TokenKind;
use ruff_python_ast::{Expr, ExprStringLiteral, Number, Suite};
use ruff_python_parser::{Mode, ParseError, lexer};

use irtool_source::{Diagnostic, Span};

use super::Literal;

/// The most brackets, blocks and operators that may enclose any part of a Python text.
const MAX_DEPTH: usize = 400;
/// The most digits in an integer literal; reading one takes quadratic time.
pub(crate) const MAX_DIGITS: usize = 100_000;

/// Why a Python text has no tree.
#[derive(Debug)]
#[non_exhaustive]
pub enum SyntaxFault {
    /// It is not Python.
    Invalid {
        /// What is wrong.
        message: String,
        /// Where in the text.
        offset: usize,
    },
    /// It is past the limit on nesting.
    TooDeep,
}

impl SyntaxFault {
    /// `locate` gives the span of an offset in the text.
    pub fn into_diagnostic(self, locate: impl Fn(usize) -> Span) -> Diagnostic {
        match self {
            SyntaxFault::Invalid { message, offset } => {
                Diagnostic::error("python-syntax", format!("invalid Python: {message}"), locate(offset))
            }
            SyntaxFault::TooDeep => {
                Diagnostic::refusal("limit", format!("Python code is nested more than {MAX_DEPTH} deep"), locate(0))
            }
        }
    }
}

impl From<ParseError> for SyntaxFault {
    fn from(error: ParseError) -> Self {
        let message = irtool_source::excerpt(&error.error.to_string()).into_owned();
        SyntaxFault::Invalid { message, offset: error.location.start().to_usize() }
    }
}

/// The tree of an expression.
pub fn parse_expression(text: &str) -> Result<Expr, SyntaxFault> {
    check_depth(text, Mode::Expression)?;
    Ok(ruff_python_parser::parse_expression(text)?.into_expr())
}

/// The trees of some statements.
pub fn parse_statements(text: &str) -> Result<Suite, SyntaxFault> {
    check_depth(text, Mode::Module)?;
    Ok(ruff_python_parser::parse_module(text)?.into_suite())
}

/// Bounds the depth of the tree from the tokens: each one between two separators may add a level.
fn check_depth(text: &str, mode: Mode) -> Result<(), SyntaxFault> {
    use TokenKind::*;
    if text.len() <= MAX_DEPTH {
        return Ok(());
    }
    let mut tokens = lexer::lex(text, mode);
    // `floor` is the depth at which the current item of the current bracket or block started.
    let (mut depth, mut floor, mut enclosing) = (0, 0, Vec::new());
    loop {
        match tokens.next_token() {
            EndOfFile => return Ok(()),
            Lpar | Lsqb | Lbrace | Indent => {
                enclosing.push((depth + 1, floor));
                depth += 1;
                floor = depth;
            }
            Rpar | Rsqb | Rbrace => (depth, floor) = enclosing.pop().unwrap_or((depth, floor)),
            Dedent => {
                floor = enclosing.pop().map_or(0, |(_, outer_floor)| outer_floor);
                depth = floor;
            }
            Comma | Newline | Semi => depth = floor,
            // The commas that follow these do not close them.
            Lambda | Yield => (depth, floor) = (depth + 1, depth + 1),
            Name | Int | Float | String | Comment | NonLogicalNewline => {}
            _ => depth += 1,
        }
        if depth > MAX_DEPTH {
            return Err(SyntaxFault::TooDeep);
        }
    }
}

/// The value of a number, unless it is complex or has too many digits.
pub fn number(number: &Number) -> Option<Literal> {
    match number {
        Number::Float(value) => Some(Literal::Float(*value)),
        Number::Complex { .. } => None,
        Number::Int(value) => {
            let text = value.to_string().replace('_', "").to_ascii_lowercase();
            let prefixed = [("0x", 16), ("0o", 8), ("0b", 2), ("", 10)];
            let (digits, radix) =
                prefixed.iter().find_map(|(prefix, radix)| Some((text.strip_prefix(prefix)?, *radix)))?;
            (digits.len() <= MAX_DIGITS).then(|| BigInt::parse_bytes(digits.as_bytes(), radix))?.map(Literal::Int)
        }
    }
}

/// The value of a string, unless it holds a lone surrogate, which the parser replaces with U+FFFD.
pub(crate) fn string(literal: &ExprStringLiteral, text: &str) -> Option<String> {
    let value = literal.value.to_str();
    let has_surrogate = || {
        let written = text[literal.range].to_ascii_lowercase();
        written.contains("\\ud") || written.contains("\\u0000d")
    };
    (!value.contains('\u{fffd}') || !has_surrogate()).then(|| value.to_owned())
}
