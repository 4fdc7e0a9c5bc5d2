//! Follows a field's flow in either direction of time, for as long as it takes to see where it goes.
//!
//! A state that cannot cross zero is integrated as its logarithm. A population may fall to 1e-30 of its range and
//! recover. The time that this takes depends on its relative error, and an absolute error would take it across zero.
//!
//! An angle is shown within its turn. A step in which it leaves that is shown as two.

use std::ops::ControlFlow;

use crate::field::angle::wrap;
use crate::field::{Angle, Field, Scaled};
use crate::numeric::find_zero;
use crate::numeric::random::Stream;
use crate::numeric::vector::{add_scaled, difference, norm};
use crate::solver::flow::{self, Halt, Integration, integrate};
use crate::solver::periodic::{Chart, Charted};

/// A trajectory this many box widths away has blown up.
const VAST: f64 = 1e12;
/// A trajectory whose steps fail this many box widths away has also blown up.
const FAR: f64 = 1e3;
/// Only an angle that nothing reads makes more turns than this in one step.
const MOST_SEAMS: usize = 100;
/// The turns after which the solver starts afresh, with the angles wound back.
const MOST_TURNS: f64 = 16.0;
/// The logarithm of 1e-100. The product of three states as small as that does not underflow.
const LEAST_LOGARITHM: f64 = -230.0;

/// A field with no free parameter, in units of its box, that knows where its states are zero.
pub(crate) trait Dynamics: Field {
    /// The point at which the states are zero. Missing entries are 0.
    fn origin(&self) -> &[f64];

    /// The same field with `origin` moved to 0, so that tiny states are not lost to rounding.
    fn centred(&self) -> Scaled;

    /// The states that are angles, whose box is one turn.
    fn angles(&self) -> &[Angle];

    /// The states whose rate vanishes wherever the state itself is zero, so that they cannot change sign.
    fn invariant_states(&self) -> &[usize];

    /// Whether the field may have a discontinuity that none of its switching functions marks.
    fn may_hide_jumps(&self) -> bool {
        !self.has_formulas()
    }

    fn copy(&self) -> Box<dyn Dynamics>;
}

impl Dynamics for Scaled {
    fn origin(&self) -> &[f64] {
        &[]
    }

    fn centred(&self) -> Scaled {
        self.clone()
    }

    fn angles(&self) -> &[Angle] {
        &self.angles
    }

    fn invariant_states(&self) -> &[usize] {
        &self.invariant
    }

    fn copy(&self) -> Box<dyn Dynamics> {
        Box::new(self.clone())
    }
}

pub(crate) struct Step<'a> {
    pub start: f64,
    pub end: f64,
    /// The state at the end.
    pub state: &'a [f64],
    integrated: &'a flow::Step<'a>,
    /// Which states `integrated` holds as logarithms, in the centred field. `None` if it holds the plain states.
    chart: Option<&'a Chart>,
    origin: &'a [f64],
    /// The whole turns that are taken off its angles. It is empty if there are none.
    pub turns: &'a [f64],
    /// The time at which `integrated` is at 0.
    delay: f64,
    /// The whole turns by which its angles were wound back then.
    unwound: &'a [f64],
}

impl<'a> Step<'a> {
    /// A step of the plain states, in which no angle leaves its turn.
    pub(super) fn plain(integrated: &'a flow::Step<'a>) -> Self {
        let flow::Step { start, end, state, .. } = *integrated;
        Self { start, end, state, integrated, chart: None, origin: &[], turns: &[], delay: 0.0, unwound: &[] }
    }

    /// The state at a time within the step.
    pub fn at(&self, time: f64) -> Vec<f64> {
        let mut state = self.integrated.at(time - self.delay);
        self.chart.inspect(|chart| to_state(chart, self.origin, &mut state));
        add_scaled(&mut state, -1.0, self.turns);
        state
    }

    /// When an angle first leaves its turn, with that angle and the way, 1 or -1.
    fn seam(&self, angles: &[Angle], before: &[f64]) -> Option<(f64, Angle, f64)> {
        let crossing = |angle: &Angle| {
            let way = Some(angle.turns(self.state[angle.state])).filter(|turns| *turns != 0.0)?.signum();
            let gap = |state: &[f64]| way * (state[angle.state] - angle.low - way.max(0.0) * angle.turn);
            let ends = [(self.start, gap(before).min(0.0)), (self.end, gap(self.state))];
            Some((
                find_zero(|time| Some(gap(&self.at(time))), ends[0], ends[1], 1e-12 * (self.end - self.start))?,
                *angle,
                way,
            ))
        };
        angles.iter().filter_map(crossing).min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// The point at `time` in the centred field, in the coordinates that [`chart_from`] gives for the start.
    pub(super) fn coordinates_at(&self, time: f64) -> Vec<f64> {
        let mut coordinates = self.integrated.at(time - self.delay);
        add_scaled(&mut coordinates, 1.0, self.unwound);
        if self.chart.is_none() {
            add_scaled(&mut coordinates, -1.0, self.origin);
        }
        coordinates
    }
}

/// Turns a point of the centred field, in the coordinates of `chart`, into a state.
pub(super) fn to_state(chart: &Chart, origin: &[f64], point: &mut [f64]) {
    chart.leave(point);
    add_scaled(point, 1.0, origin);
}

/// Where a state is zero.
pub(super) fn zero_of(field: &dyn Dynamics, state: usize) -> f64 {
    field.origin().get(state).copied().unwrap_or(0.0)
}

/// The coordinates for a trajectory from `start`: logarithms for the invariant states that do not start at zero.
pub(super) fn chart_from(field: &dyn Dynamics, start: &[f64]) -> Chart {
    let weight = |k: usize| {
        let zero = field.invariant_states().contains(&k).then(|| zero_of(field, k));
        zero.filter(|zero| (start[k] - zero).abs() > 1e-14 * zero.abs()).map_or(0.0, |zero| (start[k] - zero).signum())
    };
    Chart((0..start.len()).map(weight).collect())
}

/// An integration that lasts so much longer than it takes to cross `bounds` that only its number of steps limits it.
pub(crate) fn step_limited(field: &mut dyn Field, bounds: &[[f64; 2]]) -> Integration {
    let (mut stream, mut rates) = (Stream::new(0, 0), vec![0.0; field.states()]);
    let speed = |_| {
        field.rates(&bounds.iter().map(|[low, high]| stream.between(*low, *high)).collect::<Vec<_>>(), &mut rates);
        norm(&rates)
    };
    let mut speeds: Vec<f64> = (0..64).map(speed).filter(|speed| speed.is_normal()).collect();
    speeds.sort_by(f64::total_cmp);
    let duration = 1e10 / speeds.get(speeds.len() / 2).unwrap_or(&1.0);
    Integration { duration, tolerance: 1e-6, most_steps: 3000 }
}

/// Integrates from `start`, and calls `proceed` with the state before each step and the step, until it returns false.
pub(super) fn follow(
    field: &mut dyn Dynamics,
    integration: Integration,
    start: &[f64],
    proceed: &mut dyn FnMut(&[f64], &Step) -> bool,
) -> Halt {
    let angles = field.angles().to_vec();
    if angles.is_empty() {
        return follow_from(field, integration, (0.0, &[]), start, proceed);
    }
    // The solver's error is relative, so it would grow with the angles unless they are wound back now and then.
    let (mut start, mut delay, mut unwound, mut steps) = (start.to_vec(), 0.0, vec![0.0; start.len()], 0);
    // A trajectory that spins ever faster has many turns in each step, so its turns are limited as its steps are.
    let (mut seams, mut end) = (0, 0.0);
    loop {
        let duration = (integration.duration.abs() - delay).copysign(integration.duration);
        let (rest, mut next) =
            (Integration { duration, most_steps: integration.most_steps - steps, ..integration }, None);
        let halt = follow_from(field, rest, (delay, &unwound), &start, &mut |before, step| {
            let is_whole = step.end == step.integrated.end + delay;
            (steps, seams, end) = (steps + usize::from(is_whole), seams + usize::from(!is_whole), step.end);
            let is_wound =
                is_whole && angles.iter().any(|angle| step.turns[angle.state].abs() > MOST_TURNS * angle.turn);
            let goes_on = proceed(before, step);
            if goes_on && is_wound && steps < integration.most_steps {
                next = Some((step.state.to_vec(), step.end, step.turns.to_vec()));
            }
            goes_on && next.is_none() && seams <= integration.most_steps
        });
        if seams > integration.most_steps {
            return Halt::StepLimit(end);
        }
        let Some((state, time, turns)) = next else { return halt.after(delay) };
        add_scaled(&mut unwound, 1.0, &turns);
        (start, delay) = (state, time);
    }
}

/// One run of the solver, which begins at the time `delay` with angles that were wound back by `unwound`.
fn follow_from(
    field: &mut dyn Dynamics,
    integration: Integration,
    (delay, unwound): (f64, &[f64]),
    start: &[f64],
    proceed: &mut dyn FnMut(&[f64], &Step) -> bool,
) -> Halt {
    let (chart, origin, mut before) = (chart_from(field, start), field.origin().to_vec(), start.to_vec());
    let angles = field.angles().to_vec();
    wrap(&angles, &mut before);
    let mut turns = if angles.is_empty() { Vec::new() } else { difference(start, &before) };
    let mut show = |integrated: &flow::Step, state: &[f64], chart: Option<&Chart>| {
        let (mut start, mut seams) = (integrated.start + delay, 0..MOST_SEAMS);
        loop {
            let wrapped = (!angles.is_empty()).then(|| difference(state, &turns));
            let (end, state) = (integrated.end + delay, wrapped.as_deref().unwrap_or(state));
            let step = Step { start, end, state, integrated, chart, origin: &origin, turns: &turns, delay, unwound };
            let Some((end, angle, way)) = step.seam(&angles, &before).filter(|_| seams.next().is_some()) else {
                let goes_on = proceed(&before, &step);
                before.copy_from_slice(state);
                return if goes_on { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
            };
            let mut edge = step.at(end);
            edge[angle.state] = angle.low + way.max(0.0) * angle.turn;
            if !proceed(&before, &Step { end, state: &edge, ..step }) {
                return ControlFlow::Break(());
            }
            (start, before) = (end, edge);
            before[angle.state] -= way * angle.turn;
            turns[angle.state] += way * angle.turn;
        }
    };
    if chart.is_plain() {
        return integrate(field, start, integration, &mut |step| show(step, step.state, None));
    }
    let (mut charted, mut coordinates, mut state) = (Charted::new(field.centred()), start.to_vec(), start.to_vec());
    (charted.chart, charted.floor) = (chart.clone(), Some(LEAST_LOGARITHM));
    add_scaled(&mut coordinates, -1.0, &origin);
    chart.enter(&mut coordinates);
    let (mut size, mut end) = (0.0, 0.0);
    let halt = integrate(&mut charted, &coordinates, integration, &mut |step| {
        state.copy_from_slice(step.state);
        to_state(&chart, &origin, &mut state);
        (size, end) = (norm(&state), step.end);
        if size > VAST { ControlFlow::Break(()) } else { show(step, &state, Some(&chart)) }
    });
    // The solver judges a blow-up by the size of what it integrates, which is here a logarithm.
    match halt {
        _ if size > VAST => Halt::BlewUp(end),
        Halt::Stalled(time) if size > FAR => Halt::BlewUp(time),
        Halt::BlewUp(_) if size <= FAR => Halt::Finished,
        halt => halt,
    }
}
