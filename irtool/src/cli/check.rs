//! `check`.

use std::fmt::Write;

use crate::source::{Diagnostic, Severity, SourceMap, Span};
use crate::{Checked, FunctionFigures};
use serde_json::{Value, json};

use super::arguments::Check;
use super::{Failure, Outcome, Shell, files};

impl Shell {
    pub(super) fn check(&mut self, check: &Check) -> Outcome {
        let mut statuses = Vec::new();
        for path in &check.files {
            self.session.sources = SourceMap::default();
            let checked = self.load(path, check.from.as_deref()).and_then(|loaded| Ok(self.session.check(&loaded)?));
            let checked = if check.strict { checked.and_then(without_warnings) } else { checked };
            let faults = checked.as_ref().map_or_else(Failure::diagnostics, |checked| &checked.warnings);
            self.report(faults);
            let file = path.to_string_lossy();
            if check.json {
                files::print(format!("{}\n", self.as_json(&file, checked.as_ref().ok(), faults)))?;
            } else if let Ok(checked) = &checked {
                files::print(summary(&file, checked))?;
            }
            statuses.extend(checked.err().map(|failure| failure.status()));
        }
        Ok(statuses.into_iter().min().unwrap_or(0))
    }

    fn as_json(&self, file: &str, checked: Option<&Checked>, faults: &[Diagnostic]) -> Value {
        let function =
            |it: &FunctionFigures| json!({"name": it.name, "max_stack": it.max_stack, "max_blocks": it.max_blocks});
        let diagnostic = |fault: &Diagnostic| {
            let mut object = self.located(&fault.message, fault.span);
            object["severity"] = match fault.severity {
                Severity::Error => "error",
                Severity::Warning => "warning",
                _ => "refusal",
            }
            .into();
            object["code"] = fault.code.into();
            object["labels"] = fault.labels.iter().map(|label| self.located(&label.message, label.span)).collect();
            object
        };
        json!({
            "file": file,
            "ok": checked.is_some(),
            "instructions": checked.map(|checked| checked.instructions),
            "functions": checked.iter().flat_map(|checked| &checked.functions).map(function).collect::<Value>(),
            "diagnostics": faults.iter().map(diagnostic).collect::<Value>(),
        })
    }

    fn located(&self, message: &str, span: Span) -> Value {
        let place = self.session.sources.place(span);
        let position = place.and_then(|place| place.line_and_column());
        json!({
            "message": message,
            "file": place.map(|place| place.file.name()),
            "line": position.map(|position| position.0),
            "column": position.map(|position| position.1),
            "offset": place.map(|place| place.offset),
        })
    }
}

fn without_warnings(mut checked: Checked) -> Result<Checked, Failure> {
    for warning in &mut checked.warnings {
        warning.severity = Severity::Error;
    }
    if checked.warnings.is_empty() { Ok(checked) } else { Err(checked.warnings.into()) }
}

fn summary(file: &str, checked: &Checked) -> String {
    let mut text = format!("{file}: ok, {} instructions\n", checked.instructions);
    for (index, FunctionFigures { name, max_stack, max_blocks, .. }) in checked.functions.iter().enumerate() {
        let _ = writeln!(text, "  function {index} {name:?}: max_stack {max_stack}, max_blocks {max_blocks}");
    }
    text
}
