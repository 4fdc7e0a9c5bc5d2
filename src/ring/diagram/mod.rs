//! A ring's bifurcation diagram: its uniform states, and its bumps with the ansatz or without.
//!
//! A bump is one of a circle of translates, which the general tracer cannot follow. Here it is held mirror-symmetric.
//! A state is a summary of the profile, since hundreds of rates say less than its peak and width.

mod ansatz;
mod assemble;
mod full;

use super::Bump;
use super::model::{Family, Model};
use super::search::{Found, cue_rates, search};
use super::track::{Ending, Track};
use crate::continuation::{Node, Pace};
use crate::error::{clipped, rounded, unknown};
use crate::numeric::vector::largest;
use crate::record::StateNames;
use crate::system::Varied;
use crate::{Diagram, DiagramOptions, Error, Record, Result, System};
use assemble::Assembler;

/// The places in the range, as shares, at which cold searches give seeds and check the branches.
const SLICES: [f64; 6] = [0.0, 0.19, 0.41, 0.58, 0.79, 1.0];
const SUMMARY: [(&str, &str); 4] = [("peak", "Hz"), ("trough", "Hz"), ("mean", "Hz"), ("width", "rad")];
const SHAPE_UNITS: [&str; 4] = ["Hz", "Hz", "rad", ""];

/// A ring over the range of a parameter.
struct Setting {
    family: Family,
    range: [f64; 2],
    size: usize,
    /// The size of the rates.
    scale: f64,
    slices: Vec<(f64, Found)>,
    with_shape: bool,
}

/// Traces a ring. Its special points are not yet sorted.
pub(crate) fn diagram(system: &System, options: &DiagramOptions, Varied { index, range }: Varied) -> Result<Diagram> {
    if options.par2.is_some() {
        return Err(Error::input("a ring is traced against one parameter; `foldline sweep` maps its bump over two"));
    }
    if options.wants_cycles() {
        return Err(Error::input("a ring's theory has steady states only, so it has no cycles to trace"));
    }
    let (family, name) = (Family::new(system, &[index])?, &system.parameters()[index].name);
    let model = |share: f64| {
        let par = (1.0 - share) * range[0] + share * range[1];
        let placed = |cause: String| Error::input(format!("at {} = {}: {cause}", clipped(name), rounded(par)));
        family.at(&[par]).and_then(Model::checked).map(|model| (par, model)).map_err(placed)
    };
    let models: Vec<(f64, Model)> = SLICES.into_iter().map(model).collect::<Result<_>>()?;

    let shape = Bump::NAMES.into_iter().zip(SHAPE_UNITS).filter(|_| options.ansatz);
    let interneurons = system.is_network().then_some(("nu_I", "Hz"));
    let states: Vec<(&str, &str)> = shape.chain(SUMMARY).chain(interneurons).collect();
    let y = options.y.as_ref().or(system.definition().defaults.y.as_ref()).map_or("peak", |y| y.trim());
    let names = || states.iter().map(|state| state.0);
    let vertical = names().position(|name| name == y).ok_or_else(|| unknown("quantity of a ring", y, names()))?;
    let mut record = Record::new("diagram", system, &[], options.seed);
    let units = states.iter().filter(|state| !state.1.is_empty());
    record.system.units.extend(units.map(|(name, unit)| (name.to_string(), unit.to_string())));
    let options = DiagramOptions { par: Some(name.clone()), range: Some(range), y: Some(y.into()), ..options.clone() };

    let slices: Vec<(f64, Found)> = models.iter().map(|(par, model)| (*par, search(model, false))).collect();
    let rates = slices.iter().flat_map(|(_, found)| found.bumps.iter().map(|full| &full.rates).chain([&found.uniform]));
    let scale = rates.map(|rates| largest(rates)).fold(0.2 * cue_rates(&models[0].1, &[])[0].abs(), f64::max).max(1e-9);
    let size = models.iter().map(|(_, model)| model.size()).fold(0, usize::max);
    let setting = Setting { family, range, size, scale, slices, with_shape: options.ansatz };

    let mut assembler =
        Assembler { diagram: Diagram::empty(record, options), names: StateNames::new(names()), vertical };
    let onsets = setting.add_uniform(&mut assembler);
    let curves = setting.bump_curves(&onsets, &mut assembler.diagram.audit);
    if setting.with_shape {
        setting.add_ansatz(&mut assembler, &curves);
    } else {
        setting.add_bumps(&mut assembler, curves);
    }

    let mut diagram = assembler.diagram;
    diagram.audit.slices = SLICES.len();
    if diagram.audit.unexplained > 0 {
        let count = diagram.audit.unexplained;
        diagram.record.fall_short(format!("{count} states that the audit found are on no traced branch"));
    }
    for (k, name) in names().enumerate() {
        let values = || diagram.branches.iter().flat_map(|branch| &branch.points).map(|point| point.state.values()[k]);
        let [low, high] = [f64::min, f64::max].map(|pick| values().reduce(pick).unwrap_or(0.0));
        diagram.record.bounds.insert(name.into(), [low.min(0.0), high]);
    }
    Ok(diagram)
}

impl Setting {
    fn model(&self, par: f64) -> Option<Model> {
        self.family.at(&[par]).ok()
    }

    /// The values of a state, in the order of its names.
    fn values(&self, bump: Bump, summary: [f64; 4], inhibition: f64) -> Vec<f64> {
        bump.values().into_iter().filter(|_| self.with_shape).chain(summary).chain([inhibition]).collect()
    }
}

/// The whole curve through `start`, and how it ends at its first node and at its last.
fn both_ways(track: &mut Track, start: Node, limit: &dyn Fn(&Node) -> Option<f64>) -> (Vec<Node>, [Ending; 2]) {
    let (ahead, last) = track.follow(start.clone(), Pace::default(), limit);
    if last == Ending::Closed {
        return (ahead, [last; 2]);
    }
    let (behind, first) = track.follow(start.reversed(), Pace::default(), limit);
    (behind[1..].iter().rev().map(Node::reversed).chain(ahead).collect(), [first, last])
}
