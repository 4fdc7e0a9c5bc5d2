//! Time limits, interruptions and progress.
