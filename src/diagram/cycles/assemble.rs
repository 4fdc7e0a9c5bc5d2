//! Adds traced cycles to a diagram.

use super::events::Orbit;
use super::follow::Leg;
use super::{Cycles, MOST_BRANCHES, Traced};
use crate::diagram::assemble::Assembler;
use crate::record::finite;
use crate::system::Scaled;
use crate::{Branch, BranchKind, BranchPoint, Diagram, EndReason, PeriodicOrbit, SpecialKind, SpecialPoint};

impl Cycles<'_> {
    /// The diagram's special points are still those of the equilibria, in the order in which they were found.
    pub fn add_to(&self, diagram: &mut Diagram, assembler: &mut Assembler) {
        let field = &self.follower.curve.field;
        for traced in &self.branches {
            let branch = branch(traced, field, &mut diagram.special_points, assembler);
            let exported = traced.legs.iter().flat_map(|leg| &leg.exported);
            diagram.orbits.extend(exported.map(|orbit| export(orbit, diagram.branches.len(), field, assembler)));
            diagram.branches.push(branch);
        }
        let place = |y: &[f64]| assembler.system.place(&field.to_model(y), assembler.varied);
        for y in self.failures.iter().take(3) {
            diagram.record.fall_short(format!("no cycle was found beside the bifurcation at {}", place(y)));
        }
        for hopf in self.follower.known.iter().filter(|hopf| hopf.frequency.is_some() && hopf.critical > 2).take(3) {
            diagram.record.fall_short(format!(
                "several pairs cross together at {}, and not all of their cycles are traced",
                place(&hopf.y)
            ));
        }
        if self.branches.iter().flat_map(Traced::orbits).any(|orbit| orbit.special == Some(SpecialKind::Unclassified)) {
            diagram.record.warn("other cycles may branch off at an unclassified point of a cycle; they are traced only if simulation finds them");
        }
        if let Some(orbit) = &self.left_out {
            diagram.record.warn(format!(
                "an unstable cycle enters the range from outside, near {}; --entering traces such cycles",
                assembler.system.place(&first_state(orbit, field), assembler.varied)
            ));
        }
        if self.branches.len() >= MOST_BRANCHES {
            diagram.record.fall_short(format!("only the first {MOST_BRANCHES} branches of cycles are traced"));
        }
    }
}

fn first_state(orbit: &Orbit, field: &Scaled) -> Vec<f64> {
    field.to_model(&[orbit.cycle.profile.node(0, 0), &[orbit.cycle.par]].concat())
}

fn point(orbit: &Orbit, field: &Scaled, assembler: &mut Assembler) -> BranchPoint {
    let (profile, mut z) = (&orbit.cycle.profile, first_state(orbit, field));
    let bare = assembler.bare_point(&z);
    let heights = profile.extremes(|state| {
        z.iter_mut().zip(state.iter().zip(&field.scale)).for_each(|(z, (y, scale))| *z = y * scale);
        assembler.height(&z).unwrap_or(f64::NAN)
    });
    let is_neutral = orbit.special.is_some() || orbit.floquet.logarithms[0].re.abs() < 1e-10;
    BranchPoint {
        y: finite(heights[1]),
        y_min: finite(heights[0]),
        stable: !is_neutral && orbit.floquet.unstable() == 0,
        unstable_directions: orbit
            .floquet
            .logarithms
            .iter()
            .filter(|value| value.re > if is_neutral { 1e-5 } else { 0.0 })
            .count(),
        period: Some(orbit.cycle.period()),
        multipliers: orbit.floquet.multipliers().map(|value| [value.re, value.im]).collect(),
        multiplier_error: finite(orbit.floquet.error),
        ..bare
    }
}

fn branch(traced: &Traced, field: &Scaled, specials: &mut Vec<SpecialPoint>, assembler: &mut Assembler) -> Branch {
    let orbits: Vec<&Orbit> = traced.orbits().collect();
    let mut points: Vec<BranchPoint> = orbits.iter().map(|orbit| point(orbit, field, assembler)).collect();
    for (k, kind) in orbits.iter().enumerate().filter_map(|(k, orbit)| Some((k, orbit.special?))) {
        let unstable_directions =
            [k.saturating_sub(1), (k + 1).min(points.len() - 1)].map(|beside| points[beside].unstable_directions);
        let bare = assembler.bare_special(kind, &first_state(orbits[k], field));
        points[k].special = Some(specials.len());
        specials.push(SpecialPoint { y: points[k].y, period: points[k].period, unstable_directions, ..bare });
    }
    let ends = [0, 1].map(|side| {
        let (Leg { end, limit, .. }, last) = (&traced.legs[side], side * (points.len() - 1));
        let mut z = first_state(orbits[side * (orbits.len() - 1)], field);
        if let Some((kind, y)) = limit {
            z = field.to_model(y);
            points[last].special = Some(specials.len());
            specials.push(SpecialPoint {
                unstable_directions: [points[last].unstable_directions; 2],
                ..assembler.bare_special(*kind, &z)
            });
        }
        if let Some(place) = traced.hopfs[side] {
            let hopf = &specials[place];
            z = [hopf.state.values(), &[hopf.par]].concat();
            let tip =
                BranchPoint { y_min: hopf.y, period: hopf.period, special: Some(place), ..assembler.bare_point(&z) };
            points.insert(last + side, tip);
        }
        assembler.end((*end, (*end == EndReason::Range).then_some(z.len() - 1)), &z)
    });
    Branch { kind: BranchKind::Cycle, points, ends }
}

fn export(orbit: &Orbit, branch: usize, field: &Scaled, assembler: &mut Assembler) -> PeriodicOrbit {
    let (cycle, point) = (&orbit.cycle, point(orbit, field, assembler));
    let extremes: Vec<[f64; 2]> =
        (0..cycle.profile.states).map(|k| cycle.profile.extremes(|state| state[k] * field.scale[k])).collect();
    let [min, max] =
        [0, 1].map(|side| assembler.names.state(&extremes.iter().map(|ends| ends[side]).collect::<Vec<_>>()));
    let nodes = cycle.profile.nodes().chain([(1.0, cycle.profile.node(0, 0))]);
    let points: Vec<Vec<f64>> =
        nodes.clone().map(|(_, state)| field.to_model(&[state, &[cycle.par]].concat())).collect();
    PeriodicOrbit {
        branch,
        par: point.par,
        period: cycle.period(),
        stable: point.stable,
        multipliers: point.multipliers,
        time: nodes.map(|(phase, _)| phase * cycle.period()).collect(),
        y: points.iter().map(|z| assembler.height(z)).collect(),
        states: points.iter().map(|z| assembler.names.state(z)).collect(),
        min,
        max,
    }
}
