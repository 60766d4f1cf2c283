//! The Shsc backend.
//!
//! Arguments go in `[1]` on, and a routine first moves them into its frame, which starts at `[32]`. `undefined` is
//! the chr 0, arrays and records are lists, and the tags of the other kinds are Shsc's own type ids.

mod hints;
mod kinds;
mod native;
mod ops;
mod routine;

pub use hints::hints;
use irtool_formats::shsc::{self, Instruction, Label, Program, Source};
use irtool_ir::{Constant, EntityRef, Module, StringModel};
use irtool_passes::Target;
use irtool_source::Diagnostics;
use rayon::prelude::*;
use routine::Routine;
use rustc_hash::FxHashMap;

/// What Shsc has.
pub const TARGET: Target = Target {
    word_bits: Some(62),
    strings: Some(StringModel::Bytes),
    exceptions: false,
    closures: false,
    indirect_calls: false,
    globals: false,
    ..Target::EVERYTHING
};

const PARALLEL_FROM: usize = 20_000;

/// The program for a module in SSA form that is lowered to [`TARGET`], or that holds Shsc's own ops.
pub fn emit(module: &Module) -> Result<Program, Diagnostics> {
    let kind_routine = module.functions.len() as u32;
    let record_tags = kinds::record_tags(module);
    let functions = module.functions.values().as_slice();
    let mut routines: Vec<Routine> = if module.instruction_count() >= PARALLEL_FROM {
        functions.par_iter().map(|func| routine::write(func, kind_routine, record_tags)).collect()
    } else {
        functions.iter().map(|func| routine::write(func, kind_routine, record_tags)).collect()
    };
    let refusals: Diagnostics = routines.iter_mut().flat_map(|routine| routine.refusals.drain(..)).collect();
    if !refusals.is_empty() {
        return Err(refusals);
    }
    if routines.iter().any(|routine| routine.code.contains(&Instruction::Call(kind_routine))) {
        routines.push(ops::kind_routine());
    }
    Ok(join(routines, module.entry.index()))
}

/// Lays the routines end to end, with one pool for all.
fn join(routines: Vec<Routine>, entry: usize) -> Program {
    let lengths = routines.iter().map(|routine| routine.code.len() as u32);
    let starts: Vec<u32> = lengths.scan(0, |next, length| Some(std::mem::replace(next, *next + length))).collect();
    let mut program = Program { entry: starts[entry], ..Program::default() };
    program.code.reserve_exact(routines.iter().map(|routine| routine.code.len()).sum());
    let mut pool = FxHashMap::<Constant, u32>::default();
    for (routine, &start) in routines.into_iter().zip(&starts) {
        let mut pooled = |constant: Constant| {
            *pool.entry(constant).or_insert_with_key(|constant| {
                program.constants.push(convert(constant));
                program.constant_names.push(name(constant));
                program.constants.len() as u32 - 1
            })
        };
        let constants: Vec<u32> = routine.constants.into_iter().map(&mut pooled).collect();
        let source = |source| {
            if let Source::Constant(index) = source { Source::Constant(constants[index as usize]) } else { source }
        };
        program.code.extend(routine.code.into_iter().map(|instruction| match instruction {
            Instruction::Unary(op, a, to) => Instruction::Unary(op, source(a), to),
            Instruction::Binary(op, a, b, to) => Instruction::Binary(op, source(a), source(b), to),
            Instruction::Branch(condition, a, target) => Instruction::Branch(condition, source(a), start + target),
            Instruction::Jump(target) => Instruction::Jump(start + target),
            Instruction::Call(callee) => Instruction::Call(starts[callee as usize]),
            Instruction::Return(a) => Instruction::Return(source(a)),
            Instruction::Update(..) | Instruction::CallExtern(_) => instruction,
        }));
        program.labels.extend(routine.labels.into_iter().map(|label| Label { at: start + label.at, ..label }));
    }
    program
}

fn convert(constant: &Constant) -> shsc::Constant {
    let bytes = |text: &irtool_ir::Text| text.units().map(|unit| unit as u8).collect();
    match constant {
        Constant::Undefined => shsc::Constant::Char(0),
        Constant::Null | Constant::BigInt(_) => shsc::Constant::Null,
        Constant::Bool(value) => shsc::Constant::Bool(*value),
        Constant::Int(value) => shsc::Constant::Int(*value),
        Constant::F64(bits) => shsc::Constant::Float(f64::from_bits(*bits)),
        Constant::Str(text) => shsc::Constant::Str(bytes(text)),
        Constant::Term(term) => match (&*term.head, &term.items[..]) {
            ("chr", [Constant::Int(byte)]) => shsc::Constant::Char(*byte as u8),
            ("template", [Constant::Str(text)]) => shsc::Constant::Template(bytes(text)),
            (_, items) => shsc::Constant::List(items.iter().map(convert).collect()),
        },
    }
}

fn name(constant: &Constant) -> String {
    match constant {
        Constant::Int(value) if *value < 0 => format!("minus{}", value.unsigned_abs()),
        Constant::Int(value) => format!("n{value}"),
        Constant::F64(_) => "float".into(),
        Constant::Str(_) => "text".into(),
        Constant::Term(term) => term.head.to_string(),
        other => other.to_string(),
    }
}
