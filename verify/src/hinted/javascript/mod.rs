//! The SEE backend: JavaScript's instructions, read again from the output, simulate a module of core ops.
//!
//! The check goes through each block of core ops, and runs the output beside it on symbols (`machine.rs`). For each core
//! op, the output must next do what the table in `ops.rs` lists, on the images of that op's operands. Which function,
//! variable and place stands for which is found on the way (`scopes.rs`), so the check takes no hints.
//!
//! # The relation
//!
//! | core value | its image |
//! | --- | --- |
//! | `undefined`, `null`, a bool, a string | the same |
//! | an integer | the number that is equal to it; for 0 that may be -0 |
//! | an f64 | the same number |
//! | an array or record | one `Array` of the images of its items |
//! | a function value | a function object of its counterpart, made in the scopes that it sees |
//!
//! Each local and variable has a JavaScript variable of its own, which holds the image of its value.
//!
//! # Why it holds
//!
//! - Each row of the table takes images to an image, on the operands for which its core op is defined. The relation is
//!   only ever followed in that direction, so it does no harm that one number is the image of an integer and of an f64.
//!   The ops that could tell those two apart, or two values of one function, are not defined on them in a module that
//!   [boxes](Module::boxed_kinds) them. That is required of any module that has such values and such ops.
//! - The output does nothing but those rows, and what has no effect. A row writes only to a variable that the output
//!   declares, or to an item or the length of an array. So no prototype and no built-in changes, once the entry's
//!   prologue has given the wrappers their tags, and `push` or `Math.floor` always means what it did at the start.
//! - A guarded block is one CATCH block. Every store is made in order, so the handlers find related variables.
//! - Each block is paired with places in the output, where both stacks are empty and no block is open. From each pair,
//!   every edge leads to a pair. Along a cycle of pairs the output runs at least one instruction, so it runs for ever
//!   if the core module does.
//!
//! # What it takes for granted
//!
//! The table, which a test compares with the SEE VM. That no string, array or stack of calls outgrows the machine. That
//! nothing changes the tag of a record, and that a sum of words which is no word is only compared.

mod machine;
mod ops;
mod scopes;

use irtool_ir::{
    Block, Constant, Effects, EntityRef, Form, FuncId, Function, Imm, Kinds, Language, Local, Module, Op, SecondaryMap,
    StringModel, Value, Variable,
};
use irtool_passes::analysis::StackDepths;
use irtool_source::Span;
use rustc_hash::FxHashSet;

use super::{Open, Pair};
use machine::{Item, Machine, Position, State};
use scopes::{Role, Scopes};

/// The sum of two words of this size is still exact as a double.
const WORD_BITS: u32 = 52;
/// JavaScript's bit operations have 32 bits, of which one is a sign.
const BIT_OP_BITS: u32 = 31;

/// A part of the check, which fails with a reason.
type Step<T = ()> = Result<T, &'static str>;

fn require(holds: bool, reason: &'static str) -> Step {
    if holds { Ok(()) } else { Err(reason) }
}

/// Whether one module has core ops, and the other is as the SEE frontend leaves it.
pub(super) fn is_output_for(before: &Module, after: &Module) -> bool {
    let is_as_read = |func: &Function| func.form == Form::Stack && func.attributes.contains_key("variables");
    before.language == Language::Core
        && after.language == Language::JavaScript
        && after.functions.values().all(is_as_read)
}

/// What is known of the two modules as a whole.
struct Program<'a> {
    before: &'a Module,
    after: &'a Module,
    scopes: Scopes<'a>,
    record_tags: FxHashSet<u32>,
    /// Whether the entry has given the wrappers of primitives their tags.
    has_tagged_wrappers: bool,
}

pub(super) fn check(pair: Pair<'_>) -> Result<(), Open> {
    let Pair { before, after } = pair;
    pair.require(before.word_bits <= WORD_BITS && before.bit_op_bits <= BIT_OP_BITS, "its words do not fit doubles")?;
    pair.require(before.strings == StringModel::Utf16, "its strings are not JavaScript's")?;
    pair.require(unboxed_kinds(before) == Kinds::NONE, "it may ask for the kind of a double or function with no box")?;
    let instructions = before.functions.values().flat_map(|func| func.instructions().map(|inst| func[inst]));
    let record_tags = instructions.filter(|inst| inst.op() == Op::RecordNew).map(|inst| inst.number()).collect();
    let mut program =
        Program { before, after, scopes: Scopes::new(before, after), record_tags, has_tagged_wrappers: false };
    let mut owned = SecondaryMap::<FuncId, Vec<Variable>>::new();
    for (variable, data) in &before.variables {
        owned[data.owner.unwrap_or(before.entry)].push(variable);
    }
    while let Some([id, counterpart]) = program.scopes.next_pair() {
        let old = &before.functions[id];
        let mut walk = Walk {
            machine: Machine::new(&after.functions[counterpart], counterpart),
            program: &mut program,
            id,
            old,
            pending: Vec::new(),
            seen: FxHashSet::default(),
            span: old.span,
        };
        walk.function(&owned[id]).map_err(|reason| Open { span: walk.span, ..Open::in_function(old, reason) })?;
    }
    Ok(())
}

/// The kinds of value that a module makes, that it may look at, and that JavaScript does not show as the IR does.
fn unboxed_kinds(module: &Module) -> Kinds {
    let mut made = module.variables.values().fold(Kinds::NONE, |all, variable| all | variable.initial.kinds());
    let mut looks = false;
    for func in module.functions.values() {
        for inst in func.instructions() {
            looks |= matches!(func[inst].op(), Op::Kind | Op::IsWord | Op::Same);
            // An op that may give anything only passes a value on.
            if let kinds @ (Kinds::F64 | Kinds::FUNC) = kinds_of(func, inst) {
                made = made | kinds;
            }
        }
    }
    if looks { made.and(Kinds::F64 | Kinds::FUNC).without(module.boxed_kinds()) } else { Kinds::NONE }
}

/// What an instruction may give.
fn kinds_of(func: &Function, inst: Value) -> Kinds {
    match func[inst].op() {
        Op::RecordNew => Kinds::OBJECT,
        op => func.as_constant(inst).map_or(op.info().result, Constant::kinds),
    }
}

/// Whether a function may read a local that is no parameter before it has set it.
fn reads_unset_local(func: &Function) -> bool {
    let mut predecessors = SecondaryMap::<Block, Vec<(Block, bool)>>::new();
    let mut sets = FxHashSet::<(Block, Local)>::default();
    let mut live = Vec::new();
    for &block in &func.layout {
        for (index, edge) in func[block].edges.iter().enumerate() {
            let may_stop_early = func.is_guarded(block) && index == 1;
            predecessors[edge.target].push((block, may_stop_early));
        }
        for inst in func[block].insts.iter().map(|&inst| func[inst]) {
            match inst.op() {
                Op::LocalSet => _ = sets.insert((block, inst.local())),
                Op::LocalGet if !sets.contains(&(block, inst.local())) => live.push((block, inst.local())),
                _ => {}
            }
        }
    }
    let mut seen = FxHashSet::default();
    while let Some((block, local)) = live.pop() {
        if block == func.entry() && local.index() >= func.param_count as usize {
            return true;
        }
        if seen.insert((block, local)) {
            let passing = predecessors[block]
                .iter()
                .filter(|&&(from, may_stop_early)| may_stop_early || !sets.contains(&(from, local)));
            live.extend(passing.map(|&(from, _)| (from, local)));
        }
    }
    false
}

/// A value on the stack of the core function.
#[derive(Clone, Copy)]
struct Operand {
    image: Item,
    maker: Value,
}

/// The check of one function against its counterpart.
struct Walk<'p, 'a> {
    program: &'p mut Program<'a>,
    id: FuncId,
    old: &'a Function,
    machine: Machine<'a>,
    pending: Vec<(Block, Position)>,
    seen: FxHashSet<(Block, Position)>,
    /// The last place in a file that the core function has passed.
    span: Span,
}

impl Walk<'_, '_> {
    fn function(&mut self, owned: &[Variable]) -> Step {
        require(self.old.form == Form::Stack && !self.old.is_generator, "it is a generator, or is in SSA form")?;
        // An edge that drops values does so because of other edges, which the walk need not meet.
        let depths = StackDepths::new(&self.program.after.functions[self.machine.id]);
        require(depths.is_ok_and(|depths| !depths.has_surplus()), "the output joins stacks of different depths")?;
        self.program.scopes.enter(self.id, self.machine.id)?;
        self.prologue(owned)?;
        self.go_to(self.old.entry())?;
        while let Some((block, position)) = self.pending.pop() {
            self.machine.start_at(position);
            self.block(block)?;
        }
        Ok(())
    }

    /// What the output does before the function's first op. It calls nothing, so no other function can see it half done.
    fn prologue(&mut self, owned: &[Variable]) -> Step {
        let is_entry = self.id == self.program.before.entry;
        // A global that has the name of a built-in does not start undefined.
        if is_entry {
            require(!reads_unset_local(self.old), "the entry may read a local that it has not set")?;
            self.program.has_tagged_wrappers = self.attempt(Self::tag_wrappers).is_ok();
        }
        for &variable in owned {
            let initial = &self.program.before.variables[variable].initial;
            if is_entry || *initial != Constant::Undefined {
                let image = self.image_of(initial)?;
                self.store(Role::Variable(variable), image)?;
            }
        }
        while let Ok((reference, function)) = self.attempt(Self::declaration) {
            self.program.scopes.declare(self.machine.binding(reference)?, function, self.machine.id)?;
        }
        Ok(())
    }

    /// A store of a new function object, as its reference and the function.
    fn declaration(&mut self) -> Step<(Item, FuncId)> {
        let made = self.act()?;
        let (Op::JsFunc, Imm::Func(function)) = (made.op, made.imm) else { return Err("no function is made") };
        let put = self.act()?;
        require(put.is_plain_store() && put.operands[1] == made.result, "the function is not stored")?;
        Ok((put.operands[0], function))
    }

    /// Tries one of several things that the output may do, and takes it back if it does not.
    fn attempt<T>(&mut self, step: impl FnOnce(&mut Self) -> Step<T>) -> Step<T> {
        let state = self.machine.state.clone();
        step(self).inspect_err(|_| self.machine.state = state)
    }

    /// Pairs a block with the place at which the output stands.
    fn go_to(&mut self, mut block: Block) -> Step {
        let spins = self.machine.leave()?;
        // A block that does nothing is passed at once, so that every pair has the output do something.
        for _ in 0..=self.old.layout.len() {
            let is_idle = |&inst: &Value| ops::needs_no_action(self.old[inst].op());
            if !self.old[block].insts.iter().all(is_idle) {
                let pair = (block, self.machine.state.position);
                self.pending.extend(self.seen.insert(pair).then_some(pair));
                return Ok(());
            }
            block = self.old[block].edges[0].target;
        }
        require(spins, "the output leaves a loop that has no end")
    }

    fn go_from(&mut self, state: State, block: Block) -> Step {
        self.machine.state = state;
        self.go_to(block)
    }

    fn block(&mut self, block: Block) -> Step {
        let old = self.old;
        if old.is_guarded(block) {
            self.open_guard(old[block].edges[1].target)?;
        }
        let mut stack: Vec<Operand> = Vec::new();
        let mut rest = &old[block].insts[..];
        while let [inst, later @ ..] = rest {
            let (mut inst, op) = (*inst, old[*inst].op());
            rest = later;
            self.span = Some(old.origin(inst).span).filter(|span| !span.is_none()).unwrap_or(self.span);
            let needs = usize::try_from(old[inst].stack_effect().0).ok();
            let first =
                needs.and_then(|needs| stack.len().checked_sub(needs)).ok_or("it keeps a stack between blocks")?;
            let operands = stack.split_off(first);
            if ops::is_undefined(op, operands.iter().map(|operand| kinds_of(old, operand.maker))) {
                return Ok(());
            }
            let images: Vec<Item> = operands.iter().map(|operand| operand.image).collect();
            if op.is_terminator() {
                require(stack.is_empty(), "it keeps a stack between blocks")?;
                return self.terminator(block, inst, &images);
            }
            let image = match self.compared_tag(op, rest) {
                Some(tag) if let Ok(truth) = self.has_tag(images[0], tag) => {
                    inst = rest[1];
                    rest = &rest[2..];
                    truth
                }
                _ => self.op(inst, &images)?,
            };
            if op.may_throw() || op.effects().has(Effects::IO) {
                self.machine.has_no_debts()?;
            }
            if op.effects().has(Effects::DIVERGES) {
                return Ok(());
            }
            stack.extend(op.has_result().then_some(Operand { image, maker: inst }));
        }
        Err("a block has no end")
    }

    /// If an op is `kind` and the next two instructions compare its result with a tag, that tag.
    fn compared_tag(&self, op: Op, next: &[Value]) -> Option<u32> {
        let &[tag, equal, ..] = next else { return None };
        let tag = self.old.as_constant(tag)?.as_i64()?;
        u32::try_from(tag).ok().filter(|_| op == Op::Kind && self.old[equal].op() == Op::WordEq)
    }

    /// The start of a CATCH block, and its handler. That keeps the exception and ends the block.
    fn open_guard(&mut self, handler: Block) -> Step {
        let opening = self.act()?;
        require(opening.op == Op::BlockTryCatch && self.machine.state.is_clean(), "the output does not guard a block")?;
        let [body, catching] = self.machine.successors();
        self.machine.state = catching;
        // The throw has ended every block above this one already.
        self.end_blocks(1)?;
        self.expect(Op::BlockCatch, &[])?;
        let thrown = self.machine.enter_catch_scope(opening.operands[0])?;
        let exception = self.expect(Op::JsGetValue, &[thrown])?;
        self.store(Role::Caught(self.id), exception)?;
        self.end_blocks(0)?;
        self.machine.leave_catch_scope();
        self.go_to(handler)?;
        self.machine.state = body;
        Ok(())
    }

    fn end_blocks(&mut self, kept: u32) -> Step {
        let end = self.act()?;
        require(end.op == Op::BlockEnd && end.imm == Imm::Number(kept), "the output does not end a CATCH block")
    }

    fn terminator(&mut self, block: Block, inst: Value, operands: &[Item]) -> Step {
        let old = self.old;
        let target = |index: usize| old[block].edges[index].target;
        match (old[inst].op(), operands) {
            (Op::Jump, _) => self.go_to(target(0)),
            (Op::Branch, &[condition]) => {
                let [then, otherwise] = self.branch(condition)?;
                self.go_from(then, target(0))?;
                self.go_from(otherwise, target(1))
            }
            (Op::Switch, &[selector]) => self.switch(block, inst, selector),
            (Op::Try, _) if old[inst].number() == 0 => {
                self.end_blocks(0)?;
                self.go_to(target(0))
            }
            (Op::Return, _) => {
                self.expect(Op::JsSetCompletion, operands)?;
                self.expect(Op::JsReturn, &[])?;
                self.machine.has_no_debts()
            }
            (Op::Unreachable, _) => Ok(()),
            _ => Err("a block ends in a way that SEE does not have"),
        }
    }

    /// Follows a tree of comparisons of the selector, with the keys that it may still be equal to.
    fn switch(&mut self, block: Block, inst: Value, selector: Item) -> Step {
        let edges = &self.old[block].edges;
        let default = edges[edges.len() - 1].target;
        let word_max = self.program.before.word_max().unsigned_abs();
        let keys = self.old.imm_items(inst).iter().zip(edges);
        let words = keys
            .filter_map(|(key, edge)| Some((key.as_i64().filter(|key| key.unsigned_abs() <= word_max)?, edge.target)));
        let mut cases: Vec<(f64, Block)> = words.map(|(key, target)| (key as f64, target)).collect();
        // Of equal keys the first counts, and this sort is stable.
        cases.sort_by(|a, b| a.0.total_cmp(&b.0));
        cases.dedup_by_key(|case| case.0);

        let scratch = self.store_scratch(selector)?;
        let mut pending = vec![(self.machine.state.clone(), cases)];
        while let Some((state, mut cases)) = pending.pop() {
            self.machine.state = state;
            if cases.is_empty() {
                self.go_to(default)?;
                continue;
            }
            let value = self.expect(Op::JsGetValue, &[scratch])?;
            let test = self.act()?;
            let key = match (test.op, &test.operands[..]) {
                (Op::JsStrictEq | Op::JsGe, &[first, second]) if first == value => self.machine.as_number(second),
                _ => None,
            };
            let key = key.ok_or("the output does not compare the selector of a switch")?;
            let [then, otherwise] = self.branch(test.result)?;
            // Each test leaves fewer cases on both of its sides, so this ends.
            let index = cases.iter().position(|case| case.0 == key).ok_or("the output tests for another key")?;
            if test.op == Op::JsStrictEq {
                self.go_from(then, cases.remove(index).1)?;
            } else {
                require(index > 0, "a test in the output divides no keys")?;
                pending.push((then, cases.split_off(index)));
            }
            pending.push((otherwise, cases));
        }
        Ok(())
    }
}
