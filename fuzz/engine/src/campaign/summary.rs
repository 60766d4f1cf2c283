//! The figures of a campaign.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::Campaign;
use crate::vocabulary::Vocabulary;
use crate::{Finding, Oracle};

/// How often a comparison could be made, and how often not.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// With a result.
    pub compared: u64,
    /// With none.
    pub skipped: u64,
}

impl Tally {
    pub(super) fn count(&mut self, is_compared: bool) {
        *(if is_compared { &mut self.compared } else { &mut self.skipped }) += 1;
    }
}

/// The instructions and built-ins of one format.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Coverage {
    /// Those that a compared program has run.
    pub exercised: BTreeSet<&'static str>,
    /// The others.
    pub missed: BTreeSet<&'static str>,
}

/// What a campaign has done.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Summary {
    /// The programs. One is compared if any of its checks is.
    pub programs: Tally,
    /// The checks of each oracle.
    pub oracles: BTreeMap<Oracle, Tally>,
    /// The checks of [`Oracle::Proofs`], by format and topic.
    pub topics: BTreeMap<String, Tally>,
    /// How many checks were skipped for each reason.
    pub skips: BTreeMap<String, u64>,
    /// By format.
    pub coverage: BTreeMap<&'static str, Coverage>,
    /// One for each cause.
    pub findings: Vec<Finding>,
    /// How many more differences were put down to those causes.
    pub duplicates: u64,
    /// How long it has run.
    pub time: Duration,
    /// Whether it was stopped before its count or its time.
    pub is_interrupted: bool,
}

impl Summary {
    pub(super) fn new(campaign: &Campaign) -> Summary {
        // Claims aim at the prover, and do not try to use every instruction.
        let has_general_programs = campaign.plan.oracles.iter().any(|&oracle| oracle != Oracle::Proofs);
        let generators = campaign.plan.generators.iter().filter(|_| has_general_programs);
        let vocabularies = generators.filter_map(|generator| Vocabulary::of(generator.format));
        let coverage = vocabularies.map(|it| (it.format, Coverage { missed: it.names.clone(), ..Coverage::default() }));
        Summary { coverage: coverage.collect(), ..Summary::default() }
    }
}
