//! Operands, targets and operations.

use irtool_source::Diagnostic;

use super::{Parsed, Parser};
use crate::pyasm::code::{Container, Unary};
use crate::pyasm::tables::{OPERATORS, Position};
use crate::pyasm::tree::{Argument, ArgumentForm, Call, Expr, Operator, Reach, Target};
use crate::python::Literal;
use crate::python::syntax::MAX_DIGITS;

/// Whether a word is digits, with single underscores between them.
pub(super) fn is_digits(word: &str) -> bool {
    word.as_bytes().split(|&byte| byte == b'_').all(|group| !group.is_empty() && group.iter().all(u8::is_ascii_digit))
}

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        self.chain(true)
    }

    pub(super) fn optional_expression(&mut self) -> Parsed<Option<Expr>> {
        if self.at_end_of_instruction() || self.sees(|parser| parser.eat("->")) {
            Ok(None)
        } else {
            self.expression().map(Some)
        }
    }

    pub(super) fn target(&mut self) -> Parsed<Target> {
        if self.eat("->") { self.expression().map(Some) } else { Ok(None) }
    }

    /// An operand with the subscripts, attributes and perhaps calls that follow it.
    pub(super) fn chain(&mut self, with_calls: bool) -> Parsed<Expr> {
        let depth = self.depth;
        self.deepen()?;
        let mut value = self.operand()?;
        loop {
            value = match self.peek() {
                b'[' => Expr::Item(Box::new([value, self.bracketed(["[", "]"], Self::expression)?])),
                b'(' if with_calls => Expr::Call(Box::new(Call { callee: value, arguments: self.arguments(false)? })),
                b'.' => {
                    self.advance(1);
                    match self.peek() {
                        b'(' => {
                            Expr::DynamicAttribute(Box::new([value, self.bracketed(["(", ")"], Self::expression)?]))
                        }
                        _ if self.eat_mark(b'!') => Expr::StaticAttribute(Box::new(value), self.word()?),
                        _ => Expr::Attribute(Box::new(value), self.word()?),
                    }
                }
                _ => break,
            };
            self.deepen()?;
        }
        self.depth = depth;
        Ok(value)
    }

    fn operand(&mut self) -> Parsed<Expr> {
        if let Some(literal) = self.literal()? {
            return Ok(literal);
        }
        Ok(match self.peek() {
            _ if self.eat_mark(b'$') => Expr::Local(self.reach(), self.word()?),
            b'@' if self.eat("@!") => Expr::StaticGlobal(self.word()?),
            _ if self.eat_mark(b'@') => Expr::Global(self.word()?),
            _ if self.eat_mark(b'&') => Expr::Parameter(self.name()?),
            _ if self.eat_mark(b'~') => Expr::Library(self.word()?),
            _ if self.eat_mark(b'%') => Expr::Stack(self.count().unwrap_or(0)),
            _ if self.eat_mark(b'\\') => Expr::Discard,
            _ if self.eat("§") => Expr::Outer(self.word()?),
            _ if self.eat("OP") => self.bracketed(["(", ")"], |parser| parser.operation(false))?,
            first => {
                let mut fault = self.unexpected("a value");
                if first.is_ascii_alphabetic() {
                    fault
                        .notes
                        .push("a name needs a prefix: `$` for a local, `@` for a global, `~` for a builtin".into());
                }
                return Err(fault);
            }
        })
    }

    pub(super) fn reach(&mut self) -> Reach {
        let mut marks = |mark| (0..u8::MAX).take_while(|_| self.eat_mark(mark)).count() as u8;
        match marks(b'|') {
            0 => Some(marks(b':')).filter(|&count| count > 0).map_or(Reach::Own, Reach::Caller),
            count => Reach::Paster(count),
        }
    }

    pub(super) fn literal(&mut self) -> Parsed<Option<Expr>> {
        Ok(Some(match self.peek() {
            b'"' => Literal::Str(self.string()?).into(),
            b'0'..=b'9' | b'-' => return self.number(),
            b'N' if self.eat("None") => Literal::None.into(),
            b'T' if self.eat("True") => Literal::Bool(true).into(),
            b'F' if self.eat("False") => Literal::Bool(false).into(),
            _ => return Ok(None),
        }))
    }

    fn number(&mut self) -> Parsed<Option<Expr>> {
        let start = self.at;
        self.at += usize::from(self.peek() == b'-');
        let whole = self.peek_word();
        self.at += whole.len();
        let is_float = self.peek() == b'.';
        self.at += usize::from(is_float);
        let fraction = if is_float { self.peek_word() } else { "" };
        let text = &self.text[start..self.at + fraction.len()];
        self.at = start;
        if !is_digits(whole) || !(fraction.is_empty() || is_digits(fraction)) {
            return Ok(None);
        }
        self.advance(text.len());
        if let Ok(value) = text.parse() {
            return Ok(Some(Expr::Int(value)));
        }
        if text.len() > MAX_DIGITS {
            let message = format!("a number has at most {MAX_DIGITS} digits");
            return Err(Box::new(Diagnostic::refusal("limit", message, self.span_from(start))));
        }
        let text = text.replace('_', "");
        let literal =
            if is_float { text.parse().ok().map(Literal::Float) } else { text.parse().ok().map(Literal::Int) };
        Ok(literal.map(Expr::from))
    }

    /// Only `\"` is an escape, and two backslashes are just that.
    pub(super) fn string(&mut self) -> Parsed<String> {
        let (mut value, mut rest) = (String::new(), &self.rest()[1..]);
        while let Some(at) = rest.find(['"', '\\']) {
            value.push_str(&rest[..at]);
            let (text, length) = match rest.as_bytes()[at..] {
                [b'"', ..] => {
                    self.advance(self.rest().len() - rest.len() + at + 1);
                    return Ok(value);
                }
                [_, b'"', ..] => ("\"", 2),
                [_, b'\\', ..] => ("\\\\", 2),
                _ => ("\\", 1),
            };
            value.push_str(text);
            rest = &rest[at + length..];
        }
        Err(Box::new(Diagnostic::error(
            "unclosed",
            "this string is never closed",
            self.file.span(self.at, self.at + 1),
        )))
    }

    pub(super) fn arguments(&mut self, is_partial: bool) -> Parsed<Vec<Argument>> {
        let mut has_keyword = false;
        self.list(["(", ")"], |parser| {
            let start = parser.at;
            let mut is_late = parser.eat_mark(b'?');
            let form = match parser.peek() {
                b'*' if parser.eat("**") => ArgumentForm::SpreadKeywords,
                _ if parser.eat_mark(b'*') => ArgumentForm::Spread,
                b'$' | b'@' | b'~' | b'"' => ArgumentForm::Positional,
                _ if parser.sees(Self::skip_keyword) => {
                    let keyword = parser.word()?;
                    parser.advance(1);
                    ArgumentForm::Keyword(keyword)
                }
                _ => ArgumentForm::Positional,
            };
            is_late |= parser.eat_mark(b'?');
            let value = parser.expression()?;
            let is_keyword = matches!(form, ArgumentForm::Keyword(_) | ArgumentForm::SpreadKeywords);
            if std::mem::replace(&mut has_keyword, is_keyword) && !is_keyword {
                return Err(parser.fault("a positional argument follows a keyword argument", start));
            }
            if is_late && !is_partial {
                return Err(parser.fault("only `CALL PARTIAL` takes an argument with `?`", start));
            }
            Ok(Argument { form, is_late, value })
        })
    }

    /// Skips what may be a keyword, and says whether `=` follows.
    fn skip_keyword(&mut self) -> bool {
        self.eat_mark(b'&');
        let word = self.peek_word();
        self.advance(word.len());
        !word.is_empty() && self.peek() == b'='
    }

    fn operator(&mut self, position: Position) -> Option<Operator> {
        let first = self.peek();
        let mut rows = OPERATORS.iter().filter(|row| row.position == position);
        rows.find(|row| row.spellings.iter().any(|spelling| spelling.as_bytes()[0] == first && self.eat(spelling)))
            .map(|row| row.operator)
    }

    /// Whether a `-` that belongs to a number or to `->` comes next.
    fn sees_other_minus(&mut self) -> bool {
        self.peek() == b'-'
            && (self.rest()[1..].starts_with(|c: char| c.is_ascii_digit()) || self.sees(|parser| parser.eat("->")))
    }

    fn prefix_operator(&mut self) -> Option<Operator> {
        if self.sees_other_minus() {
            return None;
        }
        self.try_to(|parser| {
            let operator = parser.operator(Position::Prefix)?;
            let word = parser.peek_word();
            let names_library = parser.peek() == b'&' || !(word.is_empty() || word == "OP" || is_digits(word));
            (operator != Operator::Unary(Unary::Invert) || !names_library).then_some(operator)
        })
    }

    /// One operator and its operands; or, with `may_be_operand`, an operand alone.
    pub(super) fn operation(&mut self, may_be_operand: bool) -> Parsed<Expr> {
        let start = self.at;
        if !matches!(self.peek(), b'$' | b'O') {
            if let Some(operator) = self.prefix_operator() {
                return Ok(Expr::Operation(operator, Box::new([self.expression()?])));
            }
            if let Some(operator) = self.operator(Position::List) {
                let operands = self.list(["(", ")"], Self::expression)?;
                return match operator {
                    Operator::Build(Container::Dict) if operands.len() % 2 == 1 => {
                        Err(self.fault("`dict` needs a value for each key", start))
                    }
                    Operator::Build(_) => Ok(Expr::Operation(operator, operands.into())),
                    _ if operands.is_empty() => Err(self.fault("this operator needs at least one operand", start)),
                    _ => Ok(Expr::Operation(operator, operands.into())),
                };
            }
        }
        let left = self.expression()?;
        match if self.sees_other_minus() { None } else { self.operator(Position::Infix) } {
            Some(operator) => Ok(Expr::Operation(operator, Box::new([left, self.expression()?]))),
            None if may_be_operand => Ok(left),
            None if self.sees(|parser| parser.number().is_ok_and(|number| number.is_some())) && self.peek() == b'-' => {
                let fault = self.unexpected("an operator");
                Err(Box::new(fault.with_note("a `-` that touches a digit is part of the number; put a blank after it")))
            }
            None => Err(self.unexpected("an operator")),
        }
    }
}
