//! Tests the basins that a system has without noise against noisy trials.

mod agreement;
mod ends;
mod escape;
mod grid;
mod landscape;
mod result;

use rayon::prelude::*;

pub use result::{Agreement, BasinAgreement, Basins, BasinsOptions, Destination, Escape};

use crate::error::rounded;
use crate::plane::{Point, Roles, Scene};
use crate::text::{counted, significant};
use crate::trials::{Ensemble, Plan};
use crate::{EquilibriaOptions, Error, PortraitOptions, Record, Result, System, equilibria};
use grid::Grid;
use landscape::Landscape;

const NOISE_SCALES: [f64; 4] = [0.1, 0.3, 1.0, 3.0];
const MOST_SCALES: usize = 32;
/// The steps in a trial whose length was not given.
const USUAL_STEPS: [f64; 2] = [100.0, 200_000.0];
/// An attractor gets this many times the trials of a start, and they last this many times as long.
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
    let axes = PortraitOptions { x: options.x.clone(), y: options.y.clone(), ..Default::default() };
    let (roles, mut options) = (Roles::new(system, &axes)?, options.clone());
    let (resolution, per_start) = complete(system, &roles, &mut options)?;
    let dt = Plan::free(system, options.time.unwrap_or(0.0), options.dt, 1.0)?.dt;

    let mut found = equilibria(system, &EquilibriaOptions { seed: options.seed, ..Default::default() })?;
    let mut scene = Scene::new(system, &roles, &mut found)?;
    let grid = Grid::new(&scene, resolution, options.y.is_none());
    let starts: Vec<&Vec<f64>> = grid.states.iter().flatten().collect();
    let landscape = Landscape::new(system, &found, &starts)?;
    let outcomes = landscape.destinations(system, &roles, &found);
    let mut record = Record { command: "basins".into(), ..found.record };
    let predicted: Vec<_> = grid.states.par_iter().map(|state| Some(landscape.outcome(state.as_ref()?))).collect();
    let time = options.time.unwrap_or_else(|| usual_time(landscape.settling_time(&starts), dt, &mut record));
    (options.time, options.dt) = (Some(time), Some(dt));

    let mut agreement = Vec::new();
    for &scale in &options.noise_scales {
        let plan = Plan::free(system, time, Some(dt), scale)?;
        let longer = Plan::free(system, ESCAPE_LENGTH * time, Some(dt), scale)?;
        let ensemble = Ensemble { plan: &plan, seed: options.seed, sample_every: None, parallel: true };
        let counts = ends::count(system, &landscape, &grid, ensemble, per_start, &mut record)?;
        let escape =
            |home| escape::measure(&landscape, Ensemble { plan: &longer, ..ensemble }, home, ESCAPE_TRIALS * per_start);
        let escapes = (0..landscape.attractors()).map(escape).collect();
        agreement.push(agreement::measure(&landscape, &predicted, counts, per_start, scale, escapes));
    }
    warn(&landscape, &predicted, &agreement, &mut record);

    let place = |cell: usize| scene.plane.to_model(grid.centre(cell));
    Ok(Basins {
        xs: (0..grid.columns).map(|column| place(column)[0]).collect(),
        ys: (0..grid.rows).map(|row| place(row * grid.columns)[1]).collect(),
        boundary: grid.boundary(&scene, &landscape, &predicted),
        separatrices: separatrices(&mut scene, &mut record),
        record,
        options,
        outcomes,
        predicted,
        agreement,
    })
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

fn separatrices(scene: &mut Scene, record: &mut Record) -> Vec<Vec<Point>> {
    let manifolds = scene.manifolds(record).into_iter().filter(|(half, _)| half.stable).map(|(half, _)| half.points);
    manifolds.chain(scene.cycles().into_iter().filter(|(cycle, _)| !cycle.stable).map(|pair| pair.0.points)).collect()
}

fn warn(landscape: &Landscape, predicted: &[Option<usize>], levels: &[Agreement], record: &mut Record) {
    let starts = |outcome: Option<usize>| match predicted.iter().filter(|found| **found == outcome).count() {
        0 => None,
        count => Some(counted(count, "start", "starts")),
    };
    if let Some(starts) = starts(None) {
        record.warn(format!("no trials were run from {starts} at which the other states have no steady value"));
    }
    if let Some(starts) = starts(Some(landscape.undecided())) {
        record.warn(format!("the agreement leaves out {starts} from which no attractor is reached without noise"));
    }
    let diverged = |level: &Agreement| {
        level.counts[landscape.diverged()].iter().chain(level.escapes.iter().map(|it| &it.diverged)).sum::<usize>()
    };
    let diverged: usize = levels.iter().map(diverged).sum();
    if diverged > 0 {
        let trials = counted(diverged, "trial", "trials");
        record.fall_short(format!("{trials} diverged or became NaN; unless the system blows up, try a smaller --dt"));
    }
}
