//! How fast perturbations change within each interval of a cycle.

use super::chart::Charted;
use super::cycle::Cycle;
use super::profile::basis;
use super::rule::Rule;
use crate::field::Field;
use crate::numeric::eigenvalues;

/// Gauss points follow a mode over this many time constants to about 1e-3.
pub(super) const FOLLOWED: f64 = 3.0;
/// Beyond this many, they damp it less the faster it is.
const UNDAMPED: f64 = 9.0;

/// The fastest rates among the Jacobian's eigenvalues at an interval's middle. If all are slow, `decay` is a bound.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Stiffness {
    pub decay: f64,
    pub growth: f64,
    /// The greatest modulus among the eigenvalues that are at most lightly damped.
    pub lightly_damped: f64,
}

impl Stiffness {
    /// `field` is in the cycle's chart.
    pub fn along(field: &mut Charted, cycle: &Cycle) -> Vec<Self> {
        let (n, middle) = (cycle.profile.states, basis(0.5)[0]);
        let (mut z, mut sums) = (vec![cycle.par; n + 1], vec![0.0; n]);
        let mut jacobian = vec![0.0; field.pattern().entries.len()];
        let within = |interval: usize| {
            cycle.profile.combine(interval, &middle, &mut z);
            field.linearise(&z, &mut sums, &mut jacobian);
            sums.fill(0.0);
            let square = field.pattern().with(&jacobian).filter(|entry| entry.1 < n);
            square.for_each(|(row, _, entry)| sums[row] += entry.abs());
            let bound = crate::numeric::vector::largest(&sums);
            let is_slow = bound * cycle.duration(interval) < 0.5 * FOLLOWED;
            let Some(values) = (!is_slow).then(|| eigenvalues(field.pattern(), &jacobian)).flatten() else {
                return Self { decay: bound, ..Self::default() };
            };
            // An eigenvalue this far below the Jacobian's norm is rounding.
            values.iter().filter(|value| value.norm() > 1e-14 * bound).fold(Self::default(), |most, value| Self {
                decay: most.decay.max(-value.re),
                growth: most.growth.max(value.re),
                lightly_damped: most.lightly_damped.max(if value.re > -0.3 * value.im.abs() {
                    value.norm()
                } else {
                    0.0
                }),
            })
        };
        (0..cycle.profile.intervals()).map(within).collect()
    }

    /// The rule for an interval that lasts `duration`. Fast growth and fast decay together need the symmetric one.
    pub fn rule(self, duration: f64) -> Rule {
        match (self.decay * duration, self.growth * duration) {
            (UNDAMPED.., ..UNDAMPED) => Rule::RadauRight,
            (..FOLLOWED, UNDAMPED..) => Rule::RadauLeft,
            _ => Rule::Gauss,
        }
    }
}
