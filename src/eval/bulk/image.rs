//! Takes the rows of a step into a set.

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::threads::in_parallel;
use crate::diagnostic::Result;
use crate::eval::plan::network::Step;
use crate::eval::progress::PAGE;
use crate::eval::relation::{Set, ValueMap};
use crate::store::{Adjacency, Bits, Keyed, Place, Probes, Rows, Value};

/// The keys that a thread takes at a time. Their ends stay in its first cache.
const BLOCK: usize = 512;

/// The fewest keys that are worth a thread, and the words of a bitmap that one key pays for.
const KEYS_FOR_A_THREAD: usize = 8 * BLOCK;
const WORDS_FOR_A_KEY: usize = 8;

/// The most keys, and rows, that are listed at a time.
const LISTED: usize = 1 << 12;

/// Where the ends of a step go.
pub struct Ends<'a> {
    pub set: &'a mut Set,
    /// For each guard that reads a single column, whether each value that it has met passes.
    pub verdicts: &'a mut Vec<ValueMap<bool>>,
}

impl Step {
    /// Adds the ends of a page of rows, and returns where to go on.
    pub fn read(&self, from: Place, into: Ends, probes: &mut Probes) -> Result<Option<Place>> {
        let mut rows = Rows::default();
        let next = probes.list(&self.selection, from, LISTED, &mut rows)?;
        self.admit(&rows.values, into, probes).map(|()| next)
    }

    /// Adds the ends of the rows of the first few keys, and says how many keys that took.
    pub fn follow(
        &self,
        (keys, column): (&[Value], usize),
        effort: usize,
        into: Ends,
        probes: &mut Probes,
    ) -> Result<usize> {
        let (threads, mut rows) = (probes.context.threads(), Vec::new());
        if let Some(to) = self.to.filter(|_| self.selection.slots.len() > 1) {
            let is_plain = self.repeats.is_empty() && self.guards.is_empty();
            // Fewer keys would not pay for the pass over a bitmap. Rows that wait for their guards take memory.
            let most = if is_plain {
                effort.saturating_mul(4).max(2 * into.set.stored.words())
            } else {
                LISTED
            };
            let keys = &keys[..keys.len().min(most)];
            let work = |edges: &dyn Adjacency| match is_plain {
                true => spread(edges, (keys, to), into.set, threads),
                false => self.leading_further(edges, (keys, to), into.set, &mut rows),
            };
            if probes.follow(&self.selection, column, keys, work)? {
                return self.admit(&rows, into, probes).map(|()| keys.len());
            }
        }
        let keys = &keys[..keys.len().min(effort).min(LISTED)];
        let keyed = Keyed { probe: &self.selection, columns: &[column], keys, count: keys.len() };
        probes.visit_each(keyed, PAGE, |_, row, _| {
            if !into.set.contains(self.end(row)) {
                rows.extend_from_slice(row);
            }
        })?;
        self.admit(&rows, into, probes).map(|()| keys.len())
    }

    /// Appends the rows of some keys whose ends are not `known`, and counts all their rows. Columns that
    /// nothing reads are left as zeros.
    fn leading_further(
        &self,
        edges: &dyn Adjacency,
        (keys, to): (&[Value], usize),
        known: &Set,
        rows: &mut Vec<Value>,
    ) -> Result<u64> {
        let width = self.selection.slots.len();
        let is_read = |&column: &usize| {
            self.guards.iter().any(|guard| guard.positions.contains(&column))
                || self.repeats.iter().any(|it| it.0 == column || it.1 == column)
        };
        let others = (0..width).filter(|it| *it != to && is_read(it));
        let mut columns = Vec::from_iter([to].into_iter().chain(others).map(|it| (it, Vec::new())));
        let (mut new, mut met) = (Vec::new(), 0);
        for block in keys.chunks(BLOCK) {
            columns.iter_mut().for_each(|(_, cells)| cells.clear());
            edges.follow(block, &mut columns)?;
            let (ends, start, mut count) = (&columns[0].1, rows.len(), 0);
            new.resize(new.len().max(ends.len()), 0);
            for (at, &end) in ends.iter().enumerate() {
                new[count] = at;
                count += usize::from(!known.contains(end));
            }
            rows.resize(start + count * width, Value(0));
            for (column, cells) in &columns {
                let rows = rows[start..].chunks_exact_mut(width);
                rows.zip(&new).for_each(|(row, &at)| {
                    row[*column] = cells.get(at).copied().unwrap_or(Value(0))
                });
            }
            met += ends.len() as u64;
        }
        Ok(met)
    }

    fn admit(
        &self,
        rows: &[Value],
        Ends { set, verdicts }: Ends,
        probes: &mut Probes,
    ) -> Result<()> {
        verdicts.resize_with(self.guards.len(), ValueMap::default);
        'rows: for row in rows.chunks_exact(self.selection.slots.len()) {
            if set.contains(self.end(row)) || self.repeats.iter().any(|&(a, b)| row[a] != row[b]) {
                continue;
            }
            for (guard, verdicts) in self.guards.iter().zip(&mut *verdicts) {
                let only = if let [only] = guard.positions[..] { Some(row[only]) } else { None };
                let passes = match only.and_then(|value| verdicts.get(value)) {
                    Some(known) => known,
                    None => {
                        let passes = probes.exists(&guard.probe(row))?;
                        only.into_iter().for_each(|value| verdicts.insert(value, passes));
                        passes
                    }
                };
                if !passes {
                    continue 'rows;
                }
            }
            set.insert(self.end(row));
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
    (keys, to): (&[Value], usize),
    into: &mut Set,
    threads: NonZeroUsize,
) -> Result<u64> {
    let worth = keys.len() / KEYS_FOR_A_THREAD.max(into.stored.words() / WORDS_FOR_A_KEY);
    let next = AtomicUsize::new(0);
    if worth == 0 {
        return visit_ends(edges, (keys, to), &next, |end| into.insert(end));
    }
    let workers = vec![(); threads.get().min(worth)];
    let marked = in_parallel(&workers, threads, |()| {
        let mut marks = Bits::like(&into.stored);
        let met = visit_ends(edges, (keys, to), &next, |end| _ = marks.insert(end.0))?;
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
    (keys, to): (&[Value], usize),
    next: &AtomicUsize,
    mut visit: impl FnMut(Value),
) -> Result<u64> {
    let (mut columns, mut met) = ([(to, Vec::new())], 0);
    while let Some(block) = keys.chunks(BLOCK).nth(next.fetch_add(1, Ordering::Relaxed)) {
        columns[0].1.clear();
        edges.follow(block, &mut columns)?;
        let [(_, ends)] = &columns;
        ends.iter().for_each(|&end| visit(end));
        met += ends.len() as u64;
    }
    Ok(met)
}
