//! A policy is green only under every reasonable reading of its data, and clean data draws no warning.

use serde_json::Value;

use crate::harness::{Folder, Run};

/// Audits `bad`, on a table that is loaded as `t`.
fn audit(table: &str, rules: &str) -> (Run, Value) {
    let folder =
        Folder::with(&format!("@load t \"t.csv\" (header = true).\n{rules}\n@forbid bad."));
    folder.write("t.csv", table);
    let run = folder.mdl(&["audit", "main.mdl", "--json"]);
    let report = run.json();
    (run, report)
}

/// Asserts the status, and that the JSON has each of some phrases.
#[track_caller]
fn gives(table: &str, rules: &str, status: &str, phrases: &[&str]) {
    let (run, report) = audit(table, rules);
    assert_eq!(report["status"], status, "{rules}\n{run:?}");
    let text = report.to_string().replace("\\\"", "\"");
    phrases.iter().for_each(|phrase| assert!(text.contains(phrase), "no {phrase:?} in {text}"));
}

#[track_caller]
fn is_clean(table: &str, rules: &str) {
    let (run, report) = audit(table, rules);
    assert_eq!((report["status"].as_str(), &*run.err), (Some("pass"), ""), "{rules}");
}

#[test]
fn texts_that_look_like_values_are_tried_as_those() {
    let greater = "bad(X) :- t(X, A, B), A > B.";
    for (more, less, phrase) in [
        ("11,200.00", "8,000.00", "@relation t(id, a: number, b: number)."),
        ("100,25", "75,50", "amounts with a decimal comma"),
        ("£110", "£80", "amounts"),
        ("02/05/2023", "27/01/2023", "a: instant"),
        ("1 June 2023", "2 May 2023", "dates"),
        ("11:15", "8:45", "times"),
        ("2h", "45m", "durations"),
        ("4.12.0", "4.8.3", "version(A) > version(B)"),
        ("12 kg", "7 kg", "cannot be read"),
    ] {
        let table = format!("id;a;b\nx;{more};{less}\n");
        gives(&table, greater, "unknown", &["W603", "\"answers\":[[\"x\"]]", phrase]);
    }
    gives("id,v\nx,2.7\n", "bad(X) :- t(X, V), V < \"2.11\".", "unknown", &["versions"]);
    gives("id;n\nx;40.000\n", "bad(X) :- t(X, N), N > 5000.", "unknown", &["decimal ="]);
    is_clean("id,n\nx,40.000\n", "bad(X) :- t(X, N), N > 5000.");
}

#[test]
fn a_status_stands_if_every_reading_gives_it() {
    gives("id,n\nx,$5\n", "bad(X) :- t(X, N), N > 10.", "pass", &["W603", "n: number"]);
    gives("id,n\nx,$5\ny,11\n", "bad(X) :- t(X, N), N > 10.", "fail", &["W603"]);
    gives("v,k\n1.9.0,a\n1.10.0,b\n", "bad :- t(X, K), t(Y, K), X < Y.", "pass", &["W603"]);
    gives("v,k\n9 kg,a\n10 kg,b\n", "bad :- t(X, K), t(Y, K), X < Y.", "pass", &["W603"]);
    gives(
        "id,v\nx,1.10.0\n",
        "bad(X) :- t(X, V), V < \"1.9.0\".",
        "unknown",
        &["\"reading\":null", "version(V)"],
    );
}

#[test]
fn a_value_with_no_reading_goes_against_the_policy() {
    let table = "id,n\nx,3 or so\n";
    gives(table, "bad(X) :- t(X, N), N > 10.", "unknown", &["\"answers\":[[\"x\"]]"]);
    for other in ["２５", "Infinity"] {
        gives(&format!("id,n\nx,{other}\n"), "bad(X) :- t(X, N), N > 10.", "unknown", &["W603"]);
    }
    let twice = "big(X) :- t(X, N), N > 10. small(X) :- t(X, _), not big(X).";
    gives(table, &format!("{twice} bad(X) :- t(X, _), not small(X)."), "unknown", &["[[\"x\"]]"]);
    gives(
        table,
        "s(#sum(N)) :- t(_, N). bad :- s(S), S > 10.",
        "unknown",
        &["\"reading\":null", "3 or so"],
    );
    gives(table, "bad(X) :- t(X, V), version(V) < version(\"2\").", "unknown", &["as a version"]);
    gives(table, "bad(X) :- t(X, N), number(trim(N)) > 10.", "unknown", &["W603"]);
    is_clean(table, "bad(X) :- t(X, N), N != \"3 or so\", N > 10.");
}

#[test]
fn totals_are_worked_out_under_each_reading() {
    let table = "id,n\nx,$70\nx,$60\n";
    gives(
        table,
        "bad(X) :- t(X, _), S = #sum { N : t(X, N) }, S > 100.",
        "unknown",
        &["[[\"x\"]]"],
    );
    gives(table, "s(X, #sum(N)) :- t(X, N). bad(X) :- s(X, S), S > 200.", "pass", &["W603"]);
    let least = "m(#min(N)) :- t(_, N). bad(X) :- m(N), t(X, N), N < 0.";
    gives("id,n\nx,20\ny,\"-2,000\"\n", least, "unknown", &["[[\"y\"]]"]);
    let latest = "m(#max(V)) :- t(_, V). bad :- m(V), t(withdrawn, V).";
    gives("id,v\nfine,0.9.1\nwithdrawn,0.10.0\n", latest, "unknown", &["#max(version(V))"]);
    gives(
        "id,n\nx,80\ny,down\n",
        "m(#max(N)) :- t(_, N). bad :- m(N), N > 50.",
        "unknown",
        &["N != down"],
    );
}

#[test]
fn a_constant_of_another_kind_is_a_doubt_and_a_word_in_the_data_is_none() {
    gives("id,at\nx,2020-01-01\n", "bad(X) :- t(X, D), D < today.", "unknown", &["today()"]);
    gives("id,n\nx,20000\n", "bad(X) :- t(X, N), N > 10_000.", "unknown", &["write a number"]);
    gives(
        "id,at\nx,1600000000000\n",
        "bad(X) :- t(X, T), now() - T > days(9).",
        "unknown",
        &["epoch = ms"],
    );
    let table = "id,n\nx,open\ny,5\n";
    gives(table, "bad(X) :- t(X, N), N > 10.", "pass", &["W602", "N != open"]);
    is_clean(table, "bad(X) :- t(X, N), N > 10, N != open.");
    gives(&format!("{table}z,€20\n"), "bad(X) :- t(X, N), N != open, N > 10.", "unknown", &["€20"]);
}

#[test]
fn a_dropped_row_is_tried_if_the_policy_ignores_what_it_lacks() {
    let table = "id,n,note\nx,99,\ny,1,fine\n";
    gives(table, "bad(X, M) :- t(X, N, M), N > 10.", "unknown", &["@relation t(id, n, note?)."]);
    gives(&table.replace("99", "$99"), "bad(X) :- t(X, N, _), N > 10.", "unknown", &["amounts"]);
    gives(table, "bad(X) :- t(X, N, fine), N > 10.", "pass", &["W302"]);
    gives(table, "@relation t(id, n, note?). bad(X) :- t(X, N, _), N > 10.", "fail", &[]);
    gives(table, "part(x). bad(X) :- part(X), not t(X, _, _).", "fail", &[]);
}

#[test]
fn tables_and_indexes_have_their_doubts_too() {
    let rules = "bad(X) :- t(X, N, _), N > 10. @forbid bad.";
    let folder = Folder::with(&format!("@attach t \"t.db\". {rules}"));
    let database = rusqlite::Connection::open(folder.path().join("t.db")).unwrap();
    let answers = || folder.mdl(&["audit", "main.mdl", "--json"]).json()["answers"].to_string();
    database
        .execute_batch("CREATE TABLE t(id, n, note); INSERT INTO t VALUES ('x', 99, NULL)")
        .unwrap();
    assert_eq!(answers(), r#"[["x"]]"#);
    assert!(!folder.mdl(&["test", "main.mdl", "bad"]).out.contains("certain"));
    folder.write("main.mdl", format!("@attach t \"t.db\" (missing = skip). {rules}"));
    assert_eq!(folder.mdl(&["audit", "main.mdl"]).code, 0);
    assert!(folder.mdl(&["test", "main.mdl", "bad"]).out.contains("certain"));
    database.execute_batch("INSERT INTO t VALUES ('y', '$99', 'late')").unwrap();
    assert_eq!(answers(), r#"[["y"]]"#);

    // The one doubtful value is last, far beyond what a warning looks at.
    let facts: String = (0..17_000).map(|n| format!("t(a{n}, 1, n).\n")).collect();
    folder.write("data.mdl", facts + "t(z, \"$99\", n).");
    folder.mdl(&["index", "data.mdl", "-o", "t.mdlx"]);
    folder.write("main.mdl", format!("@attach \"t.mdlx\". {rules}"));
    assert_eq!(
        folder.mdl(&["audit", "main.mdl", "--json", "--budget", "100"]).json()["answers"][0][0],
        "z"
    );
}

#[test]
fn ids_and_clean_values_stay_green_and_quiet() {
    let pairs = "bad :- t(X, K), t(Y, K), X < Y. bad :- t(X, K), t(Y, K), X != Y.
        first(#min(X)) :- t(X, _). bad :- first(X), not t(X, _).";
    for ids in [
        ["007", "7", "12"],
        ["p10", "p9", "p100"],
        ["9fceb02", "1b2e1d6", "e83c516"],
        ["SW1A 1AA", "M1 1AE", "EC1A 1BB"],
        ["10.0.0.9", "10.0.0.10", "192.168.100.200"],
        ["Zoë", "ann", "Louis 14"],
        ["9.5", "10.25", "-3"],
        ["2024-01-09", "2024-01-10T08:00:00Z", "2023-12-31"],
        ["09:30", "10:15", "23:00"],
    ] {
        is_clean(&format!("id,k\n{},a\n{},b\n{},c\n", ids[0], ids[1], ids[2]), pairs);
    }
    is_clean("id,v\nx,1.9.0\n", "@relation t(id, v: text). bad(X) :- t(X, V), V < \"1.10.0\".");
    is_clean("k,v\nsize,5\nrelease,1.9.0\n", "bad :- t(size, N), N > 10.");
}

#[test]
fn two_spellings_of_one_value_get_a_warning() {
    gives("id,a,b\nx,1.5,1.50\n", "bad(X) :- t(X, A, B), A = B.", "pass", &["W604", "a: number"]);
    gives(
        "id,a\nx,2024-05-01 00:00\n",
        "bad(X) :- t(X, \"2024-05-01\").",
        "pass",
        &["W204", "did you mean"],
    );
    gives("id,a\nx,TRUE\n", "other(true). bad(X) :- t(X, true).", "pass", &["W204", "a: boolean"]);
    gives("id,a\nx,0.0\n", "other(0). bad(X) :- t(X, A), A = 0.", "pass", &["W204", "`0.0`"]);
    let typed = "@relation price(n: number). price(2.5). bad(X) :- t(X, N), price(N).";
    gives("id,n\nx,2.50\n", typed, "pass", &["W604", "2.50"]);
    gives(
        "id,n\nx,2.50\n",
        "s(#sum(N)) :- t(_, N). bad :- s(S), t(_, N), S != N.",
        "fail",
        &["W604"],
    );
}

#[test]
fn repeats_are_neither_merged_nor_summed_in_silence() {
    let summed = "small(X, N) :- t(X, N), N < 10. s(#sum(N)) :- small(_, N). bad :- s(S), S > 10.";
    gives("id,n\nx,6\nx,6\n", summed, "pass", &["W205", "t(x, 6)"]);
    is_clean("id,n\nx,6\ny,3\n", summed);

    let folder = Folder::with("@load \"g.nq\". s(#sum(N)) :- <p>(_, N).");
    folder.write("g.nq", "<s> <p> \"4\" <g> .\n<s> <p> \"4\" <h> .\n");
    assert!(folder.mdl(&["eval", "main.mdl"]).err.contains("W605"));
    folder.write("main.mdl", "@load \"g.nq\" (distinct = true). s(#sum(N)) :- <p>(_, N).");
    let run = folder.mdl(&["eval", "main.mdl", "--format", "csv"]);
    assert_eq!((&*run.out, &*run.err), ("4\n", ""));
}

#[test]
fn traps_in_rules_need_no_data() {
    let schema = "@relation t(a, b, c). @relation u(a).";
    for (rules, expected) in [
        ("v(A, C) :- t(A, _, C). s(#sum(C)) :- v(_, C).", "W205"),
        ("v(A) :- t(A, _, _). s(#count()) :- v(_).", "W205"),
        ("s(#sum(C)) :- (t(a, _, C) ; t(b, _, C)).", "W205"),
        ("v(A) :- t(A, _, _). s(#sum(C)) :- t(A, _, C), v(A). n(#count(A)) :- v(A).", ""),
        (
            "n(A, #count(B)) :- t(A, B, _). q(B) :- u(B), n(B, N), N < 2.",
            "`N = #count { B2 : t(B, B2, _) }`",
        ),
        ("n(#count()) :- u(_). ?- n(0).", "W206"),
        ("n(A, #count(B)) :- t(A, B, _). q(A) :- n(A, N), N > 0, N < 2. r(A) :- n(A, 1).", ""),
        (r#"q :- u(A), A ~ "\bx\\b"."#, r#"write `A ~ "\\bx\\b"`"#),
        (r#"q :- u(A), A ~ "\\bx\u0008"."#, ""),
        ("q :- u(A), A < 2023/6/30.", "write \"2023-06-30\""),
        ("q :- u(A), A < 30-06-2023.", "W208"),
        ("q :- u(A), A < 2023 / 6 / 30, A > 10-2-1.", ""),
    ] {
        let err = Folder::with(&format!("{schema} {rules}")).mdl(&["eval", "main.mdl"]).err;
        assert!(
            err.contains(expected) && err.contains("W20") != expected.is_empty(),
            "{rules}\n{err}"
        );
    }
}

#[test]
fn sources_with_the_same_trouble_share_a_box() {
    let folder =
        Folder::with("@load a \"t.csv\".\n@load b \"t.csv\".\n@load c \"t.csv\".\nq :- a(_, _).");
    folder.write("t.csv", "x,1\ny,\n");
    let err = folder.mdl(&["eval", "main.mdl"]).err;
    assert_eq!(
        (err.matches("W302").count(), err.matches("skipped 1 row").count()),
        (1, 3),
        "{err}"
    );
}
