//! The flow in two states of a system, or in one, with the others slaved or frozen.

use std::sync::Arc;

use super::dynamics::Dynamics;
use super::geometry::Point;
use super::request::Roles;
use super::slaving::{Slaving, SlavingFlaws, TOLERANCE};
use super::subsystem::Subsystem;
use crate::base::control::Control;
use crate::base::error::{Error, Result};
use crate::field::{Angle, Field, Reduction, Scaled};
use crate::formula::Evaluator;
use crate::numeric::Pattern;
use crate::numeric::random::golden_fraction;
use crate::numeric::vector::scaled;

/// Above this size, eliminating states takes longer than it is likely to save.
const REDUCIBLE_STATES: usize = 200;
/// The most slaved states, since every evaluation of the field factors a dense matrix of that size.
const MOST_SLAVED: usize = 40;
/// Along an axis, the places within one width of the box.
const NEAR_BOX: std::ops::RangeInclusive<f64> = -1.0..=2.0;

/// A field whose box is the unit square. Evaluations start from the one before, so their last digits depend on it:
/// work that must be reproducible on any thread starts from a copy.
#[derive(Clone)]
pub(crate) struct Plane {
    slaving: Slaving,
    /// Recovers all states from those that are left after symbolic elimination.
    expand: Option<Evaluator>,
    axes: Vec<usize>,
    ranges: Vec<[f64; 2]>,
    pattern: Arc<Pattern>,
    /// Where each axis has its zero. One that is too far from the box to matter to a cycle is left at 0.
    origin: Point,
    /// `slaving` with the axes measured from `origin`.
    centred: Arc<Slaving>,
    invariant_states: Vec<usize>,
    angles: Vec<Angle>,
}

/// The angles among `states`, by their places there, in units of their boxes.
pub(super) fn unit_angles(states: &[usize], angles: &[Angle]) -> Vec<Angle> {
    let places = (0..states.len()).filter(|&place| angles.iter().any(|angle| angle.state == states[place]));
    places.map(|state| Angle { state, low: 0.0, turn: 1.0 }).collect()
}

impl Plane {
    /// `ranges` and `anchor` cover all states. Slaved states follow the branch nearest to `anchor`.
    pub fn new(
        full: Box<dyn Field>,
        roles: &Roles,
        ranges: &[[f64; 2]],
        angles: &[Angle],
        anchor: &[f64],
        seed: u64,
        control: &Control,
    ) -> Result<Self> {
        let (mut region, mut values, mut protected) = (ranges.to_vec(), anchor.to_vec(), roles.axes.clone());
        for &(state, value) in &roles.frozen {
            (region[state], values[state]) = ([value; 2], value);
            protected.push(state);
        }
        let symbolic = full.symbolic().filter(|_| !roles.slaved.is_empty() && full.states() <= REDUCIBLE_STATES);
        let (field, kept, expand) = match symbolic.and_then(|symbolic| Reduction::new(symbolic, &region, &protected)) {
            Some(Reduction { kept, reduced, states, .. }) => {
                let expand = Evaluator::of(&reduced.graph, reduced.inputs, &states);
                (Box::new(reduced.compile()) as Box<dyn Field>, kept, Some(expand))
            }
            None => (full, (0..ranges.len()).collect(), None),
        };
        let places = |states: &[usize]| states.iter().filter_map(|state| kept.binary_search(state).ok()).collect();
        let [slaved, shown]: [Vec<usize>; 2] = [places(&roles.slaved), places(&roles.axes)];
        if slaved.len() > MOST_SLAVED {
            return Err(Error::input(format!(
                "slaving the other states leaves {} equations to solve at every point, and the limit is \
                 {MOST_SLAVED}; hold states fixed with --freeze STATE=VALUE or --freeze-others",
                slaved.len()
            )));
        }
        let (region, values): (Vec<_>, Vec<_>) = kept.iter().map(|&state| (region[state], values[state])).unzip();
        let inputs = [&slaved[..], &shown].concat();
        let [whole, alone] = [inputs.len(), slaved.len()]
            .map(|equations| Subsystem::new(field.fork(), &inputs, equations, &region, &values));
        let anchor = whole.inputs_at(&values);
        let slaving = Slaving::new(whole, alone, &anchor, seed, control);
        let ranges: Vec<[f64; 2]> = roles.axes.iter().map(|&state| ranges[state]).collect();
        let zeros = [0, 1]
            .map(|k| ranges.get(k).map(|[low, high]| low / (low - high) + 0.0).filter(|it| NEAR_BOX.contains(it)));
        let origin = zeros.map(Option::unwrap_or_default);
        let mut plane = Self {
            centred: Arc::new(slaving.centred(origin)),
            slaving,
            expand,
            axes: roles.axes.clone(),
            ranges,
            pattern: Arc::new(Pattern::dense(shown.len(), shown.len())),
            origin,
            invariant_states: Vec::new(),
            angles: unit_angles(&roles.axes, angles),
        };
        if shown.len() == 2 {
            let has_zero = |k: usize| zeros[k].is_some() && plane.angles.iter().all(|angle| angle.state != k);
            plane.invariant_states = (0..2).filter(|&k| has_zero(k) && plane.vanishes_at_zero(k)).collect();
        }
        Ok(plane)
    }

    /// Whether the rate of an axis is zero all along the line on which its state is zero, and not just beside it.
    fn vanishes_at_zero(&self, axis: usize) -> bool {
        let (mut field, mut rates) = (self.centred(), [0.0; 2]);
        (0..16).all(|sample| {
            let [on, beside] = [0.0, 0.0137].map(|level| {
                let mut point = self.origin.map(|zero| golden_fraction(sample) - zero);
                point[axis] = level;
                field.rates(&point, &mut rates);
                rates[axis]
            });
            on.abs() < 1e-11 * beside.abs()
        })
    }

    /// The full system's state at `point`, in the model's units. `None` where the slaved states have no value.
    pub fn lift(&mut self, point: Point) -> Option<Vec<f64>> {
        self.slaving.solve(&point[..self.axes.len()], TOLERANCE).then_some(())?;
        let solution = self.slaving.solution().to_vec();
        let kept = self.slaving.field.load(&solution);
        Some(self.expand.as_mut().map_or_else(|| kept.to_vec(), |expand| expand.run(&[kept]).collect()))
    }

    /// Where a state of the full system is drawn.
    pub fn project(&self, state: &[f64]) -> Point {
        let share = |k: usize| (state[self.axes[k]] - self.ranges[k][0]) / (self.ranges[k][1] - self.ranges[k][0]);
        [0, 1].map(|k| if k < self.axes.len() { share(k) } else { 0.0 })
    }

    pub fn to_model(&self, point: Point) -> Point {
        [0, 1].map(|k| self.ranges.get(k).map_or(0.0, |[low, high]| low + point[k] * (high - low)))
    }

    /// The rates at `point`, in box widths per unit of time.
    pub fn velocity(&mut self, point: Point) -> Point {
        let (mut rates, size) = ([0.0; 2], self.axes.len());
        self.rates(&point[..size], &mut rates[..size]);
        rates
    }

    /// The rate of one axis at `point`, and its gradient.
    pub fn rate_and_gradient(&mut self, axis: usize, point: &[f64]) -> (f64, Point) {
        let (mut rates, mut jacobian) = ([0.0; 2], [0.0; 4]);
        self.linearise(point, &mut rates, &mut jacobian);
        (rates[axis], [jacobian[2 * axis], jacobian[2 * axis + 1]])
    }

    /// The rates at `point`, in the model's units.
    pub fn model_velocity(&mut self, point: Point) -> Point {
        let rates = self.velocity(point);
        [0, 1].map(|k| self.ranges.get(k).map_or(0.0, |[low, high]| rates[k] * (high - low)))
    }

    pub(super) fn flaws(&self) -> SlavingFlaws {
        self.slaving.flaws
    }
}

impl Dynamics for Plane {
    fn origin(&self) -> &[f64] {
        &self.origin
    }

    fn centred(&self) -> Scaled {
        let centred = Self { slaving: Slaving::clone(&self.centred), ..self.clone() };
        let mut field = Scaled::new(Box::new(centred), self.axes.iter().map(|_| 1.0));
        field.angles.clone_from(&self.angles);
        field
    }

    fn angles(&self) -> &[Angle] {
        &self.angles
    }

    fn invariant_states(&self) -> &[usize] {
        &self.invariant_states
    }

    fn may_hide_jumps(&self) -> bool {
        !self.has_formulas() || self.flaws().ambiguous.is_some()
    }

    fn copy(&self) -> Box<dyn Dynamics> {
        Box::new(self.clone())
    }
}

impl Field for Plane {
    fn pattern(&self) -> &Arc<Pattern> {
        &self.pattern
    }

    fn rates(&mut self, y: &[f64], rates: &mut [f64]) {
        if self.slaving.slaved == 0 {
            self.slaving.field.rates(y, rates);
        } else if self.slaving.solve(y, TOLERANCE) {
            rates.copy_from_slice(self.slaving.shown_rates());
        } else {
            rates.fill(f64::NAN);
        }
    }

    fn linearise(&mut self, y: &[f64], rates: &mut [f64], jacobian: &mut [f64]) {
        // The Jacobian is that of the last iterate, so the iteration must go further than it does for the rates.
        if self.slaving.solve(y, 1e-13) {
            rates.copy_from_slice(self.slaving.shown_rates());
            self.slaving.shown_jacobian(jacobian);
        } else {
            rates.fill(f64::NAN);
            jacobian.fill(f64::NAN);
        }
    }

    fn jacobian_derivative(&mut self, y: &[f64], directions: &[&[f64]]) -> Vec<f64> {
        crate::field::differenced_jacobian(self, y, directions)
    }

    fn switches(&mut self, y: &[f64]) -> Vec<f64> {
        if self.slaving.slaved == 0 {
            return self.slaving.field.switches(y);
        }
        let is_solved = self.slaving.solve(y, TOLERANCE);
        let solution = self.slaving.solution().to_vec();
        scaled(&self.slaving.field.switches(&solution), if is_solved { 1.0 } else { f64::NAN })
    }

    fn has_formulas(&self) -> bool {
        self.slaving.field.has_formulas()
    }

    fn cost(&self) -> usize {
        let slaved = self.slaving.slaved;
        // Each of a few Newton iterations evaluates the field and factors a dense matrix.
        (self.slaving.field.cost() + slaved.pow(3) / 3) * if slaved == 0 { 1 } else { 3 }
    }

    fn fork(&self) -> Box<dyn Field> {
        Box::new(self.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::portrait::PortraitOptions;
    use crate::model::System;

    #[test]
    fn slaved_states_rest_and_the_jacobian_matches_differences() {
        let system = System::open("four_population_b").unwrap();
        let roles = Roles::new(&system, &PortraitOptions::default()).unwrap();
        let ranges: Vec<_> = system.states().iter().flat_map(|state| state.bounds).collect();
        let mut plane =
            Plane::new(system.field(&[]).unwrap(), &roles, &ranges, &[], &system.initial(), 0, system.control())
                .unwrap();
        for point in [[0.1, 0.07], [0.61, 0.43], [0.9, 0.02]] {
            let rates = system.rates(&plane.lift(point).unwrap()).unwrap();
            assert!(rates[2..].iter().all(|rate| rate.abs() < 1e-9), "{rates:?}");
            let jacobian = plane.jacobian(&point);
            for (row, column) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                let [ahead, behind] = [1e-6, -1e-6].map(|step| {
                    let mut beside = point;
                    beside[column] += step;
                    plane.velocity(beside)[row]
                });
                assert!(((ahead - behind) / 2e-6 - jacobian[2 * row + column]).abs() < 1e-8);
            }
        }
    }
}
