//! The box that an analysis searches: the bounds that were given, and inferred ones for the rest.

use std::f64::consts::{PI, TAU};
use std::ops::ControlFlow;

use super::{Effort, Nature, Search};
use crate::error::{clipped, rounded};
use crate::flow::{Course, Halt, integrate};
use crate::numeric::random::{Stream, golden_fraction};
use crate::system::{Field, Scaled, Varied};
use crate::{Record, System};

/// Room on each side of what was seen, as a share of its span.
const PADDING: f64 = 0.3;
/// Equilibria are sought in boxes this many times wider than what the trajectories visit.
const LOOKOUTS: [f64; 3] = [1.0, 12.0, 300.0];
/// If a wider look finds more new equilibria than this, they probably go on for ever.
const FEW: usize = 6;

#[derive(Debug, Clone)]
pub(crate) struct Region {
    /// For the states, then for the varied parameters.
    pub ranges: Vec<[f64; 2]>,
    /// The states whose ranges were inferred.
    pub inferred: Vec<usize>,
    /// The inferred states that are angles, whose range is one turn.
    angles: Vec<usize>,
}

/// The least and greatest value seen of each state.
#[derive(Debug, Clone)]
struct Hull(Vec<[f64; 2]>);

impl Hull {
    fn include(&mut self, states: &[f64]) {
        self.0
            .iter_mut()
            .zip(states)
            .for_each(|([low, high], value)| (*low, *high) = (low.min(*value), high.max(*value)));
    }

    /// The range of state `k`, with `padding` times its span on either side.
    fn range(&self, k: usize, padding: f64) -> [f64; 2] {
        let size = |[low, high]: [f64; 2]| low.abs().max(high.abs());
        let [low, high] = self.0[k];
        // A state that is zero to rounding says nothing of its unit.
        let is_zero = size(self.0[k]) <= 1e-13 * self.0.iter().map(|range| size(*range)).fold(1e-100, f64::max);
        let span = if is_zero { 1.0 / PADDING } else { (high - low).max(0.5 * size(self.0[k])) };
        [low - padding * span, high + padding * span]
    }
}

impl Region {
    pub fn of(system: &System, field: &dyn Field, varied: &[Varied], seed: u64) -> Self {
        let states = system.states();
        let given = states.iter().map(|state| state.bounds.unwrap_or_default());
        let ranges = given.chain(varied.iter().map(|varied| varied.range)).collect();
        let inferred = (0..states.len()).filter(|&k| states[k].bounds.is_none()).collect();
        let mut region = Self { ranges, inferred, angles: Vec::new() };
        if !region.inferred.is_empty() {
            region.infer(system, field, varied, &mut Stream::new(seed, u64::MAX));
        }
        region
    }

    pub fn widths(&self) -> impl Iterator<Item = f64> {
        self.ranges.iter().map(|[low, high]| high - low)
    }

    fn infer(&mut self, system: &System, field: &dyn Field, varied: &[Varied], stream: &mut Stream) {
        let (initial, defaults) = (system.initial(), &system.definition().defaults);
        let mut hull = Hull(initial.iter().map(|value| [*value; 2]).collect());
        for (k, [low, high]) in
            defaults.windows.iter().filter_map(|(name, window)| Some((system.state_index(name).ok()?, window)))
        {
            hull.0[k] = [hull.0[k][0].min(*low), hull.0[k][1].max(*high)];
        }
        let shares = if varied.is_empty() { &[0.0][..] } else { &[0.013, golden_fraction(0), 0.991] };
        let at_share =
            |share: &f64| varied.iter().map(|Varied { range: [low, high], .. }| low + share * (high - low)).collect();
        let settings: Vec<Vec<f64>> = shares.iter().map(at_share).collect();
        self.fit(&hull, PADDING);
        self.find_angles(system, field, stream);
        let mut scaled = Scaled::new(field.fork(), self.widths());
        for setting in &settings {
            visit(&mut scaled, &[&initial[..], setting].concat(), defaults.total, &mut hull);
        }
        let (visited, mut known) = (hull.clone(), vec![0; settings.len()]);
        for lookout in LOOKOUTS {
            self.fit(&visited, lookout);
            let mut search = Search::new(field, &self.ranges, &initial);
            for (setting, known) in settings.iter().zip(&mut known) {
                let mut roots = search.at(setting, Effort { least: 24, stretch: 2 }, stream).roots;
                roots.retain(|root| root.nature == Nature::Simple);
                if lookout == LOOKOUTS[0] || roots.len() <= *known + FEW {
                    roots.iter().for_each(|root| hull.include(&root.z));
                    *known = roots.len().max(*known);
                }
            }
        }
        self.fit(&hull, PADDING);
        self.tidy(field, &[&initial[..], &settings[0]].concat(), &hull);
    }

    fn fit(&mut self, hull: &Hull, padding: f64) {
        self.inferred
            .iter()
            .filter(|k| !self.angles.contains(k))
            .for_each(|&k| self.ranges[k] = hull.range(k, padding));
    }

    /// An angle is declared so, or the field repeats when it goes up by a full turn.
    fn find_angles(&mut self, system: &System, field: &dyn Field, stream: &mut Stream) {
        let (defaults, mut field) = (&system.definition().defaults, field.fork());
        let declared: Vec<usize> = defaults.angles.iter().filter_map(|name| system.state_index(name).ok()).collect();
        let mut point: Vec<f64> = self.ranges.iter().map(|[low, high]| stream.between(*low, *high)).collect();
        let mut rates_with = |k: usize, shift: f64| {
            let (mut rates, value) = (vec![0.0; field.states()], point[k]);
            point[k] += shift;
            field.rates(&point, &mut rates);
            point[k] = value;
            rates
        };
        for &k in &self.inferred {
            let [here, aside, turned] = [0.0, 1.0, TAU].map(|shift| rates_with(k, shift));
            let repeats = crate::numeric::vector::distance(&here, &turned)
                < 1e-10 * crate::numeric::vector::distance(&here, &aside);
            if declared.contains(&k) || repeats {
                let turn = defaults.period.filter(|_| declared.contains(&k)).unwrap_or(TAU);
                // Equilibria at 0 and at half a turn are then inside, and each appears once.
                self.ranges[k] = [-3.0, TAU - 3.0].map(|end| end * turn / (2.0 * PI));
                self.angles.push(k);
            }
        }
    }

    /// Rounds the ranges, and ends them at zero where a state was never negative and the field is NaN there.
    fn tidy(&mut self, field: &dyn Field, start: &[f64], hull: &Hull) {
        let (mut rates, mut field) = (vec![0.0; field.states()], field.fork());
        for &k in self.inferred.iter().filter(|k| !self.angles.contains(k)) {
            self.ranges[k] = round_outwards(self.ranges[k]);
            let mut point = start.to_vec();
            point[k] = self.ranges[k][0];
            field.rates(&point, &mut rates);
            if point[k] < 0.0 && hull.0[k][0] >= 0.0 && rates.iter().any(|rate| rate.is_nan()) {
                self.ranges[k][0] = 0.0;
            }
        }
    }

    /// The region with more room beyond each of `exits`: a state, and the value at which a branch left its range.
    /// `None` if none of them may grow.
    pub fn grown(&self, exits: impl Iterator<Item = (usize, f64)>) -> Option<Self> {
        let mut grown = self.clone();
        for (k, value) in exits.filter(|(k, _)| self.inferred.contains(k) && !self.angles.contains(k)) {
            let [low, high] = self.ranges[k];
            let wider = round_outwards([low - 2.0 * (high - low), high + 2.0 * (high - low)]);
            let side = usize::from(value - low > high - value);
            grown.ranges[k][side] = wider[side];
        }
        (grown.ranges != self.ranges).then_some(grown)
    }

    /// Tells the user of inferred ranges, in the form that overrides them.
    pub fn announce(&self, system: &System, record: &mut Record) {
        const SHOWN: usize = 8;
        let name = |k: &usize| &system.states()[*k].name;
        record.inferred = self.inferred.iter().map(name).cloned().collect();
        let option = |k: &usize| format!(" --box {}={}", clipped(name(k)), self.ranges[*k].map(rounded).join(":"));
        let options: String = self.inferred.iter().take(SHOWN).map(option).collect();
        let more = if self.inferred.len() > SHOWN { " ... (the JSON has them all)" } else { "" };
        if !options.is_empty() {
            record.warn(format!("no bounds were given, so this box was inferred:{options}{more}"));
        }
    }
}

/// Adds the states on the trajectory from `start` to `hull`, unless it runs away.
fn visit(field: &mut Scaled, start: &[f64], duration: Option<f64>, hull: &mut Hull) {
    let (y, mut seen) =
        (field.to_scaled(start), Hull(field.to_scaled(start).iter().map(|value| [*value; 2]).collect()));
    let most_steps = (30_000_000 / (10 * field.cost() + field.states().pow(3) / 10 + 1)).clamp(20, 600);
    let course = Course { duration: duration.unwrap_or(0.0).max(1e4), tolerance: 1e-4, most_steps };
    let mut history = Vec::new();
    let halt = integrate(field, &y, course, &mut |step| {
        seen.include(step.state);
        history.push((step.end, seen.0.iter().map(|[low, high]| high - low).fold(0.0, f64::max)));
        ControlFlow::Continue(())
    });
    // A trajectory that is still spreading at its end is on its way to infinity.
    let spread_by = |time: f64| history.iter().rev().find(|entry| entry.0 <= time).map_or(0.0, |entry| entry.1);
    let settles = history.last().is_some_and(|&(end, spread)| spread <= 1.3 * spread_by(0.5 * end) || spread < 10.0);
    if settles && !matches!(halt, Halt::BlewUp(_)) {
        (0..2).for_each(|side| {
            hull.include(&field.to_model(&seen.0.iter().map(|range| range[side]).collect::<Vec<_>>()))
        });
    }
}

/// Rounds both ends away from each other, to one or two digits of the width.
fn round_outwards([low, high]: [f64; 2]) -> [f64; 2] {
    let exponent = (0.3 * (high - low)).log10().floor();
    let end = |multiple: f64| format!("{multiple}e{exponent}").parse().unwrap_or(f64::NAN);
    [end((low / 10f64.powf(exponent)).floor()), end((high / 10f64.powf(exponent)).ceil())].map(|end: f64| end + 0.0)
}
