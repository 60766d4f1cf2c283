//! `RAW`: the CPython 3.10 opcodes whose meaning does not depend on a code object's tables or offsets.

use super::bodies::Pending;
use super::pool::static_name;
use super::{Expanded, Expander};
use irtool_formats::pyasm::code::{Binary, Container, Intrinsic, Op, Passing, Unary};
use irtool_formats::pyasm::opcode_name;
use irtool_formats::python::Literal;

const CONVERSIONS: [&str; 3] = ["str", "repr", "ascii"];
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
        ("NOP", _) | ("EXTENDED_ARG", 0) => Op::Pop(0),
        ("POP_TOP" | "GEN_START", _) => Op::Pop(1),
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
            ("DELETE_FAST", _) => {
                self.emit_pending(Op::Load(argument), |at| Pending::Numbered { at });
                self.emit(Op::Pop(1));
                self.emit_pending(Op::Unset(argument), |at| Pending::Numbered { at });
            }
            ("YIELD_FROM", _) => self.yield_from()?,
            ("RAISE_VARARGS", 0) => self.emit_all([Op::Intrinsic(Intrinsic::RaiseHandled), Op::Raise]),
            ("RAISE_VARARGS", 2) => self.emit_all([Op::Intrinsic(Intrinsic::RaiseFrom), Op::Raise]),
            // An exception is its traceback, itself and its class.
            ("RERAISE", 0) => {
                self.emit_all([Op::Pop(1), Op::Rotate(2), Op::Pop(1), Op::Intrinsic(Intrinsic::Reraise), Op::Raise])
            }
            ("WITH_EXCEPT_START", _) => {
                self.emit_all([Op::Copy(6), Op::Copy(1), Op::Copy(3), Op::Copy(5), Op::Call(3)])
            }
            ("LOAD_BUILD_CLASS", _) => self.push_constant(static_name("__build_class__")),
            ("UNPACK_EX", ..=0xffff) => {
                let (before, after) = (argument & 0xff, argument >> 8);
                self.push_integer(before.into());
                self.push_integer(after.into());
                self.emit_all([Op::Intrinsic(Intrinsic::UnpackStarred), Op::Unpack(before + 1 + after)]);
            }
            ("BUILD_CONST_KEY_MAP", _) => {
                self.emit_all([Op::Rotate(argument.saturating_add(1)), Op::Build(Container::Tuple, argument)]);
                self.apply("zip", 2);
                self.apply("dict", 1);
            }
            ("CALL_FUNCTION_KW", _) => self.call_with_names(argument),
            ("MATCH_SEQUENCE", _) => self.emit_all([Op::Copy(0), Op::Intrinsic(Intrinsic::IsSequence)]),
            ("MATCH_MAPPING", _) => self.emit_all([Op::Copy(0), Op::Intrinsic(Intrinsic::IsMapping)]),
            ("MATCH_KEYS", _) => {
                self.emit_all([Op::Copy(1), Op::Copy(1), Op::Intrinsic(Intrinsic::MatchKeys)]);
                self.push_whether_found();
            }
            ("MATCH_CLASS", _) => self.match_class(argument),
            ("COPY_DICT_WITHOUT_KEYS", _) => self.copy_without_keys(),
            ("DICT_UPDATE", 1..) => {
                self.emit_all([Op::Copy(argument), Op::Rotate(2), Op::Intrinsic(Intrinsic::Merge), Op::Pop(1)])
            }
            ("DICT_MERGE", 1..) => self.merge_distinct(argument),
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
            ("FORMAT_VALUE", 1..=3) => self.apply(CONVERSIONS[argument as usize - 1], 1),
            ("FORMAT_VALUE", 5..=7) => {
                self.emit(Op::Rotate(2));
                self.apply(CONVERSIONS[argument as usize - 5], 1);
                self.emit(Op::Rotate(2));
                self.apply("format", 2);
            }
            ("CALL_FUNCTION_EX", 0 | 1) => {
                self.emit_call([Passing::Spread, Passing::SpreadKeywords][..=argument as usize].into())
            }
            ("MAP_ADD", 1..) => {
                self.emit_all([Op::Rotate(2), Op::Copy(argument.saturating_add(1)), Op::Rotate(2), Op::SetItem])
            }
            ("LIST_APPEND", 1..) => self.add_to_container("append", argument),
            ("LIST_EXTEND", 1..) => self.add_to_container("extend", argument),
            ("SET_ADD", 1..) => self.add_to_container("add", argument),
            ("SET_UPDATE", 1..) => self.add_to_container("update", argument),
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

    /// `iterator sent → result`. What is sent first is `None` in all code that CPython makes.
    fn yield_from(&mut self) -> Expanded {
        let is_none = self.new_label();
        self.push_literal(Literal::None);
        self.emit_all([Op::Binary(Binary::Is), Op::JumpIf(true, is_none)]);
        self.push_library("TypeError");
        self.push_str("can't send non-None value to a just-started generator");
        self.emit_all([Op::Call(1), Op::Raise, Op::Label(is_none)]);
        self.emit_yield(Op::YieldFrom)
    }

    /// `callee arguments… names → result`, where the names are those of the last arguments.
    fn call_with_names(&mut self, count: u32) {
        let [names, arguments, split] = [(); 3].map(|()| self.always_set(".kept"));
        self.store_slot(names);
        self.emit(Op::Build(Container::Tuple, count));
        self.store_slot(arguments);
        self.push_integer(count.into());
        self.load_slot(names);
        self.apply("len", 1);
        self.emit(Op::Binary(Binary::Sub));
        self.store_slot(split);
        self.load_slot(arguments);
        self.load_slot(split);
        self.apply("slice", 1);
        self.emit(Op::GetItem);
        self.load_slot(names);
        self.load_slot(arguments);
        self.load_slot(split);
        self.push_literal(Literal::None);
        self.apply("slice", 2);
        self.emit(Op::GetItem);
        self.apply("zip", 2);
        self.apply("dict", 1);
        self.emit_call(vec![Passing::Spread, Passing::SpreadKeywords]);
    }

    /// Pushes whether the top item is not `None`.
    fn push_whether_found(&mut self) {
        self.emit(Op::Copy(0));
        self.push_literal(Literal::None);
        self.emit(Op::Binary(Binary::IsNot));
    }

    /// `subject class names → attributes True`, or `subject False`.
    fn match_class(&mut self, positional: u32) {
        let is_missing = self.new_label();
        self.emit_all([Op::Copy(2), Op::Rotate(4)]);
        self.push_integer(positional.into());
        self.emit(Op::Intrinsic(Intrinsic::MatchClass));
        self.push_whether_found();
        self.emit_all([Op::Copy(0), Op::Rotate(4), Op::JumpIf(false, is_missing), Op::Rotate(2)]);
        self.emit_all([Op::Label(is_missing), Op::Pop(1), Op::Rotate(2)]);
    }

    /// `subject keys → subject rest`
    fn copy_without_keys(&mut self) {
        self.emit_all([Op::Build(Container::Dict, 0), Op::Copy(2), Op::Intrinsic(Intrinsic::Merge), Op::Rotate(2)]);
        let keys = self.start_iteration();
        self.emit_all([Op::Copy(1), Op::Rotate(2)]);
        self.apply("operator.delitem", 2);
        self.emit_all([Op::Pop(1), Op::Jump(keys.head), Op::Label(keys.end)]);
    }

    /// Pops a mapping, and adds its entries to the dictionary so many places below it, which must have none of them.
    fn merge_distinct(&mut self, below: u32) {
        self.emit_all([Op::Build(Container::Dict, 0), Op::Rotate(2), Op::Intrinsic(Intrinsic::Merge), Op::Copy(0)]);
        let keys = self.start_iteration();
        self.emit_all([Op::Copy(below.saturating_add(1)), Op::Binary(Binary::In), Op::JumpIf(false, keys.head)]);
        self.push_library("TypeError");
        self.push_str("got multiple values for a keyword argument");
        self.emit_all([Op::Call(1), Op::Raise, Op::Label(keys.end)]);
        self.add_to_container("update", below);
    }

    /// Pops an item, and passes it to a method of the container so many places below it.
    pub(crate) fn add_to_container(&mut self, method: &str, below: u32) {
        let method = self.code.names.intern(method);
        self.emit_all([Op::Copy(below), Op::GetAttr(method), Op::Rotate(2), Op::Call(1), Op::Pop(1)]);
    }
}
