//! Fields whose states are held symmetric.
//!
//! A symmetric state stays symmetric, so its equilibria can be traced in fewer unknowns and without their copies
//! (Golubitsky, Stewart and Schaeffer, 1988). Their stability still depends on the perturbations that are left out.

use crate::numeric::Complex;

/// A perturbation that breaks the symmetry.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Mode {
    /// The whole model's Jacobian falls into blocks, one for each way of breaking the symmetry.
    pub block: usize,
    /// Its place among the growth rates of that block.
    pub rank: usize,
}

/// A symmetric state as the model's own states.
pub(crate) struct WholeState {
    pub values: Vec<f64>,
    /// The eigenvalue of a shift towards its copies, if these form a continuum. It is no part of its stability.
    pub shift: Option<f64>,
}

pub(crate) trait Symmetry {
    /// The whole model's eigenvalues at an equilibrium, by falling real part, but for that of a shift.
    fn eigenvalues(&mut self, z: &[f64]) -> Option<Vec<Complex>>;

    /// The number of blocks of modes that break the symmetry.
    fn blocks(&mut self) -> usize;

    /// The real parts of one block's eigenvalues, each continuous in `z`.
    fn growth_rates(&mut self, z: &[f64], block: usize) -> Option<Vec<f64>>;

    /// `None` if the model has no such states.
    fn whole_state(&mut self, z: &[f64]) -> Option<WholeState>;
}

impl dyn Symmetry + '_ {
    /// The mode that passes zero most clearly between two nearby equilibria, if any does.
    pub fn crossing_mode(&mut self, from: &[f64], to: &[f64]) -> Option<Mode> {
        let (mut clearest, mut least_product) = (None, 0.0);
        for block in 0..self.blocks() {
            let (before, after) = (self.growth_rates(from, block)?, self.growth_rates(to, block)?);
            for (rank, product) in before.iter().zip(after).map(|(before, after)| before * after).enumerate() {
                if product < least_product {
                    (clearest, least_product) = (Some(Mode { block, rank }), product);
                }
            }
        }
        clearest
    }
}
