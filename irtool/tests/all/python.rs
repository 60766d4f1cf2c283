//! Python source on the VM. Each program of `tests/programs/python` is beside what CPython 3.10 prints for it.

use irtool::passes::Level;

use crate::support::{Case, Program, check_all, root};

/// Each program with its expected run.
pub fn programs() -> Vec<(Program, Case)> {
    let read = |name: &str| {
        let path = root().join("tests/programs/python").join(name);
        let expected = std::fs::read_to_string(path.with_extension("out")).unwrap();
        (Program::open(&path.with_extension("py")), Case::new("", &expected))
    };
    ["classes", "control", "modules", "sets"].into_iter().map(read).collect()
}

fn program(name: &str, text: &str) -> Program {
    Program::read(name.as_ref(), text.into()).unwrap()
}

#[test]
fn programs_print_what_cpython_prints_as_files_and_as_blocks() {
    check_all(&programs(), |(file, case)| {
        let block = program("a.pyasm", &format!("PYTHON {{\n{}}}", file.text()));
        [file, &block].into_iter().try_for_each(|program| program.behaves(std::slice::from_ref(case)))
    });
}

#[test]
fn only_what_is_imported_or_called_is_refused_and_at_its_line() {
    for (line, cause) in [("import os", "the module `os`"), ("sys.argv", "`sys.argv`"), ("open('a')", "`open`")] {
        let program = program("a.py", &format!("import sys\nprint(1)\n{line}\n"));
        let (status, output, errors) = program.run("", 1000).unwrap();
        assert!(status == 3 && output.is_empty() && errors.contains(cause), "{errors}");
        let refusal = program.to("shsc", Level::O0).err().unwrap();
        assert!(refusal.contains(cause) && refusal.contains("a.py:3"), "{refusal}");
    }
}

#[test]
fn only_the_definitions_that_a_program_reaches_are_linked() {
    let linked = |text: &str| program("a.py", text).to("ir", Level::O0).unwrap().text().to_owned();
    let heap = linked("import heapq\nheapq.heappush([], 1)");
    assert!(heap.contains("\"heappush\"") && !heap.contains("heappop") && !heap.contains("Module"), "{heap}");
    assert_eq!(linked("import heapq\nprint([n for n in range(3)])").matches("\nfunction ").count(), 1);
}

#[test]
fn a_generator_that_would_print_when_it_is_dropped_needs_the_host() {
    let text = "def f():\n  try:\n    yield 1\n  finally:\n    print('closed')\nfor x in f():\n  break\nprint('end')";
    let (status, _, errors) = program("a.py", text).run("", 1000).unwrap();
    assert!(status == 3 && errors.contains("closing a generator"), "{errors}");
}

#[test]
fn a_block_shares_the_variables_and_the_stack_of_its_body() {
    let text = "LOAD 1 -> @x
DEF f(n) -> @f {
    LOAD \"kept\"
    PYTHON {
        def grow():
            nonlocal n
            n += x + later
        later = 10
        try:
            grow()
            n // 0
        except ZeroDivisionError:
            grow()
    }
    RETURN OP (tuple(%, $n))
}
CALL ~print(@f(100)) -> \\";
    let (source, expected) = (program("a.pyasm", text), [Case::new("", "('kept', 122)\n")]);
    source.behaves(&expected).unwrap();
    source.to("pyasm", Level::O2).unwrap().behaves(&expected).unwrap();
}

#[test]
fn raw_opcodes_have_the_stack_effects_of_cpython() {
    let dictionary = "OP dict(\"a\", 1, \"b\", 2)";
    for (code, count, expected) in [
        ("LOAD ~range(5); RAW UNPACK_EX 513".into(), 4, "(4, 3, [1, 2], 0)"),
        ("LOAD 1; LOAD 2; OP tuple(\"a\", \"b\"); RAW BUILD_CONST_KEY_MAP 2".into(), 1, "({'a': 1, 'b': 2},)"),
        ("LOAD ~int; LOAD \"11\"; LOAD 2; OP tuple(\"base\"); RAW CALL_FUNCTION_KW 2".into(), 1, "(3,)"),
        ("LOAD \"a\"; LOAD \">5\"; RAW FORMAT_VALUE 6".into(), 1, "(\"  'a'\",)"),
        ("OP list(1); RAW MATCH_SEQUENCE".into(), 2, "([1], True)"),
        ("LOAD 7; LOAD ~int; OP tuple(\"real\"); RAW MATCH_CLASS 1".into(), 2, "((7, 7), True)"),
        ("LOAD 7; LOAD ~str; OP tuple(); RAW MATCH_CLASS 0".into(), 2, "(7, False)"),
        (format!("{dictionary}; OP tuple(\"b\"); RAW MATCH_KEYS"), 2, "((2,), True)"),
        (format!("{dictionary}; OP tuple(\"b\"); RAW COPY_DICT_WITHOUT_KEYS"), 1, "({'a': 1},)"),
        (format!("OP dict(0, 0); LOAD 5; {dictionary}; RAW DICT_MERGE 2"), 2, "({0: 0, 'a': 1, 'b': 2}, 5)"),
    ] {
        let code: String = code;
        let program = program("a.pyasm", &format!("{code}; RAW BUILD_TUPLE {count}; CALL ~print(%) -> \\"));
        program.behaves(&[Case::new("", &format!("{expected}\n"))]).unwrap_or_else(|fault| panic!("{code}: {fault}"));
    }
    for (code, error) in [
        ("LOAD 1 -> $a; RAW DELETE_FAST 0; LOAD $a", "AttributeError"),
        ("LOAD ~KeyError; LOAD None; RAW RAISE_VARARGS 2", "KeyError"),
        ("OP dict(1, 1); OP dict(1, 2); RAW DICT_MERGE 1", "TypeError"),
    ] {
        program("a.pyasm", code).behaves(&[Case { error: Some(error.into()), ..Case::new("", "") }]).unwrap();
    }
}

#[test]
fn instructions_can_use_a_module_that_a_block_imports() {
    let text = "PYTHON { import math }\nCALL ~print($math.comb(5, 2)) -> \\";
    program("a.pyasm", text).behaves(&[Case::new("", "10\n")]).unwrap();
}

#[test]
fn annotations_of_built_in_types_link_nothing_and_their_names_are_still_read() {
    let text = "def f(a: dict[str, list[int]], b: bytes | None = None) -> tuple[Node, ...]: pass\n";
    let source = program("a.py", text);
    assert_eq!(source.to("ir", Level::O0).unwrap().text().matches("\nfunction ").count(), 2);
    source.behaves(&[Case { error: Some("NameError".into()), ..Case::new("", "") }]).unwrap();
    let read = program("a.py", &format!("Node = int\n{text}print(f.__annotations__['b'])"));
    read.behaves(&[Case::new("", "bytes | None\n")]).unwrap();
}
