//! End-to-end tests of the `mdl` binary. They share one executable, which links once.

mod check;
mod commands;
mod databases;
mod diagnostics;
mod distance;
mod docs;
mod harness;
mod index;
mod load;
mod public_data;
