//! Lists of items by number, all in one allocation.

use std::ops::{AddAssign, Range};

pub struct Groups<T> {
    starts: Vec<usize>,
    items: Vec<T>,
}

/// For each number up to `count`, how many of some numbers below `count` are less.
pub fn starts<N: Copy + From<u8> + AddAssign>(
    count: usize,
    numbers: impl Iterator<Item = usize>,
) -> Vec<N> {
    let mut starts = vec![N::from(0); count + 1];
    numbers.for_each(|number| starts[number + 1] += N::from(1));
    let mut total = N::from(0);
    for start in &mut starts {
        total += *start;
        *start = total;
    }
    starts
}

impl<T: Copy + Default> Groups<T> {
    /// Sorts items by their group, which is below `count`. Each group keeps its order.
    pub fn new(count: usize, pairs: impl Iterator<Item = (usize, T)> + Clone) -> Self {
        // Each group's start is one place further on at first, and moves on to be that of the next.
        let mut starts: Vec<usize> = starts(count + 1, pairs.clone().map(|(group, _)| group + 1));
        let mut items = vec![T::default(); starts[count + 1]];
        for (group, item) in pairs {
            items[starts[group + 1]] = item;
            starts[group + 1] += 1;
        }
        Self { starts, items }
    }

    fn range(&self, group: usize) -> Range<usize> {
        self.starts[group]..self.starts[group + 1]
    }

    pub fn get(&self, group: usize) -> &[T] {
        &self.items[self.range(group)]
    }

    pub fn get_mut(&mut self, group: usize) -> &mut [T] {
        let range = self.range(group);
        &mut self.items[range]
    }
}
