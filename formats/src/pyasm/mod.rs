//! Python Assembly (`.pyasm`): a macro assembler for CPython's stack machine.

pub mod code;
