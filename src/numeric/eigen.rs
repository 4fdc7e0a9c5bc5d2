//! Eigenvalues of a real matrix: balanced, solved and checked. Eigenvectors by inverse iteration.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, evd_real, evd_scratch};
use faer::linalg::svd::{ComputeSvdVectors, svd, svd_scratch};
use faer::{Mat, MatRef, Par};

use super::random::Stream;
use super::vector::{largest, normalise, orthogonalise, unit};
use super::{Complex, Pattern, SparseLu, francis};

/// Up to this size the iteration in `francis.rs` is tried first. faer's blocked one gains on it as matrices grow.
const LARGEST_UNBLOCKED: usize = 160;

/// The eigenvalues of the square part of a sparse matrix, by falling real part.
/// `None` if the matrix is not finite or the result fails its check.
pub(crate) fn eigenvalues(pattern: &Pattern, values: &[f64]) -> Option<Vec<Complex>> {
    solve(pattern, values, |_, _| {})
}

/// As `eigenvalues`. `refine` may improve them, and is given the balanced matrix, by rows, that they belong to.
pub(super) fn solve(pattern: &Pattern, values: &[f64], refine: fn(&[f64], &mut [Complex])) -> Option<Vec<Complex>> {
    let size = pattern.size;
    let mut entries: Vec<_> = pattern.with(values).filter(|entry| entry.1 < size && entry.2 != 0.0).collect();
    if entries.iter().any(|entry| !entry.2.is_finite()) {
        return None;
    }
    let mut spectrum = isolate(size, &mut entries);
    let rest = size - spectrum.len();
    if rest > 0 {
        balance(rest, &mut entries);
        let unit = power_of_two(entries.iter().fold(0.0, |most, entry| entry.2.abs().max(most)));
        let mut matrix = vec![0.0; rest * rest];
        entries.iter().for_each(|&(row, column, value)| matrix[row * rest + column] = value / unit);
        let checked = |found: Option<Vec<Complex>>| found.filter(|found| matches_traces(rest, &matrix, found));
        let quick = if rest <= LARGEST_UNBLOCKED { checked(francis::eigenvalues(rest, matrix.clone())) } else { None };
        let mut found = quick.or_else(|| checked(by_blocked_qr(rest, &matrix)))?;
        refine(&matrix, &mut found);
        spectrum.extend(found.iter().map(|value| value * unit));
    }
    order_by_falling_real_part(&mut spectrum);
    Some(spectrum)
}

pub(super) fn order_by_falling_real_part(values: &mut [Complex]) {
    values.sort_by(|a, b| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
}

/// The largest power of two that is at most `value`. Scaling by it adds no rounding error.
fn power_of_two(value: f64) -> f64 {
    f64::from_bits(value.to_bits() & (0x7ff << 52)).max(f64::MIN_POSITIVE)
}

/// Removes indices whose row or column has only a diagonal entry, and returns those exact eigenvalues.
fn isolate(size: usize, entries: &mut Vec<(usize, usize, f64)>) -> Vec<Complex> {
    let (mut spectrum, mut size) = (Vec::with_capacity(size), size);
    loop {
        // For each index: whether its row and its column have entries off the diagonal, and its diagonal entry.
        let mut coupling = vec![(false, false, 0.0); size];
        for &(row, column, value) in entries.iter() {
            if row == column {
                coupling[row].2 = value;
            } else {
                (coupling[row].0, coupling[column].1) = (true, true);
            }
        }
        let mut kept = 0;
        let mut renumber = |&(reads, is_read, diagonal): &(bool, bool, f64)| {
            kept += usize::from(reads && is_read);
            spectrum.extend((!(reads && is_read)).then_some(Complex::new(diagonal, 0.0)));
            (reads && is_read).then(|| kept - 1)
        };
        let renumbered: Vec<Option<usize>> = coupling.iter().map(&mut renumber).collect();
        if kept == size {
            return spectrum;
        }
        *entries = entries.iter().filter_map(|&(i, j, value)| Some((renumbered[i]?, renumbered[j]?, value))).collect();
        size = kept;
    }
}

/// Evens out row and column norms by an exact diagonal similarity (Parlett and Reinsch, 1969).
/// The norms include the diagonal, which stops needless scaling (James, Langou and Lowery, 2014).
fn balance(size: usize, entries: &mut [(usize, usize, f64)]) {
    // Each sweep about halves the logarithm of an imbalance, so the limit only guards against cycling.
    for _ in 0..60 {
        let mut norms = vec![(0.0, 0.0); size];
        for &(row, column, value) in entries.iter() {
            norms[row].0 += value.abs();
            norms[column].1 += value.abs();
        }
        // All indices move at once, so each goes only part of the way. An imbalance below 16 costs about one digit.
        let factor = |&(row, column): &(f64, f64)| match row / column {
            ratio if (0.0625..=16.0).contains(&ratio) => 1.0,
            ratio => power_of_two(ratio.clamp(1e-100, 1e100).sqrt().sqrt() * std::f64::consts::SQRT_2),
        };
        let factors: Vec<f64> = norms.iter().map(factor).collect();
        if factors.iter().all(|factor| *factor == 1.0) {
            return;
        }
        entries.iter_mut().for_each(|(row, column, value)| *value *= factors[*column] / factors[*row]);
    }
}

/// By faer, which does not report a failure to converge.
fn by_blocked_qr(size: usize, matrix: &[f64]) -> Option<Vec<Complex>> {
    let matrix = MatRef::from_row_major_slice(matrix, size, size);
    let (mut real, mut imaginary) = (faer::diag::Diag::zeros(size), faer::diag::Diag::zeros(size));
    let none = ComputeEigenvectors::No;
    // glibc reuses large aligned blocks so poorly that a diagram could hold dozens, so this one is a plain block.
    let needed = evd_scratch::<f64>(size, none, none, Par::Seq, Default::default());
    let mut buffer = Box::<[u8]>::new_uninit_slice(needed.unaligned_bytes_required());
    let stack = MemStack::new(&mut buffer);
    evd_real(matrix, real.as_mut(), imaginary.as_mut(), None, None, Par::Seq, stack, Default::default()).ok()?;
    Some((0..size).map(|k| Complex::new(real[k], imaginary[k])).collect())
}

/// Whether the sums of the eigenvalues and of their squares are the traces of the matrix and its square.
fn matches_traces(size: usize, matrix: &[f64], spectrum: &[Complex]) -> bool {
    let trace: f64 = (0..size).map(|k| matrix[k * size + k]).sum();
    let square_trace: f64 =
        (0..size).map(|i| (0..size).map(|j| matrix[i * size + j] * matrix[j * size + i]).sum::<f64>()).sum();
    // Far above the rounding error of a converged iteration, and far below that of a wrong eigenvalue.
    let tolerance = 1e-10 * (size as f64 + super::vector::dot(matrix, matrix));
    (spectrum.iter().map(|value| value.re).sum::<f64>() - trace).abs() <= tolerance
        && (spectrum.iter().map(|value| (value * value).re).sum::<f64>() - square_trace).abs() <= tolerance
}

/// An eigenvalue with its vectors: `A right = value right` and `left^T A = value left^T`.
#[derive(Debug, Clone)]
pub(crate) struct Eigenpair {
    pub value: Complex,
    /// Of unit length.
    pub right: Vec<Complex>,
    /// Scaled so that `left^T right = 1`, without conjugation.
    pub left: Vec<Complex>,
}

/// The eigenpair nearest to `guess`, by two-sided Rayleigh quotient iteration.
pub(crate) fn eigenvector(pattern: &Arc<Pattern>, values: &[f64], guess: Complex) -> Option<Eigenpair> {
    let product = |a: &[Complex], b: &[Complex]| a.iter().zip(b).map(|(a, b)| a * b).sum::<Complex>();
    let to_unit = |x: &mut [Complex]| {
        let size = x.iter().fold(0.0_f64, |most, value| most.max(value.l1_norm()));
        let length = size * x.iter().map(|value| (value / size).norm_sqr()).sum::<f64>().sqrt();
        x.iter_mut().for_each(|value| *value /= length);
    };
    let mut right: Vec<Complex> = Stream::new(0, 0).direction(pattern.size).into_iter().map(Complex::from).collect();
    let (mut left, mut value) = (right.clone(), guess);
    let mut lu = SparseLu::new(pattern);
    // Convergence is cubic, so a dozen rounds are either ample or futile.
    for round in 0..12 {
        lu.factor(values, value);
        // The first shift is kept for a few solves, so that the nearest eigenvalue takes over.
        for _ in 0..if round == 0 { 4 } else { 1 } {
            lu.solve(&mut right);
            lu.solve_transposed(&mut left);
            to_unit(&mut right);
            to_unit(&mut left);
        }
        let overlap = product(&left, &right);
        let previous = std::mem::replace(&mut value, product(&left, &pattern.apply(values, &right)) / overlap);
        // The quotient has converged when it changes by its rounding error. In a stiff matrix the terms of a slow
        // eigenvalue are far below the largest entry, so the first rounds measure that error by the terms.
        let terms = pattern.with(values).filter(|entry| entry.1 < pattern.size);
        let terms = terms.map(|(row, column, entry)| left[row].l1_norm() * entry.abs() * right[column].l1_norm());
        let size = if round < 3 { terms.sum::<f64>().min(largest(values)) } else { largest(values) };
        if (value - previous).norm() <= 1e-12 * value.norm() + 8.0 * f64::EPSILON * size / overlap.norm() {
            left.iter_mut().for_each(|entry| *entry /= overlap);
            return value.is_finite().then_some(Eigenpair { value, right, left });
        }
    }
    None
}

/// The right singular vectors of the `count` smallest singular values, of a matrix with one column more than rows.
pub(crate) fn flattest_directions(pattern: &Arc<Pattern>, values: &[f64], count: usize) -> Option<Vec<Vec<f64>>> {
    super::vector::all_finite(values).then_some(())?;
    if pattern.is_large_and_narrow() {
        return kernel(pattern, values, count);
    }
    let columns = pattern.size + 1;
    let mut matrix = Mat::<f64>::zeros(columns, columns);
    pattern.with(values).for_each(|(row, column, value)| matrix[(row, column)] = value);
    let (mut singular_values, mut right) = (faer::diag::Diag::zeros(columns), Mat::zeros(columns, columns));
    let wanted = [ComputeSvdVectors::No, ComputeSvdVectors::Full];
    let mut buffer =
        MemBuffer::new(svd_scratch::<f64>(columns, columns, wanted[0], wanted[1], Par::Seq, Default::default()));
    let stack = MemStack::new(&mut buffer);
    svd(matrix.as_ref(), singular_values.as_mut(), None, Some(right.as_mut()), Par::Seq, stack, Default::default())
        .ok()?;
    Some((columns.saturating_sub(count)..columns).map(|k| right.col(k).iter().copied().collect()).collect())
}

/// The same by inverse iteration, if the square part has a kernel of `count - 1` dimensions.
fn kernel(pattern: &Arc<Pattern>, values: &[f64], count: usize) -> Option<Vec<Vec<f64>>> {
    let (size, mut lu, mut stream) = (pattern.size, SparseLu::new(pattern), Stream::new(0, 0));
    // The shift keeps an exactly singular matrix from drowning all directions but one.
    lu.factor(values, 1e-14 * largest(values));
    let mut basis: Vec<Vec<f64>> = Vec::new();
    for _ in 1..count {
        let mut vector = stream.direction(size);
        for _ in 0..4 {
            lu.solve(&mut vector);
            orthogonalise(&basis, &mut vector);
            normalise(&mut vector).then_some(())?;
        }
        basis.push(vector);
    }
    let mut along = pattern.apply(values, &unit(size + 1, size));
    lu.solve(&mut along);
    orthogonalise(&basis, &mut along);
    basis.iter_mut().for_each(|vector| vector.push(0.0));
    along.push(-1.0);
    normalise(&mut along).then(|| basis.into_iter().chain([along]).collect())
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    fn spectrum(size: usize, entry: impl Fn(usize, usize) -> f64) -> Option<Vec<Complex>> {
        let pattern = Pattern::dense(size, size);
        eigenvalues(&pattern, &pattern.entries.iter().map(|&(i, j)| entry(i, j)).collect::<Vec<_>>())
    }

    #[test]
    fn ring_jacobians_with_many_equal_eigenvalues_are_solved_at_any_scaling() {
        for (size, spread) in [(3, 1.0), (16, 1.0), (16, 1e8), (40, 1e12), (100, 1.0)] {
            let scale = |k: usize| f64::powf(spread, (k * 7 % size) as f64 / size as f64);
            let found = spectrum(size, |i, j| {
                let weight = -2.0 + 3.3 * (TAU * (i as f64 - j as f64) / size as f64).cos();
                (weight / size as f64 - f64::from(u8::from(i == j))) * scale(i) / scale(j)
            });
            for (k, value) in found.unwrap().iter().enumerate() {
                let expected = if k < 2 {
                    0.65
                } else if k + 1 < size {
                    -1.0
                } else {
                    -3.0
                };
                assert!((value - expected).norm() < 1e-12, "{size} {spread} {k}: {value}");
            }
        }
    }

    #[test]
    fn cyclic_shifts_have_the_roots_of_unity() {
        for size in 2..14 {
            let found = spectrum(size, |i, j| f64::from(u8::from((i + 1) % size == j))).unwrap();
            assert!(found.iter().all(|value| (value.powi(size as i32) - 1.0).norm() < 1e-12));
        }
    }

    #[test]
    fn a_matrix_with_nan_has_no_spectrum() {
        assert!(spectrum(4, |i, j| if i == j { f64::NAN } else { 1.0 }).is_none());
    }
}
