//! Finds the roots of a field in a box from many starts, until new ones stop turning up.

use rustc_hash::FxHashSet;

use super::newton::Solver;
use super::starts::start;
use super::sweep::sweep;
use crate::Control;
use crate::continuation::outside;
use crate::expr::Evaluator;
use crate::numeric::random::Stream;
use crate::numeric::vector::{all_finite, distance, moved};
use crate::system::{Field, Reduction};

/// Multiple roots are found only roughly, so those closer than this are one.
pub(crate) const ROUGH: f64 = 3e-4;
const CONTINUUM_SAMPLES: usize = 12;
/// Above this size, eliminating states costs more than it saves.
const REDUCIBLE_STATES: usize = 60;
/// Sweeps use dense matrices.
const SWEPT_STATES: usize = 40;
const SWEEPS_PER_ROOT: usize = 6;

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
}

/// How many starts a search makes.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Effort {
    /// For a small system. Costly ones get fewer.
    pub least: usize,
    /// The multiple of that which a search may use while it keeps finding roots.
    pub stretch: usize,
}

/// The roots of one search so far.
#[derive(Default)]
struct Haul {
    /// As the solver sees them.
    seen: Vec<Vec<f64>>,
    /// The same roots, of the full system.
    roots: Vec<(Vec<f64>, Nature)>,
    /// The roots and omitted equations whose curves have been followed.
    swept: FxHashSet<(usize, usize)>,
}

/// The smaller system that starts are run on.
#[derive(Clone)]
struct Shortcut {
    solver: Solver,
    kept: Vec<usize>,
    expand: Evaluator,
}

#[derive(Clone)]
pub(crate) struct Search {
    full: Solver,
    shortcut: Option<Shortcut>,
    initial: Vec<f64>,
    control: Control,
}

impl Search {
    /// `ranges` covers the states, then the free parameters. `initial` is a state that the model's author chose.
    pub fn new(field: &dyn Field, ranges: &[[f64; 2]], initial: &[f64]) -> Self {
        let full = Solver::new(field.fork(), ranges);
        let symbolic = field.symbolic().filter(|_| field.states() <= REDUCIBLE_STATES);
        let shortcut = symbolic.and_then(|symbolic| Reduction::new(symbolic, ranges, &[])).and_then(|reduction| {
            let Reduction { kept, reduced, states } = reduction;
            let expand = Evaluator::of(&reduced.graph, reduced.inputs, &states);
            let ranges: Vec<_> =
                kept.iter().map(|&state| ranges[state]).chain(ranges[states.len()..].iter().copied()).collect();
            let solver = Solver::new(Box::new(reduced.compile()), &ranges);
            (kept.len() < states.len() && solver.cost() < 2 * full.cost()).then_some(Shortcut { solver, kept, expand })
        });
        Self { full, shortcut, initial: initial.to_vec(), control: Control::new() }
    }

    /// The same search, which stops when `control` says so.
    pub fn under(self, control: &Control) -> Self {
        Self { control: control.clone(), ..self }
    }

    fn solver(&mut self) -> &mut Solver {
        self.shortcut.as_mut().map_or(&mut self.full, |shortcut| &mut shortcut.solver)
    }

    fn starts_for(&mut self, effort: Effort) -> usize {
        let solver = self.solver();
        let for_size = effort.least as f64 * (solver.states().min(8) as f64).sqrt();
        ((for_size * (600.0 / solver.cost() as f64).powf(0.75).min(1.0)) as usize).max(6)
    }

    /// The full system's root for a root of the solver, unless it is outside the box.
    fn complete(&mut self, y: &[f64]) -> Option<Vec<f64>> {
        let Some(Shortcut { solver, expand, kept }) = &mut self.shortcut else { return Some(y.to_vec()) };
        let reduced = solver.field.to_model(y);
        let z: Vec<f64> = expand.run(&[&reduced]).chain(reduced[kept.len()..].iter().copied()).collect();
        let y = self.full.field.to_scaled(&z);
        (all_finite(&y) && !outside(&self.full.bounds, &y)).then_some(y)
    }

    /// The roots at the given values of the free parameters.
    pub fn at(&mut self, parameters: &[f64], effort: Effort, stream: &mut Stream) -> Found {
        let least = self.starts_for(effort);
        let size = self.solver().states();
        let bounds = self.solver().bounds[..size].to_vec();
        let kept = |k: usize| self.shortcut.as_ref().map_or(k, |shortcut| shortcut.kept[k]);
        let initial: Vec<f64> = (0..size).map(|k| self.initial[kept(k)]).chain(parameters.iter().copied()).collect();
        let initial = self.solver().field.to_scaled(&initial);
        let mut haul = Haul::default();
        let (mut starts, mut last_new, mut sweeps_left) =
            (0, 0, if size <= SWEPT_STATES { least * effort.stretch } else { 0 });
        while starts < (3 * last_new).clamp(least, least * effort.stretch) && !self.control.should_stop() {
            let mut y: Vec<f64> = match starts {
                0 | 1 => initial.iter().zip(&bounds).map(|(value, [low, high])| value.clamp(*low, *high)).collect(),
                _ => start(starts - 2, &bounds, &haul.seen, stream),
            };
            y.extend(&initial[size..]);
            if size > 1 && starts % 5 == 1 {
                self.solver().relax(&mut y);
            }
            starts += 1;
            let known = haul.seen.len();
            self.land(y, &mut haul);
            if haul.seen.len() > known {
                last_new = starts;
                self.sweep_from(known, &mut haul, &mut sweeps_left, stream);
            }
        }
        let roots =
            haul.roots.into_iter().map(|(y, nature)| Root { z: self.full.field.to_model(&y), nature }).collect();
        Found { roots, starts, exhausted: starts < 3 * last_new / 2 }
    }

    /// The root that a good guess `z` of the states and parameters leads to.
    pub fn near(&mut self, z: &[f64]) -> Option<Root> {
        let mut y = self.full.field.to_scaled(z);
        let is_solved = self.full.solve(&mut y, false, &[]);
        is_solved.then(|| Root { z: self.full.field.to_model(&y), nature: self.nature(&y) })
    }

    /// Solves from `y`, and gives the root's place in `haul` if it is or becomes one of them.
    fn land(&mut self, mut y: Vec<f64>, haul: &mut Haul) -> Option<usize> {
        self.solver().solve(&mut y, false, &haul.seen).then_some(())?;
        if let Some(known) = haul.seen.iter().position(|known| distance(known, &y) < 1e-10) {
            return Some(known);
        }
        let root = self.complete(&y)?;
        self.admit(root, &mut haul.roots).then(|| {
            haul.seen.push(y);
            haul.seen.len() - 1
        })
    }

    /// Sweeps from the roots at `first` and after, and from all that this finds.
    fn sweep_from(&mut self, first: usize, haul: &mut Haul, budget: &mut usize, stream: &mut Stream) {
        let size = self.solver().states();
        let mut index = first;
        while index < haul.seen.len() {
            let offset = stream.below(size);
            for omitted in (0..size.min(SWEEPS_PER_ROOT)).map(|k| (k + offset) % size) {
                if *budget == 0 || haul.roots[index].1 != Nature::Simple || !haul.swept.insert((index, omitted)) {
                    continue;
                }
                *budget -= 1;
                for guess in sweep(self.solver(), &haul.seen[index], omitted) {
                    let landed =
                        self.land(guess.clone(), haul).filter(|&root| distance(&haul.seen[root], &guess) < 0.01);
                    haul.swept.extend(landed.map(|root| (root, omitted)));
                }
            }
            index += 1;
        }
    }

    /// Adds `y` to `roots` if it is new.
    fn admit(&mut self, y: Vec<f64>, roots: &mut Vec<(Vec<f64>, Nature)>) -> bool {
        let within = |radius: f64, simple: bool| {
            roots.iter().any(|(known, nature)| (*nature == Nature::Simple) == simple && distance(known, &y) < radius)
        };
        if within(1e-8, true) || within(ROUGH, false) {
            return false;
        }
        let nature = self.nature(&y);
        let samples = roots.iter().filter(|root| root.1 == Nature::Continuum).count();
        let is_new = match nature {
            Nature::Simple => true,
            Nature::Multiple => !within(1e-6, true),
            Nature::Continuum => samples < CONTINUUM_SAMPLES && !within(0.05, false),
        };
        if is_new {
            roots.push((y, nature));
        }
        is_new
    }

    fn nature(&mut self, y: &[f64]) -> Nature {
        match () {
            () if self.full.is_simple(y) => Nature::Simple,
            () if self.full.is_on_continuum(y) => Nature::Continuum,
            () => Nature::Multiple,
        }
    }

    /// Roots with the last parameter free as well. A small closed branch that slices miss still attracts these.
    pub fn roaming(&mut self, parameters: &[f64], effort: Effort, stream: &mut Stream) -> Vec<Vec<f64>> {
        let (count, size) = (self.starts_for(effort), self.solver().states());
        let (bounds, scale) = (self.solver().bounds.clone(), self.solver().field.scale.clone());
        let [low, high] = bounds[bounds.len() - 1];
        let mut roots = Vec::new();
        for index in 0..count {
            let mut y = start(index, &bounds[..size], &[], stream);
            y.extend(parameters.iter().zip(&scale[size..]).map(|(value, scale)| value / scale));
            y.push(stream.between(low, high));
            if self.solver().solve(&mut y, true, &[]) {
                let root = self.complete(&y).filter(|root| self.full.is_simple(root));
                roots.extend(root.map(|root| self.full.field.to_model(&root)));
            }
        }
        roots
    }

    /// The share of the box in which the field is not finite, by sampling, and one such point.
    pub fn undefined(&mut self, stream: &mut Stream) -> Option<(f64, Vec<f64>)> {
        let samples = (4_000_000 / self.full.cost().max(1)).clamp(20, 400);
        let Solver { field, bounds, .. } = &mut self.full;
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
