//! The dataflow solver, the cached analyses and closures, as a pass from outside uses them.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::sync::Arc;

use irtool_ir::{Block, Cfg, Form, Function, Module, Op, Value};
use irtool_passes::analysis::Liveness;
use irtool_passes::analysis::dataflow::{self, Analysis};
use irtool_passes::{Changed, Pass, Pipeline, Registry, Target, Unit};
use irtool_source::SourceMap;

const LAST_DIGIT: &str = include_str!("../last_digit.ir");

fn parse(text: &str) -> Module {
    let mut sources = SourceMap::default();
    let module = irtool_ir::parse(&sources.add_text("test.ir", text).unwrap());
    module.unwrap_or_else(|faults| panic!("{faults:?}\n{text}"))
}

/// The textbook's liveness, as sets that flow backward.
struct LiveValues;

impl LiveValues {
    fn add_uses(func: &Function, used: &[Value], live: &mut BTreeSet<Value>) {
        live.extend(used.iter().filter(|&&value| func[value].op() != Op::Const));
    }
}

impl Analysis for LiveValues {
    type Fact = BTreeSet<Value>;

    fn join(&self, known: &mut Self::Fact, other: &Self::Fact) -> bool {
        let before = known.len();
        known.extend(other);
        known.len() != before
    }

    fn step(&self, func: &Function, inst: Value, live: &mut Self::Fact) {
        live.remove(&inst);
        Self::add_uses(func, func.args(inst), live);
    }

    fn edge(&self, func: &Function, block: Block, index: usize, live: &mut Self::Fact) {
        let edge = &func[block].edges[index];
        live.retain(|value| !func[edge.target].params.contains(value));
        Self::add_uses(func, &edge.args, live);
    }
}

/// A function in SSA form with any graph, whose locals are read and set at random.
fn random_function(dice: &mut fastrand::Rng) -> Function {
    let mut text = String::from("irtool-ir 1\nfunction @0 \"main\" stack 0 {\n");
    for local in 0..4 {
        writeln!(text, "local %{local} \"l{local}\"").unwrap();
    }
    let block_count = dice.usize(2..9);
    for block in 0..block_count {
        let [read, set, tested] = [(); 3].map(|()| dice.usize(..4));
        writeln!(text, "block{block}:\nlocal.get %{read}\nio.read_natural\nlocal.set %{set}\nlocal.get %{tested}")
            .unwrap();
        let [a, b] = [(); 2].map(|()| dice.usize(..block_count));
        match dice.u8(..6) {
            0 => writeln!(text, "return"),
            _ => writeln!(text, "branch -> block{a}, block{b}"),
        }
        .unwrap();
    }
    let mut unit = Unit::new(parse(&(text + "}\n")), Target::EVERYTHING);
    Pipeline::built_in("to-ssa").run(&mut unit, &mut ()).unwrap();
    unit.module().functions[unit.module().entry].clone()
}

#[test]
fn liveness_agrees_with_the_solver() {
    let mut dice = fastrand::Rng::with_seed(14);
    let mut live_pairs = 0;
    for _ in 0..300 {
        let func = random_function(&mut dice);
        let cfg = Cfg::new(&func);
        let liveness = Liveness::new(&func, &cfg);
        let live_out = dataflow::backward(&func, &cfg, &LiveValues, BTreeSet::new()).unwrap();
        for &block in cfg.order() {
            let mut live = live_out[block].clone().unwrap();
            for value in cfg.order().iter().flat_map(|&it| func[it].params.iter().chain(&func[it].insts)) {
                assert_eq!(liveness.is_live_out(&func, *value, block), live.contains(value));
            }
            for &inst in func[block].insts.iter().rev() {
                LiveValues.step(&func, inst, &mut live);
            }
            live.retain(|value| !func[block].params.contains(value));
            assert_eq!(liveness.live_in(block).collect::<BTreeSet<_>>(), live);
            live_pairs += live.len();
        }
    }
    assert!(live_pairs > 300, "{live_pairs}");
}

/// The ops that may be the nearest one for input or output, in the direction of the flow.
struct NearestIo;

impl Analysis for NearestIo {
    type Fact = BTreeSet<Op>;

    fn join(&self, known: &mut Self::Fact, other: &Self::Fact) -> bool {
        let before = known.len();
        known.extend(other);
        known.len() != before
    }

    fn step(&self, func: &Function, inst: Value, nearest: &mut Self::Fact) {
        if func[inst].op().family() == irtool_ir::Family::Io {
            *nearest = BTreeSet::from([func[inst].op()]);
        }
    }
}

#[test]
fn an_exception_leaves_from_the_middle_of_a_block() {
    let module = parse(
        "irtool-ir 1
        function @0 \"main\" ssa 0 {
        block0:
            io.print_int 1
            jump -> block1
        block1:
            v0 = call.value null
            io.write \"a\"
            try 0 -> block2, block3
        block2:
            return null
        block3:
            io.write_error \"b\"
            return null
        }",
    );
    let func = &module.functions[module.entry];
    let last = dataflow::forward(func, &NearestIo, BTreeSet::new()).unwrap();
    assert_eq!(last[func.layout[2]], Some([Op::Write].into()));
    assert_eq!(last[func.layout[3]], Some([Op::PrintInt, Op::Write].into()));
    let next = dataflow::backward(func, &Cfg::new(func), &NearestIo, BTreeSet::new()).unwrap();
    assert_eq!(next[func.entry()], Some([Op::Write, Op::WriteError].into()));
}

#[test]
fn an_analysis_that_never_settles_is_refused() {
    struct Steps;
    impl Analysis for Steps {
        type Fact = u64;

        fn join(&self, known: &mut u64, other: &u64) -> bool {
            *other > std::mem::replace(known, (*known).max(*other))
        }

        fn step(&self, _: &Function, _: Value, steps: &mut u64) {
            *steps += 1;
        }
    }
    let module = parse("irtool-ir 1\nfunction @0 \"main\" stack 0 {\nblock0:\njump -> block0\n}");
    let func = &module.functions[module.entry];
    assert_eq!(dataflow::forward(func, &Steps, 0).unwrap_err().code, "limit");
    assert_eq!(dataflow::backward(func, &Cfg::new(func), &Steps, 0).unwrap_err().code, "limit");
}

/// Turns `int.mod v0, 10` into `int.mod 7, 5`.
fn change_the_digit(func: &mut Function) {
    let digit = func[func.layout[1]].insts[0];
    let operands = [func.constant(7), func.constant(5)];
    func.args_mut(digit).copy_from_slice(&operands);
}

#[test]
fn cached_analyses_last_until_the_module_changes() {
    let edits: [fn(&mut Unit); 4] = [
        |unit| unit.edit(|module| module.functions.values_mut().for_each(change_the_digit)),
        |unit| unit.edit_keeping_graphs(|module| module.functions.values_mut().for_each(change_the_digit)),
        |unit| {
            let mut func = unit.module().functions[unit.module().entry].clone();
            change_the_digit(&mut func);
            unit.replace_function(unit.module().entry, func);
        },
        |unit| {
            unit.rewrite_functions(Form::Ssa, |_, func, _| {
                change_the_digit(func);
                Changed::Instructions
            });
        },
    ];
    // The greatest digit, and how many values are live where it is computed.
    let facts = |unit: &Unit| {
        let id = unit.module().entry;
        let func = &unit.module().functions[id];
        let block = func.layout[1];
        let (_, greatest) = unit.types().unwrap()[id].of(func[block].insts[0]).range().unwrap();
        (greatest.unwrap(), unit.analyses(id).liveness(func).live_in(block).count())
    };
    for edit in edits {
        let mut unit = Unit::new(parse(LAST_DIGIT), Target::EVERYTHING);
        assert_eq!(facts(&unit), (9, 1));
        let types = unit.types().unwrap();
        unit.rewrite_functions(Form::Ssa, |_, _, _| Changed::Nothing);
        assert!(Arc::ptr_eq(&types, &unit.types().unwrap()));
        edit(&mut unit);
        assert_eq!(facts(&unit), (4, 0));
    }
}

#[test]
fn types_are_refused_in_stack_form() {
    let mut unit = Unit::new(parse(LAST_DIGIT), Target::EVERYTHING);
    Pipeline::built_in("to-stack").run(&mut unit, &mut ()).unwrap();
    assert!(unit.types().unwrap_err().message.contains("is in stack form"));
}

#[test]
fn a_pass_takes_the_place_of_a_closure_with_its_name() {
    let run = |registry: &Registry| {
        let file = SourceMap::default().add_text("pipeline", "mine").unwrap();
        let mut unit = Unit::new(parse(LAST_DIGIT), Target::EVERYTHING);
        Pipeline::parse(&file, registry).unwrap().run(&mut unit, &mut ())
    };
    let mut registry = Registry::default();
    registry.add_closure(Pass::declare("mine", ""), |_, _| Ok(true));
    assert_eq!(run(&registry), Ok(true));
    registry.add(Pass::new("mine", "", |_, _| Ok(false)));
    assert_eq!(run(&registry), Ok(false));
    registry.add(Pass::declare("mine", ""));
    assert!(run(&registry).unwrap_err()[0].message.contains("has no body"));
}
