//! Python's answers to the generic passes.

use irtool_ir::{Builder, Constant, Function, Kinds, Language, Op, Value};

use super::{PASSES, counters};
use crate::analysis::Type;
use crate::descriptor::{Conversion, Descriptor, Inference, Presets, Roles, Rules, Stack, Test};

pub(crate) static DESCRIPTOR: Descriptor = Descriptor {
    language: Language::Python,
    passes: PASSES,
    presets: Presets {
        before_ssa: "py-resumption,py-delegation",
        after_callees: "py-constant-output,py-attributes",
        before_linking: "py-literals",
        counters_before_callees: "py-arguments",
        counters_before_inference: "py-operator-values",
        stays_on_stack_at_o1: true,
        ..Presets::CORE
    },
    rules: Rules {
        peephole: include_str!("peephole.rules"),
        canonical: include_str!("canonical.rules"),
        specialise: include_str!("specialise.rules"),
        counters: include_str!("counters.rules"),
        ..Rules::CORE
    },
    ops: Roles {
        library_name: Some(Op::PyName),
        call: Some(Op::PyCall),
        bound_check: Some(Op::PyBound),
        function: Some(Op::PyFunction),
        passes_arguments_on: has_no_starred_parameter,
        host_feature: Some(Op::PyNeedsHost),
        switch: Some(Op::PySwitch),
        test,
    },
    stack: Stack { lines_up_at_top: true, ..Stack::CORE },
    conversion: Conversion {
        switch_key: Some(Op::PySwitchKey),
        missed_switch,
        generator: Some(Op::PyGenerator),
        ..Conversion::CORE
    },
    inference: Inference {
        // `undefined` marks an unset variable, and is no value of Python's.
        foreign_kinds: Kinds::UNDEFINED,
        result,
        library_result,
        stays_in_library,
        // Each run of an op makes a new float, and a container takes a NaN for equal to itself and to no other.
        nans_have_identity: true,
    },
    counters: counters::COUNTERS,
};

fn has_no_starred_parameter(func: &Function, function: Value) -> bool {
    let is_plain = |parameter: &Constant| parameter.as_text().is_some_and(|name| name.unit(0) != Some('*'.into()));
    func.imm_items(function).iter().all(is_plain)
}

fn test(op: Op) -> Option<Test> {
    Some(match op {
        Op::PyTruth => Test::IsTrue,
        Op::PyNot => Test::IsFalse,
        Op::PyLt => Test::Less,
        Op::PyLe => Test::AtMost,
        Op::PyGt => Test::Greater,
        Op::PyGe => Test::AtLeast,
        Op::PyEq => Test::Equal,
        Op::PyNe => Test::Unequal,
        _ => return None,
    })
}

fn missed_switch(builder: &mut Builder<'_>, terminator: Op) {
    let error = match terminator {
        Op::Indirect => ["SystemError", "a jump to something that is not the address of a label"],
        _ => ["KeyError", "no case of the switch matches"],
    };
    builder.push_with(Op::PyFail, Constant::term("error", error.map(Constant::from)));
}

fn result(op: Op, operands: &[Type]) -> Option<Type> {
    match (op, operands) {
        (Op::PyBound, [value]) => Some(value.without(Kinds::UNDEFINED)),
        _ => None,
    }
}

fn library_result(name: &str) -> Option<Type> {
    match name {
        "builtins.int" => Some(Type::of(Kinds::INT)),
        "builtins.len" => Some(Type::between(0, i64::MAX.into())),
        "builtins.ord" => Some(Type::between(0, u32::from(char::MAX).into())),
        "builtins.float" | "math.sqrt" => Some(Type::of(Kinds::F64)),
        "builtins.input" | "builtins.chr" => Some(Type::of(Kinds::STR)),
        _ => None,
    }
}

/// The library reaches the program only through an object or a function that it is handed.
fn stays_in_library(func: &Function, inst: Value, operands: &[Type]) -> bool {
    let is_plain = |(&arg, operand): (&Value, &Type)| operand.is(Kinds::PRIMITIVE) || func[arg].op() == Op::PyName;
    !operands.is_empty() && func.args(inst).iter().zip(operands).all(is_plain)
}
