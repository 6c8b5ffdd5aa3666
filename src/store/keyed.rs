//! Many list probes that differ only in their keys.
//!
//! A probe of a large store mostly waits for memory. A store that sees many at once can wait for
//! all of them together, and need choose its order of columns only once.

use super::{Place, Probe, Rows, Value};

/// The probes that one probe becomes when some of its columns take each key in turn.
#[derive(Clone, Copy)]
pub struct Keyed<'a> {
    pub probe: &'a Probe,
    pub columns: &'a [usize],
    /// The keys, end to end.
    pub keys: &'a [Value],
    pub count: usize,
}

impl Keyed<'_> {
    /// Makes `probe`, a copy of the common one, into that of one key.
    #[inline]
    pub(super) fn aim(&self, probe: &mut Probe, key: usize) {
        let key = &self.keys[key * self.columns.len()..];
        for (&column, &value) in self.columns.iter().zip(key) {
            probe.slots[column] = Some(value);
        }
    }
}

/// How many rows to list. Both numbers are at least one.
#[derive(Clone, Copy, Debug)]
pub struct PageLimits {
    /// For one key.
    pub page: usize,
    /// No further key is started once there are this many.
    pub total: usize,
}

/// The first page of matches for each of some keys. A page is empty only if nothing matches.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Pages {
    pub rows: Rows,
    /// For each key that was taken, where its rows end.
    pub ends: Vec<usize>,
    /// The keys that may have more rows, and where those go on.
    pub unfinished: Vec<(usize, Place)>,
}

impl Pages {
    pub fn clear(&mut self) {
        self.rows.clear();
        self.ends.clear();
        self.unfinished.clear();
    }

    /// Ends the page of the next key.
    #[inline]
    pub fn turn(&mut self, more: Option<Place>) {
        self.unfinished.extend(more.map(|place| (self.ends.len(), place)));
        self.ends.push(self.rows.len());
    }

    /// The rows of each key.
    #[inline]
    pub fn ranges(&self) -> impl Iterator<Item = std::ops::Range<usize>> {
        self.ends.iter().scan(0, |start, &end| Some(std::mem::replace(start, end)..end))
    }
}
