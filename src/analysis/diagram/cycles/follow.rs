//! Follows a branch of cycles in stretches of a few steps, and repeats on a finer mesh each that fails its checks.

use super::branch::{CycleBranch, Ending, NARROW, Tip};
use super::endings::{CONVERGED, EndDetector};
use super::orbit::{BranchOrbit, Doubt};
use super::stretch::{Stretch, StretchEnd, StretchOptions};
use crate::analysis::diagram::EndReason;
use crate::analysis::diagram::tracer::BranchTracer;
use crate::base::control::Control;
use crate::solver::periodic::{Collocation, Cycle, FINEST, Fingerprint, Precision};

/// A stretch that fails is repeated with this many times the intervals, which cuts a smooth field's error 40-fold.
const REFINEMENT: f64 = 1.6;
/// A bifurcation this near to an infinite period, in the parameter, is not told apart from it.
const AT_LIMIT: f64 = 1e-7;
/// The mesh may move the ordinary orbits around such a bifurcation by this much.
const TAIL: f64 = 1e-5;

pub(super) struct Follower<'a> {
    pub curve: Collocation,
    /// Solves on the mesh with every interval halved, for the checks.
    pub finer: Collocation,
    pub endings: EndDetector<'a>,
    /// How far each state may go, and then the parameter's range.
    pub bounds: Vec<[f64; 2]>,
    /// The parameter values at which orbits are wanted.
    pub wanted: Vec<f64>,
    /// Whether only where the branch leads matters, and not its orbits or bifurcations.
    pub is_rough: bool,
    /// After this many folds with no stable stretch between them, a branch is taken to fold without end.
    pub most_folds: usize,
    /// For each pitchfork at whose tip a branch has ended, a cycle of the branch that runs through it.
    pub through_tips: Vec<Cycle>,
    pub control: Control,
}

/// The work, in intervals linearised, after which a branch is paused, to be resumed later.
#[derive(Debug, Clone, Copy)]
pub(super) struct WorkLimit {
    /// The work that may pass with no stable stretch.
    pub patience: usize,
    /// The follower's work in all.
    pub until: usize,
}

impl<'a> Follower<'a> {
    pub fn new(tracer: &'a BranchTracer, bounds: Vec<[f64; 2]>) -> Self {
        let curve = Collocation::new(tracer.curve.field.clone(), Precision::BRANCH);
        let endings = EndDetector { equilibria: tracer.curve.clone(), known: &tracer.specials };
        let control = tracer.control.clone();
        Self {
            finer: curve.clone(),
            curve,
            endings,
            bounds,
            wanted: Vec::new(),
            is_rough: false,
            most_folds: usize::MAX,
            through_tips: Vec::new(),
            control,
        }
    }

    pub fn work(&self) -> usize {
        self.curve.work + self.finer.work
    }

    /// Goes on from the last orbit of `branch`, if it is paused there. If it arrives at one of the `open` ends of
    /// other branches, this gives the place of that among them.
    pub fn extend(
        &mut self,
        branch: &mut CycleBranch,
        open: &[[Fingerprint; 2]],
        work_limit: WorkLimit,
    ) -> Option<usize> {
        let Ending::Paused(tip) = &branch.ends[1] else { return None };
        let (mut tip, mut retries) = (Tip::clone(tip), 0);
        while (tip.idle < work_limit.patience || retries > 0)
            && self.work() < work_limit.until
            && branch.cascade(1).len() < self.most_folds
        {
            let (kept, exported, work) = (branch.orbits.len(), branch.exported.len(), self.work());
            let fineness = (tip.fineness * REFINEMENT.powi(retries)).min(FINEST);
            let is_last_try = self.is_rough || tip.probation > 0 || (fineness == FINEST && retries > 0);
            // A stretch may overrun a little, so that the work on it is not lost.
            let until = work_limit.until.saturating_add(work_limit.until / 16);
            let options = StretchOptions {
                open,
                is_last_try,
                impatient_from: work.saturating_add(work_limit.patience.saturating_sub(tip.idle)),
                until,
            };
            let (outcome, doubt) = Stretch::run(self, branch, &Tip { fineness, ..tip.clone() }, options);
            tip.idle += self.work() - work;
            self.control.advance(self.work() - work);
            if let Some(doubt) = doubt.filter(|_| is_last_try) {
                mark(branch, kept, exported, doubt);
            }
            match outcome {
                StretchEnd::Passes { tip: next, error } => {
                    let stable =
                        branch.orbits[kept - 1..].array_windows().filter(|[from, to]| from.is_stable_until(to));
                    let advance: f64 = stable.map(|[from, to]| (to.cycle.par - from.cycle.par).abs()).sum();
                    tip = Tip {
                        fineness: if doubt.is_some() { tip.fineness } else { adjusted(fineness, error) },
                        probation: if doubt.is_some() { 2 } else { tip.probation.saturating_sub(1) },
                        idle: match (advance > NARROW, branch.end(1).is_stable()) {
                            (true, true) => 0,
                            (true, false) => self.work() - work,
                            (false, _) => tip.idle,
                        },
                        ..*next
                    };
                    retries = 0;
                    continue;
                }
                StretchEnd::Meets(Some(place)) => return Some(place),
                StretchEnd::Meets(None) => branch.ends.fill(Ending::Final(EndReason::Closed, None)),
                StretchEnd::Ends(ending) => finish(branch, ending),
                StretchEnd::Stalls(reason) if is_last_try => branch.ends[1] = Ending::Final(reason, None),
                StretchEnd::Stalls(_) | StretchEnd::Fails | StretchEnd::Stops => {
                    branch.orbits.truncate(kept);
                    branch.exported.truncate(exported);
                    if matches!(outcome, StretchEnd::Stops) {
                        break;
                    }
                    retries += 1;
                    continue;
                }
            }
            return None;
        }
        branch.ends[1] = Ending::Paused(Box::new(tip));
        None
    }
}

/// The fineness for the next stretch, after one whose `error` was that many times what is allowed.
fn adjusted(fineness: f64, error: f64) -> f64 {
    let factor = match error {
        ..0.02 => 0.85,
        0.4.. => 1.15,
        _ => 1.0,
    };
    (fineness * factor).clamp(1.0, FINEST)
}

/// Marks what a stretch has added as unresolved. A bifurcation right before it may have passed its checks by chance.
fn mark(branch: &mut CycleBranch, kept: usize, exported: usize, doubt: Doubt) {
    let first = if kept > 1 && branch.orbits[kept - 2].special.is_some() { kept - 2 } else { kept };
    for orbit in branch.orbits[first..].iter_mut().chain(&mut branch.exported[exported..]) {
        (orbit.special, orbit.doubt) = (None, Some(doubt));
    }
}

/// Ends a branch, and drops the last orbits where they would mislead.
fn finish(branch: &mut CycleBranch, ending: Ending) {
    // Bifurcations crowd towards a homoclinic orbit, and which of the last are reached is chance.
    if let Ending::Final(EndReason::Homoclinic | EndReason::Period, Some(saddle)) = &ending {
        let gap = |orbit: &BranchOrbit| (orbit.cycle.par - saddle[saddle.len() - 1]).abs();
        // The list of folds that close in on it ends with the first that has converged, however far the branch went on.
        let folds = branch.cascade(1);
        let converged =
            folds.array_windows().rfind(|[later, earlier]| folds.len() >= 4 && (later - earlier).abs() < CONVERGED);
        let unlisted = converged.map_or(0.0, |[fold, _]| 0.99 * (fold - saddle[saddle.len() - 1]).abs()).max(AT_LIMIT);
        let tail = branch.inwards(1).take_while(|orbit| gap(orbit) < TAIL).count().min(branch.orbits.len() - 1);
        let last = branch.orbits.split_off(branch.orbits.len() - tail).into_iter();
        let sound = last.take_while(|orbit| orbit.doubt.is_none() || gap(orbit) > AT_LIMIT);
        branch.orbits.extend(sound.filter(|orbit| orbit.special.is_none() || gap(orbit) > unlisted));
    }
    // Cycles that grow without bound would dwarf the rest, so the last, at nearly one parameter value, are dropped.
    if ending.reason() == EndReason::Box {
        let limit = branch.end(1).cycle.par;
        let is_tail = |orbit: &&BranchOrbit| {
            orbit.special.is_none() && orbit.cycle.amplitude() > 2.0 && (orbit.cycle.par - limit).abs() < 1e-3
        };
        let tail = branch.inwards(1).take_while(is_tail).count();
        branch.orbits.truncate(branch.orbits.len() + 1 - tail.max(1));
    }
    branch.ends[1] = ending;
}
