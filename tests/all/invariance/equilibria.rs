//! Changes that must not change the equilibria or their proof.
