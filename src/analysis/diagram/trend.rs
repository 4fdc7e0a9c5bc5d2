//! A node of a branch with its eigenvalues, and what their trend says about the next step.

use crate::field::Spectrum;
use crate::numeric::vector::distance;
use crate::solver::continuation::{FieldCurve, Node, Segment};

/// Steps are not shortened below this on account of eigenvalues alone.
const SHORTEST: f64 = 1e-6;
/// The same near a branch point, which is best stepped over: nodes very close to one are inaccurate.
const SHORTEST_AT_BRANCH_POINT: f64 = 1e-3;
/// A step goes this much further than to the predicted crossing of the axis.
const OVERSHOOT: f64 = 1.3;

/// A node of a branch, with its eigenvalues.
#[derive(Debug, Clone)]
pub(super) struct NodeWithSpectrum {
    pub node: Node,
    pub spectrum: Spectrum,
    /// The least and the most unstable directions that this node and those before it allow, since a neutral eigenvalue
    /// may be on either side.
    possible: [usize; 2],
}

impl NodeWithSpectrum {
    pub fn new(curve: &mut FieldCurve, node: Node) -> Option<Self> {
        let spectrum = Spectrum::leading(&mut curve.field, &node.y)?;
        Some(Self { possible: [spectrum.unstable, spectrum.unstable + spectrum.neutral], node, spectrum })
    }

    /// Takes over what `before` knew of eigenvalues that are now too near the axis to judge.
    pub fn inherit(&mut self, before: &Self) {
        let shared = [self.possible[0].max(before.possible[0]), self.possible[1].min(before.possible[1])];
        if shared[0] <= shared[1] {
            self.possible = shared;
        }
    }

    /// The places, in order of falling real part, of the eigenvalues that have crossed the axis since `before`.
    pub fn crossed_since(&self, before: &Self) -> std::ops::Range<usize> {
        let (now, then) = (&self.spectrum, &before.spectrum);
        match () {
            // Eigenvalues that stay on the axis, as in a system without friction, do not count.
            () if now.neutral == then.neutral => now.unstable.min(then.unstable)..now.unstable.max(then.unstable),
            () if now.unstable > before.possible[1] => before.possible[1]..now.unstable,
            () => (now.unstable + now.neutral).min(before.possible[0])..before.possible[0],
        }
    }

    /// The tangent's component along the parameter.
    pub fn parameter_slope(&self) -> f64 {
        self.node.tangent[self.node.y.len() - 1]
    }

    /// Whether the parameter has turned back since `before`. Beside a neutral eigenvalue the tangent is less exact.
    pub fn turned_since(&self, before: &Self) -> bool {
        let noise = if self.spectrum.neutral.min(before.spectrum.neutral) > 0 { 1e-6 } else { 1e-13 };
        (self.parameter_slope() < 0.0) != (before.parameter_slope() < 0.0)
            && self.parameter_slope().abs().max(before.parameter_slope().abs()) > noise
    }

    /// Whether this node is far nearer to a branch point than `before` is, and so less accurate.
    pub fn is_nearly_singular(&self, before: &Self) -> bool {
        let nearest =
            |node: &Self| node.spectrum.values.iter().fold(f64::INFINITY, |least, value| value.l1_norm().min(least));
        // The determinant is 50 times smaller, and one eigenvalue accounts for most of that.
        self.node.determinant.ln_size - before.node.determinant.ln_size < -4.0 && nearest(self) < 0.05 * nearest(before)
    }

    pub fn reversed(&self) -> Self {
        Self { node: self.node.reversed(), ..self.clone() }
    }
}

/// The slopes of the eigenvalues' real parts over the last step.
#[derive(Debug, Clone)]
pub(super) struct EigenvalueTrend {
    slopes: Vec<f64>,
    /// The length of that step.
    span: f64,
    /// The longest next step.
    pub limit: f64,
}

impl EigenvalueTrend {
    /// Before the first step, which is short.
    pub fn unknown() -> Self {
        Self { slopes: Vec::new(), span: 0.0, limit: 1e-3 }
    }

    /// Takes in the step from `from` to `to`, and limits the next to a little beyond the first predicted crossing.
    pub fn update(&mut self, from: &NodeWithSpectrum, to: &NodeWithSpectrum) {
        let span = distance(&from.node.y, &to.node.y);
        if span < 0.1 * SHORTEST {
            return;
        }
        let slopes = to.spectrum.values.iter().zip(&from.spectrum.values).map(|(to, from)| (to.re - from.re) / span);
        self.slopes = slopes.collect();
        let distances = self.watched(to).map(|(_, part, slope)| -part / slope);
        let to_axis = distances.filter(|distance| *distance > 0.0).fold(f64::INFINITY, f64::min);
        // The determinant is linear in the distance to a branch point, which its last change therefore predicts.
        let shrinkage = from.node.determinant.relative_to(to.node.determinant.ln_size).abs();
        let to_branch_point = span / (shrinkage - 1.0);
        let at_branch_point = shrinkage > 1.0 && to_branch_point < (6.0 * to_axis).min(2.0 * SHORTEST_AT_BRANCH_POINT);
        let shortest = if at_branch_point { SHORTEST_AT_BRANCH_POINT } else { SHORTEST };
        self.limit = (OVERSHOOT * to_axis).min(4.0 * span.max(0.25 * self.limit)).max(shortest);
        self.span = span;
    }

    /// Place, real part and slope of each eigenvalue that is off the axis.
    fn watched<'a>(&'a self, at: &'a NodeWithSpectrum) -> impl Iterator<Item = (usize, f64, f64)> + 'a {
        let all = at.spectrum.values.iter().zip(&self.slopes).enumerate();
        all.filter(|(k, _)| !at.spectrum.is_neutral(*k)).map(|(k, (value, slope))| (k, value.re, *slope))
    }

    /// Whether a step of `length` should carry eigenvalues over the axis both ways, which leaves their count unchanged.
    pub fn expects_exchange(&self, from: &NodeWithSpectrum, length: f64) -> bool {
        let crosses = |sign: f64| {
            self.watched(from).any(|(_, part, slope)| sign * part > 0.0 && sign * (part + slope * length) < 0.0)
        };
        crosses(1.0) && crosses(-1.0)
    }

    /// Whether a real part bends so much in this step that it may have dipped over the axis and back.
    pub fn suspects_dip(&self, from: &NodeWithSpectrum, to: &NodeWithSpectrum, length: f64) -> bool {
        let bends = |(k, part, slope): (usize, f64, f64)| {
            let Some(reached) = to.spectrum.values.get(k).map(|value| value.re) else { return false };
            let bend = (reached - part - slope * length).abs() * length / (length + self.span);
            // A parabola through both ends touches the axis when its bend equals this. A third of that is suspect.
            let room = (part.abs().sqrt() + reached.abs().sqrt()).powi(2);
            part * reached > 0.0 && !to.spectrum.is_neutral(k) && bend > 0.35 * room
        };
        // At the tip of a pitchfork an eigenvalue touches the axis, and the determinant has told of that already.
        let passes_branch_point = from.node.determinant.negative != to.node.determinant.negative;
        let shortest = if passes_branch_point { 2.0 * SHORTEST_AT_BRANCH_POINT } else { 4.0 * SHORTEST };
        length > shortest && (self.watched(from).any(bends) || may_hide_folds(from, to))
    }
}

/// Whether the parameter advances so little, for its slopes at the ends, that it may have turned back on the way.
fn may_hide_folds(from: &NodeWithSpectrum, to: &NodeWithSpectrum) -> bool {
    let (segment, last) = (Segment::new(&from.node, &to.node), from.node.y.len() - 1);
    let (least, most) = (
        from.parameter_slope().abs().min(to.parameter_slope().abs()),
        from.parameter_slope().abs().max(to.parameter_slope().abs()),
    );
    let is_resolved = most * segment.length > 1e-13 + 100.0 * (from.node.error + to.node.error) * most.sqrt();
    let sags = |u: &f64| from.parameter_slope().signum() * segment.slope(last, *u) < 0.7 * least * segment.length;
    from.parameter_slope() * to.parameter_slope() > 0.0 && is_resolved && [0.15, 0.3, 0.5, 0.7, 0.85].iter().any(sags)
}
