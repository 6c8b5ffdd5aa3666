//! Where facts live, and the three probes by which everything else sees them.
//!
//! A [`Store`] answers *size*, *completion* and *list* probes about its own tables, in its own
//! numbering of constants. [`Probes`] joins the stores that one query needs and counts what is
//! asked of them.

mod batch;
mod bits;
mod columns;
mod database;
mod dice;
mod dictionary;
mod fact;
mod feed;
mod interface;
mod keyed;
mod memory;
mod probe;
mod probes;
mod scope;
mod sorted;
mod values;

pub use batch::Batch;
pub use bits::Bits;
pub use columns::Columns;
pub use database::Database;
pub use dice::Dice;
pub use dictionary::{Dictionary, little_endian, too_many_constants};
pub use fact::{Copies, Fact, Pattern, Rows, Slots, Table, TableId, Tuple, Value};
pub use feed::Feed;
pub use interface::{Adjacency, Sink, Store};
pub use keyed::{Keyed, PageLimits, Pages};
pub use memory::{Mark, Memory, check_arity, checked_total};
pub use probe::{Cursor, Place, Probe, Source};
pub use probes::{
    Context, Deletion, Factory, Limit, Oracle, Probes, Questions, STEPS_FOR_A_PROBE, Use,
};
pub use scope::{Scope, Selection, Standing};

#[cfg(test)]
pub mod conformance;
