//! A fit and its options as plain data.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::analysis::bump::{BumpOptions, BumpSolution, Profile, UniformState};
use crate::analysis::record::Record;
use crate::base::error::{Result, unknown};
use crate::field::ring::shape::Bump;
use crate::model::System;

/// Parameter values that give a ring a wanted bump, or the nearest to it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BumpFit {
    /// The system, its parameter values before the fit, and any warnings.
    #[serde(flatten)]
    pub record: Record,
    /// What was asked, with every default filled in.
    pub options: FitOptions,
    /// Whether the bump is stable and meets the target. If not, the result is partial.
    pub reached: bool,
    /// Why the target was not reached.
    pub reason: Option<String>,
    /// The value of each free parameter.
    pub fitted: IndexMap<String, f64>,
    /// The bump that the fitted ring is predicted to have.
    pub bump: Bump,
    /// Whether the full model holds it.
    pub stable: bool,
    /// The root mean square difference between the full model and `target`, in Hz.
    pub rmse: f64,
    /// The target, with what it leaves open taken from `bump`.
    pub target: Bump,
    /// All about the fitted ring's bump.
    pub solution: BumpSolution,
    /// The uniform state that is nearest to the basal rate, or else the lowest.
    pub uniform: Option<UniformState>,
    /// How a measured tuning curve was turned into the target.
    pub measured: Option<Measured>,
    /// Independent changes of the free parameters, from the one that the target pins down best.
    pub combinations: Vec<Combination>,
    /// Values that solve the equations for the target, but were turned down.
    pub rejected: Option<UnstableFit>,
    /// `[distance, weight before, weight after]`, from 0 to pi.
    pub kernel: Vec<[f64; 3]>,
    /// What the spiking ring itself does, once `simulate` has been called.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub simulated: Option<crate::analysis::bump::SimulatedBump>,
}

/// Options of [`fit_bump`](crate::fit_bump). They need a `target` or a `profile`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct FitOptions {
    /// The wanted shape.
    pub target: Target,
    /// A measured tuning curve, in place of a target.
    pub profile: Option<Profile>,
    /// The parameters to vary. The default is the file's `fit` section, or else each parameter that has a range.
    pub free: Vec<FreeParameter>,
    /// The rate in Hz that the uniform state should have.
    pub basal: Option<f64>,
    /// The sampling points and the seed.
    #[serde(flatten)]
    pub prediction: BumpOptions,
}

/// The numbers of a [`Bump`] that a fit must meet. The others are left open.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Target {
    /// The baseline in Hz.
    pub g0: Option<f64>,
    /// The height above it.
    pub g1: Option<f64>,
    /// Half the width, in rad.
    pub g_sigma: Option<f64>,
    /// The steepness.
    pub g_r: Option<f64>,
}

impl Target {
    /// Fixes the number of this name.
    ///
    /// ```
    /// let mut target = foldline::Target::default();
    /// target.set("g1", 20.0)?;
    /// assert_eq!(target.g1, Some(20.0));
    /// # Ok::<(), foldline::Error>(())
    /// ```
    pub fn set(&mut self, name: &str, value: f64) -> Result<()> {
        let slots = [&mut self.g0, &mut self.g1, &mut self.g_sigma, &mut self.g_r];
        let slot = slots.into_iter().zip(Bump::NAMES).find(|(_, own)| *own == name);
        match slot.ok_or_else(|| unknown("part of a target", name, Bump::NAMES))?.0.replace(value) {
            Some(_) => Err(crate::base::error::Error::input(format!("the target has `{name}` twice"))),
            None => Ok(()),
        }
    }

    pub(crate) fn values(&self) -> [Option<f64>; 4] {
        [self.g0, self.g1, self.g_sigma, self.g_r]
    }

    /// The target, with what it leaves open taken from `bump`.
    pub(super) fn completed_by(&self, bump: &Bump) -> Bump {
        Bump::of(std::array::from_fn(|k| self.values()[k].unwrap_or(bump.values()[k])))
    }

    /// The target as a bump, if it fixes all four numbers.
    pub(super) fn whole(&self) -> Option<Bump> {
        Some(Bump::new(self.g0?, self.g1?, self.g_sigma?, self.g_r?))
    }
}

impl From<Bump> for Target {
    fn from(bump: Bump) -> Self {
        let [g0, g1, g_sigma, g_r] = bump.values().map(Some);
        Self { g0, g1, g_sigma, g_r }
    }
}

/// A parameter that a fit varies.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FreeParameter {
    /// Its name.
    pub name: String,
    /// The default is from the file's `fit` section, or its range, or else a tenth to ten times its value.
    pub bounds: Option<[f64; 2]>,
}

impl FreeParameter {
    /// Frees the parameter `name`.
    ///
    /// ```
    /// let mut options = foldline::FitOptions::default();
    /// options.free.push(foldline::FreeParameter::new("w1", Some([0.0, 10.0])));
    /// ```
    pub fn new(name: &str, bounds: Option<[f64; 2]>) -> Self {
        Self { name: name.into(), bounds }
    }
}

/// How well a generalised Gaussian describes a measured tuning curve.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Measured {
    /// The angle of its peak, in rad.
    pub centre: f64,
    /// The root mean square distance of the measurements from it, in Hz.
    pub scatter: f64,
}

/// A direction in which the free parameters can change together.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Combination {
    /// The change in the logarithm of each parameter's size. It has unit length.
    pub direction: IndexMap<String, f64>,
    /// The error in Hz that such a change makes in the self-consistency equations: a singular value.
    pub sensitivity: f64,
    /// False if that is under 0.5% of the bump's height, so that the target does not tell these values apart.
    pub determined: bool,
}

/// A solution of the equations whose bump the full model does not hold.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct UnstableFit {
    /// The value of each free parameter.
    pub fitted: IndexMap<String, f64>,
    /// The largest gain, which is above 1.
    pub gain: f64,
    /// That mode's rate of growth, in a rate ring.
    pub growth: Option<f64>,
}

impl BumpFit {
    /// The system with the fitted values. [`System::to_ron`] gives its file.
    ///
    /// ```
    /// # let mut options = foldline::FitOptions::default();
    /// # options.target = foldline::Bump::new(2.0, 44.0, 0.6, 3.0).into();
    /// let fit = foldline::fit_bump(&foldline::System::open("ring_rate")?, &options)?;
    /// assert_eq!(fit.system()?.parameters()[0].value, fit.fitted["w0"]);
    /// # Ok::<(), foldline::Error>(())
    /// ```
    pub fn system(&self) -> Result<System> {
        let mut system = self.record.open_system()?;
        system.set_all(self.fitted.iter().map(|(name, value)| (&**name, *value)))?;
        Ok(system)
    }
}
