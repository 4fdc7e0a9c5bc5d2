//! A field in units of its box, so that no analysis depends on the units of a model.

use std::sync::Arc;

use super::{Angle, Events, Field, Symmetry, WholeState};
use crate::numeric::{Complex, Interval, Pattern};

/// The field in the variables `y = z/scale`. Time is unchanged, and so are all eigenvalues.
#[derive(Clone)]
pub(crate) struct Scaled {
    field: Box<dyn Field>,
    /// Powers of two, so that scaling rounds nothing.
    pub scale: Vec<f64>,
    /// In these units. An analysis that follows rotations or resets fills them in.
    pub angles: Vec<Angle>,
    pub events: Option<Events>,
    /// The states that stay at zero once they are there, if an analysis has found them.
    pub invariant: Vec<usize>,
    entry_factors: Vec<f64>,
    z: Vec<f64>,
}

impl Scaled {
    pub fn new(field: Box<dyn Field>, widths: impl IntoIterator<Item = f64>) -> Self {
        let scale: Vec<f64> = widths.into_iter().map(|width| width.log2().round().exp2()).collect();
        let entry_factors = field.pattern().entries.iter().map(|&(row, column)| scale[column] / scale[row]).collect();
        Self { field, z: scale.clone(), scale, angles: Vec::new(), events: None, invariant: Vec::new(), entry_factors }
    }

    /// `angles` are in the model's units.
    pub fn set_angles(&mut self, angles: &[Angle]) {
        self.angles = angles.iter().map(|angle| angle.in_units(self.scale[angle.state])).collect();
    }

    pub fn to_scaled(&self, z: &[f64]) -> Vec<f64> {
        z.iter().zip(&self.scale).map(|(z, scale)| z / scale).collect()
    }

    pub fn to_model(&self, y: &[f64]) -> Vec<f64> {
        y.iter().zip(&self.scale).map(|(y, scale)| y * scale).collect()
    }

    pub fn scaled_ranges(&self, ranges: &[[f64; 2]]) -> Vec<[f64; 2]> {
        ranges.iter().zip(&self.scale).map(|(range, scale)| range.map(|end| end / scale)).collect()
    }

    fn load(&mut self, y: &[f64]) {
        self.z.iter_mut().zip(y.iter().zip(&self.scale)).for_each(|(z, (y, scale))| *z = y * scale);
    }

    fn scale_rates(&self, rates: &mut [f64]) {
        rates.iter_mut().zip(&self.scale).for_each(|(rate, scale)| *rate /= scale);
    }

    fn scale_entries(&self, entries: &mut [f64]) {
        entries.iter_mut().zip(&self.entry_factors).for_each(|(entry, factor)| *entry *= factor);
    }
}

impl Field for Scaled {
    fn pattern(&self) -> &Arc<Pattern> {
        self.field.pattern()
    }

    fn rates(&mut self, y: &[f64], rates: &mut [f64]) {
        self.load(y);
        self.field.rates(&self.z, rates);
        self.scale_rates(rates);
    }

    fn linearise(&mut self, y: &[f64], rates: &mut [f64], jacobian: &mut [f64]) {
        self.load(y);
        self.field.linearise(&self.z, rates, jacobian);
        self.scale_rates(rates);
        self.scale_entries(jacobian);
    }

    fn enclose(&mut self, part: &[Interval]) -> Option<Vec<Interval>> {
        let times =
            |side: &Interval, factor: f64| Interval { low: side.low * factor, high: side.high * factor, ..*side };
        let part: Vec<Interval> = part.iter().zip(&self.scale).map(|(side, scale)| times(side, *scale)).collect();
        let mut rates = self.field.enclose(&part)?;
        rates.iter_mut().zip(&self.scale).for_each(|(rate, scale)| *rate = times(rate, 1.0 / scale));
        Some(rates)
    }

    fn jacobian_derivative(&mut self, y: &[f64], directions: &[&[f64]]) -> Vec<f64> {
        self.load(y);
        let directions: Vec<Vec<f64>> = directions.iter().map(|direction| self.to_model(direction)).collect();
        let directions: Vec<&[f64]> = directions.iter().map(Vec::as_slice).collect();
        let mut entries = self.field.jacobian_derivative(&self.z, &directions);
        self.scale_entries(&mut entries);
        entries
    }

    fn switches(&mut self, y: &[f64]) -> Vec<f64> {
        self.load(y);
        self.field.switches(&self.z)
    }

    fn limit_passed(&mut self, y: &[f64], slack: f64) -> Option<(usize, f64)> {
        self.load(y);
        self.field.limit_passed(&self.z, slack)
    }

    fn has_formulas(&self) -> bool {
        self.field.has_formulas()
    }

    fn symmetry(&mut self) -> Option<&mut dyn Symmetry> {
        self.field.symmetry()?;
        Some(self)
    }

    fn cost(&self) -> usize {
        self.field.cost()
    }

    fn fork(&self) -> Box<dyn Field> {
        Box::new(self.clone())
    }
}

impl Symmetry for Scaled {
    fn eigenvalues(&mut self, y: &[f64]) -> Option<Vec<Complex>> {
        self.load(y);
        self.field.symmetry()?.eigenvalues(&self.z)
    }

    fn blocks(&mut self) -> usize {
        self.field.symmetry().map_or(0, Symmetry::blocks)
    }

    fn growth_rates(&mut self, y: &[f64], block: usize) -> Option<Vec<f64>> {
        self.load(y);
        self.field.symmetry()?.growth_rates(&self.z, block)
    }

    fn whole_state(&mut self, y: &[f64]) -> Option<WholeState> {
        self.load(y);
        self.field.symmetry()?.whole_state(&self.z)
    }
}
