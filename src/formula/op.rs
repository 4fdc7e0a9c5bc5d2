//! The operations of the graph, and their values on plain numbers.

use crate::numeric::special;

/// XPPAUT divides by this number in place of zero.
pub(super) const XPP_ZERO_DIVISOR: f64 = 2.23e-15;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Unary {
    Negate,
    Exp,
    /// exp(x) - 1.
    ExpM1,
    Ln,
    /// ln(1 + x).
    Ln1p,
    Sqrt,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Erf,
    Erfc,
    Abs,
    Sign,
    Floor,
    /// 1/(1 + exp(-x)).
    Logistic,
    /// The slope of `Logistic`, accurate in both tails.
    LogisticSlope,
    /// ln(1 + exp(x)).
    Softplus,
    /// The derivative of this order of x/(1 - exp(-x)), the "linoid" of Hodgkin-Huxley rates. Order 0 is the function.
    Linoid(u8),
    /// The given derivative of sin(x)/x.
    Sinc(u8),
    /// The given derivative of sinh(x)/x.
    Sinhc(u8),
    /// The given derivative of x/tanh(x).
    XCoth(u8),
    /// The given derivative of ln|Gamma(x)|.
    LnGamma(u8),
    /// A whole power.
    Powi(i16),
    BesselJ(i16),
    BesselY(i16),
    BesselI(i16),
    /// x, or `XPP_ZERO_DIVISOR` where x is zero.
    NonZero,
    /// The entry at a whole index of the graph's table with this number. Only the graph and its tapes can evaluate it.
    Entry(u16),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// A product that is 0 if either factor is, even against infinity or NaN: sqrt(max(x, 0)) has slope 0 at x < 0.
    ChainRule,
    Power,
    Atan2,
    Max,
    Min,
}

/// A kind of number that a tape can compute with.
pub(crate) trait Operand: Copy {
    fn constant(value: f64) -> Self;
    fn unary(op: Unary, x: Self) -> Self;
    fn binary(op: Binary, a: Self, b: Self) -> Self;
    /// `then` where `switch >= 0`, and `otherwise` below.
    fn select(switch: Self, then: Self, otherwise: Self) -> Self;
    /// The entry of a table at an index, which is moved into the table's range.
    fn entry(table: &[f64], index: Self) -> Self;
}

impl Operand for f64 {
    fn constant(value: f64) -> Self {
        value
    }

    #[inline]
    fn unary(op: Unary, x: f64) -> f64 {
        match op {
            Unary::Negate => -x,
            Unary::Exp => x.exp(),
            Unary::ExpM1 => x.exp_m1(),
            Unary::Ln => x.ln(),
            Unary::Ln1p => x.ln_1p(),
            Unary::Sqrt => x.sqrt(),
            Unary::Sin => x.sin(),
            Unary::Cos => x.cos(),
            Unary::Tan => x.tan(),
            Unary::Asin => x.asin(),
            Unary::Acos => x.acos(),
            Unary::Atan => x.atan(),
            Unary::Sinh => x.sinh(),
            Unary::Cosh => x.cosh(),
            Unary::Tanh => x.tanh(),
            Unary::Erf => libm::erf(x),
            Unary::Erfc => libm::erfc(x),
            Unary::Abs => x.abs(),
            Unary::Sign if x == 0.0 => 0.0,
            Unary::Sign => x.signum(),
            Unary::Floor => x.floor(),
            Unary::Logistic => special::logistic(x),
            Unary::LogisticSlope => special::bell(x),
            Unary::Softplus => special::softplus(x),
            Unary::Linoid(order) => special::linoid(order, x),
            Unary::Sinc(order) => special::sinc(order, x),
            Unary::Sinhc(order) => special::sinhc(order, x),
            Unary::XCoth(order) => special::x_coth(order, x),
            Unary::LnGamma(order) => special::ln_gamma(order, x),
            Unary::Powi(2) => x * x,
            Unary::Powi(3) => x * x * x,
            Unary::Powi(-1) => 1.0 / x,
            Unary::Powi(exponent) => x.powi(exponent.into()),
            Unary::BesselJ(order) => libm::jn(order.into(), x),
            Unary::BesselY(order) => libm::yn(order.into(), x),
            Unary::BesselI(order) => special::bessel_i(order.unsigned_abs(), x),
            Unary::NonZero if x == 0.0 => XPP_ZERO_DIVISOR,
            Unary::NonZero => x,
            Unary::Entry(_) => f64::NAN,
        }
    }

    fn entry(table: &[f64], index: f64) -> f64 {
        if index.is_nan() { index } else { table[(index as usize).min(table.len() - 1)] }
    }

    #[inline(always)]
    fn binary(op: Binary, a: f64, b: f64) -> f64 {
        match op {
            Binary::Add => a + b,
            Binary::Subtract => a - b,
            Binary::Multiply => a * b,
            Binary::Divide => a / b,
            Binary::ChainRule if a == 0.0 || b == 0.0 => 0.0,
            Binary::ChainRule => a * b,
            Binary::Power if a.is_nan() || b.is_nan() => f64::NAN,
            Binary::Power => a.powf(b),
            Binary::Atan2 => a.atan2(b),
            // Unlike `f64::max`, these pass NaN on, so an undefined region is not hidden.
            Binary::Max => Self::select(a - b, a, b),
            Binary::Min => Self::select(b - a, a, b),
        }
    }

    #[inline(always)]
    fn select(switch: f64, then: f64, otherwise: f64) -> f64 {
        if switch >= 0.0 {
            then
        } else if switch < 0.0 {
            otherwise
        } else {
            f64::NAN
        }
    }
}
