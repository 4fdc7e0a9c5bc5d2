//! `foldline bump`

use std::path::PathBuf;

use crate::{
    AngleUnit, BumpFit, BumpOptions, Error, FitOptions, FreeParameter, Profile, ProfileOptions, Result, Saved, System,
    fit_bump, predict_bump,
};
use clap::{Args, Subcommand, ValueEnum};

use super::claims::Claims;
use super::options::{Analyse, Analysis};
use super::{Status, Subject, complain, terminal, values};

/// Predict the bump of a ring attractor, or fit its connectivity to a wanted bump
#[derive(Args)]
#[command(after_help = "\
Examples:
  foldline bump predict ring_spiking
  foldline bump fit ring_rate --target g1=44,g_sigma=0.6")]
pub(super) struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Predict(Predict),
    Fit(Fit),
}

/// Find a ring's bumps, with the ansatz and without it, and their stability
#[derive(Args)]
#[command(after_help = "\
Examples:
  foldline bump predict ring_spiking --set w_plus=2.5
  foldline bump predict ring_rate --set w0=-1 --set w1=9 --set w_sigma=0.2 --points 7")]
struct Predict {
    #[command(flatten)]
    simulation: Simulation,
    #[command(flatten)]
    sampling: Sampling,
    #[command(flatten)]
    analysis: Analysis,
}

/// Find parameters that give a ring a wanted bump, and try them in the full model
#[derive(Args)]
#[command(after_help = "\
The bump is g0 + g1*exp(-(|angle|/g_sigma)^g_r), in Hz and rad.

Examples:
  foldline bump fit ring_rate --target g0=2,g1=44,g_sigma=0.6,g_r=3 --save fitted.ron
  foldline bump fit ring_spiking --target g1=20,g_sigma=1.2 --basal 3
  foldline bump fit ring_rate --profile tuning.csv --free w0,w1,w_sigma=0.2:1")]
struct Fit {
    /// The wanted g0, g1, g_sigma and g_r, or some of them
    #[arg(long, value_name = "NAME=VALUE,...", value_delimiter = ',', value_parser = values::assignment)]
    target: Vec<(String, f64)>,
    /// A table of angles and measured rates, in place of --target
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,
    /// The unit of the profile's angles [default: from their heading or range]
    #[arg(long, value_name = "UNIT", requires = "profile")]
    angles: Option<Unit>,
    /// The profile's two columns, by heading or by number from 1
    #[arg(long, value_name = "ANGLE,RATE", requires = "profile", value_parser = two_columns)]
    columns: Option<[String; 2]>,
    /// The parameters to vary, each with bounds or without [default: from the system's file]
    #[arg(long, value_name = "NAME[=LO:HI],...", value_delimiter = ',', value_parser = values::name_or_range)]
    free: Vec<(String, Option<[f64; 2]>)>,
    /// The rate that the uniform state should have
    #[arg(long, value_name = "HZ", value_parser = values::number, allow_negative_numbers = true)]
    basal: Option<f64>,
    /// Write the system's file with the fitted values, and its comments
    #[arg(long, value_name = "FILE.ron")]
    save: Option<PathBuf>,
    #[command(flatten)]
    simulation: Simulation,
    #[command(flatten)]
    sampling: Sampling,
    #[command(flatten)]
    analysis: Analysis,
}

#[derive(Clone, Copy, ValueEnum)]
enum Unit {
    #[value(alias = "deg")]
    Degrees,
    #[value(alias = "rad")]
    Radians,
}

#[derive(Args)]
struct Sampling {
    /// The number of sampling points; with more than 4 the errors are only minimised [default: 4]
    #[arg(long, value_name = "P", value_parser = values::count, allow_negative_numbers = true)]
    points: Option<usize>,
    /// The heights of the sampling points on the flank, as shares of g1 [default: 0.8,0.2]
    #[arg(long, value_name = "A,B,...", value_delimiter = ',', value_parser = values::number)]
    heights: Vec<f64>,
    /// Centre the full solution between two units, and not on one
    #[arg(long)]
    between_units: bool,
}

#[derive(Args)]
struct Simulation {
    /// Run the spiking ring too, and set its bump on the predicted one
    #[arg(long)]
    simulate: bool,
    /// The number of its trials [default: 16]
    #[arg(short = 'n', long = "count", value_name = "N", requires = "simulate", value_parser = values::count, allow_negative_numbers = true)]
    count: Option<usize>,
}

fn two_columns(text: &str) -> Result<[String; 2], String> {
    let (angle, rate) = text.split_once(',').ok_or("write ANGLE,RATE, as in 1,2")?;
    Ok([angle.into(), rate.into()])
}

impl Sampling {
    fn options(&self, seed: u64) -> BumpOptions {
        BumpOptions { points: self.points, heights: self.heights.clone(), between_units: self.between_units, seed }
    }
}

impl Arguments {
    pub fn command(&self) -> &dyn Analyse {
        match &self.command {
            Command::Predict(predict) => predict,
            Command::Fit(fit) => fit,
        }
    }
}

impl Analyse for Predict {
    fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    fn compute(&self, Subject { system, .. }: &Subject) -> Result<Saved> {
        let mut prediction = predict_bump(system, &self.sampling.options(self.analysis.seed))?;
        if self.simulation.simulate {
            prediction.simulate_under(system, self.simulation.count)?;
        }
        Ok(Saved::BumpPrediction(prediction))
    }
}

impl Fit {
    fn fit(&self, system: &System) -> Result<BumpFit> {
        let (mut options, mut reading) = (FitOptions::default(), ProfileOptions::default());
        self.target.iter().try_for_each(|(name, value)| options.target.set(name, *value))?;
        reading.columns.clone_from(&self.columns);
        reading.angles = self.angles.map(|unit| match unit {
            Unit::Degrees => AngleUnit::Degrees,
            Unit::Radians => AngleUnit::Radians,
        });
        options.profile = self.profile.as_ref().map(|path| Profile::open(path, &reading)).transpose()?;
        options.free = self.free.iter().map(|(name, bounds)| FreeParameter::new(name, *bounds)).collect();
        (options.basal, options.prediction) = (self.basal, self.sampling.options(self.analysis.seed));
        let mut fit = fit_bump(system, &options)?;
        if self.simulation.simulate {
            fit.simulate_under(system, self.simulation.count)?;
        }
        Ok(fit)
    }
}

impl Analyse for Fit {
    fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    fn compute(&self, subject: &Subject) -> Result<Saved> {
        self.fit(&subject.system).map(Saved::BumpFit)
    }

    fn run(&self) -> Result<Status> {
        if self.save.as_ref().is_some_and(|path| !path.extension().is_some_and(|own| own.eq_ignore_ascii_case("ron"))) {
            return Err(Error::Input("--save writes a system file, so its name must end in .ron".into()));
        }
        let mut saved = None;
        let check = |claims: &mut Claims| {
            self.save.iter().try_for_each(|path| claims.add_output(path).and_then(|()| Saved::check_writable(path)))
        };
        let status = self.analysis.run(self.profile.as_deref(), &check, &mut |subject| {
            let fit = self.fit(&subject.system)?;
            saved = self.save.as_ref().map(|path| fit.save_system(path).map(|()| path));
            Ok(Saved::BumpFit(fit))
        })?;
        // A failed write does not cost the result.
        Ok(match saved {
            Some(Err(error)) => complain(error).max(status),
            Some(Ok(path)) => {
                terminal::note(&format!("Wrote {}", path.display()));
                status
            }
            None => status,
        })
    }
}
