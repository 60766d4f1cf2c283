//! The registry entries of the built-in formats. Each file ties one format's reader, frontend, VM and backend together.

mod ir;
mod js;
mod pyasm;
mod pyc;
mod s;
mod see;
mod shsc;
mod sij;

use crate::Format;

#[rustfmt::skip]
pub(crate) const BUILT_IN: &[Format] = &[
    sij::SIJ,
    pyasm::PYASM,
    pyasm::PYTHON,
    pyc::PYC,
    see::SEE,
    js::JS,
    shsc::ASSEMBLY,
    shsc::BYTECODE,
    s::SOURCE,
    s::BYTECODE,
    ir::IR,
];
