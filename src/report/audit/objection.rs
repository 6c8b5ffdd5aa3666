//! What a report says of a policy whose status depends on how its values are read.

use serde_json::{Value, json};

use crate::session::{AuditReport, Objected, Objection};
use crate::syntax::joined;

/// What starts a gist.
pub fn gist(report: &AuditReport) -> &'static str {
    match report.objection.as_ref().map(|it| &it.objected) {
        None => "",
        Some(Objected::Reading) => "under another reading, ",
        Some(_) => "values in doubt; as they are written, ",
    }
}

/// What stands before the evidence.
pub fn paragraphs(report: &AuditReport) -> Vec<String> {
    let Some(objection) = &report.objection else { return Vec::new() };
    let lead = match &objection.objected {
        Objected::Reading => format!(
            "This policy is met if the data is taken as it was loaded. What follows is what happens if {}.",
            reading(objection)
        ),
        Objected::Unreadable(why) => format!("No reading can stand for a value here, since {why}."),
        Objected::Excused => format!("This policy fails with its values only as they are written. It is met if they are read as {}.", joined(&objection.nouns, " and ")),
        Objected::Unreviewed => "Some values may not be meant as they are written, and not all their readings could be tried.".to_owned(),
    };
    [lead]
        .into_iter()
        .chain(objection.hints.iter().map(|hint| format!("To settle it, {hint}")))
        .map(as_sentence)
        .collect()
}

fn as_sentence(text: String) -> String {
    if text.ends_with(['.', '?']) || text.ends_with(".`") { text } else { text + "." }
}

fn reading(Objection { nouns, has_dropped_rows, .. }: &Objection) -> String {
    let rows = has_dropped_rows.then(|| "the rows that lack a value are kept".to_owned());
    let values = match nouns[..] {
        [] if *has_dropped_rows => None,
        [] => Some("a value that cannot be read counts against it".to_owned()),
        _ => Some(format!(
            "the doubtful values are read as {}, and any that cannot be read count against it",
            joined(nouns, " and ")
        )),
    };
    joined(rows.into_iter().chain(values), ", and ")
}

/// Gives an object the field `doubt`, if the report has an objection.
pub fn add_json(report: &AuditReport, object: &mut Value) {
    if let Some(objection) = &report.objection {
        let reading = (objection.objected == Objected::Reading).then(|| reading(objection));
        object["doubt"] = json!({ "reading": reading, "help": objection.hints });
    }
}
