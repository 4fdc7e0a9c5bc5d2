//! Cycles that enter the range from outside it. An unstable one may be tied to nothing within the range.

use super::events::Orbit;
use super::follow::{Follower, Leg};
use super::starts;
use crate::EndReason;
use crate::diagram::tracer::Tracer;

/// How far beyond the range branches are followed, and how far into it they are handed over, in its widths.
const REACH: f64 = 4.0;
const OVERLAP: f64 = 1e-4;
/// The work allowed out there: steps along equilibria, Hopf points, and effort on each branch of cycles.
const MOST_STEPS: usize = 3000;
const MOST_HOPFS: usize = 8;
const EFFORT: usize = 50_000;

/// The parameter values on one side of the range, with the equilibria that lead into them.
pub(super) struct Margin {
    equilibria: Tracer,
    /// The end of the range, and the sign of the way out.
    edge: f64,
    outwards: f64,
}

impl Margin {
    pub fn both(inner: &Tracer) -> [Self; 2] {
        let n = inner.bounds.len() - 1;
        let [low, high] = inner.bounds[n];
        [(low, -1.0), (high, 1.0)].map(|(edge, outwards)| {
            let mut bounds = inner.bounds.clone();
            bounds[n] = [-OVERLAP, REACH].map(|widths| edge + outwards * widths * (high - low));
            bounds[n].sort_by(f64::total_cmp);
            let mut margin =
                Self { equilibria: Tracer::new(inner.curve.clone(), bounds, &inner.control), edge, outwards };
            margin.equilibria.steps_left = margin.equilibria.steps_left.min(MOST_STEPS);
            let ends = inner.branches.iter().flat_map(|branch| [branch.stations.first(), branch.stations.last()]);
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

    /// The orbit at which a leg crosses the edge, if it ends there.
    fn at_edge<'a>(&self, leg: &'a Leg) -> Option<&'a Orbit> {
        leg.orbits.last().filter(|last| leg.end == EndReason::Range && self.is_at_edge(last.cycle.par))
    }

    fn follower(&self) -> Follower<'_> {
        Follower { most_effort: EFFORT, ..Follower::new(&self.equilibria, Vec::new()) }
    }

    /// Where the cycles of the nearest Hopf points enter the range.
    pub fn born(&self) -> Vec<Orbit> {
        let mut hopfs: Vec<_> =
            self.equilibria.specials.iter().filter_map(|special| Some((&special.y, special.frequency?))).collect();
        hopfs.sort_by(|a, b| (self.outwards * a.0[a.0.len() - 1]).total_cmp(&(self.outwards * b.0[b.0.len() - 1])));
        let entry = |(y, frequency): (&Vec<f64>, f64)| {
            let mut follower = self.follower();
            let start = starts::at_hopf(&mut follower.curve, y, frequency)?;
            self.at_edge(&follower.follow(start, false, false)?).cloned()
        };
        hopfs.into_iter().take(MOST_HOPFS).filter_map(entry).collect()
    }

    /// Where a leg that leaves the range on this side comes back.
    pub fn returned(&self, leg: &Leg) -> Option<Orbit> {
        let (cycle, mut follower) = (&self.at_edge(leg)?.cycle, self.follower());
        let start = follower.curve.settle(cycle, &cycle.along_parameter(self.outwards), 0.05)?;
        self.at_edge(&follower.follow(start, false, false)?).cloned()
    }
}
