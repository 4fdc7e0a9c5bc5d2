//! Shortens steps as a watched quantity nears zero, so that two sign changes do not fit in one step.

#[derive(Debug, Clone)]
pub(crate) struct Lookahead {
    /// The longest next step.
    pub limit: f64,
    shortest: f64,
}

impl Lookahead {
    pub fn new(shortest: f64) -> Self {
        Self { limit: f64::INFINITY, shortest }
    }

    /// Takes the quantities at both ends of a step. NaN is not watched.
    pub fn update(&mut self, before: &[f64], now: &[f64], length: f64) {
        let distances = before.iter().zip(now).map(|(before, now)| length * now / (before - now));
        let nearest = distances.filter(|distance| *distance > 0.0).fold(f64::INFINITY, f64::min);
        // Somewhat past the zero that a straight line predicts, so that the next step crosses it.
        self.limit = (1.4 * nearest).min(4.0 * length).max(self.shortest);
    }
}
