//! The classifier's suggestions and the fixes of warnings, as edits.
//!
//! The classifier checks a suggestion on its own form of the rules. An edit is offered only after the
//! edited text has been read and classified too.

use std::time::Duration;

use lsp_types::{CodeAction, CodeActionKind, TextEdit, WorkspaceEdit};

use super::analysis::Analysis;
use super::diagnostics::placed;
use super::names::{Kind, Symbol};
use super::verdicts::Judged;
use super::workspace::Buffer;
use crate::classify::Advice;
use crate::diagnostic::{Sources, Span, plural};
use crate::format::format;
use crate::program::Query;
use crate::report::brief;
use crate::session::{Draft, Verdict};
use crate::syntax::{Constant, Text, Token, joined, sole_token, tokens};

/// The time for checking one edit.
const PATIENCE: Duration = Duration::from_secs(2);

struct Fix {
    title: String,
    /// In order, and all in the document itself.
    edits: Vec<(Span, String)>,
    /// The query that it adds, if it leaves the untestable one as it is.
    added: Option<Query>,
}

/// Whether a selection touches a query's head or its cycle.
pub fn concerns(judged: &Judged, selection: Span) -> bool {
    let underlined = judged.judgement.diagnostics.iter().filter_map(|it| it.places().first());
    underlined.map(|(span, _)| *span).chain([judged.head]).any(|span| span.touches(selection))
}

pub fn quick_fixes(
    analysis: &Analysis,
    Judged { query, judgement, .. }: &Judged,
) -> Vec<CodeAction> {
    let warnings = judgement.diagnostics.iter().flat_map(|warning| placed(analysis, warning));
    let warnings: Vec<_> = warnings.map(|(_, warning)| warning).collect();
    let action = |advice: &Advice| {
        let fix = match advice {
            Advice::Drop { place, .. } => dropping(analysis, *place),
            Advice::Fix { variable, constant, place, .. } => {
                fixing(analysis, variable, constant, *place)
            }
            Advice::Approximate { .. } => approximating(analysis, query),
        }?;
        let verdict = verdict_after(analysis, query, &fix)?;
        let edits =
            fix.edits.into_iter().map(|(span, text)| TextEdit::new(analysis.range(span), text));
        Some(CodeAction {
            title: format!("{}, and is {verdict}", fix.title),
            kind: Some(CodeActionKind::QUICKFIX),
            diagnostics: Some(warnings.clone()),
            edit: Some(WorkspaceEdit::new([(analysis.buffer.uri.clone(), edits.collect())].into())),
            ..CodeAction::default()
        })
    };
    judgement.advice.iter().filter_map(action).collect()
}

/// The fixes that come with the warnings which a selection touches.
pub fn of_warnings(analysis: &Analysis, selection: Span) -> impl Iterator<Item = CodeAction> {
    analysis.draft.diagnostics.iter().filter_map(move |warning| {
        let fix = warning.offered_fix().filter(|fix| fix.place.touches(selection))?;
        let edit = TextEdit::new(analysis.range(fix.place), fix.text.clone());
        Some(CodeAction {
            title: fix.title.clone(),
            kind: Some(CodeActionKind::QUICKFIX),
            diagnostics: Some(placed(analysis, warning).map(|(_, warning)| warning).collect()),
            edit: Some(WorkspaceEdit::new([(analysis.buffer.uri.clone(), vec![edit])].into())),
            ..CodeAction::default()
        })
    })
}

/// Deletes a literal and one comma, and keeps the comments beside them.
fn dropping(analysis: &Analysis, literal: Span) -> Option<Fix> {
    let name = analysis.own_names().find(|name| name.span.touches(literal))?;
    let (source, statement) = (&analysis.own().source, name.statement);
    let space = |text: &str| text.len() - text.trim_start().len();
    let after = source.slice(Span::new(literal.end, statement.end));
    let (next, at) = tokens(after).find(|(token, _)| *token != Token::Comment)?;
    let deleted = if next == Token::Comma {
        let comma =
            Span::new(literal.end + at.start, literal.end + at.end + space(&after[at.end..]));
        [literal, comma]
    } else {
        let before = source.slice(Span::new(statement.start, literal.start));
        let (_, at) = tokens(before).filter(|(token, _)| *token != Token::Comment).last()?;
        // The line break after a comment must stay.
        let has_comment = !before[at.end..].trim().is_empty();
        let comma = Span::new(statement.start + at.start, statement.start + at.end);
        [comma, Span::new(if has_comment { literal.start } else { comma.end }, literal.end)]
    };
    let written = joined(source.slice(literal).split_whitespace(), " ");
    Some(Fix {
        title: format!("Drop `{written}`: the query then matches more"),
        edits: deleted.map(|span| (span, String::new())).into(),
        added: None,
    })
}

fn fixing(analysis: &Analysis, variable: &Text, constant: &str, rule: Span) -> Option<Fix> {
    let inside = analysis.own_names().find(|name| rule.range().contains(&name.span.start))?;
    let symbol = Symbol { kind: Kind::Variable(inside.statement), name: variable.clone() };
    let edits =
        analysis.names().of_symbol(&symbol).map(|it| (it.span, Constant(constant).to_string()));
    Some(Fix {
        title: format!("Fix `{variable}` to a constant: the query then asks about one place"),
        edits: edits.collect(),
        added: None,
    })
}

/// Adds the approximation at the end. A template keeps its relations apart from the program's.
fn approximating(analysis: &Analysis, query: &Query) -> Option<Fix> {
    let (program, own) = (&analysis.draft.program, &analysis.own().source);
    let found = analysis.draft.session().approximate(query, "", PATIENCE).ok()?;
    let stem = query.bare_name().map(|name| &*name.text);
    let stem = stem.filter(|stem| matches!(sole_token(stem), Some(Token::Word(_))));
    let name = format!("{}_acyclic", stem.unwrap_or("query"));
    // Inside the template, a relation with rules would lose its stored facts.
    let is_only_stored = |name: &str| program.entry(name).is_some_and(|entry| !entry.is_derived());
    if program.entry(&name).is_some() || !found.tables.iter().all(|it| is_only_stored(&it.name)) {
        return None;
    }
    let (goal, rules) = (&found.goal, found.rules.join("\n"));
    let newline = if own.text.contains("\r\n") { "\r\n" } else { "\n" };
    let text = format!(
        "% The α-acyclic approximation of {query}. Each of its matches is one of the original.{newline}\
         @template {name}({goal}) {{ {rules} }} @apply {name}({name})."
    );
    let text = format(&Sources::default().add("", &text)).ok()?.text;
    let gap = newline.repeat(if own.text.ends_with('\n') { 1 } else { 2 });
    let end = own.start + own.text.len();
    Some(Fix {
        title: format!(
            "Add the α-acyclic approximation ({}): `{name}` matches less",
            plural(found.rules.len(), "rule")
        ),
        edits: vec![(Span::new(end, end), gap + &text)],
        added: Some(Query::named(&name.into())),
    })
}

/// The verdict that a fix earns, if that is a testable one.
fn verdict_after(analysis: &Analysis, query: &Query, fix: &Fix) -> Option<String> {
    let mut text = analysis.buffer.text.to_string();
    for (span, new) in fix.edits.iter().rev() {
        text.replace_range(analysis.bytes(*span), new);
    }
    let edited = analysis.workspace.draft(&Buffer { text: text.into(), ..analysis.buffer.clone() });
    let query = match &fix.added {
        _ if edited.has_errors() => return None,
        Some(added) => added,
        None if query.bare_name().is_some() => query,
        None => {
            let place = |query: &Query| query.body.first().map(|literal| literal.span());
            asked(&edited).nth(asked(&analysis.draft).position(|it| place(it) == place(query))?)?
        }
    };
    let report = edited.session().check_unless(query, &analysis.stop.or_after(PATIENCE))?.ok()?;
    (report.verdict() == Verdict::Testable).then(|| brief::verdict(&report))
}

/// The queries that are rule bodies, in order.
fn asked(draft: &Draft) -> impl Iterator<Item = &Query> {
    draft.queries.iter().filter(|query| query.bare_name().is_none())
}
