//! Oddities of published files. The right values are those of xppaut 6.11b.

use approx::assert_relative_eq;
use foldline::{Report, Saved, SimulateOptions, System, equilibria, simulate};

use super::{initial, read};
use crate::common::Folder;

fn rates(system: &System) -> Vec<f64> {
    system.rates(&initial(system)).unwrap()
}

fn first_state_at_20(system: &System) -> f64 {
    let mut options = SimulateOptions::default();
    options.time = Some(20.0);
    simulate(system, &options).unwrap().series[0].last().unwrap().unwrap()
}

#[test]
fn a_backslash_in_the_first_line_swallows_nothing() {
    for text in [
        "# The \\tau here\ninit x=2\nx'=x",
        "  \" a \\tau\ninit x=2\nx'=x",
        "% a \\tau\ninit x=2\nx'=x",
        "par a=1 \\\ninit x=2\nx'=x",
        "par a=1,\\\nx'=2",
        "par a=1,\\\nb=2, c=1\nx'=b*c",
        "y=1\nx'=x # in \\mu M\ninit x=2",
    ] {
        let system = read(text);
        assert_eq!((rates(&system), system.warnings()), (vec![2.0], &[][..]), "{text}");
    }
    let below = read("\n# The \\tau here\ninit x=2\nx'=x");
    assert!(rates(&below) == [0.0] && below.warnings()[0].contains("skipped"));
}

#[test]
fn a_range_may_have_more_dots() {
    assert_eq!(initial(&read("init x[1...3]=2\nx[1..3]'=-x[j]")), [2.0; 3]);
    assert_eq!(rates(&read("%[2....3]\nx[j]'=[j]\n%")), [2.0, 3.0]);
}

#[test]
fn surprises_are_read_with_one_warning() {
    for (text, expected, warning) in [
        ("init x=2\npar x(0)=3,a=1\nx'=a*x", &[2.0][..], "`x(0)` has no effect"),
        ("x[1..3]'=[j/2]", &[1.0, 2.0, 3.0], "`[j/2]` is read as [j]"),
        // XPPAUT has 54 for both.
        ("x'=sum(1,3)of(sum(1,3)of(i')*i')", &[36.0], "the result differs"),
        ("x'=sum(1,3)of(g(1)*i')\ng(u)=f(u)\nf(u)=sum(1,3)of(i'*u)", &[36.0], "the result differs"),
        ("x'=max(2*sqrt(x),1)", &[1.0], "XPPAUT gives the second"),
    ] {
        let system = read(text);
        assert_eq!(rates(&system), expected, "{text}");
        assert!(matches!(system.warnings(), [only] if only.contains(warning)), "{text}: {:?}", system.warnings());
    }
}

#[test]
fn sums_that_xppaut_gets_right_have_no_warning() {
    for (formula, value) in [
        ("sum(1,3)of(i'*sum(1,3)of(i'))", 36.0),
        ("sum(1,3)of(sum(1,i')of(i'))", 10.0),
        ("sum(1,2)of(i')+sum(1,3)of(i')", 9.0),
        ("sum(1,2)of(if(i'>1)then(sum(1,3)of(i'))else(i'))", 7.0),
    ] {
        let system = read(&format!("x'={formula}"));
        assert_eq!((rates(&system), system.warnings()), (vec![value], &[][..]), "{formula}");
    }
}

#[test]
fn an_infinite_parameter_computes_saves_and_converts() {
    let system = read("par ceiling=inf, floor=-Infinity\nx'=-x*heav(ceiling-x)*heav(x-floor)\ninit x=2");
    assert_relative_eq!(first_state_at_20(&system), 4.1223e-9, max_relative = 1e-2);
    let found = equilibria(&system, &Default::default()).unwrap();
    assert!(matches!(&found.equilibria[..], [only] if only.stable && only.state["x"].abs() < 1e-12));
    assert_eq!(Saved::from_json(&found.json().unwrap()).unwrap(), Saved::Equilibria(found));
    let frozen = read("par tau=INF\nnumber k=inf\nx'=3/tau\ny'=3/k");
    assert_eq!(rates(&frozen), [0.0, 0.0]);
    assert_eq!(rates(&System::from_ron(&frozen.to_ron().unwrap()).unwrap()), [0.0, 0.0]);
    assert!(System::from_ode("x'=1\ninit x=inf").is_err());
}

#[test]
fn the_old_layout_is_read() {
    let decay = read("1\n# a comment\nv x=2\np k=0.5\no -k*x\nd");
    assert_relative_eq!(first_state_at_20(&decay), 9.08e-5, max_relative = 1e-3);
    let text = "4 equations\nvariables x=2 y\naux z\nfixed q\n% gains\nparams k=.5\nuser f 2 arg1 - 3*arg2\n\
                odex -q\nodey f(x,1)\no k*x*3\no x+1\no 7\n@ total=5\ndone";
    let system = read(text);
    assert_eq!((rates(&system), system.warnings()), (vec![-3.0, -1.0], &[][..]));
    let course = simulate(&system, &Default::default()).unwrap();
    assert_eq!(
        (course.series["z"][0], course.series["aux2"][0], course.options.time),
        (Some(3.0), Some(7.0), Some(5.0))
    );
    assert_eq!(rates(&read("2 cells, in the present layout\nx'=1")), [1.0]);
}

#[test]
fn refusals_name_their_true_cause() {
    for (text, cause) in [
        ("2\nv x=1,y=2\no -x\nd", "old layout, with 2 as its count of equations, but it has 1 of the 2"),
        ("1\nv x=1,y=2\no -x\no -y\nd", "it has 2 variables"),
        ("1\nv x=1\no -oops\nd", "system:3:4: unknown name `oops`"),
        ("1\nv x=1\nu f arg1\no -x\nd", "number of arguments"),
        ("var x=2\nx'=1", "no integral"),
        ("x'=sum(1,3)of(f(1))\nf(u)=i'*u", "index of a sum"),
    ] {
        let message = System::from_ode(text).unwrap_err().to_string();
        assert!(message.contains(cause) && !message.contains("Volterra"), "{text}: {message}");
    }
    assert!(System::from_ode("1\nv x=1\nk w 0 exp(-t)#x\no w\nd").unwrap_err().to_string().contains("Volterra"));
}

#[test]
fn dif_and_dis_files_are_maps() {
    let folder = Folder::new();
    for name in ["logistic.dif", "logistic.dis", "LOGISTIC.DIF"] {
        folder.write(name, "par r=3\nx'=r*x*(1-x)");
        folder.refuse(&format!("equilibria {name}"), "maps (discrete time) are not supported");
    }
}
