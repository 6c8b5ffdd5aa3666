//! The page of `audit`.

use super::facts::drawn_match;
use super::page::{Entry, folded, heading, note, page, paragraph, preformatted};
use crate::diagnostic::{grouped, plural};
use crate::report::Style;
use crate::report::audit::lists::{self, Deletion};
use crate::report::audit::{Audited, Grade, all_warnings, objection, wording};
use crate::report::markup::escaped;
use crate::report::why::tree;
use crate::session::{AuditReport, Violation};
use crate::syntax::{Text, joined};

/// The items of a list that show before a click.
const SHOWN: usize = 12;

/// The answers and the deletions that are listed, unless a number is asked for.
const ANSWERS: usize = 1_000;
const DELETIONS: usize = 2_000;

const TERMS: &str = "A policy names something that must not be in the data, and a match is a case of it. A policy \
    passes if there is none, and is tolerated if deleting a few facts, as many as it allows, would remove them all.";

pub fn audit(file: &str, all: &[Audited]) -> String {
    let entry = |audited: &Audited| Entry {
        tone: audited.grade().tone(),
        status: audited.grade().as_str(),
        name: wording::name(audited),
        gist: wording::gist(audited),
        details: audited
            .report()
            .filter(|it| Grade::of(it) != Grade::Pass || !lists::waivers(it).is_empty())
            .map(details),
    };
    let mut worst_first: Vec<&Audited> = all.iter().collect();
    worst_first.sort_by_key(|audited| audited.grade());
    let entries: Vec<Entry> = worst_first.into_iter().map(entry).collect();
    page("audit", file, &wording::summary(all), &entries, &all_warnings(all), TERMS)
}

fn details(report: &AuditReport) -> String {
    let because = report.policy.because.iter().flat_map(|because| because.lines());
    let mut html: String =
        because.map(|line| format!("<p class=\"because\">{}</p>\n", escaped(line))).collect();
    html.extend(lists::waivers(report).iter().map(|waiver| paragraph(waiver)));
    html.extend(objection::paragraphs(report).iter().map(|text| paragraph(text)));
    if let Some(violation) = report.violation() {
        html += &(offenders(report, violation) + &witness(report, violation) + &heading("Repair"));
    }
    html += &paragraph(&wording::distance(report));
    if let Some(remedy) = report.remedy().filter(|remedy| remedy.repair.is_ok()) {
        html += &(paragraph(&wording::repair_lead(report, remedy)) + &repair(report));
    }
    if report.is_withheld() {
        html += &paragraph(&wording::withheld(report));
    }
    let place = report.policy.place.as_ref().map(|place| format!(" The policy is at `{place}`."));
    html + &note((wording::notes(report) + &place.unwrap_or_default()).trim())
}

fn offenders(report: &AuditReport, violation: &Violation) -> String {
    let (answers, listed) = (&violation.answers, lists::answers(report, ANSWERS));
    let message = |answer: &Vec<Text>| lists::message(report, answer).map(|it| escaped(&it));
    if answers.columns.is_empty() {
        return listed.iter().filter_map(message).map(|it| format!("<p>{it}</p>\n")).collect();
    }
    let row = |tag: &str, cells: &mut dyn Iterator<Item = &str>| {
        let cells = cells.map(|cell| format!("<{tag}>{}</{tag}>", escaped(cell)));
        format!("<tr>{}</tr>\n", joined(cells, ""))
    };
    let list = |listed: &[Vec<Text>]| match report.policy.message {
        Some(_) => {
            let items = listed.iter().filter_map(message).map(|it| format!("<li>{it}</li>\n"));
            format!("<ul class=\"offenders\">\n{}</ul>\n", joined(items, ""))
        }
        None => {
            let header = row("th", &mut answers.headings.iter().map(|name| &**name));
            let rows = listed.iter().map(|answer| lists::cells(report, answer));
            let rows = rows.map(|cells| row("td", &mut cells.iter().map(String::as_str)));
            format!("<div class=\"scroll\"><table>{header}{}</table></div>\n", joined(rows, ""))
        }
    };
    heading(&wording::count_title(report, violation))
        + &with_rest_folded(listed, "more answer", list)
        + &more(answers.count - listed.len())
}

/// The first few items, and the others behind a click.
fn with_rest_folded<T>(items: &[T], noun: &str, list: impl Fn(&[T]) -> String) -> String {
    match items.split_at(items.len().min(SHOWN)) {
        ([], _) => String::new(),
        (first, []) => list(first),
        (first, rest) => list(first) + &folded(&plural(rest.len(), noun), &list(rest)),
    }
}

fn more(count: usize) -> String {
    if count == 0 { String::new() } else { note(&format!("… and {} more", grouped(count))) }
}

fn witness(report: &AuditReport, violation: &Violation) -> String {
    let AuditReport { prefixes, labels, .. } = report;
    let repair = report.repair().into_iter().flatten().map(|(fact, _)| fact).collect();
    heading(wording::witness_title(violation))
        + &drawn_match(&violation.witness.drawn_facts(), &repair, prefixes, labels)
        + &folded("Step by step", &preformatted(&tree(&violation.witness, prefixes, Style::Plain)))
}

fn repair(report: &AuditReport) -> String {
    let mut all = lists::deletions(report);
    let most = report.options.answers.map_or(DELETIONS, |asked| asked.max(DELETIONS));
    let listed: Vec<Deletion> = all.by_ref().take(most).collect();
    let item = |Deletion { statement, effect }: &Deletion| {
        let effect = effect.as_ref().map(|effect| format!(" <span class=\"note\">{effect}</span>"));
        format!("<li><code>{}</code>{}</li>\n", escaped(statement), effect.unwrap_or_default())
    };
    let list = |listed: &[Deletion]| {
        format!("<ul class=\"repair\">\n{}</ul>\n", joined(listed.iter().map(item), ""))
    };
    with_rest_folded(&listed, "more line", list) + &more(all.len())
}
