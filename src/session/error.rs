//! Why an input or a run failed.

use std::fmt::{self, Display};

use crate::diagnostic::{Diagnostic, Sources};
use crate::syntax::{joined, with_passwords_masked};

/// One or more errors.
///
/// It displays as their messages. Its `Debug` form, which is what `main` prints, is the full report
/// with the lines of source. It is also a [`miette::Diagnostic`] with its source code: the first
/// error, with the others as related ones.
#[derive(Clone, PartialEq)]
pub struct Error(Vec<Diagnostic>);

impl Error {
    /// The errors, in the order in which they were found.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.0
    }

    pub(super) fn within(self, sources: &Sources) -> Self {
        let sources = sources.masked(with_passwords_masked);
        Self(self.0.into_iter().map(|error| error.within(&sources)).collect())
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(vec![diagnostic])
    }
}

impl From<Vec<Diagnostic>> for Error {
    fn from(diagnostics: Vec<Diagnostic>) -> Self {
        Self(diagnostics)
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&with_passwords_masked(&joined(&self.0, "; ")))
    }
}

impl std::error::Error for Error {}

impl miette::Diagnostic for Error {
    fn code(&self) -> Option<Box<dyn Display + '_>> {
        self.0.first()?.code()
    }

    fn severity(&self) -> Option<miette::Severity> {
        self.0.first()?.severity()
    }

    fn help(&self) -> Option<Box<dyn Display + '_>> {
        self.0.first()?.help()
    }

    fn source_code(&self) -> Option<&dyn miette::SourceCode> {
        self.0.first()?.source_code()
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = miette::LabeledSpan> + '_>> {
        self.0.first()?.labels()
    }

    fn related(&self) -> Option<Box<dyn Iterator<Item = &dyn miette::Diagnostic> + '_>> {
        Some(Box::new(self.0.iter().skip(1).map(|error| error as &dyn miette::Diagnostic)))
    }
}
