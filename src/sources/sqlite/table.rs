//! Lookups in one SQLite table.

use rusqlite::params_from_iter;
use rusqlite::types::Value;
use rustc_hash::FxHashMap;

use super::cell;
use super::database::{Database, Version};
use super::handle::Handle;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::sources::sql::backend::{self, Backend, Fact, Lookup, Mask, Matches, Stretch};
use crate::sources::sql::identifier;
use crate::sources::sql::relation::Advice;
use crate::store::{Copies, Dice};
use crate::syntax::printable;

/// A table and its chosen columns, and the SQL that reads them.
struct Layout {
    name: String,
    columns: Vec<String>,
    /// The columns in which a NULL gives the empty constant.
    optional: Mask,
    /// Whether it is neither a view nor a virtual table.
    is_ordinary: bool,
    /// A name of the row id, if there is one that no column hides.
    row_id: Option<&'static str>,
}

impl Layout {
    fn new(database: &Database, name: &str, columns: Vec<String>, optional: Mask) -> Result<Self> {
        let all = database.columns(name)?;
        let kind = database.names("SELECT type || wr FROM pragma_table_list(?)", [name])?.concat();
        let is_free = |alias: &&str| !all.iter().any(|column| column.eq_ignore_ascii_case(alias));
        Ok(Self {
            name: name.to_owned(),
            columns,
            optional,
            is_ordinary: kind.starts_with("table"),
            row_id: ["rowid", "_rowid_", "oid"]
                .into_iter()
                .find(is_free)
                .filter(|_| kind == "table0"),
        })
    }

    /// The condition for a match, with two parameters for each column in `mask`. It is written so
    /// that only those columns can choose an index.
    fn condition(&self, mask: Mask) -> String {
        let column = |column: usize| identifier(&self.columns[column]);
        let bound = backend::columns_in(mask).enumerate();
        let required = (0..self.columns.len()).filter(|c| self.optional >> c & 1 == 0);
        let present = required.map(|c| format!("+{} IS NOT NULL", column(c)));
        let terms = bound.map(|(n, c)| cell::equals(&column(c), 2 * n + 1)).chain(present);
        terms.reduce(|all, term| all + " AND " + &term).unwrap_or_else(|| "1".to_owned())
    }

    /// Selects the matches, each followed by its row id or by zero.
    fn select(&self, mask: Mask) -> String {
        let cell = |(column, name): (usize, &String)| match self.optional >> column & 1 {
            0 => identifier(name),
            _ => format!("coalesce({}, '')", identifier(name)),
        };
        let columns: Vec<String> = self.columns.iter().enumerate().map(cell).collect();
        let (columns, table) = (columns.join(", "), identifier(&self.name));
        let (id, condition) = (self.row_id.unwrap_or("0"), self.condition(mask));
        format!("SELECT {columns}, {id} FROM {table} WHERE {condition}")
    }

    /// Runs a `select`, and gives each row with its id to `visit`.
    fn each(
        &self,
        database: &Database,
        sql: &str,
        parameters: &[Value],
        mut visit: impl FnMut(Fact, i64),
    ) -> Result<()> {
        let arity = self.columns.len();
        let is_text = database.with(|connection| {
            let mut statement = connection.prepare_cached(sql)?;
            let mut rows = statement.query(params_from_iter(parameters))?;
            while let Some(row) = rows.next()? {
                let fact = (0..arity).map(|column| cell::constant(row.get_ref(column).ok()?));
                let Some(fact) = fact.collect() else { return Ok(false) };
                visit(fact, row.get(arity)?);
            }
            Ok(true)
        })?;
        is_text.then_some(()).ok_or_else(|| {
            let message = format!("`{}` holds text that is not UTF-8", printable(&self.name));
            Diagnostic::new(Code::RowInvalid, message).hint("store such bytes as a BLOB")
        })
    }
}

fn parameters(lookup: &Lookup) -> Vec<Value> {
    lookup.key.iter().flat_map(|text| cell::spellings(text)).collect()
}

pub struct SqliteTable {
    database: Handle,
    layout: Layout,
    advice: Advice,
    few: usize,
    lacks_index: bool,
    /// The data's version in the latest run, and the facts in that version once they are counted.
    version: Option<Version>,
    count: Option<Copies>,
    /// Where the listing of the whole table stopped: the number of its next row, and the last id.
    bookmark: Option<(u64, i64)>,
}

impl SqliteTable {
    pub fn new(
        database: Handle,
        name: &str,
        columns: Vec<String>,
        advice: Advice,
        few: usize,
    ) -> Result<Self> {
        let layout = Layout::new(&database.get(), name, columns, 0)?;
        let (version, count, bookmark) = (None, None, None);
        let mut table =
            Self { database, layout, advice, few, lacks_index: false, version, count, bookmark };
        table.look_for_indexes()?;
        Ok(table)
    }

    fn look_for_indexes(&mut self) -> Result<()> {
        self.lacks_index = false;
        for column in 0..self.layout.columns.len() {
            self.lacks_index |= self.scans(1 << column)?;
        }
        Ok(())
    }

    /// Forgets what was known of another version, in which even the kind of table may differ.
    fn adopt(&mut self, version: Version) -> Result<()> {
        let Layout { name, columns, optional, .. } = &self.layout;
        self.layout = Layout::new(&self.database.get(), name, columns.clone(), *optional)?;
        self.look_for_indexes()?;
        (self.version, self.count) = (Some(version), None);
        Ok(())
    }

    /// Whether SQLite would answer a lookup by a scan.
    fn scans(&self, mask: Mask) -> Result<bool> {
        let sql = format!("EXPLAIN QUERY PLAN {}", self.layout.select(mask));
        self.database.get().with(|connection| {
            let mut statement = connection.prepare(&sql)?;
            let steps = statement.raw_query().mapped(|row| row.get::<_, String>("detail"));
            Ok(steps.collect::<Result<Vec<_>, _>>()?.iter().any(|step| step.starts_with("SCAN ")))
        })
    }

    fn each(&self, sql: &str, parameters: &[Value], visit: impl FnMut(Fact, i64)) -> Result<()> {
        self.layout.each(&self.database.get(), sql, parameters, visit)
    }

    /// Two integers about the whole table.
    fn aggregates(&self, sql: &str) -> Result<(i64, i64)> {
        self.database.get().with(|c| c.query_row(sql, [], |row| Ok((row.get(0)?, row.get(1)?))))
    }

    fn count(&mut self) -> Result<Copies> {
        if let Some(count) = self.count {
            return Ok(count);
        }
        let (present, table) = (self.layout.condition(0), identifier(&self.layout.name));
        let sql = format!("SELECT count(*), count(*) FILTER (WHERE {present}) FROM {table}");
        let (rows, facts) = self.aggregates(&sql)?;
        self.advice.counted(rows as u64, Copies(facts as u64));
        Ok(*self.count.insert(Copies(facts as u64)))
    }

    fn look_up(&mut self, lookup: &Lookup) -> Result<Matches> {
        if lookup.mask == 0 && self.count()?.0 > self.few as u64 {
            return self.count().map(Matches::Many);
        }
        let (mut matches, sql) = (Matches::NONE, self.layout.select(lookup.mask));
        self.each(&sql, &parameters(lookup), |fact, _| matches.add(fact, self.few))?;
        Ok(matches)
    }

    fn warn_of_scan(&mut self, mask: Mask) {
        let Layout { name, columns, is_ordinary, .. } = &self.layout;
        let columns: Vec<&str> = columns.iter().map(String::as_str).collect();
        let bound: Vec<&str> = backend::columns_in(mask).map(|column| columns[column]).collect();
        let (index, table) =
            (identifier(&format!("{name}_by_{}", bound.join("_"))), identifier(name));
        let create = |list: &str| format!("CREATE INDEX {index} ON {table} ({list})");
        self.advice.unindexed(mask, &columns, |list| is_ordinary.then(|| create(list)));
    }

    /// Tries uniform row ids. Each match has exactly one, so the hits are uniform too.
    fn draw_by_id(
        &self,
        hub: &Lookup,
        size: Copies,
        wanted: usize,
        dice: &mut Dice,
    ) -> Result<Option<Vec<Fact>>> {
        let (Some(id), table) = (self.layout.row_id, identifier(&self.layout.name)) else {
            return Ok(None);
        };
        let ends =
            format!("SELECT (SELECT min({id}) FROM {table}), (SELECT max({id}) FROM {table})");
        let (first, last) = self.aggregates(&ends)?;
        let slots = u128::from(last.abs_diff(first)) + 1;
        let Some(tries) = backend::tries(slots, size, wanted) else { return Ok(None) };
        let sql = format!("{} AND {id} = ?", self.layout.select(hub.mask));
        let (mut facts, mut parameters) = (Vec::new(), parameters(hub));
        for _ in 0..tries {
            parameters.push(Value::Integer(first.wrapping_add_unsigned(dice.below(slots as u64))));
            self.each(&sql, &parameters, |fact, _| facts.push(fact))?;
            parameters.pop();
        }
        Ok(Some(facts))
    }

    fn read_stretch(&mut self, stretch: &Stretch) -> Result<Vec<(Fact, Copies)>> {
        let Stretch { hub, start, length } = *stretch;
        let (mut sql, mut parameters) = (self.layout.select(hub.mask), parameters(hub));
        let mut skipped = start as i64;
        let by_id = self.layout.row_id.filter(|_| hub.mask == 0);
        if let Some(id) = by_id {
            if let Some((_, last)) = self.bookmark.filter(|&(next, _)| next == start) {
                sql += &format!(" AND {id} > ?");
                parameters.push(Value::Integer(last));
                skipped = 0;
            }
            sql += &format!(" ORDER BY {id}");
        }
        parameters.extend([Value::Integer(length as i64), Value::Integer(skipped)]);
        let (mut rows, mut last) = (Vec::new(), None);
        self.each(&(sql + " LIMIT ? OFFSET ?"), &parameters, |fact, id| {
            rows.push((fact, Copies::ONE));
            last = Some(id);
        })?;
        if by_id.is_some() {
            self.bookmark = last.map(|last| (start + rows.len() as u64, last));
        }
        Ok(rows)
    }
}

impl Backend for SqliteTable {
    fn begin(&mut self) -> Result<()> {
        let version = self.database.join()?;
        if self.version != Some(version) {
            self.adopt(version).inspect_err(|_| self.end())?;
        }
        // A view may depend on more than the data, as on the time.
        if !self.layout.is_ordinary {
            self.count = None;
        }
        self.bookmark = None;
        Ok(())
    }

    fn end(&mut self) {
        self.database.get().leave();
    }

    fn survey(&mut self, lookups: &[Lookup]) -> Result<Vec<Matches>> {
        let mut found = vec![Matches::NONE; lookups.len()];
        for (mask, positions) in backend::by_mask(lookups) {
            let scans = mask != 0 && self.lacks_index && self.scans(mask)?;
            if scans {
                self.warn_of_scan(mask);
            }
            // SQLite scans some times faster than rows can be fetched from it.
            if scans && positions.len() > 4 {
                let wanted: FxHashMap<_, _> =
                    positions.iter().map(|&position| (&lookups[position].key, position)).collect();
                self.each(&self.layout.select(0), &[], |fact, _| {
                    if let Some(&position) = wanted.get(&backend::key_of(&fact, mask)) {
                        found[position].add(fact, self.few);
                    }
                })?;
            } else {
                for position in positions {
                    found[position] = self.look_up(&lookups[position])?;
                }
            }
        }
        Ok(found)
    }

    fn draw(
        &mut self,
        hub: &Lookup,
        size: Copies,
        wanted: usize,
        dice: &mut Dice,
    ) -> Result<Vec<Fact>> {
        if let Some(facts) = self.draw_by_id(hub, size, wanted, dice)? {
            return Ok(facts);
        } else if hub.mask == 0 {
            self.advice.drew_by_scan(size);
        }
        let ranks = backend::ranks(size, wanted, dice);
        let mut drawn: FxHashMap<u64, Option<Fact>> = ranks.iter().map(|&r| (r, None)).collect();
        let mut rank = 0;
        self.each(&self.layout.select(hub.mask), &parameters(hub), |fact, _| {
            drawn.entry(rank).and_modify(|slot| *slot = Some(fact));
            rank += 1;
        })?;
        let facts: Option<_> = ranks.iter().map(|rank| drawn[rank].clone()).collect();
        facts.filter(|_| rank == size.0).ok_or_else(backend::inconsistent)
    }

    fn read(&mut self, stretches: &[Stretch]) -> Result<Vec<Vec<(Fact, Copies)>>> {
        stretches.iter().map(|stretch| self.read_stretch(stretch)).collect()
    }

    fn is_indexed(&mut self, mask: Mask) -> Result<bool> {
        Ok(!self.lacks_index || !self.scans(mask)?)
    }

    fn drops_rows(&self) -> bool {
        self.advice.drops_rows
    }

    fn set_optional(&mut self, columns: Mask) {
        (self.layout.optional, self.count) = (columns, None);
    }

    /// Without an index, one scan serves a whole batch.
    fn is_remote(&self) -> bool {
        self.lacks_index
    }

    fn take_warnings(&mut self) -> Vec<Diagnostic> {
        self.advice.take()
    }
}
