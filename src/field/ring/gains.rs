//! The stability of a bump, with its translation set aside.
//!
//! A gain is an eigenvalue of the map from rates to the rates that they cause. A mode grows if its gain is above 1.

use super::lattice::{Lattice, MappedRates, cosine_sums, shifted, solved};
use crate::numeric::vector::{dot, largest, normalise};
use crate::numeric::{Complex, Pattern, Sort, eigenvalues};

/// A gain of exactly 1, as along the linear part of a transfer function, must not flicker with rounding.
pub(crate) const ROUNDING: f64 = 1e-9;

/// The real parts of the gains, falling, of the modes that are even and odd about the bump's centre.
#[derive(Debug, Clone)]
pub(crate) struct Gains {
    pub even: Vec<f64>,
    /// Without the translation.
    pub odd: Vec<f64>,
    /// The gain of a shift round the ring. It is 1 in a continuum, and a lattice moves it to either side.
    pub translation: f64,
}

impl Gains {
    pub fn of(lattice: &Lattice, rates: &[f64]) -> Option<Self> {
        let mapped = lattice.map(rates)?;
        let (odd, translation) = odd(lattice, rates, &mapped)?;
        Some(Self { even: real_parts(&even(lattice, &mapped)?), odd: real_parts(&odd), translation })
    }

    pub fn unstable_directions(&self) -> usize {
        self.even.iter().chain(&self.odd).filter(|gain| **gain > 1.0 + ROUNDING).count()
    }
}

fn real_parts(gains: &[Complex]) -> Vec<f64> {
    gains.iter().map(|gain| gain.re).collect()
}

fn of_matrix(matrix: &[f64]) -> Option<Vec<Complex>> {
    let size = matrix.len().isqrt();
    eigenvalues(&Pattern::dense(size, size), matrix)
}

/// The gains of the modes that keep the mirror symmetry.
pub(super) fn even(lattice: &Lattice, mapped: &MappedRates) -> Option<Vec<Complex>> {
    of_matrix(&lattice.jacobian(mapped))
}

/// The gains of the modes that a mirror reverses, and apart from them that of the translation.
pub(super) fn odd(lattice: &Lattice, rates: &[f64], mapped: &MappedRates) -> Option<(Vec<Complex>, f64)> {
    let pairs: Vec<usize> = (0..lattice.count()).filter(|entry| lattice.is_pair(*entry)).collect();
    let gain = |i: usize, j: usize| mapped.responses[i].by_input * lattice.odd_weight(i, j) * mapped.slopes[j];
    let matrix: Vec<f64> = pairs.iter().flat_map(|&i| pairs.iter().map(move |&j| gain(i, j))).collect();
    let mut gains = of_matrix(&matrix)?;
    let slope = |&k: &usize| rates[(k + 1).min(rates.len() - 1)] - rates[k.saturating_sub(1)];
    let translation = gains.remove(translation(&matrix, &gains, pairs.iter().map(slope).collect()));
    // Where a bump begins to travel, a second gain meets this one, and a lattice joins the two into a complex pair.
    let Some(partner) =
        gains.iter_mut().find(|gain| translation.im != 0.0 && (gain.conj() - translation).l1_norm() < ROUNDING)
    else {
        return Some((gains, translation.re));
    };
    *partner = (2.0 * translation.re - 1.0).into();
    gains.order_by(|a, b| b.re.total_cmp(&a.re));
    Some((gains, 1.0))
}

/// The gains of the modes that differ between the `repeats` periods of a state, with `waves` waves round the ring.
///
/// `lattice` is one period, and `kernel` has the whole ring's Fourier modes. By Bloch's theorem such a mode holds only
/// the wave numbers `waves + repeats*k`. The units' slopes mix these, and the kernel scales each.
pub(super) fn between_periods(
    lattice: &Lattice,
    mapped: &MappedRates,
    kernel: &[f64],
    [waves, repeats]: [usize; 2],
) -> Option<Vec<Complex>> {
    /// Modes of the kernel that move no gain by more than this are left out, which spares most of the work.
    const NEGLIGIBLE: f64 = 0.01 * ROUNDING;
    let size = lattice.size;
    let round = |k: usize, size: usize| k.min(size - k);
    let slope = |entry: usize| mapped.responses[entry].by_input * mapped.slopes[entry] / size as f64;
    let mixing = cosine_sums(&(0..size).map(|k| slope(round(k, size))).collect::<Vec<_>>());
    let weights = (0..size).filter_map(|k| Some((k, *kernel.get(round(waves + repeats * k, repeats * size))?)));
    let kept: Vec<_> = weights.filter(|(_, weight)| weight.abs() * largest(&mixing) > NEGLIGIBLE).collect();
    let mut matrix = Vec::with_capacity(kept.len() * kept.len());
    for (row, weight) in &kept {
        matrix.extend(kept.iter().map(|(column, _)| weight * mixing[round(row.abs_diff(*column), size)]));
    }
    let mut gains = if kept.is_empty() { Vec::new() } else { of_matrix(&matrix)? };
    // The modes that were left out have a gain of zero.
    let negative = gains.partition_point(|gain| gain.re > 0.0);
    gains.splice(negative..negative, vec![Complex::ZERO; size - kept.len()]);
    Some(gains)
}

/// The index among `gains` of the translation: the mode that looks most like the profile's `slope`.
fn translation(matrix: &[f64], gains: &[Complex], slope: Vec<f64>) -> usize {
    let mut near: Vec<usize> = (0..gains.len()).collect();
    let gap = |k: usize| (gains[k] - 1.0).l1_norm();
    near.order_by(|a, b| gap(*a).total_cmp(&gap(*b)));
    if gap(near[0]) < 1e-6 {
        return near[0];
    }
    // One step of inverse iteration gives the eigenvector.
    let likeness = |k: usize| {
        let mut mode = solved(&shifted(matrix, gains[k].re + 1e-9), slope.clone());
        if normalise(&mut mode) { dot(&mode, &slope).abs() } else { 0.0 }
    };
    // A coarse lattice can push it far above 1.
    let candidates = near.iter().take(2).chain(near.iter().skip(2).filter(|k| **k == 0)).map(|&k| (likeness(k), k));
    candidates.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |best| best.1)
}

/// The even gain nearest to 1, by inverse iteration, or `None` if an odd number of them are above 1.
pub(crate) fn critical_gain(lattice: &Lattice, rates: &[f64]) -> Option<f64> {
    let matrix = shifted(&lattice.jacobian(&lattice.map(rates)?), 1.0);
    let (mut mode, mut stretch) = (rates.to_vec(), 1.0);
    for _ in 0..16 {
        normalise(&mut mode).then_some(())?;
        let next = solved(&matrix, mode.clone());
        (stretch, mode) = (dot(&mode, &next), next);
    }
    (!matrix.determinant().negative).then(|| 1.0 - 1.0 / stretch)
}
