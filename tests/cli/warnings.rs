//! Reports carry their warnings, `--strict` heeds them, and no earlier report outlives an error.

use serde_json::{Value, json};

use crate::harness::Folder;

/// Programs that pass only because something was not read, each with its warning.
const GREEN: [(&str, &str); 5] = [
    (r#"pays(ann, "pending"). bad :- pays(_, A), A > 10000."#, "W602"),
    (
        r#"@load grant "grants.csv". bad :- grant(_, Team, Role), Team != web, Role ~ "admin"."#,
        "W302",
    ),
    (r#"@relation e(_, _). @load e "empty.csv". bad :- e(_, _)."#, "W303"),
    ("role(ann, admin). bad :- role(_, amdin).", "W204"),
    ("e(1, 2). x(x). x(y). bad :- p(_). p(x) :- e(x, y).", "W201"),
];

fn folder(program: &str) -> Folder {
    let folder = Folder::with(&format!("{program} again :- bad. @forbid bad. @forbid again."));
    folder.write("grants.csv", "who,team,role\nann,,admin\nbob,web,reader\n");
    folder.write("empty.csv", "");
    folder
}

fn read(folder: &Folder, file: &str) -> String {
    std::fs::read_to_string(folder.path().join(file)).unwrap()
}

fn has(report: &Value, code: &str) -> bool {
    report["warnings"].as_array().is_some_and(|all| all.iter().any(|it| it["code"] == code))
}

#[test]
fn every_form_of_a_report_has_the_warning_for_each_policy() {
    for (program, code) in GREEN {
        let folder = folder(program);
        let run = folder.mdl(&["audit", "main.mdl", "--junit", "a.xml", "--html", "a.html"]);
        let last = run.out.lines().last().unwrap();
        assert!(run.code == 0 && last.contains("2 passed; ") && last.contains(code), "{run:?}");
        let shown = format!("warning[{code}]");
        assert!(read(&folder, "a.xml").split("<testcase").skip(1).all(|it| it.contains(&shown)));
        assert!(read(&folder, "a.html").contains(&shown), "{program}");
        for verb in ["audit", "test", "distance", "eval"] {
            let reports = folder.mdl(&[verb, "main.mdl", "--json"]).objects();
            assert!(reports.len() == 2 && reports.iter().all(|it| has(it, code)), "{reports:?}");
        }
    }
}

#[test]
fn a_strict_audit_passes_nothing_that_has_a_warning() {
    for (program, code) in GREEN {
        let folder = folder(program);
        let run = folder.mdl(&["audit", "main.mdl", "--strict", "--junit", "a.xml"]);
        assert!(
            run.code == 3 && run.out.contains("2 unknown; ") && run.out.contains(code),
            "{run:?}"
        );
        assert!(read(&folder, "a.xml").contains(r#"errors="2""#));
        let prompt = folder.shell("echo ':audit bad --strict --json' | mdl main.mdl");
        assert_eq!(prompt.json()["status"], "unknown");
    }
    let clean = folder("e(1, 2). bad :- e(X, X).").mdl(&["audit", "main.mdl", "--strict"]);
    assert_eq!((clean.code, clean.out.lines().last()), (0, Some("2 policies: 2 passed")));
    let failing = folder(r#"e("a"). e(3). bad :- e(X), X > 1."#);
    assert_eq!(failing.mdl(&["audit", "main.mdl", "--strict"]).code, 1);
}

#[test]
fn a_warning_about_cost_is_listed_and_keeps_nothing_from_passing() {
    let folder = Folder::with(r#"@attach e "e.db" (table = "e"). bad :- e(X, Y), e(Y, X)."#);
    let database = rusqlite::Connection::open(folder.path().join("e.db")).unwrap();
    let rows = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 20000)";
    database
        .execute_batch(&format!("CREATE TABLE e AS {rows} SELECT i AS a, i + 1 AS b FROM n"))
        .unwrap();
    let report = folder.mdl(&["audit", "main.mdl", "--strict", "--json", "--budget", "600"]).json();
    assert!(report["status"] == "pass" && has(&report, "W501"), "{report}");
}

#[test]
fn a_warning_ends_with_what_it_was_about() {
    let folder = folder("");
    let status = ":audit e(X, X) --strict --json";
    let lines = ["e(1, 2).", ":load grants.csv", status, ":undo", status, ":load grants.csv"];
    let lines = [&lines[..], &["f(1).", ":drop f", status, ":drop grants", status]].concat();
    folder.write("script", lines.join("\n") + "\n");
    let reports = folder.shell("mdl < script").objects();
    let statuses: Value = reports.iter().map(|it| it["status"].clone()).collect();
    assert_eq!(statuses, json!(["unknown", "pass", "unknown", "pass"]));
}

#[test]
fn after_an_error_no_earlier_report_is_left() {
    let folder = Folder::new();
    let files = ["--junit", "a.xml", "--html", "a.html"];
    for (more, flags, said) in [
        (r#"@load more "gone.csv"."#, &[][..], "gone.csv"),
        ("bad(", &[], "E102"),
        ("", &["--fixed", "typo"], "typo"),
        ("", &["--confidence", "2"], "E601"),
        ("", &["--budgt", "2"], "--budgt"),
    ] {
        folder.write("main.mdl", "e(1, 2). bad :- e(X, X).");
        assert_eq!(folder.mdl(&[&["audit", "main.mdl"], &files[..]].concat()).code, 0);
        assert_eq!(folder.mdl(&["check", "main.mdl", "--html", "c.html"]).code, 0);
        folder.write("main.mdl", format!("e(1, 2). bad :- e(X, X). {more}"));
        assert_eq!(folder.mdl(&[&["audit", "main.mdl"], flags, &files].concat()).code, 2);
        let (xml, page) = (read(&folder, "a.xml"), read(&folder, "a.html"));
        assert!(
            xml.contains(r#"tests="1" failures="0" errors="1""#) && xml.contains(said),
            "{xml}"
        );
        assert!(page.contains("<h1>No result</h1>") && page.contains(said), "{said}");
        if folder.mdl(&[&["check", "main.mdl", "--html", "c.html"], flags].concat()).code == 2 {
            assert!(read(&folder, "c.html").contains("<h1>No result</h1>"), "{said}");
        }
    }
}

#[test]
fn a_report_of_an_error_replaces_nothing_but_a_report() {
    let folder = Folder::with(r#"@load e "e.csv". bad :- e(X, X"#);
    folder.write("e.csv", "a,b\n1,2\n");
    assert_eq!(
        folder.mdl(&["audit", "main.mdl", "--junit", "e.csv", "--html", "new.html"]).code,
        2
    );
    assert_eq!(read(&folder, "e.csv"), "a,b\n1,2\n");
    assert!(read(&folder, "new.html").contains("E102"));
}
