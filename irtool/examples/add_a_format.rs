//! Adds a sixth format, which then reaches every target: `tiny`, a stack language on unbounded integers.
//!
//! Run it with `cargo run --example add_a_format`. `docs/extending.md` walks through it.
//!
//! | word | stack | |
//! | --- | --- | --- |
//! | `12` | → n | a number |
//! | `read`, `print` | → n, n → | a line of input or of output |
//! | `+`, `-`, `*`, `<` | a b → n | `<` gives 1 or 0 |
//! | `dup`, `drop`, `swap` | | shuffles |
//! | `>x`, `x` | n →, → n | sets and gets a variable, which starts as 0 |
//! | `name:`, `?name` | , n → | a label, and a jump to it unless the number is 0 |

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use irtool::ir::{Block, Builder, Constant, Form, Function, Imm, Language, Local, Module, Op};
use irtool::source::{Diagnostic, Diagnostics, Span};
use irtool::{Console, Format, Input, Job, Program, RunOptions, Session};

/// The registry entry. With no VM of its own, the format runs on the IR interpreter.
const TINY: Format = Format::new("tiny", "a toy stack language", read);

enum Word {
    Number(i64),
    /// A word that is one op of the IR.
    Simple(Op, Imm),
    Read,
    Less,
    Get(String),
    Set(String),
    Label(String),
    JumpIf(String),
}

struct Tiny {
    words: Vec<(Word, Span)>,
}

/// The reader. It checks what only it can know; the `stack-depth` pass finds underflows and uneven joins.
fn read(input: Input<'_>) -> Result<Box<dyn Program>, Diagnostics> {
    let text = input.file.text();
    let (mut words, mut faults) = (Vec::new(), Vec::new());
    for token in text.split_whitespace() {
        let start = token.as_ptr().addr() - text.as_ptr().addr();
        let span = input.file.span(start, start + token.len());
        match word(token) {
            Some(word) => words.push((word, span)),
            None => faults.push(Diagnostic::error("syntax", format!("`{token}` is no word of tiny"), span)),
        }
    }
    let mut labels = BTreeSet::new();
    for (word, span) in &words {
        if matches!(word, Word::Label(name) if !labels.insert(name)) {
            faults.push(Diagnostic::error("duplicate-label", "this label is defined twice", *span));
        }
    }
    for (word, span) in &words {
        if let Word::JumpIf(name) = word
            && !labels.contains(name)
        {
            let error = Diagnostic::error("unknown-label", format!("there is no label `{name}`"), *span);
            faults.push(error.with_suggestion(name, labels.iter().map(|label| label.as_str())));
        }
    }
    if faults.is_empty() { Ok(Box::new(Tiny { words })) } else { Err(faults) }
}

fn word(token: &str) -> Option<Word> {
    let name = |text: &str| (!text.is_empty() && text.chars().all(char::is_alphabetic)).then(|| text.to_owned());
    match token {
        "read" => Some(Word::Read),
        "print" => Some(Word::Simple(Op::PrintInt, Imm::None)),
        "+" => Some(Word::Simple(Op::IntAdd, Imm::None)),
        "-" => Some(Word::Simple(Op::IntSub, Imm::None)),
        "*" => Some(Word::Simple(Op::IntMul, Imm::None)),
        "<" => Some(Word::Less),
        "dup" => Some(Word::Simple(Op::Dup, Imm::Number(1))),
        "drop" => Some(Word::Simple(Op::Pop, Imm::Number(1))),
        "swap" => Some(Word::Simple(Op::Rot, Imm::Number(2))),
        _ => (token.parse().ok().map(Word::Number))
            .or_else(|| name(token).map(Word::Get))
            .or_else(|| name(token.strip_prefix('>')?).map(Word::Set))
            .or_else(|| name(token.strip_prefix('?')?).map(Word::JumpIf))
            .or_else(|| name(token.strip_suffix(':')?).map(Word::Label)),
    }
}

impl Program for Tiny {
    fn instruction_count(&self) -> usize {
        self.words.iter().filter(|word| !matches!(word.0, Word::Label(_))).count()
    }

    fn has_stack(&self) -> bool {
        true
    }

    /// The frontend: core ops in stack form, word for word. Nothing here knows a target.
    fn lift(&self) -> Result<Module, Diagnostics> {
        let mut func = Function::new("main", Form::Stack, 0);
        let mut builder = Builder::new(&mut func);
        let (mut locals, mut blocks) = (BTreeMap::<&str, Local>::new(), BTreeMap::<&str, Block>::new());
        for (word, _) in &self.words {
            match word {
                Word::Get(name) | Word::Set(name) if !locals.contains_key(name.as_str()) => {
                    let local = builder.func.locals.push(name.as_str().into());
                    locals.insert(name, local);
                    builder.push_const(0);
                    builder.set(local);
                }
                Word::Label(name) => {
                    let block = builder.func.add_block();
                    builder.func[block].name = Some(name.as_str().into());
                    blocks.insert(name, block);
                }
                _ => {}
            }
        }
        for (word, span) in &self.words {
            // Every later diagnostic about this instruction points at the word.
            builder.origin = (*span).into();
            match word {
                Word::Number(number) => builder.push_const(*number),
                Word::Simple(op, imm) => _ = builder.push_imm(*op, *imm),
                Word::Read => {
                    builder.push_const(0);
                    builder.push(Op::ReadNatural);
                }
                Word::Less => {
                    builder.push(Op::IntLt);
                    builder.push(Op::BoolToInt);
                }
                Word::Get(name) => builder.get(locals[name.as_str()]),
                Word::Set(name) => builder.set(locals[name.as_str()]),
                Word::Label(name) => builder.start(blocks[name.as_str()]),
                Word::JumpIf(name) => {
                    let next = builder.func.add_block();
                    builder.push_const(0);
                    builder.push(Op::IntEq);
                    builder.push_branch(next, blocks[name.as_str()]);
                    builder.start(next);
                }
            }
        }
        builder.push_const(Constant::Null);
        builder.push(Op::Return);
        let mut module = Module::new(Language::Core);
        module.functions.push(func);
        Ok(module)
    }
}

/// Prints the sum of the squares up to its input.
const SQUARES: &str = "
    read >n
    again:
        n dup * total + >total
        n 1 - >n
    0 n < ?again
    total print";

/// What the program prints for 10, as itself and then on the VM of each format that it is translated to.
fn demonstrate(session: &mut Session) -> Result<Vec<(&'static str, String)>, Diagnostics> {
    session.formats.push(TINY);
    let source = session.read(TINY, Path::new("squares.tiny"), SQUARES.into())?;
    let mut results = vec![("tiny", output(session, &source)?)];
    for name in ["sij", "pyasm", "see", "shsc", "sbc"] {
        let format = session.format(name).expect("it is built in");
        let bytes = session.translate(&source, format, &mut Job::default())?.bytes;
        let translated = session.read(format, Path::new(name), bytes)?;
        results.push((name, output(session, &translated)?));
    }
    Ok(results)
}

fn output(session: &Session, program: &irtool::Loaded) -> Result<String, Diagnostics> {
    let mut printed = Vec::new();
    let mut console = Console { input: &mut "10\n".as_bytes(), output: &mut printed, errors: &mut std::io::stderr() };
    session.run(program, &mut console, &RunOptions::default())?;
    Ok(String::from_utf8_lossy(&printed).into())
}

fn main() {
    let mut session = Session::default();
    match demonstrate(&mut session) {
        Ok(results) => results.iter().for_each(|(format, printed)| print!("{format:6} {printed}")),
        Err(faults) => eprint!("{}", session.render(&faults, false)),
    }
}

#[test]
fn it_runs_on_every_target() {
    let results = demonstrate(&mut Session::default()).unwrap();
    assert_eq!(results.iter().map(|result| &*result.1).collect::<Vec<_>>(), ["385\n"; 6]);
}

#[test]
fn it_gets_the_stack_check_for_free() {
    let mut session = Session::default();
    let program = session.read(TINY, Path::new("bad.tiny"), "1\n+ print".into()).unwrap();
    let message = session.render(&session.check(&program).unwrap_err(), false);
    assert!(message.contains("stack underflow") && message.contains("bad.tiny:2:1"), "{message}");
}
