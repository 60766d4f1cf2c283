//! The command line, with the built-in formats and passes.

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    irtool::cli::main(irtool::Session::default())
}
