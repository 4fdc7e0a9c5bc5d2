//! Finds the bumps of the full ring with no starting guess.
//!
//! Cues, which are bump-shaped initial states of several widths, relax to the stable ones. Then the bumps are continued
//! in the kernel's contrast: they grow out of each uniform state and turn at folds, which leads to the unstable ones,
//! and to any that the cues missed.

mod contrast;
pub(crate) mod doubts;
mod relax;

use std::f64::consts::PI;

use crate::base::control::Control;
use crate::field::ring::gains::Gains;
use crate::field::ring::lattice::Lattice;
use crate::field::ring::model::RingModel;
use crate::field::ring::shape::Bump;
use crate::field::ring::uniform::UniformRing;
use crate::numeric::Sort;
use crate::numeric::vector::{difference, dot, largest};
use doubts::Doubt;
use relax::{Unsettled, relax};

/// Half the widths of the cues, in rad.
const CUES: [f64; 4] = [0.9, 0.3, 1.6, 2.5];
/// A steep transfer function pins a bump to the lattice at many widths. No more than this many are kept.
pub(crate) const MOST_BUMPS: usize = 6;
/// The share of its finest modes above which a continuum's profile needs more units.
const SMOOTH: f64 = 1e-5;

/// A bump of the ring without the ansatz.
#[derive(Debug, Clone)]
pub(crate) struct LatticeBump {
    pub lattice: Lattice,
    pub rates: Vec<f64>,
    pub gains: Gains,
}

#[derive(Debug, Default)]
pub(crate) struct FoundBumps {
    pub uniform: Vec<f64>,
    /// The stable ones first, and then the highest.
    pub bumps: Vec<LatticeBump>,
    /// If there are none: the profile of a bump that a little more contrast would hold.
    pub near_miss: Option<Vec<[f64; 2]>>,
    /// Whether a cue settled in several peaks.
    pub patterned: bool,
    pub doubts: Vec<Doubt>,
}

impl LatticeBump {
    /// The bump near a profile, on as many units as the model has or needs.
    pub fn near(model: &RingModel, between: bool, profile: &dyn Fn(f64) -> f64) -> Option<Self> {
        let mut lattice = Lattice::new(model, model.size(), between);
        let mut rates = bump_near(&lattice, profile)?;
        while model.mean_field().is_some() && lattice.size <= 400 && roughness(&lattice, &rates) > SMOOTH {
            let finer = Lattice::new(model, 2 * lattice.size, between);
            rates =
                finer.solve(finer.sample(|angle| lattice.interpolate(&rates, angle))).filter(|rates| is_bump(rates))?;
            lattice = finer;
        }
        Some(Self { gains: Gains::of(&lattice, &rates)?, lattice, rates })
    }

    pub fn is_stable(&self) -> bool {
        self.gains.unstable_directions() == 0
    }

    /// `[angle, rate]` of every unit, from -pi upwards.
    pub fn whole(&self) -> Vec<[f64; 2]> {
        let half = self.lattice.profile(&self.rates);
        let mirrored = half.iter().rev().filter(|unit| unit[0] > 0.0).map(|[angle, rate]| [-angle, *rate]);
        mirrored.chain(half.iter().copied().filter(|unit| unit[0] < PI - 1e-9)).collect()
    }

    /// Two starts for the ansatz: the shape that is fitted to all units, and that through four of them.
    pub fn shapes(&self) -> [Bump; 2] {
        let through = Bump::through(&self.lattice.profile(&self.rates));
        [through.fitted(&self.whole(), None).map_or(through, |fit| fit.0), through]
    }

    pub fn rmse(&self, shape: &Bump) -> f64 {
        self.lattice.rmse(&self.rates, |angle| shape.rate(angle))
    }

    /// Whether a root of the ansatz stands for this bump. One that is further off is another bump, or a false root.
    pub fn is_like(&self, shape: &Bump) -> bool {
        self.rmse(shape) < 0.25 * height(&self.rates)
    }

    pub fn rate(&self, angle: f64) -> f64 {
        self.lattice.interpolate(&self.rates, angle)
    }
}

fn is_bump(rates: &[f64]) -> bool {
    peaks(rates) == 1 && height(rates) > 0.0
}

/// The bump of a lattice that is near a profile.
fn bump_near(lattice: &Lattice, profile: &dyn Fn(f64) -> f64) -> Option<Vec<f64>> {
    let (start, bump) = (lattice.sample(profile), |rates: Option<Vec<f64>>| rates.filter(|rates| is_bump(rates)));
    bump(lattice.solve(start.clone())).or_else(|| bump(relax(lattice, start).ok()))
}

/// The rate at the centre less that opposite.
pub(crate) fn height(rates: &[f64]) -> f64 {
    rates[0] - rates[rates.len() - 1]
}

/// The number of arcs of the ring that are above the middle of its range, or 0 if it is flat.
pub(crate) fn peaks(rates: &[f64]) -> usize {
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
pub(crate) fn cue_rates(model: &RingModel, uniform: &[f64]) -> Vec<f64> {
    match model.limits() {
        [_, highest] if model.mean_field().is_some() => vec![0.1 * highest],
        [_, highest] if highest.is_finite() => vec![highest],
        _ => [2.0, 20.0].map(|factor| factor * uniform.first().map_or(1.0, |rate| rate.abs().max(1.0))).into(),
    }
}

/// Searches a coarse ring, and solves for each of its bumps again on all units. `between` centres the bumps between two
/// units. After a stop, the bumps are those that had been found on all units.
pub(crate) fn search(model: &RingModel, between: bool, control: &Control) -> FoundBumps {
    let uniform_ring = UniformRing::new(model, model.size());
    let (uniform, has_more) = uniform_ring.rates();
    let mut found = FoundBumps { uniform, ..FoundBumps::default() };
    found.doubts.extend(has_more.then_some(Doubt::TooManyUniform));
    let search = LatticeSearch::run(Lattice::new(model, model.coarse_size(), between), &found.uniform, control);
    search.doubts.iter().for_each(|doubt| found.doubt(*doubt));
    found.patterned = search.patterned;
    for rates in &search.bumps {
        // The first bump is worth its time even after a stop.
        if !found.bumps.is_empty() && control.should_stop() {
            break;
        }
        let Some(full) = LatticeBump::near(model, between, &|angle| search.lattice.interpolate(rates, angle)) else {
            found.doubt(Doubt::LostBump);
            continue;
        };
        if model.mean_field().is_some() && roughness(&full.lattice, &full.rates) > SMOOTH {
            found.doubt(Doubt::Unresolved);
        }
        let is_new =
            |known: &LatticeBump| full.lattice.rmse(&full.rates, |angle| known.rate(angle)) > 1e-4 * height(rates);
        if found.bumps.iter().all(is_new) {
            found.bumps.push(full);
        }
    }
    found.bumps.order_by(|a, b| b.is_stable().cmp(&a.is_stable()).then(height(&b.rates).total_cmp(&height(&a.rates))));
    let uniform = found.uniform.iter().filter_map(|rate| Some((*rate, uniform_ring.map(*rate)?.inhibition.rate)));
    let bumps = found.bumps.iter().filter(|_| model.mean_field().is_some());
    let peaks = bumps.filter_map(|full| Some((full.rates[0], full.lattice.map(&full.rates)?.inhibition.rate)));
    if uniform.chain(peaks).any(|(rate, inhibition)| model.is_saturated(rate, inhibition)) {
        found.doubt(Doubt::Saturated);
    }
    // The cues are there to find a stable bump. Those that overshoot the theory's domain have then done no harm.
    if found.bumps.first().is_some_and(LatticeBump::is_stable) {
        found.doubts.retain(|doubt| *doubt != Doubt::Cue(Unsettled::Undefined));
    }
    found.near_miss = search.near_miss.filter(|_| found.bumps.is_empty()).map(|rates| search.lattice.profile(&rates));
    found
}

/// The rates of the bumps of `lattice`, highest first, by a search on a `coarse` one.
pub(crate) fn bumps_of(lattice: &Lattice, coarse: Lattice, control: &Control) -> (Vec<Vec<f64>>, Vec<Doubt>) {
    let LatticeSearch { lattice: coarse, bumps: rough, mut doubts, .. } =
        LatticeSearch::run(coarse, &UniformRing::of(lattice).rates().0, control);
    let mut bumps: Vec<Vec<f64>> = Vec::new();
    for rates in rough.iter().take_while(|_| !control.should_stop()) {
        match bump_near(lattice, &|angle| coarse.interpolate(rates, angle)) {
            Some(rates) if bumps.iter().any(|known| same(known, &rates)) => {}
            Some(rates) => bumps.push(rates),
            None => doubts.push(Doubt::LostBump),
        }
    }
    // The cues are there to find a bump. Those that overshoot the theory's domain have then done no harm.
    doubts.retain(|doubt| bumps.is_empty() || *doubt != Doubt::Cue(Unsettled::Undefined));
    bumps.order_by(|a, b| height(b).total_cmp(&height(a)));
    (bumps, doubts)
}

/// A search on one lattice.
struct LatticeSearch<'a> {
    lattice: Lattice,
    bumps: Vec<Vec<f64>>,
    /// The rates of a bump that a little more contrast would hold.
    near_miss: Option<Vec<f64>>,
    patterned: bool,
    doubts: Vec<Doubt>,
    control: &'a Control,
}

fn same(a: &[f64], b: &[f64]) -> bool {
    largest(&difference(a, b)) <= 1e-5 * largest(a)
}

impl<'a> LatticeSearch<'a> {
    fn run(lattice: Lattice, uniform: &[f64], control: &'a Control) -> Self {
        let cues = cue_rates(&lattice.model, uniform);
        let floor = Some(lattice.model.limits()[0]).filter(|lowest| lowest.is_finite()).unwrap_or(0.0);
        let mut search =
            Self { lattice, bumps: Vec::new(), near_miss: None, patterned: false, doubts: Vec::new(), control };
        for (rate, width) in cues.iter().flat_map(|rate| CUES.map(|width| (rate, width))) {
            if control.should_stop() {
                break;
            }
            control.advance(1);
            let cue = search.lattice.sample(|angle| floor + (rate - floor) * (-(angle / width).powi(4)).exp());
            match relax(&search.lattice, cue) {
                Ok(rates) => {
                    search.patterned |= peaks(&rates) > 1;
                    search.add(rates);
                }
                Err(cause) => search.doubts.push(Doubt::Cue(cause)),
            }
        }
        let scale = search.bumps.iter().map(|rates| largest(rates)).reduce(f64::max).unwrap_or(cues[0] - floor);
        search.near_miss = search.vary_contrast(uniform, scale);
        search
    }

    fn add(&mut self, mut rates: Vec<f64>) {
        // A bump opposite the centre is turned round.
        if height(&rates) < 0.0 {
            rates.reverse();
        }
        if peaks(&rates) == 1 && !self.bumps.iter().any(|known| same(known, &rates)) {
            if self.bumps.len() < MOST_BUMPS { self.bumps.push(rates) } else { self.doubts.push(Doubt::TooManyBumps) }
        }
    }
}
