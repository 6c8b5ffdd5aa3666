//! Reads a large part of a table at once, which is far quicker than probing it.

use super::Probes;
use super::context::{Limit, STEPS_FOR_A_PROBE};
use super::part::{Part, View};
use crate::diagnostic::Result;
use crate::store::{Adjacency, Copies, Place, Probe, Rows, Value};

/// The rows that are read at a time.
const PAGE: usize = 1 << 14;

impl Probes<'_> {
    /// Visits all matches, a large page at a time: their values end to end, and their copies.
    pub fn each_page(
        &mut self,
        probe: &Probe,
        mut visit: impl FnMut(&[Value], &[Copies]),
    ) -> Result<()> {
        if let Some(part) = self.as_stored(probe, 0)
            && let Some(rows) = self.stores[part.store].all_rows(part.table)
        {
            for (at, copies) in rows.copies.chunks(PAGE).enumerate() {
                self.context.spend()?;
                self.context.count_in_bulk(copies.len() as u64 - 1);
                visit(&rows.values[at * PAGE * part.arity..][..copies.len() * part.arity], copies);
            }
            return Ok(());
        }
        let (mut place, mut page) = (Some(Place::default()), Rows::default());
        while let Some(from) = place {
            place = self.list(probe, from, PAGE, &mut page)?;
            visit(&page.values, &page.copies);
        }
        Ok(())
    }

    /// Whether edges can be [followed](Self::follow) at all, if that takes up to so many probes. Following
    /// cannot stop at an exact count, so it must not be able to pass one.
    fn has_edges(&self, most: u64) -> bool {
        let has_room =
            !matches!(self.context.limit, Limit::Probes(_)) || most < self.context.left();
        let home = self.stores.get(self.values.home);
        has_room && !self.is_remote && home.is_some_and(|store| store.has_adjacency())
    }

    /// Whether most of the facts can be followed.
    pub fn can_follow_most(&self) -> bool {
        self.has_edges(self.catalogue.visible().0)
    }

    /// Whether all rows of a selection can be followed.
    pub fn can_follow(&self, selection: &Probe) -> bool {
        self.as_stored(selection, 0).is_some()
    }

    /// The one table that is all of a selection, if its rows can be taken as they are, by so many keys.
    fn as_stored(&self, selection: &Probe, keys: usize) -> Option<Part> {
        let &[part] = &self.catalogue.parts.get(selection.source.0)?[..] else { return None };
        let is_plain = self.has_edges(part.total.0.saturating_add(keys as u64))
            && matches!(part.view, View::Whole)
            && part.store == self.values.home
            && self.hidden.is_none()
            && selection.slots.iter().all(Option::is_none);
        is_plain.then_some(part)
    }

    /// About the effort of reading all facts once, in the fastest way that they allow.
    pub fn effort_to_read(&self) -> u64 {
        self.catalogue.visible().0 / if self.can_follow_most() { STEPS_FOR_A_PROBE } else { 1 }
    }

    /// Lends the rows of a selection, as edges from one column, to work that follows them from
    /// distinct keys and says how many it met. False if they have to be listed instead.
    pub fn follow(
        &mut self,
        selection: &Probe,
        from: usize,
        keys: &[Value],
        work: impl FnOnce(&dyn Adjacency) -> Result<u64>,
    ) -> Result<bool> {
        let part = self.as_stored(selection, keys.len());
        let Some(edges) = part.and_then(|it| self.stores[it.store].adjacency(it.table, from))
        else {
            return Ok(false);
        };
        self.context.spend()?;
        self.context.count_in_bulk(work(&*edges)?.max(keys.len() as u64).saturating_sub(1));
        Ok(true)
    }
}
