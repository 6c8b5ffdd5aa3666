//! Answers lookups from probe tables. Any batch of them is one statement.

use rustc_hash::FxHashMap;

use super::page::{self, Band};
use super::{FORMAT, Schema};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::limits;
use crate::sources::postgres::guard::Guard;
use crate::sources::postgres::link::Link;
use crate::sources::postgres::query::{Query, cell};
use crate::sources::sql::Cached;
use crate::sources::sql::backend::{self, Backend, Fact, Lookup, Matches, Stretch};
use crate::store::{Copies, Dice, Store, Table};
use crate::syntax::{RelationName, Text, printable};

/// Facts of a hub to hold at a time while it is searched.
const SEARCH: usize = 65_536;

pub fn open(mut link: Link, schema: Option<&str>) -> Result<Box<dyn Store>> {
    let schema = Schema::new(schema)?;
    let exists = Query::new("SELECT WHERE to_regclass($1) IS NOT NULL").with(schema.builds());
    if link.run(exists)?.is_empty() {
        return Err(missing(&link, &schema));
    }
    let (_, tables) = current(&mut link, &schema)?;
    let backend = ProbeTables { link, schema, tables: tables.clone(), build: None };
    Ok(Box::new(Cached::new(backend, tables)))
}

fn missing(link: &Link, schema: &Schema) -> Diagnostic {
    let (server, schema) = (link.shown(), printable(&schema.0));
    Diagnostic::new(Code::TableUnknown, format!("{server} has no probe tables in `{schema}`")).hint(
        "build them with `mdl index FILE -o URL`, \
         or attach a table of yours as `@attach NAME \"...\" (table = TABLE).`",
    )
}

fn damaged() -> Diagnostic {
    Diagnostic::new(Code::IndexInvalid, "a page of the probe tables is missing or damaged")
        .hint("build them again with `mdl index`")
}

/// The name of the current build, and its relations.
fn current(link: &mut Link, schema: &Schema) -> Result<(String, Vec<Table>)> {
    let builds = schema.builds();
    let sql = format!("SELECT format, build, relations, arities FROM {builds} WHERE is_current");
    let rows = link.run(Query::new(sql))?;
    let row = rows.first().ok_or_else(|| missing(link, schema))?;
    let format: i64 = cell(row, 0)?;
    if format != FORMAT {
        let message = format!("the probe tables have format {format}, but this mdl reads {FORMAT}");
        return Err(Diagnostic::new(Code::IndexInvalid, message).hint("run `mdl index` again"));
    }
    let table = |(name, arity): (&[u8], i64)| {
        let arity = usize::try_from(arity).ok().filter(|&arity| arity <= limits::ARITY)?;
        Some(Table { name: str::from_utf8(name).ok()?.into(), arity })
    };
    let relations = cell::<Vec<&[u8]>>(row, 2)?.into_iter().zip(cell::<Vec<i64>>(row, 3)?);
    Ok((cell(row, 1)?, relations.map(table).collect::<Option<_>>().ok_or_else(damaged)?))
}

struct ProbeTables {
    link: Link,
    schema: Schema,
    /// The relations as they were when attached. A later build may number them differently.
    tables: Vec<Table>,
    build: Option<Build>,
}

/// The build that one run reads.
struct Build {
    pages: String,
    relations: FxHashMap<Text, (u32, usize)>,
    /// The bands of the hubs met so far, by the keys of their heads.
    hubs: FxHashMap<Vec<u8>, Vec<Band>>,
}

/// Whether a page is the head of a hub, and its body.
type Page = (bool, Vec<u8>);

impl ProbeTables {
    fn build(&mut self) -> Result<&mut Build> {
        let build = match self.build.take() {
            Some(build) => build,
            None => {
                let (name, tables) = current(&mut self.link, &self.schema)?;
                let relations: FxHashMap<_, _> =
                    tables.into_iter().zip(0..).map(|(t, n)| (t.name, (n, t.arity))).collect();
                let is_kept = |t: &&Table| relations.get(&t.name).is_some_and(|r| r.1 == t.arity);
                if let Some(table) = self.tables.iter().find(|table| !is_kept(table)) {
                    let name = RelationName(&table.name);
                    let message =
                        format!("the probe tables were rebuilt, and `{name}` has changed");
                    return Err(
                        Diagnostic::new(Code::IndexInvalid, message).hint("attach them again")
                    );
                }
                let pages = self.schema.pages(&name);
                // It is too late to lock them before the snapshot, so the first fetch checks them.
                self.link.guard(Guard { table: pages.clone(), can_lock: false, has_parts: false });
                Build { pages, relations, hubs: FxHashMap::default() }
            }
        };
        Ok(self.build.insert(build))
    }

    fn arity(&self, lookup: &Lookup) -> usize {
        self.tables[lookup.table.index()].arity
    }

    fn key(&mut self, lookup: &Lookup, page: u64) -> Result<Vec<u8>> {
        let name = self.tables[lookup.table.index()].name.clone();
        Ok(page::key(self.build()?.relations[&name].0, lookup.mask, &lookup.key, page))
    }

    fn fetch(&mut self, mut keys: Vec<Vec<u8>>) -> Result<FxHashMap<Vec<u8>, Page>> {
        keys.sort_unstable();
        keys.dedup();
        if keys.is_empty() {
            return Ok(FxHashMap::default());
        }
        let sql =
            format!("SELECT key, is_hub, body FROM {} WHERE key = ANY($1)", self.build()?.pages);
        let rows = self.link.run(Query::new(sql).with(keys))?;
        rows.iter().map(|row| Ok((cell(row, 0)?, (cell(row, 1)?, cell(row, 2)?)))).collect()
    }

    /// The matches of lookups whose masks have pages.
    fn heads(&mut self, lookups: &[Lookup]) -> Result<Vec<Matches>> {
        let keys: Vec<_> =
            lookups.iter().map(|l| self.key(l, page::HEAD)).collect::<Result<_>>()?;
        let pages = self.fetch(keys.clone())?;
        let matches = |(lookup, key): (&Lookup, Vec<u8>)| match pages.get(&key) {
            None => Ok(Matches::NONE),
            Some((false, body)) => {
                page::facts(body, self.arity(lookup)).map(Matches::Few).ok_or_else(damaged)
            }
            Some((true, body)) => {
                let bands = page::bands(body).ok_or_else(damaged)?;
                let size = bands.iter().map(|band| Copies(band.copies)).sum();
                self.build()?.hubs.insert(key, bands);
                Ok(Matches::Many(size))
            }
        };
        lookups.iter().zip(keys).map(matches).collect()
    }

    fn bands(&mut self, hub: &Lookup) -> Result<Vec<Band>> {
        let key = self.key(hub, page::HEAD)?;
        self.build()?.hubs.get(&key).cloned().ok_or_else(damaged)
    }

    /// The facts of hubs at the given places, each a page and a position on it.
    fn facts_at(&mut self, places: &[(&Lookup, (u64, usize))]) -> Result<Vec<(Fact, Copies)>> {
        let keys = places.iter().map(|&(hub, (page, _))| self.key(hub, page));
        let keys: Vec<_> = keys.collect::<Result<_>>()?;
        let pages = self.fetch(keys.clone())?;
        let (mut open, mut facts) = (None, Vec::new());
        let fact = |(&(hub, (_, position)), key): (&(&Lookup, (u64, usize)), _)| {
            if open.replace(key) != Some(key) {
                facts = page::facts(&pages.get(key)?.1, self.arity(hub))?;
            }
            facts.get(position).cloned()
        };
        places.iter().zip(&keys).map(fact).collect::<Option<_>>().ok_or_else(damaged)
    }

    /// The matches of a lookup without pages of its own, among those of one of its columns.
    fn search(&mut self, lookup: &Lookup, column: &Lookup, wider: Matches) -> Result<Matches> {
        let is_match =
            |(fact, _): &(Fact, Copies)| backend::key_of(fact, lookup.mask) == lookup.key;
        if let Matches::Few(facts) = wider {
            return Ok(Matches::Few(facts.into_iter().filter(is_match).collect()));
        }
        let mut found = Vec::new();
        let total: u64 = self.bands(column)?.iter().map(|band| band.facts).sum();
        for start in (0..total).step_by(SEARCH) {
            let facts = self.read(&[Stretch { hub: column, start, length: SEARCH }])?;
            found.extend(facts.into_iter().flatten().filter(is_match));
        }
        Ok(Matches::Few(found))
    }
}

impl Backend for ProbeTables {
    fn begin(&mut self) -> Result<()> {
        // The lock keeps the build that this run finds from being dropped.
        self.link.begin(Guard { table: self.schema.builds(), can_lock: true, has_parts: false })
    }

    fn end(&mut self) {
        self.build = None;
        self.link.end();
    }

    fn survey(&mut self, lookups: &[Lookup]) -> Result<Vec<Matches>> {
        let stored = |lookup: &Lookup| -> Vec<Lookup> {
            if page::masks(self.arity(lookup)).contains(&lookup.mask) {
                return vec![lookup.clone()];
            }
            let columns = backend::columns_in(lookup.mask).zip(lookup.key.iter().cloned());
            columns.map(|(c, text)| Lookup { mask: 1 << c, key: vec![text], ..*lookup }).collect()
        };
        let stored: Vec<Vec<Lookup>> = lookups.iter().map(stored).collect();
        let mut heads = self.heads(&stored.concat())?.into_iter();
        let answer = |(lookup, stored): (&Lookup, &Vec<Lookup>)| {
            let rank = |(_, matches): &(_, Matches)| match matches {
                Matches::Few(_) => Copies::ZERO,
                Matches::Many(size) => *size,
            };
            match stored.iter().zip(heads.by_ref()).min_by_key(rank).ok_or_else(damaged)? {
                (own, matches) if own.mask == lookup.mask => Ok(matches),
                (column, matches) => self.search(lookup, column, matches),
            }
        };
        lookups.iter().zip(&stored).map(answer).collect()
    }

    /// Pretends that every fact has as many copies as the most in its band, draws one of those,
    /// and keeps it if it is real. More than half are.
    fn draw(
        &mut self,
        hub: &Lookup,
        _: Copies,
        wanted: usize,
        dice: &mut Dice,
    ) -> Result<Vec<Fact>> {
        let bands = self.bands(hub)?;
        let (mut places, mut copies) = (Vec::new(), Vec::new());
        for _ in 0..wanted {
            let band = dice.weighted(bands.iter().map(|band| band.facts * band.most));
            let band = bands[band.ok_or_else(damaged)?];
            places.push((hub, band.locate(dice.below(band.facts))));
            copies.push(dice.below(band.most));
        }
        let drawn = self.facts_at(&places)?.into_iter().zip(copies);
        Ok(drawn.filter_map(|((fact, copies), copy)| (copy < copies.0).then_some(fact)).collect())
    }

    fn read(&mut self, stretches: &[Stretch]) -> Result<Vec<Vec<(Fact, Copies)>>> {
        let (mut places, mut lengths) = (Vec::new(), Vec::new());
        for &Stretch { hub, mut start, length } in stretches {
            let before = places.len();
            for band in self.bands(hub)? {
                let ranks = (start..band.facts).take(before + length - places.len());
                places.extend(ranks.map(|rank| (hub, band.locate(rank))));
                start = start.saturating_sub(band.facts);
            }
            lengths.push(places.len() - before);
        }
        let mut facts = self.facts_at(&places)?.into_iter();
        Ok(lengths.into_iter().map(|length| facts.by_ref().take(length).collect()).collect())
    }

    fn round_trips(&self) -> u64 {
        self.link.round_trips
    }

    fn take_warnings(&mut self) -> Vec<Diagnostic> {
        self.link.take_warning().into_iter().collect()
    }
}
