//! Functions, blocks and ops as S code.

use std::collections::BTreeSet;

use irtool_formats::s::{Instruction, Variable};
use irtool_ir::{
    Block, Cfg, Constant, Dominators, Edge, EntityRef, FuncId, Function, Kinds, Module, Op, SecondaryMap, Tag, Value,
};
use irtool_passes::analysis::{Registers, Sharing, Type, Types};
use irtool_source::{Diagnostic, Diagnostics};
use num_bigint::{BigInt, BigUint};
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::arithmetic::{Integer, Natural, Place};
use super::assembler::{Assembler, Label, Routine};
use super::counts::{Count, Counts, UNBOUNDED, is_normal_exit};
use super::memory::Memory;
use crate::copies::in_sequence;

/// What is fixed about one function before any code is written.
struct Frame {
    cfg: Cfg,
    registers: Registers,
    /// For each register, its counter, and one more if any of its values needs two.
    counters: Vec<Place>,
    routine: Routine,
    /// Functions that can call one another share this number.
    cycle: usize,
}

pub(super) struct Writer<'m> {
    pub(super) out: Assembler,
    module: &'m Module,
    types: Vec<Types>,
    frames: Vec<Frame>,
    memory: Memory,
    /// Whether the program asks if a value is `undefined` or `null`. They are then the pairs (1, 1) and (2, 1).
    tests_kinds: bool,
    variables: SecondaryMap<irtool_ir::Variable, Option<Place>>,
    result: Place,
    /// The function values that hold only constants, which are allocated once, with their addresses.
    fixed_records: FxHashMap<Vec<Constant>, usize>,
    reads: Counts,
    /// Whether each read always takes the same input.
    reads_by_position: bool,
    /// Counts the prints, if only run time can tell that there is exactly one.
    printed: Option<Variable>,
    may_not_halt: bool,
    refusals: Diagnostics,
    current: FuncId,
}

fn all_of(module: &Module, op: Op) -> impl Iterator<Item = (FuncId, Value)> {
    let in_function = move |(id, func): (FuncId, &'_ Function)| {
        func.instructions().filter(|&inst| func[inst].op() == op).map(|inst| (id, inst)).collect::<Vec<_>>()
    };
    module.functions.iter().flat_map(in_function)
}

impl<'m> Writer<'m> {
    pub(super) fn new(module: &'m Module, is_pure: bool) -> Self {
        let mut out = Assembler::new(is_pure);
        let (reads, prints) = (Counts::new(module, Op::ReadNatural), Counts::new(module, Op::PrintInt));
        let mut refusals = Vec::new();
        let place = |(id, inst): (FuncId, Value)| module.functions[id].origin(inst).span;
        let printed = match prints.at_end(module) {
            Some(Count { least: 1, most: 1 }) => None,
            // Two tests of one condition look like paths with no print and paths with two.
            Some(Count { least: 0, most }) if most != 0 && most != UNBOUNDED => Some(out.counter()),
            None if prints.most == 0 && all_of(module, Op::Exit).next().is_none() => None,
            _ => {
                let span = all_of(module, Op::PrintInt).last().map_or(module.functions[module.entry].span, place);
                let message = "S prints exactly one number as it halts, and this program does not";
                refusals.push(Diagnostic::refusal("unsupported", message, span));
                None
            }
        };
        let is_fixed =
            |(id, inst): (FuncId, Value)| id == module.entry && reads.before[inst].least == reads.before[inst].most;
        let mut writer = Writer {
            reads_by_position: all_of(module, Op::ReadNatural).all(is_fixed)
                && reads.most <= Variable::MAX_INDEX.into(),
            types: Types::of_module(module),
            frames: Vec::new(),
            memory: Memory::new(&mut out),
            tests_kinds: all_of(module, Op::Kind).next().is_some(),
            variables: SecondaryMap::new(),
            result: Place(out.counter(), Some(out.counter())),
            fixed_records: FxHashMap::default(),
            may_not_halt: printed.is_some(),
            current: module.entry,
            out,
            module,
            reads,
            printed,
            refusals,
        };
        writer.lay_out_frames();
        writer
    }

    fn needs_two(&self, known: Type) -> bool {
        known.may_be_negative() || (self.tests_kinds && known.kinds().overlaps(Kinds::UNDEFINED | Kinds::NULL))
    }

    fn lay_out_frames(&mut self) {
        let module = self.module;
        let mut calls = DiGraph::<(), ()>::new();
        module.functions.keys().for_each(|_| _ = calls.add_node(()));
        for (caller, call) in all_of(module, Op::Call) {
            calls.add_edge(
                NodeIndex::new(caller.index()),
                NodeIndex::new(module.functions[caller][call].func().index()),
                (),
            );
        }
        for (id, func) in &module.functions {
            let cfg = Cfg::new(func);
            let registers = Registers::new(func, &cfg, Sharing::Tight, |_| false);
            let mut counters: Vec<Place> = (0..registers.count()).map(|_| Place(self.out.counter(), None)).collect();
            for value in (0..func.value_capacity()).map(Value::new) {
                if let Some(register) = registers.of(value).filter(|_| self.needs_two(self.types[id.index()].of(value)))
                {
                    counters[register as usize].1.get_or_insert_with(|| self.out.counter());
                }
            }
            self.frames.push(Frame { cfg, registers, counters, routine: self.out.routine(), cycle: 0 });
        }
        for (cycle, members) in petgraph::algo::kosaraju_scc(&calls).into_iter().enumerate() {
            members.into_iter().for_each(|member| self.frames[member.index()].cycle = cycle);
        }
    }

    /// Writes everything, and gives what the translation assumes.
    pub(super) fn program(&mut self) -> Result<Vec<String>, Diagnostics> {
        let module = self.module;
        for (variable, data) in &module.variables {
            let place = Place(self.out.counter(), Some(self.out.counter()));
            self.variables[variable] = Some(place);
            match self.constant(&data.initial) {
                Some(Integer(plus, minus)) if plus == Natural::ZERO && minus == Natural::ZERO => {}
                Some(value) => self.out.store(place, &value),
                None => self.refusals.push(Diagnostic::refusal("unsupported", "S holds only integers", data.span)),
            }
        }
        for (id, inst) in all_of(module, Op::RecordNew) {
            self.current = id;
            if let Some(fields) = self.fixed_fields(inst).filter(|fields| !self.fixed_records.contains_key(fields)) {
                self.fixed_records.insert(fields, self.fixed_records.keys().map(Vec::len).sum());
                self.allocate(inst);
            }
        }
        let others = || module.functions.keys().filter(|&id| id != module.entry);
        let is_alone =
            module.functions.len() == 1 && all_of(module, Op::ArrayNew).next().is_none() && self.reads_by_position;
        for id in std::iter::once(module.entry).chain(others()) {
            self.function(id, is_alone && self.fixed_records.is_empty());
        }
        others().for_each(|id| self.out.close(&self.frames[id.index()].routine));
        let most_inputs = u16::try_from(self.reads.most).ok().filter(|&most| most <= Variable::MAX_INDEX);
        let mut assumptions = self.memory.write(&mut self.out, most_inputs);
        if self.may_not_halt {
            assumptions.push("S has no errors: where the source would end in one, or would not print exactly one natural number, the program does not halt".into());
        }
        if self.refusals.is_empty() { Ok(assumptions) } else { Err(std::mem::take(&mut self.refusals)) }
    }

    fn func(&self) -> &'m Function {
        &self.module.functions[self.current]
    }

    fn refuse(&mut self, inst: Value, what: &str) {
        self.refusals.push(Diagnostic::refusal(
            "unsupported",
            format!("S cannot express {what}"),
            self.func().origin(inst).span,
        ));
    }

    fn constant(&self, constant: &Constant) -> Option<Integer> {
        let pair = |plus: u32, minus: u32| Integer(Natural::Constant(plus.into()), Natural::Constant(minus.into()));
        Some(match constant {
            Constant::Undefined if self.tests_kinds => pair(1, 1),
            Constant::Null if self.tests_kinds => pair(2, 1),
            Constant::Undefined | Constant::Null => pair(0, 0),
            Constant::Bool(value) => pair((*value).into(), 0),
            other => Integer::constant(&other.to_bigint()?),
        })
    }

    fn place_in(&self, id: FuncId, value: Value) -> Option<Place> {
        let frame = &self.frames[id.index()];
        let Place(plus, minus) = frame.counters[frame.registers.of(value)? as usize];
        Some(Place(plus, minus.filter(|_| self.needs_two(self.types[id.index()].of(value)))))
    }

    fn read(&mut self, user: Value, value: Value) -> Integer {
        let known = self
            .func()
            .as_constant(value)
            .map_or_else(|| self.place_in(self.current, value).map(Place::read), |it| self.constant(it));
        known.unwrap_or_else(|| {
            self.refuse(user, "a value that is no integer");
            Integer::constant(&BigInt::ZERO)
        })
    }

    /// The operands, each as a natural number if the branches above say that it is one.
    fn operands(&mut self, inst: Value) -> Vec<Integer> {
        let (func, types) = (self.func(), self.types[self.current.index()].operands(inst));
        let operand = |(&arg, known): (&Value, Type)| {
            let value = self.read(inst, arg);
            if self.needs_two(known) { value } else { Integer(value.0, Natural::ZERO) }
        };
        func.args(inst).iter().zip(types).map(operand).collect()
    }

    fn function(&mut self, id: FuncId, ends_the_code: bool) {
        self.current = id;
        let (func, frame) = (self.func(), &self.frames[id.index()]);
        let layout: Vec<Block> = func.layout.iter().copied().filter(|&block| frame.cfg.is_reachable(block)).collect();
        let labels: FxHashMap<Block, Label> = layout.iter().map(|&block| (block, self.out.labels::<1>()[0])).collect();
        self.out.place(frame.routine.start);
        for (position, &block) in layout.iter().enumerate() {
            self.out.place(labels[&block]);
            if !self.types[id.index()].is_reached(block) {
                self.out.never_halt();
                continue;
            }
            let (last, body) = func[block].insts.split_last().expect("a block has a terminator");
            body.iter().for_each(|&inst| self.instruction(block, inst));
            let next = layout.get(position + 1).copied();
            match (func[*last].op(), &func[block].edges[..]) {
                (Op::Jump, [edge]) => self.leave(*last, edge, &labels, next),
                (Op::Branch, [on_true, on_false]) => {
                    let ([taken], condition) = (self.out.labels(), self.operands(*last).remove(0).0);
                    match condition {
                        Natural::Counter(counter) => self.out.jump_if(counter, taken),
                        constant if constant == Natural::ZERO => {}
                        Natural::Constant(_) => self.out.jump(taken),
                    }
                    self.leave(*last, on_false, &labels, None);
                    self.out.place(taken);
                    self.leave(*last, on_true, &labels, next);
                }
                (Op::Return, _) if id == self.module.entry => self.halt(ends_the_code && next.is_none()),
                (Op::Return, _) => {
                    let value = self.operands(*last).remove(0);
                    self.out.store(self.result, &value);
                    self.out.jump(self.frames[id.index()].routine.finish);
                }
                (Op::Unreachable, _) => self.out.never_halt(),
                (op, _) => self.refuse(*last, &format!("`{op}`")),
            }
        }
    }

    fn halt(&mut self, is_last: bool) {
        if let Some(printed) = self.printed {
            self.out.if_zero(printed, Assembler::never_halt);
        }
        if !is_last {
            self.out.jump(self.out.halt);
        }
    }

    fn leave(&mut self, last: Value, edge: &Edge, labels: &FxHashMap<Block, Label>, next: Option<Block>) {
        let values = edge.args.iter().map(|&arg| self.read(last, arg)).collect();
        self.pass(values, self.current, edge.target);
        if Some(edge.target) != next {
            self.out.jump(labels[&edge.target]);
        }
    }

    /// Sets a block's parameters, all at once.
    fn pass(&mut self, values: Vec<Integer>, id: FuncId, block: Block) {
        let (mut copies, mut constants) = (Vec::new(), Vec::new());
        for (value, &param) in values.into_iter().zip(&self.module.functions[id][block].params) {
            let Some(Place(plus, minus)) = self.place_in(id, param) else { continue };
            for (from, to) in [(value.0, plus)].into_iter().chain(minus.map(|minus| (value.1, minus))) {
                match from {
                    Natural::Counter(from) => copies.extend((from != to).then_some((from, to))),
                    constant => constants.push((constant, to)),
                }
            }
        }
        self.out.with(|out, [scratch]| {
            in_sequence(copies, |it| it, scratch).into_iter().for_each(|(from, to)| out.copy(to, from))
        });
        constants.iter().for_each(|(constant, to)| self.out.load(*to, constant));
    }

    fn instruction(&mut self, block: Block, inst: Value) {
        let (func, op) = (self.func(), self.func()[inst].op());
        let to = self.place_in(self.current, inst).unwrap_or(self.memory.item);
        let operands = self.operands(inst);
        let out = &mut self.out;
        let truth = |out: &mut Assembler, if_nonzero: bool| {
            out.if_else(to.0, |out| out.set(to.0, if_nonzero.into()), |out| out.add(to.0, (!if_nonzero).into()));
        };
        match (op, &operands[..]) {
            (Op::IntAdd, [a, b]) => out.sum(to, a, b),
            (Op::IntSub | Op::IntMonus, [a, b]) => out.sum(to, a, &b.clone().negated()),
            (Op::IntMul, [a, b]) => out.product(to, a, b),
            (Op::IntDiv, [a, b]) => out.divide(Some(to), None, a, b),
            (Op::IntMod, [a, b]) => out.divide(None, Some(to), a, b),
            (Op::IntAnd, [a, b]) => out.and(to, a, b),
            (Op::IntShl | Op::IntShr, [a, count]) => out.with(|out, [power]| {
                let power = out.power_of_two(power, &count.0);
                if op == Op::IntShl { out.product(to, a, &power) } else { out.divide(Some(to), None, a, &power) }
            }),
            (Op::IntEq | Op::WordEq, [a, b]) => {
                out.distance(to.0, a, b);
                truth(out, false);
            }
            // The form with the constant second takes no loop.
            (Op::IntLt | Op::WordLt, [a, Integer(Natural::Constant(bound), Natural::Constant(minus))]) => {
                out.excess(
                    to.0,
                    a,
                    &Integer::constant(&(BigInt::from(bound.clone()) - BigInt::from(minus.clone()) - 1)),
                );
                truth(out, false);
            }
            (Op::IntLe | Op::WordLe, [Integer(Natural::Constant(bound), Natural::Constant(minus)), b]) => {
                out.excess(
                    to.0,
                    b,
                    &Integer::constant(&(BigInt::from(bound.clone()) - BigInt::from(minus.clone()) - 1)),
                );
                truth(out, true);
            }
            (Op::IntLt | Op::WordLt, [b, a]) | (Op::IntLe | Op::WordLe, [a, b]) => {
                out.excess(to.0, a, b);
                truth(out, matches!(op, Op::IntLt | Op::WordLt));
            }
            (Op::Not, [a]) => out.when_nonzero(&a.0, |out| out.set(to.0, 0), |out| out.set(to.0, 1)),
            (Op::BoolToInt, [a]) => out.store(to, a),
            (Op::Kind, [a]) => out.with(|out, [tag]| {
                // Only tests for `undefined` and `null` are left, so every other kind may pass for an integer.
                let unset = |out: &mut Assembler| {
                    out.load(tag, &a.0);
                    out.subtract(tag, 1);
                    out.if_else(tag, |out| out.set(tag, Tag::NULL as u16), |out| out.set(tag, Tag::UNDEFINED as u16));
                };
                out.set(tag, Tag::INT as u16);
                out.when_nonzero(&a.1, |out| out.when_nonzero(&a.0, unset, |_| {}), |_| {});
                out.shift(to.0, tag);
            }),
            (Op::VarGet, []) => {
                self.variables[func[inst].variable()].into_iter().for_each(|it| out.store(to, &it.read()))
            }
            (Op::VarSet, [value]) => {
                self.variables[func[inst].variable()].into_iter().for_each(|it| out.store(it, value))
            }
            (Op::Call, _) => self.call(block, inst, operands, to),
            (Op::ArrayNew | Op::RecordNew, _) => {
                let address = match self.fixed_fields(inst) {
                    Some(fields) => Integer::constant(&self.fixed_records[&fields].into()),
                    None => self.allocate(inst),
                };
                self.out.store(to, &address);
            }
            (Op::ArrayGet, [array, index]) => {
                self.memory.access(out, array, &index.0, false);
                out.store(to, &self.memory.item.read());
            }
            (Op::ArraySet, [array, index, value]) => {
                out.store(self.memory.item, value);
                self.memory.access(out, array, &index.0, true);
            }
            (Op::ReadNatural, [Integer(Natural::Constant(default), _)]) => self.input(inst, default, to),
            (Op::PrintInt, [value]) => {
                self.may_not_halt |= value.1 != Natural::ZERO;
                out.when_nonzero(&value.1, Assembler::never_halt, |out| out.load(Variable::Y, &value.0));
                if let Some(printed) = self.printed {
                    out.if_else(printed, Assembler::never_halt, |out| out.add(printed, 1));
                }
            }
            (Op::Exit, _) if is_normal_exit(func, inst) => self.halt(false),
            (Op::Exit, _) => self.may_not_halt = true,
            _ => self.refuse(inst, &format!("`{op}`")),
        }
    }

    fn input(&mut self, inst: Value, default: &BigUint, to: Place) {
        let position = u16::try_from(self.reads.before[inst].most.saturating_add(1)).ok().and_then(Variable::x);
        match position.filter(|_| self.reads_by_position) {
            Some(input) => {
                self.out.snapshot.values.extend((*default != BigUint::ZERO).then(|| (input, default.clone())));
                match self.place_in(self.current, inst) {
                    Some(_) => self.out.store(to, &Integer::natural(input)),
                    None => self.out.push(Instruction::Nop(input)),
                }
            }
            None if *default == BigUint::ZERO => {
                self.out.call(&mut self.memory.read);
                self.out.store(to, &Integer::natural(self.memory.item.0));
            }
            None => self.refuse(inst, "a default for an input that has no fixed position"),
        }
    }

    /// The items of a function value that holds only constants.
    fn fixed_fields(&self, inst: Value) -> Option<Vec<Constant>> {
        let func = self.func();
        let fields = func.args(inst).iter().map(|&arg| func.as_constant(arg).cloned());
        let is_function = func[inst].op() == Op::RecordNew && func[inst].number() == Tag::FUNC;
        is_function.then(|| std::iter::once(Some(Constant::Null)).chain(fields).collect()).flatten()
    }

    /// Puts an array on the heap, and gives its address. A record's tag is never read, and only takes its cell.
    fn allocate(&mut self, inst: Value) -> Integer {
        let (top, skipped) =
            (Integer::natural(self.memory.heap_top), usize::from(self.func()[inst].op() == Op::RecordNew));
        for (index, &arg) in self.func().args(inst).iter().enumerate() {
            let value = self.read(inst, arg);
            self.out.store(self.memory.item, &value);
            self.memory.access(&mut self.out, &top, &Natural::Constant((skipped + index).into()), true);
        }
        self.out.copy(self.memory.address, self.memory.heap_top);
        self.out.add_natural(self.memory.heap_top, &Natural::Constant((skipped + self.func().args(inst).len()).into()));
        Integer::natural(self.memory.address)
    }

    fn call(&mut self, block: Block, inst: Value, arguments: Vec<Integer>, to: Place) {
        let callee = self.func()[inst].func();
        let is_recursive = self.frames[callee.index()].cycle == self.frames[self.current.index()].cycle;
        let saved = if is_recursive { self.live_across(block, inst) } else { Vec::new() };
        // With no function value that binds anything, no environment outlives the call that made it.
        let frees =
            all_of(self.module, Op::RecordNew).all(|(id, record)| self.module.functions[id].args(record).len() == 2);
        let own_arrays = self.module.functions[callee]
            .instructions()
            .filter(|&it| self.module.functions[callee][it].op() == Op::ArrayNew);
        let freed: usize = own_arrays.map(|array| self.module.functions[callee].args(array).len()).sum();
        for &counter in &saved {
            self.out.copy(self.memory.item.0, counter);
            self.out.call(&mut self.memory.push);
        }
        self.pass(arguments, callee, self.module.functions[callee].entry());
        self.out.call(&mut self.frames[callee.index()].routine);
        for &counter in saved.iter().rev() {
            self.out.call(&mut self.memory.pop);
            self.out.shift(counter, self.memory.item.0);
        }
        if let Some(freed) = u16::try_from(freed).ok().filter(|_| frees) {
            self.out.subtract(self.memory.heap_top, freed);
        }
        self.out.store(to, &self.result.read());
    }

    /// The counters that a call into this function's own cycle must leave as they are.
    fn live_across(&self, block: Block, call: Value) -> Vec<Variable> {
        let (func, frame) = (self.func(), &self.frames[self.current.index()]);
        let mut later_blocks = BTreeSet::new();
        let mut pending = frame.cfg.successors(block).to_vec();
        while let Some(later) = pending.pop() {
            if later_blocks.insert(later) {
                pending.extend(frame.cfg.successors(later));
            }
        }
        let (before, after) =
            func[block].insts.split_at(func[block].insts.iter().position(|&it| it == call).unwrap_or(0));
        let later =
            later_blocks.iter().flat_map(|&later| &func[later].insts).chain(&after[1..]).flat_map(|&it| func.args(it));
        let passed = later_blocks.iter().chain([&block]).flat_map(|&it| &func[it].edges).flat_map(|edge| &edge.args);
        let used: BTreeSet<Value> = later.chain(passed).copied().collect();
        let dominators = Dominators::new(&frame.cfg);
        let above = std::iter::successors(dominators.parent(block), |&it| dominators.parent(it));
        let defined =
            above.flat_map(|it| func[it].params.iter().chain(&func[it].insts)).chain(&func[block].params).chain(before);
        let places =
            defined.filter(|value| used.contains(value)).filter_map(|&value| self.place_in(self.current, value));
        let counters: BTreeSet<Variable> = places.flat_map(|place| [Some(place.0), place.1]).flatten().collect();
        counters.into_iter().chain([frame.routine.caller]).collect()
    }
}
