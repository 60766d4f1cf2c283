//! Numbers, strings and f-strings.

use irtool_formats::pyc::{Object, Opcode};
use irtool_formats::python::{Literal, number};
use ruff_python_ast::{ConversionFlag, ExprFString, ExprStringLiteral, FStringPart, InterpolatedStringElement, Number};
use ruff_text_size::TextRange;

use super::{Compiled, Compiler};

const REPLACEMENT: u32 = 0xFFFD;

impl<'a> Compiler<'a> {
    pub fn number(&mut self, value: &Number) -> Compiled {
        let object = match (value, number(value)) {
            (Number::Complex { real, imag }, _) => Object::Complex(*real, *imag),
            (Number::Float(value), _) => Object::Float(*value),
            (_, Some(Literal::Int(value))) => Object::Int(value),
            _ => return self.refuse("limit", "an integer with so many digits"),
        };
        self.out().constant(object);
        Ok(())
    }

    /// The code points of a literal. The parser gives U+FFFD for an escaped surrogate, which is read again here.
    fn points(&self, value: &str, range: TextRange) -> Vec<u32> {
        let (mut replaced, mut rest) = (Vec::new(), &self.snippet.text[range]);
        while let Some(at) = rest.find(['\\', char::REPLACEMENT_CHARACTER]) {
            let mut letters = rest[at..].chars();
            let point = match (letters.next(), letters.as_str().as_bytes().first()) {
                (Some('\\'), Some(b'\\')) => letters.next().map(u32::from),
                (Some('\\'), Some(&mark @ (b'u' | b'U'))) => {
                    let digits = letters.as_str().get(1..if mark == b'u' { 5 } else { 9 });
                    digits.and_then(|digits| u32::from_str_radix(digits, 16).ok())
                }
                (letter, _) => letter.map(u32::from),
            };
            replaced.extend(point.filter(|point| matches!(point, 0xD800..=0xDFFF | &REPLACEMENT)));
            rest = letters.as_str();
        }
        // In a raw string the escapes stay as they are, and so the counts differ.
        if replaced.len() != value.matches(char::REPLACEMENT_CHARACTER).count() {
            replaced.clear();
        }
        let mut replaced = replaced.into_iter();
        let mend = |point| if point == REPLACEMENT { replaced.next().unwrap_or(point) } else { point };
        value.chars().map(u32::from).map(mend).collect()
    }

    pub fn string(&self, literal: &ExprStringLiteral) -> Object {
        Object::Str(literal.value.iter().flat_map(|part| self.points(&part.value, part.range)).collect())
    }

    fn text(&mut self, value: &str, range: TextRange) {
        let points = self.points(value, range);
        self.out().constant(Object::Str(points));
    }

    pub fn formatted(&mut self, string: &'a ExprFString) -> Compiled {
        for part in string.value.iter() {
            match part {
                FStringPart::Literal(literal) => self.text(&literal.value, literal.range),
                FStringPart::FString(inner) => self.elements(&inner.elements)?,
            }
        }
        self.join(string.value.iter().len());
        Ok(())
    }

    fn join(&mut self, count: usize) {
        if count != 1 {
            self.out().op_with(Opcode::BuildString, count);
        }
    }

    /// Pushes one string for some elements.
    fn elements(&mut self, elements: &'a [InterpolatedStringElement]) -> Compiled {
        let mut count = elements.len();
        for element in elements {
            let field = match element {
                InterpolatedStringElement::Interpolation(field) => field,
                InterpolatedStringElement::Literal(literal) => {
                    self.text(&literal.value, literal.range);
                    continue;
                }
            };
            if let Some(shown) = &field.debug_text {
                self.out().constant(shown.as_str());
                count += 1;
            }
            let conversion = match field.conversion {
                ConversionFlag::None if field.debug_text.is_none() || field.format_spec.is_some() => 0,
                ConversionFlag::Str => 1,
                ConversionFlag::Repr | ConversionFlag::None => 2,
                ConversionFlag::Ascii => 3,
            };
            self.expression(&field.expression)?;
            self.out().start_format(conversion);
            field.format_spec.iter().try_for_each(|format| self.elements(&format.elements))?;
            self.out().end_format(conversion, field.format_spec.is_some());
        }
        self.join(count);
        Ok(())
    }
}
