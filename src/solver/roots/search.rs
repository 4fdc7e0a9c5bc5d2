//! Finds the roots of a field in a box from many starts, until new ones stop turning up. Distances are in box widths.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::branin::branin_guesses;
use super::newton::RootSolver;
use super::starts::start;
use crate::base::Caveat;
use crate::base::control::Control;
use crate::field::{Field, Reduction};
use crate::formula::Evaluator;
use crate::numeric::random::Stream;
use crate::numeric::vector::{all_finite, distance, moved};
use crate::solver::continuation::outside;

/// Roots that are not simple and are closer than this are one. Rounding moves a fourfold root by its fourth root, 1e-4.
pub(crate) const MULTIPLE_ROOT_ERROR: f64 = 3e-4;
/// A simple root and a multiple one that are closer than this are one. Rounding splits a double root by about 1e-8.
const BESIDE: f64 = 1e-6;
/// This many points show where a continuum lies.
const CONTINUUM_SAMPLES: usize = 12;
/// Each root is compared with all before it, so a search for many more would take minutes.
const MOST_ROOTS: usize = 5000;
/// Above this size, eliminating states costs more than it saves.
const REDUCIBLE_STATES: usize = 60;
/// Branin's curves use dense matrices, which are too slow above this size.
const BRANIN_STATES: usize = 40;
/// Each equation has its curve, but in a large system a few random ones must do.
const CURVES_PER_ROOT: usize = 6;
/// Simple roots closer than this are one. They are found to about 1e-12.
const SAME: f64 = 1e-8;
/// A search runs this many times as long as it took to find its last new root.
const PATIENCE: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Nature {
    Simple,
    Multiple,
    Continuum,
}

#[derive(Debug, Clone)]
pub(crate) struct Root {
    /// The states and free parameters, in the model's units.
    pub z: Vec<f64>,
    pub nature: Nature,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Found {
    pub roots: Vec<Root>,
    pub starts: usize,
    /// Whether new roots were still turning up when the effort ran out.
    pub exhausted: bool,
    /// Whether a seeming continuum is a slow drift that the rounding of much faster terms hides.
    pub drifts_slowly: bool,
    /// The warnings of a `Guide`, each with the values of the free parameters.
    pub caveats: Vec<(Caveat, Vec<f64>)>,
}

impl Found {
    pub fn has_continuum(&self) -> bool {
        self.roots.iter().any(|root| root.nature == Nature::Continuum)
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Effort {
    /// The least number for one unknown and a cheap field. `starts_for` scales it.
    pub least: usize,
    /// The multiple of that which a search may use while it keeps finding roots.
    pub stretch: usize,
}

#[derive(Default)]
struct KnownRoots {
    /// In the unknowns of the system that starts are run on.
    reduced: Vec<Vec<f64>>,
    /// The same roots, of the full system.
    roots: Vec<(Vec<f64>, Nature)>,
    /// The roots and omitted equations whose curves have been followed.
    followed: FxHashSet<(usize, usize)>,
}

impl KnownRoots {
    /// Whether a simple root, or else one that is not simple, is this near to `y`.
    fn has_within(&self, y: &[f64], radius: f64, simple: bool) -> bool {
        self.roots.iter().any(|(known, nature)| (*nature == Nature::Simple) == simple && distance(known, y) < radius)
    }

    fn has(&self, y: &[f64]) -> bool {
        self.has_within(y, SAME, true) || self.has_within(y, BESIDE, false)
    }
}

/// The smaller system that is left once states are eliminated. Starts are run on it.
#[derive(Clone)]
struct Eliminated {
    solver: RootSolver,
    kept: Vec<usize>,
    /// Gives all states from those that are kept.
    expand: Evaluator,
}

/// A model's own root finder, at given values of the free parameters, for use where scattered starts would fail.
pub(crate) type Guide = Arc<dyn Fn(&[f64], &Control) -> (Vec<Vec<f64>>, Vec<Caveat>) + Send + Sync>;

#[derive(Clone)]
pub(crate) struct Search {
    full: RootSolver,
    eliminated: Option<Eliminated>,
    initial: Vec<f64>,
    guide: Option<Guide>,
    control: Control,
    /// Whether each start is reported to `control` as progress.
    counts_starts: bool,
}

impl Search {
    /// `ranges` covers the states, then the free parameters. `initial` is a state that the model's author chose.
    pub fn new(field: &dyn Field, ranges: &[[f64; 2]], initial: &[f64]) -> Self {
        let full = RootSolver::new(field.fork(), ranges);
        let symbolic = field.symbolic().filter(|_| field.states() <= REDUCIBLE_STATES);
        let eliminated = symbolic.and_then(|symbolic| Reduction::new(symbolic, ranges, &[])).and_then(|reduction| {
            let Reduction { kept, reduced, states } = reduction;
            let expand = Evaluator::of(&reduced.graph, reduced.inputs, &states);
            let ranges: Vec<_> =
                kept.iter().map(|&state| ranges[state]).chain(ranges[states.len()..].iter().copied()).collect();
            let solver = RootSolver::new(Box::new(reduced.compile()), &ranges);
            (kept.len() < states.len() && solver.cost() < 2 * full.cost()).then_some(Eliminated {
                solver,
                kept,
                expand,
            })
        });
        Self { full, eliminated, initial: initial.to_vec(), guide: None, control: Control::new(), counts_starts: false }
    }

    pub fn under(self, control: &Control) -> Self {
        Self { control: control.clone(), ..self }
    }

    pub fn guided_by(self, guide: Option<Guide>) -> Self {
        Self { guide, ..self }
    }

    fn ask_guide(&self, guide: &Guide, parameters: &[f64]) -> Found {
        let (states, caveats) = guide(parameters, &self.control);
        let roots = states.iter().map(|state| Root { z: [state, parameters].concat(), nature: Nature::Simple });
        let roots = roots.filter(|root| !outside(&self.full.bounds, &self.full.field.to_scaled(&root.z))).collect();
        let caveats = caveats.into_iter().map(|caveat| (caveat, parameters.to_vec())).collect();
        Found { roots, starts: 1, caveats, ..Found::default() }
    }

    pub fn counting_starts(self) -> Self {
        Self { counts_starts: true, ..self }
    }

    pub fn control(&self) -> &Control {
        &self.control
    }

    /// `found` with those of the `others` that it lacks.
    pub fn merged(&self, mut found: Found, others: Vec<Root>) -> Found {
        let scaled = |root: &Root| (self.full.field.to_scaled(&root.z), root.nature);
        let so_far = KnownRoots { roots: found.roots.iter().map(scaled).collect(), ..KnownRoots::default() };
        found.roots.extend(others.into_iter().filter(|root| !so_far.has(&scaled(root).0)));
        found
    }

    /// Drops the roots at which a state that a conserved total fixes is beyond its limits. A proof lists those too.
    pub fn keep_admitted(&mut self, found: &mut Found) {
        let field = &mut self.full.field;
        found.roots.retain(|root| field.admits(&field.to_scaled(&root.z)));
    }

    fn solver(&mut self) -> &mut RootSolver {
        self.eliminated.as_mut().map_or(&mut self.full, |eliminated| &mut eliminated.solver)
    }

    /// More starts for more states, and fewer once an iteration costs over 600 operations.
    fn starts_for(&mut self, effort: Effort) -> usize {
        let solver = self.solver();
        let for_size = effort.least as f64 * (solver.states().min(8) as f64).sqrt();
        ((for_size * (600.0 / solver.cost() as f64).powf(0.75).min(1.0)) as usize).max(6)
    }

    /// The full system's states for those of the solver.
    fn complete(&mut self, y: &[f64]) -> Vec<f64> {
        let Some(Eliminated { solver, expand, kept }) = &mut self.eliminated else { return y.to_vec() };
        let mut reduced = solver.field.to_model(y);
        let mut z: Vec<f64> = expand.run(&[&reduced]).collect();
        if !all_finite(&z) {
            // Rounding may leave a state that rests at zero just below it, where its powers are not defined.
            let states = reduced.iter_mut().zip(&y[..kept.len()]);
            states.filter(|(_, y)| y.abs() < 1e-12).for_each(|(z, _)| *z = 0.0);
            z = expand.run(&[&reduced]).collect();
        }
        z.extend(&reduced[kept.len()..]);
        self.full.field.to_scaled(&z)
    }

    /// The full system's root at `y`, if there is one and it is in the box.
    fn confirmed(&mut self, y: Vec<f64>) -> Option<Vec<f64>> {
        (all_finite(&y) && !outside(&self.full.bounds, &y)).then_some(())?;
        self.full.confirm(y).filter(|y| !outside(&self.full.bounds, y))
    }

    /// The roots at the given values of the free parameters.
    pub fn at(&mut self, parameters: &[f64], effort: Effort, stream: &mut Stream) -> Found {
        self.beyond(Found::default(), parameters, effort, stream)
    }

    /// As `at`, with the roots that are `known` there already.
    pub fn beyond(&mut self, known: Found, parameters: &[f64], effort: Effort, stream: &mut Stream) -> Found {
        if let Some(guide) = &self.guide {
            return if known.starts > 0 { known } else { self.ask_guide(guide, parameters) };
        }
        let least = self.starts_for(effort);
        let size = self.solver().states();
        let bounds = self.solver().bounds[..size].to_vec();
        let kept = self.eliminated.as_ref().map_or_else(|| (0..size).collect(), |eliminated| eliminated.kept.clone());
        let unknowns = |z: &[f64]| kept.iter().map(|&k| z[k]).chain(parameters.iter().copied()).collect::<Vec<_>>();
        let initial = unknowns(&self.initial);
        let initial = self.solver().field.to_scaled(&initial);
        let mut so_far = KnownRoots::default();
        for root in known.roots {
            let y = self.full.field.to_scaled(&root.z);
            if !so_far.has(&y) {
                so_far.roots.push((y, root.nature));
                so_far.reduced.push(self.solver().field.to_scaled(&unknowns(&root.z)));
            }
        }
        let (mut starts, mut last_new, mut curves_left) =
            (0, 0, if size <= BRANIN_STATES { least * effort.stretch } else { 0 });
        self.follow_curves(0, &mut so_far, &mut curves_left, stream);
        while starts < (PATIENCE * last_new).clamp(least, least * effort.stretch) && self.goes_on(&so_far) {
            let mut y: Vec<f64> = match starts {
                0 | 1 => initial.iter().zip(&bounds).map(|(value, [low, high])| value.clamp(*low, *high)).collect(),
                _ => start(starts - 2, &bounds, &so_far.reduced, stream),
            };
            y.extend(&initial[size..]);
            // One start in five first follows the flow, which reaches stable roots that Newton's method misses.
            if size > 1 && starts % 5 == 1 {
                self.solver().relax(&mut y);
            }
            starts += 1;
            if self.counts_starts {
                self.control.advance(1);
            }
            let known = so_far.reduced.len();
            self.solve_from(y, &mut so_far);
            if so_far.reduced.len() > known {
                last_new = starts;
                self.follow_curves(known, &mut so_far, &mut curves_left, stream);
            }
        }
        if so_far.roots.is_empty() && self.eliminated.is_some() {
            self.search_in_full(parameters, least.div_ceil(4), &mut so_far, stream);
        }
        let drifts_slowly = self.review_continuum(&mut so_far);
        let exhausted =
            (starts < PATIENCE * last_new / 2 || so_far.roots.len() >= MOST_ROOTS) && !self.control.has_stopped();
        so_far.roots.retain(|(y, _)| self.full.field.admits(y));
        let roots =
            so_far.roots.into_iter().map(|(y, nature)| Root { z: self.full.field.to_model(&y), nature }).collect();
        Found { roots, starts: known.starts + starts, exhausted, drifts_slowly, caveats: Vec::new() }
    }

    /// If there is a continuum, adds to it the multiple roots that were met before it, and says whether it is really a
    /// very slow motion.
    fn review_continuum(&mut self, so_far: &mut KnownRoots) -> bool {
        if so_far.roots.iter().all(|root| root.1 != Nature::Continuum) {
            return false;
        }
        let mut verdicts = Vec::new();
        for (y, nature) in so_far.roots.iter_mut().filter(|root| root.1 != Nature::Simple) {
            if let Some(other) = self.full.along_continuum(y, false) {
                *nature = Nature::Continuum;
                verdicts.push(self.full.drifts_slowly(&other));
            }
        }
        !verdicts.is_empty() && !verdicts.contains(&false)
    }

    fn goes_on(&self, so_far: &KnownRoots) -> bool {
        so_far.roots.len() < MOST_ROOTS && !self.control.should_stop()
    }

    /// Runs starts on the full system. With a conserved quantity the reduced rates may vanish everywhere, and then
    /// nothing draws the eliminated states into their ranges.
    fn search_in_full(&mut self, parameters: &[f64], count: usize, so_far: &mut KnownRoots, stream: &mut Stream) {
        let (size, initial) = (self.full.states(), self.full.field.to_scaled(&[&self.initial, parameters].concat()));
        for index in 0..count {
            let mut y = start(index, &self.full.bounds[..size], &[], stream);
            y.extend(&initial[size..]);
            if !self.control.should_stop() && self.full.solve(&mut y, false, &[]) {
                let root = self.new_root(y, so_far);
                so_far.roots.extend(root);
            }
        }
    }

    /// The root that a good guess `z` of the states and parameters leads to.
    pub fn near(&mut self, z: &[f64]) -> Option<Root> {
        let mut y = self.full.field.to_scaled(z);
        self.full.solve(&mut y, false, &[]).then_some(())?;
        let y = self.confirmed(y).filter(|y| self.full.field.admits(y))?;
        Some(Root { z: self.full.field.to_model(&y), nature: self.nature(&y, false)? })
    }

    /// Solves from `y`, and gives the root's place in `so_far` if it is or becomes one of them.
    fn solve_from(&mut self, mut y: Vec<f64>, so_far: &mut KnownRoots) -> Option<usize> {
        self.solver().solve(&mut y, false, &so_far.reduced).then_some(())?;
        if let Some(known) = so_far.reduced.iter().position(|known| distance(known, &y) < 1e-10) {
            return Some(known);
        }
        let root = self.complete(&y);
        let root = self.new_root(root, so_far)?;
        so_far.roots.push(root);
        so_far.reduced.push(y);
        Some(so_far.reduced.len() - 1)
    }

    /// Follows Branin's curves from the roots at `first` and after, and from all that this finds.
    fn follow_curves(&mut self, first: usize, so_far: &mut KnownRoots, budget: &mut usize, stream: &mut Stream) {
        let size = self.solver().states();
        let mut index = first;
        while index < so_far.reduced.len() && *budget > 0 && self.goes_on(so_far) {
            let offset = stream.below(size);
            for omitted in (0..size.min(CURVES_PER_ROOT)).map(|k| (k + offset) % size) {
                if *budget == 0 || so_far.roots[index].1 != Nature::Simple || !so_far.followed.insert((index, omitted))
                {
                    continue;
                }
                *budget -= 1;
                for guess in branin_guesses(self.solver(), &so_far.reduced[index], omitted) {
                    let reached = self
                        .solve_from(guess.clone(), so_far)
                        .filter(|&root| distance(&so_far.reduced[root], &guess) < 0.01);
                    so_far.followed.extend(reached.map(|root| (root, omitted)));
                }
            }
            index += 1;
        }
    }

    /// The root at `y` with its nature, if there is one and `so_far` lacks it.
    fn new_root(&mut self, y: Vec<f64>, so_far: &KnownRoots) -> Option<(Vec<f64>, Nature)> {
        let samples = so_far.roots.iter().filter(|root| root.1 == Nature::Continuum).count();
        // Near a multiple root, or with enough samples of a continuum, only a simple root is new.
        let takes_any = samples < CONTINUUM_SAMPLES && !so_far.has_within(&y, MULTIPLE_ROOT_ERROR, false);
        (!so_far.has(&y) && (takes_any || self.full.is_simple(&y))).then_some(())?;
        let y = self.confirmed(y).filter(|y| !so_far.has(y))?;
        let nature = self.nature(&y, samples > 0)?;
        let is_new = match nature {
            Nature::Simple => true,
            Nature::Multiple => {
                !so_far.has_within(&y, BESIDE, true) && !so_far.has_within(&y, MULTIPLE_ROOT_ERROR, false)
            }
            Nature::Continuum => samples < CONTINUUM_SAMPLES && !so_far.has_within(&y, 0.05, false),
        };
        is_new.then_some((y, nature))
    }

    /// `None` where a rate has only underflowed. Less evidence will do for a continuum if one `is_known` already.
    fn nature(&mut self, y: &[f64], is_known: bool) -> Option<Nature> {
        match () {
            () if self.full.is_simple(y) => Some(Nature::Simple),
            () if self.full.has_underflowed(y) => None,
            () if self.full.along_continuum(y, !is_known).is_some() => Some(Nature::Continuum),
            () => Some(Nature::Multiple),
        }
    }

    /// Roots with the last parameter free as well. These iterations reach isolas that lie between the values searched.
    pub fn with_free_parameter(&mut self, parameters: &[f64], effort: Effort, stream: &mut Stream) -> Vec<Vec<f64>> {
        let (count, size) = (if self.guide.is_some() { 0 } else { self.starts_for(effort) }, self.solver().states());
        let (bounds, scale) = (self.solver().bounds.clone(), self.solver().field.scale.clone());
        let [low, high] = bounds[bounds.len() - 1];
        let mut roots = Vec::new();
        for index in 0..count {
            if self.control.should_stop() {
                break;
            }
            let mut y = start(index, &bounds[..size], &[], stream);
            y.extend(parameters.iter().zip(&scale[size..]).map(|(value, scale)| value / scale));
            y.push(stream.between(low, high));
            if self.solver().solve(&mut y, true, &[]) {
                let root = self.complete(&y);
                let root =
                    self.confirmed(root).filter(|root| self.full.is_simple(root) && self.full.field.admits(root));
                roots.extend(root.map(|root| self.full.field.to_model(&root)));
            }
        }
        roots
    }

    /// The share of the box in which a rate is NaN, by sampling, and one such point.
    pub fn undefined(&mut self, stream: &mut Stream) -> Option<(f64, Vec<f64>)> {
        // A guide keeps to the states that matter, which a sample of the box would not.
        self.guide.is_none().then_some(())?;
        let samples = (4_000_000 / self.full.cost().max(1)).clamp(20, 400);
        let RootSolver { field, bounds, .. } = &mut self.full;
        let (mut rates, mut count, mut example) = (vec![0.0; field.states()], 0, None);
        let (lows, widths): (Vec<f64>, Vec<f64>) = bounds.iter().map(|[low, high]| (low, high - low)).unzip();
        for _ in 0..samples {
            let offsets: Vec<f64> = widths.iter().map(|width| width * stream.uniform()).collect();
            let y = moved(&lows, 1.0, &offsets);
            field.rates(&y, &mut rates);
            if rates.iter().any(|rate| rate.is_nan()) {
                count += 1;
                example.get_or_insert_with(|| field.to_model(&y));
            }
        }
        example.map(|example| (f64::from(count) / samples as f64, example))
    }
}
