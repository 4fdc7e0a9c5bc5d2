//! Where trials start, and with what step.

use super::SdePlan;
use crate::base::Caveat;
use crate::base::error::{Error, Result, listed, rounded};
use crate::base::text::{round_to, significant};
use crate::field::{Spectrum, Symbolic};
use crate::formula::NodeId;
use crate::model::{Inputs, Phase, Protocol, System, Varied};
use crate::numeric::random::Stream;
use crate::numeric::vector::distance;
use crate::solver::region::Region;
use crate::solver::roots::{Effort, Search};

/// The initial state, with those in `equilibrate` at their steady values. The `varied` parameters have `values`.
pub(super) fn state(system: &System, equilibrate: &[String], varied: &[usize], values: &[f64]) -> Result<Vec<f64>> {
    let mut state = system.initial();
    let named = equilibrate.iter().map(|name| system.state_index(name)).collect::<Result<Vec<_>>>()?;
    let moving: Vec<usize> = (0..state.len()).filter(|k| named.contains(k) && !system.has_own_initial(*k)).collect();
    if moving.is_empty() {
        return Ok(state);
    }
    let (mut graph, rates) =
        system.build(Inputs { parameters: varied, ..Inputs::default() }, |builder| builder.rates())?;
    let mut inputs: Vec<NodeId> = state.iter().chain(values).map(|value| graph.constant(*value)).collect();
    moving.iter().enumerate().for_each(|(new, &old)| inputs[old] = graph.input(new));
    let rates = graph.substitute(&moving.iter().map(|&k| rates[k]).collect::<Vec<_>>(), |input| Some(inputs[input]));
    let none = || {
        Error::Analysis(format!("{} cannot start at rest: no such values were found in the box", listed(equilibrate)))
    };
    let field = Symbolic::new(graph, moving.len(), rates).ok_or_else(none)?.compile();
    let whole = Region::of(system, &*system.field(&[])?, &[], 0).ranges;
    let (ranges, guess): (Vec<_>, Vec<_>) = moving.iter().map(|&k| (whole[k], state[k])).unzip();
    // Of several steady states, the one nearest to the initial values is taken.
    let roots =
        Search::new(&field, &ranges, &guess).at(&[], Effort { least: 16, stretch: 2 }, &mut Stream::new(0, 0)).roots;
    let nearest =
        roots.iter().min_by(|a, b| distance(&a.z, &guess).total_cmp(&distance(&b.z, &guess))).ok_or_else(none)?;
    moving.iter().zip(&nearest.z).for_each(|(&k, value)| state[k] = *value);
    Ok(state)
}

/// The file's step, or else a hundredth of the fastest time scale at the initial state.
pub(super) fn default_step(system: &System) -> Result<f64> {
    if let Some(dt) = system.definition().defaults.dt {
        return Ok(dt);
    }
    let fastest = Spectrum::at(&mut *system.field(&[])?, &system.initial()).map_or(0.0, |spectrum| spectrum.radius);
    Ok(round_to(0.01 / if fastest > 0.0 { fastest } else { 1.0 }, 1))
}

/// A protocol of the given phases, with the step of the file's first protocol if it has one.
pub(crate) fn free_protocol(system: &System, phases: Vec<Phase>) -> Result<Protocol> {
    let dt = system.protocol(None)?.and_then(|(_, protocol)| protocol.dt.clone());
    Ok(Protocol { dt, phases, ..Protocol::default() })
}

impl SdePlan {
    /// Says if Euler's method is unstable at the start or at the `visited` states, or if results depend on the step.
    pub fn step_caveats<'a>(&self, system: &System, visited: impl Iterator<Item = &'a [f64]>) -> Result<Vec<Caveat>> {
        let (system, mut warnings) = (&system.timed(), Vec::from_iter(self.step_caveat.clone()));
        if self.is_nonlinear_in_noise {
            warnings.push(Caveat::warning(
                "white noise enters the equations other than as a term sigma*w, so the result depends on the step",
            ));
        }
        let varied: Vec<Varied> = self.varied.iter().map(|&index| Varied { index, range: [0.0, 1.0] }).collect();
        let mut field = system.field(&varied)?;
        let mut settings: Vec<&Vec<f64>> = Vec::new();
        for setting in self.phases.iter().flat_map(|phase| &phase.parameters) {
            settings.extend((!settings.contains(&setting)).then_some(setting));
        }
        // Each check is a dense eigenproblem, so only a few states get one.
        let most_states = if self.start.len() > 100 { 1 } else { (64 / settings.len().max(4)).max(1) };
        let visited: Vec<&[f64]> = visited.take(most_states).collect();
        // Euler's step of a filtered noise is stable only below twice its time constant.
        let mut longest = system.shortest_noise_time().map_or(f64::INFINITY, |tau| 2.0 * tau);
        for state in visited.into_iter().chain([&self.start[..]]) {
            for setting in &settings {
                let spectrum =
                    Spectrum::at(&mut *field, &[&state[..self.start.len()], setting].concat()).unwrap_or_default();
                // Euler's method damps a mode if dt < -2 Re(value)/|value|^2. A barely damped oscillation grows under
                // any step, but only slowly, so a tenth of a radian for each step passes.
                let limit =
                    |value: &crate::numeric::Complex| (-2.0 * value.re / value.norm_sqr()).max(0.1 / value.norm());
                longest = spectrum.values.iter().filter(|value| value.re < 0.0).map(limit).fold(longest, f64::min);
            }
        }
        if self.dt > longest {
            // A step just past the limit makes a mode grow slowly, which a passing state or a saturation can outlast.
            let falls_short = self.dt > 1.2 * longest;
            let (dt, longest) = (rounded(self.dt), significant(longest, 2));
            let words = format!("the step {dt} is too large to be stable; choose --dt well below {longest}");
            warnings.push(Caveat { words, falls_short });
        }
        Ok(warnings)
    }
}
