//! ECMAScript 3 source (`.js`), which is read by compiling it to SEE's instructions.
//!
//! `syntax` runs the parser, which knows today's language. The compiler refuses what is later than ES3, and finds the
//! early errors that the parser leaves to it.

mod compiler;
mod expressions;
mod functions;
mod jumps;
mod literals;
mod nesting;
mod pattern;
mod respell;
mod statements;
mod syntax;

use irtool_source::{Diagnostic, SourceFile, Span};
pub use pattern::{Pattern, PatternFault};

use self::compiler::Kind;
use self::syntax::Home;
use irtool_formats::see::Program;

/// The most units of source from a running program. Its tree takes many times as much memory.
const MAX_LENGTH: usize = 1 << 22;

fn check_length(length: usize, call: Span) -> Result<(), Diagnostic> {
    let refusal = || Diagnostic::refusal("limit", format!("the source is longer than {MAX_LENGTH} units"), call);
    if length > MAX_LENGTH { Err(refusal()) } else { Ok(()) }
}

/// Compiles a script.
pub fn read(file: &SourceFile) -> Result<Program, Diagnostic> {
    syntax::parse(file.text(), Home::File(file), |compiler, tree| compiler.script(tree, Kind::Script))
}

/// Compiles the argument of `eval`. The top-level code gives its completion value, and every instruction is at `call`.
pub fn read_eval(source: &[u16], call: Span) -> Result<Program, Diagnostic> {
    check_length(source.len(), call)?;
    let text = literals::encode_source(source);
    syntax::parse(&text, Home::Call(call), |compiler, tree| compiler.script(tree, Kind::Eval))
}

/// Compiles the arguments of `Function`. The top-level code gives the function, and every instruction is at `call`.
pub fn read_function(parameters: &[u16], body: &[u16], call: Span) -> Result<Program, Diagnostic> {
    check_length(parameters.len() + body.len(), call)?;
    let head = format!("(function ({}\n)", literals::encode_source(parameters));
    let text = format!("{head}{{\n{}\n}})", literals::encode_source(body));
    syntax::parse(&text, Home::Call(call), |compiler, tree| {
        let braces =
            functions::sole_body(tree).map(|span| [span.start, span.end].map(|at| compiler.origin.unpatched(at)));
        // Otherwise one part has closed what the other opened.
        if braces != Some([head.len(), text.len() - 1]) {
            return Err(compiler.origin.error("the parameters and the body are not each complete", tree.span));
        }
        compiler.script(tree, Kind::Eval)
    })
}
