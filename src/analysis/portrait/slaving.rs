//! Solves for the quasi-steady values of the states that a plane does not show.
//!
//! One branch of solutions is tabulated on a grid over the box. A solve then starts from the last solution, or from the
//! nearest node of that table.

use std::collections::VecDeque;
use std::ops::ControlFlow::Continue;
use std::sync::Arc;

use super::geometry::Point;
use super::subsystem::Subsystem;
use crate::base::control::Control;
use crate::field::{Field, Spectrum};
use crate::numeric::newton::Newton;
use crate::numeric::random::Stream;
use crate::numeric::vector::{add_scaled, all_finite, distance, largest, shorten};
use crate::numeric::{Lu, Sort};
use crate::solver::roots::{Effort, Search};

/// Solutions are tabulated at the nodes of a grid with this many cells a side.
const CELLS: usize = 32;
/// At every so many nodes all solutions are sought, which shows whether there are several.
const PROBE_STRIDE: usize = 4;
/// After a correction this small, Newton's method has only rounding left to remove.
pub(super) const TOLERANCE: f64 = 1e-9;

#[derive(Debug, Clone, Default)]
struct Solution {
    /// The slaved states, then the shown ones.
    z: Vec<f64>,
    /// The derivatives of the slaved states by each shown one in turn.
    slopes: Vec<f64>,
}

/// The share of the box that a flaw covers, and one point that has it.
pub(super) type Patch = (f64, Point);

/// Where the slaved states have no steady value, and where they have several.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct SlavingFlaws {
    pub missing: Option<Patch>,
    pub ambiguous: Option<Patch>,
}

#[derive(Clone)]
pub(super) struct Slaving {
    /// Its states are the slaved ones, then the shown ones.
    pub field: Subsystem,
    pub slaved: usize,
    pub flaws: SlavingFlaws,
    shown: usize,
    table: Arc<Vec<Option<Solution>>>,
    /// What must be added to a point to give its place in the unit box, which the table covers.
    origin: Point,
    current: Solution,
    /// Whether `current` is a solution.
    is_warm: bool,
    lu: Lu,
    rates: Vec<f64>,
    jacobian: Vec<f64>,
    step: Vec<f64>,
}

impl Slaving {
    /// `alone` has the slaved equations of `field` only. The branch through or near `anchor` is preferred.
    pub fn new(field: Subsystem, mut alone: Subsystem, anchor: &[f64], seed: u64, control: &Control) -> Self {
        let (size, slaved) = (field.states(), alone.states());
        let mut slaving = Self {
            slaved,
            shown: size - slaved,
            flaws: SlavingFlaws::default(),
            table: Arc::default(),
            origin: [0.0; 2],
            current: Solution { z: anchor.to_vec(), slopes: vec![0.0; slaved * (size - slaved)] },
            is_warm: false,
            lu: Lu::dense(slaved),
            rates: vec![0.0; size],
            jacobian: vec![0.0; field.pattern().entries.len()],
            step: vec![0.0; slaved],
            field,
        };
        if slaved > 0 {
            slaving.tabulate(&mut alone, anchor, seed, control);
        }
        slaving
    }

    /// A copy with the shown states measured from `origin`, each entry of which is 0 or the place of its state's zero.
    pub fn centred(&self, origin: Point) -> Self {
        let mut centred = Self { origin, is_warm: false, ..self.clone() };
        for (axis, zero) in origin.into_iter().enumerate().filter(|(_, zero)| *zero != 0.0) {
            centred.field.centre(self.slaved + axis);
            Arc::make_mut(&mut centred.table).iter_mut().flatten().for_each(|it| it.z[self.slaved + axis] -= zero);
        }
        centred
    }

    /// The slaved states and then the shown ones, after a solve.
    pub fn solution(&self) -> &[f64] {
        &self.current.z
    }

    /// The rates of the shown states, after a solve.
    pub fn shown_rates(&self) -> &[f64] {
        &self.rates[self.slaved..]
    }

    /// The Jacobian of the shown rates by the implicit function theorem, row by row.
    pub fn shown_jacobian(&self, jacobian: &mut [f64]) {
        jacobian.fill(0.0);
        for (row, column, value) in self.field.pattern().with(&self.jacobian).filter(|entry| entry.0 >= self.slaved) {
            let row = &mut jacobian[(row - self.slaved) * self.shown..][..self.shown];
            match column.checked_sub(self.slaved) {
                Some(axis) => row[axis] += value,
                None => (0..self.shown).for_each(|k| row[k] += value * self.current.slopes[k * self.slaved + column]),
            }
        }
    }

    /// Finds the slaved states at `point`. False if there are none.
    pub fn solve(&mut self, point: &[f64], tolerance: f64) -> bool {
        if self.slaved == 0 {
            self.current.z.copy_from_slice(point);
            self.field.linearise(point, &mut self.rates, &mut self.jacobian);
            return true;
        }
        let in_box = [0, 1].map(|k| point.get(k).map_or(0.0, |value| value + self.origin[k]));
        let node = nearest_node(&in_box);
        // Where there are several solutions, a warm start would make the field depend on the way here.
        let may_continue = self.is_warm
            && self.flaws.ambiguous.is_none()
            && distance(&self.current.z[self.slaved..], point) < distance(&node_place(node), &in_box) + 0.01;
        self.is_warm = all_finite(point)
            && ((may_continue && self.advance(point, tolerance))
                || self.table.clone()[node].as_ref().is_some_and(|start| self.continue_from(start, point, tolerance)));
        self.is_warm
    }

    /// Moves the current solution to `point` by one tangent prediction and Newton's correction.
    fn advance(&mut self, point: &[f64], tolerance: f64) -> bool {
        let (values, place) = self.current.z.split_at_mut(self.slaved);
        for ((slopes, place), target) in self.current.slopes.chunks(self.slaved).zip(place).zip(point) {
            if all_finite(slopes) {
                add_scaled(values, target - *place, slopes);
            }
            *place = *target;
        }
        self.newton(8, tolerance)
    }

    /// Natural continuation from the solution `start` to `point`, with at most 16 tries of an adaptive step.
    fn continue_from(&mut self, start: &Solution, point: &[f64], tolerance: f64) -> bool {
        let (mut reached, mut done, mut stride) = (None, 0.0_f64, 1.0);
        for _ in 0..16 {
            let from: &Solution = reached.as_ref().unwrap_or(start);
            self.current.z.copy_from_slice(&from.z);
            self.current.slopes.copy_from_slice(&from.slopes);
            let (share, mut target) = ((done + stride).min(1.0), [0.0; 2]);
            (0..self.shown).for_each(|k| target[k] = point[k] + (1.0 - share) * (start.z[self.slaved + k] - point[k]));
            if !self.advance(&target[..self.shown], tolerance) {
                stride = 0.3 * (share - done);
            } else if share == 1.0 {
                return true;
            } else {
                (reached, done, stride) = (Some(self.current.clone()), share, 2.0 * stride);
            }
        }
        false
    }

    /// Corrects the slaved states of `current`. The `tolerance` is relative to them where they are beyond their box.
    fn newton(&mut self, iterations: usize, tolerance: f64) -> bool {
        let Self { field, slaved, lu, rates, jacobian, .. } = self;
        let (slaved, scale) = (*slaved, largest(&self.current.z[..*slaved]).max(1.0));
        let newton = Newton { noise: TOLERANCE / tolerance, ..Newton::full_steps(iterations, tolerance * scale) };
        let mut correction = |z: &mut [f64], step: &mut [f64]| {
            field.linearise(z, rates, jacobian);
            lu.clear();
            for (row, column, value) in field.pattern().with(jacobian) {
                if row < slaved && column < slaved {
                    lu.add(row, column, value);
                }
            }
            lu.factor();
            step.copy_from_slice(&rates[..slaved]);
            lu.solve(step);
            // A longer step could land on another branch.
            shorten(step, 0.5 * largest(&z[..slaved]).max(1.0));
            Continue(())
        };
        let converges = newton.solve(&mut correction, &mut self.current.z, &mut self.step).is_ok();
        if converges {
            self.finish();
        }
        converges
    }

    /// Carries the last correction over to the shown rates, which saves an evaluation, and finds the slopes.
    fn finish(&mut self) {
        let (slaved, slopes) = (self.slaved, &mut self.current.slopes);
        slopes.fill(0.0);
        for (row, column, value) in self.field.pattern().with(&self.jacobian) {
            match (row < slaved, column < slaved) {
                (true, false) => slopes[(column - slaved) * slaved + row] = -value,
                (false, true) if value.is_finite() => self.rates[row] -= value * self.step[column],
                _ => {}
            }
        }
        slopes.chunks_mut(slaved).for_each(|slopes| self.lu.solve(slopes));
    }

    /// Tabulates one solution at each node, and notes where there are none or several.
    fn tabulate(&mut self, alone: &mut Subsystem, anchor: &[f64], seed: u64, control: &Control) {
        let (slaved, shown, nodes) = (self.slaved, self.shown, (CELLS + 1).pow(self.shown as u32));
        let mut table = vec![None; nodes];
        self.flood_fill(&mut table, anchor);
        let mut search = Search::new(alone, &vec![[0.0, 1.0]; anchor.len()], &anchor[..slaved]);
        let is_probed = |node: &usize| [node % (CELLS + 1), node / (CELLS + 1)].iter().all(|k| k % PROBE_STRIDE == 0);
        let (probes, mut ambiguous): (Vec<usize>, _) = ((0..nodes).filter(is_probed).collect(), Vec::new());
        for &node in probes.iter().take_while(|_| !control.should_stop()) {
            let (place, mut stream) = (&node_place(node)[..shown], Stream::new(seed, node as u64));
            let mut roots = search.at(place, Effort { least: 8, stretch: 2 }, &mut stream).roots;
            roots.order_by_key(|root| Spectrum::at(alone, &root.z).map_or(usize::MAX, |found| found.unstable));
            roots.iter().for_each(|root| self.flood_fill(&mut table, &root.z));
            self.flood_fill(&mut table, &[&anchor[..slaved], place].concat());
            let differs = |tabulated: &Solution| roots.iter().any(|root| distance(&root.z, &tabulated.z) > 1e-4);
            ambiguous.extend(table[node].as_ref().is_some_and(differs).then_some(node));
        }
        let patch = |found: Vec<usize>, of: usize| {
            found.get(found.len() / 2).map(|&node| (found.len() as f64 / of as f64, node_place(node)))
        };
        let missing = patch((0..nodes).filter(|&node| table[node].is_none()).collect(), nodes);
        self.flaws = SlavingFlaws { missing, ambiguous: patch(ambiguous, probes.len()) };
        self.table = Arc::new(table);
    }

    /// Continues the solution near `guess` to every empty node that it reaches.
    fn flood_fill(&mut self, table: &mut [Option<Solution>], guess: &[f64]) {
        let first = nearest_node(&guess[self.slaved..]);
        self.current.z.copy_from_slice(guess);
        if table[first].is_some() || !self.newton(40, TOLERANCE) {
            return;
        }
        let mut queue = VecDeque::from([(first, self.current.clone())]);
        while let Some((node, start)) = queue.pop_front() {
            if table[node].is_some() || !self.continue_from(&start, &node_place(node)[..self.shown], TOLERANCE) {
                continue;
            }
            table[node] = Some(self.current.clone());
            let column = node % (CELLS + 1);
            let beside = [(column > 0).then(|| node - 1), (column < CELLS).then_some(node + 1)];
            let neighbours = beside.into_iter().chain([node.checked_sub(CELLS + 1), Some(node + CELLS + 1)]).flatten();
            let empty = neighbours.filter(|&other| table.get(other).is_some_and(Option::is_none));
            queue.extend(empty.map(|other| (other, self.current.clone())));
        }
    }
}

fn nearest_node(point: &[f64]) -> usize {
    let index = |value: &f64| ((value * CELLS as f64 + 0.5) as usize).min(CELLS);
    point.iter().rev().fold(0, |node, value| node * (CELLS + 1) + index(value))
}

fn node_place(node: usize) -> Point {
    [node % (CELLS + 1), node / (CELLS + 1)].map(|index| index as f64 / CELLS as f64)
}
