//! The cells of a sweep that runs noisy trials under a protocol at each point of its grid.

use super::grid::CellValues;
use super::run::Task;
use super::{Cell, Sweep, SweepOptions};
use crate::analysis::record::Record;
use crate::analysis::trials::{Experiment, TrialsOptions, experiment, note_units};
use crate::base::error::{Error, Result, clipped};
use crate::model::{Inputs, Protocol, System};

/// The most cells that are set up in advance, to tell bad input from a few bad cells.
const PROBES: usize = 32;

/// Checks all input, and gives the sweep with no cells yet.
pub(super) fn prepare(system: &System, options: &SweepOptions) -> Result<Sweep> {
    let mut options = options.spelt_as_declared(system)?;
    options.check()?;
    let experiment = probe(system, &options)?;
    options.check_statistics(experiment.protocol().statistic_names())?;
    // The default step may depend on the swept parameters.
    options.trials = TrialsOptions { dt: options.trials.dt, ..experiment.options().clone() };

    let mut record = Record::of_box("sweep", system, options.trials.seed)?;
    note_units(system, experiment.protocol(), &mut record);
    let given = system.states().iter().enumerate().filter(|(index, _)| system.has_own_initial(*index));
    let initial = given.map(|(_, state)| (state.name.clone(), state.initial)).collect();
    Ok(Sweep::empty(record, options, initial))
}

/// Runs the trials of one cell.
pub(super) fn measure(options: &SweepOptions, task: &Task) -> Result<Cell> {
    let (system, experiment) = set_up(task.system, options, task.set)?;
    let variants = variants(&system, options, &*experiment)?;
    let (protocol, dt) = (experiment.protocol(), experiment.dt());
    let mut notes = Record { warnings: Vec::new(), ..Record::new("sweep", &system, &[], task.seed) };
    let finished = experiment.run(&system, task.seed, task.parallel, &mut notes)?;
    let mut counts = vec![0; protocol.outcomes().len()];
    finished.trials().for_each(|(_, trial)| counts[trial.outcome] += 1);
    Ok(Cell {
        statistics: finished.statistics(&system, protocol, dt)?,
        outcomes: protocol.outcomes().into_iter().zip(counts).collect(),
        against: variants.iter().map(|variant| finished.statistics(variant, protocol, dt)).collect::<Result<_>>()?,
        warnings: notes.warnings,
        partial: notes.partial,
        ..Cell::default()
    })
}

fn set_up(system: &System, options: &SweepOptions, set: &CellValues) -> Result<(System, Box<dyn Experiment>)> {
    let mut system = system.clone();
    system.set_all(set.iter().map(|(name, value)| (name.as_str(), *value)))?;
    let experiment = experiment(&system, &options.trials)?;
    Ok((system, experiment))
}

/// The experiment of a cell that can be set up. The cells come from the whole grid, so that all shards agree.
fn probe(system: &System, options: &SweepOptions) -> Result<Box<dyn Experiment>> {
    let (last, probes) = (options.cell_count() - 1, options.cell_count().min(PROBES));
    let spread = (0..probes).map(|k| k * last / (probes - 1).max(1));
    let mut usable = spread.filter_map(|cell| set_up(system, options, &options.cell_values(cell)).ok());
    // If no probed cell can be set up, the first cell's error says why.
    let (first, experiment) = usable.next().map_or_else(|| set_up(system, options, &options.cell_values(0)), Ok)?;
    if options.against.is_some() {
        variants(&first, options, &*experiment)?;
        usable.try_for_each(|(system, experiment)| variants(&system, options, &*experiment).map(drop))?;
    }
    Ok(experiment)
}

/// The system at each value of `against`, a parameter that may change the statistics but not the trials.
fn variants(system: &System, options: &SweepOptions, experiment: &dyn Experiment) -> Result<Vec<System>> {
    let Some(against) = &options.against else { return Ok(Vec::new()) };
    let refusal = || {
        let name = clipped(&against.name);
        Error::input(format!("`{name}` changes the trials themselves, so --against cannot vary it; use --grid"))
    };
    if decides_outcomes(system, experiment.protocol(), &against.name)? {
        return Err(refusal());
    }
    let variant = |value: &f64| {
        let (variant, other) = set_up(system, options, &CellValues::from([(against.name.clone(), *value)]))?;
        other.steps_like(experiment).then_some(variant).ok_or_else(refusal)
    };
    against.values.iter().map(variant).collect()
}

/// Whether a stopping condition or an outcome reads `parameter`. Trials that step alike could then end differently.
fn decides_outcomes(system: &System, protocol: &Protocol, parameter: &str) -> Result<bool> {
    let inputs =
        Inputs { parameters: &[system.parameter_index(parameter)?], noisy: true, locals: &protocol.conditions };
    let tests = protocol.phases.iter().flat_map(|phase| phase.outcomes.values().chain(&phase.until));
    let (graph, tests) = system.build(inputs, |builder| builder.formulas(tests))?;
    Ok(graph.inputs_of(&tests).into_iter().any(|input| input == system.states().len()))
}
