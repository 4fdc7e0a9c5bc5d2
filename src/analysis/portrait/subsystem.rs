//! Some of a field's equations in some of its states, with the box mapped to the unit cube.

use std::sync::Arc;

use crate::field::Field;
use crate::numeric::{Pattern, Sort};

/// Each input runs from 0 to 1 across its range. Time is unchanged, and so are all eigenvalues.
#[derive(Clone)]
pub(crate) struct Subsystem {
    field: Box<dyn Field>,
    layout: Arc<Layout>,
    /// Every state of `field`. Those that are not inputs keep their values.
    z: Vec<f64>,
    rates: Vec<f64>,
    jacobian: Vec<f64>,
}

#[derive(Clone)]
struct Layout {
    /// For each input: its place in the field, the low end of its range, and the width.
    inputs: Vec<(usize, f64, f64)>,
    pattern: Arc<Pattern>,
    /// For each entry of `pattern`: its place in the field's Jacobian, and the change of units.
    entries: Vec<(usize, f64)>,
}

impl Subsystem {
    /// The states `inputs` vary, and the first `equations` of them keep their rates. The slices cover all of `field`.
    pub fn new(field: Box<dyn Field>, inputs: &[usize], equations: usize, ranges: &[[f64; 2]], values: &[f64]) -> Self {
        let mut places = vec![None; values.len()];
        inputs.iter().enumerate().for_each(|(place, &state)| places[state] = Some(place));
        let inputs: Vec<_> = inputs.iter().map(|&k| (k, ranges[k][0], ranges[k][1] - ranges[k][0])).collect();
        let renumber = |(entry, &(row, column)): (usize, &(usize, usize))| {
            let (row, column) = (places[row].filter(|row| *row < equations)?, places[column]?);
            Some(((row, column), (entry, inputs[column].2 / inputs[row].2)))
        };
        let mut kept: Vec<_> = field.pattern().entries.iter().enumerate().filter_map(renumber).collect();
        kept.order_by_key(|(place, _)| *place);
        let (places, entries) = kept.into_iter().unzip();
        let layout = Arc::new(Layout { inputs, pattern: Arc::new(Pattern::new(equations, places)), entries });
        let (rates, jacobian) = (vec![0.0; field.states()], vec![0.0; field.pattern().entries.len()]);
        Self { field, layout, z: values.to_vec(), rates, jacobian }
    }

    /// Measures an input from its state's zero, and not from the low end of its range.
    pub fn centre(&mut self, input: usize) {
        Arc::make_mut(&mut self.layout).inputs[input].1 = 0.0;
    }

    /// Every state of the whole field at `y`, in the model's units.
    pub fn load(&mut self, y: &[f64]) -> &[f64] {
        self.layout.inputs.iter().zip(y).for_each(|(&(state, low, width), y)| self.z[state] = low + y * width);
        &self.z
    }

    /// The inputs at a state of the whole field.
    pub fn inputs_at(&self, z: &[f64]) -> Vec<f64> {
        self.layout.inputs.iter().map(|&(state, low, width)| (z[state] - low) / width).collect()
    }

    fn pick_rates(&self, rates: &mut [f64]) {
        rates.iter_mut().zip(&self.layout.inputs).for_each(|(rate, &(k, _, width))| *rate = self.rates[k] / width);
    }
}

impl Field for Subsystem {
    fn pattern(&self) -> &Arc<Pattern> {
        &self.layout.pattern
    }

    fn rates(&mut self, y: &[f64], rates: &mut [f64]) {
        self.load(y);
        self.field.rates(&self.z, &mut self.rates);
        self.pick_rates(rates);
    }

    fn linearise(&mut self, y: &[f64], rates: &mut [f64], jacobian: &mut [f64]) {
        self.load(y);
        self.field.linearise(&self.z, &mut self.rates, &mut self.jacobian);
        self.pick_rates(rates);
        let entries = jacobian.iter_mut().zip(&self.layout.entries);
        entries.for_each(|(entry, &(place, factor))| *entry = self.jacobian[place] * factor);
    }

    fn jacobian_derivative(&mut self, y: &[f64], directions: &[&[f64]]) -> Vec<f64> {
        self.load(y);
        let widen = |direction: &&[f64]| {
            let mut whole = vec![0.0; self.z.len()];
            self.layout.inputs.iter().zip(*direction).for_each(|(&(k, _, width), step)| whole[k] = step * width);
            whole
        };
        let directions: Vec<Vec<f64>> = directions.iter().map(widen).collect();
        let entries =
            self.field.jacobian_derivative(&self.z, &directions.iter().map(Vec::as_slice).collect::<Vec<_>>());
        self.layout.entries.iter().map(|&(place, factor)| entries[place] * factor).collect()
    }

    fn switches(&mut self, y: &[f64]) -> Vec<f64> {
        self.load(y);
        self.field.switches(&self.z)
    }

    fn has_formulas(&self) -> bool {
        self.field.has_formulas()
    }

    fn cost(&self) -> usize {
        self.field.cost()
    }

    fn fork(&self) -> Box<dyn Field> {
        Box::new(self.clone())
    }
}
