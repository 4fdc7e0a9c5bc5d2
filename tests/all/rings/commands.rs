use super::{KERNEL, TRANSFER, assert_close, edited};
use crate::common::Folder;

#[test]
fn a_fit_is_saved_as_a_system_and_drawn_again() {
    let folder = Folder::new();
    for (system, target, g1) in [("ring_rate", "g0=2,g1=44,g_sigma=0.6,g_r=3", 44.0), ("ring_spiking", "g1=30", 30.0)] {
        let fit = folder.json(&format!("bump fit {system} --target {target} --save fitted.ron -o fit.json -o fit.svg"));
        assert!(fit["stable"] == true && fit["rmse"].is_number() && fit["fitted"]["w_sigma"].is_number());
        let again = folder.json("bump predict fitted.ron -o bump.json -o bump.svg -o bump.csv");
        assert_close(&[&fit, &again].map(|result| result["bump"]["g1"].as_f64().unwrap()), &[g1; 2], 1e-5);
        assert!(folder.read("bump.csv").starts_with("angle,predicted,full"));
        for name in ["fit", "bump"] {
            folder.succeed(&format!("plot {name}.json -o again.svg"));
            assert_eq!(folder.read("again.svg"), folder.read(&format!("{name}.svg")));
        }
    }
}

#[test]
fn no_bump_is_an_answer_and_an_unreachable_target_is_a_failure() {
    let folder = Folder::new();
    assert!(folder.succeed("bump predict ring_rate --set w1=1").contains("No bump exists here"));
    let flat = folder.json("bump predict ring_rate --set w1=1");
    assert!(flat["bump"].is_null() && flat["stable"] == false);
    let run = folder.run("bump fit ring_rate --target g1=60 --free w1 -o fit.json");
    assert!(run.status == Some(1) && run.stderr.contains("above the highest rate"), "{run:?}");
    assert!(folder.read("fit.json").contains("\"reached\":false"));
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let folder = Folder::new();
    for (arguments, message) in [
        ("bump predict lc", "is no ring"),
        ("bump predict ring_rate --points 3", "4 to 64 sampling points"),
        ("bump predict ring_rate --heights 0.5,1.5", "between 0 and 1"),
        ("bump predict ring_rate --set N=3", "8 to 2000 units"),
        ("bump predict ring_rate --set tau_s=0", "`tau` must be positive"),
        ("bump predict ring_rate --set w_sigma=0", "`kernel` is not finite"),
        ("bump predict ring_spiking --set w_plus=9", "cannot be negative"),
        ("bump fit ring_rate", "needs --target"),
        ("bump fit ring_rate --target g_sigm=1", "did you mean `g_sigma`"),
        ("bump fit ring_rate --target g1=1,g1=2", "twice"),
        ("bump fit ring_rate --target g_sigma=35", "rad, but it is 35"),
        ("bump fit ring_rate --target g1=30 --free N", "cannot vary continuously"),
        ("bump fit ring_rate --target g1=30 --free w1=3:1", "reversed"),
        ("bump fit ring_rate --target g1=30 --save fitted.txt", "must end in .ron"),
        ("bump fit ring_rate --profile missing.csv", "cannot read missing.csv"),
        ("diagram ring_rate --y s1", "quantity of a ring"),
        ("diagram ring_rate --cycles", "no cycles"),
        ("diagram ring_spiking --par w_plus=2:20", "cannot be negative"),
        ("diagram ring_rate --ansatz --par2 w0", "cannot go with --par2"),
        ("diagram lc --ansatz", "this system is none"),
        ("sweep ring_rate --grid w1=2,3 --statistic wdth", "did you mean `width`"),
    ] {
        folder.refuse(arguments, message);
    }
    assert_eq!(folder.list("."), [""; 0]);
    for (change, message) in [
        ((KERNEL, "w0 + x"), "unknown name `x`"),
        ((TRANSFER, "s + s1"), "may not use the state"),
        (("size: \"N\"", "size: 10.5"), "whole number"),
        (("fit: {\"w0\"", "fit: {\"w9\""), "is no parameter"),
    ] {
        let error = edited(&[change]).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}
