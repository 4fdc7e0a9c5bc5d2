//! Boxes that are inferred for files that give no bounds.
