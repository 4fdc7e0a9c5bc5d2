//! Says where a network's mean field is no longer a theory of the network, and where the box hides its fast states.

use crate::analysis::diagram::{BranchPoint, Diagram, EndReason};
use crate::analysis::record::Record;
use crate::base::error::{Result, clipped};
use crate::base::text::significant;
use crate::field::pools::breakdown;
use crate::field::pools::transfer::Breakdown;
use crate::model::{Network, System, Varied};
use crate::numeric::random::Stream;
use crate::solver::roots::{Effort, Search};

/// The shifted threshold shortens each interval between spikes by about tau_AMPA/2. Above this share of the interval,
/// the reader is warned.
const ROUGH_SHARE: f64 = 0.25;
/// A branch stalls just short of the corner where a rate saturates, so rates this much higher are looked at.
const NUDGE: f64 = 1e-3;

/// Notes what is amiss with these equilibria, if the system is a network of pools.
pub(crate) fn review_states<'a>(
    system: &System,
    record: &mut Record,
    states: impl IntoIterator<Item = &'a [f64]>,
) -> Result<()> {
    if !system.is_network() || system.is_ring() {
        return Ok(());
    }
    let states: Vec<Vec<f64>> = states.into_iter().map(Vec::from).collect();
    review(system, &[], record, &states)?;
    look_beyond_box(system, record, states.is_empty())
}

/// Notes what is amiss with the points of a diagram, if the system is a network of pools.
pub(crate) fn review_diagram(system: &System, varied: &[Varied], diagram: &mut Diagram) -> Result<()> {
    if !system.is_network() || system.is_ring() {
        return Ok(());
    }
    let z = |point: &BranchPoint| point.state.values().iter().copied().chain([point.par]).chain(point.par2).collect();
    let points: Vec<Vec<f64>> = diagram.branches.iter().flat_map(|branch| &branch.points).map(z).collect();
    let (mut family, pools) = (system.network_family(&indices(varied))?, system.states().len());
    for branch in &mut diagram.branches {
        let ends = branch.ends.iter_mut().zip([branch.points.first(), branch.points.last()]);
        for (end, point) in ends.filter(|(end, _)| end.reason == EndReason::Stalled) {
            let Some(mut z): Option<Vec<f64>> = point.map(z) else { continue };
            let place = system.describe_point(&z, varied);
            z[..pools].iter_mut().for_each(|rate| *rate *= 1.0 + NUDGE);
            let network = family.at(&z[pools..]);
            let is_at_bound = z.iter().zip(possible_rates(network)).any(|(rate, [_, top])| *rate >= top);
            if is_at_bound || breakdown(network, &z[..pools]).is_some() {
                end.message = format!("ends where the mean field saturates, at {place}");
            }
        }
    }
    review(system, varied, &mut diagram.record, &points)?;
    if diagram.branches.is_empty() && varied.len() == 1 && !diagram.record.partial {
        diagram
            .record
            .fall_short(format!("the rates are all outside the box; {}", whole_box(system, &system.network()?)));
    }
    Ok(())
}

fn indices(varied: &[Varied]) -> Vec<usize> {
    varied.iter().map(|varied| varied.index).collect()
}

/// Each of `points` holds the rates, and then the varied parameters.
fn review(system: &System, varied: &[Varied], record: &mut Record, points: &[Vec<f64>]) -> Result<()> {
    let (mut family, pools, mut rough) = (system.network_family(&indices(varied))?, system.states().len(), None);
    for z in points {
        let (network, rates) = (family.at(&z[pools..]), &z[..pools]);
        if let Some((pool, cause)) = breakdown(network, rates) {
            let cause = match cause {
                Breakdown::NoVoltage => "has no mean voltage, since its NMDA current outweighs all other conductances",
                Breakdown::ThresholdBelowReset => "is driven so hard that its corrected threshold is below the reset",
            };
            record.fall_short(format!(
                "the mean field fails at {}: pool `{}` {cause}. Its rate of 1/t_ref is only a bound; `simulate` gives the \
                 network's",
                system.describe_point(z, varied),
                clipped(&network.pools[pool].name)
            ));
            return Ok(());
        }
        let limit = 2000.0 * ROUGH_SHARE / network.synapses.tau_ampa;
        rough = rough.or(rates.iter().any(|rate| *rate > limit).then_some(limit));
    }
    if let Some(limit) = rough {
        record.warn(format!(
            "above about {} Hz the mean field overstates the network's rates; compare it with `simulate`",
            significant(limit, 3)
        ));
    }
    Ok(())
}

/// The rates that the pools can have, in Hz.
fn possible_rates(network: &Network) -> Vec<[f64; 2]> {
    (0..network.pools.len()).map(|pool| [0.0, 1000.0 / network.cell(pool).t_ref]).collect()
}

fn whole_box(system: &System, network: &Network) -> String {
    let flags = system.states().iter().zip(possible_rates(network));
    let flags: Vec<String> =
        flags.map(|(state, [_, top])| format!("--box {}=0:{}", clipped(&state.name), top.ceil())).collect();
    format!("{} holds every possible rate", flags.join(" "))
}

/// The mean field has an equilibrium among the possible rates, so an empty box is never the whole answer.
fn look_beyond_box(system: &System, record: &mut Record, is_empty: bool) -> Result<()> {
    let network = system.network()?;
    let ranges = possible_rates(&network);
    let mut search = Search::new(&*system.field(&[])?, &ranges, &system.initial()).under(system.control());
    let mut roots: Vec<Vec<f64>> = Vec::new();
    // Searches from scattered starts seldom reach the corner where all pools saturate.
    roots.extend(search.near(&ranges.iter().map(|range| range[1]).collect::<Vec<_>>()).map(|root| root.z));
    let found = search.at(&[], Effort { least: 32, stretch: 4 }, &mut Stream::new(record.seed, 2));
    roots.extend(found.roots.into_iter().map(|root| root.z));
    let is_above =
        |z: &&Vec<f64>| z.iter().zip(record.bounds.values()).any(|(rate, [_, top])| *rate > top * (1.0 + 1e-9));
    let Some(z) = roots.iter().find(is_above) else { return Ok(()) };
    let (place, advice) = (system.describe_point(z, &[]), whole_box(system, &network));
    if is_empty {
        record.fall_short(format!("the rates settle above the box, at {place}; {advice}"));
    } else {
        record.warn(format!("there is another equilibrium above the box, at {place}; {advice}"));
    }
    Ok(())
}
