//! Adds traced cycles to a diagram.

use super::branch::{CycleBranch, Ending};
use super::orbit::BranchOrbit;
use super::{Cycles, branching, upstroke};
use crate::analysis::diagram::assemble::Assembler;
use crate::analysis::diagram::{
    Branch, BranchKind, BranchPoint, Diagram, EndReason, PeriodicOrbit, SpecialKind, SpecialPoint,
};
use crate::analysis::record::finite;
use crate::field::Scaled;
use crate::field::angle::wrap;
use crate::numeric::Sort;
use crate::numeric::vector::distance;
use crate::solver::periodic::Cycle;

impl Cycles {
    /// `diagram` must have its equilibria already, since branches of cycles link to its Hopf points.
    pub fn add_to(&self, diagram: &mut Diagram, assembler: &mut Assembler) {
        let mut crossings: Vec<Crossing> = Vec::new();
        for orbit in branching::points(&self.branches) {
            if !crossings.iter().any(|(known, _)| branching::is_same(known, orbit)) {
                crossings.push((orbit, diagram.special_points.len()));
                diagram.special_points.push(special(self, orbit, SpecialKind::CycleBranchPoint, assembler));
            }
        }
        for traced in &self.branches {
            let branch = branch(self, traced, &crossings, &mut diagram.special_points, assembler);
            let exported = traced.exported.iter().map(|orbit| export(orbit, diagram.branches.len(), self, assembler));
            diagram.orbits.extend(exported);
            diagram.branches.push(branch);
        }
        self.warn_of_shortfalls(&mut diagram.record, assembler);
        self.add_maxima(diagram, assembler);
    }
}

/// A branch point of cycles, and its place among the special points.
type Crossing<'a> = (&'a BranchOrbit, usize);

fn special(cycles: &Cycles, orbit: &BranchOrbit, kind: SpecialKind, assembler: &mut Assembler) -> SpecialPoint {
    let BranchPoint { y, period, .. } = point(orbit, cycles, assembler);
    SpecialPoint { y, period, ..assembler.bare_special(kind, &listed_point(&orbit.cycle, &cycles.field, assembler)) }
}

/// The least and the greatest value on a cycle of a function of the model's states and parameter.
fn extremes(cycle: &Cycle, field: &Scaled, f: &mut dyn FnMut(&[f64]) -> f64) -> [f64; 2] {
    let mut z = field.to_model(&cycle.first_point());
    cycle.profile.extremes(|point| {
        z[..point.len()].copy_from_slice(point);
        cycle.chart.leave(&mut z);
        wrap(&field.angles, &mut z);
        z.iter_mut().zip(&field.scale).take(point.len()).for_each(|(z, scale)| *z *= scale);
        f(&z)
    })
}

/// The share of its period after which a cycle is first listed. A forced one is listed from time 0 of the forcing.
fn origin(cycle: &Cycle, assembler: &Assembler) -> f64 {
    let phase =
        cycle.profile.closure.windings.iter().find(|(angle, _)| Some(angle.state) == assembler.system.phase_index());
    phase.map_or(0.0, |(angle, turns)| {
        (-cycle.profile.node(0, 0)[angle.state] / angle.turn).rem_euclid(1.0) / f64::from(*turns)
    })
}

/// A point of a cycle in the model's units, with each angle in its turn.
fn to_model(cycle: &Cycle, field: &Scaled, point: &[f64]) -> Vec<f64> {
    let mut y = cycle.states_at(point);
    wrap(&field.angles, &mut y);
    field.to_model(&y)
}

fn listed_point(cycle: &Cycle, field: &Scaled, assembler: &Assembler) -> Vec<f64> {
    to_model(cycle, field, &cycle.profile.at(origin(cycle, assembler)))
}

fn point(orbit: &BranchOrbit, Cycles { field, pace, .. }: &Cycles, assembler: &mut Assembler) -> BranchPoint {
    let period = upstroke::period(pace.as_ref(), field, &orbit.cycle);
    let bare = assembler.bare_point(&listed_point(&orbit.cycle, field, assembler));
    let heights = extremes(&orbit.cycle, field, &mut |z| assembler.y_value(z, period).unwrap_or(f64::NAN));
    let margin = if orbit.special.is_some() { 1e-5 } else { 1e-10 };
    BranchPoint {
        y: finite(heights[1]),
        y_min: finite(heights[0]),
        stable: orbit.is_stable(),
        unstable_directions: orbit.floquet.logarithms.iter().filter(|value| value.re > margin).count(),
        period: Some(period),
        multipliers: orbit.floquet.multipliers().map(|value| [value.re, value.im]).collect(),
        multiplier_error: finite(orbit.floquet.trivial.exp_m1().abs()),
        unresolved: orbit.doubt.is_some(),
        ..bare
    }
}

fn branch(
    cycles: &Cycles,
    traced: &CycleBranch,
    crossings: &[Crossing],
    specials: &mut Vec<SpecialPoint>,
    assembler: &mut Assembler,
) -> Branch {
    let field = &cycles.field;
    let mut points: Vec<BranchPoint> = traced.orbits.iter().map(|orbit| point(orbit, cycles, assembler)).collect();
    for (k, kind) in traced.orbits.iter().enumerate().filter_map(|(k, orbit)| Some((k, orbit.special?))) {
        let unstable_directions =
            [k.saturating_sub(1), (k + 1).min(points.len() - 1)].map(|beside| points[beside].unstable_directions);
        let is_own = |(known, _): &&Crossing| {
            kind == SpecialKind::CycleBranchPoint && branching::is_same(known, &traced.orbits[k])
        };
        let crossing = crossings.iter().find(is_own);
        let place = *points[k].special.insert(crossing.map_or(specials.len(), |crossing| crossing.1));
        specials.extend(crossing.is_none().then(|| special(cycles, &traced.orbits[k], kind, assembler)));
        if crossing.is_none_or(|(known, _)| std::ptr::eq(*known, &traced.orbits[k])) {
            specials[place].unstable_directions = unstable_directions;
        }
    }
    let ends = [0, 1].map(|side| {
        let (reason, last) = (traced.ends[side].reason(), side * (points.len() - 1));
        let limit = if let Ending::Final(_, limit) = &traced.ends[side] { limit.as_ref() } else { None };
        let z = field.to_model(limit.unwrap_or(&traced.end(side).cycle.first_point()));
        if reason == EndReason::Hopf {
            if let Some(place) =
                limit.and_then(|y| hopf_at(y, traced.end(side).cycle.period, field, specials, assembler))
            {
                let SpecialPoint { y, period, par, ref state, .. } = specials[place];
                let bare = BranchPoint { par, state: state.clone(), ..assembler.bare_point(&z) };
                points.insert(last + side, BranchPoint { y, y_min: y, period, special: Some(place), ..bare });
            }
        } else if let Some((orbit, place)) = crossings.iter().find(|(orbit, _)| branching::ends_at(traced, side, orbit))
        {
            points.insert(last + side, BranchPoint { special: Some(*place), ..point(orbit, cycles, assembler) });
        } else if let Some(kind) = traced.ends[side].infinite_period() {
            let unstable_directions = [points[last].unstable_directions; 2];
            points[last].special = Some(specials.len());
            let y = assembler.y_value(&z, f64::INFINITY);
            specials.push(SpecialPoint { unstable_directions, y, ..assembler.bare_special(kind, &z) });
        }
        let mut end = assembler.end((reason, (reason == EndReason::Range).then_some(z.len() - 1)), &z);
        if traced.ends[side].infinite_period() == Some(SpecialKind::Heteroclinic) {
            end.message =
                format!("becomes a loop through several saddles, one of them at {}", assembler.describe_point(&z));
        } else if reason == EndReason::Limit {
            end.message = super::shortfalls::cut_short(cycles, traced, side, assembler);
        }
        end
    });
    Branch { kind: BranchKind::Cycle, points, ends }
}

/// The place among `specials` of the Hopf point at `y`. Two may lie there, with different periods.
fn hopf_at(y: &[f64], period: f64, field: &Scaled, specials: &[SpecialPoint], assembler: &Assembler) -> Option<usize> {
    let is_there = |(_, special): &(usize, &SpecialPoint)| {
        let z = assembler.kept(special.state.values()).chain([special.par]).collect::<Vec<f64>>();
        special.kind == SpecialKind::Hopf && distance(&field.to_scaled(&z), y) < 1e-6
    };
    let gap = |(_, hopf): &(usize, &SpecialPoint)| hopf.period.map_or(f64::INFINITY, |own| (own - period).abs());
    Some(specials.iter().enumerate().filter(is_there).min_by(|a, b| gap(a).total_cmp(&gap(b)))?.0)
}

fn export(orbit: &BranchOrbit, branch: usize, cycles: &Cycles, assembler: &mut Assembler) -> PeriodicOrbit {
    let field = &cycles.field;
    let (cycle, point, origin) = (&orbit.cycle, point(orbit, cycles, assembler), origin(&orbit.cycle, assembler));
    let ranges: Vec<[f64; 2]> =
        (0..assembler.names.all().len()).map(|k| extremes(cycle, field, &mut |z| assembler.listed(z)[k])).collect();
    let [min, max] =
        [0, 1].map(|side| assembler.names.state(&ranges.iter().map(|ends| ends[side]).collect::<Vec<_>>()));
    // A reset has two points at one time, so that it is drawn as a jump.
    let (profile, first) = (&cycle.profile, cycle.profile.at(origin));
    let afters = profile.closure.resets.iter().map(|reset| (profile.mesh[reset.joint], &reset.after[..]));
    let mut nodes: Vec<(f64, &[f64])> =
        profile.nodes().chain(afters).map(|(phase, node)| ((phase - origin).rem_euclid(1.0), node)).collect();
    nodes.order_by(|a, b| a.0.total_cmp(&b.0));
    let last = if nodes[0].0 == 0.0 { nodes[0].1 } else { &first };
    nodes.retain(|node| node.0 > 0.0);
    let nodes: Vec<(f64, &[f64])> = [(0.0, &first[..])].into_iter().chain(nodes).chain([(1.0, last)]).collect();
    let points: Vec<Vec<f64>> = nodes.iter().map(|(_, node)| to_model(cycle, field, node)).collect();
    let time =
        upstroke::times(cycles.pace.as_ref(), field, cycle, &nodes.iter().map(|node| node.0).collect::<Vec<_>>());
    let period = time[time.len() - 1];
    PeriodicOrbit {
        branch,
        par: point.par,
        period,
        stable: point.stable,
        multipliers: point.multipliers,
        time,
        y: points.iter().map(|z| assembler.y_value(z, period)).collect(),
        states: points.iter().map(|z| assembler.names.state(&assembler.listed(z))).collect(),
        min,
        max,
    }
}
