//! Words the refusal of explicit time, with the parameters that would switch it off.

use std::cmp::Reverse;

use super::Lowering;
use super::symbols::Symbols;
use crate::base::error::clipped;
use crate::model::definition::Definition;

/// The search lowers the equations once for each parameter. This many steps of that take about half a second.
const MOST_STEPS: usize = 4_000_000;

/// The equations at some values of the parameters.
struct Trial {
    /// The mentions of time on which the rates depend.
    mentions: usize,
    /// The numbers of states that are read and of rates that vary. A switch must leave these as they are.
    structure: (usize, usize),
    nodes: usize,
    steps: usize,
}

/// Why a formula that reads `t` is refused. The `free` parameters are varied, and so cannot be 0 throughout.
pub(crate) fn refusal(definition: &Definition, symbols: &Symbols, values: &[f64], free: &[usize]) -> String {
    const CAUSE: &str = "explicit time `t` is not supported";
    const REWRITE: &str =
        "write a parameter in place of a step or a pulse, or an oscillator of two states in place of a wave";
    let trial = |values: &[f64], free: &[usize]| try_values(definition, symbols, values, free);
    let name = |index: &usize| clipped(&definition.parameters[*index].name);
    let Some(forced) = trial(values, free).filter(|forced| forced.mentions > 0) else {
        return format!("{CAUSE}: this formula must depend on the states and parameters alone");
    };
    let advice = if trial(values, &[]).is_some_and(|held| held.mentions == 0) {
        format!("time comes in once {} is varied", free.iter().map(name).collect::<Vec<_>>().join(" or "))
    } else if let Some(switches) = switches(forced, values, free, |values| trial(values, free)) {
        let options: Vec<String> = switches.iter().map(|index| format!("--set {}=0", name(index))).collect();
        format!("{} switches the forcing off; to keep it, {REWRITE}", options.join(" "))
    } else {
        REWRITE.into()
    };
    format!("{CAUSE}: the equations must be autonomous; {advice}")
}

/// Parameters with which at 0 no rate reads time, though no state drops out.
fn switches(
    mut best: Trial,
    values: &[f64],
    free: &[usize],
    trial: impl Fn(&[f64]) -> Option<Trial>,
) -> Option<Vec<usize>> {
    let (mut values, mut switches, mut rounds) = (values.to_vec(), Vec::new(), MOST_STEPS / best.steps.max(1));
    while best.mentions > 0 {
        let candidates = (0..values.len()).filter(|index| values[*index] != 0.0 && !free.contains(index));
        rounds = rounds.checked_sub(candidates.clone().count())?;
        let without = |index: usize| {
            let mut values = values.clone();
            values[index] = 0.0;
            Some((index, trial(&values).filter(|new| new.mentions < best.mentions && new.structure == best.structure)?))
        };
        // A frequency of 0 removes time too, but an amplitude is the better switch. It leaves the wave in the graph.
        let (index, better) =
            candidates.filter_map(without).min_by_key(|(_, new)| (new.mentions, Reverse(new.nodes)))?;
        (values[index], best) = (0.0, better);
        switches.push(index);
    }
    Some(switches)
}

fn try_values(definition: &Definition, symbols: &Symbols, values: &[f64], free: &[usize]) -> Option<Trial> {
    let mut lowering = Lowering::new(definition, symbols, values, free);
    lowering.quantities().ok()?;
    let rates: Vec<_> =
        symbols.rates.iter().flatten().map(|rate| lowering.instance(*rate).ok()).collect::<Option<_>>()?;
    let graph = &lowering.graph;
    let states = graph.inputs_of(&rates).into_iter().filter(|input| *input < symbols.states.len()).count();
    let varying = rates.iter().filter(|rate| graph.value(**rate).is_none()).count();
    Some(Trial {
        mentions: lowering.mentions_of_time(&rates).count(),
        structure: (states, varying),
        nodes: graph.size(),
        steps: lowering.work(),
    })
}
