//! Chebyshev series, which stand in for smooth functions that are costly to evaluate.

use std::f64::consts::PI;

/// A polynomial on [-1, 1].
#[derive(Debug, Clone)]
pub(crate) struct Chebyshev(Vec<f64>);

impl Chebyshev {
    /// Interpolates `f` at `terms` points, none of them an end.
    pub fn of(terms: usize, f: impl Fn(f64) -> f64) -> Self {
        let mut coefficients = vec![0.0; terms];
        for node in 0..terms {
            let x = (PI * (node as f64 + 0.5) / terms as f64).cos();
            let (share, mut before, mut basis) = (2.0 * f(x) / terms as f64, x, 1.0);
            for coefficient in &mut coefficients {
                *coefficient += share * basis;
                (before, basis) = (basis, 2.0 * x * basis - before);
            }
        }
        coefficients[0] *= 0.5;
        Self(coefficients)
    }

    /// The antiderivative that is zero at -1.
    pub fn integral(&self) -> Self {
        let at = |k: usize| self.0.get(k).map_or(0.0, |c| if k == 0 { 2.0 * c } else { *c });
        let terms = (1..=self.0.len()).map(|k| (at(k - 1) - at(k + 1)) / (2 * k) as f64);
        let mut integral = Self([0.0].into_iter().chain(terms).collect());
        integral.0[0] = -integral.value(-1.0);
        integral
    }

    /// By Clenshaw's recurrence.
    pub fn value(&self, x: f64) -> f64 {
        let (next, after) = self.0[1..].iter().rfold((0.0, 0.0), |(next, after), c| (c - after + 2.0 * x * next, next));
        self.0[0] - after + x * next
    }

    /// The value and the derivative.
    pub fn with_slope(&self, x: f64) -> [f64; 2] {
        let step = |([next, slope], [after, slope_after]): ([f64; 2], [f64; 2]), c: &f64| {
            ([c - after + 2.0 * x * next, 2.0 * next - slope_after + 2.0 * x * slope], [next, slope])
        };
        let ([next, slope], [after, slope_after]) = self.0[1..].iter().rfold(([0.0; 2], [0.0; 2]), step);
        [self.0[0] - after + x * next, next - slope_after + x * slope]
    }
}
