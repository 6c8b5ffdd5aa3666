//! Draws diagnostics in their source.

use std::cmp::Reverse;
use std::fmt;
use std::ops::Range;

use ariadne::{Color, Config, IndexType, Label, Report, ReportKind};

use super::style::{Style, Tone};
use crate::diagnostic::{Diagnostic, Source, Sources, Span};
use crate::session::{Error, Session};
use crate::syntax::{printable, with_passwords_masked};

/// A line longer than this is not drawn; its labels are listed by line and column instead.
const LONGEST_LINE: usize = 1_000;

impl Session {
    /// A diagnostic of this session as plain text, with the lines of source that it is about.
    pub fn describe(&self, found: &Diagnostic) -> String {
        diagnostic(found, self.sources(), Style::Plain)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let none = Sources::default();
        self.diagnostics().iter().try_for_each(|error| {
            f.write_str(&diagnostic(error, error.sources().unwrap_or(&none), Style::Plain))
        })
    }
}

pub fn diagnostic(diagnostic: &Diagnostic, sources: &Sources, style: Style) -> String {
    let (tone, kind) =
        if diagnostic.is_error() { (Tone::Bad, "error") } else { (Tone::Unsure, "warning") };
    let title = style.paint(tone, format!("{kind}[{}]", diagnostic.kind()));
    let mut text =
        format!("{title}: {}\n", style.paint(Tone::Strong, safe(&diagnostic.to_string())));
    let labels = diagnostic.places().iter().enumerate().map(|(number, (span, text))| Mark {
        span: *span,
        text: text.clone(),
        is_primary: number == 0,
    });
    text += &snippet(labels.collect(), sources, style);
    if let Some(help) = diagnostic.advice() {
        text += &format!("  {} {}\n", style.paint(Tone::Strong, "help:"), safe(help));
    }
    text
}

/// The section of the manual that explains a code.
pub fn explanation(code: &str) -> Option<&'static str> {
    let mut sections = include_str!("../../docs/diagnostics.md").split("\n## ");
    let is_about = |section: &&str| {
        section.split_once(':').is_some_and(|(title, _)| title.eq_ignore_ascii_case(code))
    };
    sections.find(is_about).map(str::trim_end)
}

fn safe(text: &str) -> String {
    printable(&with_passwords_masked(text)).into_owned()
}

/// An underlined place.
pub struct Mark {
    pub span: Span,
    pub text: String,
    pub is_primary: bool,
}

/// The marked lines of each source, starting with the source of the first mark.
pub fn snippet(mut marks: Vec<Mark>, sources: &Sources, style: Style) -> String {
    let mut text = String::new();
    while let Some(source) = marks.first().and_then(|first| sources.at(first.span.start)) {
        let within = source.start..=source.start + source.text.len();
        let here: Vec<Mark> =
            marks.extract_if(.., |mark| within.contains(&mark.span.start)).collect();
        if here.is_empty() {
            break;
        }
        text += &draw(source, &here, style).unwrap_or_else(|| list(source, &here));
    }
    text
}

fn local(source: &Source, span: Span) -> Range<usize> {
    span.start - source.start..(span.end - source.start).min(source.text.len())
}

fn line_start(text: &str, offset: usize) -> usize {
    text[..offset].rfind('\n').map_or(0, |at| at + 1)
}

fn line_end(text: &str, offset: usize) -> usize {
    text[offset..].find('\n').map_or(text.len(), |at| offset + at)
}

fn draw(source: &Source, marks: &[Mark], style: Style) -> Option<String> {
    let text = &*source.text;
    let mut ranges: Vec<(Range<usize>, &Mark)> =
        marks.iter().map(|mark| (local(source, mark.span), mark)).collect();
    let first = ranges.first()?.0.start;
    ranges.sort_by_key(|(range, _)| range.start);
    let mut shown = ranges.iter().flat_map(|(range, _)| {
        text[line_start(text, range.start)..line_end(text, range.end)].lines()
    });
    if shown.any(|line| line.len() > LONGEST_LINE) {
        return None;
    }
    let start = line_start(text, ranges.first()?.0.start);
    let end = line_end(text, ranges.iter().map(|(range, _)| range.end).max()?);
    // Empty lines stand in for those before the excerpt, so that it keeps its line numbers.
    let lines = source.line_of(start);
    let excerpt = ariadne::Source::from(
        "\n".repeat(lines) + &drawable(&with_passwords_masked(&text[start..end])),
    );
    let shifted = |range: Range<usize>| range.start - start + lines..range.end - start + lines;

    let name = safe(&source.name);
    // Within a line, labels go from right to left, so that their arrows never cross.
    ranges.sort_by_key(|(range, _)| (line_start(text, range.start), Reverse(range.start)));
    let labels = ranges.into_iter().zip(0..).map(|((range, mark), order)| {
        let label = Label::new((&name, shifted(range))).with_message(safe(&mark.text));
        label.with_order(order).with_color(if mark.is_primary { Color::Red } else { Color::Blue })
    });
    let config =
        Config::new().with_color(style == Style::Coloured).with_index_type(IndexType::Byte);
    let report =
        Report::build(ReportKind::Error, (&name, shifted(first..first))).with_config(config);
    let mut drawn = Vec::new();
    report.with_labels(labels).finish().write((&name, excerpt), &mut drawn).ok()?;
    // The first line is ariadne's own title.
    let drawn = String::from_utf8(drawn).ok()?;
    let lines: String =
        drawn.lines().skip(1).map(|line| format!("{}\n", line.trim_end())).collect();
    Some(lines).filter(|lines| !lines.is_empty())
}

/// Source text without what a terminal would act on, and with every offset unchanged.
fn drawable(text: &str) -> String {
    let mut buffer = [0; 4];
    let draw = |c: char| match c {
        '\r' => " ".to_owned(),
        '\n' | '\t' => c.to_string(),
        _ if printable(c.encode_utf8(&mut buffer)).len() == c.len_utf8() => c.to_string(),
        _ => "?".repeat(c.len_utf8()),
    };
    text.chars().map(draw).collect()
}

fn list(source: &Source, marks: &[Mark]) -> String {
    let line = |mark: &Mark| {
        let before = &source.text[..local(source, mark.span).start];
        let (line, column) = (
            source.line_of(before.len()),
            before[line_start(before, before.len())..].chars().count(),
        );
        format!("  at {}:{}:{}: {}\n", safe(&source.name), line + 1, column + 1, safe(&mark.text))
    };
    marks.iter().map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diagnostic::Code;

    #[test]
    fn every_code_is_explained() {
        let unexplained: Vec<_> =
            Code::ALL.iter().filter(|code| explanation(code.as_str()).is_none()).collect();
        assert!(unexplained.is_empty(), "{unexplained:?}");
    }
}
