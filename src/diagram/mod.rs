//! Bifurcation diagrams.
mod result;
pub use result::*;
/// Traces every branch.
pub fn diagram(_system: &crate::System, _options: &DiagramOptions) -> crate::Result<Diagram> {
    Err(crate::Error::Analysis("not written yet".into()))
}
