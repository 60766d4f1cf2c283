//! Formats and passes that users add: they reach the command line, and what they get wrong is named.

use std::path::Path;

use irtool::ir::{Builder, Form, Function, Language, Module, Op};
use irtool::passes::{Pass, Target};
use irtool::source::Diagnostics;
use irtool::{Backend, Format, Job, Program, Session};

use crate::folder::Folder;
use crate::support::check_all;

/// A program that prints 7. Its frontend forgets the `return` if the file is empty.
struct Seven {
    forgets_return: bool,
}

const SEVEN: Format =
    Format::new("seven", "prints 7", |input| Ok(Box::new(Seven { forgets_return: input.file.text().is_empty() })));

impl Program for Seven {
    fn instruction_count(&self) -> usize {
        1
    }

    fn lift(&self) -> Result<Module, Diagnostics> {
        let mut func = Function::new("main", Form::Ssa, 0);
        let mut builder = Builder::new(&mut func);
        let seven = builder.constant(7);
        builder.op(Op::PrintInt, &[seven]);
        if !self.forgets_return {
            builder.op(Op::Return, &[seven]);
        }
        let mut module = Module::new(Language::Core);
        module.functions.push(func);
        Ok(module)
    }
}

#[test]
fn a_command_line_of_ones_own_knows_its_formats_and_passes() {
    let folder = Folder::with(&[("a.seven", "7")]);
    let path = |name: &str| folder.0.path().join(name).to_str().unwrap().to_owned();
    let (input, output) = (path("a.seven"), path("a.sij"));
    let arguments = ["mine", "translate", &input, "--to", "sij", "-p", "nothing", "-o", &output];
    let mut session = Session::default();
    session.formats.push(SEVEN);
    assert_eq!(irtool::cli::run(session.clone(), arguments), 2, "the pass is not there yet");
    session.passes.add(Pass::new("nothing", "", |_, _| Ok(false)));
    assert_eq!(irtool::cli::run(session, arguments), 0);
    assert_eq!(folder.run("run a.sij").1, "7\n");
}

#[test]
fn an_ill_formed_module_is_blamed_on_its_frontend() {
    let mut session = Session::default();
    let loaded = session.read(SEVEN, Path::new("a.seven"), Vec::new()).unwrap();
    let translated = session.translate(&loaded, session.format("shsc").unwrap(), &mut Job::default());
    for faults in [session.check(&loaded).unwrap_err(), translated.unwrap_err()] {
        assert!(faults[0].message.starts_with("the frontend of `seven` broke the IR: "), "{faults:?}");
    }
}

/// What a backend with a target, which writes the IR's text, makes of a program that joins strings.
fn joined_for(target: Target) -> Result<String, String> {
    let text = "irtool-ir 1\nlanguage core\nentry @0\nfunction @0 \"main\" ssa 0 {\nblock0:\n\
                v0 = io.read_line\nv1 = str.concat v0, \"a\"\nio.write v1\nreturn null\n}\n";
    let mut session = Session::default();
    let loaded = session.read(session.format("ir").unwrap(), Path::new("a.ir"), text.into()).unwrap();
    let to = SEVEN.with_backend(Backend::new(target, Form::Ssa, |module, _, _, _| Ok(module.to_string().into())));
    let output = session.translate(&loaded, to, &mut Job::default());
    output.map(|output| String::from_utf8(output.bytes).unwrap()).map_err(|faults| session.render(&faults, false))
}

#[test]
fn an_op_that_the_target_lacks_never_reaches_its_backend() {
    check_all(&[()], |()| {
        assert!(joined_for(Target::EVERYTHING)?.contains("str.concat"));
        let refusal = joined_for(Target { lacks: &[Op::StrConcat], ..Target::EVERYTHING }).unwrap_err();
        assert!(refusal.contains("`seven` lacks `str.concat`") && refusal.contains("a.ir:7"), "{refusal}");
        Ok(())
    });
}

#[test]
fn a_target_with_small_words_is_rejected() {
    let error = joined_for(Target { word_bits: Some(31), ..Target::EVERYTHING }).unwrap_err();
    assert!(error.contains("the target of `seven` is invalid: words have 52 to 62 bits"), "{error}");
}

#[test]
fn the_ir_is_printed_before_a_pass_and_after_each_change() {
    let folder = Folder::with(&[]);
    let headings = |flags: &str| {
        let (status, _, printed) = folder.run(&format!("opt CORPUS/sij/gcd.sij -p to-ssa,dce,dce {flags}"));
        assert_eq!(status, 0, "{printed}");
        let lines = printed.lines().filter(|line| line.starts_with("; ") && !line.ends_with("to-stack"));
        lines.map(str::to_owned).collect::<Vec<_>>()
    };
    assert_eq!(headings("--print-before dce"), ["; before dce"; 2]);
    let changed = headings("--print-changed");
    assert!(changed[0] == "; after to-ssa" && changed.len() < headings("--print-after all").len(), "{changed:?}");
    folder.fails("opt CORPUS/sij/gcd.sij --print-before dse", 2, &["unknown pass `dse`"]);
}

/// A format that is the IR's text under another name, and can be written.
const ALIAS: Format = Format::new("alias", "", |input| Ok(Box::new(irtool::ir::parse(&input.file)?)))
    .with_backend(Backend::new(Target::EVERYTHING, Form::Stack, |module, _, _, _| Ok(module.to_string().into())));

const GRAMMAR: &str = "
program: irtool-ir 1 ; function @0 \"main\" stack 0 { ; block0: ; `statement*1-size` ; const null ; return ; }
statement: `number` ; io.print_int
number: const 7 | 10 :: stdin> 5 ; const 0 ; io.read_natural | 20 :: `number` ; `number` ; `operator`
operator: int.add | int.mul
";

/// Fuzzes `alias` with a grammar, and gives the exit status and the programs that were found.
fn fuzzed(mut session: Session, grammar: &str, oracles: &str) -> (u8, Vec<String>) {
    let folder = Folder::with(&[("a.grammar", grammar)]);
    let home = folder.0.path().to_str().unwrap();
    session.formats.push(ALIAS);
    let line = format!(
        "mine fuzz --seed 1 --count 30 --formats alias --oracles {oracles} --grammar alias={home}/a.grammar --out {home}/out"
    );
    let status = irtool::cli::run(session, line.split(' '));
    let findings = std::fs::read_dir(folder.0.path().join("out")).into_iter().flatten();
    let reduced =
        findings.filter_map(|entry| std::fs::read_to_string(entry.unwrap().path().join("reduced.alias")).ok());
    (status, reduced.collect())
}

#[test]
fn an_added_format_is_fuzzed_from_a_grammar() {
    assert_eq!(fuzzed(Session::default(), GRAMMAR, "round-trip,translation,optimisation"), (0, Vec::new()));

    let mut session = Session::default();
    session.add_rules("wrong.rules", "rule wrong: (int.mul ?a ?b) => ?a").unwrap();
    let (status, reduced) = fuzzed(session, GRAMMAR, "optimisation");
    assert!(status == 1 && reduced[0].contains("int.mul") && reduced[0].lines().count() <= 12, "{reduced:?}");
}

#[test]
fn a_faulty_grammar_is_an_error() {
    let explosive = "program: `line*999999-999999`\nline: `word*999999-999999`\nword: a";
    for grammar in ["start: a", "program: `typo`", "program: 1>2 :: never", explosive] {
        assert_eq!(fuzzed(Session::default(), grammar, "optimisation").0, 2, "{grammar}");
    }
}
