//! A predicted bump as a table, as CSV and as a figure.

mod fit;
pub(super) mod simulated;

use std::f64::consts::PI;
use std::fmt::{self, Formatter};
use std::io;

use super::caption::{MOST_ROWS, sentence};
use crate::analysis::bump::{BumpPrediction, BumpSolution, UniformState};
use crate::analysis::record::Record;
use crate::base::text::{Table, significant};
use crate::field::ring::shape::Bump;
use crate::report::Present;
use crate::report::figure::{Axis, Colour, Dash, Figure, Fill, Line, Markers, Panel, Weight};
use crate::report::sheet::Sheet;

pub(super) const HEADINGS: [&str; 4] = ["g0 (Hz)", "g1 (Hz)", "g_sigma (rad)", "g_r"];

impl Present for BumpPrediction {
    fn summarise(&self, f: &mut Formatter) -> fmt::Result {
        self.record.write_heading(f, &[])?;
        writeln!(f, "{}", sentence(&self.verdict))?;
        let solutions = || self.solutions.iter().take(MOST_ROWS);
        if !self.solutions.is_empty() {
            let mut table = Table::default();
            table.words("bump", solutions().map(|solution| stability(solution.stable)));
            for (k, heading) in HEADINGS.into_iter().enumerate() {
                table.numbers(heading, 7, solutions().map(|solution| Some(solution.ansatz.bump.values()[k])));
            }
            table.numbers("nu_I (Hz)", 7, solutions().map(|solution| solution.ansatz.nu_i));
            let note =
                |solution: &BumpSolution| if solution.ansatz.self_consistent { "" } else { "no root; a fitted shape" };
            table.words("note", solutions().map(note));
            write!(f, "\nSelf-consistent on {} points\n{table}", self.options.points.unwrap_or(4))?;
            write!(f, "\nWithout the ansatz\n{}", full_table(&self.record, &self.solutions))?;
        }
        for root in self.false_roots.iter().take(MOST_ROWS) {
            let values = root.values().map(|value| significant(value, 6)).join(", ");
            writeln!(f, "\nThe ansatz has a root at ({values}), but the full model has no such bump.")?;
        }
        write_uniform(f, &self.record, &self.uniform)?;
        simulated::write(self.simulated.as_ref(), f)
    }

    fn fill(&self, sheet: &mut Sheet) -> io::Result<()> {
        sheet.headings(["angle", "predicted", "full", "bump", "stable"])?;
        for (number, solution) in (1..).zip(&self.solutions) {
            for &[angle, rate] in &solution.full.profile {
                sheet.numbers([angle, solution.ansatz.bump.rate(angle), rate].map(Some))?;
                sheet.text(number)?;
                sheet.text(solution.stable)?;
                sheet.end_row()?;
            }
        }
        Ok(())
    }

    fn figure(&self) -> Figure {
        let mut panel = rate_panel();
        for (solution, place) in self.solutions.iter().take(MOST_ROWS).zip(0..) {
            let is_first = self.solutions[..place].iter().all(|earlier| earlier.stable != solution.stable);
            let legend =
                |what: &str| if is_first { format!("{}, {what}", stability(solution.stable)) } else { "".into() };
            let (pale, colour, dash, fill) = match solution.stable {
                true => (Colour::SKY, Colour::BLACK, Dash::Solid, Fill::Solid),
                false => (Colour::ORANGE, Colour::BLACK, Dash::Dashed, Fill::Open),
            };
            let weight = if solution.stable { Weight::Bold } else { Weight::Normal };
            panel.add(full_line(solution).colour(pale).weight(weight).dash(dash).legend(legend("full model")));
            let ansatz = curve(&solution.ansatz.bump).colour(colour).weight(Weight::Thin).dash(dash);
            panel.add(ansatz.legend(legend("prediction")));
            let points = solution.ansatz.points.iter().map(|point| [point.angle, point.rate]);
            let legend = if place == 0 { "sampling points" } else { "" };
            panel.add(Markers::new(points).colour(Colour::VERMILION).fill(fill).legend(legend));
        }
        for stable in [true, false] {
            let levels = self.uniform.iter().filter(|state| state.stable == stable);
            let line = Line::new(levels.flat_map(|state| [[-PI, state.rate], [PI, state.rate], [f64::NAN; 2]]));
            let line = if stable { line } else { line.weight(Weight::Thin).dash(Dash::Dotted) };
            if !line.points.is_empty() {
                panel.add(line.colour(Colour::GREY).legend(format!("{}, uniform", stability(stable))));
            }
        }
        simulated::draw(self.simulated.as_ref(), &mut panel);
        if self.solutions.is_empty() {
            panel = panel.title(sentence(&self.verdict));
            let top = self.uniform.iter().map(|state| state.rate).fold(0.0, f64::max);
            panel.y.range = (top > 0.0 && self.simulated.is_none()).then_some([0.0, 1.3 * top]);
        }
        self.record.titled(&[], vec![panel], 1)
    }
}

fn stability(stable: bool) -> &'static str {
    if stable { "stable" } else { "unstable" }
}

pub(super) fn rate_panel() -> Panel {
    Panel::new(Axis::new("angle from the peak (rad)").range(-3.3, 3.3), Axis::new("rate (Hz)"))
}

pub(super) fn curve(bump: &Bump) -> Line {
    Line::new((-400..=400).map(|k| PI * f64::from(k) / 400.0).map(|angle| [angle, bump.rate(angle)]))
}

/// The units' rates, closed at pi if a unit sits at -pi.
pub(super) fn full_line(solution: &BumpSolution) -> Line {
    let profile = &solution.full.profile;
    let closing = profile.first().filter(|first| first[0] < 1e-9 - PI).map(|first| [PI, first[1]]);
    Line::new(profile.iter().copied().chain(closing))
}

pub(super) fn full_table(record: &Record, solutions: &[BumpSolution]) -> Table {
    let (mut table, rows) = (Table::default(), solutions.iter().take(MOST_ROWS));
    table.words("bump", rows.clone().map(|row| stability(row.stable)));
    table.numbers("peak (Hz)", 7, rows.clone().map(|row| Some(row.full.peak)));
    table.numbers("trough (Hz)", 7, rows.clone().map(|row| Some(row.full.trough)));
    table.numbers("nu_I (Hz)", 7, rows.clone().map(|row| row.full.nu_i));
    table.numbers("ansatz RMSE (Hz)", 4, rows.clone().map(|row| Some(row.rmse)));
    table.numbers("largest error", 4, rows.clone().map(|row| Some(row.largest_error)));
    let top = |modes: &crate::analysis::bump::Modes| modes.even.iter().chain(&modes.odd).copied().reduce(f64::max);
    table.numbers("gain", 5, rows.clone().map(|row| top(&row.gains)));
    table.numbers(&record.per_time("growth"), 5, rows.map(|row| top(row.eigenvalues.as_ref()?)));
    table
}

pub(super) fn write_uniform(f: &mut Formatter, record: &Record, states: &[UniformState]) -> fmt::Result {
    let (mut table, rows) = (Table::default(), states.iter().take(MOST_ROWS));
    table.words("state", rows.clone().map(|state| stability(state.stable)));
    table.numbers("rate (Hz)", 7, rows.clone().map(|state| Some(state.rate)));
    table.numbers("nu_I (Hz)", 7, rows.clone().map(|state| state.nu_i));
    table.numbers("gain of mode 1", 5, rows.clone().map(|state| Some(state.gain)));
    table.numbers(&record.per_time("growth"), 5, rows.map(|state| state.growth));
    if states.is_empty() { Ok(()) } else { write!(f, "\nUniform\n{table}") }
}
