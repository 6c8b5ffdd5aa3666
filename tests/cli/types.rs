//! Typed columns, from each kind of source and through rules.

use crate::harness::Folder;

/// The answers to a query, as lines of CSV.
#[track_caller]
fn answers(folder: &Folder, query: &str) -> String {
    let run = folder.mdl(&["eval", "main.mdl", query, "--format", "csv"]);
    assert!(run.code < 2, "{run:?}");
    run.out
}

#[test]
fn constants_of_facts_and_rules_are_respelt_through_derived_relations() {
    let folder = Folder::with(
        r#"@relation line(bill, amount:number, paid : boolean, "due on": instant).
        line(a, "$1,000.50", "Yes", "1 May 2024"). line(a, 0.50, 0, "2024-05-01T02:00+02:00").
        owed(B, A) :- line(B, A, _, _).
        total(B, #sum(A)) :- owed(B, A).
        @path costs = owed."#,
    );
    assert_eq!(answers(&folder, r#"line(_, A, "TRUE", "2024-05-01Z")"#), "1000.5\n");
    assert_eq!(answers(&folder, "owed(B, 0.500), total(B, 1001.00), costs(B, 0.50)"), "a\n");
    assert_eq!(answers(&folder, "owed(_, A), A != 0.50, not owed(_, 7.0)"), "1000.5\n");
    assert_eq!(answers(&folder, r#"owed(_, A), A = B, B > "1,000""#), "1000.5,1000.5\n");
    let wrong = folder.mdl(&["eval", "main.mdl", "line(_, lots, _, _)"]);
    assert!(wrong.code == 2 && wrong.err.contains("`lots` is no number"), "{wrong:?}");
}

#[test]
fn a_declared_prefix_wins_over_a_type_and_the_formatter_keeps_both() {
    let program = "@prefix a: <x:>.\n@relation r(a:number, b:number, c ? : text, d ?).\n";
    let folder = Folder::with(&format!("{program}r(1.0, 1.0, 1.0, 1.0).\n"));
    assert_eq!(answers(&folder, "r"), "1.0,1,1.0,1.0\n");
    folder.mdl(&["fmt", "main.mdl"]);
    let formatted = std::fs::read_to_string(folder.path().join("main.mdl")).unwrap();
    assert!(formatted.contains("@relation r(a:number, b: number, c?: text, d?).\n"), "{formatted}");
    folder.write("main.mdl", "@relation r(a: float).");
    assert!(folder.mdl(&["eval", "main.mdl"]).err.contains("did you mean `number`?"));
}

#[test]
fn a_missing_value_has_no_order_and_is_in_no_aggregate() {
    let folder = Folder::with(
        r#"@relation t(id, size: number?, memo?). @load t "t.csv".
        stats(#count(), #count(S), #sum(S), #max(S), #min(M)) :- t(_, S, M)."#,
    );
    folder.write("t.csv", "id,size,memo\na,,\nb,2,x\nc,inf,\nd,-inf,y\n");
    assert_eq!(answers(&folder, r#"t(I, _, M), M < "y""#), "b,x\n");
    assert_eq!(answers(&folder, "t(I, S, _), S >= S, S > 1"), "b,2\nc,inf\n");
    assert_eq!(answers(&folder, r#"t(I, "", _)"#), "a\n");
    folder.write("t.csv", "id,size,memo\na,,\nb,2,x\nc,-1,\n");
    let run = folder.mdl(&["eval", "main.mdl", "stats", "--format", "csv"]);
    assert_eq!((&*run.out, &*run.err), ("3,2,1,2,x\n", ""));
}

#[test]
fn a_table_is_looked_up_by_value() {
    let folder = Folder::with(
        r#"@relation t(id, price: number, memo?). @attach t "shop.db". cheap(1.5). cheap(7)."#,
    );
    let database = rusqlite::Connection::open(folder.path().join("shop.db")).unwrap();
    let rows = "CREATE TABLE t(id, price, memo);
        INSERT INTO t VALUES ('a', '1.50', NULL), ('b', 1.5, 'x'), ('c', 7, NULL);
        WITH RECURSIVE n(i) AS (SELECT 1 UNION SELECT i + 1 FROM n LIMIT 600)
        INSERT INTO t SELECT i, '2.00', 'y' FROM n;";
    database.execute_batch(rows).unwrap();
    assert_eq!(answers(&folder, "t(I, 1.5, _)"), "a\nb\n");
    assert_eq!(answers(&folder, r#"cheap(P), t(I, P, "")"#), "1.5,a\n7,c\n");
    assert_eq!(answers(&folder, "t(I, 2, _)").lines().count(), 600);
    assert_eq!(folder.mdl(&["test", "main.mdl", "t(_, 2, y)"]).code, 1);
    assert!(folder.mdl(&["eval", "main.mdl", "t(I, 7, _)"]).err.contains("scanned to find rows"));
    database.execute_batch("INSERT INTO t VALUES ('d', 'free', NULL)").unwrap();
    let run = folder.mdl(&["eval", "main.mdl", "t(I, 7, _)"]);
    assert!(run.code == 2 && run.err.contains("`free` is no number"), "{run:?}");
}

#[test]
fn an_index_must_hold_the_one_spelling() {
    let declaration = "@relation t(id, price: number).";
    let folder = Folder::with(&format!(r#"{declaration} @attach "t.mdlx"."#));
    folder.write("data.mdl", "t(a, 1.50).");
    folder.mdl(&["index", "data.mdl", "-o", "t.mdlx"]);
    let run = folder.mdl(&["eval", "main.mdl", "t(I, 1.50)"]);
    assert!(run.code == 2 && run.err.contains("build the index again"), "{run:?}");
    folder.write("data.mdl", format!("{declaration} t(a, 1.50)."));
    folder.mdl(&["index", "data.mdl", "-o", "t.mdlx"]);
    assert_eq!(answers(&folder, "t(I, 1.50)"), "a\n");
}

#[test]
fn frames_and_facts_from_a_caller_are_respelt_if_the_types_come_first() {
    use mdl::Datum::{Float64, Null, Text};

    let mut session = mdl::Session::new();
    session.add("@relation t(price: number, at: instant?).").unwrap();
    let mut frame = session.frame("t", &["price", "at"], None, None).unwrap();
    for row in
        [[Float64(1.125), Text("1/2/2024")], [Text("$2"), Text("13/2/2024")], [Float64(-0.0), Null]]
    {
        frame.add(&row).unwrap();
    }
    frame.finish().unwrap();
    let mut facts = session.facts("t", 2).unwrap();
    assert!(facts.add(&["many", ""], 1).is_err());
    facts.add(&["3.0", ""], 1).unwrap();
    facts.finish().unwrap();
    let query = session.query("t").unwrap();
    assert_eq!(
        session.eval(&query).unwrap().rows().collect::<Vec<_>>(),
        [["0", ""], ["1.125", "2024-02-01"], ["2", "2024-02-13"], ["3", ""]]
    );

    session.add("early(1.50). fine(1.5).").unwrap();
    assert!(session.add("@relation early(n: number).").is_err());
    session.add("@relation fine(n: number).").unwrap();
}

#[test]
fn types_reach_into_brackets_lists_and_parameters() {
    let folder = Folder::with(
        r#"@relation t(id: text, size: number?). @param small = 1.50.
        t(9, 1.5). t(10, ""). t(11, 4). last(#max(I)) :- t(I, _)."#,
    );
    assert_eq!(answers(&folder, "t(I, _), I < 9"), "10\n11\n");
    assert_eq!(answers(&folder, "last"), "9\n");
    assert_eq!(answers(&folder, "t(I, $small) "), "9\n");
    assert_eq!(answers(&folder, "t(I, S), (S in [1.50, 2] ; S = 4.0)"), "11,4\n9,1.5\n");
    assert_eq!(
        answers(&folder, "N = #count { S : t(_, S) }, M = #max { S : t(_, S) }, M = 4.0"),
        "2,4\n"
    );
}
