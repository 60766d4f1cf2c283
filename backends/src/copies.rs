//! Copies that happen at once, for machines that do them one by one.

use std::hash::Hash;

use rustc_hash::FxHashMap;

/// Orders copies, each a source and a distinct register, so that none overwrites what a later one reads. A cycle goes
/// through `scratch`.
pub(crate) fn in_sequence<S: Copy + Eq + Hash, R: Copy>(
    copies: Vec<(S, R)>,
    read: fn(R) -> S,
    scratch: R,
) -> Vec<(S, R)> {
    if copies.len() < 2 {
        return copies;
    }
    let writers: FxHashMap<S, usize> = copies.iter().enumerate().map(|(index, copy)| (read(copy.1), index)).collect();
    let blocked_by = |copy: &(S, R)| writers.get(&copy.0).copied();
    let mut readers = vec![0; copies.len()];
    copies.iter().filter_map(blocked_by).for_each(|writer| readers[writer] += 1);
    let mut ready: Vec<usize> = (0..copies.len()).rev().filter(|&index| readers[index] == 0).collect();
    let mut sequence = Vec::with_capacity(copies.len());
    while let Some(index) = ready.pop() {
        sequence.push(copies[index]);
        if let Some(writer) = blocked_by(&copies[index]) {
            readers[writer] -= 1;
            ready.extend((readers[writer] == 0).then_some(writer));
        }
    }
    // What is left are disjoint cycles.
    for start in 0..copies.len() {
        if readers[start] == 0 {
            continue;
        }
        sequence.push((read(copies[start].1), scratch));
        let mut index = start;
        loop {
            readers[index] = 0;
            match blocked_by(&copies[index]).filter(|&next| next != start) {
                Some(next) => sequence.push(copies[std::mem::replace(&mut index, next)]),
                None => break sequence.push((read(scratch), copies[index].1)),
            }
        }
    }
    sequence
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_mapping_of_four_registers_is_kept() {
        for mapping in 0..5usize.pow(4) {
            let sources: Vec<usize> = (0..4).map(|register| mapping / 5usize.pow(register) % 5).collect();
            let copies = sources.iter().copied().zip(0..4).filter(|(from, to)| from != to).collect();
            let mut registers = [0, 1, 2, 3, 4, 5];
            for (from, to) in super::in_sequence(copies, |register| register, 5) {
                registers[to] = registers[from];
            }
            assert_eq!(registers[..4], sources[..]);
        }
    }
}
