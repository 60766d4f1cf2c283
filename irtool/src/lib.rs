//! Translate, check, optimise and run five bytecode formats through one IR.
//!
//! A [`Session`] knows the formats and passes, and holds the files that its diagnostics point into.
//!
//! # Translate and run
//!
//! ```
//! use irtool::{Console, Ending, Job, RunOptions, Session};
//!
//! let mut session = Session::default();
//! let (sij, shsc) = (session.format("sij").unwrap(), session.format("shsc").unwrap());
//! let text = "runtime operator  const #pow# const #2# const #int# const #input# call 0 call 1 call 2  dup 1 print return";
//! let source = session.read(sij, "power.sij".as_ref(), text.into()).unwrap();
//!
//! let bytecode = session.translate(&source, shsc, &mut Job::default()).unwrap().bytes;
//! let translated = session.read(shsc, "power.shsc".as_ref(), bytecode).unwrap();
//!
//! let (mut output, mut errors) = (Vec::new(), Vec::new());
//! let mut console = Console { input: &mut &b"70\n"[..], output: &mut output, errors: &mut errors };
//! let report = session.run(&translated, &mut console, &RunOptions::default()).unwrap();
//! assert!(matches!(report.ending, Ending::Exit(0)));
//! assert_eq!(output, b"1180591620717411303424\n");
//! ```
//!
//! # Check, and show what is wrong
//!
//! ```
//! let mut session = irtool::Session::default();
//! let sij = session.format("sij").unwrap();
//! let program = session.read(sij, "bad.sij".as_ref(), "runtime math\nreturn\n".into()).unwrap();
//! let faults = session.check(&program).unwrap_err();
//! assert_eq!(faults[0].code, "stack-underflow");
//! assert!(session.render(&faults, false).contains("bad.sij:2:1"));
//! ```
//!
//! # Run a pipeline
//!
//! ```
//! let mut session = irtool::Session::default();
//! let see = session.format("see").unwrap();
//! let text = ".program\nLITERAL,1\nTONUMBER\nSETC\nEND,0\n";
//! let program = session.read(see, "a.see".as_ref(), text.into()).unwrap();
//! let mut job = irtool::Job::default();
//! job.pipeline = Some(session.pipeline("mine", "repeat(peephole)").unwrap());
//! let listing = String::from_utf8(session.optimize(&program, &mut job).unwrap().bytes).unwrap();
//! assert!(listing.contains("SETC") && !listing.contains("TONUMBER"));
//! ```
//!
//! # Stability
//!
//! Later releases keep this crate's API, and that of the [`ir`], [`passes`], [`source`], [`fuzz`] and `verify` that it
//! re-exports. Build a struct that has a default or a constant to start from with `..`, since it may gain fields.
//! The other `irtool-*` crates are its insides.
//!
//! Readers and VMs recurse within stated limits. Give input that you do not trust a thread with [`STACK_SIZE`].

mod check;
pub mod cli;
mod format;
mod formats;
mod picture;
mod session;
mod toolchain;
mod translate;
#[cfg(feature = "verify")]
mod validate;

pub use check::{Checked, FunctionFigures};
pub use format::{Backend, Format, Input, Program, WriteOptions};
pub use irtool_formats::pyc::Version as PythonVersion;
pub use irtool_fuzz as fuzz;
pub use irtool_ir as ir;
pub use irtool_passes as passes;
pub use irtool_source as source;
pub use irtool_vm::{Console, Ending, Report, RunOptions};
pub use picture::Picture;
pub use session::{Loaded, Session};
pub use toolchain::Tools;
pub use translate::{Job, Output};
#[cfg(feature = "verify")]
pub use {
    irtool_verify as verify,
    validate::{Recording, Step, Validation, trusted},
};

/// A size of native stack that holds the deepest nesting that any limit allows.
pub const STACK_SIZE: usize = 256 << 20;
