//! A property tester for recursive database queries.
//!
//! A query is a small monadic Datalog program or a two-way regular path. A *test* looks at a tiny
//! random part of a database, and either shows a real match, or says with a stated confidence that
//! few deletions would remove every match. Everything goes through a [`Session`]:
//!
//! ```
//! use mdl::{Outcome, Session, TestOptions};
//!
//! let mut session = Session::new();
//! session.add("pays(ann, bob). pays(bob, cy). @path funds = pays+.")?;
//! let query = session.query("funds(ann, cy)")?;
//! let report = session.test(&query, &TestOptions::default())?;
//! assert_eq!(report.outcome(), Outcome::Match);
//! assert_eq!(report.witness().count(), 2);
//! # Ok::<(), mdl::Error>(())
//! ```

// What only a left-out part uses is not dead. The default build finds what is.
#![cfg_attr(
    not(all(
        feature = "cli",
        feature = "index",
        feature = "lsp",
        feature = "parquet",
        feature = "postgres",
        feature = "rdf",
        feature = "sqlite"
    )),
    allow(dead_code, unused_imports)
)]

// In the order of the pipeline: a module uses only those before it.
mod diagnostic;
mod explanation;
mod groups;
mod interrupt;
mod limits;
mod text;

mod condition;

mod types;

mod syntax;

mod program;

mod store;

mod sources;

mod doubt;

mod plan;

mod eval;

mod classify;

mod tester;

mod distance;

mod session;

mod report;

#[cfg(feature = "cli")]
mod format;

#[cfg(feature = "lsp")]
mod lsp;

#[cfg(feature = "cli")]
mod terminal;

#[cfg(feature = "cli")]
mod repl;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;

#[cfg(all(any(test, fuzzing), feature = "index"))]
#[doc(hidden)]
pub mod fuzzing;
#[cfg(test)]
mod testing;

pub use classify::{Certificate, Class};
pub use diagnostic::Diagnostic;
pub use eval::{Derivation, Reason, Step};
pub use interrupt::Interrupt;
pub use program::Query;
pub use session::{
    Answers, Audit, AuditOptions, AuditStatus, CheckReport, DistanceReport, Error, Facts, Frame,
    Outcome, Session, TestReport, Verdict,
};
pub use sources::Datum;
pub use store::Fact;
pub use tester::{Estimate, Method, Strategy, TestOptions};
