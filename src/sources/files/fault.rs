//! What a message says about a bad row or an unreadable file.

use std::borrow::Cow;
use std::io::{self, ErrorKind};
use std::path::Path;

use crate::diagnostic::{Code, Diagnostic};
pub use crate::text::excerpt;
use crate::text::printable;

/// What is wrong with one row.
#[derive(Debug)]
pub struct Fault {
    pub cause: String,
    pub hint: Cow<'static, str>,
}

impl Fault {
    pub fn new(cause: impl Into<String>, hint: impl Into<Cow<'static, str>>) -> Self {
        Self { cause: cause.into(), hint: hint.into() }
    }
}

pub fn quoted(path: &Path) -> String {
    format!("`{}`", printable(&path.to_string_lossy()))
}

pub fn failure(name: &str, error: &io::Error) -> Diagnostic {
    let message = format!("cannot read {name}: {}", printable(&error.to_string()));
    match error.kind() {
        ErrorKind::FileTooLarge | ErrorKind::OutOfMemory => {
            Diagnostic::new(Code::LimitExceeded, message)
                .hint("if you trust the file, unpack it first")
        }
        ErrorKind::UnexpectedEof | ErrorKind::InvalidInput | ErrorKind::InvalidData => {
            Diagnostic::new(Code::FileUnreadable, message)
                .hint("the file is damaged or cut short; get a new copy")
        }
        _ => Diagnostic::new(Code::FileUnreadable, message),
    }
}
