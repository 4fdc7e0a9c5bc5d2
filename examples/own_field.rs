//! The bifurcation diagram of a vector field written in Rust: `cargo run --release --example own_field`.

use foldline::{DiagramOptions, System, diagram};

fn main() -> foldline::Result<()> {
    let states = [("v", -3.0, 3.0), ("w", -3.0, 3.0)];
    let system = System::from_fn("fitzhugh", &states, &[("I", 0.0), ("b", 2.0)], |x, p, dx| {
        dx[0] = x[0] - x[0].powi(3) / 3.0 - x[1] + p[0];
        dx[1] = 0.08 * (x[0] + 0.7 - p[1] * x[1]);
    })?;
    for point in diagram(&system, &DiagramOptions::over("I", -1.0, 2.0))?.special_points {
        println!("{} at I = {:.6}, v = {:.6}", point.kind, point.par, point.state["v"]);
    }
    Ok(())
}
