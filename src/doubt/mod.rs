//! Finds where a query may misread values that have no type, and what else they could mean.
//!
//! ```text
//! bodies ──▶ sites ──origins, census──▶ values ──judge──▶ doubts ──▶ warnings
//!                                                            └──▶ readings, which `audit` tries
//! ```
//!
//! It goes by the rules as they are written and by the columns that they read, never by a plan. The argument
//! for why that is enough is in `docs/doubts.md`.

mod bodies;
mod census;
mod gaps;
mod judge;
mod origins;
mod readings;
mod repeats;
mod review;
mod setting;
mod sites;
mod spellings;
mod values;
mod wording;

pub use census::{Census, Depth};
pub use gaps::ignored_columns;
pub use readings::{OtherReading, readings};
pub use review::Review;
pub use setting::Setting;
