//! The stability of a bump, with its translation set aside.
//!
//! All is in gains: eigenvalues of the map from rates to rates. A mode grows if its gain is above 1.

use super::lattice::{Lattice, shifted, solved};
use crate::numeric::vector::{dot, normalise};
use crate::numeric::{Pattern, eigenvalues};

/// A gain of exactly 1, as along the linear part of a transfer function, must not flicker with rounding.
pub(crate) const NEUTRAL: f64 = 1.0 + 1e-9;

/// The real parts of the gains, falling.
#[derive(Debug, Clone)]
pub(crate) struct Spectrum {
    pub even: Vec<f64>,
    /// Without the translation.
    pub odd: Vec<f64>,
    /// It is 1 in a continuum. A lattice shifts it to either side.
    pub translation: f64,
}

impl Spectrum {
    pub fn of(lattice: &Lattice, rates: &[f64]) -> Option<Self> {
        let mapped = lattice.map(rates)?;
        let even = real_parts(&lattice.gains(&mapped))?;

        let pairs: Vec<usize> = (0..lattice.count()).filter(|entry| lattice.is_pair(*entry)).collect();
        let gain = |i: usize, j: usize| mapped.responses[i].by_input * lattice.odd_weight(i, j) * mapped.slopes[j];
        let matrix: Vec<f64> = pairs.iter().flat_map(|&i| pairs.iter().map(move |&j| gain(i, j))).collect();
        let mut odd = real_parts(&matrix)?;
        let slope = |&k: &usize| rates[(k + 1).min(rates.len() - 1)] - rates[k.saturating_sub(1)];
        let translation = odd.remove(translation(&matrix, &odd, pairs.iter().map(slope).collect()));
        Some(Self { even, odd, translation })
    }

    pub fn unstable_directions(&self) -> usize {
        self.even.iter().chain(&self.odd).filter(|gain| **gain > NEUTRAL).count()
    }
}

fn real_parts(matrix: &[f64]) -> Option<Vec<f64>> {
    let size = matrix.len().isqrt();
    Some(eigenvalues(&Pattern::dense(size, size), matrix)?.iter().map(|gain| gain.re).collect())
}

/// The place among `gains` of the mode that looks most like the profile's `slope`.
fn translation(matrix: &[f64], gains: &[f64], slope: Vec<f64>) -> usize {
    let mut near: Vec<usize> = (0..gains.len()).collect();
    let gap = |k: usize| (gains[k] - 1.0).abs();
    near.sort_by(|a, b| gap(*a).total_cmp(&gap(*b)));
    if gap(near[0]) < 1e-6 {
        return near[0];
    }
    let likeness = |k: usize| {
        let mut mode = solved(&shifted(matrix, gains[k] + 1e-9), slope.clone());
        if normalise(&mut mode) { dot(&mode, &slope).abs() } else { 0.0 }
    };
    // A coarse lattice can push it far above 1.
    let candidates = near.iter().take(2).chain(near[2..].iter().filter(|k| **k == 0)).map(|&k| (likeness(k), k));
    candidates.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |best| best.1)
}

/// The even gain nearest to 1, by inverse iteration, or `None` if an odd number of them are above 1.
pub(crate) fn critical_gain(lattice: &Lattice, rates: &[f64]) -> Option<f64> {
    let matrix = shifted(&lattice.gains(&lattice.map(rates)?), 1.0);
    let (mut mode, mut stretch) = (rates.to_vec(), 1.0);
    for _ in 0..16 {
        normalise(&mut mode).then_some(())?;
        let next = solved(&matrix, mode.clone());
        (stretch, mode) = (dot(&mode, &next), next);
    }
    (!matrix.determinant().negative).then(|| 1.0 - 1.0 / stretch)
}
