//! The page of `audit`.

use super::facts::drawn_match;
use super::page::{Entry, folded, heading, note, page, paragraph};
use crate::diagnostic::{grouped, plural};
use crate::report::Style;
use crate::report::audit::{Audited, all_warnings, wording};
use crate::report::distance::statement;
use crate::report::markup::escaped;
use crate::report::why::tree;
use crate::session::{AuditReport, AuditStatus, Violation};
use crate::store::{Copies, Fact};
use crate::syntax::{Constant, abbreviated, joined};

/// The facts of a repair that are listed at once, and after a click.
const SHOWN: usize = 12;
const FOLDED: usize = 2_000;

const TERMS: &str = "A policy names something that must not be in the data, and a match is a case of it. A policy \
    passes if there is none, and is tolerated if deleting a few facts, as many as it allows, would remove them all.";

pub fn audit(file: &str, all: &[Audited]) -> String {
    let entry = |audited: &Audited| Entry {
        tone: wording::tone(audited.status()),
        status: wording::status(audited),
        name: wording::name(audited),
        gist: wording::gist(audited),
        details: audited.report().filter(|it| it.status() != AuditStatus::Pass).map(details),
    };
    let mut worst_first: Vec<&Audited> = all.iter().collect();
    worst_first.sort_by_key(|audited| wording::urgency(audited.status()));
    let entries: Vec<Entry> = worst_first.into_iter().map(entry).collect();
    page("audit", file, &wording::summary(all), &entries, &all_warnings(all), TERMS)
}

fn details(report: &AuditReport) -> String {
    let because = report.policy.because.iter().flat_map(|because| because.lines());
    let mut html: String =
        because.map(|line| format!("<p class=\"because\">{}</p>\n", escaped(line))).collect();
    if let Some(violation) = report.violation() {
        html += &(offenders(violation) + &witness(report, violation) + &heading("Repair"));
    }
    html += &paragraph(&wording::distance(report));
    if let Some((remedy, facts)) = report.remedy().zip(report.repair()) {
        html += &(paragraph(wording::repair_lead(remedy)) + &repair(report, facts));
    }
    if report.is_withheld() {
        html += &paragraph(&wording::withheld(report));
    }
    let place = report.place.as_ref().map(|place| format!(" The policy is at `{place}`."));
    html + &note((wording::notes(report) + &place.unwrap_or_default()).trim())
}

fn offenders(violation: &Violation) -> String {
    let answers = &violation.answers;
    if answers.columns.is_empty() {
        return String::new();
    }
    let header = answers.columns().map(|name| format!("<th>{}</th>", escaped(name)));
    let cell = |text| {
        let spelled = abbreviated(&Constant(text).to_string(), &answers.prefixes);
        format!("<td>{}</td>", escaped(&spelled))
    };
    let rows =
        answers.rows().map(|row| format!("<tr>{}</tr>\n", joined(row.into_iter().map(cell), "")));
    let table = format!(
        "<div class=\"scroll\"><table><tr>{}</tr>\n{}</table></div>\n",
        joined(header, ""),
        joined(rows, "")
    );
    heading(&wording::count_title(violation))
        + &table
        + &more(answers.count - answers.rows().count())
}

fn more(count: usize) -> String {
    if count == 0 { String::new() } else { note(&format!("… and {} more", grouped(count))) }
}

fn witness(report: &AuditReport, violation: &Violation) -> String {
    let facts: Vec<&Fact> = violation.witness.facts().collect();
    let repair = report.repair().into_iter().flatten().map(|(fact, _)| fact).collect();
    heading(wording::witness_title(violation))
        + &drawn_match(&facts, &repair, &report.prefixes)
        + &folded("Step by step", &tree(&violation.witness, &report.prefixes, Style::Plain))
}

fn repair(report: &AuditReport, facts: &[(Fact, Copies)]) -> String {
    let spelled = |fact| abbreviated(&statement(fact), &report.prefixes);
    let (first, rest) = facts.split_at(facts.len().min(SHOWN));
    let items =
        first.iter().map(|fact| format!("<li><code>{}</code></li>\n", escaped(&spelled(fact))));
    let list = format!("<ul class=\"repair\">\n{}</ul>\n", joined(items, ""));
    if rest.is_empty() {
        return list;
    }
    let next = &rest[..rest.len().min(FOLDED)];
    let lines = joined(next.iter().map(spelled), "\n");
    list + &folded(&plural(next.len(), "more line"), &lines) + &more(rest.len() - next.len())
}
