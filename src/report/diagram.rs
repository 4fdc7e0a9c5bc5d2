//! A bifurcation diagram as a table, as CSV and as a figure.

use std::collections::BTreeMap;
use std::fmt::{self, Formatter};
use std::io;

use indexmap::IndexMap;

use super::Present;
use super::caption::{MOST_ROWS, sentence, write_omitted};
use super::figure::{Axis, Colour, Dash, Dots, Figure, Fill, Line, Markers, Panel, Symbol, Weight};
use super::sheet::Sheet;
use crate::error::clipped;
use crate::text::{Table, counted, significant};
use crate::{Branch, BranchPoint, Criticality, Diagram, EndReason, SpecialKind, SpecialPoint};

/// With more special points than this, labels would hide the branches.
const MOST_LABELS: usize = MOST_ROWS;

impl Present for Diagram {
    fn variant(&self) -> String {
        self.par_name().into()
    }

    fn summarise(&self, f: &mut Formatter) -> fmt::Result {
        self.record.write_heading(f, &[self.par_name()])?;
        let branches = counted(self.branches.len(), "branch", "branches");
        let special = counted(self.special_points.len(), "special point", "special points");
        let range = self.options.range.map(|ends| format!(" = {}", ends.map(|end| significant(end, 10)).join(":")));
        writeln!(f, "{branches} and {special} over {}{}", clipped(self.par_name()), range.unwrap_or_default())?;
        if !self.special_points.is_empty() {
            write!(f, "\n{}", self.special_table())?;
            write_omitted(f, self.special_points.len(), MOST_ROWS)?;
        }
        writeln!(f)?;
        self.write_ends(f)?;
        self.write_audit(f)
    }

    fn fill(&self, sheet: &mut Sheet) -> io::Result<()> {
        let (labels, own_y) = (self.labels(), self.own_y());
        let values = [self.par_name()].into_iter().chain(self.record.state_names()).chain(own_y);
        sheet.headings(values.chain(["branch", "stable", "unstable_directions", "special", "label"]))?;
        for (number, branch) in (1..).zip(&self.branches) {
            for point in &branch.points {
                sheet.numbers([Some(point.par)])?;
                sheet.numbers(self.record.state_values(&point.state).chain(own_y.map(|_| point.y)))?;
                sheet.text(number)?;
                sheet.text(point.stable)?;
                sheet.text(point.unstable_directions)?;
                // Spelt as in JSON.
                let kind = self.special(point).map(|special| special.kind.to_string().to_lowercase().replace(' ', "_"));
                sheet.text(kind.unwrap_or_default())?;
                sheet.text(point.special.and_then(|index| labels.get(index)).map_or("", String::as_str))?;
                sheet.end_row()?;
            }
        }
        Ok(())
    }

    fn figure(&self) -> Figure {
        let x = Axis { range: self.options.range, ..Axis::new(self.record.with_unit(self.par_name())) };
        let y = Axis { range: self.flat_range(), ..Axis::new(self.record.with_unit(self.y_name())) };
        let mut panel = Panel::new(x, y);
        panel.add(Line::new(self.curves(true)).weight(Weight::Bold).legend("stable"));
        panel.add(Line::new(self.curves(false)).weight(Weight::Thin).dash(Dash::Dashed).legend("unstable"));
        let lone = self.branches.iter().filter(|branch| branch.points.len() == 1);
        panel.add(Dots::new(lone.flat_map(|branch| &branch.points).map(position)));
        self.markers().for_each(|markers| panel.add(markers));
        self.record.titled(&[self.par_name()], vec![panel], 1)
    }
}

impl Diagram {
    fn par_name(&self) -> &str {
        self.options.par.as_deref().unwrap_or("parameter")
    }

    fn y_name(&self) -> &str {
        self.options.y.as_deref().unwrap_or("y").trim()
    }

    /// The vertical axis's name, unless it is a state.
    fn own_y(&self) -> Option<&str> {
        Some(self.y_name()).filter(|name| !self.record.bounds.contains_key(*name))
    }

    fn special(&self, point: &BranchPoint) -> Option<&SpecialPoint> {
        self.special_points.get(point.special?)
    }

    /// F1, F2, H1 and so on: each kind is numbered in the order of the list.
    fn labels(&self) -> Vec<String> {
        let mut counts = BTreeMap::new();
        let label = |point: &SpecialPoint| {
            let count = counts.entry(point.kind).or_insert(0);
            *count += 1;
            format!("{}{count}", style(point.kind).0)
        };
        self.special_points.iter().map(label).collect()
    }

    fn special_table(&self) -> Table {
        let (record, points) = (&self.record, self.special_points.iter().take(MOST_ROWS));
        let mut table = Table::default();
        table.words("label", self.labels().iter().take(MOST_ROWS));
        table.words("kind", points.clone().map(|point| kind_name(point.kind, point.criticality)));
        table.numbers(&record.with_unit(self.par_name()), 9, points.clone().map(|point| Some(point.par)));
        if record.leading_states().all(|name| name != self.y_name()) {
            table.numbers(&record.with_unit(self.y_name()), 6, points.clone().map(|point| point.y));
        }
        for name in record.leading_states() {
            table.numbers(&record.with_unit(name), 6, points.clone().map(|point| point.state.get(name)));
        }
        table.numbers(&record.in_time("period"), 6, points.clone().map(|point| point.period));
        let change = |point: &SpecialPoint| point.unstable_directions.map(|count| count.to_string()).join(" -> ");
        table.words("unstable directions", points.map(change));
        table
    }

    /// Lists the ends that a reader would not expect, those with the same message together.
    fn write_ends(&self, f: &mut Formatter) -> fmt::Result {
        const MOST: usize = 8;
        let mut ends: IndexMap<&str, Vec<(usize, Option<&BranchPoint>)>> = IndexMap::new();
        for (number, branch) in (1..).zip(&self.branches) {
            for (end, point) in branch.ends.iter().zip([branch.points.first(), branch.points.last()]) {
                if !matches!(end.reason, EndReason::Range | EndReason::Closed | EndReason::BranchPoint) {
                    ends.entry(&end.message).or_default().push((number, point));
                }
            }
        }
        for (message, places) in ends.iter().take(MOST) {
            let others = match places.len() - 1 {
                0 => String::new(),
                count => format!(" (and {} alike)", counted(count, "other end", "other ends")),
            };
            let (number, point) = places[0];
            let is_located = message.contains(&format!(" {} = ", self.par_name()));
            let place = point.filter(|_| !is_located).map(|point| format!(", at {},", self.place(point)));
            writeln!(f, "Branch {number}{} {}{others}.", place.unwrap_or_default(), sentence(message))?;
        }
        write_omitted(f, ends.len(), MOST)
    }

    fn place(&self, point: &BranchPoint) -> String {
        format!("{} = {}", clipped(self.par_name()), significant(point.par, 6))
    }

    fn write_audit(&self, f: &mut Formatter) -> fmt::Result {
        let audit = &self.audit;
        let (slices, par) = (counted(audit.slices, "value", "values"), clipped(self.par_name()));
        let found = counted(audit.equilibria, "equilibrium", "equilibria");
        write!(f, "Audit: fresh searches at {slices} of {par} found {found}")?;
        match audit.unexplained {
            0 if audit.equilibria == 0 => {}
            0 => write!(f, ", all on these branches")?,
            count => write!(f, ", {count} of them on no branch")?,
        }
        if audit.added > 0 {
            write!(f, "; they added {}", counted(audit.added, "branch", "branches"))?;
        }
        writeln!(f, ".")
    }

    /// The stable or the unstable stretches of all branches, with gaps between them.
    fn curves(&self, stable: bool) -> Vec<[f64; 2]> {
        let mut curves = Vec::new();
        for Branch { points, .. } in &self.branches {
            let mut drawing = false;
            for [from, to] in points.array_windows() {
                let wanted = self.is_stable_between(from, to) == stable;
                if wanted && !drawing {
                    curves.extend([[f64::NAN; 2], position(from)]);
                }
                curves.extend(wanted.then(|| position(to)));
                drawing = wanted;
            }
        }
        curves
    }

    /// A special point is never stable itself, so a segment takes the stability of its other end.
    fn is_stable_between(&self, from: &BranchPoint, to: &BranchPoint) -> bool {
        match (self.special(from), self.special(to)) {
            (None, None) => from.stable && to.stable,
            (None, Some(_)) => from.stable,
            (Some(_), None) => to.stable,
            (Some(from), Some(to)) => from.unstable_directions[1] == 0 && to.unstable_directions[0] == 0,
        }
    }

    /// A range for the vertical axis where fitting it would magnify rounding error, or has nothing to fit.
    fn flat_range(&self) -> Option<[f64; 2]> {
        let ys = self.branches.iter().flat_map(|branch| &branch.points).filter_map(|point| point.y);
        let [low, high] = ys.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], y| [low.min(y), high.max(y)]);
        let bounds = self.record.bounds.get(self.y_name()).copied();
        if low > high {
            return bounds;
        }
        let scale = bounds.map_or(low.abs(), |[from, to]| to - from);
        (high - low < 1e-10 * scale).then_some([low - 0.1 * scale, high + 0.1 * scale])
    }

    /// A layer for each entry of the legend.
    fn markers(&self) -> impl Iterator<Item = Markers> {
        let mut layers = BTreeMap::new();
        for (point, label) in self.special_points.iter().zip(self.labels()) {
            let Some(y) = point.y else { continue };
            let legend = kind_name(point.kind, point.criticality);
            let markers = layers.entry((point.kind, legend.clone())).or_insert_with(|| {
                let (_, symbol, colour) = style(point.kind);
                let fill = match (point.kind, point.criticality) {
                    (_, Some(Criticality::Sub)) => Fill::Open,
                    (SpecialKind::Hopf, None) => Fill::Half,
                    _ => Fill::Solid,
                };
                Markers::default().symbol(symbol).colour(colour).fill(fill).legend(legend)
            });
            markers.points.push([point.par, y]);
            markers.labels.extend((self.special_points.len() <= MOST_LABELS).then_some(label));
        }
        layers.into_values()
    }
}

/// Where a point is drawn. One with no `y` breaks its curve.
fn position(point: &BranchPoint) -> [f64; 2] {
    [point.par, point.y.unwrap_or(f64::NAN)]
}

/// The letters of a kind's labels, and its marker.
fn style(kind: SpecialKind) -> (&'static str, Symbol, Colour) {
    match kind {
        SpecialKind::Fold => ("F", Symbol::Circle, Colour::VERMILION),
        SpecialKind::BranchPoint => ("BP", Symbol::Square, Colour::GREEN),
        SpecialKind::Hopf => ("H", Symbol::Diamond, Colour::BLUE),
        SpecialKind::Kink => ("K", Symbol::Triangle, Colour::PURPLE),
        SpecialKind::Unclassified => ("U", Symbol::Cross, Colour::GREY),
    }
}

fn kind_name(kind: SpecialKind, criticality: Option<Criticality>) -> String {
    match criticality {
        Some(Criticality::Super) => format!("supercritical {kind}"),
        Some(Criticality::Sub) => format!("subcritical {kind}"),
        None => kind.to_string(),
    }
}
