//! Cycles of stiff, steep and badly scaled models. Values are from closed forms, or from integration by SciPy.

use std::f64::consts::TAU;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use foldline::SpecialKind::{CycleBranchPoint, CycleFold, Homoclinic, Hopf, PeriodDoubling, Torus};
use foldline::{BranchKind, BranchPoint, Control, Diagram, DiagramOptions, EndReason, Report, System, diagram};

use crate::common::Folder;
use crate::cycles::{cycles, ends, with_cycles};
use crate::models::{assert_points, places};

const PREDATOR_PREY: &str = "par k=4\nn'=n*(1-n/k)-n*p/(1+n)\np'=p*(n/(1+n)-0.25)\ninit n=1, p=1";
const CANARD: &str = "par drive=0\nu'=u-u^3/3-r+drive-s\nr'=0.005*(u+0.7-0.8*r)\ns'=-s/100\ninit u=-1.2,r=-0.6";
const BURSTER: &str = "par i=0, r=0.006\nx'=y-x^3+3*x^2+i-z\ny'=1-5*x^2-y\nz'=r*(4*(x+1.6)-z)";

fn ode(text: &str) -> System {
    System::from_ode(text).unwrap()
}

fn boxed(text: &str, [low, high]: [f64; 2]) -> System {
    let mut system = ode(text);
    let names: Vec<String> = system.states().iter().map(|state| state.name.clone()).collect();
    names.iter().for_each(|name| system.set_bounds(name, low, high).unwrap());
    system
}

/// A diagram with cycles that may be partial.
fn attempted(system: &System, par: &str, [low, high]: [f64; 2], orbits: &[f64]) -> Diagram {
    let mut options = DiagramOptions::over(par, low, high);
    (options.cycles, options.orbits) = (true, orbits.to_vec());
    diagram(system, &options).unwrap()
}

fn points(result: &Diagram) -> impl Iterator<Item = &BranchPoint> {
    cycles(result).into_iter().flat_map(|branch| &branch.points)
}

#[track_caller]
fn assert_stable_periods(result: &Diagram, periods: &[(f64, f64)]) {
    for (par, period) in periods {
        let found: Vec<f64> =
            result.orbits.iter().filter(|it| it.par == *par && it.stable).map(|it| it.period).collect();
        assert!(matches!(found[..], [one] if (one / period - 1.0).abs() < 1e-6), "at {par}: {found:?}, not {period}");
    }
}

#[track_caller]
fn assert_warned(result: &Diagram, words: &str) {
    let count = result.record.warnings.iter().filter(|warning| warning.contains(words)).count();
    assert_eq!(count, 1, "{words:?} in {:?}", result.record.warnings);
}

#[test]
fn deep_troughs_keep_their_periods() {
    let result = with_cycles(&ode(PREDATOR_PREY), "k", [1.0, 20.0], &[8.0, 10.0, 12.0]);
    assert_points(&result, &[(Hopf, &[5.0 / 3.0])], 1e-9);
    assert_stable_periods(&result, &[(8.0, 54.04993), (10.0, 66.32106), (12.0, 78.67153)]);
    assert_relative_eq!(result.orbits[1].min["n"] / 1.73e-15, 1.0, max_relative = 2e-3);
    assert_relative_eq!(points(&result).last().unwrap().period.unwrap(), 128.46226, max_relative = 1e-6);

    // No Hopf point is in reach, so a trajectory has to get through the trough.
    let far = with_cycles(&ode(PREDATOR_PREY), "k", [19.5, 20.5], &[20.0]);
    assert_stable_periods(&far, &[(20.0, 128.46226)]);
}

#[test]
fn states_that_dwindle_together_make_no_false_fold() {
    let virus = "par b=20\ns'=s*(1-s-i)-s*v\ni'=s*v-2*i\nv'=2*b*i-s*v-0.1*v\ninit s=0.5, i=0.01, v=0.5";
    let result = with_cycles(&ode(virus), "b", [1.5, 20.0], &[]);
    assert_points(&result, &[(Hopf, &[3.4359958])], 1e-7);
    assert!(points(&result).skip(1).all(|point| point.stable));
    assert_relative_eq!(points(&result).last().unwrap().period.unwrap(), 192.4526, max_relative = 1e-6);
}

#[test]
fn a_relaxation_cycle_under_a_square_root_joins_its_hopf_points() {
    let text = "par feed=0.2\nuse=2*(0.001+b)*a^2/(3000+(0.001+b)*a^2+400*b)\na'=0.005*(feed-use)\n\
        b'=0.005*(use-0.1*sqrt(b))\ninit a=60,b=4";
    let result = with_cycles(&ode(text), "feed", [0.0, 1.0], &[0.05]);
    assert_eq!(ends(&result), [[EndReason::Hopf; 2]]);
    assert_stable_periods(&result, &[(0.05, 211160.5)]);
}

#[test]
fn the_classic_stiff_oscillators_have_their_known_periods() {
    // Van der Pol's oscillator with mu = 1000, and the Oregonator of Field and Noyes.
    let result = with_cycles(&ode("par a=0\nx'=1000*(y+x-x^3/3)\ny'=(a-x)/1000\ninit x=2"), "a", [-1.5, 1.5], &[0.0]);
    assert_eq!(ends(&result), [[EndReason::Hopf; 2]]);
    assert_stable_periods(&result, &[(0.0, 1614.4011)]);
    let text = "par f=1\nx'=77.27*(y-x*y+x-8.375e-6*x^2)\ny'=(-y-x*y+f*z)/77.27\nz'=0.161*(x-z)\ninit x=1,y=2,z=3";
    assert_stable_periods(&with_cycles(&ode(text), "f", [0.8, 1.2], &[1.0]), &[(1.0, 302.85805)]);
}

#[test]
fn a_planar_canard_never_doubles() {
    let result = with_cycles(&ode(CANARD), "drive", [0.0, 1.0], &[]);
    assert_points(&result, &[(Hopf, &[0.294165]), (CycleFold, &[0.293698])], 2e-6);
}

#[test]
fn a_canard_whose_plane_is_hidden_is_right_or_unresolved() {
    // The same model in u and q = s + u, so that every state seems to act on the others.
    let text =
        "par drive=0\ns=q-u\nf=u-u^3/3-r+drive-s\nu'=f\nr'=0.005*(u+0.7-0.8*r)\nq'=f-s/100\ninit u=-1.2,r=-0.6,q=-1.2";
    let result = attempted(&ode(text), "drive", [0.0, 1.0], &[]);
    assert_eq!(places(&result, PeriodDoubling), [0.0; 0]);
    let is_unresolved = points(&result).any(|point| point.unresolved);
    assert_eq!((result.record.partial, places(&result, CycleFold).len() == 1 || is_unresolved), (is_unresolved, true));
    assert!(points(&result).filter(|point| point.par > 0.3).all(|point| point.stable));
}

#[test]
fn a_steep_field_has_the_same_points_on_both_mirror_branches() {
    let text = "par al=1, be=14.3, k=10\nsab(u)=2*u*atan(k*u)/pi\nx'=al*(y-2*x/7+3*(sab(x+1)-sab(x-1))/14)\ny'=x-y+z\nz'=-be*y";
    let result = with_cycles(&ode(text), "al", [1.0, 12.0], &[]);
    assert_eq!(ends(&result), [[EndReason::Hopf, EndReason::Homoclinic]; 2]);
    assert_warned(&result, "close in on the homoclinic orbit");
    let folds = [11.672683, 10.902198, 11.120836, 11.067281, 11.081235, 11.077673, 11.078588, 11.078354];
    for branch in cycles(&result) {
        let specials = || branch.points.iter().filter_map(|point| Some(&result.special_points[point.special?]));
        let of = |kind| specials().filter(|point| point.kind == kind).map(|point| point.par).collect::<Vec<_>>();
        assert_abs_diff_eq!(of(PeriodDoubling)[0], 8.1959921, epsilon = 3e-6);
        assert_abs_diff_eq!(&of(CycleFold)[..8], &folds[..], epsilon = 2e-6);
        // Each further fold is nearer by a factor of -0.257, and none is skipped.
        assert_abs_diff_eq!(&of(CycleFold)[8..], &[11.078414, 11.078398][..], epsilon = 2e-6);
        assert_abs_diff_eq!(&of(Homoclinic)[..], &[11.0784][..], epsilon = 1e-5);
    }
}

#[test]
fn a_cycle_run_several_times_is_no_other_branch() {
    let text = "par a=0\np=x^2+y^2\nq=u^2+v^2\nx'=x*(a-p-0.2*q)-y\ny'=y*(a-p-0.2*q)+x\n\
        u'=u*(0.01-q-0.02*p)-1.618*v\nv'=v*(0.01-q-0.02*p)+1.618*u";
    let result = with_cycles(&boxed(text, [-2.0, 2.0]), "a", [-0.5, 3.0], &[]);
    assert_points(&result, &[(Hopf, &[0.0]), (Torus, &[0.002, 0.5])], 1e-5);
    assert_eq!(cycles(&result).len(), 2);
}

#[test]
fn a_fold_is_not_hidden_by_a_branch_point_beside_it() {
    let text = "par mu=0.5\ns=x^2+y^2-1\nx'=x*(mu-s^2)-y\ny'=y*(mu-s^2)+x\nz'=z*(s-0.001-z^2)\ninit x=1";
    let result = with_cycles(&ode(text), "mu", [-0.5, 1.5], &[]);
    assert_abs_diff_eq!(&places(&result, CycleFold)[..], &[0.0][..], epsilon = 1e-9);
    assert!(
        places(&result, CycleBranchPoint).iter().any(|par| (par - 1e-6).abs() < 1e-8),
        "{:?}",
        result.special_points
    );
}

#[test]
fn the_unit_of_time_changes_only_the_periods() {
    for unit in [1e-12, 1.0, 1e12] {
        let text = format!("par a=0\nq=x^2+y^2\nx'={unit:e}*(x*(a+2*q-q^2)-y)\ny'={unit:e}*(y*(a+2*q-q^2)+x)");
        let result = with_cycles(&boxed(&text, [-2.0, 2.0]), "a", [-1.5, -0.6], &[-0.8]);
        assert_points(&result, &[(CycleFold, &[-1.0])], 1e-8);
        assert_stable_periods(&result, &[(-0.8, TAU / unit)]);
    }
}

#[test]
fn an_inferred_box_grows_to_hold_the_cycles() {
    let text = "par mu=-1\nu=x-5\nv=y-5\nx'=u*(mu-u^2-v^2)-v\ny'=v*(mu-u^2-v^2)+u\ninit x=5, y=5";
    let result = with_cycles(&ode(text), "mu", [-1.0, 400.0], &[]);
    assert_eq!(ends(&result), [[EndReason::Hopf, EndReason::Range]]);
    assert_abs_diff_eq!(points(&result).last().unwrap().y.unwrap(), 25.0, epsilon = 1e-4);
    let [low, high] = result.record.bounds["x"];
    assert!((-40.0..=-15.0).contains(&low) && (25.0..=50.0).contains(&high), "{low}:{high}");
}

#[test]
fn a_very_fast_state_changes_no_cycle() {
    for rate in [1e6, 1e10, 1e14] {
        let text =
            format!("par mu=-1\nx'=0.001*(mu*x-y-x*(x^2+y^2))\ny'=0.001*(z+mu*y-y*(x^2+y^2))\nz'={rate:e}*(x-z)");
        let result = with_cycles(&ode(&text), "mu", [-1.0, 1.0], &[0.25]);
        assert_points(&result, &[(Hopf, &[0.0])], 1e-8);
        assert_stable_periods(&result, &[(0.25, 1000.0 * TAU)]);
        assert_abs_diff_eq!(result.orbits[0].multipliers[0][0], (-0.5 * TAU).exp(), epsilon = 1e-6);
    }
}

#[test]
fn cycles_cross_corners_and_jumps_exactly() {
    // The crossings of this ring change their order at p = 0.9673.
    let ring = "par p=1\nf(u,v)=max(1-0.75*u-(1+p)*v,0)\nx'=f(y,z)-x\ny'=f(z,x)-y\nz'=f(x,y)-z\ninit x=0.2";
    let pair = "par p=1\nx'=tanh(max(2.5*x-2*y+p,0))-x\ny'=(max(1.5*x-0.2,0)-y)/3\ninit x=0.2";
    let synapse = "par p=0\nv'=v-v^3/3-w+p-0.3*s*(v+2)\nw'=0.08*(v+0.7-0.8*w)\ns'=(heav(v)-s)/5";
    for (text, range, par, period, end) in [
        (ring, [0.1, 1.0], 0.5, 11.2438556, EndReason::Range),
        (pair, [-0.5, 2.0], 0.5, 11.2787306, EndReason::Homoclinic),
        (synapse, [0.0, 2.0], 0.8, 26.7409501, EndReason::Range),
    ] {
        let result = with_cycles(&ode(text), "p", range, &[par]);
        assert_eq!(ends(&result), [[EndReason::Hopf, end]]);
        assert_stable_periods(&result, &[(par, period)]);
    }
}

#[test]
fn neutral_cycles_are_marked_and_have_no_special_points() {
    // The second oscillator is undamped from p = 0.3 on, so two multipliers stay on the unit circle.
    let text = "par p=0\ns=x^2+y^2\nd=min(s-0.3,0)\nx'=(p-s)*x-y\ny'=(p-s)*y+x\nu'=d*u+1.7*v\nv'=d*v-1.7*u";
    let result = attempted(&boxed(text, [-2.0, 2.0]), "p", [-1.0, 1.0], &[]);
    assert_points(&result, &[(Hopf, &[0.0])], 1e-9);
    assert!(result.record.partial && points(&result).any(|point| point.unresolved));
    assert!(points(&result).filter(|point| point.par > 0.3).all(|point| point.unresolved && !point.stable));
    assert_warned(&result, "unresolved");
    assert!(result.svg().unwrap().contains("unresolved cycle") && result.csv().unwrap().contains(",unresolved,"));
}

#[test]
fn stable_bursts_come_first_and_a_cascade_of_folds_is_summed_up() {
    let periods = [(1.45, 151.29684), (1.8, 134.72609), (2.35, 127.55657), (4.0, 20.127868), (7.0, 5.6330399)];
    let result = attempted(&ode(BURSTER), "i", [0.0, 8.0], &periods.map(|(par, _)| par));
    assert_stable_periods(&result, &periods);
    assert!(result.record.partial);
    assert_warned(&result, "a cascade of folds");
}

#[test]
fn a_burst_of_nine_spikes_is_found_among_many_windows() {
    let mut system = ode(&format!("{BURSTER}\ninit x=-1.5, y=-10, z=2"));
    system.set("r", 0.001).unwrap();
    let result = attempted(&system, "i", [1.0, 4.0], &[2.0]);
    assert_stable_periods(&result, &[(2.0, 430.7756)]);
    for par in [1.3, 1.45, 1.6, 1.8, 2.15, 2.3, 2.4, 2.55, 2.65, 2.85, 3.5] {
        let steps = || cycles(&result).into_iter().flat_map(|branch| branch.points.windows(2));
        assert!(
            steps().any(|ends| (ends[0].par < par) != (ends[1].par < par) && (ends[0].stable || ends[1].stable)),
            "{par}"
        );
    }
}

#[test]
fn five_random_units_come_to_an_end() {
    let text = "par p=0\ns(u)=1/(1+exp(-u))\n\
        x0'=(s(11.434+p+3.994*x0-3.78*x1-8.822*x2-13.262*x3+0.13*x4)-x0)/1.837\n\
        x1'=(s(15.179+p-5.674*x0-3.238*x1-1.554*x2-0.363*x3-15.937*x4)-x1)/2.89\n\
        x2'=(s(-6.752+6.476*x0-14.188*x1+19.914*x2+4.134*x3-3.303*x4)-x2)/2.438\n\
        x3'=(s(-13.191+9.401*x0+0.146*x1+4.836*x2+3.541*x3+7.676*x4)-x3)/2.96\n\
        x4'=(s(-2.652+7.43*x0-6.351*x1-4.287*x2+2.403*x3+6.458*x4)-x4)/2.627";
    let result = attempted(&boxed(text, [0.0, 1.0]), "p", [-6.0, 6.0], &[]);
    assert!(result.record.partial && points(&result).any(|point| point.stable));
    assert_warned(&result, "a cascade of folds");
}

#[test]
fn too_little_work_or_a_stop_makes_the_result_partial() {
    let folder = Folder::new();
    folder.write("canard.ode", CANARD);
    let run = folder.run("diagram canard.ode --par drive=0:1 --cycle-effort 0.001");
    assert!(run.status == Some(1) && run.stderr.contains("--cycle-effort allows more work"), "{run:?}");
    folder.refuse("diagram canard.ode --par drive=0:1 --cycle-effort 0", "positive");

    let (mut system, control) = (ode(BURSTER), Control::new());
    system.set_control(control.clone());
    let result = std::thread::scope(|scope| {
        let analysis = scope.spawn(|| attempted(&system, "i", [0.0, 8.0], &[]));
        while !analysis.is_finished() && (control.stage().name != "tracing cycles" || control.stage().done < 5000) {
            std::thread::yield_now();
        }
        control.interrupt();
        analysis.join().unwrap()
    });
    assert!(result.record.partial && result.branches.iter().any(|branch| branch.kind == BranchKind::Cycle));
    assert_warned(&result, "interrupted");
}

#[test]
fn sliding_is_told_whatever_else_the_model_holds() {
    let falls_short = |text: &str, bounds: [f64; 2], range: [f64; 2], words: &str| {
        let record = attempted(&boxed(text, bounds), "a", range, &[]).record;
        assert!(record.partial && record.warnings.iter().any(|it| it.contains(words)), "{text}: {:?}", record.warnings);
    };
    // Two states that only decay, and a stable equilibrium beside the cycle of a block that sticks and slips.
    falls_short("par a=0\nx'=y\ny'=-x+a*y-sign(y-1)\nu'=-u\nw'=-w\ninit u=1,w=1", [-3.0, 3.0], [0.05, 0.2], "slide");
    falls_short("par a=0\nx'=y\ny'=-x-0.05*y-sign(y-a)*(0.5+0.5*exp(-20*abs(y-a)))", [-3.0, 3.0], [0.5, 0.8], "slide");
}
