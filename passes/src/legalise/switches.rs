//! `lower-switches`: a `switch` becomes a binary search.

use irtool_ir::{Builder, Form, Op};

use super::rebuild::search;
use crate::{Changed, Options, PassResult, Unit};

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    Ok(unit.rewrite_functions(Form::Ssa, |_, func, _| {
        let mut changed = Changed::Nothing;
        for block in std::mem::take(&mut func.layout) {
            func.layout.push(block);
            let last = func.terminator(block);
            if func[last].op() != Op::Switch {
                continue;
            }
            changed = Changed::Graph;
            func[block].insts.pop();
            let mut edges = std::mem::take(&mut func[block].edges);
            let (value, default) = (func.args(last)[0], edges.pop().expect("a switch has a last edge"));
            let mut cases: Vec<_> = func.imm_items(last).iter().cloned().zip(edges).collect();
            cases.sort_by_cached_key(|case| case.0.to_bigint());
            cases.dedup_by(|later, first| later.0 == first.0);
            let keys: Vec<_> = cases.iter().map(|case| case.0.clone()).collect();
            let mut builder = Builder::at(func, block);
            builder.origin = builder.func.origin(last);
            if keys.is_empty() {
                builder.jump(default);
                continue;
            }
            search(&mut builder, Op::IntLt, value, &keys, &mut |builder, index| {
                let key = builder.constant(keys[index].clone());
                let is_equal = builder.op(Op::IntEq, &[value, key]);
                builder.branch(is_equal, cases[index].1.clone(), default.clone());
            });
        }
        changed
    }))
}
