//! The opcodes that irtool writes, listed once for every version.

use super::Version;

/// Where control goes after an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    /// To the next one.
    Next,
    /// To the next one, or to its label.
    Branch,
    /// To its label.
    Jump,
    /// Out of the code, or to a handler.
    Stop,
}

macro_rules! encoding {
    (_) => {
        None
    };
    ($pair:expr) => {
        Some($pair)
    };
}

macro_rules! opcodes {
    (|$n:ident, $version:ident, $flat:ident, $exception:ident| $($variant:ident $name:literal [$($column:tt)*] $flow:ident $effect:expr $(, $jump:expr)?;)*) => {
        /// An opcode of some version.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Opcode {
            $(#[doc = concat!("`", $name, "`")] $variant,)*
        }

        const TABLE: &[(&str, Flow, [Option<(u8, u8)>; Version::ALL.len()])] = &[$(($name, Flow::$flow, [$(encoding!($column)),*]),)*];

        impl Opcode {
            /// Every opcode.
            pub const ALL: &[Opcode] = &[$(Opcode::$variant,)*];

            /// How much it deepens the stack on the way to the next instruction, and on the way to its label.
            pub fn effects(self, $version: Version, argument: u32) -> (i32, i32) {
                let ($n, $flat) = (argument as i32, i32::from($version.traits().has_flat_frames));
                let $exception = $version.traits().exception_items as i32;
                match self {
                    $(Opcode::$variant => ($effect, [$($jump,)? 0][0]),)*
                }
            }
        }
    };
}

// The columns are the number and the count of inline caches in each version from 3.10 to 3.14, the flow, and the effects on
// the stack. There, `n` is the argument, `flat` is 1 from 3.11 on, and `exception` is the size of one.
opcodes! {
    |n, version, flat, exception|
    Nop                     "NOP"                        [(9, 0)    (9, 0)    (9, 0)    (30, 0)   (27, 0)  ] Next   0;
    PopTop                  "POP_TOP"                    [(1, 0)    (1, 0)    (1, 0)    (32, 0)   (31, 0)  ] Next   -1;
    DupTop                  "DUP_TOP"                    [(4, 0)    _         _         _         _        ] Next   1;
    RotN                    "ROT_N"                      [(99, 0)   _         _         _         _        ] Next   0;
    Copy                    "COPY"                       [_         (120, 0)  (120, 0)  (61, 0)   (59, 0)  ] Next   1;
    Swap                    "SWAP"                       [_         (99, 0)   (99, 0)   (115, 0)  (117, 0) ] Next   0;
    PushNull                "PUSH_NULL"                  [_         (2, 0)    (2, 0)    (34, 0)   (33, 0)  ] Next   1;
    ExtendedArg             "EXTENDED_ARG"               [(144, 0)  (144, 0)  (144, 0)  (71, 0)   (69, 0)  ] Next   0;
    Resume                  "RESUME"                     [_         (151, 0)  (151, 0)  (149, 0)  (128, 0) ] Next   0;
    GenStart                "GEN_START"                  [(129, 0)  _         _         _         _        ] Next   0;
    ReturnGenerator         "RETURN_GENERATOR"           [_         (75, 0)   (75, 0)   (35, 0)   (34, 0)  ] Next   1;
    MakeCell                "MAKE_CELL"                  [_         (135, 0)  (135, 0)  (94, 0)   (97, 0)  ] Next   0;
    CopyFreeVars            "COPY_FREE_VARS"             [_         (149, 0)  (149, 0)  (62, 0)   (60, 0)  ] Next   0;

    LoadConst               "LOAD_CONST"                 [(100, 0)  (100, 0)  (100, 0)  (83, 0)   (82, 0)  ] Next   1;
    LoadFast                "LOAD_FAST"                  [(124, 0)  (124, 0)  (124, 0)  (85, 0)   (84, 0)  ] Next   1;
    LoadFastCheck           "LOAD_FAST_CHECK"            [_         _         (127, 0)  (87, 0)   (88, 0)  ] Next   1;
    StoreFast               "STORE_FAST"                 [(125, 0)  (125, 0)  (125, 0)  (110, 0)  (112, 0) ] Next   -1;
    DeleteFast              "DELETE_FAST"                [(126, 0)  (126, 0)  (126, 0)  (65, 0)   (63, 0)  ] Next   0;
    LoadClosure             "LOAD_CLOSURE"               [(135, 0)  (136, 0)  (136, 0)  _         _        ] Next   1;
    LoadDeref               "LOAD_DEREF"                 [(136, 0)  (137, 0)  (137, 0)  (84, 0)   (83, 0)  ] Next   1;
    StoreDeref              "STORE_DEREF"                [(137, 0)  (138, 0)  (138, 0)  (109, 0)  (111, 0) ] Next   -1;
    DeleteDeref             "DELETE_DEREF"               [(138, 0)  (139, 0)  (139, 0)  (64, 0)   (62, 0)  ] Next   0;
    LoadGlobal              "LOAD_GLOBAL"                [(116, 0)  (116, 5)  (116, 4)  (91, 4)   (92, 4)  ] Next   1 + (n & flat);
    StoreGlobal             "STORE_GLOBAL"               [(97, 0)   (97, 0)   (97, 0)   (113, 0)  (115, 0) ] Next   -1;
    DeleteGlobal            "DELETE_GLOBAL"              [(98, 0)   (98, 0)   (98, 0)   (66, 0)   (64, 0)  ] Next   0;
    LoadAttr                "LOAD_ATTR"                  [(106, 0)  (106, 4)  (106, 9)  (82, 9)   (80, 9)  ] Next   0;
    StoreAttr               "STORE_ATTR"                 [(95, 0)   (95, 4)   (95, 4)   (108, 4)  (110, 4) ] Next   -2;
    BinarySubscr            "BINARY_SUBSCR"              [(25, 0)   (25, 4)   (25, 1)   (5, 1)    _        ] Next   -1;
    StoreSubscr             "STORE_SUBSCR"               [(60, 0)   (60, 1)   (60, 1)   (39, 1)   (38, 1)  ] Next   -3;
    DeleteSubscr            "DELETE_SUBSCR"              [(61, 0)   (61, 0)   (61, 0)   (9, 0)    (8, 0)   ] Next   -2;
    ImportName              "IMPORT_NAME"                [(108, 0)  (108, 0)  (108, 0)  (75, 0)   (73, 0)  ] Next   -1;
    ImportFrom              "IMPORT_FROM"                [(109, 0)  (109, 0)  (109, 0)  (74, 0)   (72, 0)  ] Next   1;
    ImportStar              "IMPORT_STAR"                [(84, 0)   (84, 0)   _         _         _        ] Next   -1;
    LoadBuildClass          "LOAD_BUILD_CLASS"           [(71, 0)   (71, 0)   (71, 0)   (24, 0)   (21, 0)  ] Next   1;
    LoadAssertionError      "LOAD_ASSERTION_ERROR"       [(74, 0)   (74, 0)   (74, 0)   (23, 0)   _        ] Next   1;

    UnaryPositive           "UNARY_POSITIVE"             [(10, 0)   (10, 0)   _         _         _        ] Next   0;
    UnaryNegative           "UNARY_NEGATIVE"             [(11, 0)   (11, 0)   (11, 0)   (42, 0)   (41, 0)  ] Next   0;
    UnaryInvert             "UNARY_INVERT"               [(15, 0)   (15, 0)   (15, 0)   (41, 0)   (40, 0)  ] Next   0;
    UnaryNot                "UNARY_NOT"                  [(12, 0)   (12, 0)   (12, 0)   (43, 0)   (42, 0)  ] Next   0;
    ToBool                  "TO_BOOL"                    [_         _         _         (40, 3)   (39, 3)  ] Next   0;
    CallIntrinsic1          "CALL_INTRINSIC_1"           [_         _         (173, 0)  (55, 0)   (53, 0)  ] Next   0;
    CompareOp               "COMPARE_OP"                 [(107, 0)  (107, 2)  (107, 1)  (58, 1)   (56, 1)  ] Next   -1;
    IsOp                    "IS_OP"                      [(117, 0)  (117, 0)  (117, 0)  (76, 0)   (74, 0)  ] Next   -1;
    ContainsOp              "CONTAINS_OP"                [(118, 0)  (118, 0)  (118, 0)  (59, 1)   (57, 1)  ] Next   -1;
    BinaryOp                "BINARY_OP"                  [_         (122, 1)  (122, 1)  (45, 1)   (44, 5)  ] Next   -1;

    BinaryAdd               "BINARY_ADD"                 [(23, 0)   _         _         _         _        ] Next   -1;
    BinaryAnd               "BINARY_AND"                 [(64, 0)   _         _         _         _        ] Next   -1;
    BinaryFloorDivide       "BINARY_FLOOR_DIVIDE"        [(26, 0)   _         _         _         _        ] Next   -1;
    BinaryLshift            "BINARY_LSHIFT"              [(62, 0)   _         _         _         _        ] Next   -1;
    BinaryMatrixMultiply    "BINARY_MATRIX_MULTIPLY"     [(16, 0)   _         _         _         _        ] Next   -1;
    BinaryMultiply          "BINARY_MULTIPLY"            [(20, 0)   _         _         _         _        ] Next   -1;
    BinaryModulo            "BINARY_MODULO"              [(22, 0)   _         _         _         _        ] Next   -1;
    BinaryOr                "BINARY_OR"                  [(66, 0)   _         _         _         _        ] Next   -1;
    BinaryPower             "BINARY_POWER"               [(19, 0)   _         _         _         _        ] Next   -1;
    BinaryRshift            "BINARY_RSHIFT"              [(63, 0)   _         _         _         _        ] Next   -1;
    BinarySubtract          "BINARY_SUBTRACT"            [(24, 0)   _         _         _         _        ] Next   -1;
    BinaryTrueDivide        "BINARY_TRUE_DIVIDE"         [(27, 0)   _         _         _         _        ] Next   -1;
    BinaryXor               "BINARY_XOR"                 [(65, 0)   _         _         _         _        ] Next   -1;
    InplaceAdd              "INPLACE_ADD"                [(55, 0)   _         _         _         _        ] Next   -1;
    InplaceAnd              "INPLACE_AND"                [(77, 0)   _         _         _         _        ] Next   -1;
    InplaceFloorDivide      "INPLACE_FLOOR_DIVIDE"       [(28, 0)   _         _         _         _        ] Next   -1;
    InplaceLshift           "INPLACE_LSHIFT"             [(75, 0)   _         _         _         _        ] Next   -1;
    InplaceMatrixMultiply   "INPLACE_MATRIX_MULTIPLY"    [(17, 0)   _         _         _         _        ] Next   -1;
    InplaceMultiply         "INPLACE_MULTIPLY"           [(57, 0)   _         _         _         _        ] Next   -1;
    InplaceModulo           "INPLACE_MODULO"             [(59, 0)   _         _         _         _        ] Next   -1;
    InplaceOr               "INPLACE_OR"                 [(79, 0)   _         _         _         _        ] Next   -1;
    InplacePower            "INPLACE_POWER"              [(67, 0)   _         _         _         _        ] Next   -1;
    InplaceRshift           "INPLACE_RSHIFT"             [(76, 0)   _         _         _         _        ] Next   -1;
    InplaceSubtract         "INPLACE_SUBTRACT"           [(56, 0)   _         _         _         _        ] Next   -1;
    InplaceTrueDivide       "INPLACE_TRUE_DIVIDE"        [(29, 0)   _         _         _         _        ] Next   -1;
    InplaceXor              "INPLACE_XOR"                [(78, 0)   _         _         _         _        ] Next   -1;

    BuildTuple              "BUILD_TUPLE"                [(102, 0)  (102, 0)  (102, 0)  (52, 0)   (51, 0)  ] Next   1 - n;
    BuildList               "BUILD_LIST"                 [(103, 0)  (103, 0)  (103, 0)  (47, 0)   (46, 0)  ] Next   1 - n;
    BuildSet                "BUILD_SET"                  [(104, 0)  (104, 0)  (104, 0)  (49, 0)   (48, 0)  ] Next   1 - n;
    BuildMap                "BUILD_MAP"                  [(105, 0)  (105, 0)  (105, 0)  (48, 0)   (47, 0)  ] Next   1 - 2 * n;
    BuildSlice              "BUILD_SLICE"                [(133, 0)  (133, 0)  (133, 0)  (50, 0)   (49, 0)  ] Next   1 - n;
    ListAppend              "LIST_APPEND"                [(145, 0)  (145, 0)  (145, 0)  (80, 0)   (78, 0)  ] Next   -1;
    ListExtend              "LIST_EXTEND"                [(162, 0)  (162, 0)  (162, 0)  (81, 0)   (79, 0)  ] Next   -1;
    DictUpdate              "DICT_UPDATE"                [(165, 0)  (165, 0)  (165, 0)  (69, 0)   (67, 0)  ] Next   -1;
    DictMerge               "DICT_MERGE"                 [(164, 0)  (164, 0)  (164, 0)  (68, 0)   (66, 0)  ] Next   -1;
    UnpackSequence          "UNPACK_SEQUENCE"            [(92, 0)   (92, 1)   (92, 1)   (117, 1)  (119, 1) ] Next   n - 1;
    UnpackEx                "UNPACK_EX"                  [(94, 0)   (94, 0)   (94, 0)   (116, 0)  (118, 0) ] Next   (n & 255) + (n >> 8);
    MatchSequence           "MATCH_SEQUENCE"             [(32, 0)   (32, 0)   (32, 0)   (29, 0)   (26, 0)  ] Next   1;
    MatchMapping            "MATCH_MAPPING"              [(31, 0)   (31, 0)   (31, 0)   (28, 0)   (25, 0)  ] Next   1;
    MatchKeys               "MATCH_KEYS"                 [(33, 0)   (33, 0)   (33, 0)   (27, 0)   (24, 0)  ] Next   2 - flat;
    MatchClass              "MATCH_CLASS"                [(152, 0)  (152, 0)  (152, 0)  (96, 0)   (99, 0)  ] Next   -1 - flat;

    CallFunction            "CALL_FUNCTION"              [(131, 0)  _         _         _         _        ] Next   -n;
    Precall                 "PRECALL"                    [_         (166, 1)  _         _         _        ] Next   0;
    Call                    "CALL"                       [_         (171, 4)  (171, 3)  (53, 3)   (52, 3)  ] Next   -1 - n;
    CallFunctionEx          "CALL_FUNCTION_EX"           [(142, 0)  (142, 0)  (142, 0)  (54, 0)   (4, 0)   ] Next   if version >= Version::V3_14 { -3 } else { -1 - n - flat };
    MakeFunction            "MAKE_FUNCTION"              [(132, 0)  (132, 0)  (132, 0)  (26, 0)   (23, 0)  ] Next   flat - 1 - n.count_ones() as i32;
    SetFunctionAttribute    "SET_FUNCTION_ATTRIBUTE"     [_         _         _         (106, 0)  (108, 0) ] Next   -1;
    ReturnValue             "RETURN_VALUE"               [(83, 0)   (83, 0)   (83, 0)   (36, 0)   (35, 0)  ] Stop   -1;
    YieldValue              "YIELD_VALUE"                [(86, 0)   (86, 0)   (150, 0)  (118, 0)  (120, 0) ] Next   0;
    GetYieldFromIter        "GET_YIELD_FROM_ITER"        [(69, 0)   (69, 0)   (69, 0)   (21, 0)   (19, 0)  ] Next   0;
    YieldFrom               "YIELD_FROM"                 [(72, 0)   _         _         _         _        ] Next   -1;
    Send                    "SEND"                       [_         (123, 0)  (123, 1)  (104, 1)  (106, 1) ] Branch 0, if version.has(Opcode::EndSend) { 0 } else { -1 };
    EndSend                 "END_SEND"                   [_         _         (5, 0)    (12, 0)   (10, 0)  ] Next   -1;
    CleanupThrow            "CLEANUP_THROW"              [_         _         (55, 0)   (8, 0)    (7, 0)   ] Next   -1;

    JumpAbsolute            "JUMP_ABSOLUTE"              [(113, 0)  _         _         _         _        ] Jump   0, 0;
    JumpForward             "JUMP_FORWARD"               [(110, 0)  (110, 0)  (110, 0)  (79, 0)   (77, 0)  ] Jump   0, 0;
    JumpBackward            "JUMP_BACKWARD"              [_         (140, 0)  (140, 0)  (77, 1)   (75, 1)  ] Jump   0, 0;
    JumpBackwardNoInterrupt "JUMP_BACKWARD_NO_INTERRUPT" [_         (134, 0)  (134, 0)  (78, 0)   (76, 0)  ] Jump   0, 0;
    PopJumpIfFalse          "POP_JUMP_IF_FALSE"          [(114, 0)  _         (114, 0)  (97, 1)   (100, 1) ] Branch -1, -1;
    PopJumpIfTrue           "POP_JUMP_IF_TRUE"           [(115, 0)  _         (115, 0)  (100, 1)  (103, 1) ] Branch -1, -1;
    PopJumpForwardIfFalse   "POP_JUMP_FORWARD_IF_FALSE"  [_         (114, 0)  _         _         _        ] Branch -1, -1;
    PopJumpForwardIfTrue    "POP_JUMP_FORWARD_IF_TRUE"   [_         (115, 0)  _         _         _        ] Branch -1, -1;
    GetIter                 "GET_ITER"                   [(68, 0)   (68, 0)   (68, 0)   (19, 0)   (16, 0)  ] Next   0;
    ForIter                 "FOR_ITER"                   [(93, 0)   (93, 0)   (93, 1)   (72, 1)   (70, 1)  ] Branch 1, if version.has(Opcode::EndFor) { 1 } else { -1 };
    EndFor                  "END_FOR"                    [_         _         (4, 0)    (11, 0)   (9, 0)   ] Next   if version == Version::V3_12 { -2 } else { -1 };
    PopIter                 "POP_ITER"                   [_         _         _         _         (30, 0)  ] Next   -1;

    RaiseVarargs            "RAISE_VARARGS"              [(130, 0)  (130, 0)  (130, 0)  (101, 0)  (104, 0) ] Stop   -n;
    Reraise                 "RERAISE"                    [(119, 0)  (119, 0)  (119, 0)  (102, 0)  (105, 0) ] Stop   -exception;
    SetupFinally            "SETUP_FINALLY"              [(122, 0)  _         _         _         _        ] Branch 0, 6;
    SetupWith               "SETUP_WITH"                 [(143, 0)  _         _         _         _        ] Branch 1, 6;
    PopBlock                "POP_BLOCK"                  [(87, 0)   _         _         _         _        ] Next   0;
    PopExcept               "POP_EXCEPT"                 [(89, 0)   (89, 0)   (89, 0)   (31, 0)   (29, 0)  ] Next   -exception;
    JumpIfNotExcMatch       "JUMP_IF_NOT_EXC_MATCH"      [(121, 0)  _         _         _         _        ] Branch -2, -2;
    PushExcInfo             "PUSH_EXC_INFO"              [_         (35, 0)   (35, 0)   (33, 0)   (32, 0)  ] Next   1;
    CheckExcMatch           "CHECK_EXC_MATCH"            [_         (36, 0)   (36, 0)   (7, 0)    (6, 0)   ] Next   0;
    LoadSpecial             "LOAD_SPECIAL"               [_         _         _         _         (95, 0)  ] Next   1;
    BeforeWith              "BEFORE_WITH"                [_         (53, 0)   (53, 0)   (2, 0)    _        ] Next   1;
}

impl Opcode {
    /// CPython's name for it.
    pub fn name(self) -> &'static str {
        TABLE[self as usize].0
    }

    /// Where control goes after it.
    pub fn flow(self) -> Flow {
        TABLE[self as usize].1
    }

    /// Its number in a version that has it, and how many inline caches follow it.
    pub fn encoding(self, version: Version) -> Option<(u8, u8)> {
        TABLE[self as usize].2[version as usize]
    }
}

impl Version {
    /// Whether it has an opcode.
    pub fn has(self, opcode: Opcode) -> bool {
        opcode.encoding(self).is_some()
    }
}
