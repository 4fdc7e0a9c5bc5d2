//! Several models' sweeps as one table, as CSV and as a figure.

use std::fmt::{self, Formatter};
use std::io;

use crate::analysis::sweep::{ComparedCell, ComparedModel, Comparison};
use crate::analysis::trials::Estimate;
use crate::base::error::clipped;
use crate::base::text::Table;
use crate::numeric::Sort;
use crate::report::Present;
use crate::report::figure::{Axis, Colour, ErrorBars, Figure, Line, Markers, Panel, Shape, Symbol, Weight};
use crate::report::results::caption::with_error;
use crate::report::results::caption::{MOST_ROWS, write_omitted};
use crate::report::sheet::Sheet;

impl Present for Comparison {
    fn variant(&self) -> String {
        self.par.clone()
    }

    fn summarise(&self, f: &mut Formatter) -> fmt::Result {
        let first = self.models.first().map_or(String::new(), |model| clipped(&model.label));
        writeln!(f, "{} models against {}; differences are from {first}", self.models.len(), clipped(&self.par))?;
        let mut rows: Vec<_> = self.rows().collect();
        rows.order_by(|a, b| a.1.par.total_cmp(&b.1.par));
        for name in self.statistics.iter().take(MOST_ROWS) {
            let (mut table, shown) = (Table::default(), rows.iter().take(MOST_ROWS));
            table.numbers(&self.record.with_unit(&self.par), 6, shown.clone().map(|(_, cell)| Some(cell.par)));
            table.words("model", shown.clone().map(|(model, _)| clipped(&model.label)));
            table.words(
                &self.record.with_unit(name),
                shown.clone().map(|(_, cell)| with_error(cell.statistics.get(name))),
            );
            table.words("difference", shown.map(|(_, cell)| with_error(cell.differences.get(name))));
            write!(f, "\n{table}")?;
            write_omitted(f, rows.len(), MOST_ROWS)?;
        }
        Ok(())
    }

    fn fill(&self, sheet: &mut Sheet) -> io::Result<()> {
        let endings = ["", "_se", "_difference", "_difference_se"];
        let columns = self.statistics.iter().flat_map(|name| endings.map(|ending| format!("{name}{ending}")));
        sheet.headings(["model".into(), self.par.clone()].into_iter().chain(columns))?;
        for (model, cell) in self.rows() {
            sheet.text(&model.label)?;
            sheet.numbers([Some(cell.par)])?;
            let estimates =
                self.statistics.iter().flat_map(|name| [cell.statistics.get(name), cell.differences.get(name)]);
            sheet.numbers(
                estimates.flat_map(|found| found.map_or([None; 2], |estimate| [estimate.value, estimate.se])),
            )?;
            sheet.end_row()?;
        }
        Ok(())
    }

    fn figure(&self) -> Figure {
        const SYMBOLS: [Symbol; 4] = [Symbol::Circle, Symbol::Square, Symbol::Triangle, Symbol::Diamond];
        let panel = |(place, name): (usize, &String)| {
            let y = Axis::new(self.record.with_unit(name).replace('_', " "));
            let mut panel = Panel::new(Axis::new(self.record.with_unit(&self.par)), y).shape(Shape::Square);
            for (k, model) in self.models.iter().enumerate() {
                let point = |cell: &ComparedCell| {
                    let Estimate { value, se } = cell.statistics.get(name).copied().unwrap_or_default();
                    [cell.par, value.unwrap_or(f64::NAN), se.unwrap_or(0.0)]
                };
                let (colour, points) = (Colour::series(k), model.cells.iter().map(point));
                let centres = points.clone().map(|[x, y, _]| [x, y]);
                let legend = if place == 0 { clipped(&model.label) } else { String::new() };
                panel.add(Line::new(centres.clone()).colour(colour).weight(Weight::Thin));
                panel.add(ErrorBars::new(points.filter(|[.., se]| *se > 0.0)).colour(colour));
                panel.add(Markers::new(centres).colour(colour).symbol(SYMBOLS[k % SYMBOLS.len()]).legend(legend));
            }
            panel
        };
        let panels: Vec<Panel> = self.statistics.iter().take(MOST_ROWS).enumerate().map(panel).collect();
        let columns = if panels.len() == 4 { 2 } else { panels.len().min(3) };
        let title = format!("{} models against {}", self.models.len(), clipped(&self.par));
        Figure { title, ..self.record.titled(&[&self.par], panels, columns) }
    }
}

impl Comparison {
    fn rows(&self) -> impl Iterator<Item = (&ComparedModel, &ComparedCell)> {
        self.models.iter().flat_map(|model| model.cells.iter().map(move |cell| (model, cell)))
    }
}
