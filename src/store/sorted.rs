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

        // The first two columns travel with the row number, so most comparisons stay in cache.
        let (leading, trailing) = order.split_at(arity.min(2));
        let packed = |fact: &[Value]| {
            leading.iter().fold(0u64, |packed, &column| packed << 32 | u64::from(fact[column].0))
        };
        let tail = |row: usize| {
            let (fact, _) = log(row);
            trailing.iter().map(move |&column| fact[column])
        };
        let mut rows: Vec<_> = covers.clone().map(|row| (packed(log(row).0), row)).collect();
        rows.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| tail(a.1).cmp(tail(b.1))));

        let (values, before, fences) = (Vec::new(), vec![0], Vec::new());
        let mut run = Run { covers, arity, key, values, before, fences, shift: 0 };
        let mut total = 0;
        for same in rows.chunk_by(|a, b| a.0 == b.0 && tail(a.1).eq(tail(b.1))) {
            total += same.iter().map(|&(_, row)| log(row).1.0).sum::<u64>();
            run.values.extend_from_slice(log(same[0].1).0);
            run.before.push(total);
        }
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

    /// Positions that hold all the matches of a pattern.
    fn fenced(&self, pattern: &Pattern) -> Range<usize> {
        let length = self.before.len() - 1;
        let Some(value) = self.key.first().and_then(|&column| pattern.slots[column]) else {
            return 0..length;
        };
        let fence = |at: usize| self.fences.get(at).copied().unwrap_or(length);
        fence(value.index() >> self.shift)..fence((value.index() >> self.shift) + 1)
    }

    pub fn fact(&self, position: usize) -> &[Value] {
        &self.values[position * self.arity..][..self.arity]
    }

    pub fn copies(&self, positions: Range<usize>) -> Copies {
        Copies(self.before[positions.end] - self.before[positions.start])
    }

    /// The positions of the matches of a pattern that binds exactly the key columns.
    pub fn find(&self, pattern: &Pattern) -> Range<usize> {
        let compare = |position: usize| {
            let fact = self.fact(position);
            let key = self.key.iter().map(|&column| Some(fact[column]));
            key.cmp(self.key.iter().map(|&column| pattern.slots[column]))
        };
        let fenced = self.fenced(pattern);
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

/// The first position that passes a test which, once passed, stays passed.
fn first_where(mut range: Range<usize>, passes: impl Fn(usize) -> bool) -> usize {
    while !range.is_empty() {
        let middle = range.start.midpoint(range.end);
        if passes(middle) { range.end = middle } else { range.start = middle + 1 }
    }
    range.start
}
