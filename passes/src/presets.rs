//! The pipelines behind `-O0`, `-O1`, `-O2` and `-Os`.

use irtool_ir::Language;

use crate::Pipeline;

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

/// From stack form to plain SSA values. Passes of other languages do nothing.
const TO_VALUES: &str = "py-delegation,lower-generators,entry-globals,promote-variables,to-ssa,read-numbers";

/// Finds out what each call calls, which is what inference needs most.
const KNOWN_CALLEES: &str = "simplify-cfg,forward-variables,canonicalise,direct-calls,forward-variables";

const ON_THE_STACK: &str = "repeat(simplify-jumps,dead-completions,peephole)";

impl Level {
    /// Every level.
    pub const ALL: [Level; 4] = [Level::O0, Level::O1, Level::O2, Level::Os];

    /// The checks that every module from a frontend must pass.
    pub fn checks() -> Pipeline {
        Pipeline::built_in("stack-depth,block-stack,operand-types")
    }

    /// The rewrites that keep a module in stack form.
    pub fn rules() -> Pipeline {
        Pipeline::built_in(ON_THE_STACK)
    }

    /// The least that makes a module fit for the IR interpreter.
    pub fn interpretation() -> Pipeline {
        Pipeline::built_in(&format!("{TO_VALUES},py-literals,lower-switches,link-runtime"))
    }

    /// The pipeline that optimises a module and keeps its language ops.
    pub fn optimisation(self, language: Language) -> Pipeline {
        const VALUES: &str = "promote-variables,to-ssa,simplify-cfg,forward-variables,canonicalise";
        const CLEAN_UP: &str = "forward-variables,peephole,simplify-cfg,sccp{calls=0}";
        Pipeline::built_in(&match (self, language) {
            (Level::O0, _) => String::new(),
            // SEE's scopes, references and blocks exist only in stack form.
            (Level::O2 | Level::Os, Language::JavaScript) => format!("simplify-jumps,js-shorten,{ON_THE_STACK}"),
            (Level::O1, Language::JavaScript | Language::Python) => ON_THE_STACK.into(),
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
            TO_VALUES,
            optimised(KNOWN_CALLEES),
            "py-constant-output,py-attributes,dce,py-literals,lower-switches",
            optimised(&early),
            "specialise",
            optimised("added-rules,simplify-cfg"),
            "dce,link-runtime,prune-handlers,simplify-cfg,report-at-throw",
            optimised(&late),
            "dce,lower-closures,lower-function-values,lower-exceptions,dce,lower-globals,box-floats,simplify-cfg,dce",
        ];
        Pipeline::built_in(&steps.into_iter().filter(|step| !step.is_empty()).collect::<Vec<_>>().join(","))
    }

    /// [`Level::lowering`] for a target that has only counters. It needs most optimisations at every level, because
    /// there is no library to fall back on.
    pub fn counter_lowering(self) -> Pipeline {
        // Even at -O0 small functions are inlined, since one may take a bool here and an integer there.
        let inline = if self == Level::O0 { "inline{hot=0}" } else { "inline" };
        let steps = [
            "fit-words",
            TO_VALUES,
            "simplify-cfg,py-arguments",
            KNOWN_CALLEES,
            "dce,py-literals,lower-switches",
            inline,
            "dce,promote-variables,canonicalise,py-operator-values,lower-powers",
            // Each round of inference leaves fewer function values and kinds for the next to confuse.
            "specialise,simplify-cfg,direct-calls,prune-handlers,simplify-cfg,dce",
            "split-nulls,specialise,simplify-cfg,dce",
            "to-integers,specialise,simplify-cfg,dce,lower-closures,lower-function-values,dce",
        ];
        Pipeline::built_in(&steps.join(","))
    }
}
