//! The program that `docs/extending.md` builds: irtool's command line, with a dialect and a pass of its own.
//!
//! Run it with `cargo run --example tutorial -- COMMAND`.

use std::process::ExitCode;

use irtool::Session;
use irtool::ir::{Form, Imm, Op, Value};
use irtool::passes::analysis::Type;
use irtool::passes::{Changed, Options, Pass, PassResult, Unit};

fn session() -> Session {
    let mut session = Session::default();
    if let Err(faults) = session.add_dialect("w32.dialect", include_str!("../../examples/w32.dialect")) {
        panic!("{}", session.render(&faults, false));
    }
    session.passes.add(Pass::new("unwrap-sums", "adds without wrapping where that is safe", unwrap_sums).on_ssa());
    session
}

fn main() -> ExitCode {
    irtool::cli::main(session())
}

fn unwrap_sums(unit: &mut Unit, _: &Options) -> PassResult {
    let types = unit.types()?;
    // The sum of two integers of 31 bits fits 32.
    let is_small = |operand: &Type| operand.is_between(-1 << 30, (1 << 30) - 1);
    Ok(unit.rewrite_functions(Form::Ssa, |id, func, _| {
        let is_safe = |&inst: &Value| func.op_name(inst) == "w32.add" && types[id].operands(inst).iter().all(is_small);
        let sums: Vec<Value> = func.instructions().filter(is_safe).collect();
        for &sum in &sums {
            func.set_op(sum, Op::IntAdd, Imm::None);
        }
        Changed::Instructions.when(!sums.is_empty())
    }))
}

#[cfg(test)]
mod tests {
    const PAGE: &str = include_str!("../../docs/extending.md");

    fn blocks(language: &str) -> Vec<&'static str> {
        let pieces = PAGE.split("```").skip(1).step_by(2);
        pieces.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
    }

    #[test]
    fn the_page_shows_this_code() {
        let own = include_str!("tutorial.rs").replace("../../examples/", "../");
        let steps: Vec<_> = blocks("rust").into_iter().filter(|block| !block.contains("Session::default())")).collect();
        assert!(steps.len() >= 3);
        for line in steps.iter().flat_map(|block| block.lines()) {
            assert!(own.contains(line.trim()), "{line}");
        }
    }

    #[cfg(feature = "verify")]
    #[test]
    fn the_commands_of_the_page_work() {
        let folder = tempfile::tempdir().unwrap();
        let output = folder.path().join("out.ir").to_str().unwrap().to_owned();
        let examples = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/");
        let lines = blocks("sh").into_iter().flat_map(str::lines).filter_map(|it| it.strip_prefix("cargo run -- "));
        for line in lines.filter(|line| !line.contains("wrong.rules")) {
            let in_place = |word: &str| match word {
                "out.ir" => output.clone(),
                _ if word.ends_with(".ir") => format!("{examples}{word}"),
                _ => word.into(),
            };
            let words = line.split('#').next().unwrap().split_whitespace().map(in_place);
            assert_eq!(irtool::cli::run(super::session(), ["mine".into()].into_iter().chain(words)), 0, "{line}");
        }
        let rewritten = std::fs::read_to_string(output).unwrap();
        assert!(rewritten.contains("v2 = int.add v1, 1") && rewritten.contains("v3 = w32.add v0, 1"), "{rewritten}");
    }
}
