//! Places boxes in rows. An arrow gets a lane of its own through each row that it passes, so that it crosses no box.

use super::Graph;

/// A picture with more boxes and lanes than this is of no use to anyone.
const MOST_SLOTS: usize = 200_000;
const SWEEPS: usize = 6;
const LANE_WIDTH: f64 = 2.0;
const GAP: f64 = 18.0;
const ROW_GAP: f64 = 48.0;

/// A box, or a lane.
#[derive(Clone, Copy, Default)]
pub(super) struct Slot {
    row: usize,
    pub(super) centre: f64,
    pub(super) width: f64,
    /// The top and the bottom of its row.
    pub(super) top: f64,
    pub(super) bottom: f64,
}

pub(super) struct Layout {
    /// The graph's nodes, and then the lanes.
    pub(super) slots: Vec<Slot>,
    /// For each arrow, its lanes from top to bottom. One that goes up also has lanes beside both its ends.
    pub(super) lanes: Vec<Vec<usize>>,
    pub(super) width: f64,
    pub(super) height: f64,
}

impl Layout {
    /// `sizes` has the width and height of each node.
    pub(super) fn new(graph: &Graph, sizes: &[(f64, f64)]) -> Option<Layout> {
        let mut slots: Vec<Slot> = sizes.iter().map(|size| Slot { width: size.0, ..Slot::default() }).collect();
        for arrow in graph.arrows.iter().filter(|arrow| arrow.from < arrow.to) {
            slots[arrow.to].row = slots[arrow.to].row.max(slots[arrow.from].row + 1);
        }
        let (mut lanes, mut links) = (Vec::new(), Vec::new());
        for arrow in &graph.arrows {
            let (from, to, first) = (slots[arrow.from].row, slots[arrow.to].row, slots.len());
            let rows = if from < to { from + 1..to } else { to..from + 1 };
            if first + rows.len() > MOST_SLOTS {
                return None;
            }
            slots.extend(rows.map(|row| Slot { row, width: LANE_WIDTH, ..Slot::default() }));
            let ends = if from < to { [arrow.from, arrow.to] } else { [arrow.to, arrow.from] };
            let chain: Vec<usize> = [ends[0]].into_iter().chain(first..slots.len()).chain([ends[1]]).collect();
            links.extend(chain.windows(2).map(|pair| (pair[0], pair[1])));
            lanes.push((first..slots.len()).collect());
        }
        let mut rows = vec![Vec::new(); slots.iter().map(|slot| slot.row + 1).max().unwrap_or(0)];
        slots.iter().enumerate().for_each(|(index, slot)| rows[slot.row].push(index));
        let mut neighbours = vec![Vec::new(); slots.len()];
        for (a, b) in links {
            neighbours[a].push(b);
            neighbours[b].push(a);
        }
        // Sweeps go down and up in turn, and each draws a row toward the one before.
        for sweep in 0..=SWEEPS {
            for step in 0..rows.len() {
                let (row, goes_down) = (if sweep % 2 == 0 { step } else { rows.len() - 1 - step }, sweep % 2 == 0);
                let wish = |slot: usize| {
                    let before = neighbours[slot]
                        .iter()
                        .map(|&it| slots[it])
                        .filter(|it| it.row != row && (it.row < row) == goes_down);
                    let (sum, count) = before.fold((0.0, 0.0), |(sum, count), it| (sum + it.centre, count + 1.0));
                    if count > 0.0 {
                        sum / count
                    } else {
                        slots[slot].centre + f64::from(u8::from(slot >= sizes.len()))
                    }
                };
                let wishes = rows[row].iter().map(|&slot| (wish(slot), slot)).collect();
                place_row(&mut slots, wishes);
            }
        }
        let left = slots.iter().map(|slot| slot.centre - slot.width / 2.0).fold(f64::INFINITY, f64::min);
        let mut top = ROW_GAP / 2.0;
        for row in &rows {
            let bottom = top + row.iter().filter_map(|&slot| sizes.get(slot)).map(|size| size.1).fold(0.0, f64::max);
            row.iter()
                .for_each(|&slot| slots[slot] = Slot { centre: slots[slot].centre - left, top, bottom, ..slots[slot] });
            top = bottom + ROW_GAP;
        }
        let width = slots.iter().map(|slot| slot.centre + slot.width / 2.0).fold(0.0, f64::max);
        Some(Layout { slots, lanes, width, height: top - ROW_GAP / 2.0 })
    }
}

/// Puts slots in the order of their wishes and as near to them as fits. Those that collide move as one run.
fn place_row(slots: &mut [Slot], mut wishes: Vec<(f64, usize)>) {
    wishes.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut offsets, mut end) = (Vec::new(), 0.0);
    // Each run is the sum of the shifts that its slots wish for, and their number.
    let mut runs: Vec<(f64, usize)> = Vec::new();
    for &(wish, slot) in &wishes {
        offsets.push(end + slots[slot].width / 2.0);
        end += slots[slot].width + GAP;
        let mut run = (wish - offsets[offsets.len() - 1], 1);
        while let Some(before) = runs.pop_if(|before| before.0 / before.1 as f64 > run.0 / run.1 as f64) {
            run = (before.0 + run.0, before.1 + run.1);
        }
        runs.push(run);
    }
    let shifts = runs.into_iter().flat_map(|(sum, count)| std::iter::repeat_n(sum / count as f64, count));
    for ((&(_, slot), offset), shift) in wishes.iter().zip(offsets).zip(shifts) {
        slots[slot].centre = offset + shift;
    }
}
