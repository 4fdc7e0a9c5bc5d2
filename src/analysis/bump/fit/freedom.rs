//! Which combinations of the free parameters a target pins down, from the singular values of the equations.

use super::Combination;
use super::problem::Problem;
use crate::field::ring::shape::Bump;
use crate::numeric::vector::{difference, dot, moved, norm, normalise, scaled, unit};

/// A combination is undetermined if changing it by the factor e makes an error below this share of g1.
const UNDETERMINED: f64 = 0.005;
const STEP: f64 = 1e-5;

impl Problem {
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
            let size = if values[k] == 0.0 { self.axes[k].knee() } else { values[k] };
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
        // An error that the open part of the shape can absorb pins nothing down.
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
        Some(singular(columns).into_iter().map(combination).collect())
    }
}

/// The singular values, falling, each with its right vector. Columns are turned in pairs until they are orthogonal
/// (Hestenes, 1958), which also gives the kernel of a matrix with more columns than rows.
fn singular(columns: Vec<Vec<f64>>) -> Vec<(f64, Vec<f64>)> {
    let count = columns.len();
    let negligible = 1e-11 * columns.iter().map(|column| norm(column)).fold(0.0, f64::max);
    let mut pairs: Vec<[Vec<f64>; 2]> = (0..).zip(columns).map(|(k, column)| [column, unit(count, k)]).collect();
    for (i, j) in (0..20).flat_map(|_| (0..count).flat_map(|j| (0..j).map(move |i| (i, j)))) {
        let (a, b) = (&pairs[i][0], &pairs[j][0]);
        if norm(a).min(norm(b)) <= negligible {
            continue;
        }
        let (sine, cosine) = (0.5 * (2.0 * dot(a, b)).atan2(dot(a, a) - dot(b, b))).sin_cos();
        let turned = |own: usize, other: usize, sine: f64| {
            [0, 1].map(|part| moved(&scaled(&pairs[own][part], cosine), sine, &pairs[other][part]))
        };
        (pairs[i], pairs[j]) = (turned(i, j, sine), turned(j, i, -sine));
    }
    let size = |column: &[f64]| if norm(column) > negligible { norm(column) } else { 0.0 };
    let mut found: Vec<_> = pairs.into_iter().map(|[column, direction]| (size(&column), direction)).collect();
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    found
}
