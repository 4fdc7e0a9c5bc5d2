//! A ring's states of one symmetry as a field: each rate moves towards the rate that all of them cause.

use std::sync::Arc;

use super::model::{RingFamily, RingModel, SATURATED, THEORY_FAILS};
use super::shape::Bump;
use crate::base::Caveat;
use crate::field::{Field, Symmetry, Theory, WholeState, differenced_jacobian};
use crate::numeric::{Complex, Pattern, Sort};

/// The step of a central difference by a parameter, as a share of its range. It is long enough for the rounding of a
/// spiking cell's rate to leave second derivatives usable.
const PARAMETER_STEP: f64 = 1e-5;

/// A family of a ring's states, in unknowns `x`. Gains are eigenvalues of the map from rates to the rates they cause.
pub(crate) trait States: Send + Sync {
    fn count(&self) -> usize;

    /// `map(x) - x`, which is zero at a steady state. Fills `jacobian`, row by row, if there is one.
    fn residual(&self, model: &RingModel, x: &[f64], jacobian: Option<&mut Vec<f64>>) -> Option<Vec<f64>>;

    /// As [`Field::switches`].
    fn switches(&self, _model: &RingModel, _x: &[f64]) -> Vec<f64> {
        Vec::new()
    }

    /// The gains of all modes but a shift round the ring, in any order.
    fn gains(&self, model: &RingModel, x: &[f64]) -> Option<Vec<Complex>>;

    /// As [`Symmetry::blocks`].
    fn blocks(&self) -> usize;

    /// The real parts of the gains of one block.
    fn block_gains(&self, model: &RingModel, x: &[f64], block: usize) -> Option<Vec<f64>>;

    fn summary(&self, model: &RingModel, x: &[f64]) -> Option<Summary>;

    /// The input of each unit of the ring as a ring mean, and the gain of a shift if that changes the state.
    fn inputs(&self, _model: &RingModel, _x: &[f64]) -> Option<(Vec<f64>, Option<f64>)> {
        None
    }
}

/// What a diagram lists of a state. Hundreds of rates say less than its peak and width.
pub(crate) struct Summary {
    /// Only states of the ansatz, which takes a bump for a generalised Gaussian, have more than a baseline here.
    pub shape: Bump,
    pub peak: f64,
    pub trough: f64,
    pub mean: f64,
    /// Of one bump, at 1/e of its height.
    pub width: f64,
    /// The rate of the interneurons.
    pub inhibition: f64,
    pub bumps: usize,
}

/// The field `(map(x) - x)/tau` of one family of states, as a function of `x` and some parameters.
#[derive(Clone)]
pub(crate) struct RingField {
    family: RingFamily,
    states: Arc<dyn States>,
    /// The widths of the free parameters' ranges.
    widths: Vec<f64>,
    /// Whether the measures begin with the four numbers of the ansatz.
    lists_shape: bool,
    pattern: Arc<Pattern>,
}

impl RingField {
    pub fn new(family: RingFamily, states: Arc<dyn States>, widths: Vec<f64>, lists_shape: bool) -> Self {
        let pattern = Arc::new(Pattern::dense(states.count(), states.count() + widths.len()));
        Self { family, states, widths, lists_shape, pattern }
    }

    /// The name and the unit of each of its measures.
    pub fn measure_names(family: &RingFamily, lists_shape: bool) -> Vec<[&'static str; 2]> {
        let shape = Bump::NAMES.into_iter().zip(["Hz", "Hz", "rad", ""]).map(<[&str; 2]>::from).filter(|_| lists_shape);
        let rates = [["peak", "Hz"], ["trough", "Hz"], ["mean", "Hz"], ["width", "rad"]];
        shape.chain(rates).chain(family.is_spiking().then_some(["nu_I", "Hz"])).chain([["bumps", ""]]).collect()
    }

    fn split<'a>(&self, z: &'a [f64]) -> Option<(RingModel, &'a [f64])> {
        let (x, parameters) = z.split_at(self.pattern.size);
        Some((self.family.at(parameters).ok()?, x))
    }

    fn velocity(&self, z: &[f64], mut jacobian: Option<&mut Vec<f64>>) -> Option<Vec<f64>> {
        let (model, x) = self.split(z)?;
        let mut rates = self.states.residual(&model, x, jacobian.as_deref_mut())?;
        rates.iter_mut().chain(jacobian.into_iter().flatten()).for_each(|value| *value /= model.tau());
        Some(rates)
    }

    fn switches_at(&self, z: &[f64]) -> Vec<f64> {
        let split = self.family.has_corners().then(|| self.split(z)).flatten();
        split.map_or_else(Vec::new, |(model, x)| self.states.switches(&model, x))
    }

    fn try_linearise(&self, z: &[f64], rates: &mut [f64], jacobian: &mut [f64]) -> Option<()> {
        let (count, mut by_states) = (self.pattern.size, Vec::new());
        rates.copy_from_slice(&self.velocity(z, Some(&mut by_states))?);
        for (row, own) in jacobian.chunks_mut(z.len()).zip(by_states.chunks(count)) {
            row[..count].copy_from_slice(own);
        }
        let sides = |z: &[f64]| self.switches_at(z).iter().map(|switch| *switch >= 0.0).collect::<Vec<_>>();
        let own_sides = sides(z);
        for (column, width) in (count..).zip(&self.widths) {
            let mut points = [PARAMETER_STEP * width, -PARAMETER_STEP * width].map(|step| {
                let mut moved = z.to_vec();
                moved[column] += step;
                (step, self.velocity(&moved, None), sides(&moved) == own_sides)
            });
            // The difference is one-sided at the edge of a parameter's domain, and beside a corner.
            if let Some(k) = (0..2).find(|&k| !points[k].2 && points[1 - k].2) {
                points[k].1 = None;
            }
            let [(ahead, above), (behind, below)] =
                points.map(|(step, moved, _)| moved.map_or_else(|| (0.0, rates.to_vec()), |rates| (step, rates)));
            (0..count).for_each(|row| jacobian[row * z.len() + column] = (above[row] - below[row]) / (ahead - behind));
        }
        Some(())
    }
}

impl Field for RingField {
    fn pattern(&self) -> &Arc<Pattern> {
        &self.pattern
    }

    fn rates(&mut self, z: &[f64], rates: &mut [f64]) {
        match self.velocity(z, None) {
            Some(velocity) => rates.copy_from_slice(&velocity),
            None => rates.fill(f64::NAN),
        }
    }

    fn linearise(&mut self, z: &[f64], rates: &mut [f64], jacobian: &mut [f64]) {
        if self.try_linearise(z, rates, jacobian).is_none() {
            rates.fill(f64::NAN);
            jacobian.fill(f64::NAN);
        }
    }

    fn jacobian_derivative(&mut self, z: &[f64], directions: &[&[f64]]) -> Vec<f64> {
        differenced_jacobian(self, z, directions)
    }

    fn switches(&mut self, z: &[f64]) -> Vec<f64> {
        self.switches_at(z)
    }

    fn symmetry(&mut self) -> Option<&mut dyn Symmetry> {
        Some(self)
    }

    fn theory(&mut self) -> Option<&mut dyn Theory> {
        self.family.is_spiking().then_some(self)
    }

    fn measures(&self, z: &[f64]) -> Option<Vec<f64>> {
        let summary = self.split(z).and_then(|(model, x)| self.states.summary(&model, x));
        let Some(Summary { shape, peak, trough, mean, width, inhibition, bumps }) = summary else {
            return Some(vec![f64::NAN; Self::measure_names(&self.family, self.lists_shape).len()]);
        };
        let shape = shape.values().into_iter().filter(|_| self.lists_shape);
        let inhibition = self.family.is_spiking().then_some(inhibition);
        Some(shape.chain([peak, trough, mean, width]).chain(inhibition).chain([bumps as f64]).collect())
    }

    fn cost(&self) -> usize {
        500 * self.pattern.size + 10 * self.pattern.entries.len()
    }

    fn fork(&self) -> Box<dyn Field> {
        Box::new(self.clone())
    }
}

impl Symmetry for RingField {
    fn eigenvalues(&mut self, z: &[f64]) -> Option<Vec<Complex>> {
        let (model, x) = self.split(z)?;
        let mut gains = self.states.gains(&model, x)?;
        gains.order_by(|a, b| b.re.total_cmp(&a.re));
        Some(gains.iter().map(|gain| (gain - 1.0) / model.tau()).collect())
    }

    fn blocks(&mut self) -> usize {
        self.states.blocks()
    }

    fn growth_rates(&mut self, z: &[f64], block: usize) -> Option<Vec<f64>> {
        let (model, x) = self.split(z)?;
        Some(self.states.block_gains(&model, x, block)?.iter().map(|gain| (gain - 1.0) / model.tau()).collect())
    }

    fn whole_state(&mut self, z: &[f64]) -> Option<WholeState> {
        let (model, x) = self.split(z)?;
        let ((inputs, shift), tau) = (self.states.inputs(&model, x)?, model.tau());
        let values = inputs.iter().map(|input| tau * input).collect();
        Some(WholeState { values, shift: shift.map(|gain| (gain - 1.0) / tau) })
    }
}

impl Theory for RingField {
    fn caveat(&mut self, z: &[f64]) -> Option<Caveat> {
        let (model, x) = self.split(z)?;
        let Summary { peak, inhibition, .. } = self.states.summary(&model, x)?;
        model.is_saturated(peak, inhibition).then(|| Caveat::shortfall(SATURATED))
    }

    fn failure_beyond(&mut self, z: &[f64], has_stalled: bool) -> Option<&'static str> {
        // A branch of the ansatz can also end where only its shape fails.
        let (model, x) = self.split(z)?;
        let has_shape = self.states.summary(&model, x)?.shape.g1 > 0.0;
        (!has_stalled && !has_shape).then_some(THEORY_FAILS)
    }
}
