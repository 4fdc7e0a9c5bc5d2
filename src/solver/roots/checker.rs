//! Checks that the points of a branch are equilibria, since the corrector also seems to converge at a pole or jump.

use super::newton::RootSolver;
use crate::field::{Field, Scaled};
use crate::numeric::Interval;
use crate::numeric::random::Stream;
use crate::numeric::vector::{distance, moved};
use crate::solver::continuation::outside;

/// Works in scaled units. A field is tame where the interval enclosures of its rates are finite and continuous.
pub(crate) struct Checker {
    solver: RootSolver,
    /// Whether the box is known to hold no pole, jump or edge of the field's domain.
    is_tame: bool,
}

fn are_tame(rates: Option<Vec<Interval>>) -> bool {
    rates.is_some_and(|rates| rates.iter().all(|rate| rate.is_tame()))
}

impl Checker {
    pub fn new(field: &Scaled, bounds: &[[f64; 2]]) -> Self {
        let whole: Vec<Interval> = bounds.iter().map(|[low, high]| Interval::new(*low, *high)).collect();
        let mut solver = RootSolver::scaled(field.clone(), bounds.to_vec());
        Self { is_tame: are_tame(solver.field.enclose(&whole)), solver }
    }

    fn has_root_within(&mut self, y: &[f64], radius: f64) -> bool {
        self.solver.confirm(y.to_vec()).is_some_and(|root| distance(&root, y) < radius)
    }

    /// The corrector is trusted where the field is tame all round `y`. Beyond the box it does not matter.
    pub fn is_root(&mut self, y: &[f64]) -> bool {
        self.is_tame
            || outside(&self.solver.bounds, y)
            || are_tame(self.solver.rates_around(y))
            || self.has_root_within(y, 1e-7)
    }

    /// For a point beside a corner, where the corrector can hop between two pieces and take that for rounding.
    pub fn is_exact(&mut self, y: &[f64]) -> bool {
        self.has_root_within(y, 1e-11)
    }

    /// Whether the enclosure of some rate round `y` is unbounded.
    fn may_divide_by_zero(&mut self, y: &[f64]) -> bool {
        let is_bounded = |rates: Vec<Interval>| rates.iter().all(|rate| rate.width().is_finite());
        !self.is_tame && !self.solver.rates_around(y).is_none_or(is_bounded)
    }

    /// Whether the field has a quotient 0/0 at `y` whose slopes depend on the way of approach, as x*y/(x+y) has at the
    /// origin. Its eigenvalues there mean nothing.
    pub fn is_indeterminate(&mut self, y: &[f64]) -> bool {
        if !self.may_divide_by_zero(y) {
            return false;
        }
        let (field, mut stream) = (&mut self.solver.field, Stream::new(0, 14));
        let [first, second] = [(); 2].map(|()| y.iter().map(|_| stream.between(0.1, 1.0)).collect::<Vec<f64>>());
        // The Jacobian along one way of approach, at two distances, and along another.
        let [near, nearer, aside] = [(1e-7, &first), (1e-8, &first), (1e-7, &second)]
            .map(|(length, way)| field.jacobian(&moved(y, length, way)));
        let sizes = field.pattern().row_sizes(&near);
        let differs = |other: &[f64]| {
            field
                .pattern()
                .with(&near)
                .zip(other)
                .any(|((row, _, slope), other)| (slope - other).abs() > 1e-3 * sizes[row])
        };
        // At a pole, the slopes would change with the distance too.
        differs(&aside) && !differs(&nearer)
    }

    /// Whether the field has a pole at `y`. `beside` is a point of the branch nearby.
    pub fn is_at_pole(&mut self, y: &[f64], beside: &[f64]) -> bool {
        if !self.may_divide_by_zero(y) {
            return false;
        }
        // Some functions have no enclosure, so the slopes must bear it out.
        let field = &mut self.solver.field;
        let [at, beside] = [y, beside].map(|y| field.jacobian(y));
        let sizes = field.pattern().row_sizes(&beside);
        field.pattern().with(&at).any(|(row, _, slope)| slope.is_nan() || slope.abs() > 1e3 * sizes[row])
    }
}
