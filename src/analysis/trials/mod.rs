//! Ensembles of noisy trials under a protocol, and their statistics.

mod bump_profile;
mod estimate;
pub(crate) mod network;
mod result;
mod statistics;
mod units;

use crate::solver::ensemble::Plan;
use crate::solver::ensemble::free_protocol;
use crate::solver::ensemble::{Ensemble, Job};
pub use result::{Estimate, Histogram, MeasuredBump, OutcomeSummary, Quantile, TrialList, Trials, TrialsOptions};
pub(crate) use statistics::Finished;
pub(crate) use units::note_units;

use super::record::{Record, StateNames};
use crate::base::control::Control;
use crate::base::error::{Error, Result};
use crate::base::text::{counted, round_to};
use crate::model::{Formula, Phase, Protocol, Statistic, System};
use crate::numeric::lanes::LANES;
use network::NetworkExperiment;

/// The most numbers kept of all trials together.
const MOST_VALUES: usize = 400_000_000;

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
    if system.is_network() { run::<NetworkExperiment>(system, options) } else { run::<Experiment>(system, options) }
}

fn run<D: Design>(system: &System, options: &TrialsOptions) -> Result<Trials> {
    let design = D::new(system, options)?;
    let (protocol, dt) = (design.protocol(), design.dt());
    let mut record = Record::of_box("trials", system, options.seed)?;
    note_units(system, protocol, &mut record);
    let finished = design.carry_out(system, options.seed, true, &mut record)?;
    record.note_stop(system);
    let (count, asked) =
        (finished.trials().count(), design.options().count.unwrap_or(1) * protocol.conditions.len().max(1));
    if count < asked {
        record.fall_short(format!("the statistics are those of {count} of the {asked} trials"));
    }
    system.control().begin("computing statistics", None);
    let outcomes = finished.summaries(protocol, dt);
    Ok(Trials {
        record,
        options: design.options().clone(),
        initial: StateNames::of(system).state(&design.start()),
        statistics: finished.statistics(system, protocol, dt)?,
        trials: list(&finished, protocol, &outcomes, &Finished::rewards(system, protocol)?),
        outcomes,
        profile: finished.profile,
    })
}

/// Trials that are ready to run, whether of equations or of a spiking network.
pub(crate) trait Design: Sized {
    fn new(system: &System, options: &TrialsOptions) -> Result<Self>;

    fn protocol(&self) -> &Protocol;

    /// With every default filled in.
    fn options(&self) -> &TrialsOptions;

    fn dt(&self) -> f64 {
        self.options().dt.unwrap_or(f64::NAN)
    }

    fn start(&self) -> Vec<f64>;

    /// Whether both differ at most in what is made of their trials.
    fn steps_like(&self, other: &Self) -> bool;

    /// Runs the trials, and notes in `record` what went amiss.
    fn carry_out(&self, system: &System, seed: u64, parallel: bool, record: &mut Record) -> Result<Finished>;
}

/// The protocol that the options name or imply, which is then noted in them.
pub(crate) fn chosen_protocol(system: &System, options: &mut TrialsOptions) -> Result<Protocol> {
    let is_free = options.time.is_some() || options.until.is_some();
    if is_free && options.protocol.is_some() {
        return Err(Error::input("--time and --until take the place of a protocol, so they cannot go with --protocol"));
    }
    match system.protocol(options.protocol.as_deref())?.filter(|_| !is_free) {
        Some((name, protocol)) => {
            options.protocol = Some(name.clone());
            Ok(protocol.clone())
        }
        None => plain_protocol(system, options),
    }
}

/// A protocol that is ready to run.
pub(crate) struct Experiment {
    pub protocol: Protocol,
    pub plan: Plan,
    /// With every default filled in.
    pub options: TrialsOptions,
    control: Control,
}

impl Design for Experiment {
    fn new(system: &System, options: &TrialsOptions) -> Result<Self> {
        let mut options = options.clone();
        let protocol = chosen_protocol(system, &mut options)?;
        let plan = Plan::new(system, &protocol, options.dt, *options.noise_scale.get_or_insert(1.0))?;
        options.dt = Some(plan.dt);
        let most = MOST_VALUES / (plan.conditions * (plan.start.len() + 20));
        match *options.count.get_or_insert(1000) {
            count if (1..=most).contains(&count) => {
                Ok(Self { protocol, plan, options, control: system.control().clone() })
            }
            count => Err(Error::input(format!("the number of trials must be from 1 to {most}, but it is {count}"))),
        }
    }

    fn protocol(&self) -> &Protocol {
        &self.protocol
    }

    fn options(&self) -> &TrialsOptions {
        &self.options
    }

    fn start(&self) -> Vec<f64> {
        self.plan.start.clone()
    }

    fn steps_like(&self, other: &Self) -> bool {
        self.plan.steps_like(&other.plan)
    }

    fn carry_out(&self, system: &System, seed: u64, parallel: bool, record: &mut Record) -> Result<Finished> {
        let finished = self.run(seed, parallel, None);
        self.warn(system, &finished, record).map(|()| finished)
    }
}

impl Experiment {
    /// `sample_every` keeps each trial's path at that many steps apart.
    ///
    /// After a stop, the trials are those that a smaller count would have given.
    pub fn run(&self, seed: u64, parallel: bool, sample_every: Option<u64>) -> Finished {
        let count = self.options.count.unwrap_or(1);
        let length = self.protocol.carry_over.as_ref().map_or(1, |carry| carry.trials);
        let runs = count.div_ceil(length);
        let (conditions, control) = (self.plan.conditions, &self.control);
        // The conditions take turns, so that a stop leaves as many trials of each.
        let job = |number: usize| {
            let (condition, run) = (number % conditions, number / conditions);
            Job {
                stream: (condition as u64) << 48 | run as u64,
                condition,
                trials: length.min(count - run * length),
                start: None,
            }
        };
        control.begin("running trials", Some(runs * conditions));
        let mut done =
            Ensemble { plan: &self.plan, seed, sample_every, parallel, control }.run(runs * conditions, &job);
        if done.len() < runs * conditions {
            // A list that ended just before a slow trial would favour quick ones; whole blocks end by count alone.
            done.truncate(done.len() / (LANES * conditions) * (LANES * conditions));
        }
        let mut runs: Vec<_> =
            done.into_iter().enumerate().map(|(number, trials)| (number % conditions, trials)).collect();
        runs.sort_by_key(|(condition, _)| *condition);
        Finished { runs, profile: None }
    }

    /// Notes an unstable step, and trials that diverged.
    pub fn warn(&self, system: &System, finished: &Finished, record: &mut Record) -> Result<()> {
        record.warn_of_all(self.plan.step_warnings(system, finished.trials().map(|(_, trial)| &trial.state[..]))?);
        let diverged = finished.trials().filter(|(_, trial)| trial.outcome == self.plan.diverged()).count();
        if diverged > 0 {
            let trials = counted(diverged, "trial", "trials");
            record.fall_short(format!(
                "{trials} diverged or became NaN, and count as the outcome `diverged`; try a smaller --dt"
            ));
        }
        Ok(())
    }
}

/// A run of fixed length, or a first passage, for a system with no protocol to say more.
fn plain_protocol(system: &System, options: &mut TrialsOptions) -> Result<Protocol> {
    options.time = options.time.or(system.definition().defaults.total);
    let missing = if system.has_noise() || system.is_network() {
        "say how long a trial may last with --time T"
    } else {
        "this system has no noise; declare some under `noise`, or with `wiener` in an .ode file"
    };
    let time = options.time.ok_or_else(|| Error::input(missing))?;
    let text = |text: &str| Formula::Text(text.into());
    let mut protocol = free_protocol(system, vec![Phase::lasting(time)])?;
    if let Some(until) = &options.until {
        protocol.phases[0].until = Some(text(until));
        protocol.phases[0].outcomes.insert("passed".into(), Formula::Number(1.0));
        protocol
            .statistics
            .insert("mean_passage_time".into(), Statistic::Mean { of: text("time"), given: Some(text("passed")) });
        protocol.statistics.insert("unfinished".into(), Statistic::Mean { of: text("1 - passed"), given: None });
    } else {
        protocol.otherwise = Some("finished".into());
        for state in system.states().iter().take(100) {
            protocol
                .statistics
                .insert(format!("mean_{}", state.name), Statistic::Mean { of: text(&state.name), given: None });
            protocol
                .statistics
                .insert(format!("sd_{}", state.name), Statistic::Sd { of: text(&state.name), given: None });
        }
    }
    Ok(protocol)
}

fn list(finished: &Finished, protocol: &Protocol, outcomes: &[OutcomeSummary], rewards: &[f64]) -> TrialList {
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
            // A whole number of steps, without the rounding error of the product.
            list.time.push(*times.entry(trial.time.to_bits()).or_insert_with(|| round_to(trial.time, 14) + 0.0));
            list.reward.extend((!protocol.rewards.is_empty()).then_some(rewards[trial.outcome]));
            list.run.extend(protocol.carry_over.as_ref().map(|_| run));
        }
    }
    list
}
