//! Follows a field's flow in either direction of time, for as long as it takes to see where it goes.

use std::ops::ControlFlow;

use super::logarithmic::{Lines, Logarithmic};
use crate::field::Field;
use crate::numeric::random::Stream;
use crate::numeric::vector::norm;
use crate::solver::flow::integrate;
use crate::solver::flow::{self, Course, Halt};

/// A trajectory this many box widths away has blown up.
const VAST: f64 = 1e12;
/// So has one whose steps fail this far away.
const FAR: f64 = 1e3;

/// How far and how well a trajectory is followed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Motion {
    /// Negative to go back in time.
    pub duration: f64,
    pub tolerance: f64,
    pub most_steps: usize,
}

/// A motion that keeps a plane's distances from its invariant `lines` accurate, however small they get.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tracking {
    pub duration: f64,
    pub tolerance: f64,
    pub most_steps: usize,
    pub lines: Lines,
}

/// One step of a trajectory.
pub(crate) struct Step<'a> {
    pub start: f64,
    pub end: f64,
    /// The state at the end.
    pub state: &'a [f64],
    interpolate: &'a dyn Fn(f64) -> Vec<f64>,
}

impl Step<'_> {
    /// The state at a time within the step.
    pub fn at(&self, time: f64) -> Vec<f64> {
        (self.interpolate)(time)
    }
}

impl Motion {
    /// Lasts so much longer than it takes to cross `bounds` that only the number of steps limits it in practice.
    pub fn endless(field: &mut dyn Field, bounds: &[[f64; 2]]) -> Self {
        let (mut stream, mut rates) = (Stream::new(0, 0), vec![0.0; field.states()]);
        let speed = |_| {
            field.rates(&bounds.iter().map(|[low, high]| stream.between(*low, *high)).collect::<Vec<_>>(), &mut rates);
            norm(&rates)
        };
        let mut speeds: Vec<f64> = (0..64).map(speed).filter(|speed| speed.is_normal()).collect();
        speeds.sort_by(f64::total_cmp);
        let duration = 1e10 / speeds.get(speeds.len() / 2).unwrap_or(&1.0);
        Self { duration, tolerance: 1e-6, most_steps: 3000 }
    }

    pub fn beside(self, lines: Lines) -> Tracking {
        Tracking { duration: self.duration, tolerance: self.tolerance, most_steps: self.most_steps, lines }
    }

    /// As [`Tracking::run`], for a field of any number of states.
    pub fn run(self, field: &mut dyn Field, start: &[f64], proceed: impl FnMut(&[f64], &Step) -> bool) -> Halt {
        self.beside(Lines::default()).run(field, start, proceed)
    }
}

impl Tracking {
    pub fn reversed(self) -> Self {
        Self { duration: -self.duration, ..self }
    }

    /// Shows `proceed` the state before each step, and the step, until it returns false.
    pub fn run(self, field: &mut dyn Field, start: &[f64], mut proceed: impl FnMut(&[f64], &Step) -> bool) -> Halt {
        let Self { duration, tolerance, most_steps, lines } = self;
        let (course, mut before) = (Course { duration, tolerance, most_steps }, start.to_vec());
        let mut show = |step: &flow::Step, state: &[f64], interpolate: &dyn Fn(f64) -> Vec<f64>| {
            let goes_on = proceed(&before, &Step { start: step.start, end: step.end, state, interpolate });
            before.copy_from_slice(state);
            if goes_on { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        let Some(chart) = lines.chart(start) else {
            return integrate(field, start, course, &mut |step| show(step, step.state, &|time| step.at(time)));
        };
        let (mut size, mut end) = (0.0, 0.0);
        let halt = integrate(&mut Logarithmic::new(field, chart), &chart.logarithms(start), course, &mut |step| {
            let state = chart.place(step.state);
            (size, end) = (norm(&state), step.end);
            if size > VAST {
                ControlFlow::Break(())
            } else {
                show(step, &state, &|time| chart.place(&step.at(time)).to_vec())
            }
        });
        // The solver judges a blow-up by the size of what it integrates, which is here a logarithm.
        match halt {
            _ if size > VAST => Halt::BlewUp(end),
            Halt::Stalled(time) if size > FAR => Halt::BlewUp(time),
            Halt::BlewUp(_) if size <= FAR => Halt::Finished,
            halt => halt,
        }
    }
}
