//! The structural verifier: is a module something that passes can work on at all?
//!
//! It checks shapes, references and, in SSA form, dominance. Stack depths are the `stack-depth` pass's job, and the
//! kinds of operands are checked only when the interpreter runs.

use cranelift_entity::{EntityRef, SecondaryMap};
use irtool_source::{Diagnostic, Diagnostics, Span};

use crate::{Block, Cfg, Constant, Dominators, Effects, Form, Function, Imm, Language, Module, Op, Value};

/// Reports every structural fault of a module.
pub fn verify(module: &Module) -> Result<(), Diagnostics> {
    let mut faults = Vec::new();
    let mut fault = |message: &str, span| faults.push(Diagnostic::error("ir", message, span));
    match module.functions.get(module.entry) {
        None => fault("the entry function does not exist", Span::NONE),
        Some(entry) if entry.param_count != 0 => fault("the entry function has parameters", entry.span),
        Some(entry) if entry.is_generator => fault("the entry function is a generator", entry.span),
        Some(_) => {}
    }
    for variable in module.variables.values() {
        if variable.owner.is_some_and(|owner| !module.functions.is_valid(owner)) {
            fault("the variable's owner does not exist", variable.span);
        }
        if variable.initial.as_term().is_some() && (variable.owner.is_some() || module.language == Language::Core) {
            fault("only a global of a module with a language can start as a literal", variable.span);
        }
    }
    for func in module.functions.values() {
        let before = faults.len();
        let mut verifier = Verifier { module, func, faults: &mut faults };
        verifier.shape();
        if verifier.faults.len() == before && func.form == Form::Ssa {
            verifier.dominance();
        }
    }
    if faults.is_empty() { Ok(()) } else { Err(faults) }
}

struct Verifier<'a> {
    module: &'a Module,
    func: &'a Function,
    faults: &'a mut Diagnostics,
}

impl Verifier<'_> {
    fn function_fault(&mut self, message: &str) {
        let message = format!("function {:?}: {message}", self.func.name);
        self.faults.push(Diagnostic::error("ir", message, self.func.span));
    }

    fn fault(&mut self, inst: Value, message: &str) {
        let message = format!("`{}` in function {:?} {message}", self.func.op_name(inst), self.func.name);
        self.faults.push(Diagnostic::error("ir", message, self.func.origin(inst).span));
    }

    fn shape(&mut self) {
        let func = self.func;
        let Some(&entry) = func.layout.first() else { return self.function_fault("it has no block") };
        let mut placed = SecondaryMap::new();
        for &block in &func.layout {
            if std::mem::replace(&mut placed[block], true) {
                return self.function_fault("a block stands twice");
            }
        }
        let has_its_params = match func.form {
            Form::Stack => func.locals.len() >= func.param_count as usize,
            Form::Ssa => func[entry].params.len() == func.param_count as usize,
        };
        if !has_its_params {
            self.function_fault("the number of parameters is not the one declared");
        }
        for &block in &func.layout {
            let data = &func[block];
            if func.form == Form::Stack && !data.params.is_empty() {
                self.function_fault("a block in stack form has parameters");
            }
            let Some((&last, body)) = data.insts.split_last() else {
                self.function_fault("a block is empty");
                continue;
            };
            for &inst in body.iter().filter(|&&inst| func[inst].op().is_terminator()) {
                self.fault(inst, "stands before the end of its block");
            }
            data.insts.iter().for_each(|&inst| self.instruction(inst, &placed));
            if func[last].op().is_terminator() {
                self.edges(block, last, &placed);
            } else {
                self.fault(last, "ends its block but is no terminator");
            }
        }
    }

    fn instruction(&mut self, value: Value, placed: &SecondaryMap<Block, bool>) {
        let (func, inst) = (self.func, self.func[value]);
        let (op, info, count) = (inst.op(), inst.op().info(), inst.operand_count());
        if op.language() != Language::Core && op.language() != self.module.language {
            self.fault(value, "is not of the module's language");
        }
        let misplaced = match func.form {
            Form::Stack => op == Op::Param || !func.args(value).is_empty(),
            Form::Ssa => matches!(op, Op::Param | Op::Const) || info.effects.has(Effects::STACK),
        };
        if misplaced || (op == Op::Yield && !func.is_generator) {
            self.fault(value, "cannot stand in a function of this form");
        }
        if count < info.arity.fixed || (count > info.arity.fixed && !info.arity.variadic) {
            self.fault(value, &format!("has {count} operands, not {}", info.arity.fixed));
        }
        if inst.imm_kind() != info.imm {
            return self.fault(value, "has the wrong kind of immediate");
        }
        let exists = match inst.imm() {
            Imm::None | Imm::Number(_) => true,
            Imm::Const(_) => func.imm_constant(value).is_some(),
            Imm::Local(local) => func.locals.is_valid(local),
            Imm::Variable(variable) => self.module.variables.is_valid(variable),
            Imm::Func(callee) => self.module.functions.is_valid(callee) && callee != self.module.entry,
            Imm::Block(block) => placed[block],
        };
        if !exists {
            return self.fault(value, "names something that does not exist, or the entry function");
        }
        for used in std::iter::once(&value).chain(func.args(value)) {
            if matches!(func.as_constant(*used), Some(Constant::Term(_))) {
                self.fault(value, "takes a term as a value");
            }
        }
        if op.is_of_a_dialect() {
            self.dialect_op(value);
        }
        if let (Op::Call | Op::Closure, Imm::Func(callee)) = (op, inst.imm()) {
            let params = self.module.functions[callee].param_count;
            if count > params || (op == Op::Call && count < params) {
                self.fault(value, &format!("passes {count} values to a function of {params} parameters"));
            }
        }
    }

    fn dialect_op(&mut self, value: Value) {
        let inst = self.func[value];
        match self.module.dialect.of(self.func, value) {
            None => self.fault(value, "is not in the module's dialect"),
            Some(op) if op.carrier() != inst.op() => self.fault(value, "has other effects than its definition"),
            Some(op) if op.operand_count() != inst.operand_count() => {
                self.fault(value, &format!("has {} operands, not {}", inst.operand_count(), op.operand_count()));
            }
            Some(_) => {}
        }
    }

    fn edges(&mut self, block: Block, last: Value, placed: &SecondaryMap<Block, bool>) {
        let func = self.func;
        let (edges, keys) = (&func[block].edges, func.imm_items(last));
        let op = func[last].op();
        let fits = match op {
            Op::Return | Op::Unreachable | Op::FallOff | Op::JsReturn | Op::BlockEndFinally => edges.is_empty(),
            Op::Jump => edges.len() == 1,
            Op::Branch | Op::Try | Op::JsBranch | Op::BlockNext | Op::BlockTryCatch | Op::BlockTryFinally => {
                edges.len() == 2
            }
            Op::Switch => edges.len() == keys.len() + 1,
            Op::PySwitch => edges.len() == keys.len() || edges.len() == keys.len() + 1,
            _ => true,
        };
        if !fits {
            self.fault(last, "has the wrong number of edges");
        }
        if matches!(op, Op::Switch | Op::PySwitch) && keys.iter().any(|key| key.to_bigint().is_none()) {
            self.fault(last, "has a key that is no integer");
        }
        for edge in edges {
            if !placed[edge.target] {
                self.fault(last, "has an edge to a block that is not in the function");
            } else if edge.args.len() != func[edge.target].params.len() {
                self.fault(last, "has an edge whose values do not match its target's parameters");
            } else if func.form == Form::Ssa && edge.target == func.entry() {
                self.fault(last, "has an edge to the entry block");
            }
        }
    }

    fn dominance(&mut self) {
        let func = self.func;
        let cfg = Cfg::new(func);
        let dominators = Dominators::new(&cfg);
        // A parameter has position 0 and instructions count from 1.
        let mut definitions: Vec<Option<(Block, usize)>> = vec![None; func.value_capacity()];
        for &block in &func.layout {
            let params = func[block].params.iter().map(|&param| (0, param));
            for (position, value) in params.chain((1..).zip(func[block].insts.iter().copied())) {
                if definitions[value.index()].replace((block, position)).is_some() {
                    self.fault(value, "stands twice");
                }
            }
        }
        let available = |value: Value, block: Block, position: usize| match definitions[value.index()] {
            _ if !func[value].op().has_result() => false,
            None => func[value].op() == Op::Const,
            Some(_) if !cfg.is_reachable(block) => true,
            Some((home, at)) if home == block => at < position,
            // An exception may come before any instruction of a guarded block, so only its first edge has them.
            Some((home, at)) if at > 0 && func.is_guarded(home) => {
                dominators.dominates(home, block) && dominators.dominates(func[home].edges[0].target, block)
            }
            Some((home, _)) => dominators.dominates(home, block),
        };
        for &block in &func.layout {
            let data = &func[block];
            for (position, &inst) in (1..).zip(&data.insts) {
                if !func.args(inst).iter().all(|&arg| available(arg, block, position)) {
                    self.fault(inst, "uses a value that is not defined on every path to it");
                }
            }
            for (index, edge) in data.edges.iter().enumerate() {
                let position = if index == 1 && func.is_guarded(block) { 1 } else { data.insts.len() };
                if !edge.args.iter().all(|&arg| available(arg, block, position)) {
                    self.fault(func.terminator(block), "passes a value that is not defined on every path to it");
                }
            }
        }
    }
}
