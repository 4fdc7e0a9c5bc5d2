//! Results as tables, files and figures. Nothing is computed here.

mod figure;
