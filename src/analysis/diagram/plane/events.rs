//! The points of codimension two within one step along a curve of bifurcations.

use super::defining::{Condition, DefiningSystem};
use super::touching;
use crate::analysis::diagram::SpecialKind;
use crate::analysis::diagram::hopf::{Lyapunov, lyapunov};
use crate::field::{Field, Spectrum};
use crate::numeric::newton::Newton;
use crate::numeric::vector::{dot, moved, normalise};
use crate::numeric::{Complex, Sort, find_zero};
use crate::solver::continuation::{Curve, Node, Segment, correct};

/// A point of a curve, with the test functions that are zero at points of codimension two.
#[derive(Debug, Clone)]
pub(super) struct CurvePoint {
    /// The states and both parameters.
    pub z: Vec<f64>,
    pub frequency: f64,
    /// The eigenvalues that the curve does not hold on the axis.
    pub others: Spectrum,
    pub lyapunov: Option<Lyapunov>,
    /// Whether this is a corner that the equilibria pass unchanged, and so no bifurcation.
    pub is_idle: bool,
    /// For a fold, the rates' derivative by the parameters along the left null vector; otherwise zero. See `touching`.
    pub pull: [f64; 2],
    /// The test for a cusp or a Bautin point: a fold's quadratic coefficient, or the Lyapunov coefficient without its
    /// poles.
    degeneracy: f64,
    /// The test for a second zero eigenvalue. For a Hopf point it is the signed size of the eigenvalue nearest zero,
    /// and otherwise the product of the left and right null vectors, which vanishes at a Bogdanov-Takens point.
    second_zero: f64,
}

impl CurvePoint {
    /// For the point that `defining` last linearised.
    pub fn at(defining: &mut DefiningSystem, y: &[f64]) -> Option<Self> {
        if defining.condition == Condition::Kink {
            return Self::at_kink(defining, y);
        }
        let (z, frequency) = (defining.z(y), defining.frequency(y));
        let mut others = Spectrum::at(&mut defining.field, &z)?;
        if let Condition::Neutral(_) = defining.condition {
            // Symmetry can make the neutral eigenvalue double.
            while let Some(k) = others.values.iter().position(|value| value.norm() < 1e-8 * others.radius) {
                others.remove(k);
            }
            return Some(Self::plain(z, others));
        }
        for critical in [frequency, -frequency]
            .map(|im| Complex::new(0.0, im))
            .iter()
            .take(if defining.condition == Condition::Hopf { 2 } else { 1 })
        {
            let values = &others.values;
            let nearest = (0..values.len())
                .min_by(|a, b| (values[*a] - critical).norm().total_cmp(&(values[*b] - critical).norm()))?;
            others.remove(nearest);
        }
        let mut point = Self { frequency, ..Self::plain(z, others) };
        let [right, left] = defining.vectors.clone();
        let product = |a: &[Complex], b: &[Complex]| a.iter().zip(b).map(|(a, b)| a * b).sum::<Complex>().re;
        if defining.condition == Condition::Hopf {
            let nearest = point.others.values.iter().map(|value| value.norm()).reduce(f64::min).unwrap_or(1.0);
            point.second_zero = if point.others.unstable.is_multiple_of(2) { nearest } else { -nearest };
            point.lyapunov =
                lyapunov(&mut defining.field, &point.z, frequency).filter(|coefficient| !coefficient.vanishes);
            point.degeneracy = point
                .lyapunov
                .map_or(f64::NAN, |coefficient| coefficient.value * frequency * frequency * point.second_zero);
        } else {
            point.second_zero = product(&left, &right);
            if defining.condition == Condition::Fold {
                point.degeneracy = product(&defining.second_derivative(&point.z, &left, &right), &right);
                point.pull = defining.pull(&point.z, &left);
            }
        }
        Some(point)
    }

    fn plain(z: Vec<f64>, others: Spectrum) -> Self {
        let (degeneracy, second_zero) = (f64::NAN, f64::NAN);
        Self { z, frequency: 0.0, others, lyapunov: None, is_idle: false, pull: [0.0; 2], degeneracy, second_zero }
    }

    /// The spectrum is that of the more stable side.
    fn at_kink(defining: &mut DefiningSystem, z: &[f64]) -> Option<Self> {
        let mut normal = defining.scalar_condition(z).1;
        normalise(&mut normal).then_some(())?;
        let [below, above] = [-1e-8, 1e-8].map(|step| Spectrum::at(&mut defining.field, &moved(z, step, &normal)));
        let (below, above) = below.zip(above)?;
        let is_idle = below.unstable == above.unstable;
        Some(Self { is_idle, ..Self::plain(z.to_vec(), std::cmp::min_by_key(below, above, |side| side.unstable)) })
    }

    /// Whether a point of codimension two lies between this point and `other`.
    pub fn differs_from(&self, other: &Self) -> bool {
        self.degeneracy * other.degeneracy < 0.0
            || self.second_zero * other.second_zero < 0.0
            || self.others.unstable != other.others.unstable
    }

    /// The quantities whose zeros a step should not pass two at a time.
    pub fn watched(&self) -> Vec<f64> {
        let parts = self
            .others
            .values
            .iter()
            .enumerate()
            .map(|(k, value)| if self.others.is_neutral(k) { f64::NAN } else { value.re });
        [self.degeneracy, self.second_zero].into_iter().chain(parts).collect()
    }
}

/// The special points of a step, in order. `None` asks for a shorter step.
pub(super) fn scan(
    defining: &mut DefiningSystem,
    segment: Segment,
    from: &CurvePoint,
    to: &CurvePoint,
) -> Option<Vec<(SpecialKind, CurvePoint)>> {
    if defining.condition.is_scalar() {
        return Some(Vec::new());
    }
    let (is_hopf, is_short) = (defining.condition == Condition::Hopf, segment.length < 1e-4);
    let flips = |test: fn(&CurvePoint) -> f64| test(from) * test(to) < 0.0 && (test(from) - test(to)).abs() > 1e-11;
    // Another curve crosses here, as where folds meet a curve of symmetric branch points.
    let is_singular = segment.from.determinant.negative != segment.to.determinant.negative;
    let touches = touching::lies_between(from, to);
    // Differences for derivatives leave noise, which beside a pitchfork outweighs the quadratic coefficient.
    let (is_exact, is_symmetric) = (defining.field.has_formulas(), defining.field.symmetry().is_some());
    let is_noise = |at: &CurvePoint| !is_exact && !touches && touching::is_beside(at, from, to, segment.length);
    let longest = if touches { 1.2 * touching::SPAN } else { 2e-3 };
    let is_eventful = touches || (is_singular && (flips(|at| at.degeneracy) || flips(|at| at.second_zero)));
    if is_eventful && segment.length > longest {
        return None;
    }
    let mut locate = |test: &dyn Fn(&CurvePoint) -> f64| {
        let (u, at) = zero_of(defining, segment, [test(from), test(to)], is_singular || touches, test)?;
        let closer = touches.then(|| closer_zero(defining, segment, u, test)).flatten();
        Some((u, closer.unwrap_or(at)))
    };
    let mut found = Vec::new();
    if touches && is_singular {
        // A pitchfork turns subcritical. The quadratic coefficient has a triple zero there, and the pull a simple one.
        let (u, at) = locate(&|at| dot(&at.pull, &from.pull))?;
        found.push((u, SpecialKind::Unclassified, at));
    } else if flips(|at| at.degeneracy) {
        let (u, at) = locate(&|at| at.degeneracy)?;
        let size = |point: &CurvePoint| point.lyapunov.map_or(0.0, |coefficient| coefficient.value.abs());
        match () {
            () if is_noise(&at) => {}
            () if !is_hopf => {
                found.push((u, if is_singular { SpecialKind::Unclassified } else { SpecialKind::Cusp }, at))
            }
            // With symmetry there may be no pole at a zero eigenvalue, and then the test changes sign for nothing.
            () if size(&at) < 1e-3 * size(from).max(size(to)) => found.push((u, SpecialKind::Bautin, at)),
            () => {}
        }
    }
    let has_second_zero = flips(|at| at.second_zero) && from.others.neutral + to.others.neutral == 0;
    if has_second_zero {
        let (u, at) = locate(&|at| at.second_zero)?;
        found.push((u, if is_hopf { SpecialKind::ZeroHopf } else { SpecialKind::BogdanovTakens }, at));
    }
    let (k, change) = (from.others.unstable.min(to.others.unstable), from.others.unstable.abs_diff(to.others.unstable));
    if change > usize::from(has_second_zero) && from.others.neutral == to.others.neutral {
        (is_short || !has_second_zero).then_some(())?;
        let (u, at) =
            locate(&|at| at.others.values[k].re).or_else(|| (is_short || change == 1).then(|| (1.0, to.clone())))?;
        let kind = match at.others.values[k].im.abs() > 1e-7 * at.others.size(k) {
            true if is_hopf => SpecialKind::HopfHopf,
            true => SpecialKind::ZeroHopf,
            false => SpecialKind::Unclassified,
        };
        // Two folds at once, in different parts of a network, are a mere crossing of curves. So is a fold at which a
        // mode breaks the symmetry, though it may be double.
        let is_crossing = kind == SpecialKind::Unclassified && (change == 1 || is_symmetric);
        found.extend((!is_crossing).then_some((u, kind, at)));
    }
    found.order_by(|a, b| a.0.total_cmp(&b.0));
    Some(found.into_iter().map(|(_, kind, point)| (kind, point)).collect())
}

/// Where in a step `test` is zero, given its values at the ends. At a singular point only the cubic can be searched.
fn zero_of(
    defining: &mut DefiningSystem,
    segment: Segment,
    ends: [f64; 2],
    is_singular: bool,
    test: &dyn Fn(&CurvePoint) -> f64,
) -> Option<(f64, CurvePoint)> {
    let mut read = |u: f64| {
        let y = if is_singular { on_cubic(defining, segment, u)? } else { segment.node(defining, u)?.y };
        CurvePoint::at(defining, &y)
    };
    // A coefficient that has vanished to rounding is NaN.
    let value = |u| read(u).map(|point| Some(test(&point)).filter(|value| !value.is_nan()).unwrap_or(0.0));
    let u = find_zero(value, (0.0, ends[0]), (1.0, ends[1]), 1e-11 / segment.length)?;
    Some((u, read(u)?))
}

/// The zero at `u` again, from a cubic that is a fifth as long and so 600 times closer, unless noise spoils its ends.
fn closer_zero(
    defining: &mut DefiningSystem,
    segment: Segment,
    u: f64,
    test: &dyn Fn(&CurvePoint) -> f64,
) -> Option<CurvePoint> {
    let mut end = |u: f64| {
        // A tangent comes from the last iterate but one, and is very sensitive here, so the node is corrected twice.
        let Node { y, tangent, .. } = segment.node(defining, u)?;
        let node = correct(defining, y, &tangent, Newton::strict(1e-9)).ok()?;
        Some((test(&CurvePoint::at(defining, &node.y)?), node))
    };
    let ((before, from), (after, to)) = (end(u - 0.1)?, end(u + 0.1)?);
    (before * after < 0.0).then_some(())?;
    Some(zero_of(defining, Segment::new(&from, &to), [before, after], true, test)?.1)
}

/// A point of the interpolating cubic, for where Newton's method fails.
fn on_cubic(defining: &mut DefiningSystem, segment: Segment, u: f64) -> Option<Vec<f64>> {
    let y = segment.point(u);
    defining.linearise(&y, &segment.direction(u), &mut vec![0.0; y.len()]).then_some(y)
}
