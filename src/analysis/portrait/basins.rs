//! Labels each cell of a grid by where the trajectory from its centre ends.
//!
//! A coarse lattice is halved again and again. A block whose corners agree is filled, unless a separatrix passes
//! through it, so trajectories start only near boundaries.

use rayon::prelude::*;

use super::attractors::{Attractors, Outcome};
use super::geometry::{Point, around, to_point};
use super::plane::Plane;
use crate::base::control::Control;
use crate::field::Field;
use crate::numeric::vector::distance;

/// Cells that share one copy of the field. It is fixed, so that no label depends on the number of threads.
const TASK: usize = 16;
/// The cells integrated between checks of the budget of steps.
const BATCH: usize = 32 * TASK;

pub(super) struct Labels {
    /// Columns and rows. A phase line has one row.
    pub size: [usize; 2],
    /// Row by row from the bottom left.
    pub labels: Vec<Outcome>,
    /// Whether cells were left undecided by the limit on steps.
    pub exhausted: bool,
}

#[derive(Clone, Copy, Default)]
struct Cell {
    label: Option<Outcome>,
    /// The label comes from the cell's own trajectory.
    is_measured: bool,
    /// The cell is deep inside its basin, so a trajectory that enters it need go no further.
    is_settled: bool,
    is_on_landmark: bool,
}

struct Raster<'a> {
    field: &'a Plane,
    attractors: &'a Attractors,
    size: [usize; 2],
    cells: Vec<Cell>,
    steps_left: usize,
    control: &'a Control,
}

/// The basins of `field` over the unit box. `landmarks` are separatrices and attractors, beside which a basin may be
/// thin, so their cells are never filled in from their neighbours.
pub(super) fn map(
    field: &Plane,
    attractors: &Attractors,
    landmarks: &[Vec<Point>],
    resolution: usize,
    control: &Control,
) -> Labels {
    let size = [resolution, if field.states() > 1 { resolution } else { 1 }];
    // The budget is 2e9 operations for each 400 cells a side. It grows linearly, as the work is along boundaries.
    let steps_left = 2_000_000_000 / (field.cost() + 100) * resolution.div_ceil(400);
    let mut grid =
        Raster { field, attractors, size, cells: vec![Cell::default(); size[0] * size[1]], steps_left, control };
    control.begin("mapping basins", None);
    landmarks.iter().for_each(|line| grid.mark(line));
    let mut stride = (resolution / 16).next_power_of_two();
    grid.measure_lattice(stride);
    while stride > 1 {
        grid.fill_blocks(stride);
        stride /= 2;
        grid.measure_lattice(stride);
    }
    grid.mend_boundaries();
    let labels = grid.cells.iter().map(|cell| cell.label.unwrap_or(Outcome::Undecided)).collect();
    Labels { size, labels, exhausted: grid.steps_left == 0 && !control.has_stopped() }
}

impl Raster<'_> {
    fn cell_at(&self, point: Point) -> Option<usize> {
        let index = |k: usize| ((point[k] * self.size[k] as f64) as usize).min(self.size[k] - 1);
        point.iter().all(|value| (0.0..=1.0).contains(value)).then(|| index(1) * self.size[0] + index(0))
    }

    fn centre(&self, cell: usize) -> Point {
        let (column, row) = (cell % self.size[0], cell / self.size[0]);
        // A symmetric model has a separatrix through the diagonal's centres. These fall to either side in turn.
        let nudge = if row % 2 == 0 { 1e-3 } else { -1e-3 };
        [(column as f64 + 0.5 + nudge) / self.size[0] as f64, (row as f64 + 0.5) / self.size[1] as f64]
    }

    fn mark(&mut self, line: &[Point]) {
        for (from, to) in line.iter().zip(line.iter().skip(1).chain(line.last())) {
            let count = (2.0 * distance(from, to).min(2.0) * self.size[0] as f64) as usize + 1;
            for share in (0..count).map(|k| k as f64 / count as f64) {
                if let Some(cell) = self.cell_at([0, 1].map(|k| from[k] + share * (to[k] - from[k]))) {
                    self.cells[cell].is_on_landmark = true;
                }
            }
        }
    }

    /// The lattice's columns or rows: every `stride`th, and the last.
    fn lines(&self, axis: usize, stride: usize) -> Vec<usize> {
        (0..self.size[axis] - 1).step_by(stride).chain([self.size[axis] - 1]).collect()
    }

    fn measure_lattice(&mut self, stride: usize) {
        let (columns, rows, width) = (self.lines(0, stride), self.lines(1, stride), self.size[0]);
        let nodes = rows.iter().flat_map(|row| columns.iter().map(move |column| row * width + column));
        self.measure(&nodes.filter(|&cell| self.cells[cell].label.is_none()).collect::<Vec<_>>());
    }

    fn measure(&mut self, cells: &[usize]) {
        for batch in cells.chunks(BATCH) {
            if self.steps_left == 0 || self.control.should_stop() {
                self.steps_left = 0;
                return;
            }
            self.control.advance(batch.len());
            let known = |y: &[f64]| self.cells.get(self.cell_at(to_point(y))?).filter(|cell| cell.is_settled)?.label;
            let follow = |task: &[usize]| {
                let (mut field, size) = (self.field.clone(), self.field.states());
                let follow =
                    |&cell: &usize| self.attractors.outcome_given(&mut field, &self.centre(cell)[..size], known);
                task.iter().map(follow).collect::<Vec<_>>()
            };
            let outcomes: Vec<(Outcome, usize)> = batch.par_chunks(TASK).flat_map_iter(follow).collect();
            for (&cell, (outcome, steps)) in batch.iter().zip(outcomes) {
                self.cells[cell] = Cell { label: Some(outcome), is_measured: true, ..Cell::default() };
                self.steps_left = self.steps_left.saturating_sub(steps + 1);
            }
        }
    }

    /// Fills the blocks whose known labels agree, and marks as settled those whose neighbours have that label too.
    fn fill_blocks(&mut self, stride: usize) {
        let [columns, rows] = [0, 1].map(|axis| match &self.lines(axis, stride)[..] {
            [only] => vec![[*only; 2]],
            lines => lines.array_windows().copied().collect(),
        });
        let (width, across) = (self.size[0], columns.len());
        let cells = |block: usize| {
            let ([left, right], [bottom, top]) = (columns[block % across], rows[block / across]);
            (bottom..=top).flat_map(move |row| row * width + left..=row * width + right)
        };
        let uniform = |block: usize| {
            let label = self.cells[cells(block).next()?].label?;
            let agrees = |cell: Cell| !cell.is_on_landmark && cell.label.is_none_or(|own| own == label);
            cells(block).all(|cell| agrees(self.cells[cell])).then_some(label)
        };
        let labels: Vec<Option<Outcome>> = (0..across * rows.len()).map(uniform).collect();
        for (block, label) in labels.iter().enumerate().filter(|(_, label)| label.is_some() && self.steps_left > 0) {
            let is_settled = around(block, [across, rows.len()]).all(|other| labels[other] == *label);
            for cell in cells(block) {
                self.cells[cell].label = *label;
                self.cells[cell].is_settled |= is_settled;
            }
        }
    }

    /// Integrates the cells on both sides of every boundary, and follows any boundary into a filled block.
    fn mend_boundaries(&mut self) {
        let mut suspects: Vec<usize> = (0..self.cells.len()).collect();
        while !suspects.is_empty() && self.steps_left > 0 {
            suspects.retain(|&cell| {
                let Cell { label, is_measured, .. } = self.cells[cell];
                !is_measured && around(cell, self.size).any(|other| self.cells[other].label != label)
            });
            self.measure(&suspects);
            suspects = suspects.iter().flat_map(|&cell| around(cell, self.size)).collect();
            suspects.sort_unstable();
            suspects.dedup();
        }
    }
}
