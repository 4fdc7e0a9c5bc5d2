//! Finds the bumps of the full ring with no starting guess.
//!
//! Cues of several widths relax to the stable ones. Then the kernel's contrast is varied: along that path bumps grow
//! out of each uniform state and turn at folds, which leads to the unstable ones, and to any that the cues missed.

use std::f64::consts::PI;

use super::lattice::Lattice;
use super::model::Model;
use super::spectrum::Spectrum;
use super::track::{Track, full_equations, short_of_uniform};
use super::uniform::Flat;
use crate::continuation::{Node, Pace, Segment};
use crate::numeric::vector::{difference, dot, largest};

/// Half the widths of the cues, in rad.
const CUES: [f64; 4] = [0.9, 0.3, 1.6, 2.5];
/// A steep transfer function pins a bump to the lattice at many widths. No more than this many are kept.
const MOST_BUMPS: usize = 6;

/// A bump of the ring without the ansatz.
#[derive(Debug, Clone)]
pub(super) struct Full {
    pub lattice: Lattice,
    pub rates: Vec<f64>,
    pub spectrum: Spectrum,
}

#[derive(Debug, Default)]
pub(super) struct Found {
    pub uniform: Vec<f64>,
    /// The stable ones first, and then the highest.
    pub bumps: Vec<Full>,
    /// If there are none: the profile of a bump that a little more contrast would hold.
    pub near_miss: Option<Vec<[f64; 2]>>,
    /// Whether a cue settled in several peaks.
    pub patterned: bool,
    /// Whether a cue did not settle.
    pub lost: bool,
}

impl Full {
    /// The bump near a profile, on as many units as the model has or needs.
    pub fn near(model: &Model, between: bool, profile: &dyn Fn(f64) -> f64) -> Option<Self> {
        let mut lattice = Lattice::new(model, model.size(), between);
        let start = lattice.sample(profile);
        let bump = |rates: Option<Vec<f64>>| rates.filter(|rates| peaks(rates) == 1 && height(rates) > 0.0);
        let mut rates = bump(lattice.solve(start.clone())).or_else(|| bump(lattice.relax(start)))?;
        while model.mean_field().is_some() && lattice.size <= 400 && roughness(&lattice, &rates) > 1e-5 {
            let finer = Lattice::new(model, 2 * lattice.size, between);
            rates = bump(finer.solve(finer.sample(|angle| lattice.interpolate(&rates, angle))))?;
            lattice = finer;
        }
        Some(Self { spectrum: Spectrum::of(&lattice, &rates)?, lattice, rates })
    }

    pub fn is_stable(&self) -> bool {
        self.spectrum.unstable_directions() == 0
    }

    /// `[angle, rate]` of every unit, from -pi upwards.
    pub fn whole(&self) -> Vec<[f64; 2]> {
        let half = profile(&self.lattice, &self.rates);
        let mirrored = half.iter().rev().filter(|unit| unit[0] > 0.0).map(|[angle, rate]| [-angle, *rate]);
        mirrored.chain(half.iter().copied().filter(|unit| unit[0] < PI - 1e-9)).collect()
    }

    pub fn rate(&self, angle: f64) -> f64 {
        self.lattice.interpolate(&self.rates, angle)
    }
}

pub(super) fn profile(lattice: &Lattice, rates: &[f64]) -> Vec<[f64; 2]> {
    rates.iter().enumerate().map(|(entry, rate)| [lattice.angle(entry), *rate]).collect()
}

/// The rate at the centre less that opposite.
pub(super) fn height(rates: &[f64]) -> f64 {
    rates[0] - rates[rates.len() - 1]
}

/// The number of arcs of the ring that are above the middle of its range, or 0 if it is flat.
pub(super) fn peaks(rates: &[f64]) -> usize {
    let [low, high] = rates.iter().fold([f64::MAX, f64::MIN], |[low, high], rate| [low.min(*rate), high.max(*rate)]);
    let is_high = |rate: &f64| *rate > 0.5 * (low + high);
    let crossings = rates.array_windows().filter(|[from, to]| is_high(from) != is_high(to)).count();
    if high - low > 1e-5 * largest(rates).max(1e-3) { crossings } else { 0 }
}

/// The share of the finest modes in a profile. Unless it is tiny, a continuum needs more units.
fn roughness(lattice: &Lattice, rates: &[f64]) -> f64 {
    let weighted: Vec<f64> = rates.iter().zip(&lattice.shares).map(|(rate, share)| rate * share).collect();
    let mode = |less: usize| dot(&weighted, &lattice.sample(|angle| ((lattice.size / 2 - less) as f64 * angle).cos()));
    largest(&[mode(1), mode(2)]) / height(rates)
}

/// The rates of cues that are strong for this model.
pub(super) fn cue_rates(model: &Model, uniform: &[f64]) -> Vec<f64> {
    match model.limits() {
        [_, highest] if model.mean_field().is_some() => vec![0.1 * highest],
        [_, highest] if highest.is_finite() => vec![highest],
        _ => [2.0, 20.0].map(|factor| factor * uniform.first().map_or(1.0, |rate| rate.abs().max(1.0))).into(),
    }
}

pub(super) fn search(model: &Model, between: bool) -> Found {
    let mut found = Found { uniform: Flat::new(model, model.size()).rates(), ..Found::default() };
    let mut search = Search { lattice: Lattice::new(model, model.coarse_size(), between), bumps: Vec::new() };
    let cues = cue_rates(model, &found.uniform);
    let floor = Some(model.limits()[0]).filter(|lowest| lowest.is_finite()).unwrap_or(0.0);
    for (rate, width) in cues.iter().flat_map(|rate| CUES.map(|width| (rate, width))) {
        let cue = search.lattice.sample(|angle| floor + (rate - floor) * (-(angle / width).powi(4)).exp());
        match search.lattice.relax(cue) {
            Some(rates) => {
                found.patterned |= peaks(&rates) > 1;
                search.add(rates);
            }
            None => found.lost = true,
        }
    }
    let scale = search.bumps.iter().map(|rates| largest(rates)).reduce(f64::max).unwrap_or(cues[0] - floor);
    let near_miss = search.vary_contrast(&found.uniform, scale);

    for rates in &search.bumps {
        let Some(full) = Full::near(model, between, &|angle| search.lattice.interpolate(rates, angle)) else {
            continue;
        };
        let is_new = |known: &Full| full.lattice.rmse(&full.rates, |angle| known.rate(angle)) > 1e-4 * height(rates);
        if found.bumps.iter().all(is_new) {
            found.bumps.push(full);
        }
    }
    found.bumps.sort_by(|a, b| b.is_stable().cmp(&a.is_stable()).then(height(&b.rates).total_cmp(&height(&a.rates))));
    found.near_miss = near_miss.filter(|_| found.bumps.is_empty()).map(|rates| profile(&search.lattice, &rates));
    found
}

struct Search {
    lattice: Lattice,
    bumps: Vec<Vec<f64>>,
}

fn same(a: &[f64], b: &[f64]) -> bool {
    largest(&difference(a, b)) <= 1e-5 * largest(a)
}

impl Search {
    fn add(&mut self, mut rates: Vec<f64>) {
        if height(&rates) < 0.0 {
            rates.reverse();
        }
        if peaks(&rates) == 1 && self.bumps.len() < MOST_BUMPS && !self.bumps.iter().any(|known| same(known, &rates)) {
            self.bumps.push(rates);
        }
    }

    /// Adds the bumps met at the true contrast, and gives one that came near it.
    fn vary_contrast(&mut self, uniform: &[f64], scale: f64) -> Option<Vec<f64>> {
        let lattice = self.lattice.clone();
        let (flat, count) = (Flat::new(&lattice.model, lattice.size), lattice.count());
        let neutral = |rate: &f64| Some((*rate, 1.0 / flat.gain(&flat.map(*rate)?, 1)));
        let onsets: Vec<_> =
            uniform.iter().filter_map(neutral).filter(|onset| (0.0..20.0).contains(&onset.1)).collect();
        let (mut met, mut nearest) = (Vec::new(), None::<(f64, Vec<f64>)>);
        let track = |top: f64| {
            let equations = full_equations(|contrast| Some(lattice.with_contrast(contrast)));
            Track::new(equations, count, scale, [0.0, 1.15 * top])
        };
        let mut walk = |track: &mut Track, start: Node, met: &mut Vec<Vec<f64>>| {
            let pace = Pace { first: 0.01, longest: 0.15, turn: 0.4, rough: true };
            let budget = std::cell::Cell::new(150_u32);
            let limit = |node: &Node| short_of_uniform(node).filter(|_| budget.replace(budget.get().max(1) - 1) > 0);
            let (nodes, target) = (track.follow(start, pace, &limit).0, track.share(1.0));
            for [from, to] in nodes.array_windows() {
                // Samples of the cubic show a fold that pokes through between two nodes.
                let segment = Segment::new(from, to);
                let points: Vec<Vec<f64>> = (0..=8).map(|k| segment.point(f64::from(k) / 8.0)).collect();
                for [before, after] in points.array_windows() {
                    let (rates, contrast) = track.split(after);
                    let is_turn = from.tangent[count] * to.tangent[count] < 0.0;
                    if (before[count] < target) != (after[count] < target) || (is_turn && (contrast - 1.0).abs() < 2e-3)
                    {
                        met.extend(lattice.solve(rates.clone()));
                    }
                    if is_turn && (contrast - 1.0).abs() < nearest.as_ref().map_or(0.03, |best| best.0) {
                        nearest = Some(((contrast - 1.0).abs(), rates));
                    }
                }
            }
        };
        for (rate, contrast) in onsets {
            let mut track = track(contrast.max(1.0));
            if let Some(start) = track.leave_uniform(&lattice, rate, contrast) {
                walk(&mut track, start, &mut met);
            }
        }
        for rates in self.bumps.iter().take(2) {
            let mut track = track(1.0);
            if let Some(start) = track.node(rates, 1.0).filter(|_| !met.iter().any(|other| same(rates, other))) {
                walk(&mut track, start.reversed(), &mut met);
            }
        }
        met.into_iter().for_each(|rates| self.add(rates));
        nearest.map(|(_, rates)| rates)
    }
}
