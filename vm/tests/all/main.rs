//! Tests of every VM.

mod s;
mod shsc;
mod support;
