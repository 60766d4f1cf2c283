//! `DEF`, `CLASS` and `MACRO`.

use super::{Parsed, Parser};
use crate::pyasm::code::Parameter;
use crate::pyasm::tree::{Class, Def, Expr, Kind, Macro, MacroParameter, MacroType, Word};

impl Parser<'_> {
    pub(super) fn def(&mut self) -> Parsed<Kind> {
        let name = if matches!(self.peek(), b'(' | b'<') { None } else { Some((self.reach(), self.word()?)) };
        let capture = |parser: &mut Self| {
            let is_copied = parser.eat_mark(b'!');
            Ok((parser.word()?, is_copied))
        };
        let captures = if self.peek() == b'<' { self.list(["<", ">"], capture)? } else { Vec::new() };
        let (mut has_rest, mut has_rest_keywords) = (false, false);
        let parameters = self.list(["(", ")"], |parser| {
            let start = parser.at;
            let parameter = parser.parameter()?;
            if has_rest_keywords || (has_rest && parameter.0 == Parameter::Rest) {
                return Err(
                    parser.fault("a function has at most one `*` parameter, and a `**` parameter comes last", start)
                );
            }
            has_rest |= parameter.0 == Parameter::Rest;
            has_rest_keywords = parameter.0 == Parameter::RestKeywords;
            Ok(parameter)
        })?;
        Ok(Kind::Def(Box::new(Def { name, captures, parameters, target: self.target()?, body: self.body()? })))
    }

    fn parameter(&mut self) -> Parsed<(Parameter, Word, Option<Expr>)> {
        if self.eat_mark(b'*') {
            return Ok((
                if self.eat_mark(b'*') { Parameter::RestKeywords } else { Parameter::Rest },
                self.word()?,
                None,
            ));
        }
        let name = self.word()?;
        Ok(if self.eat_mark(b'=') {
            (Parameter::Optional, name, Some(self.expression()?))
        } else {
            (Parameter::Required, name, None)
        })
    }

    pub(super) fn class(&mut self) -> Parsed<Kind> {
        let name = (self.reach(), self.word()?);
        let namespace = if self.peek() == b'<' { self.bracketed(["<", ">"], Self::path)? } else { Vec::new() };
        let parents = if self.peek() == b'(' { self.list(["(", ")"], Self::expression)? } else { Vec::new() };
        Ok(Kind::Class(Box::new(Class { name, namespace, parents, target: self.target()?, body: self.body()? })))
    }

    pub(super) fn macro_definition(&mut self) -> Parsed<Kind> {
        let is_assembly =
            self.try_to(|parser| (parser.eat("ASSEMBLY") && !parser.peek_word().is_empty()).then_some(())).is_some();
        let path = self.path()?;
        let parameter = |parser: &mut Self| {
            let (is_once, name) = (parser.eat_mark(b'!'), parser.name()?);
            let accepts = if parser.peek_word().is_empty() { MacroType::Any } else { parser.macro_type()? };
            Ok(MacroParameter { name, is_once, accepts })
        };
        let parameters = if self.peek() == b'(' { self.list(["(", ")"], parameter)? } else { Vec::new() };
        let result = if self.eat("->") { Some(self.macro_type()?) } else { None };
        Ok(Kind::Macro(Box::new(Macro { is_assembly, path, parameters, result, body: self.body()? })))
    }

    fn macro_type(&mut self) -> Parsed<MacroType> {
        self.deepen()?;
        let found = if self.eat("ANY") {
            MacroType::Any
        } else if self.eat("VARIABLE") {
            MacroType::Variable
        } else if self.eat("CODE_BLOCK") {
            let count =
                |parser: &mut Self| parser.count().ok_or_else(|| parser.unexpected("the number of the block's names"));
            MacroType::Block(if self.peek() == b'[' { self.bracketed(["[", "]"], count)? } else { 0 })
        } else if self.eat("VARIABLE_ARG") {
            MacroType::Many(Box::new(if self.peek() == b'[' {
                self.bracketed(["[", "]"], Self::macro_type)?
            } else {
                MacroType::Any
            }))
        } else {
            return Err(self.unexpected("`ANY`, `CODE_BLOCK`, `VARIABLE` or `VARIABLE_ARG`"));
        };
        self.depth -= 1;
        Ok(found)
    }
}
