//! Tests of every reader and writer.

mod s;
mod shsc;
mod support;
