//! Drops the block parameters that do no work.

use irtool_ir::{Block, Cfg, EntityRef, Function, SecondaryMap, Substitution, Value};
use smallvec::SmallVec;

/// Each sweep settles one more level of nested loops; what is left after these is only a missed optimisation.
const MOST_SWEEPS: usize = 8;

/// For each block, the edges that enter it, as their source and their index there.
pub(crate) fn incoming(func: &Function) -> SecondaryMap<Block, SmallVec<[(Block, u32); 2]>> {
    let mut incoming = SecondaryMap::<Block, SmallVec<_>>::new();
    incoming.resize(func.block_capacity());
    for &block in &func.layout {
        for (index, edge) in (0..).zip(&func[block].edges) {
            incoming[edge.target].push((block, index));
        }
    }
    incoming
}

/// Replaces each parameter that only ever receives one other value. Every block must be reachable.
pub(crate) fn remove_trivial(func: &mut Function, cfg: &Cfg) -> bool {
    if func.layout[1..].iter().all(|&block| func[block].params.is_empty()) {
        return false;
    }
    let (incoming, mut substitution) = (incoming(func), Substitution::default());
    for _ in 0..MOST_SWEEPS {
        let mut found = false;
        for &block in &cfg.order()[1..] {
            for (position, &param) in func[block].params.iter().enumerate() {
                if substitution.replaces(param) {
                    continue;
                }
                let args = incoming[block].iter().map(|&(from, index)| func[from].edges[index as usize].args[position]);
                let mut others = args.map(|arg| substitution.resolve(arg)).filter(|&arg| arg != param);
                if let Some(only) = others.next().filter(|&first| others.all(|arg| arg == first)) {
                    substitution.insert(param, only);
                    found = true;
                }
            }
        }
        if !found {
            break;
        }
    }
    if substitution.is_empty() {
        return false;
    }
    retain(func, |param| !substitution.replaces(param));
    func.substitute(&mut substitution);
    true
}

/// Drops the parameters that no instruction needs.
pub(crate) fn remove_unused(func: &mut Function) -> bool {
    let is_live = needed_by(func, |_| true);
    retain(func, |param| is_live[param.index()])
}

/// Marks the instructions that are roots and every value that they need, through operands and through parameters.
pub(crate) fn needed_by(func: &Function, is_root: impl Fn(Value) -> bool) -> Vec<bool> {
    // The arguments of each parameter, as a linked list. Link 0 is the end.
    let (mut first_link, mut links) = (vec![0u32; func.value_capacity()], vec![(Value::new(0), 0)]);
    for edge in func.layout.iter().flat_map(|&block| &func[block].edges).filter(|edge| !edge.args.is_empty()) {
        for (&arg, param) in edge.args.iter().zip(&func[edge.target].params) {
            links.push((arg, std::mem::replace(&mut first_link[param.index()], links.len() as u32)));
        }
    }
    let (mut is_live, mut pending) = (vec![false; func.value_capacity()], Vec::new());
    for root in func.instructions().filter(|&inst| is_root(inst)) {
        pending.push(root);
        while let Some(value) = pending.pop() {
            if std::mem::replace(&mut is_live[value.index()], true) {
                continue;
            }
            for &arg in func.args(value).iter().filter(|arg| !is_live[arg.index()]) {
                pending.push(arg);
            }
            let mut link = first_link[value.index()];
            while link != 0 {
                pending.push(links[link as usize].0);
                link = links[link as usize].1;
            }
        }
    }
    is_live
}

/// Keeps the parameters that `keep` accepts, and their arguments. The entry's all stay.
pub(crate) fn retain(func: &mut Function, keep: impl Fn(Value) -> bool) -> bool {
    if func.layout[1..].iter().all(|&block| func[block].params.iter().all(|&param| keep(param))) {
        return false;
    }
    for position in 0..func.layout.len() {
        let block = func.layout[position];
        let mut edges = std::mem::take(&mut func[block].edges);
        for edge in &mut edges {
            let mut params = func[edge.target].params.iter();
            edge.args.retain(|_| params.next().is_some_and(|&param| keep(param)));
        }
        func[block].edges = edges;
    }
    for position in 1..func.layout.len() {
        let block = func.layout[position];
        func[block].params.retain(|param| keep(*param));
    }
    true
}
