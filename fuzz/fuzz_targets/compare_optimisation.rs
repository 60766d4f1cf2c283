//! Generated programs, before and after presets and random pipelines.

#![no_main]

use irtool::fuzz::Oracle;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| irtool_fuzz_targets::compare(
    &[Oracle::Optimisation, Oracle::Pipeline],
    bytes
));
