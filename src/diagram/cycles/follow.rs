//! Follows one branch of cycles in one direction, adapting its mesh.

use super::collocation::{Collocation, Cycle};
use super::events::{Orbit, scan};
use super::limits::infinite_period;
use crate::continuation::{FieldCurve, Lookahead, Move, Node, Pace, Segment, Stop, Walk};
use crate::diagram::events::Event;
use crate::diagram::tracer::Tracer;
use crate::numeric::vector::{distance, largest};
use crate::{EndReason, SpecialKind};

/// The size of the first orbit beside a Hopf point, and of the last.
pub(super) const SMALL: f64 = 1e-3;
const PACE: Pace = Pace { first: 2.0 * SMALL, longest: 0.08, turn: 0.45, rough: false };
/// The mesh intervals of all steps of a branch together. A step counts as at least `LEAST_EFFORT` of them.
const MOST_EFFORT: usize = 800_000;
const LEAST_EFFORT: usize = 100;
/// How many e-folds the period may grow beyond the branch's shortest.
const PERIOD_GROWTH: f64 = 12.0;
/// A bifurcation this near to a homoclinic orbit, in the parameter, is not told apart from it.
const UNRESOLVED: f64 = 1e-8;

/// A branch of cycles, or one direction of it.
pub(super) struct Leg {
    pub orbits: Vec<Orbit>,
    /// The orbits at the parameter values that were asked for.
    pub exported: Vec<Orbit>,
    pub end: EndReason,
    /// The equilibrium and parameter at an end of infinite period.
    pub limit: Option<(SpecialKind, Vec<f64>)>,
}

pub(super) struct Follower<'a> {
    pub curve: Collocation,
    pub equilibria: FieldCurve,
    pub known: &'a [Event],
    /// Of the states, then the parameter.
    pub bounds: &'a [[f64; 2]],
    /// The parameter values at which orbits are wanted.
    pub wanted: Vec<f64>,
    pub most_effort: usize,
}

/// What tells one orbit from another, whatever their phases.
pub(super) fn signature(cycle: &Cycle) -> Vec<f64> {
    cycle.profile.hull().into_iter().flatten().chain([0.5 * cycle.ln_period]).collect()
}

/// How far an orbit is from what its branch can shrink to: a point, or for a doubled one, an orbit run twice.
fn size(cycle: &Cycle, doubled: bool) -> f64 {
    if doubled {
        0.5 * cycle.profile.distance_from(|time| cycle.profile.at(time + 0.5))
    } else {
        cycle.profile.amplitude()
    }
}

impl<'a> Follower<'a> {
    pub fn new(tracer: &'a Tracer, wanted: Vec<f64>) -> Self {
        let (curve, equilibria) = (Collocation::new(tracer.curve.field.clone()), tracer.curve.clone());
        Self { curve, equilibria, known: &tracer.specials, bounds: &tracer.bounds, wanted, most_effort: MOST_EFFORT }
    }

    /// Moves `node` to a better mesh, and takes it as the reference for the phase.
    pub fn remesh(&mut self, node: &Node) -> Option<Node> {
        let (cycle, direction) = (self.curve.cycle(&node.y), self.curve.cycle(&node.tangent));
        let mesh = cycle.profile.better_mesh();
        let moved = self.curve.settle(&cycle.on(&mesh), &direction.on(&mesh), 0.05);
        moved.or_else(|| self.curve.settle(&cycle, &direction, 0.05))
    }

    /// `start` is the node that the curve last solved for. A branch that `may_close` is watched for its return.
    pub fn follow(&mut self, start: Node, doubled: bool, may_close: bool) -> Option<Leg> {
        let first = Orbit::at(&mut self.curve, &start)?;
        let mut leg = Leg { orbits: vec![first.clone()], exported: Vec::new(), end: EndReason::Limit, limit: None };
        let (heading, mut here) = (start.tangent[start.y.len() - 1], first.clone());
        let (mut walk, mut lookahead) = (Walk::new(start, PACE), Lookahead::new(2e-3));
        let (mut anchored_at, mut to_nothing, mut shortest) = (0.0, f64::INFINITY, here.cycle.ln_period);
        let mut effort = 0;
        while effort < self.most_effort {
            effort += here.cycle.profile.intervals().max(LEAST_EFFORT);
            let node = match walk.propose(&mut self.curve, lookahead.limit.min(to_nothing)) {
                Move::Smooth(node) => node,
                Move::Stop(Stop::Undefined) => return Some(Leg { end: EndReason::Undefined, ..leg }),
                _ => return Some(Leg { end: EndReason::Stalled, ..leg }),
            };
            let segment = Segment::new(&walk.at, &node);
            let next = Orbit::at(&mut self.curve, &node);
            let Some((specials, next)) =
                next.and_then(|next| Some((scan(&mut self.curve, segment, &here, &next)?, next)))
            else {
                walk.refuse();
                continue;
            };
            let returns = may_close && walk.length > 0.0 && heading * (next.cycle.par - here.cycle.par) > 0.0;
            let is_first = |orbit: &Orbit| {
                distance(&signature(&orbit.cycle), &signature(&first.cycle)) < 2e-3 * first.cycle.profile.amplitude()
            };
            let closing = if returns { self.crossing(segment, first.cycle.par).filter(is_first) } else { None };
            let [low, high] = self.bounds[self.bounds.len() - 1];
            let last = closing.map(|orbit| (orbit, EndReason::Closed));
            let last = last.or_else(|| {
                [low, high]
                    .into_iter()
                    .find_map(|end| self.crossing(segment, end))
                    .map(|orbit| (orbit, EndReason::Range))
            });
            let reach = last.as_ref().map_or(f64::INFINITY, |(orbit, _)| (orbit.cycle.par - here.cycle.par).abs());
            let is_before_end = |orbit: &Orbit| {
                (orbit.cycle.par - here.cycle.par).abs() <= reach && (low..=high).contains(&orbit.cycle.par)
            };
            leg.orbits.extend(specials.into_iter().filter(is_before_end));
            for value in self.wanted.clone() {
                leg.exported.extend(self.crossing(segment, value).filter(is_before_end));
            }
            if last.is_some() || !(low..=high).contains(&next.cycle.par) {
                leg.end = last.as_ref().map_or(EndReason::Range, |(_, end)| *end);
                leg.orbits.extend(last.map(|(orbit, _)| orbit));
                return Some(leg);
            }
            leg.orbits.push(next.clone());
            let [before, now] = [&here, &next].map(|orbit| size(&orbit.cycle, doubled));
            to_nothing = if now < before { 0.7 * segment.length * now / (before - now) } else { f64::INFINITY };
            shortest = shortest.min(next.cycle.ln_period);
            leg.limit = infinite_period(&mut self.equilibria, self.known, &next.cycle, &node.tangent);
            let end = match &leg.limit {
                Some((SpecialKind::Snic, _)) => Some(EndReason::Snic),
                Some(_) => Some(EndReason::Homoclinic),
                None if now < before && now < 1.5 * SMALL => {
                    Some(if doubled { EndReason::PeriodDoubling } else { EndReason::Hopf })
                }
                None if self.is_far_outside(&next.cycle) => Some(EndReason::Box),
                None => (next.cycle.ln_period > shortest + PERIOD_GROWTH).then_some(EndReason::Period),
            };
            if let Some(end) = end {
                // Bifurcations crowd towards a homoclinic orbit, and which of the last are reached is chance.
                let is_unresolved = |orbit: &&mut Orbit| (orbit.cycle.par - next.cycle.par).abs() < UNRESOLVED;
                let last = leg.orbits.iter_mut().rev().take_while(is_unresolved);
                last.filter(|_| end == EndReason::Homoclinic).for_each(|orbit| orbit.special = None);
                return Some(Leg { end, ..leg });
            }
            let watched = |orbit: &Orbit| {
                orbit
                    .floquet
                    .logarithms
                    .iter()
                    .map(|value| if orbit.is_trusted() && value.re.abs() > orbit.noise() { value.re } else { f64::NAN })
                    .collect::<Vec<_>>()
            };
            lookahead.update(&watched(&here), &watched(&next), segment.length);
            walk.accept(node);
            walk.allow(PACE.longest * next.cycle.profile.amplitude().max(1.0));
            if next.cycle.profile.is_coarse() || walk.length - anchored_at > now.max(before).min(0.25) {
                let Some(node) = self.remesh(&walk.at) else { return Some(Leg { end: EndReason::Stalled, ..leg }) };
                walk.restate(node);
                anchored_at = walk.length;
            }
            here = next;
        }
        Some(leg)
    }

    /// The orbit at a parameter value, if the step passes it.
    fn crossing(&mut self, segment: Segment, value: f64) -> Option<Orbit> {
        let last = segment.from.y.len() - 1;
        ((segment.from.y[last] - value) * (segment.to.y[last] - value) < 0.0).then_some(())?;
        let node = segment.crossing(&mut self.curve, last, value);
        Orbit::at(&mut self.curve, &node)
    }

    /// Cycles often swing beyond a box that was chosen for equilibria, so they are followed well past it.
    fn is_far_outside(&self, cycle: &Cycle) -> bool {
        let excess = |([least, most], [low, high]): (&[f64; 2], &[f64; 2])| {
            (low - least).max(most - high).max(0.0) / (high - low)
        };
        largest(&cycle.profile.hull().iter().zip(self.bounds).map(excess).collect::<Vec<_>>()) > 10.0
    }
}
