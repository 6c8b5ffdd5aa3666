//! The table of contents of an index, and its encoding: each number is a little-endian `u64`, and
//! a text or a list follows its length.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::array::{Array, Width};
use super::constants::Constants;
use super::order::{Order, Relation};
use super::stamp::Stamp;
use crate::limits;
use crate::store::{Copies, Table, Value};

#[derive(Clone, Debug)]
pub struct Catalogue {
    pub constants: Constants,
    pub relations: Vec<Relation>,
    pub sources: Vec<Stamp>,
}

/// How much an index holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Summary {
    pub relations: usize,
    pub copies: Copies,
    pub constants: u64,
    pub bytes: u64,
}

impl Catalogue {
    pub fn summary(&self, bytes: u64) -> Summary {
        let copies = self.relations.iter().map(|relation| relation.copies).sum();
        let (relations, constants) = (self.relations.len(), self.constants.count.into());
        Summary { relations, copies, constants, bytes }
    }

    pub fn write(&self) -> Vec<u8> {
        let mut out = Writer(Vec::new());
        out.number(self.constants.count.into());
        out.range(&self.constants.texts);
        out.array(&self.constants.starts);
        out.array(&self.constants.directory);
        out.list(&self.relations, |out, relation| {
            out.text(&relation.table.name);
            out.number(relation.table.arity as u64);
            out.number(relation.copies.0);
            out.number(relation.rows);
            out.list(&relation.orders, |out, order| {
                out.list(&order.columns, |out, &column| out.number(column as u64));
                out.number(order.shift.into());
                out.array(&order.directory);
                out.range(&order.cells);
                out.list(order.before.as_slice(), Writer::array);
            });
        });
        out.list(&self.sources, |out, source| {
            out.text(&source.path);
            out.number(source.length);
            out.number(source.modified);
        });
        out.0
    }

    /// Decodes the catalogue of a file of `length` bytes, unless it contradicts itself.
    pub fn read(bytes: &[u8], length: u64) -> Option<Self> {
        let input = &mut Reader { bytes, length };
        let constants = Constants {
            count: input.up_to(length.min(Value::LIMIT.into()))? as u32,
            texts: input.range()?,
            starts: input.array()?,
            directory: input.array()?,
        };
        let relations = input.list(Reader::relation)?;
        let sources = input.list(|input| {
            let path = input.text()?.to_owned();
            Some(Stamp { path, length: input.number()?, modified: input.number()? })
        })?;
        let names: FxHashSet<_> = relations.iter().map(|relation| &relation.table.name).collect();
        let is_sound = input.bytes.is_empty() && names.len() == relations.len();
        let catalogue = Self { constants, relations, sources };
        (is_sound && catalogue.summary(length).copies.0 <= limits::COPIES).then_some(catalogue)
    }
}

struct Writer(Vec<u8>);

impl Writer {
    fn number(&mut self, number: u64) {
        self.0.extend(number.to_le_bytes());
    }

    fn text(&mut self, text: &str) {
        self.number(text.len() as u64);
        self.0.extend(text.bytes());
    }

    fn range(&mut self, range: &Range<usize>) {
        self.number(range.start as u64);
        self.number(range.end as u64);
    }

    fn array(&mut self, array: &Array) {
        self.range(&array.bytes);
        self.number(array.width as u64);
    }

    fn list<T>(&mut self, items: &[T], write: impl Fn(&mut Self, &T)) {
        self.number(items.len() as u64);
        items.iter().for_each(|item| write(self, item));
    }
}

struct Reader<'a> {
    bytes: &'a [u8],
    /// The file's.
    length: u64,
}

impl<'a> Reader<'a> {
    fn number(&mut self) -> Option<u64> {
        Some(u64::from_le_bytes(self.bytes.split_off(..8)?.try_into().ok()?))
    }

    fn up_to(&mut self, limit: u64) -> Option<u64> {
        self.number().filter(|&number| number <= limit)
    }

    fn text(&mut self) -> Option<&'a str> {
        let length = self.up_to(self.length)? as usize;
        str::from_utf8(self.bytes.split_off(..length)?).ok()
    }

    fn range(&mut self) -> Option<Range<usize>> {
        let (start, end) = (self.number()?, self.up_to(self.length)?);
        (start <= end).then_some(start as usize..end as usize)
    }

    fn array(&mut self) -> Option<Array> {
        let (bytes, width) = (self.range()?, self.number()?);
        let width =
            [Width::Narrow, Width::Wide].into_iter().find(|&known| known as u64 == width)?;
        Some(Array { bytes, width })
    }

    fn list<T>(&mut self, read: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.number()?).map(|_| read(self)).collect()
    }

    fn relation(&mut self) -> Option<Relation> {
        let (name, arity) = (self.text()?.into(), self.up_to(limits::ARITY as u64)? as usize);
        // Rows can take no room, but the builder merges those that outnumber the bytes.
        let (copies, rows) = (Copies(self.number()?), self.up_to(self.length)?);
        let orders = self.list(|input| input.order(arity))?;
        let leads = |column| orders.iter().any(|order| order.columns[0] == column);
        let is_sound = (0..arity).all(leads);
        is_sound.then(|| Relation { table: Table { name, arity }, copies, rows, orders })
    }

    fn order(&mut self, arity: usize) -> Option<Order> {
        let columns = self.list(|input| input.number()?.try_into().ok())?;
        let is_permutation = columns.len() == arity && (0..arity).all(|c| columns.contains(&c));
        let order = Order {
            columns: columns.into(),
            shift: self.up_to(32)? as u32,
            directory: self.array()?,
            cells: self.range()?,
            before: self.list(Self::array)?.pop(),
        };
        (arity > 0 && is_permutation).then_some(order)
    }
}
