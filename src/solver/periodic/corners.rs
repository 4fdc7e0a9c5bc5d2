//! Where a cycle crosses a corner or a jump of the field, or the threshold of a reset.
//!
//! A switch is a quantity that changes sign there. A mesh point is pinned to each crossing, so intervals are smooth.

use super::chart::Charted;
use super::cycle::Cycle;
use super::product::Matrix;
use super::resets;
use crate::field::Field;
use crate::field::angle::gap;
use crate::numeric::Sort;
use crate::numeric::find_zero;
use crate::numeric::random::Stream;
use crate::numeric::vector::{distance, dot, largest, moved, norm};
use crate::numeric::{Complex, Determinant, Lu};

/// Crossings that are this near, as a share of both the period and the amplitude, count as one.
const TOGETHER: f64 = 1e-5;
/// A dip past a corner by less than this share of its switch's range changes the orbit by less than the mesh does.
/// Mesh points on both of its ends would make the equations nearly singular.
const SHALLOW: f64 = 1e-4;
/// The step of the differences that give a switch's gradient.
const STEP: f64 = 1e-6;

/// A corner this near to a reset, as a share of the period, is part of it.
const AT_RESET: f64 = 1e-6;
/// The share of the period, to each side of a crossing, at which switches are sampled too.
const BESIDE: f64 = 1e-9;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Surface {
    /// One of the field's switches.
    Switch(usize),
    /// One of the surfaces of its events.
    Trigger(usize),
}

impl Surface {
    fn at(self, field: &mut Charted, z: &[f64]) -> f64 {
        match self {
            Self::Switch(switch) => field.switches(z)[switch],
            Self::Trigger(surface) => {
                field.plain.events.as_mut().map_or(f64::NAN, |events| events.surfaces(z)[surface])
            }
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Crossing {
    /// As a share of the period.
    pub time: f64,
    pub surface: Surface,
    /// Whether the switch rises through zero. At a reset, the flow tells.
    rises: Option<bool>,
    /// The mesh point at which it lies, if it does.
    pub joint: Option<usize>,
}

/// The crossings of `cycle`, in order. `field` is in its chart.
pub(super) fn crossings(field: &mut Charted, cycle: &Cycle) -> Vec<Crossing> {
    let (mesh, closure) = (&cycle.profile.mesh, &cycle.profile.closure);
    let resets = closure.resets.iter().map(|reset| Crossing {
        time: mesh[reset.joint],
        surface: Surface::Trigger(reset.trigger),
        rises: None,
        joint: Some(reset.joint),
    });
    let resets: Vec<Crossing> = resets.collect();
    let mut found = corners(field, cycle, &resets);
    // A switch of a periodic pulse jumps at the start of each period, and may cross back before the next node.
    if closure.winds() && !found.is_empty() {
        found = corners(field, cycle, &[&resets[..], &found].concat());
    }
    let is_apart = |a: f64, b: f64| (a - b - (a - b).round()).abs() > AT_RESET;
    found.retain(|corner| resets.iter().all(|reset| is_apart(corner.time, reset.time)));
    found.extend(resets);
    found.order_by(|a, b| a.time.total_cmp(&b.time));
    found
}

/// The crossings of the field's switches, which may jump at those that are `known`.
fn corners(field: &mut Charted, cycle: &Cycle, known: &[Crossing]) -> Vec<Crossing> {
    let (profile, point) = (&cycle.profile, |state: &[f64]| [state, &[cycle.par]].concat());
    let first = point(profile.joint(0));
    let at_first = field.switches(&first);
    if at_first.is_empty() {
        return Vec::new();
    }
    let direction = Stream::new(0, 12).direction(first.len());
    let nudged = [1e-9, -1e-9].map(|length| field.switches(&moved(&first, length, &direction)));
    let mut samples: Vec<_> = profile.nodes().map(|(time, state)| (time, field.switches(&point(state)))).collect();
    for time in known.iter().flat_map(|at| [-BESIDE, BESIDE].map(|side| (at.time + side).rem_euclid(1.0))) {
        samples.insert(
            samples.partition_point(|sample| sample.0 < time),
            (time, field.switches(&point(&profile.at(time)))),
        );
    }
    // The last sample repeats the first exactly, so a crossing there counts once. A switch may change sign with each turn.
    let mut at_last = at_first.clone();
    if profile.closure.winds() {
        let [now, later] = [0.37, 1.37].map(|time| field.switches(&point(&profile.at(time))));
        (0..at_last.len()).filter(|&k| now[k] * later[k] < 0.0).for_each(|k| at_last[k] = -at_last[k]);
    }
    samples.push((1.0, at_last));
    // An orbit may run along a switch's zero, where its sign is rounding. A switch may jump to one side of the first node.
    let rounding = |k: usize| (nudged[0][k] - at_first[k]).abs().min((nudged[1][k] - at_first[k]).abs());
    let moves = |k: &usize| samples.iter().any(|(_, values)| values[*k].abs() > rounding(*k));
    let mut found = Vec::new();
    for switch in (0..at_first.len()).filter(moves) {
        let values: Vec<(f64, f64)> = samples.iter().map(|(time, values)| (*time, values[switch])).collect();
        let mut own = zeros(field, cycle, switch, &values);
        let depth = |[from, to]: [f64; 2]| {
            let within = values.iter().filter(|(time, _)| (time - from).rem_euclid(1.0) <= (to - from).rem_euclid(1.0));
            within.fold(0.0, |most, (_, value)| value.abs().max(most))
        };
        let (shallow, mut k) = (SHALLOW * values.iter().fold(0.0, |most, (_, value)| value.abs().max(most)), 0);
        while k < own.len() && own.len() > 1 {
            let next = (k + 1) % own.len();
            let is_brief = (own[next].time - own[k].time).rem_euclid(1.0) < SHALLOW.sqrt();
            if is_brief
                && depth([own[k].time, own[next].time]) < shallow
                && !CornerFlow::at(field, cycle, own[k]).jumps()
            {
                own.remove(k.max(next));
                own.remove(k.min(next));
            } else {
                k += 1;
            }
        }
        found.extend(own);
    }
    found.order_by(|a, b| a.time.total_cmp(&b.time));
    merged(found, cycle)
}

/// The crossings of one switch, which has `values` at the times of the nodes.
fn zeros(field: &mut Charted, cycle: &Cycle, switch: usize, values: &[(f64, f64)]) -> Vec<Crossing> {
    let profile = &cycle.profile;
    let mut value = |time: f64| {
        Some(field.switches(&[&profile.at(time)[..], &[cycle.par]].concat())[switch]).filter(|value| !value.is_nan())
    };
    let crossing = |&[from, to]: &[(f64, f64); 2]| {
        ((from.1 >= 0.0) != (to.1 >= 0.0) && !(from.1 + to.1).is_nan()).then_some(())?;
        let time = find_zero(&mut value, from, to, 1e-14)?;
        // A switch that jumps through zero does so at another's crossing.
        let sides = [value(time - 1e-13)?, value(time + 1e-13)?];
        (largest(&sides) <= 1e-3 * (from.1 - to.1).abs()).then_some(())?;
        let (interval, u) = profile.place(time);
        // The nearest Gauss point is at 0.069, so all of them stay on one side of such a crossing.
        let joint = (u.min(1.0 - u) < 0.03).then_some((interval + u.round() as usize) % profile.intervals());
        Some(Crossing { time, surface: Surface::Switch(switch), rises: Some(to.1 > from.1), joint })
    };
    values.array_windows().filter_map(crossing).collect()
}

/// Keeps one of the crossings that come together, and none where the orbit only touches a switch.
fn merged(mut found: Vec<Crossing>, Cycle { profile, .. }: &Cycle) -> Vec<Crossing> {
    let (mut k, near) = (0, TOGETHER * profile.amplitude());
    while k < found.len() && found.len() > 1 {
        let next = (k + 1) % found.len();
        let [a, b] = [found[k], found[next]];
        let is_together = (b.time - a.time).rem_euclid(1.0) < TOGETHER
            && gap(&profile.closure.angles(), &profile.at(a.time), &profile.at(b.time)) < near;
        if !is_together {
            k += 1;
        } else if a.surface == b.surface {
            found.remove(k.max(next));
            found.remove(k.min(next));
        } else {
            found.remove(if a.joint.is_none() && b.joint.is_some() { k } else { next });
        }
    }
    found
}

pub(super) fn linearised(field: &mut Charted, surface: Surface, z: &[f64]) -> (f64, Vec<f64>) {
    let (value, mut beside) = (surface.at(field, z), z.to_vec());
    let slope = |k: usize| {
        let [ahead, behind] = [STEP, -STEP].map(|step| {
            beside[k] = z[k] + step;
            surface.at(field, &beside)
        });
        beside[k] = z[k];
        (ahead - behind) / (2.0 * STEP)
    };
    (value, (0..z.len()).map(slope).collect())
}

/// The points just before and just after a crossing near `z`, and the surface's normal among the states.
pub(super) fn beside(
    field: &mut Charted,
    surface: Surface,
    z: &[f64],
    rises: Option<bool>,
) -> ([Vec<f64>; 2], Vec<f64>) {
    let (value, mut normal) = linearised(field, surface, z);
    normal[z.len() - 1] = 0.0;
    let (length, onto) =
        (norm(&normal), |side: f64| moved(z, (side * 1e-11 - value / norm(&normal)) / norm(&normal), &normal));
    // A margin must rise to fire. A switch at which one jumps is crossed in the direction of the flow.
    let is_margin = |k: usize| field.plain.events.as_ref().is_some_and(|events| k < events.count());
    let is_margin = matches!(surface, Surface::Trigger(k) if is_margin(k));
    let rises = rises.unwrap_or_else(|| is_margin || dot(&field.rates_at(z), &normal) / length > 0.0);
    let way = if rises { 1.0 } else { -1.0 };
    ([-way, way].map(onto), normal)
}

/// The flow on both sides of a crossing.
pub(super) struct CornerFlow {
    pub joint: Option<usize>,
    /// Before and after.
    pub flows: [Vec<f64>; 2],
    normal: Vec<f64>,
    /// The Jacobian of the reset, if there is one.
    reset: Option<Matrix>,
}

impl CornerFlow {
    pub fn at(field: &mut Charted, cycle: &Cycle, crossing: Crossing) -> Self {
        let (joint, profile, n) = (crossing.joint, &cycle.profile, cycle.profile.states);
        let reset = joint.and_then(|joint| profile.closure.reset_at(joint)).filter(|_| crossing.rises.is_none());
        // The sign of a switch may change with each turn, so the point is that of the crossing's own.
        let time =
            joint.map_or(crossing.time, |joint| profile.mesh[joint] + (crossing.time - profile.mesh[joint]).round());
        let state = reset.map_or_else(|| profile.at(time), |reset| profile.joint(reset.joint).to_vec());
        let (mut sides, normal) = beside(field, crossing.surface, &[&state[..], &[cycle.par]].concat(), crossing.rises);
        let reset = reset.map(|reset| {
            let columns = resets::slopes(&mut field.plain, reset, &sides[1]);
            if let Some(events) = &mut field.plain.events {
                reset.events.iter().for_each(|&event| _ = events.apply(event, &mut sides[1]));
            }
            Matrix::from_fn(n, n, |row, column| columns[column][row])
        });
        Self { joint, flows: sides.map(|z| field.rates_at(&z)), normal, reset }
    }

    pub fn jumps(&self) -> bool {
        self.reset.is_some() || distance(&self.flows[0], &self.flows[1]) > 1e-7 * norm(&self.flows[0])
    }

    /// The saltation matrix, which carries a perturbation across (Aizerman and Gantmakher, 1958).
    pub fn saltation(&self) -> Matrix {
        let ([before, after], n) = (&self.flows, self.flows[0].len());
        let (speed, reset) = (dot(before, &self.normal), self.reset.clone().unwrap_or_else(|| Matrix::identity(n, n)));
        let carried: Vec<f64> = (0..n).map(|i| (0..n).map(|j| reset[(i, j)] * before[j]).sum()).collect();
        Matrix::from_fn(n, n, |i, j| reset[(i, j)] + (after[i] - carried[i]) * self.normal[j] / speed)
    }

    /// The logarithm of that matrix's determinant. It is NaN where the flow slides along the jump, and `None` if a reset
    /// wipes out some perturbation altogether.
    pub fn expansion(&self) -> Option<Complex> {
        if self.reset.is_none() {
            return Some((dot(&self.flows[1], &self.normal) / dot(&self.flows[0], &self.normal)).ln().into());
        }
        let (matrix, mut lu) = (self.saltation(), Lu::dense(self.flows[0].len()));
        let n = matrix.nrows();
        (0..n * n).for_each(|k| lu.add(k / n, k % n, matrix[(k / n, k % n)]));
        lu.factor();
        // Hadamard's bound on the determinant, against which its rounding counts.
        let bound: f64 = (0..n).map(|row| matrix.row(row).amax().ln()).sum();
        let Determinant { negative, ln_size } = lu.determinant();
        (ln_size > bound - 25.0 && bound.is_finite())
            .then(|| Complex::new(ln_size, if negative { std::f64::consts::PI } else { 0.0 }))
    }
}
