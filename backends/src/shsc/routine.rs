//! One function as a routine: its frame, its calls, and the branches and copies between its blocks.

use irtool_formats::shsc::{Condition, Extern, GLOBALS, Instruction, Label, Source, UnaryOp, Variable};
use irtool_ir::{Block, Cfg, Constant, Edge, Function, Op, SecondaryMap, Value};
use irtool_passes::analysis::{Registers, Sharing};
use irtool_source::{Diagnostic, Diagnostics};
use rustc_hash::FxHashMap;

use super::kinds;
use super::native::{self, has_nul};

/// Holds a value for an instruction or two. It also takes the arguments past the thirtieth, as a list.
pub(super) const SCRATCH: Variable = GLOBALS - 1;
const DIRECT_ARGUMENTS: usize = SCRATCH as usize - 1;

/// Branches and constants count from the routine's own start, and a call holds its callee's number.
#[derive(Default)]
pub(super) struct Routine {
    pub(super) code: Vec<Instruction>,
    pub(super) constants: Vec<Constant>,
    pub(super) labels: Vec<Label>,
    pub(super) refusals: Diagnostics,
    pool: FxHashMap<Constant, u32>,
}

impl Routine {
    pub(super) fn named(name: &str) -> Routine {
        let name = if name.is_empty() { "routine" } else { name.trim_start_matches('.') };
        Routine { labels: vec![Label { at: 0, name: name.into() }], ..Routine::default() }
    }

    pub(super) fn constant(&mut self, constant: impl Into<Constant>) -> Source {
        Source::Constant(*self.pool.entry(constant.into()).or_insert_with_key(|constant| {
            self.constants.push(constant.clone());
            self.constants.len() as u32 - 1
        }))
    }

    pub(super) fn mov(&mut self, from: Source, to: Variable) {
        if from != Source::Variable(to) {
            self.code.push(Instruction::Unary(UnaryOp::Mov, from, to));
        }
    }

    /// Calls an extern, and gives the place of its result.
    pub(super) fn call_extern(&mut self, which: Extern, arguments: &[Source]) -> Source {
        (1..).zip(arguments).for_each(|(to, &from)| self.mov(from, to));
        self.code.push(Instruction::CallExtern(which));
        Source::Variable(0)
    }

    /// Makes a list, and gives its place. Each read of a list constant is a fresh copy, so that is the start.
    pub(super) fn list(&mut self, items: &[Source]) -> Source {
        let fixed = |item: &Source| match *item {
            Source::Constant(index) => self.constants[index as usize].clone(),
            Source::Variable(_) => Constant::Null,
        };
        let mut list = self.constant(Constant::term("list", items.iter().map(fixed).collect::<Vec<_>>()));
        for (index, &item) in items.iter().enumerate().filter(|(_, item)| matches!(item, Source::Variable(_))) {
            let index = self.constant(index as i64);
            list = self.call_extern(Extern::ListSet, &[list, index, item]);
        }
        list
    }
}

pub(super) struct Writer<'f> {
    pub(super) func: &'f Function,
    pub(super) out: Routine,
    pub(super) uses: SecondaryMap<Value, u32>,
    pub(super) kind_routine: u32,
    /// The uses of `kind` for which `type` is not enough.
    pub(super) sees_records: SecondaryMap<Value, bool>,
    registers: Registers,
    /// Where each constant that has been met is.
    constants: SecondaryMap<Value, Option<Source>>,
    /// The branches to blocks, which are patched at the end.
    patches: Vec<(usize, Block)>,
}

pub(super) fn write(func: &Function, kind_routine: u32, record_tags: kinds::Tags) -> Routine {
    let (cfg, uses) = (Cfg::new(func), func.use_counts());
    let layout: Vec<Block> = func.layout.iter().copied().filter(|&block| cfg.is_reachable(block)).collect();
    let mut is_folded = SecondaryMap::<Value, bool>::new();
    layout.iter().filter_map(|&block| direct_test(func, &uses, block)).for_each(|test| is_folded[test.inst] = true);
    // These need no instruction or register of their own either.
    let literals = native::literals(func, &uses);
    literals.iter().for_each(|&(inst, _)| is_folded[inst] = true);
    let registers = Registers::new(func, &cfg, Sharing::Tight, |value| is_folded[value]);
    let (out, constants) = (Routine::named(&func.name), SecondaryMap::new());
    let sees_records = kinds::sees_records(func, record_tags);
    let mut writer = Writer { func, out, uses, kind_routine, sees_records, registers, constants, patches: Vec::new() };
    for (inst, constant) in literals {
        writer.constants[inst] = Some(writer.out.constant(constant));
    }
    writer.prologue();
    let mut starts = SecondaryMap::<Block, u32>::new();
    for (position, &block) in layout.iter().enumerate() {
        starts[block] = writer.out.code.len() as u32;
        let (last, body) = func[block].insts.split_last().expect("a block has a terminator");
        body.iter().filter(|&&inst| !is_folded[inst]).for_each(|&inst| writer.instruction(inst));
        writer.terminator(block, *last, layout.get(position + 1).copied());
    }
    let mut out = writer.out;
    let mut is_target = SecondaryMap::<Block, bool>::new();
    for (at, block) in writer.patches {
        *out.code[at].target_mut().expect("only branches are patched") = starts[block];
        is_target[block] = true;
    }
    let named =
        layout.iter().filter(|&&block| is_target[block]).filter_map(|&block| Some((block, func[block].name.as_ref()?)));
    out.labels.extend(
        named.map(|(block, name)| Label { at: starts[block], name: format!(".{}", name.trim_start_matches('.')) }),
    );
    out
}

/// A comparison that a branch instruction makes by itself.
struct Test {
    inst: Value,
    condition: Condition,
    operand: Value,
    /// Whether the branch is taken when the comparison holds.
    on_true: bool,
}

fn direct_test(func: &Function, uses: &SecondaryMap<Value, u32>, block: Block) -> Option<Test> {
    let &[.., inst, last] = &func[block].insts[..] else { return None };
    if func[last].op() != Op::Branch || func.args(last) != [inst] || uses[inst] != 1 {
        return None;
    }
    let is_zero = |value| func.as_constant(value) == Some(&Constant::Int(0));
    let (condition, operand, on_true) = match (func[inst].op(), func.args(inst)) {
        (Op::WordEq, &[a, b]) if is_zero(b) => (Condition::Zero, a, true),
        (Op::ShscNot, &[a]) => (Condition::Zero, a, true),
        (Op::ShscGt, &[a, b]) if is_zero(b) => (Condition::Positive, a, true),
        (Op::WordLt | Op::ShscLt, &[a, b]) if is_zero(b) => (Condition::Negative, a, true),
        (Op::WordLt, &[a, b]) if is_zero(a) => (Condition::Positive, b, true),
        (Op::WordLe, &[a, b]) if is_zero(b) => (Condition::Positive, a, false),
        (Op::WordLe, &[a, b]) if is_zero(a) => (Condition::Negative, b, false),
        _ => return None,
    };
    Some(Test { inst, condition, operand, on_true })
}

impl Writer<'_> {
    pub(super) fn source(&mut self, value: Value) -> Source {
        match (self.registers.of(value), self.constants[value]) {
            (Some(register), _) => Source::Variable(GLOBALS + register),
            (None, Some(known)) => known,
            (None, None) => *self.constants[value]
                .insert(self.out.constant(self.func.as_constant(value).cloned().unwrap_or(Constant::Null))),
        }
    }

    /// Where an instruction's result goes; `None` if nothing uses it.
    pub(super) fn destination(&self, inst: Value) -> Option<Variable> {
        self.registers.of(inst).map(|register| GLOBALS + register)
    }

    pub(super) fn refuse(&mut self, inst: Value) {
        let message = format!("Shsc cannot express `{}`", self.func[inst].op());
        self.out.refusals.push(Diagnostic::refusal("unsupported", message, self.func.origin(inst).span));
    }

    fn prologue(&mut self) {
        let func = self.func;
        let (params, mut spare) = (&func[func.entry()].params, GLOBALS + self.registers.count());
        for (index, &param) in
            params.iter().enumerate().take(DIRECT_ARGUMENTS).filter(|(_, param)| self.uses[**param] > 0)
        {
            self.out.mov(Source::Variable(index as u32 + 1), GLOBALS + self.registers.of(param).unwrap_or(0));
        }
        for (index, &param) in params.iter().skip(DIRECT_ARGUMENTS).enumerate() {
            if index == 0 {
                self.out.mov(Source::Variable(SCRATCH), spare);
            }
            let index = self.out.constant(index as i64);
            let item = self.out.call_extern(Extern::ListGet, &[Source::Variable(spare), index]);
            self.out.mov(item, GLOBALS + self.registers.of(param).unwrap_or(0));
        }
        // The pool cannot hold a string with a NUL, so such a string is joined from its bytes.
        let mut with_nul = Vec::new();
        func.for_each_use(|value| {
            with_nul.extend(
                func.as_constant(value).and_then(Constant::as_text).filter(|it| has_nul(it)).map(|it| (value, it)),
            )
        });
        for (value, text) in with_nul {
            if self.constants[value].is_none() {
                let bytes = text.units().map(|unit| Constant::term("chr", [i64::from(unit).into()]));
                let arguments = [self.out.constant(Constant::term("list", bytes)), self.out.constant("")];
                let joined = self.out.call_extern(Extern::ListJoin, &arguments);
                self.out.mov(joined, spare);
                self.constants[value] = Some(Source::Variable(spare));
                spare += 1;
            }
        }
    }

    pub(super) fn call(&mut self, callee: u32, arguments: &[Source]) -> Source {
        let (direct, rest) = arguments.split_at(arguments.len().min(DIRECT_ARGUMENTS));
        if !rest.is_empty() {
            let list = self.out.list(rest);
            self.out.mov(list, SCRATCH);
        }
        (1..).zip(direct).for_each(|(to, &from)| self.out.mov(from, to));
        self.out.code.push(Instruction::Call(callee));
        Source::Variable(0)
    }

    fn terminator(&mut self, block: Block, last: Value, next: Option<Block>) {
        let func = self.func;
        match (func[last].op(), &func[block].edges[..]) {
            (Op::Jump, [edge]) => self.leave(edge, next),
            (Op::Branch, [on_true, on_false]) => {
                let has_copies = |edge| !self.registers.copies(func, edge).is_empty();
                // A bul is a number, so either edge of a plain test can be the branch.
                let wants_true = has_copies(on_false) || (!has_copies(on_true) && Some(on_true.target) != next);
                let condition = if wants_true { Condition::Positive } else { Condition::Zero };
                let plain = Test { inst: last, condition, operand: func.args(last)[0], on_true: wants_true };
                let test = direct_test(func, &self.uses, block).unwrap_or(plain);
                let (taken, other) = if test.on_true { (on_true, on_false) } else { (on_false, on_true) };
                let (has_copies, operand, at) = (has_copies(taken), self.source(test.operand), self.out.code.len());
                self.out.code.push(Instruction::Branch(test.condition, operand, 0));
                if has_copies {
                    self.leave(other, None);
                    self.out.code[at] = Instruction::Branch(test.condition, operand, self.out.code.len() as u32);
                    self.leave(taken, next);
                } else {
                    self.patches.push((at, taken.target));
                    self.leave(other, next);
                }
            }
            (Op::Return, _) => {
                let result = self.source(func.args(last)[0]);
                self.out.code.push(Instruction::Return(result));
            }
            (Op::Unreachable, _)
                if func[block].insts.len() > 1
                    && self.out.code.last() == Some(&Instruction::CallExtern(Extern::Exit)) => {}
            (Op::Unreachable, _) => {
                // Reading a global here would make it one of the routine's parameters.
                let nothing = self.out.constant(Constant::Null);
                self.out.code.push(Instruction::Return(nothing));
            }
            _ => self.refuse(last),
        }
    }

    fn leave(&mut self, edge: &Edge, next: Option<Block>) {
        let copies = self.registers.copies(self.func, edge);
        let copies = copies.into_iter().map(|(value, register)| (self.source(value), GLOBALS + register)).collect();
        for (from, to) in crate::copies::in_sequence(copies, Source::Variable, SCRATCH) {
            self.out.mov(from, to);
        }
        if Some(edge.target) != next {
            self.patches.push((self.out.code.len(), edge.target));
            self.out.code.push(Instruction::Jump(0));
        }
    }
}
