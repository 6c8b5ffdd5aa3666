//! Baselines, waivers and levels.

use serde_json::{Value, json};

use crate::harness::{Folder, Run, repository};

const POLICIES: &str = r#"
@load uses "uses.csv".
product(shop). product(till). gpl(pdf). gpl("zip 2"). gpl(font).
@fixed product, gpl.
copyleft(Product, Package) :- product(Product), [uses+](Product, Package), gpl(Package).
loop(X) :- [uses+](X, X).
@forbid copyleft.
@forbid loop.
"#;

const USES: &str = "shop,old\ntill,old\nold,pdf\nold,zip 2\nweb,log\nlog,web\n";

fn project(more: &str) -> Folder {
    let folder = Folder::with(&format!("{POLICIES}{more}"));
    folder.write("uses.csv", USES);
    folder
}

fn audit(folder: &Folder, flags: &[&str]) -> Run {
    folder.mdl(&[&["audit", "main.mdl", "--baseline", "known"], flags].concat())
}

fn known(folder: &Folder) -> String {
    std::fs::read_to_string(folder.path().join("known")).unwrap()
}

fn fixture() -> String {
    std::fs::read_to_string(repository().join("tests/fixtures/baseline-1.txt")).unwrap()
}

fn codes(object: &Value) -> Vec<&str> {
    let warnings = object["warnings"].as_array().into_iter().flatten();
    warnings.map(|warning| warning["code"].as_str().unwrap()).collect()
}

#[test]
fn only_new_answers_fail_and_the_repair_is_about_those() {
    let folder = project("");
    let missing = audit(&folder, &[]);
    assert!(missing.code == 2 && missing.err.contains("--update-baseline"), "{missing:?}");
    let first = audit(&folder, &["--update-baseline"]);
    assert_eq!((first.code, known(&folder)), (0, fixture()));

    folder.write("uses.csv", USES.replace("log,web\n", "shop,web\nweb,font\n"));
    let later = audit(&folder, &["--strict"]);
    assert_eq!((later.code, known(&folder)), (1, fixture()));
    let objects = audit(&folder, &["--json"]).objects();
    let fields = ["status", "count", "answers", "known", "stale", "upper"];
    let values = |at: usize| Value::from_iter(fields.map(|field| objects[at][field].clone()));
    assert_eq!(values(0), json!(["fail", 1, [["shop", "font"]], 4, [], 1]));
    assert_eq!(values(1), json!(["pass", 0, [], 0, [["log"], ["web"]], 0]));

    let update = audit(&folder, &["--update-baseline"]);
    insta::assert_snapshot!([first, later, update].map(|run| run.err + &run.out).join("\n"));
}

#[test]
fn the_first_format_opens_however_it_was_saved() {
    let folder = project("");
    let sorted_back = fixture().lines().rev().map(|line| format!("  {line} \r\n\r\n")).collect();
    for text in [fixture(), format!("\u{feff}{}% note", fixture().repeat(2)), sorted_back] {
        folder.write("known", text);
        let run = audit(&folder, &[]);
        assert_eq!((run.code, &*run.err), (0, ""), "{run:?}");
        assert!(run.out.contains("no new match; 4 in the baseline"), "{run:?}");
    }
}

#[test]
fn a_file_that_is_no_baseline_is_neither_believed_nor_replaced() {
    let folder = project("");
    let header = fixture().lines().next().unwrap().to_owned();
    let texts = [
        "loop(web).\n".to_owned(),
        fixture().replace("format 1", "format 2"),
        format!("{header}\nloop(_).\n"),
        format!("{header}\n@load loop \"uses.csv\".\n"),
        format!("{header}\n<<<<<<< ours\nloop(web).\n"),
    ];
    let error = |text: String| {
        folder.write("known", &text);
        let [read, update] = [&[][..], &["--update-baseline"]].map(|flags| audit(&folder, flags));
        assert_eq!((read.code, update.code, &read.err, known(&folder)), (2, 2, &update.err, text));
        read.err
    };
    insta::assert_snapshot!(texts.map(error).concat());
    for flags in [&["--baseline", "uses.csv"][..], &["--baseline", "new", "--sarif", "./new"]] {
        let run = folder.mdl(&[&["audit", "main.mdl", "--update-baseline"], flags].concat());
        assert!(run.code == 2 && run.err.contains("E306"), "{run:?}");
    }
    assert!(!folder.path().join("new").exists());
}

#[test]
fn a_run_that_is_cut_short_writes_no_baseline() {
    let folder = project("");
    folder.write("known", fixture());
    folder.write(
        "uses.csv",
        String::from_iter((0..3000).map(|n| format!("{n},{}\n", (n + 1) % 3000))),
    );
    let run = audit(&folder, &["--update-baseline", "--budget", "0"]);
    assert!(run.code == 2 && run.err.contains("the baseline was not written"), "{run:?}");
    assert_eq!(known(&folder), fixture());
}

#[test]
fn an_update_of_one_query_keeps_the_entries_of_the_others() {
    let folder = project("");
    folder.write("known", fixture() + "retired(a).\nloop(two, columns).\n");
    let run = audit(&folder, &["uses(X, old)", "--update-baseline"]);
    assert_eq!(run.err, "wrote 10 entries to known: 2 added, 0 removed\n");
    assert_eq!(run.code, 0);
    assert_eq!(codes(&audit(&folder, &["--json"]).objects()[1]), ["W703"; 3]);
    audit(&folder, &["--update-baseline"]);
    assert_eq!(known(&folder), fixture());
}

#[test]
fn an_entry_without_columns_is_said_to_hide_everything() {
    let folder = project("any :- loop(_). @forbid any.");
    let run = audit(&folder, &["--update-baseline", "--json"]);
    assert_eq!((run.code, codes(&run.objects()[2])), (0, vec!["W704"]));
}

#[test]
fn waivers_hold_until_they_expire_and_are_no_entries() {
    let folder = project(
        r#"@allow copyleft(till, _) (because = "It is not sold.", until = "2999-01-01").
@allow copyleft(shop, pdf) (until = "2001-01-01T12:00+01:00").
@allow copyleft(shop, font).
@allow loop(_).
@allow uses(_, _)."#,
    );
    let run = folder.mdl(&["audit", "main.mdl", "--strict", "--now", "2020-01-01"]);
    assert_eq!(run.code, 1);
    insta::assert_snapshot!(run.err + &run.out);
    let object = folder.mdl(&["audit", "main.mdl", "copyleft", "--json"]).json();
    assert_eq!(
        (&object["waived"], &object["waivers"][0]),
        (
            &json!(2),
            &json!({ "answer": ["till", null], "because": "It is not sold.", "until": "2999-01-01", "count": 2 })
        )
    );
    audit(&folder, &["--update-baseline"]);
    assert!(known(&folder).ends_with("1.\ncopyleft(shop, pdf).\ncopyleft(shop, \"zip 2\").\n"));
    assert_eq!(folder.mdl(&["eval", "main.mdl", "copyleft", "--count"]).out, "4\n");
}

#[test]
fn a_waiver_ends_at_its_instant_by_the_clock_of_the_run() {
    let folder = Folder::with(r#"e(1). bad(X) :- e(X). @allow bad(1) (until = "2027-03-01")."#);
    for (now, code) in [("2027-02-28T23:59:59Z", 0), ("2027-03-01", 1)] {
        let run = folder.mdl(&["audit", "main.mdl", "--json", "--now", now]);
        assert_eq!((run.code, &run.json()["parameters"]), (code, &json!({ "now": now })));
    }
}

#[test]
fn a_waiver_leaves_its_relation_a_query() {
    let folder = Folder::with(
        "e(1). e(2). bad(X) :- e(X). @allow bad(1). any :- e(_). @allow any (because = ok).",
    );
    let objects = folder.mdl(&["audit", "main.mdl", "--json"]).objects();
    assert_eq!((&objects[0]["answers"], &objects[1]["status"]), (&json!([["2"]]), &json!("pass")));
}

#[test]
fn a_policy_that_only_warns_is_reported_and_fails_nothing() {
    let folder = Folder::with("e(1). bad(X) :- e(X). @forbid bad (level = warn).");
    let run = folder.mdl(&["audit", "main.mdl", "--junit", "out.xml"]);
    assert!(run.code == 0 && run.out.contains("    e(1).\n"), "{run:?}");
    assert!(run.out.starts_with("warn  ") && run.out.ends_with("1 policy: 1 warned\n"), "{run:?}");
    assert!(folder.shell("cat out.xml").out.contains(r#"failures="0" errors="0""#));
    let late = folder.mdl(&["audit", "main.mdl", "--json", "--budget", "0"]);
    assert_eq!((late.code, &late.json()["status"]), (0, &json!("warn")));
}

#[test]
fn bad_waivers_messages_and_labels_are_explained() {
    let mistakes = [
        "@allow p(Legacy, _).",
        "@allow p(a).",
        "@param x = a. @allow p($x, _).",
        "@allow p (because = x).",
        "@allow pp(a, b).",
        "@allow p(a, b) (until = \"01/03/2027\").",
        "@allow p(a, b) (until = 2027-03-01).",
        "@allow p(a, b) (reason = x).",
        "@forbid p (level = info).",
        "@forbid p (message = \"{From} and {Too}\").",
        "@forbid p (message = \"{From\").",
        "u(a). @label u.",
        "@label named.",
    ];
    let error = |mistake: &str| {
        let program = format!("e(a, b). p(From, To) :- e(From, To).\n{mistake}");
        let run = Folder::with(&program).mdl(&["audit", "main.mdl"]);
        assert_eq!((run.code, &*run.out), (2, ""), "{mistake}");
        run.err
    };
    insta::assert_snapshot!(mistakes.map(error).concat());
}

#[test]
fn the_prompt_takes_waivers_and_a_baseline_and_saves_the_waivers() {
    let folder = project(
        "@template lenient(bad, name) { @allow bad(log). @label name. }
         called(web, \"The web\"). @apply lenient(loop, called).",
    );
    folder.write("known", fixture());
    let script = ":load main.mdl\n@allow copyleft(_, pdf) (because = \"Paid for.\").\n\
                  @allow copyleft(_, _).\n:undo\n:save saved.mdl\n:audit --json\n\
                  :audit --json --baseline known --answers all\n";
    folder.write("script", script);
    let objects = folder.shell("mdl < script").objects();
    assert_eq!(Value::from_iter(objects.iter().map(|it| it["count"].clone())), json!([2, 1, 0, 0]));
    assert_eq!(objects[1]["labels"], json!({ "web": "The web" }));
    assert_eq!(folder.mdl(&["audit", "saved.mdl", "--json"]).objects(), objects[..2]);
}
