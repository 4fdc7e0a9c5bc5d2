//! A model's events, compiled: where each fires, and what it does there.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::formula::{Evaluator, Extent, Graph, NodeId};
use crate::model::EventNodes;

/// The resets' derivatives serve cycles alone, which are not traced with more inputs than this.
const DIFFERENTIATED_INPUTS: usize = 130;

struct Event {
    /// The entries of `z` that it sets.
    targets: Vec<usize>,
    nodes: EventNodes,
}

/// The events that fire at one moment, in order.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Firing {
    pub events: Vec<usize>,
    /// Whether one of them ends the run.
    pub stops: bool,
}

/// An event fires when its margin rises through zero. Points `y` hold the states and the free parameters, over `scale`.
#[derive(Clone)]
pub(crate) struct Events {
    list: Arc<[Event]>,
    /// The margins, and then the switches at which they jump.
    surfaces: Evaluator,
    extents: Evaluator<Extent>,
    /// The rate at which each margin changes along the flow.
    speeds: Evaluator,
    /// For each event: the values of its targets, and then whether it stops the run.
    resets: Vec<Evaluator>,
    /// For each: the derivatives of those values along a direction, which follows `z` among the inputs.
    slopes: Vec<Evaluator>,
    scale: Vec<f64>,
}

impl Events {
    /// `flow` has the rate of each input, and `free` the parameters' indices. Other parameters are not set.
    pub fn new(graph: &mut Graph, events: Vec<EventNodes>, flow: &[NodeId], free: &[usize]) -> Option<Self> {
        let (inputs, mut list, mut resets, mut slopes) = (flow.len(), Vec::new(), Vec::new(), Vec::new());
        for nodes in events {
            let place = |index: usize| Some(inputs - free.len() + free.iter().position(|free| *free == index)?);
            let parameters = nodes.parameters.iter().filter_map(|(index, value)| Some((place(*index)?, *value)));
            let (targets, values): (Vec<usize>, Vec<NodeId>) = nodes.states.iter().copied().chain(parameters).unzip();
            resets.push(Evaluator::of(graph, inputs, &[&values[..], &[nodes.stop]].concat()));
            if inputs <= DIFFERENTIATED_INPUTS {
                let direction: Vec<NodeId> = (inputs..2 * inputs).map(|input| graph.input(input)).collect();
                let changes = graph.directional(&values, |input| direction[input]);
                slopes.push(Evaluator::of(graph, 2 * inputs, &changes));
            }
            list.push(Event { targets, nodes });
        }
        let margins: Vec<NodeId> = list.iter().map(|event| event.nodes.margin).collect();
        let (switches, speeds) = (graph.switches(&margins), graph.directional(&margins, |input| flow[input]));
        (!list.is_empty()).then(|| Self {
            surfaces: Evaluator::of(graph, inputs, &[&margins[..], &switches].concat()),
            extents: Evaluator::of(graph, inputs, &margins),
            speeds: Evaluator::of(graph, inputs, &speeds),
            list: list.into(),
            resets,
            slopes,
            scale: vec![1.0; inputs],
        })
    }

    pub fn in_units(&self, scale: &[f64]) -> Self {
        Self { scale: scale.to_vec(), ..self.clone() }
    }

    pub fn count(&self) -> usize {
        self.list.len()
    }

    /// An event's place among those of the file. One that only wraps an angle has none.
    pub fn number(&self, event: usize) -> Option<usize> {
        self.list[event].nodes.number
    }

    /// Whether two events have the same condition.
    pub fn share_margin(&self, a: usize, b: usize) -> bool {
        self.list[a].nodes.margin == self.list[b].nodes.margin
    }

    /// Whether they are one event, or the two ways of crossing an equality.
    pub fn are_twins(&self, a: usize, b: usize) -> bool {
        a == b || (self.number(a).is_some() && self.number(a) == self.number(b))
    }

    fn to_model(&self, y: &[f64]) -> Vec<f64> {
        y.iter().zip(&self.scale).map(|(y, scale)| y * scale).collect()
    }

    /// The margin of each event, followed by the switches at which margins jump.
    pub fn surfaces(&mut self, y: &[f64]) -> Vec<f64> {
        let z = self.to_model(y);
        self.surfaces.run(&[&z]).collect()
    }

    pub fn speeds(&mut self, y: &[f64]) -> Vec<f64> {
        let z = self.to_model(y);
        self.speeds.run(&[&z]).collect()
    }

    /// For each event, whether its margin may change sign within a box.
    pub fn may_cross(&mut self, sides: impl Iterator<Item = [f64; 2]>) -> impl Iterator<Item = bool> {
        let sides: Vec<Extent> =
            sides.zip(&self.scale).map(|([a, b], scale)| Extent::between(a * scale, b * scale)).collect();
        self.extents.run(&[&sides]).map(Extent::changes_sign)
    }

    /// The events whose margins rise through zero from one set of `surfaces` to another.
    pub fn crossed<'a>(&self, before: &'a [f64], after: &'a [f64]) -> impl Iterator<Item = usize> + use<'a> {
        (0..self.count()).filter(|&event| before[event] < 0.0 && after[event] >= 0.0)
    }

    /// The events that fire at the start of a run from `y`. An angle that starts beyond its turn is taken back.
    pub fn opening(&mut self, y: &[f64]) -> Vec<usize> {
        let margins = self.surfaces(y);
        let fires = |&event: &usize| match self.number(event) {
            Some(_) => self.list[event].nodes.opens && margins[event] == 0.0,
            None => margins[event] >= 0.0,
        };
        (0..self.count()).filter(fires).collect()
    }

    /// Makes an event's assignments, and says whether it stops the run.
    pub fn apply(&mut self, event: usize, y: &mut [f64]) -> bool {
        let z = self.to_model(y);
        let mut values = self.resets[event].run(&[&z]);
        self.list[event].targets.iter().zip(&mut values).for_each(|(&k, value)| y[k] = value / self.scale[k]);
        values.next().is_some_and(|stop| stop > 0.0)
    }

    /// Fires the events that are `due`, and then any whose margins those take through zero. None fires twice.
    pub fn fire(&mut self, due: Vec<usize>, y: &mut [f64]) -> Firing {
        let (mut queue, mut firing, mut margins) = (VecDeque::from(due), Firing::default(), self.surfaces(y));
        while let Some(event) = queue.pop_front() {
            let is_wrap = self.number(event).is_none();
            // Another event may have taken the angle back already.
            if firing.events.iter().any(|fired| self.are_twins(*fired, event)) || (is_wrap && margins[event] < 0.0) {
                continue;
            }
            firing.stops |= self.apply(event, y);
            firing.events.push(event);
            let before = std::mem::replace(&mut margins, self.surfaces(y));
            queue.extend(self.crossed(&before, &margins).filter(|_| !is_wrap));
        }
        firing
    }

    /// What `events` make of a small change of `y` along `direction`.
    pub fn carry(&mut self, events: &[usize], y: &[f64], mut direction: Vec<f64>) -> Vec<f64> {
        let mut y = y.to_vec();
        for &event in events {
            let (z, along) = (self.to_model(&y), self.to_model(&direction));
            let changes = self.slopes[event].run(&[&z, &along]);
            self.list[event].targets.iter().zip(changes).for_each(|(&k, change)| direction[k] = change / self.scale[k]);
            self.apply(event, &mut y);
        }
        direction
    }

    /// Where `y` would be reset to, if it lies beyond a threshold from which a reset leads back.
    pub fn reset_from(&mut self, y: &[f64]) -> Option<Vec<f64>> {
        let (mut moved, mut is_beyond) = (y.to_vec(), false);
        for event in 0..self.count() {
            let mut reset = moved.clone();
            self.apply(event, &mut reset);
            if self.surfaces(&moved)[event] >= 0.0 && self.surfaces(&reset)[event] < 0.0 {
                (moved, is_beyond) = (reset, true);
            }
        }
        is_beyond.then_some(moved)
    }
}
