//! Recognises the ends of a branch of cycles: a point, an orbit run twice, an infinite period, or a state's extinction.

use super::branch::{CycleBranch, Ending};
use crate::analysis::diagram::events::Bifurcation;
use crate::analysis::diagram::{BranchKind, EndReason, SpecialKind};
use crate::field::angle::{self, wrap};
use crate::field::{Field, Scaled};
use crate::numeric::eigenvalues;
use crate::numeric::newton::Newton;
use crate::numeric::vector::{distance, norm, unit};
use crate::solver::continuation::{FieldCurve, correct};
use crate::solver::periodic::{Cycle, DEGREE, Direction, Precision, Profile};

/// The size of the first orbit beside a Hopf point or a period doubling, and of the last.
pub(super) const SMALL: f64 = Precision::BRANCH.smallest;
/// Newton's method cannot tell a smaller orbit from a point.
const TINY: f64 = 2e-5;
/// How many e-folds the period may grow beyond the branch's shortest. Spikes and slow ionic waves are about 12 apart.
const PERIOD_GROWTH: f64 = 16.0;
/// The parameter has stopped once it moves by less than this while the period grows by a factor of e.
const STILL: f64 = 3e-7;
/// A saddle that is further than this from a long cycle, in amplitudes, is not why that is slow.
const SADDLE_REACH: f64 = 0.1;
/// Folds that close in on a value are extrapolated to it once the last two are this near in the parameter.
pub(super) const CONVERGED: f64 = 5e-6;

/// How far an orbit is from what its branch can shrink to: a point, or an orbit run twice.
pub(super) fn size(cycle: &Cycle) -> f64 {
    0.5 * norm(&cycle.profile.difference_from_round(2))
}

/// Knows the equilibria and their special points, at which branches of cycles end.
#[derive(Clone)]
pub(super) struct EndDetector<'a> {
    pub equilibria: FieldCurve,
    pub known: &'a [Bifurcation],
}

impl EndDetector<'_> {
    fn gap(&self, a: &[f64], b: &[f64]) -> f64 {
        angle::gap(&self.equilibria.field.angles, a, b)
    }

    /// The end of a branch whose last orbit is getting smaller, if it is small enough.
    pub fn of_shrinking(&self, cycle: &Cycle) -> Option<Ending> {
        let (size, z) = (Some(size(cycle)).filter(|size| *size < 1.2 * SMALL)?, cycle.first_point());
        if cycle.amplitude() > 10.0 * size {
            return Some(Ending::Final(EndReason::PeriodDoubling, None));
        }
        let gap = |hopf: &Bifurcation| {
            let Some(frequency) = hopf.frequency else { return f64::INFINITY };
            self.gap(&hopf.y, &z) + 0.1 * (frequency * cycle.period / std::f64::consts::TAU).ln().abs()
        };
        let nearest =
            self.known.iter().min_by(|a, b| gap(a).total_cmp(&gap(b))).filter(|hopf| gap(hopf) < 10.0 * SMALL);
        let has_arrived = nearest.is_some_and(|hopf| (hopf.y[z.len() - 1] - cycle.par).abs() < 1e-4);
        (has_arrived || size < TINY).then(|| Ending::Final(EndReason::Hopf, nearest.map(|hopf| hopf.y.clone())))
    }

    /// The end of a branch at an infinite period, if its last orbit has reached one. `direction` is the way of travel.
    pub fn of_period(&mut self, branch: &CycleBranch, direction: &Direction) -> Option<Ending> {
        let cycle = &branch.end(1).cycle;
        let growth = Some(direction.lengthening(cycle).sum::<f64>()).filter(|growth| *growth > 0.0)?;
        if branch.orbits.iter().any(|orbit| (cycle.period / orbit.cycle.period).ln() > PERIOD_GROWTH) {
            return Some(Ending::Final(EndReason::Period, None));
        }
        // The drift is the change of the parameter while the period grows by a factor of e.
        let (drift, folds_limit) = (direction.par / growth, limit_of_folds(&branch.cascade(1), cycle.par));
        (drift.abs() < 1e-4 || folds_limit.is_some()).then_some(())?;
        let (profile, n) = (cycle.plain(), cycle.profile.states);
        let (slowest, amplitude) = (slowest(&profile, |_| true)?, profile.amplitude());
        // In a canard the parameter is still too, but the period grows far from any equilibrium.
        let is_near = |state: &[f64]| self.gap(state, slowest) < 0.1 * amplitude;
        let parts = direction.lengthening(cycle).enumerate().filter(|(j, _)| is_near(profile.node(*j, DEGREE / 2)));
        (parts.map(|(_, part)| part).sum::<f64>() > 0.2 * growth).then_some(())?;

        // Before a saddle-node, the period goes as the inverse square root of the parameter's distance.
        let is_ahead = |fold: &&Bifurcation| {
            let gap = fold.y[n] - cycle.par;
            fold.kind == SpecialKind::Fold
                && gap.abs() < 1e-5
                && (gap - 0.5 * drift).abs() < 0.25 * gap.abs()
                && self.gap(&fold.y, slowest) < 0.05 * amplitude
        };
        if let Some(fold) = self.known.iter().find(is_ahead) {
            return Some(Ending::Final(EndReason::Snic, Some(fold.y.clone())));
        }
        let (par, reach) = match folds_limit {
            Some(limit) => (limit, 1e-2 * amplitude),
            // The drift also vanishes at each fold, so the parameter must have been still for a whole step.
            None if drift.abs() < STILL && has_been_still(branch) => (cycle.par, 1e-4 * amplitude),
            None => return None,
        };
        let Some(saddle) = self.saddle_near(slowest, par, reach) else {
            return self.at_threshold(cycle, slowest, reach);
        };
        // An orbit that also touches a second saddle is heteroclinic.
        let elsewhere = self::slowest(&profile, |state| self.gap(state, slowest) > 0.2 * amplitude);
        Some(match elsewhere.and_then(|state| self.saddle_near(state, par, 10.0 * reach.min(1e-3 * amplitude))) {
            Some(_) => Ending::Final(EndReason::Period, Some(saddle)),
            None => Ending::Final(EndReason::Homoclinic, Some(saddle)),
        })
    }

    /// How far a cycle's slowest point is from a saddle, in amplitudes, if one is near.
    pub fn gap_to_saddle(&mut self, cycle: &Cycle) -> Option<f64> {
        let profile = cycle.plain();
        let (amplitude, slowest) = (profile.amplitude(), slowest(&profile, |_| true)?);
        let saddle = self.saddle_near(slowest, cycle.par, SADDLE_REACH * amplitude)?;
        Some(self.gap(slowest, &saddle) / amplitude)
    }

    /// What a cycle of very long period is close to, with its saddle if it has one.
    pub fn loop_of(&mut self, cycle: &Cycle) -> (BranchKind, Option<Vec<f64>>) {
        let profile = cycle.plain();
        let (amplitude, first) = (profile.amplitude(), slowest(&profile, |_| true).unwrap_or(profile.node(0, 0)));
        let Some(saddle) = self.saddle_near(first, cycle.par, SADDLE_REACH * amplitude) else {
            return (BranchKind::Snic, None);
        };
        let elsewhere = slowest(&profile, |state| self.gap(state, first) > 0.2 * amplitude);
        match elsewhere.and_then(|state| self.saddle_near(state, cycle.par, 1e-2 * amplitude)) {
            Some(_) => (BranchKind::Heteroclinic, Some(saddle)),
            None => (BranchKind::Homoclinic, Some(saddle)),
        }
    }

    /// The equilibrium within `reach` of `state` at `par`, with that parameter.
    fn equilibrium_near(&mut self, state: &[f64], par: f64, reach: f64) -> Option<Vec<f64>> {
        let (n, z) = (state.len(), [state, &[par]].concat());
        let mut found = correct(&mut self.equilibria, z, &unit(n + 1, n), Newton::patient(100.0 * reach)).ok()?.y;
        (distance(&found, state) < reach).then_some(())?;
        wrap(&self.equilibria.field.angles, &mut found);
        Some(found)
    }

    /// The same if it is a saddle. A reset can land on an equilibrium that nothing flows into.
    pub fn saddle_near(&mut self, state: &[f64], par: f64, reach: f64) -> Option<Vec<f64>> {
        let found = self.equilibrium_near(state, par, reach)?;
        let field = &mut self.equilibria.field;
        let jacobian = field.jacobian(&found);
        let values = eigenvalues(field.pattern(), &jacobian)?;
        (values[0].re > 0.0 && (values[state.len() - 1].re < 0.0 || field.events.is_some())).then_some(found)
    }

    /// The end of firing at which a stable equilibrium comes to lie on a threshold, as at a leaky cell's rheobase.
    fn at_threshold(&mut self, cycle: &Cycle, slowest: &[f64], reach: f64) -> Option<Ending> {
        let is_at_reset = |joint: usize| self.gap(cycle.profile.joint(joint), slowest) < reach;
        let trigger = cycle.profile.closure.resets.iter().find(|reset| is_at_reset(reset.joint))?.trigger;
        // The margin at the equilibrium is nearly linear in the parameter, so one secant step finds its zero.
        let mut margin = |par: f64| {
            let rest = self.equilibrium_near(slowest, par, 10.0 * reach)?;
            Some(self.equilibria.field.events.as_mut()?.surfaces(&rest)[trigger])
        };
        let [here, beside] = [margin(cycle.par)?, margin(cycle.par + STILL)?];
        let par =
            Some(cycle.par - STILL * here / (beside - here)).filter(|par| (par - cycle.par).abs() < 30.0 * STILL)?;
        Some(Ending::Final(EndReason::Threshold, Some(self.equilibrium_near(slowest, par, 10.0 * reach)?)))
    }
}

/// The end of a branch whose last orbit is about to gain or lose an event.
///
/// If the states have come to rest at a reset, the orbit is at the end of firing. A timer never rests, so no equilibrium
/// shows that.
pub(super) fn before_event(field: &mut Scaled, cycle: &Cycle) -> Ending {
    /// The share of its greatest speed below which a state is at rest.
    const RESTING: f64 = 1e-4;
    let profile = &cycle.profile;
    let rates: Vec<Vec<f64>> =
        (0..profile.intervals()).map(|joint| field.rates_at(&cycle.states_at(profile.joint(joint)))).collect();
    let rests = |joint: usize, state: usize| {
        let (own, mut all) = (rates[joint][state], rates.iter().map(|rates| rates[state]));
        all.clone().all(|rate| rate == own) || all.any(|rate| own.abs() < RESTING * rate.abs())
    };
    // The phase of a forcing runs evenly too, but it leaves the other states no rest.
    let is_moving = !profile.closure.winds() && rates.iter().any(|own| *own != rates[0]);
    let has_stopped = profile.closure.resets.iter().any(|reset| (0..profile.states).all(|k| rests(reset.joint, k)));
    let at = profile.closure.resets.first().map(|reset| cycle.states_at(profile.joint(reset.joint)));
    match is_moving && has_stopped {
        true => Ending::Final(EndReason::Threshold, at.filter(|_| profile.closure.resets.len() == 1)),
        false => Ending::Final(EndReason::Grazing, None),
    }
}

/// The end of a branch on which two resets have come together, or whose period has shrunk to nothing.
pub(super) fn collapse(branch: &CycleBranch) -> Option<Ending> {
    /// The share of the branch's longest period, or of the orbit's own, below which a stretch between resets is gone.
    const GONE: f64 = 1e-6;
    let cycle = &branch.end(1).cycle;
    let times: Vec<f64> = cycle.profile.closure.resets.iter().map(|reset| cycle.profile.mesh[reset.joint]).collect();
    let around = times.last()? - times[0];
    let share = times.array_windows().map(|[a, b]| b - a).fold(1.0 - around, f64::min);
    let is_shrinking = branch.inwards(1).take(2).all(|orbit| orbit.cycle.period >= cycle.period);
    let has_shrunk = is_shrinking
        && has_been_still(branch)
        && branch.orbits.iter().any(|orbit| cycle.period < GONE * orbit.cycle.period);
    (has_shrunk || (share < GONE && has_been_still(branch))).then_some(Ending::Final(EndReason::Grazing, None))
}

/// The end of a branch on which the peak of a state held as a logarithm has fallen 1e4-fold, with a multiplier near 1.
pub(super) fn extinction(branch: &CycleBranch) -> Option<Ending> {
    let last = branch.end(1);
    let has_faded = |(k, weight): (usize, f64)| branch.orbits.iter().any(|orbit| orbit.cycle.chart.0[k] / weight > 1e4);
    let is_critical = last.floquet.multipliers().any(|multiplier| (multiplier - 1.0).norm() < 0.01);
    (is_critical && last.cycle.chart.logarithms().any(has_faded)).then_some(Ending::Final(EndReason::BranchPoint, None))
}

/// Whether the parameter has hardly moved over the last step.
fn has_been_still(branch: &CycleBranch) -> bool {
    branch.inwards(1).take(2).all(|orbit| (orbit.cycle.par - branch.end(1).cycle.par).abs() < 10.0 * STILL)
}

/// The middle of the interval in which the orbit is slowest, of those that `is_wanted`.
fn slowest(profile: &Profile, is_wanted: impl Fn(&[f64]) -> bool) -> Option<&[f64]> {
    let speed = |j: &usize| distance(profile.node(*j, 1), profile.node(*j, DEGREE - 1)) / profile.width(*j);
    let wanted = (0..profile.intervals()).filter(|j| is_wanted(profile.node(*j, DEGREE / 2)));
    Some(profile.node(wanted.min_by(|a, b| speed(a).total_cmp(&speed(b)))?, DEGREE / 2))
}

/// Towards an orbit homoclinic to a saddle-focus, folds close in geometrically from both sides (Glendinning and
/// Sparrow, 1984). This gives their limit by Aitken's formula, once the latest, which come first, are near it.
fn limit_of_folds(folds: &[f64], par: f64) -> Option<f64> {
    let [a, b, c, d] = *folds.first_chunk()?;
    let [ratio, earlier] = [(a - b) / (b - c), (b - c) / (c - d)];
    let is_geometric = (-0.95..0.0).contains(&ratio) && (ratio / earlier - 1.0).abs() < 0.2;
    (is_geometric && (a - b).abs() < CONVERGED && (par - a).abs() < CONVERGED)
        .then(|| a + (a - b) * ratio / (1.0 - ratio))
}
