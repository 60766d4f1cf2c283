//! Runs a function of the output on symbols, from one action to the next.
//!
//! An instruction is *silent* if it has no effect and cannot fail: a constant, a move on the stack, a jump, a reference
//! to a variable. Such instructions are run as they come. Any other is an *action*, which the caller must account for.
//!
//! Conversions and references to properties are in between. SEE wants them before the later operands of an op are
//! computed, and they are silent only on the values that the op is defined on. So each one is a *debt*, until a core op
//! *excuses* it by its domain. There must be no debt wherever the core function may stop or be observed. Up to there it
//! runs straight on, so it either reaches the op with operands that make the conversion silent, or is undefined.

use irtool_ir::{Block, Constant, FuncId, Function, Imm, Op, Text, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::scopes::{Binding, Scopes};
use super::{Step, require};

/// A [`Term`], by its number. Equal items are equal values or references.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Item(usize);

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Term {
    Constant(Constant),
    /// The result of one action, by a number that no other has.
    Result(usize),
    /// Whether a value converts to `true`, or with `negated` whether it does not.
    Truth {
        value: Item,
        negated: bool,
    },
    ToObject(Item),
    ToString(Item),
    /// The original constructor of this name.
    BuiltIn(Constant),
    /// One of the [`LIBRARY_OBJECTS`], by the reference to it.
    Contents(Item),
    /// A reference to a variable that the output declares.
    Variable(Binding),
    /// A reference to a name that it does not declare.
    Global(Text),
    /// A reference to the exception, in the scope of a handler.
    Thrown,
    /// A reference to a property, by its base and name.
    Member(Item, Item),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Position {
    block: Block,
    index: usize,
}

#[derive(Clone)]
pub(super) struct State {
    pub position: Position,
    stack: Vec<Item>,
    debts: Vec<Item>,
    /// The empty arrays that were made ahead of their one item, and stand for no array yet.
    spare_arrays: Vec<Item>,
    /// The name of the exception, while the scope of a handler is open.
    catch_name: Option<Item>,
}

impl State {
    fn at(position: Position) -> State {
        State { position, stack: Vec::new(), debts: Vec::new(), spare_arrays: Vec::new(), catch_name: None }
    }

    pub fn is_clean(&self) -> bool {
        self.stack.is_empty() && self.debts.is_empty()
    }
}

pub(super) struct Action {
    pub op: Op,
    pub imm: Imm,
    pub operands: Vec<Item>,
    /// A new symbol, which is on the stack if the op has a result.
    pub result: Item,
}

impl Action {
    /// Whether it writes through a reference, and leaves the attributes alone.
    pub fn is_plain_store(&self) -> bool {
        self.op == Op::JsPutValue && self.imm == Imm::Number(0)
    }
}

pub(super) struct Machine<'a> {
    pub id: FuncId,
    pub state: State,
    func: &'a Function,
    /// The place of each block in the layout.
    ranks: FxHashMap<Block, usize>,
    terms: Vec<Term>,
    items: FxHashMap<Term, Item>,
    /// The conversions that the ops of the present block have shown to be silent.
    excused: FxHashSet<Item>,
}

/// Globals that are objects at the start, and so always unless the output declares them.
const LIBRARY_OBJECTS: [&str; 4] = ["Math", "Boolean", "Number", "String"];

const DOES_MORE: &str = "the output does more than the IR";

impl<'a> Machine<'a> {
    pub fn new(func: &'a Function, id: FuncId) -> Machine<'a> {
        Machine {
            id,
            state: State::at(Position { block: func.entry(), index: 0 }),
            func,
            ranks: func.layout.iter().copied().zip(0..).collect(),
            terms: Vec::new(),
            items: FxHashMap::default(),
            excused: FxHashSet::default(),
        }
    }

    pub fn start_at(&mut self, position: Position) {
        self.state = State::at(position);
        self.excused.clear();
    }

    pub fn item(&mut self, term: Term) -> Item {
        *self.items.entry(term).or_insert_with_key(|term| {
            self.terms.push(term.clone());
            Item(self.terms.len() - 1)
        })
    }

    fn symbol(&mut self) -> Item {
        self.terms.push(Term::Result(self.terms.len()));
        Item(self.terms.len() - 1)
    }

    pub fn constant(&mut self, constant: impl Into<Constant>) -> Item {
        let constant = constant.into();
        // JavaScript has one NaN.
        let is_nan = constant.as_f64().is_some_and(f64::is_nan);
        self.item(Term::Constant(if is_nan { f64::NAN.into() } else { constant }))
    }

    pub fn as_number(&self, item: Item) -> Option<f64> {
        if let Term::Constant(Constant::F64(bits)) = self.terms[item.0] { Some(f64::from_bits(bits)) } else { None }
    }

    pub fn binding(&self, reference: Item) -> Step<Binding> {
        if let Term::Variable(binding) = self.terms[reference.0] {
            Ok(binding)
        } else {
            Err("the output uses no variable")
        }
    }

    /// The value that a condition tests, and whether it is negated.
    pub fn polarity(&self, condition: Item) -> (Item, bool) {
        if let Term::Truth { value, negated } = self.terms[condition.0] { (value, negated) } else { (condition, false) }
    }

    pub fn truth(&mut self, value: Item, negates: bool) -> Item {
        let (value, negated) = self.polarity(value);
        self.item(Term::Truth { value, negated: negated != negates })
    }

    /// A conversion that is silent on the operands of the present op.
    pub fn excuse(&mut self, term: Term) -> Item {
        let item = self.item(term);
        self.excused.insert(item);
        item
    }

    /// Cancels the debt for a conversion that is silent on the present path alone.
    pub fn cancel(&mut self, item: Item) {
        self.state.debts.retain(|&debt| debt != item);
    }

    pub fn has_no_debts(&mut self) -> Step {
        self.state.debts.retain(|debt| !self.excused.contains(debt));
        require(self.state.debts.is_empty(), "the output converts a value before the op that needs it is sure to run")
    }

    /// Takes the spare array whose item 0 a reference names.
    pub fn claim_array(&mut self, reference: Item) -> Option<Item> {
        let Term::Member(array, key) = self.terms[reference.0] else { return None };
        let index = self.state.spare_arrays.iter().position(|&spare| spare == array)?;
        (key == self.constant("0")).then(|| self.state.spare_arrays.swap_remove(index))
    }

    /// Gives the reference to the exception.
    pub fn enter_catch_scope(&mut self, name: Item) -> Step<Item> {
        require(
            matches!(self.terms[name.0], Term::Constant(Constant::Str(_))),
            "the name of an exception is computed",
        )?;
        self.state.catch_name = Some(name);
        Ok(self.item(Term::Thrown))
    }

    pub fn leave_catch_scope(&mut self) {
        self.state.catch_name = None;
    }

    fn instruction(&self, offset: usize) -> Option<Value> {
        let Position { block, index } = self.state.position;
        self.func[block].insts.get(index + offset).copied()
    }

    fn pop(&mut self, count: usize) -> Step<Vec<Item>> {
        let first = self.state.stack.len().checked_sub(count).ok_or("the output takes from an empty stack")?;
        Ok(self.state.stack.split_off(first))
    }

    /// The states on the two edges of the terminator that was the last action.
    pub fn successors(&self) -> [State; 2] {
        let edges = &self.func[self.state.position.block].edges;
        [0, 1].map(|index| State { position: Position { block: edges[index].target, index: 0 }, ..self.state.clone() })
    }

    /// Runs up to and including the next action.
    pub fn act(&mut self, scopes: &Scopes<'_>) -> Step<Action> {
        // Silent code has no branches, so if it enters more blocks than there are, it never ends.
        let mut jumps = 0;
        while self.run_silent(scopes)? {
            jumps += usize::from(self.state.position.index == 0);
            require(jumps <= self.func.layout.len(), "the output stays in a loop")?;
        }
        let inst = self.func[self.instruction(0).ok_or(DOES_MORE)?];
        let operands = self.pop(inst.operand_count() as usize)?;
        let result = self.symbol();
        self.state.stack.extend(inst.op().has_result().then_some(result));
        self.state.position.index += 1;
        Ok(Action { op: inst.op(), imm: inst.imm(), operands, result })
    }

    /// Drops what is left on the stack, and follows jumps. Says whether those go round for ever.
    pub fn leave(&mut self) -> Step<bool> {
        self.has_no_debts()?;
        let mut jumps = 0;
        while jumps <= self.func.layout.len() {
            let inst = self.func[self.instruction(0).ok_or(DOES_MORE)?];
            let is_idle = matches!(inst.op(), Op::Jump | Op::Nop | Op::JsStatement | Op::Pop);
            if !is_idle && self.state.stack.is_empty() {
                return Ok(false);
            }
            require(self.run_on_stack()?, DOES_MORE)?;
            jumps += usize::from(inst.op() == Op::Jump);
        }
        require(self.state.stack.is_empty(), DOES_MORE).map(|()| true)
    }

    /// Runs two paths of one op until they meet, each with its result on top. Gives a symbol for that.
    pub fn join(&mut self, scopes: &Scopes<'_>, paths: [(State, Item); 2]) -> Step<Item> {
        const APART: &str = "the paths within an op do not meet";
        let [(first, first_result), (mut other, other_result)] = paths;
        self.state = first;
        let mut results = [first_result, other_result];
        while self.state.position != other.position {
            if self.rank(other.position) < self.rank(self.state.position) {
                std::mem::swap(&mut self.state, &mut other);
                results.reverse();
            }
            let before = self.rank(self.state.position);
            require(self.run_silent(scopes)? && self.rank(self.state.position) > before, APART)?;
        }
        let tops = [self.state.stack.pop(), other.stack.pop()];
        let are_alike = self.state.stack == other.stack && self.state.spare_arrays == other.spare_arrays;
        require(are_alike && tops == results.map(Some), APART)?;
        other.debts.retain(|debt| !self.state.debts.contains(debt));
        self.state.debts.extend(other.debts);
        let result = self.symbol();
        self.state.stack.push(result);
        Ok(result)
    }

    fn rank(&self, position: Position) -> (usize, usize) {
        (self.ranks[&position.block], position.index)
    }

    /// Runs the next instruction if it needs nothing but the stack, and says whether it did.
    fn run_on_stack(&mut self) -> Step<bool> {
        let value = self.instruction(0).ok_or(DOES_MORE)?;
        let inst = self.func[value];
        match (inst.op(), inst.imm()) {
            (Op::Jump, _) => {
                self.state.position =
                    Position { block: self.func[self.state.position.block].edges[0].target, index: 0 };
                return Ok(true);
            }
            (Op::Nop | Op::JsStatement, _) => {}
            (Op::Pop, Imm::Number(count)) => _ = self.pop(count as usize)?,
            (Op::Dup, Imm::Number(1)) => {
                let top = self.pop(1)?[0];
                self.state.stack.extend([top, top]);
            }
            (Op::Rot, Imm::Number(count @ 1..)) => {
                let mut items = self.pop(count as usize)?;
                items.rotate_right(1);
                self.state.stack.extend(items);
            }
            (Op::Const, _) if let Some(constant) = self.func.as_constant(value) => {
                let item = self.constant(constant.clone());
                self.state.stack.push(item);
            }
            (Op::JsNot | Op::JsToBoolean, _) => {
                let operand = self.pop(1)?[0];
                let is_reference = matches!(
                    self.terms[operand.0],
                    Term::Variable(_) | Term::Global(_) | Term::Thrown | Term::Member(..)
                );
                require(!is_reference, "the output tests a reference")?;
                let truth = self.truth(operand, inst.op() == Op::JsNot);
                self.state.stack.push(truth);
            }
            _ => return Ok(false),
        }
        self.state.position.index += 1;
        Ok(true)
    }

    /// Runs the next instruction unless it is an action, and says whether it did.
    fn run_silent(&mut self, scopes: &Scopes<'_>) -> Step<bool> {
        if self.run_on_stack()? {
            return Ok(true);
        }
        let value = self.instruction(0).ok_or(DOES_MORE)?;
        let inst = self.func[value];
        let imm = self.func.imm_constant(value);
        let first = self.state.stack.len().saturating_sub(inst.operand_count() as usize);
        let (term, is_debt) = match (inst.op(), &self.state.stack[first..]) {
            (Op::JsVariable, _) => {
                let binding = imm.and_then(Constant::as_text).and_then(|name| scopes.resolve(self.id, name));
                (Term::Variable(binding.ok_or("the output uses a variable that it does not declare")?), false)
            }
            (Op::JsLookup, &[name]) => (self.look_up(scopes, name)?, false),
            (Op::JsBuiltIn, _) if let Some(name) = imm => (Term::BuiltIn(name.clone()), false),
            (Op::JsGetValue, &[name]) if self.names_library_object(name) => (Term::Contents(name), false),
            (Op::JsToObject, &[operand]) if self.is_library_object(operand) => {
                self.replace_operands(first, operand);
                return Ok(true);
            }
            (Op::JsToObject, &[operand]) => (Term::ToObject(operand), true),
            (Op::JsToString, &[operand]) => (Term::ToString(operand), true),
            (Op::JsRef, &[base, key]) => {
                let is_text = matches!(self.terms[key.0], Term::Constant(Constant::Str(_)));
                let is_object = self.is_library_object(base) || self.state.spare_arrays.contains(&base);
                (Term::Member(base, key), !(is_text && is_object))
            }
            (Op::JsNew, &[constructor]) if inst.operand_count() == 1 && self.starts_array_of_one(constructor) => {
                let array = self.symbol();
                self.state.spare_arrays.push(array);
                self.replace_operands(first, array);
                return Ok(true);
            }
            _ => return Ok(false),
        };
        let item = self.item(term);
        self.state.debts.extend(is_debt.then_some(item));
        self.replace_operands(first, item);
        Ok(true)
    }

    fn replace_operands(&mut self, first: usize, result: Item) {
        self.state.stack.truncate(first);
        self.state.stack.push(result);
        self.state.position.index += 1;
    }

    fn names_library_object(&self, reference: Item) -> bool {
        let Term::Global(name) = &self.terms[reference.0] else { return false };
        name.as_ascii().is_some_and(|name| LIBRARY_OBJECTS.contains(&name))
    }

    fn is_library_object(&self, value: Item) -> bool {
        matches!(self.terms[value.0], Term::Contents(_))
    }

    /// Whether a `new` with no arguments makes an array, and keeps a copy to give it an item.
    fn starts_array_of_one(&self, constructor: Item) -> bool {
        let is_array = matches!(&self.terms[constructor.0], Term::BuiltIn(name) if name.as_ascii() == Some("Array"));
        is_array && self.instruction(1).is_some_and(|next| self.func[next].op() == Op::Dup)
    }

    fn look_up(&self, scopes: &Scopes<'_>, name: Item) -> Step<Term> {
        let Term::Constant(Constant::Str(text)) = &self.terms[name.0] else { return Err("the output computes a name") };
        match self.state.catch_name {
            // The scope of a handler is an object, so it has the names of `Object.prototype` too.
            Some(caught) => require(caught == name, "a handler looks up another name").map(|()| Term::Thrown),
            None => Ok(scopes.resolve(self.id, text).map_or_else(|| Term::Global(text.clone()), Term::Variable)),
        }
    }
}
