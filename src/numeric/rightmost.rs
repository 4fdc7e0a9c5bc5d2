//! The rightmost eigenvalues of a large banded matrix, with a check that none near or beyond the axis is left out.
//!
//! Bendixson's theorem puts every eigenvalue in a rectangle that is bounded above, below and on the right. Arnoldi's
//! method on the inverse of the shifted matrix finds the eigenvalues in a disc round the shift. It goes on until that
//! disc covers the rectangle from its right side to somewhere left of the imaginary axis.

use std::collections::BinaryHeap;
use std::sync::Arc;

use super::eigen::order_by_falling_real_part;
use super::random::Stream;
use super::vector::{all_finite, largest, norm, normalise, orthogonalise, scaled};
use super::{Complex, Pattern, Sort, SparseLu, francis};

/// A block of this many vectors shows the double eigenvalues of a ring as double. The larger is for other symmetries.
const BLOCKS: [usize; 2] = [3, 9];
/// With more vectors than this, or than a third of the states, the dense method is the better one.
const MOST_VECTORS: usize = 180;
/// A Ritz value that moves by less than this share of its distance from the shift is then good to about rounding.
const CONVERGED: f64 = 1e-7;

/// The eigenvalues that are unstable or neutral, and at least one more.
#[derive(Debug)]
pub(crate) struct Rightmost {
    /// By falling real part. The last may be good to only a percent.
    pub values: Vec<Complex>,
    /// The error of those near the axis.
    pub error: f64,
    /// No eigenvalue has a larger modulus.
    pub radius: f64,
}

/// Holds every eigenvalue.
#[derive(Clone, Copy)]
struct Rectangle {
    right: f64,
    top: f64,
    radius: f64,
}

enum Failure {
    /// An eigenvalue is found as often as the block allows, and so may have further copies.
    Multiple,
    Slow,
}

/// `None` if the matrix is not finite, or if so many eigenvalues lie near the axis that they do not converge.
pub(crate) fn rightmost_eigenvalues(pattern: &Arc<Pattern>, values: &[f64]) -> Option<Rightmost> {
    all_finite(values).then_some(())?;
    let mirrors = pattern.mirrors();
    let forms = [symmetrised(pattern, values, mirrors), values.to_vec()];
    let bounded =
        forms.iter().filter(|form| all_finite(form)).map(|form| (form, Rectangle::of(pattern, form, mirrors)));
    let (values, rectangle) = bounded.min_by(|a, b| (a.1.right + a.1.top).total_cmp(&(b.1.right + b.1.top)))?;
    let error = 4.0 * f64::EPSILON * rectangle.radius;
    let mut lu = SparseLu::new(pattern);
    // A far shift has a flatter disc, which passes a cluster of stable eigenvalues, but it converges more slowly.
    for reach in [0.6180, 4.1231, 27.0740] {
        let shift = reach * (rectangle.right.max(0.0) + rectangle.top + 1e4 * error);
        lu.factor(values, shift);
        for block in BLOCKS {
            match Arnoldi::new(&mut lu, pattern.size, block).cover(rectangle, shift, error) {
                Ok(values) => return Some(Rightmost { values, error, radius: rectangle.radius }),
                Err(Failure::Multiple) if block == BLOCKS[0] => {}
                Err(Failure::Multiple) => return None,
                Err(Failure::Slow) => break,
            }
        }
    }
    None
}

/// A similar matrix, in which the strongest couplings are as large one way as the other. The states' units and any
/// drift would otherwise make the rectangle huge.
fn symmetrised(pattern: &Pattern, values: &[f64], mirrors: &[Option<usize>]) -> Vec<f64> {
    let size = pattern.size;
    let mut logarithms: Vec<Option<f64>> = vec![None; size];
    // Prim's method grows the heaviest spanning tree. Positive numbers are in the order of their bits.
    let mut edges: BinaryHeap<(u64, usize, usize)> = BinaryHeap::new();
    for root in 0..size {
        let mut next = logarithms[root].is_none().then_some((root, 0.0));
        while let Some((row, logarithm)) = next.take() {
            logarithms[row] = Some(logarithm);
            for k in pattern.row(row) {
                let mirror = mirrors[k].filter(|_| logarithms[pattern.entries[k].1].is_none());
                let weight = mirror.map(|mirror| ((values[k] * values[mirror]).abs().to_bits(), k, mirror));
                edges.extend(weight.filter(|(weight, ..)| *weight > 0));
            }
            while let Some((_, k, mirror)) = next.is_none().then(|| edges.pop()).flatten() {
                let (from, to) = pattern.entries[k];
                let step = 0.5 * (values[mirror] / values[k]).abs().ln();
                next = logarithms[from].filter(|_| logarithms[to].is_none()).map(|known| (to, known + step));
            }
        }
    }
    let similar = |(row, column, value): (usize, usize, f64)| match (logarithms[row], logarithms.get(column)) {
        (Some(from), Some(Some(to))) if value != 0.0 => value * (to - from).exp(),
        _ => value,
    };
    pattern.with(values).map(similar).collect()
}

impl Rectangle {
    /// By Gershgorin's bounds on the symmetric and the skew part.
    fn of(pattern: &Pattern, values: &[f64], mirrors: &[Option<usize>]) -> Self {
        let mut rows = vec![Self { right: 0.0, top: 0.0, radius: 0.0 }; pattern.size];
        for ((row, column, value), mirror) in pattern.with(values).zip(mirrors).filter(|(at, _)| at.1 < pattern.size) {
            rows[row].radius += value.abs();
            if row == column {
                rows[row].right += value;
                continue;
            }
            let other = mirror.map_or(0.0, |mirror| values[mirror]);
            // An entry that has no mirror image counts in its column's row too.
            for k in [row].into_iter().chain(mirror.is_none().then_some(column)) {
                rows[k].right += 0.5 * (value + other).abs();
                rows[k].top += 0.5 * (value - other).abs();
            }
        }
        let most = |side: fn(&Self) -> f64| rows.iter().map(side).fold(f64::NEG_INFINITY, f64::max);
        Self { right: most(|row| row.right), top: most(|row| row.top), radius: most(|row| row.radius) }
    }
}

/// Ruhe's band form of the block method, for the inverse of a factored matrix.
struct Arnoldi<'a> {
    lu: &'a mut SparseLu,
    block: usize,
    basis: Vec<Vec<f64>>,
    /// The image of each of the first vectors, in the basis.
    columns: Vec<Vec<f64>>,
    stream: Stream,
    size: usize,
}

impl<'a> Arnoldi<'a> {
    fn new(lu: &'a mut SparseLu, size: usize, block: usize) -> Self {
        let mut method = Self { lu, block, basis: Vec::new(), columns: Vec::new(), stream: Stream::new(0, 11), size };
        (0..block).for_each(|_| method.add_random());
        method
    }

    fn add_random(&mut self) {
        let mut vector: Vec<f64> = (0..self.size).map(|_| self.stream.between(-1.0, 1.0)).collect();
        orthogonalise(&self.basis, &mut vector);
        normalise(&mut vector);
        self.basis.push(vector);
    }

    fn step(&mut self) {
        let mut image = self.basis[self.columns.len()].clone();
        self.lu.solve(&mut image);
        let mut column = orthogonalise(&self.basis, &mut image);
        let length = norm(&image);
        // Otherwise the vectors span an invariant subspace.
        if length > 1e-14 * largest(&column) {
            column.push(length);
            self.basis.push(scaled(&image, 1.0 / length));
        } else {
            self.add_random();
        }
        self.columns.push(column);
    }

    /// The estimates of the eigenvalues, less the shift, the nearest to it first.
    fn ritz_values(&self) -> Option<Vec<Complex>> {
        let size = self.columns.len();
        let unit = self.columns.iter().map(|column| largest(column)).fold(0.0, f64::max);
        let entry = |k: usize| self.columns[k % size].get(k / size).map_or(0.0, |entry| entry / unit);
        let matrix = Some((0..size * size).map(entry).collect::<Vec<f64>>()).filter(|matrix| all_finite(matrix))?;
        let mut values: Vec<Complex> =
            francis::eigenvalues(size, matrix)?.iter().map(|value| value.inv() / unit).collect();
        values.order_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr()));
        Some(values)
    }

    /// Adds vectors until the disc of converged eigenvalues covers the unstable part of `rectangle`.
    fn cover(mut self, rectangle: Rectangle, shift: f64, error: f64) -> Result<Vec<Complex>, Failure> {
        let (mut wanted, mut before) = (5 * self.block, Vec::<Complex>::new());
        while wanted <= MOST_VECTORS.min(self.size / 3) {
            (self.columns.len()..wanted).for_each(|_| self.step());
            let now = self.ritz_values().ok_or(Failure::Slow)?;
            // Each old value vouches for one new one, so that a further copy of an eigenvalue must converge too.
            let mut change = |value: &Complex| {
                let gaps = before.iter().map(|old| (old - value).l1_norm()).enumerate();
                let nearest = gaps.min_by(|a, b| a.1.total_cmp(&b.1));
                nearest.inspect(|(k, _)| _ = before.swap_remove(*k)).map_or(f64::INFINITY, |(_, gap)| gap)
            };
            let changes: Vec<f64> = now.iter().map(&mut change).collect();
            if let Some(found) = covering(&now, &changes, rectangle, shift, error) {
                let copies = |value: &Complex| {
                    found.iter().filter(|other| (*other - value).l1_norm() <= 1e-6 * shift + 100.0 * error).count()
                };
                let may_lack_one = found.iter().any(|value| value.re > -100.0 * error && copies(value) >= self.block);
                return if may_lack_one { Err(Failure::Multiple) } else { Ok(found) };
            }
            (before, wanted) = (now, wanted + (wanted / 4).max(2 * self.block));
        }
        Err(Failure::Slow)
    }
}

/// The rightmost eigenvalues, if the Ritz values `offsets`, which last moved by `changes`, settle which are unstable.
fn covering(
    offsets: &[Complex],
    changes: &[f64],
    rectangle: Rectangle,
    shift: f64,
    error: f64,
) -> Option<Vec<Complex>> {
    let count = offsets.iter().zip(changes).position(|(offset, change)| *change > CONVERGED * offset.norm() + error)?;
    // The first that has not converged may be the edge of a cluster. The disc ends short of it, or at the one before.
    let (next, change) = (offsets[count], changes[count]);
    let is_near = change < 0.01 * (next.re + shift).abs().min(next.norm());
    let last = count.checked_sub(1).map_or(0.0, |k| offsets[k].norm());
    let radius = if is_near { last.max(next.norm() - 10.0 * change) } else { last };
    let reach = (radius * radius - rectangle.top * rectangle.top).sqrt();
    (reach > shift + 100.0 * error && reach >= rectangle.right - shift).then_some(())?;
    let mut values: Vec<Complex> = offsets[..count].iter().map(|offset| offset + shift).collect();
    if values.iter().all(|value| value.re > -100.0 * error) {
        (is_near && next.re + shift < 0.0).then(|| values.push(next + shift))?;
    }
    order_by_falling_real_part(&mut values);
    Some(values)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::eigenvalues;

    /// Compares with the dense method, and says whether there was an answer.
    fn agrees(size: usize, entry: impl Fn(usize, usize) -> f64) -> bool {
        let places = (0..size * size).map(|k| (k / size, k % size)).filter(|&(i, j)| entry(i, j) != 0.0);
        let pattern = Arc::new(Pattern::new(size, places.collect()));
        let values: Vec<f64> = pattern.entries.iter().map(|&(i, j)| entry(i, j)).collect();
        let Some(found) = rightmost_eigenvalues(&pattern, &values) else { return false };
        let unstable = |values: &[Complex]| values.iter().filter(|value| value.re > 0.0).copied().collect::<Vec<_>>();
        let (own, dense) = (unstable(&found.values), unstable(&eigenvalues(&pattern, &values).unwrap()));
        assert!(own.len() == dense.len() && found.values.len() > own.len(), "{own:?} {dense:?}");
        assert!(dense.iter().all(|value| own.iter().any(|other| (other - value).norm() < 1e-7)), "{own:?} {dense:?}");
        true
    }

    #[test]
    fn reactions_with_diffusion_in_any_units_have_the_unstable_eigenvalues_of_the_dense_method() {
        let agreeing = (0..24).filter(|&seed| {
            let (mut stream, cells, is_ring) = (Stream::new(seed, 0), 120, seed % 2 == 0);
            let local = [(); 4].map(|()| stream.between(-30.0, 30.0));
            let diffusion = [(); 2].map(|()| stream.between(0.2, 2.0) * (cells * cells) as f64);
            let units: Vec<f64> = (0..2 * cells).map(|_| stream.between(-2.0, 2.0).exp()).collect();
            agrees(2 * cells, |i, j| {
                let (gap, spread) = ((i / 2).abs_diff(j / 2), if i % 2 == j % 2 { diffusion[i % 2] } else { 0.0 });
                let entry = match gap {
                    0 => local[2 * (i % 2) + j % 2] - 2.0 * spread,
                    _ if gap == 1 || (is_ring && gap == cells - 1) => spread,
                    _ => 0.0,
                };
                entry * units[j] / units[i]
            })
        });
        assert!(agreeing.count() >= 20);
    }

    #[test]
    fn a_fast_oscillation_or_many_copies_are_found_or_there_is_no_answer() {
        let line = |i: usize, j: usize| [-2e4, 1e4].get(i.abs_diff(j)).copied().unwrap_or(0.0);
        for frequency in [1.0, 30.0, 1e3, 1e5] {
            let pair = |i: usize, j: usize| [[0.1, frequency], [-frequency, 0.1]][i][j];
            let is_found = agrees(300, |i, j| {
                if i.max(j) < 2 {
                    pair(i, j)
                } else if i.min(j) < 2 {
                    0.0
                } else {
                    line(i, j)
                }
            });
            assert!(is_found || frequency > 100.0);
        }
        for copies in [2, 3, 5, 12] {
            let entry = |i: usize, j: usize| if i.min(j) < copies { f64::from(u8::from(i == j)) } else { line(i, j) };
            assert!(agrees(400, entry) || copies > 8);
        }
    }
}
