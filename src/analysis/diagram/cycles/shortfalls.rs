//! The warnings about what is missing from the traced cycles, or in doubt.

use super::branch::{CycleBranch, Ending};
use super::orbit::Doubt;
use super::search::MOST_BRANCHES;
use super::{Cycles, branching};
use crate::analysis::diagram::assemble::Assembler;
use crate::analysis::diagram::{EndReason, LISTED, SpecialKind};
use crate::analysis::record::Record;
use crate::base::error::{clipped, rounded};
use crate::base::text::counted;
use crate::field::Scaled;

const MORE_EFFORT: &str = "--cycle-effort allows more work";

/// What a search has met and not traced. Points and parameter values are in scaled units.
#[derive(Default)]
pub(super) struct Shortfalls {
    /// Where a branch should start, but no first orbit was found.
    pub failures: Vec<Vec<f64>>,
    /// A Hopf point at which several pairs cross, and whose families were not all found.
    pub multiple_hopf: Option<Vec<f64>>,
    /// A point of an unstable cycle that enters the range, and was not asked for.
    pub left_out: Option<Vec<f64>>,
    /// The values of the parameter at which a trajectory kept turning or firing: regularly but on no cycle that could be
    /// solved for, irregularly, and ever faster.
    pub unsolved: Vec<f64>,
    pub wandering: Vec<f64>,
    pub piled_up: Vec<f64>,
    /// The gaps, where nothing traced is stable, and the parameter values there at which a trajectory did not settle.
    pub gaps: Vec<[f64; 2]>,
    pub unsettled: Vec<f64>,
    /// The values of the parameter at which a trajectory slid along a jump.
    pub slides: Vec<f64>,
    /// Those at which one seemed to settle, but not on anything that could be solved for.
    pub stalls: Vec<f64>,
    /// Whether a trajectory reached a doubled cycle that is not traced.
    pub has_met_doubled: bool,
    /// What the work did not reach: Hopf points, trajectories in gaps, and doubled and crossing branches.
    pub unstarted: usize,
    pub is_unexplored: bool,
    pub is_undoubled: bool,
    pub is_unswitched: bool,
}

/// Says where the parameter `values` lie, which are in the units of `field`. `None` if there are none.
pub(super) fn within(values: impl IntoIterator<Item = f64>, field: &Scaled, assembler: &Assembler) -> Option<String> {
    let ends = values.into_iter().map(|value| [value; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])?;
    let [low, high] = ends.map(|end| rounded(end * field.scale[field.scale.len() - 1]));
    let name = clipped(&assembler.system.parameters()[assembler.varied[0].index].name);
    Some(if low == high { format!("at {name} = {low}") } else { format!("between {name} = {low} and {high}") })
}

/// Why a branch that is paused on one side goes no further.
pub(super) fn cut_short(cycles: &Cycles, branch: &CycleBranch, side: usize, assembler: &Assembler) -> String {
    let field = &cycles.field;
    let (folds, place) =
        (branch.cascade(side), within([branch.end(side).cycle.par], field, assembler).unwrap_or_default());
    match within(folds.iter().copied(), field, assembler).filter(|_| !cycles.may_resume(branch, side)) {
        Some(range) => format!("folds {} times {range}, is hardly ever stable there, and was cut short", folds.len()),
        None if assembler.system.control().has_stopped() => format!("was stopped {place}"),
        None => format!("was cut short {place} by the limit on work"),
    }
}

impl Cycles {
    pub(super) fn warn_of_shortfalls(&self, record: &mut Record, assembler: &Assembler) {
        self.warn_of_starts(record, assembler);
        self.warn_of_ends(record, assembler);
        self.warn_of_doubts(record, assembler);
        // A stop has a warning of its own.
        if !assembler.system.control().has_stopped() {
            self.warn_of_work(record, assembler);
        }
        self.warn_of_other_attractors(record, assembler);
    }

    fn place(&self, y: &[f64], assembler: &Assembler) -> String {
        assembler.system.describe_point(&self.field.to_model(y), assembler.varied)
    }

    fn ends(&self) -> impl Iterator<Item = (&CycleBranch, usize)> + Clone {
        self.branches.iter().flat_map(|branch| [(branch, 0), (branch, 1)])
    }

    fn has(&self, kind: SpecialKind) -> bool {
        self.branches.iter().flat_map(|branch| &branch.orbits).any(|orbit| orbit.special == Some(kind))
    }

    fn warn_of_starts(&self, record: &mut Record, assembler: &Assembler) {
        for y in self.shortfalls.failures.iter().take(LISTED) {
            record
                .fall_short(format!("no cycle was found where a branch should start, at {}", self.place(y, assembler)));
        }
        if let Some(y) = &self.shortfalls.multiple_hopf {
            let place = self.place(y, assembler);
            record
                .fall_short(format!("several pairs cross together at {place}, and not all of their cycles are traced"));
        }
        let is_loose = |(branch, side): (&CycleBranch, usize)| {
            branch.ends[side].reason() == EndReason::BranchPoint
                && !branching::points(&self.branches).any(|point| branching::ends_at(branch, side, point))
        };
        if self.has(SpecialKind::Unclassified) || self.ends().any(is_loose) {
            record.warn("other cycles may branch off at an unclassified point of a cycle; they are traced only if simulation finds them");
        }
        if let Some(y) = &self.shortfalls.left_out {
            let place = self.place(y, assembler);
            record.warn(format!(
                "an unstable cycle enters the range from outside, near {place}; --entering traces such cycles"
            ));
        }
    }

    fn warn_of_ends(&self, record: &mut Record, assembler: &Assembler) {
        let where_end = |is_wanted: &dyn Fn(&CycleBranch, usize) -> bool| {
            let ends = self.ends().filter(|(branch, side)| is_wanted(branch, *side));
            within(ends.map(|(branch, side)| branch.end(side).cycle.par), &self.field, assembler)
        };
        let of_kind = |reason: EndReason| where_end(&|branch, side| branch.ends[side].reason() == reason);
        if let Some(range) =
            where_end(&|branch, side| matches!(branch.ends[side], Ending::Final(EndReason::Hopf, None)))
        {
            record.fall_short(format!(
                "cycles shrink to a Hopf point {range} that is on no traced branch; it may lie outside the box"
            ));
        }
        if let Some(range) =
            where_end(&|branch, side| matches!(branch.ends[side], Ending::Final(EndReason::Period, None)))
        {
            record.fall_short(format!("the period of cycles keeps growing {range}, and no equilibrium explains it; they are not followed further"));
        }
        if let Some(range) = of_kind(EndReason::Undefined) {
            record.fall_short(format!(
                "cycles cannot be followed further {range}, where they come near undefined values of the vector field"
            ));
        }
        if let Some(range) = of_kind(EndReason::Box) {
            record.warn(format!("cycles go far outside the box {range}, and are not followed further"));
        }
        let spirals = |branch: &CycleBranch, side: usize| {
            branch.ends[side].reason() == EndReason::Homoclinic && branch.cascade(side).len() >= 4
        };
        if let Some(range) = where_end(&spirals) {
            record.warn(format!(
                "folds of cycles close in on the homoclinic orbit {range}; only the first of them are listed"
            ));
        }
    }

    fn warn_of_doubts(&self, record: &mut Record, assembler: &Assembler) {
        for (doubt, reason) in [
            (Doubt::Period, "their periods change on a finer mesh"),
            (Doubt::Multipliers, "their multipliers fail the checks"),
            (Doubt::Neutral, "a multiplier cannot be told from the unit circle"),
            (Doubt::Turn, "the branch turns where no multiplier passes 1"),
        ] {
            let orbits =
                self.branches.iter().flat_map(|branch| &branch.orbits).filter(|orbit| orbit.doubt == Some(doubt));
            if let Some(range) = within(orbits.map(|orbit| orbit.cycle.par), &self.field, assembler) {
                record.fall_short(format!(
                    "some cycles {range} are unresolved, since {reason}; no bifurcations are listed among them"
                ));
            }
        }
    }

    fn warn_of_work(&self, record: &mut Record, assembler: &Assembler) {
        let paused = self.ends().filter(|(branch, side)| matches!(branch.ends[*side], Ending::Paused(_)));
        let (endless, unfinished): (Vec<_>, Vec<_>) =
            paused.partition(|(branch, side)| !self.may_resume(branch, *side));
        let folds: Vec<f64> = endless.iter().flat_map(|(branch, side)| branch.cascade(*side)).collect();
        if let Some(range) = within(folds.iter().copied(), &self.field, assembler) {
            record.fall_short(format!(
                "a cascade of folds of unstable cycles {range} was cut short after {} of them",
                folds.len()
            ));
        }
        let ends = unfinished.iter().map(|(branch, side)| branch.end(*side).cycle.par);
        if let Some(range) = within(ends, &self.field, assembler) {
            let ends = counted(unfinished.len(), "end", "ends");
            record.fall_short(format!("branches of cycles were cut short at {ends} {range}; {MORE_EFFORT}"));
        }
        if self.branches.len() >= MOST_BRANCHES {
            record.fall_short(format!("only the first {MOST_BRANCHES} branches of cycles are traced"));
        } else if self.shortfalls.unstarted > 0 {
            let points = counted(self.shortfalls.unstarted, "Hopf point", "Hopf points");
            record.fall_short(format!("the cycles of {points} are not traced; {MORE_EFFORT}"));
        } else if self.shortfalls.is_unswitched {
            record.fall_short(format!("not all cycles that leave a branch point are traced; {MORE_EFFORT}"));
        } else if self.shortfalls.is_undoubled {
            record.fall_short(format!("not all doubled cycles are traced; {MORE_EFFORT}"));
        }
        if let Some(range) =
            within(self.shortfalls.gaps.concat(), &self.field, assembler).filter(|_| self.shortfalls.is_unexplored)
        {
            record.fall_short(format!("the search for stable cycles {range} is unfinished; {MORE_EFFORT}"));
        }
    }

    fn warn_of_other_attractors(&self, record: &mut Record, assembler: &Assembler) {
        let place = |values: &[f64]| within(values.iter().copied(), &self.field, assembler);
        if let Some(range) = place(&self.shortfalls.unsolved) {
            record.fall_short(format!(
                "trajectories {range} turn or fire regularly, but no stable cycle could be solved for; it may be neutral, or have several events at once"
            ));
        }
        if let Some(range) = place(&self.shortfalls.piled_up) {
            record.fall_short(format!("events pile up on trajectories {range}, so an attractor may be missing"));
        }
        if let Some(range) = place(&self.shortfalls.wandering) {
            record.warn(format!(
                "some trajectories {range} keep turning or firing without settling; their attractor is irregular, or a very long cycle"
            ));
        }
        if let Some(range) = within(self.shortfalls.slides.iter().copied(), &self.field, assembler) {
            record.fall_short(format!(
                "trajectories {range} slide along a jump, so an attractor may be missing; a steep sigmoid in place of the step avoids that"
            ));
        }
        let lacks_attractor = |par: &f64| self.shortfalls.gaps.iter().any(|[low, high]| (low..high).contains(&par));
        if let Some(range) =
            within(self.shortfalls.stalls.iter().copied().filter(lacks_attractor), &self.field, assembler)
        {
            record.fall_short(format!(
                "trajectories {range} seem to settle, but no stable cycle could be solved for there; it may be neutral"
            ));
        }
        let is_unsettled =
            |[low, high]: &&[f64; 2]| self.shortfalls.unsettled.iter().any(|par| (low..high).contains(&par));
        if let Some(range) =
            within(self.shortfalls.gaps.iter().filter(is_unsettled).flatten().copied(), &self.field, assembler)
        {
            record.warn(format!(
                "in places {range} nothing traced is stable, and trajectories do not settle on a traced cycle; the attractor there is irregular, or a doubled or very long cycle"
            ));
        }
        let stably_doubles = |branch: &&CycleBranch| {
            branch.orbits.array_windows().any(|[a, b]| {
                a.is_stable_until(b) && [a, b].iter().any(|orbit| orbit.special == Some(SpecialKind::PeriodDoubling))
            })
        };
        if self.shortfalls.has_met_doubled
            || self.branches.iter().filter(stably_doubles).any(|branch| branch.doublings >= self.depth)
        {
            record.warn(format!(
                "the cycles born at a period doubling are not traced; --doublings {} follows them",
                self.depth + 1
            ));
        }
    }
}
