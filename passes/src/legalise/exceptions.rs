//! `prune-handlers` and `lower-exceptions`.

use irtool_ir::{Builder, Constant, Edge, EntityRef, Form, FuncId, Imm, Module, Op, SecondaryMap, VariableData};

use crate::{Changed, Hint, Options, PassResult, Unit};

/// Which functions an exception may leave.
pub(crate) struct Throwers {
    functions: SecondaryMap<FuncId, bool>,
    /// Whether any function value is one of them.
    values: bool,
}

impl Throwers {
    pub(crate) fn new(module: &Module) -> Throwers {
        let count = module.functions.len();
        // The last list is of the functions that call a value.
        let (mut callers, mut is_value, mut pending) = (vec![Vec::new(); count + 1], vec![false; count], Vec::new());
        for (id, func) in &module.functions {
            for &block in &func.layout {
                for &inst in &func[block].insts {
                    match func[inst].op() {
                        Op::Closure => is_value[func[inst].func().index()] = true,
                        _ if func.is_guarded(block) => {}
                        Op::Call => callers[func[inst].func().index()].push(id),
                        Op::CallValue | Op::CallApply => callers[count].push(id),
                        op if op.may_throw() => pending.push(id),
                        _ => {}
                    }
                }
            }
        }
        let mut throwers = Throwers { functions: SecondaryMap::new(), values: false };
        while let Some(func) = pending.pop() {
            if !std::mem::replace(&mut throwers.functions[func], true) {
                pending.append(&mut callers[func.index()]);
                if is_value[func.index()] {
                    throwers.values = true;
                    pending.append(&mut callers[count]);
                }
            }
        }
        throwers
    }

    pub(crate) fn contains(&self, function: FuncId) -> bool {
        self.functions[function]
    }

    pub(crate) fn to_vec(&self) -> Vec<FuncId> {
        self.functions.keys().filter(|&function| self.functions[function]).collect()
    }

    pub(crate) fn may_throw(&self, inst: irtool_ir::Inst) -> bool {
        match inst.op() {
            Op::Call => self.functions[inst.func()],
            Op::CallValue | Op::CallApply => self.values,
            op => op.may_throw(),
        }
    }
}

/// `prune-handlers`: a `try` around calls that cannot throw is a jump.
pub(crate) fn prune_handlers(unit: &mut Unit, _: &Options) -> PassResult {
    if !unit.has_op(|op| op == Op::Try) {
        return Ok(false);
    }
    let throwers = Throwers::new(unit.module());
    if unit.wants_hints() {
        unit.hint(Hint::HandlersPruned { throwers: throwers.to_vec() });
    }
    Ok(unit.rewrite_functions(Form::Ssa, |_, func, _| {
        let is_idle = |&block: &_| {
            func.is_guarded(block) && !func[block].insts.iter().any(|&inst| throwers.may_throw(func[inst]))
        };
        let idle: Vec<_> = func.layout.iter().copied().filter(is_idle).collect();
        idle.iter().for_each(|&block| func.set_terminator(block, Op::Jump, &[], [func[block].edges[0].clone()]));
        Changed::Graph.when(!idle.is_empty())
    }))
}

/// A throw sets two globals and returns, and each call that may throw is followed by a test.
pub(crate) fn lower(unit: &mut Unit, _: &Options) -> PassResult {
    let module = unit.module();
    if unit.target.exceptions || !unit.has_op(|op| matches!(op, Op::Throw | Op::Try | Op::Caught)) {
        return Ok(false);
    }
    let (throwers, entry) = (Throwers::new(module), module.entry);
    let [exception, flag] = unit.edit_keeping_graphs(|module| {
        [("exception", Constant::Null), ("is_throwing", false.into())]
            .map(|(name, initial)| module.variables.push(VariableData { initial, ..VariableData::new(name, None) }))
    });
    if unit.wants_hints() {
        unit.hint(Hint::ExceptionsFlagged { throwers: throwers.to_vec(), exception, flag });
    }
    let [exception, is_throwing] = [exception, flag].map(Imm::Variable);
    Ok(unit.rewrite_functions(Form::Ssa, |id, func, _| {
        let leave = func.add_block();
        for block in std::mem::take(&mut func.layout) {
            func.layout.push(block);
            let handler = func.is_guarded(block).then(|| func[block].edges[1].clone());
            let (insts, mut edges) = (std::mem::take(&mut func[block].insts), std::mem::take(&mut func[block].edges));
            let mut builder = Builder::at(func, block);
            let set_flag = |builder: &mut Builder<'_>, value: bool| {
                let value = builder.constant(value);
                builder.op_imm(Op::VarSet, is_throwing, &[value]);
            };
            for inst in insts {
                let (data, here) = (builder.func[inst], builder.block());
                builder.origin = builder.func.origin(inst);
                builder.func[here].insts.push(inst);
                match data.op() {
                    Op::Caught => builder.func.set_op(inst, Op::VarGet, exception),
                    Op::Try => {
                        builder.func.set_op(inst, Op::Jump, Imm::None);
                        edges.truncate(1);
                    }
                    Op::Throw => {
                        builder.func.set_op(inst, Op::VarSet, exception);
                        if handler.is_none() {
                            set_flag(&mut builder, true);
                        }
                        builder.jump(handler.clone().unwrap_or(leave.into()));
                        builder.start_new();
                    }
                    _ if throwers.may_throw(data) => {
                        let (next, thrown) = (builder.func.add_block(), builder.op_imm(Op::VarGet, is_throwing, &[]));
                        let unwind = if handler.is_some() { builder.func.add_block() } else { leave };
                        builder.branch(thrown, Edge::from(unwind), next);
                        if let Some(handler) = &handler {
                            builder.start(unwind);
                            set_flag(&mut builder, false);
                            builder.jump(handler.clone());
                        }
                        builder.start(next);
                    }
                    _ => {}
                }
            }
            builder.edges(edges);
        }
        func.layout.push(leave);
        let mut builder = Builder::at(func, leave);
        if id == entry {
            let status = builder.constant(1);
            builder.op(Op::Exit, &[status]);
        }
        let nothing = builder.constant(Constant::Null);
        builder.op(Op::Return, &[nothing]);
        Changed::Graph
    }))
}
