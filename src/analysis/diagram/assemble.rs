//! Turns traced branches into the result: model units, names, order and words.

use std::cell::RefCell;

use super::events::Bifurcation;
use super::hopf::lyapunov;
use super::traced::{TracedBranch, TracedEnd, TracedPoint};
use super::tracer::BranchTracer;
use super::{Branch, BranchKind, BranchPoint, Diagram, End, EndReason, SpecialKind, SpecialPoint};
use crate::analysis::record::{Record, StateNames, finite};
use crate::analysis::reduced::Reduced;
use crate::base::Caveat;
use crate::base::error::{Result, clipped, rounded, unknown};
use crate::field::{Field, Scaled};
use crate::formula::{Evaluator, Graph};
use crate::model::{System, Varied};
use crate::numeric::Sort;
use crate::solver::subspaces::{Border, Measures, Subspace, Subspaces};

/// Builds the result's points and messages. A point `z` holds the unknowns of the current subspace, and then the varied
/// parameters. Measures are what a ring lists in place of its many states, such as its peak rate and width.
pub(super) struct Assembler<'a> {
    pub system: &'a System,
    pub varied: &'a [Varied],
    /// Of the states, or of the measures that are listed in their place.
    pub names: StateNames,
    pub subspace: &'a dyn Subspace,
    /// The subspace's field, unscaled. It is asked for measures and caveats only.
    field: Option<Box<dyn Field>>,
    measures: Option<&'a Measures>,
    /// Gives the file's states, if the system has fewer. `kept` are the indices of its own among them.
    lift: Option<RefCell<Evaluator>>,
    kept: Vec<usize>,
    /// The angles whose range is one turn.
    pub angles: Vec<usize>,
    /// The formula of the vertical axis. Its last input is the period.
    vertical: Evaluator,
}

impl<'a> Assembler<'a> {
    /// For a diagram with `y` on its vertical axis.
    pub fn new(reduced: &'a Reduced, subspaces: &'a Subspaces, y: &str) -> Result<Self> {
        let (system, varied) = (&reduced.system, &reduced.varied[..]);
        let (names, vertical) = match &subspaces.measures {
            None => (StateNames::whole(system), super::vertical::compile(reduced, y)?),
            Some(Measures { names, noun, .. }) => {
                let names = || names.iter().map(|[name, _]| *name);
                let place = names().position(|name| name == y).ok_or_else(|| unknown(noun, y, names()))?;
                let mut graph = Graph::default();
                let input = graph.input(place);
                (StateNames::new(names()), Evaluator::of(&graph, names().count() + varied.len() + 1, &[input]))
            }
        };
        let (subspace, measures) = (&*subspaces.all[0], subspaces.measures.as_ref());
        let (lift, kept) = (reduced.lift()?.map(RefCell::new), reduced.kept());
        Ok(Self { system, varied, names, subspace, field: None, measures, lift, kept, angles: Vec::new(), vertical })
    }

    /// From now on, points are those of `subspace`.
    pub fn enter(&mut self, subspace: &'a dyn Subspace, field: &dyn Field) {
        (self.subspace, self.field) = (subspace, Some(field.fork()));
    }

    /// A copy of the current subspace's field.
    pub fn field(&self) -> Option<Box<dyn Field>> {
        self.field.clone()
    }

    /// What the result lists for `z`: a value for each name, and then the parameters.
    pub fn listed(&self, z: &[f64]) -> Vec<f64> {
        let lifted = || Some(self.lift.as_ref()?.borrow_mut().run(&[z]).collect());
        let values: Option<Vec<f64>> = self.field.as_ref().and_then(|field| field.measures(z)).or_else(lifted);
        values.map_or_else(|| z.to_vec(), |values| [&values, &z[z.len() - self.varied.len()..]].concat())
    }

    /// The system's own states among those of the file.
    pub fn kept(&self, states: &[f64]) -> impl Iterator<Item = f64> {
        self.kept.iter().map(|&k| states[k])
    }

    /// The value on the vertical axis at `z`, on an orbit with this `period`. An equilibrium's is NaN.
    pub fn y_value(&mut self, z: &[f64], period: f64) -> Option<f64> {
        let measures = self.measures.map(|_| self.listed(z));
        self.vertical.run(&[measures.as_deref().unwrap_or(z), &[period]]).next().and_then(finite)
    }

    /// The point `z`, worded for a message.
    pub fn describe_point(&self, z: &[f64]) -> String {
        self.system.describe_values(self.names.all(), &self.listed(z), self.varied)
    }

    /// The opening words of a message about these values of the varied parameters.
    pub fn at_parameters(&self, values: &[f64]) -> String {
        format!("at {}, ", self.system.describe_values(&[], values, self.varied))
    }

    /// Gives the record the units of the measures, and their extents as its box.
    pub fn describe_measures(&self, Diagram { record, branches, .. }: &mut Diagram) {
        let Some(Measures { names, .. }) = self.measures else { return };
        record.bounds.clear();
        for (k, [name, unit]) in names.iter().enumerate() {
            let values = || branches.iter().flat_map(|branch| &branch.points).map(|point| point.state.values()[k]);
            let [low, high] = [f64::min, f64::max].map(|pick| values().reduce(pick).unwrap_or(0.0));
            record.bounds.insert(name.to_string(), [low.min(0.0), high]);
            record.system.units.extend((!unit.is_empty()).then(|| (name.to_string(), unit.to_string())));
        }
    }

    /// Adds the tracer's special points and branches to `diagram`.
    pub fn add_equilibria(&mut self, diagram: &mut Diagram, tracer: &mut BranchTracer) {
        let (field, first) = (&mut tracer.curve.field, diagram.special_points.len());
        diagram.special_points.extend(tracer.specials.iter().map(|event| self.special(field, event)));
        // In reverse, so that the first branch through a special point gives its counts.
        for traced in tracer.branches.iter().rev() {
            for (k, point) in traced.points.iter().enumerate() {
                if let Some(special) = point.special {
                    diagram.special_points[first + special].unstable_directions = counts_beside(&traced.points, k);
                }
            }
        }
        for traced in &tracer.branches {
            let points: Vec<Vec<f64>> = traced.points.iter().map(|point| field.to_model(&point.y)).collect();
            let mut branch = self.branch(traced, &points, first);
            self.review_theory(&mut diagram.record, &mut branch, &points);
            diagram.branches.push(branch);
        }
    }

    /// Notes where a branch through `points` leaves the theory that its field stands for.
    pub fn review_theory(&mut self, record: &mut Record, branch: &mut Branch, points: &[Vec<f64>]) {
        let Some(theory) = self.field.as_mut().and_then(|field| field.theory()) else { return };
        let mut caveats: Vec<(Caveat, &Vec<f64>)> =
            points.iter().filter_map(|z| Some((theory.caveat(z)?, z))).collect();
        caveats.dedup_by(|a, b| a.0 == b.0);
        let failures = [0, 1].map(|side| {
            let (reason, z) = (branch.ends[side].reason, &points[side * (points.len() - 1)]);
            let is_cut = matches!(reason, EndReason::Stalled | EndReason::Undefined);
            is_cut.then(|| theory.failure_beyond(z, reason == EndReason::Stalled)).flatten().map(|cause| (cause, z))
        });
        for (end, (cause, z)) in branch.ends.iter_mut().zip(failures).filter_map(|(end, failure)| Some((end, failure?)))
        {
            if end.reason == EndReason::Stalled {
                end.message = format!("ends where {cause}, at {}", self.describe_point(z));
            } else {
                caveats.push((Caveat::shortfall(format!("a branch ends: {cause}")), z));
            }
        }
        for (caveat, z) in caveats {
            record.note(&self.at_parameters(&z[z.len() - self.varied.len()..]), &caveat);
        }
    }

    /// A special point at `z`, with nothing yet that only some kinds have.
    pub fn bare_special(&mut self, kind: SpecialKind, z: &[f64]) -> SpecialPoint {
        let BranchPoint { par, par2, state, y, .. } = self.bare_point(z);
        let (frequency, period, lyapunov, criticality) = (None, None, None, None);
        SpecialPoint {
            kind,
            par,
            par2,
            state,
            y,
            unstable_directions: [0, 0],
            frequency,
            period,
            lyapunov,
            criticality,
        }
    }

    fn special(&mut self, field: &mut Scaled, event: &Bifurcation) -> SpecialPoint {
        // The Lyapunov coefficient needs a simple pair, whose eigenvector lies in this subspace.
        let simple_frequency = event.frequency.filter(|_| event.critical == 2 && event.mode.is_none());
        let coefficient = simple_frequency.and_then(|frequency| lyapunov(field, &event.y, frequency));
        let (z, period) =
            (field.to_model(&event.y), event.frequency.map(|frequency| std::f64::consts::TAU / frequency));
        SpecialPoint {
            frequency: event.frequency,
            y: self.y_value(&z, period.unwrap_or(f64::NAN)),
            period,
            lyapunov: coefficient.map(|coefficient| coefficient.value),
            criticality: coefficient.and_then(|coefficient| coefficient.criticality()),
            ..self.bare_special(event.kind, &z)
        }
    }

    /// A point at `z` that is neither special nor stable.
    pub fn bare_point(&mut self, z: &[f64]) -> BranchPoint {
        let (parameters, listed) = (&z[z.len() - self.varied.len()..], self.listed(z));
        BranchPoint {
            par: parameters[0],
            state: self.names.state(&listed),
            y: self.y_value(z, f64::NAN),
            stable: false,
            unstable_directions: 0,
            special: None,
            par2: parameters.get(1).copied(),
            y_min: None,
            period: None,
            multipliers: Vec::new(),
            multiplier_error: None,
            unresolved: false,
            criticality: None,
        }
    }

    /// The branch through `points`, whose special points are numbered from `first_special`.
    fn branch(&mut self, traced: &TracedBranch, points: &[Vec<f64>], first_special: usize) -> Branch {
        let ends = [0, 1].map(|side| self.end(traced.ends[side], &points[side * (points.len() - 1)]));
        let point = |(k, point): (usize, &TracedPoint)| {
            let [before, after] =
                if point.special.is_some() { counts_beside(&traced.points, k) } else { [point.unstable; 2] };
            BranchPoint {
                stable: point.stable,
                unstable_directions: before.min(after),
                special: point.special.map(|special| first_special + special),
                ..self.bare_point(&points[k])
            }
        };
        Branch { kind: BranchKind::Equilibrium, points: traced.points.iter().enumerate().map(point).collect(), ends }
    }

    /// Words the end of a branch at `z`. `unknown` is the one that reached its bound, if any did.
    pub fn end(&self, (reason, unknown): TracedEnd, z: &[f64]) -> End {
        let (place, states) = (self.describe_point(z), z.len() - self.varied.len());
        if let Some((border, words)) = unknown.filter(|k| *k < states).and_then(|k| self.subspace.border(k, z)) {
            let reason = match border {
                Border::MostSymmetric => EndReason::BranchPoint,
                Border::OtherStates => EndReason::Joined,
                Border::Singular => EndReason::Undefined,
                Border::Unbounded => EndReason::Box,
            };
            return End { reason, message: words.into() };
        }
        if let Some(angle) = unknown.filter(|k| reason == EndReason::Box && self.angles.contains(k)) {
            let message =
                format!("goes on at the other end of the turn of {}", clipped(&self.system.states()[angle].name));
            return End { reason: EndReason::Joined, message };
        }
        let limit = || self.field()?.limit_passed(z, -1e-6).filter(|_| reason == EndReason::Box && unknown.is_none());
        if let Some((state, limit)) = limit() {
            let name = clipped(&self.system.whole_states()[state].name);
            return End {
                reason,
                message: format!("reaches {name} = {}, beyond which that state is left out", rounded(limit)),
            };
        }
        let bound = unknown.map_or_else(String::new, |k| {
            let name = match k.checked_sub(states) {
                Some(varied) => &self.system.parameters()[self.varied[varied].index].name,
                None => &self.system.states()[k].name,
            };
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
            EndReason::Grazing => format!("gains or loses an event at {place}"),
            EndReason::Threshold => format!("stops firing where an equilibrium lies on the threshold, at {place}"),
            EndReason::BogdanovTakens => format!("loses its frequency at {place}"),
            EndReason::Resonance => format!("ends at a strong resonance, at {place}"),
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

/// The unstable directions at the nearest plain points before and after point `k`.
fn counts_beside(points: &[TracedPoint], k: usize) -> [usize; 2] {
    let count = |point: &TracedPoint| point.special.is_none().then_some(point.unstable);
    let (before, after) = (points[..k].iter().rev().find_map(count), points[k..].iter().find_map(count));
    [before.or(after).unwrap_or(0), after.or(before).unwrap_or(0)]
}

/// Orders the special points by parameter, and renumbers the branches' references to them.
pub(super) fn sort_specials(branches: &mut [Branch], specials: &mut Vec<SpecialPoint>, width: f64) {
    // Mirror images share a parameter up to rounding, which must not decide their order. The offset keeps round values
    // off the edges of the cells.
    let cell = |special: &SpecialPoint| (special.par / width * 1e9 + 0.37).floor() as i64;
    let mut numbered: Vec<(usize, SpecialPoint)> = specials.drain(..).enumerate().collect();
    numbered.order_by(|(_, a), (_, b)| {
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
