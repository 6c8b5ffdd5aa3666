//! Cuts sorted facts into the pages that [`page`] describes.
//!
//! It holds no more than one page for each band, so a hub may be of any size. The keys come out
//! nearly in order, which shortens the server's sort when it indexes them.

use super::page::{self, Band};
use crate::diagnostic::Result;
use crate::sources::sql::backend::{Mask, columns_in};
use crate::store::{Copies, TableId};

/// A row of the table of pages.
#[derive(Clone, Copy)]
pub struct Page<'a> {
    pub key: &'a [u8],
    pub is_hub: bool,
    pub body: &'a [u8],
}

/// Makes the pages of one set of bound columns of one relation.
pub struct Pager<F> {
    output: Output<F>,
    columns: Vec<usize>,
    few: usize,
    /// The facts of the current pattern while they are few, and the end and the copies of each.
    body: Vec<u8>,
    facts: Vec<(usize, Copies)>,
    /// Once it is a hub, its bands in order, each with the page that is being filled.
    bands: Vec<(Band, Vec<u8>)>,
    /// The bound cells of the latest fact.
    latest: Vec<u8>,
}

struct Output<F> {
    table: TableId,
    mask: Mask,
    /// The bound cells of the current pattern.
    pattern: Vec<u8>,
    key: Vec<u8>,
    emit: F,
}

impl<F: FnMut(Page) -> Result<()>> Output<F> {
    /// Emits a page of the current pattern, and leaves `body` empty.
    fn page(&mut self, number: u64, is_hub: bool, body: &mut Vec<u8>) -> Result<()> {
        page::set_key(&mut self.key, self.table.0, self.mask, &self.pattern, number);
        (self.emit)(Page { key: &self.key, is_hub, body }).map(|()| body.clear())
    }
}

impl<F: FnMut(Page) -> Result<()>> Pager<F> {
    pub fn new(table: TableId, mask: Mask, few: usize, emit: F) -> Self {
        let (pattern, key, body, facts, bands, latest) = Default::default();
        let (output, columns) = (Output { table, mask, pattern, key, emit }, columns_in(mask));
        Self { output, columns: columns.collect(), few, body, facts, bands, latest }
    }

    /// Adds a new fact. Those of one pattern must follow each other.
    pub fn add(&mut self, cells: &[&[u8]], copies: Copies) -> Result<()> {
        self.latest.clear();
        self.columns.iter().for_each(|&column| self.latest.extend(cells[column]));
        if self.latest != self.output.pattern {
            self.end_pattern()?;
            std::mem::swap(&mut self.latest, &mut self.output.pattern);
        }
        cells.iter().for_each(|&cell| self.body.extend(cell));
        page::push_number(&mut self.body, copies.0);
        self.facts.push((self.body.len(), copies));
        if self.facts.len() > self.few || !self.bands.is_empty() { self.rank() } else { Ok(()) }
    }

    /// Moves the facts at hand to the pages of their bands.
    fn rank(&mut self) -> Result<()> {
        let mut start = 0;
        for (end, copies) in self.facts.drain(..) {
            let new = Band::of(copies);
            let place = self.bands.binary_search_by_key(&new.number, |(band, _)| band.number);
            let place = place.unwrap_or_else(|place| {
                self.bands.insert(place, (new, Vec::new()));
                place
            });
            let (band, body) = &mut self.bands[place];
            body.extend(&self.body[start..end]);
            start = end;
            let (number, _) = band.locate(band.facts);
            band.facts += 1;
            band.copies += copies.0;
            band.most = band.most.max(copies.0);
            if band.facts.is_multiple_of(page::FACTS) {
                self.output.page(number, false, body)?;
            }
        }
        self.body.clear();
        Ok(())
    }

    /// Emits what is left of the current pattern. It must follow the last fact.
    pub fn end_pattern(&mut self) -> Result<()> {
        let is_hub = !self.bands.is_empty();
        for (band, mut body) in self.bands.drain(..) {
            if !body.is_empty() {
                self.output.page(band.locate(band.facts).0, false, &mut body)?;
            }
            band.push(&mut self.body);
        }
        self.facts.clear();
        if self.body.is_empty() {
            Ok(())
        } else {
            self.output.page(page::HEAD, is_hub, &mut self.body)
        }
    }
}

/// Pages that go to the server together.
#[derive(Default)]
pub struct Pages {
    bytes: Vec<u8>,
    /// For each page, the length of its key, whether it is a hub, and the length of its body.
    shapes: Vec<(usize, bool, usize)>,
}

impl Pages {
    pub fn push(&mut self, Page { key, is_hub, body }: Page) {
        self.bytes.extend(key);
        self.bytes.extend(body);
        self.shapes.push((key.len(), is_hub, body.len()));
    }

    pub fn is_full(&self) -> bool {
        self.bytes.len() >= 1 << 20
    }

    pub fn iter(&self) -> impl Iterator<Item = Page<'_>> {
        let mut rest = &self.bytes[..];
        self.shapes.iter().map(move |&(key, is_hub, body)| {
            let page;
            (page, rest) = rest.split_at(key + body);
            let (key, body) = page.split_at(key);
            Page { key, is_hub, body }
        })
    }
}
