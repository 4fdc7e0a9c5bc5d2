//! The mean field of a network of pools as a vector field: tau_k * d(nu_k)/dt = phi_k - nu_k, with rates in Hz.
//!
//! nu_k is the rate of pool k, and phi_k the rate that its input causes. The equilibria are the self-consistent rates.
//! There are no synaptic dynamics, so the time scales are not the network's. Times are in ms, hence the factors 1000.

mod saturation;
mod transfer;

use std::sync::Arc;

use super::Field;
use super::Theory;
use super::differenced::differenced_within;
use crate::base::error::{Error, Result, clipped, rounded};
use crate::model::{Network, NetworkFamily, System, Varied};
use crate::numeric::Pattern;
use transfer::{Breakdown, Load, MOST_OPENING, Transfer, nmda_gating};

/// The step of a difference by a parameter, as a share of its range.
const PARAMETER_STEP: f64 = 2e-6;
/// The step of a difference of Jacobians, as a share of a rate or of a parameter's range.
const HIGHER_STEP: f64 = 1e-3;

#[derive(Clone)]
struct PoolsField {
    family: NetworkFamily,
    /// The widths of the free parameters' ranges.
    widths: Vec<f64>,
    pattern: Arc<Pattern>,
}

/// The mean field as a function of the pools' rates and the `varied` parameters.
pub(crate) fn mean_field(system: &System, varied: &[Varied]) -> Result<Box<dyn Field>> {
    let free: Vec<usize> = varied.iter().map(|varied| varied.index).collect();
    let (mut family, network) = (system.network_family(&free)?, system.network()?);
    if network.ring().is_some() {
        return Err(Error::input(
            "a ring of spiking cells has no equations of pool rates; try `bump predict`, `diagram`, `simulate` or `trials`",
        ));
    }
    if let Some(pool) = (0..network.pools.len()).find(|k| network.cell(*k).g_ext * network.input_rate(*k) == 0.0) {
        let name = clipped(&network.pools[pool].name);
        return Err(Error::input(format!("the mean field needs noisy external input, and pool `{name}` has none")));
    }
    if network.synapses.alpha * network.synapses.tau_rise > MOST_OPENING {
        return Err(Error::input(format!("the mean field needs alpha*tau_rise to be at most {MOST_OPENING}")));
    }
    let current: Vec<f64> = free.iter().map(|index| system.parameters()[*index].value).collect();
    for (k, end) in varied.iter().enumerate().flat_map(|(k, varied)| varied.range.map(|end| (k, end))) {
        let mut values = current.clone();
        values[k] = end;
        family.at(&values).check().map_err(|cause| {
            let name = clipped(&system.parameters()[free[k]].name);
            system.impossible_network(&format!("at {name} = {}, {cause}", rounded(end)))
        })?;
    }
    let widths = varied.iter().map(|varied| varied.range[1] - varied.range[0]).collect();
    let size = network.pools.len();
    Ok(Box::new(PoolsField { family, widths, pattern: Arc::new(Pattern::dense(size, size + free.len())) }))
}

/// What a pool sends at a rate in Hz, and the derivative of that by the rate.
pub(crate) fn sent(network: &Network, pool: usize, rate: f64) -> [Sent; 2] {
    let (size, synapses) = (network.pools[pool].size, &network.synapses);
    if network.pools[pool].inhibitory {
        return [rate, 1.0].map(|rate| [0.0, 0.0, size * synapses.tau_gaba * rate / 1000.0]);
    }
    let ([gating, slope], ampa) = (nmda_gating(synapses, rate / 1000.0), size * synapses.tau_ampa / 1000.0);
    [[ampa * rate, size * gating, 0.0], [ampa, size * slope / 1000.0, 0.0]]
}

/// The first pool for which the theory fails at these rates, and how.
fn breakdown(network: &Network, nu: &[f64]) -> Option<(usize, Breakdown)> {
    let outputs: Vec<[Sent; 2]> = nu.iter().enumerate().map(|(pool, rate)| sent(network, pool, *rate)).collect();
    (0..nu.len()).find_map(|pool| {
        let (transfer, _, load) = inputs(network, pool, nu[pool], &outputs);
        Some((pool, transfer.breakdown(load)?))
    })
}

/// Writes the time derivatives, and if `jacobian` has room, the first columns of each of its rows.
fn flow(network: &Network, nu: &[f64], rates: &mut [f64], jacobian: &mut [f64]) {
    let outputs: Vec<[Sent; 2]> = nu.iter().enumerate().map(|(pool, rate)| sent(network, pool, *rate)).collect();
    let columns = jacobian.len() / nu.len();
    for (target, rate) in rates.iter_mut().enumerate() {
        let (transfer, gains, load) = inputs(network, target, nu[target], &outputs);
        let mut slopes = [[0.0; 2]; 4];
        let [phi, tau] = transfer.response(load, (columns > 0).then_some(&mut slopes));
        *rate = (1000.0 * phi - nu[target]) / tau;
        if columns == 0 {
            continue;
        }
        let slopes = slopes.map(|[phi_slope, tau_slope]| (1000.0 * phi_slope - *rate * tau_slope) / tau);
        let row = &mut jacobian[target * columns..][..nu.len()];
        for (source, (entry, [_, change])) in row.iter_mut().zip(&outputs).enumerate() {
            let through = |kind: usize| slopes[kind] * gains[kind] * change[kind];
            *entry = network.weight(target, source) * (0..3).map(through).sum::<f64>();
        }
        row[target] += slopes[3] / 1000.0 - 1.0 / tau;
    }
}

/// A pool's transfer function, the conductance of each kind of synapse onto it, and the function's arguments.
fn inputs<'a>(network: &'a Network, target: usize, rate: f64, outputs: &[[Sent; 2]]) -> (Transfer<'a>, [f64; 3], Load) {
    let (cell, synapses, input) = (network.cell(target), &network.synapses, network.input_rate(target) / 1000.0);
    let gains = [cell.g_ampa, cell.g_nmda, cell.g_gaba];
    let mut load = [cell.g_ext * synapses.tau_ampa * input, 0.0, 0.0, rate / 1000.0];
    for (source, [sent, _]) in outputs.iter().enumerate() {
        let weight = network.weight(target, source);
        (0..3).for_each(|kind| load[kind] += weight * gains[kind] * sent[kind]);
    }
    (Transfer { cell, synapses, input }, gains, load)
}

impl Field for PoolsField {
    fn pattern(&self) -> &Arc<Pattern> {
        &self.pattern
    }

    fn rates(&mut self, z: &[f64], rates: &mut [f64]) {
        let (nu, values) = z.split_at(self.pattern.size);
        flow(self.family.at(values), nu, rates, &mut []);
    }

    fn linearise(&mut self, z: &[f64], rates: &mut [f64], jacobian: &mut [f64]) {
        let (nu, values) = z.split_at(self.pattern.size);
        flow(self.family.at(values), nu, rates, jacobian);
        for column in nu.len()..z.len() {
            let step = PARAMETER_STEP * self.widths[column - nu.len()];
            let [above, below] = [step, -step].map(|step| {
                let (mut shifted, mut rates) = (z.to_vec(), vec![0.0; nu.len()]);
                shifted[column] += step;
                self.rates(&shifted, &mut rates);
                rates
            });
            (0..nu.len()).for_each(|row| jacobian[row * z.len() + column] = (above[row] - below[row]) / (2.0 * step));
        }
    }

    fn jacobian_derivative(&mut self, z: &[f64], directions: &[&[f64]]) -> Vec<f64> {
        let scales = z[..self.pattern.size].iter().map(|rate| 1.0 + rate.abs()).chain(self.widths.iter().copied());
        let limits: Vec<f64> = scales.map(|scale| HIGHER_STEP * scale).collect();
        differenced_within(self, z, directions, &limits)
    }

    fn theory(&mut self) -> Option<&mut dyn Theory> {
        Some(self)
    }

    fn cost(&self) -> usize {
        150 * self.pattern.size + 5 * self.pattern.entries.len()
    }

    fn fork(&self) -> Box<dyn Field> {
        Box::new(self.clone())
    }
}

/// The sums of a pool's AMPA, NMDA and GABA gating.
pub(crate) type Sent = [f64; 3];

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;
    use crate::numeric::vector::moved;

    const RATES: [f64; 4] = [10.0, 2.0, 3.0, 9.0];

    #[test]
    fn gating_rates_and_voltages_have_their_reference_values() {
        let mut system = System::open("spiking_bistable").unwrap();
        system.set("lambda", 20.0).unwrap();
        let network = system.network().unwrap();
        for (rate, gating) in [(0.003, 0.166871), (0.01, 0.411037), (0.04, 0.745709)] {
            assert_abs_diff_eq!(nmda_gating(&network.synapses, rate)[0], gating, epsilon = 1e-6);
        }
        let outputs: Vec<_> = (0..4).map(|pool| sent(&network, pool, RATES[pool])).collect();
        let expected = [(31.8513, -50.6754), (11.6756, -51.8249), (15.1851, -51.5483), (31.4505, -51.8125)];
        for (pool, (phi, voltage)) in expected.into_iter().enumerate() {
            let (transfer, _, load) = inputs(&network, pool, RATES[pool], &outputs);
            assert_abs_diff_eq!(1000.0 * transfer.response(load, None)[0], phi, epsilon = 1e-4);
            assert_abs_diff_eq!(transfer.voltage(load).unwrap(), voltage, epsilon = 1e-4);
        }
    }

    #[test]
    fn gating_near_one_keeps_its_digits() {
        let mut synapses = System::open("spiking_bistable").unwrap().network().unwrap().synapses;
        // The series as printed, summed with 120 digits.
        for (alpha, rate, exact) in
            [(0.5, 0.45, 0.9737796271740778), (20.0, 0.01, 0.9540603452701714), (20.0, 0.45, 0.9992649874431465)]
        {
            synapses.alpha = alpha;
            let at = |step: f64| nmda_gating(&synapses, rate + step);
            assert_abs_diff_eq!(at(0.0)[0], exact, epsilon = 1e-14);
            approx::assert_relative_eq!(at(0.0)[1], (at(1e-6)[0] - at(-1e-6)[0]) / 2e-6, max_relative = 1e-6);
        }
    }

    #[test]
    fn the_jacobian_is_the_derivative_of_the_rates() {
        let system = System::open("spiking_decision").unwrap();
        let varied = Varied { index: system.parameter_index("gammaE").unwrap(), range: [0.5, 2.0] };
        let (mut field, z) = (mean_field(&system, &[varied]).unwrap(), [&RATES[..], &[1.1]].concat());
        let jacobian = field.jacobian(&z);
        for column in 0..5 {
            let [above, below] = [1e-5, -1e-5].map(|step| {
                let mut rates = [0.0; 4];
                field.rates(&moved(&z, step, &crate::numeric::vector::unit(5, column)), &mut rates);
                rates
            });
            for row in 0..4 {
                let difference = (above[row] - below[row]) / 2e-5;
                approx::assert_relative_eq!(jacobian[5 * row + column], difference, max_relative = 1e-6);
            }
        }
    }
}
