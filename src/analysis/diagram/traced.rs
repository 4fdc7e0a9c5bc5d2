//! A branch of equilibria as the tracer leaves it: its points, why it ends, and the changes that it does not list.

use super::EndReason;
use crate::field::Spectrum;
use crate::numeric::vector::{difference, moved};
use crate::solver::continuation::Stop;

/// A point of a branch, in scaled units.
#[derive(Debug, Clone)]
pub(super) struct TracedPoint {
    pub y: Vec<f64>,
    pub unstable: usize,
    pub stable: bool,
    pub special: Option<usize>,
    /// How many eigenvalues are on the imaginary axis, to rounding.
    pub neutral: usize,
    /// Whether that rounding is so coarse that one of them may be well off the axis.
    pub is_blurred: bool,
}

impl TracedPoint {
    pub fn plain(y: &[f64], spectrum: &Spectrum) -> Self {
        Self {
            y: y.to_vec(),
            unstable: spectrum.unstable,
            stable: spectrum.is_stable(),
            special: None,
            neutral: spectrum.neutral,
            is_blurred: spectrum.blur().is_some(),
        }
    }

    pub fn special(y: &[f64], special: usize) -> Self {
        Self { y: y.to_vec(), unstable: 0, stable: false, special: Some(special), neutral: 1, is_blurred: false }
    }
}

/// Why a branch ends, and which unknown reached its bound if one did.
pub(super) type TracedEnd = (EndReason, Option<usize>);

#[derive(Debug, Clone)]
pub(super) struct TracedBranch {
    pub points: Vec<TracedPoint>,
    pub ends: [TracedEnd; 2],
}

impl TracedBranch {
    /// The points at a value of the parameter, roughly, each with whether it is stable.
    pub fn crossings(&self, par: f64) -> impl Iterator<Item = (Vec<f64>, bool)> {
        self.points.array_windows().filter_map(move |[from, to]| {
            let [first, last] = [from, to].map(|point| point.y[point.y.len() - 1] - par);
            let stable =
                [from, to].iter().all(|point| point.stable || point.special.is_some()) && (from.stable || to.stable);
            ((first < 0.0) != (last < 0.0))
                .then(|| (moved(&from.y, first / (first - last), &difference(&to.y, &from.y)), stable))
        })
    }
}

impl From<Stop> for EndReason {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Discontinuity => Self::Discontinuity,
            Stop::Undefined => Self::Undefined,
            Stop::Stalled => Self::Stalled,
        }
    }
}

/// Why a change of stability is listed as no special point.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Unlisted {
    /// The field has a quotient 0/0 there, and no Jacobian.
    Indeterminate,
    /// An eigenvalue passes through infinity.
    Pole,
    /// An eigenvalue has crossed the axis somewhere in a stretch where rounding hid its sign.
    SignUnresolved,
}
