//! Comparisons of two modules that need no solver.

use std::hash::Hash;

use irtool_ir::{Constant, EntityRef, Form, Function, Imm, Local, Module, Op, Value};
use rustc_hash::FxHashMap;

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
    let header = |module: &Module| (module.language, module.strings, module.word_bits, module.bit_op_bits);
    header(first) == header(second) && tokens(first) == tokens(second)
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

fn tokens(module: &Module) -> Vec<Token> {
    let (mut tokens, mut functions, mut variables) = (Vec::new(), Numbering::new([module.entry]), Numbering::new([]));
    let has_keywords = |func: &Function| func.instructions().any(|inst| func[inst].op() == Op::PyCallShaped);
    let passes_keywords = module.functions.values().any(has_keywords);
    let mut done = 0;
    while let Some(func) = functions.order.get(done).map(|&id| &module.functions[id]) {
        done += 1;
        let shape = [func.param_count as usize, func.is_generator.into(), (func.form == Form::Ssa).into()];
        tokens.extend(shape.map(Token::Number).into_iter().chain((done > 1).then(|| Token::Name(func.name.clone()))));
        if passes_keywords {
            tokens.extend(parameter_names(func).map(|name| Token::Name(name.into())));
        }
        for (key, value) in func.attributes.iter().filter(|attribute| &**attribute.0 != "firstlineno") {
            tokens.extend([Token::Name(key.clone()), Token::Constant(value.clone())]);
        }
        let mut locals = Numbering::new(func.locals.keys().take(func.param_count as usize));
        let (mut blocks, mut values, mut written) = (Numbering::new([func.entry()]), Numbering::new([]), 0);
        let mut value = |it: Value| func.as_constant(it).cloned().map_or_else(|| values.of(it), Token::Constant);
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
                    Imm::Func(callee) => tokens.push(functions.of(callee)),
                    Imm::Variable(variable) => {
                        let data = &module.variables[variable];
                        tokens.extend([variables.of(variable), Token::Constant(data.initial.clone())]);
                        tokens.push(data.owner.map_or(Token::Op(Op::Nop), |owner| functions.of(owner)));
                    }
                }
            }
            for edge in &data.edges {
                tokens.push(blocks.of(edge.target));
                tokens.extend(edge.args.iter().map(|&arg| value(arg)));
            }
        }
    }
    tokens
}
