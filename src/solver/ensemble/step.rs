//! Builds one Euler-Maruyama step as a graph, with the events that follow it.

use super::program::Program;
use crate::formula::{Binary, Graph, Node, NodeId};
use crate::model::EventNodes;

/// Where things are among the program's rows.
///
/// The carried values come first: the states, the parameters that events set, time if it is read, the filtered noises,
/// and the margin of each event when it was last tested.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct RowLayout {
    pub rows: usize,
    pub carried: usize,
    /// The first row of the carried values after an odd number of steps. The normal deviates lie just before it.
    pub odd_offset: usize,
    /// The row that is not negative when the phase's `until` holds.
    pub margin: usize,
    pub first_setting: usize,
    /// For each of the first carried rows, the input of the tests that it holds.
    pub inputs: Vec<usize>,
    pub time: Option<usize>,
}

pub(super) struct ProtocolNodes {
    pub rates: Vec<NodeId>,
    pub noises: Vec<Option<[NodeId; 2]>>,
    pub events: Vec<EventNodes>,
    pub untils: Vec<Option<NodeId>>,
    pub tests: Vec<NodeId>,
}

/// The graph's inputs are the states, the varied parameters, the noises, the conditions, the number of the phase at
/// `phase_input`, the normal deviates, and last the events' margins.
pub(super) struct StepCompiler<'a> {
    pub graph: &'a mut Graph,
    pub nodes: &'a ProtocolNodes,
    /// The parameters that events set, which are the first of the varied ones.
    pub changing: &'a [usize],
    /// The input that is time, unless that is held.
    pub clock: Option<usize>,
    pub first_noise: usize,
    pub phase_input: usize,
}

impl StepCompiler<'_> {
    fn is_white(&self, input: usize) -> bool {
        input.checked_sub(self.first_noise).and_then(|noise| self.nodes.noises.get(noise)) == Some(&None)
    }

    /// Whether the rates' slope along one generic direction in the white noises still depends on those noises.
    pub fn is_nonlinear_in_noise(&mut self) -> bool {
        let whites: Vec<bool> = (0..self.phase_input).map(|input| self.is_white(input)).collect();
        let weights: Vec<NodeId> = (0..whites.len())
            .map(|input| self.graph.constant(f64::from(u8::from(whites[input])) * (input as f64 + 2.0).sqrt()))
            .collect();
        let slopes =
            self.graph.directional(&self.nodes.rates, |input| weights.get(input).copied().unwrap_or(NodeId::ZERO));
        self.graph.inputs_of(&slopes).into_iter().any(|input| self.is_white(input))
    }

    /// The step, with the margin of the stopping condition at the new state, and the carried values at a job's start.
    pub fn compile(&mut self, dt: f64, noise_scale: f64) -> (Program, RowLayout, Vec<NodeId>) {
        let ProtocolNodes { rates, noises, events, untils, tests } = self.nodes;
        let all =
            rates.iter().chain(noises.iter().flatten().flatten()).chain(untils.iter().flatten()).chain(tests).copied();
        let read = self.graph.inputs_of(&all.chain(events.iter().flat_map(EventNodes::roots)).collect::<Vec<_>>());
        self.clock = self.clock.filter(|clock| read.contains(clock));
        let mut extra = (self.phase_input + 1..).map(|input| self.graph.input(input));
        let normals: Vec<NodeId> = extra.by_ref().take(noises.len().next_multiple_of(2)).collect();
        let tested: Vec<NodeId> = extra.take(events.len()).collect();

        let (inputs, mut after) = self.euler(dt, noise_scale, &normals);
        let (margins, until) = (self.fire(&mut after, &tested, dt), self.margin());
        let until = self.at(&[until], &after);
        let outputs: Vec<NodeId> = inputs.iter().map(|&input| after[input]).chain(margins).chain(until).collect();
        // White noise is a deviate over sqrt(dt), so that a term g*w adds g*sqrt(dt) times the deviate.
        let mut whites = vec![None; self.phase_input];
        for noise in (0..noises.len()).filter(|noise| noises[*noise].is_none()) {
            whites[self.first_noise + noise] = Some(self.graph.scale(noise_scale / dt.sqrt(), normals[noise]));
        }
        let outputs = self.graph.substitute(&outputs, |input| whites.get(input).copied().flatten());
        let varying: Vec<NodeId> =
            inputs.iter().map(|input| self.graph.input(*input)).chain(tested).chain(normals).collect();
        let program = Program::new(self.graph, &varying, &outputs);
        let (carried, odd_offset, rows, first_setting) =
            (outputs.len() - 1, varying.len(), program.rows, program.first_setting);
        let (opening, time) = (self.opening(&inputs), inputs.iter().position(|input| Some(*input) == self.clock));
        (
            program,
            RowLayout { rows, carried, odd_offset, margin: odd_offset + carried, first_setting, inputs, time },
            opening,
        )
    }

    fn unchanged(&mut self) -> Vec<NodeId> {
        (0..self.phase_input).map(|input| self.graph.input(input)).collect()
    }

    /// `roots` where the inputs have the given values.
    fn at(&mut self, roots: &[NodeId], values: &[NodeId]) -> Vec<NodeId> {
        self.graph.substitute(roots, |input| values.get(input).copied())
    }

    /// `values` with time moved on.
    fn later(&mut self, values: &[NodeId], time: f64) -> Vec<NodeId> {
        let (mut values, time) = (values.to_vec(), self.graph.constant(time));
        self.clock.inspect(|&clock| values[clock] = self.graph.add(values[clock], time));
        values
    }

    /// The inputs that are carried, and the value of every input after a step.
    fn euler(&mut self, dt: f64, noise_scale: f64, normals: &[NodeId]) -> (Vec<usize>, Vec<NodeId>) {
        let (ProtocolNodes { rates, noises, .. }, before) = (self.nodes, self.unchanged());
        // Time is that of the step's middle, so a pulse that starts on a step lasts its whole number of them.
        let (middle, mut after) = (self.later(&before, 0.5 * dt), self.later(&before, dt));
        let rates = if self.clock.is_some() { self.at(rates, &middle) } else { rates.clone() };
        let mut inputs: Vec<usize> = (0..rates.len() + self.changing.len()).chain(self.clock).collect();
        for (state, rate) in rates.into_iter().enumerate() {
            let change = self.graph.scale(dt, rate);
            after[state] = self.graph.add(before[state], change);
        }
        for (noise, [tau, sigma]) in noises.iter().enumerate().filter_map(|(noise, filter)| Some((noise, (*filter)?))) {
            let (graph, input) = (&mut *self.graph, self.first_noise + noise);
            let (decay, kick) = (graph.divide(before[input], tau), graph.multiply(sigma, normals[noise]));
            let terms = [before[input], graph.scale(-dt, decay), graph.scale(noise_scale * dt.sqrt(), kick)];
            after[input] = graph.sum(&terms);
            inputs.push(input);
        }
        (inputs, after)
    }

    /// Makes an event's assignments to `values` where `switch` is not negative.
    fn apply(&mut self, event: &EventNodes, switch: NodeId, values: &mut [NodeId]) {
        let place = |index: usize| Some(self.nodes.rates.len() + self.changing.iter().position(|own| *own == index)?);
        let parameters = event.parameters.iter().filter_map(|(index, value)| Some((place(*index)?, *value)));
        let (targets, assigned): (Vec<usize>, Vec<NodeId>) = event.states.iter().copied().chain(parameters).unzip();
        for (target, value) in targets.into_iter().zip(self.at(&assigned, values)) {
            values[target] = self.graph.select(switch, value, values[target]);
        }
    }

    /// Fires each event whose margin was negative when it was last `tested`, and is so no longer. Gives the new margins.
    /// One that a later event takes through zero fires a step after it.
    fn fire(&mut self, values: &mut [NodeId], tested: &[NodeId], dt: f64) -> Vec<NodeId> {
        let (never, mut margins) = (self.graph.constant(-1.0), Vec::new());
        // An event at a given time fires at the nearest step.
        let margin = |compiler: &mut Self, event: &EventNodes, values: &[NodeId]| {
            let ahead = compiler.later(values, 0.5 * dt);
            compiler.at(&[event.margin], &ahead)[0]
        };
        for (event, tested) in self.nodes.events.iter().zip(tested) {
            let now = margin(self, event, values);
            let fires = self.graph.select(*tested, never, now);
            self.apply(event, fires, values);
            margins.push(margin(self, event, values));
        }
        margins
    }

    /// The carried values once the events of the start have fired.
    fn opening(&mut self, inputs: &[usize]) -> Vec<NodeId> {
        let (mut values, never) = (self.unchanged(), self.graph.constant(-1.0));
        for event in self.nodes.events.iter().filter(|event| event.opens || event.number.is_none()) {
            let fires = if event.opens { self.graph.choose(event.margin, never, NodeId::ZERO) } else { event.margin };
            self.apply(event, fires, &mut values);
        }
        let margins: Vec<NodeId> = self.nodes.events.iter().map(|event| event.margin).collect();
        let margins = self.at(&margins, &values);
        inputs.iter().map(|&input| values[input]).chain(margins).collect()
    }

    /// A quantity that is not negative when the current phase's `until` holds.
    fn margin(&mut self) -> NodeId {
        let graph = &mut *self.graph;
        let (never, phase) = (graph.constant(-1.0), graph.input(self.phase_input));
        let mut combined = None;
        for (index, until) in self.nodes.untils.iter().enumerate().filter_map(|(index, until)| Some((index, (*until)?)))
        {
            let mut margin = graph.choose(until, NodeId::ZERO, never);
            if let Node::Select(switch, NodeId::ZERO, otherwise) = graph.node(margin)
                && otherwise == never
            {
                margin = switch;
            }
            // Phases come in order, so each takes over from those before it.
            let first = graph.constant(index as f64);
            let has_begun = graph.binary(Binary::Subtract, phase, first);
            combined = Some(combined.map_or(margin, |earlier| graph.select(has_begun, margin, earlier)));
        }
        combined.unwrap_or(never)
    }
}
