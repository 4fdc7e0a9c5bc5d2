//! The eigenvalues at an equilibrium, and what they say.

use serde::{Deserialize, Serialize};

use super::Field;
use crate::base::limits::DENSE_STATES;
use crate::numeric::random::Stream;
use crate::numeric::{Complex, Sort, eigenvalues, graded_eigenvalues, rightmost_eigenvalues};

/// A real part below this share of its eigenvalue's size is rounding.
const NEUTRAL: f64 = 1e-12;
/// Rounding moves even a double eigenvalue by less than this share of the largest, so a real part above it is sure.
const SURE: f64 = 1e-7;
/// The error of an eigenvalue is taken as its largest move in a few trials, in which the state and the Jacobian's
/// entries are disturbed by this share. That is a hundred times their rounding, since a trial may be lucky.
const DISTURBANCE: f64 = 3e-14;
/// One trial may disturb an eigenvalue little by chance, but three seldom do.
const TRIALS: usize = 3;

#[derive(Debug, Clone, Default)]
pub(crate) struct Spectrum {
    /// The unstable ones, the neutral ones and the stable ones, each by falling real part.
    pub values: Vec<Complex>,
    /// The error of each, or nothing if all are judged against the largest.
    errors: Vec<f64>,
    /// The largest modulus.
    pub radius: f64,
    pub unstable: usize,
    /// How many have a real part within its error.
    pub neutral: usize,
}

fn radius(values: &[Complex]) -> f64 {
    values.iter().fold(0.0, |most, value| value.l1_norm().max(most))
}

fn are_sure(values: &[Complex]) -> bool {
    let least = SURE * radius(values);
    values.iter().all(|value| value.re.abs() > least)
}

/// Estimates the error of each of `values`, the eigenvalues at `z`, which is in units of the box.
fn errors(field: &mut dyn Field, z: &[f64], values: &[Complex]) -> Vec<f64> {
    let (mut stream, radius) = (Stream::new(0, 9), radius(values));
    let is_doubtful = |value: &Complex| value.re.abs() <= SURE * radius;
    let mut errors: Vec<f64> = values.iter().map(|value| NEUTRAL * value.l1_norm()).collect();
    for _ in 0..TRIALS {
        // States move away from zero, where a field often has a corner or ends.
        let disturbed =
            |z: &f64| z + (DISTURBANCE * z.abs().max(1.0)).min(4.0 * z.abs()).copysign(*z) * stream.between(0.3, 1.0);
        let mut jacobian = field.jacobian(&z.iter().map(disturbed).collect::<Vec<_>>());
        jacobian.iter_mut().for_each(|entry| *entry *= 1.0 + DISTURBANCE * stream.between(-1.0, 1.0));
        let Some(moved) = graded_eigenvalues(field.pattern(), &jacobian) else {
            return vec![NEUTRAL * radius; values.len()];
        };
        for (error, value) in errors.iter_mut().zip(values).filter(|(_, value)| is_doubtful(value)) {
            *error = moved.iter().map(|other| (other - value).l1_norm()).fold(f64::INFINITY, f64::min).max(*error);
        }
        // No further trial is likely to change a verdict that is this clear.
        let is_clear = |(value, error): (&Complex, &f64)| !(*error..1e4 * error).contains(&value.re.abs());
        if values.iter().zip(&errors).all(is_clear) {
            break;
        }
    }
    errors
}

impl Spectrum {
    /// Each eigenvalue is judged against its own error, so that a slow one keeps its sign beside far faster ones.
    /// Where all of them would take hours, there are only the leading ones.
    pub fn at(field: &mut dyn Field, z: &[f64]) -> Option<Self> {
        if field.states() > DENSE_STATES && field.symmetry().is_none() {
            return Self::rightmost(field, z);
        }
        let values = Self::values_at(field, z)?;
        let errors =
            if are_sure(&values) || field.symmetry().is_some() { Vec::new() } else { errors(field, z, &values) };
        Some(Self::judged(radius(&values), values, errors))
    }

    /// As `at`, but of a large sparse system it may list only the first of the stable eigenvalues.
    pub fn leading(field: &mut dyn Field, z: &[f64]) -> Option<Self> {
        let is_worth_trying =
            field.pattern().is_large_and_narrow() && field.states() <= DENSE_STATES && field.symmetry().is_none();
        is_worth_trying.then(|| Self::rightmost(field, z)).flatten().or_else(|| Self::at(field, z))
    }

    fn rightmost(field: &mut dyn Field, z: &[f64]) -> Option<Self> {
        let jacobian = field.jacobian(z);
        let found = rightmost_eigenvalues(field.pattern(), &jacobian)?;
        let errors = vec![found.error; found.values.len()];
        let spectrum = Self::judged(found.radius, found.values, errors);
        // Only the dense method keeps the sign of a slow state's eigenvalue beside far faster ones.
        let is_graded = || field.pattern().row_sizes(&jacobian).iter().any(|size| *size < SURE * found.radius);
        (spectrum.neutral == 0 || field.states() > DENSE_STATES || !is_graded()).then_some(spectrum)
    }

    /// As `leading`, for the values alone.
    pub fn leading_values(field: &mut dyn Field, z: &[f64]) -> Option<Vec<Complex>> {
        match field.pattern().is_large_and_narrow() {
            true => Self::leading(field, z).map(|spectrum| spectrum.values),
            false => Self::values_at(field, z),
        }
    }

    /// The eigenvalues by falling real part, without the cost of judging them.
    fn values_at(field: &mut dyn Field, z: &[f64]) -> Option<Vec<Complex>> {
        if let Some(symmetry) = field.symmetry() {
            return symmetry.eigenvalues(z);
        }
        let jacobian = field.jacobian(z);
        let values = eigenvalues(field.pattern(), &jacobian)?;
        // The second solver keeps the digits of small eigenvalues beside large ones. A real part near zero is no reason
        // to use it, unless the whole eigenvalue is small.
        let small = 1e-3 * radius(&values);
        if are_sure(&values) || values.iter().all(|value| value.l1_norm() > small) {
            return Some(values);
        }
        graded_eigenvalues(field.pattern(), &jacobian)
    }

    /// Judges all against the largest, for lack of their errors.
    pub fn of(values: Vec<Complex>) -> Self {
        Self::judged(radius(&values), values, Vec::new())
    }

    /// Counts the unstable and the neutral eigenvalues. With `errors`, it first orders them by their side of the axis.
    fn judged(radius: f64, mut values: Vec<Complex>, mut errors: Vec<f64>) -> Self {
        let side = |value: Complex, error: f64| i8::from(value.re < -error) - i8::from(value.re > error);
        if !errors.is_empty() {
            let mut pairs: Vec<(Complex, f64)> = values.into_iter().zip(errors).collect();
            pairs.order_by_key(|&(value, error)| side(value, error));
            (values, errors) = pairs.into_iter().unzip();
        }
        let sides = || (0..values.len()).map(|k| side(values[k], errors.get(k).copied().unwrap_or(NEUTRAL * radius)));
        let [unstable, neutral] = [-1, 0].map(|wanted| sides().filter(|side| *side == wanted).count());
        Self { values, errors, radius, unstable, neutral }
    }

    /// The size of the terms that make up an eigenvalue, to which its rounding is proportional.
    pub fn size(&self, index: usize) -> f64 {
        self.errors.get(index).map_or(self.radius, |error| self.radius.min(error / NEUTRAL))
    }

    /// Drops one of the eigenvalues.
    pub fn remove(&mut self, index: usize) {
        self.neutral -= usize::from(self.is_neutral(index));
        self.unstable -= usize::from(index < self.unstable);
        self.values.remove(index);
        if !self.errors.is_empty() {
            self.errors.remove(index);
        }
    }

    /// Counts the eigenvalue nearest zero as zero, for a root that is known to be multiple.
    pub fn made_singular(mut self) -> Self {
        let nearest = self.values.iter().map(|value| value.norm()).fold(f64::INFINITY, f64::min);
        self.values.iter_mut().filter(|value| value.norm() <= nearest).for_each(|value| *value = Complex::ZERO);
        Self::judged(self.radius, self.values, self.errors)
    }

    /// The error of an eigenvalue that may be well off the axis to either side. A pair that is on the axis to six
    /// digits, as in a system without friction, is no such case.
    pub fn blur(&self) -> Option<f64> {
        let blurred = |k: usize| self.errors.get(k).copied().filter(|error| *error > 1e-6 * self.values[k].norm());
        (self.unstable..self.unstable + self.neutral).find_map(blurred)
    }

    pub fn is_stable(&self) -> bool {
        !self.values.is_empty() && self.unstable + self.neutral == 0
    }

    pub fn is_neutral(&self, index: usize) -> bool {
        (self.unstable..self.unstable + self.neutral).contains(&index)
    }

    pub fn kind(&self) -> EquilibriumKind {
        let spirals = |index: Option<usize>| {
            index.and_then(|index| self.values.get(index)).is_some_and(|value| value.im.abs() > 1e-7 * value.re.abs())
        };
        let spirals = spirals(Some(self.unstable)) || spirals(self.unstable.checked_sub(1));
        match (self.unstable, spirals) {
            _ if self.values.is_empty() => EquilibriumKind::Unclassified,
            _ if self.neutral > 0 => EquilibriumKind::NonHyperbolic,
            (0, false) => EquilibriumKind::StableNode,
            (0, true) => EquilibriumKind::StableFocus,
            (all, false) if all == self.values.len() => EquilibriumKind::UnstableNode,
            (all, true) if all == self.values.len() => EquilibriumKind::UnstableFocus,
            (_, false) => EquilibriumKind::Saddle,
            (_, true) => EquilibriumKind::SaddleFocus,
        }
    }
}

/// The type of an equilibrium. It is a focus if the eigenvalues nearest the imaginary axis are complex.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum EquilibriumKind {
    /// Attracts without turning.
    StableNode,
    /// Attracts in a spiral.
    StableFocus,
    /// Attracts in some directions and repels in others.
    Saddle,
    /// A saddle that spirals in or out.
    SaddleFocus,
    /// Repels without turning.
    UnstableNode,
    /// Repels in a spiral.
    UnstableFocus,
    /// An eigenvalue lies on the imaginary axis, to rounding.
    NonHyperbolic,
    /// The Jacobian does not exist here.
    Unclassified,
}

impl std::fmt::Display for EquilibriumKind {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.pad(match self {
            Self::StableNode => "stable node",
            Self::StableFocus => "stable focus",
            Self::Saddle => "saddle",
            Self::SaddleFocus => "saddle focus",
            Self::UnstableNode => "unstable node",
            Self::UnstableFocus => "unstable focus",
            Self::NonHyperbolic => "non-hyperbolic",
            Self::Unclassified => "unclassified",
        })
    }
}
