//! The generators: for each format a grammar, and the step that turns its text into a program.

mod claims;
mod expression;
mod pyasm;
mod see;
mod shsc;
mod sij;

use std::sync::OnceLock;

use arbitrary::Unstructured;

use crate::grammar::{Derivation, Grammar, Node};
use crate::{Case, Check, Program};

/// A line of a derivation that starts with this is a line of the program's input.
const INPUT_MARK: &str = "stdin>";

/// The rules at which a derivation starts. A grammar need not have the second.
const START: &str = "program";
const COUNTING_START: &str = "counting-program";

type Assemble = fn(&str) -> Option<Vec<u8>>;

/// Makes programs of one format that are valid, end, and print what they compute.
pub struct Generator {
    /// The format that it writes.
    pub format: &'static str,
    files: &'static [&'static str],
    finish: fn(&str) -> Option<String>,
    /// Turns the text into a file of a binary format.
    assemble: Option<Assemble>,
    /// Whether each of its programs comes with a false claim.
    makes_claims: bool,
    grammar: OnceLock<Grammar>,
}

macro_rules! generators {
    ($table:ident, makes_claims: $makes_claims:literal; $($format:literal [$($file:literal),+] $finish:expr;)*) => {
        static $table: [Generator; [$($format),*].len()] = [$(Generator {
            format: $format,
            files: &[$(include_str!(concat!("../../grammars/", $file, ".grammar"))),+],
            finish: $finish,
            assemble: None,
            makes_claims: $makes_claims,
            grammar: OnceLock::new(),
        }),*];
    };
}

generators! {
    GENERATORS, makes_claims: false;
    "sij" ["python", "sij"] sij::finish;
    "pyasm" ["python", "pyasm"] pyasm::finish;
    "see" ["javascript", "see"] see::finish;
    "js" ["javascript", "js"] |text| Some(text.into());
    "shasm" ["shsc"] shsc::finish;
    "s" ["s"] |text| Some(text.into());
    "ir" ["ir"] |text| Some(text.into());
}

generators! {
    CLAIM_GENERATORS, makes_claims: true;
    "sij" ["claims/common", "claims/python", "claims/sij"] sij::finish;
    "pyasm" ["claims/common", "claims/python", "claims/pyasm"] pyasm::finish;
    "js" ["claims/common", "claims/js"] |text| Some(text.into());
    "shasm" ["claims/common", "claims/shsc"] shsc::finish;
}

/// What a program may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Style {
    /// Anything.
    General,
    /// Read small natural numbers, compute with integers and print one natural number, which even S can express.
    Counting,
}

/// A program together with its derivation, by which it can be shrunk without becoming invalid or endless.
#[derive(Clone)]
pub struct Generated {
    /// The program and its input.
    pub case: Case,
    /// The check that is part of the derivation, if that makes a claim.
    pub(crate) check: Option<Check>,
    pub(crate) generator: &'static Generator,
    pub(crate) tree: Node,
}

impl Generator {
    /// A generator of any text format, from a grammar in the notation of `docs/fuzzing.md` that starts at the rule
    /// `program`. It lives for the rest of the process, as the built-in ones do.
    ///
    /// ```
    /// use irtool_fuzz::{Generator, Style, Unstructured};
    ///
    /// let generator = Generator::from_grammar("tiny", "program: `digit` print\ndigit: 1 | 2").unwrap();
    /// let made = generator.generate(&mut Unstructured::new(&[]), Style::General, 1);
    /// assert_eq!(made.case.program.text(), "1 print\n");
    /// ```
    pub fn from_grammar(format: &'static str, grammar: &'static str) -> Result<&'static Generator, String> {
        Generator::added(format, grammar, None)
    }

    /// [`Generator::from_grammar`] for a binary format, whose files `assemble` makes of the derived text.
    pub fn from_grammar_with(
        format: &'static str,
        grammar: &'static str,
        assemble: fn(&str) -> Option<Vec<u8>>,
    ) -> Result<&'static Generator, String> {
        Generator::added(format, grammar, Some(assemble))
    }

    fn added(format: &'static str, text: &'static str, assemble: Option<Assemble>) -> Result<&'static Self, String> {
        let blame = |cause: &str| format!("the {format} grammar: {cause}");
        let grammar = Grammar::parse(&[text]).map_err(|cause| blame(&cause))?;
        grammar.start(START).ok_or_else(|| blame("there is no rule `program`"))?;
        let finish = |text: &str| Some(text.into());
        let grammar = grammar.into();
        Ok(Box::leak(Box::new(Generator { format, files: &[], finish, assemble, makes_claims: false, grammar })))
    }

    /// Every built-in generator.
    pub fn all() -> &'static [Generator] {
        &GENERATORS
    }

    /// The generator of a format, or of the text form of a binary one.
    pub fn of(format: &str) -> Option<&'static Generator> {
        GENERATORS.iter().find(|generator| generator.format == crate::listing::text_format(format))
    }

    /// Whether [`Oracle::Proofs`](crate::Oracle::Proofs) has programs of its format.
    pub fn has_claims(&self) -> bool {
        self.of_claims().is_some()
    }

    /// The generator of false claims in its format.
    pub(crate) fn of_claims(&self) -> Option<&'static Generator> {
        CLAIM_GENERATORS.iter().find(|generator| generator.format == self.format)
    }

    fn grammar(&self) -> &Grammar {
        let parse =
            || Grammar::parse(self.files).unwrap_or_else(|cause| panic!("the {} grammar: {cause}", self.format));
        self.grammar.get_or_init(parse)
    }

    /// Makes a program of about `size` statements at most. Any bytes will do, and too few give a short program.
    ///
    /// # Panics
    /// If the grammar is at fault. [`Generator::try_generate`] says so instead.
    pub fn generate(&'static self, data: &mut Unstructured<'_>, style: Style, size: usize) -> Generated {
        self.try_generate(data, style, size).unwrap_or_else(|fault| panic!("{fault}"))
    }

    /// [`Generator::generate`] for a grammar that may be at fault.
    pub fn try_generate(
        &'static self,
        data: &mut Unstructured<'_>,
        style: Style,
        size: usize,
    ) -> Result<Generated, String> {
        let grammar = self.grammar();
        let start = grammar.start(COUNTING_START).filter(|_| style == Style::Counting).or_else(|| grammar.start(START));
        start.and_then(|tree| self.derive(tree, data, size, &|_| false)).ok_or_else(|| {
            format!("the {} grammar has a dead end, or derives a text that is too large or malformed", self.format)
        })
    }

    /// Completes a tree and writes it, without the statements that `omits` picks.
    pub(crate) fn derive(
        &'static self,
        mut tree: Node,
        data: &mut Unstructured<'_>,
        size: usize,
        omits: &dyn Fn(&str) -> bool,
    ) -> Option<Generated> {
        let text = Derivation::new(self.grammar(), data, size, omits).write(&mut tree)?;
        if self.makes_claims {
            let (case, check) = claims::read(self, &text)?;
            return Some(Generated { case, check: Some(check), generator: self, tree });
        }
        Some(Generated { case: self.case(&text)?, check: None, generator: self, tree })
    }

    /// The program and the input that the text of a derivation holds.
    fn case(&self, text: &str) -> Option<Case> {
        let mut listing = String::new();
        let mut stdin = String::new();
        for line in self.finish(text)?.lines().map(str::trim).filter(|line| !line.is_empty()) {
            match line.strip_prefix(INPUT_MARK) {
                // A grammar cannot end a line in a blank, so it writes `␣`.
                Some(input) => stdin.extend([&input.trim_start().replace('␣', " "), "\n"]),
                None => listing.extend([line, "\n"]),
            }
        }
        let bytes = match self.assemble {
            Some(assemble) => assemble(&listing)?,
            None => listing.into_bytes(),
        };
        Some(Case { program: Program::new(self.format, bytes), stdin })
    }

    /// The format's own text for a derivation, or for some statements of one.
    pub(crate) fn finish(&self, text: &str) -> Option<String> {
        (self.finish)(text)
    }
}
