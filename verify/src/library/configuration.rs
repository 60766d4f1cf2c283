//! The kinds of link for which a contract is checked.

use std::fmt;

use irtool_ir::{Language, Module, Op, StringModel};
use irtool_passes::Target;
use irtool_runtime::{Alone, Library, LinkOptions};
use irtool_source::Diagnostic;

use super::{Contract, Meaning};

/// The machines of Shsc, of SEE, of Python and of the IR interpreter.
const TARGETS: [Target; 4] = [
    Target { word_bits: Some(62), strings: Some(StringModel::Bytes), ..Target::EVERYTHING },
    Target { word_bits: Some(52), bit_op_bits: 31, strings: Some(StringModel::Utf16), ..Target::EVERYTHING },
    Target { strings: Some(StringModel::CodePoints), ..Target::EVERYTHING },
    Target::EVERYTHING,
];

/// All that the library's compiler is told of a target and of the program's strings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Configuration {
    pub has_big_ints: bool,
    pub word_bits: u32,
    bit_op_bits: u32,
    pub source_strings: StringModel,
    /// `None` if the target takes any model.
    target_strings: Option<StringModel>,
    also_lacks: &'static [Op],
}

impl Configuration {
    pub fn of(header: &Module, target: &Target) -> Configuration {
        Configuration {
            has_big_ints: target.word_bits.is_none(),
            word_bits: header.word_bits,
            bit_op_bits: header.bit_op_bits,
            source_strings: header.strings,
            target_strings: target.strings,
            also_lacks: target.lacks,
        }
    }

    /// Those in which a contract's function is linked.
    pub fn all(contract: &Contract) -> Vec<Configuration> {
        let language = contract.language();
        // A language fixes its string model, but core ops stand in modules of every language.
        let own = [Module::new(language).strings];
        let sources = if language == Language::Core { &StringModel::ALL[..] } else { &own };
        let mut all = Vec::new();
        for target in TARGETS {
            for &strings in sources {
                let mut header = Module::new(language);
                header.strings = strings;
                target.size_words(&mut header);
                all.push(Configuration::of(&header, &target));
            }
        }
        all.retain(|configuration| configuration.links(contract.meaning));
        all
    }

    /// Whether the library's function stands in for the op.
    pub fn links(&self, meaning: Meaning) -> bool {
        match meaning {
            Meaning::Op(op) => self.lacks(op),
            Meaning::ToUint32 => true,
        }
    }

    pub fn lacks(&self, op: Op) -> bool {
        let word_bits = (!self.has_big_ints).then_some(self.word_bits);
        let target = Target { word_bits, strings: self.target_strings, lacks: self.also_lacks, ..Target::EVERYTHING };
        target.lacks(op, self.source_strings)
    }

    pub fn strings(&self) -> StringModel {
        self.target_strings.unwrap_or(self.source_strings)
    }

    /// A limb is half a word.
    pub fn limb_bits(&self) -> u32 {
        self.word_bits / 2
    }

    pub fn compile(&self, library: &Library, name: &str, reaches_everything: bool) -> Result<Alone, Diagnostic> {
        let mut header = Module::new(Language::Core);
        header.strings = self.source_strings;
        header.word_bits = self.word_bits;
        header.bit_op_bits = self.bit_op_bits;
        let options = LinkOptions {
            lacks: &|op| self.lacks(op),
            has_big_ints: self.has_big_ints,
            strings: self.strings(),
            reports_throws: false,
        };
        library.compile_alone(header, options, name, reaches_everything)
    }
}

impl fmt::Display for Configuration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.has_big_ints {
            true => f.write_str("with unbounded integers")?,
            false => write!(f, "with {}-bit words", self.word_bits)?,
        }
        write!(f, " and {} held as {}", self.source_strings.name(), self.strings().name())
    }
}
