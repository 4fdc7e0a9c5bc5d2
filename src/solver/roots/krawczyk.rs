//! The interval Newton method on one part of a box: Krawczyk's test (1969), and the Gauss-Seidel step of Hansen and
//! Sengupta (1981).
//!
//! With one unknown more than equations, one unknown is free, and the others are solved for at each of its values.

use crate::numeric::vector::all_finite;
use crate::numeric::{Interval, Lu, Pattern};

/// The equations on a part, preconditioned by the inverse of the midpoint Jacobian: `rates + matrix*(x - centre)`.
pub(super) struct Linearised {
    centre: Vec<f64>,
    rates: Vec<Interval>,
    /// By rows, with a column for each unknown.
    matrix: Vec<Interval>,
    /// The free unknown, or else the number of unknowns.
    free: usize,
}

impl Linearised {
    /// `None` if an enclosure is unbounded, or the middle of the Jacobian is singular without the column `free`.
    pub fn new(
        pattern: &Pattern,
        centre: Vec<f64>,
        at_centre: &[Interval],
        jacobian: &[Interval],
        free: Option<usize>,
    ) -> Option<Self> {
        let (size, columns, is_finite) = (at_centre.len(), centre.len(), |entry: &Interval| entry.width().is_finite());
        (jacobian.iter().all(is_finite) && at_centre.iter().all(is_finite)).then_some(())?;
        let (free, mut lu) = (free.unwrap_or(columns), Lu::dense(size));
        for (&(row, column), slope) in pattern.entries.iter().zip(jacobian).filter(|((_, column), _)| *column != free) {
            lu.add(row, column - usize::from(column > free), slope.middle());
        }
        lu.factor();
        let zero = Interval::point(0.0);
        let (mut rates, mut matrix, mut inverse) = (vec![zero; size], vec![zero; size * columns], vec![0.0; size]);
        for row in 0..size {
            inverse.fill(0.0);
            inverse[row] = 1.0;
            lu.solve_transposed(&mut inverse);
            all_finite(&inverse).then_some(())?;
            rates[row] = at_centre.iter().zip(&inverse).fold(zero, |sum, (rate, factor)| sum + rate.times(*factor));
            for (&(k, column), slope) in pattern.entries.iter().zip(jacobian) {
                matrix[row * columns + column] = matrix[row * columns + column] + slope.times(inverse[k]);
            }
        }
        rates.iter().chain(&matrix).all(is_finite).then_some(Self { centre, rates, matrix, free })
    }

    /// Each row with the unknown that it is solved for.
    fn pivots(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let free = self.free;
        (0..self.rates.len()).map(move |row| (row, row + usize::from(row >= free)))
    }

    fn entry(&self, row: usize, column: usize) -> Interval {
        self.matrix[row * self.centre.len() + column]
    }

    pub fn newton_point(&self) -> Vec<f64> {
        let mut point = self.centre.clone();
        self.pivots().for_each(|(row, own)| point[own] -= self.rates[row].middle());
        point
    }

    /// The row's rate, plus its terms from every column but `own`.
    fn rest(&self, row: usize, own: usize, part: &[Interval]) -> Interval {
        let term = |column: usize| self.entry(row, column) * (part[column] - Interval::point(self.centre[column]));
        (0..part.len()).filter(|column| *column != own).fold(self.rates[row], |sum, column| sum + term(column))
    }

    /// A box that holds every root in `part`, and whether it is in the interior of `part`. If so there is exactly one
    /// root, or exactly one for each value of the free unknown, and these form an arc.
    pub fn krawczyk(&self, part: &[Interval]) -> (Vec<Interval>, bool) {
        let (mut image, mut is_interior) = (part.to_vec(), true);
        for (row, own) in self.pivots() {
            let (centre, gap) = (Interval::point(self.centre[own]), Interval::point(1.0) - self.entry(row, own));
            image[own] = centre - self.rest(row, own, part) + gap * (part[own] - centre);
            is_interior &= part[own].low < image[own].low && image[own].high < part[own].high;
        }
        (image, is_interior)
    }

    /// Shrinks `part` without losing a root. False if it has none.
    pub fn contract(&self, part: &mut [Interval]) -> bool {
        for (row, own) in self.pivots() {
            for column in [own, self.free].into_iter().filter(|column| *column < self.centre.len()) {
                let (centre, slope) = (Interval::point(self.centre[column]), self.entry(row, column));
                if column != own && slope.contains(0.0) {
                    continue;
                }
                let rest = self.rest(row, column, part);
                if !(rest + slope * (part[column] - centre)).contains(0.0) {
                    return false;
                }
                // Where both may vanish, every value solves the row.
                if !(rest.contains(0.0) && slope.contains(0.0)) {
                    let allowed = centre - rest * slope.reciprocal();
                    part[column] = part[column].within(allowed.low, allowed.high);
                }
                if part[column].is_empty() {
                    return false;
                }
            }
        }
        true
    }
}
