//! The number of stable equilibria across the plane.
//!
//! The curves are drawn as walls on a grid of cells, which they cut into regions. Each region is counted once.

use std::collections::VecDeque;

/// The cells along each side, each about two pixels of a figure.
pub(super) const CELLS: usize = 240;
/// Regions of fewer cells lie between curves that nearly touch, and take their neighbours' count.
const SLIVER: usize = 6;

/// Which cells are walls, and the counts that are known. Cells are by rows, over the unit square.
pub(super) struct StableCounts {
    walls: Vec<bool>,
    counts: Vec<Option<u16>>,
}

fn cell([x, y]: [f64; 2]) -> usize {
    let [column, row] = [x, y].map(|share| ((share * CELLS as f64) as usize).min(CELLS - 1));
    row * CELLS + column
}

/// Counts are held in 16 bits, which keeps the grid in the cache.
fn narrow(count: usize) -> u16 {
    u16::try_from(count).unwrap_or(u16::MAX)
}

fn centre(cell: usize) -> [f64; 2] {
    [cell % CELLS, cell / CELLS].map(|place| (place as f64 + 0.5) / CELLS as f64)
}

fn neighbours(cell: usize) -> impl Iterator<Item = usize> {
    let (column, row) = (cell % CELLS, cell / CELLS);
    let sides = [
        (column > 0, cell.wrapping_sub(1)),
        (column + 1 < CELLS, cell + 1),
        (row > 0, cell.wrapping_sub(CELLS)),
        (row + 1 < CELLS, cell + CELLS),
    ];
    sides.into_iter().filter_map(|(exists, other)| exists.then_some(other))
}

impl StableCounts {
    pub fn new() -> Self {
        Self { walls: vec![false; CELLS * CELLS], counts: vec![None; CELLS * CELLS] }
    }

    /// Marks a line across which the count may change.
    pub fn add_wall(&mut self, from: [f64; 2], to: [f64; 2]) {
        // Three samples to a cell leave no gap for the flood fill.
        let steps = (3.0 * CELLS as f64 * (to[0] - from[0]).hypot(to[1] - from[1])) as usize + 1;
        (0..=steps).for_each(|step| {
            self.walls[cell([0, 1].map(|k| from[k] + (to[k] - from[k]) * step as f64 / steps as f64))] = true
        });
    }

    /// Notes a count that is known already, unless it is beside a wall.
    pub fn add_count(&mut self, at: [f64; 2], count: usize) {
        if !neighbours(cell(at)).chain([cell(at)]).any(|near| self.walls[near]) {
            self.counts[cell(at)] = Some(narrow(count));
        }
    }

    /// The count in every cell, and whether counts agreed within each region. `count_at` searches at a point.
    pub fn fill(mut self, mut count_at: impl FnMut([f64; 2]) -> usize) -> (Vec<u16>, bool) {
        let (mut seen, mut disputed) = (self.walls.clone(), Vec::<usize>::new());
        for first in 0..seen.len() {
            if std::mem::replace(&mut seen[first], true) {
                continue;
            }
            let (mut region, mut next) = (vec![first], 0);
            while let Some(&cell) = region.get(next) {
                region.extend(neighbours(cell).filter(|other| !std::mem::replace(&mut seen[*other], true)));
                next += 1;
            }
            let known: Vec<u16> = region.iter().filter_map(|cell| self.counts[*cell]).collect();
            if known.iter().any(|count| *count != known[0]) {
                disputed.extend(&region);
                continue;
            }
            let search = || (region.len() >= SLIVER).then(|| narrow(count_at(centre(region[region.len() / 2]))));
            let count = known.first().copied().or_else(search);
            region.iter().for_each(|cell| self.counts[*cell] = count);
        }
        // Where an edge has no curve, searches find it: on a coarse grid, then on finer ones near each change.
        for stride in [16, 8, 4, 2].into_iter().filter(|_| !disputed.is_empty()) {
            let spread = self.spread();
            for &cell in disputed
                .iter()
                .filter(|cell| (*cell % CELLS).is_multiple_of(stride) && (*cell / CELLS).is_multiple_of(stride))
            {
                let near = [
                    cell.wrapping_sub(stride),
                    cell + stride,
                    cell.wrapping_sub(stride * CELLS),
                    cell + stride * CELLS,
                ];
                let is_near_change =
                    near.iter().any(|other| spread.get(*other).is_some_and(|count| *count != spread[cell]));
                if self.counts[cell].is_none() && (stride == 16 || is_near_change) {
                    self.counts[cell] = Some(narrow(count_at(centre(cell))));
                }
            }
        }
        (self.spread(), disputed.is_empty())
    }

    /// For each cell, the nearest that is neither a wall nor beside one.
    pub fn nearest_open_cells(mut self) -> Vec<usize> {
        self.counts = (0..CELLS * CELLS)
            .map(|cell| (!neighbours(cell).chain([cell]).any(|near| self.walls[near])).then(|| narrow(cell)))
            .collect();
        self.spread().into_iter().map(usize::from).collect()
    }

    /// Gives each cell the nearest known count: within regions first, then over the walls.
    fn spread(&self) -> Vec<u16> {
        let mut counts = self.counts.clone();
        for crosses_walls in [false, true] {
            let beside_unknown = (0..counts.len()).filter(|cell| counts[*cell].is_none()).flat_map(neighbours);
            let mut front: VecDeque<usize> = beside_unknown.filter(|cell| counts[*cell].is_some()).collect();
            while let Some(cell) = front.pop_front() {
                for other in neighbours(cell) {
                    if counts[other].is_none() && (crosses_walls || !self.walls[other]) {
                        counts[other] = counts[cell];
                        front.push_back(other);
                    }
                }
            }
        }
        counts.into_iter().map(Option::unwrap_or_default).collect()
    }
}
