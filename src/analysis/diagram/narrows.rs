//! Places at which a step has passed over a narrow bend, and which later steps therefore approach slowly.

use crate::numeric::vector::distance;

/// A step may be this share of its distance from a place, so one lands within a bend that is some widths away.
const PACE: f64 = 0.3;
/// The step at a place itself, in units of the box. From there on the bend shortens the steps, if it must.
const SHORTEST: f64 = 1e-6;

#[derive(Default)]
pub(super) struct Narrows {
    places: Vec<Vec<f64>>,
}

impl Narrows {
    /// Takes in `places`, and says whether any is new.
    pub fn add(&mut self, places: Vec<Vec<f64>>) -> bool {
        let known = self.places.len();
        for place in places {
            if self.limit(&place) > SHORTEST {
                self.places.push(place);
            }
        }
        self.places.len() > known
    }

    /// The longest step from `y`.
    pub fn limit(&self, y: &[f64]) -> f64 {
        self.places.iter().map(|place| PACE * distance(place, y)).fold(f64::INFINITY, f64::min).max(SHORTEST)
    }
}
