//! The report of `check` in the little room that an editor has.

use super::check::{fields, holding};
use super::style::relations;
use super::untestable::need;
use crate::classify::{Doubt, Finding};
use crate::session::{CheckReport, Presumption, Verdict};
use crate::syntax::abbreviated;

/// The verdict, with all that it depends on.
pub fn verdict(report: &CheckReport) -> String {
    let is_about_one = report.verdict() == Verdict::Testable && !report.candidate.is_empty();
    let about = if is_about_one { " for a given answer" } else { "" };
    let names = relations(&report.source.fillable);
    let condition = match report.presumption {
        Presumption::Nothing | Presumption::Empty { is_harmless: true } => String::new(),
        Presumption::Empty { .. } => format!(" if the data has no facts for {names}"),
        Presumption::Filled => format!(" if the data has facts for {names}"),
    };
    let held = if holding(report).is_some() { " with its negations held" } else { "" };
    abbreviated(&format!("{}{about}{held}{condition}", report.verdict().as_str()), &report.prefixes)
}

/// The head of the full report, in Markdown.
pub fn summary(report: &CheckReport) -> String {
    let mut text = format!("**{}**\n", verdict(report));
    for (label, value) in fields(report) {
        text += &format!("\n- {label}: {value}");
    }
    if let Finding::Undecided(Doubt::Outside(obstacle)) = &report.classification.finding
        && let Some(source) = report.texts.at(obstacle.span.start)
    {
        text += &format!("\n- where: `{}`; {}", source.slice(obstacle.span), obstacle.kind.label());
    }
    abbreviated(&text, &report.prefixes)
}

/// That a query is untestable, and why, in one line.
pub fn warning(report: &CheckReport) -> String {
    let why = match &report.classification.finding {
        Finding::Untestable { explanation, .. } => need(explanation),
        _ => "The query asks for a cycle of any length.".to_owned(),
    };
    abbreviated(&format!("`{}` is {}. {why}", report.query, verdict(report)), &report.prefixes)
}
