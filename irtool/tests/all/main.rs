//! Tests of the whole tool.

mod architecture;
mod cli;
mod counters;
mod dialects;
mod differential;
mod extensions;
mod folder;
mod fuzz;
mod joins;
mod js;
mod js_library;
mod limits;
mod manual;
mod matrix;
mod original;
mod pyasm;
mod pyc;
mod python;
mod python_library;
mod python_translated;
mod reflection;
mod see;
mod shsc_library;
mod stops;
mod support;
#[cfg(feature = "verify")]
mod validate;
