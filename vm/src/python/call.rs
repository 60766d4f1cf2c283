//! Calls of every kind of callable.

use std::cell::OnceCell;
use std::mem::take;
use std::rc::Rc;

use irtool_formats::pyasm::code::{Op, Passing};

use super::execute::Stop;
use super::fault::{Fault, Outcome, raise};
use super::generator::Generator;
use super::machine::{Frame, Machine};
use super::memory::{Contents, Mutable, Shared, new_cell, new_table, reserve, share};
use super::routine::Routine;
use super::signature::{Arguments, Conversion, Keywords, Signature};
use super::table::{Table, entries};
use super::value::{Other, Value};

/// The most slots in all frames together.
const MAX_SLOTS: usize = 1 << 24;

/// A function of the program.
pub struct Function {
    pub routine: u32,
    pub cells: Vec<Mutable<Value>>,
    pub defaults: Vec<Value>,
    /// Its `__dict__`, once it has one.
    pub attributes: OnceCell<Mutable<Table>>,
    /// The attributes such as `__name__` that the program has set.
    pub fields: OnceCell<Mutable<Table>>,
}

impl Function {
    pub fn value(routine: u32, cells: Vec<Mutable<Value>>, defaults: Vec<Value>) -> Value {
        Value::Function(share(Function {
            routine,
            cells,
            defaults,
            attributes: OnceCell::new(),
            fields: OnceCell::new(),
        }))
    }
}

impl Contents for Function {
    fn trace(&self, visit: &mut dyn FnMut(&Value)) {
        self.cells.iter().for_each(|cell| visit(&Value::Cell(cell.clone())));
        self.defaults.trace(visit);
        for table in [&self.attributes, &self.fields].into_iter().filter_map(OnceCell::get) {
            visit(&Value::Dict(table.clone()));
        }
    }

    fn bytes(&self) -> usize {
        self.cells.len() * 8 + self.defaults.bytes()
    }
}

/// A function of the library. It gets one value for each parameter of its signature.
pub struct Builtin {
    pub path: String,
    pub signature: Signature,
    pub run: Box<Native>,
    /// Whether reading it from an object binds that object to it.
    pub is_method: bool,
    /// Whether a receiver that is of a subclass is replaced by the builtin value that it holds.
    pub unwraps_receiver: bool,
    /// The instruction that does the same.
    pub operator: Option<Op>,
}

pub type Native = dyn Fn(&mut Machine, &[Value]) -> Outcome;

impl Builtin {
    pub fn name(&self) -> &str {
        self.path.rsplit('.').next().unwrap_or_default()
    }
}

impl Machine<'_> {
    /// The first slot that no frame uses.
    pub fn free_slot(&self) -> usize {
        self.frames.last().map_or(0, |frame| frame.base + self.routines[frame.routine as usize].frame_size)
    }

    #[inline(always)]
    fn make_slots(&mut self, end: usize) -> Outcome<()> {
        if self.stack.len() < end { self.grow_stack(end) } else { Ok(()) }
    }

    #[cold]
    fn grow_stack(&mut self, end: usize) -> Outcome<()> {
        if end > MAX_SLOTS {
            return Err(Fault::limit(format!("the calls in progress hold more than {MAX_SLOTS} values")));
        }
        self.stack.resize(end.next_power_of_two(), Value::Unset);
        Ok(())
    }

    #[inline(always)]
    pub fn push_frame(&mut self, routine: &Routine, frame: Frame) -> Outcome<()> {
        if self.frames.len() >= self.recursion_limit {
            return self.exceed_recursion_limit();
        }
        self.make_slots(frame.base + routine.frame_size)?;
        self.frames.push(frame);
        Ok(())
    }

    /// Readies the variables of a frame whose parameters are in place.
    #[inline(always)]
    pub fn set_up_variables(&mut self, routine: &Routine, base: usize) {
        let slots = &mut self.stack[base..];
        for slot in &mut slots[routine.parameter_count..routine.variables.len()] {
            slot.set(Value::Unset);
        }
        for &cell in &routine.cells {
            slots[cell as usize] = Value::Cell(new_cell(take(&mut slots[cell as usize])));
        }
    }

    /// Handles the call whose callee is in the slot `at`. If a function of the program is to run, puts it and its
    /// parameters in place and gives its routine; otherwise makes the call and leaves the result.
    #[inline(never)]
    pub fn prepare_call(&mut self, at: usize, count: usize) -> Outcome<Option<u32>> {
        let mut callee = take(&mut self.stack[at]);
        let mut arguments = Arguments::new();
        if let Some(Other::Method { function, receiver }) = callee.as_other() {
            arguments.push(receiver.clone());
            callee = function.clone();
        }
        arguments.extend(self.stack[at + 1..][..count].iter_mut().map(take));
        if let Value::Function(function) = &callee
            && !self.routines[function.routine as usize].is_generator
        {
            self.place_call(at, function, arguments, Keywords::new())?;
            return Ok(Some(function.routine));
        }
        self.stack[at] = self.call_with(&callee, arguments, Keywords::new())?;
        reserve(0, 0).map(|()| None)
    }

    fn place_call(
        &mut self,
        at: usize,
        function: &Shared<Function>,
        values: Arguments,
        keywords: Keywords,
    ) -> Outcome<()> {
        let routine = &self.routines[function.routine as usize];
        let values = routine.signature.bind(&routine.qualified_name, values, keywords, &function.defaults)?;
        self.make_slots(at + 1 + routine.frame_size)?;
        self.stack[at] = Value::Function(function.clone());
        self.stack[at + 1..].iter_mut().zip(values).for_each(|(slot, value)| slot.set(value));
        Ok(())
    }

    pub fn call(&mut self, callee: &Value, arguments: &[Value]) -> Outcome {
        self.call_with(callee, arguments.iter().cloned().collect(), Keywords::new())
    }

    pub fn call_with(&mut self, callee: &Value, mut arguments: Arguments, keywords: Keywords) -> Outcome {
        let (function, keywords) = match (callee, callee.as_other()) {
            (Value::Builtin(builtin), _) => {
                let mut values = builtin.signature.bind(builtin.name(), arguments, keywords, &[])?;
                if values.iter().any(|value| matches!(value, Value::Instance(_))) {
                    self.convert_arguments(builtin, &mut values)?;
                }
                return self.descend(|machine| (builtin.run)(machine, &values));
            }
            (Value::Function(function), _) => return self.call_function(function, arguments, keywords),
            (Value::Class(class), _) if !callee.has_special("__call__") => {
                return self.instantiate(class, arguments, keywords);
            }
            (_, Some(Other::Method { function, receiver } | Other::Getter(_, function, receiver))) => {
                arguments.insert(0, receiver.clone());
                (function.clone(), keywords)
            }
            (_, Some(Other::StaticMethod(function))) => (function.clone(), keywords),
            (_, Some(Other::Partial { function, positional, keywords: fixed })) => {
                arguments.insert_many(0, positional.iter().cloned());
                let mut merged = fixed.clone();
                for (name, value) in keywords {
                    match merged.iter_mut().find(|(known, _)| known[..] == name[..]) {
                        Some(known) => known.1 = value,
                        None => merged.push((name, value)),
                    }
                }
                (function.clone(), merged)
            }
            _ => match self.special_method(callee, "__call__")? {
                Some(method) => (method, keywords),
                None => return raise!(TypeError, "'{}' object is not callable", callee.type_name()),
            },
        };
        self.descend(|machine| machine.call_with(&function, arguments, keywords))
    }

    /// Replaces the instances among a builtin's arguments with the builtin values that they stand for.
    fn convert_arguments(&mut self, builtin: &Builtin, values: &mut [Value]) -> Outcome<()> {
        if builtin.unwraps_receiver {
            values[0] = values[0].plain().clone();
        }
        for &(position, conversion) in &builtin.signature.conversions {
            let value = &values[position];
            values[position] = match conversion {
                Conversion::Real if !value.plain().is_number() && value.has_special("__float__") => {
                    self.call(&self.library.at("float"), std::slice::from_ref(value))?
                }
                Conversion::Real if value.plain().is_number() => value.plain().clone(),
                _ => self.index(value)?,
            };
        }
        Ok(())
    }

    fn call_function(&mut self, function: &Shared<Function>, arguments: Arguments, keywords: Keywords) -> Outcome {
        let routines = Rc::clone(&self.routines);
        let (routine, base) = (&routines[function.routine as usize], self.free_slot() + 1);
        self.place_call(base - 1, function, arguments, keywords)?;
        self.set_up_variables(routine, base);
        if routine.is_generator {
            return Ok(Generator::value(function, self.stack[base..][..routine.variables.len()].iter_mut().map(take)));
        }
        self.push_frame(routine, Frame { routine: function.routine, position: 0, base })?;
        let (Stop::Returned(result) | Stop::Yielded(result, ..)) = self.execute(None)?;
        Ok(result)
    }

    pub fn call_shaped(&mut self, callee: &Value, shape: &[Passing], values: &[Value]) -> Outcome {
        let (mut arguments, mut keywords) = (Arguments::new(), Keywords::new());
        for (passing, value) in shape.iter().zip(values) {
            match (passing, value) {
                (Passing::Positional, _) => arguments.push(value.clone()),
                (Passing::Spread, _) => arguments.extend(self.collect(value)?),
                (Passing::Keyword(name), _) => keywords.push((self.names[name.index()].clone(), value.clone())),
                (Passing::SpreadKeywords, Value::Dict(table)) => keywords.extend(as_keywords(table)?),
                (Passing::SpreadKeywords, Value::Instance(_)) if self.keys_method(value)?.is_some() => {
                    let table = new_table(Table::default());
                    self.update_dict(&table, value)?;
                    keywords.extend(as_keywords(&table)?);
                }
                (Passing::SpreadKeywords, _) => return Err(value.mismatch("a mapping")),
            }
        }
        let mut seen = rustc_hash::FxHashSet::default();
        if let Some((name, _)) = keywords.iter().find(|(name, _)| !seen.insert(&name[..])) {
            return raise!(TypeError, "got multiple values for keyword argument '{name}'");
        }
        self.call_with(callee, arguments, keywords)
    }
}

pub fn as_keywords(table: &Mutable<super::table::Table>) -> Outcome<Keywords> {
    entries(table).into_iter().map(|entry| Ok((entry.key.text()?.clone(), entry.value))).collect()
}
