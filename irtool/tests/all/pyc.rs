//! `.pyc` files on every real CPython from 3.10 to 3.14 that is installed.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use irtool::passes::Level;
use irtool::{Job, PythonVersion};
use irtool_formats::pyc::Opcode;

use crate::support::{Case, Program, SOURCES, check_all, corpus, root};

/// One interpreter of each version, from PATH or from pyenv.
static PYTHONS: LazyLock<Vec<(PythonVersion, PathBuf)>> = LazyLock::new(|| {
    let pyenv =
        std::env::var_os("PYENV_ROOT").map(PathBuf::from).or_else(|| Some(std::env::home_dir()?.join(".pyenv")));
    let installed = pyenv.and_then(|root| std::fs::read_dir(root.join("versions")).ok());
    let folders: Vec<PathBuf> =
        installed.into_iter().flatten().map(|entry| entry.unwrap().path().join("bin")).collect();
    let find = |&version: &PythonVersion| {
        let name = format!("python{version}");
        let mut candidates =
            folders.iter().map(|folder| folder.join(&name)).chain([name.as_str(), "python3"].map(PathBuf::from));
        let fits = |python: &PathBuf| {
            let answer = Command::new(python).arg("--version").output();
            answer.is_ok_and(|answer| answer.stdout.starts_with(format!("Python {version}.").as_bytes()))
        };
        Some((version, candidates.find(fits)?))
    };
    let found: Vec<_> = PythonVersion::ALL.iter().filter_map(find).collect();
    assert!(!found.is_empty(), "the tests need CPython, in one of the versions {}", PythonVersion::list());
    // The test harness hides what is printed, but not what is written.
    found.iter().for_each(|(version, python)| {
        _ = writeln!(std::io::stderr(), "pyc runs on CPython {version}: {}", python.display())
    });
    found
});

/// A folder with a compiled program, named `program.pyc`.
struct Compiled {
    folder: tempfile::TempDir,
    python: &'static Path,
}

impl Compiled {
    fn new(
        program: &Program,
        (version, python): &'static (PythonVersion, PathBuf),
        level: Level,
    ) -> Result<Self, String> {
        let (session, mut job, folder) = (&program.session, Job::at(level), tempfile::tempdir().unwrap());
        job.options.python = *version;
        let output = session.translate(&program.loaded, session.format("pyc").unwrap(), &mut job);
        std::fs::write(folder.path().join("program.pyc"), output.map_err(|it| session.render(&it, false))?.bytes)
            .unwrap();
        Ok(Compiled { folder, python })
    }

    fn python(&self, arguments: &[&str], input: &str) -> (Option<i32>, String, String) {
        let mut command = Command::new(self.python);
        command.args(["-S", "-X", "utf8"]).args(arguments).current_dir(&self.folder);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        let done = child.wait_with_output().unwrap();
        (done.status.code(), String::from_utf8_lossy(&done.stdout).into(), String::from_utf8_lossy(&done.stderr).into())
    }

    fn behaves(&self, cases: &[Case]) -> Result<(), String> {
        cases.iter().try_for_each(|case| {
            let (status, stdout, stderr) = self.python(&["program.pyc"], &case.stdin);
            case.compare(status, &stdout, &stderr).map_err(|fault| format!("{}: {fault}", self.python.display()))
        })
    }
}

fn program(name: &str, text: &str) -> Program {
    Program::read(name.as_ref(), text.into()).unwrap()
}

fn on_each_python(program: &Program, check: impl Fn(Compiled)) {
    PYTHONS.iter().for_each(|python| check(Compiled::new(program, python, Level::O0).unwrap()));
}

#[test]
fn the_corpus_runs_on_each_version() {
    let samples: Vec<_> = SOURCES.into_iter().flat_map(corpus).enumerate().collect();
    check_all(&samples, |(index, sample)| {
        let program = Program::open(&sample.path);
        let is_python = ["sij", "pyasm"].contains(&program.loaded.format.name);
        PYTHONS.iter().enumerate().try_for_each(|(turn, python)| {
            // Each program meets both levels, on different versions.
            match Compiled::new(&program, python, [Level::O2, Level::O0][(index + turn) % 2]) {
                Err(refusal) if sample.tier == "host" && !is_python && refusal.contains("[unsupported]") => Ok(()),
                compiled => compiled?.behaves(&sample.cases),
            }
            .map_err(|fault| format!("{}: {fault}", sample.path.display()))
        })
    });
}

fn language() -> Program {
    Program::open(&root().join("tests/programs/pyc/language.pyasm"))
}

#[test]
fn a_python_block_means_what_python_says_and_leaves_no_source() {
    let program = language();
    let text = program.text().split_once("PYTHON {").unwrap().1.trim_end().strip_suffix('}').unwrap();
    on_each_python(&program, |compiled| {
        let (status, expected, errors) = compiled.python(&["-c", text], "");
        assert_eq!(status, Some(0), "{errors}");
        compiled.behaves(&[Case::new("", &expected)]).unwrap();
        let bytes = std::fs::read(compiled.folder.path().join("program.pyc")).unwrap();
        assert!(
            ["def show", "exec", "eval"].iter().all(|word| !bytes.windows(word.len()).any(|it| it == word.as_bytes()))
        );
    });
}

/// Disassembles each code object, and works out its deepest stack from CPython's own effects.
const CHECK_STACKS: &str = "
import dis, io, marshal, sys
def check(code):
    dis.dis(code, depth=0, file=io.StringIO())
    steps = list(dis.get_instructions(code))
    index = {step.offset: at for at, step in enumerate(steps)}
    handlers = getattr(dis.Bytecode(code), 'exception_entries', [])
    start = int(bool(code.co_flags & 32) and sys.version_info < (3, 13))
    depths, pending = {}, [(0, start)] + [(index[it.target], it.depth + it.lasti + 1) for it in handlers]
    while pending:
        at, depth = pending.pop()
        step, is_new = steps[at], at not in depths
        assert depths.setdefault(at, depth) == depth >= 0, (code, step)
        if is_new and step.opcode in dis.hasjrel + dis.hasjabs:
            pending.append((index[step.argval], depth + dis.stack_effect(step.opcode, step.arg, jump=True)))
        if is_new and not step.opname.startswith(('RETURN_V', 'RAISE', 'RERAISE', 'JUMP_F', 'JUMP_B', 'JUMP_A')):
            pending.append((at + 1, depth + dis.stack_effect(step.opcode, step.arg, jump=False)))
    assert (len(depths), max(depths.values())) == (len(steps), code.co_stacksize), code
    return 1 + sum(check(it) for it in code.co_consts if type(it) is type(code))
print(check(marshal.loads(open('program.pyc', 'rb').read()[16:])))
";

#[test]
fn stack_sizes_are_exact() {
    on_each_python(&language(), |compiled| {
        let (_, count, errors) = compiled.python(&["-c", CHECK_STACKS], "");
        assert!(count.trim().parse::<usize>().is_ok_and(|count| count > 30), "{errors}");
    });
}

#[test]
fn the_table_of_opcodes_is_cpythons() {
    const LIST: &str = "import opcode
caches = getattr(opcode, '_inline_cache_entries', {})
for name, number in opcode.opmap.items():
    number < 256 and print(name, (number, caches.get(name, 0) if type(caches) is dict else caches[number]))";
    for (version, python) in &*PYTHONS {
        let listed = String::from_utf8(Command::new(python).args(["-c", LIST]).output().unwrap().stdout).unwrap();
        for opcode in Opcode::ALL {
            let theirs = listed.lines().find_map(|line| line.strip_prefix(opcode.name())?.strip_prefix(' '));
            assert_eq!(
                theirs,
                opcode.encoding(*version).map(|it| format!("{it:?}")).as_deref(),
                "{opcode:?} in {version}"
            );
        }
    }
}

#[test]
fn a_traceback_names_each_file_and_line() {
    let gap = "\n".repeat(300);
    let text = format!("DEF f(a) {{\n{gap}PYTHON {{\nimport os\n1 // a\n}}\n}}\nCALL $f(0) -> \\\n");
    on_each_python(&program("far.pyasm", &text), |compiled| {
        let (status, _, errors) = compiled.python(&["program.pyc"], "");
        let places = ["\"far.pyasm\", line 307, in <module>", "\"far.pyasm\", line 304, in f\n", "ZeroDivisionError"];
        assert!(status == Some(1) && places.iter().all(|place| errors.contains(place)), "{errors}");
    });
}

#[test]
fn a_python_block_shares_the_variables_around_it() {
    let text = "LOAD 1 -> @n; LOAD 10 -> $n; LOAD 100 -> $m
PYTHON {
global n
import math
n += 1
m += n
del math.pi
later = lambda: m
}
LOAD 7 -> $m
CALL ~print(@n, $n, $later()) -> \\";
    on_each_python(&program("a.pyasm", text), |compiled| compiled.behaves(&[Case::new("", "2 10 7\n")]).unwrap());
}

#[test]
fn it_can_be_imported() {
    on_each_python(&program("a.pyasm", "DEF twice(n, *more, by=2) -> @twice { RETURN OP ($n * $by) }"), |compiled| {
        assert_eq!(compiled.python(&["-c", "import program; print(program.twice(21))"], "").1, "42\n");
    });
}

#[test]
fn an_imported_module_has_its_names_at_every_level() {
    let program = program("a.pyasm", "LOAD 10 -> $ten; LOAD 5 -> @five; LOAD 1 -> @ten; LOAD @__name__ -> $name");
    for level in Level::ALL {
        let compiled = Compiled::new(&program, &PYTHONS[0], level).unwrap();
        assert_eq!(
            compiled.python(&["-c", "import program as p; print(p.ten, p.five, p.name)"], "").1,
            "10 5 program\n"
        );
    }
}

/// Prints what Python shows a program of itself.
const REFLECTIVE: &str = "import pickle, sys, traceback
class P:
    try:
        size = missing
    except NameError:
        size = 1
    print(sorted(name for name in locals() if '__' not in name))
def f(a):
    for b in [a]:
        try:
            1 // b
        except ZeroDivisionError:
            print(traceback.extract_tb(sys.exc_info()[2])[0][1:3])
    if a:
        print('never')
def g(a):
    for b in [a, a]:
        with memoryview(b'') as c:
            pass
    try:
        exec('missing')
    except NameError:
        pass
    return sorted(locals()), eval('a + b + width')
width = 3
lines = []
def note(frame, event, argument):
    lines.extend([frame.f_lineno] * (event == 'line' and frame.f_code is f.__code__))
    return note
sys.settrace(note)
f(0)
sys.settrace(None)
print(lines, g(1), type(pickle.loads(pickle.dumps(P()))).__name__, __name__)
print([name for name in globals() if '__' not in name])
";

#[test]
fn python_source_means_what_python_says() {
    let programs = crate::python::programs().into_iter().map(|(program, _)| program);
    for program in programs.chain([program("a.py", REFLECTIVE)]) {
        on_each_python(&program, |compiled| {
            let (status, expected, errors) = compiled.python(&["-c", program.text()], "");
            assert_eq!(status, Some(0), "{errors}");
            compiled.behaves(&[Case::new("", &expected)]).unwrap();
        });
    }
}

#[test]
fn a_traceback_has_the_places_that_sij_gives_and_every_call() {
    let text = "runtime operator filename \"game.lang\" firstlineno 40
defun name \"half\" filename \"game.lang\" args [n] { line 77 const #floordiv# load n const #0# call 2 return }
line 90 const #4# call 1 return";
    let errors = Compiled::new(&program("a.sij", text), &PYTHONS[0], Level::O2).unwrap().python(&["program.pyc"], "").2;
    assert!(
        errors.contains("\"game.lang\", line 90") && errors.contains("\"game.lang\", line 77, in half"),
        "{errors}"
    );
}

#[test]
fn long_code_gets_its_prefixes() {
    let steps: String = (1..=9000).map(|n| format!("OP $sum + {n} -> $v{}; LOAD $v{0} -> $sum\n", n % 300)).collect();
    let arguments = "$sum, ".repeat(300);
    let text =
        format!("LOAD 0 -> $sum\nWHILE OP ($sum < 100000000) {{\n{steps}}}\nCALL ~print(~max({arguments})) -> \\");
    on_each_python(&program("a.pyasm", &text), |compiled| compiled.behaves(&[Case::new("", "121513500\n")]).unwrap());
}

#[test]
fn deep_recursion_does_not_crash() {
    let program = program("a.js", "function f(n) { return n ? 1 + f(n - 1) : 0; } print(f(Number(readline())))");
    let endless = Case { error: Some("RecursionError".into()), ..Case::new("-1\n", "") };
    let cases = [Case::new("100000\n", "100000\n"), endless];
    on_each_python(&program, |compiled| compiled.behaves(&cases).unwrap());
}

#[cfg(unix)]
#[test]
fn the_command_line_finds_python_or_says_why_not() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    let irtool = |arguments: &str| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_irtool"));
        let done = command.args(arguments.split(' ')).current_dir(&folder).env("PATH", folder.path()).output().unwrap();
        (done.status.code().unwrap(), String::from_utf8([done.stdout, done.stderr].concat()).unwrap())
    };
    let says = |arguments: &str, status: i32, parts: &[&str]| {
        let found = irtool(arguments);
        assert!(found.0 == status && parts.iter().all(|part| found.1.contains(part)), "{arguments}: {found:?}");
    };
    write("local.py", "answer = 42\n");
    write("a.sij", "runtime local const #[answer + n for n in (0,)]# print const #None# return");
    says("run a.sij", 3, &["`local`", "--host"]);
    says("run a.sij --host", 2, &["cannot start python3", "3.10, 3.11, 3.12, 3.13"]);
    says("translate a.sij --to pyc", 2, &["cannot start python3", "--python"]);
    says("translate a.sij --to pyc --python 3.9", 2, &["3.9 is not supported", "3.13"]);
    says("translate a.sij --to pyc --python 3.12", 0, &[]);
    says("check a.pyc", 3, &["only be written"]);
    let ask = ["-c", "import sys; print(sys.executable, end='')"];
    let real = String::from_utf8(Command::new(&PYTHONS[0].1).args(ask).output().unwrap().stdout).unwrap();
    std::os::unix::fs::symlink(real, folder.path().join("python3")).unwrap();
    says("run a.sij --host", 0, &["[42]\n"]);
}
