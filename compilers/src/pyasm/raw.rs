//! `RAW`: the CPython 3.10 opcodes whose meaning does not depend on a code object's tables or offsets.

use super::bodies::Pending;
use super::{Expanded, Expander};
use irtool_formats::pyasm::code::{Binary, Container, Op, Passing, Unary};
use irtool_formats::pyasm::opcode_name;
use irtool_formats::python::Literal;

const COMPARISONS: [Binary; 6] = [Binary::Lt, Binary::Le, Binary::Eq, Binary::Ne, Binary::Gt, Binary::Ge];

/// The operator that the rest of a `BINARY_` or `INPLACE_` opcode's name says.
fn operator(name: &str) -> Option<Binary> {
    Some(match name {
        "ADD" => Binary::Add,
        "SUBTRACT" => Binary::Sub,
        "MULTIPLY" => Binary::Mul,
        "MATRIX_MULTIPLY" => Binary::MatMul,
        "TRUE_DIVIDE" => Binary::TrueDiv,
        "FLOOR_DIVIDE" => Binary::FloorDiv,
        "MODULO" => Binary::Mod,
        "POWER" => Binary::Pow,
        "LSHIFT" => Binary::Shl,
        "RSHIFT" => Binary::Shr,
        "AND" => Binary::And,
        "OR" => Binary::Or,
        "XOR" => Binary::Xor,
        _ => return None,
    })
}

/// The one op that does what an opcode does, if there is one.
fn single_op(name: &str, argument: u32) -> Option<Op> {
    Some(match (name, argument) {
        ("NOP", _) => Op::Pop(0),
        ("POP_TOP", _) => Op::Pop(1),
        ("DUP_TOP", _) => Op::Copy(0),
        ("ROT_TWO", _) => Op::Rotate(2),
        ("ROT_THREE", _) => Op::Rotate(3),
        ("ROT_FOUR", _) => Op::Rotate(4),
        ("ROT_N", 1..) => Op::Rotate(argument),
        ("UNARY_POSITIVE", _) => Op::Unary(Unary::Plus),
        ("UNARY_NEGATIVE", _) => Op::Unary(Unary::Negate),
        ("UNARY_NOT", _) => Op::Unary(Unary::Not),
        ("UNARY_INVERT", _) => Op::Unary(Unary::Invert),
        ("BINARY_SUBSCR", _) => Op::GetItem,
        ("STORE_SUBSCR", _) => Op::SetItem,
        ("COMPARE_OP", _) => Op::Binary(*COMPARISONS.get(argument as usize)?),
        ("IS_OP", 0 | 1) => Op::Binary(if argument == 0 { Binary::Is } else { Binary::IsNot }),
        ("CONTAINS_OP", 0 | 1) => Op::Binary(if argument == 0 { Binary::In } else { Binary::NotIn }),
        ("BUILD_TUPLE", _) => Op::Build(Container::Tuple, argument),
        ("BUILD_LIST", _) => Op::Build(Container::List, argument),
        ("BUILD_SET", _) => Op::Build(Container::Set, argument),
        ("BUILD_MAP", _) => Op::Build(Container::Dict, argument.checked_mul(2)?),
        ("UNPACK_SEQUENCE", _) => Op::Unpack(argument),
        ("CALL_FUNCTION", _) => Op::Call(argument),
        ("PRINT_EXPR", _) => Op::Display,
        ("RETURN_VALUE", _) => Op::Return,
        ("RAISE_VARARGS", 1) => Op::Raise,
        _ => match name.split_once('_')? {
            ("BINARY", rest) => Op::Binary(operator(rest)?),
            ("INPLACE", rest) => Op::InPlace(operator(rest)?),
            _ => return None,
        },
    })
}

impl Expander<'_> {
    pub(super) fn raw(&mut self, opcode: u8, argument: u32) -> Expanded {
        /// The most items that one opcode may unpack.
        const MAX_UNPACKED: u32 = 65_535;
        let name = opcode_name(opcode).unwrap_or_default();
        match (name, argument) {
            ("UNPACK_SEQUENCE", count) if count > MAX_UNPACKED => {
                return Err(self.refusal("limit", format!("`UNPACK_SEQUENCE` gives at most {MAX_UNPACKED} items")));
            }
            _ if let Some(op) = single_op(name, argument) => self.emit(op),
            ("DUP_TOP_TWO", _) => self.emit_all([Op::Copy(1); 2]),
            ("LOAD_FAST", _) => self.emit_pending(Op::Load(argument), |at| Pending::Numbered { at }),
            ("STORE_FAST", _) => self.emit_pending(Op::Store(argument), |at| Pending::Numbered { at }),
            ("YIELD_VALUE", _) => self.emit_yield(Op::Yield)?,
            ("LOAD_ASSERTION_ERROR", _) => self.push_library("AssertionError"),
            ("GET_ITER" | "GET_YIELD_FROM_ITER", _) => self.apply("iter", 1),
            ("LIST_TO_TUPLE", _) => self.apply("tuple", 1),
            ("BUILD_SLICE", 2 | 3) => self.apply("slice", argument),
            ("GET_LEN", _) => {
                self.emit(Op::Copy(0));
                self.apply("len", 1);
            }
            ("DELETE_SUBSCR", _) => {
                self.apply("operator.delitem", 2);
                self.emit(Op::Pop(1));
            }
            ("BUILD_STRING", _) => {
                self.emit(Op::Build(Container::List, argument));
                self.push_literal(Literal::Str(String::new()));
                self.emit(Op::Rotate(2));
                self.apply("str.join", 2);
            }
            ("FORMAT_VALUE", 0 | 4) => self.apply("format", 1 + argument / 4),
            ("FORMAT_VALUE", 1..=3) => self.apply(["str", "repr", "ascii"][argument as usize - 1], 1),
            ("CALL_FUNCTION_EX", 0 | 1) => {
                self.emit_call([Passing::Spread, Passing::SpreadKeywords][..=argument as usize].into())
            }
            ("MAP_ADD", 1..) => {
                self.emit_all([Op::Rotate(2), Op::Copy(argument.saturating_add(1)), Op::Rotate(2), Op::SetItem])
            }
            ("LIST_APPEND", 1..) => self.add_to_container("append", argument),
            ("LIST_EXTEND", 1..) => self.add_to_container("extend", argument),
            ("SET_ADD", 1..) => self.add_to_container("add", argument),
            ("SET_UPDATE" | "DICT_UPDATE", 1..) => self.add_to_container("update", argument),
            ("COMPARE_OP" | "IS_OP" | "CONTAINS_OP" | "BUILD_SLICE" | "ROT_N", _) => {
                return Err(self.error("bad-operand", format!("`{name}` has no argument {argument}")));
            }
            _ => {
                return Err(self.refusal(
                    "unsupported",
                    format!("`RAW {name} {argument}` has no meaning outside a CPython code object"),
                ));
            }
        }
        Ok(())
    }

    /// Pops an item, and passes it to a method of the container so many places below it.
    pub(crate) fn add_to_container(&mut self, method: &str, below: u32) {
        let method = self.code.names.intern(method);
        self.emit_all([Op::Copy(below), Op::GetAttr(method), Op::Rotate(2), Op::Call(1), Op::Pop(1)]);
    }
}
