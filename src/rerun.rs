//! Computes a saved result again, from what it holds.

use indexmap::IndexMap;

use crate::{
    BumpFit, BumpPrediction, Control, Diagram, Error, Report, Result, Saved, State, StatesOptions, System, attractors,
    basins, curves, diagram, equilibria, fit_bump, overlay, portrait, prc, predict_bump, simulate, simulate_network,
    simulate_states, sweep, trials,
};

/// Runs the analysis behind a result again, under `control`. It needs no file but the result's.
///
/// ```
/// use foldline::{Control, Report, Saved, System, diagram, rerun};
///
/// let saved = Saved::from_json(&diagram(&System::open("rate_1d")?, &Default::default())?.json()?)?;
/// assert_eq!(rerun(&saved, &Control::new())?, saved);
/// # Ok::<(), foldline::Error>(())
/// ```
pub fn rerun(result: &Saved, control: &Control) -> Result<Saved> {
    let mut system = system_of(result, control)?;
    restore_start(&mut system, result)?;
    let system = &system;
    Ok(match result {
        Saved::Curves(old) => Saved::Curves(curves(system, &old.options)?),
        Saved::Diagram(old) => Saved::Diagram(diagram_again(system, old)?),
        Saved::Equilibria(old) => Saved::Equilibria(equilibria(system, &old.options)?),
        Saved::TimeCourse(old) => Saved::TimeCourse(simulate(system, &old.options)?),
        Saved::Activity(old) => Saved::Activity(simulate_network(system, &old.options)?),
        Saved::Trials(old) => Saved::Trials(trials(system, &old.options)?),
        Saved::Sweep(old) => Saved::Sweep(sweep(system, &old.options)?),
        Saved::Portrait(old) => Saved::Portrait(portrait(system, &old.options)?),
        Saved::Basins(old) => Saved::Basins(basins(system, &old.options)?),
        Saved::Attractors(old) => Saved::Attractors(attractors(system, &old.options)?),
        Saved::PhaseResponse(old) => Saved::PhaseResponse(prc(system, &old.options)?),
        Saved::BumpPrediction(BumpPrediction { options, simulated, .. }) => {
            let mut new = predict_bump(system, options)?;
            simulated.iter().try_for_each(|old| new.simulate_under(system, old.options.count))?;
            Saved::BumpPrediction(new)
        }
        Saved::BumpFit(BumpFit { options, simulated, .. }) => {
            let mut new = fit_bump(system, options)?;
            simulated.iter().try_for_each(|old| new.simulate_under(system, old.options.count))?;
            Saved::BumpFit(new)
        }
        Saved::OverlaidDiagrams(old) => {
            let again = |old: &Diagram| diagram_again(&system_of(old, control)?, old);
            let diagrams: Vec<Diagram> = old.diagrams.iter().map(again).collect::<Result<_>>()?;
            let mut new = overlay(old.labels.iter().map(String::as_str).zip(&diagrams))?;
            new.labels.clone_from(&old.labels);
            Saved::OverlaidDiagrams(new)
        }
        Saved::Comparison(_) => {
            return Err(Error::input("a comparison does not hold how its sweeps were run; rerun each, and plot them"));
        }
    })
}

fn system_of(result: &dyn Report, control: &Control) -> Result<System> {
    let mut system = result.record().open_system()?;
    system.set_control(control.clone());
    Ok(system)
}

/// The earliest results list no changes to the states, but those that start somewhere say where.
fn restore_start(system: &mut System, result: &Saved) -> Result<()> {
    let pairs = |state: &State| state.iter().map(|(name, value)| (name.to_owned(), value)).collect();
    let start: IndexMap<String, f64> = match result {
        Saved::TimeCourse(old) => pairs(&old.initial),
        Saved::Trials(old) => pairs(&old.initial),
        Saved::Sweep(old) => old.initial.clone(),
        _ => return Ok(()),
    };
    for (name, value) in start.into_iter().filter(|_| result.record().system.changes.is_none()) {
        if system.state(&name)?.initial != value {
            system.set_initial(&name, value)?;
        }
    }
    Ok(())
}

fn diagram_again(system: &System, old: &Diagram) -> Result<Diagram> {
    let mut new = diagram(system, &old.options)?;
    if let Some(first) = old.simulated.first() {
        let mut at: Vec<f64> = old.simulated.iter().map(|state| state.par).collect();
        at.dedup();
        simulate_states(system, &mut new, &StatesOptions { at, count: Some(first.trials) })?;
    }
    Ok(new)
}
