//! Moves the inferred sides of a box outwards while that shows more of the diagram.
//!
//! A side is inferred if the user gave no bound there. An exit is the end of a branch on such a side.

use super::cycles::Cycles;
use super::search::{BranchSearch, SubspaceTask, search_branches};
use super::traced::{TracedBranch, TracedPoint};
use super::{DiagramOptions, EndReason, SpecialKind};
use crate::field::Field;
use crate::solver::region::Region;
use crate::solver::roots::{Nature, Root};

/// Each growth triples a range, so these reach half a million times as far.
const MOST_GROWTHS: usize = 12;
/// A branch that shows nothing new in a box 27 times wider is taken to go to infinity.
const FRUITLESS_GROWTHS: usize = 3;
/// If a larger box shows more new special points than this, they probably go on for ever.
const FEW_NEW_POINTS: usize = 24;
/// A box that adds less than this share of the parameter's range to its branches shows nothing new.
const LEAST_TRAVEL: f64 = 0.02;
/// The last stretch of a branch that goes to infinity, as a share of the parameter's range, need not be in view.
const TAIL: f64 = 0.1;

/// Searches `region`, and larger ones while branches leave it through inferred sides.
///
/// A branch may go to infinity, so a larger region is kept only if it shows more than the last one kept.
pub(super) fn search_growing_box(task: &SubspaceTask, region: Region, known: &[Root]) -> BranchSearch {
    let (control, field) = (task.system.control(), &*task.problem.field);
    let mut kept = search_branches(task, region, known);
    kept.trace_known_equilibria();
    let (mut wider, mut widest, mut fruitless) = (kept.wider(field), kept.region.ranges.clone(), 0);
    let mut growths = 0..MOST_GROWTHS;
    let is_settled = loop {
        let Some(region) = wider.filter(|_| fruitless < FRUITLESS_GROWTHS) else { break true };
        if growths.next().is_none() || control.should_stop() {
            break fruitless > 0;
        }
        let mut next = search_branches(task, region, known);
        wider = next.wider(field);
        let [specials, kept_specials] = [&next, &kept].map(BranchSearch::bifurcations);
        let has_fewer_exits = next.exits().count() < kept.exits().count();
        if control.has_stopped() || (specials > kept_specials + FEW_NEW_POINTS && !has_fewer_exits) {
            break false;
        }
        widest.clone_from(&next.region.ranges);
        let reaches_further = has_fewer_exits || next.parameter_variation() > kept.parameter_variation() + LEAST_TRAVEL;
        let shows_more = specials > kept_specials || (specials == kept_specials && reaches_further);
        (kept, fruitless) = if shows_more { (next, 0) } else { (kept, fruitless + 1) };
    };
    if let Some(region) = kept.without_tails(&task.problem.initial).filter(|_| is_settled && !control.should_stop()) {
        let next = search_branches(task, region, known);
        let is_whole =
            next.bifurcations() == kept.bifurcations() && next.tracer.branches.len() == kept.tracer.branches.len();
        if is_whole && !control.has_stopped() {
            kept = next;
        }
    }
    // One exit is enough to name. The ends of the branches tell of the others.
    let exit = kept.exits().next().filter(|_| !control.has_stopped());
    if let Some((state, value)) = exit {
        let side = kept.region.side(state, value);
        kept.region.note_exit(state, side, is_settled.then_some(widest[state][side]));
    }
    kept
}

/// Traces the cycles, and moves the inferred sides of the box out to hold them. A wider box is seeded with `known` too.
pub(super) fn trace_cycles(
    task: &SubspaceTask,
    found_branches: &mut BranchSearch,
    options: &DiagramOptions,
    known: &[Root],
) -> Cycles {
    let system = task.system;
    let mut cycles = Cycles::trace(task, found_branches, options);
    for round in 0..2 {
        let Some(region) = cycles.holding(&found_branches.region).filter(|_| !system.control().has_stopped()) else {
            break;
        };
        let wider = search_growing_box(task, region, known);
        // The cycles stand, unless the wider box shows other bifurcations for them to start or end at.
        let is_same = wider.tracer.specials.len() == found_branches.tracer.specials.len();
        if system.control().has_stopped() || (round > 0 && !is_same) {
            break;
        }
        *found_branches = wider;
        if is_same {
            break;
        }
        cycles = Cycles::trace(task, found_branches, options);
    }
    cycles
}

impl BranchSearch {
    /// If no branch was found, starts from the equilibria that were met while the box was inferred. The slices can miss
    /// an isola that is tiny in its box.
    fn trace_known_equilibria(&mut self) {
        if self.tracer.branches.is_empty() && self.shortfalls.is_empty() {
            for root in self.region.equilibria.iter().filter_map(|z| self.search.near(z)) {
                if root.nature == Nature::Simple {
                    self.tracer.explore(&self.tracer.curve.field.to_scaled(&root.z));
                }
            }
        }
    }

    /// The region with room beyond its exits, if any side may move.
    fn wider(&mut self, field: &dyn Field) -> Option<Region> {
        for (state, z) in self.box_ends().collect::<Vec<_>>() {
            self.region.recheck_face(field, state, &z);
        }
        self.region.grown(self.exits())
    }

    /// The number of classified special points. Far out, rounding makes unclassified ones.
    fn bifurcations(&self) -> usize {
        self.tracer.specials.iter().filter(|special| special.kind != SpecialKind::Unclassified).count()
    }

    /// How far the parameter moves along all branches together, in units of its range.
    fn parameter_variation(&self) -> f64 {
        let steps = self.tracer.branches.iter().flat_map(|traced| traced.points.windows(2));
        steps.map(|pair| self.parameter_step(&pair[0], &pair[1])).sum()
    }

    /// How far the parameter moves between two points, in units of its range.
    fn parameter_step(&self, from: &TracedPoint, to: &TracedPoint) -> f64 {
        let last = self.tracer.bounds.len() - 1;
        (to.y[last] - from.y[last]).abs() / (self.tracer.bounds[last][1] - self.tracer.bounds[last][0])
    }

    /// The state that reaches its bound and the whole point, wherever a branch leaves the box.
    fn box_ends(&self) -> impl Iterator<Item = (usize, Vec<f64>)> {
        self.tracer.branches.iter().flat_map(|traced| [0, 1].map(|end| self.box_end(traced, end))).flatten()
    }

    fn box_end(&self, traced: &TracedBranch, end: usize) -> Option<(usize, Vec<f64>)> {
        let (EndReason::Box, Some(state)) = traced.ends[end] else { return None };
        let point = [traced.points.first(), traced.points.last()][end]?;
        Some((state, self.tracer.curve.field.to_model(&point.y)))
    }

    /// The state and its value wherever a branch leaves through a side that may move.
    fn exits(&self) -> impl Iterator<Item = (usize, f64)> {
        self.box_ends()
            .map(|(state, z)| (state, z[state]))
            .filter(|(state, value)| self.region.may_grow(*state, *value))
    }

    /// A smaller region, if the tails of branches that go to infinity dwarf the rest of the diagram.
    fn without_tails(&self, initial: &[f64]) -> Option<Region> {
        let (mut region, mut has_shrunk) = (self.region.clone(), false);
        for (state, _) in self.exits() {
            let bodies = self.tracer.branches.iter().flat_map(|traced| self.body(traced));
            let values = bodies.map(|point| point.y[state] * self.tracer.curve.field.scale[state]);
            let extent = values.fold([initial[state]; 2], |[low, high], value| [low.min(value), high.max(value)]);
            has_shrunk |= region.draw_in(state, extent);
        }
        has_shrunk.then_some(region)
    }

    /// A branch without the tails by which it leaves the box. It keeps its special points, and at least one point.
    fn body<'a>(&self, traced: &'a TracedBranch) -> &'a [TracedPoint] {
        let mut body = &traced.points[..];
        for end in 0..2 {
            let leaves = self.box_end(traced, end).is_some_and(|(state, z)| self.region.may_grow(state, z[state]));
            let mut travel = 0.0;
            while leaves && body.len() > 1 {
                let rest = if end == 0 { &body[1..] } else { &body[..body.len() - 1] };
                let [outer, inner] = [body, rest].map(|part| &part[end * (part.len() - 1)]);
                travel += self.parameter_step(outer, inner);
                if outer.special.is_some() || travel > TAIL {
                    break;
                }
                body = rest;
            }
        }
        body
    }
}
