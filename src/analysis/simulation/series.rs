//! What a run records: the states, the parameters that change, and then formulas.

use crate::base::error::Result;
use crate::formula::Evaluator;
use crate::model::{System, Varied};

pub(super) struct Series {
    pub names: Vec<String>,
    formulas: Vec<Evaluator>,
    /// The place of time among the formulas' inputs, if it is one. It is the last.
    clock: Option<usize>,
    /// The names of the series that were asked for.
    pub drawn: Vec<String>,
}

impl Series {
    pub fn new(system: &System, varied: &[Varied], wanted: &[String]) -> Result<Self> {
        let listed = varied.iter().filter(|varied| Some(varied.index) != system.time_index());
        let parameters = listed.map(|varied| &system.parameters()[varied.index].name);
        let names: Vec<String> = system.states().iter().map(|state| &state.name).chain(parameters).cloned().collect();
        let clock = system.time_index().map(|_| names.len());
        let mut series = Self { names, formulas: Vec::new(), clock, drawn: Vec::new() };
        for output in &system.definition().outputs {
            // An output that cannot be computed is left out, unless it is asked for.
            series.add(system, varied, &output.name).ok();
        }
        for formula in wanted {
            let name = system.as_declared(formula.trim());
            series.add(system, varied, &name)?;
            series.drawn.push(name);
        }
        Ok(series)
    }

    fn add(&mut self, system: &System, varied: &[Varied], formula: &str) -> Result<()> {
        if !self.names.iter().any(|name| name == formula) {
            self.formulas.push(system.observable(formula, varied)?);
            self.names.push(formula.into());
        }
        Ok(())
    }

    /// Turns the states and the parameters into a row of all series. Time may be among the parameters or not.
    pub fn extend(&mut self, row: &mut Vec<f64>, time: f64) {
        let (listed, time) = (self.clock.unwrap_or(row.len()), self.clock.map(|_| time));
        row.truncate(listed);
        for formula in &mut self.formulas {
            let value = formula.run(&[&row[..listed], time.as_slice()]).next();
            row.extend(value);
        }
    }
}
