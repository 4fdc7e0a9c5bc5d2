//! Cycles that are stiff, steep, slow or near zero, with values from closed forms and simulation.
