//! What a backend says its machine has. Legalisation removes the rest.

use irtool_ir::{Family, Language, Module, Op, StringModel};

/// The features of a machine. Start from [`Target::EVERYTHING`] and take away.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    /// The size of a word, if integers are bounded. Then `int.*` ops become word ops or library calls.
    pub word_bits: Option<u32>,
    /// The size of the naturals that its bit operations take.
    pub bit_op_bits: u32,
    /// What its strings are made of; `None` if it takes any model.
    pub strings: Option<StringModel>,
    /// Whether it has `throw`, `try` and `caught`.
    pub exceptions: bool,
    /// Whether it has variables that a function owns and inner functions see.
    pub closures: bool,
    /// Whether it has `closure` with nothing bound, and `call.value`. `kind` is never asked of such a value.
    pub indirect_calls: bool,
    /// Whether it has global variables.
    pub globals: bool,
    /// Whether `kind` can tell an f64 from an integer. If not, an f64 is boxed wherever `kind` might see it.
    pub distinct_floats: bool,
    /// Whether it has nothing but natural-number counters, so that fixed-width numbers are taken to stay exact.
    pub counters: bool,
    /// Further core ops that the runtime library must stand in for.
    pub lacks: &'static [Op],
}

impl Target {
    /// A machine with every core feature.
    pub const EVERYTHING: Target = Target {
        word_bits: None,
        bit_op_bits: Module::MAX_WORD_BITS,
        strings: None,
        exceptions: true,
        closures: true,
        indirect_calls: true,
        globals: true,
        distinct_floats: true,
        counters: false,
        lacks: &[],
    };

    /// Whether an op of a module with these strings must become a call of the runtime library.
    pub fn lacks(&self, op: Op, source: StringModel) -> bool {
        let strings = self.strings.unwrap_or(source);
        match op {
            _ if self.lacks.contains(&op) || op.language() != Language::Core => true,
            Op::BoolToInt | Op::IntMonus | Op::ReadNatural | Op::PrintInt => true,
            Op::IntQuot | Op::IntRem | Op::IntWrap | Op::ReadInteger => true,
            // The IR itself can tell a word from a record that poses as an integer, which no library function can.
            Op::IsWord => self.word_bits.is_none() && self.strings.is_some(),
            Op::F64ToInt => self.word_bits.is_some(),
            Op::ReadLine | Op::Write | Op::WriteError => strings != source,
            _ if op.family() == Family::Int => self.word_bits.is_some(),
            _ if op.family() == Family::Str => strings < source,
            _ => false,
        }
    }

    /// Gives a module this target's word sizes.
    pub fn size_words(&self, module: &mut Module) {
        module.word_bits = self.word_bits.unwrap_or(Module::MAX_WORD_BITS).min(module.word_bits);
        module.bit_op_bits = self.bit_op_bits.min(module.bit_op_bits);
    }
}
