//! Verdicts, and the fixes for untestable queries.

use std::time::Instant;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use super::{MAIN, Project, items, offset, string};
use crate::harness::{Folder, repository};

#[path = "../../../src/testing/cyclic.rs"]
mod cyclic;

const SCHEMA: &str = "@relation e(_, _). @relation f(_, _). @relation g(_, _).\n";

/// Each verdict after the text that its line has before it.
fn verdicts(project: &mut Project, count: usize) -> Vec<String> {
    let text = project.text(&project.editor.uri(MAIN));
    let line = |hint: &Value| {
        let before = text[..offset(&text, &hint["position"])].rsplit('\n').next().unwrap();
        format!("{before}: {}", string(&hint["label"]))
    };
    let mut hints = project.editor.hints(MAIN, count);
    hints.sort_by_key(|hint| offset(&text, &hint["position"]));
    hints.iter().map(line).collect()
}

/// The main file after each of the fixes at a place.
fn fixed(project: &mut Project, marked: &str) -> Vec<String> {
    project.editor.hints(MAIN, 1);
    let cursor = project.position(marked);
    let parameters =
        json!({ "range": { "start": cursor, "end": cursor }, "context": { "diagnostics": [] } });
    let actions = project.editor.ask("codeAction", MAIN, parameters).unwrap();
    let uri = project.editor.uri(MAIN);
    items(&actions).map(|action| project.edited(MAIN, &action["edit"]["changes"][&uri])).collect()
}

#[test]
fn each_query_has_its_verdict_and_a_cycle_is_underlined() {
    let program = "@import \"std/patterns\".\nhelper(X) :- e(X, _).\nwide(X) :- helper(X).\n\
                   ring :- e(X, Y), f(Y, Z), helper(X), g(Z, X).\n@apply triangle(applied, e, f, g).\n\
                   @path funds = e+.\nloop :- [e+](X, X).\n?- e(X, _), f(Y, _), X < Y.\n@forbid loop.";
    let mut project = Project::new(&format!("{SCHEMA}{program}"));
    let expected = [
        "wide(X): testable for a given answer",
        "ring: untestable",
        "@apply triangle(applied: untestable",
        "@path funds: testable for a given answer",
        "loop: untestable",
        "?- e(X, _), f(Y, _), X < Y: undecided",
    ];
    assert_eq!(verdicts(&mut project, 6), expected);
    let mut underlined = project.underlined(MAIN);
    underlined.sort();
    assert_eq!(
        underlined,
        ["W601 [e+](X, X)", "W601 applied", "W601 e(X, Y), f(Y, Z)", "W601 g(Z, X)"]
    );
    let diagnostics = project.diagnostics(MAIN);
    assert!(items(&diagnostics).all(|it| string(&it["message"]).contains("is untestable")));
}

#[test]
fn verdicts_are_those_of_check() {
    let random = (0..25).map(|seed| {
        let mut dice = ChaCha8Rng::seed_from_u64(seed);
        cyclic::program(&mut |bound| dice.random_range(0..bound))
    });
    let examples =
        ["access", "dependencies", "money", "ontology", "policies", "transfers"].map(|name| {
            std::fs::read_to_string(repository().join(format!("examples/{name}.mdl"))).unwrap()
        });
    let mut project = Project::new("");
    for program in random.chain(examples) {
        let reports = Folder::with(&program).mdl(&["check", "main.mdl", "--json"]).objects();
        project.set(MAIN, &program);
        let shown = verdicts(&mut project, reports.len());
        assert!(!reports.is_empty() && shown.len() == reports.len(), "{program}");
        for report in reports {
            let (query, verdict) = (string(&report["query"]), string(&report["verdict"]));
            let agrees =
                |line: &String| line.contains(query) && line.contains(&format!(": {verdict}"));
            assert!(shown.iter().any(agrees), "{query}: {verdict}\n{shown:?}\n{program}");
        }
    }
}

#[test]
fn a_verdict_that_would_take_the_data_is_withheld_or_says_what_it_takes() {
    let mut project = Project::new("");
    for (program, expected) in [
        ("@load pays \"p.csv\".\n@forbid pays.", "@forbid pays: no verdict: declare the columns"),
        ("@attach \"i.mdlx\".\n?- pays.", "?- pays: no verdict: declare the columns"),
        // If `a:` and `b:` are one prefix, this folds to a single atom.
        (
            "@load \"g.ttl\".\nq :- a:e(X, Y), b:e(Y, Z), a:e(X, Z), a:e(W, W).",
            "q: no verdict: declare the prefixes",
        ),
        (
            "@load \"g.ttl\". p(X, X) :- u(X).\nq :- p(X, Y), f(Y, Z), g(Z, X).",
            "q: untestable if the data has facts for `p`",
        ),
    ] {
        project.set(MAIN, program);
        assert_eq!(verdicts(&mut project, 1), [expected]);
        assert!(project.underlined(MAIN).iter().all(|it| it.starts_with("W601")));
    }
    // The broken rule may be the one that makes the query untestable.
    project.set(MAIN, &format!("{SCHEMA}q :- e(X, X).\nq :- e(X, Y) f(Y, Z), g(Z, X)."));
    assert_eq!(verdicts(&mut project, 0), [""; 0]);
}

#[test]
fn a_quick_fix_keeps_comments_and_gives_a_testable_query() {
    let ring = "ring :- e(X, Y), 'f'(Y, Z), % why\n  g(Z, X).\n";
    let mut project = Project::new(&format!("{SCHEMA}{ring}"));
    let texts = fixed(&mut project, "e(X,‸ Y)");
    assert_eq!(texts[0], format!("{SCHEMA}ring :- e(X, Y), 'f'(Y, Z) % why\n  .\n"));
    assert_eq!(texts[1], format!("{SCHEMA}{}", ring.replace('X', "some_x")));
    for (text, query) in texts.iter().zip(["ring", "ring", "ring_acyclic"]) {
        assert_eq!(Folder::with(text).mdl(&["check", "main.mdl", query]).code, 0, "{text}");
    }
    assert_eq!(texts.len(), 3);
    assert_eq!(fixed(&mut project, "@rel‸ation"), [""; 0]);

    project.set(MAIN, &format!("{SCHEMA}?- e(_, _).\n?- e(X, Y), f(Y, Z), g(Z, X)."));
    assert!(fixed(&mut project, "f(Y‸")[0].ends_with("?- e(X, Y), f(Y, Z)."));
}

#[test]
fn a_trap_has_its_fix() {
    let counted = format!("{SCHEMA}n(X, #count(Y)) :- e(X, Y).\nq :- f(X, _), n(X, 0).\n");
    let mut project = Project::new(&counted);
    let expected = counted.replace("n(X, 0)", "0 = #count { Y : e(X, Y) }");
    assert_eq!(fixed(&mut project, "n(X,‸ 0)"), [expected]);
    project.set(MAIN, &format!("{SCHEMA}q :- e(X, _), X < 2024/1/31.\n"));
    assert!(fixed(&mut project, "2024‸/")[0].ends_with("X < \"2024-01-31\".\n"));
}

#[test]
fn a_suggestion_is_not_offered_if_the_edited_text_does_not_bear_it_out() {
    // The classifier takes the two `g` for one atom, and says to drop it. The edit would leave one.
    let program = format!("{SCHEMA}q :- e(X, Y), f(Y, Z), g(Z, X), g(Z, X).");
    assert!(Folder::with(&program).mdl(&["check", "main.mdl"]).out.contains("Drop `g(Z, X)`"));
    let mut project = Project::new(&program);
    let texts = fixed(&mut project, "e(X,‸ Y)");
    assert!(
        texts.len() == 2 && texts.iter().all(|text| text.matches("), g(Z, ").count() >= 2),
        "{texts:?}"
    );
}

#[test]
fn a_slow_query_holds_up_neither_an_edit_nor_another_query() {
    let pairs = (0..12).flat_map(|a| (0..12).filter(move |b| a != *b).map(move |b| (a, b)));
    let clique: Vec<String> = pairs.map(|(a, b)| format!("e(X{a}, X{b})")).collect();
    let slow = format!("slow :- {}.\n", clique.join(", "));
    let mut project = Project::new(&format!("{SCHEMA}{slow}quick :- f(_, _)."));
    assert_eq!(verdicts(&mut project, 1), ["quick: testable"]);
    // Were stale runs not stopped, each of these would wait out a budget of ten seconds.
    let start = Instant::now();
    for _ in 0..6 {
        project.set(MAIN, &format!("{SCHEMA}{slow}again :- f(_, _)."));
        assert_eq!(verdicts(&mut project, 1), ["again: testable"]);
    }
    assert!(start.elapsed().as_secs() < 30);
    assert_eq!(project.editor.leave(), Some(0));
}
