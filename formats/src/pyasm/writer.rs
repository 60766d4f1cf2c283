//! Writes Python Assembly text.

use std::fmt::Write;

use super::code::Parameter;
use super::tables::{Keyword, OPERATORS, Position, opcode_name};
use super::tree::*;
use crate::python::{Literal, Name, Names};

/// The text of a program, with one instruction on each line.
pub fn write(program: &Program) -> String {
    let mut writer = Writer { names: &program.names, out: String::new(), depth: 0 };
    program.body.iter().for_each(|statement| writer.line(statement));
    writer.out
}

/// Whether a string literal can hold this text. None has a carriage return or a NUL, which do not survive in a text
/// file, or an odd number of backslashes before a quote or at its end.
pub fn can_write_string(text: &str) -> bool {
    let ends_evenly = |part: &str| (part.len() - part.trim_end_matches('\\').len()).is_multiple_of(2);
    !text.contains(['\r', '\0']) && text.split('"').all(ends_evenly)
}

struct Writer<'a> {
    names: &'a Names,
    out: String,
    depth: usize,
}

impl Writer<'_> {
    fn put(&mut self, text: &str) -> &mut Self {
        self.out.push_str(text);
        self
    }

    fn put_if(&mut self, is_wanted: bool, text: &str) -> &mut Self {
        self.put(if is_wanted { text } else { "" })
    }

    fn keyword(&mut self, keyword: Keyword) -> &mut Self {
        self.put(keyword.text())
    }

    fn number(&mut self, number: impl std::fmt::Display) -> &mut Self {
        _ = write!(self.out, "{number}");
        self
    }

    fn name(&mut self, name: Name) -> &mut Self {
        self.out.push_str(&self.names[name]);
        self
    }

    fn word(&mut self, word: Word) -> &mut Self {
        match word {
            Word::Plain(name) => self.name(name),
            Word::Parameter(name) => self.put("&").name(name),
        }
    }

    fn reached(&mut self, (reach, word): (Reach, Word)) -> &mut Self {
        match reach {
            Reach::Own => self,
            Reach::Caller(count) => self.put(&":".repeat(count.into())),
            Reach::Paster(count) => self.put(&"|".repeat(count.into())),
        }
        .word(word)
    }

    fn joined<T>(
        &mut self,
        items: &[T],
        separator: &str,
        item: impl for<'w> Fn(&'w mut Self, &T) -> &'w mut Self,
    ) -> &mut Self {
        for (index, each) in items.iter().enumerate() {
            item(self.put_if(index > 0, separator), each);
        }
        self
    }

    fn path(&mut self, path: &[Name]) -> &mut Self {
        self.joined(path, ":", |writer, &name| writer.name(name))
    }

    fn label(&mut self, label: &[Word]) -> &mut Self {
        self.joined(label, ":", |writer, &word| writer.word(word))
    }

    fn optional(&mut self, before: &str, value: &Option<Expr>, after: &str) -> &mut Self {
        if let Some(value) = value { self.put(before).expression(value).put(after) } else { self }
    }

    fn target(&mut self, target: &Target) -> &mut Self {
        self.optional(" -> ", target, "")
    }

    fn indent(&mut self) -> &mut Self {
        self.out.extend(std::iter::repeat_n("    ", self.depth));
        self
    }

    fn body(&mut self, body: &[Statement]) -> &mut Self {
        if body.is_empty() {
            return self.put("{ }");
        }
        self.put("{\n").depth += 1;
        body.iter().for_each(|statement| self.line(statement));
        self.depth -= 1;
        self.indent().put("}")
    }

    fn line(&mut self, statement: &Statement) {
        self.indent().statement(&statement.kind).put("\n");
    }

    fn statement(&mut self, kind: &Kind) -> &mut Self {
        match kind {
            Kind::Load(Expr::Operation(operator, operands), target) => {
                self.keyword(Keyword::Op).put(" ").operation(*operator, operands).target(target)
            }
            Kind::Load(Expr::Call(call), target) if !has_call(&call.callee) => {
                self.keyword(Keyword::Call).put(" ").call(call).target(target)
            }
            Kind::Load(Expr::Numbered(number), target) => {
                self.keyword(Keyword::LoadFast).put(" ").number(number).target(target)
            }
            Kind::Load(value, target) => self.keyword(Keyword::Load).put(" ").expression(value).target(target),
            Kind::Store(Expr::Numbered(number), value) => {
                self.keyword(Keyword::StoreFast).put(" ").number(number).optional(" (", value, ")")
            }
            Kind::Store(target, value) => {
                self.keyword(Keyword::Store).put(" ").expression(target).optional(" (", value, ")")
            }
            Kind::Partial(call, target) => self.keyword(Keyword::Call).put(" PARTIAL ").call(call).target(target),
            Kind::Pop(1) => self.keyword(Keyword::Pop),
            Kind::Pop(count) => self.keyword(Keyword::Pop).put(" ").number(count),
            Kind::Return(value) => self.keyword(Keyword::Return).optional(" ", value, ""),
            Kind::Raise(value) => self.keyword(Keyword::Raise).optional(" ", value, ""),
            Kind::Yield(value, target) => self.keyword(Keyword::Yield).optional(" ", value, "").target(target),
            Kind::YieldFrom(value, target) => {
                self.keyword(Keyword::Yield).put("*").optional(" ", value, "").target(target)
            }
            Kind::Assert(test, message) => self.keyword(Keyword::Assert).assertion(test, message),
            Kind::AssertStatic(test, message) => self.keyword(Keyword::AssertStatic).assertion(test, message),
            Kind::Raw(opcode, argument) => {
                self.keyword(Keyword::Raw).put(" ").put(opcode_name(*opcode).unwrap_or("?"));
                if *argument == 0 { self } else { self.put(" ").number(argument) }
            }
            Kind::Label(label) => self.keyword(Keyword::Label).put(" ").label(label),
            Kind::Jump(label, Some(Expr::Operation(operator, operands))) => {
                self.keyword(Keyword::Jump).put(" ").label(label).put(" (").operation(*operator, operands).put(")")
            }
            Kind::Jump(label, condition) => {
                self.keyword(Keyword::Jump).put(" ").label(label).optional(" IF ", condition, "")
            }
            Kind::If(guarded) => self.keyword(Keyword::If).guarded(guarded),
            Kind::While(guarded) => self.keyword(Keyword::While).guarded(guarded),
            Kind::Foreach(foreach) => {
                self.keyword(Keyword::Foreach).put(" ").joined(&foreach.targets, ", ", Self::expression).put(" IN ");
                self.joined(&foreach.sources, ", ", |writer, factors| writer.joined(factors, " * ", Self::expression));
                self.put(" ").body(&foreach.body)
            }
            Kind::Def(def) => self.keyword(Keyword::Def).def(def),
            Kind::Class(class) => self.keyword(Keyword::Class).class(class),
            Kind::Python(block) => {
                self.keyword(Keyword::Python).put(" {\n").put(&block.text).put("\n").indent().put("}")
            }
            Kind::Namespace(path, body) => self.keyword(Keyword::Namespace).put(" ").path(path).put(" ").body(body),
            Kind::Macro(definition) => self.keyword(Keyword::Macro).macro_definition(definition),
            Kind::MacroCall(call) => self.macro_call(call),
            Kind::Paste(paste) => {
                let has_arguments = !paste.arguments.is_empty();
                self.keyword(Keyword::MacroPaste).put(" ").name(paste.block).put_if(has_arguments, " [");
                self.joined(&paste.arguments, ", ", |writer, (value, is_once)| {
                    writer.put_if(*is_once, "!").expression(value)
                });
                self.put_if(has_arguments, "]").target(&paste.target)
            }
            Kind::MacroReturn(value) => self.keyword(Keyword::MacroReturn).optional(" ", value, ""),
            Kind::Import(import) => {
                let has_namespace = !import.namespace.is_empty();
                self.keyword(Keyword::MacroImport).put(" ").put(&import.module).put_if(has_namespace, " -> ");
                self.put_if(has_namespace && import.is_relative, ":").path(&import.namespace)
            }
        }
    }

    /// A `%` is written `%0` before a message, which may be a number.
    fn assertion(&mut self, test: &Expr, message: &Option<Expr>) -> &mut Self {
        self.put(" ")
            .expression(test)
            .put_if(*test == Expr::Stack(0) && message.is_some(), "0")
            .optional(" ", message, "")
    }

    fn guarded(&mut self, guarded: &Guarded) -> &mut Self {
        let has_label = !guarded.label.is_empty();
        self.put(" ")
            .expression(&guarded.condition)
            .put_if(has_label, " '")
            .label(&guarded.label)
            .put_if(has_label, "'");
        self.put(" ").body(&guarded.body)
    }

    fn def(&mut self, def: &Def) -> &mut Self {
        self.put(" ")
            .joined(def.name.as_slice(), "", |writer, &name| writer.reached(name))
            .put_if(!def.captures.is_empty(), "<");
        self.joined(&def.captures, ", ", |writer, &(word, is_copied)| writer.put_if(is_copied, "!").word(word));
        self.put_if(!def.captures.is_empty(), ">").put("(").joined(
            &def.parameters,
            ", ",
            |writer, (kind, word, default)| {
                writer
                    .put_if(*kind == Parameter::Rest, "*")
                    .put_if(*kind == Parameter::RestKeywords, "**")
                    .word(*word)
                    .optional("=", default, "")
            },
        );
        self.put(")").target(&def.target).put(" ").body(&def.body)
    }

    fn class(&mut self, class: &Class) -> &mut Self {
        let (has_namespace, has_parents) = (!class.namespace.is_empty(), !class.parents.is_empty());
        self.put(" ").reached(class.name).put_if(has_namespace, " <").path(&class.namespace).put_if(has_namespace, ">");
        self.put_if(has_parents, "(").joined(&class.parents, ", ", Self::expression).put_if(has_parents, ")");
        self.target(&class.target).put(" ").body(&class.body)
    }

    fn macro_definition(&mut self, definition: &Macro) -> &mut Self {
        self.put_if(definition.is_assembly, " ASSEMBLY").put(" ").path(&definition.path).put("(");
        self.joined(&definition.parameters, ", ", |writer, parameter| {
            writer.put_if(parameter.is_once, "!").name(parameter.name);
            if parameter.accepts == MacroType::Any { writer } else { writer.put(" ").macro_type(&parameter.accepts) }
        });
        self.put(")").joined(definition.result.as_slice(), "", |writer, result| writer.put(" -> ").macro_type(result));
        self.put(" ").body(&definition.body)
    }

    fn macro_type(&mut self, accepts: &MacroType) -> &mut Self {
        match accepts {
            MacroType::Any => self.put("ANY"),
            MacroType::Variable => self.put("VARIABLE"),
            MacroType::Block(count) => self.put("CODE_BLOCK[").number(count).put("]"),
            MacroType::Many(each) => self.put("VARIABLE_ARG[").macro_type(each).put("]"),
        }
    }

    fn macro_call(&mut self, call: &MacroCall) -> &mut Self {
        self.put_if(!call.is_bare, "CALL MACRO ").path(&call.path).put("(");
        self.joined(&call.arguments, ", ", |writer, argument| match argument {
            MacroArgument::Value(value) => writer.expression(value),
            MacroArgument::Block(names, body) => {
                writer.put_if(!names.is_empty(), "[").joined(names, ", ", |writer, &word| writer.put("$").word(word));
                writer.put_if(!names.is_empty(), "] ").body(body)
            }
        });
        self.put(")").target(&call.target)
    }

    fn expression(&mut self, value: &Expr) -> &mut Self {
        match value {
            Expr::Int(number) => self.number(number),
            Expr::Literal(literal) => self.literal(literal),
            Expr::Local(reach, word) => self.put("$").reached((*reach, *word)),
            Expr::Numbered(number) => self.number(number),
            Expr::Global(word) => self.put("@").word(*word),
            Expr::StaticGlobal(word) => self.put("@!").word(*word),
            Expr::Outer(word) => self.put("§").word(*word),
            Expr::Parameter(name) => self.put("&").name(*name),
            Expr::Library(word) => self.put("~").word(*word),
            Expr::Stack(0) => self.put("%"),
            Expr::Stack(below) => self.put("%").number(below),
            Expr::Discard => self.put("\\"),
            Expr::Item(parts) => self.expression(&parts[0]).put("[").expression(&parts[1]).put("]"),
            Expr::Attribute(object, word) => self.dotted(object).word(*word),
            Expr::StaticAttribute(object, word) => self.dotted(object).put("!").word(*word),
            Expr::DynamicAttribute(parts) => self.dotted(&parts[0]).put("(").expression(&parts[1]).put(")"),
            Expr::Call(call) => self.call(call),
            Expr::Operation(operator, operands) => self.put("OP (").operation(*operator, operands).put(")"),
        }
    }

    /// An object and a dot, which must not make an integer a float.
    fn dotted(&mut self, object: &Expr) -> &mut Self {
        let is_integer = matches!(object, Expr::Int(_))
            || matches!(object, Expr::Literal(literal) if matches!(**literal, Literal::Int(_)));
        self.expression(object).put_if(is_integer, " ").put(".")
    }

    fn literal(&mut self, literal: &Literal) -> &mut Self {
        match literal {
            Literal::Str(text) => self.put("\"").put(&text.replace('"', "\\\"")).put("\""),
            // There are no exponents, and digits past the largest float read as infinity.
            Literal::Float(value) if value.is_infinite() => {
                self.put_if(*value < 0.0, "-").put("1").put(&"0".repeat(309)).put(".0")
            }
            Literal::Float(value) => self.number(value).put_if(value.fract() == 0.0, ".0"),
            other => self.put(&other.to_source("builtins")),
        }
    }

    fn call(&mut self, call: &Call) -> &mut Self {
        self.expression(&call.callee).put("(").joined(&call.arguments, ", ", |writer, argument| {
            match argument.form {
                ArgumentForm::Positional => &mut *writer,
                ArgumentForm::Spread => writer.put("*"),
                ArgumentForm::SpreadKeywords => writer.put("**"),
                ArgumentForm::Keyword(word) => writer.word(word).put("="),
            };
            writer.put_if(argument.is_late, "?").expression(&argument.value)
        });
        self.put(")")
    }

    fn operation(&mut self, operator: Operator, operands: &[Expr]) -> &mut Self {
        let row = OPERATORS.iter().find(|row| row.operator == operator).expect("the operator has a spelling");
        match row.position {
            Position::Prefix => {
                let start = self.put(row.spellings[0]).put(" ").out.len();
                let operand = &self.expression(&operands[0]).out[start..];
                // `~ True` would be a builtin's name. The sum of one operand is that operand.
                if row.spellings[0] == "~" && operand.starts_with(['N', 'T', 'F', '&']) {
                    self.out.insert_str(start, "OP (sum(");
                    self.put("))");
                }
                self
            }
            Position::Infix => {
                self.expression(&operands[0]).put(" ").put(row.spellings[0]).put(" ").expression(&operands[1])
            }
            Position::List => self.put(row.spellings[0]).put("(").joined(operands, ", ", Self::expression).put(")"),
        }
    }
}

/// Whether a chain has a call among its links, which would end the callee of a `CALL` early.
fn has_call(chain: &Expr) -> bool {
    match chain {
        Expr::Call(_) => true,
        Expr::Item(parts) | Expr::DynamicAttribute(parts) => has_call(&parts[0]),
        Expr::Attribute(object, _) | Expr::StaticAttribute(object, _) => has_call(object),
        _ => false,
    }
}
