//! The vocabulary of probes: values, patterns, rows and counts.

use std::fmt::{self, Display};
use std::iter::Sum;
use std::ops::{Add, AddAssign, Sub};

use smallvec::SmallVec;

use crate::text::{Constant, RelationName, Text, applied};

/// A constant, by its number in one store. Stores number their constants upward from zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(pub u32);

impl Value {
    /// Every store's values are below this. Those above it stand for constants that it lacks.
    pub const LIMIT: u32 = 0xE000_0000;

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The constants of one fact.
pub type Tuple = SmallVec<[Value; 4]>;

/// For each column, the value that it must have, if any.
pub type Slots = SmallVec<[Option<Value>; 3]>;

/// A number of copies of facts. Each store holds at most `limits::COPIES`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Copies(pub u64);

impl Copies {
    pub const ZERO: Copies = Copies(0);
    pub const ONE: Copies = Copies(1);

    pub fn as_f64(self) -> f64 {
        self.0 as f64
    }
}

/// Saturates, so that a sum is never mistaken for a small one.
impl Add for Copies {
    type Output = Copies;

    fn add(self, other: Copies) -> Copies {
        Copies(self.0.saturating_add(other.0))
    }
}

impl AddAssign for Copies {
    fn add_assign(&mut self, other: Copies) {
        *self = *self + other;
    }
}

/// Stops at zero.
impl Sub for Copies {
    type Output = Copies;

    fn sub(self, other: Copies) -> Copies {
        Copies(self.0.saturating_sub(other.0))
    }
}

impl Sum for Copies {
    fn sum<I: Iterator<Item = Copies>>(counts: I) -> Copies {
        counts.fold(Copies::ZERO, Add::add)
    }
}

impl Display for Copies {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A stored relation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Table {
    pub name: Text,
    pub arity: usize,
}

/// A table, by its position in one store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TableId(pub u32);

impl TableId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What a probe asks about, such as `pays(ann, _)`. It has one slot for each column of its table.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Pattern {
    pub table: TableId,
    pub slots: Slots,
}

impl Pattern {
    /// The bound columns, as a set of bits.
    pub fn mask(&self) -> u64 {
        self.slots.iter().rev().fold(0, |mask, slot| mask << 1 | u64::from(slot.is_some()))
    }

    pub fn matches(&self, fact: &[Value]) -> bool {
        self.slots.iter().zip(fact).all(|(slot, value)| slot.is_none_or(|bound| bound == *value))
    }
}

/// A reusable buffer of facts of one arity, each with its copies.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Rows {
    /// The rows' values, end to end.
    pub values: Vec<Value>,
    /// One entry for each row.
    pub copies: Vec<Copies>,
}

impl Rows {
    pub fn len(&self) -> usize {
        self.copies.len()
    }

    pub fn clear(&mut self) {
        self.values.clear();
        self.copies.clear();
    }

    pub fn push(&mut self, fact: &[Value], copies: Copies) {
        self.values.extend_from_slice(fact);
        self.copies.push(copies);
    }

    /// The rows' values, for a caller that knows their arity.
    #[inline]
    pub fn facts(&self, arity: usize) -> impl Iterator<Item = &[Value]> {
        (0..self.len()).map(move |row| &self.values[row * arity..][..arity])
    }

    pub fn iter(&self) -> impl Iterator<Item = (&[Value], Copies)> {
        let arity = self.values.len().checked_div(self.len()).unwrap_or(0);
        self.facts(arity).zip(self.copies.iter().copied())
    }
}

/// A fact spelled out, apart from any store.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Fact {
    pub(crate) relation: Text,
    pub(crate) constants: Vec<Text>,
}

impl Fact {
    /// The name of its relation.
    pub fn relation(&self) -> &str {
        &self.relation
    }

    /// Its constants, in the order of the columns.
    pub fn constants(&self) -> impl Iterator<Item = &str> {
        self.constants.iter().map(|text| &**text)
    }
}

/// As in a program, without the final dot.
impl Display for Fact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&applied(RelationName(&self.relation), self.constants().map(Constant)))
    }
}
