//! Rates such as x/(1 - exp(-x)) and sin(x)/x are finite and smooth at their 0/0, however they are spelled.

use approx::assert_abs_diff_eq;
use foldline::{Completeness, DiagramOptions, EquilibriaOptions, System, diagram, equilibria};

const HEAD: &str = "par a=0.1, vh=-40, k=10, s=0.1\n\
    trap(x,y)=x/(exp(x/y)-1)\nefun(z)=z/(exp(z)-1)\nrate(u,mid)=a*(u-mid)/(1-exp((mid-u)/k))\nu=v-vh\n";

/// Each is 1 + z/2 + z^2/12 + ..., with z = (v - vh)/10.
const SPELLINGS: &[&str] = &[
    "a*(v-vh)/(1-exp(-(v-vh)/10))",
    "a*(v-vh)/(1-exp(-(v-vh)/k))",
    "-a*(v-vh)/(exp(-(v-vh)/k)-1)",
    "a*(vh-v)/(exp((vh-v)/k)-1)",
    "a*(v-vh)/(1-exp(-s*(v-vh)))",
    "(0.1*v-0.1*vh)/(1-exp(-0.1*v+vh/10))",
    "(s*vh-s*v)/(exp(s*vh-s*v)-1)",
    "a*(v-vh)/(1-exp(vh/k-v/k))",
    "u/(k-k*exp(-s*u))",
    "a/(1-exp(-u/k))*u",
    "u/(k*(1-exp(-u/k)))",
    "u/k/(1.0-exp(u/(-k)))",
    "u/(10-10*exp(-u/10))",
    "a*u*(1-exp(-u/k))^(-1)",
    "a*u*(1/(1-exp(-u/k)))",
    "a*u/(1-1/exp(u/k))",
    "a*u*exp(u/k)/(exp(u/k)-1)",
    "1/((1-exp(-u/k))/(a*u))",
    "a*trap(-u,k)",
    "efun(-u/k)",
    "rate(v,vh)",
    "if(abs(u)<1e-6)then(1+u/20)else(a*u/(1-exp(-u/k)))",
];

fn series(z: f64) -> f64 {
    1.0 + z / 2.0 + z * z / 12.0
}

#[test]
fn values_and_slopes_are_exact_at_the_half_point() {
    let literal = ["0.1*(v+40)/(1-exp(-(v+40)/10))", "(-4-.1*v)/(exp(-4-.1*v)-1)", "0.1*(v+40)/(1-exp(-0.1*v-4))"];
    for rate in SPELLINGS.iter().chain(&literal) {
        let mut system = System::from_ode(&format!("{HEAD}v'={rate}-1")).unwrap();
        for offset in [0.0, 1e-14, -1e-12, 1e-9, -1e-5] {
            let value = 1.0 + system.rates(&[-40.0 + offset]).unwrap()[0];
            assert!((value - series(offset / 10.0)).abs() < 1e-9, "{rate} is {value} at {offset}");
        }
        system.set_bounds("v", -60.0, -20.0).unwrap();
        let found = equilibria(&system, &EquilibriaOptions::default()).unwrap().equilibria;
        assert_eq!(found.len(), 1, "{rate}");
        assert_abs_diff_eq!(found[0].eigenvalues[0][0], 0.05, epsilon = 1e-10);
    }
}

#[test]
fn a_branch_can_run_along_the_half_point_while_any_parameter_varies() {
    for rate in SPELLINGS {
        let mut system = System::from_ode(&format!("{HEAD}v'=vh-v\nm'={rate}-m")).unwrap();
        system.set_bounds("v", -60.0, -20.0).unwrap();
        system.set_bounds("m", 0.1, 3.0).unwrap();
        for (name, low, high) in [("vh", -50.0, -30.0), ("k", 9.0, 11.0), ("a", 0.09, 0.11), ("s", 0.09, 0.11)] {
            let result = diagram(&system, &DiagramOptions::over(name, low, high)).unwrap();
            assert!(
                result.branches.len() == 1 && result.record.warnings.is_empty(),
                "{rate}, {name}: {:?}",
                result.record.warnings
            );
            let tolerance = if name == "vh" { 1e-9 } else { 0.12 };
            let is_right = |point: &foldline::BranchPoint| point.stable && (point.state["m"] - 1.0).abs() < tolerance;
            assert!(result.branches[0].points.iter().all(is_right), "{rate}, {name}");
        }
    }
}

#[test]
fn a_root_at_the_zero_of_a_quotient_is_proved() {
    for quotient in ["sin(x)/x", "tanh(x)/x", "2*(1-cos(x))/x^2", "x/sinh(x)", "atan(x)/x"] {
        let mut system = System::from_ode(&format!("x'={quotient}-1-2*x")).unwrap();
        system.set_bounds("x", -30.0, 30.0).unwrap();
        let found = equilibria(&system, &EquilibriaOptions::default()).unwrap();
        assert_eq!((found.completeness, found.equilibria.len()), (Completeness::Proved, 1), "{quotient}");
        assert_abs_diff_eq!(found.equilibria[0].state["x"], 0.0, epsilon = 1e-14);
        assert_abs_diff_eq!(found.equilibria[0].eigenvalues[0][0], -2.0, epsilon = 1e-14);
    }
    // sin(x) = x/10 has three roots to either side of 0, where sin(x)/x is 1 and no root.
    let mut system = System::from_ode("x'=sin(x)/x-0.1").unwrap();
    system.set_bounds("x", -30.0, 30.0).unwrap();
    let found = equilibria(&system, &EquilibriaOptions::default()).unwrap();
    assert_eq!((found.completeness, found.equilibria.len()), (Completeness::Proved, 6));
}

#[test]
fn trials_keep_the_digits_of_small_differences() {
    for (rate, value) in [
        ("(1-exp(-z))*1e12", 1.0),
        ("ln(1+z)*1e12", 1.0),
        ("(1-cos(z))*1e24", 0.5),
        ("(cosh(z)-1)*1e24", 0.5),
        ("sin(y)/y+sinh(y)/y+tanh(y)/y+ln(1+y)/y+(exp(y)-1)/y", 5.0),
        ("sin(u)/u+sinh(u)/u+tanh(u)/u+cos(u)", (2_f64.sin() + 2_f64.sinh() + 2_f64.tanh()) / 2.0 + 2_f64.cos()),
    ] {
        let text = format!("wiener w\nx'={rate}\ny'=0\nz'=0\nu'=0\nv'=w\ninit z=1e-12,u=2\n@ dt=0.125");
        let mut options = foldline::TrialsOptions::default();
        (options.count, options.time) = (Some(2), Some(1.0));
        let result = foldline::trials(&System::from_ode(&text).unwrap(), &options).unwrap();
        let mean = result.statistics["mean_x"].value.unwrap();
        assert!((mean / value - 1.0).abs() < 1e-11, "{rate}: {mean}");
    }
}

#[test]
fn an_inferred_box_stays_where_a_regularised_logarithm_is_defined() {
    let found = equilibria(&System::from_ode("x'=-2-ln(1+x)").unwrap(), &EquilibriaOptions::default()).unwrap();
    assert!(found.record.bounds["x"][0] >= -1.0, "{:?}", found.record.bounds);
    assert_abs_diff_eq!(found.equilibria[0].state["x"], (-2_f64).exp_m1(), epsilon = 1e-12);
}
