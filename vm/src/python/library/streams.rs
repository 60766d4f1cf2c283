//! Input and output, and the rest of `sys`.

use std::io::{BufRead, Read};

use super::Library;
use crate::python::fault::{Fault, Outcome, raise};
use crate::python::machine::Machine;
use crate::python::text::{Text, points};
use crate::python::value::Value;

/// The most bytes that one read may take.
const MAX_READ: u64 = 1 << 27;
const MAX_RECURSION_LIMIT: usize = 1 << 22;

fn encoded(text: &[u32]) -> Outcome<String> {
    let encoded = text.iter().map(|&point| char::from_u32(point)).collect::<Option<String>>();
    encoded.ok_or_else(|| Fault::error("UnicodeEncodeError", "'utf-8' codec can't encode a surrogate"))
}

impl Machine<'_> {
    pub fn write_output(&mut self, text: &[u32]) -> Outcome<()> {
        if self.is_past_the_end {
            return Err(Fault::host("closing a generator when nothing holds it any more"));
        }
        Ok(self.output.write_all(encoded(text)?.as_bytes())?)
    }

    fn write_errors(&mut self, text: &[u32]) -> Outcome<()> {
        self.output.flush()?;
        Ok(self.errors.write_all(crate::python::text::lossy(text).as_bytes())?)
    }

    /// Reads one line with its end, or all that is left.
    fn read_input(&mut self, is_line: bool) -> Outcome<String> {
        self.output.flush()?;
        let (mut bytes, mut input) = (Vec::new(), (&mut *self.input).take(MAX_READ));
        let length = if is_line { input.read_until(b'\n', &mut bytes)? } else { input.read_to_end(&mut bytes)? };
        if length as u64 == MAX_READ {
            return Err(Fault::limit(format!("one read of the input takes more than {} MiB", MAX_READ >> 20)));
        }
        String::from_utf8(bytes).map_err(|_| Fault::error("UnicodeDecodeError", "the input is not UTF-8"))
    }
}

pub fn define(library: &mut Library) {
    library.function("print", "* sep? end? file? flush?", print);
    library.function("input", "prompt? /", |machine, a| {
        if let Some(prompt) = a[0].given() {
            let prompt = machine.text_of(prompt)?;
            machine.write_output(&prompt)?;
        }
        match machine.read_input(true)?.as_str() {
            "" => raise!(EOFError, "EOF when reading a line"),
            line => Ok(Value::str(line.strip_suffix('\n').unwrap_or(line))),
        }
    });
    for (path, is_line) in [("sys.stdin.readline", true), ("sys.stdin.read", false)] {
        library.function(path, "size? /", move |machine, a| match a[0].given() {
            Some(_) => Err(Fault::host(format!("`{path}` with a size"))),
            None => Ok(Value::str(&machine.read_input(is_line)?)),
        });
    }
    library.function("sys.stdout.write", "text /", |machine, a| {
        machine.write_output(a[0].text()?).and(machine.length(&a[0])).map(Value::size)
    });
    library.function("sys.stderr.write", "text /", |machine, a| {
        machine.write_errors(a[0].text()?).and(machine.length(&a[0])).map(Value::size)
    });
    library.function("sys.stdout.flush", "", |machine, _| Ok(machine.output.flush().map(|()| Value::None)?));
    library.function("sys.stderr.flush", "", |machine, _| Ok(machine.errors.flush().map(|()| Value::None)?));
    library.function("sys.exit", "status? /", |machine, a| {
        machine.throw_new("SystemExit", a[0].given().cloned().as_slice())
    });
    // This machine has no such limit, which is what 0 asks for.
    library.function("sys.set_int_max_str_digits", "maxdigits", |_, a| match a[0].small()? {
        0 => Ok(Value::None),
        _ => Err(Fault::host("a limit on the digits of an integer")),
    });
    library.function("sys.setrecursionlimit", "limit /", |machine, a| match usize::try_from(a[0].small()?) {
        Ok(limit) if limit > machine.frames.len() => {
            machine.recursion_limit = limit.min(MAX_RECURSION_LIMIT);
            Ok(Value::None)
        }
        Ok(1..) => raise!(RecursionError, "the recursion limit is too low"),
        _ => raise!(ValueError, "recursion limit must be greater or equal than 1"),
    });
}

fn print(machine: &mut Machine, a: &[Value]) -> Outcome {
    let text = |value: &Value, default| {
        value.not_none().map_or(Ok(points(default).collect()), |text| Ok::<Vec<u32>, Fault>(text.text()?.to_vec()))
    };
    let (separator, end) = (text(&a[1], " ")?, text(&a[2], "\n")?);
    let write = |machine: &mut Machine, text: &[u32]| match a[3].not_none() {
        None => machine.write_output(text),
        Some(file) => machine
            .attribute(file, &Text::of("write"))
            .and_then(|write| machine.call(&write, &[Value::points(text)]))
            .map(drop),
    };
    for (index, item) in a[0].items()?.iter().enumerate() {
        if index > 0 {
            write(machine, &separator)?;
        }
        let text = machine.text_of(item)?;
        write(machine, &text)?;
    }
    write(machine, &end)?;
    if machine.truth(&a[4])? {
        machine.output.flush()?;
    }
    Ok(Value::None)
}
