//! A time course as a table, as CSV and as a figure.

use std::fmt::{self, Formatter};
use std::io;

use indexmap::{IndexMap, IndexSet};

use super::caption::{MOST_ROWS, write_omitted};
use crate::analysis::simulation::TimeCourse;
use crate::base::error::clipped;
use crate::base::text::{Table, counted, significant};
use crate::report::Present;
use crate::report::figure::{Axis, Colour, Figure, Line, Panel, Shape};
use crate::report::sheet::Sheet;

/// As many stacked panels as fit on a page.
const MOST_PANELS: usize = 6;
/// A family with more members than this is drawn without a legend.
const MOST_NAMED: usize = 8;

impl Present for TimeCourse {
    fn summarise(&self, f: &mut Formatter) -> fmt::Result {
        self.record.write_heading(f, &self.changed())?;
        let last = significant(self.time.last().copied().unwrap_or(0.0), 8);
        let events = if self.events.is_empty() {
            String::new()
        } else {
            format!(" and {}", counted(self.events.len(), "event", "events"))
        };
        writeln!(
            f,
            "{}{events} up to {} = {last}\n",
            counted(self.time.len(), "sample", "samples"),
            self.record.time_label()
        )?;
        let series = self.series.iter().take(MOST_ROWS);
        let extremes = series.clone().map(|(name, _)| self.extremes.get(name));
        let mut table = Table::default();
        table.words("series", series.clone().map(|(name, _)| self.record.with_unit(name)));
        table.numbers("start", 7, series.clone().map(|(_, values)| *values.first()?));
        table.numbers("end", 7, series.map(|(_, values)| *values.last()?));
        table.numbers("least", 7, extremes.clone().map(|extremes| Some(extremes?.min)));
        table.numbers("at time", 6, extremes.clone().map(|extremes| Some(extremes?.min_time)));
        table.numbers("greatest", 7, extremes.clone().map(|extremes| Some(extremes?.max)));
        table.numbers("at time", 6, extremes.map(|extremes| Some(extremes?.max_time)));
        write!(f, "{table}")?;
        write_omitted(f, self.series.len(), MOST_ROWS)
    }

    fn fill(&self, sheet: &mut Sheet) -> io::Result<()> {
        sheet.columns("time", &self.time, &self.series)
    }

    fn figure(&self) -> Figure {
        let mut groups: Vec<(&str, Vec<&str>)> = self.groups().into_iter().take(MOST_PANELS).collect();
        groups.extend(self.changed().into_iter().take(2).map(|name| (name, vec![name])));
        let range = self.time.first().zip(self.time.last()).map(|(first, last)| [*first, *last]).filter(|[a, b]| a < b);
        let panel = |(place, (stem, members)): (usize, &(&str, Vec<&str>))| {
            let label = if place + 1 == groups.len() { self.record.time_label() } else { String::new() };
            let name = self.record.with_unit(members[0]).replacen(&clipped(members[0]), &clipped(stem), 1);
            let y = Axis::new(if members.len() == 1 { self.record.with_unit(members[0]) } else { name });
            let mut panel = Panel::new(Axis { range, ..Axis::new(label) }, y);
            members.iter().enumerate().for_each(|(k, member)| panel.add(self.line(member, k, members.len())));
            panel.shape(if groups.len() == 1 { Shape::Wide } else { Shape::Strip })
        };
        self.record.titled(&self.changed(), groups.iter().enumerate().map(panel).collect(), 1)
    }
}

impl TimeCourse {
    fn changed(&self) -> Vec<&str> {
        self.options.changes.iter().map(|change| &*change.parameter).collect::<IndexSet<_>>().into_iter().collect()
    }

    /// The series to draw, with the members of a family together.
    fn groups(&self) -> IndexMap<&str, Vec<&str>> {
        let mut groups: IndexMap<&str, Vec<&str>> = IndexMap::new();
        let asked = self.options.y.iter().map(String::as_str);
        for name in asked.chain(self.record.state_names().filter(|_| self.options.y.is_empty())) {
            let stem = if self.record.bounds.contains_key(name) {
                name.trim_end_matches(|c: char| c.is_ascii_digit())
            } else {
                name
            };
            groups.entry(stem).or_default().push(name);
        }
        groups
    }

    fn line(&self, name: &str, member: usize, members: usize) -> Line {
        let values = self.series.get(name).into_iter().flatten();
        let line = Line::new(self.time.iter().zip(values).map(|(time, value)| [*time, value.unwrap_or(f64::NAN)]));
        match members {
            1 => line,
            2..=MOST_NAMED => line.colour(Colour::series(member)).legend(clipped(name)),
            _ => line.colour(Colour::viridis(member as f64 / members as f64)),
        }
    }
}
