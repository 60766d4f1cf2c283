//! WebAssembly through irtool, against Node and `wasm-opt`. Both must be on the path.

mod against_node;
mod proofs;
mod refusals;
mod support;
