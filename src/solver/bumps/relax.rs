//! Finds where `rates' = map(rates) - rates` comes to rest, by pseudo-transient continuation (Kelley and Keyes, 1998).
//!
//! Each step is one of the linearly implicit Euler method. Steps lengthen for as long as their error allows, and so turn
//! into Newton's. They follow the flow closely enough not to end on a saddle.

use crate::field::ring::lattice::{Lattice, MappedRates, shifted, solved};
use crate::numeric::newton::{Equations, Failure, Newton, Next};
use crate::numeric::vector::{largest, moved, scaled};

/// A cue that settles takes some tens of trial steps.
const MOST_TRIALS: usize = 600;
/// Times are in units of the rates' time constant. With steps this short, the flow is getting nowhere.
const SHORTEST: f64 = 1e-6;

/// Why rates did not come to rest.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unsettled {
    Unbounded,
    /// They reached the edge of the theory's domain.
    Undefined,
    /// The steps ran out.
    Restless,
}

struct Relaxation<'a> {
    lattice: &'a Lattice,
    /// At the current rates.
    mapped: MappedRates,
    /// The next time step.
    time: f64,
    /// The largest rate at the start.
    start: f64,
    trials: usize,
    /// The last trial that left the domain of the map.
    last_undefined: Option<usize>,
    cause: Unsettled,
}

pub(super) fn relax(lattice: &Lattice, mut rates: Vec<f64>) -> Result<Vec<f64>, Unsettled> {
    let (mapped, start) = (lattice.map(&rates).ok_or(Unsettled::Undefined)?, largest(&rates));
    let mut run =
        Relaxation { lattice, mapped, time: 0.25, start, trials: 0, last_undefined: None, cause: Unsettled::Restless };
    let mut step = rates.clone();
    // A short step may only mean a short time, so the relaxation itself says when it is done.
    Newton::full_steps(MOST_TRIALS + 1, f64::NEG_INFINITY)
        .solve(&mut run, &mut rates, &mut step)
        .map_err(|_| run.cause)?;
    Ok(rates)
}

impl Equations for Relaxation<'_> {
    fn correction(&mut self, rates: &mut [f64], step: &mut [f64]) -> Next {
        let (size, gains) = (largest(rates), self.lattice.jacobian(&self.mapped));
        loop {
            if let Some(cause) = self.failure(size) {
                self.cause = cause;
                return Next::Break(Err(Failure::Diverged));
            }
            self.trials += 1;
            let matrix = shifted(&gains, 1.0 + 1.0 / self.time);
            let change = solved(&matrix, self.mapped.residual.clone());
            let (length, next) = (largest(&change), moved(rates, 1.0, &change));
            if self.time > 100.0 && length <= 1e-9 * size.max(1e-3 * self.start) {
                rates.copy_from_slice(&next);
                return Next::Break(Ok(()));
            }
            // With a negative determinant the step would run against a growing mode, and towards a saddle.
            if length > 0.3 * size.max(0.1 * self.start) || matrix.determinant().negative {
                self.time *= 0.3;
                continue;
            }
            let Some(mapped) = self.lattice.map(&next) else {
                (self.last_undefined, self.time) = (Some(self.trials), 0.3 * self.time);
                continue;
            };
            // What a second iteration of the implicit step would add.
            let error =
                largest(&solved(&matrix, moved(&mapped.residual, -1.0 / self.time, &change))) - 1e-12 * self.start;
            let growth = match () {
                () if error <= 0.15 * length => 3.0,
                () if error <= 0.4 * length => 1.3,
                // No step is short enough for a jump of the transfer function.
                () if self.time < 0.05 => 1.5,
                () => 0.3,
            };
            self.time = (growth * self.time).min(1e9);
            if growth > 1.0 {
                self.mapped = mapped;
                step.copy_from_slice(&scaled(&change, -1.0));
                return Next::Continue(());
            }
        }
    }
}

impl Relaxation<'_> {
    /// Why rates of this `size` are given up, if they are.
    fn failure(&self, size: f64) -> Option<Unsettled> {
        let has_stalled = self.time < SHORTEST;
        // Steps can stall at the edge of the domain, or creep along it.
        let is_at_edge =
            self.last_undefined.is_some_and(|trial| trial + if has_stalled { 0 } else { 10 } >= self.trials);
        match () {
            // Growth that is faster than exponential shrinks the steps first.
            () if size > if has_stalled { 100.0 } else { 1e6 } * self.start => Some(Unsettled::Unbounded),
            () if !has_stalled && self.trials < MOST_TRIALS => None,
            () => Some(if is_at_edge { Unsettled::Undefined } else { Unsettled::Restless }),
        }
    }
}
