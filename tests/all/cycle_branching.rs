//! Branch points of cycles, the families of a symmetric Hopf point, and what is drawn where nothing traced is stable.

use std::f64::consts::TAU;

use approx::assert_abs_diff_eq;
use foldline::SpecialKind::{BranchPoint, CycleBranchPoint, Hopf, PeriodDoubling};
use foldline::{EndReason, Report, System};

use crate::cycles::{cycles, ends, with_cycles};
use crate::models::{assert_points, places};

fn ode(text: &str) -> System {
    System::from_ode(text).unwrap()
}

#[test]
fn both_prongs_of_a_pitchfork_are_traced() {
    let text = "par mu=0\nx'=x-y-x*(x^2+y^2)\ny'=x+y-y*(x^2+y^2)\nz'=z*(mu-2+x^2+y^2+z^2)\ninit x=1";
    let result = with_cycles(&ode(text), "mu", [0.0, 1.9], &[0.36]);
    assert_points(&result, &[(CycleBranchPoint, &[1.0])], 1e-8);
    assert_abs_diff_eq!(result.special_points[0].period.unwrap(), TAU, epsilon = 1e-7);
    let mut heights: Vec<f64> = result.orbits.iter().map(|orbit| orbit.max["z"]).collect();
    heights.sort_by(f64::total_cmp);
    assert_abs_diff_eq!(&heights[..], &[-0.8, 0.0, 0.8][..], epsilon = 1e-6);
    assert!(cycles(&result).iter().all(|branch| branch.points.iter().any(|point| point.special == Some(0))));
    assert!(
        result.maxima.iter().all(|dot| dot[0] < 1.02)
            && result.record.warnings.iter().any(|it| it.contains("trajectories escape"))
    );
}

#[test]
fn a_crossing_is_listed_once() {
    let text = "par mu=0\ng=1-x^2-y^2+0.3*z\nx'=g*x-y\ny'=g*y+x\nz'=z*(mu-x^2-z)\ninit x=1, z=0.1";
    let result = with_cycles(&ode(text), "mu", [-0.3, 1.4], &[1.0]);
    assert_points(&result, &[(BranchPoint, &[0.0]), (CycleBranchPoint, &[0.5])], 1e-8);
    assert_eq!(result.orbits.iter().map(|orbit| orbit.stable).filter(|stable| *stable).count(), 1);
    assert_eq!(result.orbits.len(), 2);
}

/// The values are from shooting. No mesh has the symmetry of this orbit, which is one of space and time together.
#[test]
fn the_symmetric_cycle_of_lorenz_breaks_in_any_range() {
    let lorenz = ode(include_str!("../reference/lorenz.ode"));
    for range in [[222.0, 350.0], [225.0, 314.0], [228.0, 600.0]] {
        let result = with_cycles(&lorenz, "r", range, &[]);
        assert_points(&result, &[(CycleBranchPoint, &[312.9735335]), (PeriodDoubling, &[229.4067072; 2])], 1e-7);
    }
}

/// The normal form with the symmetry of a square: each oscillator alone, both in step, and both a quarter turn apart.
#[test]
fn each_family_of_a_symmetric_hopf_point_is_traced() {
    let square = "par m=0\np=x^2+y^2\nq=u^2+v^2\n\
        x'=(m-p-2*q)*x-y+0.3*(u^2-v^2)*x+0.6*u*v*y\ny'=(m-p-2*q)*y+x-0.3*(u^2-v^2)*y+0.6*u*v*x\n\
        u'=(m-q-2*p)*u-v+0.3*(x^2-y^2)*u+0.6*x*y*v\nv'=(m-q-2*p)*v+u-0.3*(x^2-y^2)*v+0.6*x*y*u";
    let result = with_cycles(&ode(square), "m", [-0.1, 0.1], &[0.04]);
    assert_points(&result, &[(Hopf, &[0.0])], 1e-9);
    assert_eq!(ends(&result), [[EndReason::Hopf, EndReason::Range]; 6]);
    let mut radii: Vec<f64> = result.orbits.iter().map(|orbit| orbit.max["x"].max(orbit.max["u"])).collect();
    radii.sort_by(f64::total_cmp);
    let expected = [3.3, 3.3, 2.7, 2.7, 1.0, 1.0].map(|damping: f64| (0.04 / damping).sqrt());
    assert_abs_diff_eq!(&radii[..], &expected[..], epsilon = 1e-7);
}

/// Three oscillators have two travelling waves and six standing ones, which only terms of fifth order tell apart.
#[test]
fn a_ring_of_three_has_all_eight_families() {
    let ring = "par m=0\n%[0..2]\ns[j]=x[j]^2+y[j]^2\nx[j]'=(m-s[j])*x[j]-(1+0.5*s[j])*y[j]-0.1*(x0+x1+x2)\n\
        y[j]'=(m-s[j])*y[j]+(1+0.5*s[j])*x[j]-0.1*(y0+y1+y2)\n%";
    let mut options = foldline::DiagramOptions::over("m", -0.1, 0.1);
    options.cycles = true;
    let result = foldline::diagram(&ode(ring), &options).unwrap();
    assert!(!result.record.partial && cycles(&result).len() == 8, "{:?}", result.record.warnings);
}

#[test]
fn a_cascade_is_drawn_through_to_its_chaos() {
    let rossler = ode("par c=4\nx'=-y-z\ny'=x+0.2*y\nz'=0.2+z*(x-c)\ninit x=1");
    let result = with_cycles(&rossler, "c", [2.0, 4.5], &[]);
    let doubling = places(&result, PeriodDoubling)[0];
    let bands = |low: f64, high: f64| {
        let own = result.maxima.iter().find(|dot| (low..high).contains(&dot[0])).unwrap()[0];
        let mut heights: Vec<f64> = result.maxima.iter().filter(|dot| dot[0] == own).map(|dot| dot[1]).collect();
        heights.sort_by(f64::total_cmp);
        1 + heights.array_windows().filter(|[a, b]| b - a > 0.03).count()
    };
    assert!(result.maxima.iter().all(|dot| dot[0] > doubling));
    assert!(bands(4.4, 4.5) > 8 && result.svg().unwrap().contains("simulated maxima"));
}
