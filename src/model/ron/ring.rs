//! Reads the `ring` and `fit` sections. A ring is written out as ordinary states and equations too.

use indexmap::IndexMap;
use serde::Deserialize;

use crate::base::error::{Result, clipped};
use crate::formula::ast::Role;
use crate::formula::{Dialect, Fault, parse_equation, parse_family, parse_formula};
use crate::model::definition::{Definition, RateRing, StateFamily};
use crate::model::ron::reader::{Entries, Raw, Reader};

#[derive(Deserialize)]
#[serde(deny_unknown_fields, bound(deserialize = "'de: 'a"))]
struct RingSection<'a> {
    size: Raw<'a>,
    tau: Raw<'a>,
    kernel: Raw<'a>,
    transfer: Raw<'a>,
}

impl Reader<'_> {
    /// Reads the `ring` section, and gives `definition` the ring's states and equations.
    pub(super) fn ring(&self, raw: Raw, definition: &mut Definition) -> Result<(), Fault> {
        let (section, at): (RingSection, _) = (self.value(raw)?, self.offset_of(raw));
        let has_rates = definition.equations.iter().any(|equation| equation.role == Role::Derivative);
        if has_rates || !definition.states.is_empty() || !definition.noises.is_empty() {
            let message = "a system with a `ring` has no `states`, `noise`, `network` or differential equations";
            return Err(Fault::new(at, message));
        }
        let ring = RateRing {
            size: self.formula(section.size)?,
            tau: self.formula(section.tau)?,
            kernel: self.formula(section.kernel)?,
            transfer: self.formula(section.transfer)?,
            own_equations: definition.equations.len(),
        };
        // The kernel and the transfer become functions. Only their heads are parsed here, and the bodies are put in.
        for (head, body) in [("kernel(d) = 0", &ring.kernel), ("transfer(s) = 0", &ring.transfer)] {
            let mut equation = parse_equation(head, &|_| body.at)?;
            equation.body = body.clone();
            definition.equations.push(equation);
        }
        let (n, tau) = (format!("({})", ring.size), &ring.tau);
        // An index would hide a parameter of its name.
        let is_read = |index: &str| {
            format!("{n} {tau}").split(|c: char| !c.is_alphanumeric() && c != '_').any(|name| name == index)
        };
        let [i, j] = ["i", "j"].map(|index| if is_read(index) { format!("unit_{index}") } else { index.into() });
        let distance = format!("2*pi/{n}*min(abs({j} - {i}), {n} - abs({j} - {i}))");
        let input = format!("sum(kernel({distance})*transfer(s[{i}]) for {i} in 1..{n})/{n}");
        definition
            .equations
            .push(parse_equation(&format!("s[{j}]' = -s[{j}]/({tau}) + {input} for {j} in 1..{n}"), &|_| at)?);
        let (stem, span) = parse_family(&format!("s[1..{n}]"), &|_| ring.size.at)?;
        // A cue at the angle 0, so that a time course shows whether a bump is held.
        let initial = Some(parse_formula(&format!("-cos(2*pi*(j - 1)/{n})"), Dialect::Native, &|_| at)?);
        let about = "input".into();
        definition.states.push(StateFamily { stem, span, initial, at, about, ..StateFamily::default() });
        definition.ring = Some(ring);
        Ok(())
    }

    pub(super) fn fit(
        &self,
        entries: &Entries<(Raw, Raw)>,
        definition: &Definition,
    ) -> Result<IndexMap<String, [f64; 2]>, Fault> {
        let entry = |(key, bounds): &(Raw, (Raw, Raw))| {
            let (name, fault) = (self.name(key)?, |message: String| Fault::new(self.offset_of(key), message));
            if definition.parameters.iter().all(|parameter| parameter.name != name) {
                return Err(fault(format!("`{}` is listed under `fit`, but it is no parameter", clipped(&name))));
            }
            self.range(&name, *bounds).map(|bounds| (name, bounds))
        };
        entries.0.iter().map(entry).collect()
    }
}
