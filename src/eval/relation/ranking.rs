//! The values of a column in the order of conditions, so that a comparison can pick among them.

use std::cmp::Ordering;
use std::ops::Range;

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
    wholes: Option<Wholes>,
    /// The rank after the last of each kind. Only within a kind are values in order.
    kinds: Vec<u32>,
}

/// Sorted numbers, among which one is found in about constant time if they are spread evenly.
struct Wholes {
    numbers: Vec<i64>,
    /// The position of the first number in each stretch of `2^shift`, from the least on.
    fences: Vec<u32>,
    shift: u32,
}

impl Wholes {
    fn new(numbers: Vec<i64>) -> Option<Self> {
        let (least, greatest) = (*numbers.first()?, *numbers.last()?);
        let shift = (greatest.abs_diff(least) / numbers.len() as u64).max(1).ilog2();
        let mut fences = Vec::new();
        for (position, number) in (0..).zip(&numbers) {
            fences.resize((number.abs_diff(least) >> shift) as usize + 1, position);
        }
        Some(Self { numbers, fences, shift })
    }

    /// How many are less than a number.
    #[inline]
    fn below(&self, number: i64) -> usize {
        let stretch = number.max(self.numbers[0]).abs_diff(self.numbers[0]) >> self.shift;
        let stretch = stretch.min(self.fences.len() as u64) as usize;
        let fence = |at: usize| self.fences.get(at).map_or(self.numbers.len(), |&it| it as usize);
        let start = fence(stretch);
        start + self.numbers[start..fence(stretch + 1)].partition_point(|&it| it < number)
    }
}

/// The values of a column, so that the next one that is good enough is found quickly.
pub struct Peaks {
    pub ranking: Ranking,
    /// The best rank in each aligned block of 1, 2, 4, … rows.
    levels: Vec<Vec<Value>>,
}

impl Ranking {
    /// Replaces each value of a column by its rank.
    pub fn new(column: &mut [Value], scalars: &Scalars) -> Self {
        let mut numbering = Numbering::new(1);
        column.iter_mut().for_each(|value| *value = Value(numbering.number(&[*value]) as u32));
        let value = |number: u32| numbering.tuples().get(number as usize)[0];
        let numbers = 0..numbering.tuples().len() as u32;
        let whole = |number: u32| match scalars.get(value(number)) {
            Operand::Whole(whole) => Some((whole, number)),
            Operand::Other(_) => None,
        };
        let (sorted, wholes): (Vec<u32>, _) =
            match numbers.clone().map(whole).collect::<Option<Vec<_>>>() {
                Some(mut wholes) => {
                    wholes.sort_unstable_by_key(|it| it.0);
                    let (wholes, sorted) = wholes.into_iter().unzip();
                    (sorted, Wholes::new(wholes))
                }
                None => {
                    let mut sorted =
                        Vec::from_iter(numbers.map(|number| (scalars.get(value(number)), number)));
                    sorted.sort_unstable_by(|a, b| a.0.cmp(&b.0));
                    (sorted.into_iter().map(|it| it.1).collect(), None)
                }
            };
        let mut ranks = vec![Value(0); sorted.len()];
        (0..).zip(&sorted).for_each(|(rank, &number)| ranks[number as usize] = Value(rank));
        column.iter_mut().for_each(|number| *number = ranks[number.index()]);

        let values = Vec::from_iter(sorted.into_iter().map(value));
        let is_akin = |&a: &Value, &b: &Value| {
            wholes.is_some() || scalars.get(a).kind() == scalars.get(b).kind()
        };
        let sizes = values.chunk_by(is_akin).map(|kind| kind.len() as u32);
        Self {
            kinds: sizes.scan(0, |end, size| Some(*end + size).inspect(|it| *end = *it)).collect(),
            values,
            wholes,
        }
    }

    #[inline]
    pub fn value(&self, rank: Value) -> Value {
        self.values[rank.index()]
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// The rank of a number, or the empty range where it would be. `None` unless all values are whole numbers.
    #[inline]
    pub fn of_whole(&self, number: i64) -> Option<Range<usize>> {
        let wholes = self.wholes.as_ref()?;
        let start = wholes.below(number);
        Some(start..start + usize::from(wholes.numbers.get(start) == Some(&number)))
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
    pub fn new(mut column: Vec<Value>, is_greatest_best: bool, scalars: &Scalars) -> Option<Self> {
        let ranking = Some(Ranking::new(&mut column, scalars)).filter(|it| it.kinds.len() == 1)?;
        let best = |pair: &[Value]| match *pair {
            [a, b] if (b > a) == is_greatest_best => b,
            _ => pair[0],
        };
        let above =
            |level: &Vec<Value>| (level.len() > 1).then(|| level.chunks(2).map(best).collect());
        Some(Self { ranking, levels: std::iter::successors(Some(column), above).collect() })
    }

    /// The first of some rows whose rank is good enough, or else their end.
    #[inline]
    pub fn first(&self, rows: Span, mut is_enough: impl FnMut(Value) -> bool) -> usize {
        let (mut block, mut height) = (rows.start, 0);
        while block << height < rows.end {
            if !is_enough(self.levels[height][block]) {
                block += 1;
                let climb = (block.trailing_zeros() as usize).min(self.levels.len() - 1 - height);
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
