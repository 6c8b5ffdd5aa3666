//! A program as an editor has it: unsaved, perhaps broken, and without its data.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::desk::{Buffers, Desk, ParsedFile};
use super::input::{Extent, Intake};
use super::{CheckReport, DEFAULT_BUDGET, Data, Error, Session};
use crate::diagnostic::{Diagnostic, Sources, Span};
use crate::interrupt::Interrupt;
use crate::program::{Program, Query};
use crate::syntax::{Prefixes, StatementKind};

/// All that could be made of a text and its imports. No data file was opened for it.
pub struct Draft {
    /// Its own file, and then the imported ones in the order of their spans.
    pub files: Vec<ParsedFile>,
    /// Each `@import`'s string, and the identity of the file that it names, which may not exist.
    pub imports: Vec<(Span, PathBuf)>,
    pub diagnostics: Vec<Diagnostic>,
    /// The definitions that were accepted.
    pub program: Program,
    pub queries: Vec<Query>,
    /// Those that its own file declares.
    pub prefixes: Prefixes,
    sources: Sources,
}

impl Draft {
    /// Takes in a text as [`Session::load`] does a file, but keeps what is sound when there are errors.
    /// File names in it are relative to `base`.
    pub fn new(
        identity: &Path,
        base: &Path,
        text: &str,
        buffers: Buffers,
        sandboxed: bool,
    ) -> Self {
        let mut session = Session { sandboxed, ..Session::with_data(Data::Skip) };
        let mut desk = Desk { buffers, ..Desk::default() };
        let statements =
            desk.parse(identity, session.sources.add(identity.to_string_lossy(), text));
        let (mut intake, base) = (Intake::of_file(identity), Arc::from(base));
        intake.desk = Some(desk);
        for statement in statements.iter() {
            if let StatementKind::Prefix { prefix, iri } = &statement.kind {
                session.prefixes.insert(prefix.clone(), iri.clone());
            }
            session.take(statement, &base, &mut intake);
        }

        let Desk { files, imports, mut diagnostics, .. } = intake.desk.take().unwrap_or_default();
        diagnostics.append(&mut intake.errors);
        // A statement that failed may be the one that defines a name.
        let is_whole = !diagnostics.iter().any(Diagnostic::is_error);
        let extent = if is_whole { Extent::Whole } else { Extent::Part };
        if let Err(error) = session.finish(intake, extent, None) {
            diagnostics.extend_from_slice(error.diagnostics());
        }
        diagnostics.append(&mut session.warnings);
        let queries = session.queries();
        let Session { program, prefixes, sources, .. } = session;
        Self { files, imports, diagnostics, program, queries, prefixes, sources }
    }

    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    /// A session for the verbs that need no data.
    pub fn session(&self) -> Session {
        Session {
            program: self.program.clone(),
            prefixes: self.prefixes.clone(),
            sources: self.sources.clone(),
            ..Session::with_data(Data::Skip)
        }
    }
}

impl Session {
    /// What `mdl check` says of a query, or `None` if `stop` is raised first. A report that was cut
    /// short could say less than that, so none is given.
    pub(crate) fn check_unless(
        &mut self,
        query: &Query,
        stop: &Interrupt,
    ) -> Option<Result<CheckReport, Error>> {
        self.interrupt = stop.clone();
        let report = (!stop.is_raised()).then(|| self.check(query, DEFAULT_BUDGET));
        report.filter(|_| !stop.is_raised())
    }
}
