//! The commands on networks.

use serde_json::Value;

use crate::common::Folder;

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

/// Two pools of one cell. With no noise to speak of, the first fires regularly and drives the second.
const PAIR: &str = r#"System(
    parameters: {"delay": 0},
    network: (
        excitatory: (C: 500, g_L: 25, V_L: -70, V_thr: -50, V_reset: -60, t_ref: 2,
            g_ext: 1e-6, g_AMPA: 0, g_NMDA: 0, g_GABA: 0),
        inhibitory: (C: 10, g_L: 20, V_L: -70, V_thr: -50, V_reset: -70, t_ref: 8,
            g_ext: 0, g_AMPA: 100, g_NMDA: 0, g_GABA: 0),
        synapses: (V_E: 0, V_I: -70, tau_AMPA: 2, tau_GABA: 5, tau_NMDA: 100, tau_rise: 2,
            alpha: 0.5, beta: 0.062, gamma: 0.28, delay: "delay"),
        drive: Gaussian,
        background: 1.25e10,
        pools: [(name: "a", size: 1), (name: "b", size: 1, inhibitory: true)],
        dt: 0.01,
        window: 50,
    ),
)"#;

#[test]
fn a_lone_cell_fires_at_the_exact_interval_and_its_spikes_arrive_after_the_delay() {
    let folder = Folder::new();
    folder.write("pair.ron", PAIR);
    let spikes = |delay: f64| {
        let result = folder.json(&format!("simulate pair.ron --time 100 --set delay={delay}"));
        ["a", "b"].map(|pool| result["pools"][pool]["spike_times"].as_array().unwrap().iter().map(number).collect())
    };
    let ([sent, at_once], [_, delayed]): ([Vec<f64>; 2], [Vec<f64>; 2]) = (spikes(0.0), spikes(1.5));
    // The drive doubles the conductance: the voltage tends to -35 mV with a time constant of 10 ms.
    let interval = 2.0 + 10.0 * (25.0_f64 / 15.0).ln();
    assert!(sent.len() > 10 && sent.windows(2).all(|pair| (pair[1] - pair[0] - interval).abs() < 0.02), "{sent:?}");
    assert!((0.0..0.1).contains(&(at_once[0] - sent[0])) && (delayed[0] - at_once[0] - 1.5).abs() < 1e-9);
}

#[test]
fn a_run_is_written_as_spikes_or_rates_and_drawn_again() {
    let folder = Folder::new();
    let table = folder.succeed("simulate spiking_decision --time 1200 -o spikes.csv -o run.json -o run.svg");
    let spikes = folder.read("spikes.csv");
    let times: Vec<f64> = spikes.lines().skip(1).map(|line| line.split(',').next().unwrap().parse().unwrap()).collect();
    assert!(spikes.starts_with("time,pool,cell\n") && times.is_sorted() && times[times.len() - 1] <= 1200.0);
    assert!(table.contains(&format!("{} spikes of 2000 cells in 1200 ms", times.len())), "{table}");
    folder.succeed("plot run.json -o again.svg");
    assert_eq!(folder.read("again.svg"), folder.read("run.svg"));

    folder.succeed("simulate spiking_bistable --pulse cue=400@100:300 --time 300 --rates -o rates.csv");
    let rates = folder.read("rates.csv");
    let last: Vec<f64> = rates.lines().last().unwrap().split(',').map(|cell| cell.parse().unwrap()).collect();
    assert!(rates.starts_with("time,nu_1,nu_2,nu_3,nu_I\n") && last[0] == 300.0 && last[1] > 5.0 * last[2], "{last:?}");
}

#[test]
fn a_ring_holds_its_bump_where_the_cue_was_with_ampa_synapses_too() {
    let folder = Folder::new();
    let source = folder.succeed("show ring_spiking --source");
    folder.write("ring.ron", source.replace("centre: 0", "centre: 3").replace("g_AMPA: 0,", "g_AMPA: 0.005,"));
    let ring = &folder.json("simulate ring.ron --time 1300")["ring"];
    let last = |row: usize| number(ring["rates"][row].as_array().unwrap().last().unwrap());
    assert!(last(0) + last(49) > 40.0 && last(24) + last(25) < 10.0, "{ring}");
}

#[test]
fn a_seed_gives_the_same_trials_on_any_number_of_threads_and_in_a_sweep() {
    let (folder, short) = (Folder::new(), "spiking_decision --set t_wait=100 --set t_max=100 -n 3");
    let [one, three] = [1, 3].map(|threads| folder.json(&format!("trials {short} --seed 5 --threads {threads}")));
    assert_eq!(one, three);
    assert_ne!(one["statistics"], folder.json(&format!("trials {short} --seed 6"))["statistics"]);
    let cell = &folder.json(&format!("sweep {short} --grid gammaE=1,2 --grid gammaI=1,2"))["cells"][2];
    let again = folder.json(&format!("trials {short} --set gammaE=2 --seed {}", cell["seed"]));
    assert_eq!(cell["statistics"], again["statistics"]);
}

#[test]
fn an_impulsive_trial_still_measures_the_rates_before_the_stimulus() {
    let result = Folder::new().json("trials spiking_decision --set gammaE=2 --set gammaI=1.05 -n 2");
    let value = |name: &str| number(&result["statistics"][name]["value"]);
    assert_eq!([value("impulsive"), value("mean_decision_time")], [1.0, 0.0]);
    assert!(value("rest_nu_I") > 40.0 && number(&result["trials"]["time"][0]) < -500.0);
}

#[test]
fn a_diagram_shows_the_network_in_each_stable_state() {
    let folder = Folder::new();
    let result = folder.json("diagram spiking_bistable --set w_plus=1.8 --simulate --at 0 -n 3 -o d.json -o d.svg");
    let states = result["simulated"].as_array().unwrap();
    assert_eq!(states.iter().map(|state| number(&state["held"])).collect::<Vec<_>>(), [3.0, 3.0]);
    let high = &states[1];
    assert!((number(&high["theory_y"]) - 44.841).abs() < 1e-3);
    assert!((number(&high["y"]["value"]) - 40.74).abs() < 3.0 * number(&high["y"]["se"]).hypot(0.19) + 0.02 * 40.74);
    assert!(folder.read("d.svg").contains("network") && folder.succeed("plot d.json -o d.svg").contains("3 of 3"));
    // Just past their fold, the decision states are too shallow for a network of this size.
    let shallow = folder.json("diagram spiking_bistable --par w_plus --simulate --at 1.635 -n 2");
    assert_eq!(shallow["simulated"][2]["held"], 0);
}

#[test]
fn a_prediction_shows_the_measured_bump() {
    let folder = Folder::new();
    let result = folder.json("bump predict ring_spiking --simulate -n 2 -o bump.svg");
    let (simulated, predicted) = (&result["simulated"], number(&result["bump"]["g1"]));
    let measured = number(&simulated["statistics"]["g1"]["value"]);
    assert_eq!(number(&simulated["differences"]["g1"]["value"]), measured - predicted);
    assert!((measured / predicted - 1.05).abs() < 0.03 && folder.read("bump.svg").contains("network, 2 trials"));
}

#[test]
fn sweeps_of_several_models_are_compared() {
    let folder = Folder::new();
    let spiking = folder.json("sweep spiking_decision --grid E=0.3,0.5 -n 3 -o a.json");
    let reduced = folder.json("sweep two_population --grid E=0.5,0.7 -n 50 -o b.json");
    let result = folder.json("plot a.json b.json -o both.json -o both.csv -o both.svg");
    let time = |cell: &Value, kind: &str| number(&cell[kind]["mean_decision_time"]["value"]);
    let cells = &result["models"][1]["cells"];
    let gap = time(&reduced["cells"][0], "statistics") - time(&spiking["cells"][1], "statistics");
    assert_eq!(time(&cells[0], "differences"), gap);
    assert!(cells[1]["differences"].as_object().unwrap().is_empty());
    assert_eq!(folder.json("plot both.json"), result);
    folder.succeed("sweep two_population --grid mu0=30,40 -n 5 -o c.json");
    folder.refuse("plot a.json c.json", "c.json is not a sweep over `E` alone");
    folder.refuse("plot a.json b.json --statistic rest_nu_3", "unknown shared statistic");
}
