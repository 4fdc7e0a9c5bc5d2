//! The states in which all units have one rate, and their Fourier modes.

use std::f64::consts::TAU;

use super::gains::ROUNDING;
use super::lattice::Lattice;
use super::lattice::cosine_sums;
use super::lattice::weights;
use super::model::{Inhibition, Response, RingModel};
use crate::numeric::find_zero;

/// As a rule only a linear ring has this many uniform states, and they are then a continuum.
pub(crate) const MOST_UNIFORM: usize = 9;

/// A ring, for its uniform states.
pub(crate) struct UniformRing<'a> {
    model: &'a RingModel,
    weights: Vec<f64>,
}

/// What becomes of a uniform rate.
#[derive(Debug, Clone, Copy)]
pub(crate) struct UniformResponse {
    pub response: Response,
    pub inhibition: Inhibition,
    /// The new rate's derivative by the old.
    pub slope: f64,
    /// The same for a modulation, for each unit of the kernel's Fourier coefficient.
    local: f64,
}

impl<'a> UniformRing<'a> {
    pub fn new(model: &'a RingModel, size: usize) -> Self {
        Self { model, weights: weights(model, size) }
    }

    pub fn of(lattice: &'a Lattice) -> Self {
        Self { model: &lattice.model, weights: lattice.weights.clone() }
    }

    pub fn mean_weight(&self) -> f64 {
        self.weights.iter().sum()
    }

    pub fn map(&self, rate: f64) -> Option<UniformResponse> {
        let ([output, slope], weight) = (self.model.output(rate), self.mean_weight());
        let inhibition = self.model.inhibition(output)?;
        let response = self.model.respond(weight * output, &inhibition)?;
        let local = response.by_input * slope;
        let slope = local * weight + response.by_inhibition * inhibition.slope * slope;
        Some(UniformResponse { response, inhibition, slope, local })
    }

    /// The rates of the lowest uniform states, rising, and whether there are more. Sign changes on a grid bracket them.
    pub fn rates(&self) -> (Vec<f64>, bool) {
        let residual = |rate: f64| Some(self.map(rate)?.response.rate - rate);
        let scan: Vec<(f64, f64)> = self.model.levels().iter().filter_map(|r| Some((*r, residual(*r)?))).collect();
        let brackets = scan.array_windows().filter(|[low, high]| low.1 * high.1 < 0.0);
        let crossings = brackets.filter_map(|[low, high]| find_zero(residual, *low, *high, 0.0));
        let mut rates: Vec<f64> = crossings.chain(scan.iter().filter(|at| at.1 == 0.0).map(|at| at.0)).collect();
        // A jump of the transfer function changes the sign too.
        rates.retain(|rate| residual(*rate).is_some_and(|residual| residual.abs() <= 1e-6 * rate.abs().max(1e-3)));
        rates.sort_by(f64::total_cmp);
        rates.dedup_by(|a, b| (*a - *b).abs() <= 1e-9 * b.abs());
        let has_more = rates.len() > MOST_UNIFORM;
        rates.truncate(MOST_UNIFORM);
        (rates, has_more)
    }

    /// The gain of each mode, by its number of peaks from 0 up.
    pub fn gains(&self, level: &UniformResponse) -> Vec<f64> {
        [level.slope].into_iter().chain(cosine_sums(&self.weights)[1..].iter().map(|mode| level.local * mode)).collect()
    }

    /// The gain of the mode with one peak.
    pub fn first_gain(&self, level: &UniformResponse) -> f64 {
        let angle = |k: usize| TAU * k as f64 / self.weights.len() as f64;
        level.local * self.weights.iter().enumerate().map(|(k, weight)| weight * angle(k).cos()).sum::<f64>()
    }

    /// A mode counts twice, for its cosine and its sine, unless it is constant or alternates from unit to unit.
    pub fn unstable_directions(&self, gains: &[f64]) -> usize {
        let count = |mode: usize| if (2 * mode).is_multiple_of(self.weights.len()) { 1 } else { 2 };
        (0..gains.len()).filter(|mode| gains[*mode] > 1.0 + ROUNDING).map(count).sum()
    }
}
