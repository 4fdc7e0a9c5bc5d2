//! Closed intervals with outward rounding.

use std::ops::{Add, Mul, Neg, Sub};

/// Encloses the values of a formula over the part of a box where it is defined.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Interval {
    pub low: f64,
    pub high: f64,
    /// Whether the formula is defined and continuous on the whole box.
    pub regular: bool,
}

/// Covers the error of the elementary functions: about 45 units in the last place, where they promise 1 or 2.
const FUNCTION_ERROR: f64 = 1e-14;

/// At most the exact result that rounded to `value`, without a branch (Rump et al., 2009).
fn below(value: f64) -> f64 {
    let value = value.min(f64::MAX);
    value - (value.abs() * f64::EPSILON + 1e-300)
}

impl Interval {
    /// The formula is defined nowhere in the box.
    pub const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY, regular: false };
    /// Nothing is known.
    pub const UNKNOWN: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY, regular: false };

    pub fn new(low: f64, high: f64) -> Self {
        Self { low, high, regular: true }
    }

    pub fn point(value: f64) -> Self {
        match value {
            _ if value.is_nan() => Self::EMPTY,
            f64::INFINITY | f64::NEG_INFINITY => Self::UNKNOWN,
            _ => Self::new(value, value),
        }
    }

    /// Widens ends that were each rounded once.
    fn rounded(low: f64, high: f64, regular: bool) -> Self {
        Self { low: below(low), high: -below(-high), regular }
    }

    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    /// Whether the formula is defined, continuous and bounded on the whole box.
    pub fn is_tame(self) -> bool {
        self.regular && self.width().is_finite()
    }

    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    pub fn middle(self) -> f64 {
        0.5 * self.low + 0.5 * self.high
    }

    /// The largest absolute value.
    pub fn magnitude(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }

    pub fn regular_if(self, condition: bool) -> Self {
        Self { regular: self.regular && condition, ..self }
    }

    pub fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high), regular: self.regular && other.regular }
    }

    /// The part between `low` and `high`, which is known to hold every value.
    pub fn within(self, low: f64, high: f64) -> Self {
        Self { low: self.low.max(low), high: self.high.min(high), ..self }
    }

    /// The part in the domain `[low, high]` of a function.
    pub fn restricted(self, low: f64, high: f64) -> Self {
        self.within(low, high).regular_if(self.low >= low && self.high <= high)
    }

    pub fn abs(self) -> Self {
        Self { low: self.low.max(-self.high).max(0.0), high: self.magnitude(), ..self }
    }

    /// The image under a monotone elementary function.
    pub fn map(self, f: impl Fn(f64) -> f64) -> Self {
        if self.is_empty() {
            return Self::EMPTY;
        }
        let (a, b) = (f(self.low), f(self.high));
        if a.is_nan() || b.is_nan() {
            return Self::UNKNOWN;
        }
        let lower = |value: f64| value.min(f64::MAX) - value.min(f64::MAX).abs() * FUNCTION_ERROR;
        Self::rounded(lower(a.min(b)), -lower(-a.max(b)), self.regular)
    }

    /// The product of a finite interval with a finite number, which takes half the work of a general one.
    pub fn times(self, factor: f64) -> Self {
        let (a, b) = (factor * self.low, factor * self.high);
        Self::rounded(if a < b { a } else { b }, if a < b { b } else { a }, self.regular)
    }

    pub fn meets(self, other: Self) -> bool {
        self.low <= other.high && other.low <= self.high
    }

    pub fn holds(self, inner: Self) -> bool {
        self.low <= inner.low && inner.high <= self.high
    }

    /// With `room` more on each side.
    pub fn widened(self, room: f64) -> Self {
        Self { low: self.low - room, high: self.high + room, ..self }
    }

    pub fn reciprocal(self) -> Self {
        if self.low > 0.0 || self.high < 0.0 {
            Self::rounded(1.0 / self.high, 1.0 / self.low, self.regular)
        } else if self.low == 0.0 && self.high > 0.0 {
            Self::rounded(1.0 / self.high, f64::INFINITY, false)
        } else {
            Self::UNKNOWN
        }
    }
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low, ..self }
    }
}

impl Add for Interval {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::rounded(self.low + other.low, self.high + other.high, self.regular && other.regular)
    }
}

impl Sub for Interval {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        // An infinite end is a limit, so zero times it is zero.
        let product = |a: f64, b: f64| if a == 0.0 || b == 0.0 { 0.0 } else { a * b };
        let (a, b) = (product(self.low, other.low), product(self.low, other.high));
        let (c, d) = (product(self.high, other.low), product(self.high, other.high));
        Self::rounded(a.min(b).min(c.min(d)), a.max(b).max(c.max(d)), self.regular && other.regular)
    }
}
