//! The full ring, with a rate for each unit, and the map from those rates to the rates that they cause.
//!
//! Only mirror-symmetric states are held, from the centre outwards. That halves the unknowns, and leaves out the
//! translation that makes the whole Jacobian singular at a bump.

use std::f64::consts::{PI, TAU};

use super::model::{Inhibition, Response, RingModel};
use crate::numeric::Lu;
use crate::numeric::newton::{Equations, Newton, Next};
use crate::numeric::vector::{difference, dot, scaled};

/// Half of a ring of units. Entry 0 is at the centre, and each further entry stands for a unit and its mirror image.
#[derive(Debug, Clone)]
pub(crate) struct Lattice {
    pub model: RingModel,
    /// The units of the whole ring.
    pub size: usize,
    /// Whether the centre lies between two units.
    pub between: bool,
    /// Scales the kernel about its mean. This leaves uniform states as they are, and makes and unmakes bumps.
    pub contrast: f64,
    /// The share of the ring that each entry stands for.
    pub shares: Vec<f64>,
    /// The weight at each offset around the ring, over the size.
    pub weights: Vec<f64>,
    /// The weights between entries, row by row, with each unit's mirror image added.
    folded: Vec<f64>,
}

/// One application of the map from rates to rates.
pub(crate) struct MappedRates {
    pub responses: Vec<Response>,
    /// The derivative of each unit's output by its rate.
    pub slopes: Vec<f64>,
    pub inhibition: Inhibition,
    /// The new rates less the old.
    pub residual: Vec<f64>,
}

/// The weight at each offset around a ring of `size` units, over the size.
pub(crate) fn weights(model: &RingModel, size: usize) -> Vec<f64> {
    let half: Vec<f64> = (0..=size / 2).map(|k| model.weight(TAU * k as f64 / size as f64) / size as f64).collect();
    (0..size).map(|k| half[k.min(size - k)]).collect()
}

/// The sums of `values[j]*cos(2*pi*j*k/size)` round a ring, for `k` up to half its size. `values` is mirror-symmetric.
pub(crate) fn cosine_sums(values: &[f64]) -> Vec<f64> {
    let size = values.len();
    let cosines: Vec<f64> = (0..size).map(|j| (TAU * j as f64 / size as f64).cos()).collect();
    let sum = |k: usize| {
        let step = |(sum, phase): (f64, usize), value: &f64| {
            (sum + value * cosines[phase], if phase + k < size { phase + k } else { phase + k - size })
        };
        values.iter().fold((0.0, 0), step).0
    };
    (0..=size / 2).map(sum).collect()
}

impl Lattice {
    pub fn new(model: &RingModel, size: usize, between: bool) -> Self {
        Self::with_weights(model, weights(model, size), between)
    }

    /// One period, on `size` units, of the states that repeat `repeats` times round a ring of `whole` units.
    ///
    /// Such states see only every `repeats`th Fourier mode of the kernel. With `size*repeats == whole`, this is exact.
    pub fn period(model: &RingModel, whole: usize, repeats: usize, size: usize) -> Self {
        if repeats == 1 {
            return Self::new(model, size, false);
        }
        let modes = cosine_sums(&weights(model, whole));
        let seen = |k: usize| modes.get(repeats * k.min(size - k)).map_or(0.0, |mode| mode / size as f64);
        let half = cosine_sums(&(0..size).map(seen).collect::<Vec<_>>());
        Self::with_weights(model, (0..size).map(|k| half[k.min(size - k)]).collect(), false)
    }

    fn with_weights(model: &RingModel, weights: Vec<f64>, between: bool) -> Self {
        let (shift, size) = (usize::from(between), weights.len());
        let count = (size - shift) / 2 + 1;
        let copies = |k: usize| if (2 * k + shift).is_multiple_of(size) { 1.0 } else { 2.0 };
        let copies: Vec<f64> = (0..count).map(copies).collect();
        let mut folded = Vec::with_capacity(count * count);
        for i in 0..count {
            let mirrored = |j: usize| weights.get(i + j + shift).unwrap_or(&weights[0]);
            folded.extend((0..count).map(|j| 0.5 * copies[j] * (weights[i.abs_diff(j)] + mirrored(j))));
        }
        let shares = copies.iter().map(|copies| copies / size as f64).collect();
        Self { model: model.clone(), size, between, contrast: 1.0, shares, weights, folded }
    }

    pub fn count(&self) -> usize {
        self.shares.len()
    }

    pub fn angle(&self, entry: usize) -> f64 {
        (PI * (2 * entry + usize::from(self.between)) as f64 / self.size as f64).min(PI)
    }

    pub fn sample(&self, profile: impl Fn(f64) -> f64) -> Vec<f64> {
        (0..self.count()).map(|entry| profile(self.angle(entry))).collect()
    }

    /// The rate at an angle from 0 to pi, on the straight line between the units beside it.
    pub fn interpolate(&self, rates: &[f64], angle: f64) -> f64 {
        let place = ((angle - self.angle(0)) * self.size as f64 / TAU).clamp(0.0, (self.count() - 1) as f64);
        let below = (place as usize).min(self.count() - 2);
        rates[below] + (place - below as f64) * (rates[below + 1] - rates[below])
    }

    /// `[angle, rate]` of each entry.
    pub fn profile(&self, rates: &[f64]) -> Vec<[f64; 2]> {
        rates.iter().enumerate().map(|(entry, rate)| [self.angle(entry), *rate]).collect()
    }

    /// The weights that give the amplitude of a profile's first Fourier mode.
    pub fn first_mode(&self) -> Vec<f64> {
        (0..self.count()).map(|entry| 2.0 * self.shares[entry] * self.angle(entry).cos()).collect()
    }

    /// Whether an entry stands for two units. Only those take part in odd perturbations.
    pub fn is_pair(&self, entry: usize) -> bool {
        self.shares[entry] * self.size as f64 > 1.5
    }

    /// The weight from the pair `j` onto `i`, when its two units are perturbed in opposite ways.
    pub fn odd_weight(&self, i: usize, j: usize) -> f64 {
        self.weights[i.abs_diff(j)] - self.weights[(i + j + usize::from(self.between)) % self.size]
    }

    /// The root mean square difference between `rates` and a profile, over all units.
    pub fn rmse(&self, rates: &[f64], profile: impl Fn(f64) -> f64) -> f64 {
        let errors = difference(rates, &self.sample(profile));
        errors.iter().zip(&self.shares).map(|(error, share)| share * error * error).sum::<f64>().sqrt()
    }

    /// The weight that contrast takes from the kernel's shape, and spreads evenly.
    fn flat_weight(&self) -> f64 {
        (1.0 - self.contrast) * self.weights.iter().sum::<f64>()
    }

    /// The rates that `rates` cause.
    pub fn map(&self, rates: &[f64]) -> Option<MappedRates> {
        let (outputs, slopes): (Vec<f64>, Vec<f64>) = rates.iter().map(|rate| self.model.output(*rate).into()).unzip();
        let mean = dot(&outputs, &self.shares);
        let (inhibition, flat) = (self.model.inhibition(mean)?, self.flat_weight() * mean);
        let respond = |row: &[f64]| self.model.respond(self.contrast * dot(row, &outputs) + flat, &inhibition);
        let responses: Vec<Response> = self.folded.chunks(self.count()).map(respond).collect::<Option<_>>()?;
        let residual = responses.iter().zip(rates).map(|(response, rate)| response.rate - rate).collect();
        Some(MappedRates { responses, slopes, inhibition, residual })
    }

    /// The map's Jacobian, row by row.
    pub fn jacobian(&self, mapped: &MappedRates) -> Vec<f64> {
        let (mut gains, flat) = (Vec::with_capacity(self.folded.len()), self.flat_weight());
        for (row, response) in self.folded.chunks(self.count()).zip(&mapped.responses) {
            let local = response.by_input * self.contrast;
            let global = response.by_input * flat + response.by_inhibition * mapped.inhibition.slope;
            let entries = row.iter().zip(&self.shares).zip(&mapped.slopes);
            gains.extend(entries.map(|((weight, share), slope)| (local * weight + global * share) * slope));
        }
        gains
    }

    /// The map's derivative by the contrast.
    pub fn by_contrast(&self, rates: &[f64], mapped: &MappedRates) -> Vec<f64> {
        let outputs: Vec<f64> = rates.iter().map(|rate| self.model.output(*rate)[0]).collect();
        let flat = dot(&outputs, &self.shares) * self.weights.iter().sum::<f64>();
        let inputs = self.inputs(&outputs).into_iter().zip(&mapped.responses);
        inputs.map(|(input, response)| response.by_input * (input - flat)).collect()
    }

    /// Each unit's input from the `outputs` of all, at the true contrast.
    pub fn inputs(&self, outputs: &[f64]) -> Vec<f64> {
        self.folded.chunks(self.count()).map(|row| dot(row, outputs)).collect()
    }

    /// The fixed point near `rates`, stable or not, by Newton's method.
    pub fn solve(&self, mut rates: Vec<f64>) -> Option<Vec<f64>> {
        // The correction after one of this size would be rounding.
        let newton = Newton { relative_tolerance: 1e-8, ..Newton::damped(40, 0.0, f64::INFINITY) };
        let (mut equations, mut step) = (FixedPoint { lattice: self, matrix: Lu::dense(0) }, rates.clone());
        newton.solve(&mut equations, &mut rates, &mut step).ok().map(|()| rates)
    }
}

/// The equations `rates - map(rates) = 0`, for Newton's method.
struct FixedPoint<'a> {
    lattice: &'a Lattice,
    matrix: Lu,
}

impl FixedPoint<'_> {
    fn write_step(&self, mapped: Option<MappedRates>, step: &mut [f64]) -> Next {
        match mapped {
            Some(mapped) => step.copy_from_slice(&solved(&self.matrix, scaled(&mapped.residual, -1.0))),
            None => step.fill(f64::NAN),
        }
        Next::Continue(())
    }
}

impl Equations for FixedPoint<'_> {
    fn correction(&mut self, rates: &mut [f64], step: &mut [f64]) -> Next {
        let mapped = self.lattice.map(rates);
        mapped.iter().for_each(|mapped| self.matrix = shifted(&self.lattice.jacobian(mapped), 1.0));
        self.write_step(mapped, step)
    }

    fn simplified_correction(&mut self, rates: &mut [f64], step: &mut [f64]) -> Next {
        self.write_step(self.lattice.map(rates), step)
    }
}

/// Factors `shift*I - matrix`.
pub(crate) fn shifted(matrix: &[f64], shift: f64) -> Lu {
    let size = matrix.len().isqrt();
    let mut lu = Lu::dense(size);
    for (i, row) in matrix.chunks(size).enumerate() {
        row.iter().enumerate().for_each(|(j, entry)| lu.add(i, j, -entry));
        lu.add(i, i, shift);
    }
    lu.factor();
    lu
}

/// Solves with a factored matrix. What is not a number becomes infinite.
pub(crate) fn solved(matrix: &Lu, mut x: Vec<f64>) -> Vec<f64> {
    matrix.solve(&mut x);
    // `largest` passes over NaN.
    x.iter_mut().filter(|x| x.is_nan()).for_each(|x| *x = f64::INFINITY);
    x
}
