//! What a database must answer to be a store: batches of lookups, in plain text.

use std::collections::BTreeMap;

use crate::diagnostic::{Code, Diagnostic, Result};
use crate::store::{Copies, Dice, TableId};
use crate::types::Type;

/// The smallest batch of draws. One that is expected to be this large is empty with a
/// probability under `exp(-64)`, even if half of it is then rejected.
pub const LEAST_DRAWS: usize = 128;

pub type Fact = Vec<String>;

/// A set of columns, as bits.
pub type Mask = u64;

/// The columns in a set, in order.
pub fn columns_in(mask: Mask) -> impl Iterator<Item = usize> + Clone {
    (0..Mask::BITS as usize).filter(move |column| mask >> column & 1 == 1)
}

/// A pattern with its constants spelled out.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Lookup {
    pub table: TableId,
    pub mask: Mask,
    /// One constant for each column in `mask`.
    pub key: Vec<String>,
}

/// The constants that a fact has in a set of columns.
pub fn key_of(fact: &[String], mask: Mask) -> Vec<String> {
    columns_in(mask).filter_map(|column| fact.get(column).cloned()).collect()
}

/// The positions of the lookups of one table, grouped by the columns that they bind.
pub fn by_mask(lookups: &[Lookup]) -> BTreeMap<Mask, Vec<usize>> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for (position, lookup) in lookups.iter().enumerate() {
        groups.entry(lookup.mask).or_default().push(position);
    }
    groups
}

#[derive(Clone, Debug)]
pub enum Matches {
    /// All of them, in any order.
    Few(Vec<(Fact, Copies)>),
    /// A hub: only its size.
    Many(Copies),
}

impl Matches {
    pub const NONE: Matches = Matches::Few(Vec::new());

    /// Counts in one more row, and lets the rows go once there are more than `few`.
    pub fn add(&mut self, fact: Fact, few: usize) {
        match self {
            Matches::Few(rows) if rows.len() < few => rows.push((fact, Copies::ONE)),
            Matches::Few(_) => *self = Matches::Many(Copies(few as u64 + 1)),
            Matches::Many(size) => *size += Copies::ONE,
        }
    }
}

/// A stretch of a hub's rows, whose order is fixed during a run.
#[derive(Clone, Copy, Debug)]
pub struct Stretch<'a> {
    pub hub: &'a Lookup,
    pub start: u64,
    pub length: usize,
}

pub trait Backend: Send {
    fn begin(&mut self) -> Result<()>;

    /// Follows each `begin` that succeeded.
    fn end(&mut self);

    /// The matches of each lookup. No lookup is given twice.
    fn survey(&mut self, lookups: &[Lookup]) -> Result<Vec<Matches>>;

    /// Independent draws, each uniform over the `size` copies of a hub. Their number is only
    /// guided by `wanted`, and says nothing about which facts they are.
    fn draw(
        &mut self,
        hub: &Lookup,
        size: Copies,
        wanted: usize,
        dice: &mut Dice,
    ) -> Result<Vec<Fact>>;

    /// The rows of each stretch: fewer than its length only where the hub ends.
    fn read(&mut self, stretches: &[Stretch]) -> Result<Vec<Vec<(Fact, Copies)>>>;

    /// Whether lookups by these columns need no scan.
    fn is_indexed(&mut self, _mask: Mask) -> Result<bool> {
        Ok(true)
    }

    /// Whether a column gives each value in the one spelling of a type.
    fn spells(&self, _column: usize, _kind: Type) -> bool {
        false
    }

    /// As [`Store::drops_rows`](crate::store::Store::drops_rows).
    fn drops_rows(&self) -> bool {
        false
    }

    /// Between runs: says in which columns a NULL gives the empty constant.
    fn set_optional(&mut self, _columns: Mask) {}

    fn is_remote(&self) -> bool {
        true
    }

    fn round_trips(&self) -> u64 {
        0
    }

    fn take_warnings(&mut self) -> Vec<Diagnostic> {
        Vec::new()
    }
}

/// Ranks to draw by reading all `size` matches. That is slow, so a large hub gets more than wanted.
pub fn ranks(size: Copies, wanted: usize, dice: &mut Dice) -> Vec<u64> {
    let count = (wanted as u64).max((size.0 / 64).min(16_384));
    (0..count).map(|_| dice.below(size.0)).collect()
}

/// How many of `slots` places to try so that about `wanted` of them hold one of `size` matches.
/// A try costs about as much as reading a match, so there are no more tries than matches, and none
/// if so few would not give a batch.
pub fn tries(slots: u128, size: Copies, wanted: usize) -> Option<usize> {
    let size = u128::from(size.0.max(1));
    let tries = (slots * wanted as u128).div_ceil(size).min(size).min(1 << 20);
    (slots >= size && tries * size >= slots * LEAST_DRAWS as u128).then_some(tries as usize)
}

/// Two answers in one run that cannot both be true.
pub fn inconsistent() -> Diagnostic {
    Diagnostic::new(Code::DatabaseFailed, "the database gave answers that contradict each other")
        .hint("a view or foreign table must give the same rows throughout a transaction")
}
