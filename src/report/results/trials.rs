//! Noisy trials as a table, as CSV and as a figure.

use std::fmt::{self, Formatter};
use std::io;

use super::caption::{MOST_ROWS, write_omitted};
use crate::analysis::trials::{Estimate, OutcomeSummary, Trials};
use crate::base::error::clipped;
use crate::base::text::{Table, counted, significant};
use crate::report::Present;
use crate::report::figure::{Axis, Bars, Colour, ErrorBars, Figure, Line, Markers, Panel, Shape};
use crate::report::sheet::Sheet;

impl Present for Trials {
    fn variant(&self) -> String {
        self.options.protocol.as_deref().unwrap_or_default().into()
    }

    fn summarise(&self, f: &mut Formatter) -> fmt::Result {
        self.record.write_heading(f, &[])?;
        let protocol =
            self.options.protocol.as_ref().map(|name| format!(" of protocol {}", clipped(name))).unwrap_or_default();
        let step = significant(self.options.dt.unwrap_or(f64::NAN), 6);
        writeln!(
            f,
            "{}{protocol}, step {step}, seed {}\n",
            counted(self.trials.time.len(), "trial", "trials"),
            self.record.seed
        )?;
        let (mut table, statistics) = (Table::default(), self.statistics.iter().take(MOST_ROWS));
        table.words("statistic", statistics.clone().map(|(name, _)| clipped(name)));
        table.numbers("value", 5, statistics.clone().map(|(_, estimate)| estimate.value));
        table.numbers("standard error", 2, statistics.map(|(_, estimate)| estimate.se));
        write!(f, "{table}")?;
        write_omitted(f, self.statistics.len(), MOST_ROWS)?;
        let (mut table, outcomes) = (Table::default(), self.outcomes.iter().take(MOST_ROWS));
        table.words("outcome", outcomes.clone().map(name));
        table.numbers("trials", 12, outcomes.clone().map(|summary| Some(summary.count as f64)));
        table.numbers("share", 4, outcomes.clone().map(|summary| summary.share.value));
        table.numbers(&self.record.in_time("mean time"), 5, outcomes.clone().map(|summary| summary.mean_time.value));
        for (heading, at) in [("lower quartile", 0.25), ("median", 0.5), ("upper quartile", 0.75)] {
            let time =
                |summary: &OutcomeSummary| summary.quantiles.iter().find(|quantile| quantile.at == at)?.time.value;
            table.numbers(heading, 5, outcomes.clone().map(time));
        }
        write!(f, "\n{table}")
    }

    fn fill(&self, sheet: &mut Sheet) -> io::Result<()> {
        sheet.headings(["trial", "run", "condition", "outcome", "time", "reward"])?;
        let trials = &self.trials;
        for (row, (outcome, time)) in trials.outcome.iter().zip(&trials.time).enumerate() {
            let summary = self.outcomes.get(*outcome);
            sheet.text(row + 1)?;
            sheet.numbers([trials.run.get(row).map(|run| *run as f64 + 1.0)])?;
            sheet.text(summary.and_then(|summary| summary.condition.as_deref()).unwrap_or_default())?;
            sheet.text(summary.map_or("", |summary| &summary.outcome))?;
            sheet.numbers([Some(*time), trials.reward.get(row).copied()])?;
            sheet.end_row()?;
        }
        Ok(())
    }

    fn figure(&self) -> Figure {
        let timed = || {
            (0..)
                .zip(&self.outcomes)
                .filter_map(|(k, summary)| Some((Colour::series(k), summary, summary.histogram.as_ref()?)))
        };
        let mut panels = Vec::new();
        if timed().next().is_some() {
            let mut densities = Panel::new(
                Axis::new(self.record.time_label()),
                Axis::new(self.record.per_time("share of trials per time")).range(0.0, f64::NAN),
            );
            let mut deciles =
                Panel::new(Axis::new(self.record.time_label()), Axis::new("cumulative probability").range(0.0, 1.0));
            for (colour, summary, histogram) in timed() {
                let unit = summary.share.value.unwrap_or(0.0) / (summary.count as f64 * histogram.width);
                let edge = |k: usize| histogram.start + k as f64 * histogram.width;
                let tops = histogram
                    .counts
                    .iter()
                    .enumerate()
                    .flat_map(|(k, count)| [k, k + 1].map(|k| [edge(k), *count as f64 * unit]));
                let outline = [[edge(0), 0.0]].into_iter().chain(tops).chain([[edge(histogram.counts.len()), 0.0]]);
                densities.add(Line::new(outline).colour(colour).legend(name(summary)));
                let points = (0..)
                    .zip(&summary.vincent)
                    .filter_map(|(k, decile)| Some([decile.value?, 0.05 + 0.1 * f64::from(k)]));
                deciles.add(Line::new(points.clone()).colour(colour));
                deciles.add(Markers::new(points).colour(colour));
            }
            panels.extend([densities.title("Times"), deciles.title("Vincent averages")]);
        }
        panels.extend(self.profile.as_ref().map(crate::analysis::trials::MeasuredBump::panel));
        // Trials that all just ran to their end are told apart by their statistics alone.
        let is_uneventful = self.outcomes.len() == 1 && timed().next().is_none() && !self.statistics.is_empty();
        if self.profile.is_none() || !is_uneventful {
            panels.push(if is_uneventful { self.values() } else { self.shares() });
        }
        self.record.titled(&[], panels.into_iter().map(|panel| panel.shape(Shape::Square)).collect(), 3)
    }
}

impl Trials {
    fn values(&self) -> Panel {
        let statistics = self.statistics.iter().take(MOST_ROWS);
        let names = statistics.clone().map(|(name, _)| clipped(name));
        let units: Vec<_> = statistics.clone().map(|(name, _)| self.record.system.units.get(name)).collect();
        let shared = units.first().copied().flatten().filter(|first| units.iter().all(|unit| *unit == Some(first)));
        let label = shared.map_or("value".into(), |unit| format!("value ({})", clipped(unit)));
        let mut panel = Panel::new(Axis::new("").categories(names), Axis::new(label));
        for (k, (_, estimate)) in (0..).map(f64::from).zip(statistics) {
            panel.add(Bars::new(estimate.value.map(|value| [k - 0.35, k + 0.35, value])));
            panel.add(ErrorBars::new(estimate.value.zip(estimate.se).map(|(value, se)| [k, value, se])));
        }
        panel.title("Statistics, with standard errors")
    }

    fn shares(&self) -> Panel {
        let mut panel = Panel::new(
            Axis::new("").categories(self.outcomes.iter().map(name)),
            Axis::new("share of trials").range(0.0, 1.05),
        );
        for (k, summary) in self.outcomes.iter().enumerate() {
            let Estimate { value: Some(share), se } = summary.share else { continue };
            panel.add(Bars::new([[k as f64 - 0.35, k as f64 + 0.35, share]]).colour(Colour::series(k)));
            panel.add(ErrorBars::new(se.map(|se| [k as f64, share, se])));
        }
        panel.title("Outcomes")
    }
}

fn name(summary: &OutcomeSummary) -> String {
    summary.condition.iter().chain([&summary.outcome]).map(|name| clipped(name)).collect::<Vec<_>>().join(", ")
}
