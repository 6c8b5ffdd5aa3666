//! Failures as `mdl.Error`.

use std::fmt::Display;

use miette::Diagnostic;
use pyo3::prelude::*;

pyo3::import_exception!(mdl, Error);

pub type Result<T, E = Failure> = std::result::Result<T, E>;

/// An exception on its way to Python. It exists so that `?` can convert the library's errors.
pub struct Failure(PyErr);

impl Failure {
    /// The data as a whole cannot be read.
    pub fn unreadable(relation: &str, cause: impl Display, hint: &str) -> Self {
        Self::new("E301", format!("cannot read the data for `{relation}`: {cause}"), hint)
    }

    pub fn bad_row(relation: &str, position: usize, cause: impl Display, hint: &str) -> Self {
        let message = format!("the data for `{relation}`, at position {position}: {cause}");
        Self::new("E303", message, hint)
    }

    pub fn bad_setting(message: String, hint: &str) -> Self {
        Self::new("E601", message, hint)
    }

    /// An error that only Python can cause, in the form of the library's own.
    fn new(code: &'static str, message: String, hint: &str) -> Self {
        Self(Error::new_err((code, format!("error[{code}]: {message}\n  help: {hint}"))))
    }
}

pub fn code(diagnostic: &dyn Diagnostic) -> String {
    diagnostic.code().map(|code| code.to_string()).unwrap_or_default()
}

impl From<mdl::Error> for Failure {
    fn from(error: mdl::Error) -> Self {
        Self(Error::new_err((code(&error), format!("{error:?}").trim_end().to_owned())))
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<Failure> for PyErr {
    fn from(Failure(error): Failure) -> Self {
        error
    }
}
