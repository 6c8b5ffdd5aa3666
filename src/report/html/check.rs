//! The page of `check`.

use super::excerpt::{Underline, excerpt};
use super::page::{Entry, folded, heading, note, page, paragraph, preformatted};
use super::svg::drawing;
use crate::classify::{Doubt, Finding};
use crate::diagnostic::{Span, grouped, plural};
use crate::report::check::{holding, presumption, text};
use crate::report::figure::Figure;
use crate::report::{Style, Tone, warnings};
use crate::session::{CheckReport, Verdict};
use crate::syntax::{Constant, joined};

/// The room for a drawing beside the source.
const WIDTH: f64 = 480.0;

/// A figure with more edges than this would be a thicket.
const MOST_EDGES: usize = 80;

const TERMS: &str = "A query is testable if a sample whose size does not grow with the data can tell whether \
    its matches are widespread. `test`, `audit` and `eval` run on every query, testable or not.";

pub fn check(file: &str, reports: &[CheckReport]) -> String {
    let verdicts = [Verdict::Untestable, Verdict::Undecided, Verdict::Testable];
    let counts = verdicts.into_iter().filter_map(|verdict| {
        let count = reports.iter().filter(|report| report.verdict() == verdict).count();
        (count > 0).then(|| format!("{} {}", grouped(count), verdict.as_str()))
    });
    let warnings = warnings::distinct(reports.iter().flat_map(|report| &report.warnings));
    let headline = format!("{}: {}", plural(reports.len(), "query"), joined(counts, ", "))
        + &warnings::tally(&warnings);
    page("check", file, &headline, &Vec::from_iter(reports.iter().map(entry)), &warnings, TERMS)
}

fn entry(report: &CheckReport) -> Entry {
    let (tone, gist) = match report.verdict() {
        Verdict::Testable => (Tone::Good, "a sample of a fixed size is enough, on any data"),
        Verdict::Untestable => {
            (Tone::Bad, "on some data, a sample of a fixed size misses widespread matches")
        }
        Verdict::Undecided => {
            (Tone::Unsure, "it is not known whether a sample of a fixed size is enough")
        }
    };
    let (meaning, underlines) = explained(report);
    // A query that is only a name has said all that it has to in the heading.
    let is_heading = |span: &Span| {
        report.texts.at(span.start).is_some_and(|source| source.slice(*span) == report.query)
    };
    let rules = report.source.rules.iter().map(|rule| rule.span).filter(|it| !is_heading(it));
    let source = heading("The query") + &excerpt(rules, &underlines, &report.texts);
    let details = paragraph(&meaning)
        + &note(&scope(report))
        + &format!("<div class=\"beside\"><div>\n{source}</div>{}</div>\n", figure(report))
        + &folded("The full report", &preformatted(&text(report, Style::Plain)));
    let (status, name) = (report.verdict().as_str(), report.query.clone());
    Entry { tone, status, name, gist: gist.to_owned(), details: Some(details) }
}

/// What the verdict is about, where that is not simply the query on any data.
fn scope(report: &CheckReport) -> String {
    let mut sentences = Vec::new();
    if !report.candidate.is_empty() {
        let given = joined(report.candidate.iter().map(|constant| Constant(constant)), ", ");
        sentences.push(format!("The verdict is about testing one given answer, here `{given}`."));
    }
    sentences.extend(presumption(report).map(|presumption| format!("It takes {presumption}.")));
    sentences.extend(holding(report).map(|holding| format!("It holds {holding}.")));
    if !report.fixed.is_empty() {
        sentences.push("It takes no account of `@fixed`.".to_owned());
    }
    sentences.join(" ")
}

/// What the verdict means, and the places in the source that it is about.
fn explained(report: &CheckReport) -> (String, Vec<Underline>) {
    let plain = |span: Span| Underline { span, tone: Tone::Bad, label: String::new() };
    match &report.classification.finding {
        Finding::Testable(testable) if testable.is_always_true => {
            ("It is true on every database, so it needs no test.".to_owned(), Vec::new())
        }
        Finding::Testable(_) if report.classification.is_always_false() => {
            ("It is false on every database, so it needs no test.".to_owned(), Vec::new())
        }
        Finding::Testable(testable) => (
            "A test can follow this query from one random fact to the next. It draws the facts for what is \
             underlined."
                .to_owned(),
            (testable.plan.steps.iter())
                .map(|rule| Underline { tone: Tone::Good, ..plain(rule.step.span) })
                .collect(),
        ),
        Finding::Untestable { explanation, .. } => (
            "What is underlined must close up in a cycle. A test can follow a fact to a random neighbour, but \
             it cannot aim for the one that leads back. So matches can be everywhere, and still hard to sample."
                .to_owned(),
            (1..)
                .zip(&explanation.sides)
                .map(|(side, &span)| Underline { label: format!("side {side}"), ..plain(span) })
                .collect(),
        ),
        Finding::Cycle(span) => (
            "What is underlined asks for a cycle of any length. Data can be full of long cycles, of which a \
             small sample sees none."
                .to_owned(),
            vec![plain(*span)],
        ),
        Finding::Undecided(Doubt::Outside(obstacle)) => (
            format!("There is no verdict, because {}.", obstacle.kind.summary()),
            vec![Underline { tone: Tone::Unsure, ..plain(obstacle.span) }],
        ),
        Finding::Undecided(_) => {
            ("Neither a plan for a test was found, nor a proof that there is none.".to_owned(), Vec::new())
        }
    }
}

fn figure(report: &CheckReport) -> String {
    let figure = Figure::of_check(report);
    let (title, legend) = match report.certificate() {
        None => (
            "The plan",
            "Each arrow draws a random fact. A test that reaches ✓ on all its branches has a match.",
        ),
        Some(certificate) if certificate.colouring.is_some() => (
            "The proof",
            "On these facts the query is true, but only by a match that closes up through all the colours.",
        ),
        Some(_) => {
            ("The proof", "On these facts the query is true, but only by a match with a cycle.")
        }
    };
    let content = match figure.edges.len() {
        0 => return String::new(),
        1..=MOST_EDGES => drawing(&figure, WIDTH, legend) + &note(legend),
        _ => note("It is too large to draw here. `check --dot` draws it for Graphviz."),
    };
    format!("<div>\n{}{content}</div>", heading(title))
}
