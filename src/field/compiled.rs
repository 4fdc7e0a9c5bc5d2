//! A field given by formulas, with exact derivatives on tapes.

use std::sync::{Arc, OnceLock};

use super::Field;
use super::limits::Limits;
use crate::base::limits;
use crate::formula::{Evaluator, Graph, NodeId};
use crate::numeric::{Interval, Pattern};

/// Rates and their Jacobian as nodes of a graph whose inputs are the states and the free parameters.
#[derive(Debug, Clone)]
pub(crate) struct Symbolic {
    pub graph: Graph,
    pub inputs: usize,
    pub rates: Vec<NodeId>,
    pub jacobian: Vec<NodeId>,
    pub pattern: Arc<Pattern>,
}

impl Symbolic {
    /// `None` if the derivatives are past the size limit.
    pub fn new(mut graph: Graph, inputs: usize, rates: Vec<NodeId>) -> Option<Self> {
        let gradients = graph.gradients(&rates, inputs, limits::DERIVATIVE_TERMS)?;
        let places =
            gradients.iter().enumerate().flat_map(|(row, gradient)| gradient.iter().map(move |entry| (row, entry.0)));
        let pattern = Arc::new(Pattern::new(rates.len(), places.collect()));
        let jacobian = gradients.iter().flatten().map(|entry| entry.1).collect();
        Some(Self { graph, inputs, rates, jacobian, pattern })
    }

    /// Evaluates the Jacobian differentiated `order` times, on `z` and that many directions.
    fn derivative(&self, order: usize) -> Evaluator {
        let (mut graph, mut entries) = (self.graph.clone(), self.jacobian.clone());
        for round in 1..=order {
            let direction: Vec<NodeId> = (0..self.inputs).map(|k| graph.input(round * self.inputs + k)).collect();
            entries = graph.directional(&entries, |input| direction.get(input).copied().unwrap_or(NodeId::ZERO));
        }
        Evaluator::of(&graph, (order + 1) * self.inputs, &entries)
    }

    pub fn compile(mut self) -> CompiledField {
        let switches = self.graph.switches(&self.rates);
        let evaluator = |roots: &[NodeId]| Evaluator::of(&self.graph, self.inputs, roots);
        CompiledField {
            rates: evaluator(&self.rates),
            linear: evaluator(&[&self.rates[..], &self.jacobian].concat()),
            switches: evaluator(&switches),
            enclosures: None,
            limits: None,
            higher: [None, None],
            shared: Arc::new((self, Default::default())),
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct CompiledField {
    /// Higher derivatives are built on first use, once for all copies.
    shared: Arc<(Symbolic, [OnceLock<Evaluator>; 2])>,
    rates: Evaluator,
    /// The rates and the Jacobian together.
    linear: Evaluator,
    switches: Evaluator,
    enclosures: Option<Evaluator<Interval>>,
    pub(super) limits: Option<Limits>,
    /// The Jacobian's first and second directional derivatives.
    higher: [Option<Evaluator>; 2],
}

impl Field for CompiledField {
    fn pattern(&self) -> &Arc<Pattern> {
        &self.shared.0.pattern
    }

    fn rates(&mut self, z: &[f64], rates: &mut [f64]) {
        self.rates.run_into(&[z], [rates]);
    }

    fn linearise(&mut self, z: &[f64], rates: &mut [f64], jacobian: &mut [f64]) {
        self.linear.run_into(&[z], [rates, jacobian]);
    }

    fn enclose(&mut self, part: &[Interval]) -> Option<Vec<Interval>> {
        Some(self.enclosures.get_or_insert_with(|| self.rates.for_operand()).run(&[part]).collect())
    }

    fn jacobian_derivative(&mut self, z: &[f64], directions: &[&[f64]]) -> Vec<f64> {
        let ((symbolic, built), order) = (&*self.shared, directions.len());
        let build = || built[order - 1].get_or_init(|| symbolic.derivative(order)).clone();
        self.higher[order - 1].get_or_insert_with(build).run(&[&[z], directions].concat()).collect()
    }

    fn switches(&mut self, z: &[f64]) -> Vec<f64> {
        self.switches.run(&[z]).collect()
    }

    fn limit_passed(&mut self, z: &[f64], slack: f64) -> Option<(usize, f64)> {
        self.limits.as_mut()?.passed(z, slack)
    }

    fn limits(&self) -> Option<&Limits> {
        self.limits.as_ref()
    }

    fn symbolic(&self) -> Option<&Symbolic> {
        Some(&self.shared.0)
    }

    fn cost(&self) -> usize {
        self.linear.steps()
    }

    fn fork(&self) -> Box<dyn Field> {
        Box::new(self.clone())
    }
}
