//! A zero or a minimum of a scalar function in a bracket.

/// Finds where `f` changes sign between two `(argument, value)` pairs, to `tolerance` in the argument.
///
/// This is Chandrupatla's method (1997): inverse quadratic interpolation where that is safe, else bisection.
/// Returns `None` if `f` does.
pub(crate) fn find_zero(
    mut f: impl FnMut(f64) -> Option<f64>,
    mut newest: (f64, f64),
    mut opposite: (f64, f64),
    tolerance: f64,
) -> Option<f64> {
    let mut fraction = newest.1 / (newest.1 - opposite.1);
    // Bisection alone needs 53 steps for a double, so the limit only guards against a function that is not repeatable.
    for _ in 0..200 {
        let best = if newest.1.abs() < opposite.1.abs() { newest } else { opposite };
        let margin = (tolerance + 2.0 * f64::EPSILON * best.0.abs()) / (opposite.0 - newest.0).abs();
        if best.1 == 0.0 || margin >= 0.5 || margin.is_nan() {
            return Some(best.0);
        }
        let step = if fraction.is_nan() { 0.5 } else { fraction.clamp(margin, 1.0 - margin) };
        let x = newest.0 + step * (opposite.0 - newest.0);
        let trial = (x, f(x)?);
        let oldest =
            if (trial.1 > 0.0) == (newest.1 > 0.0) { newest } else { std::mem::replace(&mut opposite, newest) };
        newest = trial;
        let ((a, fa), (b, fb), (c, fc)) = (newest, opposite, oldest);
        let (xi, phi) = ((a - b) / (c - b), (fa - fb) / (fc - fb));
        fraction = if phi * phi < xi && (1.0 - phi) * (1.0 - phi) < 1.0 - xi {
            fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        } else {
            0.5
        };
    }
    Some(newest.0)
}

/// The argument in [0, 1] at which `f` is least, by golden-section search.
pub(crate) fn find_least(mut f: impl FnMut(f64) -> Option<f64>, tolerance: f64) -> Option<f64> {
    /// (3 - sqrt(5))/2.
    const INNER: f64 = 0.381_966_011_250_105;
    let (mut near, mut far, mut best) = (0.0_f64, 1.0_f64, (INNER, f(INNER)?));
    while (far - near).abs() > tolerance.max(1e-14) {
        let x = best.0 + INNER * (far - best.0);
        let value = f(x)?;
        if value < best.1 {
            (near, best) = (best.0, (x, value));
        } else {
            (near, far) = (x, near);
        }
    }
    Some(best.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn smooth_zeros_take_few_calls_and_jumps_are_still_found() {
        let mut calls = 0;
        let counted = |x: f64| {
            calls += 1;
            Some(x.cos() - x)
        };
        let zero = find_zero(counted, (0.0, 1.0), (1.0, 1f64.cos() - 1.0), 1e-14).unwrap();
        assert!((zero - 0.739_085_133_215_160_7).abs() < 1e-14);
        assert!(calls <= 8, "{calls}");
        let jump = find_zero(|x| Some((x - 0.3).signum()), (0.0, -1.0), (1.0, 1.0), 1e-12).unwrap();
        assert!((jump - 0.3).abs() < 1e-11);
    }
}
