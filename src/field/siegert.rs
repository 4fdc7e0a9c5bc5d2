//! The rate of a leaky integrate-and-fire cell under noisy input (Siegert, 1951).
//!
//! The threshold is shifted for the noise's correlation time, as in Brunel and Wang (2001).

use std::sync::LazyLock;

use errorfunctions::RealErrorFunctions;

use crate::numeric::Chebyshev;

const ROOT_PI: f64 = 1.772_453_850_905_516;
/// exp(u^2) overflows a little above this, and the rate is zero for all purposes long before.
const HIGHEST: f64 = 25.0;

/// What is fixed about a cell. Potentials count from the leak's reversal potential.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Neuron {
    pub threshold: f64,
    pub reset: f64,
    pub refractory: f64,
    /// The time constant of the synapses that carry the noise.
    pub noise_time: f64,
}

/// A rate, in the inverse of the unit of time, and its partial derivatives.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Rate {
    pub value: f64,
    pub by_mu: f64,
    pub by_sigma: f64,
    pub by_tau: f64,
}

impl Neuron {
    /// The rate for a free potential of mean `mu` and noise `sigma`, at the effective time constant `tau`.
    ///
    /// `None` unless `sigma` and `tau` are positive and all is finite, so that a solver can reject its step.
    pub fn rate(&self, mu: f64, sigma: f64, tau: f64) -> Option<Rate> {
        if !(sigma > 0.0 && tau > 0.0 && (mu + sigma + tau).is_finite()) {
            return None;
        }
        // 1/rate = refractory + tau*sqrt(pi)*(the integral of erfcx(-u) from low to high). k shifts the threshold.
        let (k, gap) = (self.noise_time / tau, (self.threshold - mu) / sigma);
        let high = gap * (1.0 + 0.5 * k) + 1.03 * k.sqrt() - 0.5 * k;
        let low = (self.reset - mu) / sigma;
        if high > HIGHEST {
            return Some(Rate::default());
        }
        if high <= low {
            // The shifted threshold has passed the reset, so only the refractory time is left.
            return (self.refractory > 0.0).then(|| Rate { value: 1.0 / self.refractory, ..Rate::default() });
        }
        let passage = ROOT_PI * (antiderivative(high) - antiderivative(low));
        let value = 1.0 / (self.refractory + tau * passage);
        // One factor of the rate goes in early, since the integrand can be 1e270.
        let [at_high, at_low] = [high, low].map(|u| value * tau * ROOT_PI * (-u).erfcx());
        let high_by_ln_tau = -0.5 * (k * (gap - 1.0) + 1.03 * k.sqrt());
        value.is_finite().then(|| Rate {
            value,
            by_mu: value * (at_high * (1.0 + 0.5 * k) - at_low) / sigma,
            by_sigma: value * (at_high * gap * (1.0 + 0.5 * k) - at_low * low) / sigma,
            by_tau: -value * (value * passage + at_high * high_by_ln_tau / tau),
        })
    }
}

/// The integral of erfcx(-t) from 0 to `u`. Written as exp(t^2)(1 + erf t), the integrand is noise below -5.
fn antiderivative(u: f64) -> f64 {
    let tame = erfcx_integral(u.abs());
    if u > 0.0 { 2.0 * (u * u).exp() * u.dawson() - tame } else { -tame }
}

/// The integral of erfcx from 0 to `x >= 0`: a logarithm, and a remainder that is smooth in (x - 4)/(x + 4).
fn erfcx_integral(x: f64) -> f64 {
    const MIDDLE: f64 = 4.0;
    static REMAINDER: LazyLock<Chebyshev> = LazyLock::new(|| {
        let slope = |t: f64| {
            let shifted = 2.0 * MIDDLE / (1.0 - t);
            ((shifted - MIDDLE).erfcx() * shifted - 1.0 / ROOT_PI) / (1.0 - t)
        };
        Chebyshev::of(24, slope).integral()
    });
    (x / MIDDLE).ln_1p() / ROOT_PI + REMAINDER.value((x - MIDDLE) / (x + MIDDLE))
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    const CELL: Neuron = Neuron { threshold: 20.0, reset: 10.0, refractory: 2.0, noise_time: 2.0 };

    #[test]
    fn the_antiderivative_agrees_with_simpsons_rule() {
        for end in [-300.0, -27.0, -6.0, -0.3, 0.2, 3.0, 8.0] {
            let step = end / 400_000.0;
            let f = |k: i32| (-f64::from(k) * step).erfcx();
            let sum: f64 = (0..200_000).map(|k| f(2 * k) + 4.0 * f(2 * k + 1) + f(2 * k + 2)).sum();
            assert_relative_eq!(antiderivative(end), sum * step / 3.0, max_relative = 1e-11);
        }
    }

    #[test]
    fn rates_and_their_derivatives_are_right() {
        let value = |[mu, sigma, tau]: [f64; 3]| CELL.rate(mu, sigma, tau).unwrap().value;
        assert_relative_eq!(value([19.78919, 2.237825, 10.73106]), 0.02489885, max_relative = 1e-5);
        assert_relative_eq!(value([31.75551, 2.585973, 14.32974]), 0.09348994, max_relative = 1e-5);
        for at in [[19.8, 2.2, 10.7], [60.0, 1.0, 14.0], [5.0, 2.0, 8.0]] {
            let rate = CELL.rate(at[0], at[1], at[2]).unwrap();
            for (k, slope) in [rate.by_mu, rate.by_sigma, rate.by_tau].into_iter().enumerate() {
                let moved = |step: f64| value(std::array::from_fn(|i| at[i] + if i == k { step } else { 0.0 }));
                assert_relative_eq!(slope, (moved(1e-5) - moved(-1e-5)) / 2e-5, max_relative = 1e-5);
            }
        }
    }

    #[test]
    fn extreme_input_gives_a_limit_or_nothing() {
        assert_eq!(CELL.rate(-100.0, 1.0, 10.0).unwrap().value, 0.0);
        assert_eq!(CELL.rate(1e4, 1.0, 10.0).unwrap().value, 0.5);
        assert!(CELL.rate(-2.0, 1.0, 10.0).unwrap().by_mu.is_finite());
        assert!(CELL.rate(15.0, f64::NAN, 10.0).is_none() && CELL.rate(15.0, 2.0, -1.0).is_none());
    }
}
