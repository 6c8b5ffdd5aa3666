//! What a run can ask about, whichever stores have the facts.

use super::Slots;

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
    /// The same two for negations and aggregates, which see every relation of the run.
    pub(super) const CONSULTED_TRUE: Source = Source(3);
    pub(super) const CONSULTED_ANY: Source = Source(4);
    pub(super) const BUILT_IN: usize = 5;
    /// The sources from this one on are oracles.
    pub(super) const ORACLES: usize = usize::MAX / 2;

    /// Whether its rows are worked out, and are no facts.
    #[inline]
    pub fn is_oracle(self) -> bool {
        self.0 >= Self::ORACLES
    }
}

/// A source, and the values that its columns must have.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Probe {
    pub source: Source,
    pub slots: Slots,
}

/// A place in a listing. Only the store that gave it out can interpret it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cursor(pub u64);

impl Cursor {
    pub const START: Cursor = Cursor(0);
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

impl Place {
    /// The way back, for a source that has only one table or is an oracle.
    pub fn cursor(self) -> Cursor {
        self.cursor
    }
}
