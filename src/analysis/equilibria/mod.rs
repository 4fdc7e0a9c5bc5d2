//! All equilibria in a box, and their stability.

mod result;

use crate::field::Spectrum;
use crate::solver::region::Region;
use crate::solver::roots::{Effort, Found, Nature, Root, Search};
use crate::solver::roots::{Obstacle, Prover};
pub use result::{Completeness, Equilibria, EquilibriaOptions, Equilibrium};

use super::record::{Record, StateNames};
use crate::base::error::Result;
use crate::base::text::counted;
use crate::field::{Field, Scaled};
use crate::model::{System, Varied};
use crate::numeric::random::Stream;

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
        return Err(crate::base::error::Error::input(format!(
            "the proof's effort must be 0 or more, but it is {effort}"
        )));
    }
    if system.definition().ring.is_some() {
        return crate::analysis::bump::equilibria(system, options);
    }
    let field = system.field(&[])?;
    let region = Region::of(system, &*field, &[], options.seed);
    let mut record = Record::new("equilibria", system, &region.ranges, options.seed);
    record.note_box(system, &region);
    let control = system.control();
    let mut search = Search::new(&*field, &region.ranges, &system.initial()).under(control).counting_starts();
    let mut stream = Stream::new(options.seed, 0);
    control.begin("searching for equilibria", None);
    warn_if_undefined(&mut record, system, &[], &mut search, &mut stream);
    let mut found = search.at(&[], QUICK, &mut stream);
    let (completeness, completeness_note) = match try_proof(system, &*field, &region.ranges, &mut found, effort) {
        Ok(parts) => (
            Completeness::Proved,
            format!("interval arithmetic settled the box in {}", counted(parts, "part", "parts")),
        ),
        Err(reason) => {
            control.begin("searching for equilibria", None);
            found = search.beyond(found, &[], THOROUGH, &mut Stream::new(options.seed, 1));
            (
                Completeness::Searched,
                format!("Newton's method ran from {} starts; there is no proof, since {reason}", found.starts),
            )
        }
    };
    warn_if_incomplete(&mut record, &found);
    crate::analysis::network::review_states(system, &mut record, found.roots.iter().map(|root| &root.z[..]))?;
    sort(&mut found.roots, &region.ranges);
    let mut scaled = Scaled::new(field, region.widths());
    let (names, mut equilibria) = (StateNames::of(system), Vec::new());
    for root in &found.roots {
        let y = scaled.to_scaled(&root.z);
        let spectrum = Spectrum::at(&mut scaled, &y).unwrap_or_default();
        if let Some(error) = spectrum.blur().filter(|_| root.nature == Nature::Simple && !record.partial) {
            record.fall_short(format!(
                "the sign of an eigenvalue at {} cannot be told: its real part is within its rounding error of {error:.0e}",
                system.describe_point(&root.z, &[])
            ));
        }
        equilibria.push(classify(spectrum, root, &names));
    }
    record.note_stop(system);
    Ok(Equilibria { record, options: options.clone(), equilibria, completeness, completeness_note })
}

/// Makes `found` the whole list, and counts the parts of its proof. Otherwise says why there is none, and adds the
/// roots that the attempt has met.
fn try_proof(
    system: &System,
    field: &dyn Field,
    ranges: &[[f64; 2]],
    found: &mut Found,
    effort: f64,
) -> Result<usize, String> {
    (effort > 0.0).then_some(()).ok_or("none was asked for")?;
    let symbolic = field.symbolic().ok_or("the equations are not formulas")?;
    if let Some(root) = found.roots.iter().find(|root| root.nature != Nature::Simple) {
        return Err(format!("the Jacobian is singular or not defined at {}", system.describe_point(&root.z, &[])));
    }
    let mut prover = Prover::new(symbolic, ranges).ok_or_else(|| format!("{} states are too many", field.states()))?;
    system.control().begin("proving that none is missing", None);
    let proof = prover.prove(&[], &found.roots, prover.budget(effort), system.control());
    let Some(obstacle) = proof.obstacle else {
        *found = Found { roots: proof.roots, ..Found::default() };
        return Ok(proof.parts);
    };
    found.roots.extend(proof.roots);
    Err(match obstacle {
        Obstacle::Effort => format!("{} parts of the box were not enough; --proof-effort allows more", proof.parts),
        Obstacle::Stopped => "the analysis was stopped".into(),
        Obstacle::Undecided(z) => {
            format!("intervals cannot settle the field near {}", system.describe_point(&z, &[]))
        }
    })
}

/// Orders roots by their states, with rounding kept from deciding between equal ones.
fn sort(roots: &mut [Root], ranges: &[[f64; 2]]) {
    let cell = |(value, [low, high]): (&f64, &[f64; 2])| ((value - low) / (high - low) * 1e8 + 0.37).floor() as i64;
    roots.sort_by_cached_key(|root| root.z.iter().zip(ranges).map(cell).collect::<Vec<_>>());
}

fn classify(spectrum: Spectrum, root: &Root, names: &StateNames) -> Equilibrium {
    let judged = if root.nature == Nature::Simple { spectrum.clone() } else { spectrum.clone().made_singular() };
    let mut eigenvalues: Vec<[f64; 2]> = spectrum.values.iter().map(|value| [value.re, value.im]).collect();
    eigenvalues.sort_by(|a, b| b[0].total_cmp(&a[0]));
    Equilibrium {
        state: names.state(&root.z),
        stable: judged.is_stable(),
        unstable_directions: judged.unstable,
        kind: judged.kind(),
        eigenvalues,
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
            system.describe_point(&example, varied)
        )),
        Some((share, example)) => record.warn(format!(
            "the vector field is NaN in about {:.0}% of the box, for example at {}; the result covers the rest",
            (100.0 * share).max(1.0),
            system.describe_point(&example, varied)
        )),
        None => {}
    }
}

pub(crate) fn warn_if_incomplete(record: &mut Record, found: &Found) {
    if found.creeps {
        record.fall_short(
            "equilibria cannot be located, since slow terms are lost in the rounding of a far faster exchange; \
             make the exchanged total a state",
        );
    } else if found.has_continuum() {
        record.fall_short(
            "there is a continuum of equilibria, which cannot be listed or traced in full; \
             if a quantity is conserved, use it to remove a state",
        );
    } else if found.exhausted {
        record.fall_short("new equilibria were still turning up when the search ended; search a smaller box");
    }
}
