//! Solves for one periodic orbit: from a rough guess, on a mesh that suits it, and again on finer meshes.

use super::collocation::Collocation;
use super::corners;
use super::cycle::{Cycle, Direction};
use super::floquet::Floquet;
use super::mesh::{COARSE, FINEST, Subdivision, most_intervals};
use super::profile::bisected;
use super::troughs::chart_for;
use crate::field::angle::gap;
use crate::numeric::vector::norm;
use crate::solver::continuation::{Curve, Node};

/// The longest Newton correction, in boxes or amplitudes: from a rough cycle, after a change of mesh, and after halving
/// each interval, which changes a sound solution very little. A longer one is heading for another orbit.
const REACH_FROM_ROUGH: f64 = 0.5;
const REACH_ON_NEW_MESH: f64 = 0.1;
const REACH_ON_HALVED_MESH: f64 = 0.02;
/// An orbit has converged once halving changes the logarithm of its period by less than the first of these. Where the
/// field is not smooth enough for that, the second will do. Halving cuts a smooth field's error 256-fold.
const PERIOD_CHANGE: [f64; 2] = [1e-7, 2e-5];
/// Multipliers come from less exact points between those of the mesh, so they may change this many times as much.
const MULTIPLIER_ALLOWANCE: f64 = 100.0;

/// A periodic orbit that solves the equations of collocation.
#[derive(Debug, Clone)]
pub(crate) struct Solution {
    /// Its place on the curve of orbits.
    pub node: Node,
    pub cycle: Cycle,
    pub floquet: Floquet,
}

impl Collocation {
    /// The orbit and the multipliers at the `node` that was last solved for.
    pub fn solution(&mut self, node: Node) -> Option<Solution> {
        let cycle = self.cycle(&node.y);
        let mut floquet = Floquet::of(self, &cycle)?;
        // The matrices are from before Newton's last correction, which may be all that blurs a multiplier.
        if floquet.is_neutral() && floquet.trivial != 0.0 && node.error > 1e-11 {
            self.linearise(&node.y, &node.tangent, &mut vec![0.0; node.y.len()]).then_some(())?;
            floquet = Floquet::of(self, &cycle)?;
        }
        Some(Solution { node, cycle, floquet })
    }

    /// The orbit near `rough` at the same parameter, stable or not, and its fineness: intervals over the usual number.
    pub fn solve_rough(&mut self, rough: &Cycle) -> Option<(Solution, f64)> {
        let (guess, across) = rough.in_chart(&rough.along_parameter(1.0), chart_for(&mut self.field.plain, rough));
        self.field.chart = guess.chart.clone();
        let crossings = corners::crossings(&mut self.field, &guess);
        let mesh = Subdivision::none(guess.profile.intervals()).mesh(&guess.profile.mesh, &crossings);
        let (guess, across) = guess.on(&across, &mesh);
        let node = self.solve_from(&guess, &across, REACH_FROM_ROUGH)?;
        let cycle = run_once(self.cycle(&node.y));
        // An equilibrium solves the same equations.
        (cycle.amplitude() > 0.2 * self.precision.smallest).then_some(())?;
        let mut on_mesh = |fineness: f64| {
            let node = self.adapt(&cycle, &cycle.along_parameter(1.0), fineness)?;
            Some((self.solution(node)?, fineness))
        };
        // Weakly coupled oscillators have a multiplier so near 1 that it takes a fine mesh to tell its side.
        on_mesh(1.0).filter(|(solution, _)| solution.floquet.is_clear()).or_else(|| on_mesh(FINEST))
    }

    /// Solves for a nearly exact `cycle` in the chart and on the mesh that suit it.
    pub fn adapt(&mut self, cycle: &Cycle, direction: &Direction, fineness: f64) -> Option<Node> {
        let chart = chart_for(&mut self.field.plain, cycle);
        let mut best = cycle.in_chart(direction, chart);
        // Each mesh is chosen from the solution on the one before, so a poor first mesh takes several rounds.
        for rounds_left in (0..4).rev() {
            self.field.chart = best.0.chart.clone();
            let crossings = corners::crossings(&mut self.field, &best.0);
            let mesh = Subdivision::of(&best.0, &crossings, fineness).mesh(&best.0.profile.mesh, &crossings);
            // A crossing that comes or goes slides along the orbit far faster than the orbit changes.
            let (guess, across) = if crossings.is_empty() && self.crossings().is_empty() {
                best.0.on(&best.1, &mesh)
            } else {
                best.0.on_without_sliding(&best.1, &mesh)
            };
            let Some(node) = self.solve_from(&guess, &across, REACH_ON_NEW_MESH) else { break };
            best = (self.cycle(&node.y), self.direction(&node.tangent));
            if rounds_left == 0
                || (self.greatest_subdivision(&best.0, fineness) < COARSE && !self.has_new_crossing(&best.0))
            {
                return Some(node);
            }
        }
        self.solve_from(&best.0, &best.1, REACH_ON_NEW_MESH)
            .or_else(|| self.solve_from(cycle, direction, REACH_ON_NEW_MESH))
    }

    /// Solves for `cycle` again with every interval halved, in the plane across `direction`.
    pub fn refine(&mut self, cycle: &Cycle, direction: &Direction) -> Option<Solution> {
        let (guess, across) = cycle.on(direction, &bisected(&cycle.profile.mesh));
        let node = self.solve_from(&guess, &across, REACH_ON_HALVED_MESH)?;
        self.solution(node)
    }

    /// As `refine`, for a `cycle` one step from the one last refined. The two solutions then have the same unknowns.
    pub fn refine_beside(&mut self, cycle: &Cycle, direction: &Direction) -> Option<Solution> {
        let (guess, across) = cycle.on(direction, &bisected(&cycle.profile.mesh));
        let node = self.solve_near(&guess, &across, 10.0 * REACH_ON_HALVED_MESH)?;
        self.solution(node)
    }

    /// Refines an orbit until its period and leading multiplier converge. `None` if they do not, or cannot be trusted.
    pub fn converge(&mut self, mut orbit: Solution) -> Option<Solution> {
        let mut change = f64::INFINITY;
        while change > PERIOD_CHANGE[0] && orbit.cycle.profile.intervals() <= most_intervals(orbit.cycle.profile.states)
        {
            let Some(finer) = self.refine(&orbit.cycle, &orbit.cycle.along_parameter(1.0)) else { break };
            // In more than two states, a multiplier below exp(-14) = 1e-6 may only be known to be that small.
            let floor = if finer.cycle.profile.states > 2 { -14.0 } else { f64::NEG_INFINITY };
            let [before, after] =
                [&orbit, &finer].map(|orbit| orbit.floquet.logarithms.first().map_or(0.0, |first| first.re.max(floor)));
            let of_multiplier = (after - before).abs() / (MULTIPLIER_ALLOWANCE * after.abs().max(1.0));
            change = (finer.cycle.period / orbit.cycle.period).ln().abs().max(of_multiplier);
            orbit = finer;
        }
        (change <= PERIOD_CHANGE[1] && orbit.floquet.is_trusted()).then_some(orbit)
    }
}

/// The shorter cycle of which `cycle` is several rounds, or else itself. A trajectory that spirals in on a cycle
/// may first come back to its start after any number of them.
fn run_once(cycle: Cycle) -> Cycle {
    let (profile, same) = (&cycle.profile, 1e-3 * cycle.profile.amplitude());
    let (angles, has_resets) = (profile.closure.angles(), !profile.closure.resets.is_empty());
    let repeats = |&rounds: &usize| {
        profile.closure.may_repeat(rounds)
            && (has_resets || gap(&angles, &profile.at(1.0 / rounds as f64), profile.node(0, 0)) < 10.0 * same)
            && norm(&profile.difference_from_round(rounds)) < same
    };
    let Some(rounds) = (2..=profile.intervals() / 2).rev().find(repeats) else { return cycle };
    let first = profile.closure.resets.first().map_or(0, |reset| reset.joint);
    let from_reset = profile.mesh[first..].iter().copied().chain(profile.mesh[1..=first].iter().map(|time| time + 1.0));
    let profile = profile.on(&from_reset.collect::<Vec<_>>()).first_round(rounds);
    Cycle { profile, period: cycle.period / rounds as f64, ..cycle }
}
