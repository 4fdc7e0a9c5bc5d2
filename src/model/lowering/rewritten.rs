//! Lowers a rewritten system: the states of the file and time become formulas of the new states and parameters.

use super::symbols::Instance;
use super::{Lowered, Lowering};
use crate::formula::NodeId;
use crate::model::rewrite::{Rewritten, StateRole, Time};

impl<'a> Lowering<'a> {
    /// The number of inputs that are states.
    pub fn states(&self) -> usize {
        self.rewritten.map_or(self.symbols.states.len(), |rewritten| rewritten.states)
    }

    /// Call this before anything else is lowered.
    pub fn rewrite(&mut self, rewritten: &'a Rewritten) -> Lowered<()> {
        self.rewritten = Some(rewritten);
        let (rewrite, time) = (&rewritten.rewrite, self.definition.parameters.len());
        let parameters: Vec<NodeId> = (0..self.values.len()).map(|index| self.parameter(index)).collect();
        let (mut nodes, mut frozen) = (Vec::new(), parameters[time + 1..].iter());
        for (state, role) in rewrite.roles.iter().enumerate() {
            nodes.push(match role {
                StateRole::Kept | StateRole::Stamp => self.graph.input(rewritten.places[state].unwrap_or_default()),
                StateRole::Frozen(_) => frozen.next().copied().unwrap_or(NodeId::ZERO),
                StateRole::Expired(value) => self.graph.constant(*value),
                StateRole::Unread => self.initial(state)?,
                StateRole::Dependent(others) => {
                    let weights: Vec<NodeId> = others.iter().map(|other| other.1).collect();
                    let (mut total, mut rest) = (vec![self.initial(state)?], Vec::new());
                    for (&(other, _), weight) in
                        others.iter().zip(self.graph.import(&rewrite.graph, &weights, &parameters))
                    {
                        let (start, now) =
                            (self.initial(other)?, self.graph.input(rewritten.places[other].unwrap_or_default()));
                        total.push(self.graph.multiply(weight, start));
                        rest.push(self.graph.multiply(weight, now));
                    }
                    let [total, rest] = [total, rest].map(|terms| self.graph.sum(&terms));
                    self.graph.subtract(total, rest)
                }
            });
        }
        self.time = Some(match rewrite.time {
            Time::Running => {
                let start = self.graph.constant(self.definition.defaults.start.unwrap_or(0.0));
                self.graph.add(start, parameters[time])
            }
            Time::Held(_) => parameters[time],
            Time::Periodic(period) => {
                let period = *self.period.insert(self.graph.import(&rewrite.graph, &[period], &parameters)[0]);
                let phase = self.graph.input(self.states() - 1);
                self.graph.multiply(period, phase)
            }
        });
        // What the initial values used was lowered before the states had their meaning.
        self.quantities.fill(None);
        self.calls.clear();
        self.state_nodes = nodes;
        Ok(())
    }

    /// A state of the file as results list it.
    pub fn listed_state(&mut self, state: usize) -> NodeId {
        match self.rewritten.filter(|it| matches!(it.rewrite.roles[state], StateRole::Expired(_))) {
            Some(rewritten) => self.graph.constant(rewritten.whole[state].initial),
            None => self.state(state),
        }
    }

    /// Where a state of the file starts. A formula of the parameters follows those that are free.
    fn initial(&mut self, state: usize) -> Lowered {
        let Instance { equation, index } = self.symbols.members[state];
        let (family, rewritten) = (&self.definition.states[equation], self.rewritten);
        match family.initial.as_ref().filter(|_| rewritten.is_none_or(|it| !it.has_own_initial[state])) {
            Some(formula) => {
                let scope = self.index_scope(&family.span, index);
                self.lower(formula, &scope)
            }
            None => Ok(self.graph.constant(rewritten.map_or(&self.symbols.states, |it| &it.whole)[state].initial)),
        }
    }

    /// The time derivative of each state that is an input.
    pub fn rates(&mut self) -> Lowered<Vec<NodeId>> {
        self.quantities()?;
        let mut rates = Vec::new();
        for (state, instance) in self.symbols.rates.iter().flatten().enumerate() {
            match self.rewritten.map_or(&StateRole::Kept, |it| &it.rewrite.roles[state]) {
                StateRole::Kept => rates.push(self.instance(*instance)?),
                StateRole::Stamp => rates.push(self.graph.constant(-1.0)),
                _ => {}
            }
        }
        rates.extend(self.period.map(|period| self.graph.divide(NodeId::ONE, period)));
        Ok(rates)
    }
}
