//! An audit as a test runner would show it: a line for each policy, the failures, and a summary.

use unicode_width::UnicodeWidthStr;

use super::wording::tone;
use super::{Audited, all_warnings, wording};
use crate::report::answers::{Room, table};
use crate::report::distance::statement;
use crate::report::style::{Style, Tone, heading, listing, wrapped};
use crate::report::why::tree;
use crate::session::{AuditReport, AuditStatus, Policy};
use crate::syntax::{abbreviated, printable};

/// The width of the column of names. A long name pushes only its own line out.
pub fn name_width<'a>(policies: impl IntoIterator<Item = &'a Policy>) -> usize {
    const WIDEST: usize = 32;
    let widths = policies.into_iter().map(|policy| policy.query.to_string().width());
    widths.filter(|&width| width <= WIDEST).max().unwrap_or(0)
}

pub fn line(audited: &Audited, name_width: usize, style: Style) -> String {
    let (name, status) = (wording::name(audited), wording::status(audited));
    format!(
        "{}{}  {name}{}  {}\n",
        style.paint(tone(audited.status()), status),
        " ".repeat(AuditStatus::Tolerated.as_str().len() - status.len()),
        " ".repeat(name_width.saturating_sub(name.width())),
        style.paint(Tone::Faint, printable(&wording::gist(audited)))
    )
}

/// What follows the lines: all about each policy that failed or is not settled, and the summary.
pub fn closing(all: &[Audited], style: Style) -> String {
    let mut text = String::new();
    for audited in all {
        let Some(report) = audited.report() else { continue };
        if let status @ (AuditStatus::Fail | AuditStatus::Unknown) = report.status() {
            let place = report.place.as_ref().map(|place| format!(" ({})", printable(place)));
            let result = style.paint(tone(Some(status)), status.as_str())
                + &style.paint(Tone::Faint, place.unwrap_or_default());
            text += &format!("\n{}: {result}\n", style.paint(Tone::Strong, wording::name(audited)));
            text += &details(report, style);
        }
    }
    let worst = all.iter().map(Audited::status).min_by_key(|&status| wording::urgency(status));
    let has_doubts = all_warnings(all).iter().any(|warning| warning.kind().is_doubt());
    let overall = match worst.map_or(Tone::Good, tone) {
        Tone::Good if has_doubts => Tone::Unsure,
        overall => overall,
    };
    format!("{text}\n{}\n", style.paint(overall, wording::summary(all)))
}

pub(super) fn details(report: &AuditReport, style: Style) -> String {
    let because = report.policy.because.as_deref().unwrap_or_default();
    let mut text: String = because.lines().map(|line| wrapped(&printable(line), 2)).collect();
    if let Some(violation) = report.violation() {
        if !violation.answers.columns.is_empty() {
            text += &heading(&wording::count_title(violation), style);
            // Its first line is the table's own headline.
            let rows = table(&violation.answers, Room::ALL, style);
            text.extend(rows.lines().skip(1).map(|line| format!("  {line}\n")));
        }
        text += &heading(wording::witness_title(violation), style);
        let witness = tree(&violation.witness, &report.prefixes, style);
        text.extend(witness.lines().map(|line| format!("  {line}\n")));
        text += &heading("Repair", style);
    }
    text += &wrapped(&wording::distance(report), 2);
    if let Some((remedy, repair)) = report.remedy().zip(report.repair()) {
        let facts = repair.iter().map(|fact| abbreviated(&statement(fact), &report.prefixes));
        text += &(wrapped(wording::repair_lead(remedy), 2) + &listing(facts, "line"));
    }
    text + &wrapped(&wording::notes(report), 2) + &wrapped(&wording::withheld(report), 2)
}
