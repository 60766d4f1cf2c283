//! The instructions, operators and opcodes, each listed once for the parser, the writer and the reference page.

use super::code::{Binary, Container, Unary};
use super::tree::Operator;

/// One row of the instruction set.
#[derive(Clone, Copy, Debug)]
pub struct InstructionInfo {
    /// The word that starts it.
    pub keyword: &'static str,
    /// How the rest is written. Square brackets mark what may be left out.
    pub operands: &'static str,
    /// What it does.
    pub meaning: &'static str,
}

macro_rules! instructions {
    ($($variant:ident $keyword:literal $operands:literal $meaning:literal;)*) => {
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub(super) enum Keyword {
            $($variant,)*
        }

        /// Every instruction.
        pub const INSTRUCTIONS: &[InstructionInfo] =
            &[$(InstructionInfo { keyword: $keyword, operands: $operands, meaning: $meaning },)*];

        impl Keyword {
            pub fn find(word: &str) -> Option<Keyword> {
                match word {
                    $($keyword => Some(Keyword::$variant),)*
                    _ => None,
                }
            }

            pub fn text(self) -> &'static str {
                INSTRUCTIONS[self as usize].keyword
            }
        }
    };
}

instructions! {
    Load "LOAD" "e [-> t]" "Pushes a value, or stores it.";
    LoadConst "LOAD_CONST" "literal or @x [-> t]" "`LOAD` of a literal or of `@!x`.";
    LoadFast "LOAD_FAST" "x or n [-> t]" "`LOAD` of `$x`, or of the local variable with that number.";
    LoadGlobal "LOAD_GLOBAL" "x [-> t]" "`LOAD` of `@x`.";
    Store "STORE" "t [(e)]" "Stores a value, or pops one and stores that.";
    StoreFast "STORE_FAST" "x or n [(e)]" "`STORE` in `$x`, or in the local variable with that number.";
    StoreGlobal "STORE_GLOBAL" "x [(e)]" "`STORE` in `@x`.";
    Op "OP" "operation [-> t]" "Applies one operator.";
    Call "CALL" "[PARTIAL or MACRO] f(arguments) [-> t]" "Calls a function, fixes some of its arguments, or expands a macro.";
    Pop "POP" "[n]" "Drops one item, or `n`.";
    Raw "RAW" "opcode [n]" "Runs one CPython 3.10 opcode, given by name or number.";
    Return "RETURN" "[e]" "Leaves the function, or ends the file.";
    Raise "RAISE" "[e]" "Raises an exception, or a new one of a class.";
    Yield "YIELD" "[*] [e] [-> t]" "Yields a value, or with `*` every item of one. The target gets what is sent in, or the delegate's result.";
    Assert "ASSERT" "e [message]" "Raises `AssertionError` unless the value is true.";
    AssertStatic "ASSERT_STATIC" "e [message]" "Rejects the file unless a static value is true.";
    Label "LABEL" "l" "Names a place.";
    Jump "JUMP" "l [IF e or (operation)]" "Jumps, always or if the value is true.";
    If "IF" "e ['l'] { … }" "Runs the body if the value is true. Defines `l:HEAD`, `l` (after the test) and `l:END`.";
    While "WHILE" "e ['l'] { … }" "Runs the body while the value is true. Defines `l` (before the test), `l:INNER` and `l:END`.";
    Foreach "FOREACH" "t, … IN e * …, … { … }" "Walks the sources in step. Factors joined by `*` are one source of tuples.";
    Def "DEF" "[f] [<x, !y>] (a, b=e, *c, **d) [-> t] { … }" "Makes a function that shares `x` and copies `y`. It goes to the target, else to `$f`, else on the stack.";
    Class "CLASS" "C [<namespace>] [(parents)] [-> t] { … }" "Makes a class of the body's `$` variables.";
    Python "PYTHON" "{ … }" "Runs Python statements as part of the enclosing body.";
    Namespace "NAMESPACE" "a:b { … }" "Puts the macros defined in the body under a prefix.";
    Macro "MACRO" "[ASSEMBLY] m [(p, !q TYPE)] [-> ANY] { … }" "Defines a macro. With `ASSEMBLY`, `m(arguments)` is an instruction from here on.";
    MacroPaste "MACRO_PASTE" "p [[e, !f]] [-> t]" "Expands the block that a parameter holds.";
    MacroReturn "MACRO_RETURN" "[e]" "Leaves the macro.";
    MacroImport "MACRO_IMPORT" "a.b [-> [:]namespace]" "Takes the macros of `a/b.pyasm`, whose code runs first.";
}

/// Where an operator stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Position {
    /// Before its one operand.
    Prefix,
    /// Between its two operands.
    Infix,
    /// Before a list of operands in brackets.
    List,
}

/// One row of the operator table.
#[derive(Clone, Copy, Debug)]
pub struct OperatorInfo {
    /// Which it is.
    pub operator: Operator,
    /// Where it stands.
    pub position: Position,
    /// How it is written; the writer uses the first.
    pub spellings: &'static [&'static str],
    /// What it gives; empty if that is what Python's operator of the same spelling gives.
    pub meaning: &'static str,
}

macro_rules! operators {
    ($($position:ident $variant:ident $(($inner:path))? [$($spelling:literal),+] $meaning:literal;)*) => {
        /// Every operator. A spelling comes before any other that starts it.
        pub const OPERATORS: &[OperatorInfo] = &[$(OperatorInfo {
            operator: Operator::$variant $(($inner))?,
            position: Position::$position,
            spellings: &[$($spelling),+],
            meaning: $meaning,
        },)*];
    };
}

operators! {
    Infix Binary(Binary::Add) ["+"] "";
    Infix Binary(Binary::Sub) ["-"] "";
    Infix Binary(Binary::Pow) ["**"] "";
    Infix Binary(Binary::Mul) ["*"] "";
    Infix Binary(Binary::FloorDiv) ["//"] "";
    Infix Binary(Binary::TrueDiv) ["/"] "";
    Infix Binary(Binary::Mod) ["%"] "";
    Infix Binary(Binary::Eq) ["=="] "";
    Infix Binary(Binary::Ne) ["!="] "";
    Infix Binary(Binary::Shl) ["<<"] "";
    Infix Binary(Binary::Le) ["<="] "";
    Infix Binary(Binary::Lt) ["<"] "";
    Infix Binary(Binary::Shr) [">>"] "";
    Infix Binary(Binary::Ge) [">="] "";
    Infix Binary(Binary::Gt) [">"] "";
    Infix Binary(Binary::And) ["&"] "";
    Infix Binary(Binary::Or) ["|"] "";
    Infix Binary(Binary::Xor) ["^"] "";
    Infix Binary(Binary::MatMul) ["@"] "";
    Infix Binary(Binary::Is) ["is"] "";
    Infix Binary(Binary::In) ["in"] "";
    Infix Binary(Binary::IsNot) ["!is"] "`a is not b`";
    Infix Binary(Binary::NotIn) ["!in"] "`a not in b`";
    Infix And ["and"] "`bool(a and b)`";
    Infix Or ["or"] "`bool(a or b)`";
    Infix Nand ["nand", "!and"] "`not (a and b)`";
    Infix Nor ["nor", "!or"] "`not (a or b)`";
    Infix Xor ["xor"] "`bool(a) != bool(b)`";
    Infix Xnor ["xnor", "!xor"] "`bool(a) == bool(b)`";
    Infix AndEval ["andeval"] "`a if b else b`, with both evaluated";
    Infix OrEval ["oreval"] "`b if b else a`, with both evaluated";
    Infix AssignLeft [":="] "`b`, which is also stored in `a`";
    Infix AssignRight ["=:"] "`a`, which is also stored in `b`";
    Infix IsInstance ["isinstance", "instanceof"] "`isinstance(a, b)`";
    Infix IsSubclass ["issubclass", "subclassof"] "`issubclass(a, b)`";
    Infix HasAttr ["hasattr"] "`hasattr(a, b)`";
    Infix GetAttr ["getattr"] "`getattr(a, b)`";
    Prefix Unary(Unary::Negate) ["-"] "";
    Prefix Unary(Unary::Plus) ["+"] "";
    Prefix Unary(Unary::Invert) ["~"] "";
    Prefix Unary(Unary::Not) ["not", "!"] "`not a`";
    List Sum ["sum"] "the operands joined by `+`";
    List Product ["prod"] "the operands joined by `*`";
    List Average ["avg"] "their sum `/` their number";
    List FlooredAverage ["avgi"] "their sum `//` their number";
    List Build(Container::Tuple) ["tuple"] "a tuple of the operands";
    List Build(Container::List) ["list"] "a list of the operands";
    List Build(Container::Set) ["set"] "a set of the operands";
    List Build(Container::Dict) ["dict"] "a dictionary of keys and values in turn";
}

/// The opcodes of CPython 3.10, with their numbers.
pub(super) fn opcodes() -> impl Iterator<Item = (u8, &'static str)> {
    OPCODES
        .split_whitespace()
        .filter_map(|entry| entry.split_once(':'))
        .filter_map(|(number, name)| Some((number.parse().ok()?, name)))
}

/// The name of an opcode of CPython 3.10.
pub fn opcode_name(opcode: u8) -> Option<&'static str> {
    static NAMES: std::sync::LazyLock<Vec<(u8, &str)>> = std::sync::LazyLock::new(|| opcodes().collect());
    NAMES.binary_search_by_key(&opcode, |entry| entry.0).ok().map(|index| NAMES[index].1)
}

const OPCODES: &str = "\
    1:POP_TOP 2:ROT_TWO 3:ROT_THREE 4:DUP_TOP 5:DUP_TOP_TWO 6:ROT_FOUR 9:NOP 10:UNARY_POSITIVE 11:UNARY_NEGATIVE \
    12:UNARY_NOT 15:UNARY_INVERT 16:BINARY_MATRIX_MULTIPLY 17:INPLACE_MATRIX_MULTIPLY 19:BINARY_POWER \
    20:BINARY_MULTIPLY 22:BINARY_MODULO 23:BINARY_ADD 24:BINARY_SUBTRACT 25:BINARY_SUBSCR 26:BINARY_FLOOR_DIVIDE \
    27:BINARY_TRUE_DIVIDE 28:INPLACE_FLOOR_DIVIDE 29:INPLACE_TRUE_DIVIDE 30:GET_LEN 31:MATCH_MAPPING \
    32:MATCH_SEQUENCE 33:MATCH_KEYS 34:COPY_DICT_WITHOUT_KEYS 49:WITH_EXCEPT_START 50:GET_AITER 51:GET_ANEXT \
    52:BEFORE_ASYNC_WITH 54:END_ASYNC_FOR 55:INPLACE_ADD 56:INPLACE_SUBTRACT 57:INPLACE_MULTIPLY 59:INPLACE_MODULO \
    60:STORE_SUBSCR 61:DELETE_SUBSCR 62:BINARY_LSHIFT 63:BINARY_RSHIFT 64:BINARY_AND 65:BINARY_XOR 66:BINARY_OR \
    67:INPLACE_POWER 68:GET_ITER 69:GET_YIELD_FROM_ITER 70:PRINT_EXPR 71:LOAD_BUILD_CLASS 72:YIELD_FROM \
    73:GET_AWAITABLE 74:LOAD_ASSERTION_ERROR 75:INPLACE_LSHIFT 76:INPLACE_RSHIFT 77:INPLACE_AND 78:INPLACE_XOR \
    79:INPLACE_OR 82:LIST_TO_TUPLE 83:RETURN_VALUE 84:IMPORT_STAR 85:SETUP_ANNOTATIONS 86:YIELD_VALUE 87:POP_BLOCK \
    89:POP_EXCEPT 90:STORE_NAME 91:DELETE_NAME 92:UNPACK_SEQUENCE 93:FOR_ITER 94:UNPACK_EX 95:STORE_ATTR \
    96:DELETE_ATTR 97:STORE_GLOBAL 98:DELETE_GLOBAL 99:ROT_N 100:LOAD_CONST 101:LOAD_NAME 102:BUILD_TUPLE \
    103:BUILD_LIST 104:BUILD_SET 105:BUILD_MAP 106:LOAD_ATTR 107:COMPARE_OP 108:IMPORT_NAME 109:IMPORT_FROM \
    110:JUMP_FORWARD 111:JUMP_IF_FALSE_OR_POP 112:JUMP_IF_TRUE_OR_POP 113:JUMP_ABSOLUTE 114:POP_JUMP_IF_FALSE \
    115:POP_JUMP_IF_TRUE 116:LOAD_GLOBAL 117:IS_OP 118:CONTAINS_OP 119:RERAISE 121:JUMP_IF_NOT_EXC_MATCH \
    122:SETUP_FINALLY 124:LOAD_FAST 125:STORE_FAST 126:DELETE_FAST 129:GEN_START 130:RAISE_VARARGS 131:CALL_FUNCTION \
    132:MAKE_FUNCTION 133:BUILD_SLICE 135:LOAD_CLOSURE 136:LOAD_DEREF 137:STORE_DEREF 138:DELETE_DEREF \
    141:CALL_FUNCTION_KW 142:CALL_FUNCTION_EX 143:SETUP_WITH 144:EXTENDED_ARG 145:LIST_APPEND 146:SET_ADD \
    147:MAP_ADD 148:LOAD_CLASSDEREF 152:MATCH_CLASS 154:SETUP_ASYNC_WITH 155:FORMAT_VALUE 156:BUILD_CONST_KEY_MAP \
    157:BUILD_STRING 160:LOAD_METHOD 161:CALL_METHOD 162:LIST_EXTEND 163:SET_UPDATE 164:DICT_MERGE 165:DICT_UPDATE";
