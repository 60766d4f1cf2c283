//! Guesses which functions and variables of two programs correspond. A wrong guess can only make a proof fail.

use irtool_ir::{EntityRef, FuncId, Imm, Module, Op, SecondaryMap, Variable};
use irtool_source::Span;

/// One program's functions and variables, each with a key that its counterpart shares.
pub(crate) struct Names {
    pub function_keys: Vec<usize>,
    pub variable_keys: Vec<usize>,
    /// The keys of the other program's functions.
    other_function_keys: Vec<usize>,
    /// The variables that only their owner names.
    pub is_private: SecondaryMap<Variable, bool>,
    pub is_read: SecondaryMap<Variable, bool>,
}

/// What tells a function or a variable from the others.
struct Traits<'a> {
    name: &'a str,
    span: Span,
    shape: u32,
    size: usize,
    is_used: bool,
}

impl Names {
    pub fn of_both(modules: [&Module; 2]) -> [Names; 2] {
        let reached = modules.map(reachable);
        let mut names = [0, 1].map(|side| Names::uses(modules[side], &reached[side]));
        let functions = [0, 1].map(|side| {
            let traits = modules[side].functions.iter().map(|(id, func)| Traits {
                name: &func.name,
                span: func.span,
                shape: func.param_count,
                size: func.instruction_count(),
                is_used: reached[side][id] && id != modules[side].entry,
            });
            traits.collect::<Vec<_>>()
        });
        let variables = [0, 1].map(|side| {
            let is_used = |id| names[side].is_read[id] && !names[side].is_private[id];
            let traits = modules[side].variables.iter();
            traits
                .map(|(id, it)| Traits { name: &it.name, span: it.span, shape: 0, size: 0, is_used: is_used(id) })
                .collect::<Vec<_>>()
        });
        let function_keys = keys(&functions);
        [names[0].function_keys, names[1].function_keys] = function_keys.clone();
        [names[0].variable_keys, names[1].variable_keys] = keys(&variables);
        [names[1].other_function_keys, names[0].other_function_keys] = function_keys;
        names
    }

    fn uses(module: &Module, reached: &SecondaryMap<FuncId, bool>) -> Names {
        let (mut is_private, mut is_read) = (SecondaryMap::with_default(true), SecondaryMap::new());
        for (id, func) in module.functions.iter().filter(|entry| reached[entry.0]) {
            for inst in func.instructions() {
                if let Imm::Variable(variable) = func[inst].imm() {
                    is_private[variable] &= module.variables[variable].owner.unwrap_or(module.entry) == id;
                    is_read[variable] |= func[inst].op() == Op::VarGet;
                }
            }
        }
        Names {
            function_keys: Vec::new(),
            variable_keys: Vec::new(),
            other_function_keys: Vec::new(),
            is_private,
            is_read,
        }
    }

    pub fn is_paired(&self, key: usize) -> bool {
        self.other_function_keys.contains(&key)
    }

    pub fn function(&self, key: usize) -> Option<FuncId> {
        self.function_keys.iter().position(|&it| it == key).map(FuncId::new)
    }

    pub fn variable(&self, key: usize) -> Option<Variable> {
        self.variable_keys.iter().position(|&it| it == key).map(Variable::new)
    }
}

fn reachable(module: &Module) -> SecondaryMap<FuncId, bool> {
    let (mut reached, mut pending) = (SecondaryMap::new(), vec![module.entry]);
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut reached[id], true) {
            let func = &module.functions[id];
            pending.extend(func.instructions().filter_map(|inst| match func[inst].imm() {
                Imm::Func(callee) => Some(callee),
                _ => None,
            }));
        }
    }
    reached
}

/// Pairs those from the same place, then those with the same name, and then those of the same shape, largest first.
fn keys([first, second]: &[Vec<Traits<'_>>; 2]) -> [Vec<usize>; 2] {
    let (mut keys, mut is_taken) = (vec![None::<usize>; second.len()], vec![false; first.len()]);
    for round in 0..3 {
        let key = |it: &Traits<'_>| (it.shape, (round < 2).then(|| it.name.to_owned()), (round < 1).then_some(it.span));
        let ordered = |all: &[Traits<'_>]| {
            let mut indices: Vec<usize> = (0..all.len()).filter(|&index| all[index].is_used).collect();
            indices.sort_by_key(|&index| std::cmp::Reverse(if round == 2 { all[index].size } else { 0 }));
            indices
        };
        let mut free = std::collections::BTreeMap::<_, Vec<usize>>::new();
        for index in ordered(first).into_iter().rev().filter(|&index| !is_taken[index]) {
            free.entry(key(&first[index])).or_default().push(index);
        }
        for index in ordered(second) {
            let mut take = || free.get_mut(&key(&second[index]))?.pop().inspect(|&other| is_taken[other] = true);
            keys[index] = keys[index].or_else(&mut take);
        }
    }
    let own = keys.iter().enumerate().map(|(index, key)| key.unwrap_or(first.len() + index));
    [(0..first.len()).collect(), own.collect()]
}
