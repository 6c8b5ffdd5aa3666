//! Errors and warnings: what is wrong, where, and what to do about it.
//!
//! Every layer reports through the one [`Diagnostic`] type. A layer that knows no place in the
//! program, such as a file loader, leaves the label to its caller.

mod code;
mod source;
mod wording;

pub use code::Code;
pub use source::{Masked, Region, Source, Sources, Span};
pub use wording::{closest, grouped, plural};

use std::fmt::{self, Display};

/// The result of anything that can fail on bad input.
pub type Result<T, E = Diagnostic> = std::result::Result<T, E>;

/// An error or a warning, with a stable code.
///
/// It implements [`miette::Diagnostic`], which gives access to its code, labels, help and source.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic(Box<Parts>);

#[derive(Clone, Debug)]
struct Parts {
    code: Code,
    message: String,
    /// The first label is the primary one.
    labels: Vec<(Span, String)>,
    help: Option<String>,
    fix: Option<Fix>,
    /// The texts that the labels point into. They are added where it leaves the session.
    sources: Option<Masked>,
}

/// An edit that an editor can offer.
#[derive(Clone, Debug)]
pub struct Fix {
    pub title: String,
    pub place: Span,
    pub text: String,
}

impl PartialEq for Parts {
    fn eq(&self, other: &Self) -> bool {
        (self.code, &self.message, &self.labels, &self.help)
            == (other.code, &other.message, &other.labels, &other.help)
    }
}

impl Diagnostic {
    pub(crate) fn new(code: Code, message: impl Into<String>) -> Self {
        Self(Box::new(Parts {
            code,
            message: message.into(),
            labels: Vec::new(),
            help: None,
            fix: None,
            sources: None,
        }))
    }

    /// Underlines a place. Text that the compiler made up has no place, and gets no label.
    pub(crate) fn label(mut self, span: Span, text: impl Into<String>) -> Self {
        if span != Span::NOWHERE {
            self.0.labels.push((span, text.into()));
        }
        self
    }

    /// Underlines a place, unless a more exact one is already known.
    pub(crate) fn or_label(self, span: Span, text: impl Into<String>) -> Self {
        if self.0.labels.is_empty() { self.label(span, text) } else { self }
    }

    pub(crate) fn hint(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    pub(crate) fn fix(mut self, title: &str, place: Span, text: String) -> Self {
        self.0.fix = Some(Fix { title: title.to_owned(), place, text });
        self
    }

    pub(crate) fn offered_fix(&self) -> Option<&Fix> {
        self.0.fix.as_ref()
    }

    /// The primary place.
    pub(crate) fn place(&self) -> Option<Span> {
        self.0.labels.first().map(|(span, _)| *span)
    }

    /// Puts a place outside the program, such as a line of a data file, before the message.
    pub(crate) fn prefixed(mut self, place: &str) -> Self {
        self.0.message = format!("{place}: {}", self.0.message);
        self
    }

    pub(crate) fn within(mut self, sources: &Masked) -> Self {
        self.0.sources = Some(sources.clone());
        self
    }

    pub(crate) fn sources(&self) -> Option<&Sources> {
        self.0.sources.as_ref().map(Masked::sources)
    }

    /// The underlined places, the primary one first.
    pub(crate) fn places(&self) -> &[(Span, String)] {
        &self.0.labels
    }

    pub(crate) fn advice(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    pub(crate) fn kind(&self) -> Code {
        self.0.code
    }

    /// Whether this stops the work, as a warning does not.
    pub fn is_error(&self) -> bool {
        self.0.code.is_error()
    }
}

impl Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Diagnostic {}

impl miette::Diagnostic for Diagnostic {
    fn code(&self) -> Option<Box<dyn Display + '_>> {
        Some(Box::new(self.0.code))
    }

    fn severity(&self) -> Option<miette::Severity> {
        Some(if self.is_error() { miette::Severity::Error } else { miette::Severity::Warning })
    }

    fn help(&self) -> Option<Box<dyn Display + '_>> {
        self.0.help.as_ref().map(|help| Box::new(help) as Box<dyn Display>)
    }

    fn source_code(&self) -> Option<&dyn miette::SourceCode> {
        self.0.sources.as_ref().map(|sources| sources as &dyn miette::SourceCode)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = miette::LabeledSpan> + '_>> {
        let labels = self.0.labels.iter();
        Some(Box::new(labels.map(|(span, text)| miette::LabeledSpan::at(span.range(), text))))
    }
}
