//! Rebuilds expression trees from one function's stack code.
//!
//! A value is held back until something takes it. Before any statement, the values held back are put on the stack in
//! order, so nothing is reordered. In Sijuiacion that is the real stack, and in Python Assembly a row of locals.

mod expressions;
mod statements;

use irtool_formats::pyasm::code::{Binary, Unary};
use irtool_ir::{Block, Constant, EntityRef, Function, Language, Op, Origin, Value};
use irtool_passes::analysis::StackDepths;
use irtool_source::Diagnostics;

use super::plan::{Plan, unsupported};
use super::unset::place_of;
use super::{Dialect, Expr, Line, Place, Routine, Statement};

/// A tree is put on the stack when it has taken this many levels of operands.
const MAX_HEIGHT: u8 = 12;

pub(super) fn routine(plan: &Plan, index: usize) -> Result<Routine, Diagnostics> {
    let func = &plan.module.functions[EntityRef::new(index)];
    let depths = StackDepths::new(func)?;
    let mut routine = Routine {
        name: func.name.to_string(),
        parameters: (0..func.param_count as usize).map(Place::Local).collect(),
        locals: func.locals.values().map(|name| name.to_string()).collect(),
        labels: (0..func.block_capacity())
            .map(|block| func[Block::new(block)].name.as_deref().unwrap_or("").into())
            .collect(),
        span: func.span,
        attributes: func.attributes.clone(),
        ..Routine::default()
    };
    routine.locals.resize(routine.locals.len().max(func.param_count as usize), String::new());
    let origin = func.span.into();
    let mut builder = Builder {
        plan,
        index,
        func,
        routine,
        origin,
        depth: 0,
        held: Vec::new(),
        rows: Default::default(),
        refusals: Vec::new(),
    };
    for local in (func.param_count as usize..func.locals.len())
        .map(Place::Local)
        .filter(|&local| plan.stand_ins.has(index, local))
    {
        builder.emit(Statement::Assign(plan.unset.clone(), local));
    }
    let reachable: Vec<(Block, u32)> =
        func.layout.iter().filter_map(|&block| Some((block, depths.at_entry(block)?))).collect();
    for (position, &(block, depth)) in reachable.iter().enumerate() {
        builder.depth = depth as usize;
        if plan.is_open {
            builder.origin = Origin::default();
        }
        builder.emit(Statement::Label(block.index()));
        builder.block(block, reachable.get(position + 1).map(|next| next.0));
    }
    if func.is_generator
        && !reachable
            .iter()
            .flat_map(|&(block, _)| &func[block].insts)
            .any(|&inst| matches!(func[inst].op(), Op::Yield | Op::PyYieldFrom))
    {
        // Only a `yield` makes a generator, even one that is never reached.
        builder.suspend(Expr::Yield(Box::new(Expr::Constant(Constant::Null))), true);
        builder.discard();
    }
    if builder.refusals.is_empty() { Ok(builder.routine) } else { Err(builder.refusals) }
}

/// A jump on a value's truth, which needs no `bool` or `not` of its own.
pub(super) fn jump_if(condition: Expr, when: bool, label: usize) -> Statement {
    match condition {
        Expr::At(origin, inner) => match jump_if(*inner, when, label) {
            Statement::JumpIf(inner, when, _) => Statement::JumpIf(Expr::At(origin, Box::new(inner)), when, label),
            other => other,
        },
        Expr::Unary(Unary::Truth, inner) => jump_if(*inner, when, label),
        Expr::Unary(Unary::Not, inner) => jump_if(*inner, !when, label),
        _ => Statement::JumpIf(condition, when, label),
    }
}

struct Held {
    value: Expr,
    height: u8,
    origin: Origin,
}

/// The two rows of locals: those that are the stack, and those that hold its top for a moment.
#[derive(Clone, Copy)]
enum Row {
    Stack,
    Spare,
}

struct Builder<'a> {
    plan: &'a Plan<'a>,
    index: usize,
    func: &'a Function,
    routine: Routine,
    origin: Origin,
    /// How many items are on the stack, beneath those held back.
    depth: usize,
    held: Vec<Held>,
    rows: [Vec<Place>; 2],
    refusals: Diagnostics,
}

impl Builder<'_> {
    fn is_sij(&self) -> bool {
        self.plan.dialect.is_sij()
    }

    fn is_pyc(&self) -> bool {
        self.plan.dialect == Dialect::Pyc
    }

    fn refuse(&mut self, what: &str) {
        self.refusals.push(unsupported(what, self.plan.dialect, self.origin.span));
    }

    fn local(&mut self, row: Row, position: usize) -> Place {
        let locals = &mut self.rows[row as usize];
        while locals.len() <= position {
            locals.push(Place::Local(self.routine.locals.len()));
            self.routine.locals.push([".stack", ".spare"][row as usize].into());
        }
        locals[position]
    }

    /// Puts the values held back on the stack.
    fn flush(&mut self) {
        for Held { value, origin, .. } in std::mem::take(&mut self.held) {
            let statement = if self.is_sij() {
                Statement::Push(value)
            } else {
                Statement::Assign(value, self.local(Row::Stack, self.depth))
            };
            self.routine.lines.push(Line { statement, origin });
            self.depth += 1;
        }
    }

    fn emit(&mut self, statement: Statement) {
        self.flush();
        self.routine.lines.push(Line { statement, origin: self.origin });
    }

    fn hold(&mut self, value: Expr, height: u8) {
        self.held.push(Held { value, height, origin: self.origin });
        if height >= MAX_HEIGHT {
            self.flush();
        }
    }

    /// Takes the top items, and gives the height of a tree over them.
    fn take(&mut self, count: usize) -> (Vec<Expr>, u8) {
        let from_stack = count.saturating_sub(self.held.len());
        self.depth -= from_stack;
        let mut values = Vec::with_capacity(count);
        for position in self.depth..self.depth + from_stack {
            values.push(if self.is_sij() { Expr::Taken } else { Expr::Get(self.local(Row::Stack, position)) });
        }
        let mut height = 0;
        let keeps_origins = self.is_pyc() && self.plan.module.language == Language::Python;
        for held in self.held.drain(self.held.len() - (count - from_stack)..) {
            height = height.max(held.height);
            // A traceback shows the line of the very operation that failed.
            let is_elsewhere = keeps_origins && held.origin != self.origin && !is_inert(&held.value);
            values.push(if is_elsewhere { Expr::At(held.origin, Box::new(held.value)) } else { held.value });
        }
        (values, height + 1)
    }

    fn pop<const N: usize>(&mut self) -> [Expr; N] {
        let mut values = self.take(N).0.into_iter();
        std::array::from_fn(|_| values.next().expect("there are N values"))
    }

    /// Moves the top items to locals, from which they can be read in any order and any number of times.
    fn spill(&mut self, count: usize) -> Vec<Expr> {
        for position in (0..count).rev() {
            let ([value], local) = (self.pop(), self.local(Row::Spare, position));
            self.emit(Statement::Assign(value, local));
        }
        (0..count).map(|position| Expr::Get(self.local(Row::Spare, position))).collect()
    }

    /// [`Self::take`] for a tree in which something else is evaluated before the operands or between them.
    fn take_movable(&mut self, count: usize) -> (Vec<Expr>, u8) {
        let first = self.held.len().checked_sub(count).map(|first| self.held.get(first));
        let is_held = first.is_some_and(|first| first.is_none_or(|first| !first.value.starts_on_the_stack()));
        if is_held || !self.is_sij() { self.take(count) } else { (self.spill(count), 1) }
    }

    fn discard(&mut self) {
        let is_on_stack = self.held.is_empty();
        match self.pop() {
            [Expr::Constant(_) | Expr::Library(_)] if !self.is_sij() => {}
            _ if is_on_stack && !self.is_sij() => {}
            [value] => self.emit(Statement::Evaluate(value)),
        }
    }

    fn block(&mut self, block: Block, next: Option<Block>) {
        let (&last, mut rest) = self.func[block].insts.split_last().expect("a block has a terminator");
        if self.func[last].op() == Op::Try && self.is_pyc() {
            self.emit(Statement::Guard(Some(self.func[block].edges[1].target.index())));
        }
        while let Some(&inst) = rest.split_off_first() {
            self.origin = self.func.origin(inst);
            let merged = self.instruction(inst, rest.first().copied());
            rest = &rest[usize::from(merged)..];
        }
        self.origin = self.func.origin(last);
        self.terminator(block, last, next);
    }

    /// Gives whether it has dealt with the next instruction too.
    fn instruction(&mut self, inst: Value, next: Option<Value>) -> bool {
        let (plan, func, data) = (self.plan, self.func, self.func[inst]);
        let next_op = next.map(|next| func[next].op());
        match (data.op(), place_of(func, inst)) {
            (Op::VarGet, Some(Place::Cell(cell))) if plan.is_inlined[cell] => {
                self.hold(plan.scalar(&plan.module.variables[data.variable()].initial), 0)
            }
            (Op::LocalGet | Op::VarGet, Some(place)) => {
                self.hold(Expr::Get(place), 0);
                return next_op == Some(Op::PyBound) && !plan.stand_ins.has(self.index, place);
            }
            (Op::Const, _)
                if plan.is_open
                    && func.as_constant(inst) == Some(&Constant::Undefined)
                    && let Some(place) = next.and_then(|next| place_of(func, next))
                    && !plan.stand_ins.has(self.index, place) =>
            {
                self.emit(Statement::Unset(place));
                return true;
            }
            (_, Some(place)) => {
                let [value] = self.pop();
                self.emit(Statement::Assign(value, place));
            }
            (Op::Nop, _) if plan.is_open => self.emit(Statement::Mark),
            (Op::Nop, _) => {}
            // The function's attributes say all that CPython needs.
            (Op::PyDescribe | Op::PyException, _) if self.is_pyc() => {}
            (Op::Pop, _) => (0..data.number()).for_each(|_| self.discard()),
            (Op::Dup, _) if data.number() == 0 => {}
            (Op::Dup, _) if self.is_sij() => {
                self.emit(Statement::Dup(data.number()));
                self.depth += data.number() as usize;
            }
            (Op::Dup, _)
                if let (1, Some(Op::LocalSet), Some(place)) =
                    (data.number(), next_op, next.and_then(|next| place_of(func, next))) =>
            {
                let [value] = self.pop();
                self.emit(Statement::Assign(value, place));
                self.hold(Expr::Get(place), 0);
                return true;
            }
            (Op::Dup, _) => (0..data.number()).for_each(|below| self.pick(below as usize)),
            (Op::Pick, _) => self.pick(data.number() as usize),
            (Op::Rot, _) if (data.number(), next_op) == (2, Some(Op::PyContains)) => {
                let (operands, height) = self.take(2);
                self.hold(Expr::Binary(Binary::In, operands.try_into().ok().expect("there are two")), height);
                return true;
            }
            (Op::Rot, _) => {
                self.rotate(data.number() as usize, next.map_or(0, |next| func[next].operand_count() as usize))
            }
            (Op::Yield | Op::PyYieldFrom | Op::PyFunction, _) => {
                let value = self.whole_expression(inst);
                self.suspend(value, matches!(next_op, Some(Op::LocalSet | Op::VarSet | Op::Pop)));
            }
            _ if data.op().has_result() => {
                let (value, height) = self.value(inst);
                self.hold(value, height);
            }
            _ => self.effect(inst),
        }
        false
    }

    /// Holds something that must be the whole of its statement.
    fn suspend(&mut self, value: Expr, is_taken_at_once: bool) {
        if !self.plan.dialect.has_all_calls() {
            self.refuse(if matches!(value, Expr::FunctionWith(..)) {
                "keyword, default or variadic parameters"
            } else {
                "a generator"
            });
        }
        self.hold(value, if is_taken_at_once { 1 } else { MAX_HEIGHT });
    }

    fn whole_expression(&mut self, inst: Value) -> Expr {
        let mut operands = self.take(self.func[inst].operand_count() as usize).0;
        match (self.func[inst].op(), operands.remove(0)) {
            (Op::Yield, value) => Expr::Yield(Box::new(value)),
            (Op::PyYieldFrom, value) => Expr::YieldFrom(Box::new(value)),
            (_, Expr::Function(routine)) => Expr::FunctionWith(routine, operands, self.words(inst)),
            (_, other) => {
                self.refuse("parameters that are given to a function after it is made");
                other
            }
        }
    }

    /// The strings of an instruction's term.
    fn words(&self, inst: Value) -> Vec<String> {
        self.func
            .imm_items(inst)
            .iter()
            .map(|item| item.as_text().map_or(String::new(), |text| text.to_string_lossy()))
            .collect()
    }

    fn pick(&mut self, below: usize) {
        if self.is_sij() {
            let items = self.spill(below + 1);
            items.iter().chain(&items[..1]).for_each(|item| self.hold(item.clone(), 0));
        } else {
            self.flush();
            let local = self.local(Row::Stack, self.depth - below - 1);
            self.hold(Expr::Get(local), 0);
        }
    }

    /// `taken_next` is how many operands the next instruction has.
    fn rotate(&mut self, count: usize, taken_next: usize) {
        let is_movable = |held: &Held| is_inert(&held.value);
        let first = self.held.len().checked_sub(count).and_then(|first| self.held.get(first));
        let is_free = !self.is_sij() || first.is_some_and(|first| !first.value.starts_on_the_stack());
        let mut items = match count {
            0 | 1 => return,
            _ if is_free && taken_next == count && self.held.last().is_some_and(is_movable) => {
                let (mut items, height) = self.take(count);
                items.rotate_right(1);
                // The next instruction takes them all, before anything could overwrite the locals that they read.
                let origin = self.origin;
                return self.held.extend(items.into_iter().map(|value| Held { value, height: height - 1, origin }));
            }
            2 | 3 if self.is_sij() => return self.emit(Statement::Rotate(count as u32)),
            _ => self.spill(count),
        };
        items.rotate_right(1);
        items.into_iter().for_each(|item| self.hold(item, 0));
    }
}

/// Whether evaluating an expression can neither fail nor see what another does.
fn is_inert(value: &Expr) -> bool {
    matches!(value, Expr::Constant(_) | Expr::Library(_) | Expr::Function(_))
}

fn is_atom(value: &Expr) -> bool {
    matches!(value, Expr::Constant(_) | Expr::Library(_) | Expr::Get(_))
}
