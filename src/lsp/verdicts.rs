//! Each query's verdict. It is that of `mdl check`, or there is none.
//!
//! There is none while the program has an error, since the broken statement may be one of the
//! query's rules, and none where `mdl check` would have to open a data file.

use std::time::{Duration, Instant};

use lsp_types::{InlayHint, InlayHintTooltip, MarkupContent, MarkupKind};
use rustc_hash::FxHashMap;

use super::analysis::Analysis;
use super::names::{Kind, Role};
use crate::classify::{Advice, Finding};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::interrupt::Interrupt;
use crate::program::Query;
use crate::report::brief;
use crate::session::{CheckReport, Draft, Session};
use crate::syntax::RelationName;

/// A query that takes longer waits until the others are done.
const FIRST_TRY: Duration = Duration::from_millis(50);
/// Verdicts are handed over together, but held back for no longer than this.
const BATCH: Duration = Duration::from_millis(250);

/// What is kept of a report.
#[derive(Clone, Default)]
pub struct Judgement {
    /// A few words. There are none if the query has an error.
    pub label: String,
    /// In Markdown.
    pub summary: String,
    pub diagnostics: Vec<Diagnostic>,
    pub advice: Vec<Advice>,
}

/// A query of the document, judged.
#[derive(Clone)]
pub struct Judged {
    pub query: Query,
    /// What the verdict stands after.
    pub head: Span,
    pub judgement: Judgement,
}

impl Judged {
    pub fn hint(&self, analysis: &Analysis) -> Option<InlayHint> {
        let Judgement { label, summary, .. } = &self.judgement;
        let tooltip = MarkupContent { kind: MarkupKind::Markdown, value: summary.clone() };
        (!label.is_empty()).then(|| InlayHint {
            position: analysis.range(self.head).end,
            label: label.clone().into(),
            tooltip: Some(InlayHintTooltip::MarkupContent(tooltip)),
            padding_left: Some(true),
            padding_right: None,
            kind: None,
            text_edits: None,
            data: None,
        })
    }
}

/// Judges the queries of a document until it is stale. It delivers at least once, if it is not.
pub fn judge_all(analysis: &Analysis, mut deliver: impl FnMut(Vec<Judged>)) {
    if analysis.draft.has_errors() {
        return deliver(Vec::new());
    }
    let mut session = analysis.draft.session();
    let mut judged = |query: &Query, head, stop: &Interrupt| {
        let judgement = judge(analysis, &mut session, query, head, stop)?;
        Some(Judged { query: query.clone(), head, judgement })
    };
    let (mut batch, mut slow, mut since) = (Vec::new(), Vec::new(), Instant::now());
    for (query, head) in own_queries(analysis) {
        match judged(query, head, &analysis.stop.or_after(FIRST_TRY)) {
            Some(judged) => batch.push(judged),
            None if analysis.stop.is_raised() => return,
            None => slow.push((query, head)),
        }
        if since.elapsed() > BATCH {
            deliver(std::mem::take(&mut batch));
            since = Instant::now();
        }
    }
    deliver(batch);
    let slow = slow.into_iter().map_while(|(query, head)| judged(query, head, &analysis.stop));
    slow.for_each(|judged| deliver(vec![judged]));
}

/// The queries that the document itself defines or asks, each with its first head there.
fn own_queries(analysis: &Analysis) -> Vec<(&Query, Span)> {
    let mut heads = FxHashMap::default();
    for name in analysis.own_names() {
        if name.symbol.kind == Kind::Relation && name.role == Role::Derived {
            heads.entry(&name.symbol.name).or_insert(name.head);
        }
    }
    let placed = analysis.draft.queries.iter().filter_map(|query| {
        let head = query.bare_name().and_then(|name| heads.get(&name.text).copied());
        let written = Span::new(query.body.first()?.span().start, query.body.last()?.span().end);
        Some((query, head.unwrap_or(written)))
    });
    let mut placed: Vec<_> = placed.filter(|&(_, head)| analysis.is_own(head)).collect();
    placed.sort_by_key(|&(_, head)| head);
    placed.dedup_by(|(a, here), (b, there)| here == there && a.to_string() == b.to_string());
    placed
}

/// Judges a query of a program that has no errors, unless `stop` is raised first.
pub fn judge(
    analysis: &Analysis,
    session: &mut Session,
    query: &Query,
    head: Span,
    stop: &Interrupt,
) -> Option<Judgement> {
    let withheld = |label: &str, why: &str| {
        let (label, summary) = (format!("no verdict: {label}"), format!("**no verdict**\n\n{why}"));
        Some(Judgement { label, summary, ..Judgement::default() })
    };
    if borrows_prefixes(&analysis.draft) {
        return withheld(
            "declare the prefixes",
            "Some prefixes are left to an RDF file, which the editor does not read. So it cannot tell \
             which names are the same. Declare them with `@prefix`, or run `mdl check`.",
        );
    }
    if has_columns_in_data(&analysis.draft, query) {
        return withheld(
            "declare the columns",
            "Only the data can tell this relation's columns, and the editor reads no data. Declare \
             them with `@relation`.",
        );
    }
    Some(match session.check_unless(query, stop)? {
        Ok(report) => Judgement {
            label: brief::verdict(&report),
            summary: brief::summary(&report),
            diagnostics: underlines(analysis, &report, head),
            advice: match report.classification.finding {
                Finding::Untestable { explanation, .. } => explanation.advice,
                _ => Vec::new(),
            },
        },
        Err(error) => {
            let placed = |error: &Diagnostic| error.clone().or_label(head, "in this query");
            Judgement {
                diagnostics: error.diagnostics().iter().map(placed).collect(),
                ..Judgement::default()
            }
        }
    })
}

fn borrows_prefixes(draft: &Draft) -> bool {
    draft.files.iter().any(|file| !file.borrowed.is_empty())
}

/// Whether a query is a bare name of which nothing is known, though the data may have it.
fn has_columns_in_data(Draft { program, .. }: &Draft, query: &Query) -> bool {
    query.bare_name().and_then(|name| program.entry(&name.text)).is_some_and(|entry| {
        if entry.is_defined() { entry.arity.is_none() } else { program.has_unread_data() }
    })
}

/// For an untestable query, a warning for each stretch of its cycle. If the cycle is in other
/// files, the query's head has the warning.
fn underlines(analysis: &Analysis, report: &CheckReport, head: Span) -> Vec<Diagnostic> {
    let (sides, needs) = match &report.classification.finding {
        Finding::Untestable { explanation, .. } => (&explanation.sides[..], &explanation.needs[..]),
        Finding::Cycle(span) => (std::slice::from_ref(span), &[][..]),
        Finding::Testable(_) | Finding::Undecided(_) => return Vec::new(),
    };
    let own: Vec<Span> = sides.iter().copied().filter(|&side| analysis.is_own(side)).collect();
    let are_neighbours =
        |a: &Span, b: &Span| analysis.slice(Span::new(a.end, b.start)).trim() == ",";
    let stretches = own.chunk_by(are_neighbours);
    let stretches = stretches.map(|run| Span::new(run[0].start, run[run.len() - 1].end));

    let warning = |stretch| {
        let mut warning = Diagnostic::new(Code::CostUnbounded, brief::warning(report))
            .label(stretch, "")
            .hint("a test still runs, with no bound on its cost; `mdl check` has the proof");
        for (&side, number) in sides.iter().zip(1..).filter(|_| sides != [stretch]) {
            warning = warning.label(side, format!("side {number}"));
        }
        for (span, relation) in needs {
            warning =
                warning.label(*span, format!("the query needs `{}` here", RelationName(relation)));
        }
        warning
    };
    stretches.chain(own.is_empty().then_some(head)).map(warning).collect()
}
