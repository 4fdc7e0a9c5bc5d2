//! Mutated files never cause a panic, and those that load convert to the same vector field.
//!
//! `FUZZ_ROUNDS=1000000 FUZZ_SEED=7 cargo test --release mutated -- --nocapture` searches for longer.

use std::panic::catch_unwind;

use foldline::System;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::ode::{SAMPLER, debian};

#[rustfmt::skip]
const FRAGMENTS: &[&str] = &[
    "\n", " ", "\t", "\\", "\\\n", "#", "\"", "'", "’", "=", ",", ":", ";", "(", ")", "[", "]", "{", "}", "..", "%", "@ ", "!",
    "-", "+", "*", "/", "^", "<", "==", "&", "|", "−", "–", "é", "τ", "😀", "\u{301}", "\u{202e}", "\0", "\r", "0", "1", ".5",
    "1e308", "1e-320", "2147483647", "-2147483648", "inf", "NaN", "t", "T", "pi", "x", "j", "i'", "[j]", "[j-1]", "[1..3]",
    "[2..0]", "%[1..2]\n", "(0)", "/dt", "par ", "init ", "aux ", "num ", "wiener ", "if(", ")then(", ")else(", "not", " or ",
    " in ", " for j in 1..2", "sum(", ")of(", "shift(", "exp(", "mod(", "besselj(", "int{", "/0", "^-1", "//", "/*", "r#\"",
];

/// Reads a text both ways, and tells whether it loaded.
fn exercise(text: &str) -> bool {
    let Some(system) = System::from_ode(text).or_else(|_| System::from_ron(text)).ok() else { return false };
    assert!(!system.to_string().is_empty() && serde_json::to_string(&system).is_ok());
    let copy = System::from_ron(&system.to_ron().unwrap()).unwrap();
    assert_eq!(copy.states(), system.states());
    let state: Vec<f64> = (1..).map(|k| f64::from(k).sin()).take(system.states().len()).collect();
    assert_eq!(format!("{:?}", system.rates(&state).ok()), format!("{:?}", copy.rates(&state).ok()));
    true
}

fn mutate(text: &mut String, donor: &str, random: &mut Xoshiro256PlusPlus) {
    let mut stretch = |text: &str, longest: usize| {
        let start = text.floor_char_boundary(random.random_range(0..=text.len()));
        start..text.floor_char_boundary(start + random.random_range(0..=longest))
    };
    let (short, long, borrowed) = (stretch(text, 2), stretch(text, 40), stretch(donor, 40));
    match random.random_range(0..6) {
        0 => text.replace_range(long, ""),
        1 => text.replace_range(short, &donor[borrowed]),
        2 => text.replace_range(long.clone(), &text[long].to_uppercase()),
        _ => text.replace_range(short, FRAGMENTS[random.random_range(0..FRAGMENTS.len())]),
    }
}

#[test]
fn mutated_files_load_or_are_refused() {
    let setting = |name, default| std::env::var(name).map_or(default, |value| value.parse::<u64>().unwrap());
    let mut random = Xoshiro256PlusPlus::seed_from_u64(setting("FUZZ_SEED", 0));
    let bundled = System::bundled().map(|name| System::open(name).unwrap().source().to_owned());
    let examples = debian::examples().into_iter().filter_map(|path| std::fs::read_to_string(path).ok());
    let sampler = vec![SAMPLER.into(), System::from_ode(SAMPLER).unwrap().to_ron().unwrap()];
    let pools: Vec<Vec<String>> = vec![sampler, bundled.collect(), examples.chain([SAMPLER.into()]).collect()];
    let (rounds, mut loaded) = (setting("FUZZ_ROUNDS", 3000), 0);
    for _ in 0..rounds {
        let pool = &pools[random.random_range(0..pools.len())];
        let [mut text, donor] = [(); 2].map(|()| pool[random.random_range(0..pool.len())].clone());
        for _ in 0..random.random_range(1..=3) {
            mutate(&mut text, &donor, &mut random);
        }
        loaded += u64::from(catch_unwind(|| exercise(&text)).unwrap_or_else(|_| panic!("with the input {text:?}")));
    }
    println!("{loaded} of {rounds} loaded");
}
