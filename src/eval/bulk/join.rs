//! Joins tries one variable at a time, on several threads.
//!
//! Each variable takes the values that all its atoms still allow, which are found by going through the
//! shortest of their runs. That is the *generic join* of Ngo, Ré and Rudra (2013), whose time is within a
//! logarithm of the most matches that relations of these sizes could have.

use std::time::Duration;

use super::marks::Marks;
use super::trie::{Span, Trie};
use crate::diagnostic::Result;
use crate::eval::answers::Table;
use crate::eval::moves::Pick;
use crate::eval::threads::in_parallel;
use crate::interrupt::{Clock, Deadline};
use crate::store::{Probes, Value};

/// Rows of the first atom that a thread takes at a time, and the pieces whose results are held at once.
const PIECE: usize = 2048;
const WAVE: usize = 128;

/// A rule's body and head. A [`Pick`] is a position in the order of the variables.
pub struct Join<'a> {
    /// Each atom's rows, and the variable of each column. The first atom has the first variable.
    pub atoms: Vec<(&'a Trie, &'a [usize])>,
    pub filters: Vec<Filter<'a>>,
    pub head: &'a [Pick],
    pub variables: usize,
}

pub enum Filter<'a> {
    Absent(&'a Trie, &'a [Pick]),
    Same([Pick; 2], bool),
}

/// What happens at one variable.
#[derive(Default)]
struct Level<'a> {
    columns: Vec<Column<'a>>,
    filters: Vec<&'a Filter<'a>>,
    /// Whether it is the last, has two columns, and only the first variable narrows the first of those. That
    /// run is then met again and again, as in a triangle, and is worth marking in a bitmap.
    can_mark: bool,
}

struct Column<'a> {
    trie: &'a Trie,
    column: usize,
    /// The place of its span. That of the atom's next column follows.
    slot: usize,
}

/// One thread's place in the join.
struct Cursor<'a> {
    levels: &'a [Level<'a>],
    head: &'a [Pick],
    /// Past this many variables the head is known, and one match is enough.
    needed: usize,
    spans: Vec<Span>,
    /// What is left of each span, as its variable grows.
    rests: Vec<Span>,
    values: Vec<Value>,
    found: Table,
    marks: Marks<'a>,
    clock: Clock<'a>,
}

impl Filter<'_> {
    fn picks(&self) -> &[Pick] {
        match self {
            Filter::Absent(_, picks) => picks,
            Filter::Same(picks, _) => picks,
        }
    }

    #[inline]
    fn passes(&self, values: &[Value]) -> bool {
        match self {
            Filter::Absent(trie, picks) => !trie.contains(picks.iter().map(|pick| pick.of(values))),
            Filter::Same([a, b], is_wanted) => (a.of(values) == b.of(values)) == *is_wanted,
        }
    }
}

impl Join<'_> {
    /// Gives the heads of the matches to `take`, in an order that does not depend on the threads, until it
    /// returns false. No head repeats if the head has all variables that come before its last.
    pub fn run(&self, probes: &Probes, mut take: impl FnMut(Table) -> bool) -> Result<()> {
        let mut levels: Vec<Level> = (0..self.variables).map(|_| Level::default()).collect();
        let mut spans = Vec::new();
        for &(trie, variables) in &self.atoms {
            for (column, &variable) in variables.iter().enumerate() {
                levels[variable].columns.push(Column { trie, column, slot: spans.len() + column });
            }
            spans.resize(spans.len() + variables.len() + 1, trie.all());
        }
        let last = |picks: &[Pick]| picks.iter().filter_map(|pick| pick.position()).max();
        let mut is_possible = spans.iter().all(|span| !span.is_empty());
        for filter in &self.filters {
            match last(filter.picks()) {
                Some(variable) => levels[variable].filters.push(filter),
                None => is_possible &= filter.passes(&[]),
            }
        }
        if let [_, .., level] = &mut levels[..]
            && let [a, b] = &mut level.columns[..]
        {
            let mut atoms = self
                .atoms
                .iter()
                .filter(|(_, variables)| variables.last() == Some(&(self.variables - 1)));
            let steady = atoms.position(|(_, variables)| *variables == [0, self.variables - 1]);
            level.can_mark = steady.is_some() && self.variables > 2;
            if steady == Some(1) {
                std::mem::swap(a, b);
            }
        }
        let needed = last(self.head).map_or(0, |variable| variable + 1);
        let deadline = &Deadline::after(Duration::MAX, &probes.interrupt);
        let matches = |piece: &Span| {
            let (head, found) = (self.head, Table::new(self.head.len()));
            let (rests, values) = (spans.clone(), vec![Value(0); self.variables]);
            let mut cursor = Cursor {
                levels: &levels,
                head,
                needed,
                spans: spans.clone(),
                rests,
                values,
                found,
                marks: Marks::default(),
                clock: Clock::new(deadline),
            };
            cursor.spans.iter_mut().take(1).for_each(|first| *first = piece.clone());
            cursor.bind(0);
            cursor.clock.spend(0).is_ok().then_some(cursor.found)
        };
        for wave in self.pieces().chunks(WAVE).filter(|_| is_possible) {
            let found = in_parallel(wave, probes.threads, |piece| {
                deadline.check().ok().and_then(|()| matches(piece))
            });
            if found.iter().any(Option::is_none) {
                return Err(probes.interrupted());
            }
            if !found.into_iter().flatten().all(&mut take) {
                break;
            }
        }
        Ok(())
    }

    /// The rows of the first atom, cut between values of the first variable.
    fn pieces(&self) -> Vec<Span> {
        let Some(&(trie, [_, ..])) = self.atoms.first() else { return Vec::from([0..1; 1]) };
        let (mut pieces, mut rest) = (Vec::new(), trie.all());
        while !rest.is_empty() {
            let last = (rest.start + PIECE).min(rest.end) - 1;
            let end = trie.end_of(0, last..rest.end, trie.column(0)[last]);
            pieces.push(std::mem::replace(&mut rest.start, end)..end);
        }
        pieces
    }
}

impl<'a> Cursor<'a> {
    /// Tries each value of a variable, and says whether there was a match.
    fn bind(&mut self, variable: usize) -> bool {
        let levels = self.levels;
        let Some(Level { columns, filters, can_mark }) = levels.get(variable) else {
            self.found.push(self.head.iter().map(|pick| pick.of(&self.values)));
            return true;
        };
        if self
            .clock
            .spend(1 + columns.first().map_or(0, |it| self.spans[it.slot].len() / 64))
            .is_err()
        {
            return false;
        }
        if *can_mark && let Some(has_matched) = self.bind_by_marks(variable) {
            return has_matched;
        }
        columns.iter().for_each(|it| self.rests[it.slot] = self.spans[it.slot].clone());
        let Some(shortest) = columns.iter().min_by_key(|it| self.spans[it.slot].len()) else {
            return false;
        };
        let mut has_matched = false;
        'values: while let rest = self.rests[shortest.slot].clone()
            && !rest.is_empty()
        {
            let value = shortest.trie.column(shortest.column)[rest.start];
            let end = shortest.trie.end_of(shortest.column, rest.clone(), value);
            (self.spans[shortest.slot + 1], self.rests[shortest.slot].start) =
                (rest.start..end, end);
            for other in columns.iter().filter(|other| other.slot != shortest.slot) {
                let span = other.trie.narrow(other.column, self.rests[other.slot].clone(), value);
                self.rests[other.slot].start = span.end;
                if span.is_empty() {
                    continue 'values;
                }
                self.spans[other.slot + 1] = span;
            }
            has_matched |= self.try_value(variable, value, filters);
            if has_matched && variable >= self.needed {
                break;
            }
        }
        has_matched
    }

    /// The same, by looking each value of one run up in the marks of the other. `None` if the marked run is
    /// so much shorter that searching for its values is quicker.
    fn bind_by_marks(&mut self, variable: usize) -> Option<bool> {
        const LOOKUPS_FOR_A_SEARCH: usize = 16;
        let Level { columns, filters, .. } = &self.levels[variable];
        let run = |it: &Column<'a>| &it.trie.column(it.column)[self.spans[it.slot].clone()];
        let (steady, other) = (run(&columns[0]), run(&columns[1]));
        (other.len() <= LOOKUPS_FOR_A_SEARCH * steady.len() && self.marks.mark(steady))
            .then_some(())?;
        let mut has_matched = false;
        for &value in other {
            has_matched |= self.marks.has(value) && self.try_value(variable, value, filters);
            if has_matched && variable >= self.needed {
                break;
            }
        }
        Some(has_matched)
    }

    #[inline]
    fn try_value(&mut self, variable: usize, value: Value, filters: &[&Filter]) -> bool {
        self.values[variable] = value;
        filters.iter().all(|filter| filter.passes(&self.values)) && self.bind(variable + 1)
    }
}
