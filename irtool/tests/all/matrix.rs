//! The whole corpus, from every format to every format, and through the optimiser.

use irtool::Job;
use irtool::passes::Level;

use crate::support::{Program, SOURCES, Sample, check_all, corpus};

fn samples(tiers: &[&str]) -> Vec<Sample> {
    SOURCES.into_iter().flat_map(corpus).filter(|sample| tiers.contains(&&*sample.tier)).collect()
}

fn each(tiers: &[&str], check: impl Fn(&Sample, Program) -> Result<(), String> + Sync) {
    check_all(&samples(tiers), |sample| {
        check(sample, Program::open(&sample.path)).map_err(|fault| format!("{}: {fault}", sample.path.display()))
    });
}

fn column(format: &str) {
    each(&["integer", "portable"], |sample, program| {
        [Level::O0, Level::O2].into_iter().try_for_each(|level| {
            match program.to(format, level) {
                Err(refusal) if format == "sbc" && sample.tier == "portable" && refusal.contains("[unsupported]") => {
                    Ok(())
                }
                translated => translated.and_then(|translated| translated.behaves(&sample.cases)),
            }
            .map_err(|fault| format!("at {level:?}: {fault}"))
        })
    });
}

#[test]
fn to_sij() {
    column("sij");
}

#[test]
fn to_pyasm() {
    column("pyasm");
}

#[test]
fn to_see() {
    column("see");
}

#[test]
fn to_shsc() {
    column("shsc");
}

#[test]
fn to_s() {
    column("sbc");
}

#[test]
fn to_ir() {
    column("ir");
}

#[test]
fn the_text_of_the_ir_reads_back_as_it_was() {
    each(&["integer", "portable", "host"], |_, program| {
        let mut unit = program.session.lift(&program.loaded, irtool_backends::shsc::TARGET).unwrap();
        let mut texts = vec![unit.module().to_string()];
        if Level::O2.lowering().run(&mut unit, &mut ()).is_ok() {
            texts.push(unit.module().to_string());
        }
        texts.into_iter().try_for_each(|text| {
            let again = Program::read("a.ir".as_ref(), text.clone().into())?.loaded.program.lift().unwrap().to_string();
            if again == text { Ok(()) } else { Err("the text changed".into()) }
        })
    });
}

#[test]
fn a_host_program_is_refused_by_name_and_line() {
    each(&["host"], |sample, program| match program.to("shsc", Level::O2) {
        Ok(translated) => translated.behaves(&sample.cases),
        Err(refusal)
            if refusal.contains("[unsupported]") && refusal.contains(&format!("{}:", sample.path.display())) =>
        {
            Ok(())
        }
        Err(other) => Err(other),
    });
}

#[test]
fn an_integer_program_survives_a_chain_of_translations() {
    let chosen: Vec<_> = corpus("sij").into_iter().filter(|sample| sample.path.ends_with("gcd.sij")).collect();
    check_all(&chosen, |sample| {
        let mut formats = ["see", "shsc", "pyasm", "sij"].into_iter();
        formats
            .try_fold(Program::open(&sample.path), |program, format| program.to(format, Level::O2))?
            .behaves(&sample.cases)
    });
}

#[test]
fn a_program_that_holds_only_ascii_links_no_conversion_of_text() {
    let converts = |name: &str| {
        let program = Program::open(&crate::support::root().join("tests/corpus").join(name));
        program.to("sij", Level::O2).unwrap().text().contains("decode_source")
    };
    assert_eq!((converts("s/gcd.s"), converts("shsc/strings.shasm")), (false, true));
}

#[test]
fn pure_s_has_only_the_four_statements_of_the_book() {
    each(&["integer"], |sample, program| {
        let is_quick =
            |case: &&crate::support::Case| case.stdin.lines().chain(case.stdout.lines()).all(|line| line.len() <= 2);
        let mut job = Job::at(Level::O2);
        job.options.pure = true;
        let translated = program.to_with("sbc", job)?;
        let any: &dyn std::any::Any = &*translated.loaded.program;
        use irtool_formats::s::Instruction::{Dec, Inc, JumpIfNonZero, Nop, Tag};
        let mut code = any.downcast_ref::<irtool_formats::s::Program>().unwrap().code.iter();
        assert!(code.all(|it| matches!(it, Nop(_) | Inc(_, 1) | Dec(_, 1) | JumpIfNonZero(..) | Tag(_))));
        translated.behaves(&sample.cases.iter().filter(is_quick).cloned().collect::<Vec<_>>())
    });
}

fn optimised(program: &Program, level: Level) -> Result<Program, String> {
    let output = program.session.optimize(&program.loaded, &mut Job::at(level));
    let bytes = output.map_err(|faults| program.session.render(&faults, false))?.bytes;
    Program::read(program.session.sources.main_file().unwrap().name().as_ref(), bytes)
}

#[test]
fn optimising_keeps_behaviour_and_for_size_never_adds() {
    each(&["integer", "portable"], |sample, program| {
        optimised(&program, Level::O1)?.behaves(&sample.cases)?;
        let small = optimised(&program, Level::Os)?;
        assert!(small.loaded.program.instruction_count() <= program.loaded.program.instruction_count());
        small.behaves(&sample.cases)
    });
}

#[test]
fn optimising_for_size_takes_a_seventh_off_compiled_javascript() {
    let compiled = corpus("see").into_iter().filter(|sample| sample.path.with_extension("js").exists());
    let (before, after) =
        compiled.map(|sample| Program::open(&sample.path)).fold((0, 0), |(before, after), program| {
            let small = optimised(&program, Level::Os).unwrap();
            (before + program.loaded.program.instruction_count(), after + small.loaded.program.instruction_count())
        });
    assert!(after * 100 <= before * 85, "{before} became {after}");
}

#[test]
fn peephole_removes_exactly_the_redundant_conversions() {
    let left = |name: &str| {
        let mut program = Program::open(&crate::support::root().join("tests/corpus/see").join(name));
        let mut job = Job::default();
        job.pipeline = Some(program.session.pipeline("-p", "peephole").unwrap());
        program.to_with("see", job).unwrap().text().split_whitespace().filter(|word| word.starts_with("TO")).count()
    };
    assert_eq!((left("redundant-conversions.see"), left("needed-conversions.see")), (0, 7));
}
