//! The ways in which a search of a ring can be incomplete, and their words.

use super::relax::Unsettled;
use super::{FoundBumps, MOST_BUMPS};
use crate::base::Caveat;
use crate::field::ring::model::{RingModel, SATURATED, THEORY_FAILS};
use crate::field::ring::uniform::MOST_UNIFORM;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Doubt {
    /// The rates did not come to rest from a cue, which is a bump-shaped initial state.
    Cue(Unsettled),
    TooManyBumps,
    TooManyUniform,
    /// The continuation in the kernel's contrast, which leads to the unstable bumps, failed.
    LostPath,
    /// A bump of the coarse ring was not found again on the whole one.
    LostBump,
    /// A bump of a continuum is too sharp for the most units.
    Unresolved,
    /// Spiking cells fire at the inverse of their refractory time.
    Saturated,
}

impl Doubt {
    pub fn caveat(self, model: &RingModel) -> Caveat {
        // Unbounded growth is what such a ring does, and no failure of the search.
        Caveat { words: self.words(model), falls_short: self != Self::Cue(Unsettled::Unbounded) }
    }

    fn words(self, model: &RingModel) -> String {
        match self {
            Self::Cue(Unsettled::Unbounded) => "after a strong cue the rates grow without bound".into(),
            Self::Cue(Unsettled::Undefined) if model.mean_field().is_some() => {
                format!("a strong cue did not settle: {THEORY_FAILS}")
            }
            Self::Cue(Unsettled::Undefined) => {
                "a strong cue did not settle: its inputs leave the domain of the transfer function".into()
            }
            Self::Cue(Unsettled::Restless) => "a cue was still moving when its steps ran out".into(),
            Self::TooManyBumps => format!(
                "there are more than {MOST_BUMPS} bumps, and the others are left out; a steep transfer function pins a \
                 bump to the units at many widths"
            ),
            Self::TooManyUniform => format!("no more than {MOST_UNIFORM} uniform states are listed"),
            Self::LostPath => "a branch of bumps could not be followed to its end, so bumps may be missing".into(),
            Self::LostBump => "a bump that a coarser ring holds was not found again on all units".into(),
            Self::Unresolved => "a bump has finer detail than its units resolve".into(),
            Self::Saturated => SATURATED.into(),
        }
    }
}

impl FoundBumps {
    pub fn caveats(&self, model: &RingModel) -> Vec<Caveat> {
        self.doubts.iter().map(|doubt| doubt.caveat(model)).collect()
    }

    pub fn doubt(&mut self, doubt: Doubt) {
        if !self.doubts.contains(&doubt) {
            self.doubts.push(doubt);
        }
    }
}
