//! A measured tuning curve, and the generalised Gaussian that describes it.

mod columns;
mod table;

use std::f64::consts::{PI, TAU};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::Measured;
use crate::base::error::{Error, Result};
use crate::base::text::significant;
use crate::field::ring::shape::{Bump, wrapped};
use crate::model::read_text;
use crate::numeric::Sort;

/// A shape and a centre are five numbers, and one more shows the scatter.
const FEWEST_ANGLES: usize = 6;
/// The largest RMS residual of the fit, over the rates' standard deviation. It leaves about a third of their variance.
const MOST_SCATTER: f64 = 0.6;

/// Rates measured around a ring, in any order and with the peak anywhere.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Profile {
    /// `[angle in rad, rate in Hz]`.
    pub points: Vec<[f64; 2]>,
    /// What was left out or is doubtful. A fit repeats them.
    #[serde(default)]
    pub warnings: Vec<String>,
}

/// What a file of a [`Profile`] may leave ambiguous.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct ProfileOptions {
    /// The unit of the angles. The default is from their heading, or else their range.
    pub angles: Option<AngleUnit>,
    /// The columns of the angles and of the rates, each by its heading or its number from 1.
    pub columns: Option<[String; 2]>,
}

/// A unit of angles.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum AngleUnit {
    /// 360 to the ring.
    Degrees,
    /// 2 pi to the ring.
    Radians,
}

impl Profile {
    /// A profile of `[angle in rad, rate in Hz]`.
    ///
    /// ```
    /// let angles = (0..36).map(|k| f64::from(10 * k).to_radians());
    /// let profile = foldline::Profile::new(angles.map(|angle| [angle, 5.0 * angle.sin().exp()]));
    /// assert_eq!(profile.points.len(), 36);
    /// ```
    pub fn new(points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self { points: points.into_iter().collect(), warnings: Vec::new() }
    }

    /// Reads a table of angles and rates as a spreadsheet saves it. What is ambiguous is an error that says why.
    ///
    /// ```no_run
    /// let mut options = foldline::FitOptions::default();
    /// options.profile = Some(foldline::Profile::open("tuning.csv", &Default::default())?);
    /// # Ok::<(), foldline::Error>(())
    /// ```
    pub fn open(path: impl AsRef<Path>, options: &ProfileOptions) -> Result<Self> {
        let path = path.as_ref();
        let read = table::Table::split(&read_text(path)?).and_then(|table| columns::profile(&table, options));
        read.map_err(|cause| Error::input(format!("{}: {cause}", path.display())))
    }

    /// The nearest generalised Gaussian.
    pub(super) fn shape(&self) -> Result<(Bump, Measured)> {
        if !self.points.as_flattened().iter().all(|value| value.abs() < 1e9) {
            return Err(Error::input("the profile holds a number that is not finite, or above 1e9"));
        }
        // Sorted, so that the order of the rows cannot change even a last digit.
        let mut points: Vec<[f64; 2]> = self.points.iter().map(|[angle, rate]| [wrapped(*angle), *rate]).collect();
        points.order_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
        let angles = points.chunk_by(|a, b| b[0] - a[0] < 1e-9).count();
        if angles < FEWEST_ANGLES {
            return Err(Error::input(format!(
                "the profile has {angles} different angles, and a bump needs {FEWEST_ANGLES}"
            )));
        }
        let (rates, count) = (|| points.iter().map(|point| point[1]), points.len() as f64);
        let (low, mean) = (rates().fold(f64::MAX, f64::min), rates().sum::<f64>() / count);
        let spread = (rates().map(|rate| (rate - mean).powi(2)).sum::<f64>() / count).sqrt();
        let [top, high] = points.iter().copied().max_by(|a, b| a[1].total_cmp(&b[1])).unwrap_or_default();
        if high - low <= 1e-9 * high.abs() {
            return Err(Error::input("the profile is flat, so it has no bump"));
        }
        let moment =
            |turn: fn(f64) -> f64| points.iter().map(|[angle, rate]| (rate - mean) * turn(*angle)).sum::<f64>();
        // The fit starts from three widths at each of two centres: the first Fourier mode's, and the highest point.
        let centres = [moment(f64::sin).atan2(moment(f64::cos)), top];
        let starts = centres.into_iter().flat_map(|centre| [0.3, 1.0, 2.0].map(|width| (centre, width)));
        let fits =
            starts.filter_map(|(centre, width)| Bump::new(low, high - low, width, 3.0).fitted(&points, Some(centre)));
        match fits.min_by(|a, b| a.2.total_cmp(&b.2)) {
            Some((bump, centre, scatter)) if scatter < MOST_SCATTER * spread => {
                Ok((bump, Measured { centre, scatter }))
            }
            _ => Err(Error::input("the profile is not one bump: no single peak explains two thirds of its variance")),
        }
    }

    /// Warns if much of the ring was not measured.
    fn warn_of_gap(&mut self) {
        let mut angles: Vec<f64> = self.points.iter().map(|point| wrapped(point[0])).collect();
        angles.sort_by(f64::total_cmp);
        angles.extend(angles.first().map(|first| first + TAU));
        let gap = angles.array_windows().map(|[from, to]| to - from).fold(0.0, f64::max);
        // Orientations cover half the circle, which leaves a gap of a little over pi.
        if gap > 0.9 * PI {
            self.warnings.push(format!(
                "the profile leaves {} degrees of the ring unmeasured; if its angles are orientations, double them",
                significant(gap.to_degrees(), 3)
            ));
        }
    }
}
