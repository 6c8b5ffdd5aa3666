//! Records facts before their constants have numbers, and replays them once they do.

use std::io;

use indexmap::IndexMap;

use super::number::{PARTS, Texts, Values};
use super::tape::{Scratch, Tape, garbled, push_number, take_number};
use super::{Failure, Shape, Site, Stage};
use crate::store::index::constants::{bucket, hash};
use crate::store::{Copies, TableId};
use crate::syntax::Text;

pub struct Journal {
    /// For each fact: its table and whether it has a count, the count, and each constant's part.
    facts: Tape,
    texts: Vec<Texts>,
    rows: u64,
}

impl Journal {
    pub fn new(site: &Site) -> io::Result<Self> {
        let (folder, chunk) = (site.destination.folder(), site.chunk);
        let scratch = Scratch::new(folder)?;
        let texts = (0..PARTS).map(|_| Texts::new(scratch.tape(chunk))).collect();
        Ok(Self { facts: Scratch::new(folder)?.tape(chunk), texts, rows: 0 })
    }

    pub fn rows(&self) -> u64 {
        self.rows
    }

    #[inline]
    pub fn add(&mut self, table: TableId, constants: &[&str], copies: Copies) -> io::Result<()> {
        self.rows += 1;
        let (texts, mut outcome) = (&mut self.texts, Ok(()));
        self.facts.record(|out| {
            push_number(out, u64::from(table.0) << 1 | u64::from(copies != Copies::ONE));
            if copies != Copies::ONE {
                push_number(out, copies.0);
            }
            outcome = constants.iter().try_for_each(|text| {
                let part = bucket(hash(text.as_bytes()), PARTS as u64) as u8;
                out.push(part);
                texts[usize::from(part)].push(text)
            });
        })?;
        outcome
    }

    /// The constants of each part, in the order of the facts.
    pub fn take_texts(&mut self) -> Vec<Texts> {
        std::mem::take(&mut self.texts)
    }

    /// A tape for each relation. A row is its `u32` values and, if it is weighted, its `u64` copies.
    pub fn replay(
        self,
        values: Vec<Values>,
        shapes: &IndexMap<Text, Shape>,
        site: &mut Site,
    ) -> Result<Vec<Tape>, Failure> {
        let scratch = Scratch::new(site.destination.folder())?;
        // The ends of these tapes stay in memory until the last relation is sorted.
        let chunk = (site.memory / 16 / shapes.len().max(1)).min(16 * site.chunk);
        let mut tables: Vec<_> =
            shapes.values().map(|&shape| (shape, scratch.tape(chunk))).collect();
        let mut parts: Vec<_> =
            values.iter().map(|part| (part.first, part.ranks.reader())).collect();
        let mut done = 0;
        self.facts.for_chunks(|mut facts| {
            while !facts.is_empty() {
                let tag = take_number(&mut facts);
                let copies = if tag & 1 == 1 { take_number(&mut facts) } else { 1 };
                let (shape, tape) = tables.get_mut((tag >> 1) as usize).ok_or_else(garbled)?;
                let row = facts.split_off(..shape.arity).ok_or_else(garbled)?;
                let mut outcome = Ok(());
                tape.record(|out| {
                    outcome = row.iter().try_for_each(|&part| {
                        let (first, ranks) = &mut parts[usize::from(part)];
                        let rank = u32::from_le_bytes(ranks.take()?.ok_or_else(garbled)?);
                        out.extend_from_slice(&(*first + rank).to_le_bytes());
                        io::Result::Ok(())
                    });
                    if shape.is_weighted() {
                        out.extend_from_slice(&copies.to_le_bytes());
                    }
                })?;
                outcome?;
                done += 1;
            }
            site.report(Stage::Grouping, done, self.rows).map_err(Failure::Other)
        })?;
        Ok(tables.into_iter().map(|(_, tape)| tape).collect())
    }
}
