//! One-parameter diagrams along lines across the plane. A root search where two lines cross seeds both.

use rayon::prelude::*;

use crate::analysis::diagram::search::{RootSlicer, SLICE_EFFORT, SubspaceTask, isolated, trace_seeds};
use crate::analysis::diagram::tracer::BranchTracer;
use crate::base::error::Result;
use crate::numeric::Sort;
use crate::numeric::random::{Stream, golden_fraction};
use crate::solver::continuation::StepLimits;
use crate::solver::region::Region;
use crate::solver::roots::{Found, Root, Search};

/// The lines across the inside of the plane in each direction, besides those along its edges.
const INNER: usize = 3;
const LINES: usize = INNER + 2;
/// The grid's slices are never drawn, so their straight parts need few points.
const LONGEST_STEP: f64 = 0.06;

/// A diagram along the parameter `along`, with the other at `value`.
pub(super) struct Slice {
    pub along: usize,
    pub value: f64,
    pub tracer: BranchTracer,
    pub is_audited: bool,
    /// The audit's searches that fell short, if any did.
    pub shortfalls: Vec<Found>,
    /// The equilibria that the audit found on no branch.
    pub unexplained: usize,
}

impl Slice {
    /// The states and both parameters, in the model's units, at a point `y` of the slice.
    pub fn z(&self, y: &[f64]) -> Vec<f64> {
        let mut z = self.tracer.curve.field.to_model(y);
        z.insert(z.len() - self.along, self.value);
        z
    }

    /// Roughly the equilibria where its own parameter has this value.
    fn crossings(&self, value: f64) -> impl Iterator<Item = Vec<f64>> {
        let par = value / self.tracer.curve.field.scale[self.tracer.bounds.len() - 1];
        self.tracer.branches.iter().flat_map(move |branch| branch.crossings(par)).map(|(y, _)| self.z(&y))
    }
}

pub(super) struct PlaneSlicer<'a> {
    pub task: &'a SubspaceTask<'a>,
    pub region: &'a Region,
    /// With both parameters free.
    pub search: &'a Search,
}

/// A line's place, as a share of the range. The inner lines come first, and then the two edges.
fn share(line: usize) -> f64 {
    if line < INNER { (line as f64 + golden_fraction(0)) / INNER as f64 } else { (line - INNER) as f64 }
}

impl PlaneSlicer<'_> {
    /// The slices along all lines of the grid.
    pub fn slices(&self) -> Result<Vec<Slice>> {
        self.task.system.control().begin("slicing the plane", Some(2 * LINES));
        let roots = self.roots();
        let slice = |index: usize| {
            let (along, line) = (index % 2, index / 2);
            let seeds = (0..LINES).map(|k| roots[if along == 0 { line * LINES + k } else { k * LINES + line }].clone());
            self.slice(along, share(line), seeds.collect(), false)
        };
        (0..2 * LINES).into_par_iter().map(slice).collect()
    }

    /// An audited slice in each direction for the given round from 1, seeded where it crosses the `known` ones.
    pub fn fresh_slices(&self, round: usize, known: &[Slice]) -> Result<Vec<Slice>> {
        let own = golden_fraction(round);
        let slice = |along: usize| {
            let (value, mut search) = (self.value(1 - along, own), self.search.clone());
            let roots = |other: &Slice| isolated(other.crossings(value).filter_map(|z| search.near(&z)));
            self.slice(along, own, known.iter().filter(|other| other.along != along).map(roots).collect(), true)
        };
        (0..2).into_par_iter().map(slice).collect()
    }

    fn value(&self, parameter: usize, share: f64) -> f64 {
        let [low, high] = self.task.varied[parameter].range;
        if share == 1.0 { high } else { low + share * (high - low) }
    }

    /// The roots where lines cross, by rows.
    fn roots(&self) -> Vec<Vec<Root>> {
        let at = |search: &mut Search, index: usize| {
            let values = [self.value(0, share(index % LINES)), self.value(1, share(index / LINES))];
            isolated(search.at(&values, SLICE_EFFORT, &mut Stream::new(self.task.seed, !(index as u64))).roots)
        };
        (0..LINES * LINES).into_par_iter().map_with(self.search.clone(), at).collect()
    }

    /// The diagram along the parameter `along`, with the other at this `share` of its range.
    fn slice(&self, along: usize, share: f64, mut seeds: Vec<Vec<Root>>, is_audited: bool) -> Result<Slice> {
        let (value, mut system, mut ranges) =
            (self.value(1 - along, share), self.task.system.clone(), self.region.ranges.clone());
        system.set(&self.task.system.parameters()[self.task.varied[1 - along].index].name, value)?;
        let (problem, fixed) =
            (self.task.subspace.problem(&system, &self.task.varied[along..=along])?, ranges.len() - 1 - along);
        ranges.remove(fixed);
        seeds.order_by_key(Vec::len);
        let mut seeds = seeds.concat();
        for seed in &mut seeds {
            seed.z.remove(fixed);
        }
        let step_limits = if is_audited {
            StepLimits::default()
        } else {
            StepLimits { longest: LONGEST_STEP, ..StepLimits::default() }
        };
        // A slice's own stages and steps are no measure of the plane's progress.
        let control = self.task.system.control().for_part();
        let mut tracer = trace_seeds(&*problem.field, &ranges, &seeds, step_limits, &control);
        let (mut shortfalls, mut unexplained) = (Vec::new(), 0);
        if is_audited {
            let search = problem.search(&ranges).under(&control);
            let mut slicer = RootSlicer::new(&search, self.task.seed);
            unexplained = slicer.audit(&mut tracer, &ranges).unexplained;
            shortfalls = slicer.shortfalls;
        }
        self.task.system.control().advance(1);
        Ok(Slice { along, value, tracer, is_audited, shortfalls, unexplained })
    }
}
