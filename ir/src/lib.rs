//! The control-flow-graph IR: entities, the op table, a builder, a verifier, graph analyses and a text form.
//!
//! A [`Module`] holds [`Function`]s of basic blocks. A function is in one of two [`Form`]s, which share their ops:
//! in stack form an instruction takes its operands from a stack, and in SSA form it names them. This crate knows no
//! format.

mod builder;
mod constant;
mod dialect;
mod entities;
mod evaluate;
mod function;
mod graph;
mod kinds;
mod module;
mod op;
mod op_table;
mod text;
mod verify;

pub use builder::Builder;
pub use constant::{Constant, Term, Text};
pub use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
pub use dialect::{Dialect, DialectOp};
pub use entities::{Block, ConstId, FuncId, Local, Value, Variable};
pub use evaluate::Evaluator;
pub use function::{BlockData, Edge, Form, Function, Imm, Inst, Origin, Substitution};
pub use graph::{Cfg, Dominators, Loop, Loops};
pub use kinds::{Kinds, Tag};
pub use module::{Attributes, Language, Module, StringModel, VariableData};
pub use op::{Arity, Effects, Family, ImmKind, OpInfo};
pub use op_table::Op;
pub use text::{TEXT_VERSION, parse, parse_constant, parse_with};
pub use verify::verify;
