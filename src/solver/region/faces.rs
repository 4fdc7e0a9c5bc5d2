//! Finds the faces at 0 and at 1 that the flow cannot cross, by sampling the rates on them.
//!
//! Faces hold jointly: each is tested with the other states within theirs, and those that leak are dropped until the
//! rest hold. Sampling works for any field, and is not defeated by terms that cancel, as intervals are.
//!
//! A face is invariant if the flow runs along it, and sealed if the flow points back from everywhere beyond it. Amounts
//! are states that cannot be negative, such as concentrations.

use super::barriers::{Barriers, Face, OUTWARDS};
use super::model::UnboundedModel;
use crate::field::Field;
use crate::numeric::random::Stream;

/// The faces hold once this many samples in a row find no leak. Each face is in about a quarter of them.
const SAMPLES: usize = 400;
/// Samples span this many decades to either side of a state's unit, which is its typical size.
const DECADES: f64 = 3.0;
/// Beyond a face, outward flow is sought over this many decades, since a threshold may lie anywhere.
const FAR_DECADES: f64 = 15.0;
/// The longest chain of faces each of which is sealed only because the one before is.
const DEPTH: usize = 4;
/// The most states for which a mirror symmetry is sought state by state, since each costs further evaluations.
const MIRRORED_STATES: usize = 40;

/// An outward rate below this share of the rate further in is rounding.
const ROUNDING: f64 = 1e-12;
/// The same beside a trajectory, whose error may take a conserved remainder below zero.
const TRAJECTORY_NOISE: f64 = 1e-3;

/// A state, and 0 for its lower side or 1 for its upper.
pub(super) type Side = (usize, usize);

/// What is known of faces from elsewhere.
#[derive(Default)]
pub(super) struct Evidence {
    /// Faces that hold where the trajectories go, though not everywhere, in a model of amounts.
    pub assumed: Vec<Side>,
    /// Faces that are no barriers.
    pub refuted: Vec<Side>,
    /// Whether each state meets a pole or the end of the field's domain at or beyond zero.
    pub has_edge_past_zero: Vec<bool>,
    /// The amounts in conserved totals. Their faces at zero hold while the states that the totals fix are amounts too.
    pub amounts: Vec<usize>,
}

impl Evidence {
    pub fn is_known(&self, (k, side): Side) -> bool {
        side == 0 && self.amounts.contains(&k)
    }
}

/// Replaces the faces in `barriers`.
pub(super) fn find(model: &mut UnboundedModel, barriers: &mut Barriers, evidence: &Evidence) {
    barriers.faces.fill([None; 2]);
    for k in model.free() {
        let levels = match model.initial[k] {
            ..0.0 => [None, Some(0.0)],
            start => [Some(0.0), (start <= 1.0).then_some(1.0)],
        };
        for side in (0..2).filter(|side| !evidence.refuted.contains(&(k, *side)) || evidence.is_known((k, *side))) {
            barriers.faces[k][side] = levels[side].map(|level| Face { level, is_invariant: true, is_sealed: false });
        }
    }
    let mut finder = FaceFinder { model, barriers, evidence, stream: Stream::new(0, 0) };
    loop {
        finder.drop_leaking();
        finder.seal();
        if !finder.drop_unwanted() {
            return;
        }
    }
}

pub(super) fn listed(barriers: &Barriers) -> Vec<(Side, Face)> {
    let sides = (0..barriers.faces.len()).flat_map(|k| [(k, 0), (k, 1)]);
    sides.filter_map(|(k, side)| Some(((k, side), barriers.faces[k][side]?))).collect()
}

/// The sign of the flow outwards at the point `z` on a face. It is 0 for NaN, and for a `rate` below the share `noise`
/// of that further in.
fn outflow(model: &mut UnboundedModel, z: &mut [f64], (k, side): Side, rate: f64, noise: f64) -> f64 {
    if rate == 0.0 || rate.is_nan() {
        return 0.0;
    }
    if OUTWARDS[side] * rate < 0.0 {
        return -1.0;
    }
    let within = z[k] - OUTWARDS[side] * 0.5 * if z[k] == 0.0 { model.units[k] } else { z[k].abs() };
    f64::from(rate.abs() > noise * model.rates_with(z, k, within)[k].abs().min(f64::MAX))
}

/// The least and greatest sign of the outflow where `points` are moved straight to `level`.
pub(super) fn outflows(model: &mut UnboundedModel, points: &[Vec<f64>], side: Side, level: f64) -> [f64; 2] {
    points.iter().fold([1.0, -1.0], |[least, most], point| {
        let mut z = point.clone();
        z[side.0] = level;
        let rate = model.rates(&z)[side.0];
        let outflow = outflow(model, &mut z, side, rate, TRAJECTORY_NOISE);
        [outflow.min(least), outflow.max(most)]
    })
}

/// Whether the flow leaves the box `ranges` through one side anywhere near the point `z` on it.
pub(super) fn leaks_near(field: &dyn Field, ranges: &[[f64; 2]], state: usize, side: usize, z: &[f64]) -> bool {
    let (mut field, mut stream, mut rates) = (field.fork(), Stream::new(0, 0), vec![0.0; field.states()]);
    (0..32).any(|sample| {
        let radius = if sample % 2 == 0 { 1e-3 } else { 1e-6 };
        let near = |(z, [low, high]): (&f64, &[f64; 2])| {
            (z + radius * (high - low) * stream.between(-1.0, 1.0)).clamp(*low, *high)
        };
        let mut point: Vec<f64> = z.iter().zip(ranges).map(near).collect();
        let [on, within] = [ranges[state][side], ranges[state][0].midpoint(ranges[state][1])].map(|value| {
            point[state] = value;
            field.rates(&point, &mut rates);
            rates[state]
        });
        OUTWARDS[side] * on > ROUNDING * within.abs()
    })
}

struct FaceFinder<'a> {
    model: &'a mut UnboundedModel,
    barriers: &'a mut Barriers,
    evidence: &'a Evidence,
    stream: Stream,
}

impl FaceFinder<'_> {
    /// A point within `barriers`, spread over many decades. Parameters are often at the ends of their ranges.
    fn sample(model: &UnboundedModel, barriers: &Barriers, decades: f64, stream: &mut Stream) -> Vec<f64> {
        let mut z = Vec::with_capacity(model.states() + model.parameters.len());
        for k in 0..model.states() {
            let [low, high] = model.fixed[k].unwrap_or_else(|| barriers.range(k));
            let value = match stream.between(-2.0, 2.0) {
                share if share.abs() < 1.0 => model.initial[k] + 2.0 * share * model.units[k],
                share => (model.units[k] * 10f64.powf(decades * (2.0 * share.abs() - 3.0))).copysign(share),
            };
            z.push(match value {
                _ if low < value && value < high => value,
                _ if (high - low).is_finite() => stream.between(low, high),
                _ => 2.0 * value.clamp(low, high) - value,
            });
        }
        z.extend(
            model.parameters.iter().map(|[low, high]| low + stream.between(-0.2, 1.2).clamp(0.0, 1.0) * (high - low)),
        );
        z
    }

    /// The share of faces that a sample tests at once. A leak may need few other states on their faces, or many.
    fn share(sample: usize) -> f64 {
        [0.1, 0.25, 0.5][sample % 3]
    }

    fn drop_leaking(&mut self) {
        let (mut clean, mut faces) = (0, listed(self.barriers));
        while clean < SAMPLES && !faces.is_empty() && !self.model.control.should_stop() {
            let mut z = Self::sample(self.model, self.barriers, DECADES, &mut self.stream);
            for ((k, side), face) in faces.iter().filter(|_| self.stream.uniform() < Self::share(clean)) {
                // The field has no value on a singular edge, so such a face is tested from just within.
                let is_singular =
                    self.barriers.edges[*k][*side].is_some_and(|edge| edge.is_singular && edge.level == face.level);
                z[*k] = face.level - if is_singular { OUTWARDS[*side] * 1e-100 } else { 0.0 };
            }
            let (rates, before) = (self.model.rates(&z).to_vec(), faces.len());
            faces.retain(|&((k, side), face)| {
                let is_tested = (z[k] - face.level).abs() <= 1e-100;
                let outflow = if is_tested { outflow(self.model, &mut z, (k, side), rates[k], ROUNDING) } else { 0.0 };
                let holds =
                    outflow <= 0.0 || self.evidence.assumed.contains(&(k, side)) || self.evidence.is_known((k, side));
                let kept = &mut self.barriers.faces[k][side];
                *kept = kept
                    .filter(|_| holds)
                    .map(|face| Face { is_invariant: face.is_invariant && outflow == 0.0, ..face });
                holds
            });
            clean = if faces.len() < before { 0 } else { clean + 1 };
        }
    }

    /// Marks as sealed the faces beyond which the flow points back, with the states not yet sealed left unbounded. To
    /// assume their faces too would let two states that excite each other hide their upper equilibrium.
    fn seal(&mut self) {
        let mut granted = self.barriers.clone();
        let mut open = listed(self.barriers);
        open.retain(|(_, face)| !face.is_sealed && !face.is_invariant);
        // Faces at zero are barriers whether sealed or not, so they are assumed in testing those at 1.
        open.iter().filter(|(_, face)| face.level != 0.0).for_each(|((k, side), _)| granted.faces[*k][*side] = None);
        for _ in 0..DEPTH {
            let mut holding = open.clone();
            for sample in 0..SAMPLES {
                if holding.is_empty() {
                    return;
                }
                let decades = if sample % 4 == 0 { FAR_DECADES } else { DECADES };
                let mut z = Self::sample(self.model, &granted, decades, &mut self.stream);
                // A sample lies beyond several faces at once, since several negative states may sustain each other.
                for ((k, side), face) in &open {
                    if self.stream.uniform() < Self::share(sample) {
                        let depth = self.model.units[*k] * 10f64.powf(self.stream.between(-DECADES, decades));
                        z[*k] = face.level + OUTWARDS[*side] * if face.level == 0.0 { depth } else { depth.max(1e-3) };
                    }
                }
                // A rate that rises with its own state may point outwards in a window too narrow for samples to hit.
                let (slopes, rates) = (self.model.own_slopes(&z), self.model.rates(&z));
                let escapes = |&((k, side), face): &(Side, Face)| {
                    OUTWARDS[side] * (z[k] - face.level) > 0.0 && (OUTWARDS[side] * rates[k] > 0.0 || slopes[k] > 0.0)
                };
                holding.retain(|face| !escapes(face));
            }
            for ((k, side), face) in holding {
                let sealed = Some(Face { is_sealed: true, ..face });
                (self.barriers.faces[k][side], granted.faces[k][side]) = (sealed, sealed);
                open.retain(|(other, _)| *other != (k, side));
            }
        }
    }

    /// Drops the faces that hold, but that a modeller would look beyond. False if there are none.
    fn drop_unwanted(&mut self) -> bool {
        let (faces, initial) = (listed(self.barriers), self.model.initial.clone());
        let at_zero = || faces.iter().filter(|(_, face)| face.level == 0.0).map(|((k, _), _)| *k);
        let is_kinetic = at_zero().any(|k| self.evidence.has_edge_past_zero[k]);
        let starts_inside = at_zero().any(|k| initial[k] != 0.0);
        let is_positive = (0..initial.len()).all(|k| match self.model.fixed[k] {
            Some([low, _]) => low >= 0.0,
            None => self.barriers.faces[k].iter().flatten().any(|face| face.level == 0.0),
        });
        let has_gate = faces.iter().any(|(_, face)| face.level == 1.0 && face.is_sealed);
        let mut dropped = false;
        for &((k, side), face) in &faces {
            let is_wanted = match face {
                _ if self.evidence.is_known((k, side)) => true,
                Face { level: 1.0, .. } if self.barriers.faces[k][0].is_none() => false,
                // Any level between two attractors can hold the flow back, and 1 may be such a level by chance.
                Face { level: 1.0, .. } => face.is_sealed || face.is_invariant && initial[k] > 0.0 && initial[k] < 1.0,
                _ if self.evidence.has_edge_past_zero[k] => true,
                // A negative state is no concentration. It may be a voltage, with its threshold above zero.
                _ if side == 1 && !face.is_invariant => false,
                _ if self.is_mirrored(k) => false,
                _ if face.is_sealed || is_kinetic => true,
                // A start on the face chooses no side, unless all states are amounts and some are given as such.
                Face { is_invariant: true, .. } => initial[k] != 0.0 || is_positive && starts_inside,
                // Among signed states, a constant term alone may hold the flow back, and that makes no concentration.
                _ => has_gate || is_positive && (starts_inside || initial.len() > 1),
            };
            if !is_wanted {
                (self.barriers.faces[k][side], dropped) = (None, true);
            }
        }
        dropped
    }

    /// Whether the equations stay the same when state `k` changes sign, along with some others.
    fn is_mirrored(&mut self, k: usize) -> bool {
        let states = self.model.states();
        let points = [0.3, 0.9].map(|share| {
            let state = |unit: &f64| unit * self.stream.between(0.5, 1.5);
            let states: Vec<f64> = self.model.units.iter().map(state).collect();
            [states, self.model.setting(&[share; 2])].concat()
        });
        let rates = [0, 1].map(|point| self.model.rates(&points[point]).to_vec());
        // The states whose rates break the symmetry.
        let mut offenders = |signs: &[f64]| {
            let mut offends = vec![false; states];
            for (point, rates) in points.iter().zip(&rates) {
                let image: Vec<f64> = point.iter().enumerate().map(|(j, z)| z * signs.get(j).unwrap_or(&1.0)).collect();
                for (j, mirrored) in self.model.rates(&image).iter().enumerate() {
                    let agrees = (signs[j] * mirrored - rates[j]).abs() <= 1e-10 * rates[j].abs();
                    offends[j] |= !agrees;
                }
            }
            (0..states).filter(|&j| offends[j]).collect::<Vec<_>>()
        };
        if offenders(&vec![-1.0; states]).is_empty() {
            return true;
        }
        let mut signs = vec![1.0; states];
        let mut next = Some(k).filter(|_| states <= MIRRORED_STATES);
        while let Some(flipped) = next {
            signs[flipped] = -1.0;
            let offenders = offenders(&signs);
            if offenders.is_empty() {
                return true;
            }
            next = offenders.into_iter().find(|&j| signs[j] > 0.0);
        }
        false
    }
}

/// The gating variables: states with sealed faces at 0 and 1 that can still rise at 0.9. A small concentration has such
/// faces too, but does not get that high.
pub(super) fn gates(model: &mut UnboundedModel, barriers: &Barriers) -> Vec<usize> {
    let (mut stream, mut natural, mut gates) = (Stream::new(0, 1), barriers.clone(), Vec::new());
    natural.faces.iter_mut().for_each(|faces| faces[1] = None);
    for k in model.free() {
        let can_open = |_| {
            let mut z = FaceFinder::sample(model, &natural, 1.0, &mut stream);
            model.rates_with(&mut z, k, 0.9)[k] > 0.0
        };
        if barriers.faces[k].iter().all(|face| face.is_some_and(|face| face.is_sealed)) && (0..48).any(can_open) {
            gates.push(k);
        }
    }
    gates
}
