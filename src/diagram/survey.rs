//! Finds every branch: seeds from root searches across the range, then audits by fresh searches.

use rayon::prelude::*;

use super::Audit;
use super::tracer::Tracer;
use crate::continuation::{FieldCurve, Pace};
use crate::equilibria::{Effort, Found, Nature, Region, Root, Search};
use crate::numeric::random::{Stream, golden_fraction};
use crate::system::{Field, Scaled};
use crate::{Control, System};

const SLICES: usize = 8;
const AUDIT_SLICES: usize = 8;
const AUDIT_ROUNDS: usize = 8;
/// One root of a branch is enough to find it, and most branches cross several slices.
pub(super) const SLICE_EFFORT: Effort = Effort { least: 16, stretch: 8 };
/// A branch that barely enters the range crosses only the slice at its end.
const END_EFFORT: Effort = Effort { least: 48, stretch: 8 };
const ROAMING_EFFORT: Effort = Effort { least: 64, stretch: 1 };

pub(super) struct Survey {
    pub region: Region,
    pub search: Search,
    pub tracer: Tracer,
    pub audit: Audit,
    /// The searches that fell short, if any did.
    pub shortfalls: Vec<Found>,
}

/// Runs numbered searches, so that each has its own random stream.
pub(super) struct Slicer<'a> {
    search: &'a Search,
    seed: u64,
    done: u64,
    pub shortfalls: Vec<Found>,
}

impl<'a> Slicer<'a> {
    pub fn new(search: &'a Search, seed: u64) -> Self {
        Self { search, seed, done: 1, shortfalls: Vec::new() }
    }

    fn roots(&mut self, values: &[f64], effort: Effort) -> Vec<Vec<Root>> {
        let slice = |search: &mut Search, (index, value): (usize, &f64)| {
            search.at(&[*value], effort, &mut Stream::new(self.seed, self.done + index as u64))
        };
        let found: Vec<Found> = values.par_iter().enumerate().map_with(self.search.clone(), slice).collect();
        self.done += values.len() as u64;
        // A continuum at a single value is a vertical branch, which is traced like any other.
        let has_continuum = |found: &&Found| found.roots.iter().any(|root| root.nature == Nature::Continuum);
        self.shortfalls.extend(
            found
                .iter()
                .filter(has_continuum)
                .take(usize::from(values.len() > 2))
                .map(|found| Found { exhausted: false, ..found.clone() }),
        );
        found.into_iter().map(|found| isolated(found.roots)).collect()
    }

    fn roaming(&mut self) -> Vec<Root> {
        self.done += 1;
        let roots = self.search.clone().roaming(&[], ROAMING_EFFORT, &mut Stream::new(self.seed, self.done - 1));
        roots.into_iter().map(|z| Root { z, nature: Nature::Simple }).collect()
    }

    /// Searches afresh and traces what that finds, until it finds nothing new.
    pub fn audit(&mut self, tracer: &mut Tracer, ranges: &[[f64; 2]]) -> Audit {
        let mut audit = Audit::default();
        for round in 1..=AUDIT_ROUNDS {
            let mut values = spread(ranges, AUDIT_SLICES, golden_fraction(round));
            values.extend(unsampled_gaps(tracer, &values, golden_fraction(round)));
            let roots = self.roots(&values, SLICE_EFFORT).concat();
            let known = tracer.branches.len();
            audit.unexplained += trace_new(tracer, &roots);
            trace_new(tracer, &self.roaming());
            audit.slices += values.len();
            audit.equilibria += roots.len();
            audit.added += tracer.branches.len() - known;
            if tracer.branches.len() == known {
                return audit;
            }
        }
        self.shortfalls.push(Found { exhausted: true, ..Found::default() });
        audit
    }
}

/// The roots that lie on no continuum.
pub(super) fn isolated(roots: impl IntoIterator<Item = Root>) -> Vec<Root> {
    roots.into_iter().filter(|root| root.nature != Nature::Continuum).collect()
}

/// `count` evenly spaced values of the parameter, which is the last of `ranges`.
fn spread(ranges: &[[f64; 2]], count: usize, offset: f64) -> Vec<f64> {
    let [low, high] = ranges[ranges.len() - 1];
    (0..count).map(|k| low + (high - low) * (k as f64 + offset) / count as f64).collect()
}

pub(super) fn survey(system: &System, field: &dyn Field, region: Region, seed: u64) -> Survey {
    let (ranges, search) =
        (&region.ranges, Search::new(field, &region.ranges, &system.initial()).under(system.control()));
    let mut slicer = Slicer::new(&search, seed);
    let mut slices = slicer.roots(&spread(ranges, SLICES, golden_fraction(0)), SLICE_EFFORT);
    // Where there are fewest roots is the trunk, which is then traced in one piece.
    slices.sort_by_key(Vec::len);
    slices.extend(slicer.roots(&ranges[ranges.len() - 1], END_EFFORT));
    let mut tracer = trace_seeds(field, ranges, &slices.concat(), Pace::default(), system.control());
    let audit = slicer.audit(&mut tracer, ranges);
    Survey { shortfalls: slicer.shortfalls, region, search, tracer, audit }
}

/// The branches through `seeds`.
pub(super) fn trace_seeds(
    field: &dyn Field,
    ranges: &[[f64; 2]],
    seeds: &[Root],
    pace: Pace,
    control: &Control,
) -> Tracer {
    let field = Scaled::new(field.fork(), scales(ranges, 1, seeds));
    let bounds = field.scaled_ranges(ranges);
    let mut tracer = Tracer::new(FieldCurve::new(field), bounds, control);
    tracer.pace = pace;
    trace_new(&mut tracer, seeds);
    tracer
}

/// Traces the branches of those `roots` that are on none yet, and counts the roots that remain so.
fn trace_new(tracer: &mut Tracer, roots: &[Root]) -> usize {
    let remains = |root: &&Root| {
        let (y, rough) = (tracer.curve.field.to_scaled(&root.z), root.nature != Nature::Simple);
        if tracer.covers(&y, rough) {
            return false;
        }
        tracer.explore(&y);
        !tracer.covers(&y, rough)
    };
    roots.iter().filter(remains).count()
}

/// A parameter value in each of the widest gaps between special points that none of `values` is in.
fn unsampled_gaps(tracer: &Tracer, values: &[f64], share: f64) -> Vec<f64> {
    let mut places: Vec<f64> =
        tracer.specials.iter().filter_map(|special| tracer.curve.field.to_model(&special.y).pop()).collect();
    places.sort_by(f64::total_cmp);
    let least = 1e-5 * tracer.curve.field.scale[tracer.bounds.len() - 1];
    let is_unsampled =
        |gap: &&[f64]| gap[1] - gap[0] > least && !values.iter().any(|value| (gap[0]..gap[1]).contains(value));
    let mut gaps: Vec<&[f64]> = places.windows(2).filter(is_unsampled).collect();
    gaps.sort_by(|a, b| (b[1] - b[0]).total_cmp(&(a[1] - a[0])));
    gaps.iter().take(AUDIT_SLICES).map(|gap| gap[0] + (0.2 + 0.6 * share) * (gap[1] - gap[0])).collect()
}

/// The unit of each unknown: its range, or less where the solutions fill only a corner of a generous box.
pub(super) fn scales(ranges: &[[f64; 2]], parameters: usize, seeds: &[Root]) -> Vec<f64> {
    let states = ranges.len() - parameters;
    // Many states that move together should not make a step longer than a few would.
    let crowd = (states as f64 / 4.0).sqrt().max(1.0);
    let scale = |(k, [low, high]): (usize, &[f64; 2])| {
        let (width, size) = (high - low, seeds.iter().fold(0.0, |most, seed| seed.z[k].abs().max(most)));
        match () {
            () if k >= states => width,
            () if size < 1e-6 * width => crowd * width,
            () => crowd * (2.0 * size).clamp(width / 100.0, width),
        }
    };
    ranges.iter().enumerate().map(scale).collect()
}
