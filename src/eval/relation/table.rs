//! A list of tuples.

use std::ops::Range;

use crate::store::{Copies, Cursor, Rows, Value};

#[derive(Debug, Default)]
pub struct Table {
    pub(super) arity: usize,
    pub(super) len: usize,
    pub(super) values: Vec<Value>,
}

impl Table {
    pub fn new(arity: usize) -> Self {
        Self { arity, ..Self::default() }
    }

    pub fn of_values(values: Vec<Value>) -> Self {
        Self { arity: 1, len: values.len(), values }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn arity(&self) -> usize {
        self.arity
    }

    #[inline]
    pub fn get(&self, position: usize) -> &[Value] {
        &self.values[position * self.arity..][..self.arity]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[Value]> {
        (0..self.len).map(|position| self.get(position))
    }

    #[inline]
    pub fn push(&mut self, tuple: impl IntoIterator<Item = Value>) {
        self.values.extend(tuple);
        self.len += 1;
    }

    /// Adds copies of a tuple, each with one of some values in the columns of the mask `varying`.
    #[inline(always)]
    pub fn push_each(&mut self, tuple: &[Value], varying: u64, values: &[Value]) {
        match (tuple, varying) {
            ([_], 1) => self.values.extend_from_slice(values),
            (&[_, last], 1) => {
                values.iter().for_each(|&it| self.values.extend_from_slice(&[it, last]))
            }
            (&[first, _], 2) => {
                values.iter().for_each(|&it| self.values.extend_from_slice(&[first, it]))
            }
            _ => values.iter().for_each(|&value| {
                let cell =
                    |(at, &own): (usize, &Value)| if varying >> at & 1 == 1 { value } else { own };
                self.values.extend(tuple.iter().enumerate().map(cell));
            }),
        }
        self.len += values.len();
    }

    /// Adds so many tuples, which lie end to end.
    pub fn extend(&mut self, values: &[Value], len: usize) {
        self.values.extend_from_slice(values);
        self.len += len;
    }

    /// Lists some of an oracle's rows, and says where to go on.
    pub fn page(&self, from: Cursor, limit: usize, out: &mut Rows) -> Option<Cursor> {
        let start = (from.0 as usize).min(self.len);
        let end = start.saturating_add(limit).min(self.len);
        (start..end).for_each(|at| out.push(self.get(at), Copies::ONE));
        (end < self.len).then_some(Cursor(end as u64))
    }

    /// Takes all tuples out.
    pub fn take(&mut self) -> Table {
        std::mem::replace(self, Table::new(self.arity))
    }

    pub fn column(&self, column: usize, rows: Range<usize>) -> impl Iterator<Item = Value> {
        let values = &self.values[rows.start * self.arity..rows.end * self.arity];
        values.chunks_exact(self.arity).map(move |row| row[column])
    }

    pub fn append(&mut self, mut other: Table) {
        if self.len == 0 && other.len > 0 {
            *self = other;
            return;
        }
        self.values.append(&mut other.values);
        self.len += other.len;
    }
}
