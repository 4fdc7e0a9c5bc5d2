//! Floquet multipliers, with checks of them.
//!
//! The Jacobian is block triangular in its strongly connected groups of states. Each has its own multipliers, so
//! rounding in one is not magnified into another's. Where a group has just one to find, Liouville's formula gives it.
//! Otherwise the flow's direction is split off each transition matrix, which leaves the trivial multiplier as a check,
//! and the formula checks the product of the rest.

use super::collocation::Collocation;
use super::corners::CornerFlow;
use super::cycle::Cycle;
use super::product::{self, Matrix};
use super::profile::GAUSS;
use super::rule::Rule;
use super::transitions::{Transition, pieces};
use crate::field::Field;
use crate::numeric::{Complex, Pattern, Sort};

/// Factors are multiplied together while their singular values stay within this many e-folds of one another.
const MERGED: f64 = 9.0;
/// With checks that are off by more than this, a multiplier near the unit circle is not believed.
const TRUSTED: f64 = 0.05;
/// The error that the mesh leaves in the logarithm of a multiplier near 1, at the least.
const NOISE: f64 = 1e-9;
/// Stands for the logarithm of a multiplier that a reset makes zero. Its exponential underflows.
const WIPED_OUT: f64 = -1e3;

#[derive(Debug, Clone, Default)]
pub(crate) struct Floquet {
    /// The logarithms of the multipliers other than the trivial one, by falling real part.
    pub logarithms: Vec<Complex>,
    /// For each, the size below which its real part means nothing.
    noises: Vec<f64>,
    /// The logarithm of the computed trivial multiplier.
    pub trivial: f64,
    /// How far the sum of the logarithms is from the trace's integral.
    mismatch: f64,
    /// Whether they change when the transition matrices are rounded differently.
    is_ill_conditioned: bool,
}

impl Floquet {
    /// For the orbit that `curve` last linearised.
    pub fn of(curve: &mut Collocation, cycle: &Cycle) -> Option<Self> {
        let ([mut integrals, sizes], hull) = (diagonal_integrals(curve, cycle), cycle.profile.hull());
        let passages = curve.crossings().to_vec().into_iter().map(|at| CornerFlow::at(&mut curve.field, cycle, at));
        let jumps: Vec<CornerFlow> = passages.filter(CornerFlow::jumps).collect();
        // States also act on one another through jumps, which the Jacobian does not show.
        let groups = if jumps.is_empty() { curve.groups.clone() } else { [(0..hull.len()).collect()].into() };
        let expansion: Option<Complex> = jumps.iter().map(CornerFlow::expansion).sum();
        integrals[0] += expansion.map_or(f64::NEG_INFINITY, |expansion| expansion.re);
        let angle = expansion.map_or(0.0, |expansion| expansion.im % std::f64::consts::TAU);
        // The first group that moves has the trivial multiplier. Later ones are driven, or happen to share its period.
        let least = 1e-6 * cycle.profile.amplitude();
        let closure = &cycle.profile.closure;
        let winds = |state: usize| closure.windings.iter().any(|(angle, turns)| angle.state == state && *turns != 0);
        let can_cycle = |group: &[usize]| group.len() > 1 || winds(group[0]) || !closure.resets.is_empty();
        let autonomous = groups
            .iter()
            .position(|group| can_cycle(group) && group.iter().any(|&k| hull[k][1] - hull[k][0] > least))?;
        let (mut floquet, mut transitions, mut found) = (Self::default(), None, Vec::new());
        for (place, group) in groups.iter().enumerate() {
            let integral: f64 = group.iter().map(|&k| integrals[k]).sum();
            if group.len() == 1 && place == autonomous {
                floquet.trivial += integral;
                continue;
            }
            if group.len() == 1 + usize::from(place == autonomous) {
                // A lone state that is very slow has a multiplier very near 1, which is known all the same.
                found.push((
                    Complex::new(integral, angle),
                    if place == autonomous { NOISE } else { NOISE.min(1e-3 * sizes[group[0]]) },
                ));
                continue;
            }
            let pieces = transitions.get_or_insert_with(|| pieces(curve, cycle, &jumps));
            let (factors, trivial) = factors(pieces, group, place == autonomous);
            let logarithms = product::logarithms(&factors)?;
            if expansion.is_some() && pieces.iter().all(|piece| piece.is_exact) {
                // Fast decays are followed only to a few thousandths of an e-fold each.
                let gap = logarithms.iter().map(|logarithm| logarithm.re).sum::<f64>() - integral;
                floquet.mismatch += (gap.abs() - 3e-3 * pieces.iter().map(|piece| piece.spread).sum::<f64>()).max(0.0);
            }
            floquet.is_ill_conditioned |= is_ill_conditioned(factors, &logarithms);
            floquet.trivial += trivial;
            found.extend(logarithms.into_iter().map(|logarithm| (logarithm, NOISE + 3.0 * trivial.abs())));
        }
        // A multiplier of zero has no logarithm to compute with.
        found
            .iter_mut()
            .filter(|(logarithm, _)| logarithm.re == f64::NEG_INFINITY)
            .for_each(|found| found.0 = WIPED_OUT.into());
        found.order_by(|(a, _): &(Complex, f64), (b, _)| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
        (floquet.logarithms, floquet.noises) = found.into_iter().unzip();
        (floquet.logarithms.iter().all(|value| !value.is_nan()) && !integrals[0].is_nan() && !floquet.trivial.is_nan())
            .then_some(floquet)
    }

    /// Whether the checks are close enough to tell on which side of the unit circle each multiplier is.
    pub fn is_trusted(&self) -> bool {
        let error = self.trivial.abs() + self.mismatch;
        !self.is_ill_conditioned
            && (error < TRUSTED || self.logarithms.iter().all(|logarithm| logarithm.re.abs() > 3.0 * error))
    }

    /// Whether a multiplier cannot be told from the unit circle.
    pub fn is_neutral(&self) -> bool {
        self.logarithms.iter().zip(&self.noises).any(|(logarithm, noise)| logarithm.re.abs() <= *noise)
    }

    /// Whether the side of the unit circle is known for every multiplier.
    pub fn is_clear(&self) -> bool {
        self.is_trusted() && !self.is_neutral()
    }

    /// The greatest ratio of a multiplier's noise to its distance from the unit circle, or of `trivial` to `TRUSTED`.
    pub fn noise_share(&self) -> f64 {
        let shares = self.logarithms.iter().zip(&self.noises).map(|(logarithm, noise)| noise / logarithm.re.abs());
        shares.fold(self.trivial.abs() / TRUSTED, f64::max)
    }

    /// Whether every multiplier is within the unit circle by more than rounding.
    pub fn attracts(&self) -> bool {
        self.logarithms.iter().zip(&self.noises).all(|(logarithm, noise)| logarithm.re < -0.1 * noise.min(NOISE))
    }

    pub fn multipliers(&self) -> impl Iterator<Item = Complex> {
        self.logarithms.iter().map(|logarithm| {
            // A larger one would overflow.
            let size = logarithm.re.min(700.0).exp();
            if is_real(logarithm) {
                Complex::new(size * logarithm.im.cos(), 0.0)
            } else {
                Complex::from_polar(size, logarithm.im)
            }
        })
    }

    pub fn unstable(&self) -> usize {
        self.logarithms.iter().filter(|logarithm| logarithm.re > 0.0).count()
    }

    /// Changes sign where a real multiplier passes `value`, which is 1 or -1.
    pub fn test(&self, value: f64) -> f64 {
        let factor = |logarithm: &Complex| {
            let size = logarithm.re.clamp(-30.0, 30.0);
            let gap = if is_real(logarithm) && logarithm.im.cos() * value > 0.0 {
                (value * size.exp_m1()).into()
            } else {
                Complex::from_polar(size.exp(), logarithm.im) - value
            };
            gap / (1.0 + size.exp())
        };
        self.logarithms.iter().map(factor).product::<Complex>().re
    }

    /// What changes at a bifurcation: the number of unstable multipliers, and the signs of the tests at 1 and -1.
    pub fn signs(&self) -> (usize, [bool; 2]) {
        (self.unstable(), [1.0, -1.0].map(|value| self.test(value) < 0.0))
    }

    /// Whether `other`, from another mesh, has the same multipliers, as far as they matter.
    pub fn agrees_with(&self, other: &Self) -> bool {
        // Planar multipliers are well conditioned. Others may be rounding magnified, which differs by whole e-folds.
        let is_close =
            |(a, b): (&Complex, &Complex)| a.re.max(b.re) < -3.0 || (a.re - b.re).abs() < 0.1 + 5e-3 * a.re.abs();
        (self.signs() == other.signs() || self.is_neutral() || other.is_neutral())
            && (self.logarithms.len() == 1 || self.logarithms.iter().zip(&other.logarithms).all(is_close))
    }
}

/// Whether the multipliers that matter change when the factors do by a little more than rounding. In a canard a
/// perturbation may grow by hundreds of decades before it decays, and couple directions that are independent.
fn is_ill_conditioned(mut factors: Vec<Matrix>, logarithms: &[Complex]) -> bool {
    const JITTER: f64 = 1e-11;
    // With less growth than exp(10), the jitter stays below 1e-6.
    if factors.iter().map(|factor| factor.amax().ln().max(0.0)).sum::<f64>() < 10.0 {
        return false;
    }
    let mut stream = crate::numeric::random::Stream::new(0, 13);
    for factor in &mut factors {
        let size = JITTER * factor.amax();
        factor.iter_mut().for_each(|entry| *entry += stream.between(-size, size));
    }
    let differs = |(a, b): (&Complex, Complex)| a.re.max(b.re) > -3.0 && (a.re - b.re).abs() > TRUSTED;
    product::logarithms(&factors).is_none_or(|jittered| logarithms.iter().zip(jittered).any(differs))
}

pub(crate) fn is_real(logarithm: &Complex) -> bool {
    logarithm.im.sin().abs() < 1e-9
}

/// The strongly connected components of the Jacobian's graph. Each comes after those that act on it.
pub(super) fn groups(pattern: &Pattern) -> Vec<Vec<usize>> {
    let n = pattern.size;
    let mut reads: Vec<Vec<bool>> = (0..n).map(|row| (0..n).map(|column| row == column).collect()).collect();
    pattern.entries.iter().filter(|entry| entry.1 < n).for_each(|&(row, column)| reads[row][column] = true);
    for via in 0..n {
        let indirect = reads[via].clone();
        for row in reads.iter_mut().filter(|row| row[via]) {
            row.iter_mut().zip(&indirect).for_each(|(reads, indirect)| *reads |= indirect);
        }
    }
    let group = |k: usize| (0..n).filter(|&other| reads[k][other] && reads[other][k]).collect::<Vec<_>>();
    let mut groups: Vec<Vec<usize>> = (0..n).filter_map(|k| Some(group(k)).filter(|group| group[0] == k)).collect();
    groups.order_by_key(|group| reads[group[0]].iter().filter(|reads| **reads).count());
    groups
}

/// The integral over the period of each diagonal entry of the Jacobian, and of its modulus.
fn diagonal_integrals(curve: &mut Collocation, cycle: &Cycle) -> [Vec<f64>; 2] {
    let (n, field) = (cycle.profile.states, &mut curve.field);
    let (mut z, mut rates, mut sums) = (vec![cycle.par; n + 1], vec![0.0; n], [vec![0.0; n], vec![0.0; n]]);
    let mut jacobian = vec![0.0; field.pattern().entries.len()];
    for interval in 0..cycle.profile.intervals() {
        for ([values, _], (_, weight)) in Rule::Gauss.table().iter().zip(GAUSS) {
            cycle.profile.combine(interval, values, &mut z);
            field.linearise(&z, &mut rates, &mut jacobian);
            let diagonal = field.pattern().with(&jacobian).filter(|entry| entry.0 == entry.1);
            for (k, part) in diagonal.map(|(k, _, entry)| (k, weight * cycle.duration(interval) * entry)) {
                sums[0][k] += part;
                sums[1][k] += part.abs();
            }
        }
    }
    curve.work += cycle.profile.intervals() / 4;
    sums
}

/// The transitions of one group, merged where that loses nothing. For the group with the trivial multiplier they are
/// those across the flow, and the logarithm of the multiplier along it is given too.
fn factors(pieces: &[Transition], group: &[usize], is_autonomous: bool) -> (Vec<Matrix>, f64) {
    let frame = |piece: &Transition| reflection(group.iter().map(|&k| piece.flow[k]).collect());
    let (size, mut before) = (group.len(), frame(&pieces[0]));
    let (mut factors, mut spread, mut trivial) = (Vec::<Matrix>::new(), f64::INFINITY, 0.0);
    for (piece, next) in pieces.iter().zip(pieces.iter().cycle().skip(1)) {
        let mut factor = Matrix::from_fn(size, size, |row, column| piece.matrix[(group[row], group[column])]);
        if is_autonomous {
            let after = frame(next);
            let turned = &after * factor * &before;
            trivial += turned[(0, 0)].abs().ln();
            (factor, before) = (turned.view((1, 1), (size - 1, size - 1)).into_owned(), after);
        }
        spread += piece.spread;
        match factors.last_mut().filter(|_| spread < MERGED) {
            Some(last) => *last = factor * &*last,
            None => {
                factors.push(factor);
                spread = piece.spread;
            }
        }
    }
    (factors, trivial)
}

/// A Householder reflection whose first column is along `v`.
fn reflection(mut v: Vec<f64>) -> Matrix {
    if !crate::numeric::vector::normalise(&mut v) {
        return Matrix::identity(v.len(), v.len());
    }
    v[0] += 1.0_f64.copysign(v[0]);
    Matrix::from_fn(v.len(), v.len(), |i, j| f64::from(u8::from(i == j)) - v[i] * v[j] / v[0].abs())
}
