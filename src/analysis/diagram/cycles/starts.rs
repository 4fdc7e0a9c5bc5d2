//! First orbits of branches: beside a Hopf point, beside a period doubling, and from a rough cycle.

use std::f64::consts::TAU;

use super::branch::{CycleBranch, Ending};
use super::endings::SMALL;
use super::orbit::BranchOrbit;
use crate::analysis::diagram::EndReason;
use crate::field::Field;
use crate::numeric::random::Stream;
use crate::numeric::vector::{difference, moved, unit};
use crate::numeric::{Complex, eigenvector};
use crate::solver::continuation::Curve;
use crate::solver::periodic::{Chart, Collocation, Cycle, Direction, Profile, Solution, uniform_mesh};

/// The first step from an orbit away from a Hopf point or period doubling. It is a sixth of the longest.
const FIRST_STEP: f64 = 0.01;

/// The branch that is so far only `solution`. It can go on both ways, unless `born` gives the end where it starts.
fn branch_at(curve: &Collocation, solution: Solution, born: Option<Ending>, fineness: f64) -> CycleBranch {
    let (direction, orbit) = (curve.direction(&solution.node.tangent), BranchOrbit::from(solution));
    let step = if born.is_some() { 2.0 * super::endings::size(&orbit.cycle) } else { FIRST_STEP };
    let behind = born.unwrap_or_else(|| Ending::paused(orbit.cycle.clone(), direction.reversed(), step, fineness));
    let ends = [behind, Ending::paused(orbit.cycle.clone(), direction, step, fineness)];
    CycleBranch { orbits: vec![orbit], exported: Vec::new(), ends, doublings: 0 }
}

/// The branch that leaves an `origin` with `solution`, which is `distance` from it.
pub(super) fn born(curve: &Collocation, solution: Solution, origin: Ending, distance: f64) -> CycleBranch {
    let mut branch = branch_at(curve, solution, Some(origin), 1.0);
    if let Ending::Paused(tip) = &mut branch.ends[1] {
        tip.step = distance;
    }
    branch
}

/// Solves `size` or less from `base` along `wave`, which is on the same mesh.
fn beside(curve: &mut Collocation, base: &Cycle, wave: Profile, size: f64, born: Ending) -> Option<CycleBranch> {
    let (amplitude, direction) = (wave.amplitude(), Direction { nodes: wave.values, ..base.along_parameter(0.0) });
    // A family of several must not be met at a size that hides which it is.
    let mut sizes = [size, 0.1 * size, 0.01 * size].into_iter().take(if size > SMALL { 1 } else { 3 });
    let node = sizes.find_map(|size| {
        let mut guess = base.clone();
        guess.profile.values = moved(&base.profile.values, size / amplitude, &direction.nodes);
        // If the period or parameter has already moved far at this size, a smaller orbit is the start.
        curve.solve_from(&guess, &direction, 0.05).filter(|node| {
            let cycle = curve.cycle(&node.y);
            !(0.1 * SMALL..=SMALL).contains(&size)
                || (cycle.period / base.period).ln().abs() + 10.0 * (cycle.par - base.par).abs() < 0.01
        })
    })?;
    let solution = curve.solution(node)?;
    // The cycles of a Hopf point that lies on a threshold fire from the start, so they are not those of the flow.
    (!curve.meets_event(&solution.cycle)).then_some(())?;
    Some(branch_at(curve, solution, Some(born), 1.0))
}

/// `y` is the equilibrium and the parameter.
pub(super) fn at_hopf(curve: &mut Collocation, y: &[f64], frequency: f64) -> Option<CycleBranch> {
    let jacobian = curve.field.plain.jacobian(y);
    let mode = eigenvector(curve.field.plain.pattern(), &jacobian, Complex::new(0.0, frequency))?.right;
    along_mode(curve, y, frequency, &mode, SMALL, Ending::Final(EndReason::Hopf, Some(y.to_vec())))
}

/// The branch that leaves the Hopf point `y` near an eigenvector, from an orbit of this `size`.
pub(super) fn along_mode(
    curve: &mut Collocation,
    y: &[f64],
    frequency: f64,
    mode: &[Complex],
    size: f64,
    born: Ending,
) -> Option<CycleBranch> {
    let n = y.len() - 1;
    let wave = |time: f64| mode.iter().map(|entry| (entry * Complex::from_polar(1.0, TAU * time)).re).collect();
    let profile = Profile::sampled(uniform_mesh(), n, |_| y[..n].to_vec());
    let rest = Cycle { profile, chart: Chart::plain(n), period: TAU / frequency, par: y[n] };
    beside(curve, &rest, Profile::sampled(uniform_mesh(), n, wave), size, born)
}

/// The doubled orbit leaves along the solution of the linearised equations that changes sign after one period.
pub(super) fn at_doubling(curve: &mut Collocation, cycle: &Cycle) -> Option<CycleBranch> {
    let (base, half) = (cycle.twice(), cycle.profile.values.len());
    let y = curve.set_reference(&base);
    let mut kernel = Stream::new(0, 9).direction(y.len());
    curve.linearise(&y, &unit(y.len(), y.len() - 1), &mut vec![0.0; y.len()]).then_some(())?;
    curve.solve(&mut kernel);
    let nodes = curve.direction(&kernel).nodes;
    let odd = difference(&nodes[..half], &nodes[half..]);
    let values = odd.iter().copied().chain(odd.iter().map(|value| -value)).collect();
    let wave = base.profile.with_values(values);
    beside(curve, &base, wave, SMALL, Ending::Final(EndReason::PeriodDoubling, None))
}

/// The branch through the cycle at the parameter of `rough`. It goes on towards larger values.
pub(super) fn through(curve: &mut Collocation, rough: &Cycle) -> Option<CycleBranch> {
    let (solution, fineness) = curve.solve_rough(rough).filter(|(solution, _)| !curve.meets_event(&solution.cycle))?;
    Some(branch_at(curve, solution, None, fineness))
}
