//! A list of attractors as a table, as CSV and as a figure.

use std::fmt::{self, Formatter};
use std::io;

use super::caption::{MOST_ROWS, write_omitted};
use crate::analysis::attractors::{AttractorKind, Attractors};
use crate::base::text::{Table, counted, significant};
use crate::report::Present;
use crate::report::figure::{Axis, Colour, Dots, Figure, Line, Markers, Panel, Weight};
use crate::report::sheet::Sheet;

/// A longer legend would crowd out the figure.
const MOST_LEGENDS: usize = 12;

fn name(kind: AttractorKind) -> &'static str {
    match kind {
        AttractorKind::Equilibrium => "equilibrium",
        AttractorKind::Cycle => "cycle",
        AttractorKind::Irregular => "irregular",
    }
}

impl Present for Attractors {
    fn summarise(&self, f: &mut Formatter) -> fmt::Result {
        let (record, shown, mut table) = (&self.record, self.attractors.iter().take(MOST_ROWS), Table::default());
        record.write_heading(f, &[])?;
        let starts = counted(self.options.count.unwrap_or(0), "start", "starts");
        writeln!(f, "{}, from {starts} in the box", counted(self.attractors.len(), "attractor", "attractors"))?;
        table.words("label", 1..=shown.len());
        table.words("kind", shown.clone().map(|it| name(it.kind)));
        table.words("share (%)", shown.clone().map(|it| format!("{:.1} ± {:.1}", 100.0 * it.share, 100.0 * it.se)));
        for state in record.leading_states() {
            table.numbers(&record.with_unit(state), 6, shown.clone().map(|it| it.state.get(state)));
        }
        table.numbers(&record.in_time("period"), 7, shown.clone().map(|it| it.period));
        table.numbers(&record.per_time("Lyapunov exponent"), 3, shown.clone().map(|it| it.lyapunov));
        table.numbers("its error", 1, shown.map(|it| it.lyapunov_se));
        if !self.attractors.is_empty() {
            write!(f, "\n{table}")?;
        }
        write_omitted(f, self.attractors.len(), MOST_ROWS)?;
        for (share, fate) in [(&self.leaves, "diverges"), (&self.undecided, "is undecided")] {
            if let Some(share) = share.value.filter(|share| *share > 0.0) {
                writeln!(f, "{}% of the box {fate}.", significant(100.0 * share, 3))?;
            }
        }
        Ok(())
    }

    fn fill(&self, sheet: &mut Sheet) -> io::Result<()> {
        sheet.headings(self.record.state_names().chain([
            "kind",
            "share",
            "se",
            "period",
            "lyapunov",
            "lyapunov_se",
        ]))?;
        for it in &self.attractors {
            sheet.numbers(self.record.state_values(&it.state))?;
            sheet.text(name(it.kind))?;
            sheet.numbers([Some(it.share), Some(it.se), it.period, it.lyapunov, it.lyapunov_se])?;
            sheet.end_row()?;
        }
        Ok(())
    }

    fn figure(&self) -> Figure {
        let names = [&self.options.x, &self.options.y].map(|name| name.as_deref().unwrap_or_default());
        let [x, y] = [0, 1].map(|k| {
            let values = self.attractors.iter().flat_map(|it| &it.points).map(|point| point[k]);
            let [low, high] =
                values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], x| [low.min(x), high.max(x)]);
            let [from, to] = self.record.bounds.get(names[k]).copied().unwrap_or([-1.0, 1.0]);
            // The view fits the attractors, unless they are all at one value of this state.
            let range = (high - low < 1e-6 * (to - from)).then(|| [from.min(low), to.max(high)]);
            Axis { range, ..Axis::new(self.record.with_unit(names[k])) }
        });
        let mut panel = Panel::new(x, y);
        for (k, it) in self.attractors.iter().enumerate() {
            let legend = format!("{} {}, {:.1}%", name(it.kind), k + 1, 100.0 * it.share);
            let (legend, colour, points) =
                (if k < MOST_LEGENDS { legend } else { String::new() }, Colour::series(k), it.points.iter().copied());
            match it.kind {
                AttractorKind::Equilibrium => panel.add(Markers::new(points).colour(colour).legend(legend)),
                AttractorKind::Irregular => panel.add(Dots::new(points).colour(colour).legend(legend)),
                AttractorKind::Cycle => {
                    panel.add(
                        Line::new(self.record.broken(names, points)).weight(Weight::Bold).colour(colour).legend(legend),
                    );
                }
            }
        }
        self.record.titled(&[], vec![panel], 1)
    }
}
