//! Findings that end in an error, which a file test cannot expect. The others are `tests/files/found-*.test`.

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
