//! The rate of one pool for given synaptic input, in the mean field of Brunel and Wang (2001).
//!
//! Rates are in 1/ms. Derivatives are by the complex-step method.

use std::ops::ControlFlow::{Break, Continue};

use crate::field::siegert::Neuron;
use crate::model::{CellType, Synapses};
use crate::numeric::Complex;
use crate::numeric::newton::{Failure, Newton};

/// An imaginary step, so small that its square is lost to rounding.
const STEP: f64 = 1e-30;

/// The largest `alpha*tau_rise`. The gating's series starts from the exponential of its negative.
pub(crate) const MOST_OPENING: f64 = 500.0;

/// The mean NMDA gating under Poisson spikes at `rate`, and its slope, by the series of Brunel and Wang.
///
/// With `o = alpha*tau_rise`, their series is the sum of (-o)^n/((n + 1)(a + 1)...(a + n)), which cancels for a large o.
/// Kummer's transformation turns it into positive terms: the mean over a Poisson count m, of mean o, of
/// (a/a + a/(a + 1) + ... + a/(a + m - 1))/o.
pub(crate) fn nmda_gating(synapses: &Synapses, rate: f64) -> [f64; 2] {
    let opening = synapses.alpha * synapses.tau_rise;
    let (z_slope, a_slope) = (opening * synapses.tau_nmda, synapses.tau_rise / synapses.tau_nmda);
    let z = z_slope * rate;
    let (a, mut weight) = (a_slope * (1.0 + z), (-opening).exp());
    let (mut partial, mut partial_slope, mut sum, mut sum_slope) = (1.0, 0.0, weight, 0.0);
    for n in (1..1000).map(f64::from) {
        let inverse = 1.0 / (a + n);
        (partial, partial_slope) = (partial + a * inverse, partial_slope + n * inverse * inverse);
        weight *= opening / (n + 1.0);
        (sum, sum_slope) = (sum + weight * partial, sum_slope + weight * partial_slope);
        if n > opening && weight < 1e-17 * sum.abs() {
            break;
        }
    }
    // Their sum starts at n = 1.
    let (sum, sum_slope, inverse) = (sum - 1.0, a_slope * sum_slope, 1.0 / (1.0 + z));
    let (share, correction) = (z * inverse, 1.0 + sum * inverse);
    let slope = inverse * inverse * correction + share * inverse * (sum_slope - sum * inverse);
    [share * correction, z_slope * slope]
}

/// Why the theory gives a pool no rate of its own. The field then holds the rate at 1/t_ref, so that solvers can go on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Breakdown {
    /// The linearised NMDA current outweighs all other conductances.
    NoVoltage,
    /// The shift of the threshold for the noise's correlation time takes it below the reset.
    ThresholdBelowReset,
}

/// A pool's transfer function, from its `Load` to its rate.
pub(crate) struct Transfer<'a> {
    pub cell: &'a CellType,
    pub synapses: &'a Synapses,
    /// The rate of external input.
    pub input: f64,
}

/// The mean AMPA conductance, external included, that of NMDA before the block, that of GABA, and the pool's own rate.
pub(crate) type Load = [f64; 4];

/// What the mean voltage determines.
struct Membrane<T> {
    /// 0 at the mean voltage that the rate implies.
    imbalance: T,
    /// The mean of the free potential, which the cell would have without a threshold.
    mu: T,
    /// The conductance, with the NMDA current linearised.
    total: T,
}

/// What formulas need of real numbers and of those with a derivative.
trait Number:
    Copy
    + From<f64>
    + std::ops::Add<Output = Self>
    + std::ops::Sub<Output = Self>
    + std::ops::Mul<Output = Self>
    + std::ops::Div<Output = Self>
{
    fn exponential(self) -> Self;
}

impl Number for f64 {
    fn exponential(self) -> Self {
        self.exp()
    }
}

impl Number for Complex {
    fn exponential(self) -> Self {
        Self::new(1.0, self.im) * self.re.exp()
    }
}

impl Transfer<'_> {
    fn membrane<T: Number>(&self, [ampa, nmda, gaba, rate]: [T; 4], v: T) -> Membrane<T> {
        let (cell, synapses, of) = (self.cell, self.synapses, T::from);
        // The share of NMDA channels that magnesium does not block.
        let open = of(1.0) / (of(1.0) + of(synapses.gamma) * (of(-synapses.beta) * v).exponential());
        let (excitation, force) = (ampa + nmda * open, of(synapses.v_excitatory) - v);
        let current =
            of(cell.g_leak) * (of(cell.v_leak) - v) + gaba * (of(synapses.v_inhibitory) - v) + excitation * force;
        let total = of(cell.g_leak) + gaba + excitation - of(synapses.beta) * nmda * force * open * (of(1.0) - open);
        // The charge that resets take, and the share of the time that is spent at reset.
        let (lost, resting) = (of((cell.v_threshold - cell.v_reset) * cell.capacitance) * rate, of(cell.t_ref) * rate);
        let imbalance = (of(1.0) - resting) * current - lost - (v - of(cell.v_reset)) * resting * total;
        Membrane { imbalance, mu: v + current / total, total }
    }

    /// The lowest mean voltage that is consistent. There is none if the NMDA current runs away with the membrane.
    pub fn voltage(&self, load: Load) -> Option<f64> {
        // Below threshold the imbalance is convex, so Newton's method rises steadily to its lowest zero.
        let mut correction = |v: &mut [f64], step: &mut [f64]| {
            let imbalance = self.membrane(load.map(Complex::from), Complex::new(v[0], STEP)).imbalance;
            step[0] = STEP * imbalance.re / imbalance.im;
            if imbalance.im < 0.0 { Continue(()) } else { Break(Err(Failure::Diverged)) }
        };
        let mut v = [self.cell.v_reset.min(self.cell.v_leak)];
        // A last correction of 1e-7 mV leaves only rounding.
        Newton::full_steps(40, 1e-7).solve(&mut correction, &mut v, &mut [0.0]).ok()?;
        (v[0] < self.synapses.v_excitatory && self.membrane(load, v[0]).total > 0.0).then_some(v[0])
    }

    /// How the theory fails under this load, if it does.
    pub fn breakdown(&self, load: Load) -> Option<Breakdown> {
        let is_saturated = || self.response(load, None)[0] >= 1.0 / self.cell.t_ref;
        match self.voltage(load) {
            None => Some(Breakdown::NoVoltage),
            Some(_) => is_saturated().then_some(Breakdown::ThresholdBelowReset),
        }
    }

    /// The rate that the pool tends to, and its effective time constant. `slopes` gets their derivatives by the load.
    pub fn response(&self, load: Load, slopes: Option<&mut [[f64; 2]; 4]>) -> [f64; 2] {
        let (cell, synapses) = (self.cell, self.synapses);
        let saturated = [1.0 / cell.t_ref, cell.capacitance / cell.g_leak];
        let Some(v) = self.voltage(load) else { return saturated };
        let Membrane { mu, total, .. } = self.membrane(load, v);
        let (tau, force) = (cell.capacitance / total, synapses.v_excitatory - v);
        let sigma = cell.g_ext * force * synapses.tau_ampa * (self.input * tau).sqrt() / cell.capacitance;
        let (threshold, reset) = (cell.v_threshold, cell.v_reset);
        let neuron = Neuron { threshold, reset, refractory: cell.t_ref, noise_time: synapses.tau_ampa };
        let Some(rate) = neuron.rate(mu, sigma, tau) else { return [f64::NAN; 2] };
        let Some(slopes) = slopes else { return [rate.value, tau] };
        let by_voltage = self.membrane(load.map(Complex::from), Complex::new(v, STEP));
        for (k, slope) in slopes.iter_mut().enumerate() {
            let moved = std::array::from_fn(|i| Complex::new(load[i], if i == k { STEP } else { 0.0 }));
            let direct = self.membrane(moved, Complex::from(v));
            // The voltage moves so that the imbalance stays 0.
            let dv = -direct.imbalance.im / by_voltage.imbalance.im;
            let d_mu = (direct.mu.im + dv * by_voltage.mu.im) / STEP;
            let d_tau = -tau / total * (direct.total.im + dv * by_voltage.total.im) / STEP;
            let d_sigma = sigma * (0.5 * d_tau / tau - dv / force);
            *slope = [rate.by_mu * d_mu + rate.by_sigma * d_sigma + rate.by_tau * d_tau, d_tau];
        }
        [rate.value, tau]
    }
}
