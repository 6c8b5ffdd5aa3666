//! The flags, exit codes and JSON fields that scripts rely on.

use serde_json::json;

use crate::harness::Folder;

const MONEY: &str = "
    pays(ann, bob) * 3. pays(bob, cy). flagged(ann). cashes_out(cy).
    tainted(X) :- flagged(X).
    tainted(Y) :- tainted(X), pays(X, Y).
    dirty_cash :- tainted(X), cashes_out(X).
    refund :- funds(cy, ann).
    @path funds = pays+.
    payee(Y) :- pays(_, Y).
";

fn pairs(count: usize) -> String {
    (0..count).map(|n| format!("a(s{n}). e(s{n}, t{n}). b(u{n}).\n")).collect()
}

#[test]
fn test_runs_the_boolean_queries_and_a_match_wins() {
    let run = Folder::with(MONEY).mdl(&["test", "main.mdl", "--json", "--seed", "7"]);
    let [found, absent] = &run.objects()[..] else { panic!("{run:?}") };
    assert_eq!((run.code, &*run.err), (1, ""));
    assert_eq!(
        (&found["query"], &found["outcome"], &found["size"]),
        (&json!("dirty_cash"), &json!("match"), &json!(6))
    );
    assert_eq!(
        (&found["epsilon"], &found["confidence"], &found["seed"]),
        (&json!(0.01), &json!(0.99), &json!(7))
    );
    assert_eq!(
        found["witness"]["facts"],
        json!([
            ["flagged", "ann"],
            ["pays", "ann", "bob"],
            ["pays", "bob", "cy"],
            ["cashes_out", "cy"]
        ])
    );
    assert_eq!(
        found["witness"]["derivation"][3],
        json!({"atom": ["tainted", "bob"], "by": "rule", "premises": [1, 2], "rule": "tainted(Y) :- tainted(X), pays(X, Y)."})
    );
    assert_eq!((&absent["outcome"], &absent["max_deletions"]), (&json!("no-match"), &json!(0)));
}

#[test]
fn eval_gives_columns_answers_and_counts() {
    let folder = Folder::with(MONEY);
    assert_eq!(
        folder.mdl(&["eval", "main.mdl", "flagged(X), funds(X, To)", "--json"]).json(),
        json!({
            "query": "flagged(X), funds(X, To)", "holds": true, "columns": ["X", "To"], "count": 2,
            "answers": [["ann", "bob"], ["ann", "cy"]],
        })
    );
    assert_eq!(folder.mdl(&["eval", "main.mdl", "funds", "--count"]).out, "3\n");
    assert_eq!(
        folder.mdl(&["eval", "main.mdl", "--count"]).out,
        "dirty_cash: 1\nrefund: 0\npayee: 2\n"
    );
}

#[test]
fn an_error_wins_but_the_other_queries_still_run() {
    let run = Folder::with("e(a, a). long :- [(e{1000}){1000}](a, a). edge :- e(_, _).")
        .mdl(&["test", "main.mdl", "--json"]);
    assert_eq!((run.code, &run.json()["query"]), (2, &json!("edge")));
    assert!(run.err.starts_with("error[E207]"), "{run:?}");
}

#[test]
fn reports_say_what_is_known() {
    let folder = Folder::with(&(pairs(12_000) + "goal :- a(X), [e+](X, Y), b(Y)."));
    let test = |arguments: &[&str], code| {
        let run = folder.mdl(&[&["test", "main.mdl", "--seed", "1"], arguments].concat());
        assert_eq!(run.code, code, "{run:?}");
        run.out
    };
    insta::assert_snapshot!(
        [
            test(&[], 0),
            test(&["--max-probes", "300"], 3),
            test(&["--strategy", "plan", "--epsilon", "0.2"], 0),
            test(&["--strategy", "plan", "--max-probes", "1000"], 3),
        ]
        .join("\n")
    );
}

#[test]
fn long_derivations_are_shortened() {
    let chain: String = (0..5000).map(|n| format!("e({n}, {}).", n + 1)).collect();
    let folder = Folder::with(
        &(chain + "r(0). r(Y) :- r(X), e(X, Y). by_rules :- r(5000). by_path :- [e+](0, 5000)."),
    );
    let test =
        |least: &str| folder.mdl(&["test", "main.mdl", "--seed", "1", "--min-probes", least]).out;
    insta::assert_snapshot!(test("1000000") + "\n" + &test("100"));
}

#[test]
fn impossible_settings_are_refused() {
    let folder = Folder::with(MONEY);
    for flag in ["--epsilon", "--confidence"] {
        for value in ["0", "1", "NaN", "-0.5", "inf"] {
            let run = folder.mdl(&["test", "main.mdl", flag, value]);
            assert_eq!((run.code, &*run.out), (2, ""), "{flag} {value}");
            assert!(run.err.starts_with("error[E601]"), "{run:?}");
        }
    }
}

#[test]
fn written_answers_load_back_the_same() {
    let constants = r##"["", " a ", "a,b", "a\tb", "q\"q", "#x", "=1+1", "two\nlines", "NA", "007", "é;", "sep=;"]"##;
    let constants: Vec<String> = serde_json::from_str(constants).unwrap();
    let facts = constants.iter().map(|text| format!("one({0}). two({0}, {0}).", json!(text)));
    let folder = Folder::with(&facts.collect::<String>());
    for format in ["csv", "tsv"] {
        for relation in ["one", "two"] {
            folder.write(
                &format!("out.{format}"),
                folder.mdl(&["eval", "main.mdl", relation, "--format", format]).out,
            );
            folder.write("back.mdl", format!("@load {relation} \"out.{format}\"."));
            let answers = |file| folder.mdl(&["eval", file, relation, "--json"]).json();
            assert_eq!(answers("back.mdl"), answers("main.mdl"));
        }
    }
    let defused =
        folder.mdl(&["eval", "main.mdl", "one", "--format", "csv", "--escape-formulas"]).out;
    assert!(defused.contains("\"'=1+1\"\n"), "{defused}");
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let folder = Folder::with("r(\"\\u001b[2J\\u009b\\u202e\"). goal :- r(_).");
    folder.write("bad.mdl", "r(\"\x1b[2J\u{9b}\") \x07.");
    for arguments in [
        &["eval", "main.mdl", "r"][..],
        &["eval", "main.mdl", "r", "--json"],
        &["test", "main.mdl"],
        &["eval", "bad.mdl"],
    ] {
        let run = folder.mdl(arguments);
        let text = run.out + &run.err;
        assert!(
            text.contains("[2J") && !text.contains(['\x1b', '\x07', '\u{9b}', '\u{202e}']),
            "{text:?}"
        );
    }
}

#[test]
fn a_closed_pipe_is_no_error_but_a_full_disk_is() {
    let folder = Folder::with(&pairs(20_000));
    let run = folder.shell("(mdl eval main.mdl e; echo $? >&2) | head -n 1");
    assert_eq!((&*run.out, &*run.err), ("e: 20,000 answers\n", "0\n"));
    if std::path::Path::new("/dev/full").exists() {
        assert_eq!(folder.shell("mdl eval main.mdl e > /dev/full").code, 2);
    }
}

#[test]
fn the_sandbox_forbids_files_but_not_the_standard_library() {
    for statement in ["@load r \"main.mdl\".", "@import \"main.mdl\".", "@attach \"x.mdlx\"."] {
        let run = Folder::with(statement).mdl(&["--sandbox", "eval", "main.mdl"]);
        assert!(run.err.starts_with("error[E307]"), "{run:?}");
    }
    let folder = Folder::with("@import \"std/graph\". s(a). e(a, b). @apply reachable(r, e, s).");
    assert_eq!(folder.mdl(&["eval", "--sandbox", "main.mdl", "--count"]).out, "2\n");
}

#[test]
fn tables_and_derivations_use_prefixes() {
    let folder = Folder::with(
        "@prefix ex: <x://>. ex:p(ex:a, <x://b/c>). ex:p(\"<x://d>\", ex:a). q :- [ex:p](ex:a, _).",
    );
    let table = folder.mdl(&["eval", "main.mdl", "ex:p(X, _)"]).out;
    assert!(table.ends_with("  \"<x://d>\"\n  ex:a\n"), "{table}");
    assert!(folder.mdl(&["test", "main.mdl"]).out.contains("└─ ex:p(ex:a, <x://b/c>)"));
}
