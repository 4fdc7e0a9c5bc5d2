//! A protocol compiled for one set of parameter values: the Euler-Maruyama step, and what happens when.

use super::program::{Code, Program};
use super::start;
use crate::base::error::{Error, Result, positive, rounded};
use crate::formula::{Binary, Evaluator, Graph, Node, NodeId};
use crate::model::{Formula, Inputs, Phase, Protocol, System};

/// The most steps in one phase. More would take hours for a single trial.
const MOST_STEPS: f64 = 1e11;
pub(crate) const NO_NOISE: &str =
    "this system has no noise; declare some under `noise`, or with `wiener` in an .ode file";

/// A phase of the protocol, with its formulas evaluated.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct SdePhase {
    pub steps: u64,
    /// Whether it has a stopping condition, `until`.
    pub is_watched: bool,
    /// Whether a trial runs to its end after its outcome.
    pub runs_on: bool,
    /// Each possible outcome, with the index of its test among `SdePlan::tests`.
    pub outcomes: Vec<(usize, usize)>,
    /// For each condition, the values of the parameters that phases set.
    pub parameters: Vec<Vec<f64>>,
    /// For each condition, the values of the program's settings: all that stays constant during the phase.
    pub settings: Vec<Vec<f64>>,
}

#[derive(Debug, Clone)]
pub(crate) struct SdePlan {
    pub dt: f64,
    /// The state from which trials start.
    pub start: Vec<f64>,
    /// The names of the outcomes. The last is that of a diverged trial.
    pub outcomes: Vec<String>,
    /// The index of the outcome of a trial that has no other.
    pub timeout: usize,
    /// The number of kinds of trial, at least 1.
    pub conditions: usize,
    /// The indices of the parameters that phases set.
    pub(super) varied: Vec<usize>,
    pub(super) phases: Vec<SdePhase>,
    /// The index of the phase from whose start a trial's time is counted.
    pub(super) clock: usize,
    /// The steps before the first trial of a run.
    pub(super) settle: u64,
    pub(super) layout: RowLayout,
    /// The instructions of even and of odd steps.
    pub(super) codes: [Code; 2],
    /// The tests of the outcomes. It takes the states, the parameters of a phase, the noises, and the conditions.
    pub(super) tests: Evaluator,
    /// Whether white noise enters other than linearly, so that there is no limit as the step shrinks.
    pub(super) is_nonlinear_in_noise: bool,
}

/// Where things are among the program's rows. The states come first, then the filtered noises.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct RowLayout {
    pub rows: usize,
    /// The number of states and filtered noises.
    pub carried: usize,
    /// The first row of the carried values after an odd number of steps. The normal deviates lie just before it.
    pub odd_offset: usize,
    /// The row that is not negative when the phase's `until` holds.
    pub margin: usize,
    pub first_setting: usize,
    /// For each source of noise, its row if it is filtered.
    pub noises: Vec<Option<usize>>,
}

struct ProtocolNodes {
    rates: Vec<NodeId>,
    noises: Vec<Option<[NodeId; 2]>>,
    untils: Vec<Option<NodeId>>,
    tests: Vec<NodeId>,
}

impl SdePlan {
    /// `dt` overrides the protocol's step, and `noise_scale` multiplies every amplitude.
    pub fn new(system: &System, protocol: &Protocol, dt: Option<f64>, noise_scale: f64) -> Result<Self> {
        if system.is_network() {
            return Err(Error::input("a network's mean field has no noise; run the network itself with `trials`"));
        }
        if !system.has_noise() {
            return Err(Error::input(NO_NOISE));
        }
        if !(0.0..f64::INFINITY).contains(&noise_scale) {
            return Err(Error::input(format!("the noise scale must be 0 or more, but it is {noise_scale}")));
        }
        let names = protocol.phases.iter().flat_map(|phase| phase.set.keys());
        let varied = names.map(|name| system.parameter_index(name)).collect::<Result<indexmap::IndexSet<usize>>>()?;
        let varied: Vec<usize> = varied.into_iter().collect();
        let values = |phase| phase_values(system, protocol, phase, &varied);
        let parameters: Vec<Vec<Vec<f64>>> = protocol.phases.iter().map(values).collect::<Result<_>>()?;
        let start = start::state(system, &protocol.equilibrate, &varied, &parameters[0][0])?;
        let dt = match (dt, &protocol.dt) {
            (Some(dt), _) => dt,
            (None, Some(formula)) => system.number(formula)?,
            (None, None) => start::default_step(system)?,
        };
        positive("the time step", dt)?;
        let inputs = Inputs { parameters: &varied, noisy: true, locals: &protocol.conditions };
        let (mut graph, nodes) = system.build(inputs, |builder| {
            let untils = protocol.phases.iter().map(|phase| phase.until.as_ref());
            let untils = untils.map(|until| until.map(|until| builder.formula(until)).transpose());
            let untils = untils.collect::<Result<_>>()?;
            let tests = builder.formulas(protocol.phases.iter().flat_map(|phase| phase.outcomes.values()))?;
            Ok(ProtocolNodes { untils, tests, rates: builder.rates()?, noises: builder.noises()? })
        })?;
        let first_noise = start.len() + varied.len();
        let known = first_noise + nodes.noises.len() + protocol.conditions.len();
        let mut compiler = StepCompiler { graph: &mut graph, nodes: &nodes, first_noise, phase_input: known };
        let is_nonlinear_in_noise = compiler.is_nonlinear_in_noise();
        let (program, layout) = compiler.compile(dt, noise_scale);

        let outcomes = protocol.outcomes();
        let outcome_index = |name: &str| outcomes.iter().position(|known| known == name).unwrap_or(0);
        let mut settings = Evaluator::<f64>::of(&graph, known + 1, &program.settings);
        let (mut phases, mut tests) = (Vec::new(), 0..);
        for (index, (phase, parameters)) in protocol.phases.iter().zip(parameters).enumerate() {
            let of_condition = |(condition, values): (usize, &Vec<f64>)| {
                let (unused, flags) =
                    (vec![0.0; nodes.noises.len()], condition_flags(protocol.conditions.len(), condition));
                settings.run(&[&start, values, &unused, &flags, &[index as f64]]).collect()
            };
            phases.push(SdePhase {
                steps: steps(system, &phase.duration, dt)?,
                is_watched: phase.until.is_some(),
                runs_on: phase.runs_on,
                outcomes: phase.outcomes.keys().map(|name| outcome_index(name)).zip(&mut tests).collect(),
                settings: parameters.iter().enumerate().map(of_condition).collect(),
                parameters,
            });
        }
        Ok(Self {
            clock: protocol.phases.iter().position(|phase| Some(&phase.name) == protocol.clock.as_ref()).unwrap_or(0),
            settle: protocol.carry_over.as_ref().map_or(Ok(0), |carry| steps(system, &carry.settle, dt))?,
            codes: [program.code.clone(), program.swapped(layout.odd_offset, layout.carried)],
            tests: Evaluator::of(&graph, known, &nodes.tests),
            conditions: protocol.conditions.len().max(1),
            timeout: outcome_index(protocol.timeout()),
            dt,
            start,
            outcomes,
            varied,
            phases,
            layout,
            is_nonlinear_in_noise,
        })
    }

    /// A plan with one phase, in which nothing stops a trial.
    pub fn free(system: &System, duration: f64, dt: Option<f64>, noise_scale: f64) -> Result<Self> {
        Self::new(system, &start::free_protocol(system, vec![Phase::lasting(duration)])?, dt, noise_scale)
    }

    /// The steps in a trial that nothing stops.
    pub fn steps(&self) -> u64 {
        self.phases.iter().map(|phase| phase.steps).sum()
    }

    /// Whether both plans step in the same way, so that they differ at most in what is made of their trials.
    pub fn steps_like(&self, other: &Self) -> bool {
        (self.dt, self.settle, &self.start, &self.phases, &self.codes)
            == (other.dt, other.settle, &other.start, &other.phases, &other.codes)
    }

    pub fn diverged(&self) -> usize {
        self.outcomes.len() - 1
    }
}

/// A 1 for `condition`, and 0 for the rest of `count`.
pub(crate) fn condition_flags(count: usize, condition: usize) -> Vec<f64> {
    crate::numeric::vector::unit(count, condition)
}

/// A duration as a whole number of steps.
pub(crate) fn steps(system: &System, duration: &Formula, dt: f64) -> Result<u64> {
    let duration = system.number(duration)?;
    match (duration / dt).round() {
        _ if duration < 0.0 => Err(Error::input(format!("a phase cannot last {}", rounded(duration)))),
        steps if steps > MOST_STEPS => Err(Error::input(format!(
            "a phase of {} takes more than {MOST_STEPS:e} steps of {}",
            rounded(duration),
            rounded(dt)
        ))),
        0.0 if duration > 0.0 => {
            Err(Error::input(format!("a phase of {} is shorter than half the step {}", rounded(duration), rounded(dt))))
        }
        steps => Ok(steps as u64),
    }
}

/// For each condition, the values in `phase` of the `varied` parameters.
fn phase_values(system: &System, protocol: &Protocol, phase: &Phase, varied: &[usize]) -> Result<Vec<Vec<f64>>> {
    let (graph, nodes) = system.build(Inputs { locals: &protocol.conditions, ..Inputs::default() }, |builder| {
        let node = |&index: &usize| {
            let set = phase.set.iter().find(|(name, _)| system.parameter_index(name).is_ok_and(|found| found == index));
            builder.formula(set.map_or(&Formula::Number(system.parameters()[index].value), |(_, formula)| formula))
        };
        varied.iter().map(node).collect::<Result<Vec<_>>>()
    })?;
    let (unknown, count) = (vec![f64::NAN; system.states().len()], protocol.conditions.len());
    let mut values = Evaluator::<f64>::of(&graph, unknown.len() + count, &nodes);
    let all: Vec<Vec<f64>> = (0..count.max(1))
        .map(|condition| values.run(&[&unknown, &condition_flags(count, condition)]).collect())
        .collect();
    if all.iter().flatten().all(|value| value.is_finite()) {
        return Ok(all);
    }
    Err(Error::input("what a phase sets must be finite, and depend on parameters and conditions alone"))
}

/// Builds one step as a graph. Its inputs are the states, the varied parameters, the noises, the conditions, the number
/// of the phase at `phase_input`, and last the normal deviates.
struct StepCompiler<'a> {
    graph: &'a mut Graph,
    nodes: &'a ProtocolNodes,
    first_noise: usize,
    phase_input: usize,
}

impl StepCompiler<'_> {
    fn is_white(&self, input: usize) -> bool {
        input.checked_sub(self.first_noise).and_then(|noise| self.nodes.noises.get(noise)) == Some(&None)
    }

    /// Whether the rates' slope along one generic direction in the white noises still depends on those noises.
    fn is_nonlinear_in_noise(&mut self) -> bool {
        let whites: Vec<bool> = (0..self.phase_input).map(|input| self.is_white(input)).collect();
        let weights: Vec<NodeId> = (0..whites.len())
            .map(|input| self.graph.constant(f64::from(u8::from(whites[input])) * (input as f64 + 2.0).sqrt()))
            .collect();
        let slopes =
            self.graph.directional(&self.nodes.rates, |input| weights.get(input).copied().unwrap_or(NodeId::ZERO));
        self.graph.inputs_of(&slopes).into_iter().any(|input| self.is_white(input))
    }

    /// The Euler-Maruyama step, with the margin of the stopping condition at the new state.
    fn compile(&mut self, dt: f64, noise_scale: f64) -> (Program, RowLayout) {
        let ProtocolNodes { rates, noises, .. } = self.nodes;
        let (graph, first_noise) = (&mut *self.graph, self.first_noise);
        let normals: Vec<NodeId> =
            (0..noises.len().next_multiple_of(2)).map(|k| graph.input(self.phase_input + 1 + k)).collect();
        // Each carried input, with its value after the step.
        let mut carried: Vec<(usize, NodeId)> = Vec::new();
        for (state, rate) in rates.iter().enumerate() {
            let (before, change) = (graph.input(state), graph.scale(dt, *rate));
            carried.push((state, graph.add(before, change)));
        }
        let mut noise_rows = vec![None; noises.len()];
        for (noise, [tau, sigma]) in noises.iter().enumerate().filter_map(|(noise, filter)| Some((noise, (*filter)?))) {
            let before = graph.input(first_noise + noise);
            let (decay, kick) = (graph.divide(before, tau), graph.multiply(sigma, normals[noise]));
            let terms = [before, graph.scale(-dt, decay), graph.scale(noise_scale * dt.sqrt(), kick)];
            noise_rows[noise] = Some(carried.len());
            carried.push((first_noise + noise, graph.sum(&terms)));
        }
        let mut after = vec![None; self.phase_input];
        carried.iter().for_each(|(input, node)| after[*input] = Some(*node));
        let margin = self.margin();
        let graph = &mut *self.graph;
        let margin = graph.substitute(&[margin], |input| after.get(input).copied().flatten());
        let outputs: Vec<NodeId> = carried.iter().map(|(_, node)| *node).chain(margin).collect();
        // White noise is a deviate over sqrt(dt), so that a term g*w adds g*sqrt(dt) times the deviate.
        let mut whites = vec![None; self.phase_input];
        for noise in (0..noises.len()).filter(|noise| noises[*noise].is_none()) {
            whites[first_noise + noise] = Some(graph.scale(noise_scale / dt.sqrt(), normals[noise]));
        }
        let outputs = graph.substitute(&outputs, |input| whites.get(input).copied().flatten());
        let varying: Vec<NodeId> = carried.iter().map(|(input, _)| graph.input(*input)).chain(normals).collect();
        let program = Program::new(graph, &varying, &outputs);
        let (carried, odd_offset, rows, first_setting) =
            (carried.len(), varying.len(), program.rows, program.first_setting);
        let margin = odd_offset + carried;
        (program, RowLayout { rows, carried, odd_offset, margin, first_setting, noises: noise_rows })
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
