//! Solves the self-consistency equations for the parameters. This is quick and exact, but blind to stability.
//!
//! The equations say that the bump reproduces itself at its peak, its trough and two points of its flank. The unknowns
//! are the free parameters and whichever of the baseline g0, height g1, half width g_sigma and steepness g_r the target
//! leaves open.

use std::f64::consts::PI;

use super::Target;
use super::problem::FitProblem;
use crate::field::ring::model::RingModel;
use crate::field::ring::self_consistency::SelfConsistency;
use crate::field::ring::shape::Bump;
use crate::field::ring::uniform::UniformRing;
use crate::numeric::LeastSquares;

/// The errors at which a root is accepted, as a share of g1.
const TOLERANCE: f64 = 1e-9;
/// The same for roots that only serve as starts: those of the inputs' equations, and the steps of the homotopy.
const INPUT_TOLERANCE: f64 = 1e-7;
const STEP_TOLERANCE: f64 = 1e-4;

/// Parameters in the nearly logarithmic coordinates of `ParameterAxis`, and the bump that they give.
#[derive(Debug, Clone)]
pub(super) struct Root {
    pub x: Vec<f64>,
    pub bump: Bump,
    /// The norm of the errors, over the bump's height.
    pub error: f64,
}

/// Whether a sampling point's residual is measured in its rate or in its input.
#[derive(Clone, Copy, PartialEq)]
enum Mismatch {
    Rate,
    /// Far from a root a rate unit saturates, and its rate says nothing of which way to go. Its input does.
    Input,
}

impl FitProblem {
    /// The errors of the equations in Hz, that of the basal rate last. The quadrature suits bumps as steep as `like`.
    pub fn errors(&self, model: &RingModel, bump: &Bump, like: &Bump, basal: Option<f64>) -> Option<Vec<f64>> {
        let mut errors = SelfConsistency::new(model, self.heights(), like).errors(bump, 1.0)?.values;
        if let Some(basal) = basal {
            // An error of 1% in the basal rate weighs as much as one of 1% of g1.
            let weight = (like.g1 / basal).clamp(1.0, 100.0);
            errors.push(weight * (basal - UniformRing::new(model, model.size()).map(basal)?.response.rate));
        }
        Some(errors)
    }

    /// At each sampling point, the input that its rate needs less the input that it gets. For rate units only.
    fn input_errors(&self, model: &RingModel, bump: &Bump, like: &Bump, limits: [f64; 2]) -> Option<Vec<f64>> {
        let RingModel::Rate(units) = model else { return None };
        let sampled = SelfConsistency::new(model, self.heights(), like).sample(bump)?;
        let points = sampled.rates.iter().zip(&sampled.inputs).map(|(rate, input)| (rate[0], input[0]));
        let basal = self.options.basal.map(|rate| (rate, rate * UniformRing::new(model, units.size).mean_weight()));
        // The inverse of the transfer function is infinite at its `limits`.
        let inside = |rate: f64| rate.max(limits[0] + 1e-12 * like.g1).min(limits[1] - 1e-12 * like.g1);
        points.chain(basal).map(|(rate, input)| Some(units.input_for(inside(rate))? - input)).collect()
    }

    /// Minimises the errors, from `from`. The result is a root only if its `error` is small.
    fn descend(
        &self,
        from: &Root,
        target: &Target,
        basal: Option<f64>,
        mismatch: Mismatch,
        tolerance: f64,
    ) -> Option<Root> {
        let (like, count) = (target.completed_by(&from.bump), from.x.len());
        // Matching the inputs only finds a start, so it leaves the shape alone.
        let open: Vec<usize> = (0..4).filter(|&k| target.values()[k].is_none() && mismatch == Mismatch::Rate).collect();
        // The shape's unknowns: g0 and the logarithm of g1, both relative to the first g1, then two logarithms.
        let shape = [like.g0 / like.g1, 0.0, like.g_sigma.ln(), like.g_r.ln()];
        let bump = |x: &[f64]| {
            let mut values = like.values();
            for (&k, &x) in open.iter().zip(&x[count..]) {
                values[k] = [x * like.g1, x.exp() * like.g1, x.exp(), x.exp()][k];
            }
            Bump::of(values)
        };
        let limits = self.model(&from.x)?.limits();
        let errors = |x: &[f64]| {
            let (model, bump) = (self.model(x)?, bump(x));
            let mut errors = match mismatch {
                Mismatch::Rate => self.errors(&model, &bump, &like, basal)?,
                Mismatch::Input => self.input_errors(&model, &bump, &like, limits)?,
            };
            // In Hz, the errors would vanish with the bump's height.
            errors.iter_mut().for_each(|error| *error /= bump.g1);
            Some(errors.into())
        };
        // These are in the same coordinates. A half width cannot exceed pi.
        let shape_bounds = [[-10.0, 100.0], [-3.0, 5.0], [0.02_f64.ln(), PI.ln()], [0.0, 100_f64.ln()]];
        let bounds: Vec<[f64; 2]> = self.bounds().into_iter().chain(open.iter().map(|&k| shape_bounds[k])).collect();
        let start = from.x.iter().copied().chain(open.iter().map(|&k| shape[k])).collect();
        let settings = LeastSquares { bounds: &bounds, tolerance, progress: 1e-4, ..LeastSquares::default() };
        let (x, error) = settings.minimise(&errors, start)?;
        Some(Root { bump: bump(&x), x: x[..count].to_vec(), error })
    }

    /// The root near parameters `x` whose bump is about `bump` already.
    pub fn polish(&self, x: &[f64], bump: &Bump) -> Option<Root> {
        let from = Root { x: x.into(), bump: *bump, error: f64::NAN };
        self.descend(&from, &self.target, self.options.basal, Mismatch::Rate, TOLERANCE)
    }

    /// Corrects a root for a prediction on more than four sampling points, which is a least-squares fit. The target of
    /// the four equations is shifted by what that prediction misses, a few times over.
    pub fn on_all_points(&self, mut root: Root) -> Root {
        let heights = &self.options.prediction.heights;
        let corrected = |root: &Root| {
            let predicted = SelfConsistency::new(&self.model(&root.x)?, heights, &root.bump).ansatz(&root.bump)?.bump;
            let shifted = |k: usize| Some(root.bump.values()[k] + self.target.values()[k]? - predicted.values()[k]);
            let [g0, g1, g_sigma, g_r] = [0, 1, 2, 3].map(shifted);
            self.descend(root, &Target { g0, g1, g_sigma, g_r }, self.options.basal, Mismatch::Rate, TOLERANCE)
        };
        for _ in 0..if heights.len() > 2 && root.error < 1e-4 { 5 } else { 0 } {
            let Some(next) = corrected(&root).filter(|next| next.error < 1e-4) else { break };
            root = next;
        }
        root
    }

    /// A root from any parameters `x`, by matching the inputs first and then the rates. `guess` fills in what the
    /// target leaves open.
    pub fn solve_directly(&self, target: &Target, x: &[f64], guess: &Bump) -> Option<Root> {
        let from = Root { x: x.into(), bump: *guess, error: f64::NAN };
        let near = self.descend(&from, target, self.options.basal, Mismatch::Input, INPUT_TOLERANCE).unwrap_or(from);
        self.descend(&near, target, self.options.basal, Mismatch::Rate, TOLERANCE)
    }

    /// A root from parameters whose bump is `own`, by a homotopy from that bump to the target. This tends to stay on
    /// the stable side of a fold.
    pub fn solve_by_homotopy(&self, x: &[f64], own: &Bump, own_basal: Option<f64>) -> Option<Root> {
        const STEPS: u32 = 8;
        let mut root = Root { x: x.into(), bump: *own, error: 0.0 };
        for share in (1..STEPS).map(|step| f64::from(step) / f64::from(STEPS)) {
            let between = |from: f64, to: f64| from + share * (to - from);
            let [g0, g1, g_sigma, g_r] = [0, 1, 2, 3].map(|k| Some(between(own.values()[k], self.target.values()[k]?)));
            let basal = self.options.basal.zip(own_basal).map(|(to, from)| between(from, to));
            root = self.descend(&root, &Target { g0, g1, g_sigma, g_r }, basal, Mismatch::Rate, STEP_TOLERANCE)?;
        }
        self.polish(&root.x, &root.bump)
    }
}
