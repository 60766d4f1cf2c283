//! The list of languages. All that the passes know of one stands in its folder, behind its descriptor.

mod javascript;
mod python;
mod shsc;

use irtool_ir::Language;
pub use javascript::Stacks;
pub use javascript::block_stack::{BlockStack, BlockStacks, MAX_BLOCKS, Open};
pub use javascript::operands::Operands;

use crate::descriptor::Descriptor;

/// Every language but the core.
pub(crate) static ALL: [&Descriptor; 3] = [&python::DESCRIPTOR, &javascript::DESCRIPTOR, &shsc::DESCRIPTOR];

pub(crate) fn descriptor(language: Language) -> &'static Descriptor {
    ALL.into_iter().find(|known| known.language == language).unwrap_or(&Descriptor::CORE)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::{Machine, RuleSet};

    #[test]
    fn every_language_has_a_descriptor() {
        for language in Language::ALL {
            assert_eq!(descriptor(language).language, language);
        }
    }

    #[test]
    fn every_built_in_rule_file_reads() {
        for language in Language::ALL.map(descriptor) {
            for machine in [Machine::Unbounded, Machine::Words, Machine::Counters] {
                assert!(!RuleSet::specialising(language, machine).rules().is_empty());
            }
            assert!(!RuleSet::peephole_of(language).rules().is_empty());
            assert_eq!(RuleSet::canonical(language).rules().is_empty(), language.rules.canonical.is_empty());
        }
    }
}
