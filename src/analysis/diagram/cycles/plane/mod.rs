//! Curves of the bifurcations of cycles in a plane of two parameters, and the number of stable cycles between them.
//!
//! They are seeded from `slices`, some of which pass beside the Bautin and Bogdanov-Takens points. Fresh slices audit them.

mod locus;
mod slices;
mod trace;

use rayon::prelude::*;

use crate::analysis::diagram::assemble::Assembler;
use crate::analysis::diagram::search::SubspaceTask;
use crate::analysis::diagram::{Branch, BranchKind, BranchPoint, Diagram, EndReason, SpecialKind};
use crate::base::error::Result;
use crate::base::text::counted;
use crate::model::{System, Varied};
use crate::numeric::random::golden_fraction;
use crate::numeric::vector::{difference, distance, dot, moved};
use locus::{Condition, Locus};
use slices::Slice;
use trace::{CurvePoint, TracedCurve, trace};

/// The first slices in each direction.
const LINES: usize = 3;
/// Each round adds a slice in each direction. An audit that still finds curves after these will not find them all.
const AUDIT_ROUNDS: usize = 4;
/// A slice passes a point of codimension two at this share of the range, and a curve ends at one that is this near.
const BESIDE: f64 = 0.02;
/// The most such points that get slices.
const MOST_ORIGINS: usize = 6;
/// A bifurcation is on a curve if it is this near, in shares of the ranges and in the period's logarithm.
const ON_CURVE: [f64; 2] = [5e-4, 0.02];
/// A plane with more curves could not be read.
const MOST_CURVES: usize = 60;
/// The further slices for regions that none crosses.
const COUNTING_SLICES: usize = 8;

/// The two parameters, of which collocation moves one and holds the other.
#[derive(Clone, Copy)]
struct Axes<'a> {
    system: &'a System,
    varied: &'a [Varied],
    along: usize,
}

impl<'a> Axes<'a> {
    fn free(&self) -> &'a [Varied] {
        &self.varied[self.along..=self.along]
    }

    fn width(&self) -> f64 {
        self.free()[0].range[1] - self.free()[0].range[0]
    }

    fn share_of(&self, value: f64) -> f64 {
        (value - self.free()[0].range[0]) / self.width()
    }

    fn value_of(&self, share: f64) -> f64 {
        self.free()[0].range[0] + share * self.width()
    }

    /// In the order of the plane's axes.
    fn ordered(&self, free: f64, held: f64) -> [f64; 2] {
        if self.along == 0 { [free, held] } else { [held, free] }
    }

    /// The system with the held parameter at a share of its range.
    fn system_at(&self, share: f64) -> Result<System> {
        let (mut system, other) = (self.system.clone(), Self { along: 1 - self.along, ..*self });
        system.set(&self.system.parameters()[other.free()[0].index].name, other.value_of(share))?;
        Ok(system)
    }

    fn values(&self, place: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|along| Self { along, ..*self }.value_of(place[along]))
    }

    fn describe(&self, place: [f64; 2]) -> String {
        self.system.describe_values(&[], &self.values(place), self.varied)
    }

    fn shares(&self, values: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|along| Self { along, ..*self }.share_of(values[along]))
    }
}

/// The curves of one plane, and the slices that they came from. Places are in shares of the ranges.
pub(in crate::analysis::diagram) struct CycleCurves<'a> {
    task: &'a SubspaceTask<'a>,
    axes: Axes<'a>,
    slices: Vec<Slice<'a>>,
    curves: Vec<TracedCurve>,
    /// The bifurcations from which no curve could be started.
    failures: Vec<[f64; 2]>,
    /// How many curves have been traced, with those that a longer one has replaced.
    traced: usize,
    spare_slices: usize,
}

impl<'a> CycleCurves<'a> {
    /// Adds the curves to `diagram`, which has those of the equilibria already.
    pub fn add_to(diagram: &mut Diagram, task: &'a SubspaceTask<'a>, assembler: &mut Assembler) -> Result<Self> {
        let (axes, control) = (Axes { system: task.system, varied: task.varied, along: 0 }, task.system.control());
        let (slices, curves, failures) = Default::default();
        let mut plane = Self { task, axes, slices, curves, failures, traced: 0, spare_slices: COUNTING_SLICES };
        control.begin("tracing curves of cycles", None);
        let lines = (0..2 * LINES).map(|k| (k % 2, ((k / 2) as f64 + golden_fraction(0)) / LINES as f64));
        plane.add_slices(lines.collect(), diagram)?;
        let is_origin = |kind: SpecialKind| matches!(kind, SpecialKind::Bautin | SpecialKind::BogdanovTakens);
        let origins = diagram.special_points.iter().enumerate().filter(|(_, point)| is_origin(point.kind));
        let origins: Vec<_> =
            origins.filter_map(|(k, point)| Some((k, axes.shares([point.par, point.par2?])))).collect();
        for &(index, place) in origins.iter().take(MOST_ORIGINS) {
            for along in 0..2 {
                if plane.curves.iter().all(|curve| end_at(curve, diagram.special_points[index].kind, place).is_none()) {
                    plane.add_slices(lines_beside(place, along), diagram)?;
                }
            }
        }
        plane.audit(diagram)?;
        plane.bridge_stalls(diagram)?;
        plane.report(diagram);
        for &(index, place) in &origins {
            let kind = diagram.special_points[index].kind;
            if plane.curves.iter().all(|curve| end_at(curve, kind, place).is_none()) && !control.has_stopped() {
                let at = axes.describe(place);
                diagram
                    .record
                    .fall_short(format!("the curve of cycles that starts at the {kind} point at {at} was not found"));
            }
        }
        plane.curves.iter().for_each(|curve| plane.assemble(curve, &origins, diagram, assembler));
        Ok(plane)
    }

    /// Takes a slice for each line, a parameter that moves and the share of the other, and traces the curves that they
    /// cross. Gives the number of their bifurcations.
    fn add_slices(&mut self, lines: Vec<(usize, f64)>, diagram: &Diagram) -> Result<usize> {
        let (task, axes, mut count) = (self.task, self.axes, 0);
        let slice = |(along, held): (usize, f64)| Slice::new(task, Axes { along, ..axes }, held, &diagram.options);
        for slice in lines.into_par_iter().map(slice).collect::<Result<Vec<_>>>()? {
            for (condition, seed, place) in slice.seeds() {
                count += 1;
                let is_traced = self.curves.iter().any(|curve| passes(curve, condition, place, seed.cycle.period));
                if is_traced || task.system.control().should_stop() {
                    continue;
                }
                let may_trace = self.traced < MOST_CURVES && !slice.is_slowed();
                match may_trace.then(|| trace(&Locus::new(slice.axes, condition, slice.field()), &seed)).flatten() {
                    Some(curve) => {
                        let is_covered = |old: &TracedCurve| {
                            old.points.iter().all(|at| passes(&curve, old.condition, at.place, at.period))
                        };
                        self.curves.retain(|old| !is_covered(old));
                        self.curves.push(curve);
                        self.traced += 1;
                    }
                    None => self.failures.push(place),
                }
            }
            self.slices.push(slice);
        }
        Ok(count)
    }

    fn audit(&mut self, diagram: &mut Diagram) -> Result<()> {
        for round in 1..=AUDIT_ROUNDS {
            let (known, failed) = (self.traced, self.failures.len());
            diagram.audit.equilibria +=
                self.add_slices((0..2).map(|along| (along, golden_fraction(round + 1))).collect(), diagram)?;
            diagram.audit.slices += 2;
            diagram.audit.added += self.traced - known;
            diagram.audit.unexplained += self.failures.len() - failed;
            if self.traced == known {
                return Ok(());
            }
        }
        diagram.record.fall_short(
            "the audit was still finding new curves of cycles, so others may be missing; try smaller ranges",
        );
        Ok(())
    }

    /// Seeks the far side of each stall from slices round it. A curve may fail at a point at which both parameters stand
    /// still, and yet be followed up to it, or through it, from the other side.
    fn bridge_stalls(&mut self, diagram: &Diagram) -> Result<()> {
        let stalls = |curves: &[TracedCurve]| -> Vec<[f64; 2]> {
            let ends = curves.iter().flat_map(|curve| [(curve, 0), (curve, 1)]);
            ends.filter(|(curve, side)| curve.ends[*side] == EndReason::Stalled)
                .map(|(curve, side)| curve.end(side).place)
                .collect()
        };
        for place in stalls(&self.curves).into_iter().take(MOST_ORIGINS) {
            for along in 0..2 {
                if stalls(&self.curves).contains(&place) {
                    self.add_slices(lines_beside(place, along), diagram)?;
                    self.join_stalls();
                }
            }
        }
        Ok(())
    }

    /// A curve that has stalled on another of its kind goes on as that one.
    fn join_stalls(&mut self) {
        for (own, side) in (0..self.curves.len()).flat_map(|k| [(k, 0), (k, 1)]) {
            let (curve, mut others) = (&self.curves[own], self.curves.iter().enumerate().filter(|(k, _)| *k != own));
            let CurvePoint { place, period, .. } = *curve.end(side);
            if curve.ends[side] == EndReason::Stalled
                && others.any(|(_, other)| passes(other, curve.condition, place, period))
            {
                self.curves[own].ends[side] = EndReason::Joined;
            }
        }
    }

    fn report(&self, Diagram { record, .. }: &mut Diagram) {
        if self.task.system.control().has_stopped() {
            return;
        }
        if let Some(place) = self.failures.first() {
            let (count, at) = (counted(self.failures.len(), "bifurcation", "bifurcations"), self.axes.describe(*place));
            record.fall_short(format!("no curve could be traced from {count} of cycles, such as that at {at}"));
        }
        let short = self.slices.iter().filter(|slice| !slice.is_whole()).count();
        if short > 0 {
            record.fall_short(format!(
                "the cycles on {short} of {} slices are not all traced, so curves may be missing; a diagram against one parameter tells more",
                self.slices.len()
            ));
        }
        if self.slices.iter().any(Slice::has_other_changes) {
            record.fall_short(
                "cycles have branch points, or gain or lose events, and the curves of those are not traced",
            );
        }
    }

    /// Adds a branch for each stretch of one kind, since a homoclinic orbit may turn into a SNIC.
    fn assemble(
        &self,
        curve: &TracedCurve,
        origins: &[(usize, [f64; 2])],
        diagram: &mut Diagram,
        assembler: &mut Assembler,
    ) {
        let z = |at: &CurvePoint| [&at.state[..], &self.axes.values(at.place)].concat();
        let (finite, mut first) = (!matches!(curve.condition, Condition::Period(_)), 0);
        for stretch in curve.points.chunk_by(|a, b| a.kind == b.kind) {
            let last = (first + stretch.len()).min(curve.points.len() - 1);
            let point = |at: &CurvePoint| BranchPoint {
                stable: at.unstable == 0,
                unstable_directions: at.unstable,
                period: finite.then_some(at.period),
                ..assembler.bare_point(&z(at))
            };
            let mut points: Vec<BranchPoint> = curve.points[first..=last].iter().map(point).collect();
            let is_outer = [first == 0, first + stretch.len() == curve.points.len()];
            let ends = [0, 1].map(|side| {
                let at = &curve.points[[first, last][side]];
                let reason = if is_outer[side] { curve.ends[side] } else { EndReason::Joined };
                let edge = (0..2).find(|&k| reason == EndReason::Range && !(1e-3..1.0 - 1e-3).contains(&at.place[k]));
                let mut end = assembler.end((reason, edge.map(|k| at.state.len() + k)), &z(at));
                if reason == EndReason::Period {
                    end.message =
                        format!("ends where its orbit runs into a saddle loop, at {}", self.axes.describe(at.place));
                } else if !is_outer[side] {
                    end.message = format!("goes on as a loop of another kind at {}", self.axes.describe(at.place));
                }
                let reaches = |(index, place): &&(usize, [f64; 2])| {
                    end_at(curve, diagram.special_points[*index].kind, *place) == Some(side)
                };
                if let Some(&(index, _)) = origins.iter().find(reaches).filter(|_| is_outer[side]) {
                    let (origin, beside) = (&diagram.special_points[index], points[side * (points.len() - 1)].clone());
                    let at = BranchPoint {
                        par: origin.par,
                        par2: origin.par2,
                        state: origin.state.clone(),
                        y: origin.y,
                        ..beside
                    };
                    points.insert(side * points.len(), BranchPoint { special: Some(index), stable: false, ..at });
                }
                end
            });
            diagram.branches.push(Branch { kind: stretch[0].kind, points, ends });
            first += stretch.len();
        }
    }

    /// Whether a slice is whole, and has met every curve that bounds stable cycles on it. It may have missed a cycle that no
    /// Hopf point on it leads to.
    fn can_count(&self, slice: &Slice) -> bool {
        let (free, held, seeds) = (slice.axes.along, 1 - slice.axes.along, &slice.places);
        let is_met = |[from, to]: &[CurvePoint; 2]| {
            let share = (slice.held - from.place[held]) / (to.place[held] - from.place[held]);
            let crossing = from.place[free] + share * (to.place[free] - from.place[free]);
            from.unstable + to.unstable > 0
                || !(0.0..1.0).contains(&share)
                || seeds.iter().any(|seed| (seed[free] - crossing).abs() < BESIDE)
        };
        slice.is_whole() && self.curves.iter().all(|curve| curve.points.array_windows().all(is_met))
    }

    /// Places along the slices, each with its number of stable cycles.
    pub fn counts(&self, cells: usize) -> impl Iterator<Item = ([f64; 2], usize)> {
        let shares = (0..cells / 4).map(move |k| (4.0 * k as f64 + 1.5) / cells as f64);
        let whole = self.slices.iter().filter(|slice| self.can_count(slice));
        whole.flat_map(move |slice| {
            shares.clone().map(|share| (slice.axes.ordered(share, slice.held), slice.stable_at(share)))
        })
    }

    /// The number of stable cycles at a place, and whether that is only the number on the nearest slice.
    pub fn count_at(&mut self, place: [f64; 2], diagram: &Diagram) -> (usize, bool) {
        let gap = |slice: &Slice| (place[1 - slice.axes.along] - slice.held).abs();
        if self.spare_slices > 0 && self.slices.iter().all(|slice| gap(slice) > 1e-9) {
            self.spare_slices -= 1;
            self.slices.extend(Slice::new(self.task, self.axes, place[1], &diagram.options));
        }
        let nearest = self.slices.iter().filter(|slice| self.can_count(slice)).min_by(|a, b| gap(a).total_cmp(&gap(b)));
        nearest.map_or((0, true), |slice| (slice.stable_at(place[slice.axes.along]), gap(slice) > 1e-9))
    }

    /// A point of the plane in shares of the ranges.
    pub fn place_of(&self, point: &BranchPoint) -> [f64; 2] {
        self.axes.shares([point.par, point.par2.unwrap_or_default()])
    }
}

/// Whether stable cycles may come or go across a curve of this kind.
pub(in crate::analysis::diagram) fn bounds_cycles(kind: BranchKind) -> bool {
    !matches!(kind, BranchKind::Fold | BranchKind::BranchPoint)
}

/// The lines along one parameter to both sides of a place.
fn lines_beside(place: [f64; 2], along: usize) -> Vec<(usize, f64)> {
    let lines = [-BESIDE, BESIDE].map(|gap| (along, place[1 - along] + gap));
    lines.into_iter().filter(|line| (0.0..1.0).contains(&line.1)).collect()
}

fn is_alike(a: Condition, b: Condition) -> bool {
    a == b || matches!((a, b), (Condition::Period(_), Condition::Period(_)))
}

/// The end of `curve` that runs into a Bautin or Bogdanov-Takens point at `place`, if one does.
fn end_at(curve: &TracedCurve, kind: SpecialKind, place: [f64; 2]) -> Option<usize> {
    let reason = if kind == SpecialKind::Bautin { EndReason::Hopf } else { EndReason::BogdanovTakens };
    (0..2).find(|&side| curve.ends[side] == reason && distance(&curve.end(side).place, &place) < 2.0 * BESIDE)
}

/// Whether a bifurcation is on a curve. Mirror images lie on one, which is traced once.
fn passes(curve: &TracedCurve, condition: Condition, place: [f64; 2], period: f64) -> bool {
    let are_loops = matches!(condition, Condition::Period(_));
    let holds = |[from, to]: &[CurvePoint; 2]| {
        let chord = difference(&to.place, &from.place);
        let share = (dot(&difference(&place, &from.place), &chord) / dot(&chord, &chord).max(f64::MIN_POSITIVE))
            .clamp(0.0, 1.0);
        let (growth, gap) = ((to.period / from.period).ln(), (period / from.period).ln());
        distance(&moved(&from.place, share, &chord), &place) < ON_CURVE[0]
            && (are_loops || (gap - share * growth).abs() < ON_CURVE[1] + 0.3 * growth.abs())
    };
    is_alike(curve.condition, condition) && curve.points.array_windows().any(holds)
}
