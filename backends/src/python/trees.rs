//! Rebuilds expression trees from one function's stack code.
//!
//! A value is held back until something takes it. Before any statement, the values held back are put on the stack in
//! order, so nothing is reordered. In Sijuiacion that is the real stack, and in Python Assembly a row of locals.

use irtool_formats::pyasm::code::{Binary, Container, Unary};
use irtool_ir::{Block, Constant, EntityRef, Function, Imm, Language, Op, Origin, Tag, Value};
use irtool_passes::analysis::StackDepths;
use irtool_source::Diagnostics;

use super::plan::{Plan, unsupported};
use super::templates::{self, TEMPLATES};
use super::unset::{error_of, place_of};
use super::values::library_name;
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

    fn refuse(&mut self, what: &str) {
        self.refusals.push(unsupported(what, self.plan.dialect, self.origin.span));
    }

    fn local(&mut self, row: Row, position: usize) -> Place {
        let locals = &mut self.rows[row as usize];
        while locals.len() <= position {
            locals.push(Place::Local(self.routine.locals.len()));
            self.routine.locals.push(["stack", "spare"][row as usize].into());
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
        for held in self.held.drain(self.held.len() - (count - from_stack)..) {
            height = height.max(held.height);
            values.push(held.value);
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
            (_, Some(place)) => {
                let [value] = self.pop();
                self.emit(Statement::Assign(value, place));
            }
            (Op::Nop, _) => {}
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
        let is_movable = |held: &Held| matches!(held.value, Expr::Constant(_) | Expr::Library(_) | Expr::Function(_));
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

    fn address(&self, block: Block) -> Expr {
        match self.plan.dialect {
            Dialect::Sij { is_faithful: true } => Expr::Address(block.index()),
            _ => Expr::constant((self.index as i64 + 1) << 32 | block.index() as i64),
        }
    }

    /// The tree of an instruction that has a result, and its height.
    fn value(&mut self, inst: Value) -> (Expr, u8) {
        let (plan, func, data) = (self.plan, self.func, self.func[inst]);
        let (count, constant) = (data.operand_count() as usize, func.imm_constant(inst).unwrap_or(&Constant::Null));
        let is_in_order = matches!(
            data.op(),
            Op::PyCall | Op::CallValue | Op::PyList | Op::ArrayNew | Op::PyTuple | Op::PySet | Op::PyGetAttr
        ) || templates::of_op(data.op()).is_some_and(is_one_operator);
        let (mut operands, height) = if is_in_order { self.take(count) } else { self.take_movable(count) };
        let value = match (data.op(), data.imm()) {
            (Op::Const, _) => plan.scalar(constant),
            (Op::PyName, _) if let Some(name) = library_name(constant) => {
                name.as_float().map_or(Expr::Library(name), Expr::constant)
            }
            (Op::LabelAddress, Imm::Block(block)) => self.address(block),
            (Op::Closure, Imm::Func(made)) if count == 0 => {
                match plan.module.language == Language::Python && plan.dialect != Dialect::PyasmCompat {
                    true => Expr::Function(made.index()),
                    false => plan.hoisted(made.index()),
                }
            }
            (Op::Closure, Imm::Func(made)) => {
                Expr::apply("functools.partial", [plan.hoisted(made.index())].into_iter().chain(operands))
            }
            (Op::Call, Imm::Func(callee)) => templates::call(plan.hoisted(callee.index()), operands),
            // A call that Sijuiacion has written out stays as it is.
            (Op::PyCall | Op::CallValue, _) if self.is_sij() => Expr::Call(operands),
            (Op::PyCall | Op::CallValue, _) => templates::call(operands.remove(0), operands),
            (Op::PyCallShaped, _) if plan.dialect.has_all_calls() => Expr::CallShaped(operands, self.words(inst)),
            (Op::PyGetAttr, _) if let Some(name) = constant.as_text() => {
                Expr::Attribute(Box::new(operands.remove(0)), name.to_string_lossy())
            }
            (Op::PyList | Op::ArrayNew, _) => Expr::Build(Container::List, operands),
            (Op::RecordNew, Imm::Number(tag)) => {
                Expr::Build(Container::List, [Expr::constant(i64::from(tag))].into_iter().chain(operands).collect())
            }
            (Op::PyTuple, _) => Expr::Build(Container::Tuple, operands),
            (Op::PySet, _) => Expr::Build(Container::Set, operands),
            (Op::PyDict, _) => Expr::Build(Container::Dict, operands),
            (Op::PyUnpack, Imm::Number(length)) => {
                self.expand(inst, [operands, vec![Expr::constant(i64::from(length))]].concat())
            }
            (Op::PyBound, _)
                if let (Some(kind), name) = (plan.error_class(error_of(func, inst).0), error_of(func, inst).1) =>
            {
                self.expand(inst, [operands, vec![kind, plan.scalar(name)]].concat())
            }
            (Op::WordEq | Op::IntEq, _) if let Some(test) = self.type_test(&operands) => test,
            (Op::F64Div, _) if matches!(&operands[1], Expr::Constant(divisor) if divisor.as_f64() != Some(0.0)) => {
                Expr::binary(Binary::TrueDiv, operands.remove(0), operands.remove(0))
            }
            _ => self.expand(inst, operands),
        };
        (value, height)
    }

    /// `kind(x) == tag` without the call, where Python's types tell.
    fn type_test(&self, operands: &[Expr]) -> Option<Expr> {
        let [Expr::Call(call), Expr::Constant(tag)] = operands else { return None };
        let ([Expr::Get(callee), value], Expr::Get(kind)) = (&call[..], self.plan.helper(templates::of_op(Op::Kind)?))
        else {
            return None;
        };
        let is = |a, b| Some(Expr::binary(Binary::Is, a, b));
        let has_type = |name| is(Expr::apply("type", [value.clone()]), Expr::library(name));
        match u32::try_from(tag.as_i64().filter(|_| *callee == kind)?).ok()? {
            Tag::NULL => is(value.clone(), Expr::Constant(Constant::Null)),
            Tag::UNDEFINED => is(value.clone(), self.plan.unset.clone()),
            // A record may pose as an integer, a float or a string only on a target that lacks those.
            Tag::BOOL => has_type("bool"),
            Tag::INT => has_type("int"),
            Tag::F64 => has_type("float"),
            Tag::STR => has_type("str"),
            _ => None,
        }
    }

    /// An op as the table of templates has it.
    fn expand(&mut self, inst: Value, operands: Vec<Expr>) -> Expr {
        let op = self.func[inst].op();
        match templates::of_op(op).filter(|&index| TEMPLATES[index].parameters.len() == operands.len()) {
            Some(index) if TEMPLATES[index].is_inline => {
                let mut operands = operands.into_iter();
                self.plan.instance(&TEMPLATES[index].clauses[0].1, &mut |_| {
                    operands.next().expect("each operand is used once")
                })
            }
            Some(index) => templates::call(self.plan.helper(index), operands),
            None => {
                let detail = self.func.imm_constant(inst).map_or(String::new(), |constant| format!(" {constant}"));
                self.refuse(&format!("`{op}{}`", irtool_source::excerpt(&detail)));
                Expr::Constant(Constant::Null)
            }
        }
    }

    fn effect(&mut self, inst: Value) {
        let (plan, func, data) = (self.plan, self.func, self.func[inst]);
        let statement = match data.op() {
            Op::PySetItem => Statement::SetItem(self.pop()),
            Op::PyDisplay if self.is_sij() => Statement::Display(self.take(1).0.remove(0)),
            Op::PySetAttr if let Some(name) = func.imm_constant(inst).and_then(Constant::as_text) => {
                Statement::SetAttribute(
                    self.take_movable(2).0.try_into().ok().expect("there are two"),
                    name.to_string_lossy(),
                )
            }
            Op::PyRaise => {
                if self.is_sij() && !plan.nothing_catches {
                    self.refuse("raising an exception that may be caught");
                }
                plan.raise(self.take_movable(1).0.remove(0))
            }
            Op::PyFail => {
                let (kind, message) = error_of(func, inst);
                self.failure(kind, message)
            }
            // An item can be stored with its value evaluated first only if that changes nothing.
            Op::ArraySet => match <[Expr; 3]>::try_from(self.take_movable(3).0).ok().expect("there are three") {
                [array, index, value] if is_atom(&value) && is_atom(&array) && is_atom(&index) => {
                    Statement::SetItem([value, array, index])
                }
                operands => Statement::Evaluate(self.expand(inst, Vec::from(operands))),
            },
            _ => {
                let operands = self.take_movable(data.operand_count() as usize).0;
                Statement::Evaluate(self.expand(inst, operands))
            }
        };
        self.emit(statement);
    }

    /// Ends the program with a builtin error.
    fn failure(&self, kind: &str, message: &Constant) -> Statement {
        let message = message.as_text().map_or(String::new(), |text| text.to_string_lossy());
        match self.plan.error_class(kind).filter(|_| !self.is_sij()) {
            Some(class) => Statement::Raise(Expr::Call(vec![class, self.plan.scalar(&message.as_str().into())])),
            None => Statement::Evaluate(Expr::apply(
                "sys.exit",
                [self.plan.scalar(&format!("{kind}: {message}").as_str().into())],
            )),
        }
    }

    fn jump(&mut self, target: Block, next: Option<Block>) {
        if Some(target) == next { self.flush() } else { self.emit(Statement::Jump(target.index())) }
    }

    fn terminator(&mut self, block: Block, inst: Value, next: Option<Block>) {
        let targets: Vec<Block> = self.func[block].edges.iter().map(|edge| edge.target).collect();
        match self.func[inst].op() {
            Op::Jump => self.jump(targets[0], next),
            Op::Branch => {
                let ([condition], jumps_on) = (self.pop(), Some(targets[0]) != next);
                self.emit(jump_if(condition, jumps_on, targets[usize::from(!jumps_on)].index()));
                self.jump(targets[usize::from(jumps_on)], next);
            }
            Op::Return => {
                let [value] = self.pop();
                self.emit(Statement::Return(value));
            }
            Op::Switch | Op::PySwitch | Op::Indirect => self.dispatch(inst, &targets, next),
            op => {
                if op != Op::Unreachable {
                    self.refuse(&format!("`{op}`"));
                }
                self.end_unreachably();
            }
        }
    }

    fn end_unreachably(&mut self) {
        self.flush();
        if !matches!(self.routine.lines.last(), Some(Line { statement: Statement::Raise(_), .. })) {
            self.emit(Statement::Return(Expr::Constant(Constant::Null)));
        }
    }

    /// A jump to one of many blocks, which is a row of comparisons unless the output is to keep the instruction.
    fn dispatch(&mut self, inst: Value, targets: &[Block], next: Option<Block>) {
        let (op, keys) = (self.func[inst].op(), self.func.imm_items(inst));
        let default = targets.get(keys.len()).copied().filter(|_| op != Op::Indirect);
        if self.plan.dialect == (Dialect::Sij { is_faithful: true }) && op != Op::Switch {
            let cases =
                keys.iter().filter_map(Constant::to_bigint).zip(targets.iter().map(|target| target.index())).collect();
            let [value] = self.pop();
            return self.emit(if op == Op::Indirect {
                Statement::Indirect(value)
            } else {
                Statement::Switch(value, cases, default.map(Block::index))
            });
        }
        let value = self.spill(1).remove(0);
        if op == Op::PySwitch {
            // A dictionary would raise `TypeError` for a key with no hash.
            self.emit(Statement::Evaluate(Expr::Build(Container::Set, vec![value.clone()])));
        }
        for (position, &target) in targets.iter().enumerate() {
            let key = if op == Op::Indirect {
                Some(self.address(target))
            } else {
                keys.get(position).cloned().map(Expr::Constant)
            };
            key.into_iter().for_each(|key| {
                self.emit(Statement::JumpIf(Expr::binary(Binary::Eq, value.clone(), key), true, target.index()))
            });
        }
        match default {
            Some(default) => return self.jump(default, next),
            None if op == Op::Indirect => {
                self.emit(self.failure("RuntimeError", &"a jump to something that is no address".into()))
            }
            None => {
                self.emit(Statement::Evaluate(Expr::Item(Box::new([Expr::Build(Container::Dict, Vec::new()), value]))))
            }
        }
        self.end_unreachably();
    }
}

fn is_atom(value: &Expr) -> bool {
    matches!(value, Expr::Constant(_) | Expr::Library(_) | Expr::Get(_))
}

/// Whether a template is one operator applied to its parameters.
fn is_one_operator(template: usize) -> bool {
    let (template, tree) = (&TEMPLATES[template], &TEMPLATES[template].clauses[0].1);
    template.is_inline
        && !matches!(tree, Expr::Call(_))
        && tree.parts().iter().all(|part| matches!(part, Expr::Get(Place::Local(_))))
}
