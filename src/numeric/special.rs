//! Special functions and their derivatives, in forms that neither overflow nor cancel.
//!
//! The linoid is x/(1 - exp(-x)), the shape of Hodgkin and Huxley's opening rates and of many f-I curves.

/// The Bernoulli numbers B(2), B(4), ..., B(32).
const BERNOULLI: [f64; 16] = [
    1.0 / 6.0,
    -1.0 / 30.0,
    1.0 / 42.0,
    -1.0 / 30.0,
    5.0 / 66.0,
    -691.0 / 2730.0,
    7.0 / 6.0,
    -3617.0 / 510.0,
    43867.0 / 798.0,
    -174611.0 / 330.0,
    854513.0 / 138.0,
    -236364091.0 / 2730.0,
    8553103.0 / 6.0,
    -23749461029.0 / 870.0,
    8615841276005.0 / 14322.0,
    -7709321041217.0 / 510.0,
];

/// The highest derivative of the linoid that is tabulated.
const LINOID_ORDERS: usize = 6;

/// Row k holds B(2m)/(2m - k)! for m = 1, 2, ...: the coefficient of x^(2m - k) in the k-th derivative.
const LINOID_SERIES: [[f64; 16]; LINOID_ORDERS + 1] = {
    let mut table = [[0.0; 16]; LINOID_ORDERS + 1];
    let mut order = 0;
    while order <= LINOID_ORDERS {
        let mut m = 1;
        while m <= 16 {
            if 2 * m >= order {
                table[order][m - 1] = BERNOULLI[m - 1] / factorial(2 * m - order);
            }
            m += 1;
        }
        order += 1;
    }
    table
};

const fn factorial(n: usize) -> f64 {
    if n < 2 { 1.0 } else { n as f64 * factorial(n - 1) }
}

pub(crate) fn logistic(x: f64) -> f64 {
    let small = (-x.abs()).exp();
    if x >= 0.0 { 1.0 / (1.0 + small) } else { small / (1.0 + small) }
}

/// The slope of the logistic function.
pub(crate) fn bell(x: f64) -> f64 {
    let small = (-x.abs()).exp();
    small / ((1.0 + small) * (1.0 + small))
}

pub(crate) fn softplus(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

/// The `order`-th derivative of x/(1 - exp(-x)).
pub(crate) fn linoid(order: u8, x: f64) -> f64 {
    let order = usize::from(order);
    if order > LINOID_ORDERS {
        return f64::NAN;
    }
    // Near 0 the closed form cancels, the more so at higher orders. Here the series converges in its 16 terms.
    if x.abs() < if order < 2 { 1.0 } else { 1.5 } {
        let first = order.div_ceil(2).max(1);
        let even = LINOID_SERIES[order][first - 1..].iter().rev().fold(0.0, |sum, term| sum * (x * x) + term);
        return match order {
            0 => 1.0 + x * (0.5 + x * even),
            1 => 0.5 + x * even,
            _ if order % 2 == 0 => even,
            _ => x * even,
        };
    }
    // L(x) = x + L(-x) moves the work to t = |x|, where L(-t) = t*n(t) with n = 1/(exp(t) - 1).
    // Beyond 800, exp(-t) is zero, and an infinite t would make the product NaN.
    let t = x.abs().min(800.0);
    let small = (-t).exp();
    let n = small / (1.0 - small);
    let tail = match order {
        0 => t * n,
        1 => n * (1.0 - t * (1.0 + n)),
        _ => t * bose(order, n) + order as f64 * bose(order - 1, n),
    };
    match order {
        0 if x < 0.0 => tail,
        0 => x + tail,
        _ if x.is_nan() => x,
        1 if x > 0.0 => 1.0 + tail,
        _ if x < 0.0 && order % 2 == 1 => -tail,
        _ => tail,
    }
}

/// The `order`-th derivative of the Bose function n(t) = 1/(exp(t) - 1), as a polynomial in n: n' = -n(1 + n).
fn bose(order: usize, n: f64) -> f64 {
    let mut coefficients = [0.0; LINOID_ORDERS + 2];
    coefficients[1] = 1.0;
    for _ in 0..order {
        for power in (1..coefficients.len()).rev() {
            coefficients[power] = -(power as f64 * coefficients[power] + (power - 1) as f64 * coefficients[power - 1]);
        }
    }
    coefficients.iter().rev().fold(0.0, |sum, term| sum * n + term)
}

/// The `order`-th derivative of x/tanh(x), which is the even part of the linoid at 2x.
pub(crate) fn x_coth(order: u8, x: f64) -> f64 {
    match order {
        0 => linoid(0, -2.0 * x.abs()) + x.abs(),
        // Subtracting the linoid's slope of 1/2 would cancel near 0.
        1 if x.abs() < 0.75 => {
            4.0 * x * LINOID_SERIES[1].iter().rev().fold(0.0, |sum, term| sum * (4.0 * x * x) + term)
        }
        1 => (1.0 - 2.0 * linoid(1, -2.0 * x.abs())).copysign(x),
        _ => 2.0_f64.powi(order.into()) * linoid(order, 2.0 * x),
    }
}

/// Below this size the recurrence for the derivatives of sin(x)/x and sinh(x)/x cancels, and their series does not.
const SINC_SERIES_REACH: f64 = 2.0;

/// The `order`-th derivative of sin(x)/x.
pub(crate) fn sinc(order: u8, x: f64) -> f64 {
    match order {
        0 if x != 0.0 => x.sin() / x,
        _ if x.abs() < SINC_SERIES_REACH => sinc_series(-1.0, order, x),
        _ => {
            let (sine, cosine) = x.sin_cos();
            over_x(order, x, [sine, cosine, -sine, -cosine])
        }
    }
}

/// The `order`-th derivative of sinh(x)/x.
pub(crate) fn sinhc(order: u8, x: f64) -> f64 {
    if x.abs() < SINC_SERIES_REACH {
        return sinc_series(1.0, order, x);
    }
    // exp(|x|) goes in last and in halves, since it overflows before the result does.
    let x = x.clamp(-800.0, 800.0);
    let (half, small) = ((0.5 * x.abs()).exp(), (-2.0 * x.abs()).exp());
    let (odd, even) = ((0.5 - 0.5 * small).copysign(x), 0.5 + 0.5 * small);
    over_x(order, x, [odd, even, odd, even]) * half * half
}

/// The `order`-th derivative of the sum of sign^m*x^(2m)/(2m + 1)!.
fn sinc_series(sign: f64, order: u8, x: f64) -> f64 {
    let (mut power, first) = (f64::from(order % 2), i32::from(order.div_ceil(2)));
    let (mut term, mut sum) = (sign.powi(first) * if power == 0.0 { 1.0 } else { x }, 0.0);
    // A term of x^power/power! is below the rounding of the sum by the 26th power.
    while power < 27.0 && term.abs() > 1e-17 * f64::abs(sum) {
        sum += term / (power + f64::from(order) + 1.0);
        term *= sign * x * x / ((power + 1.0) * (power + 2.0));
        power += 2.0;
    }
    sum
}

/// The `order`-th derivative of f(x)/x by Leibniz's rule, where the derivatives of f repeat after these four.
fn over_x(order: u8, x: f64, derivatives: [f64; 4]) -> f64 {
    (0..=order).fold(0.0, |before, k| (derivatives[usize::from(k % 4)] - f64::from(k) * before) / x)
}

/// The `order`-th derivative of ln|Gamma(x)|, by recurrence and the asymptotic series (DLMF 5.15).
pub(crate) fn ln_gamma(order: u8, x: f64) -> f64 {
    let Some(m) = usize::from(order).checked_sub(1) else { return libm::lgamma(x) };
    // The recurrence takes a step for each unit of x.
    if x < -1e4 {
        return f64::NAN;
    }
    let (mut x, mut sum) = (x, 0.0);
    let inverse_power = |x: f64, power: usize| x.powi(-(power as i32));
    // From 15 on, ten terms of the series reach rounding error.
    while x < 15.0 {
        sum += factorial(m) * inverse_power(x, m + 1);
        x += 1.0;
    }
    sum += if m == 0 { -x.ln() } else { factorial(m - 1) * inverse_power(x, m) };
    sum += 0.5 * factorial(m) * inverse_power(x, m + 1);
    for (k, bernoulli) in (1..=10).zip(BERNOULLI) {
        sum += bernoulli * factorial(2 * k + m - 1) / factorial(2 * k) * inverse_power(x, 2 * k + m);
    }
    if m % 2 == 0 { -sum } else { sum }
}

/// The modified Bessel function of the first kind, by its series of like-signed terms.
pub(crate) fn bessel_i(order: u16, x: f64) -> f64 {
    let mut term = (1..=order).fold(1.0, |term, k| term * 0.5 * x / f64::from(k));
    let mut sum = term;
    for k in 1..2000 {
        term *= 0.25 * x * x / (f64::from(k) * f64::from(k + u32::from(order)));
        sum += term;
        if term.abs() <= 1e-17 * sum.abs() {
            break;
        }
    }
    sum
}
