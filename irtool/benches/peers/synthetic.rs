//! One large program of integer arithmetic, branches and short loops, in four formats and as WebAssembly text.
//!
//! It reads a number, passes it twice through each function, and prints the result.

use std::fmt::Write;

/// The parameter, six working variables and a loop counter.
const NAMES: [&str; 8] = ["x", "a", "b", "c", "d", "e", "f", "i"];
const COUNTER: usize = 7;

#[derive(Clone, Copy)]
enum Operator {
    Add,
    Mul,
    Mod,
    Less,
}

impl Operator {
    fn pick<T>(self, choices: [T; 4]) -> T {
        choices.into_iter().nth(self as usize).expect("there are four")
    }
}

enum Expr {
    Number(i64),
    Variable(usize),
    Apply(Operator, Box<[Expr; 2]>),
}

enum Statement {
    Set(usize, Expr),
    If(Expr, Vec<Statement>, Vec<Statement>),
    While(Expr, Vec<Statement>),
}

use Expr::{Number, Variable};
use Operator::{Add, Less, Mod, Mul};

fn apply(operator: Operator, left: Expr, right: Expr) -> Expr {
    Expr::Apply(operator, Box::new([left, right]))
}

/// Each function's body leaves its result in `x`.
pub struct Program(Vec<Vec<Statement>>);

impl Program {
    pub fn new(functions: usize, statements: usize) -> Program {
        let mut dice = fastrand::Rng::with_seed(1);
        let two = |dice: &mut fastrand::Rng| {
            let first = dice.usize(1..7);
            (first, (first + dice.usize(0..5)) % 6 + 1)
        };
        let assignment = |dice: &mut fastrand::Rng| {
            let ((target, other), third) = (two(dice), dice.usize(0..7));
            let third = if third == 0 { Number(dice.i64(2..99)) } else { Variable(third) };
            let term = apply(if dice.u8(0..3) == 0 { Mul } else { Add }, Variable(other), third);
            Statement::Set(target, apply(Mod, apply(Add, Variable(target), term), Number(1009)))
        };
        let mut function = |_| {
            let start = |n| Statement::Set(n, apply(Mod, apply(Add, Variable(0), Number(n as i64 - 1)), Number(1009)));
            let mut body: Vec<Statement> = (1..7).map(start).collect();
            for _ in 0..statements / 5 {
                body.extend((0..3).map(|_| assignment(&mut dice)));
                let (a, b) = two(&mut dice);
                if dice.u8(0..10) < 7 {
                    let test = apply(Less, Variable(a), Variable(b));
                    body.push(Statement::If(test, vec![assignment(&mut dice)], vec![assignment(&mut dice)]));
                } else {
                    let step = Statement::Set(COUNTER, apply(Add, Variable(COUNTER), Number(1)));
                    let test = apply(Less, Variable(COUNTER), apply(Mod, Variable(a), Number(4)));
                    body.extend([
                        Statement::Set(COUNTER, Number(0)),
                        Statement::While(test, vec![assignment(&mut dice), step]),
                    ]);
                }
            }
            let total = (1..7).fold(Variable(0), |total, n| apply(Add, total, Variable(n)));
            body.push(Statement::Set(0, apply(Mod, total, Number(1_000_003))));
            body
        };
        Program((0..functions).map(&mut function).collect())
    }

    /// What it prints, worked out directly.
    pub fn result(&self, input: i64) -> i64 {
        fn value(expr: &Expr, variables: &[i64; 8]) -> i64 {
            match expr {
                Number(number) => *number,
                Variable(index) => variables[*index],
                Expr::Apply(operator, parts) => {
                    let (a, b) = (value(&parts[0], variables), value(&parts[1], variables));
                    operator.pick([a + b, a * b, a.checked_rem(b).unwrap_or(0), (a < b).into()])
                }
            }
        }
        fn run(body: &[Statement], variables: &mut [i64; 8]) {
            for statement in body {
                match statement {
                    Statement::Set(index, expr) => variables[*index] = value(expr, variables),
                    Statement::If(test, yes, no) => run(if value(test, variables) == 1 { yes } else { no }, variables),
                    Statement::While(test, body) => {
                        while value(test, variables) == 1 {
                            run(body, variables);
                        }
                    }
                }
            }
        }
        let mut variables = [input; 8];
        self.0.iter().flat_map(|body| [body, body]).for_each(|body| run(body, &mut variables));
        variables[0]
    }

    pub fn write(&self, format: &str) -> String {
        let mut writer = Writer { format, out: String::new(), labels: 0 };
        let each = |text: &dyn Fn(usize) -> String| (0..self.0.len()).map(text).collect::<String>();
        writer.out = match format {
            "sij" => "runtime operator\nfirstlineno 1\n".into(),
            "see" => {
                let calls = each(&|n| {
                    format!("VREF,0\nVREF,{0}\nVREF,{0}\nVREF,0\nGETVALUE\nCALL,1\nCALL,1\nPUTVALUE\n", n + 1)
                });
                let (names, makes) = (
                    each(&|n| format!(".var \"f{n}\"\n")),
                    each(&|n| format!("VREF,{}\nFUNC,f{n}\nPUTVALUE\n", n + 1)),
                );
                let read = "VREF,0\nLITERAL,\"readline\"\nLOOKUP\nCALL,0\nTONUMBER\nPUTVALUE";
                format!(
                    ".program\n.var \"n\"\n{names}{makes}{read}\n{calls}LITERAL,\"print\"\nLOOKUP\nVREF,0\nGETVALUE\nCALL,1\nEND,0\n"
                )
            }
            "shasm" => {
                let numbers: String = (0..99).chain([1009, 1_000_003]).map(|n| format!("n{n}: i64 {n}\n")).collect();
                format!(".start main\n.const\nnothing: str \"\"\nline: interp_str \"{{1}}\\n\"\n{numbers}.code\n")
            }
            "wat" => "(module\n".into(),
            _ => String::new(),
        };
        for (n, body) in self.0.iter().enumerate() {
            let declared =
                |shape: &dyn Fn(&str) -> String| NAMES[1..].iter().map(|name| shape(name)).collect::<String>();
            let (head, tail) = match format {
                "sij" => (format!("defun name \"f{n}\" args [x] {{"), format!("load x\nreturn\n}}\nstore f{n}")),
                "pyasm" => (format!("DEF f{n}(x) {{"), "RETURN $x\n}".into()),
                "see" => (
                    format!(".function f{n} (\"x\"){}\n.var \"x\"", declared(&|it| format!("\n.var \"{it}\""))),
                    "VREF,7\nGETVALUE\nSETC\nEND,0".into(),
                ),
                "shasm" => (format!("f{n}:\nMOV [1], [32]"), "RET [32]".into()),
                _ => (
                    format!("(func $f{n} (param $x i64) (result i64){}", declared(&|it| format!(" (local ${it} i64)"))),
                    "(local.get $x))".into(),
                ),
            };
            writer.line(head);
            writer.body(body);
            writer.line(tail);
        }
        let main = match format {
            "sij" => {
                let calls = each(&|n| format!("load f{n}\nload f{n}\nload n\ncall 1\ncall 1\nstore n\n"));
                format!(
                    "const #int#\nconst #input#\ncall 0\ncall 1\nstore n\n{calls}load n\nprint\nconst #None#\nreturn"
                )
            }
            "pyasm" => format!(
                "LOAD ~int(~input()) -> $n\n{}CALL ~print($n) -> \\",
                each(&|n| format!("LOAD $f{n}($f{n}($n)) -> $n\n"))
            ),
            "shasm" => {
                let calls = each(&|n| format!("MOV [0], [1]\nCALL f{n}\n").repeat(2));
                format!(
                    "main:\nMOV $nothing, [1]\nMOV $n2, [2]\nCALL input\n{calls}MOV [0], [2]\nMOV $line, [1]\nCALL print"
                )
            }
            "wat" => {
                let calls = each(&|n| format!("(local.set $x (call $f{n} (call $f{n} (local.get $x))))\n"));
                format!(
                    "(func $main (param $x i64) (result i64)\n{calls}(local.get $x))\n(export \"main\" (func $main)))"
                )
            }
            _ => String::new(),
        };
        writer.out + &main + "\n"
    }
}

struct Writer<'a> {
    format: &'a str,
    out: String,
    labels: usize,
}

impl Writer<'_> {
    fn line(&mut self, text: impl std::fmt::Display) {
        let _ = writeln!(self.out, "{text}");
    }

    /// An expression's text. For Shsc this writes its code, and the text is the operand that holds it.
    fn value(&mut self, expr: &Expr, register: usize) -> String {
        let Expr::Apply(operator, parts) = expr else {
            return match (self.format, expr) {
                ("sij", Number(n)) => format!("const #{n}#"),
                ("pyasm", Number(n)) => n.to_string(),
                ("see", Number(n)) => format!("LITERAL,{n}"),
                ("shasm", Number(n)) => format!("$n{n}"),
                (_, Number(n)) => format!("(i64.const {n})"),
                ("sij", Variable(n)) => format!("load {}", NAMES[*n]),
                ("pyasm", Variable(n)) => format!("${}", NAMES[*n]),
                ("see", Variable(n)) => format!("VREF,{}\nGETVALUE", (n + 7) % 8),
                ("shasm", Variable(n)) => format!("[{}]", 32 + n),
                (_, Variable(n)) => format!("(local.get ${})", NAMES[*n]),
                (_, Expr::Apply(..)) => unreachable!("it is a leaf"),
            };
        };
        let spare = register.max(40);
        let (a, b, mnemonic) = (
            self.value(&parts[0], spare),
            self.value(&parts[1], spare + 1),
            operator.pick(["ADD", "MUL", "MOD", "LT"]),
        );
        match self.format {
            "sij" => format!("const #{}#\n{a}\n{b}\ncall 2", mnemonic.to_lowercase()),
            "pyasm" => format!("OP ({a} {} {b})", operator.pick(["+", "*", "%", "<"])),
            "see" => format!(
                "{a}\n{0}\n{b}\n{0}\n{mnemonic}",
                if matches!(operator, Add) { "TOPRIMITIVE" } else { "TONUMBER" }
            ),
            "shasm" => {
                self.line(format_args!("{mnemonic} {a}, {b}, [{register}]"));
                format!("[{register}]")
            }
            _ => format!("(i64.{} {a} {b})", operator.pick(["add", "mul", "rem_s", "lt_s"])),
        }
    }

    fn body(&mut self, body: &[Statement]) {
        for statement in body {
            match statement {
                Statement::Set(target, expr) => {
                    let (value, name) = (self.value(expr, 32 + target), NAMES[*target]);
                    match self.format {
                        "sij" => self.line(format_args!("{value}\nstore {name}")),
                        "pyasm" => self.line(format_args!("LOAD {value} -> ${name}")),
                        "see" => self.line(format_args!("VREF,{}\n{value}\nPUTVALUE", (target + 7) % 8)),
                        "shasm" if matches!(expr, Expr::Apply(..)) => {}
                        "shasm" => self.line(format_args!("MOV {value}, [{}]", 32 + target)),
                        _ => self.line(format_args!("(local.set ${name} {value})")),
                    }
                }
                Statement::If(test, yes, no) => self.control(test, yes, Some(no)),
                Statement::While(test, body) => self.control(test, body, None),
            }
        }
    }

    /// An `if` with two arms, or a loop.
    fn control(&mut self, test: &Expr, body: &[Statement], otherwise: Option<&[Statement]>) {
        self.labels += 2;
        let (skip, again) = (self.labels, self.labels + 1);
        let (label, jump) = match self.format {
            "sij" => (["label L", ""], "goto L"),
            "see" => (["L", ":"], "B.ALWAYS,L"),
            _ => ([".L", ":"], "BR .L"),
        };
        let label = |n: usize| format!("{}{n}{}", label[0], label[1]);
        if otherwise.is_none() && !matches!(self.format, "pyasm" | "wat") {
            self.line(label(again));
        }
        let test = self.value(test, 40);
        let [open, middle, close] = match (self.format, otherwise.is_some()) {
            ("pyasm", true) => [format!("LOAD {test} -> $t\nIF $t {{"), "}\nIF OP (not $t) {".into(), "}".into()],
            ("pyasm", false) => [format!("WHILE {test} 'L{skip}' {{"), "}".into(), String::new()],
            ("wat", true) => [format!("(if {test} (then"), ") (else".into(), "))".into()],
            ("wat", false) => [format!("(loop $L (if {test} (then"), "(br $L))))".into(), String::new()],
            (format, _) => {
                let open = match format {
                    "sij" => format!("{test}\ngoto-if-not L{skip}"),
                    "see" => format!("{test}\nTOBOOLEAN\nNOT\nB.TRUE,L{skip}"),
                    _ => format!("BRZ {test}, .L{skip}"),
                };
                [open, format!("{jump}{again}\n{}", label(skip)), label(again)]
            }
        };
        self.line(open);
        self.body(body);
        self.line(middle);
        if let Some(otherwise) = otherwise {
            self.body(otherwise);
            self.line(close);
        }
    }
}
