//! All equilibria in a box, and their stability.

mod newton;
mod proof;
mod region;
mod result;
mod search;
mod stability;
mod starts;
mod sweep;

pub(crate) use region::Region;
pub use result::{Completeness, Equilibria, EquilibriaOptions, Equilibrium, EquilibriumKind};
pub(crate) use search::{Effort, Found, Nature, ROUGH, Root, Search};
pub(crate) use stability::Spectrum;

use crate::numeric::random::Stream;
use crate::record::StateNames;
use crate::system::{Field, Scaled, Varied};
use crate::text::counted;
use crate::{Record, Result, System};
use proof::{Obstacle, Proof, prove};

const QUICK: Effort = Effort { least: 32, stretch: 4 };
const THOROUGH: Effort = Effort { least: 2000, stretch: 30 };

/// Finds every equilibrium in the system's box, with its eigenvalues and type.
///
/// ```
/// let system = foldline::System::open("rate_1d")?;
/// let found = foldline::equilibria(&system, &Default::default())?;
/// let stable: Vec<bool> = found.equilibria.iter().map(|point| point.stable).collect();
/// assert_eq!(stable, [true, false, true]);
/// # Ok::<(), foldline::Error>(())
/// ```
pub fn equilibria(system: &System, options: &EquilibriaOptions) -> Result<Equilibria> {
    let effort = options.proof_effort.unwrap_or(1.0);
    if !(0.0..f64::INFINITY).contains(&effort) {
        return Err(crate::Error::input(format!("the proof's effort must be 0 or more, but it is {effort}")));
    }
    if system.definition().ring.is_some() {
        return crate::ring::equilibria(system, options);
    }
    let field = system.field(&[])?;
    let region = Region::of(system, &*field, &[], options.seed);
    let mut record = Record::new("equilibria", system, &region.ranges, options.seed);
    region.announce(system, &mut record);
    let mut search = Search::new(&*field, &region.ranges, &system.initial());
    let mut stream = Stream::new(options.seed, 0);
    warn_if_undefined(&mut record, system, &[], &mut search, &mut stream);
    let mut found = search.at(&[], QUICK, &mut stream);
    let (completeness, completeness_note) = match try_proof(system, &*field, &region.ranges, &found.roots, effort) {
        Ok((roots, note)) => {
            found = Found { roots, ..Found::default() };
            (Completeness::Proved, note)
        }
        Err(reason) => {
            found = search.at(&[], THOROUGH, &mut Stream::new(options.seed, 1));
            (
                Completeness::Searched,
                format!("Newton's method ran from {} starts; there is no proof, since {reason}", found.starts),
            )
        }
    };
    warn_if_incomplete(&mut record, &found);
    crate::spiking::review_states(system, &mut record, found.roots.iter().map(|root| &root.z[..]))?;
    sort(&mut found.roots, &region.ranges);
    let mut scaled = Scaled::new(field, region.widths());
    let names = StateNames::of(system);
    Ok(Equilibria {
        record,
        options: options.clone(),
        equilibria: found.roots.iter().map(|root| classify(&mut scaled, root, &names)).collect(),
        completeness,
        completeness_note,
    })
}

/// All roots and a note on their proof, or the reason why there is none.
fn try_proof(
    system: &System,
    field: &dyn Field,
    ranges: &[[f64; 2]],
    guesses: &[Root],
    effort: f64,
) -> Result<(Vec<Root>, String), String> {
    (effort > 0.0).then_some(()).ok_or("none was asked for")?;
    let symbolic = field.symbolic().ok_or("the equations are not formulas")?;
    let undecided = |z: &[f64]| format!("the field is singular or not continuous near {}", system.place(z, &[]));
    if let Some(multiple) = guesses.iter().find(|root| root.nature != Nature::Simple) {
        return Err(undecided(&multiple.z));
    }
    let guesses: Vec<Vec<f64>> = guesses.iter().map(|root| root.z.clone()).collect();
    let Proof { roots, parts } = prove(symbolic, ranges, &guesses, effort).map_err(|obstacle| match obstacle {
        Obstacle::TooLarge(states) => format!("{states} states are too many"),
        Obstacle::Effort(parts) => format!("{parts} parts of the box were not enough; --proof-effort allows more"),
        Obstacle::Undecided(z) => undecided(&z),
    })?;
    let is_inside = |z: &Vec<f64>| {
        z.iter().zip(ranges).all(|(z, [low, high])| (z.clamp(*low, *high) - z).abs() <= 1e-9 * (high - low))
    };
    let roots = roots.into_iter().filter(is_inside).map(|z| Root { z, nature: Nature::Simple });
    Ok((roots.collect(), format!("interval arithmetic settled the box in {}", counted(parts, "part", "parts"))))
}

/// Orders roots by their states, with rounding kept from deciding between equal ones.
fn sort(roots: &mut [Root], ranges: &[[f64; 2]]) {
    let cell = |(value, [low, high]): (&f64, &[f64; 2])| ((value - low) / (high - low) * 1e8 + 0.37).floor() as i64;
    roots.sort_by_cached_key(|root| root.z.iter().zip(ranges).map(cell).collect::<Vec<_>>());
}

fn classify(field: &mut Scaled, root: &Root, names: &StateNames) -> Equilibrium {
    let y = field.to_scaled(&root.z);
    let spectrum = Spectrum::at(field as &mut dyn Field, &y).unwrap_or_default();
    let judged = if root.nature == Nature::Simple { spectrum.clone() } else { spectrum.clone().made_singular() };
    Equilibrium {
        state: names.state(&root.z),
        stable: judged.is_stable(),
        unstable_directions: judged.unstable,
        kind: judged.kind(),
        eigenvalues: spectrum.values.iter().map(|value| [value.re, value.im]).collect(),
        isolated: root.nature != Nature::Continuum,
    }
}

pub(crate) fn warn_if_undefined(
    record: &mut Record,
    system: &System,
    varied: &[Varied],
    search: &mut Search,
    stream: &mut Stream,
) {
    match search.undefined(stream) {
        Some((1.0, example)) => record.fall_short(format!(
            "the vector field is NaN wherever it was tried, for example at {}; check the parameter values and the box",
            system.place(&example, varied)
        )),
        Some((share, example)) => record.warn(format!(
            "the vector field is NaN in about {:.0}% of the box, for example at {}; the result covers the rest",
            (100.0 * share).max(1.0),
            system.place(&example, varied)
        )),
        None => {}
    }
}

pub(crate) fn warn_if_incomplete(record: &mut Record, found: &Found) {
    if found.roots.iter().any(|root| root.nature == Nature::Continuum) {
        record.fall_short(
            "there is a continuum of equilibria, which cannot be listed or traced in full; \
             if a quantity is conserved, use it to remove a state",
        );
    }
    if found.exhausted {
        record.fall_short("new equilibria were still turning up when the search ended; search a smaller box");
    }
}
