//! A network's measured rates on the diagram of its mean field.

use std::fmt::{self, Formatter};

use crate::analysis::diagram::{Diagram, SimulatedState};
use crate::analysis::trials::Estimate;
use crate::base::text::Table;
use crate::report::figure::{Colour, ErrorBars, Fill, Markers, Panel, Symbol};
use crate::report::results::caption::with_error;
use crate::report::results::caption::{MOST_ROWS, write_omitted};

impl Diagram {
    pub(super) fn write_simulated(&self, f: &mut Formatter) -> fmt::Result {
        if self.simulated.is_empty() {
            return Ok(());
        }
        let (par, y) = (self.options.par.as_deref().unwrap_or_default(), self.options.y.as_deref().unwrap_or_default());
        writeln!(f, "\n{} in each stable state, and in the network's trials that held it", self.record.with_unit(y))?;
        let (mut table, states) = (Table::default(), self.simulated.iter().take(MOST_ROWS));
        let gap = |state: &SimulatedState| Some(state.y.value? - state.theory_y?);
        // The gap in per cent, which means nothing for a silent pool.
        let share =
            |state: &SimulatedState| Some(100.0 * gap(state)? / state.theory_y.filter(|y| y.abs() > 1e-6)?.abs());
        table.numbers(&self.record.with_unit(par), 6, states.clone().map(|state| Some(state.par)));
        table.numbers("mean field", 5, states.clone().map(|state| state.theory_y));
        table.words("network", states.clone().map(|state| with_error(Some(&state.y))));
        table.words(
            "difference",
            states.clone().map(|state| with_error(Some(&Estimate { value: gap(state), ..state.y }))),
        );
        table.numbers("in %", 2, states.clone().map(share));
        table.words("held", states.map(|state| format!("{} of {}", state.held, state.trials)));
        write!(f, "{table}")?;
        write_omitted(f, self.simulated.len(), MOST_ROWS)
    }

    pub(super) fn draw_simulated(&self, panel: &mut Panel) {
        let measured = |state: &SimulatedState| Some([state.par, state.y.value?]);
        let mut mark = |points: Vec<[f64; 2]>, symbol, fill, legend: &str| {
            if !points.is_empty() {
                panel.add(Markers::new(points).symbol(symbol).fill(fill).colour(Colour::BLUE).legend(legend));
            }
        };
        let (all, some): (Vec<_>, Vec<_>) = self.simulated.iter().partition(|state| state.held == state.trials);
        mark(all.into_iter().filter_map(measured).collect(), Symbol::Triangle, Fill::Solid, "network");
        mark(
            some.into_iter().filter_map(measured).collect(),
            Symbol::Triangle,
            Fill::Open,
            "network, some trials left",
        );
        let lost = self.simulated.iter().filter(|state| state.held == 0);
        let lost = lost.filter_map(|state| Some([state.par, state.theory_y?]));
        mark(lost.collect(), Symbol::Cross, Fill::Solid, "network, all trials left");
        let bars = self.simulated.iter().filter_map(|state| Some([state.par, state.y.value?, state.y.se?]));
        panel.add(ErrorBars::new(bars).colour(Colour::BLUE));
    }
}
