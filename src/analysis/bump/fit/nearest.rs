//! Moves a stable bump of the full model, which has a rate for every unit, as near to the target as stability allows.
//!
//! Gains are the eigenvalues of the linearised map from rates to the rates that they cause. The critical one is the
//! even gain nearest to 1. A barrier on it keeps the least squares away from the fold where it reaches 1.

use std::cell::RefCell;

use super::problem::FitProblem;
use crate::field::ring::gains::critical_gain;
use crate::field::ring::lattice::Lattice;
use crate::field::ring::self_consistency::SelfConsistency;
use crate::field::ring::shape::Bump;
use crate::field::ring::uniform::UniformRing;
use crate::numeric::LeastSquares;
use crate::numeric::vector::norm;
use crate::solver::bumps::{LatticeBump, height, peaks};

/// The gain at which the barrier starts, and its weight, in each round. The first round keeps well back from the fold,
/// so that the search can move along it and does not jam against it.
const ROUNDS: [[f64; 2]; 3] = [[0.8, 0.1], [0.93, 0.04], [0.98, 0.02]];

/// The best state so far, from which the full model is solved at the next parameters.
struct WarmStart {
    cost: f64,
    rates: Vec<f64>,
    bump: Bump,
}

impl FitProblem {
    /// The relative error of each shape parameter that the target fixes. That of the baseline g0 is relative to g1.
    pub fn misses(&self, bump: &Bump) -> Vec<f64> {
        let (wanted, own) = (self.target.values(), bump.values());
        let unit = |k: usize| self.target.completed_by(bump).values()[k.max(1)];
        (0..4).filter_map(|k| Some((own[k] - wanted[k]?) / unit(k))).collect()
    }

    /// The nearest parameters from `x`, and the profile that they hold.
    pub fn nearest(&self, x: &[f64], full: &LatticeBump, bump: &Bump) -> Option<(Vec<f64>, Lattice, Vec<f64>)> {
        let model = &full.lattice.model;
        // The model is solved at every step, so a large ring is stood in for by one that just resolves its kernel.
        let size = if model.mean_field().is_some() {
            model.units_to_resolve_kernel(128)
        } else {
            model.size().min(model.units_to_resolve_kernel(200))
        };
        let lattice = |x: &[f64]| Some(Lattice::new(&self.model(x)?, size, full.lattice.between));
        let warm = RefCell::new(WarmStart {
            cost: f64::MAX,
            rates: lattice(x)?.sample(|angle| full.rate(angle)),
            bump: *bump,
        });
        let errors = |x: &[f64], [safe, weight]: [f64; 2]| {
            (!self.control.should_stop()).then_some(())?;
            let (lattice, mut warm) = (lattice(x)?, warm.borrow_mut());
            let rates = lattice.solve(warm.rates.clone()).filter(|rates| peaks(rates) == 1 && height(rates) > 0.0)?;
            let gain = critical_gain(&lattice, &rates).filter(|gain| *gain < 1.0)?;
            let (mut errors, bump) = self.shape_errors(&lattice, &rates, &warm.bump)?;
            errors.push(weight * ((1.0 - safe) / (1.0 - gain)).ln().max(0.0).powi(2));
            if let Some(basal) = self.options.basal {
                errors.push(UniformRing::new(&lattice.model, size).map(basal)?.response.rate / basal - 1.0);
            }
            if norm(&errors) < warm.cost {
                *warm = WarmStart { cost: norm(&errors), rates, bump };
            }
            Some(errors.into())
        };
        let bounds = self.bounds();
        // The search is costly and `Attempts` polishes its result, so it stops early.
        let settings = LeastSquares { bounds: &bounds, tolerance: 1e-4, progress: 3e-3, iterations: 30, reach: 0.3 };
        let mut x = x.to_vec();
        for round in ROUNDS {
            warm.borrow_mut().cost = f64::MAX;
            x = settings.minimise_along_penalty(&|x| errors(x, round), x)?.0;
        }
        Some((x.clone(), lattice(&x)?, warm.into_inner().rates))
    }

    /// A complete target is compared unit by unit, and a partial one with the self-consistent generalised Gaussian.
    fn shape_errors(&self, lattice: &Lattice, rates: &[f64], last: &Bump) -> Option<(Vec<f64>, Bump)> {
        if let Some(target) = self.target.whole() {
            let error = |k: usize| lattice.shares[k].sqrt() * (rates[k] - target.rate(lattice.angle(k))) / target.g1;
            return Some(((0..rates.len()).map(error).collect(), target));
        }
        let self_consistency = SelfConsistency::new(&lattice.model, self.heights(), last);
        let bump =
            self_consistency.solve(last).or_else(|| self_consistency.solve(&Bump::through(&lattice.profile(rates))))?;
        Some((self.misses(&bump), bump))
    }
}
