//! Which instruction made each operand, in stack form.

use irtool_ir::{Function, Op, Value};

/// One taking of an item from the stack.
#[derive(Clone, Copy)]
pub(super) struct Use {
    /// The instruction that made the item, in the same block.
    pub maker: Value,
    /// The instruction that takes it. A terminator counts as taking all that its block leaves on the stack.
    pub user: Value,
    /// Which operand it is; `None` if it is left on the stack.
    pub position: Option<usize>,
    /// Whether the item was copied or moved, or had another moved beneath it, on the way.
    pub was_shuffled: bool,
}

/// Every use of what a block has made itself. An instruction that `passes_on` its operand uses it, and gives that same item.
pub(super) fn uses(func: &Function, passes_on: impl Fn(Value) -> bool) -> Vec<Use> {
    let mut uses = Vec::new();
    for &block in &func.layout {
        // Each item's maker and whether it was shuffled; `None` for an item of an earlier block.
        let mut stack: Vec<Option<(Value, bool)>> = Vec::new();
        for &user in &func[block].insts {
            let op = func[user].op();
            let (taken, given) = func[user].stack_effect();
            let missing = (taken as usize).saturating_sub(stack.len());
            stack.splice(..0, std::iter::repeat_n(None, missing));
            let mut items = stack.split_off(stack.len() - taken as usize);
            if matches!(op, Op::Dup | Op::Pick | Op::Rot) {
                for item in items.iter_mut().flatten() {
                    item.1 = true;
                }
                match items.first().copied() {
                    Some(_) if op == Op::Rot => items.rotate_right(1),
                    Some(copied) => items.resize(given as usize, copied),
                    None => {}
                }
                stack.extend(items);
                continue;
            }
            let taking = |position, item: &Option<(Value, bool)>| {
                item.map(|(maker, was_shuffled)| Use { maker, user, position, was_shuffled })
            };
            uses.extend(items.iter().enumerate().filter_map(|(position, item)| taking(Some(position), item)));
            if op.is_terminator() {
                uses.extend(stack.iter().filter_map(|item| taking(None, item)));
            } else if passes_on(user) {
                stack.extend(items);
            } else {
                stack.extend((0..given).map(|_| Some((user, false))));
            }
        }
    }
    uses
}
