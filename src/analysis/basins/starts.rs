//! The starts: the centres of equal cells of a plane or a line, as states of the full system.

use rayon::prelude::*;

use super::classifier::BasinClassifier;
use crate::analysis::portrait::{PhasePlane, Point};
use crate::base::control::Control;

pub(super) struct StartGrid {
    pub columns: usize,
    pub rows: usize,
    /// Row by row. `None` where the slaved states have no steady value.
    pub states: Vec<Option<Vec<f64>>>,
}

impl StartGrid {
    pub fn new(phase_plane: &PhasePlane, resolution: usize, is_line: bool, control: &Control) -> Self {
        let mut grid = Self { columns: resolution, rows: if is_line { 1 } else { resolution }, states: Vec::new() };
        let mut plane = phase_plane.plane.clone();
        let cells = (0..grid.columns * grid.rows).take_while(|_| !control.should_stop());
        grid.states = cells.map(|cell| plane.lift(grid.centre(cell))).collect();
        grid
    }

    /// A cell's centre, with the box as the unit square.
    pub fn centre(&self, cell: usize) -> Point {
        let along = |index: usize| (index as f64 + 0.5) / self.columns as f64;
        [along(cell % self.columns), if self.rows == 1 { 0.0 } else { along(cell / self.columns) }]
    }

    /// Where the prediction changes between neighbours, by bisection, in the model's units.
    pub fn boundary(
        &self,
        phase_plane: &PhasePlane,
        classifier: &BasinClassifier,
        predicted: &[Option<usize>],
    ) -> Vec<Point> {
        let cells = 0..predicted.len();
        let across = cells.clone().filter(|cell| cell % self.columns > 0).map(|cell| [cell - 1, cell]);
        let upward = cells.skip(self.columns).map(|cell| [cell - self.columns, cell]);
        let differ = |&[a, b]: &[usize; 2]| predicted[a].zip(predicted[b]).is_some_and(|(a, b)| a != b);
        let edges: Vec<[usize; 2]> = across.chain(upward).filter(differ).collect();
        let bisect = |edge: &[usize; 2]| {
            let (mut plane, mut ends) = (phase_plane.plane.clone(), edge.map(|cell| self.centre(cell)));
            let middle = |[a, b]: [Point; 2]| [0, 1].map(|k| a[k].midpoint(b[k]));
            // A plane has many edges, and 1/64 of a cell is enough to draw. A line has few, so it gets more halvings.
            for _ in 0..if self.rows == 1 { 24 } else { 6 } {
                let outcome = plane.lift(middle(ends)).map(|state| classifier.outcome(&state));
                ends[usize::from(outcome != predicted[edge[0]])] = middle(ends);
            }
            plane.to_model(middle(ends))
        };
        edges.par_iter().map(bisect).collect()
    }
}
