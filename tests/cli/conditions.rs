//! Conditions, negation, aggregates and wide recursion, in every verb and on every kind of store.

use serde_json::json;

use crate::harness::Folder;

fn rows(folder: &Folder, query: &str) -> String {
    let run = folder.mdl(&["eval", "main.mdl", query, "--format", "csv"]);
    assert_eq!(run.code, 0, "{run:?}");
    run.out.trim().replace('\n', " ")
}

#[test]
fn the_new_words_are_still_names() {
    let folder = Folder::with(
        "not(a). count(a, not). contains(not, <>). sum(-1). p(1e-3).
        q(X, Y) :- not(X), count(X, Y), contains(Y, <>), sum(-1), p(\"1e-3\").
        r(X) :- not (X), not not(b).",
    );
    assert_eq!((&*rows(&folder, "q"), &*rows(&folder, "r")), ("a,not", "a"));
}

#[test]
fn values_compare_by_their_kind() {
    let folder = Folder::with(
        "v(9). v(10). v(1e1). v(abc). v(abd). v(\"2024-03-01\"). v(\"2024-03-01T01:00+02:00\").",
    );
    for (condition, expected) in [
        ("X > 9", "10 1e1"),
        ("X = 10", "10"),
        ("X + 0 = 10", "10 1e1"),
        ("X / 3 * 3 = 10", "10 1e1"),
        ("X > abc", "abd"),
        ("X < \"2024-03-01\"", "2024-03-01T01:00+02:00"),
        ("\"2024-03-01\" - X = 3600", "2024-03-01T01:00+02:00"),
        ("X ~ \"^ab\", X !~ \"c\"", "abd"),
    ] {
        assert_eq!(rows(&folder, &format!("v(X), {condition}")), expected, "{condition}");
    }
}

#[test]
fn rules_that_only_swap_columns_or_repeat_a_path_are_testable() {
    let inverse = Folder::with(
        "plays(ann, reds). in_team(X, Y) :- plays(X, Y). in_team(X, Y) :- has_player(Y, X).
        has_player(X, Y) :- in_team(Y, X). q(X) :- in_team(X, reds).",
    );
    assert_eq!(rows(&inverse, "q"), "ann");
    let repeated = Folder::with("@relation e(_, _). q :- [e+](X, Y), [e+](X, Y).");
    for folder in [inverse, repeated] {
        assert_eq!(folder.mdl(&["check", "main.mdl", "--json"]).json()["verdict"], "testable");
    }
}

#[test]
fn check_shows_guards_and_underlines_what_is_none() {
    let folder = Folder::with(
        "@relation pays(payer, payee, amount). @relation verified(who). @relation edge(from, to).
guarded :- pays(X, Y, A), A > 10000, not verified(X), verified(Y).
across :- pays(_, Y, A), pays(Y, _, B), A < B.
rooted(X) :- [edge*](root, X).
orphan :- edge(X, _), not rooted(X).
paid(Y, #sum(A)) :- pays(_, Y, A).
rich :- paid(_, Total), Total > 1e6.
level(X, Y) :- edge(P, X), edge(P, Y).
level(X, Y) :- edge(P, X), level(P, Q), edge(Q, Y).
cousins :- level(ann, bob).
cycle :- [edge+](X, X).
triangle :- pays(X, Y, A), A > 10, edge(Y, Z), edge(Z, X), X != Y.
",
    );
    insta::assert_snapshot!(folder.mdl(&["check", "main.mdl"]).out);
    folder.write("report.json", folder.mdl(&["check", "main.mdl", "--json"]).out);
    let verified = folder.mdl(&["verify", "main.mdl", "report.json"]);
    assert!(verified.out.contains("cycle: valid"), "{verified:?}");
    assert!(verified.out.contains("triangle: valid"), "{verified:?}");
}

#[test]
fn a_witness_shows_what_was_asked_of_the_whole_database() {
    let folder = Folder::with(
        "e(a, b) * 2. e(c, b). ok(c). n(Y, #count()) :- e(_, Y).
        q :- e(X, Y), not ok(X), n(Y, N), N > 2.",
    );
    insta::assert_snapshot!(folder.mdl(&["test", "main.mdl", "--seed", "1"]).out);
    let witness = &folder.mdl(&["test", "main.mdl", "--json"]).json()["witness"];
    assert_eq!(witness["facts"], json!([["e", "a", "b"]]));
    let text = witness.to_string();
    for kind in ["condition", "absent", "aggregate"] {
        assert!(text.contains(&format!("\"by\":\"{kind}\"")), "{text}");
    }
}

#[test]
fn a_query_about_a_count_says_which_deletions_it_left_out() {
    let folder = Folder::with("e(a, b) * 2. n(X, #count()) :- e(X, _). q :- n(_, N), N > 1.");
    for verb in ["test", "distance"] {
        let text = folder.mdl(&[verb, "main.mdl"]).out.replace("\n  ", " ");
        assert!(text.contains("facts of `e` is not considered"), "{text}");
    }
    let repair = &folder.mdl(&["audit", "main.mdl", "--json"]).json()["partial_repair"];
    assert_eq!(repair, &json!([{ "fact": ["e", "a", "b"], "copies": 1 }]));
    assert_eq!(folder.mdl(&["distance", "main.mdl", "--json"]).json()["spared"], json!(["e"]));
}

#[test]
fn a_saved_session_keeps_the_new_forms() {
    let folder = Folder::new();
    folder.write(
        "script",
        "e(a, 1). e(b, 20). ok(a).\n@fixed ok.\nbig(X) :- e(X, N), N * 2 > 10, \\+ ok(X), X ~ \"\\\\w\".\n\
         n(#count(X)) :- big(X).\n:save main.mdl\n",
    );
    assert_eq!(folder.shell("mdl < script").code, 0);
    assert_eq!((&*rows(&folder, "big"), &*rows(&folder, "n")), ("b", "1"));
    assert_eq!(
        folder.mdl(&["distance", "main.mdl", "ok(a)", "--json"]).json()["upper"],
        json!(null)
    );
}

/// The same 3,000 payments in memory, in an index and in SQLite.
#[test]
fn every_store_gives_the_same_answers_and_a_server_gets_batches() {
    let payments = (1..=3000).map(|n| (n / 2, n, n * 37 % 1000));
    let folder = Folder::new();
    folder.write(
        "pays.csv",
        String::from_iter(payments.clone().map(|(a, b, c)| format!("{a},{b},{c}\n"))),
    );
    let database = rusqlite::Connection::open(folder.path().join("shop.db")).unwrap();
    let values = Vec::from_iter(payments.map(|row| format!("{row:?}"))).join(", ");
    database
        .execute_batch(&format!(
            "CREATE TABLE pays (a int, b int, c int); INSERT INTO pays VALUES {values};
            CREATE INDEX by_a ON pays (a); CREATE INDEX by_b ON pays (b); CREATE INDEX by_c ON pays (c);"
        ))
        .unwrap();
    folder.write("data.mdl", "@load pays \"pays.csv\" (header = false).");
    assert_eq!(folder.mdl(&["index", "data.mdl", "-o", "pays.mdlx"]).code, 0);

    let rules = "leaf(Y) :- pays(_, Y, A), A > 990, not pays(Y, _, _).
        spent(X, #sum(A)) :- pays(X, _, A). big(X) :- spent(X, S), S > 1940.
        rising(Y, A) :- pays(1, Y, A). rising(Z, B) :- rising(Y, A), pays(Y, Z, B), A < B.
        none :- pays(X, Y, A), A > 500, not pays(_, X, _), X != 0.";
    let mut results = Vec::new();
    for source in ["@import \"data.mdl\".", "@attach \"pays.mdlx\".", "@attach pays \"shop.db\"."] {
        folder.write("main.mdl", format!("{source} {rules}"));
        let distance = folder.mdl(&["distance", "main.mdl", "leaf(_)", "--json"]).json();
        results.push((
            ["leaf", "big", "rising"].map(|it| rows(&folder, it)),
            distance["upper"].clone(),
        ));
        let test = folder.mdl(&["test", "main.mdl", "none", "--json", "--seed", "1"]);
        assert_eq!(test.code, 0, "{test:?}");
        assert!(test.json()["round_trips"].as_u64().unwrap_or(0) < 150, "{test:?}");
    }
    let leaves = (1501..=3000).filter(|n| n * 37 % 1000 > 990).count();
    assert_eq!((results[0].0[0].split(' ').count(), &results[0].1), (leaves, &json!(leaves)));
    assert!(results.iter().all(|it| *it == results[0]), "{results:?}");
}
