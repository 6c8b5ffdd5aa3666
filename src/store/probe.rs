//! What a run can ask about, whichever stores have the facts.

use super::{Cursor, Slots};

/// Something that can be probed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Source(pub(super) usize);

impl Source {
    /// A relation without facts.
    pub const EMPTY: Source = Source(0);
    /// One column: each constant, once for each place that it has in a copy.
    pub const TRUE: Source = Source(1);
    /// No columns: one copy for each copy in the database.
    pub const ANY: Source = Source(2);
    pub(super) const BUILT_IN: usize = 3;
}

/// A source, and the values that its columns must have.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Probe {
    pub source: Source,
    pub slots: Slots,
}

/// A place in the listing of a probe.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Place {
    pub(super) part: usize,
    pub(super) cursor: Cursor,
}

/// In the first table of a source.
impl From<Cursor> for Place {
    fn from(cursor: Cursor) -> Self {
        Self { part: 0, cursor }
    }
}
