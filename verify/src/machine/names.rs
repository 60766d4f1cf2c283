//! Guesses which functions and variables of two programs correspond. A wrong guess can only make a proof fail.

use irtool_ir::{EntityRef, FuncId, Imm, Module, Op, SecondaryMap, Variable, VariableData};
use irtool_passes::Hint;
use irtool_source::Span;
use rustc_hash::FxHashSet;

/// One program's functions and variables, each with a key that its counterpart shares.
pub(crate) struct Names {
    pub function_keys: Vec<usize>,
    pub variable_keys: Vec<usize>,
    /// The keys of the other program's functions.
    other_function_keys: FxHashSet<usize>,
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
    calls_itself: bool,
    is_used: bool,
}

impl Names {
    pub fn of_both(modules: [&Module; 2]) -> [Names; 2] {
        let reached = modules.map(reachable);
        let names = [0, 1].map(|side| Names::uses(modules[side], &reached[side]));
        let functions = [0, 1].map(|side| function_traits(modules[side], &reached[side]));
        let variables = [0, 1]
            .map(|side| variable_traits(modules[side], |it| names[side].is_read[it] && !names[side].is_private[it]));
        let (functions, variables) = (keys(&functions), keys(&variables));
        Names::with_keys(names, functions, variables)
    }

    /// The names for a proof that takes one function at a time. The entries are a pair, and so is whatever `hints` pairs.
    /// A variable and its counterpart are treated alike, so that both are in the heap if either must be.
    pub fn by_function(modules: [&Module; 2], hints: &[Hint]) -> [Names; 2] {
        let reached = modules.map(reachable);
        let mut names = [0, 1].map(|side| Names::uses(modules[side], &reached[side]));
        let hinted = hints.iter().filter_map(|hint| match *hint {
            Hint::Function { before, after } => Some([before.index(), after.index()]),
            _ => None,
        });
        let entries = modules.map(|module| module.entry.index());
        let functions = [0, 1].map(|side| function_traits(modules[side], &reached[side]));
        // A wrapper has the name and the place of the function that it wraps, so only their numbers tell them apart.
        let is_in_place = |&index: &usize| {
            let [a, b] = [&functions[0][index], &functions[1][index]];
            a.is_used && b.is_used && (a.name, a.span, a.shape) == (b.name, b.span, b.shape)
        };
        let count = if functions[0].len() == functions[1].len() { functions[0].len() } else { 0 };
        let in_place: Vec<[usize; 2]> = (0..count).filter(is_in_place).map(|index| [index; 2]).collect();
        let function_keys = keys_after([entries].into_iter().chain(hinted).chain(in_place), functions);
        let hinted = hints.iter().filter_map(|hint| match *hint {
            Hint::Variable { before, after } => Some([before.index(), after.index()]),
            _ => None,
        });
        let variables = modules.map(|module| variable_traits(module, |_| true));
        let mut variable_keys = keys_after(hinted, variables);
        let first_count = modules[0].variables.len();
        for (second, data) in &modules[1].variables {
            let key = &mut variable_keys[1][second.index()];
            let first = Variable::new(*key);
            let Some(own) = modules[0].variables.get(first) else { continue };
            let home =
                |side: usize, it: &VariableData| function_keys[side][it.owner.unwrap_or(modules[side].entry).index()];
            if own.initial != data.initial || home(0, own) != home(1, data) {
                *key = first_count + second.index();
                continue;
            }
            let is_private = names[0].is_private[first] && names[1].is_private[second];
            let is_read = names[0].is_read[first] || names[1].is_read[second];
            for (names, variable) in names.iter_mut().zip([first, second]) {
                names.is_private[variable] = is_private;
                names.is_read[variable] = is_read;
            }
        }
        Names::with_keys(names, function_keys, variable_keys)
    }

    fn with_keys(mut names: [Names; 2], functions: [Vec<usize>; 2], variables: [Vec<usize>; 2]) -> [Names; 2] {
        for side in 0..2 {
            names[side].function_keys = functions[side].clone();
            names[side].other_function_keys = functions[1 - side].iter().copied().collect();
            names[side].variable_keys = variables[side].clone();
        }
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
            other_function_keys: FxHashSet::default(),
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

fn function_traits<'m>(module: &'m Module, reached: &SecondaryMap<FuncId, bool>) -> Vec<Traits<'m>> {
    let traits = module.functions.iter().map(|(id, func)| Traits {
        name: &func.name,
        span: func.span,
        shape: func.param_count,
        size: func.instruction_count(),
        calls_itself: func.instructions().any(|inst| func[inst].imm() == Imm::Func(id)),
        is_used: reached[id] && id != module.entry,
    });
    traits.collect()
}

fn variable_traits(module: &Module, is_used: impl Fn(Variable) -> bool) -> Vec<Traits<'_>> {
    let variables = module.variables.iter();
    variables
        .map(|(id, it)| Traits {
            name: &it.name,
            span: it.span,
            shape: 0,
            size: 0,
            calls_itself: false,
            is_used: is_used(id),
        })
        .collect()
}

/// [`keys`], with some pairs of indices settled beforehand. One that names nothing, or a thing again, is ignored.
fn keys_after(pairs: impl Iterator<Item = [usize; 2]>, mut traits: [Vec<Traits<'_>>; 2]) -> [Vec<usize>; 2] {
    let mut settled = Vec::new();
    let mut is_settled = traits.each_ref().map(|all| vec![false; all.len()]);
    for pair in pairs {
        if (0..2).all(|side| is_settled[side].get(pair[side]) == Some(&false)) {
            for side in 0..2 {
                is_settled[side][pair[side]] = true;
                traits[side][pair[side]].is_used = false;
            }
            settled.push(pair);
        }
    }
    let mut keys = keys(&traits);
    for [first, second] in settled {
        keys[1][second] = first;
    }
    keys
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

/// What two things have in common besides their shape, from the best evidence to the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Likeness {
    Place,
    NameAndRecursion,
    Name,
    Nothing,
}

/// Pairs those that are most alike first. Among those with nothing in common, the largest go together.
fn keys([first, second]: &[Vec<Traits<'_>>; 2]) -> [Vec<usize>; 2] {
    let (mut keys, mut is_taken) = (vec![None::<usize>; second.len()], vec![false; first.len()]);
    for likeness in [Likeness::Place, Likeness::NameAndRecursion, Likeness::Name, Likeness::Nothing] {
        let key = |it: &Traits<'_>| {
            let place = (likeness == Likeness::Place).then_some(it.span);
            let recursion = (likeness == Likeness::NameAndRecursion).then_some(it.calls_itself);
            (it.shape, (likeness <= Likeness::Name).then(|| it.name.to_owned()), place, recursion)
        };
        let ordered = |all: &[Traits<'_>]| {
            let mut indices: Vec<usize> = (0..all.len()).filter(|&index| all[index].is_used).collect();
            indices.sort_by_key(|&index| {
                std::cmp::Reverse(if likeness == Likeness::Nothing { all[index].size } else { 0 })
            });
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
