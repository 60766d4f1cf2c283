//! The integer core of WebAssembly as a format of irtool. `docs/webassembly.md` says what is read.
//!
//! The numeric instructions are a dialect, in `wasm.dialect`. `module.rs` reads the sections of a file, and `body.rs`
//! turns structured control into blocks and edges. All else is the framework's: this crate knows no target and no prover.

mod body;
mod module;
mod names;

use irtool::ir::Module;
use irtool::source::Diagnostics;
use irtool::{Format, Program, Session};

const WASM: Format = Format::new("wasm", "the integer core of WebAssembly", module::read).binary(b"\0asm");

/// irtool's own session, with the format `wasm` and its ops.
pub fn session() -> Session {
    let mut session = Session::default();
    session.formats.push(WASM);
    if let Err(faults) = session.add_dialect("wasm.dialect", include_str!("wasm.dialect")) {
        panic!("{}", session.render(&faults, false));
    }
    session
}

/// A file is lifted as it is read. It has no VM of its own, so the IR interpreter runs it.
struct Wasm {
    module: Module,
    instruction_count: usize,
}

impl Program for Wasm {
    fn instruction_count(&self) -> usize {
        self.instruction_count
    }

    fn lift(&self) -> Result<Module, Diagnostics> {
        Ok(self.module.clone())
    }

    fn has_stack(&self) -> bool {
        true
    }
}
