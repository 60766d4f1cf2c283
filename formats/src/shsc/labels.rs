//! Chooses the names that assembly shows, from the hints that a program carries.

use rustc_hash::FxHashMap;

use super::scanner::is_name_byte;
use super::{Constant, Extern, Instruction, Program};

/// A name for each constant.
pub(super) fn constant_names(program: &Program) -> Vec<String> {
    let mut names = Names::default();
    let name = |(index, constant): (usize, &Constant)| {
        let hint = program.constant_names.get(index).filter(|hint| !hint.is_empty());
        names.fresh(&match (hint, constant) {
            (Some(hint), _) => hint.clone(),
            (None, Constant::Null) => "null".to_owned(),
            (None, Constant::Bool(truth)) => truth.to_string(),
            (None, Constant::Int(number @ 0..)) => format!("n{number}"),
            (None, Constant::Int(number)) => format!("minus{}", number.unsigned_abs()),
            (None, _) => format!("c{index}"),
        })
    };
    program.constants.iter().enumerate().map(name).collect()
}

/// The label of each instruction that needs one or has a hint. A local label keeps its dot.
pub(super) fn label_names(program: &Program) -> FxHashMap<u32, String> {
    let mut hints: FxHashMap<u32, &str> = FxHashMap::default();
    for label in &program.labels {
        let hint = hints.entry(label.at).or_insert(&label.name);
        if hint.starts_with('.') && !label.name.starts_with('.') {
            *hint = &label.name;
        }
    }
    let kinds = label_kinds(program, &hints);

    // A label would hide the extern of the same name.
    let mut globals = Names::default();
    for instruction in &program.code {
        if let Instruction::CallExtern(callee) = *instruction {
            globals.reserve(callee);
        }
    }
    let mut locals = Names::default();
    let mut names = FxHashMap::default();
    for (at, kind) in (0..).zip(kinds).filter(|&(_, kind)| kind != Kind::Unlabelled) {
        let hint = match hints.get(&at) {
            Some(hint) => hint.strip_prefix('.').unwrap_or(hint).to_owned(),
            None if at == program.entry => "main".to_owned(),
            None => format!("at{at}"),
        };
        if kind == Kind::Global {
            locals = Names::default();
            names.insert(at, globals.fresh(&hint));
        } else {
            names.insert(at, format!(".{}", locals.fresh(&hint)));
        }
    }
    names
}

#[derive(Clone, Copy, PartialEq, PartialOrd, Eq, Ord)]
enum Kind {
    Unlabelled,
    Local,
    Global,
}

/// Routines get global labels and other targets local ones. Where a branch enters a routine from outside, all labels of
/// that routine become global: making only one so would cut its neighbours off from their own branches.
fn label_kinds(program: &Program, hints: &FxHashMap<u32, &str>) -> Vec<Kind> {
    let mut kinds = vec![Kind::Unlabelled; program.code.len()];
    let mut raise = |at: u32, is_global: bool| {
        if let Some(kind) = kinds.get_mut(at as usize) {
            *kind = (*kind).max(if is_global { Kind::Global } else { Kind::Local });
        }
    };
    raise(program.entry, true);
    hints.iter().for_each(|(&at, hint)| raise(at, !hint.starts_with('.')));
    for &instruction in &program.code {
        if let Some(target) = instruction.target() {
            raise(target, matches!(instruction, Instruction::Call(_)));
        }
    }

    let mut routines = 0;
    let count = |&kind: &Kind| {
        routines += usize::from(kind == Kind::Global);
        routines
    };
    let scopes: Vec<usize> = kinds.iter().map(count).collect();
    let mut is_open = vec![false; routines + 1];
    is_open[0] = true;
    for (instruction, &scope) in program.code.iter().zip(&scopes) {
        if let Some(target) = instruction.target().map(|target| target as usize)
            && kinds.get(target) == Some(&Kind::Local)
        {
            is_open[scopes[target]] |= scopes[target] != scope;
        }
    }
    for (kind, &scope) in kinds.iter_mut().zip(&scopes) {
        if *kind == Kind::Local && is_open[scope] {
            *kind = Kind::Global;
        }
    }
    kinds
}

/// The names in use in one name space, each with the last suffix tried for it.
#[derive(Default)]
struct Names(FxHashMap<String, u32>);

impl Names {
    fn reserve(&mut self, callee: Extern) {
        if !self.0.contains_key(callee.name()) {
            self.0.insert(callee.name().to_owned(), 1);
        }
    }

    fn fresh(&mut self, hint: &str) -> String {
        let keep = |character| if u8::try_from(character).is_ok_and(is_name_byte) { character } else { '_' };
        let mut name: String = hint.chars().map(keep).collect();
        if name.bytes().next().is_none_or(|first| first.is_ascii_digit()) {
            name.insert(0, '_');
        }
        if let Some(&last) = self.0.get(&name) {
            let suffix = (last + 1..u32::MAX).find(|suffix| !self.0.contains_key(&format!("{name}_{suffix}")));
            let suffix = suffix.unwrap_or(u32::MAX);
            let numbered = format!("{name}_{suffix}");
            self.0.insert(std::mem::replace(&mut name, numbered), suffix);
        }
        self.0.insert(name.clone(), 1);
        name
    }
}
