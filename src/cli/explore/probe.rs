//! Describes the computed point of a figure that is nearest to the pointer.

use serde::Deserialize;
use serde_json::{Value, json};

use crate::base::text::significant;
use crate::numeric::vector::{difference, distance, dot, moved};
use crate::{BranchKind, BranchPoint, Diagram, Portrait, Result, Saved, State, System};

/// The pointer finds a branch within this many pixels, and prefers a special point.
const REACH: f64 = 10.0;
/// More states or eigenvalues than this would not fit beside the pointer.
const MOST_LISTED: usize = 8;

/// In the units of the axes.
#[derive(Deserialize)]
pub(super) struct Pointer {
    at: [f64; 2],
    /// The width and the height of a pixel.
    pixel: [f64; 2],
}

impl Pointer {
    /// Where a point is from the pointer, in pixels.
    fn offset(&self, point: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|k| (point[k] - self.at[k]) / self.pixel[k])
    }

    fn distance(&self, point: [f64; 2]) -> f64 {
        distance(&self.offset(point), &[0.0; 2])
    }

    fn distance_from_line(&self, ends: [[f64; 2]; 2]) -> f64 {
        let [from, to] = ends.map(|end| self.offset(end));
        let chord = difference(&to, &from);
        let share = (-dot(&from, &chord) / dot(&chord, &chord).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        distance(&moved(&from, share, &chord), &[0.0; 2])
    }
}

/// The point's place, a heading, and rows of a name and a value. It is null if no point is near.
pub(super) fn describe(system: &System, result: &Saved, pointer: &Pointer) -> Result<Value> {
    match result {
        Saved::Diagram(diagram) => in_diagram(system, diagram, pointer),
        Saved::Portrait(portrait) => Ok(in_portrait(portrait, pointer).unwrap_or_default()),
        _ => Ok(Value::Null),
    }
}

fn nearest<'a>(diagram: &'a Diagram, pointer: &Pointer) -> Option<(BranchKind, &'a BranchPoint, [f64; 2])> {
    let heights: [fn(&BranchPoint) -> Option<f64>; 2] =
        [|point| point.par2.or(point.y), |point| point.y_min.filter(|_| point.par2.is_none())];
    let mut best = (REACH, None);
    for (branch, height) in diagram.branches.iter().flat_map(|branch| heights.map(|height| (branch, height))) {
        let place = |point: &BranchPoint| Some([point.par, height(point)?]);
        for (index, point) in branch.points.iter().enumerate() {
            let Some(at) = place(point) else { continue };
            // A point stands for the half of each step beside it.
            let neighbours =
                [index.wrapping_sub(1), index + 1].into_iter().filter_map(|k| place(branch.points.get(k)?));
            let halves =
                neighbours.map(|other| pointer.distance_from_line([at, [0, 1].map(|k| at[k].midpoint(other[k]))]));
            let gap = match pointer.distance(at) {
                gap if point.special.is_some() && gap < REACH => gap - REACH,
                gap => halves.fold(gap, f64::min),
            };
            if gap < best.0 {
                best = (gap, Some((branch.kind, point, at)));
            }
        }
    }
    best.1
}

fn in_diagram(system: &System, diagram: &Diagram, pointer: &Pointer) -> Result<Value> {
    let Some((kind, point, at)) = nearest(diagram, pointer) else { return Ok(Value::Null) };
    let (options, is_cycle) = (&diagram.options, !point.multipliers.is_empty() || kind == BranchKind::Cycle);
    let stability = match (point.unresolved, point.stable) {
        (true, _) => "unresolved",
        (_, true) => "stable",
        _ => "unstable",
    };
    let heading = match (point.special, kind) {
        (Some(index), _) => format!("{}: {}", diagram.labels()[index], diagram.special_points[index].kind),
        (_, BranchKind::Equilibrium) => format!("{stability} equilibrium"),
        (_, BranchKind::Cycle) => format!("{stability} cycle"),
        _ => format!("{} curve", json!(kind).as_str().unwrap_or_default().replace('_', " ")),
    };
    let y = options.y.as_deref().unwrap_or_default();
    let named = [
        (options.par.clone(), Some(point.par)),
        (options.par2.clone(), point.par2),
        (Some(format!("greatest {y}")), point.y.filter(|_| point.y_min.is_some())),
        (Some(format!("least {y}")), point.y_min),
        (Some(y.into()), point.y.filter(|_| point.y_min.is_none() && point.state.get(y).is_none())),
        (Some("period".into()), point.period),
    ];
    let mut rows: Vec<[String; 2]> =
        named.into_iter().filter_map(|(name, value)| Some([name?, significant(value?, 8)])).collect();
    if is_cycle {
        rows.extend(spectrum_row("multipliers", &point.multipliers));
    } else {
        rows.extend(state_rows(&point.state));
        // The state on a curve of cycles' bifurcations is no equilibrium.
        if !matches!(kind, BranchKind::CycleFold | BranchKind::PeriodDoubling | BranchKind::Torus) {
            rows.extend(spectrum_row("eigenvalues", &diagram.eigenvalues_at(system, point)?));
        }
    }
    rows.push(["unstable directions".into(), point.unstable_directions.to_string()]);
    Ok(json!({"at": at, "heading": heading, "rows": rows}))
}

fn in_portrait(portrait: &Portrait, pointer: &Pointer) -> Option<Value> {
    let place = |state: &State| {
        Some([
            state.get(portrait.options.x.as_ref()?)?,
            portrait.options.y.as_ref().map_or(Some(0.0), |y| state.get(y))?,
        ])
    };
    let placed = portrait.equilibria.iter().filter_map(|point| Some((point, place(&point.state)?)));
    let near = placed.filter(|(_, at)| pointer.distance(*at) < REACH);
    let (point, at) = near.min_by(|a, b| pointer.distance(a.1).total_cmp(&pointer.distance(b.1)))?;
    let rows: Vec<_> = state_rows(&point.state).chain(spectrum_row("eigenvalues", &point.eigenvalues)).collect();
    Some(json!({"at": at, "heading": point.kind.to_string(), "rows": rows}))
}

fn state_rows(state: &State) -> impl Iterator<Item = [String; 2]> {
    state.iter().take(MOST_LISTED).map(|(name, value)| [name.into(), significant(value, 6)])
}

/// A line for each real value and each conjugate pair.
fn spectrum_row(name: &str, values: &[[f64; 2]]) -> Option<[String; 2]> {
    let line = |&[re, im]: &[f64; 2]| {
        // At a Hopf point the real part is rounding.
        let re = if re.abs() < 1e-10 * im.abs() { 0.0 } else { re };
        significant(re, 5) + &if im > 0.0 { format!(" ± {}i", significant(im, 5)) } else { String::new() }
    };
    let mut upper = values.iter().filter(|[_, im]| *im >= 0.0);
    let mut lines: Vec<String> = upper.by_ref().take(MOST_LISTED).map(line).collect();
    lines.extend(upper.next().map(|_| "...".into()));
    (!lines.is_empty()).then(|| [name.into(), lines.join("\n")])
}
