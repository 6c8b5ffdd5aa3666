//! Everything outside the process that a program can name: files, indexes and SQL databases.
//!
//! A source either pours its facts into a [`Sink`], or leaves them where they are and answers
//! probes as a [`Store`]. The [`Registry`] decides which source a statement means.

mod datum;
mod disk;
mod dropped;
pub mod feature;
mod files;
#[cfg(feature = "index")]
pub mod index;
mod output;
#[cfg(feature = "postgres")]
pub mod postgres;
#[cfg(feature = "cli")]
mod programs;
pub mod replace;
mod request;
mod spelt;
#[cfg(any(feature = "postgres", feature = "sqlite"))]
mod sql;
#[cfg(feature = "sqlite")]
mod sqlite;
mod typing;
mod values;

pub use datum::Datum;
pub use disk::canonical;
pub use dropped::{Caveats, DroppedRows};
pub use files::{DataFile, FrameReader, Loaded, data_file, is_null_marker, read_start, read_text};
pub use output::Output;
#[cfg(feature = "cli")]
pub use programs::{Search, check_readable, programs_in, read_verbatim};
pub use request::{Options, Request, suggestion};
pub use spelt::check_spelt;
pub use typing::{Typing, plain_refusal};

use crate::diagnostic::{Code, Diagnostic, Result};
use crate::interrupt::Interrupt;
use crate::store::{Sink, Store};

/// The sources of one session, and the connections that they hold open.
#[derive(Default)]
pub struct Registry {
    #[cfg(feature = "sqlite")]
    sqlite: sqlite::Files,
    #[cfg(feature = "postgres")]
    postgres: postgres::Servers,
}

impl Registry {
    /// Pours the facts of an `@load` into a sink, which holds a part of them after an error.
    pub fn load(&self, request: &Request, sink: &mut dyn Sink) -> Result<Loaded> {
        files::load(request, sink)
    }

    /// Opens the store that an `@attach` names.
    #[cfg_attr(not(any(feature = "postgres", feature = "sqlite")), expect(unused_variables))]
    pub fn attach(&mut self, request: &Request, interrupt: &Interrupt) -> Result<Box<dyn Store>> {
        if is_server(&request.source.location.text) {
            cfg_select! {
                feature = "postgres" => {
                    let store = postgres::attach(request, &mut self.postgres, interrupt)?;
                    if request.source.relation.is_some() { Ok(store) } else { built_index(store, request) }
                }
                _ => { Err(feature::Feature::Postgres.missing()) }
            }
        } else if means_sqlite(request) {
            cfg_select! {
                feature = "sqlite" => { sqlite::attach(request, &self.sqlite, interrupt) }
                _ => { Err(feature::Feature::Sqlite.missing()) }
            }
        } else {
            cfg_select! {
                feature = "index" => { built_index(Box::new(index::Index::attach(request)?), request) }
                _ => { Err(feature::Feature::Index.missing()) }
            }
        }
    }
}

/// An index or probe tables, if the values there are spelt as the program's types say.
fn built_index(mut store: Box<dyn Store>, request: &Request) -> Result<Box<dyn Store>> {
    let with_hint = |error: Diagnostic| match error.kind() {
        Code::RowInvalid => {
            error.hint("build the index again, from a program that declares the types")
        }
        _ => error,
    };
    check_spelt(&mut *store, request.types).map_err(with_hint)?;
    Ok(store)
}

/// Whether a location is meant as a server's, however badly.
pub fn is_server(location: &str) -> bool {
    location.split_once(':').is_some_and(|(scheme, _)| {
        ["postgres", "postgresql"].iter().any(|known| known.eq_ignore_ascii_case(scheme))
    })
}

/// Whether a source is evidently meant to be a SQLite database, or is one.
fn means_sqlite(request: &Request) -> bool {
    let path = request.path();
    let is_named =
        path.extension().is_some_and(|end| ["sqlite", "sqlite3", "db"].iter().any(|e| end == *e));
    (is_named && request.source.relation.is_some()) || disk::is_sqlite(&path)
}

#[cfg(all(test, feature = "postgres", feature = "sqlite"))]
mod testing;
