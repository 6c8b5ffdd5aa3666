//! Why an input or a run failed.

use std::fmt::{self, Display};

use crate::diagnostic::Diagnostic;
use crate::syntax::{joined, with_passwords_masked};

/// One or more errors. [`Session::describe`](crate::Session::describe) shows each in its place.
#[derive(Clone, Debug, PartialEq)]
pub struct Error(Vec<Diagnostic>);

impl Error {
    /// The errors, in the order in which they were found.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.0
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
