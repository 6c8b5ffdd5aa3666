//! What the report of an audit says of offenders: how many, in which words, and in SARIF.

use serde_json::{Value, json};

use crate::harness::Folder;

const ROLES: &str = r#"
called(1, viewer). called(2, "ops <all>"). called(3, viewer). called(250, unrelated).
called(sa, "the builder").
bound(sa, 2). bound(sa, 3). bound(ci, 2). bound(ci, 1). bound(web, 2).
verb(1, 2, "*"). verb(2, 1, "*"). verb(3, 250, "*").
@fixed bound.
@label called.
mighty(Who, Role) :- bound(Who, Role), verb(Role, _, "*"), not excused(Who, _).
@relation excused(who, why).
"#;

fn read(folder: &Folder, file: &str) -> String {
    std::fs::read_to_string(folder.path().join(file)).unwrap()
}

fn many(count: usize) -> Folder {
    let facts = String::from_iter((0..count).map(|n| format!("e(hub, x{n:04}). ")));
    Folder::with(&format!("{facts} s(hub). bad(X) :- s(H), e(H, X). @forbid bad."))
}

#[test]
fn each_form_lists_its_own_number_of_answers_unless_one_is_asked_for() {
    let folder = many(1003);
    let listed = |flags: &[&str]| {
        let files = ["audit", "main.mdl", "--html", "h", "--sarif", "s"];
        let text = folder.mdl(&[&files, flags].concat()).out;
        let json = folder.mdl(&[&files, flags, &["--json"]].concat()).json();
        assert_eq!(json["count"], 1003);
        [
            text.lines().filter(|line| line.starts_with("    x")).count(),
            json["answers"].as_array().unwrap().len(),
            read(&folder, "h").matches("<td>").count(),
            read(&folder, "s").matches("\"ruleId\"").count(),
        ]
    };
    assert_eq!(listed(&[]), [10, 10, 1000, 1003]);
    assert_eq!(listed(&["--answers", "all"]), [1003; 4]);
    assert_eq!(listed(&["--answers", "12"]), [12, 12, 12, 13]);
    assert_eq!(listed(&["--answers", "0"]), [0, 0, 0, 1]);
    assert_eq!(folder.mdl(&["audit", "main.mdl", "--answers", "-1"]).code, 2);
}

#[test]
fn labels_name_numbers_only_in_their_own_columns() {
    let folder = Folder::with(&format!("{ROLES} @forbid mighty."));
    let text = folder.mdl(&["audit", "main.mdl", "--html", "h"]).out;
    let why = folder.mdl(&["why", "main.mdl", "mighty(sa, 2)"]).out;
    insta::assert_snapshot!(text + "\n" + &why);
    let object = folder.mdl(&["audit", "main.mdl", "--json"]).json();
    assert_eq!(
        (&object["repair"][0], &object["clears"]),
        (&json!(["verb", "2", "1", "*"]), &json!([3, 1, 1]))
    );
    assert_eq!(
        (&object["labels"]["2"], &object["labels"]["250"]),
        (&json!("ops <all>"), &Value::Null)
    );
    assert!(read(&folder, "h").contains(">‹viewer (1)›</text>"));
    let run =
        |verb, flags: &[&str]| folder.mdl(&[&[verb, "main.mdl", "mighty(web, _)"], flags].concat());
    for run in [run("test", &[]), run("test", &["--dot"]), run("distance", &["--repair", "r"])] {
        assert!(run.out.contains("‹ops <all>›"), "{run:?}");
    }
    assert!(read(&folder, "r").ends_with("\nverb(2, 1, \"*\").\n"));
    assert!(
        folder.mdl(&["why", "main.mdl", "mighty(sa, 2)", "--dot"]).out.contains("‹the builder›")
    );
}

#[test]
fn a_rule_tells_which_numbers_a_label_is_for() {
    let folder = Folder::with(
        "called(7, ann). pays(7, 7). payee(Y, N) :- pays(_, Y), called(Y, N).
         bad(X, Y) :- pays(X, Y). @label called. @forbid bad.",
    );
    assert!(folder.mdl(&["audit", "main.mdl"]).out.contains("    pays(7, ‹ann›).\n"));
}

#[test]
fn a_message_words_each_offender_in_every_form() {
    let folder =
        Folder::with(&format!(r#"{ROLES} @forbid mighty (message = "{{Who}} is {{Role}}")."#));
    let text =
        folder.mdl(&["audit", "main.mdl", "--html", "h", "--junit", "j", "--sarif", "s"]).out;
    assert!(text.contains("\n    the builder is ops <all>\n"), "{text}");
    for (file, has) in
        [("h", "<li>ci is ops &lt;all&gt;</li>"), ("j", "ci is ops &lt;"), ("s", "ci is ops <all>")]
    {
        assert!(read(&folder, file).contains(has), "{file}");
    }
    assert_eq!(
        folder.mdl(&["audit", "main.mdl", "--json"]).json()["messages"][4],
        "web is ops <all>"
    );
}

#[test]
fn a_count_shows_its_rows_and_gets_a_repair() {
    let readers = String::from_iter((10..24).map(|n| format!("reads(m{n}, wide, {n}). ")));
    let folder = Folder::with(&format!(
        "reads(a, hub, 1) * 2. reads(a, hub, 2). reads(b, hub, 3). reads(c, hub, 4). {readers}
         readers(P, #count(M)) :- reads(M, P, _).
         fanout(P) :- readers(P, N), N >= 3, P != wide.
         load(P, #sum(W)) :- reads(_, P, W).
         @forbid fanout."
    ));
    let runs = [&["audit"][..], &["why", "load(hub, _)"], &["why", "readers(wide, _)"]];
    let run = |words: &[&str]| folder.mdl(&[&words[..1], &["main.mdl"], &words[1..]].concat()).out;
    insta::assert_snapshot!(runs.map(run).join("\n"));
    let object = folder.mdl(&["audit", "main.mdl", "--json"]).json();
    let step = &object["witness"]["derivation"][0];
    assert_eq!(
        (&step["row_count"], &step["rows"][1]),
        (&json!(3), &json!([["reads", "b", "hub", "3"]]))
    );
    assert_eq!((&object["lower"], &object["upper"]), (&json!(1), &json!(1)));
}

#[test]
fn a_very_long_cell_keeps_its_ends_in_a_drawing() {
    let folder = Folder::with(&format!("t(a, \"{}end\"). q :- t(_, _).", "x ".repeat(500_000)));
    assert_eq!(folder.mdl(&["audit", "main.mdl", "--html", "h"]).code, 1);
    let page = read(&folder, "h");
    assert!(page.contains(">…</text>") && page.contains("end&quot;</text>"));
}

#[test]
fn sarif_has_a_result_for_each_offender_at_its_policy() {
    let folder = Folder::new();
    let program = r#"e(a, "{b}"). e(c, c). e(d, x).
edge(X, Y) :- e(X, Y). loop(X) :- e(X, X). none :- e(x, _). few :- e(d, _).
/* é */ @forbid edge (because = "No edges.\nNot one.").
@forbid loop (level = warn, message = "{X} needs itself").
@forbid none. @forbid few (tolerate = 0.5).
@allow edge(d, _). @allow edge(x, _).
"#;
    let log = |program: &str| -> Value {
        folder.write("the rules/p.mdl", program);
        folder.mdl(&["audit", "./the rules/p.mdl", "--sarif", "s"]);
        serde_json::from_str(&read(&folder, "s")).unwrap()
    };
    let first = log(program);
    insta::assert_snapshot!(read(&folder, "s").replace(env!("CARGO_PKG_VERSION"), "VERSION"));

    let prints = |log: &Value| -> Vec<Value> {
        let results = log["runs"][0]["results"].as_array().unwrap().iter();
        results.map(|result| result["partialFingerprints"].clone()).collect()
    };
    assert_eq!(prints(&log(&format!("\n\n{program}"))), prints(&first));

    let failed = log("e(a");
    assert_eq!(failed["runs"][0]["invocations"][0]["executionSuccessful"], false);
    assert_eq!(failed["runs"][0].get("results"), None);
}

#[test]
fn sarif_does_not_let_an_unsettled_policy_look_clean() {
    let folder = many(1);
    assert_eq!(folder.mdl(&["audit", "main.mdl", "--budget", "0", "--sarif", "s"]).code, 3);
    let log: Value = serde_json::from_str(&read(&folder, "s")).unwrap();
    let text = log["runs"][0]["results"][0]["message"]["text"].as_str().unwrap();
    assert!(text.starts_with("bad: unknown: "), "{text}");
}
