//! A whole program.

use std::collections::BTreeMap;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use irtool_source::Span;

use crate::{Constant, Dialect, FuncId, Function, Imm, Kinds, Variable};

/// Whose meaning a module's language ops have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Language {
    /// Core ops only.
    Core,
    /// `py.*` ops.
    Python,
    /// `js.*` ops.
    JavaScript,
    /// `shsc.*` ops.
    Shsc,
}

impl Language {
    /// Every language.
    pub const ALL: [Language; 4] = [Language::Core, Language::Python, Language::JavaScript, Language::Shsc];

    /// Its name in text.
    pub fn name(self) -> &'static str {
        match self {
            Language::Core => "core",
            Language::Python => "python",
            Language::JavaScript => "javascript",
            Language::Shsc => "shsc",
        }
    }
}

/// What one unit of a string is. Input and output are UTF-8 in every model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum StringModel {
    /// A byte.
    Bytes,
    /// A UTF-16 code unit.
    Utf16,
    /// A code point.
    CodePoints,
}

impl StringModel {
    /// Every model.
    pub const ALL: [StringModel; 3] = [StringModel::Bytes, StringModel::Utf16, StringModel::CodePoints];

    /// Its name in text.
    pub fn name(self) -> &'static str {
        match self {
            StringModel::Bytes => "bytes",
            StringModel::Utf16 => "utf16",
            StringModel::CodePoints => "code_points",
        }
    }

    /// The greatest unit.
    pub fn max_unit(self) -> u32 {
        match self {
            StringModel::Bytes => 0xFF,
            StringModel::Utf16 => 0xFFFF,
            StringModel::CodePoints => 0x10_FFFF,
        }
    }
}

/// What a frontend wants a backend to be able to write again, such as a documentation string.
pub type Attributes = BTreeMap<Box<str>, Constant>;

/// The kinds that a module can [keep in records](Module::boxed_kinds), with the attribute that says so.
const BOXED: [(Kinds, &str); 2] = [(Kinds::F64, "boxes f64"), (Kinds::FUNC, "boxes func")];

/// A variable that outlives or escapes one call.
#[derive(Clone, Debug, PartialEq)]
pub struct VariableData {
    /// Its name in the source. Names need not be distinct.
    pub name: Box<str>,
    /// The function that makes a fresh one on each call, or `None` for a global.
    pub owner: Option<FuncId>,
    /// What it holds at first. A term is a literal of the module's language, built once before the program starts.
    pub initial: Constant,
    /// Where it is declared.
    pub span: Span,
}

impl VariableData {
    /// A variable that starts as `undefined`.
    pub fn new(name: &str, owner: Option<FuncId>) -> Self {
        VariableData { name: name.into(), owner, initial: Constant::Undefined, span: Span::NONE }
    }
}

/// A program: functions, the variables that they share, and the meaning of their values.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Module {
    /// Whose language ops it may hold.
    pub language: Language,
    /// What its strings are made of.
    pub strings: StringModel,
    /// A word is an integer whose magnitude is below 2 to this power.
    pub word_bits: u32,
    /// The bit operations on words take naturals below 2 to this power.
    pub bit_op_bits: u32,
    /// The function that runs first. It has no parameters and is never called again.
    pub entry: FuncId,
    /// Every function.
    pub functions: PrimaryMap<FuncId, Function>,
    /// Every shared variable.
    pub variables: PrimaryMap<Variable, VariableData>,
    /// Facts for a backend of the same format.
    pub attributes: Attributes,
    /// The ops that it may hold beyond those of the op table.
    pub dialect: Dialect,
}

impl Module {
    /// The widest word. The sum of two such words still fits 64 bits.
    pub const MAX_WORD_BITS: u32 = 62;

    /// Why the runtime library cannot work with words and bit operations of these sizes, if it cannot.
    pub fn check_sizes(word_bits: u32, bit_op_bits: u32) -> Result<(), &'static str> {
        let fit = (52..=Module::MAX_WORD_BITS).contains(&word_bits) && (31..=word_bits).contains(&bit_op_bits);
        if fit { Ok(()) } else { Err("words have 52 to 62 bits, and bit operations from 31") }
    }

    /// A module with no functions yet, whose entry will be the first one added.
    pub fn new(language: Language) -> Module {
        Module {
            language,
            strings: match language {
                Language::Python => StringModel::CodePoints,
                Language::JavaScript => StringModel::Utf16,
                Language::Core | Language::Shsc => StringModel::Bytes,
            },
            word_bits: Self::MAX_WORD_BITS,
            bit_op_bits: Self::MAX_WORD_BITS,
            entry: FuncId::from_u32(0),
            functions: PrimaryMap::new(),
            variables: PrimaryMap::new(),
            attributes: Attributes::new(),
            dialect: Dialect::default(),
        }
    }

    /// The greatest word.
    pub fn word_max(&self) -> i64 {
        (1 << self.word_bits) - 1
    }

    /// The kinds of value for which records pose wherever a kind or an identity is asked for. In this module `kind`,
    /// `is.word` and `same` are not defined on a first operand of these kinds, so a target need not tell them apart.
    pub fn boxed_kinds(&self) -> Kinds {
        let marked = BOXED.iter().filter(|(_, key)| self.attributes.contains_key(*key));
        marked.fold(Kinds::NONE, |all, &(kinds, _)| all | kinds)
    }

    /// Adds doubles or function values to the [boxed kinds](Module::boxed_kinds).
    pub fn mark_boxed(&mut self, kinds: Kinds) {
        for (_, key) in BOXED.into_iter().filter(|row| row.0.within(kinds)) {
            self.attributes.insert(key.into(), true.into());
        }
    }

    /// The number of instructions in all blocks.
    pub fn instruction_count(&self) -> usize {
        self.functions.values().map(Function::instruction_count).sum()
    }

    /// Drops the functions and variables that are not marked, and renumbers the rest. What stays must not mention
    /// what goes.
    pub fn retain(&mut self, functions: &SecondaryMap<FuncId, bool>, variables: &SecondaryMap<Variable, bool>) {
        let mut new_function = SecondaryMap::with_default(self.entry);
        for (old, function) in std::mem::take(&mut self.functions) {
            if functions[old] {
                new_function[old] = self.functions.push(function);
            }
        }
        let mut new_variable = SecondaryMap::with_default(Variable::from_u32(0));
        for (old, data) in std::mem::take(&mut self.variables) {
            if variables[old] {
                let owner = data.owner.map(|owner| new_function[owner]);
                new_variable[old] = self.variables.push(VariableData { owner, ..data });
            }
        }
        self.entry = new_function[self.entry];
        for function in self.functions.values_mut() {
            function.map_immediates(|imm| match imm {
                Imm::Func(old) => Imm::Func(new_function[old]),
                Imm::Variable(old) => Imm::Variable(new_variable[old]),
                other => other,
            });
        }
    }
}
