//! The executor that works from the goal, and so reads only what the goal can need.
//!
//! It can pause after any probe, sends probes to a server in batches, and records proofs. [`Search`] takes
//! any rules. A walk's derivation is a path, so it needs no tables: [`Frontier`] follows it a level at a
//! time, and [`Meet`] does that from both of its ends.

mod agenda;
mod frontier;
mod meet;
mod schedule;
mod search;
mod state;

pub use agenda::{Cost, Price};
pub use frontier::Frontier;
pub use meet::Meet;
pub use search::Search;
