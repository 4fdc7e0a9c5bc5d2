//! Bifurcations of cycles within one step.
//!
//! They are found from the multipliers, never from turns of the parameter: in a canard explosion the parameter is
//! constant to rounding, and turns at random. Clear turns and the bordered determinant check the multipliers.

use super::branching;
use super::orbit::BranchOrbit;
use crate::analysis::diagram::SpecialKind;
use crate::numeric::Sort;
use crate::numeric::find_zero;
use crate::solver::continuation::Segment;
use crate::solver::periodic::{Collocation, Floquet, is_real};

/// Bifurcations within a step this short are not told apart.
pub(super) const SHORT: f64 = 1e-4;
/// The mesh's error alone gives the unit tangent a parameter component below this. A turn beyond it is clear.
pub(super) const CLEAR_SLOPE: f64 = 2e-4;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(super) struct Change {
    /// Whether a real multiplier passes 1, and -1.
    passes: [bool; 2],
    /// In the number of multipliers outside the unit circle.
    unstable: usize,
    /// The bordered determinant changes sign where other cycles branch off.
    flips: bool,
}

impl Change {
    pub fn between(segment: Segment, from: &BranchOrbit, to: &BranchOrbit) -> Self {
        let [(before, tests), (after, later)] = [from, to].map(|end| end.floquet.signs());
        let flips = segment.from.determinant.negative != segment.to.determinant.negative;
        Self { passes: [0, 1].map(|k| tests[k] != later[k]), unstable: before.abs_diff(after), flips }
    }

    pub fn is_none(self) -> bool {
        self == Self::default()
    }

    fn real_crossings(self) -> usize {
        self.passes.iter().filter(|passes| **passes).count()
    }

    /// Whether the step may hold several bifurcations, and so is too long. One multiplier may enter as another leaves.
    pub fn may_hold_several(self) -> bool {
        (self.flips && !self.passes[0])
            || (self.unstable > self.real_crossings() && (self.unstable, self.real_crossings()) != (2, 0))
    }

    /// Whether the branch clearly turns where neither a multiplier nor the determinant says so.
    pub fn misses_turn(self, segment: Segment) -> bool {
        let [first, last] = [0.0, 1.0].map(|u| slope(segment, u));
        first * last < 0.0 && first.abs().min(last.abs()) > CLEAR_SLOPE && !self.passes[0] && !self.flips
    }

    /// For each bifurcation, a function of the multipliers that changes sign there.
    pub fn tests(self, from: &BranchOrbit, to: &BranchOrbit) -> Vec<Test> {
        let real = [1.0, -1.0].into_iter().zip(self.passes).filter(|(_, passes)| *passes);
        let modulus = Test::Modulus(from.floquet.unstable().min(to.floquet.unstable()));
        real.map(|(value, _)| Test::Real(value))
            .chain((self.unstable > self.real_crossings()).then_some(modulus))
            .collect()
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Test {
    /// A real multiplier passes this value.
    Real(f64),
    /// The multiplier with this rank, by falling modulus, passes the unit circle.
    Modulus(usize),
}

impl Test {
    pub fn at(self, floquet: &Floquet) -> f64 {
        match self {
            Self::Real(value) => floquet.test(value),
            Self::Modulus(rank) => floquet.logarithms[rank].re,
        }
    }
}

/// The parameter's part of the tangent.
pub(super) fn slope(segment: Segment, u: f64) -> f64 {
    segment.slope(segment.from.y.len() - 1, u) / segment.length
}

/// Roughly how far the parameter moves within a step, there and back.
pub(super) fn travel(segment: Segment) -> f64 {
    [0.0, 0.5, 1.0].map(|u| slope(segment, u).abs() * segment.length).into_iter().fold(0.0, f64::max)
}

/// Whether the parameter clearly turns and turns back within a step.
pub(super) fn hides_two_folds(segment: Segment) -> bool {
    let [first, last] = [0.0, 1.0].map(|u| slope(segment, u));
    first * last > 0.0 && [0.25, 0.5, 0.75].iter().any(|u| slope(segment, *u) * first.signum() < -CLEAR_SLOPE)
}

/// The special orbits in a step, in order, with a plain one between each two. `None` asks for a shorter step.
pub(super) fn scan(
    curve: &mut Collocation,
    segment: Segment,
    from: &BranchOrbit,
    to: &BranchOrbit,
    is_short: bool,
) -> Option<Vec<BranchOrbit>> {
    let (change, mut found) = (Change::between(segment, from, to), Vec::new());
    for test in change.tests(from, to) {
        let ends = [from, to].map(|end| test.at(&end.floquet));
        let branches = test == Test::Real(1.0) && change.flips;
        // Newton's method fails at a branch point itself, so there the nearest orbit will do.
        let (nearest, is_exact) = locate(curve, segment, ends, test);
        (is_exact || is_short || branches).then_some(())?;
        let (u, orbit) = nearest.unwrap_or_else(|| (1.0, to.clone()));
        if branches {
            let orbit = branching::locate(curve, segment, u).unwrap_or(orbit);
            let heading = Some(curve.direction(&segment.direction(u)));
            found.push((u, BranchOrbit { special: Some(SpecialKind::CycleBranchPoint), heading, ..orbit }));
            continue;
        }
        let kind = match test {
            Test::Real(1.0) => SpecialKind::CycleFold,
            Test::Real(-1.0) => SpecialKind::PeriodDoubling,
            Test::Modulus(rank) if !change.may_hold_several() && !is_real(&orbit.floquet.logarithms[rank]) => {
                SpecialKind::Torus
            }
            _ => is_short.then_some(SpecialKind::Unclassified)?,
        };
        found.push((u, BranchOrbit { special: Some(kind), ..orbit }));
    }
    if found.is_empty() && change.flips {
        found.push((1.0, BranchOrbit { special: Some(SpecialKind::Unclassified), ..to.clone() }));
    }
    found.order_by(|a, b| a.0.total_cmp(&b.0));
    let mut orbits = Vec::new();
    for (place, (u, orbit)) in found.iter().enumerate() {
        // An orbit between two special ones shows the stability there.
        let between = place.checked_sub(1).and_then(|earlier| segment.node(curve, 0.5 * (found[earlier].0 + u)));
        orbits.extend(between.and_then(|node| BranchOrbit::at(curve, &node)).into_iter().chain([orbit.clone()]));
    }
    Some(orbits)
}

type Located = (f64, BranchOrbit);

/// The orbit nearest to the zero of `test` that was met, with its place in the step, and whether it is at that zero.
fn locate(curve: &mut Collocation, segment: Segment, ends: [f64; 2], test: Test) -> (Option<Located>, bool) {
    let mut met: Vec<Located> = Vec::new();
    let value = |u: f64| {
        let node = segment.node(curve, u)?;
        let orbit = BranchOrbit::at(curve, &node)?;
        let value = test.at(&orbit.floquet);
        met.push((u, orbit));
        Some(if value.abs() < 1e-8 * (ends[0] - ends[1]).abs() { 0.0 } else { value })
    };
    // In a canard the test may jump, and bisection would go on long after the parameter is known.
    let tolerance = (1e-9 / travel(segment)).min(SHORT / segment.length).min(0.1);
    let zero = find_zero(value, (0.0, ends[0]), (1.0, ends[1]), tolerance);
    let gap = |(u, orbit): &Located| zero.map_or(test.at(&orbit.floquet).abs(), |zero| (u - zero).abs());
    (met.into_iter().min_by(|a, b| gap(a).total_cmp(&gap(b))), zero.is_some())
}
