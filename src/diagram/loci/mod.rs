//! Two-parameter diagrams: curves of folds, Hopf points and branch points, seeded from slices of the plane.

mod census;
mod events;
mod slices;
mod system;
mod tracer;

use super::assemble::Assembler;
use super::survey::scales;
use crate::equilibria::{Effort, Nature, Region, Root, Search, Spectrum, warn_if_incomplete};
use crate::numeric::random::Stream;
use crate::system::{Field, Scaled};
use crate::{Branch, BranchKind, BranchPoint, Diagram, Regions, Result, SpecialKind, SpecialPoint};
use census::{CELLS, Census};
use events::Reading;
use slices::{Grid, Slice};
use tracer::Tracer;

const AUDIT_ROUNDS: usize = 6;

/// Fills an empty `diagram` with the curves in the plane of both varied parameters.
pub(super) fn trace(
    diagram: &mut Diagram,
    field: Box<dyn Field>,
    region: &Region,
    assembler: &mut Assembler,
) -> Result<()> {
    let search = Search::new(&*field, &region.ranges, &assembler.system.initial());
    let grid =
        Grid { system: assembler.system, varied: assembler.varied, region, search: &search, seed: diagram.record.seed };
    let mut slices = grid.slices()?;
    let stations = slices.iter().flat_map(|slice| {
        slice.tracer.branches.iter().flat_map(|branch| &branch.stations).step_by(8).map(|station| slice.z(&station.y))
    });
    let seeds: Vec<Root> = stations.map(|z| Root { z, nature: Nature::Simple }).collect();
    let field = Scaled::new(field, scales(&region.ranges, 2, &seeds));
    let mut frequencies: Vec<f64> =
        slices.iter().flat_map(|slice| &slice.tracer.specials).filter_map(|special| special.frequency).collect();
    frequencies.sort_by(f64::total_cmp);
    let bounds = field.scaled_ranges(&region.ranges);
    let mut tracer = Tracer::new(field, bounds, frequencies.get(frequencies.len() / 2).copied().unwrap_or(1.0));
    trace_new(&mut tracer, &slices);
    for round in 1..=AUDIT_ROUNDS {
        let (fresh, known) = (grid.fresh_slices(round, &slices)?, tracer.curves.len());
        trace_new(&mut tracer, &fresh);
        diagram.audit.slices += fresh.len();
        diagram.audit.equilibria += fresh.iter().map(|slice| slice.tracer.specials.len()).sum::<usize>();
        diagram.audit.added += tracer.curves.len() - known;
        slices.extend(fresh);
        if tracer.curves.len() == known {
            break;
        }
    }
    warn(diagram, &tracer, &slices, assembler);
    count_stable(diagram, &tracer, &slices, search, region);
    assemble(diagram, &tracer, assembler);
    Ok(())
}

fn trace_new(tracer: &mut Tracer, slices: &[Slice]) {
    // Hopf curves come last, since they end at points that the others locate.
    for (special, kind) in [
        (SpecialKind::Fold, BranchKind::Fold),
        (SpecialKind::BranchPoint, BranchKind::BranchPoint),
        (SpecialKind::Hopf, BranchKind::Hopf),
        (SpecialKind::Kink, BranchKind::Kink),
    ] {
        for slice in slices {
            let is_simple = |event: &&super::events::Event| {
                event.kind == special && event.critical <= if kind == BranchKind::Hopf { 2 } else { 1 }
            };
            for event in slice.tracer.specials.iter().filter(is_simple) {
                let z = tracer.field.to_scaled(&slice.z(&event.y));
                tracer.explore(kind, &z, event.frequency.unwrap_or(0.0), slice.along);
            }
        }
    }
    tracer.explore_corners();
}

fn warn(diagram: &mut Diagram, tracer: &Tracer, slices: &[Slice], assembler: &Assembler) {
    let (record, place) = (&mut diagram.record, |z: &[f64]| assembler.system.place(z, assembler.varied));
    // An edge of the plane is often degenerate, as when a gain is zero.
    let inner = || slices.iter().filter(|slice| !assembler.varied[1 - slice.along].range.contains(&slice.value));
    inner().flat_map(|slice| &slice.shortfalls).for_each(|found| warn_if_incomplete(record, found));
    let events = || inner().flat_map(|slice| slice.tracer.specials.iter().map(move |event| (slice, event)));
    if let Some((slice, event)) =
        events().find(|(_, event)| event.critical > if event.kind == SpecialKind::Hopf { 2 } else { 1 })
    {
        record.fall_short(format!(
            "curves on which repeated eigenvalues cross are not traced; one passes {}",
            place(&slice.z(&event.y))
        ));
    }

    let is_inner = |z: &&Vec<f64>| (z.len() - 2..z.len()).all(|k| !tracer.bounds[k].contains(&z[k]));
    diagram.audit.unexplained = tracer.failures.iter().filter(is_inner).count();
    for z in tracer.failures.iter().filter(is_inner).take(3) {
        record.fall_short(format!(
            "no curve could be started from the bifurcation at {}",
            place(&tracer.field.to_model(z))
        ));
    }
}

fn count_stable(diagram: &mut Diagram, tracer: &Tracer, slices: &[Slice], mut search: Search, region: &Region) {
    let (n, mut census) = (region.ranges.len() - 2, Census::new());
    let shares =
        |z: &[f64], ranges: &[[f64; 2]]| [n, n + 1].map(|k| (z[k] - ranges[k][0]) / (ranges[k][1] - ranges[k][0]));
    for pair in tracer
        .curves
        .iter()
        .flat_map(|curve| curve.points.windows(2))
        .filter(|pair| pair.iter().any(|(at, _)| at.others.unstable == 0))
    {
        census.add_wall(shares(&pair[0].0.z, &tracer.bounds), shares(&pair[1].0.z, &tracer.bounds));
    }
    for slice in slices.iter().filter(|slice| slice.is_audited) {
        let (own, [low, high]) = (&slice.tracer, slice.tracer.bounds[n]);
        for par in (0..CELLS / 4).map(|k| low + (high - low) * (4.0 * k as f64 + 1.5) / CELLS as f64) {
            let stable =
                own.branches.iter().flat_map(|branch| branch.crossings(par)).filter(|(_, stable)| *stable).count();
            census.add_count(shares(&slice.z(&vec![par; n + 1]), &region.ranges), stable);
        }
    }
    let (mut field, mut stream) = (tracer.field.clone(), Stream::new(diagram.record.seed, 0));
    let (counts, agreed) = census.fill(|shares| {
        let values =
            [0, 1].map(|k| region.ranges[n + k][0] + shares[k] * (region.ranges[n + k][1] - region.ranges[n + k][0]));
        let roots = search.at(&values, Effort { least: 32, stretch: 8 }, &mut stream).roots;
        let is_stable = |root: &&Root| {
            let y = field.to_scaled(&root.z);
            Spectrum::at(&mut field, &y).is_some_and(|spectrum| spectrum.is_stable())
        };
        roots.iter().filter(is_stable).count()
    });
    if !agreed {
        diagram.record.warn("the number of stable equilibria also changes where no curve is drawn, as at a jump of the vector field or the edge of the box");
    }
    let runs = |row: &[u16]| row.chunk_by(|a, b| a == b).map(|run| [run[0].into(), run.len()]).collect();
    diagram.regions = Some(Regions { stable_equilibria: counts.chunks(CELLS).map(runs).collect() });
}

fn assemble(diagram: &mut Diagram, tracer: &Tracer, assembler: &mut Assembler) {
    let period = |at: &Reading| (at.frequency > 0.0).then(|| std::f64::consts::TAU / at.frequency);
    // At a special point further eigenvalues lie on the axis, to either side by rounding.
    let clearly_unstable =
        |at: &Reading| at.others.values.iter().filter(|value| value.re > 1e-6 * at.others.radius).count();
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
        let point = |(at, special): &(Reading, Option<usize>)| BranchPoint {
            stable: at.others.unstable == 0 && special.is_none(),
            unstable_directions: if special.is_some() { clearly_unstable(at) } else { at.others.unstable },
            special: *special,
            period: period(at),
            criticality: at.lyapunov.filter(|_| special.is_none()).and_then(|coefficient| coefficient.criticality()),
            ..assembler.bare_point(&tracer.field.to_model(&at.z))
        };
        let points = curve.points.iter().map(point).collect();
        let ends = [0, 1].map(|side| {
            assembler.end(curve.ends[side], &tracer.field.to_model(&curve.points[side * (curve.points.len() - 1)].0.z))
        });
        diagram.branches.push(Branch { kind: curve.kind, points, ends });
    }
}
