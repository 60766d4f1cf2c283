//! What each instruction does to the facts, apart from calls.

use irtool_ir::{Constant, Function, Kinds, Op, Value};

use super::built_ins::{LACKING, Rows, any_property};
use super::calls::Call;
use super::facts::*;
use super::{Node, Solver};

/// The methods that built-ins and conversions call.
const CALLED_IMPLICITLY: [&str; 3] = ["toString", "valueOf", "toLocaleString"];

/// The key of a property.
enum Key<'m> {
    Name(&'m str),
    Computed(Sorts),
}

impl<'m> Key<'m> {
    fn of_constant(constant: &'m Constant) -> Key<'m> {
        // `a.NaN` is `a[0 / 0]`.
        let is_of_scalar = |name: &str| {
            name.starts_with(|first: char| first.is_ascii_digit())
                || matches!(name, "NaN" | "Infinity" | "undefined" | "null" | "true" | "false")
        };
        match constant.as_ascii() {
            Some(name) if could_be_in_a_name(name) && !is_of_scalar(name) => Key::Name(name),
            _ => Key::Computed(SCALAR),
        }
    }
}

/// The groups of objects whose properties a computed key keeps apart, as far as a value may be in them.
fn holder_groups(holder: Sorts) -> impl Iterator<Item = Sorts> {
    let groups = [OBJECT | MATH | DATE, ARRAY, INSTANCE, SHARED, GLOBAL | GLOBAL_CELL, FUNCTIONS];
    groups.into_iter().chain(plain_sorts()).filter(move |group| group & holder != 0)
}

impl<'m> Solver<'m> {
    fn func(&self) -> &'m Function {
        &self.module.functions[self.site.0]
    }

    fn facts_of(&mut self, value: Value) -> Facts {
        self.func().as_constant(value).map_or_else(|| self.read(Node::Value(self.site.0, value)), Facts::of_constant)
    }

    /// Makes the effects of the present instruction, and gives the facts of its result.
    pub(super) fn evaluate(&mut self) -> Facts {
        let func = self.func();
        let (id, inst) = self.site;
        let op = func[inst].op();
        if op.is_terminator() {
            self.follow_edges();
        } else if op.has_result() && op.info().result.within(Kinds::BOOL | Kinds::NUMBER) {
            return SCALAR.into();
        }
        let operands: Vec<Facts> = func.args(inst).iter().map(|&operand| self.facts_of(operand)).collect();
        let key = |position: usize| match func.as_constant(func.args(inst)[position]) {
            Some(constant) => Key::of_constant(constant),
            None => Key::Computed(operands[position].primitive().sorts),
        };
        match op {
            Op::Return => self.write(Node::Result(id), &operands[0]),
            Op::Throw => self.write(Node::Thrown, &operands[0]),
            Op::Caught => return self.read(Node::Thrown).or(OBJECT),
            Op::VarSet => self.write(Node::Variable(func[inst].variable()), &operands[0]),
            Op::VarGet => return self.read(Node::Variable(func[inst].variable())),
            Op::ArrayGet => return self.read(Node::Elements),
            Op::ArrayNew | Op::RecordNew | Op::ArraySet | Op::ArrayPush => {
                self.write(Node::Elements, &union(&operands).without(CELLS));
                return OBJECT.into();
            }

            Op::Call => return self.call_directly(func[inst].func(), &operands),
            Op::Closure => return self.make_closure(func[inst].func(), &operands),
            Op::CallValue => return self.call_closure(&operands[0], &operands[1..]),
            Op::CallApply => {
                let items = self.read(Node::Elements);
                return self.call_any_closure(&items);
            }
            Op::JsInvoke => return self.call(&operands[0], &Call::new(operands[1].clone(), &operands[2..])),
            // The base of a reference that is a value is not followed.
            Op::JsCall => return self.call(&operands[0], &Call::new(HOLDERS.into(), &operands[1..])),
            Op::JsNew => return self.construct(&operands[0], &operands[1..]),
            Op::JsArgument => return self.argument(&operands[0], Some(func[inst].number())),
            Op::JsArguments => self.make_arguments_object(&operands[0], &operands[1]),
            Op::JsFunction => {
                self.store_named(INSTANCE, "constructor", &operands[0]);
                return operands[0].clone();
            }
            Op::JsReceiver => {
                let is_missing = operands[0].may_be(NULLISH | CELLS);
                return operands[0].clone().without(NULLISH | CELLS).or(when(is_missing, GLOBAL));
            }

            Op::JsGetNamed => {
                let key = func.imm_constant(inst).map_or(Key::Computed(TEXT), Key::of_constant);
                return self.load(operands[0].sorts, &key);
            }
            Op::JsGet | Op::JsPeek | Op::JsRef => return self.load(operands[0].sorts, &key(1)),
            Op::JsFindName => return self.load(operands[1].sorts | GLOBAL | LOCAL_CELL, &key(0)),
            Op::JsPut | Op::JsDefine => self.store(&operands[0], &key(2), &operands[1]),
            Op::JsPutValue => self.store(&(HOLDERS | LOCAL_CELL).into(), &Key::Computed(TEXT), &operands[1]),
            Op::JsNextName => return self.read(Node::ComputedNames).or(NAME | LABEL | NULLISH),
            Op::JsBuiltIn => {
                let rows = func.imm_constant(inst).and_then(Constant::as_ascii).map(Rows::named);
                return rows.unwrap_or_default().sorts_on(GLOBAL).into();
            }
            Op::JsNewObject => return self.plain_sort().into(),
            Op::JsNewArray => return ARRAY.into(),
            Op::JsGlobalCell => return GLOBAL_CELL.into(),
            Op::JsActivation => return LOCAL_CELL.into(),
            Op::JsNewCell => {
                self.write(Node::Cells, &operands[0]);
                return LOCAL_CELL.into();
            }
            Op::JsResolve | Op::JsGetValue | Op::JsCallable => return operands[0].clone(),
            Op::JsPushScope | Op::JsFindScope => return union(&operands[..2]),
            Op::JsBase | Op::JsToObject => return operands[0].clone().without(NULLISH | CELLS),

            Op::JsKey | Op::JsToPrimitive => return operands[0].primitive(),
            Op::JsToString => {
                let primitive = operands[0].primitive();
                return (primitive.sorts & STRINGS | when(primitive.may_be(!STRINGS), NAME)).into();
            }
            Op::JsAdd | Op::StrConcat => return Facts::sum(&operands[0], &operands[1]),
            Op::JsNumberKey => return SCALAR.into(),
            Op::JsTypeOf => return NAME.into(),
            _ => {}
        }
        let result = op.info().result;
        Facts::from(when(result.overlaps(Kinds::STR), TEXT | NULLISH) | when(result.overlaps(Kinds::OBJECT), OBJECT))
    }

    fn follow_edges(&mut self) {
        let func = self.func();
        for edge in &func[self.blocks[&self.site]].edges {
            for (&argument, &parameter) in edge.args.iter().zip(&func[edge.target].params) {
                let facts = self.facts_of(argument);
                self.write(Node::Value(self.site.0, parameter), &facts);
            }
        }
    }

    /// The sorts of a base and of what it may inherit from.
    fn with_prototypes(&mut self, base: Sorts) -> Sorts {
        let inherited = if base & INSTANCE == 0 { 0 } else { self.read(Node::Prototypes).sorts & OBJECTS };
        base | inherited
    }

    /// What has been stored under a computed name, on a holder or on a built-in prototype.
    pub(super) fn stored_anywhere(&mut self, holder: Sorts) -> Facts {
        let mut stored = Facts::default();
        for sorts in holder_groups(holder | when(holder & HOLDERS != 0, SHARED)) {
            stored.join(&self.read(Node::StoredAnywhere(sorts)));
        }
        stored
    }

    fn load(&mut self, base: Sorts, key: &Key<'m>) -> Facts {
        let mut result = Facts::from(NULLISH | SCALAR);
        let holder = self.with_prototypes(base);
        let stored = self.stored_anywhere(holder);
        // The store has been reported for these. To report every method call too would bury it.
        let reported = LACKING.iter().fold(0, |sorts, lacking| sorts | lacking.sort);
        result.join(&if matches!(key, Key::Name(_)) { stored.without(reported) } else { stored });
        if base & LOCAL_CELL != 0 {
            result.join(&self.read(Node::Cells));
        }
        match *key {
            Key::Name(name) => {
                // These two lead from a global that the program does not name back to it.
                let kept = when(matches!(name, "prototype" | "constructor"), holder & UNNAMED_GLOBAL);
                result.or(self.read(Node::Property(name))).or(self.rows_named(name).sorts_on(holder) | kept)
            }
            Key::Computed(sorts) if sorts & (NAME | TEXT) == 0 => result.or(self.read(Node::Elements)),
            Key::Computed(sorts) => {
                let built_ins = if sorts & TEXT == 0 { self.named_rows.sorts_on(holder) } else { any_property(holder) };
                for sorts in holder_groups(holder | SHARED) {
                    result.join(&self.read(Node::AllProperties(sorts)));
                }
                result.or(self.read(Node::Elements)).or(built_ins)
            }
        }
    }

    fn store(&mut self, base: &Facts, key: &Key<'m>, value: &Facts) {
        if base.may_be(LOCAL_CELL) {
            self.write(Node::Cells, value);
        }
        let may_be_prototype = match *key {
            Key::Name(name) => name == "prototype",
            Key::Computed(sorts) => sorts & (NAME | TEXT) != 0,
        };
        if may_be_prototype && base.may_be(LISTED_FUNCTION | ANY_FUNCTION) {
            self.write(Node::Prototypes, value);
        }
        let may_be_called = match *key {
            Key::Name(name) => {
                self.store_named(base.sorts, name, value);
                CALLED_IMPLICITLY.contains(&name)
            }
            Key::Computed(sorts) if sorts & (NAME | TEXT) == 0 => {
                self.write(Node::Elements, value);
                false
            }
            Key::Computed(sorts) => {
                for sorts in holder_groups(base.sorts) {
                    self.write(Node::StoredAnywhere(sorts), value);
                }
                self.write(Node::ComputedNames, &(sorts & TEXT).into());
                true
            }
        };
        // A conversion may call it on the base, or on an object that inherits from that. The store stands for that call.
        if may_be_called {
            let receiver = base.clone().without(NULLISH | CELLS).or(INSTANCE | when(base.may_be(GLOBAL_CELL), GLOBAL));
            self.call(value, &Call::new(receiver, &[]));
        }
    }

    fn store_named(&mut self, base: Sorts, name: &'m str, value: &Facts) {
        self.write(Node::Property(name), value);
        for sorts in holder_groups(base) {
            self.write(Node::AllProperties(sorts), value);
        }
    }

    /// Its elements are the arguments, and stand for the cells of the parameters.
    fn make_arguments_object(&mut self, callee: &Facts, arguments: &Facts) {
        self.store_named(OBJECT, "callee", callee);
        let elements = self.argument(arguments, None).or(self.read(Node::Cells));
        self.write(Node::Elements, &elements);
        let elements = self.read(Node::Elements);
        self.write(Node::Cells, &elements);
    }
}
