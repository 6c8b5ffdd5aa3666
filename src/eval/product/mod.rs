//! The product of an automaton and the data, for cycles and for distances.

mod components;
mod vertices;

pub use components::{NO_CYCLE, cyclic_components};
pub use vertices::{Level, Vertices};
