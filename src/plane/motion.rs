//! Follows a field's flow in either direction of time, for as long as it takes to see where it goes.

use std::ops::ControlFlow;

use crate::flow::{Course, Halt, Step, integrate};
use crate::numeric::random::Stream;
use crate::numeric::vector::norm;
use crate::system::Field;

/// How far and how well a trajectory is followed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Motion {
    /// Negative to go back in time.
    pub duration: f64,
    pub tolerance: f64,
    pub most_steps: usize,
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
        Self { duration: 1e10 / speeds.get(speeds.len() / 2).unwrap_or(&1.0), tolerance: 1e-6, most_steps: 3000 }
    }

    pub fn reversed(self) -> Self {
        Self { duration: -self.duration, ..self }
    }

    /// Shows `proceed` the state before each step, and the step, until it returns false.
    pub fn run(self, field: &mut dyn Field, start: &[f64], mut proceed: impl FnMut(&[f64], &Step) -> bool) -> Halt {
        let Self { duration, tolerance, most_steps } = self;
        let mut before = start.to_vec();
        integrate(field, start, Course { duration, tolerance, most_steps }, &mut |step| {
            let goes_on = proceed(&before, step);
            before.copy_from_slice(step.state);
            if goes_on { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })
    }
}
