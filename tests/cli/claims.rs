//! What reports claim, on inputs where that is easy to get wrong.

use serde_json::{Value, json};

use crate::harness::Folder;

fn run(program: &str, verb: &str, rest: &[&str]) -> Vec<Value> {
    Folder::with(program).mdl(&[&[verb, "main.mdl", "--json"], rest].concat()).objects()
}

/// A report as one line.
fn prose(folder: &Folder, arguments: &[&str]) -> String {
    folder.mdl(arguments).out.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn a_path_that_may_be_empty_still_reaches_a_constant_that_is_in_no_fact() {
    let program = "e(a). d(X, k) :- e(X). wanted(k) :- e(_).
        star :- [d*](X, Y), wanted(Y), e(X).
        optional :- ends(Y), wanted(Y). ends(Y) :- [d?](_, Y).";
    for (verb, field, expected) in [
        ("eval", "holds", json!(true)),
        ("test", "outcome", json!("match")),
        ("distance", "upper", json!(1)),
    ] {
        let found: Vec<Value> =
            run(program, verb, &[]).iter().map(|it| it[field].clone()).collect();
        assert_eq!(found, [expected.clone(), expected], "{verb}");
    }
}

#[test]
fn approx_takes_repeated_atoms_and_check_counts_the_rules_that_it_prints() {
    for program in [
        "@relation e(_, _). p(X) :- e(X, Y), e(X, Y), e(Y, Z), e(Z, X), e(X, _). h :- p(_).",
        "@relation e(_, _). h :- p(X). p(X) :- e(X, Y), e(Y, Z), e(Z, X).",
        "@relation e(_, _). h(X) :- p(X), e(X, _). h(X) :- p(_), e(_, X). p(X) :- e(X, Y), e(Y, Z), e(Z, X).",
    ] {
        let printed = Folder::with(program).mdl(&["approx", "main.mdl"]);
        let rules = printed.out.lines().filter(|line| line.contains(":-")).count();
        let suggestions = run(program, "check", &[])[0]["suggestions"].clone();
        let last = suggestions.as_array().unwrap().last().unwrap();
        assert_eq!((printed.code, last), (0, &json!({ "kind": "approximate", "rules": rules })));
    }
}

#[test]
fn check_allows_for_facts_in_data_that_it_does_not_read() {
    let folder = Folder::with(
        r#"@prefix x: <x:>. @load "graph.nt".
        x:sub(X, Y) :- x:sub(X, Z), x:sub(Z, Y).
        chain :- x:sub(x:a, x:c)."#,
    );
    folder.write("graph.nt", "<x:a> <x:sub> <x:b> .\n<x:b> <x:sub> <x:c> .\n");
    for verb in ["check", "approx"] {
        let text = prose(&folder, &[verb, "main.mdl", "chain"]);
        assert!(!text.contains("false on every") && text.contains("x:sub"), "{text}");
    }
    folder.shell("mdl approx main.mdl chain > approx.mdl");
    assert_eq!(folder.mdl(&["eval", "approx.mdl", "chain"]).out, "chain: true\n");

    // Only stored facts of `hop` make this a triangle, and an index may hold any relation.
    let folder = Folder::with(
        r#"@attach "big.mdlx". hop(X, X) :- e(X, X). ring :- hop(X, Y), e(Y, Z), f(Z, X)."#,
    );
    assert_eq!(folder.shell("mdl check main.mdl --json > report.json").code, 1);
    let verified = prose(&folder, &["verify", "main.mdl", "report.json"]);
    assert!(
        verified.starts_with("ring: valid") && verified.ends_with("facts for `hop`."),
        "{verified}"
    );
    let edge = prose(&folder, &["check", "main.mdl", "hop"]);
    assert!(edge.contains("no facts for `hop`; the verdict holds either way"), "{edge}");
}

#[test]
fn a_name_is_as_hard_to_test_as_its_hardest_candidate_answer() {
    let program = "@relation e(_, _).
        ring :- e(X, Y), e(Y, Z), e(Z, X).
        same(W, W) :- e(W, _), ring.
        alarm(on) :- ring.
        mixed(X) :- e(X, _). mixed(X) :- alarm(X).
        deep(X, Y) :- e(X, _), e(_, Y), same(X, Y).
        stays(X, Y) :- [e{0}](X, Y), ring.
        twice(X, X) :- e(X, _).";
    let folder = Folder::with(program);
    for (name, candidate) in [
        ("same", json!(["given_X", "given_X"])),
        ("alarm", json!(["on"])),
        ("mixed", json!(["on"])),
        ("deep", json!(["given_X", "given_X"])),
        ("stays", json!(["given_X", "given_X"])),
    ] {
        let report = &run(program, "check", &[name])[0];
        assert_eq!((&report["verdict"], &report["candidate"]), (&json!("untestable"), &candidate));
        folder.write("report.json", report.to_string());
        let verified = prose(&folder, &["verify", "main.mdl", "report.json"]);
        assert!(
            verified.contains(": valid") && verified.contains("must show its match"),
            "{verified}"
        );
        assert!(report["basis"].as_str().unwrap().contains("one-sided"));
    }
    let twice = &run(program, "check", &["twice"])[0];
    assert_eq!(twice["plan"]["rules"], json!(["goal :- e(given_X, _)."]));
}

#[test]
fn advice_is_about_the_rules_as_they_were_written() {
    let program = "@relation e(_, _). @relation f(_, _). @relation a(_).
        s(X, Y) :- e(X, Y).
        s(X, Y) :- s(X, Z), e(Z, Y), f(Y, W), f(W, Z).
        goal :- a(X), s(X, Y), f(Y, Y).";
    let suggestions = &run(program, "check", &[])[0]["suggestions"];
    assert_eq!(suggestions[0]["rule"], "s(X, Y) :- s(X, Z), e(Z, Y), f(Y, _).");
    let text = prose(&Folder::with(program), &["check", "main.mdl"]);
    assert!(text.contains("where `s_step(") && !text.contains("needs `s_step`"), "{text}");
}

#[test]
fn a_few_anchors_are_counted_and_called_what_they_are() {
    let few =
        "p(a). p(b). p(c). e(a, x). e(b, x). e(y, x). e(z, x). u(X) :- e(X, _). q :- p(X), u(X).";
    let text = prose(&Folder::with(few), &["test", "main.mdl", "--estimate"]);
    assert!(text.contains("it is certain that 2 of them (66.7%) lead to a match"), "{text}");
    let constants = Folder::with("e(a, b). e(b, c). g :- true(X), true(Y).");
    let text = prose(&constants, &["test", "main.mdl", "--estimate"]);
    assert!(text.contains("one of the 4 anchors like `true(_)`"), "{text}");
}

#[test]
fn a_sampled_interval_has_the_shares_of_its_counts() {
    let facts: String = (0..300).map(|n| format!("p({n}). e({}, x) * 9.", 3 * n)).collect();
    let program = facts + "u(X) :- e(X, _). q :- p(X), u(X).";
    let estimate =
        &run(&program, "test", &["--estimate", "--draws", "100", "--seed", "1"])[0]["estimate"];
    assert_eq!(estimate["counted"], false);
    for end in ["low", "high"].map(|end| estimate[end].as_f64().unwrap() * 300.0) {
        assert!((end - end.round()).abs() < 1e-9, "{estimate}");
    }
}

#[test]
fn a_minimum_of_probes_that_is_given_is_kept() {
    let facts: String = (0..30_000).map(|n| format!("l(a{n}, b{n}). r(c{n}, d{n}).")).collect();
    let folder = Folder::with(&(facts + "l(x, y). r(y, z). q :- l(X, Y), r(Y, Z)."));
    let test = |flags: &[&str]| {
        folder.mdl(&[&["test", "main.mdl", "--json", "--seed", "1"], flags].concat()).json()
    };
    let (usual, same) = (test(&[]), test(&["--min-probes", "10000"]));
    assert!(usual["outcome"] == "close" && usual["probes"].as_u64() < Some(10_000), "{usual}");
    assert!(same["outcome"] == "close" && same["probes"].as_u64() >= Some(10_000), "{same}");
    assert_eq!(test(&["--min-probes", "1000000"])["outcome"], "match");
}

#[test]
fn long_cyclic_bodies_without_self_joins_get_coloured_certificates() {
    let ring = (0..1000).map(|n| format!("X{n}, X{}", (n + 1) % 1000)).collect();
    let cell = |n: usize| {
        ["A#, B#, P#", "A#, B#, G#", "P#, C#, S#", "P#, C#, H#", "G#, H#, C$"]
            .map(|atom| atom.replace('#', &n.to_string()).replace('$', &(n + 1).to_string()))
    };
    let sides = |n: usize| [1, 22].map(|ahead| format!("X{n}, X{}", n + ahead));
    let bodies: [Vec<String>; 3] =
        [ring, (0..200).flat_map(cell).collect(), (0..500).flat_map(sides).collect()];
    for body in bodies {
        let atoms: Vec<String> =
            body.iter().enumerate().map(|(n, terms)| format!("e{n}({terms})")).collect();
        let report = &run(&format!("q :- {}.", atoms.join(", ")), "check", &["--budget", "600"])[0];
        assert_eq!(
            (&report["verdict"], &report["certificate"]["k"]),
            (&json!("untestable"), &json!(3))
        );
    }
}

const PAYEES: &str = "payees(X, #count(Y)) :- pays(X, Y).
    too_many :- pays(X, _), payees(X, N), N > 3.
    pays(ann, b1). pays(ann, b2). pays(ann, b3). pays(ann, b4).";

#[test]
fn a_policy_that_one_deletion_mends_by_changing_a_count_is_tolerated() {
    let tolerant = format!("{PAYEES} @forbid too_many (tolerate = 0.25).");
    let found = &run(&tolerant, "audit", &[])[0];
    let fields = ["status", "lower", "upper", "matches_remain"].map(|it| found[it].clone());
    assert_eq!(json!(fields), json!(["tolerated", 1, 1, false]));

    let found = &run(PAYEES, "audit", &[])[0];
    let fields =
        ["status", "lower", "held_lower", "upper", "might_help"].map(|it| found[it].clone());
    assert_eq!(json!(fields), json!(["fail", 1, 4, 4, ["pays"]]));
    let text = prose(&Folder::with(PAYEES), &["distance", "main.mdl"]);
    assert!(text.contains("no fewer will if negations and aggregates are held"), "{text}");
}

#[test]
fn a_repair_that_keeps_some_copies_of_a_fact_says_how_many_go() {
    let program = "pays(ann, bob) * 5. times(X, #count()) :- pays(X, _).
        often :- pays(X, _), times(X, N), N > 3. @forbid often (tolerate = 0.4).";
    let found = &run(program, "audit", &[])[0];
    assert_eq!((&found["status"], &found["repair"]), (&json!("tolerated"), &Value::Null));
    assert_eq!(found["partial_repair"], json!([{ "fact": ["pays", "ann", "bob"], "copies": 2 }]));
}

#[test]
fn no_verb_says_that_no_deletion_helps_where_one_changes_a_count() {
    let folder =
        Folder::with("e(1, 2). e(2, 3). n(#count()) :- e(_, _). q :- n(N), N > 1. q :- e(X, X).");
    for verb in ["audit", "test", "distance"] {
        let text = prose(&folder, &[verb, "main.mdl"]);
        assert!(!text.to_lowercase().contains("no deletion helps"), "{text}");
        let expected = match verb {
            "audit" => "Deleting 1 of the 2 facts (50%) removes every match",
            _ => "facts of `e` is not considered, though it might help",
        };
        assert!(text.contains(expected), "{text}");
    }
}

#[test]
fn check_says_that_a_verdict_holds_negations() {
    let program =
        "next(a, b). loose_end :- next(_, Y), not next(Y, _). other :- next(X, _), not a(X).";
    let held = run(program, "check", &[]).iter().map(|it| it["held"].clone()).collect::<Value>();
    assert_eq!(held, json!([["next"], null]));
    let text = prose(&Folder::with(program), &["check", "main.mdl", "loose_end"]);
    assert!(text.contains("holds the negations of `next` at their present values"), "{text}");
}

#[test]
fn dropping_a_condition_is_advised_only_where_no_negation_reads_its_rule() {
    let folder = Folder::with(
        "@relation e(_, _). up(X) :- e(X, Y), e(Y, Z), X < Z. top(X) :- e(X, _), not up(X).
         both :- up(X), e(X, Y), top(Y). plain :- up(X), e(X, _).",
    );
    let is_advised = |query| prose(&folder, &["check", "main.mdl", query]).contains("Drop it");
    assert_eq!(["both", "plain"].map(is_advised), [false, true]);
}

#[test]
fn no_certificate_has_a_text_that_no_database_can() {
    let program = r#"@relation e(_, _). @relation t(_).
        q :- e(X, Y), e(Y, Z), e(Z, X), t(N), N ~ "^e\\x{301}$"."#;
    assert_eq!(run(program, "check", &[])[0]["verdict"], "undecided");
}

#[test]
fn a_hard_instance_reuses_no_constant_of_the_query() {
    let folder = Folder::with(
        "@relation e(_, _).\nq :- e(X, Y), e(Y, Z), e(Z, X), X != x_0, Y != x_0, Z != x_0.\n",
    );
    let instance = folder.mdl(&["hard", "main.mdl", "q", "--size", "9", "--seed", "3"]).out;
    assert!(instance.contains("at least 3"), "{instance}");
    folder.write("hard.mdl", format!("@import \"main.mdl\".\n{instance}"));
    assert_eq!(folder.mdl(&["distance", "hard.mdl", "q", "--json"]).json()["lower"], 3);
}
