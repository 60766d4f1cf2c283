//! The book's numbering of programs.

use irtool_source::{Diagnostic, Diagnostics, Span};
use num_bigint::BigUint;
use num_integer::Integer;
use num_traits::{One, ToPrimitive, Zero};

use super::decompile::{Statement, statements};
use super::{Instruction, Label, MAX_FAULTS, Program, Snapshot, Target, Variable};

/// The size of the largest program number that is computed or taken apart.
const MAX_BITS: u64 = 1 << 20;
/// Taking a number apart divides it by one prime for each instruction, so a large prime factor could take for ever.
const MAX_INSTRUCTIONS: usize = 50_000;

/// The number of each statement, which is the exponent of its prime in [`godel_number`].
///
/// Only `V <- V`, `+ 1`, `- 1` and `if` have numbers, so a program with any other statement is refused.
pub fn instruction_numbers(program: &Program) -> Result<Vec<BigUint>, Diagnostics> {
    if program.snapshot != Snapshot::default() {
        return Err(Diagnostic::refusal("unsupported", "a snapshot has no Gödel number", program.span(0)).into());
    }
    let lines = as_written(program).map_or_else(|| statements(program), Ok)?;
    let (mut numbers, mut faults) = (Vec::new(), Vec::new());
    let mut bits = 0;
    for Statement { label, instruction, span } in &lines {
        let (kind, variable) = match *instruction {
            Instruction::Nop(variable) => (0, variable),
            Instruction::Inc(variable, 1) => (1, variable),
            Instruction::Dec(variable, 1) => (2, variable),
            Instruction::JumpIfNonZero(variable, Target::Missing(label)) => (2 + label.number(), variable),
            _ => {
                let message = format!("`{instruction}` is not one of the book's four statements, so it has no number");
                faults.extend((faults.len() < MAX_FAULTS).then(|| Diagnostic::refusal("unsupported", message, *span)));
                continue;
            }
        };
        let number = pair(label.map_or(0, Label::number), pair(kind, variable.number().into()));
        bits += number.bits();
        if bits > 64 * MAX_BITS {
            return Err(Diagnostic::refusal("limit", "the statements' numbers take more than 8 MiB", *span).into());
        }
        numbers.push(number);
    }
    if let Some(Statement { label: None, instruction: Instruction::Nop(Variable::Y), span }) = lines.last() {
        faults.push(Diagnostic::refusal(
            "unsupported",
            "a numbered program cannot end in an unlabelled `y <- y`",
            *span,
        ));
    }
    if faults.is_empty() { Ok(numbers) } else { Err(faults) }
}

/// The statements with the program's own labels, repeated ones too, if those say where its jumps go.
fn as_written(program: &Program) -> Option<Vec<Statement>> {
    let first_tags = program.first_tags();
    let (mut lines, mut label) = (Vec::new(), None);
    for (index, mut instruction) in program.code.iter().copied().enumerate() {
        if let Some(target) = instruction.target_mut() {
            *target = Target::Missing(match *target {
                Target::Missing(name) => (!first_tags.contains_key(&name.number())).then_some(name)?,
                Target::At(at) => match *program.code.get(at as usize)? {
                    Instruction::Tag(name) if first_tags[&name.number()] == at => name,
                    _ => return None,
                },
            });
        }
        match instruction {
            Instruction::Tag(_) if label.is_some() => return None,
            Instruction::Tag(name) => label = Some(name),
            _ => lines.push(Statement { label: label.take(), instruction, span: program.span(index) }),
        }
    }
    Some(lines)
}

/// The number of a program that has [`instruction_numbers`]. One of more than 2^20 bits is refused.
pub fn godel_number(program: &Program) -> Result<BigUint, Diagnostics> {
    let mut product = BigUint::one();
    for (exponent, prime) in instruction_numbers(program)?.iter().zip(primes()) {
        let fits =
            |&exponent: &u32| product.bits() as f64 + f64::from(exponent) * f64::from(prime).log2() <= MAX_BITS as f64;
        product *= BigUint::from(prime).pow(exponent.to_u32().filter(fits).ok_or_else(too_large)?);
    }
    Ok(product - 1u8)
}

/// The program with this number. It is refused if it has over 50,000 statements, or an index that source lacks.
pub fn from_godel_number(number: &BigUint) -> Result<Program, Diagnostics> {
    if number.bits() > MAX_BITS {
        return Err(too_large().into());
    }
    let refusal = |cause: &str| Diagnostic::refusal("limit", format!("the program of this number {cause}"), Span::NONE);
    let mut rest = number + 1u8;
    let mut program = Program::default();
    for (count, prime) in primes().enumerate() {
        if rest.is_one() {
            break;
        }
        if count == MAX_INSTRUCTIONS {
            return Err(refusal(&format!("has more than {MAX_INSTRUCTIONS} statements")).into());
        }
        let (label, operation) = unpair(remove_factor(&mut rest, &prime.into()));
        let (kind, variable) = unpair(operation);
        let variable = Variable::from_number(variable).ok_or_else(|| refusal("has a variable past index 32767"))?;
        program.code.extend(Label::from_number(label).map(Instruction::Tag));
        program.code.push(match (kind, Label::from_number(kind.saturating_sub(2))) {
            (_, Some(label)) => Instruction::JumpIfNonZero(variable, Target::Missing(label)),
            (0, _) => Instruction::Nop(variable),
            (1, _) => Instruction::Inc(variable, 1),
            _ => Instruction::Dec(variable, 1),
        });
    }
    program.link();
    Ok(program)
}

fn too_large() -> Diagnostic {
    Diagnostic::refusal("limit", format!("the Gödel number has more than {MAX_BITS} bits"), Span::NONE)
}

/// `2^a (2b + 1) - 1`.
fn pair(a: u32, b: BigUint) -> BigUint {
    ((b * 2u8 + 1u8) << a) - 1u8
}

fn unpair(number: u32) -> (u32, u32) {
    let a = number.trailing_ones();
    (a, number >> a >> 1)
}

/// Divides out every `factor` and gives their count. It recurses on the square, at most log2([`MAX_BITS`]) deep.
fn remove_factor(number: &mut BigUint, factor: &BigUint) -> u32 {
    if !(&*number % factor).is_zero() {
        return 0;
    }
    let squares = remove_factor(number, &(factor * factor));
    let (quotient, remainder) = number.div_rem(factor);
    if remainder.is_zero() {
        *number = quotient;
    }
    2 * squares + u32::from(remainder.is_zero())
}

fn primes() -> impl Iterator<Item = u32> {
    (2u32..).filter(|number| (2..=number.isqrt()).all(|divisor| number % divisor != 0))
}
