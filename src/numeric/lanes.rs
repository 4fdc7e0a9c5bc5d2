//! Arithmetic without branches, which the compiler turns into vector instructions across a row of lanes.
//!
//! Everything is inlined into callers that are compiled for several instruction sets. Fused multiply-adds are
//! spelled out, so every processor gives the same bits.

use std::hint::black_box;

use super::random::mix;

/// Trials computed side by side: enough to spread the cost of decoding an instruction, and few enough to stay in cache.
pub(crate) const LANES: usize = 64;

#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Row(pub [f64; LANES]);

/// 1.5*2^52. Adding this rounds to a whole number, which then sits in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// `x` as k*ln(2) + r, with r at most ln(2)/2 in size. Gives k and r.
#[inline(always)]
fn reduce(x: f64) -> (i64, f64) {
    const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;
    let shifted = x.mul_add(std::f64::consts::LOG2_E, ROUNDER);
    let k = shifted - ROUNDER;
    let power = (shifted.to_bits() as i64).wrapping_sub(ROUNDER.to_bits() as i64);
    (power, k.mul_add(-LN_2_REST, k.mul_add(-std::f64::consts::LN_2, x)))
}

#[inline(always)]
fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits((exponent.wrapping_add(1023) as u64) << 52)
}

/// Two exponents that add up to `power`. Their powers of two reach the ends of the range, where one would overflow.
#[inline(always)]
fn halves(power: i64) -> (i64, i64) {
    let half = ((power.wrapping_add(2048) as u64 >> 1) as i64).wrapping_sub(1024);
    (half, power.wrapping_sub(half))
}

/// Within 2 units in the last place.
#[inline(always)]
pub(crate) fn exp(x: &Row, out: &mut Row) {
    let powers = reduced_exp(x, out);
    for (out, power) in out.0.iter_mut().zip(powers) {
        let (first, second) = halves(power);
        *out = (1.0 + *out) * power_of_two(first) * power_of_two(second);
    }
}

/// exp(x) - 1.
#[inline(always)]
pub(crate) fn exp_m1(x: &Row, out: &mut Row) {
    let powers = reduced_exp(x, out);
    for (out, power) in out.0.iter_mut().zip(powers) {
        let (first, second) = halves(power);
        let scale = power_of_two(first);
        *out = out.mul_add(scale, scale - power_of_two(second.wrapping_neg())) * power_of_two(second);
    }
}

/// Writes exp(x) as 2^k*(1 + out), and gives each k.
///
/// The work is split into short loops: in one long chain of dependent operations, the processor would sit waiting.
#[inline(always)]
fn reduced_exp(x: &Row, out: &mut Row) -> [i64; LANES] {
    const INVERSE_FACTORIALS: [f64; 12] = {
        let (mut table, mut factorial, mut k) = ([0.0; 12], 1.0, 0);
        while k < 12 {
            factorial *= (k + 2) as f64;
            table[k] = 1.0 / factorial;
            k += 1;
        }
        table
    };
    let mut powers = [0; LANES];
    for (lane, power) in powers.iter_mut().enumerate() {
        (*power, out.0[lane]) = reduce(x.0[lane].clamp(-750.0, 750.0));
    }
    for r in &mut out.0 {
        let (c, square) = (INVERSE_FACTORIALS, *r * *r);
        let fourth = square * square;
        let low = c[3].mul_add(*r, c[2]).mul_add(square, c[1].mul_add(*r, c[0]));
        let middle = c[7].mul_add(*r, c[6]).mul_add(square, c[5].mul_add(*r, c[4]));
        let high = c[11].mul_add(*r, c[10]).mul_add(square, c[9].mul_add(*r, c[8]));
        *r = high.mul_add(fourth, middle).mul_add(fourth, low).mul_add(square, *r);
    }
    powers
}

/// ln(1 + x).
#[inline(always)]
pub(crate) fn ln_1p(x: &Row, out: &mut Row) {
    const ROOT_HALF: u64 = std::f64::consts::FRAC_1_SQRT_2.to_bits();
    const ONE: u64 = 1.0_f64.to_bits();
    for (out, &x) in out.0.iter_mut().zip(&x.0) {
        // 1 + x is 2^k*m, with m within a factor of sqrt(2) of 1.
        let sum = 1.0 + x;
        let biased = sum.to_bits().wrapping_add(ONE - ROOT_HALF) >> 52;
        let k = f64::from_bits(ROUNDER.to_bits() | biased) - (ROUNDER + 1023.0);
        let m = f64::from_bits(sum.to_bits().wrapping_sub(biased << 52).wrapping_add(ONE));
        // Where k is 0, x itself has the digits that the sum lost.
        let excess = if k == 0.0 { x } else { m - 1.0 };
        let s = excess / (2.0 + excess);
        let (mut series, mut odd) = (0.0_f64, 21);
        while odd > 0 {
            series = series.mul_add(s * s, 2.0 / f64::from(odd));
            odd -= 2;
        }
        let value = k.mul_add(std::f64::consts::LN_2, s * series);
        let beyond = if sum == 0.0 {
            f64::NEG_INFINITY
        } else if sum > 0.0 {
            sum
        } else {
            f64::NAN
        };
        *out = if sum > 0.0 && sum < f64::INFINITY { value } else { beyond };
    }
}

/// sin(x), or with `COSINE` cos(x).
#[inline(always)]
pub(crate) fn wave<const COSINE: bool>(x: &Row, out: &mut Row) {
    const PI_REST: [f64; 2] = [1.224_646_799_147_353_2e-16, -2.994_769_809_718_339_7e-33];
    /// Up to here the nearest multiple of pi is found surely, and three parts of pi remove it.
    const REACH: f64 = 1e9;
    /// The Taylor coefficients of x^3 to x^21, which are enough for a quarter turn.
    const SERIES: [f64; 10] = {
        let (mut table, mut term, mut k) = ([0.0; 10], 1.0, 0);
        while k < 10 {
            term /= -(((2 * k + 2) * (2 * k + 3)) as f64);
            table[k] = term;
            k += 1;
        }
        table
    };
    let (offset, mut is_far) = (if COSINE { 0.5 } else { 0.0 }, false);
    for (out, &x) in out.0.iter_mut().zip(&x.0) {
        let shifted = x.mul_add(std::f64::consts::FRAC_1_PI, offset) + ROUNDER;
        let turns = offset - (shifted - ROUNDER);
        let r = turns.mul_add(PI_REST[1], turns.mul_add(PI_REST[0], turns.mul_add(std::f64::consts::PI, x)));
        // An odd number of half turns changes the sign.
        *out = f64::from_bits(r.to_bits() ^ shifted.to_bits() << 63);
        is_far |= x.abs() > REACH;
    }
    for r in &mut out.0 {
        let (square, mut series, mut k) = (*r * *r, SERIES[9], 9);
        while k > 0 {
            k -= 1;
            series = series.mul_add(square, SERIES[k]);
        }
        *r = (series * square).mul_add(*r, *r);
    }
    if is_far {
        for (out, &x) in out.0.iter_mut().zip(&x.0).filter(|(_, x)| x.abs() > REACH) {
            *out = if COSINE { libm::cos(x) } else { libm::sin(x) };
        }
    }
}

#[inline(always)]
pub(crate) fn sinh(x: &Row, out: &mut Row) {
    let mut sizes = *x;
    for size in &mut sizes.0 {
        *size = size.abs();
    }
    exp_m1(&sizes, out);
    for (out, x) in out.0.iter_mut().zip(&x.0) {
        *out = (*out * (0.5 + 0.5 / (1.0 + *out))).copysign(*x);
    }
}

/// Divides by `x` the values of a function that leaves 0 with slope 1, or with `INVERSE` divides `x` by them.
#[inline(always)]
pub(crate) fn over_x<const INVERSE: bool>(x: &Row, values: &mut Row) {
    for (value, &x) in values.0.iter_mut().zip(&x.0) {
        let ratio = if INVERSE { x / *value } else { *value / x };
        *value = if x.abs() < f64::MIN_POSITIVE { 1.0 } else { ratio };
    }
}

/// exp(factor*x) - 1 as a fraction in each lane, for functions that must divide anyway. That halves the polynomial.
struct ExpM1Fraction {
    scales: [f64; LANES],
    rests: [f64; LANES],
}

impl ExpM1Fraction {
    /// Exponents are clamped to this size, where a tail is about 1e-130, since arithmetic near underflow is slow.
    const TAIL: f64 = 300.0;

    #[inline(always)]
    fn new(factor: f64, x: &Row) -> Self {
        let (mut scales, mut rests) = ([0.0; LANES], [0.0; LANES]);
        for lane in 0..LANES {
            let (power, rest) = reduce((factor * x.0[lane]).clamp(-Self::TAIL, Self::TAIL));
            (scales[lane], rests[lane]) = (power_of_two(power), rest);
        }
        Self { scales, rests }
    }

    /// The numerator and the denominator, from the Padé form exp(r) = (even + odd)/(even - odd) of degree 6.
    #[inline(always)]
    fn at(&self, lane: usize) -> (f64, f64) {
        let (scale, r) = (self.scales[lane], self.rests[lane]);
        let square = r * r;
        let even = (square + 840.0).mul_add(square, 75_600.0).mul_add(square, 665_280.0);
        let odd = r * square.mul_add(42.0, 10_080.0).mul_add(square, 332_640.0);
        ((scale - 1.0).mul_add(even, scale.mul_add(odd, odd)), even - odd)
    }
}

#[inline(always)]
pub(crate) fn logistic(x: &Row, out: &mut Row) {
    let fraction = ExpM1Fraction::new(-1.0, x);
    for lane in 0..LANES {
        let (numerator, denominator) = fraction.at(lane);
        out.0[lane] = denominator / denominator.mul_add(2.0, numerator);
    }
}

/// x/(1 - exp(-x)).
#[inline(always)]
pub(crate) fn linoid(x: &Row, out: &mut Row) {
    let fraction = ExpM1Fraction::new(-1.0, x);
    for lane in 0..LANES {
        let (numerator, denominator) = fraction.at(lane);
        let value = -x.0[lane] * denominator / numerator;
        out.0[lane] = if x.0[lane] == 0.0 { 1.0 } else { value };
    }
}

#[inline(always)]
pub(crate) fn tanh(x: &Row, out: &mut Row) {
    let fraction = ExpM1Fraction::new(2.0, x);
    for lane in 0..LANES {
        let (numerator, denominator) = fraction.at(lane);
        out.0[lane] = numerator / denominator.mul_add(2.0, numerator);
    }
}

/// A xoshiro256++ generator (Blackman and Vigna, 2021) in each lane.
#[derive(Debug, Clone)]
#[repr(align(64))]
pub(crate) struct Generators([[u64; LANES]; 4]);

impl Generators {
    pub fn new() -> Self {
        let mut generators = Self([[0; LANES]; 4]);
        (0..LANES).for_each(|lane| generators.seed(lane, 0, lane as u64));
        generators
    }

    /// Gives a lane the stream that `seed` and `task` name, whichever lane it is.
    pub fn seed(&mut self, lane: usize, seed: u64, task: u64) {
        let start = mix(mix(seed) ^ task);
        (0..).zip(&mut self.0).for_each(|(word, row)| row[lane] = mix(start ^ mix(word)));
    }

    /// Fills both rows with independent standard normal deviates, by the method of Box and Muller.
    ///
    /// They are computed in single precision, which doubles the lanes of a vector, and reach 6.6.
    #[inline(always)]
    pub fn normals(&mut self, first: &mut Row, second: &mut Row) {
        let [a, b, c, d] = &mut self.0;
        let (mut radii, mut angles) = ([0_i32; LANES], [0_i32; LANES]);
        for lane in 0..LANES {
            let bits = a[lane].wrapping_add(d[lane]).rotate_left(23).wrapping_add(a[lane]);
            let (mixed_c, mixed_d) = (c[lane] ^ a[lane], d[lane] ^ b[lane]);
            (a[lane], c[lane], d[lane]) = (a[lane] ^ mixed_d, mixed_c ^ (b[lane] << 17), mixed_d.rotate_left(45));
            b[lane] ^= mixed_c;
            (radii[lane], angles[lane]) = ((bits >> 33) as i32, bits as i32);
        }
        // These barriers keep the loops apart. Merged and unrolled, they run out of registers.
        black_box((&mut radii, &mut angles));
        let (mut xs, mut ys) = ([0.0_f32; LANES], [0.0_f32; LANES]);
        let mut lengths = [0.0_f32; LANES];
        for lane in 0..LANES {
            lengths[lane] = (-2.0 * ln((radii[lane] as f32 + 0.5) / 2_147_483_648.0)).abs();
        }
        black_box(&mut lengths);
        for lane in 0..LANES {
            let radius = lengths[lane].sqrt();
            // The angle covers the right half of the circle, and its last bit mirrors it.
            let (sine, cosine) = sin_cos((angles[lane] | 1) as f32 * (std::f32::consts::PI / 4_294_967_296.0));
            xs[lane] = f32::from_bits((radius * cosine).to_bits() ^ (angles[lane] as u32) << 31);
            ys[lane] = radius * sine;
        }
        black_box((&mut xs, &mut ys));
        for lane in 0..LANES {
            (first.0[lane], second.0[lane]) = (xs[lane].into(), ys[lane].into());
        }
    }
}

/// For a positive, normal `x`.
#[inline(always)]
fn ln(x: f32) -> f32 {
    let exponent = (x.to_bits() as i32).wrapping_sub(std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let mantissa = f32::from_bits(x.to_bits().wrapping_sub((exponent << 23) as u32));
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let square = s * s;
    let series = square.mul_add(2.0 / 7.0, 2.0 / 5.0).mul_add(square, 2.0 / 3.0).mul_add(square, 2.0);
    (exponent as f32).mul_add(std::f32::consts::LN_2, s * series)
}

/// For `x` up to a quarter turn in size.
#[inline(always)]
fn sin_cos(x: f32) -> (f32, f32) {
    let s = x * x;
    let sine = s.mul_add(-1.0 / 39_916_800.0, 1.0 / 362_880.0).mul_add(s, -1.0 / 5040.0).mul_add(s, 1.0 / 120.0);
    let cosine = s.mul_add(-1.0 / 3_628_800.0, 1.0 / 40_320.0).mul_add(s, -1.0 / 720.0).mul_add(s, 1.0 / 24.0);
    (x * sine.mul_add(s, -1.0 / 6.0).mul_add(s, 1.0), cosine.mul_add(s, -0.5).mul_add(s, 1.0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::Stream;
    use crate::numeric::special;

    fn at(function: fn(&Row, &mut Row), x: f64) -> f64 {
        let mut out = Row([0.0; LANES]);
        function(&Row([x; LANES]), &mut out);
        out.0[0]
    }

    #[test]
    fn exp_is_within_two_units_in_the_last_place() {
        let mut stream = Stream::new(0, 0);
        for reach in [1e-8, 1.0, 30.0, 745.0] {
            for x in (0..50_000).map(|_| stream.between(-reach, f64::min(reach, 709.78))) {
                // The reference is correctly rounded, so one unit from it is at most 1.5 from the truth.
                assert!(at(exp, x).to_bits().abs_diff(pxfm::f_exp(x).to_bits()) <= 1, "{x}");
            }
        }
        assert_eq!(
            [at(exp, 0.0), at(exp, 710.0), at(exp, f64::INFINITY), at(exp, f64::NEG_INFINITY)],
            [1.0, f64::INFINITY, f64::INFINITY, 0.0]
        );
        assert!(
            [exp as fn(&Row, &mut Row), logistic, linoid, tanh].iter().all(|function| at(*function, f64::NAN).is_nan())
        );
    }

    #[test]
    fn functions_built_on_it_agree_with_the_scalar_ones() {
        let mut stream = Stream::new(1, 0);
        for x in [0.0, 1e-9, 1.0, 40.0, 2000.0]
            .into_iter()
            .flat_map(|reach| [reach; 2000])
            .map(|reach| stream.between(-reach, reach))
        {
            for (ours, exact) in [
                (at(logistic, x), special::logistic(x)),
                (at(linoid, x), special::linoid(0, x)),
                (at(tanh, x), x.tanh()),
                (at(exp_m1, x.min(709.0)), x.min(709.0).exp_m1()),
                (at(sinh, x.clamp(-709.0, 709.0)), x.clamp(-709.0, 709.0).sinh()),
                (at(ln_1p, x.max(-0.999_999)), x.max(-0.999_999).ln_1p()),
                (at(wave::<false>, x), x.sin()),
                (at(wave::<true>, x), x.cos()),
                (at(wave::<false>, 1e6 * x), (1e6 * x).sin()),
                (at(wave::<true>, 1e6 * x), (1e6 * x).cos()),
            ] {
                assert!((ours - exact).abs() <= 2e-15 * exact.abs() + 1e-120, "{x}: {ours} {exact}");
            }
        }
    }

    #[test]
    fn the_ends_of_each_domain_are_those_of_the_scalar_functions() {
        for x in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, -1.0, -2.0, 1e300, -1e300, 800.0, 1e-300] {
            for (ours, exact) in [
                (at(exp_m1, x), x.exp_m1()),
                (at(ln_1p, x), x.ln_1p()),
                (at(sinh, x), x.sinh()),
                (at(wave::<false>, x), x.sin()),
                (at(wave::<true>, x), x.cos()),
            ] {
                let agree = ours == exact || (ours / exact - 1.0).abs() < 1e-15 || (ours.is_nan() && exact.is_nan());
                assert!(agree, "{x}: {ours} {exact}");
            }
        }
    }

    #[test]
    fn normal_deviates_have_the_right_moments_and_tails_and_no_correlation() {
        const DRAWS: usize = 80_000;
        let (mut generators, [mut first, mut second]) = (Generators::new(), [Row([0.0; LANES]); 2]);
        let (mut moments, mut beyond, mut products, mut before) = ([0.0; 6], [0.0; 5], [[0.0; LANES]; 5], first);
        for _ in 0..DRAWS {
            generators.normals(&mut first, &mut second);
            for x in first.0.iter().chain(&second.0) {
                (1..).zip(&mut moments).for_each(|(order, sum)| *sum += x.powi(order));
                beyond.iter_mut().take(x.abs() as usize).for_each(|count| *count += 1.0);
            }
            for (lane, x) in first.0.iter().enumerate() {
                let neighbour = first.0[(lane + 1) % LANES];
                let pairs = [
                    x * second.0[lane],
                    x * neighbour,
                    x * before.0[lane],
                    (x * x - 1.0) * (second.0[lane].powi(2) - 1.0) / 2.0,
                    (x * x - 1.0) * (neighbour * neighbour - 1.0) / 2.0,
                ];
                products.iter_mut().zip(pairs).for_each(|(sums, product)| sums[lane] += product);
            }
            before = first;
        }
        let count = (2 * DRAWS * LANES) as f64;
        for (sum, (mean, variance)) in
            moments.iter().zip([(0.0, 1.0), (1.0, 2.0), (0.0, 15.0), (3.0, 96.0), (0.0, 945.0), (15.0, 10170.0)])
        {
            assert!((sum / count - mean).abs() < 4.0 * f64::sqrt(variance / count), "{moments:?}");
        }
        for (level, seen) in (1..).zip(beyond) {
            let expected = count * libm::erfc(f64::from(level) / std::f64::consts::SQRT_2);
            assert!((seen - expected).abs() < 4.0 * expected.sqrt(), "beyond {level}: {seen}, not {expected}");
        }
        assert!(products.as_flattened().iter().all(|sum| sum.abs() < 4.5 * (DRAWS as f64).sqrt()));
    }
}
