//! Infers the ranges that a file leaves out: from the barriers, the trajectories and the equilibria, in that order.
//!
//! Barriers are faces, the levels 0 or 1 of a state that the flow cannot cross, and edges, the poles and the ends of
//! the field's domain. A face leaks if the flow is seen to cross it, and is then refuted. A gate is a state that fills
//! the range between faces at 0 and 1. Amounts are states that cannot be negative, such as concentrations.

use super::barriers::{Barriers, OUTWARDS};
use super::equilibria::EquilibriumFinder;
use super::faces::{self, Evidence, Side};
use super::hull::{Hull, PADDING, round_outwards};
use super::model::UnboundedModel;
use super::{Region, angles, edges, trajectory, units};
use crate::field::{Angle, Field, Scaled, Spectrum};
use crate::model::System;
use crate::numeric::random::Stream;
use crate::solver::flow::Hybrid;

/// Each round may refute faces on which others depend, so the trajectories are run again, up to this many times.
const ROUNDS: usize = 3;
/// A plot window may reach this share of its span beyond a face as a mere margin. More refutes the face.
const MARGIN: f64 = 0.25;
/// The operations allowed for testing faces at the points that were seen.
const POINT_WORK: usize = 20_000_000;

struct Inference {
    model: UnboundedModel,
    barriers: Barriers,
    evidence: Evidence,
    /// The initial state and the file's plot windows.
    suggested: Hull,
    /// Those, the trajectories, and then the equilibria.
    seen: Hull,
    /// What was seen with the voltages that the gates allow, if the box itself need not hold those.
    gated: Option<Hull>,
    /// Some points of the trajectories, and then the equilibria, with their parameters.
    points: Vec<Vec<f64>>,
    stream: Stream,
}

pub(super) fn infer(region: &mut Region, system: &System, field: &dyn Field, hybrid: &Hybrid, seed: u64) {
    system.control().begin("inferring a box", None);
    let mut inference = Inference::new(system, field, &region.ranges, seed);
    inference.model.hybrid = hybrid.clone();
    if let Some(rewrite) = system.rewrite() {
        let kept = rewrite.kept().enumerate();
        region.amounts = kept.filter(|(_, state)| rewrite.amounts.contains(state)).map(|(place, _)| place).collect();
        inference.evidence.amounts.clone_from(&region.amounts);
    }
    region.angles = inference.find_angles(system);
    inference.find_limits();
    let gates = faces::gates(&mut inference.model, &inference.barriers);
    inference.assume_local_faces(&gates);
    inference.span_gates(&gates);
    if system.phase_index().is_none() {
        region.equilibria = inference.find_equilibria();
    }
    let points = inference.affordable_points();
    for k in 0..system.states().len() {
        region.ranges[k] = inference.model.fixed[k].unwrap_or_else(|| inference.range(k, &points));
    }
    region.barriers = inference.barriers;
}

/// The states that the flow keeps from becoming negative. `ranges` are those of the field's parameters.
pub(crate) fn amounts(system: &System, field: &dyn Field, ranges: &[[f64; 2]]) -> Vec<usize> {
    let (states, all) = (system.states().len(), [&vec![[0.0; 2]; system.states().len()], ranges].concat());
    let mut inference = Inference::new(system, field, &all, 0);
    inference.find_limits();
    let gates = faces::gates(&mut inference.model, &inference.barriers);
    inference.assume_local_faces(&gates);
    (0..states).filter(|&k| inference.barriers.faces[k][0].is_some()).collect()
}

impl Inference {
    fn new(system: &System, field: &dyn Field, ranges: &[[f64; 2]], seed: u64) -> Self {
        let (initial, states) = (system.initial(), system.states().len());
        let mut suggested = Hull::at(&initial);
        for (name, [low, high]) in &system.definition().defaults.windows {
            if let Ok(k) = system.state_index(name) {
                suggested.0[k] = [suggested.0[k][0].min(*low), suggested.0[k][1].max(*high)];
            }
        }
        let fixed: Vec<_> = system.states().iter().map(|state| state.bounds).collect();
        let unit = |k: usize| fixed[k].unwrap_or(suggested.0[k]).iter().fold(0.0, |most, end| end.abs().max(most));
        let mut model = UnboundedModel {
            field: field.fork(),
            hybrid: Hybrid::default(),
            angles: Vec::from_iter(system.phase_index().map(|state| Angle { state, low: 0.0, turn: 1.0 })),
            control: system.control().clone(),
            // A smaller size would underflow when it is squared, and is taken for zero.
            units: (0..states).map(unit).map(|unit| if unit < 1e-100 { 0.0 } else { unit }).collect(),
            initial,
            fixed,
            parameters: ranges[states..].to_vec(),
            rates: vec![0.0; states],
        };
        units::complete(&mut model);
        let (barriers, stream) = (Barriers::none(states), Stream::new(seed, u64::MAX));
        Self {
            model,
            barriers,
            evidence: Evidence::default(),
            seen: suggested.clone(),
            gated: None,
            suggested,
            points: Vec::new(),
            stream,
        }
    }

    /// Gives one turn to each angle that has no bounds.
    fn find_angles(&mut self, system: &System) -> Vec<Angle> {
        let (declared, model) = (system.declared_angles(), &mut self.model);
        let states = (0..model.states()).map(|k| model.initial[k] + model.units[k] * self.stream.between(0.1, 0.3));
        let points = [states.chain(model.settings().swap_remove(0)).collect()];
        let mut found = Vec::new();
        for k in model.free() {
            let stated = declared.iter().find(|angle| angle.0 == k).map(|angle| angle.1);
            let repeats = angles::turn_of(&mut *model.field, &points, k, stated);
            let angle = match stated {
                // Formulas that do not repeat are those of the turn from 0, as in XPPAUT.
                Some(turn) if repeats.is_none() => Angle { state: k, low: 0.0, turn },
                _ if let Some(turn) = stated.or(repeats) => angles::unbounded(k, turn),
                _ => continue,
            };
            (model.fixed[k], model.units[k]) = (Some([angle.low, angle.low + angle.turn]), angle.turn);
            found.push(angle);
        }
        model.angles.extend(&found);
        found
    }

    fn find_limits(&mut self) {
        let edges = edges::find(&mut self.model);
        (self.barriers.edges, self.evidence.has_edge_past_zero) = (edges.own, edges.has_edge_past_zero);
        for k in self.model.free().into_iter().filter(|&k| !self.evidence.has_edge_past_zero[k]) {
            let [low, high] = self.suggested.0[k];
            if low.abs().min(high) > MARGIN * (high - low) && low < 0.0 {
                self.evidence.refuted.push((k, usize::from(self.model.initial[k] < 0.0)));
            }
        }
        faces::find(&mut self.model, &mut self.barriers, &self.evidence);
        for _ in 0..ROUNDS {
            self.follow_trajectories();
            if !self.refute_leaking() {
                break;
            }
        }
    }

    fn follow_trajectories(&mut self) {
        (self.seen, self.points) = (self.suggested.clone(), Vec::new());
        for setting in self.model.settings() {
            let trajectory = trajectory::follow(&mut self.model, &self.barriers, &setting);
            trajectory.hull.iter().for_each(|hull| self.seen.merge(hull));
            self.points.push([&self.model.initial[..], &setting].concat());
            self.points.extend(trajectory.points);
        }
        self.confine();
    }

    /// Cuts what was seen down to the barriers, since plot windows have margins.
    fn confine(&mut self) {
        for k in self.model.free() {
            let start = self.model.generic_point(&[])[k];
            self.seen.0[k] = self.barriers.clip(k, self.seen.0[k], [start; 2], 1e-6);
            self.seen.0[k][1] = self.seen.0[k][1].max(self.seen.0[k][0]);
        }
    }

    /// As many of the points that were seen as can be afforded for every state, moved within the barriers.
    fn affordable_points(&self) -> Vec<Vec<f64>> {
        let affordable = (POINT_WORK / (self.model.states() * (self.model.field.cost() + 1))).max(1);
        let stride = self.points.len().div_ceil(affordable).max(1);
        let mut points: Vec<Vec<f64>> = self.points.iter().step_by(stride).cloned().collect();
        for k in 0..self.model.states() {
            let [low, high] = self.barriers.range(k);
            points.iter_mut().for_each(|point| point[k] = point[k].max(low).min(high));
        }
        points
    }

    /// Refutes the faces that leak beside the points that were seen. False if none does.
    fn refute_leaking(&mut self) -> bool {
        let (mut leaking, points) = (faces::listed(&self.barriers), self.affordable_points());
        leaking.retain(|&(side, face)| faces::outflows(&mut self.model, &points, side, face.level)[1] > 0.0);
        self.refute(leaking.into_iter().map(|(side, _)| side).collect())
    }

    fn refute(&mut self, mut sides: Vec<Side>) -> bool {
        sides.retain(|side| !self.evidence.is_known(*side));
        self.evidence.refuted.extend(&sides);
        if !sides.is_empty() {
            faces::find(&mut self.model, &mut self.barriers, &self.evidence);
        }
        !sides.is_empty()
    }

    /// Calcium stays positive only while the voltage is below its reversal potential, and the states of a kinetic
    /// scheme only while their remainder does. Such faces are barriers if they hold beside the trajectories, however
    /// the gates are set, and if a gate or a pole shows that the model is one of amounts.
    fn assume_local_faces(&mut self, gates: &[usize]) {
        let mut candidates = self.model.free();
        candidates.retain(|&k| self.model.initial[k] >= 0.0);
        if gates.is_empty() && !candidates.iter().any(|&k| self.evidence.has_edge_past_zero[k]) {
            return;
        }
        candidates.retain(|&k| {
            let [low, high] = self.seen.0[k];
            self.barriers.faces[k][0].is_none() && high > 0.0 && low >= -MARGIN * high
        });
        let mut points = self.affordable_points();
        for point in &mut points {
            gates.iter().for_each(|&k| point[k] = self.stream.uniform());
        }
        // A state that goes below zero by more than the solver's error is signed.
        let mut assumed = candidates;
        assumed.retain(|&k| points.iter().all(|point| point[k] >= -1e-3 * self.seen.0[k][1]));
        for point in &mut points {
            assumed.iter().for_each(|&k| point[k] = point[k].max(0.0));
        }
        assumed.retain(|&k| matches!(faces::outflows(&mut self.model, &points, (k, 0), 0.0), [..0.0, ..=0.0]));
        if !assumed.is_empty() {
            self.evidence.assumed = assumed.into_iter().map(|k| (k, 0)).collect();
            faces::find(&mut self.model, &mut self.barriers, &self.evidence);
            self.confine();
        }
    }

    /// Gives each gate its whole range. Where no parameter varies, a voltage gets the values at which the gates can
    /// hold it, so that a cell that starts at rest has room for its spike. Equilibria are sought from there in any case.
    fn span_gates(&mut self, gates: &[usize]) {
        gates.iter().for_each(|&k| self.seen.0[k] = self.barriers.clip(k, [0.0, 1.0], self.seen.0[k], 0.5));
        let entries = self.model.field.pattern().entries.iter();
        let mut voltages: Vec<usize> = entries.filter(|entry| gates.contains(&entry.1)).map(|entry| entry.0).collect();
        voltages.dedup();
        voltages.retain(|&k| self.model.fixed[k].is_none() && self.barriers.faces[k][0].is_none());
        let visited = self.seen.clone();
        self.seen.merge(&units::gated(&mut self.model, &voltages, gates, &mut self.stream));
        self.confine();
        if !self.model.parameters.is_empty() {
            self.gated = Some(std::mem::replace(&mut self.seen, visited)).filter(|_| !voltages.is_empty());
        }
    }

    fn find_equilibria(&mut self) -> Vec<Vec<f64>> {
        let mut roots = self.equilibria();
        let hiding = self.faces_that_hide(&roots);
        if self.refute(hiding) {
            roots = self.equilibria();
        }
        roots.iter().for_each(|root| self.seen.include(root));
        self.points.extend(roots.iter().cloned());
        roots
    }

    fn equilibria(&mut self) -> Vec<Vec<f64>> {
        let Self { model, barriers, seen, gated, stream, .. } = self;
        let mut roots = EquilibriumFinder { model, barriers, visited: seen, stream }.equilibria();
        if let Some(visited) = gated {
            roots.extend(EquilibriumFinder { model, barriers, visited, stream }.stable_when_driven());
        }
        roots
    }

    /// The faces that hide an attractor, as in an imperfect pitchfork, or that hide the only equilibria there are.
    fn faces_that_hide(&mut self, within: &[Vec<f64>]) -> Vec<Side> {
        let mut doubtful = faces::listed(&self.barriers);
        let is_kinetic =
            doubtful.iter().any(|((k, _), face)| face.level == 0.0 && self.evidence.has_edge_past_zero[*k]);
        // Beyond an extinct population lies the other half of a transcritical bifurcation, which may well be stable.
        doubtful.retain(|(_, face)| !face.is_sealed && (face.level != 0.0 || !face.is_invariant));
        // Where a pole shows that the states are amounts, only the faces that were assumed are in doubt.
        doubtful.retain(|(side, _)| {
            !is_kinetic || self.evidence.assumed.contains(side) && !self.evidence.has_edge_past_zero[side.0]
        });
        if doubtful.is_empty() {
            return Vec::new();
        }
        let (mut barriers, mut hull) = (self.barriers.clone(), self.seen.clone());
        doubtful.iter().for_each(|((k, side), _)| barriers.faces[*k][*side] = None);
        within.iter().for_each(|root| hull.include(root));
        let mut finder = EquilibriumFinder {
            model: &mut self.model,
            barriers: &barriers,
            visited: &self.seen,
            stream: &mut self.stream,
        };
        let mut roots = if within.is_empty() { finder.equilibria() } else { finder.nearby(&hull) };
        let units = self.model.units.iter().copied().chain(self.model.parameters.iter().map(|_| 1.0));
        let mut field = Scaled::new(self.model.field.fork(), units);
        let is_beyond =
            |z: &[f64], (k, side): Side, level: f64| OUTWARDS[side] * (z[k] - level) > 1e-6 * self.model.units[k];
        roots.retain(|z| doubtful.iter().any(|(side, face)| is_beyond(z, *side, face.level)));
        roots.retain(|z| {
            let y = field.to_scaled(z);
            within.is_empty() || Spectrum::leading(&mut field, &y).is_some_and(|spectrum| spectrum.is_stable())
        });
        doubtful.retain(|(side, face)| roots.iter().any(|z| is_beyond(z, *side, face.level)));
        doubtful.into_iter().map(|(side, _)| side).collect()
    }

    /// The final range of a state: what was seen, with some room, in round numbers.
    fn range(&mut self, k: usize, points: &[Vec<f64>]) -> [f64; 2] {
        let seen = self.seen.0[k];
        let mut range =
            self.barriers.clip(k, round_outwards(self.seen.range(k, PADDING, self.model.units[k])), seen, 0.5);
        // The padding stops at 0 or 1 if the flow points back from there. Such a side may still grow.
        for (side, level) in [(0, 0.0), (1, 1.0)] {
            let is_padding =
                OUTWARDS[side] * (range[side] - level) > 0.0 && OUTWARDS[side] * (seen[side] - level) <= 0.0;
            let may_end = is_padding && seen[1] > 0.0 && range[0] * side as f64 >= 0.0;
            let points_back = |level: f64| {
                let [least, most] = faces::outflows(&mut self.model, points, (k, side), level);
                least < 0.0 && most <= 0.0
            };
            if may_end && [level, range[side]].into_iter().all(points_back) {
                range[side] = level;
            }
        }
        range
    }
}
