//! A converted file is the same system.

use foldline::System;

use super::{SAMPLER, initial, read};

#[track_caller]
pub fn assert_converts(system: &System) {
    let text = system.to_ron().unwrap();
    let copy = System::from_ron(&text).unwrap();
    assert_eq!(copy.states(), system.states(), "{text}");
    assert_eq!(copy.to_ron().unwrap(), text);
    let moved: Vec<f64> = initial(system).iter().zip(1..).map(|(x, k)| x + f64::from(k).sin()).collect();
    for state in [initial(system), moved] {
        // As text, NaN equals itself.
        let [original, converted] = [system, &copy].map(|system| format!("{:?}", system.rates(&state).ok()));
        assert_eq!(original, converted, "{text}");
    }
}

#[test]
fn letter_case_and_native_keywords_survive() {
    assert_converts(&read(SAMPLER));
    assert_converts(&read("par for=1,and=2,then=3,else=4,sum=5,Pi=3\nor'=if(THEN)then(else)else(for)&and|OR*sum*pI"));
    assert_converts(&read("par F=2\nf(F,V)=f*v\nV'=F(f,v)\nin'=sum(f,F)of(IN)\naux v=V\naux a\"b\\\n'=1"));
}

#[test]
fn options_and_noise_are_kept() {
    let options = "@ xplot=V yp=w xlo=-80 xhi=40 ylo=1 yhi=0 autovar=Q autoymin=0 autoymax=1 xp2=w\n\
                   @ bounds=500,total=30,dt=.1,dtmin=1e-9,fold=W,tor_per=1,parmax=60";
    let text = read(&format!("par i,g\nwiener n\nv'=i+n\nw'=g\naux q=v\n{options}")).to_ron().unwrap();
    for expected in [
        r#""i": (value: 0, range: (0, 60))"#,
        r#""n": White"#,
        r#"diagram: (par: "i", y: "q")"#,
        r#"windows: [("v", (-80.0, 40.0)), ("w", (0.0, 1.0))], plane: ("v", "w"), par_range: (0.0, 60.0)"#,
        r#"bound: 500.0, total: 30.0, dt: 0.1, angles: ["w"], period: 1.0"#,
    ] {
        assert!(text.contains(expected), "{expected} is not in {text}");
    }
    let fault = |from, to| System::from_ron(&text.replace(from, to)).unwrap_err().to_string();
    assert!(fault("[\"w\"]", "[\"u\"]").contains("unknown state `u`"));
    assert!(fault("dt: 0.1", "dt: -1").contains("above 0"));
    assert!(fault("White", "Pink").contains("White"));
}

#[test]
fn bundled_systems_are_written_with_their_changes() {
    System::bundled().for_each(|name| assert_converts(&System::open(name).unwrap()));
    let mut system = System::open("two_population").unwrap();
    system.set("mu0", 7.0).unwrap();
    system.set_bounds("nu2", 0.0, 50.0).unwrap();
    assert_converts(&system);
}
