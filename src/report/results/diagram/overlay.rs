//! Overlaid diagrams as a table, as CSV and as a figure. Each diagram has a colour.

use std::fmt::{self, Formatter};
use std::io;

use indexmap::IndexSet;

use super::spelling;
use crate::analysis::diagram::overlay::OverlaidDiagrams;
use crate::analysis::diagram::{BranchKind, BranchPoint, Diagram};
use crate::report::Present;
use crate::report::figure::{Axis, Colour, Dash, Dots, Figure, Line, Markers, Panel, Weight, markup};
use crate::report::results::caption::sentence;
use crate::report::sheet::Sheet;

const NOWHERE: [[f64; 2]; 1] = [[f64::NAN; 2]];

impl Present for OverlaidDiagrams {
    fn variant(&self) -> String {
        self.diagrams.first().map(Diagram::variant).unwrap_or_default()
    }

    fn summarise(&self, f: &mut Formatter) -> fmt::Result {
        for (place, (label, diagram)) in self.labels.iter().zip(&self.diagrams).enumerate() {
            writeln!(f, "{}[{}]", if place > 0 { "\n" } else { "" }, sentence(label))?;
            diagram.summarise(f)?;
        }
        Ok(())
    }

    fn fill(&self, sheet: &mut Sheet) -> io::Result<()> {
        sheet.headings(["diagram", "par", "par2", "y", "y_min", "period", "branch", "kind", "stable", "special"])?;
        for (label, diagram) in self.labels.iter().zip(&self.diagrams) {
            for (number, branch) in (1..).zip(&diagram.branches) {
                for point in &branch.points {
                    sheet.text(label)?;
                    sheet.numbers([Some(point.par), point.par2, point.y, point.y_min, point.period])?;
                    sheet.text(number)?;
                    sheet.text(spelling(branch.kind))?;
                    sheet.text(point.stable)?;
                    sheet.text(spelling(diagram.special(point).map(|special| special.kind)))?;
                    sheet.end_row()?;
                }
            }
        }
        Ok(())
    }

    fn figure(&self) -> Figure {
        let axis = |name: fn(&Diagram) -> &str, range: fn(&Diagram) -> Option<[f64; 2]>| {
            let labels: IndexSet<String> = self.diagrams.iter().map(|own| own.record.with_unit(name(own))).collect();
            let range = self.diagrams.iter().filter_map(range).reduce(|[a, b], [c, d]| [a.min(c), b.max(d)]);
            Axis { range, ..Axis::new(Vec::from_iter(labels).join(", ")) }
        };
        let mut panel = Panel::new(
            axis(Diagram::par_name, |own| own.options.range),
            axis(|own| own.options.par2.as_deref().unwrap_or(own.y_name()), |own| own.options.range2),
        );
        // The legend names the colours first, and then each style once, in black.
        for (k, label) in self.labels.iter().enumerate() {
            panel.add(Line::new(NOWHERE).colour(Colour::series(k)).weight(Weight::Bold).legend(markup::label(label)));
        }
        for (k, diagram) in self.diagrams.iter().enumerate() {
            for line in diagram.lines().into_iter().filter(|line| !line.points.is_empty()) {
                panel.add(Line { points: NOWHERE.into(), legend: line.legend.clone(), ..line });
                panel.add(line.colour(Colour::series(k)).legend(""));
            }
            panel.add(Dots::new(diagram.maxima.iter().copied()).colour(Colour::series(k)));
        }
        for (k, diagram) in self.diagrams.iter().enumerate() {
            for markers in diagram.markers().map(|markers| Markers { labels: Vec::new(), ..markers }) {
                panel.add(Markers { points: NOWHERE.into(), colour: Colour::BLACK, ..markers.clone() });
                panel.add(markers.colour(Colour::series(k)).legend(""));
            }
        }
        let varied: Vec<&str> = self.diagrams.iter().flat_map(Diagram::varied).collect();
        let mut figure = self.record.titled(&varied, vec![panel], 1);
        if self.diagrams.iter().any(|own| own.record.system.name != self.record.system.name) {
            figure.title.clear();
        }
        figure
    }
}

impl Diagram {
    /// Its branches, told apart by all but colour.
    fn lines(&self) -> Vec<Line> {
        if self.options.par2.is_some() {
            let kinds: IndexSet<BranchKind> = self.branches.iter().map(|branch| branch.kind).collect();
            let line = |kind: BranchKind| {
                let (weight, dash) = match kind {
                    BranchKind::Fold => (Weight::Bold, Dash::Solid),
                    BranchKind::Hopf => (Weight::Bold, Dash::Dashed),
                    BranchKind::BranchPoint | BranchKind::Kink => (Weight::Bold, Dash::Dotted),
                    BranchKind::CycleFold => (Weight::Thin, Dash::Solid),
                    BranchKind::PeriodDoubling | BranchKind::Torus => (Weight::Thin, Dash::Dashed),
                    _ => (Weight::Thin, Dash::Dotted),
                };
                let name = spelling(kind).replace('_', " ").replace("hopf", "Hopf").replace("snic", "SNIC");
                Line::new(self.curves(kind, |point| point.par2, |_, _| true)).weight(weight).dash(dash).legend(name)
            };
            return kinds.into_iter().map(line).collect();
        }
        let heights: [fn(&BranchPoint) -> Option<f64>; 2] = [|point| point.y, |point| point.y_min];
        let mut lines = Vec::new();
        for (kind, noun, opacity) in [(BranchKind::Equilibrium, "", 1.0), (BranchKind::Cycle, " cycle", 0.5)] {
            for (stable, weight, dash, word) in [
                (Some(true), Weight::Bold, Dash::Solid, "stable"),
                (Some(false), Weight::Thin, Dash::Dashed, "unstable"),
                (None, Weight::Thin, Dash::Dotted, "unresolved"),
            ] {
                let own = heights[..if kind == BranchKind::Cycle { 2 } else { 1 }].iter();
                let curves = own.flat_map(|height| {
                    self.curves(kind, *height, |from, to| self.stability_between(from, to) == stable)
                });
                lines
                    .push(Line::new(curves).weight(weight).dash(dash).opacity(opacity).legend(format!("{word}{noun}")));
            }
        }
        lines
    }
}
