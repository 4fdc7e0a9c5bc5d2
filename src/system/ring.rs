//! A ring of rate units, as a system file states it. It is written out as ordinary states and equations too.

use indexmap::IndexMap;
use serde::Deserialize;

use super::definition::{Definition, StateFamily};
use super::ron_reader::{Entries, Raw, Reader};
use super::{Inputs, System};
use crate::error::{check_range, clipped};
use crate::expr::ast::{Expr, Role};
use crate::expr::{Dialect, Evaluator, Fault, NodeId, parse_equation, parse_family, parse_formula};
use crate::{Error, Result};

#[derive(Deserialize)]
#[serde(deny_unknown_fields, bound(deserialize = "'de: 'a"))]
struct Section<'a> {
    size: Raw<'a>,
    tau: Raw<'a>,
    kernel: Raw<'a>,
    transfer: Raw<'a>,
}

#[derive(Debug, Clone)]
pub(crate) struct RateRing {
    pub size: Expr,
    pub tau: Expr,
    /// A formula of the distance `d`.
    pub kernel: Expr,
    /// A formula of the input `s`.
    pub transfer: Expr,
    /// The number of equations that the file has itself. Those of the ring follow them.
    pub own_equations: usize,
}

/// A rate ring's formulas. Each takes its argument, then the free parameters. `transfer` also gives its slope.
#[derive(Debug, Clone)]
pub(crate) struct RingFormulas {
    pub tau: Evaluator,
    pub kernel: Evaluator,
    pub transfer: Evaluator,
}

impl Reader<'_> {
    /// Reads the `ring` section, and gives `definition` the ring's states and equations.
    pub(super) fn ring(&self, raw: Raw, definition: &mut Definition) -> Result<(), Fault> {
        let (section, at): (Section, _) = (self.value(raw)?, self.place(raw));
        let has_rates = definition.equations.iter().any(|equation| equation.role == Role::Derivative);
        if has_rates || !definition.states.is_empty() || !definition.noises.is_empty() {
            let message = "a system with a `ring` has no `states`, `noise`, `network` or differential equations";
            return Err(Fault::new(at, message));
        }
        let ring = RateRing {
            size: self.formula(section.size)?,
            tau: self.formula(section.tau)?,
            kernel: self.formula(section.kernel)?,
            transfer: self.formula(section.transfer)?,
            own_equations: definition.equations.len(),
        };
        for (head, body) in [("kernel(d) = 0", &ring.kernel), ("transfer(s) = 0", &ring.transfer)] {
            let mut equation = parse_equation(head, &|_| body.at)?;
            equation.body = body.clone();
            definition.equations.push(equation);
        }
        let (n, tau) = (format!("({})", ring.size), &ring.tau);
        let distance = format!("2*pi/{n}*min(abs(j - i), {n} - abs(j - i))");
        let input = format!("sum(kernel({distance})*transfer(s[i]) for i in 1..{n})/{n}");
        definition
            .equations
            .push(parse_equation(&format!("s[j]' = -s[j]/({tau}) + {input} for j in 1..{n}"), &|_| at)?);
        let (stem, span) = parse_family(&format!("s[1..{n}]"), &|_| ring.size.at)?;
        // A cue at the angle 0, so that a time course shows whether a bump is held.
        let initial = Some(parse_formula(&format!("-cos(2*pi*(j - 1)/{n})"), Dialect::Native, &|_| at)?);
        definition.states.push(StateFamily {
            stem,
            span,
            initial,
            at,
            about: "input".into(),
            ..StateFamily::default()
        });
        definition.ring = Some(ring);
        Ok(())
    }

    /// Reads the `fit` section.
    pub(super) fn fit(
        &self,
        entries: &Entries<(f64, f64)>,
        definition: &Definition,
    ) -> Result<IndexMap<String, [f64; 2]>, Fault> {
        let entry = |(key, bounds): &(Raw, (f64, f64))| {
            let (name, fault) = (self.name(key)?, |message: String| Fault::new(self.place(key), message));
            if definition.parameters.iter().all(|parameter| parameter.name != name) {
                return Err(fault(format!("`{}` is listed under `fit`, but it is no parameter", clipped(&name))));
            }
            check_range(&name, (*bounds).into()).map_err(fault).map(|bounds| (name, bounds))
        };
        entries.0.iter().map(entry).collect()
    }
}

impl System {
    /// Whether the file describes a ring, of rate units or of spiking cells.
    pub(crate) fn is_ring(&self) -> bool {
        self.definition.ring.is_some() || self.definition.network.as_ref().is_some_and(|all| all.ring().is_some())
    }

    /// Compiles a rate ring, with the parameters at the places `free` as inputs.
    pub(crate) fn ring_formulas(&self, ring: &RateRing, free: &[usize]) -> Result<RingFormulas> {
        let states = self.states.len();
        let compile = |name: &str, formula: &Expr, argument: Option<&str>| {
            let locals: Vec<String> = argument.into_iter().map(String::from).collect();
            let inputs = Inputs { parameters: free, locals: &locals, ..Inputs::default() };
            let (mut graph, root) =
                self.build(inputs, |workshop| workshop.expr(formula).map_err(|fault| self.source.error(fault)))?;
            if graph.inputs_of(&[root]).iter().any(|input| *input < states) {
                let origin = &self.source.origin;
                return Err(Error::input(format!("{origin}: the ring's `{name}` may not use the state of a unit")));
            }
            // The argument was the last input, and the states are of no use.
            let inputs: Vec<NodeId> = (1..=free.len()).chain([0]).map(|input| graph.input(input)).collect();
            let root = graph.substitute(&[root], |input| inputs.get(input - states).copied())[0];
            let mut roots = vec![root];
            if argument == Some("s") {
                roots.extend(graph.directional(&[root], |input| if input == 0 { NodeId::ONE } else { NodeId::ZERO }));
            }
            Ok(Evaluator::of(&graph, 1 + free.len(), &roots))
        };
        Ok(RingFormulas {
            tau: compile("tau", &ring.tau, None)?,
            kernel: compile("kernel", &ring.kernel, Some("d"))?,
            transfer: compile("transfer", &ring.transfer, Some("s"))?,
        })
    }
}
