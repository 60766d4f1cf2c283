//! The `shsc` reader, on any bytes.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| irtool_fuzz_targets::read("shsc", bytes));
