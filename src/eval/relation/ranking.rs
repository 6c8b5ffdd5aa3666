//! The values of a column in the order of conditions, so that a comparison can pick among them.

use std::cmp::Ordering;

use super::numbering::Numbering;
use super::scalars::Scalars;
use super::trie::Span;
use crate::condition::Operand;
use crate::store::Value;

/// A rank is a position in it, and stands in a trie for its value.
#[derive(Default)]
pub struct Ranking {
    values: Vec<Value>,
    /// The same as numbers, if all are whole ones.
    wholes: Option<Vec<i64>>,
    /// The rank after the last of each kind. Only within a kind are values in order.
    kinds: Vec<u32>,
}

/// The best value of a column in each aligned block of 1, 2, 4, … rows.
pub struct Peaks(Vec<Vec<Value>>);

impl Ranking {
    /// Replaces each value of a column by its rank.
    pub fn new(column: &mut [Value], scalars: &Scalars) -> Self {
        let mut numbering = Numbering::new(1);
        column.iter_mut().for_each(|value| *value = Value(numbering.number(&[*value]) as u32));
        let value = |number: u32| numbering.tuples().get(number as usize)[0];
        let numbers = 0..numbering.tuples().len() as u32;
        let mut sorted = Vec::from_iter(numbers.map(|number| (scalars.get(value(number)), number)));
        sorted.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        let mut ranks = vec![Value(0); sorted.len()];
        (0..).zip(&sorted).for_each(|(rank, it)| ranks[it.1 as usize] = Value(rank));
        column.iter_mut().for_each(|number| *number = ranks[number.index()]);

        let sizes = sorted.chunk_by(|a, b| a.0.kind() == b.0.kind()).map(|kind| kind.len() as u32);
        let whole = |it: &(Operand, u32)| match it.0 {
            Operand::Whole(whole) => Some(whole),
            Operand::Other(_) => None,
        };
        Self {
            values: sorted.iter().map(|it| value(it.1)).collect(),
            wholes: sorted.iter().map(whole).collect(),
            kinds: sizes.scan(0, |end, size| Some(*end + size).inspect(|it| *end = *it)).collect(),
        }
    }

    #[inline]
    pub fn value(&self, rank: Value) -> Value {
        self.values[rank.index()]
    }

    /// The number of each rank, if all are whole ones.
    pub fn wholes(&self) -> Option<&[i64]> {
        self.wholes.as_deref()
    }

    /// Some rows, whose ranks are sorted, split by the kinds of their values.
    pub fn by_kind<'a>(&'a self, ranks: &'a [Value], mut rows: Span) -> impl Iterator<Item = Span> {
        let kinds = self.kinds.iter().map(move |&end| {
            let end = match end as usize == self.values.len() {
                true => rows.end,
                false => rows.start + ranks[rows.clone()].partition_point(|rank| rank.0 < end),
            };
            std::mem::replace(&mut rows.start, end)..end
        });
        kinds.filter(|rows| !rows.is_empty())
    }

    /// Those of some rows whose ranks are wanted. `side` says whether one is below those, among them, or above.
    #[inline]
    pub fn within(ranks: &[Value], rows: Span, mut side: impl FnMut(Value) -> Ordering) -> Span {
        let mut rest = &ranks[rows.clone()];
        if rest.first().is_some_and(|&rank| side(rank).is_lt()) {
            rest = &rest[rest.partition_point(|&rank| side(rank).is_lt())..];
        }
        let start = rows.end - rest.len();
        if rest.last().is_none_or(|&rank| side(rank).is_eq()) {
            return start..rows.end;
        }
        // Most ranges are short, so it gallops.
        let mut reach = 1;
        while rest.get(reach - 1).is_some_and(|&rank| side(rank).is_eq()) {
            reach *= 2;
        }
        let unsure = &rest[reach / 2..(reach - 1).min(rest.len())];
        start..start + reach / 2 + unsure.partition_point(|&rank| side(rank).is_eq())
    }
}

impl Peaks {
    /// `None` unless the values are of one kind, and so have an order.
    pub fn new(column: Vec<Value>, is_greatest_best: bool, scalars: &Scalars) -> Option<Self> {
        let kind = scalars.get(*column.first()?).kind();
        column.iter().all(|&value| scalars.get(value).kind() == kind).then_some(())?;
        let best = |pair: &[Value]| match *pair {
            [a, b] if (scalars.get(b) > scalars.get(a)) == is_greatest_best => b,
            _ => pair[0],
        };
        let above =
            |level: &Vec<Value>| (level.len() > 1).then(|| level.chunks(2).map(best).collect());
        Some(Self(std::iter::successors(Some(column), above).collect()))
    }

    /// The first of some rows whose value is good enough, or else their end.
    #[inline]
    pub fn first(&self, rows: Span, mut is_enough: impl FnMut(Value) -> bool) -> usize {
        let (mut block, mut height) = (rows.start, 0);
        while block << height < rows.end {
            if !is_enough(self.0[height][block]) {
                block += 1;
                let climb = (block.trailing_zeros() as usize).min(self.0.len() - 1 - height);
                (block, height) = (block >> climb, height + climb);
            } else if height > 0 {
                (block, height) = (2 * block, height - 1);
            } else {
                return block;
            }
        }
        rows.end
    }
}
