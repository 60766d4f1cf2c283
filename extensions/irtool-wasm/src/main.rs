//! irtool's command line, which also reads WebAssembly.

fn main() -> std::process::ExitCode {
    irtool::cli::main(irtool_wasm::session())
}
