//! The figure of a bifurcation diagram: against one parameter, with any cycles, or in the plane of two.

use std::collections::{BTreeMap, BTreeSet};

use crate::analysis::diagram::{BranchKind, BranchPoint, Criticality, Diagram, SpecialKind};
use crate::base::text::{counted, significant};
use crate::report::figure::{
    Axis, Colour, Dash, Dots, Figure, Fill, Line, Markers, Panel, Regions, Shape, Symbol, Weight,
};
use crate::report::results::caption::MOST_ROWS;

/// With more special points than this, labels would hide the branches.
const MOST_LABELS: usize = MOST_ROWS;
/// More than any computed plane has. A saved one may claim any number.
const MOST_CELLS: usize = 1 << 22;

impl Diagram {
    pub(super) fn drawn(&self) -> Figure {
        let x = || Axis { range: self.options.range, ..Axis::new(self.record.with_unit(self.par_name())) };
        let panels = match &self.options.par2 {
            Some(name) => {
                vec![self.plane(Panel::new(
                    x(),
                    Axis { range: self.options.range2, ..Axis::new(self.record.with_unit(name)) },
                ))]
            }
            None => {
                [self.branch_panel(x())].into_iter().chain(self.period_panel(x())).chain(self.orbit_panel()).collect()
            }
        };
        let mut figure = self.record.titled(&self.varied(), panels, 1);
        let parts = [figure.subtitle].into_iter().filter(|text| !text.is_empty()).chain(self.verdict());
        figure.subtitle = parts.collect::<Vec<_>>().join("; ");
        figure
    }

    fn branch_panel(&self, x: Axis) -> Panel {
        let mut panel =
            Panel::new(x, Axis { range: self.flat_range(), ..Axis::new(self.record.with_unit(self.y_name())) });
        if self.branches.is_empty() && self.maxima.is_empty() {
            panel.title = "No branch was found in the box".into();
        }
        panel.add(self.path(self.y_name()));
        if !self.maxima.is_empty() {
            panel.add(Dots::new(self.maxima.iter().copied()).colour(Colour::GREY).legend("simulated maxima"));
        }
        self.add_stretches(&mut panel, BranchKind::Equilibrium, &[|point| point.y], Colour::BLACK, "");
        // A formula of the period has one value on a cycle, and a dashed line drawn twice would look solid.
        let is_flat = self
            .branches
            .iter()
            .flat_map(|branch| &branch.points)
            .all(|point| point.y_min.is_none_or(|low| Some(low) == point.y));
        let heights: [fn(&BranchPoint) -> Option<f64>; 2] = [|point| point.y, |point| point.y_min];
        self.add_stretches(
            &mut panel,
            BranchKind::Cycle,
            &heights[..if is_flat { 1 } else { 2 }],
            Colour::SKY,
            " cycle",
        );
        panel.add(self.unresolved(&[|point| point.y, |point| point.y_min]).legend("unresolved cycle"));
        for (kind, colour) in [(BranchKind::Equilibrium, Colour::BLACK), (BranchKind::Cycle, Colour::SKY)] {
            let lone = self.branches.iter().filter(|branch| branch.kind == kind && branch.points.len() == 1);
            let dots = |point: &BranchPoint| {
                [point.y, point.y_min].into_iter().flatten().map(|y| [point.par, y]).collect::<Vec<_>>()
            };
            panel.add(Dots::new(lone.flat_map(|branch| dots(&branch.points[0]))).colour(colour));
        }
        self.markers().for_each(|markers| panel.add(markers));
        self.draw_simulated(&mut panel);
        panel
    }

    fn period_panel(&self, x: Axis) -> Option<Panel> {
        let periods = || self.branches.iter().flat_map(|branch| &branch.points).filter_map(|point| point.period);
        let (least, most) = (periods().reduce(f64::min)?, periods().reduce(f64::max)?);
        let axis = Axis::new(self.record.in_time("period"));
        let mut panel =
            Panel::new(x, if most > 8.0 * least { axis.log() } else { axis.range(0.0, f64::NAN) }).shape(Shape::Strip);
        for (stable, weight, dash) in [(true, Weight::Bold, Dash::Solid), (false, Weight::Thin, Dash::Dashed)] {
            let curves = self.curves(
                BranchKind::Cycle,
                |point| point.period,
                |from, to| self.stability_between(from, to) == Some(stable),
            );
            panel.add(Line::new(curves).weight(weight).dash(dash).colour(Colour::SKY));
        }
        panel.add(self.unresolved(&[|point| point.period]));
        Some(panel)
    }

    fn orbit_panel(&self) -> Option<Panel> {
        let mut panel =
            Panel::new(Axis::new(self.record.time_label()), Axis::new(self.record.with_unit(self.y_name())))
                .shape(Shape::Strip);
        for (k, orbit) in self.orbits.iter().enumerate() {
            let points = orbit.time.iter().zip(&orbit.y).map(|(time, y)| [*time, y.unwrap_or(f64::NAN)]);
            let line = Line::new(self.record.broken(["", self.y_name()], points)).colour(Colour::series(k));
            let legend = format!("{} = {}", self.par_name(), significant(orbit.par, 6));
            panel.add(line.dash(if orbit.stable { Dash::Solid } else { Dash::Dashed }).legend(legend));
        }
        (!self.orbits.is_empty()).then_some(panel)
    }

    fn add_stretches(
        &self,
        panel: &mut Panel,
        kind: BranchKind,
        heights: &[fn(&BranchPoint) -> Option<f64>],
        colour: Colour,
        noun: &str,
    ) {
        for (stable, weight, dash, word) in
            [(true, Weight::Bold, Dash::Solid, "stable"), (false, Weight::Thin, Dash::Dashed, "unstable")]
        {
            let curves = heights.iter().flat_map(|height| {
                self.curves(kind, *height, |from, to| self.stability_between(from, to) == Some(stable))
            });
            panel.add(Line::new(curves).weight(weight).dash(dash).colour(colour).legend(format!("{word}{noun}")));
        }
    }

    fn unresolved(&self, heights: &[fn(&BranchPoint) -> Option<f64>]) -> Line {
        let curve =
            |height| self.curves(BranchKind::Cycle, height, |from, to| self.stability_between(from, to).is_none());
        Line::new(heights.iter().copied().flat_map(curve)).weight(Weight::Thin).dash(Dash::Dotted).colour(Colour::GREY)
    }

    /// Curves that bound no stable state are drawn thin.
    fn plane(&self, mut panel: Panel) -> Panel {
        panel.layers.extend(self.shading().map(Into::into));
        for (kind, criticality, colour, legend) in [
            (BranchKind::Fold, None, Colour::VERMILION, "fold"),
            (BranchKind::BranchPoint, None, Colour::GREEN, "branch point"),
            (BranchKind::Kink, None, Colour::PURPLE, "kink"),
            (BranchKind::Hopf, Some(Criticality::Super), Colour::BLUE, "supercritical Hopf"),
            (BranchKind::Hopf, Some(Criticality::Sub), Colour::BLUE, "subcritical Hopf"),
            (BranchKind::Hopf, None, Colour::GREY, "degenerate Hopf"),
            (BranchKind::CycleFold, None, Colour::ORANGE, "cycle fold"),
            (BranchKind::PeriodDoubling, None, Colour::SKY, "period doubling"),
            (BranchKind::Torus, None, Colour::BLACK, "torus"),
            (BranchKind::Homoclinic, None, Colour::PURPLE, "homoclinic"),
            (BranchKind::Heteroclinic, None, Colour::GREY, "heteroclinic"),
            (BranchKind::Snic, None, Colour::GREEN, "SNIC"),
        ] {
            let dash = if criticality == Some(Criticality::Sub) { Dash::Dashed } else { Dash::Solid };
            let is_own = |from: &BranchPoint, to: &BranchPoint| {
                from.criticality.or(to.criticality) == criticality
                    && (from.special.is_none() || to.special.is_none() || kind != BranchKind::Hopf)
            };
            let [bold, thin] = [true, false].map(|bounds| {
                self.curves(
                    kind,
                    |point| point.par2,
                    |from, to| is_own(from, to) && self.is_stable_between(from, to) == bounds,
                )
            });
            let (has_bold, style) = (!bold.is_empty(), |points: Vec<[f64; 2]>, weight| {
                Line::new(points).colour(colour).dash(dash).weight(weight)
            });
            panel.add(if has_bold { style(thin, Weight::Hair) } else { style(thin, Weight::Hair).legend(legend) });
            panel.add(style(bold, Weight::Bold).legend(legend));
        }
        panel.add(self.path(self.options.par2.as_deref().unwrap_or_default()));
        self.markers().for_each(|markers| panel.add(markers));
        panel
    }

    /// The full model's trajectory, with `y` on the vertical axis.
    fn path(&self, y: &str) -> Line {
        let points = self.record.broken([self.par_name(), y], self.trajectory.iter().copied());
        Line::new(points).colour(Colour::ORANGE).weight(Weight::Hair).legend("full model")
    }

    fn shading(&self) -> Option<Regions> {
        let counts = self.regions.as_ref()?;
        let cells = |rows: &[Vec<[usize; 2]>]| -> Vec<usize> {
            let runs = rows.iter().flatten();
            runs.flat_map(|[count, cells]| std::iter::repeat_n(*count, *cells)).take(MOST_CELLS).collect()
        };
        // A ring has no cycles, so a cell's second count is of one or the other.
        let has_cycles = !counts.stable_cycles.is_empty();
        let (all, bumps) = (
            cells(&counts.stable_equilibria),
            cells(if has_cycles { &counts.stable_cycles } else { &counts.stable_bumps }),
        );
        let kinds = || all.iter().enumerate().map(|(k, count)| [*count, bumps.get(k).copied().unwrap_or(0)]);
        let classes: Vec<[usize; 2]> = kinds().collect::<BTreeSet<_>>().into_iter().take(200).collect();
        let (columns, cells) = (
            all.len().checked_div(counts.stable_equilibria.len())?,
            kinds().map(|kind| classes.binary_search(&kind).ok()),
        );
        let regions = Regions::new(self.options.range?, self.options.range2?, columns, cells.collect::<Vec<_>>());
        let colours = [Colour::YELLOW, Colour::WHITE, Colour::SKY, Colour::GREEN, Colour::PURPLE, Colour::ORANGE];
        let add = |regions: Regions, (place, &[count, own_bumps]): (usize, &[usize; 2])| {
            let uniform = counted(count.saturating_sub(own_bumps), "stable uniform state", "stable uniform states");
            let name = match own_bumps {
                0 if has_cycles && count == 0 => "no stable equilibrium or cycle".into(),
                1.. if has_cycles && count == 0 => counted(own_bumps, "stable cycle", "stable cycles"),
                1.. if has_cycles => format!(
                    "{} and {}",
                    counted(count, "stable equilibrium", "stable equilibria"),
                    counted(own_bumps, "cycle", "cycles")
                ),
                _ if bumps.is_empty() || has_cycles || count == 0 => {
                    counted(count, "stable equilibrium", "stable equilibria")
                }
                0 => uniform,
                _ if own_bumps >= count => counted(own_bumps, "stable bump", "stable bumps"),
                _ => format!("{uniform} and {}", counted(own_bumps, "bump", "bumps")),
            };
            // Without bumps a count has the same colour in every figure.
            if has_cycles {
                // Rest alone is white, as in a plane without cycles.
                let rest = classes.iter().position(|class| *class == [1, 0]).unwrap_or(classes.len());
                let shade = if place == rest {
                    1
                } else {
                    let own = place - usize::from(place > rest);
                    own + usize::from(own > 0)
                };
                return regions.class(name, colours.get(shade).copied().unwrap_or(Colour::series(shade)));
            }
            let shade = if bumps.is_empty() { count } else { place + usize::from(classes[0][0] > 0) };
            regions.class(name, colours.get(shade).copied().unwrap_or(Colour::series(shade)))
        };
        Some(classes.iter().enumerate().fold(regions, add))
    }

    /// The wanted stretches of all branches of one kind, with gaps between them and where `height` is undefined.
    pub(super) fn curves(
        &self,
        kind: BranchKind,
        height: fn(&BranchPoint) -> Option<f64>,
        is_wanted: impl Fn(&BranchPoint, &BranchPoint) -> bool,
    ) -> Vec<[f64; 2]> {
        let (mut curves, position) = (Vec::new(), |point: &BranchPoint| [point.par, height(point).unwrap_or(f64::NAN)]);
        for branch in self.branches.iter().filter(|branch| branch.kind == kind) {
            let mut drawing = false;
            for [from, to] in branch.points.array_windows() {
                let wanted = is_wanted(from, to);
                if wanted && !drawing {
                    curves.extend([[f64::NAN; 2], position(from)]);
                }
                curves.extend(wanted.then(|| position(to)));
                drawing = wanted;
            }
        }
        curves
    }

    /// `None` on a stretch that is unresolved.
    pub(super) fn stability_between(&self, from: &BranchPoint, to: &BranchPoint) -> Option<bool> {
        (!from.unresolved && !to.unresolved).then(|| self.is_stable_between(from, to))
    }

    /// A special point is never stable itself, so a segment takes the stability of its other end.
    fn is_stable_between(&self, from: &BranchPoint, to: &BranchPoint) -> bool {
        match (self.special(from), self.special(to)) {
            (None, None) => from.stable && to.stable,
            (None, Some(_)) => from.stable,
            (Some(_), None) => to.stable,
            (Some(from), Some(to)) => from.unstable_directions[1] == 0 && to.unstable_directions[0] == 0,
        }
    }

    /// A range for the vertical axis where fitting it would magnify rounding error, or has nothing to fit.
    fn flat_range(&self) -> Option<[f64; 2]> {
        let ys = self
            .branches
            .iter()
            .flat_map(|branch| &branch.points)
            .flat_map(|point| point.y.into_iter().chain(point.y_min))
            .chain(self.maxima.iter().map(|dot| dot[1]));
        let [low, high] = ys.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], y| [low.min(y), high.max(y)]);
        let bounds = self.record.bounds.get(self.y_name()).copied();
        if low > high {
            return bounds;
        }
        let scale = bounds.map_or(low.abs(), |[from, to]| to - from);
        // Points are located to about this share of the box, so a smaller spread is noise.
        (high - low < 1e-10 * scale).then_some([low - 0.1 * scale, high + 0.1 * scale])
    }

    /// A layer for each entry of the legend.
    pub(super) fn markers(&self) -> impl Iterator<Item = Markers> {
        let mut layers = BTreeMap::new();
        for (point, label) in self.special_points.iter().zip(self.labels()) {
            let Some(y) = point.par2.or(point.y) else { continue };
            let legend = kind_name(point.kind, point.criticality);
            let markers = layers.entry((point.kind, legend.clone())).or_insert_with(|| {
                let (_, symbol, colour) = style(point.kind);
                let fill = match (point.kind, point.criticality) {
                    (_, Some(Criticality::Sub)) => Fill::Open,
                    (SpecialKind::Hopf, None) => Fill::Half,
                    _ => Fill::Solid,
                };
                Markers::default().symbol(symbol).colour(colour).fill(fill).legend(legend)
            });
            markers.points.push([point.par, y]);
            markers.labels.extend((self.special_points.len() <= MOST_LABELS).then_some(label));
        }
        layers.into_values()
    }
}

/// The letters of a kind's labels, and its marker.
pub(super) fn style(kind: SpecialKind) -> (&'static str, Symbol, Colour) {
    match kind {
        SpecialKind::Fold => ("F", Symbol::Circle, Colour::VERMILION),
        SpecialKind::BranchPoint => ("BP", Symbol::Square, Colour::GREEN),
        SpecialKind::Hopf => ("H", Symbol::Diamond, Colour::BLUE),
        SpecialKind::Kink => ("K", Symbol::Triangle, Colour::PURPLE),
        SpecialKind::CycleFold => ("CF", Symbol::Circle, Colour::ORANGE),
        SpecialKind::PeriodDoubling => ("PD", Symbol::TriangleDown, Colour::PURPLE),
        SpecialKind::Torus => ("T", Symbol::Plus, Colour::GREEN),
        SpecialKind::Homoclinic => ("HC", Symbol::Star, Colour::PURPLE),
        SpecialKind::Snic => ("SNIC", Symbol::Star, Colour::GREEN),
        SpecialKind::Cusp => ("CP", Symbol::Triangle, Colour::BLACK),
        SpecialKind::BogdanovTakens => ("BT", Symbol::Square, Colour::BLACK),
        SpecialKind::Bautin => ("GH", Symbol::Diamond, Colour::BLACK),
        SpecialKind::ZeroHopf => ("ZH", Symbol::Circle, Colour::BLACK),
        SpecialKind::HopfHopf => ("HH", Symbol::Star, Colour::BLACK),
        SpecialKind::CycleBranchPoint => ("CBP", Symbol::Square, Colour::ORANGE),
        SpecialKind::Heteroclinic => ("HT", Symbol::Star, Colour::VERMILION),
        SpecialKind::Unclassified => ("U", Symbol::Cross, Colour::GREY),
    }
}

pub(super) fn kind_name(kind: SpecialKind, criticality: Option<Criticality>) -> String {
    match criticality {
        Some(Criticality::Super) => format!("supercritical {kind}"),
        Some(Criticality::Sub) => format!("subcritical {kind}"),
        None => kind.to_string(),
    }
}
