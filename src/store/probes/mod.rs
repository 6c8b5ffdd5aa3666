//! The only way in which a run sees data: counted probes over the stores that it needs.

mod budget;
mod catalogue;
mod directory;
mod hiding;
mod oracle;
mod presence;

use std::num::NonZeroUsize;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use self::budget::Budget;
pub use self::budget::Limit;
use self::directory::Directory;
use self::hiding::Hidden;
pub use self::hiding::{Deletion, Questions};
pub use self::oracle::Oracle;
use self::oracle::Oracles;
use super::values::Values;
use super::{
    Copies, Cursor, Dice, Fact, Keyed, PageLimits, Pages, Pattern, Place, Probe, Rows, Slots,
    Source, Standing, Store, TableId, Tuple, Value,
};
use crate::diagnostic::{Code, Diagnostic, Result, plural};
use crate::interrupt::Interrupt;
use crate::text::Text;

/// One table's contribution to a source.
#[derive(Clone, Copy)]
struct Part {
    /// The source of the table's own relation.
    relation: Source,
    standing: Standing,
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

impl Part {
    /// What a probe of its source asks of its own columns.
    #[inline]
    fn slots(self, probe: &Probe) -> Slots {
        let mut slots = match self.view {
            View::Whole => Slots::from_slice(&probe.slots),
            View::Column(_) | View::Nothing => smallvec![None; self.arity],
        };
        if let View::Column(column) = self.view {
            slots[column] = probe.slots[0];
        }
        slots
    }
}

/// One run's view of a database. The stores hold their snapshots for as long as it lives.
pub struct Probes<'a> {
    stores: Vec<&'a mut dyn Store>,
    values: Values,
    relations: IndexMap<Text, Source>,
    /// The non-empty tables behind each source.
    parts: Vec<Vec<Part>>,
    directories: FxHashMap<Source, Directory>,
    oracles: Oracles<'a>,
    hidden: Option<Box<Hidden>>,
    /// What stops the run's exact searches.
    pub interrupt: Interrupt,
    /// The most that exact work may use; by default, one for each core.
    pub threads: Option<NonZeroUsize>,
    /// About the data that the run has met.
    pub warnings: Vec<Diagnostic>,
    budget: Budget,
    earlier_round_trips: u64,
    is_remote: bool,
}

impl Probes<'_> {
    pub fn value(&mut self, text: &str) -> Result<Value> {
        self.values.value(&mut self.stores, text)
    }

    pub fn text(&mut self, value: Value) -> Result<Text> {
        self.values.text(&mut self.stores, value).map(Text::from)
    }

    pub fn round_trips(&self) -> u64 {
        self.stores.iter().map(|store| store.round_trips()).sum::<u64>() - self.earlier_round_trips
    }

    pub fn is_remote(&self) -> bool {
        self.is_remote
    }

    pub fn check_interrupt(&self) -> Result<()> {
        if self.interrupt.is_raised() { Err(self.interrupted()) } else { Ok(()) }
    }

    pub fn interrupted(&self) -> Diagnostic {
        let message =
            format!("interrupted after {}, with no answer yet", plural(self.count(), "probe"));
        Diagnostic::new(Code::Interrupted, message)
            .hint("`test` looks at a sample instead of everything")
    }

    /// Whether whole relations can be read as they are: from no server, with no budget and nothing hidden.
    pub fn is_plain(&self) -> bool {
        !self.is_remote && self.budget.limit == Limit::None && self.hidden.is_none()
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
        self.spend()?;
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
        match (self.parts[probe.source.0].first(), probe.slots.iter().copied().collect()) {
            (Some(&part), Some(fact)) if part.relation == probe.source => {
                self.spell(part, fact).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// The probe that matches only this fact.
    pub fn probe_of(&mut self, fact: &Fact) -> Result<Probe> {
        let slots = fact.constants().map(|it| self.value(it).map(Some)).collect::<Result<_>>()?;
        Ok(Probe { source: self.source(fact.relation()), slots })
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
            _ => {
                let parts = self.parts_for(probe)?;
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
        if probe.source.is_oracle() {
            return self.list_oracle(probe, from, limit, rows);
        }
        let Some((at, part)) = self.part_from(probe, from.part)? else { return Ok(None) };
        let cursor = if at == from.part { from.cursor } else { Cursor::START };
        Ok(match self.list_part(part, probe, cursor, limit, rows)? {
            Some(cursor) => Some(Place { part: at, cursor }),
            None => (at + 1 < self.parts[probe.source.0].len())
                .then(|| Place { part: at + 1, cursor: Cursor::START }),
        })
    }

    /// Visits all matches, a large page at a time.
    pub fn each_page(&mut self, probe: &Probe, mut visit: impl FnMut(&Rows)) -> Result<()> {
        let (mut place, mut page) = (Some(Place::default()), Rows::default());
        while let Some(from) = place {
            place = self.list(probe, from, 1 << 14, &mut page)?;
            visit(&page);
        }
        Ok(())
    }

    /// Fills `rows`, which are empty, from one table.
    #[inline]
    fn list_part(
        &mut self,
        part: Part,
        probe: &Probe,
        from: Cursor,
        limit: usize,
        rows: &mut Rows,
    ) -> Result<Option<Cursor>> {
        self.spend()?;
        let limit = (limit as u64).min(self.left().saturating_add(1)) as usize;
        self.rely_on(part, probe);
        if let View::Nothing = part.view {
            let copies = self.part_size(part, probe)?;
            (copies > Copies::ZERO).then(|| rows.push(&[], copies));
            return Ok(None);
        }
        let mut more = None;
        if let Some(staying) =
            self.hidden.as_ref().and_then(|it| it.staying(part, &part.slots(probe)))
        {
            *rows = staying;
        } else if let Some(pattern) = self.pattern(part, probe)? {
            more = self.stores[part.store].list(&pattern, from, limit, rows)?;
            self.budget.count += (rows.len() as u64).saturating_sub(1);
            self.values.import(&mut self.stores, part.store, &mut rows.values)?;
            self.hidden.iter().for_each(|hidden| hidden.sift(part, rows));
        }
        if let View::Column(column) = part.view {
            rows.values = rows.values.iter().copied().skip(column).step_by(part.arity).collect();
        }
        Ok(more)
    }

    /// Replaces `pages` by the first matches of one key after another, within `limits`.
    /// It costs what listing each does.
    pub fn list_each(&mut self, keyed: Keyed, limits: PageLimits, pages: &mut Pages) -> Result<()> {
        pages.clear();
        let most = (keyed.count + limits.page).saturating_add(limits.total) as u64;
        if let (Some([part]), &[column]) =
            (self.parts.get(keyed.probe.source.0).map(Vec::as_slice), keyed.columns)
            && self.hidden.is_none()
            && let part @ Part { view: View::Whole, .. } = *part
            && part.store == self.values.home
            && most <= self.left()
            && let Some(pattern) = self.pattern(part, keyed.probe)?
        {
            self.stores[part.store].list_each(&pattern, column, keyed.keys, limits, pages)?;
            self.budget.count += pages.ranges().map(|rows| rows.len().max(1) as u64).sum::<u64>();
            self.look_now_and_then()?;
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

    /// Visits every match of each key, with the key's position and the match's copies.
    pub fn visit_each(
        &mut self,
        keyed: Keyed,
        page: usize,
        mut visit: impl FnMut(usize, &[Value], Copies),
    ) -> Result<()> {
        let (mut pages, mut rows, mut probe) =
            (Pages::default(), Rows::default(), keyed.probe.clone());
        let (width, mut done) = (probe.slots.len(), 0);
        while done < keyed.count {
            let count = (keyed.count - done).min(if self.is_remote {
                self.batch_size()
            } else {
                usize::MAX
            });
            let some = Keyed {
                keys: &keyed.keys[done * keyed.columns.len()..][..count * keyed.columns.len()],
                count,
                ..keyed
            };
            self.prefetch((0..count).map(|key| {
                some.aim(&mut probe, key);
                probe.clone()
            }))?;
            let total = if self.is_remote { usize::MAX } else { 16 * page };
            self.list_each(some, PageLimits { page, total }, &mut pages)?;
            for (key, range) in pages.ranges().enumerate() {
                let Rows { values, copies } = &pages.rows;
                range.for_each(|at| visit(done + key, &values[at * width..][..width], copies[at]));
            }
            for &(key, place) in &pages.unfinished {
                some.aim(&mut probe, key);
                let mut place = Some(place);
                while let Some(next) = place {
                    place = self.list(&probe, next, 16 * page, &mut rows)?;
                    rows.iter().for_each(|(row, copies)| visit(done + key, row, copies));
                }
            }
            done += pages.ends.len();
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
