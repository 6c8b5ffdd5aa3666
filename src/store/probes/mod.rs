//! The only way in which a run sees data: counted probes over the stores that it needs.

mod asking;
mod bulk;
mod catalogue;
mod context;
mod directory;
mod fixing;
mod hidden;
mod hiding;
mod listing;
mod narrowing;
mod oracles;
mod part;
mod presence;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use self::catalogue::Catalogue;
pub use self::context::{Context, Limit, STEPS_FOR_A_PROBE};
use self::directory::Directory;
use self::hidden::Hidden;
pub use self::hidden::{Deletion, Questions};
use self::oracles::Oracles;
use self::part::{Part, View};
use super::values::Values;
use super::{
    Copies, Cursor, Dice, Fact, Pattern, Probe, Rows, Scope, Slots, Source, Store, Tuple, Value,
};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::interrupt::Interrupt;
use crate::program::{Question, RelationId};
use crate::text::Text;

/// One run's view of a database. The stores hold their snapshots for as long as it lives.
pub struct Probes<'a> {
    pub catalogue: Catalogue,
    pub context: Context,
    stores: Vec<&'a mut dyn Store>,
    values: Values,
    directories: FxHashMap<Source, Directory>,
    factory: Factory,
    oracles: Oracles<Box<dyn Oracle + 'a>>,
    hidden: Option<Box<Hidden>>,
    earlier_round_trips: u64,
    is_remote: bool,
}

/// Makes the oracle for a question. Oracles evaluate queries, so a run has to be given them from above.
pub type Factory = fn(&Question) -> Box<dyn Oracle>;

/// A relation whose rows are worked out on demand, by probing others. Each has one copy. It costs no probe of its own.
pub trait Oracle {
    /// Whether a row fits.
    fn holds(&mut self, slots: &[Option<Value>], probes: &mut Probes) -> Result<bool>;

    /// As [`Store::list`](crate::store::Store::list). This default is for an oracle that is only ever
    /// given all its columns.
    fn list(
        &mut self,
        slots: &[Option<Value>],
        _from: Cursor,
        _limit: usize,
        rows: &mut Rows,
        probes: &mut Probes,
    ) -> Result<Option<Cursor>> {
        if self.holds(slots, probes)? {
            rows.push(&slots.iter().flatten().copied().collect::<Vec<_>>(), Copies::ONE);
        }
        Ok(None)
    }

    /// Announces questions that are about to be asked, so that a server is asked once for them all.
    fn prepare(&mut self, _batch: &[Slots], _probes: &mut Probes) -> Result<()> {
        Ok(())
    }

    /// For a negation: visits the rows of which it does not hold, and that fit one of some calls.
    fn visit_denied(
        &mut self,
        _calls: &[Slots],
        _probes: &mut Probes,
        _visit: &mut dyn FnMut(&[Value]),
    ) -> Result<()> {
        Err(Diagnostic::new(Code::SelfCheckFailed, "a question was taken for a negation"))
    }

    /// For a recursive `#min` or `#max`: how a row of one of its relations got its value.
    fn origin(
        &mut self,
        _relation: RelationId,
        _row: &[Value],
        _probes: &mut Probes,
    ) -> Result<Option<Use>> {
        Ok(None)
    }

    /// Whether it is about the database as it is, whatever a repair would delete.
    fn is_held(&self) -> bool {
        true
    }
}

/// A match of one of a question's own rules.
pub struct Use {
    pub rule: usize,
    /// For each variable. One that follows from the others may have none.
    pub values: Vec<Option<Value>>,
}

impl<'a> Probes<'a> {
    pub(super) fn new(
        all: impl Iterator<Item = &'a mut dyn Store>,
        scope: &Scope,
        factory: Factory,
    ) -> Result<Self> {
        let mut probes = Probes {
            catalogue: Catalogue::new(),
            context: Context::default(),
            stores: Vec::new(),
            values: Values::new(0),
            directories: FxHashMap::default(),
            factory,
            oracles: Oracles::new(),
            hidden: None,
            earlier_round_trips: 0,
            is_remote: false,
        };
        // All stores begin before any is asked, so that those of one database share a snapshot.
        let mut needed = Vec::new();
        for store in all {
            let tables = scope.tables(store);
            if !tables.is_empty() {
                needed.push(tables);
                probes.earlier_round_trips += store.round_trips();
                probes.is_remote |= store.is_remote();
                probes.stores.push_mut(store).begin()?;
            }
        }
        let mut largest = Copies::ZERO;
        for (store, tables) in needed.into_iter().enumerate() {
            let copies = probes.catalogue.add((store, probes.stores[store]), tables, scope)?;
            if copies > largest {
                (largest, probes.values.home) = (copies, store);
            }
        }
        Ok(probes)
    }

    pub fn value(&mut self, text: &str) -> Result<Value> {
        self.values.value(&mut self.stores, text)
    }

    pub fn text(&mut self, value: Value) -> Result<Text> {
        self.string(value).map(Text::from)
    }

    /// The same, for a text that is not kept.
    pub fn string(&mut self, value: Value) -> Result<String> {
        self.values.text(&mut self.stores, value)
    }

    pub fn round_trips(&self) -> u64 {
        self.stores.iter().map(|store| store.round_trips()).sum::<u64>() - self.earlier_round_trips
    }

    pub fn is_remote(&self) -> bool {
        self.is_remote
    }

    /// Runs some work with another interrupt.
    pub fn until<T>(&mut self, interrupt: Interrupt, work: impl FnOnce(&mut Self) -> T) -> T {
        let own = std::mem::replace(&mut self.context.interrupt, interrupt);
        let result = work(self);
        self.context.interrupt = own;
        result
    }

    /// What a probe asks of one table; `None` if its store lacks one of the constants.
    #[inline]
    fn pattern(&mut self, part: Part, probe: &Probe) -> Result<Option<Pattern>> {
        let mut slots = part.slots(probe);
        for value in slots.iter_mut().flatten() {
            match self.values.export(&mut self.stores, part.store, *value)? {
                Some(local) => *value = local,
                None => return Ok(None),
            }
        }
        Ok(Some(Pattern { table: part.table, slots }))
    }

    fn part_size(&mut self, part: Part, probe: &Probe) -> Result<Copies> {
        let mut hidden = Copies::ZERO;
        if let Some(hiding) = &mut self.hidden {
            let slots = part.slots(probe);
            if let Some(staying) = hiding.staying(part, &slots) {
                return Ok(staying.copies.into_iter().sum());
            }
            hidden = hiding.lost(part, &slots);
        }
        if probe.slots.iter().all(Option::is_none) {
            return Ok(part.total - hidden);
        }
        self.context.spend()?;
        let Some(pattern) = self.pattern(part, probe)? else { return Ok(Copies::ZERO) };
        Ok(self.stores[part.store].size(&pattern)? - hidden)
    }

    /// An oracle only says whether it has a match, which counts as one.
    pub fn size(&mut self, probe: &Probe) -> Result<Copies> {
        if probe.source.is_oracle() {
            return Ok(Copies(self.exists(probe)?.into()));
        }
        let (mut total, mut next) = (Copies::ZERO, 0);
        while let Some((at, part)) = self.part_from(probe, next)? {
            // An exact search uses the sizes of wider patterns only to choose an order.
            if self.hidden.is_some() && !probe.slots.contains(&None) {
                self.rely_on(part, probe);
            }
            (total, next) = (total + self.part_size(part, probe)?, at + 1);
        }
        Ok(total)
    }

    /// Whether anything matches. Unlike [`size`](Self::size), it stops at the first table that does.
    pub fn exists(&mut self, probe: &Probe) -> Result<bool> {
        if probe.source.is_oracle() {
            return self.consult(probe.source, |oracle, probes| oracle.holds(&probe.slots, probes));
        }
        let mut next = 0;
        while let Some((at, part)) = self.part_from(probe, next)? {
            if self.part_size(part, probe)? > Copies::ZERO {
                self.rely_on(part, probe);
                return Ok(true);
            }
            next = at + 1;
        }
        Ok(false)
    }

    /// The tables that may have a match.
    fn parts_for(&mut self, probe: &Probe) -> Result<Vec<Part>> {
        let (mut parts, mut next) = (Vec::new(), 0);
        while let Some((at, part)) = self.part_from(probe, next)? {
            parts.push(part);
            next = at + 1;
        }
        Ok(parts)
    }

    /// Probes of stored relations that together match every fact by which a probe has a match.
    pub fn behind(&mut self, probe: &Probe) -> Result<Vec<Probe>> {
        let stored = |part: Part| Probe { source: part.relation, slots: part.slots(probe) };
        let all: IndexSet<Probe> = self.parts_for(probe)?.into_iter().map(stored).collect();
        Ok(all.into_iter().collect())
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
        match (self.catalogue.parts[probe.source.0].first(), probe.slots.iter().copied().collect())
        {
            (Some(&part), Some(fact)) if part.relation == probe.source => {
                self.spell(part, fact).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// The probe that matches only this fact.
    pub fn probe_of(&mut self, fact: &Fact) -> Result<Probe> {
        let slots = fact.constants().map(|it| self.value(it).map(Some)).collect::<Result<_>>()?;
        Ok(Probe { source: self.catalogue.source(fact.relation()), slots })
    }

    fn spell(&mut self, part: Part, fact: Tuple) -> Result<Fact> {
        let relation = self.stores[part.store].tables()[part.table.index()].name.clone();
        let constants = fact.into_iter().map(|value| self.text(value)).collect::<Result<_>>()?;
        Ok(Fact { relation, constants })
    }

    /// A uniform copy behind a probe: its table, and all its columns.
    fn draw(&mut self, probe: &Probe, dice: &mut Dice) -> Result<Option<(Part, Tuple)>> {
        let part = match self.catalogue.parts[probe.source.0][..] {
            [only] => only,
            _ => {
                let parts = self.parts_for(probe)?;
                let sizes = parts.iter().map(|&part| Ok(self.part_size(part, probe)?.0));
                let sizes: SmallVec<[u64; 8]> = sizes.collect::<Result<_>>()?;
                let Some(chosen) = dice.weighted(sizes.iter().copied()) else { return Ok(None) };
                parts[chosen]
            }
        };
        self.context.spend()?;
        let Some(pattern) = self.pattern(part, probe)? else { return Ok(None) };
        let Some(mut fact) = self.stores[part.store].complete(&pattern, dice)? else {
            return Ok(None);
        };
        self.values.import(&mut self.stores, part.store, &mut fact)?;
        Ok(Some((part, fact)))
    }

    /// Announces probes that are about to be sent, so that each server is asked once.
    #[inline]
    pub fn prefetch(&mut self, probes: impl IntoIterator<Item = Probe>) -> Result<()> {
        if self.is_remote { self.send_ahead(&mut probes.into_iter()) } else { Ok(()) }
    }

    fn send_ahead(&mut self, probes: &mut dyn Iterator<Item = Probe>) -> Result<()> {
        let mut batches = vec![Vec::new(); self.stores.len()];
        let mut questions: IndexMap<Source, Vec<Slots>> = IndexMap::new();
        for probe in probes {
            if probe.source.is_oracle() {
                questions.entry(probe.source).or_default().push(probe.slots);
                continue;
            }
            for part in self.parts_for(&probe)? {
                batches[part.store].extend(self.pattern(part, &probe)?);
            }
        }
        for (source, batch) in questions {
            self.consult(source, |oracle, probes| oracle.prepare(&batch, probes))?;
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
