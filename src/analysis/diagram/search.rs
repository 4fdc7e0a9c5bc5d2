//! Finds every branch of equilibria in one subspace.
//!
//! A slice is one value of the parameter. Root searches on slices across the range give seeds, from which branches are
//! traced. The audit then searches fresh slices, and traces whatever is on no branch yet, until nothing is.

use rayon::prelude::*;

use super::Audit;
use super::tracer::BranchTracer;
use crate::base::control::Control;
use crate::field::{Field, Scaled};
use crate::model::{System, Varied};
use crate::numeric::Sort;
use crate::numeric::random::{Stream, golden_fraction};
use crate::solver::continuation::{FieldCurve, StepLimits};
use crate::solver::flow::Hybrid;
use crate::solver::region::Region;
use crate::solver::roots::{Budget, Effort, Found, Nature, Prover, Root, Search};
use crate::solver::subspaces::{Problem, Subspace};

/// A branch that spans an eighth of the range crosses one of these slices. The audit is for the shorter ones.
const SLICES: usize = 8;
/// The fresh slices of each round of the audit.
const AUDIT_SLICES: usize = 8;
/// An audit that still finds branches after so many rounds will not find them all.
const AUDIT_ROUNDS: usize = 8;
/// One root of a branch is enough to find it, and most branches cross several slices.
pub(super) const SLICE_EFFORT: Effort = Effort { least: 16, stretch: 8 };
/// A branch that barely enters the range crosses only the slice at its end.
const END_EFFORT: Effort = Effort { least: 48, stretch: 8 };
/// For searches in which the parameter moves too. They find isolas that lie between slices.
const FREE_PARAMETER_EFFORT: Effort = Effort { least: 64, stretch: 1 };
/// For a slice that was still yielding new roots when its first search ended.
const CROWDED_EFFORT: Effort = Effort { least: 48, stretch: 200 };
/// The unit of a forcing's phase is this many turns, so that it does not dwarf a weak response in an orbit's size.
const PHASE_UNIT: f64 = 8.0;
/// No proof for more states is cheap, and setting one up is not either.
const PROVED_STATES: usize = 30;
/// A proof may cost a few times what the search of its slice does, which grows with the number of roots.
const SLICE_BUDGET: Budget = Budget { base: 40_000, per_root: 20_000 };

/// What is sought in one form of a model.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Solutions {
    Equilibria,
    Both,
    /// It has no equilibria, since it has the phase of a forcing or a timer.
    Cycles,
}

/// One subspace of a system, over the ranges of its varied parameters.
pub(super) struct SubspaceTask<'a> {
    pub system: &'a System,
    pub varied: &'a [Varied],
    pub subspace: &'a dyn Subspace,
    pub problem: Problem,
    pub solutions: Solutions,
    /// The pulses and events that cycles go through.
    pub hybrid: &'a Hybrid,
    pub seed: u64,
}

/// The traced branches of a subspace, and how they were checked.
pub(super) struct BranchSearch {
    pub region: Region,
    pub search: Search,
    pub tracer: BranchTracer,
    pub audit: Audit,
    /// The searches that fell short, if any did.
    pub shortfalls: Vec<Found>,
}

/// Searches slices for roots. Each search has a number, and so its own random stream.
pub(super) struct RootSlicer<'a> {
    search: &'a Search,
    /// Kept for as long as its proofs are cheap.
    prover: Option<Prover>,
    seed: u64,
    /// The number of the next search.
    done: u64,
    pub shortfalls: Vec<Found>,
}

/// What slices are searched for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Seeds,
    /// Seeds at the ends of the range.
    Ends,
    Audit,
}

/// What is known of the roots at one value of the parameter.
struct SliceRoots {
    found: Found,
    /// Whether a proof succeeded, if one was tried.
    is_proved: Option<bool>,
}

impl SliceRoots {
    fn at(value: f64, effort: Effort, search: &mut Search, prover: Option<&mut Prover>, stream: &mut Stream) -> Self {
        let (mut found, mut is_proved) = (search.at(&[value], effort, stream), None);
        if let Some(prover) = prover.filter(|_| found.roots.iter().all(|root| root.nature == Nature::Simple)) {
            let proof = prover.prove(&[value], &found.roots, SLICE_BUDGET, search.control());
            is_proved = Some(proof.obstacle.is_none());
            match proof.obstacle {
                None => found = Found { roots: proof.roots, ..Found::default() },
                Some(_) => found = search.merged(found, proof.roots),
            }
            search.keep_admitted(&mut found);
        }
        if found.exhausted && !found.has_continuum() {
            found = search.beyond(found, &[value], CROWDED_EFFORT, stream);
        }
        Self { found, is_proved }
    }
}

impl<'a> RootSlicer<'a> {
    pub fn new(search: &'a Search, seed: u64) -> Self {
        Self { search, prover: None, seed, done: 1, shortfalls: Vec::new() }
    }

    /// The isolated roots at each of `values`, and the number of these lists that are proved.
    fn roots(&mut self, values: &[f64], purpose: Purpose) -> (Vec<Vec<Root>>, usize) {
        let effort = if purpose == Purpose::Ends { END_EFFORT } else { SLICE_EFFORT };
        let slice = |(search, prover): &mut (Search, Option<Prover>), (index, value): (usize, &f64)| {
            SliceRoots::at(
                *value,
                effort,
                search,
                prover.as_mut(),
                &mut Stream::new(self.seed, self.done + index as u64),
            )
        };
        let tools = (self.search.clone(), self.prover.as_ref().filter(|_| purpose != Purpose::Seeds).cloned());
        let slices: Vec<SliceRoots> = values.par_iter().enumerate().map_with(tools, slice).collect();
        self.done += values.len() as u64;
        let [proved, failed] =
            [true, false].map(|it| slices.iter().filter(|slice| slice.is_proved == Some(it)).count());
        // Proofs are given up once they fail as often as they succeed.
        if failed >= proved.max(1) {
            self.prover = None;
        }
        let mut lists = Vec::new();
        for SliceRoots { mut found, .. } in slices {
            lists.push(isolated(found.roots.iter().cloned()));
            // A continuum at an end of the range, where a rate constant is often zero, is no part of the diagram.
            found.roots.retain(|root| root.nature == Nature::Continuum && purpose != Purpose::Ends);
            if found.exhausted || !found.roots.is_empty() || !found.caveats.is_empty() {
                self.shortfalls.push(found);
            }
        }
        (lists, proved)
    }

    fn roots_between_slices(&mut self) -> Vec<Root> {
        self.done += 1;
        let roots = self.search.clone().with_free_parameter(
            &[],
            FREE_PARAMETER_EFFORT,
            &mut Stream::new(self.seed, self.done - 1),
        );
        roots.into_iter().map(|z| Root { z, nature: Nature::Simple }).collect()
    }

    /// Searches fresh slices and traces any root that is on no branch, until a round adds no branch.
    pub fn audit(&mut self, tracer: &mut BranchTracer, ranges: &[[f64; 2]]) -> Audit {
        let (mut audit, mut strays, mut is_settled) = (Audit::default(), Vec::new(), false);
        for round in 1..=AUDIT_ROUNDS {
            let mut values = spread(ranges, AUDIT_SLICES, golden_fraction(round));
            values.extend(unsampled_gaps(tracer, &values, golden_fraction(round)));
            // Two slices go ahead, to learn whether proofs are cheap within the range too.
            let (ahead, rest) = values.split_at(if self.prover.is_some() { 2 } else { 0 });
            let [ahead, rest] = [ahead, rest].map(|values| self.roots(values, Purpose::Audit));
            let (roots, known) = ([ahead.0.concat(), rest.0.concat()].concat(), tracer.branches.len());
            let (missed, between) = (trace_new(tracer, &roots), trace_new(tracer, &self.roots_between_slices()));
            audit.added += tracer.branches.len().saturating_sub(known);
            // A round that was stopped has checked nothing.
            if tracer.control.has_stopped() {
                return Audit { added: audit.added, ..Audit::default() };
            }
            audit.slices += values.len();
            audit.proved += ahead.1 + rest.1;
            audit.equilibria += roots.len() + between.len();
            strays.extend(missed.into_iter().chain(between));
            is_settled = tracer.branches.len() == known;
            if is_settled {
                break;
            }
        }
        if !is_settled {
            self.shortfalls.push(Found { exhausted: true, ..Found::default() });
        }
        let seeds = std::mem::take(&mut tracer.strays);
        let mut unexplained = |roots: &[Root]| roots.iter().filter(|root| !is_covered(tracer, root)).count();
        let [of_seeds, of_audit] = [unexplained(&seeds), unexplained(&strays)];
        Audit { equilibria: audit.equilibria + of_seeds, unexplained: of_seeds + of_audit, ..audit }
    }
}

/// The roots that lie on no continuum.
pub(super) fn isolated(roots: impl IntoIterator<Item = Root>) -> Vec<Root> {
    let mut roots: Vec<Root> = roots.into_iter().collect();
    // Beside a continuum, a multiple root is most likely a point of it at which it folds or ends.
    if roots.iter().any(|root| root.nature == Nature::Continuum) {
        roots.retain(|root| root.nature == Nature::Simple);
    }
    roots
}

/// `count` evenly spaced values of the parameter, which is the last of `ranges`.
fn spread(ranges: &[[f64; 2]], count: usize, offset: f64) -> Vec<f64> {
    let [low, high] = ranges[ranges.len() - 1];
    (0..count).map(|k| low + (high - low) * (k as f64 + offset) / count as f64).collect()
}

/// Traces and audits the branches in `region`. Some `known` equilibria seed them, beside those that are found.
pub(super) fn search_branches(task: &SubspaceTask, region: Region, known: &[Root]) -> BranchSearch {
    let (ranges, control, field) = (&region.ranges, task.system.control(), &*task.problem.field);
    let search = task.problem.search(ranges).under(control);
    if task.solutions == Solutions::Cycles {
        let mut wide = ranges.clone();
        task.system.phase_index().inspect(|&phase| wide[phase][1] *= PHASE_UNIT);
        let field = Scaled::new(field.fork(), scales(&wide, 1, &[]));
        let tracer = BranchTracer::new(FieldCurve::new(field.clone()), field.scaled_ranges(ranges), control);
        return BranchSearch { shortfalls: Vec::new(), region, search, tracer, audit: Audit::default() };
    }
    control.begin("searching for equilibria", None);
    let symbolic = field.symbolic().filter(|_| field.states() <= PROVED_STATES);
    let prover = symbolic.and_then(|symbolic| Prover::new(symbolic, ranges));
    let mut slicer = RootSlicer { prover, ..RootSlicer::new(&search, task.seed) };
    let mut slices = slicer.roots(&spread(ranges, SLICES, golden_fraction(0)), Purpose::Seeds).0;
    // A slice with few roots crosses only the main branch. Starting there traces that in one piece, past its branch
    // points.
    slices.order_by_key(Vec::len);
    slices.extend(slicer.roots(&ranges[ranges.len() - 1], Purpose::Ends).0);
    slices.push(known.to_vec());
    control.begin("tracing equilibria", None);
    let mut tracer = trace_seeds(field, ranges, &slices.concat(), StepLimits::default(), control);
    control.begin("auditing the branches", None);
    let audit = slicer.audit(&mut tracer, ranges);
    BranchSearch { shortfalls: slicer.shortfalls, region, search, tracer, audit }
}

/// The branches through `seeds`.
pub(super) fn trace_seeds(
    field: &dyn Field,
    ranges: &[[f64; 2]],
    seeds: &[Root],
    step_limits: StepLimits,
    control: &Control,
) -> BranchTracer {
    let field = Scaled::new(field.fork(), scales(ranges, 1, seeds));
    let bounds = field.scaled_ranges(ranges);
    let mut tracer = BranchTracer::new(FieldCurve::new(field), bounds, control);
    tracer.step_limits = step_limits;
    tracer.strays = trace_new(&mut tracer, seeds);
    // A singular root at an end of the range may belong to no branch within it.
    tracer.strays.retain(|root| root.nature == Nature::Simple);
    tracer
}

fn is_covered(tracer: &mut BranchTracer, root: &Root) -> bool {
    tracer.covers(&tracer.curve.field.to_scaled(&root.z), root.nature != Nature::Simple)
}

/// Traces the branches of those `roots` that are on none yet, and gives the roots that remain so.
fn trace_new(tracer: &mut BranchTracer, roots: &[Root]) -> Vec<Root> {
    let remains = |root: &&Root| {
        if is_covered(tracer, root) || tracer.control.should_stop() {
            return false;
        }
        tracer.explore(&tracer.curve.field.to_scaled(&root.z));
        !is_covered(tracer, root)
    };
    let left = roots.iter().filter(remains).cloned().collect();
    tracer.mend_jumps();
    left
}

/// A parameter value in each of the widest gaps between special points that none of `values` is in.
fn unsampled_gaps(tracer: &BranchTracer, values: &[f64], share: f64) -> Vec<f64> {
    let mut places: Vec<f64> =
        tracer.specials.iter().filter_map(|special| tracer.curve.field.to_model(&special.y).pop()).collect();
    places.sort_by(f64::total_cmp);
    let least = 1e-5 * tracer.curve.field.scale[tracer.bounds.len() - 1];
    let is_unsampled =
        |gap: &&[f64]| gap[1] - gap[0] > least && !values.iter().any(|value| (gap[0]..gap[1]).contains(value));
    let mut gaps: Vec<&[f64]> = places.windows(2).filter(is_unsampled).collect();
    gaps.order_by(|a, b| (b[1] - b[0]).total_cmp(&(a[1] - a[0])));
    gaps.iter().take(AUDIT_SLICES).map(|gap| gap[0] + (0.2 + 0.6 * share) * (gap[1] - gap[0])).collect()
}

/// The unit of each unknown: its range, or less where the solutions fill only a corner of a generous box.
pub(super) fn scales(ranges: &[[f64; 2]], parameters: usize, seeds: &[Root]) -> Vec<f64> {
    let states = ranges.len() - parameters;
    // Many states that move together should not make a step longer than a few would.
    let crowd = (states as f64 / 4.0).sqrt().max(1.0);
    // Solutions that are all zero tell nothing, and others are given at least a hundredth of the range.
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

#[cfg(test)]
mod tests {
    use super::*;

    fn shortfalls_at_the_ends(width: f64) -> usize {
        let rate = |x: &[f64], p: &[f64], dx: &mut [f64]| dx[0] = x[0].sin() - p[0];
        let system = System::from_fn("sine", &[("x", -width, width)], &[("p", 0.0)], rate).unwrap();
        let field = system.field(&[Varied { index: 0, range: [0.0, 2.0] }]).unwrap();
        let search = Search::new(&*field, &[[-width, width], [0.0, 2.0]], &[0.0]);
        let mut slicer = RootSlicer::new(&search, 0);
        slicer.roots(&[0.1, 2.0], Purpose::Ends);
        slicer.shortfalls.iter().filter(|found| found.exhausted).count()
    }

    #[test]
    fn a_crowded_slice_is_searched_for_longer_and_falls_short_only_if_that_ends_early() {
        assert_eq!([500.0, 2e4].map(shortfalls_at_the_ends), [0, 1]);
    }
}
