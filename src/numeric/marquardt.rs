//! Least squares within bounds by the Levenberg-Marquardt method, as a solver for argmin, which has none.
//!
//! The damping is the same for all unknowns, so they should be scaled alike. Where the errors leave a direction
//! undetermined, steps then have no part along it.

use argmin::core::{Error, Executor, IterState, KV, Operator, Problem, Solver, State, TerminationReason};

use super::vector::{add_scaled, all_finite, difference, dot, largest, norm, scaled};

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
pub(crate) type ErrorFunction<'a> = &'a dyn Fn(&[f64]) -> Option<Errors>;

#[derive(Debug, Clone, Copy)]
pub(crate) struct LeastSquares<'a> {
    /// The bounds of the leading unknowns.
    pub bounds: &'a [[f64; 2]],
    /// Errors of this norm count as zero.
    pub tolerance: f64,
    /// It stops once steps lower the sum of squares by less than this share.
    pub progress: f64,
    pub iterations: u64,
    /// The first damping, relative to the steepest column.
    pub damping: f64,
    /// The most that an unknown changes in one step.
    pub reach: f64,
}

impl Default for LeastSquares<'_> {
    fn default() -> Self {
        Self { bounds: &[], tolerance: 0.0, progress: 1e-11, iterations: 100, damping: 1e-3, reach: 0.5 }
    }
}

impl LeastSquares<'_> {
    /// The best point found and the norm of its errors. `None` if they are undefined at `start`.
    pub fn minimise(self, errors: ErrorFunction, mut start: Vec<f64>) -> Option<(Vec<f64>, f64)> {
        self.confine(&mut start);
        let objective = Objective(errors);
        let at = objective.apply(&start).ok()??;
        let cost = norm(&at.values);
        let solver = Marquardt { settings: self, at, damping: self.damping, idle: 0 };
        let configure = |state: Iterate| state.param(start).cost(cost).target_cost(self.tolerance);
        let executor = Executor::new(objective, solver).configure(|state| configure(state).max_iters(self.iterations));
        let mut state = executor.run().ok()?.state;
        Some((state.take_best_param()?, state.get_best_cost()))
    }

    fn confine(&self, x: &mut [f64]) {
        x.iter_mut().zip(self.bounds).for_each(|(x, [low, high])| *x = x.max(*low).min(*high));
    }
}

struct Objective<'a>(ErrorFunction<'a>);

impl Operator for Objective<'_> {
    type Param = Vec<f64>;
    type Output = Option<Errors>;

    fn apply(&self, x: &Vec<f64>) -> Result<Option<Errors>, Error> {
        let is_finite = |at: &Errors| norm(&at.values).is_finite() && at.columns.iter().all(|c| all_finite(c));
        Ok(self.0(x).filter(is_finite))
    }
}

type Iterate = IterState<Vec<f64>, (), (), (), (), f64>;

struct Marquardt<'a> {
    settings: LeastSquares<'a>,
    at: Errors,
    damping: f64,
    /// Steps in a row that made too little progress.
    idle: usize,
}

impl<'a> Solver<Objective<'a>, Iterate> for Marquardt<'_> {
    fn name(&self) -> &str {
        "Levenberg-Marquardt"
    }

    fn next_iter(
        &mut self,
        problem: &mut Problem<Objective<'a>>,
        state: Iterate,
    ) -> Result<(Iterate, Option<KV>), Error> {
        let (x, cost) = (state.get_param().cloned().unwrap_or_default(), state.get_cost());
        let columns = self.free_columns(problem, &x)?;
        let steepest = columns.iter().map(|column| dot(column, column)).fold(0.0, f64::max);
        let mut growth = 3.0;
        while steepest > 0.0 && self.damping < 1e12 {
            let step = damped_step(&columns, &self.at.values, (self.damping * steepest).sqrt());
            if largest(&step) > self.settings.reach {
                self.damping *= 3.0;
                continue;
            }
            let mut next: Vec<f64> = x.iter().zip(&step).map(|(x, step)| x + step).collect();
            self.settings.confine(&mut next);
            let mut promised = self.at.values.clone();
            columns
                .iter()
                .zip(difference(&next, &x))
                .for_each(|(column, step)| add_scaled(&mut promised, step, column));
            if let Some(at) = problem.apply(&next)?.filter(|at| norm(&at.values) < cost) {
                let reached = norm(&at.values);
                let gain = cost * cost - reached * reached;
                let factor = match gain / (cost * cost - dot(&promised, &promised)) {
                    0.75.. => 0.15,
                    0.25.. => 0.7,
                    _ => 2.0,
                };
                (self.at, self.damping) = (at, (self.damping * factor).max(1e-24));
                self.idle = if gain < self.settings.progress * cost * cost { self.idle + 1 } else { 0 };
                let state = state.param(next).cost(reached);
                let converged = TerminationReason::SolverConverged;
                return Ok((if self.idle < 3 { state } else { state.terminate_with(converged) }, None));
            }
            if largest(&step) < 1e-13 {
                break;
            }
            self.damping *= growth;
            growth *= 2.0;
        }
        Ok((state.terminate_with(TerminationReason::SolverConverged), None))
    }
}

impl Marquardt<'_> {
    /// The Jacobian, with zeros for each unknown that presses against a bound.
    fn free_columns(&mut self, problem: &mut Problem<Objective>, x: &[f64]) -> Result<Vec<Vec<f64>>, Error> {
        let mut columns = std::mem::take(&mut self.at.columns);
        for k in columns.len()..x.len() {
            let mut column = vec![0.0; self.at.values.len()];
            for step in [1e-7, -1e-7] {
                let mut moved = x.to_vec();
                moved[k] += step;
                if let Some(at) = problem.apply(&moved)? {
                    column = scaled(&difference(&at.values, &self.at.values), 1.0 / step);
                    break;
                }
            }
            columns.push(column);
        }
        for ((column, x), [low, high]) in columns.iter_mut().zip(x).zip(self.settings.bounds) {
            let slope = dot(column, &self.at.values);
            if (x <= low && slope > 0.0) || (x >= high && slope < 0.0) {
                column.fill(0.0);
            }
        }
        Ok(columns)
    }
}

/// Minimises |errors + J step|^2 + |damping*step|^2 by Gram-Schmidt. Normal equations would square a condition
/// number that is 1e6 in ordinary fits.
fn damped_step(columns: &[Vec<f64>], errors: &[f64], damping: f64) -> Vec<f64> {
    let count = columns.len();
    let extended = |(k, column): (usize, &[f64])| {
        column.iter().copied().chain((0..count).map(|i| if i == k { damping } else { 0.0 })).collect::<Vec<_>>()
    };
    let mut basis: Vec<_> = columns.iter().map(Vec::as_slice).chain([errors]).enumerate().map(extended).collect();
    let mut shares = vec![vec![0.0; count + 1]; count];
    for (k, shares) in shares.iter_mut().enumerate() {
        let (done, rest) = basis.split_at_mut(k + 1);
        let size = dot(&done[k], &done[k]);
        for (share, later) in shares[k + 1..].iter_mut().zip(rest) {
            *share = dot(&done[k], later) / size;
            add_scaled(later, -*share, &done[k]);
        }
    }
    let mut step = vec![0.0; count];
    for k in (0..count).rev() {
        step[k] = -shares[k][count] - dot(&shares[k][k + 1..count], &step[k + 1..]);
    }
    step
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_follows_a_curved_valley_and_keeps_to_bounds() {
        let rosenbrock = |x: &[f64]| Some(vec![10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]].into());
        let (x, error) = LeastSquares::default().minimise(&rosenbrock, vec![-1.2, 1.0]).unwrap();
        assert!(error < 1e-10 && (x[0] - 1.0).abs() < 1e-9, "{x:?}");
        let bounded = LeastSquares { bounds: &[[-2.0, 0.5]], ..LeastSquares::default() };
        let (x, _) = bounded.minimise(&rosenbrock, vec![-1.2, 1.0]).unwrap();
        assert!(x[0] == 0.5 && (x[1] - 0.25).abs() < 1e-6, "{x:?}");
    }
}
