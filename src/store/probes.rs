//! The only way in which a run sees data: counted probes over the stores that it needs.

use indexmap::IndexMap;
use smallvec::{SmallVec, smallvec};

use super::values::Values;
use super::{
    Copies, Cursor, Dice, Fact, Keyed, PageLimits, Pages, Pattern, Place, Probe, Rows, Scope,
    Slots, Source, Store, TableId, Tuple, Value,
};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::text::Text;

/// One table's contribution to a source.
#[derive(Clone, Copy)]
struct Part {
    store: usize,
    table: TableId,
    arity: usize,
    total: Copies,
    view: View,
}

#[derive(Clone, Copy)]
enum View {
    Whole,
    Column(usize),
    Nothing,
}

/// One run's view of a database. The stores hold their snapshots for as long as it lives.
pub struct Probes<'a> {
    stores: Vec<&'a mut dyn Store>,
    values: Values,
    relations: IndexMap<Text, Source>,
    /// The non-empty tables behind each source.
    parts: Vec<Vec<Part>>,
    count: u64,
    limit: u64,
    earlier_round_trips: u64,
    is_remote: bool,
}

impl<'a> Probes<'a> {
    pub fn new(all: impl Iterator<Item = &'a mut dyn Store>, scope: &Scope) -> Result<Self> {
        let mut probes = Probes {
            stores: Vec::new(),
            values: Values::new(0),
            relations: IndexMap::new(),
            parts: vec![Vec::new(); Source::BUILT_IN],
            count: 0,
            limit: u64::MAX,
            earlier_round_trips: 0,
            is_remote: false,
        };
        // All stores begin before any is asked, so that those of one database share a snapshot.
        for store in all.filter(|store| store.tables().iter().any(|table| scope.contains(table))) {
            probes.earlier_round_trips += store.round_trips();
            probes.is_remote |= store.is_remote();
            probes.stores.push_mut(store).begin()?;
        }
        let mut largest = Copies::ZERO;
        for store in 0..probes.stores.len() {
            let copies = probes.add_store(store, scope)?;
            if copies > largest {
                (largest, probes.values.home) = (copies, store);
            }
        }
        Ok(probes)
    }

    /// Reads the sizes of a store's tables. A tester is given these, so they are not counted.
    fn add_store(&mut self, store: usize, scope: &Scope) -> Result<Copies> {
        let tables = (0..).map(TableId).zip(self.stores[store].tables());
        let (names, wholes): (Vec<Text>, Vec<Pattern>) = tables
            .filter(|(_, table)| scope.contains(table))
            .map(|(id, table)| {
                (table.name.clone(), Pattern { table: id, slots: smallvec![None; table.arity] })
            })
            .unzip();
        self.stores[store].prefetch(&wholes)?;
        let mut copies = Copies::ZERO;
        for (name, whole) in names.into_iter().zip(wholes) {
            let total = self.stores[store].size(&whole)?;
            let (table, arity) = (whole.table, whole.slots.len());
            let part = |view| Part { store, table, arity, total, view };
            if total > Copies::ZERO {
                let source = *self.relations.entry(name).or_insert(Source(self.parts.len()));
                self.parts.resize(self.parts.len().max(source.0 + 1), Vec::new());
                self.parts[source.0].push(part(View::Whole));
                self.parts[Source::TRUE.0].extend((0..arity).map(View::Column).map(part));
                self.parts[Source::ANY.0].push(part(View::Nothing));
                copies += total;
            }
        }
        Ok(copies)
    }

    pub fn source(&self, relation: &str) -> Source {
        self.relations.get(relation).copied().unwrap_or(Source::EMPTY)
    }

    /// The relations that have facts, each with its arity.
    pub fn relations(&self) -> impl Iterator<Item = (&Text, usize)> {
        self.relations.iter().map(|(name, source)| (name, self.parts[source.0][0].arity))
    }

    /// The copies in scope: the `m` of the guarantees.
    pub fn total(&self) -> Copies {
        self.parts[Source::ANY.0].iter().map(|part| part.total).sum()
    }

    pub fn value(&mut self, text: &str) -> Result<Value> {
        self.values.value(&mut self.stores, text)
    }

    pub fn text(&mut self, value: Value) -> Result<Text> {
        self.values.text(&mut self.stores, value).map(Text::from)
    }

    /// Probes so far.
    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn round_trips(&self) -> u64 {
        self.stores.iter().map(|store| store.round_trips()).sum::<u64>() - self.earlier_round_trips
    }

    pub fn is_remote(&self) -> bool {
        self.is_remote
    }

    /// Makes every probe past `limit` fail with [`Code::BudgetSpent`].
    pub fn set_limit(&mut self, limit: u64) {
        self.limit = limit;
    }

    #[inline]
    fn spend(&mut self) -> Result<()> {
        if self.count >= self.limit {
            return Err(Diagnostic::new(Code::BudgetSpent, "the probe budget is spent"));
        }
        self.count += 1;
        Ok(())
    }

    /// What a probe asks of one table; `None` if its store lacks one of the constants.
    #[inline]
    fn pattern(&mut self, part: Part, probe: &Probe) -> Result<Option<Pattern>> {
        let mut slots = match part.view {
            View::Whole => Slots::from_slice(&probe.slots),
            View::Column(_) | View::Nothing => smallvec![None; part.arity],
        };
        if let View::Column(column) = part.view {
            slots[column] = probe.slots[0];
        }
        for value in slots.iter_mut().flatten() {
            match self.values.export(&mut self.stores, part.store, *value)? {
                Some(local) => *value = local,
                None => return Ok(None),
            }
        }
        Ok(Some(Pattern { table: part.table, slots }))
    }

    fn part_size(&mut self, part: Part, probe: &Probe) -> Result<Copies> {
        if probe.slots.iter().all(Option::is_none) {
            return Ok(part.total);
        }
        self.spend()?;
        let pattern = self.pattern(part, probe)?;
        pattern.map_or(Ok(Copies::ZERO), |pattern| self.stores[part.store].size(&pattern))
    }

    pub fn size(&mut self, probe: &Probe) -> Result<Copies> {
        let parts = 0..self.parts[probe.source.0].len();
        parts.map(|part| self.part_size(self.parts[probe.source.0][part], probe)).sum()
    }

    /// Whether anything matches. Unlike [`size`](Self::size), it stops at the first table that does.
    pub fn exists(&mut self, probe: &Probe) -> Result<bool> {
        for part in 0..self.parts[probe.source.0].len() {
            if self.part_size(self.parts[probe.source.0][part], probe)? > Copies::ZERO {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether each probe has a match. It stops at the first that has none.
    #[inline]
    pub fn all_exist(&mut self, probes: impl Iterator<Item = Probe>) -> Result<bool> {
        for probe in probes {
            if !self.exists(&probe)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A match, uniform over copies.
    pub fn complete(&mut self, probe: &Probe, dice: &mut Dice) -> Result<Option<Tuple>> {
        Ok(self.draw(probe, dice)?.map(|(part, fact)| match part.view {
            View::Whole => fact,
            View::Column(column) => smallvec![fact[column]],
            View::Nothing => Tuple::new(),
        }))
    }

    /// A stored fact by which a probe has a match.
    pub fn support(&mut self, probe: &Probe, dice: &mut Dice) -> Result<Option<Fact>> {
        match self.fact(probe)? {
            None => self.draw(probe, dice)?.map(|(part, fact)| self.spell(part, fact)).transpose(),
            known => Ok(known),
        }
    }

    /// The fact that a probe spells out, if it binds every column of a stored relation.
    pub fn fact(&mut self, probe: &Probe) -> Result<Option<Fact>> {
        match (self.parts[probe.source.0].first(), probe.slots.iter().copied().collect()) {
            (Some(&part @ Part { view: View::Whole, .. }), Some(fact)) => {
                self.spell(part, fact).map(Some)
            }
            _ => Ok(None),
        }
    }

    fn spell(&mut self, part: Part, fact: Tuple) -> Result<Fact> {
        let relation = self.stores[part.store].tables()[part.table.index()].name.clone();
        let constants = fact.into_iter().map(|value| self.text(value)).collect::<Result<_>>()?;
        Ok(Fact { relation, constants })
    }

    /// A uniform copy behind a probe: its table, and all its columns.
    fn draw(&mut self, probe: &Probe, dice: &mut Dice) -> Result<Option<(Part, Tuple)>> {
        let part = match self.parts[probe.source.0][..] {
            [only] => only,
            ref several => {
                let parts = several.to_vec();
                let sizes = parts.iter().map(|&part| Ok(self.part_size(part, probe)?.0));
                let sizes: SmallVec<[u64; 8]> = sizes.collect::<Result<_>>()?;
                let Some(chosen) = dice.weighted(sizes.iter().copied()) else { return Ok(None) };
                parts[chosen]
            }
        };
        self.spend()?;
        let Some(pattern) = self.pattern(part, probe)? else { return Ok(None) };
        let Some(mut fact) = self.stores[part.store].complete(&pattern, dice)? else {
            return Ok(None);
        };
        self.values.import(&mut self.stores, part.store, &mut fact)?;
        Ok(Some((part, fact)))
    }

    /// Replaces `rows` by up to `limit` matches, and returns where to go on, if anywhere. Each row
    /// costs a probe, and so does finding that there are none.
    #[inline]
    pub fn list(
        &mut self,
        probe: &Probe,
        from: Place,
        limit: usize,
        rows: &mut Rows,
    ) -> Result<Option<Place>> {
        rows.clear();
        let parts = self.parts[probe.source.0].len();
        let Some(&part) = self.parts[probe.source.0].get(from.part) else { return Ok(None) };
        self.spend()?;
        let limit = (limit as u64).min(self.limit - self.count + 1) as usize;
        let more = match (part.view, self.pattern(part, probe)?) {
            (View::Nothing, _) => {
                rows.push(&[], part.total);
                None
            }
            (_, Some(pattern)) => {
                self.stores[part.store].list(&pattern, from.cursor, limit, rows)?
            }
            (_, None) => None,
        };
        self.count += (rows.len() as u64).saturating_sub(1);
        if let View::Column(column) = part.view {
            rows.values = rows.values.iter().copied().skip(column).step_by(part.arity).collect();
        }
        self.values.import(&mut self.stores, part.store, &mut rows.values)?;
        Ok(match more {
            Some(cursor) => Some(Place { cursor, ..from }),
            None => (from.part + 1 < parts)
                .then(|| Place { part: from.part + 1, cursor: Cursor::START }),
        })
    }

    /// Replaces `pages` by the first matches of one key after another, within `limits`.
    /// It costs what listing each does.
    pub fn list_each(&mut self, keyed: Keyed, limits: PageLimits, pages: &mut Pages) -> Result<()> {
        pages.clear();
        let most = (keyed.count + limits.page).saturating_add(limits.total) as u64;
        if let ([part], &[column]) = (&self.parts[keyed.probe.source.0][..], keyed.columns)
            && let part @ Part { view: View::Whole, .. } = *part
            && part.store == self.values.home
            && most <= self.limit.saturating_sub(self.count)
            && let Some(pattern) = self.pattern(part, keyed.probe)?
        {
            self.stores[part.store].list_each(&pattern, column, keyed.keys, limits, pages)?;
            self.count += pages.ranges().map(|rows| rows.len().max(1) as u64).sum::<u64>();
        }
        let (mut probe, mut page) = (keyed.probe.clone(), Rows::default());
        while pages.ends.len() < keyed.count && pages.rows.len() < limits.total {
            keyed.aim(&mut probe, pages.ends.len());
            let mut more = self.list(&probe, Place::default(), limits.page, &mut page)?;
            while let Some(place) = more.filter(|_| page.len() == 0) {
                more = self.list(&probe, place, limits.page, &mut page)?;
            }
            pages.rows.values.append(&mut page.values);
            pages.rows.copies.append(&mut page.copies);
            pages.turn(more);
        }
        Ok(())
    }

    /// Announces probes that are about to be sent, so that each server is asked once.
    #[inline]
    pub fn prefetch(&mut self, probes: impl IntoIterator<Item = Probe>) -> Result<()> {
        if self.is_remote { self.send_ahead(&mut probes.into_iter()) } else { Ok(()) }
    }

    fn send_ahead(&mut self, probes: &mut dyn Iterator<Item = Probe>) -> Result<()> {
        let mut batches = vec![Vec::new(); self.stores.len()];
        for probe in probes {
            for part in self.parts[probe.source.0].clone() {
                batches[part.store].extend(self.pattern(part, &probe)?);
            }
        }
        let mut batches =
            self.stores.iter_mut().zip(batches).filter(|(_, batch)| !batch.is_empty());
        batches.try_for_each(|(store, batch)| store.prefetch(&batch))
    }

    /// How many probes are worth gathering before they are sent.
    pub fn batch_size(&self) -> usize {
        if self.is_remote { 1000 } else { 1 }
    }
}

impl Drop for Probes<'_> {
    fn drop(&mut self) {
        self.stores.iter_mut().for_each(|store| store.end());
    }
}
