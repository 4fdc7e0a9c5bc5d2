//! `foldline simulate`

use crate::{Change, Error, Result, Saved, SimulateOptions, simulate, simulate_network};
use clap::Args;

use super::options::{Analyse, Analysis};
use super::{Subject, values};

/// Integrate from an initial state, with steps and pulses of parameters, or run a spiking network
#[derive(Args)]
#[command(after_help = "\
Examples:
  foldline simulate wilson_cowan --time 200 --init E=0.2
  foldline simulate lc --rest --pulse P=0.2@1:3 --time 20 -o spike.csv
  foldline simulate spiking_decision --time 2500 -o raster.png -o spikes.csv")]
pub(super) struct Arguments {
    /// How long to run [default: from the system's file, or ten times its slowest time scale]
    #[arg(long, value_name = "T", value_parser = values::number, allow_negative_numbers = true)]
    time: Option<f64>,
    /// Start a state at another value; repeatable
    #[arg(long, value_name = "STATE=VALUE", value_parser = values::assignment)]
    init: Vec<(String, f64)>,
    /// Start at the stable equilibrium nearest the initial state
    #[arg(long)]
    rest: bool,
    /// Give a parameter another value from a time on; repeatable
    #[arg(long, value_name = "NAME=VALUE[@START]", value_parser = step)]
    step: Vec<Change>,
    /// Give a parameter another value between two times; repeatable
    #[arg(long, value_name = "NAME=VALUE@START:END", value_parser = pulse)]
    pulse: Vec<Change>,
    /// What to draw: a state, an output or a formula; repeatable [default: the states]
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    y: Vec<String>,
    /// The time between samples [default: as the solver steps]
    #[arg(long, value_name = "DT", value_parser = values::number, allow_negative_numbers = true)]
    sample: Option<f64>,
    /// Add the system's noise
    #[arg(long)]
    noise: bool,
    /// The time step with noise, or of a network [default: that of the file's first protocol]
    #[arg(long, value_name = "DT", value_parser = values::number, allow_negative_numbers = true)]
    dt: Option<f64>,
    /// A factor on the amplitude of all noise
    #[arg(long, value_name = "FACTOR", requires = "noise", value_parser = values::number, allow_negative_numbers = true)]
    noise_scale: Option<f64>,
    /// The protocol that a spiking network follows [default: the first, unless --step or --pulse is given]
    #[arg(long, value_name = "NAME")]
    protocol: Option<String>,
    /// Write a spiking network's pool rates to CSV, in place of its spikes
    #[arg(long)]
    rates: bool,
    #[command(flatten)]
    analysis: Analysis,
}

fn step(text: &str) -> Result<Change, String> {
    let (change, start) = text.split_once('@').unwrap_or((text, "0"));
    let (name, value) = values::assignment(change)?;
    Ok(Change::step(&name, value, values::number(start)?))
}

fn pulse(text: &str) -> Result<Change, String> {
    let parts = text.split_once('@').and_then(|(change, times)| Some((change, times.split_once(':')?)));
    let (change, (start, end)) = parts.ok_or("write NAME=VALUE@START:END, as in P=0.2@1:3")?;
    let (name, value) = values::assignment(change)?;
    Ok(Change::pulse(&name, value, values::number(start)?, values::number(end)?))
}

impl Analyse for Arguments {
    fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    fn compute(&self, Subject { system, .. }: &Subject) -> Result<Saved> {
        let Self { time, sample, rest, noise, dt, noise_scale, rates, .. } = *self;
        let (changes, y, protocol) = ([&self.step[..], &self.pulse].concat(), self.y.clone(), self.protocol.clone());
        let seed = self.analysis.seed;
        let options = SimulateOptions { time, sample, rest, changes, y, noise, dt, noise_scale, protocol, rates, seed };
        let system = values::with_initial(system, &self.init)?;
        match () {
            () if system.is_network() => simulate_network(&system, &options).map(Saved::Activity),
            () if dt.is_some() && !noise => Err(Error::Input("--dt needs --noise".into())),
            () => simulate(&system, &options).map(Saved::TimeCourse),
        }
    }
}
