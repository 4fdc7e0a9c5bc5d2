//! The attractors of the full system without noise, and the basin that a state lies in.

use rayon::prelude::*;

use super::Destination;
use crate::analysis::equilibria::Equilibria;
use crate::analysis::portrait::Roles;
use crate::analysis::portrait::attractors::{Attractor, Attractors, Outcome};
use crate::analysis::portrait::dynamics::step_limited;
use crate::analysis::record::StateNames;
use crate::base::control::Control;
use crate::base::error::{Error, Result};
use crate::field::angle::gap;
use crate::field::{Angle, Scaled};
use crate::model::System;

/// About this many starts of the grid are used to seek attractors other than equilibria.
const SEARCH_STARTS: usize = 64;

/// Outcomes are numbers: the attractors, then leaving, undecided and diverged. States are in the model's units.
pub(super) struct BasinClassifier {
    field: Scaled,
    bounds: Vec<[f64; 2]>,
    attractors: Attractors,
    /// The scaled points of each attractor.
    shapes: Vec<Vec<Vec<f64>>>,
    control: Control,
}

impl BasinClassifier {
    pub fn new(system: &System, found: &Equilibria, starts: &[&Vec<f64>]) -> Result<Self> {
        let ranges: Vec<[f64; 2]> = found.record.bounds.values().copied().collect();
        let mut field = Scaled::new(system.field(&[])?, ranges.iter().map(|[low, high]| high - low));
        field.set_angles(&found.record.box_angles());
        let bounds = field.scaled_ranges(&ranges);
        let rests: Vec<_> = found.equilibria.iter().map(|point| field.to_scaled(point.state.values())).collect();
        // An odd stride does not keep to one column of an even grid.
        let search_starts = starts.iter().step_by((starts.len() / SEARCH_STARTS) | 1);
        let search_starts: Vec<_> = search_starts.map(|start| field.to_scaled(start)).collect();
        let integration = step_limited(&mut field, &bounds);
        let control = system.control().clone();
        let mut attractors =
            Attractors::find(&mut field, integration, &bounds, &rests, search_starts.clone(), &control);
        attractors.complete(&mut field, &search_starts.iter().map(Vec::as_slice).collect::<Vec<_>>());
        let shapes: Vec<_> = attractors.list().map(|(_, attractor)| attractor.shape()).collect();
        if shapes.is_empty() && !control.has_stopped() {
            return Err(Error::Analysis(
                "no stable equilibrium or cycle, nor any other attractor, was found in the box, so there are no basins; \
                 try another --box, or see the flow with `foldline portrait`"
                    .into(),
            ));
        }
        Ok(Self { field, bounds, attractors, shapes, control })
    }

    pub fn attractors(&self) -> usize {
        self.shapes.len()
    }

    pub fn leaves(&self) -> usize {
        self.attractors()
    }

    pub fn undecided(&self) -> usize {
        self.attractors() + 1
    }

    pub fn diverged(&self) -> usize {
        self.attractors() + 2
    }

    pub fn outcomes(&self) -> usize {
        self.attractors() + 3
    }

    pub fn has_points(&self) -> bool {
        self.shapes.iter().any(|shape| shape.len() == 1)
    }

    /// A state on an attractor.
    pub fn home(&self, attractor: usize) -> Vec<f64> {
        self.field.to_model(&self.shapes[attractor][0])
    }

    /// The outcome of a state that has diverged or is known to converge to an equilibrium, which needs no integration.
    pub fn immediate_outcome(&self, state: &[f64]) -> Option<usize> {
        if state.iter().any(|value| !value.is_finite()) {
            return Some(self.diverged());
        }
        let state = self.field.to_scaled(state);
        let traps = |attractor: &Attractor| matches!(attractor, Attractor::Point { y, trap } if gap(&self.field.angles, y, &state) <= *trap);
        self.attractors.list().position(|(_, attractor)| traps(attractor))
    }

    /// After a stop, whatever needs an integration is undecided.
    pub fn outcome(&self, state: &[f64]) -> usize {
        self.immediate_outcome(state).unwrap_or_else(|| {
            if self.control.should_stop() {
                return self.undecided();
            }
            match self.attractors.outcome(&mut self.field.clone(), &self.field.to_scaled(state)) {
                Outcome::Attractor(index) => self.attractors.list().take_while(|(other, _)| *other < index).count(),
                Outcome::Leaves => self.leaves(),
                Outcome::Undecided => self.undecided(),
            }
        })
    }

    /// The time within which three quarters of those `starts` that reach an attractor do so.
    pub fn settling_time(&self, starts: &[&Vec<f64>]) -> f64 {
        let arrival =
            |start: &&Vec<f64>| self.attractors.arrival(&mut self.field.clone(), &self.field.to_scaled(start));
        let starts = starts.par_iter().step_by((starts.len() / 256) | 1).filter(|_| !self.control.should_stop());
        let mut times: Vec<f64> = starts.filter_map(arrival).collect();
        times.sort_by(f64::total_cmp);
        times.get(3 * times.len() / 4).copied().unwrap_or(0.0)
    }

    /// How far `state` is from an attractor, in units of the box's widths rounded to powers of two.
    pub fn distance(&self, attractor: usize, state: &[f64]) -> f64 {
        nearest(&self.field.angles, &self.shapes[attractor], &self.field.to_scaled(state))
    }

    /// The least distance between two attractors.
    pub fn gap(&self, first: usize, second: usize) -> f64 {
        self.shapes[first]
            .iter()
            .map(|y| nearest(&self.field.angles, &self.shapes[second], y))
            .fold(f64::INFINITY, f64::min)
    }

    /// Whether `state` is outside the box by more than `margin` of its width.
    pub fn is_beyond(&self, state: &[f64], margin: f64) -> bool {
        let is_out = |(y, [low, high]): (&f64, &[f64; 2])| (low - y).max(y - high) > margin * (high - low);
        self.field.to_scaled(state).iter().zip(&self.bounds).any(is_out)
    }

    pub fn destinations(&self, system: &System, roles: &Roles, found: &Equilibria) -> Vec<Destination> {
        let (names, mut all) = (StateNames::of(system), Vec::new());
        let (mut cycles, mut irregular, mut points) = (0, 0, found.equilibria.len());
        let next = |count: &mut usize| {
            *count += 1;
            *count
        };
        for (index, (_, attractor)) in self.attractors.list().enumerate() {
            let home = self.home(index);
            let (name, period) = match attractor {
                Attractor::Cycle(cycle) => (format!("cycle {}", next(&mut cycles)), Some(cycle.period)),
                Attractor::Irregular(_) => (format!("irregular {}", next(&mut irregular)), None),
                Attractor::Point { .. } => {
                    let listed = found.equilibria.iter().position(|point| point.state.values() == home);
                    (format!("equilibrium {}", listed.map_or_else(|| next(&mut points), |place| place + 1)), None)
                }
            };
            let project = |y: &Vec<f64>| {
                let state = self.field.to_model(y);
                [0, 1].map(|axis| roles.axes.get(axis).map_or(0.0, |&k| state[k]))
            };
            let points = self.shapes[index].iter().map(project).collect();
            all.push(Destination { name, state: Some(names.state(&home)), period, points });
        }
        let other = |name: &str| Destination { name: name.into(), state: None, period: None, points: Vec::new() };
        all.extend(["leaves", "undecided", "diverged"].map(other));
        all
    }
}

fn nearest(angles: &[Angle], shape: &[Vec<f64>], y: &[f64]) -> f64 {
    shape.iter().map(|point| gap(angles, point, y)).fold(f64::INFINITY, f64::min)
}
