//! Every branch of cycles: born at Hopf points and period doublings, found by simulation, or entering the range.
//!
//! `search` decides where to start, `follow` extends a branch by one `stretch` of steps after another, and `assemble`
//! writes the result. Orbits are solved for in `solver::periodic`. Work is counted in intervals of collocation.

mod accuracy;
mod assemble;
mod beyond;
mod branch;
mod branching;
mod cuts;
mod endings;
mod events;
mod families;
mod follow;
mod forced;
mod maxima;
mod orbit;
pub(super) mod plane;
mod search;
mod shortfalls;
mod simulate;
mod sites;
mod starts;
mod stretch;
mod upstroke;

use super::search::{BranchSearch, SubspaceTask};
use super::tracer::BranchTracer;
use super::{DiagramOptions, EndReason};
use crate::field::Scaled;
use crate::solver::continuation::FieldCurve;
use crate::solver::flow::Hybrid;
use crate::solver::region::Region;
use branch::{CycleBranch, Ending};
use follow::Follower;
use maxima::Blanks;
use search::CycleSearch;
use shortfalls::Shortfalls;
use upstroke::Pace;

/// Collocation's blocks are dense, and take too long and too much memory beyond this.
pub(super) const MOST_STATES: usize = 120;
/// Cycles often swing beyond a box that was chosen for equilibria, so they are followed this many widths past a side
/// that was given, and past one that was inferred.
const OVERHANG: [f64; 2] = [10.0, 1000.0];

/// The cycles of a diagram, and what is missing from them. All is in the units of `field`.
pub(super) struct Cycles {
    field: Scaled,
    /// How time passes, if the field has been slowed.
    pace: Option<Pace>,
    branches: Vec<CycleBranch>,
    /// What is needed to simulate where none of them is stable.
    blanks: Option<Blanks>,
    /// How many successive doublings were asked for.
    depth: usize,
    /// The folds in a row after which a branch is cut short.
    most_folds: usize,
    shortfalls: Shortfalls,
}

impl Cycles {
    fn none(field: Scaled) -> Self {
        Self {
            field,
            pace: None,
            blanks: None,
            branches: Vec::new(),
            depth: 0,
            most_folds: 0,
            shortfalls: Shortfalls::default(),
        }
    }

    fn may_resume(&self, branch: &CycleBranch, side: usize) -> bool {
        matches!(branch.ends[side], Ending::Paused(_)) && branch.cascade(side).len() < self.most_folds
    }

    pub fn trace(
        task: &SubspaceTask,
        BranchSearch { tracer, region, .. }: &mut BranchSearch,
        options: &DiagramOptions,
    ) -> Self {
        let mut hybrid = task.hybrid.in_units(&tracer.curve.field.scale);
        let mut angles = region.all_angles(task.system, &*task.problem.field);
        angles.retain(|angle| task.hybrid.repeats_with(angle.state, angle.turn));
        tracer.curve.field.set_angles(&angles);
        tracer.curve.field.events.clone_from(&hybrid.events);
        let Some((slowed, pace)) = upstroke::slowed(task, &tracer.curve.field, &tracer.bounds) else {
            return Self::search(task, tracer, region, hybrid, options);
        };
        // Timers no longer run evenly, so the jumps that they drive cannot be foreseen.
        hybrid.drives = None;
        let plain = std::mem::replace(&mut tracer.curve, FieldCurve::new(slowed));
        let found = Self::search(task, tracer, region, hybrid, options);
        tracer.curve = plain;
        Self { pace: Some(pace), ..found }
    }

    fn search(
        task: &SubspaceTask,
        tracer: &BranchTracer,
        region: &Region,
        hybrid: Hybrid,
        options: &DiagramOptions,
    ) -> Self {
        let (system, field) = (task.system, tracer.curve.field.clone());
        let (n, angles) = (system.states().len(), &tracer.curve.field.angles);
        if n == 1 && angles.is_empty() && hybrid.events.is_none() {
            return Self::none(field);
        }
        tracer.control.begin("tracing cycles", None);
        let extended = |(k, [low, high]): (usize, &[f64; 2])| {
            let overhang = match () {
                () if k == n => 0.0,
                () if angles.iter().any(|angle| angle.state == k) => f64::INFINITY,
                () => OVERHANG[usize::from(region.inferred.contains(&k))] * (high - low),
            };
            [low - overhang, high + overhang]
        };
        let mut follower = Follower::new(tracer, tracer.bounds.iter().enumerate().map(extended).collect());
        follower.wanted = options.orbits.iter().map(|value| value / field.scale[n]).collect();
        let mut search = CycleSearch::new(tracer, options, follower, system.initial(), hybrid.clone());
        // The middle response of a resonance is part of the picture, wherever its folds lie.
        search.takes_entering |= system.phase_index().is_some();
        search.run(&mut |share| forced::responses(task, tracer, share));
        let blanks = Some(Blanks::of(tracer, &search.found.shortfalls.gaps, &system.initial(), hybrid, task.seed));
        Self { blanks, ..search.found }
    }

    /// `region` with its inferred sides moved out to hold the cycles, if any must move. Those that grow without bound
    /// are left out.
    pub fn holding(&self, region: &Region) -> Option<Region> {
        let bounded =
            self.branches.iter().filter(|branch| branch.ends.iter().all(|end| end.reason() != EndReason::Box));
        let hulls: Vec<_> = bounded.flat_map(|branch| &branch.orbits).map(|orbit| orbit.cycle.plain().hull()).collect();
        let (mut wider, mut has_grown) = (region.clone(), false);
        for &k in region.inferred.iter().filter(|&&k| self.field.angles.iter().all(|angle| angle.state != k)) {
            let ([low, high], unit) = (region.ranges[k], self.field.scale[k]);
            // An orbit in a face lies beyond it by rounding.
            let ends = hulls.iter().flat_map(|hull| hull[k]).map(|end| end * unit);
            let beyond = ends.filter(|end| (end - end.clamp(low, high)).abs() > 1e-5 * unit);
            has_grown |= wider.hold(k, beyond.fold([low, high], |[low, high], end| [low.min(end), high.max(end)]));
        }
        has_grown.then_some(wider)
    }
}
