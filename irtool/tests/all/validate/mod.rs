//! The validator.

mod commands;
mod computed_keys;
mod function_hints;
mod hints;
mod library;
mod mutants;
mod mutation;
mod pairs;
mod planted;
mod python_backends;
mod runs;
mod see_backend;
mod wrong;

use std::time::Duration;

use irtool::verify::{Settings, Subject};

use crate::support::Program;

fn within(seconds: f64) -> Settings {
    let mut settings = Settings::default();
    settings.timeout = Duration::from_secs_f64(seconds);
    settings
}

fn subject(program: &Program) -> Subject {
    program.session.subject(&program.loaded).unwrap()
}
