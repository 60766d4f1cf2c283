//! Numbers, strings, bytes and f-strings.

use irtool_formats::pyasm::code::{Container, Intrinsic, Op};
use irtool_formats::python::{Literal, number};
use ruff_python_ast::{self as ast, ConversionFlag, FStringPart, InterpolatedStringElement, Number};
use ruff_text_size::TextRange;

use super::Compiler;
use crate::pyasm::Expanded;

const REPLACEMENT: u32 = 0xFFFD;

/// The code points of a string. The parser gives U+FFFD for an escaped surrogate, which is read again from the text.
fn code_points(value: &str, mut written: &str) -> Vec<u32> {
    let mut replaced = Vec::new();
    while let Some(at) = written.find(['\\', char::REPLACEMENT_CHARACTER]) {
        let mut letters = written[at..].chars();
        let point = match (letters.next(), letters.as_str().as_bytes().first()) {
            (Some('\\'), Some(b'\\')) => letters.next().map(u32::from),
            (Some('\\'), Some(&mark @ (b'u' | b'U'))) => {
                let digits = letters.as_str().get(1..if mark == b'u' { 5 } else { 9 });
                digits.and_then(|digits| u32::from_str_radix(digits, 16).ok())
            }
            (letter, _) => letter.map(u32::from),
        };
        replaced.extend(point.filter(|point| matches!(point, 0xD800..=0xDFFF | &REPLACEMENT)));
        written = letters.as_str();
    }
    // In a raw string the escapes stay as they are, and so the counts differ.
    if replaced.len() != value.matches(char::REPLACEMENT_CHARACTER).count() {
        replaced.clear();
    }
    let mut replaced = replaced.into_iter();
    let mend = |point| if point == REPLACEMENT { replaced.next().unwrap_or(point) } else { point };
    value.chars().map(u32::from).map(mend).collect()
}

impl<'a> Compiler<'a, '_> {
    pub(super) fn number(&mut self, value: &Number) -> Expanded {
        match (value, number(value)) {
            (_, Some(literal)) => self.out.push_literal(literal),
            (Number::Complex { imag, .. }, _) => {
                self.out.push_literal(Literal::Float(*imag));
                self.intrinsic(Intrinsic::Imaginary);
            }
            _ => return Err(self.out.refusal("limit", "this integer has too many digits")),
        }
        Ok(())
    }

    pub(super) fn bytes(&mut self, literal: &ast::ExprBytesLiteral) {
        self.out.push_literal(Literal::Str(literal.value.bytes().map(char::from).collect()));
        self.intrinsic(Intrinsic::Bytes);
    }

    pub(super) fn string(&mut self, literal: &ast::ExprStringLiteral) {
        let value = literal.value.to_str();
        if !value.contains(char::REPLACEMENT_CHARACTER) {
            return self.out.push_str(value);
        }
        let count = literal.value.iter().map(|part| self.text_pieces(&part.value, part.range)).sum();
        self.join(count);
    }

    /// Pushes the pieces of a string, and counts them. A surrogate is one of its own, since no constant holds it.
    fn text_pieces(&mut self, value: &str, range: TextRange) -> u32 {
        let points = code_points(value, &self.text[range]);
        let mut count = 0;
        for run in points.chunk_by(|&a, &b| char::from_u32(a).and(char::from_u32(b)).is_some()) {
            match run.iter().map(|&point| char::from_u32(point)).collect() {
                Some(text) => self.out.push_literal(Literal::Str(text)),
                None => {
                    self.out.push_library("chr");
                    self.out.push_integer(run[0].into());
                    self.out.emit(Op::Call(1));
                }
            }
            count += 1;
        }
        count
    }

    /// Replaces so many strings with one.
    fn join(&mut self, count: u32) {
        match count {
            0 => self.out.push_str(""),
            1 => {}
            _ => {
                self.out.emit(Op::Build(Container::List, count));
                self.out.push_str("");
                self.out.emit(Op::Rotate(2));
                self.out.apply("str.join", 2);
            }
        }
    }

    pub(super) fn formatted(&mut self, string: &'a ast::ExprFString) -> Expanded {
        let mut count = 0;
        for part in string.value.iter() {
            count += match part {
                FStringPart::Literal(literal) => self.text_pieces(&literal.value, literal.range),
                FStringPart::FString(inner) => self.elements(&inner.elements)?,
            };
        }
        self.join(count);
        Ok(())
    }

    /// Pushes the strings of some elements, and counts them.
    fn elements(&mut self, elements: &'a [InterpolatedStringElement]) -> Expanded<u32> {
        let mut count = 0;
        for element in elements {
            count += match element {
                InterpolatedStringElement::Literal(literal) => self.text_pieces(&literal.value, literal.range),
                InterpolatedStringElement::Interpolation(field) => {
                    if let Some(shown) = &field.debug_text {
                        self.out.push_str(shown.as_str());
                    }
                    self.field(field)?;
                    1 + u32::from(field.debug_text.is_some())
                }
            };
        }
        Ok(count)
    }

    fn field(&mut self, field: &'a ast::InterpolatedElement) -> Expanded {
        let conversion = match field.conversion {
            ConversionFlag::None if field.debug_text.is_none() || field.format_spec.is_some() => None,
            ConversionFlag::Str => Some("str"),
            ConversionFlag::Repr | ConversionFlag::None => Some("repr"),
            ConversionFlag::Ascii => Some("ascii"),
        };
        self.out.push_library("format");
        if let Some(conversion) = conversion {
            self.out.push_library(conversion);
        }
        self.load(&field.expression)?;
        self.out.emit_all(conversion.map(|_| Op::Call(1)));
        if let Some(format) = &field.format_spec {
            let count = self.elements(&format.elements)?;
            self.join(count);
        }
        self.out.emit(Op::Call(1 + u32::from(field.format_spec.is_some())));
        Ok(())
    }
}
