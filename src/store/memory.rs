//! The in-memory store.
//!
//! Each table is a log that only grows, so undoing is truncating. The first probe with a given set
//! of bound columns sorts the log by them. Facts added later form further sorted runs, each under
//! half the size of the one before, so that one new fact never re-sorts ten million.

use std::collections::BTreeSet;
use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::sorted::Run;
use super::{
    Adjacency, Batch, Copies, Cursor, Dice, Dictionary, Pattern, Rows, Sink, Store, Table, TableId,
    Tuple, Value,
};
use crate::diagnostic::{Code, Diagnostic, Result, grouped, plural};
use crate::limits;
use crate::text::{RelationName, Text};

#[derive(Clone, Debug, Default)]
pub struct Memory {
    dictionary: Dictionary,
    tables: Vec<Table>,
    by_name: FxHashMap<Text, TableId>,
    logs: Vec<Log>,
    total: Copies,
}

/// A state of a [`Memory`] to go back to.
#[derive(Clone, Debug, Default)]
pub struct Mark {
    constants: usize,
    rows: Vec<usize>,
    total: Copies,
}

#[derive(Clone, Debug, Default)]
struct Log {
    rows: Rows,
    total: Copies,
    /// For each set of bound columns that has been probed, runs that cover a prefix of the log.
    indexes: Vec<(u64, Vec<Run>)>,
}

impl Log {
    /// Runs that cover the whole log, sorted by the bound columns of a pattern.
    fn runs(&mut self, pattern: &Pattern) -> &[Run] {
        // The order by the first column also serves a pattern that binds none.
        let (arity, mask) = (pattern.slots.len(), pattern.mask().max(1));
        let known = self.indexes.iter().position(|(known, _)| *known == mask);
        let position = known.unwrap_or_else(|| {
            self.indexes.push((mask, Vec::new()));
            self.indexes.len() - 1
        });
        let (rows, runs) = (&self.rows, &mut self.indexes[position].1);
        let mut fresh = runs.last().map_or(0, |run| run.covers.end)..rows.len();
        if !fresh.is_empty() {
            while let Some(run) = runs.pop_if(|run| run.covers.len() <= 2 * fresh.len()) {
                fresh.start = run.covers.start;
            }
            let row = |row: usize| (&rows.values[row * arity..][..arity], rows.copies[row]);
            runs.push(Run::new(fresh, arity, mask, row));
        }
        runs
    }

    fn truncate(&mut self, length: usize, arity: usize) {
        self.total = self.total - self.rows.copies.drain(length..).sum();
        self.rows.values.truncate(length * arity);
        for (_, runs) in &mut self.indexes {
            runs.retain(|run| run.covers.end <= length);
        }
    }
}

impl Memory {
    pub fn dictionary(&self) -> &Dictionary {
        &self.dictionary
    }

    /// A table's facts in the order in which they were added, repeats included.
    #[cfg(test)]
    pub fn rows(&self, table: TableId) -> &Rows {
        &self.logs[table.index()].rows
    }

    /// Appends the values of some texts, for facts that [`append`](Self::append) is about to get.
    pub fn intern_all<'a>(
        &mut self,
        texts: impl Iterator<Item = &'a [u8]>,
        out: &mut Vec<Value>,
    ) -> Result<()> {
        self.dictionary.intern_all(texts, out)
    }

    /// Adds facts whose constants have their values already, and whose copies are not zero.
    pub fn append(&mut self, table: TableId, rows: &Rows) -> Result<()> {
        let copies = rows.copies.iter().copied().sum();
        self.total = checked_total(self.total, copies)?;
        let log = &mut self.logs[table.index()];
        log.rows.values.extend_from_slice(&rows.values);
        log.rows.copies.extend_from_slice(&rows.copies);
        log.total += copies;
        Ok(())
    }

    pub fn mark(&self) -> Mark {
        let rows = self.logs.iter().map(|log| log.rows.len()).collect();
        Mark { constants: self.dictionary.len(), rows, total: self.total }
    }

    /// The positions of the rows that a relation has got since a mark was made.
    pub fn rows_since(&self, mark: &Mark, relation: &str) -> Range<usize> {
        let Some(table) = self.by_name.get(relation).map(|table| table.index()) else {
            return 0..0;
        };
        mark.rows.get(table).copied().unwrap_or(0)..self.logs[table].rows.len()
    }

    /// Adds some rows of a relation to a sink.
    pub fn copy_rows(&self, relation: &str, rows: Range<usize>, sink: &mut dyn Sink) -> Result<()> {
        let Some(table) = self.by_name.get(relation).map(|table| table.index()) else {
            return Ok(());
        };
        let (arity, log) = (self.tables[table].arity, &self.logs[table].rows);
        let (target, mut batch) = (sink.table(relation, arity)?, Batch::default());
        for row in rows {
            let values = log.values[row * arity..][..arity].iter();
            let texts: SmallVec<[&str; 4]> =
                values.filter_map(|&it| self.dictionary.text(it)).collect();
            batch.push(target, &texts, log.copies[row]);
            if batch.is_full() {
                sink.add_batch(&mut batch)?;
            }
        }
        sink.add_batch(&mut batch)
    }

    /// Removes all that was added since the mark was made.
    pub fn roll_back(&mut self, mark: &Mark) {
        for table in self.tables.drain(mark.rows.len()..) {
            self.by_name.remove(&table.name);
        }
        self.logs.truncate(mark.rows.len());
        for ((log, table), &rows) in self.logs.iter_mut().zip(&self.tables).zip(&mark.rows) {
            log.truncate(rows, table.arity);
        }
        self.dictionary.truncate(mark.constants);
        self.total = mark.total;
    }
}

impl Sink for Memory {
    fn table(&mut self, name: &str, arity: usize) -> Result<TableId> {
        let known = self.by_name.get(name).copied();
        check_arity(name, known.map(|table| self.tables[table.index()].arity), arity)?;
        Ok(known.unwrap_or_else(|| {
            let (table, name) = (TableId(self.tables.len() as u32), Text::from(name));
            self.by_name.insert(name.clone(), table);
            self.tables.push(Table { name, arity });
            self.logs.push(Log::default());
            table
        }))
    }

    fn add(&mut self, table: TableId, constants: &[&str], copies: Copies) -> Result<()> {
        if copies == Copies::ZERO {
            return Ok(());
        }
        let total = checked_total(self.total, copies)?;
        let mut fact = Tuple::new();
        for text in constants {
            fact.push(self.dictionary.intern(text)?);
        }
        let log = &mut self.logs[table.index()];
        log.rows.push(&fact, copies);
        log.total += copies;
        self.total = total;
        Ok(())
    }

    fn add_batch(&mut self, batch: &mut Batch) -> Result<()> {
        let total = checked_total(self.total, batch.copies())?;
        let mut values = Vec::with_capacity(batch.constants().len());
        self.dictionary.intern_all(batch.bytes(), &mut values)?;
        let mut values = &values[..];
        for run in batch.rows().chunk_by(|a, b| a == b) {
            let (table, copies) = run[0];
            let log = &mut self.logs[table.index()];
            log.rows
                .values
                .extend(values.split_off(..run.len() * batch.arity()).unwrap_or_default());
            log.rows.copies.resize(log.rows.len() + run.len(), copies);
            log.total += Copies(copies.0 * run.len() as u64);
        }
        self.total = total;
        batch.clear();
        Ok(())
    }
}

/// Refuses a table that is too wide, or that differs from the one known by its name.
pub fn check_arity(name: &str, known: Option<usize>, arity: usize) -> Result<()> {
    let (name, columns) = (RelationName(name), plural(arity, "column"));
    match known {
        Some(known) if known != arity => {
            let message = format!("`{name}` gets {columns} here, but already has {known}");
            Err(Diagnostic::new(Code::ArityMismatch, message)
                .hint("pick the columns to load with `columns = [...]`"))
        }
        _ if arity > limits::ARITY => {
            Err(Diagnostic::new(Code::LimitExceeded, format!("`{name}` has {columns}"))
                .hint(format!("a relation may have {} columns", limits::ARITY)))
        }
        _ => Ok(()),
    }
}

/// A store's copies once `more` are added, unless that is too many.
pub fn checked_total(total: Copies, more: Copies) -> Result<Copies> {
    Some(total + more).filter(|total| total.0 <= limits::COPIES).ok_or_else(|| {
        let message = format!("there are more than {} copies in all", grouped(limits::COPIES));
        Diagnostic::new(Code::LimitExceeded, message).hint("divide all counts by a common factor")
    })
}

impl Store for Memory {
    fn tables(&self) -> &[Table] {
        &self.tables
    }

    fn tables_named(&self, names: &BTreeSet<Text>) -> Vec<TableId> {
        names.iter().filter_map(|name| self.by_name.get(name).copied()).collect()
    }

    fn value(&mut self, text: &str) -> Result<Option<Value>> {
        Ok(self.dictionary.value(text))
    }

    fn knows_constants(&self) -> bool {
        true
    }

    fn text(&mut self, value: Value) -> Result<String> {
        let unknown = || Diagnostic::new(Code::SelfCheckFailed, "a value has no text");
        self.dictionary.text(value).map(str::to_owned).ok_or_else(unknown)
    }

    fn size(&mut self, pattern: &Pattern) -> Result<Copies> {
        let log = &mut self.logs[pattern.table.index()];
        if pattern.mask() == 0 {
            return Ok(log.total);
        }
        Ok(log.runs(pattern).iter().map(|run| run.copies(run.find(pattern))).sum())
    }

    fn complete(&mut self, pattern: &Pattern, dice: &mut Dice) -> Result<Option<Tuple>> {
        let mut rank = dice.below(self.size(pattern)?.0);
        for run in self.logs[pattern.table.index()].runs(pattern) {
            let matches = run.find(pattern);
            match rank.checked_sub(run.copies(matches.clone()).0) {
                Some(beyond) => rank = beyond,
                None => return Ok(Some(Tuple::from_slice(run.select(matches.start, rank)))),
            }
        }
        Ok(None)
    }

    fn list(
        &mut self,
        pattern: &Pattern,
        from: Cursor,
        limit: usize,
        out: &mut Rows,
    ) -> Result<Option<Cursor>> {
        let (mut skip, mut room) = (from.0 as usize, limit);
        for run in self.logs[pattern.table.index()].runs(pattern) {
            let matches = run.find(pattern);
            let left = matches.clone().skip(skip);
            skip = skip.saturating_sub(matches.len());
            for position in left {
                if room == 0 {
                    return Ok(Some(Cursor(from.0 + limit as u64)));
                }
                out.push(run.fact(position), run.copies(position..position + 1));
                room -= 1;
            }
        }
        Ok(None)
    }

    fn all_rows(&self, table: TableId) -> Option<&Rows> {
        Some(&self.logs[table.index()].rows)
    }

    fn has_adjacency(&self) -> bool {
        true
    }

    fn adjacency(&mut self, table: TableId, from: usize) -> Option<Box<dyn Adjacency + '_>> {
        let slots =
            (0..self.tables[table.index()].arity).map(|it| (it == from).then_some(Value(0)));
        let pattern = Pattern { table, slots: slots.collect() };
        Some(Box::new(Edges(self.logs[table.index()].runs(&pattern))))
    }
}

/// Runs that are sorted by one column.
struct Edges<'a>(&'a [Run]);

impl Adjacency for Edges<'_> {
    fn follow(&self, keys: &[Value], columns: &mut [(usize, Vec<Value>)]) -> Result<()> {
        for run in self.0 {
            for &key in keys {
                let positions = run.find_leading(key);
                for (column, cells) in &mut *columns {
                    cells.extend(positions.clone().map(|position| run.fact(position)[*column]));
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::conformance;

    #[test]
    fn conforms() {
        conformance::check(|sample| {
            let mut memory = Memory::default();
            sample.pour(&mut memory);
            Box::new(memory)
        });
    }

    #[test]
    fn conforms_when_probed_and_rolled_back_between_additions() {
        conformance::check(|sample| {
            let mut memory = Memory::default();
            for relation in &sample.relations {
                let table = memory.table(relation.name, relation.arity).unwrap();
                for (fact, copies) in &relation.facts {
                    let fact: Vec<&str> = fact.iter().map(String::as_str).collect();
                    memory.add(table, &fact, *copies).unwrap();
                    let mark = memory.mark();
                    memory.add(table, &vec!["undone"; relation.arity], Copies(7)).unwrap();
                    let mut slots = smallvec::smallvec![None; relation.arity];
                    if let Some(first) = fact.first() {
                        slots[0] = memory.dictionary.value(first);
                    }
                    memory.complete(&Pattern { table, slots }, &mut Dice::new(0)).unwrap();
                    memory.roll_back(&mark);
                }
            }
            assert_eq!(memory.dictionary.value("undone"), None);
            Box::new(memory)
        });
    }

    #[test]
    fn a_billion_copies_take_one_row_and_overflow_is_refused() {
        let mut memory = Memory::default();
        let table = memory.table("r", 1).unwrap();
        memory.add(table, &["a"], Copies(1_000_000_000)).unwrap();
        assert_eq!(memory.rows(table).len(), 1);
        let error = memory.add(table, &["a"], Copies(limits::COPIES)).unwrap_err();
        assert_eq!(error.kind(), Code::LimitExceeded);
    }

    #[test]
    fn a_new_fact_leaves_the_large_run_alone() {
        let mut memory = Memory::default();
        let table = memory.table("r", 1).unwrap();
        (0..1000).for_each(|n| memory.add(table, &[&n.to_string()], Copies::ONE).unwrap());
        let pattern = Pattern { table, slots: smallvec::smallvec![Some(Value(0))] };
        memory.size(&pattern).unwrap();
        memory.add(table, &["0"], Copies::ONE).unwrap();
        assert_eq!(memory.size(&pattern), Ok(Copies(2)));
        let runs = memory.logs[0].runs(&pattern);
        assert_eq!(runs.iter().map(|run| run.covers.len()).collect::<Vec<_>>(), [1000, 1]);
    }
}
