//! All equilibria in a box, and their stability.
mod result;
pub use result::*;
/// Finds every equilibrium in the system's box.
pub fn equilibria(_system: &crate::System, _options: &EquilibriaOptions) -> crate::Result<Equilibria> {
    Err(crate::Error::Analysis("not written yet".into()))
}
