//! Programs that can see what an optimiser does: variables by name, the life of an object, the identity of a NaN.

use crate::folder::Folder;
use crate::support::check_all;

const GLOBALS: &str = "LOAD 1 -> @secret\nCALL ~print(~globals()[\"secret\"]) -> \\\n";

/// Each program with what CPython prints for it.
const PYTHON: [(&str, &str, &str); 9] = [
    ("pyasm", GLOBALS, "1\n"),
    ("pyasm", "DEF f (a) {\nOP $a + 1 -> $b\nCALL ~print(~eval(\"a + b\")) -> \\\n}\nCALL $f(1) -> \\\n", "3\n"),
    ("pyasm", "DEF f () {\nLOAD 7 -> $c\nRETURN ~sys._getframe().f_locals[\"c\"]\n}\nCALL ~print($f()) -> \\\n", "7\n"),
    (
        "pyasm",
        "DEF f () { RETURN 1 }\nDEF g () { RETURN 2 }\nLOAD $g.__code__ -> $f.__code__\nCALL ~print($f()) -> \\\n",
        "2\n",
    ),
    (
        "pyasm",
        "DEF f () { RETURN @v }\nLOAD 1 -> @v\nCALL ~getattr($f, OP (\"__glo\" + \"bals__\")) -> $d\nLOAD 5 -> $d[\"v\"]\n\
         CALL ~print($f()) -> \\\n",
        "5\n",
    ),
    (
        "pyasm",
        "LOAD 1 -> @v\nCALL ~setattr(~sys.modules[\"__main__\"], \"v\", 4) -> \\\nCALL ~print(@v) -> \\\n",
        "4\n",
    ),
    (
        "pyasm",
        "CLASS C { DEF __del__ (s) { CALL ~print(2) -> \\ } }\nCALL $C() -> $a\nCALL ~print(1) -> \\\nLOAD None -> $a\n\
         CALL ~print(3) -> \\\n",
        "1\n2\n3\n",
    ),
    ("sij", "runtime operator const #3# store x const #locals# call 0 print const #None# return\n", "{'x': 3}\n"),
    (
        "pyasm",
        "PYTHON {\nimport math\na = 1e308 * 10.0 * 0.0\nb = 1e308 * 10.0 * 0.0\nn = float('nan')\nc = n * 1.0\nd = n * 1.0\n\
         print(a in [b], c in [d], c in [c], math.copysign(1.0, a) == math.copysign(1.0, -a))\n}\n",
        "False False True False\n",
    ),
];

#[test]
fn python_sees_the_same_after_optimisation() {
    if Folder::with(&[]).shell("python3 --version").0 != Some(0) {
        return eprintln!("skipped: there is no python3");
    }
    check_all(&PYTHON, |&(format, text, expected)| {
        let folder = Folder::with(&[(&format!("a.{format}"), text)]);
        let lines = [
            format!("irtool translate a.{format} --to pyc -O2 -o b.pyc"),
            format!("irtool opt a.{format} -O2 -o b.{format} && irtool translate b.{format} --to pyc -O0 -o b.pyc"),
            format!("irtool opt a.{format} -Os -o b.{format} && irtool translate b.{format} --to pyc -O0 -o b.pyc"),
        ];
        lines.iter().try_for_each(|line| match folder.shell(&format!("{line} && python3 b.pyc")) {
            (Some(0), output, _) if output == expected => Ok(()),
            other => Err(format!("{line}\n{text}{other:?}")),
        })
    });
}

#[test]
fn what_would_hide_a_variable_is_refused_by_name_and_line() {
    let folder = Folder::with(&[("a.pyasm", GLOBALS)]);
    folder.fails("translate a.pyasm --to sij -O0", 3, &["globals that `globals` can see", "a.pyasm:2"]);
    folder.fails("opt a.pyasm -p promote-variables,dce", 3, &["through `globals`", "a.pyasm:2"]);
    folder.fails("opt a.pyasm -o b.pyasm", 0, &["not optimised", "a.pyasm:2"]);
}

#[test]
fn a_constant_attribute_or_a_mere_word_does_not_stop_the_optimiser() {
    let text = "CALL ~print(~getattr(\"no eval of globals\", \"upper\")(), ~json.dumps(1), OP (20 + 22)) -> \\\n";
    let (status, output, notes) = Folder::with(&[("a.pyasm", text)]).run("opt a.pyasm -o -");
    assert!(status == 0 && output.contains("42") && notes.is_empty(), "{output}{notes}");
}

#[test]
fn javascript_that_reaches_its_variables_by_name_is_right_or_stops() {
    let programs = [
        ("var secret = 1; var v = ({})['value' + 'Of']; print(v()['sec' + 'ret']);", "1\n"),
        ("var secret = 1; print(print.constructor('return secret')());", "1\n"),
        ("var secret = 1; function g() { return this } g().secret = 2; print(secret);", "2\n"),
        ("var length = 2; var push = [].push; push(5); print(length);", "3\n"),
        ("function f(a) { var b = 2; eval('b = 3; var c = a'); return b + c } print(f(1));", "4\n"),
        (r"write('\ud83d'); write('\ude00'); print('\ud83d' + '\ude00');", "\u{fffd}\u{fffd}\u{1f600}\n"),
    ];
    check_all(&programs, |&(text, expected)| {
        ["see", "shasm"].into_iter().try_for_each(|to| {
            let line = format!("irtool translate a.js --to {to} -o b.{to} && irtool run b.{to}");
            match Folder::with(&[("a.js", text)]).shell(&line) {
                (Some(0), output, _) if output == expected => Ok(()),
                (Some(3), _, message) if to != "see" && message.contains("[unsupported]") => Ok(()),
                (Some(3), _, message) if to != "see" && message.starts_with("warning[may-stop]") => Ok(()),
                other => Err(format!("{text} to {to}: {other:?}")),
            }
        })
    });
}
