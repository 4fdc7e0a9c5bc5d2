//! Encloses a step of a traced branch in a chain of tubes.
//!
//! A tube is a box in which Krawczyk's test shows exactly one solution for each value of one unknown, so that its
//! solutions form one arc. That unknown is the one along which the branch moves most, so a fold needs no care. Neighbouring
//! tubes both hold an enclosure of one solution, a knot, so their arcs are one curve. Lengths are shares of the box.

use super::enclosures::{Enclosures, Part, is_inside, middles, points};
use crate::base::control::Control;
use crate::numeric::Interval;
use crate::numeric::vector::{difference, dot, largest, moved, norm, scaled};

/// In a shorter tube, the knots' own enclosures leave no room for the test.
const SHORTEST: f64 = 1e-10;
/// A tube reaches this share of its size beyond each knot, so that no part has to be cut exactly at one.
const OVERLAP: f64 = 0.1;
/// At the end of a branch it reaches only this far. The curve beyond might come back into the box, and is not traced.
const BEYOND_END: f64 = 1e-7;
/// A chain that is longer than this many times its step is following another curve than the one that was traced.
const LONGEST: f64 = 2.0;
/// Every solution in a tube is this near to its step, in every state. A traced branch bends far less within a step.
const NEAR: f64 = 0.01;

/// A solution, enclosed to about the rounding of the rates.
#[derive(Clone)]
struct Knot {
    enclosure: Part,
    /// In shares of the box, with a largest entry of 1.
    tangent: Vec<f64>,
}

/// One step of a traced branch. Each point has every state and the parameter.
#[derive(Clone, Copy)]
pub(super) struct Step<'a> {
    pub from: &'a [f64],
    pub to: &'a [f64],
    /// If `to` is a singular point, the chain ends this near to it.
    pub stops_within: Option<f64>,
    /// The ends of the branch, in the unknowns of the proof.
    pub ends: &'a [Vec<f64>],
}

/// Why a step is not enclosed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Flaw {
    /// The work has run out.
    Unfinished,
    /// No tube passes the test.
    Stuck,
    /// The equilibria leave the step, which has passed over a narrow bend or jumped to another branch.
    Strays,
}

/// The tubes of a step.
#[derive(Default)]
pub(super) struct Chain {
    pub tubes: Vec<Part>,
    /// If the step leads to a singular point, how near to that they came.
    pub gap: Option<f64>,
    /// With the point of the step at which the tubes were shortest.
    pub flaw: Option<(Flaw, Vec<f64>)>,
}

impl Enclosures {
    /// `to - from` in shares of the box.
    pub(super) fn offset(&self, to: &[f64], from: &[f64]) -> Vec<f64> {
        difference(to, from).iter().zip(&self.whole).map(|(gap, whole)| gap / whole.width()).collect()
    }

    /// The unknowns among every state and the parameter.
    pub(super) fn unknowns_of(&self, z: &[f64]) -> Vec<f64> {
        self.unknowns.iter().map(|&k| z[k]).collect()
    }

    /// Encloses `step` as far as it can, until the count of work reaches `work`.
    pub(super) fn chain(&mut self, step: &Step, work: usize, control: &Control) -> Chain {
        let [from, to] = [step.from, step.to].map(|z| self.unknowns_of(z));
        let stuck_at = |z: &[f64]| Chain { flaw: Some((Flaw::Stuck, z.to_vec())), ..Chain::default() };
        let chord = self.offset(&to, &from);
        let Some(mut here) = self.knot(from, None) else { return stuck_at(step.from) };
        let last = step.stops_within.is_none().then(|| self.knot(to.clone(), None));
        if matches!(last, Some(None)) {
            return stuck_at(step.to);
        }
        let (last, mut tubes, mut length, mut heading) = (last.flatten(), Vec::new(), 0.0, chord.clone());
        let mut size = largest(&chord).clamp(1e3 * SHORTEST, 0.4 * NEAR);
        let mut hardest = (size, here.enclosure.clone());
        let flaw = loop {
            let left = self.offset(&to, &middles(&here.enclosure));
            match () {
                () if length > LONGEST * norm(&chord) + SHORTEST => break Flaw::Strays,
                () if step.stops_within.is_some_and(|radius| size <= SHORTEST || largest(&left) <= radius) => {
                    return Chain { tubes, gap: Some(largest(&left)), flaw: None };
                }
                () if size <= SHORTEST => break Flaw::Stuck,
                () if self.work >= work || (tubes.len() % 16 == 0 && control.should_stop()) => break Flaw::Unfinished,
                () => {}
            }
            let arrives = last.is_some() && largest(&left) <= 1.2 * size;
            let way = scaled(&here.tangent, dot(&here.tangent, &heading).signum());
            size = if last.is_some() { size } else { size.min(0.5 * largest(&left)) };
            let next = if arrives { last.clone() } else { self.knot_ahead(&here, &way, size) };
            let Some((tube, next)) = next.and_then(|next| Some((self.tube(&here, &next, size, step)?, next))) else {
                size *= 0.5;
                if size < hardest.0 {
                    hardest = (size, here.enclosure.clone());
                }
                continue;
            };
            tubes.push(tube);
            if arrives {
                return Chain { tubes, ..Chain::default() };
            }
            if self.beside(step, &next.enclosure).1 > 0.5 * NEAR {
                break Flaw::Strays;
            }
            heading = self.offset(&middles(&next.enclosure), &middles(&here.enclosure));
            (here, length, size) = (next, length + norm(&heading), (1.25 * size).min(0.4 * NEAR));
        };
        // The last step to a branch point is only a chord, which no shorter steps would change.
        let flaw = if step.stops_within.is_some() { flaw.min(Flaw::Stuck) } else { flaw };
        Chain { tubes, gap: None, flaw: Some((flaw, self.beside(step, &hardest.1).0)) }
    }

    /// The point of `step` that is nearest to `part`, and how far any state in `part` is from it at most.
    fn beside(&mut self, step: &Step, part: &[Interval]) -> (Vec<f64>, f64) {
        let parameter = self.equations();
        let sides = [&self.states(part)[..], &part[parameter..]].concat();
        let widths = self.ranges.iter().map(|[low, high]| high - low).chain([self.whole[parameter].width()]);
        let offset = |to: &[f64]| -> Vec<f64> {
            difference(to, step.from).iter().zip(widths.clone()).map(|(gap, width)| gap / width).collect()
        };
        let chord = offset(step.to);
        let share = dot(&offset(&middles(&sides)), &chord) / dot(&chord, &chord).max(f64::MIN_POSITIVE);
        let point = moved(step.from, share.clamp(0.0, 1.0), &difference(step.to, step.from));
        let gaps = sides.iter().zip(&point).zip(widths).map(|((side, at), width)| {
            if side.width().is_finite() { (*side - Interval::point(*at)).magnitude() / width } else { f64::INFINITY }
        });
        let gap = gaps.fold(0.0, f64::max);
        (point, gap)
    }

    /// Whether the rates may be undefined or have a jump within the share `reach` of `z`.
    pub(super) fn is_rough_at(&mut self, z: &[f64], reach: f64) -> bool {
        let side = |(at, whole): (&f64, &Interval)| Interval::point(*at).widened(reach * whole.width());
        let part: Part = self.unknowns_of(z).iter().zip(&self.whole).map(side).collect();
        !self.jacobian(&part).0
    }

    fn tangent_at(&mut self, point: &[f64]) -> Option<Vec<f64>> {
        let jacobian = self.jacobian(&points(point)).1;
        let tangent = self.offset(&self.tangent(&jacobian)?, &vec![0.0; point.len()]);
        Some(scaled(&tangent, 1.0 / largest(&tangent)))
    }

    /// The solution near `guess` that has its value of the unknown `free`, or else of the steepest.
    fn knot(&mut self, guess: Vec<f64>, free: Option<usize>) -> Option<Knot> {
        let free = Some(if let Some(free) = free { free } else { steepest(&self.tangent_at(&guess)?) });
        let mut centre = guess;
        for _ in 0..8 {
            let next = self.polished(centre.clone(), free)?;
            let change = largest(&self.offset(&next, &centre));
            centre = next;
            if change < 1e-13 {
                break;
            }
        }
        let side = |(k, whole): (usize, &Interval)| {
            Interval::point(centre[k]).widened(if Some(k) == free { 0.0 } else { 1e-14 * whole.width() })
        };
        let [_, enclosure] = self.verified(&centre, self.whole.iter().enumerate().map(side).collect(), free, 4)?;
        Some(Knot { tangent: self.tangent_at(&centre)?, enclosure })
    }

    fn knot_ahead(&mut self, here: &Knot, way: &[f64], size: f64) -> Option<Knot> {
        let direction: Vec<f64> = way.iter().zip(&self.whole).map(|(share, whole)| share * whole.width()).collect();
        let guess = moved(&middles(&here.enclosure), size, &direction);
        // One that is far from its guess is on another curve, or needs a tube that would fail.
        let knot = self.knot(guess.clone(), Some(steepest(way)))?;
        (largest(&self.offset(&middles(&knot.enclosure), &guess)) < 2.0 * size).then_some(knot)
    }

    /// A tube through both knots, with room of about `size` beside them, whose arc stays near `step`.
    fn tube(&mut self, from: &Knot, to: &Knot, size: f64, step: &Step) -> Option<Part> {
        let hull: Part = from.enclosure.iter().zip(&to.enclosure).map(|(from, to)| from.hull(*to)).collect();
        let (centre, parameter, along) = (middles(&hull), self.equations(), steepest(&from.tangent));
        let overlap = |knot: &Knot| {
            let gaps = step.ends.iter().map(|end| largest(&self.offset(end, &middles(&knot.enclosure))));
            (OVERLAP * size).min(BEYOND_END + 0.5 * gaps.fold(f64::INFINITY, f64::min))
        };
        let overlaps = [overlap(from), overlap(to)];
        // A corner that turns the states back is still passed along the parameter.
        let spare = (along != parameter && from.tangent[parameter].abs() > 1e-3 && size < 1e-4).then_some(parameter);
        [along].into_iter().chain(spare).find_map(|free| {
            let rises = from.enclosure[free].low <= to.enclosure[free].low;
            let side = |(k, (side, whole)): (usize, (&Interval, &Interval))| {
                let [below, above] =
                    if k == free { [!rises, rises].map(|is_to| overlaps[usize::from(is_to)]) } else { [0.5 * size; 2] };
                Interval::new(side.low - below * whole.width(), side.high + above * whole.width())
            };
            let start = hull.iter().zip(&self.whole).enumerate().map(side).collect();
            let [tube, mut arc] = self.verified(&centre, start, Some(free), 3)?;
            arc[free] = tube[free];
            (is_inside(&hull, &tube) && self.beside(step, &arc).1 <= NEAR).then_some(tube)
        })
    }
}

fn steepest(tangent: &[f64]) -> usize {
    (0..tangent.len()).max_by(|a, b| tangent[*a].abs().total_cmp(&tangent[*b].abs())).unwrap_or(0)
}
