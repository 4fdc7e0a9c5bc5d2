//! Tests the basins that a system has without noise against noisy trials.

mod agreement;
mod classifier;
mod ends;
mod escape;
mod result;
mod starts;

use rayon::prelude::*;

pub use result::{Agreement, BasinAgreement, Basins, BasinsOptions, Destination, Escape};

use super::equilibria::{Equilibria, EquilibriaOptions, equilibria_as_is};
use super::portrait::{PhasePlane, Point, PortraitOptions, Roles, reduced};
use super::record::Record;
use crate::base::error::{Error, Result, rounded};
use crate::base::text::{counted, significant};
use crate::model::System;
use crate::solver::ensemble::{Ensemble, SdePlan};
use classifier::BasinClassifier;
use starts::StartGrid;

/// The default levels of noise, as multiples of the model's own.
const NOISE_SCALES: [f64; 4] = [0.1, 0.3, 1.0, 3.0];
const MOST_SCALES: usize = 32;
/// The least and most steps in a trial whose length was not given.
const USUAL_STEPS: [f64; 2] = [100.0, 200_000.0];
/// Trials of escape from an attractor are this many times as numerous, and as long, as those from one start.
const ESCAPE_TRIALS: usize = 5;
const ESCAPE_LENGTH: f64 = 4.0;

/// Predicts the attractor of each start across a plane without noise, and measures how often noisy trials agree.
///
/// States off the axes start at their quasi-steady values. A seed gives the same result on any number of threads.
///
/// ```
/// let mut options = foldline::BasinsOptions::default();
/// options.count = Some(20);
/// let result = foldline::basins(&foldline::System::open("rate_1d")?, &options)?;
/// assert!(result.agreement[0].value.unwrap() > 0.95);
/// # Ok::<(), foldline::Error>(())
/// ```
pub fn basins(system: &System, options: &BasinsOptions) -> Result<Basins> {
    let axes =
        PortraitOptions { x: options.x.clone(), y: options.y.clone(), at_time: options.at_time, ..Default::default() };
    if !system.definition().events.is_empty() {
        return Err(Error::input(
            "basins are predicted from the flow alone, so a model with events has none; `trials` runs it",
        ));
    }
    let reduced = reduced(system, &axes, true)?;
    let system = &reduced.system;
    let (roles, mut options) = (Roles::new(system, &axes)?, options.clone());
    let (resolution, per_start) = complete(system, &roles, &mut options)?;
    let dt = SdePlan::free(system, options.time.unwrap_or(0.0), options.dt, 1.0)?.dt;

    options.dt = Some(dt);
    let found = equilibria_as_is(system, &EquilibriaOptions { seed: options.seed, ..Default::default() })?;
    let mut result = Basins {
        record: Record { command: "basins".into(), ..found.record.clone() },
        options,
        outcomes: Vec::new(),
        xs: Vec::new(),
        ys: Vec::new(),
        predicted: Vec::new(),
        separatrices: Vec::new(),
        boundary: Vec::new(),
        agreement: Vec::new(),
    };
    if let Some((grid, classifier)) = predict(system, &roles, found, resolution, &mut result)? {
        run_trials(system, &grid, &classifier, dt, per_start, &mut result)?;
        warn(&classifier, &result.predicted, &result.agreement, &mut result.record);
    }
    reduced.complete(result.outcomes.iter_mut().filter_map(|outcome| outcome.state.as_mut()))?;
    reduced.report(&mut result.record)?;
    result.record.note_stop(system);
    let (done, asked) = (result.agreement.len(), result.options.noise_scales.len());
    if done < asked {
        result.record.fall_short(format!("the trials were finished at {done} of the {asked} levels of noise"));
    }
    Ok(result)
}

/// Fills in what holds without noise. Each part enters the result whole or, after a stop, not at all.
fn predict(
    system: &System,
    roles: &Roles,
    mut found: Equilibria,
    resolution: usize,
    result: &mut Basins,
) -> Result<Option<(StartGrid, BasinClassifier)>> {
    let control = system.control();
    let whole = || !control.has_stopped();
    if control.should_stop() {
        return Ok(None);
    }
    control.begin("finding the attractors", None);
    let mut phase_plane = PhasePlane::new(system, roles, &mut found)?;
    let grid = StartGrid::new(&phase_plane, resolution, result.options.y.is_none(), control);
    let classifier = BasinClassifier::new(system, &found, &grid.states.iter().flatten().collect::<Vec<_>>())?;
    if !whole() {
        return Ok(None);
    }
    result.outcomes = classifier.destinations(system, roles, &found);
    result.record = Record { command: "basins".into(), ..found.record };

    control.begin("predicting the basins", Some(grid.states.len()));
    let outcomes = grid.states.par_iter().map(|state| Some(classifier.outcome(state.as_ref()?)));
    let predicted: Vec<_> = outcomes.inspect(|_| control.advance(1)).collect();
    if !whole() {
        return Ok(None);
    }
    let place = |cell: usize| phase_plane.plane.to_model(grid.centre(cell));
    result.xs = (0..grid.columns).map(|column| place(column)[0]).collect();
    result.ys = (0..grid.rows).map(|row| place(row * grid.columns)[1]).collect();
    result.predicted = predicted;

    control.begin("locating the boundaries", None);
    let boundary = grid.boundary(&phase_plane, &classifier, &result.predicted);
    if whole() {
        (result.boundary, result.separatrices) = (boundary, separatrices(&mut phase_plane, &mut result.record));
    }
    Ok(Some((grid, classifier)))
}

/// Adds each level of noise whose trials from the starts are finished, with the escapes that are.
fn run_trials(
    system: &System,
    grid: &StartGrid,
    classifier: &BasinClassifier,
    dt: f64,
    per_start: usize,
    result: &mut Basins,
) -> Result<()> {
    let (Basins { record, options, predicted, agreement, .. }, control) = (result, system.control());
    let settling = || classifier.settling_time(&grid.states.iter().flatten().collect::<Vec<_>>());
    let time = options.time.ok_or_else(settling);
    if control.should_stop() {
        return Ok(());
    }
    let time = *options.time.insert(time.unwrap_or_else(|settling| usual_time(settling, dt, record)));
    for &scale in &options.noise_scales {
        let plan = SdePlan::free(system, time, Some(dt), scale)?;
        let longer = SdePlan::free(system, ESCAPE_LENGTH * time, Some(dt), scale)?;
        let ensemble = Ensemble { plan: &plan, seed: options.seed, sample_every: None, parallel: true, control };
        let counts = ends::count(system, classifier, grid, ensemble, per_start, record)?;
        if control.has_stopped() {
            break;
        }
        let escape =
            |home| escape::measure(classifier, Ensemble { plan: &longer, ..ensemble }, home, ESCAPE_TRIALS * per_start);
        let escapes = (0..classifier.attractors()).map(escape).take_while(|_| !control.has_stopped()).collect();
        agreement.push(agreement::measure(classifier, predicted, counts, per_start, scale, escapes));
    }
    Ok(())
}

/// Checks the options and fills in those that need no analysis. Gives the resolution and the trials from a start.
fn complete(system: &System, roles: &Roles, options: &mut BasinsOptions) -> Result<(usize, usize)> {
    let name = |axis: usize| roles.axes.get(axis).map(|&state| system.states()[state].name.clone());
    (options.x, options.y) = (name(0), name(1));
    let (resolution, count) = if options.y.is_some() { (20, 20) } else { (40, 400) };
    let within = |what: &str, value: usize, least: usize, most: usize| match (least..=most).contains(&value) {
        true => Ok(value),
        false => Err(Error::input(format!("{what} must be from {least} to {most}, not {value}"))),
    };
    let resolution = within("the resolution", *options.resolution.get_or_insert(resolution), 2, 400)?;
    let count = within("the number of trials from each start", *options.count.get_or_insert(count), 1, 1_000_000)?;
    if let Some(time) = options.time.filter(|time| !time.is_finite() || *time <= 0.0) {
        return Err(Error::input(format!("the time must be a finite number above 0, not {time}")));
    }
    let scales = &mut options.noise_scales;
    if let Some(scale) = scales.iter().find(|scale| !(0.0..f64::INFINITY).contains(*scale)) {
        return Err(Error::input(format!("a noise scale must be 0 or more, not {scale}")));
    }
    if scales.is_empty() {
        scales.extend(NOISE_SCALES);
    }
    scales.sort_by(f64::total_cmp);
    scales.dedup();
    within("the number of noise scales", scales.len(), 1, MOST_SCALES)?;
    Ok((resolution, count))
}

fn usual_time(settling: f64, dt: f64, record: &mut Record) -> f64 {
    let time = (3.0 * settling).clamp(USUAL_STEPS[0] * dt, USUAL_STEPS[1] * dt);
    if time < settling {
        let (settling, time) = (rounded(settling), significant(time, 2));
        record.warn(format!("paths need about {settling} to settle, but trials were cut to {time}; set --time"));
    }
    significant(time, 2).parse().unwrap_or(time)
}

fn separatrices(phase_plane: &mut PhasePlane, record: &mut Record) -> Vec<Vec<Point>> {
    let manifolds =
        phase_plane.manifolds(record).into_iter().filter(|(half, _)| half.stable).map(|(half, _)| half.points);
    manifolds
        .chain(phase_plane.cycles().into_iter().filter(|(cycle, _)| !cycle.stable).map(|pair| pair.0.points))
        .collect()
}

fn warn(classifier: &BasinClassifier, predicted: &[Option<usize>], levels: &[Agreement], record: &mut Record) {
    let starts = |outcome: Option<usize>| match predicted.iter().filter(|found| **found == outcome).count() {
        0 => None,
        count => Some(counted(count, "start", "starts")),
    };
    if let Some(starts) = starts(None) {
        record.warn(format!("no trials were run from {starts} at which the other states have no steady value"));
    }
    if let Some(starts) = starts(Some(classifier.undecided())) {
        record.warn(format!("the agreement leaves out {starts} from which no attractor is reached without noise"));
    }
    let diverged = |level: &Agreement| {
        level.counts[classifier.diverged()].iter().chain(level.escapes.iter().map(|it| &it.diverged)).sum::<usize>()
    };
    let diverged: usize = levels.iter().map(diverged).sum();
    if diverged > 0 {
        let trials = counted(diverged, "trial", "trials");
        record.fall_short(format!("{trials} diverged or became NaN; unless the system blows up, try a smaller --dt"));
    }
}
