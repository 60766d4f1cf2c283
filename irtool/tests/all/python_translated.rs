//! Python source, translated with the runtime library.

use irtool::Job;
use irtool::passes::Level;
use irtool::source::Severity;

use crate::support::{Case, Program, check_all, root};

fn read(source: &str) -> Program {
    Program::read("a.py".as_ref(), source.into()).unwrap()
}

/// Each program of `tests/programs/python-library` is beside what CPython 3.10 prints for it.
#[test]
fn programs_print_what_cpython_prints() {
    let runs = [
        ("errors", "shsc", Level::O2),
        ("errors", "see", Level::O0),
        ("generators", "shsc", Level::O0),
        ("generators", "see", Level::O2),
        ("objects", "shsc", Level::O2),
        ("values", "shsc", Level::O1),
        ("values", "see", Level::O1),
    ];
    check_all(&runs, |&(name, target, level)| {
        let path = root().join("tests/programs/python-library").join(name);
        let expected = std::fs::read_to_string(path.with_extension("out")).unwrap();
        Program::open(&path.with_extension("py")).to(target, level)?.behaves(&[Case::new("", &expected)])
    });
}

#[test]
fn a_format_may_come_from_the_input() {
    let program = read("print(input() % 2.5, input() % (1, 'a'), input().format(7))");
    let case = Case::new("%.2f\n%d%r\n{:>3}\n", "2.50 1'a'   7\n");
    program.to("shsc", Level::O2).unwrap().behaves(&[case]).unwrap();
}

/// Each row has the line that must be warned of.
#[test]
fn what_might_go_wrong_stops_after_a_warning() {
    let rows = [
        ("try:\n    (lambda: 0)(1)\nexcept TypeError as error:\n    print(error)", 4),
        ("def f():\n    try:\n        yield\n    finally:\n        print('closed')\nnext(f())", 5),
        ("print(1)\nclass A(type([])):\n    pass", 2),
        ("print(1)\nclass A:\n    def __del__(self):\n        pass", 2),
        ("print(1)\nprint((1).__sizeof__())", 2),
        ("parts = [chr(37) + 'd', 1]\nprint(parts[0] % parts[1])", 2),
    ];
    for (source, line) in rows {
        let program = read(source);
        let shsc = program.session.format("shsc").unwrap();
        let output = program.session.translate(&program.loaded, shsc, &mut Job::default()).unwrap();
        let warnings = output.notes.iter().filter(|note| note.severity == Severity::Warning);
        let mut spans = warnings.flat_map(|it| it.labels.iter().map(|label| label.span).chain([it.span]));
        assert!(spans.any(|span| program.session.sources.line(span) == line), "{source}");
        let (status, _, errors) = program.result("shsc", Ok(output.clone())).unwrap().run("", 10_000_000).unwrap();
        assert!(status == 3 && errors.contains("does not support"), "{source}: {errors}");
    }
}

#[test]
fn a_program_links_only_the_parts_that_it_can_use() {
    let rows = [
        ("def f(a):\n    return [a, {a: 1}]\nprint(f(input()))", "print({1, f(2)[0]})", "settled_order"),
        ("print(int(input()))", "try:\n    int(input())\nexcept ValueError:\n    pass", "class_of_kind"),
        (
            "class A:\n    pass\nprint(A(), isinstance(A(), (list, A)))",
            "class B(list):\n    pass\nprint(B())",
            "call_protocol",
        ),
    ];
    for (plain, more, function) in rows {
        let links = |source: &str| read(source).to("shasm", Level::O0).unwrap().text().contains(function);
        assert!(!links(plain), "{plain}");
        assert!(links(&format!("{plain}\n{more}")), "{more}");
    }
}
