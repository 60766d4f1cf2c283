//! Prints a module. Blocks and values are numbered afresh in layout order, so equal structure gives equal text.

use std::fmt::{self, Display, Formatter, Write};

use cranelift_entity::SecondaryMap;

use super::version_of;
use crate::{Attributes, Block, Constant, Form, Function, Imm, Language, Module, Text, Value};

impl Display for Module {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "irtool-ir {}", version_of(self))?;
        writeln!(f, "language {}\nstrings {}", self.language.name(), self.strings.name())?;
        writeln!(f, "words {} {}\nentry {}", self.word_bits, self.bit_op_bits, self.entry)?;
        attributes(f, &self.attributes, "")?;
        for (id, variable) in &self.variables {
            write!(f, "variable {id} {}", Text::from(&*variable.name))?;
            if let Some(owner) = variable.owner {
                write!(f, " in {owner}")?;
            }
            if variable.initial != Constant::Undefined {
                write!(f, " = {}", variable.initial)?;
            }
            writeln!(f)?;
        }
        for op in self.used_dialect_ops() {
            write!(f, "\n{op}")?;
        }
        for (id, func) in &self.functions {
            let form = if func.form == Form::Ssa { "ssa" } else { "stack" };
            let generator = if func.is_generator { " generator" } else { "" };
            let name = Text::from(&*func.name);
            writeln!(f, "\nfunction {id} {name} {form} {}{generator} {{", func.param_count)?;
            Printer::new(func, self).body(f)?;
            writeln!(f, "}}")?;
        }
        Ok(())
    }
}

/// The definition of an op of a dialect.
pub(crate) fn of_op(body: &Function, has_result: bool) -> String {
    let void = if has_result { "" } else { " void" };
    let mut text = format!("op {} {}{void} {{\n", Text::from(&*body.name), body.param_count);
    Printer::new(body, &Module::new(Language::Core)).body(&mut text).expect("writing to a string cannot fail");
    text + "}\n"
}

impl Function {
    /// The text of each instruction of each block, in layout order and without the edges.
    pub fn listing(&self, module: &Module) -> Vec<Vec<String>> {
        let printer = Printer::new(self, module);
        let line = |&inst: &Value| {
            let mut text = String::new();
            printer.instruction(&mut text, inst).expect("writing to a string cannot fail");
            if let Some(name) = printer.name_of_immediate(inst) {
                text = format!("{text} {name}");
            }
            text
        };
        self.layout.iter().map(|&block| self[block].insts.iter().map(line).collect()).collect()
    }
}

fn attributes(f: &mut dyn Write, attributes: &Attributes, indent: &str) -> fmt::Result {
    attributes.iter().try_for_each(|(key, value)| writeln!(f, "{indent}attribute {} {value}", Text::from(&**key)))
}

struct Printer<'a> {
    func: &'a Function,
    module: &'a Module,
    blocks: SecondaryMap<Block, u32>,
    values: SecondaryMap<Value, u32>,
}

impl<'a> Printer<'a> {
    fn new(func: &'a Function, module: &'a Module) -> Self {
        let mut blocks = SecondaryMap::with_default(u32::MAX);
        let (mut values, mut next) = (SecondaryMap::with_default(u32::MAX), 0);
        for (number, &block) in (0..).zip(&func.layout) {
            blocks[block] = number;
            let defined = func[block].params.iter().chain(&func[block].insts);
            for &value in defined.filter(|&&value| func.form == Form::Ssa && func[value].op().has_result()) {
                values[value] = next;
                next += 1;
            }
        }
        Printer { func, module, blocks, values }
    }

    fn body(&self, f: &mut dyn Write) -> fmt::Result {
        let func = self.func;
        attributes(f, &func.attributes, "    ")?;
        for (local, name) in &func.locals {
            writeln!(f, "    local {local} {}", Text::from(&**name))?;
        }
        let mut line = 0;
        for &block in &func.layout {
            let data = &func[block];
            write!(f, "block{}", self.blocks[block])?;
            self.parenthesised(f, &data.params, Self::definition)?;
            match &data.name {
                Some(name) => writeln!(f, " {}:", Text::from(&**name))?,
                None => writeln!(f, ":")?,
            }
            for &inst in &data.insts {
                if func.origin(inst).line != line {
                    line = func.origin(inst).line;
                    writeln!(f, "  line {line}")?;
                }
                f.write_str("    ")?;
                self.instruction(f, inst)?;
                if func[inst].op().is_terminator() {
                    for (index, edge) in data.edges.iter().enumerate() {
                        write!(f, "{}block{}", if index == 0 { " -> " } else { ", " }, self.blocks[edge.target])?;
                        self.parenthesised(f, &edge.args, Self::operand)?;
                    }
                }
                match self.name_of_immediate(inst) {
                    Some(name) => writeln!(f, "  ; {name}")?,
                    None => writeln!(f)?,
                }
            }
        }
        Ok(())
    }

    fn name_of_immediate(&self, inst: Value) -> Option<Text> {
        let name = match self.func[inst].imm() {
            Imm::Local(local) => self.func.locals.get(local)?,
            Imm::Variable(variable) => &self.module.variables.get(variable)?.name,
            Imm::Func(callee) => &self.module.functions.get(callee)?.name,
            _ => return None,
        };
        Some(Text::from(&**name))
    }

    fn parenthesised(
        &self,
        f: &mut dyn Write,
        values: &[Value],
        item: fn(&Self, &mut dyn Write, Value) -> fmt::Result,
    ) -> fmt::Result {
        for (index, &value) in values.iter().enumerate() {
            f.write_str(if index == 0 { "(" } else { ", " })?;
            item(self, f, value)?;
        }
        f.write_str(if values.is_empty() { "" } else { ")" })
    }

    fn definition(&self, f: &mut dyn Write, value: Value) -> fmt::Result {
        write!(f, "v{}", self.values[value])?;
        self.func.value_name(value).map_or(Ok(()), |local| write!(f, " {local}"))
    }

    fn operand(&self, f: &mut dyn Write, value: Value) -> fmt::Result {
        match self.func.as_constant(value) {
            Some(constant) => write!(f, "{constant}"),
            None => write!(f, "v{}", self.values[value]),
        }
    }

    fn instruction(&self, f: &mut dyn Write, value: Value) -> fmt::Result {
        let (func, inst) = (self.func, self.func[value]);
        if func.form == Form::Ssa && inst.op().has_result() {
            self.definition(f, value)?;
            f.write_str(" = ")?;
        }
        f.write_str(func.op_name(value))?;
        // An op of a dialect is written by its own name, which says all that its immediate and its count do.
        let is_named = func.dialect_name(value).is_some();
        if func.form == Form::Stack && inst.op().info().arity.variadic && !is_named {
            write!(f, "/{}", inst.operand_count())?;
        }
        let imm = if is_named { Imm::None } else { inst.imm() };
        match imm {
            Imm::None => {}
            Imm::Number(number) => write!(f, " {number}")?,
            Imm::Const(_) => write!(f, " {}", func.imm_constant(value).unwrap_or(&Constant::Undefined))?,
            Imm::Local(local) => write!(f, " {local}")?,
            Imm::Variable(variable) => write!(f, " {variable}")?,
            Imm::Func(callee) => write!(f, " {callee}")?,
            Imm::Block(block) => write!(f, " block{}", self.blocks[block])?,
        }
        for (index, &arg) in func.args(value).iter().enumerate() {
            f.write_str(if index == 0 && imm == Imm::None { " " } else { ", " })?;
            self.operand(f, arg)?;
        }
        Ok(())
    }
}
