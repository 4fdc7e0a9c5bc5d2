//! Finds the parameters that give a ring a wanted bump.

mod attempts;
mod equations;
mod freedom;
mod nearest;
mod problem;
mod result;

use std::f64::consts::PI;

pub use result::{BumpFit, Combination, FitOptions, FreeParameter, Measured, Target, UnstableFit};

use super::predict::warn_of_ansatz;
use crate::analysis::record::Record;
use crate::base::error::{Error, Result, clipped, listed};
use crate::base::text::{counted, significant};
use crate::field::ring::model::RingModel;
use crate::model::System;
use crate::solver::bumps::doubts::Doubt;
use attempts::{Attempts, Candidate};
use problem::FitProblem;

/// Fits parameters of a ring so that it holds a target bump, and tries the result in the full model.
///
/// If no stable bump meets the target, the result is partial: it has the reason, and the nearest that was found.
///
/// ```
/// use foldline::{Bump, FitOptions, System, fit_bump};
///
/// let mut options = FitOptions::default();
/// options.target = Bump::new(2.0, 44.0, 0.6, 3.0).into();
/// let fit = fit_bump(&System::open("ring_rate")?, &options)?;
/// assert!(fit.reached && fit.rmse < 0.5);
/// # Ok::<(), foldline::Error>(())
/// ```
pub fn fit_bump(system: &System, options: &FitOptions) -> Result<BumpFit> {
    let (before, problem) = (RingModel::of(system)?, FitProblem::new(system, options)?);
    let mut record = Record::new("bump fit", system, &[], options.prediction.seed);
    options.profile.iter().flat_map(|profile| &profile.warnings).for_each(|warning| record.warn(warning));
    let Attempts { candidates, rejected, .. } = Attempts::run(&problem);
    let Some(best) = candidates.into_iter().next() else {
        if system.control().has_stopped() {
            return Err(Error::Analysis("the fit was stopped before it had found any bump".into()));
        }
        let reason = impossible(&problem, &before).map(|reason| format!("; besides, {reason}")).unwrap_or_default();
        let names: Vec<&str> = problem.axes.iter().map(|axis| &*axis.name).collect();
        return Err(Error::Analysis(format!(
            "no bump at all was found within the bounds of {}; widen them, or free more parameters{reason}",
            listed(&names)
        )));
    };
    let rejected = rejected.filter(|_| !best.reached);
    let reason = (!best.reached).then(|| reason(&problem, &best, rejected.as_ref()));
    reason.iter().for_each(|reason| record.fall_short(format!("the target was not reached: {reason}")));
    record.note_stop(system);
    let (model, full) = (&best.full.lattice.model, &best.solution.full);
    if model.is_saturated(full.peak, full.nu_i.unwrap_or(0.0)) {
        record.note("", &Doubt::Saturated.caveat(model));
    }
    warn_of_ansatz(&best.solution, &mut record);
    if options.basal.is_some() && best.uniform.as_ref().is_some_and(|state| !state.stable) {
        record.warn("the uniform state is unstable, so a bump forms from the basal rate without any cue");
    }

    let (fitted, bump) = (problem.values(&best.x), best.solution.ansatz.bump);
    let combinations = problem.combinations(&fitted.values().copied().collect::<Vec<_>>(), &bump).unwrap_or_default();
    let weights = |distance: f64| [distance, before.weight(distance), best.full.lattice.model.weight(distance)];
    // The samples crowd towards 0, where a narrow kernel changes fastest.
    let kernel = (0..=200).map(|k| weights(PI * (f64::from(k) / 200.0).powi(2)));
    Ok(BumpFit {
        simulated: None,
        record,
        reached: best.reached,
        reason,
        fitted,
        bump,
        stable: best.solution.stable,
        rmse: best.rmse,
        target: problem.target.completed_by(&bump),
        kernel: kernel.filter(|row| row.iter().all(|value| value.is_finite())).collect(),
        solution: best.solution,
        uniform: best.uniform,
        measured: problem.measured,
        combinations,
        rejected,
        options: problem.options,
    })
}

/// What rules the target out whatever the weights.
fn impossible(problem: &FitProblem, model: &RingModel) -> Option<String> {
    let (target, [lowest, highest], shown) = (&problem.target, model.limits(), |value| significant(value, 4));
    let peak = target.g1.map(|g1| g1 + target.g0.unwrap_or(lowest)).or(target.g0);
    let trough = target.whole().map(|bump| bump.rate(PI));
    for (name, rate) in [("peak", peak), ("trough", trough), ("basal rate", problem.options.basal)] {
        if let Some(rate) = rate.filter(|rate| rate.is_finite() && !(lowest..=highest).contains(rate)) {
            let (side, limit) =
                if rate > highest { ("above the highest", highest) } else { ("below the lowest", lowest) };
            return Some(format!(
                "its {name} of {} Hz is {side} rate that a unit can have, {} Hz",
                shown(rate),
                shown(limit)
            ));
        }
    }
    let steepest = crate::field::ring::shape::Bump::new(0.0, 1.0, target.g_sigma?, target.g_r.unwrap_or(f64::INFINITY));
    let is_too_wide = steepest.flank(*problem.heights().last()?) >= PI;
    is_too_wide.then(|| "it is wider than the ring: its flanks meet before they have fallen".into())
}

/// Says why the target was not reached, and what the user can change.
fn reason(problem: &FitProblem, best: &Candidate, rejected: Option<&UnstableFit>) -> String {
    if let Some(reason) = impossible(problem, &best.full.lattice.model) {
        return reason;
    }
    if problem.control.has_stopped() {
        return "the search was stopped".into();
    }
    if let Some(UnstableFit { fitted, gain, .. }) = rejected {
        let values: Vec<_> =
            fitted.iter().map(|(name, value)| format!("{name} = {}", significant(*value, 5))).collect();
        let gain = significant(*gain, 5);
        return format!("{} solve its equations, but that bump is unstable (gain {gain})", listed(&values));
    }
    let values = problem.values(&best.x);
    let pressed = problem.axes.iter().filter(|axis| axis.bounds.contains(&values[&axis.name]));
    let pressed: Vec<_> = pressed.map(|axis| format!("{} = {}", clipped(&axis.name), values[&axis.name])).collect();
    let conditions = problem.target.values().iter().chain([&problem.options.basal]).flatten().count();
    if conditions > values.len() {
        let free = counted(values.len(), "free parameter", "free parameters");
        format!("{free} cannot meet {conditions} conditions; free more, or leave part of the target open")
    } else if !pressed.is_empty() {
        format!("the fit stops at the bound {}; widen it with --free NAME=LO:HI", listed(&pressed))
    } else {
        "no values of the free parameters were found that give a stable bump of this shape".into()
    }
}
