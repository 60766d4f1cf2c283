//! What generic code may ask of a language.
//!
//! Analyses and generic passes know the core ops only. For anything else they ask the [`Descriptor`] of the unit's
//! language. Each part has a constant `CORE`, the answers for a module with only core ops, so a language states only
//! where it differs.

use irtool_ir::{Block, Builder, Function, Imm, Kinds, Language, Op, SecondaryMap, Value};
use irtool_source::Diagnostics;

use crate::analysis::{Item, StackDepths, Type};
use crate::{Options, Pass, PassResult, Unit};

/// Gives each language's descriptor.
pub(crate) type Catalogue = fn(Language) -> &'static Descriptor;

/// All that the passes know of one language.
#[derive(Debug)]
pub(crate) struct Descriptor {
    pub language: Language,
    /// Its own passes. Each must leave a module of another language as it is.
    pub passes: &'static [Pass],
    pub presets: Presets,
    pub rules: Rules,
    pub ops: Roles,
    pub stack: Stack,
    pub conversion: Conversion,
    pub inference: Inference,
    pub counters: Counters,
}

impl Descriptor {
    pub const CORE: Descriptor = Descriptor {
        language: Language::Core,
        passes: &[],
        presets: Presets::CORE,
        rules: Rules::CORE,
        ops: Roles::CORE,
        stack: Stack::CORE,
        conversion: Conversion::CORE,
        inference: Inference::CORE,
        counters: Counters::CORE,
    };
}

/// Where its passes stand in the presets. Each string is a pipeline.
#[derive(Debug)]
pub(crate) struct Presets {
    /// Checks that a module from a frontend must pass, once its depths are known to be right.
    pub checks: &'static str,
    /// What joins each round of clean-up in stack form.
    pub on_stack: &'static str,
    /// The start of lowering, before generators are lowered.
    pub before_ssa: &'static str,
    /// What follows `to-ssa` in lowering.
    pub after_ssa: &'static str,
    /// What profits from knowing what each call calls.
    pub after_callees: &'static str,
    /// What the runtime library needs done. It runs at every level.
    pub before_linking: &'static str,
    /// For a target that has only counters: before callees are looked for.
    pub counters_before_callees: &'static str,
    /// For such a target: before types are inferred.
    pub counters_before_inference: &'static str,
    /// Whether `-O1` within the language keeps to stack form.
    pub stays_on_stack_at_o1: bool,
    /// If `-O2` and `-Os` within the language keep to stack form too, what they run before the clean-up.
    pub optimisation_on_stack: Option<&'static str>,
}

impl Presets {
    pub const CORE: Presets = Presets {
        checks: "",
        on_stack: "",
        before_ssa: "",
        after_ssa: "",
        after_callees: "",
        before_linking: "",
        counters_before_callees: "",
        counters_before_inference: "",
        stays_on_stack_at_o1: false,
        optimisation_on_stack: None,
    };
}

/// The text of its rule files.
#[derive(Debug)]
pub(crate) struct Rules {
    /// The algebra of its ops.
    pub peephole: &'static str,
    /// Calls of well-known library functions, as the ops that they are.
    pub canonical: &'static str,
    /// Its ops as core ops, where types are known. Inference reads result types off these too.
    pub specialise: &'static str,
    /// What is proved under the assumptions of a target that has only counters.
    pub counters: &'static str,
    /// What is taken without proof for such a target.
    pub assumed: &'static str,
}

impl Rules {
    pub const CORE: Rules = Rules { peephole: "", canonical: "", specialise: "", counters: "", assumed: "" };
}

/// What an op that gives a truth value says of its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Test {
    IsTrue,
    IsFalse,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
}

/// The ops that play a part which generic passes understand.
#[derive(Debug)]
pub(crate) struct Roles {
    /// Gives the library object that its immediate names, which is as good as a constant.
    pub library_name: Option<Op>,
    /// Calls its first operand with the others. On a `closure` of that arity it is `call.value`.
    pub call: Option<Op>,
    /// Gives its operand, but throws if that is `undefined`, the mark of a variable that is not set.
    pub bound_check: Option<Op>,
    /// Makes a function object of the `closure` that is its first operand.
    pub function: Option<Op>,
    /// Whether such an object hands the closure a call's arguments as they are, when they are as many as it lacks.
    pub passes_arguments_on: fn(&Function, Value) -> bool,
    /// Stands for what only the language's own implementation can do, which its immediate describes.
    pub host_feature: Option<Op>,
    /// A terminator of stack form that looks any value up among integer keys, and may lack the edge for a miss.
    pub switch: Option<Op>,
    /// What one of its ops tests, if on integers it agrees with the core op for that test.
    pub test: fn(Op) -> Option<Test>,
}

impl Roles {
    pub const CORE: Roles = Roles {
        library_name: None,
        call: None,
        bound_check: None,
        function: None,
        passes_arguments_on: |_, _| false,
        host_feature: None,
        switch: None,
        test: |_| None,
    };

    #[inline]
    pub fn is_library_name(&self, op: Op) -> bool {
        self.library_name == Some(op)
    }

    /// Whether an op gives the same value whenever it runs.
    #[inline]
    pub fn is_constant(&self, op: Op) -> bool {
        op == Op::Const || self.is_library_name(op)
    }

    /// Whether an op, core or not, calls its first operand.
    #[inline]
    pub fn calls_a_value(&self, op: Op) -> bool {
        op == Op::CallValue || self.call == Some(op)
    }

    #[inline]
    pub fn is_bound_check(&self, op: Op) -> bool {
        self.bound_check == Some(op)
    }

    /// Whether an op, core or not, makes something that can be called.
    pub fn makes_a_function(&self, op: Op) -> bool {
        op == Op::Closure || self.function == Some(op)
    }

    /// What an op, core or not, tests.
    pub fn test_of(&self, op: Op) -> Option<Test> {
        match op {
            Op::Not => Some(Test::IsFalse),
            Op::IntLt | Op::WordLt => Some(Test::Less),
            Op::IntLe | Op::WordLe => Some(Test::AtMost),
            Op::IntEq | Op::WordEq => Some(Test::Equal),
            _ => (self.test)(op),
        }
    }
}

/// What its ops do to the operand stack, beyond what the op table says.
#[derive(Debug)]
pub(crate) struct Stack {
    /// Whether paths may meet with different depths. Their stacks then line up at the top.
    pub lines_up_at_top: bool,
    /// Starts a statement. A later edge may drop what is on the stack there.
    pub statement: Option<Op>,
    /// Makes such drops explicit, so that removing one edge cannot change what another means.
    pub balance: fn(&mut Unit, &Options) -> PassResult,
    /// A terminator that pushes an item of these kinds on its first edge only.
    pub iterate: Option<(Op, Kinds)>,
    /// A branch for which the machine has no opposite, so that exchanging its edges may cost a jump.
    pub one_way_branch: Option<Op>,
    /// Terminators whose second edge leads to a handler that any later instruction may enter.
    pub opens_handler: &'static [Op],
    /// May run finally handlers on the present stack, with no edge to show it.
    pub runs_handlers: Option<Op>,
    /// Ends a finally handler, which must leave the stack as deep as it found it.
    pub ends_handler: Option<Op>,
    /// For each block that ends so, the first block of that handler.
    pub handler_starts: fn(&Function) -> SecondaryMap<Block, Option<Block>>,
    /// Whether some instruction changes an item that a handler will find on the stack.
    pub disturbs_handlers: fn(&Function, &StackDepths) -> Result<bool, Diagnostics>,
    /// The kinds of an op's result on a stack, where they are fewer than the op table lists.
    pub result_kinds: fn(Op, &[Item]) -> Option<Kinds>,
}

impl Stack {
    pub const CORE: Stack = Stack {
        lines_up_at_top: false,
        statement: None,
        balance: |_, _| Ok(false),
        iterate: None,
        one_way_branch: None,
        opens_handler: &[],
        runs_handlers: None,
        ends_handler: None,
        handler_starts: |_| SecondaryMap::new(),
        disturbs_handlers: |_, _| Ok(false),
        result_kinds: |_, _| None,
    };
}

/// What it adds on the way to SSA form.
#[derive(Debug)]
pub(crate) struct Conversion {
    /// Removes the ops of the language that exist in stack form only.
    pub before_ssa: fn(&mut Unit, &Options) -> PassResult,
    /// Turns the operand of a many-way terminator into the integer that `switch` takes.
    pub switch_key: Option<Op>,
    /// Writes, in stack form, the error for a many-way terminator with this op that has no edge to take.
    pub missed_switch: fn(&mut Builder<'_>, Op),
    /// Makes a generator object of the closure that resumes it.
    pub generator: Option<Op>,
}

impl Conversion {
    pub const CORE: Conversion = Conversion {
        before_ssa: |_, _| Ok(false),
        switch_key: None,
        missed_switch: |builder, _| {
            builder.push_const(1);
            builder.push_imm(Op::Exit, Imm::None);
        },
        generator: None,
    };
}

/// What inference knows of its ops, beyond the op table and the rules.
#[derive(Debug)]
pub(crate) struct Inference {
    /// The kinds that none of its ops gives.
    pub foreign_kinds: Kinds,
    /// The type of an op's result from those of its operands.
    pub result: fn(Op, &[Type]) -> Option<Type>,
    /// What a call of the library function with this name always gives.
    pub library_result: fn(&str) -> Option<Type>,
    /// Whether an instruction that may call cannot reach the program's own functions with operands of these types. If
    /// it can, nothing is known any more of the arguments of any function that was made a value.
    pub stays_in_library: fn(&Function, Value, &[Type]) -> bool,
    /// Whether a program can tell one NaN from another, so that two ops which may make one must not be merged.
    pub nans_have_identity: bool,
}

impl Inference {
    pub const CORE: Inference = Inference {
        foreign_kinds: Kinds::NONE,
        result: |_, _| None,
        library_result: |_| None,
        stays_in_library: |_, _, _| false,
        nans_have_identity: false,
    };
}

/// What an op does when one operand is null.
#[derive(Clone, Copy)]
pub(crate) enum OnNull {
    /// It is an error, or prints something that is no natural number.
    Fails,
    /// A rule knows.
    Specialises,
    Gives(bool),
    GivesOperand(usize),
    /// Whether the other operand is null too.
    IsNull,
    IsNotNull,
    IsNullOrUndefined,
}

/// A call that lets a line of input stand as its number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LineCall {
    /// Reads a line.
    Read,
    /// Gives the integer that its one argument spells.
    Parse,
}

/// Writes what stands for an op on two operands and gives its value, unless the op had better stay.
pub(crate) type Expansion = fn(&mut Builder<'_>, [Value; 2]) -> Option<Value>;

/// What lowering to a target that has only counters needs to know.
#[derive(Debug)]
pub(crate) struct Counters {
    /// What the translation of any of its programs assumes, each as a clause.
    pub assumptions: &'static [&'static str],
    /// What an instruction does if its operand at a position is null.
    pub on_null: fn(&Function, Value, usize) -> Option<OnNull>,
    /// Its op for powers, and the loop that stands for it.
    pub power: Option<(Op, Expansion)>,
    /// What a call of the library function with this name and number of arguments does with a line.
    pub line_call: fn(&str, usize) -> Option<LineCall>,
}

impl Counters {
    pub const CORE: Counters =
        Counters { assumptions: &[], on_null: |_, _, _| None, power: None, line_call: |_, _| None };

    pub const NATURAL_INPUT: &str = "every line that the program reads is there and is a natural number";
    pub const EXACT_DOUBLES: &str = "numbers stay in their exact range: integers of at most 2^53 in magnitude";
}
