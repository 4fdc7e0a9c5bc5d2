//! A fitted ring as a table, as CSV, as a figure and as a system file.

use std::f64::consts::{PI, TAU};
use std::fmt::{self, Formatter};
use std::io;
use std::path::Path;

use super::{HEADINGS, curve, full_line, full_table, rate_panel, write_uniform};
use crate::analysis::bump::{BumpFit, Combination};
use crate::base::error::{Result, clipped};
use crate::base::text::{Table, counted, significant};
use crate::report::figure::{Axis, Colour, Dash, Dots, Figure, Fill, Line, Markers, Panel, Shape, Weight};
use crate::report::results::caption::{MOST_ROWS, sentence};
use crate::report::sheet::Sheet;
use crate::report::{Present, file};

impl BumpFit {
    /// Writes the system's file with the fitted values, and its comments. After an error an old file is unchanged.
    ///
    /// ```no_run
    /// # let fit = foldline::fit_bump(&foldline::System::open("ring_rate")?, &Default::default())?;
    /// fit.save_system("fitted.ron")?;
    /// # Ok::<(), foldline::Error>(())
    /// ```
    pub fn save_system(&self, path: impl AsRef<Path>) -> Result<()> {
        let text = self.system()?.source_with_values()?;
        file::replace(path.as_ref(), |out| out.write_all(text.as_bytes()))
    }

    fn free_names(&self) -> Vec<&str> {
        self.fitted.keys().map(String::as_str).collect()
    }

    fn write_undetermined(&self, f: &mut Formatter) -> fmt::Result {
        let loose: Vec<&Combination> = self.combinations.iter().filter(|own| !own.determined).take(MOST_ROWS).collect();
        if loose.is_empty() {
            return if self.combinations.is_empty() {
                Ok(())
            } else {
                writeln!(f, "\nThe target determines every parameter.")
            };
        }
        let mut table = Table::default();
        for name in self.free_names() {
            let share = |own: &&Combination| Some((100.0 * own.direction.get(name)?).round() / 100.0);
            table.numbers(&clipped(name), 2, loose.iter().map(share));
        }
        table.numbers("error (Hz)", 2, loose.iter().map(|own| Some(own.sensitivity)));
        let count = counted(loose.len(), "combination", "combinations");
        write!(f, "\nThe target leaves {count} undetermined, here as relative changes\n{table}")
    }
}

impl Present for BumpFit {
    fn summarise(&self, f: &mut Formatter) -> fmt::Result {
        self.record.write_heading(f, &self.free_names())?;
        if let (Some(measured), Some(profile)) = (&self.measured, &self.options.profile) {
            let [centre, scatter] = [measured.centre.to_degrees(), measured.scatter].map(|value| significant(value, 4));
            let points = counted(profile.points.len(), "point", "points");
            writeln!(f, "The profile has {points}, its peak at {centre} degrees, and a scatter of {scatter} Hz.")?;
        }
        let (rmse, nearest) =
            (significant(self.rmse, 4), if self.stable { "The nearest stable bump" } else { "An unstable bump" });
        match &self.reason {
            None => writeln!(f, "The target is reached. The full model holds the bump, with an RMSE of {rmse} Hz.")?,
            Some(reason) => {
                writeln!(f, "Not reached: {}.\n{nearest} follows; its RMSE is {rmse} Hz.", sentence(reason))?
            }
        }
        let (mut table, names) = (Table::default(), self.free_names());
        table.words("parameter", names.iter().map(|name| self.record.with_unit(name)));
        table.numbers("fitted", 7, self.fitted.values().map(|value| Some(*value)));
        table.numbers("before", 7, names.iter().map(|name| self.record.parameters.get(*name).copied()));
        let bounds = |name: &&str| self.options.free.iter().find(|free| free.name == *name)?.bounds;
        let shown = |ends: Option<[f64; 2]>| ends.map(|ends| ends.map(|end| significant(end, 6)).join(":"));
        table.words("bounds", names.iter().map(|name| shown(bounds(name)).unwrap_or_default()));
        write!(f, "\n{table}")?;

        let mut table = Table::default();
        table.words("bump", ["target", "predicted"]);
        let asked = if self.measured.is_some() { self.target.values().map(Some) } else { self.options.target.values() };
        for (k, heading) in HEADINGS.into_iter().enumerate() {
            table.numbers(heading, 6, [asked[k], Some(self.bump.values()[k])]);
        }
        let basal = self.options.basal.and(self.uniform.as_ref()).map(|state| state.rate);
        table.numbers("basal rate (Hz)", 6, [self.options.basal, basal]);
        write!(f, "\n{table}\nWithout the ansatz\n{}", full_table(&self.record, std::slice::from_ref(&self.solution)))?;
        write_uniform(f, &self.record, self.uniform.as_slice())?;
        self.write_undetermined(f)?;
        super::simulated::write(self.simulated.as_ref(), f)
    }

    fn fill(&self, sheet: &mut Sheet) -> io::Result<()> {
        sheet.headings(["angle", "target", "predicted", "full"])?;
        self.solution.full.profile.iter().try_for_each(|&[angle, rate]| {
            sheet.numbers([angle, self.target.rate(angle), self.bump.rate(angle), rate].map(Some))?;
            sheet.end_row()
        })
    }

    fn figure(&self) -> Figure {
        let outcome = match (self.reached, self.stable) {
            (true, _) => "Achieved bump",
            (false, true) => "Nearest stable bump",
            (false, false) => "Unstable bump",
        };
        let mut rates = rate_panel().title(format!("{outcome}, RMSE {} Hz", significant(self.rmse, 2)));
        rates.add(full_line(&self.solution).colour(Colour::SKY).weight(Weight::Bold).legend("full model"));
        rates.add(curve(&self.target).weight(Weight::Thin).dash(Dash::Dashed).legend("target"));
        if let (Some(measured), Some(profile)) = (&self.measured, &self.options.profile) {
            let centred = |&[angle, rate]: &[f64; 2]| [(angle - measured.centre + PI).rem_euclid(TAU) - PI, rate];
            let points = profile.points.iter().map(centred);
            if profile.points.len() > 100 {
                rates.add(Dots::new(points).colour(Colour::VERMILION).legend("measured"));
            } else {
                rates.add(Markers::new(points).colour(Colour::VERMILION).fill(Fill::Open).legend("measured"));
            }
        }
        super::simulated::draw(self.simulated.as_ref(), &mut rates);
        let kernel = |column: usize| {
            let half = self.kernel.iter().map(|row| [row[0], row[column]]);
            Line::new(half.clone().rev().map(|[distance, weight]| [-distance, weight]).chain(half))
        };
        let weights = Panel::new(Axis::new("distance (rad)").range(-3.3, 3.3), Axis::new("weight"))
            .with(kernel(1).colour(Colour::GREY).weight(Weight::Thin).dash(Dash::Dotted).legend("kernel before"))
            .with(kernel(2).colour(Colour::GREEN).legend("fitted kernel"))
            .title("Kernel");
        // The title shows the values after the fit.
        let mut record = self.record.clone();
        for (name, value) in &self.fitted {
            record.parameters.insert(name.clone(), significant(*value, 4).parse().unwrap_or(*value));
            record.system.notable.extend((!record.system.notable.contains(name)).then(|| name.clone()));
        }
        record.titled(&[], vec![rates.shape(Shape::Square), weights.shape(Shape::Square)], 2)
    }
}
