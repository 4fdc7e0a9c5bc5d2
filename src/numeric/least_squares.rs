//! Nonlinear least squares within bounds, by argmin's trust-region method with the Gauss-Newton Hessian J'J.
//!
//! The trust region is a ball, so the unknowns should be scaled alike. Steps have no part along a direction that the
//! errors leave undetermined. Bounds are kept by projection.

use std::cell::{RefCell, RefMut};
use std::rc::Rc;

use argmin::core::{CostFunction, Error, Executor, Gradient, Hessian, IterState, KV, Problem, Solver, State};
use argmin::core::{TerminationReason::SolverConverged, TrustRegionRadius};
use argmin::solver::trustregion::{Steihaug, TrustRegion};
use argmin_math::{ArgminAdd, ArgminDot, ArgminL2Norm, ArgminMul, ArgminZeroLike};

use super::vector::{add_scaled, difference, dot, moved, norm, scaled};
use super::{find_zero, singular_pairs};

/// The cost is multiplied by this, since argmin's Steihaug takes any gradient below 1e-9 for zero. Errors and slopes
/// must be smaller than this, so that its products cannot overflow.
const GAIN: f64 = 1e30;
/// The step of forward differences, near the square root of the errors' precision.
const DIFFERENCE: f64 = 1e-7;
/// Each refused step quarters the radius, so after this many in a row it is below `DIFFERENCE`.
const MOST_REFUSALS: u32 = 12;
/// One step with little progress may only have been short. This many in a row end the search.
const MOST_IDLE: u32 = 3;

/// Errors at a point, and their derivative by each unknown. With no `columns`, differences are taken.
#[derive(Debug, Clone, Default)]
pub(crate) struct Errors {
    pub values: Vec<f64>,
    pub columns: Vec<Vec<f64>>,
}

impl From<Vec<f64>> for Errors {
    fn from(values: Vec<f64>) -> Self {
        Self { values, columns: Vec::new() }
    }
}

/// The errors as a function of the unknowns. A step to where it gives `None` is refused.
type ErrorFunction<'a> = &'a dyn Fn(&[f64]) -> Option<Errors>;

#[derive(Debug, Clone, Copy)]
pub(crate) struct LeastSquares<'a> {
    /// The bounds of the leading unknowns.
    pub bounds: &'a [[f64; 2]],
    /// Errors of this norm count as zero.
    pub tolerance: f64,
    /// It stops once steps lower the sum of squares by less than this share.
    pub progress: f64,
    /// The most steps that are taken.
    pub iterations: u64,
    /// The first and the largest radius of the trust region.
    pub reach: f64,
}

impl Default for LeastSquares<'_> {
    fn default() -> Self {
        Self { bounds: &[], tolerance: 0.0, progress: 1e-11, iterations: 100, reach: 0.5 }
    }
}

impl LeastSquares<'_> {
    /// The best point found and the norm of its errors. `None` if they are undefined at `start`.
    ///
    /// Each step is found by Steihaug's truncated conjugate gradients.
    pub fn minimise(self, errors: ErrorFunction, start: Vec<f64>) -> Option<(Vec<f64>, f64)> {
        // Without rounding, one iteration for each unknown would do. J'J has a condition of 1e12 in ordinary fits.
        self.run(Steihaug::new().with_max_iters(3 * start.len() as u64), errors, start)
    }

    /// As `minimise`, with Levenberg-Marquardt steps. Where the errors stay large and the radius small, Steihaug's
    /// steps are those of steepest descent, and zigzag along a steep penalty. These follow it.
    pub fn minimise_along_penalty(self, errors: ErrorFunction, start: Vec<f64>) -> Option<(Vec<f64>, f64)> {
        self.run(ExactStep { radius: self.reach }, errors, start)
    }

    fn run<'a, S>(self, steps: S, errors: ErrorFunction<'a>, start: Vec<f64>) -> Option<(Vec<f64>, f64)>
    where
        S: Clone + TrustRegionRadius<f64> + for<'b> Solver<Objective<'b>, Iterate>,
    {
        let (objective, start) = (Objective { settings: self, errors, last: RefCell::default() }, self.project(&start));
        let cost = objective.cost(&start).ok().filter(|cost| cost.is_finite())?;
        let method = TrustRegion::new(steps).with_radius(self.reach).ok()?.with_max_radius(self.reach).ok()?;
        let solver = Projected { method: method.with_eta(0.0).ok()?, settings: self, taken: 0, idle: 0, refused: 0 };
        let target = 0.5 * GAIN * self.tolerance.powi(2);
        let configure = |state: Iterate| state.param(start).cost(cost).target_cost(target);
        let mut state = Executor::new(objective, solver).configure(configure).run().ok()?.state;
        Some((state.take_best_param()?.0, (2.0 * state.get_best_cost() / GAIN).sqrt()))
    }

    fn project(&self, x: &[f64]) -> Vector {
        let mut x = x.to_vec();
        x.iter_mut().zip(self.bounds).for_each(|(x, [low, high])| *x = x.max(*low).min(*high));
        Vector(x)
    }
}

/// Half the sum of squares, at the nearest point within the bounds.
struct Objective<'a> {
    settings: LeastSquares<'a>,
    errors: ErrorFunction<'a>,
    /// The last point and its errors, since argmin asks for the cost, the gradient and the Hessian in turn.
    last: RefCell<(Vec<f64>, Option<Errors>)>,
}

impl Objective<'_> {
    fn evaluate(&self, x: &[f64]) -> Option<Errors> {
        (self.errors)(x).filter(|at| at.columns.iter().chain([&at.values]).all(|column| norm(column) < GAIN))
    }

    fn errors_at(&self, x: &[f64]) -> Option<RefMut<'_, Errors>> {
        let mut last = self.last.borrow_mut();
        if last.0 != x {
            *last = (x.into(), self.evaluate(x));
        }
        RefMut::filter_map(last, |last| last.1.as_mut()).ok()
    }

    /// The errors with their Jacobian, which has zeros for each unknown that presses against a bound.
    fn linearised(&self, x: &Vector) -> Result<RefMut<'_, Errors>, Error> {
        let x = self.settings.project(&x.0).0;
        let mut at = self.errors_at(&x).ok_or_else(|| Error::msg("the errors are undefined"))?;
        let Errors { values, columns } = &mut *at;
        // No step follows a solution, so its differences would be wasted.
        let steps = if norm(values) > self.settings.tolerance { &[DIFFERENCE, -DIFFERENCE][..] } else { &[] };
        for k in columns.len()..x.len() {
            let slope = |step: &f64| {
                let mut moved = x.clone();
                moved[k] += step;
                Some(scaled(&difference(&self.evaluate(&moved)?.values, values), 1.0 / step))
            };
            columns.push(steps.iter().find_map(slope).unwrap_or_else(|| vec![0.0; values.len()]));
        }
        for ((column, x), [low, high]) in columns.iter_mut().zip(&x).zip(self.settings.bounds) {
            let slope = dot(column, values);
            if (x <= low && slope > 0.0) || (x >= high && slope < 0.0) {
                column.fill(0.0);
            }
        }
        Ok(at)
    }
}

impl CostFunction for Objective<'_> {
    type Param = Vector;
    type Output = f64;

    fn cost(&self, x: &Vector) -> Result<f64, Error> {
        let at = self.errors_at(&self.settings.project(&x.0).0);
        Ok(at.map_or(f64::INFINITY, |at| 0.5 * GAIN * dot(&at.values, &at.values)))
    }
}

impl Gradient for Objective<'_> {
    type Param = Vector;
    type Gradient = Vector;

    fn gradient(&self, x: &Vector) -> Result<Vector, Error> {
        let at = self.linearised(x)?;
        Ok(Vector(at.columns.iter().map(|column| GAIN * dot(column, &at.values)).collect()))
    }
}

impl Hessian for Objective<'_> {
    type Param = Vector;
    type Hessian = GaussNewton;

    fn hessian(&self, x: &Vector) -> Result<GaussNewton, Error> {
        Ok(GaussNewton(self.linearised(x)?.columns.as_slice().into()))
    }
}

type Iterate = IterState<Vector, Vector, (), GaussNewton, (), f64>;
type Stepped = Result<(Iterate, Option<KV>), Error>;

/// Gives argmin's trust-region method what it lacks: bounds, and a test of convergence.
struct Projected<'a, S> {
    method: TrustRegion<S, f64>,
    settings: LeastSquares<'a>,
    taken: u64,
    /// The steps in a row that made too little progress, and that made none.
    idle: u32,
    refused: u32,
}

impl<O, S> Solver<O, Iterate> for Projected<'_, S>
where
    TrustRegion<S, f64>: Solver<O, Iterate>,
{
    fn name(&self) -> &str {
        "projected trust region"
    }

    fn init(&mut self, problem: &mut Problem<O>, state: Iterate) -> Stepped {
        self.method.init(problem, state)
    }

    fn next_iter(&mut self, problem: &mut Problem<O>, state: Iterate) -> Stepped {
        let before = state.cost;
        let (mut state, _) = self.method.next_iter(problem, state)?;
        state.param = state.param.map(|x| self.settings.project(&x.0));
        if state.cost < before {
            self.idle = if before - state.cost < self.settings.progress * before { self.idle + 1 } else { 0 };
            (self.taken, self.refused) = (self.taken + 1, 0);
        } else {
            self.refused += 1;
        }
        let is_done = self.taken >= self.settings.iterations || self.idle >= MOST_IDLE || self.refused >= MOST_REFUSALS;
        Ok((if is_done { state.terminate_with(SolverConverged) } else { state }, None))
    }
}

/// The exact minimum of the Gauss-Newton model within the radius: the step -(J'J + damping)^-1 gradient, with the
/// least damping at which it fits. This is the Levenberg-Marquardt method in Moré's form, which argmin does not have.
#[derive(Clone)]
struct ExactStep {
    radius: f64,
}

impl TrustRegionRadius<f64> for ExactStep {
    fn set_radius(&mut self, radius: f64) {
        self.radius = radius;
    }
}

impl ExactStep {
    fn step(&self, state: &Iterate) -> Option<Vec<f64>> {
        let (gradient, pairs) =
            (scaled(&state.grad.as_ref()?.0, 1.0 / GAIN), singular_pairs(&state.hessian.as_ref()?.0)?);
        let step = |damping: f64| {
            let mut step = vec![0.0; gradient.len()];
            for (value, vector) in pairs.iter().filter(|(value, _)| *value > 0.0) {
                add_scaled(&mut step, -dot(vector, &gradient) / (value * value + damping), vector);
            }
            step
        };
        if norm(&step(0.0)) <= self.radius {
            return Some(step(0.0));
        }
        // The reciprocal of the length is nearly linear in the damping. At `most`, the step is surely too short.
        let (excess, most) = (|damping| 1.0 - self.radius / norm(&step(damping)), 2.0 * norm(&gradient) / self.radius);
        let step = step(find_zero(|damping| Some(excess(damping)), (0.0, excess(0.0)), (most, excess(most)), 0.0)?);
        // argmin widens the region only after a step whose length is the radius to the last digits.
        Some(scaled(&step, self.radius / norm(&step)))
    }
}

impl<O> Solver<O, Iterate> for ExactStep {
    fn name(&self) -> &str {
        "Levenberg-Marquardt step"
    }

    fn next_iter(&mut self, _: &mut Problem<O>, state: Iterate) -> Stepped {
        let step = self.step(&state).ok_or_else(|| Error::msg("there is no step"))?;
        Ok((state.param(Vector(step)).terminate_with(SolverConverged), None))
    }
}

/// The Hessian J'J, held as the columns of J.
#[derive(Clone)]
struct GaussNewton(Rc<[Vec<f64>]>);

impl ArgminDot<Vector, Vector> for GaussNewton {
    fn dot(&self, x: &Vector) -> Vector {
        let mut image = vec![0.0; self.0[0].len()];
        self.0.iter().zip(&x.0).for_each(|(column, x)| add_scaled(&mut image, *x, column));
        Vector(self.0.iter().map(|column| GAIN * dot(column, &image)).collect())
    }
}

/// A vector for argmin-math. Its own `vec` backend would bring a second `rand` into the build, and its nalgebra backend
/// a second nalgebra.
#[derive(Clone)]
struct Vector(Vec<f64>);

impl ArgminAdd<Self, Self> for Vector {
    fn add(&self, other: &Self) -> Self {
        Self(moved(&self.0, 1.0, &other.0))
    }
}

impl ArgminMul<f64, Self> for Vector {
    fn mul(&self, factor: &f64) -> Self {
        Self(scaled(&self.0, *factor))
    }
}

impl ArgminDot<Self, f64> for Vector {
    fn dot(&self, other: &Self) -> f64 {
        dot(&self.0, &other.0)
    }
}

impl ArgminL2Norm<f64> for Vector {
    fn l2_norm(&self) -> f64 {
        norm(&self.0)
    }
}

impl ArgminZeroLike for Vector {
    fn zero_like(&self) -> Self {
        Self(vec![0.0; self.0.len()])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_follows_a_curved_valley_and_keeps_to_bounds() {
        let rosenbrock = |x: &[f64]| Some(vec![10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]].into());
        for minimise in [LeastSquares::minimise, LeastSquares::minimise_along_penalty] {
            let (x, error) = minimise(LeastSquares::default(), &rosenbrock, vec![-1.2, 1.0]).unwrap();
            assert!(error < 1e-10 && (x[0] - 1.0).abs() < 1e-9, "{x:?}");
            let bounded = LeastSquares { bounds: &[[-2.0, 0.5]], ..LeastSquares::default() };
            let (x, _) = minimise(bounded, &rosenbrock, vec![-1.2, 1.0]).unwrap();
            assert!(x[0] == 0.5 && (x[1] - 0.25).abs() < 1e-6, "{x:?}");
        }
    }
}
