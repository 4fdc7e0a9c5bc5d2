//! Periodic orbits as a curve, by orthogonal collocation (de Boor and Swartz, 1973) with an integral phase condition.

use super::blocks::{Blocks, DENSE};
use super::mesh::{DEGREE, GAUSS, Profile, basis};
use crate::continuation::{Curve, Newton, Node, correct};
use crate::numeric::Determinant;
use crate::numeric::vector::{all_finite, normalise};
use crate::system::{Field, Scaled};

/// The weight of the period's logarithm in the arclength.
pub(super) const PERIOD_WEIGHT: f64 = 0.2;
pub(super) const AT_GAUSS: [[[f64; DEGREE + 1]; 2]; DEGREE] =
    [basis(GAUSS[0].0), basis(GAUSS[1].0), basis(GAUSS[2].0), basis(GAUSS[3].0)];

/// A periodic orbit, or a direction in which one changes. All is in scaled units.
#[derive(Debug, Clone)]
pub(super) struct Cycle {
    pub profile: Profile,
    pub ln_period: f64,
    pub par: f64,
}

impl Cycle {
    pub fn on(&self, mesh: &[f64]) -> Self {
        Self { profile: self.profile.on(mesh), ..*self }
    }

    /// The direction, on this mesh, in which only the parameter changes.
    pub fn along_parameter(&self, par: f64) -> Self {
        let profile = Profile { values: vec![0.0; self.profile.values.len()], ..self.profile.clone() };
        Self { profile, ln_period: 0.0, par }
    }

    pub fn period(&self) -> f64 {
        self.ln_period.exp()
    }

    /// The unknowns, weighted so that their length is the root mean square over the period.
    pub fn packed(&self) -> Vec<f64> {
        let nodes = self.profile.values.iter().zip(weights(&self.profile)).map(|(value, weight)| value * weight);
        nodes.chain([PERIOD_WEIGHT * self.ln_period, self.par]).collect()
    }
}

fn weights(profile: &Profile) -> impl Iterator<Item = f64> {
    (0..profile.intervals())
        .flat_map(|j| std::iter::repeat_n((profile.width(j) / DEGREE as f64).sqrt(), DEGREE * profile.states))
}

#[derive(Clone)]
pub(super) struct Collocation {
    pub field: Scaled,
    pub blocks: Blocks,
    /// The orbit that fixes the mesh and the phase.
    anchor: Profile,
    weights: Vec<f64>,
    /// The phase condition is the product of this with the nodes' change from the anchor.
    phase: Vec<f64>,
    /// The rough size of the fastest eigenvalue in each interval, when last linearised.
    pub fastest: Vec<f64>,
}

/// Adds one collocation point's equations, `slope - span*jacobian*value`, to its rows of `block`.
pub(super) fn add_equations(
    block: &mut [f64],
    width: usize,
    point: usize,
    span: f64,
    jacobian: impl Iterator<Item = (usize, usize, f64)>,
    states: usize,
) {
    let ([values, slopes], rows) = (&AT_GAUSS[point], &mut block[point * states * width..]);
    let columns: [usize; DEGREE + 1] = std::array::from_fn(|node| Blocks::column(states, node));
    for (row, column, entry) in jacobian.filter(|entry| entry.1 < states) {
        columns
            .iter()
            .zip(values)
            .for_each(|(first, value)| rows[row * width + first + column] -= span * entry * value);
    }
    for row in 0..states {
        columns.iter().zip(slopes).for_each(|(first, slope)| rows[row * width + first + row] += slope);
    }
}

impl Collocation {
    pub fn new(field: Scaled) -> Self {
        let (states, anchor) = (field.states(), Profile { mesh: Vec::new(), states: 0, values: Vec::new() });
        Self { field, blocks: Blocks::new(states), anchor, weights: Vec::new(), phase: Vec::new(), fastest: Vec::new() }
    }

    pub fn cycle(&self, y: &[f64]) -> Cycle {
        let values = y.iter().zip(&self.weights).map(|(value, weight)| value / weight).collect();
        let profile = Profile { mesh: self.anchor.mesh.clone(), states: self.anchor.states, values };
        Cycle { profile, ln_period: y[y.len() - 2] / PERIOD_WEIGHT, par: y[y.len() - 1] }
    }

    /// Takes the mesh and the phase of `profile`.
    pub fn anchor(&mut self, profile: &Profile) -> Option<()> {
        let n = profile.states;
        (self.anchor, self.weights) = (profile.clone(), weights(profile).collect());
        self.phase = vec![0.0; profile.values.len()];
        let mut slope = vec![0.0; n];
        for (interval, point) in
            (0..profile.intervals()).flat_map(|interval| (0..DEGREE).map(move |point| (interval, point)))
        {
            profile.combine(interval, &AT_GAUSS[point][1], &mut slope);
            for (node, value) in AT_GAUSS[point][0].iter().enumerate() {
                let first = (interval * DEGREE + node) * n % profile.values.len();
                crate::numeric::vector::add_scaled(&mut self.phase[first..], GAUSS[point].1 * value, &slope);
            }
        }
        normalise(&mut self.phase).then_some(())
    }

    /// Anchors at `guess`, and solves in the plane across `direction`, which is on the same mesh.
    pub fn settle(&mut self, guess: &Cycle, direction: &Cycle, reach: f64) -> Option<Node> {
        let mut normal = direction.packed();
        self.anchor(&guess.profile).filter(|()| normalise(&mut normal))?;
        correct(self, guess.packed(), &normal, Newton { iterations: 12, ..Newton::patient(reach) }).ok()
    }
}

impl Curve for Collocation {
    fn linearise(&mut self, y: &[f64], border: &[f64], residual: &mut [f64]) -> bool {
        let cycle = self.cycle(y);
        let (profile, period, pattern) = (&cycle.profile, cycle.period(), self.field.pattern().clone());
        let (n, [removed, rows, width], last) = (profile.states, self.blocks.shape(), y.len() - DENSE);
        let (mut z, mut rates, mut jacobian) = (vec![cycle.par; n + 1], vec![0.0; n], vec![0.0; pattern.entries.len()]);
        self.fastest.clear();
        let fill = |interval: usize, block: &mut [f64]| {
            let (span, first, mut fastest) = (profile.width(interval) * period, interval * removed, 0.0_f64);
            for (point, [values, slopes]) in AT_GAUSS.iter().enumerate() {
                profile.combine(interval, values, &mut z);
                self.field.linearise(&z, &mut rates, &mut jacobian);
                add_equations(block, width, point, span, pattern.with(&jacobian), n);
                let (own, residual) = (&mut block[point * n * width..], &mut residual[first + point * n..][..n]);
                profile.combine(interval, slopes, residual);
                for (row, rate) in rates.iter().enumerate() {
                    residual[row] -= span * rate;
                    own[row * width + width - 2] = -span * rate;
                }
                for (row, column, value) in pattern.with(&jacobian) {
                    if column == n {
                        own[row * width + width - 1] = -span * value;
                    } else if column == row {
                        fastest = fastest.max(value.abs());
                    }
                }
                if !all_finite(residual) || !all_finite(&jacobian) {
                    return false;
                }
            }
            self.fastest.push(fastest);
            let (phase, across) = block[(rows - DENSE) * width..].split_at_mut(width);
            for node in 0..DEGREE {
                for (column, k) in (Blocks::column(n, node)..).zip(first + node * n..first + (node + 1) * n) {
                    phase[column] += self.phase[k];
                    across[column] += border[k] * self.weights[k];
                }
            }
            if interval == 0 {
                (across[width - 2], across[width - 1]) = (PERIOD_WEIGHT * border[last], border[last + 1]);
            }
            true
        };
        let defined = self.blocks.factor(profile.intervals(), fill);
        residual[last] = self
            .phase
            .iter()
            .zip(profile.values.iter().zip(&self.anchor.values))
            .map(|(weight, (now, then))| weight * (now - then))
            .sum();
        defined
    }

    fn solve(&mut self, x: &mut [f64]) {
        self.blocks.solve(x);
        x.iter_mut().zip(self.weights.iter().chain(&[PERIOD_WEIGHT])).for_each(|(x, weight)| *x *= weight);
    }

    fn determinant(&self) -> Determinant {
        self.blocks.determinant()
    }

    /// A last correction of this size leaves an error far below that of the mesh.
    fn tolerance(&self) -> f64 {
        3e-7
    }
}
