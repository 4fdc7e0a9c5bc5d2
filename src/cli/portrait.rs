//! `foldline portrait`

use crate::{Error, FlowStyle, PortraitOptions, Result, Saved, System, portrait};
use clap::{Args, ValueEnum};

use super::options::{Analyse, Analysis, Steady};
use super::{Subject, values};

/// Draw a phase portrait: nullclines, equilibria, manifolds, cycles and basins
#[derive(Args)]
#[command(after_help = "\
Examples:
  foldline portrait two_population --basins -o portrait.svg
  foldline portrait lc --overlay P=0.2 --box u=-0.1:0.5
  foldline portrait lc_task --x v --y u --freeze X1=1 --start v=0,u=0
  foldline portrait diagram.json --at F1")]
pub(super) struct Arguments {
    /// With a saved diagram in place of the system: take its parameter from this special point
    #[arg(long, value_name = "LABEL")]
    at: Option<String>,
    /// The state on the horizontal axis [default: from the system's file, or its first]
    #[arg(long, value_name = "STATE")]
    x: Option<String>,
    /// The state on the vertical axis [default: from the system's file, or its second]
    #[arg(long, value_name = "STATE")]
    y: Option<String>,
    /// Hold a state at a value or else its initial one, and do not slave it to its quasi-steady one; repeatable
    #[arg(long, value_name = "STATE[=VALUE]", value_parser = values::name_or_assignment)]
    freeze: Vec<(String, Option<f64>)>,
    /// Hold all other states at their initial values
    #[arg(long)]
    freeze_others: bool,
    /// Shade the basins of attraction, and give their shares of the box
    #[arg(long)]
    basins: bool,
    /// Cells along each side of the basins' grid
    #[arg(long, value_name = "N", default_value_t = PortraitOptions::default().resolution, value_parser = values::count, allow_negative_numbers = true)]
    resolution: usize,
    /// How to show the flow [default: streamlines, or none with --overlay]
    #[arg(long, value_name = "STYLE")]
    flow: Option<Flow>,
    /// Draw the trajectory from this point; repeatable
    #[arg(long, value_name = "X=VALUE,Y=VALUE", value_parser = start)]
    start: Vec<Start>,
    /// Draw this many noisy trials, under the file's protocol unless --time is given
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true, value_parser = values::count, allow_negative_numbers = true)]
    trials: usize,
    /// The duration of trajectories and trials [default: until they settle]
    #[arg(long, value_name = "T", value_parser = values::number, allow_negative_numbers = true)]
    time: Option<f64>,
    /// Draw a second value of a parameter too, with the path from the old rest state
    #[arg(long, value_name = "NAME=VALUE", value_parser = values::assignment)]
    overlay: Option<(String, f64)>,
    /// Work allowed for the proof of completeness, as a multiple of the usual; 0 for no proof
    #[arg(long, value_name = "FACTOR", value_parser = values::number, allow_negative_numbers = true)]
    proof_effort: Option<f64>,
    #[command(flatten)]
    steady: Steady,
    #[command(flatten)]
    analysis: Analysis,
}

#[derive(Clone, Copy, ValueEnum)]
enum Flow {
    Streamlines,
    Arrows,
    None,
}

type Start = indexmap::IndexMap<String, f64>;

fn start(text: &str) -> Result<Start, String> {
    let mut start = Start::new();
    for part in text.split(',') {
        if !part.contains('=') {
            return Err("name each state, as in v=0.2,u=0".into());
        }
        let (name, value) = values::assignment(part)?;
        if start.insert(name, value).is_some() {
            return Err("a state is named twice; repeat --start for each trajectory".into());
        }
    }
    Ok(start)
}

impl Analyse for Arguments {
    fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    fn compute(&self, subject: &Subject) -> Result<Saved> {
        let Self { freeze_others, basins, resolution, time, trials, proof_effort, .. } = *self;
        let flow = self.flow.map(|flow| match flow {
            Flow::Streamlines => FlowStyle::Streamlines,
            Flow::Arrows => FlowStyle::Arrows,
            Flow::None => FlowStyle::None,
        });
        let mut options = PortraitOptions {
            x: self.x.clone(),
            y: self.y.clone(),
            freeze: Default::default(),
            at_time: self.steady.at_time,
            freeze_others,
            basins,
            resolution,
            flow,
            starts: self.start.clone(),
            time,
            trials,
            overlay: self.overlay.clone(),
            proof_effort,
            seed: self.analysis.seed,
        };
        let mut system = self.steady.applied(&subject.system)?;
        if let Some(label) = &self.at {
            move_to(subject, label, &mut system, &mut options)?;
        }
        for (name, value) in &self.freeze {
            let value = value.map_or_else(|| system.state(name).map(|state| state.initial), Ok)?;
            options.freeze.insert(name.clone(), value);
        }
        portrait(&system, &options).map(Saved::Portrait)
    }
}

/// Takes the parameters of a special point of the saved diagram, and holds what that diagram held.
fn move_to(subject: &Subject, label: &str, system: &mut System, options: &mut PortraitOptions) -> Result<()> {
    let Some(Saved::Diagram(diagram)) = subject.result.as_deref() else {
        return Err(Error::input(
            "--at needs a saved diagram in place of the system; make one with `diagram -o RESULT.json`",
        ));
    };
    let (point, asked) = (diagram.special_point(label)?, &diagram.options);
    options.at_time = options.at_time.or(asked.at_time);
    options.freeze.extend(diagram.record.held.frozen.clone());
    for (name, value) in
        [asked.par.as_ref().zip(Some(point.par)), asked.par2.as_ref().zip(point.par2)].into_iter().flatten()
    {
        if diagram.record.parameters.contains_key(name) {
            system.set(name, value)?;
        } else if system.state(name).is_ok() {
            options.freeze.insert(name.clone(), value);
        } else {
            options.at_time = Some(value);
        }
    }
    Ok(())
}
