//! Which combinations of the free parameters a target pins down, from the singular values of the equations.

use super::Combination;
use super::problem::FitProblem;
use crate::field::ring::shape::Bump;
use crate::numeric::singular_pairs;
use crate::numeric::vector::{difference, dot, moved, normalise, scaled, unit};

/// A combination is undetermined if changing it by the factor e makes an error below this share of the height g1.
const UNDETERMINED: f64 = 0.005;
/// The relative step of central differences: near the cube root of the machine's precision, which is best for them.
const STEP: f64 = 1e-5;

impl FitProblem {
    /// The singular vectors of the equations' Jacobian by the logarithms of the parameters, at `values`.
    pub fn combinations(&self, values: &[f64], bump: &Bump) -> Option<Vec<Combination>> {
        let errors =
            |values: &[f64], own: &Bump| self.errors(&self.family.at(values).ok()?, own, bump, self.options.basal);
        let centre = errors(values, bump)?;
        let slope = |at: &dyn Fn(f64) -> Option<Vec<f64>>| match [at(STEP), at(-STEP)] {
            [Some(above), Some(below)] => Some(scaled(&difference(&above, &below), 0.5 / STEP)),
            [Some(above), None] => Some(scaled(&difference(&above, &centre), 1.0 / STEP)),
            [None, below] => Some(scaled(&difference(&centre, &below?), 1.0 / STEP)),
        };
        let by_parameter = |k: usize| {
            let size = if values[k] == 0.0 { self.axes[k].linear_range() } else { values[k] };
            slope(&|step| errors(&moved(values, step * size, &unit(values.len(), k)), bump))
        };
        let by_shape = |k: usize| {
            slope(&|step| {
                errors(values, &Bump::from_unknowns(&moved(&bump.unknowns(bump.g1), step, &unit(4, k)), bump.g1))
            })
        };
        let mut columns: Vec<Vec<f64>> = (0..values.len()).map(by_parameter).collect::<Option<_>>()?;
        let mut open: Vec<_> =
            (0..4).filter(|&k| self.target.values()[k].is_none()).map(by_shape).collect::<Option<_>>()?;
        // An error that the unspecified shape parameters can absorb pins nothing down, so it is projected out.
        while let Some(mut absorbed) = open.pop() {
            if normalise(&mut absorbed) {
                for column in columns.iter_mut().chain(&mut open) {
                    *column = moved(column, -dot(column, &absorbed), &absorbed);
                }
            }
        }
        let combination = |(sensitivity, direction): (f64, Vec<f64>)| {
            let sign = direction.iter().max_by(|a, b| a.abs().total_cmp(&b.abs())).map_or(1.0, |most| most.signum());
            let direction = self.axes.iter().map(|axis| axis.name.clone()).zip(scaled(&direction, sign)).collect();
            Combination { direction, sensitivity, determined: sensitivity >= UNDETERMINED * bump.g1 }
        };
        Some(singular_pairs(&columns)?.into_iter().map(combination).collect())
    }
}
