//! Colours that colour-blind readers can tell apart: the Okabe-Ito palette and viridis.

/// Red, green and blue.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Colour(pub u8, pub u8, pub u8);

impl Colour {
    pub const BLACK: Self = Self(0, 0, 0);
    pub const WHITE: Self = Self(255, 255, 255);
    pub const GREY: Self = Self(128, 128, 128);
    pub const BLUE: Self = Self(0, 114, 178);
    pub const ORANGE: Self = Self(230, 159, 0);
    pub const GREEN: Self = Self(0, 158, 115);
    pub const VERMILION: Self = Self(213, 94, 0);
    pub const SKY: Self = Self(86, 180, 233);
    pub const PURPLE: Self = Self(204, 121, 167);
    pub const YELLOW: Self = Self(240, 228, 66);

    /// The colour of the `i`th series. Yellow is left out, as a line of it is too faint on white.
    pub fn series(i: usize) -> Self {
        let order =
            [Self::BLUE, Self::VERMILION, Self::GREEN, Self::PURPLE, Self::ORANGE, Self::SKY, Self::BLACK, Self::GREY];
        order[i % order.len()]
    }

    /// A tint that lines and text stay legible on.
    pub fn pale(self) -> Self {
        self.mix(Self::WHITE, 0.75)
    }

    /// Viridis at `t` in [0, 1], for series that have an order.
    pub fn viridis(t: f64) -> Self {
        const STOPS: [Colour; 10] = [
            Colour(68, 1, 84),
            Colour(72, 40, 120),
            Colour(62, 74, 137),
            Colour(49, 104, 142),
            Colour(38, 130, 142),
            Colour(31, 158, 137),
            Colour(53, 183, 121),
            Colour(109, 205, 89),
            Colour(180, 222, 44),
            Colour(253, 231, 37),
        ];
        let at = if t.is_nan() { 0.0 } else { t.clamp(0.0, 1.0) * (STOPS.len() - 1) as f64 };
        let i = (at as usize).min(STOPS.len() - 2);
        STOPS[i].mix(STOPS[i + 1], at - i as f64)
    }

    /// This colour, darkened if text in it would be hard to read on white.
    pub(super) fn legible(self) -> Self {
        let luma = 0.299 * f64::from(self.0) + 0.587 * f64::from(self.1) + 0.114 * f64::from(self.2);
        if luma > 230.0 { Self::BLACK } else { self.mix(Self::BLACK, (1.0 - 110.0 / luma).max(0.0)) }
    }

    fn mix(self, other: Self, t: f64) -> Self {
        let mix = |a: u8, b: u8| (f64::from(a) * (1.0 - t) + f64::from(b) * t).round() as u8;
        Self(mix(self.0, other.0), mix(self.1, other.1), mix(self.2, other.2))
    }
}
