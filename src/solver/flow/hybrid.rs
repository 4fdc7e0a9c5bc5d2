//! Trajectories of models with explicit time or events. The solver starts afresh at each jump of a drive or a state.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;

use super::adaptive::{Halt, Integration, Run, Step, continue_run};
use super::drives::{Drives, Piece};
use super::locate::{Locator, Moment};
use crate::base::error::Result;
use crate::field::{Events, Field, Firing};
use crate::formula::{Graph, NodeId};
use crate::model::{EventNodes, Inputs, System, Varied, repeats};
use crate::numeric::vector::{all_finite, distance};

/// An event that fires again within this share of the time that has passed is piling up. Its next interval would be lost
/// in rounding.
const CROWDED: f64 = 1e-12;
/// The pace of events is judged over this many.
const WINDOW: usize = 100_000;
/// They pile up too if the run would need this many more at that pace, which would take hours.
const MOST_EVENTS: f64 = 1e9;
/// How often the solver starts afresh where its steps are lost in the rounding of time. Each start gains 16 decades.
const MOST_RESTARTS: usize = 4;

/// The firing of events.
pub(crate) struct Jump {
    pub time: f64,
    pub firing: Firing,
    /// The surface whose crossing caused it, among those of `Events::surfaces`. `None` if several did so by chance.
    pub trigger: Option<usize>,
}

pub(crate) enum Passage<'a> {
    Step(&'a Step<'a>),
    Jump(&'a Jump),
}

/// Sees each step and each jump, with the states and the parameters after it.
type Watcher<'a> = dyn FnMut(Passage, &[f64]) -> ControlFlow<()> + 'a;

/// What a model has besides a smooth field.
#[derive(Clone, Default)]
pub(crate) struct Hybrid {
    pub events: Option<Events>,
    pub drives: Option<Drives>,
    /// The entry of a point that is time. Its unit must be 1.
    clock: Option<usize>,
    /// The state that is the phase of a periodic forcing.
    pub phase: Option<usize>,
    formulas: Option<Arc<EventFormulas>>,
}

struct EventFormulas {
    graph: Graph,
    events: Vec<EventNodes>,
    states: usize,
    /// A value of each free parameter.
    values: Vec<f64>,
}

/// A trajectory in progress.
struct Trajectory<'a, 'w> {
    run: Run,
    time: f64,
    y: &'a mut [f64],
    watch: &'a mut Watcher<'w>,
    /// The events whose resets have turned their margins back at zero, as a bounce does.
    rebounds: Vec<usize>,
    /// When each event last fired, and how often in a row that was at once after the time before.
    history: Vec<(f64, usize)>,
    /// The jumps in the current window, and when it began.
    window: (usize, f64),
}

impl Hybrid {
    /// Time runs if it is among the `varied` parameters, unless the system holds it.
    pub fn of(system: &System, varied: &[Varied]) -> Result<Self> {
        if !system.has_equations() {
            return Ok(Self::default());
        }
        let (free, states): (Vec<usize>, _) =
            (varied.iter().map(|varied| varied.index).collect(), system.states().len());
        let (mut graph, (rates, mut events)) =
            system.build(Inputs { parameters: &free, ..Inputs::default() }, |builder| {
                let rates = builder.rates()?;
                builder.events(&rates, &free).map(|events| (rates, events))
            })?;
        let time = system.time_index().filter(|_| !system.holds_time());
        let clock = free.iter().position(|index| Some(*index) == time).map(|place| states + place);
        let values: Vec<f64> = varied.iter().map(|varied| varied.range[0].midpoint(varied.range[1])).collect();
        if clock.is_none() {
            // With time held, an event that waits for a time never fires.
            events.retain(|event| graph.inputs_of(&[event.margin]).iter().any(|input| *input < states));
        }
        if let Some(phase) = system.phase_index() {
            // Nor does such an event belong to a periodic orbit.
            let mut shifts = vec![0.0; states];
            shifts[phase] = 1.0;
            let is_timed = |event: &EventNodes| graph.inputs_of(&[event.margin]).iter().all(|input| *input >= phase);
            events.retain(|event| {
                !is_timed(event) || graph.gains(&[event.margin], &shifts, &values)[0].is_none_or(|gain| gain == 0.0)
            });
        }
        let of_parameters =
            (states..states + free.len()).map(|input| if Some(input) == clock { NodeId::ONE } else { NodeId::ZERO });
        let flow: Vec<NodeId> = rates.iter().copied().chain(of_parameters).collect();
        let mut roots = rates;
        roots.extend(events.iter().map(|event| graph.select(event.margin, NodeId::ONE, NodeId::ZERO)));
        let drives = Drives::new(&mut graph, &roots, &flow, states);
        let compiled = Events::new(&mut graph, events.clone(), &flow, &free);
        let formulas = compiled.is_some().then(|| Arc::new(EventFormulas { graph, events, states, values }));
        Ok(Self { events: compiled, drives, clock, phase: system.phase_index(), formulas })
    }

    /// Whether the events stay the same when a state gains a turn.
    pub fn repeats_with(&self, state: usize, turn: f64) -> bool {
        let Some(EventFormulas { graph, events, states, values }) = self.formulas.as_deref() else { return true };
        repeats(graph, &vec![NodeId::ZERO; *states], events, &[(state, turn)], values)
    }

    /// The margins of the events, copied into a graph with the same inputs.
    pub fn margins(&self, graph: &mut Graph) -> Vec<NodeId> {
        let Some(formulas) = self.formulas.as_deref() else { return Vec::new() };
        let inputs: Vec<NodeId> =
            (0..formulas.states + formulas.values.len()).map(|input| graph.input(input)).collect();
        graph.import(&formulas.graph, &formulas.events.iter().map(|event| event.margin).collect::<Vec<_>>(), &inputs)
    }

    pub fn is_smooth(&self) -> bool {
        self.events.is_none() && self.drives.is_none()
    }

    pub fn in_units(&self, scale: &[f64]) -> Self {
        let (events, drives) =
            (self.events.as_ref().map(|it| it.in_units(scale)), self.drives.as_ref().map(|it| it.in_units(scale)));
        Self { events, drives, formulas: self.formulas.clone(), ..*self }
    }

    /// Fires the events of the start of a run.
    pub fn open(&mut self, y: &mut [f64]) -> Option<Firing> {
        let events = self.events.as_mut()?;
        let due = events.opening(y);
        Some(events.fire(due, y))
    }

    /// Fires the events that a sudden change from `before` to `y` brings about.
    pub fn cross(&mut self, before: &[f64], y: &mut [f64]) -> Option<Firing> {
        let events = self.events.as_mut()?;
        let [from, to] = [before, y].map(|y| events.surfaces(y));
        let due = events.crossed(&from, &to).collect();
        Some(events.fire(due, y))
    }

    /// Follows the trajectory forward from `y`, the states and the parameters, which is left at its end.
    pub fn follow(
        &mut self,
        field: &mut dyn Field,
        y: &mut [f64],
        integration: Integration,
        watch: &mut Watcher,
    ) -> Halt {
        let (run, count) = (Run::new(self.clock, self.events.is_some()), self.events.as_ref().map_or(0, Events::count));
        let history = vec![(f64::NEG_INFINITY, 0); count];
        let mut path = Trajectory { run, time: 0.0, y, watch, rebounds: Vec::new(), history, window: (0, 0.0) };
        let mut restarts = 0;
        while path.time < integration.duration {
            if path.run.steps >= integration.most_steps {
                return Halt::StepLimit(path.time);
            }
            let (origin, start, horizon) = (path.time, path.y.to_vec(), integration.duration - path.time);
            let Piece { length, hop } =
                self.drives.as_mut().map_or(Piece { length: horizon, hop: 0.0 }, |it| it.piece(&start, horizon));
            let (halt, mut crossing) = self.stretch(field, &mut path, Integration { duration: length, ..integration });
            match halt {
                _ if crossing.is_some() => restarts = 0,
                Halt::Finished => {
                    path.time = if length + hop >= horizon { integration.duration } else { origin + length + hop };
                    crossing = self.hop(&start, Piece { length, hop }, &mut path);
                }
                Halt::BlewUp(_) | Halt::Stalled(_)
                    if path.run.has_events && restarts < MOST_RESTARTS && distance(&start, path.y) > 1e-3 =>
                {
                    restarts += 1
                }
                halt => return halt.after(origin),
            }
            if let Some(Break(halt)) = crossing.map(|crossing| self.jump(crossing, &mut path, integration.duration)) {
                return halt;
            }
        }
        Halt::Finished
    }

    /// Integrates a piece, up to the first crossing of an event's margin if there is one.
    fn stretch(
        &mut self,
        field: &mut dyn Field,
        path: &mut Trajectory,
        integration: Integration,
    ) -> (Halt, Option<Crossing>) {
        let (origin, start, clock) = (path.time, path.y.to_vec(), self.clock);
        let mut last = self.events.as_mut().map(|events| Moment {
            time: 0.0,
            surfaces: events.surfaces(&start),
            y: start.clone(),
        });
        let (mut crossing, mut has_sunk, mut is_stopped) = (None, false, false);
        let halt = continue_run(&mut path.run, field, &start, integration, &mut |step| {
            let mut end = step.end;
            path.y[..step.state.len()].copy_from_slice(step.state);
            if let Some((events, last)) = self.events.as_mut().zip(last.as_mut()) {
                let rebounds = std::mem::take(&mut path.rebounds);
                // A margin that is turned back at zero crosses it again at once, which is no new crossing of an equality.
                let is_muted =
                    |other: &usize| rebounds.iter().any(|event| event != other && events.are_twins(*event, *other));
                let muted: Vec<usize> = (0..events.count()).filter(is_muted).collect();
                let mut locator = Locator { events, step, origin: &start, clock, muted: &muted, halvings: 0 };
                let next = locator.moment(step.end);
                if let Some([before, at]) = locator.first_crossing(last, &next, 0) {
                    end = at.time;
                    path.y.copy_from_slice(&at.y);
                    crossing = Some(Crossing {
                        due: locator.due(&before, &at),
                        surfaces: [before.surfaces, at.surfaces],
                        range: [last.surfaces.clone(), next.surfaces.clone()],
                    });
                } else if rebounds.iter().any(|&event| next.surfaces[event] >= 0.0) {
                    // The rebound was too small to be seen.
                    has_sunk = true;
                    path.y.copy_from_slice(&start);
                    return Break(());
                }
                *last = next;
            }
            path.time = origin + end;
            clock.inspect(|&entry| path.y[entry] = start[entry] + end);
            let interpolate = |time: f64, state: &mut Vec<f64>| (step.interpolate)(time - origin, state);
            let shown = Step {
                start: origin + step.start,
                end: path.time,
                state: &path.y[..step.state.len()],
                interpolate: &interpolate,
            };
            is_stopped = (path.watch)(Passage::Step(&shown), path.y).is_break();
            if is_stopped || crossing.is_some() { Break(()) } else { Continue(()) }
        });
        (if has_sunk { Halt::PiledUp(0.0) } else { halt }, crossing.filter(|_| !is_stopped))
    }

    /// Moves the clocks over the instant at the end of a piece that began at `start`.
    fn hop(&mut self, start: &[f64], Piece { length, hop }: Piece, path: &mut Trajectory) -> Option<Crossing> {
        let (before, drives) = (path.y.to_vec(), self.drives.as_mut()?);
        drives.advance(start, length + hop, path.y);
        // A hop costs no step of the solver, but there must be an end to them too.
        path.run.steps += usize::from(length == 0.0);
        let events = self.events.as_mut()?;
        let surfaces = [&before[..], path.y].map(|y| events.surfaces(y));
        let due: Vec<usize> = events.crossed(&surfaces[0], &surfaces[1]).collect();
        (!due.is_empty()).then(|| {
            // A margin may be zero at both ends of the piece, so its size is taken in between.
            let mut inside = before;
            drives.advance(start, 0.5 * length, &mut inside);
            Crossing { due, range: [events.surfaces(&inside), surfaces[1].clone()], surfaces }
        })
    }

    /// Fires the events of a crossing.
    fn jump(&mut self, crossing: Crossing, path: &mut Trajectory, duration: f64) -> ControlFlow<Halt> {
        let Some(events) = self.events.as_mut() else { return Continue(()) };
        let (time, before, trigger) = (path.time, path.y.to_vec(), crossing.trigger(events));
        let firing = events.fire(crossing.due, path.y);
        if !all_finite(path.y) {
            path.y.copy_from_slice(&before);
            return Break(Halt::Undefined(time));
        }
        let (margins, speeds) = (events.surfaces(path.y), events.speeds(path.y));
        let is_turned_back =
            |&event: &usize| (0.0..=crossing.surfaces[1][event]).contains(&margins[event]) && speeds[event] < 0.0;
        path.rebounds = firing.events.iter().copied().filter(is_turned_back).collect();
        let mut piles_up = false;
        for &event in &firing.events {
            let (last, crowded) = path.history[event];
            path.history[event] = (time, if time - last <= CROWDED * time { crowded + 1 } else { 0 });
            piles_up |= crowded >= 2;
        }
        path.window.0 += 1;
        if path.window.0 == WINDOW {
            piles_up |= WINDOW as f64 * (duration - time) > MOST_EVENTS * (time - path.window.1);
            path.window = (0, time);
        }
        (path.watch)(Passage::Jump(&Jump { time, firing, trigger }), path.y).map_break(|()| Halt::Stopped)?;
        if piles_up { Break(Halt::PiledUp(time)) } else { Continue(()) }
    }
}

/// Margins rising through zero.
struct Crossing {
    due: Vec<usize>,
    /// Just before and just after.
    surfaces: [Vec<f64>; 2],
    /// Some way before and after.
    range: [Vec<f64>; 2],
}

impl Crossing {
    /// The first surface that passes zero without a jump.
    fn trigger(&self, events: &Events) -> Option<usize> {
        let ([before, after], [earlier, later]) = (&self.surfaces, &self.range);
        let passes = |&k: &usize| {
            let swing = earlier[k].abs().max(later[k].abs());
            (before[k] < 0.0) != (after[k] < 0.0)
                && ((after[k] - before[k]).abs() <= 1e-6 * swing || k >= events.count() && after[k].abs() < 1e-6)
        };
        let mut smooth = self.due.iter().copied().filter(passes);
        match smooth.next() {
            Some(first) => smooth.all(|other| events.share_margin(first, other)).then_some(first),
            None => (events.count()..before.len()).find(passes),
        }
    }
}
