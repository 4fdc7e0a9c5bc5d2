//! A phase portrait as a table and as CSV. Its figure is in `figure.rs`.

mod figure;

use std::collections::BTreeMap;
use std::fmt::{self, Formatter};
use std::io;

use super::caption::{MOST_ROWS, write_omitted};
use super::equilibria::{equilibrium_table, write_completeness, write_equilibria};
use crate::analysis::equilibria::Equilibrium;
use crate::analysis::portrait::{Fate, PlanarCycle, Portrait, SamplePath, Trajectory};
use crate::base::error::{clipped, listed};
use crate::base::text::{Table, counted, significant};
use crate::report::Present;
use crate::report::figure::Figure;
use crate::report::sheet::Sheet;

impl Present for Portrait {
    fn summarise(&self, f: &mut Formatter) -> fmt::Result {
        self.record.write_heading(f, &[])?;
        let kind = if self.options.y.is_some() { "Plane" } else { "Phase line" };
        let axes: Vec<&String> = self.options.x.iter().chain(&self.options.y).collect();
        let remarks: String = self.reduction().iter().map(|remark| format!("; {remark}")).collect();
        writeln!(f, "{kind} of {}{remarks}", listed(&axes))?;
        write_equilibria(f, &self.record, &self.equilibria)?;
        write_completeness(f, self.completeness, &self.completeness_note)?;
        self.write_planar(f, &self.rest_points, &self.cycles)?;
        if let Some(basins) = &self.basins {
            let (mut table, regions) = (Table::default(), basins.regions.iter().take(MOST_ROWS));
            table.words("ends", regions.clone().map(|basin| fate_name(basin.fate)));
            table.numbers("share of the box (%)", 4, regions.map(|basin| Some(100.0 * basin.share)));
            write!(f, "\nBasins on {} x {} cells\n{table}", basins.columns, basins.rows.len())?;
            write_omitted(f, basins.regions.len(), MOST_ROWS)?;
        }
        self.write_trajectories(f, "Trajectories", &self.trajectories)?;
        self.write_trials(f)?;
        if let (Some(overlay), Some(setting)) = (&self.overlay, self.second_setting()) {
            write!(f, "\nAt {setting}: ")?;
            write_equilibria(f, &self.record, &overlay.equilibria)?;
            self.write_planar(f, &overlay.rest_points, &overlay.cycles)?;
            self.write_trajectories(f, "Paths from the old rest states", &overlay.paths)?;
        }
        Ok(())
    }

    fn fill(&self, sheet: &mut Sheet) -> io::Result<()> {
        let axes = [self.options.x.as_deref().unwrap_or("x"), self.options.y.as_deref().unwrap_or("rate")];
        sheet.headings(axes.into_iter().chain(["kind", "of", "piece", "overlay"]))?;
        let mut piece = 0;
        let mut write = |kind: &str, of: &str, points: &[[f64; 2]], is_overlay: bool| {
            piece += 1;
            points.iter().try_for_each(|point| {
                sheet.numbers(point.map(Some))?;
                [kind, of, &piece.to_string(), &is_overlay.to_string()].iter().try_for_each(|cell| sheet.text(cell))?;
                sheet.end_row()
            })
        };
        let first = (&self.equilibria, &self.rest_points, &self.nullclines, &self.rate_curve, &self.cycles);
        let second = self
            .overlay
            .iter()
            .map(|it| ((&it.equilibria, &it.rest_points, &it.nullclines, &it.rate_curve, &it.cycles), &it.paths, true));
        for (setting, paths, is_overlay) in std::iter::once((first, &self.trajectories, false)).chain(second) {
            let (equilibria, rest_points, nullclines, rate_curve, cycles) = setting;
            for (kind, points) in [("equilibrium", equilibria), ("rest_point", rest_points)] {
                for point in points {
                    let of = point.kind.to_string().replace([' ', '-'], "_");
                    write(kind, &of, self.place(point).as_slice(), is_overlay)?;
                }
            }
            for (name, lines) in nullclines {
                lines.iter().try_for_each(|line| write("nullcline", name, line, is_overlay))?;
            }
            rate_curve.iter().try_for_each(|line| write("rate", axes[0], line, is_overlay))?;
            cycles.iter().try_for_each(|cycle| write("cycle", stability(cycle.stable), &cycle.points, is_overlay))?;
            paths.iter().try_for_each(|path| write("trajectory", "", &path.points, is_overlay))?;
        }
        self.manifolds.iter().try_for_each(|half| write("manifold", stability(half.stable), &half.points, false))?;
        self.trials.iter().try_for_each(|trial| write("trial", &trial.outcome, &trial.points, false))?;
        self.streamlines.iter().try_for_each(|line| write("streamline", "", line, false))
    }

    fn figure(&self) -> Figure {
        let panels = std::iter::once(self.panel()).chain(self.trials_in_time()).collect();
        let mut figure = self.record.titled(&[], panels, 1);
        let parts = std::iter::once(figure.subtitle).filter(|text| !text.is_empty()).chain(self.reduction());
        figure.subtitle = parts.collect::<Vec<_>>().join("; ");
        figure
    }
}

impl Portrait {
    /// Says which of the states off the axes were frozen, and which slaved.
    pub(super) fn reduction(&self) -> Vec<String> {
        /// So that a large model's states do not fill the subtitle.
        const MOST: usize = 10;
        let brief = |mut words: Vec<String>| {
            if words.len() > MOST {
                let others = words.split_off(MOST - 1).len();
                words.push(format!("and {others} more"));
            }
            words.join(", ")
        };
        let slaved = brief(self.slaved.iter().map(|name| clipped(name)).collect());
        let frozen = brief(self.frozen.iter().map(|(name, value)| self.record.setting(name, *value)).collect());
        let remarks = [
            (!slaved.is_empty()).then(|| format!("slaved to quasi-steady values: {slaved}")),
            (!frozen.is_empty()).then(|| format!("frozen: {frozen}")),
        ];
        remarks.into_iter().flatten().collect()
    }

    /// "P = 0.2".
    pub(super) fn second_setting(&self) -> Option<String> {
        self.options.overlay.as_ref().map(|(name, value)| self.record.setting(name, *value))
    }

    pub(super) fn place(&self, point: &Equilibrium) -> Option<[f64; 2]> {
        let y = self.options.y.as_deref().map_or(Some(0.0), |name| point.state.get(name))?;
        Some([point.state.get(self.options.x.as_deref()?)?, y])
    }

    /// "4.477 ms".
    pub(super) fn duration(&self, time: f64, digits: usize) -> String {
        format!("{} {}", significant(time, digits), clipped(&self.record.system.time_unit)).trim_end().into()
    }

    fn write_planar(&self, f: &mut Formatter, rest_points: &[Equilibrium], cycles: &[PlanarCycle]) -> fmt::Result {
        if !rest_points.is_empty() {
            let count = counted(rest_points.len(), "rest point", "rest points");
            write!(f, "\n{count} of the plane alone\n{}", equilibrium_table(&self.record, rest_points))?;
            write_omitted(f, rest_points.len(), MOST_ROWS)?;
        }
        if !cycles.is_empty() {
            let (mut table, shown) = (Table::default(), cycles.iter().take(MOST_ROWS));
            table.words("label", 1..=shown.len());
            table.words("type", shown.clone().map(|cycle| stability(cycle.stable)));
            table.words("period", shown.clone().map(|cycle| self.duration(cycle.period, 7)));
            table.numbers("multiplier", 4, shown.map(|cycle| Some(cycle.multiplier)));
            write!(f, "\n{}\n{table}", counted(cycles.len(), "cycle", "cycles"))?;
            write_omitted(f, cycles.len(), MOST_ROWS)?;
        }
        Ok(())
    }

    /// The trials by condition and outcome, in the order of their names.
    pub(super) fn trial_groups(&self) -> BTreeMap<String, Vec<&SamplePath>> {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for trial in &self.trials {
            let names: Vec<_> = trial.condition.iter().chain([&trial.outcome]).map(|name| clipped(name)).collect();
            groups.entry(names.join(", ")).or_default().push(trial);
        }
        groups
    }

    fn write_trials(&self, f: &mut Formatter) -> fmt::Result {
        let (groups, mut table) = (self.trial_groups(), Table::default());
        if groups.is_empty() {
            return Ok(());
        }
        table.words("outcome", groups.keys().take(MOST_ROWS));
        table.words("trials", groups.values().take(MOST_ROWS).map(Vec::len));
        write!(f, "\nNoisy trials\n{table}")?;
        write_omitted(f, groups.len(), MOST_ROWS)
    }

    fn write_trajectories(&self, f: &mut Formatter, heading: &str, paths: &[Trajectory]) -> fmt::Result {
        if paths.is_empty() {
            return Ok(());
        }
        let (mut table, shown) = (Table::default(), paths.iter().take(MOST_ROWS));
        for (k, name) in self.options.x.iter().chain(&self.options.y).enumerate() {
            let starts = shown.clone().map(|path| path.points.first().map(|start| start[k]));
            table.numbers(&format!("from {}", clipped(name)), 7, starts);
        }
        table.words("ends", shown.map(|path| fate_name(path.fate)));
        write!(f, "\n{heading}\n{table}")?;
        write_omitted(f, paths.len(), MOST_ROWS)
    }
}

fn stability(stable: bool) -> &'static str {
    if stable { "stable" } else { "unstable" }
}

/// With the labels of the tables, which count from 1.
pub(super) fn fate_name(fate: Fate) -> String {
    match fate {
        Fate::Equilibrium(index) => format!("equilibrium {}", index.saturating_add(1)),
        Fate::RestPoint(index) => format!("rest point {}", index.saturating_add(1)),
        Fate::Cycle(index) => format!("cycle {}", index.saturating_add(1)),
        Fate::Leaves => "leaves the box".into(),
        Fate::Undecided => "undecided".into(),
    }
}
