//! Sorts rows that are held a column at a time.

use std::cmp::Ordering;
use std::ops::{BitOr, Shl, Shr};

use crate::groups;
use crate::store::Value;

/// A number that holds a few values, and sorts as they do.
trait Packed:
    Copy
    + Ord
    + From<u32>
    + Into<u128>
    + BitOr<Output = Self>
    + Shl<usize, Output = Self>
    + Shr<usize, Output = Self>
{
}

impl Packed for u64 {}
impl Packed for u128 {}

/// Sorts `len` rows, and makes one of those that are equal. With `weights`, which may be empty if all are one,
/// it returns the total of each, in the same way. A `universe` is more than any value of the first column.
pub fn sort_rows(
    columns: &mut [Vec<Value>],
    len: usize,
    universe: Option<usize>,
    weights: Option<&[u64]>,
) -> Vec<u64> {
    // A row that has a weight takes its position along.
    match columns.len() + usize::from(weights.is_some_and(|all| !all.is_empty())) {
        _ if columns.is_empty() => Vec::from_iter(weights.map(|all| total(0..len, all))),
        _ if is_strictly_sorted(columns) => weights.unwrap_or_default().to_vec(),
        ..=2 => sort_packed::<u64>(columns, universe, weights),
        3..=4 => sort_packed::<u128>(columns, universe, weights),
        _ => sort_positions(columns, universe, weights),
    }
}

/// For each value up to `universe`, how many of a column's values are less.
pub fn starts(column: &[Value], universe: usize) -> Vec<u32> {
    groups::starts(universe, column.iter().map(|value| value.index()))
}

fn total(rows: impl ExactSizeIterator<Item = usize>, weights: &[u64]) -> u64 {
    match weights {
        [] => rows.len() as u64,
        _ => rows.map(|row| weights[row]).fold(0, u64::saturating_add),
    }
}

fn is_strictly_sorted(columns: &[Vec<Value>]) -> bool {
    match columns {
        [only] => only.is_sorted_by(|a, b| a < b),
        [first, second] => first.iter().zip(second).is_sorted_by(|a, b| a < b),
        _ => (1..columns[0].len()).all(|at| row(columns, at - 1).lt(row(columns, at))),
    }
}

fn row(columns: &[Vec<Value>], at: usize) -> impl Iterator<Item = Value> {
    columns.iter().map(move |column| column[at])
}

fn sort_packed<T: Packed>(
    columns: &mut [Vec<Value>],
    universe: Option<usize>,
    weights: Option<&[u64]>,
) -> Vec<u64> {
    let has_position = weights.is_some_and(|all| !all.is_empty());
    let pack = |at: usize| {
        let values = row(columns, at).fold(T::from(0), |all, it| all << 32 | T::from(it.0));
        if has_position { values << 32 | T::from(at as u32) } else { values }
    };
    let mut rows = sorted(&columns[0], universe, pack, T::cmp);
    let part = |row: T, from_end: usize| (row >> (32 * from_end)).into() as u32;
    let last = usize::from(has_position);
    let is_same = |a: &T, b: &T| *a >> (32 * last) == *b >> (32 * last);
    let totals = weights.map(|weights| {
        let positions = |same: &[T]| total(same.iter().map(|&it| part(it, 0) as usize), weights);
        rows.chunk_by(is_same).map(positions).collect()
    });
    rows.dedup_by(|a, b| is_same(a, b));
    for (column, from_end) in columns.iter_mut().rev().zip(last..) {
        column.clear();
        column.extend(rows.iter().map(|&row| Value(part(row, from_end))));
    }
    totals.unwrap_or_default()
}

fn sort_positions(
    columns: &mut [Vec<Value>],
    universe: Option<usize>,
    weights: Option<&[u64]>,
) -> Vec<u64> {
    let compare = |a: &u32, b: &u32| row(columns, *a as usize).cmp(row(columns, *b as usize));
    let mut order = sorted(&columns[0], universe, |row| row as u32, compare);
    let totals = weights.map(|weights| {
        let positions = |same: &[u32]| total(same.iter().map(|&it| it as usize), weights);
        order.chunk_by(|a, b| compare(a, b).is_eq()).map(positions).collect()
    });
    order.dedup_by(|a, b| compare(a, b).is_eq());
    for column in columns {
        *column = order.iter().map(|&row| column[row as usize]).collect();
    }
    totals.unwrap_or_default()
}

/// An item for each row, in an order that goes by the `first` column first. That column is often in order
/// already, and with a `universe` it can be counted. Either leaves only short runs to compare.
fn sorted<T: Copy + From<u32>>(
    first: &[Value],
    universe: Option<usize>,
    item: impl Fn(usize) -> T,
    compare: impl Fn(&T, &T) -> Ordering,
) -> Vec<T> {
    let sort_runs = |mut items: Vec<T>, ends: &mut dyn Iterator<Item = usize>| {
        ends.fold(0, |start, end| {
            if end > start + 1 {
                items[start..end].sort_unstable_by(&compare);
            }
            end
        });
        items
    };
    let in_order = || (0..first.len()).map(&item).collect();
    match universe {
        _ if first.is_sorted() => {
            let is_end = |&at: &usize| first.get(at) != Some(&first[at - 1]);
            sort_runs(in_order(), &mut (1..=first.len()).filter(is_end))
        }
        None => sort_runs(in_order(), &mut std::iter::once(first.len())),
        Some(universe) => {
            let (mut items, mut next) = (vec![T::from(0); first.len()], starts(first, universe));
            for (row, value) in first.iter().enumerate() {
                items[next[value.index()] as usize] = item(row);
                next[value.index()] += 1;
            }
            next.dedup();
            sort_runs(items, &mut next.into_iter().map(|end| end as usize))
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::store::Dice;
    use crate::testing::seeds;

    #[test]
    fn agrees_with_a_plain_map_at_every_width() {
        for seed in seeds(500) {
            let dice = &mut Dice::new(seed);
            let (arity, len, range) = (1 + dice.index(6), dice.index(200), 1 + dice.below(9));
            let mut column = || Vec::from_iter((0..len).map(|_| Value(dice.below(range) as u32)));
            let mut columns = Vec::from_iter((0..arity).map(|_| column()));
            dice.chance(0.3).then(|| columns[0].sort_unstable());
            let weights = Vec::from_iter((0..len * dice.index(2)).map(|_| 1 + dice.below(3)));
            let mut plain = BTreeMap::<Vec<Value>, u64>::new();
            for at in 0..len {
                *plain.entry(row(&columns, at).collect()).or_default() +=
                    weights.get(at).unwrap_or(&1);
            }
            let universe = dice.chance(0.5).then_some(range as usize);
            let totals = sort_rows(&mut columns, len, universe, Some(&weights));
            let found = (0..columns[0].len())
                .map(|at| (Vec::from_iter(row(&columns, at)), *totals.get(at).unwrap_or(&1)));
            assert!(found.eq(plain), "seed {seed}");
        }
    }
}
