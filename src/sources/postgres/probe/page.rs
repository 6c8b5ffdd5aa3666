//! The format of the table of pages, `(key, is_hub, body)`: the SQL that writes it, and beside
//! that the code that reads it.
//!
//! Each pattern with a match has a *head* page. If its facts are few, they are the head's body.
//! A hub's facts are ranked within *bands* of 1, 2 to 3, 4 to 7, ... copies, and lie [`FACTS`] to a
//! page; its head gives the size of each band. So a rank gives a page's key by arithmetic, and
//! even a whole relation is spread evenly over the shards.
//!
//! A body is a row of *cells*: UTF-8 text, ended by a byte that UTF-8 never uses.

use ring::digest::{SHA256, digest};

use crate::sources::sql::backend::{Fact, Mask, columns_in};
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

pub fn key(relation: u32, mask: Mask, constants: &[String], page: u64) -> Vec<u8> {
    let mut key = [&relation.to_be_bytes()[..], &mask.to_be_bytes()].concat();
    constants.iter().for_each(|text| push_cell(&mut key, text));
    key.extend(page.to_be_bytes());
    if key.len() > KEY_BYTES { digest(&SHA256, &key).as_ref().to_vec() } else { key }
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
    number: u64,
    pub facts: u64,
    /// The copies of all its facts, and of the one that has most.
    pub copies: u64,
    pub most: u64,
}

impl Band {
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

/// The statements that add to `pages` all the pages of one mask. They read the table `facts`,
/// which has distinct rows `(relation, copies, c0, c1, ...)` whose constants are cells.
pub fn fill(pages: &str, facts: &str, arity: usize, mask: Mask, few: usize) -> Vec<String> {
    let bound = || columns_in(mask).map(|column| format!("c{column}"));
    let group = ["relation".to_owned()].into_iter().chain(bound()).collect::<Vec<_>>().join(", ");
    let key = |page: &str| {
        let cells: String = bound().map(|cell| cell + " || ").collect();
        let mask = format!("int8send('{}'::int8)", mask as i64);
        let key = format!("int4send(relation) || {mask} || {cells}int8send({page})");
        format!("CASE WHEN length({key}) > {KEY_BYTES} THEN sha256({key}) ELSE {key} END")
    };
    let number = |value: &str| format!("textsend({value}::text) || E'\\\\x{END:x}'::bytea");
    let fact =
        (0..arity).map(|column| format!("c{column} || ")).collect::<String>() + &number("copies");
    let head = key(&format!("{HEAD}::int8"));
    if mask.count_ones() as usize == arity {
        return vec![format!("INSERT INTO {pages} SELECT {head}, false, {fact} FROM {facts}")];
    }

    let powers: Vec<String> = (0..=53).map(|power| (1u64 << power).to_string()).collect();
    let band = format!("width_bucket(copies, '{{{}}}'::int8[])", powers.join(","));
    let page = key(&format!("(band::int8 << {BAND_SHIFT}) + page"));
    let summary = ["band", "sum(facts)", "sum(copies)", "max(most)"].map(number).join(" || ");
    vec![
        format!(
            "CREATE TEMP TABLE hubs AS SELECT {group} FROM {facts}
            GROUP BY {group} HAVING count(*) > {few}"
        ),
        "ANALYZE pg_temp.hubs".to_owned(),
        format!(
            "INSERT INTO {pages} SELECT {head}, false, string_agg({fact}, ''::bytea)
            FROM {facts} LEFT JOIN (SELECT *, true AS is_hub FROM pg_temp.hubs) h USING ({group})
            WHERE is_hub IS NULL GROUP BY {group}"
        ),
        format!(
            "CREATE TEMP TABLE ranked AS
            SELECT {group}, band, page, string_agg(fact, ''::bytea) AS body,
                count(*) AS facts, sum(copies) AS copies, max(copies) AS most
            FROM (
                SELECT {group}, copies, {fact} AS fact, {band} AS band,
                    (row_number() OVER (PARTITION BY {group}, {band}) - 1) / {FACTS} AS page
                FROM {facts} JOIN pg_temp.hubs USING ({group})
            ) facts GROUP BY {group}, band, page"
        ),
        format!("INSERT INTO {pages} SELECT {page}, false, body FROM pg_temp.ranked"),
        format!(
            "INSERT INTO {pages} SELECT {head}, true, string_agg(summary, ''::bytea)
            FROM (SELECT {group}, {summary} AS summary FROM pg_temp.ranked GROUP BY {group}, band) b
            GROUP BY {group}"
        ),
        "DROP TABLE pg_temp.hubs, pg_temp.ranked".to_owned(),
    ]
}
