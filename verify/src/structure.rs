//! Comparisons of two modules that need no solver.

use std::hash::Hash;

use irtool_ir::{Constant, Form, Imm, Module, Op, Value};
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

/// Whether two modules differ only in the numbers of their parts, the names of locals and labels, the order of blocks,
/// and what cannot be reached.
pub(crate) fn are_alike(first: &Module, second: &Module) -> bool {
    let header = |module: &Module| (module.language, module.strings, module.word_bits, module.bit_op_bits);
    header(first) == header(second) && host_literals(first) == host_literals(second) && tokens(first) == tokens(second)
}

/// The literals that only the language's host can evaluate, which may do anything when the program starts.
pub(crate) fn host_literals(module: &Module) -> Vec<&Constant> {
    fn needs_host(constant: &Constant) -> bool {
        constant.as_term().is_some_and(|term| &*term.head == "host" || term.items.iter().any(needs_host))
    }
    module.variables.values().map(|variable| &variable.initial).filter(|initial| needs_host(initial)).collect()
}

fn tokens(module: &Module) -> Vec<Token> {
    let (mut tokens, mut functions, mut variables) = (Vec::new(), Numbering::new([module.entry]), Numbering::new([]));
    let mut done = 0;
    while let Some(func) = functions.order.get(done).map(|&id| &module.functions[id]) {
        done += 1;
        let shape = [func.param_count as usize, func.is_generator.into(), (func.form == Form::Ssa).into()];
        tokens.extend(shape.map(Token::Number).into_iter().chain((done > 1).then(|| Token::Name(func.name.clone()))));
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
                    Imm::Block(label) => tokens.push(blocks.of(label)),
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
