//! What the stages of a build share, and how they report their progress.

use std::io;

use super::destination::Destination;
use super::tape::Scratch;
use crate::diagnostic::Result;
use crate::store::Copies;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Reading,
    Numbering,
    Grouping,
    Sorting,
}

/// How far a stage has come. Reading counts rows and has no known end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Progress {
    pub stage: Stage,
    pub done: u64,
    pub total: Option<u64>,
}

/// Hears of progress, from any thread. Its error stops the build.
pub type Observer = Box<dyn Fn(Progress) -> Result<()> + Send + Sync>;

/// What all stages of a build share.
pub struct Context {
    pub destination: Destination,
    /// The bytes that one stage may hold, apart from the ends of tapes.
    pub memory: u64,
    /// The bytes that a tape holds before it writes them.
    pub chunk: usize,
    pub observer: Observer,
}

impl Context {
    pub fn scratch(&self) -> io::Result<Scratch> {
        Scratch::new(self.destination.folder())
    }

    pub fn report(&self, stage: Stage, done: u64, total: u64) -> Result<()> {
        (self.observer)(Progress { stage, done, total: Some(total) })
    }
}

/// What is known of a relation once its facts are read.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dimensions {
    pub arity: usize,
    pub rows: u64,
    pub copies: Copies,
}

impl Dimensions {
    /// Whether some row stands for several copies.
    pub fn is_weighted(self) -> bool {
        self.copies.0 != self.rows
    }

    /// The words of a record of the sort that hold values.
    pub fn key_words(self) -> usize {
        self.arity.div_ceil(2)
    }

    pub fn words(self) -> usize {
        self.key_words() + usize::from(self.is_weighted())
    }
}
