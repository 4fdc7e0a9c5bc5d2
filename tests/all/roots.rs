//! Equilibria and diagrams of models with poles, logarithms, stiffness and many roots.
