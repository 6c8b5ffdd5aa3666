//! Counts probes, and stops a run that has sent too many or is interrupted.

use super::{Probes, View};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::interrupt::Interrupt;
use crate::store::{Adjacency, Probe, Value};

/// The edges that an [`Adjacency`] follows in about the time of one probe at a random place.
const EDGES_FOR_A_PROBE: u64 = 32;

/// The probes between two looks at the interrupt.
const BETWEEN_LOOKS: u64 = 1 << 13;

/// When a run must stop.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Limit {
    #[default]
    None,
    /// At this [`Probes::count`].
    Probes(u64),
    /// At this [`Probes::effort`].
    Effort(u64),
}

#[derive(Default)]
pub(super) struct Budget {
    pub count: u64,
    /// The part of the count that is no effort.
    discount: u64,
    pub limit: Limit,
    /// The count at the last look at the interrupt.
    looked_at: u64,
}

impl Budget {
    #[inline]
    pub fn left(&self) -> u64 {
        match self.limit {
            Limit::None => u64::MAX,
            Limit::Probes(most) => most.saturating_sub(self.count),
            Limit::Effort(most) => most.saturating_sub(self.count - self.discount),
        }
    }

    #[inline]
    fn spend(&mut self) -> Result<()> {
        if self.left() == 0 {
            return Err(Diagnostic::new(Code::BudgetSpent, "the probe budget is spent"));
        }
        self.count += 1;
        Ok(())
    }
}

impl Probes<'_> {
    /// Counts a probe. Every loop that probes thereby sees the interrupt, as well as the limit.
    #[inline]
    pub(super) fn spend(&mut self) -> Result<()> {
        self.budget.spend()?;
        self.look_now_and_then()
    }

    #[inline]
    pub(super) fn look_now_and_then(&mut self) -> Result<()> {
        if self.budget.count - self.budget.looked_at < BETWEEN_LOOKS {
            return Ok(());
        }
        self.budget.looked_at = self.budget.count;
        self.check_interrupt()
    }

    /// Runs some work with another interrupt.
    pub fn until<T>(&mut self, interrupt: Interrupt, work: impl FnOnce(&mut Self) -> T) -> T {
        let own = std::mem::replace(&mut self.interrupt, interrupt);
        let result = work(self);
        self.interrupt = own;
        result
    }

    /// Probes so far.
    pub fn count(&self) -> u64 {
        self.budget.count
    }

    /// The same as a measure of time, in which an edge that was [followed](Self::follow) counts for little.
    pub fn effort(&self) -> u64 {
        self.budget.count - self.budget.discount
    }

    /// Makes every probe past a limit fail with [`Code::BudgetSpent`].
    pub fn set_limit(&mut self, limit: Limit) {
        self.budget.limit = limit;
    }

    /// The probes that may still be sent.
    pub fn left(&self) -> u64 {
        self.budget.left()
    }

    /// Whether edges can be [followed](Self::follow) at all, if that takes up to so many probes. Following
    /// cannot stop at an exact count, so it must not be able to pass one.
    fn has_edges(&self, most: u64) -> bool {
        let has_room = !matches!(self.budget.limit, Limit::Probes(_)) || most < self.left();
        let home = self.stores.get(self.values.home);
        has_room && !self.is_remote && home.is_some_and(|store| store.has_adjacency())
    }

    /// Whether most of the facts can be followed.
    pub fn can_follow_most(&self) -> bool {
        self.has_edges(self.visible().0)
    }

    /// Whether all rows of a selection can be followed, from so many keys.
    pub fn can_follow(&self, selection: &Probe, keys: usize) -> bool {
        let Some([part]) = self.parts.get(selection.source.0).map(Vec::as_slice) else {
            return false;
        };
        self.has_edges(part.total.0.saturating_add(keys as u64))
            && matches!(part.view, View::Whole)
            && part.store == self.values.home
            && self.hidden.is_none()
            && selection.slots.iter().all(Option::is_none)
    }

    /// About the effort of reading all facts once, in the fastest way that they allow.
    pub fn effort_to_read(&self) -> u64 {
        let facts = self.visible().0;
        if self.can_follow_most() { Self::effort_to_follow(facts) } else { facts }
    }

    /// About the effort of following so many edges.
    pub fn effort_to_follow(edges: u64) -> u64 {
        edges / EDGES_FOR_A_PROBE
    }

    /// Lends the rows of a selection, as edges between two columns, to work that follows them from
    /// distinct keys and says how many it met. `None` if they have to be listed instead.
    pub fn follow<T>(
        &mut self,
        selection: &Probe,
        (from, to): (usize, usize),
        keys: &[Value],
        work: impl FnOnce(&dyn Adjacency) -> Result<(T, u64)>,
    ) -> Result<Option<T>> {
        if !self.can_follow(selection, keys.len()) {
            return Ok(None);
        }
        self.look_now_and_then()?;
        let part = self.parts[selection.source.0][0];
        let Some(edges) = self.stores[part.store].adjacency(part.table, from, to) else {
            return Ok(None);
        };
        self.budget.spend()?;
        let (result, met) = work(&*edges)?;
        let more = met.max(keys.len() as u64).saturating_sub(1);
        self.budget.count += more;
        self.budget.discount += more - Self::effort_to_follow(more);
        Ok(Some(result))
    }
}
