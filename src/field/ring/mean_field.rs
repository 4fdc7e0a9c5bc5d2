//! The mean field of a spiking ring: what a cell's rate and mean voltage are, given its NMDA drive and inhibition.
//!
//! The magnesium block is linearised about the mean voltage (Brunel and Wang, 2001). Rates are in Hz at this file's
//! surface, and in 1/ms within its formulas.

use std::ops::ControlFlow::{Break, Continue};

use super::model::{Inhibition, Response};
use super::nmda::Activation;
use crate::field::siegert::Neuron;
use crate::model::{CellType, Network, Ring, Synapses};
use crate::numeric::newton::{Failure, Newton};

const HERTZ: f64 = 1000.0;

#[derive(Debug, Clone)]
pub(crate) struct MeanField {
    pub weights: Ring,
    /// The weight between distant cells.
    pub baseline: f64,
    pub excitatory: Cell,
    pub inhibitory: Cell,
    activation: Activation,
}

/// The constants of one type of cell. Conductances are in units of the leak.
#[derive(Debug, Clone)]
pub(crate) struct Cell {
    kind: CellType,
    synapses: Synapses,
    neuron: Neuron,
    external: f64,
    /// For each unit of NMDA drive, without the block.
    nmda: f64,
    /// For each Hz of the interneurons.
    gaba: f64,
    /// sigma, but for the driving force and the root of the time constant.
    noise: f64,
}

/// A value, and its derivatives by the drive, the interneurons' rate and the voltage.
type Linear = [f64; 4];

/// What a cell does at a given mean voltage.
struct Firing {
    /// In Hz.
    rate: Linear,
    /// The mean of the free potential, from the leak's reversal potential.
    mu: Linear,
    tau: Linear,
}

impl MeanField {
    pub fn new(network: &Network, weights: Ring) -> Result<Self, String> {
        let synapses = &network.synapses;
        if network.excitatory.g_ampa != 0.0 || network.inhibitory.g_ampa != 0.0 {
            return Err("the bump theory takes all recurrent excitation to be NMDA, so `g_AMPA` must be 0".into());
        }
        if synapses.alpha * synapses.tau_rise > 10.0 {
            return Err("the bump theory needs alpha*tau_rise to be at most 10".into());
        }
        if weights.w_sigma < 0.01 {
            return Err("the bump theory does not resolve weights with a `w_sigma` below 0.01 rad".into());
        }
        let [excitatory, inhibitory] = [0, 1].map(|pool| Cell::new(network, pool));
        if excitatory.noise * inhibitory.noise <= 0.0 {
            return Err("the bump theory needs external input onto all cells, since that is their noise".into());
        }
        let activation = Activation::new(synapses, excitatory.highest() / HERTZ);
        Ok(Self { weights, baseline: weights.baseline(), excitatory, inhibitory, activation })
    }

    /// The NMDA activation that a rate causes, and its derivative.
    #[inline]
    pub fn output(&self, rate: f64) -> [f64; 2] {
        let [value, slope] = self.activation.at(rate * (1.0 / HERTZ));
        [value, slope * (1.0 / HERTZ)]
    }

    /// The interneurons at rest under the ring's mean activation.
    pub fn inhibition(&self, drive: f64) -> Option<Inhibition> {
        let cell = &self.inhibitory;
        let mut voltage = cell.usual_voltage();
        let mut residual = |rate: f64| {
            let response = cell.respond_from(drive, rate, voltage)?;
            voltage = response.voltage;
            Some(([rate - response.rate, 1.0 - response.by_inhibition], response))
        };
        // Too little inhibition is what leaves the theory undefined.
        let (rate, response) = rising_zero(&mut residual, [0.0, cell.highest()], 0.015 * cell.highest(), false)?;
        Some(Inhibition { rate, slope: response.by_input / (1.0 - response.by_inhibition), voltage: response.voltage })
    }
}

impl Cell {
    fn new(network: &Network, pool: usize) -> Self {
        let (kind, synapses, input) = (*network.cell(pool), network.synapses, network.input_rate(pool) / HERTZ);
        let [threshold, reset] = [kind.v_threshold, kind.v_reset].map(|voltage| voltage - kind.v_leak);
        Self {
            kind,
            synapses,
            neuron: Neuron { threshold, reset, refractory: kind.t_ref, noise_time: synapses.tau_ampa },
            external: synapses.tau_ampa * input * kind.g_ext / kind.g_leak,
            nmda: network.pools[0].size * kind.g_nmda / kind.g_leak,
            gaba: network.pools[1].size * synapses.tau_gaba * kind.g_gaba / (HERTZ * kind.g_leak),
            noise: kind.g_ext / kind.capacitance * synapses.tau_ampa * input.sqrt(),
        }
    }

    pub fn highest(&self) -> f64 {
        HERTZ / self.kind.t_ref
    }

    /// A first guess at the mean voltage.
    fn usual_voltage(&self) -> f64 {
        0.7 * self.kind.v_threshold + 0.3 * self.kind.v_reset
    }

    /// `None` where the block's negative slope outweighs all conductances, so that there is no time constant.
    fn firing(&self, drive: f64, inhibition: f64, voltage: f64) -> Option<Firing> {
        let Synapses { beta, gamma, v_excitatory, v_inhibitory, .. } = self.synapses;
        let (leak, force) = (self.kind.v_leak, voltage - v_excitatory);
        let open = 1.0 / (1.0 + gamma * (-beta * voltage).exp());
        // rho1 is the NMDA conductance that the block leaves, and rho2 what its linearisation in the voltage adds.
        let (rho1, rho1_slope) = (self.nmda * open, self.nmda * beta * open * (1.0 - open));
        let (rho2, rho2_slope) = (force * rho1_slope, rho1_slope * (1.0 + force * beta * (1.0 - 2.0 * open)));
        let shunt = self.gaba * inhibition;
        let total = 1.0 + self.external + shunt + (rho1 + rho2) * drive;
        let total = [total, rho1 + rho2, self.gaba, (rho1_slope + rho2_slope) * drive];
        let [up, down, own] = [v_excitatory - leak, v_inhibitory - leak, voltage - leak];
        let pull = up * rho1 + own * rho2;
        let current = down * shunt + up * self.external + pull * drive;
        let current = [current, pull, down * self.gaba, (up * rho1_slope + own * rho2_slope + rho2) * drive];

        let linear = |value: f64, slope: &dyn Fn(usize) -> f64| [value, slope(1), slope(2), slope(3)];
        let (mu, tau) = (current[0] / total[0], self.kind.capacitance / (self.kind.g_leak * total[0]));
        let sigma = self.noise * force.abs() * tau.sqrt();
        let rate = self.neuron.rate(mu, sigma, tau)?;
        let mu = linear(mu, &|k| (current[k] - mu * total[k]) / total[0]);
        let tau = linear(tau, &|k| -tau * total[k] / total[0]);
        let sigma_slope = |k: usize| sigma * (0.5 * tau[k] / tau[0] + if k == 3 { 1.0 / force } else { 0.0 });
        let slope = |k: usize| HERTZ * (rate.by_mu * mu[k] + rate.by_sigma * sigma_slope(k) + rate.by_tau * tau[k]);
        Some(Firing { rate: linear(HERTZ * rate.value, &slope), mu, tau })
    }

    /// The fall in voltage at each spike, for rates in Hz.
    fn reset(&self) -> f64 {
        (self.kind.v_threshold - self.kind.v_reset) / HERTZ
    }

    /// By how much a rate and a mean voltage exceed those that they lead to.
    pub fn errors(&self, drive: f64, inhibition: f64, rate: f64, voltage: f64) -> Option<[f64; 2]> {
        let firing = self.firing(drive, inhibition, voltage)?;
        Some([rate - firing.rate[0], voltage - (self.kind.v_leak + firing.mu[0] - self.reset() * rate * firing.tau[0])])
    }

    /// The rate at the voltage that is consistent with it.
    pub fn respond(&self, drive: f64, inhibition: f64) -> Option<Response> {
        self.respond_from(drive, inhibition, self.usual_voltage())
    }

    fn respond_from(&self, drive: f64, inhibition: f64, voltage: f64) -> Option<Response> {
        let mut residual = |voltage: f64| {
            let Firing { rate, mu, tau } = self.firing(drive, inhibition, voltage)?;
            let value = voltage - (self.kind.v_leak + mu[0] - self.reset() * rate[0] * tau[0]);
            let moved = |k: usize| mu[k] - self.reset() * (rate[k] * tau[0] + rate[0] * tau[k]);
            let slope = 1.0 - moved(3);
            let [by_input, by_inhibition] = [1, 2].map(|k| rate[k] + rate[3] * moved(k) / slope);
            Some(([value, slope], Response { rate: rate[0], by_input, by_inhibition, voltage }))
        };
        let lowest = self.kind.v_leak.min(self.synapses.v_inhibitory).min(self.kind.v_reset) - HERTZ * self.reset();
        Some(rising_zero(&mut residual, [lowest, self.synapses.v_excitatory], voltage, true)?.1)
    }
}

/// The zero of a rising function by Newton's method, kept within a bracket. `f` gives its value and slope, and what
/// else is wanted at the zero. Where it gives nothing, the zero is taken to lie below if `undefined_above`, and
/// otherwise above.
fn rising_zero<T>(
    f: &mut impl FnMut(f64) -> Option<([f64; 2], T)>,
    [mut low, mut high]: [f64; 2],
    start: f64,
    undefined_above: bool,
) -> Option<(f64, T)> {
    let (tolerance, mut zero) = (4e-15 * (high - low), None);
    let mut correction = |x: &mut [f64], step: &mut [f64]| {
        let (x, is_closed) = (x[0], high - low <= tolerance);
        let (is_above, next) = match f(x) {
            // Rounding can keep the correction above the tolerance, though the bracket has closed on a zero.
            Some(([value, slope], found)) if is_closed || (value / slope).abs() <= tolerance => {
                zero = ((value / slope).abs() <= 1e5 * tolerance).then_some((x, found));
                return Break(Ok(()));
            }
            Some(([value, slope], _)) => (value > 0.0, x - value / slope),
            None if high - low <= 1e6 * tolerance => return Break(Err(Failure::Undefined)),
            None => (undefined_above, f64::NAN),
        };
        *(if is_above { &mut high } else { &mut low }) = x;
        step[0] = x - if next >= low && next <= high { next } else { 0.5 * (low + high) };
        Continue(())
    };
    // Bisection alone closes the bracket in 48 steps.
    Newton::full_steps(80, 0.0).solve(&mut correction, &mut [start], &mut [0.0]).ok().and(zero)
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    fn cell(pool: usize) -> Cell {
        Cell::new(&crate::model::System::open("ring_spiking").unwrap().network().unwrap(), pool)
    }

    #[test]
    fn single_cells_have_the_reference_values() {
        for (pool, drive, inhibition, [mu, tau, rate, voltage]) in [
            (0, 0.3, 12.0, [19.78919, 10.73106, 24.89885, -52.88272]),
            (0, 0.55, 14.0, [31.75551, 14.32974, 93.48994, -51.64136]),
            (1, 0.3, 12.0, [19.50498, 5.453196, 45.35336, -52.96823]),
        ] {
            let firing = cell(pool).firing(drive, inhibition, -53.0).unwrap();
            let error = cell(pool).errors(drive, inhibition, firing.rate[0], -53.0).unwrap()[1];
            let found = [firing.mu[0], firing.tau[0], firing.rate[0], -53.0 - error];
            assert_relative_eq!(found[..], [mu, tau, rate, voltage][..], max_relative = 1e-6);
        }
        assert!(cell(0).firing(0.8, 5.0, -53.0).is_none());
    }

    #[test]
    fn a_response_has_its_own_derivatives() {
        let (cell, h) = (cell(0), 1e-6);
        let (at, rate) = (cell.respond(0.3, 12.0).unwrap(), |j, nu| cell.respond(j, nu).unwrap().rate);
        assert_relative_eq!(at.by_input, (rate(0.3 + h, 12.0) - rate(0.3 - h, 12.0)) / (2.0 * h), max_relative = 1e-6);
        let by_inhibition = (rate(0.3, 12.0 + h) - rate(0.3, 12.0 - h)) / (2.0 * h);
        assert_relative_eq!(at.by_inhibition, by_inhibition, max_relative = 1e-5);
    }
}
