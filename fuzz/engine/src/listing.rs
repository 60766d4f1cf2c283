//! Each format's own writer, which gives a program with one instruction on each line.

use irtool_formats::{pyasm, s, see, shsc, sij};
use irtool_source::SourceMap;

use crate::Program;

/// The format in which programs of a format are generated and edited.
pub(crate) fn text_format(format: &str) -> &str {
    match format {
        "shsc" => "shasm",
        "sbc" => "s",
        text => text,
    }
}

/// The other form of a format that has both text and bytecode.
pub(crate) fn sibling(format: &str) -> Option<&'static str> {
    let pairs = [("shasm", "shsc"), ("shsc", "shasm"), ("s", "sbc"), ("sbc", "s")];
    pairs.iter().find(|pair| pair.0 == format).map(|pair| pair.1)
}

/// Whether [`rewrite`] knows a format.
pub(crate) fn has_writer(format: &str) -> bool {
    matches!(text_format(format), "sij" | "see" | "pyasm" | "ir" | "shasm" | "s")
}

/// Reads a program and writes the same instructions in `to`, which is its format or that one's sibling.
/// Gives `None` if either step fails, or if the format has no writer of its own.
pub(crate) fn rewrite(program: &Program, to: &str) -> Option<Program> {
    let (mut sources, format) = (SourceMap::default(), program.format.as_str());
    let bytes = program.bytes.clone();
    let file = if text_format(format) == format { sources.add_text("", bytes) } else { sources.add_binary("", bytes) };
    let file = file.ok()?;
    let bytes = match text_format(format) {
        "sij" => sij::write(&sij::read(&file).ok()?).into_bytes(),
        "see" => see::write(&see::read(&file).ok()?).into_bytes(),
        "pyasm" => pyasm::write(&pyasm::parse(&file).ok()?).into_bytes(),
        "ir" => irtool_ir::parse(&file).ok()?.to_string().into_bytes(),
        "shasm" => {
            let read = if format == "shsc" { shsc::read_bytecode(&file) } else { shsc::read(&file) }.ok()?;
            if to == "shsc" { shsc::write_bytecode(&read).ok()? } else { shsc::write(&read).into_bytes() }
        }
        "s" => {
            let read = if format == "sbc" { s::read_bytecode(&file) } else { s::read(&file) }.ok()?;
            if to == "sbc" { s::write_bytecode(&read).ok()? } else { s::write(&read).ok()?.into_bytes() }
        }
        _ => return None,
    };
    Some(Program::new(to, bytes))
}

/// The program in `to`, which is its format or that one's sibling.
pub(crate) fn convert(program: &Program, to: &str) -> Option<Program> {
    if program.format == to { Some(program.clone()) } else { rewrite(program, to) }
}
