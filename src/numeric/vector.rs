//! Arithmetic on slices.

#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a[..length].as_chunks::<4>(), b[..length].as_chunks::<4>());
    // Four separate sums let the compiler use vector instructions.
    let mut sums = [0.0; 4];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        sums = [sums[0] + a[0] * b[0], sums[1] + a[1] * b[1], sums[2] + a[2] * b[2], sums[3] + a[3] * b[3]];
    }
    a_rest.iter().zip(b_rest).fold((sums[0] + sums[1]) + (sums[2] + sums[3]), |sum, (a, b)| sum + a * b)
}

pub(crate) fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// The largest absolute value.
pub(crate) fn largest(a: &[f64]) -> f64 {
    a.iter().fold(0.0, |most, value| if value.abs() > most { value.abs() } else { most })
}

pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
}

pub(crate) fn all_finite(a: &[f64]) -> bool {
    a.iter().all(|value| value.is_finite())
}

pub(crate) fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

pub(crate) fn scaled(a: &[f64], factor: f64) -> Vec<f64> {
    a.iter().map(|a| a * factor).collect()
}

/// `start + length*direction`.
pub(crate) fn moved(start: &[f64], length: f64, direction: &[f64]) -> Vec<f64> {
    start.iter().zip(direction).map(|(start, direction)| start + length * direction).collect()
}

/// Adds `factor*addend` to `target`.
pub(crate) fn add_scaled(target: &mut [f64], factor: f64, addend: &[f64]) {
    target.iter_mut().zip(addend).for_each(|(target, addend)| *target += factor * addend);
}

/// Scales `a` down, if need be, so that no entry is larger than `limit`.
pub(crate) fn shorten(a: &mut [f64], limit: f64) {
    let factor = limit / largest(a);
    if factor < 1.0 {
        a.iter_mut().for_each(|value| *value *= factor);
    }
}

/// Scales `a` to unit length. False if it is zero or not finite.
pub(crate) fn normalise(a: &mut [f64]) -> bool {
    let size = largest(a);
    a.iter_mut().for_each(|value| *value /= size);
    let length = norm(a);
    a.iter_mut().for_each(|value| *value /= length);
    length.is_finite()
}

/// The vector of `length` zeros with a one at `index`.
pub(crate) fn unit(length: usize, index: usize) -> Vec<f64> {
    (0..length).map(|i| f64::from(u8::from(i == index))).collect()
}

/// Takes the parts along an orthonormal `basis` out of `vector`, and gives them. The second pass removes the rounding.
pub(crate) fn orthogonalise(basis: &[Vec<f64>], vector: &mut [f64]) -> Vec<f64> {
    let mut parts = vec![0.0; basis.len()];
    for _ in 0..2 {
        for (known, part) in basis.iter().zip(&mut parts) {
            let overlap = dot(known, vector);
            add_scaled(vector, -overlap, known);
            *part += overlap;
        }
    }
    parts
}
