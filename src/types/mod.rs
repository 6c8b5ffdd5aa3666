//! The types of columns: how people and their tools write values, and the one spelling of each.
//!
//! A constant is always a text. A type only picks, for each value, the one text that stands for it, so
//! that joins, `=` and the order agree with the values.

mod amount;
mod date;
mod kind;
mod look;
mod notation;
mod sightings;
mod speller;

pub use amount::Mark;
pub use kind::{ColumnType, MISSING, Type};
pub use look::{Look, has_unit, may_group_thousands};
pub use notation::{Epoch, Notation};
pub use sightings::Sightings;
pub use speller::{Misfit, Speller, Trouble};
