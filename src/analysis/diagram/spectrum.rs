//! The eigenvalues at a point of a finished diagram, which the diagram itself does not hold.

use super::{BranchPoint, Diagram, options};
use crate::analysis::reduced::Reduced;
use crate::base::error::Result;
use crate::field::{Scaled, Spectrum};
use crate::model::System;

impl Diagram {
    /// The eigenvalues at an equilibrium of the diagram of `system`, the rightmost first. A ring's diagram lists measures
    /// in place of states, so it gives none.
    pub(crate) fn eigenvalues_at(&self, system: &System, point: &BranchPoint) -> Result<Vec<[f64; 2]>> {
        if system.is_ring() {
            return Ok(Vec::new());
        }
        let Reduced { system, varied, .. } =
            Reduced::new(system, &options::resolve_parameters(system, &mut self.options.clone())?)?;
        let entry = |name: &String| Some((point.state.get(name)?, *self.record.bounds.get(name)?));
        let states = system.states().iter().map(|state| entry(&state.name));
        let parameters =
            [Some(point.par), point.par2].into_iter().zip(&varied).map(|(value, own)| Some((value?, own.range)));
        let Some(entries) = states.chain(parameters).collect::<Option<Vec<_>>>() else { return Ok(Vec::new()) };
        let mut field = Scaled::new(system.field(&varied)?, entries.iter().map(|(_, [low, high])| high - low));
        let y = field.to_scaled(&entries.iter().map(|(value, _)| *value).collect::<Vec<_>>());
        Ok(Spectrum::leading(&mut field, &y)
            .unwrap_or_default()
            .values
            .iter()
            .map(|value| [value.re, value.im])
            .collect())
    }
}
