//! A bifurcation of cycles as a curve in two parameters.
//!
//! With both parameters free, the cycles form a surface. The bifurcation is a curve of zeros of one test on it. So the
//! unknowns are two coordinates in the surface's tangent plane, and collocation gives the cycle above each point.

use super::Axes;
use crate::field::Scaled;
use crate::numeric::Complex;
use crate::numeric::newton::Newton;
use crate::numeric::vector::{add_scaled, difference, moved, norm, scaled};
use crate::solver::continuation::{Curve, Node, correct};
use crate::solver::flow::Hybrid;
use crate::solver::periodic::{Charted, Collocation, Cycle, Direction, Floquet, Precision, is_real};

/// The step of the differences that give the test's gradient. Cycles are solved to 1e-9.
const STEP: f64 = 1e-5;
/// The mesh has this many times the usual intervals, like that on which a diagram's bifurcations are located.
const FINENESS: f64 = 1.6;
/// The linearisations that one step may take. A step that needs more is failing.
const FUEL: usize = 40;

/// What is zero on the curve.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Condition {
    /// A real multiplier is this value, 1 or -1.
    Multiplier(f64),
    /// A complex pair has modulus 1.
    Torus,
    /// The period is this one, which is so long that the parameters are as good as those of an infinite period.
    Period(f64),
}

impl Condition {
    /// The places of the multipliers that may be the critical one, with their logarithms' real parts.
    fn candidates(self, floquet: &Floquet) -> impl Iterator<Item = (usize, f64)> {
        let fits = move |logarithm: &Complex| match self {
            Self::Multiplier(value) => is_real(logarithm) && logarithm.im.cos() * value > 0.0,
            Self::Torus => !is_real(logarithm),
            Self::Period(_) => false,
        };
        floquet
            .logarithms
            .iter()
            .enumerate()
            .filter(move |(_, logarithm)| fits(logarithm))
            .map(|(k, logarithm)| (k, logarithm.re))
    }

    /// The place of the critical multiplier, and its logarithm's real part.
    pub fn critical(self, floquet: &Floquet) -> Option<(usize, f64)> {
        self.candidates(floquet).min_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
    }
}

/// A cycle of the surface.
#[derive(Clone)]
pub(super) struct Orbit {
    pub cycle: Cycle,
    pub floquet: Floquet,
    /// The parameter that collocation holds fixed, in shares of its range.
    pub held: f64,
}

#[derive(Clone)]
pub(super) struct Locus<'a> {
    pub axes: Axes<'a>,
    pub condition: Condition,
    pub curve: Collocation,
    /// The unknowns of collocation at the tangent plane's origin, and the held parameter there.
    origin: (Vec<f64>, f64),
    /// Along the branch of cycles, and across it towards a greater held parameter. The second moves that by `climb`.
    basis: [Vec<f64>; 2],
    climb: f64,
    /// Whether several multipliers are near the unit circle. They may meet, and only their product is smooth there.
    is_crowded: bool,
    pub gradient: [f64; 2],
    border: [f64; 2],
    fuel: usize,
    /// The held parameter of the field that `curve` has.
    loaded: f64,
}

impl<'a> Locus<'a> {
    /// `field` gives the units and the angles.
    pub fn new(axes: Axes<'a>, condition: Condition, field: &Scaled) -> Self {
        let (origin, basis, gradient, border) = Default::default();
        let curve = Collocation::new(field.clone(), Precision::SINGLE);
        Self {
            axes,
            condition,
            curve,
            origin,
            basis,
            climb: 1.0,
            is_crowded: false,
            gradient,
            border,
            fuel: FUEL,
            loaded: f64::NAN,
        }
    }

    /// Gives collocation the field at a value of the held parameter.
    fn load(&mut self, held: f64) -> Option<()> {
        if held != self.loaded {
            let (system, old) = (self.axes.system_at(held).ok()?, &self.curve.field);
            let mut field = Scaled::new(system.field(self.axes.free()).ok()?, old.plain.scale.iter().copied());
            field.angles.clone_from(&old.plain.angles);
            if old.plain.events.is_some() {
                field.events = Hybrid::of(&system, self.axes.free()).ok()?.in_units(&field.scale).events;
            }
            let mut field = Charted::new(field);
            field.chart = old.chart.clone();
            (self.curve.field, self.loaded) = (field, held);
        }
        Some(())
    }

    /// Frees the held parameter and holds the other. Gives `orbit` in the new terms.
    pub fn swap(&mut self, orbit: &Orbit) -> Orbit {
        let held = self.axes.share_of(orbit.cycle.par * self.unit());
        (self.axes.along, self.loaded) = (1 - self.axes.along, f64::NAN);
        // The next field takes its units from this one.
        let scale = &mut self.curve.field.plain.scale;
        scale.pop();
        scale.push(self.axes.width().log2().round().exp2());
        let cycle = Cycle { par: self.axes.value_of(orbit.held) / self.unit(), ..orbit.cycle.clone() };
        Orbit { cycle, floquet: orbit.floquet.clone(), held }
    }

    fn solve_cycle(&mut self, guess: Vec<f64>, held: f64) -> Option<Node> {
        self.load(held)?;
        correct(&mut self.curve, guess, &self.basis[0], Newton { iterations: 10, ..Newton::patient(0.1) }).ok()
    }

    fn node_at(&mut self, w: &[f64]) -> Option<Node> {
        let mut guess = moved(&self.origin.0, w[0], &self.basis[0]);
        add_scaled(&mut guess, w[1], &self.basis[1]);
        self.solve_cycle(guess, self.held_at(w))
    }

    fn held_at(&self, w: &[f64]) -> f64 {
        self.origin.1 + self.climb * w[1]
    }

    pub fn orbit_at(&mut self, w: &[f64]) -> Option<Orbit> {
        let node = self.node_at(w)?;
        let solution = self.curve.solution(node)?;
        Some(Orbit { cycle: solution.cycle, floquet: solution.floquet, held: self.held_at(w) })
    }

    fn test(&mut self, node: &Node) -> Option<f64> {
        if let Condition::Period(period) = self.condition {
            return Some((self.curve.cycle(&node.y).period / period).ln());
        }
        let floquet = self.curve.solution(node.clone())?.floquet;
        self.test_of(&floquet)
    }

    pub fn test_of(&self, floquet: &Floquet) -> Option<f64> {
        match self.condition {
            Condition::Multiplier(value) if self.is_crowded => Some(floquet.test(value)),
            // The logarithm stays nearly linear in a canard, where the multiplier sweeps through many decades.
            _ => Some(self.condition.critical(floquet)?.1),
        }
    }

    /// How far both parameters move, in shares of their ranges, for a change `w` of the unknowns.
    pub fn shift(&self, w: &[f64]) -> [f64; 2] {
        let free: f64 = self.basis.iter().zip(w).map(|(basis, w)| w * basis[basis.len() - 1]).sum();
        self.axes.ordered(free * self.unit() / self.axes.width(), self.climb * w[1])
    }

    fn unit(&self) -> f64 {
        self.curve.field.plain.scale[self.curve.field.plain.scale.len() - 1]
    }

    /// An orbit's place in the plane, in shares of the ranges.
    pub fn place(&self, orbit: &Orbit) -> [f64; 2] {
        self.axes.ordered(self.axes.share_of(orbit.cycle.par * self.unit()), orbit.held)
    }

    /// The way along the branch of cycles at the origin.
    pub fn along(&self) -> Direction {
        self.curve.direction(&self.basis[0])
    }

    /// The way along an orbit's branch of cycles, on which the parameter may stand still.
    pub fn heading_at(&mut self, orbit: &Orbit) -> Option<Direction> {
        self.load(orbit.held)?;
        let y = self.curve.set_reference(&orbit.cycle);
        let node = Node::near(&mut self.curve, &y, 0.05)?;
        Some(self.curve.direction(&node.tangent))
    }

    /// Moves the tangent plane to `orbit`, on a mesh that suits it. `along` is roughly the way along its branch.
    pub fn rebase(&mut self, orbit: &Orbit, along: &Direction) -> Option<()> {
        self.load(orbit.held)?;
        let node = self.curve.adapt(&orbit.cycle, along, FINENESS)?;
        (self.origin, self.basis[0]) = ((node.y.clone(), orbit.held), node.tangent);
        // Towards the inside of the range, beyond which the model may make no sense. The step is short for a canard's sake.
        let step = 0.01 * STEP.copysign(0.5 - orbit.held);
        let across = scaled(&difference(&self.solve_cycle(node.y.clone(), orbit.held + step)?.y, &node.y), 1.0 / step);
        self.climb = 1.0 / norm(&across).hypot(1.0);
        self.basis[1] = scaled(&across, self.climb);
        self.is_crowded = orbit.floquet.logarithms.iter().filter(|logarithm| logarithm.re.abs() < 1.0).count() > 1;
        self.refuel();
        Some(())
    }

    pub fn refuel(&mut self) {
        self.fuel = FUEL;
    }
}

impl Curve for Locus<'_> {
    fn linearise(&mut self, w: &[f64], border: &[f64], residual: &mut [f64]) -> bool {
        let mut evaluate = || {
            self.fuel = self.fuel.checked_sub(1).filter(|_| !self.axes.system.control().should_stop())?;
            let node = self.node_at(w)?;
            residual[0] = self.test(&node)?;
            for k in 0..2 {
                let held = self.held_at(w) + if k == 1 { self.climb * STEP } else { 0.0 };
                let beside = self.solve_cycle(moved(&node.y, STEP, &self.basis[k]), held)?;
                self.gradient[k] = (self.test(&beside)? - residual[0]) / STEP;
            }
            self.border = [border[0], border[1]];
            (residual[0] + self.gradient[0] + self.gradient[1]).is_finite().then_some(())
        };
        evaluate().is_some()
    }

    fn solve(&mut self, x: &mut [f64]) {
        let ([a, b], [c, d]) = (self.gradient, self.border);
        let solved = [d * x[0] - b * x[1], a * x[1] - c * x[0]].map(|part| part / (a * d - b * c));
        x.copy_from_slice(&solved);
    }

    fn tolerance(&self) -> f64 {
        // Newton's method converges quadratically, so the error after such a correction is far smaller.
        3e-5
    }
}
