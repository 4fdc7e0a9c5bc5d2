//! Time courses, with steps and pulses of parameters.

mod adaptive;
mod noisy;
mod recorder;
mod result;
mod schedule;
mod series;

pub use result::{Change, Extremes, FiredEvent, RunEnd, SimulateOptions, TimeCourse};
pub(crate) use schedule::changing_phases;

use super::equilibria::{EquilibriaOptions, equilibria};
use super::record::{Record, StateNames, finite};
use crate::base::error::{Error, Result, positive, rounded};
use crate::base::text::{round_to, significant};
use crate::field::{Scaled, Spectrum};
use crate::model::{System, Varied};
use crate::numeric::vector::distance;
use crate::solver::flow::Hybrid;
use crate::solver::region::Region;
use adaptive::{AdaptiveRun, Path};
use noisy::NoisyRun;
use recorder::{MOST_VALUES, Recorder};
use schedule::Schedule;
use series::Series;

/// A state that stays below this share of its unit has had too loose a tolerance, so the run is repeated.
const TOO_SMALL: f64 = 1e-3;
/// By default a run lasts through this many pieces of a forcing, which are some thirty periods.
const FORCING_PIECES: usize = 60;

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
    let timed = &system.timed();
    let varied = changing(timed, &schedule)?;
    let (mut series, hybrid) = (Series::new(timed, &varied, &options.y)?, Hybrid::of(timed, &varied)?);
    let region = Region::of(timed, &*timed.field(&[])?, &[], options.seed);
    let mut field = Scaled::new(timed.field(&varied)?, region.widths().chain(varied.iter().map(|_| 1.0)));
    let initial = if options.rest { rest_state(system, &field, options.seed)? } else { system.initial() };
    let others = varied[schedule.varied.len()..].iter().map(|varied| timed.parameters()[varied.index].value);
    let start: Vec<f64> = initial.iter().copied().chain(schedule.values_at(0.0)).chain(others).collect();
    let duration = match options.time.or(system.definition().defaults.total) {
        Some(time) => positive("the time", time)?,
        None => usual_duration(&mut field, &hybrid, &schedule, &start),
    };
    if let Some(sample) = options.sample
        && duration / positive("the time between samples", sample)? * series.names.len() as f64
            > 5.0 * MOST_VALUES as f64
    {
        return Err(Error::input(format!("that would be more than {} numbers; sample less often", 5 * MOST_VALUES)));
    }
    let mut record = Record::new("simulate", system, &region.ranges, options.seed);
    let origin = system.definition().defaults.start.unwrap_or(0.0);
    if options.changes.iter().any(|change| change.start >= origin + duration) {
        record.warn(format!("a change starts after the run has ended, at time {}", rounded(origin + duration)));
    }
    let noisy = options.noise.then(|| NoisyRun::new(system, &schedule, duration, options)).transpose()?;
    let columns = series.names.len();
    let recorder = || Recorder::new(columns, duration, options.sample.filter(|_| !options.noise));
    let mut path = Path { recorder: recorder(), firings: Vec::new(), end: RunEnd::Stopped };
    match &noisy {
        // After a stop, the box that scales the solver's errors and the state of rest may be wrong.
        _ if system.control().has_stopped() => {}
        Some(noisy) => path.end = noisy.run(system, &initial, &mut series, &mut path.recorder, &mut record)?,
        None => {
            let mut run = AdaptiveRun {
                hybrid: &hybrid,
                schedule: &schedule,
                duration,
                series: &mut series,
                control: system.control(),
            };
            path = run.run(&mut field, &start, recorder());
            // The box was inferred without the pulses and events, so it may say nothing of the states that they move.
            if let Some(units) = tighter_units(&field.scale, &path, &region.inferred).filter(|_| !hybrid.is_smooth()) {
                let again = run.run(&mut Scaled::new(timed.field(&varied)?, units), &start, recorder());
                path = if again.end == RunEnd::Finished { again } else { path };
            }
        }
    }
    let Path { recorder, firings, end } = path.starting_at(origin);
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
            changes: schedule.given,
            ..options.clone()
        },
        initial: StateNames::of(system).state(&initial),
        series: series.names.iter().enumerate().map(|(k, name)| (name.clone(), column(k))).collect(),
        extremes: extremes.collect(),
        time: recorder.time,
        end,
        events: firings,
    })
}

/// The parameters that change in a run: those of the schedule, those that events set, and time.
fn changing(timed: &System, schedule: &Schedule) -> Result<Vec<Varied>> {
    let mut others = timed.changing_parameters()?;
    others.retain(|index| schedule.varied.iter().all(|varied| varied.index != *index));
    let others = others.into_iter().chain(timed.time_index()).map(|index| Varied { index, range: [0.0, 1.0] });
    Ok(schedule.varied.iter().copied().chain(others).collect())
}

/// The sizes that a path has shown, if those of some `inferred` states are far below their `units`.
fn tighter_units(units: &[f64], path: &Path, inferred: &[usize]) -> Option<Vec<f64>> {
    let mut tighter = units.to_vec();
    for &k in inferred.iter().filter(|_| path.end == RunEnd::Finished) {
        let size = path.recorder.extremes[k].map_or(0.0, |it| it.min.abs().max(it.max.abs()));
        tighter[k] = if size > 1e-100 && size < TOO_SMALL * units[k] { size } else { units[k] };
    }
    (tighter != units).then_some(tighter)
}

/// The time to settle, after the last change of a parameter and the last pulse in the formulas.
fn usual_duration(field: &mut Scaled, hybrid: &Hybrid, schedule: &Schedule, start: &[f64]) -> f64 {
    let (settling, mut last) = (settling_time(field, start), 0.0);
    if let Some(mut drives) = hybrid.drives.clone() {
        let (mut z, horizon) = (start.to_vec(), 1e4 * settling);
        for _ in 0..FORCING_PIECES {
            let piece = drives.piece(&z, horizon);
            if piece.length + piece.hop >= horizon || last > horizon {
                break;
            }
            last += piece.length + piece.hop;
            drives.advance(start, last, &mut z);
        }
    }
    schedule.last_change().max(round_to(last, 3)) + settling
}

fn explain(record: &mut Record, end: RunEnd, time: f64) {
    let cause = match end {
        RunEnd::Finished => return,
        RunEnd::Event => return record.warn(format!("an event has stopped the run at time {}", significant(time, 8))),
        RunEnd::PileUp => "events pile up, so that infinitely many would fire in a finite time,",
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
    let found =
        equilibria(system, &EquilibriaOptions { seed, proof_effort: Some(0.01), ..Default::default() })?.equilibria;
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
