//! First orbits of branches: beside a Hopf point, beside a period doubling, and from a rough cycle.

use std::f64::consts::TAU;

use super::branch::{Ending, Traced};
use super::chart::Chart;
use super::collocation::Collocation;
use super::cycle::{Cycle, Direction};
use super::limits::SMALL;
use super::mesh;
use super::orbit::Orbit;
use super::profile::Profile;
use super::troughs::chart_for;
use crate::analysis::diagram::EndReason;
use crate::field::Field;
use crate::numeric::random::Stream;
use crate::numeric::vector::{difference, moved, norm, unit};
use crate::numeric::{Complex, eigenvector};
use crate::solver::continuation::{Curve, Node};

/// The first step from an orbit that is not newly born.
const FIRST_STEP: f64 = 0.01;

/// The branch that is so far only `node`, for which `curve` last solved. It is open both ways, unless it is `born`.
fn branch_at(curve: &mut Collocation, node: &Node, born: Option<Ending>, fineness: f64) -> Option<Traced> {
    let (orbit, direction) = (Orbit::at(curve, node)?, curve.direction(&node.tangent));
    let step = if born.is_some() { 2.0 * super::limits::size(&orbit.cycle) } else { FIRST_STEP };
    let behind = born.unwrap_or_else(|| Ending::paused(orbit.cycle.clone(), direction.reversed(), step, fineness));
    let ends = [behind, Ending::paused(orbit.cycle.clone(), direction, step, fineness)];
    Some(Traced { orbits: vec![orbit], exported: Vec::new(), ends, doublings: 0 })
}

/// Solves a little way from `base` along `wave`, which is on the same mesh.
fn beside(curve: &mut Collocation, base: &Cycle, wave: Profile, born: Ending) -> Option<Traced> {
    let (amplitude, direction) = (wave.amplitude(), Direction { nodes: wave.values, ..base.along_parameter(0.0) });
    let node = [SMALL, 0.1 * SMALL, 0.01 * SMALL].into_iter().find_map(|size| {
        let mut guess = base.clone();
        guess.profile.values = moved(&base.profile.values, size / amplitude, &direction.nodes);
        // Where the orbit is already far from its birth at this size, a smaller one is the start.
        curve.settle(&guess, &direction, 0.05).filter(|node| {
            let cycle = curve.cycle(&node.y);
            size < 0.1 * SMALL || (cycle.period / base.period).ln().abs() + 10.0 * (cycle.par - base.par).abs() < 0.01
        })
    })?;
    branch_at(curve, &node, Some(born), 1.0)
}

/// `y` is the equilibrium and the parameter.
pub(super) fn at_hopf(curve: &mut Collocation, y: &[f64], frequency: f64) -> Option<Traced> {
    let (n, jacobian) = (y.len() - 1, curve.field.plain.jacobian(y));
    let mode = eigenvector(curve.field.plain.pattern(), &jacobian, Complex::new(0.0, frequency))?.right;
    let wave = |time: f64| mode.iter().map(|entry| (entry * Complex::from_polar(1.0, TAU * time)).re).collect();
    let profile = Profile::sampled(mesh::uniform(), n, |_| y[..n].to_vec());
    let rest = Cycle { profile, chart: Chart::plain(n), period: TAU / frequency, par: y[n] };
    beside(curve, &rest, Profile::sampled(mesh::uniform(), n, wave), Ending::Final(EndReason::Hopf, Some(y.to_vec())))
}

/// `cycle` run twice.
pub(super) fn twice(cycle: &Cycle) -> Cycle {
    let Profile { mesh, states, values } = &cycle.profile;
    let mesh = mesh.iter().map(|time| 0.5 * time).chain(mesh[1..].iter().map(|time| 0.5 + 0.5 * time)).collect();
    let profile = Profile { mesh, states: *states, values: values.repeat(2) };
    Cycle { profile, chart: cycle.chart.clone(), period: 2.0 * cycle.period, par: cycle.par }
}

/// The doubled orbit leaves along the solution of the linearised equations that changes sign after one period.
pub(super) fn at_doubling(curve: &mut Collocation, cycle: &Cycle) -> Option<Traced> {
    let (base, half) = (twice(cycle), cycle.profile.values.len());
    let y = curve.anchor(&base);
    let mut kernel = Stream::new(0, 9).direction(y.len());
    curve.linearise(&y, &unit(y.len(), y.len() - 1), &mut vec![0.0; y.len()]).then_some(())?;
    curve.solve(&mut kernel);
    let nodes = curve.direction(&kernel).nodes;
    let odd = difference(&nodes[..half], &nodes[half..]);
    let values = odd.iter().copied().chain(odd.iter().map(|value| -value)).collect();
    let wave = Profile { values, ..base.profile.clone() };
    beside(curve, &base, wave, Ending::Final(EndReason::PeriodDoubling, None))
}

/// The branch through the cycle at the parameter of `rough`. It goes on towards larger values.
pub(super) fn through(curve: &mut Collocation, rough: &Cycle) -> Option<Traced> {
    let (guess, across) = rough.in_chart(&rough.along_parameter(1.0), chart_for(&mut curve.field.plain, rough));
    curve.field.chart = guess.chart.clone();
    let crossings = super::corners::crossings(&mut curve.field, &guess);
    let (guess, across) =
        guess.on(&across, &mesh::Needs::met(guess.profile.intervals()).mesh(&guess.profile.mesh, &crossings));
    let node = curve.settle(&guess, &across, 0.5)?;
    let cycle = run_once(curve.cycle(&node.y));
    (cycle.amplitude() > 0.2 * SMALL).then_some(())?;
    let mut on_mesh = |fineness: f64| {
        let node = curve.adapt(&cycle, &cycle.along_parameter(1.0), fineness)?;
        branch_at(curve, &node, None, fineness)
    };
    // Weakly coupled oscillators have a multiplier so near 1 that it takes a fine mesh to tell its side.
    on_mesh(1.0).filter(|branch| branch.end(0).is_clear()).or_else(|| on_mesh(super::follow::FINEST))
}

/// The shorter cycle of which `cycle` is several rounds, or else itself. A trajectory that spirals in on a cycle
/// may first come back to its start after any number of them.
fn run_once(cycle: Cycle) -> Cycle {
    let (profile, same) = (&cycle.profile, 1e-3 * cycle.profile.amplitude());
    let repeats = |rounds: &usize| {
        let shift = 1.0 / *rounds as f64;
        crate::numeric::vector::distance(&profile.at(shift), profile.node(0, 0)) < 10.0 * same
            && norm(&profile.difference_from_shifted(shift)) < same
    };
    let Some(rounds) = (2..=profile.intervals() / 2).rev().find(repeats).map(|rounds| rounds as f64) else {
        return cycle;
    };
    let within = profile.mesh.iter().map(|time| time * rounds).take_while(|time| *time < 1.0 - 1e-6);
    let mesh = mesh::bisected(&within.chain([1.0]).collect::<Vec<_>>());
    let profile = Profile::sampled(mesh, profile.states, |time| profile.at(time / rounds));
    Cycle { profile, period: cycle.period / rounds, ..cycle }
}
