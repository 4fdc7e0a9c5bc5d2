//! Chooses the parameter values and the starts of trajectories that look for stable cycles.
//!
//! A gap is a part of the range in which nothing traced is stable, so that some attractor is probably missing.

use super::branch::{CycleBranch, NARROW};
use crate::analysis::diagram::traced::TracedPoint;
use crate::analysis::diagram::tracer::BranchTracer;
use crate::analysis::diagram::{EndReason, SpecialKind};
use crate::numeric::Sort;
use crate::numeric::random::{Stream, golden_fraction};
use crate::numeric::vector::{all_finite, moved};

/// The parameter values across the range, and the random starts at each.
const SLICES: usize = 10;
const RANDOM_STARTS: usize = 3;
const MOST_STARTS: usize = 8;
/// The most bifurcations of equilibria beside which trajectories are run, and at what share of the range from each.
const MOST_VISITED: usize = 40;
const BESIDE: f64 = 2e-3;
/// Within a gap, trajectories are run until no part of this width is left without one.
const GAP_SPACING: f64 = 0.04;

#[derive(Debug, Clone)]
pub(super) struct Site {
    pub par: f64,
    /// The one state to start from, if not several.
    pub origin: Option<Vec<f64>>,
    /// Whether nothing stable is known there, which is worth a longer run.
    pub lacks_attractor: bool,
}

impl Site {
    /// The starts, each ending with the parameter, and the stable equilibria there.
    pub fn starts_and_stable_states(
        &self,
        tracer: &BranchTracer,
        initial: &[f64],
        stream: &mut Stream,
    ) -> [Vec<Vec<f64>>; 2] {
        let (n, bounds) = (initial.len(), &tracer.bounds);
        // Initial values often lie in a face or a plane of symmetry, in which unstable cycles attract.
        let nudged = tracer.curve.field.to_scaled(initial).iter().map(|x| x + stream.between(0.0, 1e-4)).collect();
        let (mut stable_states, mut starts) = (Vec::new(), vec![nudged]);
        for (y, stable) in tracer.branches.iter().flat_map(|branch| branch.crossings(self.par)) {
            // A start beyond a side at zero would be a negative population.
            let inside =
                |(x, [low, high]): (f64, &[f64; 2])| if low * high >= 0.0 { x.copysign(low + high) } else { x };
            let beside = moved(&y[..n], 0.02, &stream.direction(n)).into_iter().zip(bounds).map(inside).collect();
            if stable && !is_beyond_threshold(tracer, &y) {
                stable_states.push(y[..n].to_vec())
            } else {
                starts.push(beside)
            }
        }
        starts.truncate(if self.lacks_attractor { 2 } else { MOST_STARTS });
        let mut random = || bounds[..n].iter().map(|[low, high]| stream.between(*low, *high)).collect();
        match &self.origin {
            Some(state) => starts = vec![state[..n].to_vec()],
            None if self.lacks_attractor => {}
            None => starts.extend((0..RANDOM_STARTS).map(|_| random())),
        }
        starts.iter_mut().for_each(|start| start.push(self.par));
        if let Some(mut events) = tracer.curve.field.events.clone() {
            // A cell may rest and fire at the same setting, so some trajectories start as if it had just fired.
            let fired = starts.iter().take(2).map(|start| {
                let mut z = start.clone();
                (0..events.count()).for_each(|event| _ = events.apply(event, &mut z));
                z
            });
            let fired: Vec<Vec<f64>> = fired.filter(|z| all_finite(z)).collect();
            starts.extend(fired);
            // From beyond its threshold, a trajectory would never fire.
            starts.iter_mut().for_each(|start| *start = events.reset_from(start).unwrap_or_else(|| start.clone()));
        }
        [starts, stable_states]
    }
}

/// Whether a reset keeps trajectories from an equilibrium, as it does from that of a leaky cell that fires.
fn is_beyond_threshold(tracer: &BranchTracer, y: &[f64]) -> bool {
    tracer.curve.field.events.clone().is_some_and(|mut events| events.reset_from(y).is_some())
}

/// Across the range, and just either side of each bifurcation of the equilibria, since cycles often fill only a narrow
/// window there.
pub(super) fn spread(tracer: &BranchTracer) -> Vec<Site> {
    let n = tracer.bounds.len() - 1;
    let [low, high] = tracer.bounds[n];
    let across = (0..SLICES).map(|k| (low + (high - low) * (k as f64 + golden_fraction(1)) / SLICES as f64, None));
    let specials = tracer.specials.iter().take(MOST_VISITED);
    let beside = specials.flat_map(|at| [-BESIDE, BESIDE].map(|gap| (at.y[n] + gap, Some(at.y.clone()))));
    let sites = across.chain(beside).filter(|(par, _)| (low..high).contains(par));
    sites.map(|(par, origin)| Site { par, origin, lacks_attractor: false }).collect()
}

/// The parts of the range in which no traced equilibrium or cycle is stable.
pub(super) fn gaps(tracer: &BranchTracer, branches: &[CycleBranch]) -> Vec<[f64; 2]> {
    let n = tracer.bounds.len() - 1;
    let steps = tracer.branches.iter().flat_map(|branch| branch.points.array_windows());
    let attracts = |point: &TracedPoint| point.stable && !is_beyond_threshold(tracer, &point.y);
    let stable_states =
        steps.filter(|[from, to]| attracts(from) || attracts(to)).map(|[from, to]| [from.y[n], to.y[n]]);
    let steps = branches.iter().flat_map(|branch| branch.orbits.array_windows());
    let cycles = steps.filter(|[from, to]| from.is_stable_until(to)).map(|[from, to]| [from.cycle.par, to.cycle.par]);
    let mut covered: Vec<[f64; 2]> = stable_states.chain(cycles).map(|[a, b]| [a.min(b), a.max(b)]).collect();
    covered.order_by(|a, b| a[0].total_cmp(&b[0]));
    let ([mut reached, high], mut gaps) = (tracer.bounds[n], Vec::new());
    for [from, to] in covered.into_iter().chain([[high; 2]]) {
        gaps.extend((from - reached > 10.0 * NARROW).then_some([reached, from]));
        reached = reached.max(to);
    }
    gaps
}

/// The sites that the traced branches suggest, other than those `visited`: within the gaps, the widest first,
/// and just past the folds and grazings at which stable cycles vanish.
pub(super) fn suggested(tracer: &BranchTracer, branches: &[CycleBranch], visited: &[Site]) -> Vec<Site> {
    let (gaps, mut ranked) = (gaps(tracer, branches), Vec::new());
    for [low, high] in &gaps {
        let tried = visited.iter().filter(|place| place.lacks_attractor && (low..high).contains(&&place.par));
        let mut cuts: Vec<f64> = tried.map(|place| place.par).chain([*low, *high]).collect();
        cuts.sort_by(f64::total_cmp);
        for [from, to] in cuts.array_windows().filter(|[from, to]| cuts.len() == 2 || to - from > GAP_SPACING) {
            let par = from + (to - from) * (0.4 + 0.1 * golden_fraction(1));
            ranked.push((to - from, Site { par, origin: None, lacks_attractor: true }));
        }
    }
    let [low, high] = tracer.bounds[tracer.bounds.len() - 1];
    let orbits = branches.iter().flat_map(|branch| branch.orbits.array_windows());
    let folds = orbits.filter(|[_, fold, _]| fold.special == Some(SpecialKind::CycleFold));
    let folds = folds
        .filter_map(|[before, fold, after]| Some((fold, [before, after].into_iter().find(|orbit| orbit.is_stable())?)));
    let ends = branches.iter().flat_map(|branch| [(branch, 0), (branch, 1)]);
    let grazings = ends.filter(|(branch, side)| branch.ends[*side].reason() == EndReason::Grazing);
    let grazings = grazings.filter_map(|(branch, side)| {
        Some((branch.end(side), branch.inwards(side).take(3).last().filter(|orbit| orbit.is_stable())?))
    });
    for (fold, stable) in folds.chain(grazings) {
        let par = fold.cycle.par + BESIDE.copysign(fold.cycle.par - stable.cycle.par);
        let is_near = |place: &Site| place.origin.is_some() && (place.par - par).abs() < 0.5 * BESIDE;
        if (low..high).contains(&par) && !visited.iter().chain(ranked.iter().map(|(_, place)| place)).any(is_near) {
            ranked.push((0.0, Site { par, origin: Some(fold.cycle.first_point()), lacks_attractor: false }));
        }
    }
    ranked.order_by(|a, b| b.0.total_cmp(&a.0));
    ranked.into_iter().map(|(_, place)| place).collect()
}
