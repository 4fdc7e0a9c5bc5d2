//! Time courses, with steps and pulses of parameters.

mod adaptive;
mod noisy;
mod recorder;
mod result;

pub(crate) use noisy::changing_phases;
pub use result::{Change, Extremes, RunEnd, SimulateOptions, TimeCourse};

use super::equilibria::{EquilibriaOptions, equilibria};
use super::record::{Record, StateNames, finite};
use crate::base::error::{Error, Result, clipped, positive, rounded};
use crate::base::text::{round_to, significant};
use crate::field::{Scaled, Spectrum};
use crate::formula::Evaluator;
use crate::model::{System, Varied};
use crate::numeric::Sort;
use crate::numeric::vector::distance;
use crate::solver::region::Region;
use noisy::NoisyRun;
use recorder::{MOST_VALUES, Recorder};

/// Integrates the system from its initial state. A run that ends early is returned as far as it got.
///
/// ```
/// use foldline::{Change, SimulateOptions, System, simulate};
///
/// let mut options = SimulateOptions::default();
/// (options.time, options.rest) = (Some(20.0), true);
/// options.changes.push(Change::step("P", 0.2, 0.0));
/// let spike = simulate(&System::open("lc")?, &options)?.extremes["v"];
/// assert!((spike.max - 1.170615).abs() < 1e-6);
/// # Ok::<(), foldline::Error>(())
/// ```
pub fn simulate(system: &System, options: &SimulateOptions) -> Result<TimeCourse> {
    if system.is_network() {
        return Err(Error::input("a spiking network is run by `simulate_network`"));
    }
    if options.protocol.is_some() || options.rates {
        return Err(Error::input("--protocol and --rates are for spiking networks; here, use --step and --pulse"));
    }
    let schedule = Schedule::new(system, &options.changes)?;
    let mut series = Series::new(system, &schedule.varied, &options.y)?;
    let region = Region::of(system, &*system.field(&[])?, &[], options.seed);
    let mut field =
        Scaled::new(system.field(&schedule.varied)?, region.widths().chain(schedule.varied.iter().map(|_| 1.0)));
    let initial = if options.rest { rest_state(system, &field, options.seed)? } else { system.initial() };
    let duration = match options.time.or(system.definition().defaults.total) {
        Some(time) => positive("the time", time)?,
        None => schedule.last_change() + settling_time(&mut field, &[&initial[..], &schedule.values_at(0.0)].concat()),
    };
    if let Some(sample) = options.sample
        && duration / positive("the time between samples", sample)? * series.names.len() as f64
            > 5.0 * MOST_VALUES as f64
    {
        return Err(Error::input(format!("that would be more than {} numbers; sample less often", 5 * MOST_VALUES)));
    }
    let mut record = Record::new("simulate", system, &region.ranges, options.seed);
    if options.changes.iter().any(|change| change.start >= duration) {
        record.warn(format!("a change starts after the run has ended, at time {}", rounded(duration)));
    }
    let noisy = options.noise.then(|| NoisyRun::new(system, &schedule, duration, options)).transpose()?;
    let mut recorder = Recorder::new(series.names.len(), duration, options.sample.filter(|_| !options.noise));
    let end = match &noisy {
        // After a stop, the box that scales the solver's errors and the state of rest may be wrong.
        _ if system.control().has_stopped() => RunEnd::Stopped,
        Some(noisy) => noisy.run(system, &initial, &mut series, &mut recorder, &mut record)?,
        None => adaptive::run(&mut field, &schedule, &initial, duration, &mut series, &mut recorder, system.control()),
    };
    let dt = noisy.map(|noisy| noisy.dt());
    record.note_stop(system);
    explain(&mut record, end, recorder.time.last().copied().unwrap_or(0.0));

    let column = |k: usize| recorder.column(k).map(finite).collect();
    let extremes =
        series.names.iter().zip(&recorder.extremes).filter_map(|(name, extremes)| Some((name.clone(), (*extremes)?)));
    Ok(TimeCourse {
        record,
        options: SimulateOptions {
            time: Some(duration),
            dt,
            y: series.drawn.clone(),
            changes: schedule.changes,
            ..options.clone()
        },
        initial: StateNames::of(system).state(&initial),
        series: series.names.iter().enumerate().map(|(k, name)| (name.clone(), column(k))).collect(),
        extremes: extremes.collect(),
        time: recorder.time,
        end,
    })
}

fn explain(record: &mut Record, end: RunEnd, time: f64) {
    let cause = match end {
        RunEnd::Finished => return,
        RunEnd::BlowUp => "the solution blows up",
        RunEnd::Undefined => "the vector field becomes NaN",
        RunEnd::Stalled => "the steps become too short, as they do along a jump of the vector field,",
        RunEnd::StepLimit => "the limit on steps is reached",
        RunEnd::Stopped => "the run was stopped",
    };
    record.fall_short(format!("{cause} at time {}; the path up to there is kept", significant(time, 8)));
}

/// The stable equilibrium nearest to the initial state. No proof is needed that the list is complete.
fn rest_state(system: &System, field: &Scaled, seed: u64) -> Result<Vec<f64>> {
    let found = equilibria(system, &EquilibriaOptions { seed, proof_effort: Some(0.01) })?.equilibria;
    let gap = |state: &[f64]| distance(&field.to_scaled(state), &field.to_scaled(&system.initial()));
    let stable = found.iter().filter(|point| point.stable).map(|point| point.state.values());
    let nearest = stable.min_by(|a, b| gap(a).total_cmp(&gap(b)));
    nearest
        .map(<[f64]>::to_vec)
        .or_else(|| system.control().has_stopped().then(|| system.initial()))
        .ok_or_else(|| Error::Analysis("there is no stable equilibrium in the box to rest at".into()))
}

/// Ten times the slowest time scale at `z`, to one digit. Eigenvalues that are 0 to rounding do not count.
fn settling_time(field: &mut Scaled, z: &[f64]) -> f64 {
    let y = field.to_scaled(z);
    let spectrum = Spectrum::at(field, &y).unwrap_or_default();
    let rates = spectrum.values.iter().map(|value| value.norm()).filter(|rate| *rate > 1e-9 * spectrum.radius);
    round_to(rates.reduce(f64::min).map_or(20.0, |rate| 10.0 / rate), 1)
}

/// The values of the changed parameters over time.
struct Schedule {
    varied: Vec<Varied>,
    /// The values of `varied` outside any change.
    unchanged: Vec<f64>,
    /// Ordered by their starts.
    changes: Vec<Change>,
    /// The index in `varied` of each change's parameter.
    places: Vec<usize>,
}

impl Schedule {
    fn new(system: &System, changes: &[Change]) -> Result<Self> {
        let mut schedule =
            Self { varied: Vec::new(), unchanged: Vec::new(), changes: changes.to_vec(), places: Vec::new() };
        schedule.changes.order_by(|a, b| a.start.total_cmp(&b.start));
        for change in &mut schedule.changes {
            let index = system.parameter_index(&change.parameter)?;
            let parameter = &system.parameters()[index];
            change.parameter.clone_from(&parameter.name);
            let is_finite = [change.value, change.start].into_iter().chain(change.end).all(f64::is_finite);
            if !is_finite || change.start < 0.0 || change.end.is_some_and(|end| end <= change.start) {
                let name = clipped(&parameter.name);
                return Err(Error::input(format!(
                    "a change of `{name}` needs a finite value, a start at 0 or later, and an end after that"
                )));
            }
            let known = schedule.varied.iter().position(|varied| varied.index == index);
            schedule.places.push(known.unwrap_or(schedule.varied.len()));
            if known.is_none() {
                schedule.varied.push(Varied { index, range: [parameter.value - 0.5, parameter.value + 0.5] });
                schedule.unchanged.push(parameter.value);
            }
        }
        Ok(schedule)
    }

    fn times(&self) -> impl Iterator<Item = f64> {
        self.changes.iter().flat_map(|change| [change.start].into_iter().chain(change.end))
    }

    fn next_change(&self, after: f64) -> f64 {
        self.times().filter(|time| *time > after).fold(f64::INFINITY, f64::min)
    }

    fn last_change(&self) -> f64 {
        self.times().fold(0.0, f64::max)
    }

    fn values_at(&self, time: f64) -> Vec<f64> {
        let mut values = self.unchanged.clone();
        let holds = |(change, _): &(&Change, &usize)| change.start <= time && change.end.is_none_or(|end| time < end);
        self.changes.iter().zip(&self.places).filter(holds).for_each(|(change, place)| values[*place] = change.value);
        values
    }
}

/// What is recorded: the states, the changed parameters, then formulas.
struct Series {
    names: Vec<String>,
    formulas: Vec<Evaluator>,
    /// The names of those that were asked for.
    drawn: Vec<String>,
}

impl Series {
    fn new(system: &System, varied: &[Varied], wanted: &[String]) -> Result<Self> {
        let parameters = varied.iter().map(|varied| &system.parameters()[varied.index].name);
        let names = system.states().iter().map(|state| &state.name).chain(parameters).cloned().collect();
        let mut series = Self { names, formulas: Vec::new(), drawn: Vec::new() };
        for output in &system.definition().outputs {
            // An output that uses time, as many `aux` lines do, is left out unless it is asked for.
            series.add(system, varied, &output.name).ok();
        }
        for formula in wanted {
            let name = system.as_declared(formula.trim());
            series.add(system, varied, &name)?;
            series.drawn.push(name);
        }
        Ok(series)
    }

    fn add(&mut self, system: &System, varied: &[Varied], formula: &str) -> Result<()> {
        if !self.names.iter().any(|name| name == formula) {
            self.formulas.push(system.observable(formula, varied)?);
            self.names.push(formula.into());
        }
        Ok(())
    }

    /// Extends the states and parameters by the formulas' values.
    fn extend(&mut self, row: &mut Vec<f64>) {
        let inputs = row.len();
        for formula in &mut self.formulas {
            let value = formula.run(&[&row[..inputs]]).next();
            row.extend(value);
        }
    }
}
