//! Writes a module of core ops: its functions, variables and control flow.
//!
//! Words and doubles are numbers, arrays and records are `Array`s, and a guarded block is a CATCH block of its own.

use irtool_formats::see::{self, Literal, Op as See, Program};
use irtool_ir::{Block, Constant, Effects, EntityRef, FuncId, Function, Imm, Kinds, Module, Op, Value, Variable};
use irtool_source::{Diagnostic, Diagnostics, SourceMap};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::assembler::{Assembler, Label};
use super::core_ops::first_after_reference;
use super::nesting::{Names, Nesting};

/// A switch with more cases than this halves them first.
const FEW_CASES: usize = 4;

pub(super) fn write(module: &Module, sources: &SourceMap) -> Result<Program, Diagnostics> {
    let nesting = Nesting::new(module)?;
    let (mut out, mut refusals) = (Assembler::default(), Vec::new());
    let instructions = || module.functions.values().flat_map(|func| func.instructions().map(|inst| func[inst]));
    let record_tags = instructions().filter(|inst| inst.op() == Op::RecordNew).map(|inst| inst.number()).collect();
    let asks_kinds = instructions().any(|inst| inst.op() == Op::Kind);
    let path = sources.main_file().map_or("", |file| file.name());
    let file = out.name(path.rsplit(['/', '\\']).next().unwrap_or(path));
    let context = Context { module, sources, nesting: &nesting, record_tags, asks_kinds, file };
    for &id in &nesting.order {
        let writer = Writer {
            context: &context,
            out: &mut out,
            refusals: &mut refusals,
            id,
            func: &module.functions[id],
            names: Names::default(),
            variables: Vec::new(),
            numbers: FxHashMap::default(),
            line: 0,
        };
        writer.function();
    }
    if refusals.is_empty() { Ok(out.program) } else { Err(refusals) }
}

pub(super) struct Context<'a> {
    module: &'a Module,
    sources: &'a SourceMap,
    nesting: &'a Nesting,
    pub record_tags: FxHashSet<u32>,
    asks_kinds: bool,
    file: see::Text,
}

/// What a `.var` holds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Var {
    Local(usize),
    Variable(Variable),
    Function(FuncId),
    Caught,
    /// An operand that one instruction needs more than once.
    Scratch(u8),
}

/// An instruction with the instructions that give its operands.
pub(super) struct Tree {
    pub inst: Value,
    pub operands: SmallVec<[Value; 3]>,
    /// Whether its reference to a property must wait for its last operands, which may never give a value.
    pub refers_late: bool,
}

pub(super) struct Writer<'a> {
    pub context: &'a Context<'a>,
    pub out: &'a mut Assembler,
    refusals: &'a mut Diagnostics,
    id: FuncId,
    pub func: &'a Function,
    names: Names,
    variables: Vec<see::Text>,
    numbers: FxHashMap<Var, u32>,
    line: u32,
}

impl Writer<'_> {
    fn function(mut self) {
        let (func, nesting) = (self.func, self.context.nesting);
        self.out.begin(func.block_capacity());
        self.out.span = func.span;
        (0..func.param_count as usize).for_each(|index| _ = self.number(Var::Local(index)));
        let parameters = self.variables.clone();
        self.prologue();
        for (position, &block) in func.layout.iter().enumerate() {
            self.out.place(block);
            self.block(block, func.layout.get(position + 1).copied());
        }
        let name = (!func.name.is_empty() && nesting.numbers[self.id] != 0).then(|| self.out.name(&func.name));
        let code = self.out.finish();
        self.out.program.functions.push(see::Function {
            name,
            parameters,
            variables: self.variables,
            code,
            span: func.span,
        });
    }

    fn prologue(&mut self) {
        let Context { module, nesting, .. } = self.context;
        if self.id == module.entry && self.context.asks_kinds {
            self.tag_primitives();
        }
        for &variable in &nesting.variables[self.id] {
            let initial = &module.variables[variable].initial;
            // A global that has a built-in's name does not start undefined.
            if *initial == Constant::Undefined && self.id != module.entry {
                self.number(Var::Variable(variable));
                continue;
            }
            self.reference(Var::Variable(variable));
            self.constant(initial);
            self.out.op(See::PutValue(0));
        }
        for &child in nesting.children[self.id].iter().filter(|&&child| !nesting.is_anonymous[child]) {
            self.reference(Var::Function(child));
            self.out.ops(&[See::Func(nesting.numbers[child]), See::PutValue(0)]);
        }
    }

    fn number(&mut self, var: Var) -> u32 {
        let nesting = self.context.nesting;
        *self.numbers.entry(var).or_insert_with(|| {
            let name = match var {
                Var::Variable(variable) => nesting.variable_names[variable].clone(),
                Var::Function(function) => nesting.function_names[function].clone(),
                Var::Local(index) => match &*self.func.locals[EntityRef::new(index)] {
                    "" => self.names.fresh("$", &nesting.shared),
                    name => self.names.fresh(name, &nesting.shared),
                },
                Var::Caught | Var::Scratch(_) => self.names.fresh("$", &nesting.shared),
            };
            self.variables.push(self.out.name(&name));
            self.variables.len() as u32 - 1
        })
    }

    pub fn reference(&mut self, var: Var) {
        let Context { module, nesting, .. } = self.context;
        let (home, name) = match var {
            Var::Variable(variable) => {
                (module.variables[variable].owner.unwrap_or(module.entry), &*nesting.variable_names[variable])
            }
            Var::Function(function) => {
                (nesting.parents[function].unwrap_or(module.entry), &*nesting.function_names[function])
            }
            _ => (self.id, ""),
        };
        if home == self.id {
            let number = self.number(var);
            self.out.op(See::VRef(number));
        } else {
            self.out.lookup(name);
        }
    }

    pub fn load(&mut self, var: Var) {
        self.reference(var);
        self.out.op(See::GetValue);
    }

    /// Pops the top value into a variable.
    pub fn store(&mut self, var: Var) {
        self.reference(var);
        self.out.ops(&[See::Exch, See::PutValue(0)]);
    }

    pub fn function_value(&mut self, function: FuncId) {
        match self.context.nesting.is_anonymous[function] {
            true => self.out.op(See::Func(self.context.nesting.numbers[function])),
            false => self.load(Var::Function(function)),
        }
    }

    pub fn constant(&mut self, constant: &Constant) {
        if !self.out.constant(constant) {
            self.refuse("this constant");
        }
    }

    pub fn refuse(&mut self, what: &str) {
        self.refusals.push(Diagnostic::refusal("unsupported", format!("SEE cannot express {what}"), self.out.span));
    }

    /// Each instruction of a block as a tree, and for each position the operands that start there, innermost first.
    #[allow(clippy::type_complexity, reason = "the pair is taken apart at once")]
    fn trees(&self, block: Block) -> Option<(Vec<Tree>, Vec<SmallVec<[(u32, u32); 2]>>)> {
        let insts = &self.func[block].insts;
        let (mut trees, mut starts) = (Vec::with_capacity(insts.len()), vec![SmallVec::new(); insts.len()]);
        // For each item, the instruction that gave it and the position at which its tree starts.
        let mut stack: Vec<(Value, usize)> = Vec::new();
        // The position of the last instruction that may throw, halt, run for ever or be seen from outside.
        let mut last_exit = None;
        for (position, &inst) in insts.iter().enumerate() {
            let (needs, leaves) = self.func[inst].stack_effect();
            let first = stack.len().checked_sub(needs as usize).filter(|_| leaves <= 1)?;
            let start = stack.get(first).map_or(position, |&(_, start)| start);
            if needs == 0 {
                starts[position].push((position as u32, 0));
            }
            for (index, &(_, start)) in (0..).zip(&stack[first..]) {
                starts[start].push((position as u32, index));
            }
            let op = self.func[inst].op();
            let referring = first_after_reference(op).and_then(|index| stack.get(first + index));
            let refers_late = referring.is_some_and(|&(_, start)| last_exit >= Some(start));
            if op.may_throw() || op.effects().has(Effects::IO) {
                last_exit = Some(position);
            }
            let operands = stack.drain(first..).map(|(operand, _)| operand).collect();
            trees.push(Tree { inst, operands, refers_late });
            stack.extend((leaves == 1).then_some((inst, start)));
        }
        stack.is_empty().then_some((trees, starts))
    }

    fn block(&mut self, block: Block, next: Option<Block>) {
        let Some((trees, starts)) = self.trees(block) else { return self.refuse("code that shuffles its stack") };
        let handler = self.func.is_guarded(block).then(|| self.out.label());
        if let Some(handler) = handler {
            self.out.string("e");
            self.out.to(See::STryC, handler);
        }
        let is_defined: Vec<bool> = trees.iter().map(|tree| self.is_defined(tree)).collect();
        let mut is_absorbed = vec![false; trees.len()];
        let mut depth = 0;
        for (position, tree) in trees.iter().enumerate() {
            if depth == 0 {
                self.mark_line(tree.inst);
            }
            depth = depth + usize::from(self.func[tree.inst].op().has_result()) - tree.operands.len();
            self.out.span = self.func.origin(tree.inst).span;
            for &(user, index) in starts[position].iter().rev().filter(|&&(user, _)| is_defined[user as usize]) {
                is_absorbed[position] |= self.before_operand(&trees[user as usize], index as usize);
            }
            if self.kind_test(&trees[position..]) {
                is_absorbed[position..position + 3].fill(true);
            }
            match self.func[tree.inst].op() {
                _ if is_absorbed[position] => {}
                op if op.is_terminator() => self.terminator(block, tree.inst, handler, next),
                _ if is_defined[position] => self.after_operands(tree),
                op => {
                    tree.operands.iter().for_each(|_| self.out.op(See::Pop));
                    self.out.ops(op.has_result().then_some(See::GetC).as_slice());
                }
            }
        }
    }

    fn mark_line(&mut self, inst: Value) {
        let origin = self.func.origin(inst);
        let line = if origin.line > 0 { origin.line } else { self.context.sources.line(origin.span) };
        if line > 0 && std::mem::replace(&mut self.line, line) != line {
            self.out.location(self.context.file, line);
        }
    }

    fn go_to(&mut self, target: Block, next: Option<Block>) {
        if Some(target) != next {
            self.out.to(See::BAlways, target);
        }
    }

    fn terminator(&mut self, block: Block, inst: Value, handler: Option<Label>, next: Option<Block>) {
        let func = self.func;
        let edge = |index: usize| func[block].edges[index].target;
        match (func[inst].op(), handler) {
            (Op::Jump, _) => self.go_to(edge(0), next),
            (Op::Branch, _) if Some(edge(0)) == next && self.ends_in_a_boolean(block) => {
                self.out.negate();
                self.out.to(See::BTrue, edge(1));
            }
            (Op::Branch, _) => {
                self.out.to(See::BTrue, edge(0));
                self.go_to(edge(1), next);
            }
            (Op::Switch, _) => {
                let keys = func.imm_items(inst).iter().map(Constant::as_i64);
                // A key that is no word matches nothing, and of equal keys the first counts.
                let mut cases: Vec<_> = keys.zip(0..).filter_map(|(key, index)| Some((key?, edge(index)))).collect();
                cases.retain(|(key, _)| key.unsigned_abs() <= self.context.module.word_max() as u64);
                cases.sort_by_key(|&(key, _)| key);
                cases.dedup_by_key(|&mut (key, _)| key);
                self.store(Var::Scratch(0));
                self.switch(&cases, edge(func[block].edges.len() - 1), next);
            }
            (Op::Try, Some(handler)) if func[inst].imm() == Imm::Number(0) => {
                self.out.op(See::End(1));
                self.out.to(See::BAlways, edge(0));
                self.out.place(handler);
                self.out.ops(&[See::End(2), See::SCatch]);
                self.reference(Var::Caught);
                self.out.lookup("e");
                self.out.ops(&[See::GetValue, See::PutValue(0), See::End(1)]);
                self.go_to(edge(1), next);
            }
            (Op::Return, _) => self.out.ops(&[See::SetC, See::End(0)]),
            (Op::Unreachable, _) => self.out.op(See::End(0)),
            (op, _) => self.refuse(&format!("`{op}`")),
        }
    }

    /// Whether `check` would let the condition of a block's branch be the operand of `NOT`.
    fn ends_in_a_boolean(&self, block: Block) -> bool {
        self.func[block].insts.iter().nth_back(1).is_some_and(|&condition| self.kinds(condition).overlaps(Kinds::BOOL))
    }

    /// Halving the cases keeps the depth of this recursion logarithmic.
    fn switch(&mut self, cases: &[(i64, Block)], default: Block, next: Option<Block>) {
        let test = |writer: &mut Self, key: i64, comparison, label: Label| {
            writer.load(Var::Scratch(0));
            writer.out.literal(Literal::Number(key as f64));
            writer.out.op(comparison);
            writer.out.to(See::BTrue, label);
        };
        if cases.len() <= FEW_CASES {
            cases.iter().for_each(|&(key, target)| test(self, key, See::SEq, target.into()));
            return self.go_to(default, next);
        }
        let ((lower, upper), later) = (cases.split_at(cases.len() / 2), self.out.label());
        test(self, upper[0].0, See::Ge, later);
        self.switch(lower, default, None);
        self.out.place(later);
        self.switch(upper, default, next);
    }
}
