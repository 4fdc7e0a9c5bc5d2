//! Predicts a ring's bump: first the full solutions, with a rate for each unit, and from each the root of the ansatz,
//! a generalised Gaussian that satisfies the self-consistency equations.
//!
//! Started anywhere else, a solver mostly ends on the uniform state, which is a root for every width and steepness.

use super::{Ansatz, BumpOptions, BumpPrediction, BumpSolution, FullBump, Modes, UniformState};
use crate::analysis::record::Record;
use crate::base::error::{Error, Result, rounded};
use crate::base::text::{counted, significant};
use crate::field::ring::model::RingModel;
use crate::field::ring::self_consistency::SelfConsistency;
use crate::field::ring::shape::Bump;
use crate::field::ring::uniform::UniformRing;
use crate::model::System;
use crate::numeric::Sort;
use crate::numeric::vector::{difference, largest};
use crate::solver::bumps::{FoundBumps, LatticeBump, search};

const MOST_POINTS: usize = 64;
/// The reader is warned where the RMSE between a root and its full solution is above this share of the height.
const ROUGH: f64 = 0.06;

/// Finds the bumps of a ring, with the ansatz and without it, and their stability. It needs no starting guess.
///
/// That the ring has no bump is a result, and no error.
///
/// ```
/// use foldline::{BumpOptions, System, predict_bump};
///
/// let prediction = predict_bump(&System::open("ring_rate")?, &BumpOptions::default())?;
/// assert!(prediction.stable);
/// assert!((prediction.bump.unwrap().g1 - 25.165).abs() < 1e-3);
/// # Ok::<(), foldline::Error>(())
/// ```
pub fn predict_bump(system: &System, options: &BumpOptions) -> Result<BumpPrediction> {
    let (model, options) = (RingModel::of(system)?, options.resolved()?);
    let mut record = Record::new("bump predict", system, &[], options.seed);
    system.control().begin("searching for bumps", None);
    let found = search(&model, options.between_units, system.control());
    let solutions: Vec<BumpSolution> = found.bumps.iter().map(|full| solution(full, &options.heights)).collect();
    solutions.first().inspect(|first| warn_of_ansatz(first, &mut record));
    // Just beyond the fold at which the full ring loses its bump, the ansatz may still have a root.
    let false_root = |profile: &Vec<[f64; 2]>| {
        let start = Bump::through(profile);
        let self_consistency = SelfConsistency::new(&model, &options.heights, &start);
        // The roots lie to either side of the fold that the profile is at.
        [1.1, 1.0, 0.9].iter().find_map(|factor| self_consistency.solve(&Bump { g1: factor * start.g1, ..start }))
    };
    let false_roots = found.near_miss.iter().filter(|_| options.heights.len() == 2).filter_map(false_root).collect();
    let uniform = uniform_states(&model, &found.uniform);
    found.caveats(&model).iter().for_each(|caveat| record.note("", caveat));
    record.note_stop(system);
    let is_sure = found.doubts.is_empty() && !system.control().has_stopped();
    Ok(BumpPrediction {
        simulated: None,
        record,
        options,
        bump: solutions.first().map(|first| first.ansatz.bump),
        stable: solutions.first().is_some_and(|first| first.stable),
        verdict: verdict(&found, &uniform, is_sure),
        solutions,
        false_roots,
        uniform,
    })
}

/// Solves the self-consistency equations alone, from a bump that is already close, as along a slow change.
///
/// This is far quicker than [`predict_bump`], but says nothing of stability.
///
/// ```
/// use foldline::{Bump, BumpOptions, System, refine_bump};
///
/// let start = Bump::new(0.1, 40.0, 1.2, 4.0);
/// let root = refine_bump(&System::open("ring_spiking")?, &start, &BumpOptions::default())?;
/// assert!((root.bump.g1 - 41.552).abs() < 1e-3);
/// # Ok::<(), foldline::Error>(())
/// ```
pub fn refine_bump(system: &System, start: &Bump, options: &BumpOptions) -> Result<Ansatz> {
    let (model, heights) = (RingModel::of(system)?, options.resolved()?.heights);
    let root = SelfConsistency::new(&model, &heights, start).ansatz(start);
    root.ok_or_else(|| Error::Analysis("no self-consistent bump is near this start".into()))
}

impl BumpOptions {
    /// Checks the sampling points, and gives both their number and their heights.
    pub(super) fn resolved(&self) -> Result<Self> {
        let mut heights = self.heights.clone();
        let points = self.points.unwrap_or(heights.len().max(2) + 2);
        if !(4..=MOST_POINTS).contains(&points) {
            return Err(Error::input(format!("a bump takes 4 to {MOST_POINTS} sampling points, not {points}")));
        }
        if heights.is_empty() {
            let pairs = (2..=points / 2).flat_map(|k| [0.4 / k as f64, 1.0 - 0.4 / k as f64]);
            heights.extend(pairs.chain((points % 2 == 1).then_some(0.5)));
        }
        if let Some(height) = heights.iter().find(|height| !(**height > 0.0 && **height < 1.0)) {
            return Err(Error::input(format!("a height on the flank is between 0 and 1, not {}", rounded(*height))));
        }
        heights.order_by(|a, b| b.total_cmp(a));
        heights.dedup();
        if heights.len() + 2 != points {
            let wanted = points - 2;
            return Err(Error::input(format!("{points} sampling points need {wanted} different heights on the flank")));
        }
        Ok(Self { points: Some(points), heights, ..self.clone() })
    }
}

/// A full solution, beside the root that stands for it.
pub(super) fn solution(full: &LatticeBump, heights: &[f64]) -> BumpSolution {
    let LatticeBump { lattice, rates, gains } = full;
    let (model, [fitted, through]) = (&lattice.model, full.shapes());
    let self_consistency = SelfConsistency::new(model, heights, &fitted);
    let roots = [fitted, through].into_iter().filter_map(|start| self_consistency.ansatz(&start));
    let nearest =
        roots.filter(|root| full.is_like(&root.bump)).min_by(|a, b| full.rmse(&a.bump).total_cmp(&full.rmse(&b.bump)));
    let ansatz = nearest.or_else(|| self_consistency.describe(&fitted, false));
    let bare = Ansatz { bump: fitted, self_consistent: false, points: Vec::new(), nu_i: None, v_i: None };
    let ansatz = ansatz.unwrap_or(bare);

    let modes = |convert: &dyn Fn(f64) -> f64| {
        let leading = |gains: &[f64]| gains.iter().take(4).map(|gain| convert(*gain)).collect();
        Modes { even: leading(&gains.even), odd: leading(&gains.odd), translation: convert(gains.translation) }
    };
    let nu_i = model.mean_field().and_then(|_| Some(lattice.map(rates)?.inhibition.rate));
    BumpSolution {
        full: FullBump { peak: rates[0], trough: rates[rates.len() - 1], nu_i, profile: full.whole() },
        rmse: full.rmse(&ansatz.bump),
        largest_error: largest(&difference(rates, &lattice.sample(|angle| ansatz.bump.rate(angle)))),
        stable: full.is_stable(),
        unstable_directions: gains.unstable_directions(),
        gains: modes(&|gain| gain),
        eigenvalues: if let RingModel::Rate(units) = model {
            Some(modes(&|gain| (gain - 1.0) / units.tau))
        } else {
            None
        },
        ansatz,
    }
}

pub(super) fn warn_of_ansatz(solution: &BumpSolution, record: &mut Record) {
    if !solution.ansatz.self_consistent {
        record.warn(
            "the self-consistency equations have no root near this bump; its shape is fitted to the full solution",
        );
    } else if solution.rmse > ROUGH * (solution.full.peak - solution.full.trough) {
        let rmse = significant(solution.rmse, 2);
        record.warn(format!("the ansatz is {rmse} Hz from the full solution, so trust the latter"));
    }
}

pub(super) fn uniform_states(model: &RingModel, rates: &[f64]) -> Vec<UniformState> {
    let (uniform_ring, spiking) = (UniformRing::new(model, model.size()), model.mean_field().is_some());
    let state = |rate: &f64| {
        let level = uniform_ring.map(*rate)?;
        let gains = uniform_ring.gains(&level);
        let growth = if let RingModel::Rate(units) = model { Some((gains[1] - 1.0) / units.tau) } else { None };
        let [voltage, nu_i, v_i] =
            [level.response.voltage, level.inhibition.rate, level.inhibition.voltage].map(|x| spiking.then_some(x));
        let stable = uniform_ring.unstable_directions(&gains) == 0;
        Some(UniformState { rate: *rate, stable, gain: gains[1], growth, voltage, nu_i, v_i })
    };
    rates.iter().filter_map(state).collect()
}

fn verdict(found: &FoundBumps, uniform: &[UniformState], is_sure: bool) -> String {
    let stable = found.bumps.iter().filter(|full| full.is_stable()).count();
    let resting: Vec<String> = uniform.iter().filter(|state| state.stable).map(|at| significant(at.rate, 6)).collect();
    let rest = format!("a uniform rate of {} Hz", resting.join(" or "));
    let fate = match () {
        () if found.patterned => ": a cue breaks up into several peaks".into(),
        () if resting.is_empty() => String::new(),
        () if !is_sure => format!(": the ring can rest at {rest}"),
        () => format!(": the ring rests at {rest}"),
    };
    let beside = if resting.is_empty() { String::new() } else { format!(", and also {rest}") };
    match stable {
        0 if !is_sure && found.bumps.is_empty() => format!("No bump was found here{fate}."),
        0 if !is_sure => format!("No stable bump was found here{fate}."),
        0 if found.bumps.is_empty() => format!("No bump exists here{fate}."),
        0 => format!("No stable bump exists here{fate}."),
        1 => format!("The ring holds a stable bump{beside}."),
        _ => format!("The ring holds {}{beside}.", counted(stable, "stable bump", "stable bumps")),
    }
}
