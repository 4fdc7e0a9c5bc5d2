//! Adds traced cycles to a diagram.

use super::Cycles;
use super::branch::{CycleBranch, Ending};
use super::orbit::BranchOrbit;
use crate::analysis::diagram::assemble::Assembler;
use crate::analysis::diagram::{
    Branch, BranchKind, BranchPoint, Diagram, EndReason, PeriodicOrbit, SpecialKind, SpecialPoint,
};
use crate::analysis::record::finite;
use crate::field::Scaled;
use crate::numeric::vector::distance;
use crate::solver::periodic::Cycle;

impl Cycles {
    /// `diagram` must have its equilibria already, since branches of cycles link to its Hopf points.
    pub fn add_to(&self, diagram: &mut Diagram, assembler: &mut Assembler) {
        for traced in &self.branches {
            let branch = branch(self, traced, &mut diagram.special_points, assembler);
            let exported =
                traced.exported.iter().map(|orbit| export(orbit, diagram.branches.len(), &self.field, assembler));
            diagram.orbits.extend(exported);
            diagram.branches.push(branch);
        }
        self.warn_of_shortfalls(&mut diagram.record, assembler);
    }
}

/// The least and the greatest value on a cycle of a function of the model's states and parameter.
fn extremes(cycle: &Cycle, field: &Scaled, mut f: impl FnMut(&[f64]) -> f64) -> [f64; 2] {
    let mut z = field.to_model(&cycle.first_point());
    cycle.profile.extremes(|point| {
        z[..point.len()].copy_from_slice(point);
        cycle.chart.leave(&mut z);
        z.iter_mut().zip(&field.scale).take(point.len()).for_each(|(z, scale)| *z *= scale);
        f(&z)
    })
}

fn point(orbit: &BranchOrbit, field: &Scaled, assembler: &mut Assembler) -> BranchPoint {
    let bare = assembler.bare_point(&field.to_model(&orbit.cycle.first_point()));
    let heights = extremes(&orbit.cycle, field, |z| assembler.y_value(z).unwrap_or(f64::NAN));
    let margin = if orbit.special.is_some() { 1e-5 } else { 1e-10 };
    BranchPoint {
        y: finite(heights[1]),
        y_min: finite(heights[0]),
        stable: orbit.is_stable(),
        unstable_directions: orbit.floquet.logarithms.iter().filter(|value| value.re > margin).count(),
        period: Some(orbit.cycle.period),
        multipliers: orbit.floquet.multipliers().map(|value| [value.re, value.im]).collect(),
        multiplier_error: finite(orbit.floquet.trivial.exp_m1().abs()),
        unresolved: orbit.doubt.is_some(),
        ..bare
    }
}

fn branch(
    cycles: &Cycles,
    traced: &CycleBranch,
    specials: &mut Vec<SpecialPoint>,
    assembler: &mut Assembler,
) -> Branch {
    let field = &cycles.field;
    let mut points: Vec<BranchPoint> = traced.orbits.iter().map(|orbit| point(orbit, field, assembler)).collect();
    for (k, kind) in traced.orbits.iter().enumerate().filter_map(|(k, orbit)| Some((k, orbit.special?))) {
        let unstable_directions =
            [k.saturating_sub(1), (k + 1).min(points.len() - 1)].map(|beside| points[beside].unstable_directions);
        let bare = assembler.bare_special(kind, &field.to_model(&traced.orbits[k].cycle.first_point()));
        points[k].special = Some(specials.len());
        specials.push(SpecialPoint { y: points[k].y, period: points[k].period, unstable_directions, ..bare });
    }
    let ends = [0, 1].map(|side| {
        let (reason, last) = (traced.ends[side].reason(), side * (points.len() - 1));
        let limit = if let Ending::Final(_, limit) = &traced.ends[side] { limit.as_ref() } else { None };
        let z = field.to_model(limit.unwrap_or(&traced.end(side).cycle.first_point()));
        if reason == EndReason::Hopf {
            if let Some(place) = limit.and_then(|y| hopf_at(y, traced.end(side).cycle.period, field, specials)) {
                let hopf = &specials[place];
                let bare = assembler.bare_point(&[hopf.state.values(), &[hopf.par]].concat());
                points.insert(
                    last + side,
                    BranchPoint { y_min: hopf.y, period: hopf.period, special: Some(place), ..bare },
                );
            }
        } else if matches!(reason, EndReason::Snic | EndReason::Homoclinic) {
            let kind = if reason == EndReason::Snic { SpecialKind::Snic } else { SpecialKind::Homoclinic };
            let unstable_directions = [points[last].unstable_directions; 2];
            points[last].special = Some(specials.len());
            specials.push(SpecialPoint { unstable_directions, ..assembler.bare_special(kind, &z) });
        }
        let mut end = assembler.end((reason, (reason == EndReason::Range).then_some(z.len() - 1)), &z);
        if reason == EndReason::Limit {
            end.message = super::shortfalls::cut_short(cycles, traced, side, assembler);
        }
        end
    });
    Branch { kind: BranchKind::Cycle, points, ends }
}

/// The place among `specials` of the Hopf point at `y`. Two may lie there, with different periods.
fn hopf_at(y: &[f64], period: f64, field: &Scaled, specials: &[SpecialPoint]) -> Option<usize> {
    let is_there = |(_, special): &(usize, &SpecialPoint)| {
        special.kind == SpecialKind::Hopf
            && distance(&field.to_scaled(&[special.state.values(), &[special.par]].concat()), y) < 1e-6
    };
    let gap = |(_, hopf): &(usize, &SpecialPoint)| hopf.period.map_or(f64::INFINITY, |own| (own - period).abs());
    Some(specials.iter().enumerate().filter(is_there).min_by(|a, b| gap(a).total_cmp(&gap(b)))?.0)
}

fn export(orbit: &BranchOrbit, branch: usize, field: &Scaled, assembler: &mut Assembler) -> PeriodicOrbit {
    let (cycle, point) = (&orbit.cycle, point(orbit, field, assembler));
    let extremes: Vec<[f64; 2]> = (0..cycle.profile.states).map(|k| extremes(cycle, field, |z| z[k])).collect();
    let [min, max] =
        [0, 1].map(|side| assembler.names.state(&extremes.iter().map(|ends| ends[side]).collect::<Vec<_>>()));
    let nodes = cycle.profile.nodes().chain([(1.0, cycle.profile.node(0, 0))]);
    let points: Vec<Vec<f64>> = nodes.clone().map(|(_, node)| field.to_model(&cycle.states_at(node))).collect();
    PeriodicOrbit {
        branch,
        par: point.par,
        period: cycle.period,
        stable: point.stable,
        multipliers: point.multipliers,
        time: nodes.map(|(phase, _)| phase * cycle.period).collect(),
        y: points.iter().map(|z| assembler.y_value(z)).collect(),
        states: points.iter().map(|z| assembler.names.state(z)).collect(),
        min,
        max,
    }
}
