//! First orbits of branches: beside a Hopf point, beside a period doubling, and from simulation.

use std::f64::consts::TAU;
use std::ops::ControlFlow;

use super::collocation::{Collocation, Cycle};
use super::follow::SMALL;
use super::mesh::Profile;
use crate::continuation::{Curve, Node};
use crate::flow::{Course, integrate};
use crate::numeric::random::Stream;
use crate::numeric::vector::{add_scaled, difference, distance, dot, largest, moved, normalise};
use crate::numeric::{Complex, eigenvector};
use crate::system::{Field, Scaled};

/// Solves a little way from `base` along `direction`.
fn beside(curve: &mut Collocation, base: &Cycle, direction: &Cycle) -> Option<Node> {
    [SMALL, 0.1 * SMALL, 0.01 * SMALL].into_iter().find_map(|size| {
        let values = moved(&base.profile.values, size / direction.profile.amplitude(), &direction.profile.values);
        curve.settle(&Cycle { profile: Profile { values, ..base.profile.clone() }, ..*base }, direction, 0.05)
    })
}

/// `y` is the equilibrium and the parameter.
pub(super) fn at_hopf(curve: &mut Collocation, y: &[f64], frequency: f64) -> Option<Node> {
    let (n, jacobian) = (y.len() - 1, curve.field.jacobian(y));
    let mode = eigenvector(curve.field.pattern(), &jacobian, Complex::new(0.0, frequency))?.right;
    let wave = |time: f64| mode.iter().map(|entry| (entry * Complex::from_polar(1.0, TAU * time)).re).collect();
    let rest = Cycle {
        profile: Profile::sampled(Profile::uniform_mesh(), n, |_| y[..n].to_vec()),
        ln_period: (TAU / frequency).ln(),
        par: y[n],
    };
    beside(
        curve,
        &rest,
        &Cycle { profile: Profile::sampled(Profile::uniform_mesh(), n, wave), ln_period: 0.0, par: 0.0 },
    )
}

/// The doubled orbit leaves along the solution of the linearised equations that changes sign after one period.
pub(super) fn at_doubling(curve: &mut Collocation, cycle: &Cycle) -> Option<Node> {
    let Profile { mesh, states, values } = &cycle.profile;
    let mesh = mesh.iter().map(|time| 0.5 * time).chain(mesh[1..].iter().map(|time| 0.5 + 0.5 * time)).collect();
    let twice = Cycle {
        profile: Profile { mesh, states: *states, values: values.repeat(2) },
        ln_period: cycle.ln_period + 2f64.ln(),
        ..*cycle
    };
    curve.anchor(&twice.profile)?;
    let (y, mut stream) = (twice.packed(), Stream::new(0, 9));
    let mut kernel = stream.direction(y.len());
    curve.linearise(&y, &crate::numeric::vector::unit(y.len(), y.len() - 1), &mut vec![0.0; y.len()]).then_some(())?;
    curve.solve(&mut kernel);
    let mut direction = Cycle { ln_period: 0.0, par: 0.0, ..curve.cycle(&kernel) };
    let odd = difference(&direction.profile.values[..values.len()], &direction.profile.values[values.len()..]);
    direction.profile.values = odd.iter().copied().chain(odd.iter().map(|value| -value)).collect();
    beside(curve, &twice, &direction)
}

/// The orbit on which the trajectory from `start` settles, roughly, unless it comes to one of the states in `rests`.
pub(super) fn by_simulation(field: &mut Scaled, start: &[f64], rests: &[Vec<f64>]) -> Option<Cycle> {
    const MOST_PEAKS: usize = 40;
    let n = field.states();
    let mut weights: Vec<f64> = (0..n).map(|k| 0.3 + crate::numeric::random::golden_fraction(k)).collect();
    normalise(&mut weights);
    let mut path = vec![(0.0, start[..n].to_vec())];
    // Each with its place in the path, its time and its state.
    let mut peaks: Vec<(usize, f64, Vec<f64>)> = Vec::new();
    let mut found = None;
    let course = Course { duration: 1e12, tolerance: 1e-5, most_steps: 2500 };
    integrate(field, start, course, &mut |step| {
        if rests.iter().any(|rest| distance(rest, step.state) < 2.0 * SMALL) || largest(step.state) > 1e3 {
            return ControlFlow::Break(());
        }
        let middle = 0.5 * (step.start + step.end);
        for point in [(middle, step.at(middle)), (step.end, step.state.to_vec())] {
            path.push(point);
            let Some((time, state)) = path.last_chunk().and_then(|points| peak(points, &weights)) else { continue };
            let returns = |(first, _, earlier): &&(usize, f64, Vec<f64>)| {
                distance(earlier, &state) < 0.02 && {
                    let extent = path[*first..].iter().map(|point| distance(&point.1, &state)).fold(0.0, f64::max);
                    extent > 4.0 * SMALL && distance(earlier, &state) < 3e-3 * extent
                }
            };
            if let Some((first, then, _)) = peaks.iter().rev().take(MOST_PEAKS).find(returns) {
                found = Some(as_cycle(&path[first - 3..], *then, time - then, start[n]));
                return ControlFlow::Break(());
            }
            peaks.push((path.len(), time, state));
        }
        ControlFlow::Continue(())
    });
    found
}

/// The time and state of a maximum of the weighted sum, if the middle of three points is one, by a parabola.
fn peak([a, b, c]: &[(f64, Vec<f64>); 3], weights: &[f64]) -> Option<(f64, Vec<f64>)> {
    let [first, middle, last] = [a, b, c].map(|point| dot(&point.1, weights));
    (first < middle && middle >= last).then_some(())?;
    let (rise, fall) = ((middle - first) / (b.0 - a.0), (middle - last) / (c.0 - b.0));
    let time = 0.5 * (a.0 + b.0) + 0.5 * (c.0 - a.0) * rise / (rise + fall);
    Some((time, parabola([a, b, c], time)))
}

fn parabola(points: [&(f64, Vec<f64>); 3], time: f64) -> Vec<f64> {
    let mut state = vec![0.0; points[0].1.len()];
    for (k, (own, values)) in points.into_iter().enumerate() {
        let weight: f64 =
            [1, 2].map(|other| points[(k + other) % 3].0).iter().map(|other| (time - other) / (own - other)).product();
        add_scaled(&mut state, weight, values);
    }
    state
}

/// One period of `path` from the time `start`, on a mesh that follows the solver's steps.
fn as_cycle(path: &[(f64, Vec<f64>)], start: f64, period: f64, par: f64) -> Cycle {
    let phases = path.iter().map(|point| (point.0 - start) / period).filter(|phase| (1e-6..1.0 - 1e-6).contains(phase));
    let mesh = [0.0].into_iter().chain(phases.step_by((path.len() / 100).max(2))).chain([1.0]).collect();
    let state_at = |phase: f64| {
        let time = start + phase * period;
        let k = path.partition_point(|point| point.0 < time).clamp(1, path.len() - 2);
        parabola([&path[k - 1], &path[k], &path[k + 1]], time)
    };
    Cycle { profile: Profile::sampled(mesh, path[0].1.len(), state_at), ln_period: period.ln(), par }
}
