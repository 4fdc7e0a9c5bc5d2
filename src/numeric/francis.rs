//! Eigenvalues by Francis's double-shift QR iteration (Golub and Van Loan, Matrix Computations, section 7.5).
//!
//! It updates only the block that is still active and keeps no Schur form, which makes it two to three times
//! faster than the blocked library routine on the small matrices that a diagram solves at every step.

use super::Complex;
use super::vector::{add_scaled, dot, norm};

/// With entries of about 1, anything below this is zero: its square would be near underflow.
const NEGLIGIBLE: f64 = 1e-150;
/// An eigenvalue usually splits off after two or three steps. The caller has another method for when none does.
const MOST_STEPS: usize = 40;

/// The eigenvalues of a square matrix given by rows, whose entries are at most about 1. `None` if it stalls.
pub(super) fn eigenvalues(size: usize, mut matrix: Vec<f64>) -> Option<Vec<Complex>> {
    to_hessenberg(size, &mut matrix);
    let (mut found, mut end, mut steps) = (Vec::with_capacity(size), size, 0);
    while end > 0 {
        let at = |row: usize, column: usize| matrix[row * size + column];
        let splits =
            |&k: &usize| at(k, k - 1).abs() <= f64::EPSILON * (at(k, k).abs() + at(k - 1, k - 1).abs()) + NEGLIGIBLE;
        let (start, last) = ((1..end).rev().find(splits).unwrap_or(0), end - 1);
        if start == last {
            found.push(at(last, last).into());
        } else {
            let [a, b, c, d] = [at(last - 1, last - 1), at(last - 1, last), at(last, last - 1), at(last, last)];
            if start + 1 < last {
                steps += 1;
                (steps < MOST_STEPS).then_some(())?;
                // Every tenth step takes an exceptional shift, to break a cycle.
                let subdiagonal = c.abs() + at(last - 1, last - 2).abs();
                let shifts = if steps % 10 == 0 {
                    [d + 0.75 * subdiagonal, -0.4375 * subdiagonal, subdiagonal, d + 0.75 * subdiagonal]
                } else {
                    [a, b, c, d]
                };
                chase(size, &mut matrix, start..end, shifts);
                continue;
            }
            found.extend(of_two_by_two([a, b, c, d]));
        }
        (end, steps) = (start, 0);
    }
    Some(found)
}

fn of_two_by_two([a, b, c, d]: [f64; 4]) -> [Complex; 2] {
    let (mean, gap) = (0.5 * (a + d), 0.5 * (a - d));
    let discriminant = gap * gap + b * c;
    if discriminant < 0.0 {
        let frequency = (-discriminant).sqrt();
        return [Complex::new(mean, frequency), Complex::new(mean, -frequency)];
    }
    // Each root is a diagonal entry plus a correction that involves no cancellation.
    let shift = gap + discriminant.sqrt().copysign(gap);
    [(d + shift).into(), (if shift == 0.0 { d } else { d - b * c / shift }).into()]
}

/// Reduces to upper Hessenberg form by Householder reflections.
fn to_hessenberg(size: usize, matrix: &mut [f64]) {
    let (mut reflector, mut combined) = (Vec::with_capacity(size), Vec::with_capacity(size));
    for column in 0..size.saturating_sub(2) {
        let first = column + 1;
        reflector.clear();
        reflector.extend((first..size).map(|row| matrix[row * size + column]));
        let length = norm(&reflector).copysign(reflector[0]);
        if length.abs() < NEGLIGIBLE {
            continue;
        }
        reflector[0] += length;
        let weight = -1.0 / (length * reflector[0]);
        combined.clear();
        combined.resize(size - first, 0.0);
        for (row, entry) in matrix.chunks_exact(size).skip(first).zip(&reflector) {
            add_scaled(&mut combined, weight * entry, &row[first..]);
        }
        for (index, row) in matrix.chunks_exact_mut(size).enumerate() {
            if index >= first {
                row[column] = if index == first { -length } else { 0.0 };
                add_scaled(&mut row[first..], reflector[index - first], &combined);
            }
            let overlap = dot(&row[first..], &reflector);
            add_scaled(&mut row[first..], weight * overlap, &reflector);
        }
    }
}

/// One implicit QR step on `block`, by chasing a bulge down its diagonal.
/// The shifts are the eigenvalues of the two by two matrix `[a, b, c, d]`.
fn chase(size: usize, matrix: &mut [f64], block: std::ops::Range<usize>, [a, b, c, d]: [f64; 4]) {
    let (start, end) = (block.start, block.end);
    let at = |row: usize, column: usize| matrix[(start + row) * size + start + column];
    let (below, from_a, from_d) = (at(1, 0), at(0, 0) - a, at(0, 0) - d);
    let mut bulge = [from_a * from_d - b * c + at(0, 1) * below, below * (from_a + at(1, 1) - d), below * at(2, 1)];
    for k in start..end - 1 {
        let has_third = k + 2 < end;
        if k > start {
            let mut take = |row: usize| std::mem::take(&mut matrix[(k + row) * size + k - 1]);
            bulge = [take(0), take(1), if has_third { take(2) } else { 0.0 }];
        }
        let length = norm(&bulge).copysign(bulge[0]);
        if length == 0.0 {
            continue;
        }
        if k > start {
            matrix[k * size + k - 1] = -length;
        }
        let head = bulge[0] + length;
        let ([v1, v2], weight) = ([bulge[1] / head, bulge[2] / head], head / length);
        let reflect = |x: &mut f64, y: &mut f64, z: &mut f64| {
            let overlap = weight * (*x + v1 * *y + v2 * *z);
            (*x, *y, *z) = (*x - overlap, *y - overlap * v1, *z - overlap * v2);
        };
        let (top, rest) = matrix[k * size..].split_at_mut(size);
        let (middle, bottom) = rest.split_at_mut(size);
        let pairs = top[k..end].iter_mut().zip(&mut middle[k..end]);
        if has_third {
            pairs.zip(&mut bottom[k..end]).for_each(|((x, y), z)| reflect(x, y, z));
        } else {
            pairs.for_each(|(x, y)| reflect(x, y, &mut 0.0));
        }
        for row in matrix[start * size..end.min(k + 4) * size].chunks_exact_mut(size) {
            match &mut row[k..end] {
                [x, y, z, ..] => reflect(x, y, z),
                [x, y] => reflect(x, y, &mut 0.0),
                _ => {}
            }
        }
    }
}
