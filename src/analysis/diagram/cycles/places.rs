//! Chooses the parameter values and the starts of trajectories.

use super::branch::{NARROW, Traced};
use crate::analysis::diagram::SpecialKind;
use crate::analysis::diagram::tracer::Tracer;
use crate::numeric::random::{Stream, golden_fraction};
use crate::numeric::vector::moved;

/// The parameter values across the range, and the random starts at each.
const SLICES: usize = 10;
const RANDOM_STARTS: usize = 3;
const MOST_STARTS: usize = 8;
/// The bifurcations beside which trajectories are run too, and at what share of the range from each.
const MOST_VISITED: usize = 40;
const BESIDE: f64 = 2e-3;
/// Where nothing stable is known, trajectories are run until no stretch of this width is left without one.
const BLANK: f64 = 0.04;

/// Where to run trajectories.
#[derive(Debug, Clone)]
pub(super) struct Place {
    pub par: f64,
    /// The one state to start from, if not several.
    pub origin: Option<Vec<f64>>,
    /// Whether nothing stable is known there, which is worth a longer run.
    pub is_blank: bool,
}

impl Place {
    /// The starts, each with the parameter, and the stable equilibria.
    pub fn starts_and_rests(&self, tracer: &Tracer, initial: &[f64], stream: &mut Stream) -> [Vec<Vec<f64>>; 2] {
        let (n, bounds) = (initial.len(), &tracer.bounds);
        // Initial values often lie in a face or a plane of symmetry, in which unstable cycles attract.
        let nudged = tracer.curve.field.to_scaled(initial).iter().map(|x| x + stream.between(0.0, 1e-4)).collect();
        let (mut rests, mut starts) = (Vec::new(), vec![nudged]);
        for (y, stable) in tracer.branches.iter().flat_map(|branch| branch.crossings(self.par)) {
            // A start beyond a side at zero would be a negative population.
            let inside =
                |(x, [low, high]): (f64, &[f64; 2])| if low * high >= 0.0 { x.copysign(low + high) } else { x };
            let beside = moved(&y[..n], 0.02, &stream.direction(n)).into_iter().zip(bounds).map(inside).collect();
            if stable { rests.push(y[..n].to_vec()) } else { starts.push(beside) }
        }
        starts.truncate(if self.is_blank { 2 } else { MOST_STARTS });
        let mut random = || bounds[..n].iter().map(|[low, high]| stream.between(*low, *high)).collect();
        match &self.origin {
            Some(state) => starts = vec![state[..n].to_vec()],
            None if self.is_blank => {}
            None => starts.extend((0..RANDOM_STARTS).map(|_| random())),
        }
        starts.iter_mut().for_each(|start| start.push(self.par));
        [starts, rests]
    }
}

/// Across the range, and just either side of each bifurcation of the equilibria, since cycles often fill only a narrow
/// window there.
pub(super) fn spread(tracer: &Tracer) -> Vec<Place> {
    let n = tracer.bounds.len() - 1;
    let [low, high] = tracer.bounds[n];
    let across = (0..SLICES).map(|k| (low + (high - low) * (k as f64 + golden_fraction(1)) / SLICES as f64, None));
    let specials = tracer.specials.iter().take(MOST_VISITED);
    let beside = specials.flat_map(|at| [-BESIDE, BESIDE].map(|gap| (at.y[n] + gap, Some(at.y.clone()))));
    let places = across.chain(beside).filter(|(par, _)| (low..high).contains(par));
    places.map(|(par, origin)| Place { par, origin, is_blank: false }).collect()
}

/// The parts of the range in which no traced equilibrium or cycle is stable.
pub(super) fn blanks(tracer: &Tracer, branches: &[Traced]) -> Vec<[f64; 2]> {
    let n = tracer.bounds.len() - 1;
    let steps = tracer.branches.iter().flat_map(|branch| branch.stations.array_windows());
    let rests = steps.filter(|[from, to]| from.stable || to.stable).map(|[from, to]| [from.y[n], to.y[n]]);
    let steps = branches.iter().flat_map(|branch| branch.orbits.array_windows());
    let cycles = steps.filter(|[from, to]| from.is_stable_until(to)).map(|[from, to]| [from.cycle.par, to.cycle.par]);
    let mut covered: Vec<[f64; 2]> = rests.chain(cycles).map(|[a, b]| [a.min(b), a.max(b)]).collect();
    covered.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let ([mut reached, high], mut blanks) = (tracer.bounds[n], Vec::new());
    for [from, to] in covered.into_iter().chain([[high; 2]]) {
        blanks.extend((from - reached > 10.0 * NARROW).then_some([reached, from]));
        reached = reached.max(to);
    }
    blanks
}

/// The places that the traced branches suggest, other than those `visited`, the most telling first: within the
/// blanks, and just past the folds at which stable cycles vanish.
pub(super) fn suggested(tracer: &Tracer, branches: &[Traced], visited: &[Place]) -> Vec<Place> {
    let (blanks, mut ranked) = (blanks(tracer, branches), Vec::new());
    for [low, high] in &blanks {
        let tried = visited.iter().filter(|place| place.is_blank && (low..high).contains(&&place.par));
        let mut cuts: Vec<f64> = tried.map(|place| place.par).chain([*low, *high]).collect();
        cuts.sort_by(f64::total_cmp);
        for [from, to] in cuts.array_windows().filter(|[from, to]| cuts.len() == 2 || to - from > BLANK) {
            let par = from + (to - from) * (0.4 + 0.1 * golden_fraction(1));
            ranked.push((to - from, Place { par, origin: None, is_blank: true }));
        }
    }
    let [low, high] = tracer.bounds[tracer.bounds.len() - 1];
    for [before, fold, after] in branches.iter().flat_map(|branch| branch.orbits.array_windows()) {
        let stable = [before, after].into_iter().find(|orbit| orbit.is_stable());
        let Some(stable) = stable.filter(|_| fold.special == Some(SpecialKind::CycleFold)) else { continue };
        let par = fold.cycle.par + BESIDE.copysign(fold.cycle.par - stable.cycle.par);
        let is_near = |place: &Place| place.origin.is_some() && (place.par - par).abs() < 0.5 * BESIDE;
        if (low..high).contains(&par) && !visited.iter().chain(ranked.iter().map(|(_, place)| place)).any(is_near) {
            ranked.push((0.0, Place { par, origin: Some(fold.cycle.first_point()), is_blank: false }));
        }
    }
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    ranked.into_iter().map(|(_, place)| place).collect()
}
