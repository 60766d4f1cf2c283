//! What an op of a dialect gives, worked out by running its body: on constants to fold it, and on types to infer it.

use irtool_ir::{Block, Constant, Effects, Function, Imm, Op, SecondaryMap, Value};
use smallvec::SmallVec;

use super::Meanings;
use crate::analysis::Type;
use crate::types::transfer::result_type;

/// Folding gives up on a body after this many instructions.
const FUEL: u32 = 10_000;

impl Meanings<'_> {
    /// What a body returns, if it gets there with no effect on the way.
    pub(super) fn fold_body(&self, body: &Function, operands: &[&Constant]) -> Option<Constant> {
        let mut values = SecondaryMap::<Value, Option<Constant>>::new();
        let mut block = body.entry();
        let mut passed: Vec<Constant> = operands.iter().map(|&operand| operand.clone()).collect();
        let mut fuel = FUEL;
        loop {
            for (&param, value) in body[block].params.iter().zip(passed) {
                values[param] = Some(value);
            }
            let (&last, rest) = body[block].insts.split_last()?;
            fuel = fuel.checked_sub(body[block].insts.len() as u32)?;
            for &inst in rest {
                let op = Some(body[inst].op()).filter(|op| op.effects() == Effects::PURE)?;
                let result = self.evaluate(op, &constants(body, &values, body.args(inst))?)?;
                values[inst] = Some(result);
            }
            let edge = match (body[last].op(), &constants(body, &values, body.args(last))?[..]) {
                (Op::Return, &[result]) => return Some(result.clone()),
                (Op::Jump, _) => &body[block].edges[0],
                (Op::Branch, [Constant::Bool(holds)]) => &body[block].edges[usize::from(!holds)],
                _ => return None,
            };
            passed = constants(body, &values, &edge.args)?.into_iter().cloned().collect();
            block = edge.target;
        }
    }

    /// A type that holds all that a body may return. It takes one sweep in layout order, in which anything that comes from
    /// further down, as the parameters of a loop do, may be any value.
    pub(super) fn infer_body(&self, body: &Function, operands: &[Type]) -> Type {
        let mut types = SecondaryMap::<Value, Type>::with_default(Type::ANY);
        let mut is_seen = SecondaryMap::<Block, bool>::new();
        let mut is_entered_from_below = SecondaryMap::<Block, bool>::new();
        for &block in &body.layout {
            is_seen[block] = true;
            for edge in &body[block].edges {
                is_entered_from_below[edge.target] |= is_seen[edge.target];
            }
        }
        for (&param, &operand) in body[body.entry()].params.iter().zip(operands) {
            types[param] = operand;
        }

        let mut passed = SecondaryMap::<Value, Type>::with_default(Type::NOTHING);
        let mut returned = Type::NOTHING;
        for &block in &body.layout {
            if block != body.entry() && !is_entered_from_below[block] {
                for &param in &body[block].params {
                    types[param] = passed[param];
                }
            }
            for &inst in &body[block].insts {
                let args: SmallVec<[Type; 4]> = body.args(inst).iter().map(|&arg| type_of(body, &types, arg)).collect();
                match body[inst].op() {
                    Op::Return => returned = returned.join(args[0]),
                    op => types[inst] = result_type(op, Imm::None, &args, self.sizes, self.language),
                }
            }
            for edge in &body[block].edges {
                for (&param, &arg) in body[edge.target].params.iter().zip(&edge.args) {
                    passed[param] = passed[param].join(type_of(body, &types, arg));
                }
            }
        }
        returned
    }
}

fn constants<'v>(
    body: &'v Function,
    values: &'v SecondaryMap<Value, Option<Constant>>,
    operands: &[Value],
) -> Option<SmallVec<[&'v Constant; 4]>> {
    operands.iter().map(|&operand| body.as_constant(operand).or(values[operand].as_ref())).collect()
}

fn type_of(body: &Function, types: &SecondaryMap<Value, Type>, value: Value) -> Type {
    body.as_constant(value).map_or(types[value], Type::of_constant)
}
