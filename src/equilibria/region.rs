//! The box that an analysis searches.

use crate::error::clipped;
use crate::system::{Field, Varied};
use crate::{Error, Result, System};

#[derive(Debug, Clone)]
pub(crate) struct Region {
    /// For the states, then for the varied parameters.
    pub ranges: Vec<[f64; 2]>,
}

impl Region {
    pub fn of(system: &System, _field: &dyn Field, varied: &[Varied], _seed: u64) -> Result<Self> {
        let bounds = system.states().iter().map(|state| {
            state
                .bounds
                .ok_or_else(|| Error::input(format!("`{0}` has no bounds; give --box {0}=LO:HI", clipped(&state.name))))
        });
        Ok(Self { ranges: bounds.chain(varied.iter().map(|varied| Ok(varied.range))).collect::<Result<_>>()? })
    }

    pub fn widths(&self) -> impl Iterator<Item = f64> {
        self.ranges.iter().map(|[low, high]| high - low)
    }
}
