//! A file means what it means to XPPAUT, with a warning where that is a surprise.

use super::{initial, read};

#[track_caller]
fn rates(text: &str) -> Vec<f64> {
    let system = read(text);
    assert_eq!(system.warnings(), [""; 0], "{text}");
    system.rates(&initial(&system)).unwrap()
}

#[test]
fn formulas_follow_xppaut() {
    for (formula, value) in [
        ("2^3^2", 64.0),
        ("-2**2", -4.0),
        ("2*3>4", 0.0),
        ("1+2<2", 1.0),
        ("-1<0", 0.0),
        ("1 < = 1", 1.0),
        ("2*if(1)then(5)else(6)+1", 11.0),
        ("1.E2+.5+5.", 105.5),
        ("LOG(exp(2))+log10(100)", 4.0),
        ("heav(0)+sign(0)+flr(-1.5)", -1.0),
        ("mod(-1,3)+10*mod(1,-3)+100*mod(-1,-3)", -388.0),
        ("x/x+0^0", 1.0),
        ("sum(1,4)of(i'^2)", 30.0),
        ("sum(-3/2,2.7)of(i')", 2.0),
        ("sum(3,1)of(i')", 0.0),
    ] {
        assert_eq!(rates(&format!("x'={formula}")), [value], "{formula}");
    }
}

#[test]
fn declarations_follow_xppaut() {
    for (text, expected) in [
        ("potato a=2 b,c=3\nX'=A+b+c", &[5.0][..]),
        ("p = 2\nd=3\ndx/dt=p*d\nd\ny'=1", &[6.0]),
        ("x'=x\ninit x=1\nx(0)=2\ny'=y\ny(0)=2\ni y=3", &[2.0, 3.0]),
        ("x'=f(2)+q\nf(t)=t*g(t)\ng(x)=x+q\nq=1", &[7.0]),
        ("num k=2\n!c=b*k\n!b=a*3\npar a=1\nx'=c", &[6.0]),
        ("wiener w\nx'=1+w\nb x-x'\nset s {x=2}\nonly x\n\" note", &[1.0]),
        ("x'=1+\\\n2", &[3.0]),
        ("x[3..1]'=[j]\ny'=x[2]+[4]", &[3.0, 2.0, 1.0, 4.0]),
        ("%[1..2]\nx[j]'=[j*2]\ny[j]'=[j-3]^2\n%", &[2.0, -4.0, 4.0, -1.0]),
        ("x[1..2]'=x[j]\nx[1..2](0)=[j]*2\ninit x1=7", &[2.0, 4.0]),
        ("par a[1..3]=5\nnumber k=1,l=2\nx'=shift(a1,2)+shift(k,1)", &[7.0]),
    ] {
        assert_eq!(rates(text), expected, "{text}");
    }
}

#[test]
fn the_obvious_is_accepted() {
    for text in [
        "par a = 2\nx'=a",
        "par\ta=2\nx'\t=\ta",
        "x'=4*2^-1",
        "x'=+1--1",
        "x '= 2; # a comment",
        "par a=2 # the gain, was a=3\nx'=a",
        "f (u, v) = u*v\ndx / dt = f(1, 2)",
        "% a comment\n#include the leak\npar a_rather_long_name=2\nx'=a_rather_long_name",
        "x'=x\ninit x(0)=2",
    ] {
        assert_eq!(rates(text), [2.0], "{text}");
    }
}

#[test]
fn silent_misreads_get_a_warning_with_the_value_used() {
    for (text, rate, warning) in [
        (
            "x'=a\npar a=1/2",
            1.0,
            "system:2: `1/2` is not a plain number, and XPPAUT computes no formula here; using a = 1",
        ),
        ("x'=a\npar a=pi", 0.0, "using a = 0"),
        ("x'=a\npar a=1,5", 1.0, "the decimal mark is a point"),
        ("x'=a\npar a= 2", 2.0, "using a = 2"),
        ("x'=x\nx(0)=2*3", 2.0, "using x(0) = 2"),
        ("x'=b\npar a=2 # b=5", 5.0, "using b = 5"),
        ("x'=1 2", 12.0, "ignores spaces"),
        ("x'=[2*j]", 2.0, "`[2*j]` is read as 2"),
        ("x'=1\n# see C:\\models\ny'=2", 1.0, "system:3: this line is skipped"),
        ("x'=1\\+5\n+1", 2.0, "is dropped"),
        ("x'=1\nhello world", 1.0, "is skipped"),
        ("x'=1\ndefine y\ny'=2", 1.0, "ends the file"),
        ("x'=p\np=f(1)\nf(u)=q\nq=3", 3.0, "computes `p` before `q`"),
        ("x[1..1]'=x1\nx[1..1](0)=ran(1)", 0.0, "this initial value is dropped"),
    ] {
        let system = read(text);
        assert_eq!(system.rates(&initial(&system)).unwrap(), [rate], "{text}");
        assert!(matches!(system.warnings(), [only] if only.contains(warning)), "{text}: {:?}", system.warnings());
    }
}

#[test]
fn warnings_are_few_however_many_the_causes() {
    assert_eq!(read("x'=1\npar a[1..900]=1/2").warnings().len(), 1);
    assert_eq!(read(&format!("x'=1\n{}", "what\n".repeat(900))).warnings().len(), 21);
}

#[test]
fn derived_parameters_follow_and_numbers_do_not_vary() {
    let mut system = read("par a=1\nnumber k=2\n!b=k*a\nx'=b");
    system.set("A", 4.0).unwrap();
    assert_eq!(system.rates(&[0.0]).unwrap(), [8.0]);
    assert!(system.set("k", 1.0).is_err() && system.set("b", 1.0).is_err());
}
