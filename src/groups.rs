//! Lists of items by number, all in one allocation.

use std::ops::Range;

pub struct Groups<T> {
    starts: Vec<usize>,
    items: Vec<T>,
}

impl<T: Copy + Default> Groups<T> {
    /// Sorts items by their group, which is below `count`. Each group keeps its order.
    pub fn new(count: usize, pairs: impl Iterator<Item = (usize, T)> + Clone) -> Self {
        let mut starts = vec![0; count + 2];
        pairs.clone().for_each(|(group, _)| starts[group + 2] += 1);
        (2..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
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
}
