//! Finds and locates the bifurcations within one step along a branch of equilibria.
//!
//! Three signs are watched together: the count of unstable eigenvalues, the tangent's parameter component and the
//! determinant of the Jacobian bordered by the tangent. A step is split until their changes fit one bifurcation.
//!
//! A node is a corrected point with its tangent, and the cubic is the Hermite interpolant between two nodes. An
//! eigenvalue's place is its index by falling real part. A tip is a pitchfork that is met along its side branch.

use super::SpecialKind;
use super::modes::growth_rate;
use super::trend::NodeWithSpectrum;
use crate::field::{Field, Mode, Spectrum};
use crate::numeric::vector::distance;
use crate::numeric::{Complex, Sort, eigenvector, find_least, find_zero};
use crate::solver::continuation::{Curve, FieldCurve, Segment};

/// On a piece this short, the interpolating cubic is exact to rounding. Branch points are located on the cubic,
/// since Newton's method fails at them.
pub(super) const FINE: f64 = 2e-4;
/// The tip of a pitchfork is located on a longer piece: a node at a distance d from it errs by rounding over d^2.
const FINE_AT_TIP: f64 = 1.5e-3;
/// A turn of the parameter that is nearer than this to a branch point is no fold of its own.
const SAME_AS_TIP: f64 = 1e-5;
/// Above this size, one eigenvalue is followed by inverse iteration instead of computing them all.
const FEW_STATES: usize = 12;

/// A special point of a branch, in scaled units.
#[derive(Debug, Clone)]
pub(super) struct Bifurcation {
    pub kind: SpecialKind,
    pub y: Vec<f64>,
    /// The angular frequency at a Hopf point.
    pub frequency: Option<f64>,
    /// How many eigenvalues are on the axis here.
    pub critical: usize,
    /// The mode that crosses, if it breaks the symmetry in which the states are held.
    pub mode: Option<Mode>,
}

impl Bifurcation {
    pub fn new(kind: SpecialKind, y: Vec<f64>, critical: usize) -> Self {
        Self { kind, y, frequency: None, critical, mode: None }
    }
}

/// What lies within a step, in order.
#[derive(Debug, Clone)]
pub(super) enum Finding {
    Plain(Vec<f64>, Spectrum),
    Bifurcation(Bifurcation),
}

/// What lies between two nodes, or `None` if the step must be shorter: it has jumped a gap between two branches.
///
/// `exchange` says that eigenvalues may have crossed the axis in both directions.
pub(super) fn scan(
    curve: &mut FieldCurve,
    from: &NodeWithSpectrum,
    to: &NodeWithSpectrum,
    exchange: bool,
) -> Option<Vec<Finding>> {
    let fine = (distance(&from.node.y, &to.node.y) / 16.0).clamp(0.1 * FINE, FINE);
    let mut scanner = Scanner { curve, whole: [from, to], fine, findings: Vec::new() };
    if exchange && Signs::between(from, to).are_quiet() {
        scanner.exchange(from, to)?;
    } else {
        scanner.between(from, to)?;
    }
    Some(scanner.findings)
}

/// How the three signs change between two nodes.
struct Signs {
    /// Whether the parameter has turned back.
    turned: bool,
    /// Whether the bordered determinant has changed sign.
    flipped: bool,
    /// The places of the eigenvalues that have crossed the axis.
    crossed: std::ops::Range<usize>,
}

impl Signs {
    fn between(from: &NodeWithSpectrum, to: &NodeWithSpectrum) -> Self {
        let flipped = from.node.determinant.negative != to.node.determinant.negative;
        Self { turned: to.turned_since(from), flipped, crossed: to.crossed_since(from) }
    }

    fn are_quiet(&self) -> bool {
        !self.turned && !self.flipped && self.crossed.is_empty()
    }
}

/// Splits one step, and collects what lies within it.
struct Scanner<'a> {
    curve: &'a mut FieldCurve,
    /// The ends of the whole step.
    whole: [&'a NodeWithSpectrum; 2],
    /// A piece of this length is not split again.
    fine: f64,
    findings: Vec<Finding>,
}

/// The eigenvalue at place `k`. Beyond the leading ones of a large system, the last stands for the other stable ones.
fn at_place(values: &[Complex], k: usize) -> Complex {
    values[k.min(values.len() - 1)]
}

/// Whether the eigenvalue at place `k` is complex beyond rounding.
fn oscillates(spectrum: &Spectrum, k: usize) -> bool {
    at_place(&spectrum.values, k).im.abs() > 1e-11 * spectrum.size(k)
}

impl Scanner<'_> {
    /// Settles a piece of the step, by splitting it where need be. `None` asks for a shorter step.
    fn between(&mut self, from: &NodeWithSpectrum, to: &NodeWithSpectrum) -> Option<()> {
        let signs = Signs::between(from, to);
        if signs.are_quiet() {
            return Some(());
        }
        let simple = match (signs.turned, signs.flipped, signs.crossed.len()) {
            (true, false, 0 | 1) => self.fold(from, to, &signs),
            (false, false, 2) => self.hopf(from, to, signs.crossed.start),
            (true, true, 0) => self.pitchfork_from_side(from, to),
            _ => None,
        };
        if let Some(event) = simple {
            self.findings.push(Finding::Bifurcation(event));
            return Some(());
        }
        let segment = Segment::new(&from.node, &to.node);
        // Off centre, since symmetric models often have a special point right in the middle.
        let fractions = if segment.length > self.fine { &[0.47, 0.61, 0.33, 0.72][..] } else { &[] };
        // Nodes are inaccurate beside a branch point, so the split keeps away from where the determinant puts one.
        let singular = 1.0 / (1.0 + to.node.determinant.relative_to(from.node.determinant.ln_size).abs());
        let is_clear = |u: &&f64| !signs.flipped || (**u - singular).abs() > 0.18;
        let middle = fractions.iter().filter(is_clear).find_map(|&u| {
            let node = segment.node(self.curve, u)?;
            NodeWithSpectrum::new(self.curve, node)
                .filter(|middle| !(middle.is_nearly_singular(from) && middle.is_nearly_singular(to)))
        });
        match middle {
            Some(middle) => self.through(from, middle, to),
            None => self.on_cubic(from, to, &signs),
        }
    }

    /// Settles the two pieces on either side of `middle`.
    fn through(&mut self, from: &NodeWithSpectrum, mut middle: NodeWithSpectrum, to: &NodeWithSpectrum) -> Option<()> {
        if Signs::between(from, &middle).are_quiet() {
            middle.inherit(from);
        }
        self.between(from, &middle)?;
        self.findings.push(Finding::Plain(middle.node.y.clone(), middle.spectrum.clone()));
        self.between(&middle, to)
    }

    /// A fold, located where the parameter turns.
    fn fold(&mut self, from: &NodeWithSpectrum, to: &NodeWithSpectrum, signs: &Signs) -> Option<Bifurcation> {
        let segment = Segment::new(&from.node, &to.node);
        let node = segment.locate(self.curve, [from.parameter_slope(), to.parameter_slope()], |_, node| {
            node.tangent.last().copied()
        })?;
        let at = NodeWithSpectrum::new(self.curve, node)?;
        // A Hopf point beside the fold can leave the same counts at the ends, but not here.
        let others_agree =
            signs.crossed.is_empty() || at.spectrum.clone().made_singular().unstable == signs.crossed.start;
        let is_regular = !(at.is_nearly_singular(from) && at.is_nearly_singular(to));
        (others_agree && is_regular).then_some(Bifurcation::new(SpecialKind::Fold, at.node.y, 1))
    }

    /// A pitchfork that is met from its side: the parameter turns at the branch point, and no eigenvalue crosses.
    fn pitchfork_from_side(&mut self, from: &NodeWithSpectrum, to: &NodeWithSpectrum) -> Option<Bifurcation> {
        let segment = Segment::new(&from.node, &to.node);
        // The cubic errs by about the length times the cube of the turn, over 100.
        let is_exact = segment.length * distance(&from.node.tangent, &to.node.tangent).powi(3) < 1e-9;
        (segment.length < FINE_AT_TIP && is_exact).then_some(())?;
        let u = self.determinant_zero(segment)?;
        let to_turn = segment.slope(from.node.y.len() - 1, u) / (to.parameter_slope() - from.parameter_slope());
        (to_turn.abs() < SAME_AS_TIP).then_some(())?;
        let event = self.event_at(from, to, u, Some(SpecialKind::BranchPoint))?;
        (event.kind == SpecialKind::BranchPoint && self.is_solution(&event.y)).then_some(event)
    }

    /// A single complex pair, at place `k`, that crosses the axis.
    fn hopf(&mut self, from: &NodeWithSpectrum, to: &NodeWithSpectrum, k: usize) -> Option<Bifurcation> {
        let ends = [from, to].map(|end| at_place(&end.spectrum.values, k));
        let both_oscillate = oscillates(&from.spectrum, k) && oscillates(&to.spectrum, k);
        if !both_oscillate || ends[0].re * ends[1].re >= 0.0 || from.spectrum.neutral + to.spectrum.neutral > 0 {
            return None;
        }
        let segment = Segment::new(&from.node, &to.node);
        let mut value = ends[0];
        let node = segment.locate(self.curve, ends.map(|end| end.re), |curve, node| {
            value = if curve.field.states() <= FEW_STATES || curve.field.symmetry().is_some() {
                Spectrum::leading_values(&mut curve.field, &node.y)?[k]
            } else {
                let guess = ends[0] + (ends[1] - ends[0]) * segment.fraction(&node.y);
                let jacobian = curve.field.jacobian(&node.y);
                eigenvector(curve.field.pattern(), &jacobian, guess)?.value
            };
            Some(value.re)
        })?;
        // The real part at place `k` can also change sign by a jump, or where the pair has become real.
        let is_on_axis = value.re.abs() <= 1e-6 * (ends[0].re - ends[1].re).abs() + 1e-13 * from.spectrum.size(k);
        let keeps_frequency = value.im.abs() > 0.1 * ends[0].im.abs().min(ends[1].im.abs());
        let frequency = Some(value.im.abs());
        (is_on_axis && keeps_frequency).then(|| Bifurcation {
            frequency,
            mode: self.crossing_mode(from, to),
            ..Bifurcation::new(SpecialKind::Hopf, node.y, 2)
        })
    }

    fn eigenvalues(&mut self, segment: Segment, u: f64) -> Option<Vec<Complex>> {
        Spectrum::leading_values(&mut self.curve.field, &segment.point(u))
    }

    fn spectrum(&mut self, segment: Segment, u: f64) -> Option<Spectrum> {
        Spectrum::leading(&mut self.curve.field, &segment.point(u))
    }

    /// Settles a piece that is too short, or too near a singular point, to be split again.
    fn on_cubic(&mut self, from: &NodeWithSpectrum, to: &NodeWithSpectrum, signs: &Signs) -> Option<()> {
        let segment = Segment::new(&from.node, &to.node);
        let mut found: Vec<(f64, Bifurcation)> = Vec::new();
        if signs.flipped {
            let u = self.determinant_zero(segment)?;
            found.push((u, self.event_at(from, to, u, Some(SpecialKind::BranchPoint))?));
        }
        // Each crossing is an event, unless one of its type was found at nearly the same fraction of the piece.
        let mut k = signs.crossed.start;
        while k < signs.crossed.end {
            let u = self.axis_crossing(from, to, k)?;
            let event = self.event_at(from, to, u, None)?;
            k += event.critical.max(1);
            let is_hopf = event.kind == SpecialKind::Hopf;
            if !found
                .iter()
                .any(|(known, other)| (known - u).abs() < 0.02 && is_hopf == (other.kind == SpecialKind::Hopf))
            {
                found.push((u, event));
            }
        }
        found.order_by(|a, b| a.0.total_cmp(&b.0));
        let mut previous = None;
        for (u, event) in found {
            if event.kind == SpecialKind::BranchPoint && !self.is_solution(&event.y) {
                return None;
            }
            if let Some(between) = previous.replace(u).map(|previous: f64| 0.5 * (previous + u)) {
                let spectrum = self.spectrum(segment, between)?;
                self.findings.push(Finding::Plain(segment.point(between), spectrum));
            }
            self.findings.push(Finding::Bifurcation(event));
        }
        Some(())
    }

    /// The fraction of the segment at which the bordered determinant is zero.
    fn determinant_zero(&mut self, segment: Segment) -> Option<f64> {
        let unit = segment.from.determinant.ln_size;
        let mut residual = vec![0.0; segment.from.y.len()];
        let determinant = |u| {
            let defined = self.curve.linearise(&segment.point(u), &segment.direction(u), &mut residual);
            defined.then(|| self.curve.determinant().relative_to(unit))
        };
        let [first, last] = [segment.from, segment.to].map(|end| end.determinant.relative_to(unit));
        find_zero(determinant, (0.0, first), (1.0, last), 1e-14 / segment.length)
    }

    /// Where the real part at place `k` is zero.
    fn axis_crossing(&mut self, from: &NodeWithSpectrum, to: &NodeWithSpectrum, k: usize) -> Option<f64> {
        let segment = Segment::new(&from.node, &to.node);
        let lasting = if from.spectrum.neutral == to.spectrum.neutral { to.spectrum.neutral } else { 0 };
        // The crossing eigenvalue changes places with those that stay on the axis.
        let part = |values: &[Complex]| at_place(values, k).re + values.get(k + lasting).map_or(0.0, |value| value.re);
        let (first, last) = (part(&from.spectrum.values), part(&to.spectrum.values));
        if first * last >= 0.0 {
            return Some(0.0);
        }
        find_zero(
            |u| self.eigenvalues(segment, u).map(|values| part(&values)),
            (0.0, first),
            (1.0, last),
            1e-14 / segment.length,
        )
    }

    /// Names what happens at `u` by the eigenvalues that are much nearer the axis there than at the ends.
    fn event_at(
        &mut self,
        from: &NodeWithSpectrum,
        to: &NodeWithSpectrum,
        u: f64,
        expected: Option<SpecialKind>,
    ) -> Option<Bifurcation> {
        let segment = Segment::new(&from.node, &to.node);
        let at = self.spectrum(segment, u)?;
        let reach =
            |k: usize| at_place(&from.spectrum.values, k).re.abs().max(at_place(&to.spectrum.values, k).re.abs());
        let is_critical = |k: &usize| {
            !(from.spectrum.is_neutral(*k) && to.spectrum.is_neutral(*k)) && at.values[*k].re.abs() <= 0.01 * reach(*k)
        };
        let critical: Vec<usize> = (0..at.values.len()).filter(is_critical).collect();
        // Rounding splits a repeated zero into a tiny complex pair, which is no oscillation.
        let is_oscillation = |k: &usize| {
            let split = if oscillates(&from.spectrum, *k) { 0.0 } else { 1e-7 * at.size(*k) };
            oscillates(&at, *k) && at.values[*k].im.abs() > (0.01 * reach(*k)).max(split)
        };
        let frequency = critical.iter().filter(|k| is_oscillation(k)).map(|&k| at.values[k].im.abs()).reduce(f64::max);
        let zeros = critical.iter().filter(|k| !is_oscillation(k)).count();
        let kind = match (expected, frequency, zeros) {
            (Some(kind), ..) if zeros > 0 || at.neutral > 0 => kind,
            (None, Some(_), _) => SpecialKind::Hopf,
            (None, None, 1) if to.turned_since(from) => SpecialKind::Fold,
            (None, None, 1..) => SpecialKind::BranchPoint,
            _ => SpecialKind::Unclassified,
        };
        let (frequency, critical) =
            if kind == SpecialKind::Hopf { (frequency, critical.len() - zeros) } else { (None, zeros) };
        // The determinant sees only the modes that keep the symmetry.
        let mode = (expected.is_none() && kind != SpecialKind::Fold).then(|| self.crossing_mode(from, to)).flatten();
        // Its eigenvalue may count as neutral on either side of its zero.
        let exact = mode.and_then(|mode| {
            let mut rate = |u: f64| growth_rate(&mut self.curve.field, &segment.point(u), mode);
            let ends = [(0.0, rate(0.0)?), (1.0, rate(1.0)?)];
            find_zero(rate, ends[0], ends[1], 1e-12 / segment.length)
        });
        Some(Bifurcation { kind, y: segment.point(exact.unwrap_or(u)), frequency, critical, mode })
    }

    fn crossing_mode(&mut self, from: &NodeWithSpectrum, to: &NodeWithSpectrum) -> Option<Mode> {
        self.curve.field.symmetry()?.crossing_mode(&from.node.y, &to.node.y)
    }

    /// Whether `y` solves the equations. It does not where two branches nearly cross and the cubic bridges the gap.
    fn is_solution(&mut self, y: &[f64]) -> bool {
        let field = &mut self.curve.field;
        let slopes = self.whole.map(|end| {
            let jacobian = field.jacobian(&end.node.y);
            field.pattern().row_sizes(&jacobian)
        });
        let (rounding, mut rates) = (field.rounding(y), vec![0.0; field.states()]);
        field.rates(y, &mut rates);
        (0..rates.len())
            .all(|row| rates[row].abs() <= 1e-10 * slopes[0][row].max(slopes[1][row]) + 16.0 * rounding[row])
    }

    /// Looks for eigenvalues that pass the axis in opposite directions within a fine step.
    fn exchange(&mut self, from: &NodeWithSpectrum, to: &NodeWithSpectrum) -> Option<()> {
        let (segment, k) = (Segment::new(&from.node, &to.node), from.spectrum.unstable);
        if from.spectrum.neutral + to.spectrum.neutral > 0 || k == 0 || k == from.spectrum.values.len() {
            return Some(());
        }
        let gap = |values: Vec<Complex>| at_place(&values, k - 1).re - at_place(&values, k).re;
        let u = find_least(|u| self.eigenvalues(segment, u).map(gap), 1e-12 / segment.length)?;
        let event = self.event_at(from, to, u, None)?;
        if event.kind == SpecialKind::Unclassified {
            let node = segment.node(self.curve, u)?;
            let middle = NodeWithSpectrum::new(self.curve, node)?;
            return self.through(from, middle, to);
        }
        let is_genuine = event.kind != SpecialKind::BranchPoint || self.is_solution(&event.y);
        is_genuine.then(|| self.findings.push(Finding::Bifurcation(event)))
    }
}
