//! A database as it would be after a repair. Nothing is copied, and no store is changed.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::diagnostic::Result;
use crate::store::{
    Copies, Cursor, Dice, Pattern, Place, Probe, Probes, Rows, Slots, Source, Store, Table, Tuple,
    Value,
};

/// Below this, a value of the run is its own number in this store.
const RENUMBERED: u32 = Value::LIMIT / 2;

/// It answers through the probes of the run, and so sees the same snapshot.
pub struct Remainder<'a, 'b> {
    probes: &'a mut Probes<'b>,
    tables: Vec<Table>,
    sources: Vec<Source>,
    deleted: FxHashMap<Probe, Copies>,
    /// For each source and set of bound columns, the deleted copies that each probe matches.
    missing: FxHashMap<(Source, u64), FxHashMap<Slots, Copies>>,
    /// The run's values from [`RENUMBERED`] on, which may lie above [`Value::LIMIT`].
    values: IndexSet<Value, FxBuildHasher>,
    /// By cursor.
    places: Vec<Place>,
}

impl<'a, 'b> Remainder<'a, 'b> {
    /// `deleted` has a probe for each fact, with all its copies.
    pub fn new(probes: &'a mut Probes<'b>, deleted: FxHashMap<Probe, Copies>) -> Self {
        let table = |(name, arity): (&_, _)| Table { name: Clone::clone(name), arity };
        let tables: Vec<Table> = probes.relations().map(table).collect();
        let sources = tables.iter().map(|table| probes.source(&table.name)).collect();
        let (missing, values) = Default::default();
        Self { probes, tables, sources, deleted, missing, values, places: vec![Place::default()] }
    }

    fn probe(&self, pattern: &Pattern) -> Probe {
        let slots = pattern.slots.iter().map(|slot| slot.map(|value| self.original(value)));
        Probe { source: self.sources[pattern.table.index()], slots: slots.collect() }
    }

    fn number(&mut self, value: Value) -> Value {
        if value.0 < RENUMBERED {
            return value;
        }
        Value(RENUMBERED + self.values.insert_full(value).0 as u32)
    }

    fn original(&self, value: Value) -> Value {
        value.0.checked_sub(RENUMBERED).map_or(value, |position| self.values[position as usize])
    }

    /// A fact of the run in this store's values, unless it is deleted.
    fn kept(&mut self, source: Source, fact: &[Value]) -> Option<Tuple> {
        let probe = Probe { source, slots: fact.iter().copied().map(Some).collect() };
        let is_kept = !self.deleted.contains_key(&probe);
        is_kept.then(|| fact.iter().map(|&value| self.number(value)).collect())
    }
}

impl Store for Remainder<'_, '_> {
    fn tables(&self) -> &[Table] {
        &self.tables
    }

    fn value(&mut self, text: &str) -> Result<Option<Value>> {
        let value = self.probes.value(text)?;
        Ok(Some(self.number(value)))
    }

    fn text(&mut self, value: Value) -> Result<String> {
        Ok(self.probes.text(self.original(value))?.to_string())
    }

    fn size(&mut self, pattern: &Pattern) -> Result<Copies> {
        let probe = self.probe(pattern);
        let missing = self.missing.entry((probe.source, pattern.mask())).or_insert_with(|| {
            let mut missing: FxHashMap<Slots, Copies> = FxHashMap::default();
            for (fact, &copies) in self.deleted.iter().filter(|(f, _)| f.source == probe.source) {
                let bound = probe.slots.iter().zip(&fact.slots).map(|(slot, &own)| slot.and(own));
                *missing.entry(bound.collect()).or_default() += copies;
            }
            missing
        });
        Ok(self.probes.size(&probe)? - missing.get(&probe.slots).copied().unwrap_or_default())
    }

    fn complete(&mut self, pattern: &Pattern, dice: &mut Dice) -> Result<Option<Tuple>> {
        let (probe, is_empty) = (self.probe(pattern), self.size(pattern)? == Copies::ZERO);
        while !is_empty && let Some(fact) = self.probes.complete(&probe, dice)? {
            if let Some(kept) = self.kept(probe.source, &fact) {
                return Ok(Some(kept));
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
        let (probe, mut rows) = (self.probe(pattern), Rows::default());
        let more = self.probes.list(&probe, self.places[from.0 as usize], limit, &mut rows)?;
        for (fact, copies) in rows.iter() {
            if let Some(kept) = self.kept(probe.source, fact) {
                out.push(&kept, copies);
            }
        }
        self.places.extend(more);
        Ok(more.map(|_| Cursor(self.places.len() as u64 - 1)))
    }

    fn is_remote(&self) -> bool {
        self.probes.is_remote()
    }

    fn prefetch(&mut self, patterns: &[Pattern]) -> Result<()> {
        let batch: Vec<Probe> = patterns.iter().map(|pattern| self.probe(pattern)).collect();
        self.probes.prefetch(batch)
    }
}
