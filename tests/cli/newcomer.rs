//! What people try before they have read the manual, and the slips that they make.

use crate::harness::{Folder, Run};

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("edges.csv", "source,target\na,b\nb,c\nc,d\nb,d\n");
    folder.write(
        "rules.mdl",
        "@load pays \"edges.csv\" (header = true). flagged(a). leak :- tainted(d).
         tainted(X) :- flagged(X). tainted(Y) :- tainted(X), pays(X, Y).",
    );
    folder.write("graph.ttl", "@prefix my-ex: <http://x.test/> . my-ex:a my-ex:p my-ex:b .");
    folder
}

fn script(folder: &Folder, file: &str, text: &str) -> Run {
    folder.write("script", text);
    folder.shell(&format!("mdl {file} < script"))
}

fn read(folder: &Folder, file: &str) -> String {
    std::fs::read_to_string(folder.path().join(file)).unwrap()
}

#[test]
fn the_examples_in_the_help_run() {
    let folder = folder();
    for verb in ["", "check", "test", "audit", "eval", "why", "distance", "index"] {
        let help = folder.shell(&format!("mdl {verb} --help")).out;
        for line in help.split_once("Examples:\n").unwrap().1.lines() {
            let run = folder.shell(line.trim().split("  ").next().unwrap());
            assert!(run.code < 2, "{line}: {run:?}");
        }
    }
}

#[test]
fn a_data_file_stands_for_a_program() {
    let folder = folder();
    folder.write("data/my-edges [1].tsv", "a\tb\n");
    for (line, expected) in [
        ("mdl eval edges.csv '[edges+](b, X)' --format csv", "c\nd\n"),
        ("mdl edges.csv '[edges+](b, X)' --count", "2\n"),
        ("mdl eval data/my*.tsv 'my_edges__1_(a, X)' --format csv", "b\n"),
        (
            "mdl eval graph.ttl 'my-ex:p(X, my-ex:b)'",
            "my-ex:p(X, my-ex:b): 1 answer\n  X\n  my-ex:a\n",
        ),
        ("printf ':load edges.csv\\n:size edges(b, _)' | mdl", "2\n"),
    ] {
        let run = folder.shell(line);
        assert_eq!(run.out, expected, "{run:?}");
    }
    assert!(folder.shell("mdl eval edges.csv").err.contains("'edges(X, Y)'"));
    assert!(folder.shell("mdl evl edges.csv").err.contains("'eval'"));
    assert!(folder.shell("mdl --sandbox edges.csv").err.contains("E307"));
}

#[test]
fn why_gives_the_shortest_way() {
    let folder = folder();
    let found = folder.mdl(&["why", "rules.mdl", "[pays+](a, d)", "--json"]).json();
    assert_eq!(
        found["witness"]["facts"],
        serde_json::json!([["pays", "a", "b"], ["pays", "b", "d"]])
    );
    assert_eq!(found["shortest"], true);
    let hurried = folder.mdl(&["why", "rules.mdl", "leak", "--budget", "0"]);
    assert!(hurried.out.contains("A shorter derivation may exist"), "{hurried:?}");
    let none = folder.mdl(&["why", "rules.mdl", "[pays+](d, a)", "--json"]);
    assert_eq!((none.code, &none.json()["holds"]), (0, &false.into()));
}

#[test]
fn flags_hold_for_one_command_and_answers_go_to_files() {
    let folder = folder();
    let run = script(
        &folder,
        "rules.mdl",
        ":eval tainted --count\n:eval pays(b, X) -o b.csv\n:test leak --seed 5 --json -o t.json\n\
         :eval pays --rows 1\n:list pays\n:eval pays -o edges.csv\n",
    );
    let table = "4\npays: 4 answers\n  source  target\n  a       b\n  … and 3 more\npays(source, target)  4 facts\n";
    assert!(run.out.starts_with(table) && run.err.contains("E306"), "{run:?}");
    assert_eq!(read(&folder, "b.csv"), "c\nd\n");
    assert!(read(&folder, "t.json").contains("\"seed\":5"));
    assert!(
        script(&folder, "rules.mdl", ":test --seed 5\n:set\n").out.contains("seed       random")
    );

    assert_eq!(folder.shell("mdl eval rules.mdl pays -o p.json").out, "");
    assert!(read(&folder, "p.json").contains(r#""columns":["X","Y"]"#));
    for line in ["pays -o rules.mdl --json", "pays -o p.parquet", "leak -o b.csv"] {
        assert_eq!(folder.shell(&format!("mdl eval rules.mdl {line}")).code, 2, "{line}");
    }
    assert_eq!(read(&folder, "b.csv"), "c\nd\n");
}

#[test]
fn the_prefixes_of_a_turtle_file_serve_its_program_and_its_reports() {
    let folder = folder();
    folder.write("main.mdl", "@load \"graph.ttl\". ?- [my-ex:p+](my-ex:a, my-ex:b).");
    for line in [
        "eval",
        "test",
        "check",
        "why",
        "distance",
        "audit",
        "test --dot",
        "check --dot",
        "why --dot",
    ] {
        let run = folder.shell(&format!("mdl {line} main.mdl"));
        assert!(run.out.contains("my-ex:p") && !run.out.contains("http"), "{line}: {run:?}");
    }
    assert_eq!(folder.mdl(&["check", "graph.ttl", "my-ex:p(X, Y)"]).code, 0);
    assert_eq!(script(&folder, "graph.ttl", ":list\n").out, "my-ex:p(X, Y)  1 fact\n");
    assert!(!folder.shell("mdl test main.mdl --json").out.contains("my-ex"));
    folder.shell("mdl distance main.mdl --repair cut.mdl");
    assert!(read(&folder, "cut.mdl").contains("<http://x.test/p>"));
}

const PACKAGES: &str =
    "priority(bash, required). priority(vim, optional). size(bash, 7). needs(vim, bash).
    kind(P, heavy) :- size(P, S), S > 5. uses(#count(P), Q) :- needs(P, Q).";

#[test]
fn a_constant_that_is_in_no_fact_is_pointed_at() {
    let folder = Folder::with(PACKAGES);
    folder.shell("mdl index main.mdl -o main.mdlx");
    for verb in [
        "eval main.mdl",
        "test main.mdl",
        "why main.mdl",
        "audit main.mdl",
        "distance main.mdl",
        "test main.mdlx",
    ] {
        let err = folder.shell(&format!("mdl {verb} 'priority(P, requierd)'")).err;
        assert_eq!(err.matches("query:1:13").count(), 1, "{verb}: {err}");
        assert!(err.contains("W204") && err.contains("did you mean `required`?"), "{err}");
    }
    for (query, meant) in [
        ("[needs+](vim, bsah)", "bash"),
        ("size(P, _), not priority(P, optinal)", "optional"),
        ("size(P, _), not [needs*](P, \"Vim\")", "vim"),
        ("priority(P, L), L != reqired", "required"),
        ("priority(P, L), L = opshunal", ""),
        ("kind(P, haevy)", ""),
        ("uses(N, bassh)", "bash"),
    ] {
        let err = folder.mdl(&["eval", "main.mdl", query]).err;
        assert!(
            err.matches("W204").count() == 1 && err.contains(&format!("`{meant}")),
            "{query}: {err}"
        );
    }
    for query in [
        "kind(P, heavy)",
        "uses(1, Q)",
        "size(P, S), S != 3, S < 99, P ~ \"^b\", P > a",
        "needs(bash, _)",
    ] {
        assert_eq!(folder.mdl(&["eval", "main.mdl", query]).err, "", "{query}");
    }
    assert_eq!(folder.mdl(&["check", "main.mdl", "priority(P, requierd)"]).err, "");
}

#[test]
fn a_sql_table_is_asked_for_a_constant_unless_that_takes_a_long_scan() {
    let folder = Folder::with("@attach priority \"p.db\".");
    let database = rusqlite::Connection::open(folder.path().join("p.db")).unwrap();
    let warning = |sql: &str, constant: &str| {
        database.execute_batch(sql).unwrap();
        let err = folder.mdl(&["eval", "main.mdl", &format!("priority(bash, {constant})")]).err;
        err.contains("W204").then(|| err.contains("did you mean `required`?"))
    };
    let small = "CREATE TABLE priority(package TEXT, level TEXT); INSERT INTO priority VALUES ('bash', 'required')";
    assert_eq!((warning(small, "requierd"), warning("", "required")), (Some(true), None));
    let large = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 100000)
                 INSERT INTO priority SELECT i, 'optional' FROM n";
    assert_eq!(warning(large, "requierd"), None);
    assert_eq!(warning("CREATE INDEX by_level ON priority(level)", "requierd"), Some(true));
}

#[test]
fn package_names_are_told_to_go_in_quotes() {
    for name in ["python3-numpy", "g++", "libstdc++6", "libglib2.0-0"] {
        for query in [
            format!("needs(X, {name})"),
            format!("[needs+]({name}, X)"),
            format!("needs(X, Y), Y = {name}"),
        ] {
            let err = Folder::with(PACKAGES).mdl(&["eval", "main.mdl", &query]).err;
            assert!(err.contains(&format!("in quotes: \"{name}\"")), "{query}: {err}");
        }
    }
}

#[test]
fn a_drawing_has_no_label_that_is_too_long_for_graphviz() {
    let long = format!("{}é", "x".repeat(20_000));
    let folder = Folder::with(&format!("e({long}, b). ?- e({long}, X)."));
    for verb in ["test", "why", "check"] {
        let drawing = folder.mdl(&[verb, "main.mdl", "--dot"]).out;
        assert!(
            drawing.contains("x…x") && drawing.contains("xé") && drawing.len() < 4000,
            "{verb}"
        );
    }
}
