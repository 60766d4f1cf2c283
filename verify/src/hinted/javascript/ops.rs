//! The table: for each core op, the JavaScript that gives the image of its result from the images of its operands.
//!
//! A row need be right only where its op is defined. An integer there has at most 53 bits, so it is exact as a double,
//! and so is a sum, a difference or a product that is within the op's domain.

use irtool_ir::{Constant, Family, FuncId, Imm, Kinds, Op, Tag, Value};

use super::machine::{Action, Item, State, Term};
use super::scopes::Role;
use super::{Step, Walk, require};

/// The primitives that have wrappers: the tag, what `typeof` gives, and the constructor.
const WRAPPED: [(u32, &str, &str); 3] =
    [(Tag::BOOL, "boolean", "Boolean"), (Tag::INT, "number", "Number"), (Tag::STR, "string", "String")];

const DIFFERS: &str = "the output does something else";

/// The operator that an op is.
fn operator(op: Op) -> Option<Op> {
    Some(match op {
        Op::WordAdd | Op::F64Add | Op::StrConcat => Op::JsAdd,
        Op::WordSub | Op::F64Sub => Op::JsSub,
        Op::WordMul | Op::F64Mul => Op::JsMul,
        Op::F64Div => Op::JsDiv,
        // The operands of `word.mod` are not negative.
        Op::WordMod | Op::F64Rem => Op::JsMod,
        Op::F64Neg => Op::JsNeg,
        Op::WordAnd => Op::JsAnd,
        Op::WordOr => Op::JsOr,
        Op::WordXor => Op::JsXor,
        Op::WordShl => Op::JsShl,
        Op::WordShr => Op::JsShr,
        Op::WordEq | Op::F64Eq | Op::StrEq | Op::Same => Op::JsStrictEq,
        Op::WordLt | Op::F64Lt | Op::StrLt => Op::JsLt,
        Op::WordLe | Op::F64Le => Op::JsLe,
        Op::Throw => Op::Throw,
        _ => return None,
    })
}

/// The global function, or the global object and its method, that an op is.
fn built_in(op: Op) -> Option<(&'static str, Option<&'static str>)> {
    Some(match op {
        Op::F64Floor => ("Math", Some("floor")),
        Op::F64Sqrt => ("Math", Some("sqrt")),
        Op::F64Sin => ("Math", Some("sin")),
        Op::F64Cos => ("Math", Some("cos")),
        Op::F64Tan => ("Math", Some("tan")),
        Op::F64Exp => ("Math", Some("exp")),
        Op::F64Log => ("Math", Some("log")),
        Op::F64Atan2 => ("Math", Some("atan2")),
        Op::StrFromUnit => ("String", Some("fromCharCode")),
        Op::Write => ("write", None),
        Op::WriteError => ("warn", None),
        Op::Exit => ("quit", None),
        _ => return None,
    })
}

/// Whether the output can do an op with no action. Every other row has at least one.
pub(super) fn needs_no_action(op: Op) -> bool {
    matches!(op, Op::Jump | Op::Nop | Op::Const | Op::Pop | Op::Not | Op::WordToStr)
}

/// Whether an op is defined on no operands of these kinds. The output may then do anything.
pub(super) fn is_undefined(op: Op, operands: impl Iterator<Item = Kinds>) -> bool {
    let (domain, count) = match op.family() {
        Family::Word | Family::F64 => (Kinds::INT | Kinds::F64, 2),
        Family::Array if op != Op::ArrayNew => (Kinds::OBJECT, 1),
        _ if op == Op::StrConcat => (Kinds::STR, 2),
        _ if op == Op::Not => (Kinds::BOOL, 1),
        _ => return false,
    };
    operands.take(count).any(|kinds| !kinds.overlaps(domain))
}

impl Walk<'_, '_> {
    /// Has the output do what an instruction does, and gives the image of its result if it has one.
    pub(super) fn op(&mut self, value: Value, operands: &[Item]) -> Step<Item> {
        let inst = self.old[value];
        match (inst.op(), operands) {
            (Op::Nop | Op::Pop, _) => Ok(self.machine.constant(Constant::Undefined)),
            (Op::Const, _) if let Some(constant) = self.old.as_constant(value) => self.image_of(constant),
            (Op::LocalGet, _) => self.load(Role::Local(self.id, inst.local())),
            (Op::LocalSet, &[image]) => self.store(Role::Local(self.id, inst.local()), image),
            (Op::VarGet, _) => self.load(Role::Variable(inst.variable())),
            (Op::VarSet, &[image]) => self.store(Role::Variable(inst.variable()), image),
            (Op::Caught, _) => self.load(Role::Caught(self.id)),
            (Op::Closure, []) => self.function_value(inst.func()),
            (Op::Call, _) => self.call_function(inst.func(), operands),
            (Op::CallValue, _) => self.expect(Op::JsCall, operands),

            (Op::Not, &[truth]) => Ok(self.machine.truth(truth, true)),
            (Op::Kind, &[image]) => self.kind(image),
            (Op::IsWord, &[image]) => self.has_type(image, "number"),
            (Op::IsNarrow, &[image]) => self.has_type(image, "string"),
            // A word is below 10 to the 21, so it has no exponent, and -0 gives "0".
            (Op::WordToStr, &[word]) => Ok(self.machine.excuse(Term::ToString(word))),
            // Adding 0 makes -0 the double 0.
            (Op::WordToF64, &[word]) => self.with_number(Op::JsAdd, word, 0.0),
            (Op::F64ToWord, &[number]) => self.truncate(number),
            // If a / b is no integer, it is at least 1 / b below the next. That is more than 2 to the -52 of itself, so
            // it is not rounded up to that integer.
            (Op::WordDiv, _) => {
                let quotient = self.expect(Op::JsDiv, operands)?;
                self.truncate(quotient)
            }
            (Op::F64Pow, &[base, exponent]) => self.power(base, exponent),
            (Op::ReadLine, _) => self.read_line(),

            (Op::StrLen | Op::StrUnit | Op::StrSlice, [text, arguments @ ..]) => {
                let wrapper = self.machine.excuse(Term::ToObject(*text));
                match inst.op() {
                    Op::StrLen => self.length(wrapper),
                    Op::StrUnit => self.call_method(wrapper, "charCodeAt", arguments),
                    _ => self.call_method(wrapper, "substring", arguments),
                }
            }

            (Op::ArrayNew, _) => self.new_array(operands),
            (Op::RecordNew, _) => {
                let tag = self.machine.constant(f64::from(inst.number()));
                self.new_array(&[&[tag], operands].concat())
            }
            (Op::ArrayLen, &[array]) => self.length(array),
            (Op::ArrayGet, &[array, index]) => {
                let reference = self.element(array, index);
                self.expect(Op::JsGetValue, &[reference])
            }
            (Op::ArraySet, &[array, index, image]) => {
                let reference = self.element(array, index);
                self.put(reference, image)
            }
            (Op::ArrayPush, &[array, image]) => self.call_method(array, "push", &[image]),
            (Op::ArrayTruncate, &[array, length]) => {
                let reference = self.member(array, "length");
                self.put(reference, length)
            }

            (op, _) if let Some(operator) = operator(op) => self.expect(operator, operands),
            (op, _) if let Some((global, method)) = built_in(op) => self.call_built_in(global, method, operands),
            _ => Err("an op has no counterpart in JavaScript"),
        }
    }

    pub(super) fn image_of(&mut self, constant: &Constant) -> Step<Item> {
        let is_word = |integer: i64| integer.unsigned_abs() <= self.program.before.word_max().unsigned_abs();
        match constant {
            Constant::Int(word) if is_word(*word) => Ok(self.machine.constant(*word as f64)),
            Constant::Undefined | Constant::Null | Constant::Bool(_) | Constant::F64(_) | Constant::Str(_) => {
                Ok(self.machine.constant(constant.clone()))
            }
            _ => Err("a constant is no word, and has no image"),
        }
    }

    pub(super) fn act(&mut self) -> Step<Action> {
        self.machine.act(&self.program.scopes)
    }

    /// The next action must be this op, which has no immediate, on these operands.
    pub(super) fn expect(&mut self, op: Op, operands: &[Item]) -> Step<Item> {
        let action = self.act()?;
        require(action.op == op && action.operands == operands, DIFFERS)?;
        Ok(action.result)
    }

    fn with_number(&mut self, op: Op, first: Item, second: f64) -> Step<Item> {
        let second = self.machine.constant(second);
        self.expect(op, &[first, second])
    }

    fn is(&mut self, value: Item, constant: impl Into<Constant>) -> Step<Item> {
        let constant = self.machine.constant(constant);
        self.expect(Op::JsStrictEq, &[value, constant])
    }

    /// The next action must branch on a condition or its negation. Gives the states for when it holds and does not.
    pub(super) fn branch(&mut self, condition: Item) -> Step<[State; 2]> {
        let action = self.act()?;
        require(action.op == Op::JsBranch, "the output does not branch")?;
        let (wanted, is_negated) = self.machine.polarity(condition);
        let (tested, is_tested_negated) = self.machine.polarity(action.operands[0]);
        require(wanted == tested, "the output branches on something else")?;
        let mut states = self.machine.successors();
        if is_negated != is_tested_negated {
            states.reverse();
        }
        Ok(states)
    }

    /// Joins the present path with another path of the same op.
    fn join(&mut self, result: Item, other: State, other_result: Item) -> Step<Item> {
        let paths = [(self.machine.state.clone(), result), (other, other_result)];
        self.machine.join(&self.program.scopes, paths)
    }

    /// The next action must store a value. Gives the reference.
    fn put_somewhere(&mut self, value: Item) -> Step<Item> {
        let action = self.act()?;
        require(action.is_plain_store() && action.operands[1] == value, DIFFERS)?;
        Ok(action.operands[0])
    }

    fn put(&mut self, reference: Item, value: Item) -> Step<Item> {
        require(self.put_somewhere(value)? == reference, "the output stores to another place").map(|()| value)
    }

    fn load(&mut self, role: Role) -> Step<Item> {
        let action = self.act()?;
        require(action.op == Op::JsGetValue, DIFFERS)?;
        self.program.scopes.assign(self.machine.binding(action.operands[0])?, role)?;
        Ok(action.result)
    }

    /// Gives the reference to the variable.
    pub(super) fn store(&mut self, role: Role, value: Item) -> Step<Item> {
        let reference = self.put_somewhere(value)?;
        self.program.scopes.assign(self.machine.binding(reference)?, role)?;
        Ok(reference)
    }

    pub(super) fn store_scratch(&mut self, value: Item) -> Step<Item> {
        self.store(Role::Scratch(self.id), value)
    }

    fn function_value(&mut self, function: FuncId) -> Step<Item> {
        let action = self.act()?;
        let counterpart = match (action.op, action.imm) {
            (Op::JsFunc, Imm::Func(made)) => self.program.scopes.adopt(made, self.machine.id).map(|()| made)?,
            (Op::JsGetValue, _) => self.program.scopes.declared(self.machine.binding(action.operands[0])?)?,
            _ => return Err(DIFFERS),
        };
        self.program.scopes.pair(function, counterpart)?;
        Ok(action.result)
    }

    fn call_function(&mut self, function: FuncId, arguments: &[Item]) -> Step<Item> {
        let action = self.act()?;
        require(action.op == Op::JsCall && action.operands[1..] == *arguments, DIFFERS)?;
        let counterpart = self.program.scopes.declared(self.machine.binding(action.operands[0])?)?;
        self.program.scopes.pair(function, counterpart)?;
        Ok(action.result)
    }

    /// A reference to a property of what is certainly an object.
    fn member(&mut self, object: Item, name: &str) -> Item {
        let name = self.machine.constant(name);
        self.machine.excuse(Term::Member(object, name))
    }

    fn element(&mut self, array: Item, index: Item) -> Item {
        match self.machine.as_number(index) {
            Some(number) => self.member(array, &(number as i64).to_string()),
            None => {
                let name = self.machine.excuse(Term::ToString(index));
                self.machine.excuse(Term::Member(array, name))
            }
        }
    }

    fn length(&mut self, object: Item) -> Step<Item> {
        let reference = self.member(object, "length");
        self.expect(Op::JsGetValue, &[reference])
    }

    fn call_method(&mut self, object: Item, name: &str, arguments: &[Item]) -> Step<Item> {
        let method = self.member(object, name);
        self.expect(Op::JsCall, &[&[method], arguments].concat())
    }

    fn global_object(&mut self, name: &str) -> Item {
        let reference = self.machine.item(Term::Global(name.into()));
        self.machine.item(Term::Contents(reference))
    }

    fn call_built_in(&mut self, global: &str, method: Option<&str>, arguments: &[Item]) -> Step<Item> {
        if let Some(method) = method {
            let object = self.global_object(global);
            return self.call_method(object, method, arguments);
        }
        let function = self.machine.item(Term::Global(global.into()));
        self.expect(Op::JsCall, &[&[function], arguments].concat())
    }

    fn new_array(&mut self, items: &[Item]) -> Step<Item> {
        // The constructor would take one argument for a length.
        if let &[item] = items {
            let reference = self.put_somewhere(item)?;
            return self.machine.claim_array(reference).ok_or("the output does not fill a new array");
        }
        let constructor = self.machine.item(Term::BuiltIn("Array".into()));
        self.expect(Op::JsNew, &[&[constructor], items].concat())
    }

    /// A finite number less its fraction, which is exact.
    fn truncate(&mut self, number: Item) -> Step<Item> {
        let fraction = self.with_number(Op::JsMod, number, 1.0)?;
        self.expect(Op::JsSub, &[number, fraction])
    }

    fn has_type(&mut self, value: Item, name: &str) -> Step<Item> {
        let found = self.expect(Op::JsTypeOf, &[value])?;
        self.is(found, name)
    }

    /// Sets item 0 of each wrapper's prototype to its tag.
    pub(super) fn tag_wrappers(&mut self) -> Step {
        for (tag, _, constructor) in WRAPPED {
            let constructor = self.global_object(constructor);
            let reference = self.member(constructor, "prototype");
            let prototype = self.expect(Op::JsGetValue, &[reference])?;
            let prototype = self.machine.excuse(Term::ToObject(prototype));
            let reference = self.member(prototype, "0");
            let tag = self.machine.constant(f64::from(tag));
            self.put(reference, tag)?;
        }
        Ok(())
    }

    /// Item 0 of a record or a wrapper is its tag. Gives that, and the state in which the value is `null` or `undefined`.
    fn tag_unless_nullish(&mut self, value: Item) -> Step<(Item, State)> {
        require(self.program.has_tagged_wrappers, "the output does not give primitives their tags")?;
        let null = self.machine.constant(Constant::Null);
        // Comparing with `null` converts nothing.
        let is_nullish = self.expect(Op::JsEq, &[value, null])?;
        let [nullish, other] = self.branch(is_nullish)?;
        self.machine.state = other;
        let object = self.machine.item(Term::ToObject(value));
        let zero = self.machine.constant("0");
        let reference = self.machine.item(Term::Member(object, zero));
        let tag = self.expect(Op::JsGetValue, &[reference])?;
        self.machine.cancel(object);
        self.machine.cancel(reference);
        Ok((tag, nullish))
    }

    fn kind(&mut self, value: Item) -> Step<Item> {
        let (tag, nullish) = self.tag_unless_nullish(value)?;
        let other = std::mem::replace(&mut self.machine.state, nullish);
        let is_null = self.is(value, Constant::Null)?;
        let bit = self.expect(Op::JsToNumber, &[is_null])?;
        let offset = self.with_number(Op::JsMul, bit, f64::from(Tag::NULL - Tag::UNDEFINED))?;
        let nullish_tag = self.with_number(Op::JsAdd, offset, f64::from(Tag::UNDEFINED))?;
        self.join(nullish_tag, other, tag)
    }

    /// Whether `kind` gives a tag, as one test. If the output has none, it is left where it was.
    pub(super) fn has_tag(&mut self, value: Item, tag: u32) -> Step<Item> {
        let has_records = self.program.record_tags.contains(&tag);
        let wrapped = WRAPPED.iter().find(|row| row.0 == tag);
        self.attempt(|walk| match (tag, wrapped) {
            (Tag::NULL | Tag::UNDEFINED, _) if has_records => Err(DIFFERS),
            (Tag::NULL, _) => walk.is(value, Constant::Null),
            (Tag::UNDEFINED, _) => walk.is(value, Constant::Undefined),
            (_, Some((_, name, _))) if !has_records => walk.has_type(value, name),
            _ => {
                // Neither `null` nor `undefined` is equal to a number, so each may stand for its own tag.
                let (found, nullish) = walk.tag_unless_nullish(value)?;
                let found = walk.join(found, nullish, value)?;
                walk.is(found, f64::from(tag))
            }
        })
    }

    /// `Math.pow` is C's `pow`, except that it may give NaN for the base 1, and for -1 with an infinite exponent. There C
    /// gives 1, as both do for the exponent 0.
    fn power(&mut self, base: Item, exponent: Item) -> Step<Item> {
        let exponent = self.store_scratch(exponent)?;
        let base = self.store_scratch(base)?;
        require(base != exponent, "the output keeps two operands in one variable")?;
        let [base_is_one, other] = self.test_scratch(self.machine.state.clone(), base, 1.0)?;
        let [base_is_minus_one, ordinary_base] = self.test_scratch(other, base, -1.0)?;
        let [rises, other] = self.test_scratch(base_is_minus_one, exponent, f64::INFINITY)?;
        let [falls, finite] = self.test_scratch(other, exponent, f64::NEG_INFINITY)?;

        let zero = self.machine.constant(0.0);
        let mut joined = None;
        for (state, mends) in
            [(base_is_one, true), (rises, true), (falls, true), (ordinary_base, false), (finite, false)]
        {
            self.machine.state = state;
            if mends {
                self.put(exponent, zero)?;
            }
            let arguments = [self.expect(Op::JsGetValue, &[base])?, self.expect(Op::JsGetValue, &[exponent])?];
            let mut result = self.call_built_in("Math", Some("pow"), &arguments)?;
            if let Some((other, other_result)) = joined {
                result = self.join(result, other, other_result)?;
            }
            joined = Some((self.machine.state.clone(), result));
        }
        joined.map(|(_, result)| result).ok_or(DIFFERS)
    }

    /// From a state, branches on whether a scratch variable holds a number.
    fn test_scratch(&mut self, state: State, scratch: Item, number: f64) -> Step<[State; 2]> {
        self.machine.state = state;
        let value = self.expect(Op::JsGetValue, &[scratch])?;
        let is_equal = self.is(value, number)?;
        self.branch(is_equal)
    }

    /// `readline(true)` gives a line with its end, which is never empty, or else `null`.
    fn read_line(&mut self) -> Step<Item> {
        let keeps_end = self.machine.constant(true);
        let line = self.call_built_in("readline", None, &[keeps_end])?;
        let [has_line, at_end] = self.branch(line)?;
        self.machine.state = has_line;
        let empty = self.machine.constant("");
        self.join(line, at_end, empty)
    }
}
