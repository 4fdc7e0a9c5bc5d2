//! Every branch of cycles: born at Hopf points and period doublings, found by simulation, or entering the range.
//!
//! `search` decides where to start, `follow` extends a branch by one `stretch` of steps after another, and `assemble`
//! writes the result. Orbits are solved for in `solver::periodic`. Work is counted in intervals of collocation.

mod accuracy;
mod assemble;
mod beyond;
mod branch;
mod cuts;
mod endings;
mod events;
mod follow;
mod orbit;
mod search;
mod shortfalls;
mod simulate;
mod sites;
mod starts;
mod stretch;

use std::f64::consts::TAU;

use super::search::BranchSearch;
use super::{DiagramOptions, EndReason};
use crate::field::Scaled;
use crate::model::System;
use crate::solver::region::Region;
use branch::{CycleBranch, Ending};
use follow::Follower;
use search::CycleSearch;
use shortfalls::Shortfalls;

/// Collocation's blocks are dense, and take too long and too much memory beyond this.
pub(super) const MOST_STATES: usize = 120;
/// Cycles often swing beyond a box that was chosen for equilibria, so they are followed this many widths past a side
/// that was given, and past one that was inferred.
const OVERHANG: [f64; 2] = [10.0, 1000.0];

/// The turns that an undeclared angle is tried with. A turn is also found if one of these is a multiple of it.
const PERIODS: [f64; 7] = [TAU, 1.0, 2.0, 2.0 * TAU, 3.0 * TAU, 4.0 * TAU, 360.0];

/// The cycles of a diagram, and what is missing from them. All is in the units of `field`.
pub(super) struct Cycles {
    field: Scaled,
    branches: Vec<CycleBranch>,
    /// How many successive doublings were asked for.
    depth: usize,
    /// The folds in a row after which a branch is cut short.
    most_folds: usize,
    shortfalls: Shortfalls,
}

impl Cycles {
    fn none(field: Scaled) -> Self {
        Self { field, branches: Vec::new(), depth: 0, most_folds: 0, shortfalls: Shortfalls::default() }
    }

    fn may_resume(&self, branch: &CycleBranch, side: usize) -> bool {
        matches!(branch.ends[side], Ending::Paused(_)) && branch.cascade(side).len() < self.most_folds
    }

    pub fn trace(
        system: &System,
        BranchSearch { tracer, region, .. }: &BranchSearch,
        options: &DiagramOptions,
    ) -> Self {
        let (mut field, n) = (tracer.curve.field.clone(), system.states().len());
        let periods: Vec<f64> = system.definition().defaults.period.into_iter().chain(PERIODS).collect();
        let turns = simulate::turns(&mut field, &tracer.bounds, &periods);
        if n == 1 && turns[0].is_none() {
            return Self::none(field);
        }
        tracer.control.begin("tracing cycles", None);
        let extended = |(k, [low, high]): (usize, &[f64; 2])| {
            let overhang = if k < n { OVERHANG[usize::from(region.inferred.contains(&k))] * (high - low) } else { 0.0 };
            [low - overhang, high + overhang]
        };
        let mut follower = Follower::new(tracer, tracer.bounds.iter().enumerate().map(extended).collect());
        follower.wanted = options.orbits.iter().map(|value| value / field.scale[n]).collect();
        let mut search = CycleSearch::new(tracer, options, follower, system.initial(), turns);
        search.run();
        let multiple = tracer.specials.iter().find(|hopf| hopf.frequency.is_some() && hopf.critical > 2);
        search.found.shortfalls.multiple_hopf = multiple.map(|hopf| hopf.y.clone());
        search.found
    }

    /// `region` with its inferred sides moved out to hold the cycles, if any must move. Those that grow without bound
    /// are left out.
    pub fn holding(&self, region: &Region) -> Option<Region> {
        let bounded =
            self.branches.iter().filter(|branch| branch.ends.iter().all(|end| end.reason() != EndReason::Box));
        let hulls: Vec<_> = bounded.flat_map(|branch| &branch.orbits).map(|orbit| orbit.cycle.plain().hull()).collect();
        let (mut wider, mut has_grown) = (region.clone(), false);
        for &k in &region.inferred {
            let ([low, high], unit) = (region.ranges[k], self.field.scale[k]);
            // An orbit in a face lies beyond it by rounding.
            let ends = hulls.iter().flat_map(|hull| hull[k]).map(|end| end * unit);
            let beyond = ends.filter(|end| (end - end.clamp(low, high)).abs() > 1e-5 * unit);
            has_grown |= wider.hold(k, beyond.fold([low, high], |[low, high], end| [low.min(end), high.max(end)]));
        }
        has_grown.then_some(wider)
    }
}
