//! Models with time, events or slaved states of several values are never answered wrongly in silence.

use crate::common::Folder;

#[test]
fn a_driven_spring_is_refused_with_the_amplitude_that_would_help() {
    let folder = Folder::new();
    folder.write("m.ode", "par w=1, f=0.3\nx'=v\nv'=f*cos(w*t)-0.1*v-x-x^3");
    for command in ["diagram m.ode --par w=0.5:2 --cycles", "simulate m.ode"] {
        folder.refuse(command, "m.ode:3:12: explicit time");
        folder.refuse(command, "; --set f=0 switches the forcing off");
    }
    folder.succeed("simulate m.ode --set f=0 --json");
    folder.refuse("diagram m.ode --par f=0:1 --set f=0", "time comes in once f is varied");
    folder.refuse("simulate m.ode --set f=0 --y x*t", "this formula must depend on the states and parameters alone");
}

#[test]
fn advice_on_pulses_names_only_parameters_that_switch_them_off() {
    let folder = Folder::new();
    folder.write("fixed.ode", "par rest=1, rate=1\nx'=rate*(rest+2*heav(t-5)-x)\ninit x=1\n@ total=10");
    for command in ["simulate fixed.ode", "diagram fixed.ode --par rest=0:2"] {
        folder.refuse(command, "must be autonomous; write a parameter in place of a step");
    }
    folder.write("two.ode", "par on=5, a=1, b=2\nx'=a*heav(t-on)+b*heav(t-2*on)-x");
    folder.refuse("equilibria two.ode", "--set a=0 --set b=0 switches");
}

#[test]
fn the_advice_on_an_event_leads_to_the_diagram() {
    let (folder, flow) = (Folder::new(), "par drive=0.5\nu'=u-u^3/3-r+drive\nr'=0.08*(u+0.7-0.8*r)\n");
    folder.write("m.ode", format!("{flow}last'=0\nglobal 1 u {{last=t}}"));
    folder.refuse("diagram m.ode --par drive=0:1", "m.ode:5:1: events (`global`) are not supported");
    folder.refuse("diagram m.ode --par drive=0:1", "make a parameter of any state that only events change");
    folder.write("m.ode", format!("{flow}par last=0"));
    let hopf = &folder.json("diagram m.ode --par drive=0:1")["special_points"][0];
    assert!(hopf["kind"] == "hopf" && (hopf["par"].as_f64().unwrap() - 0.33128).abs() < 1e-5, "{hopf}");
}

#[test]
fn a_portrait_of_three_wells_warns_that_it_shows_one_of_them() {
    let folder = Folder::new();
    folder.write("m.ode", "par a=1\nx'=a*x-x^3\ny'=a*y-y^3\nz'=a*z-z^3");
    let run = folder.run("portrait m.ode --basins --resolution 20 --box x=-2:2 --box y=-2:2 --box z=-2:2 --json");
    assert!(run.stderr.starts_with("warning: ") && run.stderr.contains("several"), "{}", run.stderr);
}
