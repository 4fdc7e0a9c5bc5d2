//! Searches for equilibria in ever wider boxes, so that the final box can hold them.

use super::barriers::Barriers;
use super::hull::Hull;
use super::model::UnboundedModel;
use super::units;
use crate::field::{Scaled, Spectrum};
use crate::numeric::Sort;
use crate::numeric::random::Stream;
use crate::solver::roots::{Effort, Nature, Root, Search};

/// Equilibria are sought with this many times the span of the trajectories on each side.
const PADDINGS: [f64; 3] = [1.0, 12.0, 300.0];
/// And with these, for as long as none has been found.
const LAST_RESORTS: [f64; 5] = [1e4, 1e6, 1e9, 1e12, 1e15];
/// If a wider box shows more new equilibria than this, they probably go on for ever.
const FEW: usize = 6;
/// These searches are many, and need only show how far equilibria reach.
const EFFORT: Effort = Effort { least: 24, stretch: 2 };
/// The share of the gap to a pole that a box leaves out.
const CLEARANCE: f64 = 1e-6;

pub(super) struct EquilibriumFinder<'a> {
    pub model: &'a mut UnboundedModel,
    pub barriers: &'a Barriers,
    pub visited: &'a Hull,
    pub stream: &'a mut Stream,
}

impl EquilibriumFinder<'_> {
    /// The equilibria within the barriers, at a few settings of the parameters.
    pub fn equilibria(&mut self) -> Vec<Vec<f64>> {
        let settings = self.model.settings();
        let mut boxes = PADDINGS.map(|padding| self.padded(self.visited, padding)).to_vec();
        let driven = self.driven(&boxes[0]);
        if !holds(&boxes[1], &driven) {
            boxes.insert(1, driven);
        }
        let mut reach = self.visited.clone();
        settings.iter().for_each(|setting| reach.merge(&units::reach(self.model, setting)));
        let far = self.padded(&reach, 1.0);
        if !holds(&boxes[boxes.len() - 1], &far) {
            boxes.push(self.driven(&far));
        }
        boxes.dedup();
        let (mut found, mut singular, mut known) = (Vec::new(), Vec::new(), vec![0; settings.len()]);
        for (index, ranges) in boxes.iter().enumerate() {
            let mut search = self.search(ranges);
            for (setting, known) in settings.iter().zip(&mut known) {
                let roots = search.at(setting, EFFORT, self.stream).roots;
                let (simple, others): (Vec<_>, Vec<_>) =
                    roots.into_iter().partition(|root| root.nature == Nature::Simple);
                if index == 0 || *known == 0 || simple.len() <= *known + FEW {
                    *known = simple.len().max(*known);
                    found.extend(self.nearest(simple, if index == 0 { usize::MAX } else { *known + FEW }));
                }
                // A rate that underflows far away makes singular roots too, so they count only for lack of others.
                if singular.is_empty() {
                    singular = self.nearest(others, 1);
                }
            }
        }
        if found.is_empty() && singular.is_empty() {
            return self.last_resort(&boxes);
        }
        if found.is_empty() { singular } else { found }
    }

    /// The stable equilibria as far out as the states that were visited can drive the others.
    pub fn stable_when_driven(&mut self) -> Vec<Vec<f64>> {
        let ranges = self.driven(&self.padded(self.visited, PADDINGS[0]));
        let (mut search, mut roots) = (self.search(&ranges), Vec::new());
        // Few starts in so wide a box converge, and fewer the more states there are.
        let effort = Effort { least: (3 * self.model.states().pow(2)).min(250), ..EFFORT };
        for setting in self.model.settings() {
            roots.extend(search.at(&setting, effort, self.stream).roots);
        }
        let mut field = Scaled::new(self.model.field.fork(), ranges.iter().map(|[low, high]| high - low));
        roots.retain(|root| {
            let y = field.to_scaled(&root.z);
            root.nature == Nature::Simple
                && Spectrum::leading(&mut field, &y).is_some_and(|spectrum| spectrum.is_stable())
        });
        self.nearest(roots, FEW)
    }

    /// Searches `boxes` at the ends of the parameters' ranges and with the last one free, and then far wider boxes.
    fn last_resort(&mut self, boxes: &[Vec<[f64; 2]>]) -> Vec<Vec<f64>> {
        let mut settings = self.model.settings();
        settings.extend([0.0, 1.0].map(|share| self.model.setting(&[share; 2])));
        settings.dedup();
        let wider = LAST_RESORTS.map(|padding| self.padded(self.visited, padding));
        for ranges in boxes.iter().filter(|_| settings.len() > 1).chain(&wider) {
            let mut search = self.search(ranges);
            let mut roots: Vec<Root> =
                settings.iter().flat_map(|setting| search.at(setting, EFFORT, self.stream).roots).collect();
            if let Some((_, others)) = settings[0].split_last().filter(|_| !self.model.control.should_stop()) {
                let roaming = search.with_free_parameter(others, EFFORT, self.stream);
                roots.extend(roaming.into_iter().map(|z| Root { z, nature: Nature::Simple }));
            }
            let mut roots = self.nearest(roots, FEW);
            roots.retain(|root| self.is_confirmed(root));
            if !roots.is_empty() {
                return roots;
            }
        }
        Vec::new()
    }

    /// Whether `z` is still a root in a box of its own size. In a vast box, every short step looks like convergence.
    fn is_confirmed(&self, z: &[f64]) -> bool {
        let mut hull = self.visited.clone();
        hull.include(z);
        self.search(&self.padded(&hull, 1.0)).near(z).is_some_and(|root| root.nature != Nature::Continuum)
    }

    /// The simple equilibria in boxes of moderate size, at a few settings of the parameters.
    pub fn nearby(&mut self, hull: &Hull) -> Vec<Vec<f64>> {
        let (mut search, mut roots) = (self.search(&self.padded(hull, 3.0)), Vec::new());
        for setting in self.model.settings() {
            roots.extend(search.at(&setting, EFFORT, self.stream).roots);
        }
        roots.into_iter().filter(|root| root.nature == Nature::Simple).map(|root| root.z).collect()
    }

    fn search(&self, ranges: &[[f64; 2]]) -> Search {
        Search::new(&*self.model.field, ranges, &self.model.initial).under(&self.model.control)
    }

    /// The `count` roots nearest to the initial state.
    fn nearest(&self, mut roots: Vec<Root>, count: usize) -> Vec<Vec<f64>> {
        let UnboundedModel { initial, units, .. } = &*self.model;
        let gap = |root: &Root| (0..initial.len()).map(|k| (root.z[k] - initial[k]).abs() / units[k]).sum::<f64>();
        roots.order_by(|a, b| gap(a).total_cmp(&gap(b)));
        roots.into_iter().take(count).map(|root| root.z).collect()
    }

    /// The ranges of all states and parameters, with room round `hull`.
    fn padded(&self, hull: &Hull, padding: f64) -> Vec<[f64; 2]> {
        let range = |k: usize| {
            let wanted = hull.range(k, padding, self.model.units[k]);
            self.model.fixed[k].unwrap_or_else(|| self.barriers.clip(k, wanted, self.visited.0[k], CLEARANCE))
        };
        (0..self.model.states()).map(range).chain(self.model.parameters.iter().copied()).collect()
    }

    /// Widens `ranges` to the steady values of each state that decays by itself, as the others vary over their ranges.
    /// Calcium at rest may be a millionth of what it is in a depolarised cell.
    fn driven(&mut self, ranges: &[[f64; 2]]) -> Vec<[f64; 2]> {
        const SAMPLES: usize = 24;
        const MOST_PADDING: f64 = 1e7;
        let (mut ranges, widest) = (ranges.to_vec(), self.padded(self.visited, MOST_PADDING));
        // A second pass reaches the states that those drive in turn.
        for _ in 0..2 {
            let (mut rests, mut relaxes) = (Hull(ranges.clone()), vec![true; self.model.states()]);
            for _ in 0..SAMPLES {
                let z: Vec<f64> = ranges.iter().map(|[low, high]| self.stream.between(*low, *high)).collect();
                let (slopes, rates) = (self.model.own_slopes(&z), self.model.rates(&z));
                relaxes.iter_mut().zip(&slopes).for_each(|(relaxes, slope)| *relaxes &= *slope < 0.0 || slope.is_nan());
                // A Newton step in each state alone, with a fifth to spare.
                rests.include(&(0..slopes.len()).map(|k| z[k] - 1.2 * rates[k] / slopes[k]).collect::<Vec<_>>());
            }
            for k in self.model.free().into_iter().filter(|&k| relaxes[k]) {
                ranges[k] = [
                    rests.0[k][0].max(widest[k][0].min(ranges[k][0])),
                    rests.0[k][1].min(widest[k][1].max(ranges[k][1])),
                ];
            }
        }
        ranges
    }
}

fn holds(outer: &[[f64; 2]], inner: &[[f64; 2]]) -> bool {
    outer.iter().zip(inner).all(|(outer, inner)| outer[0] <= inner[0] && inner[1] <= outer[1])
}
