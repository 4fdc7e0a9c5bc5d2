//! The system files that are embedded in the program.

macro_rules! bundle {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../systems/", $name, ".ron")))),*]
    };
}

/// Name and text of each bundled system.
pub(super) const BUNDLED: &[(&str, &str)] = bundle![
    "four_population_a",
    "four_population_b",
    "two_population",
    "lc",
    "lc_usher_davelaar",
    "lc_task",
    "fitzhugh_nagumo",
    "wilson_cowan",
    "wilson_cowan_modulated",
    "burster",
    "integrate_and_fire",
    "rate_1d",
    "ring_rate",
    "ring_spiking",
    "spiking_decision",
    "spiking_bistable",
];
