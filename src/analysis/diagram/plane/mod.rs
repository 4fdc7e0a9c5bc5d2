//! Two-parameter diagrams: curves of folds, Hopf points and branch points, seeded from slices of the plane.
//!
//! A slice is a one-parameter diagram along a line of the plane. The audit takes fresh slices, and traces the curve of
//! any bifurcation on them that is on none yet.

mod defining;
mod events;
mod regions;
mod shortfalls;
mod slices;
mod touching;
mod tracer;

use super::assemble::Assembler;
use super::cycles::plane::{CycleCurves, bounds_cycles};
use super::events::Bifurcation;
use super::search::{Solutions, SubspaceTask, scales};
use super::{Audit, Branch, BranchPoint, Diagram, EndReason, Regions, SpecialKind, SpecialPoint};
use crate::analysis::equilibria::warn_if_undefined;
use crate::analysis::record::Record;
use crate::base::error::Result;
use crate::field::{Scaled, Spectrum};
use crate::numeric::random::Stream;
use crate::solver::region::Region;
use crate::solver::roots::{Effort, Found, Nature, Root, Search};
use defining::Condition;
use events::CurvePoint;
use regions::{CELLS, StableCounts};
use slices::{PlaneSlicer, Slice};
use tracer::{CurveTracer, TracedCurve};

/// Each round adds a slice in each direction. An audit that still finds curves after these will not find them all.
const AUDIT_ROUNDS: usize = 6;
/// A small closed curve and its mirror image may well be all. With this many, there are probably more.
const MANY_LOOPS: usize = 3;

/// What the subspaces of a plane share.
#[derive(Default)]
pub(super) struct PlaneDiagram {
    /// The pieces of curve that bound stable states, in shares of the ranges. Those of one subspace also bound the
    /// states that leave it.
    walls: Vec<[[f64; 2]; 2]>,
    /// The stable equilibria in each cell, and how many of them have broken the symmetry.
    stable: Vec<[u16; 2]>,
    stable_cycles: Vec<u16>,
}

impl PlaneDiagram {
    /// Adds the curves of one subspace to `diagram`, and counts its stable equilibria.
    pub fn add_curves(&mut self, diagram: &mut Diagram, task: &SubspaceTask, assembler: &mut Assembler) -> Result<()> {
        let SubspaceTask { system, varied, subspace, seed, .. } = *task;
        let region = subspace.region(system, &*task.problem.field, varied, seed);
        let mut search = task.problem.search(&region.ranges).under(system.control());
        diagram.record.note_box(system, &region);
        assembler.angles = region.angles.iter().map(|angle| angle.state).collect();
        warn_if_undefined(&mut diagram.record, system, varied, &mut search, &mut Stream::new(seed, 0));
        let (tracer, slices) = trace(diagram, &PlaneSlicer { task, region: &region, search: &search })?;
        shortfalls::report(&mut diagram.record, &tracer, &slices, assembler);
        // Regions take their counts from the curves around them, so half of the curves would shade the plane wrongly.
        if !system.control().should_stop() {
            system.control().begin("counting stable equilibria", None);
            let counts = self.count_stable(&mut diagram.record, &tracer, &slices, search, &region);
            self.stable.resize(counts.len(), [0; 2]);
            for ([all, broken], count) in self.stable.iter_mut().zip(counts) {
                *all = all.saturating_add(count);
                *broken += if subspace.is_most_symmetric() { 0 } else { count };
            }
        }
        assemble(diagram, &tracer, assembler);
        Ok(())
    }

    /// The number of stable equilibria of one subspace in each cell.
    fn count_stable(
        &mut self,
        record: &mut Record,
        tracer: &CurveTracer,
        slices: &[Slice],
        mut search: Search,
        region: &Region,
    ) -> Vec<u16> {
        let (n, mut regions) = (region.ranges.len() - 2, StableCounts::new());
        let shares =
            |z: &[f64], ranges: &[[f64; 2]]| [n, n + 1].map(|k| (z[k] - ranges[k][0]) / (ranges[k][1] - ranges[k][0]));
        for pair in tracer
            .curves
            .iter()
            .flat_map(|curve| curve.points.windows(2))
            .filter(|pair| pair.iter().any(|(at, _)| at.others.unstable == 0))
        {
            self.walls.push([0, 1].map(|k| shares(&pair[k].0.z, &tracer.bounds)));
        }
        self.walls.iter().for_each(|[from, to]| regions.add_wall(*from, *to));
        for slice in slices.iter().filter(|slice| slice.is_audited) {
            let (own, [low, high]) = (&slice.tracer, slice.tracer.bounds[n]);
            // An audited slice gives the count at the centre of every fourth cell along it, with no search.
            for par in (0..CELLS / 4).map(|k| low + (high - low) * (4.0 * k as f64 + 1.5) / CELLS as f64) {
                let stable =
                    own.branches.iter().flat_map(|branch| branch.crossings(par)).filter(|(_, stable)| *stable).count();
                regions.add_count(shares(&slice.z(&vec![par; n + 1]), &region.ranges), stable);
            }
        }
        let (mut field, mut stream) = (tracer.field.clone(), Stream::new(record.seed, 0));
        let mut is_exhausted = false;
        let (counts, agreed) = regions.fill(|shares| {
            let values = [0, 1]
                .map(|k| region.ranges[n + k][0] + shares[k] * (region.ranges[n + k][1] - region.ranges[n + k][0]));
            let Found { roots, exhausted, .. } = search.at(&values, Effort { least: 32, stretch: 8 }, &mut stream);
            is_exhausted |= exhausted;
            tracer.control.advance(1);
            let is_stable = |root: &&Root| {
                let y = field.to_scaled(&root.z);
                Spectrum::at(&mut field, &y).is_some_and(|spectrum| spectrum.is_stable())
            };
            roots.iter().filter(is_stable).count()
        });
        if tracer.control.has_stopped() {
            return counts;
        }
        if is_exhausted {
            record.fall_short("some counts of stable equilibria may be low, since their searches ran out");
        }
        if !agreed {
            shortfalls::report_unbounded_region(record, slices);
        }
        counts
    }

    /// Adds the curves of cycles to `diagram`, and counts the stable cycles.
    pub fn add_cycle_curves(
        &mut self,
        diagram: &mut Diagram,
        task: &SubspaceTask,
        assembler: &mut Assembler,
    ) -> Result<()> {
        if task.solutions == Solutions::Cycles {
            let region = Region::along(task.system, &*task.problem.field, task.hybrid, task.varied, task.seed);
            diagram.record.note_box(task.system, &region);
        }
        let (mut curves, mut regions) = (CycleCurves::add_to(diagram, task, assembler)?, StableCounts::new());
        let steps = diagram
            .branches
            .iter()
            .filter(|branch| bounds_cycles(branch.kind))
            .flat_map(|branch| branch.points.array_windows());
        for [from, to] in steps.filter(|[from, to]| from.stable || to.stable) {
            let wall = [from, to].map(|end| curves.place_of(end));
            regions.add_wall(wall[0], wall[1]);
            self.walls.push(wall);
        }
        curves.counts(CELLS).for_each(|(place, count)| regions.add_count(place, count));
        let mut is_guessed = false;
        let (counts, agreed) = regions.fill(|place| {
            let (count, is_near_only) = curves.count_at(place, diagram);
            is_guessed |= is_near_only;
            count
        });
        // A cell on a curve takes both of its counts from one side.
        let mut both = StableCounts::new();
        self.walls.iter().for_each(|[from, to]| both.add_wall(*from, *to));
        let sources = both.nearest_open_cells();
        self.stable_cycles = sources.iter().map(|&cell| counts[cell]).collect();
        self.stable = sources.iter().filter_map(|&cell| self.stable.get(cell).copied()).collect();
        if !agreed {
            diagram.record.fall_short(
                "the number of stable cycles changes where there is no curve, so that edge of the shading is rough",
            );
        } else if is_guessed {
            diagram.record.warn("some small regions take their number of stable cycles from the nearest slice");
        }
        Ok(())
    }

    /// With the cycles of `earlier`, if those were counted in another form of the model.
    pub fn regions(&self, earlier: Option<Regions>) -> Option<Regions> {
        let rows = |counts: &[u16]| -> Vec<Vec<[usize; 2]>> {
            let runs = |row: &[u16]| row.chunk_by(|a, b| a == b).map(|run| [run[0].into(), run.len()]).collect();
            counts.chunks(CELLS).map(runs).collect()
        };
        let cells = self.stable.len().max(self.stable_cycles.len());
        let [all, bumps] =
            [0, 1].map(|k| (0..cells).map(|cell| self.stable.get(cell).map_or(0, |cell| cell[k])).collect::<Vec<_>>());
        (cells > 0).then(|| Regions {
            stable_equilibria: rows(&all),
            stable_bumps: if bumps.iter().any(|count| *count > 0) { rows(&bumps) } else { Vec::new() },
            stable_cycles: earlier.map_or_else(|| rows(&self.stable_cycles), |earlier| earlier.stable_cycles),
        })
    }
}

/// The audited curves of a plane, and the slices that seeded them.
fn trace(diagram: &mut Diagram, slicer: &PlaneSlicer) -> Result<(CurveTracer, Vec<Slice>)> {
    let (control, region) = (slicer.task.system.control(), slicer.region);
    let mut slices = slicer.slices()?;
    let points = slices.iter().flat_map(|slice| {
        slice.tracer.branches.iter().flat_map(|branch| &branch.points).step_by(8).map(|point| slice.z(&point.y))
    });
    let seeds: Vec<Root> = points.map(|z| Root { z, nature: Nature::Simple }).collect();
    let field = Scaled::new(slicer.task.problem.field.fork(), scales(&region.ranges, 2, &seeds));
    let mut frequencies: Vec<f64> =
        slices.iter().flat_map(|slice| &slice.tracer.specials).filter_map(|special| special.frequency).collect();
    frequencies.sort_by(f64::total_cmp);
    let bounds = field.scaled_ranges(&region.ranges);
    // The median over the slices' Hopf points.
    let unit_frequency = frequencies.get(frequencies.len() / 2).copied().unwrap_or(1.0);
    let mut tracer = CurveTracer::new(field, bounds, unit_frequency, control);
    control.begin("tracing curves", None);
    trace_new(&mut tracer, &slices);
    diagram.audit.merge(&audit(&mut diagram.record, slicer, &mut tracer, &mut slices)?);
    Ok((tracer, slices))
}

/// Traces the curves that fresh slices cross, until these cross no new one.
fn audit(
    record: &mut Record,
    slicer: &PlaneSlicer,
    tracer: &mut CurveTracer,
    slices: &mut Vec<Slice>,
) -> Result<Audit> {
    let (mut audit, control) = (Audit::default(), slicer.task.system.control());
    control.begin("auditing the curves", None);
    let (mut has_added, mut loops) = (false, 0);
    for round in 1..=AUDIT_ROUNDS {
        if control.should_stop() {
            return Ok(audit);
        }
        let (fresh, known) = (slicer.fresh_slices(round, slices)?, tracer.curves.len());
        let unexplained = trace_new(tracer, &fresh);
        if control.has_stopped() {
            return Ok(audit);
        }
        audit.slices += fresh.len();
        audit.equilibria += fresh.iter().map(|slice| slice.tracer.specials.len()).sum::<usize>();
        audit.added += tracer.curves.len() - known;
        audit.unexplained += unexplained;
        slices.extend(fresh);
        (has_added, loops) = (tracer.curves.len() > known, small_loops(tracer, slices));
        if !has_added && loops == 0 {
            break;
        }
    }
    let hidden = "small enough to lie between the slices, so others may be missing; try smaller ranges";
    match loops {
        _ if has_added => record.fall_short(format!(
            "the audit was still finding new curves after {AUDIT_ROUNDS} rounds, so others may be missing; try smaller ranges"
        )),
        0 => {}
        1..MANY_LOOPS => record.warn(format!("a closed curve is {hidden}")),
        _ => record.fall_short(format!("{loops} closed curves are {hidden}")),
    }
    Ok(audit)
}

/// The number of closed curves that the slices could have missed, had they lain elsewhere.
fn small_loops(tracer: &CurveTracer, slices: &[Slice]) -> usize {
    let first = tracer.bounds.len() - 2;
    let gaps = [0, 1].map(|k| {
        let across = slices.iter().filter(|slice| slice.along != k);
        let mut places: Vec<f64> = across.map(|slice| slice.value / tracer.field.scale[first + k]).collect();
        places.sort_by(f64::total_cmp);
        places.array_windows().map(|[low, high]| high - low).fold(0.0, f64::max)
    });
    let fits = |curve: &TracedCurve, k: usize| {
        let values = || curve.points.iter().map(|(at, _)| at.z[first + k]);
        values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min) < gaps[k]
    };
    let closed = tracer.curves.iter().filter(|curve| curve.ends[0].0 == EndReason::Closed);
    closed.filter(|curve| fits(curve, 0) && fits(curve, 1)).count()
}

/// Traces the curves through the bifurcations of `slices`, and counts the bifurcations that remain on none.
fn trace_new(tracer: &mut CurveTracer, slices: &[Slice]) -> usize {
    let mut unexplained = 0;
    // Hopf curves come last, since they end at points that the others locate.
    for (special, condition) in [
        (SpecialKind::Fold, Condition::Fold),
        (SpecialKind::BranchPoint, Condition::BranchPoint),
        (SpecialKind::Hopf, Condition::Hopf),
        (SpecialKind::Kink, Condition::Kink),
    ] {
        for slice in slices {
            for event in slice.tracer.specials.iter().filter(|event| event.kind == special && is_simple(event)) {
                let z = tracer.field.to_scaled(&slice.z(&event.y));
                if !tracer.explore(
                    event.mode.map_or(condition, Condition::Neutral),
                    &z,
                    event.frequency.unwrap_or(0.0),
                    slice.along,
                ) {
                    unexplained += 1;
                    tracer.failures.push(z);
                }
            }
        }
    }
    tracer.explore_corners();
    unexplained + slices.iter().flat_map(|slice| untraceable(tracer, slice)).count()
}

/// The bifurcations of a slice for which there are no defining equations, and which no traced curve explains.
fn untraceable<'a>(tracer: &'a CurveTracer, slice: &'a Slice) -> impl Iterator<Item = &'a Bifurcation> {
    slice.tracer.specials.iter().filter(|event| match event.kind {
        SpecialKind::Unclassified => !tracer.has_zero_at(&tracer.field.to_scaled(&slice.z(&event.y))),
        _ => !is_simple(event),
    })
}

/// Whether one real eigenvalue, one pair or one mode crosses the axis, as the defining equations assume.
fn is_simple(event: &Bifurcation) -> bool {
    match event.mode {
        Some(_) => event.kind == SpecialKind::BranchPoint,
        None => event.critical <= if event.kind == SpecialKind::Hopf { 2 } else { 1 },
    }
}

/// Adds the traced curves and their special points to `diagram`, in the model's units.
fn assemble(diagram: &mut Diagram, tracer: &CurveTracer, assembler: &mut Assembler) {
    let period = |at: &CurvePoint| (at.frequency > 0.0).then(|| std::f64::consts::TAU / at.frequency);
    // At a special point further eigenvalues lie on the axis, to either side by rounding.
    let clearly_unstable =
        |at: &CurvePoint| at.others.values.iter().filter(|value| value.re > 1e-6 * at.others.radius).count();
    let first_special = diagram.special_points.len();
    for (kind, at) in &tracer.specials {
        let bare = assembler.bare_special(*kind, &tracer.field.to_model(&at.z));
        diagram.special_points.push(SpecialPoint {
            unstable_directions: [clearly_unstable(at); 2],
            period: period(at),
            frequency: period(at).map(|_| at.frequency),
            ..bare
        });
    }
    for curve in &tracer.curves {
        let point = |(at, special): &(CurvePoint, Option<usize>)| BranchPoint {
            stable: at.others.unstable == 0 && special.is_none(),
            unstable_directions: if special.is_some() { clearly_unstable(at) } else { at.others.unstable },
            special: special.map(|special| first_special + special),
            period: period(at),
            criticality: at.lyapunov.filter(|_| special.is_none()).and_then(|coefficient| coefficient.criticality()),
            ..assembler.bare_point(&tracer.field.to_model(&at.z))
        };
        let points = curve.points.iter().map(point).collect();
        let ends = [0, 1].map(|side| {
            let z = tracer.field.to_model(&curve.points[side * (curve.points.len() - 1)].0.z);
            let mut end = assembler.end(curve.ends[side], &z);
            if curve.is_interrupted && end.reason == EndReason::Limit {
                end.message = format!("was stopped at {}", assembler.describe_point(&z));
            }
            end
        });
        let mut branch = Branch { kind: curve.kind, points, ends };
        let places: Vec<Vec<f64>> = curve.points.iter().map(|(at, _)| tracer.field.to_model(&at.z)).collect();
        assembler.review_theory(&mut diagram.record, &mut branch, &places);
        diagram.branches.push(branch);
    }
}
