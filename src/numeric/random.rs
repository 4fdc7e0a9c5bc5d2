//! Reproducible random streams.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// A generator named by a seed and a task, so that results do not depend on which thread ran the task.
#[derive(Debug, Clone)]
pub(crate) struct Stream(Xoshiro256PlusPlus);

/// The finaliser of SplitMix64, which scatters neighbouring integers.
pub(crate) fn mix(value: u64) -> u64 {
    let value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ (value >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ (value >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ (value >> 31)
}

impl Stream {
    pub fn new(seed: u64, task: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(mix(mix(seed) ^ task)))
    }

    /// Uniform in [0, 1).
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.uniform()
    }

    /// Uniform in `0..count`.
    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count)
    }

    /// A unit vector that no symmetry of a model singles out.
    pub fn direction(&mut self, length: usize) -> Vec<f64> {
        let mut direction: Vec<f64> = (0..length).map(|_| self.between(-1.0, 1.0)).collect();
        super::vector::normalise(&mut direction);
        direction
    }
}

/// The `index`-th multiple of the golden ratio, modulo 1, which fills (0, 1) evenly. An arbitrary offset keeps it off
/// round fractions, where a model's special values tend to lie.
pub(crate) fn golden_fraction(index: usize) -> f64 {
    (0.537_128_409 + index as f64 * 0.618_033_988_749_894_9).fract()
}
