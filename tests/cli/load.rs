//! `@load` as the binary sees it. The readers' own cases are beside them, in `src/sources/files`.

use crate::harness::Folder;

#[test]
fn written_answers_load_back_the_same() {
    let constants = [
        r#""""#,
        r#"" a ""#,
        r##""#x""##,
        r#""a\"b""#,
        r#""a,b;c|d""#,
        r#""a\tb""#,
        r#""a\r\nb\rc\n""#,
        r#""=1+1""#,
        "007",
        "null",
        r#""Zoë K""#,
        r#""\ufeffa""#,
        r#""\u001b[0m""#,
    ];
    let pairs = constants.iter().flat_map(|a| constants.map(|b| format!("two({a}, {b}). ")));
    let folder = Folder::with(&(pairs.collect::<String>() + "one(X) :- two(X, _)."));
    for (relation, query) in [("one", "one(X)"), ("two", "two(X, Y)")] {
        for format in ["csv", "tsv"] {
            let written = folder.mdl(&["eval", "main.mdl", query, "--format", format]).out;
            folder.write(&format!("out.{format}"), written);
            folder.write("back.mdl", format!("@load {relation} \"out.{format}\"."));
            let [first, again] =
                ["main.mdl", "back.mdl"].map(|file| folder.mdl(&["eval", file, query, "--json"]));
            assert_eq!((again.json(), again.err), (first.json(), String::new()));
        }
    }
}

/// What starts a file decides how it is read, so each of these is tried as the first answer.
#[test]
fn no_first_answer_makes_a_file_pass_for_something_else() {
    for first in [
        r#""sep=;""#,
        r#""SEP=:""#,
        r#""% sym unweighted""#,
        r#""%%MatrixMarket matrix array real general""#,
        r#""{\"a\": 1}""#,
        r#""<x:a> <x:p> <x:b> .""#,
        r#""\\N""#,
        r#""NULL""#,
        r#""PAR1""#,
        r#""\u0000\u0000\u0000\u0000\u0000\u0000\u0000\u0000\u0000\u0000\u0000\u0000""#,
    ] {
        let folder = Folder::with(&format!("p({first}). p(\"é:z\")."));
        for (name, format) in [("out.csv", "csv"), ("out", "tsv")] {
            let written = folder.mdl(&["eval", "main.mdl", "p(X)", "--format", format]).out;
            folder.write(name, &written);
            folder.write("back.mdl", format!("@load p \"{name}\"."));
            let [before, after] =
                ["main.mdl", "back.mdl"].map(|file| folder.mdl(&["eval", file, "p(X)", "--json"]));
            assert_eq!((after.json(), &*after.err), (before.json(), ""), "{written}");
        }
    }
}

#[test]
fn standard_input_is_told_by_its_content() {
    let folder = Folder::with("@load p \"-\" (columns = [1, 3]).");
    for content in ["<a> <p> <b> <g> .", r#"{"s": "a", "p": 0, "o": "b"}"#] {
        let run = folder
            .shell(&format!("echo '{content}' | gzip | mdl eval main.mdl 'p(X, Y)' --format csv"));
        assert_eq!((&*run.out, &*run.err), ("a,b\n", ""));
    }
}

#[test]
fn a_program_and_a_file_agree_on_quotes_and_accents() {
    let folder =
        Folder::with("@load p \"p.csv\". q :- p(\"a\\\"b\", \"Zoe\u{308}\"), p(\"é\", 007).");
    folder.write("p.csv", "\"a\"\"b\",Zoë\ne\u{301},007\n");
    assert_eq!(folder.mdl(&["eval", "main.mdl", "--json"]).json()["holds"], true);
}

#[test]
fn a_bad_row_is_shown_with_its_file_its_line_and_its_load() {
    let folder = Folder::with("@load p \"p.csv\".");
    folder.write("p.csv", "a,b\n".repeat(100_000) + "c\n");
    let run = folder.mdl(&["eval", "main.mdl", "p(X, Y)"]);
    assert_eq!((run.code, &*run.out), (2, ""));
    assert!(run.err.contains("`p.csv`, line 100001") && run.err.contains("main.mdl:1"), "{run:?}");
}

#[test]
fn the_query_decides_about_spare_columns() {
    let folder = Folder::with("@prefix x: <x:>. @load x:e \"e.csv\". @load t \"t.nq\".");
    folder.write("e.csv", ",parent\n0,1\n1,2\n");
    folder.write("t.nq", "@prefix y: <y:> . y:g { y:a y:p y:b }");
    let eval = |query| folder.mdl(&["eval", "main.mdl", query, "--format", "csv"]);
    for (query, answers) in [
        ("[x:e+](0, Y)", "1\n2\n"),
        ("x:e(X)", "1\n2\n"),
        ("x:e", "1\n2\n"),
        ("t(y:a, _, _, G), not x:e(G, G)", "y:g\n"),
    ] {
        assert_eq!(eval(query).out, answers, "{query}");
    }
    assert!(eval("x:e(X, Y, Z)").err.contains("has 1 column, not 3"));
}

#[test]
fn a_program_is_told_from_data_by_its_content() {
    let folder = Folder::new();
    let long = "% Edges.\n".to_owned() + &"e(a, b).\n".repeat(10_000);
    for name in ["p.facts", "p.csv", "p.json", "p.ttl", "p.edges", "p.mdlx"] {
        for program in ["e(a, b).", "@prefix x: <x:>. q :- e(a, b). e(a, b).", &long] {
            folder.write(name, program);
            assert_eq!(folder.mdl(&["eval", name, "e(X, Y)", "--format", "csv"]).out, "a,b\n");
        }
    }
    folder.write("p.facts", "e(a, b).\ne(b, c).\ne(c d).\n");
    assert!(folder.mdl(&["eval", "p.facts"]).err.contains("p.facts:3"));
    for table in ["inc.\nltd.\n", "f(a).\tb\nc\td\n"] {
        folder.write("p.facts", table);
        assert_eq!(folder.mdl(&["eval", "p.facts", "p", "--count"]).out, "2\n");
    }
    let piped = "mkfifo e.csv; echo a,b > e.csv & mdl eval e.csv e --count";
    assert_eq!(folder.shell(piped).out, "1\n");
}
