//! Comparisons of two modules that need no solver.

use std::hash::Hash;

use irtool_ir::{Constant, EntityRef, Form, Function, Imm, Local, Module, Op, Value};
use rustc_hash::FxHashMap;

use crate::machine::Names;

#[derive(PartialEq)]
enum Token {
    Number(usize),
    Op(Op),
    Constant(Constant),
    Name(Box<str>),
}

/// Numbers things in the order in which they are met.
struct Numbering<T> {
    numbers: FxHashMap<T, usize>,
    order: Vec<T>,
}

impl<T: Copy + Eq + Hash> Numbering<T> {
    fn new(first: impl IntoIterator<Item = T>) -> Self {
        let mut numbering = Numbering { numbers: FxHashMap::default(), order: Vec::new() };
        first.into_iter().for_each(|it| _ = numbering.of(it));
        numbering
    }

    fn of(&mut self, it: T) -> Token {
        Token::Number(*self.numbers.entry(it).or_insert_with(|| {
            self.order.push(it);
            self.order.len() - 1
        }))
    }
}

/// Whether two modules differ only in the numbers of their parts, the names of variables and labels, the order of
/// blocks, and what cannot be reached. A program that is modelled can see none of those.
pub(crate) fn are_alike(first: &Module, second: &Module) -> bool {
    have_same_values(first, second) && module_tokens(first) == module_tokens(second)
}

/// Whether ops mean the same in two modules.
pub(crate) fn have_same_values(first: &Module, second: &Module) -> bool {
    let header = |it: &Module| (it.language, it.strings, it.word_bits, it.bit_op_bits, it.boxed_kinds());
    header(first) == header(second) && first.dialect.agrees_with(&second.dialect)
}

/// Whether two functions have the same instructions, and name functions and variables that have the same keys.
pub(crate) fn have_same_body(functions: [&Function; 2], names: &[Names; 2]) -> bool {
    let [first, second] = [0, 1].map(|side| {
        let mut tokens = Vec::new();
        write_body(functions[side], &mut tokens, |imm, tokens| match imm {
            Imm::Func(callee) => tokens.push(Token::Number(names[side].function_keys[callee.index()])),
            Imm::Variable(variable) => tokens.push(Token::Number(names[side].variable_keys[variable.index()])),
            _ => {}
        });
        tokens
    });
    first == second
}

/// The names by which a call with keywords can give a function its arguments.
pub(crate) fn parameter_names(func: &Function) -> impl Iterator<Item = &str> {
    (0..func.param_count as usize).map(|index| {
        let local = match func.form {
            Form::Stack => Some(Local::new(index)),
            Form::Ssa => func.value_name(func[func.entry()].params[index]),
        };
        local.and_then(|local| func.locals.get(local)).map_or("", |name| name)
    })
}

/// The reachable functions in the order in which they are first named.
fn module_tokens(module: &Module) -> Vec<Token> {
    let mut tokens = Vec::new();
    let mut functions = Numbering::new([module.entry]);
    let mut variables = Numbering::new([]);
    let has_keywords = |func: &Function| func.instructions().any(|inst| func[inst].op() == Op::PyCallShaped);
    let passes_keywords = module.functions.values().any(has_keywords);
    let mut done = 0;
    while let Some(&id) = functions.order.get(done) {
        let func = &module.functions[id];
        done += 1;
        if id != module.entry {
            tokens.push(Token::Name(func.name.clone()));
        }
        if passes_keywords {
            tokens.extend(parameter_names(func).map(|name| Token::Name(name.into())));
        }
        for (key, value) in func.attributes.iter().filter(|attribute| &**attribute.0 != "firstlineno") {
            tokens.extend([Token::Name(key.clone()), Token::Constant(value.clone())]);
        }
        write_body(func, &mut tokens, |imm, tokens| match imm {
            Imm::Func(callee) => tokens.push(functions.of(callee)),
            Imm::Variable(variable) => {
                let data = &module.variables[variable];
                tokens.extend([variables.of(variable), Token::Constant(data.initial.clone())]);
                tokens.push(data.owner.map_or(Token::Op(Op::Nop), |owner| functions.of(owner)));
            }
            _ => {}
        });
    }
    tokens
}

/// Writes the reachable blocks in the order in which they are first named. `write_item` writes a function or a variable.
fn write_body(func: &Function, tokens: &mut Vec<Token>, mut write_item: impl FnMut(Imm, &mut Vec<Token>)) {
    let shape = [func.param_count as usize, func.is_generator.into(), (func.form == Form::Ssa).into()];
    tokens.extend(shape.map(Token::Number));
    let mut locals = Numbering::new(func.locals.keys().take(func.param_count as usize));
    let mut blocks = Numbering::new([func.entry()]);
    let mut values = Numbering::new([]);
    let mut value = |it: Value| func.as_constant(it).cloned().map_or_else(|| values.of(it), Token::Constant);
    let mut written = 0;
    while let Some(&block) = blocks.order.get(written) {
        written += 1;
        let data = &func[block];
        tokens.extend([data.params.len(), data.insts.len(), data.edges.len()].map(Token::Number));
        tokens.extend(data.params.iter().map(|&param| value(param)));
        for &inst in &data.insts {
            tokens.extend([
                Token::Op(func[inst].op()),
                Token::Number(func[inst].operand_count() as usize),
                value(inst),
            ]);
            tokens.extend(func.args(inst).iter().map(|&arg| value(arg)));
            tokens.extend(func.imm_constant(inst).cloned().map(Token::Constant));
            match func[inst].imm() {
                Imm::None | Imm::Const(_) => {}
                Imm::Number(number) => tokens.push(Token::Number(number as usize)),
                Imm::Local(local) => tokens.push(locals.of(local)),
                // The address is a number that the program can print.
                Imm::Block(label) => tokens.extend([blocks.of(label), Token::Number(label.index())]),
                item @ (Imm::Func(_) | Imm::Variable(_)) => write_item(item, tokens),
            }
        }
        for edge in &data.edges {
            tokens.push(blocks.of(edge.target));
            tokens.extend(edge.args.iter().map(|&arg| value(arg)));
        }
    }
}
