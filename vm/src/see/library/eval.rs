//! `eval` and `Function`, which compile source while the program runs.

use irtool_compilers::javascript;
use irtool_formats::see::Program;
use irtool_source::{Diagnostic, Severity};

use super::{Arguments, ErrorKind, Native, constructor, function};
use crate::Ending;
use crate::see::machine::{Abrupt, Frame, Machine, Outcome};
use crate::see::step::Variables;
use crate::see::strings::MAX_LENGTH;
use crate::see::value::Value;

pub const FUNCTIONS: &[Native] = &[function("eval", 1, eval)];
pub static FUNCTION: Native = constructor("Function", construct_function, construct_function);

fn eval(vm: &mut Machine, call: Arguments) -> Outcome<Value> {
    let Some(source) = vm.argument(call, 0).as_string() else { return Ok(vm.argument(call, 0)) };
    // The standard allows this for any call that does not name `eval`.
    if let Variables::Stack(_) | Variables::Activation { has_arguments: false, .. } =
        vm.codes[vm.frame.code.0 as usize].variables
    {
        return Err(vm.error(ErrorKind::EvalError, "eval was reached by a computed name"));
    }
    let program = javascript::read_eval(&vm.heap.strings.units(source), vm.span());
    run(vm, program, vm.frame)
}

fn construct_function(vm: &mut Machine, call: Arguments) -> Outcome<Value> {
    let mut parameters = Vec::new();
    for index in 0..call.count.saturating_sub(1) {
        parameters.extend((index > 0).then_some(u16::from(b',')));
        parameters.extend_from_slice(&vm.to_units(vm.argument(call, index))?);
        if parameters.len() > MAX_LENGTH {
            return Err(Abrupt::OutOfMemory);
        }
    }
    let body = if call.count == 0 { [].into() } else { vm.to_units(vm.argument(call, call.count - 1))? };
    let (program, global) = (javascript::read_function(&parameters, &body, vm.span()), vm.realm.global);
    run(vm, program, Frame { scope: global, variables: global, this: global, ..vm.frame })
}

fn run(vm: &mut Machine, program: Result<Program, Diagnostic>, context: Frame) -> Outcome<Value> {
    match program {
        Ok(program) => vm.run_eval_code(&program, context),
        Err(fault) if fault.severity == Severity::Error => Err(vm.error(ErrorKind::SyntaxError, &fault.message)),
        Err(refusal) => Err(vm.stop(Ending::Refused(refusal.into()))),
    }
}
