//! The steps and pulses of parameters in a run.

use super::Change;
use crate::base::error::{Error, Result, clipped};
use crate::model::{Formula, Phase, System, Varied};
use crate::numeric::Sort;

/// The values of the changed parameters over the time that has passed since the start of the run.
#[derive(Default)]
pub(super) struct Schedule {
    pub varied: Vec<Varied>,
    /// The values of `varied` outside any change.
    unchanged: Vec<f64>,
    /// Ordered by their starts.
    changes: Vec<Change>,
    /// The same in the model's own time, which need not start at 0.
    pub given: Vec<Change>,
    /// The index in `varied` of each change's parameter.
    places: Vec<usize>,
}

impl Schedule {
    pub fn new(system: &System, changes: &[Change]) -> Result<Self> {
        let (origin, changes) = (system.definition().defaults.start.unwrap_or(0.0), changes.to_vec());
        let mut schedule = Self { changes, ..Self::default() };
        schedule.changes.order_by(|a, b| a.start.total_cmp(&b.start));
        for change in &mut schedule.changes {
            let index = system.parameter_index(&change.parameter)?;
            let parameter = &system.parameters()[index];
            change.parameter.clone_from(&parameter.name);
            let is_finite = [change.value, change.start].into_iter().chain(change.end).all(f64::is_finite);
            if !is_finite || change.start < origin.min(0.0) || change.end.is_some_and(|end| end <= change.start) {
                let name = clipped(&parameter.name);
                return Err(Error::input(format!(
                    "a change of `{name}` needs a finite value, a start at 0 or later, and an end after that"
                )));
            }
            schedule.given.push(change.clone());
            (change.start, change.end) = (change.start - origin, change.end.map(|end| end - origin));
            let known = schedule.varied.iter().position(|varied| varied.index == index);
            schedule.places.push(known.unwrap_or(schedule.varied.len()));
            if known.is_none() {
                schedule.varied.push(Varied { index, range: [parameter.value - 0.5, parameter.value + 0.5] });
                schedule.unchanged.push(parameter.value);
            }
        }
        Ok(schedule)
    }

    fn times(&self) -> impl Iterator<Item = f64> {
        self.changes.iter().flat_map(|change| [change.start].into_iter().chain(change.end))
    }

    pub fn next_change(&self, after: f64) -> f64 {
        self.times().filter(|time| *time > after).fold(f64::INFINITY, f64::min)
    }

    pub fn last_change(&self) -> f64 {
        self.times().fold(0.0, f64::max)
    }

    pub fn values_at(&self, time: f64) -> Vec<f64> {
        let mut values = self.unchanged.clone();
        let holds = |(change, _): &(&Change, &usize)| change.start <= time && change.end.is_none_or(|end| time < end);
        self.changes.iter().zip(&self.places).filter(holds).for_each(|(change, place)| values[*place] = change.value);
        values
    }

    /// Sets those of the leading `values` that a change starts or ends for, between two times. Events may have set others.
    pub fn change(&self, from: f64, to: f64, values: &mut [f64]) {
        let is_due =
            |change: &Change| [change.start].into_iter().chain(change.end).any(|time| from < time && time <= to);
        let now = self.values_at(to);
        self.changes
            .iter()
            .zip(&self.places)
            .filter(|(change, _)| is_due(change))
            .for_each(|(_, &place)| values[place] = now[place]);
    }

    pub fn phases(&self, system: &System, duration: f64) -> Vec<Phase> {
        let (mut phases, mut time) = (Vec::new(), 0.0);
        while time < duration {
            let until = self.next_change(time).min(duration);
            let names = self.varied.iter().map(|varied| system.parameters()[varied.index].name.clone());
            let set = names.zip(self.values_at(time).into_iter().map(Formula::Number)).collect();
            phases.push(Phase { set, ..Phase::lasting(until - time) });
            time = until;
        }
        phases
    }
}

/// A run as the phases of a protocol, one for each interval between changes of parameters.
pub(crate) fn changing_phases(system: &System, changes: &[Change], duration: f64) -> Result<Vec<Phase>> {
    Ok(Schedule::new(system, changes)?.phases(system, duration))
}
