//! The VM for SEE bytecode, with the ECMAScript 3 objects that programs run on.
//!
//! `decode` turns a listing into steps, which `interpret` runs. Values are plain words that index the tables of `heap`.

mod blocks;
mod calendar;
mod calls;
mod convert;
mod decode;
mod depths;
mod fuse;
mod heap;
mod interpret;
mod library;
mod load;
mod machine;
mod matcher;
mod number;
mod object;
mod operators;
mod properties;
mod references;
mod step;
mod strings;
mod value;

use irtool_formats::see::Program;

use crate::{Console, Report, RunOptions};

/// Runs a program.
pub fn run(program: &Program, console: &mut Console, options: &RunOptions) -> Report {
    machine::Machine::new(console, *options).run(program)
}
