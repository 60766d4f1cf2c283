//! Tests of every VM.

mod s;
mod see;
mod shsc;
mod sij;
mod support;
