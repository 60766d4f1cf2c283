//! Inference across functions.
//!
//! Parameters, results and variables are cells that all functions share. Calls of function values share cells by
//! their number of arguments. Once an op may run code in a way that is not modelled, the world is *open*: every
//! function that was made a value may get any arguments.

use irtool_ir::{Effects, EntityRef, FuncId, Function, Kinds, Language, Module, Op, Value};
use rustc_hash::FxHashSet;

use super::solver::World;
use super::{Type, Types};
use crate::descriptor::Descriptor;
use crate::rules::Meanings;
use crate::{Hint, Slot, Unit};

const PATIENCE: u8 = 3;
const MOST_REMEMBERED: usize = 1 << 13;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Param(FuncId, u32),
    Result(FuncId),
    Variable(irtool_ir::Variable),
    /// By the number of arguments, and the position.
    ValueArgument(u32, u32),
    ValueResult(u32),
    /// `ANY` once the world is open.
    Open,
}

#[derive(Default)]
struct Cell {
    known: Type,
    changes: u8,
    readers: Vec<(FuncId, u32)>,
    flows_to: Vec<Place>,
}

struct Program<'a> {
    module: &'a Module,
    language: &'static Descriptor,
    current: FuncId,
    cells: rustc_hash::FxHashMap<Place, Cell>,
    subscribed: FxHashSet<(FuncId, u32)>,
    escaped: FxHashSet<(FuncId, u32)>,
    /// Steps to do again; `None` is the first call of a function.
    woken: Vec<(FuncId, Option<u32>)>,
    depends_on_types_alone: Vec<bool>,
    meanings: rustc_hash::FxHashMap<(Op, Type, Type), (Type, Effects)>,
}

/// The types in every function of a module in SSA form.
pub(crate) fn infer_program(unit: &Unit, meanings: Meanings<'_>) -> Vec<Types> {
    infer(unit, meanings).0
}

/// [`infer_program`], with hints of the types that functions pass to one another.
pub(crate) fn infer_and_hint(unit: &mut Unit, meanings: Meanings<'_>) -> Vec<Types> {
    let (types, cells) = infer(unit, meanings);
    if !unit.wants_hints() {
        return types;
    }
    for (place, Cell { known, .. }) in cells {
        let slot = match place {
            Place::Param(func, position) => Slot::Parameter(func, position as usize),
            Place::Result(func) => Slot::Result(func),
            Place::Variable(variable) => Slot::Variable(variable),
            _ => continue,
        };
        let [low, high] = [known.low(), known.high()].map(|bound| i64::try_from(bound).ok());
        unit.hint(Hint::Type { slot, kinds: known.kinds(), low, high });
    }
    types
}

fn infer(unit: &Unit, meanings: Meanings<'_>) -> (Vec<Types>, rustc_hash::FxHashMap<Place, Cell>) {
    let module = unit.module();
    let meanings = Meanings { dialect: Some(&module.dialect), ..meanings };
    let mut all = unit.map_functions(|_, func, analyses| Types::unreached(func, analyses, meanings));
    let mut program = Program {
        module,
        language: meanings.language,
        current: module.entry,
        cells: Default::default(),
        subscribed: FxHashSet::default(),
        escaped: FxHashSet::default(),
        woken: vec![(module.entry, None)],
        depends_on_types_alone: Op::ALL.iter().map(|&op| meanings.depends_on_types_alone(op)).collect(),
        meanings: Default::default(),
    };
    for (variable, data) in &module.variables {
        let is_container = data.initial.as_term().is_some_and(|term| &*term.head != "host");
        program.write(
            Place::Variable(variable),
            if is_container { Type::of(Kinds::OBJECT) } else { Type::of_constant(&data.initial) },
        );
    }
    let mut queue = std::collections::VecDeque::new();
    let mut is_queued = vec![false; all.len()];
    loop {
        for (id, step) in program.woken.drain(..) {
            match step {
                Some(step) => all[id.index()].wake(step),
                None => all[id.index()].reach(module.functions[id].entry()),
            }
            if !std::mem::replace(&mut is_queued[id.index()], true) {
                queue.push_back(id);
            }
        }
        let Some(id) = queue.pop_front() else { return (all, program.cells) };
        (program.current, is_queued[id.index()]) = (id, false);
        all[id.index()].solve(&module.functions[id], meanings, &mut program);
    }
}

impl Program<'_> {
    fn read(&mut self, place: Place, step: u32) -> Type {
        let cell = self.cells.entry(place).or_default();
        if self.subscribed.insert((self.current, step)) {
            cell.readers.push((self.current, step));
        }
        cell.known
    }

    fn write(&mut self, place: Place, value: Type) {
        let mut pending = smallvec::SmallVec::<[_; 4]>::from_elem((place, value), 1);
        while let Some((place, value)) = pending.pop() {
            let cell = self.cells.entry(place).or_default();
            if cell.known.grow(value, &mut cell.changes, PATIENCE) {
                self.woken.extend(cell.readers.iter().map(|&(func, step)| (func, Some(step))));
                pending.extend(cell.flows_to.iter().map(|&next| (next, cell.known)));
            }
        }
    }

    fn connect(&mut self, from: Place, to: Place) {
        let cell = self.cells.entry(from).or_default();
        cell.flows_to.push(to);
        let known = cell.known;
        self.write(to, known);
    }

    fn make_value(&mut self, callee: FuncId, bound: &[Type]) {
        (0..).zip(bound).for_each(|(position, &value)| self.write(Place::Param(callee, position), value));
        let bound = bound.len() as u32;
        if self.escaped.insert((callee, bound)) {
            let count = self.module.functions[callee].param_count - bound;
            for position in 0..count {
                self.connect(Place::ValueArgument(count, position), Place::Param(callee, bound + position));
                self.connect(Place::Open, Place::Param(callee, bound + position));
            }
            self.connect(Place::Result(callee), Place::ValueResult(count));
            self.start(callee);
        }
    }

    fn start(&mut self, callee: FuncId) {
        self.woken.push((callee, None));
        if self.module.functions[callee].is_generator {
            self.write(Place::Result(callee), Type::of(Kinds::OBJECT));
        }
    }

    /// Whether an op that may call cannot reach a function of the program with these operands.
    fn stays_in_the_library(&self, inst: Value, operands: &[Type]) -> bool {
        let func = &self.module.functions[self.current];
        func[inst].op().language() != Language::Core && (self.language.inference.stays_in_library)(func, inst, operands)
    }
}

impl World for Program<'_> {
    /// This part of the work is on one thread, and programs apply the same ops to the same types again and again.
    fn meaning(&mut self, meanings: Meanings<'_>, func: &Function, inst: Value, operands: &[Type]) -> (Type, Effects) {
        let op = func[inst].op();
        let (&[a, b], true) = (operands, self.depends_on_types_alone[op as usize]) else {
            return meanings.of(func, inst, operands);
        };
        if self.meanings.len() == MOST_REMEMBERED {
            self.meanings.clear();
        }
        *self.meanings.entry((op, a, b)).or_insert_with(|| meanings.of(func, inst, operands))
    }

    fn define(&mut self, step: u32, inst: Value, operands: &[Type], (local, effects): (Type, Effects)) -> Type {
        let func = &self.module.functions[self.current];
        match (func[inst].op(), operands) {
            // The parameters are the first steps.
            (Op::Param, _) => return self.read(Place::Param(self.current, step), step),
            (Op::Return, &[value]) => self.write(Place::Result(self.current), value),
            (Op::VarGet, _) => return self.read(Place::Variable(func[inst].variable()), step),
            (Op::VarSet, &[value]) => self.write(Place::Variable(func[inst].variable()), value),
            (Op::Closure, _) => self.make_value(func[inst].func(), operands),
            (Op::Call, _) => {
                let callee = func[inst].func();
                (0..).zip(operands).for_each(|(position, &value)| self.write(Place::Param(callee, position), value));
                self.start(callee);
                return self.read(Place::Result(callee), step);
            }
            (op, [callee, arguments @ ..])
                if self.language.ops.calls_a_value(op) && callee.is(Kinds::FUNC | Kinds::PRIMITIVE) =>
            {
                let count = arguments.len() as u32;
                (0..)
                    .zip(arguments)
                    .for_each(|(position, &value)| self.write(Place::ValueArgument(count, position), value));
                return self.read(Place::ValueResult(count), step);
            }
            _ if effects.has(Effects::CALLS) && !self.stays_in_the_library(inst, operands) => {
                self.write(Place::Open, Type::ANY);
            }
            _ => {}
        }
        local
    }
}
