//! Tests of every reader and writer.

mod shsc;
mod support;
