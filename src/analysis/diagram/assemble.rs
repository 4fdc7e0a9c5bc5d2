//! Turns traced branches into the result: model units, names, order and words.

use super::events::Event;
use super::hopf::lyapunov;
use super::tracer::{Ending, Station, Traced, Tracer};
use super::{Branch, BranchKind, BranchPoint, End, EndReason, SpecialKind, SpecialPoint};
use crate::analysis::record::{StateNames, finite};
use crate::base::error::{clipped, rounded};
use crate::field::Scaled;
use crate::formula::Evaluator;
use crate::model::{System, Varied};

pub(super) struct Assembler<'a> {
    pub system: &'a System,
    pub varied: &'a [Varied],
    pub names: StateNames,
    pub vertical: Evaluator,
}

impl Assembler<'_> {
    pub fn height(&mut self, z: &[f64]) -> Option<f64> {
        self.vertical.run(&[z]).next().and_then(finite)
    }

    pub fn equilibria(&mut self, tracer: &mut Tracer) -> (Vec<Branch>, Vec<SpecialPoint>) {
        let field = &mut tracer.curve.field;
        let mut specials: Vec<SpecialPoint> = tracer.specials.iter().map(|event| self.special(field, event)).collect();
        for traced in tracer.branches.iter().rev() {
            for (k, special) in
                traced.stations.iter().enumerate().filter_map(|(k, station)| Some((k, station.special?)))
            {
                specials[special].unstable_directions = counts_beside(&traced.stations, k);
            }
        }
        (tracer.branches.iter().map(|traced| self.branch(field, traced)).collect(), specials)
    }

    /// A special point at `z`, with nothing yet that only some kinds have.
    pub fn bare_special(&mut self, kind: SpecialKind, z: &[f64]) -> SpecialPoint {
        SpecialPoint {
            kind,
            par: z[self.system.states().len()],
            par2: z.get(self.system.states().len() + 1).copied(),
            state: self.names.state(z),
            y: self.height(z),
            unstable_directions: [0, 0],
            frequency: None,
            period: None,
            lyapunov: None,
            criticality: None,
        }
    }

    fn special(&mut self, field: &mut Scaled, event: &Event) -> SpecialPoint {
        let simple_frequency = event.frequency.filter(|_| event.critical == 2);
        let coefficient = simple_frequency.and_then(|frequency| lyapunov(field, &event.y, frequency));
        SpecialPoint {
            frequency: event.frequency,
            period: event.frequency.map(|frequency| std::f64::consts::TAU / frequency),
            lyapunov: coefficient.map(|coefficient| coefficient.value),
            criticality: coefficient.and_then(|coefficient| coefficient.criticality()),
            ..self.bare_special(event.kind, &field.to_model(&event.y))
        }
    }

    /// A point at `z` that is neither special nor stable.
    pub fn bare_point(&mut self, z: &[f64]) -> BranchPoint {
        let par = z[self.system.states().len()];
        BranchPoint {
            par,
            state: self.names.state(z),
            y: self.height(z),
            stable: false,
            unstable_directions: 0,
            special: None,
            par2: z.get(self.system.states().len() + 1).copied(),
            y_min: None,
            period: None,
            multipliers: Vec::new(),
            multiplier_error: None,
            unresolved: false,
            criticality: None,
        }
    }

    fn branch(&mut self, field: &Scaled, traced: &Traced) -> Branch {
        let point = |(k, station): (usize, &Station)| {
            let [before, after] =
                if station.special.is_some() { counts_beside(&traced.stations, k) } else { [station.unstable; 2] };
            let bare = self.bare_point(&field.to_model(&station.y));
            BranchPoint {
                stable: station.stable,
                unstable_directions: before.min(after),
                special: station.special,
                ..bare
            }
        };
        let points = traced.stations.iter().enumerate().map(point).collect();
        let last = [0, traced.stations.len() - 1].map(|k| field.to_model(&traced.stations[k].y));
        Branch { kind: BranchKind::Equilibrium, points, ends: [0, 1].map(|k| self.end(traced.ends[k], &last[k])) }
    }

    pub fn end(&self, (reason, unknown): Ending, z: &[f64]) -> End {
        let place = self.system.describe_point(z, self.varied);
        let states = self.system.states();
        let bound = unknown.map_or_else(String::new, |k| {
            let name = states.get(k).map_or_else(
                || &self.system.parameters()[self.varied[k - states.len()].index].name,
                |state| &state.name,
            );
            format!("{} = {}", clipped(name), rounded(z[k]))
        });
        let message = match reason {
            EndReason::Range => format!("reaches the end of the range at {bound}"),
            EndReason::Box if unknown.is_none() => {
                format!("goes far outside the box at {place}; widen it with --box to follow further")
            }
            EndReason::Box => format!("leaves the box at {bound}; widen it with --box to follow further"),
            EndReason::Hopf => format!("shrinks to a Hopf point at {place}"),
            EndReason::PeriodDoubling => format!("meets the cycle of half its period at {place}"),
            EndReason::Homoclinic => format!("becomes an orbit homoclinic to the saddle at {place}"),
            EndReason::Snic => format!("meets a saddle-node on its own orbit at {place}"),
            EndReason::Period => {
                format!("has a period that keeps growing at {place}, with no single equilibrium to explain it")
            }
            EndReason::BogdanovTakens => format!("loses its frequency at {place}"),
            EndReason::Closed => "closes on itself".into(),
            EndReason::BranchPoint => format!("meets other branches at {place}"),
            EndReason::Joined => format!("joins a branch that is listed already at {place}"),
            EndReason::Discontinuity if self.varied.len() > 1 => {
                format!("ends at a corner or jump of the vector field, at {place}")
            }
            EndReason::Discontinuity => format!(
                "ends where the vector field jumps, at {place}; a steep sigmoid in place of the step would join the pieces"
            ),
            EndReason::Undefined => format!("ends where the vector field stops being defined, at {place}"),
            EndReason::Stalled => {
                format!("cannot be continued past {place}; look there for a singularity or a continuum of solutions")
            }
            EndReason::Limit if self.system.control().has_stopped() => {
                format!("was cut off at {place} when the analysis was stopped")
            }
            EndReason::Limit => format!("was cut off at {place} by the limit on steps; try a smaller range or box"),
        };
        End { reason, message }
    }
}

/// The unstable directions at the nearest plain stations before and after station `k`.
fn counts_beside(stations: &[Station], k: usize) -> [usize; 2] {
    let count = |station: &Station| station.special.is_none().then_some(station.unstable);
    let (before, after) = (stations[..k].iter().rev().find_map(count), stations[k..].iter().find_map(count));
    [before.or(after).unwrap_or(0), after.or(before).unwrap_or(0)]
}

/// Orders the special points by parameter, and renumbers the branches' references to them.
pub(super) fn sort_specials(branches: &mut [Branch], specials: &mut Vec<SpecialPoint>, width: f64) {
    // Mirror images share a parameter up to rounding, which must not decide their order.
    let cell = |special: &SpecialPoint| (special.par / width * 1e9 + 0.37).floor() as i64;
    let mut numbered: Vec<(usize, SpecialPoint)> = specials.drain(..).enumerate().collect();
    numbered.sort_by(|(_, a), (_, b)| {
        let by_state =
            a.state.values().iter().zip(b.state.values()).map(|(a, b)| a.total_cmp(b)).find(|order| order.is_ne());
        cell(a).cmp(&cell(b)).then(by_state.unwrap_or(std::cmp::Ordering::Equal))
    });
    let mut renumbered = vec![0; numbered.len()];
    numbered.iter().enumerate().for_each(|(new, (old, _))| renumbered[*old] = new);
    let references =
        branches.iter_mut().flat_map(|branch| &mut branch.points).filter_map(|point| point.special.as_mut());
    references.for_each(|special| *special = renumbered[*special]);
    specials.extend(numbered.into_iter().map(|(_, special)| special));
}
