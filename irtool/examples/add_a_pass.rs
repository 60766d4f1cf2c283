//! Adds a pass: `reduce-strength` turns a multiplication by a power of two into a shift.
//!
//! Run it with `cargo run --example add_a_pass`. `docs/extending.md` walks through it.

use std::path::Path;

use irtool::ir::{Constant, Form, Imm, Op, Value};
use irtool::passes::{Changed, Options, Pass, PassOption, PassResult, Unit, VerifyEach};
use irtool::source::Diagnostics;
use irtool::{Console, Job, RunOptions, Session};

const REDUCE_STRENGTH: Pass = Pass::new("reduce-strength", "multiplies by shifting", reduce_strength)
    .on_ssa()
    .with_options(&[PassOption { name: "least", default: 2, summary: "the least factor that is worth a shift" }]);

fn reduce_strength(unit: &mut Unit, options: &Options) -> PassResult {
    let least = options[0];
    // Functions are rewritten in parallel, so the closure sees one function and that function's cached analyses.
    Ok(unit.rewrite_functions(Form::Ssa, |_, func, _| {
        let products: Vec<Value> = func.instructions().filter(|&inst| func[inst].op() == Op::IntMul).collect();
        let mut changed = Changed::Nothing;
        for product in products {
            let &[value, factor] = func.args(product) else { continue };
            let factor = func.as_constant(factor).and_then(Constant::as_i64).and_then(|it| u64::try_from(it).ok());
            if let Some(factor) = factor.filter(|&factor| factor.is_power_of_two() && factor >= least) {
                let count = func.constant(i64::from(factor.trailing_zeros()));
                func.replace(product, Op::IntShl, Imm::None, &[value, count]);
                // No block or edge changed, so the manager keeps the dominator tree and the loops.
                changed = Changed::Instructions;
            }
        }
        changed
    }))
}

const PROGRAM: &str = "runtime operator
const #add#
    const #mul# const #int# const #input# call 0 call 1 const #8# call 2
    const #mul# const #int# const #input# call 0 call 1 const #2# call 2
call 2
print
const #None# return";

/// The program's IR after the new pass, and what that IR prints for 5 and 1.
fn demonstrate(session: &mut Session) -> Result<(String, String), Diagnostics> {
    session.passes.add(REDUCE_STRENGTH);
    let [sij, ir] = ["sij", "ir"].map(|name| session.format(name).expect("it is built in"));
    let program = session.read(sij, Path::new("sum.sij"), PROGRAM.into())?;

    let mut verify = VerifyEach;
    let mut job = Job::default();
    // `specialise` turns `py.mul` on integers into the `int.mul` that the new pass looks for.
    job.pipeline = Some(session.pipeline("pipeline", "canonicalise,specialise,reduce-strength{least=4},dce")?);
    job.observer = Some(&mut verify);
    let text = session.translate(&program, ir, &mut job)?.bytes;

    let rewritten = session.read(ir, Path::new("sum.ir"), text.clone())?;
    let mut printed = Vec::new();
    let mut console = Console { input: &mut "5\n1\n".as_bytes(), output: &mut printed, errors: &mut std::io::stderr() };
    session.run(&rewritten, &mut console, &RunOptions::default())?;
    Ok((String::from_utf8_lossy(&text).into(), String::from_utf8_lossy(&printed).into()))
}

fn main() {
    let mut session = Session::default();
    match demonstrate(&mut session) {
        Ok((ir, printed)) => print!("{ir}\nprints {printed}"),
        Err(faults) => eprint!("{}", session.render(&faults, false)),
    }
}

#[test]
fn only_the_larger_factor_becomes_a_shift() {
    let (ir, printed) = demonstrate(&mut Session::default()).unwrap();
    assert_eq!((ir.matches("int.shl").count(), ir.matches("int.mul").count(), &*printed), (1, 1, "42\n"));
}
