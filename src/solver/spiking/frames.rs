//! Measures a ring's mean profile. The bump drifts, so spikes are counted in short windows of time, the frames, and
//! each frame is rotated to put the bump at the angle 0.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use super::constants::angle;
use super::plan::FrameSteps;

/// Counts each cell's spikes in overlapping frames.
pub(super) struct FrameCounter {
    frames: FrameSteps,
    dt: f64,
    clock: u64,
    /// The frames that have begun, each with the step at which it ends.
    open: VecDeque<(u64, Vec<f64>)>,
    taken: usize,
    sum: Vec<f64>,
}

impl FrameCounter {
    pub fn new(frames: FrameSteps, size: usize, dt: f64) -> Self {
        Self { frames, dt, clock: 0, open: VecDeque::new(), taken: 0, sum: vec![0.0; size] }
    }

    /// Takes the spikes of one step.
    pub fn count(&mut self, fired: &[u32]) {
        let size = self.sum.len();
        if self.clock.is_multiple_of(self.frames.every) {
            self.open.push_back((self.clock + self.frames.length, vec![0.0; size]));
        }
        for (_, counts) in &mut self.open {
            fired.iter().for_each(|cell| counts[*cell as usize] += 1.0);
        }
        self.clock += 1;
        if let Some((_, mut counts)) = self.open.pop_front_if(|(end, _)| *end == self.clock) {
            let [x, y] = first_mode(&counts);
            counts.rotate_left(((y.atan2(x) / TAU * size as f64).round() as i64).rem_euclid(size as i64) as usize);
            crate::numeric::vector::add_scaled(&mut self.sum, 1.0, &counts);
            self.taken += 1;
        }
    }

    /// The mean of the finished frames, in Hz.
    pub fn mean(self) -> Option<Vec<f64>> {
        let time = self.taken as f64 * self.frames.length as f64 * self.dt;
        (self.taken > 0).then(|| self.sum.iter().map(|count| 1000.0 * count / time).collect())
    }
}

/// The cosine and sine coefficients of the first Fourier mode of values around the ring. Its phase is their centre.
pub(crate) fn first_mode(values: &[f64]) -> [f64; 2] {
    let terms = values.iter().enumerate().filter(|(_, value)| **value != 0.0);
    terms.fold([0.0; 2], |[x, y], (cell, value)| {
        let (sine, cosine) = angle(cell, values.len()).sin_cos();
        [x + value * cosine, y + value * sine]
    })
}
