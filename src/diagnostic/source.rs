//! Program texts and places in them.
//!
//! All the texts of a session lie end to end in one range of offsets, so a span needs no file.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use miette::{MietteError, MietteSpanContents, SourceCode, SourceSpan, SpanContents};

/// A range of bytes in a session's [`Sources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub start: usize,
    pub end: usize,
}

impl Span {
    /// The place of something that nobody wrote. No text starts at offset zero.
    pub const NOWHERE: Span = Span { start: 0, end: 0 };

    pub fn new(start: usize, end: usize) -> Self {
        Self { start, end }
    }

    pub fn range(self) -> Range<usize> {
        self.start..self.end
    }

    /// Whether the two overlap, or one ends where the other starts.
    pub fn touches(self, other: Span) -> bool {
        self.start <= other.end && other.start <= self.end
    }
}

/// One file, or one input at the prompt.
#[derive(Clone, Debug)]
pub struct Source {
    pub name: String,
    pub text: Arc<str>,
    /// The offset of the text's first byte.
    pub start: usize,
    /// The lines before it, where it is a piece of a script.
    pub lines_before: usize,
    /// The text without its passwords, once a caller has asked for it.
    masked: OnceLock<String>,
}

impl Source {
    /// The lines before the one that holds a byte of the text.
    pub fn line_of(&self, byte: usize) -> usize {
        self.lines_before
            + self.text.as_bytes().iter().take(byte).filter(|&&byte| byte == b'\n').count()
    }

    /// The text under a span that lies in this source.
    pub fn slice(&self, span: Span) -> &str {
        let local = |offset: usize| offset.saturating_sub(self.start);
        self.text.get(local(span.start)..local(span.end)).unwrap_or_default()
    }
}

/// A span as other tools name it. Lines and columns count from 1, the columns in characters.
#[derive(Clone, Debug)]
pub struct Region {
    pub file: String,
    pub line: usize,
    pub columns: Range<usize>,
}

/// As `file:line`.
impl fmt::Display for Region {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

/// Every text that a session has read. Clones share them.
#[derive(Clone, Default)]
pub struct Sources(Arc<Vec<Arc<Source>>>);

/// Only the names, since the texts are long and may hold passwords.
impl fmt::Debug for Sources {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.0.iter().map(|source| &source.name)).finish()
    }
}

impl Sources {
    pub fn add(&mut self, name: impl Into<String>, text: &str) -> Source {
        self.add_after(name, text, 0)
    }

    pub fn add_after(
        &mut self,
        name: impl Into<String>,
        text: &str,
        lines_before: usize,
    ) -> Source {
        // The gap of one keeps a span at the very end of a text out of the next text.
        let start = self.0.last().map_or(0, |last| last.start + last.text.len()) + 1;
        let source = Source {
            name: name.into(),
            text: text.into(),
            start,
            lines_before,
            masked: OnceLock::new(),
        };
        Arc::make_mut(&mut self.0).push(Arc::new(source.clone()));
        source
    }

    /// The source that holds an offset.
    pub fn at(&self, offset: usize) -> Option<&Source> {
        self.0[..self.0.partition_point(|source| source.start <= offset)].last().map(|it| &**it)
    }

    /// The texts as callers see them. `mask` hides what is secret, and moves no byte.
    pub fn masked(&self, mask: fn(&str) -> Cow<'_, str>) -> Masked {
        Masked { sources: self.clone(), mask }
    }

    /// A span's place as `name:line`.
    pub fn place(&self, span: Span) -> Option<String> {
        self.region(span).map(|region| region.to_string())
    }

    /// The part of a span that is in its first line.
    pub fn region(&self, span: Span) -> Option<Region> {
        let source = self.at(span.start)?;
        let before = source.slice(Span::new(source.start, span.start));
        let in_line = |c: &char| *c != '\n';
        let start = 1 + before.chars().rev().take_while(in_line).count();
        Some(Region {
            file: source.name.clone(),
            line: source.line_of(span.start - source.start) + 1,
            columns: start..start + source.slice(span).chars().take_while(in_line).count(),
        })
    }
}

/// Texts in which a caller can look up the labels of a diagnostic.
#[derive(Clone, Debug)]
pub struct Masked {
    sources: Sources,
    mask: fn(&str) -> Cow<'_, str>,
}

impl Masked {
    pub fn sources(&self) -> &Sources {
        &self.sources
    }
}

impl SourceCode for Masked {
    fn read_span<'a>(
        &'a self,
        span: &SourceSpan,
        lines_before: usize,
        lines_after: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let source = self.sources.at(span.offset()).ok_or(MietteError::OutOfBounds)?;
        let text = source.masked.get_or_init(|| (self.mask)(&source.text).into_owned());
        let local = SourceSpan::new((span.offset() - source.start).into(), span.len());
        if local.offset() + local.len() > text.len() {
            return Err(MietteError::OutOfBounds);
        }
        let found = text.as_str().read_span(&local, lines_before, lines_after)?;
        Ok(Box::new(MietteSpanContents::new_named(
            source.name.clone(),
            found.data(),
            SourceSpan::new((found.span().offset() + source.start).into(), found.span().len()),
            found.line() + source.lines_before,
            found.column(),
            found.line_count(),
        )))
    }
}
