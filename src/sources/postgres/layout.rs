//! A table's chosen columns, and the SQL that finds rows by their text.
//!
//! A constant is the text of a value. To use an index, a lookup compares in the column's own type;
//! so it first makes sure that the constant is exactly how some value of that type is written.
//! Citus needs that too: to find a constant's shard it casts it to the column's type, which fails if
//! it is too large or too long.

use tokio_postgres::Row;

use super::guard::Guard;
use super::query::{Query, cell};
use crate::diagnostic::Result;
use crate::sources::sql::backend::{Fact, Lookup, Mask, columns_in};
use crate::sources::sql::identifier;
use crate::types::Type;

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Integer(Width),
    Uuid,
    Text,
    /// Equal numbers may be written differently, as 1.0 and 1.00 are.
    Decimal,
    /// Text of the named type, whose equality overlooks such things as case or padding.
    Loose(String),
    /// Compared as text, so without an index.
    Other(Spelling),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Width {
    Int2,
    Int4,
    Int8,
}

impl Width {
    fn holds(self, integer: i64) -> bool {
        match self {
            Width::Int2 => i16::try_from(integer).is_ok(),
            Width::Int4 => i32::try_from(integer).is_ok(),
            Width::Int8 => true,
        }
    }
}

/// How a value of a type without an index becomes text.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spelling {
    /// By a cast, which gives what psql shows.
    Cast,
    /// As `true` or `false`, like the Booleans of loaded files. psql shows `t` or `f`.
    Boolean,
    /// An address as psql shows it. The cast would add `/32` to a single host.
    Address,
    /// By the type's output function, as psql shows it, since its cast may give something else.
    Output,
}

impl Kind {
    /// `name` is a type's own name, and `sql` is how to write it.
    pub fn new(name: &str, sql: &str, has_exact_collation: bool, has_own_cast: bool) -> Self {
        match name {
            "int2" => Kind::Integer(Width::Int2),
            "int4" => Kind::Integer(Width::Int4),
            "int8" => Kind::Integer(Width::Int8),
            "uuid" => Kind::Uuid,
            "numeric" => Kind::Decimal,
            "text" | "varchar" if has_exact_collation => Kind::Text,
            "text" | "varchar" | "bpchar" | "citext" => Kind::Loose(sql.to_owned()),
            "bool" => Kind::Other(Spelling::Boolean),
            "inet" => Kind::Other(Spelling::Address),
            _ if has_own_cast => Kind::Other(Spelling::Output),
            _ => Kind::Other(Spelling::Cast),
        }
    }

    /// Whether a value of this kind may be written so.
    fn admits(&self, text: &str) -> bool {
        let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit());
        match self {
            Kind::Integer(width) => {
                text.parse().is_ok_and(|n| width.holds(n) && n.to_string() == text)
            }
            Kind::Uuid => {
                text.split('-').map(str::len).eq([8, 4, 4, 4, 12])
                    && text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f' | b'-'))
            }
            Kind::Decimal => {
                let size = text.strip_prefix('-').unwrap_or(text);
                let (whole, fraction) = size.split_once('.').unwrap_or((size, "0"));
                let fits = whole.len() <= 131_072 && fraction.len() <= 16_383;
                (is_digits(whole) && is_digits(fraction) && fits)
                    || size == "Infinity"
                    || text == "NaN"
            }
            Kind::Text | Kind::Loose(_) | Kind::Other(_) => !text.contains('\0'),
        }
    }

    /// How a value of this kind is written, if `text` is another common way to write it.
    fn respelled<'a>(&self, text: &'a str) -> Option<&'a str> {
        let usual = match (self, text) {
            (Kind::Other(Spelling::Boolean), "t") => "true",
            (Kind::Other(Spelling::Boolean), "f") => "false",
            (Kind::Other(Spelling::Address), _) => {
                text.strip_suffix(if text.contains(':') { "/128" } else { "/32" })?
            }
            (Kind::Loose(name), _) if name == "bpchar" => text.trim_end_matches(' '),
            _ => text,
        };
        (usual != text).then_some(usual)
    }

    /// The type in which an index can compare it.
    fn index_type(&self) -> Option<&str> {
        match self {
            Kind::Integer(Width::Int2) => Some("int2"),
            Kind::Integer(Width::Int4) => Some("int4"),
            Kind::Integer(Width::Int8) => Some("int8"),
            Kind::Uuid => Some("uuid"),
            Kind::Text => Some("text"),
            Kind::Decimal => Some("numeric"),
            Kind::Loose(name) => Some(name),
            Kind::Other(_) => None,
        }
    }

    /// Whether its values are written in the one spelling of a type.
    pub fn spells(&self, kind: Type) -> bool {
        matches!(
            (self, kind),
            (Kind::Integer(_), Type::Number) | (Kind::Other(Spelling::Boolean), Type::Boolean)
        )
    }

    /// Whether equal values are always written alike.
    fn is_exact(&self) -> bool {
        matches!(self, Kind::Integer(_) | Kind::Uuid | Kind::Text)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub name: String,
    pub kind: Kind,
    /// The `n` of a `varchar(n)`.
    pub longest: Option<usize>,
    /// A domain has limits of its own, so Citus is kept from casting to it, and asks every shard.
    pub is_citus_domain: bool,
}

impl Column {
    fn admits(&self, text: &str) -> bool {
        self.kind.admits(text) && self.longest.is_none_or(|most| text.chars().count() <= most)
    }

    fn text(&self) -> String {
        let name = identifier(&self.name);
        let text = match self.kind {
            Kind::Other(Spelling::Address) => format!("abbrev({name})"),
            Kind::Other(Spelling::Output) => {
                format!("(CASE num_nulls({name}) WHEN 0 THEN format('%s', {name}) END)")
            }
            _ => format!("{name}::text"),
        };
        // A cast that changes no byte, as from `varchar`, is lost under `COLLATE` when Citus writes
        // the query out for its workers. The concatenation keeps the type.
        format!("(({text} || '') COLLATE \"C\")")
    }

    /// The column and the array of texts `$parameter`, as they are best compared.
    fn operands(&self, parameter: usize) -> (String, String) {
        match self.kind.index_type() {
            Some(name) if self.is_citus_domain => {
                (identifier(&self.name), format!("ARRAY(SELECT unnest(${parameter}::{name}[]))"))
            }
            Some(name) => (identifier(&self.name), format!("${parameter}::{name}[]")),
            None => (self.text(), format!("${parameter}")),
        }
    }

    /// An expression that is equal just where the text is, and cheap to sort by.
    fn identity(&self) -> String {
        match self.kind {
            Kind::Integer(_) | Kind::Uuid => identifier(&self.name),
            _ => self.text(),
        }
    }
}

#[derive(PartialEq)]
pub struct Layout {
    /// Qualified and quoted.
    pub name: String,
    pub columns: Vec<Column>,
    /// The columns in which a NULL gives the empty constant.
    pub optional: Mask,
    pub can_lock: bool,
    /// Whether it is an ordinary table without children.
    pub is_single: bool,
    /// Whether it is certain that the rows are on this server.
    pub is_local: bool,
    /// Whether the database takes any text, as opposed to that of an encoding such as LATIN1.
    pub encodes_all: bool,
}

impl Layout {
    pub fn all(&self) -> Mask {
        Mask::MAX >> (Mask::BITS as usize - self.columns.len())
    }

    fn each(&self, mask: Mask) -> impl Iterator<Item = &Column> {
        columns_in(mask).map(|column| &self.columns[column])
    }

    pub fn guard(&self) -> Guard {
        let has_parts = !(self.can_lock && self.is_single);
        Guard { table: self.name.clone(), can_lock: self.can_lock, has_parts }
    }

    /// A constant of a lookup that its column writes in another way, and that way.
    pub fn misspelling<'a>(&self, lookup: &'a Lookup) -> Option<[&'a str; 2]> {
        let mut constants = self.each(lookup.mask).zip(&lookup.key);
        constants.find_map(|(column, text)| Some([text, column.kind.respelled(text)?]))
    }

    /// Whether each constant of a lookup is how some value of its column is written.
    pub fn admits(&self, lookup: &Lookup) -> bool {
        self.each(lookup.mask).zip(&lookup.key).all(|(column, text)| column.admits(text))
    }

    /// The names of those columns in `mask` that an index could serve.
    pub fn indexable(&self, mask: Mask) -> Vec<String> {
        let columns = self.each(mask).filter(|column| column.kind.index_type().is_some());
        columns.map(|column| column.name.clone()).collect()
    }

    /// The select list of a fact.
    pub fn texts(&self) -> String {
        let named = |(column, n): (&Column, usize)| match self.optional >> n & 1 {
            0 => format!("{} AS mdl_{n}", column.text()),
            _ => format!("coalesce({}, '') AS mdl_{n}", column.text()),
        };
        self.each(self.all()).zip(0..).map(named).collect::<Vec<_>>().join(", ")
    }

    /// The fact with which a row starts.
    pub fn fact(&self, row: &Row) -> Result<Fact> {
        (0..self.columns.len()).map(|column| cell(row, column)).collect()
    }

    /// A list to sort or partition by the columns in `mask`.
    pub fn identities(&self, mask: Mask) -> String {
        self.each(mask).map(Column::identity).collect::<Vec<_>>().join(", ")
    }

    /// The condition that a row is a fact and has one of `count` keys, which [`Self::bind`] binds.
    /// With several keys of several columns, a few rows may pass that have none of them.
    pub fn condition(&self, mask: Mask, count: usize) -> String {
        let present = |column: &Column| match column.kind {
            // `IS NOT NULL` would look inside a composite value.
            Kind::Other(_) => format!("{} IS NOT NULL", column.text()),
            _ => format!("{} IS NOT NULL", identifier(&column.name)),
        };
        let mut terms: Vec<String> =
            self.each(self.all() & !mask & !self.optional).map(present).collect();
        let (columns, arrays): (Vec<_>, Vec<_>) =
            self.each(mask).zip(1..).map(|(column, n)| column.operands(n)).unzip();
        // An index would try every combination of several lists, so keys of several columns are
        // joined instead. A join is not sent on to other servers, though, as a list is.
        let is_joined = count > 1 && columns.len() > 1;
        let lists = if is_joined { usize::from(!self.is_local) } else { columns.len() };
        let pairs = columns.iter().zip(&arrays).take(lists);
        terms.extend(pairs.map(|(column, array)| format!("{column} = ANY({array})")));
        if is_joined {
            let (columns, arrays) = (columns.join(", "), arrays.join(", "));
            terms.push(format!("({columns}) IN (SELECT * FROM unnest({arrays}))"));
        }
        let inexact = self.each(mask).zip(1..).filter(|(column, _)| !column.kind.is_exact());
        terms.extend(inexact.map(|(column, n)| format!("{} = ANY(${n})", column.text())));
        if terms.is_empty() { "true".to_owned() } else { terms.join(" AND ") }
    }

    /// Binds an array for each bound column of lookups with the same mask.
    pub fn bind(sql: String, lookups: &[&Lookup]) -> Query {
        let width = lookups.first().map_or(0, |lookup| lookup.key.len());
        let array =
            |n: usize| lookups.iter().map(|lookup| lookup.key[n].clone()).collect::<Vec<_>>();
        (0..width).map(array).fold(Query::new(sql), Query::with)
    }
}
