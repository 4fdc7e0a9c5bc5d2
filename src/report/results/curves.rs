//! Sampled formulas as a table, as CSV and as a figure.

use std::fmt::{self, Formatter};
use std::io;

use crate::analysis::curves::Curves;
use crate::base::error::clipped;
use crate::base::text::Table;
use crate::report::Present;
use crate::report::figure::{Axis, Colour, Figure, Line, Panel, Weight};
use crate::report::sheet::Sheet;

impl Present for Curves {
    fn summarise(&self, f: &mut Formatter) -> fmt::Result {
        self.record.write_heading(f, &[&self.options.x])?;
        let (mut table, stride) = (Table::default(), (self.x.len() / 10).max(1));
        table.numbers(&self.record.with_unit(&self.options.x), 7, self.x.iter().step_by(stride).map(|x| Some(*x)));
        for (name, values) in &self.series {
            table.numbers(&clipped(name), 7, values.iter().step_by(stride).copied());
        }
        write!(f, "\n{table}")
    }

    fn fill(&self, sheet: &mut Sheet) -> io::Result<()> {
        sheet.columns(&self.options.x, &self.x, &self.series)
    }

    fn figure(&self) -> Figure {
        let only = self.series.keys().next().filter(|_| self.series.len() == 1);
        let [x_label, y_label] = self.options.labels.clone();
        let x = Axis::new(x_label.unwrap_or_else(|| self.record.with_unit(&self.options.x)));
        let y = Axis::new(y_label.or(only.cloned()).unwrap_or_else(|| "value".into()));
        let mut panel = Panel::new(Axis { range: Some(self.options.range), ..x }, y);
        for (k, (name, values)) in self.series.iter().enumerate() {
            let line = Line::new(self.x.iter().zip(values).map(|(x, y)| [*x, y.unwrap_or(f64::NAN)]));
            panel.add(line.weight(Weight::Bold).colour(Colour::series(k)).legend(clipped(name)));
        }
        self.record.titled(&[&self.options.x], vec![panel], 1)
    }
}
