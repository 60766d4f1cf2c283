//! The pipelines behind `-O0`, `-O1`, `-O2` and `-Os`.

use irtool_ir::Language;

use crate::descriptor::Presets;
use crate::{Pipeline, languages};

/// How hard to optimise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Level {
    /// Only what the target requires.
    O0,
    /// Local clean-up.
    O1,
    /// Everything, for speed.
    #[default]
    O2,
    /// Everything that does not make the program longer.
    Os,
}

/// What every language adds at one place of a preset. The passes of other languages than the module's do nothing.
fn of_languages(place: fn(&Presets) -> &'static str) -> String {
    joined(&languages::ALL.map(|language| place(&language.presets)))
}

fn joined(steps: &[&str]) -> String {
    steps.iter().copied().filter(|step| !step.is_empty()).collect::<Vec<_>>().join(",")
}

fn pipeline(steps: &[&str]) -> Pipeline {
    Pipeline::built_in(&joined(steps))
}

/// From stack form to plain SSA values.
fn to_values() -> String {
    joined(&[
        &of_languages(|it| it.before_ssa),
        "lower-generators,entry-globals,promote-variables,to-ssa",
        &of_languages(|it| it.after_ssa),
    ])
}

/// Clean-up in stack form, with a language's own passes in each round.
fn on_the_stack(own: &str) -> String {
    format!("repeat({})", joined(&["simplify-jumps", own, "peephole"]))
}

/// Finds out what each call calls, which is what inference needs most.
const KNOWN_CALLEES: &str = "simplify-cfg,forward-variables,canonicalise,direct-calls,forward-variables";

impl Level {
    /// Every level.
    pub const ALL: [Level; 4] = [Level::O0, Level::O1, Level::O2, Level::Os];

    /// The checks that every module from a frontend must pass.
    pub fn checks() -> Pipeline {
        pipeline(&["align-stacks,stack-depth", &of_languages(|it| it.checks)])
    }

    /// The rewrites that keep a module in stack form.
    pub fn rules() -> Pipeline {
        Pipeline::built_in(&on_the_stack(&of_languages(|it| it.on_stack)))
    }

    /// The least that makes a module fit for the IR interpreter.
    pub fn interpretation() -> Pipeline {
        pipeline(&[&to_values(), &of_languages(|it| it.before_linking), "lower-switches,lower-dialect,link-runtime"])
    }

    /// The pipeline that optimises a module and keeps its language ops.
    pub fn optimisation(self, language: Language) -> Pipeline {
        const VALUES: &str = "promote-variables,to-ssa,simplify-cfg,forward-variables,canonicalise";
        const CLEAN_UP: &str = "forward-variables,peephole,simplify-cfg,sccp{calls=0}";
        let own = &languages::descriptor(language).presets;
        Pipeline::built_in(&match (self, own.optimisation_on_stack) {
            (Level::O0, _) => String::new(),
            (Level::O2 | Level::Os, Some(first)) => joined(&[first, &on_the_stack(own.on_stack)]),
            (Level::O1, _) if own.stays_on_stack_at_o1 => on_the_stack(own.on_stack),
            (Level::O1, _) => format!("{VALUES},{CLEAN_UP},simplify-cfg,dce"),
            (Level::O2, _) => {
                format!("{VALUES},inline,dce,promote-variables,{CLEAN_UP},counting-loops,gvn,licm,simplify-cfg,dce")
            }
            (Level::Os, _) => {
                format!("{VALUES},inline{{size=3,hot=0}},dce,promote-variables,{CLEAN_UP},simplify-cfg,dce")
            }
        })
    }

    /// The pipeline that optimises a module and leaves only the core ops that the unit's target has.
    pub fn lowering(self) -> Pipeline {
        let optimised = |passes| if self == Level::O0 { "" } else { passes };
        let inline = if self == Level::O2 { "inline" } else { "inline{size=3,hot=0}" };
        let (early, late) = (
            format!("{inline},dce,promote-variables,counting-loops,added-rules"),
            format!("dce,{inline},dce,gvn,sccp{{calls=0}},simplify-cfg,licm"),
        );
        let steps = [
            "fit-words",
            &to_values(),
            optimised(KNOWN_CALLEES),
            &of_languages(|it| it.after_callees),
            "dce",
            &of_languages(|it| it.before_linking),
            "lower-switches",
            // Rules see the ops of a dialect first, and inlining then their bodies.
            optimised("added-rules"),
            "lower-dialect",
            optimised(&early),
            "specialise",
            // A rule may have brought such ops back.
            optimised("added-rules,lower-dialect,simplify-cfg"),
            "dce,link-runtime,prune-handlers,simplify-cfg,report-at-throw",
            optimised(&late),
            "dce,lower-closures,lower-function-values,lower-exceptions,dce,lower-globals,box-floats,simplify-cfg,dce",
        ];
        pipeline(&steps)
    }

    /// [`Level::lowering`] for a target that has only counters. It needs most optimisations at every level, because
    /// there is no library to fall back on.
    pub fn counter_lowering(self) -> Pipeline {
        // Even at -O0 small functions are inlined, since one may take a bool here and an integer there.
        let inline = if self == Level::O0 { "inline{hot=0}" } else { "inline" };
        let steps = [
            "fit-words",
            &to_values(),
            "simplify-cfg",
            &of_languages(|it| it.counters_before_callees),
            KNOWN_CALLEES,
            "dce",
            &of_languages(|it| it.before_linking),
            "lower-switches,lower-dialect",
            inline,
            "dce,promote-variables,canonicalise",
            &of_languages(|it| it.counters_before_inference),
            "lower-powers",
            // Each round of inference leaves fewer function values and kinds for the next to confuse.
            "specialise,simplify-cfg,direct-calls,prune-handlers,simplify-cfg,dce",
            "split-nulls,specialise,simplify-cfg,dce",
            "to-integers,specialise,simplify-cfg,dce,lower-closures,lower-function-values,dce",
        ];
        pipeline(&steps)
    }
}
