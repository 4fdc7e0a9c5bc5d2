//! A spiking ring's measured bump, alone or on its prediction.

use std::f64::consts::PI;
use std::fmt::{self, Formatter};

use super::curve;
use crate::analysis::bump::SimulatedBump;
use crate::analysis::trials::MeasuredBump;
use crate::base::error::clipped;
use crate::base::text::{Table, counted, significant};
use crate::field::ring::shape::Bump;
use crate::report::figure::{Axis, Colour, Dots, Panel, Weight};
use crate::report::results::caption::{MOST_ROWS, with_error};

impl MeasuredBump {
    /// The profile, under the shape that was fitted to it.
    pub(crate) fn panel(&self) -> Panel {
        let angle = Axis::new("angle from the peak (rad)").range(-PI, PI);
        let mut panel = Panel::new(angle, Axis::new("rate (Hz)")).with(self.dots());
        let values: Option<Vec<f64>> = self.bump.values().map(|estimate| estimate.value).collect();
        if let Some(&[g0, g1, g_sigma, g_r]) = values.as_deref() {
            panel.add(curve(&Bump::new(g0, g1, g_sigma, g_r)).weight(Weight::Thin).legend("fitted shape"));
        }
        panel.title("Bump")
    }

    fn dots(&self) -> Dots {
        let points = self.angles.iter().zip(&self.rates).map(|(angle, rate)| [*angle, *rate]);
        Dots::new(points).colour(Colour::PURPLE).legend(format!("network, {}", counted(self.trials, "trial", "trials")))
    }
}

pub(super) fn draw(simulated: Option<&SimulatedBump>, panel: &mut Panel) {
    if let Some(simulated) = simulated {
        // Underneath, so that the curves of the theory stay whole.
        panel.layers.insert(0, simulated.profile.dots().into());
    }
}

pub(super) fn write(simulated: Option<&SimulatedBump>, f: &mut Formatter) -> fmt::Result {
    let Some(SimulatedBump { profile, statistics, predicted, differences, rmse, .. }) = simulated else {
        return Ok(());
    };
    let (mut table, names) = (Table::default(), statistics.keys().take(MOST_ROWS));
    table.words("statistic", names.clone().map(|name| clipped(name)));
    table.numbers("predicted", 5, names.clone().map(|name| predicted.get(name).copied()));
    table.words("network", names.clone().map(|name| with_error(statistics.get(name))));
    table.words("difference", names.map(|name| with_error(differences.get(name))));
    let rmse = rmse.map(|rmse| format!(", with an RMSE of {} Hz from the prediction", significant(rmse, 3)));
    write!(
        f,
        "\nThe spiking ring in {}{}\n{table}",
        counted(profile.trials, "trial", "trials"),
        rmse.unwrap_or_default()
    )
}
