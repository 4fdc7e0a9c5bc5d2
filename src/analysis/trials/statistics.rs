//! Evaluates a protocol's statistics on finished trials.

use indexmap::IndexMap;

use super::estimate::{LinearisedEstimate, average, vincent_deciles};
use super::{Estimate, Histogram, MeasuredBump, OutcomeSummary, Quantile};
use crate::analysis::record::finite;
use crate::base::error::Result;
use crate::formula::Evaluator;
use crate::model::{Formula, Inputs, Protocol, Statistic, System};
use crate::numeric::vector::add_scaled;
use crate::solver::ensemble::{Trial, condition_flags};

/// When state carries over, errors come from batch means of up to this many trials, which are taken as independent.
const BATCH: usize = 10;
/// Trials are split into about this many groups where an error is estimated from the groups' scatter.
const GROUPS: usize = 20;
/// The quartiles, and the five quantiles by which reaction times are usually reported.
const QUANTILES: [f64; 7] = [0.1, 0.25, 0.3, 0.5, 0.7, 0.75, 0.9];
/// The bins of a histogram over the times of all outcomes.
const BINS: f64 = 50.0;

/// Finished trials, in runs: sequences of trials in which the state carries over from one to the next.
pub(crate) struct FinishedTrials {
    /// Each run's condition and trials. Without carry-over, a run is one trial.
    pub runs: Vec<(usize, Vec<Trial>)>,
    pub profile: Option<MeasuredBump>,
}

impl FinishedTrials {
    pub fn trials(&self) -> impl Iterator<Item = (usize, &Trial)> + Clone {
        self.runs.iter().flat_map(|(condition, trials)| trials.iter().map(move |trial| (*condition, trial)))
    }

    fn estimate(&self, linearised: &LinearisedEstimate) -> Estimate {
        let carries_over = self.runs.iter().any(|(_, trials)| trials.len() > 1);
        let batch = if carries_over { (linearised.terms.len() / GROUPS).clamp(1, BATCH) } else { 1 };
        Estimate { value: finite(linearised.value), se: finite(linearised.value).and(finite(linearised.error(batch))) }
    }

    pub fn rewards(system: &System, protocol: &Protocol) -> Result<Vec<f64>> {
        protocol
            .outcomes()
            .iter()
            .map(|name| protocol.rewards.get(name).map_or(Ok(0.0), |reward| system.number(reward)))
            .collect()
    }

    pub fn statistics(&self, system: &System, protocol: &Protocol, dt: f64) -> Result<IndexMap<String, Estimate>> {
        let mut known: Vec<LinearisedEstimate> = Vec::new();
        for statistic in protocol.statistics.values() {
            let sample = |of, given: &Option<Formula>| self.sample(system, protocol, of, given.as_ref());
            known.push(match statistic {
                Statistic::Mean { of, given } => LinearisedEstimate::mean(&sample(of, given)?),
                Statistic::Sd { of, given } => LinearisedEstimate::sd(&sample(of, given)?),
                Statistic::Quantile { at, of, given } => {
                    let is_time = matches!(of, Formula::Text(text) if text.trim() == "time");
                    LinearisedEstimate::quantile(&sample(of, given)?, *at, if is_time { dt } else { 0.0 })
                }
                Statistic::Derived(formula) => derive(system, protocol, formula, &known)?,
            });
        }
        let own = protocol.statistics.keys().cloned().zip(known.iter().map(|linearised| self.estimate(linearised)));
        Ok(self.profile.iter().flat_map(|profile| profile.bump.clone()).chain(own).collect())
    }

    /// The value of `of` in each trial in which `given` holds.
    fn sample(
        &self,
        system: &System,
        protocol: &Protocol,
        of: &Formula,
        given: Option<&Formula>,
    ) -> Result<Vec<Option<f64>>> {
        let (locals, rewards) = (system.trial_variables(protocol), Self::rewards(system, protocol)?);
        let (graph, nodes) = system.build(Inputs { locals: &locals, ..Inputs::default() }, |builder| {
            Ok([builder.formula(of)?, builder.formula(given.unwrap_or(&Formula::Number(1.0)))?])
        })?;
        let mut formulas = Evaluator::<f64>::of(&graph, system.states().len() + locals.len(), &nodes);
        let value = |(condition, trial): (usize, &Trial)| {
            let flags =
                [condition_flags(rewards.len(), trial.outcome), condition_flags(protocol.conditions.len(), condition)];
            let mut values = formulas.run(&[&trial.state, &[trial.time, rewards[trial.outcome]], &flags[0], &flags[1]]);
            values.next().filter(|_| values.next() != Some(0.0))
        };
        Ok(self.trials().map(value).collect())
    }

    /// A summary of each outcome that occurred, for each condition.
    pub fn summaries(&self, protocol: &Protocol, dt: f64) -> Vec<OutcomeSummary> {
        let fallbacks = protocol.fallbacks();
        let decided = self.trials().filter(|(_, trial)| !fallbacks.contains(&trial.outcome));
        let mut times: Vec<f64> = decided.map(|(_, trial)| trial.time).collect();
        times.sort_by(f64::total_cmp);
        let span = times.last().map_or(0.0, |last| last - times[0]);
        // The width is a whole number of steps, so that every bin covers equally many possible times.
        let width = dt * (span / BINS / dt).ceil().max(1.0);
        let pairs = (0..protocol.conditions.len().max(1))
            .flat_map(|condition| (0..protocol.outcomes().len()).map(move |outcome| (condition, outcome)));
        pairs.filter_map(|(condition, outcome)| self.summary(protocol, dt, condition, outcome, width)).collect()
    }

    /// The trials of one condition with one outcome, if there are any. `width` is that of the histogram's bins.
    fn summary(
        &self,
        protocol: &Protocol,
        dt: f64,
        condition: usize,
        outcome: usize,
        width: f64,
    ) -> Option<OutcomeSummary> {
        let own = || self.trials().map(|(own, trial)| (own == condition).then_some(trial));
        let times: Vec<Option<f64>> =
            own().map(|trial| trial.filter(|trial| trial.outcome == outcome).map(|trial| trial.time)).collect();
        // Times are whole steps, so moving them by half a step keeps rounding away from the bins' edges.
        let bin = |time: &f64| ((time - 0.5 * dt) / width).floor() as i64;
        let (first, last) = (times.iter().flatten().map(bin).min()?, times.iter().flatten().map(bin).max()?);
        // Only timeouts and divergences can span more bins than this, and they get no histogram.
        let mut counts = vec![0; (last - first + 1).min(1000) as usize];
        for time in times.iter().flatten() {
            counts.get_mut((bin(time) - first) as usize).into_iter().for_each(|count| *count += 1);
        }
        let occurs: Vec<Option<f64>> =
            own().map(|trial| trial.map(|trial| f64::from(u8::from(trial.outcome == outcome)))).collect();
        let is_timed = !protocol.fallbacks().contains(&outcome);
        let quantile = |at: f64| Quantile { at, time: self.estimate(&LinearisedEstimate::quantile(&times, at, dt)) };
        Some(OutcomeSummary {
            outcome: protocol.outcomes()[outcome].clone(),
            condition: protocol.conditions.get(condition).cloned(),
            count: times.iter().flatten().count(),
            share: self.estimate(&LinearisedEstimate::mean(&occurs)),
            mean_time: self.estimate(&LinearisedEstimate::mean(&times)),
            quantiles: if is_timed { QUANTILES.map(quantile).into() } else { Vec::new() },
            vincent: if is_timed { self.vincent(protocol, condition, outcome) } else { Vec::new() },
            histogram: is_timed.then_some(Histogram { start: first as f64 * width, width, counts }),
        })
    }

    /// Vincent averages: deciles within each run, averaged over runs. Independent trials are first put into groups.
    fn vincent(&self, protocol: &Protocol, condition: usize, outcome: usize) -> Vec<Estimate> {
        let runs: Vec<&Vec<Trial>> = self.runs.iter().filter(|run| run.0 == condition).map(|run| &run.1).collect();
        let deciles = |group: &[&Vec<Trial>]| {
            let own = group.iter().copied().flatten().filter(|trial| trial.outcome == outcome);
            let mut times: Vec<f64> = own.map(|trial| trial.time).collect();
            times.sort_by(f64::total_cmp);
            (!times.is_empty()).then(|| vincent_deciles(&times))
        };
        let grouped = if protocol.carry_over.is_some() { 1 } else { runs.len().div_ceil(GROUPS) };
        let deciles: Vec<[f64; 10]> = runs.chunks(grouped).filter_map(deciles).collect();
        let estimate = |k: usize| {
            let mean = average(deciles.iter().map(|run| run[k]));
            let variance = average(deciles.iter().map(|run| (run[k] - mean).powi(2)));
            Estimate { value: finite(mean), se: finite((variance / (deciles.len() as f64 - 1.0)).sqrt()) }
        };
        (0..10).map(estimate).collect()
    }
}

/// A formula of the statistics before it, with its error by the chain rule.
fn derive(
    system: &System,
    protocol: &Protocol,
    formula: &Formula,
    known: &[LinearisedEstimate],
) -> Result<LinearisedEstimate> {
    let locals: Vec<String> = protocol.statistics.keys().take(known.len()).cloned().collect();
    let (mut graph, node) =
        system.build(Inputs { locals: &locals, ..Inputs::default() }, |builder| builder.formula(formula))?;
    let states = system.states().len();
    let inputs: Vec<f64> =
        std::iter::repeat_n(f64::NAN, states).chain(known.iter().map(|statistic| statistic.value)).collect();
    let gradient = graph.gradients(&[node], inputs.len(), usize::MAX).unwrap_or_default().concat();
    let roots: Vec<_> = [node].into_iter().chain(gradient.iter().map(|entry| entry.1)).collect();
    let values: Vec<f64> = Evaluator::of(&graph, inputs.len(), &roots).run(&[&inputs]).collect();
    let mut derived = LinearisedEstimate {
        value: values[0],
        terms: vec![0.0; known.first().map_or(2, |first| first.terms.len())],
        count: usize::MAX,
    };
    for ((input, _), slope) in gradient.iter().zip(&values[1..]).filter(|((input, _), _)| *input >= states) {
        add_scaled(&mut derived.terms, *slope, &known[input - states].terms);
        derived.count = derived.count.min(known[input - states].count);
    }
    Ok(derived)
}
