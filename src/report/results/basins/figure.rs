//! The panels that show measured probabilities over predicted basins, and agreement and escape against noise.

use crate::analysis::basins::{Agreement, Basins};
use crate::analysis::trials::Estimate;
use crate::base::text::significant;
use crate::report::figure::{
    Axis, Colour, Contours, Dash, ErrorBars, Fill, Heatmap, Line, Markers, Panel, Rule, Shape, Symbol, Weight,
};

/// More panels or curves than this could not be told apart.
const MOST_OUTCOMES: usize = 10;

impl Basins {
    pub(super) fn panels(&self) -> Vec<Panel> {
        if self.agreement.is_empty() {
            return vec![self.prediction().shape(Shape::Square)];
        }
        let from_own_noise = |level: &&Agreement| level.noise_scale.ln().abs();
        let mut panels = Vec::new();
        if let Some(level) = self.agreement.iter().min_by(|a, b| from_own_noise(a).total_cmp(&from_own_noise(b))) {
            let occurs = |outcome: &usize| level.counts[*outcome].iter().any(|count| *count > 0);
            let shown = (0..level.counts.len()).filter(occurs).take(MOST_OUTCOMES);
            match self.options.y {
                Some(_) => panels.extend(shown.enumerate().map(|(k, outcome)| self.map(level, outcome, k == 0))),
                None => panels.push(self.profile(level, shown)),
            }
        }
        panels.extend([self.agreement_panel(), self.escape_panel()]);
        panels.into_iter().map(|panel| panel.shape(Shape::Square)).collect()
    }

    /// All that a run has to show if it was stopped before any level of noise was finished.
    fn prediction(&self) -> Panel {
        let mut panel = Panel::new(self.state_axis(&self.options.x), self.state_axis(&self.options.y));
        let starts = || self.ys.iter().flat_map(|y| self.xs.iter().map(move |x| [*x, *y])).zip(&self.predicted);
        for outcome in (0..self.outcomes.len().min(MOST_OUTCOMES)).filter(|k| self.predicted.contains(&Some(*k))) {
            let own = starts().filter(|(_, predicted)| **predicted == Some(outcome)).map(|(start, _)| start);
            panel.add(Markers::new(own).colour(Colour::series(outcome)).legend(self.name(outcome)));
        }
        panel.title("Outcomes without noise")
    }

    fn state_axis(&self, name: &Option<String>) -> Axis {
        let name = name.as_deref().unwrap_or_default();
        Axis { range: self.record.bounds.get(name).copied(), ..Axis::new(self.record.with_unit(name)) }
    }

    fn noise_axis(&self) -> Axis {
        Axis { log: self.agreement.iter().all(|level| level.noise_scale > 0.0), ..Axis::new("noise / model's noise") }
    }

    /// The share of each start's trials that had `outcome`.
    fn shares(&self, level: &Agreement, outcome: usize) -> Vec<f64> {
        let trials = self.options.count.unwrap_or(0) as f64;
        let share = |(count, start): (&usize, &Option<usize>)| start.map_or(f64::NAN, |_| *count as f64 / trials);
        level.counts.get(outcome).into_iter().flatten().zip(&self.predicted).map(share).collect()
    }

    fn map(&self, level: &Agreement, outcome: usize, has_legend: bool) -> Panel {
        let legend = |text: &'static str| if has_legend { text } else { "" };
        let title = format!("{}, noise × {}", self.name(outcome), significant(level.noise_scale, 4));
        let mut panel = Panel::new(self.state_axis(&self.options.x), self.state_axis(&self.options.y)).title(title);
        let (xs, ys, shares) = (self.xs.clone(), self.ys.clone(), self.shares(level, outcome));
        panel.add(Heatmap::new(xs.clone(), ys.clone(), shares.clone()).range(0.0, 1.0).label("probability"));
        // A white edge keeps dark lines visible at the dark end of the colour scale.
        let edged = |panel: &mut Panel, points: &[[f64; 2]], dash: Dash, legend: &str| {
            let axes = [&self.options.x, &self.options.y].map(|name| name.as_deref().unwrap_or_default());
            let points = self.record.broken(axes, points.iter().copied());
            panel.add(Line::new(points.iter().copied()).colour(Colour::WHITE).weight(Weight::Bold));
            panel.add(Line::new(points.iter().copied()).weight(Weight::Thin).dash(dash).legend(legend));
        };
        for line in &self.separatrices {
            edged(&mut panel, line, Dash::Dashed, legend("predicted separatrix"));
        }
        let half = Contours::new(xs, ys, shares).levels([0.5]).colour(Colour::VERMILION).weight(Weight::Normal);
        panel.add(half.legend(legend("measured 50%")));
        for (index, end) in self.outcomes.iter().enumerate() {
            if end.period.is_some() {
                edged(&mut panel, &end.points, Dash::Solid, legend("stable cycle"));
            } else if index == outcome {
                let marker = Markers::new(end.points.iter().copied()).colour(Colour::VERMILION);
                panel.add(marker.legend(legend("this attractor")));
            } else {
                panel.add(Markers::new(end.points.iter().copied()).fill(Fill::Open).legend(legend("other attractor")));
            }
        }
        panel
    }

    fn profile(&self, level: &Agreement, shown: impl Iterator<Item = usize>) -> Panel {
        let mut panel = Panel::new(self.state_axis(&self.options.x), Axis::new("probability").range(-0.03, 1.03));
        for outcome in shown {
            let points = self.xs.iter().zip(self.shares(level, outcome)).map(|(x, share)| [*x, share]);
            panel.add(Line::new(points).colour(Colour::series(outcome)).legend(self.name(outcome)));
        }
        panel.hline(0.5);
        for [x, _] in &self.boundary {
            panel.add(Rule::vertical(*x).colour(Colour::BLACK).dash(Dash::Dashed).legend("predicted boundary"));
        }
        panel.title(format!("Outcomes, noise × {}", significant(level.noise_scale, 4)))
    }

    fn agreement_panel(&self) -> Panel {
        let mut panel = Panel::new(self.noise_axis(), Axis::new("share that ends as predicted").range(-0.03, 1.03));
        for outcome in 0..self.outcomes.len().min(MOST_OUTCOMES) {
            let of_basin = |level: &Agreement| {
                Some((level.noise_scale, level.basins.iter().find(|basin| basin.outcome == outcome)?.agreement))
            };
            let estimates = self.agreement.iter().filter_map(of_basin);
            draw_series(&mut panel, estimates, Colour::series(outcome), Weight::Thin, &self.name(outcome));
        }
        let all = self.agreement.iter().map(|level| (level.noise_scale, Estimate { value: level.value, se: level.se }));
        draw_series(&mut panel, all, Colour::BLACK, Weight::Bold, "all starts");
        panel.title("Agreement")
    }

    fn escape_panel(&self) -> Panel {
        let mut panel = Panel::new(self.noise_axis(), Axis::new(self.record.per_time("escape rate")).log());
        let all = self.agreement.iter().flat_map(|level| level.escapes.iter().map(|it| (level.noise_scale, it)));
        for outcome in 0..self.outcomes.len().min(MOST_OUTCOMES) {
            let rates = all.clone().filter(|(_, it)| it.outcome == outcome).map(|(scale, it)| (scale, it.rate));
            draw_series(&mut panel, rates, Colour::series(outcome), Weight::Thin, &self.name(outcome));
        }
        // Attractors that nothing left were watched equally long, so they share one bound.
        let bounds = Markers::new(all.filter_map(|(scale, escape)| Some([scale, escape.upper_bound?])));
        panel.add(bounds.symbol(Symbol::TriangleDown).fill(Fill::Open).legend("none: 95% bound"));
        panel.title("Escape")
    }
}

fn draw_series(
    panel: &mut Panel,
    estimates: impl Iterator<Item = (f64, Estimate)>,
    colour: Colour,
    weight: Weight,
    legend: &str,
) {
    let bars: Vec<[f64; 3]> = estimates.filter_map(|(x, it)| Some([x, it.value?, it.se.unwrap_or(0.0)])).collect();
    if bars.is_empty() {
        return;
    }
    let points = || bars.iter().map(|&[x, y, _]| [x, y]);
    panel.add(Line::new(points()).colour(colour).weight(weight).legend(legend));
    panel.add(Markers::new(points()).colour(colour));
    panel.add(ErrorBars::new(bars).colour(colour));
}
