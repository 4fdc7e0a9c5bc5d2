//! Proves that no branch of equilibria is missing, and traces those that the proof comes upon.

use super::assemble::Assembler;
use super::search::{BranchSearch, SubspaceTask};
use super::traced::{TracedBranch, TracedPoint};
use super::tracer::BranchTracer;
use super::{Diagram, EndReason, SpecialKind, UnprovedBox};
use crate::analysis::equilibria::Completeness;
use crate::base::text::{counted, significant};
use crate::numeric::Sort;
use crate::numeric::vector::distance;
use crate::solver::roots::{Flaw, Nature, Polyline, RangeProver, Root};

/// In units of the box. The tracer takes points that are nearer than this for one.
const SMALLEST_BRANCH: f64 = 2e-6;

/// A branch with several narrow bends in one step shows only the first of them each time.
const MOST_RETRACES: usize = 12;

/// What became of a proof.
#[derive(Default)]
pub(super) struct Proof {
    /// The box that it is about.
    pub ranges: Vec<[f64; 2]>,
    /// A point on each branch that it added.
    pub seeds: Vec<Root>,
    obstacle: Option<Obstacle>,
    holes: Vec<Vec<[f64; 2]>>,
    settled: f64,
    tubes: usize,
    parts: usize,
}

enum Obstacle {
    /// The model is of a kind for which there is no proof.
    Model(&'static str),
    Effort,
    Stopped,
    /// At this point, which is on no traced branch if it `is_missing`.
    Undecided {
        z: Vec<f64>,
        is_missing: bool,
    },
    /// The equilibria leave a traced branch near this point.
    Astray(Vec<f64>),
    /// The branch through this point is too small to be traced.
    Speck(Vec<f64>),
    /// A branch ends at this point, before it has left the box.
    LooseEnd(Vec<f64>),
}

impl Proof {
    pub fn of(task: &SubspaceTask, found: &mut BranchSearch, effort: f64) -> Self {
        let (ranges, control, field) = (found.region.ranges.clone(), task.system.control(), &*task.problem.field);
        let refused =
            |reason| Self { ranges: ranges.clone(), obstacle: Some(Obstacle::Model(reason)), ..Self::default() };
        if field.symbolic().is_none() || task.system.is_ring() {
            return refused("the equations are not formulas");
        }
        let Some(prover) = RangeProver::new(field, &ranges, effort, control) else {
            return refused("there are too many states");
        };
        control.begin("proving that no branch is missing", None);
        let known = found.tracer.branches.len();
        let proof = Self::by(prover, &mut found.tracer);
        found.audit.added += found.tracer.branches.len().saturating_sub(known);
        Self { ranges, ..proof }
    }

    fn by(mut prover: RangeProver, tracer: &mut BranchTracer) -> Self {
        let (mut proof, mut enclosed, mut flaws, mut retraces) = (Self::default(), 0, Vec::new(), 0);
        loop {
            let lines: Vec<Polyline> =
                tracer.branches[enclosed..].iter().map(|branch| polyline(tracer, branch)).collect();
            flaws.extend(prover.enclose(&lines));
            let astray = flaws.iter().filter(|(flaw, _)| *flaw == Flaw::Strays);
            if retraces < MOST_RETRACES
                && tracer.retrace(astray.map(|(_, z)| tracer.curve.field.to_scaled(z)).collect())
            {
                prover.start_again();
                (proof.obstacle, enclosed, flaws, retraces) = (None, 0, Vec::new(), retraces + 1);
                continue;
            }
            // What is traced from here on would only patch a wrong branch.
            if flaws.iter().any(|(flaw, _)| *flaw == Flaw::Strays) {
                break;
            }
            enclosed = tracer.branches.len();
            let places = prover.prune();
            if places.is_empty() {
                break;
            }
            for z in &places {
                let (y, known) = (tracer.curve.field.to_scaled(z), tracer.branches.len());
                if !tracer.covers(&y, false) {
                    tracer.explore(&y);
                }
                if tracer.branches.len() > known {
                    proof.seeds.push(Root { z: z.clone(), nature: Nature::Simple });
                }
            }
            // The new branches' tubes may take in any of these places, and the pruning comes back to the others.
            for z in places.into_iter().filter(|_| tracer.branches.len() == enclosed).collect::<Vec<_>>() {
                if !prover.absorb(&z) {
                    prover.give_up(&z);
                    let y = tracer.curve.field.to_scaled(&z);
                    let is_missing = tracer.is_untraced_solution(&y);
                    if proof.obstacle.is_none() || is_missing {
                        proof.obstacle = Some(Obstacle::Undecided { z, is_missing });
                    }
                }
            }
        }
        let unfinished = if tracer.control.has_stopped() { Obstacle::Stopped } else { Obstacle::Effort };
        let loose = tracer
            .branches
            .iter()
            .find_map(loose_end)
            .map(|point| Obstacle::LooseEnd(tracer.curve.field.to_model(&point.y)));
        let speck = tracer
            .branches
            .iter()
            .find(|branch| is_speck(branch))
            .map(|branch| tracer.curve.field.to_model(&branch.points[0].y));
        // A step that is not enclosed is no proof, even where the tubes of other branches cover its equilibria.
        flaws.retain(|(flaw, z)| *flaw != Flaw::Stuck || !prover.absorb(z));
        flaws.iter().for_each(|(_, z)| prover.give_up(z));
        let is_unfinished = prover.is_unfinished() || flaws.iter().any(|(flaw, _)| *flaw == Flaw::Unfinished);
        let place = |kind: Flaw| flaws.iter().find(|(flaw, _)| *flaw == kind).map(|(_, z)| z.clone());
        let obstacle = (place(Flaw::Strays).map(Obstacle::Astray))
            .or(speck.map(Obstacle::Speck))
            .or(proof.obstacle)
            .or(is_unfinished.then_some(unfinished))
            .or(place(Flaw::Stuck).map(|z| Obstacle::Undecided { z, is_missing: false }))
            .or(loose);
        Self {
            obstacle,
            holes: prover.holes(),
            settled: prover.settled(),
            tubes: prover.tubes,
            parts: prover.parts,
            ..proof
        }
    }

    pub fn report(self, diagram: &mut Diagram, assembler: &Assembler) {
        let unproved = |ranges: &Vec<[f64; 2]>| {
            let names = assembler.system.states().iter().map(|state| state.name.clone());
            UnprovedBox { par: ranges[ranges.len() - 1], bounds: names.zip(ranges.iter().copied()).collect() }
        };
        (diagram.unproved, diagram.settled) = (self.holes.iter().map(unproved).collect(), Some(self.settled));
        diagram.unproved.order_by(|a, b| a.par[0].total_cmp(&b.par[0]));
        let Some(obstacle) = self.obstacle else {
            let (tubes, parts) = (counted(self.tubes, "tube", "tubes"), counted(self.parts, "part", "parts"));
            diagram.completeness =
                Some(if self.holes.is_empty() { Completeness::Proved } else { Completeness::ProvedOutside });
            diagram.completeness_note =
                format!("interval arithmetic enclosed the branches in {tubes}, and excluded the rest in {parts}");
            return;
        };
        let reason = match obstacle {
            Obstacle::Model(reason) => reason.into(),
            Obstacle::Effort => format!("{} parts of the box were not enough; --proof-effort allows more", self.parts),
            Obstacle::Stopped => "the analysis was stopped".into(),
            Obstacle::LooseEnd(z) => format!("a branch ends inside the box, at {}", assembler.describe_point(&z)),
            Obstacle::Astray(z) => {
                let place = assembler.describe_point(&z);
                diagram.record.fall_short(format!(
                    "the equilibria leave the traced branch near {place}; zoom in with --par and --box"
                ));
                format!("the branch near {place} is not traced rightly")
            }
            Obstacle::Speck(z) => {
                let place = assembler.describe_point(&z);
                diagram.record.fall_short(format!("the branch at {place} is too small for its special points to be trusted; zoom in with --par and --box"));
                format!("the branch at {place} is too small")
            }
            Obstacle::Undecided { z, is_missing } => {
                let place = assembler.describe_point(&z);
                if is_missing {
                    diagram.record.fall_short(format!(
                        "the proof found an equilibrium at {place}, from which no branch could be traced"
                    ));
                }
                format!("intervals cannot settle the field near {place}")
            }
        };
        report_none(diagram, &reason, self.settled);
    }
}

/// Says why there is no proof.
pub(super) fn report_none(diagram: &mut Diagram, reason: &str, settled: f64) {
    // Rounded down, so that nearly all is not called all.
    let percent = significant((1e4 * settled).floor() / 100.0, 4);
    (diagram.completeness, diagram.settled) = (Some(Completeness::Searched), Some(settled));
    diagram.completeness_note = format!("there is no proof, since {reason}; {percent}% of the range is settled");
    diagram.record.warn(diagram.completeness_note.clone());
}

fn polyline(tracer: &BranchTracer, branch: &TracedBranch) -> Polyline {
    let is_singular =
        |special: usize| matches!(tracer.specials[special].kind, SpecialKind::BranchPoint | SpecialKind::Kink);
    branch
        .points
        .iter()
        .map(|point| (tracer.curve.field.to_model(&point.y), point.special.is_some_and(is_singular)))
        .collect()
}

/// Whether a branch that does not merely clip a corner of the box is smaller than the tracer can resolve.
fn is_speck(TracedBranch { points, ends }: &TracedBranch) -> bool {
    ends.iter().all(|(reason, _)| !matches!(reason, EndReason::Range | EndReason::Box))
        && points.first().is_some_and(|first| points.iter().all(|point| distance(&point.y, &first.y) < SMALLEST_BRANCH))
}

/// An end at which the tracer gave up.
fn loose_end(branch: &TracedBranch) -> Option<&TracedPoint> {
    let mut ends = branch.ends.iter().zip([branch.points.first(), branch.points.last()]);
    ends.find(|((reason, _), _)| matches!(reason, EndReason::Stalled | EndReason::Limit))?.1
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::diagram::search::trace_seeds;
    use crate::base::control::Control;
    use crate::model::{System, Varied};
    use crate::numeric::random::Stream;

    /// The equilibria are a line and some circles that do not meet, in states that are turned and coupled.
    #[test]
    fn branches_that_are_withheld_from_the_prover_are_found() {
        for seed in 0..40 {
            let mut stream = Stream::new(seed, 0);
            let (slope, mix) = (stream.between(-0.2, 0.2), stream.between(-0.4, 0.4));
            let circle =
                |k: i32| [stream.between(-0.7, 0.7), 0.6 * f64::from(k) - 0.9, 10_f64.powf(stream.between(-4.5, -0.7))];
            let circles: Vec<[f64; 3]> = (0..3).map(circle).collect();
            let factors: String =
                circles.iter().map(|[p, u, r]| format!("*((p-({p}))^2+(u-({u}))^2-{r:e}^2)")).collect();
            let text = format!("par p=0\nu=x+({mix})*y\nv=y-tanh(u)\nx'=(1+({slope})*p-u){factors}\ny'=-v-v^3");
            let (system, control) = (System::from_ode(&text).unwrap(), Control::new());
            let (field, ranges) = (
                system.field(&[Varied { index: 0, range: [-1.0, 1.0] }]).unwrap(),
                [[-2.0, 2.0], [-2.0, 2.0], [-1.0, 1.0]],
            );
            // Each branch is given with even odds.
            let known =
                circles.iter().map(|[p, u, r]| [u + r, *p]).chain([[1.0, 0.0]]).filter(|_| stream.uniform() < 0.5);
            let seeds: Vec<Root> =
                known.map(|[u, p]| Root { z: vec![u - mix * u.tanh(), u.tanh(), p], nature: Nature::Simple }).collect();
            let mut tracer = trace_seeds(&*field, &ranges, &seeds, Default::default(), &control);
            let proof = Proof::by(RangeProver::new(&*field, &ranges, 0.1, &control).unwrap(), &mut tracer);
            assert!(proof.obstacle.is_none() && proof.holes.is_empty() && tracer.branches.len() == 4, "{text}");
            let folds = tracer.specials.iter().filter(|special| special.kind == SpecialKind::Fold);
            let folds: Vec<f64> = folds.map(|fold| tracer.curve.field.to_model(&fold.y)[2]).collect();
            let mut expected = circles.iter().flat_map(|[p, _, r]| [p - r, p + r]);
            assert!(folds.len() == 6 && expected.all(|p| folds.iter().any(|fold| (fold - p).abs() < 1e-8)), "{text}");
        }
    }

    #[test]
    fn a_branch_that_is_not_traced_to_its_end_or_jumps_is_not_proved() {
        let (system, ranges) = (System::from_ode("par p=0\nx'=x^2-p^2-1e-4").unwrap(), [[-2.0, 2.0], [-1.0, 1.0]]);
        let field = system.field(&[Varied { index: 0, range: ranges[1] }]).unwrap();
        let line = |signs: fn(f64) -> f64, last: i32| -> Polyline {
            (-10..=last).map(|k| f64::from(k) / 10.0).map(|p| (vec![signs(p) * p.hypot(0.01), p], false)).collect()
        };
        let places = |branches: &[Polyline]| {
            let mut prover = RangeProver::new(&*field, &ranges, 0.01, &Control::new()).unwrap();
            prover.enclose(branches).len() + prover.prune().len()
        };
        assert_eq!(places(&[line(|_| 1.0, 10), line(|_| -1.0, 10)]), 0);
        assert!(places(&[line(|_| 1.0, 10), line(|_| -1.0, 9)]) > 0);
        assert!(places(&[line(f64::signum, 10), line(|p| -p.signum(), 10)]) > 0);
    }
}
