//! From each format's programs to the IR in stack form. A frontend knows no target.

pub mod pyasm;
mod python;
pub mod s;
pub mod see;
pub mod shsc;
pub mod sij;

/// Makes a function of each item and its index, in parallel if the program is large enough to pay for threads.
fn map_in_order<T: Sync>(
    items: &[T],
    instruction_count: usize,
    lift: impl Fn((usize, &T)) -> irtool_ir::Function + Send + Sync,
) -> Vec<irtool_ir::Function> {
    use rayon::prelude::*;
    const PARALLEL_FROM: usize = 20_000;
    if instruction_count >= PARALLEL_FROM {
        items.par_iter().enumerate().map(lift).collect()
    } else {
        items.iter().enumerate().map(lift).collect()
    }
}
