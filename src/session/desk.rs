//! How an input's files are read for an editor: unsaved text comes first, and errors stop nothing.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::borrowed::parse_without_data;
use crate::diagnostic::{Code, Diagnostic, Result, Source, Span};
use crate::sources::read_text;
use crate::syntax::{Parsed, Prefixes, Statement};

/// The texts that are open in an editor, by the canonical names of their files.
pub type Buffers = BTreeMap<PathBuf, Arc<str>>;

/// One file of a program, as far as it could be read.
pub struct ParsedFile {
    /// Its canonical name, or that of a module of the standard library.
    pub identity: PathBuf,
    pub source: Source,
    pub statements: Arc<Vec<Statement>>,
    pub has_syntax_errors: bool,
    /// Stand-ins for its prefixes, if some are left to an RDF file to declare.
    pub borrowed: Prefixes,
}

/// What has been read so far.
#[derive(Default)]
pub(super) struct Desk {
    pub buffers: Buffers,
    pub files: Vec<ParsedFile>,
    /// Each `@import`'s string, and the identity of the file that it names.
    pub imports: Vec<(Span, PathBuf)>,
    /// The errors and warnings about syntax.
    pub diagnostics: Vec<Diagnostic>,
}

impl Desk {
    pub fn read(&mut self, file: &Path) -> Result<String> {
        match self.buffers.get(file) {
            Some(text) => Ok(text.to_string()),
            // A pipe could make the editor wait for ever.
            None if file.exists() && !file.is_file() => Err(Diagnostic::new(
                Code::FileUnreadable,
                format!("`{}` is not a regular file", file.display()),
            )),
            None => read_text(file, &mut self.diagnostics),
        }
    }

    pub fn parse(&mut self, identity: &Path, source: Source) -> Arc<Vec<Statement>> {
        let (Parsed { statements, errors, warnings, .. }, borrowed) = parse_without_data(&source);
        let statements = Arc::new(statements);
        self.files.push(ParsedFile {
            identity: identity.to_owned(),
            source,
            statements: statements.clone(),
            has_syntax_errors: !errors.is_empty(),
            borrowed,
        });
        self.diagnostics.extend(errors.into_iter().chain(warnings));
        statements
    }
}
