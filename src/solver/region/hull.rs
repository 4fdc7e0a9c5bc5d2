//! The extent of what has been seen of each state, and ranges with room round it.

/// Room on each side of what was seen, as a share of its span.
pub(super) const PADDING: f64 = 0.3;

/// The least and greatest value seen of each state.
#[derive(Debug, Clone)]
pub(super) struct Hull(pub Vec<[f64; 2]>);

impl Hull {
    pub fn at(states: &[f64]) -> Self {
        Self(states.iter().map(|value| [*value; 2]).collect())
    }

    pub fn include(&mut self, states: &[f64]) {
        for ([low, high], value) in self.0.iter_mut().zip(states) {
            (*low, *high) = (low.min(*value), high.max(*value));
        }
    }

    pub fn include_one(&mut self, k: usize, value: f64) {
        self.0[k] = [self.0[k][0].min(value), self.0[k][1].max(value)];
    }

    pub fn merge(&mut self, other: &Self) {
        (0..2).for_each(|side| self.include(&other.0.iter().map(|range| range[side]).collect::<Vec<_>>()));
    }

    /// The range of state `k`, with `padding` times its span on either side. `unit` is the size expected of it.
    pub fn range(&self, k: usize, padding: f64, unit: f64) -> [f64; 2] {
        let [low, high] = self.0[k];
        let size = low.abs().max(high.abs());
        // Roots are found to about 1e-12 of a box that may be hundreds of units wide, so this much is zero.
        let span = if size <= 1e-9 * unit { unit / PADDING } else { (high - low).max(0.5 * size) };
        [low - padding * span, high + padding * span]
    }
}

/// Rounds both ends away from each other, to one or two digits of the width.
pub(super) fn round_outwards([low, high]: [f64; 2]) -> [f64; 2] {
    let exponent = (0.3 * (high - low)).log10().floor();
    let end = |multiple: f64| format!("{multiple}e{exponent}").parse().unwrap_or(f64::NAN);
    [end((low / 10f64.powf(exponent)).floor()), end((high / 10f64.powf(exponent)).ceil())].map(|end: f64| end + 0.0)
}
