//! Shortens the step of a noisy run until it resolves the pulses in the model's formulas.

use crate::base::Caveat;
use crate::base::error::{Result, rounded};
use crate::model::{Protocol, System, Varied};
use crate::solver::flow::{Drives, Hybrid};

/// The share by which whole steps may misstate the length of a pulse, or its area.
const TOLERANCE: f64 = 0.02;
/// The step is divided by one of these, so that phases keep their whole numbers of steps.
const DIVISORS: [f64; 13] = [1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0, 500.0, 1e3, 2e3, 5e3, 1e4];
/// A forcing that has more pieces than this repeats itself, so the first of them tell enough.
const MOST_PIECES: usize = 2000;
/// A piece with more steps than this has its area right to far less than the tolerance.
const RESOLVED: f64 = 200.0;

/// The drives of one setting of the parameters, from time 0 on.
struct Course {
    drives: Drives,
    start: Vec<f64>,
    /// The ends of the pieces, and those of them at which a drive jumps.
    ends: Vec<f64>,
    jumps: Vec<f64>,
}

/// `dt` or a fraction of it. `settings` has the values of the `varied` parameters in each phase and condition.
pub(super) fn resolving_step(
    system: &System,
    protocol: &Protocol,
    varied: &[usize],
    start: &[f64],
    settings: &[Vec<Vec<f64>>],
    dt: f64,
) -> Result<(f64, Option<Caveat>)> {
    let varied: Vec<Varied> = varied.iter().map(|&index| Varied { index, range: [0.0, 1.0] }).collect();
    let Some(drives) = Hybrid::of(system, &varied)?.drives else { return Ok((dt, None)) };
    let duration = protocol.phases.iter().map(|phase| system.number(&phase.duration)).sum::<Result<f64>>()?;
    let mut settings: Vec<&Vec<f64>> = settings.iter().flatten().collect();
    settings.dedup();
    let mut courses: Vec<Course> =
        settings.into_iter().map(|setting| Course::new(drives.clone(), [start, setting].concat(), duration)).collect();
    let step = DIVISORS
        .map(|divisor| dt / divisor)
        .into_iter()
        .find(|step| courses.iter_mut().all(|course| course.is_resolved(*step)));
    Ok(match step {
        Some(step) if step == dt => (dt, None),
        Some(step) => {
            let words =
                format!("the step {} would misstate a brief pulse, so it was cut to {}", rounded(dt), rounded(step));
            (step, Some(Caveat::warning(words)))
        }
        None => (
            dt,
            Some(Caveat::shortfall(format!(
                "a pulse is far briefer than the step {}; choose a smaller --dt",
                rounded(dt)
            ))),
        ),
    })
}

impl Course {
    fn new(mut drives: Drives, start: Vec<f64>, duration: f64) -> Self {
        let (mut ends, mut jumps, mut y, mut time) = (vec![0.0], vec![0.0], start.clone(), 0.0);
        while time < duration * (1.0 - 1e-12) && ends.len() < MOST_PIECES {
            let piece = drives.piece(&y, duration - time);
            let [before, after] = [piece.length, piece.length + piece.hop].map(|time| drives.values(&y, time));
            time += piece.length + piece.hop;
            ends.push(time);
            // A corner changes a drive by no more than the hop's share of its range.
            let jumps_here =
                |(k, (a, b)): (usize, (&f64, &f64))| (a - b).abs() > 1e-6 * (drives.values(&y, 0.0)[k].abs() + a.abs());
            jumps.extend(before.iter().zip(&after).enumerate().any(jumps_here).then_some(time));
            drives.advance(&start, time, &mut y);
        }
        Self { drives, start, ends, jumps }
    }

    fn is_resolved(&mut self, dt: f64) -> bool {
        let whole = self.ends[self.ends.len() - 1];
        let keeps_length = |[from, to]: &[f64; 2]| {
            let (length, steps) = (to - from, (to / dt).round() - (from / dt).round());
            // Jumps that are meant to come together may differ by rounding.
            length < 1e-9 * whole || (steps * dt - length).abs() <= TOLERANCE * length
        };
        self.jumps.array_windows().all(keeps_length) && self.keeps_areas(dt)
    }

    /// Whether the middles of the steps give each drive its area, measured from its first value.
    fn keeps_areas(&mut self, dt: f64) -> bool {
        let first = self.drives.values(&self.start, 0.0);
        let (mut exact, mut stepped) = (vec![0.0; first.len()], vec![0.0; first.len()]);
        for [from, to] in self.ends.array_windows() {
            let mut add = |areas: &mut [f64], start: f64, step: f64, count: f64| {
                for k in 0..count as usize {
                    let values = self.drives.values(&self.start, start + (k as f64 + 0.5) * step);
                    (0..first.len()).for_each(|j| areas[j] += step * (values[j] - first[j]).abs());
                }
            };
            let (begin, steps) = ((from / dt).round(), (to / dt).round() - (from / dt).round());
            add(&mut exact, *from, (to - from) / 32.0, 32.0);
            match steps > RESOLVED {
                true => add(&mut stepped, *from, (to - from) / 32.0, 32.0),
                false => add(&mut stepped, begin * dt, dt, steps),
            }
        }
        // An area that is not finite belongs to a drive that is undefined at the start.
        exact
            .iter()
            .zip(stepped)
            .all(|(exact, stepped)| !exact.is_finite() || (exact - stepped).abs() <= TOLERANCE * exact)
    }
}
