//! Why a build stops, and what the user is told.

use std::io::{self, ErrorKind};

use crate::diagnostic::{Code, Diagnostic};

/// A failed write is named by the destination, whichever file it hit.
#[derive(Debug)]
pub enum Failure {
    Io(io::Error),
    Other(Diagnostic),
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Failure::Io(error)
    }
}

impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Self {
        Failure::Other(error)
    }
}

#[cold]
pub fn explain(name: &str, failure: Failure) -> Diagnostic {
    let error = match failure {
        Failure::Io(error) => error,
        Failure::Other(diagnostic) => return diagnostic,
    };
    let hint = match error.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
            "nothing was replaced; a build needs room in that folder for several times its input"
        }
        _ => "nothing was replaced; the folder must exist, and it and the file must be writable",
    };
    Diagnostic::new(Code::FileUnwritable, format!("cannot write {name}: {error}")).hint(hint)
}
