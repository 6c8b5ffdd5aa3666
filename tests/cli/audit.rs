//! `mdl audit`, `@forbid` and `--fixed`.

use serde_json::{Value, json};

use crate::harness::Folder;

const POLICIES: &str = r#"
e(1, 2). e(2, 3). e(3, 4) * 5. e(7, 7). start(1). end(4).
@fixed start, end.
leak(X, Y) :- start(X), [e+](X, Y), end(Y).
loop :- e(X, X).
back :- e(4, 1).
stays :- start(_).
unforbidden :- e(_, _).
@forbid leak (because = "No <way> & \"no\" road.").
@forbid loop (tolerate = 0.125).
@forbid back.
@forbid stays (tolerate = 0.9).
"#;

fn statuses(objects: &[Value]) -> Vec<String> {
    let line = |it: &Value| format!("{} {}", it["query"], it["status"]).replace('"', "");
    objects.iter().map(line).collect()
}

#[test]
fn each_status_has_its_report_and_exit_code() {
    let folder = Folder::with(POLICIES);
    let (all, late) = (["audit", "main.mdl"], ["audit", "main.mdl", "leak", "--budget", "0"]);
    insta::assert_snapshot!(folder.mdl(&all).out + "\n" + &folder.mdl(&late).out);
    assert_eq!([&all[..], &late].map(|it| folder.mdl(it).code), [1, 3]);
    for (query, code) in [("back", 0), ("loop", 0), ("leak", 1), ("e(X, X)", 1), ("lak", 2)] {
        assert_eq!(folder.mdl(&["audit", "main.mdl", query]).code, code, "{query}");
    }
}

#[test]
fn json_has_a_line_for_each_policy() {
    let objects = Folder::with(POLICIES).mdl(&["audit", "main.mdl", "--json"]).objects();
    assert_eq!(statuses(&objects), ["leak fail", "loop tolerated", "back pass", "stays fail"]);
    let fields = ["count", "count_exact", "answers", "size", "lower", "upper", "confidence"];
    let values = |at: usize| Value::from_iter(fields.map(|field| objects[at][field].clone()));
    assert_eq!(values(0), json!([1, true, [["1", "4"]], 8, 1, 1, null]));
    assert_eq!(values(2), json!([0, true, [], 8, 0, 0, null]));
    assert_eq!(values(3), json!([1, true, [[]], 0, null, null, null]));
    assert_eq!(objects[0]["because"], "No <way> & \"no\" road.");
    assert_eq!(objects[0]["witness"]["facts"].as_array().unwrap().len(), 5);
    assert_eq!(objects[1]["repair"], json!([["e", "7", "7"]]));
}

#[test]
fn without_policies_all_queries_are_audited() {
    let folder = Folder::with("e(1, 2). wide(X) :- e(X, _). none :- e(2, _).");
    let run = folder.mdl(&["audit", "main.mdl", "--json"]);
    assert_eq!(statuses(&run.objects()), ["wide fail", "none pass"]);
}

#[test]
fn other_commands_take_a_policy_for_a_query_once() {
    let folder = Folder::with("e(1, 2). p :- e(_, _). q :- p. r :- p. ?- q. @forbid q. @forbid p.");
    assert_eq!(folder.mdl(&["eval", "main.mdl", "--count"]).out, "r: 1\nq: 1\np: 1\n");
}

#[test]
fn junit_counts_and_escapes() {
    let folder = Folder::with(&POLICIES.replace("(1", "(\"]]>\\u0001\\uffff\""));
    assert_eq!(folder.mdl(&["audit", "main.mdl", "--junit", "out.xml"]).code, 1);
    let xml = folder.shell("cat out.xml").out;
    assert!(
        xml.contains(r#"<testsuite name="main.mdl" tests="4" failures="2" errors="0""#),
        "{xml}"
    );
    assert!(xml.contains("No &lt;way&gt; &amp; &quot;no&quot; road."), "{xml}");
    assert!(xml.contains(r"]]&gt;\u0001\uffff") && !xml.contains(['\u{1}', '\u{ffff}']), "{xml}");

    folder.mdl(&["audit", "main.mdl", "leak", "--budget", "0", "--junit", "out.xml"]);
    assert!(folder.shell("cat out.xml").out.contains(r#"<error type="unknown""#));
    let onto_input = folder.mdl(&["audit", "main.mdl", "--junit", "main.mdl"]);
    assert!(onto_input.code == 2 && onto_input.err.contains("E306"), "{onto_input:?}");
}

#[test]
fn bad_policies_are_explained() {
    let mistakes = [
        "@forbid p (becuase = \"x\").",
        "@forbid p (tolerate = 5).",
        "@forbid p (tolerate = \"1%\").",
        "@forbid p (because = [a, b]).",
        "@forbid p (tolerate = 0.1, tolerate = 0.2).",
        "@forbid p. @forbid p (tolerate = 0.2).",
        "@forbid q.",
    ];
    let error = |mistake: &str| {
        let run = Folder::with(&format!("e(1). p :- e(_).\n{mistake}")).mdl(&["audit", "main.mdl"]);
        assert_eq!((run.code, &*run.out), (2, ""), "{mistake}");
        run.err
    };
    insta::assert_snapshot!(mistakes.map(error).concat());
}

#[test]
fn policies_come_from_templates_and_imports_and_survive_saving() {
    let folder = Folder::with(
        "@import \"shared.mdl\". e(1, 1). f(1, 2). @apply acyclic(e_loop, e). @apply acyclic(f_loop, f).
         @forbid f (because = \"Two\\nlines\", tolerate = 0.5).",
    );
    folder.write(
        "shared.mdl",
        "@template acyclic(loop, edge) { loop(X) :- [edge+](X, X). @forbid loop (because = order). }
         g(1). @forbid g.",
    );
    folder.write("script", ":load main.mdl\n@forbid e.\n:undo\n:list f\n:save saved.mdl\n:audit\n");
    let prompt = folder.shell("mdl < script");
    assert!(
        prompt.out.contains(r#"@forbid f (because = "Two\nlines", tolerate = 0.5)."#),
        "{prompt:?}"
    );
    assert!(prompt.out.ends_with("4 policies: 3 failed, 1 passed\n"), "{prompt:?}");
    let [written, saved] = ["main.mdl", "saved.mdl"].map(|it| folder.mdl(&["audit", it, "--json"]));
    assert_eq!(statuses(&written.objects()), ["g fail", "e_loop fail", "f_loop pass", "f fail"]);
    assert_eq!(written.out, saved.out);
}

#[test]
fn the_fixed_flag_does_what_the_directive_does() {
    let program = "e(1, 2) * 3. bad(2). ok(1). goal :- ok(Y), e(Y, X), bad(X).";
    let (plain, fixed) =
        (Folder::with(program), Folder::with(&format!("{program} @fixed bad, ok.")));
    for verb in [&["audit"][..], &["distance"], &["check"], &["test", "--json", "--seed", "1"]] {
        let run = |folder: &Folder, flags: &[&str]| {
            folder.mdl(&[verb, &["main.mdl"], flags].concat()).out
        };
        assert_eq!(run(&plain, &["--fixed", "bad,ok"]), run(&fixed, &[]));
        assert_ne!(run(&plain, &[]), run(&fixed, &[]));
        assert_eq!(run(&plain, &[]).contains("`@fixed "), ["audit", "distance"].contains(&verb[0]));
    }
    for (name, code) in [("bda", "E201"), ("goal", "E204"), ("bad(2)", "E601")] {
        let run = plain.mdl(&["audit", "main.mdl", "--fixed", name]);
        assert!(run.code == 2 && run.err.contains(code), "{run:?}");
    }
}
