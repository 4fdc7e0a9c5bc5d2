//! Changes to a random model that must not change its equilibria, proofs or cycles.

mod cycles;
mod equilibria;
