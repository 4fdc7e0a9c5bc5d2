//! The panel that shows a phase portrait.

use super::fate_name;
use crate::analysis::equilibria::Equilibrium;
use crate::analysis::portrait::{BasinMap, Fate, Overlay, PlanarCycle, Portrait, SamplePath, Trajectory};
use crate::base::error::clipped;
use crate::base::text::{counted, significant};
use crate::numeric::Sort;
use crate::report::figure::{Arrows, Axis, Colour, Dash, Fill, Line, Markers, Panel, Regions, Shape, Symbol, Weight};
use crate::report::results::equilibria::markers;

const NULLCLINE_COLOURS: [Colour; 2] = [Colour::VERMILION, Colour::BLUE];
const BASIN_COLOURS: [Colour; 7] =
    [Colour::YELLOW, Colour::SKY, Colour::PURPLE, Colour::GREEN, Colour::ORANGE, Colour::BLUE, Colour::VERMILION];
/// None of these is a nullcline's colour.
const TRIAL_COLOURS: [Colour; 5] = [Colour::GREEN, Colour::PURPLE, Colour::ORANGE, Colour::SKY, Colour::GREY];
const FLOW_COLOUR: Colour = Colour(150, 150, 150);
/// More than any computed result has. A saved one may claim any number.
const MOST_CELLS: usize = 1 << 22;

impl Portrait {
    /// The whole portrait. More layers may be drawn over it.
    pub(crate) fn panel(&self) -> Panel {
        let axis = |name: &str| Axis {
            range: self.record.bounds.get(name).copied(),
            ..Axis::new(self.record.with_unit(name))
        };
        let x = self.options.x.as_deref().unwrap_or_default();
        let mut panel = match &self.options.y {
            Some(y) => Panel::new(axis(x), axis(y)).shape(Shape::Square),
            None => Panel::new(axis(x), Axis { range: self.rate_range(), ..Axis::new(format!("d{}/dt", clipped(x))) }),
        };
        self.draw_flow(&mut panel);
        self.draw_curves(&mut panel);
        for half in [true, false].iter().flat_map(|kind| self.manifolds.iter().filter(|half| half.stable == *kind)) {
            let line = self.path(&half.points).arrowheads(1).weight(Weight::Thin);
            panel.add(match half.stable {
                true => line.legend("stable manifold"),
                false => line.dash(Dash::Dashed).legend("unstable manifold"),
            });
        }
        if self.options.y.is_some() {
            self.draw_trials(&mut panel, |trial| trial.points.clone());
        }
        let first = self.first_setting().map(|setting| format!(", {setting}")).unwrap_or_default();
        self.draw_cycles(&mut panel, &self.cycles, Colour::GREEN, &first);
        self.draw_paths(&mut panel, &self.trajectories, Colour::PURPLE, "trajectory");
        let starts = self.trajectories.iter().filter_map(|path| path.points.first().copied());
        panel.add(Markers::new(starts).symbol(Symbol::Plus).colour(Colour::PURPLE).legend("start"));
        self.mark(&mut panel, [&self.equilibria, &self.rest_points], Colour::BLACK, &first, self.basins.as_ref());
        if let (Some(overlay), Some(setting)) = (&self.overlay, self.second_setting()) {
            self.draw_overlay(&mut panel, overlay, &setting);
        }
        if let (Some(basins), Some(x), Some(y)) = (&self.basins, panel.x.range, panel.y.range) {
            panel.add(regions(basins, x, y));
        }
        panel
    }

    fn path(&self, points: &[[f64; 2]]) -> Line {
        let axes = [&self.options.x, &self.options.y].map(|name| name.as_deref().unwrap_or_default());
        Line::new(self.record.broken(axes, points.iter().copied()))
    }

    fn draw_paths(&self, panel: &mut Panel, paths: &[Trajectory], colour: Colour, legend: &str) {
        paths.iter().for_each(|path| panel.add(self.path(&path.points).colour(colour).arrowheads(3).legend(legend)));
    }

    /// Paths along a phase line would hide each other, so they go under it, with time running down.
    pub(super) fn trials_in_time(&self) -> Option<Panel> {
        let x = self.options.x.as_deref().filter(|_| self.options.y.is_none() && !self.trials.is_empty())?;
        let last = self.trials.iter().filter_map(|trial| trial.times.last().copied()).fold(0.0, f64::max);
        let across = Axis { range: self.record.bounds.get(x).copied(), ..Axis::new(self.record.with_unit(x)) };
        let mut panel = Panel::new(across, Axis::new(self.record.time_label()).range(1.03 * last, 0.0));
        self.equilibria.iter().filter_map(|point| self.place(point)).for_each(|[x, _]| panel.vline(x));
        self.draw_trials(&mut panel, |it| it.points.iter().zip(&it.times).map(|([x, _], time)| [*x, *time]).collect());
        Some(panel)
    }

    fn draw_trials(&self, panel: &mut Panel, points: impl Fn(&SamplePath) -> Vec<[f64; 2]>) {
        for ((name, trials), colour) in self.trial_groups().into_iter().zip(TRIAL_COLOURS.into_iter().cycle()) {
            let legend = format!("{name}, {}", counted(trials.len(), "trial", "trials"));
            let ends = trials.iter().filter_map(|trial| points(trial).pop());
            panel.add(Markers::new(ends).symbol(Symbol::Cross).colour(colour));
            for trial in trials {
                panel.add(self.path(&points(trial)).colour(colour).weight(Weight::Thin).opacity(0.7).legend(&legend));
            }
        }
    }

    /// The value that an overlay replaces.
    fn first_setting(&self) -> Option<String> {
        let (name, _) = self.options.overlay.as_ref()?;
        Some(self.record.setting(name, *self.record.parameters.get(name)?))
    }

    /// The vertical range of a phase line. A broken curve may have poles, which should not flatten the rest.
    fn rate_range(&self) -> Option<[f64; 2]> {
        let pieces = self.rate_curve.iter().chain(self.overlay.iter().flat_map(|overlay| &overlay.rate_curve));
        let mut rates: Vec<f64> = pieces.flatten().map(|point| point[1]).collect();
        rates.sort_by(f64::total_cmp);
        let cut = if self.rate_curve.len() > 1 { rates.len() / 25 } else { 0 };
        let [low, high] = [rates.get(cut)?.min(0.0), rates.iter().nth_back(cut)?.max(0.0)];
        let margin = if high > low { 0.08 * (high - low) } else { 1.0 };
        Some([low - margin, high + margin])
    }

    fn draw_flow(&self, panel: &mut Panel) {
        let is_line = self.options.y.is_none();
        if is_line {
            panel.hline(0.0);
        }
        let (colour, weight) = if is_line { (Colour::BLACK, Weight::Thin) } else { (FLOW_COLOUR, Weight::Hair) };
        for line in &self.streamlines {
            let line = if is_line { Line::new(line.iter().copied()) } else { self.path(line) };
            panel.add(line.colour(colour).weight(weight).arrowheads(1));
        }
        panel.add(Arrows::new(self.arrows.iter().copied()).colour(FLOW_COLOUR));
    }

    /// The nullclines or the rate curve. Those that an overlay moves are drawn again, dashed.
    fn draw_curves(&self, panel: &mut Panel) {
        let second = self.overlay.as_ref();
        let nullclines = self.nullclines.iter().zip(NULLCLINE_COLOURS).map(|((name, lines), colour)| {
            (format!("{} nullcline", clipped(name)), lines, second.and_then(|it| it.nullclines.get(name)), colour)
        });
        let rate = ("rate".into(), &self.rate_curve, second.map(|overlay| &overlay.rate_curve), Colour::BLUE);
        for (name, lines, moved, colour) in nullclines.chain([rate]) {
            let moved = moved.filter(|moved| *moved != lines);
            let mut draw = |lines: &Vec<Vec<[f64; 2]>>, dash: Dash, setting: Option<String>| {
                let legend = setting.map_or_else(|| name.clone(), |setting| format!("{name}, {setting}"));
                for line in lines {
                    panel.add(Line::new(line.iter().copied()).colour(colour).dash(dash).legend(&legend));
                }
            };
            draw(lines, Dash::Solid, moved.and(self.first_setting()));
            moved.into_iter().for_each(|moved| draw(moved, Dash::Dashed, self.second_setting()));
        }
    }

    fn draw_cycles(&self, panel: &mut Panel, cycles: &[PlanarCycle], colour: Colour, suffix: &str) {
        for (number, cycle) in (1..).zip(cycles) {
            let line = self.path(&cycle.points).colour(colour).arrowheads(2);
            let (line, kind) = match cycle.stable {
                true => (line.weight(Weight::Bold), "stable"),
                false => (line.weight(Weight::Thin).dash(Dash::Dashed), "unstable"),
            };
            let label = if cycles.len() > 1 { format!(" {number}") } else { String::new() };
            panel.add(line.legend(format!("{kind} cycle{label}{suffix}, period {}", self.duration(cycle.period, 4))));
        }
    }

    fn draw_overlay(&self, panel: &mut Panel, overlay: &Overlay, setting: &str) {
        let (colour, suffix) = (Colour::GREEN, format!(", {setting}"));
        self.draw_cycles(panel, &overlay.cycles, Colour::ORANGE, &suffix);
        self.draw_paths(panel, &overlay.paths, colour, &format!("path from rest{suffix}"));
        self.mark(panel, [&overlay.equilibria, &overlay.rest_points], colour, &suffix, None);
    }

    /// Marks equilibria and rest points by type, and labels those that have one of `basins`.
    fn mark(
        &self,
        panel: &mut Panel,
        lists: [&[Equilibrium]; 2],
        colour: Colour,
        suffix: &str,
        basins: Option<&BasinMap>,
    ) {
        let label = |fate: Fate, index: usize| {
            let has_basin = basins.is_some_and(|basins| basins.regions.iter().any(|basin| basin.fate == fate));
            has_basin.then(|| (index + 1).to_string())
        };
        let mut equilibria: Vec<_> = lists[0].iter().enumerate().collect();
        equilibria.order_by_key(|(_, point)| point.kind as u8);
        let whose = if self.frozen.is_empty() { "" } else { " of the full system" };
        for (index, point) in equilibria {
            let marker = markers(point.kind, self.place(point).into_iter().collect()).colour(colour);
            // A saddle of the full system with two ways out looks like a source in the plane.
            let (marker, ways) = match point.unstable_directions {
                ways if ways > 1 && marker.fill == Fill::Half => {
                    (marker.fill(Fill::Open), format!(", {ways} unstable directions"))
                }
                _ => (marker, String::new()),
            };
            let legend = format!("{}{whose}{ways}{suffix}", point.kind);
            panel.add(marker.labels(label(Fate::Equilibrium(index), index)).legend(legend));
        }
        for (index, point) in lists[1].iter().enumerate() {
            let (fill, kind) = if point.stable { (Fill::Solid, "stable") } else { (Fill::Open, "unstable") };
            let marker = Markers::new(self.place(point)).symbol(Symbol::Triangle).fill(fill).colour(colour);
            let legend = format!("{kind} rest point of the plane{suffix}");
            panel.add(marker.labels(label(Fate::RestPoint(index), index)).legend(legend));
        }
    }
}

fn regions(basins: &BasinMap, x: [f64; 2], y: [f64; 2]) -> Regions {
    let cells = basins.rows.iter().flatten().flat_map(|&[region, count]| std::iter::repeat_n(Some(region), count));
    let mut regions = Regions::new(x, y, basins.columns, cells.take(MOST_CELLS).collect());
    for (basin, colour) in basins.regions.iter().zip(BASIN_COLOURS.into_iter().cycle()) {
        let (name, share) = (fate_name(basin.fate), significant(100.0 * basin.share, 3));
        regions = match basin.fate {
            Fate::Leaves => regions.class(format!("{name}, {share}%"), Colour(170, 170, 170)),
            Fate::Undecided => regions.class(format!("{name}, {share}%"), Colour::BLACK),
            _ => regions.class(format!("to {name}, {share}%"), colour),
        };
    }
    regions
}
