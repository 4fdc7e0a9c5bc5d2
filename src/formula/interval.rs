//! The operations of the graph on intervals. Each result encloses every value of the operation on its operands.
//!
//! `Interval::map` encloses a monotone function by its ends. A result is `regular` while the operation is defined and
//! continuous on the whole interval.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::op::XPP_ZERO_DIVISOR;
use super::{Binary, Operand, Unary};
use crate::numeric::Interval;

const INFINITY: f64 = f64::INFINITY;

/// Whether `x` may hold a point `phase + k*period`. The slack covers rounding, and far from 0 the answer is always yes.
fn may_hold(x: Interval, phase: f64, period: f64) -> bool {
    let slack = 1e-12 * (1.0 + x.magnitude());
    x.magnitude() > 1e9 || ((x.low - phase) / period - slack).ceil() <= (x.high - phase) / period + slack
}

/// The image under a sine or cosine `f` that has a maximum at `crest`.
fn wave(x: Interval, f: fn(f64) -> f64, crest: f64) -> Interval {
    let ends = x.map(f);
    let low = if may_hold(x, crest + PI, TAU) { -1.0 } else { ends.low };
    let high = if may_hold(x, crest, TAU) { 1.0 } else { ends.high };
    Interval { low, high, regular: x.regular }.within(-1.0, 1.0)
}

/// The image under the `order`-th derivative of sin(x)/x.
fn sinc(order: u8, x: Interval) -> Interval {
    // The function falls with |x| up to 4.49, and its slope falls from -2.08 to 2.08.
    const MONOTONE: f64 = 2.0;
    let f = |value: f64| f64::unary(Unary::Sinc(order), value);
    let inner = x.within(-MONOTONE, MONOTONE);
    // The derivative is the integral of t^order*cos(t*x + order*pi/2) over 0..1, so this bounds it and the next one.
    let bound = (1.0 / (f64::from(order) + 1.0)).next_up();
    let near = match order {
        _ if inner.is_empty() => None,
        0 => Some(inner.abs().map(f)),
        1 => Some(inner.map(f)),
        _ => {
            let radius = bound * inner.width() + 1e-13;
            Some(Interval::point(f(inner.middle())) + Interval::new(-radius, radius))
        }
    };
    // Leibniz's rule on x*f(x) = sin(x) gives each derivative from the one before.
    let far = |x: Interval| {
        let waves = [wave(x, f64::sin, FRAC_PI_2), wave(x, f64::cos, 0.0)];
        (0..=order).fold(Interval::point(0.0), |before, k| {
            let own = waves[usize::from(k % 2)];
            (if k % 4 < 2 { own } else { -own } - Interval::point(k.into()) * before) * x.reciprocal()
        })
    };
    let tails = [x.within(-INFINITY, -MONOTONE), x.within(MONOTONE, INFINITY)];
    let parts = tails.into_iter().filter(|tail| !tail.is_empty()).map(far).chain(near);
    parts.reduce(Interval::hull).unwrap_or(Interval::UNKNOWN).within(-bound, bound).regular_if(x.regular)
}

fn integer_power(x: Interval, power: i16) -> Interval {
    // `map`'s margin must cover one rounding for each factor, and powers are at most about 64.
    let raise = |value: f64| value.powi(power.abs().into());
    let positive = if power % 2 == 0 {
        x.abs().map(raise).within(0.0, INFINITY)
    } else if power.abs() == 1 {
        x
    } else {
        x.map(raise)
    };
    if power < 0 { positive.reciprocal() } else { positive }
}

fn power(base: Interval, exponent: Interval) -> Interval {
    // A negative base has a power only at whole exponents.
    if base.low < 0.0 && exponent.low.ceil() <= exponent.high {
        return Interval::UNKNOWN;
    }
    let base = base.restricted(0.0, INFINITY);
    let (first, second) = (base.map(|x| x.powf(exponent.low)), base.map(|x| x.powf(exponent.high)));
    first.hull(second).within(0.0, INFINITY).regular_if(exponent.regular && (base.low > 0.0 || exponent.low > 0.0))
}

/// The image under atan2, which jumps across the negative x axis.
fn angle(y: Interval, x: Interval) -> Interval {
    if x.low <= 0.0 && y.contains(0.0) {
        return Interval::new(-PI.next_up(), PI.next_up()).regular_if(false);
    }
    y.map(|y| y.atan2(x.low)).hull(y.map(|y| y.atan2(x.high))).regular_if(x.regular)
}

impl Operand for Interval {
    fn constant(value: f64) -> Self {
        // A constant was rounded from a decimal, or folded from several, so it is widened. One whose last 32 bits are
        // zero, such as 3 or 0.25, is taken to be exact.
        let is_exact = value.to_bits().trailing_zeros() >= 32;
        if is_exact {
            Self::point(value)
        } else {
            Self::point(value) * Self::new(1.0 - 16.0 * f64::EPSILON, 1.0 + 16.0 * f64::EPSILON)
        }
    }

    fn unary(op: Unary, x: Self) -> Self {
        if x.is_empty() {
            return Self::EMPTY;
        }
        let f = |value: f64| f64::unary(op, value);
        match op {
            Unary::Negate => -x,
            Unary::Abs => x.abs(),
            Unary::Atan | Unary::Sinh | Unary::Tanh | Unary::Erf | Unary::Erfc => x.map(f),
            Unary::Exp | Unary::Softplus | Unary::Linoid(0) => x.map(f).within(0.0, INFINITY),
            Unary::Logistic | Unary::Linoid(1) => x.map(f).within(0.0, 1.0),
            Unary::Cosh | Unary::LogisticSlope => x.abs().map(f).within(0.0, INFINITY),
            Unary::Sqrt => x.restricted(0.0, INFINITY).map(f).within(0.0, INFINITY),
            Unary::Ln => x.restricted(0.0, INFINITY).map(f).regular_if(x.low > 0.0),
            Unary::ExpM1 => x.map(f).within(-1.0, INFINITY),
            Unary::Ln1p => x.restricted(-1.0, INFINITY).map(f).regular_if(x.low > -1.0),
            Unary::Sinc(order) => sinc(order, x),
            Unary::Sinhc(0) | Unary::XCoth(0) => x.abs().map(f).within(1.0, INFINITY),
            Unary::Sinhc(1) | Unary::XCoth(1) => x.map(f),
            Unary::Sinhc(2) => x.abs().map(f),
            Unary::Sinhc(_) | Unary::XCoth(_) => Self::UNKNOWN,
            Unary::Asin | Unary::Acos => x.restricted(-1.0, 1.0).map(f),
            Unary::Sin => wave(x, f64::sin, FRAC_PI_2),
            Unary::Cos => wave(x, f64::cos, 0.0),
            Unary::Tan if !may_hold(x, FRAC_PI_2, PI) => x.map(f),
            Unary::Sign | Unary::Floor => Self::new(f(x.low), f(x.high)).regular_if(x.regular && f(x.low) == f(x.high)),
            Unary::Powi(power) => integer_power(x, power),
            Unary::NonZero if x.contains(0.0) => x.hull(Self::point(XPP_ZERO_DIVISOR)).regular_if(false),
            Unary::NonZero => x,
            Unary::Tan | Unary::Linoid(_) | Unary::LnGamma(_) | Unary::Entry(_) => Self::UNKNOWN,
            Unary::BesselJ(_) | Unary::BesselY(_) | Unary::BesselI(_) => Self::UNKNOWN,
        }
    }

    #[inline(always)]
    fn binary(op: Binary, a: Self, b: Self) -> Self {
        if a.is_empty() || b.is_empty() {
            // In the chain rule, 0 times an undefined factor is 0, so the product may still have a value.
            return if op == Binary::ChainRule { Self::UNKNOWN } else { Self::EMPTY };
        }
        let regular = a.regular && b.regular;
        match op {
            Binary::Add => a + b,
            Binary::Subtract => a - b,
            Binary::Multiply | Binary::ChainRule => a * b,
            Binary::Divide => a * b.reciprocal(),
            Binary::Power => power(a, b),
            Binary::Atan2 => angle(a, b),
            Binary::Max => Self { low: a.low.max(b.low), high: a.high.max(b.high), regular },
            Binary::Min => Self { low: a.low.min(b.low), high: a.high.min(b.high), regular },
        }
    }

    fn entry(table: &[f64], index: Self) -> Self {
        // The index is whole, but may have been widened by rounding.
        let [first, last] = [index.low, index.high].map(|end| (end.round() as usize).min(table.len() - 1));
        let entries = table.get(first..=last).unwrap_or_default().iter().map(|entry| Self::constant(*entry));
        entries.reduce(Self::hull).map_or(Self::EMPTY, |all| all.regular_if(index.regular && first == last))
    }

    fn select(switch: Self, then: Self, otherwise: Self) -> Self {
        match switch {
            _ if switch.is_empty() => Self::EMPTY,
            _ if switch.low >= 0.0 => then.regular_if(switch.regular),
            _ if switch.high < 0.0 => otherwise.regular_if(switch.regular),
            _ => then.hull(otherwise).regular_if(false),
        }
    }
}
