//! The values of a column in the order of conditions, so that a comparison can pick a range of them.

use std::cmp::Ordering;

use rustc_hash::FxHashMap;

use super::body::{Check, Test};
use super::trie::Span;
use crate::condition::Mismatch;
use crate::eval::scalars::Scalars;
use crate::store::Value;

/// A rank is a position in it, and stands in a trie for its value.
#[derive(Default)]
pub struct Ranking {
    values: Vec<Value>,
    /// The rank after the last of each kind. Only within a kind are values in order.
    kinds: Vec<u32>,
}

impl Ranking {
    /// Replaces each value of a column by its rank.
    pub fn new(column: &mut [Value], scalars: &Scalars) -> Self {
        let mut ranks: FxHashMap<Value, Value> = column.iter().map(|&it| (it, it)).collect();
        let mut values: Vec<_> = ranks.keys().map(|&value| (&scalars[value], value)).collect();
        values.sort_unstable();
        ranks.extend((0..).zip(&values).map(|(rank, &(_, value))| (value, Value(rank))));
        column.iter_mut().for_each(|value| *value = ranks[value]);
        let sizes = values.chunk_by(|a, b| a.0.kind() == b.0.kind()).map(|kind| kind.len() as u32);
        let kinds =
            sizes.scan(0, |end, size| Some(*end + size).inspect(|next| *end = *next)).collect();
        Self { values: values.into_iter().map(|(_, value)| value).collect(), kinds }
    }

    #[inline]
    pub fn value(&self, rank: Value) -> Value {
        self.values[rank.index()]
    }

    /// Some rows, whose ranks are sorted, split by the kinds of their values.
    pub fn by_kind<'a>(&'a self, ranks: &'a [Value], mut rows: Span) -> impl Iterator<Item = Span> {
        let kinds = self.kinds.iter().map(move |&end| {
            let end = rows.start + ranks[rows.clone()].partition_point(|rank| rank.0 < end);
            std::mem::replace(&mut rows.start, end)..end
        });
        kinds.filter(|rows| !rows.is_empty())
    }

    /// Those of some rows of one kind whose value meets a comparison as its `variable`. The other
    /// variables have their `values`.
    pub fn narrow(
        &self,
        (ranks, rows): (&[Value], Span),
        (check, rises): (&Check, bool),
        (variable, values): (usize, &mut [Value]),
        scalars: &Scalars,
    ) -> Result<Span, Mismatch> {
        let Test::Condition(formula, _) = &check.test else { return Ok(rows) };
        let mut mismatch = None;
        // Whether a rank is below those that meet it, among them, or above.
        let mut side = |rank: &Value| {
            values[variable] = self.value(*rank);
            match formula.order(&check.scalars(values, scalars)) {
                Ok(order) if rises => formula.side(order),
                Ok(order) => formula.side(order).reverse(),
                Err(why) => {
                    mismatch = Some(why);
                    Ordering::Less
                }
            }
        };
        let start = rows.start + ranks[rows.clone()].partition_point(|rank| side(rank).is_lt());
        // Most ranges are short, so it gallops.
        let (rest, mut reach) = (&ranks[start..rows.end], 1);
        while rest.get(reach - 1).is_some_and(|rank| side(rank).is_eq()) {
            reach *= 2;
        }
        let unsure = &rest[reach / 2..(reach - 1).min(rest.len())];
        let end = start + reach / 2 + unsure.partition_point(|rank| side(rank).is_eq());
        mismatch.map_or(Ok(start..end), Err)
    }
}
