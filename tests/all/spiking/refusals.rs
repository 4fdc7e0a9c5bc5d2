//! Impossible networks, and commands that a network cannot serve.

use crate::common::Folder;

#[test]
fn impossible_values_are_named() {
    let folder = Folder::new();
    for (arguments, message) in [
        ("trials spiking_decision --set gammaI=-1", "conductance `g_GABA` onto excitatory cells cannot be negative"),
        ("simulate spiking_bistable --set w_plus=9", "weight from pool `2` onto pool `1` cannot be negative"),
        ("simulate ring_spiking --set w_plus=9", "weight between distant cells"),
        ("trials spiking_bistable --set f=0.5", "pool `3` is empty"),
        ("trials spiking_bistable --set N=1e9", "more than 10000000 cells"),
        ("trials spiking_bistable --set lambda=-3000", "input rate of pool `1`"),
        ("trials spiking_bistable --set lambda=1e12", "events in a step"),
        ("trials spiking_decision --dt 1.5", "above the refractory time of inhibitory cells"),
        ("simulate spiking_decision --dt 0", "time step must be positive"),
        ("simulate spiking_decision --time -1", "must be positive"),
        ("simulate spiking_decision --time 1e9", "many hours"),
        ("simulate spiking_decision --step N=1000@100", "cannot change during a run"),
        ("diagram spiking_bistable --par w_plus=1:9", "at w_plus = 9, the weight"),
        ("trials spiking_decision -n 0", "number of trials"),
    ] {
        folder.refuse(arguments, message);
    }
    assert!(folder.list(".").is_empty());
}

#[test]
fn faults_in_a_file_are_named() {
    let folder = Folder::new();
    let source = folder.succeed("show spiking_bistable --source");
    for (from, to, message) in [
        ("name: \"2\"", "name: \"1\"", "unknown pool `2`"),
        ("name: \"I\"", "name: \"3\"", "two pools named `3`"),
        ("g_ext: 2.08", "g_ext: \"nu_1\"", "not the pools' rates"),
        ("g_ext: 2.08", "g_ext: \"kk\"", "`kk`"),
        ("g_ext: 2.08,", "", "`g_ext` is missing"),
        ("V_reset: -55", "V_reset: -40", "must be below"),
        ("dt: 0.1", "dt: 5", "above the refractory time"),
        ("\"k = 1000/N\",", "\"k = 1\", \"x' = 1\",", "no differential equations"),
        (
            "statistics: {",
            "bump: (phase: \"hold\", frame: 1, every: 1), statistics: {",
            "needs a spiking network with a ring",
        ),
    ] {
        folder.write("edited.ron", source.replacen(from, to, 1));
        folder.refuse("show edited.ron", message);
    }
}

#[test]
fn a_network_says_what_it_lacks() {
    let folder = Folder::new();
    folder.refuse("equilibria ring_spiking", "no equations of pool rates");
    folder.refuse("trials spiking_decision --init nu_1=3", "random voltages");
    folder.refuse("trials spiking_decision --noise-scale 2", "--noise-scale cannot");
    folder.refuse("simulate spiking_decision --rest", "drop --rest");
    folder.refuse("diagram spiking_decision --set gammaE=0", "needs noisy external input");
    folder.refuse("diagram lc --simulate", "needs a spiking network");
    folder.refuse("simulate lc --protocol cued", "for spiking networks");
    folder.refuse("bump predict ring_rate --simulate", "spiking cells");
    folder
        .refuse("sweep spiking_decision --grid E=0,1 --best accuracy --against threshold=10,20", "changes the trials");
}

#[test]
fn a_step_that_the_conductances_outrun_makes_the_result_partial() {
    let folder = Folder::new();
    for command in ["trials -n 2", "simulate"] {
        let run = folder.run(&format!("{command} spiking_decision --set gammaE=1e6 --json"));
        assert!(run.status == Some(1) && run.stderr.contains("smaller --dt"), "{}", run.stderr);
    }
}
