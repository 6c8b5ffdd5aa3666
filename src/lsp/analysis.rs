//! One version of one text, understood, and the way from its spans to the editor's places.

use std::sync::OnceLock;

use lsp_types::{Location, Position, Range};

use super::library;
use super::lines::Lines;
use super::names::{Names, Occurrence};
use super::workspace::{Buffer, Workspace};
use crate::diagnostic::Span;
use crate::interrupt::Interrupt;
use crate::session::{Draft, ParsedFile};

pub struct Analysis {
    pub buffer: Buffer,
    pub workspace: Workspace,
    pub draft: Draft,
    /// Raised once an edit has made it stale.
    pub stop: Interrupt,
    /// One for each of the draft's files.
    lines: Vec<Lines>,
    names: OnceLock<Names>,
}

impl Analysis {
    pub fn new(buffer: Buffer, workspace: Workspace) -> Self {
        let draft = workspace.draft(&buffer);
        let lines = |file: &ParsedFile| Lines::new(file.source.text.clone(), workspace.encoding());
        let lines = draft.files.iter().map(lines).collect();
        Self { buffer, workspace, draft, stop: Interrupt::default(), lines, names: OnceLock::new() }
    }

    pub fn names(&self) -> &Names {
        self.names.get_or_init(|| Names::of(&self.draft))
    }

    /// The text's own file.
    pub fn own(&self) -> &ParsedFile {
        &self.draft.files[0]
    }

    pub fn own_lines(&self) -> &Lines {
        &self.lines[0]
    }

    fn number(&self, span: Span) -> usize {
        self.draft.files.partition_point(|file| file.source.start <= span.start).saturating_sub(1)
    }

    pub fn file(&self, span: Span) -> &ParsedFile {
        &self.draft.files[self.number(span)]
    }

    pub fn is_own(&self, span: Span) -> bool {
        span != Span::NOWHERE && self.number(span) == 0
    }

    pub fn is_standard(&self, span: Span) -> bool {
        library::text(&self.file(span).identity).is_some()
    }

    pub fn slice(&self, span: Span) -> &str {
        self.file(span).source.slice(span)
    }

    /// A span as bytes of its file.
    pub fn bytes(&self, span: Span) -> std::ops::Range<usize> {
        let start = self.file(span).source.start;
        span.start.saturating_sub(start)..span.end.saturating_sub(start)
    }

    /// Those of a span's file.
    pub fn lines(&self, span: Span) -> &Lines {
        &self.lines[self.number(span)]
    }

    pub fn range(&self, span: Span) -> Range {
        self.lines(span).range(self.bytes(span))
    }

    pub fn location(&self, span: Span) -> Option<Location> {
        let uri = match self.number(span) {
            0 => self.buffer.uri.clone(),
            _ => self.workspace.uri(&self.file(span).identity)?,
        };
        Some(Location::new(uri, self.range(span)))
    }

    /// A range of its own file.
    pub fn span(&self, range: Range) -> Span {
        let (bytes, start) = (self.own_lines().bytes(range), self.own().source.start);
        Span::new(start + bytes.start, start + bytes.end)
    }

    pub fn cursor(&self, position: Position) -> Span {
        self.span(Range::new(position, position))
    }

    pub fn name_at(&self, position: Position) -> Option<&Occurrence> {
        self.names().at(self.cursor(position))
    }

    /// The names in its own file.
    pub fn own_names(&self) -> impl Iterator<Item = &Occurrence> {
        self.names().all().iter().take_while(|name| self.is_own(name.span))
    }
}
