//! Times foldline beside its baselines, as whole runs from file to result on one thread, and prints the ratios.
//!
//! `cargo bench` runs them all, and `cargo bench -- auto` those whose name holds `auto`.

mod auto;
mod diagrams;
mod measure;
mod portraits;
mod rings;
mod spiking;
mod trials;

const BENCHMARKS: &[(&str, fn())] = &[
    ("auto", diagrams::beside_auto),
    ("trials", trials::beside_c),
    ("spiking", spiking::beside_brian),
    ("cells", spiking::growth),
    ("growth", diagrams::growth),
    ("threads", diagrams::threads),
    ("proofs", diagrams::proofs),
    ("portrait", portraits::basins),
    ("rings", rings::bumps),
];

fn main() {
    let filters: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    for (name, run) in BENCHMARKS {
        if filters.is_empty() || filters.iter().any(|filter| name.contains(filter)) {
            println!("\n{name}");
            run();
        }
    }
}
