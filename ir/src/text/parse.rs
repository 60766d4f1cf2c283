//! Reads the text form, a line at a time.

use irtool_source::{Diagnostic, Diagnostics, SourceFile, Span, excerpt};
use rustc_hash::FxHashMap;

use super::TEXT_VERSION;
use super::line::{Line, Parsed};
use crate::{
    Attributes, Block, Dialect, DialectOp, Edge, Form, FuncId, Function, Imm, ImmKind, Language, Local, Module, Op,
    Origin, StringModel, Value, Variable, VariableData, verify,
};

/// Reads a module and verifies its structure.
pub fn parse(file: &SourceFile) -> Result<Module, Diagnostics> {
    parse_with(file, &Dialect::default())
}

/// [`parse`] for a text that may use the ops of a dialect without defining them.
pub fn parse_with(file: &SourceFile, known: &Dialect) -> Result<Module, Diagnostics> {
    let mut module = Module::new(Language::Core);
    let (mut open, mut has_header, mut offset) = (None::<Body>, false, 0);
    for text in file.text().split('\n') {
        let mut line = Line::new(file, text, offset);
        offset += text.len() + 1;
        if line.is_done() {
            continue;
        }
        if !std::mem::replace(&mut has_header, true) {
            header(&mut line)?;
        } else if let Some(body) = open.take_if(|_| line.eat("}")) {
            body.add_to(&mut module)?;
        } else if let Some(body) = &mut open {
            body.line(&mut line, &mut module.dialect, known)?;
        } else {
            open = module_line(&mut module, &mut line)?;
        }
        if !line.is_done() {
            return Err(line.expected("the end of the line").into());
        }
    }
    if let Some(body) = open {
        return Err(Diagnostic::error("syntax", "the function has no `}`", body.func.span).into());
    }
    if module.functions.is_empty() {
        return Err(Diagnostic::error("syntax", "the file has no function", file.span(0, 0)).into());
    }
    verify(&module).map(|()| module)
}

fn header(line: &mut Line<'_>) -> Parsed<()> {
    line.expect("irtool-ir")?;
    let span = line.span();
    match line.numbered("")? {
        1..=TEXT_VERSION => Ok(()),
        version => {
            let message = format!("this irtool reads IR text up to version {TEXT_VERSION}, not version {version}");
            Err(Diagnostic::error("version", message, span))
        }
    }
}

fn choice<T: Copy>(line: &mut Line<'_>, options: &[T], name: impl Fn(T) -> &'static str) -> Parsed<T> {
    let found = options.iter().copied().find(|&option| name(option) == line.peek_word());
    let names = || options.iter().map(|&option| name(option)).collect::<Vec<_>>().join(" or ");
    let found = found.ok_or_else(|| line.expected(&names()))?;
    line.word();
    Ok(found)
}

/// Functions, variables and locals are declared in the order of their numbers.
fn next_in_order(line: &mut Line<'_>, prefix: &str, next: usize) -> Parsed<()> {
    let error = line.expected(&format!("`{prefix}{next}`"));
    if line.eat_numbered(prefix) == Some(next as u32) { Ok(()) } else { Err(error) }
}

fn attribute(line: &mut Line<'_>, attributes: &mut Attributes) -> Parsed<()> {
    attributes.insert(line.name()?, line.constant()?);
    Ok(())
}

fn module_line(module: &mut Module, line: &mut Line<'_>) -> Parsed<Option<Body>> {
    let span = line.span();
    let keywords = ["language", "strings", "words", "entry", "attribute", "variable", "op", "function"];
    match choice(line, &keywords, |keyword| keyword)? {
        "language" => {
            module.language = choice(line, &Language::ALL, Language::name)?;
            module.strings = Module::new(module.language).strings;
        }
        "strings" => module.strings = choice(line, &StringModel::ALL, StringModel::name)?,
        "words" => {
            (module.word_bits, module.bit_op_bits) = (line.numbered("")?, line.numbered("")?);
            Module::check_sizes(module.word_bits, module.bit_op_bits)
                .map_err(|rule| Diagnostic::error("ir", rule, span))?;
        }
        "entry" => module.entry = FuncId::from_u32(line.numbered("@")?),
        "attribute" => attribute(line, &mut module.attributes)?,
        "variable" => {
            next_in_order(line, "$", module.variables.len())?;
            let mut variable = VariableData { span, ..VariableData::new(&line.name()?, None) };
            if line.eat("in") {
                variable.owner = Some(FuncId::from_u32(line.numbered("@")?));
            }
            if line.eat("=") {
                variable.initial = line.constant()?;
            }
            module.variables.push(variable);
        }
        "op" => {
            let mut func = Function::new(&line.name()?, Form::Ssa, line.numbered("")?);
            func.span = span;
            let role = Role::Op { has_result: !line.eat("void") };
            line.expect("{")?;
            return Ok(Some(Body::new(func, role)));
        }
        _ => {
            next_in_order(line, "@", module.functions.len())?;
            let name = line.name()?;
            let form = if choice(line, &["stack", "ssa"], |form| form)? == "ssa" { Form::Ssa } else { Form::Stack };
            let mut func = Function::new(&name, form, line.numbered("")?);
            (func.span, func.is_generator) = (span, line.eat("generator"));
            line.expect("{")?;
            return Ok(Some(Body::new(func, Role::Function)));
        }
    }
    Ok(None)
}

/// A block or value, which may be used before it is defined.
struct Mention<T> {
    entity: T,
    first: Span,
    is_defined: bool,
}

impl<T: Copy> Mention<T> {
    fn define(&mut self, span: Span) -> Parsed<T> {
        if std::mem::replace(&mut self.is_defined, true) {
            return Err(Diagnostic::error("ir", "this is defined twice", span));
        }
        Ok(self.entity)
    }
}

/// What a body defines.
enum Role {
    Function,
    Op { has_result: bool },
}

struct Body {
    func: Function,
    role: Role,
    line: u32,
    blocks: FxHashMap<u32, Mention<Block>>,
    values: FxHashMap<u32, Mention<Value>>,
}

impl Body {
    fn new(func: Function, role: Role) -> Body {
        Body { func, role, line: 0, blocks: FxHashMap::default(), values: FxHashMap::default() }
    }

    fn add_to(self, module: &mut Module) -> Result<(), Diagnostics> {
        let blocks = self.blocks.values().map(|block| (block.is_defined, block.first));
        let values = self.values.values().map(|value| (value.is_defined, value.first));
        if let Some((false, span)) = blocks.chain(values).min() {
            return Err(Diagnostic::error("ir", "this is never defined", span).into());
        }
        match self.role {
            Role::Function => _ = module.functions.push(self.func),
            Role::Op { has_result } => module.dialect.add(DialectOp::new(self.func, has_result)?)?,
        }
        Ok(())
    }

    fn block(&mut self, number: u32, first: Span) -> &mut Mention<Block> {
        self.blocks.entry(number).or_insert_with(|| Mention { entity: self.func.add_block(), first, is_defined: false })
    }

    fn block_use(&mut self, line: &mut Line<'_>) -> Parsed<Block> {
        let span = line.span();
        Ok(self.block(line.numbered("block")?, span).entity)
    }

    fn value(&mut self, number: u32, first: Span) -> &mut Mention<Value> {
        self.values.entry(number).or_insert_with(|| {
            let entity = self.func.add_inst(Op::Param, Imm::None, &[], Origin::default());
            Mention { entity, first, is_defined: false }
        })
    }

    fn definition(&mut self, line: &mut Line<'_>) -> Parsed<Value> {
        let span = line.span();
        let value = self.value(line.numbered("v")?, span).define(span)?;
        match line.eat_numbered("%").map(Local::from_u32) {
            Some(local) if self.func.locals.is_valid(local) => self.func.suggest_name(value, local),
            Some(local) => return Err(Diagnostic::error("ir", format!("there is no local {local}"), span)),
            None => {}
        }
        Ok(value)
    }

    fn operand(&mut self, line: &mut Line<'_>) -> Parsed<Value> {
        let span = line.span();
        match line.eat_numbered("v") {
            Some(number) => Ok(self.value(number, span).entity),
            None => Ok(self.func.constant(line.constant()?)),
        }
    }

    fn line(&mut self, line: &mut Line<'_>, own: &mut Dialect, known: &Dialect) -> Parsed<()> {
        let span = line.span();
        if let Some(number) = line.eat_numbered("block") {
            let block = self.block(number, span).define(span)?;
            self.func.layout.push(block);
            if line.eat("(") {
                self.func[block].params = line.list(|line| self.definition(line))?.into();
            }
            if line.sees("\"") {
                self.func[block].name = Some(line.name()?);
            }
            return line.expect(":");
        }
        if !matches!(line.peek_word(), "attribute" | "local" | "line") {
            return self.instruction(line, own, known);
        }
        match line.word() {
            "attribute" => attribute(line, &mut self.func.attributes)?,
            "line" => self.line = line.numbered("")?,
            _ => {
                next_in_order(line, "%", self.func.locals.len())?;
                self.func.locals.push(line.name()?);
            }
        }
        Ok(())
    }

    fn immediate(&mut self, line: &mut Line<'_>, kind: ImmKind) -> Parsed<Imm> {
        Ok(match kind {
            ImmKind::None => Imm::None,
            ImmKind::Number => Imm::Number(line.numbered("")?),
            ImmKind::Const => self.func.intern(line.constant()?),
            ImmKind::Local => Imm::Local(Local::from_u32(line.numbered("%")?)),
            ImmKind::Variable => Imm::Variable(Variable::from_u32(line.numbered("$")?)),
            ImmKind::Func => Imm::Func(FuncId::from_u32(line.numbered("@")?)),
            ImmKind::Block => Imm::Block(self.block_use(line)?),
        })
    }

    /// Reads an op with its immediate, and gives how many operands it takes in stack form. An op that only `known`
    /// defines is added to `own`.
    fn op(&mut self, line: &mut Line<'_>, own: &mut Dialect, known: &Dialect) -> Parsed<(Op, Imm, u32)> {
        let name = line.peek_word();
        if let Some(op) = own.get(name).or_else(|| known.get(name)).cloned() {
            line.word();
            let read = (op.carrier(), self.func.intern(name), op.operand_count());
            return own.add(op).map(|()| read);
        }
        let op = Op::from_name(name).filter(|op| !op.is_of_a_dialect()).ok_or_else(|| {
            let names = Op::ALL.iter().map(|op| op.name()).chain(own.ops().chain(known.ops()).map(DialectOp::name));
            line.error(format!("unknown op `{}`", excerpt(name))).with_suggestion(name, names)
        })?;
        line.word();
        let has_count = self.func.form == Form::Stack && line.eat("/");
        let count = if has_count { line.numbered("")? } else { op.info().arity.fixed };
        Ok((op, self.immediate(line, op.info().imm)?, count))
    }

    fn instruction(&mut self, line: &mut Line<'_>, own: &mut Dialect, known: &Dialect) -> Parsed<()> {
        let origin = Origin { span: line.span(), line: self.line };
        let &block = self.func.layout.last().ok_or_else(|| line.expected("a block"))?;
        let mut result = None;
        if self.func.form == Form::Ssa && line.peek_word().strip_prefix('v').is_some_and(|n| n.parse::<u32>().is_ok()) {
            result = Some(self.definition(line)?);
            line.expect("=")?;
        }
        let (op, imm, count) = self.op(line, own, known)?;
        let is_stack = self.func.form == Form::Stack;
        let has_written_immediate = imm != Imm::None && !op.is_of_a_dialect();
        let mut args = Vec::new();
        while !is_stack && !line.is_done() && !line.sees("->") {
            if has_written_immediate || !args.is_empty() {
                line.expect(",")?;
            }
            args.push(self.operand(line)?);
        }
        let value = match result {
            _ if is_stack => self.func.add_stack_inst(op, imm, count, origin),
            None => self.func.add_inst(op, imm, &args, origin),
            Some(value) => {
                self.func.replace(value, op, imm, &args);
                self.func.set_origin(value, origin);
                value
            }
        };
        self.func[block].insts.push(value);
        let mut has_edge = op.is_terminator() && line.eat("->");
        while has_edge {
            let target = self.block_use(line)?;
            let args = if line.eat("(") { line.list(|line| self.operand(line))? } else { Vec::new() };
            self.func[block].edges.push(Edge::with(target, &args));
            has_edge = line.eat(",");
        }
        Ok(())
    }
}
