//! Formulas of a system, such as its f-I curves, sampled against one variable.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::record::{Record, finite};
use crate::base::error::{Error, Result, check_range, clipped};
use crate::formula::{Evaluator, is_name};
use crate::model::{Inputs, System};

/// The ends of a thousand equal intervals.
const SAMPLES: u32 = 1001;

/// The values of formulas along a range of one variable.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Curves {
    /// The system, its parameter values and any warnings.
    #[serde(flatten)]
    pub record: Record,
    /// What was asked.
    pub options: CurvesOptions,
    /// The variable's values.
    pub x: Vec<f64>,
    /// For each formula its values, where they are finite.
    pub series: IndexMap<String, Vec<Option<f64>>>,
}

/// Options of [`curves`].
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct CurvesOptions {
    /// A state, a parameter, or a new name for the formulas to use.
    pub x: String,
    /// Its range.
    pub range: [f64; 2],
    /// The formulas.
    pub y: Vec<String>,
    /// Labels for the horizontal and the vertical axis, in place of the names.
    pub labels: [Option<String>; 2],
}

/// Samples formulas, which may use all that the system defines. States other than `x` have their initial values,
/// and time is 0 unless it is `x`.
///
/// ```
/// let mut options = foldline::CurvesOptions::default();
/// (options.x, options.range, options.y) = ("I".into(), [0.0, 1.0], vec!["phiI(I)".into()]);
/// let result = foldline::curves(&foldline::System::open("four_population_b")?, &options)?;
/// assert_eq!(result.series["phiI(I)"][0], Some(3.0));
/// # Ok::<(), foldline::Error>(())
/// ```
pub fn curves(system: &System, options: &CurvesOptions) -> Result<Curves> {
    let [low, high] = check_range(&options.x, options.range).map_err(Error::Input)?;
    if !is_name(&options.x) {
        return Err(Error::input(format!("`{}` is not a name", clipped(&options.x))));
    }
    let system = &system.timed();
    let (state, parameter) = (system.state_index(&options.x).ok(), system.parameter_index(&options.x).ok());
    let local = (state.is_none() && parameter.is_none()).then(|| options.x.clone());
    let inputs = Inputs { parameters: parameter.as_slice(), locals: local.as_slice(), noisy: false };
    let (graph, roots) =
        system.build(inputs, |builder| options.y.iter().map(|y| builder.text(y)).collect::<Result<Vec<_>>>())?;
    let mut z = system.initial();
    let index = state.unwrap_or(z.len());
    z.extend(state.is_none().then_some(low));
    let mut evaluator: Evaluator = Evaluator::of(&graph, z.len(), &roots);
    let mut x: Vec<f64> = (0..SAMPLES).map(|k| low + (high - low) * f64::from(k) / f64::from(SAMPLES - 1)).collect();
    let mut columns = vec![Vec::new(); roots.len()];
    let (control, mut sampled) = (system.control(), 0);
    control.begin("sampling the formulas", Some(x.len()));
    for value in x.iter().take_while(|_| !control.should_stop()) {
        z[index] = *value;
        columns.iter_mut().zip(evaluator.run(&[&z])).for_each(|(column, value)| column.push(finite(value)));
        sampled += 1;
        control.advance(1);
    }
    x.truncate(sampled);
    let mut record = Record::new("curves", system, &[], 0);
    record.note_stop(system);
    let series = options.y.iter().cloned().zip(columns).collect();
    Ok(Curves { record, options: options.clone(), x, series })
}
