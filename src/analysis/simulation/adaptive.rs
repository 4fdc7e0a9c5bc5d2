//! A path without noise, by the adaptive solver. It takes as many steps as the duration needs.

use std::ops::ControlFlow;

use super::recorder::Recorder;
use super::{RunEnd, Schedule, Series};
use crate::base::control::Control;
use crate::field::Scaled;
use crate::numeric::vector::distance;
use crate::solver::flow::integrate;
use crate::solver::flow::{Halt, Integration, Step};

/// The error allowed in a step, in widths of the box.
const TOLERANCE: f64 = 1e-10;
/// Progress is shown in this many parts of the duration.
const PARTS: usize = 100_000;

pub(super) fn run(
    field: &mut Scaled,
    schedule: &Schedule,
    initial: &[f64],
    duration: f64,
    series: &mut Series,
    recorder: &mut Recorder,
    control: &Control,
) -> RunEnd {
    let (scale, mut state) = (field.scale.clone(), field.to_scaled(initial));
    let (mut time, mut end, mut parts_done) = (0.0, RunEnd::Finished, 0);
    let (mut values, mut row) = (Vec::new(), Vec::new());
    // Turns a scaled state into a row of all series.
    let mut complete = |row: &mut Vec<f64>, values: &[f64]| {
        row.iter_mut().zip(&scale).for_each(|(y, scale)| *y *= scale);
        row.extend(values);
        series.extend(row);
    };
    control.begin("integrating", Some(PARTS));
    // The solver starts afresh at each change, so that it can step over none.
    while time < duration && end == RunEnd::Finished {
        let (origin, until) = (time, schedule.next_change(time).min(duration));
        values = schedule.values_at(time);
        row.clone_from(&state);
        complete(&mut row, &values);
        recorder.point(time, &row);
        let integration = Integration { duration: until - origin, tolerance: TOLERANCE, most_steps: usize::MAX };
        let mut detector = StallDetector::default();
        let halt = integrate(field, &[&state[..], &values].concat(), integration, &mut |step| {
            recorder.stretch(origin + step.start, origin + step.end, |time, row| {
                step.write_at(time - origin, row);
                complete(row, &values);
            });
            let has_stalled = detector.has_stalled(step, distance(&state, step.state), integration.duration);
            time = origin + step.end;
            state.copy_from_slice(step.state);
            let parts = (time / duration * PARTS as f64) as usize;
            if parts > parts_done {
                control.advance(parts - std::mem::replace(&mut parts_done, parts));
            }
            let is_last = step.end >= integration.duration && until >= duration;
            end = match () {
                () if has_stalled => RunEnd::Stalled,
                () if !is_last && control.should_stop() => RunEnd::Stopped,
                () => return ControlFlow::Continue(()),
            };
            ControlFlow::Break(())
        });
        (time, end) = match halt {
            Halt::Finished => (until, RunEnd::Finished),
            Halt::Stopped => (time, end),
            Halt::BlewUp(_) => (time, RunEnd::BlowUp),
            Halt::Undefined(_) => (time, RunEnd::Undefined),
            Halt::Stalled(_) | Halt::StepLimit(_) => (time, RunEnd::Stalled),
        };
    }
    complete(&mut state, &values);
    recorder.finish(time, &state);
    end
}

/// Tells a long run from one that chatters along a discontinuity of the field, over a window of steps.
#[derive(Default)]
struct StallDetector {
    steps: u32,
    start: f64,
    /// The length of the path, in box widths.
    path: f64,
}

impl StallDetector {
    /// Far more steps than the crossing of a jump takes.
    const WINDOW: u32 = 100_000;
    /// The mean step along the path, in widths of the box, below which the solver crawls. On a smooth path a step
    /// covers about a hundredth of an oscillation. Along a jump, the tolerance holds it to some 1e-9 of the box.
    const LEAST_STRIDE: f64 = 1e-6;
    /// A crawling run goes on if it will end within this many steps, which take about a minute.
    const MOST_CRAWLING_STEPS: f64 = 5e7;

    fn has_stalled(&mut self, step: &Step, stride: f64, duration: f64) -> bool {
        (self.steps, self.path) = (self.steps + 1, self.path + stride);
        if self.steps < Self::WINDOW {
            return false;
        }
        let Self { start, path, .. } = std::mem::replace(self, Self { start: step.end, ..Self::default() });
        let window = f64::from(Self::WINDOW);
        let steps_left = window * (duration - step.end) / (step.end - start);
        path < window * Self::LEAST_STRIDE && steps_left > Self::MOST_CRAWLING_STEPS
    }
}
