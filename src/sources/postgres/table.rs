//! Lookups in a table as its owner made it. A batch is one statement for each set of bound columns.

use rustc_hash::{FxHashMap, FxHashSet};
use tokio_postgres::Row;

use super::layout::{Column, Layout};
use super::link::Link;
use super::query::{Query, cell, firsts, only};
use super::slots::Slots;
use super::{catalog, encoding};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::sources::sql::backend::{self, Backend, Fact, Lookup, Mask, Matches, Stretch};
use crate::sources::sql::relation::Advice;
use crate::store::{Copies, Dice};
use crate::syntax::printable;
use crate::types::Type;

pub struct PostgresTable {
    link: Link,
    layout: Layout,
    advice: Advice,
    few: usize,
    /// The sets of columns for which an index has been looked for.
    checked: FxHashSet<Mask>,
    /// The latest count, with the connection and the snapshot in which it holds. After a crash or on
    /// another server, the same snapshot may see other rows.
    remembered: Option<((u64, String), Copies)>,
    run: Run,
}

/// What is known only for one run.
#[derive(Default)]
struct Run {
    count: Option<Copies>,
    slots: Option<Slots>,
    /// The cursor over the whole table.
    cursor: Option<String>,
}

impl PostgresTable {
    pub fn new(link: Link, layout: Layout, advice: Advice, few: usize) -> Self {
        let (checked, remembered, run) = Default::default();
        Self { link, layout, advice, few, checked, remembered, run }
    }

    /// `FROM` and `WHERE` for the matches of `count` lookups.
    fn source(&self, mask: Mask, count: usize) -> String {
        format!("FROM {} WHERE {}", self.layout.name, self.layout.condition(mask, count))
    }

    fn rows(&self, rows: &[Row]) -> Result<Vec<(Fact, Copies)>> {
        rows.iter().map(|row| Ok((self.layout.fact(row)?, Copies::ONE))).collect()
    }

    /// Counts the rows, and those of them that are facts.
    fn scan(&self) -> Query {
        let (present, table) = (self.layout.condition(0, 1), &self.layout.name);
        Query::new(format!("SELECT count(*), count(*) FILTER (WHERE {present}) FROM {table}"))
    }

    /// Takes the table as the run finds it, and says whether it has changed since the last. A column
    /// may have a wider type by now, and the table may have made way for a view or got partitions.
    fn adopt(&mut self, found: Option<Layout>) -> Result<bool> {
        let picked = |found: Layout| {
            let same =
                |old: &Column| found.columns.iter().find(|new| new.name == old.name).cloned();
            let columns = self.layout.columns.iter().map(same).collect::<Option<_>>()?;
            Some(Layout { columns, optional: self.layout.optional, ..found })
        };
        let layout = found.and_then(picked).ok_or_else(|| {
            let message = format!("{} has lost a column", printable(&self.layout.name));
            Diagnostic::new(Code::DatabaseFailed, message).hint("attach it again")
        })?;
        if layout == self.layout {
            return Ok(false);
        }
        self.link.guard(layout.guard());
        self.layout = layout;
        self.remembered = None;
        self.checked.clear();
        Ok(true)
    }

    /// Counts the facts, unless no transaction has ended since they were last counted. Each run starts
    /// with this.
    fn count(&mut self) -> Result<Copies> {
        if let Some(count) = self.run.count {
            return Ok(count);
        }
        let table = &self.layout.name;
        let mut queries = Vec::from(catalog::descriptions(std::slice::from_ref(table)));
        queries.extend([catalog::secured(table), Slots::query(table)]);
        queries.extend(self.remembered.is_none().then(|| self.scan()));
        let mut descriptions = self.link.send(&queries)?;
        let mut answers = descriptions.split_off(2).into_iter();
        if self.adopt(catalog::layout(&descriptions)?)? {
            return self.count();
        }
        self.advice.secured(&firsts(&answers.next().unwrap_or_default())?);
        self.run.slots = Slots::new(&answers.next().unwrap_or_default())?;
        let snapshot = self.run.slots.as_ref().and_then(|slots| slots.snapshot.clone());
        let snapshot = snapshot.map(|snapshot| (self.link.connects(), snapshot));
        let count = match self.remembered.take() {
            Some((earlier, count)) if Some(&earlier) == snapshot.as_ref() => count,
            _ => {
                let rows = answers.next().map_or_else(|| self.link.run(self.scan()), Ok)?;
                let facts = Copies(cell::<i64>(only(&rows)?, 1)? as u64);
                self.advice.counted(cell::<i64>(only(&rows)?, 0)? as u64, facts);
                facts
            }
        };
        self.remembered = snapshot.zip(Some(count));
        Ok(*self.run.count.insert(count))
    }

    /// For each lookup, whether the table could hold its constants at all.
    fn may_match(&mut self, lookups: &[Lookup]) -> Result<Vec<bool>> {
        let mut foreign = FxHashSet::default();
        if !self.layout.encodes_all {
            let admitted = lookups.iter().filter(|lookup| self.layout.admits(lookup));
            let texts = admitted.flat_map(|lookup| &lookup.key).map(String::as_str);
            foreign = encoding::foreign(&mut self.link, texts)?;
        }
        let is_held = |lookup: &Lookup| !lookup.key.iter().any(|text| foreign.contains(&**text));
        Ok(lookups.iter().map(|lookup| self.layout.admits(lookup) && is_held(lookup)).collect())
    }

    /// Gives all rows of a small group and one row of a hub, each followed by its group's size.
    fn groups(&self, mask: Mask, lookups: &[&Lookup]) -> Query {
        let (texts, source) = (self.layout.texts(), self.source(mask, lookups.len()));
        let window = match mask {
            0 => String::new(),
            _ => format!("PARTITION BY {}", self.layout.identities(mask)),
        };
        let sql = format!(
            "SELECT * FROM (
                SELECT {texts}, count(*) OVER w AS mdl_size, row_number() OVER w AS mdl_rank
                {source} WINDOW w AS ({window})
            ) found WHERE mdl_size <= {} OR mdl_rank = 1",
            self.few
        );
        Layout::bind(sql, lookups)
    }

    fn warn_of_scan(&mut self, mask: Mask) {
        let names: Vec<&str> = self.layout.columns.iter().map(|column| &*column.name).collect();
        let helps = self.layout.indexable(mask).len() == mask.count_ones() as usize;
        let create = |list: &str| format!("CREATE INDEX ON {} ({list})", self.layout.name);
        self.advice.unindexed(mask, &names, |list| helps.then(|| create(list)));
    }

    fn draw_by_slot(&mut self, hub: &Lookup, tries: usize, dice: &mut Dice) -> Result<Vec<Fact>> {
        let draws = (0..tries).filter_map(|_| self.run.slots.as_ref()?.draw(dice));
        let (names, places): (Vec<String>, Vec<String>) =
            draws.map(|slot| (slot.part + &slot.place, slot.place)).unzip();
        let (texts, source, next) =
            (self.layout.texts(), self.source(hub.mask, 1), hub.key.len() + 1);
        let name = "tableoid::text || ctid::text";
        let sql = format!(
            "SELECT {texts}, {name} {source} AND ctid = ANY(${next}::tid[]) AND {name} = ANY(${})",
            next + 1
        );
        let rows = self.link.run(Layout::bind(sql, &[hub]).with(places).with(names.clone()))?;
        let arity = self.layout.columns.len();
        let hits = rows.iter().map(|row| Ok((cell::<&str>(row, arity)?, row)));
        let hits: FxHashMap<&str, &Row> = hits.collect::<Result<_>>()?;
        // A place that was drawn twice counts twice, and the draws keep their order.
        names.iter().filter_map(|name| hits.get(&**name)).map(|row| self.layout.fact(row)).collect()
    }

    fn draw_by_rank(&mut self, hub: &Lookup, ranks: Vec<u64>) -> Result<Vec<Fact>> {
        let (texts, source, next) =
            (self.layout.texts(), self.source(hub.mask, 1), hub.key.len() + 1);
        let order = self.layout.identities(self.layout.all());
        let sql = format!(
            "SELECT * FROM (
                SELECT {texts}, row_number() OVER (ORDER BY {order}) - 1 AS mdl_rank {source}
            ) found WHERE mdl_rank = ANY(${next})"
        );
        let ranks: Vec<i64> = ranks.into_iter().map(|rank| rank as i64).collect();
        let rows = self.link.run(Layout::bind(sql, &[hub]).with(ranks.clone()))?;
        let hits = rows.iter().map(|row| Ok((cell(row, self.layout.columns.len())?, row)));
        let hits: FxHashMap<i64, &Row> = hits.collect::<Result<_>>()?;
        let fact = |rank| self.layout.fact(hits.get(rank).ok_or_else(backend::inconsistent)?);
        ranks.iter().map(fact).collect()
    }

    /// Adds the statements that read a stretch. The last of them gives its rows.
    fn ask_for(&mut self, &Stretch { hub, start, length }: &Stretch, queries: &mut Vec<Query>) {
        let select = format!("SELECT {} {}", self.layout.texts(), self.source(hub.mask, 1));
        if hub.mask != 0 {
            let order = self.layout.identities(self.layout.all());
            let sql = format!("{select} ORDER BY {order} LIMIT {length} OFFSET {start}");
            return queries.push(Layout::bind(sql, &[hub]));
        }
        // A cursor keeps its order without the cost of sorting the table.
        let cursor = self.run.cursor.get_or_insert_with(|| {
            let name = self.link.new_cursor();
            queries.push(Query::new(format!("DECLARE {name} SCROLL CURSOR FOR {select}")));
            name
        });
        queries.push(Query::new(format!("MOVE ABSOLUTE {start} IN {cursor}")));
        queries.push(Query::new(format!("FETCH {length} FROM {cursor}")));
    }
}

impl Backend for PostgresTable {
    fn begin(&mut self) -> Result<()> {
        self.link.begin(self.layout.guard())
    }

    fn end(&mut self) {
        self.run = Run::default();
        self.link.end();
    }

    fn survey(&mut self, lookups: &[Lookup]) -> Result<Vec<Matches>> {
        let mut found = vec![Matches::NONE; lookups.len()];
        if let Some([given, usual]) = lookups.iter().find_map(|l| self.layout.misspelling(l)) {
            self.advice.misspelled(given, usual);
        }
        let may_match = self.may_match(lookups)?;
        let (mut asked, mut queries) = (Vec::new(), Vec::new());
        for (mask, mut positions) in backend::by_mask(lookups) {
            positions.retain(|&position| may_match[position]);
            if mask == 0 && self.count()?.0 > self.few as u64 {
                found[positions[0]] = Matches::Many(self.count()?);
            } else if !positions.is_empty() {
                let batch: Vec<&Lookup> = positions.iter().map(|&n| &lookups[n]).collect();
                queries.push(self.groups(mask, &batch));
                asked.push((mask, positions));
            }
        }
        let masks = asked.iter().map(|&(mask, _)| mask);
        let unchecked: Vec<Mask> = masks.filter(|&m| m != 0 && self.checked.insert(m)).collect();
        let check = |&mask| catalog::unindexed_part(&self.layout.name, self.layout.indexable(mask));
        queries.extend(unchecked.iter().map(check));

        let answers = self.link.send(&queries)?;
        for ((mask, positions), rows) in asked.iter().zip(&answers) {
            let wanted: FxHashMap<_, _> = positions.iter().map(|&n| (&lookups[n].key, n)).collect();
            for row in rows {
                let fact = self.layout.fact(row)?;
                let size = cell::<i64>(row, fact.len())? as u64;
                match wanted.get(&backend::key_of(&fact, *mask)) {
                    Some(&n) if size > self.few as u64 => found[n] = Matches::Many(Copies(size)),
                    Some(&n) => found[n].add(fact, self.few),
                    None => {}
                }
            }
        }
        for (&mask, parts) in unchecked.iter().zip(&answers[asked.len()..]) {
            if !parts.is_empty() {
                self.warn_of_scan(mask);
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
        let slots = self.run.slots.as_ref();
        if let Some(tries) = slots.and_then(|slots| backend::tries(slots.count(), size, wanted)) {
            return self.draw_by_slot(hub, tries, dice);
        } else if hub.mask == 0 {
            self.advice.drew_by_scan(size);
        }
        self.draw_by_rank(hub, backend::ranks(size, wanted, dice))
    }

    fn read(&mut self, stretches: &[Stretch]) -> Result<Vec<Vec<(Fact, Copies)>>> {
        let (mut queries, mut ends) = (Vec::new(), Vec::new());
        for stretch in stretches {
            self.ask_for(stretch, &mut queries);
            ends.push(queries.len() - 1);
        }
        let answers = self.link.send(&queries)?;
        ends.into_iter().map(|end| self.rows(&answers[end])).collect()
    }

    fn is_indexed(&mut self, mask: Mask) -> Result<bool> {
        let query = catalog::unindexed_part(&self.layout.name, self.layout.indexable(mask));
        Ok(self.link.send(&[query])?.iter().all(|parts| parts.is_empty()))
    }

    fn spells(&self, column: usize, kind: Type) -> bool {
        self.layout.columns[column].kind.spells(kind)
    }

    fn drops_rows(&self) -> bool {
        self.advice.drops_rows
    }

    fn set_optional(&mut self, columns: Mask) {
        (self.layout.optional, self.remembered) = (columns, None);
    }

    fn round_trips(&self) -> u64 {
        self.link.round_trips
    }

    fn take_warnings(&mut self) -> Vec<Diagnostic> {
        self.link.take_warning().into_iter().chain(self.advice.take()).collect()
    }
}
