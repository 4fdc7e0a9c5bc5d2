//! Newton's method, with full or damped steps.
//!
//! A problem brings its own residual and linear algebra as [`Equations`], and [`Newton`] says how hard to try. Since
//! only corrections are compared, and never residuals, no scaling of the equations affects the iteration.

use std::ops::ControlFlow::{self, Break, Continue};

use super::vector::{add_scaled, largest, norm};

/// A correction that is more than this share of the one before has stopped converging quadratically.
const STAGNATION: f64 = 0.3;
/// A damped step is given up below this share of its length, which allows six trials.
const LEAST_DAMPING: f64 = 2e-3;
/// After a step this short, the Jacobian has changed too little to be worth factoring again.
const SHORT_STEP: f64 = 1e-5;

/// Why an iteration found no root.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Failure {
    /// The equations or their Jacobian are not finite at an iterate.
    Undefined,
    /// A correction was too long, or shrank too slowly.
    Diverged,
    /// No damped step made progress.
    Stalled,
    OutOfIterations,
}

/// `Continue` once a correction is written. `Break` ends the iteration with the problem's own verdict on the iterate.
pub(crate) type Next = ControlFlow<Result<(), Failure>>;

/// The equations F(y) = 0. A closure with the arguments of `correction` will do for full steps.
pub(crate) trait Equations {
    /// Factors the Jacobian J at `y`, and writes the solution of `J step = F(y)`. A least-squares solution makes this
    /// the Gauss-Newton method, and a shifted J makes it pseudo-transient continuation.
    ///
    /// A problem that recognises a root by other means moves `y` there and breaks.
    fn correction(&mut self, y: &mut [f64], step: &mut [f64]) -> Next;

    /// The same with the J last factored, for the trial points of damped steps. NaN in `step` refuses the point.
    fn simplified_correction(&mut self, y: &mut [f64], step: &mut [f64]) -> Next {
        self.correction(y, step)
    }

    /// Brings an iterate back into the region where the root is sought.
    fn confine(&self, _y: &mut [f64]) {}
}

impl<F: FnMut(&mut [f64], &mut [f64]) -> Next> Equations for F {
    fn correction(&mut self, y: &mut [f64], step: &mut [f64]) -> Next {
        self(y, step)
    }
}

/// How hard Newton's method tries. The size of a correction is its Euclidean length.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Newton {
    pub iterations: usize,
    /// A correction of this size is the last.
    pub tolerance: f64,
    /// So is one of this share of the largest unknown.
    pub relative_tolerance: f64,
    /// So is one of up to this many times the tolerance that has stopped shrinking. Near a singular point, rounding
    /// keeps corrections above the tolerance.
    pub noise: f64,
    /// A longer correction is a failure.
    pub reach: f64,
    /// So is one that is more than this share of the one before.
    pub contraction: f64,
    /// If set, steps are damped, and move no unknown further than this.
    pub trust_radius: Option<f64>,
}

impl Newton {
    /// Full steps, however they behave.
    pub const fn full_steps(iterations: usize, tolerance: f64) -> Self {
        let (reach, contraction) = (f64::INFINITY, f64::INFINITY);
        Self { iterations, tolerance, relative_tolerance: 0.0, noise: 0.0, reach, contraction, trust_radius: None }
    }

    /// For a good guess of unknowns of order 1. Slow convergence means that another root is near, so it is a failure.
    pub const fn strict(reach: f64) -> Self {
        // Towards a double root, each correction is half of the one before.
        Self { iterations: 8, contraction: 0.4, ..Self::patient(reach) }
    }

    /// For a rough guess of unknowns of order 1.
    pub const fn patient(reach: f64) -> Self {
        Self { noise: 300.0, reach, ..Self::full_steps(40, 1e-11) }
    }

    /// For a poor start.
    pub const fn damped(iterations: usize, tolerance: f64, trust_radius: f64) -> Self {
        Self { trust_radius: Some(trust_radius), ..Self::full_steps(iterations, tolerance) }
    }

    /// Moves `y` to a root, and leaves the last correction in `step`.
    ///
    /// Full steps allocate nothing. With them `step` may be shorter than `y`, whose other entries then stay.
    // Inlined, since scalar iterations inside a field's rates lose 8% to a call through a pointer.
    #[inline]
    pub fn solve(&self, equations: &mut impl Equations, y: &mut [f64], step: &mut [f64]) -> Result<(), Failure> {
        let mut damping = self.trust_radius.map(|radius| Damping::new(radius, y.len()));
        let mut previous = f64::INFINITY;
        for _ in 0..self.iterations {
            if let Break(verdict) = equations.correction(y, step) {
                return verdict;
            }
            let (size, tolerance) = (norm(step), self.tolerance.max(self.relative_tolerance * largest(y)));
            if size <= tolerance || (size < self.noise * tolerance && size > STAGNATION * previous) {
                advance(equations, y, 1.0, step);
                return Ok(());
            }
            if size.is_nan() || size > self.reach.min(self.contraction * previous) {
                return Err(Failure::Diverged);
            }
            match &mut damping {
                None => advance(equations, y, 1.0, step),
                Some(damping) => {
                    if let Break(verdict) = damping.advance(equations, y, step, tolerance) {
                        return verdict;
                    }
                }
            }
            previous = size;
        }
        Err(Failure::OutOfIterations)
    }
}

#[inline]
fn advance(equations: &(impl Equations + ?Sized), y: &mut [f64], share: f64, step: &[f64]) {
    add_scaled(y, -share, step);
    equations.confine(y);
}

/// Shortens steps until they pass the natural monotonicity test (Deuflhard, 1974): with the same Jacobian, the next
/// correction must be shorter.
struct Damping {
    trust_radius: f64,
    /// The share of the last step that was taken.
    factor: f64,
    trial: Vec<f64>,
    next_step: Vec<f64>,
}

impl Damping {
    fn new(trust_radius: f64, unknowns: usize) -> Self {
        Self { trust_radius, factor: 1.0, trial: vec![0.0; unknowns], next_step: vec![0.0; unknowns] }
    }

    fn advance(&mut self, equations: &mut dyn Equations, y: &mut [f64], step: &mut [f64], tolerance: f64) -> Next {
        let (size, trusted) = (norm(step), (self.trust_radius / largest(step)).min(1.0));
        self.factor = (4.0 * self.factor).min(1.0);
        while self.factor >= LEAST_DAMPING {
            let share = self.factor * trusted;
            self.trial.copy_from_slice(y);
            advance(equations, &mut self.trial, share, step);
            let next = equations.simplified_correction(&mut self.trial, &mut self.next_step);
            let rest = norm(&self.next_step);
            // Linear equations would leave `(1 - share)*size`. A tenth of that progress will do.
            if next.is_break() || rest <= (1.0 - 0.1 * share) * size {
                y.copy_from_slice(&self.trial);
                next?;
                // A contraction this strong rules out a multiple root, where a short correction means less.
                if rest <= tolerance && rest <= 1e-3 * size && size <= SHORT_STEP {
                    step.copy_from_slice(&self.next_step);
                    advance(equations, y, 1.0, step);
                    return Break(Ok(()));
                }
                return Continue(());
            }
            self.factor *= 0.3;
        }
        Break(Err(Failure::Stalled))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One equation, as its value and slope, with counts of the Jacobians and of the further residuals.
    struct Counted(fn(f64) -> [f64; 2], f64, [usize; 2]);

    impl Equations for Counted {
        fn correction(&mut self, y: &mut [f64], step: &mut [f64]) -> Next {
            let [value, slope] = self.0(y[0]);
            (step[0], self.1) = (value / slope, slope);
            self.2[0] += 1;
            Continue(())
        }

        fn simplified_correction(&mut self, y: &mut [f64], step: &mut [f64]) -> Next {
            step[0] = self.0(y[0])[0] / self.1;
            self.2[1] += 1;
            Continue(())
        }
    }

    fn run(newton: Newton, f: fn(f64) -> [f64; 2], start: f64) -> (Result<f64, Failure>, [usize; 2]) {
        let (mut equations, mut y) = (Counted(f, 0.0, [0; 2]), [start]);
        (newton.solve(&mut equations, &mut y, &mut [0.0]).map(|()| y[0]), equations.2)
    }

    const DAMPED: Newton = Newton::damped(40, 1e-12, f64::INFINITY);

    #[test]
    fn a_good_guess_takes_four_evaluations() {
        let (root, counts) = run(Newton::strict(1.0), |x| [x * x - 2.0, 2.0 * x], 1.5);
        assert!((root.unwrap() - 2f64.sqrt()).abs() < 1e-15);
        assert_eq!(counts, [4, 0]);
    }

    #[test]
    fn only_a_patient_iteration_reaches_a_double_root() {
        assert_eq!(run(Newton::strict(1.0), |x| [x * x, 2.0 * x], 1.0), (Err(Failure::Diverged), [2, 0]));
        assert_eq!(run(Newton::patient(1.0), |x| [x * x, 2.0 * x], 1.0), (Ok(0.5f64.powi(29)), [29, 0]));
    }

    #[test]
    fn damping_converges_where_full_steps_diverge() {
        let arctangent = |x: f64| [x.atan(), 1.0 / (1.0 + x * x)];
        assert_eq!(run(Newton::patient(100.0), arctangent, 3.0), (Err(Failure::Diverged), [2, 0]));
        let (root, counts) = run(DAMPED, arctangent, 3.0);
        assert!(root.unwrap().abs() < 1e-15);
        assert_eq!(counts, [5, 6]);
    }

    #[test]
    fn damping_steps_back_from_undefined_points_and_stalls_at_a_minimum() {
        assert!((run(DAMPED, |x| [x.ln(), 1.0 / x], 10.0).0.unwrap() - 1.0).abs() < 1e-15);
        assert_eq!(run(DAMPED, |x| [x * x + 1.0, 2.0 * x], 0.01), (Err(Failure::Stalled), [1, 6]));
    }
}
