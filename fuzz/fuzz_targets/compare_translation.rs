//! Generated programs, against their translations and what their writers make of them.

#![no_main]

use irtool::fuzz::Oracle;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| irtool_fuzz_targets::compare(
    &[Oracle::Translation, Oracle::RoundTrip, Oracle::Determinism],
    bytes
));
