//! What each release did with a kept set of programs, flags and files, this binary must do too.
//!
//! A folder of `tests/fixtures/releases` has the files, and in `runs.txt` the commands with the results
//! that `scripts/record-release` got from the release itself.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::{Value, json};

use crate::harness::{Folder, Run, repository};

/// The fields that depend on the course of a search, or that hold prose. Only their shape is promised.
const FREE: [&str; 16] = [
    "basis",
    "by",
    "certificate",
    "estimate",
    "flaw",
    "max_deletions",
    "place",
    "plan",
    "probes",
    "realizations",
    "repair",
    "rewriting",
    "round_trips",
    "suggestions",
    "supported_epsilon",
    "witness",
];

struct Recorded<'a> {
    command: &'a str,
    code: i32,
    /// `None` for prose, which may be reworded.
    output: Option<Vec<&'a str>>,
}

fn recorded(transcript: &str) -> impl Iterator<Item = Recorded<'_>> {
    transcript.split("\n$ ").skip(1).map(|run| {
        let mut lines = run.lines();
        let command = lines.next().unwrap();
        let result = lines.next().and_then(|line| line.strip_prefix("exit "));
        let result = result.unwrap_or_else(|| panic!("`{command}` has not been recorded"));
        let code = result.trim_end_matches(':').parse().unwrap();
        let output = lines.filter_map(|line| line.strip_prefix("> "));
        Recorded { command, code, output: result.ends_with(':').then(|| output.collect()) }
    })
}

/// The path to each value inside a value, with its type. Positions in lists are left out.
fn shape(value: &Value, path: &str) -> BTreeSet<String> {
    match value {
        Value::Object(fields) => {
            fields.iter().flat_map(|(key, it)| shape(it, &format!("{path}.{key}"))).collect()
        }
        Value::Array(items) => {
            items.iter().flat_map(|it| shape(it, &format!("{path}[]"))).collect()
        }
        Value::Null => [format!("{path}: null")].into(),
        Value::Bool(_) => [format!("{path}: Boolean")].into(),
        Value::Number(_) => [format!("{path}: number")].into(),
        Value::String(_) => [format!("{path}: text")].into(),
    }
}

/// Whether a value says all that an older one did.
fn keeps(new: &Value, old: &Value) -> bool {
    let has = |(key, old): (&String, &Value)| match new.get(key) {
        Some(new) if FREE.contains(&&**key) => shape(new, "").is_superset(&shape(old, "")),
        Some(new) => keeps(new, old),
        None => false,
    };
    match (new, old) {
        (_, Value::Object(fields)) => fields.iter().all(has),
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| keeps(new, old))
        }
        _ => new == old,
    }
}

fn agrees(run: &Run, recorded: &Recorded) -> bool {
    let is_kept = |(new, old): (&str, &&str)| match [new, old].map(serde_json::from_str) {
        [Ok(new), Ok(old @ Value::Object(_))] => keeps(&new, &old),
        _ => new == *old,
    };
    run.code == recorded.code
        && recorded.output.as_ref().is_none_or(|old| {
            run.out.lines().count() == old.len() && run.out.lines().zip(old).all(is_kept)
        })
}

/// The runs of a release that now end otherwise. They share a copy of its folder.
fn breaks(release: &Path) -> Vec<String> {
    let folder = Folder::new();
    assert!(
        Run::of(
            std::process::Command::new("cp").arg("-R").arg(release.join(".")).arg(folder.path())
        )
        .code
            == 0
    );
    let transcript = std::fs::read_to_string(release.join("runs.txt")).unwrap();
    assert!(recorded(&transcript).next().is_some());
    let broken = |recorded: Recorded| {
        let run = folder.shell(recorded.command);
        let Recorded { command, code, output } = &recorded;
        let (release, output) =
            (release.display(), output.as_deref().unwrap_or_default().join("\n"));
        (!agrees(&run, &recorded)).then(|| {
            let Run { code: now, out, err } = run;
            format!(
                "{release}: $ {command}\nthen, exit {code}:\n{output}\nnow, exit {now}:\n{out}{err}"
            )
        })
    };
    recorded(&transcript).filter_map(broken).collect()
}

#[test]
fn what_each_release_did_still_holds() {
    let releases = repository().join("tests/fixtures/releases").read_dir().unwrap();
    let breaks: Vec<String> = releases.flat_map(|it| breaks(&it.unwrap().path())).collect();
    assert!(breaks.is_empty(), "{}", breaks.join("\n"));
}

#[test]
fn a_report_may_gain_fields_but_lose_or_change_none() {
    let old = json!({"count": 1, "answers": [["a"]], "upper": null, "witness": {"facts": [["e"]]}});
    let with = |key: &str, value| {
        let mut new = old.clone();
        new[key] = value;
        keeps(&new, &old)
    };
    assert!(
        with("warnings", json!([])) && with("witness", json!({"facts": [["f", "a"]], "more": 1}))
    );
    assert!(!with("count", json!(2)) && !with("answers", json!([["a"], ["b"]])));
    assert!(!with("witness", json!({"facts": [[1]]})) && !with("witness", json!({})));
    assert!(!keeps(&json!({}), &json!({"upper": null})));
}
