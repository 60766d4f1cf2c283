//! S to IR: one function of core ops, with a local for each counter.

use std::collections::BTreeMap;

use irtool_formats::s::{Instruction, Program, Target, Variable};
use irtool_ir::{Block, Builder, Constant, Form, Function, Language, Local, Module, Op};
use num_bigint::BigInt;

/// The module that reads the program's inputs, runs it from its snapshot and prints `y`.
pub fn lift(program: &Program) -> Module {
    let mut func = Function::new("main", Form::Stack, 0);
    func.span = program.span(0);
    let mut builder = Builder::new(&mut func);
    let counters = start(program, &mut builder);

    let length = program.code.len();
    let index = |target: Target| target.index(length).unwrap_or(length);
    let mut blocks: Vec<Option<Block>> = vec![None; length + 1];
    let first = Target::At(program.snapshot.start);
    for target in program.code.iter().filter_map(|instruction| instruction.target()).chain([first]) {
        blocks[index(target)].get_or_insert_with(|| builder.func.add_block());
    }
    let block = |target| blocks[index(target)].expect("every target has a block");
    builder.jump(block(first));

    for (at, &instruction) in program.code.iter().enumerate() {
        builder.origin = program.span(at).into();
        match blocks[at] {
            Some(block) => builder.start(block),
            None if builder.is_terminated() => _ = builder.start_new(),
            None => {}
        }
        match instruction {
            Instruction::Nop(_) => {}
            Instruction::Tag(label) => {
                let here = builder.block();
                builder.func[here].name.get_or_insert_with(|| label.to_string().into());
            }
            Instruction::Inc(counter, amount) | Instruction::Dec(counter, amount) => {
                builder.get(counters[&counter]);
                builder.push_const(i64::from(amount));
                builder.push(if matches!(instruction, Instruction::Inc(..)) { Op::IntAdd } else { Op::IntMonus });
                builder.set(counters[&counter]);
            }
            Instruction::Set(counter, value) => {
                builder.push_const(i64::from(value));
                builder.set(counters[&counter]);
            }
            Instruction::Copy(to, from) => {
                builder.get(counters[&from]);
                builder.set(counters[&to]);
            }
            Instruction::Jump(target) => builder.jump(block(target)),
            Instruction::JumpIfNonZero(counter, target) => {
                let next = builder.func.add_block();
                builder.get(counters[&counter]);
                builder.push_const(0);
                builder.push(Op::IntEq);
                builder.push_branch(next, block(target));
                builder.start(next);
            }
        }
    }
    let end = blocks[length].unwrap_or_else(|| builder.func.add_block());
    builder.start(end);
    builder.get(counters[&Variable::Y]);
    builder.push(Op::PrintInt);
    builder.push_const(Constant::Null);
    builder.push(Op::Return);

    let mut module = Module::new(Language::Core);
    module.functions.push(func);
    module
}

/// Gives every counter its first value, and reads the inputs in order, the unmentioned ones too.
fn start(program: &Program, builder: &mut Builder<'_>) -> BTreeMap<Variable, Local> {
    let mut counters = BTreeMap::new();
    let inputs = (1..=program.input_count()).filter_map(Variable::x);
    for counter in inputs.chain([Variable::Y]).chain(program.variables()) {
        counters.entry(counter).or_insert_with(|| {
            let local = builder.func.locals.push(counter.to_string().into());
            builder.push_const(BigInt::from(program.snapshot.values.get(&counter).cloned().unwrap_or_default()));
            if counter.input_index().is_some() {
                builder.push(Op::ReadNatural);
            }
            builder.set(local);
            local
        });
    }
    counters
}
