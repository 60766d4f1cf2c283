//! What a pass tells the validator about what it did.
//!
//! A hint is never trusted. The validator checks whatever it takes from one, so a wrong hint can only lose a proof.

use irtool_ir::{FuncId, Op, Value};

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
    /// A call was replaced by the body of its callee. Both fields are of the module before the pass.
    Inlined {
        /// The function that held the call.
        caller: FuncId,
        /// The call.
        call: Value,
    },
    /// The runtime library was linked in.
    Linked {
        /// Whether the target's integers are unbounded.
        has_big_ints: bool,
        /// The core ops that the library stands in for.
        lacks: Vec<Op>,
    },
}
