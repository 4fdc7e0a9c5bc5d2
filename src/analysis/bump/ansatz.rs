//! Roots of the self-consistency equations as results, with the state of the cells at each sampling point.

use super::{Ansatz, SamplingPoint};
use crate::field::ring::self_consistency::SelfConsistency;
use crate::field::ring::shape::Bump;
use crate::numeric::{Errors, LeastSquares};

/// An error of 1 mV in a mean voltage weighs as much as this many Hz.
const HERTZ_PER_MILLIVOLT: f64 = 10.0;

impl SelfConsistency<'_> {
    /// The solution near `start`, with all that belongs to it.
    pub(super) fn ansatz(&self, start: &Bump) -> Option<Ansatz> {
        let found = self.describe(&self.solve(start)?, true)?;
        // The joint least squares of `share_errors` favour a lower bump, and may slide down to the uniform state.
        let is_near = |shared: &Ansatz| (shared.bump.g1 / found.bump.g1 - 1.0).abs() < 0.2;
        let shared = (self.heights.len() > 2).then(|| self.share_errors(found.clone())).flatten();
        Some(shared.filter(is_near).unwrap_or(found))
    }

    /// The errors and voltages of `bump` at the sampling points, and the state of the interneurons.
    pub(super) fn describe(&self, bump: &Bump, self_consistent: bool) -> Option<Ansatz> {
        let (sampled, spiking) = (self.sample(bump)?, self.model.mean_field().is_some());
        let inhibition = self.model.inhibition(sampled.mean_output[0])?;
        let point = |k: usize| {
            let (rate, response) = (sampled.rates[k][0], self.model.respond(sampled.inputs[k][0], &inhibition)?);
            let voltage = spiking.then_some(response.voltage);
            Some(SamplingPoint { angle: sampled.angles[k], rate, error: rate - response.rate, voltage })
        };
        let points = (0..sampled.angles.len()).map(point).collect::<Option<_>>()?;
        let [nu_i, v_i] = [inhibition.rate, inhibition.voltage].map(|value| spiking.then_some(value));
        Some(Ansatz { bump: *bump, self_consistent, points, nu_i, v_i })
    }

    /// With more than four points there is no exact root. This minimises the errors of the rates jointly with those of
    /// the equations of the voltages and the interneurons, which are otherwise solved exactly.
    fn share_errors(&self, mut found: Ansatz) -> Option<Ansatz> {
        let (field, scale) = (self.model.mean_field()?, found.bump.g1);
        // After the bump come the interneurons' rate and voltage, then the voltage at each point.
        let errors = |x: &[f64]| {
            let (sampled, nu_i) = (self.sample(&Bump::from_unknowns(x, scale))?, x[4]);
            let mut all = vec![field.inhibitory.errors(sampled.mean_output[0], nu_i, nu_i, x[5])?];
            for ((rate, input), voltage) in sampled.rates.iter().zip(&sampled.inputs).zip(&x[6..]) {
                all.push(field.excitatory.errors(input[0], nu_i, rate[0], *voltage)?);
            }
            Some(all.iter().flat_map(|[rate, voltage]| [*rate, HERTZ_PER_MILLIVOLT * voltage]).collect::<Vec<_>>())
        };
        let hidden = [found.nu_i, found.v_i].into_iter().chain(found.points.iter().map(|point| point.voltage));
        let start = found.bump.unknowns(scale).into_iter().chain(hidden.flatten()).collect();
        let settings = LeastSquares { progress: 1e-8, reach: 0.1, iterations: 40, ..LeastSquares::default() };
        let (x, _) = settings.minimise(&|x| errors(x).map(Errors::from), start)?;
        found = self.describe(&Bump::from_unknowns(&x, scale), true)?;
        (found.nu_i, found.v_i) = (Some(x[4]), Some(x[5]));
        for ((point, voltage), errors) in found.points.iter_mut().zip(&x[6..]).zip(errors(&x)?.chunks(2).skip(1)) {
            (point.voltage, point.error) = (Some(*voltage), errors[0]);
        }
        Some(found)
    }
}
