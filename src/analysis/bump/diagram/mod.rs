//! A ring's bifurcation diagram: its uniform states, and its bumps with the ansatz or without.
//!
//! A bump is one of a circle of translates, which the general tracer cannot follow. Here it is held mirror-symmetric.
//! A state is a summary of the profile, since hundreds of rates say less than its peak and width.

mod ansatz;
mod assemble;
mod full;

use super::track::{Ending, Equations, Track};
use crate::analysis::diagram::{Audit, Diagram, DiagramOptions, EndReason};
use crate::analysis::record::{Record, StateNames};
use crate::base::control::Control;
use crate::base::error::{Error, Result, clipped, rounded, unknown};
use crate::field::ring::model::{Family, Model};
use crate::field::ring::shape::Bump;
use crate::model::{System, Varied};
use crate::numeric::vector::largest;
use crate::solver::bumps::doubts::{Doubt, THEORY_FAILS};
use crate::solver::bumps::{Found, cue_rates, search};
use crate::solver::continuation::{Node, StepLimits};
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
    control: Control,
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

    let (control, mut slices) = (system.control(), Vec::<(f64, Found)>::new());
    control.begin("searching for bumps", None);
    for (par, model) in &models {
        let found = search(model, false, control);
        // The branches themselves are followed here, so a search's own path is not missed.
        for doubt in found.doubts.iter().filter(|doubt| **doubt != Doubt::LostPath) {
            record.note(&format!("at {} = {}, ", clipped(name), rounded(*par)), &doubt.caveat(model));
        }
        slices.push((*par, found));
    }
    let rates = slices.iter().flat_map(|(_, found)| found.bumps.iter().map(|full| &full.rates).chain([&found.uniform]));
    let scale = rates.map(|rates| largest(rates)).fold(0.2 * cue_rates(&models[0].1, &[])[0].abs(), f64::max).max(1e-9);
    let size = models.iter().map(|(_, model)| model.size()).fold(0, usize::max);
    let setting = Setting { family, range, size, scale, slices, with_shape: options.ansatz, control: control.clone() };

    let (diagram, control, is_smooth) = (Diagram::empty(record, options), control.clone(), system.is_network());
    let mut assembler =
        Assembler { diagram, names: StateNames::new(names()), vertical, is_smooth, control, is_costly: false };
    setting.control.begin("tracing branches", None);
    let onsets = setting.add_uniform(&mut assembler);
    let curves = setting.bump_curves(&onsets, &mut assembler);
    if setting.with_shape {
        setting.add_ansatz(&mut assembler, &curves);
    } else {
        setting.add_bumps(&mut assembler, curves);
    }

    let mut diagram = assembler.diagram;
    // Searches that were cut short, or set against branches that were, have checked nothing.
    let is_whole = !setting.control.has_stopped();
    diagram.audit = if is_whole { Audit { slices: SLICES.len(), ..diagram.audit } } else { Audit::default() };
    setting.report_failures_of_theory(&mut diagram, name);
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

    /// A curve whose unknowns are `count` rates. It is followed to the highest rate of a unit, if there is one.
    fn track_of_rates<'a>(&self, equations: Equations<'a>, count: usize) -> Track<'a> {
        let mut track = Track::new(equations, count, self.scale, self.range, &self.control);
        let limits = self.range.iter().filter_map(|par| self.model(*par)).flat_map(|model| model.limits());
        let bounded = limits.filter(|limit| limit.is_finite());
        track.reach = bounded.fold(track.reach, |reach, limit| reach.max(2.0 * limit.abs() / self.scale));
        track
    }

    /// Notes where branches of spiking cells leave their theory, in which the network's states may well go on.
    fn report_failures_of_theory(&self, diagram: &mut Diagram, name: &str) {
        let Diagram { record, branches, .. } = diagram;
        let place = |par: f64| format!("at {} = {}, ", clipped(name), rounded(par));
        let saturated = branches.iter().flat_map(|branch| &branch.points).find_map(|point| {
            let (rate, inhibition) = (point.state["peak"], point.state.get("nu_I")?);
            Some((point.par, self.model(point.par).filter(|model| model.is_saturated(rate, inhibition))?))
        });
        saturated.inspect(|(par, model)| record.note(&place(*par), &Doubt::Saturated.caveat(model)));
        let ends = branches.iter().flat_map(|own| own.ends.iter().zip([own.points.first(), own.points.last()]));
        let mut undefined = ends.filter(|(end, _)| end.reason == EndReason::Undefined).filter_map(|(_, point)| point);
        // With the ansatz, a branch of bumps can also end where only its shape fails.
        let is_theory =
            |point: &&crate::analysis::diagram::BranchPoint| !self.with_shape || point.state["width"] == 0.0;
        if let Some(point) = undefined.find(is_theory).filter(|point| point.state.get("nu_I").is_some()) {
            record.fall_short(format!("{}a branch ends: {THEORY_FAILS}", place(point.par)));
        }
    }

    /// The values of a state, in the order of its names.
    fn values(&self, bump: Bump, summary: [f64; 4], inhibition: f64) -> Vec<f64> {
        bump.values().into_iter().filter(|_| self.with_shape).chain(summary).chain([inhibition]).collect()
    }
}

/// The whole curve through `start`, and how it ends at its first node and at its last.
fn both_ways(track: &mut Track, start: Node, limit: &dyn Fn(&Node) -> Option<f64>) -> (Vec<Node>, [Ending; 2]) {
    let (ahead, last) = track.follow(start.clone(), StepLimits::default(), limit);
    if last == Ending::Closed {
        return (ahead, [last; 2]);
    }
    let (behind, first) = track.follow(start.reversed(), StepLimits::default(), limit);
    (behind[1..].iter().rev().map(Node::reversed).chain(ahead).collect(), [first, last])
}
