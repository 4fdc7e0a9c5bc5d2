//! Decides where to start branches of cycles and which to follow next. Stable cycles come first.

use rayon::prelude::*;

use super::beyond::Margin;
use super::branch::{CycleBranch, Ending};
use super::endings::SMALL;
use super::follow::{Follower, WorkLimit};
use super::orbit::BranchOrbit;
use super::simulate::{Settling, Simulator, relation_to_traced};
use super::sites::{self, Site};
use super::{Cycles, branching, families, starts};
use crate::analysis::diagram::events::Bifurcation;
use crate::analysis::diagram::tracer::BranchTracer;
use crate::analysis::diagram::{DiagramOptions, EndReason, SpecialKind};
use crate::numeric::random::Stream;
use crate::solver::continuation::outside;
use crate::solver::flow::Hybrid;
use crate::solver::periodic::{Chart, Collocation, Cycle, Fingerprint, Precision, chart_for_box};

/// The work allowed, in intervals linearised, for up to four states. It takes a few seconds.
const WORK: f64 = 1.6e6;
/// More for each Hopf point. Few branches take this much.
const PER_HOPF: f64 = 2e4;
/// The search has three stages: from Hopf points, from simulations, and along the unstable branches that are left. The
/// first two end at these shares of the work.
const STAGES: [f64; 2] = [0.3, 0.85];
/// The search for cycles that enter from outside the range gets this further share of the work on each side.
const MARGIN: f64 = 0.075;
/// The work that a branch may take with no stable stretch before others get their turn. The first applies from a Hopf
/// point, where the branch is likely to become stable, and the second from a stable cycle.
const PATIENCE: [usize; 2] = [50_000, 6_000];
/// The steps of a trajectory, and of one where nothing stable is known.
const STEPS: [usize; 2] = [2_500, 20_000];
/// Where in the range the responses of a forced model are sought from its averaged equilibria.
const RESPONSE_SHARES: [f64; 5] = [0.51, 0.02, 0.98, 0.27, 0.74];
/// Sites for simulation are tried this many at a time, since one new branch may make the others needless.
const BATCH: usize = 2;
/// A branch is cut short after this many folds with nothing stable between. Few that come to an end have more.
const MOST_FOLDS: f64 = 14.0;
/// This bounds a result's size where cycles keep turning up, as they do beside chaos.
pub(super) const MOST_BRANCHES: usize = 200;

pub(super) struct CycleSearch<'a> {
    tracer: &'a BranchTracer,
    options: &'a DiagramOptions,
    follower: Follower<'a>,
    pub found: Cycles,
    /// Whether to trace unstable cycles that only enter the range.
    pub takes_entering: bool,
    allowed: f64,
    /// The cost of a trajectory's step, in intervals.
    step_cost: f64,
    initial: Vec<f64>,
    /// The states that trajectories integrate as logarithms.
    chart: Chart,
    hybrid: Hybrid,
    visited: Vec<Site>,
    /// The Hopf points and the period doublings from which a start has been tried.
    tried_hopfs: Vec<usize>,
    tried_doublings: Vec<Fingerprint>,
    tried_branch_points: Vec<BranchOrbit>,
}

impl<'a> CycleSearch<'a> {
    pub fn new(
        tracer: &'a BranchTracer,
        options: &'a DiagramOptions,
        mut follower: Follower<'a>,
        initial: Vec<f64>,
        hybrid: Hybrid,
    ) -> Self {
        let (mut field, n) = (tracer.curve.field.clone(), initial.len() as f64);
        let hopfs = tracer.specials.iter().filter(|special| special.frequency.is_some()).count();
        // Larger models get fewer intervals, but still more time, since they need some work to show anything.
        let cheapness = (4.0 / n).powf(1.4).clamp(0.02, 1.0);
        let allowed = (WORK + PER_HOPF * hopfs as f64) * cheapness * options.cycle_effort.unwrap_or(1.0);
        follower.most_folds = (MOST_FOLDS * options.cycle_effort.unwrap_or(1.0).max(1.0)) as usize;
        let chart = chart_for_box(&mut field, &tracer.bounds);
        let found = Cycles { depth: options.doublings, most_folds: follower.most_folds, ..Cycles::none(field) };
        let (visited, tried_hopfs, tried_doublings) = Default::default();
        Self {
            tracer,
            options,
            follower,
            found,
            takes_entering: options.entering,
            allowed,
            step_cost: 0.5 * cheapness,
            initial,
            chart,
            hybrid,
            visited,
            tried_hopfs,
            tried_doublings,
            tried_branch_points: Vec::new(),
        }
    }

    /// `responses` gives a forced model's cycles at a share of the range.
    pub fn run(&mut self, responses: &mut dyn FnMut(f64) -> Vec<Cycle>) {
        let [first, second, all] = [STAGES[0], STAGES[1], 1.0].map(|share| (share * self.allowed) as usize);
        self.start_at_hopfs(WorkLimit { patience: PATIENCE[0], until: first });
        let stable = WorkLimit { patience: PATIENCE[1], until: second };
        self.resume(stable);
        self.simulate(sites::spread(self.tracer), stable);
        self.simulate_suggested(stable);
        let mut rest = WorkLimit { patience: PATIENCE[0], until: all };
        self.start_at_hopfs(rest);
        for share in RESPONSE_SHARES {
            responses(share).iter().for_each(|cycle| self.start_at(cycle, rest));
        }
        self.trace_entering(rest);
        rest.patience = PATIENCE[1];
        while self.found.branches.iter().any(|branch| (0..2).any(|side| self.found.may_resume(branch, side)))
            && self.may_work(rest)
        {
            rest.patience = rest.patience.saturating_mul(2);
            self.resume(rest);
            self.simulate_suggested(WorkLimit { until: all, ..stable });
        }
        self.found.shortfalls.unstarted =
            (0..self.tracer.specials.len()).filter(|place| self.awaits_start(*place)).count();
        let suggested = sites::suggested(self.tracer, &self.found.branches, &self.visited);
        self.found.shortfalls.is_unexplored = suggested.iter().any(|place| place.lacks_attractor);
        self.found.shortfalls.gaps = sites::gaps(self.tracer, &self.found.branches);
    }

    /// Call this only when there is something left to do, since a stop that it notices makes the result partial.
    fn may_work(&self, work_limit: WorkLimit) -> bool {
        self.follower.work() < work_limit.until
            && self.found.branches.len() < MOST_BRANCHES
            && !self.tracer.control.should_stop()
    }

    /// Whether the special point at `place` is a Hopf point that no branch has reached or been tried from.
    fn awaits_start(&self, place: usize) -> bool {
        let hopf = &self.tracer.specials[place];
        let mut ends = self.found.branches.iter().flat_map(|branch| &branch.ends);
        hopf.frequency.is_some()
            && !self.tried_hopfs.contains(&place)
            && (hopf.critical > 2
                || !ends.any(|end| matches!(end, Ending::Final(EndReason::Hopf, Some(y)) if *y == hopf.y)))
    }

    fn start_at_hopfs(&mut self, work_limit: WorkLimit) {
        for (place, hopf) in self.tracer.specials.iter().enumerate() {
            let Some(frequency) = hopf.frequency.filter(|_| self.awaits_start(place) && self.may_work(work_limit))
            else {
                continue;
            };
            self.tried_hopfs.push(place);
            if hopf.critical > 2 {
                self.start_families(hopf, frequency, work_limit);
                continue;
            }
            match starts::at_hopf(&mut self.follower.curve, &hopf.y, frequency) {
                Some(branch) => self.add(branch, work_limit),
                None => self.found.shortfalls.failures.push(hopf.y.clone()),
            }
        }
        self.branch_off(work_limit);
    }

    /// Follows each family of a Hopf point with several pairs, unless it has arrived there from elsewhere.
    fn start_families(&mut self, hopf: &Bifurcation, frequency: f64, work_limit: WorkLimit) {
        let found = families::at(&mut self.follower.curve, hopf, frequency).unwrap_or_else(|| {
            self.found.shortfalls.multiple_hopf = Some(hopf.y.clone());
            Vec::from_iter(starts::at_hopf(&mut self.follower.curve, &hopf.y, frequency))
        });
        for family in found {
            let has_arrived = |branch: &CycleBranch, side: usize| {
                matches!(&branch.ends[side], Ending::Final(EndReason::Hopf, Some(y)) if *y == hopf.y)
                    && families::is_same(&branch.end(side).cycle, &family.end(0).cycle)
            };
            if !self.found.branches.iter().any(|branch| has_arrived(branch, 0) || has_arrived(branch, 1)) {
                self.add(family, work_limit);
            }
        }
    }

    /// Follows the branch through a cycle, unless it is traced.
    fn start_at(&mut self, cycle: &Cycle, work_limit: WorkLimit) {
        let Some(branch) = starts::through(&mut self.follower.curve, cycle) else {
            return self.found.shortfalls.failures.push(cycle.first_point());
        };
        let orbit = branch.end(0);
        let unstable = orbit.is_clear().then(|| orbit.floquet.unstable());
        if !self.found.branches.iter().any(|known| known.holds(cycle.par, &orbit.fingerprint, unstable)) {
            self.add(branch, work_limit);
            self.branch_off(work_limit);
        }
    }

    /// Follows a new branch both ways.
    fn add(&mut self, branch: CycleBranch, work_limit: WorkLimit) {
        self.found.branches.push(branch);
        let place = self.extend_end(self.found.branches.len() - 1, 1, work_limit);
        self.extend_end(place, 0, work_limit);
    }

    /// Follows one end of the branch at `place`, and joins it to a branch that it meets. Gives its place afterwards.
    fn extend_end(&mut self, mut place: usize, side: usize, work_limit: WorkLimit) -> usize {
        let branches = &mut self.found.branches;
        let mut branch = branches.remove(place);
        let ends = (0..branches.len()).flat_map(|other| [(other, 0), (other, 1)]);
        let (owners, open): (Vec<_>, Vec<_>) =
            ends.filter_map(|(other, side)| Some(((other, side), branches[other].open_end(side)?))).unzip();
        if side == 0 {
            branch.reverse();
        }
        if let Some((other, its_side)) = self.follower.extend(&mut branch, &open, work_limit).map(|met| owners[met]) {
            let mut met = branches.remove(other);
            if its_side == 1 {
                met.reverse();
            }
            branch.append(met);
            place = place.min(other);
        }
        if side == 0 {
            branch.reverse();
        }
        branches.insert(place, branch);
        place
    }

    fn resume(&mut self, work_limit: WorkLimit) {
        loop {
            let branches = &self.found.branches;
            let ends = (0..branches.len()).flat_map(|place| [(place, 0), (place, 1)]);
            let waiting = ends.filter_map(|(place, side)| match &branches[place].ends[side] {
                Ending::Paused(tip)
                    if tip.idle < work_limit.patience && self.found.may_resume(&branches[place], side) =>
                {
                    Some((tip.idle, place, side))
                }
                _ => None,
            });
            let Some((_, place, side)) = waiting.min().filter(|_| self.may_work(work_limit)) else { break };
            self.extend_end(place, side, work_limit);
        }
        self.branch_off(work_limit);
    }

    /// Follows the branches that cross those traced, and the doubled ones to the depth that was asked for, and theirs.
    fn branch_off(&mut self, work_limit: WorkLimit) {
        loop {
            let (point, doubling) = (self.next_branch_point(), self.next_doubling());
            let is_unswitched = point.is_some() || !self.follower.through_tips.is_empty();
            (self.found.shortfalls.is_unswitched, self.found.shortfalls.is_undoubled) =
                (is_unswitched, doubling.is_some());
            if !(is_unswitched || doubling.is_some()) || !self.may_work(work_limit) {
                return;
            }
            if let Some(cycle) = self.follower.through_tips.pop() {
                self.start_at(&cycle, work_limit);
            } else if let Some((point, doublings)) = point {
                self.switch_at(point, doublings, work_limit);
            } else if let Some((orbit, doublings)) = doubling {
                self.tried_doublings.push(orbit.fingerprint);
                match starts::at_doubling(&mut self.follower.curve, &orbit.cycle) {
                    Some(branch) => self.add(CycleBranch { doublings, ..branch }, work_limit),
                    None => self.found.shortfalls.failures.push(orbit.cycle.first_point()),
                }
            }
        }
    }

    fn next_branch_point(&self) -> Option<(BranchOrbit, usize)> {
        let is_new =
            |point: &&BranchOrbit| !self.tried_branch_points.iter().any(|tried| branching::is_same(tried, point));
        self.found.branches.iter().find_map(|branch| {
            Some((branching::points(std::slice::from_ref(branch)).find(is_new)?.clone(), branch.doublings))
        })
    }

    /// Follows those halves of the other branch through a branch point that are not traced yet.
    fn switch_at(&mut self, point: BranchOrbit, doublings: usize, work_limit: WorkLimit) {
        self.tried_branch_points.push(point.clone());
        if branching::points(&self.found.branches).filter(|other| branching::is_same(other, &point)).count() > 1 {
            return;
        }
        let Some(halves) = branching::leaving(&mut self.follower.curve, &point) else {
            return self.found.shortfalls.failures.push(point.cycle.first_point());
        };
        let firsts = halves.each_ref().map(|half| half.end(0).fingerprint.clone());
        for (own, half) in halves.into_iter().enumerate() {
            let has_arrived = |branch: &CycleBranch, side: usize| {
                let [near, far] = [own, 1 - own].map(|k| branch.end(side).fingerprint.distance(&firsts[k]));
                branching::ends_at(branch, side, &point) && near <= far
            };
            // A cycle in a face of the box has a branch on its far side too, where a population would be negative.
            let (hulls, bounds) = ([&point, half.end(0)].map(|orbit| orbit.cycle.plain().hull()), &self.tracer.bounds);
            let leaves = |(([low, high], [_, top]), [side, _]): ((&[f64; 2], &[f64; 2]), &[f64; 2])| {
                *side == 0.0 && low.abs().max(high.abs()) < 1e-7 && *top < -1e-7
            };
            let is_outside = hulls[0].iter().zip(&hulls[1]).zip(bounds).any(leaves)
                || outside(&bounds[bounds.len() - 1..], &[half.end(0).cycle.par]);
            if !is_outside && !self.found.branches.iter().any(|branch| has_arrived(branch, 0) || has_arrived(branch, 1))
            {
                self.add(CycleBranch { doublings, ..half }, work_limit);
            }
        }
    }

    fn next_doubling(&self) -> Option<(BranchOrbit, usize)> {
        let branches = &self.found.branches;
        let is_new = |orbit: &&BranchOrbit| {
            let twice = Fingerprint::of(&orbit.cycle.twice());
            let ends_here = |branch: &CycleBranch, side: usize| {
                branch.ends[side].reason() == EndReason::PeriodDoubling
                    && branch.end(side).fingerprint.distance(&twice) < 3.0 * SMALL
            };
            self.tried_doublings.iter().all(|tried| tried.distance(&orbit.fingerprint) > 0.0)
                && !branches.iter().any(|branch| ends_here(branch, 0) || ends_here(branch, 1))
        };
        branches.iter().filter(|branch| branch.doublings < self.options.doublings).find_map(|branch| {
            let mut doublings = branch.orbits.iter().filter(|orbit| orbit.special == Some(SpecialKind::PeriodDoubling));
            Some((doublings.find(is_new)?.clone(), branch.doublings + 1))
        })
    }

    fn simulate_suggested(&mut self, work_limit: WorkLimit) {
        loop {
            let mut sites = sites::suggested(self.tracer, &self.found.branches, &self.visited);
            if sites.is_empty() || !self.may_work(work_limit) {
                return;
            }
            sites.truncate(BATCH);
            self.simulate(sites, work_limit);
        }
    }

    /// Runs trajectories at `sites`, and follows the branches of the new cycles that they reach.
    fn simulate(&mut self, sites: Vec<Site>, work_limit: WorkLimit) {
        let (tracer, done, seed) = (self.tracer, self.visited.len(), self.options.seed);
        let (curve, branches) =
            (Collocation::new(tracer.curve.field.clone(), Precision::BRANCH), &self.found.branches[..]);
        let simulator = Simulator {
            curve,
            chart: self.chart.clone(),
            hybrid: self.hybrid.clone(),
            is_chance: false,
            branches,
            found: Vec::new(),
            steps: 0,
            control: &tracer.control,
        };
        let (initial, step_cost, effort) =
            (&self.initial, self.step_cost, self.options.cycle_effort.unwrap_or(1.0).max(1.0));
        let run = |(index, place): (usize, &Site)| {
            let (mut simulator, mut stream) = (simulator.clone(), Stream::new(seed, !((done + index) as u64)));
            let [starts, stable_states] = place.starts_and_stable_states(tracer, initial, &mut stream);
            let (steps, mut fates) =
                ((STEPS[usize::from(place.lacks_attractor)] as f64 * effort.min(20.0)) as usize, Vec::new());
            for start in &starts {
                fates.push(simulator.run(start, &stable_states, steps));
                if place.lacks_attractor && !matches!(fates[0], Settling::Escapes) {
                    break;
                }
            }
            (fates, simulator.curve.work + (simulator.steps as f64 * step_cost) as usize)
        };
        let results: Vec<(Vec<Settling>, usize)> = sites.par_iter().enumerate().map(run).collect();
        for (place, (fates, work)) in sites.into_iter().zip(results) {
            self.follower.curve.work += work;
            tracer.control.advance(work);
            for fate in fates {
                match fate {
                    Settling::Cycle(branch) if relation_to_traced(&self.found.branches, branch.end(0)).is_none() => {
                        self.add(*branch, work_limit);
                        self.branch_off(work_limit);
                    }
                    Settling::Doubled => self.found.shortfalls.has_met_doubled = true,
                    Settling::Unsolved => self.found.shortfalls.unsolved.push(place.par),
                    Settling::Wanders => self.found.shortfalls.wandering.push(place.par),
                    Settling::PilesUp => self.found.shortfalls.piled_up.push(place.par),
                    Settling::Slides => self.found.shortfalls.slides.push(place.par),
                    Settling::Stalls if place.lacks_attractor => self.found.shortfalls.stalls.push(place.par),
                    Settling::Unsettled if place.lacks_attractor => self.found.shortfalls.unsettled.push(place.par),
                    _ => {}
                }
            }
            self.visited.push(place);
        }
    }

    /// Traces the cycles that are born beyond the range, and those that leave it and come back.
    fn trace_entering(&mut self, work_limit: WorkLimit) {
        let mut margins = Margin::both(self.tracer, &self.follower.bounds, (MARGIN * self.allowed) as usize);
        let (mut entering, mut left): (Vec<BranchOrbit>, Vec<Fingerprint>) =
            (margins.iter_mut().flat_map(Margin::born).collect(), Vec::new());
        loop {
            for (branch, side) in self.found.branches.iter().flat_map(|branch| [(branch, 0), (branch, 1)]) {
                let end = &branch.end(side).fingerprint;
                if branch.doublings == 0 && left.iter().all(|known| known.distance(end) > 0.0) {
                    left.push(end.clone());
                    entering.extend(margins.iter_mut().filter_map(|margin| margin.returned(branch, side)));
                }
            }
            let Some(orbit) = entering.pop() else { return };
            let unstable = orbit.is_clear().then(|| orbit.floquet.unstable());
            if self.found.branches.iter().any(|branch| branch.holds(orbit.cycle.par, &orbit.fingerprint, unstable)) {
                continue;
            }
            if !self.takes_entering && unstable != Some(0) {
                self.found.shortfalls.left_out = Some(orbit.cycle.first_point());
            } else if let Some(branch) = starts::through(&mut self.follower.curve, &orbit.cycle) {
                self.add(branch, work_limit);
                self.branch_off(work_limit);
            } else {
                self.found.shortfalls.failures.push(orbit.cycle.first_point());
            }
        }
    }
}
