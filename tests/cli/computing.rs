//! Computed values: functions, `in`, "or", aggregates in bodies, shortest paths, parameters and the order of answers.

use serde_json::json;

use crate::harness::{Folder, repository};

fn rows(folder: &Folder, arguments: &[&str]) -> String {
    let run = folder.mdl(&[&["eval", "main.mdl", "--json"], arguments].concat());
    assert_eq!(run.code, 0, "{arguments:?}: {run:?}");
    let row = |row: &serde_json::Value| {
        Vec::from_iter(row.as_array().unwrap().iter().map(|it| it.as_str().unwrap())).join(",")
    };
    Vec::from_iter(run.json()["answers"].as_array().unwrap().iter().map(row)).join(" ")
}

#[test]
fn each_function_has_its_value() {
    let cases = [
        ("1 / 3", "0.33333333333333333333"),
        ("2000 / 3", "666.66666666666666667"),
        ("1 / 3 * 3", "1"),
        ("1 / 8", "0.125"),
        ("div(-7, 2)", "-4"),
        ("mod(-7, 2)", "1"),
        ("mod(7.5, -2)", "-0.5"),
        ("abs(-1.50)", "1.5"),
        ("floor(-0.5) + ceil(0.2) * 10", "9"),
        ("round(2.5) + round(-0.125, 2) + round(1250, -2)", "1302.87"),
        ("pow(2, -2) + pow(-1, 1000000001) + pow(0, 0)", "0.25"),
        ("round(1000 * pow(1.005, 360), 2)", "6022.58"),
        ("max(1, 2.0, -3) - min(007, 8)", "-5"),
        ("concat(a, 1 + 1, \"e\", \"\\u0301\")", "a2é"),
        ("length(\"東京é\")", "3"),
        ("upper(trim(\" straße \"))", "STRASSE"),
        ("substring(\"東京都\", 2)", "京都"),
        ("substring(abc, 2, 9)", "bc"),
        ("replace(\"a.b.c\", \".\", \"\")", "abc"),
        ("capture(\"id-42\", \"x(y)|-([0-9]+)\") + 1", "43"),
        ("instant(\"2024-03-01T01:30+02:00\")", "2024-02-29T23:30:00Z"),
        ("date(\"1969-12-31T23:00\") - days(1) + hours(1) + minutes(1.5)", "1969-12-30T01:01:30Z"),
        ("instant(86400)", "1970-01-02"),
        (
            "year(\"2024-01-01T00:00+01:00\") * 10000 + month(\"2024-12-31\") * 100 + day(\"2024-02-09\")",
            "20231209",
        ),
        ("\"2024-01-02\" - \"2024-01-01\"", "86400"),
        ("version(\"v1.02\")", "v1.02"),
    ];
    let rules = cases
        .iter()
        .enumerate()
        .map(|(at, (expression, _))| format!("v({}, X) :- X = {expression}.\n", 100 + at));
    let expected = cases.iter().enumerate().map(|(at, (_, value))| format!("{},{value}", 100 + at));
    assert_eq!(
        rows(&Folder::with(&String::from_iter(rules)), &["v"]),
        Vec::from_iter(expected).join(" ")
    );
}

#[test]
fn the_manual_has_each_function_as_the_editor_shows_it() {
    let read = |file: &str| std::fs::read_to_string(repository().join(file)).unwrap();
    let rows = read("docs/computing.md");
    let rows = rows
        .lines()
        .skip_while(|it| *it != "| function | value |")
        .skip(2)
        .take_while(|it| !it.is_empty());
    let source = read("src/condition/signatures.rs").replace("\\\"", "\"");
    assert_eq!(rows.clone().count(), source.matches("    of(").count());
    for (usage, meaning) in rows.map(|row| row.trim_matches(['|', ' ']).split_once(" | ").unwrap())
    {
        assert!(source.contains(usage.trim_matches('`')) && source.contains(meaning), "{usage}");
    }
}

#[test]
fn the_text_of_a_rule_decides_whether_an_equation_binds() {
    let folder = Folder::with(
        "n(1). n(\"2.0\"). next(X, Y) :- n(X), Y = X + 1.  total(\"30.50\"). line(10.25). line(20.25).",
    );
    for (query, expected) in [
        ("n(X), n(Y), Y = X + 1", "1,2.0"),
        ("next(X, Y), n(Y)", ""),
        ("next(X, 2)", "1"),
        ("X = 1 / 3, X = 2 / 6", "0.33333333333333333333"),
        ("n(X), text(X) < \"10\"", "1"),
        ("total(T), T = #sum { A : line(A) }", "30.50"),
        ("n(X), X in 1..99999999999999", "1"),
    ] {
        assert_eq!(rows(&folder, &[query]), expected, "{query}");
    }
}

#[test]
fn the_names_of_functions_and_operators_are_still_free() {
    let folder = Folder::with(
        "in(a, in). length(a, 3) * 2. version(a, split). now. @prefix R: <r#>. R:review(a).
        q(X, N) :- in(X, in), not in(b, _), length(X, N), version(X, V), V in [split], now, length(X) = 1,
            1 = #count{Y:in(Y,_)}, 1 = #count { : R:review(X) }.",
    );
    assert_eq!(rows(&folder, &["q"]), "a,3");
}

#[test]
fn versions_and_licences_are_checked_by_the_library() {
    let folder = Folder::with(
        r#"@import "std/packages". @import "std/graph".
        licence(a, "MIT OR GPL-3.0-only"). licence(b, "MIT AND GPL-2.0+"). licence(c, "MIT/Apache-2.0").
        licence(d, "Apache-2.0 WITH LLVM-exception"). licence(e, "see LICENSE"). allowed("MIT"). allowed("Apache-2.0").
        has(a, "1.9.0"). has(b, "1.10.0"). has(c, "1.10.0-rc.1"). range(P, x, "1.2", "1.10") :- has(P, _).
        python(a, "1.10.dev1"). python(b, "1.10.post1"). debian(a, "1.10~rc1-2"). debian(b, "1:1.5-1").
        edge(a, b). edge(b, c). edge(c, a). road(a, b, 2.5). road(b, c, -1). road(a, c, 2). start(a).
        @apply unlicensed(u, licence, allowed). @apply affected(s, has, range). @apply hops(h, edge, start).
        @apply affected_pep440(p, python, range). @apply affected_debian(d, debian, range). @apply distances(r, road, start)."#,
    );
    for (query, expected) in [
        ("u(P, _)", "b d e"),
        ("s(P, _, _)", "a c"),
        ("p(P, _, _)", "a"),
        ("d(P, _, _)", "a"),
        ("h", "a,0 b,1 c,2"),
        ("r", "a,0 b,2.5 c,1.5"),
    ] {
        assert_eq!(rows(&folder, &[query]), expected, "{query}");
    }
}

#[test]
fn many_alternatives_do_not_multiply() {
    let either = |at| format!("(e(X{at}, X{0}) ; e(X{0}, X{at}), X{0} != z)", at + 1);
    let body = Vec::from_iter((0..40).map(either)).join(", ");
    let folder = Folder::with(&format!("e(a, b). e(b, c). q(X40) :- X0 = a, {body}."));
    assert_eq!(rows(&folder, &["q"]), "a c");
}

#[test]
fn mistakes_have_a_place_and_a_fix() {
    let folder = Folder::new();
    for (rule, expected) in [
        ("q(Y) :- n(X), Y = lenght(X).", "did you mean `length`?"),
        ("q(Y) :- n(X), Y = round(X, 1, 2).", "write `round(A, [Places])`"),
        ("q(Y) :- n(X), Y = X + Z.", "nothing binds `Z`"),
        ("q(X) :- (n(X) ; n(Y)).", "each part"),
        ("q(X) :- n(X) ; n(X).", "needs brackets"),
        ("q(X) :- n(X), n(X + 1).", "give the value a name"),
        ("q(X) :- n(X), n(abs(X)).", "give the value a name"),
        ("q(X) :- n(X), #count { Y : n(Y) } > 1.", "binds a variable in a body"),
        ("q(X) :- n(X), 1 < #count { Y : n(Y) }.", "name the value"),
        ("q(X) :- N = #count { X : n(X) }.", "the aggregate's own"),
        ("q(N) :- N = #count { X : q(X) }.", "through an aggregate"),
        ("q(X) :- n(X), X in n(1).", "unknown function"),
        ("q(Y) :- n(X), Y = split(X, a).", "take one at a time"),
        ("q(X) :- n(X), version(X) < abc.", "no version"),
        ("q(X) :- n(X), X < 1.10.0.", "put it in quotes: \"1.10.0\""),
        ("q(X) :- n(X), X < $limt. @param limit = 1.", "did you mean `limit`?"),
        ("q(555-1234).", "put it in quotes: \"555-1234\""),
        ("q(python3-numpy).", "put it in quotes: \"python3-numpy\""),
        ("q(X, #min(X)) :- n(X). q(X, #min(2 * N)) :- q(X, N).", "not monotone"),
        ("q(X, #min(X)) :- n(X). q(X, #min(N + 1)) :- q(X, N), N > 3.", "could do worse"),
        ("q(X, #min(X)) :- n(X). q(N, #min(N)) :- q(_, N).", "a part of its group"),
        ("q(X, #min(X)) :- n(X). q(X, #min(0)) :- q(X, 1).", "asks for one value"),
        ("q(X, #min(X)) :- n(X). q(X, #max(N)) :- q(X, N).", "the same `#min` or `#max`"),
        ("q(#min(X)) :- n(X). q(#min(a)) :- q(_).", "no order"),
        ("q(X) :- X in 1..99999999999.", "too many values"),
        ("q(X) :- n(N), X = pow(N + 1, 99999999).", "too large"),
        ("q(2) :- n(_). q(X * X) :- q(X).", "too many digits"),
        ("q(a) :- n(_). q(concat(X, X)) :- q(X).", "too long"),
        ("q(#min(X)) :- n(X). q(#min(N - 1)) :- q(N).", "better each time around"),
    ] {
        folder.write("main.mdl", format!("n(1).\n{rule}"));
        let run = folder.mdl(&["eval", "main.mdl", "q"]);
        let message = Vec::from_iter(run.err.split_whitespace().filter(|it| *it != "│")).join(" ");
        assert!(
            run.code == 2 && message.contains(expected) && message.contains("main.mdl:2:"),
            "{rule}\n{}",
            run.err
        );
    }
}

#[test]
fn a_recursion_without_end_is_stopped_but_a_finite_one_is_not() {
    let folder = Folder::with(
        "n(0). n(N + 1) :- n(N).
        e(a, b, 1). e(b, a, -2). d(a, #min(0)) :- e(a, _, _). d(Y, #min(D + W)) :- d(X, D), e(X, Y, W).",
    );
    for endless in ["n", "d"] {
        let run = folder.mdl(&["eval", "main.mdl", endless, "--count"]);
        assert!(run.code == 2 && run.err.contains("has not ended after"), "{run:?}");
    }
    // A search from the goal must not count upward from a value that no fact has.
    folder.write(
        "main.mdl",
        "a(1). a(2). b(X) :- a(X). p(3) :- a(1). p(X) :- Y = X + 1, p(Y), b(X).",
    );
    assert_eq!(rows(&folder, &["X in [1, 7], p(X)"]), "1");
}

#[test]
fn a_parameter_is_a_value_and_is_recorded() {
    let folder = Folder::with(
        "@param who = ann. @param least = 1. p(ann). p(\"X), p(_\"). q :- p($who).
        ring :- r(X, Y, A), s(Y, Z), t(Z, X), abs(A) > $least. @relation r(_, _, _). @relation s(_, _). @relation t(_, _).",
    );
    assert_eq!(rows(&folder, &["p(X), X = $who", "--param", "who=X), p(_"]), "X), p(_");
    assert_eq!(
        rows(&folder, &["X = today() + days(1)", "--now", "2024-02-28T23:00-02:00"]),
        "2024-03-01"
    );
    for verb in ["eval", "test", "distance", "check", "audit"] {
        let run = folder.mdl(&[verb, "main.mdl", "q", "--param", "who=bob", "--json"]);
        assert_eq!(run.json()["parameters"], json!({ "who": "bob" }), "{verb}");
    }
    for wrong in [["--param", "hwo=bob"], ["--now", "yesterday"], ["--param", "who"]] {
        assert_eq!(folder.mdl(&[&["eval", "main.mdl", "q"], &wrong[..]].concat()).code, 2);
    }
    let run = folder.shell(
        "mdl check main.mdl ring --param least=500 --json > r.json; mdl verify main.mdl r.json",
    );
    assert!(run.code == 0 && run.out.contains("$least = 500"), "{run:?}");
    let run = folder.shell(
        "printf ':set who bob\\n:save s.mdl\\n:undo\\n?- q.\\n' | mdl main.mdl; mdl eval s.mdl q",
    );
    assert!(
        run.out.starts_with("q: true") && run.out.contains("q: false\n  This is for $who = bob."),
        "{run:?}"
    );
}

#[test]
fn answers_are_sorted_by_value_and_cut_short() {
    let folder =
        Folder::with("@relation n(name, size). n(a, 10). n(b, 9). n(c, 10). n(d, x). n(e, -1.5).");
    for (flags, expected) in [
        ("--limit 2", "a,10 b,9"),
        ("--sort size", "e,-1.5 b,9 a,10 c,10 d,x"),
        ("--sort=-size --sort -1 --limit 2", "d,x c,10"),
        ("--limit 0", ""),
    ] {
        assert_eq!(
            rows(&folder, &Vec::from_iter(["n"].into_iter().chain(flags.split(' ')))),
            expected,
            "{flags}"
        );
    }
    assert_eq!(folder.mdl(&["eval", "main.mdl", "n", "--limit", "1", "--json"]).json()["count"], 5);
    assert!(
        folder
            .mdl(&["eval", "main.mdl", "n", "--sort", "sise"])
            .err
            .contains("did you mean `size`?")
    );
}

#[test]
fn a_guard_that_computes_is_in_the_plan() {
    let folder = Folder::with(
        "@relation pays(_, _, _). @relation flagged(_).
        fee(X, F) :- pays(X, Y, A), F = round(A / 30, 2), F > 10, L in split(Y, \",\"), L != X, flagged(Y).
        chain :- pays(_, Y, A), pays(Y, _, B), D = A - B, D > 1.",
    );
    let plan = folder.mdl(&["check", "main.mdl", "fee(_, _)", "--json"]).json()["plan"]["rules"]
        .to_string();
    assert!(
        plan.contains("F = round(A / 30, 2), F > 10") && plan.contains("L in split("),
        "{plan}"
    );
    let report = folder.mdl(&["check", "main.mdl", "chain", "--json"]).json();
    assert_eq!(
        (&report["reason"], &report["place"]),
        (&json!("computation"), &json!("main.mdl:3"))
    );
}

#[test]
fn each_count_in_a_body_shows_its_own_rows() {
    let folder = Folder::with(
        "pull(p). review(p, ann). veto(p, bob). veto(p, cy).
        stuck(P) :- pull(P), N = #count { R : review(P, R) }, M = #count { R : veto(P, R) }, N < M.",
    );
    let run = folder.mdl(&["why", "main.mdl", "stuck(p)"]);
    let places = ["over 1 row", "review(p, ann)", "over 2 rows", "veto(p, bob)", "veto(p, cy)"]
        .map(|it| run.out.find(it));
    assert!(places[0].is_some() && places.is_sorted(), "{run:?}");
}
