//! Rules as they were written, with some places underlined.

use std::collections::BTreeSet;

use crate::diagnostic::{Source, Sources, Span, plural};
use crate::report::Tone;
use crate::report::markup::escaped;
use crate::syntax::with_passwords_masked;

/// The most pieces of source that are shown. Those with an underline come first.
const MOST_PIECES: usize = 24;

pub struct Underline {
    pub span: Span,
    pub tone: Tone,
    /// What stands after it, if anything.
    pub label: String,
}

/// The text of some rules, and of each underline that lies in none of them.
pub fn excerpt(
    rules: impl Iterator<Item = Span>,
    underlines: &[Underline],
    sources: &Sources,
) -> String {
    let spans: BTreeSet<Span> = rules.chain(underlines.iter().map(|it| it.span)).collect();
    let mut pieces: Vec<Span> = Vec::new();
    for span in spans.into_iter().filter(|&span| span != Span::NOWHERE) {
        match pieces.last_mut() {
            Some(last) if span.start < last.end => last.end = last.end.max(span.end),
            _ => pieces.push(span),
        }
    }
    if pieces.is_empty() {
        return String::new();
    }
    let omitted = pieces.len().saturating_sub(MOST_PIECES);
    pieces.sort_by_key(|piece| !underlines.iter().any(|it| piece.range().contains(&it.span.start)));
    pieces.truncate(MOST_PIECES);
    pieces.sort_unstable();

    let (mut html, mut file) = (String::new(), None);
    for (piece, source) in pieces.into_iter().filter_map(|it| Some((it, sources.at(it.start)?))) {
        if file.replace(source.start) != Some(source.start) {
            html += &format!("<div class=\"file\">{}</div>\n", escaped(&source.name));
        }
        let line = source.line_of(piece.start - source.start) + 1;
        let text = underlined(source, piece, underlines);
        html += &format!("<div class=\"rule\"><span>{line}</span><code>{text}</code></div>\n");
    }
    if omitted > 0 {
        html += &format!("<div class=\"file\">… and {}</div>\n", plural(omitted, "more rule"));
    }
    format!("<div class=\"source\">\n{html}</div>\n")
}

fn underlined(source: &Source, piece: Span, underlines: &[Underline]) -> String {
    let text = with_passwords_masked(source.slice(piece));
    let ends = underlines.iter().flat_map(|it| [it.span.start, it.span.end]);
    let cuts: BTreeSet<usize> =
        ends.filter(|at| piece.range().contains(at)).chain([piece.start, piece.end]).collect();
    let mut html = String::new();
    for (&start, &end) in cuts.iter().zip(cuts.iter().skip(1)) {
        let part = text.get(start - piece.start..end - piece.start).unwrap_or_default();
        let lines =
            part.split('\n').map(|line| escaped(&line.replace('\r', "").replace('\t', "    ")));
        let part = Vec::from_iter(lines).join("\n");
        html += &match underlines
            .iter()
            .find(|it| it.span.range().contains(&start))
            .map(|it| it.tone)
        {
            Some(Tone::Good) => format!("<mark class=\"good\">{part}</mark>"),
            Some(Tone::Bad) => format!("<mark class=\"bad\">{part}</mark>"),
            Some(_) => format!("<mark class=\"unsure\">{part}</mark>"),
            None => part,
        };
        let labels = underlines.iter().filter(|it| it.span.end == end && !it.label.is_empty());
        html.extend(labels.map(|it| format!("<sup>{}</sup>", escaped(&it.label))));
    }
    html
}
