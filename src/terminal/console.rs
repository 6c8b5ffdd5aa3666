//! Standard output for results, standard error for diagnostics, and the exit code.

use std::cell::RefCell;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::process::ExitCode;

use crate::diagnostic::{Code, Diagnostic, Sources};
use crate::report::{self, Style};
use crate::session::{Error, Session};

/// How a command ended. Over several queries the greatest wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    /// No match, close, testable or valid.
    Clear,
    /// Inconclusive or undecided.
    Unknown,
    /// A match, untestable or invalid.
    Found,
    Error,
}

pub struct Console {
    pub style: Style,
    error_style: Style,
    /// Why standard output takes no more.
    failure: Option<io::Error>,
    /// The errors that were shown, as plain text.
    errors: RefCell<String>,
}

fn style(stream: &impl IsTerminal) -> Style {
    let is_refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
        || std::env::var_os("TERM").is_some_and(|terminal| terminal == "dumb");
    if stream.is_terminal() && !is_refused { Style::Coloured } else { Style::Plain }
}

impl Console {
    pub fn new() -> Self {
        Self {
            style: style(&io::stdout()),
            error_style: style(&io::stderr()),
            failure: None,
            errors: RefCell::default(),
        }
    }

    pub fn print(&mut self, text: &str) {
        if self.failure.is_none() {
            let mut out = io::stdout().lock();
            self.failure = out.write_all(text.as_bytes()).and_then(|()| out.flush()).err();
        }
    }

    /// The columns of standard output, if it is a terminal.
    pub fn width(&self) -> Option<usize> {
        ::console::Term::stdout().size_checked().map(|(_, columns)| columns.into())
    }

    /// Whether standard output takes no more.
    pub fn is_closed(&self) -> bool {
        self.failure.is_some()
    }

    /// Writes to standard error. If that fails, there is nowhere left to say so.
    pub fn note(&self, text: &str) {
        _ = io::stderr().write_all(text.as_bytes());
    }

    pub fn diagnose(&self, diagnostic: &Diagnostic, sources: &Sources) {
        self.note(&(report::diagnostic(diagnostic, sources, self.error_style) + "\n"));
        if diagnostic.is_error() {
            self.errors.borrow_mut().push_str(&report::diagnostic(
                diagnostic,
                sources,
                Style::Plain,
            ));
        }
    }

    pub fn errors(&self) -> String {
        self.errors.borrow().clone()
    }

    /// Shows a session's warnings, then the errors of a result, and passes on its value.
    pub fn settle<T>(
        &self,
        session: &mut Session,
        result: Result<T, impl Into<Error>>,
    ) -> Option<T> {
        report::warnings::grouped(session.warnings())
            .iter()
            .for_each(|warning| self.diagnose(warning, session.sources()));
        let show = |error: Error| {
            error.diagnostics().iter().for_each(|error| self.diagnose(error, session.sources()))
        };
        result.map_err(Into::into).map_err(show).ok()
    }

    /// Shows an error that is about no program.
    pub fn fail(&self, error: &Diagnostic) -> Status {
        self.diagnose(error, &Sources::default());
        Status::Error
    }

    pub fn exit_code(&self, status: Status) -> ExitCode {
        // A reader that has seen enough, such as `head`, is no error.
        let status =
            match self.failure.as_ref().filter(|error| error.kind() != ErrorKind::BrokenPipe) {
                Some(error) => self.fail(&Diagnostic::new(
                    Code::FileUnwritable,
                    format!("cannot write the result: {error}"),
                )),
                None => status,
            };
        ExitCode::from(match status {
            Status::Clear => 0,
            Status::Found => 1,
            Status::Error => 2,
            Status::Unknown => 3,
        })
    }
}
