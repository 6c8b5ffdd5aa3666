//! The property-path tests of SPARQL 1.1. Each path goes to `mdl` as it is written there.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde_json::json;

use crate::harness::{Folder, shared};

/// They query named graphs. `docs/language.md` lists them.
const LEFT_OUT: [&str; 4] = ["pp06", "pp07", "pp34", "pp35"];

type Answers = BTreeSet<BTreeMap<String, String>>;

/// Each piece of a text that lies between two markers.
fn between<'a>(text: &'a str, open: &'a str, close: &'a str) -> impl Iterator<Item = &'a str> {
    text.split(open).skip(1).filter_map(move |rest| Some(rest.split_once(close)?.0))
}

fn expected(results: &str) -> Answers {
    let binding = |binding: &str| {
        let name = binding[1..].split(['"', '\'']).next().unwrap();
        let value = binding.split_once("</").unwrap().0.rsplit('>').next().unwrap();
        (name.to_owned(), value.to_owned())
    };
    let rows = between(results, "<result>", "</result>")
        .map(|row| between(row, "<binding name=", "</binding>").map(binding).collect());
    rows.chain(results.contains("<boolean>true").then(BTreeMap::new)).collect()
}

/// A query of one path pattern as a program. A variable `?x` becomes `Vx`.
fn program(query: &str, data: &Path) -> String {
    let mut text = format!("@load {}.\n", json!(data));
    for line in query.lines().filter(|line| line.to_lowercase().starts_with("prefix")) {
        text += &format!("@prefix{}.\n", &line["prefix".len()..]);
    }
    let pattern = query[query.find('{').unwrap() + 1..query.rfind('}').unwrap()].trim();
    let (values, pattern) = pattern.rsplit_once('}').unwrap_or(("", pattern));
    let words: Vec<String> = pattern
        .split_whitespace()
        .map(|word| match word.strip_prefix('?') {
            Some(name) => format!("V{name}"),
            None => word.to_owned(),
        })
        .collect();
    let [from, path, to] = &words[..] else { panic!("{query}") };
    let path = match path.strip_suffix('a') {
        Some(start) if start.ends_with(['!', '^']) => {
            format!("{start}<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>")
        }
        _ => path.clone(),
    };
    // SPARQL takes an unknown predicate to be empty, which `mdl` does only if it is declared.
    let names: Vec<&str> = match path.contains('<') {
        true => vec![&path[path.find('<').unwrap()..=path.rfind('>').unwrap()]],
        false => path.split(|c| "()|/^!*+?".contains(c)).filter(|name| !name.is_empty()).collect(),
    };
    text.extend(names.iter().map(|name| format!("@relation {name}(_, _).\n")));
    // A value of `VALUES` is not thereby in the graph, so it comes from a rule and not a fact.
    match values.split_once('{') {
        Some((_, value)) => {
            text + &format!(
                "given({value}) :- [{path}](k, k).\n?- given({from}), [{path}]({from}, {to})."
            )
        }
        None => text + &format!("?- [{path}]({from}, {to})."),
    }
}

#[test]
#[ignore = "needs the public data in MDL_SHARED"]
fn paths_pass_the_w3c_tests_in_the_public_data() {
    let suite = shared("data/w3c-property-path");
    let read = |file: &str| std::fs::read_to_string(suite.join(file)).unwrap();
    let manifest = read("manifest.ttl");
    let entries = between(&manifest, "mf:entries", ")")
        .next()
        .unwrap()
        .split_whitespace()
        .filter_map(|word| word.strip_prefix(':'));
    let mut passed = 0;
    for name in entries.filter(|name| !LEFT_OUT.contains(name)) {
        let entry = manifest
            .split("\n:")
            .find(|entry| entry.split_whitespace().next() == Some(name))
            .unwrap();
        let file =
            |property| between(entry, property, ">").next().unwrap().trim().trim_start_matches('<');
        let program = program(&read(file("qt:query")), &suite.join(file("qt:data")));
        let report = Folder::with(&program).mdl(&["eval", "main.mdl", "--json"]).json();
        let text = |value: &serde_json::Value| value.as_str().unwrap().to_owned();
        let columns = || {
            report["columns"].as_array().unwrap().iter().map(|column| text(column)[1..].to_owned())
        };
        let rows = report["answers"]
            .as_array()
            .unwrap()
            .iter()
            .map(|row| columns().zip(row.as_array().unwrap().iter().map(text)).collect());
        assert_eq!(
            rows.collect::<Answers>(),
            expected(&read(file("mf:result"))),
            "{name}\n{program}"
        );
        passed += 1;
    }
    assert_eq!(passed, 29);
}
