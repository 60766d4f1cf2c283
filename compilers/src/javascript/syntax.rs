//! The one way into the JavaScript parser.
//!
//! ECMAScript 3 lets a call be assigned to, which is an error only when it runs. The parser has no tree for that, so
//! each such call gets a *patch* after it that makes it a property, and the text is parsed again.

use irtool_source::{Diagnostic, SourceFile, excerpt};
use oxc_allocator::Allocator;
use oxc_ast::ast::Program;
use oxc_parser::{ParseOptions, Parser};
use oxc_span::{SourceType, Span};

use super::compiler::{Compiled, Compiler, MAX_DEPTH};
use super::nesting::{self, MAX_BRACKETS};
use irtool_formats::see;

const PATCH: &str = ".$ ";
/// The standard also allows the error to come early, which it does past this many.
const MAX_PATCHES: usize = 256;

/// Where the source comes from.
#[derive(Clone, Copy)]
pub(super) enum Home<'s> {
    File(&'s SourceFile),
    /// A string that a running program passed here.
    Call(irtool_source::Span),
}

/// The way from places in the parsed text back to the source.
#[derive(Clone, Copy)]
pub(super) struct Origin<'s> {
    pub home: Home<'s>,
    /// Where each patch starts, in order.
    patches: &'s [u32],
}

impl Origin<'_> {
    pub fn is_patch(self, offset: u32) -> bool {
        self.patches.binary_search(&offset).is_ok()
    }

    /// The offset in the source.
    pub fn unpatched(self, offset: u32) -> usize {
        let before = &self.patches[..self.patches.partition_point(|&patch| patch < offset)];
        let uncovered = before.last().map_or(0, |&last| PATCH.len().saturating_sub((offset - last) as usize));
        offset as usize + uncovered - before.len() * PATCH.len()
    }

    pub fn locate(self, span: Span) -> irtool_source::Span {
        match self.home {
            Home::File(file) => file.span(self.unpatched(span.start), self.unpatched(span.end)),
            Home::Call(call) => call,
        }
    }

    pub fn error(self, cause: &str, span: Span) -> Diagnostic {
        let kind = if matches!(self.home, Home::File(_)) { "SyntaxError: " } else { "" };
        Diagnostic::error("syntax", format!("{kind}{cause}"), self.locate(span))
    }

    /// Refuses syntax from a later edition. To a running program, that is a syntax error like any other.
    pub fn later(self, what: &str, span: Span) -> Diagnostic {
        let message = format!("{what} is not part of ECMAScript 3");
        match self.home {
            Home::File(_) => Diagnostic::refusal("unsupported", message, self.locate(span)),
            Home::Call(_) => self.error(&message, span),
        }
    }

    pub fn too_deep(self, span: Span) -> Diagnostic {
        Diagnostic::refusal("limit", "the code is nested too deeply", self.locate(span))
            .with_note(format!("the limits are {MAX_BRACKETS} brackets, and {MAX_DEPTH} statements and expressions"))
    }
}

/// Parses a script, and hands its tree to `compile` with a compiler for it.
pub(super) fn parse(
    source: &str,
    home: Home<'_>,
    compile: impl for<'a> FnOnce(Compiler<'a>, &'a Program<'a>) -> Compiled<see::Program> + Send,
) -> Compiled<see::Program> {
    let too_deep = |at: usize| Origin { home, patches: &[] }.too_deep(Span::sized(at as u32, 1));
    let stack = nesting::stack_needed(source).map_err(too_deep)?;
    if stacker::remaining_stack().is_some_and(|remaining| remaining >= stack) {
        return parse_with_patches(source, home, compile);
    }
    // Unlike growing this stack, starting a thread can fail without a panic.
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(stack);
        let parser =
            thread.spawn_scoped(scope, || parse_with_patches(source, home, compile)).map_err(|_| too_deep(0))?;
        parser.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn parse_with_patches(
    source: &str,
    home: Home<'_>,
    compile: impl for<'a> FnOnce(Compiler<'a>, &'a Program<'a>) -> Compiled<see::Program> + Send,
) -> Compiled<see::Program> {
    let (mut text, mut patches) = (source.to_owned(), Vec::new());
    loop {
        let (allocator, origin) = (Allocator::default(), Origin { home, patches: &patches });
        let options = ParseOptions { preserve_parens: false, ..ParseOptions::default() };
        let parsed = Parser::new(&allocator, &text, SourceType::script()).with_options(options).parse();
        let Some(fault) = parsed.diagnostics.first() else {
            return compile(Compiler::new(&text, origin), &parsed.program);
        };
        let label = fault.labels.iter().find(|label| label.primary()).or(fault.labels.first());
        let span = label.map_or(Span::empty(text.len() as u32), |label| label.span());
        let may_be_a_call = fault.message.starts_with("Cannot assign to") && span.source_text(&text).ends_with(')');
        if !may_be_a_call || patches.len() == MAX_PATCHES {
            // The message may quote a whole token.
            let message = if fault.message.len() > 160 { excerpt(&fault.message) } else { fault.message.clone() };
            return Err(origin.error(&message, span));
        }
        let position = patches.partition_point(|&patch| patch < span.end);
        patches[position..].iter_mut().for_each(|patch| *patch += PATCH.len() as u32);
        patches.insert(position, span.end);
        text.insert_str(span.end as usize, PATCH);
    }
}
