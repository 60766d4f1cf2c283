//! What calls do to the facts.

use irtool_ir::{FuncId, Value};

use super::built_ins::LACKING;
use super::facts::*;
use super::{Node, Solver};

/// What a function object is called with.
pub(super) struct Call<'a> {
    receiver: Facts,
    arguments: &'a [Facts],
    /// The arguments whose positions are unknown.
    loose: Facts,
    is_new: bool,
}

impl<'a> Call<'a> {
    pub fn new(receiver: Facts, arguments: &'a [Facts]) -> Self {
        Call { receiver, arguments, loose: Facts::default(), is_new: false }
    }

    fn loose(receiver: Facts, loose: Facts) -> Self {
        Call { receiver, arguments: &[], loose, is_new: false }
    }

    fn all_arguments(&self) -> Facts {
        union(self.arguments).or(self.loose.clone())
    }

    fn first_argument(&self) -> Facts {
        self.arguments.first().cloned().unwrap_or_else(|| self.loose.clone().or(NULLISH))
    }
}

const CALLING_BUILT_INS: Sorts = CALL | APPLY | CALLS_ARGUMENT;

impl<'m> Solver<'m> {
    fn parameters(&self, id: FuncId) -> &'m [Value] {
        let func = &self.module.functions[id];
        &func[func.entry()].params
    }

    fn pass(&mut self, id: FuncId, parameters: &[Value], operands: &[Facts]) {
        for (&parameter, facts) in parameters.iter().zip(operands) {
            self.write(Node::Value(id, parameter), facts);
        }
    }

    pub(super) fn call_directly(&mut self, id: FuncId, operands: &[Facts]) -> Facts {
        self.reach(id);
        // What a closure has bound comes first.
        let parameters = self.parameters(id);
        self.pass(id, &parameters[parameters.len().saturating_sub(operands.len())..], operands);
        self.read(Node::Result(id))
    }

    /// A function is a callee of the calls that may be of any function from the time that it is made a value.
    pub(super) fn make_closure(&mut self, id: FuncId, bound: &[Facts]) -> Facts {
        let parameters = self.parameters(id);
        self.pass(id, parameters, bound);
        let receiver = self.read(Node::AnyReceiver);
        if receiver.sorts != 0 {
            let call = Call::loose(receiver, self.read(Node::AnyArguments));
            let result = self.call_code(id, &call);
            self.write(Node::AnyResult, &result);
        }
        let operands = self.read(Node::AnyOperands);
        if operands.sorts != 0 {
            let result = self.call_directly(id, &vec![operands; parameters.len().saturating_sub(bound.len())]);
            self.write(Node::AnyResult, &result);
        }
        Facts::function(id)
    }

    pub(super) fn call_closure(&mut self, callee: &Facts, operands: &[Facts]) -> Facts {
        let mut result = Facts::default();
        for &id in &callee.functions {
            result.join(&self.call_directly(id, operands));
        }
        if callee.may_be(ANY_FUNCTION) {
            result.join(&self.call_any_closure(&union(operands)));
        }
        result
    }

    pub(super) fn call_any_closure(&mut self, operands: &Facts) -> Facts {
        self.write(Node::AnyOperands, &operands.clone().or(NULLISH));
        self.read(Node::AnyResult)
    }

    /// Calls the code of a function object. The array of its arguments has the facts of the function itself, which is
    /// how [`Solver::argument`] finds them.
    fn call_code(&mut self, id: FuncId, call: &Call<'_>) -> Facts {
        for (position, facts) in (0..).zip(call.arguments) {
            self.write(Node::Argument(id, position), facts);
        }
        self.write(Node::LooseArguments(id), &call.loose);
        self.write(Node::AllArguments(id), &call.all_arguments());
        self.call_directly(id, &[Facts::function(id), call.receiver.clone(), Facts::function(id)])
    }

    /// One item of an array of arguments, or any.
    pub(super) fn argument(&mut self, array: &Facts, position: Option<u32>) -> Facts {
        let mut result = Facts::from(NULLISH | when(array.may_be(ANY_FUNCTION), HOLDERS));
        for &id in &array.functions {
            result.join(&self.read(position.map_or(Node::AllArguments(id), |position| Node::Argument(id, position))));
            result.join(&self.read(Node::LooseArguments(id)));
        }
        result
    }

    pub(super) fn construct(&mut self, callee: &Facts, arguments: &[Facts]) -> Facts {
        // Methods are no constructors.
        let callee = callee.clone().without(CALLING_BUILT_INS | EVAL | RANDOM);
        let result = self.call(&callee, &Call { is_new: true, ..Call::new(INSTANCE.into(), arguments) });
        let instance = when(callee.may_be(LISTED_FUNCTION | ANY_FUNCTION), INSTANCE);
        let wrapper = when(callee.may_be(GIVES_SCALAR | GIVES_TEXT), OBJECT);
        result.without(NULLISH).or(instance | wrapper)
    }

    pub(super) fn call(&mut self, callee: &Facts, call: &Call<'_>) -> Facts {
        let mut result = self.call_plainly(callee, call);
        if callee.may_be(CALL) {
            let rest = call.arguments.get(1..).unwrap_or_default();
            let inner = Call { loose: call.loose.clone(), ..Call::new(call.first_argument(), rest) };
            result.join(&self.call_back(&call.receiver, &inner));
        }
        if callee.may_be(APPLY) {
            let inner = Call::loose(call.first_argument(), self.read(Node::Elements));
            result.join(&self.call_back(&call.receiver, &inner));
        }
        if callee.may_be(CALLS_ARGUMENT) {
            let inner = Call::loose(NULLISH.into(), self.read(Node::Elements).or(TEXT | SCALAR));
            self.call_back(&call.all_arguments(), &inner);
        }
        result
    }

    /// A call that a built-in makes. If the callee is such a built-in again, anything in sight may be called on anything.
    fn call_back(&mut self, callee: &Facts, call: &Call<'_>) -> Facts {
        if !callee.may_be(CALLING_BUILT_INS) {
            return self.call_plainly(callee, call);
        }
        let elements = self.read(Node::Elements);
        let all = call.all_arguments().or(callee.clone()).or(call.receiver.clone()).or(elements).or(TEXT | NULLISH);
        self.call_plainly(&all, &Call::loose(all.clone(), all.clone()))
    }

    /// All of a call but the calls that a built-in makes in turn.
    fn call_plainly(&mut self, callee: &Facts, call: &Call<'_>) -> Facts {
        self.note_call(callee, call);
        let mut result = self.call_built_in(callee, call);
        for &id in &callee.functions {
            result.join(&self.call_code(id, call));
        }
        if callee.may_be(ANY_FUNCTION) {
            self.write(Node::AnyReceiver, &call.receiver);
            self.write(Node::AnyArguments, &call.all_arguments());
            result.join(&self.read(Node::AnyResult));
        }
        result
    }

    fn call_built_in(&mut self, callee: &Facts, call: &Call<'_>) -> Facts {
        // `Date`'s own functions have no sorts, and give numbers.
        let mut result = Facts::from(SCALAR | when(callee.may_be(GIVES_TEXT), TEXT));
        let receiver = call.receiver.clone().without(NULLISH | CELLS);
        let receiver = receiver.or(when(call.receiver.may_be(NULLISH | CELLS), GLOBAL));
        if callee.may_be(DATE_CONSTRUCTOR) {
            result.sorts |= DATE;
        }
        if callee.may_be(GIVES_OBJECT) {
            result.sorts |= OBJECT;
        }
        if callee.may_be(GIVES_ARRAY) {
            result.sorts |= ARRAY;
        }
        if callee.may_be(GIVES_ARGUMENT) {
            result = result.or(call.first_argument()).or(self.plain_sort());
        }
        if callee.may_be(GIVES_ELEMENT) {
            result = result.or(self.read(Node::Elements)).or(self.stored_anywhere(receiver.sorts)).or(NULLISH);
        }
        if callee.may_be(GIVES_RECEIVER) {
            result.join(&receiver);
        }
        if callee.may_be(STORES_ARGUMENTS) {
            self.write(Node::Elements, &call.all_arguments());
        }
        if callee.may_be(STORES_RECEIVER) {
            self.write(Node::Elements, &receiver);
        }
        if callee.may_be(STORES_TEXT) {
            self.write(Node::Elements, &TEXT.into());
        }
        result
    }

    fn note_call(&mut self, callee: &Facts, call: &Call<'_>) {
        self.called |= callee.sorts;
        let is_given_time = call.is_new && !call.arguments.is_empty();
        for lacking in LACKING.iter().filter(|lacking| callee.may_be(lacking.sort)) {
            if !(lacking.sort == DATE_CONSTRUCTOR && is_given_time) {
                self.stopping.insert((self.site, lacking.sort));
            }
        }
        // Unless every global is a cell, there is no global object to work on.
        if callee.may_be(NEEDS_RECEIVER) && call.receiver.may_be(NULLISH | CELLS) && !self.is_open {
            self.stopping.insert((self.site, NEEDS_RECEIVER));
        }
    }
}
