//! Checks a system's formulas, and compiles what the user wants plotted.

use crate::base::error::{Error, Result, clipped, unknown};
use crate::formula::ast::Role;
use crate::formula::{Evaluator, Fault, Graph, NodeId, is_name};
use crate::model::definition::table::Values;
use crate::model::lowering::Lowering;
use crate::model::lowering::names::check_names;
use crate::model::{Inputs, System, tidy};

/// A parameter that an analysis varies.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Varied {
    pub index: usize,
    pub range: [f64; 2],
}

impl System {
    /// Checks that there are states, and that each has an equation.
    pub(super) fn check_states(&self) -> Result<()> {
        if self.states.is_empty() {
            return Err(Error::input(format!(
                "{} has no states: it needs a differential equation",
                self.source.origin
            )));
        }
        let needs_equations = self.function.is_none() && !self.is_network();
        let Some(missing) = self.symbols.rates.iter().position(Option::is_none).filter(|_| needs_equations) else {
            return Ok(());
        };
        let name = &self.states[missing].name;
        let families = self.definition.states.iter().filter(|family| name.starts_with(&family.stem));
        let at = families.max_by_key(|family| family.stem.len()).map_or(0, |family| family.at);
        Err(self.source.error(Fault::new(at, format!("the state `{0}` has no equation `{0}' = ...`", clipped(name)))))
    }

    /// Finds every fault that can be found before an analysis chooses its parameters.
    pub(super) fn check_formulas(&self) -> Result<()> {
        if self.function.is_some() {
            return Ok(());
        }
        let (definition, values) = (&*self.definition, self.values());
        let check = || -> Result<(), Fault> {
            for equation in &definition.equations {
                let mut locals: Vec<&str> = equation.span.iter().map(|span| &*span.index).collect();
                if let Role::Function(formals) = &equation.role {
                    locals.extend(formals.iter().map(String::as_str));
                }
                check_names(definition, &self.symbols, &equation.body, &mut locals)?;
            }
            let mut outputs = definition.outputs.iter();
            outputs.try_for_each(|output| check_names(definition, &self.symbols, &output.body, &mut Vec::new()))?;
            for table in &definition.tables {
                if let Values::Formula { argument, body, .. } = &table.values {
                    check_names(definition, &self.symbols, body, &mut vec![argument])?;
                }
            }
            let mut lowering = Lowering::new(definition, &self.symbols, &values, &[]);
            // A ring's rates have N^2 terms, and its theory needs none of them, so they are not written out here.
            if definition.ring.is_some() {
                lowering.quantities()
            } else {
                lowering.rates().and_then(|_| lowering.events()).map(drop)
            }
        };
        check().map_err(|fault| self.source.error(fault))?;
        definition.ring.iter().try_for_each(|ring| self.ring_formulas(ring, &[]).map(drop))?;
        if definition.noises.iter().any(|noise| noise.filter.is_some()) {
            self.timed().build(Inputs::default(), |builder| builder.noises())?;
        }
        self.check_protocols()
    }

    pub(super) fn check_hints(&self) -> Result<()> {
        let defaults = &self.definition.defaults;
        let windows = defaults.windows.iter().map(|(name, _)| name);
        let mut names = windows.chain(defaults.plane.iter().flatten()).chain(&defaults.angles);
        let checked = names.try_for_each(|name| self.state_index(name).map(drop));
        checked.map_err(|error| Error::input(format!("{}, under `hints`: {error}", self.source.origin)))
    }

    /// Compiles an output's name, or any formula, as a function of the states and the `varied` parameters.
    pub(crate) fn observable(&self, formula: &str, varied: &[Varied]) -> Result<Evaluator> {
        let (graph, root) = self.observed(formula, varied, &[])?;
        Ok(Evaluator::of(&graph, self.states.len() + varied.len(), &[root]))
    }

    /// The same as a node, which may also read the further inputs `locals`.
    pub(crate) fn observed(&self, formula: &str, varied: &[Varied], locals: &[String]) -> Result<(Graph, NodeId)> {
        let free: Vec<usize> = varied.iter().map(|varied| varied.index).collect();
        let (outputs, tidied) = (&self.definition.outputs, tidy(formula));
        let output = outputs.iter().find(|output| self.symbols.same(&output.name, tidied.trim()));
        let is_added =
            locals.iter().map(String::as_str).chain(["t"]).any(|name| self.symbols.same(name, tidied.trim()));
        if is_name(tidied.trim()) && !is_added && !self.defines(tidied.trim()) {
            let known =
                self.whole_states().iter().map(|state| &*state.name).chain(outputs.iter().map(|output| &*output.name));
            return Err(unknown("state or output", tidied.trim(), known));
        }
        self.build(Inputs { parameters: &free, locals, ..Inputs::default() }, |builder| match output {
            Some(output) => builder.expr(&output.body).map_err(|fault| self.source.error(fault)),
            None => builder.text(formula),
        })
    }

    /// Refuses to vary a parameter that sets the number of states or equations.
    pub(super) fn require_continuous(&self, parameters: &[usize]) -> Result<()> {
        let Some(index) = parameters.iter().find(|index| self.symbols.structural.contains(index)) else {
            return Ok(());
        };
        let name = clipped(&self.parameters[*index].name);
        Err(Error::input(format!("`{name}` sets the size of a family, so it cannot vary continuously")))
    }
}
