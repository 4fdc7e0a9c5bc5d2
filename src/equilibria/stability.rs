//! The eigenvalues at an equilibrium, and what they say.

use super::EquilibriumKind;
use crate::numeric::{Complex, eigenvalues};
use crate::system::Field;

/// Real parts below this share of the largest eigenvalue are rounding.
const NEUTRAL: f64 = 1e-12;

#[derive(Debug, Clone, Default)]
pub(crate) struct Spectrum {
    /// By falling real part.
    pub values: Vec<Complex>,
    /// The largest modulus.
    pub radius: f64,
    pub unstable: usize,
    /// How many lie on the imaginary axis, to rounding.
    pub neutral: usize,
}

impl Spectrum {
    pub fn at(field: &mut dyn Field, z: &[f64]) -> Option<Self> {
        let jacobian = field.jacobian(z);
        eigenvalues(field.pattern(), &jacobian).map(Self::of)
    }

    pub fn of(values: Vec<Complex>) -> Self {
        let radius = values.iter().fold(0.0, |most, value| value.l1_norm().max(most));
        Self::within(values, radius)
    }

    /// Some of the eigenvalues of a matrix whose largest has the size `radius`.
    pub fn within(values: Vec<Complex>, radius: f64) -> Self {
        let unstable = values.iter().filter(|value| value.re > NEUTRAL * radius).count();
        let neutral = values.iter().filter(|value| value.re.abs() <= NEUTRAL * radius).count();
        Self { values, radius, unstable, neutral }
    }

    /// Counts the eigenvalue nearest zero as zero, for a root that is known to be multiple.
    pub fn made_singular(mut self) -> Self {
        let nearest = self.values.iter().map(|value| value.norm()).fold(f64::INFINITY, f64::min);
        self.values.iter_mut().filter(|value| value.norm() <= nearest).for_each(|value| *value = Complex::ZERO);
        Self::of(self.values)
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
