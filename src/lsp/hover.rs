//! What a name is: its columns, the comment above its definition, and its class.

use std::ops::Range;
use std::time::Duration;

use lsp_types::{Hover, HoverContents, MarkedString, MarkupContent, MarkupKind, Position};

use super::abilities::Prose;
use super::analysis::Analysis;
use super::names::{Kind, Occurrence, Role};
use super::verdicts::{Judged, judge};
use crate::condition::Signature;
use crate::diagnostic::{Span, plural};
use crate::program::{Entry, Query, TRUE};
use crate::syntax::{Constant, Token, applied, in_context, joined, with_comments};

/// The time for classifying a relation that has no verdict yet, as one that is no query has not.
const PATIENCE: Duration = Duration::from_millis(500);

pub fn hover(analysis: &Analysis, position: Position, judged: &[Judged]) -> Option<Hover> {
    let Some(name) = analysis.name_at(position) else { return of_function(analysis, position) };
    let definitions = analysis.names().definitions(&name.symbol);
    let what = match name.symbol.kind {
        Kind::Relation => nature(analysis, name),
        Kind::Template => "A template.".to_owned(),
        Kind::Local(_) if definitions.first()?.role == Role::Parameter => {
            "A parameter of this template.".to_owned()
        }
        Kind::Local(_) => "Derived anew in each application of this template.".to_owned(),
        Kind::Constant | Kind::Variable(_) => return None,
    };
    let comment = definitions.iter().find_map(|it| comment_above(analysis, it.statement));
    let paragraphs = [what].into_iter().chain(comment).collect();
    Some(shown(
        analysis,
        name.span,
        signature(analysis, name),
        paragraphs,
        class(analysis, name, judged),
    ))
}

/// That of a function or a parameter.
fn of_function(analysis: &Analysis, position: Position) -> Option<Hover> {
    let (own, cursor) = (analysis.own(), analysis.cursor(position));
    let place =
        |at: &Range<usize>| Span::new(own.source.start + at.start, own.source.start + at.end);
    let mut previous = Token::Dot;
    in_context(&own.source.text, &own.borrowed).find_map(|(token, at)| {
        let follows_in = std::mem::replace(&mut previous, token) == Token::In;
        let (code, what) = match token {
            _ if !place(&at).touches(cursor) => return None,
            Token::Word(_) if !follows_in => return None,
            Token::Function(name) | Token::Word(name) => {
                Signature::named(name).map(|it| (it.usage.to_owned(), it.meaning))?
            }
            Token::Parameter(name) => {
                let value = analysis.draft.program.parameters.all().get(&name[1..])?;
                (format!("{name} = {}", Constant(value)), "A parameter, which `--param` may set.")
            }
            _ => return None,
        };
        Some(shown(analysis, place(&at), code, vec![what.to_owned()], None))
    })
}

fn shown(
    analysis: &Analysis,
    span: Span,
    signature: String,
    paragraphs: Vec<String>,
    class: Option<String>,
) -> Hover {
    let prose = analysis.workspace.editor.prose;
    let (signature, class) = match prose {
        Prose::Plain => (signature, class.map(|summary| summary.replacen("**", "", 2))),
        _ => {
            (format!("```mdl\n{signature}\n```"), class.map(|summary| format!("---\n\n{summary}")))
        }
    };
    let value = joined([signature].into_iter().chain(paragraphs).chain(class), "\n\n");
    let contents = match prose {
        Prose::Markdown => {
            HoverContents::Markup(MarkupContent { kind: MarkupKind::Markdown, value })
        }
        Prose::Plain => HoverContents::Markup(MarkupContent { kind: MarkupKind::PlainText, value }),
        Prose::Unlabelled => HoverContents::Scalar(MarkedString::String(value)),
    };
    Hover { contents, range: Some(analysis.range(span)) }
}

/// A name as it is written there, with its columns or parameters as far as they are known.
pub fn signature(analysis: &Analysis, name: &Occurrence) -> String {
    let (program, written) = (&analysis.draft.program, analysis.slice(name.span));
    match (name.symbol.kind, &name.symbol.name) {
        (Kind::Relation, name) if &**name == TRUE => applied(written, ["X"]),
        (Kind::Relation, name) if program.entry(name).is_some_and(|it| it.arity.is_some()) => {
            applied(written, Query::named(name).columns(program))
        }
        (Kind::Template, name) if let Some(template) = program.templates().get(name) => {
            applied(written, &template.parameters)
        }
        _ => format!("{written}(…)"),
    }
}

fn nature(analysis: &Analysis, Occurrence { symbol, .. }: &Occurrence) -> String {
    let (program, unknown) = (&analysis.draft.program, Entry::default());
    let entry = program.entry(&symbol.name).unwrap_or(&unknown);
    let rules = plural(entry.rules.len(), "rule");
    match entry {
        _ if &*symbol.name == TRUE => {
            "Built in: it holds of every constant in the database.".into()
        }
        Entry { path: Some((_, path)), .. } => format!("The path `{path}`."),
        Entry { stored: true, arity: None, .. } => {
            "Stored. Only the data can tell its columns, and the editor reads no data.".into()
        }
        Entry { stored: true, .. } if entry.is_derived() => {
            format!("Stored, and derived by {rules}.")
        }
        Entry { stored: true, .. } => "Stored.".into(),
        _ if entry.is_derived() => format!("Derived by {rules}."),
        _ if program.has_unread_data() => "Not defined here; the data may have it.".into(),
        _ => "Not declared, loaded or defined.".into(),
    }
}

fn class(analysis: &Analysis, name: &Occurrence, judged: &[Judged]) -> Option<String> {
    let (draft, text) = (&analysis.draft, &name.symbol.name);
    if name.symbol.kind != Kind::Relation || draft.has_errors() {
        return None;
    }
    let is_it = |it: &&Judged| it.query.bare_name().is_some_and(|name| name.text == *text);
    let judgement = judged.iter().find(is_it).map(|it| it.judgement.clone()).or_else(|| {
        draft.program.entry(text).filter(|entry| entry.is_derived())?;
        let stop = analysis.stop.or_after(PATIENCE);
        judge(analysis, &mut draft.session(), &Query::named(text), name.span, &stop)
    });
    judgement.map(|it| it.summary).filter(|summary| !summary.is_empty())
}

/// The comments on the lines directly above a statement, without their marks.
fn comment_above(analysis: &Analysis, statement: Span) -> Option<String> {
    let file = analysis.file(statement);
    let before = &file.source.text[..analysis.bytes(statement).start];
    let lexemes: Vec<_> = with_comments(before, &file.borrowed).collect();
    let (mut comments, mut next) = (Vec::new(), before.len());
    for (token, range) in lexemes.into_iter().rev() {
        let lead = before[..range.start].rsplit('\n').next().unwrap_or_default();
        let is_apart = before[range.end..next].matches('\n').count() > 1;
        if token != Token::Comment || is_apart || !lead.trim().is_empty() {
            break;
        }
        next = range.start;
        comments.push(&before[range]);
    }
    let lines = comments.iter().rev().flat_map(|comment| {
        let inside = comment.strip_prefix("/*").map_or(*comment, |it| it.trim_end_matches("*/"));
        inside.lines().map(|line| line.trim().trim_start_matches(['%', '/', '*']).trim_start())
    });
    Some(lines.collect::<Vec<_>>().join("\n").trim().to_owned()).filter(|text| !text.is_empty())
}
