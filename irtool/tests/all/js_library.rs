//! JavaScript's runtime library against the SEE VM, and how much of it a program links.

use irtool::passes::Level;

use crate::support::{Case, Program, check_all, root};

fn script(source: &str) -> Program {
    Program::read("a.js".as_ref(), source.into()).unwrap()
}

/// `IRTOOL_EXHAUSTIVE=1` takes twenty times the rounds.
#[test]
fn seeded_calls_give_what_the_vm_gives() {
    let scale = if std::env::var_os("IRTOOL_EXHAUSTIVE").is_some() { 20 } else { 1 };
    let text = |name| std::fs::read_to_string(root().join(format!("tests/programs/js-library/{name}.js"))).unwrap();
    check_all(&[("patterns", 300), ("dates", 120), ("text", 52), ("orders", 40)], |&(name, rounds)| {
        let program = script(&(text("prelude") + &text(name)));
        let cases = |rounds: usize| {
            let stdin = format!("{rounds}\n");
            let (status, stdout, _) = program.run(&stdin, u64::MAX).unwrap();
            assert!(status == 0 && stdout.lines().count() >= rounds, "{name}");
            [Case::new(&stdin, &stdout)]
        };
        program.to("shsc", Level::O2)?.behaves(&cases(rounds * scale))?;
        program.to("sij", Level::O0)?.behaves(&cases(rounds * scale / 10))
    });
}

#[test]
fn built_ins_give_their_known_values() {
    let rows = [
        ("print(Math[readline()](0.5), ' ', Math.acos(-1))", "asin\n", "0.5235987755982989 3.141592653589793\n"),
        ("print(readline().toUpperCase())", "łßﬃ\n", "ŁSSFFI\n"),
        ("print('a1b22'[readline()]('\\\\d+'))", "match\n", "1\n"),
        ("print(new this[readline()](2000, 1, 29).getDay())", "Date\n", "2\n"),
        ("print(new Date(0)[readline()](), Date[readline()](1970, 0))", "getDay\nUTC\n", "40\n"),
        ("print('0123456,8'.split(','), ' ', '0123456,8'.search(/,/))", "", "0123456,8 7\n"),
        ("var d = {replace: print}; d.replace('a-b'.replace('-', '+'))", "", "a+b\n"),
        ("var n = 0; print([1, 2, 3, 4, 5, 6].sort(function () { return n++ % 3 - 1; }))", "", "6,1,2,5,3,4\n"),
        ("var a = []; a.t = a[1 << 25] = a[5000] = a[1] = 0; for (var k in a) write(k, ' ')", "", "1 5000 33554432 t "),
        ("var a = []; for (var i = 1; i < 2e9; i *= 2) a[i] = 0; print(a.length)", "", "1073741825\n"),
        ("var a = []; for (var i = 0; i < 3e4; i++) a[i * 1000] = 0; print(a.length)", "", "29999001\n"),
    ];
    check_all(&rows, |(source, stdin, stdout)| {
        let program = script(source);
        let cases = [Case::new(stdin, stdout)];
        program.behaves(&cases)?;
        ["shsc", "sij", "pyasm"].iter().try_for_each(|format| program.to(format, Level::O2)?.behaves(&cases))
    });
}

#[test]
fn only_what_may_be_called_is_linked() {
    const PARTS: [&str; 4] = ["run_steps", "month_start", "push_escape", "simple_case"];
    let linked = |source: &str| {
        let program = script(source);
        let mut unit = program.session.lift(&program.loaded, irtool::passes::Target::EVERYTHING).unwrap();
        Level::interpretation().run(&mut unit, &mut ()).unwrap();
        let has = |part: &&str| unit.module().functions.values().any(|func| *func.name == **part);
        PARTS.into_iter().filter(has).collect::<Vec<_>>()
    };
    let indexed =
        "function P() { this.a = [1]; } P.prototype.at = function (i) { return this.a[i + 1]; }; new P().at(0);";
    assert_eq!(linked(indexed), [""; 0]);
    assert_eq!(linked("print(typeof this[readline()], 'a,b'.split(','), 'a'.replace('a', 'b'))"), [""; 0]);
    assert_eq!(linked("var counts = {}, w = readline(); counts[w] = (counts[w] || 0) + 1"), [""; 0]);
    assert_eq!(linked("var table = {f: function () { return this; }}; table[readline()]()"), [""; 0]);
    assert_eq!(linked("print(new Date(0).getDay(), Date.UTC(0, 0))"), ["month_start"]);
    assert_eq!(linked("print('a'[readline()]())"), ["run_steps", "simple_case"]);
    assert_eq!(linked("this[readline()]()"), PARTS);
}

#[test]
fn input_that_a_target_has_garbled_stops_the_program() {
    let source =
        ".start main\n.const\n.code\nmain:\nCALL io:readline\nMOV [0], [1]\nCALL it:len\nMOV [0], [1]\nCALL print\n";
    let on_see = Program::read("a.shasm".as_ref(), source.into()).unwrap().to("see", Level::O2).unwrap();
    assert_eq!(on_see.run("é\n", 1_000_000).unwrap().1, "3");
    // SEE's `readline` gives this for any byte that is not UTF-8.
    let (status, stdout, stderr) = on_see.run("\u{FFFD}\n", 1_000_000).unwrap();
    assert!(status == 3 && stdout.is_empty() && stderr.contains("not UTF-8"), "{stderr}");
}
