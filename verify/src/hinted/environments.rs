//! `lower-closures` and `lower-globals`: variables become items of arrays, their *environments*.
//!
//! # The relation
//!
//! A call sees, for each owner, the variables of one call of that owner. In the new module each such set of variables
//! is one array, and the globals are one more. The array that a function holds for an owner is the one for the
//! variables that it saw, and item `i` of it equals the variable in slot `i`.
//!
//! # Why it holds
//!
//! - An owner makes its array from the initial values before it does anything else, which is when it made its
//!   variables. The entry, which runs once, makes that of the globals.
//! - A callee or a closure saw what its caller or maker saw, and now gets that function's arrays as its first arguments.
//!   They are bound in a closure, so its arity is the same.
//! - A read or write of a variable is one of its slot, which is within the array, and no two variables share a slot.
//! - An array is the image of no old value. So it is an operand only in those places, and nothing else can see it.

use irtool_ir::{FuncId, Imm, Op, Value, Variable};
use irtool_passes::Hint;
use rustc_hash::FxHashMap;

use super::walk::{self, Operand, Plain, Step, Walk, require};
use super::{Open, Pair};

/// The function that owns the variables of an environment; `None` for the globals.
type Owner = Option<FuncId>;

/// Where a variable is in the new module.
#[derive(Clone, Copy)]
enum Home {
    Slot(Owner, usize),
    Variable(Variable),
}

#[derive(Default)]
struct Layout<'a> {
    homes: FxHashMap<Variable, Home>,
    /// The environments that each function makes, with their initial items.
    made: FxHashMap<FuncId, Vec<(Owner, Vec<Operand>)>>,
    /// The environments that each function takes.
    taken: FxHashMap<FuncId, &'a [Owner]>,
}

pub(super) fn check(pair: Pair<'_>, hints: &[Hint]) -> Result<(), Open> {
    pair.have_same_header()?;
    pair.are_core()?;
    let layout = Layout::new(pair, hints).map_err(|reason| Open::in_module(pair.before, &reason))?;
    walk::functions(pair.before, pair.after, &Plain, |id, walk| {
        let taken = layout.taken_by(id);
        let parameters = walk.pair_parameters(taken.len())?;
        let mut arrays: FxHashMap<Owner, Value> = taken.iter().copied().zip(parameters.iter().copied()).collect();
        // A function's own variables hide those of an earlier call of it.
        for (owner, items) in layout.made.get(&id).into_iter().flatten() {
            arrays.insert(*owner, walk.expect(Op::ArrayNew, Imm::None, items)?);
        }
        walk.prologue(|_| Ok(()))?;
        while let Some(inst) = walk.next_instruction()? {
            layout.instruction(walk, &arrays, inst)?;
        }
        Ok(())
    })
}

impl<'a> Layout<'a> {
    fn new(pair: Pair<'_>, hints: &'a [Hint]) -> Step<Self> {
        let mut layout = Layout::default();
        for hint in hints {
            match hint {
                Hint::Environment { owner, variables } => layout.add_environment(pair, *owner, variables)?,
                Hint::TakesEnvironments { function, owners } => _ = layout.taken.insert(*function, owners),
                _ => {}
            }
        }
        // The other variables keep their order.
        let mut kept = pair.after.variables.iter();
        for (variable, old) in &pair.before.variables {
            if let std::collections::hash_map::Entry::Vacant(home) = layout.homes.entry(variable) {
                let (new, _) = kept.next().filter(|new| new.1 == old).ok_or("a variable has changed")?;
                home.insert(Home::Variable(new));
            }
        }
        Ok(layout)
    }

    fn add_environment(&mut self, pair: Pair<'_>, owner: Owner, variables: &[Variable]) -> Step {
        let mut items = Vec::new();
        for (slot, &variable) in variables.iter().enumerate() {
            let data = pair.before.variables.get(variable).filter(|data| data.owner == owner);
            items.push(Operand::Constant(data.ok_or("an environment holds another's variable")?.initial.clone()));
            require(self.homes.insert(variable, Home::Slot(owner, slot)).is_none(), "a variable has two slots")?;
        }
        let made = self.made.entry(owner.unwrap_or(pair.before.entry)).or_default();
        require(made.iter().all(|other| other.0 != owner), "an owner has two environments")?;
        made.push((owner, items));
        Ok(())
    }

    fn taken_by(&self, function: FuncId) -> &'a [Owner] {
        self.taken.get(&function).copied().unwrap_or_default()
    }

    fn instruction(&self, walk: &mut Walk<'_>, arrays: &FxHashMap<Owner, Value>, inst: Value) -> Step {
        let array = |owner: &Owner| arrays.get(owner).copied().map(Operand::Value).ok_or("an environment is not here");
        let op = walk.old[inst].op();
        let (op, imm, mut operands) = match walk.old[inst].imm() {
            Imm::Func(callee) => {
                (op, Imm::Func(callee), self.taken_by(callee).iter().map(array).collect::<Result<_, _>>()?)
            }
            Imm::Variable(variable) => match self.homes[&variable] {
                Home::Variable(kept) => (op, Imm::Variable(kept), Vec::new()),
                Home::Slot(owner, slot) => {
                    let access = if op == Op::VarGet { Op::ArrayGet } else { Op::ArraySet };
                    (access, Imm::None, vec![array(&owner)?, Operand::index(slot)])
                }
            },
            _ => return walk.keep(inst),
        };
        operands.extend(walk.operands(inst)?);
        walk.replace(inst, op, imm, &operands)
    }
}
