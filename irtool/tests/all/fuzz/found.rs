//! Findings that a file test cannot express. The others are `tests/files/found-*.test`.

use std::path::Path;

use irtool::passes::Level;

use crate::support::{Case, Program};

#[test]
fn a_keyword_that_no_parameter_has_is_a_type_error() {
    let source = "DEF two(a, b) { RETURN 0 }\nCALL $two(1, 2, c=3)\n";
    let program = Program::read(Path::new("a.pyasm"), source.into()).unwrap();
    let case = Case { error: Some("TypeError".into()), ..Case::new("", "") };
    program.to("shasm", Level::O2).unwrap().behaves(&[case]).unwrap();
}

#[test]
fn a_function_that_is_made_twice_is_two_objects() {
    let source = "runtime operator  list 0 store all  label again  const #list.append# load all
        defun { const #1# return } call 2 pop  const #lt# const #len# load all call 1 const #2# call 2 goto-if again
        const #is_# load all const #0# prj load all const #1# prj call 2 print  const #None# return";
    let program = Program::read(Path::new("a.sij"), source.into()).unwrap();
    let mut job = irtool::Job::default();
    job.options.compat = true;
    program.to_with("pyasm", job).unwrap().behaves(&[Case::new("", "False\n")]).unwrap();
}
