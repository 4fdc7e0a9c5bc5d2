//! The ansatz for a ring's bump of activity: a generalised Gaussian, and its least-squares fit to a profile of rates.

use std::f64::consts::{PI, TAU};

use serde::{Deserialize, Serialize};

use crate::numeric::{Errors, LeastSquares, Sort};

/// The profile `g0 + g1*exp(-(|angle|/g_sigma)^g_r)`, for angles from -pi to pi.
///
/// ```
/// let bump = foldline::Bump::new(2.0, 44.0, 0.6, 3.0);
/// assert_eq!(bump.rate(0.0), 46.0);
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Bump {
    /// The baseline in Hz. The trough of a wide bump is above it.
    pub g0: f64,
    /// The height above the baseline, in Hz.
    pub g1: f64,
    /// Half the width at 1/e of the height, in rad.
    pub g_sigma: f64,
    /// The steepness of the flanks; 2 is a Gaussian.
    pub g_r: f64,
}

impl Bump {
    pub(crate) const NAMES: [&str; 4] = ["g0", "g1", "g_sigma", "g_r"];

    /// The bump with these four numbers.
    pub fn new(g0: f64, g1: f64, g_sigma: f64, g_r: f64) -> Self {
        Self { g0, g1, g_sigma, g_r }
    }

    /// The rate in Hz at any angle from the peak.
    pub fn rate(&self, angle: f64) -> f64 {
        self.g0 + self.g1 * (-(wrapped(angle).abs() / self.g_sigma).powf(self.g_r)).exp()
    }

    pub(crate) fn values(&self) -> [f64; 4] {
        [self.g0, self.g1, self.g_sigma, self.g_r]
    }

    pub(crate) fn of([g0, g1, g_sigma, g_r]: [f64; 4]) -> Self {
        Self { g0, g1, g_sigma, g_r }
    }

    /// The angle at which it has fallen to the share `height` of g1.
    pub(crate) fn flank(&self, height: f64) -> f64 {
        self.g_sigma * (-height.ln()).powf(1.0 / self.g_r)
    }

    /// The unknowns that solvers work in: rates in units of `scale`, and logarithms that keep the rest positive.
    pub(crate) fn unknowns(&self, scale: f64) -> Vec<f64> {
        vec![self.g0 / scale, self.g1 / scale, self.g_sigma.ln(), self.g_r.ln()]
    }

    pub(crate) fn from_unknowns(x: &[f64], scale: f64) -> Self {
        Self::new(x[0] * scale, x[1] * scale, x[2].exp(), x[3].exp())
    }

    /// The rate at a `distance` from the peak, and its derivatives by g1, ln g_sigma, ln g_r and the distance.
    #[inline]
    pub(crate) fn linearised(&self, distance: f64) -> [f64; 5] {
        // Keeps the logarithm finite at the peak.
        let distance = distance.max(1e-300);
        let exponent = self.g_r * (distance / self.g_sigma).ln();
        // exp(-exp(3.7)) is 3e-18, so only the baseline is left.
        if exponent > 3.7 {
            return [self.g0, 0.0, 0.0, 0.0, 0.0];
        }
        let power = exponent.exp();
        let share = (-power).exp();
        let fall = self.g1 * share * power;
        [self.g0 + self.g1 * share, share, fall * self.g_r, -fall * exponent, -fall * self.g_r / distance]
    }

    /// The distance at which a profile of `[distance, rate]` first falls below `level`.
    pub(super) fn crossing(profile: &[[f64; 2]], level: f64) -> Option<f64> {
        let [from, to] = profile.array_windows().find(|[from, to]| from[1] >= level && to[1] < level)?;
        Some(from[0] + (to[0] - from[0]) * (from[1] - level) / (from[1] - to[1]))
    }

    /// The bump through the ends of a falling profile of `[distance, rate]`, and through two points of its flank.
    pub(crate) fn through(profile: &[[f64; 2]]) -> Self {
        let (peak, trough) = (profile[0][1], profile[profile.len() - 1][1]);
        let [near, far] =
            [0.8, 0.2].map(|height| Self::crossing(profile, trough + height * (peak - trough)).unwrap_or(1.0));
        // The share h of the height is reached where (distance/g_sigma)^g_r = -ln h. Two such points give g_r.
        let g_r = ((0.2_f64.ln() / 0.8_f64.ln()).ln() / (far / near).ln()).clamp(0.5, 200.0);
        Self::new(trough, peak - trough, far / (-0.2_f64.ln()).powf(1.0 / g_r), g_r)
    }

    /// The least-squares fit, with no starting guess, to noisy points `[angle, rate]` that are evenly spread round the
    /// ring and peak at 0.
    pub(crate) fn nearest(points: &[[f64; 2]]) -> Option<Self> {
        // Sorting makes a falling profile of them, whatever the noise.
        let mut rates: Vec<f64> = points.iter().map(|point| point[1]).collect();
        rates.order_by(|a, b| b.total_cmp(a));
        let falling: Vec<_> =
            (0..).zip(&rates).map(|(k, rate)| [PI * (f64::from(k) + 0.5) / rates.len() as f64, *rate]).collect();
        (rates.len() > 4 && rates.first() > rates.last())
            .then(|| Self::through(&falling).fitted(points, None))?
            .map(|fit| fit.0)
    }

    /// The least-squares fit to points `[angle, rate]`, started from this bump. If a starting `centre` is given, the
    /// angle of the peak is a fifth unknown.
    ///
    /// Also gives the centre and the root mean square error.
    pub(crate) fn fitted(&self, points: &[[f64; 2]], centre: Option<f64>) -> Option<(Self, f64, f64)> {
        let scale = self.g1;
        let errors = |x: &[f64]| {
            let (bump, mut errors) = (Self::from_unknowns(x, scale), Errors::default());
            errors.columns.resize(x.len(), Vec::new());
            for [angle, rate] in points {
                let offset = wrapped(angle - x.get(4).unwrap_or(&0.0));
                let [value, by_g1, by_sigma, by_r, slope] = bump.linearised(offset.abs());
                errors.values.push((value - rate) / scale);
                let row = [1.0, by_g1, by_sigma / scale, by_r / scale, -slope * offset.signum() / scale];
                errors.columns.iter_mut().zip(row).for_each(|(column, entry)| column.push(entry));
            }
            Some(errors)
        };
        // In the order and the units of `unknowns`. The centre has no bounds.
        let bounds = [[-1e3, 1e3], [1e-6, 1e3], [1e-3_f64.ln(), TAU.ln()], [0.3_f64.ln(), 200_f64.ln()]];
        let start = self.unknowns(scale).into_iter().chain(centre).collect();
        let (x, error) = LeastSquares { bounds: &bounds, ..LeastSquares::default() }.minimise(&errors, start)?;
        let centre = wrapped(x.get(4).copied().unwrap_or(0.0));
        Some((Self::from_unknowns(&x, scale), centre, scale * error / (points.len() as f64).sqrt()))
    }
}

/// The same angle, from -pi to pi.
pub(crate) fn wrapped(angle: f64) -> f64 {
    if angle.abs() <= PI { angle } else { (angle + PI).rem_euclid(TAU) - PI }
}
