//! Tells the reader of a result what was held, and gives the result every state of the file.

use indexmap::IndexMap;

use super::Reduced;
use crate::analysis::held::Total;
use crate::analysis::record::{Record, State, StateNames, finite};
use crate::base::error::{Result, clipped, listed, rounded};
use crate::base::text::round_to;
use crate::formula::{Evaluator, Extent};
use crate::model::{Rewrite, StateRole, StateVariable, Time};
use crate::numeric::Sort;

/// More would bury the other warnings.
const MOST_TOTALS: usize = 6;

impl Reduced {
    /// Gives every state of the file to states that have only the kept ones. No parameter may be varied.
    pub fn complete<'a>(&self, states: impl IntoIterator<Item = &'a mut State>) -> Result<()> {
        let (Some(mut lift), names) = (self.lift()?, StateNames::whole(&self.system)) else { return Ok(()) };
        states.into_iter().for_each(|state| *state = names.state(&lift.run(&[state.values()]).collect::<Vec<_>>()));
        Ok(())
    }

    /// Notes what is held in `record`, whose box must be that of the kept states, and extends the box to all.
    pub fn report(&self, record: &mut Record) -> Result<()> {
        let Some(rewrite) = self.system.rewrite() else { return Ok(()) };
        if let Some(mut lift) = self.lift()? {
            self.note_states(rewrite, &mut lift, record);
            self.extend_box(rewrite, &lift, record);
        }
        if let (Time::Held(time), true) = (rewrite.time, self.holds_time) {
            record.held.time = Some(time);
            record.warn(format!(
                "the model depends on time, which is held at t = {}; --at-time chooses another",
                rounded(time)
            ));
        }
        let held = record.held.clone();
        let settings = |states: &IndexMap<String, f64>| {
            listed(
                &states
                    .iter()
                    .map(|(name, value)| format!("{} = {}", clipped(name), rounded(*value)))
                    .collect::<Vec<_>>(),
            )
        };
        if !held.constant.is_empty() {
            record.warn(format!("states whose rates are zero keep their initial values: {}", settings(&held.constant)));
        }
        if !self.spent.is_empty() {
            let names = listed(&self.spent.iter().map(|&k| &self.system.whole_states()[k].name).collect::<Vec<_>>());
            record.warn(format!(
                "inputs that decay to 0, below which the rates are undefined, are held there and have no eigenvalues: {names}"
            ));
        }
        let with_role = |has_role: fn(&StateRole) -> bool| {
            let states = self.system.whole_states().iter().zip(&rewrite.roles).filter(|(_, role)| has_role(role));
            Some(states.map(|(state, _)| &state.name).collect::<Vec<_>>()).filter(|names| !names.is_empty())
        };
        if let Some(names) = with_role(|role| *role == StateRole::Unread) {
            let names = listed(&names);
            record.warn(format!(
                "states that nothing reads need not come to rest, and are listed at their initial values: {names}"
            ));
        }
        if let Some(names) = with_role(|role| matches!(role, StateRole::Expired(_))) {
            let names = listed(&names);
            record.warn(format!(
                "at rest the last event is long past, and its timers are listed at their initial values: {names}"
            ));
        }
        for total in held.totals.iter().take(MOST_TOTALS) {
            let is_amount =
                |name: &String| rewrite.amounts.iter().any(|&k| self.system.whole_states()[k].name == *name);
            let negative = if total.weights.keys().any(is_amount) { "; negative amounts are left out" } else { "" };
            let varies = if total.varies { ", and follows the varied parameter" } else { "" };
            record.warn(format!("the total {total} is conserved{varies}; --init sets it{negative}"));
        }
        if held.totals.len() > MOST_TOTALS {
            record.warn(format!("{} more totals are conserved; --json gives them", held.totals.len() - MOST_TOTALS));
        }
        Ok(())
    }

    /// Says that the events are ignored, if there are any. `subject` is what ignores them, with its verb.
    pub fn note_events(&self, subject: &str, record: &mut Record) {
        if !self.system.definition().events.is_empty() {
            record.warn(format!("{subject} the model's events, and keep to the flow between them"));
        }
    }

    fn note_states(&self, rewrite: &Rewrite, lift: &mut Evaluator, record: &mut Record) {
        let (system, held) = (&self.system, &mut record.held);
        let (values, name) = (system.values(), |state: usize| system.whole_states()[state].name.clone());
        let at_zero = |lift: &mut Evaluator, parameters: &[f64]| {
            lift.run(&[&vec![0.0; system.states().len()], parameters]).collect::<Vec<f64>>()
        };
        let now = at_zero(lift, &self.varied.iter().map(|varied| values[varied.index]).collect::<Vec<_>>());
        let moved = at_zero(
            lift,
            &self.varied.iter().map(|varied| 0.6 * varied.range[0] + 0.4 * varied.range[1]).collect::<Vec<_>>(),
        );
        let is_varied =
            |state: usize| self.varied.iter().any(|varied| system.parameters()[varied.index].name == name(state));
        for (state, role) in rewrite.roles.iter().enumerate() {
            match role {
                StateRole::Frozen(value) if !is_varied(state) => _ = held.frozen.insert(name(state), *value),
                StateRole::Unread | StateRole::Expired(_) => _ = held.unread.insert(name(state), now[state]),
                StateRole::Dependent(others) if others.is_empty() => _ = held.constant.insert(name(state), now[state]),
                StateRole::Dependent(others) => {
                    let (states, nodes): (Vec<usize>, Vec<_>) = others.iter().copied().unzip();
                    let mut weights = Evaluator::<f64>::of(&rewrite.graph, values.len(), &nodes);
                    let mut parts: Vec<(usize, f64)> = states.into_iter().zip(weights.run(&[&values])).collect();
                    parts.push((state, 1.0));
                    parts.order_by_key(|part| part.0);
                    let unit = Some(parts[0].1).filter(|unit| unit.is_normal()).unwrap_or(1.0);
                    let varies =
                        now[state] != moved[state] || nodes.iter().any(|node| rewrite.graph.value(*node).is_none());
                    // A weight that is infinite at the file's value of the parameter cannot be saved.
                    let saved = |value: f64| finite(value / unit).unwrap_or(0.0);
                    let weights = parts.into_iter().map(|(state, weight)| (name(state), saved(weight))).collect();
                    held.totals.push(Total { weights, value: saved(now[state]), varies });
                }
                _ => {}
            }
        }
        prefer_sums(&mut held.totals, system.whole_states());
    }

    /// Each state that was taken out gets the range that it can have within the box of the others.
    fn extend_box(&self, rewrite: &Rewrite, lift: &Evaluator, record: &mut Record) {
        let ranges = record.bounds.values().copied().chain(self.varied.iter().map(|varied| varied.range));
        let sides: Vec<Extent> = ranges.map(|[low, high]| Extent::between(low, high)).collect();
        if sides.len() != lift.inputs() {
            return;
        }
        let mut extents = lift.for_operand::<Extent>();
        let entry = |((k, state), extent): ((usize, &StateVariable), Extent)| {
            let is_limited = matches!(&rewrite.roles[k], StateRole::Dependent(others) if !others.is_empty());
            let least = if is_limited && rewrite.amounts.contains(&k) { 0.0 } else { f64::MIN };
            let [low, high] = state.bounds.filter(|_| is_limited).unwrap_or([least, f64::MAX]);
            let range = [extent.0.low, extent.0.high]
                .map(|end| if is_limited { round_to(end.clamp(low, high), 12) } else { end });
            (state.name.clone(), range)
        };
        record.bounds = self.system.whole_states().iter().enumerate().zip(extents.run(&[&sides])).map(entry).collect();
    }
}

/// Replaces a difference by a sum where another total allows that: `a - b` and `a + c` read better as `b + c` and `a + c`.
fn prefer_sums(totals: &mut [Total], states: &[StateVariable]) {
    let is_sum = |total: &Total| total.weights.values().all(|weight| *weight > 0.0);
    let without = |total: &Total, other: &Total, name: &String| {
        let factor = total.weights[name] / other.weights.get(name)?;
        let weight =
            |name: &String| total.weights.get(name).unwrap_or(&0.0) - factor * other.weights.get(name).unwrap_or(&0.0);
        let parts =
            states.iter().filter(|state| state.name != *name).map(|state| (state.name.clone(), weight(&state.name)));
        let mut weights: IndexMap<String, f64> = parts.filter(|part| part.1 != 0.0).collect();
        let unit = *weights.first()?.1;
        weights.values_mut().for_each(|weight| *weight /= unit);
        Some(Total { weights, value: (total.value - factor * other.value) / unit, varies: false })
    };
    for place in 0..totals.len().min(MOST_TOTALS) {
        let total = &totals[place];
        let others = totals.iter().filter(|other| is_sum(other) && !other.varies && !is_sum(total) && !total.varies);
        let mut combined = others.flat_map(|other| total.weights.keys().filter_map(|name| without(total, other, name)));
        if let Some(sum) = combined.find(is_sum) {
            totals[place] = sum;
        }
    }
}
