//! Tests of the whole tool.

mod differential;
mod python_library;
mod see;
mod shsc_library;
