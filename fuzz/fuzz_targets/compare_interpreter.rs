//! Generated programs, on their own VM and on the IR interpreter.

#![no_main]

use irtool::fuzz::Oracle;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| irtool_fuzz_targets::compare(&[Oracle::Interpreter], bytes));
