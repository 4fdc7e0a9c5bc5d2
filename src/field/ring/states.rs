//! The families of a ring's states that diagrams trace: uniform ones, evenly spaced equal bumps, and the ansatz.
//!
//! A gain is an eigenvalue of the map from rates to the rates that they cause. A mode grows if its gain is above 1.

use std::f64::consts::E;

use super::field::{States, Summary};
use super::gains::{self, ROUNDING};
use super::lattice::{Lattice, cosine_sums, shifted, weights};
use super::model::RingModel;
use super::self_consistency::{HEIGHTS, SelfConsistency};
use super::shape::Bump;
use super::uniform::UniformRing;
use crate::numeric::Complex;
use crate::numeric::vector::dot;

/// A lattice that moves gains by more than this holds bumps in place, which is then no artefact to be set aside.
const STRONG_PINNING: f64 = 0.05;

/// All units have one rate, which is the only unknown. The one block holds the Fourier modes from the first up.
pub(crate) struct Uniform {
    pub units: usize,
}

impl Uniform {
    fn modes(&self, model: &RingModel, rate: f64) -> Option<Vec<f64>> {
        let uniform_ring = UniformRing::new(model, self.units);
        Some(uniform_ring.gains(&uniform_ring.map(rate)?))
    }
}

impl States for Uniform {
    fn count(&self) -> usize {
        1
    }

    fn residual(&self, model: &RingModel, x: &[f64], jacobian: Option<&mut Vec<f64>>) -> Option<Vec<f64>> {
        let level = UniformRing::new(model, self.units).map(x[0])?;
        jacobian.into_iter().for_each(|jacobian| jacobian.push(level.slope - 1.0));
        Some(vec![level.response.rate - x[0]])
    }

    fn switches(&self, model: &RingModel, x: &[f64]) -> Vec<f64> {
        model.switches(&[UniformRing::new(model, self.units).mean_weight() * x[0]])
    }

    fn gains(&self, model: &RingModel, x: &[f64]) -> Option<Vec<Complex>> {
        let modes = self.modes(model, x[0])?;
        Some((0..self.units).map(|k| modes[k.min(self.units - k)].into()).collect())
    }

    fn blocks(&self) -> usize {
        1
    }

    fn block_gains(&self, model: &RingModel, x: &[f64], _block: usize) -> Option<Vec<f64>> {
        Some(self.modes(model, x[0])?.split_off(1))
    }

    fn summary(&self, model: &RingModel, x: &[f64]) -> Option<Summary> {
        let (rate, inhibition) = (x[0], model.inhibition(model.output(x[0])[0])?.rate);
        let shape = Bump::new(rate, 0.0, 0.0, 0.0);
        Some(Summary { shape, peak: rate, trough: rate, mean: rate, width: 0.0, inhibition, bumps: 0 })
    }

    fn inputs(&self, model: &RingModel, x: &[f64]) -> Option<(Vec<f64>, Option<f64>)> {
        Some((vec![UniformRing::new(model, self.units).mean_weight() * model.output(x[0])[0]; self.units], None))
    }
}

/// Equal bumps at even spaces, each mirror-symmetric about a unit.
///
/// The unknowns are the amplitude of the first Fourier mode of one period, and then the rates of half a period. The
/// amplitude only reads the rates out. It is zero in all states of more symmetry, and a shift by half a period
/// reverses it, so a box in which it is positive holds each of these states once, and no others.
///
/// Block 0 has the odd modes that all periods share, and block k those with k waves round the ring.
#[derive(Clone, Copy)]
pub(crate) struct Bumps {
    pub units: usize,
    pub bumps: usize,
    /// The units of a period.
    pub size: usize,
}

impl Bumps {
    pub fn lattice(&self, model: &RingModel) -> Lattice {
        Lattice::period(model, self.units, self.bumps, self.size)
    }

    pub fn unknowns(lattice: &Lattice, rates: &[f64]) -> Vec<f64> {
        [&[dot(&lattice.first_mode(), rates)], rates].concat()
    }
}

impl States for Bumps {
    fn count(&self) -> usize {
        self.size / 2 + 2
    }

    fn residual(&self, model: &RingModel, x: &[f64], jacobian: Option<&mut Vec<f64>>) -> Option<Vec<f64>> {
        let (lattice, rates) = (self.lattice(model), &x[1..]);
        let (mapped, first_mode) = (lattice.map(rates)?, lattice.first_mode());
        if let Some(jacobian) = jacobian {
            for row in [&first_mode[..]].into_iter().chain(lattice.jacobian(&mapped).chunks(rates.len())) {
                jacobian.push(0.0);
                jacobian.extend(row);
            }
            jacobian.iter_mut().step_by(x.len() + 1).for_each(|entry| *entry -= 1.0);
        }
        Some([&[dot(&first_mode, rates) - x[0]], &mapped.residual[..]].concat())
    }

    fn switches(&self, model: &RingModel, x: &[f64]) -> Vec<f64> {
        model.switches(&self.lattice(model).inputs(&x[1..]))
    }

    /// The lattice pins the edges of a bump, which moves the gain of a shift off 1, to either side by the bump's width.
    /// Bumps that barely feel each other have further gains as near to 1. Their side tells nothing, so they are given
    /// as 1.
    fn gains(&self, model: &RingModel, x: &[f64]) -> Option<Vec<Complex>> {
        let (lattice, rates) = (self.lattice(model), &x[1..]);
        let mapped = lattice.map(rates)?;
        let (mut all, (odd, shift)) = (gains::even(&lattice, &mapped)?, gains::odd(&lattice, rates, &mapped)?);
        let doubt = (ROUNDING + 2.0 * (shift - 1.0).abs()).min(STRONG_PINNING);
        let judged = |gain: &Complex| if (gain - 1.0).l1_norm() <= doubt { Complex::ONE } else { *gain };
        all.extend(odd.iter().map(judged));
        let kernel = if self.bumps > 1 { cosine_sums(&weights(model, self.units)) } else { Vec::new() };
        for waves in 1..self.blocks() {
            let block = gains::between_periods(&lattice, &mapped, &kernel, [waves, self.bumps])?;
            // A wave can run either way round, unless it alternates from bump to bump.
            for _ in 0..if 2 * waves == self.bumps { 1 } else { 2 } {
                all.extend(block.iter().map(judged));
            }
        }
        Some(all)
    }

    fn blocks(&self) -> usize {
        self.bumps / 2 + 1
    }

    fn block_gains(&self, model: &RingModel, x: &[f64], block: usize) -> Option<Vec<f64>> {
        let (lattice, rates) = (self.lattice(model), &x[1..]);
        let mapped = lattice.map(rates)?;
        let gains = match block {
            0 => gains::odd(&lattice, rates, &mapped)?.0,
            _ => {
                let kernel = cosine_sums(&weights(model, self.units));
                gains::between_periods(&lattice, &mapped, &kernel, [block, self.bumps])?
            }
        };
        Some(gains.iter().map(|gain| gain.re).collect())
    }

    fn summary(&self, model: &RingModel, x: &[f64]) -> Option<Summary> {
        let (lattice, rates) = (self.lattice(model), &x[1..]);
        let (peak, trough, mean) = (rates[0], rates[rates.len() - 1], dot(rates, &lattice.shares));
        let half_width = Bump::crossing(&lattice.profile(rates), trough + (peak - trough) / E).unwrap_or(0.0);
        let outputs: Vec<f64> = rates.iter().map(|rate| model.output(*rate)[0]).collect();
        let inhibition = model.inhibition(dot(&outputs, &lattice.shares))?.rate;
        let (shape, width) = (Bump::of([0.0; 4]), 2.0 * half_width / self.bumps as f64);
        Some(Summary { shape, peak, trough, mean, width, inhibition, bumps: self.bumps })
    }

    /// The first unit is opposite a bump.
    fn inputs(&self, model: &RingModel, x: &[f64]) -> Option<(Vec<f64>, Option<f64>)> {
        let (lattice, rates, weights) = (self.lattice(model), &x[1..], weights(model, self.units));
        let shift = gains::odd(&lattice, rates, &lattice.map(rates)?)?.1;
        let entry = |unit: usize| unit.abs_diff(self.units / 2) % self.size;
        let outputs = |unit: usize| model.output(rates[entry(unit).min(self.size - entry(unit))])[0];
        let input = |i: usize| (0..self.units).map(|j| weights[i.abs_diff(j)] * outputs(j)).sum();
        Some(((0..self.units).map(input).collect(), Some(shift)))
    }
}

/// Roots of the self-consistency equations, in the unknowns g0, g1, ln g_sigma and ln g_r.
pub(crate) struct Shapes {
    pub units: usize,
}

impl Shapes {
    pub fn equations<'a>(model: &'a RingModel, bump: &Bump) -> SelfConsistency<'a> {
        // In powers of two, so that the nodes of the integrals seldom change along a branch.
        let steepness = (1.5 * bump.g_r / bump.g_sigma).log2().ceil().exp2();
        SelfConsistency::new(model, &HEIGHTS, &Bump::new(0.0, 1.0, 1.0, steepness))
    }
}

impl States for Shapes {
    fn count(&self) -> usize {
        4
    }

    fn residual(&self, model: &RingModel, x: &[f64], jacobian: Option<&mut Vec<f64>>) -> Option<Vec<f64>> {
        let bump = Bump::from_unknowns(x, 1.0);
        let errors = Self::equations(model, &bump).errors(&bump, 1.0)?;
        jacobian.into_iter().for_each(|jacobian| jacobian.extend((0..16).map(|k| -errors.columns[k % 4][k / 4])));
        Some(errors.values.iter().map(|error| -error).collect())
    }

    /// The four equations have no dynamics, but their determinant has the sign of the product of all `1 - gain`. So one
    /// gain stands for all, and passes 1 at the ansatz's own folds.
    fn gains(&self, model: &RingModel, x: &[f64]) -> Option<Vec<Complex>> {
        let mut jacobian = Vec::new();
        self.residual(model, x, Some(&mut jacobian))?;
        // Two of the columns are proportional to g1.
        let determinant = shifted(&jacobian, 0.0).determinant().relative_to(2.0 * x[1].ln());
        Some(vec![(1.0 - determinant).into()])
    }

    fn blocks(&self) -> usize {
        0
    }

    fn block_gains(&self, _model: &RingModel, _x: &[f64], _block: usize) -> Option<Vec<f64>> {
        None
    }

    fn summary(&self, model: &RingModel, x: &[f64]) -> Option<Summary> {
        let (shape, lattice) = (Bump::from_unknowns(x, 1.0), Lattice::new(model, self.units, false));
        let rates = lattice.sample(|angle| shape.rate(angle));
        let (peak, trough, mean) = (rates[0], rates[rates.len() - 1], dot(&rates, &lattice.shares));
        let sampled = Self::equations(model, &shape).sample(&shape);
        let inhibition = sampled.and_then(|sampled| model.inhibition(sampled.mean_output[0])).unwrap_or_default().rate;
        Some(Summary { shape, peak, trough, mean, width: 2.0 * shape.g_sigma, inhibition, bumps: 1 })
    }
}
