//! Past each limit, both readers give a short refusal.

use foldline::System;

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: foldline::Result<T>, cause: &str) {
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains(cause) && message.len() < 600, "{message}");
}

fn ron(states: &str, equations: &[String]) -> foldline::Result<System> {
    System::from_ron(&format!("System(states: {{{states}}}, equations: {equations:?})"))
}

#[test]
fn formulas_are_limited() {
    let alone = |formula: String| vec![format!("x'={formula}")];
    let doubling = |first: &str| -> Vec<String> {
        let steps = (0..60).map(|k| format!("f{}(u)=f{k}(f{k}(u))", k + 1));
        steps.chain([format!("f0(u)={first}"), "x'=f60(x)".into()]).collect()
    };
    let chain = (0..900).map(|k| format!("f{k}(u)=f{}(u)", k + 1)).chain(["f900(u)=u".into(), "x'=f0(x)".into()]);
    for (lines, cause) in [
        (alone("x+".repeat(1_100_000)), "limit of 2 MB"),
        (alone("(".repeat(100_000)), "more than 200 levels"),
        (alone("-".repeat(100_000)), "more than 200 levels"),
        (alone("y".repeat(100_000)), "limit of 100 bytes"),
        (alone(format!("max({}1)", "1,".repeat(1000))), "at most 100 arguments"),
        (chain.collect(), "more than 800 levels"),
        (doubling("sin(u)"), "passes the limit"),
        (doubling("u*(u+1)*(u+2)*(u+3)/((1-exp((u+4)*(u+5)*(u+6)))*(1-exp(u*(u+7))))"), "passes the limit"),
        ((0..110_000).map(|k| format!("q{k}=1")).collect(), "100000"),
    ] {
        assert_refused(System::from_ode(&lines.join("\n")), cause);
        assert_refused(ron(r#""x": ()"#, &lines), cause);
    }
}

#[test]
fn arrays_are_limited() {
    for (text, cause) in [
        ("x[1..999999999]'=1".into(), "more than 100000 members"),
        ("x[1..99999999999999999999]'=1".into(), "at most 9 digits"),
        ("x[1..20001]'=1".into(), "more than 20000 states"),
        (format!("q[1..9999]={}1", "1+".repeat(200)), "limit of 2 MB"),
        ("x'=sum(1,99999)of(sum(1,99999)of(besselj(1000,i')))".into(), "passes the limit"),
    ] {
        assert_refused(System::from_ode(&text), cause);
    }
    assert_refused(ron(r#""x[1..999999999]": ()"#, &[]), "more than 100000 members");
    assert_refused(ron(r#""x[1..20001]": ()"#, &[]), "more than 20000 states");
    assert_refused(ron(&format!(r#""x[1..5000]": (about: "{}")"#, "a".repeat(9999)), &[]), "at most 2000 bytes");
    let dense = System::from_ode("x[1..5000]'=sin(s*x[j])\ns=sum(0,4999)of(shift(x1,i'))").unwrap();
    assert_refused(dense.rates(&[0.0; 5000]), "the Jacobian needs more");
}

#[test]
fn files_at_the_limits_load() {
    System::from_ode("x[1..5000]'=-x[j]+0.1*(x[j]+40)/(1-exp(-(x[j]+40)/10))").unwrap();
    let nested = format!("x'={}x{}", "sin(1+".repeat(199), ")".repeat(199));
    System::from_ode(&nested).unwrap().to_ron().unwrap();
}
