//! Tests whether the spiking network stays in the states that are stable in its mean field.

use serde::{Deserialize, Serialize};

use crate::analysis::diagram::{Diagram, DiagramOptions, SimulatedState};
use crate::analysis::equilibria::{Equilibria, EquilibriaOptions, equilibria};
use crate::analysis::record::{State, finite};
use crate::analysis::trials::Estimate;
use crate::analysis::trials::warn_of_step;
use crate::base::error::{Error, Result, clipped, rounded};
use crate::field::pools::sent;
use crate::model::{Phase, Protocol, System};
use crate::numeric::random::mix;
use crate::solver::spiking::NetworkPlan;
use crate::solver::spiking::{NetworkRun, in_order};

/// The ms for which the recurrent input is held at the theory's value: three decay times of the usual NMDA synapse.
const CLAMPED: f64 = 300.0;
/// The ms for which the network then runs freely before its rates count.
const SETTLING: f64 = 700.0;
/// The rates are counted in blocks of this many ms, each of which must be near the state.
const BLOCK: f64 = 500.0;
const BLOCKS: usize = 4;
const MOST_VALUES: usize = 1000;
const MOST_TRIALS: usize = 10_000;

/// Options of [`simulate_states`].
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct StatesOptions {
    /// The values of the diagram's parameter; without any, nine that are spread over its range.
    pub at: Vec<f64>,
    /// The number of trials of each state; 6 without it.
    pub count: Option<usize>,
}

/// Adds to a diagram of a network's mean field what the network itself does in each stable state.
///
/// Each trial starts in the state. It has held it if, in every half second that is counted, its rates are nearer to
/// that state than to any other stable one. The measured rates are those of the trials that held.
///
/// ```
/// use foldline::{DiagramOptions, StatesOptions, System, diagram, simulate_states};
///
/// let system = System::open("spiking_bistable")?;
/// let mut result = diagram(&system, &DiagramOptions::over("w_plus", 1.4, 1.6))?;
/// let mut options = StatesOptions::default();
/// (options.at, options.count) = (vec![1.5], Some(2));
/// simulate_states(&system, &mut result, &options)?;
/// assert_eq!(result.simulated[0].held, 2);
/// # Ok::<(), foldline::Error>(())
/// ```
pub fn simulate_states(system: &System, diagram: &mut Diagram, options: &StatesOptions) -> Result<()> {
    if system.network()?.ring().is_some() {
        return Err(Error::input("a ring's states are bumps; simulate one with `bump predict --simulate`"));
    }
    let DiagramOptions { par: Some(par), range: Some([low, high]), y: Some(y), par2: None, .. } =
        diagram.options.clone()
    else {
        return Err(Error::input("a network is simulated on a diagram in one parameter"));
    };
    let spread = || (0..9).map(|k| low + (high - low) * (f64::from(k) + 0.5) / 9.0).collect();
    let (values, count) =
        (if options.at.is_empty() { spread() } else { options.at.clone() }, options.count.unwrap_or(6));
    if !(1..=MOST_TRIALS).contains(&count) || values.len() > MOST_VALUES {
        return Err(Error::input(format!("a diagram takes 1 to {MOST_TRIALS} trials, at up to {MOST_VALUES} values")));
    }
    if let Some(value) = values.iter().find(|value| !(low..=high).contains(value)) {
        return Err(Error::input(format!("{value} is outside the diagram's range, {low}:{high}")));
    }
    let protocol = Protocol { phases: vec![Phase::lasting(BLOCK)], ..Protocol::default() };
    let (seed, mut simulated) = (diagram.record.seed, Vec::new());
    let control = system.control();
    control.begin("running the network in its states", Some(values.len()));
    for value in values {
        let (mut system, part) = (system.clone(), control.for_part());
        system.set_control(part.clone());
        system.set(&par, value)?;
        let (plan, mut vertical) = (NetworkPlan::new(&system, &protocol, None)?, system.observable(&y, &[])?);
        let Equilibria { equilibria: found, record, .. } =
            equilibria(&system, &EquilibriaOptions { seed, ..EquilibriaOptions::default() })?;
        if part.should_stop() {
            break;
        }
        if record.partial {
            let cause = record.warnings.last().map_or("", String::as_str);
            diagram.record.fall_short(format!("at {} = {}, {cause}", clipped(&par), rounded(value)));
        }
        let stable: Vec<State> = found.into_iter().filter(|point| point.stable).map(|point| point.state).collect();
        let seed = mix(seed) ^ value.to_bits();
        let run = |number: usize| NetworkRun::new(&plan, seed, number as u64, &part);
        let trials = in_order(stable.len() * count, &part, |k| try_state(&plan, &stable, k / count, run(k)));
        control.advance(1);
        warn_of_step(&plan, trials.iter().map(|trial| trial.1), &mut diagram.record);
        let mut height = |rates: &[f64]| vertical.run(&[rates]).next().unwrap_or(f64::NAN);
        for (theory, trials) in stable.iter().zip(trials.chunks_exact(count)) {
            let held: Vec<&Vec<f64>> = trials.iter().flat_map(|trial| &trial.0).collect();
            let rate =
                |(pool, (name, _)): (usize, (&str, f64))| (name.into(), mean(held.iter().map(|rates| rates[pool])));
            simulated.push(SimulatedState {
                par: value,
                theory: theory.clone(),
                theory_y: finite(height(theory.values())),
                trials: count,
                held: held.len(),
                rates: theory.iter().enumerate().map(rate).collect(),
                y: mean(held.iter().map(|rates| height(rates))),
            });
        }
    }
    diagram.simulated = simulated;
    diagram.record.note_stop(system);
    Ok(())
}

/// Starts a run in the stable state at index `own`. Gives its mean rates if it stays there, and its stiffness. A
/// stopped run gives neither.
fn try_state(plan: &NetworkPlan, stable: &[State], own: usize, mut run: NetworkRun) -> Option<(Option<Vec<f64>>, f64)> {
    let constants = plan.constants();
    let advance = |run: &mut NetworkRun, time: f64| {
        let end = run.clock() + (time / plan.dt).ceil() as u64;
        while run.clock() < end && !run.is_stopped() {
            run.step(constants);
        }
    };
    let theory = stable[own].values().iter().enumerate();
    run.clamp(Some(theory.map(|(pool, rate)| sent(&constants.network, pool, *rate)[0]).collect()));
    advance(&mut run, CLAMPED);
    run.clamp(None);
    advance(&mut run, SETTLING);
    let start = run.spike_counts();
    let holds = (0..BLOCKS).all(|_| {
        let spike_counts = run.spike_counts();
        advance(&mut run, BLOCK);
        let rates = run.rates_since(&spike_counts);
        // The square root of a Poisson count has about the same variance at all rates.
        let gap = |(theory, rate): (&f64, &f64)| (theory.abs().sqrt() - rate.sqrt()).powi(2);
        let distance = |state: &State| state.values().iter().zip(&rates).map(gap).sum::<f64>();
        !run.has_diverged() && stable.iter().all(|other| distance(other) >= distance(&stable[own]))
    });
    (!run.is_stopped()).then(|| (holds.then(|| run.rates_since(&start)), run.stiffness()))
}

fn mean(values: impl Iterator<Item = f64>) -> Estimate {
    let values: Vec<f64> = values.collect();
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    Estimate { value: finite(mean), se: finite(mean).and(finite((squares / (count * (count - 1.0))).sqrt())) }
}
