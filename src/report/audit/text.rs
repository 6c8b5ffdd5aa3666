//! An audit as a test runner would show it: a line for each policy, the failures, and a summary.

use unicode_width::UnicodeWidthStr;

use super::audited::{Audited, Grade, all_warnings};
use super::lists::{self, BRIEF, Deletion};
use super::{objection, wording};
use crate::diagnostic::{grouped, plural};
use crate::report::answers::{Room, grid};
use crate::report::style::{Style, Tone, heading, wrapped};
use crate::report::why::tree;
use crate::session::{AuditReport, Policy, Violation};
use crate::syntax::printable;

/// The width of the column of names. A long name pushes only its own line out.
pub fn name_width<'a>(policies: impl IntoIterator<Item = &'a Policy>) -> usize {
    const WIDEST: usize = 32;
    let widths = policies.into_iter().map(|policy| policy.query.to_string().width());
    widths.filter(|&width| width <= WIDEST).max().unwrap_or(0)
}

pub fn line(audited: &Audited, name_width: usize, style: Style) -> String {
    let (name, status) = (wording::name(audited), audited.grade().as_str());
    format!(
        "{}{}  {name}{}  {}\n",
        style.paint(audited.grade().tone(), status),
        " ".repeat(Grade::Tolerated.as_str().len() - status.len()),
        " ".repeat(name_width.saturating_sub(name.width())),
        style.paint(Tone::Faint, printable(&wording::gist(audited)))
    )
}

/// What follows the lines: all about each policy that failed or is not settled, and the summary.
pub fn closing(all: &[Audited], style: Style) -> String {
    let mut text = String::new();
    for audited in all {
        let Some(report) = audited.report() else { continue };
        if let grade @ (Grade::Fail | Grade::Unknown | Grade::Warn) = audited.grade() {
            let place =
                report.policy.place.as_ref().map(|it| format!(" ({})", printable(&it.to_string())));
            let result = style.paint(grade.tone(), grade.as_str())
                + &style.paint(Tone::Faint, place.unwrap_or_default());
            text += &format!("\n{}: {result}\n", style.paint(Tone::Strong, wording::name(audited)));
            text += &details(report, style);
        }
    }
    let worst = all.iter().map(Audited::grade).min();
    let has_doubts = all_warnings(all).iter().any(|warning| warning.kind().is_doubt());
    let overall = match worst.map_or(Tone::Good, Grade::tone) {
        Tone::Good if has_doubts => Tone::Unsure,
        overall => overall,
    };
    format!("{text}\n{}\n", style.paint(overall, wording::summary(all)))
}

pub(super) fn details(report: &AuditReport, style: Style) -> String {
    let because = report.policy.because.as_deref().unwrap_or_default();
    let mut text: String = because.lines().map(|line| wrapped(&printable(line), 2)).collect();
    text.extend(lists::waivers(report).iter().map(|waiver| wrapped(waiver, 2)));
    text.extend(objection::paragraphs(report).iter().map(|paragraph| wrapped(paragraph, 2)));
    if let Some(violation) = report.violation() {
        text += &offenders(report, violation, style);
        text += &heading(wording::witness_title(violation), style);
        text += &indented(&tree(&violation.witness, &report.prefixes, style));
        text += &heading("Repair", style);
    }
    text += &wrapped(&wording::distance(report), 2);
    if let Some(remedy) = report.remedy().filter(|remedy| remedy.repair.is_ok()) {
        text += &(wrapped(&wording::repair_lead(report, remedy), 2) + &repair(report, style));
    }
    text + &wrapped(&wording::notes(report), 2) + &wrapped(&wording::withheld(report), 2)
}

fn indented(text: &str) -> String {
    text.lines().map(|line| format!("  {line}\n")).collect()
}

fn offenders(report: &AuditReport, violation: &Violation, style: Style) -> String {
    let (answers, listed) = (&violation.answers, lists::answers(report, BRIEF));
    let messages = listed.iter().filter_map(|answer| lists::message(report, answer));
    let messages: String = messages.map(|it| format!("  {}\n", printable(&it))).collect();
    if answers.columns.is_empty() {
        return messages;
    }
    let lines = match answers.count - listed.len() {
        _ if messages.is_empty() => {
            let rows = Vec::from_iter(listed.iter().map(|answer| lists::cells(report, answer)));
            grid(answers, &rows, Room::ALL, style)
        }
        0 => messages,
        more => format!("{messages}  … and {} more\n", grouped(more)),
    };
    heading(&wording::count_title(report, violation), style) + &indented(&lines)
}

fn repair(report: &AuditReport, style: Style) -> String {
    const DELETIONS: usize = 25;
    const FURTHEST_COMMENT: usize = 60;
    let mut all = lists::deletions(report);
    let most = report.options.answers.map_or(DELETIONS, |asked| asked.max(DELETIONS));
    let listed: Vec<Deletion> = all.by_ref().take(most).collect();
    let widths = listed.iter().map(|deletion| deletion.statement.width());
    let column = widths.filter(|&width| width <= FURTHEST_COMMENT).max().unwrap_or(0);
    let line = |Deletion { statement, effect }: &Deletion| match effect {
        Some(effect) => {
            let gap = column.saturating_sub(statement.width());
            format!(
                "    {statement}{:gap$}  {}\n",
                "",
                style.paint(Tone::Faint, format!("% {effect}"))
            )
        }
        None => format!("    {statement}\n"),
    };
    let more = (all.len() > 0).then(|| format!("    … {}\n", plural(all.len(), "more line")));
    listed.iter().map(line).chain(more).collect()
}
