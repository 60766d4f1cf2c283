//! Identifiers and literals: strings, numbers, patterns, arrays and objects.

use irtool_source::Diagnostic;
use oxc_ast::ast::{
    ArrayExpression, ArrayExpressionElement, NumericLiteral, ObjectExpression, ObjectPropertyKind, PropertyKey,
    PropertyKind, RegExpLiteral, StringLiteral,
};
use oxc_span::{GetSpan, Span};

use super::compiler::{Compiled, Compiler};
use super::expressions::Type;
use super::syntax::Home;
use super::{Pattern, PatternFault};
use irtool_formats::see::{Literal, Op};

/// A longer array is filled item by item, to keep the stack shallow.
const MOST_ITEMS_ON_THE_STACK: usize = 256;

/// A string from a running program may hold lone surrogates, and the parser takes UTF-8. The last 2,048 code points,
/// which are for private use, stand in for the surrogates.
const STAND_INS: u32 = 0x10_F800;
const SURROGATES: u32 = 0xD800;

/// The text for the parser.
pub(super) fn encode_source(units: &[u16]) -> String {
    let stand_in = |unit: u16| char::from_u32(STAND_INS + u32::from(unit) - SURROGATES);
    let mut text = String::with_capacity(units.len());
    for decoded in char::decode_utf16(units.iter().copied()) {
        match decoded {
            Ok(letter) if u32::from(letter) < STAND_INS => text.push(letter),
            Ok(letter) => text.extend(letter.encode_utf16(&mut [0; 2]).iter().filter_map(|&unit| stand_in(unit))),
            Err(lone) => text.extend(stand_in(lone.unpaired_surrogate())),
        }
    }
    text
}

/// Whether a string or an identifier, as it is written, has a `\u{…}`.
fn has_braced_escape(written: &str) -> bool {
    let mut rest = written;
    while let Some((_, escape)) = rest.split_once('\\') {
        if escape.starts_with("u{") {
            return true;
        }
        rest = escape.strip_prefix('\\').unwrap_or(escape);
    }
    false
}

/// Whether a string, as it is written, has a line or paragraph separator with no backslash before it.
fn has_bare_separator(written: &str) -> bool {
    let mut letters = written.chars();
    while let Some(letter) = letters.next() {
        match letter {
            '\\' => _ = letters.next(),
            '\u{2028}' | '\u{2029}' => return true,
            _ => {}
        }
    }
    false
}

impl<'a> Compiler<'a> {
    fn written(&self, span: Span) -> Compiled<&'a str> {
        let written = span.source_text(self.source);
        if has_braced_escape(written) { self.later("the escape `\\u{…}`", span) } else { Ok(written) }
    }

    pub fn identifier(&self, name: &'a str, span: Span) -> Compiled<&'a str> {
        self.written(span).map(|_| name)
    }

    fn decode(&self, letter: char, units: &mut Vec<u16>) {
        match (self.origin.home, u32::from(letter).checked_sub(STAND_INS)) {
            (Home::Call(_), Some(offset)) => units.push((SURROGATES + offset) as u16),
            _ => units.extend_from_slice(letter.encode_utf16(&mut [0; 2])),
        }
    }

    pub fn string_value(&self, literal: &StringLiteral<'a>) -> Compiled<Vec<u16>> {
        if has_bare_separator(self.written(literal.span)?) {
            return Err(self.origin.error("U+2028 and U+2029 end a line, so a string must escape them", literal.span));
        }
        let (mut units, mut letters) = (Vec::new(), literal.value.as_str().chars());
        while let Some(letter) = letters.next() {
            // This is how the parser spells a lone surrogate, and then U+FFFD itself too.
            if literal.lone_surrogates && letter == char::REPLACEMENT_CHARACTER {
                units.extend(u16::from_str_radix(&letters.by_ref().take(4).collect::<String>(), 16));
            } else {
                self.decode(letter, &mut units);
            }
        }
        Ok(units)
    }

    pub fn number(&mut self, literal: &NumericLiteral<'a>) -> Compiled {
        match self.written(literal.span)?.as_bytes() {
            [b'0', b'b' | b'B', ..] => self.later("a binary literal", literal.span),
            [b'0', b'o' | b'O', ..] => self.later("the prefix `0o`", literal.span),
            digits if digits.contains(&b'_') => self.later("`_` in a number", literal.span),
            _ => {
                self.literal(Literal::Number(literal.value));
                Ok(())
            }
        }
    }

    pub fn pattern(&mut self, literal: &RegExpLiteral<'a>) -> Compiled {
        let (written, flags) = literal.span.source_text(self.source)[1..].rsplit_once('/').unwrap_or_default();
        let mut source = Vec::new();
        written.chars().for_each(|letter| self.decode(letter, &mut source));
        if let Some(flag) = flags.chars().find(|&flag| "dsuvy".contains(flag)) {
            return self.later(&format!("the flag `{flag}`"), literal.span);
        }
        Pattern::new(&source, &flags.encode_utf16().collect::<Vec<_>>()).map_err(|fault| match fault {
            PatternFault::Invalid(_) => self.origin.error(&fault.to_string(), literal.span),
            PatternFault::Later(what) => self.origin.later(what, literal.span),
            PatternFault::TooLarge => Diagnostic::refusal("limit", fault.to_string(), self.origin.locate(literal.span)),
        })?;
        self.op(Op::RegExp);
        self.units(&source);
        self.string(flags);
        self.op(Op::New(2));
        Ok(())
    }

    pub fn array(&mut self, array: &'a ArrayExpression<'a>) -> Compiled {
        let (elements, count) = (&array.elements, array.elements.len());
        // The constructor might take a single item for a length.
        let is_passed = count != 1 && count <= MOST_ITEMS_ON_THE_STACK && !elements.iter().any(|it| it.is_elision());
        self.op(Op::Array);
        if !is_passed {
            self.op(Op::New(0));
        }
        for (index, element) in elements.iter().enumerate() {
            match element {
                ArrayExpressionElement::SpreadElement(it) => return self.later("spreading with `...`", it.span),
                ArrayExpressionElement::Elision(_) if index + 1 < count => {}
                ArrayExpressionElement::Elision(_) => {
                    self.refer_to_own("length");
                    self.literal(Literal::Number(count as f64));
                    self.op(Op::PutValue(0));
                }
                _ if is_passed => _ = self.value(element.to_expression())?,
                _ => {
                    self.refer_to_own(&index.to_string());
                    self.value(element.to_expression())?;
                    self.op(Op::PutValue(0));
                }
            }
        }
        if is_passed {
            self.op(Op::New(count as u32));
        }
        Ok(())
    }

    /// Pushes a reference to a property of the object on top, which stays.
    fn refer_to_own(&mut self, name: &str) {
        self.op(Op::Dup);
        self.string(name);
        self.op(Op::Ref);
    }

    pub fn object(&mut self, object: &'a ObjectExpression<'a>) -> Compiled {
        self.ops([Op::Object, Op::New(0)]);
        for property in &object.properties {
            let ObjectPropertyKind::ObjectProperty(property) = property else {
                return self.later("spreading with `...`", property.span());
            };
            let forms = [
                (property.kind == PropertyKind::Get, "a getter"),
                (property.kind == PropertyKind::Set, "a setter"),
                (property.method, "a method definition"),
                (property.shorthand, "a shorthand property"),
                (property.computed, "a computed property name"),
            ];
            if let Some((_, what)) = forms.into_iter().find(|&(is_used, _)| is_used) {
                return self.later(what, property.span);
            }
            self.op(Op::Dup);
            match &property.key {
                PropertyKey::StaticIdentifier(it) => self.string(self.identifier(it.name.as_str(), it.span)?),
                PropertyKey::PrivateIdentifier(it) => return self.later("a private name", it.span),
                key => self.value_as(key.to_expression(), Type::String)?,
            }
            self.op(Op::Ref);
            self.value(&property.value)?;
            self.op(Op::PutValue(0));
        }
        Ok(())
    }
}
