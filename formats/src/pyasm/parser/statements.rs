//! Instructions, other than those that define something.

use irtool_source::{Diagnostic, excerpt};

use super::{Parsed, Parser};
use crate::pyasm::tables::{INSTRUCTIONS, Keyword, opcode_name, opcodes};
use crate::pyasm::tree::{Call, Expr, Foreach, Guarded, Kind, MacroArgument, MacroCall, MacroImport, Paste, Statement};

impl Parser<'_> {
    pub(super) fn statement(&mut self) -> Parsed<Statement> {
        let (start, word) = (self.at, self.peek_word());
        let kind = match Keyword::find(word) {
            Some(keyword) => {
                self.advance(word.len());
                self.instruction(keyword)?
            }
            None if word.is_empty() => return Err(self.unexpected("an instruction")),
            None if self.sees(|parser| parser.path().is_ok() && parser.peek() == b'(') => self.macro_call(true)?,
            None => {
                let span = self.file.span(start, start + word.len());
                let fault = Diagnostic::error(
                    "unknown-instruction",
                    format!("`{}` is not an instruction", excerpt(word)),
                    span,
                );
                return Err(Box::new(fault.with_suggestion(word, INSTRUCTIONS.iter().map(|info| info.keyword))));
            }
        };
        let text = &self.text[start..self.end];
        let head = text.bytes().take_while(|&byte| byte != b'\n' && byte != b'{').count();
        let span = self.file.span(start, start + text[..head].trim_ascii_end().len());
        if !self.eat_mark(b';') && !self.at_end_of_instruction() && !text.ends_with('}') {
            return Err(self.unexpected("the end of the instruction"));
        }
        Ok(Statement { kind, span })
    }

    fn instruction(&mut self, keyword: Keyword) -> Parsed<Kind> {
        Ok(match keyword {
            Keyword::Load => Kind::Load(self.expression()?, self.target()?),
            Keyword::LoadConst => Kind::Load(self.constant()?, self.target()?),
            Keyword::LoadFast => Kind::Load(self.fast_variable()?, self.target()?),
            Keyword::LoadGlobal => Kind::Load(self.global_variable()?, self.target()?),
            Keyword::Store => Kind::Store(self.chain(false)?, self.stored_value()?),
            Keyword::StoreFast => Kind::Store(self.fast_variable()?, self.stored_value()?),
            Keyword::StoreGlobal => Kind::Store(self.global_variable()?, self.stored_value()?),
            Keyword::Op => Kind::Load(self.operation(false)?, self.target()?),
            Keyword::Call if self.eat("MACRO") => self.macro_call(false)?,
            Keyword::Call => {
                let is_partial = self.eat("PARTIAL");
                let call = Box::new(Call { callee: self.chain(false)?, arguments: self.arguments(is_partial)? });
                if is_partial {
                    Kind::Partial(call, self.target()?)
                } else {
                    Kind::Load(Expr::Call(call), self.target()?)
                }
            }
            Keyword::Pop => Kind::Pop(self.count().unwrap_or(1)),
            Keyword::Raw => Kind::Raw(self.opcode()?, self.count().unwrap_or(0)),
            Keyword::Return => Kind::Return(self.optional_expression()?),
            Keyword::Raise => Kind::Raise(self.optional_expression()?),
            Keyword::Yield if self.eat_mark(b'*') => Kind::YieldFrom(self.optional_expression()?, self.target()?),
            Keyword::Yield => Kind::Yield(self.optional_expression()?, self.target()?),
            Keyword::Assert => Kind::Assert(self.expression()?, self.optional_expression()?),
            Keyword::AssertStatic => Kind::AssertStatic(self.expression()?, self.optional_expression()?),
            Keyword::Label => Kind::Label(self.label()?),
            Keyword::Jump => Kind::Jump(self.label()?, self.jump_condition()?),
            Keyword::If => Kind::If(self.guarded()?),
            Keyword::While => Kind::While(self.guarded()?),
            Keyword::Foreach => self.foreach()?,
            Keyword::Def => self.def()?,
            Keyword::Class => self.class()?,
            Keyword::Python => self.python_block()?,
            Keyword::Namespace => Kind::Namespace(self.path()?, self.body()?),
            Keyword::Macro => self.macro_definition()?,
            Keyword::MacroPaste => self.paste()?,
            Keyword::MacroReturn => Kind::MacroReturn(self.optional_expression()?),
            Keyword::MacroImport => self.import()?,
        })
    }

    fn constant(&mut self) -> Parsed<Expr> {
        if self.eat("@!") || self.eat("@") {
            return self.word().map(Expr::StaticGlobal);
        }
        self.literal()?.ok_or_else(|| self.unexpected("a literal or `@name`"))
    }

    fn fast_variable(&mut self) -> Parsed<Expr> {
        self.eat_mark(b'$');
        match self.count() {
            Some(number) => Ok(Expr::Numbered(number)),
            None => Ok(Expr::Local(self.reach(), self.word()?)),
        }
    }

    fn global_variable(&mut self) -> Parsed<Expr> {
        self.eat_mark(b'@');
        let start = self.at;
        match self.count() {
            Some(_) => Err(self.fault("a global has a name, not a number", start)),
            None => self.word().map(Expr::Global),
        }
    }

    fn stored_value(&mut self) -> Parsed<Option<Expr>> {
        if self.peek() == b'(' { self.bracketed(["(", ")"], Self::expression).map(Some) } else { Ok(None) }
    }

    fn opcode(&mut self) -> Parsed<u8> {
        let (start, word) = (self.at, self.peek_word());
        let opcode = match self.count() {
            Some(number) => u8::try_from(number).ok().filter(|&number| opcode_name(number).is_some()),
            None => self.name().map(|_| opcodes().find(|opcode| opcode.1 == word).map(|opcode| opcode.0))?,
        };
        opcode.ok_or_else(|| {
            let message = format!("CPython 3.10 has no opcode `{}`", excerpt(word));
            Box::new(
                Diagnostic::error("unknown-opcode", message, self.span_from(start))
                    .with_suggestion(word, opcodes().map(|opcode| opcode.1)),
            )
        })
    }

    fn jump_condition(&mut self) -> Parsed<Option<Expr>> {
        match self.peek() {
            b'(' => self.bracketed(["(", ")"], |parser| parser.operation(true)).map(Some),
            _ if self.eat("IF") => self.expression().map(Some),
            _ => Ok(None),
        }
    }

    fn guarded(&mut self) -> Parsed<Box<Guarded>> {
        let condition = self.expression()?;
        let label = if self.peek() == b'\'' { self.label()? } else { Vec::new() };
        Ok(Box::new(Guarded { condition, label, body: self.body()? }))
    }

    fn foreach(&mut self) -> Parsed<Kind> {
        let start = self.at;
        let targets = self.separated(b',', Self::expression)?;
        self.expect("IN")?;
        let sources = self.separated(b',', |parser| parser.separated(b'*', Self::expression))?;
        if targets.len() != sources.len() {
            let message = format!("`FOREACH` has {} targets for {} sources", targets.len(), sources.len());
            return Err(Box::new(
                self.fault(message, start).with_note("`a * b` is one source, whose items are tuples"),
            ));
        }
        Ok(Kind::Foreach(Box::new(Foreach { targets, sources, body: self.body()? })))
    }

    fn macro_call(&mut self, is_bare: bool) -> Parsed<Kind> {
        let path = self.path()?;
        let arguments = self.list(["(", ")"], |parser| match parser.peek() {
            b'{' => Ok(MacroArgument::Block(Vec::new(), parser.body()?)),
            b'[' => {
                let names = parser.list(["[", "]"], |parser| {
                    parser.eat_mark(b'$');
                    parser.word()
                })?;
                Ok(MacroArgument::Block(names, parser.body()?))
            }
            _ => parser.expression().map(MacroArgument::Value),
        })?;
        Ok(Kind::MacroCall(Box::new(MacroCall { is_bare, path, arguments, target: self.target()? })))
    }

    fn paste(&mut self) -> Parsed<Kind> {
        self.eat_mark(b'&');
        let block = self.name()?;
        let argument = |parser: &mut Self| {
            let is_once = parser.eat_mark(b'!');
            Ok((parser.expression()?, is_once))
        };
        let arguments = if self.peek() == b'[' { self.list(["[", "]"], argument)? } else { Vec::new() };
        Ok(Kind::Paste(Box::new(Paste { block, arguments, target: self.target()? })))
    }

    fn import(&mut self) -> Parsed<Kind> {
        let start = self.at;
        let parts = self.separated(b'.', Self::name)?;
        let module = parts.iter().map(|&part| &self.names[part]).collect::<Vec<_>>().join(".");
        self.imports.push((module.clone(), self.span_from(start)));
        let (is_relative, namespace) =
            if self.eat("->") { (self.eat_mark(b':'), self.path()?) } else { (true, Vec::new()) };
        Ok(Kind::Import(Box::new(MacroImport { module, is_relative, namespace })))
    }
}
