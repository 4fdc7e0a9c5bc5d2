//! The error for equations that depend on time. It names the parameters that would switch the forcing off.

use std::cmp::Reverse;

use super::Lowering;
use super::symbols::Symbols;
use crate::base::error::clipped;
use crate::model::definition::Definition;

/// The search lowers the equations once for each parameter. This caps its `Lowering::work`, so the error comes soon.
const MOST_STEPS: usize = 4_000_000;

/// How the rates depend on time at some values of the parameters.
struct TimeDependence {
    /// The mentions of time on which the rates depend.
    mentions: usize,
    /// The numbers of states that are read and of rates that vary. Removing the forcing must change neither.
    structure: (usize, usize),
    /// The size of the graph, and the work of building it.
    nodes: usize,
    steps: usize,
}

/// Why a formula that reads `t` is refused. The `free` parameters are varied, and so cannot be 0 throughout.
pub(super) fn refusal(definition: &Definition, symbols: &Symbols, values: &[f64], free: &[usize]) -> String {
    const CAUSE: &str = "explicit time `t` is not supported";
    const REWRITE: &str =
        "write a parameter in place of a step or a pulse, or an oscillator of two states in place of a wave";
    let dependence = |values: &[f64], free: &[usize]| time_dependence(definition, symbols, values, free);
    let name = |index: &usize| clipped(&definition.parameters[*index].name);
    let Some(forced) = dependence(values, free).filter(|forced| forced.mentions > 0) else {
        return format!("{CAUSE}: this formula must depend on the states and parameters alone");
    };
    let advice = if dependence(values, &[]).is_some_and(|held| held.mentions == 0) {
        format!("time comes in once {} is varied", free.iter().map(name).collect::<Vec<_>>().join(" or "))
    } else if let Some(switches) = switches(forced, values, free, |values| dependence(values, free)) {
        let options: Vec<String> = switches.iter().map(|index| format!("--set {}=0", name(index))).collect();
        format!("{} switches the forcing off; to keep it, {REWRITE}", options.join(" "))
    } else {
        REWRITE.into()
    };
    format!("{CAUSE}: the equations must be autonomous; {advice}")
}

/// Parameters that, set to 0, take time out of the rates and leave their structure alone. They are chosen greedily.
fn switches(
    mut best: TimeDependence,
    values: &[f64],
    free: &[usize],
    dependence: impl Fn(&[f64]) -> Option<TimeDependence>,
) -> Option<Vec<usize>> {
    let (mut values, mut switches, mut rounds) = (values.to_vec(), Vec::new(), MOST_STEPS / best.steps.max(1));
    while best.mentions > 0 {
        let candidates = (0..values.len()).filter(|index| values[*index] != 0.0 && !free.contains(index));
        rounds = rounds.checked_sub(candidates.clone().count())?;
        let without = |index: usize| {
            let mut values = values.clone();
            values[index] = 0.0;
            Some((
                index,
                dependence(&values).filter(|new| new.mentions < best.mentions && new.structure == best.structure)?,
            ))
        };
        // A frequency of 0 removes time too, but an amplitude is the better advice. A zero amplitude leaves the larger
        // graph, because the wave's nodes are still built.
        let (index, better) =
            candidates.filter_map(without).min_by_key(|(_, new)| (new.mentions, Reverse(new.nodes)))?;
        (values[index], best) = (0.0, better);
        switches.push(index);
    }
    Some(switches)
}

fn time_dependence(
    definition: &Definition,
    symbols: &Symbols,
    values: &[f64],
    free: &[usize],
) -> Option<TimeDependence> {
    let mut lowering = Lowering::new(definition, symbols, values, free);
    lowering.quantities().ok()?;
    let rates: Vec<_> =
        symbols.rates.iter().flatten().map(|rate| lowering.instance(*rate).ok()).collect::<Option<_>>()?;
    let graph = &lowering.graph;
    let states = graph.inputs_of(&rates).into_iter().filter(|input| *input < symbols.states.len()).count();
    let varying = rates.iter().filter(|rate| graph.value(**rate).is_none()).count();
    Some(TimeDependence {
        mentions: lowering.mentions_of_time(&rates).count(),
        structure: (states, varying),
        nodes: graph.size(),
        steps: lowering.work(),
    })
}
