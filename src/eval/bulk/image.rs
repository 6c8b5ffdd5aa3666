//! Takes the rows of a step into a set.

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::threads::in_parallel;
use crate::diagnostic::Result;
use crate::eval::plan::network::Step;
use crate::eval::progress::PAGE;
use crate::eval::relation::Set;
use crate::store::{Adjacency, Bits, Keyed, Place, Probes, Rows, Value};

/// The keys that a thread takes at a time. Their ends stay in its first cache.
const BLOCK: usize = 512;

/// The fewest keys that are worth a thread, and the words of a bitmap that one key pays for.
const KEYS_FOR_A_THREAD: usize = 8 * BLOCK;
const WORDS_FOR_A_KEY: usize = 8;

/// The most keys, and rows, that are listed at a time.
const LISTED: usize = 1 << 12;

impl Step {
    /// Whether its rows can be [followed](Probes::follow), as far as that is up to the step.
    pub fn is_plain(&self) -> bool {
        self.to.is_some() && self.repeats.is_empty() && self.guards.is_empty()
    }

    /// Adds the ends of a page of rows, and returns where to go on.
    pub fn read(&self, from: Place, into: &mut Set, probes: &mut Probes) -> Result<Option<Place>> {
        let mut rows = Rows::default();
        let next = probes.list(&self.selection, from, LISTED, &mut rows)?;
        self.admit(&rows.values, into, probes).map(|()| next)
    }

    /// Adds the ends of the rows of the first few keys, and says how many keys that took.
    pub fn follow(
        &self,
        (keys, column): (&[Value], usize),
        effort: usize,
        into: &mut Set,
        probes: &mut Probes,
    ) -> Result<usize> {
        if let Some(to) = self.to.filter(|_| self.is_plain()) {
            // Fewer keys would not pay for the pass over a bitmap.
            let most = effort.saturating_mul(4).max(2 * into.stored.words());
            let (keys, threads) = (&keys[..keys.len().min(most)], probes.context.threads());
            let work = |edges: &dyn Adjacency| spread(edges, keys, into, threads);
            if probes.follow(&self.selection, (column, to), keys, work)? {
                return Ok(keys.len());
            }
        }
        let keys = &keys[..keys.len().min(effort).min(LISTED)];
        let keyed = Keyed { probe: &self.selection, columns: &[column], keys, count: keys.len() };
        let mut rows = Vec::new();
        probes.visit_each(keyed, PAGE, |_, row, _| {
            if !into.contains(self.end(row)) {
                rows.extend_from_slice(row);
            }
        })?;
        self.admit(&rows, into, probes).map(|()| keys.len())
    }

    fn admit(&self, rows: &[Value], into: &mut Set, probes: &mut Probes) -> Result<()> {
        for row in rows.chunks_exact(self.selection.slots.len()) {
            if self.is_plain()
                || !into.contains(self.end(row))
                    && self.repeats.iter().all(|&(a, b)| row[a] == row[b])
                    && probes.all_exist(self.guards.iter().map(|guard| guard.probe(row)))?
            {
                into.insert(self.end(row));
            }
        }
        Ok(())
    }
}

/// Adds the ends of the edges from some keys, and counts those edges.
///
/// For many keys, each thread marks ends in a bitmap of its own, which takes no branch and no lock. The
/// union of those is the same however the keys were shared out.
fn spread(
    edges: &dyn Adjacency,
    keys: &[Value],
    into: &mut Set,
    threads: NonZeroUsize,
) -> Result<u64> {
    let worth = keys.len() / KEYS_FOR_A_THREAD.max(into.stored.words() / WORDS_FOR_A_KEY);
    let next = AtomicUsize::new(0);
    if worth == 0 {
        return visit_ends(edges, keys, &next, |end| into.insert(end));
    }
    let workers = vec![(); threads.get().min(worth)];
    let marked = in_parallel(&workers, threads, |()| {
        let mut marks = Bits::like(&into.stored);
        let met = visit_ends(edges, keys, &next, |end| _ = marks.insert(end.0))?;
        Ok((marks, met))
    });
    let (marks, met): (Vec<Bits>, Vec<u64>) = marked.into_iter().collect::<Result<_>>()?;
    into.merge(&marks);
    Ok(met.into_iter().sum())
}

/// Follows blocks of keys for as long as any is unclaimed.
#[inline]
fn visit_ends(
    edges: &dyn Adjacency,
    keys: &[Value],
    next: &AtomicUsize,
    mut visit: impl FnMut(Value),
) -> Result<u64> {
    let (mut ends, mut met) = (Vec::new(), 0);
    while let Some(block) = keys.chunks(BLOCK).nth(next.fetch_add(1, Ordering::Relaxed)) {
        ends.clear();
        edges.follow(block, &mut ends)?;
        ends.iter().for_each(|&end| visit(end));
        met += ends.len() as u64;
    }
    Ok(met)
}
