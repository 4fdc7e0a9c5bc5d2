//! Gauss-Legendre quadrature.

use std::f64::consts::PI;

/// The nodes in [0, 1], rising, each with its weight. They are the zeros of a Legendre polynomial.
pub(crate) fn gauss_legendre<const N: usize>() -> [[f64; 2]; N] {
    std::array::from_fn(|k| {
        let (mut x, mut slope) = (-(PI * (k as f64 + 0.75) / (N as f64 + 0.5)).cos(), 1.0);
        // The first guess has about two digits, which each of Newton's steps doubles.
        for _ in 0..6 {
            let next =
                |(before, value): (f64, f64), n: f64| (value, ((2.0 * n - 1.0) * x * value - (n - 1.0) * before) / n);
            let (before, value) = (1..=N).map(|n| n as f64).fold((0.0, 1.0), next);
            slope = N as f64 * (x * value - before) / (x * x - 1.0);
            x -= value / slope;
        }
        [0.5 * (1.0 + x), 1.0 / ((1.0 - x * x) * slope * slope)]
    })
}
