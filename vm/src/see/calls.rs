//! Calls and constructions. A call from bytecode to bytecode only pushes a frame.

use irtool_formats::see::Program;

use super::library::{Arguments, Behaviour, Native};
use super::machine::{Abrupt, Frame, Machine, Outcome};
use super::object::{Brand, Class, DONT_DELETE, DONT_ENUM, FIXED, Object};
use super::step::{Code, CodeId, Hint, Variables};
use super::value::{Key, ObjectId, Reference, Value};

const MAX_CALL_DEPTH: usize = 1_000_000;
/// The deepest nesting of calls that built-ins and conversions make.
const MAX_NESTING: usize = 10_000;
const MAX_STACK_VALUES: usize = 1 << 25;

impl Machine<'_, '_> {
    /// Makes sure that the stack has `end` slots.
    #[inline]
    fn reserve(&mut self, end: usize) -> Outcome<()> {
        if end > self.stack.len() { self.grow_stack(end) } else { Ok(()) }
    }

    #[cold]
    fn grow_stack(&mut self, end: usize) -> Outcome<()> {
        if end > MAX_STACK_VALUES {
            return Err(self.refuse("limit", format!("the stack would hold more than {MAX_STACK_VALUES} values")));
        }
        self.stack.resize(end.next_power_of_two(), Value::UNDEFINED);
        Ok(())
    }

    fn push_all(&mut self, values: &[Value]) -> Outcome<()> {
        self.reserve(self.top + values.len())?;
        self.stack[self.top..self.top + values.len()].copy_from_slice(values);
        self.top += values.len();
        Ok(())
    }

    pub fn run_global_code(&mut self, program: &Program) -> Outcome<Value> {
        let (code, global) = (self.load_script(program)?, self.realm.global);
        self.declare(code, global);
        self.push_all(&[Value::UNDEFINED])?;
        self.enter(self.top, code, global, global, false)?;
        self.execute()
    }

    /// Runs top-level code with the scope chain, the variable object and the `this` of a frame.
    pub fn run_eval_code(&mut self, program: &Program, context: Frame) -> Outcome<Value> {
        let (code, scope) = self.load_eval(program, context.scope)?;
        self.declare(code, context.variables);
        self.nested(|vm| {
            vm.push_all(&[Value::UNDEFINED])?;
            vm.enter(vm.top, code, scope, context.this, false)?;
            vm.frame.variables = context.variables;
            vm.execute()
        })
    }

    /// Gives an object the variables of top-level code that it lacks.
    pub fn declare(&mut self, code: CodeId, holder: ObjectId) {
        let code = self.codes[code.0 as usize].clone();
        let (names, attributes) = match &code.variables {
            Variables::Global(names) => (names, DONT_DELETE),
            Variables::Eval(names) => (names, 0),
            _ => return,
        };
        for &key in names {
            if self.own(holder, key).is_none() {
                self.define(holder, key, Value::UNDEFINED, attributes);
            }
        }
    }

    /// `FUNC`
    pub fn new_closure(&mut self, code: CodeId) -> Outcome<ObjectId> {
        let class = Class::Closure { code, scope: self.frame.scope };
        let function = self.heap.add(Object::new(class, Some(self.realm.function_prototype)))?;
        let prototype = self.new_object()?;
        self.define(prototype, Key::CONSTRUCTOR, function.into(), DONT_ENUM);
        self.define(function, Key::PROTOTYPE, prototype.into(), DONT_DELETE);
        self.define(function, Key::LENGTH, self.codes[code.0 as usize].parameters.len().into(), FIXED);
        Ok(function)
    }

    /// Calls a function and waits for its result.
    pub fn call(&mut self, function: Value, this: ObjectId, arguments: &[Value]) -> Outcome<Value> {
        self.nested(|vm| {
            let start = vm.top;
            vm.push_all(&[function])?;
            vm.push_all(arguments)?;
            if vm.invoke(start + 1, this)? { vm.execute() } else { Ok(vm.stack[start]) }
        })
    }

    /// Runs code on the native stack, and leaves the value stack as it was.
    fn nested(&mut self, run: impl FnOnce(&mut Self) -> Outcome<Value>) -> Outcome<Value> {
        if self.nesting == MAX_NESTING {
            return Err(
                self.refuse("limit", format!("built-ins and conversions call back more than {MAX_NESTING} deep"))
            );
        }
        let start = self.top;
        self.nesting += 1;
        let result = run(self);
        (self.nesting, self.top) = (self.nesting - 1, start);
        result
    }

    /// `CALL`, with the arguments from `base` to the top and the callee below. Gives whether a frame was pushed; if
    /// not, the result has taken the callee's place.
    #[inline]
    pub fn start_call(&mut self, base: usize, hint: &Hint) -> Outcome<bool> {
        let callee = self.stack[base - 1];
        let this = match callee.as_reference() {
            Some(Reference::Property(object, _)) if !matches!(self.heap[object].class, Class::Activation { .. }) => {
                object
            }
            _ => self.realm.global,
        };
        self.stack[base - 1] = self.get_value(callee, hint)?;
        self.invoke(base, this)
    }

    #[inline]
    fn invoke(&mut self, base: usize, mut this: ObjectId) -> Outcome<bool> {
        // `apply` can be made to apply itself for ever, with no frame to show for it.
        for _ in 0..MAX_CALL_DEPTH {
            let callee = self.stack[base - 1];
            let native = match callee.as_object().map(|id| self.heap[id].class) {
                Some(Class::Closure { code, scope }) => {
                    return self.enter(base, code, scope, this, false).map(|()| true);
                }
                Some(Class::Native(native)) => native,
                _ => return Err(self.type_error("the callee is not a function")),
            };
            match native.behaviour {
                Behaviour::Function(body) | Behaviour::Constructor { call: body, .. } => {
                    return self.run_native(base, this, body).map(|()| false);
                }
                Behaviour::Call => this = self.forward(base, this, false)?,
                Behaviour::Apply => this = self.forward(base, this, true)?,
            }
        }
        Err(self.too_deep())
    }

    fn run_native(
        &mut self,
        base: usize,
        this: ObjectId,
        body: fn(&mut Machine, Arguments) -> Outcome<Value>,
    ) -> Outcome<()> {
        let rooted = self.roots.len();
        self.roots.push(this.into());
        let result = body(self, Arguments { this, base, count: self.top - base });
        self.roots.truncate(rooted);
        (self.stack[base - 1], self.top) = (result?, base);
        Ok(())
    }

    /// Rewrites a call of `function.call` or `function.apply` as a call of `function`, and gives its `this`.
    fn forward(&mut self, base: usize, function: ObjectId, spreads: bool) -> Outcome<ObjectId> {
        let arguments = Arguments { this: function, base, count: self.top - base };
        let (receiver, list) = (self.argument(arguments, 0), self.argument(arguments, 1));
        self.stack[base - 1] = function.into();
        if spreads {
            let items = self.spread(list)?;
            self.top = base;
            self.push_all(&items)?;
        } else if arguments.count > 0 {
            self.stack.copy_within(base + 1..self.top, base);
            self.top -= 1;
        }
        if receiver.is_nullish() { Ok(self.realm.global) } else { self.to_object(receiver) }
    }

    fn spread(&mut self, list: Value) -> Outcome<Vec<Value>> {
        match list.as_object().map(|id| (id, self.heap[id].class)) {
            Some((id, Class::Array { .. } | Class::Plain(Brand::Arguments))) => {
                let length = self.walkable_length(id)?;
                (0..length).map(|index| Ok(self.item(id, index)?.unwrap_or(Value::UNDEFINED))).collect()
            }
            None if list.is_nullish() => Ok(Vec::new()),
            _ => Err(self.type_error("the second argument of apply is not an array")),
        }
    }

    /// `NEW`, laid out and answered as for [`Machine::start_call`].
    pub fn start_construction(&mut self, base: usize) -> Outcome<bool> {
        let constructor = self.value_of(self.stack[base - 1])?;
        self.stack[base - 1] = constructor;
        match constructor.as_object().map(|id| (id, self.heap[id].class)) {
            Some((id, Class::Closure { code, scope })) => {
                let prototype = self.get(id, Key::PROTOTYPE).as_object().unwrap_or(self.realm.object_prototype);
                let this = self.heap.add(Object::new(Class::Plain(Brand::Object), Some(prototype)))?;
                return self.enter(base, code, scope, this, true).map(|()| true);
            }
            Some((_, Class::Native(&Native { behaviour: Behaviour::Constructor { construct, .. }, .. }))) => {
                return self.run_native(base, self.realm.global, construct).map(|()| false);
            }
            _ => {}
        }
        Err(self.type_error("the operand of new is not a constructor"))
    }

    #[cold]
    fn too_deep(&mut self) -> Abrupt {
        self.refuse("limit", format!("calls nest more than {MAX_CALL_DEPTH} deep"))
    }

    #[inline]
    fn enter(&mut self, base: usize, id: CodeId, mut scope: ObjectId, this: ObjectId, constructs: bool) -> Outcome<()> {
        if self.callers.len() > MAX_CALL_DEPTH {
            return Err(self.too_deep());
        }
        let code = &self.codes[id.0 as usize];
        let max_depth = code.max_depth;
        let bottom = if let Variables::Stack(slots) = code.variables {
            let passed = self.top.min(base + code.parameters.len());
            self.reserve(base + slots + max_depth)?;
            self.stack[passed..base + slots].fill(Value::UNDEFINED);
            base + slots
        } else {
            scope = self.variable_object(&code.clone(), base, scope)?;
            self.reserve(base + max_depth)?;
            base
        };
        self.callers.push(self.frame);
        self.top = bottom;
        let (base, bottom, blocks) = (base as u32, bottom as u32, self.blocks.len() as u32);
        let c = Value::UNDEFINED;
        self.frame = Frame { code: id, pc: 0, base, bottom, blocks, scope, variables: scope, this, constructs, c };
        Ok(())
    }

    /// Goes back to the caller, whose stack then ends with the callee's slot.
    #[inline]
    pub fn leave_frame(&mut self) {
        self.top = self.frame.base as usize;
        if let Some(caller) = self.callers.pop() {
            self.frame = caller;
        }
    }

    fn variable_object(&mut self, code: &Code, base: usize, outer: ObjectId) -> Outcome<ObjectId> {
        let Variables::Activation { template, parameter_positions, has_arguments } = &code.variables else {
            return Ok(outer);
        };
        let activation =
            self.heap.add(Object { properties: template.clone(), ..Object::new(Class::Activation { outer }, None) })?;
        if *has_arguments {
            let arguments = self.new_arguments(code, base, activation)?;
            self.heap[activation].properties.entries[0].value = arguments.into();
        }
        let passed = &self.stack[base..self.top];
        for (index, &position) in parameter_positions.iter().enumerate() {
            self.heap[activation].properties.entries[position].value =
                passed.get(index).copied().unwrap_or(Value::UNDEFINED);
        }
        Ok(activation)
    }

    fn new_arguments(&mut self, code: &Code, base: usize, activation: ObjectId) -> Outcome<ObjectId> {
        let arguments =
            self.heap.add(Object::new(Class::Plain(Brand::Arguments), Some(self.realm.object_prototype)))?;
        self.define(arguments, Key::CALLEE, self.stack[base - 1], DONT_ENUM);
        self.define(arguments, Key::LENGTH, (self.top - base).into(), DONT_ENUM);
        for index in 0..self.top - base {
            let alias = code.parameters.get(index).filter(|name| !code.parameters[index + 1..].contains(name));
            let value = alias.map_or(self.stack[base + index], |&name| Reference::Property(activation, name).into());
            let key = self.heap.strings.key_of_index(index)?;
            self.define(arguments, key, value, DONT_ENUM);
        }
        Ok(arguments)
    }
}
