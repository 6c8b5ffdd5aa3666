//! Facts on their way into memory, whose constants are often small whole numbers.
//!
//! Such an id indexes an array of the values found so far, so it is spelt and hashed about once, and
//! not once for each fact. Constants get the same values as if they had all come as text.

use std::ops::Range;

use super::{Batch, Copies, Memory, Rows, TableId, Value};
use crate::diagnostic::Result;

/// In place of an id, for a constant that came as text.
const NO_ID: u32 = u32::MAX;
const UNKNOWN: Value = Value(Value::LIMIT);

/// A batch of facts of one arity, and what earlier batches have taught about ids.
#[derive(Default)]
pub struct Feed {
    /// One for each constant of the batch.
    ids: Vec<u32>,
    /// Where those without an id lie in `text`.
    spans: Vec<Range<usize>>,
    text: String,
    rows: Rows,
    /// The value of each id, where it is known.
    known: Vec<Value>,
    /// The constants of all batches so far. `known` grows no longer than a small multiple of that.
    total: usize,
}

impl Feed {
    /// Appends the constant that is spelt with the digits of `id`.
    #[inline]
    pub fn id(&mut self, id: u32) {
        match id {
            NO_ID => self.text(|out| *out += itoa::Buffer::new().format(id)),
            _ => self.ids.push(id),
        }
    }

    /// Appends the constant that `spell` writes, which is normalized.
    #[inline]
    pub fn text(&mut self, spell: impl FnOnce(&mut String)) {
        let start = self.text.len();
        spell(&mut self.text);
        self.spans.push(start..self.text.len());
        self.ids.push(NO_ID);
    }

    /// Makes a fact of the constants since the last one. Its copies are not zero.
    #[inline]
    pub fn end_fact(&mut self, copies: Copies) {
        self.rows.copies.push(copies);
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.rows.len() >= Batch::ROWS || self.text.len() >= Batch::BYTES
    }

    /// Moves the batch into a table. If that fails, the batch stays.
    pub fn flush(&mut self, memory: &mut Memory, table: TableId) -> Result<()> {
        let Self { ids, spans, text, rows, known, total } = self;
        // This loop does nothing else, so that its cache misses overlap.
        rows.values.clear();
        rows.values.extend(ids.iter().map(|&id| *known.get(id as usize).unwrap_or(&UNKNOWN)));

        let unknown: Vec<usize> = (0..ids.len()).filter(|&at| rows.values[at] == UNKNOWN).collect();
        let mut given = spans.iter().cloned();
        let span = |&at: &usize| match ids[at] {
            NO_ID => given.next().unwrap_or_default(),
            id => {
                let start = text.len();
                *text += itoa::Buffer::new().format(id);
                start..text.len()
            }
        };
        let wanted: Vec<Range<usize>> = unknown.iter().map(span).collect();
        let mut found = Vec::with_capacity(wanted.len());
        memory.intern_all(wanted.into_iter().map(|span| &text.as_bytes()[span]), &mut found)?;

        *total += ids.len();
        let room = total.saturating_mul(4).min(NO_ID as usize);
        for (at, value) in unknown.into_iter().zip(found) {
            rows.values[at] = value;
            let id = ids[at] as usize;
            if id < room {
                known.resize(known.len().max(id + 1), UNKNOWN);
                known[id] = value;
            }
        }
        memory.append(table, rows)?;
        ids.clear();
        spans.clear();
        text.clear();
        rows.clear();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::{Dice, Sink};

    #[test]
    fn fills_memory_as_the_texts_would() {
        let (dice, mut feed) = (&mut Dice::new(1), Feed::default());
        let (mut fed, mut plain) = (Memory::default(), Memory::default());
        let [table, _] = [&mut fed, &mut plain].map(|memory| memory.table("r", 2).unwrap());
        for _ in 0..20_000 {
            let fact = [(); 2].map(|()| {
                let small = dice.below(3_000) as u32;
                let id = if dice.index(10) == 0 { u32::MAX - small % 3 } else { small };
                match dice.index(3) {
                    0 => feed.text(|out| *out += &id.to_string()),
                    _ => feed.id(id),
                }
                id.to_string()
            });
            let copies = Copies(1 + dice.below(3));
            feed.end_fact(copies);
            plain.add(table, &[&fact[0], &fact[1]], copies).unwrap();
            if dice.index(200) == 0 {
                feed.flush(&mut fed, table).unwrap();
            }
        }
        feed.flush(&mut fed, table).unwrap();
        assert_eq!(fed.rows(table), plain.rows(table));
        for &value in &plain.rows(table).values {
            assert_eq!(fed.dictionary().text(value), plain.dictionary().text(value));
        }
    }
}
