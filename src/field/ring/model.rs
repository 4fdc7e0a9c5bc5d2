//! What a ring of rate units and the mean field of a spiking ring have in common.
//!
//! In both, a unit's rate gives an output. A unit's input is the mean of all outputs weighted by the kernel (the ring
//! mean), and their plain mean sets the inhibition. Input and inhibition give a new rate, and a steady state is a fixed
//! point of that map.

use std::cell::RefCell;
use std::f64::consts::PI;
use std::rc::Rc;

use super::mean_field::MeanField;
use crate::base::error::{Error, Result, clipped, rounded};
use crate::formula::Evaluator;
use crate::model::{NetworkFamily, RingFormulas, System};
use crate::numeric::find_zero;

/// Stability takes all eigenvalues of matrices of half this size.
const MOST_UNITS: usize = 2000;

/// A ring at given parameter values.
#[derive(Debug, Clone)]
pub(crate) enum RingModel {
    Rate(RateUnits),
    Spiking(Rc<MeanField>),
}

#[derive(Debug, Clone)]
pub(crate) struct RateUnits {
    pub size: usize,
    pub tau: f64,
    formulas: Rc<RefCell<RingFormulas>>,
    values: Vec<f64>,
}

/// The interneurons, which a rate ring does not have.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Inhibition {
    pub rate: f64,
    /// The rate's derivative by the mean output.
    pub slope: f64,
    pub voltage: f64,
}

/// A unit's new rate, and its derivatives with the voltage following.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Response {
    pub rate: f64,
    pub by_input: f64,
    pub by_inhibition: f64,
    pub voltage: f64,
}

/// A ring as a function of some parameters.
#[derive(Clone)]
pub(crate) enum RingFamily {
    Rate(usize, Box<RingFormulas>),
    Spiking(Box<NetworkFamily>),
}

impl RingFamily {
    /// Leaves the parameters at the places `free` open.
    pub fn new(system: &System, free: &[usize]) -> Result<Self> {
        let (name, size) = (clipped(system.name()), system.states().len());
        match &system.definition().ring {
            Some(_) if !(8..=MOST_UNITS).contains(&size) => {
                Err(Error::input(format!("a ring has 8 to {MOST_UNITS} units, but {name} has {size}")))
            }
            Some(ring) => Ok(Self::Rate(size, system.ring_formulas(ring, free)?.into())),
            None if system.is_ring() => Ok(Self::Spiking(system.network_family(free)?.into())),
            None => Err(Error::input(format!(
                "{name} is no ring, so it has no bump; `foldline show ring_rate --source` prints a file that is one"
            ))),
        }
    }

    pub fn has_corners(&self) -> bool {
        matches!(self, Self::Rate(_, formulas) if formulas.has_corners)
    }

    pub fn is_spiking(&self) -> bool {
        matches!(self, Self::Spiking(_))
    }

    /// The ring at these values, or why there is none.
    pub fn at(&self, values: &[f64]) -> Result<RingModel, String> {
        match self {
            Self::Rate(size, formulas) => {
                let mut formulas = RingFormulas::clone(formulas);
                let tau = first(&mut formulas.tau, 0.0, values);
                if !(tau > 0.0 && tau.is_finite()) {
                    return Err(format!("the ring's `tau` must be positive, but it is {}", rounded(tau)));
                }
                Ok(RingModel::Rate(RateUnits {
                    size: *size,
                    tau,
                    formulas: Rc::new(formulas.into()),
                    values: values.into(),
                }))
            }
            Self::Spiking(family) => {
                let mut family = family.clone();
                let network = family.at(values);
                network.check()?;
                let weights = *network.ring().ok_or("this network has no ring")?;
                Ok(RingModel::Spiking(MeanField::new(network, weights)?.into()))
            }
        }
    }
}

/// The first output of a formula of one `argument` and the free parameters.
fn first(formula: &mut Evaluator, argument: f64, values: &[f64]) -> f64 {
    formula.run(&[&[argument], values]).next().unwrap_or(f64::NAN)
}

impl RateUnits {
    /// The transfer function and its slope.
    fn transfer(&self, s: f64) -> [f64; 2] {
        let mut formulas = self.formulas.borrow_mut();
        let mut values = formulas.transfer.run(&[&[s], &self.values]);
        [(); 2].map(|()| values.next().unwrap_or(f64::NAN))
    }

    /// Pairs of an input and its rate, by rising input, over all the scales that a model's units may have.
    fn samples(&self, per_decade: i32) -> impl Iterator<Item = (f64, f64)> {
        let size = move |k: i32| 10_f64.powf(f64::from(k) / f64::from(per_decade));
        let sizes = (-4 * per_decade..=6 * per_decade).map(size);
        let inputs = sizes.clone().rev().map(|s| -s).chain([0.0]).chain(sizes);
        inputs.map(|s| (s, self.transfer(s)[0])).filter(|(_, rate)| rate.abs() < 1e9)
    }

    /// An input that gives `rate`, as the ring mean that [`RingModel::respond`] takes.
    pub fn input_for(&self, rate: f64) -> Option<f64> {
        let mut excesses = self.samples(1).map(|(s, own)| (s, own - rate));
        let mut below = excesses.next()?;
        let above = excesses.find(|next| {
            (next.1 > 0.0) != (below.1 > 0.0) || {
                below = *next;
                false
            }
        })?;
        Some(find_zero(|s| Some(self.transfer(s)[0] - rate), below, above, 0.0)? / self.tau)
    }
}

impl RingModel {
    /// The ring of a system at its current values.
    pub fn of(system: &System) -> Result<Self> {
        RingFamily::new(system, &[])?.at(&[]).and_then(Self::checked).map_err(Error::Input)
    }

    /// Refuses formulas that give no numbers.
    pub fn checked(self) -> Result<Self, String> {
        let mut distances = (0..=64).map(|k| PI * f64::from(k) / 64.0);
        if let Some(distance) = distances.find(|distance| !self.weight(*distance).is_finite()) {
            return Err(format!("the ring's `kernel` is not finite at d = {}", rounded(distance)));
        }
        match &self {
            Self::Rate(units) if units.samples(1).next().is_none() => {
                Err("the ring's `transfer` gives no finite rate at any input".into())
            }
            _ => Ok(self),
        }
    }

    pub fn mean_field(&self) -> Option<&MeanField> {
        if let Self::Spiking(field) = self { Some(field) } else { None }
    }

    /// The kernel at a distance in rad.
    pub fn weight(&self, distance: f64) -> f64 {
        match self {
            Self::Rate(units) => first(&mut units.formulas.borrow_mut().kernel, distance, &units.values),
            Self::Spiking(field) => {
                let bell = (-0.5 * (distance / field.weights.w_sigma).powi(2)).exp();
                field.baseline + (field.weights.w_plus - field.baseline) * bell
            }
        }
    }

    /// What a unit sends at a rate, and its derivative.
    #[inline]
    pub fn output(&self, rate: f64) -> [f64; 2] {
        self.mean_field().map_or([rate, 1.0], |field| field.output(rate))
    }

    pub fn inhibition(&self, mean_output: f64) -> Option<Inhibition> {
        let inhibition = self.mean_field().map_or(Some(Inhibition::default()), |field| field.inhibition(mean_output));
        inhibition.filter(|_| mean_output.is_finite())
    }

    pub fn respond(&self, input: f64, inhibition: &Inhibition) -> Option<Response> {
        let response = match self {
            Self::Rate(units) => {
                let [rate, slope] = units.transfer(units.tau * input);
                Response { rate, by_input: units.tau * slope, ..Response::default() }
            }
            Self::Spiking(field) => field.excitatory.respond(input, inhibition.rate)?,
        };
        (response.rate + response.by_input).is_finite().then_some(response)
    }

    /// The quantities that change sign at the corners and jumps of a unit's response, at each of the `inputs`.
    pub fn switches(&self, inputs: &[f64]) -> Vec<f64> {
        let Self::Rate(units) = self else { return Vec::new() };
        let (mut formulas, mut switches) = (units.formulas.borrow_mut(), Vec::new());
        for input in inputs {
            switches.extend(formulas.transfer.run(&[&[units.tau * input], &units.values]).skip(2));
        }
        switches
    }

    /// Whether spiking cells at this rate, or their interneurons at theirs, are held at the bound of 1/t_ref.
    pub fn is_saturated(&self, rate: f64, inhibition: f64) -> bool {
        let at_bound = |rate: f64, highest: f64| rate >= (1.0 - 1e-6) * highest;
        self.mean_field().is_some_and(|field| {
            at_bound(rate, field.excitatory.highest()) || at_bound(inhibition, field.inhibitory.highest())
        })
    }

    /// The time constant of the rates. The spiking theory has no dynamics, so its growth rates have no unit.
    pub fn tau(&self) -> f64 {
        if let Self::Rate(units) = self { units.tau } else { 1.0 }
    }

    /// The least and the greatest slope of a unit's output by its input. `inhibitions` are rates of the interneurons.
    pub fn slope_range(&self, inhibitions: &[f64]) -> [f64; 2] {
        let slopes: Vec<f64> = match self {
            Self::Rate(units) => {
                let samples: Vec<_> = units.samples(24).collect();
                samples.array_windows().map(|[(s0, r0), (s1, r1)]| units.tau * (r1 - r0) / (s1 - s0)).collect()
            }
            // Inputs are means of activations, with weights of mean 1.
            Self::Spiking(field) => {
                let slope = |input: f64, inhibition: f64| {
                    let response = field.excitatory.respond(input, inhibition)?;
                    Some(response.by_input * field.output(response.rate)[1])
                };
                let at = |inhibition: f64| (1..=100).filter_map(move |k| slope(0.01 * f64::from(k), inhibition));
                inhibitions.iter().copied().flat_map(at).collect()
            }
        };
        slopes.iter().fold([0.0_f64; 2], |[least, most], slope| [least.min(*slope), most.max(*slope)])
    }

    /// Rising rates that cover all that a unit can have, closely enough to bracket uniform states.
    pub fn levels(&self) -> Vec<f64> {
        let mut levels: Vec<f64> = match self {
            Self::Rate(units) => units.samples(24).map(|(_, rate)| rate).collect(),
            Self::Spiking(field) => {
                let shares = (0..=48).map(|k| 10_f64.powf(f64::from(-k) / 12.0)).chain([-1e-6]);
                shares.map(|share| share * field.excitatory.highest()).collect()
            }
        };
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        levels
    }

    /// The least and the greatest rate of a unit. Either is infinite if the transfer function does not level off.
    pub fn limits(&self) -> [f64; 2] {
        match self {
            Self::Spiking(field) => [0.0, field.excitatory.highest()],
            Self::Rate(units) => [-1.0, 1.0].map(|sign: f64| {
                let extreme = |rates: &mut dyn Iterator<Item = f64>| rates.fold(f64::MIN, |most, r| most.max(sign * r));
                let near = extreme(&mut units.samples(4).filter(|(s, _)| s.abs() < 2e5).map(|(_, rate)| rate));
                let far = extreme(&mut [-1e6, 1e6].into_iter().map(|s| units.transfer(s)[0]));
                sign * if far > near + 0.01 * near.abs() + 1e-9 { f64::INFINITY } else { near.max(far) }
            }),
        }
    }

    /// The fewest units, of at least `least`, that resolve the kernel. A multiple of 8.
    pub fn units_to_resolve_kernel(&self, least: usize) -> usize {
        let (centre, distance) = (self.weight(0.0), |k: usize| PI * k as f64 / 200.0);
        let changes: Vec<f64> = (0..=200).map(|k| (self.weight(distance(k)) - centre).abs()).collect();
        let half = 0.5 * changes.iter().copied().fold(0.0, f64::max);
        let half_width = changes.iter().position(|change| *change > half).map_or(PI, distance);
        // About five units across the kernel's full width at half height.
        ((16.0 / half_width) as usize).clamp(least, 800).next_multiple_of(8)
    }

    /// The number of units in a full solution. A mean field is a continuum, so any that resolve it will do.
    pub fn size(&self) -> usize {
        if let Self::Rate(units) = self { units.size } else { self.units_to_resolve_kernel(200) }
    }

    /// The number of units that a search works with.
    pub fn coarse_size(&self) -> usize {
        if let Self::Rate(units) = self {
            units.size.min(self.units_to_resolve_kernel(128))
        } else {
            self.units_to_resolve_kernel(64)
        }
    }
}

/// The two ways in which the theory of spiking cells has no value. Its solvers cannot tell them apart.
pub(crate) const THEORY_FAILS: &str =
    "the theory fails, since excitation outweighs all conductances or saturates the cells";
pub(crate) const SATURATED: &str = "cells are driven so hard that their corrected threshold is below the reset, and \
                                    the theory fails; their rate of 1/t_ref is only a bound";
