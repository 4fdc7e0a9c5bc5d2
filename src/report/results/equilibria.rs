//! A list of equilibria as a table, as CSV and as a figure.

use std::fmt::{self, Formatter};
use std::io;

use super::caption::{MOST_ROWS, sentence, write_omitted};
use crate::analysis::equilibria::{Completeness, Equilibria, Equilibrium};
use crate::analysis::record::Record;
use crate::base::text::{Table, counted, significant};
use crate::field::EquilibriumKind;
use crate::numeric::Sort;
use crate::report::Present;
use crate::report::figure::{Axis, Colour, Figure, Fill, Layer, Line, Markers, Panel, Shape, Symbol, Weight};
use crate::report::sheet::Sheet;

impl Present for Equilibria {
    fn summarise(&self, f: &mut Formatter) -> fmt::Result {
        self.record.write_heading(f, &[])?;
        write_equilibria(f, &self.record, &self.equilibria)?;
        write_completeness(f, self.completeness, &self.completeness_note)
    }

    fn fill(&self, sheet: &mut Sheet) -> io::Result<()> {
        let most = self.equilibria.iter().map(|point| point.eigenvalues.len()).max().unwrap_or(0);
        let named = self.record.state_names().chain(["label", "type", "stable", "unstable_directions", "isolated"]);
        let eigenvalues = (1..=most).flat_map(|k| [format!("re{k}"), format!("im{k}")]);
        sheet.headings(named.map(String::from).chain(eigenvalues))?;
        for (number, point) in (1..).zip(&self.equilibria) {
            sheet.numbers(self.record.state_values(&point.state))?;
            sheet.text(number)?;
            // Spelt as in JSON.
            sheet.text(point.kind.to_string().replace([' ', '-'], "_"))?;
            sheet.text(point.stable)?;
            sheet.text(point.unstable_directions)?;
            sheet.text(point.isolated)?;
            sheet.numbers((0..2 * most).map(|k| point.eigenvalues.as_flattened().get(k).copied()))?;
            sheet.end_row()?;
        }
        Ok(())
    }

    fn figure(&self) -> Figure {
        let mut states = self.record.bounds.iter();
        let places = match (states.next(), states.next()) {
            (Some((x, _)), Some((y, _))) => self.state_plane(x, y),
            (Some((x, bounds)), None) => self.phase_line(x, *bounds),
            _ => Panel::default(),
        };
        let panels = std::iter::once(places).chain(self.spectra());
        self.record.titled(&[], panels.map(|panel| panel.shape(Shape::Square)).collect(), 3)
    }
}

impl Equilibria {
    fn state_plane(&self, x: &str, y: &str) -> Panel {
        let axis = |name: &str| Axis { range: self.padded_bounds(name), ..Axis::new(self.record.with_unit(name)) };
        let mut panel = Panel::new(axis(x), axis(y)).title("Equilibria");
        self.mark(&mut panel, |point| point.state.get(x).zip(point.state.get(y)).map(Into::into).into_iter().collect());
        panel
    }

    /// A state's box, with room for a marker on its edge.
    fn padded_bounds(&self, name: &str) -> Option<[f64; 2]> {
        self.record.bounds.get(name).map(|[low, high]| [low - 0.03 * (high - low), high + 0.03 * (high - low)])
    }

    /// Between equilibria the flow runs as their eigenvalues say: away from one that repels, towards one that attracts.
    fn phase_line(&self, name: &str, [low, high]: [f64; 2]) -> Panel {
        let x = Axis::new(self.record.with_unit(name)).range(low, high);
        let mut panel = Panel::new(x, Axis::default().range(-1.0, 1.0).hidden()).title("Phase line");
        let push = |point: &Equilibrium| i32::from(point.unstable_directions > 0) - i32::from(point.stable);
        let stops = self.equilibria.iter().filter_map(|point| Some((point.state.get(name)?, push(point))));
        let mut stops: Vec<(f64, i32)> = stops.chain([(low, 0), (high, 0)]).collect();
        stops.order_by(|a, b| a.0.total_cmp(&b.0));
        for [(left, from_left), (right, from_right)] in stops.array_windows() {
            let rightwards = from_left - from_right;
            let ends = if rightwards < 0 { [right, left] } else { [left, right] };
            let line = Line::new(ends.map(|x| [*x, 0.0])).weight(Weight::Thin);
            panel.add(line.arrowheads(usize::from(rightwards != 0)));
        }
        self.mark(&mut panel, |point| point.state.get(name).map(|x| [x, 0.0]).into_iter().collect());
        panel
    }

    /// In a stiff system the eigenvalues that decide stability crowd at the axis, so a second panel enlarges them.
    fn spectra(&self) -> Vec<Panel> {
        let spectra = self.equilibria.iter().map(|point| &point.eigenvalues);
        let leading =
            spectra.clone().filter_map(|spectrum| spectrum.first()).fold(0.0, |most, [re, _]| re.abs().max(most));
        let is_stiff = spectra.flatten().any(|[re, _]| *re < -10.0 * leading);
        let mut whole = self.complex_plane("Eigenvalues", f64::NEG_INFINITY);
        if !is_stiff || self.equilibria.len() < 2 {
            return vec![whole];
        }
        for layer in &mut whole.layers {
            if let Layer::Markers(markers) = layer {
                markers.labels.clear();
            }
        }
        vec![whole, self.complex_plane("Leading eigenvalues", -1.5 * leading)]
    }

    fn complex_plane(&self, title: &str, leftmost: f64) -> Panel {
        let [x, y] = ["real part", "imaginary part"].map(|part| Axis::new(self.record.per_time(part)));
        let mut panel = Panel::new(x, y).title(title);
        panel.hline(0.0);
        panel.vline(0.0);
        self.mark(&mut panel, |point| point.eigenvalues.iter().copied().filter(|[re, _]| *re >= leftmost).collect());
        panel
    }

    /// Marks the `places` of each equilibrium by its type, and labels the first of them.
    fn mark(&self, panel: &mut Panel, places: impl Fn(&Equilibrium) -> Vec<[f64; 2]>) {
        let mut numbered: Vec<(usize, &Equilibrium)> = (1..).zip(&self.equilibria).collect();
        numbered.order_by_key(|(_, point)| point.kind as u8);
        for (number, point) in numbered {
            let label = (self.equilibria.len() <= MOST_ROWS).then(|| number.to_string());
            panel.add(markers(point.kind, places(point)).labels(label));
        }
    }
}

pub(super) fn write_equilibria(f: &mut Formatter, record: &Record, equilibria: &[Equilibrium]) -> fmt::Result {
    let (count, stable) = (equilibria.len(), equilibria.iter().filter(|point| point.stable).count());
    if count == 0 && record.partial {
        writeln!(f, "No equilibria were found")?;
    } else if count == 0 {
        writeln!(f, "No equilibria in the box; --box STATE=LO:HI widens it")?;
    } else {
        writeln!(f, "{} in the box, {stable} stable", counted(count, "equilibrium", "equilibria"))?;
        write!(f, "\n{}", equilibrium_table(record, equilibria))?;
        write_omitted(f, count, MOST_ROWS)?;
    }
    Ok(())
}

pub(super) fn write_completeness(f: &mut Formatter, completeness: Completeness, note: &str) -> fmt::Result {
    let completeness = match completeness {
        Completeness::Proved => "proved",
        Completeness::ProvedOutside => "proved outside small boxes",
        Completeness::Searched => "searched",
    };
    writeln!(f, "\nCompleteness: {completeness} ({}).", sentence(note.trim_end_matches('.')))
}

pub(super) fn equilibrium_table(record: &Record, equilibria: &[Equilibrium]) -> Table {
    let points = equilibria.iter().take(MOST_ROWS);
    let mut table = Table::default();
    table.words("label", 1..=points.len());
    table.words("type", points.clone().map(|point| point.kind));
    for name in record.leading_states() {
        table.numbers(&record.with_unit(name), 7, points.clone().map(|point| point.state.get(name)));
    }
    table.words("unstable", points.clone().map(|point| point.unstable_directions));
    table.words(&record.per_time("eigenvalues"), points.clone().map(leading_eigenvalues));
    table.words("note", points.map(|point| if point.isolated { "" } else { "one of a continuum" }));
    table
}

/// Filled where it attracts, open where it repels, and half filled where it does both.
pub(super) fn markers(kind: EquilibriumKind, points: Vec<[f64; 2]>) -> Markers {
    let (symbol, fill, colour) = match kind {
        EquilibriumKind::StableNode => (Symbol::Circle, Fill::Solid, Colour::BLUE),
        EquilibriumKind::StableFocus => (Symbol::Diamond, Fill::Solid, Colour::BLUE),
        EquilibriumKind::Saddle => (Symbol::Circle, Fill::Half, Colour::GREEN),
        EquilibriumKind::SaddleFocus => (Symbol::Diamond, Fill::Half, Colour::GREEN),
        EquilibriumKind::UnstableNode => (Symbol::Circle, Fill::Open, Colour::VERMILION),
        EquilibriumKind::UnstableFocus => (Symbol::Diamond, Fill::Open, Colour::VERMILION),
        EquilibriumKind::NonHyperbolic => (Symbol::Square, Fill::Open, Colour::PURPLE),
        EquilibriumKind::Unclassified => (Symbol::Cross, Fill::Solid, Colour::GREY),
    };
    Markers::new(points).symbol(symbol).fill(fill).colour(colour).legend(kind.to_string())
}

/// The few with the largest real parts. A complex pair is written once.
fn leading_eigenvalues(point: &Equilibrium) -> String {
    /// As many as fit in a row of the table.
    const MOST: usize = 3;
    let mut words = point.eigenvalues.iter().filter(|[_, im]| *im >= 0.0).map(|&[re, im]| {
        if im == 0.0 { significant(re, 5) } else { format!("{} ± {}i", significant(re, 5), significant(im, 5)) }
    });
    let mut shown: Vec<String> = words.by_ref().take(MOST).collect();
    shown.extend(words.next().map(|_| "...".into()));
    shown.join(", ")
}
