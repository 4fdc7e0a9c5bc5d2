//! Where a cycle crosses a corner or a jump of the field.
//!
//! A switch is a quantity that changes sign there. A mesh point is pinned to each crossing, so intervals are smooth.

use super::chart::Charted;
use super::cycle::Cycle;
use super::product::Matrix;
use crate::field::Field;
use crate::numeric::Sort;
use crate::numeric::find_zero;
use crate::numeric::random::Stream;
use crate::numeric::vector::{distance, dot, moved, norm};

/// Crossings that are this near, as a share of both the period and the amplitude, count as one.
const TOGETHER: f64 = 1e-5;
/// A dip past a corner by less than this share of its switch's range changes the orbit by less than the mesh does.
/// Mesh points on both of its ends would make the equations nearly singular.
const SHALLOW: f64 = 1e-4;
/// The step of the differences that give a switch's gradient.
const STEP: f64 = 1e-6;

#[derive(Debug, Clone, Copy)]
pub(super) struct Crossing {
    /// As a share of the period.
    pub time: f64,
    /// Its place among the field's switches.
    pub switch: usize,
    rises: bool,
    /// The mesh point at which it lies, if it does.
    pub joint: Option<usize>,
}

/// The crossings of `cycle`, in order. `field` is in its chart.
pub(super) fn crossings(field: &mut Charted, cycle: &Cycle) -> Vec<Crossing> {
    let (profile, point) = (&cycle.profile, |state: &[f64]| [state, &[cycle.par]].concat());
    let first = point(profile.node(0, 0));
    let at_first = field.switches(&first);
    if at_first.is_empty() {
        return Vec::new();
    }
    let nudged = field.switches(&moved(&first, 1e-9, &Stream::new(0, 12).direction(first.len())));
    let mut samples: Vec<_> = profile.nodes().map(|(time, state)| (time, field.switches(&point(state)))).collect();
    samples.push((1.0, at_first.clone()));
    // An orbit may run along a switch's zero, where its sign is rounding.
    let moves = |k: &usize| samples.iter().any(|(_, values)| values[*k].abs() > (nudged[*k] - at_first[*k]).abs());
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
        (value(time)?.abs() <= 1e-3 * (from.1 - to.1).abs()).then_some(())?;
        let (interval, u) = profile.place(time);
        // The nearest Gauss point is at 0.069, so all of them stay on one side of such a crossing.
        let joint = (u.min(1.0 - u) < 0.03).then_some((interval + u.round() as usize) % profile.intervals());
        Some(Crossing { time, switch, rises: to.1 > from.1, joint })
    };
    values.array_windows().filter_map(crossing).collect()
}

/// Keeps one of the crossings that come together, and none where the orbit only touches a switch.
fn merged(mut found: Vec<Crossing>, Cycle { profile, .. }: &Cycle) -> Vec<Crossing> {
    let (mut k, near) = (0, TOGETHER * profile.amplitude());
    while k < found.len() && found.len() > 1 {
        let next = (k + 1) % found.len();
        let [a, b] = [found[k], found[next]];
        let is_together =
            (b.time - a.time).rem_euclid(1.0) < TOGETHER && distance(&profile.at(a.time), &profile.at(b.time)) < near;
        if !is_together {
            k += 1;
        } else if a.switch == b.switch {
            found.remove(k.max(next));
            found.remove(k.min(next));
        } else {
            found.remove(if a.joint.is_none() && b.joint.is_some() { k } else { next });
        }
    }
    found
}

pub(super) fn linearised(field: &mut Charted, switch: usize, z: &[f64]) -> (f64, Vec<f64>) {
    let (value, mut beside) = (field.switches(z)[switch], z.to_vec());
    let slope = |k: usize| {
        let [ahead, behind] = [STEP, -STEP].map(|step| {
            beside[k] = z[k] + step;
            field.switches(&beside)[switch]
        });
        beside[k] = z[k];
        (ahead - behind) / (2.0 * STEP)
    };
    (value, (0..z.len()).map(slope).collect())
}

/// The flow on both sides of a crossing.
pub(super) struct CornerFlow {
    pub joint: Option<usize>,
    /// Before and after.
    pub flows: [Vec<f64>; 2],
    normal: Vec<f64>,
}

impl CornerFlow {
    pub fn at(field: &mut Charted, cycle: &Cycle, crossing: Crossing) -> Self {
        let (joint, profile, n) = (crossing.joint, &cycle.profile, cycle.profile.states);
        let z = [&profile.at(joint.map_or(crossing.time, |joint| profile.mesh[joint]))[..], &[cycle.par]].concat();
        let (value, mut normal) = linearised(field, crossing.switch, &z);
        normal[n] = 0.0;
        let way = if crossing.rises { 1.0 } else { -1.0 };
        let flows = [-way, way].map(|side| {
            let (mut rates, length) = (vec![0.0; n], norm(&normal));
            field.rates(&moved(&z, (side * 1e-11 - value / length) / length, &normal), &mut rates);
            rates
        });
        Self { joint, flows, normal }
    }

    pub fn jumps(&self) -> bool {
        distance(&self.flows[0], &self.flows[1]) > 1e-7 * norm(&self.flows[0])
    }

    /// The saltation matrix, which carries a perturbation across (Aizerman and Gantmakher, 1958).
    pub fn saltation(&self) -> Matrix {
        let ([before, after], n) = (&self.flows, self.flows[0].len());
        let speed = dot(before, &self.normal);
        Matrix::from_fn(n, n, |i, j| f64::from(u8::from(i == j)) + (after[i] - before[i]) * self.normal[j] / speed)
    }

    /// The logarithm of that matrix's determinant. It is NaN where the flow slides along the jump.
    pub fn expansion(&self) -> f64 {
        (dot(&self.flows[1], &self.normal) / dot(&self.flows[0], &self.normal)).ln()
    }
}
