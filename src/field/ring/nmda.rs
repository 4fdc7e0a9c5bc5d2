//! The mean activation of an NMDA synapse under Poisson spikes.
//!
//! The equation `y' = -y/tau_decay + alpha*x*(1 - y)` is linear in 1 - y, so Campbell's theorem gives its exact mean:
//! `psi = 1 - integral(exp(-u/tau_decay - rate*B(u)) du)/tau_decay`, where B does not depend on the rate. Here x jumps
//! by 1 at each spike, and decays in the rise time.

use crate::model::Synapses;
use crate::numeric::{Chebyshev, gauss_legendre};

/// The ends of the panels of that integral, in rise times. Beyond the last, B is linear.
const PANELS: [f64; 5] = [0.0, 1.0, 3.0, 10.0, 30.0];

/// psi as `1 - q/(1 + rate*saturation)`. The factor q is near 1, and a short series holds it to about 1e-10.
#[derive(Debug, Clone)]
pub(crate) struct Activation {
    saturation: f64,
    rise: f64,
    /// With `shift`, maps `rate*rise/(1 + rate*rise)` to the interval of the Chebyshev series.
    stretch: f64,
    shift: f64,
    factor: Chebyshev,
}

impl Activation {
    /// For rates up to `highest`, in 1/ms. Slightly negative ones occur in trial steps, and are covered too.
    pub fn new(synapses: &Synapses, highest: f64) -> Self {
        let (rise, decay, a) = (synapses.tau_rise, synapses.tau_nmda, synapses.alpha * synapses.tau_rise);
        let (left, whole) = ((-a).exp(), ein(-a));
        let b = |u: f64| {
            let q = (-u / rise).exp();
            (1.0 - left) * u + rise * (left * (whole - ein(-a * q)) + ein(a * (1.0 - q)))
        };
        let rule = gauss_legendre::<10>();
        let node = |[from, to]: [f64; 2], [x, weight]: [f64; 2]| {
            let u = rise * (from + x * (to - from));
            (weight * rise * (to - from) / decay * (-u / decay).exp(), b(u))
        };
        let nodes: Vec<_> = PANELS.array_windows().flat_map(|panel| rule.map(|point| node(*panel, point))).collect();
        let (end, saturation) = (rise * PANELS[4], decay * (1.0 - left));
        let at_end = b(end);
        let lowest = -0.5 / saturation.max(10.0 * rise);
        let [low, high] = [lowest, highest].map(|rate| rate * rise / (1.0 + rate * rise));
        let (stretch, shift) = (2.0 / (high - low), (high + low) / (high - low));
        let factor = Chebyshev::of(14, |t| {
            let y = (t + shift) / stretch;
            let rate = y / (rise * (1.0 - y));
            let near: f64 = nodes.iter().map(|(weight, b)| weight * (-rate * b).exp()).sum();
            near * (1.0 + rate * saturation) + (-end / decay - rate * at_end).exp()
        });
        Self { saturation, rise, stretch, shift, factor }
    }

    /// psi and its derivative at a rate in 1/ms. They are NaN far outside the rates covered.
    #[inline]
    pub fn at(&self, rate: f64) -> [f64; 2] {
        let (near, far) = (1.0 / (1.0 + rate * self.rise), 1.0 / (1.0 + rate * self.saturation));
        let t = self.stretch * (1.0 - near) - self.shift;
        if t.abs() > 1.001 {
            return [f64::NAN; 2];
        }
        let [factor, slope] = self.factor.with_slope(t);
        [1.0 - factor * far, far * (factor * far * self.saturation - slope * self.stretch * self.rise * near * near)]
    }
}

/// The entire exponential integral, by its series.
fn ein(z: f64) -> f64 {
    let (mut sum, mut power) = (0.0, -1.0);
    for n in (1..200).map(f64::from) {
        power *= -z / n;
        sum += power / n;
        if power.abs() < 1e-15 {
            break;
        }
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_activation_is_the_exact_mean() {
        let psi =
            Activation::new(&crate::model::System::open("ring_spiking").unwrap().network().unwrap().synapses, 0.5);
        let exact = [0.0, 0.0600289, 0.1133189, 0.2424659, 0.3909980, 0.5636067, 0.7665092, 0.8707068];
        for (hertz, exact) in [0.0, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0].into_iter().zip(exact) {
            let at = |step: f64| psi.at(hertz / 1000.0 + step);
            assert!((at(0.0)[0] - exact).abs() < 1e-7, "{hertz} Hz: {:?}", at(0.0));
            assert!((at(0.0)[1] - (at(1e-7)[0] - at(-1e-7)[0]) / 2e-7).abs() < 1e-6);
        }
    }
}
