//! Polishes an attracting cycle of any field as a fixed point of its return map.

use super::motion::{Step, Tracking};
use crate::field::Field;
use crate::numeric::random::Stream;
use crate::numeric::vector::{add_scaled, difference, distance, dot, moved, norm, normalise, unit};
use crate::numeric::{Pattern, SparseLu, eigenvalues, find_zero};

/// A cycle with a multiplier nearer to 1 than this cannot be told from one of a family of closed orbits.
const NEUTRAL: f64 = 1e-4;
/// Smaller loops cannot be told from the spiral into a focus.
const SMALLEST: f64 = 1e-4;

/// A hyperplane across the flow.
#[derive(Debug, Clone)]
pub(crate) struct Section {
    pub anchor: Vec<f64>,
    /// Of unit length, with the flow.
    pub normal: Vec<f64>,
    /// A lap of a slaved model can take seconds, so a stop ends it.
    pub control: crate::base::control::Control,
}

/// One return to a section.
struct Lap {
    end: Vec<f64>,
    time: f64,
    /// The greatest distance from the start.
    extent: f64,
}

impl Section {
    fn height(&self, y: &[f64]) -> f64 {
        y.iter().zip(&self.anchor).zip(&self.normal).map(|((y, anchor), normal)| (y - anchor) * normal).sum()
    }

    /// When and where a step from `before` crosses with the flow, if it does so within `radius` of the anchor.
    pub fn crossing(&self, before: &[f64], step: &Step, radius: f64) -> Option<(f64, Vec<f64>)> {
        let (below, above) = (self.height(before), self.height(step.state));
        let is_near = || distance(before, &self.anchor) <= radius + 2.0 * distance(before, step.state);
        (below < 0.0 && above >= 0.0 && is_near()).then_some(())?;
        let height = |time| Some(self.height(&step.at(time)));
        let time = find_zero(height, (step.start, below), (step.end, above), 1e-12 * (step.end - step.start))?;
        Some((time, step.at(time))).filter(|(_, place)| distance(place, &self.anchor) <= radius)
    }

    fn lap(&self, field: &mut dyn Field, motion: Tracking, start: &[f64]) -> Option<Lap> {
        let (mut lap, mut extent) = (None, 0.0_f64);
        motion.run(field, start, |before, step| {
            let radius = 0.25 * extent + distance(start, &self.anchor);
            let crossing = self.crossing(before, step, radius).filter(|(_, end)| distance(end, start) < 0.25 * extent);
            lap = crossing.map(|(time, end)| Lap { end, time, extent });
            extent = extent.max(distance(start, step.state));
            lap.is_none() && !self.control.should_stop()
        });
        lap.filter(|lap| lap.extent > SMALLEST)
    }

    /// The return map's Jacobian at the anchor by central differences, row by row.
    fn return_slopes(&self, field: &mut dyn Field, motion: Tracking, push: f64) -> Option<Vec<f64>> {
        let size = self.anchor.len();
        let mut slopes = vec![0.0; size * size];
        for column in 0..size {
            let across = moved(&unit(size, column), -self.normal[column], &self.normal);
            let [ahead, behind] =
                [push, -push].map(|push| self.lap(field, motion, &moved(&self.anchor, push, &across)));
            let change = difference(&ahead?.end, &behind?.end);
            (0..size).for_each(|row| slopes[row * size + column] = change[row] / (2.0 * push));
        }
        Some(slopes)
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Cycle {
    /// Its anchor is on the cycle.
    pub section: Section,
    pub period: f64,
    /// The largest modulus of a Floquet multiplier other than the trivial one, in the direction of time followed.
    pub multiplier: f64,
    /// Whatever crosses the section this near to the anchor is caught.
    pub trap: f64,
}

/// Why no attracting cycle was found near a section.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Miss {
    /// Nothing returns to where it started, or what does repels.
    NoCycle,
    /// The orbit is closed, but does not measurably attract.
    Neutral,
    /// A rough lap closes, but Newton's method does not converge on it.
    Unresolved,
}

impl Cycle {
    /// The attracting cycle near the anchor of `section`.
    pub fn polish(field: &mut dyn Field, motion: Tracking, mut section: Section) -> Result<Self, Miss> {
        // A rough lap is a cheap way to learn that nothing returns.
        let rough = Tracking { tolerance: 1e-7, most_steps: 3000, ..motion };
        let lap = section.lap(field, rough, &section.anchor).ok_or(Miss::NoCycle)?;
        // The slowest spiral that still counts as attracting comes this near to closing.
        let closes = distance(&lap.end, &section.anchor) < 0.1 * NEUTRAL * lap.extent;
        section.anchor = lap.end;
        let motion = Tracking { tolerance: 1e-10, most_steps: 20_000, ..motion };
        let pattern = std::sync::Arc::new(Pattern::dense(field.states(), field.states()));
        let failure = if closes { Miss::Unresolved } else { Miss::NoCycle };
        for _ in 0..16 {
            let lap = section.lap(field, motion, &section.anchor).ok_or(failure)?;
            let slopes = section.return_slopes(field, motion, 1e-4 * lap.extent.max(0.01)).ok_or(failure)?;
            let mut step = difference(&lap.end, &section.anchor);
            let multipliers = eigenvalues(&pattern, &slopes).ok_or(failure)?;
            let multiplier = multipliers.iter().map(|value| value.norm()).fold(0.0, f64::max);
            let is_fixed = norm(&step) <= 2e-9 + 1e-7 * lap.extent;
            if (is_fixed || closes) && (multiplier - 1.0).abs() <= NEUTRAL {
                return Err(Miss::Neutral);
            }
            if is_fixed {
                (multiplier < 1.0).then_some(()).ok_or(Miss::NoCycle)?;
                let mut cycle = Self { section, period: lap.time, multiplier, trap: 0.5 * SMALLEST };
                cycle.sharpen_multiplier(field, motion);
                cycle.widen_trap(field, motion, (0.1 * lap.extent).min(0.03));
                return Ok(cycle);
            }
            let mut lu = SparseLu::new(&pattern);
            lu.factor(&slopes, 1.0);
            lu.solve(&mut step);
            add_scaled(&mut section.anchor, -(0.15 * lap.extent / norm(&step)).min(1.0), &step);
        }
        Err(failure)
    }

    /// Differences lose a tiny multiplier to rounding. In a plane it is the exponential of the integrated divergence.
    fn sharpen_multiplier(&mut self, field: &mut dyn Field, motion: Tracking) {
        if field.states() != 2 || self.multiplier > 1e-2 {
            return;
        }
        let (mut probe, mut integral, sense) = (field.fork(), 0.0, motion.duration.signum());
        let mut divergence = |y: &[f64]| {
            let jacobian = probe.jacobian(y);
            probe.pattern().with(&jacobian).filter(|entry| entry.0 == entry.1).map(|entry| entry.2).sum::<f64>()
        };
        Tracking { duration: sense * self.period, ..motion }.run(field, &self.section.anchor, |before, step| {
            let middle = divergence(&step.at(step.start.midpoint(step.end)));
            integral += (step.end - step.start) * (divergence(before) + 4.0 * middle + divergence(step.state)) / 6.0;
            true
        });
        // The divergence misses what happens at a jump of the field.
        if ((sense * integral).exp() - self.multiplier).abs() < 1e-4 {
            self.multiplier = (sense * integral).exp();
        }
    }

    /// Grows the trap for as long as starts on its rim come back nearer.
    fn widen_trap(&mut self, field: &mut dyn Field, motion: Tracking, widest: f64) {
        let (Section { anchor, normal, .. }, mut stream) = (&self.section, Stream::new(0, 0));
        let mut across = |_| {
            let direction = stream.direction(anchor.len());
            let mut across = moved(&direction, -dot(&direction, normal), normal);
            normalise(&mut across).then_some(across)
        };
        let directions: Vec<Vec<f64>> = (1..anchor.len().min(8)).filter_map(&mut across).collect();
        while 3.0 * self.trap <= widest {
            let radius = 3.0 * self.trap;
            let mut returns = |mut y: Vec<f64>| {
                (0..3).any(|_| {
                    let Some(lap) = self.section.lap(field, motion, &y) else { return false };
                    y = lap.end;
                    distance(&y, anchor) < (1.0 - 0.5 * NEUTRAL) * radius
                })
            };
            if !directions.iter().all(|way| [radius, -radius].iter().all(|&push| returns(moved(anchor, push, way)))) {
                return;
            }
            self.trap = radius;
        }
    }
}
