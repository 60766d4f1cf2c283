//! The check of `link-runtime`.

use irtool_ir::{Block, Constant, EntityRef, FuncId, Function, Imm, Module, Op, Value};
use rustc_hash::{FxHashMap, FxHashSet};

/// Whether a module is another with only this changed: some ops are calls of new functions that get their operands,
/// always the same function for the same op, and some constants and library names are read from new variables.
pub(crate) fn is_linked(before: &Module, after: &Module) -> bool {
    let mut link = Link { before, callees: FxHashMap::default() };
    let starts_with = after.functions.get(after.entry).is_some_and(|start| {
        after.entry == before.entry || start.instructions().any(|inst| start[inst].imm() == Imm::Func(before.entry))
    });
    starts_with
        && before.variables.iter().all(|(id, variable)| after.variables.get(id) == Some(variable))
        && before.functions.iter().all(|(id, old)| {
            let new = after.functions.get(id).filter(|new| new.layout == old.layout);
            new.is_some_and(|new| old.layout.iter().all(|&block| link.block(old, new, block)))
        })
}

struct Link<'a> {
    before: &'a Module,
    /// The function for an op with its immediate, the library name that it calls, and its number of operands.
    callees: FxHashMap<(Op, Option<Constant>, Option<Constant>, usize), FuncId>,
}

impl Link<'_> {
    fn is_new_variable(&self, func: &Function, value: Value) -> bool {
        matches!(func[value].imm(), Imm::Variable(it) if it.index() >= self.before.variables.len() && func[value].op() == Op::VarGet)
    }

    fn stands_for(&self, old: &Function, new: &Function, was: Value, is: Value) -> bool {
        let is_text = |func: &Function, value| {
            func.as_constant(value).and_then(Constant::as_text).is_some_and(|it| it.as_ascii().is_none())
        };
        was == is
            || (old.as_constant(was).is_some() && self.is_new_variable(new, is))
            || (is_text(old, was) && is_text(new, is))
    }

    fn are_passed(&self, old: &Function, new: &Function, were: &[Value], are: &[Value]) -> bool {
        were.len() == are.len() && were.iter().zip(are).all(|(&was, &is)| self.stands_for(old, new, was, is))
    }

    fn block(&mut self, old: &Function, new: &Function, block: Block) -> bool {
        let is_added = |inst: &Value| inst.index() >= old.value_capacity();
        let (added, kept): (Vec<Value>, Vec<Value>) = new[block].insts.iter().partition(|inst| is_added(inst));
        let present: FxHashSet<Value> = kept.iter().copied().collect();
        let needed = old[block].insts.iter().filter(|&&inst| old[inst].op() != Op::PyName || present.contains(&inst));
        let mut edges = old[block].edges.iter().zip(&new[block].edges);
        needed.eq(&kept)
            && old[block].params == new[block].params
            && old[block].edges.len() == new[block].edges.len()
            && edges.all(|(was, is)| was.target == is.target && self.are_passed(old, new, &was.args, &is.args))
            && added.iter().all(|&inst| new[inst].op() == Op::ArrayNew || self.is_new_variable(new, inst))
            && kept.iter().all(|&inst| self.instruction(old, new, inst))
    }

    fn instruction(&mut self, old: &Function, new: &Function, inst: Value) -> bool {
        let (op, operands) = (old[inst].op(), old.args(inst));
        if (op, old[inst].imm()) == (new[inst].op(), new[inst].imm()) {
            return self.are_passed(old, new, operands, new.args(inst));
        }
        let (Op::Call, Imm::Func(callee)) = (new[inst].op(), new[inst].imm()) else {
            return op == Op::PyName && self.is_new_variable(new, inst);
        };
        let named = operands.first().filter(|&&first| op == Op::PyCall && old[first].op() == Op::PyName);
        let key = (
            op,
            old.imm_constant(inst).cloned(),
            named.and_then(|&name| old.imm_constant(name).cloned()),
            operands.len(),
        );
        // The immediate may come first, a callee's name may be left out, and the last operands may come in an array.
        let passed = new.args(inst);
        let mut spread = passed.to_vec();
        if let Some(rest) =
            spread.pop_if(|last| last.index() >= old.value_capacity() && new[*last].op() == Op::ArrayNew)
        {
            spread.extend(new.args(rest));
        }
        let fits = |passed: &[Value], operands: &[Value]| {
            let first = passed
                .len()
                .checked_sub(operands.len())
                .filter(|&first| first <= usize::from(old[inst].imm() != Imm::None));
            first.is_some_and(|first| self.are_passed(old, new, operands, &passed[first..]))
        };
        let choices = [operands, &operands[named.map_or(0, |_| 1)..]];
        choices.iter().any(|operands| fits(passed, operands) || fits(&spread, operands))
            && callee.index() >= self.before.functions.len()
            && *self.callees.entry(key).or_insert(callee) == callee
    }
}
