//! One run of a network, with every spike.

use std::f64::consts::{PI, TAU};

use super::result::{Activity, Period, PoolActivity, SpaceTime};
use crate::analysis::record::Record;
use crate::analysis::simulation::{SimulateOptions, changing_phases};
use crate::analysis::trials::{refuse_noise_scale, warn_of_step};
use crate::base::error::{Error, Result, positive, rounded};
use crate::base::text::round_to;
use crate::model::{Phase, Protocol, System};
use crate::solver::spiking::NetworkPlan;
use crate::solver::spiking::NetworkRun;

/// How long a run with no protocol goes on after the last change of a parameter, in ms.
const DURATION: f64 = 1000.0;
/// A spike takes 12 bytes, so these take 240 MB.
const MOST_SPIKES: usize = 20_000_000;
const MOST_SAMPLES: f64 = 1e6;
/// The bins of a ring's rates against time and angle.
const TIME_BINS: f64 = 100.0;
const ANGLE_BINS: usize = 50;

/// Runs a spiking network once, and keeps every spike.
///
/// The run goes through all phases of a protocol, whatever their outcome. A time cuts it short or draws out the last
/// phase. Steps and pulses of parameters take the place of the protocol.
///
/// ```
/// let mut options = foldline::SimulateOptions::default();
/// options.time = Some(300.0);
/// let activity = foldline::simulate_network(&foldline::System::open("spiking_decision")?, &options)?;
/// assert!(activity.pools["I"].mean_rate > activity.pools["3"].mean_rate);
/// # Ok::<(), foldline::Error>(())
/// ```
pub fn simulate_network(system: &System, options: &SimulateOptions) -> Result<Activity> {
    let (network, mut options) = (system.network()?, options.clone());
    refuse_noise_scale(options.noise_scale)?;
    if options.rest || !options.y.is_empty() {
        return Err(Error::input(
            "a network's run starts from random voltages and shows all pools: drop --rest and --y",
        ));
    }
    let protocol = fixed_protocol(system, &mut options)?;
    let plan = NetworkPlan::new(system, &protocol, options.dt)?;
    let duration = plan.steps() as f64 * plan.dt;
    // Rounding removes the error of the product, so that 3 steps of 0.1 are 0.3.
    let time_at = |step: u64| round_to(step as f64 * plan.dt, 14);
    let wanted = options.sample.unwrap_or(duration / MOST_SAMPLES);
    if !(wanted.is_finite() && wanted >= duration / MOST_SAMPLES && wanted > 0.0) {
        let least = rounded(duration / MOST_SAMPLES);
        return Err(Error::input(format!("the time between samples must be at least {least} ms")));
    }
    let stride = (wanted / time_at(plan.test_every)).ceil().clamp(1.0, 1e12) as u64 * plan.test_every;
    (options.sample, options.dt, options.noise) = (Some(time_at(stride)), Some(plan.dt), true);
    let mut record = Record::of_box("simulate_network", system, options.seed)?;
    if options.changes.iter().any(|change| change.start >= duration) {
        record.warn(format!("a change starts after the run has ended, at time {}", rounded(duration)));
    }

    let blank = |size| PoolActivity { size, ..PoolActivity::default() };
    let mut pools: Vec<PoolActivity> = plan.constants().pools.iter().map(|pool| blank(pool.size)).collect();
    let control = system.control();
    control.begin("running the network", Some(plan.steps() as usize));
    let (mut run, mut time, mut phases, mut spikes) =
        (NetworkRun::new(&plan, options.seed, 0, control), Vec::new(), Vec::new(), 0);
    let beginning = run.spike_counts();
    for (compiled, phase) in plan.phases.iter().zip(&protocol.phases) {
        let (start, spike_counts) = (run.clock(), run.spike_counts());
        let may_go_on = |run: &NetworkRun| !run.is_stopped() && !run.has_diverged();
        while run.clock() < start + compiled.steps && spikes <= MOST_SPIKES && may_go_on(&run) {
            run.step(&compiled.constants);
            control.advance(1);
            for (pool, fired) in pools.iter_mut().zip(run.fired()).filter(|(_, fired)| !fired.is_empty()) {
                pool.spike_cells.extend(fired);
                // To the nanosecond, without the rounding error of the product.
                pool.spike_times.resize(pool.spike_cells.len(), (run.clock() as f64 * plan.dt * 1e6).round() / 1e6);
                spikes += fired.len();
            }
            if run.clock().is_multiple_of(stride) {
                time.push(time_at(run.clock()));
                pools.iter_mut().zip(run.rates()).for_each(|(pool, rate)| pool.rate.push(rate));
            }
        }
        if run.clock() > start {
            let rates =
                network.pools.iter().map(|pool| pool.name.clone()).zip(run.rates_since(&spike_counts)).collect();
            phases.push(Period { name: phase.name.clone(), start: time_at(start), end: time_at(run.clock()), rates });
        }
    }
    pools.iter_mut().zip(run.rates_since(&beginning)).for_each(|(pool, rate)| pool.mean_rate = rate);
    warn_of_step(&plan, [run.stiffness()].into_iter(), &mut record);
    let end = time_at(run.clock());
    if spikes > MOST_SPIKES {
        record.fall_short(format!("the run stops at {end} ms, since no more than {MOST_SPIKES} spikes are kept"));
    }
    record.note_stop(system);
    let ring = network.ring().map(|_| space_time(&pools[0], end));
    let pools = network.pools.into_iter().map(|pool| pool.name).zip(pools).collect();
    Ok(Activity { record, options, time, pools, phases, ring })
}

/// The phases of the run, none of which ends early. The time and the protocol's name are noted in `options`.
fn fixed_protocol(system: &System, options: &mut SimulateOptions) -> Result<Protocol> {
    options.time.map(|time| positive("the time", time)).transpose()?;
    if options.protocol.is_some() && !options.changes.is_empty() {
        return Err(Error::input("--step and --pulse take the place of a protocol, so they cannot go with --protocol"));
    }
    let Some((name, protocol)) = system.protocol(options.protocol.as_deref())?.filter(|_| options.changes.is_empty())
    else {
        let last = options.changes.iter().map(|change| change.end.unwrap_or(change.start)).fold(0.0, f64::max);
        let time = *options.time.get_or_insert(system.definition().defaults.total.unwrap_or(last + DURATION));
        return Ok(Protocol { phases: changing_phases(system, &options.changes, time)?, ..Protocol::default() });
    };
    let durations = protocol.phases.iter().map(|phase| system.number(&phase.duration)).collect::<Result<Vec<_>>>()?;
    let time = *options.time.get_or_insert(durations.iter().sum());
    if time <= 0.0 {
        return Err(Error::input("the protocol takes no time; say how long to run with --time T"));
    }
    let (mut start, mut phases) = (0.0, Vec::new());
    for (phase, duration) in protocol.phases.iter().zip(durations) {
        let is_last = phases.len() + 1 == protocol.phases.len() || start + duration >= time * (1.0 - 1e-12);
        let own = Phase::lasting(if is_last { time - start } else { duration });
        phases.push(Phase { name: phase.name.clone(), set: phase.set.clone(), ..own });
        start += duration;
        if is_last {
            break;
        }
    }
    options.protocol = Some(name.clone());
    Ok(Protocol { phases, dt: protocol.dt.clone(), ..Protocol::default() })
}

/// Bins a ring's spikes, up to the time `end`.
fn space_time(ring: &PoolActivity, end: f64) -> SpaceTime {
    // Bins shorter than 25 ms would hold too few spikes to show a rate.
    let (columns, rows) = ((end / 25.0).clamp(1.0, TIME_BINS) as usize, ANGLE_BINS.min(ring.size));
    let (width, row_of) = (end / columns as f64, |cell: usize| cell * rows / ring.size);
    let (mut cells, mut rates) = (vec![0.0; rows], vec![vec![0.0; columns]; rows]);
    (0..ring.size).for_each(|cell| cells[row_of(cell)] += 1.0);
    for (time, &cell) in ring.spike_times.iter().zip(&ring.spike_cells) {
        rates[row_of(cell as usize)][((time / width) as usize).min(columns - 1)] += 1.0;
    }
    for (row, cells) in rates.iter_mut().zip(cells) {
        row.iter_mut().for_each(|count| *count *= 1000.0 / (cells * width));
    }
    SpaceTime {
        times: (0..columns).map(|column| (column as f64 + 0.5) * width).collect(),
        angles: (0..rows).map(|row| (row as f64 + 0.5) * TAU / rows as f64 - PI).collect(),
        rates,
    }
}
