//! Chooses the field of a system: its formulas, its Rust function or its mean field.

use super::closure::ClosureField;
use super::limits::Limits;
use super::{Field, Symbolic, pools};
use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::model::{Inputs, System, Varied};

impl System {
    /// The time derivatives at a state, at time 0. Each call compiles the equations anew.
    pub fn rates(&self, state: &[f64]) -> Result<Vec<f64>> {
        if state.len() != self.states().len() {
            return Err(Error::input(format!("{} values were given for {} states", state.len(), self.states().len())));
        }
        let mut rates = vec![0.0; state.len()];
        self.timed().field(&[])?.rates(state, &mut rates);
        Ok(rates)
    }

    /// The vector field as a function of the states and the `varied` parameters.
    pub(crate) fn field(&self, varied: &[Varied]) -> Result<Box<dyn Field>> {
        let (free, values): (Vec<usize>, _) = (varied.iter().map(|varied| varied.index).collect(), self.values());
        if self.is_network() {
            return pools::mean_field(self, varied);
        }
        if let Some(function) = self.function() {
            let ranges =
                self.states().iter().flat_map(|state| state.bounds).chain(varied.iter().map(|varied| varied.range));
            return Ok(Box::new(ClosureField::new(function.clone(), values, free, &ranges.collect::<Vec<_>>())));
        }
        let inputs = Inputs { parameters: &free, ..Inputs::default() };
        let (mut graph, (rates, whole)) =
            self.build(inputs, |builder| Ok((builder.rates()?, builder.whole_state())))?;
        let limits = Limits::of(self, &mut graph, &whole, self.states().len() + free.len());
        let too_large =
            || Error::input(format!("the Jacobian needs more than the limit of {} terms", limits::DERIVATIVE_TERMS));
        let mut field = Symbolic::new(graph, self.states().len() + free.len(), rates).ok_or_else(too_large)?.compile();
        if field.pattern().storage() > limits::DENSE_STATES.pow(2) {
            return Err(Error::input(format!(
                "with more than {} states, each must be coupled only to its neighbours along a line, a ring or a strip",
                limits::DENSE_STATES
            )));
        }
        field.limits = limits;
        Ok(Box::new(field))
    }
}
