//! The ways in which a step of the machine can fail.

use std::fmt::Display;
use std::io;

use irtool_source::{Diagnostic, Span};

use super::value::Value;

pub type Outcome<T = Value> = Result<T, Fault>;

/// Boxed, so that an [`Outcome`] is no larger than a value.
pub struct Fault(pub Box<(Cause, Span)>);

pub enum Cause {
    /// An error of a builtin class, for which no object has been made.
    Error {
        kind: &'static str,
        message: String,
    },
    /// An exception object.
    Thrown(Value),
    Refusal {
        code: &'static str,
        message: String,
    },
    Io(io::Error),
    OutOfFuel,
}

/// Fails with an error of a builtin class and a formatted message.
macro_rules! raise {
    ($kind:ident, $($message:tt)*) => {
        Err($crate::python::fault::Fault::error(stringify!($kind), format!($($message)*)))
    };
}
pub(super) use raise;

impl Fault {
    #[cold]
    pub fn new(cause: Cause) -> Fault {
        Fault(Box::new((cause, Span::NONE)))
    }

    pub fn error(kind: &'static str, message: impl Into<String>) -> Fault {
        Fault::new(Cause::Error { kind, message: message.into() })
    }

    /// Real Python has `what`, and this machine does not.
    pub fn host(what: impl Display) -> Fault {
        Fault::new(Cause::Refusal { code: "needs-host", message: what.to_string() })
    }

    pub fn limit(message: impl Into<String>) -> Fault {
        Fault::new(Cause::Refusal { code: "limit", message: message.into() })
    }

    /// Gives it a place, unless a deeper call has.
    pub fn at(mut self, span: Span) -> Fault {
        if self.0.1.is_none() {
            self.0.1 = span;
        }
        self
    }

    /// Whether a program can catch it.
    pub fn is_exception(&self) -> bool {
        matches!(self.0.0, Cause::Error { .. } | Cause::Thrown(_))
    }

    /// Whether it is an instance of the builtin class `kind`, which has no builtin subclasses.
    pub fn is(&self, kind: &str) -> bool {
        match &self.0.0 {
            Cause::Error { kind: own, .. } => *own == kind,
            Cause::Thrown(Value::Instance(instance)) => instance.class.inherits(kind),
            _ => false,
        }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Fault {
        Fault::new(Cause::Io(error))
    }
}

/// Turns an error of one class into `None`.
pub fn catch<T>(kind: &str, outcome: Outcome<T>) -> Outcome<Option<T>> {
    match outcome {
        Err(fault) if fault.is(kind) => Ok(None),
        other => other.map(Some),
    }
}

pub fn needs_host(what: &str, span: Span) -> Diagnostic {
    Diagnostic::refusal("needs-host", format!("{what} needs real Python"), span)
        .with_note("`irtool run --host` hands the program to python3")
}
