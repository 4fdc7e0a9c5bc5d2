//! A network turned into the constants of one time step.

use std::f64::consts::{LOG2_E, PI, TAU};
use std::ops::Range;

use super::convolution::Convolution;
use super::kernel::{LEVELS, MembraneStep, NmdaStep, step_poisson};
use crate::base::error::{clipped, rounded};
use crate::model::{Drive, Network};

/// Counting costs time in proportion to the mean number of Poisson events in a step.
const MOST_EVENTS: f64 = 100.0;

#[derive(Clone)]
pub(crate) struct StepConstants {
    pub network: Network,
    pub dt: f64,
    /// The synaptic delay, in steps.
    pub delay: u64,
    pub pools: Vec<PoolConstants>,
    pub(super) gating: NmdaStep,
    /// The factors by which AMPA and GABA gating decay in a step.
    pub decay: [f64; 2],
    pub(super) ring: Option<Convolution>,
}

#[derive(Debug, Clone)]
pub(crate) struct PoolConstants {
    pub size: usize,
    /// The voltage step, without the recurrent conductances.
    pub(super) membrane: MembraneStep,
    /// The AMPA, NMDA and GABA conductances of a unit of gating, times the step over the capacitance.
    pub gains: [f64; 3],
    /// The weight from each pool.
    pub weights: Vec<f64>,
    pub(super) input: ExternalInput,
    /// The external drive's mean, with that of any cue.
    pub mean_drive: f64,
    /// The cue's events, and the cells that get them.
    pub(super) cue: Option<(PoissonTrain, [Range<usize>; 2])>,
}

#[derive(Debug, Clone)]
pub(super) enum ExternalInput {
    Poisson(PoissonTrain),
    /// The exact step of an Ornstein-Uhlenbeck process adds `pull`, and `spread` times a normal deviate.
    Gaussian {
        pull: f32,
        spread: f32,
    },
}

/// Poisson events of one size. Their number in a step is drawn by inversion: `levels` is the cumulative distribution on
/// the scale of an `i32`, and the count is the number of levels that a random word exceeds.
#[derive(Debug, Clone)]
pub(super) struct PoissonTrain {
    weight: f32,
    levels: Vec<[i32; LEVELS]>,
}

impl StepConstants {
    pub fn new(network: Network, dt: f64) -> Result<Self, String> {
        network.check_step(dt)?;
        let synapses = network.synapses;
        let pools: Vec<PoolConstants> =
            (0..network.pools.len()).map(|pool| PoolConstants::new(&network, pool, dt)).collect::<Result<_, _>>()?;
        let gating = NmdaStep {
            opening: (dt * synapses.alpha * step_mean(dt, synapses.tau_rise)) as f32,
            closing: (dt / synapses.tau_nmda) as f32,
            decay: (-dt / synapses.tau_rise).exp() as f32,
        };
        // The transmitter peaks in a cell that fires at every refractory time. With a total rate above 2 per step, the
        // second-order step of the gating is unstable.
        let most_transmitter = 1.0 / -(-network.excitatory.t_ref / synapses.tau_rise).exp_m1();
        if f64::from(gating.opening) * most_transmitter + f64::from(gating.closing) > 2.0 {
            return Err(format!("the time step of {} ms is too long for the NMDA synapses", rounded(dt)));
        }
        Ok(Self {
            delay: (synapses.delay / dt).round() as u64,
            decay: [synapses.tau_ampa, synapses.tau_gaba].map(|tau| (-dt / tau).exp()),
            ring: network.ring().map(|ring| Convolution::new(pools[0].size, |distance| ring.weight(distance))),
            network,
            dt,
            pools,
            gating,
        })
    }

    /// Warnings of the sizes and times that had to be rounded to whole cells and steps.
    pub fn roundings(&self) -> Vec<String> {
        let (network, mut notes) = (&self.network, Vec::new());
        let is_whole = |count: f64| (count - count.round()).abs() < 1e-6;
        for pool in network.pools.iter().filter(|pool| !is_whole(pool.size)) {
            let (name, size) = (clipped(&pool.name), rounded(pool.size));
            notes.push(format!("the size of pool `{name}` is rounded from {size} to {}", pool.size.round()));
        }
        let refractory = [network.excitatory.t_ref, network.inhibitory.t_ref].map(|time| ("refractory time", time));
        for (name, time) in refractory.into_iter().chain([("delay", network.synapses.delay)]) {
            if !is_whole(time / self.dt) {
                let (time, used) = (rounded(time), rounded((time / self.dt).round() * self.dt));
                notes.push(format!("the {name} of {time} ms is rounded to {used} ms, a whole number of steps"));
            }
        }
        notes
    }
}

impl PoolConstants {
    fn new(network: &Network, pool: usize, dt: f64) -> Result<Self, String> {
        let (cell, synapses, size) = (network.cell(pool), &network.synapses, network.pools[pool].size.round() as usize);
        let (scale, ampa_mean) = (dt / cell.capacitance, step_mean(dt, synapses.tau_ampa));
        let mean = network.input_rate(pool) / 1000.0 * synapses.tau_ampa;
        let (input, external) = match network.drive {
            Drive::Poisson => {
                (ExternalInput::Poisson(PoissonTrain::new(network.input_rate(pool), 1.0, dt)?), ampa_mean)
            }
            Drive::Gaussian => {
                let decay = (-dt / synapses.tau_ampa).exp();
                let spread = (0.5 * mean * (1.0 - decay * decay)).sqrt();
                (ExternalInput::Gaussian { pull: ((1.0 - decay) * mean) as f32, spread: spread as f32 }, 1.0)
            }
        };
        let cue = network.pools[pool].cue.filter(|cue| cue.rate > 0.0);
        let train = cue.map(|cue| PoissonTrain::new(cue.rate, cue.weight * ampa_mean / external, dt)).transpose()?;
        let membrane = MembraneStep {
            fixed: (scale * cell.g_leak) as f32,
            pull: (scale * cell.g_leak * cell.v_leak) as f32,
            external: (scale * cell.g_ext * external) as f32,
            v_excitatory: synapses.v_excitatory as f32,
            threshold: cell.v_threshold as f32,
            reset: cell.v_reset as f32,
            refractory: (cell.t_ref / dt).round() as f32,
            gamma: synapses.gamma as f32,
            slope: (-synapses.beta * LOG2_E) as f32,
        };
        // Single precision counts whole numbers exactly up to 1.6e7.
        if membrane.reset >= membrane.threshold || membrane.refractory > 1e7 {
            return Err("single precision cannot tell reset from threshold, or count the refractory steps".into());
        }
        let gains = [cell.g_ampa * ampa_mean, cell.g_nmda, cell.g_gaba * step_mean(dt, synapses.tau_gaba)];
        Ok(Self {
            size,
            membrane,
            gains: gains.map(|gain| scale * gain),
            weights: (0..network.pools.len()).map(|source| network.weight(pool, source)).collect(),
            input,
            mean_drive: mean + cue.map_or(0.0, |cue| cue.rate / 1000.0 * cue.weight * synapses.tau_ampa),
            cue: train.zip(cue.map(|cue| arc(size, cue.centre, cue.width))),
        })
    }
}

impl PoissonTrain {
    fn new(rate: f64, weight: f64, dt: f64) -> Result<Self, String> {
        const WORDS: f64 = 4_294_967_296.0;
        let mean = rate / 1000.0 * dt;
        if mean > MOST_EVENTS {
            let rate = rounded(rate);
            return Err(format!("Poisson input of {rate} Hz has more than {MOST_EVENTS} events in a step"));
        }
        let (mut chance, mut below, mut levels) = ((-mean).exp(), 0.0, Vec::new());
        for count in 1.. {
            below += chance;
            // Counts that are rarer than 1 in 10^9 are not worth another pass over the cells.
            if 1.0 - below < 1e-9 {
                break;
            }
            levels.push(((below * WORDS).round() - 1.0 - WORDS / 2.0) as i32);
            chance *= mean / f64::from(count);
        }
        levels.resize(levels.len().max(1).next_multiple_of(LEVELS), i32::MAX);
        Ok(Self { weight: weight as f32, levels: levels.as_chunks().0.to_vec() })
    }

    /// Sets each drive to `decay` times itself, plus the events that its random word stands for.
    pub fn add_to(&self, drive: &mut [f32], bits: &[u32], decay: f32) {
        for (pass, levels) in self.levels.iter().enumerate() {
            step_poisson(drive, bits, if pass == 0 { decay } else { 1.0 }, self.weight, *levels);
        }
    }
}

/// The mean over one step of an exponential that starts at 1.
fn step_mean(dt: f64, tau: f64) -> f64 {
    -(-dt / tau).exp_m1() * tau / dt
}

/// The angle of a cell of a ring.
pub(crate) fn angle(cell: usize, size: usize) -> f64 {
    TAU * cell as f64 / size as f64 - PI
}

/// The cells of an arc, as those before the ring's end and those after.
fn arc(size: usize, centre: f64, width: f64) -> [Range<usize>; 2] {
    let cells = |angle: f64| (angle / TAU * size as f64).round() as usize;
    let first = cells((centre - width / 2.0 + PI).rem_euclid(TAU)) % size;
    let end = first + cells(width).min(size);
    [first..end.min(size), 0..end.saturating_sub(size)]
}

#[cfg(test)]
mod tests {
    use super::super::kernel::{draw_bits, make_normal};
    use super::*;
    use crate::numeric::random::mix;

    fn random_words(count: usize) -> Vec<u32> {
        let mut state = std::array::from_fn(|word| std::array::from_fn(|lane| mix((100 * word + lane) as u64) as u32));
        let mut bits = vec![0; count];
        draw_bits(&mut state, &mut bits);
        bits
    }

    #[test]
    fn counts_have_the_mean_and_variance_of_a_poisson_train() {
        let bits = random_words(1 << 20);
        for mean in [0.0, 0.24, 3.0, 90.0] {
            let mut counts = vec![0.0; bits.len()];
            PoissonTrain::new(1000.0 * mean, 1.0, 1.0).unwrap().add_to(&mut counts, &bits, 0.5);
            let moment = |order| counts.iter().map(|x| (f64::from(*x) - mean).powi(order)).sum::<f64>() / 1_048_576.0;
            assert!(moment(1).abs() <= 4.0 * mean.sqrt() / 1024.0, "{mean}");
            assert!((moment(2) - mean).abs() <= 4.0 * (mean + 2.0 * mean * mean).sqrt() / 1024.0, "{mean}");
        }
    }

    #[test]
    fn deviates_have_the_moments_of_a_normal_distribution() {
        let mut bits = random_words(1 << 22);
        make_normal(&mut bits);
        for (order, mean, variance) in [(1, 0.0, 1.0), (2, 1.0, 2.0), (3, 0.0, 15.0), (4, 3.0, 96.0)] {
            let sum: f64 = bits.iter().map(|bits| f64::from(f32::from_bits(*bits)).powi(order)).sum();
            assert!((sum / bits.len() as f64 - mean).abs() < 4.0 * f64::sqrt(variance) / 2048.0, "order {order}");
        }
    }

    #[test]
    fn an_arc_may_cross_the_end_of_the_ring() {
        assert_eq!(arc(800, 0.0, TAU / 5.0), [320..480, 0..0]);
        assert_eq!(arc(800, PI, TAU / 5.0), [720..800, 0..80]);
    }
}
