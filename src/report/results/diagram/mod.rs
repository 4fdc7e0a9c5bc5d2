//! A bifurcation diagram as a table and as CSV.

mod figure;
mod overlay;
pub(super) mod simulated;

use std::collections::BTreeMap;
use std::fmt::{self, Formatter};
use std::io;

use indexmap::IndexMap;

use super::caption::{MOST_ROWS, sentence, write_omitted};
use crate::analysis::diagram::{BranchKind, BranchPoint, Diagram, EndReason, SpecialPoint};
use crate::analysis::equilibria::Completeness;
use crate::base::error::{Error, Result, clipped, listed};
use crate::base::text::{Table, counted, significant};
use crate::report::Present;
use crate::report::figure::Figure;
use crate::report::sheet::Sheet;
use figure::{kind_name, style};

impl Present for Diagram {
    fn variant(&self) -> String {
        self.varied().join("-")
    }

    fn summarise(&self, f: &mut Formatter) -> fmt::Result {
        self.record.write_heading(f, &self.varied())?;
        let branches = counted(self.branches.len(), "branch", "branches");
        let special = counted(self.special_points.len(), "special point", "special points");
        let range = |(name, range): (&str, Option<[f64; 2]>)| {
            clipped(name)
                + &range
                    .map(|ends| format!(" = {}", ends.map(|end| significant(end, 10)).join(":")))
                    .unwrap_or_default()
        };
        let ranges: Vec<String> =
            self.varied().into_iter().zip([self.options.range, self.options.range2]).map(range).collect();
        writeln!(f, "{branches} and {special} over {}", ranges.join(" and "))?;
        if !self.special_points.is_empty() {
            write!(f, "\n{}", self.special_table())?;
            write_omitted(f, self.special_points.len(), MOST_ROWS)?;
        }
        writeln!(f)?;
        self.write_ends(f)?;
        if self.audit.slices > 0 || self.branches.iter().all(|branch| branch.kind != BranchKind::Cycle) {
            self.write_audit(f)?;
        }
        self.write_proof(f)?;
        self.write_simulated(f)
    }

    fn fill(&self, sheet: &mut Sheet) -> io::Result<()> {
        let (labels, own_y) = (self.labels(), self.own_y());
        // A state that is varied has its column already.
        let is_listed: Vec<bool> = self.record.state_names().map(|name| !self.varied().contains(&name)).collect();
        let listed = |state| {
            self.record.state_values(state).zip(&is_listed).filter(|(_, is_listed)| **is_listed).map(|(value, _)| value)
        };
        let names =
            self.record.state_names().zip(&is_listed).filter(|(_, is_listed)| **is_listed).map(|(name, _)| name);
        let values = self.varied().into_iter().chain(names).chain(own_y);
        let is_plain = !self.options.cycles && self.options.par2.is_none();
        let extras = ["kind", "period", "y_min", "y_max", "criticality", "time"].into_iter().filter(|_| !is_plain);
        sheet.headings(values.chain(["branch", "stable", "unstable_directions", "special", "label"]).chain(extras))?;
        for (number, branch) in (1..).zip(&self.branches) {
            for point in &branch.points {
                sheet.numbers([Some(point.par)].into_iter().chain(self.options.par2.as_ref().map(|_| point.par2)))?;
                sheet.numbers(listed(&point.state).chain(own_y.map(|_| point.y)))?;
                sheet.text(number)?;
                sheet.text(point.stable)?;
                sheet.text(point.unstable_directions)?;
                let special = spelling(self.special(point).map(|special| special.kind));
                sheet.text(if point.unresolved && special.is_empty() { "unresolved" } else { &special })?;
                sheet.text(point.special.and_then(|index| labels.get(index)).map_or("", String::as_str))?;
                if !is_plain {
                    sheet.text(spelling(branch.kind))?;
                    sheet.numbers([point.period, point.y_min, point.y_min.and(point.y)])?;
                    sheet.text(spelling(point.criticality))?;
                    sheet.numbers([None])?;
                }
                sheet.end_row()?;
            }
        }
        for orbit in self.orbits.iter().filter(|_| !is_plain) {
            for ((time, state), y) in orbit.time.iter().zip(&orbit.states).zip(&orbit.y) {
                sheet.numbers([Some(orbit.par)].into_iter().chain(listed(state)).chain(own_y.map(|_| *y)))?;
                sheet.text(orbit.branch.saturating_add(1))?;
                sheet.text(orbit.stable)?;
                ["", "", "", "orbit"].into_iter().try_for_each(|cell| sheet.text(cell))?;
                sheet.numbers([Some(orbit.period), None, None, None, Some(*time)])?;
                sheet.end_row()?;
            }
        }
        Ok(())
    }

    fn figure(&self) -> Figure {
        self.drawn()
    }
}

impl Diagram {
    pub(super) fn varied(&self) -> Vec<&str> {
        [self.par_name()].into_iter().chain(self.options.par2.as_deref()).collect()
    }

    pub(super) fn par_name(&self) -> &str {
        self.options.par.as_deref().unwrap_or("parameter")
    }

    pub(super) fn y_name(&self) -> &str {
        self.options.y.as_deref().unwrap_or("y").trim()
    }

    /// The vertical axis's name, unless it is a state.
    fn own_y(&self) -> Option<&str> {
        Some(self.y_name()).filter(|name| !self.record.bounds.contains_key(*name))
    }

    pub(super) fn special(&self, point: &BranchPoint) -> Option<&SpecialPoint> {
        self.special_points.get(point.special?)
    }

    /// The special point that the table and the figure call `label`, in either case.
    pub fn special_point(&self, label: &str) -> Result<&SpecialPoint> {
        let labels = self.labels();
        let place = labels.iter().position(|own| own.eq_ignore_ascii_case(label.trim()));
        place.map(|place| &self.special_points[place]).ok_or_else(|| match &labels[..] {
            [] => Error::input("this diagram has no special points"),
            _ => {
                Error::input(format!("this diagram has no point `{}`; choose from {}", clipped(label), listed(&labels)))
            }
        })
    }

    /// The label of each special point: F1, F2, H1 and so on. Each kind is numbered in the order of the list.
    pub fn labels(&self) -> Vec<String> {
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
        table.numbers(
            &record.with_unit(self.par_name()),
            9,
            points.clone().map(|point| Some(tidy(point.par, self.options.range))),
        );
        table.numbers(
            &record.with_unit(self.options.par2.as_deref().unwrap_or_default()),
            9,
            points.clone().map(|point| Some(tidy(point.par2?, self.options.range2))),
        );
        if record.leading_states().all(|name| name != self.y_name()) {
            table.numbers(&record.with_unit(self.y_name()), 6, points.clone().map(|point| point.y));
        }
        for name in record.leading_states().filter(|name| !self.varied().contains(name)) {
            table.numbers(&record.with_unit(name), 6, points.clone().map(|point| point.state.get(name)));
        }
        table.numbers(&record.in_time("period"), 6, points.clone().map(|point| point.period));
        let change = |point: &SpecialPoint| point.unstable_directions.map(|count| count.to_string()).join(" -> ");
        table.words("unstable directions", points.map(change));
        table
    }

    /// Lists the ends that a reader would not expect, those with the same message together.
    fn write_ends(&self, f: &mut Formatter) -> fmt::Result {
        /// Keeps this list shorter than the tables above it.
        const MOST: usize = 8;
        let mut ends: IndexMap<&str, Vec<(usize, Option<&BranchPoint>)>> = IndexMap::new();
        for (number, branch) in (1..).zip(&self.branches) {
            for (end, point) in branch.ends.iter().zip([branch.points.first(), branch.points.last()]) {
                if !matches!(
                    end.reason,
                    EndReason::Range
                        | EndReason::Closed
                        | EndReason::BranchPoint
                        | EndReason::Hopf
                        | EndReason::BogdanovTakens
                ) {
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

    /// The outcome of a proof in a few words, if one was asked for. It names the range, since a figure may show more.
    pub(super) fn verdict(&self) -> Option<String> {
        let [low, high] = self.options.range?.map(|end| significant(end, 6));
        Some(match self.completeness? {
            Completeness::Proved => format!("proved from {low} to {high}: no branch of equilibria is missing"),
            Completeness::ProvedOutside => {
                let boxes = counted(self.unproved.len(), "small box", "small boxes");
                format!("proved from {low} to {high}: no branch of equilibria is missing outside {boxes}")
            }
            Completeness::Searched => "searched, not proved".into(),
        })
    }

    fn write_proof(&self, f: &mut Formatter) -> fmt::Result {
        let Some(verdict) = self.verdict() else { return Ok(()) };
        writeln!(f, "Completeness: {} ({}).", verdict.replacen(": ", "; ", 1), sentence(&self.completeness_note))?;
        let (mut table, boxes) = (Table::default(), self.unproved.iter().take(MOST_ROWS));
        let words = |ends: &[f64; 2]| ends.map(|end| significant(end, 8)).join(":");
        table.words(&format!("unproved: {}", clipped(self.par_name())), boxes.clone().map(|own| words(&own.par)));
        for name in self.record.leading_states() {
            table.words(name, boxes.clone().map(|own| own.bounds.get(name).map(words).unwrap_or_default()));
        }
        write!(f, "{table}")?;
        write_omitted(f, self.unproved.len(), MOST_ROWS)
    }

    fn write_audit(&self, f: &mut Formatter) -> fmt::Result {
        let audit = &self.audit;
        let (slices, par) = (counted(audit.slices, "value", "values"), clipped(self.par_name()));
        let found = counted(audit.equilibria, "equilibrium", "equilibria");
        match self.options.par2 {
            Some(_) => write!(
                f,
                "Audit: {} fresh slices had {}",
                audit.slices,
                counted(audit.equilibria, "bifurcation", "bifurcations")
            )?,
            None => write!(f, "Audit: fresh searches at {slices} of {par} found {found}")?,
        }
        match audit.unexplained {
            0 if audit.equilibria == 0 => {}
            0 => write!(f, ", all on these branches")?,
            count => write!(f, ", {count} of them on no branch")?,
        }
        if audit.proved > 0 {
            write!(f, "; the list is proved complete at {} of the values", audit.proved)?;
        }
        if audit.added > 0 {
            write!(f, "; they added {}", counted(audit.added, "branch", "branches"))?;
        }
        writeln!(f, ".")
    }
}

/// Zero, if `value` differs from it by less than points are located to.
fn tidy(value: f64, range: Option<[f64; 2]>) -> f64 {
    if range.is_some_and(|[low, high]| value.abs() < 1e-12 * (high - low)) { 0.0 } else { value }
}

/// A name as JSON spells it, or nothing.
fn spelling(name: impl serde::Serialize) -> String {
    serde_json::to_value(name).ok().and_then(|value| value.as_str().map(String::from)).unwrap_or_default()
}
