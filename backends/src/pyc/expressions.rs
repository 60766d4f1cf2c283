//! Writes a script's expressions.

use irtool_formats::pyasm::code::{Binary, Container, Parameter};
use irtool_formats::pyc::{Object, Opcode};
use irtool_ir::Constant;

use super::emitter::{Access, Variable};
use super::idioms::{Extras, MOST_ARGUMENTS};
use super::routines::{Body, Written, unsupported};
use crate::python::{Expr, Place, host_text, parse_parameter};

impl Body<'_, '_> {
    pub fn push_all(&mut self, values: &[Expr]) -> Written {
        values.iter().try_for_each(|value| self.push(value))
    }

    pub fn push(&mut self, value: &Expr) -> Written {
        match value {
            Expr::Call(parts) if self.call_as_opcode(parts)? => return Ok(()),
            Expr::Call(parts) => return self.call(parts, &[]),
            Expr::CallShaped(parts, shape) => return self.call(parts, shape),
            Expr::Function(index) => return self.function(*index, &[], &[]),
            Expr::FunctionWith(index, defaults, spelt) => return self.function(*index, defaults, spelt),
            Expr::Constant(constant) => return self.constant(constant),
            Expr::Step(name, operands) => return self.step(name, operands),
            Expr::At(origin, part) => {
                let line = self.out.line;
                self.move_to(*origin);
                self.push(part)?;
                self.out.line = line;
                return Ok(());
            }
            _ => self.push_all(value.parts())?,
        }
        let count = value.parts().len();
        match value {
            Expr::Get(place) => self.access(Access::Load, *place),
            Expr::Library(name) => match self.writer.library_global(*name) {
                Some(global) => self.out.named(Opcode::LoadGlobal, &global),
                None => self.out.import_object(*name),
            },
            Expr::Unary(operator, _) => self.out.unary(*operator),
            Expr::Binary(operator, _) => self.out.binary(*operator),
            Expr::Item(_) => self.out.get_item(),
            Expr::Attribute(_, name) => self.out.named(Opcode::LoadAttr, name),
            Expr::Build(Container::Tuple, _) => self.out.op_with(Opcode::BuildTuple, count),
            Expr::Build(Container::List, _) => self.out.op_with(Opcode::BuildList, count),
            Expr::Build(Container::Set, _) => self.out.op_with(Opcode::BuildSet, count),
            Expr::Build(Container::Dict, _) => self.out.op_with(Opcode::BuildMap, count / 2),
            Expr::Yield(_) => self.out.yield_value(),
            Expr::YieldFrom(_) => self.out.yield_from(),
            _ => unreachable!("the expression is for Sijuiacion"),
        }
        Ok(())
    }

    /// The name of the global that an expression reads.
    fn global_of(&mut self, value: &Expr) -> Option<String> {
        match *value {
            Expr::Get(place) => self.global(place),
            Expr::Library(name) => self.writer.library_global(name),
            _ => None,
        }
    }

    fn constant(&mut self, constant: &Constant) -> Written {
        let object = match constant {
            _ if let Some(text) = host_text(constant) => return self.host_constant(&text),
            Constant::Null => Object::None,
            Constant::Bool(truth) => Object::Bool(*truth),
            Constant::F64(bits) => Object::Float(f64::from_bits(*bits)),
            Constant::Str(text) => Object::Str(text.units().collect()),
            _ => Object::Int(constant.to_bigint().ok_or_else(|| unsupported("this constant", self.span))?),
        };
        self.out.constant(object);
        Ok(())
    }

    /// Python text runs as a function whose globals are those of the host module.
    fn host_constant(&mut self, text: &str) -> Written {
        let code = self.writer.context.function_of(&format!("return (\n{text}\n)"), self.span)?;
        let out = &mut self.out;
        out.before_callee();
        out.before_callee();
        out.import("types");
        out.named(Opcode::LoadAttr, "FunctionType");
        out.after_callee();
        out.constant(Object::Code(code));
        out.import(self.writer.script.host_module.as_deref().unwrap_or("builtins"));
        out.named(Opcode::LoadAttr, "__dict__");
        out.call(2);
        out.after_callee();
        out.call(0);
        Ok(())
    }

    /// Writes a call of the library as the opcode that does the same, if there is one, and says whether it has.
    fn call_as_opcode(&mut self, parts: &[Expr]) -> Written<bool> {
        let [Expr::Library(callee), arguments @ ..] = parts else { return Ok(false) };
        let in_place = callee.path().strip_prefix("operator.i").and_then(|stem| {
            Binary::ALL.iter().find(|operator| operator.stem() == stem && !stem.is_empty() && !operator.is_comparison())
        });
        match (callee.path(), arguments) {
            (_, [_, _]) if let Some(&operator) = in_place => {
                self.push_all(arguments)?;
                self.out.arithmetic(operator, true);
            }
            ("iter", [_]) => {
                self.push_all(arguments)?;
                self.out.op(Opcode::GetIter);
            }
            ("slice", [_, _] | [_, _, _]) => {
                self.push_all(arguments)?;
                self.out.op_with(Opcode::BuildSlice, arguments.len());
            }
            ("operator.delitem", [_, _]) => {
                self.push_all(arguments)?;
                self.out.op(Opcode::DeleteSubscr);
                self.out.constant(Object::None);
            }
            // A constant string's own method needs no global.
            ("str.join", [Expr::Constant(Constant::Str(_)), items]) => {
                self.call(&[Expr::Attribute(Box::new(arguments[0].clone()), "join".into()), items.clone()], &[])?
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// `shape` says how each argument is passed, if any is not by position.
    fn call(&mut self, parts: &[Expr], shape: &[String]) -> Written {
        let (callee, arguments) = (&parts[0], &parts[1..]);
        if let Some(name) = self.global_of(callee) {
            self.out.global_callee(&name);
        } else {
            self.out.before_callee();
            self.push(callee)?;
            self.out.after_callee();
        }
        if shape.iter().all(String::is_empty) && arguments.len() <= MOST_ARGUMENTS {
            self.push_all(arguments)?;
            self.out.call(arguments.len());
            return Ok(());
        }
        self.out.op(Opcode::BuildList);
        let mut has_keywords = false;
        for (position, argument) in arguments.iter().enumerate() {
            match shape.get(position).map_or("", String::as_str) {
                "" | "*" if has_keywords => {
                    return Err(unsupported("a positional argument after a keyword", self.span));
                }
                passing @ ("" | "*") => {
                    self.push(argument)?;
                    self.out.op_with(if passing.is_empty() { Opcode::ListAppend } else { Opcode::ListExtend }, 1);
                }
                keyword => {
                    if !std::mem::replace(&mut has_keywords, true) {
                        self.out.op(Opcode::BuildMap);
                    }
                    match keyword {
                        "**" => self.push(argument)?,
                        _ => {
                            self.push(&Expr::Build(Container::Dict, vec![Expr::constant(keyword), argument.clone()]))?
                        }
                    }
                    self.out.op_with(Opcode::DictMerge, 1);
                }
            }
        }
        self.out.call_spread(has_keywords);
        Ok(())
    }

    fn function(&mut self, index: usize, defaults: &[Expr], spelt: &[String]) -> Written {
        let code = self.writer.function(index, spelt)?;
        let positional = code.signature.unwrap_or_default().positional as usize;
        let optional = spelt.iter().enumerate().filter(|(_, it)| parse_parameter(it).0 == Parameter::Optional);
        let (by_position, by_name): (Vec<_>, Vec<_>) =
            optional.zip(defaults).partition(|((at, _), _)| *at < positional);
        let extras = Extras { defaults: !by_position.is_empty(), keyword_defaults: !by_name.is_empty() };
        if extras.defaults {
            self.push_all(&defaults[..by_position.len()])?;
            self.out.op_with(Opcode::BuildTuple, by_position.len());
        }
        if extras.keyword_defaults {
            for ((_, name), default) in &by_name {
                self.out.constant(parse_parameter(name).1);
                self.push(default)?;
            }
            self.out.op_with(Opcode::BuildMap, by_name.len());
        }
        let closure: Vec<Variable> = self.writer.closure(index).map(|cell| self.variable(Place::Cell(cell))).collect();
        self.out.make_function(code, extras, &closure);
        Ok(())
    }
}
