//! The store in front of a database. It numbers constants, and remembers enough that single
//! probes seldom reach the database: all matches of a small pattern, and for a hub its size, some
//! unused draws and the rows ahead of its listing.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::backend::{Backend, Fact, LEAST_DRAWS, Lookup, Matches, Stretch, inconsistent};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::store::{
    Columns, Copies, Cursor, Dice, Dictionary, Pattern, Rows, Store, Table, TableId, Tuple, Value,
};

/// Rows and patterns held, past which all are forgotten. A pattern counts as [`ENTRY`] rows.
const CAPACITY: usize = 4 << 20;
const ENTRY: usize = 8;

/// Draws are fetched, and rows read ahead, in batches that grow by a factor between these sizes.
const GROWTH: usize = 8;
const DRAWS: [usize; 2] = [LEAST_DRAWS, 16_384];
const ROWS: [usize; 2] = [1_024, 65_536];

pub struct Cached<B> {
    backend: B,
    tables: Vec<Table>,
    is_running: bool,
    dictionary: Dictionary,
    entries: FxHashMap<Pattern, Entry>,
    held: usize,
    /// The hubs of the latest batch that nobody has listed yet, in the order announced.
    unlisted: IndexSet<Pattern>,
}

#[derive(Default)]
struct Entry {
    size: Copies,
    is_hub: bool,
    /// The rows from `start` on that are at hand, and whether the matches end with them.
    rows: Rows,
    start: u64,
    is_last: bool,
    draws: Vec<Tuple>,
    last_batch: usize,
}

impl Entry {
    fn has_row(&self, row: u64) -> bool {
        row >= self.start && (self.is_last || row < self.start + self.rows.len() as u64)
    }
}

impl<B: Backend> Cached<B> {
    pub fn new(backend: B, tables: Vec<Table>) -> Self {
        Self {
            backend,
            tables,
            is_running: false,
            dictionary: Dictionary::default(),
            entries: FxHashMap::default(),
            held: 0,
            unlisted: IndexSet::new(),
        }
    }

    /// `None` for a pattern with a value that this store never gave out.
    fn lookup(&self, pattern: &Pattern) -> Option<Lookup> {
        let text = |&value| self.dictionary.text(value).map(str::to_owned);
        let key = pattern.slots.iter().flatten().map(text).collect::<Option<_>>()?;
        Some(Lookup { table: pattern.table, mask: pattern.mask(), key })
    }

    fn intern(&mut self, fact: &Fact) -> Result<Tuple> {
        fact.iter().map(|text| self.dictionary.intern(text)).collect()
    }

    fn intern_rows(&mut self, facts: &[(Fact, Copies)]) -> Result<Rows> {
        let mut rows = Rows::default();
        for (fact, copies) in facts {
            rows.push(&self.intern(fact)?, *copies);
        }
        self.held += rows.len();
        Ok(rows)
    }

    fn forget(&mut self) {
        self.entries = FxHashMap::default();
        self.unlisted.clear();
        self.held = 0;
    }

    fn survey(&mut self, patterns: &[Pattern]) -> Result<()> {
        let missing: IndexSet<&Pattern> =
            patterns.iter().filter(|pattern| !self.entries.contains_key(pattern)).collect();
        let (missing, lookups): (Vec<_>, Vec<_>) =
            missing.into_iter().filter_map(|p| Some((p, self.lookup(p)?))).unzip();
        if lookups.is_empty() {
            return Ok(());
        }
        for (pattern, matches) in missing.into_iter().zip(self.backend.survey(&lookups)?) {
            let entry = match matches {
                Matches::Many(size) => Entry { size, is_hub: true, ..Entry::default() },
                Matches::Few(mut facts) => {
                    // The order of a query's rows may vary, and a seed must not.
                    facts.sort_unstable();
                    let rows = self.intern_rows(&facts)?;
                    let size = rows.copies.iter().copied().sum();
                    Entry { size, rows, is_last: true, ..Entry::default() }
                }
            };
            self.held += ENTRY;
            self.entries.insert(pattern.clone(), entry);
        }
        Ok(())
    }

    /// Makes sure that a pattern has an entry, within the capacity.
    fn admit(&mut self, pattern: &Pattern) -> Result<&mut Entry> {
        if self.held > CAPACITY {
            self.forget();
        }
        if !self.entries.contains_key(pattern) {
            self.survey(std::slice::from_ref(pattern))?;
        }
        Ok(self.entry(pattern))
    }

    /// The entry of an admitted pattern. One that has no lookup matches nothing.
    fn entry(&mut self, pattern: &Pattern) -> &mut Entry {
        let nothing = || Entry { is_last: true, ..Entry::default() };
        self.entries.entry(pattern.clone()).or_insert_with(nothing)
    }

    fn refill(&mut self, pattern: &Pattern, dice: &mut Dice) -> Result<()> {
        let hub = self.lookup(pattern).ok_or_else(inconsistent)?;
        let entry = self.entry(pattern);
        entry.last_batch = (entry.last_batch * GROWTH).clamp(DRAWS[0], DRAWS[1]);
        let (size, wanted) = (entry.size, entry.last_batch);
        let facts = self.backend.draw(&hub, size, wanted, dice)?;
        self.held += facts.len();
        self.entry(pattern).draws = facts.iter().map(|f| self.intern(f)).collect::<Result<_>>()?;
        Ok(())
    }

    /// Reads a hub from `start` on. Whoever lists one hub of a batch will list the next, so their
    /// first rows come along.
    fn read_ahead(&mut self, pattern: &Pattern, start: u64) -> Result<()> {
        let length = usize::try_from(start).unwrap_or(usize::MAX).saturating_mul(GROWTH);
        let mut wanted = vec![(pattern.clone(), start, length.clamp(ROWS[0], ROWS[1]))];
        if self.unlisted.shift_remove(pattern) {
            let along = self.unlisted.len().min(ROWS[1] / ROWS[0]);
            wanted.extend(self.unlisted.drain(..along).map(|hub| (hub, 0, ROWS[0])));
        }
        let hubs = wanted.iter().map(|(pattern, ..)| self.lookup(pattern).ok_or_else(inconsistent));
        let hubs: Vec<Lookup> = hubs.collect::<Result<_>>()?;
        let stretches = hubs.iter().zip(&wanted);
        let stretches: Vec<_> =
            stretches.map(|(hub, &(_, start, length))| Stretch { hub, start, length }).collect();
        for ((pattern, start, length), facts) in wanted.iter().zip(self.backend.read(&stretches)?) {
            let rows = self.intern_rows(&facts)?;
            let entry = self.entry(pattern);
            (entry.start, entry.is_last) = (*start, rows.len() < *length);
            self.held -= std::mem::replace(&mut entry.rows, rows).len();
        }
        Ok(())
    }
}

impl<B: Backend> Store for Cached<B> {
    fn tables(&self) -> &[Table] {
        &self.tables
    }

    fn value(&mut self, text: &str) -> Result<Option<Value>> {
        self.dictionary.intern(text).map(Some)
    }

    fn text(&mut self, value: Value) -> Result<String> {
        let unknown = || Diagnostic::new(Code::SelfCheckFailed, "a value has no text");
        self.dictionary.text(value).map(str::to_owned).ok_or_else(unknown)
    }

    fn size(&mut self, pattern: &Pattern) -> Result<Copies> {
        Ok(self.admit(pattern)?.size)
    }

    fn complete(&mut self, pattern: &Pattern, dice: &mut Dice) -> Result<Option<Tuple>> {
        let entry = self.admit(pattern)?;
        if !entry.is_hub {
            let row = dice.weighted(entry.rows.copies.iter().map(|copies| copies.0));
            return Ok(row.and_then(|row| entry.rows.iter().nth(row)).map(|row| row.0.into()));
        }
        if entry.draws.is_empty() {
            self.refill(pattern, dice)?;
        }
        let draw = self.entry(pattern).draws.pop().ok_or_else(inconsistent)?;
        self.held -= 1;
        Ok(Some(draw))
    }

    fn list(
        &mut self,
        pattern: &Pattern,
        from: Cursor,
        limit: usize,
        out: &mut Rows,
    ) -> Result<Option<Cursor>> {
        if !self.admit(pattern)?.has_row(from.0) {
            self.read_ahead(pattern, from.0)?;
        }
        let Entry { rows, start, is_last, .. } = self.entry(pattern);
        let first = (from.0 - *start) as usize;
        let (arity, end) = (pattern.slots.len(), rows.len().min(first.saturating_add(limit)));
        for row in first..end {
            out.push(&rows.values[row * arity..][..arity], rows.copies[row]);
        }
        Ok((end < rows.len() || !*is_last).then_some(Cursor(*start + end as u64)))
    }

    fn is_indexed(&mut self, _table: TableId, column: usize) -> Result<bool> {
        self.backend.is_indexed(1 << column)
    }

    fn is_remote(&self) -> bool {
        self.backend.is_remote()
    }

    fn prefetch(&mut self, patterns: &[Pattern]) -> Result<()> {
        if self.held > CAPACITY / 2 {
            self.forget();
        }
        self.survey(patterns)?;
        let is_unlisted = |pattern: &&Pattern| {
            let is_unread = |entry: &Entry| entry.is_hub && entry.rows.copies.is_empty();
            pattern.mask() != 0 && self.entries.get(pattern).is_some_and(is_unread)
        };
        self.unlisted = patterns.iter().filter(is_unlisted).cloned().collect();
        Ok(())
    }

    fn round_trips(&self) -> u64 {
        self.backend.round_trips()
    }

    fn begin(&mut self) -> Result<()> {
        self.end();
        self.backend.begin()?;
        self.is_running = true;
        Ok(())
    }

    fn end(&mut self) {
        if std::mem::take(&mut self.is_running) {
            self.backend.end();
        }
        self.forget();
        self.dictionary = Dictionary::default();
    }

    fn drops_rows(&self) -> bool {
        self.backend.drops_rows()
    }

    fn admit_missing(&mut self, columns: Columns) {
        self.backend.set_optional(columns.mask());
    }

    fn take_warnings(&mut self) -> Vec<Diagnostic> {
        self.backend.take_warnings()
    }
}
