//! Paths of sij and pyasm that meet with different depths: their stacks line up at the top.

use fastrand::Rng;
use irtool::passes::Level;
use irtool::source::Severity;

use crate::support::{Case, Program, check_all};

fn sij(body: &str) -> Program {
    let source = format!("runtime operator\nfirstlineno 1\n{body}\nconst #None# return");
    Program::read("a.sij".as_ref(), source.into()).unwrap()
}

fn behaves_everywhere(program: &Program, cases: &[Case]) -> Result<(), String> {
    program.behaves(cases)?;
    for format in ["sij", "pyasm", "see", "shsc", "ir"] {
        program.to(format, Level::O0)?.behaves(cases)?;
        program.to(format, Level::O2)?.behaves(cases)?;
    }
    Ok(())
}

#[test]
fn a_join_is_a_warning_that_shows_both_sides() {
    let pyasm =
        "LOAD 'small'\nIF ~input() {\nLOAD 'large'\n}\nSTORE $size\nCALL ~print($size) -> \\".replace('\'', "\"");
    let programs = [
        Program::read("a.pyasm".as_ref(), pyasm.into()).unwrap(),
        sij("const #print# const #'small'# const #input# call 0 goto-if-not show
            const #print# const #'large'# label show call 1 pop"),
    ];
    for program in &programs {
        let warnings = program.session.check(&program.loaded).unwrap().warnings;
        let shown: Vec<_> = warnings.iter().map(|it| (it.severity, it.code, it.labels.len())).collect();
        assert_eq!(shown, [(Severity::Warning, "stack-join", 2)]);
        behaves_everywhere(program, &[Case::new("\n", "small\n"), Case::new("y\n", "large\n")]).unwrap();
    }
}

#[test]
fn in_pyasm_an_item_that_one_path_lacks_is_none() {
    let read = |rest: &str| {
        let source = format!("IF ~input() {{\nLOAD 7\n}}\nSTORE $x\n{rest}");
        Program::read("a.pyasm".as_ref(), source.into()).unwrap()
    };
    let program = read("CALL ~print($x) -> \\");
    assert_eq!(program.session.check(&program.loaded).unwrap().warnings[0].code, "stack-join");
    behaves_everywhere(&program, &[Case::new("\n", "None\n"), Case::new("y\n", "7\n")]).unwrap();
    // No path has a second item.
    let program = read("STORE $y");
    assert_eq!(program.session.check(&program.loaded).unwrap_err()[0].code, "stack-underflow");
}

#[test]
fn a_computed_jump_may_be_the_deeper_path() {
    let program = sij("const #1# const #2# const #input# call 0 goto-if-not there
        const #3# const #4# blockaddr there indir
        label there tuple 2 print");
    behaves_everywhere(&program, &[Case::new("\n", "(1, 2)\n"), Case::new("y\n", "(3, 4)\n")]).unwrap();
}

#[test]
fn an_underflow_on_one_path_and_a_loop_that_grows_are_errors() {
    for (body, code) in [
        ("const #True# goto-if end const #1# label end print", "stack-underflow"),
        ("const #1# const #2# label again pop const #True# goto-if again", "stack-underflow"),
        ("label again const #1# const #False# goto-if again", "stack-join"),
    ] {
        let program = sij(body);
        let faults = program.session.check(&program.loaded).unwrap_err();
        assert_eq!((faults[0].severity, faults[0].code), (Severity::Error, code), "{body}");
    }
}

/// Steps that push, print or jump forward, beside a model with a plain stack.
#[test]
fn seeded_programs_print_what_a_plain_stack_gives() {
    const STEPS: usize = 14;
    let seeds: Vec<u64> = (0..40).collect();
    check_all(&seeds, |&seed| {
        let mut rng = Rng::with_seed(seed);
        // There is an item for every print.
        let mut stack: Vec<usize> = (100..100 + STEPS).collect();
        let mut body: String = stack.iter().map(|item| format!("const #{item}# ")).collect();
        let mut printed = String::new();
        let mut next_run = 0;
        for step in 0..STEPS {
            let runs = step >= next_run;
            let target = rng.usize(step + 1..=(step + 3).min(STEPS));
            let jumps = rng.bool();
            body += &format!("\nlabel l{step} ");
            match rng.u8(..5) {
                0 | 1 => {
                    body += &format!("const #{step}#");
                    stack.extend(runs.then_some(step));
                }
                2 => {
                    body += "print";
                    printed.extend(stack.pop_if(|_| runs).map(|item| format!("{item}\n")));
                }
                kind => {
                    let key = u8::from(jumps);
                    body += &match kind {
                        3 => format!("const #{key}# goto-if l{target}"),
                        _ => format!("const #{key}# switch | 1 => l{target} | 0 => l{}", step + 1),
                    };
                    next_run = if runs && jumps { target } else { next_run };
                }
            }
        }
        let program = sij(&format!("{body}\nlabel l{STEPS}"));
        behaves_everywhere(&program, &[Case::new("", &printed)]).map_err(|fault| format!("{body}\n{fault}"))
    });
}
