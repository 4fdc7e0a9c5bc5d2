//! The bifurcation diagram of a system file: `cargo run --release --example from_file`.

use foldline::{DiagramOptions, Report, System, diagram};

fn main() -> foldline::Result<()> {
    // A bundled name, such as "wilson_cowan", serves as well as a path.
    let mut system = System::open(concat!(env!("CARGO_MANIFEST_DIR"), "/systems/wilson_cowan.ron"))?;
    system.set("Q", -1.0)?;
    let result = diagram(&system, &DiagramOptions::over("P", -2.0, 4.0))?;
    print!("{}", result.table());
    result.save("wilson_cowan.svg")
}
