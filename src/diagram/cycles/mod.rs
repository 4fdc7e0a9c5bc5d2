//! Every branch of cycles: born at Hopf points and period doublings, found by simulation, or entering the range.

mod assemble;
mod beyond;
mod blocks;
mod collocation;
mod events;
mod floquet;
mod follow;
mod limits;
mod mesh;
mod starts;

use rayon::prelude::*;

use super::events::Event;
use super::tracer::Tracer;
use crate::continuation::Node;
use crate::numeric::random::{Stream, golden_fraction};
use crate::numeric::vector::{difference, distance, moved};
use crate::{DiagramOptions, EndReason, SpecialKind};
use beyond::Margin;
use collocation::Cycle;
use events::Orbit;
use follow::{Follower, Leg, SMALL, signature};

/// The parameter values at which trajectories are run, and the random starts at each.
const SLICES: usize = 10;
const RANDOM_STARTS: usize = 3;
/// The bifurcations beside which trajectories are run too, and at what share of the range from each.
const MOST_VISITED: usize = 40;
const BESIDE: f64 = 2e-3;
const MOST_BRANCHES: usize = 200;
/// Collocation's blocks are dense, and take too long and too much memory beyond this.
pub(super) const MOST_STATES: usize = 120;

/// A branch of cycles. Each end may be tied to a Hopf point, by its place among the equilibria's special points.
struct Traced {
    legs: [Leg; 2],
    hopfs: [Option<usize>; 2],
    doublings: usize,
}

pub(super) struct Cycles<'a> {
    follower: Follower<'a>,
    branches: Vec<Traced>,
    /// Where no first orbit was found beside a Hopf point or a period doubling.
    failures: Vec<Vec<f64>>,
    /// An unstable cycle that enters the range, and was not asked for.
    left_out: Option<Orbit>,
}

impl Leg {
    /// The side of a branch on which it starts.
    fn stub(end: EndReason) -> Self {
        Self { orbits: Vec::new(), exported: Vec::new(), end, limit: None }
    }
}

impl Traced {
    fn orbits(&self) -> impl Iterator<Item = &Orbit> {
        self.legs[0].orbits.iter().skip(1).rev().chain(&self.legs[1].orbits)
    }
}

impl<'a> Cycles<'a> {
    /// `wanted` holds the parameter values, scaled, at which orbits are exported.
    pub fn trace(tracer: &'a Tracer, initial: &[f64], options: &DiagramOptions, wanted: Vec<f64>) -> Self {
        let DiagramOptions { doublings, seed, .. } = *options;
        let mut cycles = Self {
            follower: Follower::new(tracer, wanted),
            branches: Vec::new(),
            failures: Vec::new(),
            left_out: None,
        };
        tracer.control.begin("tracing cycles", None);
        if initial.len() < 2 {
            return cycles;
        }
        for (place, hopf) in tracer.specials.iter().enumerate() {
            let is_reached = cycles.branches.iter().any(|branch| branch.hopfs.contains(&Some(place)));
            if let Some(frequency) = hopf.frequency.filter(|_| !is_reached) {
                let start = starts::at_hopf(&mut cycles.follower.curve, &hopf.y, frequency);
                cycles.trace_from(start, &hopf.y, Some(place), 0);
            }
        }
        cycles.double(0, doublings);
        for guess in simulate(tracer, initial, seed) {
            let known = cycles.branches.len();
            if known < MOST_BRANCHES && !cycles.holds(&guess, None) {
                cycles.trace_simulated(guess);
                cycles.double(known, doublings);
            }
        }
        cycles.trace_entering(&Margin::both(tracer), options);
        cycles
    }

    /// Traces the cycles that are born in the margins, and those that leave for a margin and come back.
    fn trace_entering(&mut self, margins: &[Margin; 2], options: &DiagramOptions) {
        let (mut entering, mut next): (Vec<Orbit>, _) = (margins.iter().flat_map(Margin::born).collect(), 0);
        while self.branches.len() < MOST_BRANCHES {
            let known = self.branches.len();
            if let Some(orbit) = entering.pop() {
                let (cycle, unstable) = (&orbit.cycle, orbit.is_trusted().then(|| orbit.floquet.unstable()));
                if self.holds(cycle, unstable) {
                    continue;
                }
                if options.entering || unstable == Some(0) {
                    let start = self.follower.curve.settle(cycle, &cycle.along_parameter(1.0), 0.05);
                    start.and_then(|start| self.trace_through(start));
                    self.double(known, options.doublings);
                } else {
                    self.left_out = Some(orbit);
                }
            } else if let Some(branch) = self.branches.get(next) {
                let legs = branch.legs.iter().filter(|_| branch.doublings == 0);
                entering.extend(legs.flat_map(|leg| margins.iter().filter_map(|margin| margin.returned(leg))));
                next += 1;
            } else {
                return;
            }
        }
    }

    fn trace_from(&mut self, start: Option<Node>, origin: &[f64], hopf: Option<usize>, doublings: usize) {
        let Some(leg) = start.and_then(|start| self.follower.follow(start, doublings > 0, false)) else {
            return self.failures.push(origin.to_vec());
        };
        let stub = Leg::stub(if hopf.is_some() { EndReason::Hopf } else { EndReason::PeriodDoubling });
        self.branches.push(Traced { hopfs: [hopf, self.hopf_at_end(&leg)], legs: [stub, leg], doublings });
    }

    fn hopf_at_end(&self, leg: &Leg) -> Option<usize> {
        let last = &leg.orbits.last().filter(|_| leg.end == EndReason::Hopf)?.cycle;
        let z = [last.profile.node(0, 0), &[last.par]].concat();
        let gap = |hopf: &Event| {
            hopf.frequency.map_or(f64::INFINITY, |frequency| {
                distance(&hopf.y, &z) + 0.1 * (frequency * last.period() / std::f64::consts::TAU).ln().abs()
            })
        };
        let gaps = self.follower.known.iter().map(gap).enumerate();
        gaps.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|(_, gap)| *gap < 20.0 * SMALL).map(|(place, _)| place)
    }

    /// Follows the doubled branches of the branches from `first` on, and theirs, to the given depth.
    fn double(&mut self, first: usize, depth: usize) {
        let mut index = first;
        while index < self.branches.len().min(MOST_BRANCHES) {
            let doublings = self.branches[index].doublings + 1;
            let is_doubling = |orbit: &&Orbit| doublings <= depth && orbit.special == Some(SpecialKind::PeriodDoubling);
            for cycle in
                self.branches[index].orbits().filter(is_doubling).map(|orbit| orbit.cycle.clone()).collect::<Vec<_>>()
            {
                let doubled = signature(&Cycle { ln_period: cycle.ln_period + 2f64.ln(), ..cycle.clone() });
                let ends_here = |leg: &Leg| {
                    leg.orbits.last().is_some_and(|last| {
                        distance(&signature(&last.cycle), &doubled) + (last.cycle.par - cycle.par).abs() < 20.0 * SMALL
                    })
                };
                if !self
                    .branches
                    .iter()
                    .any(|branch| branch.legs[1].end == EndReason::PeriodDoubling && ends_here(&branch.legs[1]))
                {
                    let start = starts::at_doubling(&mut self.follower.curve, &cycle);
                    self.trace_from(start, &[cycle.profile.node(0, 0), &[cycle.par]].concat(), None, doublings);
                }
            }
            index += 1;
        }
    }

    /// Whether a traced branch has this orbit. Its `unstable` directions tell it from its twin beside a fold.
    fn holds(&self, cycle: &Cycle, unstable: Option<usize>) -> bool {
        let own = signature(cycle);
        let is_alike = |other: &Orbit| {
            other.special.is_some() || !other.is_trusted() || unstable.is_none_or(|own| own == other.floquet.unstable())
        };
        let passes = |(a, b): (&Orbit, &Orbit)| {
            (a.cycle.par - cycle.par) * (b.cycle.par - cycle.par) <= 0.0 && (is_alike(a) || is_alike(b)) && {
                let (share, [a, b]) = (
                    (cycle.par - a.cycle.par) / (b.cycle.par - a.cycle.par),
                    [a, b].map(|orbit| signature(&orbit.cycle)),
                );
                distance(&moved(&a, share, &difference(&b, &a)), &own)
                    < 0.5 * distance(&a, &b) + 0.05 * cycle.profile.amplitude()
            }
        };
        self.branches.iter().any(|branch| branch.orbits().zip(branch.orbits().skip(1)).any(passes))
    }

    /// Polishes a simulated orbit and, if it is stable and new, traces its branch.
    fn trace_simulated(&mut self, mut cycle: Cycle) -> Option<()> {
        let mut node = None;
        for round in 0..3 {
            cycle = if round == 0 { cycle } else { cycle.on(&cycle.profile.better_mesh()) };
            let solved = node.insert(self.follower.curve.settle(&cycle, &cycle.along_parameter(1.0), 0.5)?);
            cycle = self.follower.curve.cycle(&solved.y);
        }
        let node = node?;
        let orbit = Orbit::at(&mut self.follower.curve, &node)?;
        let attracts = orbit.floquet.logarithms[0].re < -orbit.noise();
        // A trajectory that alternates about an orbit returns first after two of its periods.
        let repeats = [2.0, 3.0].iter().any(|parts| {
            cycle.profile.distance_from(|time| cycle.profile.at(time + 1.0 / parts)) < 1e-3 * cycle.profile.amplitude()
        });
        (attracts
            && !repeats
            && cycle.profile.amplitude() > 2.0 * SMALL
            && !self.holds(&cycle, None)
            && !self.is_doubled(&cycle))
        .then_some(())?;
        self.trace_through(node)
    }

    /// Traces both ways from the node that the curve last solved for.
    fn trace_through(&mut self, node: Node) -> Option<()> {
        let anchored = self.follower.curve.clone();
        let ahead = self.follower.follow(node.clone(), false, true)?;
        self.follower.curve = anchored;
        let behind = if ahead.end == EndReason::Closed {
            Leg::stub(EndReason::Closed)
        } else {
            self.follower.follow(node.reversed(), false, false)?
        };
        self.branches.push(Traced {
            hopfs: [self.hopf_at_end(&behind), self.hopf_at_end(&ahead)],
            legs: [behind, ahead],
            doublings: 0,
        });
        Some(())
    }

    /// Whether the orbit looks like a traced one that has doubled, which only the chosen depth may follow.
    fn is_doubled(&self, cycle: &Cycle) -> bool {
        let has_flipped = |orbit: &Orbit| {
            orbit.floquet.multipliers().next().is_some_and(|leading| leading.im == 0.0 && leading.re < -1.0)
        };
        let is_parent = |(a, b): (&Orbit, &Orbit)| {
            let doublings = (cycle.ln_period - a.cycle.ln_period) / 2f64.ln();
            (a.cycle.par - cycle.par) * (b.cycle.par - cycle.par) <= 0.0
                && (has_flipped(a) || has_flipped(b))
                && doublings > 0.5
                && (doublings - doublings.round()).abs() < 0.2
        };
        self.branches.iter().any(|branch| branch.orbits().zip(branch.orbits().skip(1)).any(is_parent))
    }
}

/// Rough orbits from trajectories: across the range, and just either side of each bifurcation of the equilibria,
/// since cycles often fill only a narrow window there.
fn simulate(tracer: &Tracer, initial: &[f64], seed: u64) -> Vec<Cycle> {
    let (n, bounds) = (initial.len(), &tracer.bounds);
    let [low, high] = bounds[n];
    let across = (0..SLICES).map(|k| (low + (high - low) * (k as f64 + golden_fraction(1)) / SLICES as f64, None));
    let beside = tracer
        .specials
        .iter()
        .take(MOST_VISITED)
        .flat_map(|at| [-BESIDE, BESIDE].map(|gap| (at.y[n] + gap, Some(&at.y[..n]))));
    let places: Vec<(f64, Option<&[f64]>)> =
        across.chain(beside).filter(|(par, _)| (low..high).contains(par)).collect();
    let run = |(index, &(par, origin)): (usize, &(f64, Option<&[f64]>))| {
        let (mut field, mut stream) = (tracer.curve.field.clone(), Stream::new(seed, !(index as u64)));
        let (mut rests, mut starts) = (Vec::new(), vec![field.to_scaled(initial)]);
        for (y, stable) in tracer.branches.iter().flat_map(|branch| branch.crossings(par)) {
            if stable { rests.push(y[..n].to_vec()) } else { starts.push(moved(&y[..n], 0.02, &stream.direction(n))) }
        }
        starts.truncate(8);
        let mut random = || bounds[..n].iter().map(|[low, high]| stream.between(*low, *high)).collect();
        match origin {
            Some(state) => starts = vec![state.to_vec()],
            None => starts.extend((0..RANDOM_STARTS).map(|_| random())),
        }
        let orbit = |start: &Vec<f64>| starts::by_simulation(&mut field, &[&start[..], &[par]].concat(), &rests);
        starts.iter().filter_map(orbit).collect::<Vec<_>>()
    };
    places.par_iter().enumerate().flat_map_iter(run).collect()
}
