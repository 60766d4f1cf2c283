//! The check of the Python backends proves their output, and no output with a fault in it.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Mutex;

use irtool::ir::{Constant, Evaluator, Module, Op};
use irtool::passes::{Level, Observer, Pass, PassResult, Unit};
use irtool::verify::{Stage, Step, Subject, Verdict, validate_step, validate_steps};
use irtool::{Job, WriteOptions};

use super::{subject, within};
use crate::support::{Case, Program, Sample, check_all, corpus};

const FORMATS: [&str; 2] = ["sij", "pyasm"];

/// The IR that a backend was given, and what it wrote.
struct Written {
    format: &'static str,
    module: Subject,
    output: Program,
}

struct LastModule(Option<Module>);

impl Observer for LastModule {
    fn around(&mut self, pass: &Pass, unit: &mut Unit, run: &mut dyn FnMut(&mut Unit) -> PassResult) -> PassResult {
        let changed = run(unit);
        if pass.name == "to-stack" {
            self.0 = Some(unit.module().clone());
        }
        changed
    }
}

impl Written {
    fn translate(source: &Program, format: &'static str, level: Level) -> Written {
        let mut last = LastModule(None);
        let mut job = Job::at(level);
        job.observer = Some(&mut last);
        let output = source.session.translate(&source.loaded, source.session.format(format).unwrap(), &mut job);
        Written { format, output: source.result(format, output).unwrap(), module: Subject::new(last.0.unwrap()) }
    }

    /// Gives the backend a module as it is, with no pass before it.
    fn from_ir(text: &str, format: &'static str) -> Written {
        let text = format!("irtool-ir 1\nlanguage core\nstrings code_points\nwords 62 62\nentry @0\n{text}");
        let source = Program::read(Path::new("module.ir"), text.into_bytes()).unwrap();
        let module = subject(&source);
        let write = source.session.format(format).unwrap().backend.unwrap().write;
        let bytes = write(module.module(), &source.session.sources, &WriteOptions::default(), &mut Vec::new()).unwrap();
        Written { format, module, output: Program::read(Path::new(&format!("out.{format}")), bytes).unwrap() }
    }

    fn read(&self, text: &str) -> Result<Program, String> {
        Program::read(Path::new(&format!("out.{}", self.format)), text.into())
    }

    fn stage(&self, output: &Program) -> Stage {
        let after = subject(output);
        let hints = output.session.format(self.format).unwrap().backend.unwrap().hints;
        Stage::new("backend", Some(after.clone()), hints(self.module.module(), after.module()))
    }

    /// The step to the output as it was written.
    fn step(&self) -> Step {
        let mut settings = within(60.0);
        settings.only_proves = true;
        validate_steps(&self.module, vec![self.stage(&self.output)], None, &settings).remove(0)
    }

    /// The prover's own verdict on another output.
    fn verdict(&self, output: &Program, seconds: f64) -> Verdict {
        let mut settings = within(seconds);
        settings.only_proves = true;
        let stage = self.stage(output);
        validate_step(&self.module, &stage.after.unwrap(), &stage.hints, &settings)
    }
}

fn sample(folder: &str, file: &str) -> Sample {
    corpus(folder).into_iter().find(|sample| sample.path.ends_with(file)).unwrap()
}

#[test]
fn lowered_and_native_programs_are_proved() {
    let programs = [
        ("s", "gcd.s", Level::O2),
        ("shsc", "factorial.shasm", Level::O2),
        ("shsc", "strings.shasm", Level::O0),
        ("see", "calculator.see", Level::O2),
        ("sij", "higher_order.sij", Level::O2),
        ("sij", "math_names.sij", Level::O2),
        ("sij", "quoting.sij", Level::O2),
        ("sij", "errors.sij", Level::O2),
        ("pyasm", "ledger.pyasm", Level::O2),
        ("pyasm", "raw_stack.pyasm", Level::O2),
    ];
    check_all(&programs, |&(folder, file, level)| {
        let source = Program::open(&sample(folder, file).path);
        FORMATS.into_iter().try_for_each(|format| match Written::translate(&source, format, level).step().verdict {
            Verdict::Proved(_) => Ok(()),
            other => Err(format!("{file} to {format}: {other}")),
        })
    });
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fault {
    Operator,
    Constant,
    Variable,
    Target,
    Dropped,
    Swapped,
}

const FAULTS: [Fault; 6] =
    [Fault::Operator, Fault::Constant, Fault::Variable, Fault::Target, Fault::Dropped, Fault::Swapped];

/// Words that may stand in the place of one another.
const OPERATORS: [&str; 6] = [
    "#add# #sub# #mul# #floordiv# #mod#",
    "#lt# #le# #eq# #is_#",
    "goto-if goto-if-not",
    "#int# #float# #str# #bool# #list#",
    "+ - * // %",
    "< <= == is",
];

/// The words that could stand for the one at a place, for a fault of some kind.
fn alternatives(words: &[&str], at: usize, fault: Fault) -> Vec<String> {
    let follows = |at: usize, keywords: &str| at > 0 && keywords.split(' ').any(|it| it == words[at - 1]);
    let is_variable = |at: usize| follows(at, "load store deref deref!") || words[at].starts_with(['$', '@']);
    let is_target = |at: usize| follows(at, "goto goto-if goto-if-not JUMP");
    // The names that are near are likely to be of the same function.
    let near = |is_alike: &dyn Fn(usize) -> bool| {
        let places = at.saturating_sub(60)..words.len().min(at + 60);
        places.filter(|&other| is_alike(at) && is_alike(other)).map(|other| words[other].to_owned()).collect()
    };
    match fault {
        Fault::Operator => {
            let family = OPERATORS.iter().find(|family| family.split(' ').any(|it| it == words[at]));
            family.into_iter().flat_map(|family| family.split(' ')).map(str::to_owned).collect()
        }
        Fault::Constant if !follows(at, "line firstlineno") => {
            let digits = words[at].trim_matches('#');
            let others = digits.parse::<i32>().into_iter().flat_map(|number| [number - 1, number + 1]);
            others.map(|number| words[at].replace(digits, &number.to_string())).collect()
        }
        Fault::Variable => near(&is_variable),
        Fault::Target => near(&is_target),
        _ => Vec::new(),
    }
}

fn plant(text: &str, fault: Fault, random: &mut fastrand::Rng) -> Option<String> {
    if let Fault::Dropped | Fault::Swapped = fault {
        let mut lines: Vec<&str> = text.lines().collect();
        let at = random.usize(1..lines.len());
        if fault == Fault::Dropped {
            lines.remove(at);
        } else {
            lines.swap(at - 1, at);
        }
        return Some(lines.join("\n"));
    }
    let words: Vec<&str> = text.split([' ', '\n', '(', ')', '[', ']', ',']).filter(|it| !it.is_empty()).collect();
    let start = random.usize(..words.len());
    let at = (start..words.len()).find(|&at| !alternatives(&words, at, fault).is_empty())?;
    let offset = words[at].as_ptr().addr() - text.as_ptr().addr();
    let new = random.choice(alternatives(&words, at, fault))?;
    Some(format!("{}{new}{}", &text[..offset], &text[offset + words[at].len()..]))
}

/// Whether a program is seen to end otherwise than a case says.
fn departs(program: &Program, cases: &[Case]) -> bool {
    const FUEL: u64 = 50_000;
    const STOPPED: i32 = 3;
    cases.iter().any(|case| {
        let run = program.run(&case.stdin, FUEL);
        run.is_ok_and(|(status, out, errors)| status != STOPPED && case.compare(Some(status), &out, &errors).is_err())
    })
}

#[test]
fn no_planted_fault_is_proved() {
    const MUTANTS_OF_EACH: usize = 2;
    const TRIES: usize = 80;
    /// A time-out shows nothing, so it is no answer.
    const LEAST_ANSWERS_OF_EACH: usize = 3;
    let translations = [
        ("shsc", "lists.shasm", "sij"),
        ("see", "uncaught.see", "pyasm"),
        ("sij", "errors.sij", "sij"),
        ("sij", "errors.sij", "pyasm"),
    ];
    let answers = Mutex::new(BTreeMap::from(FAULTS.map(|fault| (fault, 0))));
    check_all(&translations, |&(folder, file, format)| {
        let mut random = fastrand::Rng::with_seed(7);
        let sample = sample(folder, file);
        let written = Written::translate(&Program::open(&sample.path), format, Level::O2);
        assert!(written.step().verdict.is_proved() && !departs(&written.output, &sample.cases));
        for fault in FAULTS {
            let texts = (0..TRIES).filter_map(|_| plant(written.output.text(), fault, &mut random));
            let mutants = texts.filter_map(|text| written.read(&text).ok());
            for mutant in mutants.filter(|mutant| departs(mutant, &sample.cases)).take(MUTANTS_OF_EACH) {
                let verdict = written.verdict(&mutant, 1.0);
                if verdict.is_proved() {
                    return Err(format!("{fault:?} was proved:\n{}", mutant.text()));
                }
                *answers.lock().unwrap().get_mut(&fault).unwrap() += usize::from(!verdict.is_out_of_time());
            }
        }
        Ok(())
    });
    let answers = answers.into_inner().unwrap();
    assert!(answers.values().all(|&count| count >= LEAST_ANSWERS_OF_EACH), "{answers:?}");
}

/// A module whose output needs each part of a prologue, and a helper of each sort. It prints `1`, `1`, `5`, `0` and `0`.
const WITH_A_PROLOGUE: &str = r#"
variable $0 "unset"
variable $1 "count" = 5
function @0 "" stack 0 {
block0:
    call/0 @1
    pop 1
    call/0 @2
    pop 1
    const null
    return
}
function @1 "first" stack 0 {
block0:
    var.get $0
    kind
    io.print_int
    const 1.0
    const -0.0
    f64.div
    const 0.0
    f64.lt
    bool.to_int
    io.print_int
    var.get $1
    io.print_int
    const null
    return
}
function @2 "second" stack 0 {
block0:
    const -1.0
    f64.sqrt
    const 0.0
    f64.eq
    bool.to_int
    io.print_int
    const -1.0
    f64.log
    const 0.0
    f64.le
    bool.to_int
    io.print_int
    const null
    return
}
"#;

#[test]
fn no_fault_in_a_prologue_or_a_helper_is_proved() {
    // Each is a format, some of its output, and what takes the place of that.
    let faults = [
        ("pyasm", "LOAD ~NotImplemented -> @unset\n", ""),
        ("pyasm", "LOAD ~NotImplemented -> @unset", "LOAD None -> @unset"),
        ("pyasm", "LOAD 5 -> @count", "LOAD 5.0 -> @count"),
        ("pyasm", "LOAD 5 -> @count", "CALL @first() -> \\\nLOAD 5 -> @count"),
        ("pyasm", "LOAD 5 -> @count", "LOAD 5 -> @count\nLOAD @first -> @second"),
        ("pyasm", "LOAD 5 -> @count", "LOAD 5 -> @count\nLOAD $nothing -> \\"),
        ("pyasm", "(200000)", "(0)"),
        ("pyasm", "~id)(0)", "~id)()"),
        ("pyasm", "DEF kind(a) -> @kind {", "DEF kind(a) -> @kind {\nRETURN @kind($a)"),
        ("pyasm", "is ~NotImplemented", "is ~len"),
        ("pyasm", "OP ($a * ~math.copysign(~float(\"inf\"), $b))", "1"),
        (
            "pyasm",
            "($a < 0.0) {\n        RETURN ~float(\"NaN\")\n    }\n    RETURN ~math.sqrt",
            "($a < $a) {}\nRETURN ~math.sqrt",
        ),
        ("pyasm", "~float(\"NaN\")\n    }\n    RETURN ~math.log", "0.0 }\nRETURN ~math.log"),
        ("pyasm", "~math.log($a)", "~math.log($a)\n}\nDEF other(a) -> @f64_log {\nRETURN 0.0"),
        ("sij", "const #5#\nderef! count", "const #True#\nderef! count"),
        ("sij", "deref! unset", "pop"),
        ("sij", "deref! second", "dup 1 deref! first deref! second"),
        ("sij", "const #1#\n", "const #True#\n"),
        ("sij", "const #lt#", "const #gt#"),
    ];
    let expected = [Case::new("", "1\n1\n5\n0\n0\n")];
    for format in FORMATS {
        let written = Written::from_ir(WITH_A_PROLOGUE, format);
        written.output.behaves(&expected).unwrap();
        assert_eq!(written.step().assumed, ["f64.log (in Python)"]);
        assert!(written.step().verdict.is_proved());
    }
    check_all(&faults, |&(format, old, new)| {
        let written = Written::from_ir(WITH_A_PROLOGUE, format);
        let mutant = written.read(&written.output.text().replacen(old, new, 1))?;
        let verdict = written.verdict(&mutant, 20.0);
        match mutant.behaves(&expected) {
            Ok(()) => Err(format!("{new:?} for {old:?} changes nothing")),
            Err(_) if verdict.is_proved() || verdict.is_out_of_time() => Err(format!("{new:?} for {old:?}: {verdict}")),
            Err(_) => Ok(()),
        }
    });
}

#[test]
fn closures_that_are_compared_are_two_objects() {
    let module = "function @0 \"\" stack 0 {\nblock0:\nclosure/0 @1\nclosure/0 @1\nsame\nbool.to_int\nio.print_int\n\
                  const null\nreturn\n}\nfunction @1 \"f\" stack 0 {\nblock0:\nconst null\nreturn\n}\n";
    for format in FORMATS {
        Written::from_ir(module, format).output.behaves(&[Case::new("", "0\n")]).unwrap();
    }
    let written = Written::from_ir(module, "pyasm");
    let shared = written.read(&written.output.text().replace("~functools.partial(@f)", "@f")).unwrap();
    shared.behaves(&[Case::new("", "1\n")]).unwrap();
    let verdict = written.verdict(&shared, 20.0);
    assert!(!verdict.is_proved() && !verdict.is_out_of_time(), "{verdict}");
}

/// The doubles at which a helper's cases meet, and their neighbours, with both signs.
fn edge_doubles() -> Vec<Constant> {
    let root_of_greatest = f64::MAX.sqrt();
    let edges = [0.0, 0.5, 1.0, 2.0, 3.0, 709.782712893384, 1023.0, 1024.0, 1074.0, 1e16, root_of_greatest, f64::MAX];
    let near = edges.into_iter().flat_map(|edge: f64| [edge.next_down().abs(), edge, edge.next_up()]);
    near.flat_map(|value| [value, -value]).chain([f64::NAN]).map(Constant::from).collect()
}

#[test]
fn each_helper_is_its_op_on_edge_values() {
    let proved = [Op::F64Div, Op::F64Sqrt, Op::F64Floor];
    let assumed = [Op::IntToF64, Op::F64Rem, Op::F64Sin, Op::F64Cos, Op::F64Tan, Op::F64Exp, Op::F64Log, Op::F64Pow];
    let least_infinite = (num_bigint::BigInt::from((1i64 << 54) - 1)) << 970usize;
    let integers = [0.into(), ((1i64 << 53) + 1).into(), &least_infinite - 1, &least_infinite * 2, least_infinite];
    let integers: Vec<Constant> = integers.iter().flat_map(|it| [it.clone().into(), (-it).into()]).collect();
    check_all(&[&proved[..], &assumed].concat(), |&op| {
        let arity = op.info().arity.fixed as usize;
        let operands = if op == Op::IntToF64 { "const 0\n" } else { "const 0.0\n" }.repeat(arity);
        let module = format!("function @0 \"\" stack 0 {{\nblock0:\n{operands}{op}\npop 1\nconst null\nreturn\n}}\n");
        let [sij, pyasm] = FORMATS.map(|format| Written::from_ir(&module, format));
        for step in [sij.step(), pyasm.step()] {
            let names = Vec::from_iter(assumed.contains(&op).then(|| format!("{op} (in Python)")));
            assert!(step.verdict.is_proved() && step.assumed == names, "{op}: {step:?}");
        }

        let values = if op == Op::IntToF64 { integers.clone() } else { edge_doubles() };
        let calls: Vec<Vec<&Constant>> = match arity {
            1 => values.iter().map(|a| vec![a]).collect(),
            _ => values.iter().flat_map(|a| values.iter().map(move |b| vec![a, b])).collect(),
        };
        let spelled = |it: &&Constant| it.as_f64().map_or(it.to_string(), |value| format!("~float(\"{value:?}\")"));
        let mut text = pyasm.output.text().to_owned();
        for call in &calls {
            let arguments = call.iter().map(spelled).collect::<Vec<_>>().join(", ");
            text += &format!("CALL ~print(@{}({arguments})) -> \\\n", op.name().replace('.', "_"));
        }
        let (_, output, errors) = pyasm.read(&text)?.run("", u64::MAX)?;
        let mut lines = output.lines();
        for call in &calls {
            let result = lines.next().map(|line| Constant::from(line.parse::<f64>().unwrap()));
            if result != Evaluator::new(pyasm.module.module()).evaluate(op, call) {
                return Err(format!("{op} of {call:?} gives {result:?} {errors}"));
            }
        }
        Ok(())
    });
}

fn source(format: &str, text: &str) -> Program {
    Program::read(Path::new(&format!("source.{format}")), text.into()).unwrap()
}

/// The exit status, the output and the kind of error of a run.
fn ending(program: &Program, input: &str) -> (i32, String, String) {
    let (status, output, errors) = program.run(input, 100_000).unwrap();
    (status, output, errors.split(':').next().unwrap_or_default().trim().into())
}

#[test]
fn the_helpers_that_raise_and_unpack_are_their_ops() {
    let errors = ["~KeyError", "~ValueError(1, 2)", "5", "~int", "~SystemExit", "~SystemExit(7)"];
    let iterables = ["~list()", "~divmod(7, 2)", "~range(3)", "5", "\"ab\"", "~itertools.count()"];
    let raising = errors.map(|error| (format!("RAISE {error}"), "py.raise (in Python)"));
    let unpack = |items| format!("LOAD {items}\nRAW UNPACK_SEQUENCE 2\nCALL ~print(%, %) -> \\");
    let unpacking = iterables.map(|items| (unpack(items), "py.unpack (in Python)"));
    check_all(&[raising, unpacking].concat(), |(text, helper)| {
        let program = source("pyasm", text);
        let written = Written::translate(&program, "sij", Level::O2);
        assert_eq!(ending(&written.output, "\n"), ending(&program, "\n"), "{text}");
        let step = written.step();
        let is_named = step.assumed.iter().any(|name| name == helper) || !written.output.text().contains("defun");
        if step.verdict.is_proved() && is_named { Ok(()) } else { Err(format!("{text}: {step:?}")) }
    });
}

/// A variable that is set on one path only, so that its output has a stand-in.
const SET_ON_ONE_PATH: &str = "runtime builtins firstlineno 1 const #input# call 0 goto-if-not skip VALUE store x \
                               label skip const #print# load x call 1 return";

#[test]
fn a_special_method_does_not_give_the_stand_in() {
    let not_implemented = "const #getattr# const #1# const #'__lt__'# call 2 const #None# call 1";
    let program = source("sij", &SET_ON_ONE_PATH.replace("VALUE", not_implemented));
    for format in FORMATS {
        let written = Written::translate(&program, format, Level::O2);
        // Only Python itself runs this, so the test is of the text.
        assert!(!written.output.text().contains("NotImplemented"));
        assert!(written.step().verdict.is_proved());
        let confused = written.read(&written.output.text().replace("delattr", "NotImplemented")).unwrap();
        let verdict = written.verdict(&confused, 20.0);
        assert!(!verdict.is_proved() && !verdict.is_out_of_time(), "{verdict}");
    }
}

#[test]
fn no_fault_around_a_stand_in_is_proved() {
    let program = source("sij", &SET_ON_ONE_PATH.replace("VALUE", "const #1#"));
    let written = Written::translate(&program, "pyasm", Level::O2);
    assert!(written.step().verdict.is_proved());
    let faults = [
        ("@bound($x, ~UnboundLocalError, \"x\")", "~repr($x)"),
        ("~UnboundLocalError", "~NameError"),
        ("LOAD ~NotImplemented -> $x", "LOAD None -> $x"),
        ("!is ~NotImplemented", "!is None"),
    ];
    check_all(&faults, |&(old, new)| {
        let mutant = written.read(&written.output.text().replace(old, new))?;
        assert_ne!(ending(&mutant, "\n"), ending(&program, "\n"), "{old} in {}", written.output.text());
        let verdict = written.verdict(&mutant, 20.0);
        if verdict.is_proved() || verdict.is_out_of_time() {
            Err(format!("{new} for {old}: {verdict}"))
        } else {
            Ok(())
        }
    });
}

#[test]
fn an_added_expression_for_the_host_is_not_proved() {
    let program = source("sij", "runtime builtins firstlineno 1 const #input# call 0 print const #None# return");
    let written = Written::translate(&program, "sij", Level::O2);
    let printing = written.read(&format!("{} const #print(1)# return", written.output.text())).unwrap();
    let verdict = written.verdict(&printing, 20.0);
    assert!(!verdict.is_proved() && !verdict.is_out_of_time(), "{verdict}");
}

#[test]
fn sibling_functions_keep_one_name() {
    let show =
        |body| format!("const #getattr# defun name \"f\" {{ const #{body}# return }} const #'__name__'# call 2 print");
    let text = format!("runtime builtins firstlineno 1 {} {} const #None# return", show("min"), show("max"));
    let written = Written::translate(&source("sij", &text), "sij", Level::O2);
    assert_eq!(written.output.text().matches("defun name \"f\"").count(), 2);
    // The original tells them apart by the lines that are marked before them.
    let marks: Vec<&str> = written.output.text().lines().filter(|line| line.starts_with("line ")).collect();
    assert_eq!(marks[..2], ["line 1", "line 2"]);
    let step = written.step();
    assert!(step.verdict.is_proved() && step.assumed.is_empty(), "{step:?}");
}
