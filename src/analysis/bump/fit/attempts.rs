//! The order in which a fit tries its methods and starts, from the cheapest on.
//!
//! The methods solve the equations of the ansatz, a generalised Gaussian. Each result is then judged in the full model,
//! which has a rate for every unit, since only that tells whether the bump is stable.

use super::equations::Root;
use super::problem::FitProblem;
use super::{Target, UnstableFit};
use crate::analysis::bump::predict::{solution, uniform_states};
use crate::analysis::bump::{BumpSolution, UniformState};
use crate::base::control::Control;
use crate::field::ring::model::RingModel;
use crate::field::ring::shape::Bump;
use crate::field::ring::uniform::UniformRing;
use crate::numeric::Sort;
use crate::numeric::random::Stream;
use crate::numeric::vector::{distance, largest, norm};
use crate::solver::bumps::{LatticeBump, cue_rates, search};

/// A target is met if each shape parameter that it fixes is within this relative error.
const CLOSE: f64 = 0.02;
/// A target that fixes all four is also met if the full model's RMSE is within this share of the height g1.
const CLOSE_RMSE: f64 = 0.01;
/// With an RMSE above this share of g1, the full model has another bump, whatever the ansatz says.
const FAR_RMSE: f64 = 0.1;
/// The random starts for solving the equations. They bound the time that an unreachable target takes.
const RANDOM_STARTS: usize = 12;
/// How far those lie from the file's values, in logarithms: a factor of 4.5. Starts that only look for any stable bump
/// go up to a factor of 55.
const SPREADS: [f64; 2] = [1.5, 4.0];
/// Roots whose parameters differ by less than about 1% are tried in the full model only once.
const SAME_ROOT: f64 = 1e-2;
/// Errors below this share of g1 mark a root, and larger ones only a least-squares minimum.
const EXACT: f64 = 1e-6;

/// Parameters, and the bump that the full model has with them.
#[derive(Clone)]
pub(super) struct Candidate {
    /// The parameters, in the coordinates of their axes.
    pub x: Vec<f64>,
    pub full: LatticeBump,
    pub solution: BumpSolution,
    pub uniform: Option<UniformState>,
    pub rmse: f64,
    /// The relative distance from the target, by which candidates are ranked.
    distance: f64,
    pub reached: bool,
}

pub(super) struct Attempts<'a> {
    problem: &'a FitProblem,
    pub candidates: Vec<Candidate>,
    pub rejected: Option<UnstableFit>,
    /// The parameters that have been tried in the full model.
    tried: Vec<Vec<f64>>,
}

impl<'a> Attempts<'a> {
    /// Stops at the first candidate that reaches the target. The best comes first.
    pub fn run(problem: &'a FitProblem) -> Self {
        let mut attempts = Self { problem, candidates: Vec::new(), rejected: None, tried: Vec::new() };
        problem.control.begin("trying fits", None);
        attempts.until_reached();
        // A stopped fit still shows a bump, if the ring starts with one.
        if attempts.candidates.is_empty() && problem.control.has_stopped() {
            attempts.existing_bump(&problem.start(), &Control::new());
        }
        attempts.rank();
        attempts
    }

    /// Puts those that reach the target first, then the stable ones, each by distance.
    fn rank(&mut self) {
        let class = |candidate: &Candidate| (!candidate.reached, !candidate.solution.stable);
        self.candidates.order_by(|a, b| class(a).cmp(&class(b)).then(a.distance.total_cmp(&b.distance)));
    }

    /// Each step gives `None` once the target is reached, or the run is stopped.
    fn until_reached(&mut self) -> Option<()> {
        let (problem, start) = (self.problem, self.problem.start());
        let (model, control) = (problem.model(&start), &problem.control.for_part());
        self.count_attempt()?;
        // Inverting a rate unit's transfer function leads to a root from afar. Spiking cells need the homotopy.
        if let (Some(target), Some(RingModel::Rate(_))) = (problem.target.whole(), &model) {
            self.try_root(problem.solve_directly(&problem.target, &start, &target))?;
        }
        let own = self.existing_bump(&start, control);
        self.count_attempt()?;
        if let Some(own) = &own {
            let basal = own.uniform.as_ref().map(|state| state.rate);
            self.try_root(problem.solve_by_homotopy(&start, &own.solution.ansatz.bump, basal))?;
        }
        let guess = own.as_ref().map(|own| own.solution.ansatz.bump).or(model.as_ref().map(plausible_bump));
        let guess = guess.unwrap_or(Bump::new(1.0, 30.0, 1.0, 3.0));
        self.try_root(problem.solve_directly(&problem.target, &start, &guess))?;
        if let Some(own) = &own {
            self.move_nearer(own)?;
        }
        let mut stream = Stream::new(problem.options.prediction.seed, 0);
        for _ in 0..RANDOM_STARTS {
            self.try_root(problem.solve_directly(
                &problem.target,
                &problem.random_start(&mut stream, SPREADS[0]),
                &guess,
            ))?;
        }
        // The target may be too low to be stable, or too high to reach. Other heights give starts for `move_nearer`.
        for g1 in problem.target.g1.iter().flat_map(|g1| [0.8, 1.3, 1.8].map(|factor| Some(factor * g1))) {
            let root = problem.solve_directly(&Target { g1, ..problem.target }, &start, &guess);
            self.try_root(root.map(|root| Root { error: f64::INFINITY, ..root }))?;
        }
        for _ in 0..3 * RANDOM_STARTS {
            if self.candidates.iter().all(|candidate| !candidate.solution.stable) {
                self.existing_bump(&problem.random_start(&mut stream, SPREADS[1]), control);
                self.count_attempt()?;
            }
        }
        self.rank();
        let stable = self.candidates.iter().filter(|candidate| candidate.solution.stable);
        stable.take(2).cloned().collect::<Vec<_>>().iter().try_for_each(|from| self.move_nearer(from))
    }

    /// Counts an attempt, and gives `None` if it was the last that the run control allows.
    fn count_attempt(&self) -> Option<()> {
        self.problem.control.advance(1);
        (!self.problem.control.should_stop()).then_some(())
    }

    /// The stable bump that these parameters have, whatever the target.
    fn existing_bump(&mut self, x: &[f64], control: &Control) -> Option<Candidate> {
        let model = self.problem.model(x)?.checked().ok()?;
        let found = search(&model, self.problem.options.prediction.between_units, control);
        let candidate = self.judge(x, found.bumps.into_iter().find(LatticeBump::is_stable)?);
        self.candidates.push(candidate.clone());
        Some(candidate)
    }

    /// Judges a new root in the full model, and remembers the first exact one that is unstable.
    fn try_root(&mut self, root: Option<Root>) -> Option<()> {
        let Some(root) = root.filter(|root| self.tried.iter().all(|x| distance(x, &root.x) > SAME_ROOT)) else {
            return self.count_attempt();
        };
        self.tried.push(root.x.clone());
        let root = self.problem.on_all_points(root);
        let Some(candidate) = self.try_in_full_model(&root.x, &|angle| root.bump.rate(angle)) else {
            return self.count_attempt();
        };
        let BumpSolution { stable, gains, eigenvalues, .. } = &candidate.solution;
        if !stable && root.error < EXACT && self.rejected.is_none() {
            let top = |modes: &crate::analysis::bump::Modes| {
                modes.even.iter().chain(&modes.odd).copied().fold(f64::MIN, f64::max)
            };
            let (fitted, growth) = (self.problem.values(&root.x), eigenvalues.as_ref().map(top));
            self.rejected = Some(UnstableFit { fitted, gain: top(gains), growth });
        }
        self.keep(candidate)
    }

    /// Moves a stable candidate towards the target within the full model.
    fn move_nearer(&mut self, from: &Candidate) -> Option<()> {
        let nearest = self.problem.nearest(&from.x, &from.full, &from.solution.ansatz.bump);
        let Some(candidate) = nearest
            .and_then(|(x, lattice, rates)| self.try_in_full_model(&x, &|angle| lattice.interpolate(&rates, angle)))
        else {
            return self.count_attempt();
        };
        // An exact root close by is better still, if it is stable.
        let root = self.problem.polish(&candidate.x, &candidate.solution.ansatz.bump).filter(|root| root.error < EXACT);
        if self.try_root(root).is_none() && self.candidates.iter().any(|known| known.reached) {
            return None;
        }
        self.keep(candidate)
    }

    fn keep(&mut self, candidate: Candidate) -> Option<()> {
        let reached = candidate.reached;
        self.candidates.push(candidate);
        if reached { None } else { self.count_attempt() }
    }

    /// Solves the full model at the parameters `x`, starting from `profile`.
    fn try_in_full_model(&self, x: &[f64], profile: &dyn Fn(f64) -> f64) -> Option<Candidate> {
        Some(self.judge(
            x,
            LatticeBump::near(&self.problem.model(x)?, self.problem.options.prediction.between_units, profile)?,
        ))
    }

    fn judge(&self, x: &[f64], full: LatticeBump) -> Candidate {
        let (problem, model, basal) = (self.problem, &full.lattice.model, self.problem.options.basal);
        let solution = solution(&full, &problem.options.prediction.heights);
        let (target, misses) =
            (problem.target.completed_by(&solution.ansatz.bump), problem.misses(&solution.ansatz.bump));
        let rmse = full.lattice.rmse(&full.rates, |angle| target.rate(angle));

        let off = |state: &UniformState| basal.map_or(0.0, |basal| (state.rate / basal - 1.0).abs());
        let uniform = uniform_states(model, &UniformRing::new(model, model.size()).rates().0);
        let uniform = uniform.into_iter().min_by(|a, b| off(a).total_cmp(&off(b)));
        let basal_miss = basal.map_or(0.0, |_| uniform.as_ref().map_or(1.0, off));

        let is_whole = problem.target.whole().is_some();
        // A measured curve need not be met more closely than it is known.
        let close_rmse = (CLOSE_RMSE * target.g1).max(problem.measured.map_or(0.0, |measured| measured.scatter));
        let is_close = (largest(&misses) <= CLOSE && rmse <= FAR_RMSE * target.g1) || (is_whole && rmse <= close_rmse);
        let reached = solution.stable && is_close && basal_miss <= CLOSE;
        let distance = basal_miss.hypot(if is_whole { rmse / target.g1 } else { norm(&misses) });
        Candidate { x: x.into(), full, solution, uniform, rmse, distance, reached }
    }
}

/// A first guess where the ring has no bump yet: from just above the lowest rate to most of the way up.
fn plausible_bump(model: &RingModel) -> Bump {
    let (floor, top) = (model.limits()[0].max(-1.0), cue_rates(model, &[])[0]);
    Bump::new(floor + 0.02 * (top - floor), 0.85 * (top - floor), 1.0, 3.0)
}
