//! The collocation points of an interval, and its equations.

use super::profile::{DEGREE, GAUSS, basis};

/// Gauss points are the most accurate, but they carry a mode that is far too fast for the interval across it
/// undamped. Radau points damp it, in the direction of the end that is one of them (Ascher and Weiss, 1983).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Rule {
    Gauss,
    RadauRight,
    RadauLeft,
}

type Points = [f64; DEGREE];
/// At each point, the values and the slopes of the nodes' polynomials.
type Table = [[[f64; DEGREE + 1]; 2]; DEGREE];

const RADAU: Points = [0.088_587_959_512_703_95, 0.409_466_864_440_734_7, 0.787_659_461_760_847, 1.0];
const POINTS: [Points; 3] =
    [[GAUSS[0].0, GAUSS[1].0, GAUSS[2].0, GAUSS[3].0], RADAU, [0.0, 1.0 - RADAU[2], 1.0 - RADAU[1], 1.0 - RADAU[0]]];
static TABLES: [Table; 3] = [table(POINTS[0]), table(POINTS[1]), table(POINTS[2])];

const fn table(points: Points) -> Table {
    [basis(points[0]), basis(points[1]), basis(points[2]), basis(points[3])]
}

impl Rule {
    pub fn points(self) -> Points {
        POINTS[self as usize]
    }

    pub fn table(self) -> &'static Table {
        &TABLES[self as usize]
    }
}

/// The rows of one collocation point, in a matrix whose rows are `width` long.
pub(super) struct Rows<'a> {
    pub entries: &'a mut [f64],
    pub width: usize,
    /// The first column of each of the interval's nodes.
    pub columns: [usize; DEGREE + 1],
}

impl Rows<'_> {
    /// Adds the linearised equations `slope - duration*jacobian*value`. Each is scaled to a size of about 1, so that
    /// stiff rows do not win every pivot, and `factors` gets those scales.
    pub fn add(
        &mut self,
        [values, slopes]: &[[f64; DEGREE + 1]; 2],
        duration: f64,
        jacobian: impl Iterator<Item = (usize, usize, f64)> + Clone,
        factors: &mut [f64],
    ) {
        let states = factors.len();
        let jacobian = jacobian.filter(|entry| entry.1 < states);
        factors.fill(0.0);
        jacobian.clone().for_each(|(row, _, entry)| factors[row] += entry.abs());
        for (row, factor) in factors.iter_mut().enumerate() {
            *factor = 1.0 / (DEGREE as f64 + duration * *factor);
            for (first, slope) in self.columns.iter().zip(slopes) {
                self.entries[row * self.width + first + row] += *factor * slope;
            }
        }
        for (row, column, entry) in jacobian {
            let (entries, entry) = (&mut self.entries[row * self.width + column..], factors[row] * duration * entry);
            self.columns.iter().zip(values).for_each(|(first, value)| entries[*first] -= entry * value);
        }
    }
}
