//! Tests of every reader and writer.

mod s;
mod see;
mod shsc;
mod sij;
mod support;
