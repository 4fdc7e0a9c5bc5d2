//! A path without noise, by the adaptive solver. It takes as many steps as the duration needs.

use std::ops::ControlFlow::{Break, Continue};

use super::recorder::Recorder;
use super::schedule::Schedule;
use super::series::Series;
use super::{FiredEvent, RunEnd};
use crate::base::control::Control;
use crate::field::{Events, Field, Firing, Scaled};
use crate::numeric::vector::distance;
use crate::solver::flow::{Halt, Hybrid, Integration, Passage, Step};

/// The error allowed in a step, in widths of the box.
const TOLERANCE: f64 = 1e-10;
/// Progress is shown in this many parts of the duration.
const PARTS: usize = 100_000;
/// The firings that are listed, which take some tens of megabytes as JSON.
const MOST_FIRINGS: usize = 1_000_000;

pub(super) struct AdaptiveRun<'a> {
    pub hybrid: &'a Hybrid,
    pub schedule: &'a Schedule,
    pub duration: f64,
    pub series: &'a mut Series,
    pub control: &'a Control,
}

/// What a run has recorded so far.
pub(super) struct Path {
    pub recorder: Recorder,
    pub firings: Vec<FiredEvent>,
    pub end: RunEnd,
}

impl Path {
    /// Turns the time that has passed into the model's own.
    pub fn starting_at(mut self, origin: f64) -> Self {
        let extremes = self.recorder.extremes.iter_mut().flatten().flat_map(|it| [&mut it.min_time, &mut it.max_time]);
        let firings = self.firings.iter_mut().map(|firing| &mut firing.time);
        self.recorder.time.iter_mut().chain(extremes).chain(firings).for_each(|time| *time += origin);
        self
    }

    fn note(&mut self, time: f64, firing: &Firing, events: Option<&Events>) {
        let numbers = firing.events.iter().filter_map(|&event| events?.number(event));
        self.firings.extend(numbers.take(MOST_FIRINGS - self.firings.len()).map(|event| FiredEvent { time, event }));
        self.end = if firing.stops { RunEnd::Event } else { self.end };
    }
}

impl AdaptiveRun<'_> {
    /// `start` has the states, and then the parameters that change.
    pub fn run(&mut self, field: &mut Scaled, start: &[f64], recorder: Recorder) -> Path {
        let Self { schedule, duration, control, .. } = *self;
        let (scale, size, mut y) = (field.scale.clone(), field.states(), field.to_scaled(start));
        let (mut hybrid, events) = (self.hybrid.in_units(&scale), self.hybrid.events.as_ref());
        let mut path = Path { recorder, firings: Vec::new(), end: RunEnd::Finished };
        let (mut time, mut parts_done, mut row) = (0.0, 0, Vec::new());
        // Turns scaled states into a row of all series. The parameters are those of `y`.
        let mut complete = |row: &mut Vec<f64>, y: &[f64], time: f64| {
            row.truncate(size);
            row.iter_mut().zip(&scale).for_each(|(y, scale)| *y *= scale);
            row.extend(&y[size..]);
            self.series.extend(row, time);
        };
        control.begin("integrating", Some(PARTS));
        hybrid.open(&mut y).inspect(|firing| path.note(0.0, firing, events));
        // The solver starts afresh at each change, so that it can step over none.
        loop {
            let (origin, until) = (time, schedule.next_change(time).min(duration));
            row.clone_from(&y);
            complete(&mut row, &y, time);
            path.recorder.point(time, &row);
            if path.end != RunEnd::Finished {
                break;
            }
            let integration = Integration { duration: until - origin, tolerance: TOLERANCE, most_steps: usize::MAX };
            let (mut detector, mut last) = (StallDetector::default(), y[..size].to_vec());
            let halt = hybrid.follow(field, &mut y, integration, &mut |passage, y| {
                match passage {
                    Passage::Step(step) => {
                        path.recorder.stretch(origin + step.start, origin + step.end, |time, row| {
                            step.write_at(time - origin, row);
                            complete(row, y, time);
                        });
                        if detector.has_stalled(step, distance(&last, step.state), integration.duration) {
                            path.end = RunEnd::Stalled;
                        }
                        time = origin + step.end;
                        last.copy_from_slice(step.state);
                    }
                    Passage::Jump(jump) => {
                        time = origin + jump.time;
                        y.clone_into(&mut row);
                        complete(&mut row, y, time);
                        path.recorder.point(time, &row);
                        path.note(time, &jump.firing, events);
                    }
                }
                let parts = (time / duration * PARTS as f64) as usize;
                if parts > parts_done {
                    control.advance(parts - std::mem::replace(&mut parts_done, parts));
                }
                let is_last = time - origin >= integration.duration && until >= duration;
                if path.end == RunEnd::Finished && !is_last && control.should_stop() {
                    path.end = RunEnd::Stopped;
                }
                if path.end == RunEnd::Finished { Continue(()) } else { Break(()) }
            });
            (time, path.end) = match halt {
                Halt::Finished => (until, RunEnd::Finished),
                Halt::Stopped => (time, path.end),
                Halt::BlewUp(_) => (time, RunEnd::BlowUp),
                Halt::Undefined(_) => (time, RunEnd::Undefined),
                Halt::Stalled(_) | Halt::StepLimit(_) => (time, RunEnd::Stalled),
                Halt::PiledUp(_) => (time, RunEnd::PileUp),
            };
            if time >= duration || path.end != RunEnd::Finished {
                break;
            }
            let before = y.clone();
            schedule.change(origin, time, &mut y[size..]);
            hybrid.cross(&before, &mut y).inspect(|firing| path.note(time, firing, events));
        }
        row.clone_from(&y);
        complete(&mut row, &y, time);
        path.recorder.finish(time, &row);
        path
    }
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
