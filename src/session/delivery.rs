//! Facts that came from a file or from the caller, which a session that is built anew takes over.
//!
//! The file may have changed or gone since, and the caller's rows cannot be asked for again.

use std::ops::Range;
use std::sync::Arc;

use crate::diagnostic::Span;
use crate::sources::Caveats;
use crate::store::{Mark, Memory};
use crate::syntax::{Prefixes, Text};

#[derive(Clone)]
pub(super) struct Delivery {
    /// The place of the file's name in its `@load`. Facts from the caller have none.
    pub load: Option<Span>,
    pub shares: Vec<Share>,
    /// A relation, and the names that came with its columns.
    pub header: Option<(Text, Vec<Text>)>,
    pub prefixes: Prefixes,
    /// Whether reading its files again could give their relation another number of columns.
    pub is_width_open: bool,
    pub caveats: Arc<Caveats>,
}

/// What one relation got.
#[derive(Clone)]
pub(super) struct Share {
    pub relation: Text,
    /// `None` if it was only made a stored one.
    pub arity: Option<usize>,
    /// Positions in its table in memory.
    pub rows: Range<usize>,
}

impl Delivery {
    /// Whether it could be read again so that a relation has this other number of columns.
    pub fn may_refit(&self, relation: &str, arity: usize) -> bool {
        self.is_width_open
            && self.shares.iter().any(|it| *it.relation == *relation && it.arity != Some(arity))
    }
}

impl Share {
    pub fn since(mark: &Mark, relation: &Text, arity: Option<usize>, memory: &Memory) -> Self {
        Self { relation: relation.clone(), arity, rows: memory.rows_since(mark, relation) }
    }
}

/// Adds the prefixes of a data file, which replace none.
pub(super) fn adopt(prefixes: &mut Prefixes, more: Prefixes) {
    more.into_iter().for_each(|(prefix, iri)| _ = prefixes.entry(prefix).or_insert(iri));
}
