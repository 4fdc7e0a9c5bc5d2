//! Bad input gets a clear error and exit status 2.

use crate::common::{Folder, scalar_system};

#[test]
fn unknown_names_get_a_suggestion() {
    let folder = Folder::new();
    folder.refuse("diagram wilson_cowen", "did you mean `wilson_cowan`?");
    folder.refuse("diagram rate_1d --par theat", "did you mean `theta`?");
    folder.refuse("equilibria two_population --set gamaE=2", "did you mean `gammaE`?");
    folder.refuse("equilibria two_population --box s1=0:1", "did you mean `S1`?");
    folder.refuse("diagram two_population --y Nu1", "did you mean `nu1`?");
    folder.refuse("diagram lc --set v=1", "`v` is a state, not a parameter");
    folder.refuse("diagramm lc", "diagram");
    assert!(folder.list(".").is_empty());
}

#[test]
fn ranges_must_be_whole_and_in_order() {
    let folder = Folder::new();
    folder.refuse("diagram lc --par P=1:-1", "reversed; write -1:1");
    folder.refuse("equilibria lc --box v=2:1", "reversed");
    folder.refuse("diagram lc --par P=1:1", "empty");
    folder.refuse("diagram lc --par P=1", "NAME=LO:HI");
    folder.refuse("diagram lc --par P=:1", "a number is missing");
    folder.refuse("diagram lc --par tau_v", "--par tau_v=LO:HI");
}

#[test]
fn values_must_be_finite_numbers() {
    let folder = Folder::new();
    for option in ["--set C=NaN", "--set C=-inf", "--set C=1e999", "--par P=0:inf", "--box v=nan:1"] {
        folder.refuse(&format!("diagram lc {option}"), "not a finite number");
    }
    folder.refuse("diagram lc --set C=0,5", "the decimal mark is a point");
    folder.refuse("diagram lc --set C", "NAME=VALUE");
    folder.refuse("diagram lc --threads 0", "--threads");
    folder.refuse("diagram lc --seed -1", "--seed");
}

#[test]
fn faults_in_a_file_are_located() {
    let folder = Folder::new();
    folder.write("circle.ron", scalar_system(&["x' = a", "a = b + x", "b = a*p"]));
    folder.refuse("diagram circle.ron", "circular definition: a -> b -> a");
    folder.write("typo.ron", scalar_system(&["x' = p - tanhh(x)"]));
    folder.refuse("show typo.ron", "typo.ron:4:27: unknown function `tanhh`; did you mean `tanh`?");
    folder.write("nan.ron", scalar_system(&["x' = p - x"]).replace("0.5", "NaN"));
    folder.refuse("equilibria nan.ron", "not a finite number");
    folder.refuse("show absent.ron", "cannot read absent.ron");
    folder.refuse("diagram lc --y v+", "formula:1:3");
}

#[test]
fn destinations_are_checked_before_anything_is_written() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("folder.svg")).unwrap();
    folder.write("file", "");
    folder.refuse("diagram lc -o good.svg -o absent/d.svg", "cannot write absent/d.svg: there is no folder absent");
    folder.refuse("diagram lc -o good.svg -o d.eps", "must end in .pdf, .svg, .png, .csv or .json");
    folder.refuse("equilibria lc -o folder.svg", "it is a folder");
    folder.refuse("equilibria lc -o file/d.svg", "cannot write file/d.svg");
    assert_eq!(folder.list("."), ["file", "folder.svg"]);
}

#[test]
fn counts_may_have_an_exponent_but_no_fraction() {
    let folder = Folder::new();
    assert_eq!(folder.json("trials rate_1d --time 0.1 -n 1e4")["options"]["count"], 10_000);
    let swept = folder.json("sweep rate_1d --time 0.1 --grid theta=0:1:1e1 -n 2.5E1 -o s.json");
    assert_eq!((swept["cells"].as_array().unwrap().len(), &swept["options"]["trials"]["count"]), (10, &25.into()));
    for option in [
        "trials lc_task -n",
        "basins rate_1d -n",
        "basins rate_1d --resolution",
        "portrait lc --trials",
        "portrait lc --resolution",
        "diagram lc --doublings",
        "diagram spiking_bistable --simulate -n",
        "bump predict ring_rate --points",
        "bump predict ring_spiking --simulate -n",
        "equilibria lc --threads",
    ] {
        folder.refuse(&format!("{option} 1e-1"), "as in 500 or 1e4");
    }
    folder.refuse("trials lc_task -n 1e30", "too large");
    folder.refuse("trials lc_task -n 10,000", "digits alone");
    folder.refuse("trials lc_task -n -5", "not a count");
    folder.refuse("trials lc_task --time-limit 0", "more than 0 seconds");
    folder.succeed("equilibria lc --time-limit 1e300 --json");
}
