//! An audit as SARIF 2.1.0, within what GitHub's code scanning reads: a rule for each policy, and a
//! result for each offender.
//!
//! A service closes the alerts that an upload lacks. So a policy that was not settled, or whose
//! offenders are not all listed, has a result that says so.

use std::fmt::Write;
use std::path::{Component, Path};

use serde_json::{Value, json};

use super::audited::{Audited, Grade, all_warnings};
use super::{lists, wording};
use crate::diagnostic::{Diagnostic, Region, grouped};
use crate::session::{AuditReport, Level, MOST_ANSWERS, Policy};
use crate::syntax::{Text, applied, joined, printable, with_passwords_masked};

const SCHEMA: &str = "https://json.schemastore.org/sarif-2.1.0.json";

/// GitHub refuses a run with more results, and a description of more characters.
const RESULTS: usize = MOST_ANSWERS;
const DESCRIPTION: usize = 1024;

/// The deletions that the help of a rule lists.
const DELETIONS: usize = 25;

/// Whether a text starts as these reports do.
pub fn is_sarif(text: &str) -> bool {
    text.starts_with('{') && text.contains(SCHEMA) && text.contains(r#""name": "mdl","#)
}

pub fn sarif(file: &str, all: &[Audited]) -> String {
    let listing = all.iter().filter_map(Audited::report).filter(|it| it.violation().is_some());
    // Each policy may need one more result than it lists offenders.
    let share = RESULTS.saturating_sub(all.len()) / listing.count().max(1);
    let results = all.iter().enumerate().flat_map(|(rule, it)| results(file, rule, it, share));
    let errors = all
        .iter()
        .filter(|it| it.grade() == Grade::Error)
        .map(|audited| json!({ "level": "error", "message": message(&headline(audited)) }));
    let notes: Vec<Value> = errors.chain(all_warnings(all).into_iter().map(notification)).collect();
    let is_whole = all.iter().all(|audited| audited.grade() != Grade::Error);
    log(all.iter().map(rule).collect(), Some(results.collect()), is_whole, notes)
}

/// For an audit that did not get as far as its policies. It lacks the list of results, since an empty one
/// would say that nothing is wrong.
pub fn failed_sarif(gist: &str, details: &str) -> String {
    let text = if details.starts_with(gist) { details } else { &format!("{gist}\n{details}") };
    let note = json!({ "level": "error", "message": message(text) });
    log(Vec::new(), None, false, vec![note])
}

fn log(rules: Vec<Value>, results: Option<Value>, is_whole: bool, notes: Vec<Value>) -> String {
    let driver =
        json!({ "name": "mdl", "semanticVersion": env!("CARGO_PKG_VERSION"), "rules": rules });
    let mut run = json!({
        "tool": { "driver": driver },
        "invocations": [{ "executionSuccessful": is_whole, "toolExecutionNotifications": notes }],
        "columnKind": "unicodeCodePoints",
    });
    if let Some(results) = results {
        run["results"] = results;
    }
    format!("{:#}\n", json!({ "$schema": SCHEMA, "version": "2.1.0", "runs": [run] }))
}

fn rule(audited: &Audited) -> Value {
    let Policy { query, because, level, .. } = audited.policy();
    let plain = format!("`{}` must have no match.", wording::name(audited));
    let full = because.as_deref().map(str::trim).filter(|it| !it.is_empty()).unwrap_or(&plain);
    let short = full.lines().next().unwrap_or(full);
    let help = [full.to_owned()].into_iter().chain(audited.report().and_then(repair));
    json!({
        "id": query.to_string(),
        "shortDescription": description(short),
        "fullDescription": description(full),
        "help": message(&joined(help, "\n\n")),
        "defaultConfiguration": { "level": if *level == Level::Warn { "warning" } else { "error" } },
    })
}

fn repair(report: &AuditReport) -> Option<String> {
    let remedy = report.remedy().filter(|remedy| remedy.repair.is_ok())?;
    let mut deletions = lists::deletions(report);
    let mut text = wording::repair_lead(report, remedy);
    for lists::Deletion { statement, effect } in deletions.by_ref().take(DELETIONS) {
        text += &format!("\n    {statement}");
        text.extend(effect.map(|effect| format!("  % {effect}")));
    }
    text.extend(
        (deletions.len() > 0).then(|| format!("\n    … and {} more", grouped(deletions.len()))),
    );
    Some(text)
}

/// One for each of at most `share` offenders, and one for what those leave unsaid.
fn results(file: &str, rule: usize, audited: &Audited, share: usize) -> Vec<Value> {
    let (policy, name) = (audited.policy(), wording::name(audited));
    let level = match audited.grade() {
        Grade::Pass => return Vec::new(),
        Grade::Error | Grade::Fail | Grade::Unknown => "error",
        Grade::Warn => "warning",
        Grade::Tolerated => "note",
    };
    let start = Region { file: file.to_owned(), line: 1, columns: 1..2 };
    let place = location(policy.place.as_ref().unwrap_or(&start));
    let result = |text: &str, answer: Option<&[Text]>| {
        json!({
            "ruleId": policy.query.to_string(),
            "ruleIndex": rule,
            "level": level,
            "message": message(text),
            "locations": [place],
            "partialFingerprints": { "primaryLocationLineHash": fingerprint(policy, answer) },
        })
    };
    let mut results = Vec::new();
    if let Some(report) = audited.report() {
        for answer in lists::answers(report, share).iter().take(share) {
            let worded = lists::message(report, answer).filter(|text| !text.trim().is_empty());
            let plain =
                || format!("{} is forbidden.", applied(&name, lists::cells(report, answer)));
            let text = worded.unwrap_or_else(plain);
            results.push(result(&printable(&text), Some(answer)));
        }
    }
    let is_told = match audited.report().and_then(AuditReport::violation) {
        Some(violation) => violation.is_count_exact && violation.answers.count == results.len(),
        None => audited.grade() == Grade::Tolerated,
    };
    let is_doubted = audited.report().is_some_and(|report| report.objection.is_some());
    if !is_told || is_doubted {
        let listed = (!results.is_empty()).then(|| format!("; {} listed", grouped(results.len())));
        results.push(result(&(headline(audited) + &listed.unwrap_or_default()), None));
    }
    results
}

fn headline(audited: &Audited) -> String {
    format!("{}: {}: {}", wording::name(audited), audited.grade().as_str(), wording::gist(audited))
}

fn notification(warning: &Diagnostic) -> Value {
    let place = warning.places().first().zip(warning.sources());
    let place = place.and_then(|((span, _), sources)| sources.region(*span));
    json!({
        "descriptor": { "id": warning.kind().as_str() },
        "level": "warning",
        "message": message(&with_passwords_masked(&warning.to_string())),
        "locations": Value::from_iter(place.as_ref().map(location)),
    })
}

/// In a message, braces are placeholders and `[a](b)` is a link, as the atom of a path would be.
fn message(text: &str) -> Value {
    let mut text = text.replace('{', "{{").replace('}', "}}");
    if text.contains("](") {
        text = text.replace('[', "\\[").replace(']', "\\]");
    }
    json!({ "text": text })
}

fn description(text: &str) -> Value {
    // Escaping at most doubles it.
    match text.char_indices().nth(DESCRIPTION / 2 - 1) {
        Some((end, _)) => message(&format!("{}…", &text[..end])),
        None => message(text),
    }
}

fn location(Region { file, line, columns }: &Region) -> Value {
    let region = json!({
        "startLine": line,
        "startColumn": columns.start,
        "endLine": line,
        "endColumn": columns.end,
    });
    json!({ "physicalLocation": { "artifactLocation": { "uri": uri(file) }, "region": region } })
}

/// A relative name stays relative, since a service looks it up from the root of the repository.
fn uri(file: &str) -> String {
    let (file, mut steps) = (Path::new(file), Vec::<String>::new());
    for component in file.components() {
        match component {
            Component::CurDir | Component::RootDir => {}
            Component::ParentDir if steps.last().is_some_and(|it| it != "..") => _ = steps.pop(),
            step => steps.push(percent_encoded(&step.as_os_str().to_string_lossy())),
        }
    }
    format!("{}{}", if file.has_root() { "file:///" } else { "" }, steps.join("/"))
}

fn percent_encoded(step: &str) -> String {
    step.bytes().fold(String::new(), |mut text, byte| {
        match byte.is_ascii_alphanumeric() || b"-._~".contains(&byte) {
            true => text.push(byte.into()),
            // Writing to a `String` cannot fail.
            false => _ = write!(text, "%{byte:02X}"),
        }
        text
    })
}

/// What makes two results of different runs one alert: the policy and the answer, but no line and no label.
/// It is FNV-1a, since a hash of the standard library may change with a release.
fn fingerprint(policy: &Policy, answer: Option<&[Text]>) -> String {
    let answer = answer.map(|answer| Vec::from_iter(answer.iter().map(|text| &**text)));
    let key = json!([&*policy.query.relation(), answer]).to_string();
    let hash = key.bytes().fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    });
    format!("{hash:016x}:1")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn file_names_become_uris() {
        let names = ["./a/../b c/é:1.mdl", "../../p.mdl", "/srv/#1/p.mdl"];
        assert_eq!(
            names.map(uri),
            ["b%20c/%C3%A9%3A1.mdl", "../../p.mdl", "file:///srv/%231/p.mdl"]
        );
    }
}
