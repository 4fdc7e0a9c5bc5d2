//! Runs trajectories to find the stable cycles that no bifurcation of the equilibria leads to.

use std::ops::ControlFlow;

use super::branch::CycleBranch;
use super::endings::SMALL;
use super::orbit::BranchOrbit;
use super::starts;
use crate::analysis::diagram::SpecialKind;
use crate::base::control::Control;
use crate::field::angle::{gap, wrap};
use crate::field::{Field, Scaled};
use crate::numeric::random::Stream;
use crate::numeric::vector::{difference, distance, largest, moved};
use crate::solver::flow::{Halt, Hybrid, Integration, Passage};
use crate::solver::periodic::{Chart, Collocation, Cycle, Fingerprint, Floquet, Recurrence};

/// A trajectory this many boxes away has escaped.
pub(super) const FAR: f64 = 1e4;
/// So has one this far away whose steps are below 1e-9 of the time passed, as in a finite-time blow-up.
const BLOWING_UP: f64 = 30.0;
/// A trajectory on a torus comes back, by chance, after more laps than this. Fewer mean that it is locked, or nearly so.
const CHANCE_LAPS: u32 = 8;
/// Locking over more laps than this has a window too narrow to draw, and its multipliers cannot be relied on.
const MOST_LAPS: u32 = 32;

#[derive(Debug)]
pub(super) enum Settling {
    /// To an equilibrium, or to a cycle that is traced.
    Known,
    Cycle(Box<CycleBranch>),
    /// To a cycle that arises from a traced one by one or more period doublings.
    Doubled,
    /// It keeps turning or firing, and never returns to where it has been.
    Wanders,
    /// It turns or fires regularly, but no cycle can be solved for there.
    Unsolved,
    PilesUp,
    Escapes,
    /// It slides along a jump of the field, which neither it nor a cycle can be followed through.
    Slides,
    /// It stalls otherwise, or keeps returning though no stable cycle can be solved for.
    Stalls,
    Unsettled,
}

#[derive(Clone)]
pub(super) struct Simulator<'a> {
    pub curve: Collocation,
    pub chart: Chart,
    pub hybrid: Hybrid,
    pub branches: &'a [CycleBranch],
    pub found: Vec<Fingerprint>,
    /// The steps of all its trajectories.
    pub steps: usize,
    /// Whether the last return of the trajectory may have been by chance.
    pub is_chance: bool,
    pub control: &'a Control,
}

impl Simulator<'_> {
    /// `start` ends with the parameter, and `stable_states` are the stable equilibria there.
    pub fn run(&mut self, start: &[f64], stable_states: &[Vec<f64>], most_steps: usize) -> Settling {
        let (n, mut field, mut z) = (start.len() - 1, self.curve.field.clone(), start.to_vec());
        field.chart = self.chart.if_it_holds(start);
        let (chart, rate) = (field.chart.clone(), rate_scale(&mut field.plain, start));
        chart.enter(&mut z);
        let angles = field.plain.angles.clone();
        let (mut recurrence, mut fate) =
            (Recurrence::new(chart.clone(), start[n], SMALL, &angles), Settling::Unsettled);
        let mut state = start[..n].to_vec();
        self.is_chance = false;
        // The steps end the run, not the time, which has no natural unit.
        let integration = Integration { duration: 1e17 / rate, tolerance: 1e-5, most_steps };
        let halt = self.hybrid.clone().follow(&mut field, &mut z, integration, &mut |passage, y| {
            let step = match passage {
                Passage::Step(step) => step,
                Passage::Jump(jump) => {
                    let rough = recurrence.push_reset(y[..n].to_vec(), jump.trigger, &jump.firing.events);
                    return self.judge(rough, &recurrence, &mut fate);
                }
            };
            self.steps += 1;
            for time in recurrence.times([step.start, step.end], step.state) {
                let rough = recurrence.push(time, step.at(time));
                self.judge(rough, &recurrence, &mut fate)?;
            }
            state.copy_from_slice(&recurrence.state);
            wrap(&angles, &mut state);
            // A spike on its way to a reset may be far out and very fast.
            let is_sudden = step.end - step.start < 1e-9 * step.end && self.hybrid.events.is_none();
            if stable_states.iter().any(|rest| gap(&angles, rest, &state) < 2.0 * SMALL) {
                fate = Settling::Known;
            } else if largest(&state) > if is_sudden { BLOWING_UP } else { FAR } {
                fate = Settling::Escapes;
            }
            self.go_on(&fate)
        });
        let is_open = matches!(fate, Settling::Unsettled | Settling::Stalls) && !self.control.has_stopped();
        if matches!(halt, Halt::StepLimit(_) | Halt::Stopped)
            && is_open
            && !recurrence.is_stuck()
            && recurrence.keeps_going_round()
        {
            let is_regular = recurrence.is_regular() && !self.is_chance;
            return match recurrence.best_lap().and_then(|lap| self.identify(&lap)) {
                // A thin torus round an unstable response comes back as closely as a cycle does.
                Some(Settling::Unsettled) if self.hybrid.phase.is_some() => Settling::Wanders,
                Some(Settling::Unsettled) | None => {
                    if is_regular {
                        Settling::Unsolved
                    } else {
                        Settling::Wanders
                    }
                }
                Some(fate) => fate,
            };
        }
        let dead: Vec<usize> =
            (0..n).filter(|&k| state[k].abs() < 1e-12 && (state[k] != 0.0 || chart.0[k] != 0.0)).collect();
        let last = [&state[..], &start[n..]].concat();
        match halt {
            // Only at rest can steps become long enough to get this far.
            Halt::Finished => Settling::Known,
            Halt::Stalled(time) | Halt::StepLimit(time) if time * rate > 1e12 && !recurrence.still_swings() => {
                Settling::Known
            }
            Halt::BlewUp(_) | Halt::Undefined(_) => Settling::Escapes,
            Halt::PiledUp(_) => Settling::PilesUp,
            // Two populations that die out together stall the solver, if a rate depends on their ratio.
            Halt::Stalled(_) | Halt::StepLimit(_) if reads_ratio(&mut field.plain, &last, &dead) => Settling::Known,
            // A trajectory that only crosses a jump keeps its pace, at a share of a half.
            Halt::StepLimit(_) if recurrence.late_progress() > 0.2 => fate,
            Halt::Stalled(_) | Halt::StepLimit(_) if is_at_jump(&mut field.plain, &last) => Settling::Slides,
            Halt::Stalled(_) => Settling::Stalls,
            Halt::StepLimit(_) if recurrence.is_stuck() => Settling::Stalls,
            _ => fate,
        }
    }

    /// Updates `fate` if the trajectory has just returned, as `rough`.
    fn judge(&mut self, rough: Option<Cycle>, recurrence: &Recurrence, fate: &mut Settling) -> ControlFlow<()> {
        let Some(rough) = rough else { return ControlFlow::Continue(()) };
        // Just outside a range of locking, a trajectory keeps its lap for a long time before it slips.
        let is_stalled = recurrence.is_spent() && self.laps_of_torus(&rough) == 0;
        *fate = self.identify(&rough).unwrap_or(if is_stalled { Settling::Stalls } else { Settling::Unsettled });
        self.go_on(fate)
    }

    fn go_on(&self, fate: &Settling) -> ControlFlow<()> {
        // Reading the clock at every step would slow the integration.
        let asks = self.steps.is_multiple_of(64);
        if matches!(fate, Settling::Unsettled) && !(asks && self.control.should_stop()) {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    }

    /// Whether a cycle on a torus attracts about as much on a finer mesh. The mesh's error alone can make it lock.
    fn is_locked(&mut self, orbit: &BranchOrbit) -> bool {
        let leading = |floquet: &Floquet| floquet.logarithms.first().map_or(-1.0, |leading| leading.re.max(-1.0));
        let finer = self.curve.refine(&orbit.cycle, &orbit.cycle.along_parameter(1.0));
        finer.is_some_and(|finer| (leading(&finer.floquet) / leading(&orbit.floquet) - 1.0).abs() < 0.1)
    }

    /// How often a cycle goes round the torus on which it may lie: its periods of the forcing, or the turns of the second
    /// fastest angle.
    fn laps_of_torus(&self, cycle: &Cycle) -> u32 {
        let windings = cycle.profile.closure.windings.iter();
        let forcing = windings.clone().find(|(angle, _)| Some(angle.state) == self.hybrid.phase);
        let mut turns: Vec<u32> = windings.map(|(_, turns)| turns.unsigned_abs()).collect();
        turns.sort_unstable();
        forcing.map_or_else(|| turns.iter().rev().nth(1).copied().unwrap_or(0), |(_, turns)| turns.unsigned_abs())
    }

    /// `None` if no cycle can be solved for near `rough`, or its stability cannot be told.
    fn identify(&mut self, rough: &Cycle) -> Option<Settling> {
        let fingerprint = Fingerprint::of(rough);
        let is_found = self.found.iter().any(|found| found.distance(&fingerprint) < 10.0 * found.precision);
        if is_found || is_traced(self.branches, rough.par, &fingerprint) {
            return Some(Settling::Known);
        }
        let laps = self.laps_of_torus(rough);
        self.is_chance = laps > CHANCE_LAPS;
        (laps <= MOST_LAPS).then_some(())?;
        let found = starts::through(&mut self.curve, rough).filter(|found| found.end(0).is_clear())?;
        (laps < 2 || self.is_locked(found.end(0))).then_some(())?;
        if !found.end(0).is_stable() {
            return Some(Settling::Unsettled);
        }
        self.found.push(found.end(0).fingerprint.clone());
        Some(relation_to_traced(self.branches, found.end(0)).unwrap_or(Settling::Cycle(Box::new(found))))
    }
}

/// Whether the field's slopes at `z` depend on the ratio of the `dead` states, which are as good as zero there.
fn reads_ratio(field: &mut Scaled, z: &[f64], dead: &[usize]) -> bool {
    let [even, uneven] = [1.0, 3.0].map(|ratio: f64| {
        let mut z = z.to_vec();
        (0..).zip(dead).for_each(|(place, &k)| z[k] = (1e-13 / ratio.powi(place)).copysign(z[k]));
        field.jacobian(&z)
    });
    dead.len() > 1 && largest(&difference(&even, &uneven)) > 1e-3 * largest(&even)
}

/// Whether the rates differ about as much across a short way through `z` as across one that is ten times longer.
fn is_at_jump(field: &mut Scaled, z: &[f64]) -> bool {
    let mut direction = Stream::new(0, 12).direction(field.states());
    direction.resize(z.len(), 0.0);
    // The shorter is still well above the error of the trajectory.
    let [short, long] = [3e-4, 3e-3].map(|length| {
        let [ahead, behind] = [length, -length].map(|length| field.rates_at(&moved(z, length, &direction)));
        distance(&ahead, &behind)
    });
    !field.switches(z).is_empty() && short > 0.5 * long
}

fn is_traced(branches: &[CycleBranch], par: f64, fingerprint: &Fingerprint) -> bool {
    branches.iter().any(|branch| branch.holds(par, fingerprint, Some(0)))
}

/// What a stable `orbit` is to the traced branches, unless it is new.
pub(super) fn relation_to_traced(branches: &[CycleBranch], orbit: &BranchOrbit) -> Option<Settling> {
    let (cycle, length) = (&orbit.cycle, orbit.cycle.plain().length());
    let has_flipped = |parent: &BranchOrbit| {
        let doublings = (cycle.period / parent.cycle.period).log2();
        parent.floquet.multipliers().next().is_some_and(|leading| leading.im == 0.0 && leading.re < -1.0)
            && doublings > 0.5
            && (doublings - doublings.round()).abs() < 0.2
            // A burst may last twice as long as a spike that has doubled, but it goes much further.
            && ((length / parent.cycle.plain().length()).log2() - doublings).abs() < 0.6
    };
    // With no period doubling on the parent's branch, nothing else would lead to this cycle.
    let doubles =
        |branch: &&CycleBranch| branch.orbits.iter().any(|orbit| orbit.special == Some(SpecialKind::PeriodDoubling));
    let mut passing = branches.iter().filter(doubles).flat_map(|branch| branch.passing(cycle.par)).flatten();
    let known = is_traced(branches, cycle.par, &orbit.fingerprint).then_some(Settling::Known);
    known.or_else(|| passing.any(has_flipped).then_some(Settling::Doubled))
}

/// The size of the field's fastest rate at `z`, or 1 if it has none.
pub(super) fn rate_scale(field: &mut Scaled, z: &[f64]) -> f64 {
    let (mut rates, mut jacobian) = (vec![0.0; field.states()], vec![0.0; field.pattern().entries.len()]);
    field.linearise(z, &mut rates, &mut jacobian);
    Some(largest(&rates).max(largest(&jacobian))).filter(|rate| rate.is_normal()).unwrap_or(1.0)
}
