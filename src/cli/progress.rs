//! The text of the progress line: time spent, stage, share done and time left.

use std::time::{Duration, Instant};

use crate::Stage;

/// A command that ends sooner shows nothing.
const QUIET: Duration = Duration::from_secs(1);

/// A stage of the work, and its units.
#[derive(Clone, Default)]
pub(super) struct Reading {
    pub name: String,
    pub done: usize,
    pub total: Option<usize>,
}

impl From<Stage> for Reading {
    fn from(Stage { name, done, total, .. }: Stage) -> Self {
        Self { name: name.into(), done, total }
    }
}

/// Estimates the time left from successive readings.
pub(super) struct Meter {
    start: Instant,
    /// The first reading of the current stage. The pace counts from there, since a sweep may resume half done.
    first: (Reading, Instant),
}

impl Meter {
    pub fn new(start: Instant) -> Self {
        Self { start, first: (Reading::default(), start) }
    }

    pub fn line(&mut self, reading: Reading, is_stopping: bool, now: Instant) -> Option<String> {
        let (first, _) = &self.first;
        if (&first.name, first.total) != (&reading.name, reading.total) || reading.done < first.done {
            self.first = (reading.clone(), now);
        }
        if is_stopping {
            return Some("stopping, to write what was found; Ctrl-C again ends at once".into());
        }
        let elapsed = Some(now - self.start).filter(|elapsed| *elapsed >= QUIET)?;
        let name = if reading.name.is_empty() { "working" } else { &reading.name };
        let count = match reading.total {
            Some(total) if total > 0 => {
                format!(", {}%{}", 100 * reading.done.min(total) / total, self.left(&reading, now))
            }
            _ if reading.done > 0 => format!(", {} done", reading.done),
            _ => String::new(),
        };
        Some(format!("[{}] {name}{count}", clock(elapsed.as_secs())))
    }

    fn left(&self, reading: &Reading, now: Instant) -> String {
        let (gained, spent) = (reading.done - self.first.0.done, now - self.first.1);
        let left = reading.total.unwrap_or(0).saturating_sub(reading.done);
        if gained == 0 || left == 0 || spent < QUIET {
            return String::new();
        }
        format!(", about {} left", clock((spent.as_secs_f64() * left as f64 / gained as f64).ceil() as u64))
    }
}

fn clock(seconds: u64) -> String {
    match (seconds / 3600, seconds / 60 % 60, seconds % 60) {
        (0, 0, seconds) => format!("{seconds} s"),
        (0, minutes, seconds) => format!("{minutes} min {seconds} s"),
        (hours, minutes, _) => format!("{hours} h {minutes} min"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_line_waits_a_second_and_takes_its_pace_from_this_run() {
        let start = Instant::now();
        let mut meter = Meter::new(start);
        let mut line = |seconds, name: &str, done, total| {
            meter.line(Reading { name: name.into(), done, total }, false, start + Duration::from_secs(seconds))
        };
        assert_eq!(line(0, "computing cells", 50, Some(100)), None);
        assert_eq!(
            line(20, "computing cells", 60, Some(100)).unwrap(),
            "[20 s] computing cells, 60%, about 1 min 20 s left"
        );
        assert_eq!(line(21, "tracing cycles", 3, None).unwrap(), "[21 s] tracing cycles, 3 done");
        assert_eq!(line(3700, "", 0, None).unwrap(), "[1 h 1 min] working");
    }
}
