//! The contracts. `irtool library` shows them as they stand here, and the tests prove each one again.

use irtool_ir::{Language, Op};
use irtool_runtime::Library;

use super::domain::Values::{
    AsciiStrings, Bools, Doubles, Each, Functions, I64, Integers, Limbs, Null, Records, SmallDoubles, Strings,
    TwosComplement, Undefined, Words,
};
use super::domain::{Domain, Values};
use super::{Contract, Meaning};

/// The contract of a function that a program of this language can link.
pub(super) fn find(language: Language, name: &str) -> Option<&'static Contract> {
    CONTRACTS.iter().find(|it| it.function == name && [language, Language::Core].contains(&it.language()))
}

/// The functions that a proof may take by contract: helpers and those of core ops, unless they come later in the table.
pub(super) fn usable_by(contract: &Contract, library: &Library) -> Vec<(&'static str, Meaning)> {
    let own = CONTRACTS.iter().position(|it| it.meaning == contract.meaning).unwrap_or(0);
    let (earlier, later) = CONTRACTS.split_at(own);
    let helpers = earlier.iter().filter(|it| it.meaning == Meaning::ToUint32).map(|it| (it.function, it.meaning));
    let of_core_ops = library.op_functions().filter(|row| row.1.language() == Language::Core);
    let mut usable: Vec<_> = of_core_ops.map(|(name, op, _)| (name, Meaning::Op(op))).chain(helpers).collect();
    usable.retain(|&(_, meaning)| later.iter().all(|it| it.meaning != meaning));
    usable
}

type Parts = &'static [&'static [&'static [Values]]];
type Names = &'static [&'static str];

const fn on(description: &'static str, parts: Parts) -> Domain {
    Domain { description, parts, is_total: false }
}

/// The domain of an op that is defined on no other operands.
const fn all(parts: Parts) -> Domain {
    Domain { description: "all operands", parts, is_total: true }
}

const fn proved(function: &'static str, op: Op, domain: &'static Domain, given: Names) -> Contract {
    Contract { function, meaning: Meaning::Op(op), proved: domain, checked: None, given }
}

const fn checked(name: &'static str, op: Op, words: &'static Domain, bound: &'static Domain, given: Names) -> Contract {
    Contract { checked: Some(bound), ..proved(name, op, words, given) }
}

const NO_OPERANDS: Domain = all(&[&[]]);
const ALL_INTEGERS: Domain = all(&[&[&[Integers]]]);
const ALL_INTEGRAL: Domain = all(&[&[&[Integers, Bools]]]);
const ALL_DOUBLES: Domain = all(&[&[&[Doubles]]]);
const ALL_PYTHON: Domain = all(&[&[ANY_WITH_A_KIND]]);
const ALL_JAVASCRIPT: Domain = all(&[&[&[Undefined, Null, Bools, Doubles, Strings, Functions, Records]]]);

const ANY_WITH_A_KIND: &[Values] = &[Undefined, Null, Bools, Integers, Doubles, Strings, Functions, Records];
const ALL_BUT_ARRAYS: Domain = on("all but plain arrays", &[&[ANY_WITH_A_KIND]]);
const WORDS: Domain = on("words", &[&[&[Words]]]);
/// The same operands, in the terms that suit a function that takes words apart.
const WORDS_BY_LIMBS: Domain = on("words", &[&[&[Limbs(2)]]]);
const UP_TO_3_LIMBS: Domain = on("integers of up to 3 limbs", &[&[&[Limbs(3)]]]);
const UP_TO_4_LIMBS: Domain = on("integers of up to 4 limbs", &[&[&[Limbs(4)]]]);
const BY_ONE_LIMB: Domain = on("integers of up to 3 limbs, by one limb", &[&[&[Limbs(3)], &[Limbs(1)]]]);
const BITS_OF_WORDS: Domain = on("words", &[&[&[TwosComplement(2)]]]);
const BITS_OF_3_LIMBS: Domain = on("integers of up to 3 limbs", &[&[&[TwosComplement(3)]]]);
const WORD_LEFT: Domain = on("words, by up to 64 bits", &[&[&[Limbs(2)], &[Each(0, 64)]]]);
const BIG_LEFT: Domain = on("integers of up to 3 limbs, by up to 64 bits", &[&[&[Limbs(3)], &[Each(0, 64)]]]);
const WORD_RIGHT: Domain = on(WORD_LEFT.description, &[&[&[TwosComplement(2)], &[Each(0, 64)]]]);
const BIG_RIGHT: Domain = on(BIG_LEFT.description, &[&[&[TwosComplement(3)], &[Each(0, 64)]]]);
const SMALL_DOUBLES: Domain = on("doubles of a magnitude below 2^52", &[&[&[SmallDoubles]]]);
const STRINGS: Domain = on("strings", &[&[&[Strings]]]);
const ASCII: Domain = on("ASCII strings", &[&[&[AsciiStrings]]]);
const ASCII_UNITS: Domain = on("ASCII units", &[&[&[Each(0, 0x7F)]]]);
const ASCII_AND_INDICES: Domain = on("ASCII strings", &[&[&[AsciiStrings], &[Words]]]);

const SHSC_INTEGRAL: Domain = on("i64 and bul", &[&[&[I64, Bools]]]);
const SHSC_NUMBERS: Domain = on("i64, bul and f64", &[&[&[I64, Bools, Doubles]]]);
const SHSC_NUMBERS_OR_STRINGS: Domain = on("i64, bul and f64, or two str", &[&[&[I64, Bools, Doubles]], &[&[Strings]]]);
const SHSC_PRIMITIVES: Domain = on("all but chr and lst", &[&[&[Null, Bools, I64, Doubles, Strings]]]);
const SHSC_PRINTABLE: Domain = on("null, bul, i64 and str", &[&[&[Null, Bools, I64, Strings]]]);
const SHSC_CASTS: Domain = on("i64 and bul, to bul, i64, f64 or str", &[&[&[I64, Bools], &[Each(0, 0), Each(2, 4)]]]);

const INTEGRAL: Domain = on("ints and bools", &[&[&[Integers, Bools]]]);
const NONE_OR_INTEGRAL: Domain = on("None, bools and ints", &[&[&[Null, Bools, Integers]]]);
const INTEGRAL_BY_WORDS: Domain = on("ints and bools, by a word", &[&[&[Integers, Bools], &[Words, Bools]]]);
const INTEGRAL_OR_FLOATS: Domain = on("ints and bools, or floats alone", &[&[&[Integers, Bools]], &[&[Doubles]]]);
const INTEGRAL_FLOATS_OR_STRINGS: Domain =
    on("ints and bools, floats alone, or strs alone", &[&[&[Integers, Bools]], &[&[Doubles]], &[&[Strings]]]);
const PYTHON_SCALARS: &[Values] = &[Null, Bools, Integers, Doubles, Strings];
const PYTHON_PRIMITIVES: Domain = on("None, bools, ints, floats and strs", &[&[PYTHON_SCALARS]]);
const SINGLETONS: Domain =
    on("a primitive and None or a bool", &[&[PYTHON_SCALARS, &[Null, Bools]], &[&[Null, Bools], PYTHON_SCALARS]]);

const NOT_STRINGS: &[Values] = &[Undefined, Null, Bools, Doubles];
const JS_PRIMITIVES: Domain = on("primitives", &[&[&[Undefined, Null, Bools, Doubles, Strings]]]);
const JS_BASES: Domain = on("all but null and undefined", &[&[&[Bools, Doubles, Strings, Functions, Records]]]);
const FUNCTIONS: Domain = on("function values", &[&[&[Functions]]]);
const JS_NUMERIC: Domain = on("primitives but strings", &[&[NOT_STRINGS]]);
const JS_TEXTUAL: Domain = on("primitives but numbers", &[&[&[Undefined, Null, Bools, Strings]]]);
const JS_NUMERIC_OR_STRINGS: Domain = on("primitives but strings, or two strings", &[&[NOT_STRINGS], &[&[Strings]]]);

/// The last column is what the proof takes by contract, sorted. A proof that takes anything else fails.
#[rustfmt::skip]
pub(super) static CONTRACTS: &[Contract] = &[
    // Core.
    proved("is_word", Op::IsWord, &ALL_BUT_ARRAYS, &[]),
    proved("bool_to_int", Op::BoolToInt, &ALL_INTEGRAL, &[]),
    checked("int_eq", Op::IntEq, &WORDS_BY_LIMBS, &UP_TO_4_LIMBS, &[]),
    checked("int_lt", Op::IntLt, &WORDS_BY_LIMBS, &UP_TO_4_LIMBS, &[]),
    checked("int_le", Op::IntLe, &WORDS_BY_LIMBS, &UP_TO_4_LIMBS, &[]),
    checked("int_add", Op::IntAdd, &WORDS_BY_LIMBS, &UP_TO_3_LIMBS, &[]),
    checked("int_sub", Op::IntSub, &WORDS_BY_LIMBS, &UP_TO_3_LIMBS, &[]),
    proved("int_monus", Op::IntMonus, &ALL_INTEGERS, &["int_le", "int_sub"]),
    checked("int_mul", Op::IntMul, &WORDS_BY_LIMBS, &UP_TO_3_LIMBS, &[]),
    checked("int_div", Op::IntDiv, &WORDS, &BY_ONE_LIMB, &[]),
    checked("int_mod", Op::IntMod, &WORDS, &BY_ONE_LIMB, &[]),
    checked("int_and", Op::IntAnd, &BITS_OF_WORDS, &BITS_OF_3_LIMBS, &["int_sub"]),
    checked("int_or", Op::IntOr, &BITS_OF_WORDS, &BITS_OF_3_LIMBS, &["int_add", "int_and", "int_sub"]),
    checked("int_xor", Op::IntXor, &BITS_OF_WORDS, &BITS_OF_3_LIMBS, &["int_add", "int_and", "int_sub"]),
    checked("int_shl", Op::IntShl, &WORD_LEFT, &BIG_LEFT, &["int_mul"]),
    checked("int_shr", Op::IntShr, &WORD_RIGHT, &BIG_RIGHT, &["int_sub"]),
    proved("int_to_str", Op::IntToStr, &WORDS, &[]),
    proved("int_to_f64", Op::IntToF64, &WORDS, &[]),
    proved("f64_to_int", Op::F64ToInt, &SMALL_DOUBLES, &[]),
    proved("wide_len", Op::StrLen, &ASCII, &[]),
    proved("wide_unit", Op::StrUnit, &ASCII_AND_INDICES, &[]),
    proved("wide_from_unit", Op::StrFromUnit, &ASCII_UNITS, &[]),
    proved("wide_concat", Op::StrConcat, &ASCII, &[]),
    proved("wide_slice", Op::StrSlice, &ASCII_AND_INDICES, &[]),
    proved("wide_eq", Op::StrEq, &ASCII, &[]),
    proved("wide_lt", Op::StrLt, &ASCII, &[]),
    proved("print_int", Op::PrintInt, &ALL_INTEGERS, &["int_to_str", "wide_concat", "write_text"]),
    // Shsc.
    proved("fail", Op::ShscFail, &NO_OPERANDS, &["write_error_text"]),
    proved("wrap", Op::ShscWrap, &ALL_INTEGERS, &["big_constant", "int_and", "int_le", "int_sub"]),
    proved("add", Op::ShscAdd, &SHSC_NUMBERS_OR_STRINGS,
        &["big_constant", "int_add", "int_and", "int_le", "int_sub", "int_to_f64"]),
    proved("subtract", Op::ShscSub, &SHSC_NUMBERS, &["big_constant", "int_and", "int_le", "int_sub", "int_to_f64"]),
    proved("multiply", Op::ShscMul, &SHSC_NUMBERS,
        &["big_constant", "int_and", "int_le", "int_mul", "int_sub", "int_to_f64"]),
    proved("negate", Op::ShscNeg, &SHSC_NUMBERS, &["big_constant", "int_and", "int_le", "int_sub"]),
    proved("divide", Op::ShscDiv, &SHSC_NUMBERS,
        &["big_constant", "int_and", "int_div", "int_eq", "int_le", "int_lt", "int_sub", "int_to_f64",
          "write_error_text"]),
    proved("remainder", Op::ShscMod, &SHSC_INTEGRAL, &["int_eq", "int_lt", "int_mod", "int_sub", "write_error_text"]),
    proved("bit_and", Op::ShscBand, &SHSC_INTEGRAL, &["int_and"]),
    proved("bit_or", Op::ShscBor, &SHSC_INTEGRAL, &["int_or"]),
    proved("bit_xor", Op::ShscXor, &SHSC_INTEGRAL, &["int_xor"]),
    proved("invert", Op::ShscInv, &SHSC_INTEGRAL, &["int_sub"]),
    proved("shift_left", Op::ShscLsh, &SHSC_INTEGRAL,
        &["big_constant", "int_and", "int_le", "int_mod", "int_shl", "int_sub"]),
    proved("shift_in_zeros", Op::ShscRsh, &SHSC_INTEGRAL,
        &["big_constant", "int_and", "int_le", "int_mod", "int_shr", "int_sub"]),
    proved("shift_in_sign", Op::ShscAsr, &SHSC_INTEGRAL, &["int_mod", "int_shr"]),
    proved("is_false", Op::ShscNot, &SHSC_PRIMITIVES, &["int_eq"]),
    proved("logical_and", Op::ShscAnd, &SHSC_PRIMITIVES, &["int_eq"]),
    proved("logical_or", Op::ShscOr, &SHSC_PRIMITIVES, &["int_eq"]),
    proved("less", Op::ShscLt, &SHSC_NUMBERS_OR_STRINGS, &["int_lt", "int_to_f64"]),
    proved("at_most", Op::ShscLe, &SHSC_NUMBERS, &["int_le", "int_to_f64"]),
    proved("greater", Op::ShscGt, &SHSC_NUMBERS_OR_STRINGS, &["int_lt", "int_to_f64"]),
    proved("at_least", Op::ShscGe, &SHSC_NUMBERS, &["int_le", "int_to_f64"]),
    proved("equals", Op::ShscEq, &SHSC_NUMBERS_OR_STRINGS, &["int_eq", "int_to_f64"]),
    proved("text_of", Op::ShscToStr, &SHSC_PRINTABLE, &["int_to_str"]),
    proved("print", Op::ShscPrint, &SHSC_PRINTABLE, &["int_to_str", "write_text"]),
    proved("read_line", Op::ShscReadLine, &NO_OPERANDS, &["read_text_line"]),
    proved("length", Op::ShscLen, &STRINGS, &[]),
    proved("cast", Op::ShscCast, &SHSC_CASTS, &["int_eq", "int_le", "int_lt", "int_to_f64", "int_to_str"]),
    // Python.
    proved("fail", Op::PyFail, &NO_OPERANDS, &[]),
    proved("bound", Op::PyBound, &ALL_PYTHON, &["wide_concat"]),
    proved("truth", Op::PyTruth, &PYTHON_PRIMITIVES, &["int_eq", "wide_len"]),
    proved("untruth", Op::PyNot, &PYTHON_PRIMITIVES, &["int_eq", "wide_len"]),
    proved("identical", Op::PyIs, &SINGLETONS, &[]),
    proved("not_identical", Op::PyIsNot, &SINGLETONS, &[]),
    proved("add", Op::PyAdd, &INTEGRAL_FLOATS_OR_STRINGS, &["bool_to_int", "int_add", "is_word", "wide_concat"]),
    proved("subtract", Op::PySub, &INTEGRAL_OR_FLOATS, &["bool_to_int", "int_sub", "is_word"]),
    proved("multiply", Op::PyMul, &INTEGRAL_OR_FLOATS, &["bool_to_int", "int_mul", "is_word"]),
    proved("floor_divide", Op::PyFloorDiv, &INTEGRAL, &["bool_to_int", "int_div", "int_eq", "is_word"]),
    proved("modulo", Op::PyMod, &INTEGRAL, &["bool_to_int", "int_eq", "int_mod", "is_word"]),
    proved("bit_and", Op::PyAnd, &INTEGRAL, &["bool_to_int", "int_and", "is_word"]),
    proved("bit_or", Op::PyOr, &INTEGRAL, &["bool_to_int", "int_or", "is_word"]),
    proved("bit_xor", Op::PyXor, &INTEGRAL, &["bool_to_int", "int_xor", "is_word"]),
    proved("shift_left", Op::PyShl, &INTEGRAL_BY_WORDS, &["bool_to_int", "int_lt", "int_shl", "is_word"]),
    proved("shift_right", Op::PyShr, &INTEGRAL, &["bool_to_int", "int_lt", "int_shr"]),
    proved("negate", Op::PyNeg, &INTEGRAL_OR_FLOATS, &["bool_to_int", "int_sub"]),
    proved("positive", Op::PyPos, &INTEGRAL, &["bool_to_int"]),
    proved("invert", Op::PyInvert, &INTEGRAL, &["bool_to_int", "int_sub"]),
    proved("absolute", Op::PyAbs, &INTEGRAL, &["bool_to_int", "int_lt", "int_sub"]),
    proved("equals", Op::PyEq, &INTEGRAL_FLOATS_OR_STRINGS, &["bool_to_int", "int_eq", "int_lt", "is_word", "wide_eq"]),
    proved("not_equals", Op::PyNe, &INTEGRAL_FLOATS_OR_STRINGS,
        &["bool_to_int", "int_eq", "int_lt", "is_word", "wide_eq"]),
    proved("less", Op::PyLt, &INTEGRAL_FLOATS_OR_STRINGS,
        &["bool_to_int", "int_eq", "int_lt", "is_word", "wide_eq", "wide_lt"]),
    proved("at_most", Op::PyLe, &INTEGRAL_OR_FLOATS, &["bool_to_int", "int_eq", "int_lt", "is_word"]),
    proved("greater", Op::PyGt, &INTEGRAL_OR_FLOATS, &["bool_to_int", "int_eq", "int_lt", "is_word"]),
    proved("at_least", Op::PyGe, &INTEGRAL_OR_FLOATS, &["bool_to_int", "int_eq", "int_lt", "is_word"]),
    proved("display", Op::PyDisplay, &NONE_OR_INTEGRAL, &["int_to_str", "wide_concat", "write_text"]),
    proved("switch_key", Op::PySwitchKey, &INTEGRAL, &["bool_to_int", "is_word"]),
    // JavaScript.
    Contract { function: "f64_to_uint32", meaning: Meaning::ToUint32, proved: &ALL_DOUBLES, checked: None, given: &[] },
    proved("to_boolean", Op::JsToBoolean, &ALL_JAVASCRIPT, &["wide_len"]),
    proved("js_not", Op::JsNot, &ALL_JAVASCRIPT, &["wide_len"]),
    proved("to_primitive", Op::JsToPrimitive, &JS_PRIMITIVES, &[]),
    proved("to_number", Op::JsToNumber, &JS_NUMERIC, &[]),
    proved("to_string", Op::JsToString, &JS_TEXTUAL, &[]),
    proved("checked_base", Op::JsBase, &JS_BASES, &[]),
    proved("checked_callable", Op::JsCallable, &FUNCTIONS, &[]),
    proved("get_value", Op::JsGetValue, &JS_PRIMITIVES, &[]),
    proved("js_write", Op::JsWrite, &JS_TEXTUAL, &["write_text"]),
    proved("js_print", Op::JsPrint, &JS_TEXTUAL, &["wide_concat", "write_text"]),
    proved("js_type_of", Op::JsTypeOf, &JS_PRIMITIVES, &[]),
    proved("js_neg", Op::JsNeg, &JS_NUMERIC, &[]),
    proved("js_add", Op::JsAdd, &JS_NUMERIC_OR_STRINGS, &["wide_concat"]),
    proved("js_sub", Op::JsSub, &JS_NUMERIC, &[]),
    proved("js_mul", Op::JsMul, &JS_NUMERIC, &[]),
    proved("js_div", Op::JsDiv, &JS_NUMERIC, &[]),
    proved("js_mod", Op::JsMod, &JS_NUMERIC, &[]),
    proved("js_invert", Op::JsInvert, &JS_NUMERIC, &["f64_to_uint32"]),
    proved("js_and", Op::JsAnd, &JS_NUMERIC, &["f64_to_uint32"]),
    proved("js_or", Op::JsOr, &JS_NUMERIC, &["f64_to_uint32"]),
    proved("js_xor", Op::JsXor, &JS_NUMERIC, &["f64_to_uint32"]),
    proved("js_shl", Op::JsShl, &JS_NUMERIC, &["f64_to_uint32"]),
    proved("js_shr", Op::JsShr, &JS_NUMERIC, &["f64_to_uint32"]),
    proved("js_unsigned_shr", Op::JsUnsignedShr, &JS_NUMERIC, &["f64_to_uint32"]),
    proved("js_lt", Op::JsLt, &JS_NUMERIC_OR_STRINGS, &["wide_lt"]),
    proved("js_gt", Op::JsGt, &JS_NUMERIC_OR_STRINGS, &["wide_lt"]),
    proved("js_le", Op::JsLe, &JS_NUMERIC_OR_STRINGS, &["wide_lt"]),
    proved("js_ge", Op::JsGe, &JS_NUMERIC_OR_STRINGS, &["wide_lt"]),
    proved("js_strict_eq", Op::JsStrictEq, &JS_PRIMITIVES, &["wide_eq"]),
    proved("js_eq", Op::JsEq, &JS_NUMERIC_OR_STRINGS, &["wide_eq"]),
    proved("math_floor", Op::JsFloor, &JS_NUMERIC, &[]),
    proved("math_ceil", Op::JsCeil, &JS_NUMERIC, &[]),
    proved("math_sqrt", Op::JsSqrt, &JS_NUMERIC, &[]),
];
