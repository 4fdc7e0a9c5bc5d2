//! A network's run as a table, as CSV and as a figure.

use std::f64::consts::PI;
use std::fmt::{self, Formatter};
use std::io;

use super::caption::{MOST_ROWS, write_omitted};
use crate::analysis::network::{Activity, SpaceTime};
use crate::base::error::clipped;
use crate::base::text::{Table, counted, significant};
use crate::report::Present;
use crate::report::figure::{Axis, Colour, Dots, Figure, Heatmap, Line, Panel, Shape};
use crate::report::sheet::Sheet;

/// The cells that a raster shows, at about a pixel each. It shows fewer if their spikes exceed `MOST_DOTS`.
const RASTER_ROWS: usize = 200;
/// More spikes than this would merge into a solid block, and make the SVG large.
const MOST_DOTS: usize = 30_000;

impl Present for Activity {
    fn variant(&self) -> String {
        self.options.protocol.clone().unwrap_or_default()
    }

    fn summarise(&self, f: &mut Formatter) -> fmt::Result {
        self.record.write_heading(f, &[])?;
        let spikes = counted(self.pools.values().map(|pool| pool.spike_times.len()).sum(), "spike", "spikes");
        let cells = self.pools.values().fold(0, |sum: usize, pool| sum.saturating_add(pool.size));
        let protocol = self.options.protocol.as_ref().map(|name| format!(" of protocol {}", clipped(name)));
        let (protocol, end) = (protocol.unwrap_or_default(), significant(self.end(), 10));
        let step = significant(self.options.dt.unwrap_or(f64::NAN), 6);
        writeln!(f, "{spikes} of {cells} cells in {end} ms{protocol}, step {step}, seed {}\n", self.record.seed)?;
        let (mut table, phases) = (Table::default(), self.phases.iter().take(MOST_ROWS));
        table.numbers("from (ms)", 10, phases.clone().map(|phase| Some(phase.start)));
        table.numbers("to (ms)", 10, phases.clone().map(|phase| Some(phase.end)));
        table.words("phase", phases.clone().map(|phase| clipped(&phase.name)));
        for name in self.pools.keys().take(8) {
            let rates = phases.clone().map(|phase| phase.rates.get(name).copied());
            table.numbers(&format!("nu_{} (Hz)", clipped(name)), 4, rates);
        }
        write!(f, "{table}")?;
        write_omitted(f, self.phases.len(), MOST_ROWS)
    }

    fn fill(&self, sheet: &mut Sheet) -> io::Result<()> {
        if self.options.rates {
            sheet.headings(["time".into()].into_iter().chain(self.pools.keys().map(|name| format!("nu_{name}"))))?;
            return self.time.iter().enumerate().try_for_each(|(row, time)| {
                let rates = self.pools.values().map(|pool| pool.rate.get(row).copied());
                sheet.numbers([Some(*time)].into_iter().chain(rates))?;
                sheet.end_row()
            });
        }
        sheet.headings(["time", "pool", "cell"])?;
        let mut pools: Vec<_> = self
            .pools
            .iter()
            .map(|(name, pool)| (name, pool.spike_times.iter().zip(&pool.spike_cells).peekable()))
            .collect();
        loop {
            let next = pools.iter_mut().filter_map(|(name, spikes)| Some((*spikes.peek()?, name, spikes)));
            let Some(((time, cell), name, spikes)) = next.min_by(|a, b| a.0.0.total_cmp(b.0.0)) else { return Ok(()) };
            sheet.numbers([Some(*time)])?;
            sheet.text(name)?;
            sheet.text(cell)?;
            sheet.end_row()?;
            spikes.next();
        }
    }

    fn figure(&self) -> Figure {
        let time = || Axis::new(self.record.time_label()).range(0.0, self.end());
        let mut upper = self.ring.as_ref().map_or_else(|| self.raster(time()), |ring| space_time(ring, time()));
        let mut rates = Panel::new(time(), Axis::new("pool rate (Hz)").range(0.0, f64::NAN)).shape(Shape::Strip);
        for (k, (name, pool)) in self.pools.iter().enumerate() {
            let points = self.time.iter().zip(&pool.rate).map(|(time, rate)| [*time, *rate]);
            rates.add(Line::new(points).colour(Colour::series(k)).legend(format!("pool {}", clipped(name))));
        }
        for phase in self.phases.iter().skip(1).take(MOST_ROWS) {
            [&mut upper, &mut rates].into_iter().for_each(|panel| panel.vline(phase.start));
        }
        self.record.titled(&[], vec![upper, rates], 1)
    }
}

impl Activity {
    fn end(&self) -> f64 {
        self.phases.last().map_or(0.0, |phase| phase.end)
    }

    /// The first cells of each pool, in a band of its own. The first pool is at the top.
    fn raster(&self, time: Axis) -> Panel {
        let (bands, pools) = (self.pools.len(), self.pools.values());
        let spikes_in_a_row: f64 = pools.map(|pool| pool.spike_times.len() as f64 / pool.size.max(1) as f64).sum();
        let rows = (RASTER_ROWS / bands.max(1)).min((MOST_DOTS as f64 / spikes_in_a_row) as usize).max(1);
        let cells = Axis::new(format!("pool, up to {} of each", counted(rows, "cell", "cells")));
        let cells = cells.categories(self.pools.keys().rev().map(|name| clipped(name))).range(-0.5, bands as f64 - 0.5);
        let mut panel = Panel::new(time, cells);
        for (k, pool) in self.pools.values().enumerate() {
            let (middle, rows) = ((bands - 1 - k) as f64, rows.min(pool.size));
            let shown = pool.spike_times.iter().zip(&pool.spike_cells).filter(|(_, cell)| (**cell as usize) < rows);
            let height = |cell: u32| middle + 0.94 * ((f64::from(cell) + 0.5) / rows as f64 - 0.5);
            panel.add(Dots::new(shown.map(|(time, cell)| [*time, height(*cell)])).colour(Colour::series(k)));
        }
        panel
    }
}

fn space_time(ring: &SpaceTime, time: Axis) -> Panel {
    let map = Heatmap::new(ring.times.clone(), ring.angles.clone(), ring.rates.concat()).label("rate (Hz)");
    Panel::new(time, Axis::new("angle (rad)").range(-PI, PI)).with(map)
}
