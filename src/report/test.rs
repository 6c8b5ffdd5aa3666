//! The report of a test, for a reader who has not read the paper.

use super::anchors::anchors;
use super::derivation::tree;
use super::provisos;
use super::style::{Style, Tone, listing, percent, wrapped};
use crate::diagnostic::{grouped, plural};
use crate::eval::{Derivation, Reason, Step};
use crate::session::{TestReport, Tested};
use crate::syntax::abbreviated;
use crate::tester::{Bound, Method, Strategy};

pub fn text(report: &TestReport, style: Style) -> String {
    abbreviated(&in_full(report, style), &report.prefixes)
}

fn in_full(report: &TestReport, style: Style) -> String {
    let (tone, body) = match &report.result {
        Tested::Match(derivation, _) => (Tone::Bad, matched(report, derivation, style)),
        Tested::NoMatch if report.has_doubts => (
            Tone::Unsure,
            wrapped(
                "An exact search ended without a match. But some values may not have been read as they are \
                 meant, as the warnings say; `audit` tries the other readings.",
                2,
            ),
        ),
        Tested::NoMatch => (
            Tone::Good,
            wrapped(
                "The query is false. This is certain: an exact search ended without a match.",
                2,
            ),
        ),
        Tested::Close(bound) => (Tone::Good, close(report, bound)),
        Tested::Inconclusive(bound) => (Tone::Unsure, inconclusive(report, bound.as_ref())),
    };
    let mut text = style.headline(&report.query, tone, report.outcome().as_str()) + &body;
    if let Some(estimate) = &report.estimate {
        text += &super::estimate::text(estimate, report.options.confidence, &report.provisos);
    }
    if report.estimate.is_some()
        || matches!(report.result, Tested::Close(_) | Tested::Inconclusive(Some(_)))
        || report.is_lasting
    {
        text += &provisos::text(&report.provisos);
    }
    if let Some(rules) = &report.rewriting {
        text +=
            &wrapped("It was tested through these acyclic rules, which are equivalent to it:", 2);
        text += &listing(rules.rules.iter().map(|rule| rules.show(rule)), "rule");
    }
    text + "  " + &style.paint(Tone::Faint, cost(report)) + "\n"
}

fn matched(report: &TestReport, derivation: &Derivation, style: Style) -> String {
    let is_question = |step: &Step| matches!(step.reason, Reason::Absent | Reason::Aggregate);
    let has_questions = derivation.steps.iter().any(is_question);
    let others =
        if has_questions { ", and by what the whole database says of the other tips" } else { "" };
    let lead = match derivation.facts().count() {
        0 if !has_questions => {
            "The query is true on every database, so no deletion helps:".to_owned()
        }
        _ if report.is_lasting && !report.provisos.might_help.is_empty() => {
            "The query is true, by a match that has no fact of its own that may be deleted:"
                .to_owned()
        }
        _ if report.is_lasting => {
            "The query is true without any fact that may be deleted, so no deletion helps:"
                .to_owned()
        }
        1 if has_questions => {
            format!("The query is true, by the stored fact in this derivation{others}:")
        }
        1 => "The query is true, by the stored fact at the tip of this derivation:".to_owned(),
        facts => format!(
            "The query is true, by the {} stored facts at the tips of this derivation{others}:",
            grouped(facts)
        ),
    };
    format!("{}\n{}\n", wrapped(&lead, 2), tree(derivation, &report.prefixes, style))
}

/// "Deleting at most … would remove every match."
fn claim(report: &TestReport, bound: &Bound) -> String {
    let sure = match bound.by {
        Method::Size if report.has_doubts => {
            "If the values were read as they are meant,".to_owned()
        }
        Method::Size => "It is certain that".to_owned(),
        _ => format!("With {} confidence,", percent(report.options.confidence)),
    };
    let share = percent(bound.deletions.as_f64() / report.size.as_f64());
    match bound.deletions.0 {
        0 => format!("{sure} there is no match at all."),
        deletions => format!(
            "{sure} deleting at most {} of the {} ({share}) would remove {}.",
            grouped(deletions),
            plural(report.size, "fact"),
            provisos::removed(&report.provisos)
        ),
    }
}

fn evidence(bound: &Bound) -> String {
    match (&bound.anchors, bound.by) {
        (Some(set), Method::Size) => format!("Every match needs {}.", anchors(set)),
        (Some(set), _) => format!(
            "Every match needs {}, and none of {} among them led to one.",
            anchors(set),
            plural(bound.samples, "random draw")
        ),
        (None, Method::Walks) => format!("{} found none.", plural(bound.samples, "random walk")),
        (None, Method::Cuts) => format!(
            "Short searches split the data into a side where matches could start and a side where they \
             could end, and {} show that few facts lead from one to the other.",
            plural(bound.samples, "random draw")
        ),
        (None, _) => {
            format!("{} of the random tree search found none.", plural(bound.samples, "try"))
        }
    }
}

fn close(report: &TestReport, bound: &Bound) -> String {
    let caveat = if bound.by == Method::Size
        && bound.anchors.as_ref().is_some_and(|set| set.is_local)
    {
        "This says little: a query that starts at one constant is nearly always close, true or not. \
         `audit` goes on to the exact answer."
    } else {
        "There may still be a few matches; `audit` goes on to the exact answer."
    };
    wrapped(&format!("No match was found. {}", claim(report, bound)), 2)
        + &wrapped(&format!("{} {caveat}", evidence(bound)), 2)
}

fn inconclusive(report: &TestReport, bound: Option<&Bound>) -> String {
    let epsilon = report.options.epsilon;
    let why = if report.interrupted { "The run was interrupted" } else { "The probes ran out" };
    let mut text =
        format!("{why} with no match found, and no guarantee earned for epsilon = {epsilon}.");
    let mut advice = vec!["raise `--max-probes`".to_owned()];
    match bound.and_then(|bound| Some((bound, supported_epsilon(report, bound)?))) {
        Some((bound, supported)) => {
            text += &format!(" {} {}", claim(report, bound), evidence(bound));
            advice.push(format!("settle for `--epsilon {supported}`"));
        }
        None => advice.push("raise `--epsilon`".to_owned()),
    }
    if report.options.strategy == Strategy::Plan {
        advice.push("use `--strategy auto`, which needs far fewer probes on most data".to_owned());
    }
    wrapped(&text, 2)
        + &wrapped(
            &format!("You can {}, or ask `eval` for the exact answer.", advice.join(", ")),
            2,
        )
}

/// The least ε, to two digits, for which a bound means "close"; `None` if there is none.
pub(super) fn supported_epsilon(report: &TestReport, bound: &Bound) -> Option<f64> {
    let share = (bound.deletions.as_f64() + 1.0) / report.size.as_f64();
    let scale = 10f64.powi(1 - share.log10().floor() as i32);
    Some((share * scale).ceil() / scale).filter(|&epsilon| epsilon < 1.0)
}

fn cost(report: &TestReport) -> String {
    let trips = match report.round_trips {
        0 => String::new(),
        trips => format!(" in {}", plural(trips, "round trip")),
    };
    let (probes, facts) = (plural(report.probes, "probe"), plural(report.size, "fact"));
    let more = match &report.estimate {
        Some(estimate) => format!(", and {} for the estimate,", grouped(estimate.probes)),
        None => String::new(),
    };
    format!(
        "{probes}{trips}{more} on {facts}; by {}; seed {}",
        report.method().as_str(),
        report.seed
    )
}
