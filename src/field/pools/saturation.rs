//! Says where a network's mean field is no longer a theory of the network.

use super::transfer::Breakdown;
use super::{PoolsField, breakdown};
use crate::base::Caveat;
use crate::base::error::clipped;
use crate::base::text::significant;
use crate::field::Theory;

/// The shifted threshold shortens each interval between spikes by about tau_AMPA/2. Above this share of the interval,
/// the reader is warned.
const ROUGH_SHARE: f64 = 0.25;
/// A branch stalls just short of the corner where a rate saturates, so rates this much higher are looked at.
const NUDGE: f64 = 1e-3;

impl Theory for PoolsField {
    fn caveat(&mut self, z: &[f64]) -> Option<Caveat> {
        let (rates, parameters) = z.split_at(self.pattern.size);
        let network = self.family.at(parameters);
        if let Some((pool, cause)) = breakdown(network, rates) {
            let cause = match cause {
                Breakdown::NoVoltage => "has no mean voltage, since its NMDA current outweighs all other conductances",
                Breakdown::ThresholdBelowReset => "is driven so hard that its corrected threshold is below the reset",
            };
            return Some(Caveat::shortfall(format!(
                "the mean field fails: pool `{}` {cause}. Its rate of 1/t_ref is only a bound; `simulate` gives the network's",
                clipped(&network.pools[pool].name)
            )));
        }
        // The rate in Hz at which tau_AMPA/2, in ms, is that share of the interval.
        let limit = 2000.0 * ROUGH_SHARE / network.synapses.tau_ampa;
        rates.iter().any(|rate| *rate > limit).then(|| {
            Caveat::warning(format!(
                "above about {} Hz the mean field overstates the network's rates; compare it with `simulate`",
                significant(limit, 3)
            ))
        })
    }

    fn failure_beyond(&mut self, z: &[f64], has_stalled: bool) -> Option<&'static str> {
        let (rates, parameters) = z.split_at(self.pattern.size);
        let rates: Vec<f64> = rates.iter().map(|rate| rate * (1.0 + NUDGE)).collect();
        let is_at_bound = rates.iter().zip(self.possible_states(parameters)?).any(|(rate, [_, top])| *rate >= top);
        let saturates = is_at_bound || breakdown(self.family.at(parameters), &rates).is_some();
        (has_stalled && saturates).then_some("the mean field saturates")
    }

    fn possible_states(&mut self, parameters: &[f64]) -> Option<Vec<[f64; 2]>> {
        let network = self.family.at(parameters);
        Some((0..network.pools.len()).map(|pool| [0.0, 1000.0 / network.cell(pool).t_ref]).collect())
    }
}
