//! `check`, and the commands that work on what it finds: `verify`, `approx` and `hard`.

use serde_json::{Value, json};

use crate::harness::{Folder, repository};

const RING: &str = "\
@relation pays(payer, payee).
@relation owns(owner, account).
@relation flagged(account).

ring(X) :- pays(X, Y), pays(Y, Z), owns(W, Z), owns(W, X).
near(X) :- ring(X).
near(X) :- pays(X, Y), near(Y).
alert :- flagged(X), near(X).
";

const TRIANGLE: &str = "@relation r(_, _). @relation s(_, _). @relation t(_, _).\ngoal :- r(X, Y), s(Y, Z), t(Z, X).\n";

fn reports(programs: &[&str], flags: &[&str]) -> String {
    let one =
        |program: &&str| Folder::with(program).mdl(&[&["check", "main.mdl"], flags].concat()).out;
    programs.iter().map(one).collect::<Vec<_>>().join("\n")
}

#[test]
fn untestable_queries_are_explained() {
    insta::assert_snapshot!(reports(
        &[
            RING,
            TRIANGLE,
            "goal :- a(X), p(X).\np(X) :- e(X, Y), p(Y).\np(X) :- r(X, Y, Z), s(X, Y, W), t(X, Z, W), u(Y, Z, W).",
            "hop(X, Z) :- r(X, Y), s(Y, Z).\ngoal :- hop(X, Z), [t / t](Z, X).",
        ],
        &[]
    ));
}

#[test]
fn plans_are_shown() {
    insta::assert_snapshot!(reports(
        &[
            "trip(X, Y) :- route(X, Y).\ntrip(X, Y) :- trip(X, Z), trip(Z, Y).",
            "goal :- p(X), r1(W1, X), r2(X, W2).\np(X) :- s(X, Y), p(Y).\np(X) :- s(X, Y), t1(Y, Z1), t2(Y, Z2).",
            "fan_out :- [r+](a, Y), [r+](Y, b), [r+](Y, c).",
            "goal :- r(X, Y), r(Y, Z), r(Z, X), p(X).\np(X) :- s(X, Y), p(Y).\np(X) :- r(X, X).",
            "always :- [e*](a, _).\nnever :- e(X, _), never.",
        ],
        &[]
    ));
}

#[test]
fn plans_certificates_and_witnesses_are_drawn() {
    let folder = Folder::with(r#"e("a\"\\&amp;", b). g(b, c, d). goal :- e(_, X), g(X, _, _)."#);
    let witness = folder.mdl(&["test", "main.mdl", "--dot", "--seed", "1"]).out;
    insta::assert_snapshot!(
        reports(&[TRIANGLE, "goal :- e(X, Y), p(X), p(Y). p(X) :- a(X)."], &["--dot"]) + &witness
    );
}

#[test]
fn an_untestable_query_outranks_an_undecided_one() {
    let folder = Folder::with(TRIANGLE);
    let spent = folder.mdl(&["check", "main.mdl", "--budget", "0", "--json"]);
    assert_eq!(
        (spent.code, &spent.json()["class"], &spent.json()["reason"]),
        (3, &json!("undecided"), &json!("budget"))
    );
    assert_eq!(folder.mdl(&["check", "main.mdl"]).code, 1);
    assert_eq!(folder.mdl(&["check", "main.mdl", "r(a, Y), s(Y, Z), t(Z, a)"]).code, 0);
    assert_eq!(folder.mdl(&["check", "main.mdl", "gaol"]).code, 2);
}

#[test]
fn check_reads_no_data() {
    let run =
        Folder::with("@load r \"missing.csv\". goal :- r(X, Y), s(Y).").mdl(&["check", "main.mdl"]);
    assert_eq!(run.code, 0);
    assert!(run.err.starts_with("warning[W203]: unknown relation `s`"), "{run:?}");
}

#[test]
fn a_forged_certificate_is_refused_with_the_condition_that_fails() {
    let folder = Folder::with(TRIANGLE);
    let honest = folder.mdl(&["check", "main.mdl", "--json"]).json();
    let verify = |change: &dyn Fn(&mut Value)| {
        let mut report = honest.clone();
        change(&mut report["certificate"]);
        folder.write("report.json", report.to_string());
        let run = folder.mdl(&["verify", "main.mdl", "report.json", "--json"]);
        assert_eq!(run.code, i32::from(run.json()["valid"] == false));
        run.json()["flaw"].as_str().unwrap_or("valid").to_owned()
    };
    let add = |fact: Value| {
        move |certificate: &mut Value| {
            certificate["facts"].as_array_mut().unwrap().push(fact.clone())
        }
    };
    assert_eq!(verify(&|_| {}), "valid");
    assert!(verify(&add(json!(["wide", "x", "y", "z"]))).starts_with("condition 1"));
    assert!(
        verify(&|certificate| certificate["facts"][0][1] = json!("other"))
            .starts_with("condition 2")
    );
    assert!(
        verify(&|certificate| certificate["colours"]["x"] = json!(2)).starts_with("condition 3")
    );
    assert!(verify(&|certificate| certificate["k"] = json!(u64::MAX)).starts_with("condition 3"));
    assert!(verify(&|certificate| certificate["k"] = json!(2)).contains("malformed"));
    assert!(verify(&add(json!(["r", "x"]))).contains("malformed"));
    assert!(verify(&|certificate| *certificate = Value::Null).contains("malformed"));
    assert_eq!(
        verify(&|certificate| *certificate = json!({"facts": certificate["facts"]})),
        "valid"
    );
    let loops = json!({"facts": [["r", "x", "x"], ["s", "x", "x"], ["t", "x", "x"]]});
    assert!(verify(&|certificate| *certificate = loops.clone()).contains("does not separate"));

    folder.write("report.json", honest.to_string());
    folder.write("other.mdl", "goal :- r(x, Y), s(Y, Z), t(Z, x).");
    assert!(
        folder
            .mdl(&["verify", "other.mdl", "report.json"])
            .out
            .contains("a constant of the program")
    );
    for damaged in ["", "{\"query\": \"goal\"", "[1]", "{\"query\": \"goal\", \"format\": 2}"] {
        folder.write("report.json", damaged);
        assert!(
            folder.mdl(&["verify", "main.mdl", "report.json"]).err.starts_with("error[E603]"),
            "{damaged}"
        );
    }
}

#[test]
fn only_a_higher_format_is_blamed_on_a_later_version() {
    for (format, is_later) in [("2", true), ("\"1\"", false), ("0", false)] {
        let report = format!("{{\"query\": \"goal\", \"format\": {format}}}");
        let folder = Folder::with("@relation e(x, y). goal :- e(X, Y).");
        folder.write("report.json", report);
        let run = folder.mdl(&["verify", "main.mdl", "report.json"]);
        assert!(
            run.err.contains("has format") && run.err.contains("later version") == is_later,
            "{}",
            run.err
        );
    }
}

#[test]
fn reports_of_format_1_still_verify() {
    let fixture =
        |name: &str| repository().join("tests/fixtures").join(name).to_str().unwrap().to_owned();
    let run = Folder::new().mdl(&[
        "verify",
        &fixture("report-1.mdl"),
        &fixture("report-1.json"),
        "--json",
    ]);
    assert_eq!((run.code, run.objects().len()), (0, 5), "{run:?}");
}

#[test]
fn the_approximation_runs_on_the_same_data() {
    let program = "
        r(a, a, a, b). s(b, c). t(c, a). r(a, b, c, d).   % acyclic
        r(k, k, l, m). s(m, n). t(n, k).                  % a triangle that nothing covers
        goal(X) :- r(X, X, _, Y), s(Y, Z), t(Z, X).
        pair(X, Y) :- [(s | t)*](X, Y), s(Y, _).
        here(X) :- [s*](nowhere, X).
        none(X) :- s(X, _), none(X).";
    let folder = Folder::with(program);
    folder.write("elsewhere/approx.mdl", folder.mdl(&["approx", "main.mdl"]).out);
    let answers =
        |file, query| folder.mdl(&["eval", file, query, "--json"]).json()["answers"].clone();
    assert_eq!(answers("main.mdl", "goal"), json!([["a"], ["k"]]));
    assert_eq!(answers("elsewhere/approx.mdl", "goal"), json!([["a"]]));
    for query in ["pair", "here", "none", "true(X)"] {
        assert_eq!(answers("elsewhere/approx.mdl", query), answers("main.mdl", query), "{query}");
    }
}

#[test]
fn hard_instances_take_more_probes_as_they_grow() {
    let folder = Folder::with(TRIANGLE);
    let mean_probes = |size: u64| {
        let facts = folder.mdl(&["hard", "main.mdl", "--size", &size.to_string()]).out;
        assert!(facts.contains("which is 1/3 of it"));
        folder.write("hard.mdl", format!("{TRIANGLE}{facts}"));
        let mut session = mdl::Session::new();
        session.load(folder.path().join("hard.mdl")).unwrap();
        let (query, mut options) = (session.query("goal").unwrap(), mdl::TestOptions::default());
        let mut probes = |seed| {
            options.seed = Some(seed);
            let report = session.test(&query, &options).unwrap();
            assert_eq!((report.outcome(), report.size()), (mdl::Outcome::Match, size));
            report.probes()
        };
        (0..40).map(&mut probes).sum::<u64>() / 40
    };
    let (small, large) = (mean_probes(45_000), mean_probes(450_000));
    assert!(2 * large > 3 * small, "{small}, then {large}");
    assert!(
        folder.mdl(&["hard", "main.mdl", "r(_, _)", "--size", "9"]).err.starts_with("error[E604]")
    );
}

#[test]
fn a_query_with_an_acyclic_equivalent_is_tested_through_it() {
    let folder = Folder::with("r(a, b). goal :- r(X, Y), r(Z, Y), r(Z, W), r(X, W).");
    let run = folder.mdl(&["test", "main.mdl", "--strategy", "plan", "--json"]);
    assert_eq!(
        (run.code, &*run.err, &run.json()["rewriting"]),
        (1, "", &json!(["goal :- r(_, _)."]))
    );
    let cyclic = Folder::with(TRIANGLE).mdl(&["test", "main.mdl"]);
    assert!(cyclic.code == 0 && cyclic.err.starts_with("warning[W601]"), "{cyclic:?}");
}
