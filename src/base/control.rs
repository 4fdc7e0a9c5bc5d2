//! The run control: lets a caller stop an analysis and watch its progress.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

const SHORTFALL_ENDING: &str = "; the result holds what was found until then";

/// Stops the analyses of a system, and tells how far they are. Clones share one state, so another thread can use it.
///
/// An analysis that is stopped returns what it has found, with [`Record::partial`](crate::Record::partial) set.
///
/// ```
/// let (mut system, control) = (foldline::System::open("rate_1d")?, foldline::Control::new());
/// system.set_control(control.clone());
/// control.interrupt();
/// assert!(foldline::diagram(&system, &Default::default())?.record.partial);
/// # Ok::<(), foldline::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Control(Arc<Shared>);

#[derive(Debug, Default)]
struct Shared {
    /// Set by `for_part`: when the parent stops, so does this control.
    parent: Option<Control>,
    /// The time limit, and the moment from which it counts.
    limit: Option<(Duration, Instant)>,
    interrupted: AtomicBool,
    /// Whether any work was left undone because of a stop.
    cut_short: AtomicBool,
    /// The name of the current stage, and its units of work if they are known.
    stage: Mutex<(&'static str, Option<usize>)>,
    done: AtomicUsize,
}

/// What an analysis is doing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stage {
    /// A few words, such as "tracing cycles".
    pub name: &'static str,
    /// The units of work done in this stage.
    pub done: usize,
    /// All of its units, if they are known in advance.
    pub total: Option<usize>,
}

impl Control {
    /// A control with no time limit.
    pub fn new() -> Self {
        Self::default()
    }

    /// A control that stops analyses once `limit` has passed, counted from now.
    pub fn with_time_limit(limit: Duration) -> Self {
        Self(Arc::new(Shared { limit: Some((limit, Instant::now())), ..Shared::default() }))
    }

    /// Asks the analyses to stop as soon as they can. This cannot be undone.
    pub fn interrupt(&self) {
        self.0.interrupted.store(true, Relaxed);
    }

    /// What the analysis is doing now.
    pub fn stage(&self) -> Stage {
        let (name, total) = *self.0.stage.lock().unwrap_or_else(PoisonError::into_inner);
        Stage { name, done: self.0.done.load(Relaxed), total }
    }

    /// Whether to leave the remaining work undone. Ask only while work remains: a yes makes the result partial.
    pub(crate) fn should_stop(&self) -> bool {
        let stops = self.0.interrupted.load(Relaxed)
            || self.0.limit.is_some_and(|(limit, start)| start.elapsed() > limit)
            || self.0.parent.as_ref().is_some_and(Self::should_stop);
        if stops {
            self.0.cut_short.store(true, Relaxed);
        }
        stops
    }

    /// Whether `interrupt` was called on this control itself.
    pub(crate) fn was_interrupted(&self) -> bool {
        self.0.interrupted.load(Relaxed)
    }

    /// Whether `should_stop` has said yes. Unlike that, this may be asked after the work.
    pub(crate) fn has_stopped(&self) -> bool {
        self.0.cut_short.load(Relaxed)
    }

    /// The warning for a result that was cut short, if it was.
    pub(crate) fn shortfall(&self) -> Option<String> {
        if let Some(parent) = &self.0.parent {
            return parent.shortfall().filter(|_| self.has_stopped());
        }
        let cause = match self.0.limit.filter(|_| !self.0.interrupted.load(Relaxed)) {
            Some((limit, _)) => format!("reached its time limit of {} s", limit.as_secs_f64()),
            None => "was interrupted".into(),
        };
        self.has_stopped().then(|| format!("the analysis {cause}{SHORTFALL_ENDING}"))
    }

    /// Whether `warning` is one that `shortfall` gives.
    pub(crate) fn is_shortfall(warning: &str) -> bool {
        warning.ends_with(SHORTFALL_ENDING)
    }

    /// A control for one part of the work. It stops with this one, but its stages are not shown, and its
    /// `has_stopped` tells of that part alone.
    pub(crate) fn for_part(&self) -> Self {
        Self(Arc::new(Shared { parent: Some(self.clone()), ..Shared::default() }))
    }

    /// Starts a stage, with its units of work if they are known.
    pub(crate) fn begin(&self, name: &'static str, total: Option<usize>) {
        *self.0.stage.lock().unwrap_or_else(PoisonError::into_inner) = (name, total);
        self.0.done.store(0, Relaxed);
    }

    /// Counts units of the current stage as done.
    pub(crate) fn advance(&self, units: usize) {
        self.0.done.fetch_add(units, Relaxed);
    }
}
