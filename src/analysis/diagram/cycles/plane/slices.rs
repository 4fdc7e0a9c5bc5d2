//! Diagrams with cycles along lines across the plane. They seed the curves, audit them, and count the stable cycles.

use super::Axes;
use super::locus::{Condition, Orbit};
use crate::analysis::diagram::cycles::Cycles;
use crate::analysis::diagram::cycles::branch::Ending;
use crate::analysis::diagram::growth::{search_growing_box, trace_cycles};
use crate::analysis::diagram::search::SubspaceTask;
use crate::analysis::diagram::{DiagramOptions, EndReason, SpecialKind};
use crate::base::error::Result;
use crate::field::Scaled;
use crate::solver::flow::Hybrid;
use crate::solver::region::Region;

/// A slice gets this share of the work of a diagram, since a plane has about ten.
const EFFORT: f64 = 0.4;

pub(super) struct Slice<'a> {
    pub axes: Axes<'a>,
    /// The held parameter, as a share of its range.
    pub held: f64,
    /// Where its bifurcations of cycles are.
    pub places: Vec<[f64; 2]>,
    cycles: Cycles,
}

impl<'a> Slice<'a> {
    pub fn new(plane: &SubspaceTask, axes: Axes<'a>, held: f64, options: &DiagramOptions) -> Result<Self> {
        let (mut system, varied) = (axes.system_at(held)?, axes.free());
        // A slice's own stages and steps are no measure of the plane's progress.
        system.set_control(plane.system.control().for_part());
        let (problem, hybrid) = (plane.subspace.problem(&system, varied)?, &Hybrid::of(&system, varied)?);
        let region = Region::along(&system, &*problem.field, hybrid, varied, plane.seed);
        let task = SubspaceTask { system: &system, varied, problem, hybrid, ..*plane };
        let options =
            DiagramOptions { cycle_effort: Some(EFFORT * options.cycle_effort.unwrap_or(1.0)), ..options.clone() };
        let cycles = trace_cycles(&task, &mut search_growing_box(&task, region, &[]), &options, &[]);
        plane.system.control().advance(1);
        let slice = Self { axes, held, places: Vec::new(), cycles };
        Ok(Self { places: slice.seeds().into_iter().map(|seed| seed.2).collect(), ..slice })
    }

    pub fn field(&self) -> &Scaled {
        &self.cycles.field
    }

    fn unit(&self) -> f64 {
        self.field().scale[self.field().scale.len() - 1]
    }

    /// Its bifurcations of cycles, each with its place in the plane.
    pub fn seeds(&self) -> Vec<(Condition, Orbit, [f64; 2])> {
        let mut seeds = Vec::new();
        for branch in &self.cycles.branches {
            let inner = branch.orbits.iter().filter_map(|orbit| match orbit.special? {
                SpecialKind::CycleFold => Some((Condition::Multiplier(1.0), orbit)),
                SpecialKind::PeriodDoubling => Some((Condition::Multiplier(-1.0), orbit)),
                SpecialKind::Torus => Some((Condition::Torus, orbit)),
                _ => None,
            });
            let ends =
                (0..2).filter(|&side| branch.ends[side].infinite_period().is_some()).map(|side| branch.end(side));
            for (condition, orbit) in inner.chain(ends.map(|orbit| (Condition::Period(orbit.cycle.period), orbit))) {
                let place = self.axes.ordered(self.axes.share_of(orbit.cycle.par * self.unit()), self.held);
                seeds.push((
                    condition,
                    Orbit { cycle: orbit.cycle.clone(), floquet: orbit.floquet.clone(), held: self.held },
                    place,
                ));
            }
        }
        seeds
    }

    /// Whether its cycles are solved in a slowed time, which a curve's are not.
    pub fn is_slowed(&self) -> bool {
        self.cycles.pace.is_some()
    }

    /// The number of stable cycles at a share of its parameter's range.
    pub fn stable_at(&self, share: f64) -> usize {
        let par = self.axes.value_of(share) / self.unit();
        let passing = self.cycles.branches.iter().flat_map(|branch| branch.passing(par));
        passing.filter(|[from, to]| from.is_stable_until(to)).count()
    }

    /// Whether every cycle that it met is resolved and traced to its ends.
    pub fn is_whole(&self) -> bool {
        let (branches, missed) = (&self.cycles.branches, &self.cycles.shortfalls);
        let is_loose = |end: &Ending| end.is_open() || matches!(end, Ending::Final(EndReason::Period, None));
        branches
            .iter()
            .all(|branch| !branch.ends.iter().any(is_loose) && branch.orbits.iter().all(|orbit| orbit.doubt.is_none()))
            && [&missed.unsolved, &missed.slides, &missed.piled_up].iter().all(|places| places.is_empty())
            && missed.failures.is_empty()
            && missed.unstarted == 0
            && missed.multiple_hopf.is_none()
    }

    /// Whether cycles change on it in a way that has no curve: at a branch point, or by an event.
    pub fn has_other_changes(&self) -> bool {
        self.cycles.branches.iter().any(|branch| {
            branch
                .ends
                .iter()
                .any(|end| matches!(end.reason(), EndReason::Grazing | EndReason::Threshold | EndReason::BranchPoint))
                || branch.orbits.iter().any(|orbit| {
                    matches!(orbit.special, Some(SpecialKind::CycleBranchPoint | SpecialKind::Unclassified))
                })
        })
    }
}
