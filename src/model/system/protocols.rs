//! Finds and checks a system's protocols, and names what their statistics may use.

use crate::base::error::{Error, Result, clipped, unknown};
use crate::formula::is_name;
use crate::model::definition::protocol::DIVERGED;
use crate::model::{Formula, Inputs, Network, Protocol, Statistic, System};

/// The variable that is 1 in a trial of a ring that holds no second bump.
const SINGLE_BUMP: &str = "single_bump";

impl System {
    /// The protocol of that name, or else the file's first.
    pub(crate) fn protocol(&self, name: Option<&str>) -> Result<Option<(&String, &Protocol)>> {
        let all = &self.definition.protocols;
        match name {
            Some(name) => all
                .get_key_value(name)
                .map(Some)
                .ok_or_else(|| unknown("protocol", name, all.keys().map(String::as_str))),
            None => Ok(all.first()),
        }
    }

    pub(super) fn check_protocols(&self) -> Result<()> {
        for (name, protocol) in &self.definition.protocols {
            self.check_protocol(protocol).map_err(|error| match error {
                Error::Input(message) => {
                    Error::input(format!("{}, protocol `{}`: {message}", self.source.origin, clipped(name)))
                }
                located => located,
            })?;
        }
        Ok(())
    }

    fn check_protocol(&self, protocol: &Protocol) -> Result<()> {
        let Protocol { phases, conditions, rewards, statistics, .. } = protocol;
        let (variables, outcomes) = (self.trial_variables(protocol), protocol.outcomes());
        self.check_network_protocol(protocol)?;
        let refuse = |message: String| Err(Error::input(message));
        if phases.is_empty() || protocol.carry_over.as_ref().is_some_and(|carry| carry.trials == 0) {
            return refuse("it needs at least one phase, and a run at least one trial".into());
        }
        if let Some(name) = variables.iter().chain(statistics.keys()).find(|name| !is_name(name)) {
            return refuse(format!("`{}` is not a name: use a letter, then letters, digits and _", clipped(name)));
        }
        let is_reserved = |name: &String| {
            name == DIVERGED
                && (protocol.timeout() == name || phases.iter().any(|phase| phase.outcomes.contains_key(name)))
        };
        if let Some((_, name)) =
            variables.iter().enumerate().find(|(k, name)| variables[..*k].contains(name) || is_reserved(name))
        {
            return refuse(format!("`{}` is taken, and cannot name an outcome or a condition", clipped(name)));
        }
        if let Some(clock) = protocol.clock.as_ref().filter(|clock| phases.iter().all(|phase| phase.name != **clock)) {
            return Err(unknown("phase", clock, phases.iter().map(|phase| &*phase.name)));
        }
        if let Some(name) = rewards.keys().find(|name| !outcomes.contains(name)) {
            return Err(unknown("outcome", name, outcomes.iter().map(String::as_str)));
        }
        if phases.iter().any(|phase| phase.until.is_none() && !phase.outcomes.is_empty()) {
            return refuse("a phase with `outcomes` needs `until`".into());
        }
        protocol.equilibrate.iter().try_for_each(|state| self.state_index(state).map(drop))?;
        phases.iter().flat_map(|phase| phase.set.keys()).try_for_each(|name| self.parameter_index(name).map(drop))?;
        let check = |locals: &[String], formulas: Vec<&Formula>| {
            self.build(Inputs { locals, ..Inputs::default() }, |builder| builder.formulas(formulas)).map(drop)
        };
        let tests = phases.iter().flat_map(|phase| phase.outcomes.values().chain(&phase.until));
        self.timed().build(Inputs { locals: conditions, ..Inputs::default() }, |builder| builder.formulas(tests))?;
        let of_phases = phases.iter().flat_map(|phase| phase.set.values().chain([&phase.duration]));
        let settle = protocol.carry_over.iter().map(|carry| &carry.settle);
        check(conditions, of_phases.chain(rewards.values()).chain(&protocol.dt).chain(settle).collect())?;
        for (index, statistic) in statistics.values().enumerate() {
            match statistic {
                Statistic::Quantile { at, .. } if !(0.0..=1.0).contains(at) => {
                    return refuse(format!("a quantile is at 0 to 1, not {at}"));
                }
                Statistic::Derived(formula) => {
                    check(&statistics.keys().take(index).cloned().collect::<Vec<_>>(), vec![formula])?
                }
                _ => {}
            }
        }
        check(&variables, protocol.trial_formulas().collect())
    }

    /// The names of a network's mean rates in each named phase, such as `rest_nu_I`.
    pub(crate) fn phase_rates(&self, protocol: &Protocol) -> impl Iterator<Item = String> {
        let phases = protocol.phases.iter().filter(|phase| self.is_network() && !phase.name.is_empty());
        phases.flat_map(|phase| self.states.iter().map(|state| format!("{}_{}", phase.name, state.name)))
    }

    /// The names that a statistic's formulas may use besides the states, in the order in which a trial supplies them.
    pub(crate) fn trial_variables(&self, protocol: &Protocol) -> Vec<String> {
        let single = protocol.bump.iter().map(|_| SINGLE_BUMP.into());
        self.phase_rates(protocol).chain(single).chain(protocol.trial_variables()).collect()
    }

    /// Refuses `bump` without a spiking ring, and the fields that a network's trials do not support.
    fn check_network_protocol(&self, protocol: &Protocol) -> Result<()> {
        let network = self.definition.network.as_ref();
        if let Some(bump) = &protocol.bump {
            if network.and_then(Network::ring).is_none() {
                return Err(Error::input("`bump` needs a spiking network with a ring"));
            }
            let names = protocol.phases.iter().map(|phase| phase.name.as_str()).filter(|name| !name.is_empty());
            if names.clone().all(|name| name != bump.phase) {
                return Err(unknown("phase", &bump.phase, names));
            }
        }
        if network.is_some()
            && (protocol.carry_over.is_some() || !protocol.conditions.is_empty() || !protocol.equilibrate.is_empty())
        {
            return Err(Error::input(
                "a network's trials all start afresh and alike, so it takes no `carry_over`, `conditions` or `equilibrate`",
            ));
        }
        Ok(())
    }
}
