//! What cannot be read is named, at its place in the file.

use foldline::{Error, System};

#[track_caller]
fn assert_refused(text: &str, place: (usize, usize), cause: &str) {
    match System::from_ode(text) {
        Err(Error::Source { line, column, message, .. }) => {
            assert!(message.contains(cause), "{text}: {message}");
            assert_eq!((line, column), place, "{text}");
        }
        other => panic!("{text}: {other:?}"),
    }
}

#[test]
fn other_kinds_of_model_are_named() {
    for (line, column, feature) in [
        ("y'=-DELAY(y,1)", 5, "delays"),
        ("y(t+1)=y/2", 1, "maps"),
        ("@ total=5,meth=discrete", 11, "maps"),
        ("y(t)=1+int{exp(-t)#y}", 8, "Volterra"),
        ("y'=int[.5]{1#y}", 4, "Volterra"),
        ("volt y=1+int{1#y}", 1, "Volterra"),
        ("markov z 2", 1, "Markov"),
        ("0= x+y", 1, "algebraic"),
        ("special k=conv(even,3,1,w,x)", 1, "network"),
        ("export {x} {y}", 1, "compiled code"),
        ("y'=ran(1)", 4, "random"),
        ("#include gates.inc", 1, "included files"),
        ("#include gates.inc # the gates", 1, "included files"),
    ] {
        assert_refused(&format!("x'=1\n{line}\n"), (2, column), feature);
    }
}

#[test]
fn faults_are_located_through_arrays_and_continuations() {
    assert_refused("x[8..11]'=x[j] + [j*100] *  oops", (1, 29), "unknown name `oops`");
    assert_refused("x[1..3]'=1 + x[j+1]", (1, 14), "unknown name `x4`");
    assert_refused("x'=1 + \\\n  2 + \\\n   γ * 2", (3, 4), "unknown name `γ`");
    assert_refused("%[1..2]\nx[j]'=1\n  y[j]'=(1\n%", (3, 9), "never closed");
    assert_refused("%[1..2]\nx[j]'=1", (1, 1), "not closed");
    assert_refused("x[1..2]'=x[j*2+1]", (1, 11), "not an index");
    assert_refused("x'=x[j]", (1, 5), "no range");
}

#[test]
fn declarations_must_make_sense() {
    assert_refused("par a=2\npar A=3\nx'=a", (2, 5), "letter case is ignored");
    assert_refused("par T=2\nx'=t", (1, 5), "a meaning of its own");
    assert_refused("par a=1e999\nx'=a", (1, 7), "not a finite number");
    assert_refused("x'=1\ninit y=2", (2, 6), "no equation");
    assert_refused("x'=q\naux q=1", (1, 4), "only an output");
    assert_refused("x'=k\n!k=f(1)\nf(u)=x", (2, 2), "cannot depend on a state");
    assert_refused("x''=-x", (1, 1), "two equations");
    assert_refused("par a=1\nnumber k=5\npar b=2\nx'=shift(a,1)", (4, 12), "of its kind");
}
