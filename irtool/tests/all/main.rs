//! Tests of the library facade, from a file in one format to the behaviour of its translation.

mod see;
//! Tests of the whole tool.

mod differential;
mod shsc_library;
