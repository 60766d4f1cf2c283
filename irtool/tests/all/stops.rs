//! Where a translation may stop for want of a part of the library: refusals, warnings and `trap_unsupported`.

use irtool::source::{Diagnostics, Severity};
use irtool::{Job, Output};

use crate::support::{Case, Program, check_all};

fn read(name: &str, source: &str) -> Program {
    Program::read(name.as_ref(), source.into()).unwrap()
}

fn to_shsc(program: &Program, traps: bool) -> Result<Output, Diagnostics> {
    let mut job = Job::default();
    job.trap_unsupported = traps;
    program.session.translate(&program.loaded, program.session.format("shsc").unwrap(), &mut job)
}

/// The lines that the diagnostics of one severity speak of.
fn lines(program: &Program, diagnostics: &Diagnostics, severity: Severity) -> Vec<u32> {
    let chosen = diagnostics.iter().filter(|it| it.severity == severity);
    let spans = chosen.flat_map(|it| it.labels.iter().map(|label| label.span).chain([it.span]));
    let mut lines: Vec<u32> = spans.map(|span| program.session.sources.line(span)).collect();
    lines.sort_unstable();
    lines.dedup();
    lines
}

fn assert_stops(program: &Program, output: Output, stdin: &str) {
    let (status, _, stderr) = program.result("shsc", Ok(output)).unwrap().run(stdin, 10_000_000).unwrap();
    assert!(status == 3 && stderr.contains("does not support"), "{}: {stderr}", program.text());
}

#[test]
fn a_certain_stop_is_refused_or_trapped() {
    let javascript = ["eval(readline())", "new Function(readline())", "new Date()", "Date(0)", "Math.random()"]
        .map(|call| ("a.js", format!("print('start');\nif (readline())\n{call};")));
    let python = "runtime builtins\nconst #\"start\"# const #print# rot 2 call 1 pop const #input# call 0 goto-if-not end\n\
        const #breakpoint# call 0 pop\nlabel end const #None# return";
    for (name, source) in javascript.into_iter().chain([("a.sij", python.into())]) {
        let program = read(name, &source);
        assert_eq!(lines(&program, &to_shsc(&program, false).unwrap_err(), Severity::Refusal), [3], "{source}");
        let output = to_shsc(&program, true).unwrap();
        assert!(lines(&program, &output.notes, Severity::Warning).contains(&3), "{source}");
        program.result("shsc", Ok(output.clone())).unwrap().behaves(&[Case::new("\n", "start\n")]).unwrap();
        assert_stops(&program, output, "yes\n1\n");
    }
}

#[test]
fn a_possible_stop_is_warned_of_at_its_line() {
    let rows = [
        ("var k = readline();\nthis[k]('1')", "eval\n"),
        ("var f = Math[readline()];\nf()", "random\n"),
        ("var k = 'ran' + 'dom', o = {f: Math[k]};\no.f()", ""),
        ("function run(f) {\nf('1'); }\n[run][0](eval)", ""),
        ("var a = [Date];\na.pop().call(null)", ""),
        ("function f() {}\nf.constructor('1')", ""),
        ("var C = new Date(0).constructor;\nnew C()", ""),
        ("var f = Math.random;\n[1, 2].sort(f)", ""),
        ("var o = {};\no.valueOf = Math.random;\n+o", ""),
        ("try { throw eval; } catch (e) {\ne('1'); }", ""),
        ("function f(a) { arguments[0] = eval;\na('1'); }\nf(0)", ""),
        ("function F() {} F.prototype = Math;\nnew F()[readline()]()", "random\n"),
        ("var join = [].join;\njoin()", ""),
    ];
    for (source, stdin) in rows {
        let program = read("a.js", source);
        let output = to_shsc(&program, false).unwrap();
        assert_eq!(lines(&program, &output.notes, Severity::Warning), [2], "{source}");
        assert_stops(&program, output, stdin);
    }
}

#[test]
fn a_stop_within_the_library_is_warned_of_where_the_program_enters_it() {
    let source = "runtime operator\nconst #pow# const #float# const #input# call 0 call 1 const #0.5#\ncall 2\nprint const #None# return";
    let program = read("a.sij", source);
    let output = to_shsc(&program, false).unwrap();
    assert!(lines(&program, &output.notes, Severity::Warning).contains(&3));
    assert_stops(&program, output, "-1\n");
}

#[test]
fn what_cannot_stop_has_no_warning() {
    let rows = [
        ("print(typeof eval, typeof Function, Math.random.length, !!Date)", "functionfunction0true\n"),
        ("function never() { return eval('1'); } print(never.length)", "0\n"),
        ("var o = {random: function () { return 4; }}; print(o.random(), new Date(0).getDay())", "44\n"),
        (
            "var o = {v: {}, f: function (k) { this.v[k] = this.v[k + k]; return k; }}; print(!o.f(readline() + 1))",
            "false\n",
        ),
        ("function P() {} var p = new P(); print(new p.constructor() instanceof P)", "true\n"),
        ("var t = {a: function () { return this.b; }, b: 2}; print(t[readline() || 'a']())", "2\n"),
    ];
    check_all(&rows, |(source, stdout)| {
        let program = read("a.js", source);
        let output = to_shsc(&program, false);
        assert_eq!(output.as_ref().map(|output| &output.notes[..]), Ok(&[][..]), "{source}");
        program.result("shsc", output)?.behaves(&[Case::new("", stdout)])
    });
}
