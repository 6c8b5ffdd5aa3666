//! The format of the table of pages, `(key, is_hub, body)`.
//!
//! Each pattern with a match has a *head* page. If its facts are few, they are the head's body.
//! A hub's facts are ranked within *bands* of 1, 2 to 3, 4 to 7, ... copies, and lie [`FACTS`] to a
//! page; its head gives the size of each band. So a rank gives a page's key by arithmetic, and
//! even a whole relation is spread evenly over the shards.
//!
//! A body is a row of *cells*: UTF-8 text, ended by a byte that UTF-8 never uses.

use std::io::Write;

use ring::digest::{SHA256, digest};

use crate::sources::sql::backend::{Fact, Mask};
use crate::store::Copies;

pub const COLUMNS: &str = "(key bytea NOT NULL, is_hub boolean NOT NULL, body bytea NOT NULL)";

/// Facts on a page of a hub. A draw fetches a page to use one of them.
pub const FACTS: u64 = 16;

const END: u8 = 0xff;

/// A longer key is replaced by its hash, since a B-tree cannot hold long ones.
const KEY_BYTES: usize = 256;

/// The bits of a page's number that count within its band. Bands start at 1, so the head is 0.
const BAND_SHIFT: u32 = 56;
pub const HEAD: u64 = 0;

/// Up to this arity, every set of columns has pages.
const ALL_MASKS: usize = 4;

/// The sets of bound columns that have pages.
pub fn masks(arity: usize) -> Vec<Mask> {
    if arity <= ALL_MASKS {
        return (0..1 << arity).collect();
    }
    let all = Mask::MAX >> (Mask::BITS as usize - arity);
    [0, all].into_iter().chain((0..arity).map(|column| 1 << column)).collect()
}

pub fn push_cell(out: &mut Vec<u8>, text: &str) {
    out.extend(text.as_bytes());
    out.push(END);
}

pub fn push_number(out: &mut Vec<u8>, number: u64) {
    // Writing to memory cannot fail.
    _ = write!(out, "{number}");
    out.push(END);
}

/// The cells of a row, each with its end.
pub fn split(row: &[u8]) -> impl Iterator<Item = &[u8]> {
    row.split_inclusive(|&byte| byte == END)
}

pub fn key(relation: u32, mask: Mask, constants: &[String], page: u64) -> Vec<u8> {
    let (mut cells, mut key) = (Vec::new(), Vec::new());
    constants.iter().for_each(|text| push_cell(&mut cells, text));
    set_key(&mut key, relation, mask, &cells, page);
    key
}

/// Like [`key`], for constants that are cells already.
pub fn set_key(key: &mut Vec<u8>, relation: u32, mask: Mask, cells: &[u8], page: u64) {
    key.clear();
    key.extend(relation.to_be_bytes());
    key.extend(mask.to_be_bytes());
    key.extend(cells);
    key.extend(page.to_be_bytes());
    if key.len() > KEY_BYTES {
        *key = digest(&SHA256, key).as_ref().to_vec();
    }
}

fn cells(body: &[u8]) -> Option<Vec<&str>> {
    body.strip_suffix(&[END])?.split(|&byte| byte == END).map(|c| str::from_utf8(c).ok()).collect()
}

/// The facts in a body, each followed there by its copies. `None` if it is damaged.
pub fn facts(body: &[u8], arity: usize) -> Option<Vec<(Fact, Copies)>> {
    let fact = |cells: &[&str]| {
        let copies = Copies(cells.get(arity)?.parse().ok()?);
        Some((cells[..arity].iter().map(|&cell| cell.to_owned()).collect(), copies))
    };
    cells(body)?.chunks(arity + 1).map(fact).collect()
}

/// The facts of a hub whose copies are within a factor of two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Band {
    pub number: u64,
    pub facts: u64,
    /// The copies of all its facts, and of the one that has most.
    pub copies: u64,
    pub most: u64,
}

impl Band {
    /// The band, still without facts, for a fact of so many copies.
    pub fn of(copies: Copies) -> Self {
        let number = (u64::BITS - copies.0.leading_zeros()).into();
        Self { number, facts: 0, copies: 0, most: 0 }
    }

    /// Adds it to the head of a hub.
    pub fn push(&self, out: &mut Vec<u8>) {
        for number in [self.number, self.facts, self.copies, self.most] {
            push_number(out, number);
        }
    }

    /// The page that holds the fact of a rank, and the fact's position on it.
    pub fn locate(&self, rank: u64) -> (u64, usize) {
        ((self.number << BAND_SHIFT) | (rank / FACTS), (rank % FACTS) as usize)
    }
}

/// The bands in the head of a hub, in order. `None` if it is damaged.
pub fn bands(body: &[u8]) -> Option<Vec<Band>> {
    let band = |cells: &[&str]| {
        let numbers: Vec<u64> =
            cells.iter().map(|cell| cell.parse().ok()).collect::<Option<_>>()?;
        let [number, facts, copies, most] = numbers.try_into().ok()?;
        let is_sound = facts > 0 && (1..=facts.checked_mul(most)?).contains(&copies);
        is_sound.then_some(Band { number, facts, copies, most })
    };
    let mut bands: Vec<Band> = cells(body)?.chunks(4).map(band).collect::<Option<_>>()?;
    bands.sort_unstable();
    Some(bands)
}
