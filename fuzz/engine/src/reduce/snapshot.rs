//! Shrinks bytecode that has no listing: that of S with a snapshot, which source cannot hold.

use irtool_formats::s;
use irtool_source::SourceMap;

use super::{Test, drop_runs};
use crate::Program;

/// Gives `None` for any other file.
pub(super) fn reduce(program: &Program, test: Test<'_, Program>) -> Option<Program> {
    let file = SourceMap::default().add_binary("", program.bytes.clone()).ok()?;
    let whole = s::read_bytecode(&file).ok()?;
    let mut best = program.clone();
    drop_runs(whole.code.len() + whole.snapshot.values.len(), &mut |kept| {
        let Ok(bytes) = s::write_bytecode(&without(&whole, kept)) else { return Some(false) };
        let candidate = Program::new(&program.format, bytes);
        let holds = test(&candidate)?;
        if holds {
            best = candidate;
        }
        Some(holds)
    });
    Some(best)
}

/// `kept` has an entry for each instruction, and then for each value of the snapshot.
fn without(whole: &s::Program, kept: &[bool]) -> s::Program {
    let (code, values) = kept.split_at(whole.code.len());
    let moved = |index: u32| code.iter().take(index as usize).filter(|&&is_kept| is_kept).count() as u32;
    let mut result = s::Program { spans: Vec::new(), ..whole.clone() };
    let mut flags = code.iter().chain(values);
    result.code.retain(|_| flags.next() == Some(&true));
    result.snapshot.values.retain(|_, _| flags.next() == Some(&true));
    result.snapshot.start = moved(whole.snapshot.start);
    for target in result.code.iter_mut().filter_map(s::Instruction::target_mut) {
        if let s::Target::At(index) = target {
            *index = moved(*index);
        }
    }
    result
}
