//! The equilibria of a rate ring. A general search would list translates of one bump without end.

use crate::analysis::equilibria::{Completeness, Equilibria, EquilibriaOptions, Equilibrium};
use crate::analysis::record::{Record, StateNames};
use crate::base::error::{Error, Result};
use crate::field::EquilibriumKind;
use crate::field::ring::lattice::weights;
use crate::field::ring::model::Model;
use crate::field::ring::uniform::Flat;
use crate::model::System;
use crate::solver::bumps::search;

const NOTE: &str = "these are the uniform states and the bumps with one peak, each standing for all its translates, and \
                    its stability leaves the translation out; states with several peaks are not searched";

pub(crate) fn equilibria(system: &System, options: &EquilibriaOptions) -> Result<Equilibria> {
    let model = Model::of(system)?;
    let Model::Rate(units) = &model else { return Err(Error::input("a spiking ring has no differential equations")) };
    system.control().begin("searching for bumps", None);
    let (found, size, names) = (search(&model, false, system.control()), units.size, StateNames::of(system));
    let (flat, weights) = (Flat::new(&model, size), weights(&model, size));
    let equilibrium = |rates: &[f64], mut gains: Vec<f64>, unstable: usize, isolated: bool| {
        let input = |i: usize| rates.iter().enumerate().map(|(j, rate)| weights[i.abs_diff(j)] * rate).sum::<f64>();
        gains.sort_by(|a, b| b.total_cmp(a));
        let kind = match unstable {
            0 if isolated => EquilibriumKind::StableNode,
            0 => EquilibriumKind::NonHyperbolic,
            all if all == size => EquilibriumKind::UnstableNode,
            _ => EquilibriumKind::Saddle,
        };
        Equilibrium {
            state: names.state(&(0..size).map(|i| units.tau * input(i)).collect::<Vec<_>>()),
            stable: unstable == 0,
            unstable_directions: unstable,
            kind,
            eigenvalues: gains.iter().map(|gain| [(gain - 1.0) / units.tau, 0.0]).collect(),
            isolated,
        }
    };
    let uniform = found.uniform.iter().filter_map(|rate| {
        let gains = flat.gains(&flat.map(*rate)?);
        let all = (0..size).map(|mode| gains[mode.min(size - mode)]).collect();
        Some(equilibrium(&vec![*rate; size], all, flat.unstable_directions(&gains), true))
    });
    let bumps = found.bumps.iter().map(|full| {
        let (rates, spectrum): (Vec<f64>, _) = (full.whole().iter().map(|unit| unit[1]).collect(), &full.spectrum);
        let gains = [&spectrum.even[..], &spectrum.odd, &[spectrum.translation]].concat();
        equilibrium(&rates, gains, spectrum.unstable_directions(), false)
    });
    let mut equilibria: Vec<Equilibrium> = uniform.chain(bumps).collect();

    let reach = equilibria.iter().flat_map(|point| point.state.values()).fold(1.0, |most: f64, s| most.max(s.abs()));
    let bounds: Vec<[f64; 2]> = system.states().iter().map(|state| state.bounds.unwrap_or([-reach, reach])).collect();
    equilibria.retain(|point| point.state.values().iter().zip(&bounds).all(|(s, [low, high])| s >= low && s <= high));
    let mut record = Record::new("equilibria", system, &bounds, options.seed);
    found.caveats(&model).iter().for_each(|caveat| record.note("", caveat));
    record.note_stop(system);
    Ok(Equilibria {
        record,
        options: options.clone(),
        equilibria,
        completeness: Completeness::Searched,
        completeness_note: NOTE.into(),
    })
}
