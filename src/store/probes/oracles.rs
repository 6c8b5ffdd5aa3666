//! Keeps the oracles of a run, one for each question.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::program::Question;
use crate::store::Source;

pub struct Oracles<T> {
    /// One that is at work is not in its place.
    pub all: Vec<Option<T>>,
    known: Known,
    /// How many are at work, one for another.
    pub depth: usize,
    /// Whether one of those is held.
    pub is_consulting: bool,
}

/// By the address of the question, which is kept so that no other gets that address.
type Known = FxHashMap<usize, (Source, Arc<Question>)>;

/// The oracles that were in use before a search that needs its own.
pub struct SetAside(Known, usize);

impl<T> Oracles<T> {
    pub fn new() -> Self {
        Self { all: Vec::new(), known: Known::default(), depth: 0, is_consulting: false }
    }

    /// Questions are told apart by their allocations.
    pub fn source(&mut self, question: &Arc<Question>, make: impl FnOnce() -> T) -> Source {
        let (source, _) = self.known.entry(Arc::as_ptr(question).addr()).or_insert_with(|| {
            self.all.push(Some(make()));
            (Source(Source::ORACLES + self.all.len() - 1), Arc::clone(question))
        });
        *source
    }

    pub fn set_aside(&mut self) -> SetAside {
        SetAside(std::mem::take(&mut self.known), self.all.len())
    }

    /// Drops those that were made meanwhile.
    pub fn restore(&mut self, SetAside(known, count): SetAside) {
        self.known = known;
        self.all.truncate(count);
    }
}
