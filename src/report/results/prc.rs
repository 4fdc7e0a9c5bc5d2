//! A phase response curve as a table, as CSV and as a figure.

use std::fmt::{self, Formatter};
use std::io;

use super::caption::{MOST_ROWS, write_omitted};
use crate::analysis::prc::PhaseResponse;
use crate::base::error::clipped;
use crate::base::text::{Table, significant};
use crate::report::Present;
use crate::report::figure::{Axis, Colour, Figure, Line, Panel, Shape, Weight};
use crate::report::sheet::Sheet;

/// The states whose responses are drawn, each in a panel since their units differ.
const MOST_PANELS: usize = 4;

impl Present for PhaseResponse {
    fn summarise(&self, f: &mut Formatter) -> fmt::Result {
        self.record.write_heading(f, &[])?;
        writeln!(
            f,
            "The advance in time for a unit kick, on the cycle of {} {}",
            self.record.in_time("period"),
            significant(self.period, 8)
        )?;
        let (mut table, shown) = (Table::default(), self.response.iter().take(MOST_ROWS));
        table.words("state", shown.clone().map(|(name, _)| clipped(name)));
        for (heading, sign) in [("least", -1.0), ("greatest", 1.0)] {
            let extreme = |values: &Vec<Option<f64>>| {
                let points = self.phase.iter().zip(values).filter_map(|(phase, value)| Some([(*value)?, *phase]));
                points.max_by(|a, b| (sign * a[0]).total_cmp(&(sign * b[0])))
            };
            table.numbers(heading, 5, shown.clone().map(|(_, values)| Some(extreme(values)?[0])));
            table.numbers("at phase", 3, shown.clone().map(|(_, values)| Some(extreme(values)?[1])));
        }
        write!(f, "\n{table}")?;
        write_omitted(f, self.response.len(), MOST_ROWS)
    }

    fn fill(&self, sheet: &mut Sheet) -> io::Result<()> {
        sheet.columns("phase", &self.phase, &self.response)
    }

    fn figure(&self) -> Figure {
        let (shown, mut panels) = (self.response.len().min(MOST_PANELS), Vec::new());
        let mut add = |label: String, values: Vec<Option<f64>>, colour: Colour| {
            let x = Axis::new(if panels.len() == shown { "phase" } else { "" });
            let mut panel = Panel::new(Axis { range: Some([0.0, 1.0]), ..x }, Axis::new(label));
            let points = self.phase.iter().zip(values).map(|(phase, value)| [*phase, value.unwrap_or(f64::NAN)]);
            panel.add(Line::new(points).weight(Weight::Bold).colour(colour));
            panels.push(panel.shape(Shape::Strip));
        };
        if let Some(first) = self.response.keys().next() {
            add(
                self.record.with_unit(first),
                self.states.iter().map(|state| state.get(first)).collect(),
                Colour::BLACK,
            );
        }
        for (name, values) in self.response.iter().take(shown) {
            add(format!("advance per {}", clipped(name)), values.clone(), Colour::BLUE);
        }
        self.record.titled(&[], panels, 1)
    }
}
