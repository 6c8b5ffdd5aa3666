//! The lists in a report, line by line: offenders, deletions and waivers.

use crate::diagnostic::{grouped, plural};
use crate::report::distance::statement;
use crate::session::{AuditReport, Exempt, Waiver};
use crate::syntax::{Text, abbreviated, printable};

/// The answers that the text and the JSON list, unless a number is asked for.
pub const BRIEF: usize = 10;

/// The first answers: as many as were asked for, or else as is `usual` for a form of the report.
pub fn answers(report: &AuditReport, usual: usize) -> &[Vec<Text>] {
    let rows = report.violation().and_then(|it| it.answers.rows.as_deref()).unwrap_or_default();
    &rows[..rows.len().min(report.options.answers.unwrap_or(usual))]
}

/// An answer's constants as in a program, or their labels.
pub fn cells(report: &AuditReport, answer: &[Text]) -> Vec<String> {
    let cells = report.labels.spell_row(&report.policy.query.relation(), answer);
    cells.iter().map(|cell| abbreviated(cell, &report.prefixes)).collect()
}

/// An answer in the words of the policy's message, if it has one.
pub fn message(report: &AuditReport, answer: &[Text]) -> Option<String> {
    let (message, relation) = (report.policy.message.as_ref()?, report.policy.query.relation());
    let cells = answer.iter().enumerate().map(|(column, constant)| {
        report.labels.name(&relation, column, constant).unwrap_or(constant)
    });
    Some(message.fill(&report.violation()?.answers.headings, &Vec::from_iter(cells)))
}

/// One line of a repair.
pub struct Deletion {
    pub statement: String,
    /// What it achieves, where that is known and tells it from the others.
    pub effect: Option<String>,
}

pub fn deletions(report: &AuditReport) -> impl ExactSizeIterator<Item = Deletion> {
    let repair = report.repair().unwrap_or_default();
    let counted = report.violation().filter(|it| it.answers.count > 1);
    let effect = move |at: usize| {
        let (cleared, all) = (counted?.cleared.as_ref()?[at], counted?.answers.count);
        Some(match cleared {
            0 => "clears none alone".to_owned(),
            _ if cleared == all => format!("clears all {}", grouped(all)),
            _ => format!("clears {} of the {}", grouped(cleared), grouped(all)),
        })
    };
    repair.iter().enumerate().map(move |(at, deletion)| Deletion {
        statement: abbreviated(&statement(deletion, &report.labels), &report.prefixes),
        effect: effect(at),
    })
}

/// A sentence for each waiver that covers an answer. Code is in backquotes.
pub fn waivers(report: &AuditReport) -> Vec<String> {
    let Exempt::Counted(tally) = &report.exempt else { return Vec::new() };
    let sentence = |(Waiver { answer, because, until }, count): &(Waiver, usize)| {
        let answer = abbreviated(&answer.to_string(), &report.prefixes);
        let until = until.as_ref().map(|it| format!(" until {}", it.written.text));
        let because = because.as_deref().map(|it| format!(" {}", printable(it)));
        let (until, because) = (until.unwrap_or_default(), because.unwrap_or_default());
        format!("`{answer}` waives {}{until}.{because}", plural(count, "answer"))
    };
    tally.waivers.iter().filter(|(_, count)| *count > 0).map(sentence).collect()
}
