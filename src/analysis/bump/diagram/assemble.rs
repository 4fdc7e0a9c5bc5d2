//! Turns the nodes of a ring's curve into a branch, with the special points between them.

use crate::analysis::bump::track::{Ending, REACH, Track};
use crate::analysis::diagram::{Branch, BranchKind, BranchPoint, Diagram, End, EndReason, SpecialKind, SpecialPoint};
use crate::analysis::record::StateNames;
use crate::base::control::Control;
use crate::base::error::{clipped, rounded};
use crate::numeric::vector::distance;
use crate::solver::continuation::{Node, Segment, StepLimits, Stop};

const UNREAD: &str = "a point of a branch is left out, since its stability could not be computed";

/// What is known of a solution.
pub(super) struct Reading {
    /// A value for each name of a state, and perhaps more.
    pub values: Vec<f64>,
    pub unstable: usize,
    /// Each changes sign where a mode turns unstable.
    pub tests: Vec<f64>,
    /// How many of the leading tests are of modes that can fold.
    pub folding: usize,
}

/// Reads the solution with these unknowns at this parameter value.
pub(super) type Reader<'a> = &'a dyn Fn(&[f64], f64) -> Option<Reading>;

/// A special point, as the tracing needs it.
pub(super) struct Event {
    /// The test that is zero.
    pub test: usize,
    pub unknowns: Vec<f64>,
    pub point: BranchPoint,
}

pub(super) struct Assembler {
    pub diagram: Diagram,
    pub names: StateNames,
    /// The place among the names of the vertical axis.
    pub vertical: usize,
    /// Whether the units are spiking cells, whose rate has no corner short of saturation.
    pub is_smooth: bool,
    pub control: Control,
    /// Whether reading a solution takes so long that a stop must cut it short. Otherwise all that is traced is kept.
    pub is_costly: bool,
}

impl Assembler {
    /// Notes a shortfall near a value of the parameter, unless a stop explains it.
    pub fn fall_short(&mut self, par: f64, what: &str) {
        let Diagram { record, options, .. } = &mut self.diagram;
        if !self.control.has_stopped() && !record.warnings.iter().any(|known| known.ends_with(what)) {
            let name = clipped(options.par.as_deref().unwrap_or_default());
            record.fall_short(format!("at {name} = {}, {what}", rounded(par)));
        }
    }

    fn point(&self, par: f64, reading: &Reading) -> BranchPoint {
        BranchPoint {
            par,
            par2: None,
            state: self.names.state(&reading.values),
            y: Some(reading.values[self.vertical]),
            y_min: None,
            stable: reading.unstable == 0,
            unstable_directions: reading.unstable,
            special: None,
            period: None,
            multipliers: Vec::new(),
            multiplier_error: None,
            unresolved: false,
            criticality: None,
        }
    }

    /// Adds the branch through `nodes`, and gives its special points.
    pub fn add(&mut self, track: &mut Track, nodes: &[Node], mut ends: [End; 2], read: Reader) -> Vec<Event> {
        let (mut points, mut events) = (Vec::new(), Vec::new());
        let mut previous: Option<(&Node, Reading)> = None;
        for node in nodes {
            let (x, par) = track.split(&node.y);
            if self.is_costly && !points.is_empty() && self.control.should_stop() {
                ends[1] = end(Ending::Interrupted);
                break;
            }
            self.control.advance(1);
            let Some(reading) = read(&x, par) else {
                self.fall_short(par, UNREAD);
                continue;
            };
            if let Some((from, before)) = &previous {
                let found = self.between(track, Segment::new(from, node), [before, &reading], read);
                if found.is_empty() && before.unstable != reading.unstable {
                    self.fall_short(par, "the stability changes at a point that could not be located");
                }
                points.extend(found.iter().map(|event| event.point.clone()));
                events.extend(found);
            }
            points.push(self.point(par, &reading));
            previous = Some((node, reading));
        }
        self.diagram.branches.push(Branch { kind: BranchKind::Equilibrium, points, ends });
        events
    }

    fn between(&mut self, track: &mut Track, segment: Segment, [from, to]: [&Reading; 2], read: Reader) -> Vec<Event> {
        let last = segment.from.y.len() - 1;
        let headings = [segment.from.tangent[last], segment.to.tangent[last]];
        let mut turns = headings[0] * headings[1] < 0.0;
        let mut found = Vec::new();
        for (test, (&before, &after)) in from.tests.iter().zip(&to.tests).enumerate() {
            if (before > 0.0) == (after > 0.0) {
                continue;
            }
            let is_fold = test < from.folding && std::mem::take(&mut turns);
            let value = |track: &mut Track, node: &Node| {
                let (x, par) = track.split(&node.y);
                if is_fold { Some(node.tangent[last]) } else { read(&x, par)?.tests.get(test).copied() }
            };
            // Where two curves cross, the corrector may fail, and the cubic is the better answer.
            let located = segment.locate(track, if is_fold { headings } else { [before, after] }, value);
            let y = located.map_or_else(|| segment.point(before / (before - after)), |node| node.y);
            found.push((segment.fraction(&y), y, test, is_fold));
        }
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        // Modes can turn together, as all do at a corner of the transfer function.
        found.dedup_by(|a, b| distance(&a.1, &b.1) < 1e-9);

        let (mut events, mut unstable, count) = (Vec::new(), from.unstable, found.len());
        for (place, (_, y, test, is_fold)) in found.iter().enumerate() {
            let (unknowns, par) = track.split(y);
            let Some(reading) = read(&unknowns, par) else {
                self.fall_short(par, UNREAD);
                continue;
            };
            let after = if place + 1 == count {
                to.unstable
            } else {
                let (x, par) = track.split(&segment.point(0.5 * (found[place].0 + found[place + 1].0)));
                read(&x, par).map_or(unstable, |reading| reading.unstable)
            };
            // A smooth step turns by at most its limit, however sharp a fold is beside the highest rates.
            let most_turn = if segment.length < 1e-6 { 0.01 } else { StepLimits::default().turn };
            let is_corner = segment.length < 1e-5 && distance(&segment.from.tangent, &segment.to.tangent) > most_turn;
            let kind = match is_fold {
                _ if is_corner && !self.is_smooth => SpecialKind::Kink,
                true => SpecialKind::Fold,
                false if reading.tests.get(*test).is_some_and(|value| value.abs() < 1e-3) => SpecialKind::BranchPoint,
                false => SpecialKind::Kink,
            };
            let mut point = self.point(par, &reading);
            (point.stable, point.unstable_directions) = (false, unstable.min(after));
            point.special = Some(self.diagram.special_points.len());
            self.diagram.special_points.push(SpecialPoint {
                kind,
                par,
                par2: None,
                state: point.state.clone(),
                y: point.y,
                unstable_directions: [std::mem::replace(&mut unstable, after), after],
                frequency: None,
                period: None,
                lyapunov: None,
                criticality: None,
            });
            events.push(Event { test: *test, unknowns, point });
        }
        events
    }
}

pub(super) fn end(ending: Ending) -> End {
    let grown = format!("has rates that pass {REACH} times those found by any search, and is followed no further");
    let (reason, message) = match ending {
        Ending::Range => (EndReason::Range, "reaches an end of the parameter's range"),
        Ending::Closed => (EndReason::Closed, "returns to its start"),
        Ending::Faded => (EndReason::Joined, "meets a state with no single peak, whose branch is not traced"),
        Ending::Unbounded => (EndReason::Box, &*grown),
        Ending::Interrupted => (EndReason::Limit, "was stopped"),
        Ending::Stopped(Stop::Undefined) => (EndReason::Undefined, "ends where the ring's equations are not defined"),
        Ending::Stopped(_) => (EndReason::Stalled, "stalls, since no step converges; try a narrower range"),
        Ending::Limit => (EndReason::Limit, "has too many points; try a narrower range, or more units"),
    };
    End { reason, message: message.into() }
}
