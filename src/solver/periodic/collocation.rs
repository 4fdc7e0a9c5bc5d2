//! Periodic orbits as a curve, by orthogonal collocation (de Boor and Swartz, 1973) on a mesh that moves with them.
//!
//! The unknowns are the nodes, the logarithm of each interval's duration, and the parameter. Each mesh point has a
//! phase condition of its own: the change from the reference, an orbit nearby, is orthogonal to sliding that point
//! along the orbit. So a spike keeps its intervals when its timing shifts, and steps along a branch can be long.

use std::sync::Arc;

use super::blocks::{Blocks, Shape};
use super::chart::Charted;
use super::closure::Closure;
use super::corners::{self, Crossing};
use super::cycle::{Cycle, Direction};
use super::mesh::Subdivision;
use super::profile::{DEGREE, Profile, basis};
use super::resets;
use super::rule::{Rows, Rule};
use super::stiffness::Stiffness;
use crate::field::{Field, Scaled};
use crate::numeric::Determinant;
use crate::numeric::newton::Newton;
use crate::numeric::random::Stream;
use crate::numeric::vector::{all_finite, dot, largest, normalise};
use crate::solver::continuation::{Curve, Node, correct};

/// The weight of the durations' logarithms in the arclength, in which the nodes' root mean square has weight 1.
const DURATION_WEIGHT: f64 = 0.15;
/// How firmly an interval keeps its duration, against its ends keeping their places on the orbit. At this value the
/// intervals of a spike go with the spike, and the short ones at the corner of a slow manifold go with the corner.
const RIGIDITY: f64 = 0.5;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Precision {
    /// The size of Newton's last correction.
    tolerance: f64,
    iterations: usize,
    /// The extent below which a loop is taken for an equilibrium.
    pub smallest: f64,
}

impl Precision {
    /// For the many orbits of a branch, which have good guesses. The error left is far below that of the mesh.
    pub const BRANCH: Self = Self { tolerance: 1e-6, iterations: 12, smallest: 1e-3 };
    /// For a lone orbit. A trajectory may be far from one that attracts weakly, and Newton's method is then slow.
    pub const SINGLE: Self = Self { tolerance: 1e-9, iterations: 40, smallest: 1e-4 };
}

/// The equations of a field's periodic orbits.
#[derive(Clone)]
pub(crate) struct Collocation {
    pub field: Charted,
    pub(super) blocks: Blocks,
    pub(super) groups: Arc<[Vec<usize>]>,
    /// The intervals linearised so far, which is what budgets count.
    pub work: usize,
    pub precision: Precision,
    reference: Reference,
}

/// What the equations take from the reference orbit, which fixes the mesh and the phases.
#[derive(Clone, Default)]
struct Reference {
    y: Vec<f64>,
    durations: Vec<f64>,
    stiffness: Vec<Stiffness>,
    rules: Vec<Rule>,
    /// Crossings of the field's corners and jumps. One at a mesh point replaces the phase condition there.
    crossings: Vec<Crossing>,
    closure: Closure,
    /// For the right end of each interval, its phase condition's coefficients: of the states there, and of the
    /// logarithms of the durations before and after.
    phases: Vec<f64>,
    /// The factors by which a node and a duration's logarithm are multiplied to give the unknowns.
    weights: [f64; 2],
    amplitude: f64,
}

impl Collocation {
    pub fn new(field: Scaled, precision: Precision) -> Self {
        let (blocks, groups) = (Blocks::new(field.states()), super::floquet::groups(field.pattern()).into());
        Self { field: Charted::new(field), blocks, groups, work: 0, precision, reference: Reference::default() }
    }

    pub(super) fn stiffness(&self) -> &[Stiffness] {
        &self.reference.stiffness
    }

    pub(super) fn rules(&self) -> &[Rule] {
        &self.reference.rules
    }

    pub(super) fn crossings(&self) -> &[Crossing] {
        &self.reference.crossings
    }

    /// Unpacks a vector of unknowns, such as a tangent.
    pub fn direction(&self, y: &[f64]) -> Direction {
        let (own, [node_weight, duration_weight]) = (self.blocks.shape.right, self.reference.weights);
        let mut nodes = Vec::with_capacity(y.len());
        y.chunks_exact(own).for_each(|part| nodes.extend(part[..own - 1].iter().map(|value| value / node_weight)));
        let log_durations = y.chunks_exact(own).map(|part| part[own - 1] / duration_weight).collect();
        Direction { nodes, log_durations, par: y[y.len() - 1] }
    }

    pub fn cycle(&self, y: &[f64]) -> Cycle {
        self.unpacked(y).0
    }

    /// The cycle, and the durations of its intervals without the rounding of their sums.
    fn unpacked(&self, y: &[f64]) -> (Cycle, Vec<f64>) {
        let Direction { nodes: values, log_durations, par } = self.direction(y);
        let durations: Vec<f64> =
            log_durations.iter().zip(&self.reference.durations).map(|(ln, duration)| duration * ln.exp()).collect();
        let (mut mesh, mut period) = (Vec::with_capacity(durations.len() + 1), 0.0);
        for duration in durations.iter().chain(&[0.0]) {
            mesh.push(period);
            period += duration;
        }
        mesh.iter_mut().for_each(|time| *time /= period);
        let mut profile =
            Profile { mesh, states: self.field.states(), values, closure: self.reference.closure.clone() };
        resets::update(&self.field.plain, &mut profile, par);
        (Cycle { profile, chart: self.field.chart.clone(), period, par }, durations)
    }

    fn packed(&self, nodes: &[f64], log_durations: &[f64], par: f64) -> Vec<f64> {
        let (mut y, [node_weight, duration_weight]) =
            (Vec::with_capacity(nodes.len() + log_durations.len() + 1), self.reference.weights);
        for (nodes, log_duration) in nodes.chunks_exact(self.blocks.shape.right - 1).zip(log_durations) {
            y.extend(nodes.iter().map(|value| value * node_weight).chain([log_duration * duration_weight]));
        }
        y.push(par);
        y
    }

    /// Takes the chart, the mesh and the phases of `cycle`, and gives its unknowns.
    pub fn set_reference(&mut self, cycle: &Cycle) -> Vec<f64> {
        let (count, scales) = (cycle.profile.intervals(), cycle.scales());
        self.field.chart = cycle.chart.clone();
        let durations: Vec<f64> = (0..count).map(|interval| cycle.duration(interval)).collect();
        let stiffness = Stiffness::along(&mut self.field, cycle);
        let mut rules: Vec<Rule> =
            stiffness.iter().zip(&durations).map(|(stiffness, duration)| stiffness.rule(*duration)).collect();
        let crossings = corners::crossings(&mut self.field, cycle);
        // A Radau point on a corner could belong to either side.
        for joint in crossings.iter().filter_map(|crossing| crossing.joint) {
            (rules[joint], rules[(joint + count - 1) % count]) = (Rule::Gauss, Rule::Gauss);
        }
        let (mut phases, n) = (vec![0.0; count * (scales.len() + 2)], scales.len());
        let slopes = [basis(1.0)[1], basis(0.0)[1]];
        for (before, factors) in phases.chunks_exact_mut(n + 2).enumerate() {
            let sides = [before, (before + 1) % count];
            // The orbit's slope at the mesh point, from the shorter interval beside it.
            let side = usize::from(durations[sides[1]] < durations[before]);
            cycle.profile.combine(sides[side], &slopes[side], factors);
            factors.iter_mut().zip(&scales).for_each(|(slope, scale)| *slope /= scale * scale);
            let [first, second] = sides.map(|interval| RIGIDITY.powi(2) * durations[sides[side]] / durations[interval]);
            (factors[n], factors[n + 1]) = (first, -second);
            normalise(factors);
        }
        let weights = [1.0 / ((DEGREE * count) as f64).sqrt(), DURATION_WEIGHT / (count as f64).sqrt()];
        // A cycle that starts at a Hopf point does not know the field's angles yet.
        let mut closure = cycle.profile.closure.clone();
        if closure.windings.is_empty() {
            closure.windings = self.field.plain.angles.iter().map(|angle| (*angle, 0)).collect();
        }
        self.reference = Reference {
            closure,
            y: Vec::new(),
            durations,
            stiffness,
            rules,
            crossings,
            phases,
            weights,
            amplitude: cycle.amplitude(),
        };
        self.reference.y = self.packed(&cycle.profile.values, &vec![0.0; count], cycle.par);
        self.work += count / 2;
        self.reference.y.clone()
    }

    /// Solves near `guess` in the plane across `direction`, keeping the reference. Both have the reference's intervals.
    pub fn solve_near(&mut self, guess: &Cycle, direction: &Direction, reach: f64) -> Option<Node> {
        let log_durations: Vec<f64> = self
            .reference
            .durations
            .iter()
            .enumerate()
            .map(|(j, duration)| (guess.duration(j) / duration).ln())
            .collect();
        let y = self.packed(&guess.profile.values, &log_durations, guess.par);
        let mut normal = self.packed(&direction.nodes, &direction.log_durations, direction.par);
        normalise(&mut normal).then_some(())?;
        let reach = reach * self.reference.amplitude.max(1.0);
        let newton = Newton { iterations: self.precision.iterations, ..Newton::patient(reach) };
        correct(self, y, &normal, newton).ok()
    }

    /// Takes `guess` as the reference, and solves in the plane across `direction`.
    pub fn solve_from(&mut self, guess: &Cycle, direction: &Direction, reach: f64) -> Option<Node> {
        self.set_reference(guess);
        self.solve_near(guess, direction, reach)
    }

    /// At a branch point, the unit direction across `along` in which the equations are singular too.
    pub fn kernel(&mut self, cycle: &Cycle, along: &Direction) -> Option<Direction> {
        let y = self.set_reference(cycle);
        let (border, mut kernel) =
            (self.packed(&along.nodes, &along.log_durations, along.par), Stream::new(0, 9).direction(y.len()));
        kernel[y.len() - 1] = 0.0;
        self.linearise(&y, &border, &mut vec![0.0; y.len()]).then_some(())?;
        self.solve(&mut kernel);
        normalise(&mut kernel).then(|| self.direction(&kernel))
    }

    /// Into how many intervals the coarsest one of `cycle` should be split. `cycle` has the reference's intervals.
    pub fn greatest_subdivision(&self, cycle: &Cycle, fineness: f64) -> f64 {
        Subdivision::of(cycle, &self.reference.crossings, fineness).greatest()
    }

    /// Whether `cycle`, which has the reference's intervals, crosses other corners than those at its mesh points.
    pub fn has_new_crossing(&mut self, cycle: &Cycle) -> bool {
        let crossings = corners::crossings(&mut self.field, cycle);
        self.work += if crossings.is_empty() { 0 } else { cycle.profile.intervals() };
        crossings.len() != self.reference.crossings.len()
    }

    /// Whether an event fires on `cycle` that is not among its resets, so that the model has no such orbit.
    pub fn meets_event(&mut self, cycle: &Cycle) -> bool {
        resets::misfires(&mut self.field, cycle)
    }

    /// The greatest change of a duration's logarithm since the reference.
    pub fn duration_change(&self, y: &[f64]) -> f64 {
        largest(&self.direction(y).log_durations)
    }
}

impl Curve for Collocation {
    fn linearise(&mut self, y: &[f64], border: &[f64], residual: &mut [f64]) -> bool {
        let ((Cycle { profile, par: value, .. }, durations), pattern) =
            (self.unpacked(y), self.field.pattern().clone());
        let (reference, shape @ Shape { states: n, left, right, par, width, .. }) =
            (&self.reference, self.blocks.shape);
        let (mut z, mut rates, mut factors) = (vec![value; n + 1], vec![0.0; n], vec![0.0; n]);
        let (mut jacobian, columns) = (vec![0.0; pattern.entries.len()], shape.columns());
        let [node_weight, duration_weight] = reference.weights;
        // An interval's rows: the equations at its collocation points, its phase condition, and its part of the border.
        let fill = |interval: usize, block: &mut [f64]| {
            let (duration, first) = (durations[interval], interval * right);
            for (point, weights) in reference.rules[interval].table().iter().enumerate() {
                profile.combine(interval, &weights[0], &mut z);
                self.field.linearise(&z, &mut rates, &mut jacobian);
                let (entries, residual) = (&mut block[point * n * width..], &mut residual[first + point * n..][..n]);
                Rows { entries, width, columns }.add(weights, duration, pattern.with(&jacobian), &mut factors);
                profile.combine(interval, &weights[1], residual);
                for (row, (rate, factor)) in rates.iter().zip(&factors).enumerate() {
                    residual[row] = factor * (residual[row] - duration * rate);
                    entries[row * width + left + n] = -factor * duration * rate;
                }
                for (row, _, entry) in pattern.with(&jacobian).filter(|entry| entry.1 == n) {
                    entries[row * width + par] = -factors[row] * duration * entry;
                }
                if !all_finite(residual) || !all_finite(&jacobian) {
                    return false;
                }
            }
            // The unknown at a reset is the state before it, on which the interval's first node depends.
            if let Some(reset) = profile.closure.reset_at(interval) {
                let slopes =
                    resets::slopes(&mut self.field.plain, reset, &[profile.joint(interval), &[value]].concat());
                for row in block.chunks_exact_mut(width).take(DEGREE * n) {
                    let chained: Vec<f64> = slopes.iter().map(|column| dot(&row[left..left + n], column)).collect();
                    row[left..left + n].copy_from_slice(&chained[..n]);
                    row[par] += chained[n];
                }
            }

            let (phase, next) = (&reference.phases[interval * (n + 2)..][..n + 2], (first + right) % (y.len() - 1));
            let row = &mut block[(right - 1) * width..];
            residual[first + right - 1] = if let Some(pin) =
                reference.crossings.iter().find(|at| at.joint == Some(next / right))
            {
                z[..n].copy_from_slice(profile.node(interval, DEGREE));
                let (value, gradient) = corners::linearised(&mut self.field, pin.surface, &z);
                let size = largest(&gradient);
                (right..right + n).chain([par]).zip(gradient).for_each(|(column, slope)| row[column] = slope / size);
                value / size
            } else {
                row[right..right + n].copy_from_slice(&phase[..n]);
                (row[left + n], row[right + n]) = (phase[n], phase[n + 1]);
                z.iter_mut().take(n).enumerate().for_each(|(k, moved)| *moved = y[next + k] - reference.y[next + k]);
                dot(&phase[..n], &z) / node_weight
                    + dot(&phase[n..], &[y[first + right - 1], y[next + right - 1]]) / duration_weight
            };

            let (row, own) = (&mut block[shape.border * width..], &border[first..first + right]);
            for (column, entries) in columns.iter().zip(own.chunks_exact(n).take(DEGREE)) {
                crate::numeric::vector::add_scaled(&mut row[*column..], node_weight, entries);
            }
            row[left + n] += duration_weight * own[right - 1];
            if interval == 0 {
                row[par] = border[y.len() - 1];
            }
            true
        };
        self.work += durations.len();
        self.blocks.factor(durations.len(), fill)
    }

    fn solve(&mut self, x: &mut [f64]) {
        self.blocks.solve(x);
        let (own, [node_weight, duration_weight]) = (self.blocks.shape.right, self.reference.weights);
        for part in x.chunks_exact_mut(own) {
            part[..own - 1].iter_mut().for_each(|value| *value *= node_weight);
            part[own - 1] *= duration_weight;
        }
    }

    fn determinant(&self) -> Determinant {
        self.blocks.determinant()
    }

    fn tolerance(&self) -> f64 {
        self.precision.tolerance * self.reference.amplitude.max(1.0)
    }
}
