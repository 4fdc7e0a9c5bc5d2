//! The defining equations of folds, Hopf points and branch points, as curves in a plane of two parameters.
//!
//! Each adds scalar conditions from a bordered Jacobian to the equilibrium equations (Govaerts, 2000):
//! with `[J - i*omega, b; c, 0] (v, g) = (0, 1)`, g is zero exactly where `i*omega` is an eigenvalue.

use crate::analysis::diagram::BranchKind;
use crate::analysis::diagram::modes::growth_rate;
use crate::field::{Field, Mode, Scaled};
use crate::numeric::random::Stream;
use crate::numeric::vector::{all_finite, moved, unit};
use crate::numeric::{Complex, Determinant, Lu, eigenvector};
use crate::solver::continuation::Curve;

/// The weight in the arclength of the frequency, which enters by its inverse hyperbolic sine.
pub(super) const FREQUENCY_WEIGHT: f64 = 0.25;

/// What holds along a curve.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Condition {
    Fold,
    Hopf,
    BranchPoint,
    /// The equilibrium is on a corner of the field, where one of `Field::switches` is zero.
    Kink,
    /// A mode that breaks the symmetry of the states neither grows nor decays.
    Neutral(Mode),
}

impl Condition {
    pub fn kind(self) -> BranchKind {
        match self {
            Self::Fold => BranchKind::Fold,
            Self::Hopf => BranchKind::Hopf,
            Self::BranchPoint | Self::Neutral(_) => BranchKind::BranchPoint,
            Self::Kink => BranchKind::Kink,
        }
    }

    pub fn has_added_unknown(self) -> bool {
        matches!(self, Self::Hopf | Self::BranchPoint)
    }

    /// Whether it holds one number of the field at zero, and asks nothing of the Jacobian.
    pub fn is_scalar(self) -> bool {
        matches!(self, Self::Kink | Self::Neutral(_))
    }
}

/// The unknowns are the states and both parameters. A Hopf curve adds its frequency, and a curve of branch points
/// an imperfection, which is zero if the points persist. The added unknown comes before the parameters.
#[derive(Clone)]
pub(super) struct DefiningSystem {
    pub condition: Condition,
    pub field: Scaled,
    /// The added unknown is linear in frequencies below this one, and logarithmic above.
    pub unit_frequency: f64,
    /// The right and the left eigenvector where last linearised, with signs that follow the borders.
    pub vectors: [Vec<Complex>; 2],
    /// c and b of the bordered matrix.
    borders: [Vec<Complex>; 2],
    /// The direction in the plane along which a branch point's branches are taken.
    pub across: [f64; 2],
    /// The switches that are zero along a curve of kinks. Symmetry can make them several.
    own_switches: Vec<usize>,
    bordered: Lu<Complex>,
    /// The Jacobian of the whole defining system, with the continuation's row last.
    matrix: Lu,
}

fn to_unit(vector: &[Complex]) -> Vec<Complex> {
    let length = vector.iter().map(Complex::norm_sqr).sum::<f64>().sqrt();
    vector.iter().map(|entry| entry / length).collect()
}

impl DefiningSystem {
    pub fn new(condition: Condition, field: Scaled, unit_frequency: f64) -> Self {
        let (n, (vectors, borders)) = (field.states(), Default::default());
        let (matrix, own_switches) = (Lu::dense(n + 2 + usize::from(condition.has_added_unknown())), Vec::new());
        Self {
            condition,
            field,
            unit_frequency,
            vectors,
            borders,
            across: [1.0, 0.0],
            own_switches,
            bordered: Lu::dense(n + 1),
            matrix,
        }
    }

    /// The unknowns for the states and parameters `z`.
    pub fn unknowns(&self, z: &[f64], frequency: f64) -> Vec<f64> {
        let (states, parameters) = z.split_at(z.len() - 2);
        let added =
            self.condition.has_added_unknown().then(|| FREQUENCY_WEIGHT * (frequency / self.unit_frequency).asinh());
        states.iter().copied().chain(added).chain(parameters.iter().copied()).collect()
    }

    /// The states and both parameters, without the added unknown.
    pub fn z(&self, y: &[f64]) -> Vec<f64> {
        [&y[..self.field.states()], &y[y.len() - 2..]].concat()
    }

    pub fn frequency(&self, y: &[f64]) -> f64 {
        if self.condition == Condition::Hopf {
            self.unit_frequency * (y[y.len() - 3] / FREQUENCY_WEIGHT).sinh()
        } else {
            0.0
        }
    }

    /// Chooses the borders at `y` from scratch, or finds the switch that is zero there.
    pub fn choose_borders(&mut self, y: &[f64]) -> Option<()> {
        if self.condition == Condition::Kink {
            // A switch counts as zero if a small move changes it by more than its value.
            let gaps = self.field.switches(y).into_iter().enumerate();
            let nudged = self.field.switches(&moved(y, 1e-5, &Stream::new(0, 2).direction(y.len())));
            self.own_switches = gaps.filter(|(k, gap)| gap.abs() < (nudged[*k] - gap).abs()).map(|(k, _)| k).collect();
            return (!self.own_switches.is_empty()).then_some(());
        }
        if self.condition.is_scalar() {
            return Some(());
        }
        let (z, guess) = (self.z(y), Complex::new(0.0, self.frequency(y)));
        let jacobian = self.field.jacobian(&z);
        let pair = eigenvector(self.field.pattern(), &jacobian, guess)?;
        self.vectors = [to_unit(&pair.right), to_unit(&pair.left)];
        self.update_borders();
        Some(())
    }

    /// Borders with the eigenvectors last found, which keeps the bordered matrix well conditioned.
    pub fn update_borders(&mut self) {
        self.borders = self.vectors.each_ref().map(|vector| vector.iter().map(Complex::conj).collect());
    }

    /// The number that a scalar condition holds at zero.
    fn test_function(&mut self, z: &[f64]) -> f64 {
        match self.condition {
            Condition::Neutral(mode) => growth_rate(&mut self.field, z, mode).unwrap_or(f64::NAN),
            _ => self.field.switches(z)[self.own_switches[0]],
        }
    }

    /// That number and its gradient. Differences will do, since they only steer Newton's method.
    pub fn scalar_condition(&mut self, z: &[f64]) -> (f64, Vec<f64>) {
        const STEP: f64 = 1e-7;
        let value = self.test_function(z);
        (value, (0..z.len()).map(|k| (self.test_function(&moved(z, STEP, &unit(z.len(), k))) - value) / STEP).collect())
    }

    /// The gradient by `z` of `left*jacobian*direction`, which is a second derivative of the rates.
    pub fn second_derivative(&mut self, z: &[f64], left: &[Complex], direction: &[Complex]) -> Vec<Complex> {
        let mut total = vec![Complex::ZERO; z.len()];
        for (factor, part) in
            [(Complex::ONE, (|entry| entry.re) as fn(&Complex) -> f64), (Complex::I, |entry| entry.im)]
        {
            let part: Vec<f64> = (0..z.len()).map(|k| direction.get(k).map_or(0.0, part)).collect();
            if part.iter().any(|entry| *entry != 0.0) {
                let entries = self.field.jacobian_derivative(z, &[&part]);
                let row = self.field.pattern().apply_transposed(&entries, left, z.len());
                total.iter_mut().zip(row).for_each(|(total, entry)| *total += factor * entry);
            }
        }
        total
    }

    /// The pull: the derivative of `left*rates` by each parameter. It is zero at a branch point, and not at a fold.
    pub fn pull(&mut self, z: &[f64], left: &[Complex]) -> [f64; 2] {
        let jacobian = self.field.jacobian(z);
        let row = self.field.pattern().apply_transposed(&jacobian, left, z.len());
        [row[z.len() - 2].re, row[z.len() - 1].re]
    }

    /// Adds the conditions on the Jacobian, whose entries are in the bordered matrix already.
    fn add_singularity(&mut self, y: &[f64], jacobian: &[f64], residual: &mut [f64]) {
        let (n, z, frequency) = (self.field.states(), self.z(y), self.frequency(y));
        for k in 0..n {
            self.bordered.add(k, k, Complex::new(0.0, -frequency));
            self.bordered.add(n, k, self.borders[0][k]);
            self.bordered.add(k, n, self.borders[1][k]);
        }
        self.bordered.factor();
        let mut right: Vec<Complex> = (0..=n).map(|k| f64::from(u8::from(k == n)).into()).collect();
        let mut left = right.clone();
        self.bordered.solve(&mut right);
        self.bordered.solve_transposed(&mut left);
        let (gap, right, left) = (right[n], &right[..n], &left[..n]);
        let slopes = self.second_derivative(&z, left, right);
        residual[n] = -gap.re;
        self.add_row(n, slopes.iter().map(|slope| slope.re));
        if self.condition == Condition::Hopf {
            let overlap: Complex = left.iter().zip(right).map(|(left, right)| left * right).sum();
            let by_frequency = -Complex::I * overlap * frequency.hypot(self.unit_frequency) / FREQUENCY_WEIGHT;
            residual[n + 1] = -gap.im;
            self.add_row(n + 1, slopes.iter().map(|slope| slope.im));
            self.matrix.add(n, n, by_frequency.re);
            self.matrix.add(n + 1, n, by_frequency.im);
        } else if self.condition == Condition::BranchPoint {
            // The rates' derivative along `across` must lie in the Jacobian's range (Moore, 1980).
            let across = [&vec![0.0; n][..], &self.across].concat();
            let mut pull: Vec<Complex> =
                self.field.pattern().apply(jacobian, &across).into_iter().chain([0.0]).map(Complex::from).collect();
            self.bordered.solve(&mut pull);
            residual[n + 1] = pull[n].re;
            let direction: Vec<Complex> =
                pull[..n].iter().map(|entry| -entry).chain(self.across.map(Complex::from)).collect();
            let slopes = self.second_derivative(&z, left, &direction);
            self.add_row(n + 1, slopes.iter().map(|slope| slope.re));
            for (row, border) in self.borders[1].iter().enumerate() {
                residual[row] += y[n] * border.re;
                self.matrix.add(row, n, border.re);
            }
        }
        self.vectors = [to_unit(right), to_unit(left)];
    }

    /// Adds a gradient by `z` to a row, passing over the added unknown's column.
    fn add_row(&mut self, row: usize, entries: impl Iterator<Item = f64>) {
        let (n, gap) = (self.field.states(), usize::from(self.condition.has_added_unknown()));
        entries
            .enumerate()
            .for_each(|(column, entry)| self.matrix.add(row, if column < n { column } else { column + gap }, entry));
    }
}

impl Curve for DefiningSystem {
    fn linearise(&mut self, y: &[f64], border: &[f64], residual: &mut [f64]) -> bool {
        let (n, z, pattern) = (self.field.states(), self.z(y), self.field.pattern().clone());
        let mut jacobian = vec![0.0; pattern.entries.len()];
        self.field.linearise(&z, &mut residual[..n], &mut jacobian);
        if !all_finite(&residual[..n]) || !all_finite(&jacobian) {
            return false;
        }
        self.bordered.clear();
        self.matrix.clear();
        for (row, column, value) in pattern.with(&jacobian) {
            self.matrix.add(row, if column < n { column } else { column + y.len() - z.len() }, value);
            if column < n {
                self.bordered.add(row, column, value.into());
            }
        }
        if self.condition.is_scalar() {
            let (value, gradient) = self.scalar_condition(&z);
            residual[n] = value;
            self.add_row(n, gradient.into_iter());
        } else {
            self.add_singularity(y, &jacobian, residual);
        }
        border.iter().enumerate().for_each(|(column, value)| self.matrix.add(y.len() - 1, column, *value));
        self.matrix.factor();
        true
    }

    fn solve(&mut self, x: &mut [f64]) {
        self.matrix.solve(x);
    }

    fn determinant(&self) -> Determinant {
        self.matrix.determinant()
    }

    fn switches(&mut self, y: &[f64]) -> Vec<f64> {
        let z = self.z(y);
        let mut switches = self.field.switches(&z);
        // The curve runs along its own switches, so their signs are rounding and mark no corner.
        self.own_switches.iter().for_each(|own| switches[*own] = 1.0);
        switches
    }

    fn tolerance(&self) -> f64 {
        if self.field.has_formulas() { 1e-10 } else { 1e-8 }
    }
}
