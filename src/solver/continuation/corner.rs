//! Locates the corners and jumps of piecewise smooth equations, and the curves that leave them.
//!
//! A switch is a quantity that changes sign at a corner, such as `a - b` for `max(a, b)`.

use super::corrector::level_direction;
use super::{Curve, Node, correct};
use crate::numeric::Sort;
use crate::numeric::find_zero;
use crate::numeric::newton::Newton;
use crate::numeric::random::Stream;
use crate::numeric::vector::{difference, distance, dot, moved, normalise, scaled};

/// The search round a corner ends after this many random points in a row show no new curve. They miss one of two equal
/// pieces once in 4,000 times.
const FRUITLESS_TRIES: usize = 12;
/// It ends after this many in any case, since a corner of many switches has very many pieces.
const MOST_TRIES: usize = 200;

/// How far along the straight line from `from` to `to` the first switch changes sign, as a share of the way.
pub(super) fn first_switch(curve: &mut dyn Curve, from: &[f64], at_from: &[f64], to: &[f64]) -> Option<f64> {
    if at_from.is_empty() {
        return None;
    }
    let at_to = curve.switches(to);
    let changes = |k: &usize| (at_from[*k] >= 0.0) != (at_to[*k] >= 0.0) && !(at_from[*k] + at_to[*k]).is_nan();
    let changed: Vec<usize> = (0..at_from.len()).filter(changes).collect();
    if changed.is_empty() {
        return None;
    }
    // A curve may run along a switch's zero, where its sign is rounding noise.
    let nudged = curve.switches(&moved(to, 1e-12, &Stream::new(0, 2).direction(to.len())));
    let is_real = |k: &usize| at_from[*k].abs().max(at_to[*k].abs()) > 4.0 * (nudged[*k] - at_to[*k]).abs();
    let estimate = |k: &usize| at_from[*k] / (at_from[*k] - at_to[*k]);
    let first = changed.into_iter().filter(is_real).min_by(|a, b| estimate(a).total_cmp(&estimate(b)))?;
    let line = difference(to, from);
    let value = |u| Some(curve.switches(&moved(from, u, &line))[first]).filter(|value| !value.is_nan());
    Some(find_zero(value, (0.0, at_from[first]), (1.0, at_to[first]), 1e-7).unwrap_or(0.5))
}

/// The curves that lead away from `corner`, as nodes at about `radius`, the straightest first.
///
/// Each smooth piece of the equations that meets here has its own tangent, which a point within the piece reveals.
pub(super) fn exits(curve: &mut dyn Curve, corner: &Node, radius: f64, one_will_do: bool) -> Vec<Node> {
    let mut stream = Stream::new(0, 3);
    let mut tangents: Vec<Vec<f64>> = Vec::new();
    let mut exits: Vec<Node> = Vec::new();
    let (mut tries, mut last_new) = (0, 0);
    while tries < (last_new + FRUITLESS_TRIES).min(MOST_TRIES) && (exits.is_empty() || !one_will_do) {
        let probe = if tries == 0 { corner.tangent.clone() } else { stream.direction(corner.y.len()) };
        tries += 1;
        let Some(tangent) = level_direction(curve, &moved(&corner.y, radius, &probe)) else { continue };
        if tangents.iter().any(|known| dot(known, &tangent).abs() > 1.0 - 1e-10) {
            continue;
        }
        for heading in [tangent.clone(), scaled(&tangent, -1.0)] {
            let found = correct(curve, moved(&corner.y, radius, &heading), &heading, Newton::strict(0.5 * radius));
            let Ok(node) = found else { continue };
            let mut way = difference(&node.y, &corner.y);
            let leads_away = normalise(&mut way) && dot(&way, &node.tangent) > 0.9;
            // The curve that arrived here is no exit. One that turns as sharply but crosses the switch is.
            let leads_back = dot(&node.tangent, &corner.tangent) < -1.0 + radius.max(1e-9)
                && first_switch_between(curve, &corner.y, &node.y).is_none();
            if leads_away && !leads_back && exits.iter().all(|known| distance(&known.y, &node.y) > 0.02 * radius) {
                exits.push(node);
                last_new = tries;
            }
        }
        tangents.push(tangent);
    }
    exits.order_by(|a, b| dot(&b.tangent, &corner.tangent).total_cmp(&dot(&a.tangent, &corner.tangent)));
    exits
}

fn first_switch_between(curve: &mut dyn Curve, from: &[f64], to: &[f64]) -> Option<f64> {
    let at_from = curve.switches(from);
    first_switch(curve, from, &at_from, to)
}
