//! The library's front door: the state, and the verbs that the commands and the prompt share.

mod approximation;
mod audit;
mod baseline;
mod borrowed;
mod bulk;
mod check;
mod data;
mod delivery;
mod desk;
mod distance;
mod doubts;
mod draft;
mod error;
mod evaluate;
mod fixable;
mod fixed;
mod forbid;
mod frame;
mod growth;
mod history;
mod import;
mod index;
mod input;
mod inspect;
mod journal;
mod kinds;
mod labels;
mod lasting;
mod message;
mod ordering;
mod parameter;
mod pending;
mod policy;
mod reading;
mod rebuild;
mod rulebook;
mod run;
mod spelling;
mod standard;
mod statements;
mod test;
mod transaction;
mod waiver;
mod warnings;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub use approximation::Approximation;
pub use audit::{
    Audit, AuditOptions, AuditReport, AuditStatus, Ceiling, Evidence, Exempt, MOST_ANSWERS,
    NoRepair, Objected, Objection, Remedy, Tally, Violation,
};
pub use baseline::Update;
pub use borrowed::parse_without_data;
pub use bulk::Facts;
pub use check::{CheckReport, DEFAULT_BUDGET, Presumption, Verdict, Verified};
pub use desk::ParsedFile;
pub use distance::{DistanceOptions, DistanceReport};
pub use draft::Draft;
pub use error::Error;
pub use evaluate::Answers;
pub use fixed::FixedPart;
pub use frame::Frame;
pub use growth::{Growth, RUNS};
pub use history::History;
pub use inspect::Summary;
pub use ordering::Ordering;
pub use pending::Data;
pub use policy::{Level, Policy};
pub use run::Provisos;
pub use standard::STANDARD_LIBRARY;
pub use test::{Outcome, TestReport, Tested};
pub use waiver::Waiver;

use self::journal::Entry;
use crate::diagnostic::{Code, Diagnostic, Sources};
use crate::interrupt::Interrupt;
use crate::program::{Program, Query, Reading, Resolved, Schema, Typed, resolve};
use crate::sources::{Output, Registry};
use crate::store::Database;
use crate::syntax::{Name, Prefixes, RelationName, Text, abbreviated, applied, bare_name};

/// A program and its data, and everything that can be asked of them.
///
/// An input that fails changes nothing. Warnings pile up until [`warnings`](Self::warnings) takes
/// them.
#[derive(Default)]
pub struct Session {
    sources: Sources,
    program: Program,
    pub(crate) database: Database,
    /// The connections that attached tables share.
    registry: Registry,
    prefixes: Prefixes,
    /// The names that data files gave to the columns of their relations.
    headers: BTreeMap<Text, Vec<Text>>,
    /// The statements that were accepted, in order. They rebuild the session.
    journal: Vec<Entry>,
    /// What `@load` and the caller have put into memory.
    deliveries: Vec<delivery::Delivery>,
    /// The files that were imported, each of which is read once.
    imported: Vec<PathBuf>,
    /// The other files that were read, which no result may replace.
    inputs: Vec<PathBuf>,
    /// The `?-` statements of loaded files.
    asked: Vec<Query>,
    /// A query that will be asked once the data has been read.
    pub(crate) coming_query: Option<String>,
    rulebook: rulebook::Rulebook,
    data: Data,
    /// The data that [`Data::Skip`] has passed over.
    unread: Vec<pending::Pending>,
    sandboxed: bool,
    /// The most that exact work may use; by default, one for each core.
    pub(crate) threads: Option<std::num::NonZeroUsize>,
    interrupt: Interrupt,
    /// Those that are yet to be shown.
    warnings: Vec<Diagnostic>,
    lasting: lasting::Lasting,
}

impl Session {
    /// An empty session.
    pub fn new() -> Self {
        Self::default()
    }

    /// A session that reads data as `data` says.
    pub(crate) fn with_data(data: Data) -> Self {
        Self { data, ..Self::default() }
    }

    /// Forbids programs to read files or open connections from now on. The standard library can
    /// still be imported.
    pub fn sandbox(&mut self) {
        self.sandboxed = true;
    }

    /// The flag that stops this session's current run.
    pub fn interrupt(&self) -> Interrupt {
        self.interrupt.clone()
    }

    /// Reads a query: a name, such as `dirty_cash`, or a rule body, such as `funds(ann, X)`.
    pub fn query(&mut self, text: &str) -> Result<Query, Error> {
        self.fitted_query(text, drop)
    }

    /// Reads a query. If that makes it read a file again, `keep` gets the session as it was.
    fn fitted_query(&mut self, text: &str, keep: impl FnOnce(Session)) -> Result<Query, Error> {
        let source = self.sources.add("query", text);
        let earlier = self.warnings.len();
        let body = self.parse_query(&source).map_err(|error| self.placed(error))?;
        if bare_name(&body).is_none()
            && let Some(old) = self.refit(body.iter())
        {
            keep(old);
        }
        self.lint_against_data(&[], &body).map_err(|error| self.placed(error))?;
        self.warn_of_traps(&Query::new(body.clone()).clause(&self.program, Reading::Existential));
        Ok(Query { body, warnings: self.warnings[earlier..].to_vec() })
    }

    /// The derived relations and named paths that nothing else uses, then the `?-` statements of
    /// loaded files, then what `@forbid` names.
    pub fn queries(&self) -> Vec<Query> {
        let unused = self.program.queries().map(Query::named);
        unused.chain(self.asked.iter().cloned()).chain(self.forbidden()).collect()
    }

    /// The query that was given, or else the session's own: all, or with `boolean` those without
    /// columns. There is at least one.
    pub(crate) fn select(
        &mut self,
        given: Option<&str>,
        boolean: bool,
    ) -> Result<Vec<Query>, Error> {
        if let Some(text) = given {
            return Ok(vec![self.query(text)?]);
        }
        let all = self.queries();
        let is_boolean =
            |query: &&Query| query.bare_name().is_none() || query.columns(&self.program).is_empty();
        let chosen: Vec<Query> =
            all.iter().filter(|query| !boolean || is_boolean(query)).cloned().collect();
        let missing = |message: &str, hint: String| {
            Err(Diagnostic::new(Code::QueryMissing, message).hint(hint).into())
        };
        match all.first() {
            _ if !chosen.is_empty() => Ok(chosen),
            Some(wide) => missing(
                "there is no Boolean query",
                format!("name a query, such as `{wide}`, to ask whether it has any answer"),
            ),
            None if let Some(names) = self.only_mutually_used() => missing(
                "there is no query",
                format!(
                    "{names} are used by each other, so none is a query by itself; name one after the file"
                ),
            ),
            None if self.program.defined().all(|(_, entry)| !entry.is_derived())
                && let Some((name, _)) = self.program.defined().next() =>
            {
                let body = applied(RelationName(name), Query::named(name).columns(&self.program));
                let body = abbreviated(&body, &self.prefixes);
                missing(
                    "there is no query",
                    format!(
                        "there are only facts; ask about them with a rule body, such as '{body}'"
                    ),
                )
            }
            None => missing(
                "there is no query",
                "a query is a derived relation or named path that nothing else uses; write one, \
                 or give a name or a rule body, such as 'pays(ann, X)'"
                    .to_owned(),
            ),
        }
    }

    /// Where there is no query, the derived relations, which then all lie on or below some cycle.
    fn only_mutually_used(&self) -> Option<String> {
        let derived =
            self.program.defined().filter(|(_, entry)| entry.is_derived() && !entry.local);
        let names: Vec<String> =
            derived.take(6).map(|(name, _)| format!("`{}`", RelationName(name))).collect();
        let (last, others) = names.split_last().filter(|(_, others)| !others.is_empty())?;
        Some(format!("{} and {last}", others.join(", ")))
    }

    /// An error on its way out, with the texts that it points into.
    fn placed(&self, error: impl Into<Error>) -> Error {
        error.into().within(&self.sources)
    }

    /// The error for a name that nothing defines.
    pub(crate) fn unknown(&self, name: &Name) -> Diagnostic {
        self.program.unknown(Code::RelationUnknown, name)
    }

    /// A file that a result may replace.
    pub(crate) fn output(&self, file: &Path) -> Result<Output, Diagnostic> {
        Output::new(file, self.inputs.iter().chain(&self.imported))
    }

    pub(crate) fn prefixes(&self) -> &Prefixes {
        &self.prefixes
    }

    pub(crate) fn sources(&self) -> &Sources {
        &self.sources
    }

    pub(crate) fn resolve(
        &self,
        query: &Query,
        reading: Reading,
        schema: Schema,
    ) -> Result<Resolved, Diagnostic> {
        let typed = Typed::new(&self.program);
        resolve(&*typed.program()?, &typed.query(query)?, reading, schema)
    }
}
