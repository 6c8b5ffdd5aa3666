//! What a store answers, and what takes facts in.

use std::collections::BTreeSet;

use super::{
    Batch, Columns, Copies, Cursor, Dice, PageLimits, Pages, Pattern, Rows, Table, TableId, Tuple,
    Value,
};
use crate::diagnostic::{Diagnostic, Result};
use crate::text::Text;

/// A bag of facts that answers probes.
///
/// Between [`begin`](Self::begin) and [`end`](Self::end) all answers describe one unchanging
/// database. A store that cannot answer returns an error, never a guess or an empty result.
pub trait Store: Send {
    /// The store's relations. A [`TableId`] is a position in this list.
    fn tables(&self) -> &[Table];

    /// Those with one of these names. A store that may have very many should look them up.
    fn tables_named(&self, names: &BTreeSet<Text>) -> Vec<TableId> {
        let tables = (0..).map(TableId).zip(self.tables());
        tables.filter(|(_, table)| names.contains(&table.name)).map(|(id, _)| id).collect()
    }

    /// The value of a constant. `None` promises that no fact has it; `Some` promises nothing.
    fn value(&mut self, text: &str) -> Result<Option<Value>>;

    /// Whether [`value`](Self::value) is cheap, needs no run, and is `Some` only for constants of
    /// the data.
    fn knows_constants(&self) -> bool {
        false
    }

    /// Whether a probe that binds only this column needs no scan. It is asked during a run.
    fn is_indexed(&mut self, _table: TableId, _column: usize) -> Result<bool> {
        Ok(true)
    }

    /// The text of a value that this store gave out.
    fn text(&mut self, value: Value) -> Result<String>;

    /// How many copies match.
    fn size(&mut self, pattern: &Pattern) -> Result<Copies>;

    /// One match, exactly uniform over copies and independent of earlier draws.
    fn complete(&mut self, pattern: &Pattern, dice: &mut Dice) -> Result<Option<Tuple>>;

    /// Appends up to `limit` rows of matches (`limit` is at least one), and returns where to go
    /// on, or `None` at the end. One fact may take several rows, whose copies add up.
    fn list(
        &mut self,
        pattern: &Pattern,
        from: Cursor,
        limit: usize,
        out: &mut Rows,
    ) -> Result<Option<Cursor>>;

    /// Does for each key in turn what [`list`](Self::list) does from the start, with the key in
    /// `column` of `pattern`. It is only a faster way, so a store may stop at any key, even the first.
    /// A key may be a value that the store lacks.
    fn list_each(
        &mut self,
        _pattern: &Pattern,
        _column: usize,
        _keys: &[Value],
        _limits: PageLimits,
        _out: &mut Pages,
    ) -> Result<()> {
        Ok(())
    }

    /// A table's rows, if they lie in memory. It is only a faster way to list them.
    fn all_rows(&self, _table: TableId) -> Option<&Rows> {
        None
    }

    /// Whether it has an [`adjacency`](Self::adjacency) for its tables.
    fn has_adjacency(&self) -> bool {
        false
    }

    /// A table's rows as edges from one of its several columns. It is only a faster way to list them.
    fn adjacency(&mut self, _table: TableId, _from: usize) -> Option<Box<dyn Adjacency + '_>> {
        None
    }

    /// Whether a probe costs a round trip, so that callers should batch with
    /// [`prefetch`](Self::prefetch).
    fn is_remote(&self) -> bool {
        false
    }

    /// Announces a batch of probes, so that a remote store can answer them in one round trip.
    /// It changes no answer.
    fn prefetch(&mut self, _patterns: &[Pattern]) -> Result<()> {
        Ok(())
    }

    /// Round trips to a server since the store was opened.
    fn round_trips(&self) -> u64 {
        0
    }

    /// Starts a run: takes the snapshot that it will see.
    fn begin(&mut self) -> Result<()> {
        Ok(())
    }

    /// Ends a run, whether it succeeded or not. Its values mean nothing afterwards.
    fn end(&mut self) {}

    /// Whether a run has found rows that give no fact because they lack a value, and the program does not say
    /// that this is meant.
    fn drops_rows(&self) -> bool {
        false
    }

    /// Has later runs see those rows too that lack only some columns, in place of any that it was told before.
    fn admit_missing(&mut self, _columns: Columns) {}

    /// The warnings that arose since the last call.
    fn take_warnings(&mut self) -> Vec<Diagnostic> {
        Vec::new()
    }
}

/// Edges that several threads can follow at once.
pub trait Adjacency: Sync {
    /// Appends some columns of each edge that starts at one of the keys, each to a list of its own. A key may be
    /// a value that the store lacks.
    fn follow(&self, keys: &[Value], columns: &mut [(usize, Vec<Value>)]) -> Result<()>;
}

/// What file loaders pour facts into: the memory store, or an index under construction.
pub trait Sink {
    /// The table for a relation, which exists from now on even if it gets no facts.
    /// Fails if the relation has another arity.
    fn table(&mut self, name: &str, arity: usize) -> Result<TableId>;

    /// Adds copies of a fact. The constants are normalized, and as many as the table has columns.
    fn add(&mut self, table: TableId, constants: &[&str], copies: Copies) -> Result<()>;

    /// Adds many facts, and leaves the batch empty.
    fn add_batch(&mut self, batch: &mut Batch) -> Result<()> {
        let constants: Vec<&str> = batch.constants().collect();
        for (row, &(table, copies)) in batch.rows().iter().enumerate() {
            self.add(table, &constants[row * batch.arity()..][..batch.arity()], copies)?;
        }
        batch.clear();
        Ok(())
    }
}
