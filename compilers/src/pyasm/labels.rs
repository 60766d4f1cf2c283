//! Labels and jumps. Each file, macro call and paste has its own set of labels, and each body its own labels in each.

use std::ops::Range;

use irtool_source::{Diagnostic, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use super::bodies::OpenBody;
use super::scope::Scope;
use super::{Expanded, Expander, MAX_FAULTS};
use irtool_formats::pyasm::code::Op;
use irtool_formats::pyasm::tree::Word;
use irtool_formats::python::Name;

#[derive(Clone, Copy)]
struct Definition {
    label: u32,
    span: Span,
    /// Another definition of the same name.
    twin: Option<Span>,
    /// The innermost `FOREACH` around it.
    within: Option<usize>,
}

#[derive(Default)]
pub(crate) struct Labels {
    defined: FxHashMap<(u32, Name), Definition>,
    /// The labels that a caller wrote, in a block or as an argument. It finds them if it has none of its own.
    lent: FxHashMap<(u32, Name), Definition>,
    /// The position of each jump, with the set in which it looks first.
    jumps: Vec<(usize, u32, Name)>,
    /// The code of each `FOREACH`.
    pub loops: Vec<Range<usize>>,
    pub innermost_loop: Option<usize>,
}

impl<'t> Expander<'t> {
    pub(crate) fn new_label_set(&mut self, parents: [Option<u32>; 2]) -> u32 {
        self.label_parents.push(parents);
        self.label_parents.len() as u32 - 1
    }

    pub(crate) fn new_label(&mut self) -> u32 {
        let labels = &mut self.body().function.labels;
        labels.push(String::new());
        labels.len() as u32 - 1
    }

    /// Puts a new label here.
    pub(crate) fn label_here(&mut self) -> u32 {
        let label = self.new_label();
        self.emit(Op::Label(label));
        label
    }

    fn label_text(&mut self, words: &[Word], scope: &Scope<'t>) -> Expanded<String> {
        let names = words.iter().map(|&word| self.spell(word, scope)).collect::<Expanded<Vec<_>>>()?;
        Ok(names.iter().map(|&name| &self.code.names[name]).collect::<Vec<_>>().join(":"))
    }

    /// Gives a label the name that `words` spell. A suffix is joined by `:` and, as a second name, by `_`.
    pub(crate) fn name_label(&mut self, label: u32, words: &[Word], suffix: &str, scope: &Scope<'t>) -> Expanded {
        if words.is_empty() {
            return Ok(());
        }
        let stem = self.label_text(words, scope)?;
        let texts =
            if suffix.is_empty() { vec![stem] } else { vec![format!("{stem}_{suffix}"), format!("{stem}:{suffix}")] };
        let is_lent = scope.paster.is_some() || words.iter().any(|word| matches!(word, Word::Parameter(_)));
        let (span, lender) = (self.span, self.label_parents[scope.labels as usize][0].filter(|_| is_lent));
        for text in texts {
            let name = self.code.names.intern(&text);
            let body = self.body();
            let definition = Definition { label, span, twin: None, within: body.labels.innermost_loop };
            let tables = [(&mut body.labels.defined, Some(scope.labels)), (&mut body.labels.lent, lender)];
            for (table, set) in tables.into_iter().filter_map(|(table, set)| Some((table, set?))) {
                table.entry((set, name)).and_modify(|first| first.twin = Some(span)).or_insert(definition);
            }
            body.function.labels[label as usize] = text;
        }
        Ok(())
    }

    /// Emits a jump to a named label, which may be defined later.
    pub(crate) fn jump_to(&mut self, op: Op, words: &[Word], scope: &Scope<'t>) -> Expanded {
        let text = self.label_text(words, scope)?;
        let name = self.code.names.intern(&text);
        let body = self.body();
        body.labels.jumps.push((body.function.code.len(), scope.labels, name));
        self.emit(op);
        Ok(())
    }

    /// Looks in a set, then where it was written, then in the macros that pasted it.
    fn find_label(&self, labels: &Labels, set: u32, name: Name) -> Option<Definition> {
        let find = |table: &FxHashMap<_, Definition>| {
            let (mut pending, mut seen) = (vec![set], FxHashSet::default());
            while let Some(set) = pending.pop() {
                if let Some(&found) = table.get(&(set, name)) {
                    return Some(found);
                }
                pending.extend(
                    self.label_parents[set as usize].into_iter().rev().flatten().filter(|&parent| seen.insert(parent)),
                );
            }
            None
        };
        find(&labels.defined).or_else(|| find(&labels.lent))
    }

    pub(crate) fn resolve_jumps(&mut self, body: &mut OpenBody) {
        for &(at, set, name) in &body.labels.jumps {
            let jump = &mut body.function.code[at];
            let error = |code, cause: &str| Diagnostic::error(code, cause.replace("{}", &self.quoted(name)), jump.span);
            let fault = match self.find_label(&body.labels, set, name) {
                _ if self.faults.len() >= MAX_FAULTS => return,
                None => {
                    let known = body.labels.defined.keys().map(|key| &self.code.names[key.1]);
                    error("unknown-label", "this function has no label `{}`")
                        .with_suggestion(&self.code.names[name], known)
                }
                Some(Definition { span, twin: Some(twin), .. }) => {
                    error("duplicate-label", "the label `{}` is defined twice")
                        .with_label(span, "here")
                        .with_label(twin, "and here")
                }
                Some(Definition { span, within: Some(index), .. }) if !body.labels.loops[index].contains(&at) => {
                    error("jump-into-loop", "the label `{}` is inside a `FOREACH`, and this jump is not")
                        .with_label(span, "the label")
                }
                Some(Definition { label, .. }) => {
                    if let Op::Jump(target) | Op::JumpIf(_, target) = &mut jump.op {
                        *target = label;
                    }
                    continue;
                }
            };
            self.faults.push(fault);
        }
    }
}
