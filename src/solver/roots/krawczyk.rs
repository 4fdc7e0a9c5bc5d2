//! The interval Newton method on one part of a box: Krawczyk's test (1969), and the Gauss-Seidel step of Hansen and
//! Sengupta (1981).

use crate::numeric::vector::{all_finite, unit};
use crate::numeric::{Interval, Lu, Pattern};

/// The equations on a part, preconditioned by the inverse of the midpoint Jacobian: `rates + matrix*(x - centre)`.
pub(super) struct Linearised {
    centre: Vec<f64>,
    rates: Vec<Interval>,
    /// By rows.
    matrix: Vec<Interval>,
}

impl Linearised {
    /// `None` if an enclosure is unbounded, or the middle of the Jacobian is singular.
    pub fn new(pattern: &Pattern, centre: Vec<f64>, at_centre: &[Interval], jacobian: &[Interval]) -> Option<Self> {
        let size = centre.len();
        jacobian.iter().all(|slope| slope.width().is_finite() && !slope.is_empty()).then_some(())?;
        let mut lu = Lu::dense(size);
        pattern.entries.iter().zip(jacobian).for_each(|(&(row, column), slope)| lu.add(row, column, slope.middle()));
        lu.factor();
        let zero = Interval::point(0.0);
        let (mut rates, mut matrix) = (vec![zero; size], vec![zero; size * size]);
        for row in 0..size {
            let mut inverse = unit(size, row);
            lu.solve_transposed(&mut inverse);
            all_finite(&inverse).then_some(())?;
            let factor = |k: usize| Interval::point(inverse[k]);
            rates[row] = (0..size).fold(zero, |sum, k| sum + factor(k) * at_centre[k]);
            for (&(k, column), slope) in pattern.entries.iter().zip(jacobian) {
                matrix[row * size + column] = matrix[row * size + column] + factor(k) * *slope;
            }
        }
        let is_finite = |entry: &Interval| entry.width().is_finite();
        (at_centre.iter().chain(&rates).chain(&matrix).all(is_finite)).then_some(Self { centre, rates, matrix })
    }

    pub fn newton_point(&self) -> Vec<f64> {
        self.centre.iter().zip(&self.rates).map(|(value, step)| value - step.middle()).collect()
    }

    /// The row's rate, plus its terms from every column but its own.
    fn rest(&self, row: usize, part: &[Interval]) -> Interval {
        let others = (0..part.len()).filter(|column| *column != row);
        let term = |column: usize| {
            self.matrix[row * part.len() + column] * (part[column] - Interval::point(self.centre[column]))
        };
        others.fold(self.rates[row], |sum, column| sum + term(column))
    }

    /// A box that holds every root in `part`. If it is in the interior of `part`, there is exactly one.
    pub fn krawczyk(&self, part: &[Interval]) -> Vec<Interval> {
        let side = |row: usize| {
            let (centre, own) = (Interval::point(self.centre[row]), self.matrix[row * part.len() + row]);
            centre - self.rest(row, part) + (Interval::point(1.0) - own) * (part[row] - centre)
        };
        (0..part.len()).map(side).collect()
    }

    /// Shrinks `part` without losing a root. False if it has none.
    pub fn contract(&self, part: &mut [Interval]) -> bool {
        for row in 0..part.len() {
            let (centre, own, rest) =
                (Interval::point(self.centre[row]), self.matrix[row * part.len() + row], self.rest(row, part));
            if !(rest + own * (part[row] - centre)).contains(0.0) {
                return false;
            }
            let allowed = centre - rest * own.reciprocal();
            part[row] = part[row].within(allowed.low, allowed.high);
            if part[row].is_empty() {
                return false;
            }
        }
        true
    }
}
