//! Changes that must not change the cycles.
