//! Tries a predicted bump in the spiking ring itself.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::{BumpFit, BumpPrediction, BumpSolution};
use crate::analysis::record::{Record, finite};
use crate::analysis::trials::{Estimate, MeasuredBump, TrialsOptions, trials};
use crate::base::control::Control;
use crate::base::error::{Error, Result, clipped};
use crate::model::{BUMP_STATISTICS, System};

/// Enough to measure the bundled ring's height and width to 0.5%.
const TRIALS: usize = 16;

/// A spiking ring's bump, beside its prediction.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SimulatedBump {
    /// The protocol and the number of trials.
    pub options: TrialsOptions,
    /// The mean profile.
    pub profile: MeasuredBump,
    /// The fitted shape, and the protocol's other statistics.
    pub statistics: IndexMap<String, Estimate>,
    /// What the theory predicts of those.
    pub predicted: IndexMap<String, f64>,
    /// The network's value less the predicted one.
    pub differences: IndexMap<String, Estimate>,
    /// The root mean square difference between the profile and the predicted bump, in Hz.
    pub rmse: Option<f64>,
}

impl BumpPrediction {
    /// Measures the bump of the spiking ring that this was predicted for, in `count` trials or else 16.
    ///
    /// ```
    /// let system = foldline::System::open("ring_spiking")?;
    /// let mut prediction = foldline::predict_bump(&system, &Default::default())?;
    /// prediction.simulate(Some(2))?;
    /// assert!(prediction.simulated.unwrap().rmse.unwrap() < 5.0);
    /// # Ok::<(), foldline::Error>(())
    /// ```
    pub fn simulate(&mut self, count: Option<usize>) -> Result<()> {
        self.measure(Control::new(), count)
    }

    /// As [`simulate`](Self::simulate), under the run control of `system`. A stop before the first trial ends leaves no
    /// measurement.
    pub fn simulate_under(&mut self, system: &System, count: Option<usize>) -> Result<()> {
        self.measure(system.control().clone(), count)
    }

    fn measure(&mut self, control: Control, count: Option<usize>) -> Result<()> {
        let mut system = self.record.open_system()?;
        system.set_control(control);
        self.simulated = measure(&system, self.solutions.first(), count, &mut self.record)?;
        Ok(())
    }
}

impl BumpFit {
    /// Measures the bump of the fitted spiking ring, in `count` trials or else 16.
    ///
    /// ```no_run
    /// let mut options = foldline::FitOptions::default();
    /// options.target.set("g1", 30.0)?;
    /// let mut fit = foldline::fit_bump(&foldline::System::open("ring_spiking")?, &options)?;
    /// fit.simulate(None)?;
    /// # Ok::<(), foldline::Error>(())
    /// ```
    pub fn simulate(&mut self, count: Option<usize>) -> Result<()> {
        self.simulate_under(&self.system()?, count)
    }

    /// As [`simulate`](Self::simulate), under the run control of `system`. A stop before the first trial ends leaves no
    /// measurement.
    pub fn simulate_under(&mut self, system: &System, count: Option<usize>) -> Result<()> {
        let mut fitted = self.system()?;
        fitted.set_control(system.control().clone());
        self.simulated = measure(&fitted, Some(&self.solution), count, &mut self.record)?;
        Ok(())
    }
}

fn measure(
    system: &System,
    solution: Option<&BumpSolution>,
    count: Option<usize>,
    record: &mut Record,
) -> Result<Option<SimulatedBump>> {
    let lacks = |what: &str| Error::input(format!("{} cannot be simulated: it {what}", clipped(system.name())));
    if !system.is_network() {
        return Err(lacks("is a ring of rates, and --simulate needs one of spiking cells"));
    }
    let mut measuring = system.definition().protocols.iter().filter(|(_, protocol)| protocol.bump.is_some());
    let protocol = Some(measuring.next().ok_or_else(|| lacks("has no protocol with a `bump`"))?.0.clone());
    let options = TrialsOptions { protocol, count: count.or(Some(TRIALS)), seed: record.seed, ..Default::default() };
    let result = trials(system, &options)?;
    result.record.warnings.iter().for_each(|warning| record.warn(warning));
    record.partial |= result.record.partial;
    if result.profile.is_none() && system.control().has_stopped() {
        return Ok(None);
    }
    let profile = result.profile.ok_or_else(|| lacks("gave no profile"))?;

    let (mut predicted, mut rmse) = (IndexMap::new(), None);
    if let Some(BumpSolution { ansatz, .. }) = solution {
        let (rates, cells) = (profile.angles.iter().map(|angle| ansatz.bump.rate(*angle)), profile.angles.len() as f64);
        let squares: f64 = rates.clone().zip(&profile.rates).map(|(theory, rate)| (rate - theory).powi(2)).sum();
        rmse = finite((squares / cells).sqrt());
        predicted.extend(BUMP_STATISTICS.map(String::from).into_iter().zip(ansatz.bump.values()));
        let means = system.states().iter().zip([finite(rates.sum::<f64>() / cells), ansatz.nu_i]);
        predicted.extend(means.filter_map(|(state, mean)| Some((state.name.clone(), mean?))));
    }
    let difference = |(name, theory): (&String, &f64)| {
        let own = result.statistics.get(name)?;
        Some((name.clone(), Estimate { value: Some(own.value? - theory), se: own.se }))
    };
    let differences = predicted.iter().filter_map(difference).collect();
    let (options, statistics) = (result.options, result.statistics);
    Ok(Some(SimulatedBump { options, profile, statistics, predicted, differences, rmse }))
}
