//! What the lowering passes share.

use irtool_ir::{Block, Builder, Constant, Edge, Form, Function, Imm, Op, Substitution, Value};

/// Writes every block of a function in SSA form again. `lower` may write instructions, and says whether the one that
/// it was shown follows them.
pub(super) fn rewrite_instructions(func: &mut Function, mut lower: impl FnMut(&mut Builder<'_>, Value) -> bool) {
    for position in 0..func.layout.len() {
        let block = func.layout[position];
        let insts = std::mem::take(&mut func[block].insts);
        let mut builder = Builder::at(func, block);
        for inst in insts {
            builder.origin = builder.func.origin(inst);
            if lower(&mut builder, inst) {
                builder.func[block].insts.push(inst);
            }
        }
    }
}

/// [`rewrite_instructions`] in either form, where `lower` may also write blocks. A block's edges go to the last of them.
pub(crate) fn expand_instructions(func: &mut Function, mut lower: impl FnMut(&mut Builder<'_>, Value) -> bool) {
    for block in std::mem::take(&mut func.layout) {
        func.layout.push(block);
        let (insts, edges) = (std::mem::take(&mut func[block].insts), std::mem::take(&mut func[block].edges));
        let mut builder = Builder::at(func, block);
        for inst in insts {
            builder.origin = builder.func.origin(inst);
            if lower(&mut builder, inst) {
                let here = builder.block();
                builder.func[here].insts.push(inst);
            }
        }
        builder.edges(edges);
    }
}

/// [`expand_instructions`] in SSA form with no guarded block, where `lower` gives the value that stands for an
/// instruction if that goes. Says whether any went.
pub(super) fn replace_instructions(
    func: &mut Function,
    mut lower: impl FnMut(&mut Builder<'_>, Value) -> Option<Value>,
) -> bool {
    let mut substitution = Substitution::default();
    expand_instructions(func, |builder, inst| {
        let Some(value) = lower(builder, inst) else { return true };
        substitution.insert(inst, value);
        false
    });
    func.substitute(&mut substitution);
    !substitution.is_empty()
}

/// The `try` of a block, if it has one, for a pass that splits the block: every piece that may throw needs it.
#[derive(Clone)]
pub(crate) struct Guard(Option<(Imm, Edge)>);

impl Guard {
    pub(crate) fn of(func: &Function, block: Block) -> Guard {
        Guard(func.is_guarded(block).then(|| (func[func.terminator(block)].imm(), func[block].edges[1].clone())))
    }

    /// Guards what has been written to the current block, and goes on in a new one. With no `try` it does nothing.
    pub(crate) fn end_block(&self, builder: &mut Builder<'_>) {
        if let Some((kept, handler)) = self.0.clone() {
            let next = builder.func.add_block();
            builder.op_imm(Op::Try, kept, &[]);
            builder.edges([next.into(), handler]);
            builder.start(next);
        }
    }
}

pub(crate) fn has_tag(builder: &mut Builder<'_>, value: Value, tag: u32) -> Value {
    let operands = [builder.op(Op::Kind, &[value]), builder.constant(i64::from(tag))];
    builder.op(Op::WordEq, &operands)
}

/// Runs `write` before the function's first instruction, in an unguarded block that has its parameters.
pub(crate) fn prepend<T>(func: &mut Function, write: impl FnOnce(&mut Builder<'_>) -> T) -> T {
    let (body, entry) = (std::mem::take(&mut func.layout), func.add_block());
    func.layout.push(entry);
    func[entry].params = std::mem::take(&mut func[body[0]].params);
    let mut builder = Builder::at(func, entry);
    let result = write(&mut builder);
    builder.jump(body[0]);
    func.layout.extend(body);
    result
}

/// A function that a pass adds. `write` gets its parameters.
pub(crate) fn helper(name: &str, param_count: usize, write: impl FnOnce(&mut Builder<'_>, &[Value])) -> Function {
    let mut func = Function::new(name, Form::Ssa, param_count as u32);
    func.attributes.insert("runtime".into(), true.into());
    let mut builder = Builder::new(&mut func);
    let params = builder.func[builder.block()].params.to_vec();
    write(&mut builder, &params);
    func
}

/// Branches by binary search on a value among sorted keys. `case` finishes the block that only one key can reach.
pub(super) fn search(
    builder: &mut Builder<'_>,
    less_than: Op,
    value: Value,
    keys: &[Constant],
    case: &mut dyn FnMut(&mut Builder<'_>, usize),
) {
    if keys.is_empty() {
        builder.op(Op::Unreachable, &[]);
        return;
    }
    let mut pending = vec![(None, 0..keys.len())];
    while let Some((block, range)) = pending.pop() {
        if let Some(block) = block {
            builder.start(block);
        }
        if range.len() == 1 {
            case(builder, range.start);
            continue;
        }
        let middle = range.start + range.len() / 2;
        let (key, below, above) =
            (builder.constant(keys[middle].clone()), builder.func.add_block(), builder.func.add_block());
        let is_below = builder.op(less_than, &[value, key]);
        builder.branch(is_below, Edge::from(below), above);
        pending.extend([(Some(above), middle..range.end), (Some(below), range.start..middle)]);
    }
}
