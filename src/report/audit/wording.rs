//! What an audit says, in sentences that the terminal, JUnit and the page share. Code is in backquotes.

use super::audited::{Audited, Grade, all_warnings};
use super::objection;
use crate::diagnostic::{Diagnostic, grouped, plural};
use crate::report::style::percent;
use crate::report::{provisos, warnings};
use crate::session::{
    AuditReport, AuditStatus, Ceiling, Evidence, Exempt, NoRepair, Remedy, Violation,
};
use crate::store::{Copies, Fact};
use crate::syntax::{abbreviated, joined};

pub fn name(audited: &Audited) -> String {
    let name = audited.policy().query.to_string();
    audited.report().map_or_else(|| name.clone(), |it| abbreviated(&name, &it.prefixes))
}

/// "3 policies: 1 failed, 2 passed; 1 warning (W302)"
pub fn summary(all: &[Audited]) -> String {
    let mut grades: Vec<Grade> = all.iter().map(Audited::grade).collect();
    grades.sort_unstable();
    let counts = grades.chunk_by(Grade::eq).map(|same| {
        let word = match same[0] {
            Grade::Error => "with an error",
            Grade::Fail => "failed",
            Grade::Unknown => "unknown",
            Grade::Warn => "warned",
            Grade::Tolerated => "tolerated",
            Grade::Pass => "passed",
        };
        format!("{} {word}", grouped(same.len()))
    });
    let warned = warnings::tally(&all_warnings(all));
    format!("{}: {}{warned}", plural(all.len(), "policy"), joined(counts, ", "))
}

/// The result in a few words.
pub fn gist(audited: &Audited) -> String {
    match audited {
        Audited::Report(report) if report.is_withheld() => {
            outcome(report) + &left_out(report) + &warnings::tally(&doubts(report))
        }
        Audited::Report(report) => {
            objection::gist(report).to_owned() + &outcome(report) + &left_out(report)
        }
        Audited::Error(_, why) => why.clone(),
    }
}

/// What ends a gist: "; 12 in the baseline, 2 waived".
fn left_out(report: &AuditReport) -> String {
    let Exempt::Counted(tally) = &report.exempt else { return String::new() };
    let counts = [(tally.known, "in the baseline"), (tally.waived, "waived")].into_iter();
    let counts =
        counts.filter(|it| it.0 > 0).map(|(count, how)| format!("{} {how}", grouped(count)));
    let counts = joined(counts, ", ");
    if counts.is_empty() { counts } else { format!("; {counts}") }
}

/// A word for matches or answers, narrowed to those that count against the policy.
fn counting(report: &AuditReport, noun: &str) -> String {
    match &report.exempt {
        Exempt::Nothing => noun.to_owned(),
        Exempt::Counted(tally) if tally.known + tally.waived == 0 => noun.to_owned(),
        _ if report.policy.known.is_some() => format!("new {noun}"),
        _ => format!("unwaived {noun}"),
    }
}

/// What a repair removes, if it leaves none of them or if it may make others.
fn removed(report: &AuditReport, leaves_none: bool) -> String {
    match leaves_none {
        true => format!("every {}", counting(report, "match")),
        false => format!("the present {}", counting(report, "matches")),
    }
}

fn doubts(report: &AuditReport) -> Vec<&Diagnostic> {
    report.warnings.iter().filter(|warning| warning.kind().is_doubt()).collect()
}

/// Why a strict audit does not pass a policy that it otherwise would.
pub fn withheld(report: &AuditReport) -> String {
    if !report.is_withheld() {
        return String::new();
    }
    "But the data or the rules may not be what was meant, and a strict audit passes nothing until the \
     warnings about that are settled."
        .to_owned()
}

fn outcome(report: &AuditReport) -> String {
    let a_match = counting(report, "match");
    let found = match &report.evidence {
        Evidence::NoMatch => return format!("no {a_match}"),
        Evidence::NotFound(ceiling) if telling(report, *ceiling).is_none() => {
            return format!("no {a_match} found before {}", ending(report));
        }
        Evidence::NotFound(_) => format!("no {a_match} found"),
        Evidence::Match(violation) => count(report, violation),
    };
    let is_only_by_questions =
        report.remedy().is_some_and(|it| it.repair == Err(NoRepair::OnlyByQuestions));
    let deletions = match (report.lower(), report.upper()) {
        (None, _) => return format!("{found}; no deletion helps"),
        (Some(Copies::ONE), None) if is_only_by_questions && report.policy.tolerate == 0.0 => {
            return format!("{found}; no repair");
        }
        (Some(lower), None) => format!("at least {}", plural(lower, "fact")),
        (Some(lower), Some(Ceiling { deletions: upper, .. })) => match lower {
            Copies::ZERO => format!("at most {}", plural(upper, "fact")),
            _ if lower == upper => plural(upper, "fact"),
            _ => format!("{} to {}", grouped(lower), plural(upper, "fact")),
        },
    };
    let mut text = format!("{found}; {deletions} to delete");
    if let Some(confidence) = report.confidence() {
        text += &format!(" ({} confidence)", percent(confidence));
    }
    if report.policy.tolerate > 0.0 {
        text += &format!("; {} tolerated", grouped(report.allowance()));
    }
    if report.remedy().is_some_and(|remedy| remedy.matches_remain == Some(true)) {
        text += "; that repair makes new matches";
    }
    text
}

/// "2 answers", or for a query without columns "a match".
fn count(report: &AuditReport, Violation { answers, is_count_exact, .. }: &Violation) -> String {
    let counted = plural(answers.count, &counting(report, "answer"));
    match is_count_exact {
        _ if answers.columns.is_empty() => "a match".to_owned(),
        true => counted,
        false => format!("at least {counted}"),
    }
}

pub fn count_title(report: &AuditReport, violation: &Violation) -> String {
    count(report, violation).replacen("at least", "At least", 1)
}

pub fn witness_title(violation: &Violation) -> &'static str {
    match violation.answers.count {
        _ if violation.answers.columns.is_empty() => "How it matches",
        1 if violation.is_count_exact => "How it comes about",
        _ => "How one of them comes about",
    }
}

fn ending(report: &AuditReport) -> String {
    match report.interrupted {
        true => "the run was interrupted".to_owned(),
        false => format!("the budget of {} s ended", report.options.budget.as_secs_f64()),
    }
}

/// What is known of the distance, and how that compares with what the policy tolerates.
pub fn distance(report: &AuditReport) -> String {
    let a_match = counting(report, "match");
    let mut text = match (&report.evidence, report.remedy()) {
        (Evidence::NoMatch, _) => return format!("An exact search found no {a_match}."),
        (Evidence::NotFound(ceiling), _) => {
            let bound = telling(report, *ceiling).map(|it| enough(report, it)).unwrap_or_default();
            format!("No {a_match} was found, but there may be some. {bound}")
        }
        (Evidence::Match(_), None) => {
            return "No deletion helps: one match uses no fact that a repair may delete."
                .to_owned();
        }
        (Evidence::Match(_), Some(remedy)) => needed(report, remedy),
    };
    if report.policy.tolerate > 0.0 {
        text += &format!(
            " The policy tolerates {} of the facts, which here is {}.",
            percent(report.policy.tolerate),
            plural(report.allowance(), "deletion")
        );
    }
    if report.status() == AuditStatus::Unknown
        && !report.is_withheld()
        && report.objection.is_none()
    {
        let is_small = report.upper().is_some_and(|it| it.deletions <= report.allowance());
        if is_small && report.allowance() > Copies::ZERO {
            text += " But here a deletion can make new matches, and no repair was found that leaves none.";
        }
        text += &match report.interrupted || report.time >= report.options.budget {
            true => format!(" It was not settled when {}.", ending(report)),
            false => " It was not settled.".to_owned(),
        };
        text += if report.interrupted { "" } else { " A larger `--budget` may settle it." };
    }
    text.replace("  ", " ").trim_end().to_owned()
}

/// That deleting everything would do is not worth saying.
fn telling(report: &AuditReport, ceiling: Option<Ceiling>) -> Option<Ceiling> {
    ceiling.filter(|ceiling| ceiling.deletions < report.size)
}

fn of_all(report: &AuditReport, copies: Copies) -> String {
    // A repair that was tried for real may delete facts that the size does not count.
    let is_counted = |(fact, _): &(Fact, Copies)| !report.provisos.spared.contains(&fact.relation);
    if !report.repair().unwrap_or_default().iter().all(is_counted) {
        return plural(copies, "fact");
    }
    let share = percent(copies.as_f64() / report.size.as_f64());
    format!("{} of the {} ({share})", grouped(copies), plural(report.size, "fact"))
}

fn enough(report: &AuditReport, Ceiling { deletions, is_sampled }: Ceiling) -> String {
    let sure = match is_sampled {
        true => format!("With {} confidence,", percent(report.options.confidence)),
        false => "It is certain that".to_owned(),
    };
    match deletions {
        Copies::ZERO => format!("{sure} there is none."),
        _ => format!(
            "{sure} deleting at most {} would remove {}.",
            of_all(report, deletions),
            removed(report, report.provisos.held.is_empty())
        ),
    }
}

fn needed(report: &AuditReport, remedy: &Remedy) -> String {
    let at_least = format!("It takes at least {}", plural(remedy.lower, "deletion"));
    let (Some(upper), Ok(_)) = (remedy.upper, &remedy.repair) else {
        let why = match remedy.repair {
            Err(NoRepair::OnlyByQuestions) => {
                "One match has no fact of its own that may be deleted, and no repair was found"
            }
            Err(NoRepair::Disproved) => "The repair that was found makes new matches",
            _ => "The run ended before it had found and checked a repair",
        };
        let bound = remedy.upper.map(|upper| enough(report, upper)).unwrap_or_default();
        return format!("{why}. {at_least}. {bound}");
    };
    let removes = removed(report, remedy.matches_remain != Some(true));
    let deleting = format!("Deleting {} removes {removes}", of_all(report, upper.deletions));
    match remedy.held_lower {
        _ if remedy.lower == upper.deletions => format!("{deleting}, and no fewer will."),
        Some(held) => format!(
            "{deleting}. {at_least}, and {} if negations and aggregates are held at their present values.",
            grouped(held)
        ),
        None if remedy.was_tried_for_real => format!("{deleting}. {at_least}."),
        None => format!("{deleting}. {at_least}; `distance` looks longer for a smaller repair."),
    }
}

/// What stands before the facts of a repair.
pub fn repair_lead(report: &AuditReport, remedy: &Remedy) -> String {
    let delete = match remedy.matches_remain {
        Some(true) => {
            return "Deleting these makes new matches, as exact evaluation has found:".to_owned();
        }
        _ if remedy.is_partial => "Delete these copies, and keep any others",
        _ => "Delete these",
    };
    let a_match = counting(report, "match");
    format!("{delete}. Exact evaluation has checked that this leaves no {a_match}:")
}

/// How to read the numbers beside the facts of a repair, or why there are none.
fn clearing(report: &AuditReport) -> &'static str {
    let has_several = report.repair().is_some_and(|repair| repair.len() > 1);
    match report.violation().filter(|it| has_several && it.answers.count > 1) {
        Some(Violation { cleared: Some(_), .. }) => {
            "Each number counts the answers that go if only that one deletion is made. "
        }
        Some(_) => "There was no time to count the answers that each deletion clears. ",
        None => "",
    }
}

/// What the bounds take for granted, and a word on a repair that seems to miss the point.
pub fn notes(report: &AuditReport) -> String {
    let fixable = report.remedy().map(|remedy| provisos::suggestion(&remedy.fixable));
    let granted = match report.remedy() {
        Some(Remedy { was_tried_for_real: true, .. }) => provisos::fixed(&report.provisos),
        _ => provisos::sentences(&report.provisos),
    };
    let uncounted = match report.exempt {
        Exempt::Uncounted => {
            "There was no time to count the answers that are waived or in the baseline. "
        }
        Exempt::Nothing | Exempt::Counted(_) => "",
    };
    let notes = [clearing(report), uncounted, &granted, &fixable.unwrap_or_default()].concat();
    abbreviated(&notes, &report.prefixes)
}
