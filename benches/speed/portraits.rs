//! Portraits with 400 x 400 basins: their time, and the size of their figures.

use crate::measure::foldline;

pub fn basins() {
    let folder = tempfile::tempdir().unwrap();
    let figure = folder.path().join("portrait.svg").display().to_string();
    for (system, target) in
        [("two_population", "  target 1 s, 500 kB"), ("four_population_b", ""), ("wilson_cowan", "")]
    {
        let cost = foldline(&["portrait", system, "--basins", "--resolution", "400", "-o", &figure], 5);
        let kilobytes = std::fs::metadata(&figure).unwrap().len() / 1000;
        println!("  {system:34} {:8.4} s {:6.1} MB  SVG {kilobytes:4} kB{target}", cost.seconds, cost.megabytes);
    }
}
