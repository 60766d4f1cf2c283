//! Reads a file of rules.

use std::ops::Range;

use irtool_ir::{Constant, Dialect, DialectOp, Effects, Family, ImmKind, Op, parse_constant};
use irtool_source::{Diagnostic, SourceFile, Span, excerpt};

use super::{Expr, Guard, Immediate, MOST_VARIABLES, Rule};

const DEEPEST: usize = 16;
/// Version 2 has the ops that IR text of version 2 has.
const VERSIONS: [&str; 2] = ["1", "2"];

type Parsed<T> = Result<T, Diagnostic>;

pub(super) fn rules(file: &SourceFile, part: Range<usize>, dialect: &Dialect) -> Parsed<Vec<Rule>> {
    let mut parser = Parser {
        file,
        text: &file.text()[..part.end],
        offset: part.start,
        peeked: (usize::MAX, ""),
        variables: Vec::new(),
        is_pattern: true,
        dialect,
        named_ops: Dialect::default(),
    };
    if parser.eat("version") && !VERSIONS.iter().any(|version| parser.eat(version)) {
        return Err(parser.error(format!("this irtool reads rules of version {}", VERSIONS.join(" or "))));
    }
    let mut rules = Vec::new();
    while !parser.peek().is_empty() {
        rules.push(parser.rule()?);
    }
    Ok(rules)
}

struct Parser<'a> {
    file: &'a SourceFile,
    /// The file's text, up to where the rules end.
    text: &'a str,
    offset: usize,
    /// The token that was last looked at, and its offset.
    peeked: (usize, &'a str),
    /// The names so far, and the kind of immediate that each stands for, if any.
    variables: Vec<(&'a str, ImmKind)>,
    is_pattern: bool,
    dialect: &'a Dialect,
    /// Those of its ops that the rule has named so far.
    named_ops: Dialect,
}

impl<'a> Parser<'a> {
    /// The next word or punctuation mark; empty at the end.
    fn peek(&mut self) -> &'a str {
        if self.peeked.0 != self.offset {
            let token = self.scan();
            self.peeked = (self.offset, token);
        }
        self.peeked.1
    }

    /// Moves past blanks and comments, and gives the token there.
    fn scan(&mut self) -> &'a str {
        let mut rest = self.text[self.offset..].trim_start();
        while rest.starts_with(';') || rest.starts_with("//") {
            rest = rest.split_once('\n').map_or("", |(_, after)| after.trim_start());
        }
        self.offset = self.text.len() - rest.len();
        let end = rest
            .find(|c: char| c.is_whitespace() || matches!(c, '(' | ')' | '[' | ']' | ':' | ';' | ','))
            .unwrap_or(rest.len());
        &rest[..if end == 0 { rest.len().min(1) } else { end }]
    }

    fn span(&mut self) -> Span {
        let length = self.peek().len();
        self.file.span(self.offset, self.offset + length)
    }

    fn error(&mut self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error("rule", message, self.span())
    }

    fn take(&mut self) -> &'a str {
        let word = self.peek();
        self.offset += word.len();
        word
    }

    fn eat(&mut self, word: &str) -> bool {
        self.peek() == word && !self.take().is_empty()
    }

    fn expect(&mut self, word: &str) -> Parsed<()> {
        if self.eat(word) { Ok(()) } else { Err(self.error(format!("expected `{word}`"))) }
    }

    fn rule(&mut self) -> Parsed<Rule> {
        self.expect("rule")?;
        let (span, name) = (self.span(), self.take().to_owned());
        self.expect(":")?;
        self.variables.clear();
        self.is_pattern = true;
        let (is_sequence, start) = (self.peek() == "[", self.offset);
        let (pattern, replacement) = if is_sequence { self.sequences()? } else { self.trees()? };
        let (mut guards, mut end) = (Vec::new(), self.offset);
        let ends_in_branch =
            matches!(&pattern, Expr::Sequence(all) if all.last().is_some_and(|last| last.0.is_terminator()));
        let swaps_edges = ends_in_branch && self.eat("swapping");
        if swaps_edges {
            end = self.offset;
        } else if !is_sequence && self.eat("when") {
            while guards.is_empty() || !matches!(self.peek(), "" | "rule") {
                guards.push(self.guard()?);
                end = self.offset;
                let _ = self.eat(",") || self.eat("and");
            }
        }
        let text = self.text[start..end].lines().map(str::trim).collect::<Vec<_>>().join(" ");
        let variables = self.variables.iter().map(|variable| variable.0.to_owned()).collect();
        let dialect = std::mem::take(&mut self.named_ops);
        Ok(Rule { name, span, text, variables, pattern, replacement, guards, swaps_edges, dialect })
    }

    fn trees(&mut self) -> Parsed<(Expr, Expr)> {
        let (span, pattern) = (self.span(), self.expression(0)?);
        let Expr::Op(root, ..) = pattern else {
            return Err(Diagnostic::error("rule", "a pattern starts with an op", span));
        };
        self.expect("=>")?;
        self.is_pattern = false;
        let (span, replacement) = (self.span(), self.expression(0)?);
        if root.has_result() && !has_value(&replacement) {
            return Err(Diagnostic::error("rule", format!("`{root}` gives a value, and this does not"), span));
        }
        Ok((pattern, replacement))
    }

    fn sequences(&mut self) -> Parsed<(Expr, Expr)> {
        let (span, pattern) = (self.span(), self.sequence()?);
        self.expect("=>")?;
        self.is_pattern = false;
        let replacement = self.sequence()?;
        let ((needed, change), (needs, changes)) = (stack_effect(&pattern), stack_effect(&replacement));
        let branch = |all: &[(Op, Immediate)]| all.iter().position(|it| it.0.is_terminator()).map(|at| all.len() - at);
        let fault = match (branch(&pattern), branch(&replacement)) {
            _ if pattern.is_empty() => "a pattern is never empty",
            _ if needs > needed || changes != change => {
                "the two sides must have the same effect on the depth of the stack"
            }
            (None, None) | (Some(1), Some(1)) => return Ok((Expr::Sequence(pattern), Expr::Sequence(replacement))),
            _ => "a branch may only end both sides",
        };
        Err(Diagnostic::error("rule", fault, span))
    }

    fn sequence(&mut self) -> Parsed<Vec<(Op, Immediate)>> {
        self.expect("[")?;
        let mut instructions = Vec::new();
        while !self.eat("]") {
            if !instructions.is_empty() {
                self.expect(",")?;
            }
            let (span, op) = (self.span(), self.op()?);
            let is_plain =
                !op.is_terminator() && op.family() != Family::Block && !op.info().arity.variadic && op != Op::Param;
            let immediate =
                if op.info().imm == ImmKind::None { Immediate::Any } else { self.immediate(op.info().imm)? };
            let is_vague_shuffle =
                matches!(op, Op::Pop | Op::Dup | Op::Pick | Op::Rot) && !matches!(immediate, Immediate::Is(_));
            let is_term = op == Op::Const && matches!(immediate, Immediate::Is(Constant::Term(_)));
            if !(is_plain || op.family() == Family::Branch) || is_vague_shuffle || is_term {
                return Err(Diagnostic::error("rule", format!("a sequence cannot hold `{op}` in this way"), span));
            }
            instructions.push((op, immediate));
        }
        Ok(instructions)
    }

    fn op(&mut self) -> Parsed<Op> {
        let (span, name) = (self.span(), self.take());
        if self.dialect.get(name).is_some() {
            return Err(Diagnostic::error("rule", format!("a sequence cannot hold `{name}`; write a tree"), span));
        }
        Op::from_name(name).filter(|op| !op.is_of_a_dialect()).ok_or_else(|| {
            let error = Diagnostic::error("rule", format!("unknown op `{}`", excerpt(name)), span);
            error.with_suggestion(
                name,
                Op::ALL.iter().map(|op| op.name()).chain(self.dialect.ops().map(DialectOp::name)),
            )
        })
    }

    fn guard(&mut self) -> Parsed<(Guard, Option<usize>)> {
        let name = self.peek();
        let Some((_, guard, _)) = Guard::all().find(|guard| guard.0 == name) else {
            let error = self.error(format!("unknown guard `{}`", excerpt(name)));
            return Err(error.with_suggestion(name, Guard::all().map(|guard| guard.0)));
        };
        self.take();
        self.expect("(")?;
        let subject = if self.eat("result") { None } else { Some(self.variable(ImmKind::None)?) };
        self.expect(")").map(|()| (guard, subject))
    }

    fn variable(&mut self, kind: ImmKind) -> Parsed<usize> {
        let name = self.peek();
        let index = match self.variables.iter().position(|known| known.0 == name) {
            Some(index) if self.variables[index].1 == kind => index,
            Some(_) => return Err(self.error(format!("`{name}` stands for another kind of thing earlier"))),
            None if !self.is_pattern => {
                let error = self.error(format!("the pattern has no variable `{}`", excerpt(name)));
                return Err(error.with_suggestion(name, self.variables.iter().map(|known| known.0)));
            }
            None if self.variables.len() == MOST_VARIABLES => {
                return Err(self.error(format!("a rule has at most {MOST_VARIABLES} variables")));
            }
            None => {
                self.variables.push((name, kind));
                self.variables.len() - 1
            }
        };
        self.take();
        Ok(index)
    }

    fn constant(&mut self) -> Parsed<Constant> {
        self.peek();
        let (constant, end) = parse_constant(self.file, self.offset)?;
        self.offset = end;
        Ok(constant)
    }

    fn plain_constant(&mut self) -> Parsed<Expr> {
        let error = self.error("a term is no value; an op is written `(op operands)`");
        Some(self.constant()?).filter(|constant| constant.as_term().is_none()).map(Expr::Constant).ok_or(error)
    }

    fn operand(&mut self, depth: usize) -> Parsed<Expr> {
        let error = self.error("this gives no value");
        Some(self.expression(depth + 1)?).filter(has_value).ok_or(error)
    }

    fn expression(&mut self, depth: usize) -> Parsed<Expr> {
        if self.peek().starts_with('?') {
            return self.variable(ImmKind::None).map(Expr::Variable);
        }
        if !self.eat("(") {
            return self.plain_constant();
        }
        if depth == DEEPEST {
            return Err(self.error(format!("a rule nests at most {DEEPEST} deep")));
        }
        let expression = if self.eat("const") {
            self.plain_constant()?
        } else if !self.is_pattern && self.eat("if") {
            Expr::If([self.operand(depth)?, self.expression(depth + 1)?, self.expression(depth + 1)?].into())
        } else if !self.is_pattern && self.eat("do") {
            Expr::Do([self.expression(depth + 1)?, self.expression(depth + 1)?].into())
        } else {
            self.application(depth)?
        };
        self.expect(")").map(|()| expression)
    }

    fn operands(&mut self, depth: usize) -> Parsed<Vec<Expr>> {
        let mut operands = Vec::new();
        while !matches!(self.peek(), ")" | "" | "=>" | "when" | "rule") {
            operands.push(self.operand(depth)?);
        }
        Ok(operands)
    }

    fn dialect_application(&mut self, op: &DialectOp, depth: usize) -> Parsed<Expr> {
        let span = self.span();
        self.take();
        self.named_ops.add(op.clone())?;
        let operands = self.operands(depth)?;
        if operands.len() != op.operand_count() as usize {
            let message = format!("`{}` takes {} operands, not {}", op.name(), op.operand_count(), operands.len());
            return Err(Diagnostic::error("rule", message, span));
        }
        Ok(Expr::Op(op.carrier(), Immediate::Is(op.name().into()), operands))
    }

    fn application(&mut self, depth: usize) -> Parsed<Expr> {
        if let Some(op) = self.dialect.get(self.peek()) {
            return self.dialect_application(op, depth);
        }
        let (span, op) = (self.span(), self.op()?);
        let fault = |message| Diagnostic::error("rule", message, span);
        let info = op.info();
        let is_expression = !op.is_terminator() && !info.effects.has(Effects::STACK) && op != Op::Param;
        let immediate = match info.imm {
            ImmKind::None if is_expression => Immediate::Any,
            ImmKind::Const | ImmKind::Number if is_expression => self.immediate(info.imm)?,
            _ => return Err(fault(format!("a rule cannot hold `{op}`"))),
        };
        let operands = self.operands(depth)?;
        let (count, fixed) = (operands.len(), info.arity.fixed as usize);
        if count < fixed || (count > fixed && !info.arity.variadic) {
            return Err(fault(format!("`{op}` takes {fixed} operands, not {count}")));
        }
        Ok(Expr::Op(op, immediate, operands))
    }

    fn immediate(&mut self, kind: ImmKind) -> Parsed<Immediate> {
        if self.is_pattern && self.eat("_") {
            return Ok(Immediate::Any);
        }
        if self.peek().starts_with('?') {
            return self.variable(kind).map(Immediate::Variable);
        }
        let error = self.error(if kind == ImmKind::Number {
            "expected a number that fits 32 bits"
        } else {
            "expected a variable"
        });
        let fits = |constant: &Constant| {
            kind == ImmKind::Const
                || kind == ImmKind::Number && constant.as_i64().is_some_and(|n| u32::try_from(n).is_ok())
        };
        Some(self.constant()?).filter(fits).map(Immediate::Is).ok_or(error)
    }
}

/// Whether an expression gives a value whenever it completes.
fn has_value(expression: &Expr) -> bool {
    match expression {
        Expr::Variable(_) | Expr::Constant(_) => true,
        Expr::Op(op, ..) => op.has_result() || op.effects().has(Effects::DIVERGES),
        Expr::If(parts) => has_value(&parts[1]) && has_value(&parts[2]),
        Expr::Do(parts) => has_value(&parts[1]),
        Expr::Sequence(_) => false,
    }
}

/// How many items a sequence needs, and by how much it changes the depth.
fn stack_effect(instructions: &[(Op, Immediate)]) -> (i64, i64) {
    let mut scratch = irtool_ir::Function::new("", irtool_ir::Form::Stack, 0);
    instructions.iter().fold((0, 0), |(needed, change), (op, immediate)| {
        let number = if let Immediate::Is(Constant::Int(number)) = immediate { *number as u32 } else { 0 };
        let inst =
            scratch.add_stack_inst(*op, irtool_ir::Imm::Number(number), op.info().arity.fixed, Default::default());
        let (needs, leaves) = scratch[inst].stack_effect();
        (needed.max(needs as i64 - change), change + leaves as i64 - needs as i64)
    })
}
