//! Finds the cycles that enter the parameter's range from outside it, by tracing roughly in a margin on each side.
//!
//! An unstable cycle may be born beyond the range, and then nothing within the range leads to it.

use super::branch::CycleBranch;
use super::follow::{Follower, WorkLimit};
use super::orbit::BranchOrbit;
use super::starts;
use crate::analysis::diagram::EndReason;
use crate::analysis::diagram::tracer::BranchTracer;
use crate::numeric::Sort;
use crate::solver::periodic::Collocation;

/// How far a margin reaches beyond the range, and how far it overlaps the range, in widths of the range.
const REACH: f64 = 4.0;
const OVERLAP: f64 = 1e-4;
/// The work allowed in a margin, which only feeds the range: steps along equilibria, and Hopf points.
const MOST_STEPS: usize = 3000;
const MOST_HOPFS: usize = 8;

/// The parameter values on one side of the range, with the equilibria that lead into them.
pub(super) struct Margin {
    equilibria: BranchTracer,
    /// The end of the range, and the sign of the way out.
    edge: f64,
    outwards: f64,
    /// How far cycles are followed, in each state and the parameter.
    cycle_bounds: Vec<[f64; 2]>,
    /// The work allowed on each branch of cycles, and what is left for all.
    work_each: usize,
    work_left: usize,
}

impl Margin {
    /// The margins below and above the range of `inner`. Each may spend `work` on cycles.
    pub fn both(inner: &BranchTracer, cycle_bounds: &[[f64; 2]], work: usize) -> [Self; 2] {
        let n = inner.bounds.len() - 1;
        let [low, high] = inner.bounds[n];
        [(low, -1.0), (high, 1.0)].map(|(edge, outwards)| {
            let mut bounds = inner.bounds.clone();
            bounds[n] = [-OVERLAP, REACH].map(|widths| edge + outwards * widths * (high - low));
            bounds[n].sort_by(f64::total_cmp);
            let cycle_bounds = [&cycle_bounds[..n], &bounds[n..]].concat();
            let equilibria = BranchTracer::new(inner.curve.clone(), bounds, &inner.control);
            let mut margin = Self { equilibria, edge, outwards, cycle_bounds, work_each: work / 3, work_left: work };
            margin.equilibria.steps_left = margin.equilibria.steps_left.min(MOST_STEPS);
            let ends = inner.branches.iter().flat_map(|branch| [branch.points.first(), branch.points.last()]);
            for end in ends.flatten() {
                if margin.is_at_edge(end.y[n]) && !margin.equilibria.covers(&end.y, false) {
                    margin.equilibria.explore(&end.y);
                }
            }
            margin
        })
    }

    fn is_at_edge(&self, par: f64) -> bool {
        let [low, high] = self.equilibria.bounds[self.equilibria.bounds.len() - 1];
        (par - self.edge).abs() < 2.0 * OVERLAP * (high - low) / REACH
    }

    /// The last orbit of a branch, if it crosses the edge there.
    fn at_edge<'a>(&self, branch: &'a CycleBranch, side: usize) -> Option<&'a BranchOrbit> {
        let last = branch.end(side);
        (branch.ends[side].reason() == EndReason::Range && self.is_at_edge(last.cycle.par)).then_some(last)
    }

    /// Follows the branch that `start` makes, to see where it enters the range.
    fn entry(&mut self, start: impl FnOnce(&mut Collocation) -> Option<CycleBranch>) -> Option<BranchOrbit> {
        let mut follower = Follower::new(&self.equilibria, self.cycle_bounds.clone());
        follower.is_rough = true;
        let until = Some(self.work_left.min(self.work_each)).filter(|left| *left > 0)?;
        let mut branch = start(&mut follower.curve)?;
        follower.extend(&mut branch, &[], WorkLimit { patience: until, until });
        self.work_left = self.work_left.saturating_sub(follower.work());
        self.at_edge(&branch, 1).cloned()
    }

    /// Where the cycles of the nearest Hopf points enter the range.
    pub fn born(&mut self) -> Vec<BranchOrbit> {
        let specials = self.equilibria.specials.iter();
        let mut hopfs: Vec<_> = specials.filter_map(|special| Some((special.y.clone(), special.frequency?))).collect();
        hopfs.order_by(|a, b| (self.outwards * a.0[a.0.len() - 1]).total_cmp(&(self.outwards * b.0[b.0.len() - 1])));
        let entry = |(y, frequency): (Vec<f64>, f64)| self.entry(|curve| starts::at_hopf(curve, &y, frequency));
        hopfs.into_iter().take(MOST_HOPFS).filter_map(entry).collect()
    }

    /// Where a branch that leaves the range on this side comes back.
    pub fn returned(&mut self, branch: &CycleBranch, side: usize) -> Option<BranchOrbit> {
        let (cycle, outwards) = (&self.at_edge(branch, side)?.cycle, self.outwards);
        self.entry(|curve| {
            let mut outside = starts::through(curve, cycle)?;
            if outwards < 0.0 {
                outside.reverse();
            }
            Some(outside)
        })
    }
}
