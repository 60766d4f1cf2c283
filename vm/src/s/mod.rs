//! The S machine.

mod counters;

use std::io::{self, BufRead, Read};

use irtool_formats::s::{Instruction, Program, Snapshot, Variable};
use irtool_source::{Diagnostic, Span, excerpt};
use num_bigint::BigUint;

use crate::{Console, Ending, Report, RunOptions};
use counters::Counters;

/// Converting to and from decimal takes quadratic time, so this bounds the time that is not metered by fuel.
const LONGEST_LINE: usize = 1_000_000;

/// Reads the program's inputs, runs it, and prints `y`. Tags take no fuel.
pub fn run(program: &Program, console: &mut Console<'_>, options: &RunOptions) -> Report {
    run_to_snapshot(program, console, options).0
}

/// Does the same as [`run`], and also gives the state at which the fuel ran out, if it did. With that as its
/// [`Program::snapshot`] and no lines of input, the program goes on from there.
pub fn run_to_snapshot(
    program: &Program,
    console: &mut Console<'_>,
    options: &RunOptions,
) -> (Report, Option<Snapshot>) {
    let mut stopped_at = Span::NONE;
    match execute(program, console, options, &mut stopped_at) {
        Ok(None) => (Report { stopped_at, ..Ending::Exit(0).into() }, None),
        Ok(Some(snapshot)) => (Ending::OutOfFuel(program.span(snapshot.start as usize)).into(), Some(snapshot)),
        Err(ending) => (Report { stopped_at, ..ending.into() }, None),
    }
}

fn execute(
    program: &Program,
    console: &mut Console<'_>,
    options: &RunOptions,
    stopped_at: &mut Span,
) -> Result<Option<Snapshot>, Ending> {
    let mut counters = Counters::new();
    for (&variable, value) in &program.snapshot.values {
        counters.set(variable.code(), value.clone());
    }
    for input in (1..=program.input_count()).filter_map(Variable::x) {
        let Some(value) = read_number(console.input, input)? else { break };
        counters.set(input.code(), value);
    }

    let Decoded { ops, origins, mut pc } = predecode(program);
    let mut last = ops.len();
    match (options.trace, options.fuel) {
        (false, None) => (pc, last) = advance::<false>(&ops, pc, &mut counters, 0),
        (false, Some(fuel)) => (pc, last) = advance::<true>(&ops, pc, &mut counters, fuel),
        (true, fuel) => {
            for _ in 0..fuel.unwrap_or(u64::MAX) {
                let Some(&index) = origins.get(pc) else { break };
                trace(console.errors, index, program.code[index], &counters).map_err(Ending::Io)?;
                (pc, last) = advance::<true>(&ops, pc, &mut counters, 1);
            }
        }
    }
    *stopped_at = origins.get(last).map_or(Span::NONE, |&index| program.span(index));
    if let Some(&index) = origins.get(pc) {
        let values = program.variables().map(|variable| (variable, counters.get(variable.code()))).collect();
        return Ok(Some(Snapshot { values, start: index as u32 }));
    }
    writeln!(console.output, "{}", counters.get(Variable::Y.code())).map_err(Ending::Io)?;
    Ok(None)
}

/// The next line as a number, or `None` at the end of input.
fn read_number(input: &mut dyn BufRead, variable: Variable) -> Result<Option<BigUint>, Ending> {
    let mut line = Vec::new();
    match input.take(LONGEST_LINE as u64 + 1).read_until(b'\n', &mut line).map_err(Ending::Io)? {
        0 => return Ok(None),
        1..=LONGEST_LINE => {}
        _ => {
            let message = format!("the line for {variable} is longer than {LONGEST_LINE} bytes");
            return Err(Ending::Refused(Diagnostic::refusal("limit", message, Span::NONE).into()));
        }
    }
    let digits = line.trim_ascii();
    BigUint::parse_bytes(digits, 10).filter(|_| digits.iter().all(u8::is_ascii_digit)).map(Some).ok_or_else(|| {
        let shown = excerpt(&String::from_utf8_lossy(digits)).escape_debug().to_string();
        let message = format!("the line for {variable}, \"{shown}\", is not a natural number");
        Ending::Uncaught { kind: String::new(), message, span: Span::NONE }
    })
}

fn trace(out: &mut dyn io::Write, index: usize, instruction: Instruction, counters: &Counters) -> io::Result<()> {
    let value = |variable: Variable| format!("  # {variable} = {}", counters.get(variable.code()));
    writeln!(out, "@{index} {instruction}{}", instruction.variables().last().map(value).unwrap_or_default())
}

/// An instruction with variables as their codes, and targets as indices of ops.
#[derive(Clone, Copy)]
enum Op {
    Add(u16, u16),
    Subtract(u16, u16),
    Set(u16, u16),
    Copy(u16, u16),
    JumpIfNonZero(u16, u32),
    Jump(u32),
}

struct Decoded {
    ops: Vec<Op>,
    /// The index in the program of each op.
    origins: Vec<usize>,
    pc: usize,
}

fn predecode(program: &Program) -> Decoded {
    let code = &program.code;
    let origins: Vec<usize> = (0..code.len()).filter(|&index| !matches!(code[index], Instruction::Tag(_))).collect();
    let op_at = |index: Option<usize>| origins.partition_point(|&origin| origin < index.unwrap_or(code.len()));
    let decode = |&instruction| match instruction {
        Instruction::Tag(_) => None,
        Instruction::Nop(v) => Some(Op::Add(v.code(), 0)),
        Instruction::Inc(v, n) => Some(Op::Add(v.code(), n)),
        Instruction::Dec(v, n) => Some(Op::Subtract(v.code(), n)),
        Instruction::Set(v, n) => Some(Op::Set(v.code(), n)),
        Instruction::Copy(v, w) => Some(Op::Copy(v.code(), w.code())),
        Instruction::JumpIfNonZero(v, to) => Some(Op::JumpIfNonZero(v.code(), op_at(to.index(code.len())) as u32)),
        Instruction::Jump(to) => Some(Op::Jump(op_at(to.index(code.len())) as u32)),
    };
    Decoded { ops: code.iter().filter_map(decode).collect(), pc: op_at(Some(program.snapshot.start as usize)), origins }
}

/// Runs until the program halts or the fuel is gone, and gives the next `pc`. If metered, also gives that of the
/// last op that ran; else a number past the end.
fn advance<const METERED: bool>(ops: &[Op], mut pc: usize, counters: &mut Counters, mut fuel: u64) -> (usize, usize) {
    let mut last = ops.len();
    while let Some(&op) = ops.get(pc) {
        if METERED {
            let Some(rest) = fuel.checked_sub(1) else { break };
            fuel = rest;
            last = pc;
        }
        pc += 1;
        match op {
            Op::Add(counter, amount) => counters.add(counter, amount),
            Op::Subtract(counter, amount) => counters.subtract(counter, amount),
            Op::Set(counter, value) => counters.set_small(counter, value),
            Op::Copy(to, from) => counters.copy(to, from),
            // The hint keeps this a branch that the processor predicts, where a conditional move would wait.
            Op::JumpIfNonZero(counter, _) if counters.is_zero(counter) => std::hint::cold_path(),
            Op::JumpIfNonZero(_, target) | Op::Jump(target) => pc = target as usize,
        }
    }
    (pc, last)
}
