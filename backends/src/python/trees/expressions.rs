//! The trees of the instructions that have a result.

use irtool_formats::pyasm::code::{Binary, Container};
use irtool_ir::{Block, Constant, EntityRef, Imm, Language, Op, Tag, Value};

use super::Builder;
use crate::python::templates::{self, TEMPLATES};
use crate::python::unset::error_of;
use crate::python::values::library_name;
use crate::python::{Dialect, Expr, Place};

impl Builder<'_> {
    pub(super) fn address(&self, block: Block) -> Expr {
        match self.plan.dialect {
            Dialect::Sij { is_faithful: true } => Expr::Address(block.index()),
            _ => Expr::constant((self.index as i64 + 1) << 32 | block.index() as i64),
        }
    }

    /// The tree of an instruction that has a result, and its height.
    pub(super) fn value(&mut self, inst: Value) -> (Expr, u8) {
        let (plan, func, data) = (self.plan, self.func, self.func[inst]);
        let (count, constant) = (data.operand_count() as usize, func.imm_constant(inst).unwrap_or(&Constant::Null));
        let is_in_order = matches!(
            data.op(),
            Op::PyCall | Op::CallValue | Op::PyList | Op::ArrayNew | Op::PyTuple | Op::PySet | Op::PyGetAttr
        ) || templates::of_op(data.op()).is_some_and(is_one_operator);
        let (mut operands, height) = if is_in_order { self.take(count) } else { self.take_movable(count) };
        let value = match (data.op(), data.imm()) {
            (Op::Const, _) => plan.scalar(constant),
            (Op::PyName, _) if let Some(name) = library_name(constant) => {
                name.as_float().map_or(Expr::Library(name), Expr::constant)
            }
            (Op::LabelAddress, Imm::Block(block)) => self.address(block),
            (Op::Closure, Imm::Func(made)) if count == 0 && !plan.compares_closures => {
                match plan.module.language == Language::Python && plan.dialect != Dialect::PyasmCompat {
                    true => Expr::Function(made.index()),
                    false => plan.hoisted(made.index()),
                }
            }
            (Op::Closure, Imm::Func(made)) => {
                Expr::apply("functools.partial", [plan.hoisted(made.index())].into_iter().chain(operands))
            }
            (Op::Call, Imm::Func(callee)) => templates::call(plan.hoisted(callee.index()), operands),
            // A call that Sijuiacion has written out stays as it is.
            (Op::PyCall | Op::CallValue, _) if self.is_sij() => Expr::Call(operands),
            (Op::PyCall | Op::CallValue, _) => templates::call(operands.remove(0), operands),
            (Op::PyCallShaped, _) if plan.dialect.has_all_calls() => Expr::CallShaped(operands, self.words(inst)),
            (Op::PyGetAttr, _) if let Some(name) = constant.as_text() => {
                Expr::Attribute(Box::new(operands.remove(0)), name.to_string_lossy())
            }
            (Op::PyList | Op::ArrayNew, _) => Expr::Build(Container::List, operands),
            (Op::RecordNew, Imm::Number(tag)) => {
                Expr::Build(Container::List, [Expr::constant(i64::from(tag))].into_iter().chain(operands).collect())
            }
            (Op::PyTuple, _) => Expr::Build(Container::Tuple, operands),
            (Op::PySet, _) => Expr::Build(Container::Set, operands),
            (Op::PyDict, _) => Expr::Build(Container::Dict, operands),
            (Op::PyIntrinsic, _) if self.is_pyc() => {
                Expr::Step(constant.as_ascii().unwrap_or_default().into(), operands)
            }
            (Op::Caught | Op::PyHandle | Op::PyImport, _) if self.is_pyc() => {
                operands.extend(func.imm_items(inst).iter().cloned().map(Expr::Constant));
                Expr::Step(data.op().name().into(), operands)
            }
            (Op::PyUnpack, Imm::Number(length)) if self.is_pyc() => {
                Expr::Step(data.op().name().into(), [operands, vec![Expr::constant(i64::from(length))]].concat())
            }
            (Op::PyUnpack, Imm::Number(length)) => {
                self.expand(inst, [operands, vec![Expr::constant(i64::from(length))]].concat())
            }
            (Op::PyBound, _)
                if let (Some(kind), name) = (plan.error_class(error_of(func, inst).0), error_of(func, inst).1) =>
            {
                self.expand(inst, [operands, vec![kind, plan.scalar(name)]].concat())
            }
            (Op::WordEq | Op::IntEq, _) if let Some(test) = self.type_test(&operands) => test,
            (Op::F64Div, _) if matches!(&operands[1], Expr::Constant(divisor) if divisor.as_f64() != Some(0.0)) => {
                Expr::binary(Binary::TrueDiv, operands.remove(0), operands.remove(0))
            }
            _ => self.expand(inst, operands),
        };
        (value, height)
    }

    /// `kind(x) == tag` without the call, where Python's types tell.
    fn type_test(&self, operands: &[Expr]) -> Option<Expr> {
        let [Expr::Call(call), Expr::Constant(tag)] = operands else { return None };
        let ([Expr::Get(callee), value], Expr::Get(kind)) = (&call[..], self.plan.helper(templates::of_op(Op::Kind)?))
        else {
            return None;
        };
        let is = |a, b| Some(Expr::binary(Binary::Is, a, b));
        let has_type = |name| is(Expr::apply("type", [value.clone()]), Expr::library(name));
        match u32::try_from(tag.as_i64().filter(|_| *callee == kind)?).ok()? {
            Tag::NULL => is(value.clone(), Expr::Constant(Constant::Null)),
            Tag::UNDEFINED => is(value.clone(), self.plan.unset.clone()),
            // A record may pose as an integer, a float or a string only on a target that lacks those.
            Tag::BOOL => has_type("bool"),
            Tag::INT => has_type("int"),
            Tag::F64 => has_type("float"),
            Tag::STR => has_type("str"),
            _ => None,
        }
    }

    /// An op as the table of templates has it.
    pub(super) fn expand(&mut self, inst: Value, operands: Vec<Expr>) -> Expr {
        let op = self.func[inst].op();
        match templates::of_op(op).filter(|&index| TEMPLATES[index].parameters.len() == operands.len()) {
            Some(index) if TEMPLATES[index].is_inline => {
                let mut operands = operands.into_iter();
                self.plan.instance(&TEMPLATES[index].clauses[0].1, &mut |_| {
                    operands.next().expect("each operand is used once")
                })
            }
            Some(index) => templates::call(self.plan.helper(index), operands),
            None => {
                let detail = self.func.imm_constant(inst).map_or(String::new(), |constant| format!(" {constant}"));
                self.refuse(&format!("`{op}{}`", irtool_source::excerpt(&detail)));
                Expr::Constant(Constant::Null)
            }
        }
    }
}

/// Whether a template is one operator applied to its parameters.
fn is_one_operator(template: usize) -> bool {
    let (template, tree) = (&TEMPLATES[template], &TEMPLATES[template].clauses[0].1);
    template.is_inline
        && !matches!(tree, Expr::Call(_))
        && tree.parts().iter().all(|part| matches!(part, Expr::Get(Place::Local(_))))
}
