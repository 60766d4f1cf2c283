//! Generated programs, with the verdicts of `validate` against concrete runs.

#![no_main]

use irtool::fuzz::Oracle;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| irtool_fuzz_targets::compare(&[Oracle::Validation], bytes));
