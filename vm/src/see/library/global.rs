//! The global functions: the standard's, and the five that the host adds.

use std::io;

use super::{Arguments, Native, function};
use crate::Ending;
use crate::see::machine::{Abrupt, Machine, Outcome};
use crate::see::number::{parse_float, parse_int, to_int32};
use crate::see::strings::MAX_LENGTH;
use crate::see::value::Value;

pub const FUNCTIONS: &[Native] = &[
    function("parseInt", 2, |vm, call| {
        let text = vm.to_units(vm.argument(call, 0))?;
        Ok(parse_int(&text, to_int32(vm.number_argument(call, 1)?)).into())
    }),
    function("parseFloat", 1, |vm, call| Ok(parse_float(&vm.to_units(vm.argument(call, 0))?).into())),
    function("isNaN", 1, |vm, call| Ok(vm.number_argument(call, 0)?.is_nan().into())),
    function("isFinite", 1, |vm, call| Ok(vm.number_argument(call, 0)?.is_finite().into())),
    function("print", 1, |vm, call| write(vm, call, false, "\n")),
    function("write", 1, |vm, call| write(vm, call, false, "")),
    function("warn", 1, |vm, call| write(vm, call, true, "")),
    function("readline", 0, read_line),
    function("quit", 1, |vm, call| {
        let status = to_int32(vm.number_argument(call, 0)?) as u8;
        Err(vm.stop(Ending::Exit(status)))
    }),
];

/// Each argument is written before the next is converted, which may itself write or throw.
fn write(vm: &mut Machine, call: Arguments, is_warning: bool, end: &str) -> Outcome<Value> {
    for index in 0..=call.count {
        let text = if index < call.count {
            String::from_utf16_lossy(&vm.to_units(vm.argument(call, index))?)
        } else {
            end.into()
        };
        let written = if is_warning {
            vm.console.errors.write_all(text.as_bytes())
        } else {
            vm.console.output.write_all(text.as_bytes())
        };
        written.map_err(|error| vm.stop(Ending::Io(error)))?;
    }
    Ok(Value::UNDEFINED)
}

fn read_line(vm: &mut Machine, call: Arguments) -> Outcome<Value> {
    use io::{BufRead, Read};
    let mut line = Vec::new();
    // No unit takes more than three bytes.
    let mut input = (&mut vm.console.input).take(3 * MAX_LENGTH as u64 + 3);
    let read = vm.console.output.flush().and_then(|()| input.read_until(b'\n', &mut line));
    if read.map_err(|error| vm.stop(Ending::Io(error)))? == 0 {
        return Ok(Value::NULL);
    }
    if vm.argument(call, 0) != Value::TRUE {
        line.pop_if(|last| *last == b'\n');
    }
    let units = |chunk: std::str::Utf8Chunk<'_>| chunk.valid().encode_utf16().count() + chunk.invalid().len().min(1);
    if line.len() > MAX_LENGTH && line.utf8_chunks().map(units).sum::<usize>() > MAX_LENGTH {
        return Err(Abrupt::OutOfMemory);
    }
    vm.text(&String::from_utf8_lossy(&line))
}
