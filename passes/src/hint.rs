//! What a pass tells the validator about what it did.
//!
//! A hint is never trusted. The validator checks whatever it takes from one, so a wrong hint can only lose a proof.

use irtool_ir::{FuncId, Kinds, Op, Value, Variable};

/// A place through which values go from one function to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Slot {
    /// A function's parameter, by its position.
    Parameter(FuncId, usize),
    /// What a function returns.
    Result(FuncId),
    /// A variable.
    Variable(Variable),
}

/// One thing that a pass did. Give it to [`Unit::hint`](crate::Unit::hint).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Hint {
    /// One function became another. Without this, functions are paired by their places and names.
    Function {
        /// The function in the module before the pass.
        before: FuncId,
        /// The function in the module after it.
        after: FuncId,
    },
    /// One variable became another. Without this, variables are paired by their places and names.
    Variable {
        /// The variable in the module before the pass.
        before: Variable,
        /// The variable in the module after it.
        after: Variable,
    },
    /// A function takes only some of the parameters that it had, or takes them in another order.
    Parameters {
        /// The function in the module after the pass.
        function: FuncId,
        /// For each of its parameters, the position that it had before.
        positions: Vec<usize>,
    },
    /// An added function does what a core op does, and is called in its place.
    Implements {
        /// The function in the module after the pass.
        function: FuncId,
        /// The op, which has no immediate.
        op: Op,
    },
    /// The pass relied on the type of a place, in the module before it.
    Type {
        /// The place.
        slot: Slot,
        /// The kinds of its values.
        kinds: Kinds,
        /// The least of its integers, if they have a bound.
        low: Option<i64>,
        /// The greatest.
        high: Option<i64>,
    },
    /// A call was replaced by the body of its callee. Both fields are of the module before the pass.
    Inlined {
        /// The function that held the call.
        caller: FuncId,
        /// The call.
        call: Value,
    },
    /// The ops that the target lacks became calls of the runtime library. The target's sizes of words, and what its
    /// strings are made of, are those of the module after the pass.
    Linked {
        /// Whether the target's integers are unbounded.
        has_big_ints: bool,
        /// Whether it takes strings of one model only.
        has_own_strings: bool,
        /// The further ops that it [lacks](crate::Target::lacks).
        lacks: Vec<Op>,
    },
    /// Some `try`s around instructions that cannot throw became jumps.
    HandlersPruned {
        /// Every function that an exception may leave.
        throwers: Vec<FuncId>,
    },
    /// Each `throw` became a call of the function to which the program's only handlers, in the entry, pass what they
    /// catch. Each `try` became a jump.
    ThrowsReported {
        /// Every function that an exception may leave.
        throwers: Vec<FuncId>,
        /// The function that the handlers call.
        reporter: FuncId,
        /// Functions that never return: the reporter, and those that it needs for that.
        halting: Vec<FuncId>,
        /// If the entry is a thrower: the added function that is called in the reporter's place, and the added global
        /// that tells it whether the entry is in a guarded block.
        guard: Option<(FuncId, Variable)>,
    },
    /// A `throw` became a store and a jump or return, and each call that may throw is followed by a test.
    ExceptionsFlagged {
        /// Every function that an exception may leave.
        throwers: Vec<FuncId>,
        /// The added global that holds what was thrown, and `null` at first.
        exception: Variable,
        /// The added global that is `true` while a function returns because of an exception.
        flag: Variable,
    },
    /// Some variables became the items of an array, which their owner makes first of all.
    Environment {
        /// Their owner; `None` for globals, whose array the entry makes.
        owner: Option<FuncId>,
        /// The variables in the order of the items.
        variables: Vec<Variable>,
    },
    /// A function takes some [environments](Hint::Environment) before its old parameters.
    TakesEnvironments {
        /// The function.
        function: FuncId,
        /// The owner of each environment, in the order of the parameters.
        owners: Vec<Option<FuncId>>,
    },
    /// Each function value became a record of a header and its bound values.
    FunctionRecords {
        /// The index of the item that holds the arity.
        arity_slot: usize,
    },
    /// Each f64 is in a record, except while it passes straight from one f64 op to another.
    FloatsBoxed,
    /// A generator function became one that makes a closure, which keeps the generator's frame in added variables.
    StateMachine {
        /// The function.
        generator: FuncId,
        /// The added function of the closure.
        body: FuncId,
        /// The variable for each local.
        locals: Vec<Variable>,
        /// The variable that says where the generator is suspended.
        state: Variable,
        /// The variables for the stack at a `yield`, from the bottom up.
        spills: Vec<Variable>,
    },
    /// Each delegation to another iterator became a loop that sends to it and yields what comes back.
    DelegationExpanded,
    /// The entry builds the literals that globals started as.
    LiteralsBuilt,
    /// The variables that the entry owned became globals.
    EntryVariablesMadeGlobal,
    /// Each op on words became the op on unbounded integers.
    WordsWidened,
    /// Some ops of a dialect became calls of copies of their bodies.
    DialectLowered,
}
