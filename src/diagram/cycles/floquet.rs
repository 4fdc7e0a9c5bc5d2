//! Floquet multipliers that stay accurate when they are huge or tiny.
//!
//! The monodromy matrix is never formed. The flow's direction is split off each interval's transition matrix, which
//! leaves the trivial multiplier as a check. Orthogonal iteration through the other factors then separates multipliers
//! of different sizes (Lust, 2001).

use nalgebra::DMatrix;

use super::blocks::Blocks;
use super::collocation::{Collocation, Cycle, add_equations};
use super::mesh::{DEGREE, GAUSS, basis};
use crate::numeric::{Complex, Lu, Pattern, eigenvalues};
use crate::system::Field;

type Matrix = DMatrix<f64>;

/// Collocation follows a decay well over this many time constants, so a stiffer interval is split.
const STIFF: f64 = 4.0;
const MOST_PIECES: usize = 48;
/// Factors are multiplied together while their entries stay within this many e-folds of one another.
const MERGED: f64 = 9.0;

#[derive(Debug, Clone)]
pub(super) struct Floquet {
    /// The logarithms of the multipliers other than the trivial one, by falling real part.
    pub logarithms: Vec<Complex>,
    /// How far the trivial multiplier is from 1.
    pub error: f64,
}

impl Floquet {
    /// For the orbit that `curve` last linearised.
    pub fn of(curve: &mut Collocation, cycle: &Cycle) -> Option<Self> {
        let (profile, n) = (&cycle.profile, cycle.profile.states);
        let (mut z, mut rates) = (vec![cycle.par; n + 1], vec![0.0; n]);
        let mut frame = |field: &mut dyn Field, interval: usize, u: f64| {
            profile.combine(interval, &basis(u)[0], &mut z);
            field.rates(&z, &mut rates);
            reflection(&rates)
        };
        let (mut before, mut trivial) = (frame(&mut curve.field, 0, 0.0), 0.0);
        let (mut factors, mut merged): (Vec<Matrix>, f64) = (Vec::new(), f64::INFINITY);
        for interval in 0..profile.intervals() {
            let stiffness = curve.fastest[interval] * profile.width(interval) * cycle.period();
            let pieces = ((stiffness / STIFF).ceil() as usize).clamp(1, MOST_PIECES);
            for piece in 0..pieces {
                let [start, end] = [piece, piece + 1].map(|k| k as f64 / pieces as f64);
                let transition = if pieces == 1 {
                    whole(&curve.blocks, interval, n)
                } else {
                    part(&mut curve.field, cycle, interval, [start, end])
                };
                let after = frame(&mut curve.field, interval, end);
                let turned = &after * transition * std::mem::replace(&mut before, after.clone());
                trivial += turned[(0, 0)].abs().ln();
                let rest = turned.view((1, 1), (n - 1, n - 1));
                merged += stiffness / pieces as f64 + 0.1;
                match factors.last_mut().filter(|_| merged < MERGED) {
                    Some(last) => *last = rest * &*last,
                    None => {
                        factors.push(rest.into_owned());
                        merged = stiffness / pieces as f64;
                    }
                }
            }
        }
        let mut logarithms =
            if n == 2 { vec![trace_integral(&mut curve.field, cycle).into()] } else { of_product(&factors)? };
        logarithms.sort_by(|a: &Complex, b| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
        logarithms
            .iter()
            .all(|value| !value.is_nan())
            .then(|| Self { logarithms, error: trivial.exp_m1().abs().min(f64::MAX) })
    }

    pub fn multipliers(&self) -> impl Iterator<Item = Complex> {
        self.logarithms.iter().map(|logarithm| {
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

    /// The distance from `value` to the nearest multiplier.
    pub fn gap(&self, value: f64) -> f64 {
        self.multipliers().map(|multiplier| (multiplier - value).norm()).fold(f64::INFINITY, f64::min)
    }

    /// Changes sign where a real multiplier passes `value`, which is 1 or -1.
    pub fn test(&self, value: f64) -> f64 {
        let bounded = |logarithm: &Complex| Complex::from_polar(logarithm.re.clamp(-30.0, 30.0).exp(), logarithm.im);
        self.logarithms
            .iter()
            .map(bounded)
            .map(|multiplier| (multiplier - value) / (1.0 + multiplier.norm()))
            .product::<Complex>()
            .re
    }
}

pub(super) fn is_real(logarithm: &Complex) -> bool {
    logarithm.im.sin().abs() < 1e-9
}

/// A symmetric orthogonal matrix whose first column is along `direction`.
fn reflection(direction: &[f64]) -> Matrix {
    let mut v = direction.to_vec();
    if !crate::numeric::vector::normalise(&mut v) {
        return Matrix::identity(v.len(), v.len());
    }
    v[0] += 1.0_f64.copysign(v[0]);
    Matrix::from_fn(v.len(), v.len(), |i, j| f64::from(u8::from(i == j)) - v[i] * v[j] / v[0].abs())
}

/// Solves `rows`, whose columns from `given` on multiply the left node, for the response of their last `n` unknowns.
fn response(rows: &[f64], width: usize, given: usize, n: usize) -> Matrix {
    let size = rows.len() / width;
    let mut lu = Lu::dense(size);
    for (row, entries) in rows.chunks_exact(width).enumerate() {
        entries[..given]
            .iter()
            .chain(&entries[given + n..size + n])
            .enumerate()
            .for_each(|(column, value)| lu.add(row, column, *value));
    }
    lu.factor();
    let (mut matrix, mut solved) = (Matrix::zeros(n, n), vec![0.0; size]);
    for column in 0..n {
        solved.iter_mut().zip(rows.chunks_exact(width)).for_each(|(value, row)| *value = -row[given + column]);
        lu.solve(&mut solved);
        matrix.column_mut(column).copy_from_slice(&solved[size - n..]);
    }
    matrix
}

fn whole(blocks: &Blocks, interval: usize, n: usize) -> Matrix {
    response(&blocks.condensed[interval * 2 * n * n..][..2 * n * n], 2 * n, 0, n)
}

/// The transition matrix of part of an interval.
fn part(field: &mut dyn Field, cycle: &Cycle, interval: usize, [start, end]: [f64; 2]) -> Matrix {
    let (n, span) = (cycle.profile.states, (end - start) * cycle.profile.width(interval) * cycle.period());
    let (width, mut z) = ((DEGREE + 1) * n, vec![cycle.par; n + 1]);
    let mut block = vec![0.0; DEGREE * n * width];
    for (point, (u, _)) in GAUSS.iter().enumerate() {
        cycle.profile.combine(interval, &basis(start + u * (end - start))[0], &mut z);
        let jacobian = field.jacobian(&z);
        add_equations(&mut block, width, point, span, field.pattern().with(&jacobian), n);
    }
    response(&block, width, Blocks::column(n, 0), n)
}

/// In the plane, this is the logarithm of the one multiplier (Liouville's formula).
fn trace_integral(field: &mut dyn Field, cycle: &Cycle) -> f64 {
    let (mut z, mut sum) = (vec![cycle.par; 3], 0.0);
    for (interval, (u, weight)) in
        (0..cycle.profile.intervals()).flat_map(|interval| GAUSS.map(|point| (interval, point)))
    {
        cycle.profile.combine(interval, &basis(u)[0], &mut z);
        let jacobian = field.jacobian(&z);
        let trace: f64 = field.pattern().with(&jacobian).filter(|entry| entry.0 == entry.1).map(|entry| entry.2).sum();
        sum += weight * cycle.profile.width(interval) * trace;
    }
    sum * cycle.period()
}

/// The logarithms of the eigenvalues of the product of `factors`, with the first applied first.
fn of_product(factors: &[Matrix]) -> Option<Vec<Complex>> {
    let size = factors[0].nrows();
    factors.iter().all(|factor| factor.iter().all(|entry| entry.is_finite())).then_some(())?;
    // A start in general position, so that the large multipliers come first even in a decoupled system.
    let mut stream = crate::numeric::random::Stream::new(0, 8);
    let mut basis = Matrix::from_fn(size, size, |_, _| stream.between(-1.0, 1.0)).qr().q();
    let (mut start, mut triangles) = (basis.clone(), Vec::new());
    for _ in 0..4 {
        start.copy_from(&basis);
        triangles.clear();
        for factor in factors {
            let (q, r) = (factor * &basis).qr().unpack();
            basis = q;
            triangles.push(r);
        }
    }
    let closing = start.transpose() * basis;
    let (mut logarithms, mut first) = (Vec::new(), 0);
    for end in
        (1..=size).filter(|&end| closing.view((end, 0), (size - end, end)).iter().all(|entry| entry.abs() < 1e-10))
    {
        let block = |matrix: &Matrix| matrix.view((first, first), (end - first, end - first)).into_owned();
        let (mut product, mut scale) = (Matrix::identity(end - first, end - first), 0.0);
        for factor in triangles.iter().chain([&closing]) {
            product = block(factor) * product;
            let largest = product.amax().max(f64::MIN_POSITIVE);
            (product, scale) = (product / largest, scale + largest.ln());
        }
        let values = eigenvalues(&Pattern::dense(end - first, end - first), product.as_slice())?;
        logarithms.extend(
            values.iter().map(|value| Complex::new(value.norm().max(f64::MIN_POSITIVE).ln() + scale, value.arg())),
        );
        first = end;
    }
    Some(logarithms)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn multipliers_hundreds_of_decades_apart_keep_their_digits() {
        let mut stream = crate::numeric::random::Stream::new(3, 0);
        let mut frames: Vec<Matrix> =
            (0..100).map(|_| Matrix::from_fn(4, 4, |_, _| stream.between(-1.0, 1.0)).qr().q()).collect();
        frames.push(frames[0].clone());
        let (sine, cosine) = 0.01_f64.sin_cos();
        let core = Matrix::from_row_slice(
            4,
            4,
            &[1e-3, 1.0, 0.0, 2.0, 0.0, cosine, -sine, 1.0, 0.0, sine, cosine, 0.5, 0.0, 0.0, 0.0, 50.0],
        );
        let factors: Vec<Matrix> = frames.windows(2).map(|pair| &pair[1] * &core * pair[0].transpose()).collect();
        let expected = [(100.0 * 50f64.ln(), 0.0), (0.0, 1.0), (0.0, -1.0), (100.0 * 1e-3f64.ln(), 0.0)];
        let found = of_product(&factors).unwrap();
        assert!(
            found.iter().zip(expected).all(|(found, (re, im))| (found - Complex::new(re, im)).norm() < 1e-8),
            "{found:?}"
        );
    }
}
