//! The rows that gave no fact because they lack a value. An audit asks whether they would matter.

use crate::diagnostic::Result;
use crate::store::{Columns, Copies, Memory, Sink};
use crate::syntax::Text;

pub const MISSING_HINT: &str = "to keep such rows, put `?` after the column in `@relation`, as in \
    `memo?`; to leave them out without this warning, add `missing = skip`";

/// What a load's facts do not show, though it bears on some queries.
#[derive(Debug, Default)]
pub struct Caveats {
    pub dropped: Dropped,
    /// Whether a file has semicolons between its cells, so that a point may group thousands.
    pub has_semicolons: bool,
    /// Whether a file is RDF, whose triples form a set, and the program does not say what a repeat means.
    pub may_repeat_triples: bool,
}

#[derive(Debug, Default)]
pub struct Dropped(Vec<DroppedRows>);

/// Those of one relation that lack the same columns.
#[derive(Debug)]
pub struct DroppedRows {
    pub relation: Text,
    pub lacking: Columns,
    /// As they would be if those columns were optional.
    pub facts: Memory,
}

impl Dropped {
    pub fn add(
        &mut self,
        relation: &str,
        lacking: Columns,
        row: &[&str],
        copies: Copies,
    ) -> Result<()> {
        let known = self.0.iter().position(|it| it.lacking == lacking && *it.relation == *relation);
        let at = known.unwrap_or_else(|| {
            self.0.push(DroppedRows {
                relation: relation.into(),
                lacking,
                facts: Memory::default(),
            });
            self.0.len() - 1
        });
        let facts = &mut self.0[at].facts;
        let table = facts.table(relation, row.len())?;
        facts.add(table, row, copies)
    }

    pub fn groups(&self) -> &[DroppedRows] {
        &self.0
    }
}
