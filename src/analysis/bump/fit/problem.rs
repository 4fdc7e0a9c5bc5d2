//! A fit's target and free parameters, checked and in the coordinates that its solvers use.

use indexmap::IndexMap;

use super::{FitOptions, FreeParameter, Measured, Target};
use crate::base::control::Control;
use crate::base::error::{Error, Result, check_range, clipped, rounded};
use crate::field::ring::model::{RingFamily, RingModel};
use crate::field::ring::self_consistency::HEIGHTS;
use crate::model::System;
use crate::numeric::random::Stream;

/// A target has at most five conditions, and each free parameter costs an evaluation in every step.
const MOST_FREE: usize = 24;

/// A free parameter. Its coordinate is a logarithm, or near one, since weights trade off by their products.
pub(super) struct ParameterAxis {
    pub name: String,
    pub bounds: [f64; 2],
    pub start: f64,
}

impl ParameterAxis {
    /// The size below which a parameter that can be zero is varied linearly: 0.5% of its range.
    pub fn linear_range(&self) -> f64 {
        0.005 * (self.bounds[1] - self.bounds[0])
    }

    fn coordinate(&self, value: f64) -> f64 {
        if self.bounds[0] > 0.0 { value.ln() } else { (value / self.linear_range()).asinh() }
    }

    fn value(&self, x: f64) -> f64 {
        if self.bounds[0] > 0.0 { x.exp() } else { self.linear_range() * x.sinh() }
    }
}

pub(super) struct FitProblem {
    /// The ring as a function of the free parameters.
    pub family: RingFamily,
    pub axes: Vec<ParameterAxis>,
    pub options: FitOptions,
    pub target: Target,
    pub measured: Option<Measured>,
    pub control: Control,
}

impl FitProblem {
    pub fn new(system: &System, options: &FitOptions) -> Result<Self> {
        let mut options = FitOptions { prediction: options.prediction.resolved()?, ..options.clone() };
        let is_open = options.target == Target::default();
        let (target, measured) = match &options.profile {
            Some(profile) if is_open => profile.shape().map(|(bump, measured)| (bump.into(), Some(measured)))?,
            Some(_) => return Err(Error::input("give either --target or --profile, not both")),
            None if is_open => {
                return Err(Error::input("a fit needs --target, as in --target g1=20,g_sigma=1.2, or --profile FILE"));
            }
            None => (options.target, None),
        };
        check_target(&target, options.basal)?;
        if options.free.is_empty() {
            let ranged = system.parameters().iter().filter(|parameter| parameter.range.is_some());
            let listed = &system.definition().fit;
            let names: Vec<_> = if listed.is_empty() {
                ranged.map(|parameter| &parameter.name).collect()
            } else {
                listed.keys().collect()
            };
            options.free = names.into_iter().map(|name| FreeParameter::new(name, None)).collect();
        }
        if !(1..=MOST_FREE).contains(&options.free.len()) {
            return Err(Error::input(format!("name 1 to {MOST_FREE} parameters to vary with --free NAME,...")));
        }
        let (mut indices, mut axes) = (Vec::new(), Vec::new());
        for free in &mut options.free {
            let index = system.parameter_index(&free.name)?;
            if indices.contains(&index) {
                return Err(Error::input(format!("`{}` is freed twice", clipped(&free.name))));
            }
            let axis = axis(system, index, free.bounds)?;
            *free = FreeParameter::new(&axis.name, Some(axis.bounds));
            indices.push(index);
            axes.push(axis);
        }
        Ok(Self {
            family: RingFamily::new(system, &indices)?,
            axes,
            options,
            target,
            measured,
            control: system.control().clone(),
        })
    }

    /// The two shares of the bump's height at which its flank is sampled: the user's if there are two, or the default.
    pub fn heights(&self) -> &[f64] {
        Some(&self.options.prediction.heights[..]).filter(|own| own.len() == 2).unwrap_or(&HEIGHTS)
    }

    pub fn start(&self) -> Vec<f64> {
        self.axes.iter().map(|axis| axis.coordinate(axis.start)).collect()
    }

    pub fn bounds(&self) -> Vec<[f64; 2]> {
        self.axes.iter().map(|axis| axis.bounds.map(|end| axis.coordinate(end))).collect()
    }

    /// A point within the bounds, at most `spread` from the start in each coordinate.
    pub fn random_start(&self, stream: &mut Stream, spread: f64) -> Vec<f64> {
        let draw = |(x, [low, high]): (f64, [f64; 2])| stream.between(low.max(x - spread), high.min(x + spread));
        self.start().into_iter().zip(self.bounds()).map(draw).collect()
    }

    pub fn model(&self, x: &[f64]) -> Option<RingModel> {
        self.family.at(&self.axes.iter().zip(x).map(|(axis, x)| axis.value(*x)).collect::<Vec<_>>()).ok()
    }

    /// The parameters at a point. One on a bound has exactly that value.
    pub fn values(&self, x: &[f64]) -> IndexMap<String, f64> {
        let value = |axis: &ParameterAxis, x: f64| {
            let mut exact = axis.bounds.into_iter().chain([axis.start]);
            exact.find(|value| axis.coordinate(*value) == x).unwrap_or(axis.value(x))
        };
        self.axes.iter().zip(x).map(|(axis, x)| (axis.name.clone(), value(axis, *x))).collect()
    }
}

/// The bounds are those given, or else the file's, or else a tenth to ten times the value.
fn axis(system: &System, index: usize, given: Option<[f64; 2]>) -> Result<ParameterAxis> {
    let parameter = &system.parameters()[index];
    let (name, value) = (&parameter.name, parameter.value);
    // Bounds from the file widen to hold a value that the user has set.
    let stated = system.definition().fit.get(name).copied().or(parameter.range);
    let stated = stated.map(|[low, high]| [low.min(value), high.max(value)]);
    let around = (value != 0.0).then(|| [(0.1 * value).min(10.0 * value), (0.1 * value).max(10.0 * value)]);
    let missing = || Error::input(format!("`{0}` has no bounds; give them with --free {0}=LO:HI", clipped(name)));
    let bounds = check_range(name, given.or(stated).or(around).ok_or_else(missing)?).map_err(Error::Input)?;
    Ok(ParameterAxis { name: name.clone(), bounds, start: value.clamp(bounds[0], bounds[1]) })
}

fn check_target(target: &Target, basal: Option<f64>) -> Result<()> {
    const RATES: [f64; 2] = [1e-6, 1e6];
    let limits = [[-RATES[1], RATES[1]], RATES, [1e-3, 10.0], [0.1, 1000.0], RATES];
    let names = crate::field::ring::shape::Bump::NAMES.into_iter().chain(["the basal rate"]);
    for ((value, [low, high]), name) in target.values().into_iter().chain([basal]).zip(limits).zip(names) {
        if let Some(value) = value.filter(|value| !(low..=high).contains(value)) {
            let [value, low, high] = [value, low, high].map(rounded);
            let unit = if name == "g_sigma" { " rad" } else { "" };
            return Err(Error::input(format!("{name} must be from {low} to {high}{unit}, but it is {value}")));
        }
    }
    Ok(())
}
