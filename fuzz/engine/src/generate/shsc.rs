//! Gathers the constants that the Shsc grammar writes in place into a pool.

use super::expression::{replace_marked, take_raw};

pub(super) fn finish(text: &str) -> Option<String> {
    // Equal constants are one entry, so that a machine which shares a list between two reads is found out.
    let mut pool = Vec::new();
    let code = replace_marked(text, |rest, out| {
        let constant = take_raw(rest)?;
        let index = pool.iter().position(|known| known == constant).unwrap_or_else(|| {
            pool.push(constant.to_owned());
            pool.len() - 1
        });
        out.extend(["$c", &index.to_string()]);
        Some(())
    })?;
    let pool: String = pool.iter().enumerate().map(|(index, constant)| format!("c{index}: {constant}\n")).collect();
    Some(format!(".const\n{pool}.code\n{code}"))
}
