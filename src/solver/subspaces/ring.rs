//! The subspaces of a ring: its uniform states, and for each number of bumps the states that repeat so many times.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::{Border, Measures, Problem, Subspace, Subspaces};
use crate::base::Caveat;
use crate::base::control::Control;
use crate::base::error::{Error, Result};
use crate::field::ring::field::{RingField, States};
use crate::field::ring::lattice::{Lattice, cosine_sums, weights};
use crate::field::ring::model::{RingFamily, RingModel};
use crate::field::ring::shape::Bump;
use crate::field::ring::states::{Bumps, Shapes, Uniform};
use crate::field::ring::uniform::UniformRing;
use crate::field::{Field, Mode};
use crate::model::{System, Varied};
use crate::numeric::vector::largest;
use crate::solver::bumps::doubts::Doubt;
use crate::solver::bumps::{LatticeBump, bumps_of, cue_rates, search};
use crate::solver::region::Region;

/// The shares of a parameter's range at which the ring is checked, and its rates are sized up.
const SAMPLES: [f64; 3] = [0.0, 0.5, 1.0];
/// A branch of bumps begins and ends at this amplitude, as a share of the rates' size. At none, it is singular.
const FAINT: f64 = 2e-3;
/// Rates that have no bound of their own are followed to this multiple of their size.
const REACH: f64 = 100.0;
/// A period of fewer units holds no bump with flanks.
const SHORTEST_PERIOD: usize = 4;
/// A period that is no whole number of units is sampled at no fewer points than this.
const SAMPLED_PERIOD: usize = 32;
/// Each number of bumps costs about as much as a whole diagram.
const MOST_FAMILIES: usize = 24;

const SCOPE: &str = "these are the uniform states and the bumps with one peak, each standing for all its translates, \
                     and its stability leaves the translation out; states with several peaks are not searched";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Wanted {
    OneBump,
    AllBumps,
    /// Single bumps as generalised Gaussians of four numbers.
    Ansatz,
}

#[derive(Clone, Copy)]
enum Kind {
    Uniform,
    Bumps(Bumps),
    /// With whether the ansatz has a root at any of the `SAMPLES`.
    Ansatz(bool),
}

#[derive(Clone, Copy)]
struct RingSubspace {
    kind: Kind,
    wanted: Wanted,
    units: usize,
    /// Whether the units are those of the model, and no mere samples of a continuum.
    is_discrete: bool,
    /// The size of the rates, and their range.
    scale: f64,
    rates: [f64; 2],
}

pub(super) fn subspaces(system: &System, varied: &[Varied], wanted: Wanted) -> Result<Subspaces> {
    let (family, control) = (family(system, varied)?, system.control().for_part());
    let models = sampled_models(system, &family, varied)?;
    let units = models.iter().map(RingModel::size).fold(0, usize::max);
    let (scale, rates) = size_of_rates(&models, &control);
    let (mut kinds, mut caveats) = (vec![Kind::Uniform], Vec::new());
    if wanted == Wanted::Ansatz {
        kinds.push(Kind::Ansatz(models.iter().any(|model| !ansatz_roots(model, true, &control).0.is_empty())));
    } else {
        let mut counts = if wanted == Wanted::AllBumps { possible_counts(&models, units) } else { vec![1] };
        let possible = counts.len();
        counts.retain(|bumps| units >= SHORTEST_PERIOD * bumps);
        counts.truncate(MOST_FAMILIES);
        if counts.len() < possible {
            let most = counts[counts.len() - 1];
            caveats.push(Caveat::warning(format!("states with more than {most} bumps may exist, but are not traced")));
        }
        for bumps in counts {
            let is_exact = !family.is_spiking() && units.is_multiple_of(bumps);
            let size = if is_exact { units / bumps } else { units.div_ceil(bumps).max(SAMPLED_PERIOD) };
            kinds.push(Kind::Bumps(Bumps { units, bumps, size }));
        }
    }
    let is_discrete = !family.is_spiking();
    let subspace =
        |kind| Box::new(RingSubspace { kind, wanted, units, is_discrete, scale, rates }) as Box<dyn Subspace>;
    let names = RingField::measure_names(&family, wanted == Wanted::Ansatz);
    let measures = Some(Measures { names, main: "peak", noun: "quantity of a ring", scope: SCOPE });
    Ok(Subspaces { all: kinds.into_iter().map(subspace).collect(), measures, caveats })
}

fn family(system: &System, varied: &[Varied]) -> Result<RingFamily> {
    RingFamily::new(system, &varied.iter().map(|varied| varied.index).collect::<Vec<_>>())
}

/// The ring on a grid over the varied parameters, or why it cannot exist there.
fn sampled_models(system: &System, family: &RingFamily, varied: &[Varied]) -> Result<Vec<RingModel>> {
    let model = |index: usize| {
        let value = |(Varied { range, .. }, stride): (&Varied, usize)| {
            let share = SAMPLES[index / stride % SAMPLES.len()];
            (1.0 - share) * range[0] + share * range[1]
        };
        let values: Vec<f64> = varied.iter().zip([1, SAMPLES.len()]).map(value).collect();
        let place = system.describe_values(&[], &values, varied);
        let place = if place.is_empty() { place } else { format!("at {place}: ") };
        family.at(&values).and_then(RingModel::checked).map_err(|cause| Error::Input(place + &cause))
    };
    (0..SAMPLES.len().pow(varied.len() as u32)).map(model).collect()
}

/// The size of the rates in the states of `models`, and a range that holds all that a unit can have.
fn size_of_rates(models: &[RingModel], control: &Control) -> (f64, [f64; 2]) {
    let (mut scale, mut limits) = (1e-9_f64, [f64::INFINITY, f64::NEG_INFINITY]);
    for model in models {
        let ([lowest, highest], coarse) = (model.limits(), Lattice::new(model, model.coarse_size(), false));
        limits = [limits[0].min(lowest), limits[1].max(highest)];
        scale = scale.max(0.2 * cue_rates(model, &[])[0].abs()).max(largest(&UniformRing::of(&coarse).rates().0));
        if !(highest - lowest).is_finite() {
            scale = scale.max(largest(&bumps_of(&coarse, coarse.clone(), control).0.concat()));
        }
    }
    // A unit may rest right on a limit, so the range reaches a little beyond.
    let end =
        |limit: f64, side: f64| if limit.is_finite() { limit + side * 0.05 * scale } else { side * REACH * scale };
    (scale, [end(limits[0], -1.0), end(limits[1], 1.0)])
}

/// The numbers of bumps that the ring may hold, rising, and 1 in any case.
///
/// If each of k equal bumps falls from its peak to its trough, their Fourier mode k is amplified by no more than that
/// mode of the kernel times a unit's steepest slope. So that product must reach 1.
fn possible_counts(models: &[RingModel], units: usize) -> Vec<usize> {
    // The slopes are only sampled.
    const LEAST_GAIN: f64 = 0.9;
    let mut counts = vec![1];
    for model in models {
        let uniform_ring = UniformRing::new(model, units);
        let resting =
            uniform_ring.rates().0.into_iter().filter_map(|rate| Some(uniform_ring.map(rate)?.inhibition.rate));
        // Bumps excite the interneurons more than the uniform state does.
        let slopes = model.slope_range(&resting.flat_map(|rate| [rate, 2.0 * rate]).collect::<Vec<_>>());
        let kernel = cosine_sums(&weights(model, units));
        counts.extend((1..kernel.len()).filter(|k| slopes.iter().any(|slope| slope * kernel[*k] > LEAST_GAIN)));
    }
    counts.sort_unstable();
    counts.dedup();
    counts
}

/// The roots of the ansatz that stand for the full model's bumps. `has_others` says if it has roots at other values.
fn ansatz_roots(model: &RingModel, has_others: bool, control: &Control) -> (Vec<Vec<f64>>, Vec<Caveat>) {
    let mut found = search(model, false, control);
    found.doubts.retain(|doubt| *doubt != Doubt::LostPath);
    let (mut roots, mut caveats) = (Vec::new(), found.caveats(model));
    for full in &found.bumps {
        // The second solve has the integrals that the field has at the root, which the first may have moved far from.
        let solve = |start: &Bump| Shapes::equations(model, start).solve(start);
        let root = |start: &Bump| solve(&solve(start)?).filter(|root| full.is_like(root));
        match full.shapes().iter().find_map(root) {
            Some(root) if ansatz_shows_stability(full) => roots.push(root.unknowns(1.0)),
            Some(_) => caveats
                .push(Caveat::shortfall("a bump is unstable in a way that the ansatz cannot show; leave out --ansatz")),
            None => caveats.push(Caveat {
                words: "the ansatz has no root near a bump of the full model; leave out --ansatz to see it".into(),
                falls_short: !has_others,
            }),
        }
    }
    (roots, caveats)
}

/// Whether the ansatz can tell if a bump is stable. It sees only whether an odd number of even modes grow.
fn ansatz_shows_stability(full: &LatticeBump) -> bool {
    full.is_stable() || full.gains.even.iter().filter(|gain| **gain > 1.0).count() % 2 == 1
}

impl RingSubspace {
    /// Its roots in one ring, in its own unknowns.
    fn roots(&self, model: &RingModel, control: &Control) -> (Vec<Vec<f64>>, Vec<Caveat>) {
        match self.kind {
            Kind::Uniform => {
                let (rates, has_more) = UniformRing::new(model, self.units).rates();
                let caveats = has_more.then(|| Doubt::TooManyUniform.caveat(model));
                (rates.into_iter().map(|rate| vec![rate]).collect(), caveats.into_iter().collect())
            }
            Kind::Bumps(bumps) => {
                let size = bumps.size.min(model.coarse_size().div_ceil(bumps.bumps).max(SAMPLED_PERIOD));
                let lattice = bumps.lattice(model);
                let (found, mut doubts) = bumps_of(&lattice, Bumps { size, ..bumps }.lattice(model), control);
                // A diagram continues the bumps in its own parameter, so a failed continuation in contrast is no loss.
                doubts.retain(|doubt| *doubt != Doubt::LostPath || self.wanted == Wanted::OneBump);
                let roots = found.iter().map(|rates| Bumps::unknowns(&lattice, rates)).collect();
                (roots, doubts.iter().map(|doubt| doubt.caveat(model)).collect())
            }
            Kind::Ansatz(has_roots) => ansatz_roots(model, has_roots, control),
        }
    }

    /// The range of each unknown. Those of the ansatz are g0, g1, ln g_sigma and ln g_r.
    fn ranges(&self) -> Vec<[f64; 2]> {
        let heights = [FAINT * self.scale, self.rates[1] - self.rates[0]];
        match self.kind {
            Kind::Uniform => vec![self.rates],
            Kind::Bumps(bumps) => [vec![heights], vec![self.rates; bumps.count() - 1]].concat(),
            // The baseline of a wide bump is well below its trough.
            Kind::Ansatz(_) => {
                let baseline = [self.rates[0] - heights[1], self.rates[1]];
                vec![baseline, [5.0 * heights[0], 2.0 * heights[1]], [1e-3, 20.0].map(f64::ln), [0.1, 1e3].map(f64::ln)]
            }
        }
    }
}

impl Subspace for RingSubspace {
    fn problem(&self, system: &System, varied: &[Varied]) -> Result<Problem> {
        let states: Arc<dyn States> = match self.kind {
            Kind::Uniform => Arc::new(Uniform { units: self.units }),
            Kind::Bumps(bumps) => Arc::new(bumps),
            Kind::Ansatz(_) => Arc::new(Shapes { units: self.units }),
        };
        let (own, family, initial) = (*self, family(system, varied)?, vec![0.0; states.count()]);
        let widths = varied.iter().map(|varied| varied.range[1] - varied.range[0]).collect();
        let field = RingField::new(family.clone(), states, widths, self.wanted == Wanted::Ansatz);
        let guide =
            move |parameters: &[f64], control: &Control| match family.at(parameters).and_then(RingModel::checked) {
                Ok(model) => own.roots(&model, &control.for_part()),
                Err(cause) => (Vec::new(), vec![Caveat::shortfall(cause)]),
            };
        Ok(Problem { field: Box::new(field), initial, guide: Some(Arc::new(guide)) })
    }

    fn region(&self, _system: &System, _field: &dyn Field, varied: &[Varied], _seed: u64) -> Region {
        Region::given(self.ranges(), varied)
    }

    fn is_most_symmetric(&self) -> bool {
        matches!(self.kind, Kind::Uniform)
    }

    fn onset(&self) -> Option<Mode> {
        if let Kind::Bumps(Bumps { bumps, .. }) = self.kind { Some(Mode { block: 0, rank: bumps - 1 }) } else { None }
    }

    fn beside_onset(&self, z: &[f64]) -> Vec<f64> {
        let Kind::Bumps(bumps) = self.kind else { return z.to_vec() };
        let amplitude = 1.5 * FAINT * self.scale;
        let rates = (0..bumps.count() - 1).map(|k| z[0] + amplitude * (TAU * k as f64 / bumps.size as f64).cos());
        [amplitude].into_iter().chain(rates).chain(z[1..].iter().copied()).collect()
    }

    fn border(&self, state: usize, z: &[f64]) -> Option<(Border, &'static str)> {
        let is_faint = z[state] < 10.0 * FAINT * self.scale;
        Some(match self.kind {
            Kind::Bumps(bumps) if state == 0 && is_faint => {
                let rates = &z[1..bumps.count()];
                // Beside the uniform state, the first mode is all that there is.
                match rates.iter().all(|rate| (rate - rates[0]).abs() < 4.0 * z[0]) {
                    true => (Border::MostSymmetric, "meets the uniform state"),
                    false => (Border::OtherStates, "meets states with more peaks"),
                }
            }
            Kind::Ansatz(_) if state == 1 && is_faint => {
                (Border::Singular, "fades into the uniform state, where the ansatz is singular")
            }
            Kind::Ansatz(_) => (Border::Singular, "ends where the ansatz has run off to an extreme shape"),
            _ => (Border::Unbounded, "has rates far above those found by any search, and is followed no further"),
        })
    }

    fn caveat(&self) -> Option<Caveat> {
        let Kind::Bumps(Bumps { units, bumps, .. }) = self.kind else { return None };
        (self.is_discrete && !units.is_multiple_of(bumps)).then(|| {
            Caveat::warning(format!(
                "where the number of bumps does not divide the {units} units, the bumps cannot be quite alike; \
                 they are traced as if they were"
            ))
        })
    }
}
