//! JavaScript source: what it means, where it goes, and what is refused.

use std::path::Path;

use irtool::passes::Level;
use irtool::source::Severity;
use irtool::{Job, Session};

use crate::support::{Case, Program, Sample, check_all, corpus, root};

/// The corpus's listings that have a source, and the programs that were written for this reader.
fn samples() -> Vec<Sample> {
    let folder = root().join("tests/corpus/see");
    let listed: Vec<serde_json::Value> =
        serde_json::from_slice(&std::fs::read(folder.join("cases.json")).unwrap()).unwrap();
    let has_source =
        |sample: &Sample| listed.iter().any(|it| it["source"].as_str().is_some_and(|name| sample.path.ends_with(name)));
    let compiled = corpus("see").into_iter().map(|sample| Sample { path: sample.path.with_extension("js"), ..sample });
    let paths = std::fs::read_dir(root().join("tests/programs/js")).unwrap().map(|entry| entry.unwrap().path());
    let own = paths.filter(|path| path.extension().is_some_and(|extension| extension == "js")).map(|path| {
        let is_host = path.file_name().unwrap().to_string_lossy().starts_with("host-");
        let cases = vec![Case::new("", &std::fs::read_to_string(path.with_extension("out")).unwrap())];
        Sample { path, tier: if is_host { "host" } else { "portable" }.into(), cases }
    });
    compiled.filter(has_source).chain(own).collect()
}

#[test]
fn programs_run_and_reach_each_target() {
    check_all(&samples(), |sample| {
        let program = Program::open(&sample.path);
        let targets = match &*sample.tier {
            "host" => &["see", "ir"][..],
            "integer" => &["see", "shsc", "sij", "sbc"],
            _ => &["see", "shsc", "sij"],
        };
        let reaches = |format: &&str| program.to(format, Level::O2)?.behaves(&sample.cases);
        (program.behaves(&sample.cases).and_then(|()| targets.iter().try_for_each(reaches)))
            .map_err(|fault| format!("{}: {fault}", sample.path.display()))
    });
}

#[test]
fn listings_that_need_the_whole_library_survive_optimisation() {
    let hosted: Vec<_> = corpus("see").into_iter().filter(|sample| sample.tier == "host").collect();
    check_all(&hosted, |sample| {
        let program = Program::open(&sample.path);
        let output = program.session.optimize(&program.loaded, &mut Job::at(Level::Os));
        program.result("see", output)?.behaves(&sample.cases)
    });
}

/// The severity, the message and the line of what is wrong with a source that starts on line 2.
fn fault(source: &str) -> (Severity, String, u32) {
    let mut session = Session::default();
    let read = session.read(session.format("js").unwrap(), Path::new("a.js"), format!("var a;\n{source}").into());
    let fault = read.err().unwrap_or_else(|| panic!("accepted: {}", irtool::source::excerpt(source))).remove(0);
    (fault.severity, fault.message, session.sources.line(fault.span))
}

#[test]
fn later_syntax_is_refused_by_name_and_line() {
    for (source, name) in [
        ("let b = 1", "`let`"),
        ("for (const b in a) ;", "`const`"),
        ("a = b => b", "arrow function"),
        ("class B {}", "`class`"),
        ("a = `b`", "template"),
        ("for (a of a) ;", "`for … of`"),
        ("var [b] = a", "destructuring"),
        ("({a} = a)", "destructuring"),
        ("a(...a)", "`...`"),
        ("a(a,)", "comma"),
        ("function f(b = 1) {}", "default parameter"),
        ("function f(...b) {}", "rest parameter"),
        ("function* f() {}", "generator"),
        ("a = async function () {}", "`async`"),
        ("a = {get b() {}}", "getter"),
        ("a = {b() {}}", "method"),
        ("a = {a}", "shorthand"),
        ("a = {[a]: 1}", "computed"),
        ("a ** 2", "`**`"),
        ("a ?? 2", "`??`"),
        ("a ||= 2", "`||=`"),
        ("a?.b", "`?.`"),
        ("1n", "BigInt"),
        ("0b1", "binary"),
        ("1_000", "`_`"),
        (r"a = '\u{41}'", r"\u{…}"),
        ("/a/y", "flag `y`"),
        ("/(?<=a)/", "lookbehind"),
        ("try {} catch {}", "`catch`"),
        ("debugger", "`debugger`"),
    ] {
        let (severity, message, line) = fault(source);
        assert!(severity == Severity::Refusal && message.contains(name) && line == 2, "{source}: {message} on {line}");
    }
}

#[test]
fn an_early_error_has_its_line() {
    for source in [
        "a()++; a() = 1;\nbreak",
        "b: {\n(function () { break b; }); }",
        "\n/[b-a]/",
        "\nvar 1",
        "\n'é",
        "\n'\u{2028}'",
    ] {
        let (severity, message, line) = fault(source);
        assert!(severity == Severity::Error && message.starts_with("SyntaxError") && line == 3, "{source}: {message}");
    }
}

/// This runs on a test's own small stack.
#[test]
fn deep_nesting_is_refused() {
    const DEPTH: usize = 200_000;
    let shapes = [
        ("(-", "1", ")"),
        ("[", "", "]"),
        ("{", "", "}"),
        ("function f() {", "", "}"),
        ("!", "a", ""),
        ("new ", "a", ""),
        ("a = ", "1", ""),
        ("a ? 1 : ", "1", ""),
        ("if (a) a, a; else ", ";", ""),
        ("do ", ";", " while (a);"),
        ("", "a", ".b"),
        ("", "a", "()"),
    ];
    // After the second start, only a parser can tell that the quote is in a pattern.
    for (start, (open, middle, close)) in ["", "{} /'/; "].into_iter().flat_map(|start| shapes.map(|it| (start, it))) {
        // The lesser depth gets as far as the parser more often.
        for depth in [DEPTH / 10, DEPTH] {
            let (_, message, _) = fault(&format!("{start}{}{middle}{}", open.repeat(depth), close.repeat(depth)));
            assert!(message.contains("nested too deeply"), "{start}{open}: {message}");
        }
    }
}

#[test]
fn long_flat_code_is_no_nesting() {
    let source = format!(
        "var a = 0;{} print([{}].length{})",
        "a++;\n".repeat(20_000),
        "-1,".repeat(20_000),
        "+1".repeat(20_000)
    );
    Program::read("a.js".as_ref(), source.into()).unwrap().behaves(&[Case::new("", "40000\n")]).unwrap();
}
