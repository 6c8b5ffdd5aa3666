//! Probe tables: the answers to all probes, laid out so that each is found by an equality lookup.
//!
//! Equality is the one kind of lookup that Citus and `postgres_fdw` can route to a shard and can
//! send in batches. So ranks are not searched for, but computed: see [`page`].
//!
//! A schema holds a table `builds`, with a row for each build, and one table of pages for each.
//! A build is never changed. To replace it is to mark another row as current.

mod builder;
mod page;
mod pager;
mod placement;
mod reader;
mod sorter;
mod writer;

pub use builder::{Built, ProbeBuilder};
pub use reader::open;

use super::query::literal;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::sources::sql::identifier;

/// Changes whenever older programs could misread the tables.
const FORMAT: i64 = 1;

/// The schema of a set of probe tables, and the quoted names of the tables in it.
#[derive(Clone)]
struct Schema(String);

impl Schema {
    fn new(name: Option<&str>) -> Result<Self> {
        let name = name.unwrap_or("mdl");
        // The server would cut a longer name short.
        if name.is_empty() || name.len() > 63 || name.contains('\0') {
            let message = "the name of a schema must have 1 to 63 bytes, none of them zero";
            return Err(Diagnostic::new(Code::OptionInvalid, message));
        }
        Ok(Self(name.to_owned()))
    }

    fn table(&self, name: &str) -> String {
        format!("{}.{}", identifier(&self.0), identifier(name))
    }

    fn builds(&self) -> String {
        self.table("mdl_builds")
    }

    fn pages(&self, build: &str) -> String {
        self.table(&format!("mdl_pages_{build}"))
    }

    fn shard(&self, build: &str, shard: usize) -> String {
        self.table(&format!("mdl_pages_{build}_{shard}"))
    }

    /// Unlike `IF NOT EXISTS`, this needs no right to create a schema that is there already.
    fn create(&self) -> String {
        let name = identifier(&self.0);
        let test = format!("to_regnamespace({}) IS NULL", literal(&name));
        format!(
            "DO {}",
            literal(&format!("BEGIN IF {test} THEN CREATE SCHEMA {name}; END IF; END"))
        )
    }
}
