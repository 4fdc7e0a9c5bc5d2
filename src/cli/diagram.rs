//! `foldline diagram`

use crate::{DiagramOptions, Error, Result, Saved, StatesOptions, diagram, simulate_states};
use clap::Args;

use super::options::{Analyse, Analysis, Freeze, Steady};
use super::{Subject, values};

/// Trace every branch of equilibria against a parameter, and locate the bifurcations
#[derive(Args)]
#[command(after_help = "\
Examples:
  foldline diagram four_population_b --par mu0=-300:300
  foldline diagram four_population_b --par E --y 'nu1 - nu2' --set mu0=30 -o choice.png -o choice.json
  foldline diagram wilson_cowan --cycles --orbit 1.25
  foldline diagram two_population --prove
  foldline diagram burster --par z --cycles --trajectory
  foldline diagram integrate_and_fire --y '1000/period'
  foldline diagram lc --par P=0:1 --par2 C=0:1
  foldline diagram spiking_bistable --par lambda --simulate")]
pub(super) struct Arguments {
    /// The parameter to vary, and its range; a state gives the fast subsystem [default: from the system's file]
    #[arg(long, value_name = "NAME[=LO:HI]", value_parser = values::name_or_range)]
    par: Option<(String, Option<[f64; 2]>)>,
    /// The vertical axis: a state, an output or a formula, which may read a cycle's `period` [default: from the system's file]
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    y: Option<String>,
    /// Trace limit cycles too, with rotations and firing through resets; for a periodically forced model, its responses
    #[arg(long)]
    cycles: bool,
    /// The period of the forcing, where it cannot be read off the equations
    #[arg(long, value_name = "EXPR", conflicts_with = "at_time")]
    period: Option<String>,
    /// Lay the full model's trajectory over a diagram against one of its states
    #[arg(long)]
    trajectory: bool,
    /// How long that runs; its second half is drawn [default: as for `simulate`]
    #[arg(long, value_name = "T", requires = "trajectory", value_parser = values::number, allow_negative_numbers = true)]
    time: Option<f64>,
    /// Follow this many successive period doublings
    #[arg(long, value_name = "DEPTH", default_value_t = 0, value_parser = values::count, allow_negative_numbers = true)]
    doublings: usize,
    /// Trace also the unstable cycles that enter the range from a Hopf point or a fold outside it
    #[arg(long)]
    entering: bool,
    /// Multiply the work allowed for cycles by this factor
    #[arg(long, value_name = "FACTOR", value_parser = values::number, allow_negative_numbers = true)]
    cycle_effort: Option<f64>,
    /// Export the cycles at this value of the parameter; repeatable
    #[arg(long, value_name = "VALUE", value_parser = values::number, allow_negative_numbers = true)]
    orbit: Vec<f64>,
    /// Prove in interval arithmetic that no branch of equilibria is missing, and add any that is
    #[arg(long)]
    prove: bool,
    /// Multiply the work allowed for that proof by this factor
    #[arg(long, value_name = "FACTOR", value_parser = values::number, allow_negative_numbers = true)]
    proof_effort: Option<f64>,
    /// A second parameter: trace the curves of bifurcations in the plane of both
    #[arg(long, value_name = "NAME[=LO:HI]", value_parser = values::name_or_range)]
    par2: Option<(String, Option<[f64; 2]>)>,
    /// For a ring: trace the generalised-Gaussian bump in place of the full one
    #[arg(long)]
    ansatz: bool,
    /// Run the spiking network in each stable state of its mean field, and draw the measured rates too
    #[arg(long, conflicts_with = "par2")]
    simulate: bool,
    /// The parameter's values at which to run it [default: nine across the range]
    #[arg(long, value_name = "V1,V2,...", requires = "simulate", value_delimiter = ',', value_parser = values::number, allow_hyphen_values = true)]
    at: Vec<f64>,
    /// The number of trials of each state [default: 6]
    #[arg(short = 'n', long = "count", value_name = "N", requires = "simulate", value_parser = values::count, allow_negative_numbers = true)]
    count: Option<usize>,
    #[command(flatten)]
    freeze: Freeze,
    #[command(flatten)]
    steady: Steady,
    #[command(flatten)]
    analysis: Analysis,
}

impl Analyse for Arguments {
    fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    fn compute(&self, Subject { system, .. }: &Subject) -> Result<Saved> {
        let Self { cycles, doublings, entering, cycle_effort, ansatz, trajectory, time, .. } = *self;
        let [(par, range), (par2, range2)] = [&self.par, &self.par2].map(|own| own.clone().unzip());
        let options = DiagramOptions {
            par,
            range: range.flatten(),
            y: self.y.clone(),
            cycles,
            doublings,
            entering,
            cycle_effort,
            orbits: self.orbit.clone(),
            par2,
            range2: range2.flatten(),
            ansatz,
            at_time: self.steady.at_time,
            period: self.period.clone(),
            freeze: self.freeze.states(),
            trajectory,
            time,
            prove: self.prove,
            proof_effort: self.proof_effort,
            seed: self.analysis.seed,
        };
        let system = &self.steady.applied(system)?;
        if self.simulate && !system.is_network() {
            return Err(Error::Input("--simulate needs a spiking network, such as spiking_bistable".into()));
        }
        let mut result = diagram(system, &options)?;
        if self.simulate {
            simulate_states(system, &mut result, &StatesOptions { at: self.at.clone(), count: self.count })?;
        }
        Ok(Saved::Diagram(result))
    }
}
