//! The families of cycles at a Hopf point where symmetry makes several pairs of eigenvalues cross together.
//!
//! Each family leaves along one mode of the eigenspace, such as a standing or a travelling wave. They are sought from
//! random modes. As zeros of a vector field on the space of modes, their indices add up to the number of pairs
//! (Poincaré and Hopf), which checks the search.

use std::f64::consts::TAU;

use super::branch::{CycleBranch, Ending};
use super::starts;
use crate::analysis::diagram::EndReason;
use crate::analysis::diagram::events::Bifurcation;
use crate::field::Field;
use crate::numeric::random::Stream;
use crate::numeric::{Complex, SparseLu};
use crate::solver::periodic::{Collocation, Cycle, Precision, is_real};

/// The sizes of the first orbits. In smaller ones the terms that tell the families apart are lost in the mesh's error. The
/// second is for terms of fifth order, which a ring of three cells needs.
const SIZES: [f64; 2] = [0.01, 0.06];
/// A first orbit further off than this, in the parameter, belongs to another Hopf point or leaves too much out.
const NEAR: f64 = 0.02;
/// The search ends after this many modes in a row, for each pair, have shown no new family.
const FRUITLESS: usize = 60;
/// And once each family has been reached this often, since others may be as rare as the rarest. Or else after so many.
const HITS: usize = 4;
const MOST_TRIES: usize = 2000;
/// A ring of four cells has 14 families. More than this are most likely a continuum.
const MOST_FAMILIES: usize = 60;

/// The first harmonic of a cycle, of unit length.
fn mode(cycle: &Cycle) -> Vec<Complex> {
    let mut mode = vec![Complex::default(); cycle.profile.states];
    for time in (0..16).map(|k| f64::from(k) / 16.0) {
        let state = cycle.states_at(&cycle.profile.at(time));
        mode.iter_mut().zip(state).for_each(|(sum, x)| *sum += Complex::from_polar(x, -TAU * time));
    }
    let length = mode.iter().map(Complex::norm_sqr).sum::<f64>().sqrt();
    mode.into_iter().map(|entry| entry / length).collect()
}

/// Whether two small cycles have one mode, whatever their phases.
pub(super) fn is_same(a: &Cycle, b: &Cycle) -> bool {
    mode(a).iter().zip(mode(b)).map(|(a, b)| a.conj() * b).sum::<Complex>().norm() > 0.995
}

/// The first orbit of each family. `None` if the indices of those that are found do not add up.
pub(super) fn at(curve: &mut Collocation, hopf: &Bifurcation, frequency: f64) -> Option<Vec<CycleBranch>> {
    SIZES.into_iter().find_map(|size| of_size(curve, hopf, frequency, size))
}

fn of_size(curve: &mut Collocation, hopf: &Bifurcation, frequency: f64, size: f64) -> Option<Vec<CycleBranch>> {
    let (pairs, jacobian, mut stream) = (hopf.critical / 2, curve.field.plain.jacobian(&hopf.y), Stream::new(0, 19));
    let (states, pattern) = (hopf.y.len() - 1, curve.field.plain.pattern().clone());
    // Inverse iteration at the eigenvalue itself would let rounding pick a vector. From beside it, it is a projection.
    let mut lu = SparseLu::new(&pattern);
    lu.factor(&jacobian, Complex::new(1e-5 * frequency, frequency));
    let mut vector = |start: Vec<f64>| {
        let mut vector: Vec<Complex> = start.into_iter().map(Complex::from).collect();
        for _ in 0..4 {
            lu.solve(&mut vector);
            let length = vector.iter().map(Complex::norm_sqr).sum::<f64>().sqrt();
            vector.iter_mut().for_each(|entry| *entry /= length);
        }
        vector.iter().all(|entry| entry.is_finite()).then_some(vector)
    };
    let basis: Vec<Vec<Complex>> = (0..2 * pairs).map(|_| vector(stream.direction(states))).collect::<Option<_>>()?;
    // The multiplier along a family is above or below 1 by the side to which the family leaves.
    let index = |family: &CycleBranch| {
        let orbit = family.end(0);
        let above =
            orbit.floquet.logarithms.iter().filter(|it| is_real(it) && it.im.cos() > 0.0 && it.re > 0.0).count();
        let is_ahead = orbit.cycle.par > hopf.y[hopf.y.len() - 1];
        if above.is_multiple_of(2) == is_ahead { 1 } else { -1 }
    };
    let is_whole = |found: &[CycleBranch], hits: &[usize]| {
        found.iter().map(index).sum::<isize>().unsigned_abs() == pairs && hits.iter().all(|hits| *hits >= HITS)
    };
    // A random mode is far from a family, and the terms that lead to one are small.
    let usual = std::mem::replace(&mut curve.precision, Precision::SINGLE);
    let (mut found, mut hits, mut last_new) = (Vec::<CycleBranch>::new(), Vec::new(), 0);
    for attempt in 0..MOST_TRIES {
        if found.len() == MOST_FAMILIES {
            hits.push(0);
            break;
        } else if attempt > last_new + FRUITLESS * pairs && is_whole(&found, &hits) {
            break;
        }
        let mode = if attempt % 2 == 0 {
            let weights: Vec<Complex> =
                basis.iter().map(|_| Complex::from_polar(stream.uniform(), TAU * stream.uniform())).collect();
            Some(
                (0..states)
                    .map(|k| basis.iter().zip(&weights).map(|(vector, weight)| vector[k] * weight).sum())
                    .collect(),
            )
        } else {
            // A push to one or two states keeps some of the symmetry, as standing waves do.
            let (mut push, turn) = (vec![0.0; states], attempt / 2);
            push[turn % states] = if (turn / (states * states)).is_multiple_of(2) { -1.0 } else { 1.0 };
            push[turn / states % states] = 1.0;
            vector(curve.field.plain.to_scaled(&push))
        };
        let born = Ending::Final(EndReason::Hopf, Some(hopf.y.clone()));
        let Some(first) = mode.and_then(|mode| starts::along_mode(curve, &hopf.y, frequency, &mode, size, born)) else {
            continue;
        };
        if (first.end(0).cycle.par - hopf.y[states]).abs() > NEAR {
            continue;
        }
        match found.iter().position(|known| is_same(&known.end(0).cycle, &first.end(0).cycle)) {
            Some(known) => hits[known] += 1,
            // A family with a neutral multiplier cannot be counted, so the search would be in vain.
            None if !first.end(0).is_clear() => {
                hits.push(0);
                break;
            }
            None => {
                found.push(first);
                hits.push(1);
                last_new = attempt;
            }
        }
    }
    curve.precision = usual;
    is_whole(&found, &hits).then_some(found)
}
