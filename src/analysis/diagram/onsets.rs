//! Joins the branches of a subspace to the branch points at which they leave a more symmetric one.

use super::assemble::Assembler;
use super::search::SubspaceTask;
use super::tracer::BranchTracer;
use super::{BranchPoint, Diagram, EndReason, SpecialKind};
use crate::analysis::record::Record;
use crate::base::Caveat;
use crate::field::{Mode, Scaled};
use crate::numeric::newton::Newton;
use crate::numeric::vector::unit;
use crate::solver::continuation::{FieldCurve, correct, outside};
use crate::solver::region::Region;
use crate::solver::roots::{Nature, Root};
use crate::solver::subspaces::Subspace;

/// A branch ends at a small amplitude, and so beside its branch point: within this share of the range.
const BESIDE: f64 = 0.05;

/// A branch point of the most symmetric subspace at which a mode breaks its symmetry, as where a bump leaves a ring's
/// uniform state.
struct Onset {
    mode: Mode,
    /// That subspace's unknowns, and the parameter.
    z: Vec<f64>,
    point: BranchPoint,
}

#[derive(Default)]
pub(super) struct Onsets(Vec<Onset>);

impl Onsets {
    fn of(&self, subspace: &dyn Subspace) -> impl Iterator<Item = &Onset> + use<'_> {
        let wanted = subspace.onset();
        self.0.iter().filter(move |onset| Some(onset.mode) == wanted)
    }

    /// A point of each branch of the task's subspace that leaves an onset into `region`.
    pub fn seeds(&self, task: &SubspaceTask, region: &Region, record: &mut Record, assembler: &Assembler) -> Vec<Root> {
        let mut seeds = Vec::new();
        for onset in self.of(task.subspace) {
            let mut curve = FieldCurve::new(Scaled::new(task.problem.field.fork(), region.widths()));
            let guess = curve.field.to_scaled(&task.subspace.beside_onset(&onset.z));
            // The amplitude is held and the parameter is free, since the branch may leave to either side.
            let amplitude = unit(guess.len(), 0);
            match correct(&mut curve, guess, &amplitude, Newton::patient(1.0)) {
                Ok(node) if outside(&curve.field.scaled_ranges(&region.ranges), &node.y) => {}
                Ok(node) => seeds.push(Root { z: curve.field.to_model(&node.y), nature: Nature::Simple }),
                Err(_) => {
                    let words = "the branch that leaves a branch point could not be started";
                    record.note(&assembler.at_parameters(&[onset.point.par]), &Caveat::shortfall(words));
                }
            }
        }
        seeds
    }

    /// In the most symmetric subspace, collects the onsets. In any other, extends each branch that ends beside an onset
    /// to it. `branches` and `specials` are the indices in `diagram` at which those of `tracer` begin.
    pub fn connect(
        &mut self,
        diagram: &mut Diagram,
        [branches, specials]: [usize; 2],
        tracer: &BranchTracer,
        assembler: &Assembler,
    ) {
        let Diagram { record, branches: all, .. } = diagram;
        let onset = |point: &BranchPoint| {
            let event = &tracer.specials[point.special? - specials];
            let mode = event.mode.filter(|_| event.kind == SpecialKind::BranchPoint)?;
            Some(Onset { mode, z: tracer.curve.field.to_model(&event.y), point: point.clone() })
        };
        let own: Vec<Onset> = all[branches..].iter().flat_map(|branch| &branch.points).filter_map(onset).collect();
        if assembler.subspace.is_most_symmetric() {
            return self.0.extend(own);
        }
        if let Some(Onset { point, .. }) = own.first() {
            let words = "the branches that leave a branch point have less symmetry, and such branches are not traced";
            record.note(&assembler.at_parameters(&[point.par]), &Caveat::warning(words));
        }
        let (onsets, [low, high]) = (self.of(assembler.subspace).collect::<Vec<_>>(), assembler.varied[0].range);
        for (branch, traced) in all[branches..].iter_mut().zip(&tracer.branches) {
            for side in 0..2 {
                let is_on_border = traced.ends[side].0 == EndReason::Box;
                if is_on_border && branch.ends[side].reason == EndReason::BranchPoint {
                    let onset = nearest(&onsets, &branch.points[side * (branch.points.len() - 1)], high - low);
                    let place = side * branch.points.len();
                    branch.points.splice(place..place, onset.cloned());
                }
            }
        }
    }
}

/// The onset that a branch's `last` point is beside, in a range of this `width`.
fn nearest<'a>(onsets: &[&'a Onset], last: &BranchPoint, width: f64) -> Option<&'a BranchPoint> {
    let apart = |onset: &BranchPoint| (onset.par - last.par).abs() / width;
    // Onsets at about one value of the parameter differ in their states.
    let gap = |onset: &BranchPoint| {
        let [own, other] = [last, onset].map(|point| point.state.values()[0]);
        apart(onset) + BESIDE * (own - other).abs() / own.abs().max(other.abs()).max(f64::MIN_POSITIVE)
    };
    let beside = onsets.iter().map(|onset| &onset.point).filter(|onset| apart(onset) < BESIDE);
    beside.min_by(|a, b| gap(a).total_cmp(&gap(b)))
}
