//! Ensembles of noisy trials under a protocol, and their statistics.

mod bump_profile;
mod estimate;
mod network;
mod result;
mod sde;
mod statistics;
mod units;

pub(crate) use network::{refuse_noise_scale, warn_of_step};
pub use result::{Estimate, Histogram, MeasuredBump, OutcomeSummary, Quantile, TrialList, Trials, TrialsOptions};
pub(crate) use sde::SdeExperiment;
use statistics::FinishedTrials;
pub(crate) use units::note_units;

use std::any::Any;

use super::record::{Record, StateNames};
use crate::base::error::{Error, Result};
use crate::base::text::round_to;
use crate::model::{Formula, Phase, Protocol, Statistic, System};
use crate::solver::ensemble::free_protocol;
use network::NetworkExperiment;

const NEEDS_TIME: &str = "say how long a trial may last with --time T";
/// Without a protocol, this many states get a mean and a standard deviation. Each costs a pass over all trials.
const SUMMARISED_STATES: usize = 100;

/// Runs noisy trials by the Euler-Maruyama method, or those of a spiking network.
///
/// A seed gives the same result on any number of threads.
///
/// ```
/// let mut options = foldline::TrialsOptions::default();
/// options.count = Some(200);
/// let result = foldline::trials(&foldline::System::open("two_population")?, &options)?;
/// assert!(result.statistics["accuracy"].value.unwrap() > 0.8);
/// # Ok::<(), foldline::Error>(())
/// ```
pub fn trials(system: &System, options: &TrialsOptions) -> Result<Trials> {
    let experiment = experiment(system, options)?;
    let (protocol, dt) = (experiment.protocol(), experiment.dt());
    let mut record = Record::of_box("trials", system, options.seed)?;
    note_units(system, protocol, &mut record);
    let finished = experiment.run(system, options.seed, true, &mut record)?;
    record.note_stop(system);
    let (count, asked) =
        (finished.trials().count(), experiment.options().count.unwrap_or(1) * protocol.conditions.len().max(1));
    if count < asked {
        record.fall_short(format!("the statistics are those of {count} of the {asked} trials"));
    }
    system.control().begin("computing statistics", None);
    let outcomes = finished.summaries(protocol, dt);
    Ok(Trials {
        record,
        options: experiment.options().clone(),
        initial: StateNames::of(system).state(&experiment.start()),
        statistics: finished.statistics(system, protocol, dt)?,
        trials: list(&finished, protocol, &outcomes, &FinishedTrials::rewards(system, protocol)?),
        outcomes,
        profile: finished.profile,
    })
}

/// Checks the options, and compiles the protocol for the solver that this kind of model needs.
pub(crate) fn experiment(system: &System, options: &TrialsOptions) -> Result<Box<dyn Experiment>> {
    Ok(if system.is_network() {
        Box::new(NetworkExperiment::new(system, options)?)
    } else {
        Box::new(SdeExperiment::new(system, options)?)
    })
}

/// Trials that are ready to run, whether of stochastic differential equations or of a spiking network.
pub(crate) trait Experiment: Any {
    fn protocol(&self) -> &Protocol;

    /// With every default filled in.
    fn options(&self) -> &TrialsOptions;

    fn dt(&self) -> f64 {
        self.options().dt.unwrap_or(f64::NAN)
    }

    /// The state from which trials start.
    fn start(&self) -> Vec<f64>;

    /// Whether `other` is an experiment with the same paths, so that only its statistics or outcomes can differ.
    fn steps_like(&self, other: &dyn Any) -> bool;

    /// Runs the trials, on all threads if `parallel`, and notes in `record` what went wrong.
    fn run(&self, system: &System, seed: u64, parallel: bool, record: &mut Record) -> Result<FinishedTrials>;
}

/// Fills in the default number of trials, and checks that there are at most `most`.
fn check_count(options: &mut TrialsOptions, default: usize, most: usize) -> Result<()> {
    match *options.count.get_or_insert(default) {
        count if (1..=most).contains(&count) => Ok(()),
        count => Err(Error::input(format!("the number of trials must be from 1 to {most}, but it is {count}"))),
    }
}

/// The protocol that the options name or imply, which is then noted in them. `None` if they need a `time` for it.
fn chosen_protocol(system: &System, options: &mut TrialsOptions) -> Result<Option<Protocol>> {
    let is_free = options.time.is_some() || options.until.is_some();
    if is_free && options.protocol.is_some() {
        return Err(Error::input("--time and --until take the place of a protocol, so they cannot go with --protocol"));
    }
    match system.protocol(options.protocol.as_deref())?.filter(|_| !is_free) {
        Some((name, protocol)) => {
            options.protocol = Some(name.clone());
            Ok(Some(protocol.clone()))
        }
        None => {
            options.time = options.time.or(system.definition().defaults.total);
            options.time.map(|time| plain_protocol(system, time, options.until.as_deref())).transpose()
        }
    }
}

/// The protocol for `--time` and `--until`: a first passage, or else a run of fixed length.
fn plain_protocol(system: &System, time: f64, until: Option<&str>) -> Result<Protocol> {
    let text = |text: &str| Formula::Text(text.into());
    let mut protocol = free_protocol(system, vec![Phase::lasting(time)])?;
    let statistics = &mut protocol.statistics;
    if let Some(until) = until {
        protocol.phases[0].until = Some(text(until));
        protocol.phases[0].outcomes.insert("passed".into(), Formula::Number(1.0));
        let passage = Statistic::Mean { of: text("time"), given: Some(text("passed")) };
        statistics.insert("mean_passage_time".into(), passage);
        statistics.insert("unfinished".into(), Statistic::Mean { of: text("1 - passed"), given: None });
    } else {
        protocol.otherwise = Some("finished".into());
        for name in system.states().iter().take(SUMMARISED_STATES).map(|state| &state.name) {
            statistics.insert(format!("mean_{name}"), Statistic::Mean { of: text(name), given: None });
            statistics.insert(format!("sd_{name}"), Statistic::Sd { of: text(name), given: None });
        }
    }
    Ok(protocol)
}

fn list(finished: &FinishedTrials, protocol: &Protocol, outcomes: &[OutcomeSummary], rewards: &[f64]) -> TrialList {
    let (names, mut list) = (protocol.outcomes(), TrialList::default());
    // Rounding goes through text, and many trials share a time.
    let mut times = rustc_hash::FxHashMap::default();
    for (run, (condition, trials)) in finished.runs.iter().enumerate() {
        for trial in trials {
            let is_own = |summary: &OutcomeSummary| {
                summary.outcome == names[trial.outcome]
                    && summary.condition.as_ref() == protocol.conditions.get(*condition)
            };
            list.outcome.push(outcomes.iter().position(is_own).unwrap_or(0));
            // Fourteen digits remove the rounding error of steps times dt, and adding 0 turns -0 into 0.
            list.time.push(*times.entry(trial.time.to_bits()).or_insert_with(|| round_to(trial.time, 14) + 0.0));
            list.reward.extend((!protocol.rewards.is_empty()).then_some(rewards[trial.outcome]));
            list.run.extend(protocol.carry_over.as_ref().map(|_| run));
        }
    }
    list
}
