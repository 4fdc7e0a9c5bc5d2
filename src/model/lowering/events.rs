//! Lowers events: each condition to a margin that rises through zero, and the assignments to one simultaneous change.

use super::symbols::Symbol;
use super::{Lowered, Lowering, Scope};
use crate::base::error::{clipped, suggestion};
use crate::base::limits;
use crate::formula::ast::{Expr, ExprKind, Infix, Span};
use crate::formula::{Binary, Fault, Graph, NodeId, Unary};
use crate::model::definition::event::Event;
use crate::model::rewrite::StateRole;

/// An event that fires when its margin goes from below zero to zero or above.
#[derive(Debug, Clone)]
pub(crate) struct EventNodes {
    pub margin: NodeId,
    /// The new values of states, by their inputs, and of parameters, by their indices.
    pub states: Vec<(usize, NodeId)>,
    pub parameters: Vec<(usize, NodeId)>,
    /// The run ends if this is positive.
    pub stop: NodeId,
    /// Its place among the file's events, with families written out. An equality has two of these, one for each way.
    /// `None` if it only takes an angle back into its turn.
    pub number: Option<usize>,
    /// Whether it also fires at the start of a run, if its margin is zero then.
    pub opens: bool,
}

impl EventNodes {
    pub fn roots(&self) -> impl Iterator<Item = NodeId> {
        self.states.iter().chain(&self.parameters).map(|(_, value)| *value).chain([self.stop, self.margin])
    }
}

impl Lowering<'_> {
    /// The events that change something. The named quantities must have been lowered.
    pub fn events(&mut self) -> Lowered<Vec<EventNodes>> {
        let (mut all, mut numbers) = (Vec::new(), 0..limits::EVENTS);
        for event in &self.definition.events {
            for index in self.indices(event.span.as_ref(), &[])? {
                let number = numbers.next().ok_or_else(|| Fault::too_many(event.at, limits::EVENTS, "events"))?;
                let scope = self.index_scope(&event.span, index);
                let (margin, is_equality) = self.margin(&event.when, &scope)?;
                let (states, parameters) = Default::default();
                let mut nodes = EventNodes {
                    margin,
                    states,
                    parameters,
                    stop: NodeId::ZERO,
                    number: Some(number),
                    opens: is_equality,
                };
                self.assign(event, &scope, &mut nodes)?;
                if nodes.states.is_empty() && nodes.parameters.is_empty() && event.stop.is_none() {
                    continue;
                }
                let falling = is_equality.then(|| EventNodes {
                    margin: self.graph.scale(-1.0, margin),
                    opens: false,
                    ..nodes.clone()
                });
                all.extend([nodes].into_iter().chain(falling));
            }
        }
        Ok(all)
    }

    fn indices(&mut self, span: Option<&Span>, scope: &Scope) -> Lowered<Vec<Option<i64>>> {
        span.map_or(Ok(vec![None]), |span| Ok(self.range(span, scope)?.map(Some).collect()))
    }

    /// The margin of a condition, and whether that is an equality.
    fn margin(&mut self, when: &Expr, scope: &Scope) -> Lowered<(NodeId, bool)> {
        if let ExprKind::Chain(left, rest) = &when.kind
            && let [
                (
                    infix @ (Infix::Greater | Infix::GreaterOrEqual | Infix::Less | Infix::LessOrEqual | Infix::Equal),
                    right,
                ),
            ] = &rest[..]
        {
            let (left, right) = (self.lower(left, scope)?, self.lower(right, scope)?);
            let [above, below] =
                if matches!(infix, Infix::Less | Infix::LessOrEqual) { [right, left] } else { [left, right] };
            return Ok((self.graph.subtract(above, below), *infix == Infix::Equal));
        }
        let (condition, negative) = (self.lower(when, scope)?, self.graph.constant(-1.0));
        Ok((self.graph.choose(condition, NodeId::ONE, negative), false))
    }

    fn assign(&mut self, event: &Event, scope: &Scope, nodes: &mut EventNodes) -> Lowered<()> {
        if self.state_nodes.is_empty() {
            self.state_nodes = (0..self.symbols.states.len()).map(|state| self.graph.input(state)).collect();
        }
        let mut earlier = Vec::new();
        for assignment in &event.set {
            for index in self.indices(assignment.span.as_ref(), scope)? {
                let scope = [scope, &self.index_scope(&assignment.span, index)].concat();
                let (name, value) = (self.spelling(&assignment.name, &scope)?, self.lower(&assignment.body, &scope)?);
                let (list, target) = match self.symbols.value(&name) {
                    Some(Symbol::Parameter(index)) => (&mut nodes.parameters, Some(index)),
                    Some(Symbol::State(state)) => {
                        if !self.rewritten.is_some_and(|it| matches!(it.rewrite.roles[state], StateRole::Frozen(_))) {
                            earlier.push((state, std::mem::replace(&mut self.state_nodes[state], value)));
                            // A function may read the state that has just changed.
                            self.calls = Default::default();
                        }
                        (&mut nodes.states, self.rewritten.map_or(Some(state), |it| it.places[state]))
                    }
                    _ => {
                        let hint = suggestion(&name, self.symbols.states.iter().map(|state| &*state.name));
                        let message =
                            format!("an event can set states and parameters, and `{}` is neither", clipped(&name));
                        return Err(Fault::new(assignment.at, message + &hint.unwrap_or_default()));
                    }
                };
                self.steps += list.len() / 16;
                list.retain(|(known, _)| Some(*known) != target);
                list.extend(target.map(|target| (target, value)));
            }
        }
        nodes.stop = event.stop.as_ref().map_or(Ok(NodeId::ZERO), |stop| self.lower(stop, scope))?;
        earlier.into_iter().rev().for_each(|(state, node)| self.state_nodes[state] = node);
        self.calls = Default::default();
        Ok(())
    }
}

/// Whether the flow and the events stay the same when some states gain the given `turns`. `parameters` are the values
/// of the inputs after the states.
pub(crate) fn repeats(
    graph: &Graph,
    rates: &[NodeId],
    events: &[EventNodes],
    turns: &[(usize, f64)],
    parameters: &[f64],
) -> bool {
    let mut shifts = vec![0.0; rates.len()];
    turns.iter().for_each(|(state, turn)| shifts[*state] = *turn);
    let mut wanted: Vec<(NodeId, f64)> = rates.iter().map(|rate| (*rate, 0.0)).collect();
    for event in events {
        wanted.extend(event.states.iter().map(|(state, value)| (*value, shifts[*state])));
        wanted.extend(event.roots().skip(event.states.len()).map(|root| (root, 0.0)));
    }
    let (roots, turns): (Vec<NodeId>, Vec<f64>) = wanted.into_iter().unzip();
    graph
        .gains(&roots, &shifts, parameters)
        .into_iter()
        .zip(turns)
        .all(|(gain, turn)| gain == Some(0.0) || gain == Some(turn))
}

/// The two events that take an angle back to the range from 0 to its turn.
pub(crate) fn wraps(graph: &mut Graph, state: usize, turn: f64) -> [EventNodes; 2] {
    // The lower limit lies a little below zero, so that an angle that starts at zero is within both.
    let (angle, [whole, below]) = (graph.input(state), [turn, -1e-12 * turn].map(|value| graph.constant(value)));
    let turns = graph.exact_quotient(angle, whole);
    let turns = graph.unary(Unary::Floor, turns);
    let excess = graph.scale(turn, turns);
    // Located to rounding, the angle may be just short of its limit, so each way has its least jump.
    let [down, up] = [(Binary::Max, turn), (Binary::Min, -turn)].map(|(pick, least)| {
        let least = graph.constant(least);
        let jump = graph.binary(pick, excess, least);
        graph.subtract(angle, jump)
    });
    [(graph.subtract(angle, whole), down), (graph.subtract(below, angle), up)].map(|(margin, value)| EventNodes {
        margin,
        states: vec![(state, value)],
        parameters: Vec::new(),
        stop: NodeId::ZERO,
        number: None,
        opens: false,
    })
}
