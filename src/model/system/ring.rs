//! Compiles the formulas of a ring of rate units.

use crate::base::error::{Error, Result};
use crate::formula::ast::Expr;
use crate::formula::{Evaluator, NodeId};
use crate::model::definition::RateRing;
use crate::model::{Inputs, System};

/// A rate ring's formulas. Each takes its argument, then the free parameters.
/// `transfer` also gives its slope, and then the quantities that change sign at its corners and jumps.
#[derive(Debug, Clone)]
pub(crate) struct RingFormulas {
    pub tau: Evaluator,
    pub kernel: Evaluator,
    pub transfer: Evaluator,
    pub has_corners: bool,
}

impl System {
    /// Whether the file describes a ring, of rate units or of spiking cells.
    pub(crate) fn is_ring(&self) -> bool {
        self.definition.ring.is_some() || self.definition.network.as_ref().is_some_and(|all| all.ring().is_some())
    }

    /// Compiles a rate ring, with the parameters at the indices `free` as inputs.
    pub(crate) fn ring_formulas(&self, ring: &RateRing, free: &[usize]) -> Result<RingFormulas> {
        let states = self.states.len();
        let compile = |name: &str, formula: &Expr, argument: Option<&str>| {
            let locals: Vec<String> = argument.into_iter().map(String::from).collect();
            let inputs = Inputs { parameters: free, locals: &locals, ..Inputs::default() };
            let (mut graph, root) =
                self.build(inputs, |builder| builder.expr(formula).map_err(|fault| self.source.error(fault)))?;
            if graph.inputs_of(&[root]).iter().any(|input| *input < states) {
                let origin = &self.source.origin;
                return Err(Error::input(format!("{origin}: the ring's `{name}` may not use the state of a unit")));
            }
            // Renumbers the inputs: the states go, and the argument moves from last to first.
            let inputs: Vec<NodeId> = (1..=free.len()).chain([0]).map(|input| graph.input(input)).collect();
            let root = graph.substitute(&[root], |input| inputs.get(input - states).copied())[0];
            let mut roots = vec![root];
            if argument == Some("s") {
                roots.extend(graph.directional(&[root], |input| if input == 0 { NodeId::ONE } else { NodeId::ZERO }));
                roots.extend(graph.switches(&[root]));
            }
            Ok(Evaluator::of(&graph, 1 + free.len(), &roots))
        };
        let (tau, kernel) = (compile("tau", &ring.tau, None)?, compile("kernel", &ring.kernel, Some("d"))?);
        let mut transfer = compile("transfer", &ring.transfer, Some("s"))?;
        let has_corners = transfer.run(&[&vec![0.0; 1 + free.len()]]).len() > 2;
        Ok(RingFormulas { tau, kernel, transfer, has_corners })
    }
}
