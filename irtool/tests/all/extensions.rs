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
