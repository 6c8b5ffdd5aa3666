//! A sorted run of facts, in which the matches of a pattern are one range.

use std::cmp::Ordering;
use std::ops::Range;

use smallvec::SmallVec;

use super::{Copies, Pattern, Value};

/// The distinct facts of a stretch of a table's log, sorted by a set of key columns.
#[derive(Clone, Debug)]
pub struct Run {
    /// The rows of the log that it covers.
    pub covers: Range<usize>,
    arity: usize,
    key: SmallVec<[usize; 4]>,
    values: Vec<Value>,
    /// The copies before each fact, and at the end all of them. A fact with a billion copies is
    /// one entry, and a rank finds its fact by binary search.
    before: Vec<u64>,
    /// Where each value of the leading bits of the first key column starts. A search over a large
    /// run misses the cache at nearly every step, and this skips most of them.
    fences: Vec<usize>,
    shift: u32,
}

impl Run {
    /// Sorts the rows `covers` of a log by the columns in `mask`.
    pub fn new<'a>(
        covers: Range<usize>,
        arity: usize,
        mask: u64,
        log: impl Fn(usize) -> (&'a [Value], Copies),
    ) -> Self {
        let (key, rest): (SmallVec<[usize; 4]>, SmallVec<[usize; 4]>) =
            (0..arity).partition(|column| mask >> column & 1 == 1);
        let order: Vec<usize> = key.iter().chain(&rest).copied().collect();
        let is_single = |row: usize| log(row).1 == Copies::ONE;
        let (values, before) = match order[..] {
            [first, _] if covers.clone().all(is_single) => {
                sorted_edges(covers.clone().map(|row| log(row).0), first)
            }
            _ => sorted_facts(covers.clone(), &order, log),
        };
        let mut run = Run { covers, arity, key, values, before, fences: Vec::new(), shift: 0 };
        run.set_fences();
        run
    }

    fn set_fences(&mut self) {
        const FACTS_BETWEEN: usize = 8;
        let Some(&column) = self.key.first() else { return };
        let leading =
            self.values.iter().skip(column).step_by(self.arity).map(|value| value.index());
        let (length, largest) = (leading.len(), leading.clone().next_back().unwrap_or(0));
        self.shift = (largest / length.div_ceil(FACTS_BETWEEN).max(1)).max(1).ilog2();
        for (position, value) in leading.enumerate() {
            self.fences.resize((value >> self.shift) + 1, position);
        }
    }

    /// The positions of the facts that have a value in the first key column.
    #[inline]
    pub fn find_leading(&self, value: Value) -> Range<usize> {
        let fence = |at: usize| self.fences.get(at).copied().unwrap_or(self.before.len() - 1);
        let (at, column) = (value.index() >> self.shift, self.key[0]);
        let leading = |position: usize| self.values[position * self.arity + column];
        let start = first_where(fence(at)..fence(at + 1), |position| leading(position) >= value);
        start..first_where(start..fence(at + 1), |position| leading(position) > value)
    }

    pub fn fact(&self, position: usize) -> &[Value] {
        &self.values[position * self.arity..][..self.arity]
    }

    pub fn copies(&self, positions: Range<usize>) -> Copies {
        Copies(self.before[positions.end] - self.before[positions.start])
    }

    /// The positions of the matches of a pattern that binds exactly the key columns, or none.
    pub fn find(&self, pattern: &Pattern) -> Range<usize> {
        let Some(leading) = self.key.first().and_then(|&column| pattern.slots[column]) else {
            return 0..self.before.len() - 1;
        };
        let fenced = self.find_leading(leading);
        if self.key.len() == 1 {
            return fenced;
        }
        let compare = |position: usize| {
            let fact = self.fact(position);
            let key = self.key.iter().map(|&column| Some(fact[column]));
            key.cmp(self.key.iter().map(|&column| pattern.slots[column]))
        };
        let end = fenced.end;
        let start = first_where(fenced, |position| compare(position) != Ordering::Less);
        // Most ranges are short, so gallop to the end.
        let mut reach = 1;
        while start + reach < end && compare(start + reach) == Ordering::Equal {
            reach *= 2;
        }
        let within = start..end.min(start + reach);
        start..first_where(within, |position| compare(position) == Ordering::Greater)
    }

    /// The fact that holds copy number `rank`, counting from the fact at `start`.
    pub fn select(&self, start: usize, rank: u64) -> &[Value] {
        let rank = self.before[start] + rank;
        self.fact(self.before.partition_point(|&before| before <= rank) - 1)
    }
}

/// The [`Run::values`] and [`Run::before`] of some rows of a log, sorted by the columns in `order`.
fn sorted_facts<'a>(
    rows: Range<usize>,
    order: &[usize],
    log: impl Fn(usize) -> (&'a [Value], Copies),
) -> (Vec<Value>, Vec<u64>) {
    // The first two columns travel with the row number, so most comparisons stay in cache.
    let (leading, trailing) = order.split_at(order.len().min(2));
    let packed = |fact: &[Value]| {
        leading.iter().fold(0u64, |packed, &column| packed << 32 | u64::from(fact[column].0))
    };
    let tail = |row: usize| {
        let (fact, _) = log(row);
        trailing.iter().map(move |&column| fact[column])
    };
    let mut rows: Vec<_> = rows.map(|row| (packed(log(row).0), row)).collect();
    rows.sort_unstable_by_key(|it| it.0);
    for same in rows.chunk_by_mut(|a, b| a.0 == b.0).filter(|same| same.len() > 1) {
        same.sort_unstable_by(|a, b| tail(a.1).cmp(tail(b.1)));
    }

    let (mut values, mut before, mut total) = (Vec::new(), vec![0], 0);
    for same in rows.chunk_by(|a, b| a.0 == b.0 && tail(a.1).eq(tail(b.1))) {
        total += same.iter().map(|&(_, row)| log(row).1.0).sum::<u64>();
        values.extend_from_slice(log(same[0].1).0);
        before.push(total);
    }
    (values, before)
}

/// The same for facts with two columns and one copy each, sorted by the column `first`.
///
/// Such a fact is its own sort key, so the log is read only in order. The facts are dealt into
/// buckets by their leading bits, and each bucket is then sorted within the cache.
fn sorted_edges<'a>(
    facts: impl ExactSizeIterator<Item = &'a [Value]> + Clone,
    first: usize,
) -> (Vec<Value>, Vec<u64>) {
    /// With more buckets than two to this power, dealing misses the cache itself.
    const MOST_BITS: u32 = 10;
    const SMALLEST_BUCKET: usize = 1 << 10;
    let largest = facts.clone().map(|fact| fact[first].0).max().unwrap_or(0);
    let bits = (facts.len() / SMALLEST_BUCKET).max(1).ilog2().min(MOST_BITS);
    let shift = (u32::BITS - largest.leading_zeros()).saturating_sub(bits);
    let bucket = |fact: &[Value]| (u64::from(fact[first].0) >> shift) as usize;

    // Where the next fact of each bucket goes, which in the end is where the bucket ends.
    let (mut next, mut length) = (vec![0; 1 << bits], 0);
    facts.clone().for_each(|fact| next[bucket(fact)] += 1);
    next.iter_mut().for_each(|next| length += std::mem::replace(next, length));
    let mut edges = vec![[Value(0); 2]; length];
    for fact in facts {
        let next = &mut next[bucket(fact)];
        edges[*next] = [fact[0], fact[1]];
        *next += 1;
    }

    let turn = 32 * first as u32;
    let packed = |[a, b]: &[Value; 2]| (u64::from(a.0) << 32 | u64::from(b.0)).rotate_left(turn);
    let unpacked = |key: u64| [key >> 32, key].map(|half| Value(half as u32));
    let (mut before, mut keys, mut done) = (Vec::with_capacity(length + 1), Vec::new(), 0);
    for end in next {
        keys.clear();
        keys.extend(edges[done..end].iter().map(packed));
        keys.sort_unstable();
        for same in keys.chunk_by(|a, b| a == b) {
            edges[before.len()] = unpacked(same[0].rotate_right(turn));
            before.push(done as u64);
            done += same.len();
        }
    }
    edges.truncate(before.len());
    before.push(length as u64);
    (edges.into_flattened(), before)
}

/// The first position that passes a test which, once passed, stays passed.
fn first_where(mut range: Range<usize>, passes: impl Fn(usize) -> bool) -> usize {
    while !range.is_empty() {
        let middle = range.start.midpoint(range.end);
        if passes(middle) { range.end = middle } else { range.start = middle + 1 }
    }
    range.start
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Dice;

    #[test]
    fn edges_are_sorted_as_any_facts_are() {
        let dice = &mut Dice::new(1);
        for length in [0, 1, 100, 9_000] {
            for constants in [1, 50, 5_000, Value::LIMIT.into()] {
                let mut value = || Value(dice.below(constants) as u32);
                let log: Vec<_> = (0..length).map(|_| [value(), value()]).collect();
                for order in [[0, 1], [1, 0]] {
                    let edges = sorted_edges(log.iter().map(|fact| &fact[..]), order[0]);
                    let facts = sorted_facts(0..length, &order, |row| (&log[row], Copies::ONE));
                    assert!(edges == facts, "{length} facts of {constants} constants");
                }
            }
        }
    }
}
