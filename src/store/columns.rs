//! A set of columns.

/// Some columns of a relation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Columns(u64);

impl Columns {
    pub fn has(self, column: usize) -> bool {
        self.0 >> column & 1 == 1
    }

    /// As bits.
    pub fn mask(self) -> u64 {
        self.0
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn with(self, column: usize) -> Self {
        Self(self.0 | 1 << column)
    }

    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn iter(self) -> impl Iterator<Item = usize> {
        (0..u64::BITS as usize).filter(move |&column| self.has(column))
    }
}

impl FromIterator<usize> for Columns {
    fn from_iter<T: IntoIterator<Item = usize>>(columns: T) -> Self {
        columns.into_iter().fold(Self::default(), Self::with)
    }
}
