//! Input past each limit of `docs/limits.md`, damaged files, and outputs that fail.

use std::fs;

use irtool::passes::Level;
use irtool::{Console, RunOptions};

use crate::folder::Folder;
use crate::support::{Program, check_all, root};

const DEEP: usize = 200_000;

/// Runs a command in 2 GiB. The cap on CPU time only turns a hang into a failure.
fn capped(name: &str, text: &str, command: &str) -> (Option<i32>, String, String) {
    Folder::with(&[(name, text)])
        .shell(&format!("ulimit -v 2097152; ulimit -t 120; irtool {command} {name} </dev/null"))
}

#[track_caller]
fn refused(name: &str, text: &str, command: &str, cause: &str) {
    let (status, _, message) = capped(name, text, command);
    assert!(status == Some(3) && message.contains(cause) && message.len() < 4000, "{status:?}: {message:.4000}");
}

fn nested(open: &str, middle: &str, close: &str) -> String {
    [&open.repeat(DEEP), middle, &close.repeat(DEEP)].concat()
}

fn sij(body: &str) -> String {
    format!("runtime operator\n{body}\nconst #None# return\n")
}

fn numbered(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect()
}

#[test]
fn size() {
    let (status, _, message) = Folder::with(&[]).shell("irtool check --from sij /dev/zero");
    assert!(status == Some(3) && message.contains("larger than 256 MiB"), "{message}");
}

#[test]
fn nesting() {
    refused("a.sij", &sij(&nested("defun {\n", "const #1# return", "} return\n")), "check", "1000 deep");
    for expression in [nested("[", "", "]"), nested("(", "1", ")"), nested("-", "1", ""), nested("1+", "1", "")] {
        refused("a.sij", &sij(&format!("const #{expression}# print")), "check", "400 deep");
    }
    for text in [
        nested("DEF f() {\n", "", "}\n"),
        nested("IF 1 {\n", "", "}\n"),
        format!("LOAD {}", nested("OP (1 + ", "1", ")")),
    ] {
        refused("a.pyasm", &text, "check", "200 deep");
    }
    refused("a.see", &format!(".program\n{}", nested("THIS\nS.WITH\n", "END,0\n", "")), "check", "1000 blocks");
    let functions = numbered(2000, |n| format!("FUNC,f{n}\nSETC\nEND,0\n.function f{n} ()\n"));
    refused("a.see", &format!(".program\n{functions}END,0\n"), "translate --to shsc", "1000 deep");
    let list = format!(".start main\n.const\na: {}\n.code\nmain:\nRET $a\n", nested("lst [", "", "]"));
    let (status, _, message) = capped("a.shasm", &list, "check");
    assert!(status == Some(1) && message.contains("64"), "{message:.4000}");
}

#[test]
fn stacks() {
    refused("a.sij", &sij("const #1# dup 4000000000"), "check", "65535 copies");
    refused("a.sij", &sij(&format!("const #1# {}", "dup 65535 ".repeat(20_000))), "check", "1048576 items");
    let joins = numbered(5000, |n| format!("dup 1 goto-if l{n} pop const #1# label l{n}\n"));
    refused(
        "a.sij",
        &sij(&format!("const #input# call 0 dup 60000 {joins}")),
        "translate --to shsc",
        "too many values",
    );
}

#[test]
fn macros_that_double() {
    for (parameter, bottom, doubled) in
        [("", "LOAD 1 -> @x", "M()\nM()"), ("", "", "M()\nM()"), ("a", "LOAD &a -> @x", "M(OP (&a + &a))")]
    {
        let define = |n, body: &str| format!("MACRO ASSEMBLY m{n}({parameter}) {{\n{body}\n}}\n");
        let levels = numbered(60, |n| define(n + 1, &doubled.replace('M', &format!("m{n}"))));
        let argument = if parameter.is_empty() { "" } else { "1" };
        refused("a.pyasm", &format!("{}{levels}m60({argument})\n", define(0, bottom)), "check", "2000000 instructions");
    }
}

#[test]
fn folding() {
    refused("a.sij", &sij("const #9**9**9**9# print"), "translate --to shsc", "9**9**9**9");
    let squares = sij(&format!("const #3# {} print", "store x const #mul# load x load x call 2 ".repeat(100)));
    assert_eq!(capped("a.sij", &squares, "translate --to shsc").0, Some(0));
    refused("a.sij", &squares, "run", "16777216 bits");
}

#[test]
fn memory_and_calls() {
    refused("a.sij", &sij("const #mul# const #'ab'# const #99999999999# call 2 print"), "run", "768 MiB");
    let recursion = sij("defun free [f] { deref f call 0 return } deref! f deref f call 0");
    let (status, _, message) = capped("a.sij", &recursion, "run");
    assert!(status == Some(1) && message.contains("RecursionError"), "{message}");
    refused(
        "a.ir",
        Program::read("a.sij".as_ref(), recursion.into()).unwrap().to("ir", Level::O0).unwrap().text(),
        "run",
        "limit",
    );
}

#[test]
fn endless_growth_and_an_endless_line_stop_at_a_limit() {
    let chain = sij("const #0# label more list 1 dup 1 goto-if more print");
    let doubling = "var s = 'ab'; while (s.length) s = s + s;";
    let many_strings = "var all = [], s = new Array(50000).join('x'); for (var i = 0; ; i++) all.push(s + i);";
    let line = "print(readline().length);";
    let cases = [
        ("a.sij", &*chain, "sij"),
        ("a.sij", &chain, "see"),
        ("a.sij", &chain, "ir"),
        ("a.js", doubling, "ir"),
        ("a.js", many_strings, "ir"),
        ("a.js", line, "ir"),
        ("a.js", line, "see"),
        ("a.js", line, "shsc"),
    ];
    for (name, text, to) in cases {
        let commands = format!("irtool translate {name} --to {to} -o b.{to} && irtool run b.{to} </dev/zero");
        let (status, _, message) =
            Folder::with(&[(name, text)]).shell(&format!("ulimit -v 2097152; ulimit -t 300; {commands}"));
        assert!(status == Some(3) && message.contains("error[limit]"), "{text} as {to}: {status:?} {message:.400}");
    }
}

#[test]
fn the_last_shsc_variable_takes_no_more_room_than_the_first() {
    let text = ".start main\n.const\na: i64 7\n.code\nmain:\nMOV $a, [4294967295]\nMOV [4294967295], [1]\nCALL print\n";
    assert_eq!(capped("a.shasm", text, "run").1, "7");
    assert_eq!(capped("a.shasm", text, "translate --to sij").0, Some(0));
}

#[test]
fn long_chains_of_jumps_and_loops_translate() {
    let read = "const #int# const #input# call 0 call 1 store n\n";
    let step = "const #sub# load n const #1# call 2 store n";
    let exits = numbered(20_000, |_| format!("{step} load n goto-if-not end\n")) + "label end";
    let loops = numbered(20_000, |n| format!("label l{n} {step}\n"))
        + &numbered(20_000, |n| format!("const #gt# load n const #0# call 2 goto-if l{}\n", 19_999 - n));
    for (body, printed) in [(exits, "0\n"), (loops, "-19993\n")] {
        let folder = Folder::with(&[("a.sij", &sij(&format!("{read}{body} load n print")))]);
        let done =
            folder.shell("ulimit -v 2097152; ulimit -t 120; irtool translate a.sij --to shsc && irtool run a.shsc 7");
        assert_eq!(done.1, printed, "{}", done.2);
    }
}

#[test]
fn a_huge_line_gets_a_short_diagnostic() {
    let (status, _, message) = capped("a.sij", &sij(&("const #1# ".repeat(DEEP) + "bogus")), "check");
    assert!(status == Some(1) && message.contains("`bogus`") && message.len() < 1000, "{message:.4000}");
}

/// Whatever still reads must also check, run and translate with no panic. Bytes of 0xFF make headers claim exabytes.
#[test]
fn every_truncation_and_changed_byte_gets_an_answer() {
    let names = [
        "sij/gcd.sij",
        "pyasm/gcd_lcm.pyasm",
        "see/gcd.see",
        "shsc/gcd.shasm",
        "shsc/gcd.shsc",
        "s/gcd.s",
        "s/gcd.sbc",
    ];
    check_all(&names, |name| {
        let (path, mut dice) = (root().join("tests/corpus").join(name), fastrand::Rng::with_seed(1));
        let (whole, mut rejected) = (fs::read(&path).unwrap(), 0);
        for at in 0..whole.len() {
            let changed =
                |byte, count| [&whole[..at], &vec![byte; count], &whole[whole.len().min(at + count)..]].concat();
            for bytes in [
                whole[..at].to_vec(),
                changed(0xFF, 7),
                changed(dice.u8(..), 1),
                changed(whole[dice.usize(..whole.len())], 1),
            ] {
                let Ok(program) = Program::read(&path, bytes) else {
                    rejected += 1;
                    continue;
                };
                let mut console =
                    Console { input: &mut &b"6\n4\n"[..], output: &mut Vec::new(), errors: &mut Vec::new() };
                let options = RunOptions { fuel: Some(2000), ..RunOptions::default() };
                if program.session.run(&program.loaded, &mut console, &options).is_ok() && dice.u8(..64) == 0 {
                    let failure = program.to("shsc", Level::O2).err();
                    assert!(failure.as_ref().is_none_or(|it| !it.contains("broke the IR")), "{failure:?}");
                }
            }
        }
        if rejected > whole.len() / 2 { Ok(()) } else { Err(format!("{name}: only {rejected} were rejected")) }
    });
}

#[test]
fn a_write_that_fails_leaves_the_old_output_whole() {
    let source = sij("const #input# call 0 print");
    let folder = Folder::with(&[("a.sij", &source), ("old.shsc", "old")]);
    let fails = |line: &str, cause: &str| {
        let (status, _, message) = folder.shell(line);
        assert!(status == Some(2) && message.contains(cause), "{line}: {status:?} {message}");
    };
    fails("trap '' XFSZ; ulimit -f 1; irtool translate a.sij --to shsc -o old.shsc", "cannot write old.shsc");
    fails("irtool translate a.sij --to shasm > /dev/full", "No space left");
    fails("irtool translate a.sij --to shsc -o old.shsc/a.shsc", "cannot write old.shsc/a.shsc");
    assert_eq!(folder.names(), ["a.sij", "old.shsc"]);
    // The signal for a file that grows too large stands for any interrupt in the middle of the write.
    assert_ne!(folder.shell("ulimit -c 0; ulimit -f 1; irtool translate a.sij --to shsc -o old.shsc").0, Some(0));
    assert_eq!(fs::read_to_string(folder.0.path().join("old.shsc")).unwrap(), "old");
}

#[test]
fn a_closed_pipe_ends_a_run_quietly() {
    let folder = Folder::with(&[("a.sij", "runtime math label again const #1# print goto again")]);
    assert_eq!(folder.shell("ulimit -t 120; irtool run a.sij | head -n 1"), (Some(0), "1\n".into(), String::new()));
}

#[test]
fn the_ir_interpreter_collects_cycles() {
    let text = "irtool-ir 1\nlanguage core\nstrings bytes\nwords 62 62\nentry @0\nfunction @0 \"\" ssa 0 {\nblock0:\n\
        jump -> block1(0)\nblock1(v0):\nv1 = array.new null, ITEMS\narray.set v1, 0, v1\nv2 = int.add v0, 1\n\
        v3 = int.lt v2, 200000\nbranch v3 -> block1(v2), block2\nblock2:\nio.print_int v2\nreturn null\n}\n";
    // In all it makes three times what may be live.
    let done = capped("a.ir", &text.replace("ITEMS", &["0"; 500].join(", ")), "run");
    assert_eq!(done.1, "200000\n", "{}", done.2);
}

/// A JavaScript function `run` of `n` repeated parts, each of a shape that could cost n² values on edges.
fn crowded_functions(n: usize) -> [String; 3] {
    let declared = numbered(n, |i| format!("var v{i} = k;"));
    let cases = numbered(n, |i| format!("case {i}: v{i} = v{} + {i}; k = v{} % {n}; break;\n", (i + 1) % n, i * 7 % n));
    let steps = numbered(n, |i| format!("v{i} = k = step(k);\n"));
    let sum = numbered(n, |i| format!("k += v{i};\n"));
    let opened = numbered(n, |i| format!("try {{ if (++k == {}) return k;\n", 3 * i));
    let closed = numbered(n, |i| format!("}} finally {{ total += {i}; }}\n"));
    let bodies = [
        format!("{declared} for (var fuel = 0; fuel < 50; fuel++) switch (k) {{ {cases} }} return k + v0;"),
        format!("{declared} try {{ {steps} }} catch (e) {{ k = e; }} {sum} return k;"),
        format!("{opened}{closed} return k;"),
    ];
    let prelude = "var total = 0; function step(k) { if (k > 40) throw k; return k + 1; }";
    bodies.map(|body| format!("{prelude} function run(k) {{ {body} }} print(run(Number(readline())) + total);"))
}

#[test]
fn output_grows_in_step_with_a_crowded_function() {
    let pairs: Vec<_> = crowded_functions(450).into_iter().zip(crowded_functions(900)).collect();
    check_all(&pairs, |(small, large)| {
        let [small, large] = [small, large].map(|text| Program::read("a.js".as_ref(), text.clone().into()));
        let (small, large) = (small?, large?);
        let expected = small.run("11\n", 10_000_000)?;
        for to in ["shasm", "sij"] {
            let translated = small.to(to, Level::O2)?;
            assert_eq!(translated.run("11\n", 10_000_000)?, expected, "{to}");
            let sizes = [translated.text().len(), large.to(to, Level::O2)?.text().len()];
            assert!(sizes[1] < sizes[0] * 5 / 2, "{to}: {sizes:?}");
        }
        Ok(())
    });
}

#[test]
fn locals_of_a_crowded_function_are_each_calls_own() {
    const LOOPS: usize = 500;
    let heads = numbered(LOOPS, |i| format!("const #1# store i{i} label head{i}\n"));
    let tails = numbered(LOOPS, |i| {
        format!("const #sub# load i{0} const #1# call 2 dup 1 store i{0} goto-if head{0}\n", LOOPS - 1 - i)
    });
    let inner = "load n goto-if-not bottom deref f const #sub# load n const #1# call 2 call 1 pop label bottom \
                 const #add# load n const #10# call 2 store n";
    let text = sij(&format!(
        "defun name \"f\" args [n] free [f] {{ {heads} {inner}\n{tails} load n dup 1 print return }} deref! f deref f const #2# call 1 pop"
    ));
    check_all(&["sij", "pyasm", "shsc"], |to| {
        let program = Program::read("a.sij".as_ref(), text.clone().into())?;
        assert_eq!(program.to(to, Level::O2)?.run("", 10_000_000)?.1, "10\n11\n12\n", "{to}");
        Ok(())
    });
}
